//! The GLSL compiler, for GLSL 1.10 to 4.60 and GLSL ES 1.00 to 3.20. It imports only `shader` and `ir`.
//!
//! [`compile`] preprocesses, parses and checks one shader. [`link`] matches the shaders of a program, lays out their
//! variables, and emits one [`crate::ir::Shader`] for each stage. Any bytes are a valid input: what is not a valid
//! shader, or exceeds one of the [`limits`], gets a log that names the first fault, in bounded time and on any stack.
#![forbid(unsafe_code)]

mod builtins;
mod emit;
mod hir;
mod merge;
mod parse;
mod preprocess;
#[cfg(test)]
mod tests;

use crate::ir::Stage;
use crate::shader::{Error, LinkOptions, Linked};
use crate::shader::{block_layout, diagnostic, extensions, language, limits, number, qualifiers, stage, types};
pub use builtins::call as builtin;
use diagnostic::{Linking, ensure};
pub use extensions::ExtensionSet;
pub use hir::Unit;
pub use language::{DESKTOP_VERSIONS, ES_VERSIONS, Options};
pub use preprocess::{Includes, NamedStrings, canonical_path};

pub fn compile(stage: Stage, source: &[u8], options: &Options) -> Result<Unit, Error> {
    compile_including(stage, source, options, &Includes::default())
}

/// As [`compile`], with strings for `#include` to name.
pub fn compile_including(stage: Stage, source: &[u8], options: &Options, includes: &Includes) -> Result<Unit, Error> {
    ensure!(Linking, source.len() <= limits::SOURCE_BYTES, "the source is longer than {} bytes", limits::SOURCE_BYTES);
    let (text, arena) = (preprocess::Text::new(source), bumpalo::Bump::new());
    parse::parse(stage, preprocess::preprocess(&text, &arena, options, includes)?)
}

pub fn link(units: &[&Unit], options: &LinkOptions) -> Result<Linked, Error> {
    let family = |unit: &Unit| unit.language.es.then_some(unit.language.version.min(310));
    let compatible = units.iter().all(|unit| family(unit) == family(units[0]));
    ensure!(Linking, compatible, "these versions of the language cannot be linked together");
    let of_stage = |stage| units.iter().copied().filter(|unit| unit.stage == stage).collect::<Vec<_>>();
    let present = Stage::ALL.map(of_stage).into_iter().filter(|units| !units.is_empty());
    let (stages, code): (Vec<_>, Vec<_>) = present.map(merge::merge).collect::<Result<_, _>>()?;
    crate::shader::link::link(stages, options, |position, merged| emit::emit(merged, &code[position]))
}
