//! Runs NEON code that gives up when it meets a NaN whose bits matter, and then the slower code that gets those right.

use super::{Frame, Header, Outcome, aarch64, jit};
use crate::ir::Program;
use once_cell::sync::OnceCell;
use std::ops::Range;

pub struct Watching {
    quick: jit::Code,
    /// Compiled from `program` at the first such NaN, which most kernels never meet.
    exact: OnceCell<Option<jit::Code>>,
    program: Program,
}

impl Watching {
    pub fn new(quick: jit::Code, program: &Program) -> Watching {
        Watching { quick, exact: OnceCell::new(), program: program.clone() }
    }

    /// # Safety
    /// As for [`jit::Code::run`].
    pub unsafe fn run(&self, frame: &mut Frame, table: *const *mut u8, lanes: Range<usize>) -> Outcome {
        // SAFETY: the caller's promise.
        let outcome = unsafe { self.quick.run(frame.registers.as_mut_ptr(), table, lanes.clone()) };
        if outcome != Outcome::Yielded {
            return outcome;
        }
        // SAFETY: the frame starts with a header.
        let first_lane = std::mem::take(unsafe { &mut (*frame.registers.as_mut_ptr().cast::<Header>()).resume });
        match self.exact.get_or_init(|| aarch64::compile(&self.program, false)?.0.load("exact")) {
            // SAFETY: its batches are as wide, so it touches the lanes that the other would have.
            Some(exact) if frame.reserve(exact.registers) => unsafe {
                exact.run(frame.registers.as_mut_ptr(), table, first_lane..lanes.end)
            },
            _ => Outcome::Abandoned,
        }
    }
}
