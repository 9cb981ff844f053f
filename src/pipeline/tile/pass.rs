//! One round of the tile stage: what all threads share, and the record of which tiles are blank.
#![forbid(unsafe_code)]

use crate::pipeline::link::surfaces::{Clearing, Surfaces};
use crate::pipeline::memory::blank::{BLANK, BLANK_STENCIL, Blank};
use crate::pipeline::memory::sparse::{Noted, Singles};
use crate::pipeline::pass::arena::Arena;
use crate::pipeline::pass::bins::Bins;
use crate::pipeline::pass::queue::Queue;
use crate::pipeline::pass::stipple::Carries;
use smallvec::SmallVec;
use std::ops::RangeInclusive;
use std::sync::atomic::{AtomicU8, Ordering::Relaxed};

/// The blank texel of an image, and the flags of each of its tiles.
type Record = (Blank, Vec<AtomicU8>);

/// What the geometry stage has made.
pub struct Binned<'a> {
    pub arena: &'a Arena,
    pub bins: &'a [&'a Bins],
    /// Those whose primitives are drawn. The bins may hold others.
    pub jobs: RangeInclusive<u32>,
    pub carries: &'a Carries,
}

pub struct Pass<'a> {
    pub(super) queue: &'a Queue,
    pub(super) surfaces: &'a Surfaces,
    pub(super) binned: Binned<'a>,
    pub(super) clears: &'a [(u32, Clearing)],
    /// By surface.
    blanks: SmallVec<[Option<Record>; 2]>,
    noted: &'a [Option<Noted<'a>>],
}

/// Takes a surface's record, and makes it one of the texel that the clears will leave.
fn take_record(surfaces: &Surfaces, number: usize, clears: &[(u32, Clearing)]) -> Option<Record> {
    let image = &surfaces.list[number].image;
    let size = [surfaces.size[0] as u32, surfaces.size[1] as u32, surfaces.layers as u32, surfaces.samples as u32];
    let all = |texel, flags: u8| {
        (Blank { offset: image.offset, size, texel }, (0..surfaces.tile_count()).map(|_| flags.into()).collect())
    };
    let recorded = image.storage.blank.take().filter(|(blank, _)| (blank.offset, blank.size) == (image.offset, size));
    let known: Option<Record> =
        if image.storage.take_pristine() { Some(all([0; 4], BLANK | BLANK_STENCIL)) } else { recorded };
    let mut fills = clears.iter().flat_map(|clear| &clear.1.fills).filter(|fill| fill.surface == number).peekable();
    if fills.peek().is_none() {
        return known;
    }
    let texel = fills.fold(known.as_ref().map_or([0; 4], |known| known.0.texel), |texel, fill| fill.over(texel));
    let Some((old, tiles)) = known else { return Some(all(texel, 0)) };
    if old.texel != texel {
        let still = if surfaces.have_same_stencil(number, old.texel, texel) { BLANK_STENCIL } else { 0 };
        tiles.iter().for_each(|flags| flags.store(flags.load(Relaxed) & still, Relaxed));
    }
    Some((Blank { texel, ..old }, tiles))
}

impl<'a> Pass<'a> {
    pub fn begin(
        queue: &'a Queue,
        surfaces: &'a Surfaces,
        noted: &'a [Option<Noted<'a>>],
        binned: Binned<'a>,
        clears: &'a [(u32, Clearing)],
    ) -> Pass<'a> {
        let blanks = (0..surfaces.list.len()).map(|number| take_record(surfaces, number, clears)).collect();
        Pass { queue, surfaces, binned, clears, blanks, noted }
    }

    /// If a surface may be stored without some samples: which.
    pub(super) fn singles(&self, surface: usize) -> Option<&Singles> {
        self.noted[surface].as_ref()?.singles()
    }

    pub fn end(self) {
        for (surface, known) in self.surfaces.list.iter().zip(self.blanks) {
            known.into_iter().for_each(|(blank, tiles)| surface.image.storage.blank.put(blank, tiles));
        }
    }

    /// The blank texel, if the image's tile has one of `flags`.
    pub(super) fn blank(&self, surface: usize, tile: usize, flags: u8) -> Option<[u32; 4]> {
        let (blank, tiles) = self.blanks[surface].as_ref()?;
        (tiles[tile].load(Relaxed) & flags != 0).then_some(blank.texel)
    }

    /// Notes what the image's tile holds now: one texel throughout, or at least one texel's stencil value.
    pub(super) fn note_tile(&self, surface: usize, tile: usize, texel: Option<[u32; 4]>, stencil: Option<[u32; 4]>) {
        let Some((blank, tiles)) = &self.blanks[surface] else { return };
        let flags = match stencil {
            _ if texel == Some(blank.texel) => BLANK | BLANK_STENCIL,
            Some(stencil) if self.surfaces.have_same_stencil(surface, stencil, blank.texel) => BLANK_STENCIL,
            _ => 0,
        };
        tiles[tile].store(flags, Relaxed);
    }
}
