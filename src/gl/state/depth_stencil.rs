//! The depth and stencil tests.

use super::{faces, one_of, update};
use crate::gl::prelude::*;

#[derive(Clone, Copy, PartialEq)]
pub struct StencilFace {
    pub func: GLenum,
    pub reference: i32,
    pub value_mask: u32,
    pub write_mask: u32,
    /// On failing the stencil test, failing the depth test, and passing both.
    pub ops: [GLenum; 3],
}

#[derive(Clone)]
pub struct DepthStencil {
    pub depth_test: bool,
    pub depth_func: GLenum,
    pub depth_mask: bool,
    pub stencil_test: bool,
    /// Front and back.
    pub stencil: [StencilFace; 2],
}

impl Default for DepthStencil {
    fn default() -> Self {
        let face = StencilFace { func: GL_ALWAYS, reference: 0, value_mask: !0, write_mask: !0, ops: [GL_KEEP; 3] };
        Self { depth_test: false, depth_func: GL_LESS, depth_mask: true, stencil_test: false, stencil: [face; 2] }
    }
}

pub fn comparison(func: GLenum) -> GlResult<GLenum> {
    if (GL_NEVER..=GL_ALWAYS).contains(&func) { Ok(func) } else { Err(bad_enum("comparison", func)) }
}

pub fn depth_func(ctx: &mut Context, func: GLenum) -> GlResult {
    update!(ctx.depth_stencil.depth_func = comparison(func)?);
    Ok(())
}

pub fn depth_mask(ctx: &mut Context, write: bool) -> GlResult {
    update!(ctx.depth_stencil.depth_mask = write);
    Ok(())
}

/// Serves `glStencilFunc{,Separate}`.
pub fn stencil_func(ctx: &mut Context, face: Option<GLenum>, func: GLenum, reference: GLint, mask: GLuint) -> GlResult {
    for face in faces(face.unwrap_or(GL_FRONT_AND_BACK))? {
        update!(ctx.depth_stencil.stencil[face].func = comparison(func)?);
        update!(ctx.depth_stencil.stencil[face].reference = reference);
        update!(ctx.depth_stencil.stencil[face].value_mask = mask);
    }
    Ok(())
}

pub const STENCIL_OPS: [GLenum; 8] =
    [GL_KEEP, GL_ZERO, GL_REPLACE, GL_INCR, GL_DECR, GL_INVERT, GL_INCR_WRAP, GL_DECR_WRAP];

/// Serves `glStencilOp{,Separate}`.
pub fn stencil_op(ctx: &mut Context, face: Option<GLenum>, fail: GLenum, depth_fail: GLenum, pass: GLenum) -> GlResult {
    let ops = [fail, depth_fail, pass];
    ops.iter().try_for_each(|&op| one_of("stencil operation", op, &STENCIL_OPS).map(drop))?;
    faces(face.unwrap_or(GL_FRONT_AND_BACK))?.for_each(|face| update!(ctx.depth_stencil.stencil[face].ops = ops));
    Ok(())
}

/// Serves `glStencilMask{,Separate}`.
pub fn stencil_mask(ctx: &mut Context, face: Option<GLenum>, mask: GLuint) -> GlResult {
    for face in faces(face.unwrap_or(GL_FRONT_AND_BACK))? {
        update!(ctx.depth_stencil.stencil[face].write_mask = mask);
    }
    Ok(())
}

/// The reference value, clamped to what the draw framebuffer's stencil buffer holds.
fn reference(ctx: &mut Context, face: usize) -> Value {
    ctx.depth_stencil.stencil[face].reference.clamp(0, 255).into()
}

pub const CAPS: &[Cap] = &[
    cap!(GL_DEPTH_TEST, Since::ALWAYS, Dirty::RASTER, depth_stencil.depth_test),
    cap!(GL_STENCIL_TEST, Since::ALWAYS, Dirty::RASTER, depth_stencil.stencil_test),
];

pub const GETS: &[Get] = &[
    Get(GL_DEPTH_FUNC, Since::ALWAYS, |ctx| ctx.depth_stencil.depth_func.into()),
    Get(GL_DEPTH_WRITEMASK, Since::ALWAYS, |ctx| ctx.depth_stencil.depth_mask.into()),
    Get(GL_STENCIL_FUNC, Since::ALWAYS, |ctx| ctx.depth_stencil.stencil[0].func.into()),
    Get(GL_STENCIL_REF, Since::ALWAYS, |ctx| reference(ctx, 0)),
    Get(GL_STENCIL_VALUE_MASK, Since::ALWAYS, |ctx| ctx.depth_stencil.stencil[0].value_mask.into()),
    Get(GL_STENCIL_WRITEMASK, Since::ALWAYS, |ctx| ctx.depth_stencil.stencil[0].write_mask.into()),
    Get(GL_STENCIL_FAIL, Since::ALWAYS, |ctx| ctx.depth_stencil.stencil[0].ops[0].into()),
    Get(GL_STENCIL_PASS_DEPTH_FAIL, Since::ALWAYS, |ctx| ctx.depth_stencil.stencil[0].ops[1].into()),
    Get(GL_STENCIL_PASS_DEPTH_PASS, Since::ALWAYS, |ctx| ctx.depth_stencil.stencil[0].ops[2].into()),
    Get(GL_STENCIL_BACK_FUNC, Since::ALWAYS, |ctx| ctx.depth_stencil.stencil[1].func.into()),
    Get(GL_STENCIL_BACK_REF, Since::ALWAYS, |ctx| reference(ctx, 1)),
    Get(GL_STENCIL_BACK_VALUE_MASK, Since::ALWAYS, |ctx| ctx.depth_stencil.stencil[1].value_mask.into()),
    Get(GL_STENCIL_BACK_WRITEMASK, Since::ALWAYS, |ctx| ctx.depth_stencil.stencil[1].write_mask.into()),
    Get(GL_STENCIL_BACK_FAIL, Since::ALWAYS, |ctx| ctx.depth_stencil.stencil[1].ops[0].into()),
    Get(GL_STENCIL_BACK_PASS_DEPTH_FAIL, Since::ALWAYS, |ctx| ctx.depth_stencil.stencil[1].ops[1].into()),
    Get(GL_STENCIL_BACK_PASS_DEPTH_PASS, Since::ALWAYS, |ctx| ctx.depth_stencil.stencil[1].ops[2].into()),
];
