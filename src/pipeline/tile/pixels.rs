//! A tile's copy of the target. A surface is loaded only if something reads it, and a clear of the whole tile
//! is only noted until then.
#![forbid(unsafe_code)]

use super::transfer::{self, Window};
use super::walk::COORDINATES;
use super::{PLANE, SIDE};
use crate::pipeline::codegen::interface::TILE_PLANE;
use crate::pipeline::link::surfaces::{Clearing, Fill, Surfaces};
use crate::pipeline::memory::blank::{BLANK, BLANK_STENCIL, Blank};
use crate::pipeline::memory::simd::with_simd;
use crate::pipeline::pass::arena::Arena;
use crate::pipeline::pass::bins::Bins;
use crate::pipeline::pass::launch::Words;
use crate::pipeline::pass::queue::Queue;
use fearless_simd::{i32x16, prelude::*};
use std::sync::atomic::{AtomicU8, Ordering::Relaxed};

/// One round of the tile stage: what all threads share.
pub struct Pass<'a> {
    pub(super) queue: &'a Queue,
    pub(super) surfaces: &'a Surfaces,
    pub(super) arena: &'a Arena,
    pub(super) bins: &'a [&'a Bins],
    pub(super) clears: &'a [(u32, Clearing)],
    /// By surface: which tiles hold nothing but one texel.
    blanks: Vec<Option<(Blank, Vec<AtomicU8>)>>,
}

impl<'a> Pass<'a> {
    pub fn begin(
        queue: &'a Queue,
        surfaces: &'a Surfaces,
        arena: &'a Arena,
        bins: &'a [&'a Bins],
        clears: &'a [(u32, Clearing)],
    ) -> Pass<'a> {
        let size = [surfaces.size[0] as u32, surfaces.size[1] as u32, surfaces.layers as u32, surfaces.samples as u32];
        let blank = |number: usize| {
            let image = &surfaces.list[number].image;
            let all = |texel, flags: u8| {
                (
                    Blank { offset: image.offset, size, texel },
                    (0..surfaces.tile_count()).map(|_| flags.into()).collect::<Vec<_>>(),
                )
            };
            let recorded =
                image.storage.blank.take().filter(|(blank, _)| (blank.offset, blank.size) == (image.offset, size));
            let known = recorded.or_else(|| image.storage.is_untouched().then(|| all([0; 4], BLANK | BLANK_STENCIL)));
            image.storage.note_change();
            let mut fills =
                clears.iter().flat_map(|clear| &clear.1.fills).filter(|fill| fill.surface == number).peekable();
            if fills.peek().is_none() {
                return known;
            }
            let texel =
                fills.fold(known.as_ref().map_or([0; 4], |known| known.0.texel), |texel, fill| fill.over(texel));
            let Some((old, tiles)) = known else { return Some(all(texel, 0)) };
            if old.texel != texel {
                let stencil = surfaces.stencil_bits(number);
                let still = if (0..4).all(|i| (old.texel[i] ^ texel[i]) & stencil[i] == 0) { BLANK_STENCIL } else { 0 };
                tiles.iter().for_each(|flags| flags.store(flags.load(Relaxed) & still, Relaxed));
            }
            Some((Blank { texel, ..old }, tiles))
        };
        Pass { queue, surfaces, arena, bins, clears, blanks: (0..surfaces.list.len()).map(blank).collect() }
    }

    pub fn end(self) {
        for (surface, known) in self.surfaces.list.iter().zip(self.blanks) {
            known.into_iter().for_each(|(blank, tiles)| surface.image.storage.blank.put(blank, tiles));
        }
    }

    /// The blank texel, if the image's tile has one of `flags`.
    fn blank(&self, surface: usize, tile: usize, flags: u8) -> Option<[u32; 4]> {
        self.blanks[surface]
            .as_ref()
            .filter(|(_, tiles)| tiles[tile].load(Relaxed) & flags != 0)
            .map(|(blank, _)| blank.texel)
    }
}

#[derive(Clone, Copy, PartialEq)]
enum Held {
    /// The planes have nothing, and the image is right.
    No,
    /// Neither has the right texels, which are all this one.
    Cleared([u32; 4]),
    Unchanged,
    Changed,
}

#[derive(Default)]
pub struct Pixels {
    pub planes: Words,
    pub origin: [i32; 2],
    /// Less than a tile at the target's edges.
    size: [usize; 2],
    layer: u32,
    tile: usize,
    /// By surface.
    held: Vec<Held>,
    /// By surface: a texel whose stencil value all of the tile's have. A clear of depth alone needs no load then.
    stencils: Vec<Option<[u32; 4]>>,
    has_visibility: bool,
}

/// The word of a plane that holds a pixel.
#[inline(always)]
pub fn word_of(x: usize, y: usize) -> usize {
    (y / 4 * SIDE + x / 4) * 16 + (y & 2) * 4 + (x & 2) * 2 + (y & 1) * 2 + (x & 1)
}

impl Pixels {
    pub fn begin(&mut self, pass: &Pass, tile: usize) {
        let (surfaces, [across, up]) = (pass.surfaces, pass.surfaces.tiles());
        self.origin = [tile % across, tile / across % up].map(|tiles| tiles as i32 * surfaces.tile());
        self.size = [0, 1].map(|axis| (surfaces.size[axis] - self.origin[axis]).min(surfaces.tile()) as usize);
        (self.layer, self.tile, self.has_visibility) = ((tile / across / up) as u32, tile, false);
        self.held.clear();
        self.held.extend(
            (0..surfaces.list.len()).map(|surface| pass.blank(surface, tile, BLANK).map_or(Held::No, Held::Cleared)),
        );
        self.stencils.clear();
        self.stencils.extend((0..surfaces.list.len()).map(|surface| pass.blank(surface, tile, BLANK_STENCIL)));
        self.planes.ensure(surfaces.planes * TILE_PLANE);
    }

    fn window(&self, sample: usize) -> Window {
        Window { origin: self.origin.map(|at| at as u32), size: self.size, layer: self.layer, sample: sample as u32 }
    }

    fn fill_plane(&mut self, plane: usize, word: u32) {
        let blocks = &mut self.planes.0[plane * PLANE..][..self.size[1].div_ceil(4) * SIDE];
        with_simd!(simd => for block in blocks {
            i32x16::splat(simd, word as i32).store_array(&mut block.0);
        });
    }

    /// Makes the planes hold a surface's texels, and notes whether they are about to be `written`.
    pub fn need(&mut self, pass: &Pass, number: usize, written: bool) {
        let (surface, samples) = (&pass.surfaces.list[number], pass.surfaces.samples);
        let changed = match self.held[number] {
            Held::No => {
                for sample in 0..samples {
                    let window = self.window(sample);
                    transfer::load(
                        &surface.image,
                        window,
                        &mut self.planes[(surface.plane + sample) * TILE_PLANE..],
                        samples * TILE_PLANE,
                    );
                }
                false
            }
            Held::Cleared(texel) => {
                (0..surface.words * samples)
                    .for_each(|plane| self.fill_plane(surface.plane + plane, texel[plane / samples]));
                pass.blank(number, self.tile, BLANK) != Some(texel)
            }
            held => held == Held::Changed,
        };
        self.held[number] = if changed || written { Held::Changed } else { Held::Unchanged };
    }

    pub fn note_stencil_writes(&mut self) {
        self.stencils.fill(None);
    }

    pub fn need_visibility(&mut self, pass: &Pass) {
        if !std::mem::replace(&mut self.has_visibility, true) {
            (0..pass.surfaces.samples).for_each(|plane| self.fill_plane(plane, 0));
        }
    }

    /// The first and last pixel of the tile that lie within `bounds`, if any do.
    pub fn part(&self, bounds: [i32; 4]) -> Option<[usize; 4]> {
        let [left, bottom] = [0, 1].map(|axis| (bounds[axis] - self.origin[axis]).max(0));
        let [right, top] = [0, 1].map(|axis| (bounds[2 + axis] - self.origin[axis]).min(self.size[axis] as i32 - 1));
        (left <= right && bottom <= top).then(|| [left, bottom, right, top].map(|at| at as usize))
    }

    pub fn clear(&mut self, pass: &Pass, fill: &Fill, part: [usize; 4]) {
        let whole = part == [0, 0, self.size[0] - 1, self.size[1] - 1];
        let (stencil_bits, stencil) = (pass.surfaces.stencil_bits(fill.surface), self.stencils[fill.surface]);
        let keeps = |bits: [u32; 4]| (0..4).any(|i| fill.kept[i] & bits[i] != 0);
        let known = stencil.or((!keeps(stencil_bits)).then_some([0; 4])).map(|texel| fill.over(texel));
        if (0..4).any(|i| stencil_bits[i] & !fill.kept[i] != 0) {
            self.stencils[fill.surface] = known.filter(|_| whole);
        }
        match (self.held[fill.surface], known) {
            (Held::Cleared(texel), _) if whole => return self.held[fill.surface] = Held::Cleared(fill.over(texel)),
            (_, Some(texel)) if whole && !keeps(stencil_bits.map(|bits| !bits)) => {
                return self.held[fill.surface] = Held::Cleared(texel);
            }
            _ => self.need(pass, fill.surface, true),
        }
        let (surface, samples) = (&pass.surfaces.list[fill.surface], pass.surfaces.samples);
        for plane in 0..surface.words * samples {
            let (kept, bits) = (fill.kept[plane / samples], fill.bits[plane / samples] & !fill.kept[plane / samples]);
            let blocks = &mut self.planes.0[(surface.plane + plane) * PLANE..][..PLANE];
            with_simd!(simd => for row in part[1] / 4..part[3] / 4 + 1 {
                let within = |axis: usize, at: usize| {
                    (i32x16::load_array_ref(simd, &COORDINATES[axis][at].0) - part[axis] as i32).cast_unsigned().simd_le((part[2 + axis] - part[axis]) as u32)
                };
                for column in part[0] / 4..part[2] / 4 + 1 {
                    let block = &mut blocks[row * SIDE + column].0;
                    let old = i32x16::load_array_ref(simd, block);
                    (within(0, column) & within(1, row)).select(old & kept as i32 | bits as i32, old).store_array(block);
                }
            });
        }
    }

    /// Brings the images up to date.
    pub fn end(&mut self, pass: &Pass) {
        let samples = pass.surfaces.samples;
        for (number, (surface, &held)) in pass.surfaces.list.iter().zip(&self.held).enumerate() {
            match held {
                Held::Cleared(texel) if pass.blank(number, self.tile, BLANK) != Some(texel) => {
                    (0..samples).for_each(|sample| transfer::fill(&surface.image, self.window(sample), texel));
                }
                Held::Changed => (0..samples).for_each(|sample| {
                    transfer::store(
                        &surface.image,
                        self.window(sample),
                        &self.planes[(surface.plane + sample) * TILE_PLANE..],
                        samples * TILE_PLANE,
                    );
                }),
                _ => continue,
            }
            if let Some((blank, tiles)) = &pass.blanks[number] {
                let bits = pass.surfaces.stencil_bits(number);
                let same_stencil = self.stencils[number]
                    .is_some_and(|texel| (0..4).all(|i| (texel[i] ^ blank.texel[i]) & bits[i] == 0));
                let flags = if held == Held::Cleared(blank.texel) {
                    BLANK | BLANK_STENCIL
                } else {
                    u8::from(same_stencil) * BLANK_STENCIL
                };
                tiles[self.tile].store(flags, Relaxed);
            }
        }
    }
}
