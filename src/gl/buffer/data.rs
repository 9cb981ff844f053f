//! Allocating, writing, reading, copying and clearing the contents of buffers.

use super::write::queue_copy;
use super::{Buffer, BufferState, named, out_of_memory, select};
use crate::format::Converter;
use crate::gl::pixels::client::{ClientFormat, Content};
use crate::gl::pixels::internal::InternalFormat;
use crate::gl::pixels::queued::in_stream;
use crate::gl::prelude::*;
use crate::pipeline::{Part, Storage};
use std::ops::Range;
use std::sync::Arc;

const MUTABLE_FLAGS: GLbitfield = GL_MAP_READ_BIT | GL_MAP_WRITE_BIT | GL_DYNAMIC_STORAGE_BIT;
/// Up to this size a copy is treated as new data, which need not end the pass that reads the destination.
const SMALL_COPY: usize = 64 << 10;

fn allocate(ctx: &mut Context, buffer: &Buffer, size: usize, data: In<u8>, new: BufferState) -> GlResult {
    let mut state = buffer.state.lock();
    ensure!(!state.immutable, GL_INVALID_OPERATION, "the storage of buffer {} is immutable", buffer.name);
    let data = data.slice(if data.is_null() { 0 } else { size })?;
    // Streaming gives the same size again and again, and fresh pages cost more than the copy.
    let is_reusable = |old: &Arc<Storage>| old.len() == data.len() && !ctx.renderer.is_busy(old, 0..size, true);
    let reused = state.storage.clone().filter(|old| old.len() == size).filter(is_reusable);
    let storage = reused.or_else(|| ctx.buffers.retired.take(size, data.len())).ok_or_else(|| out_of_memory(size))?;
    storage.write(..data.len()).copy_from_slice(data);
    let label = std::mem::take(&mut state.label);
    *state = BufferState { storage: state.storage.take(), defined_end: state.defined_end, label, ..new };
    state.replace_storage(ctx, storage, data.len());
    Ok(())
}

/// Serves `gl{,Named}BufferData`.
pub fn buffer_data(
    ctx: &mut Context,
    target: Option<GLenum>,
    buffer: Option<GLuint>,
    size: GLsizeiptr,
    data: In<u8>,
    usage: GLenum,
) -> GlResult {
    let (buffer, size) = (select(ctx, target, buffer)?, non_negative("size", size)?);
    let is_usage = (GL_STREAM_DRAW..=GL_DYNAMIC_COPY).contains(&usage) && usage % 4 != 3;
    let exists = usage.is_multiple_of(4) || ctx.supports(Since::both(10, 30));
    ensure!(is_usage && exists, GL_INVALID_ENUM, "{} is not a valid usage", Named(usage));
    allocate(ctx, &buffer, size, data, BufferState { usage, flags: MUTABLE_FLAGS, ..Default::default() })
}

/// Serves `gl{,Named}BufferStorage`.
pub fn buffer_storage(
    ctx: &mut Context,
    target: Option<GLenum>,
    buffer: Option<GLuint>,
    size: GLsizeiptr,
    data: In<u8>,
    flags: GLbitfield,
) -> GlResult {
    let buffer = select(ctx, target, buffer)?;
    ensure!(size > 0, GL_INVALID_VALUE, "size {size} is not positive");
    let known = MUTABLE_FLAGS | GL_MAP_PERSISTENT_BIT | GL_MAP_COHERENT_BIT | GL_CLIENT_STORAGE_BIT;
    ensure!(flags & !known == 0, GL_INVALID_VALUE, "flags {flags:#x} has unknown bits");
    let has = |bits| flags & bits != 0;
    let can_map = has(GL_MAP_READ_BIT | GL_MAP_WRITE_BIT);
    ensure!(
        can_map || !has(GL_MAP_PERSISTENT_BIT),
        GL_INVALID_VALUE,
        "persistent storage must be readable or writable"
    );
    ensure!(
        has(GL_MAP_PERSISTENT_BIT) || !has(GL_MAP_COHERENT_BIT),
        GL_INVALID_VALUE,
        "coherent storage must be persistent"
    );
    let state = BufferState { usage: GL_DYNAMIC_DRAW, immutable: true, flags, ..Default::default() };
    allocate(ctx, &buffer, size as usize, data, state)
}

impl BufferState {
    pub(super) fn checked_range(&self, offset: GLintptr, size: GLsizeiptr) -> GlResult<Range<usize>> {
        let start = non_negative("offset", offset)?;
        let end = start + non_negative("size", size)?;
        ensure!(
            end <= self.size(),
            GL_INVALID_VALUE,
            "the range ends at byte {end}, but the buffer holds {}",
            self.size()
        );
        Ok(start..end)
    }

    /// A range that lies in the buffer, and no part of which is mapped.
    fn unmapped_range(&self, offset: GLintptr, size: GLsizeiptr) -> GlResult<Range<usize>> {
        let range = self.checked_range(offset, size)?;
        let overlaps =
            self.blocking_mapping().is_some_and(|map| map.offset < range.end && range.start < map.offset + map.len);
        ensure!(!overlaps, GL_INVALID_OPERATION, "the range is mapped");
        Ok(range)
    }
}

/// Serves `gl{,Named}BufferSubData`.
pub fn buffer_sub_data(
    ctx: &mut Context,
    target: Option<GLenum>,
    buffer: Option<GLuint>,
    offset: GLintptr,
    size: GLsizeiptr,
    data: In<u8>,
) -> GlResult {
    let buffer = select(ctx, target, buffer)?;
    let mut state = buffer.state.lock();
    let range = state.unmapped_range(offset, size)?;
    let is_dynamic = !state.immutable || state.flags & GL_DYNAMIC_STORAGE_BIT != 0;
    ensure!(is_dynamic, GL_INVALID_OPERATION, "buffer {} lacks GL_DYNAMIC_STORAGE_BIT", buffer.name);
    if !range.is_empty() && !data.is_null() {
        state.write(ctx, range.start, data.slice(range.len())?)?;
    }
    Ok(())
}

/// Serves `glGet{,Named}BufferSubData`.
pub fn get_buffer_sub_data(
    ctx: &mut Context,
    target: Option<GLenum>,
    buffer: Option<GLuint>,
    offset: GLintptr,
    size: GLsizeiptr,
    out: Out<u8>,
) -> GlResult {
    let buffer = select(ctx, target, buffer)?;
    let range = buffer.state.lock().checked_range(offset, size)?;
    out.write_all(&buffer.for_read(range.start, range.len())?.read())
}

/// Serves `glCopy{,Named}BufferSubData`.
pub fn copy_buffer_sub_data(
    ctx: &mut Context,
    read_target: Option<GLenum>,
    write_target: Option<GLenum>,
    read_buffer: Option<GLuint>,
    write_buffer: Option<GLuint>,
    read_offset: GLintptr,
    write_offset: GLintptr,
    size: GLsizeiptr,
) -> GlResult {
    let (source, destination) = (select(ctx, read_target, read_buffer)?, select(ctx, write_target, write_buffer)?);
    source.readable()?;
    destination.readable()?;
    let from = source.state.lock().checked_range(read_offset, size)?;
    let to = destination.state.lock().checked_range(write_offset, size)?;
    let overlaps = Arc::ptr_eq(&source, &destination) && from.start < to.end && to.start < from.end;
    ensure!(!overlaps, GL_INVALID_VALUE, "the ranges {from:?} and {to:?} of one buffer overlap");
    let source = source.for_read(from.start, from.len())?;
    if from.len() <= SMALL_COPY && !source.storage.is_being_written(from) {
        let bytes = source.read().to_vec();
        let mut state = destination.state.lock();
        let to = state.checked_range(write_offset, size)?;
        return state.write(ctx, to.start, &bytes);
    }
    let destination = destination.for_write(to.start, to.len())?;
    queue_copy(ctx, source, destination);
    Ok(())
}

/// Keeping the old contents is one valid outcome of invalidating them.
///
/// Serves `glInvalidateBuffer{,Sub}Data`.
pub fn invalidate_buffer_data(
    ctx: &mut Context,
    name: GLuint,
    offset: Option<GLintptr>,
    length: Option<GLsizeiptr>,
) -> GlResult {
    let buffer = named(ctx, name).map_err(|error| error!(GL_INVALID_VALUE, "{}", error.cause()))?;
    let state = buffer.state.lock();
    state.unmapped_range(offset.unwrap_or(0), length.unwrap_or(state.size() as isize)).map(drop)
}

/// Serves `glClear{,Named}Buffer{,Sub}Data`.
pub fn clear_buffer_data(
    ctx: &mut Context,
    target: Option<GLenum>,
    buffer: Option<GLuint>,
    internal: GLenum,
    offset: Option<GLintptr>,
    size: Option<GLsizeiptr>,
    format: GLenum,
    ty: GLenum,
    data: In<u8>,
) -> GlResult {
    if let Some(target) = target {
        ensure!(
            super::bind::binding(ctx, target)?.is_some(),
            GL_INVALID_VALUE,
            "no buffer is bound to {}",
            Named(target)
        );
    }
    let buffer = select(ctx, target, buffer)?;
    let mut state = buffer.state.lock();
    let range = state.unmapped_range(offset.unwrap_or(0), size.unwrap_or(state.size() as isize))?;
    let stored = InternalFormat::find(ctx, internal).and_then(|internal| internal.buffer_format(ctx));
    let stored = stored.ok_or_else(|| bad_enum("format of buffer textures", internal))?;
    let client = ClientFormat::new(ctx, format, ty).map_err(|error| error!(GL_INVALID_VALUE, "{}", error.cause()))?;
    let is_integer = client.content == Content::Integer;
    ensure!(
        is_integer || client.content == Content::Color,
        GL_INVALID_VALUE,
        "{} is not a colour format",
        Named(format)
    );
    ensure!(is_integer == stored.layout().is_integer(), GL_INVALID_OPERATION, "only one of the formats is of integers");
    let mut texel = vec![0; stored.bytes()];
    let is_whole = range.start % texel.len() == 0 && range.len() % texel.len() == 0;
    ensure!(is_whole, GL_INVALID_VALUE, "bytes {range:?} are not whole texels of {}", texel.len());
    if !data.is_null() {
        Converter::new(&client.layout, stored.layout(), client.selects())
            .run(data.slice(client.layout.bytes.into())?, &mut texel);
    }
    state.defined_end = state.defined_end.max(range.end);
    let part = Part { storage: state.storage()?, bytes: range };
    let writes = [part.clone()];
    in_stream(ctx, &[], &writes, move || {
        let pattern = texel.repeat(64);
        part.write().chunks_mut(pattern.len()).for_each(|chunk| chunk.copy_from_slice(&pattern[..chunk.len()]));
        Ok(())
    });
    Ok(())
}
