//! Buffer objects. Imports `pipeline` for their storage.
//!
//! Queued work may be reading or writing a buffer. A read waits for the writers; for writes, see `write`.
#![forbid(unsafe_code)]

pub mod bind;
pub mod data;
pub mod map;
mod write;

use super::prelude::*;
use crate::pipeline::{BufferRange, Part, Storage};
use parking_lot::Mutex;
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering::Relaxed};

pub use bind::{Bindings, IndexedBinding};
pub use write::Retired;

pub type BufferRef = Arc<Buffer>;

pub struct Buffer {
    pub name: GLuint,
    deleted: AtomicBool,
    pub state: Mutex<BufferState>,
}

#[derive(Default)]
pub struct BufferState {
    storage: Option<Arc<Storage>>,
    /// Nothing past this has been given a value, so it holds zeros.
    defined_end: usize,
    writes_since_move: usize,
    staged: Vec<write::Staged>,
    usage: GLenum,
    immutable: bool,
    flags: GLbitfield,
    mapping: Option<Mapping>,
    /// What the mapping shows, if not the storage itself.
    stand_in: Option<Part>,
    pub label: Label,
}

#[derive(Clone, Copy, Default)]
struct Mapping {
    offset: usize,
    len: usize,
    access: GLbitfield,
}

/// The name in a binding, for glGet.
pub fn name_of(binding: &Option<BufferRef>) -> GLuint {
    binding.as_ref().map_or(0, |buffer| buffer.name)
}

/// The existing buffer of this name, as direct state access wants it.
pub fn named(ctx: &Context, name: GLuint) -> GlResult<BufferRef> {
    let buffer = ctx.shared.buffers.lock().get(name).cloned();
    buffer.ok_or_else(|| error!(GL_INVALID_OPERATION, "there is no buffer {name}"))
}

/// The buffer that a call means by either a target or a name.
fn select(ctx: &mut Context, target: Option<GLenum>, name: Option<GLuint>) -> GlResult<BufferRef> {
    let Some(target) = target else { return named(ctx, name.unwrap_or(0)) };
    let buffer = bind::binding(ctx, target)?.clone();
    buffer.ok_or_else(|| error!(GL_INVALID_OPERATION, "no buffer is bound to {}", Named(target)))
}

pub fn out_of_memory(size: usize) -> GlError {
    error!(GL_OUT_OF_MEMORY, "there is no memory for {size} bytes")
}

impl BufferState {
    fn size(&self) -> usize {
        self.storage.as_ref().map_or(0, |storage| storage.len())
    }

    /// The mapping, if it keeps GL from using the buffer.
    fn blocking_mapping(&self) -> Option<Mapping> {
        self.mapping.filter(|mapping| mapping.access & GL_MAP_PERSISTENT_BIT == 0)
    }
}

impl Buffer {
    fn new(name: GLuint) -> BufferRef {
        let state = BufferState { usage: GL_STATIC_DRAW, ..Default::default() };
        Arc::new(Self { name, deleted: AtomicBool::new(false), state: Mutex::new(state) })
    }

    pub fn is_deleted(&self) -> bool {
        self.deleted.load(Relaxed)
    }

    pub fn size(&self) -> usize {
        self.state.lock().size()
    }

    /// For shaders and transform feedback, which may write: the present storage, up to `len` bytes from `offset`.
    /// [`Context::buffer_changed`] tells when it must be fetched again.
    pub fn range(&self, offset: usize, len: usize) -> Option<BufferRange> {
        let mut state = self.state.lock();
        state.defined_end = state.size();
        let storage = state.storage.clone()?;
        Some(BufferRange { len: len.min(storage.len().saturating_sub(offset)), storage, offset })
    }

    /// The present storage, or GL_INVALID_OPERATION while the buffer is mapped, and not persistently.
    pub fn readable(&self) -> GlResult<Option<Arc<Storage>>> {
        let state = self.state.lock();
        ensure!(state.blocking_mapping().is_none(), GL_INVALID_OPERATION, "buffer {} is mapped", self.name);
        Ok(state.storage.clone())
    }

    /// `len` bytes at `offset`; GL_INVALID_OPERATION if the buffer does not hold them, or is mapped.
    pub fn for_read(&self, offset: usize, len: usize) -> GlResult<Part> {
        let storage = self.readable()?.or_else(|| Storage::new(0)).ok_or_else(|| out_of_memory(0))?;
        let (end, name, size) = (offset.saturating_add(len), self.name, storage.len());
        ensure!(
            end <= size,
            GL_INVALID_OPERATION,
            "the data at offset {offset} ends at byte {end}, but buffer {name} holds {size}"
        );
        Ok(Part { storage, bytes: offset..end })
    }

    /// As [`Self::for_read`], for a write that takes its place in the stream.
    pub fn for_write(&self, offset: usize, len: usize) -> GlResult<Part> {
        let part = self.for_read(offset, len)?;
        let mut state = self.state.lock();
        state.defined_end = state.defined_end.max(part.bytes.end).min(state.size());
        Ok(part)
    }
}

pub fn gen_buffers(ctx: &mut Context, count: GLsizei, names: Out<GLuint>) -> GlResult {
    ctx.shared.buffers.lock().generate(count, names)
}

pub fn create_buffers(ctx: &mut Context, count: GLsizei, names: Out<GLuint>) -> GlResult {
    ctx.shared.buffers.lock().create(count, names, Buffer::new)
}

pub fn is_buffer(ctx: &mut Context, name: GLuint) -> GlResult<bool> {
    Ok(ctx.shared.buffers.lock().get(name).is_some())
}

pub fn delete_buffers(ctx: &mut Context, count: GLsizei, names: In<GLuint>) -> GlResult {
    for &name in names.elements(non_negative("n", count)?)?.iter() {
        let Some(buffer) = ctx.shared.buffers.lock().remove(name) else { continue };
        buffer.deleted.store(true, Relaxed);
        buffer.state.lock().end_mapping(ctx)?;
        bind::unbind_everywhere(ctx, &buffer);
    }
    Ok(())
}

/// Serves `glGet{,Named}BufferParameter{i,i64}v`.
pub fn get_buffer_parameter<T: Number>(
    ctx: &mut Context,
    target: Option<GLenum>,
    buffer: Option<GLuint>,
    name: GLenum,
    out: Out<T>,
) -> GlResult {
    let buffer = select(ctx, target, buffer)?;
    let state = buffer.state.lock();
    let mapping = state.mapping.unwrap_or_default();
    let has_storage = ctx.supports(Since::gl(44).or("GL_ARB_buffer_storage GL_EXT_buffer_storage"));
    let value: Value = match name {
        GL_BUFFER_SIZE => state.size().into(),
        GL_BUFFER_USAGE => state.usage.into(),
        GL_BUFFER_ACCESS => match mapping.access & (GL_MAP_READ_BIT | GL_MAP_WRITE_BIT) {
            GL_MAP_READ_BIT => GL_READ_ONLY,
            access if access == GL_MAP_WRITE_BIT || ctx.is_es() => GL_WRITE_ONLY,
            _ => GL_READ_WRITE,
        }
        .into(),
        GL_BUFFER_ACCESS_FLAGS => mapping.access.into(),
        GL_BUFFER_MAPPED => state.mapping.is_some().into(),
        GL_BUFFER_MAP_OFFSET => mapping.offset.into(),
        GL_BUFFER_MAP_LENGTH => mapping.len.into(),
        GL_BUFFER_IMMUTABLE_STORAGE if has_storage => state.immutable.into(),
        GL_BUFFER_STORAGE_FLAGS if has_storage => state.flags.into(),
        _ => return Err(bad_enum("buffer parameter", name)),
    };
    value.write(out)
}
