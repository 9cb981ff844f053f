//! The rasterizer. It first lists the 4×4 blocks that each primitive may cover, then tests their samples.
//! Neither loop has a branch that depends on a small primitive's shape, so none is mispredicted.
#![forbid(unsafe_code)]

use super::depth_stencil::{Samples, Stage};
use super::{Drawing, PLANE, SIDE, Tiler};
use crate::pipeline::interface::{Plane, Record, edge, fragment};
use crate::pipeline::launch::Block;
use crate::pipeline::modes::Path;
use crate::pipeline::simd::with_simd;
use fearless_simd::{f32x16, i32x16, mask32x16, prelude::*};

pub const LANES: [i32; 16] = [0, 1, 2, 3, 4, 5, 6, 7, 8, 9, 10, 11, 12, 13, 14, 15];
/// Blocks are listed until there are this many; one more primitive always fits.
const LISTED: usize = 1024;
pub const ITEMS: usize = LISTED + SIDE * SIDE + 16;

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
    fn depth_gain<S: Simd>(self, x: i32x16<S>, y: i32x16<S>) -> f32x16<S> {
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
    sample_mask: u32,
    float_depth: bool,
    marks_visible: bool,
    /// Late tests need each fragment's depth.
    queues_depth: bool,
    first_record: usize,
}

/// Lists blocks from primitive `next` on, each as the primitive's number plus 256 times its own. Stops at a
/// primitive that covers the tile. Calls `meanwhile` with each primitive's number.
#[inline(always)]
fn list_blocks<S: Simd, const EDGES: usize>(
    simd: S,
    planes: &[u32; edge::WORDS],
    next: &mut usize,
    count: usize,
    items: &mut [i32; ITEMS],
    meanwhile: impl Fn(usize),
) -> usize {
    let lanes = i32x16::load_array(simd, LANES);
    let (lane_x, lane_y, mut len, mut i) = ((lanes & 3) * 4, lanes & 12, 0, *next);
    while i < count && len < LISTED {
        let set_up = SetUp { planes, primitive: i as u8 };
        let bounds = set_up.int(edge::BOUNDS);
        if bounds == edge::WHOLE_TILE {
            break;
        }
        meanwhile(i);
        let (left, bottom, right, top) = (bounds & 60, bounds >> 8 & 60, bounds << 8 >> 24, bounds >> 24);
        let (mut column, mut row) = (left, bottom);
        // Sixteen blocks at a time, which is all that most primitives have.
        loop {
            let (x, y) = (lane_x + column, lane_y + row);
            let mut outside = (i32x16::splat(simd, right) - x) | (i32x16::splat(simd, top) - y);
            for e in 0..EDGES {
                outside |= set_up.gain(e, x, y) + set_up.int(edge::best_in_block(e));
            }
            let reached = outside.simd_ge(0);
            ((y << 10 | x << 6) + i as i32).compress(reached).store_slice(&mut items[len..len + 16]);
            len += reached.to_bitmask().count_ones() as usize;
            let wraps = column + 16 > right;
            (column, row) = std::hint::select_unpredictable(wraps, (left, row + 16), (column + 16, row));
            if row > top {
                break;
            }
        }
        i += 1;
    }
    *next = i;
    len
}

impl Tiler {
    /// Rasterizes `count` primitives that have been set up, from record `first` on.
    pub(super) fn walk(&mut self, drawing: &Drawing, first_record: usize, count: usize) {
        let (tests, shape, path) = (&drawing.prepared.tests, drawing.raster.shape, drawing.prepared.kernels.modes.path);
        let rules = Rules {
            tests: tests.early,
            samples: shape.samples.into(),
            sample_mask: tests.samples,
            float_depth: tests.float_depth,
            marks_visible: path == Path::Visible,
            queues_depth: tests.queues_depth,
            first_record,
        };
        let queued = matches!(path, Path::Ordered | Path::Late);
        let plain = tests.early.stencil.is_none() && !tests.early.counts;
        let cover = |edges: usize| match (edges, shape.samples, queued, plain) {
            (0, 1, false, true) => Tiler::cover::<0, false, false, true>,
            (0..=3, 1, false, true) => Tiler::cover::<3, false, false, true>,
            (0..=3, 1, true, true) => Tiler::cover::<3, false, true, true>,
            (0..=3, _, false, true) => Tiler::cover::<3, true, false, true>,
            (0..=3, _, true, true) => Tiler::cover::<3, true, true, true>,
            (_, _, false, _) => Tiler::cover::<4, true, false, false>,
            (_, _, true, _) => Tiler::cover::<4, true, true, false>,
        };
        self.items.resize(ITEMS, 0);
        let mut next = 0;
        while next < count {
            let (cover, len) = if self.edges[edge::BOUNDS.0 + next] as i32 != edge::WHOLE_TILE {
                (cover(shape.edges()), self.list(drawing, first_record, &mut next, count))
            } else if !queued && plain {
                self.cover_whole(&rules, next as u8);
                (next, self.counts.blocks) = (next + 1, self.counts.blocks + (SIDE * SIDE) as u64);
                continue;
            } else {
                (0..SIDE * SIDE).for_each(|block| self.items[block] = (block << 8 | next) as i32);
                next += 1;
                (cover(shape.edges()), SIDE * SIDE)
            };
            self.counts.blocks += len as u64;
            let mut done = 0;
            while done < len {
                done = cover(self, &rules, shape.edges() > 3, done..len);
                if self.fragments.is_full() {
                    self.shade_fragments(drawing);
                }
            }
        }
    }

    /// Also asks for the vertices that the next call of the set-up kernel will read.
    #[inline(never)]
    fn list(&mut self, drawing: &Drawing, first_record: usize, next: &mut usize, count: usize) -> usize {
        let (Some(planes), Some(items)) = (self.edges.first_chunk(), self.items.first_chunk_mut()) else {
            unreachable!()
        };
        let (coming, arena) =
            (self.records.get(first_record + edge::CAPACITY..).unwrap_or_default(), drawing.pass.arena);
        let look_ahead = |i: usize| coming.get(i).into_iter().for_each(|record| arena.prefetch(record));
        match drawing.raster.shape.edges() {
            0 => with_simd!(simd => list_blocks::<_, 0>(simd, planes, next, count, items, look_ahead)),
            1..=3 => with_simd!(simd => list_blocks::<_, 3>(simd, planes, next, count, items, look_ahead)),
            _ => with_simd!(simd => list_blocks::<_, 4>(simd, planes, next, count, items, look_ahead)),
        }
    }

    /// What `cover` would do for a primitive that has every sample of the tile, if it is plain and not queued.
    #[inline(never)]
    fn cover_whole(&mut self, rules: &Rules, primitive: u8) {
        with_simd!(simd => {
            let Some(planes) = self.edges.first_chunk() else { unreachable!() };
            let (set_up, rules, tile, all) = (SetUp { planes, primitive }, *rules, &mut self.pixels.planes.0[..], mask32x16::splat(simd, true));
            let record = i32x16::splat(simd, ((rules.first_record + usize::from(primitive)) * size_of::<Record>()) as i32);
            for sample in (0..rules.samples.min(8)).filter(|sample| rules.sample_mask >> sample & 1 != 0) {
                for (row, y) in COORDINATES[1].iter().enumerate() {
                    for (column, x) in COORDINATES[0].iter().enumerate() {
                        let gain = set_up.depth_gain(i32x16::load_array_ref(simd, &x.0), i32x16::load_array_ref(simd, &y.0));
                        let mut here = InBlock { simd, planes: tile, index: sample * PLANE + row * SIDE + column };
                        let passed = match &rules.tests.depth {
                            Some(test) => test.run(&mut here, set_up.depth(gain, sample, rules.float_depth), all),
                            None => all,
                        };
                        if rules.marks_visible {
                            here.store(0, passed, record, here.load(0));
                        }
                    }
                }
            }
        });
    }

    /// Tests listed blocks until the queue of fragments is full, and returns where it stopped.
    ///
    /// `SEVERAL` allows more than one sample. With `QUEUED`, what passes goes to the queue. Unless a walk is
    /// `PLAIN` it may test stencil and count, and has its fourth edge only if told so.
    #[inline(never)]
    fn cover<const EDGES: usize, const SEVERAL: bool, const QUEUED: bool, const PLAIN: bool>(
        &mut self,
        rules: &Rules,
        fourth_edge: bool,
        range: std::ops::Range<usize>,
    ) -> usize {
        with_simd!(simd => {
            let Some(planes) = self.edges.first_chunk() else { unreachable!() };
            let (mut rules, tile, zero) = (*rules, &mut self.pixels.planes.0[..], i32x16::splat(simd, 0));
            let (samples, mut depths) = (if SEVERAL { rules.samples.min(8) } else { 1 }, [zero; 8]);
            if PLAIN {
                (rules.tests.stencil, rules.tests.counts) = (None, false);
            }
            let needs_depth = rules.tests.depth.is_some() || rules.queues_depth;
            let (items, mut queue, mut at) = (&self.items[..range.end], self.fragments.writer(), range.start);
            while at < items.len() && !(QUEUED && queue.is_full()) {
                let (set_up, block) = (SetUp { planes, primitive: items[at] as u8 }, usize::from((items[at] >> 8) as u8));
                at += 1;
                let x = i32x16::load_array_ref(simd, &COORDINATES[0][block % SIDE].0);
                let y = i32x16::load_array_ref(simd, &COORDINATES[1][block / SIDE].0);
                // The four sides of the box are tested at once, a byte each.
                let place = x | y << 8;
                let margins = (place + 0x8080 - (place << 16)) + set_up.int(edge::MARGINS);
                let in_box = (margins & 0x8080_8080_u32 as i32).simd_eq(0x8080_8080_u32 as i32);
                let mut gains = [zero; EDGES];
                for (e, gain) in gains.iter_mut().enumerate() {
                    *gain = set_up.gain(e, x, y);
                }
                let (depth_gain, number) = (set_up.depth_gain(x, y), rules.first_record + usize::from(set_up.primitive));
                let record = i32x16::splat(simd, (number * size_of::<Record>()) as i32);
                let back = rules.tests.stencil.is_some() && self.records[number].flags & 1 != 0;

                let mut covered = zero;
                for (sample, kept_depth) in depths[..samples].iter_mut().enumerate() {
                    if SEVERAL && rules.sample_mask >> sample & 1 == 0 {
                        continue;
                    }
                    let mut outside = zero;
                    for (e, &gain) in gains.iter().enumerate() {
                        if e < 3 || fourth_edge {
                            outside |= gain + set_up.int(edge::origin(e, sample));
                        }
                    }
                    let depth = if !SEVERAL || needs_depth { set_up.depth(depth_gain, sample, rules.float_depth) } else { zero };
                    let mut here = InBlock { simd, planes: tile, index: sample * PLANE + block };
                    let passed = rules.tests.run(simd, &mut here, depth, in_box & outside.simd_ge(0), back);
                    if rules.tests.counts {
                        self.statistics.samples_passed += u64::from(passed.to_bitmask().count_ones());
                    }
                    if QUEUED {
                        (covered, *kept_depth) = (passed.select(covered | 0x10000 << sample, covered), depth);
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
