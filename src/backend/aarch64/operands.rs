//! The ways in which instructions get their registers.

use super::Emitter;
use super::assembler::{Assembler, Gpr, a64};
use crate::backend::jit::{Place, Reg, Target};
use crate::ir::{Inst, Value};
use smallvec::SmallVec;

impl Emitter<'_> {
    /// The registers of the first operand and of the last, which may be the same.
    pub fn fetch_ends(&mut self, args: &[Value]) -> [Reg; 2] {
        [args[0], args[args.len() - 1]].map(|arg| self.fetch(arg, false))
    }

    /// Emits all parts of an operation on one or two values. The result may get the register of either.
    pub fn plain(&mut self, instruction: impl Fn(&mut Assembler, Reg, Reg, Reg), args: &[Value], result: Value) {
        self.for_parts(self.parts_of(result), |this| {
            let [a, b] = this.fetch_ends(args);
            let to = this.define(result, args);
            instruction(&mut this.asm, to, a, b);
        });
    }

    pub fn is_in_register(&mut self, value: Value) -> bool {
        matches!(self.place_of(value), Place::Reg(_))
    }

    /// Whether the current part of `result` can take over the register of `value`.
    pub fn is_spare(&mut self, value: Value, result: Value) -> bool {
        self.dies(value, result) && self.is_in_register(value)
    }

    /// A register for the result that holds `start`, for an instruction that overwrites an operand. Fetch the others
    /// first.
    pub fn define_over(&mut self, start: Value, result: Value, may_overwrite: bool) -> Reg {
        if may_overwrite && self.is_spare(start, result) {
            let reg = self.fetch(start, false);
            return self.define_in(reg, result);
        }
        let to = self.define(result, &[]);
        let from = self.place_of(start);
        self.asm.transfer(Place::Reg(to), from);
        to
    }

    /// A register for each result. They may be those of the arguments.
    pub fn define_all(&mut self, inst: &Inst) -> SmallVec<[Reg; 4]> {
        inst.results().map(|number| self.define(Value::Result(number as u32), &inst.args)).collect()
    }

    /// Loads a vector that repeats `words`.
    pub fn load_pattern(&mut self, to: Reg, words: &[u32]) {
        let pattern = self.regs.pattern(words);
        self.asm.load(to, pattern.into());
    }

    /// Puts the first lane of the current part in a general register.
    pub fn load_first_lane(&mut self, to: Gpr, value: Value) {
        match self.place_of(value) {
            Place::Reg(reg) => a64!(self.asm; fmov W(to), S(reg)),
            Place::Slot(slot) => self.asm.load_word(to, slot.into()),
        }
    }
}
