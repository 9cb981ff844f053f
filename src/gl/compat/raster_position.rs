//! The raster position: one vertex, taken through the vertex stages and kept for images to be drawn at.

use super::attributes::queried_unit;
use super::fragment::clamps;
use super::image::float_array;
use super::selection::window_depth;
use super::shader::{Pass, has_plain_transform, with_pass};
use super::{UNITS, immediate};
use crate::gl::draw::draw_own_arrays;
use crate::gl::framebuffer;
use crate::gl::prelude::*;
use crate::gl::vertex::current::padded;
use crate::gl::vertex::slot;
use crate::ir::Slot;
use crate::pipeline::{Draw, Range};
use glam::Vec4;

#[derive(Clone, Copy, PartialEq)]
pub struct RasterPosition {
    pub is_valid: bool,
    /// Window x, y and z, and clip w.
    pub position: [f32; 4],
    /// Primary and secondary.
    pub colors: [[f32; 4]; 2],
    pub tex_coords: [[f32; 4]; UNITS],
    pub distance: f32,
}

impl Default for RasterPosition {
    fn default() -> Self {
        const ORIGIN: [f32; 4] = [0.0, 0.0, 0.0, 1.0];
        RasterPosition {
            is_valid: true,
            position: ORIGIN,
            colors: [[1.0; 4], ORIGIN],
            tex_coords: [ORIGIN; UNITS],
            distance: 0.0,
        }
    }
}

fn settle(ctx: &mut Context, raster: RasterPosition) {
    ctx.compat.state.raster = raster;
    if ctx.compat.render_mode.mode == GL_SELECT {
        ctx.compat.render_mode.note_hit(raster.position[2]);
    }
}

fn keep(ctx: &mut Context, draw: &Draw) -> GlResult {
    let slots = Slot::FRONT_COLOR.run(8).chain(Slot::TEX_COORD.run(4 * UNITS as u16)).chain([Slot::FOG_COORD]);
    let traced = ctx.renderer.trace(draw, &Vec::from_iter(slots));
    if let Some(vertex) = traced.first().and_then(|point| point.vertices.first()) {
        let (vectors, rest) = vertex.values.as_chunks::<4>();
        let (colors, tex_coords) = ([vectors[0], vectors[1]], std::array::from_fn(|unit| vectors[2 + unit]));
        settle(
            ctx,
            RasterPosition { is_valid: true, position: vertex.position, colors, tex_coords, distance: rest[0] },
        );
    }
    Ok(())
}

/// The current colours and texture coordinates, at a place in the window.
fn with_current_values(ctx: &mut Context, position: [f32; 4], eye_distance: f32) -> RasterPosition {
    let clamps = clamps(ctx, ctx.compat.state.lighting.clamp_color);
    let current = |slot: usize| ctx.arrays.current.values[slot].to_floats();
    let color = |slot| current(slot).map(|value| if clamps { value.clamp(0.0, 1.0) } else { value });
    let has_fog_coord = ctx.compat.state.fragment.fog.source == GL_FOG_COORD;
    RasterPosition {
        is_valid: true,
        position,
        colors: [slot::COLOR, slot::SECONDARY_COLOR].map(color),
        tex_coords: std::array::from_fn(|unit| current(slot::TEX_COORD + unit)),
        distance: if has_fog_coord { current(slot::FOG_COORD)[0] } else { eye_distance },
    }
}

/// Whether only the matrices act on a vertex. Labels come by the thousand, and then need not start the pipeline.
fn needs_only_matrices(ctx: &Context) -> bool {
    let state = &ctx.compat.state;
    let generates = state.texgen.iter().any(|unit| unit.enabled != [false; 4]);
    has_plain_transform(ctx) && !(state.lighting.enabled || generates || ctx.raster.clip_distances.contains(&true))
}

fn transform(ctx: &mut Context, vertex: Vec4) -> GlResult {
    framebuffer::draw_buffers(ctx)?;
    let (matrices, viewport) = (&ctx.compat.matrices, ctx.viewports.all[0]);
    let clip = matrices.modelview_projection() * vertex;
    if !(clip.is_finite() && clip.w > 0.0 && clip.truncate().abs().max_element() <= clip.w) {
        ctx.compat.state.raster.is_valid = false;
        return Ok(());
    }
    let [x, y] = [0, 1].map(|axis| (clip[axis] / clip.w + 1.0) * (0.5 * viewport.rect[2 + axis]) + viewport.rect[axis]);
    let z = window_depth(clip.z / clip.w, viewport.depth_range.map(|depth| depth as f32));
    let distance = (matrices.modelview.top * vertex).truncate().length();
    let mut raster = with_current_values(ctx, [x, y, z, clip.w], distance);
    for (coordinates, stack) in raster.tex_coords.iter_mut().zip(&ctx.compat.matrices.texture) {
        *coordinates = (stack.top * Vec4::from(*coordinates)).into();
    }
    settle(ctx, raster);
    Ok(())
}

/// Serves `glRasterPos{2,3,4}{s,i,f,d}{,v}`.
pub fn raster_pos<T: Number>(ctx: &mut Context, values: Values<T>) -> GlResult {
    let vertex = padded(&values.all()?, T::to_f32);
    if needs_only_matrices(ctx) {
        return transform(ctx, vertex.into());
    }
    immediate::flush(ctx);
    let array = float_array(ctx, 0, &[vertex])?;
    ctx.compat.state.raster.is_valid = false;
    let sink = ctx.draw.sink.replace(keep);
    let point = [Range { count: 1, instances: 1, ..Range::default() }];
    let outcome = with_pass(ctx, Pass::RasterPosition, |ctx| draw_own_arrays(ctx, GL_POINTS, [array], None, &point));
    ctx.draw.sink = sink;
    outcome
}

/// Serves `glWindowPos{2,3}{s,i,f,d}{,v}` `glWindowPos4{s,i,f,d}{,v}MESA`.
pub fn window_pos<T: Number>(ctx: &mut Context, values: Values<T>) -> GlResult {
    let ([x, y, z, w], [near, far]) = (padded(&values.all()?, T::to_f32), ctx.viewports.all[0].depth_range);
    let depth = near + f64::from(z.clamp(0.0, 1.0)) * (far - near);
    let raster = with_current_values(ctx, [x, y, depth as f32, w], 0.0);
    settle(ctx, raster);
    Ok(())
}

pub const GETS: &[Get] = &[
    Get(GL_CURRENT_RASTER_POSITION, Since::COMPAT, |ctx| ctx.compat.state.raster.position.into()),
    Get(GL_CURRENT_RASTER_POSITION_VALID, Since::COMPAT, |ctx| ctx.compat.state.raster.is_valid.into()),
    Get(GL_CURRENT_RASTER_DISTANCE, Since::COMPAT, |ctx| ctx.compat.state.raster.distance.into()),
    Get(GL_CURRENT_RASTER_COLOR, Since::COMPAT, |ctx| Value::normalized(ctx.compat.state.raster.colors[0])),
    Get(GL_CURRENT_RASTER_SECONDARY_COLOR, Since::COMPAT, |ctx| Value::normalized(ctx.compat.state.raster.colors[1])),
    Get(GL_CURRENT_RASTER_INDEX, Since::COMPAT, |_| 1.into()),
    Get(GL_CURRENT_RASTER_TEXTURE_COORDS, Since::COMPAT, |ctx| {
        let unit = queried_unit(ctx);
        ctx.compat.state.raster.tex_coords[unit].into()
    }),
];
