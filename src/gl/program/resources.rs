//! The queries that came before program interfaces, in terms of them.

use super::properties::{self, Entry, index_of, location_of};
use super::{COUNTERS, Executable, find_stage, objects};
use crate::gl::prelude::*;
use crate::ir::Stage;
use crate::shader::{Interface, Resource};

/// The resources that these queries see. Only a vertex shader's inputs are attributes.
pub(super) fn listed(executable: &Executable, interface: Interface) -> &[Resource] {
    if interface == Interface::Input && executable.module(Stage::Vertex).is_none() {
        &[]
    } else {
        executable.linked.list(interface)
    }
}

pub fn get_uniform_location(ctx: &mut Context, program: GLuint, name: In<u8>) -> GlResult<GLint> {
    location_of(ctx, program, Interface::Uniform, name)
}

/// The location of an input or output, if the program starts or ends with `stage`.
fn edge_location(ctx: &Context, program: GLuint, stage: Stage, interface: Interface, name: In<u8>) -> GlResult<GLint> {
    if objects::linked(ctx, program)?.module(stage).is_some() {
        location_of(ctx, program, interface, name)
    } else {
        Ok(-1)
    }
}

pub fn get_attrib_location(ctx: &mut Context, program: GLuint, name: In<u8>) -> GlResult<GLint> {
    edge_location(ctx, program, Stage::Vertex, Interface::Input, name)
}

pub fn get_frag_data_location(ctx: &mut Context, program: GLuint, name: In<u8>) -> GlResult<GLint> {
    edge_location(ctx, program, Stage::Fragment, Interface::Output, name)
}

pub fn get_frag_data_index(ctx: &mut Context, program: GLuint, name: In<u8>) -> GlResult<GLint> {
    properties::get_program_resource_location_index(ctx, program, GL_PROGRAM_OUTPUT, name)
}

/// Serves `glGetActive{Attrib,Uniform}` `glGetTransformFeedbackVarying`.
pub fn get_active_variable(
    ctx: &mut Context,
    program: GLuint,
    index: GLuint,
    capacity: GLsizei,
    length: Out<GLsizei>,
    size: Out<GLint>,
    ty: Out<GLenum>,
    name: Out<u8>,
    variant: Variant,
) -> GlResult {
    let interface = match variant.name {
        "glGetActiveAttrib" => Interface::Input,
        "glGetActiveUniform" => Interface::Uniform,
        _ => Interface::FeedbackVarying,
    };
    let entry = Entry::find(ctx, program, interface, index)?;
    ensure!(
        !listed(&*objects::linked(ctx, program)?, interface).is_empty(),
        GL_INVALID_VALUE,
        "the program has no vertex shader"
    );
    // Programs pass this name on to glBindAttribLocation and compare it with their own, without a subscript.
    let text = &entry.resource().name;
    name.write_string(
        text.strip_suffix("[0]").filter(|_| interface == Interface::Input).unwrap_or(text),
        capacity,
        length,
    )?;
    size.write_optional(entry.property(ctx, GL_ARRAY_SIZE)?[0]);
    ty.write_optional(entry.property(ctx, GL_TYPE)?[0] as GLenum);
    Ok(())
}

pub fn get_active_uniform_name(
    ctx: &mut Context,
    program: GLuint,
    index: GLuint,
    capacity: GLsizei,
    length: Out<GLsizei>,
    out: Out<u8>,
) -> GlResult {
    out.write_string(&Entry::find(ctx, program, Interface::Uniform, index)?.resource().name, capacity, length)
}

pub fn get_active_uniform_block_name(
    ctx: &mut Context,
    program: GLuint,
    index: GLuint,
    capacity: GLsizei,
    length: Out<GLsizei>,
    out: Out<u8>,
) -> GlResult {
    out.write_string(&Entry::find(ctx, program, Interface::UniformBlock, index)?.resource().name, capacity, length)
}

pub fn get_uniform_indices(
    ctx: &mut Context,
    program: GLuint,
    count: GLsizei,
    names: In<In<u8>>,
    out: Out<GLuint>,
) -> GlResult {
    objects::program(ctx, program)?;
    let names = &*names.elements(non_negative("uniformCount", count)?)?;
    out.write_all(
        &names.iter().map(|&name| index_of(ctx, program, Interface::Uniform, name)).collect::<GlResult<Vec<_>>>()?,
    )
}

pub fn get_uniform_block_index(ctx: &mut Context, program: GLuint, name: In<u8>) -> GlResult<GLuint> {
    index_of(ctx, program, Interface::UniformBlock, name)
}

pub fn get_active_uniformsiv(
    ctx: &mut Context,
    program: GLuint,
    count: GLsizei,
    indices: In<GLuint>,
    name: GLenum,
    out: Out<GLint>,
) -> GlResult {
    let indices = &*indices.elements(non_negative("uniformCount", count)?)?;
    objects::program(ctx, program)?;
    let entries = indices
        .iter()
        .map(|&index| Entry::find(ctx, program, Interface::Uniform, index))
        .collect::<GlResult<Vec<_>>>()?;
    let property = match name {
        GL_UNIFORM_TYPE => GL_TYPE,
        GL_UNIFORM_SIZE => GL_ARRAY_SIZE,
        GL_UNIFORM_NAME_LENGTH => GL_NAME_LENGTH,
        GL_UNIFORM_BLOCK_INDEX => GL_BLOCK_INDEX,
        GL_UNIFORM_OFFSET => GL_OFFSET,
        GL_UNIFORM_ARRAY_STRIDE => GL_ARRAY_STRIDE,
        GL_UNIFORM_MATRIX_STRIDE => GL_MATRIX_STRIDE,
        GL_UNIFORM_IS_ROW_MAJOR => GL_IS_ROW_MAJOR,
        GL_UNIFORM_ATOMIC_COUNTER_BUFFER_INDEX if ctx.supports(COUNTERS) => GL_ATOMIC_COUNTER_BUFFER_INDEX,
        _ => return Err(bad_enum("uniform parameter", name)),
    };
    out.write_all(&entries.iter().map(|entry| Ok(entry.property(ctx, property)?[0])).collect::<GlResult<Vec<_>>>()?)
}

/// Properties of buffers, with their names for uniform blocks and for counter buffers.
const BUFFER_PARAMETERS: [(GLenum, GLenum, GLenum); 4] = [
    (GL_BUFFER_BINDING, GL_UNIFORM_BLOCK_BINDING, GL_ATOMIC_COUNTER_BUFFER_BINDING),
    (GL_BUFFER_DATA_SIZE, GL_UNIFORM_BLOCK_DATA_SIZE, GL_ATOMIC_COUNTER_BUFFER_DATA_SIZE),
    (GL_NUM_ACTIVE_VARIABLES, GL_UNIFORM_BLOCK_ACTIVE_UNIFORMS, GL_ATOMIC_COUNTER_BUFFER_ACTIVE_ATOMIC_COUNTERS),
    (
        GL_ACTIVE_VARIABLES,
        GL_UNIFORM_BLOCK_ACTIVE_UNIFORM_INDICES,
        GL_ATOMIC_COUNTER_BUFFER_ACTIVE_ATOMIC_COUNTER_INDICES,
    ),
];

/// Serves `glGetActive{UniformBlock,AtomicCounterBuffer}iv`.
pub fn get_active_buffer(
    ctx: &mut Context,
    program: GLuint,
    index: GLuint,
    name: GLenum,
    out: Out<GLint>,
    variant: Variant,
) -> GlResult {
    let is_block = variant.name == "glGetActiveUniformBlockiv";
    let entry =
        Entry::find(ctx, program, if is_block { Interface::UniformBlock } else { Interface::CounterBuffer }, index)?;
    let means = |for_block, for_counters| name == if is_block { for_block } else { for_counters };
    let stage = find_stage(ctx, |row| means(row.block_referenced, row.counters_referenced));
    let property = (BUFFER_PARAMETERS.iter().find(|row| means(row.1, row.2)).map(|row| row.0))
        .or(stage.map(|stage| super::STAGES[stage as usize].referenced))
        .or((is_block && name == GL_UNIFORM_BLOCK_NAME_LENGTH).then_some(GL_NAME_LENGTH));
    out.write_all(&entry.property(ctx, property.ok_or_else(|| bad_enum("parameter", name))?)?)
}
