//! The SPIR-V front end, for the execution environment of OpenGL 4.6. It imports `shader` and `ir`, and from `glsl` the
//! table of built-in functions, so that both languages compute the same bits.
//!
//! [`specialize`] reads a module for one entry point, and builds that once to find its faults. [`link`] hands the stages
//! to the common linker and writes their IR. Any bytes are a valid input: what cannot be given a meaning, or exceeds one
//! of the [`limits`], gets a log that names the first fault, in bounded time and on any stack.
#![forbid(unsafe_code)]

/// Returns an error. [`instruction::Instruction::blame`] adds where in the module it lies.
macro_rules! refuse {
    ($($message:tt)+) => {
        return Err($crate::shader::Error::new(None, format_args!($($message)+)))
    };
}

/// Returns an error unless the condition holds.
macro_rules! require {
    ($condition:expr, $($message:tt)+) => {{
        let holds: bool = $condition;
        if !holds {
            refuse!($($message)+)
        }
    }};
}

mod compute;
mod constants;
mod decorations;
mod emit;
mod function;
mod instruction;
mod interface;
mod module;
mod support;
#[cfg(test)]
mod tests;
mod types;

use crate::ir::Stage;
use crate::shader::qualifiers::{Key, primitive};
use crate::shader::stage::Merged;
use crate::shader::{self, Error, LinkOptions, Linked, limits};
use interface::Interface;
use module::Module;
use std::sync::Arc;
pub use support::EXTENSIONS;

/// A module, and all that `glSpecializeShader` says about it.
#[derive(Clone, Debug, PartialEq)]
pub struct Source {
    pub stage: Stage,
    pub module: Arc<[u8]>,
    pub entry_point: Vec<u8>,
    /// The `SpecId` and the bits of each constant that is set.
    pub constants: Vec<(u32, u32)>,
}

/// One specialized shader object.
pub struct Unit {
    pub source: Source,
    module: Module,
    interface: Interface,
}

/// Why a shader cannot be specialized.
#[derive(Debug)]
pub enum Refusal {
    /// The module has no such entry point or specialization constant.
    Request(Error),
    Module(Error),
}

impl From<Error> for Refusal {
    fn from(error: Error) -> Self {
        Self::Module(error)
    }
}

impl Refusal {
    pub fn cause(self) -> Error {
        let (Self::Request(error) | Self::Module(error)) = self;
        error
    }
}

pub fn specialize(source: Source) -> Result<Unit, Refusal> {
    let module = Module::read(&source)?;
    let interface = Interface::declare(&module)?;
    let unit = Unit { source, module, interface };
    // Instructions are checked as they are translated, and for that the variables need homes.
    let mut alone = unit.interface.merged.clone();
    if alone.stage == Stage::TessEval && !alone.input_layout.has(Key::Primitive) {
        // The control shader may yet give the domain.
        alone.input_layout.set(Key::Primitive, primitive::TRIANGLES);
    }
    link_stages(&[&unit], vec![alone], true)?;
    Ok(unit)
}

/// Of the `options`, those that go by names have no effect.
pub fn link(units: &[&Unit], options: &LinkOptions) -> Result<Linked, Error> {
    let mut units = units.to_vec();
    units.sort_by_key(|unit| unit.source.stage);
    if let Some(pair) = units.windows(2).find(|pair| pair[0].source.stage == pair[1].source.stage) {
        refuse!("the {:?} stage has more than one SPIR-V shader", pair[0].source.stage);
    }
    let mut stages: Vec<Merged> = units.iter().map(|unit| unit.interface.merged.clone()).collect();
    // Either tessellation stage can say how patches are divided.
    if let Some(position) = stages.iter().position(|merged| merged.stage == Stage::TessControl)
        && let [control, evaluation, ..] = &mut stages[position..]
        && evaluation.stage == Stage::TessEval
        && let Err(key) = evaluation.input_layout.merge(&control.input_layout)
    {
        refuse!("the tessellation stages disagree about the execution mode for {key:?}");
    }
    link_stages(&units, stages, options.separable)
}

fn link_stages(units: &[&Unit], stages: Vec<Merged>, separable: bool) -> Result<Linked, Error> {
    let options = LinkOptions { separable, ..LinkOptions::default() };
    shader::link::link(stages, &options, |position, merged| {
        emit::emit(&units[position].module, &units[position].interface, merged)
    })
}

/// Counts the work of reading a module, so that none can take unbounded time or memory.
#[derive(Default)]
struct Budget(usize);

impl Budget {
    fn spend(&mut self, words: usize) -> Result<(), Error> {
        self.0 += words;
        require!(self.0 <= limits::INLINED_SIZE, "the module declares more than {} values", limits::INLINED_SIZE);
        Ok(())
    }
}
