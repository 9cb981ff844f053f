//! Shader binaries, of which SPIR-V is the one format (GL 4.6, section 7.2).

use super::limits::VECTORS;
use super::objects;
use crate::compiler::Compiled;
use crate::gl::prelude::*;
use crate::spirv::{self, Refusal};
use std::sync::Arc;

pub const SPIRV: Since = Since::gl(46).or("GL_ARB_gl_spirv");
pub const SPIRV_EXTENSIONS: Since = Since::gl(46).or("GL_ARB_spirv_extensions");

/// The module is not read until it is specialized, where its faults can go to a log.
pub fn shader_binary(
    ctx: &mut Context,
    count: GLsizei,
    names: In<GLuint>,
    format: GLenum,
    binary: In<u8>,
    length: GLsizei,
) -> GlResult {
    let length = non_negative("length", length)?;
    let names = names.elements(non_negative("count", count)?)?;
    let shaders = names.iter().map(|&name| objects::shader(ctx, name)).collect::<GlResult<Vec<_>>>()?;
    if !formats(ctx).contains(&format) {
        return Err(bad_enum("shader binary format", format));
    }
    ensure!(
        !binary.is_null() && length.is_multiple_of(4),
        GL_INVALID_VALUE,
        "the binary is null, or not made of words"
    );
    let module: Arc<[u8]> = binary.slice(length)?.into();
    for shader in shaders {
        let shader = &mut *shader.lock();
        shader.module = Some(module.clone());
        shader.text = None;
        shader.compiled = None;
        shader.log.clear();
    }
    Ok(())
}

pub fn specialize_shader(
    ctx: &mut Context,
    name: GLuint,
    entry_point: In<u8>,
    count: GLuint,
    ids: In<GLuint>,
    values: In<GLuint>,
) -> GlResult {
    let shader = objects::shader(ctx, name)?;
    let shader = &mut *shader.lock();
    let Some(module) = shader.module.clone() else { fail!(GL_INVALID_OPERATION, "shader {name} has no SPIR-V module") };
    ensure!(shader.compiled.is_none(), GL_INVALID_OPERATION, "shader {name} is already specialized");
    let (ids, values) = (ids.elements(count as usize)?, values.elements(count as usize)?);
    let constants = ids.iter().copied().zip(values.iter().copied()).collect();
    let entry_point = entry_point.c_str()?.to_vec();
    match spirv::specialize(spirv::Source { stage: shader.stage, module, entry_point, constants }) {
        Ok(unit) => {
            shader.compiled = Some(Arc::new(Compiled::Spirv(unit.into())));
            shader.log.clear();
        }
        Err(Refusal::Module(error)) => shader.log = error.to_string(),
        Err(Refusal::Request(error)) => {
            shader.log = error.to_string();
            fail!(GL_INVALID_VALUE, "{}", error.message);
        }
    }
    Ok(())
}

fn formats(ctx: &Context) -> &'static [GLenum] {
    if ctx.supports(SPIRV) { &[GL_SHADER_BINARY_FORMAT_SPIR_V] } else { &[] }
}

pub const GETS: &[Get] = &[
    Get(GL_NUM_SHADER_BINARY_FORMATS, VECTORS, |ctx| formats(ctx).len().into()),
    Get(GL_SHADER_BINARY_FORMATS, VECTORS, |ctx| Value::Unsigned(formats(ctx).iter().copied().collect())),
    Get(GL_NUM_SPIR_V_EXTENSIONS, SPIRV_EXTENSIONS, |_| spirv::EXTENSIONS.len().into()),
];
