//! Machine code for [`Patch`]es of texels. Each shape of patch has one subroutine in a kernel, which all its lookups
//! call, a part at a time. It tries the [`Window`]s from small to large, and else reads lane by lane.
//!
//! ```text
//! rax  the base       esi  the origin      edi  the row stride      r8d  the end      r9d  the slice stride
//! r10  the anchor: the texel at the least column, row and slice of all lanes         rcx, rdx, r11  scratch
//! ```
//!
//! The general registers hold the first lane's words. Vectors come and go in the last registers: see [`Routine`].

use super::Emitter;
use super::assembler::{
    ADD, AND, BROADCAST, Forms, Isa, Jump, MASKS, MULTIPLY, Mem, OR, Operand, Reg as RegNumber, SHIFT_LEFT,
    SHIFT_RIGHT, SHUFFLE_BYTES, STORE_WORD, SUBTRACT, TO_VECTOR, UNSIGNED_MIN,
};
use super::scattered::Addresses;
use super::windows::Window;
use crate::backend::jit::Target;
use crate::ir::{Inst, Node, Patch, Value};
use iced_x86::Code::*;
use iced_x86::Register::{
    self as GprName, CX, DX, ECX, EDI, EDX, ESI, R8, R8D, R9, R9D, R10, R10D, R11, RAX, RCX, RDI, RDX,
};
use smallvec::SmallVec;

use Operand::{Gpr, Imm8, Imm32, Reg, Xmm, Ymm};

const MIN_OF_HALVES: Forms = [VEX_Vpminuw_xmm_xmm_xmmm128, EVEX_Vpminuw_xmm_k1z_xmm_xmmm128];
const MIN_OF_WORDS: Forms = [VEX_Vpminud_xmm_xmm_xmmm128, EVEX_Vpminud_xmm_k1z_xmm_xmmm128b32];

/// The positions of a patch's arguments.
const PLACE: usize = Patch::PLACE;
const ORIGIN: usize = 1;
const END: usize = 2;
const ROW_STRIDE: usize = 3;
const SLICE: usize = Patch::SLICE;
const SLICE_STRIDE: usize = 5;
const IN_GENERAL_REGISTERS: [(usize, GprName); 4] = [(ORIGIN, ESI), (END, R8D), (ROW_STRIDE, EDI), (SLICE_STRIDE, R9D)];

/// How many nodes back another lookup in the same volume is looked for.
const LOOK_BACK: usize = 1000;
/// A volume of fewer bytes stays in the cache.
const PREFETCHED_FROM: i32 = 1 << 20;

/// The mask register that a routine may change, besides `k0`.
pub const ROUTINE_MASK: RegNumber = MASKS + 7;

/// What a subroutine is specialised for.
#[derive(Clone, Copy, PartialEq, Eq)]
pub struct Routine {
    pub patch: Patch,
    /// A bit for each result that is used.
    used: u8,
    /// A bit for each argument that comes as a vector.
    vectors: u8,
    /// Whether it is the first lookup in its volume. The others mostly read close to that one.
    leads_ray: bool,
    isa: Isa,
}

impl Routine {
    /// The registers count down from the scratch vectors: those to work in, then arguments and results in the same ones.
    fn register(self, number: usize) -> RegNumber {
        self.isa.vectors() - 3 - number as RegNumber
    }

    fn work_registers(self) -> usize {
        2 + usize::from(self.isa == Isa::Avx512 && self.patch.bytes == 1)
    }

    pub fn work(self, number: usize) -> RegNumber {
        self.register(number)
    }

    pub fn result(self, word: usize) -> RegNumber {
        self.register(self.work_registers() + word)
    }

    /// The register of a result that is used.
    pub fn wanted(self, word: usize) -> Option<RegNumber> {
        (self.used >> word & 1 != 0).then(|| self.result(word))
    }

    pub fn wants_all(self) -> bool {
        self.used.count_ones() as usize == self.patch.words()
    }

    fn argument(self, position: usize) -> Option<RegNumber> {
        let earlier = (self.vectors & ((1 << position) - 1)).count_ones() as usize;
        (self.vectors >> position & 1 != 0).then(|| self.result(earlier))
    }

    /// Tables of weights and colours are read without a filter across their rows, or have whole vectors of floats.
    fn may_be_table(self) -> bool {
        self.isa == Isa::Avx512 && !self.patch.sliced && (self.patch.extent[1] == 1 || self.patch.bytes == 16)
    }

    fn clobbered(self) -> SmallVec<[RegNumber; 16]> {
        let vectors = self.work_registers() + self.patch.words().max(self.vectors.count_ones() as usize);
        let mask = (self.isa == Isa::Avx512).then_some(ROUTINE_MASK);
        (0..vectors).map(|number| self.register(number)).chain(mask).collect()
    }
}

impl Emitter<'_> {
    /// Calls the patch's routine for the current part. `rax` holds the base.
    pub fn read_patch(&mut self, patch: Patch, inst: &Inst) {
        let first = Value::Result(inst.result);
        let is_used = |number: usize| self.live.next_use(number, self.at).is_some();
        let is_vector = |at: usize| matches!(at, PLACE | SLICE) || !self.program.is_uniform(inst.args[at]);
        let routine = Routine {
            patch,
            used: inst.results().enumerate().fold(0, |bits, (i, number)| bits | u8::from(is_used(number)) << i),
            vectors: (0..inst.args.len()).fold(0, |bits, at| bits | u8::from(is_vector(at)) << at),
            leads_ray: patch.sliced && self.is_first_in_volume(inst),
            isa: self.asm.isa,
        };
        self.vacate(&routine.clobbered());
        for (position, &arg) in inst.args.iter().enumerate() {
            if let Some(reg) = routine.argument(position) {
                let from = self.locate(arg);
                self.asm.copy(Reg(reg), from);
            }
        }
        for (position, gpr) in IN_GENERAL_REGISTERS.into_iter().filter(|entry| entry.0 < inst.args.len()) {
            match routine.argument(position) {
                Some(reg) => self.asm.vector(STORE_WORD, &[Gpr(gpr), Xmm(reg)]),
                None => self.load_uniform(gpr, inst.args[position]),
            }
        }
        if routine.leads_ray {
            let last_anchor = Operand::Mem(self.regs.own_vector().into());
            self.asm.emit(Lea_r64_m, &[Gpr(R11), last_anchor]);
        } else if !patch.sliced {
            self.point_at_misses();
        }
        self.release_dying(first, &inst.args);
        let call = self.asm.jump(Call_rel32_64);
        self.notes.patches.push((routine, call));
        for (word, number) in inst.results().enumerate() {
            if let Some(reg) = routine.wanted(word) {
                self.define_in(reg, Value::Result(number as u32));
            }
        }
    }

    /// Among the nodes since the last loop began.
    fn is_first_in_volume(&self, inst: &Inst) -> bool {
        let earlier = self.program.nodes[..self.at].iter().rev().take_while(|node| !matches!(node, Node::Loop(_)));
        !earlier.take(LOOK_BACK).any(|node| matches!(node, Node::Inst(other) if other.op == inst.op))
    }

    /// Emits each routine that was called.
    pub fn patch_routines(&mut self) {
        let mut calls = std::mem::take(&mut self.notes.patches);
        while let Some(&(routine, _)) = calls.first() {
            calls.extract_if(.., |call| call.0 == routine).for_each(|(_, call)| self.asm.land(call));
            if Window::all(routine.patch, routine.isa).next().is_none() {
                self.read_lane_by_lane(routine, false);
                self.asm.emit(Retnq, &[]);
                continue;
            }
            // Lanes in different levels, layers or faces share no window.
            let apart = routine.argument(ORIGIN).map(|origins| self.jump_if_lanes_differ(origins));
            let hopeless = (!routine.patch.sliced).then(|| self.jump_after_many_misses());
            self.find_anchor(routine);
            if routine.leads_ray {
                self.prefetch_along_ray(routine.patch);
            }
            for (number, window) in Window::all(routine.patch, routine.isa).enumerate() {
                let misses = [self.jump_unless_within(routine, window), self.jump_unless_readable(window)];
                self.asm.emit(Add_r64_rm64, &[Gpr(R10), Gpr(RAX)]);
                if !routine.patch.sliced {
                    self.forget_misses();
                }
                // A plain pass over an image goes on in the same rows, with the next tile.
                let is_plain = number == 0 && routine.argument(ORIGIN).is_none();
                if is_plain && !routine.patch.sliced {
                    self.asm.emit(Mov_r64_rm64, &[Gpr(R9), Gpr(R10)]);
                    self.prefetch_rows(R9, window.span[1], 64 * usize::from(routine.patch.bytes));
                } else if !routine.patch.sliced && window.span[1] > 1 {
                    self.find_next_blocks(routine);
                    self.asm.emit(Add_r64_rm64, &[Gpr(R9), Gpr(R10)]);
                    self.prefetch_rows(R9, window.reach()[1], window.reach()[0] / 2);
                }
                self.read_window(routine, window);
                self.asm.emit(Retnq, &[]);
                misses.into_iter().for_each(|miss| self.asm.land(miss));
            }
            hopeless.into_iter().for_each(|jump| self.asm.land(jump));
            if routine.may_be_table() {
                self.read_if_separable(routine);
            }
            apart.into_iter().for_each(|jump| self.asm.land(jump));
            self.read_lane_by_lane(routine, false);
            self.asm.emit(Retnq, &[]);
        }
    }

    /// Puts the least of the lanes of `from` in `ecx`, and each lane's distance from it in `to`.
    fn subtract_least(&mut self, patch: Patch, to: RegNumber, mut from: RegNumber, by_halves: bool) {
        let lanes = Reg(from);
        let [least, other] = self.asm.scratch();
        if self.asm.isa == Isa::Avx512 {
            let min = if by_halves { EVEX_Vpminuw_ymm_k1z_ymm_ymmm256 } else { EVEX_Vpminud_ymm_k1z_ymm_ymmm256b32 };
            self.asm.emit(EVEX_Vextracti64x4_ymmm256_k1z_zmm_imm8, &[Ymm(other), lanes, Imm8(1)]);
            self.asm.emit(min, &[Ymm(least), Ymm(from), Ymm(other)]);
            from = least;
        }
        let min = if by_halves { MIN_OF_HALVES } else { MIN_OF_WORDS };
        let upper_quad = [VEX_Vextracti128_xmmm128_ymm_imm8, EVEX_Vextracti32x4_xmmm128_k1z_ymm_imm8];
        self.asm.vector(upper_quad, &[Xmm(other), Ymm(from), Imm8(1)]);
        self.asm.vector(min, &[Xmm(least), Xmm(from), Xmm(other)]);
        for swap in [0b01_00_11_10, 0b10_11_00_01] {
            let shuffle = [VEX_Vpshufd_xmm_xmmm128_imm8, EVEX_Vpshufd_xmm_k1z_xmmm128b32_imm8];
            self.asm.vector(shuffle, &[Xmm(other), Xmm(least), Imm8(swap)]);
            self.asm.vector(min, &[Xmm(least), Xmm(least), Xmm(other)]);
        }
        self.asm.vector(STORE_WORD, &[Gpr(ECX), Xmm(least)]);
        self.asm.vector(BROADCAST, &[Reg(least), Xmm(least)]);
        self.asm.vector(SUBTRACT, &[Reg(to), lanes, Reg(least)]);
        if !patch.has_idle_lanes {
            return;
        }
        // Idle lanes read at the anchor.
        let idle = self.vector_constant(&[Patch::IDLE]);
        if self.asm.isa == Isa::Avx512 {
            if by_halves {
                self.asm.emit(EVEX_Vpcmpeqd_kr_k1_zmm_zmmm512b32, &[Reg(ROUTINE_MASK), lanes, idle]);
            }
            self.asm.emit(EVEX_Vpxord_zmm_k1z_zmm_zmmm512b32, &[Reg(to), lanes, lanes, Operand::Under(ROUTINE_MASK)]);
        } else {
            self.asm.emit(VEX_Vpcmpeqd_ymm_ymm_ymmm256, &[Reg(other), lanes, idle]);
            self.asm.emit(VEX_Vpandn_ymm_ymm_ymmm256, &[Reg(to), Reg(other), Reg(to)]);
        }
    }

    /// Leaves each lane's place relative to the anchor in the first work register, and its slice in the second.
    fn find_anchor(&mut self, routine: Routine) {
        self.subtract_least(routine.patch, routine.work(0), routine.result(0), true);
        if routine.patch.has_idle_lanes {
            self.asm.emit(Cmp_rm32_imm32, &[Gpr(ECX), Imm32(Patch::IDLE as i32)]);
            let some_run = self.asm.jump(Jne_rel32_64);
            self.asm.emit(Retnq, &[]);
            self.asm.land(some_run);
        }
        self.asm.emit(Movzx_r32_rm16, &[Gpr(EDX), Gpr(CX)]);
        self.asm.emit(Shr_rm32_imm8, &[Gpr(ECX), Imm8(16)]);
        self.asm.emit(Imul_r32_rm32, &[Gpr(ECX), Gpr(EDI)]);
        self.asm.emit(Imul_r64_rm64_imm32, &[Gpr(RDX), Gpr(RDX), Imm32(routine.patch.bytes.into())]);
        self.asm.emit(Add_r32_rm32, &[Gpr(ECX), Gpr(ESI)]);
        self.asm.emit(Lea_r32_m, &[Gpr(R10D), Operand::Mem(Mem::at(RCX, 0).indexed(RDX, 1))]);
        if let Some(slices) = routine.argument(SLICE) {
            self.subtract_least(routine.patch, routine.work(1), slices, false);
            self.asm.emit(Imul_r32_rm32, &[Gpr(ECX), Gpr(R9D)]);
            self.asm.emit(Add_r32_rm32, &[Gpr(R10D), Gpr(ECX)]);
        }
    }

    /// Puts in `r9` how many bytes further the blocks of pixels above these will read, if the places go on as they do
    /// here. They are shaded some hundred lookups later, which gives memory the time to answer.
    fn find_next_blocks(&mut self, routine: Routine) {
        let (places, above) = (routine.result(0), self.asm.scratch()[0]);
        let pixels_up = if routine.isa == Isa::Avx512 {
            self.asm.emit(EVEX_Vextracti64x4_ymmm256_k1z_zmm_imm8, &[Ymm(above), Reg(places), Imm8(1)]);
            2
        } else {
            self.asm.emit(VEX_Vpunpckhqdq_xmm_xmm_xmmm128, &[Xmm(above), Xmm(places), Xmm(places)]);
            1
        };
        self.asm.vector(STORE_WORD, &[Gpr(ECX), Xmm(places)]);
        self.asm.vector(STORE_WORD, &[Gpr(EDX), Xmm(above)]);
        self.asm.emit(Sub_r32_rm32, &[Gpr(EDX), Gpr(ECX)]);
        self.asm.emit(Movsx_r64_rm16, &[Gpr(RCX), Gpr(DX)]);
        self.asm.emit(Sub_r32_rm32, &[Gpr(EDX), Gpr(ECX)]);
        self.asm.emit(Movsxd_r64_rm32, &[Gpr(R9), Gpr(EDX)]);
        self.asm.emit(Sar_rm64_imm8, &[Gpr(R9), Imm8(14 + pixels_up / 2)]);
        self.asm.emit(Imul_r64_rm64, &[Gpr(R9), Gpr(RDI)]);
        self.asm
            .emit(Imul_r64_rm64_imm32, &[Gpr(RCX), Gpr(RCX), Imm32(i32::from(routine.patch.bytes * 4 / pixels_up))]);
        self.asm.emit(Add_r64_rm64, &[Gpr(R9), Gpr(RCX)]);
    }

    /// A volume is read along rays, so this lookup will next go on as it did from its last anchor, which `r11` points at.
    fn prefetch_along_ray(&mut self, patch: Patch) {
        self.asm.emit(Cmp_rm64_imm32, &[Gpr(R8), Imm32(PREFETCHED_FROM)]);
        let is_small = self.asm.jump(Jb_rel32_64);
        let last_anchor = Operand::Mem(Mem::at(R11, 0));
        self.asm.emit(Lea_r32_m, &[Gpr(EDX), Operand::Mem(Mem::at(R10, 0).indexed(R10, 1))]);
        self.asm.emit(Sub_r32_rm32, &[Gpr(EDX), last_anchor]);
        self.asm.emit(Mov_rm32_r32, &[last_anchor, Gpr(R10D)]);
        for slice in 0..patch.extent[2] {
            if slice > 0 {
                self.asm.emit(Add_r64_rm64, &[Gpr(RDX), Gpr(R9)]);
            }
            self.asm.emit(Lea_r64_m, &[Gpr(RCX), Operand::Mem(Mem::at(RAX, 0).indexed(RDX, 1))]);
            self.prefetch_rows(RCX, 4, 8);
        }
        self.asm.land(is_small);
    }

    /// `first` is the address of the first row, and is changed.
    fn prefetch_rows(&mut self, first: GprName, rows: usize, byte: usize) {
        let start = Mem::at(first, byte as i32);
        for row in 0..rows {
            if row > 0 && row % 3 == 0 {
                self.asm.emit(Lea_r64_m, &[Gpr(first), Operand::Mem(Mem::at(first, 0).indexed(RDI, 2))]);
                self.asm.emit(Add_r64_rm64, &[Gpr(first), Gpr(RDI)]);
            }
            let line = if row % 3 == 0 { start } else { start.indexed(RDI, row as u32 % 3) };
            self.asm.emit(Prefetcht0_m8, &[Operand::Mem(line)]);
        }
    }

    fn jump_unless_within(&mut self, routine: Routine, window: Window) -> Jump {
        let [columns, rows, slices] = window.span.map(|span| span as u32 - 1);
        let limits = [columns | rows << 16, slices];
        let excess = if routine.isa == Isa::Avx512 { [MASKS, ROUTINE_MASK] } else { self.asm.scratch() }.map(Reg);
        let count = 1 + usize::from(routine.patch.sliced);
        for i in 0..count {
            let (distances, limit) = (Reg(routine.work(i)), self.vector_constant(&[limits[i]]));
            if routine.isa == Isa::Avx512 {
                self.asm.emit(EVEX_Vpcmpuw_kr_k1_zmm_zmmm512_imm8, &[excess[i], distances, limit, Imm8(6)]);
            } else {
                self.asm.emit(VEX_Vpsubusw_ymm_ymm_ymmm256, &[excess[i], distances, limit]);
            }
        }
        if routine.isa == Isa::Avx512 {
            self.asm.emit(VEX_Kortestd_kr_kr, &[excess[0], excess[count - 1]]);
        } else {
            if count == 2 {
                self.asm.vector(OR, &[excess[0], excess[0], excess[1]]);
            }
            self.asm.emit(VEX_Vptest_ymm_ymmm256, &[excess[0]; 2]);
        }
        self.asm.jump(Jne_rel32_64)
    }

    /// A window holds more than its lanes need, so near the end of the memory it may reach too far.
    fn jump_unless_readable(&mut self, window: Window) -> Jump {
        let [bytes, rows, slices] = window.reach().map(|reach| reach as i32);
        self.asm.emit(Lea_r64_m, &[Gpr(RCX), Operand::Mem(Mem::at(R10, bytes - Patch::SLACK as i32))]);
        for (stride, count) in [(RDI, rows), (R9, slices)].into_iter().filter(|axis| axis.1 > 1) {
            self.asm.emit(Imul_r64_rm64_imm32, &[Gpr(RDX), Gpr(stride), Imm32(count - 1)]);
            self.asm.emit(Add_r64_rm64, &[Gpr(RCX), Gpr(RDX)]);
        }
        self.asm.emit(Cmp_r64_rm64, &[Gpr(RCX), Gpr(R8)]);
        self.asm.jump(Jg_rel32_64)
    }

    /// An argument in all lanes: its own register, or else `spare`.
    fn argument_in_vector(&mut self, routine: Routine, position: usize, spare: RegNumber) -> Operand {
        if let Some(reg) = routine.argument(position) {
            return Reg(reg);
        }
        let (_, gpr) = IN_GENERAL_REGISTERS.into_iter().find(|entry| entry.0 == position).expect("one or the other");
        self.asm.vector(TO_VECTOR, &[Xmm(spare), Gpr(gpr)]);
        self.asm.vector(BROADCAST, &[Reg(spare), Xmm(spare)]);
        Reg(spare)
    }

    /// Puts each lane's address of each row of the patch in the register of the row's first word.
    fn find_row_addresses(&mut self, routine: Routine) {
        let (patch, place) = (routine.patch, Reg(routine.result(0)));
        let address = Reg(routine.work(0));
        let [spare, term] = self.asm.scratch();
        let low_half = self.vector_constant(&[0xFFFF]);
        self.asm.vector(AND, &[address, place, low_half]);
        if patch.bytes.is_power_of_two() {
            self.asm.vector(SHIFT_LEFT, &[address, address, Imm8(patch.bytes.ilog2() as u8)]);
        } else {
            let bytes = self.vector_constant(&[patch.bytes.into()]);
            self.asm.vector(MULTIPLY, &[address, address, bytes]);
        }
        let origin = self.argument_in_vector(routine, ORIGIN, spare);
        self.asm.vector(ADD, &[address, address, origin]);
        // The strides must outlast the arguments' registers.
        let row_stride = Reg(routine.work(1));
        let given = self.argument_in_vector(routine, ROW_STRIDE, routine.work(1));
        self.asm.copy(row_stride, given);
        self.asm.vector(SHIFT_RIGHT, &[Reg(term), place, Imm8(16)]);
        self.asm.vector(MULTIPLY, &[Reg(term), Reg(term), row_stride]);
        self.asm.vector(ADD, &[address, address, Reg(term)]);
        if let Some(slice) = routine.argument(SLICE) {
            let given = self.argument_in_vector(routine, SLICE_STRIDE, term);
            self.asm.copy(Reg(term), given);
            self.asm.vector(MULTIPLY, &[Reg(spare), Reg(slice), Reg(term)]);
            self.asm.vector(ADD, &[address, address, Reg(spare)]);
        }
        let end = self.argument_in_vector(routine, END, spare);
        for (number, [up, behind]) in patch.rows().enumerate() {
            let (to, mut row) = (Reg(routine.result(number * patch.row_words())), address);
            for (_, stride) in [(up, row_stride), (behind, Reg(term))].into_iter().filter(|step| step.0 > 0) {
                self.asm.vector(ADD, &[to, row, stride]);
                row = to;
            }
            self.asm.vector(UNSIGNED_MIN, &[to, row, end]);
        }
    }

    pub fn read_lane_by_lane(&mut self, routine: Routine, is_one_quad: bool) {
        let row_words = routine.patch.row_words();
        self.find_row_addresses(routine);
        for number in 0..routine.patch.rows().count() {
            let words = number * row_words..(number + 1) * row_words;
            let Some(last) = words.clone().rfind(|&word| routine.wanted(word).is_some()) else { continue };
            let to: SmallVec<[_; 4]> = (words.start..=last).map(|word| routine.result(word)).collect();
            self.read_rows(Addresses { is_one_quad, ..Addresses::new(Mem::at(RAX, 0), to[0]) }, &to);
            if routine.patch.bytes == 1 {
                let spread = self.bytes_to_halves();
                self.asm.vector(SHUFFLE_BYTES, &[Reg(to[0]), Reg(to[0]), spread]);
            }
        }
    }

    /// The control of a byte shuffle that moves the two low bytes of each word to its halves.
    pub fn bytes_to_halves(&mut self) -> Operand {
        self.vector_constant(&[0x8001_8000, 0x8005_8004, 0x8009_8008, 0x800D_800C])
    }
}
