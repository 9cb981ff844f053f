//! glClear and glClearBuffer.

use super::complete::complete;
use super::{Buffers, COLORS, DRAW};
use crate::format::{Kind, Texel};
use crate::gl::legacy;
use crate::gl::number::NumberKind;
use crate::gl::prelude::*;
use crate::pipeline::{Clear, Image, Rect, Target};

#[derive(Clone, Copy)]
pub struct ClearValues {
    /// Floats, unless glClearColorI gave integers.
    pub color: Texel,
    pub depth: f64,
    pub stencil: i32,
}

impl Default for ClearValues {
    fn default() -> Self {
        ClearValues { color: [0; 4], depth: 1.0, stencil: 0 }
    }
}

fn bits_of<T: Number>(values: [T; 4]) -> Texel {
    std::array::from_fn(
        |i| if T::KIND == NumberKind::Float { values[i].to_f32().to_bits() } else { values[i].to_u32() },
    )
}

/// Serves `glClearColor{,IiEXT,IuiEXT}`.
pub fn clear_color<T: Number>(ctx: &mut Context, color: Values<T>) -> GlResult {
    let (color, clamps) = (bits_of(color.array()?), ctx.is_es() && ctx.version < 30);
    ctx.framebuffers.clear.color =
        if clamps { color.map(|bits| f32::from_bits(bits).clamp(0.0, 1.0).to_bits()) } else { color };
    Ok(())
}

/// Serves `glClearDepth{,f}`.
pub fn clear_depth(ctx: &mut Context, depth: f64) -> GlResult {
    ctx.framebuffers.clear.depth = depth.clamp(0.0, 1.0);
    Ok(())
}

pub fn clear_stencil(ctx: &mut Context, stencil: GLint) -> GlResult {
    ctx.framebuffers.clear.stencil = stencil;
    Ok(())
}

/// Whether the state keeps clears from having an effect.
pub fn is_suppressed(ctx: &Context) -> bool {
    ctx.raster.discard || ctx.queries.discards() || ctx.draw.sink.is_some()
}

/// Clears, under the write masks and the scissor, the buffers that have a value.
fn submit(
    ctx: &mut Context,
    buffers: &Buffers,
    colors: [Option<Texel>; COLORS],
    depth: Option<f32>,
    stencil: Option<i32>,
) {
    if is_suppressed(ctx) {
        return;
    }
    let mask = |i: usize| ctx.blend.buffers[i].color_mask.iter().rfold(0, |bits, &flag| bits << 1 | u8::from(flag));
    let clear = Clear {
        scissor: ctx.viewports.scissor().map(|[x, y, width, height]| Rect { x, y, width, height }),
        colors: std::array::from_fn(|i| {
            colors[i].filter(|_| buffers.colors[i].is_some()).map(|color| (color, mask(i)))
        }),
        depth: depth.filter(|_| ctx.depth_stencil.depth_mask && buffers.depth.is_some()),
        stencil: stencil
            .filter(|_| buffers.stencil.is_some())
            .map(|value| (value as u8, ctx.depth_stencil.stencil[0].write_mask as u8)),
    };
    let target = &buffers.target;
    let images = || target.colors.iter().chain([&target.depth, &target.stencil]).flatten();
    // Draws reach only the layers that all attachments have, but a clear reaches every layer of each.
    let mut layers = target.layers;
    while let Some(more) = images().map(|image| image.layers).filter(|&more| more > layers).min() {
        let rest = |image: &Option<Image>| {
            Some(image.as_ref().filter(|image| image.layers >= more)?.layer_range(layers, more - layers))
        };
        let (colors, depth, stencil) = (target.colors.each_ref().map(rest), rest(&target.depth), rest(&target.stencil));
        ctx.renderer.set_target(&Target { layers: more - layers, colors, depth, stencil, ..target.clone() });
        ctx.renderer.clear(&clear);
        layers = more;
    }
    ctx.renderer.set_target(target);
    ctx.renderer.clear(&clear);
}

pub fn clear(ctx: &mut Context, mask: GLbitfield) -> GlResult {
    let accumulation = if ctx.is_compat() { GL_ACCUM_BUFFER_BIT } else { 0 };
    let unknown = mask & !(GL_COLOR_BUFFER_BIT | GL_DEPTH_BUFFER_BIT | GL_STENCIL_BUFFER_BIT | accumulation);
    ensure!(unknown == 0, GL_INVALID_VALUE, "the bits {unknown:#x} name no buffer");
    let (buffers, values) = (complete(ctx, None, DRAW)?, ctx.framebuffers.clear);
    let has = |bit| mask & bit != 0;
    let (depth, stencil) =
        (has(GL_DEPTH_BUFFER_BIT).then_some(values.depth as f32), has(GL_STENCIL_BUFFER_BIT).then_some(values.stencil));
    submit(ctx, &buffers, [has(GL_COLOR_BUFFER_BIT).then_some(values.color); COLORS], depth, stencil);
    if has(GL_ACCUM_BUFFER_BIT) { legacy::clear_accumulation(ctx, &buffers) } else { Ok(()) }
}

fn clear_one(
    ctx: &mut Context,
    framebuffer: Option<GLuint>,
    index: GLint,
    (color, depth, stencil): (Option<Texel>, Option<f32>, Option<i32>),
) -> GlResult {
    let count = if color.is_some() { COLORS } else { 1 };
    ensure!((index as usize) < count, GL_INVALID_VALUE, "drawbuffer {index} is not from 0 to {}", count - 1);
    let buffers = complete(ctx, framebuffer, DRAW)?;
    // One draw buffer of a window can be both its front and its back.
    let is_both = buffers.is_window && ctx.framebuffers.window.draw_buffers[1] == GL_NONE;
    let colors = std::array::from_fn(|i| color.filter(|_| index as usize == if is_both && i == 1 { 0 } else { i }));
    let is_float = buffers.depth.as_ref().is_some_and(|view| view.internal.kind() == Kind::Float) && !ctx.is_es();
    submit(ctx, &buffers, colors, depth.map(|depth| if is_float { depth } else { depth.clamp(0.0, 1.0) }), stencil);
    if framebuffer.is_some() {
        // The renderer's target may no longer be the draw framebuffer.
        ctx.touch(Dirty::FRAMEBUFFER);
    }
    Ok(())
}

/// Serves `glClear{Buffer,NamedFramebuffer}{f,i,ui}v`.
pub fn clear_buffer<T: Number>(
    ctx: &mut Context,
    framebuffer: Option<GLuint>,
    buffer: GLenum,
    index: GLint,
    value: In<T>,
) -> GlResult {
    let values = match (buffer, T::KIND) {
        (GL_COLOR, _) => (Some(bits_of(value.array()?)), None, None),
        (GL_DEPTH, NumberKind::Float) => (None, Some(value.read()?.to_f32()), None),
        (GL_STENCIL, NumberKind::Signed) => (None, None, Some(value.read()?.to_i32())),
        _ => return Err(bad_enum("buffer for this call", buffer)),
    };
    clear_one(ctx, framebuffer, index, values)
}

/// Serves `glClear{Buffer,NamedFramebuffer}fi`.
pub fn clear_depth_and_stencil(
    ctx: &mut Context,
    framebuffer: Option<GLuint>,
    buffer: GLenum,
    index: GLint,
    depth: f32,
    stencil: GLint,
) -> GlResult {
    ensure!(buffer == GL_DEPTH_STENCIL, GL_INVALID_ENUM, "{} is not GL_DEPTH_STENCIL", Named(buffer));
    clear_one(ctx, framebuffer, index, (None, Some(depth), Some(stencil)))
}

pub const GETS: &[Get] = &[
    Get(GL_COLOR_CLEAR_VALUE, Since::ALWAYS, |ctx| {
        legacy::queried_color(ctx, ctx.framebuffers.clear.color.map(f32::from_bits))
    }),
    Get(GL_DEPTH_CLEAR_VALUE, Since::ALWAYS, |ctx| Value::normalized([ctx.framebuffers.clear.depth])),
    Get(GL_STENCIL_CLEAR_VALUE, Since::ALWAYS, |ctx| ctx.framebuffers.clear.stencil.into()),
];
