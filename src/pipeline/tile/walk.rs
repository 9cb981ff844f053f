//! Takes primitives that have been set up through the rasterizer, and queues what has to be shaded at once.
#![forbid(unsafe_code)]

use super::cover::{Coverage, Passed, Rules};
use super::list::Listing;
use super::planes::{EdgePlanes, Item, SetUp, pixels_of};
use super::visible::{Blocks, Large};
use super::{Drawing, SIDE, Tiler};
use crate::backend::MAX_LANES;
use crate::pipeline::codegen::interface::{Record, edge, fragment};
use crate::pipeline::link::modes::Path;
use crate::pipeline::memory::groups::Groups;
use crate::pipeline::memory::simd::with_simd;
use crate::pipeline::memory::words::Words;
use fearless_simd::{i32x16, mask32x16, prelude::*};
use std::ops::Range;

fn edge_planes(edges: &Words) -> &EdgePlanes {
    edges.first_chunk().expect("the tile has made room for the planes")
}

/// How a block lies to its primitive's outline.
#[derive(Clone, Copy, PartialEq)]
enum Lying {
    Crossed,
    Inside,
}

/// What becomes of the blocks that pass their tests.
#[derive(Clone, Copy)]
struct Passing {
    are_listed: bool,
    /// In the planes of visibility.
    are_marked: bool,
}

/// What has passed of a large primitive, with a byte for each block.
struct Showing {
    in_part: [u8; SIDE * SIDE],
    whole: [u8; SIDE * SIDE],
}

impl Showing {
    const NOTHING: Showing = Showing { in_part: [0; _], whole: [0; _] };

    fn add(&mut self, passed: &Passed, samples: usize) {
        let full = Coverage::full(samples);
        for (item, coverage) in passed.from(0) {
            self.in_part[item.block()] = 1;
            self.whole[item.block()] = (coverage == full).into();
        }
    }

    fn whole_groups(&self) -> Groups {
        // A group is four blocks side by side, so each word here is one group's.
        let by_group: [[i32; 16]; 4] = bytemuck::cast(self.whole);
        with_simd!(simd => {
            let mut bits = 0;
            for (i, words) in by_group.iter().enumerate() {
                bits |= i32x16::load_array_ref(simd, words).simd_eq(0x0101_0101).to_bitmask() << (16 * i);
            }
            Groups::from_bits(bits)
        })
    }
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
    /// Rasterizes some of the primitives that have been set up.
    pub(super) fn walk(&mut self, drawing: &Drawing, primitives: Range<usize>) {
        let mut next = primitives.start;
        while next < primitives.end {
            let first = next;
            next = self.list(drawing, next..primitives.end);
            let blocks = self.listed.crossed.get().len() + self.listed.inner.get().len();
            if blocks == 0 {
                continue;
            }
            self.counts.blocks += blocks as u64;
            match (drawing.prepared.kernels.modes.path, self.listed.large) {
                (Path::Ordered | Path::Late, large) => self.test_and_queue(drawing, large),
                (Path::Visible, Some(large)) if self.is_surely_visible(drawing, large) => {
                    self.shade_at_once(drawing, large)
                }
                (Path::Visible, Some(large)) => self.test_and_note(drawing, large),
                (path, _) => {
                    let passing = Passing { are_listed: false, are_marked: path == Path::Visible };
                    self.test(drawing, Lying::Crossed, passing);
                    self.test(drawing, Lying::Inside, passing);
                    if path == Path::Visible {
                        self.pending.note(None);
                    }
                }
            }
            let test = drawing.prepared.tests.early.depth.filter(|test| test.nearer.is_some());
            if let Some(test) = test.filter(|_| self.coarse.is_due_after(blocks, next - first)) {
                let loaded = self.pixels.loaded(test.field.surface);
                self.coarse.measure(&test, self.pixels.planes.blocks(), drawing.pass.surfaces.samples, loaded);
            }
        }
    }

    /// Also asks for the vertices that the next call of the set-up kernel will read.
    #[inline(never)]
    fn list(&mut self, drawing: &Drawing, primitives: Range<usize>) -> usize {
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
        let coming = self.records.get(self.set_up.start + edge::CAPACITY..).unwrap_or_default();
        let arena = drawing.pass.binned.arena;
        let look_ahead = |i: usize| coming.get(i).into_iter().for_each(|record| arena.prefetch(record));
        let look_at_point = |i: usize| coming.get(i).into_iter().for_each(|record| arena.prefetch_point(record));
        match shape.edges() {
            0 => with_simd!(simd => listing.run::<_, 0>(simd, primitives, listed, look_at_point)),
            1..=3 => with_simd!(simd => listing.run::<_, 3>(simd, primitives, listed, look_ahead)),
            _ => with_simd!(simd => listing.run::<_, 4>(simd, primitives, listed, look_ahead)),
        }
    }

    fn record_offset(&self, primitive: u8) -> u32 {
        ((self.set_up.start + usize::from(primitive)) * size_of::<Record>()) as u32
    }

    /// Tests the listed blocks of one kind. Afterwards `passed` has those that pass, if they are to be listed.
    fn test(&mut self, drawing: &Drawing, lying: Lying, passing: Passing) {
        let items = if lying == Lying::Inside { self.listed.inner.get() } else { self.listed.crossed.get() };
        self.passed.clear();
        if items.is_empty() {
            return;
        }
        let tests = drawing.prepared.tests.early;
        if passing.are_marked {
            self.pixels.need_visibility(drawing.pass, self.reached);
        } else if lying == Lying::Inside && tests.are_none() {
            return self.passed.take_whole(items, drawing.pass.surfaces.samples);
        }
        let rules = Rules {
            planes: edge_planes(&self.edges),
            records: &self.records,
            first_record: self.set_up.start,
            shape: drawing.raster.shape,
            tests,
            marks_visible: passing.are_marked,
        };
        let passed = (passing.are_listed || rules.tests.counts).then_some(&mut *self.passed);
        rules.cover_for(lying == Lying::Inside)(rules, items, self.pixels.planes.blocks_mut(), passed);
        if rules.tests.counts {
            self.statistics.samples_passed += self.passed.from(0).map(|(_, coverage)| coverage.count()).sum::<u64>();
        }
    }

    /// Whether a large primitive fills the tile, with nothing waiting before it and at most the other half of its
    /// rectangle after it, as in a pass over a whole image.
    fn is_surely_visible(&self, drawing: &Drawing, primitive: u8) -> bool {
        let later_records = self.records.len() - MAX_LANES - (self.set_up.start + usize::from(primitive) + 1);
        later_records <= 1
            && self.pending.is_empty()
            && drawing.prepared.tests.early.are_none()
            && self.listed.inner.get().len() == self.pixels.blocks()
    }

    fn shade_at_once(&mut self, drawing: &Drawing, primitive: u8) {
        let colors = drawing.pass.surfaces.colors.iter().flatten();
        colors.for_each(|&surface| self.pixels.overwrite(surface, Groups::around(self.pixels.whole())));
        self.test_and_queue(drawing, Some(primitive));
        self.shade_fragments(drawing);
    }

    /// For a large primitive that is shaded later, if it is still visible then.
    fn test_and_note(&mut self, drawing: &Drawing, primitive: u8) {
        let surfaces = drawing.pass.surfaces;
        let mut showing = Showing::NOTHING;
        for lying in [Lying::Crossed, Lying::Inside] {
            self.test(drawing, lying, Passing { are_listed: true, are_marked: true });
            showing.add(&self.passed, surfaces.samples);
        }
        // It, or whatever comes to hide it, replaces all of those.
        let hidden = showing.whole_groups();
        surfaces.colors.iter().flatten().for_each(|&surface| self.pixels.overwrite(surface, hidden));
        self.pending.note(Some(Large {
            record: self.record_offset(primitive),
            bounds: SetUp { planes: edge_planes(&self.edges), primitive }.bounds(),
            blocks: Blocks::from_flags(&showing.in_part),
        }));
    }

    fn test_and_queue(&mut self, drawing: &Drawing, large: Option<u8>) {
        self.queue_for(drawing, large.map(|primitive| self.record_offset(primitive)));
        let queue = match (large, drawing.pass.surfaces.samples) {
            (Some(_), 1) => Tiler::queue_blocks::<1>,
            (Some(_), 4) => Tiler::queue_blocks::<4>,
            (Some(_), _) => Tiler::queue_blocks::<8>,
            (None, 1) => Tiler::queue_quads::<1>,
            (None, 4) => Tiler::queue_quads::<4>,
            (None, _) => Tiler::queue_quads::<8>,
        };
        for lying in [Lying::Crossed, Lying::Inside] {
            self.test(drawing, lying, Passing { are_listed: true, are_marked: false });
            let mut done = 0;
            while done < self.passed.len() {
                done = queue(self, drawing, done);
                if self.fragments.is_full() {
                    self.shade_fragments(drawing);
                }
            }
        }
    }

    /// Queues the blocks that have passed from `start` on until the queue is full, and returns where it stopped.
    #[inline(never)]
    fn queue_blocks<const SAMPLES: usize>(&mut self, drawing: &Drawing, start: usize) -> usize {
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
    fn queue_quads<const SAMPLES: usize>(&mut self, drawing: &Drawing, start: usize) -> usize {
        with_simd!(simd => {
            let first_record = self.set_up.start;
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
