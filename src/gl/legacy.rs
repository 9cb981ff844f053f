//! The core's one seam to `compat` and `assembly`. Those two build on the core, and `assembly` on `compat`; the core
//! names them only here. Their entry points and glGet rows need no seam, because the build script binds those.
#![forbid(unsafe_code)]

use super::assembly::{self, Target};
use super::compat::{self, shader};
use super::prelude::*;
use super::program::Executable;
use crate::ir::Stage;
use parking_lot::Mutex;
use std::sync::Arc;

/// Their state, which a context holds.
pub use {assembly::Assembly, compat::Compat};

/// What the core's own calls do differently in the compatibility profile.
pub(super) use compat::{
    accumulate::clear as clear_accumulation,
    fragment::{amend_state, queried_color},
    immediate::{attribute as set_attribute, flush, has_waiting_draws},
    list::with_label as with_list_label,
    render_mode::pointer as render_mode_pointer,
    shader::uniforms::{BuiltIn, sources as built_in_sources},
};

/// Their objects, which a share group holds.
#[derive(Default)]
pub struct Objects {
    pub lists: Mutex<compat::list::Table>,
    pub list_labels: Mutex<std::collections::BTreeMap<GLuint, Label>>,
    pub assembly: Mutex<Names<assembly::ProgramRef>>,
}

/// Chooses what stands in for the stages that no GLSL program supplies: an assembly program, or else fixed function.
#[inline]
pub fn choose_stand_ins(ctx: &mut Context) -> GlResult {
    for (target, stage) in [(Target::Vertex, Stage::Vertex), (Target::Fragment, Stage::Fragment)] {
        let is_used = ctx.compat.shaders.assembly_enabled[target as usize] && ctx.programs.module(stage).is_none();
        ctx.compat.shaders.assembly[target as usize] = is_used.then(|| assembly::refresh(ctx, target)).transpose()?;
    }
    shader::refresh(ctx)
}

/// What runs a stage in place of the program's code, which may be nothing; `None` if the program's code runs.
#[inline]
pub fn stand_in(ctx: &Context, stage: Stage) -> Option<Option<&Arc<Executable>>> {
    ctx.compat.shaders.stand_in(stage)
}

/// Makes an indexed call. Where the index is a texture unit's, `call` gets none, and runs with that unit active.
#[inline]
pub fn with_index<R>(
    ctx: &mut Context,
    name: GLenum,
    index: Option<GLuint>,
    call: impl Fn(&mut Context, Option<GLuint>) -> GlResult<R>,
) -> GlResult<R> {
    match index.and_then(|index| super::direct_access::Selector::of_indexed(ctx, name, index)) {
        Some(selector) => selector?.during(ctx, &mut |ctx| call(ctx, None)),
        None => call(ctx, index),
    }
}

/// What glGetString gives for a name of theirs.
pub fn string(ctx: &Context, name: GLenum) -> Option<usize> {
    (name == GL_PROGRAM_ERROR_STRING_ARB && ctx.supports(compat::ASSEMBLY)).then(|| ctx.assembly.error_string())
}
