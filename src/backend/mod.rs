//! Turns a lowered program into something that runs: machine code for x86 or AArch64, or steps for the interpreter.
//!
//! Imports `ir` and `settings`. Every back end gives the same bits. The interpreter is the definition, and
//! takes over where there is no JIT or no executable memory.

#[cfg(any(target_arch = "aarch64", all(target_arch = "x86_64", test)))]
mod aarch64;
mod float_mode;
mod interpreter;
#[cfg(any(target_arch = "x86_64", target_arch = "aarch64"))]
#[cfg_attr(target_arch = "aarch64", allow(dead_code, reason = "some of it serves x86 alone"))]
mod jit;
mod operations;
#[cfg(test)]
mod tests;
mod watchdog;
#[cfg(target_arch = "aarch64")]
mod watching;
#[cfg(target_arch = "x86_64")]
mod x86;

pub use float_mode::{FloatMode, has_default_float_mode};
pub use watchdog::Watchdog;

use crate::ir::{Function, Node, Op, Program, lower};
use crate::settings::{Backend, settings, warn};
use std::sync::atomic::{AtomicBool, Ordering::Relaxed};

/// No kernel has a wider batch. Arrays that are read or written by lane must be padded to a multiple.
pub const MAX_LANES: usize = 64;

/// One word of each lane of a batch.
#[derive(Clone, Copy, bytemuck::Pod, bytemuck::Zeroable)]
#[repr(C, align(64))]
pub struct Register([u32; MAX_LANES]);

/// What a running kernel keeps at the start of its frame.
#[repr(C)]
struct Header {
    /// Where to go on after a yield; zero to start anew.
    resume: usize,
    watchdog: Watchdog,
    /// For each lookup, a count of how often it has lately found its lanes too far apart. Only speed depends on it.
    misses: [u8; LOOKUP_COUNTS],
    /// The frame's wishes, and how many are left.
    wishes: *const usize,
    wishes_left: usize,
}

/// Further lookups share the counts.
const LOOKUP_COUNTS: usize = 64;

/// Rounds of a loop between two looks at the clock.
const WATCHDOG_ROUNDS: u32 = 1 << 14;

impl Header {
    fn is_overdue(&mut self) -> bool {
        self.watchdog.is_overdue()
    }
}

/// A kernel's working memory: a [`Header`] in the first register, its local arrays, then its values.
#[derive(Default)]
pub struct Frame {
    registers: Vec<Register>,
    /// The addresses of stretches of [`WISH_BYTES`] that will be needed soon. A back end may take a few off the end after
    /// each batch and prefetch them, so that memory works while the kernel computes. They need not be valid.
    pub wishes: Vec<usize>,
}

pub const WISH_BYTES: usize = 256;

impl Frame {
    /// False if there is no memory for so many registers.
    fn reserve(&mut self, registers: usize) -> bool {
        if self.registers.len() < registers
            && self.registers.try_reserve_exact(registers - self.registers.len()).is_ok()
        {
            self.registers.resize(registers, Register([0; MAX_LANES]));
        }
        self.registers.len() >= registers
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[repr(u32)]
pub enum Outcome {
    Done,
    /// Stopped at a barrier: call [`Kernel::resume`] with the same arguments.
    Yielded,
    /// Looped for longer than the time limit, or had no memory for its frame.
    Abandoned,
}

enum Code {
    Interpreted(interpreter::Steps),
    #[cfg(any(target_arch = "x86_64", target_arch = "aarch64"))]
    Compiled(jit::Code),
    #[cfg(target_arch = "aarch64")]
    Watching(watching::Watching),
}

/// Machine code, the width of its batches and the registers of its frame. `None` where the interpreter must run.
fn compile(name: &str, program: &Program, backend: Backend) -> Option<(Code, usize, usize)> {
    match backend {
        #[cfg(target_arch = "x86_64")]
        Backend::Avx2 | Backend::Avx512 => {
            let code = x86::compile(program, backend)?.load(name)?;
            let (lanes, registers) = (code.lanes, code.registers);
            Some((Code::Compiled(code), lanes, registers))
        }
        #[cfg(target_arch = "aarch64")]
        Backend::Neon => {
            let (code, watches) = aarch64::compile(program, true)?;
            let code = code.load(name)?;
            let (lanes, registers) = (code.lanes, code.registers);
            let code =
                if watches { Code::Watching(watching::Watching::new(code, program)) } else { Code::Compiled(code) };
            Some((code, lanes, registers))
        }
        _ => {
            let _ = (name, program);
            None
        }
    }
}

/// Tells, once, why shaders are slow, unless the user has asked for that.
fn explain_interpreter() {
    static HAS_TOLD: AtomicBool = AtomicBool::new(false);
    let cause = match settings().backend {
        Backend::Portable if settings().is_backend_chosen => return,
        Backend::Portable if cfg!(target_arch = "x86_64") => "this processor lacks AVX2, FMA, F16C or BMI2",
        Backend::Portable => "there is no JIT for this architecture",
        _ => "the system refuses executable memory",
    };
    if !HAS_TOLD.swap(true, Relaxed) {
        warn(format_args!("{cause}, so shaders run in a slow interpreter (FERROGL_BACKEND=portable hides this note)"));
    }
}

/// A function that runs over a range of lanes, a batch at a time.
pub struct Kernel {
    code: Code,
    lanes: usize,
    registers: usize,
    yields: bool,
    cost: usize,
}

impl Kernel {
    /// `name` is what profilers show.
    pub fn new(name: &str, function: &Function) -> Kernel {
        let _mode = FloatMode::enter();
        Kernel::from_program(name, &lower(function))
    }

    pub fn from_program(name: &str, program: &Program) -> Kernel {
        if settings().dump {
            warn(format_args!("kernel {name}\n{program}"));
        }
        let kernel = Kernel::for_backend(name, program, settings().backend);
        if matches!(kernel.code, Code::Interpreted(_)) {
            explain_interpreter();
        }
        kernel
    }

    fn for_backend(name: &str, program: &Program, backend: Backend) -> Kernel {
        let yields = program.nodes.iter().any(|node| matches!(node, Node::Inst(inst) if inst.op == Op::Yield));
        let (code, lanes, registers) = compile(name, program, backend).unwrap_or_else(|| {
            let steps = interpreter::Steps::new(program);
            let registers = steps.registers;
            (Code::Interpreted(steps), MAX_LANES, registers)
        });
        Kernel { code, lanes, registers, yields, cost: program.cost() }
    }

    /// The width of a batch.
    pub fn lanes(&self) -> usize {
        self.lanes
    }

    /// See [`Program::cost`].
    pub fn cost(&self) -> usize {
        self.cost
    }

    /// Whether it has barriers. If so, give each call one batch, and each batch a frame of its own.
    pub fn yields(&self) -> bool {
        self.yields
    }

    /// Runs the batches that cover `lanes`, whose start is a multiple of four.
    ///
    /// # Safety
    /// `table` holds every base that the kernel names, every address that the kernel forms from one is valid,
    /// in the padding lanes too, and the thread is in [`FloatMode`].
    pub unsafe fn run(&self, frame: &mut Frame, table: &[*mut u8], lanes: std::ops::Range<usize>) -> Outcome {
        if lanes.is_empty() {
            return Outcome::Done;
        }
        if !frame.reserve(self.registers) {
            return Outcome::Abandoned;
        }
        // SAFETY: the first register is larger than a header and aligned for one; the rest is the caller's promise.
        unsafe {
            frame.registers.as_mut_ptr().cast::<Header>().write(Header {
                resume: 0,
                watchdog: Watchdog::default(),
                misses: [0; _],
                wishes: frame.wishes.as_ptr(),
                wishes_left: frame.wishes.len(),
            });
            let outcome = self.resume(frame, table, lanes);
            frame.wishes.truncate((*frame.registers.as_ptr().cast::<Header>()).wishes_left);
            outcome
        }
    }

    /// # Safety
    /// The last call with this frame was to this kernel with these arguments, and yielded. It has no wishes.
    pub unsafe fn resume(&self, frame: &mut Frame, table: &[*mut u8], lanes: std::ops::Range<usize>) -> Outcome {
        // SAFETY: `run` has sized and started the frame.
        unsafe {
            match &self.code {
                Code::Interpreted(steps) => steps.run(frame.registers.as_mut_ptr(), table.as_ptr(), lanes),
                #[cfg(any(target_arch = "x86_64", target_arch = "aarch64"))]
                Code::Compiled(code) => code.run(frame.registers.as_mut_ptr(), table.as_ptr(), lanes),
                #[cfg(target_arch = "aarch64")]
                Code::Watching(code) => code.run(frame, table.as_ptr(), lanes),
            }
        }
    }
}
