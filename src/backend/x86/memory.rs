//! Machine code for loads and stores. Hardware gathers are slow, so scattered data moves as 128-bit rows
//! that are transposed in registers.
#![forbid(unsafe_code)]

use super::Emitter;
use super::assembler::{
    ADD, Forms, HIGH_WORDS, Isa, LOW_WORDS, Mem, Operand, Reg as RegNumber, SHIFT_LEFT, STORE, STORE_WORD, Shape,
};
use super::registers::{TABLES, in_frame};
use crate::ir::{Access, Array, Base, Inst, Op, Value};
use iced_x86::Code::*;
use iced_x86::Register::{ECX, EDX, ESI, R12, R13, RAX, RBP, RCX, RDI, RDX, SI, SIL};

use Operand::{Gpr, Imm8, Imm32, Reg, Under, Xmm, Ymm};

const LOAD_ROW: Forms = [VEX_Vmovups_xmm_xmmm128, EVEX_Vmovups_xmm_k1z_xmmm128];
const STORE_ROW: Forms = [VEX_Vmovups_xmmm128_xmm, EVEX_Vmovups_xmmm128_k1z_xmm];
const INSERT: Forms = [VEX_Vinserti128_ymm_ymm_xmmm128_imm8, EVEX_Vinserti32x4_zmm_k1z_zmm_xmmm128_imm8];
const INSERT_SECOND: Forms = [VEX_Vinserti128_ymm_ymm_xmmm128_imm8, EVEX_Vinserti32x4_ymm_k1z_ymm_xmmm128_imm8];
const EXTRACT: Forms = [VEX_Vextracti128_xmmm128_ymm_imm8, EVEX_Vextracti32x4_xmmm128_k1z_zmm_imm8];
const LOW_PAIRS: Forms = [VEX_Vpunpcklqdq_ymm_ymm_ymmm256, EVEX_Vpunpcklqdq_zmm_k1z_zmm_zmmm512b64];
const HIGH_PAIRS: Forms = [VEX_Vpunpckhqdq_ymm_ymm_ymmm256, EVEX_Vpunpckhqdq_zmm_k1z_zmm_zmmm512b64];

/// An address for each lane: `start` plus the words at `offsets`.
#[derive(Clone, Copy)]
pub struct Addresses {
    pub start: Mem,
    pub offsets: Mem,
}

/// One lane's word of a value in memory.
fn word_of(words: Mem, lane: usize) -> Operand {
    let word = if words.shape == Shape::Scalar { words } else { words.plus(4 * lane) };
    Operand::Mem(word.shaped(Shape::Vector))
}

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
            Op::Memory(Access::Atomic(_), ..) => return false,
            Op::Memory(access, Base::TABLES, offset) => (access, TABLES.plus(offset as usize)),
            Op::Memory(access, base, offset) => {
                self.asm.emit(Mov_r64_rm64, &[Gpr(RAX), Operand::Mem(Mem::at(R12, 8 * i32::from(base.0)))]);
                (access, Mem::at(RAX, offset as i32))
            }
            _ => return false,
        };
        let bytes = self.asm.isa.vector_bytes() as usize;
        self.for_parts(if inst.op.has_effect() { self.parts } else { self.parts_of(result) }, |this| {
            let in_array = Operand::Mem(start.indexed(R13, 4).plus(this.part * bytes));
            let results = inst.results().map(|number| Value::Result(number as u32));
            match access {
                Access::ReadLanes => {
                    let to = this.define(result, &[]);
                    this.asm.copy(Reg(to), in_array);
                }
                Access::ReadPatch(patch) => this.read_patch(patch, inst),
                Access::ReadTable => this.read_table(start, args[0], result),
                Access::WriteLanes => {
                    let from = this.locate(args[0]);
                    this.asm.copy(in_array, from);
                }
                Access::Read(_) | Access::ReadFresh(_) if this.program.is_uniform(args[0]) => {
                    let row = this.uniform_address(start, args[0], 0);
                    for (i, word) in results.enumerate() {
                        let to = this.define(word, &[]);
                        this.asm.copy(Reg(to), Operand::Mem(row.plus(4 * i).shaped(Shape::Scalar)));
                    }
                }
                _ => {
                    let at = Addresses { start, offsets: this.in_memory(args[0]) };
                    match access {
                        Access::ReadQuads => {
                            let to = this.define(result, &args[..1]);
                            for quad in this.quads() {
                                let row = this.address(at, 4 * quad);
                                this.load_quad(to, row, quad);
                            }
                        }
                        Access::ReadBlocks => {
                            let to = this.define(result, &args[..1]);
                            let block = this.address(at, 0);
                            this.asm.copy(Reg(to), block);
                        }
                        Access::WriteBlocks => {
                            let block = this.address(at, 0);
                            this.store_under(block, args[1], args[2]);
                        }
                        Access::Prefetch => {
                            for lane in this.quads().flat_map(|quad| [4 * quad, 4 * quad + 3]) {
                                let line = this.address(at, lane);
                                this.asm.emit(Prefetcht0_m8, &[line]);
                            }
                        }
                        Access::WriteQuads => this.write_quads(at, args[1], args[2]),
                        Access::Write(bytes) => this.scatter(at, bytes, args[1], args[2]),
                        Access::WriteRow => this.write_rows(at, &args[1..]),
                        _ => {
                            let to: smallvec::SmallVec<[_; 4]> = results.map(|word| this.define(word, args)).collect();
                            this.read_rows(at, &to);
                        }
                    }
                }
            }
        });
        true
    }

    fn read_table(&mut self, table: Mem, index: Value, result: Value) {
        const PERMUTE: Forms = [VEX_Vpermd_ymm_ymm_ymmm256, EVEX_Vpermd_zmm_k1z_zmm_zmmm512b32];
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
                let word = self.in_memory(value).shaped(Shape::Vector);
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
            let place = Operand::Mem(element.plus(this.part * this.asm.isa.vector_bytes() as usize));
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
        let at = Addresses { start: in_frame(1 + array.first() as usize), offsets: in_frame(self.regs.call_area + 2) };
        self.for_parts(self.parts, |this| {
            let (index, offsets) = (this.in_vector(args[0]), Reg(this.asm.scratch()[0]));
            let lanes = Operand::Mem(Mem::at(RBP, this.part as i32 * this.asm.isa.vector_bytes()));
            this.asm.vector(SHIFT_LEFT, &[offsets, index, Imm8(shift - 2)]);
            this.asm.vector(ADD, &[offsets, offsets, lanes]);
            this.asm.vector(SHIFT_LEFT, &[offsets, offsets, Imm8(2)]);
            this.asm.copy(Operand::Mem(at.offsets), offsets);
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
        self.asm.copy(zero, Operand::Mem(Mem::at(RBP, 0).shaped(Shape::Scalar)));
        self.asm.emit(Mov_r32_imm32, &[Gpr(ECX), Imm32((array.len() as i32 - 1) * step)]);
        let again = self.asm.here();
        for part in 0..self.parts {
            let element = in_frame(1 + array.first() as usize).plus(part * self.asm.isa.vector_bytes() as usize);
            self.asm.copy(Operand::Mem(element.indexed(RCX, 1)), zero);
        }
        self.asm.emit(Sub_rm64_imm32, &[Gpr(RCX), Imm32(step)]);
        self.asm.jump_to(Jae_rel32_64, again);
    }

    fn address(&mut self, at: Addresses, lane: usize) -> Operand {
        self.asm.emit(Mov_r32_rm32, &[Gpr(ECX), word_of(at.offsets, lane)]);
        Operand::Mem(at.start.indexed(RCX, 1))
    }

    fn quads(&self) -> std::ops::Range<usize> {
        0..self.asm.isa.lanes() / 4
    }

    fn load_quad(&mut self, to: RegNumber, row: Operand, quad: usize) {
        match quad {
            0 => self.asm.vector(LOAD_ROW, &[Xmm(to), row]),
            1 => self.asm.vector(INSERT_SECOND, &[Ymm(to), Ymm(to), row, Imm8(1)]),
            _ => self.asm.vector(INSERT, &[Reg(to), Reg(to), row, Imm8(quad as u8)]),
        }
    }

    /// The addresses of an even lane and the next. Loads are the limit, so one fetches both offsets.
    fn two_addresses(&mut self, at: Addresses, lane: usize) -> [Operand; 2] {
        if at.offsets.shape == Shape::Scalar {
            return [self.address(at, lane); 2];
        }
        self.asm.emit(Mov_r64_rm64, &[Gpr(RDX), Operand::Mem(at.offsets.plus(4 * lane))]);
        self.asm.emit(Mov_r32_rm32, &[Gpr(ECX), Gpr(EDX)]);
        self.asm.emit(Shr_rm64_imm8, &[Gpr(RDX), Imm8(32)]);
        [RCX, RDX].map(|offset| Operand::Mem(at.start.indexed(offset, 1)))
    }

    /// Fills each quarter of the scratch vectors with the rows of that quad's lanes `lane` and `lane + 1`.
    fn load_rows(&mut self, at: Addresses, lane: usize) {
        for quad in self.quads() {
            let rows = self.two_addresses(at, 4 * quad + lane);
            self.asm.scratch().into_iter().zip(rows).for_each(|(to, row)| self.load_quad(to, row, quad));
        }
    }

    fn shuffle(&mut self, forms: Forms, to: RegNumber, a: RegNumber, b: RegNumber) {
        self.asm.vector(forms, &[Reg(to), Reg(a), Reg(b)]);
    }

    pub fn read_rows(&mut self, at: Addresses, to: &[RegNumber]) {
        let [s, t] = self.asm.scratch();
        let (low, high) = (to[to.len().min(2) - 1], to.get(2..).and_then(<[_]>::last).copied());
        self.load_rows(at, 0);
        self.shuffle(LOW_WORDS, low, s, t);
        high.into_iter().for_each(|high| self.shuffle(HIGH_WORDS, high, s, t));
        self.load_rows(at, 2);
        if let Some(high) = high {
            self.shuffle(HIGH_WORDS, to[0], s, t);
            self.shuffle(LOW_PAIRS, to[2], high, to[0]);
            to.get(3).into_iter().for_each(|&last| self.shuffle(HIGH_PAIRS, last, high, to[0]));
        }
        self.shuffle(LOW_WORDS, s, s, t);
        self.shuffle(LOW_PAIRS, to[0], low, s);
        to.get(1).into_iter().for_each(|&second| self.shuffle(HIGH_PAIRS, second, low, s));
    }

    fn store_quad(&mut self, to: Operand, from: RegNumber, quad: usize) {
        match quad {
            0 => self.asm.vector(STORE_ROW, &[to, Xmm(from)]),
            _ => self.asm.vector(EXTRACT, &[to, Reg(from), Imm8(quad as u8)]),
        }
    }

    fn write_rows(&mut self, at: Addresses, words: &[Value]) {
        let [x, y, z, w] = [0, 1, 2, 3].map(|i| self.fetch(words[i], false));
        let ([s, t], rows) = (self.asm.scratch(), [(); 4].map(|()| self.temporary(false)));
        for (words, pair) in [LOW_WORDS, HIGH_WORDS].into_iter().zip(rows.chunks(2)) {
            self.shuffle(words, s, x, y);
            self.shuffle(words, t, z, w);
            self.shuffle(LOW_PAIRS, pair[0], s, t);
            self.shuffle(HIGH_PAIRS, pair[1], s, t);
        }
        for lane in 0..self.asm.isa.lanes() {
            let to = self.address(at, lane);
            self.store_quad(to, rows[lane % 4], lane / 4);
        }
    }

    /// Lanes outside the mask store to a spare place in the frame, so that no branch depends on a single lane.
    fn scatter(&mut self, at: Addresses, bytes: u8, value: Value, mask: Value) {
        let (words, mask) = (self.in_memory(value), self.fetch(mask, self.asm.isa == Isa::Avx512));
        let (store, word) = match bytes {
            1 => (Mov_rm8_r8, SIL),
            2 => (Mov_rm16_r16, SI),
            _ => (Mov_rm32_r32, ESI),
        };
        self.asm.vector([VEX_Vmovmskps_r32_ymm, VEX_Kmovw_r32_kr], &[Gpr(EDX), Reg(mask)]);
        self.asm.emit(Test_rm32_r32, &[Gpr(EDX), Gpr(EDX)]);
        let none = self.asm.jump(Je_rel32_64);
        self.asm.emit(Lea_r64_m, &[Gpr(RDI), Operand::Mem(in_frame(self.regs.call_area + 1))]);
        for lane in 0..self.asm.isa.lanes() {
            let to = self.address(at, lane);
            self.asm.emit(Lea_r64_m, &[Gpr(RCX), to]);
            self.asm.emit(Shr_rm32_imm8, &[Gpr(EDX), Imm8(1)]);
            self.asm.emit(Cmovae_r64_rm64, &[Gpr(RCX), Gpr(RDI)]);
            self.asm.emit(Mov_r32_rm32, &[Gpr(ESI), word_of(words, lane)]);
            self.asm.emit(store, &[Operand::Mem(Mem::at(RCX, 0)), Gpr(word)]);
        }
        self.asm.land(none);
    }

    fn write_quads(&mut self, at: Addresses, value: Value, mask: Value) {
        let (value, wide, [s, t]) = (self.fetch(value, false), self.asm.isa == Isa::Avx512, self.asm.scratch());
        let masks = (mask != Value::TRUE).then(|| (self.fetch(mask, wide), self.temporary(wide)));
        for quad in self.quads() {
            let to = self.address(at, 4 * quad);
            let Some((mask, part)) = masks else {
                self.store_quad(to, value, quad);
                continue;
            };
            self.store_quad(Xmm(s), value, quad);
            if wide {
                self.asm.emit(VEX_Kshiftrw_kr_kr_imm8, &[Reg(part), Reg(mask), Imm8(4 * quad as u8)]);
                self.asm.vector(STORE_ROW, &[to, Xmm(s), Under(part)]);
            } else {
                self.store_quad(Xmm(part), mask, quad);
                self.asm.vector(LOAD_ROW, &[Xmm(t), to]);
                self.asm.emit(VEX_Vblendvps_xmm_xmm_xmmm128_xmm, &[Xmm(t), Xmm(t), Xmm(s), Xmm(part)]);
                self.asm.vector(STORE_ROW, &[to, Xmm(t)]);
            }
        }
    }
}
