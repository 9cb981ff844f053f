//! The JIT, but for the instructions themselves: those come from a [`Target`].
//!
//! A value is one to four vectors, its *parts*, and each operation is emitted for all parts in a row: a
//! shader is a chain of dependent instructions, and one vector alone would leave the core waiting. A uniform
//! value has a single part. Registers are given out in one pass; the value needed furthest ahead is evicted.

mod control;
mod executable;
mod liveness;
mod registers;
mod target;

pub use liveness::Liveness;
pub use registers::{LANE_NUMBERS, TABLES};
pub use target::*;

use super::operations::{Batch, MAX_ARGS, execute};
use super::{Header, Outcome, Register};
use crate::ir::{Op, Program};
use executable::Executable;
use registers::Registers;

/// An instruction that the code hands to [`super::operations`].
#[derive(Clone, Copy)]
pub struct Call {
    op: Op,
    /// The register of the first argument; the results follow the arguments.
    area: u32,
    lanes: usize,
}

/// # Safety
/// Called by generated code, with the arguments in the call area of `frame`.
pub unsafe extern "C" fn run_call(call: &Call, frame: *mut Register, table: *const *mut u8, first_lane: usize) {
    let args = std::array::from_fn(|i| call.area + i as u32);
    let batch = Batch { frame, table, tables: std::ptr::null(), first_lane, lanes: call.lanes };
    // SAFETY: the call area has room for the arguments and the results after them.
    unsafe { execute(call.op, &args, call.area + MAX_ARGS as u32, batch) }
}

pub(super) extern "C" fn is_overdue(header: &mut Header) -> u32 {
    header.is_overdue().into()
}

/// Takes the frame, the base table, the first lane, the end of the lanes, the constants and the calls.
type Entry = unsafe extern "C" fn(*mut Register, *const *mut u8, usize, usize, *const Register, *const Call) -> Outcome;

/// Machine code, with what it needs to run. `Bytes` is [`Executable`] once it can.
pub struct Code<Bytes = Executable> {
    pub bytes: Bytes,
    constants: Vec<Register>,
    pub calls: Vec<Call>,
    pub lanes: usize,
    pub registers: usize,
}

impl Code<Vec<u8>> {
    /// `None` where executable memory is refused.
    pub fn load(self, name: &str) -> Option<Code> {
        let Code { bytes, constants, calls, lanes, registers } = self;
        Some(Code { bytes: Executable::new(name, &bytes)?, constants, calls, lanes, registers })
    }
}

impl Code {
    /// # Safety
    /// As for [`super::Kernel::run`], with a frame of `registers` that starts with a header.
    pub unsafe fn run(&self, frame: *mut Register, table: *const *mut u8, lanes: std::ops::Range<usize>) -> Outcome {
        // SAFETY: the pages hold a function of this type, for instructions that the processor has.
        unsafe {
            let entry: Entry = std::mem::transmute(self.bytes.start());
            entry(frame, table, lanes.start, lanes.end, self.constants.as_ptr(), self.calls.as_ptr())
        }
    }
}

pub struct Emitter<'a, T: Target> {
    pub program: &'a Program,
    pub asm: T,
    pub live: Liveness,
    pub regs: Registers,
    pub parts: usize,
    /// The node and the part that are being emitted.
    pub at: usize,
    pub part: usize,
    pub notes: T::Notes,
    calls: Vec<Call>,
    /// Where the code goes on after each yield.
    resumes: Vec<usize>,
    /// Jumps to the epilogue, and calls of the watchdog, that wait for their targets.
    returns: Vec<Jump>,
    watchdog_calls: Vec<Jump>,
}

/// `None` if the target's jumps do not reach across the code.
pub fn compile<T: Target>(program: &Program, asm: T, notes: T::Notes) -> Option<Code<Vec<u8>>> {
    let file = asm.file();
    let live = Liveness::new(program, file.has_masks);
    let parts = asm.parts(program, &live);
    let regs = Registers::new(file, program, &live);
    let mut emitter = Emitter {
        program,
        asm,
        live,
        regs,
        parts,
        at: 0,
        part: 0,
        notes,
        calls: Vec::new(),
        resumes: Vec::new(),
        returns: Vec::new(),
        watchdog_calls: Vec::new(),
    };
    emitter.kernel();
    let Emitter { asm, regs, calls, .. } = emitter;
    Some(Code {
        bytes: asm.finish()?,
        calls,
        lanes: parts * file.lanes,
        registers: regs.frame_registers(),
        constants: regs.into_constants(),
    })
}
