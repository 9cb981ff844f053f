//! The JIT's target for AVX-512 and for AVX2 with FMA.
//!
//! ```text
//! rbx  the frame          r13  the batch's first lane    rax, rcx, rdx, rsi, rdi, r8 to r11  scratch
//! rbp  the constants      r14  the end of the lanes      the last two vectors, k0  scratch
//! r12  the base table     r15  the watchdog's count
//! ```
#![forbid(unsafe_code)]

mod arithmetic;
mod assembler;
mod atomics;
mod convention;
mod doubles;
mod memory;
mod misses;
mod operands;
mod patches;
mod scattered;
mod windows;

use super::jit::{self, Code, Jump};
use crate::ir::Program;
use crate::settings::Backend;
use assembler::{Assembler, Isa};

type Emitter<'a> = jit::Emitter<'a, Assembler>;

#[derive(Default)]
pub struct Subroutines {
    /// By the words in a row.
    rows: [Vec<Jump>; 5],
    patches: Vec<(patches::Routine, Jump)>,
}

/// `None` for a back end that is not x86's.
pub fn compile(program: &Program, backend: Backend) -> Option<Code<Vec<u8>>> {
    let isa = match backend {
        Backend::Avx2 => Isa::Avx2,
        Backend::Avx512 => Isa::Avx512,
        _ => return None,
    };
    jit::compile(program, Assembler::new(isa), Subroutines::default())
}
