//! All the shaders of one stage as one whole: what a front end hands to the linker, and gets back with homes.

use super::language::Language;
use super::limits::FEEDBACK_BUFFERS;
use super::qualifiers::Layout;
use super::types::Signature;
use super::variable::Variable;
use crate::ir::{At, Builder, Interpolation, Slot, Stage, StageInfo, Value};
use std::ops::Range;
use std::sync::Arc;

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

#[derive(Clone)]
pub struct Global {
    /// The sum of its declarations, with the sizes of its arrays settled.
    pub variable: Variable,
    /// Named by code that `main` can reach.
    pub active: bool,
    pub active_members: Vec<bool>,
    pub home: Home,
}

#[derive(Clone)]
pub struct Subroutine {
    pub name: Arc<str>,
    /// The subroutine types that it can be assigned to.
    pub types: Vec<Arc<str>>,
    pub index: u32,
}

/// What one shader object says beside its variables and its layout.
#[derive(Clone)]
pub struct Origin {
    pub language: Language,
    /// The declared `xfb_stride` of each buffer.
    pub feedback_strides: [Option<u32>; FEEDBACK_BUFFERS as usize],
    /// The members with which `gl_PerVertex` was redeclared as an input and as an output.
    pub per_vertex: [Option<Vec<Arc<str>>>; 2],
    /// Whether a member of each is named.
    pub uses_per_vertex: [bool; 2],
    /// The highest vertex stream that is emitted to.
    pub last_stream: u32,
}

#[derive(Clone)]
pub struct Merged {
    pub stage: Stage,
    pub units: Vec<Origin>,
    /// Whether its variables have names of their own. If not, inputs and outputs meet by location alone, and the names
    /// that the front end made up to tell uniforms apart are kept from the API.
    pub named: bool,
    pub globals: Vec<Global>,
    pub subroutines: Vec<Subroutine>,
    pub input_layout: Layout,
    pub output_layout: Layout,
    pub info: StageInfo,
    /// The part of the default block that the stage is given.
    pub uniform_words: Range<u32>,
}

impl Merged {
    /// A stage that declares nothing yet.
    pub fn new(stage: Stage, units: Vec<Origin>) -> Self {
        Self {
            stage,
            units,
            named: true,
            globals: Vec::new(),
            subroutines: Vec::new(),
            input_layout: Layout::default(),
            output_layout: Layout::default(),
            info: StageInfo::default(),
            uniform_words: 0..0,
        }
    }

    /// The subroutines that a uniform of this subroutine type can be set to.
    pub fn fitting(&self, ty: &Signature) -> impl Iterator<Item = &Subroutine> {
        self.subroutines.iter().filter(|subroutine| subroutine.types.contains(&ty.name))
    }
}
