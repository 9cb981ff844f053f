//! Shades what is left visible after any number of opaque draws, each pixel once.
#![forbid(unsafe_code)]

use super::groups::{Bounds, Groups};
use super::{Drawing, PLANE, Pass, SIDE, Tiler};
use crate::pipeline::codegen::interface::{Record, edge::LARGE};
use crate::pipeline::memory::simd::with_simd;
use crate::pipeline::pass::bins::Origin;
use fearless_simd::{i8x64, i32x16, prelude::*, u8x64, u32x16};
use std::ops::Range;

pub struct Pending {
    pub origin: Origin,
    pub records: Range<usize>,
    pub bounds: Bounds,
}

pub fn union(a: Bounds, b: Bounds) -> Bounds {
    [a[0].min(b[0]), a[1].min(b[1]), a[2].max(b[2]), a[3].max(b[3])]
}

/// The bounds around the first `count` that the set-up kernel wrote, unless they are all empty.
pub fn reach(bounds: &mut [u32], count: usize) -> Option<Bounds> {
    bounds[count..][..16].fill(!0);
    // An empty box is all ones: the greatest of unsigned bytes, and the least of signed ones.
    let (low, high) = with_simd!(simd => {
        let (mut low, mut high) = (u8x64::splat(simd, !0), i8x64::splat(simd, -1));
        for words in &bounds.as_chunks().0[..count.div_ceil(16)] {
            let words = u32x16::load_array_ref(simd, words);
            let words = words.simd_eq(!0).select(words, words & !LARGE as u32);
            (low, high) = (low.min(words.bitcast::<u8x64<_>>()), high.max(words.bitcast::<i8x64<_>>()));
        }
        let (low, high) = (low.bitcast::<i32x16<_>>(), high.bitcast::<i32x16<_>>());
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
        let mut pending = std::mem::take(&mut self.pending);
        for draw in pending.drain(..) {
            let Some(drawing) = Drawing::new(pass, draw.origin) else { continue };
            let queue = match pass.surfaces.samples {
                1 => Tiler::queue_visible::<1>,
                4 => Tiler::queue_visible::<4>,
                _ => Tiler::queue_visible::<8>,
            };
            self.reached = Groups::around(draw.bounds);
            let mut next = Some([0, 1].map(|axis| usize::from(draw.bounds[axis] / 4)));
            while let Some(block) = next {
                next = queue(self, &draw, drawing.prepared.kernels.whole_quads, block);
                self.shade_fragments(&drawing);
            }
            self.count(&drawing);
        }
        self.pending = pending;
    }

    /// Queues a draw's visible pixels from a block on, and returns the block to go on with if the queue fills.
    #[inline(never)]
    fn queue_visible<const SAMPLES: usize>(
        &mut self,
        draw: &Pending,
        whole_quads: bool,
        [mut column, mut row]: [usize; 2],
    ) -> Option<[usize; 2]> {
        let [left, _, right, top] = draw.bounds.map(|at| usize::from(at / 4));
        let (first, bytes) =
            ((draw.records.start * size_of::<Record>()) as i32, (draw.records.len() * size_of::<Record>()) as u32);
        with_simd!(simd => {
            let (zero, planes, mut queue) = (i32x16::splat(simd, 0), &self.pixels.planes.0[..SAMPLES * PLANE], self.fragments.writer());
            while row <= top && !queue.is_full() {
                let block = (row * SIDE + column) % (SIDE * SIDE);
                (column, row) = if column == right { (left, row + 1) } else { (column + 1, row) };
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
                        (covered, *record) = (taken.select(covered | 0x10000 << sample, covered), taken.select(zero, *record));
                        latest = latest.max(*record);
                    }
                    queue.push(simd, block, covered.simd_ne(0).to_bitmask() as u16, covered, chosen);
                    if latest.simd_eq(0).all_true() {
                        break;
                    }
                }
            }
        });
        (row <= top).then_some([column, row])
    }
}
