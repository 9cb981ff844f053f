//! The attribute stacks. A push saves nearly everything, and the pop puts back the groups that were asked for.

use super::lighting::settle_materials;
use super::{State, UNITS};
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
use crate::gl::vertex::current::{CurrentValues, set_current};
use crate::gl::vertex::{Restart, VertexArrayObject};
use std::sync::Arc;

const MAX_DEPTH: usize = 16;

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
    switches: Vec<(&'static Cap, usize, bool)>,
    active_texture: usize,
    units: Vec<Unit>,
    parameters: Vec<(TextureRef, Parameters)>,
}

struct SavedClient {
    mask: GLbitfield,
    stores: [PixelStore; 2],
    /// The pack, unpack and array buffers.
    buffers: [Option<BufferRef>; 3],
    object: (GLuint, VertexArrayObject),
    restart: Restart,
    client_texture: usize,
}

#[derive(Default)]
pub struct Stacks {
    server: Vec<Saved>,
    client: Vec<SavedClient>,
}

/// The switches of GL_ENABLE_BIT, but for those that each texture unit has.
fn switches(ctx: &Context) -> Vec<(&'static Cap, usize, bool)> {
    let is_saved = |cap: &&Cap| {
        let is_elsewhere = matches!(
            cap.name,
            GL_TEXTURE_GEN_S | GL_DEBUG_OUTPUT | GL_DEBUG_OUTPUT_SYNCHRONOUS | GL_PRIMITIVE_RESTART_NV
        );
        ctx.supports(cap.since)
            && !is_elsewhere
            && cap.dirty != Dirty::ARRAYS
            && texture::Kind::from_target(cap.name).is_none()
    };
    let each = |cap: &'static Cap| {
        let count = if let Switches::Enums(count) | Switches::Indices(count) = cap.switches { count } else { 1 };
        (0..count as usize).map(move |index| (cap, index))
    };
    all_caps().filter(is_saved).flat_map(each).map(|(cap, index)| (cap, index, (cap.get)(ctx, index))).collect()
}

/// Every bound texture with its parameters. The default textures are the same on all units.
fn texture_parameters(ctx: &Context) -> Vec<(TextureRef, Parameters)> {
    let named = ctx.textures.units.iter().flat_map(|unit| unit.textures.iter().flatten());
    let unnamed = KINDS.iter().map(|row| ctx.textures.default_of(row.kind));
    named.chain(unnamed).map(|texture| (texture.clone(), texture.lock().parameters)).collect()
}

fn save(ctx: &mut Context, mask: GLbitfield) -> Saved {
    settle_materials(ctx);
    let (bound, saves_textures) = (ctx.framebuffers.bound, mask & GL_TEXTURE_BIT != 0);
    Saved {
        mask,
        state: ctx.compat.state.clone(),
        current: ctx.arrays.current.clone(),
        raster: ctx.raster.clone(),
        viewports: ctx.viewports.clone(),
        multisample: ctx.multisample.clone(),
        depth_stencil: ctx.depth_stencil.clone(),
        blend: ctx.blend.clone(),
        hints: ctx.hints.clone(),
        transfer: ctx.pixels.transfer.modes,
        clamp_read: ctx.pixels.clamp_read,
        clear: ctx.framebuffers.clear,
        srgb: ctx.framebuffers.srgb,
        framebuffers: (
            bound,
            ctx.framebuffers.get(bound[DRAW]).draw_buffers,
            ctx.framebuffers.get(bound[READ]).read_buffer,
        ),
        switches: if mask & GL_ENABLE_BIT != 0 { switches(ctx) } else { Vec::new() },
        active_texture: ctx.textures.active,
        units: if saves_textures { ctx.textures.units.clone() } else { Vec::new() },
        parameters: if saves_textures { texture_parameters(ctx) } else { Vec::new() },
    }
}

pub fn push_attrib(ctx: &mut Context, mask: GLbitfield) -> GlResult {
    ensure!(ctx.compat.stacks.server.len() < MAX_DEPTH, GL_STACK_OVERFLOW, "the stack holds only {MAX_DEPTH}");
    let saved = save(ctx, mask);
    ctx.compat.stacks.server.push(saved);
    Ok(())
}

fn restore_textures(ctx: &mut Context, saved: &Saved) {
    let coord_replace = ctx.compat.state.texturing.coord_replace;
    (ctx.compat.state.texturing, ctx.compat.state.texgen) = (saved.state.texturing.clone(), saved.state.texgen);
    (ctx.compat.state.texturing.coord_replace, ctx.textures.active) = (coord_replace, saved.active_texture);
    let names = ctx.shared.textures.lock();
    let exists = |texture: &TextureRef| names.get(texture.name).is_some_and(|named| Arc::ptr_eq(named, texture));
    for (unit, old) in ctx.textures.units.iter_mut().zip(&saved.units) {
        (unit.textures, unit.lod_bias) = (old.textures.clone().map(|texture| texture.filter(exists)), old.lod_bias);
    }
    drop(names);
    for (texture, parameters) in &saved.parameters {
        texture.lock().set_parameters(ctx, *parameters);
    }
}

/// Copies fields from the saved state: `restore!(ctx, saved: a.b, c)` for the context's, `compat:` for the profile's.
macro_rules! restore {
    ($ctx:ident, $saved:ident: $($($field:ident).+),* $(; compat: $($($own:ident).+),+)?) => {{
        $($ctx.$($field).+.clone_from(&$saved.$($field).+);)*
        $($($ctx.compat.state.$($own).+.clone_from(&$saved.state.$($own).+);)+)?
    }};
}

/// GL 4.5 compatibility, table 21.2, with the attribute column of the state tables.
fn restore_group(ctx: &mut Context, saved: &Saved, group: GLbitfield) {
    let viewports = ctx.viewports.all.iter_mut().zip(saved.viewports.all);
    let (bound, draw_buffers, read_buffer) = saved.framebuffers;
    match group {
        GL_CURRENT_BIT => {
            saved.current.values.iter().enumerate().for_each(|(slot, value)| set_current(ctx, slot, *value));
            restore!(ctx, saved: ; compat: raster);
        }
        GL_POINT_BIT => restore!(ctx, saved: raster.point; compat: texturing.coord_replace),
        GL_LINE_BIT => restore!(ctx, saved: raster.line_width, raster.line_smooth; compat: fragment.line_stipple),
        GL_POLYGON_BIT => restore!(ctx, saved: raster.polygon; compat: fragment.stipples_polygons),
        GL_POLYGON_STIPPLE_BIT => restore!(ctx, saved: ; compat: fragment.polygon_stipple),
        GL_PIXEL_MODE_BIT => {
            ctx.pixels.transfer.modes = saved.transfer;
            if ctx.framebuffers.bound[READ] == bound[READ] {
                ctx.framebuffers.get_mut(bound[READ]).read_buffer = read_buffer;
            }
        }
        GL_LIGHTING_BIT => restore!(ctx, saved: raster.provoking_vertex; compat: lighting),
        GL_FOG_BIT => restore!(ctx, saved: ; compat: fragment.fog),
        GL_DEPTH_BUFFER_BIT => {
            restore!(ctx, saved: depth_stencil.depth_test, depth_stencil.depth_func, depth_stencil.depth_mask);
            ctx.framebuffers.clear.depth = saved.clear.depth;
        }
        GL_ACCUM_BUFFER_BIT => restore!(ctx, saved: ; compat: clear_accumulation),
        GL_STENCIL_BUFFER_BIT => {
            restore!(ctx, saved: depth_stencil.stencil_test, depth_stencil.stencil);
            ctx.framebuffers.clear.stencil = saved.clear.stencil;
        }
        GL_VIEWPORT_BIT => viewports.for_each(|(new, old)| (new.rect, new.depth_range) = (old.rect, old.depth_range)),
        GL_SCISSOR_BIT => {
            viewports.for_each(|(new, old)| (new.scissor, new.scissor_test) = (old.scissor, old.scissor_test))
        }
        GL_TRANSFORM_BIT => {
            restore!(ctx, saved: raster.clip_distances, raster.depth_clamp, viewports.clip_origin, viewports.clip_depth; compat: transform);
        }
        GL_ENABLE_BIT => {
            saved.switches.iter().for_each(|&(cap, index, on)| (cap.set)(ctx, index, on));
            restore!(ctx, saved: ; compat: texturing.enabled);
            (0..UNITS).for_each(|unit| ctx.compat.state.texgen[unit].enabled = saved.state.texgen[unit].enabled);
        }
        GL_COLOR_BUFFER_BIT => {
            restore!(ctx, saved: blend; compat: fragment.color);
            (ctx.framebuffers.clear.color, ctx.framebuffers.srgb) = (saved.clear.color, saved.srgb);
            ctx.pixels.clamp_read = saved.clamp_read;
            if ctx.framebuffers.bound[DRAW] == bound[DRAW] {
                ctx.framebuffers.get_mut(bound[DRAW]).draw_buffers = draw_buffers;
            }
        }
        GL_HINT_BIT => restore!(ctx, saved: hints),
        GL_EVAL_BIT => restore!(ctx, saved: ; compat: evaluators),
        GL_LIST_BIT => restore!(ctx, saved: ; compat: list_base),
        GL_TEXTURE_BIT => restore_textures(ctx, saved),
        GL_MULTISAMPLE_BIT => restore!(ctx, saved: multisample),
        _ => {}
    }
}

fn restore(ctx: &mut Context, saved: Saved) {
    (0..GLbitfield::BITS).for_each(|bit| restore_group(ctx, &saved, saved.mask & 1 << bit));
    framebuffer::invalidate(ctx);
    ctx.touch(super::MODES | Dirty::RASTER | Dirty::TEXTURES);
}

pub fn pop_attrib(ctx: &mut Context) -> GlResult {
    let saved = ctx.compat.stacks.server.pop().ok_or_else(|| error!(GL_STACK_UNDERFLOW, "nothing has been pushed"))?;
    restore(ctx, saved);
    Ok(())
}

/// Gives `to` the groups of state in `mask` that `from` has, as glXCopyContext does.
pub fn copy_state(from: &mut Context, to: &mut Context, mask: GLbitfield) {
    let mut saved = save(from, mask);
    saved.parameters.clear();
    restore(to, saved);
}

pub fn push_client_attrib(ctx: &mut Context, mask: GLbitfield) -> GlResult {
    ensure!(ctx.compat.stacks.client.len() < MAX_DEPTH, GL_STACK_OVERFLOW, "the stack holds only {MAX_DEPTH}");
    ctx.compat.stacks.client.push(SavedClient {
        mask,
        stores: [ctx.pixels.pack, ctx.pixels.unpack],
        buffers: [&ctx.buffers.pixel_pack, &ctx.buffers.pixel_unpack, &ctx.buffers.array].map(Clone::clone),
        object: (ctx.arrays.bound_name, ctx.arrays.bound().clone()),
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
    let (name, mut object) = saved.object;
    if saved.mask & GL_CLIENT_VERTEX_ARRAY_BIT != 0 && (name == 0 || ctx.arrays.objects.get(name).is_some()) {
        (ctx.arrays.bound_name, ctx.arrays.restart, ctx.arrays.client_texture) =
            (name, saved.restart, saved.client_texture);
        object.elements.take_if(|buffer| buffer.is_deleted());
        (*ctx.arrays.bound_mut(), ctx.buffers.array) = (object, array);
        ctx.touch(Dirty::ARRAYS);
    }
    Ok(())
}

pub const GETS: &[Get] = &[
    Get(GL_ATTRIB_STACK_DEPTH, Since::COMPAT, |ctx| ctx.compat.stacks.server.len().into()),
    Get(GL_CLIENT_ATTRIB_STACK_DEPTH, Since::COMPAT, |ctx| ctx.compat.stacks.client.len().into()),
    Get(GL_MAX_ATTRIB_STACK_DEPTH, Since::COMPAT, |_| MAX_DEPTH.into()),
    Get(GL_MAX_CLIENT_ATTRIB_STACK_DEPTH, Since::COMPAT, |_| MAX_DEPTH.into()),
];
