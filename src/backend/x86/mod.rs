//! The JIT for AVX-512 and for AVX2 with FMA.
//!
//! A value is one to four vectors, its *parts*, and each operation is emitted for all parts in a row: a
//! shader is a chain of dependent instructions, and one vector alone would leave the core waiting. A uniform
//! value has a single part. Registers are given out in one pass; the value needed furthest ahead is evicted.
//!
//! ```text
//! rbx  the frame          r13  the batch's first lane    rax, rcx, rdx, rsi, rdi, r8 to r11  scratch
//! rbp  the constants      r14  the end of the lanes      the last two vectors, k0  scratch
//! r12  the base table     r15  the watchdog's count
//! ```

mod arithmetic;
mod assembler;
mod control;
mod doubles;
mod executable;
mod liveness;
mod memory;
mod patches;
mod registers;
mod scattered;
mod windows;

use super::{Outcome, Register};
use crate::ir::{Node, Op, Program};
use crate::settings::Backend;
use assembler::{Assembler, Isa};
use executable::Executable;
use liveness::Liveness;
use registers::Registers;

/// An instruction that the code hands to [`super::operations`].
#[derive(Clone, Copy)]
struct Call {
    op: Op,
    /// The register of the first argument; the results follow the arguments.
    area: u32,
    lanes: usize,
}

pub struct Code {
    executable: Executable,
    constants: Vec<Register>,
    calls: Vec<Call>,
    pub lanes: usize,
    pub registers: usize,
}

type Entry =
    unsafe extern "sysv64" fn(*mut Register, *const *mut u8, usize, usize, *const Register, *const Call) -> Outcome;

impl Code {
    /// # Safety
    /// As for [`super::Kernel::run`], with a frame of `registers` that starts with a header.
    pub unsafe fn run(&self, frame: *mut Register, table: *const *mut u8, lanes: std::ops::Range<usize>) -> Outcome {
        // SAFETY: the pages hold a function of this type, for instructions that the processor has.
        unsafe {
            let entry: Entry = std::mem::transmute(self.executable.start());
            entry(frame, table, lanes.start, lanes.end, self.constants.as_ptr(), self.calls.as_ptr())
        }
    }
}

struct Emitter<'a> {
    program: &'a Program,
    asm: Assembler,
    live: Liveness,
    regs: Registers,
    parts: usize,
    /// The node and the part that are being emitted.
    at: usize,
    part: usize,
    calls: Vec<Call>,
    /// Where the code goes on after each yield.
    resumes: Vec<usize>,
    /// Jumps to the epilogue, and calls of the watchdog, that wait for their targets.
    returns: Vec<assembler::Jump>,
    watchdog_calls: Vec<assembler::Jump>,
    /// By the words in a row.
    row_calls: [Vec<assembler::Jump>; 5],
    routine_calls: Vec<(patches::Routine, assembler::Jump)>,
}

/// `None` for the portable back end, and where executable memory is refused.
pub fn compile(name: &str, program: &Program, backend: Backend) -> Option<Code> {
    let isa = match backend {
        Backend::Portable => return None,
        Backend::Avx2 => Isa::Avx2,
        Backend::Avx512 => Isa::Avx512,
    };
    let live = Liveness::new(program, isa);
    // Without a loop the core overlaps one batch with the next. In one, more parts pay as long as they fit the registers.
    let loops = program.nodes.iter().any(|node| matches!(node, Node::Loop(_)));
    let parts = if loops && 4.0 * live.pressure(program) <= f32::from(isa.vectors()) { 4 } else { 2 };
    let regs = Registers::new(isa, program, &live);
    let (calls, resumes, returns, watchdog_calls) = Default::default();
    let mut emitter = Emitter {
        program,
        asm: Assembler::new(isa),
        live,
        regs,
        parts,
        at: 0,
        part: 0,
        calls,
        resumes,
        returns,
        watchdog_calls,
        row_calls: Default::default(),
        routine_calls: Vec::new(),
    };
    emitter.kernel();
    let Emitter { asm, regs, calls, .. } = emitter;
    let executable = Executable::new(name, &asm.finish())?;
    Some(Code {
        executable,
        calls,
        lanes: parts * isa.lanes(),
        registers: regs.frame_registers(),
        constants: regs.into_constants(),
    })
}
