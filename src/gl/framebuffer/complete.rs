//! Completeness (GL 4.5, section 9.4), and the images that a complete framebuffer comes to.

use super::select::window_buffers;
use super::{Attachment, COLORS, Chosen, DEPTH, DRAW, READ, STENCIL, choose};
use crate::gl::pixels::internal::Component;
use crate::gl::pixels::internal::InternalFormat;
use crate::gl::prelude::*;
use crate::gl::texture;
use crate::gl::texture::level::Level;
use crate::gl::texture::storage::round_samples;
use crate::pipeline::{Image, Target};
use std::sync::Arc;

/// One buffer of a framebuffer.
#[derive(Clone)]
pub struct View {
    /// An sRGB image has its linear format here while the conversion is off.
    pub image: Image,
    pub internal: &'static InternalFormat,
}

/// A complete framebuffer.
#[derive(Default)]
pub struct Buffers {
    pub size: [u32; 2],
    /// Zero if it is not multisampled.
    pub samples: u32,
    /// Zero unless its attachments are those of GL_OVR_multiview.
    pub views: u32,
    pub is_window: bool,
    /// Whether every colour buffer is normalised.
    pub is_fixed_point: bool,
    pub colors: [Option<View>; COLORS],
    pub read: Option<View>,
    pub depth: Option<View>,
    pub stencil: Option<View>,
    pub target: Target,
}

impl Buffers {
    fn finish(mut self, ctx: &Context, layers: u32) -> Buffers {
        if !super::converts_srgb(ctx) {
            let views = self.colors.iter_mut().chain([&mut self.read]).flatten();
            views.for_each(|view| view.image.format = view.image.format.linear());
        }
        let image = |view: &Option<View>| view.as_ref().map(|view| view.image.clone());
        let (colors, depth, stencil) = (self.colors.each_ref().map(image), image(&self.depth), image(&self.stencil));
        let ([width, height], samples) = (self.size, self.samples.max(1));
        self.target = Target { width, height, layers, samples, colors, depth, stencil };
        self
    }
}

/// The image behind an attachment, with only the attached layers.
pub(super) fn attached_level(ctx: &mut Context, attachment: &Attachment) -> Option<Level> {
    let (texture, level, layer) = match attachment {
        Attachment::Renderbuffer(renderbuffer) => return renderbuffer.level(),
        Attachment::Texture { texture, level, layer, .. } => (texture, *level, *layer),
    };
    let mut state = texture.lock();
    if texture.kind == texture::Kind::Cube {
        return state.level(ctx, level, layer).ok();
    }
    let whole = state.image(level, 0)?;
    let count = attachment.views().max(1);
    layer.map_or(Some(whole.clone()), |layer| {
        (layer + count <= whole.image.layers).then(|| whole.layer_range(layer, count))
    })
}

/// The rules of attachment completeness that only OpenGL ES has (3.2, section 9.4.1).
fn suits_es(ctx: &Context, attachment: &Attachment, image: &Level) -> bool {
    let Attachment::Texture { texture, level, .. } = attachment else { return true };
    let internal = image.shape.internal;
    // The extensions that give unsized formats these types do not make them renderable.
    let is_unsized = image.shape.name != internal.name && internal.base.is_color();
    if is_unsized && matches!(internal.bits(Component::Red), 10 | 32) {
        return false;
    }
    let state = texture.lock();
    let is_further_down = state.immutable.is_none() && *level > state.level_limits().0 && ctx.version >= 30;
    !is_further_down || state.base_shape().is_some_and(|base| state.is_mipmap_complete(base))
}

fn resolve_window(ctx: &mut Context, side: usize) -> Result<Buffers, GLenum> {
    let window = &ctx.framebuffers.window;
    let is_front = |&buffer: &GLenum| window_buffers(ctx, side, buffer) & 1 != 0;
    let needs_front = window.draw_buffers.iter().any(is_front) || is_front(&window.read_buffer);
    ctx.prepare_window(side, needs_front);
    let ctx = &*ctx;
    let surface = ctx.surfaces[side].as_ref().ok_or(GL_FRAMEBUFFER_UNDEFINED)?;
    let view = |image: &Image| View { image: image.clone(), internal: InternalFormat::of(image.format) };
    let views = |buffer: GLenum| {
        let bits = window_buffers(ctx, side, buffer);
        let images = [surface.back.as_ref().filter(|_| bits & 4 != 0), Some(&surface.front).filter(|_| bits & 1 != 0)];
        images.into_iter().flatten().map(view)
    };
    let (window, front) = (&ctx.framebuffers.window, &surface.front);
    let mut colors = window.draw_buffers.map(|buffer| views(buffer).next());
    if let Some(second) = views(window.draw_buffers[0]).nth(1) {
        colors[1] = Some(second);
    }
    let depth_stencil = surface.depth_stencil.as_ref().map(view);
    let buffers = Buffers {
        size: [front.width, front.height],
        samples: if front.samples > 1 { front.samples } else { 0 },
        views: 0,
        is_window: true,
        is_fixed_point: view(front).internal.is_fixed_point(),
        colors,
        read: views(window.read_buffer).next_back(),
        depth: depth_stencil.clone().filter(|view| view.internal.base.has_depth()),
        stencil: depth_stencil.filter(|view| view.internal.base.has_stencil()),
        target: Target::default(),
    };
    Ok(buffers.finish(ctx, 1))
}

fn resolve_object(ctx: &mut Context, name: GLuint) -> Result<Buffers, GLenum> {
    let framebuffer = ctx.framebuffers.get(name);
    let (attachments, defaults) = (framebuffer.attachments.clone(), framebuffer.defaults);
    let (draw_buffers, read_buffer) = (framebuffer.draw_buffers, framebuffer.read_buffer);
    let mut views: [Option<View>; COLORS + 2] = Default::default();
    let mut first: Option<(Level, &Attachment)> = None;
    let (mut size, mut color_kind, mut status) = ([u32::MAX; 3], None, None);
    for (point, attachment) in attachments.iter().enumerate() {
        let Some(attachment) = attachment else { continue };
        let level = attached_level(ctx, attachment);
        let fits = |level: &Level| {
            let internal = level.shape.internal;
            let has_part = [internal.base.is_color(), internal.base.has_depth(), internal.base.has_stencil()];
            level.image.is_usable() && internal.is_renderable(ctx) && has_part[(point + 1).saturating_sub(DEPTH)]
        };
        let level = level
            .filter(|level| fits(level) && (!ctx.is_es() || suits_es(ctx, attachment, level)))
            .ok_or(GL_FRAMEBUFFER_INCOMPLETE_ATTACHMENT)?;
        let (model, model_attachment) = first.get_or_insert((level.clone(), attachment));
        let (shape, image) = (level.shape, level.image);
        let kind =
            attachment.texture().map(|texture| texture.kind).filter(|_| attachment.is_layered() && point < COLORS);
        if (shape.samples, shape.fixed_locations) != (model.shape.samples, model.shape.fixed_locations) {
            status = Some(GL_FRAMEBUFFER_INCOMPLETE_MULTISAMPLE);
        } else if attachment.is_layered() != model_attachment.is_layered()
            || kind.is_some_and(|kind| *color_kind.get_or_insert(kind) != kind)
        {
            status = Some(GL_FRAMEBUFFER_INCOMPLETE_LAYER_TARGETS);
        } else if attachment.views() != model_attachment.views() {
            status = Some(GL_FRAMEBUFFER_INCOMPLETE_VIEW_TARGETS_OVR);
        } else if ctx.is_es() && ctx.version < 30 && shape.size[..2] != model.shape.size[..2] {
            status = Some(GL_FRAMEBUFFER_INCOMPLETE_DIMENSIONS);
        }
        size = [size[0].min(image.width), size[1].min(image.height), size[2].min(image.layers)];
        views[point] = Some(View { image, internal: shape.internal });
    }
    let are_apart = views[DEPTH].is_some() && views[STENCIL].is_some() && attachments[DEPTH] != attachments[STENCIL];
    if let Some(status) =
        status.or((are_apart && ctx.is_es() && ctx.version >= 30).then_some(GL_FRAMEBUFFER_UNSUPPORTED))
    {
        return Err(status);
    }
    let samples = match first {
        Some((level, _)) => level.shape.samples,
        None if defaults[0] == 0 || defaults[1] == 0 => return Err(GL_FRAMEBUFFER_INCOMPLETE_MISSING_ATTACHMENT),
        None => {
            size = [defaults[0], defaults[1], defaults[2].max(1)];
            round_samples(defaults[3] as usize).unwrap_or(0)
        }
    };
    let color = |buffer: GLenum| views[..COLORS].get(buffer.wrapping_sub(GL_COLOR_ATTACHMENT0) as usize)?.clone();
    let buffers = Buffers {
        size: [size[0], size[1]],
        samples,
        views: attachments.iter().flatten().next().map_or(0, Attachment::views),
        is_window: false,
        is_fixed_point: views[..COLORS].iter().flatten().all(|view| view.internal.is_fixed_point()),
        colors: draw_buffers.map(color),
        read: color(read_buffer),
        depth: views[DEPTH].clone(),
        stencil: views[STENCIL].clone(),
        target: Target::default(),
    };
    Ok(buffers.finish(ctx, size[2]))
}

/// The buffers of a framebuffer, or its status if it is not complete.
pub(super) fn resolve(ctx: &mut Context, chosen: Chosen) -> Result<Arc<Buffers>, GLenum> {
    const KEPT: usize = 16;
    if let Some((_, buffers)) = ctx.framebuffers.resolved.iter().rfind(|known| known.0 == chosen) {
        return Ok(buffers.clone());
    }
    let Chosen { name, side } = chosen;
    let buffers = Arc::new(if name == 0 { resolve_window(ctx, side) } else { resolve_object(ctx, name) }?);
    let resolved = &mut ctx.framebuffers.resolved;
    if resolved.len() == KEPT {
        resolved.remove(0);
    }
    resolved.push((chosen, buffers.clone()));
    Ok(buffers)
}

/// The buffers of the named framebuffer or else the bound one; GL_INVALID_FRAMEBUFFER_OPERATION if incomplete.
pub(super) fn complete(ctx: &mut Context, name: Option<GLuint>, side: usize) -> GlResult<Arc<Buffers>> {
    let chosen = choose(ctx, None, name, side)?;
    if name.is_some() {
        ctx.notice_edits();
    }
    let incomplete =
        |status| error!(GL_INVALID_FRAMEBUFFER_OPERATION, "framebuffer {} is {}", chosen.name, Named(status));
    resolve(ctx, chosen).map_err(incomplete)
}

/// The buffers that draws go to. This is not glDrawBuffers, which is in `select`.
#[inline]
pub(crate) fn draw_buffers(ctx: &mut Context) -> GlResult<Arc<Buffers>> {
    complete(ctx, None, DRAW)
}

pub(crate) fn read_buffers(ctx: &mut Context) -> GlResult<Arc<Buffers>> {
    single_view(complete(ctx, None, READ)?)
}

/// Pixels cannot be read or blitted where there are several views.
pub(super) fn single_view(buffers: Arc<Buffers>) -> GlResult<Arc<Buffers>> {
    ensure!(buffers.views <= 1, GL_INVALID_FRAMEBUFFER_OPERATION, "the framebuffer has {} views", buffers.views);
    Ok(buffers)
}

/// Serves `glCheck{,Named}FramebufferStatus`.
pub fn check_framebuffer_status(ctx: &mut Context, framebuffer: Option<GLuint>, target: GLenum) -> GlResult<GLenum> {
    let chosen = choose(ctx, Some(target), framebuffer, DRAW)?;
    ctx.notice_edits();
    Ok(resolve(ctx, chosen).err().unwrap_or(GL_FRAMEBUFFER_COMPLETE))
}
