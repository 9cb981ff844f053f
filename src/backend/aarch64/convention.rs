//! AArch64 as a [`Target`]: its jumps, the kernel's entry and exit, and calls by the standard convention.

use super::assembler::{Address, Assembler, CONSTANTS, Condition, FILE, FIRST_LANE, FRAME, Gpr, SCRATCH, TABLE};
use super::assembler::{WATCH, a64};
use super::{Emitter, Notes};
use crate::backend::jit::{Call, Jump, Liveness, Place, RegisterFile, Target, When, is_overdue, run_call};
use crate::backend::{Outcome, WATCHDOG_ROUNDS};
use crate::ir::{Inst, Op, Program, Value};

const END: Gpr = 23;
const ROUNDS_LEFT: Gpr = 24;
const CALLS: Gpr = 25;
/// Where the watchdog's subroutine returns to.
const WATCHDOG_RETURN: Gpr = 26;

impl Assembler {
    /// Leaves the kernel if a watched result has been a NaN.
    fn check_watch(&mut self) {
        let any = SCRATCH[0];
        a64!(self; fmaxv S(any), V(WATCH).s4; fcmp S(any), S(any));
        let retry = self.jump_if(Condition::Unordered);
        self.retries.push(retry);
    }
}

impl Target for Assembler {
    type Notes = Notes;

    fn file(&self) -> RegisterFile {
        FILE
    }

    /// Four parts share each load of a constant and each branch, which pays even if some of them are spilled.
    fn parts(&self, program: &Program, live: &Liveness) -> usize {
        if 4.0 * live.pressure(program) <= f32::from(FILE.vectors) { 4 } else { 2 }
    }

    fn here(&self) -> usize {
        self.label()
    }

    fn branch(&mut self, when: When) -> Jump {
        match when {
            When::Always => self.jump(),
            When::Zero => self.jump_if(Condition::Equal),
            When::NotZero => self.jump_if(Condition::NotEqual),
            When::Below => self.jump_if(Condition::Below),
        }
    }

    fn branch_and_return(&mut self) -> Jump {
        self.call_subroutine()
    }

    fn link(&mut self, jump: Jump, target: usize) {
        self.aim(jump, target);
    }

    fn finish(self) -> Option<Vec<u8>> {
        self.into_bytes()
    }

    fn transfer(&mut self, to: Place, from: Place) {
        match (to, from) {
            (Place::Reg(to), Place::Reg(from)) => self.copy(to, from),
            (Place::Reg(to), Place::Slot(from)) => self.load(to, from.into()),
            (Place::Slot(to), Place::Reg(from)) => self.store(to.into(), from),
            (Place::Slot(to), Place::Slot(from)) => {
                self.load(SCRATCH[1], from.into());
                self.store(to.into(), SCRATCH[1]);
            }
        }
    }

    fn prologue(&mut self) {
        a64!(self
            ; stp x29, x30, [sp, -144]!
            ; mov x29, sp
            ; stp x19, x20, [sp, 16]
            ; stp x21, x22, [sp, 32]
            ; stp x23, x24, [sp, 48]
            ; stp x25, x26, [sp, 64]
            ; stp d8, d9, [sp, 80]
            ; stp d10, d11, [sp, 96]
            ; stp d12, d13, [sp, 112]
            ; stp d14, d15, [sp, 128]
        );
        for (argument, to) in (0u8..).zip([FRAME, TABLE, FIRST_LANE, END, CONSTANTS, CALLS]) {
            a64!(self; mov X(to), X(argument));
        }
        self.set_word(ROUNDS_LEFT, WATCHDOG_ROUNDS);
        if self.watches {
            a64!(self; movi V(WATCH).s4, 0);
        }
    }

    fn set_outcome(&mut self, outcome: Outcome) {
        self.set_word(0, outcome as u32);
    }

    fn epilogue(&mut self) {
        let exit = self.here();
        a64!(self
            ; ldp d14, d15, [sp, 128]
            ; ldp d12, d13, [sp, 112]
            ; ldp d10, d11, [sp, 96]
            ; ldp d8, d9, [sp, 80]
            ; ldp x25, x26, [sp, 64]
            ; ldp x23, x24, [sp, 48]
            ; ldp x21, x22, [sp, 32]
            ; ldp x19, x20, [sp, 16]
            ; ldp x29, x30, [sp], 144
            ; ret
        );
        if self.watches {
            std::mem::take(&mut self.retries).into_iter().for_each(|retry| self.land(retry));
            a64!(self; str X(FIRST_LANE), [X(FRAME)]);
            self.set_outcome(Outcome::Yielded);
            self.branch_to(When::Always, exit);
        }
    }

    fn next_batch(&mut self, lanes: usize) {
        if self.watches && self.checks_last {
            self.check_watch();
        }
        a64!(self; add XSP(FIRST_LANE), XSP(FIRST_LANE), lanes as u32; cmp X(FIRST_LANE), X(END));
    }

    fn set_resume(&mut self, number: usize) {
        self.set_word(1, number as u32);
        a64!(self; str x1, [X(FRAME)]);
    }

    fn compare_resume(&mut self, number: usize) {
        self.set_word(1, number as u32);
        a64!(self; ldr x2, [X(FRAME)]; cmp x2, x1);
    }

    fn call_operation(&mut self, number: usize) {
        let call = self.resolve(Address::at(CALLS, 0).plus(number * size_of::<Call>()), 0);
        a64!(self; mov x0, X(call); mov x1, X(FRAME); mov x2, X(TABLE); mov x3, X(FIRST_LANE));
        self.call_library(run_call as *const ());
    }

    fn count_round(&mut self) {
        a64!(self; subs X(ROUNDS_LEFT), XSP(ROUNDS_LEFT), 1);
    }

    fn ask_watchdog(&mut self) {
        // A NaN with the wrong bits may be what keeps the loop going.
        if self.watches {
            self.check_watch();
        }
        a64!(self; mov X(WATCHDOG_RETURN), x30; mov x0, X(FRAME));
        self.call_library(is_overdue as *const ());
        a64!(self; cmp w0, 0);
    }

    fn return_from_watchdog(&mut self) {
        self.set_word(ROUNDS_LEFT, WATCHDOG_ROUNDS);
        a64!(self; ret X(WATCHDOG_RETURN));
    }

    fn test(emitter: &mut Emitter, condition: Value) {
        let (parts, sum) = (emitter.fetch_all_parts(condition, false), SCRATCH[0]);
        let asm = &mut emitter.asm;
        let mut any = parts[0];
        for &next in &parts[1..] {
            a64!(asm; orr V(sum).b16, V(any).b16, V(next).b16);
            any = sum;
        }
        // This brings all four words into the low half.
        if parts.len() > 1 {
            a64!(asm; umaxp V(sum).s4, V(sum).s4, V(sum).s4);
        }
        a64!(asm; fmov x2, D(any); cmp x2, 0);
    }

    fn instruction(emitter: &mut Emitter, inst: &Inst) -> bool {
        if emitter.asm.watches && emitter.notes.nans.is_checked_before(emitter.at) {
            emitter.asm.check_watch();
        }
        let result = Value::Result(inst.result);
        match inst.op {
            Op::Alu(op) => emitter.on_floats(op, &inst.args, result) || emitter.on_integers(op, &inst.args, result),
            Op::Wide(op) => emitter.convert_doubles(op, inst),
            Op::CompareZipped(op) => emitter.compare_doubles(op, &inst.args, result),
            Op::Zipped(op) => emitter.on_doubles(op, &inst.args, result),
            Op::Lanes(op) => emitter.across_lanes(op, &inst.args, result),
            _ => emitter.memory(inst),
        }
    }

    fn subroutines(emitter: &mut Emitter) {
        emitter.read_routines();
        emitter.repairs();
    }
}
