//! x86 as a [`Target`]: its jumps, the kernel's entry and exit, and calls by the System V convention.

use super::assembler::{Assembler, Isa, MASKS, Mem, Operand};
use super::operands::in_frame;
use super::{Emitter, Subroutines};
use crate::backend::jit::{Call, Jump, Liveness, Place, RegisterFile, Target, When, is_overdue, run_call};
use crate::backend::{Header, Outcome, WATCHDOG_ROUNDS, WISH_BYTES};
use crate::ir::{Access, Inst, Node, Op, Program, Value};
use iced_x86::Code;
use iced_x86::Register::{EAX, R8, R9, R12, R13, R14, R15, RAX, RBP, RBX, RCX, RDI, RDX, RSI, RSP};
use smallvec::SmallVec;
use std::mem::offset_of;

use Operand::{Gpr, Imm32, Reg};

/// Pushed on entry. The last is the address of the calls, and keeps the stack aligned.
const PUSHED: [iced_x86::Register; 7] = [RBX, RBP, R12, R13, R14, R15, R9];

impl Assembler {
    fn wind_watchdog(&mut self) {
        self.emit(Code::Mov_rm64_imm32, &[Gpr(R15), Imm32(WATCHDOG_ROUNDS as i32)]);
    }

    /// Prefetches some of the frame's wishes: eight bytes for each lane of a batch, which is a texel of half floats.
    fn grant_wishes(&mut self, lanes: usize) {
        let [wishes, left] = [offset_of!(Header, wishes), offset_of!(Header, wishes_left)]
            .map(|offset| Operand::Mem(in_frame(0).plus(offset)));
        let mut exits = Vec::new();
        self.emit(Code::Mov_r64_rm64, &[Gpr(RAX), left]);
        for _ in 0..(8 * lanes).div_ceil(WISH_BYTES) {
            self.emit(Code::Sub_rm64_imm32, &[Gpr(RAX), Imm32(1)]);
            exits.push(self.branch(When::Below));
            self.emit(Code::Mov_rm64_r64, &[left, Gpr(RAX)]);
            self.emit(Code::Mov_r64_rm64, &[Gpr(RCX), wishes]);
            self.emit(Code::Mov_r64_rm64, &[Gpr(RCX), Operand::Mem(Mem::at(RCX, 0).indexed(RAX, 8))]);
            for line in (0..WISH_BYTES as i32).step_by(64) {
                self.emit(Code::Prefetcht1_m8, &[Operand::Mem(Mem::at(RCX, line))]);
            }
        }
        exits.into_iter().for_each(|exit| self.land(exit));
    }
}

impl Target for Assembler {
    type Notes = Subroutines;

    fn file(&self) -> RegisterFile {
        self.isa.file()
    }

    /// Simple code overlaps one batch with the next by itself. Loops and lookups are long chains, in which more parts pay
    /// as long as they fit the registers, and in a loop of lookups even if they spill a little.
    fn parts(&self, program: &Program, live: &Liveness) -> usize {
        let loops = program.nodes.iter().any(|node| matches!(node, Node::Loop(_)));
        let is_lookup = |node: &Node| matches!(node, Node::Inst(Inst { op: Op::Memory(Access::ReadPatch(_), ..), .. }));
        let room = match (loops, program.nodes.iter().any(is_lookup)) {
            (false, false) => return 2,
            (true, true) if self.isa == Isa::Avx512 => 1.5,
            _ => 1.0,
        };
        if 4.0 * live.pressure(program) <= room * f32::from(self.isa.vectors()) { 4 } else { 2 }
    }

    fn here(&self) -> usize {
        self.len
    }

    fn branch(&mut self, when: When) -> Jump {
        self.jump(match when {
            When::Always => Code::Jmp_rel32_64,
            When::Zero => Code::Je_rel32_64,
            When::NotZero => Code::Jne_rel32_64,
            When::Below => Code::Jb_rel32_64,
        })
    }

    fn branch_and_return(&mut self) -> Jump {
        self.jump(Code::Call_rel32_64)
    }

    fn link(&mut self, jump: Jump, target: usize) {
        self.links.push((jump, target));
    }

    fn finish(self) -> Option<Vec<u8>> {
        Some(self.into_bytes())
    }

    fn transfer(&mut self, to: Place, from: Place) {
        self.copy(to.into(), from.into());
    }

    fn prologue(&mut self) {
        PUSHED.iter().for_each(|&gpr| self.emit(Code::Push_r64, &[Gpr(gpr)]));
        for (to, from) in [(RBX, RDI), (R12, RSI), (R13, RDX), (R14, RCX), (RBP, R8)] {
            self.emit(Code::Mov_r64_rm64, &[Gpr(to), Gpr(from)]);
        }
        self.wind_watchdog();
    }

    fn set_outcome(&mut self, outcome: Outcome) {
        self.emit(Code::Mov_r32_imm32, &[Gpr(EAX), Imm32(outcome as i32)]);
    }

    fn epilogue(&mut self) {
        PUSHED.iter().rev().for_each(|&gpr| self.emit(Code::Pop_r64, &[Gpr(gpr)]));
        self.emit(Code::VEX_Vzeroupper, &[]);
        self.emit(Code::Retnq, &[]);
    }

    fn next_batch(&mut self, lanes: usize) {
        self.grant_wishes(lanes);
        self.emit(Code::Add_rm64_imm32, &[Gpr(R13), Imm32(lanes as i32)]);
        self.emit(Code::Cmp_r64_rm64, &[Gpr(R13), Gpr(R14)]);
    }

    fn set_resume(&mut self, number: usize) {
        self.emit(Code::Mov_rm64_imm32, &[Operand::Mem(in_frame(0)), Imm32(number as i32)]);
    }

    fn compare_resume(&mut self, number: usize) {
        self.emit(Code::Cmp_rm64_imm32, &[Operand::Mem(in_frame(0)), Imm32(number as i32)]);
    }

    fn call_operation(&mut self, number: usize) {
        self.emit(Code::Mov_r64_rm64, &[Gpr(RDI), Operand::Mem(Mem::at(RSP, 0))]);
        self.emit(Code::Add_rm64_imm32, &[Gpr(RDI), Imm32((number * size_of::<Call>()) as i32)]);
        for (to, from) in [(RSI, RBX), (RDX, R12), (RCX, R13)] {
            self.emit(Code::Mov_r64_rm64, &[Gpr(to), Gpr(from)]);
        }
        self.call(run_call as *const ());
    }

    fn count_round(&mut self) {
        self.emit(Code::Dec_rm64, &[Gpr(R15)]);
    }

    fn ask_watchdog(&mut self) {
        // Holding the return address in a register restores the stack's alignment.
        self.emit(Code::Pop_r64, &[Gpr(R15)]);
        self.emit(Code::Mov_r64_rm64, &[Gpr(RDI), Gpr(RBX)]);
        self.call(is_overdue as *const ());
        self.emit(Code::Test_rm32_r32, &[Gpr(EAX), Gpr(EAX)]);
    }

    fn return_from_watchdog(&mut self) {
        self.emit(Code::Push_r64, &[Gpr(R15)]);
        self.wind_watchdog();
        self.emit(Code::Retnq, &[]);
    }

    fn test(emitter: &mut Emitter, condition: Value) {
        let wide = emitter.asm.isa == Isa::Avx512;
        let mut regs: SmallVec<[_; 4]> = emitter.fetch_all_parts(condition, wide).into_iter().map(Reg).collect();
        let asm = &mut emitter.asm;
        // The test of masks takes two at once.
        let last = if wide && regs.len() > 1 { regs.pop() } else { None };
        let sum = Reg(if wide { MASKS } else { asm.scratch()[0] });
        let any = regs[1..].iter().fold(regs[0], |any, &next| {
            asm.vector([Code::VEX_Vpor_ymm_ymm_ymmm256, Code::VEX_Korw_kr_kr_kr], &[sum, any, next]);
            sum
        });
        asm.vector([Code::VEX_Vtestps_ymm_ymmm256, Code::VEX_Kortestw_kr_kr], &[any, last.unwrap_or(any)]);
    }

    fn instruction(emitter: &mut Emitter, inst: &Inst) -> bool {
        let result = Value::Result(inst.result);
        match inst.op {
            Op::Alu(op) => emitter.arithmetic(op, &inst.args, result),
            Op::Wide(op) => emitter.convert_doubles(op, inst),
            Op::Zipped(op) => emitter.zipped_doubles(op, &inst.args, result),
            Op::CompareZipped(op) => emitter.compare_doubles(op, &inst.args, result),
            Op::Lanes(op) => emitter.across_lanes(op, &inst.args, result),
            _ => emitter.memory(inst),
        }
    }

    fn subroutines(emitter: &mut Emitter) {
        emitter.row_routines();
        emitter.patch_routines();
    }
}
