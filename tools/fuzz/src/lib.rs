//! The compiler's own sources, since ferrogl builds only as a shared library.

#[path = "../../../src/glsl/mod.rs"]
pub mod glsl;
#[path = "../../../src/ir/mod.rs"]
pub mod ir;
