//! Queries of framebuffers and of their attachments.

use super::attach::points;
use super::complete::{attached_level, resolve};
use super::{Attachment, Buffers, Chosen, DRAW, READ, choose};
use crate::format::Channel;
use crate::gl::pixels::client::natural;
use crate::gl::pixels::internal::{Component, InternalFormat, type_name};
use crate::gl::prelude::*;
use crate::gl::texture::Kind;
use crate::pipeline::sample_positions;
use std::sync::Arc;

const ES3: Since = Since::both(10, 30);
const LAYERED: Since = Since::both(10, 32).or("GL_OES_geometry_shader");

/// The format of one of the default framebuffer's buffers, if the surface has it.
fn window_format(ctx: &Context, side: usize, buffer: GLenum) -> GlResult<Option<&'static InternalFormat>> {
    ensure!(ctx.supports(ES3), GL_INVALID_OPERATION, "the default framebuffer is bound");
    let surface = ctx.surfaces[side].as_ref();
    let depth_stencil = surface.and_then(|surface| surface.depth_stencil.as_ref());
    let image = match buffer {
        GL_DEPTH => depth_stencil.filter(|image| image.format.layout().depth.is_some()),
        GL_STENCIL => depth_stencil.filter(|image| image.format.layout().stencil.is_some()),
        GL_BACK => surface.map(|surface| &surface.front),
        _ if ctx.is_es() => return Err(bad_enum("buffer of the default framebuffer", buffer)),
        GL_FRONT_LEFT | GL_FRONT => surface.map(|surface| &surface.front),
        GL_BACK_LEFT => surface.and_then(|surface| surface.back.as_ref()),
        GL_FRONT_RIGHT | GL_BACK_RIGHT => None,
        _ => return Err(bad_enum("buffer of the default framebuffer", buffer)),
    };
    Ok(image.map(|image| InternalFormat::of(image.format)))
}

/// Serves `glGet{,Named}FramebufferAttachmentParameteriv`.
pub fn get_framebuffer_attachment_parameter(
    ctx: &mut Context,
    target: Option<GLenum>,
    framebuffer: Option<GLuint>,
    point: GLenum,
    name: GLenum,
    out: Out<GLint>,
) -> GlResult {
    let chosen = choose(ctx, target, framebuffer, DRAW)?;
    let mut attachment = None;
    if chosen.name != 0 {
        let both = &ctx.framebuffers.get(chosen.name).attachments[points(ctx, point)?];
        ensure!(both.first() == both.last(), GL_INVALID_OPERATION, "depth and stencil are different images");
        attachment = both[0].clone();
    }
    let internal = match &attachment {
        Some(attachment) => attached_level(ctx, attachment).map(|level| level.shape.internal),
        None if chosen.name == 0 => window_format(ctx, chosen.side, point)?,
        None => None,
    };
    let (ty, object) = match &attachment {
        Some(Attachment::Texture { texture, .. }) => (GL_TEXTURE, texture.name),
        Some(Attachment::Renderbuffer(renderbuffer)) => (GL_RENDERBUFFER, renderbuffer.name),
        None => (if internal.is_some() { GL_FRAMEBUFFER_DEFAULT } else { GL_NONE }, 0),
    };
    let is_modern = ctx.supports(ES3);
    let value =
        match (name, attachment) {
            (GL_FRAMEBUFFER_ATTACHMENT_OBJECT_TYPE, _) => ty,
            (GL_FRAMEBUFFER_ATTACHMENT_OBJECT_NAME, _)
                if ty != GL_FRAMEBUFFER_DEFAULT && (ty != GL_NONE || is_modern) =>
            {
                object
            }
            _ if ty == GL_NONE && is_modern => fail!(GL_INVALID_OPERATION, "nothing is attached to {}", Named(point)),
            (GL_FRAMEBUFFER_ATTACHMENT_TEXTURE_LEVEL, Some(Attachment::Texture { level, .. })) => level,
            (GL_FRAMEBUFFER_ATTACHMENT_TEXTURE_CUBE_MAP_FACE, Some(Attachment::Texture { texture, layer, .. })) => {
                layer.filter(|_| texture.kind == Kind::Cube).map_or(0, |face| GL_TEXTURE_CUBE_MAP_POSITIVE_X + face)
            }
            (GL_FRAMEBUFFER_ATTACHMENT_TEXTURE_LAYER, Some(Attachment::Texture { texture, layer, .. })) => {
                layer.filter(|_| texture.kind != Kind::Cube).unwrap_or(0)
            }
            (GL_FRAMEBUFFER_ATTACHMENT_TEXTURE_NUM_VIEWS_OVR, Some(Attachment::Texture { views, .. })) => views,
            (GL_FRAMEBUFFER_ATTACHMENT_TEXTURE_BASE_VIEW_INDEX_OVR, Some(Attachment::Texture { views, layer, .. })) => {
                layer.filter(|_| views > 0).unwrap_or(0)
            }
            (GL_FRAMEBUFFER_ATTACHMENT_LAYERED, Some(Attachment::Texture { layer, .. })) if ctx.supports(LAYERED) => {
                layer.is_none().into()
            }
            (GL_FRAMEBUFFER_ATTACHMENT_RED_SIZE..=GL_FRAMEBUFFER_ATTACHMENT_STENCIL_SIZE, _) if is_modern => {
                let component = Component::STORED[(name - GL_FRAMEBUFFER_ATTACHMENT_RED_SIZE) as usize];
                internal.map_or(0, |internal| internal.bits(component).into())
            }
            (GL_FRAMEBUFFER_ATTACHMENT_COMPONENT_TYPE, _) if is_modern => match point {
                GL_DEPTH_STENCIL_ATTACHMENT => fail!(GL_INVALID_OPERATION, "depth and stencil have different types"),
                GL_STENCIL_ATTACHMENT | GL_STENCIL if ctx.is_compat() => GL_INDEX,
                GL_STENCIL_ATTACHMENT | GL_STENCIL => GL_UNSIGNED_INT,
                _ => internal.map_or(GL_NONE, |internal| type_name(internal.kind())),
            },
            (GL_FRAMEBUFFER_ATTACHMENT_COLOR_ENCODING, _) if is_modern => {
                if internal.is_some_and(InternalFormat::is_srgb) { GL_SRGB } else { GL_LINEAR }
            }
            _ => return Err(bad_enum("parameter of this attachment", name)),
        };
    out.write(value as GLint)
}

/// The state that depends on a framebuffer's buffers, which glGet also answers.
fn property(ctx: &mut Context, chosen: Chosen, name: GLenum) -> GlResult<u32> {
    let buffers = resolve(ctx, chosen).ok();
    let samples = buffers.as_ref().map_or(0, |buffers| buffers.samples);
    Ok(match name {
        GL_SAMPLES => samples,
        GL_SAMPLE_BUFFERS => samples.min(1),
        GL_STEREO => 0,
        GL_DOUBLEBUFFER => (chosen.name == 0
            && ctx.surfaces[chosen.side].as_ref().is_some_and(|surface| surface.back.is_some()))
        .into(),
        GL_IMPLEMENTATION_COLOR_READ_FORMAT | GL_IMPLEMENTATION_COLOR_READ_TYPE => {
            let pair = buffers.and_then(|buffers| Some(natural(buffers.read.as_ref()?.internal)));
            let (format, ty) = pair.ok_or_else(|| error!(GL_INVALID_OPERATION, "there is no colour buffer to read"))?;
            if name == GL_IMPLEMENTATION_COLOR_READ_FORMAT { format } else { ty }
        }
        _ => return Err(bad_enum("framebuffer parameter", name)),
    })
}

/// Serves `glGet{,Named}FramebufferParameteriv`.
pub fn get_framebuffer_parameter(
    ctx: &mut Context,
    target: Option<GLenum>,
    framebuffer: Option<GLuint>,
    name: GLenum,
    out: Out<GLint>,
) -> GlResult {
    let chosen = choose(ctx, target, framebuffer, DRAW)?;
    let defaults = ctx.framebuffers.get(chosen.name).defaults;
    let value = match defaults.get(name.wrapping_sub(GL_FRAMEBUFFER_DEFAULT_WIDTH) as usize) {
        Some(_) if chosen.name == 0 => fail!(GL_INVALID_OPERATION, "the default framebuffer has no {}", Named(name)),
        Some(&value) => value,
        None if ctx.is_es() => return Err(bad_enum("framebuffer parameter", name)),
        None => property(ctx, chosen, name)?,
    };
    out.write(value as GLint)
}

fn bound(ctx: &Context, side: usize) -> Chosen {
    Chosen { name: ctx.framebuffers.bound[side], side }
}

fn bound_property(ctx: &mut Context, side: usize, name: GLenum) -> Value {
    property(ctx, bound(ctx, side), name).map_err(|error| ctx.raise("glGet", error)).unwrap_or(0).into()
}

fn drawn(ctx: &mut Context) -> Arc<Buffers> {
    resolve(ctx, bound(ctx, DRAW)).unwrap_or_default()
}

pub fn get_multisamplefv(ctx: &mut Context, name: GLenum, index: GLuint, out: Out<f32>) -> GlResult {
    ensure!(name == GL_SAMPLE_POSITION, GL_INVALID_ENUM, "{} is not GL_SAMPLE_POSITION", Named(name));
    let samples = drawn(ctx).samples;
    ensure!(index < samples, GL_INVALID_VALUE, "the draw framebuffer has {samples} samples");
    out.write_all(&sample_positions(samples)[index as usize].map(|sixteenths| f32::from(sixteenths) / 16.0))
}

fn first_color(ctx: &mut Context) -> Option<&'static InternalFormat> {
    let buffers = drawn(ctx);
    buffers.colors.iter().chain([&buffers.read]).flatten().next().map(|view| view.internal)
}

fn bits(ctx: &mut Context, component: Component) -> Value {
    let internal = match component {
        Component::Depth => drawn(ctx).depth.as_ref().map(|view| view.internal),
        Component::Stencil => drawn(ctx).stencil.as_ref().map(|view| view.internal),
        _ => first_color(ctx),
    };
    internal.map_or(0, |internal| internal.bits(component)).into()
}

const BITS: Since = Since::ALWAYS.not_in_core();
const EMPTY: Since = Since::both(10, 31);

pub const GETS: &[Get] = &[
    Get(GL_DRAW_FRAMEBUFFER_BINDING, Since::ALWAYS, |ctx| ctx.framebuffers.bound[DRAW].into()),
    Get(GL_READ_FRAMEBUFFER_BINDING, ES3, |ctx| ctx.framebuffers.bound[READ].into()),
    Get(GL_RENDERBUFFER_BINDING, Since::ALWAYS, |ctx| {
        ctx.framebuffers.renderbuffer.as_ref().map_or(0, |bound| bound.name).into()
    }),
    Get(GL_SAMPLES, Since::ALWAYS, |ctx| bound_property(ctx, DRAW, GL_SAMPLES)),
    Get(GL_SAMPLE_BUFFERS, Since::ALWAYS, |ctx| bound_property(ctx, DRAW, GL_SAMPLE_BUFFERS)),
    Get(GL_STEREO, Since::GL, |ctx| bound_property(ctx, DRAW, GL_STEREO)),
    Get(GL_DOUBLEBUFFER, Since::GL, |ctx| bound_property(ctx, DRAW, GL_DOUBLEBUFFER)),
    Get(GL_IMPLEMENTATION_COLOR_READ_FORMAT, Since::ALWAYS, |ctx| {
        bound_property(ctx, READ, GL_IMPLEMENTATION_COLOR_READ_FORMAT)
    }),
    Get(GL_IMPLEMENTATION_COLOR_READ_TYPE, Since::ALWAYS, |ctx| {
        bound_property(ctx, READ, GL_IMPLEMENTATION_COLOR_READ_TYPE)
    }),
    Get(GL_RED_BITS, BITS, |ctx| bits(ctx, Component::Red)),
    Get(GL_GREEN_BITS, BITS, |ctx| bits(ctx, Component::Green)),
    Get(GL_BLUE_BITS, BITS, |ctx| bits(ctx, Component::Blue)),
    Get(GL_ALPHA_BITS, BITS, |ctx| bits(ctx, Component::Alpha)),
    Get(GL_DEPTH_BITS, BITS, |ctx| bits(ctx, Component::Depth)),
    Get(GL_STENCIL_BITS, BITS, |ctx| bits(ctx, Component::Stencil)),
    Get(GL_FRAMEBUFFER_SRGB_CAPABLE_EXT, Since::GL, |ctx| first_color(ctx).is_some_and(InternalFormat::is_srgb).into()),
    Get(GL_RGBA_INTEGER_MODE_EXT, Since::GL, |ctx| {
        drawn(ctx).colors.iter().flatten().any(|view| view.internal.is_integer()).into()
    }),
    Get(GL_RGBA_FLOAT_MODE_ARB, Since::GL, |ctx| {
        first_color(ctx).is_some_and(|internal| internal.kind() == crate::format::Kind::Float).into()
    }),
    Get(GL_RGBA_SIGNED_COMPONENTS_EXT, Since::GL, |ctx| {
        let is_signed = |internal: &InternalFormat| {
            let channels = internal.format.layout().channels;
            internal
                .base
                .swizzle()
                .map(|select| channels.get(select as usize).copied().flatten().is_some_and(Channel::is_signed))
        };
        drawn(ctx).colors[0].as_ref().map_or([false; 4], |view| is_signed(view.internal)).into()
    }),
    Get(GL_MAX_VIEWS_OVR, Since::NONE.or("GL_OVR_multiview"), |_| crate::shader::limits::VIEWS.into()),
    Get(GL_MAX_FRAMEBUFFER_WIDTH, EMPTY, |_| limits::MAX_RENDERBUFFER_SIZE.into()),
    Get(GL_MAX_FRAMEBUFFER_HEIGHT, EMPTY, |_| limits::MAX_RENDERBUFFER_SIZE.into()),
    Get(GL_MAX_FRAMEBUFFER_LAYERS, EMPTY, |_| limits::MAX_ARRAY_TEXTURE_LAYERS.into()),
    Get(GL_MAX_FRAMEBUFFER_SAMPLES, EMPTY, |_| limits::MAX_SAMPLES.into()),
];
