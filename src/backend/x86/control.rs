//! The kernel's entry and exit, its branches and loops, and calls back into the library.

use super::assembler::{Isa, Jump, MASKS, Mem, Operand, Shape};
use super::registers::{State, in_frame};
use super::{Call, Emitter};
use crate::backend::operations::{Batch, MAX_ARGS, execute};
use crate::backend::{Header, Outcome, Register, WATCHDOG_ROUNDS};
use crate::ir::{Inst, Node, Op, Phi, Value};
use iced_x86::Code;
use iced_x86::Register::{EAX, R8, R9, R12, R13, R14, R15, RBP, RBX, RCX, RDI, RDX, RSI, RSP};
use smallvec::SmallVec;

use Operand::{Gpr, Imm32, Reg};

/// Pushed on entry. The last is the address of the calls, and keeps the stack aligned.
const PUSHED: [iced_x86::Register; 7] = [RBX, RBP, R12, R13, R14, R15, R9];

enum Region {
    Skip(Jump, State),
    Loop(usize, State),
}

/// # Safety
/// Called by generated code, with the arguments in the call area of `frame`.
unsafe extern "sysv64" fn run_call(call: &Call, frame: *mut Register, table: *const *mut u8, first_lane: usize) {
    let args = std::array::from_fn(|i| call.area + i as u32);
    // SAFETY: the call area has room for the arguments and the results after them.
    unsafe {
        execute(
            call.op,
            &args,
            call.area + MAX_ARGS as u32,
            Batch { frame, table, tables: std::ptr::null(), first_lane, lanes: call.lanes },
        )
    }
}

extern "sysv64" fn is_overdue(header: &mut Header) -> u32 {
    header.is_overdue().into()
}

impl Emitter<'_> {
    pub fn kernel(&mut self) {
        PUSHED.iter().for_each(|&gpr| self.asm.emit(Code::Push_r64, &[Gpr(gpr)]));
        for (to, from) in [(RBX, RDI), (R12, RSI), (R13, RDX), (R14, RCX), (RBP, R8)] {
            self.asm.emit(Code::Mov_r64_rm64, &[Gpr(to), Gpr(from)]);
        }
        self.wind_watchdog();
        let resume = Operand::Mem(in_frame(0));
        self.asm.emit(Code::Cmp_rm64_imm32, &[resume, Imm32(0)]);
        let resuming = self.asm.jump(Code::Jne_rel32_64);

        self.nodes(0..self.program.body);
        self.store_live();
        self.regs.state = State::EMPTY;
        let batch = self.asm.here();
        self.nodes(self.program.body..self.program.nodes.len());
        self.asm.emit(Code::Add_rm64_imm32, &[Gpr(R13), Imm32((self.parts * self.asm.isa.lanes()) as i32)]);
        self.asm.emit(Code::Cmp_r64_rm64, &[Gpr(R13), Gpr(R14)]);
        self.asm.jump_to(Code::Jb_rel32_64, batch);
        self.leave(Outcome::Done);

        self.asm.land(resuming);
        for (number, target) in (1..).zip(std::mem::take(&mut self.resumes)) {
            self.asm.emit(Code::Cmp_rm64_imm32, &[resume, Imm32(number)]);
            self.asm.jump_to(Code::Je_rel32_64, target);
        }
        self.leave(Outcome::Abandoned);
        if !self.watchdog_calls.is_empty() {
            self.watchdog();
        }
        std::mem::take(&mut self.returns).into_iter().for_each(|jump| self.asm.land(jump));
        PUSHED.iter().rev().for_each(|&gpr| self.asm.emit(Code::Pop_r64, &[Gpr(gpr)]));
        self.asm.emit(Code::VEX_Vzeroupper, &[]);
        self.asm.emit(Code::Retnq, &[]);
        self.routines();
    }

    fn leave(&mut self, outcome: Outcome) {
        self.asm.emit(Code::Mov_r32_imm32, &[Gpr(EAX), Imm32(outcome as i32)]);
        let jump = self.asm.jump(Code::Jmp_rel32_64);
        self.returns.push(jump);
    }

    fn wind_watchdog(&mut self) {
        self.asm.emit(Code::Mov_rm64_imm32, &[Gpr(R15), Imm32(WATCHDOG_ROUNDS as i32)]);
    }

    /// A subroutine that keeps all vectors and masks, and returns unless the time is up.
    fn watchdog(&mut self) {
        std::mem::take(&mut self.watchdog_calls).into_iter().for_each(|call| self.asm.land(call));
        let masks = if self.asm.isa == Isa::Avx512 { MASKS..MASKS + 8 } else { 0..0 };
        let area = in_frame(self.regs.call_area);
        let saved = (0..self.asm.isa.vectors()).chain(masks).map(|reg| {
            let place = area.plus(64 * usize::from(reg)).shaped(if reg < MASKS { Shape::Vector } else { Shape::Mask });
            (Reg(reg), Operand::Mem(place))
        });
        saved.clone().for_each(|(reg, place)| self.asm.copy(place, reg));
        // Holding the return address in a register restores the stack's alignment.
        self.asm.emit(Code::Pop_r64, &[Gpr(R15)]);
        self.asm.emit(Code::Mov_r64_rm64, &[Gpr(RDI), Gpr(RBX)]);
        self.asm.call(is_overdue as *const ());
        self.asm.emit(Code::Test_rm32_r32, &[Gpr(EAX), Gpr(EAX)]);
        let overdue = self.asm.jump(Code::Jne_rel32_64);
        saved.for_each(|(reg, place)| self.asm.copy(reg, place));
        self.asm.emit(Code::Push_r64, &[Gpr(R15)]);
        self.wind_watchdog();
        self.asm.emit(Code::Retnq, &[]);
        self.asm.land(overdue);
        self.leave(Outcome::Abandoned);
    }

    fn nodes(&mut self, range: std::ops::Range<usize>) {
        let nodes = &self.program.nodes;
        let mut open = Vec::new();
        for at in range {
            self.at = at;
            match (&nodes[at], &nodes[self.live.partners[at]]) {
                (Node::Inst(inst), _) => {
                    self.instruction(inst);
                    let results = inst.results().map(|number| Value::Result(number as u32));
                    self.retire(Some(&results.chain(inst.args.iter().copied()).collect::<SmallVec<[_; 8]>>()));
                    continue;
                }
                (Node::Skip(condition), _) => {
                    self.test(*condition);
                    open.push(Region::Skip(self.asm.jump(Code::Je_rel32_64), self.regs.state));
                }
                (Node::Loop(phis), _) => open.push(self.enter_loop(phis)),
                (closer, opener) => match (open.pop(), closer, opener) {
                    (Some(Region::Skip(jump, state)), Node::Else, _) => {
                        open.push(Region::Skip(self.asm.jump(Code::Jmp_rel32_64), self.regs.state));
                        self.asm.land(jump);
                        self.regs.go_back_to(state);
                    }
                    (Some(Region::Skip(jump, state)), Node::Merge(phis), _) => self.merge(jump, &state, phis),
                    (Some(Region::Loop(start, state)), Node::Repeat(condition), Node::Loop(phis)) => {
                        self.repeat(start, &state, *condition, phis);
                    }
                    _ => unreachable!("regions are balanced"),
                },
            }
            self.retire(None);
        }
    }

    fn instruction(&mut self, inst: &Inst) {
        let native = match inst.op {
            Op::Alu(op) => self.arithmetic(op, &inst.args, Value::Result(inst.result)),
            Op::Wide(op) => self.convert_doubles(op, inst),
            Op::Zipped(op) => self.zipped_doubles(op, &inst.args, Value::Result(inst.result)),
            Op::Lanes(op) => self.across_lanes(op, &inst.args, Value::Result(inst.result)),
            Op::Yield => {
                self.store_live();
                self.regs.state = State::EMPTY;
                self.asm.emit(Code::Mov_rm64_imm32, &[Operand::Mem(in_frame(0)), Imm32(self.resumes.len() as i32 + 1)]);
                self.leave(Outcome::Yielded);
                self.resumes.push(self.asm.here());
                true
            }
            _ => self.memory(inst),
        };
        if !native {
            self.call(inst);
        }
    }

    fn call(&mut self, inst: &Inst) {
        let parts = if inst.op.has_effect() { self.parts } else { self.parts_of(Value::Result(inst.result)) };
        let (area, bytes) = (self.regs.call_area, self.asm.isa.vector_bytes() as usize);
        for (i, &arg) in inst.args.iter().enumerate() {
            self.for_parts(parts, |this| {
                let from = this.locate(arg);
                this.asm.copy(Operand::Mem(in_frame(area + i).plus(this.part * bytes)), from);
            });
        }
        self.store_live();
        self.regs.state = State::EMPTY;
        self.asm.emit(Code::Mov_r64_rm64, &[Gpr(RDI), Operand::Mem(Mem::at(RSP, 0))]);
        self.asm.emit(Code::Add_rm64_imm32, &[Gpr(RDI), Imm32((self.calls.len() * size_of::<Call>()) as i32)]);
        self.calls.push(Call { op: inst.op, area: area as u32, lanes: parts * self.asm.isa.lanes() });
        for (to, from) in [(RSI, RBX), (RDX, R12), (RCX, R13)] {
            self.asm.emit(Code::Mov_r64_rm64, &[Gpr(to), Gpr(from)]);
        }
        self.asm.call(run_call as *const ());
        for (i, number) in inst.results().enumerate() {
            self.for_parts(parts, |this| {
                let reg = this.define(Value::Result(number as u32), &[]);
                this.asm.copy(Reg(reg), Operand::Mem(in_frame(area + MAX_ARGS + i).plus(this.part * bytes)));
            });
        }
    }

    /// Sets the zero flag if the condition holds in no lane.
    pub fn test(&mut self, condition: Value) {
        let wide = self.asm.isa == Isa::Avx512;
        let mut regs = SmallVec::<[_; 4]>::new();
        for part in 0..self.parts_of(condition) {
            self.part = part;
            regs.push(Reg(self.fetch(condition, wide)));
        }
        self.for_parts(1, |this| {
            // The test of masks takes two at once.
            let last = if wide && regs.len() > 1 { regs.pop() } else { None };
            let sum = Reg(if wide { MASKS } else { this.asm.scratch()[0] });
            let any = regs[1..].iter().fold(regs[0], |any, &next| {
                this.asm.vector([Code::VEX_Vpor_ymm_ymm_ymmm256, Code::VEX_Korw_kr_kr_kr], &[sum, any, next]);
                sum
            });
            this.asm.vector([Code::VEX_Vtestps_ymm_ymmm256, Code::VEX_Kortestw_kr_kr], &[any, last.unwrap_or(any)]);
        });
    }

    fn merge(&mut self, skip: Jump, skipped: &State, phis: &[Phi]) {
        let (inner, ran) = (self.phi_sources(phis, |phi| phi.inner), self.regs.state);
        let mut joined = self.state_with(&inner);
        Self::weaken(&mut joined, skipped);
        let after_running = self.moves(&ran, &joined, &inner, true);
        let after_skipping = self.moves(skipped, &joined, &self.phi_sources(phis, |phi| phi.outer), true);
        self.copy_all(after_running);
        let over = (!after_skipping.is_empty()).then(|| self.asm.jump(Code::Jmp_rel32_64));
        self.asm.land(skip);
        self.copy_all(after_skipping);
        over.into_iter().for_each(|jump| self.asm.land(jump));
        self.regs.state = joined;
    }

    fn enter_loop(&mut self, phis: &[Phi]) -> Region {
        self.store_live();
        self.drop_unused_before(self.live.partners[self.at]);
        let (outer, before) = (self.phi_sources(phis, |phi| phi.outer), self.regs.state);
        let header = self.state_with(&outer);
        let moves = self.moves(&before, &header, &outer, false);
        self.copy_all(moves);
        self.hint(&header, &self.phi_sources(phis, |phi| phi.inner));
        self.regs.state = header;
        Region::Loop(self.asm.here(), header)
    }

    fn repeat(&mut self, start: usize, header: &State, condition: Value, phis: &[Phi]) {
        self.test(condition);
        let done = self.asm.jump(Code::Je_rel32_64);
        let moves = self.moves(&self.regs.state.clone(), header, &self.phi_sources(phis, |phi| phi.inner), false);
        self.copy_all(moves);
        self.asm.emit(Code::Dec_rm64, &[Gpr(R15)]);
        self.asm.jump_to(Code::Jne_rel32_64, start);
        let call = self.asm.jump(Code::Call_rel32_64);
        self.watchdog_calls.push(call);
        self.asm.jump_to(Code::Jmp_rel32_64, start);
        self.asm.land(done);
    }
}
