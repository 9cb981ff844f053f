//! Takes out of the queue the quads, or the blocks, of which nothing was kept.
#![forbid(unsafe_code)]

use super::fragments::{Fragments, whole_quads};
use super::packing::{load, store_packed};
use crate::pipeline::codegen::interface::{Plane, fragment};
use crate::pipeline::memory::simd::with_simd;
use fearless_simd::{mask32x16, prelude::*};

impl Fragments {
    /// Those of the sixteen lanes from `at` on that stay.
    #[inline(always)]
    fn staying<S: Simd>(&self, simd: S, at: usize) -> u16 {
        let real = u16::MAX >> (at + 16).saturating_sub(self.len);
        let kept =
            load(simd, &self.planes, fragment::KEPT, at).simd_gt(fragment::OFFSET_BITS).to_bitmask() as u16 & real;
        if self.large.is_some() { u16::from(kept != 0).wrapping_neg() } else { whole_quads(kept) }
    }

    /// How many lanes [`Fragments::sift`] would leave.
    pub fn count_staying(&self) -> usize {
        with_simd!(simd => {
            let mut count = 0;
            for at in (0..self.len).step_by(16) {
                count += self.staying(simd, at).count_ones() as usize;
            }
            count
        })
    }

    /// Also sets aside what was kept, in [`fragment::SIFTED`].
    pub fn sift(&mut self) {
        let own: &[Plane] = if self.large.is_some() { &fragment::PLACE } else { &[fragment::RECORD] };
        with_simd!(simd => {
            let mut count = 0;
            let mut next_cut = 0;
            for at in (0..self.len).step_by(16) {
                let staying = self.staying(simd, at);
                while let Some(cut) = self.cuts.get_mut(next_cut).filter(|cut| **cut < at + 16) {
                    *cut = count + (staying & ((1 << (*cut - at)) - 1)).count_ones() as usize;
                    next_cut += 1;
                }
                let mask = mask32x16::from_bitmask(simd, staying.into());
                for &plane in [fragment::PIXEL].iter().chain(own) {
                    store_packed(load(simd, &self.planes, plane, at), mask, &mut self.planes, plane, count);
                }
                store_packed(load(simd, &self.planes, fragment::KEPT, at), mask, &mut self.planes, fragment::SIFTED, count);
                count += staying.count_ones() as usize;
            }
            self.cuts.truncate(next_cut);
            self.len = count;
        });
    }

    /// Puts back what was kept when the queue was sifted.
    pub fn restore_kept(&mut self) {
        self.planes.copy_within(fragment::SIFTED.0..fragment::SIFTED.0 + self.len, fragment::KEPT.0);
    }
}
