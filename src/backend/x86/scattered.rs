//! Machine code for loads and stores at an address for each lane. Hardware gathers are slow, so data moves as rows that
//! are transposed in registers. Offsets go from their vector straight to general registers, which takes half the time
//! of a way through memory.

use super::Emitter;
use super::assembler::{
    ADD, BROADCAST, Forms, HIGH_WORDS, Isa, Jump, LOW_WORDS, MASKS, MINGLE, Mem, Operand, Reg as RegNumber, STORE,
    STORE_WORD,
};
use super::doubles::{PERMUTE_PAIRS, SWAP_MIDDLE, UNZIP};
use super::operands::in_frame;
use crate::backend::jit::Target;
use crate::ir::{Inst, Value};
use iced_x86::Code::*;
use iced_x86::Register::{self as GprName, EAX, ECX, EDX, R8, R9, R10, R11, RAX, RCX, RDI, RDX, RSI};
use smallvec::SmallVec;

use Operand::{Gpr, Imm8, Reg, Under, Xmm, Ymm};

const LOAD_ROW: Forms = [VEX_Vmovups_xmm_xmmm128, EVEX_Vmovups_xmm_k1z_xmmm128];
const STORE_ROW: Forms = [VEX_Vmovups_xmmm128_xmm, EVEX_Vmovups_xmmm128_k1z_xmm];
const INSERT: Forms = [VEX_Vinserti128_ymm_ymm_xmmm128_imm8, EVEX_Vinserti32x4_zmm_k1z_zmm_xmmm128_imm8];
const INSERT_SECOND: Forms = [VEX_Vinserti128_ymm_ymm_xmmm128_imm8, EVEX_Vinserti32x4_ymm_k1z_ymm_xmmm128_imm8];
const EXTRACT: Forms = [VEX_Vextracti128_xmmm128_ymm_imm8, EVEX_Vextracti32x4_xmmm128_k1z_zmm_imm8];
const LOW_PAIRS: Forms = [VEX_Vpunpcklqdq_ymm_ymm_ymmm256, EVEX_Vpunpcklqdq_zmm_k1z_zmm_zmmm512b64];
const HIGH_PAIRS: Forms = [VEX_Vpunpckhqdq_ymm_ymm_ymmm256, EVEX_Vpunpckhqdq_zmm_k1z_zmm_zmmm512b64];
const EXTRACT_WORD: Forms = [VEX_Vpextrd_rm32_xmm_imm8, EVEX_Vpextrd_rm32_xmm_imm8];
const STORE_PAIR: Forms = [VEX_Vmovq_rm64_xmm, EVEX_Vmovq_rm64_xmm];
const EXTRACT_PAIR: Forms = [VEX_Vpextrq_rm64_xmm_imm8, EVEX_Vpextrq_rm64_xmm_imm8];
const LOAD_LOW_PAIR: Forms = [VEX_Vmovq_xmm_xmmm64, EVEX_Vmovq_xmm_xmmm64];
const LOAD_HIGH_PAIR: Forms = [VEX_Vmovhps_xmm_xmm_m64, EVEX_Vmovhps_xmm_xmm_m64];

/// For each quad, where the offsets of its first two lanes wait, and those of its last two.
const OFFSETS: [[GprName; 2]; 4] = [[RDX, RDX], [RSI, RDI], [R8, R9], [R10, R11]];

/// An address for each lane: `start` plus the words of a vector.
#[derive(Clone, Copy)]
pub struct Addresses {
    pub start: Mem,
    pub offsets: RegNumber,
    /// Whether only the first four lanes are read.
    pub is_one_quad: bool,
}

impl Addresses {
    pub fn new(start: Mem, offsets: RegNumber) -> Addresses {
        Addresses { start, offsets, is_one_quad: false }
    }
}

impl Emitter<'_> {
    /// The vector that holds the quad of a lane in its lowest quarter. For lanes in order, it is fetched once a quad.
    fn quad_of(&mut self, words: RegNumber, lane: usize, spare: RegNumber) -> Operand {
        if lane < 4 {
            return Xmm(words);
        }
        if lane.is_multiple_of(4) {
            self.store_quad(Xmm(spare), words, lane / 4);
        }
        Xmm(spare)
    }

    fn extract_word(&mut self, to: GprName, quad: Operand, lane: usize) {
        match lane % 4 {
            0 => self.asm.vector(STORE_WORD, &[Gpr(to), quad]),
            lane => self.asm.vector(EXTRACT_WORD, &[Gpr(to), quad, Imm8(lane as u8)]),
        }
    }

    /// Takes the last scratch vector. Ask for a quad's first lane before its others.
    pub fn address(&mut self, at: Addresses, lane: usize) -> Operand {
        let quad = self.quad_of(at.offsets, lane, self.asm.scratch()[1]);
        self.extract_word(ECX, quad, lane);
        Operand::Mem(at.start.indexed(RCX, 1))
    }

    fn quads(&self) -> std::ops::Range<usize> {
        0..self.asm.isa.lanes() / 4
    }

    fn load_quad(&mut self, to: RegNumber, row: Operand, quad: usize) {
        match quad {
            0 if row == Xmm(to) => {}
            0 => self.asm.vector(LOAD_ROW, &[Xmm(to), row]),
            1 => self.asm.vector(INSERT_SECOND, &[Ymm(to), Ymm(to), row, Imm8(1)]),
            _ => self.asm.vector(INSERT, &[Reg(to), Reg(to), row, Imm8(quad as u8)]),
        }
    }

    pub fn read_quads(&mut self, at: Addresses, to: RegNumber) {
        for quad in self.quads() {
            let row = self.address(at, 4 * quad);
            self.load_quad(to, row, quad);
        }
    }

    /// `edi` holds the step from a row to the next.
    pub fn read_square(&mut self, at: Addresses, to: RegNumber) {
        let first = self.address(at, 0);
        self.asm.emit(Lea_r64_m, &[Gpr(RCX), first]);
        self.asm.emit(Movsxd_r64_rm32, &[Gpr(RDI), Gpr(GprName::EDI)]);
        for row in self.quads() {
            if row == 2 {
                self.asm.emit(Lea_r64_m, &[Gpr(RCX), Operand::Mem(Mem::at(RCX, 0).indexed(RDI, 2))]);
            }
            let start = if row % 2 == 0 { Mem::at(RCX, 0) } else { Mem::at(RCX, 0).indexed(RDI, 1) };
            self.load_quad(to, Operand::Mem(start), row);
            // The next tile goes on in the same rows.
            self.asm.emit(Prefetcht0_m8, &[Operand::Mem(start.plus(256))]);
        }
        self.asm.vector(PERMUTE_PAIRS, &[Reg(to), Reg(to), SWAP_MIDDLE]);
    }

    pub fn prefetch_quads(&mut self, at: Addresses) {
        for lane in self.quads().flat_map(|quad| [4 * quad, 4 * quad + 3]) {
            let line = self.address(at, lane);
            self.asm.emit(Prefetcht0_m8, &[line]);
        }
    }

    /// Moves the offsets of all quads but the first to their general registers.
    fn extract_offsets(&mut self, at: Addresses) {
        for quad in self.quads().skip(1) {
            let words = self.quad_of(at.offsets, 4 * quad, self.asm.scratch()[0]);
            self.asm.vector(STORE_PAIR, &[Gpr(OFFSETS[quad][0]), words]);
            self.asm.vector(EXTRACT_PAIR, &[Gpr(OFFSETS[quad][1]), words, Imm8(1)]);
        }
    }

    /// Runs `load` for each quad, with the addresses of its first two lanes or of its last two. The first `pair` must
    /// come first, and frees the vector of offsets.
    fn for_pairs(&mut self, at: Addresses, pair: usize, mut load: impl FnMut(&mut Self, usize, [Operand; 2])) {
        if pair == 0 {
            if !at.is_one_quad {
                self.extract_offsets(at);
            }
            self.asm.vector(STORE_PAIR, &[Gpr(RDX), Xmm(at.offsets)]);
        }
        for quad in if at.is_one_quad { 0..1 } else { self.quads() } {
            let both = OFFSETS[quad][pair];
            self.asm.emit(Mov_r32_rm32, &[Gpr(ECX), Gpr(EAX + (both as u32 - RAX as u32))]);
            self.asm.emit(Shr_rm64_imm8, &[Gpr(both), Imm8(32)]);
            load(self, quad, [RCX, both].map(|offset| Operand::Mem(at.start.indexed(offset, 1))));
            if [quad, pair] == [0, 0] {
                self.asm.vector(EXTRACT_PAIR, &[Gpr(RDX), Xmm(at.offsets), Imm8(1)]);
            }
        }
    }

    /// Fills each quarter of the scratch vectors with the rows of two lanes of that quad.
    fn load_rows(&mut self, at: Addresses, pair: usize) {
        self.for_pairs(at, pair, |this, quad, rows| {
            this.asm.scratch().into_iter().zip(rows).for_each(|(to, row)| this.load_quad(to, row, quad));
        });
    }

    /// Rows of one or two words, of which a quarter of a vector holds two.
    fn read_short_rows(&mut self, at: Addresses, to: &[RegNumber]) {
        let [first_pairs, spare] = self.asm.scratch();
        for (pair, pairs) in [first_pairs, to[0]].into_iter().enumerate() {
            self.for_pairs(at, pair, |this, quad, [low, high]| {
                let both = Xmm(if quad == 0 { pairs } else { spare });
                this.asm.vector(LOAD_LOW_PAIR, &[both, low]);
                this.asm.vector(LOAD_HIGH_PAIR, &[both, both, high]);
                this.load_quad(pairs, both, quad);
            });
        }
        for (&word, which) in to.iter().zip(UNZIP).rev() {
            self.asm.vector(MINGLE, &[Reg(word), Reg(first_pairs), Reg(to[0]), which]);
        }
    }

    fn shuffle(&mut self, forms: Forms, to: RegNumber, a: RegNumber, b: RegNumber) {
        self.asm.vector(forms, &[Reg(to), Reg(a), Reg(b)]);
    }

    /// Where the subroutine for rows of some words leaves them. It takes the offsets in the first.
    fn row_registers(&self, words: usize) -> SmallVec<[RegNumber; 4]> {
        (0..self.asm.scratch()[0]).rev().take(words).collect()
    }

    /// Reads the current part's rows by a subroutine. `start` is `rax`.
    pub fn call_for_rows(&mut self, start: Mem, inst: &Inst) {
        debug_assert_eq!(start, Mem::at(RAX, 0));
        let regs = self.row_registers(inst.op.results());
        self.vacate(&regs);
        let offsets = self.locate(inst.args[0]);
        self.asm.copy(Reg(regs[0]), offsets);
        self.release_dying(Value::Result(inst.result), &inst.args);
        let call = self.asm.jump(Call_rel32_64);
        self.notes.rows[regs.len()].push(call);
        for (&reg, number) in regs.iter().zip(inst.results()) {
            self.define_in(reg, Value::Result(number as u32));
        }
    }

    /// Emits those of the subroutines that were called.
    pub fn row_routines(&mut self) {
        for (words, calls) in std::mem::take(&mut self.notes.rows).into_iter().enumerate() {
            if !calls.is_empty() {
                calls.into_iter().for_each(|call| self.asm.land(call));
                let regs = self.row_registers(words);
                self.read_rows(Addresses::new(Mem::at(RAX, 0), regs[0]), &regs);
                self.asm.emit(Retnq, &[]);
            }
        }
    }

    /// Takes the first scratch vector.
    pub fn jump_if_lanes_differ(&mut self, words: RegNumber) -> Jump {
        let first = Reg(self.asm.scratch()[0]);
        self.asm.vector(BROADCAST, &[first, Xmm(words)]);
        self.jump_if_unequal(first, Reg(words))
    }

    /// If in any lane. `spare` is changed.
    fn jump_if_unequal(&mut self, spare: Operand, other: Operand) -> Jump {
        if self.asm.isa == Isa::Avx512 {
            self.asm.emit(EVEX_Vpcmpd_kr_k1_zmm_zmmm512b32_imm8, &[Reg(MASKS), spare, other, Imm8(4)]);
            self.asm.emit(VEX_Kortestw_kr_kr, &[Reg(MASKS); 2]);
        } else {
            self.asm.emit(VEX_Vpxor_ymm_ymm_ymmm256, &[spare, spare, other]);
            self.asm.emit(VEX_Vptest_ymm_ymmm256, &[spare; 2]);
        }
        self.asm.jump(Jne_rel32_64)
    }

    /// Neighbouring pixels mostly have the same material and the same lights, and then one row serves them all.
    pub fn read_alike_rows(&mut self, at: Addresses, to: &[RegNumber]) {
        let apart = self.jump_if_lanes_differ(at.offsets);
        self.address(at, 0);
        for (i, &word) in to.iter().enumerate() {
            self.asm.vector(BROADCAST, &[Reg(word), Operand::Mem(at.start.indexed(RCX, 1).plus(4 * i))]);
        }
        let done = self.asm.jump(Jmp_rel32_64);
        self.asm.land(apart);
        self.read_rows(at, to);
        self.asm.land(done);
    }

    /// Unless each lane's offset is `step` more than the one before. Takes the first scratch vector.
    fn jump_unless_consecutive(&mut self, offsets: RegNumber, step: u32) -> Jump {
        let expected = Reg(self.asm.scratch()[0]);
        let steps = self.vector_constant(&std::array::from_fn::<_, 16, _>(|lane| step * lane as u32));
        self.asm.vector(BROADCAST, &[expected, Xmm(offsets)]);
        self.asm.vector(ADD, &[expected, expected, steps]);
        self.jump_if_unequal(expected, Reg(offsets))
    }

    /// Invocations of a compute shader mostly read neighbouring elements of an array of numbers, or of vectors.
    pub fn read_consecutive_rows(&mut self, at: Addresses, to: &[RegNumber]) {
        let step = match to.len() {
            1 => 4,
            3.. if self.asm.isa == Isa::Avx512 => 16,
            _ => return self.read_alike_rows(at, to),
        };
        let apart = self.jump_unless_consecutive(at.offsets, step);
        let first = self.address(at, 0);
        match to {
            &[word] => self.asm.copy(Reg(word), first),
            _ => self.transpose_consecutive(at.start.indexed(RCX, 1), to),
        }
        let done = self.asm.jump(Jmp_rel32_64);
        self.asm.land(apart);
        self.read_alike_rows(at, to);
        self.asm.land(done);
    }

    /// AVX-512: three or four words of sixteen rows that follow each other.
    fn transpose_consecutive(&mut self, first: Mem, to: &[RegNumber]) {
        let [s, t] = self.asm.scratch();
        let vector = |number: usize| Operand::Mem(first.plus(64 * number));
        self.asm.copy(Reg(s), vector(0));
        self.asm.copy(Reg(t), vector(2));
        // Each of these gets two of the words of eight rows, one in each half.
        for (pairs, word, rows, more_rows) in [(to[0], 0, s, 1), (to[2], 2, s, 1), (to[1], 0, t, 3), (s, 2, t, 3)] {
            let picks =
                self.vector_constant(&std::array::from_fn::<_, 16, _>(|i| i as u32 % 8 * 4 + i as u32 / 8 + word));
            self.asm.copy(Reg(pairs), picks);
            self.asm.emit(EVEX_Vpermi2d_zmm_k1z_zmm_zmmm512b32, &[Reg(pairs), Reg(rows), vector(more_rows)]);
        }
        let mut join = |word: RegNumber, low: RegNumber, high: RegNumber, halves: u8| {
            self.asm.emit(EVEX_Vshufi64x2_zmm_k1z_zmm_zmmm512b64_imm8, &[Reg(word), Reg(low), Reg(high), Imm8(halves)]);
        };
        const LOWER: u8 = 0b01_00_01_00;
        const UPPER: u8 = 0b11_10_11_10;
        join(t, to[0], to[1], LOWER);
        join(to[1], to[0], to[1], UPPER);
        to.get(3).into_iter().for_each(|&last| join(last, to[2], s, UPPER));
        join(to[2], to[2], s, LOWER);
        self.asm.copy(Reg(to[0]), Reg(t));
    }

    /// The offsets' vector may be one of `to`.
    pub fn read_rows(&mut self, at: Addresses, to: &[RegNumber]) {
        if to.len() <= 2 {
            return self.read_short_rows(at, to);
        }
        let [s, t] = self.asm.scratch();
        let (low, high) = (to[1], to[to.len() - 1]);
        self.load_rows(at, 0);
        self.shuffle(LOW_WORDS, low, s, t);
        self.shuffle(HIGH_WORDS, high, s, t);
        self.load_rows(at, 1);
        self.shuffle(HIGH_WORDS, to[0], s, t);
        self.shuffle(LOW_PAIRS, to[2], high, to[0]);
        to.get(3).into_iter().for_each(|&last| self.shuffle(HIGH_PAIRS, last, high, to[0]));
        self.shuffle(LOW_WORDS, s, s, t);
        self.shuffle(LOW_PAIRS, to[0], low, s);
        self.shuffle(HIGH_PAIRS, to[1], low, s);
    }

    fn store_quad(&mut self, to: Operand, from: RegNumber, quad: usize) {
        match quad {
            0 => self.asm.vector(STORE_ROW, &[to, Xmm(from)]),
            _ => self.asm.vector(EXTRACT, &[to, Reg(from), Imm8(quad as u8)]),
        }
    }

    pub fn write_rows(&mut self, at: Addresses, words: &[Value]) {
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

    /// One store if the lanes' words are consecutive, as those of a compute shader mostly are.
    fn scatter_words_by_mask(&mut self, at: Addresses, words: RegNumber, mask: RegNumber) {
        let pending = self.temporary(true);
        let apart = self.jump_unless_consecutive(at.offsets, 4);
        let first = self.address(at, 0);
        self.asm.vector(STORE, &[first, Reg(words), Under(mask)]);
        let done = self.asm.jump(Jmp_rel32_64);
        self.asm.land(apart);
        self.asm.copy(Reg(pending), Reg(mask));
        let each = Operand::Mem(at.start.indexed(GprName::ZMM0 + u32::from(at.offsets), 1));
        self.asm.emit(EVEX_Vpscatterdd_vm32z_k1_zmm, &[each, Reg(words), Under(pending)]);
        self.asm.land(done);
    }

    /// Lanes outside the mask store to a spare place in the frame, so that no branch depends on a single lane.
    pub fn scatter(&mut self, at: Addresses, bytes: u8, value: Value, mask: Value) {
        let wide = self.asm.isa == Isa::Avx512;
        let (words, mask) = (self.fetch(value, false), self.fetch(mask, wide));
        if wide && bytes == 4 {
            return self.scatter_words_by_mask(at, words, mask);
        }
        let store = match bytes {
            1 => [VEX_Vpextrb_r32m8_xmm_imm8, EVEX_Vpextrb_r32m8_xmm_imm8],
            2 => [VEX_Vpextrw_r32m16_xmm_imm8, EVEX_Vpextrw_r32m16_xmm_imm8],
            _ => EXTRACT_WORD,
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
            let quad = self.quad_of(words, lane, self.asm.scratch()[0]);
            self.asm.vector(store, &[Operand::Mem(Mem::at(RCX, 0)), quad, Imm8(lane as u8 % 4 * 4 / bytes)]);
        }
        self.asm.land(none);
    }

    pub fn write_quads(&mut self, at: Addresses, value: Value, mask: Value) {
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
