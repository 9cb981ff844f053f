//! What the JIT asks of an instruction set, and the terms in which it asks.
#![forbid(unsafe_code)]

use super::{Emitter, Liveness};
use crate::backend::{Outcome, Register};
use crate::ir::{Inst, Program, Value};

/// A vector register below [`MASKS`], or a mask register from there on.
pub type Reg = u8;
pub const MASKS: Reg = 32;

/// The registers that a target has.
#[derive(Clone, Copy)]
pub struct RegisterFile {
    /// Words in a vector.
    pub lanes: usize,
    pub vectors: u8,
    /// Whether it has eight mask registers, of which the first is never given out.
    pub has_masks: bool,
    /// Whether a word in memory serves as an operand for all lanes, so that a uniform value is stored as one word.
    pub broadcasts: bool,
}

impl RegisterFile {
    pub fn vector_bytes(self) -> i32 {
        4 * self.lanes as i32
    }

    /// The two vectors that are never given out.
    pub fn scratch(self) -> [Reg; 2] {
        [self.vectors - 2, self.vectors - 1]
    }

    pub fn all(self) -> impl Iterator<Item = Reg> {
        (0..self.vectors).chain(if self.has_masks { MASKS..MASKS + 8 } else { 0..0 })
    }
}

/// How a value lies in memory.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Shape {
    Vector,
    /// One word that stands for all lanes.
    Scalar,
    /// One bit for each lane.
    Mask,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Area {
    Frame,
    Constants,
}

/// A place in the kernel's own memory.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Slot {
    pub area: Area,
    pub offset: i32,
    pub shape: Shape,
}

impl Slot {
    pub const fn at(area: Area, offset: i32) -> Slot {
        Slot { area, offset, shape: Shape::Vector }
    }

    /// The start of one of the frame's registers.
    pub const fn in_frame(register: usize) -> Slot {
        Slot::at(Area::Frame, (register * size_of::<Register>()) as i32)
    }

    pub fn plus(self, bytes: usize) -> Slot {
        Slot { offset: self.offset + bytes as i32, ..self }
    }

    pub fn shaped(self, shape: Shape) -> Slot {
        Slot { shape, ..self }
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Place {
    Reg(Reg),
    Slot(Slot),
}

/// A jump or a call whose target is still to be given. The number is the target's own.
#[derive(Clone, Copy)]
pub struct Jump(pub usize);

/// When a jump is taken, after the last test or comparison.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum When {
    Always,
    /// The two were equal, or the condition held in no lane.
    Zero,
    NotZero,
    /// Unsigned.
    Below,
}

/// An assembler, with its instruction set's code for each operation and its calling convention.
///
/// It keeps the arguments of [`super::Entry`] and the watchdog's count in registers that calls preserve.
pub trait Target: Sized {
    /// What the target keeps while it emits one kernel, such as the calls of its own subroutines.
    type Notes;

    fn file(&self) -> RegisterFile;
    /// How many vectors a value has in this kernel: one to four.
    fn parts(&self, program: &Program, live: &Liveness) -> usize;

    /// The position of the next instruction.
    fn here(&self) -> usize;
    fn branch(&mut self, when: When) -> Jump;
    /// Calls a subroutine of this kernel.
    fn branch_and_return(&mut self) -> Jump;
    fn link(&mut self, jump: Jump, target: usize);
    /// The machine code, or `None` if a jump does not reach.
    fn finish(self) -> Option<Vec<u8>>;

    fn land(&mut self, jump: Jump) {
        self.link(jump, self.here());
    }

    fn branch_to(&mut self, when: When, target: usize) {
        let jump = self.branch(when);
        self.link(jump, target);
    }

    /// Between places of any shape. May use the first mask and the last scratch vector.
    fn transfer(&mut self, to: Place, from: Place);

    /// Takes the arguments, and winds the watchdog.
    fn prologue(&mut self);
    fn set_outcome(&mut self, outcome: Outcome);
    fn epilogue(&mut self);
    /// Adds to the first lane, and compares it with the end.
    fn next_batch(&mut self, lanes: usize);
    /// Writes, or compares with, the header's `resume`.
    fn set_resume(&mut self, number: usize);
    fn compare_resume(&mut self, number: usize);
    /// Calls [`super::run_call`] for one of the kernel's calls. No vector or mask survives.
    fn call_operation(&mut self, number: usize);
    /// Takes one from the watchdog's count, and compares it with zero.
    fn count_round(&mut self);
    /// In the watchdog's subroutine: calls [`super::is_overdue`], and compares the answer with zero. What follows may
    /// jump to the epilogue.
    fn ask_watchdog(&mut self);
    /// Winds the watchdog, and returns from its subroutine.
    fn return_from_watchdog(&mut self);

    /// Finds whether the condition holds in some lane, for [`When::Zero`] and [`When::NotZero`].
    fn test(emitter: &mut Emitter<Self>, condition: Value);
    /// Emits all parts of an instruction. False if the target has no code for it, and has emitted none.
    fn instruction(emitter: &mut Emitter<Self>, inst: &Inst) -> bool;
    /// Emits the subroutines that were called.
    fn subroutines(emitter: &mut Emitter<Self>);
}
