//! Runs the fragment shader on the queue, and takes what it keeps through the late tests into the tile.

use super::fragments::pad;
use super::{Drawing, Tiler, packing};
use crate::backend::Kernel;
use crate::ir::Stage;
use crate::pipeline::codegen::interface::{Plane, base, fragment};
use crate::pipeline::link::sieve::Sieve;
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
        let Some(shading) = drawing.raster.shading.as_ref().filter(|_| self.fragments.len > 0) else { return };
        let shader = if self.fragments.large.is_some() { &shading.blocks } else { &shading.quads };
        self.fragments.pad();
        self.count_invocations(drawing);
        self.bind_fragment_stage(drawing);
        let separation = shader.separation.as_ref();
        let kernel = separation.and_then(|separation| self.with_tables(drawing, separation, &shader.kernel));
        let kernel = kernel.unwrap_or(&shader.kernel);
        match shader.sieve.as_ref().map(|sieve| (sieve, sieve.decider(kernel))) {
            Some((sieve, Some(decider))) => self.shade_sifted(drawing, kernel, sieve, decider),
            Some((sieve, None)) => {
                self.shade_all(drawing, kernel);
                sieve.note(self.fragments.len, || self.fragments.count_staying());
            }
            None => self.shade_all(drawing, kernel),
        }
        self.fragments.clear();
    }

    fn shade_all(&mut self, drawing: &Drawing, kernel: &Kernel) {
        let kernels = &drawing.prepared.kernels;
        let late = drawing.prepared.tests.late.as_ref();
        let len = self.fragments.len;
        let packed = self.pack(drawing);
        let writes_tile = self.fragments.large.is_some() && late.is_none();
        // A shader that reads the tile must see what the segments before its own have written.
        let fetches = kernels.fragment.as_ref().is_some_and(|module| module.usage.fetched != 0);
        for sample in 0..if kernels.modes.per_sample { kernels.modes.output.samples } else { 1 } {
            self.launcher.call.sample = sample.into();
            let mut start = 0;
            while start < len {
                let end = if fetches { self.fragments.segment_end(start) } else { len };
                if self.run_shader(drawing, kernel, start..end, packed) && !writes_tile {
                    late.into_iter().for_each(|tests| self.test_late(drawing, tests, start..end));
                    self.write_kept(drawing, start..end);
                }
                start = end;
            }
        }
    }

    /// Decides first which fragments are kept, and computes the colours of those alone.
    fn shade_sifted(&mut self, drawing: &Drawing, kernel: &Kernel, sieve: &Sieve, decider: &Kernel) {
        let len = self.fragments.len;
        if !self.run_shader(drawing, decider, 0..len, None) {
            return;
        }
        drawing.prepared.tests.late.iter().for_each(|tests| self.test_late(drawing, tests, 0..len));
        self.fragments.sift();
        let left = self.fragments.len;
        sieve.note(len, || left);
        if left == 0 {
            return;
        }
        self.fragments.pad();
        let packed = self.pack(drawing);
        if self.run_shader(drawing, kernel, 0..left, packed) {
            self.fragments.restore_kept();
            self.write_kept(drawing, 0..left);
        }
    }

    fn pack<'a>(&mut self, drawing: &Drawing<'a>) -> Option<Packed<'a>> {
        let kernels = &drawing.prepared.kernels;
        let packing = kernels.packing.as_ref().filter(|_| !kernels.modes.per_sample)?;
        let queue = Some(&mut self.fragments).filter(|queue| queue.large.is_none())?;
        queue.packed.ensure(fragment::WORDS);
        let lanes = packing::pack(&queue.planes, queue.len, &mut queue.packed, packing.most_covered)?;
        pad(&mut queue.packed, lanes);
        Some(Packed { lanes, results: &packing.results })
    }

    fn count_invocations(&mut self, drawing: &Drawing) {
        let tests = &drawing.prepared.tests;
        let is_queried = tests.late.as_ref().unwrap_or(&tests.early).counts;
        if is_queried || settings().profile {
            let filled = packing::count_covered(&self.fragments.planes, self.fragments.len);
            self.statistics.fragment_invocations += if is_queried { filled } else { 0 };
            self.counts.filled += filled;
        }
    }

    /// Also makes the tile's planes hold the colours that may be written.
    fn bind_fragment_stage(&mut self, drawing: &Drawing) {
        let targets = drawing.prepared.kernels.modes.output.targets.iter().zip(&drawing.pass.surfaces.colors);
        for surface in targets.filter_map(|(target, surface)| target.as_ref().and(*surface)) {
            self.pixels.need(drawing.pass, surface, self.reached, true);
        }
        self.pixels.wish_for_changed(drawing.pass, self.launcher.wishes());
        self.launcher.call.record = self.fragments.large.unwrap_or(0);
        self.launcher.bind(drawing.pass.queue, &drawing.command.stages[Stage::Fragment as usize], None);
        self.launcher.set_params(&drawing.prepared.params[drawing.viewport]);
        self.launcher.point(base::LIST, self.records.as_ptr());
        self.launcher.point(base::OUTPUT, self.pixels.planes.as_mut_ptr());
    }

    /// `lanes` are whole segments, and all of the queue if it is packed. False if the shader was abandoned.
    fn run_shader(&mut self, drawing: &Drawing, kernel: &Kernel, lanes: Range<usize>, packed: Option<Packed>) -> bool {
        let queue = &mut self.fragments;
        let (planes, shaded) = match packed {
            Some(packed) => (&mut queue.packed, 0..packed.lanes),
            None => (&mut queue.planes, lanes),
        };
        self.counts.lanes += shaded.len() as u64;
        self.launcher.point(base::PLANES, planes.as_mut_ptr());
        // SAFETY: the stage is bound, and each lane, padding included, has one of the draw's records and a pixel of
        // the tile, which has the planes that the kernel was made for.
        let has_ended = unsafe { self.launcher.run(kernel, shaded, &drawing.command.abandoned) };
        if let Some(packed) = packed.filter(|_| has_ended) {
            packing::unpack(&queue.packed, packed.results, &mut queue.planes, queue.len);
        }
        has_ended
    }

    fn write_kept(&mut self, drawing: &Drawing, lanes: Range<usize>) {
        let Some(output) = &drawing.prepared.kernels.output else { return };
        self.launcher.point(base::PLANES, self.fragments.planes.as_mut_ptr());
        for segment in self.fragments.segments(lanes) {
            // SAFETY: the tile has the planes that the kernel was made for, and every quad is within one.
            unsafe { self.launcher.run(output, segment, &drawing.command.abandoned) };
        }
    }
}
