//! Mapping. A map is the storage itself, so it is always coherent.

use super::{Buffer, Mapping, select};
use crate::gl::prelude::*;

const INVALIDATE: GLbitfield = GL_MAP_INVALIDATE_RANGE_BIT | GL_MAP_INVALIDATE_BUFFER_BIT;
const READ_WRITE: GLbitfield = GL_MAP_READ_BIT | GL_MAP_WRITE_BIT;
const LASTING: GLbitfield = GL_MAP_PERSISTENT_BIT | GL_MAP_COHERENT_BIT;

fn map(
    ctx: &mut Context,
    buffer: &Buffer,
    offset: GLintptr,
    length: GLsizeiptr,
    access: GLbitfield,
) -> GlResult<usize> {
    let mut state = buffer.state.lock();
    let range = state.checked_range(offset, length)?;
    let has = |bits| access & bits != 0;
    let rules = [
        (!range.is_empty(), "the range is empty"),
        (state.mapping.is_none(), "the buffer is already mapped"),
        (has(READ_WRITE), "the access is neither to read nor to write"),
        (
            !has(GL_MAP_READ_BIT) || !has(INVALIDATE | GL_MAP_UNSYNCHRONIZED_BIT),
            "a read cannot invalidate or be unsynchronized",
        ),
        (has(GL_MAP_WRITE_BIT) || !has(GL_MAP_FLUSH_EXPLICIT_BIT), "explicit flushing needs write access"),
        (access & (READ_WRITE | LASTING) & !state.flags == 0, "the storage's flags do not allow this access"),
    ];
    rules
        .iter()
        .try_for_each(|&(holds, cause)| holds.then_some(()).ok_or_else(|| error!(GL_INVALID_OPERATION, "{cause}")))?;
    let Some(mut storage) = state.storage.clone() else { fail!(GL_INVALID_OPERATION, "the buffer has no storage") };
    if has(GL_MAP_WRITE_BIT) && (!has(GL_MAP_UNSYNCHRONIZED_BIT) || has(GL_MAP_INVALIDATE_BUFFER_BIT)) {
        let old = storage;
        storage = state.prepare_write(ctx, range.clone(), has(GL_MAP_INVALIDATE_BUFFER_BIT))?;
        if !has(INVALIDATE) && !std::sync::Arc::ptr_eq(&old, &storage) {
            storage.bytes_mut()[range.clone()].copy_from_slice(&old.bytes()[range.clone()]);
        }
    }
    state.defined_end = state.defined_end.max(range.end);
    state.mapping = Some(Mapping { offset: range.start, len: range.len(), access });
    ctx.touch(if ctx.feedback.running().is_some() { Dirty::ARRAYS | Dirty::QUERIES } else { Dirty::ARRAYS });
    Ok(storage.as_mut_ptr() as usize + range.start)
}

/// Serves `glMap{,Named}BufferRange`.
pub fn map_buffer_range(
    ctx: &mut Context,
    target: Option<GLenum>,
    buffer: Option<GLuint>,
    offset: GLintptr,
    length: GLsizeiptr,
    access: GLbitfield,
) -> GlResult<usize> {
    let buffer = select(ctx, target, buffer)?;
    let known = READ_WRITE | INVALIDATE | GL_MAP_FLUSH_EXPLICIT_BIT | GL_MAP_UNSYNCHRONIZED_BIT | LASTING;
    ensure!(access & !known == 0, GL_INVALID_VALUE, "access {access:#x} has unknown bits");
    map(ctx, &buffer, offset, length, access)
}

/// Serves `glMap{,Named}Buffer`.
pub fn map_buffer(
    ctx: &mut Context,
    target: Option<GLenum>,
    buffer: Option<GLuint>,
    access: GLenum,
) -> GlResult<usize> {
    let access = match access {
        GL_WRITE_ONLY => GL_MAP_WRITE_BIT,
        GL_READ_ONLY if !ctx.is_es() => GL_MAP_READ_BIT,
        GL_READ_WRITE if !ctx.is_es() => READ_WRITE,
        _ => return Err(bad_enum("access", access)),
    };
    let buffer = select(ctx, target, buffer)?;
    map(ctx, &buffer, 0, buffer.size() as isize, access)
}

/// Serves `glUnmap{,Named}Buffer`.
pub fn unmap_buffer(ctx: &mut Context, target: Option<GLenum>, buffer: Option<GLuint>) -> GlResult<bool> {
    let buffer = select(ctx, target, buffer)?;
    ensure!(buffer.state.lock().mapping.take().is_some(), GL_INVALID_OPERATION, "buffer {} is not mapped", buffer.name);
    Ok(true)
}

/// Serves `glFlushMapped{,Named}BufferRange`.
pub fn flush_mapped_buffer_range(
    ctx: &mut Context,
    target: Option<GLenum>,
    buffer: Option<GLuint>,
    offset: GLintptr,
    length: GLsizeiptr,
) -> GlResult {
    let buffer = select(ctx, target, buffer)?;
    let end = non_negative("offset", offset)? + non_negative("length", length)?;
    let mapping = buffer.state.lock().mapping.filter(|mapping| mapping.access & GL_MAP_FLUSH_EXPLICIT_BIT != 0);
    let Some(Mapping { len, .. }) = mapping else {
        fail!(GL_INVALID_OPERATION, "buffer {} is not mapped for explicit flushing", buffer.name)
    };
    ensure!(end <= len, GL_INVALID_VALUE, "the range ends at byte {end}, but {len} are mapped");
    Ok(())
}

/// Serves `glGet{,Named}BufferPointerv`.
pub fn get_buffer_pointer(
    ctx: &mut Context,
    target: Option<GLenum>,
    buffer: Option<GLuint>,
    name: GLenum,
    out: Out<usize>,
) -> GlResult {
    ensure!(name == GL_BUFFER_MAP_POINTER, GL_INVALID_ENUM, "{} is not a buffer's pointer", Named(name));
    let buffer = select(ctx, target, buffer)?;
    let state = buffer.state.lock();
    let mapped = state.mapping.zip(state.storage.as_ref());
    out.write(mapped.map_or(0, |(mapping, storage)| storage.as_mut_ptr() as usize + mapping.offset))
}
