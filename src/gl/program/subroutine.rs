//! Subroutine uniforms. Their values belong to the context, and last only while the same programs are in use.

use super::properties::{Entry, index_of, location_of};
use super::{Executable, length_of, objects, stage_of};
use crate::gl::prelude::*;
use crate::ir::Stage;
use crate::shader::Interface;
use std::sync::Arc;

pub fn get_subroutine_uniform_location(
    ctx: &mut Context,
    program: GLuint,
    ty: GLenum,
    name: In<u8>,
) -> GlResult<GLint> {
    location_of(ctx, program, Interface::SubroutineUniform(stage_of(ctx, ty)?), name)
}

pub fn get_subroutine_index(ctx: &mut Context, program: GLuint, ty: GLenum, name: In<u8>) -> GlResult<GLuint> {
    index_of(ctx, program, Interface::Subroutine(stage_of(ctx, ty)?), name)
}

pub fn get_active_subroutine_uniformiv(
    ctx: &mut Context,
    program: GLuint,
    ty: GLenum,
    index: GLuint,
    name: GLenum,
    out: Out<GLint>,
) -> GlResult {
    let entry = Entry::find(ctx, program, Interface::SubroutineUniform(stage_of(ctx, ty)?), index)?;
    let property = match name {
        GL_NUM_COMPATIBLE_SUBROUTINES | GL_COMPATIBLE_SUBROUTINES => name,
        GL_UNIFORM_SIZE => GL_ARRAY_SIZE,
        GL_UNIFORM_NAME_LENGTH => GL_NAME_LENGTH,
        _ => return Err(bad_enum("subroutine uniform parameter", name)),
    };
    out.write_all(&entry.property(ctx, property)?)
}

pub fn get_active_subroutine_uniform_name(
    ctx: &mut Context,
    program: GLuint,
    ty: GLenum,
    index: GLuint,
    capacity: GLsizei,
    length: Out<GLsizei>,
    out: Out<u8>,
) -> GlResult {
    out.write_string(
        &Entry::find(ctx, program, Interface::SubroutineUniform(stage_of(ctx, ty)?), index)?.resource().name,
        capacity,
        length,
    )
}

pub fn get_active_subroutine_name(
    ctx: &mut Context,
    program: GLuint,
    ty: GLenum,
    index: GLuint,
    capacity: GLsizei,
    length: Out<GLsizei>,
    out: Out<u8>,
) -> GlResult {
    out.write_string(
        &Entry::find(ctx, program, Interface::Subroutine(stage_of(ctx, ty)?), index)?.resource().name,
        capacity,
        length,
    )
}

pub fn get_program_stageiv(ctx: &mut Context, program: GLuint, ty: GLenum, name: GLenum, out: Out<GLint>) -> GlResult {
    let (stage, executable) = (stage_of(ctx, ty)?, objects::result(ctx, program)?);
    let list = |interface| executable.as_ref().map_or(&[][..], |executable| executable.linked.list(interface));
    let longest = |interface| list(interface).iter().map(|resource| length_of(&resource.name)).max().unwrap_or(0);
    out.write(match name {
        GL_ACTIVE_SUBROUTINES => list(Interface::Subroutine(stage)).len() as GLint,
        GL_ACTIVE_SUBROUTINE_UNIFORMS => list(Interface::SubroutineUniform(stage)).len() as GLint,
        GL_ACTIVE_SUBROUTINE_MAX_LENGTH => longest(Interface::Subroutine(stage)),
        GL_ACTIVE_SUBROUTINE_UNIFORM_MAX_LENGTH => longest(Interface::SubroutineUniform(stage)),
        GL_ACTIVE_SUBROUTINE_UNIFORM_LOCATIONS => locations(&*objects::linked(ctx, program)?, stage).len() as GLint,
        _ => return Err(bad_enum("stage parameter", name)),
    })
}

fn locations(executable: &Executable, stage: Stage) -> &[Option<(u32, u32)>] {
    executable.linked.stage(stage).map_or(&[], |linked| &linked.subroutine_locations)
}

fn in_use(ctx: &Context, ty: GLenum) -> GlResult<(Stage, Arc<Executable>)> {
    let (stage, programs) = (stage_of(ctx, ty)?, &ctx.programs);
    let executable = match &programs.current {
        Some(_) => programs.active(stage).cloned(),
        None => programs.pipelines.get(programs.bound_pipeline).and_then(|pipeline| pipeline.executable(stage)),
    };
    Ok((stage, executable.ok_or_else(|| error!(GL_INVALID_OPERATION, "no program is in use for the {stage:?} stage"))?))
}

pub fn uniform_subroutinesuiv(ctx: &mut Context, ty: GLenum, count: GLsizei, indices: In<GLuint>) -> GlResult {
    let (stage, executable) = in_use(ctx, ty)?;
    let (locations, program) = (locations(&executable, stage), &executable.linked);
    ensure!(
        count as usize == locations.len(),
        GL_INVALID_VALUE,
        "the stage has {} subroutine locations, not {count}",
        locations.len()
    );
    let indices = &*indices.elements(locations.len())?;
    for (&(uniform, _), index) in
        locations.iter().zip(indices).filter_map(|(location, index)| Some((location.as_ref()?, index)))
    {
        let exists =
            program.list(Interface::Subroutine(stage)).iter().any(|subroutine| subroutine.index == Some(*index));
        ensure!(exists, GL_INVALID_VALUE, "the stage has no subroutine {index}");
        let uniform = &program.list(Interface::SubroutineUniform(stage))[uniform as usize];
        ensure!(
            uniform.members.contains(index),
            GL_INVALID_OPERATION,
            "subroutine {index} does not fit {}",
            uniform.name
        );
    }
    ctx.programs.subroutines[stage as usize] = indices.to_vec();
    ctx.touch(Dirty::UNIFORMS);
    Ok(())
}

pub fn get_uniform_subroutineuiv(ctx: &mut Context, ty: GLenum, location: GLint, out: Out<GLuint>) -> GlResult {
    let (stage, executable) = in_use(ctx, ty)?;
    let Some(entry) = locations(&executable, stage).get(location as usize) else {
        fail!(GL_INVALID_VALUE, "the stage has no subroutine location {location}")
    };
    let chosen = ctx.programs.subroutines[stage as usize].get(location as usize).copied();
    out.write(
        chosen.or(entry.map(|(_, word)| executable.linked.initial_words[word as usize])).unwrap_or(GL_INVALID_INDEX),
    )
}
