//! Memory that is too long for 32-bit offsets. It has an address for each bank, and the lanes take turns by bank.

use crate::ir::{Alu, Base, Bool, I32};
use crate::pipeline::Storage;

/// A byte in such memory. What starts in a bank may be read on past the bank's end.
#[derive(Clone, Copy)]
pub struct FarAddress<'b> {
    bank: I32<'b>,
    pub within: I32<'b>,
}

impl<'b> FarAddress<'b> {
    pub fn of_product(count: I32<'b>, size: I32<'b>) -> Self {
        let bits = Storage::BANK_BYTES.ilog2();
        let high = count.b.i32(count.b.binary(Alu::UMulHigh, count.v, size.v));
        let low = count * size;
        FarAddress { bank: high << (32 - bits) | low >> bits, within: low & (Storage::BANK_BYTES as u32 - 1) }
    }

    /// Gives each lane the `words` that `access` makes for its bank. That gets the bank's number, its entry in the
    /// table, and whether a lane is in it.
    pub fn in_each_bank(
        self,
        first: Base,
        banks: u8,
        words: usize,
        access: impl Fn(u32, Base, Bool<'b>) -> Vec<I32<'b>>,
    ) -> Vec<I32<'b>> {
        (0..banks).fold(vec![self.bank.b.int(0); words], |so_far, bank| {
            let is_here = self.bank.eq(u32::from(bank));
            is_here.any_lane().replace(&so_far, || {
                let here = access(bank.into(), Base(first.0 + u16::from(bank)), is_here);
                here.into_iter().zip(&so_far).map(|(new, &old)| is_here.select(new, old)).collect()
            })
        })
    }
}
