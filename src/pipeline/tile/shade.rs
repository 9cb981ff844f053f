//! Runs the fragment shader on the queue, and takes what it keeps through the late tests into the tile.

use super::fragments::{pad, pad_blocks};
use super::{Drawing, Tiler, packing};
use crate::backend::Kernel;
use crate::ir::Stage;
use crate::pipeline::codegen::interface::{Plane, base, fragment};
use crate::settings::settings;
use std::ops::Range;

/// The covered lanes of the queue, once they have been packed together.
#[derive(Clone, Copy)]
struct Packed<'a> {
    lanes: usize,
    /// The planes that the shader writes.
    results: &'a [Plane],
}

impl Tiler {
    /// Makes the queue take the blocks of the primitive with this record, or quads. What it holds is shaded first.
    pub(super) fn queue_for(&mut self, drawing: &Drawing, large: Option<u32>) {
        if self.fragments.large != large {
            self.shade_fragments(drawing);
            self.fragments.large = large;
        }
    }

    /// Shades the queue, writes what is kept, and empties it.
    #[inline(never)]
    pub(super) fn shade_fragments(&mut self, drawing: &Drawing) {
        let kernels = &drawing.prepared.kernels;
        let len = self.fragments.len;
        let Some(shading) = drawing.raster.shading.as_ref().filter(|_| len > 0) else { return };
        let (kernel, packed) = if self.fragments.large.is_some() {
            pad_blocks(&mut self.fragments.planes, len);
            (&shading.blocks, None)
        } else {
            pad(&mut self.fragments.planes, len);
            (&shading.quads, self.pack(drawing))
        };
        self.count_lanes(drawing, packed.map_or(len, |packed| packed.lanes));
        self.bind_fragment_stage(drawing);

        // A shader that reads the tile must see what the segments before its own have written.
        let fetches = kernels.fragment.as_ref().is_some_and(|module| module.usage.fetched != 0);
        for sample in 0..if kernels.modes.per_sample { kernels.modes.output.samples } else { 1 } {
            self.launcher.call.sample = sample.into();
            let mut start = 0;
            while start < len {
                let end = if fetches { self.fragments.segment_end(start) } else { len };
                self.shade_lanes(drawing, kernel, start..end, packed);
                start = end;
            }
        }
        self.fragments.clear();
    }

    fn pack<'a>(&mut self, drawing: &Drawing<'a>) -> Option<Packed<'a>> {
        let kernels = &drawing.prepared.kernels;
        let results = kernels.packed_results.as_ref().filter(|_| !kernels.modes.per_sample)?;
        let queue = &mut self.fragments;
        queue.packed.ensure(fragment::WORDS);
        let lanes = packing::pack(&queue.planes, queue.len, &mut queue.packed)?;
        pad(&mut queue.packed, lanes);
        Some(Packed { lanes, results })
    }

    fn count_lanes(&mut self, drawing: &Drawing, lanes: usize) {
        let tests = &drawing.prepared.tests;
        let is_queried = tests.late.as_ref().unwrap_or(&tests.early).counts;
        if is_queried || settings().profile {
            let filled = packing::count_covered(&self.fragments.planes, self.fragments.len);
            self.statistics.fragment_invocations += if is_queried { filled } else { 0 };
            self.counts.lanes += lanes as u64;
            self.counts.filled += filled;
        }
    }

    /// Also makes the tile's planes hold the colours that may be written.
    fn bind_fragment_stage(&mut self, drawing: &Drawing) {
        let targets = drawing.prepared.kernels.modes.output.targets.iter().zip(&drawing.pass.surfaces.colors);
        for surface in targets.filter_map(|(target, surface)| target.as_ref().and(*surface)) {
            self.pixels.need(drawing.pass, surface, self.reached, true);
        }
        self.launcher.call.record = self.fragments.large.unwrap_or(0);
        self.launcher.bind(drawing.pass.queue, &drawing.command.stages[Stage::Fragment as usize], None);
        self.launcher.set_params(&drawing.prepared.params[drawing.viewport]);
        self.launcher.point(base::LIST, self.records.as_ptr());
        self.launcher.point(base::OUTPUT, self.pixels.planes.as_mut_ptr());
    }

    /// `lanes` are whole segments, and all of the queue if it is packed.
    fn shade_lanes(&mut self, drawing: &Drawing, kernel: &Kernel, lanes: Range<usize>, packed: Option<Packed>) {
        let abandoned = &drawing.command.abandoned;
        let late = drawing.prepared.tests.late.as_ref();
        let queue = &mut self.fragments;
        let (planes, shaded) = match packed {
            Some(packed) => (&mut queue.packed, 0..packed.lanes),
            None => (&mut queue.planes, lanes.clone()),
        };
        self.launcher.point(base::PLANES, planes.as_mut_ptr());
        // SAFETY: the stage is bound, and each lane, padding included, has one of the draw's records and a pixel of
        // the tile, which has the planes that the kernel was made for.
        let has_ended = unsafe { self.launcher.run(kernel, shaded, abandoned) };
        let has_written_tile = queue.large.is_some() && late.is_none();
        if !has_ended || has_written_tile {
            return;
        }
        if let Some(packed) = packed {
            packing::unpack(&queue.packed, packed.results, &mut queue.planes, queue.len);
        }
        if let Some(tests) = late {
            self.test_late(drawing, tests, lanes.clone());
        }
        self.launcher.point(base::PLANES, self.fragments.planes.as_mut_ptr());
        let Some(output) = &drawing.prepared.kernels.output else { return };
        for segment in self.fragments.segments(lanes) {
            // SAFETY: the tile has the planes that the kernel was made for, and every quad is within one.
            unsafe { self.launcher.run(output, segment, abandoned) };
        }
    }
}
