//! Shader objects.

use super::objects::{self, Object, Shader};
use super::{STAGES, length_of, stage_of};
use crate::compiler::{Source, Text};
use crate::gl::prelude::*;
use crate::glsl;
use parking_lot::Mutex;
use std::sync::Arc;

pub fn create_shader(ctx: &mut Context, ty: GLenum) -> GlResult<GLuint> {
    let stage = stage_of(ctx, ty)?;
    let shader = |name| Shader {
        name,
        stage,
        text: None,
        module: None,
        compiled: None,
        log: String::new(),
        deleted: false,
        label: Label::new(),
    };
    Ok(ctx.shared.programs.lock().add(|name| Object::Shader(Arc::new(Mutex::new(shader(name))))))
}

pub fn delete_shader(ctx: &mut Context, name: GLuint) -> GlResult {
    if name != 0 {
        objects::delete(ctx, name, Object::Shader(objects::shader(ctx, name)?));
    }
    Ok(())
}

pub fn is_shader(ctx: &mut Context, name: GLuint) -> GlResult<bool> {
    Ok(matches!(ctx.shared.programs.lock().get(name), Some(Object::Shader(_))))
}

pub(super) fn concatenate(count: GLsizei, strings: In<In<u8>>, lengths: In<GLint>) -> GlResult<Arc<[u8]>> {
    let mut text = Vec::new();
    for (i, string) in strings.elements(non_negative("count", count)?)?.iter().enumerate() {
        ensure!(!string.is_null(), GL_INVALID_OPERATION, "string {i} is null");
        let part = string.text(if lengths.is_null() { -1 } else { lengths.skip(i).read()? })?;
        text.try_reserve(part.len())?;
        text.extend_from_slice(part);
    }
    Ok(text.into())
}

pub fn shader_source(
    ctx: &mut Context,
    name: GLuint,
    count: GLsizei,
    strings: In<In<u8>>,
    lengths: In<GLint>,
) -> GlResult {
    let shader = objects::shader(ctx, name)?;
    let shader = &mut *shader.lock();
    shader.text = Some(concatenate(count, strings, lengths)?);
    if shader.module.take().is_some() {
        shader.compiled = None;
    }
    Ok(())
}

pub fn compile_shader(ctx: &mut Context, name: GLuint) -> GlResult {
    compile_including(ctx, name, super::include::without_search_paths(ctx))
}

pub(super) fn compile_including(ctx: &mut Context, name: GLuint, includes: glsl::Includes) -> GlResult {
    let (shader, options) = (objects::shader(ctx, name)?, super::options(ctx));
    let shader = &mut *shader.lock();
    ensure!(shader.module.is_none(), GL_INVALID_OPERATION, "shader {name} has a SPIR-V module, and no source");
    (shader.compiled, shader.log) = match &shader.text {
        None => (None, "error: the shader has no source\n".into()),
        Some(text) => {
            match Source::Glsl(Text { stage: shader.stage, text: text.clone(), options, includes }).compile() {
                Ok(compiled) => {
                    let warnings = compiled.warnings().into();
                    (Some(Arc::new(compiled)), warnings)
                }
                Err(error) => (None, error.to_string()),
            }
        }
    };
    Ok(())
}

pub(super) fn parameter(ctx: &Context, shader: &Shader, name: GLenum) -> GlResult<GLint> {
    Ok(match name {
        GL_SHADER_TYPE => STAGES[shader.stage as usize].shader as GLint,
        GL_DELETE_STATUS => shader.deleted.into(),
        GL_COMPILE_STATUS => shader.compiled.is_some().into(),
        GL_COMPLETION_STATUS_KHR => true.into(),
        GL_SPIR_V_BINARY if ctx.supports(super::spirv::SPIRV) => shader.module.is_some().into(),
        GL_INFO_LOG_LENGTH => length_of(&shader.log),
        GL_SHADER_SOURCE_LENGTH => shader.text.as_ref().map_or(0, |text| text.len() as GLint + 1),
        _ => return Err(bad_enum("shader parameter", name)),
    })
}

pub fn get_shaderiv(ctx: &mut Context, shader: GLuint, name: GLenum, out: Out<GLint>) -> GlResult {
    out.write(parameter(ctx, &objects::shader(ctx, shader)?.lock(), name)?)
}

pub fn get_shader_info_log(
    ctx: &mut Context,
    name: GLuint,
    capacity: GLsizei,
    length: Out<GLsizei>,
    out: Out<u8>,
) -> GlResult {
    out.write_string(&objects::shader(ctx, name)?.lock().log, capacity, length)
}

pub fn get_shader_source(
    ctx: &mut Context,
    name: GLuint,
    capacity: GLsizei,
    length: Out<GLsizei>,
    out: Out<u8>,
) -> GlResult {
    out.write_string(objects::shader(ctx, name)?.lock().text.as_deref().unwrap_or_default(), capacity, length)
}

/// Every precision is computed with 32 bits.
pub fn get_shader_precision_format(
    _: &mut Context,
    shader: GLenum,
    ty: GLenum,
    range: Out<GLint>,
    precision: Out<GLint>,
) -> GlResult {
    ensure!(
        matches!(shader, GL_VERTEX_SHADER | GL_FRAGMENT_SHADER),
        GL_INVALID_ENUM,
        "{} is not a vertex or fragment shader",
        Named(shader)
    );
    let (exponents, bits) = match ty {
        GL_LOW_FLOAT | GL_MEDIUM_FLOAT | GL_HIGH_FLOAT => ([127, 127], 23),
        GL_LOW_INT | GL_MEDIUM_INT | GL_HIGH_INT => ([31, 30], 0),
        _ => return Err(bad_enum("precision type", ty)),
    };
    range.write_all(&exponents)?;
    precision.write(bits)
}

/// A hint. The compiler holds nothing between calls.
pub fn release_shader_compiler(_: &mut Context) -> GlResult {
    Ok(())
}

/// Serves `glMaxShaderCompilerThreadsKHR`. It is an upper bound: shaders compile in the call, and so are always complete.
pub fn limit_compiler_threads(ctx: &mut Context, count: GLuint) -> GlResult {
    ctx.programs.compiler_threads = Some(count);
    Ok(())
}
