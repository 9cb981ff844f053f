//! Turns a lowered program into something that runs: x86 machine code, or steps for the interpreter.
//!
//! Imports `ir` and `settings`. Every back end gives the same bits. The interpreter is the definition, and
//! takes over where there is no JIT or no executable memory.

mod float_mode;
mod interpreter;
#[cfg(target_arch = "x86_64")]
mod jit;
mod operations;
#[cfg(test)]
mod tests;
mod watchdog;
#[cfg(target_arch = "x86_64")]
mod x86;

pub use float_mode::{FloatMode, has_default_float_mode};
pub use watchdog::Watchdog;

use crate::ir::{Function, Node, Op, Program, lower};
use crate::settings::{Backend, settings};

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
pub struct Frame(Vec<Register>);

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
    #[cfg(target_arch = "x86_64")]
    Compiled(jit::Code),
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
        let program = lower(function);
        if settings().dump {
            crate::settings::warn(format_args!("kernel {name}\n{program}"));
        }
        Kernel::for_backend(name, &program, settings().backend)
    }

    fn for_backend(name: &str, program: &Program, backend: Backend) -> Kernel {
        let yields = program.nodes.iter().any(|node| matches!(node, Node::Inst(inst) if inst.op == Op::Yield));
        let cost = program.cost();
        #[cfg(target_arch = "x86_64")]
        if let Some(code) = x86::compile(program, backend).and_then(|code| code.load(name)) {
            return Kernel { lanes: code.lanes, registers: code.registers, code: Code::Compiled(code), yields, cost };
        }
        #[cfg(not(target_arch = "x86_64"))]
        let _ = (name, backend);
        let steps = interpreter::Steps::new(program);
        Kernel { lanes: MAX_LANES, registers: steps.registers, code: Code::Interpreted(steps), yields, cost }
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
        if frame.0.len() < self.registers {
            if frame.0.try_reserve_exact(self.registers - frame.0.len()).is_err() {
                return Outcome::Abandoned;
            }
            frame.0.resize(self.registers, Register([0; MAX_LANES]));
        }
        // SAFETY: the first register is larger than a header and aligned for one; the rest is the caller's promise.
        unsafe {
            frame.0.as_mut_ptr().cast::<Header>().write(Header {
                resume: 0,
                watchdog: Watchdog::default(),
                misses: [0; _],
            });
            self.resume(frame, table, lanes)
        }
    }

    /// # Safety
    /// The last call with this frame was to this kernel with these arguments, and yielded.
    pub unsafe fn resume(&self, frame: &mut Frame, table: &[*mut u8], lanes: std::ops::Range<usize>) -> Outcome {
        // SAFETY: `run` has sized and started the frame.
        unsafe {
            match &self.code {
                Code::Interpreted(steps) => steps.run(frame.0.as_mut_ptr(), table.as_ptr(), lanes),
                #[cfg(target_arch = "x86_64")]
                Code::Compiled(code) => code.run(frame.0.as_mut_ptr(), table.as_ptr(), lanes),
            }
        }
    }
}
