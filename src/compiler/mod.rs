//! Shaders of either language behind one face, and program binaries. It imports `spirv`, `glsl` and `shader`.
#![forbid(unsafe_code)]

pub mod binary;

use crate::glsl::{self, Includes, Options};
use crate::ir::Stage;
use crate::shader::diagnostic::{Linking, ensure};
use crate::shader::{Error, LinkOptions, Linked};
use crate::spirv;
use std::sync::Arc;

/// The text of a shader as it was when compiled.
#[derive(Clone)]
pub struct Text {
    pub stage: Stage,
    pub text: Arc<[u8]>,
    pub options: Options,
    pub includes: Includes,
}

/// All that a shader is made from.
#[derive(Clone)]
pub enum Source {
    Glsl(Text),
    Spirv(spirv::Source),
}

/// A shader that is ready to be linked.
pub enum Compiled {
    Glsl(Text, Box<glsl::Unit>),
    Spirv(Box<spirv::Unit>),
}

impl Source {
    pub fn compile(self) -> Result<Compiled, Error> {
        match self {
            Self::Glsl(source) => {
                let unit = glsl::compile_including(source.stage, &source.text, &source.options, &source.includes)?;
                // A program binary holds only the named strings that are included.
                Ok(Compiled::Glsl(
                    Text { includes: source.includes.narrowed_to(&unit.included), ..source },
                    unit.into(),
                ))
            }
            Self::Spirv(source) => {
                Ok(Compiled::Spirv(spirv::specialize(source).map_err(spirv::Refusal::cause)?.into()))
            }
        }
    }
}

impl Compiled {
    pub fn source(&self) -> Source {
        match self {
            Self::Glsl(text, _) => Source::Glsl(text.clone()),
            Self::Spirv(unit) => Source::Spirv(unit.source.clone()),
        }
    }

    pub fn warnings(&self) -> &str {
        if let Self::Glsl(_, unit) = self { &unit.warnings } else { "" }
    }
}

pub fn link(shaders: &[Arc<Compiled>], options: &LinkOptions) -> Result<Linked, Error> {
    let (mut texts, mut modules) = (Vec::new(), Vec::new());
    for shader in shaders {
        match &**shader {
            Compiled::Glsl(_, unit) => texts.push(&**unit),
            Compiled::Spirv(unit) => modules.push(&**unit),
        }
    }
    ensure!(Linking, texts.is_empty() || modules.is_empty(), "GLSL and SPIR-V shaders cannot be linked together");
    if modules.is_empty() { glsl::link(&texts, options) } else { spirv::link(&modules, options) }
}
