//! The program interface queries, and the one table of the properties of resources.

use super::{Executable, SUBROUTINES, find_stage, name_length, objects, type_names};
use crate::gl::prelude::*;
use crate::shader::{Interface, Resource};
use smallvec::{SmallVec, smallvec};
use std::sync::Arc;
use std::sync::atomic::Ordering::Relaxed;

const UNIFORM: u16 = 1;
const UNIFORM_BLOCK: u16 = 1 << 1;
const COUNTER_BUFFER: u16 = 1 << 2;
const BUFFER_VARIABLE: u16 = 1 << 3;
const STORAGE_BLOCK: u16 = 1 << 4;
const INPUT: u16 = 1 << 5;
const OUTPUT: u16 = 1 << 6;
const VARYING: u16 = 1 << 7;
const FEEDBACK_BUFFER: u16 = 1 << 8;
const SUBROUTINE: u16 = 1 << 9;
const SUBROUTINE_UNIFORM: u16 = 1 << 10;

const IN_BLOCK: u16 = UNIFORM | BUFFER_VARIABLE;
const VARIABLE: u16 = IN_BLOCK | INPUT | OUTPUT | VARYING;
const SIZED: u16 = UNIFORM_BLOCK | COUNTER_BUFFER | STORAGE_BLOCK;
const BUFFER: u16 = SIZED | FEEDBACK_BUFFER;
const NAMED: u16 = !(COUNTER_BUFFER | FEEDBACK_BUFFER);
const LOCATED: u16 = UNIFORM | INPUT | OUTPUT | SUBROUTINE_UNIFORM;

const ENHANCED: Since = Since::gl(44).or("GL_ARB_enhanced_layouts");

const INTERFACES: [(GLenum, Interface, u16, Since); 9] = [
    (GL_UNIFORM, Interface::Uniform, UNIFORM, Since::ALWAYS),
    (GL_UNIFORM_BLOCK, Interface::UniformBlock, UNIFORM_BLOCK, Since::ALWAYS),
    (GL_ATOMIC_COUNTER_BUFFER, Interface::CounterBuffer, COUNTER_BUFFER, Since::ALWAYS),
    (GL_BUFFER_VARIABLE, Interface::BufferVariable, BUFFER_VARIABLE, Since::ALWAYS),
    (GL_SHADER_STORAGE_BLOCK, Interface::StorageBlock, STORAGE_BLOCK, Since::ALWAYS),
    (GL_PROGRAM_INPUT, Interface::Input, INPUT, Since::ALWAYS),
    (GL_PROGRAM_OUTPUT, Interface::Output, OUTPUT, Since::ALWAYS),
    (GL_TRANSFORM_FEEDBACK_VARYING, Interface::FeedbackVarying, VARYING, Since::ALWAYS),
    (GL_TRANSFORM_FEEDBACK_BUFFER, Interface::FeedbackBuffer, FEEDBACK_BUFFER, ENHANCED),
];

fn or_none(value: Option<u32>) -> GLint {
    value.map_or(-1, |value| value as GLint)
}

type Property = (GLenum, u16, Since, fn(&Resource) -> GLint);

/// The properties that are one number and never change, with the interfaces that have them.
const PROPERTIES: &[Property] = &[
    (GL_NAME_LENGTH, NAMED, Since::ALWAYS, name_length),
    (GL_TYPE, VARIABLE, Since::ALWAYS, |it| it.ty.as_ref().map_or(GL_NONE, type_names::enum_of) as GLint),
    (GL_ARRAY_SIZE, VARIABLE | SUBROUTINE_UNIFORM, Since::ALWAYS, |it| it.array_length.unwrap_or(1) as GLint),
    (GL_OFFSET, IN_BLOCK | VARYING, Since::ALWAYS, |it| or_none(it.offset)),
    (GL_BLOCK_INDEX, IN_BLOCK, Since::ALWAYS, |it| or_none(it.block)),
    (GL_ARRAY_STRIDE, IN_BLOCK, Since::ALWAYS, |it| or_none(it.array_stride)),
    (GL_MATRIX_STRIDE, IN_BLOCK, Since::ALWAYS, |it| or_none(it.matrix_stride)),
    (GL_IS_ROW_MAJOR, IN_BLOCK, Since::ALWAYS, |it| it.row_major.into()),
    (GL_ATOMIC_COUNTER_BUFFER_INDEX, UNIFORM, Since::ALWAYS, |it| or_none(it.counter_buffer)),
    (GL_BUFFER_BINDING, BUFFER, Since::ALWAYS, |it| it.binding as GLint),
    (GL_BUFFER_DATA_SIZE, SIZED, Since::ALWAYS, |it| it.size as GLint),
    (GL_NUM_ACTIVE_VARIABLES, BUFFER, Since::ALWAYS, |it| it.members.len() as GLint),
    (GL_NUM_COMPATIBLE_SUBROUTINES, SUBROUTINE_UNIFORM, SUBROUTINES, |it| it.members.len() as GLint),
    (GL_TOP_LEVEL_ARRAY_SIZE, BUFFER_VARIABLE, Since::ALWAYS, |it| it.top_level_length as GLint),
    (GL_TOP_LEVEL_ARRAY_STRIDE, BUFFER_VARIABLE, Since::ALWAYS, |it| it.top_level_stride as GLint),
    (GL_LOCATION, LOCATED, Since::ALWAYS, |it| or_none(it.location)),
    (GL_LOCATION_INDEX, OUTPUT, Since::GL.or("GL_EXT_blend_func_extended"), |it| or_none(it.index)),
    (GL_LOCATION_COMPONENT, INPUT | OUTPUT, ENHANCED, |it| it.component as GLint),
    (GL_IS_PER_PATCH, INPUT | OUTPUT, super::TESSELLATION, |it| it.per_patch.into()),
    (GL_TRANSFORM_FEEDBACK_BUFFER_INDEX, VARYING, ENHANCED, |it| or_none(it.block)),
    (GL_TRANSFORM_FEEDBACK_BUFFER_STRIDE, FEEDBACK_BUFFER, ENHANCED, |it| it.size as GLint),
];

fn bit(interface: Interface) -> u16 {
    match interface {
        Interface::Subroutine(_) => SUBROUTINE,
        Interface::SubroutineUniform(_) => SUBROUTINE_UNIFORM,
        _ => INTERFACES.iter().find(|row| row.1 == interface).map_or(0, |row| row.2),
    }
}

/// The interface that an enum names, if it is among `allowed`.
fn interface_of(ctx: &Context, name: GLenum, allowed: u16) -> GlResult<Interface> {
    let subroutines = || {
        let functions = find_stage(ctx, |row| row.subroutine == name).map(Interface::Subroutine);
        functions
            .or(find_stage(ctx, |row| row.subroutine_uniform == name).map(Interface::SubroutineUniform))
            .filter(|_| ctx.supports(SUBROUTINES))
    };
    let found =
        INTERFACES.iter().find(|row| row.0 == name && ctx.supports(row.3)).map(|row| row.1).or_else(subroutines);
    found
        .filter(|&interface| bit(interface) & allowed != 0)
        .ok_or_else(|| bad_enum("program interface for this call", name))
}

/// One resource of a program.
pub(super) struct Entry {
    executable: Arc<Executable>,
    interface: Interface,
    position: usize,
}

impl Entry {
    /// Subroutines go by the index that they have in the shader, and all else by position.
    pub fn find(ctx: &Context, program: GLuint, interface: Interface, index: GLuint) -> GlResult<Self> {
        let entry = objects::result(ctx, program)?.and_then(|executable| {
            let list = executable.linked.list(interface);
            let position = match interface {
                Interface::Subroutine(_) => list.iter().position(|resource| resource.index == Some(index))?,
                _ => list.get(index as usize).map(|_| index as usize)?,
            };
            Some(Self { executable, interface, position })
        });
        entry.ok_or_else(|| error!(GL_INVALID_VALUE, "program {program} has no {interface:?} with index {index}"))
    }

    pub fn resource(&self) -> &Resource {
        &self.executable.linked.list(self.interface)[self.position]
    }

    pub fn property(&self, ctx: &Context, name: GLenum) -> GlResult<SmallVec<[GLint; 4]>> {
        let resource = self.resource();
        let members = || resource.members.iter().map(|&member| member as GLint).collect();
        let rebound = self.executable.block_bindings(self.interface).get(self.position);
        let (interfaces, values) = match (name, rebound, find_stage(ctx, |row| row.referenced == name)) {
            (_, _, Some(stage)) => {
                (IN_BLOCK | SIZED | INPUT | OUTPUT, smallvec![(resource.stages >> stage as u8 & 1).into()])
            }
            (GL_BUFFER_BINDING, Some(point), _) => (BUFFER, smallvec![point.load(Relaxed) as GLint]),
            (GL_ACTIVE_VARIABLES, ..) => (BUFFER, members()),
            (GL_COMPATIBLE_SUBROUTINES, ..) if ctx.supports(SUBROUTINES) => (SUBROUTINE_UNIFORM, members()),
            _ => {
                let row = PROPERTIES
                    .iter()
                    .find(|row| row.0 == name && ctx.supports(row.2))
                    .ok_or_else(|| bad_enum("resource property", name))?;
                (row.1, smallvec![row.3(resource)])
            }
        };
        ensure!(
            interfaces & bit(self.interface) != 0,
            GL_INVALID_OPERATION,
            "a {:?} has no {}",
            self.interface,
            Named(name)
        );
        Ok(values)
    }
}

pub(super) fn index_of(ctx: &Context, program: GLuint, interface: Interface, name: In<u8>) -> GlResult<GLuint> {
    let (executable, name) = (objects::result(ctx, program)?, name.string()?);
    let index = executable.and_then(|executable| {
        let (position, _) = executable.linked.find(interface, &name).filter(|found| found.1 == 0)?;
        let resource = &executable.linked.list(interface)[position];
        match interface {
            Interface::Subroutine(_) => resource.index,
            Interface::FeedbackVarying => resource.ty.as_ref().map(|_| position as GLuint),
            _ => Some(position as GLuint),
        }
    });
    Ok(index.unwrap_or(GL_INVALID_INDEX))
}

pub(super) fn location_of(ctx: &Context, program: GLuint, interface: Interface, name: In<u8>) -> GlResult<GLint> {
    Ok(or_none(objects::linked(ctx, program)?.linked.location(interface, &name.string()?)))
}

pub fn get_program_interfaceiv(
    ctx: &mut Context,
    program: GLuint,
    interface: GLenum,
    name: GLenum,
    out: Out<GLint>,
) -> GlResult {
    let (executable, interface) = (objects::result(ctx, program)?, interface_of(ctx, interface, !0)?);
    let list = executable.as_ref().map_or(&[][..], |executable| executable.linked.list(interface));
    let most = |measure: fn(&Resource) -> GLint| list.iter().map(measure).max().unwrap_or(0);
    let (interfaces, value) = match name {
        GL_ACTIVE_RESOURCES => (!0, list.len() as GLint),
        GL_MAX_NAME_LENGTH => (NAMED, most(name_length)),
        GL_MAX_NUM_ACTIVE_VARIABLES => (BUFFER, most(|it| it.members.len() as GLint)),
        GL_MAX_NUM_COMPATIBLE_SUBROUTINES if ctx.supports(SUBROUTINES) => {
            (SUBROUTINE_UNIFORM, most(|it| it.members.len() as GLint))
        }
        _ => return Err(bad_enum("interface parameter", name)),
    };
    ensure!(
        interfaces & bit(interface) != 0,
        GL_INVALID_OPERATION,
        "the {interface:?} interface has no {}",
        Named(name)
    );
    out.write(value)
}

pub fn get_program_resource_index(
    ctx: &mut Context,
    program: GLuint,
    interface: GLenum,
    name: In<u8>,
) -> GlResult<GLuint> {
    objects::program(ctx, program)?;
    index_of(ctx, program, interface_of(ctx, interface, NAMED)?, name)
}

pub fn get_program_resource_name(
    ctx: &mut Context,
    program: GLuint,
    interface: GLenum,
    index: GLuint,
    capacity: GLsizei,
    length: Out<GLsizei>,
    out: Out<u8>,
) -> GlResult {
    objects::program(ctx, program)?;
    out.write_string(
        &Entry::find(ctx, program, interface_of(ctx, interface, NAMED)?, index)?.resource().name,
        capacity,
        length,
    )
}

pub fn get_program_resourceiv(
    ctx: &mut Context,
    program: GLuint,
    interface: GLenum,
    index: GLuint,
    count: GLsizei,
    properties: In<GLenum>,
    capacity: GLsizei,
    length: Out<GLsizei>,
    out: Out<GLint>,
) -> GlResult {
    objects::program(ctx, program)?;
    ensure!(count > 0, GL_INVALID_VALUE, "propCount {count} is not positive");
    let (capacity, entry) =
        (non_negative("bufSize", capacity)?, Entry::find(ctx, program, interface_of(ctx, interface, !0)?, index)?);
    let mut values = Vec::new();
    for &name in properties.elements(count as usize)?.iter() {
        values.extend(entry.property(ctx, name)?);
    }
    values.truncate(capacity);
    out.write_all(&values)?;
    length.write_optional(values.len() as GLsizei);
    Ok(())
}

pub fn get_program_resource_location(
    ctx: &mut Context,
    program: GLuint,
    interface: GLenum,
    name: In<u8>,
) -> GlResult<GLint> {
    objects::linked(ctx, program)?;
    location_of(ctx, program, interface_of(ctx, interface, LOCATED)?, name)
}

/// Serves `glGetProgramResourceLocationIndex{,EXT}`.
pub fn get_program_resource_location_index(
    ctx: &mut Context,
    program: GLuint,
    interface: GLenum,
    name: In<u8>,
) -> GlResult<GLint> {
    let (executable, interface) = (objects::linked(ctx, program)?, interface_of(ctx, interface, OUTPUT)?);
    Ok(or_none(
        executable
            .linked
            .find(interface, &name.string()?)
            .and_then(|(position, _)| executable.linked.list(interface)[position].index),
    ))
}
