//! The calls of ARB_shader_objects that take a shader or a program alike.

use super::objects::{self, Object};
use super::{link, shader};
use crate::gl::prelude::*;

/// Serves `glDeleteObjectARB`.
pub fn delete_object(ctx: &mut Context, name: GLuint) -> GlResult {
    if name != 0 {
        objects::delete(ctx, name, objects::object(ctx, name)?);
    }
    Ok(())
}

/// Serves `glGetHandleARB`.
pub fn get_handle(ctx: &mut Context, name: GLenum) -> GlResult<GLuint> {
    ensure!(name == GL_PROGRAM_OBJECT_ARB, GL_INVALID_ENUM, "{} is not GL_PROGRAM_OBJECT_ARB", Named(name));
    Ok(ctx.programs.current.as_ref().map_or(0, |current| current.1.name))
}

/// Serves `glGetObjectParameter{f,i}vARB`.
pub fn get_object_parameter<T: Number>(ctx: &mut Context, object: GLuint, name: GLenum, out: Out<T>) -> GlResult {
    let value = match (objects::object(ctx, object)?, name) {
        (Object::Shader(_), GL_OBJECT_TYPE_ARB) => GL_SHADER_OBJECT_ARB as GLint,
        (Object::Program(_), GL_OBJECT_TYPE_ARB) => GL_PROGRAM_OBJECT_ARB as GLint,
        (Object::Shader(shader), _) => shader::parameter(ctx, &shader.lock(), name)?,
        (Object::Program(program), _) => link::parameter(ctx, &program.lock(), name)?[0],
    };
    out.write(T::from_i64(value.into()))
}

/// Serves `glGetInfoLogARB`.
pub fn get_info_log(
    ctx: &mut Context,
    name: GLuint,
    capacity: GLsizei,
    length: Out<GLsizei>,
    out: Out<u8>,
) -> GlResult {
    match objects::object(ctx, name)? {
        Object::Shader(shader) => out.write_string(&shader.lock().log, capacity, length),
        Object::Program(program) => out.write_string(&program.lock().log, capacity, length),
    }
}
