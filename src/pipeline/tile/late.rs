//! The depth and stencil tests of fragments that have been shaded.
#![forbid(unsafe_code)]

use super::cover::InBlock;
use super::planes::LANES;
use super::{Drawing, PLANE, Tiler};
use crate::pipeline::codegen::interface::{Plane, Record, TILE_PLANE, fragment};
use crate::pipeline::memory::simd::with_simd;
use crate::pipeline::pass::depth_stencil::{Samples, Stage};
use fearless_simd::{i32x16, mask32x16, prelude::*, u32x4, u32x16};
use std::ops::Range;

/// One sample of each pixel of four quads.
struct InQuads<'a, S> {
    simd: S,
    planes: &'a mut [u32],
    words: [usize; 4],
}

impl<S: Simd> Samples<S> for InQuads<'_, S> {
    #[inline(always)]
    fn load(&self, plane: usize) -> i32x16<S> {
        let quad = |i: usize| u32x4::from_slice(self.simd, &self.planes[plane * TILE_PLANE + self.words[i]..][..4]);
        quad(0).combine(quad(1)).combine(quad(2).combine(quad(3))).bitcast()
    }

    /// Two of the quads may be the same one with other pixels, so each is merged with what is there by then.
    #[inline(always)]
    fn store(&mut self, plane: usize, mask: mask32x16<S>, new: i32x16<S>, old: i32x16<S>) {
        if !mask.any_true() {
            return;
        }
        let (low, high) = (mask.select(new, old) ^ old).bitcast::<u32x16<S>>().split();
        let (low, high) = (low.split(), high.split());
        for (i, changes) in [low.0, low.1, high.0, high.1].iter().enumerate() {
            let words = &mut self.planes[plane * TILE_PLANE + self.words[i]..][..4];
            (u32x4::from_slice(self.simd, words) ^ *changes).store_slice(words);
        }
    }
}

impl Tiler {
    /// Takes from each fragment the samples that fail.
    pub(super) fn test_late(&mut self, drawing: &Drawing, tests: &Stage, lanes: Range<usize>) {
        match (self.fragments.large.is_some(), tests.stencil.is_some()) {
            (_, true) => self.test_segments::<false, true>(drawing, *tests, lanes),
            (false, false) => self.test_segments::<false, false>(drawing, *tests, lanes),
            (true, false) => self.test_segments::<true, false>(drawing, *tests, lanes),
        }
    }

    #[inline(never)]
    fn test_segments<const BLOCKS: bool, const STENCIL: bool>(
        &mut self,
        drawing: &Drawing,
        tests: Stage,
        lanes: Range<usize>,
    ) {
        let mut queue = std::mem::take(&mut self.fragments.planes);
        with_simd!(simd => {
            let tests = Stage { stencil: tests.stencil.filter(|_| STENCIL), ..tests };
            let has_sample_depths = drawing.prepared.tests.queues_depth;
            let queue = &mut queue[..fragment::WORDS];
            for segment in self.fragments.segments(lanes) {
                for at in segment.clone().step_by(16) {
                    let load = |plane: Plane| i32x16::from_slice(simd, bytemuck::cast_slice(&queue[plane.0 + at..][..16]));
                    let is_real = i32x16::load_array(simd, LANES).simd_lt((segment.end - at) as i32);
                    let mut kept = load(fragment::KEPT);
                    let mut back = 0;
                    for quad in (0..4).filter(|_| STENCIL) {
                        let offset = self.fragments.large.unwrap_or(queue[fragment::RECORD.0 + at + 4 * quad]);
                        let record = self.records[offset as usize / size_of::<Record>()];
                        back |= (15 * u64::from(record.faces_back())) << (4 * quad);
                    }
                    let faces_back = mask32x16::from_bitmask(simd, back);
                    let word = |lane: usize| (queue[fragment::PIXEL.0 + at + lane] as i32 & fragment::OFFSET_BITS) as usize / 4;
                    let words = [word(0), word(4), word(8), word(12)];
                    let is_exported = tests.stencil.is_some_and(|test| test.is_exported);
                    let reference = is_exported.then_some(load(fragment::STENCIL_REFERENCE));
                    for sample in 0..drawing.pass.surfaces.samples {
                        let covered = is_real & (kept & fragment::sample_bit(sample)).simd_ne(0);
                        let depth = load(fragment::depth(if has_sample_depths { sample } else { 0 }));
                        let passed = if BLOCKS {
                            let index = sample * PLANE + words[0] / 16;
                            tests.run(simd, &mut InBlock { simd, planes: self.pixels.planes.blocks_mut(), index }, depth, covered, false)
                        } else {
                            let mut quads = InQuads { simd, planes: &mut self.pixels.planes[sample * TILE_PLANE..], words };
                            let mut passed = tests.run_with(simd, &mut quads, depth, reference, covered & !faces_back, false);
                            if back != 0 {
                                passed |= tests.run_with(simd, &mut quads, depth, reference, covered & faces_back, true);
                            }
                            passed
                        };
                        if tests.counts {
                            self.statistics.samples_passed += u64::from(passed.to_bitmask().count_ones());
                        }
                        kept = (covered & !passed).select(kept & !fragment::sample_bit(sample), kept);
                    }
                    kept.store_slice(bytemuck::cast_slice_mut(&mut queue[fragment::KEPT.0 + at..][..16]));
                }
            }
        });
        self.fragments.planes = queue;
    }
}
