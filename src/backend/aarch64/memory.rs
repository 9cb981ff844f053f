//! Machine code for loads and stores, and for local arrays.

use super::Emitter;
use super::assembler::{Address, Assembler, BASE, Condition, Gpr, SCRATCH, START, a64};
use crate::backend::Register;
use crate::backend::jit::{LANE_NUMBERS, Reg, Slot, TABLES, Target};
use crate::ir::{Access, Array, Base, Inst, Op, Value};

/// From the index of an element of a local array to its offset.
const ELEMENT_SHIFT: u32 = size_of::<Register>().ilog2();

/// The kind of prefetch that is called `pldl1keep`.
const FOR_READING: u32 = 0;

fn first_element(array: Array) -> Address {
    Slot::in_frame(1 + array.first() as usize).into()
}

impl Emitter<'_> {
    /// False if the operation has no code of its own.
    pub fn memory(&mut self, inst: &Inst) -> bool {
        match inst.op {
            Op::GetIndexed(array) | Op::SetIndexed(array) if self.program.is_uniform(inst.args[0]) => {
                let element = self.uniform_address(first_element(array), inst.args[0], ELEMENT_SHIFT);
                self.whole_vectors(element, &inst.args[1..], inst);
            }
            Op::GetIndexed(array) | Op::SetIndexed(array) => self.local_by_lane(array, inst),
            Op::Declare(array) => self.clear_local(array),
            Op::Fence => a64!(self.asm; dmb ish),
            Op::Memory(Access::Atomic(..), ..) => return false,
            Op::Memory(access, Base::TABLES, offset) => self.access(access, TABLES.plus(offset as usize).into(), inst),
            Op::Memory(access, base, offset) => {
                self.asm.load_base(base, matches!(access, Access::ReadLanes | Access::WriteLanes));
                self.access(access, Address::at(BASE, offset as i32), inst);
            }
            _ => return false,
        }
        true
    }

    fn access(&mut self, access: Access, start: Address, inst: &Inst) {
        match access {
            Access::ReadLanes => self.whole_vectors(start, &[], inst),
            Access::WriteLanes => self.whole_vectors(start, &[inst.args[0], Value::TRUE], inst),
            Access::ReadTable => self.read_table(start, inst.args[0], Value::Result(inst.result)),
            Access::Read(_) | Access::ReadAlike(_) | Access::ReadFresh(_) | Access::ReadApart(_)
                if self.program.is_uniform(inst.args[0]) =>
            {
                self.read_uniform_row(start, inst)
            }
            Access::ReadApart(_) | Access::ReadPatch(_) => self.read_by_routine(access, start, inst),
            _ => {
                let start = self.asm.resolve(start, START);
                self.for_parts(self.parts_for(inst), |this| this.by_offsets(access, start, inst));
            }
        }
    }

    /// One part of an access whose first argument has an offset for each lane.
    fn by_offsets(&mut self, access: Access, start: Gpr, inst: &Inst) {
        let (args, result) = (&inst.args[..], Value::Result(inst.result));
        match access {
            // A vector is one quad.
            Access::ReadQuads | Access::ReadBlocks => {
                self.load_first_lane(2, args[0]);
                let to = self.define(result, args);
                a64!(self.asm; ldr Q(to), [X(start), x2]);
            }
            // A quad is two rows of two words.
            Access::ReadSquares => {
                let offsets = self.fetch(args[0], false);
                let to = self.define(result, args);
                a64!(self.asm
                    ; fmov w2, S(offsets)
                    ; umov w3, V(offsets).s[2]
                    ; ldr D(to), [X(start), x2]
                    ; add x3, X(start), x3
                    ; ld1 {V(to).d * 1}[1], [x3]
                );
            }
            Access::WriteQuads | Access::WriteBlocks => {
                self.load_first_lane(2, args[0]);
                a64!(self.asm; add x2, X(start), x2);
                self.store_under(Address::at(2, 0), args[1], args[2]);
            }
            Access::Prefetch => {
                let offsets = self.fetch(args[0], false);
                a64!(self.asm
                    ; fmov w2, S(offsets)
                    ; umov w3, V(offsets).s[3]
                    ; prfm FOR_READING, [X(start), x2]
                    ; prfm FOR_READING, [X(start), x3]
                );
            }
            Access::Write(bytes) => {
                let offsets = self.fetch(args[0], false);
                self.scatter(start, offsets, bytes, args[1], args[2]);
            }
            Access::WriteRow => {
                let [offsets, words @ ..] = [0, 1, 2, 3, 4].map(|i| self.fetch(args[i], false));
                self.asm.write_rows(start, offsets, words);
            }
            Access::Read(_) | Access::ReadAlike(_) | Access::ReadFresh(_) => {
                let offsets = self.fetch(args[0], false);
                let to = self.define_all(inst);
                self.asm.read_rows(start, offsets, &to);
            }
            Access::ReadLanes
            | Access::WriteLanes
            | Access::ReadTable
            | Access::ReadApart(_)
            | Access::ReadPatch(_)
            | Access::Atomic(..) => unreachable!("{access:?} is emitted for all parts at once"),
        }
    }

    /// Reads a word for each lane from `start` on, or writes them if `stored` has a value and a mask.
    fn whole_vectors(&mut self, start: Address, stored: &[Value], inst: &Inst) {
        let start = self.asm.near(start);
        self.for_parts(self.parts, |this| {
            let address = start.plus(this.part_offset());
            if let &[value, mask] = stored {
                return this.store_under(address, value, mask);
            }
            let to = this.define(Value::Result(inst.result), &[]);
            this.asm.load(to, address);
        });
    }

    /// Stores the lanes of one part that are in the mask. The others may be written with what they hold.
    fn store_under(&mut self, to: Address, value: Value, mask: Value) {
        let mut from = self.fetch(value, false);
        if mask != Value::TRUE {
            let (mask, merged) = (self.fetch(mask, false), SCRATCH[0]);
            self.asm.load(merged, to);
            a64!(self.asm; bit V(merged).b16, V(from).b16, V(mask).b16);
            from = merged;
        }
        self.asm.store(to, from);
    }

    /// `start + (offset << shift)`, for a uniform offset.
    fn uniform_address(&mut self, start: Address, offset: Value, shift: u32) -> Address {
        let constant = offset.constant().map(|offset| (offset as usize) << shift);
        if let Some(bytes) = constant.filter(|&bytes| bytes < 1 << 30) {
            return start.plus(bytes);
        }
        self.load_first_lane(2, offset);
        a64!(self.asm; add X(START), X(start.base), x2, lsl shift);
        Address::at(START, start.offset)
    }

    fn read_uniform_row(&mut self, start: Address, inst: &Inst) {
        let row = self.uniform_address(start, inst.args[0], 0);
        let mut word = self.asm.resolve(row, START);
        self.for_parts(1, |this| {
            for (i, to) in this.define_all(inst).into_iter().enumerate() {
                word = this.asm.resolve(Address::at(word, if i == 0 { 0 } else { 4 }), START);
                a64!(this.asm; ld1r {V(to).s4 * 1}, [X(word)]);
            }
        });
    }

    /// The table takes all scratch vectors, so the indices of its bytes are first made in the result's own registers.
    fn read_table(&mut self, table: Address, index: Value, result: Value) {
        let [first, low_bits, word_bytes, each_byte] = SCRATCH;
        a64!(self.asm; movi V(low_bits).s4, 15; movi V(word_bytes).b16, 4);
        self.load_pattern(each_byte, &[0x0302_0100]);
        let spread = |asm: &mut Assembler, to: Reg, from: Reg, _| {
            a64!(asm
                ; and V(to).b16, V(from).b16, V(low_bits).b16
                ; mul V(to).s4, V(to).s4, V(word_bytes).s4
                ; orr V(to).b16, V(to).b16, V(each_byte).b16
            )
        };
        self.plain(spread, &[index], result);
        let table = self.asm.resolve(table, START);
        a64!(self.asm; ld1 {V(first).b16 * 4}, [X(table)]);
        self.for_parts(self.parts_of(result), |this| {
            let bytes = this.fetch(result, false);
            this.define_in(bytes, result);
            a64!(this.asm; tbl V(bytes).b16, {V(first).b16 * 4}, V(bytes).b16);
        });
    }

    /// Reads or writes a local array of which the lanes have elements of their own.
    fn local_by_lane(&mut self, array: Array, inst: &Inst) {
        let start = self.asm.resolve(first_element(array), START);
        self.for_parts(self.parts, |this| {
            let (index, offsets) = (this.fetch(inst.args[0], false), SCRATCH[3]);
            this.asm.load(offsets, LANE_NUMBERS.plus(this.part_offset()).into());
            a64!(this.asm
                ; shl V(offsets).s4, V(offsets).s4, 2
                ; sli V(offsets).s4, V(index).s4, ELEMENT_SHIFT
            );
            if let [_, value, mask] = *inst.args {
                return this.scatter(start, offsets, 4, value, mask);
            }
            let to = this.define_all(inst);
            this.asm.read_rows(start, offsets, &to);
        });
    }

    fn clear_local(&mut self, array: Array) {
        let zero = SCRATCH[0];
        // The offset is never zero, so the address is in `START`, which may be changed.
        let element = self.asm.resolve(first_element(array), START);
        self.asm.set_word(2, array.len());
        a64!(self.asm; movi V(zero).s4, 0);
        let again = self.asm.here();
        (0..self.parts).for_each(|part| self.asm.store(Address::at(element, 0).plus(16 * part), zero));
        a64!(self.asm; add XSP(element), XSP(element), 1 << ELEMENT_SHIFT; subs w2, w2, 1);
        let more = self.asm.jump_if(Condition::NotEqual);
        self.asm.link(more, again);
    }
}
