//! Takes primitives that have been set up through the rasterizer, and queues what has to be shaded at once.
#![forbid(unsafe_code)]

use super::cover::{Coverage, Passed, Rules};
use super::list::Listing;
use super::planes::{EdgePlanes, Item, SetUp, pixels_of};
use super::visible::Large;
use super::{Drawing, SIDE, Tiler};
use crate::pipeline::codegen::interface::{Record, edge, fragment};
use crate::pipeline::link::modes::Path;
use crate::pipeline::memory::groups::Groups;
use crate::pipeline::memory::simd::with_simd;
use crate::pipeline::pass::launch::Words;
use fearless_simd::{i32x16, mask32x16, prelude::*};
use std::ops::Range;

fn edge_planes(edges: &Words) -> &EdgePlanes {
    edges.first_chunk().expect("the tile has made room for the planes")
}

/// The groups of which every sample has passed.
fn whole_groups(passed: &Passed, samples: usize) -> Groups {
    let full = Coverage::full(samples);
    let mut is_whole = [0u8; SIDE * SIDE];
    passed.from(0).for_each(|(item, coverage)| is_whole[item.block()] = (coverage == full).into());
    // A group is four blocks side by side, so each word here is one group's.
    let by_group: [[i32; 16]; 4] = bytemuck::cast(is_whole);
    with_simd!(simd => {
        let mut bits = 0;
        for (i, words) in by_group.iter().enumerate() {
            bits |= i32x16::load_array_ref(simd, words).simd_eq(0x0101_0101).to_bitmask() << (16 * i);
        }
        Groups::from_bits(bits)
    })
}

/// Each pixel's samples, as [`fragment::PIXEL`] has them.
#[inline(always)]
fn sample_bits<S: Simd, const SAMPLES: usize>(simd: S, coverage: Coverage) -> i32x16<S> {
    let mut bits = i32x16::splat(simd, 0);
    for sample in 0..SAMPLES {
        let has_sample = mask32x16::from_bitmask(simd, coverage.pixels(sample).into());
        bits = has_sample.select(bits | fragment::sample_bit(sample), bits);
    }
    bits
}

/// The rasterizer's depths, where late tests need them.
#[derive(Clone, Copy)]
struct Depths<'a> {
    planes: &'a EdgePlanes,
    are_floats: bool,
}

impl<'a> Depths<'a> {
    #[inline(always)]
    fn new(drawing: &Drawing, edges: &'a Words) -> Option<Depths<'a>> {
        let depths = Depths { planes: edge_planes(edges), are_floats: drawing.raster.shape.float_depth };
        drawing.prepared.tests.queues_depth.then_some(depths)
    }

    #[inline(always)]
    fn of<S: Simd, const SAMPLES: usize>(self, simd: S, item: Item) -> [i32x16<S>; SAMPLES] {
        let set_up = SetUp { planes: self.planes, primitive: item.primitive() };
        let (x, y) = pixels_of(simd, item.block());
        let gain = set_up.depth_gain(x, y);
        let mut depths = [x; SAMPLES];
        for (sample, depth) in depths.iter_mut().enumerate() {
            *depth = set_up.depth(gain, sample, self.are_floats);
        }
        depths
    }
}

impl Tiler {
    /// Rasterizes `count` primitives that have been set up, from record `first_record` on.
    pub(super) fn walk(&mut self, drawing: &Drawing, first_record: usize, count: usize) {
        let mut next = 0;
        while next < count {
            let first = next;
            next = self.list(drawing, first_record, next..count);
            let blocks = self.listed.crossed.get().len() + self.listed.inner.get().len();
            if blocks == 0 {
                continue;
            }
            self.counts.blocks += blocks as u64;
            let large = self.listed.large.map(|primitive| Large {
                record: ((first_record + usize::from(primitive)) * size_of::<Record>()) as u32,
                bounds: SetUp { planes: edge_planes(&self.edges), primitive }.bounds(),
            });
            match drawing.prepared.kernels.modes.path {
                Path::Ordered | Path::Late => self.queue_for(drawing, large.map(|large| large.record)),
                Path::Visible => self.pending.note(large),
                Path::Unshaded => {}
            }
            self.test(drawing, first_record, false);
            self.test(drawing, first_record, true);

            let test = drawing.prepared.tests.early.depth.filter(|test| test.nearer.is_some());
            if let Some(test) = test.filter(|_| self.coarse.is_due_after(blocks, next - first)) {
                let loaded = self.pixels.loaded(test.field.surface);
                self.coarse.measure(&test, &self.pixels.planes.0, drawing.pass.surfaces.samples, loaded);
            }
        }
    }

    /// Also asks for the vertices that the next call of the set-up kernel will read.
    #[inline(never)]
    fn list(&mut self, drawing: &Drawing, first_record: usize, primitives: Range<usize>) -> usize {
        let shape = drawing.raster.shape;
        let tests = &drawing.prepared.tests.early;
        // Stencil changes where depth fails, too.
        let is_plain = tests.stencil.is_none();
        let has_coarse = is_plain && tests.depth.is_some_and(|test| self.coarse.holds_for(&test));
        let listing = Listing {
            planes: edge_planes(&self.edges),
            finds_inner: is_plain,
            coarse: has_coarse.then_some(&*self.coarse),
            float_depth: shape.float_depth,
        };
        let listed = &mut *self.listed;
        let coming = self.records.get(first_record + edge::CAPACITY..).unwrap_or_default();
        let arena = drawing.pass.binned.arena;
        let look_ahead = |i: usize| coming.get(i).into_iter().for_each(|record| arena.prefetch(record));
        match shape.edges() {
            0 => with_simd!(simd => listing.run::<_, 0>(simd, primitives, listed, look_ahead)),
            1..=3 => with_simd!(simd => listing.run::<_, 3>(simd, primitives, listed, look_ahead)),
            _ => with_simd!(simd => listing.run::<_, 4>(simd, primitives, listed, look_ahead)),
        }
    }

    /// Tests the blocks that are crossed, or the inner ones, and sees to those that pass.
    fn test(&mut self, drawing: &Drawing, first_record: usize, are_inner: bool) {
        let items = if are_inner { self.listed.inner.get() } else { self.listed.crossed.get() };
        if items.is_empty() {
            return;
        }
        let path = drawing.prepared.kernels.modes.path;
        let rules = Rules {
            planes: edge_planes(&self.edges),
            records: &self.records,
            first_record,
            shape: drawing.raster.shape,
            tests: drawing.prepared.tests.early,
            marks_visible: path == Path::Visible,
        };
        let is_queued = matches!(path, Path::Ordered | Path::Late);
        let may_hide_tile = rules.marks_visible && are_inner;
        let passed = (is_queued || may_hide_tile || rules.tests.counts).then_some(&mut *self.passed);
        rules.cover_for(are_inner)(rules, items, &mut self.pixels.planes.0, passed);

        let surfaces = drawing.pass.surfaces;
        if rules.tests.counts {
            self.statistics.samples_passed += self.passed.from(0).map(|(_, coverage)| coverage.count()).sum::<u64>();
        }
        if may_hide_tile {
            let hidden = whole_groups(&self.passed, surfaces.samples);
            surfaces.colors.into_iter().flatten().for_each(|surface| self.pixels.overwrite(surface, hidden));
        }
        let mut done = 0;
        while is_queued && done < self.passed.len() {
            let queue = match (self.fragments.large.is_some(), surfaces.samples) {
                (true, 1) => Tiler::queue_blocks::<1>,
                (true, 4) => Tiler::queue_blocks::<4>,
                (true, _) => Tiler::queue_blocks::<8>,
                (false, 1) => Tiler::queue_quads::<1>,
                (false, 4) => Tiler::queue_quads::<4>,
                (false, _) => Tiler::queue_quads::<8>,
            };
            done = queue(self, drawing, first_record, done);
            if self.fragments.is_full() {
                self.shade_fragments(drawing);
            }
        }
    }

    /// Queues the blocks that have passed from `start` on until the queue is full, and returns where it stopped.
    #[inline(never)]
    fn queue_blocks<const SAMPLES: usize>(&mut self, drawing: &Drawing, _: usize, start: usize) -> usize {
        with_simd!(simd => {
            let depths = Depths::new(drawing, &self.edges);
            let mut queue = self.fragments.block_writer();
            let mut done = start;
            for (item, coverage) in self.passed.from(start) {
                if queue.is_full() {
                    break;
                }
                if let Some(depths) = depths {
                    for (sample, depth) in depths.of::<_, SAMPLES>(simd, item).into_iter().enumerate() {
                        queue.put(fragment::depth(sample), depth);
                    }
                }
                queue.push(simd, item.block(), sample_bits::<_, SAMPLES>(simd, coverage));
                done += 1;
            }
            done
        })
    }

    /// The same for their quads.
    #[inline(never)]
    fn queue_quads<const SAMPLES: usize>(&mut self, drawing: &Drawing, first_record: usize, start: usize) -> usize {
        with_simd!(simd => {
            let depths = Depths::new(drawing, &self.edges);
            let mut queue = self.fragments.writer();
            let mut done = start;
            for (item, coverage) in self.passed.from(start) {
                if queue.is_full() {
                    break;
                }
                // This lets the compiler drop the half that is not used.
                let coverage = Coverage(coverage.0 & Coverage::full(SAMPLES).0);
                let pixels = (0..SAMPLES).fold(0, |pixels, sample| pixels | coverage.pixels(sample));
                queue.keep_order(item.block(), coverage);
                if let Some(depths) = depths {
                    for (sample, depth) in depths.of::<_, SAMPLES>(simd, item).into_iter().enumerate() {
                        queue.put(simd, fragment::depth(sample), pixels, depth);
                    }
                }
                let record = (first_record + usize::from(item.primitive())) * size_of::<Record>();
                let covered = sample_bits::<_, SAMPLES>(simd, coverage);
                queue.push(simd, item.block(), pixels, covered, i32x16::splat(simd, record as i32));
                done += 1;
            }
            done
        })
    }
}
