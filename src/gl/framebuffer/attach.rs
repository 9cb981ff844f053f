//! Attaching images to framebuffer objects.

use super::renderbuffer::{self, RenderbufferRef};
use super::{COLORS, DEPTH, STENCIL, choose_object, invalidate};
use crate::gl::prelude::*;
use crate::gl::texture::{self, Kind, Target, TextureRef};
use crate::shader::limits::VIEWS;
use std::ops::Range;
use std::sync::Arc;

#[derive(Clone)]
pub enum Attachment {
    Renderbuffer(RenderbufferRef),
    /// `layer` is a layer, a slice or a cube map's face; without one, the attachment is all of them.
    Texture {
        texture: TextureRef,
        level: u32,
        layer: Option<u32>,
        /// How many layers from `layer` on are views; zero for an ordinary attachment.
        views: u32,
    },
}

impl Attachment {
    pub fn texture(&self) -> Option<&TextureRef> {
        if let Attachment::Texture { texture, .. } = self { Some(texture) } else { None }
    }

    pub fn views(&self) -> u32 {
        if let Attachment::Texture { views, .. } = self { *views } else { 0 }
    }

    pub fn is_layered(&self) -> bool {
        matches!(self, Attachment::Texture { layer: None, .. })
    }
}

impl PartialEq for Attachment {
    fn eq(&self, other: &Attachment) -> bool {
        let identity = |attachment: &Attachment| match attachment {
            Attachment::Renderbuffer(renderbuffer) => (Arc::as_ptr(renderbuffer).addr(), 0, None),
            Attachment::Texture { texture, level, layer, .. } => (Arc::as_ptr(texture).addr(), *level, *layer),
        };
        identity(self) == identity(other) && self.views() == other.views()
    }
}

/// The attachment points that an enum names.
pub(super) fn points(ctx: &Context, attachment: GLenum) -> GlResult<Range<usize>> {
    match attachment {
        GL_DEPTH_ATTACHMENT => Ok(DEPTH..DEPTH + 1),
        GL_STENCIL_ATTACHMENT => Ok(STENCIL..STENCIL + 1),
        GL_DEPTH_STENCIL_ATTACHMENT if ctx.supports(Since::both(10, 30)) => Ok(DEPTH..STENCIL + 1),
        GL_COLOR_ATTACHMENT0..=GL_COLOR_ATTACHMENT31 => {
            let index = (attachment - GL_COLOR_ATTACHMENT0) as usize;
            ensure!(index < COLORS, GL_INVALID_OPERATION, "there are only {COLORS} colour attachments");
            Ok(index..index + 1)
        }
        _ => Err(bad_enum("attachment", attachment)),
    }
}

fn attach(ctx: &mut Context, framebuffer: GLuint, point: GLenum, attachment: Option<Attachment>) -> GlResult {
    let points = points(ctx, point)?;
    ctx.framebuffers.get_mut(framebuffer).attachments[points].fill(attachment);
    invalidate(ctx);
    Ok(())
}

/// Takes a deleted object off the bound framebuffers.
pub fn detach(ctx: &mut Context, is_deleted: impl Fn(&Attachment) -> bool) {
    for name in ctx.framebuffers.bound {
        for point in &mut ctx.framebuffers.get_mut(name).attachments {
            point.take_if(|attachment| is_deleted(attachment));
        }
    }
    invalidate(ctx);
}

/// Serves `gl{,Named}FramebufferRenderbuffer`.
pub fn framebuffer_renderbuffer(
    ctx: &mut Context,
    target: Option<GLenum>,
    framebuffer: Option<GLuint>,
    point: GLenum,
    renderbuffer_target: GLenum,
    name: GLuint,
) -> GlResult {
    let framebuffer = choose_object(ctx, target, framebuffer)?;
    renderbuffer::check_target(renderbuffer_target)?;
    let renderbuffer = (name != 0).then(|| renderbuffer::find(ctx, name, GL_INVALID_OPERATION)).transpose()?;
    attach(ctx, framebuffer, point, renderbuffer.map(Attachment::Renderbuffer))
}

fn check_layer(kind: Kind, layer: GLint) -> GlResult<u32> {
    let count = match kind {
        Kind::D3 => limits::MAX_3D_TEXTURE_SIZE,
        Kind::Cube => 6,
        _ => limits::MAX_ARRAY_TEXTURE_LAYERS,
    };
    ensure!((layer as u32) < count, GL_INVALID_VALUE, "layer {layer} is not from 0 to {}", count - 1);
    Ok(layer as u32)
}

/// Serves `glFramebufferTexture{,1D,2D,3D,Layer}`, `glNamedFramebufferTexture{,Layer}`.
pub fn framebuffer_texture(
    ctx: &mut Context,
    target: Option<GLenum>,
    framebuffer: Option<GLuint>,
    point: GLenum,
    textarget: Option<GLenum>,
    name: GLuint,
    level: GLint,
    zoffset: Option<GLint>,
    layer: Option<GLint>,
    variant: Variant,
) -> GlResult {
    let framebuffer = choose_object(ctx, target, framebuffer)?;
    if name == 0 {
        return attach(ctx, framebuffer, point, None);
    }
    let is_whole = textarget.is_none() && layer.is_none();
    let texture = texture::find(ctx, name, if is_whole { GL_INVALID_VALUE } else { GL_INVALID_OPERATION })?;
    let kind = texture.kind;
    let refusal = |code| error!(code, "texture {name}, a {}, cannot be attached so", Named(kind.row().target));
    let layer = match (textarget, layer) {
        (Some(textarget), _) => {
            let part = Target::parse(ctx, textarget).filter(|part| !part.is_proxy);
            let part = part.ok_or_else(|| bad_enum("texture target", textarget))?;
            if !part.is_image()
                || part.kind.is_array()
                || part.kind == Kind::External
                || part.kind.row().dimensions != variant.columns
            {
                return Err(refusal(if ctx.is_es() && variant.columns == 2 {
                    GL_INVALID_ENUM
                } else {
                    GL_INVALID_OPERATION
                }));
            } else if part.kind != kind || kind == Kind::Buffer {
                return Err(refusal(GL_INVALID_OPERATION));
            }
            Some(zoffset.map_or(Ok(part.face.unwrap_or(0)), |slice| check_layer(kind, slice))?)
        }
        (None, Some(layer)) if kind.has_layers() && !(kind == Kind::Cube && ctx.is_es()) => {
            Some(check_layer(kind, layer)?)
        }
        (None, None) if !matches!(kind, Kind::Buffer | Kind::External) => (!kind.has_layers()).then_some(0),
        _ => return Err(refusal(GL_INVALID_OPERATION)),
    };
    let level = check_level(&texture, level)?;
    attach(ctx, framebuffer, point, Some(Attachment::Texture { texture, level, layer, views: 0 }))
}

fn check_level(texture: &TextureRef, level: GLint) -> GlResult<u32> {
    let level = texture.kind.check_level(level)?;
    let stored = texture.lock().immutable.map(|window| window.levels);
    ensure!(
        stored.is_none_or(|count| level < count),
        GL_INVALID_VALUE,
        "texture {} has no level {level}",
        texture.name
    );
    Ok(level)
}

pub fn framebuffer_texture_multiview_ovr(
    ctx: &mut Context,
    target: GLenum,
    point: GLenum,
    name: GLuint,
    level: GLint,
    first: GLint,
    count: GLsizei,
) -> GlResult {
    let framebuffer = choose_object(ctx, Some(target), None)?;
    if name == 0 {
        return attach(ctx, framebuffer, point, None);
    }
    let texture = texture::find(ctx, name, GL_INVALID_OPERATION)?;
    let views = count as u32;
    ensure!((1..=VIEWS).contains(&views), GL_INVALID_VALUE, "{count} views are not from 1 to {VIEWS}");
    let is_array = matches!(texture.kind, Kind::D2Array | Kind::MultisampleArray);
    ensure!(is_array, GL_INVALID_OPERATION, "texture {name} is not a two-dimensional array");
    let layer = Some(check_layer(texture.kind, first)?);
    check_layer(texture.kind, first + count - 1)?;
    let level = check_level(&texture, level)?;
    attach(ctx, framebuffer, point, Some(Attachment::Texture { texture, level, layer, views }))
}
