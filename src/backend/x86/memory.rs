//! Machine code for loads and stores, and for local arrays.

use super::Emitter;
use super::assembler::{ADD, Isa, Mem, Operand, PERMUTE, SHIFT_LEFT, STORE, STORE_WORD, Shape};
use super::operands::in_frame;
use super::scattered::Addresses;
use crate::backend::jit::{LANE_NUMBERS, TABLES, Target};
use crate::ir::{Access, Array, Base, Inst, Op, Value};
use iced_x86::Code::*;
use iced_x86::Register::{ECX, EDI, R12, R13, RAX, RCX};

use Operand::{Gpr, Imm8, Imm32, Reg, Under, Xmm};

impl Emitter<'_> {
    /// False if the operation has no code of its own.
    pub fn memory(&mut self, inst: &Inst) -> bool {
        let (args, result) = (&inst.args[..], Value::Result(inst.result));
        let (access, start) = match inst.op {
            Op::GetIndexed(array) | Op::SetIndexed(array) if self.program.is_uniform(args[0]) => {
                self.local(array, args, result);
                return true;
            }
            Op::GetIndexed(array) | Op::SetIndexed(array) => {
                self.local_by_lane(array, args, result);
                return true;
            }
            Op::Declare(array) => {
                self.clear_local(array);
                return true;
            }
            // The processor keeps loads in order, and stores.
            Op::Fence => return true,
            Op::Memory(access, Base::TABLES, offset) => (access, TABLES.plus(offset as usize).into()),
            Op::Memory(access, base, offset) => {
                self.asm.emit(Mov_r64_rm64, &[Gpr(RAX), Operand::Mem(Mem::at(R12, 8 * i32::from(base.0)))]);
                (access, Mem::at(RAX, offset as i32))
            }
            _ => return false,
        };
        if let Access::Atomic(op, users) = access {
            self.atomic(op, users, start, inst);
            return true;
        }
        self.for_parts(self.parts_for(inst), |this| {
            let in_array = Operand::Mem(start.indexed(R13, 4).plus(this.part_offset()));
            let results = inst.results().map(|number| Value::Result(number as u32));
            match access {
                Access::ReadLanes => {
                    let to = this.define(result, &[]);
                    this.asm.copy(Reg(to), in_array);
                }
                Access::ReadPatch(patch) => this.read_patch(patch, inst),
                Access::ReadApart(_) => this.call_for_rows(start, inst),
                Access::ReadTable => this.read_table(start, args[0], result),
                Access::WriteLanes => {
                    let from = this.locate(args[0]);
                    this.asm.copy(in_array, from);
                }
                Access::Read(_) | Access::ReadAlike(_) | Access::ReadFresh(_) if this.program.is_uniform(args[0]) => {
                    let row = this.uniform_address(start, args[0], 0);
                    for (i, word) in results.enumerate() {
                        let to = this.define(word, &[]);
                        this.asm.copy(Reg(to), Operand::Mem(row.plus(4 * i).shaped(Shape::Scalar)));
                    }
                }
                _ => {
                    let at = Addresses::new(start, this.fetch(args[0], false));
                    match access {
                        Access::ReadQuads => {
                            let to = this.define(result, &[]);
                            this.read_quads(at, to);
                        }
                        Access::ReadBlocks => {
                            let to = this.define(result, &args[..1]);
                            let block = this.address(at, 0);
                            this.asm.copy(Reg(to), block);
                        }
                        Access::ReadSquares => {
                            this.load_uniform(EDI, args[1]);
                            let to = this.define(result, &args[..1]);
                            this.read_square(at, to);
                        }
                        Access::WriteBlocks => {
                            let block = this.address(at, 0);
                            this.store_under(block, args[1], args[2]);
                        }
                        Access::Prefetch => this.prefetch_quads(at),
                        Access::WriteQuads => this.write_quads(at, args[1], args[2]),
                        Access::Write(bytes) => this.scatter(at, bytes, args[1], args[2]),
                        Access::WriteRow => this.write_rows(at, &args[1..]),
                        _ => {
                            let to: smallvec::SmallVec<[_; 4]> = results.map(|word| this.define(word, args)).collect();
                            match access {
                                Access::Read(_) => this.read_rows(at, &to),
                                Access::ReadFresh(_) => this.read_consecutive_rows(at, &to),
                                _ => this.read_alike_rows(at, &to),
                            }
                        }
                    }
                }
            }
        });
        true
    }

    fn read_table(&mut self, table: Mem, index: Value, result: Value) {
        let (indices, [upper, in_upper]) = (self.in_vector(index), self.asm.scratch().map(Reg));
        let to = Reg(self.define(result, &[index]));
        if self.asm.isa == Isa::Avx512 {
            return self.asm.vector(PERMUTE, &[to, indices, Operand::Mem(table)]);
        }
        self.asm.vector(PERMUTE, &[upper, indices, Operand::Mem(table.plus(32))]);
        self.asm.vector(SHIFT_LEFT, &[in_upper, indices, Imm8(28)]);
        self.asm.vector(PERMUTE, &[to, indices, Operand::Mem(table)]);
        self.asm.emit(VEX_Vblendvps_ymm_ymm_ymmm256_ymm, &[to, to, upper, in_upper]);
    }

    /// Puts a uniform value in a general register.
    pub fn load_uniform(&mut self, to: iced_x86::Register, value: Value) {
        match self.locate(value) {
            Reg(reg) if !self.is_mask(value) => self.asm.vector(STORE_WORD, &[Gpr(to), Xmm(reg)]),
            _ => {
                let word = self.in_memory(value).shaped(Shape::Vector).into();
                self.asm.emit(Mov_r32_rm32, &[Gpr(to), Operand::Mem(word)]);
            }
        }
    }

    /// `start + (offset << shift)`, for a uniform offset.
    fn uniform_address(&mut self, start: Mem, offset: Value, shift: u8) -> Mem {
        if let Some(bytes) = offset.constant().map(|offset| (offset as usize) << shift).filter(|&bytes| bytes < 1 << 30)
        {
            return start.plus(bytes);
        }
        self.load_uniform(ECX, offset);
        if shift > 0 {
            self.asm.emit(Shl_rm64_imm8, &[Gpr(RCX), Imm8(shift)]);
        }
        start.indexed(RCX, 1)
    }

    /// Reads or writes an element of a local array that is the same in all lanes.
    fn local(&mut self, array: Array, args: &[Value], result: Value) {
        let shift = size_of::<crate::backend::Register>().ilog2() as u8;
        let element = self.uniform_address(in_frame(1 + array.first() as usize), args[0], shift);
        self.for_parts(self.parts, |this| {
            let place = Operand::Mem(element.plus(this.part_offset()));
            let &[_, value, mask] = args else {
                let to = this.define(result, &[]);
                return this.asm.copy(Reg(to), place);
            };
            this.store_under(place, value, mask);
        });
    }

    /// Stores the lanes of one part that are in the mask. The others may be written with what they hold.
    fn store_under(&mut self, place: Operand, value: Value, mask: Value) {
        let value = self.in_vector(value);
        if mask == Value::TRUE {
            return self.asm.copy(place, value);
        }
        let wide = self.asm.isa == Isa::Avx512;
        let mask = self.fetch(mask, wide);
        if wide {
            return self.asm.vector(STORE, &[place, value, Under(mask)]);
        }
        let merged = Reg(self.asm.scratch()[0]);
        self.asm.copy(merged, place);
        self.asm.emit(VEX_Vblendvps_ymm_ymm_ymmm256_ymm, &[merged, merged, value, Reg(mask)]);
        self.asm.copy(place, merged);
    }

    /// The same where the lanes have elements of their own.
    fn local_by_lane(&mut self, array: Array, args: &[Value], result: Value) {
        let shift = size_of::<crate::backend::Register>().ilog2() as u8;
        self.for_parts(self.parts, |this| {
            let index = this.in_vector(args[0]);
            let at = Addresses::new(in_frame(1 + array.first() as usize), this.temporary(false));
            let offsets = Reg(at.offsets);
            let lanes = this.lane_numbers();
            this.asm.vector(SHIFT_LEFT, &[offsets, index, Imm8(shift - 2)]);
            this.asm.vector(ADD, &[offsets, offsets, lanes]);
            this.asm.vector(SHIFT_LEFT, &[offsets, offsets, Imm8(2)]);
            if let &[_, value, mask] = args {
                return this.scatter(at, 4, value, mask);
            }
            let to = this.define(result, args);
            this.read_rows(at, &[to]);
        });
    }

    fn clear_local(&mut self, array: Array) {
        let step = size_of::<crate::backend::Register>() as i32;
        let zero = Reg(self.asm.scratch()[0]);
        self.asm.copy(zero, Operand::Mem(LANE_NUMBERS.shaped(Shape::Scalar).into()));
        self.asm.emit(Mov_r32_imm32, &[Gpr(ECX), Imm32((array.len() as i32 - 1) * step)]);
        let again = self.asm.here();
        for part in 0..self.parts {
            let element = in_frame(1 + array.first() as usize).plus(part * self.asm.isa.vector_bytes() as usize);
            self.asm.copy(Operand::Mem(element.indexed(RCX, 1)), zero);
        }
        self.asm.emit(Sub_rm64_imm32, &[Gpr(RCX), Imm32(step)]);
        self.asm.jump_to(Jae_rel32_64, again);
    }
}
