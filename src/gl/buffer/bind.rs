//! The binding points of buffers.

use super::{Buffer, BufferRef, name_of};
use crate::gl::prelude::*;
use crate::pipeline::BufferRange;
use limits::*;
use std::sync::Arc;

#[derive(Clone, Default)]
pub struct IndexedBinding {
    pub buffer: Option<BufferRef>,
    pub offset: usize,
    /// Zero stands for the whole buffer.
    pub size: usize,
}

impl IndexedBinding {
    pub fn range(&self) -> Option<BufferRange> {
        self.buffer.as_ref()?.range(self.offset, if self.size == 0 { usize::MAX } else { self.size })
    }
}

pub struct IndexedTarget<const N: usize> {
    general: Option<BufferRef>,
    indexed: Vec<IndexedBinding>,
}

impl<const N: usize> Default for IndexedTarget<N> {
    fn default() -> Self {
        Self { general: None, indexed: vec![IndexedBinding::default(); N] }
    }
}

impl<const N: usize> std::ops::Deref for IndexedTarget<N> {
    type Target = [IndexedBinding];

    fn deref(&self) -> &[IndexedBinding] {
        &self.indexed
    }
}

#[derive(Default)]
pub struct Bindings {
    pub array: Option<BufferRef>,
    pub pixel_pack: Option<BufferRef>,
    pub pixel_unpack: Option<BufferRef>,
    pub draw_indirect: Option<BufferRef>,
    pub dispatch_indirect: Option<BufferRef>,
    pub parameter: Option<BufferRef>,
    pub query: Option<BufferRef>,
    copy_read: Option<BufferRef>,
    copy_write: Option<BufferRef>,
    texture: Option<BufferRef>,
    feedback: Option<BufferRef>,
    pub uniform: IndexedTarget<{ MAX_UNIFORM_BUFFER_BINDINGS as usize }>,
    pub storage: IndexedTarget<{ MAX_SHADER_STORAGE_BUFFER_BINDINGS as usize }>,
    pub atomic: IndexedTarget<{ MAX_ATOMIC_COUNTER_BUFFER_BINDINGS as usize }>,
    pub(super) retired: super::Retired,
}

const PIXEL: Since = Since::both(21, 30).or("GL_ARB_pixel_buffer_object");
const COPY: Since = Since::both(31, 30).or("GL_ARB_copy_buffer");
const TEXTURE: Since = Since::both(31, 32).or("GL_OES_texture_buffer GL_EXT_texture_buffer");
const FEEDBACK: Since = Since::both(30, 30).or("GL_EXT_transform_feedback");
const UNIFORM: Since = Since::both(31, 30).or("GL_ARB_uniform_buffer_object");
const STORAGE: Since = Since::both(43, 31).or("GL_ARB_shader_storage_buffer_object");
const ATOMIC: Since = Since::both(42, 31).or("GL_ARB_shader_atomic_counters");

/// Defines the lookup of a target, and the glGet row of its binding.
macro_rules! targets {
    ($($target:ident, $pname:ident, $since:expr, $($field:ident).+;)*) => {
        const TARGETS: &[GLenum] = &[$($target),*];
        const BINDING_GETS: &[Get] = &[$(Get($pname, $since, |ctx| bound_name(ctx, $target))),*];

        pub(super) fn binding(ctx: &mut Context, target: GLenum) -> GlResult<&mut Option<BufferRef>> {
            match target {
                GL_ELEMENT_ARRAY_BUFFER => Ok(&mut ctx.arrays.bound_mut().elements),
                $($target if ctx.supports($since) => Ok(&mut ctx.buffers.$($field).+),)*
                _ => Err(bad_enum("buffer target", target)),
            }
        }
    };
}

targets! {
    GL_ARRAY_BUFFER, GL_ARRAY_BUFFER_BINDING, Since::ALWAYS, array;
    GL_PIXEL_PACK_BUFFER, GL_PIXEL_PACK_BUFFER_BINDING, PIXEL, pixel_pack;
    GL_PIXEL_UNPACK_BUFFER, GL_PIXEL_UNPACK_BUFFER_BINDING, PIXEL, pixel_unpack;
    GL_COPY_READ_BUFFER, GL_COPY_READ_BUFFER_BINDING, COPY, copy_read;
    GL_COPY_WRITE_BUFFER, GL_COPY_WRITE_BUFFER_BINDING, COPY, copy_write;
    GL_TEXTURE_BUFFER, GL_TEXTURE_BUFFER_BINDING, TEXTURE, texture;
    GL_DRAW_INDIRECT_BUFFER, GL_DRAW_INDIRECT_BUFFER_BINDING, Since::both(40, 31).or("GL_ARB_draw_indirect"),
        draw_indirect;
    GL_DISPATCH_INDIRECT_BUFFER, GL_DISPATCH_INDIRECT_BUFFER_BINDING, Since::both(43, 31).or("GL_ARB_compute_shader"),
        dispatch_indirect;
    GL_PARAMETER_BUFFER, GL_PARAMETER_BUFFER_BINDING, Since::gl(46).or("GL_ARB_indirect_parameters"), parameter;
    GL_QUERY_BUFFER, GL_QUERY_BUFFER_BINDING, Since::gl(44).or("GL_ARB_query_buffer_object"), query;
    GL_TRANSFORM_FEEDBACK_BUFFER, GL_TRANSFORM_FEEDBACK_BUFFER_BINDING, FEEDBACK, feedback;
    GL_UNIFORM_BUFFER, GL_UNIFORM_BUFFER_BINDING, UNIFORM, uniform.general;
    GL_SHADER_STORAGE_BUFFER, GL_SHADER_STORAGE_BUFFER_BINDING, STORAGE, storage.general;
    GL_ATOMIC_COUNTER_BUFFER, GL_ATOMIC_COUNTER_BUFFER_BINDING, ATOMIC, atomic.general;
}

fn bound_name(ctx: &mut Context, target: GLenum) -> Value {
    binding(ctx, target).map_or(0, |binding| name_of(binding)).into()
}

pub fn is_same(a: &Option<BufferRef>, b: &Option<BufferRef>) -> bool {
    a.as_ref().map(Arc::as_ptr) == b.as_ref().map(Arc::as_ptr)
}

/// The buffer that a glBind call means, which it makes on first use.
pub fn to_bind(ctx: &Context, name: GLuint, must_be_reserved: bool) -> GlResult<Option<BufferRef>> {
    if name == 0 {
        return Ok(None);
    }
    Ok(Some(ctx.shared.buffers.lock().get_or_create(name, must_be_reserved, || Buffer::new(name))?.clone()))
}

pub fn bind_buffer(ctx: &mut Context, target: GLenum, name: GLuint) -> GlResult {
    let old = binding(ctx, target)?;
    if name_of(old) == name && !old.as_ref().is_some_and(|old| old.is_deleted()) {
        return Ok(());
    }
    *binding(ctx, target)? = to_bind(ctx, name, ctx.is_core())?;
    if target == GL_ELEMENT_ARRAY_BUFFER {
        ctx.touch(Dirty::ARRAYS);
    }
    Ok(())
}

/// A target's indexed bindings, and the alignment of offsets in them.
fn indexed(ctx: &mut Context, target: GLenum) -> GlResult<(&mut [IndexedBinding], u32)> {
    binding(ctx, target)?;
    match target {
        GL_UNIFORM_BUFFER => Ok((&mut ctx.buffers.uniform.indexed, UNIFORM_BUFFER_OFFSET_ALIGNMENT)),
        GL_SHADER_STORAGE_BUFFER => Ok((&mut ctx.buffers.storage.indexed, SHADER_STORAGE_BUFFER_OFFSET_ALIGNMENT)),
        GL_ATOMIC_COUNTER_BUFFER => Ok((&mut ctx.buffers.atomic.indexed, 4)),
        GL_TRANSFORM_FEEDBACK_BUFFER => Ok((ctx.feedback.bound_mut().bindings_to_change()?, 4)),
        _ => Err(bad_enum("indexed buffer target", target)),
    }
}

/// The offset and size of an indexed binding; `None` is the whole buffer.
pub fn checked_range(
    target: GLenum,
    alignment: u32,
    range: Option<(GLintptr, GLsizeiptr)>,
) -> GlResult<(usize, usize)> {
    let Some((offset, size)) = range else { return Ok((0, 0)) };
    let offset = non_negative("offset", offset)?;
    ensure!(size > 0, GL_INVALID_VALUE, "size {size} is not positive");
    ensure!(offset % alignment as usize == 0, GL_INVALID_VALUE, "offset {offset} is not a multiple of {alignment}");
    let whole_words = target != GL_TRANSFORM_FEEDBACK_BUFFER || size % 4 == 0;
    ensure!(whole_words, GL_INVALID_VALUE, "size {size} is not a multiple of 4");
    Ok((offset, size as usize))
}

/// Serves `glBindBuffer{Base,Range}`.
pub fn bind_buffer_range(
    ctx: &mut Context,
    target: GLenum,
    index: GLuint,
    name: GLuint,
    offset: Option<GLintptr>,
    size: Option<GLsizeiptr>,
) -> GlResult {
    let (bindings, alignment) = indexed(ctx, target)?;
    ensure!((index as usize) < bindings.len(), GL_INVALID_VALUE, "index {index} is not below {}", bindings.len());
    // An offset must be aligned even where nothing is bound.
    let is_aligned = offset.is_none_or(|offset| offset % alignment as GLintptr == 0);
    ensure!(is_aligned, GL_INVALID_VALUE, "the offset is not a multiple of {alignment}");
    let (offset, size) = checked_range(target, alignment, offset.zip(size).filter(|_| name != 0))?;
    bind_buffer(ctx, target, name)?;
    let buffer = binding(ctx, target)?.clone();
    set_indexed(ctx, target, index as usize, IndexedBinding { buffer, offset, size })
}

fn set_indexed(ctx: &mut Context, target: GLenum, index: usize, new: IndexedBinding) -> GlResult {
    let old = &mut indexed(ctx, target)?.0[index];
    if !is_same(&old.buffer, &new.buffer) || (old.offset, old.size) != (new.offset, new.size) {
        *old = new;
        ctx.touch(Dirty::BUFFERS);
    }
    Ok(())
}

pub fn bind_buffer_offset_ext(
    ctx: &mut Context,
    target: GLenum,
    index: GLuint,
    name: GLuint,
    offset: GLintptr,
) -> GlResult {
    ensure!(target == GL_TRANSFORM_FEEDBACK_BUFFER, GL_INVALID_ENUM, "{} is not for transform feedback", Named(target));
    bind_buffer_range(ctx, target, index, name, Some(offset), Some(4))?;
    indexed(ctx, target)?.0[index as usize].size = 0;
    ctx.touch(Dirty::BUFFERS);
    Ok(())
}

/// A bad element raises its error, and the others are still bound.
///
/// Serves `glBindBuffers{Base,Range}`.
pub fn bind_buffers(
    ctx: &mut Context,
    target: GLenum,
    first: GLuint,
    count: GLsizei,
    names: In<GLuint>,
    offsets: Option<In<GLintptr>>,
    sizes: Option<In<GLsizeiptr>>,
) -> GlResult {
    let (bindings, alignment) = indexed(ctx, target)?;
    let (first, count, limit) = (first as usize, non_negative("count", count)?, bindings.len());
    ensure!(first + count <= limit, GL_INVALID_OPERATION, "{count} bindings from {first} pass the limit of {limit}");
    let mut bind = |i: usize| {
        let mut binding = IndexedBinding::default();
        let name = if names.is_null() { 0 } else { names.skip(i).read()? };
        if name != 0 {
            let range = offsets.zip(sizes).map(|(at, size)| GlResult::Ok((at.skip(i).read()?, size.skip(i).read()?)));
            (binding.offset, binding.size) = checked_range(target, alignment, range.transpose()?)?;
            binding.buffer = Some(super::named(ctx, name)?);
        }
        set_indexed(ctx, target, first + i, binding)
    };
    (0..count).map(&mut bind).fold(Ok(()), GlResult::and)
}

/// What deleting a buffer does to the bindings of the current context.
pub(super) fn unbind_everywhere(ctx: &mut Context, buffer: &BufferRef) {
    let is_it = |binding: &Option<BufferRef>| binding.as_ref().is_some_and(|bound| Arc::ptr_eq(bound, buffer));
    for &target in TARGETS.iter().chain(&[GL_ELEMENT_ARRAY_BUFFER]) {
        if let Some(binding) = binding(ctx, target).ok().filter(|binding| is_it(binding)) {
            *binding = None;
        }
    }
    let Bindings { uniform, storage, atomic, .. } = &mut ctx.buffers;
    let feedback = &mut ctx.feedback.bound_mut().bindings[..];
    for binding in [&mut uniform.indexed[..], &mut storage.indexed, &mut atomic.indexed, feedback].into_iter().flatten()
    {
        if is_it(&binding.buffer) {
            *binding = IndexedBinding::default();
        }
    }
    ctx.arrays.bound_mut().bindings.iter_mut().filter(|binding| is_it(&binding.buffer)).for_each(|b| b.buffer = None);
    ctx.buffer_changed();
}

pub const GETS: &[Get] = BINDING_GETS;

macro_rules! indexed_gets {
    ($($binding:ident $start:ident $size:ident, $since:expr, $count:expr, |$ctx:ident| $list:expr;)*) => {
        &[$(
            IndexedGet($binding, $since, $count, |$ctx, i| name_of(&$list[i].buffer).into()),
            IndexedGet($start, $since, $count, |$ctx, i| $list[i].offset.into()),
            IndexedGet($size, $since, $count, |$ctx, i| $list[i].size.into()),
        )*]
    };
}

pub const INDEXED_GETS: &[IndexedGet] = indexed_gets! {
    GL_UNIFORM_BUFFER_BINDING GL_UNIFORM_BUFFER_START GL_UNIFORM_BUFFER_SIZE,
        UNIFORM, MAX_UNIFORM_BUFFER_BINDINGS, |ctx| ctx.buffers.uniform;
    GL_SHADER_STORAGE_BUFFER_BINDING GL_SHADER_STORAGE_BUFFER_START GL_SHADER_STORAGE_BUFFER_SIZE,
        STORAGE, MAX_SHADER_STORAGE_BUFFER_BINDINGS, |ctx| ctx.buffers.storage;
    GL_ATOMIC_COUNTER_BUFFER_BINDING GL_ATOMIC_COUNTER_BUFFER_START GL_ATOMIC_COUNTER_BUFFER_SIZE,
        ATOMIC, MAX_ATOMIC_COUNTER_BUFFER_BINDINGS, |ctx| ctx.buffers.atomic;
    GL_TRANSFORM_FEEDBACK_BUFFER_BINDING GL_TRANSFORM_FEEDBACK_BUFFER_START GL_TRANSFORM_FEEDBACK_BUFFER_SIZE,
        FEEDBACK, MAX_TRANSFORM_FEEDBACK_BUFFERS, |ctx| ctx.feedback.bound().bindings;
};
