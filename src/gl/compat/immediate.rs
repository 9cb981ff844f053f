//! glBegin and glEnd, and the watch over other calls that they, glyphs and display lists need.
//!
//! The first glBegin of a batch hands all state to the renderer. Calls that only set state leave the renderer alone,
//! so the batch waits through them, and is drawn when the next glBegin finds that something has really changed.

use super::batch::{self, Batch, MATERIAL};
use super::bitmap;
use super::list::{self, Step};
use crate::backend::{FloatMode, has_default_float_mode};
use crate::gl::call::{Class, Invocation};
use crate::gl::context::Interceptor;
use crate::gl::draw;
use crate::gl::prelude::*;
use crate::gl::vertex::current::{CurrentValue, set_current};

/// A batch is drawn at the first glEnd after this many vertices, while they are still in the cache.
const BATCH_VERTICES: usize = 8192;

#[derive(Default)]
pub struct Immediate {
    /// The mode, between glBegin and glEnd.
    pub primitive: Option<GLenum>,
    /// Between glBegin and glEnd it has the latest values of the attributes that it holds; of materials, until drawn.
    batch: Box<Batch>,
    /// An empty batch to trade with, so that drawing allocates nothing.
    spare: Option<Box<Batch>>,
}

/// Whether a call of this class must be refused, or have what waits drawn first.
#[inline]
fn interrupts(ctx: &Context, class: Class) -> bool {
    let Immediate { primitive, batch, .. } = &ctx.compat.immediate;
    match class {
        Class::Vertex => false,
        // Materials and selection look at the context's state when the batch is drawn.
        Class::State => primitive.is_some() || !batch.is_empty() && (batch.has_materials() || ctx.draw.sink.is_some()),
        Class::Other => !batch.is_empty() || ctx.compat.glyphs.is_open(),
    }
}

/// Whether vertices or glyphs wait to be drawn with what the renderer has now.
#[inline]
pub fn has_waiting_draws(ctx: &Context) -> bool {
    interrupts(ctx, Class::Other)
}

/// Sends each class of calls through [`intercept`] exactly while that has work to do.
#[inline]
pub(super) fn watch(ctx: &mut Context) {
    for class in [Class::Vertex, Class::State, Class::Other] {
        let is_needed = ctx.compat.lists.is_open() || interrupts(ctx, class);
        ctx.interceptors[class as usize] = is_needed.then_some(intercept as Interceptor);
    }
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
    if !starts_primitive(call) && interrupts(ctx, call.command.class) {
        leave_vertices(ctx)?;
    }
    call.run(ctx)
}

pub(super) fn starts_primitive(call: Invocation) -> bool {
    let name = call.command.name;
    call.command.class == Class::State && (name == "glBegin" || name.starts_with("glRect"))
}

/// What comes before any call that is not about a vertex.
#[inline]
pub(super) fn leave_vertices(ctx: &mut Context) -> GlResult {
    check_outside(ctx)?;
    flush(ctx);
    Ok(())
}

#[inline]
pub(super) fn check_outside(ctx: &Context) -> GlResult {
    ensure!(ctx.compat.immediate.primitive.is_none(), GL_INVALID_OPERATION, "the call is between glBegin and glEnd");
    Ok(())
}

/// Draws the primitives or glyphs that wait. The window system calls it before it looks at a surface.
#[inline]
pub fn flush(ctx: &mut Context) {
    bitmap::flush(ctx);
    flush_vertices(ctx);
}

#[inline]
pub(super) fn flush_vertices(ctx: &mut Context) {
    if !ctx.compat.immediate.batch.is_empty() && ctx.compat.immediate.primitive.is_none() {
        draw_batch(ctx);
    }
}

/// Whether vertices that came now would be drawn as those that wait. Current values that differ have become columns.
#[inline]
fn can_continue(ctx: &Context) -> bool {
    let shows_color_as_material =
        ctx.compat.state.lighting.color_material && !ctx.compat.shaders.has_fixed_vertex_stage();
    let harmless = if shows_color_as_material { Dirty::NONE } else { Dirty::CURRENT_VALUES };
    !ctx.compat.immediate.batch.is_empty() && ctx.dirty.without(harmless) == Dirty::NONE
}

/// For calls that the dispatcher runs in the host's floating-point mode, since they mostly just store.
pub(super) fn default_float_mode() -> Option<FloatMode> {
    (!has_default_float_mode()).then(FloatMode::keeping_denormals)
}

fn draw_batch(ctx: &mut Context) {
    let _mode = default_float_mode();
    let immediate = &mut ctx.compat.immediate;
    let mut batch = std::mem::replace(&mut immediate.batch, immediate.spare.take().unwrap_or_default());
    if let Err(error) = batch.draw(ctx, true) {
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
    ctx.notice_shared_changes();
    if can_continue(ctx) {
        draw::check_mode(ctx, mode)?;
    } else {
        flush(ctx);
        draw::prepare(ctx, mode)?;
    }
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
        return Ok(());
    }
    let mut has_changed = false;
    for (slot, value) in immediate.batch.last_values().filter(|&(slot, _)| slot < MATERIAL) {
        has_changed |= ctx.arrays.current.set(slot, value);
    }
    if has_changed {
        ctx.touch(Dirty::CURRENT_VALUES);
    }
    watch(ctx);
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
#[inline(always)]
pub fn attribute(ctx: &mut Context, slot: usize, value: CurrentValue) -> GlResult {
    let immediate = &mut ctx.compat.immediate;
    if immediate.primitive.is_none() || ctx.compat.lists.is_recording || !immediate.batch.has_column(slot) {
        return other_attribute(ctx, slot, value);
    }
    immediate.batch.set(slot, value)?;
    if slot == 0 { immediate.batch.emit() } else { Ok(()) }
}

/// [`attribute`] for the commonest calls. The values stay in registers: a vector that is loaded just after its words were
/// stored one by one costs more than the rest of the call.
#[inline(always)]
pub fn float_attribute(ctx: &mut Context, slot: usize, [x, y, z, w]: [f32; 4]) -> GlResult {
    #[inline(never)]
    fn slowly(ctx: &mut Context, slot: usize, x: f32, y: f32, z: f32, w: f32) -> GlResult {
        attribute(ctx, slot, CurrentValue::floats([x, y, z, w]))
    }
    let immediate = &mut ctx.compat.immediate;
    let is_inside = immediate.primitive.is_some() && !ctx.compat.lists.is_recording;
    if is_inside && immediate.batch.try_floats(slot, [x, y, z, w]) { Ok(()) } else { slowly(ctx, slot, x, y, z, w) }
}

/// An attribute for a display list, outside glBegin and glEnd, or new to the batch.
#[inline(never)]
fn other_attribute(ctx: &mut Context, slot: usize, value: CurrentValue) -> GlResult {
    if ctx.compat.lists.is_recording {
        return list::push(ctx, Step::Attribute(slot as u8, value));
    }
    let is_inside = ctx.compat.immediate.primitive.is_some();
    let before = latest_value(ctx, slot);
    if !is_inside && slot != 0 && before == value {
        return Ok(());
    }
    if !is_inside && (slot == 0 || slot >= MATERIAL || !can_continue(ctx)) {
        flush_vertices(ctx);
        batch::set_current_value(ctx, slot, value);
        return Ok(());
    }
    let batch = &mut ctx.compat.immediate.batch;
    if !batch.has_column(slot) {
        batch.start_filled_column(slot, before)?;
    }
    batch.set(slot, value)?;
    if !is_inside {
        set_current(ctx, slot, value);
    } else if slot == 0 {
        batch.emit()?;
    }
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
