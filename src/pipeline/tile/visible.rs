//! Shades what is left visible after any number of opaque draws, each pixel once.
#![forbid(unsafe_code)]

use super::{Drawing, PLANE, Pass, SIDE, Tiler};
use crate::pipeline::bins::Origin;
use crate::pipeline::interface::Record;
use crate::pipeline::simd::with_simd;
use fearless_simd::{i32x16, prelude::*, u8x64};
use std::ops::Range;

/// The first and the last pixel, as x, y, x, y.
pub type Bounds = [u8; 4];

pub struct Pending {
    pub origin: Origin,
    pub records: Range<usize>,
    pub bounds: Bounds,
}

pub fn union(a: Bounds, b: Bounds) -> Bounds {
    [a[0].min(b[0]), a[1].min(b[1]), a[2].max(b[2]), a[3].max(b[3])]
}

/// The bounds around those that the set-up kernel wrote, unless they are all empty.
pub fn reach(bounds: &[u32]) -> Option<Bounds> {
    // An empty box is all ones: the greatest of unsigned bytes and the least of the signed ones here.
    let (low, high) = with_simd!(_ => bounds.iter().fold(([u32::MAX; 2], [-1; 2]), |(low, high), &word| {
        let high = [high[0].max((word << 8) as i32 >> 24), high[1].max(word as i32 >> 24)];
        ([low[0].min(word & 255), low[1].min(word >> 8 & 255)], high)
    }));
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
            match pass.surfaces.samples {
                1 => with_simd!(simd => self.queue_visible::<_, 1>(simd, &drawing, &draw)),
                4 => with_simd!(simd => self.queue_visible::<_, 4>(simd, &drawing, &draw)),
                _ => with_simd!(simd => self.queue_visible::<_, 8>(simd, &drawing, &draw)),
            }
            self.shade_fragments(&drawing);
        }
        self.pending = pending;
    }

    #[inline(always)]
    fn queue_visible<S: Simd, const SAMPLES: usize>(&mut self, simd: S, drawing: &Drawing, draw: &Pending) {
        let [left, bottom, right, top] = draw.bounds.map(|at| usize::from(at / 4));
        let (first, bytes) =
            ((draw.records.start * size_of::<Record>()) as i32, (draw.records.len() * size_of::<Record>()) as u32);
        let (zero, whole_quads) = (i32x16::splat(simd, 0), drawing.prepared.kernels.whole_quads);
        for row in bottom..top + 1 {
            for block in row * SIDE + left..row * SIDE + right + 1 {
                let (mut records, mut latest) = ([zero; SAMPLES], zero);
                for (sample, record) in records.iter_mut().enumerate() {
                    let visible = i32x16::load_array_ref(simd, &self.pixels.planes.0[sample * PLANE + block].0);
                    *record = (visible - first).cast_unsigned().simd_lt(bytes).select(visible, zero);
                    latest = latest.max(*record);
                }
                // Each round takes one primitive of each pixel, or of each quad, with all the samples that it has.
                while latest.simd_ne(0).any_true() {
                    let of_quad = quad_max(simd, latest);
                    let chosen =
                        if whole_quads { of_quad } else { latest.simd_eq(0).select(of_quad, latest) }.max(first);
                    let mut covered = zero;
                    latest = zero;
                    for (sample, record) in records.iter_mut().enumerate() {
                        let taken = record.simd_eq(chosen);
                        (covered, *record) =
                            (taken.select(covered | 0x10000 << sample, covered), taken.select(zero, *record));
                        latest = latest.max(*record);
                    }
                    if self.fragments.push(simd, block, covered.simd_ne(0).to_bitmask() as u16, covered, chosen) {
                        self.shade_fragments(drawing);
                    }
                }
            }
        }
    }
}
