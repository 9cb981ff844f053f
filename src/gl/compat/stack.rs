//! The attribute stacks. A push saves the groups that it is asked for. A pop marks as changed only what has changed,
//! so a pair of them around a few vertices does not break their batch.

use super::lighting::settle_materials;
use super::{MODES, State, UNITS, immediate};
use crate::gl::buffer::BufferRef;
use crate::gl::framebuffer::{self, COLORS, DRAW, READ, clear::ClearValues};
use crate::gl::get::{Switches, all_caps};
use crate::gl::pixels::store::PixelStore;
use crate::gl::pixels::transfer::Modes;
use crate::gl::prelude::*;
use crate::gl::state::{blend, depth_stencil, hint, multisample, raster, viewport};
use crate::gl::texture::kind::KINDS;
use crate::gl::texture::object::Parameters;
use crate::gl::texture::{self, TextureRef, Unit};
use crate::gl::vertex::current::CurrentValues;
use crate::gl::vertex::{Restart, VertexArrayObject};
use once_cell::sync::Lazy;
use std::sync::atomic::Ordering::Relaxed;

const MAX_DEPTH: usize = 16;

/// Only the fields of the groups in `mask` mean anything.
#[derive(Default)]
struct Saved {
    mask: GLbitfield,
    state: State,
    current: CurrentValues,
    raster: raster::Raster,
    viewports: viewport::Viewports,
    multisample: multisample::Multisample,
    depth_stencil: depth_stencil::DepthStencil,
    blend: blend::Blend,
    hints: hint::Hints,
    transfer: Modes,
    clamp_read: Option<bool>,
    clear: ClearValues,
    srgb: Option<bool>,
    /// The framebuffers that were bound, and their draw buffers and read buffer.
    framebuffers: ([GLuint; 2], [GLenum; COLORS], GLenum),
    /// In the order of [`SWITCHES`].
    switches: Vec<bool>,
    active_texture: usize,
    /// The units that were not as they began, with their numbers.
    units: Vec<(usize, Unit)>,
    parameters: Vec<(TextureRef, Parameters)>,
}

struct SavedClient {
    mask: GLbitfield,
    stores: [PixelStore; 2],
    /// The pack, unpack and array buffers.
    buffers: [Option<BufferRef>; 3],
    object: Option<(GLuint, Box<VertexArrayObject>)>,
    restart: Restart,
    client_texture: usize,
}

#[derive(Default)]
pub struct Stacks {
    /// Entries from `depth` on are kept to be used again. They are large, so each moves as a pointer.
    server: Vec<Option<Box<Saved>>>,
    depth: usize,
    client: Vec<SavedClient>,
}

/// The switches of GL_ENABLE_BIT, but for those that each texture unit has.
static SWITCHES: Lazy<Vec<(&Cap, usize)>> = Lazy::new(|| {
    let is_saved = |cap: &&Cap| {
        let is_elsewhere = matches!(
            cap.name,
            GL_TEXTURE_GEN_S | GL_DEBUG_OUTPUT | GL_DEBUG_OUTPUT_SYNCHRONOUS | GL_PRIMITIVE_RESTART_NV
        );
        !is_elsewhere && cap.dirty != Dirty::ARRAYS && texture::Kind::from_target(cap.name).is_none()
    };
    let each = |cap: &'static Cap| {
        let count = if let Switches::Enums(count) | Switches::Indices(count) = cap.switches { count } else { 1 };
        (0..count as usize).map(move |index| (cap, index))
    };
    all_caps().filter(is_saved).flat_map(each).collect()
});

/// Makes `save_fields` and `restore_fields` from a row for each group: what a change of it spoils, its fields of the
/// context, and after `compat:` its fields of the profile's state.
macro_rules! groups {
    ($($group:ident, $dirty:expr => $($($field:ident).+),* $(| compat: $($($own:ident).+),+)?;)*) => {
        fn save_fields(ctx: &Context, saved: &mut Saved) {
            $(if saved.mask & $group != 0 {
                $(saved.$($field).+.clone_from(&ctx.$($field).+);)*
                $($(saved.state.$($own).+.clone_from(&ctx.compat.state.$($own).+);)+)?
            })*
        }

        fn restore_fields(ctx: &mut Context, saved: &Saved) {
            $(if saved.mask & $group != 0 {
                let changes = [
                    $(put(&mut ctx.$($field).+, &saved.$($field).+),)*
                    $($(put(&mut ctx.compat.state.$($own).+, &saved.state.$($own).+),)+)?
                ];
                if changes.contains(&true) {
                    ctx.touch($dirty);
                }
            })*
        }
    };
}

/// Tells whether that is a change.
#[inline]
fn put<T: Clone + PartialEq>(field: &mut T, value: &T) -> bool {
    let is_new = field != value;
    if is_new {
        field.clone_from(value);
    }
    is_new
}

const BOTH: Dirty = MODES.with(Dirty::RASTER);

// GL 4.5 compatibility, table 21.2, with the attribute column of the state tables.
groups! {
    GL_CURRENT_BIT, Dirty::NONE => | compat: raster;
    GL_POINT_BIT, BOTH => raster.point | compat: texturing.coord_replace;
    GL_LINE_BIT, Dirty::RASTER => raster.line_width, raster.line_smooth | compat: fragment.line_stipple;
    GL_POLYGON_BIT, Dirty::RASTER => raster.polygon | compat: fragment.stipples_polygons;
    GL_POLYGON_STIPPLE_BIT, Dirty::RASTER => | compat: fragment.polygon_stipple;
    GL_LIGHTING_BIT, BOTH => raster.provoking_vertex | compat: lighting;
    GL_FOG_BIT, MODES => | compat: fragment.fog;
    GL_DEPTH_BUFFER_BIT, Dirty::RASTER => depth_stencil.depth_test, depth_stencil.depth_func, depth_stencil.depth_mask;
    GL_ACCUM_BUFFER_BIT, Dirty::NONE => | compat: clear_accumulation;
    GL_STENCIL_BUFFER_BIT, Dirty::RASTER => depth_stencil.stencil_test, depth_stencil.stencil,
            depth_stencil.two_sided, depth_stencil.active_face;
    GL_TRANSFORM_BIT, BOTH => raster.clip_distances, raster.depth_clamp, viewports.clip_origin, viewports.clip_depth
        | compat: transform;
    GL_ENABLE_BIT, MODES => | compat: texturing.enabled;
    GL_COLOR_BUFFER_BIT, BOTH => blend | compat: fragment.color;
    GL_HINT_BIT, Dirty::NONE => hints;
    GL_EVAL_BIT, Dirty::NONE => | compat: evaluators;
    GL_LIST_BIT, Dirty::NONE => | compat: list_base;
    GL_TEXTURE_BIT, MODES => | compat: texturing.enabled, texturing.environments, texgen;
    GL_MULTISAMPLE_BIT, Dirty::RASTER => multisample;
}

fn save_textures(ctx: &Context, saved: &mut Saved) {
    saved.active_texture = ctx.textures.active;
    let is_used = |unit: &Unit| unit.lod_bias != 0.0 || unit.textures.iter().any(Option::is_some);
    let used = ctx.textures.units.iter().enumerate().filter(|(_, unit)| is_used(unit));
    saved.units.extend(used.map(|(number, unit)| (number, unit.clone())));
    // The default textures are the same on all units.
    let named = saved.units.iter().flat_map(|(_, unit)| unit.textures.iter().flatten());
    let unnamed = KINDS.iter().map(|row| ctx.textures.default_of(row.kind));
    saved.parameters.extend(named.chain(unnamed).map(|texture| (texture.clone(), texture.lock().parameters)));
}

fn save(ctx: &mut Context, mask: GLbitfield, saved: &mut Saved) {
    if ctx.compat.state.lighting.color_material {
        settle_materials(ctx);
    }
    saved.mask = mask;
    save_fields(ctx, saved);
    let framebuffers = &ctx.framebuffers;
    let [drawn, read] = framebuffers.bound.map(|name| framebuffers.get(name));
    saved.framebuffers = (framebuffers.bound, drawn.draw_buffers, read.read_buffer);
    (saved.clear, saved.srgb) = (framebuffers.clear, framebuffers.srgb);
    (saved.transfer, saved.clamp_read) = (ctx.pixels.transfer.modes, ctx.pixels.clamp_read);
    if mask & GL_CURRENT_BIT != 0 {
        saved.current.values = ctx.arrays.current.values;
    }
    if mask & (GL_VIEWPORT_BIT | GL_SCISSOR_BIT) != 0 {
        saved.viewports.all = ctx.viewports.all;
    }
    if mask & GL_ENABLE_BIT != 0 {
        saved.switches.clear();
        saved.switches.extend(SWITCHES.iter().map(|&(cap, index)| (cap.get)(ctx, index)));
        (0..UNITS).for_each(|unit| saved.state.texgen[unit].enabled = ctx.compat.state.texgen[unit].enabled);
    }
    if mask & GL_TEXTURE_BIT != 0 {
        save_textures(ctx, saved);
    }
}

pub fn push_attrib(ctx: &mut Context, mask: GLbitfield) -> GlResult {
    let stacks = &mut ctx.compat.stacks;
    let depth = stacks.depth;
    ensure!(depth < MAX_DEPTH, GL_STACK_OVERFLOW, "the stack holds only {MAX_DEPTH}");
    stacks.server.resize_with(MAX_DEPTH, || None);
    stacks.depth += 1;
    let mut saved = stacks.server[depth].take().unwrap_or_default();
    save(ctx, mask, &mut saved);
    ctx.compat.stacks.server[depth] = Some(saved);
    Ok(())
}

fn restore_textures(ctx: &mut Context, saved: &mut Saved) {
    ctx.textures.active = saved.active_texture;
    let mut used = saved.units.drain(..).peekable();
    for number in 0..ctx.textures.units.len() {
        let old = used.next_if(|used| used.0 == number).map(|used| used.1);
        let unit = &mut ctx.textures.units[number];
        if old.is_none() && unit.lod_bias == 0.0 && unit.textures.iter().all(Option::is_none) {
            continue;
        }
        let old = old.unwrap_or_default();
        if put(&mut unit.lod_bias, &old.lod_bias) {
            texture::note_rebound(ctx, number);
        }
        for (row, texture) in KINDS.iter().zip(old.textures) {
            texture::set_bound(ctx, number, row.kind, texture.filter(|texture| !texture.is_deleted.load(Relaxed)));
        }
    }
    for (texture, parameters) in saved.parameters.drain(..) {
        texture.lock().set_parameters(ctx, parameters);
    }
}

fn restore_switches(ctx: &mut Context, saved: &Saved) {
    for (&(cap, index), &on) in SWITCHES.iter().zip(&saved.switches) {
        if (cap.get)(ctx, index) != on {
            (cap.set)(ctx, index, on);
            ctx.touch(cap.dirty);
        }
    }
    for (unit, old) in saved.state.texgen.iter().enumerate() {
        if put(&mut ctx.compat.state.texgen[unit].enabled, &old.enabled) {
            ctx.touch(MODES);
        }
    }
}

/// What the groups hold of the framebuffers' state. The buffers go back only to the framebuffer that they came from.
fn restore_framebuffers(ctx: &mut Context, saved: &Saved) {
    let has = |group: GLbitfield| saved.mask & group != 0;
    let (bound, draw_buffers, read_buffer) = saved.framebuffers;
    let (framebuffers, mut has_changed) = (&mut ctx.framebuffers, false);
    if has(GL_PIXEL_MODE_BIT) && framebuffers.bound[READ] == bound[READ] {
        has_changed |= put(&mut framebuffers.get_mut(bound[READ]).read_buffer, &read_buffer);
    }
    if has(GL_COLOR_BUFFER_BIT) {
        (framebuffers.clear.color, ctx.pixels.clamp_read) = (saved.clear.color, saved.clamp_read);
        has_changed |= put(&mut framebuffers.srgb, &saved.srgb);
        if framebuffers.bound[DRAW] == bound[DRAW] {
            has_changed |= put(&mut framebuffers.get_mut(bound[DRAW]).draw_buffers, &draw_buffers);
        }
    }
    if has(GL_DEPTH_BUFFER_BIT) {
        framebuffers.clear.depth = saved.clear.depth;
    }
    if has(GL_STENCIL_BUFFER_BIT) {
        framebuffers.clear.stencil = saved.clear.stencil;
    }
    if has_changed {
        framebuffer::invalidate(ctx);
    }
}

fn restore_viewports(ctx: &mut Context, saved: &Saved) {
    let mut has_changed = false;
    for (new, old) in ctx.viewports.all.iter_mut().zip(&saved.viewports.all) {
        if saved.mask & GL_VIEWPORT_BIT != 0 {
            has_changed |= put(&mut new.rect, &old.rect) | put(&mut new.depth_range, &old.depth_range);
        }
        if saved.mask & GL_SCISSOR_BIT != 0 {
            has_changed |= put(&mut new.scissor, &old.scissor) | put(&mut new.scissor_test, &old.scissor_test);
        }
    }
    if has_changed {
        ctx.touch(Dirty::RASTER);
    }
}

fn restore(ctx: &mut Context, saved: &mut Saved) -> GlResult {
    let mask = saved.mask;
    restore_fields(ctx, saved);
    restore_framebuffers(ctx, saved);
    restore_viewports(ctx, saved);
    if mask & GL_PIXEL_MODE_BIT != 0 {
        ctx.pixels.transfer.modes = saved.transfer;
    }
    if mask & GL_TEXTURE_BIT != 0 {
        restore_textures(ctx, saved);
    }
    if mask & GL_CURRENT_BIT != 0 {
        for (slot, value) in saved.current.values.iter().enumerate() {
            if ctx.arrays.current.values[slot] != *value {
                immediate::attribute(ctx, slot, *value)?;
            }
        }
    }
    // After the colour, which materials keep if they stop following it here.
    if mask & GL_ENABLE_BIT != 0 {
        restore_switches(ctx, saved);
    }
    Ok(())
}

pub fn pop_attrib(ctx: &mut Context) -> GlResult {
    let stacks = &mut ctx.compat.stacks;
    ensure!(stacks.depth > 0, GL_STACK_UNDERFLOW, "nothing has been pushed");
    stacks.depth -= 1;
    let depth = stacks.depth;
    let mut saved = stacks.server[depth].take().unwrap_or_default();
    let outcome = restore(ctx, &mut saved);
    ctx.compat.stacks.server[depth] = Some(saved);
    outcome
}

/// Gives `to` the groups of state in `mask` that `from` has, as glXCopyContext does.
pub fn copy_state(from: &mut Context, to: &mut Context, mask: GLbitfield) {
    let mut saved = Box::<Saved>::default();
    immediate::flush(from);
    save(from, mask, &mut saved);
    saved.parameters.clear();
    if !std::sync::Arc::ptr_eq(&from.shared, &to.shared) {
        saved.units.iter_mut().for_each(|(_, unit)| unit.textures = Default::default());
    }
    restore(to, &mut saved).unwrap_or_else(|error| to.raise("glXCopyContext", error));
}

pub fn push_client_attrib(ctx: &mut Context, mask: GLbitfield) -> GlResult {
    ensure!(ctx.compat.stacks.client.len() < MAX_DEPTH, GL_STACK_OVERFLOW, "the stack holds only {MAX_DEPTH}");
    ctx.compat.stacks.client.push(SavedClient {
        mask,
        stores: [ctx.pixels.pack, ctx.pixels.unpack],
        buffers: [&ctx.buffers.pixel_pack, &ctx.buffers.pixel_unpack, &ctx.buffers.array].map(Clone::clone),
        object: (mask & GL_CLIENT_VERTEX_ARRAY_BIT != 0)
            .then(|| (ctx.arrays.bound_name, ctx.arrays.bound().clone().into())),
        restart: ctx.arrays.restart,
        client_texture: ctx.arrays.client_texture,
    });
    Ok(())
}

pub fn pop_client_attrib(ctx: &mut Context) -> GlResult {
    let saved = ctx.compat.stacks.client.pop().ok_or_else(|| error!(GL_STACK_UNDERFLOW, "nothing has been pushed"))?;
    let [pack, unpack, array] = saved.buffers.map(|buffer| buffer.filter(|buffer| !buffer.is_deleted()));
    if saved.mask & GL_CLIENT_PIXEL_STORE_BIT != 0 {
        [ctx.pixels.pack, ctx.pixels.unpack] = saved.stores;
        (ctx.buffers.pixel_pack, ctx.buffers.pixel_unpack) = (pack, unpack);
    }
    if let Some((name, mut object)) =
        saved.object.filter(|&(name, _)| name == 0 || ctx.arrays.objects.get(name).is_some())
    {
        (ctx.arrays.bound_name, ctx.arrays.restart, ctx.arrays.client_texture) =
            (name, saved.restart, saved.client_texture);
        object.elements.take_if(|buffer| buffer.is_deleted());
        (*ctx.arrays.bound_mut(), ctx.buffers.array) = (*object, array);
        ctx.touch(Dirty::ARRAYS);
    }
    Ok(())
}

pub const GETS: &[Get] = &[
    Get(GL_ATTRIB_STACK_DEPTH, Since::COMPAT, |ctx| ctx.compat.stacks.depth.into()),
    Get(GL_CLIENT_ATTRIB_STACK_DEPTH, Since::COMPAT, |ctx| ctx.compat.stacks.client.len().into()),
    Get(GL_MAX_ATTRIB_STACK_DEPTH, Since::COMPAT, |_| MAX_DEPTH.into()),
    Get(GL_MAX_CLIENT_ATTRIB_STACK_DEPTH, Since::COMPAT, |_| MAX_DEPTH.into()),
];
