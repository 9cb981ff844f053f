//! glBegin and glEnd, and the watch over other calls that they and display lists need.

use super::batch::{self, Batch, MATERIAL};
use super::list::{self, Step};
use crate::gl::call::Invocation;
use crate::gl::draw;
use crate::gl::prelude::*;
use crate::gl::vertex::current::CurrentValue;

/// A batch is drawn at the first glEnd after this many vertices, while they are still in the cache.
const BATCH_VERTICES: usize = 8192;

#[derive(Default)]
pub struct Immediate {
    /// The mode, between glBegin and glEnd.
    pub primitive: Option<GLenum>,
    /// While it is not empty, it has the latest values of the attributes that it holds.
    batch: Box<Batch>,
    /// An empty batch to trade with, so that drawing allocates nothing.
    spare: Option<Box<Batch>>,
}

/// Sends calls through [`intercept`] exactly while that has work to do.
pub(super) fn watch(ctx: &mut Context) {
    let is_needed = !ctx.compat.immediate.batch.is_empty() || ctx.compat.lists.is_open();
    ctx.interceptor = is_needed.then_some(intercept);
}

fn intercept(ctx: &mut Context, call: Invocation) -> GlResult<u64> {
    if call.command.listable && ctx.compat.lists.is_open() && !list::compile(ctx, call)? {
        return Ok(0);
    }
    execute(ctx, call)
}

/// Runs a call as it would run with no display list open.
#[inline]
pub(super) fn execute(ctx: &mut Context, call: Invocation) -> GlResult<u64> {
    if !call.command.per_vertex && !ctx.compat.immediate.batch.is_empty() && !starts_primitive(call) {
        leave_vertices(ctx)?;
    }
    call.run(ctx)
}

pub(super) fn starts_primitive(call: Invocation) -> bool {
    call.command.name == "glBegin" || call.command.name.starts_with("glRect")
}

/// What comes before any call that is not about a vertex.
#[inline]
pub(super) fn leave_vertices(ctx: &mut Context) -> GlResult {
    check_outside(ctx)?;
    flush(ctx);
    Ok(())
}

#[inline]
fn check_outside(ctx: &Context) -> GlResult {
    ensure!(ctx.compat.immediate.primitive.is_none(), GL_INVALID_OPERATION, "the call is between glBegin and glEnd");
    Ok(())
}

/// Draws the primitives that wait. The window system calls it before it looks at a surface.
#[inline]
pub fn flush(ctx: &mut Context) {
    if !ctx.compat.immediate.batch.is_empty() && ctx.compat.immediate.primitive.is_none() {
        draw_batch(ctx);
    }
}

fn draw_batch(ctx: &mut Context) {
    let immediate = &mut ctx.compat.immediate;
    let mut batch = std::mem::replace(&mut immediate.batch, immediate.spare.take().unwrap_or_default());
    if let Err(error) = batch.draw(ctx) {
        ctx.raise("glEnd", error);
    }
    batch.clear();
    ctx.compat.immediate.spare = Some(batch);
    watch(ctx);
}

pub fn begin(ctx: &mut Context, mode: GLenum) -> GlResult {
    if ctx.compat.lists.is_recording {
        draw::topology(ctx, mode)?;
        return list::push(ctx, Step::Begin(mode));
    }
    check_outside(ctx)?;
    draw::prepare(ctx, mode)?;
    ctx.compat.immediate.primitive = Some(mode);
    ctx.compat.immediate.batch.begin(mode);
    watch(ctx);
    Ok(())
}

pub fn end(ctx: &mut Context) -> GlResult {
    if ctx.compat.lists.is_recording {
        return list::push(ctx, Step::End);
    }
    let immediate = &mut ctx.compat.immediate;
    ensure!(immediate.primitive.take().is_some(), GL_INVALID_OPERATION, "there has been no glBegin");
    immediate.batch.end();
    if immediate.batch.vertices() >= BATCH_VERTICES {
        draw_batch(ctx);
    }
    Ok(())
}

pub fn primitive_restart_nv(ctx: &mut Context) -> GlResult {
    if ctx.compat.lists.is_recording {
        return list::restart(ctx);
    }
    let immediate = &mut ctx.compat.immediate;
    let mode = immediate.primitive.ok_or_else(|| error!(GL_INVALID_OPERATION, "there has been no glBegin"))?;
    immediate.batch.end();
    immediate.batch.begin(mode);
    Ok(())
}

/// Sets an attribute or a material's value. Between glBegin and glEnd, slot zero also makes a vertex.
#[inline]
pub fn attribute(ctx: &mut Context, slot: usize, value: CurrentValue) -> GlResult {
    if ctx.compat.lists.is_recording {
        return list::push(ctx, Step::Attribute(slot as u8, value));
    }
    let immediate = &mut ctx.compat.immediate;
    if immediate.primitive.is_some() || !(immediate.batch.is_empty() || slot == 0 || slot >= MATERIAL) {
        immediate.batch.set(slot, value)?;
        return if slot == 0 { immediate.batch.emit() } else { Ok(()) };
    }
    flush(ctx);
    batch::set_current_value(ctx, slot, value);
    Ok(())
}

/// What the next vertex would have in a slot.
pub(super) fn latest_value(ctx: &Context, slot: usize) -> CurrentValue {
    ctx.compat.immediate.batch.value(slot).unwrap_or_else(|| batch::current_value(ctx, slot))
}

/// For a call that may stand among vertices, and sets state that no vertex has.
pub(super) fn change_state(ctx: &mut Context, change: impl Fn(&mut Context) + Send + Sync + 'static) -> GlResult {
    if ctx.compat.lists.is_recording {
        return list::push(ctx, Step::Change(Box::new(change)));
    }
    change(ctx);
    Ok(())
}
