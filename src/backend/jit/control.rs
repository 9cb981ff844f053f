//! The kernel's entry and exit, its branches and loops, and calls back into the library.
#![forbid(unsafe_code)]

use super::registers::State;
use super::{Call, Emitter, Jump, MASKS, Place, Shape, Slot, Target, When};
use crate::backend::Outcome;
use crate::backend::operations::MAX_ARGS;
use crate::ir::{Inst, Node, Op, Phi, Value};
use smallvec::SmallVec;

enum Region {
    Skip(Jump, State),
    Loop(usize, State),
}

impl<T: Target> Emitter<'_, T> {
    pub(super) fn kernel(&mut self) {
        self.asm.prologue();
        self.asm.compare_resume(0);
        let resuming = self.asm.branch(When::NotZero);

        self.nodes(0..self.program.body);
        self.store_live();
        self.regs.state = State::EMPTY;
        let batch = self.asm.here();
        self.nodes(self.program.body..self.program.nodes.len());
        self.asm.next_batch(self.parts * self.regs.file.lanes);
        self.asm.branch_to(When::Below, batch);
        self.leave(Outcome::Done);

        self.asm.land(resuming);
        for (number, target) in (1..).zip(std::mem::take(&mut self.resumes)) {
            self.asm.compare_resume(number);
            self.asm.branch_to(When::Zero, target);
        }
        self.leave(Outcome::Abandoned);
        if !self.watchdog_calls.is_empty() {
            self.watchdog();
        }
        std::mem::take(&mut self.returns).into_iter().for_each(|jump| self.asm.land(jump));
        self.asm.epilogue();
        T::subroutines(self);
    }

    fn leave(&mut self, outcome: Outcome) {
        self.asm.set_outcome(outcome);
        let jump = self.asm.branch(When::Always);
        self.returns.push(jump);
    }

    /// A subroutine that keeps all vectors and masks, and returns unless the time is up.
    fn watchdog(&mut self) {
        std::mem::take(&mut self.watchdog_calls).into_iter().for_each(|call| self.asm.land(call));
        let area = Slot::in_frame(self.regs.call_area);
        let saved = |reg| {
            let shape = if reg < MASKS { Shape::Vector } else { Shape::Mask };
            Place::Slot(area.plus(64 * usize::from(reg)).shaped(shape))
        };
        self.regs.file.all().for_each(|reg| self.asm.transfer(saved(reg), Place::Reg(reg)));
        self.asm.ask_watchdog();
        let overdue = self.asm.branch(When::NotZero);
        self.regs.file.all().for_each(|reg| self.asm.transfer(Place::Reg(reg), saved(reg)));
        self.asm.return_from_watchdog();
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
                    T::test(self, *condition);
                    open.push(Region::Skip(self.asm.branch(When::Zero), self.regs.state));
                }
                (Node::Loop(phis), _) => open.push(self.enter_loop(phis)),
                (closer, opener) => match (open.pop(), closer, opener) {
                    (Some(Region::Skip(jump, state)), Node::Else, _) => {
                        open.push(Region::Skip(self.asm.branch(When::Always), self.regs.state));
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
        if inst.op == Op::Yield {
            self.store_live();
            self.regs.state = State::EMPTY;
            self.asm.set_resume(self.resumes.len() + 1);
            self.leave(Outcome::Yielded);
            self.resumes.push(self.asm.here());
        } else if !T::instruction(self, inst) {
            self.call(inst);
        }
    }

    /// The current part of a register of the call area.
    fn in_call_area(&self, register: usize) -> Place {
        Place::Slot(Slot::in_frame(self.regs.call_area + register).plus(self.part_offset()))
    }

    /// Copies each argument to its register of the call area, with a word for each lane.
    pub fn stage_arguments(&mut self, inst: &Inst) {
        for (i, &arg) in inst.args.iter().enumerate() {
            self.for_parts(self.parts_for(inst), |this| {
                let from = this.place_of(arg);
                this.asm.transfer(this.in_call_area(i), from);
            });
        }
    }

    fn call(&mut self, inst: &Inst) {
        let parts = self.parts_for(inst);
        let area = self.regs.call_area;
        self.stage_arguments(inst);
        self.store_live();
        self.regs.state = State::EMPTY;
        self.asm.call_operation(self.calls.len());
        self.calls.push(Call { op: inst.op, area: area as u32, lanes: parts * self.regs.file.lanes });
        for (i, number) in inst.results().enumerate() {
            self.for_parts(parts, |this| {
                let reg = this.define(Value::Result(number as u32), &[]);
                this.asm.transfer(Place::Reg(reg), this.in_call_area(MAX_ARGS + i));
            });
        }
    }

    fn merge(&mut self, skip: Jump, skipped: &State, phis: &[Phi]) {
        let (inner, ran) = (self.phi_sources(phis, |phi| phi.inner), self.regs.state);
        let mut joined = self.state_with(&inner);
        Self::weaken(&mut joined, skipped);
        let after_running = self.moves(&ran, &joined, &inner, true);
        let after_skipping = self.moves(skipped, &joined, &self.phi_sources(phis, |phi| phi.outer), true);
        self.copy_all(after_running);
        let over = (!after_skipping.is_empty()).then(|| self.asm.branch(When::Always));
        self.asm.land(skip);
        self.copy_all(after_skipping);
        over.into_iter().for_each(|jump| self.asm.land(jump));
        self.regs.state = joined;
    }

    fn enter_loop(&mut self, phis: &[Phi]) -> Region {
        self.store_live();
        self.drop_unused_before(self.live.partners[self.at]);
        let (outer, before) = (self.phi_sources(phis, |phi| phi.outer), self.regs.state);
        // What the loop would push out of its register would have to be loaded again at the end of every round.
        self.make_room(self.live.demand_of_loop(self.program, self.at, self.parts), &outer);
        let header = self.state_with(&outer);
        let moves = self.moves(&before, &header, &outer, false);
        self.copy_all(moves);
        self.hint(&header, &self.phi_sources(phis, |phi| phi.inner));
        self.regs.state = header;
        Region::Loop(self.asm.here(), header)
    }

    fn repeat(&mut self, start: usize, header: &State, condition: Value, phis: &[Phi]) {
        T::test(self, condition);
        let done = self.asm.branch(When::Zero);
        let moves = self.moves(&self.regs.state.clone(), header, &self.phi_sources(phis, |phi| phi.inner), false);
        self.copy_all(moves);
        self.asm.count_round();
        self.asm.branch_to(When::NotZero, start);
        let call = self.asm.branch_and_return();
        self.watchdog_calls.push(call);
        self.asm.branch_to(When::Always, start);
        self.asm.land(done);
    }
}
