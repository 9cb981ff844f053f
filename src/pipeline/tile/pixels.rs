//! A tile's copy of the target. Only the groups of texels that something touches are loaded and stored, and a clear of the
//! whole tile is only noted until then.
#![forbid(unsafe_code)]

use super::planes::COORDINATES;
use super::transfer::{self, Window};
use super::{PLANE, Pass, SIDE};
use crate::pipeline::codegen::interface::TILE_PLANE;
use crate::pipeline::link::surfaces::{Fill, Surface};
use crate::pipeline::memory::blank::{BLANK, BLANK_STENCIL};
use crate::pipeline::memory::groups::{Bounds, GROUP_WIDTH, Groups};
use crate::pipeline::memory::simd::with_simd;
use crate::pipeline::memory::words::Words;
use fearless_simd::{i32x16, prelude::*};

/// Where the texels of one surface are.
#[derive(Clone, Copy)]
struct Held {
    /// What the groups that are not `loaded` hold. `None` if that is in the image.
    cleared: Option<[u32; 4]>,
    /// Those that the planes have, and those of them that have been written.
    loaded: Groups,
    changed: Groups,
    /// A texel whose stencil value all of the tile's have. A clear of depth alone needs no load then.
    stencil: Option<[u32; 4]>,
    /// Whether the image's lines have been loaded or asked for.
    is_cached: bool,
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
    /// Where the planes of visibility have been emptied.
    visibility: Groups,
}

/// The word of a plane that holds a pixel.
#[inline(always)]
pub fn word_of(x: usize, y: usize) -> usize {
    (y / 4 * SIDE + x / 4) * 16 + (y & 2) * 4 + (x & 2) * 2 + (y & 1) * 2 + (x & 1)
}

impl Pixels {
    pub fn begin(&mut self, pass: &Pass, tile: usize) {
        let surfaces = pass.surfaces;
        let [across, up] = surfaces.tiles();
        self.origin = [tile % across, tile / across % up].map(|tiles| tiles as i32 * surfaces.tile());
        self.size = [0, 1].map(|axis| (surfaces.size[axis] - self.origin[axis]).min(surfaces.tile()) as usize);
        self.layer = (tile / across / up) as u32;
        self.tile = tile;
        self.visibility = Groups::NONE;
        self.held.clear();
        self.held.extend((0..surfaces.list.len()).map(|surface| Held {
            cleared: pass.blank(surface, tile, BLANK),
            loaded: Groups::NONE,
            changed: Groups::NONE,
            stencil: pass.blank(surface, tile, BLANK_STENCIL),
            is_cached: false,
        }));
        self.planes.ensure(surfaces.planes * TILE_PLANE);
    }

    /// How many have a pixel of the target.
    pub fn blocks(&self) -> usize {
        self.size[0].div_ceil(4) * self.size[1].div_ceil(4)
    }

    pub fn whole(&self) -> Bounds {
        [0, 0, self.size[0] as u8 - 1, self.size[1] as u8 - 1]
    }

    fn window(&self, sample: usize, groups: Groups) -> Window {
        let origin = self.origin.map(|at| at as u32);
        Window { origin, size: self.size, layer: self.layer, sample: sample as u32, groups }
    }

    fn fill_plane(&mut self, plane: usize, groups: Groups, word: u32) {
        let blocks = &mut self.planes.blocks_mut()[plane * PLANE..][..PLANE];
        with_simd!(simd => for [x, y] in groups.corners() {
            for block in &mut blocks[word_of(x, y) / 16..][..GROUP_WIDTH / 4] {
                i32x16::splat(simd, word as i32).store_array(&mut block.0);
            }
        });
    }

    /// Makes the planes hold some of a surface's texels, and notes whether they are about to be `written`.
    #[inline]
    pub fn need(&mut self, pass: &Pass, number: usize, groups: Groups, written: bool) {
        let held = &mut self.held[number];
        let missing = groups.without(held.loaded);
        held.loaded = held.loaded.with(groups);
        if written {
            held.changed = held.changed.with(groups);
        }
        if !missing.is_empty() {
            self.load(pass, number, missing);
        }
    }

    fn load(&mut self, pass: &Pass, number: usize, groups: Groups) {
        let surface = &pass.surfaces.list[number];
        let samples = pass.surfaces.samples;
        if let Some(texel) = self.held[number].cleared {
            let planes = 0..surface.words * samples;
            return planes.for_each(|plane| self.fill_plane(surface.plane + plane, groups, texel[plane / samples]));
        }
        self.held[number].is_cached = true;
        let single = pass.singles(number).map_or(Groups::NONE, |singles| singles.get(self.tile).within(groups));
        for sample in 0..samples {
            for window in [self.window(0, single), self.window(sample, groups.without(single))] {
                let planes = &mut self.planes[(surface.plane + sample) * TILE_PLANE..];
                transfer::load(&surface.image, window, planes, samples * TILE_PLANE);
            }
        }
    }

    pub fn loaded(&self, number: usize) -> Groups {
        self.held[number].loaded
    }

    /// Says that every bit of these groups of a surface will be written before it is read, so they need no load.
    pub fn overwrite(&mut self, number: usize, groups: Groups) {
        let held = &mut self.held[number];
        held.loaded = held.loaded.with(groups);
        held.changed = held.changed.with(groups);
    }

    /// Asks for the lines of each image of which most will be stored. Otherwise the store would wait for them.
    pub fn wish_for_changed(&mut self, pass: &Pass, wishes: &mut Vec<usize>) {
        for (number, surface) in pass.surfaces.list.iter().enumerate() {
            let Held { changed, is_cached, .. } = &mut self.held[number];
            if changed.are_most() && !std::mem::replace(is_cached, true) {
                transfer::wish_for(&surface.image, self.window(0, Groups::NONE), wishes);
            }
        }
    }

    pub fn note_stencil_writes(&mut self) {
        self.held.iter_mut().for_each(|held| held.stencil = None);
    }

    pub fn need_visibility(&mut self, pass: &Pass, groups: Groups) {
        let missing = groups.without(self.visibility);
        if !missing.is_empty() {
            self.visibility = self.visibility.with(groups);
            (0..pass.surfaces.samples).for_each(|plane| self.fill_plane(plane, missing, 0));
        }
    }

    /// The first and last pixel of the tile that lie within `bounds`, if any do.
    pub fn part(&self, bounds: [i32; 4]) -> Option<Bounds> {
        let [left, bottom] = [0, 1].map(|axis| (bounds[axis] - self.origin[axis]).max(0));
        let [right, top] = [0, 1].map(|axis| (bounds[2 + axis] - self.origin[axis]).min(self.size[axis] as i32 - 1));
        (left <= right && bottom <= top).then(|| [left, bottom, right, top].map(|at| at as u8))
    }

    pub fn clear(&mut self, pass: &Pass, fill: &Fill, part: Bounds) {
        let is_whole = part == self.whole();
        let held = &mut self.held[fill.surface];
        let stencil_bits = pass.surfaces.stencil_bits(fill.surface);
        let keeps = |bits: [u32; 4]| (0..4).any(|i| fill.kept[i] & bits[i] != 0);
        // What every texel that is cleared will hold, as far as stencil goes.
        let known = held.stencil.or((!keeps(stencil_bits)).then_some([0; 4])).map(|texel| fill.over(texel));
        if (0..4).any(|i| stencil_bits[i] & !fill.kept[i] != 0) {
            held.stencil = known.filter(|_| is_whole);
        }
        let uniform = match held.cleared {
            Some(texel) if held.changed.is_empty() => Some(fill.over(texel)),
            _ => known.filter(|_| !keeps(stencil_bits.map(|bits| !bits))),
        };
        if uniform.is_some() && is_whole {
            *held = Held { cleared: uniform, loaded: Groups::NONE, changed: Groups::NONE, ..*held };
            return;
        }
        self.need(pass, fill.surface, Groups::around(part), true);
        self.clear_planes(pass, fill, part.map(usize::from));
    }

    fn clear_planes(&mut self, pass: &Pass, fill: &Fill, part: [usize; 4]) {
        let (surface, samples) = (&pass.surfaces.list[fill.surface], pass.surfaces.samples);
        for plane in 0..surface.words * samples {
            let (kept, bits) = (fill.kept[plane / samples], fill.bits[plane / samples] & !fill.kept[plane / samples]);
            let blocks = &mut self.planes.blocks_mut()[(surface.plane + plane) * PLANE..][..PLANE];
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

    /// Those of the groups in which each pixel's samples are alike.
    fn alike(&self, surface: &Surface, samples: usize, groups: Groups) -> Groups {
        let planes = &self.planes.blocks()[surface.plane * PLANE..];
        with_simd!(simd => {
            let mut alike = Groups::NONE;
            'groups: for corner @ [x, y] in groups.corners() {
                let first_block = word_of(x, y) / 16;
                for block in first_block..first_block + GROUP_WIDTH / 4 {
                    let mut differences = i32x16::splat(simd, 0);
                    for word in 0..surface.words {
                        let at = word * samples * PLANE + block;
                        let first = i32x16::load_array_ref(simd, &planes[at].0);
                        for sample in 1..samples {
                            differences |= first ^ i32x16::load_array_ref(simd, &planes[at + sample * PLANE].0);
                        }
                    }
                    if differences.simd_ne(0).any_true() {
                        continue 'groups;
                    }
                }
                alike = alike.with(Groups::at(corner));
            }
            alike
        })
    }

    /// Brings the images up to date.
    pub fn end(&mut self, pass: &Pass) {
        let samples = pass.surfaces.samples;
        for (number, (surface, held)) in pass.surfaces.list.iter().zip(&self.held).enumerate() {
            let fresh = held.cleared.filter(|&texel| pass.blank(number, self.tile, BLANK) != Some(texel));
            if fresh.is_none() && held.changed.is_empty() {
                continue;
            }
            let filled =
                if fresh.is_some() { Groups::around(self.whole()).without(held.changed) } else { Groups::NONE };
            let mut single = Groups::NONE;
            if let Some(singles) = pass.singles(number) {
                single = self.alike(surface, samples, held.changed).with(filled);
                singles.set(self.tile, singles.get(self.tile).without(held.changed).with(single));
            }
            for sample in 0..samples {
                let window =
                    |groups: Groups| self.window(sample, if sample == 0 { groups } else { groups.without(single) });
                let planes = &self.planes[(surface.plane + sample) * TILE_PLANE..];
                transfer::store(&surface.image, window(held.changed), planes, samples * TILE_PLANE);
                transfer::fill(&surface.image, window(filled), fresh.unwrap_or_default());
            }
            pass.note_tile(number, self.tile, held.cleared.filter(|_| held.changed.is_empty()), held.stencil);
        }
    }
}
