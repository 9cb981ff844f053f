//! Draws and dispatches. Every draw call becomes one [`pipeline::Draw`](crate::pipeline::Draw). It may import all
//! of `gl`. State is validated and handed to the renderer only when [`Dirty`] says that it has changed.
#![forbid(unsafe_code)]

mod again;
mod arrays;
pub mod compute;
pub mod direct;
pub mod indirect;
mod multiview;
mod stages;
mod translate;
mod validate;

use super::prelude::*;

use crate::gl::buffer::BufferRef;
use crate::pipeline::{Draw, Indices, Range, Storage, Topology, VertexArray};
use arrays::Uploaded;
use std::sync::Arc;

pub use stages::{Stages, last_vertex_stage};
pub use translate::compare;
pub use validate::{check_mode, prepare, topology};

/// Takes a validated draw in place of the renderer, as selection and feedback modes do.
pub type Sink = fn(&mut Context, &Draw) -> GlResult;

/// What validation found, which holds until state changes.
#[derive(Default)]
pub struct DrawState {
    pub stages: Stages,
    pub sink: Option<Sink>,
    /// While there is a sink, the array of location zero.
    pub positions: Option<VertexArray>,
    /// The view that is being drawn, which is zero between draws.
    pub view: u32,
    /// How many views the draw framebuffer has beyond the first.
    further_views: u32,
    /// A bit for each mode that the stages and transform feedback allow.
    valid_modes: u32,
    /// The attribute locations that the vertex stage reads; `None` if there is no such stage.
    attributes: Option<u32>,
    /// Whether the renderer's arrays are those of the bound object, and which of them are in client memory.
    arrays_are_set: bool,
    client_slots: u32,
    /// The element buffer's storage, or why it cannot be read; neither if there is no such buffer.
    elements: Option<Arc<Storage>>,
    elements_error: Option<GlError>,
    /// The storage of the indirect buffer, if a draw has found it readable since the arrays were set.
    commands: Option<(BufferRef, Arc<Storage>)>,
    ranges: Vec<Range>,
    /// The last draw, if nothing has been validated since and it can be repeated the short way.
    last: Option<again::Form>,
}

/// The size in bytes of an index of this type.
#[inline]
pub fn index_size(ctx: &Context, ty: GLenum) -> GlResult<u8> {
    match ty {
        GL_UNSIGNED_BYTE => Ok(1),
        GL_UNSIGNED_SHORT => Ok(2),
        GL_UNSIGNED_INT if ctx.supports(Since::both(10, 30).or("GL_OES_element_index_uint")) => Ok(4),
        _ => Err(bad_enum("index type", ty)),
    }
}

/// Validates the state for a draw from the bound arrays. `None` means that there is nothing to draw with.
#[inline(always)]
fn begin(ctx: &mut Context, mode: GLenum) -> GlResult<Option<Topology>> {
    let topology = prepare(ctx, mode)?;
    if !ctx.draw.arrays_are_set {
        arrays::bind(ctx)?;
    }
    Ok(topology)
}

/// Draws from the bound arrays, after [`begin`].
#[inline(always)]
fn submit(ctx: &mut Context, draw: &Draw) -> GlResult {
    if ctx.is_es() {
        validate::check_strict_feedback(ctx, draw)?;
    }
    if ctx.draw.client_slots == 0 {
        return send(ctx, draw);
    }
    match arrays::upload(ctx, draw)? {
        Uploaded::Nothing => Ok(()),
        Uploaded::Spans => send(ctx, draw),
        Uploaded::InOrder(range) => send(ctx, &Draw { indices: None, ranges: &[range], ..*draw }),
    }
}

#[inline]
fn send(ctx: &mut Context, draw: &Draw) -> GlResult {
    match ctx.draw.sink {
        None if ctx.draw.further_views > 0 => multiview::draw_each_view(ctx, draw),
        None => ctx.renderer.draw(draw),
        Some(sink) => sink(ctx, draw)?,
    }
    Ok(())
}

/// Draws from arrays that are not the bound object's, with all other state as it is.
pub fn draw_own_arrays(
    ctx: &mut Context,
    mode: GLenum,
    arrays: impl IntoIterator<Item = VertexArray>,
    indices: Option<Indices>,
    ranges: &[Range],
) -> GlResult {
    prepare(ctx, mode)?;
    draw_as_prepared(ctx, mode, arrays, indices, ranges)
}

/// As [`draw_own_arrays`], with the state that the last [`prepare`] gave the renderer, whatever has been set since.
pub fn draw_as_prepared(
    ctx: &mut Context,
    mode: GLenum,
    arrays: impl IntoIterator<Item = VertexArray>,
    indices: Option<Indices>,
    ranges: &[Range],
) -> GlResult {
    if !validate::has_effect(ctx) {
        return Ok(());
    }
    ctx.draw.arrays_are_set = false;
    ctx.draw.last = None;
    set_arrays(ctx, arrays);
    send(ctx, &Draw { topology: topology(ctx, mode)?, indices, ranges })
}

#[inline]
fn set_arrays(ctx: &mut Context, arrays: impl IntoIterator<Item = VertexArray>) {
    let (has_sink, positions) = (ctx.draw.sink.is_some(), &mut ctx.draw.positions);
    *positions = None;
    ctx.renderer.set_vertex_arrays(arrays.into_iter().inspect(|array| {
        if has_sink && array.location == 0 {
            *positions = Some(array.clone());
        }
    }));
}

/// Lends the context's list of ranges, so that multi-draws allocate nothing.
fn with_ranges(
    ctx: &mut Context,
    count: usize,
    work: impl FnOnce(&mut Context, &mut Vec<Range>) -> GlResult,
) -> GlResult {
    let mut ranges = std::mem::take(&mut ctx.draw.ranges);
    ranges.clear();
    ranges.try_reserve(count)?;
    let result = work(ctx, &mut ranges);
    ctx.draw.ranges = ranges;
    result
}
