//! Operations on sixteen lanes for which NEON needs a form of its own: the library's would be slow, or give other bits.
#![forbid(unsafe_code)]

use fearless_simd::{f32x16, i32x4, i32x16, mask32x4, mask32x16, prelude::*};

/// NEON packs four lanes with one look-up in a table, but sixteen only byte by byte.
const BY_QUADS: bool = cfg!(target_arch = "aarch64");

#[inline(always)]
fn quads<S: Simd>(words: i32x16<S>) -> [i32x4<S>; 4] {
    let (low, high) = words.split();
    [low.split().0, low.split().1, high.split().0, high.split().1]
}

#[inline(always)]
fn quad_masks<S: Simd>(simd: S, mask: mask32x16<S>) -> [mask32x4<S>; 4] {
    let (low, high) = simd.split_mask32x16(mask);
    let (low, high) = (simd.split_mask32x8(low), simd.split_mask32x8(high));
    [low.0, low.1, high.0, high.1]
}

/// Without `count_ones`, which on ARMv8.0 takes a trip to the vector unit and back.
#[inline(always)]
fn lanes_in<S: Simd>(mask: mask32x4<S>) -> usize {
    const COUNTS: u64 = 0x4332_3221_3221_2110;
    (COUNTS >> (4 * mask.to_bitmask()) & 7) as usize
}

/// Writes the words of the lanes in `mask` in a row. The rest of the first sixteen of `out` may be overwritten.
#[inline(always)]
pub fn store_compressed<S: Simd>(words: i32x16<S>, mask: mask32x16<S>, out: &mut [i32]) {
    let out = &mut out[..16];
    if !BY_QUADS {
        return words.compress(mask).store_slice(out);
    }
    let mut at = 0;
    for (words, mask) in quads(words).into_iter().zip(quad_masks(words.simd, mask)) {
        words.compress(mask).store_slice(&mut out[at..at + 4]);
        at += lanes_in(mask);
    }
}

/// The reverse, from sixteen words. The lanes outside the mask get those of `others`, or zero.
#[inline(always)]
pub fn load_expanded<S: Simd>(simd: S, words: &[i32], mask: mask32x16<S>, others: Option<i32x16<S>>) -> i32x16<S> {
    let words = &words[..16];
    if !BY_QUADS {
        let words = i32x16::from_slice(simd, words);
        return if let Some(others) = others { words.expand_merge(mask, others) } else { words.expand(mask) };
    }
    let mut at = 0;
    let mut all = quads(others.unwrap_or(i32x16::splat(simd, 0)));
    for (quad, mask) in all.iter_mut().zip(quad_masks(simd, mask)) {
        *quad = i32x4::from_slice(simd, &words[at..at + 4]).expand_merge(mask, *quad);
        at += lanes_in(mask);
    }
    all[0].combine(all[1]).combine(all[2].combine(all[3]))
}

/// A NaN becomes `low`, and a zero that equals a bound takes the bound's sign. x86's instructions do that by themselves.
#[inline(always)]
pub fn clamp<S: Simd>(x: f32x16<S>, low: f32, high: f32) -> f32x16<S> {
    if cfg!(target_arch = "x86_64") {
        return x.max(low).min(high);
    }
    let [low, high] = [f32x16::splat(x.simd, low), f32x16::splat(x.simd, high)];
    let raised = x.simd_gt(low).select(x, low);
    raised.simd_lt(high).select(raised, high)
}
