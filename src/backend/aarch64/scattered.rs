//! Machine code for loads and stores at an address for each lane. Data moves as rows, which are transposed in registers.

use super::Emitter;
use super::assembler::{Assembler, Gpr, SCRATCH, a64};
use crate::backend::jit::{Reg, Slot};
use crate::ir::Value;

/// Where the lanes' offsets wait, each in the low word.
const OFFSETS: [Gpr; 4] = [2, 3, 4, 5];

impl Assembler {
    /// Moves from a vector are slow, so they take two words at a time.
    fn extract_offsets(&mut self, offsets: Reg) {
        a64!(self; fmov x2, D(offsets); umov x4, V(offsets).d[1]; lsr x3, x2, 32; lsr x5, x4, 32);
    }

    /// The vector of offsets may be one of `to`, or a scratch vector.
    pub fn read_rows(&mut self, start: Gpr, offsets: Reg, to: &[Reg]) {
        self.extract_offsets(offsets);
        for (row, offset) in SCRATCH.into_iter().zip(OFFSETS) {
            match to.len() {
                1 => a64!(self; ldr S(row), [X(start), W(offset), uxtw]),
                2 => a64!(self; ldr D(row), [X(start), W(offset), uxtw]),
                _ => a64!(self; ldr Q(row), [X(start), W(offset), uxtw]),
            }
        }
        let [a, b, c, d] = SCRATCH;
        // The last words go first, while the registers of the first are free to work in.
        if let [ab, cd, last @ ..] = to
            && !last.is_empty()
        {
            a64!(self; zip2 V(*ab).s4, V(a).s4, V(b).s4; zip2 V(*cd).s4, V(c).s4, V(d).s4);
            self.join_pairs(last, *ab, *cd);
        }
        a64!(self; zip1 V(a).s4, V(a).s4, V(b).s4; zip1 V(c).s4, V(c).s4, V(d).s4);
        self.join_pairs(&to[..to.len().min(2)], a, c);
    }

    /// The first of `to` gets the low halves of two vectors, and the second, if there is one, the high halves.
    fn join_pairs(&mut self, to: &[Reg], first: Reg, last: Reg) {
        a64!(self; zip1 V(to[0]).d2, V(first).d2, V(last).d2);
        if let Some(&second) = to.get(1) {
            a64!(self; zip2 V(second).d2, V(first).d2, V(last).d2);
        }
    }

    pub fn write_rows(&mut self, start: Gpr, offsets: Reg, [x, y, z, w]: [Reg; 4]) {
        let [xy, zw, rows @ ..] = SCRATCH;
        self.extract_offsets(offsets);
        for (pair, offsets) in OFFSETS.chunks(2).enumerate() {
            match pair {
                0 => a64!(self; zip1 V(xy).s4, V(x).s4, V(y).s4; zip1 V(zw).s4, V(z).s4, V(w).s4),
                _ => a64!(self; zip2 V(xy).s4, V(x).s4, V(y).s4; zip2 V(zw).s4, V(z).s4, V(w).s4),
            }
            self.join_pairs(&rows, xy, zw);
            for (row, &offset) in rows.into_iter().zip(offsets) {
                a64!(self; str Q(row), [X(start), W(offset), uxtw]);
            }
        }
    }
}

impl Emitter<'_> {
    /// Lanes outside the mask store to a spare place in the frame, so that no branch depends on a single lane.
    pub fn scatter(&mut self, start: Gpr, offsets: Reg, bytes: u8, value: Value, mask: Value) {
        let words = self.fetch(value, false);
        let masks = (mask != Value::TRUE).then(|| self.fetch(mask, false));
        let asm = &mut self.asm;
        asm.extract_offsets(offsets);
        let spare = masks.map(|masks| {
            a64!(asm; xtn V(SCRATCH[0]).h4, V(masks).s4; fmov x6, D(SCRATCH[0]));
            asm.resolve(Slot::in_frame(self.regs.call_area).into(), 7)
        });
        for (lane, address) in (0u32..).zip(OFFSETS) {
            a64!(asm; add XSP(address), XSP(start), W(address), uxtw);
            if let Some(spare) = spare {
                a64!(asm; tst x6, 1u64 << (16 * lane); csel X(address), X(address), X(spare), ne);
            }
            match bytes {
                1 => a64!(asm; st1 {V(words).b * 1}[4 * lane], [X(address)]),
                2 => a64!(asm; st1 {V(words).h * 1}[2 * lane], [X(address)]),
                _ => a64!(asm; st1 {V(words).s * 1}[lane], [X(address)]),
            }
        }
    }
}
