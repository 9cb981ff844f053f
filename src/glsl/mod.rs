//! The GLSL compiler, for GLSL 1.10 to 4.60 and GLSL ES 1.00 to 3.20. It imports only `ir`.
//!
//! [`compile`] preprocesses, parses and checks one shader. [`link`] matches the shaders of a program, lays out their
//! variables, and emits one [`crate::ir::Shader`] for each stage. Any bytes are a valid input: what is not a valid
//! shader, or exceeds one of the [`limits`], gets a log that names the first fault, in bounded time and on any stack.
#![forbid(unsafe_code)]

pub mod binary;
mod block_layout;
mod builtins;
mod diagnostic;
mod emit;
mod extensions;
mod hir;
mod language;
pub mod limits;
mod link;
mod number;
mod parse;
mod preprocess;
mod qualifiers;
mod stage;
#[cfg(test)]
mod tests;
mod types;

use crate::ir::Stage;
pub use diagnostic::Error;
use diagnostic::{Linking, ensure};
pub use emit::Bindings;
pub use extensions::ExtensionSet;
pub use hir::Unit;
pub use language::{DESKTOP_VERSIONS, ES_VERSIONS, Options};
pub use link::link;
pub use link::program::*;
pub use types::{Numeric, Scalar, Shape, TextureType, Type};

/// The locations of the compatibility profile's attributes.
pub mod attribute {
    pub const POSITION: u8 = 0;
    pub const NORMAL: u8 = 16;
    pub const COLOR: u8 = 17;
    pub const SECONDARY_COLOR: u8 = 18;
    pub const FOG_COORD: u8 = 19;
    /// The first of [`super::limits::TEXTURE_COORDS`].
    pub const TEX_COORD: u8 = 20;
}

pub fn compile(stage: Stage, source: &[u8], options: &Options) -> Result<Unit, Error> {
    ensure!(Linking, source.len() <= limits::SOURCE_BYTES, "the source is longer than {} bytes", limits::SOURCE_BYTES);
    let (text, arena) = (preprocess::Text::new(source), bumpalo::Bump::new());
    parse::parse(stage, preprocess::preprocess(&text, &arena, options)?)
}
