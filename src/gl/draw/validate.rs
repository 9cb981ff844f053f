//! The checks that all draws share (GL 4.5, section 10.4), and handing changed state to the renderer.

use super::{stages, translate};
use crate::gl::framebuffer;
use crate::gl::pixels::internal::Base;
use crate::gl::prelude::*;
use crate::gl::state::blend::{ADVANCED_EQUATIONS, is_dual_source};
use crate::ir::Stage;
use crate::pipeline::{Draw, Misfit, Target, Topology, final_primitive};
use std::sync::atomic::Ordering::Relaxed;

const ADJACENCY: Since = Since::both(32, 32).or("GL_OES_geometry_shader GL_EXT_geometry_shader");
const PATCHES: Since =
    Since::both(40, 32).or("GL_ARB_tessellation_shader GL_OES_tessellation_shader GL_EXT_tessellation_shader");

/// By the mode's value: its topology, and where it exists.
const MODES: [(Topology, Since); 15] = [
    (Topology::Points, Since::ALWAYS),
    (Topology::Lines, Since::ALWAYS),
    (Topology::LineLoop, Since::ALWAYS),
    (Topology::LineStrip, Since::ALWAYS),
    (Topology::Triangles, Since::ALWAYS),
    (Topology::TriangleStrip, Since::ALWAYS),
    (Topology::TriangleFan, Since::ALWAYS),
    (Topology::Quads, Since::COMPAT),
    (Topology::QuadStrip, Since::COMPAT),
    (Topology::Polygon, Since::COMPAT),
    (Topology::LinesAdjacency, ADJACENCY),
    (Topology::LineStripAdjacency, ADJACENCY),
    (Topology::TrianglesAdjacency, ADJACENCY),
    (Topology::TriangleStripAdjacency, ADJACENCY),
    (Topology::Patches(0), PATCHES),
];

/// The topology of a mode that this context's version accepts.
#[inline(always)]
pub fn topology(ctx: &Context, mode: GLenum) -> GlResult<Topology> {
    match MODES.get(mode as usize).filter(|row| ctx.supports(row.1)) {
        Some((Topology::Patches(_), ..)) => Ok(Topology::Patches(ctx.raster.patch_vertices as u8)),
        Some(&(topology, ..)) => Ok(topology),
        None => Err(bad_enum("primitive mode", mode)),
    }
}

/// Validates all but the vertex arrays. `None` means that the draw is valid and has no effect.
#[inline(always)]
pub fn prepare(ctx: &mut Context, mode: GLenum) -> GlResult<Option<Topology>> {
    let topology = topology(ctx, mode)?;
    ctx.draw.last = None;
    ctx.notice_shared_changes();
    if ctx.dirty != Dirty::NONE {
        apply(ctx)?;
    }
    check_mode(ctx, mode)?;
    Ok(has_effect(ctx).then_some(topology))
}

/// Checks a mode against the stages of the last [`prepare`].
#[inline]
pub fn check_mode(ctx: &mut Context, mode: GLenum) -> GlResult {
    if ctx.draw.valid_modes.checked_shr(mode).unwrap_or(0) & 1 == 0 {
        topology(ctx, mode)?;
        follow_primitive(ctx, mode)?;
        ctx.draw.valid_modes |= 1 << mode;
    }
    Ok(())
}

#[inline]
pub(super) fn has_effect(ctx: &Context) -> bool {
    ctx.draw.attributes.is_some() && !ctx.queries.discards()
}

/// After an error the state stays dirty, so that the next draw raises it again.
#[inline(never)]
fn apply(ctx: &mut Context) -> GlResult {
    // Sampling can move a texture's levels, so it comes before the framebuffer.
    stages::update_graphics(ctx)?;
    if ctx.dirty.intersects(Dirty::PROGRAM) {
        ctx.draw.attributes = ctx.draw.stages.executable(Stage::Vertex).map(|vertex| vertex.linked.attribute_mask);
    }
    if ctx.dirty.intersects(Dirty::PROGRAM | Dirty::FIXED_FUNCTION | Dirty::QUERIES | Dirty::RASTER) {
        ctx.draw.valid_modes = 0;
    }
    if ctx.dirty.intersects(Dirty::ARRAYS | Dirty::PROGRAM) {
        ctx.draw.arrays_are_set = false;
    }
    let restarts_capture = ctx.dirty.intersects(Dirty::QUERIES) && ctx.draw.further_views > 0;
    if ctx.dirty.intersects(Dirty::RASTER | Dirty::FRAMEBUFFER | Dirty::PROGRAM) || restarts_capture {
        let buffers = framebuffer::draw_buffers(ctx)?;
        super::multiview::check(ctx, buffers.views)?;
        ctx.draw.further_views = buffers.views.saturating_sub(1);
        check_blending(ctx, &buffers.target)?;
        ctx.renderer.set_target(&buffers.target);
    }
    // Whether colours are clamped can depend on the framebuffer.
    if ctx.dirty.intersects(Dirty::RASTER | Dirty::QUERIES | Dirty::PROGRAM | Dirty::FRAMEBUFFER) {
        let mut state = translate::state(ctx);
        if ctx.is_compat() {
            crate::gl::legacy::amend_state(ctx, &mut state);
            for (color, view) in state.colors.iter_mut().zip(&framebuffer::draw_buffers(ctx)?.colors) {
                color.is_intensity = view.as_ref().is_some_and(|view| view.internal.base == Base::Intensity);
            }
        }
        if *ctx.renderer.state() != state {
            *ctx.renderer.state_mut() = state;
        }
    }
    if ctx.dirty.intersects(Dirty::QUERIES)
        || (ctx.dirty.intersects(Dirty::BUFFERS) && ctx.feedback.running().is_some())
    {
        let output = ctx.feedback.bound_mut().refresh_output()?;
        ctx.renderer.set_feedback(output);
    }
    let current = &mut ctx.arrays.current;
    while current.changed != 0 {
        let slot = current.changed.trailing_zeros();
        ctx.renderer.set_current_attribute(slot as u8, &current.values[slot as usize].words);
        current.changed &= current.changed - 1;
    }
    ctx.textures.rebound = Default::default();
    // The clock is a uniform that changes by itself.
    ctx.dirty = if ctx.draw.stages.read_clock { Dirty::UNIFORMS } else { Dirty::NONE };
    Ok(())
}

fn check_blending(ctx: &Context, target: &Target) -> GlResult {
    let several_buffers = target.colors[1..].iter().any(Option::is_some);
    for (blend, _) in
        ctx.blend.buffers.iter().zip(&target.colors).filter(|(blend, image)| blend.enabled && image.is_some())
    {
        let is_dual = blend.factors.into_iter().any(is_dual_source);
        ensure!(!(is_dual && several_buffers), GL_INVALID_OPERATION, "dual-source blending allows one draw buffer");
        if let Some(bit) = ADVANCED_EQUATIONS.iter().position(|&equation| equation == blend.equations[0]) {
            // Here even a draw buffer without an image counts.
            let selects_others = ctx.framebuffers.selected_for_drawing()[1..].iter().any(|&buffer| buffer != GL_NONE);
            ensure!(
                !(several_buffers || selects_others),
                GL_INVALID_OPERATION,
                "advanced blending allows one draw buffer"
            );
            let is_allowed =
                ctx.draw.stages.executable(Stage::Fragment).is_some_and(|it| it.linked.blend_support >> bit & 1 != 0);
            ensure!(
                is_allowed,
                GL_INVALID_OPERATION,
                "the fragment shader does not declare {}",
                Named(blend.equations[0])
            );
        }
    }
    Ok(())
}

/// Follows a primitive through the stages, to see that each takes what the one before gives.
#[cold]
fn follow_primitive(ctx: &Context, mode: GLenum) -> GlResult {
    let stages = &ctx.draw.stages;
    let later = [Stage::TessControl, Stage::TessEval, Stage::Geometry].map(|stage| stages.info(stage));
    let output = final_primitive(MODES[mode as usize].0, later).map_err(|misfit| match misfit {
        Misfit::PatchesWithoutTessellation => error!(GL_INVALID_OPERATION, "GL_PATCHES needs a tessellation shader"),
        Misfit::TessellationWithoutPatches => error!(GL_INVALID_OPERATION, "tessellation takes only GL_PATCHES"),
        Misfit::NoEvaluation => error!(GL_INVALID_OPERATION, "the tessellation evaluation stage is missing"),
        Misfit::GeometryInput(vertices) => {
            error!(GL_INVALID_OPERATION, "the geometry shader takes primitives of {vertices} vertices")
        }
    })?;
    let lacks_control = ctx.is_es() && mode == GL_PATCHES && stages.info(Stage::TessControl).is_none();
    ensure!(!lacks_control, GL_INVALID_OPERATION, "the tessellation control stage is missing");
    if let Some(capture) = ctx.feedback.running() {
        let captured = capture.primitive;
        ensure!(captured == output, GL_INVALID_OPERATION, "transform feedback captures {captured:?}s, not {output:?}s");
    }
    Ok(())
}

/// ES 3.0, section 2.15.2: until geometry shaders came, a capture took only plain lists that fit its buffers.
pub(super) fn check_strict_feedback(ctx: &mut Context, draw: &Draw) -> GlResult {
    let Some(capture) = ctx.feedback.running().filter(|_| !ctx.supports(ADJACENCY)) else { return Ok(()) };
    let is_plain =
        draw.indices.is_none() && matches!(draw.topology, Topology::Points | Topology::Lines | Topology::Triangles);
    ensure!(is_plain, GL_INVALID_OPERATION, "transform feedback takes only lists of primitives without indices");
    let each = capture.primitive.vertices() as u64;
    let vertices = draw.ranges.iter().map(|range| u64::from(range.count) / each * each * u64::from(range.instances));
    let vertices = vertices.fold(0, u64::saturating_add);
    ctx.renderer.settle_feedback();
    for buffer in &capture.output.buffers {
        let room = buffer.range.len.saturating_sub(buffer.written.load(Relaxed)) / buffer.stride.max(1);
        ensure!(
            vertices <= room as u64,
            GL_INVALID_OPERATION,
            "transform feedback has room for {room} of {vertices} vertices"
        );
    }
    Ok(())
}
