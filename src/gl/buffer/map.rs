//! Mapping. A map is the storage itself, and so coherent, unless queued work uses the range: then it may be a stand-in,
//! which is copied when it is flushed or unmapped.

use super::write::{Keeps, Staging};
use super::{Buffer, BufferState, Mapping, select};
use crate::gl::prelude::*;
use std::ops::Range;

const INVALIDATE: GLbitfield = GL_MAP_INVALIDATE_RANGE_BIT | GL_MAP_INVALIDATE_BUFFER_BIT;
const READ_WRITE: GLbitfield = GL_MAP_READ_BIT | GL_MAP_WRITE_BIT;
const LASTING: GLbitfield = GL_MAP_PERSISTENT_BIT | GL_MAP_COHERENT_BIT;

impl BufferState {
    /// Makes the range ready for the program's own accesses, or gives it a stand-in.
    fn prepare_mapping(&mut self, ctx: &mut Context, range: Range<usize>, access: GLbitfield) -> GlResult {
        let has = |bits| access & bits != 0;
        // A write that we have put off is no race of the program's, so even an unsynchronized map heeds it.
        let is_unsynchronized = has(GL_MAP_UNSYNCHRONIZED_BIT) && !has(GL_MAP_INVALIDATE_BUFFER_BIT);
        if !has(GL_MAP_WRITE_BIT) || is_unsynchronized && !self.storage()?.is_being_written(range.clone()) {
            drop(self.storage()?.read(range));
            return Ok(());
        }
        let keeps = match access & INVALIDATE {
            0 => Keeps::Everything,
            GL_MAP_INVALIDATE_RANGE_BIT => Keeps::AllButTheRange,
            _ => Keeps::Nothing,
        };
        let staging = if has(GL_MAP_PERSISTENT_BIT) { Staging::Impossible } else { Staging::Allowed };
        if self.place_write(ctx, range.clone(), keeps, staging)?.is_none() {
            let stand_in = BufferState::stage(ctx, &range)?;
            if keeps == Keeps::Everything {
                stand_in.write().copy_from_slice(&self.latest(range)?.read());
            }
            self.stand_in = Some(stand_in);
        }
        Ok(())
    }

    /// The address of the mapped range, or zero.
    fn mapped_address(&self) -> usize {
        match (&self.stand_in, self.mapping, &self.storage) {
            (Some(stand_in), ..) => stand_in.storage.as_mut_ptr() as usize + stand_in.bytes.start,
            (None, Some(mapping), Some(storage)) => storage.as_mut_ptr() as usize + mapping.offset,
            _ => 0,
        }
    }

    /// Tells whether there was a mapping.
    pub(super) fn end_mapping(&mut self, ctx: &mut Context) -> GlResult<bool> {
        let Some(mapping) = self.mapping.take() else { return Ok(false) };
        if let Some(stand_in) = self.stand_in.take().filter(|_| mapping.access & GL_MAP_FLUSH_EXPLICIT_BIT == 0) {
            self.commit(ctx, stand_in, mapping.offset)?;
        }
        Ok(true)
    }
}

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
    state.prepare_mapping(ctx, range.clone(), access)?;
    state.defined_end = state.defined_end.max(range.end);
    state.mapping = Some(Mapping { offset: range.start, len: range.len(), access });
    ctx.touch(if ctx.feedback.running().is_some() { Dirty::ARRAYS | Dirty::QUERIES } else { Dirty::ARRAYS });
    Ok(state.mapped_address())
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
    ensure!(buffer.state.lock().end_mapping(ctx)?, GL_INVALID_OPERATION, "buffer {} is not mapped", buffer.name);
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
    let start = non_negative("offset", offset)?;
    let end = start + non_negative("length", length)?;
    let mut state = buffer.state.lock();
    let mapping = state.mapping.filter(|mapping| mapping.access & GL_MAP_FLUSH_EXPLICIT_BIT != 0);
    let Some(Mapping { offset: mapped_at, len, .. }) = mapping else {
        fail!(GL_INVALID_OPERATION, "buffer {} is not mapped for explicit flushing", buffer.name)
    };
    ensure!(end <= len, GL_INVALID_VALUE, "the range ends at byte {end}, but {len} are mapped");
    match state.stand_in.as_ref().map(|stand_in| stand_in.slice(start, end - start)) {
        Some(flushed) => state.commit(ctx, flushed, mapped_at + start),
        None => Ok(()),
    }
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
    out.write(buffer.state.lock().mapped_address())
}
