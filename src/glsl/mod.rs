//! The GLSL compiler.

pub mod limits;
