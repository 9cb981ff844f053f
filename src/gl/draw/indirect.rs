//! The draws whose counts are in memory.

use super::again::{self, Form};
use super::direct::{submit_indexed, with_elements};
use super::{begin, index_size, submit, topology, with_ranges};
use crate::gl::prelude::*;
use crate::pipeline::{Draw, Range, Storage};
use std::sync::Arc;

const INDEXED_BYTES: usize = 20;
const PLAIN_BYTES: usize = 16;

/// Where a call's commands are.
struct Commands {
    at: In<u8>,
    count: usize,
    stride: usize,
    /// Of one command, in bytes.
    size: usize,
}

/// `words` are those of a command for indices, or of one for arrays and a spare.
#[inline]
fn range_of([count, instances, first, fourth, fifth]: [u32; 5], size: usize, draw_id: u32) -> Range {
    let (base_vertex, base_instance) = if size == INDEXED_BYTES { (fourth as i32, fifth) } else { (0, fourth) };
    Range { count, instances, first, base_vertex, base_instance, draw_id }
}

#[inline(always)]
fn peek(storage: &Storage, offset: usize, size: usize) -> [u32; 5] {
    if size == INDEXED_BYTES {
        return storage.peek(offset);
    }
    let [count, instances, first, base_instance] = storage.peek(offset);
    [count, instances, first, base_instance, 0]
}

fn command_size(indexed: bool) -> usize {
    if indexed { INDEXED_BYTES } else { PLAIN_BYTES }
}

/// Reads a lone command without the buffer's lock, if nothing has changed since the last draw from that buffer.
#[inline(always)]
fn read_again(ctx: &mut Context, at: In<u8>, size: usize) -> Option<Range> {
    ctx.notice_shared_changes();
    let (buffer, storage) = ctx.draw.commands.as_ref()?;
    let is_current = ctx.draw.arrays_are_set && !ctx.dirty.intersects(Dirty::ARRAYS);
    let is_bound = Arc::ptr_eq(buffer, ctx.buffers.draw_indirect.as_ref()?);
    let fits = at.address().is_multiple_of(4) && at.address().checked_add(size)? <= storage.len();
    if !is_current || !is_bound || !fits {
        return None;
    }
    Some(range_of(peek(storage, at.address(), size), size, 0))
}

impl Commands {
    #[inline(always)]
    fn new(at: In<u8>, count: GLsizei, stride: GLsizei, indexed: bool) -> GlResult<Self> {
        let (count, stride) = (non_negative("drawcount", count)?, non_negative("stride", stride)?);
        ensure!(stride % 4 == 0, GL_INVALID_VALUE, "stride {stride} is not a multiple of 4");
        ensure!(
            at.address().is_multiple_of(4),
            GL_INVALID_VALUE,
            "indirect {:#x} is not a multiple of 4",
            at.address()
        );
        let size = command_size(indexed);
        Ok(Self { at, count, stride: if stride == 0 { size } else { stride }, size })
    }

    /// Reads the first `wanted` commands, once it is known that all of them can be read.
    fn read(&self, ctx: &Context, wanted: usize, ranges: &mut Vec<Range>) -> GlResult {
        let len = self.count.checked_sub(1).map_or(0, |last| last * self.stride + self.size);
        let part =
            ctx.buffers.draw_indirect.as_ref().map(|buffer| buffer.for_read(self.at.address(), len)).transpose()?;
        let is_in_client = ctx.is_compat() && !self.at.is_null();
        ensure!(part.is_some() || is_in_client, GL_INVALID_OPERATION, "no buffer is bound to GL_DRAW_INDIRECT_BUFFER");
        ranges.try_reserve(wanted)?;
        for i in 0..wanted {
            let words = match &part {
                Some(part) => peek(&part.storage, part.bytes.start + i * self.stride, self.size),
                None => {
                    let mut words = [0; 5];
                    let command = self.at.skip(i * self.stride);
                    bytemuck::cast_slice_mut(&mut words)[..self.size].copy_from_slice(command.slice(self.size)?);
                    words
                }
            };
            ranges.push(range_of(words, self.size, i as u32));
        }
        Ok(())
    }
}

/// `index_type` is `None` for the calls that draw arrays.
#[inline]
fn draw(ctx: &mut Context, mode: GLenum, index_type: Option<GLenum>, commands: Commands, wanted: usize) -> GlResult {
    let bytes = index_type.map(|ty| index_size(ctx, ty)).transpose()?;
    if ctx.is_es() {
        ensure!(ctx.arrays.bound_name != 0, GL_INVALID_OPERATION, "no vertex array object is bound");
        let object = ctx.arrays.bound();
        let in_buffers = object.active().all(|(slot, _)| object.binding_of(slot).buffer.is_some());
        ensure!(in_buffers, GL_INVALID_OPERATION, "an enabled array has no buffer");
    }
    if wanted == 1
        && commands.count == 1
        && let Some(range) = read_again(ctx, commands.at, commands.size)
    {
        return draw_ranges(ctx, mode, bytes, &[range]);
    }
    with_ranges(ctx, 0, |ctx, ranges| {
        commands.read(ctx, wanted, ranges)?;
        draw_ranges(ctx, mode, bytes, ranges)
    })?;
    ctx.draw.commands = ctx.buffers.draw_indirect.clone().and_then(|it| Some((it.clone(), it.readable().ok()??)));
    Ok(())
}

#[inline]
fn draw_ranges(ctx: &mut Context, mode: GLenum, index_bytes: Option<u8>, ranges: &[Range]) -> GlResult {
    let topology = begin(ctx, mode)?;
    let Some(bytes) = index_bytes else {
        return topology.map_or(Ok(()), |topology| submit(ctx, &Draw { topology, indices: None, ranges }));
    };
    with_elements(ctx, |ctx, elements| {
        let storage = elements.ok_or_else(|| error!(GL_INVALID_OPERATION, "no element buffer is bound"))?;
        topology.map_or(Ok(()), |topology| submit_indexed(ctx, topology, storage, 0, bytes, ranges))
    })
}

/// Serves `gl{,Multi}Draw{Arrays,Elements}Indirect`.
#[inline(always)]
pub fn draw_indirect(
    ctx: &mut Context,
    mode: GLenum,
    r#type: Option<GLenum>,
    at: In<u8>,
    drawcount: Option<GLsizei>,
    stride: Option<GLsizei>,
) -> GlResult {
    let form = Form { mode, index_type: r#type, is_indirect: true };
    if drawcount.is_none()
        && again::is_like_last(ctx, form)
        && let Some(range) = read_again(ctx, at, command_size(r#type.is_some()))
        && ctx.renderer.draw_again(&range)
    {
        return Ok(());
    }
    check_and_draw(ctx, form, at, drawcount.unwrap_or(1), stride.unwrap_or(0))
}

#[inline(never)]
fn check_and_draw(ctx: &mut Context, form: Form, at: In<u8>, count: GLsizei, stride: GLsizei) -> GlResult {
    topology(ctx, form.mode)?;
    let commands = Commands::new(at, count, stride, form.index_type.is_some())?;
    let wanted = commands.count;
    draw(ctx, form.mode, form.index_type, commands, wanted)?;
    again::remember(ctx, form);
    Ok(())
}

/// Serves `glMultiDraw{Arrays,Elements}IndirectCount`.
pub fn draw_indirect_count(
    ctx: &mut Context,
    mode: GLenum,
    r#type: Option<GLenum>,
    at: In<u8>,
    count_at: GLintptr,
    most: GLsizei,
    stride: GLsizei,
) -> GlResult {
    topology(ctx, mode)?;
    let commands = Commands::new(at, most, stride, r#type.is_some())?;
    ensure!(count_at % 4 == 0, GL_INVALID_VALUE, "the count's offset {count_at} is not a multiple of 4");
    let (Some(buffer), Some(_)) = (&ctx.buffers.parameter, &ctx.buffers.draw_indirect) else {
        fail!(GL_INVALID_OPERATION, "the parameter buffer and the indirect buffer must both be bound")
    };
    let count: u32 = bytemuck::pod_read_unaligned(&buffer.for_read(count_at as usize, 4)?.read());
    let wanted = commands.count.min(count as usize);
    draw(ctx, mode, r#type, commands, wanted)
}
