//! Blending, logic operations and colour masks.

use super::{indices, update};
use crate::gl::prelude::*;
use limits::MAX_DRAW_BUFFERS;

#[derive(Clone, Copy, PartialEq)]
pub struct BufferBlend {
    pub enabled: bool,
    /// Source and destination for colour, then the same for alpha.
    pub factors: [GLenum; 4],
    /// Colour and alpha.
    pub equations: [GLenum; 2],
    pub color_mask: [bool; 4],
}

#[derive(Clone, PartialEq)]
pub struct Blend {
    pub buffers: [BufferBlend; MAX_DRAW_BUFFERS as usize],
    pub color: [f32; 4],
    pub logic_op_enabled: bool,
    pub logic_op: GLenum,
    pub dither: bool,
    pub advanced_coherent: bool,
}

impl Default for Blend {
    fn default() -> Self {
        let (factors, equations) = ([GL_ONE, GL_ZERO, GL_ONE, GL_ZERO], [GL_FUNC_ADD; 2]);
        Self {
            buffers: [BufferBlend { enabled: false, factors, equations, color_mask: [true; 4] }; _],
            color: [0.0; 4],
            logic_op_enabled: false,
            logic_op: GL_COPY,
            dither: true,
            advanced_coherent: true,
        }
    }
}

const DUAL_SOURCE: Since = Since::gl(33).or("GL_ARB_blend_func_extended GL_EXT_blend_func_extended");
const ADVANCED: Since = Since::es(32).or("GL_KHR_blend_equation_advanced");

pub const ADVANCED_EQUATIONS: [GLenum; 15] = [
    GL_MULTIPLY,
    GL_SCREEN,
    GL_OVERLAY,
    GL_DARKEN,
    GL_LIGHTEN,
    GL_COLORDODGE,
    GL_COLORBURN,
    GL_HARDLIGHT,
    GL_SOFTLIGHT,
    GL_DIFFERENCE,
    GL_EXCLUSION,
    GL_HSL_HUE,
    GL_HSL_SATURATION,
    GL_HSL_COLOR,
    GL_HSL_LUMINOSITY,
];

pub fn is_dual_source(factor: GLenum) -> bool {
    matches!(factor, GL_SRC1_COLOR | GL_SRC1_ALPHA | GL_ONE_MINUS_SRC1_COLOR | GL_ONE_MINUS_SRC1_ALPHA)
}

/// Serves `glBlendFuncSeparate{,i}`.
pub fn blend_func_separate(ctx: &mut Context, buf: Option<GLuint>, factors: Values<GLenum>) -> GlResult {
    let (buffers, factors) = (indices(buf, MAX_DRAW_BUFFERS)?, factors.array()?);
    for (i, &factor) in factors.iter().enumerate() {
        let valid = match factor {
            GL_SRC_ALPHA_SATURATE if i % 2 == 1 => ctx.supports(DUAL_SOURCE) || ctx.supports(Since::es(30)),
            GL_ZERO | GL_ONE | GL_SRC_COLOR..=GL_SRC_ALPHA_SATURATE => true,
            GL_CONSTANT_COLOR..=GL_ONE_MINUS_CONSTANT_ALPHA => true,
            _ => is_dual_source(factor) && ctx.supports(DUAL_SOURCE),
        };
        ensure!(valid, GL_INVALID_ENUM, "{} is not a valid blend factor", Named(factor));
    }
    buffers.for_each(|i| update!(ctx.blend.buffers[i].factors = factors));
    Ok(())
}

/// Serves `glBlendFunc{,i}`.
pub fn blend_func(ctx: &mut Context, buf: Option<GLuint>, source: GLenum, destination: GLenum) -> GlResult {
    blend_func_separate(ctx, buf, Values::from_scalars(&[source, destination, source, destination]))
}

fn set_equations(ctx: &mut Context, buffer: Option<GLuint>, equations: [GLenum; 2], advanced: bool) -> GlResult {
    let buffers = indices(buffer, MAX_DRAW_BUFFERS)?;
    for equation in equations {
        let valid = matches!(equation, GL_FUNC_ADD | GL_FUNC_SUBTRACT | GL_FUNC_REVERSE_SUBTRACT | GL_MIN | GL_MAX)
            || (advanced && ADVANCED_EQUATIONS.contains(&equation) && ctx.supports(ADVANCED));
        ensure!(valid, GL_INVALID_ENUM, "{} is not a valid blend equation", Named(equation));
    }
    buffers.for_each(|i| update!(ctx.blend.buffers[i].equations = equations));
    Ok(())
}

/// Serves `glBlendEquation{,i}`.
pub fn blend_equation(ctx: &mut Context, buf: Option<GLuint>, mode: GLenum) -> GlResult {
    set_equations(ctx, buf, [mode; 2], true)
}

/// Serves `glBlendEquationSeparate{,i}`.
pub fn blend_equation_separate(ctx: &mut Context, buf: Option<GLuint>, color: GLenum, alpha: GLenum) -> GlResult {
    set_equations(ctx, buf, [color, alpha], false)
}

/// Blending is always coherent here, so the barrier has nothing to wait for.
pub fn blend_barrier(_: &mut Context) -> GlResult {
    Ok(())
}

pub fn blend_color(ctx: &mut Context, red: f32, green: f32, blue: f32, alpha: f32) -> GlResult {
    let clamps = ctx.is_es();
    update!(ctx.blend.color = [red, green, blue, alpha].map(|c| if clamps { c.clamp(0.0, 1.0) } else { c }));
    Ok(())
}

/// Serves `glColorMask{,i}`.
pub fn color_mask(ctx: &mut Context, index: Option<GLuint>, r: bool, g: bool, b: bool, a: bool) -> GlResult {
    indices(index, MAX_DRAW_BUFFERS)?.for_each(|i| update!(ctx.blend.buffers[i].color_mask = [r, g, b, a]));
    Ok(())
}

pub fn logic_op(ctx: &mut Context, op: GLenum) -> GlResult {
    ensure!((GL_CLEAR..=GL_SET).contains(&op), GL_INVALID_ENUM, "{} is not a logic operation", Named(op));
    update!(ctx.blend.logic_op = op);
    Ok(())
}

const COHERENT: Since = Since::NONE.or("GL_KHR_blend_equation_advanced_coherent");

pub const CAPS: &[Cap] = &[
    cap!(GL_BLEND, Since::ALWAYS, Dirty::RASTER, Indices(MAX_DRAW_BUFFERS), |i| blend.buffers[i].enabled),
    cap!(GL_COLOR_LOGIC_OP, Since::GL, Dirty::RASTER, blend.logic_op_enabled),
    cap!(GL_DITHER, Since::ALWAYS, Dirty::NONE, blend.dither),
    cap!(GL_BLEND_ADVANCED_COHERENT_KHR, COHERENT, Dirty::NONE, blend.advanced_coherent),
];

pub const GETS: &[Get] = &[
    Get(GL_BLEND_SRC, Since::GL, |ctx| ctx.blend.buffers[0].factors[0].into()),
    Get(GL_BLEND_DST, Since::GL, |ctx| ctx.blend.buffers[0].factors[1].into()),
    Get(GL_BLEND_SRC_RGB, Since::ALWAYS, |ctx| ctx.blend.buffers[0].factors[0].into()),
    Get(GL_BLEND_DST_RGB, Since::ALWAYS, |ctx| ctx.blend.buffers[0].factors[1].into()),
    Get(GL_BLEND_SRC_ALPHA, Since::ALWAYS, |ctx| ctx.blend.buffers[0].factors[2].into()),
    Get(GL_BLEND_DST_ALPHA, Since::ALWAYS, |ctx| ctx.blend.buffers[0].factors[3].into()),
    Get(GL_BLEND_EQUATION_RGB, Since::ALWAYS, |ctx| ctx.blend.buffers[0].equations[0].into()),
    Get(GL_BLEND_EQUATION_ALPHA, Since::ALWAYS, |ctx| ctx.blend.buffers[0].equations[1].into()),
    Get(GL_COLOR_WRITEMASK, Since::ALWAYS, |ctx| ctx.blend.buffers[0].color_mask.into()),
    Get(GL_BLEND_COLOR, Since::ALWAYS, |ctx| crate::gl::legacy::queried_color(ctx, ctx.blend.color)),
    Get(GL_LOGIC_OP_MODE, Since::GL, |ctx| ctx.blend.logic_op.into()),
];

const EACH: Since = Since::both(40, 32).or("GL_ARB_draw_buffers_blend GL_OES_draw_buffers_indexed");
const MASKS: Since = Since::both(30, 32).or("GL_EXT_draw_buffers2 GL_OES_draw_buffers_indexed");

pub const INDEXED_GETS: &[IndexedGet] = &[
    IndexedGet(GL_BLEND_SRC, EACH, MAX_DRAW_BUFFERS, |ctx, i| ctx.blend.buffers[i].factors[0].into()),
    IndexedGet(GL_BLEND_DST, EACH, MAX_DRAW_BUFFERS, |ctx, i| ctx.blend.buffers[i].factors[1].into()),
    IndexedGet(GL_BLEND_SRC_RGB, EACH, MAX_DRAW_BUFFERS, |ctx, i| ctx.blend.buffers[i].factors[0].into()),
    IndexedGet(GL_BLEND_DST_RGB, EACH, MAX_DRAW_BUFFERS, |ctx, i| ctx.blend.buffers[i].factors[1].into()),
    IndexedGet(GL_BLEND_SRC_ALPHA, EACH, MAX_DRAW_BUFFERS, |ctx, i| ctx.blend.buffers[i].factors[2].into()),
    IndexedGet(GL_BLEND_DST_ALPHA, EACH, MAX_DRAW_BUFFERS, |ctx, i| ctx.blend.buffers[i].factors[3].into()),
    IndexedGet(GL_BLEND_EQUATION_RGB, EACH, MAX_DRAW_BUFFERS, |ctx, i| ctx.blend.buffers[i].equations[0].into()),
    IndexedGet(GL_BLEND_EQUATION_ALPHA, EACH, MAX_DRAW_BUFFERS, |ctx, i| ctx.blend.buffers[i].equations[1].into()),
    IndexedGet(GL_COLOR_WRITEMASK, MASKS, MAX_DRAW_BUFFERS, |ctx, i| ctx.blend.buffers[i].color_mask.into()),
];
