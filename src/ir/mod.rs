//! The intermediate representation that shaders and the pipeline's own code are written in.
//! It imports nothing from the rest of the crate.
//!
//! # Meaning
//!
//! A [`Function`] describes one invocation. Every [`Value`] is an untyped 32-bit word: an operation
//! decides whether it reads a float or an integer, so bit casts are free. A boolean is `0` or `!0`, and a
//! condition must be one of those two. A 64-bit number is a pair of words, low first (see [`WideOp`]).
//!
//! Control flow is structured: `if`, loops and blocks, and [`Builder::exit`] to leave any enclosing loop or
//! block. A value may be used only inside the construct that made it; constants may be used anywhere. What
//! crosses constructs goes through a [`Var`] or an [`Array`], which cost nothing once lowered.
//!
//! Every operation is total, and gives the same bits on every back end: [`eval`] defines them.
//!
//! # Life of a shader
//!
//! 1. The front end records it with a [`Builder`], using [`Intrinsic`]s for inputs, outputs and resources.
//! 2. The pipeline copies it into a larger function, and expands each intrinsic into [`Access`]es to memory.
//! 3. [`lower()`] makes a [`Program`]: masked SSA over many lanes, ready for a back end.
#![forbid(unsafe_code)]

mod bounds;
mod builder;
mod cleanup;
mod division;
pub mod eval;
mod integer;
mod intrinsic;
mod long;
mod lower;
mod math;
mod numbering;
mod op;
mod patch;
mod plain_lookup;
mod program;
mod separate;
mod shader;
mod sources;
mod typed;
mod wide;
mod zipped;

pub use builder::{Array, Builder, Function, Label, Var};
pub use intrinsic::*;
pub use lower::lower;
#[cfg(test)]
pub use lower::lower_within;
pub use op::*;
pub use patch::Patch;
pub use plain_lookup::plain_lookup;
pub use program::{Node, Phi, Program};
pub use separate::separate;
pub use shader::*;
pub use sources::{Sources, output_sources};
pub use typed::{Bool, F32, I32, Word};
pub use wide::WideOp;
