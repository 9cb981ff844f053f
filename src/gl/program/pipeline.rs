//! Program pipeline objects.

use super::objects::{self, ProgramRef};
use super::{Executable, STAGES, executable, find_stage, length_of, stages_changed};
use crate::gl::prelude::*;
use crate::ir::Stage;
use crate::pipeline::Module;
use crate::shader::Port;
use std::sync::Arc;

#[derive(Default)]
pub struct Pipeline {
    stages: [Option<ProgramRef>; 6],
    /// The program that `glUniform*` changes.
    pub(super) active: Option<ProgramRef>,
    validated: bool,
    log: String,
    pub label: Label,
}

/// ES requires each input to have its output, and each output its input.
fn match_exactly(outputs: &[Port], inputs: &[Port]) -> bool {
    outputs.len() == inputs.len()
        && inputs.iter().all(|input| outputs.iter().any(|output| input.matches_exactly(output)))
}

impl Pipeline {
    pub(super) fn uses(&self, program: &ProgramRef) -> bool {
        self.stages.iter().flatten().any(|used| Arc::ptr_eq(used, program))
    }

    pub(super) fn executable(&self, stage: Stage) -> Option<Arc<Executable>> {
        self.stages[stage as usize].as_ref()?.lock().executable.clone().filter(|found| found.module(stage).is_some())
    }

    /// The stages that have code, in order.
    fn executables(&self) -> Vec<(Stage, Arc<Executable>)> {
        Stage::ALL.into_iter().filter_map(|stage| Some((stage, self.executable(stage)?))).collect()
    }

    pub(super) fn fitted_stages(&self) -> [Option<(Arc<Executable>, Arc<Module>)>; 6] {
        let (executables, mut stages, mut outputs) = (self.executables(), <[_; 6]>::default(), &[][..]);
        for (stage, executable) in &executables {
            stages[*stage as usize] =
                executable.module_after(*stage, outputs).map(|module| (executable.clone(), module));
            outputs = executable.linked.stage(*stage).map_or(&[], |linked| &linked.outputs);
        }
        stages
    }

    /// The rules of GL 4.5, section 11.1.3.11, but for those on samplers.
    pub(super) fn validate(&self, es: bool) -> Result<(), &'static str> {
        let mut stages = self.executables();
        let require = |holds: bool, cause| if holds { Ok(()) } else { Err(cause) };
        let runs =
            |stage: Stage, executable| stages.iter().any(|other| other.0 == stage && Arc::ptr_eq(&other.1, executable));
        require(!stages.is_empty(), "the program pipeline is empty")?;
        for (_, executable) in &stages {
            require(executable.linked.separable, "a program in the pipeline is not separable")?;
            let whole =
                Stage::ALL.into_iter().all(|stage| executable.module(stage).is_none() || runs(stage, executable));
            require(whole, "a program is in the pipeline for some of its stages but not all")?;
        }
        stages.retain(|entry| entry.0 != Stage::Compute);
        let has = |stage| stages.iter().any(|entry| entry.0 == stage);
        require(
            has(Stage::Vertex) || stages.len() == usize::from(has(Stage::Fragment)),
            "the pipeline has no vertex stage",
        )?;
        for (position, pair) in stages.windows(2).enumerate().filter(|(_, pair)| !Arc::ptr_eq(&pair[0].1, &pair[1].1)) {
            let returns = stages[position + 1..].iter().any(|later| Arc::ptr_eq(&later.1, &pair[0].1));
            require(!returns, "a program runs between two stages of another")?;
            if let (true, Some(producer), Some(consumer)) =
                (es, pair[0].1.linked.stage(pair[0].0), pair[1].1.linked.stage(pair[1].0))
            {
                require(
                    match_exactly(&producer.outputs, &consumer.inputs),
                    "the outputs and inputs of two programs do not match",
                )?;
            }
        }
        Ok(())
    }
}

/// A pipeline by name. Any use of a generated name makes its object.
fn named(ctx: &mut Context, name: GLuint) -> GlResult<&mut Pipeline> {
    ctx.programs.pipelines.get_or_create(name, true, Pipeline::default)
}

/// Serves `glGenProgramPipelines{,EXT}`.
pub fn gen_program_pipelines(ctx: &mut Context, count: GLsizei, names: Out<GLuint>) -> GlResult {
    ctx.programs.pipelines.generate(count, names)
}

pub fn create_program_pipelines(ctx: &mut Context, count: GLsizei, names: Out<GLuint>) -> GlResult {
    ctx.programs.pipelines.create(count, names, |_| Pipeline::default())
}

/// Serves `glDeleteProgramPipelines{,EXT}`.
pub fn delete_program_pipelines(ctx: &mut Context, count: GLsizei, names: In<GLuint>) -> GlResult {
    for &name in names.elements(non_negative("n", count)?)?.iter() {
        if ctx.programs.pipelines.remove(name).is_some() && name == ctx.programs.bound_pipeline {
            ctx.programs.bound_pipeline = 0;
            pipeline_changed(ctx);
        }
    }
    Ok(())
}

/// Serves `glIsProgramPipeline{,EXT}`.
pub fn is_program_pipeline(ctx: &mut Context, name: GLuint) -> GlResult<bool> {
    Ok(ctx.programs.pipelines.get(name).is_some())
}

fn pipeline_changed(ctx: &mut Context) {
    if ctx.programs.current.is_none() {
        stages_changed(ctx);
    }
}

/// Serves `glBindProgramPipeline{,EXT}`.
pub fn bind_program_pipeline(ctx: &mut Context, name: GLuint) -> GlResult {
    ensure!(ctx.feedback.running().is_none(), GL_INVALID_OPERATION, "transform feedback is active and not paused");
    if name != 0 {
        named(ctx, name)?;
    }
    ctx.programs.bound_pipeline = name;
    pipeline_changed(ctx);
    Ok(())
}

/// Serves `glUseProgramStages{,EXT}`.
pub fn use_program_stages(ctx: &mut Context, name: GLuint, bits: GLbitfield, program: GLuint) -> GlResult {
    named(ctx, name)?;
    let known = STAGES.iter().filter(|row| ctx.supports(row.since)).fold(0, |known, row| known | row.bit);
    ensure!(
        bits == GL_ALL_SHADER_BITS || bits & !known == 0,
        GL_INVALID_VALUE,
        "{bits:#x} has bits that are not stages"
    );
    let is_bound = name == ctx.programs.bound_pipeline;
    let in_use = is_bound && ctx.programs.current.is_none();
    ensure!(
        !in_use || ctx.feedback.running().is_none(),
        GL_INVALID_OPERATION,
        "transform feedback is active and not paused"
    );
    let chosen = objects::linked_or_none(ctx, program)?;
    ensure!(
        chosen.as_ref().is_none_or(|chosen| chosen.1.linked.separable),
        GL_INVALID_OPERATION,
        "program {program} is not separable"
    );
    let pipeline = named(ctx, name)?;
    for row in STAGES.iter().filter(|row| bits & row.bit != 0) {
        pipeline.stages[row.stage as usize] =
            chosen.as_ref().filter(|chosen| chosen.1.module(row.stage).is_some()).map(|chosen| chosen.0.clone());
    }
    pipeline.validated = false;
    if in_use {
        // The other stages keep their subroutines.
        let named = STAGES.iter().filter(|row| bits & row.bit != 0);
        named.for_each(|row| ctx.programs.subroutines[row.stage as usize].clear());
        ctx.touch(Dirty::PROGRAM);
    }
    Ok(())
}

/// Serves `glActiveShaderProgram{,EXT}`.
pub fn active_shader_program(ctx: &mut Context, name: GLuint, program: GLuint) -> GlResult {
    let chosen = objects::linked_or_none(ctx, program)?;
    named(ctx, name)?.active = chosen.map(|chosen| chosen.0);
    Ok(())
}

/// Serves `glValidateProgramPipeline{,EXT}`.
pub fn validate_program_pipeline(ctx: &mut Context, name: GLuint) -> GlResult {
    let es = ctx.is_es();
    let pipeline = named(ctx, name)?;
    let stages = pipeline.executables();
    let samplers = || executable::check_samplers(stages.iter().map(|(stage, executable)| (&**executable, *stage)));
    let outcome = pipeline.validate(es).map_err(String::from).and_then(|()| samplers());
    (pipeline.validated, pipeline.log) = (outcome.is_ok(), outcome.err().unwrap_or_default());
    Ok(())
}

/// Serves `glGetProgramPipelineiv{,EXT}`.
pub fn get_program_pipelineiv(ctx: &mut Context, pipeline: GLuint, name: GLenum, out: Out<GLint>) -> GlResult {
    let stage = find_stage(ctx, |row| row.shader == name);
    let (pipeline, name_of) = (named(ctx, pipeline)?, |program: &Option<ProgramRef>| {
        program.as_ref().map_or(0, |program| program.lock().name as GLint)
    });
    out.write(match (name, stage) {
        (_, Some(stage)) => name_of(&pipeline.stages[stage as usize]),
        (GL_ACTIVE_PROGRAM, _) => name_of(&pipeline.active),
        (GL_VALIDATE_STATUS, _) => pipeline.validated.into(),
        (GL_INFO_LOG_LENGTH, _) => length_of(&pipeline.log),
        _ => return Err(bad_enum("pipeline parameter", name)),
    })
}

/// Serves `glGetProgramPipelineInfoLog{,EXT}`.
pub fn get_program_pipeline_info_log(
    ctx: &mut Context,
    name: GLuint,
    capacity: GLsizei,
    length: Out<GLsizei>,
    out: Out<u8>,
) -> GlResult {
    ensure!(ctx.programs.pipelines.is_reserved(name), GL_INVALID_VALUE, "there is no program pipeline {name}");
    out.write_string(&named(ctx, name)?.log, capacity, length)
}
