//! Packs the covered pixels of the queue's quads together, for a costly shader that needs no derivatives.
//! Small triangles cover a fraction of their quads, and the shader then runs on that fraction alone.
#![forbid(unsafe_code)]

use crate::pipeline::codegen::interface::{Plane, fragment};
use crate::pipeline::memory::lanes::{load_expanded, store_compressed};
use crate::pipeline::memory::simd::with_simd;
use fearless_simd::{i32x16, mask32x16, prelude::*};

#[inline(always)]
pub fn load<S: Simd>(simd: S, planes: &[u32], plane: Plane, at: usize) -> i32x16<S> {
    i32x16::from_slice(simd, bytemuck::cast_slice(&planes[plane.0 + at..][..16]))
}

#[inline(always)]
fn store<S: Simd>(words: i32x16<S>, planes: &mut [u32], plane: Plane, at: usize) {
    words.store_slice(bytemuck::cast_slice_mut(&mut planes[plane.0 + at..][..16]));
}

#[inline(always)]
pub fn store_packed<S: Simd>(words: i32x16<S>, mask: mask32x16<S>, planes: &mut [u32], plane: Plane, at: usize) {
    store_compressed(words, mask, bytemuck::cast_slice_mut(&mut planes[plane.0 + at..]));
}

#[inline(always)]
fn covered<S: Simd>(simd: S, queue: &[u32], at: usize) -> mask32x16<S> {
    load(simd, queue, fragment::PIXEL, at).simd_gt(fragment::OFFSET_BITS)
}

/// The lanes of a padded queue that have a covered sample.
pub fn count_covered(queue: &[u32], len: usize) -> u64 {
    with_simd!(simd => {
        let mut count = 0;
        for at in (0..len).step_by(16) {
            count += u64::from(covered(simd, queue, at).to_bitmask().count_ones());
        }
        count
    })
}

/// Copies the covered lanes of a padded queue to `packed`, and returns their number if their share is at most
/// `most_covered`.
pub fn pack(queue: &[u32], len: usize, packed: &mut [u32], most_covered: f32) -> Option<usize> {
    let count = with_simd!(simd => {
        let mut count = 0;
        for at in (0..len).step_by(16) {
            let mask = covered(simd, queue, at);
            for plane in [fragment::PIXEL, fragment::RECORD] {
                store_packed(load(simd, queue, plane, at), mask, packed, plane, count);
            }
            count += mask.to_bitmask().count_ones() as usize;
        }
        count
    });
    (count > 0 && count as f32 <= most_covered * len as f32).then_some(count)
}

/// Puts the shader's results back in their quads: what it kept, and the planes of `results`.
pub fn unpack(packed: &[u32], results: &[Plane], queue: &mut [u32], len: usize) {
    with_simd!(simd => {
        let mut count = 0;
        for at in (0..len).step_by(16) {
            let (mask, pixels) = (covered(simd, queue, at), load(simd, queue, fragment::PIXEL, at));
            let words = |plane: Plane| bytemuck::cast_slice(&packed[plane.0 + count..]);
            store(load_expanded(simd, words(fragment::KEPT), mask, Some(pixels)), queue, fragment::KEPT, at);
            for &plane in results {
                store(load_expanded(simd, words(plane), mask, None), queue, plane, at);
            }
            count += mask.to_bitmask().count_ones() as usize;
        }
    });
}
