//! The JIT's target for NEON, with the instructions of ARMv8.0 alone.
//!
//! ```text
//! x19  the frame        x22  the batch's first lane    x25  the calls             x0 to x17   scratch
//! x20  the constants    x23  the end of the lanes      x26  the watchdog's return  v27 to v30  scratch
//! x21  the base table   x24  the watchdog's count                                  v31  what is watched for NaNs
//! ```
//!
//! It is compiled into the tests on every machine, so that a change to the shared JIT cannot leave it behind.
#![forbid(unsafe_code)]
#![allow(clippy::useless_conversion, reason = "dynasm converts the number of each register")]

mod assembler;
mod convention;
mod facts;
mod floats;
mod integers;
mod memory;
mod nans;
mod operands;
mod repairs;
mod routines;
mod scattered;

use super::jit::{self, Code, Jump};
use crate::ir::Program;
use assembler::Assembler;
use facts::Knowledge;
use nans::Plan;

type Emitter<'a> = jit::Emitter<'a, Assembler>;

pub struct Notes {
    known: Knowledge,
    nans: Plan,
    /// What waits to be emitted after the kernel.
    reads: Vec<(routines::Routine, Jump)>,
    repairs: Vec<repairs::Repair>,
}

/// The code, and whether it watches for NaNs. If it does, it never has barriers, and [`super::Outcome::Yielded`] means
/// that it met a NaN: code that does not watch must then take over, from the lane in the header's `resume`.
pub fn compile(program: &Program, may_watch: bool) -> Option<(Code<Vec<u8>>, bool)> {
    [false, true].into_iter().find_map(|has_long_branches| {
        let known = Knowledge::new(program);
        let nans = Plan::new(program, &known, may_watch);
        let watches = nans.watches;
        let asm = Assembler::new(has_long_branches, watches, nans.checks_last);
        let notes = Notes { known, nans, reads: Vec::new(), repairs: Vec::new() };
        Some((jit::compile(program, asm, notes)?, watches))
    })
}
