//! Shades what is left visible after any number of opaque draws, each pixel once.
#![forbid(unsafe_code)]

use super::planes::LANES;
use super::{Drawing, PLANE, Pass, SIDE, Tiler};
use crate::pipeline::codegen::interface::{Record, edge::LARGE, fragment};
use crate::pipeline::memory::groups::{Bounds, Groups};
use crate::pipeline::memory::simd::with_simd;
use crate::pipeline::pass::bins::Origin;
use fearless_simd::{i8x64, i32x16, prelude::*, u8x64, u32x16};
use std::ops::Range;

/// Some blocks of a tile: a bit for each, row by row.
#[derive(Clone, Copy, Default)]
pub struct Blocks([u64; 4]);

impl Blocks {
    /// `flags` has a one for each block that is in the set, and else zeros.
    pub fn from_flags(flags: &[u8; SIDE * SIDE]) -> Blocks {
        with_simd!(simd => {
            let mut words = [0; 4];
            for (word, flags) in words.iter_mut().zip(flags.as_chunks().0) {
                *word = u8x64::load_array_ref(simd, flags).simd_ne(0).to_bitmask();
            }
            Blocks(words)
        })
    }

    fn is_empty(&self) -> bool {
        self.0 == [0; 4]
    }
}

/// A primitive that is shaded by itself.
#[derive(Clone, Copy)]
pub struct Large {
    /// The offset of its record.
    pub record: u32,
    pub bounds: Bounds,
    /// Where it may be visible.
    pub blocks: Blocks,
}

struct PendingDraw {
    origin: Origin,
    records: Range<usize>,
    /// Around all its primitives; `None` unless some are small.
    bounds: Option<Bounds>,
    /// In [`Pending::large`].
    large: Range<usize>,
}

/// Draws whose visible pixels are still to be shaded.
#[derive(Default)]
pub struct Pending {
    draws: Vec<PendingDraw>,
    large: Vec<Large>,
    /// Whether the draw that is being rasterized has small primitives.
    has_small: bool,
}

impl Pending {
    /// Notes a large primitive of the draw that is being rasterized, or some small ones.
    pub fn note(&mut self, large: Option<Large>) {
        self.has_small |= large.is_none();
        self.large.extend(large.filter(|large| !large.blocks.is_empty()));
    }

    pub fn is_empty(&self) -> bool {
        self.draws.is_empty() && self.large.is_empty() && !self.has_small
    }

    pub fn end_draw(&mut self, origin: Origin, records: Range<usize>, bounds: Bounds) {
        let large = self.draws.last().map_or(0, |last| last.large.end)..self.large.len();
        let bounds = std::mem::take(&mut self.has_small).then_some(bounds);
        self.draws.push(PendingDraw { origin, records, bounds, large });
    }
}

/// Goes through the blocks within some bounds, row by row.
#[derive(Clone, Copy)]
struct Scan {
    column: usize,
    row: usize,
    left: usize,
    right: usize,
    top: usize,
}

impl Scan {
    fn new(bounds: Bounds) -> Scan {
        let [left, bottom, right, top] = bounds.map(|at| usize::from(at / 4));
        Scan { column: left, row: bottom, left, right, top }
    }

    #[inline(always)]
    fn is_done(&self) -> bool {
        self.row > self.top
    }

    #[inline(always)]
    fn advance(&mut self) -> usize {
        let block = (self.row * SIDE + self.column) % (SIDE * SIDE);
        (self.column, self.row) =
            if self.column == self.right { (self.left, self.row + 1) } else { (self.column + 1, self.row) };
        block
    }
}

pub fn union(a: Bounds, b: Bounds) -> Bounds {
    [a[0].min(b[0]), a[1].min(b[1]), a[2].max(b[2]), a[3].max(b[3])]
}

/// The bounds around the first `count` that the set-up kernel wrote, unless they are all empty.
pub fn reach(bounds: &[u32], count: usize) -> Option<Bounds> {
    const EMPTY: u32 = !0;
    if count <= 4 {
        let boxes = bounds[..count].iter().filter(|&&word| word != EMPTY);
        return boxes.map(|word| (word & !LARGE as u32).to_le_bytes()).reduce(union);
    }
    // An empty box is all ones: the greatest of unsigned bytes, and the least of signed ones.
    let (low, high) = with_simd!(simd => {
        let empty = u32x16::splat(simd, EMPTY);
        let mut low = u8x64::splat(simd, !0);
        let mut high = i8x64::splat(simd, -1);
        for at in (0..count).step_by(16) {
            let words = u32x16::from_slice(simd, &bounds[at..][..16]);
            let counts = i32x16::load_array(simd, LANES).simd_lt((count - at) as i32) & words.simd_ne(EMPTY);
            let words = counts.select(words & !LARGE as u32, empty);
            low = low.min(words.bitcast::<u8x64<_>>());
            high = high.max(words.bitcast::<i8x64<_>>());
        }
        let low = low.bitcast::<i32x16<_>>();
        let high = high.bitcast::<i32x16<_>>();
        ([(low & 255).reduce_min(), (low >> 8 & 255).reduce_min()], [(high << 8 >> 24).reduce_max(), (high >> 24).reduce_max()])
    });
    (high[0] >= 0).then(|| [low[0] as u8, low[1] as u8, high[0] as u8, high[1] as u8])
}

/// Each lane gets the greatest of its quad.
#[inline(always)]
fn quad_max<S: Simd>(simd: S, lanes: i32x16<S>) -> i32x16<S> {
    const fn flipped(bit: usize) -> [u8; 64] {
        let (mut bytes, mut i) = ([0; 64], 0);
        while i < 64 {
            bytes[i] = ((i ^ (4 * bit)) % 16) as u8;
            i += 1;
        }
        bytes
    }
    let pairs = lanes.max(lanes.swizzle_dyn_within_blocks(u8x64::load_array(simd, const { flipped(1) })));
    pairs.max(pairs.swizzle_dyn_within_blocks(u8x64::load_array(simd, const { flipped(2) })))
}

impl Tiler {
    pub(super) fn shade_visible(&mut self, pass: &Pass) {
        if self.pending.draws.is_empty() {
            return;
        }
        let mut pending = std::mem::take(&mut self.pending);
        for draw in pending.draws.drain(..) {
            let Some(drawing) = Drawing::new(pass, draw.origin) else { continue };
            let large = &pending.large[draw.large.clone()];
            match pass.surfaces.samples {
                1 => self.shade_draw::<1>(&drawing, &draw, large),
                4 => self.shade_draw::<4>(&drawing, &draw, large),
                _ => self.shade_draw::<8>(&drawing, &draw, large),
            }
            self.count(&drawing);
        }
        pending.large.clear();
        self.pending = pending;
    }

    fn shade_draw<const SAMPLES: usize>(&mut self, drawing: &Drawing, draw: &PendingDraw, large: &[Large]) {
        for large in large {
            self.queue_for(drawing, Some(large.record));
            self.reached = Groups::around(large.bounds);
            let mut blocks = large.blocks;
            while !blocks.is_empty() {
                self.queue_visible_blocks::<SAMPLES>(large.record, draw.bounds.is_some(), &mut blocks);
                self.shade_fragments(drawing);
            }
        }
        let Some(bounds) = draw.bounds else { return };
        self.queue_for(drawing, None);
        self.reached = Groups::around(bounds);
        self.pixels.need_visibility(drawing.pass, self.reached);
        let mut scan = Scan::new(bounds);
        while !scan.is_done() {
            scan = self.queue_visible::<SAMPLES>(draw, drawing.prepared.kernels.whole_quads, scan);
            self.shade_fragments(drawing);
        }
    }

    /// Takes out some of `blocks`, and queues those in which the primitive is visible, until the queue is full. `unmarks`
    /// hides it from later scans.
    #[inline(never)]
    fn queue_visible_blocks<const SAMPLES: usize>(&mut self, record: u32, unmarks: bool, blocks: &mut Blocks) {
        with_simd!(simd => {
            let zero = i32x16::splat(simd, 0);
            let record = i32x16::splat(simd, record as i32);
            let planes = &mut self.pixels.planes.blocks_mut()[..SAMPLES * PLANE];
            let mut queue = self.fragments.block_writer();
            for (first, word) in (0..).step_by(64).zip(&mut blocks.0) {
                let mut left = *word;
                while left != 0 && !queue.is_full() {
                    let block = (first + left.trailing_zeros() as usize) % (SIDE * SIDE);
                    left &= left - 1;
                    let mut covered = zero;
                    for sample in 0..SAMPLES {
                        let marks = &mut planes[sample * PLANE + block].0;
                        let visible = i32x16::load_array_ref(simd, marks);
                        let taken = visible.simd_eq(record);
                        covered = taken.select(covered | fragment::sample_bit(sample), covered);
                        if unmarks {
                            taken.select(zero, visible).store_array(marks);
                        }
                    }
                    if covered.simd_ne(0).any_true() {
                        queue.push(simd, block, covered);
                    }
                }
                *word = left;
            }
        });
    }

    /// Queues a draw's visible quads, until the queue is full.
    #[inline(never)]
    fn queue_visible<const SAMPLES: usize>(&mut self, draw: &PendingDraw, whole_quads: bool, scan: Scan) -> Scan {
        let (first, bytes) =
            ((draw.records.start * size_of::<Record>()) as i32, (draw.records.len() * size_of::<Record>()) as u32);
        with_simd!(simd => {
            let (zero, planes, mut queue) = (i32x16::splat(simd, 0), &self.pixels.planes.blocks()[..SAMPLES * PLANE], self.fragments.writer());
            let mut scan = scan;
            while !scan.is_done() && !queue.is_full() {
                let block = scan.advance();
                let (mut records, mut latest) = ([zero; SAMPLES], zero);
                for (sample, record) in records.iter_mut().enumerate() {
                    let visible = i32x16::load_array_ref(simd, &planes[sample * PLANE + block].0);
                    *record = (visible - first).cast_unsigned().simd_lt(bytes).select(visible, zero);
                    latest = latest.max(*record);
                }
                // Each round takes one primitive of each pixel, or of each quad, with all the samples that it has.
                loop {
                    let of_quad = quad_max(simd, latest);
                    let chosen = if whole_quads { of_quad } else { latest.simd_eq(0).select(of_quad, latest) }.max(first);
                    let mut covered = zero;
                    latest = zero;
                    for (sample, record) in records.iter_mut().enumerate() {
                        let taken = record.simd_eq(chosen);
                        (covered, *record) = (taken.select(covered | fragment::sample_bit(sample), covered), taken.select(zero, *record));
                        latest = latest.max(*record);
                    }
                    queue.push(simd, block, covered.simd_ne(0).to_bitmask() as u16, covered, chosen);
                    if latest.simd_eq(0).all_true() {
                        break;
                    }
                }
            }
            scan
        })
    }
}
