//! Reads indices of 1, 2 or 4 bytes.
#![forbid(unsafe_code)]

use crate::pipeline::memory::simd::with_simd;

#[inline(always)]
fn widened<const SIZE: usize>(bytes: &[u8]) -> impl Iterator<Item = u32> {
    let widen = |index: &[u8; SIZE]| u32::from_le_bytes(std::array::from_fn(|i| if i < SIZE { index[i] } else { 0 }));
    bytes.as_chunks().0.iter().map(widen)
}

/// Appends the indices to `out`.
#[inline(always)]
pub fn widen_indices(bytes: &[u8], size: u8, out: &mut Vec<u32>) {
    match size {
        1 => out.extend(widened::<1>(bytes)),
        2 => out.extend(widened::<2>(bytes)),
        _ => out.extend(widened::<4>(bytes)),
    }
}

#[inline(always)]
fn bounds<const SIZE: usize>(bytes: &[u8], restart: Option<u32>) -> (u32, u32) {
    // A restart counts as the identity of each side, which keeps the loop free of branches.
    let grow = |(low, high): (u32, u32), index: u32| {
        let counts = Some(index) != restart;
        (low.min(if counts { index } else { u32::MAX }), high.max(if counts { index } else { 0 }))
    };
    widened::<SIZE>(bytes).fold((u32::MAX, 0), grow)
}

/// The lowest and the highest index that is no restart, if there is any.
pub fn index_bounds(bytes: &[u8], size: u8, restart: Option<u32>) -> Option<(u32, u32)> {
    let (low, high) = with_simd!(_ => match size {
        1 => bounds::<1>(bytes, restart),
        2 => bounds::<2>(bytes, restart),
        _ => bounds::<4>(bytes, restart),
    });
    (low <= high).then_some((low, high))
}
