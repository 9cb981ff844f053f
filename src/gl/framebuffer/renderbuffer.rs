//! Renderbuffers: images that are only attached.

use super::{Attachment, detach, invalidate};
use crate::gl::pixels::extent;
use crate::gl::pixels::internal::{Component, InternalFormat};
use crate::gl::prelude::*;
use crate::gl::texture::Kind;
use crate::gl::texture::level::{Level, Shape};
use crate::gl::texture::storage::round_samples;
use parking_lot::Mutex;
use std::sync::Arc;

pub struct Renderbuffer {
    pub name: GLuint,
    pub level: Mutex<Option<Level>>,
    label: Mutex<Label>,
}

pub type RenderbufferRef = Arc<Renderbuffer>;

impl Renderbuffer {
    fn new(name: GLuint) -> RenderbufferRef {
        Arc::new(Renderbuffer { name, level: Mutex::default(), label: Mutex::default() })
    }

    pub fn level(&self) -> Option<Level> {
        self.level.lock().clone()
    }
}

/// The renderbuffer of this name; `code` is the error if there is none.
pub fn find(ctx: &Context, name: GLuint, code: GLenum) -> GlResult<RenderbufferRef> {
    ctx.shared.renderbuffers.lock().get(name).cloned().ok_or_else(|| error!(code, "there is no renderbuffer {name}"))
}

pub(super) fn check_target(target: GLenum) -> GlResult {
    if target == GL_RENDERBUFFER { Ok(()) } else { Err(bad_enum("renderbuffer target", target)) }
}

pub fn select(ctx: &Context, target: Option<GLenum>, name: Option<GLuint>) -> GlResult<RenderbufferRef> {
    let Some(target) = target else { return find(ctx, name.unwrap_or(0), GL_INVALID_OPERATION) };
    check_target(target)?;
    ctx.framebuffers.renderbuffer.clone().ok_or_else(|| error!(GL_INVALID_OPERATION, "no renderbuffer is bound"))
}

pub fn label<R>(ctx: &mut Context, name: GLuint, visit: impl FnOnce(&mut Label) -> R) -> Option<R> {
    find(ctx, name, GL_INVALID_VALUE).ok().map(|renderbuffer| visit(&mut renderbuffer.label.lock()))
}

pub fn gen_renderbuffers(ctx: &mut Context, count: GLsizei, names: Out<GLuint>) -> GlResult {
    ctx.shared.renderbuffers.lock().generate(count, names)
}

pub fn create_renderbuffers(ctx: &mut Context, count: GLsizei, names: Out<GLuint>) -> GlResult {
    ctx.shared.renderbuffers.lock().create(count, names, Renderbuffer::new)
}

pub fn is_renderbuffer(ctx: &mut Context, name: GLuint) -> GlResult<bool> {
    Ok(ctx.shared.renderbuffers.lock().get(name).is_some())
}

pub fn delete_renderbuffers(ctx: &mut Context, count: GLsizei, names: In<GLuint>) -> GlResult {
    for &name in names.elements(non_negative("n", count)?)?.iter() {
        let Some(deleted) = ctx.shared.renderbuffers.lock().remove(name) else { continue };
        ctx.framebuffers.renderbuffer.take_if(|bound| Arc::ptr_eq(bound, &deleted));
        detach(ctx, |attachment| matches!(attachment, Attachment::Renderbuffer(other) if Arc::ptr_eq(other, &deleted)));
    }
    Ok(())
}

/// The renderbuffer that a glBind call means, which it makes on first use.
pub fn to_bind(ctx: &Context, name: GLuint) -> GlResult<Option<RenderbufferRef>> {
    let mut names = ctx.shared.renderbuffers.lock();
    (name != 0).then(|| names.get_or_create(name, ctx.is_core(), || Renderbuffer::new(name)).cloned()).transpose()
}

/// Serves `glBindRenderbuffer{,EXT}`.
pub fn bind_renderbuffer(ctx: &mut Context, target: GLenum, name: GLuint) -> GlResult {
    check_target(target)?;
    ctx.framebuffers.renderbuffer = to_bind(ctx, name)?;
    Ok(())
}

/// Serves `gl{,Named}RenderbufferStorage{,Multisample}`.
pub fn renderbuffer_storage(
    ctx: &mut Context,
    target: Option<GLenum>,
    renderbuffer: Option<GLuint>,
    samples: Option<GLsizei>,
    format: GLenum,
    width: GLsizei,
    height: GLsizei,
) -> GlResult {
    let renderbuffer = select(ctx, target, renderbuffer)?;
    // GL_EXT_texture_format_BGRA8888 brings the one unsized format that OpenGL ES has for renderbuffers.
    let sized = if ctx.is_es() && format == GL_BGRA { GL_BGRA8_EXT } else { format };
    let internal = InternalFormat::find(ctx, sized).filter(|internal| internal.is_attachable(ctx));
    let internal = internal.ok_or_else(|| bad_enum("renderable internal format", format))?;
    let (size, limit) = (extent([width, height, 1])?, limits::MAX_RENDERBUFFER_SIZE);
    ensure!(size[0].max(size[1]) <= limit, GL_INVALID_VALUE, "{width} by {height} is larger than {limit}");
    let wanted = non_negative("samples", samples.unwrap_or(0))?;
    let samples = round_samples(wanted).ok_or_else(|| error!(GL_INVALID_OPERATION, "{wanted} samples are too many"))?;
    let is_multisampled_integer = samples > 0 && internal.is_integer();
    let is_allowed = !is_multisampled_integer || ctx.supports(Since::both(10, 31));
    ensure!(is_allowed, GL_INVALID_OPERATION, "this version has no multisampled integers");
    *renderbuffer.level.lock() =
        Level::allocate(Kind::Multisample, Shape { samples, ..Shape::new(internal, size) }, 1)?.pop();
    ctx.image_object_changed();
    invalidate(ctx);
    Ok(())
}

/// Serves `glGet{,Named}RenderbufferParameteriv`.
pub fn get_renderbuffer_parameter(
    ctx: &mut Context,
    target: Option<GLenum>,
    renderbuffer: Option<GLuint>,
    name: GLenum,
    out: Out<GLint>,
) -> GlResult {
    let shape = select(ctx, target, renderbuffer)?.level().map(|level| level.shape);
    let value = match name {
        GL_RENDERBUFFER_WIDTH => shape.map_or(0, |shape| shape.size[0]),
        GL_RENDERBUFFER_HEIGHT => shape.map_or(0, |shape| shape.size[1]),
        GL_RENDERBUFFER_SAMPLES if ctx.supports(Since::both(10, 30)) => shape.map_or(0, |shape| shape.samples),
        GL_RENDERBUFFER_INTERNAL_FORMAT => {
            shape.map_or(if ctx.is_es() { GL_RGBA4 } else { GL_RGBA }, |shape| shape.name)
        }
        GL_RENDERBUFFER_RED_SIZE..=GL_RENDERBUFFER_STENCIL_SIZE => {
            let component = Component::STORED[(name - GL_RENDERBUFFER_RED_SIZE) as usize];
            shape.map_or(0, |shape| shape.internal.bits(component).into())
        }
        _ => return Err(bad_enum("renderbuffer parameter", name)),
    };
    out.write(value as GLint)
}
