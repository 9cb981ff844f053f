//! Program objects: what they are linked from, linking, using and asking about them.

use super::objects::{self, Object, Program, ProgramRef};
use super::{BINARIES, BLOCKS, COMPUTE, COUNTERS, Executable, FEEDBACK, GEOMETRY, SEPARATE, TESSELLATION};
use super::{binary, executable, length_of, shader, stage_of, stages_changed};
use crate::compiler::{Source, Text};
use crate::gl::prelude::*;
use crate::ir::{Primitive, Stage, StageInfo, TessDomain, TessSpacing};
use crate::shader::Interface;
use crate::shader::limits::FEEDBACK_BUFFERS;
use parking_lot::Mutex;
use smallvec::{SmallVec, smallvec};
use std::sync::Arc;

pub fn create_program(ctx: &mut Context) -> GlResult<GLuint> {
    Ok(ctx
        .shared
        .programs
        .lock()
        .add(|name| Object::Program(Arc::new(Mutex::new(Program { name, ..Program::default() })))))
}

pub fn delete_program(ctx: &mut Context, name: GLuint) -> GlResult {
    if name != 0 {
        objects::delete(ctx, name, Object::Program(objects::program(ctx, name)?));
    }
    Ok(())
}

pub fn is_program(ctx: &mut Context, name: GLuint) -> GlResult<bool> {
    Ok(matches!(ctx.shared.programs.lock().get(name), Some(Object::Program(_))))
}

pub fn attach_shader(ctx: &mut Context, program: GLuint, name: GLuint) -> GlResult {
    let (program, shader) = (objects::program(ctx, program)?, objects::shader(ctx, name)?);
    let (mut program, stage) = (program.lock(), shader.lock().stage);
    let conflicts =
        program.shaders.iter().any(|other| Arc::ptr_eq(other, &shader) || ctx.is_es() && other.lock().stage == stage);
    ensure!(!conflicts, GL_INVALID_OPERATION, "shader {name}, or in ES another of its type, is already attached");
    program.shaders.push(shader);
    Ok(())
}

pub fn detach_shader(ctx: &mut Context, program: GLuint, name: GLuint) -> GlResult {
    let (program, shader) = (objects::program(ctx, program)?, objects::shader(ctx, name)?);
    let shaders = &mut program.lock().shaders;
    let Some(position) = shaders.iter().position(|other| Arc::ptr_eq(other, &shader)) else {
        fail!(GL_INVALID_OPERATION, "shader {name} is not attached")
    };
    shaders.remove(position);
    Ok(())
}

/// Serves `glGetAttachedShaders` `glGetAttachedObjectsARB`.
pub fn get_attached_shaders(
    ctx: &mut Context,
    program: GLuint,
    capacity: GLsizei,
    count: Out<GLsizei>,
    out: Out<GLuint>,
) -> GlResult {
    let (capacity, program) = (non_negative("maxCount", capacity)?, objects::program(ctx, program)?);
    let names: Vec<GLuint> = program.lock().shaders.iter().take(capacity).map(|shader| shader.lock().name).collect();
    out.write_all(&names)?;
    count.write_optional(names.len() as GLsizei);
    Ok(())
}

fn variable_name(name: In<u8>) -> GlResult<String> {
    let name = name.string()?;
    ensure!(!name.starts_with("gl_"), GL_INVALID_OPERATION, "the name {name} is reserved");
    Ok(name)
}

pub fn bind_attrib_location(ctx: &mut Context, program: GLuint, index: GLuint, name: In<u8>) -> GlResult {
    let (program, name) = (objects::program(ctx, program)?, variable_name(name)?);
    ensure!(
        index < limits::MAX_VERTEX_ATTRIBS,
        GL_INVALID_VALUE,
        "index {index} is not below {}",
        limits::MAX_VERTEX_ATTRIBS
    );
    program.lock().options.attribute_locations.insert(name, index);
    Ok(())
}

/// Serves `glBindFragDataLocation{,Indexed}`.
pub fn bind_frag_data_location(
    ctx: &mut Context,
    program: GLuint,
    color: GLuint,
    index: Option<GLuint>,
    name: In<u8>,
) -> GlResult {
    let (program, name, index) = (objects::program(ctx, program)?, variable_name(name)?, index.unwrap_or(0));
    ensure!(index <= 1, GL_INVALID_VALUE, "index {index} is not 0 or 1");
    let limit = if index == 0 { limits::MAX_DRAW_BUFFERS } else { limits::MAX_DUAL_SOURCE_DRAW_BUFFERS };
    ensure!(color < limit, GL_INVALID_VALUE, "colour number {color} is not below {limit}");
    program.lock().options.output_locations.insert(name, (color, index));
    Ok(())
}

pub fn transform_feedback_varyings(
    ctx: &mut Context,
    program: GLuint,
    count: GLsizei,
    names: In<In<u8>>,
    mode: GLenum,
) -> GlResult {
    ensure!(
        matches!(mode, GL_INTERLEAVED_ATTRIBS | GL_SEPARATE_ATTRIBS),
        GL_INVALID_ENUM,
        "{} is not a buffer mode",
        Named(mode)
    );
    let (count, separate) = (non_negative("count", count)?, mode == GL_SEPARATE_ATTRIBS);
    ensure!(
        !separate || count <= FEEDBACK_BUFFERS as usize,
        GL_INVALID_VALUE,
        "{count} varyings are more than the {FEEDBACK_BUFFERS} buffers"
    );
    let program = objects::program(ctx, program)?;
    let names = names.elements(count)?.iter().map(|name| name.string()).collect::<GlResult<Vec<_>>>()?;
    if ctx.has("GL_ARB_transform_feedback3") {
        let advances = names.iter().filter(|name| *name == "gl_NextBuffer").count();
        let skips = names.iter().any(|name| name.starts_with("gl_SkipComponents"));
        ensure!(
            !separate || advances == 0 && !skips,
            GL_INVALID_OPERATION,
            "only interleaved varyings can skip or change buffers"
        );
        ensure!(
            advances < FEEDBACK_BUFFERS as usize,
            GL_INVALID_OPERATION,
            "there are only {FEEDBACK_BUFFERS} buffers"
        );
    }
    let options = &mut program.lock().options;
    (options.feedback_varyings, options.separate_feedback) = (names, separate);
    Ok(())
}

pub fn program_parameteri(ctx: &mut Context, program: GLuint, name: GLenum, value: GLint) -> GlResult {
    let program = objects::program(ctx, program)?;
    let program = &mut *program.lock();
    let flag = match name {
        GL_PROGRAM_SEPARABLE if ctx.supports(SEPARATE) => &mut program.options.separable,
        GL_PROGRAM_BINARY_RETRIEVABLE_HINT => &mut program.retrievable,
        _ => return Err(bad_enum("program parameter", name)),
    };
    ensure!(matches!(value, 0 | 1), GL_INVALID_VALUE, "{value} is not GL_TRUE or GL_FALSE");
    *flag = value == 1;
    Ok(())
}

/// Replaces a program's executable with what `make` gives, or records why there is none.
pub(super) fn install(
    ctx: &mut Context,
    program: &ProgramRef,
    make: impl FnOnce(&Program) -> Result<Arc<Executable>, String>,
) -> GlResult {
    let state = &mut *program.lock();
    ensure!(
        !ctx.feedback.uses_program(state.name),
        GL_INVALID_OPERATION,
        "transform feedback is using program {}",
        state.name
    );
    let result = make(state);
    if let Some(old) = &state.executable {
        old.revise(&old.words());
    }
    state.was_retrievable = state.retrievable;
    (state.linked, state.validated, state.log) = (result.is_ok(), false, String::new());
    match result {
        Err(log) => state.log = log,
        Ok(executable) => {
            let current = ctx.programs.current.as_mut().filter(|current| Arc::ptr_eq(&current.0, program));
            let is_current = current.map(|current| current.1 = executable.clone()).is_some();
            if is_current {
                ctx.programs.seen_revision.set(executable.revision());
            }
            if is_current
                || ctx
                    .programs
                    .pipelines
                    .get(ctx.programs.bound_pipeline)
                    .is_some_and(|pipeline| pipeline.uses(program))
            {
                stages_changed(ctx);
            }
            state.executable = Some(executable);
        }
    }
    Ok(())
}

pub fn link_program(ctx: &mut Context, name: GLuint) -> GlResult {
    let may_be_empty = ctx.is_compat();
    install(ctx, &objects::program(ctx, name)?, |program| {
        let shaders: Option<Vec<_>> = program.shaders.iter().map(|shader| shader.lock().compiled.clone()).collect();
        match shaders {
            None => Err("error: an attached shader is not compiled or specialized\n".into()),
            Some(shaders) if shaders.is_empty() && !may_be_empty => Err("error: no shader is attached\n".into()),
            Some(shaders) => Executable::link(name, &shaders, &program.options),
        }
    })
}

/// Serves `glCreateShaderProgramv{,EXT}`.
pub fn create_shader_programv(ctx: &mut Context, ty: GLenum, count: GLsizei, strings: In<In<u8>>) -> GlResult<GLuint> {
    let source = Text {
        stage: stage_of(ctx, ty)?,
        text: shader::concatenate(count, strings, In::default())?,
        options: super::options(ctx),
        includes: super::include::without_search_paths(ctx),
    };
    let name = create_program(ctx)?;
    let program = objects::program(ctx, name)?;
    program.lock().options.separable = true;
    install(ctx, &program, |program| Executable::build(name, vec![Source::Glsl(source)], &program.options))?;
    Ok(name)
}

pub fn use_program(ctx: &mut Context, name: GLuint) -> GlResult {
    ensure!(ctx.feedback.running().is_none(), GL_INVALID_OPERATION, "transform feedback is active and not paused");
    let programs = &ctx.programs;
    let is_same = match &programs.current {
        // Using a program again is how a context picks up what another context has changed in it.
        Some((_, executable)) => executable.name == name && executable.revision() == programs.seen_revision.get(),
        None => name == 0,
    };
    if !is_same || programs.subroutines.iter().any(|chosen| !chosen.is_empty()) {
        ctx.programs.current = objects::linked_or_none(ctx, name)?;
        ctx.programs.seen_revision.set(ctx.programs.current.as_ref().map_or(0, |current| current.1.revision()));
        stages_changed(ctx);
    }
    Ok(())
}

pub fn validate_program(ctx: &mut Context, name: GLuint) -> GlResult {
    let program = objects::program(ctx, name)?;
    let program = &mut *program.lock();
    let outcome = program
        .result()
        .map(|executable| executable::check_samplers(Stage::ALL.into_iter().map(|stage| (&**executable, stage))));
    program.validated = matches!(outcome, Some(Ok(())));
    if let Some(outcome) = outcome {
        program.log = outcome.err().unwrap_or_default();
    }
    Ok(())
}

pub fn get_program_info_log(
    ctx: &mut Context,
    name: GLuint,
    capacity: GLsizei,
    length: Out<GLsizei>,
    out: Out<u8>,
) -> GlResult {
    out.write_string(&objects::program(ctx, name)?.lock().log, capacity, length)
}

/// Parameters that count the resources of an interface, and that give the length of their longest name.
const COUNTS: [(GLenum, Option<GLenum>, Interface, Since); 5] = [
    (GL_ACTIVE_ATTRIBUTES, Some(GL_ACTIVE_ATTRIBUTE_MAX_LENGTH), Interface::Input, Since::ALWAYS),
    (GL_ACTIVE_UNIFORMS, Some(GL_ACTIVE_UNIFORM_MAX_LENGTH), Interface::Uniform, Since::ALWAYS),
    (GL_ACTIVE_UNIFORM_BLOCKS, Some(GL_ACTIVE_UNIFORM_BLOCK_MAX_NAME_LENGTH), Interface::UniformBlock, BLOCKS),
    (
        GL_TRANSFORM_FEEDBACK_VARYINGS,
        Some(GL_TRANSFORM_FEEDBACK_VARYING_MAX_LENGTH),
        Interface::FeedbackVarying,
        FEEDBACK,
    ),
    (GL_ACTIVE_ATOMIC_COUNTER_BUFFERS, None, Interface::CounterBuffer, COUNTERS),
];

type Layout = (GLenum, Stage, Since, fn(&StageInfo) -> u32);

/// Parameters that give a stage's layout qualifiers.
const LAYOUTS: [Layout; 9] = [
    (GL_GEOMETRY_VERTICES_OUT, Stage::Geometry, GEOMETRY, |info| info.geometry.max_vertices),
    (GL_GEOMETRY_SHADER_INVOCATIONS, Stage::Geometry, GEOMETRY, |info| info.geometry.invocations),
    (GL_GEOMETRY_INPUT_TYPE, Stage::Geometry, GEOMETRY, |info| match info.geometry.input_vertices {
        1 => GL_POINTS,
        2 => GL_LINES,
        3 => GL_TRIANGLES,
        4 => GL_LINES_ADJACENCY,
        _ => GL_TRIANGLES_ADJACENCY,
    }),
    (GL_GEOMETRY_OUTPUT_TYPE, Stage::Geometry, GEOMETRY, |info| match info.geometry.output {
        Primitive::Point => GL_POINTS,
        Primitive::Line => GL_LINE_STRIP,
        Primitive::Triangle => GL_TRIANGLE_STRIP,
    }),
    (GL_TESS_CONTROL_OUTPUT_VERTICES, Stage::TessControl, TESSELLATION, |info| info.tess.output_vertices),
    (GL_TESS_GEN_MODE, Stage::TessEval, TESSELLATION, |info| match info.tess.domain {
        TessDomain::Triangles => GL_TRIANGLES,
        TessDomain::Quads => GL_QUADS,
        TessDomain::Isolines => GL_ISOLINES,
    }),
    (GL_TESS_GEN_SPACING, Stage::TessEval, TESSELLATION, |info| match info.tess.spacing {
        TessSpacing::Equal => GL_EQUAL,
        TessSpacing::FractionalEven => GL_FRACTIONAL_EVEN,
        TessSpacing::FractionalOdd => GL_FRACTIONAL_ODD,
    }),
    (GL_TESS_GEN_VERTEX_ORDER, Stage::TessEval, TESSELLATION, |info| if info.tess.clockwise { GL_CW } else { GL_CCW }),
    (GL_TESS_GEN_POINT_MODE, Stage::TessEval, TESSELLATION, |info| info.tess.point_mode.into()),
];

pub(super) fn parameter(ctx: &Context, program: &Program, name: GLenum) -> GlResult<SmallVec<[GLint; 3]>> {
    let info = |stage: Stage| {
        let module = program.result().and_then(|executable| executable.module(stage));
        module
            .map(|module| module.shader.info)
            .ok_or_else(|| error!(GL_INVALID_OPERATION, "the program has no linked {stage:?} stage"))
    };
    if let Some(&(count, _, interface, _)) =
        COUNTS.iter().find(|row| (row.0 == name || row.1 == Some(name)) && ctx.supports(row.3))
    {
        let list = program.result().map_or(&[][..], |executable| super::resources::listed(executable, interface));
        let longest = list.iter().map(super::name_length).max().unwrap_or(0);
        return Ok(smallvec![if name == count { list.len() as GLint } else { longest }]);
    }
    if let Some(&(_, stage, _, read)) = LAYOUTS.iter().find(|row| row.0 == name && ctx.supports(row.2)) {
        return Ok(smallvec![read(&info(stage)?) as GLint]);
    }
    Ok(smallvec![match name {
        GL_DELETE_STATUS => program.deleted.into(),
        GL_LINK_STATUS => program.linked.into(),
        GL_COMPLETION_STATUS_KHR => true.into(),
        GL_VALIDATE_STATUS => program.validated.into(),
        GL_INFO_LOG_LENGTH => length_of(&program.log),
        GL_ATTACHED_SHADERS => program.shaders.len() as GLint,
        GL_TRANSFORM_FEEDBACK_BUFFER_MODE if ctx.supports(FEEDBACK) => {
            (if program.options.separate_feedback { GL_SEPARATE_ATTRIBS } else { GL_INTERLEAVED_ATTRIBS }) as GLint
        }
        // Khronos requires false until there is a binary. From then on, programs read back what they last set.
        GL_PROGRAM_SEPARABLE if ctx.supports(SEPARATE) =>
            (program.result().is_some() && program.options.separable).into(),
        GL_PROGRAM_BINARY_RETRIEVABLE_HINT if ctx.supports(Since::both(41, 30).or("GL_ARB_get_program_binary")) =>
            program.was_retrievable.into(),
        GL_PROGRAM_BINARY_LENGTH if ctx.supports(BINARIES) =>
            program.result().map_or(0, |executable| binary::encode(executable).len() as GLint),
        GL_COMPUTE_WORK_GROUP_SIZE if ctx.supports(COMPUTE) =>
            return Ok(info(Stage::Compute)?.compute.local_size.map(|size| size as GLint).into()),
        _ => return Err(bad_enum("program parameter", name)),
    }])
}

pub fn get_programiv(ctx: &mut Context, program: GLuint, name: GLenum, out: Out<GLint>) -> GlResult {
    out.write_all(&parameter(ctx, &objects::program(ctx, program)?.lock(), name)?)
}
