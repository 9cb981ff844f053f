//! A declared variable, and how the code uses it.

use super::builtins::{Source, source};
use super::qualifiers::{Qualifiers, Storage};
use super::types::Type;
use crate::ir::Stage;
use std::sync::Arc;

/// How the source uses a variable or a member of a block, whether or not that code runs.
#[derive(Clone, Copy, Default)]
pub struct Usage {
    pub used: bool,
    pub written: bool,
    /// One more than the highest constant index into the outermost dimension.
    pub extent: u32,
    /// The outermost dimension has an index that is not constant.
    pub indexed: bool,
    /// How often it is named other than with a constant index.
    pub whole_uses: u32,
}

#[derive(Clone)]
pub struct Variable {
    /// Empty for a block without an instance name.
    pub name: Arc<str>,
    pub ty: Type,
    pub qualifiers: Qualifiers,
    pub global: bool,
    /// The value of a constant, or the initializer of a global or an array if it is constant.
    pub value: Option<Arc<[u32]>>,
    pub has_initializer: bool,
    pub usage: Usage,
    /// One entry for each member of a block.
    pub members: Vec<Usage>,
    /// Some array in it is indexed by a value that is not a constant expression.
    pub indexed: bool,
    pub redeclared: bool,
}

impl Variable {
    pub fn new(name: Arc<str>, ty: Type, qualifiers: Qualifiers, global: bool) -> Self {
        let members = vec![Usage::default(); ty.block().map_or(0, |block| block.fields.len())];
        let usage = Usage::default();
        Self {
            name,
            ty,
            qualifiers,
            global,
            value: None,
            has_initializer: false,
            usage,
            members,
            indexed: false,
            redeclared: false,
        }
    }

    pub fn storage(&self) -> Storage {
        self.qualifiers.storage
    }

    /// The name that other shaders know it by: for a block, the block's.
    pub fn link_name(&self) -> &Arc<str> {
        self.ty.block().map_or(&self.name, |block| &block.name)
    }

    /// A large array that never changes and has computed indices. It is kept with the uniforms, so that invocations
    /// do not each build a copy.
    pub fn is_table(&self) -> bool {
        self.storage() == Storage::Private
            && self.indexed
            && !self.usage.written
            && self.value.as_ref().is_some_and(|words| words.len() > 16)
    }

    pub fn is_builtin(&self) -> bool {
        self.link_name().starts_with("gl_")
    }

    /// Whether its outermost dimension counts the vertices of a primitive.
    pub fn is_per_vertex(&self, stage: Stage) -> bool {
        let arrayed = match self.storage() {
            Storage::In => matches!(stage, Stage::TessControl | Stage::TessEval | Stage::Geometry),
            Storage::Out => stage == Stage::TessControl,
            _ => false,
        };
        let of_vertex = || matches!(source(&self.name, self.storage(), stage), Some(Source::Vertex(_)));
        arrayed && !self.qualifiers.is_patch() && (!self.is_builtin() || self.ty.block().is_some() || of_vertex())
    }
}
