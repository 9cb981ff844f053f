//! The draws whose counts are arguments.

use super::again::{self, Form};
use super::{begin, index_size, submit, topology, with_ranges};
use crate::gl::buffer::out_of_memory;
use crate::gl::prelude::*;
use crate::pipeline::{Draw, Indices, Range, Storage, Topology};
use std::sync::Arc;

const ONCE: Range = Range { first: 0, count: 0, base_vertex: 0, instances: 1, base_instance: 0, draw_id: 0 };

#[inline]
fn unsigned(what: &str, value: GLint) -> GlResult<u32> {
    Ok(non_negative(what, value)? as u32)
}

#[inline(never)]
fn draw_ranges(ctx: &mut Context, mode: GLenum, ranges: &[Range]) -> GlResult {
    let Some(topology) = begin(ctx, mode)? else { return Ok(()) };
    submit(ctx, &Draw { topology, indices: None, ranges })
}

/// Serves `glDrawArrays{,Instanced,InstancedBaseInstance}`.
pub fn draw_arrays(
    ctx: &mut Context,
    mode: GLenum,
    first: GLint,
    count: GLsizei,
    instancecount: Option<GLsizei>,
    baseinstance: Option<GLuint>,
) -> GlResult {
    let (first, count) = (unsigned("first", first)?, unsigned("count", count)?);
    let (instances, base_instance) =
        (unsigned("instancecount", instancecount.unwrap_or(1))?, baseinstance.unwrap_or(0));
    let range = Range { first, count, instances, base_instance, ..ONCE };
    let form = Form { mode, index_type: None, is_indirect: false };
    if !(again::is_like_last(ctx, form) && ctx.renderer.draw_again(&range)) {
        draw_ranges(ctx, mode, &[range])?;
        again::remember(ctx, form);
    }
    Ok(())
}

pub fn multi_draw_arrays(
    ctx: &mut Context,
    mode: GLenum,
    first: In<GLint>,
    count: In<GLsizei>,
    draws: GLsizei,
) -> GlResult {
    topology(ctx, mode)?;
    let draws = non_negative("primcount", draws)?;
    let (firsts, counts) = (first.elements(draws)?, count.elements(draws)?);
    with_ranges(ctx, draws, |ctx, ranges| {
        for ((&first, &count), draw_id) in firsts.iter().zip(&*counts).zip(0..) {
            ranges.push(Range {
                first: unsigned("a first", first)?,
                count: unsigned("a count", count)?,
                draw_id,
                ..ONCE
            });
        }
        draw_ranges(ctx, mode, ranges)
    })
}

/// Calls `work` with the element buffer's storage, if one is bound. It is lent, since a new reference would cost as
/// much as the rest of a small draw.
#[inline]
pub(super) fn with_elements(
    ctx: &mut Context,
    work: impl FnOnce(&mut Context, Option<&Arc<Storage>>) -> GlResult,
) -> GlResult {
    if let Some(error) = &ctx.draw.elements_error {
        return Err(error.clone());
    }
    let elements = ctx.draw.elements.take();
    let result = work(ctx, elements.as_ref());
    ctx.draw.elements = elements;
    result
}

#[inline]
pub(super) fn submit_indexed(
    ctx: &mut Context,
    topology: Topology,
    storage: &Arc<Storage>,
    offset: usize,
    bytes: u8,
    ranges: &[Range],
) -> GlResult {
    let indices = Indices { storage, offset, bytes, restart: ctx.arrays.restart.index_for(bytes) };
    submit(ctx, &Draw { topology, indices: Some(indices), ranges })
}

/// An offset into the element buffer as a number of indices, if it is one. Draws that differ only so share batches.
#[inline]
fn first_index(offset: In<u8>, bytes: u8) -> Option<u32> {
    let is_aligned = offset.address() & usize::from(bytes - 1) == 0;
    u32::try_from(offset.address() >> bytes.trailing_zeros()).ok().filter(|_| is_aligned)
}

#[inline]
fn draw_indexed_range(
    ctx: &mut Context,
    topology: Topology,
    elements: Option<&Arc<Storage>>,
    indices: In<u8>,
    bytes: u8,
    range: Range,
) -> GlResult {
    match (elements, first_index(indices, bytes)) {
        (Some(storage), Some(first)) => submit_indexed(ctx, topology, storage, 0, bytes, &[Range { first, ..range }]),
        (Some(storage), None) => submit_indexed(ctx, topology, storage, indices.address(), bytes, &[range]),
        (None, _) if range.count == 0 || indices.is_null() => Ok(()),
        (None, _) => {
            let size = range.count as usize * usize::from(bytes);
            ensure!(size <= Storage::NEAR_BYTES, GL_OUT_OF_MEMORY, "{size} bytes of indices are too many to copy");
            let copy = ctx.renderer.upload(indices.slice(size)?).ok_or_else(|| out_of_memory(size))?;
            submit_indexed(ctx, topology, &copy.storage, copy.offset, bytes, &[range])
        }
    }
}

/// Serves `glDrawElements{,Instanced}{,BaseVertex}{,BaseInstance}` and `glDrawRangeElements{,BaseVertex}`.
#[inline(always)]
pub fn draw_elements(
    ctx: &mut Context,
    mode: GLenum,
    start: Option<GLuint>,
    end: Option<GLuint>,
    count: GLsizei,
    ty: GLenum,
    indices: In<u8>,
    instancecount: Option<GLsizei>,
    basevertex: Option<GLint>,
    baseinstance: Option<GLuint>,
) -> GlResult {
    ensure!(start <= end, GL_INVALID_VALUE, "the range of indices ends before it starts");
    let (count, instances) = (unsigned("count", count)?, unsigned("instancecount", instancecount.unwrap_or(1))?);
    let (base_vertex, base_instance) = (basevertex.unwrap_or(0), baseinstance.unwrap_or(0));
    let range = Range { count, instances, base_vertex, base_instance, ..ONCE };
    let bytes = index_size(ctx, ty)?;
    let form = Form { mode, index_type: Some(ty), is_indirect: false };
    if again::is_like_last(ctx, form)
        && let Some(first) = first_index(indices, bytes)
        && ctx.renderer.draw_again(&Range { first, ..range })
    {
        return Ok(());
    }
    check_and_draw_elements(ctx, form, indices, bytes, range)
}

#[inline(never)]
fn check_and_draw_elements(ctx: &mut Context, form: Form, indices: In<u8>, bytes: u8, range: Range) -> GlResult {
    let topology = begin(ctx, form.mode)?;
    with_elements(ctx, |ctx, elements| {
        topology.map_or(Ok(()), |topology| draw_indexed_range(ctx, topology, elements, indices, bytes, range))
    })?;
    if ctx.draw.elements.is_some() && first_index(indices, bytes).is_some() {
        again::remember(ctx, form);
    }
    Ok(())
}

/// Serves `glMultiDrawElements{,BaseVertex}`.
pub fn multi_draw_elements(
    ctx: &mut Context,
    mode: GLenum,
    count: In<GLsizei>,
    ty: GLenum,
    indices: In<In<u8>>,
    draws: GLsizei,
    basevertex: Option<In<GLint>>,
) -> GlResult {
    topology(ctx, mode)?;
    let (draws, bytes) = (non_negative("primcount", draws)?, index_size(ctx, ty)?);
    let (counts, indices) = (count.elements(draws)?, indices.elements(draws)?);
    let bases = basevertex.as_ref().map(|bases| bases.elements(draws)).transpose()?;
    with_ranges(ctx, draws, |ctx, ranges| {
        for (i, &count) in counts.iter().enumerate() {
            let base_vertex = bases.as_ref().map_or(0, |bases| bases[i]);
            ranges.push(Range { count: unsigned("a count", count)?, base_vertex, draw_id: i as u32, ..ONCE });
        }
        let topology = begin(ctx, mode)?;
        with_elements(ctx, |ctx, elements| match (topology, elements) {
            (None, _) => Ok(()),
            (Some(topology), Some(storage)) if indices.iter().all(|&at| first_index(at, bytes).is_some()) => {
                ranges
                    .iter_mut()
                    .zip(&*indices)
                    .for_each(|(range, &at)| range.first = first_index(at, bytes).unwrap_or(0));
                submit_indexed(ctx, topology, storage, 0, bytes, ranges)
            }
            (Some(topology), _) => {
                let mut draws = ranges.iter().zip(&*indices);
                draws.try_for_each(|(&range, &at)| draw_indexed_range(ctx, topology, elements, at, bytes, range))
            }
        })
    })
}

/// Serves `glDrawTransformFeedback{,Stream}{,Instanced}`.
pub fn draw_transform_feedback(
    ctx: &mut Context,
    mode: GLenum,
    name: GLuint,
    stream: Option<GLuint>,
    instancecount: Option<GLsizei>,
) -> GlResult {
    topology(ctx, mode)?;
    let instances = unsigned("instancecount", instancecount.unwrap_or(1))?;
    let count = crate::gl::feedback::captured_vertices(ctx, name, stream.unwrap_or(0))?;
    draw_ranges(ctx, mode, &[Range { count, instances, ..ONCE }])
}
