//! Shader and program objects, uniforms and program pipelines. It may import all of `gl`.
//!
//! A successful link makes an [`Executable`], which never changes but for the values of its uniforms. Contexts hold
//! the executables that they draw with, so drawing and `glUniform*` never look a name up.
#![forbid(unsafe_code)]

pub mod binary;
mod executable;
pub mod handles;
pub mod include;
pub mod limits;
pub mod link;
mod objects;
pub mod pipeline;
pub mod properties;
pub mod resources;
pub mod shader;
pub mod spirv;
pub mod subroutine;
mod type_names;
pub mod uniform;

use super::prelude::*;
use crate::glsl::{ExtensionSet, Options};
use crate::ir::Stage;
use crate::pipeline::Module;
pub use executable::{Executable, TextureUse};
pub use objects::{Objects, ProgramRef, ShaderRef};
use parking_lot::MutexGuard;
use std::sync::Arc;

/// A context's programs.
#[derive(Default)]
pub struct Programs {
    /// What `glUseProgram` chose, which overrides the pipeline.
    current: Option<(ProgramRef, Arc<Executable>)>,
    /// The last [`Executable::revision`] of that program whose changes this context knows of.
    seen_revision: std::cell::Cell<u64>,
    pub pipelines: Names<pipeline::Pipeline>,
    bound_pipeline: GLuint,
    /// The bound pipeline's stages, as of the last [`refresh`].
    pipeline_stages: [Option<(Arc<Executable>, Arc<Module>)>; 6],
    /// For each stage, the subroutine at each location; empty while it has the defaults.
    subroutines: [Vec<u32>; 6],
    options: Option<Options>,
    /// What `glMaxShaderCompilerThreadsKHR` has set.
    compiler_threads: Option<GLuint>,
}

impl Programs {
    /// Whether neither a program nor a pipeline is in use.
    pub fn is_unused(&self) -> bool {
        self.current.is_none() && self.bound_pipeline == 0
    }

    /// The executable that runs a stage. Call [`refresh`] first.
    #[inline]
    pub fn active(&self, stage: Stage) -> Option<&Arc<Executable>> {
        match &self.current {
            Some((_, executable)) => executable.module(stage).map(|_| executable),
            None => self.pipeline_stages[stage as usize].as_ref().map(|active| &active.0),
        }
    }

    /// Counts a change that this context makes, and so knows of. The executable's uniforms are locked meanwhile.
    #[inline]
    fn revise(&self, executable: &Executable, words: &MutexGuard<Vec<u32>>) {
        let is_current = self.current.as_ref().is_some_and(|current| std::ptr::eq(&*current.1, executable));
        if executable.revise(words) == self.seen_revision.get() && is_current {
            self.seen_revision.set(executable.revision());
        }
    }

    /// The code of a stage. In a pipeline, its inputs are fitted to the stage before it.
    #[inline]
    pub fn module(&self, stage: Stage) -> Option<&Arc<Module>> {
        match &self.current {
            Some((_, executable)) => executable.module(stage),
            None => self.pipeline_stages[stage as usize].as_ref().map(|active| &active.1),
        }
    }
}

/// Finds the stages in use, after [`Dirty::PROGRAM`]. Fails if they come from a pipeline that is not valid.
pub fn refresh(ctx: &mut Context) -> GlResult {
    if ctx.programs.current.is_none() {
        ctx.programs.pipeline_stages = Default::default();
        if let Some(pipeline) = ctx.programs.pipelines.get(ctx.programs.bound_pipeline) {
            pipeline.validate(ctx.is_es()).map_err(|cause| error!(GL_INVALID_OPERATION, "{cause}"))?;
            ctx.programs.pipeline_stages = pipeline.fitted_stages();
        }
    }
    Ok(())
}

/// Fails if samplers of different types name one texture unit.
pub fn check_samplers(ctx: &Context) -> GlResult {
    let stages = Stage::ALL.into_iter().filter_map(|stage| Some((&**ctx.programs.active(stage)?, stage)));
    executable::check_samplers(stages).map_err(|cause| error!(GL_INVALID_OPERATION, "{cause}"))
}

/// Records that other executables are in use, which also resets the choice of subroutines.
fn stages_changed(ctx: &mut Context) {
    ctx.programs.subroutines.iter_mut().for_each(Vec::clear);
    ctx.touch(Dirty::PROGRAM);
}

/// What the context's compiler accepts.
fn options(ctx: &mut Context) -> Options {
    if let Some(options) = ctx.programs.options {
        return options;
    }
    let desktop = match ctx.version {
        _ if ctx.is_es() => 0,
        ..=20 => 110,
        21 => 120,
        version @ 30..=32 => 10 * u16::from(version) - 170,
        version => 10 * u16::from(version),
    };
    let es_versions = [
        (320, Since::es(32).or("GL_ARB_ES3_2_compatibility")),
        (310, Since::es(31).or("GL_ARB_ES3_1_compatibility")),
        (300, Since::es(30).or("GL_ARB_ES3_compatibility")),
        (100, Since::es(20).or("GL_ARB_ES2_compatibility")),
    ];
    let max_es_version: u16 = es_versions.iter().find(|row| ctx.supports(row.1)).map_or(0, |row| row.0);
    let mut extensions = ExtensionSet::matching(|name| ctx.has(name));
    if !ctx.is_es() && max_es_version >= 300 {
        // A desktop context that takes GLSL ES takes it with the extensions that an ES context would have.
        let of_es = super::extensions::reported(Api::Es, (max_es_version / 10) as u8);
        extensions = extensions.union(ExtensionSet::matching(|name| of_es.binary_search(&name).is_ok()).only_es());
    }
    let options =
        Options { max_version: desktop, max_es_version, compatibility: ctx.is_compat(), extensions, stored: false };
    *ctx.programs.options.insert(options)
}

const GEOMETRY: Since = Since::both(32, 32).or("GL_OES_geometry_shader GL_EXT_geometry_shader");
const TESSELLATION: Since =
    Since::both(40, 32).or("GL_ARB_tessellation_shader GL_OES_tessellation_shader GL_EXT_tessellation_shader");
const COMPUTE: Since = Since::both(43, 31).or("GL_ARB_compute_shader");
const SEPARATE: Since = Since::both(41, 31).or("GL_ARB_separate_shader_objects GL_EXT_separate_shader_objects");
const BINARIES: Since = Since::both(41, 30).or("GL_ARB_get_program_binary GL_OES_get_program_binary");
const BLOCKS: Since = Since::both(31, 30).or("GL_ARB_uniform_buffer_object");
const COUNTERS: Since = Since::both(42, 31).or("GL_ARB_shader_atomic_counters");
const FEEDBACK: Since = Since::both(30, 30).or("GL_EXT_transform_feedback");
const SUBROUTINES: Since = Since::gl(40).or("GL_ARB_shader_subroutine");

/// The enums that belong to one stage.
struct StageRow {
    stage: Stage,
    since: Since,
    shader: GLenum,
    bit: GLbitfield,
    referenced: GLenum,
    block_referenced: GLenum,
    counters_referenced: GLenum,
    subroutine: GLenum,
    subroutine_uniform: GLenum,
}

macro_rules! stages {
    ($($stage:ident $since:expr, $shader:ident $bit:ident $referenced:ident
       $block:ident $counters:ident $subroutine:ident $uniform:ident;)*) => {
        /// In the order of [`Stage`].
        static STAGES: [StageRow; 6] = [$(StageRow {
            stage: Stage::$stage, since: $since, shader: $shader, bit: $bit, referenced: $referenced,
            block_referenced: $block, counters_referenced: $counters,
            subroutine: $subroutine, subroutine_uniform: $uniform,
        }),*];
    };
}

stages! {
    Vertex Since::ALWAYS, GL_VERTEX_SHADER GL_VERTEX_SHADER_BIT GL_REFERENCED_BY_VERTEX_SHADER
        GL_UNIFORM_BLOCK_REFERENCED_BY_VERTEX_SHADER GL_ATOMIC_COUNTER_BUFFER_REFERENCED_BY_VERTEX_SHADER
        GL_VERTEX_SUBROUTINE GL_VERTEX_SUBROUTINE_UNIFORM;
    TessControl TESSELLATION, GL_TESS_CONTROL_SHADER GL_TESS_CONTROL_SHADER_BIT GL_REFERENCED_BY_TESS_CONTROL_SHADER
        GL_UNIFORM_BLOCK_REFERENCED_BY_TESS_CONTROL_SHADER GL_ATOMIC_COUNTER_BUFFER_REFERENCED_BY_TESS_CONTROL_SHADER
        GL_TESS_CONTROL_SUBROUTINE GL_TESS_CONTROL_SUBROUTINE_UNIFORM;
    TessEval TESSELLATION, GL_TESS_EVALUATION_SHADER GL_TESS_EVALUATION_SHADER_BIT
        GL_REFERENCED_BY_TESS_EVALUATION_SHADER GL_UNIFORM_BLOCK_REFERENCED_BY_TESS_EVALUATION_SHADER
        GL_ATOMIC_COUNTER_BUFFER_REFERENCED_BY_TESS_EVALUATION_SHADER
        GL_TESS_EVALUATION_SUBROUTINE GL_TESS_EVALUATION_SUBROUTINE_UNIFORM;
    Geometry GEOMETRY, GL_GEOMETRY_SHADER GL_GEOMETRY_SHADER_BIT GL_REFERENCED_BY_GEOMETRY_SHADER
        GL_UNIFORM_BLOCK_REFERENCED_BY_GEOMETRY_SHADER GL_ATOMIC_COUNTER_BUFFER_REFERENCED_BY_GEOMETRY_SHADER
        GL_GEOMETRY_SUBROUTINE GL_GEOMETRY_SUBROUTINE_UNIFORM;
    Fragment Since::ALWAYS, GL_FRAGMENT_SHADER GL_FRAGMENT_SHADER_BIT GL_REFERENCED_BY_FRAGMENT_SHADER
        GL_UNIFORM_BLOCK_REFERENCED_BY_FRAGMENT_SHADER GL_ATOMIC_COUNTER_BUFFER_REFERENCED_BY_FRAGMENT_SHADER
        GL_FRAGMENT_SUBROUTINE GL_FRAGMENT_SUBROUTINE_UNIFORM;
    Compute COMPUTE, GL_COMPUTE_SHADER GL_COMPUTE_SHADER_BIT GL_REFERENCED_BY_COMPUTE_SHADER
        GL_UNIFORM_BLOCK_REFERENCED_BY_COMPUTE_SHADER GL_ATOMIC_COUNTER_BUFFER_REFERENCED_BY_COMPUTE_SHADER
        GL_COMPUTE_SUBROUTINE GL_COMPUTE_SUBROUTINE_UNIFORM;
}

/// The stage of this context whose row passes a test.
fn find_stage(ctx: &Context, test: impl Fn(&StageRow) -> bool) -> Option<Stage> {
    STAGES.iter().find(|row| test(row) && ctx.supports(row.since)).map(|row| row.stage)
}

fn stage_of(ctx: &Context, ty: GLenum) -> GlResult<Stage> {
    find_stage(ctx, |row| row.shader == ty).ok_or_else(|| bad_enum("shader type", ty))
}

/// What the length queries give for a string: its length with the terminator, or zero.
fn length_of(text: impl AsRef<[u8]>) -> GLint {
    let length = text.as_ref().len();
    (length + usize::from(length > 0)) as GLint
}

/// Even an empty name has its terminator.
fn name_length(resource: &crate::shader::Resource) -> GLint {
    resource.name.len() as GLint + 1
}

pub const GETS: &[Get] = &[
    Get(GL_CURRENT_PROGRAM, Since::ALWAYS, |ctx| {
        ctx.programs.current.as_ref().map_or(0, |current| current.1.name).into()
    }),
    Get(GL_MAX_SHADER_COMPILER_THREADS_KHR, Since::ALWAYS, |ctx| {
        (ctx.programs.compiler_threads.unwrap_or(GLuint::MAX) as GLint).into()
    }),
    Get(GL_PROGRAM_PIPELINE_BINDING, SEPARATE, |ctx| ctx.programs.bound_pipeline.into()),
];
