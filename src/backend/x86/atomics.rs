//! Machine code for atomics. The arguments of the whole batch wait in the call area, and the results come back there.
//!
//! ```text
//! r8   the base                                    rcx  the lane       edi  its operand     eax  the old word
//! rdx  a bit for each active lane that is left     rsi  its address                         r9d  the new word
//! ```

use super::Emitter;
use super::assembler::{ADD, AND, BROADCAST, Isa, MASKS, Mem, Operand, PERMUTE, STORE_WORD, SUBTRACT, TO_VECTOR};
use super::operands::in_frame;
use crate::backend::jit::Target;
use crate::ir::{AtomicOp, Inst, Users, Value};
use iced_x86::Code::{self, *};
use iced_x86::Register::{EAX, ECX, EDI, ESI, R8, R9, R9D, R10, R11D, RCX, RDX, RSI, SIL};

use Operand::{Gpr, Imm8, Locked, Reg, Xmm};

/// The registers of the call area. The first four hold the arguments.
#[derive(Clone, Copy)]
enum Staged {
    Offsets,
    Operands,
    Comparands,
    Active,
    Results,
}

const WORD: Operand = Operand::Mem(Mem::at(RSI, 0));

impl Emitter<'_> {
    pub fn atomic(&mut self, op: AtomicOp, users: Users, start: Mem, inst: &Inst) {
        let is_used = self.live.next_use(inst.result as usize, self.at).is_some();
        self.asm.emit(Lea_r64_m, &[Gpr(R8), Operand::Mem(start)]);
        self.stage_arguments(inst);
        self.find_active_lanes();
        self.asm.emit(Test_rm64_r64, &[Gpr(RDX), Gpr(RDX)]);
        let none = self.asm.jump(Je_rel32_64);
        if op == AtomicOp::Add && self.program.is_uniform(inst.args[0]) {
            self.add_to_one_word(users);
        } else {
            self.apply_lane_by_lane(op, users, is_used);
        }
        self.asm.land(none);
        self.for_parts(self.parts, |this| {
            let to = Reg(this.define(Value::Result(inst.result), &[]));
            this.load_active(to, Staged::Results);
        });
    }

    fn staged(&self, what: Staged) -> Mem {
        in_frame(self.regs.call_area + what as usize)
    }

    fn of_part(&self, what: Staged) -> Operand {
        Operand::Mem(self.staged(what).plus(self.part_offset()))
    }

    fn of_lane(&self, what: Staged) -> Operand {
        Operand::Mem(self.staged(what).indexed(RCX, 4))
    }

    /// The current part, with zero in the lanes that are not active.
    fn load_active(&mut self, to: Operand, what: Staged) {
        self.asm.copy(to, self.of_part(what));
        self.asm.vector(AND, &[to, to, self.of_part(Staged::Active)]);
    }

    fn find_active_lanes(&mut self) {
        let active = Reg(if self.asm.isa == Isa::Avx512 { MASKS } else { self.asm.scratch()[0] });
        self.asm.emit(Xor_r64_rm64, &[Gpr(RDX), Gpr(RDX)]);
        self.for_parts(self.parts, |this| {
            this.asm.copy(active, this.of_part(Staged::Active));
            this.asm.vector([VEX_Vmovmskps_r32_ymm, VEX_Kmovw_r32_kr], &[Gpr(ECX), active]);
            this.asm.emit(Shl_rm64_imm8, &[Gpr(RCX), Imm8((this.part * this.asm.isa.lanes()) as u8)]);
            this.asm.emit(Or_r64_rm64, &[Gpr(RDX), Gpr(RCX)]);
        });
    }

    /// Of the first lane that is left. Sets the flags to "equal" if it is aligned: a lock across two cache lines would
    /// stall all cores, or end the process.
    fn find_address(&mut self) {
        self.asm.emit(Tzcnt_r64_rm64, &[Gpr(RCX), Gpr(RDX)]);
        self.asm.emit(Mov_r32_rm32, &[Gpr(ESI), self.of_lane(Staged::Offsets)]);
        self.asm.emit(Add_r64_rm64, &[Gpr(RSI), Gpr(R8)]);
        self.asm.emit(Xor_r32_rm32, &[Gpr(EAX), Gpr(EAX)]);
        self.asm.emit(Test_rm8_imm8, &[Gpr(SIL), Imm8(3)]);
    }

    fn exchange_and_add(&mut self, users: Users) {
        let lock = (users == Users::AllThreads).then_some(Locked);
        self.asm.emit(Mov_r32_rm32, &[Gpr(EAX), Gpr(EDI)]);
        self.asm.emit(Xadd_rm32_r32, &Vec::from_iter([WORD, Gpr(EAX)].into_iter().chain(lock)));
    }

    /// A counter takes one addition for the batch. Each lane's result is the old word plus the operands before its own.
    fn add_to_one_word(&mut self, users: Users) {
        let lanes = self.asm.isa.lanes() as u32;
        let [sums, term] = self.asm.scratch();
        let broadcast = |this: &mut Self, word| {
            this.asm.vector(TO_VECTOR, &[Xmm(term), Gpr(word)]);
            this.asm.vector(BROADCAST, &[Reg(term), Xmm(term)]);
        };
        self.asm.emit(Xor_r32_rm32, &[Gpr(EDI), Gpr(EDI)]);
        self.for_parts(self.parts, |this| {
            this.load_active(Reg(sums), Staged::Operands);
            // Each step doubles the number of lanes that a sum holds.
            for step in (0..lanes.ilog2()).map(|power| 1 << power) {
                let earlier = this.vector_constant(&Vec::from_iter((0..lanes).map(|lane| lane.saturating_sub(step))));
                let exists =
                    this.vector_constant(&Vec::from_iter((0..lanes).map(|lane| u32::MAX * u32::from(lane >= step))));
                this.asm.copy(Reg(term), earlier);
                this.asm.vector(PERMUTE, &[Reg(term), Reg(term), Reg(sums)]);
                this.asm.vector(AND, &[Reg(term), Reg(term), exists]);
                this.asm.vector(ADD, &[Reg(sums), Reg(sums), Reg(term)]);
            }
            broadcast(this, EDI);
            this.asm.vector(ADD, &[Reg(sums), Reg(sums), Reg(term)]);
            this.asm.copy(this.of_part(Staged::Results), Reg(sums));
            let last_sum = this.staged(Staged::Results).plus(this.part_offset() + 4 * (lanes as usize - 1));
            this.asm.emit(Mov_r32_rm32, &[Gpr(EDI), Operand::Mem(last_sum)]);
        });
        self.find_address();
        let is_unaligned = self.asm.jump(Jne_rel32_64);
        self.exchange_and_add(users);
        self.asm.land(is_unaligned);
        broadcast(self, EAX);
        self.for_parts(self.parts, |this| {
            this.asm.vector(ADD, &[Reg(sums), Reg(term), this.of_part(Staged::Results)]);
            this.asm.vector(SUBTRACT, &[Reg(sums), Reg(sums), this.of_part(Staged::Operands)]);
            this.asm.copy(this.of_part(Staged::Results), Reg(sums));
        });
    }

    fn apply_lane_by_lane(&mut self, op: AtomicOp, users: Users, is_used: bool) {
        let again = self.asm.here();
        self.find_address();
        let is_unaligned = self.asm.jump(Jne_rel32_64);
        self.asm.emit(Mov_r32_rm32, &[Gpr(EDI), self.of_lane(Staged::Operands)]);
        if op == AtomicOp::Add {
            if users == Users::AllThreads && !is_used {
                self.sum_run();
            }
            self.exchange_and_add(users);
        } else {
            self.update(op, users);
        }
        self.asm.land(is_unaligned);
        self.asm.emit(Mov_rm32_r32, &[self.of_lane(Staged::Results), Gpr(EAX)]);
        self.asm.emit(VEX_Blsr_r64_rm64, &[Gpr(RDX), Gpr(RDX)]);
        self.asm.jump_to(Jne_rel32_64, again);
    }

    /// Neighbouring pixels often count in one bin of a histogram. Takes in the next lanes that have this one's address.
    fn sum_run(&mut self) {
        let of_next = |this: &Self, what| Operand::Mem(this.staged(what).indexed(R10, 4));
        self.asm.emit(Mov_r32_rm32, &[Gpr(R11D), self.of_lane(Staged::Offsets)]);
        let again = self.asm.here();
        self.asm.emit(VEX_Blsr_r64_rm64, &[Gpr(R9), Gpr(RDX)]);
        let is_last = self.asm.jump(Je_rel32_64);
        self.asm.emit(Tzcnt_r64_rm64, &[Gpr(R10), Gpr(R9)]);
        self.asm.emit(Cmp_r32_rm32, &[Gpr(R11D), of_next(self, Staged::Offsets)]);
        let differs = self.asm.jump(Jne_rel32_64);
        self.asm.emit(Add_r32_rm32, &[Gpr(EDI), of_next(self, Staged::Operands)]);
        self.asm.emit(Mov_r64_rm64, &[Gpr(RDX), Gpr(R9)]);
        self.asm.jump_to(Jmp_rel32_64, again);
        self.asm.land(is_last);
        self.asm.land(differs);
    }

    fn update(&mut self, op: AtomicOp, users: Users) {
        self.asm.emit(Mov_r32_rm32, &[Gpr(EAX), WORD]);
        let again = self.asm.here();
        self.combine(op);
        if users == Users::OneThread {
            return self.asm.emit(Mov_rm32_r32, &[WORD, Gpr(R9D)]);
        }
        // A minimum or a maximum mostly leaves the word as it is, which takes no write.
        self.asm.emit(Cmp_r32_rm32, &[Gpr(R9D), Gpr(EAX)]);
        let is_unchanged = self.asm.jump(Je_rel32_64);
        self.asm.emit(Cmpxchg_rm32_r32, &[WORD, Gpr(R9D), Locked]);
        self.asm.jump_to(Jne_rel32_64, again);
        self.asm.land(is_unchanged);
    }

    /// From the old word and the operand to the new word.
    fn combine(&mut self, op: AtomicOp) {
        let (compared, take_old): (Option<Operand>, Code) = match op {
            AtomicOp::FAdd => return self.add_floats(),
            AtomicOp::Exchange => return self.asm.emit(Mov_r32_rm32, &[Gpr(R9D), Gpr(EDI)]),
            AtomicOp::Add => (None, Add_r32_rm32),
            AtomicOp::And => (None, And_r32_rm32),
            AtomicOp::Or => (None, Or_r32_rm32),
            AtomicOp::Xor => (None, Xor_r32_rm32),
            AtomicOp::SMin => (Some(Gpr(EDI)), Cmovl_r32_rm32),
            AtomicOp::SMax => (Some(Gpr(EDI)), Cmovg_r32_rm32),
            AtomicOp::UMin => (Some(Gpr(EDI)), Cmovb_r32_rm32),
            AtomicOp::UMax => (Some(Gpr(EDI)), Cmova_r32_rm32),
            AtomicOp::CompareExchange => (Some(self.of_lane(Staged::Comparands)), Cmovne_r32_rm32),
        };
        self.asm.emit(Mov_r32_rm32, &[Gpr(R9D), Gpr(EDI)]);
        compared.into_iter().for_each(|other| self.asm.emit(Cmp_r32_rm32, &[Gpr(EAX), other]));
        self.asm.emit(take_old, &[Gpr(R9D), Gpr(EAX)]);
    }

    fn add_floats(&mut self) {
        let sum = Xmm(self.asm.scratch()[0]);
        let add = [VEX_Vaddss_xmm_xmm_xmmm32, EVEX_Vaddss_xmm_k1z_xmm_xmmm32_er];
        self.asm.vector(TO_VECTOR, &[sum, Gpr(EAX)]);
        self.asm.vector(add, &[sum, sum, self.of_lane(Staged::Operands)]);
        self.asm.vector(STORE_WORD, &[Gpr(R9D), sum]);
    }
}
