//! The calls that reach into state of every kind: debug labels and glGetPointerv.
#![forbid(unsafe_code)]

use super::framebuffer::{self, renderbuffer};
use super::prelude::*;
use super::{buffer, legacy, sampler, sync, texture, vertex};
use limits::MAX_LABEL_LENGTH;

fn with_label<R>(ctx: &mut Context, kind: GLenum, name: GLuint, visit: impl FnOnce(&mut Label) -> R) -> GlResult<R> {
    let result = match kind {
        GL_BUFFER => buffer::named(ctx, name).ok().map(|buffer| visit(&mut buffer.state.lock().label)),
        GL_VERTEX_ARRAY => ctx.arrays.objects.get_mut(name).map(|object| visit(&mut object.label)),
        GL_QUERY => ctx.queries.objects.get_mut(name).map(|object| visit(&mut object.label)),
        GL_TRANSFORM_FEEDBACK => ctx.feedback.named(name, GL_INVALID_VALUE).ok().map(|object| visit(&mut object.label)),
        GL_PROGRAM | GL_SHADER => ctx.shared.programs.lock().with_label(name, kind == GL_PROGRAM, visit),
        GL_PROGRAM_PIPELINE => ctx.programs.pipelines.get_mut(name).map(|object| visit(&mut object.label)),
        GL_DISPLAY_LIST if ctx.is_compat() => legacy::with_list_label(ctx, name, visit),
        GL_TEXTURE => texture::label(ctx, name, visit),
        GL_SAMPLER => sampler::label(ctx, name, visit),
        GL_FRAMEBUFFER => framebuffer::label(ctx, name, visit),
        GL_RENDERBUFFER => renderbuffer::label(ctx, name, visit),
        _ => return Err(bad_enum("kind of object", kind)),
    };
    result.ok_or_else(|| error!(GL_INVALID_VALUE, "there is no {} named {name}", Named(kind)))
}

fn with_sync_label<R>(ctx: &mut Context, sync: In<u8>, visit: impl FnOnce(&mut Label) -> R) -> GlResult<R> {
    let name = sync::sync_name(ctx, sync.address())?;
    ctx.shared
        .syncs
        .lock()
        .get_mut(name)
        .map(|sync| visit(&mut sync.label))
        .ok_or_else(|| error!(GL_INVALID_VALUE, "the sync object is gone"))
}

fn store(label: &mut Label, length: GLsizei, text: In<u8>) -> GlResult {
    let text = if text.is_null() { &[] } else { text.text(length)? };
    let fits = text.len() < MAX_LABEL_LENGTH as usize;
    ensure!(fits, GL_INVALID_VALUE, "a label of {} bytes is not below {MAX_LABEL_LENGTH}", text.len());
    *label = text.to_vec();
    Ok(())
}

fn fetch(label: &Label, capacity: GLsizei, length: Out<GLsizei>, out: Out<u8>) -> GlResult {
    out.write_string(label, capacity, length)?;
    if out.is_null() || capacity == 0 {
        length.write_optional(label.len() as GLsizei);
    }
    Ok(())
}

pub fn object_label(ctx: &mut Context, kind: GLenum, name: GLuint, length: GLsizei, text: In<u8>) -> GlResult {
    with_label(ctx, kind, name, |label| store(label, length, text))?
}

pub fn object_ptr_label(ctx: &mut Context, sync: In<u8>, length: GLsizei, text: In<u8>) -> GlResult {
    with_sync_label(ctx, sync, |label| store(label, length, text))?
}

pub fn get_object_label(
    ctx: &mut Context,
    kind: GLenum,
    name: GLuint,
    capacity: GLsizei,
    length: Out<GLsizei>,
    out: Out<u8>,
) -> GlResult {
    with_label(ctx, kind, name, |label| fetch(label, capacity, length, out))?
}

pub fn get_object_ptr_label(
    ctx: &mut Context,
    sync: In<u8>,
    capacity: GLsizei,
    length: Out<GLsizei>,
    out: Out<u8>,
) -> GlResult {
    with_sync_label(ctx, sync, |label| fetch(label, capacity, length, out))?
}

/// As [`with_label`], with the enums and the errors of GL_EXT_debug_label.
fn with_older_label(
    ctx: &mut Context,
    kind: GLenum,
    name: GLuint,
    visit: impl FnOnce(&mut Label) -> GlResult,
) -> GlResult {
    let kind = match kind {
        GL_BUFFER_OBJECT_EXT => GL_BUFFER,
        GL_SHADER_OBJECT_EXT => GL_SHADER,
        GL_PROGRAM_OBJECT_EXT => GL_PROGRAM,
        GL_VERTEX_ARRAY_OBJECT_EXT => GL_VERTEX_ARRAY,
        GL_QUERY_OBJECT_EXT => GL_QUERY,
        GL_PROGRAM_PIPELINE_OBJECT_EXT => GL_PROGRAM_PIPELINE,
        GL_TEXTURE | GL_FRAMEBUFFER | GL_RENDERBUFFER | GL_SAMPLER | GL_TRANSFORM_FEEDBACK => kind,
        _ => return Err(bad_enum("kind of object", kind)),
    };
    with_label(ctx, kind, name, visit)
        .map_err(|_| error!(GL_INVALID_OPERATION, "there is no {} named {name}", Named(kind)))?
}

pub fn label_object_ext(ctx: &mut Context, kind: GLenum, name: GLuint, length: GLsizei, text: In<u8>) -> GlResult {
    // Here it is a length of zero that means a terminated string.
    let length = if non_negative("length", length)? == 0 { -1 } else { length };
    with_older_label(ctx, kind, name, |label| store(label, length, text))
}

pub fn get_object_label_ext(
    ctx: &mut Context,
    kind: GLenum,
    name: GLuint,
    capacity: GLsizei,
    length: Out<GLsizei>,
    out: Out<u8>,
) -> GlResult {
    with_older_label(ctx, kind, name, |label| fetch(label, capacity, length, out))
}

pub fn get_pointerv(ctx: &mut Context, name: GLenum, out: Out<usize>) -> GlResult {
    out.write(match name {
        GL_DEBUG_CALLBACK_FUNCTION => ctx.debug.callback.address(),
        GL_DEBUG_CALLBACK_USER_PARAM => ctx.debug.user.address(),
        _ => vertex::legacy::pointer(ctx, name)
            .or_else(|| legacy::render_mode_pointer(ctx, name))
            .ok_or_else(|| bad_enum("pointer", name))?,
    })
}
