//! Hands the bound vertex arrays to the renderer, copying those that are in client memory.

use super::set_arrays;
use crate::gl::buffer::out_of_memory;
use crate::gl::prelude::*;
use crate::gl::vertex::{VertexArrayObject, slot};
use crate::pipeline::{BufferRange, Draw, Indices, Range, Storage, VertexArray, index_bounds, widen_indices};
use smallvec::SmallVec;

type ArrayList = SmallVec<[VertexArray; 8]>;

fn describe(
    object: &VertexArrayObject,
    slot: usize,
    location: u8,
    buffer: BufferRange,
    first_element: u32,
) -> VertexArray {
    let (format, binding) = (object.attributes[slot].format, object.binding_of(slot));
    VertexArray { location, format, buffer, stride: binding.stride, divisor: binding.divisor, first_element }
}

/// The enabled arrays that are in buffers.
fn buffer_arrays(object: &VertexArrayObject) -> GlResult<ArrayList> {
    let mut arrays = ArrayList::new();
    for (slot, location) in object.active() {
        let binding = object.binding_of(slot);
        if let Some(storage) = binding.buffer.as_ref().map(|buffer| buffer.readable()).transpose()?.flatten() {
            let offset = binding.offset.saturating_add(object.attributes[slot].relative_offset as usize);
            arrays.push(describe(object, slot, location, BufferRange::from(storage, offset), 0));
        }
    }
    Ok(arrays)
}

pub(super) fn bind(ctx: &mut Context) -> GlResult {
    ensure!(!ctx.is_core() || ctx.arrays.bound_name != 0, GL_INVALID_OPERATION, "no vertex array object is bound");
    let object = ctx.arrays.bound();
    let arrays = buffer_arrays(object)?;
    // An array that the shader does not read may hold a stale pointer.
    let read = ctx.draw.attributes.unwrap_or(0) | 1 << slot::EDGE_FLAG;
    let in_client =
        object.active().filter(|&(slot, at)| read >> at & 1 != 0 && !object.binding_of(slot).client.is_null());
    ctx.draw.client_slots = in_client.map(|(slot, _)| 1 << slot).sum();
    ctx.draw.commands = None;
    let elements = object
        .elements
        .as_ref()
        .map(|buffer| buffer.readable()?.or_else(|| Storage::new(0)).ok_or_else(|| out_of_memory(0)));
    (ctx.draw.elements, ctx.draw.elements_error) = match elements.transpose() {
        Ok(storage) => (storage, None),
        Err(error) => (None, Some(error)),
    };
    set_arrays(ctx, arrays);
    ctx.draw.arrays_are_set = true;
    Ok(())
}

fn vertex_of(index: u32, range: &Range) -> u32 {
    (i64::from(index) + i64::from(range.base_vertex)).clamp(0, u32::MAX.into()) as u32
}

/// The lowest and highest vertex that a range reads.
fn vertex_bounds(indices: Option<Indices>, range: &Range) -> Option<(u32, u32)> {
    let Some(indices @ Indices { bytes: size, restart, .. }) = indices else {
        return Some((range.first, range.first.saturating_add(range.count - 1)));
    };
    let (low, high) = index_bounds(&indices.storage.read(indices.bytes_of(range)), size, restart)?;
    Some((vertex_of(low, range), vertex_of(high, range)))
}

fn union(bounds: impl Iterator<Item = (u32, u32)>) -> Option<(u32, u32)> {
    bounds.reduce(|a, b| (a.0.min(b.0), a.1.max(b.1)))
}

/// The part of a client array that a draw reads.
struct Span {
    slot: usize,
    location: u8,
    first: u32,
    start: In<u8>,
    end: usize,
}

/// What was copied of the client arrays.
pub(super) enum Uploaded {
    /// The draw reads no vertex.
    Nothing,
    /// All between the lowest vertex and the highest.
    Spans,
    /// A vertex for each index. This range, without indices, stands for the draw.
    InOrder(Range),
}

/// Copies only the vertices that a draw names, if they are a small part of those that it spans.
fn gather(ctx: &mut Context, draw: &Draw, spanned: u32) -> GlResult<Option<Range>> {
    const SPARSE: u32 = 64;
    let (Some(indices @ Indices { restart: None, .. }), [range]) = (draw.indices, draw.ranges) else { return Ok(None) };
    if spanned / SPARSE <= range.count || ctx.renderer.reads_vertex_numbers() {
        return Ok(None);
    }
    let object = ctx.arrays.bound();
    let copied = || object.active().filter(|(slot, _)| ctx.draw.client_slots >> slot & 1 != 0);
    if !buffer_arrays(object)?.is_empty() || copied().any(|(slot, _)| object.binding_of(slot).divisor != 0) {
        return Ok(None);
    }
    let mut named = Vec::new();
    named.try_reserve(range.count as usize)?;
    widen_indices(&indices.storage.read(indices.bytes_of(range)), indices.bytes, &mut named);
    let (mut arrays, mut values) = (ArrayList::new(), Vec::new());
    for (slot, location) in copied() {
        let (attribute, binding) = (&object.attributes[slot], object.binding_of(slot));
        let size = attribute.format.bytes();
        values.clear();
        values.try_reserve(named.len() * size)?;
        for vertex in named.iter().map(|&index| vertex_of(index, range) as usize) {
            let start = binding.client.skip(attribute.relative_offset as usize + vertex * binding.stride as usize);
            values.extend_from_slice(start.slice(size)?);
        }
        let buffer = ctx.renderer.upload(&values).ok_or_else(|| out_of_memory(values.len()))?;
        arrays.push(VertexArray { stride: size as u32, ..describe(object, slot, location, buffer, 0) });
    }
    set_arrays(ctx, arrays);
    Ok(Some(Range { first: 0, count: named.len() as u32, base_vertex: 0, ..*range }))
}

/// Copies what the draw reads of the client arrays.
pub(super) fn upload(ctx: &mut Context, draw: &Draw) -> GlResult<Uploaded> {
    let ranges = || draw.ranges.iter().filter(|range| range.count > 0 && range.instances > 0);
    let Some(vertices) = union(ranges().filter_map(|range| vertex_bounds(draw.indices, range))) else {
        return Ok(Uploaded::Nothing);
    };
    if let Some(range) = gather(ctx, draw, vertices.1 - vertices.0)? {
        return Ok(Uploaded::InOrder(range));
    }
    let object = ctx.arrays.bound();
    let span = |(slot, location): (usize, u8)| {
        let (attribute, binding) = (&object.attributes[slot], object.binding_of(slot));
        let instances = ranges().map_while(|range| {
            let steps = (range.instances - 1).checked_div(binding.divisor)?;
            Some((range.base_instance, range.base_instance.saturating_add(steps)))
        });
        let ((first, last), stride) = (union(instances).unwrap_or(vertices), binding.stride as usize);
        let start = binding.client.skip(attribute.relative_offset as usize + first as usize * stride);
        let end = start.address().saturating_add((last - first) as usize * stride + attribute.format.bytes());
        Span { slot, location, first, start, end }
    };
    let in_client = object.active().filter(|(slot, _)| ctx.draw.client_slots >> slot & 1 != 0);
    let mut spans: SmallVec<[Span; 8]> = in_client.map(span).collect();
    spans.sort_unstable_by_key(|span| span.start.address());
    let mut arrays = buffer_arrays(object)?;
    // Interleaved arrays overlap, and are copied once.
    for group in spans.chunk_by(|a, b| b.start.address() < a.end) {
        let start = group[0].start;
        let size = group.iter().map(|span| span.end - start.address()).max().unwrap_or(0);
        ensure!(size <= Storage::NEAR_BYTES, GL_OUT_OF_MEMORY, "the draw spans {size} bytes of a client array");
        let copy = ctx.renderer.upload(start.slice(size)?).ok_or_else(|| out_of_memory(size))?;
        for span in group {
            let skipped = span.start.address() - start.address();
            let buffer =
                BufferRange { storage: copy.storage.clone(), offset: copy.offset + skipped, len: size - skipped };
            arrays.push(describe(object, span.slot, span.location, buffer, span.first));
        }
    }
    set_arrays(ctx, arrays);
    Ok(Uploaded::Spans)
}
