//! All the shaders of one stage as one whole: what the linker hands to the emitter.

use super::hir::{FunctionId, Unit, Variable};
use super::qualifiers::Layout;
use super::types::Signature;
use crate::ir::{At, Builder, Interpolation, Slot, Stage, StageInfo, Value};
use rustc_hash::FxHashMap;
use std::ops::Range;

/// A function of one of the stage's units.
pub type Callee = (usize, FunctionId);

/// Where one word of an input or output goes.
#[derive(Clone, Copy)]
pub enum Wire {
    Slot(Slot, Interpolation, At),
    Attribute { location: u8, word: u8 },
    System(fn(&Builder, u8, [u32; 3]) -> Value, u8),
}

/// Where the linker has put a global variable.
#[derive(Clone, Default)]
pub enum Home {
    /// In the invocation alone, which also holds inputs and outputs that meet nothing.
    #[default]
    Private,
    /// One wire for each word, of one vertex if the variable is an array of them.
    Wires(Vec<Wire>),
    /// At this word of the program's default block.
    Uniform(u32),
    /// The program's index of the first block of the array.
    Block(u32),
    Counter {
        binding: u32,
        word: u32,
    },
    Shared(u32),
}

pub struct Global {
    /// The sum of its declarations, with the sizes of its arrays settled.
    pub variable: Variable,
    /// Named by code that `main` can reach.
    pub active: bool,
    pub active_members: Vec<bool>,
    pub home: Home,
}

pub struct Subroutine {
    pub callee: Callee,
    pub index: u32,
}

pub struct Merged<'u> {
    pub stage: Stage,
    pub units: Vec<&'u Unit>,
    pub globals: Vec<Global>,
    /// For each unit and each of its variables, the index in `globals` if it is a global.
    pub global_of: Vec<Vec<Option<u32>>>,
    /// The definition of each function that its own unit only declares.
    pub definitions: FxHashMap<Callee, Callee>,
    pub main: Callee,
    pub subroutines: Vec<Subroutine>,
    pub input_layout: Layout,
    pub output_layout: Layout,
    pub info: StageInfo,
    /// The part of the default block that the stage is given.
    pub uniform_words: Range<u32>,
}

impl Merged<'_> {
    /// The subroutines that a uniform of this subroutine type can be set to.
    pub fn fitting(&self, ty: &Signature) -> impl Iterator<Item = &Subroutine> {
        self.subroutines
            .iter()
            .filter(|Subroutine { callee, .. }| self.units[callee.0][callee.1].subroutine_types.contains(&ty.name))
    }
}
