//! The rasterizer. It first lists the 4×4 blocks that each primitive may cover, then tests their samples.
//! Neither loop has a branch that depends on a small primitive's shape, so none is mispredicted.
#![forbid(unsafe_code)]

use super::visible::Large;
use super::{Drawing, PLANE, SIDE, Tiler};
use crate::pipeline::codegen::interface::{Plane, Record, edge, fragment};
use crate::pipeline::link::modes::Path;
use crate::pipeline::memory::groups::Groups;
use crate::pipeline::memory::simd::{is_wide, with_simd};
use crate::pipeline::pass::depth_stencil::{Samples, Stage};
use crate::pipeline::pass::launch::Block;
use fearless_simd::{f32x16, i32x16, mask32x16, prelude::*};
use std::ops::Range;

pub const LANES: [i32; 16] = [0, 1, 2, 3, 4, 5, 6, 7, 8, 9, 10, 11, 12, 13, 14, 15];
/// Blocks are listed until there are this many; one more primitive always fits.
const LISTED: usize = 1024;

/// For each column or row of blocks, the x or y of each lane's pixel.
const fn coordinates(axis: usize) -> [Block; SIDE] {
    let (mut table, mut i) = ([Block([0; 16]); SIDE], 0);
    while i < SIDE * 16 {
        table[i / 16].0[i % 16] = (i / 16 * 4 + (i >> axis & 1) + (i >> (axis + 1) & 2)) as i32;
        i += 1;
    }
    table
}

pub static COORDINATES: [[Block; SIDE]; 2] = [coordinates(0), coordinates(1)];

#[inline(always)]
pub fn pixels_of<S: Simd>(simd: S, block: usize) -> (i32x16<S>, i32x16<S>) {
    (
        i32x16::load_array_ref(simd, &COORDINATES[0][block % SIDE].0),
        i32x16::load_array_ref(simd, &COORDINATES[1][block / SIDE].0),
    )
}

/// One sample of each pixel of a block.
struct InBlock<'a, S> {
    simd: S,
    planes: &'a mut [Block],
    index: usize,
}

impl<S: Simd> Samples<S> for InBlock<'_, S> {
    #[inline(always)]
    fn load(&self, plane: usize) -> i32x16<S> {
        i32x16::load_array_ref(self.simd, &self.planes[plane * PLANE + self.index].0)
    }

    #[inline(always)]
    fn store(&mut self, plane: usize, mask: mask32x16<S>, new: i32x16<S>, old: i32x16<S>) {
        mask.select(new, old).store_array(&mut self.planes[plane * PLANE + self.index].0);
    }
}

/// What the set-up kernel wrote for one primitive.
#[derive(Clone, Copy)]
struct SetUp<'a> {
    planes: &'a [u32; edge::WORDS],
    primitive: u8,
}

impl SetUp<'_> {
    #[inline(always)]
    fn int(self, plane: Plane) -> i32 {
        self.planes[plane.0 + usize::from(self.primitive)] as i32
    }

    #[inline(always)]
    fn float(self, plane: Plane) -> f32 {
        f32::from_bits(self.int(plane) as u32)
    }

    /// An edge function at some pixels, less its value at the tile's origin.
    #[inline(always)]
    fn gain<S: Simd>(self, edge: usize, x: i32x16<S>, y: i32x16<S>) -> i32x16<S> {
        x * self.int(edge::step(edge, 0)) + y * self.int(edge::step(edge, 1))
    }

    #[inline(always)]
    fn depth_gain_in<S: Simd>(self, simd: S, block: usize) -> f32x16<S> {
        let (x, y) = pixels_of(simd, block);
        x.to_float::<f32x16<S>>() * self.float(edge::DEPTH_STEP[0])
            + y.to_float::<f32x16<S>>() * self.float(edge::DEPTH_STEP[1])
    }

    /// A sample's depth as the target stores it.
    #[inline(always)]
    fn depth<S: Simd>(self, gain: f32x16<S>, sample: usize, float: bool) -> i32x16<S> {
        let exact = (gain + self.float(edge::depth(sample)))
            .max(self.float(edge::DEPTH_RANGE[0]))
            .min(self.float(edge::DEPTH_RANGE[1]));
        if float { exact.bitcast() } else { exact.round_ties_even().to_int() }
    }
}

/// What is the same for all primitives of a walk.
#[derive(Clone, Copy)]
struct Rules {
    tests: Stage,
    samples: usize,
    float_depth: bool,
    marks_visible: bool,
    /// Late tests need each fragment's depth.
    queues_depth: bool,
    first_record: usize,
}

/// The blocks that wait to be tested, each as its primitive's number plus 256 times its own.
pub struct Items {
    /// Those that an edge may cross.
    listed: [i32; LISTED + SIDE * SIDE + 16],
    len: usize,
    /// If all are one large primitive's: its number, and the blocks that lie all inside it.
    large: Option<u8>,
    inner: [i32; SIDE * SIDE + 16],
    inner_len: usize,
}

impl Default for Items {
    fn default() -> Items {
        Items { listed: [0; _], len: 0, large: None, inner: [0; _], inner_len: 0 }
    }
}

/// Lists the blocks of some small primitives or of one large one, and returns the primitive to go on with. Calls
/// `meanwhile` with each one's number.
#[inline(always)]
fn list_blocks<S: Simd, const EDGES: usize>(
    simd: S,
    planes: &[u32; edge::WORDS],
    primitives: Range<usize>,
    finds_inner: bool,
    items: &mut Items,
    meanwhile: impl Fn(usize),
) -> usize {
    let lanes = i32x16::load_array(simd, LANES);
    let (lane_x, lane_y, mut len, mut inner_len, mut i) = ((lanes & 3) * 4, lanes & 12, 0, 0, primitives.start);
    items.large = None;
    while i < primitives.end && len < LISTED {
        let set_up = SetUp { planes, primitive: i as u8 };
        let bounds = set_up.int(edge::BOUNDS);
        let is_large = bounds & (i32::MIN | edge::LARGE) == edge::LARGE;
        if is_large && len > 0 {
            break;
        }
        meanwhile(i);
        let (left, bottom, right, top) = (bounds & 63, bounds >> 8 & 63, bounds << 8 >> 24, bounds >> 24);
        let (mut column, mut row) = (left & 60, bottom & 60);
        // Sixteen blocks at a time, which is all that most primitives have.
        loop {
            let (x, y) = (lane_x + column, lane_y + row);
            let (to_right, to_top) = (i32x16::splat(simd, right) - x, i32x16::splat(simd, top) - y);
            let (mut outside, mut gains, numbers) = (to_right | to_top, [x; EDGES], (y << 10 | x << 6) + i as i32);
            for (e, gain) in gains.iter_mut().enumerate() {
                *gain = set_up.gain(e, x, y);
                outside |= *gain + set_up.int(edge::best_in_block(e));
            }
            let mut reached = outside.simd_ge(0);
            if is_large && finds_inner {
                let mut crossed = (to_right - 3) | (to_top - 3) | (x - left) | (y - bottom);
                for (e, &gain) in gains.iter().enumerate() {
                    crossed |= gain + set_up.int(edge::worst_in_block(e));
                }
                let inner = crossed.simd_ge(0);
                numbers.compress(inner).store_slice(&mut items.inner[inner_len..inner_len + 16]);
                (inner_len, reached) = (inner_len + inner.to_bitmask().count_ones() as usize, reached & !inner);
            }
            numbers.compress(reached).store_slice(&mut items.listed[len..len + 16]);
            len += reached.to_bitmask().count_ones() as usize;
            (column, row) =
                std::hint::select_unpredictable(column + 16 > right, (left & 60, row + 16), (column + 16, row));
            if row > top {
                break;
            }
        }
        i += 1;
        if is_large {
            items.large = Some(set_up.primitive);
            break;
        }
    }
    (items.len, items.inner_len) = (len, inner_len);
    i
}

impl Tiler {
    /// Rasterizes `count` primitives that have been set up, from record `first` on.
    pub(super) fn walk(&mut self, drawing: &Drawing, first_record: usize, count: usize) {
        let (tests, shape, path) = (&drawing.prepared.tests, drawing.raster.shape, drawing.prepared.kernels.modes.path);
        let rules = Rules {
            tests: tests.early,
            samples: shape.samples.into(),
            float_depth: tests.float_depth,
            marks_visible: path == Path::Visible,
            queues_depth: tests.queues_depth,
            first_record,
        };
        let queued = matches!(path, Path::Ordered | Path::Late);
        let plain = tests.early.stencil.is_none() && shape.edges() <= 3;
        macro_rules! cover {
            ($edges:literal, $samples:literal, $plain:literal) => {
                if queued {
                    Tiler::cover::<$edges, $samples, true, $plain>
                } else {
                    Tiler::cover::<$edges, $samples, false, $plain>
                }
            };
        }
        let cover = match (shape.samples, plain) {
            _ if !is_wide() => cover!(4, 0, false),
            (1, true) if shape.edges() == 0 && !queued => Tiler::cover::<0, 1, false, true>,
            (1, true) => cover!(3, 1, true),
            (4, true) => cover!(3, 4, true),
            (8, true) => cover!(3, 8, true),
            (1, false) => cover!(4, 1, false),
            (4, false) => cover!(4, 4, false),
            _ => cover!(4, 0, false),
        };
        let finds_inner = tests.early.stencil.is_none() && !tests.early.counts && !tests.queues_depth;
        let mut next = 0;
        while next < count {
            next = self.list(drawing, first_record, next..count, finds_inner);
            self.counts.blocks += (self.items.len + self.items.inner_len) as u64;
            let large = self.items.large.map(|number| Large {
                record: ((first_record + usize::from(number)) * size_of::<Record>()) as u32,
                bounds: (self.edges[edge::BOUNDS.0 + usize::from(number)] & !edge::LARGE as u32).to_le_bytes(),
            });
            if self.items.len + self.items.inner_len == 0 {
                continue;
            } else if queued {
                self.queue_for(drawing, large.map(|large| large.record));
            } else if rules.marks_visible {
                self.pending.note(large);
            }
            let mut done = 0;
            while done < self.items.len {
                done = cover(self, &rules, shape.edges() > 3, done);
                if self.fragments.is_full() {
                    self.shade_fragments(drawing);
                }
            }
            let mut done = 0;
            while done < self.items.inner_len && queued {
                done = self.queue_inner(&rules, done);
                if self.fragments.is_full() {
                    self.shade_fragments(drawing);
                }
            }
            if self.items.inner_len > 0 && !queued {
                let taken = self.cover_inner(&rules);
                let colors = drawing.pass.surfaces.colors.into_iter().flatten().filter(|_| rules.marks_visible);
                colors.for_each(|surface| self.pixels.overwrite(surface, taken));
            }
        }
    }

    /// Also asks for the vertices that the next call of the set-up kernel will read.
    #[inline(never)]
    fn list(&mut self, drawing: &Drawing, first_record: usize, primitives: Range<usize>, finds_inner: bool) -> usize {
        let (Some(planes), items) = (self.edges.first_chunk(), &mut *self.items) else { unreachable!() };
        let (coming, arena) =
            (self.records.get(first_record + edge::CAPACITY..).unwrap_or_default(), drawing.pass.binned.arena);
        let look_ahead = |i: usize| coming.get(i).into_iter().for_each(|record| arena.prefetch(record));
        match drawing.raster.shape.edges() {
            0 => with_simd!(simd => list_blocks::<_, 0>(simd, planes, primitives, finds_inner, items, look_ahead)),
            1..=3 => with_simd!(simd => list_blocks::<_, 3>(simd, planes, primitives, finds_inner, items, look_ahead)),
            _ => with_simd!(simd => list_blocks::<_, 4>(simd, planes, primitives, finds_inner, items, look_ahead)),
        }
    }

    /// What a plain `cover` that queues nothing would do with the inner blocks. Gives the groups in which all passed.
    #[inline(never)]
    fn cover_inner(&mut self, rules: &Rules) -> Groups {
        with_simd!(simd => {
            let (Some(planes), items) = (self.edges.first_chunk(), &self.items.inner[..self.items.inner_len]) else { unreachable!() };
            let (set_up, rules, all) = (SetUp { planes, primitive: items[0] as u8 }, *rules, mask32x16::splat(simd, true));
            let (tile, number) = (&mut self.pixels.planes.0[..], rules.first_record + usize::from(set_up.primitive));
            let record = i32x16::splat(simd, (number * size_of::<Record>()) as i32);
            let mut has_passed = [0u8; SIDE * SIDE];
            for &item in items {
                let block = usize::from((item >> 8) as u8);
                let gain = set_up.depth_gain_in(simd, block);
                let mut everywhere = all;
                for sample in 0..rules.samples.min(8) {
                    let mut here = InBlock { simd, planes: tile, index: sample * PLANE + block };
                    let passed = match &rules.tests.depth {
                        Some(test) => test.run(&mut here, set_up.depth(gain, sample, rules.float_depth), all),
                        None => all,
                    };
                    if rules.marks_visible {
                        here.store(0, passed, record, here.load(0));
                    }
                    everywhere &= passed;
                }
                has_passed[block] = everywhere.all_true().into();
            }
            // A group is four blocks side by side, so each word here is one group's.
            let by_group: [[i32; 16]; 4] = bytemuck::cast(has_passed);
            let mut taken = 0;
            for (i, words) in by_group.iter().enumerate() {
                taken |= i32x16::load_array_ref(simd, words).simd_eq(0x0101_0101).to_bitmask() << (16 * i);
            }
            Groups::from_bits(taken)
        })
    }

    /// The same for a walk that queues: tests inner blocks from `start` on, and returns where it stopped.
    #[inline(never)]
    fn queue_inner(&mut self, rules: &Rules, start: usize) -> usize {
        with_simd!(simd => {
            let (Some(planes), items) = (self.edges.first_chunk(), &self.items.inner[..self.items.inner_len]) else { unreachable!() };
            let (set_up, rules, all) = (SetUp { planes, primitive: items[0] as u8 }, *rules, mask32x16::splat(simd, true));
            let (tile, number) = (&mut self.pixels.planes.0[..], rules.first_record + usize::from(set_up.primitive));
            let (record, mut queue, mut at) = (i32x16::splat(simd, (number * size_of::<Record>()) as i32), self.fragments.writer(), start);
            while at < items.len() && !queue.is_full() {
                let block = usize::from((items[at] >> 8) as u8);
                at += 1;
                let mut covered = i32x16::splat(simd, ((1 << rules.samples) - 1) << fragment::SAMPLES_SHIFT);
                let Some(test) = &rules.tests.depth else {
                    queue.keep_order(simd, block, covered);
                    queue.push(simd, block, !0, covered, record);
                    continue;
                };
                let gain = set_up.depth_gain_in(simd, block);
                for sample in 0..rules.samples.min(8) {
                    let mut here = InBlock { simd, planes: tile, index: sample * PLANE + block };
                    covered = test.run(&mut here, set_up.depth(gain, sample, rules.float_depth), all).select(covered, covered & !(fragment::sample_bit(sample)));
                }
                queue.keep_order(simd, block, covered);
                queue.push(simd, block, covered.simd_ne(0).to_bitmask() as u16, covered, record);
            }
            at
        })
    }

    /// Tests listed blocks from `start` on until the queue of fragments is full, and returns where it stopped.
    ///
    /// Zero `SAMPLES` stand for any number. With `QUEUED`, what passes goes to the queue. Unless a walk is
    /// `PLAIN` it may test stencil, and has its fourth edge only if told so.
    #[inline(never)]
    fn cover<const EDGES: usize, const SAMPLES: usize, const QUEUED: bool, const PLAIN: bool>(
        &mut self,
        rules: &Rules,
        fourth_edge: bool,
        start: usize,
    ) -> usize {
        with_simd!(if SAMPLES == 0, simd => {
            let Some(planes) = self.edges.first_chunk() else { unreachable!() };
            let (mut rules, tile, zero) = (*rules, &mut self.pixels.planes.0[..], i32x16::splat(simd, 0));
            let (samples, mut depths) = (if SAMPLES == 0 { rules.samples.min(8) } else { SAMPLES }, [zero; 8]);
            if PLAIN {
                rules.tests.stencil = None;
            }
            let needs_depth = rules.tests.depth.is_some() || rules.queues_depth;
            let (items, mut queue, mut at) = (&self.items.listed[..self.items.len], self.fragments.writer(), start);
            while at < items.len() && !(QUEUED && queue.is_full()) {
                let (set_up, block) = (SetUp { planes, primitive: items[at] as u8 }, usize::from((items[at] >> 8) as u8));
                at += 1;
                let (x, y) = pixels_of(simd, block);
                // The four sides of the box are tested at once, a byte each.
                let place = x | y << 8;
                let margins = (place + 0x8080 - (place << 16)) + set_up.int(edge::MARGINS);
                let in_box = (margins & 0x8080_8080_u32 as i32).simd_eq(0x8080_8080_u32 as i32);
                let mut gains = [zero; EDGES];
                for (e, gain) in gains.iter_mut().enumerate() {
                    *gain = set_up.gain(e, x, y);
                }
                let (depth_gain, number) = (set_up.depth_gain_in(simd, block), rules.first_record + usize::from(set_up.primitive));
                let record = i32x16::splat(simd, (number * size_of::<Record>()) as i32);
                let back = rules.tests.stencil.is_some() && self.records[number].flags & 1 != 0;

                let mut covered = zero;
                for (sample, kept_depth) in depths[..samples].iter_mut().enumerate() {
                    let mut outside = zero;
                    for (e, &gain) in gains.iter().enumerate() {
                        if e < 3 || fourth_edge {
                            outside |= gain + set_up.int(edge::origin(e, sample));
                        }
                    }
                    let depth = if SAMPLES == 1 || needs_depth { set_up.depth(depth_gain, sample, rules.float_depth) } else { zero };
                    let mut here = InBlock { simd, planes: tile, index: sample * PLANE + block };
                    let passed = rules.tests.run(simd, &mut here, depth, in_box & outside.simd_ge(0), back);
                    if rules.tests.counts {
                        self.statistics.samples_passed += u64::from(passed.to_bitmask().count_ones());
                    }
                    if QUEUED {
                        (covered, *kept_depth) = (passed.select(covered | fragment::sample_bit(sample), covered), depth);
                    } else if rules.marks_visible {
                        here.store(0, passed, record, here.load(0));
                    }
                }
                if QUEUED {
                    let pixels = covered.simd_ne(0).to_bitmask() as u16;
                    queue.keep_order(simd, block, covered);
                    if rules.queues_depth {
                        for (sample, &depth) in depths[..samples].iter().enumerate() {
                            queue.put(simd, fragment::depth(sample), pixels, depth);
                        }
                    }
                    queue.push(simd, block, pixels, covered, record);
                }
            }
            at
        })
    }
}
