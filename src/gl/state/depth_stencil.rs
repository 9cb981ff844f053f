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
    /// Front, back, and the back of GL_EXT_stencil_two_side.
    pub stencil: [StencilFace; 3],
    pub two_sided: bool,
    /// The one of `stencil` that glActiveStencilFaceEXT has chosen.
    pub active_face: usize,
}

const TWO_SIDED_BACK: usize = 2;

impl DepthStencil {
    /// What applies to front and to back faces.
    pub fn faces_in_use(&self) -> [StencilFace; 2] {
        [self.stencil[0], self.stencil[if self.two_sided { TWO_SIDED_BACK } else { 1 }]]
    }

    fn active(&self) -> &StencilFace {
        &self.stencil[self.active_face]
    }

    /// The ones of `stencil` that a call sets, with a face or without.
    fn set_by(&self, face: Option<GLenum>) -> GlResult<std::ops::Range<usize>> {
        match face {
            None if self.active_face == TWO_SIDED_BACK => Ok(TWO_SIDED_BACK..TWO_SIDED_BACK + 1),
            _ => faces(face.unwrap_or(GL_FRONT_AND_BACK)),
        }
    }
}

impl Default for DepthStencil {
    fn default() -> Self {
        let face = StencilFace { func: GL_ALWAYS, reference: 0, value_mask: !0, write_mask: !0, ops: [GL_KEEP; 3] };
        Self {
            depth_test: false,
            depth_func: GL_LESS,
            depth_mask: true,
            stencil_test: false,
            stencil: [face; 3],
            two_sided: false,
            active_face: 0,
        }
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
    for face in ctx.depth_stencil.set_by(face)? {
        update!(ctx.depth_stencil.stencil[face].func = comparison(func)?);
        update!(ctx.depth_stencil.stencil[face].reference = reference);
        update!(ctx.depth_stencil.stencil[face].value_mask = mask);
    }
    Ok(())
}

pub fn stencil_func_separate_ati(
    ctx: &mut Context,
    front: GLenum,
    back: GLenum,
    reference: GLint,
    mask: GLuint,
) -> GlResult {
    comparison(back)?;
    stencil_func(ctx, Some(GL_FRONT), front, reference, mask)?;
    stencil_func(ctx, Some(GL_BACK), back, reference, mask)
}

pub fn active_stencil_face_ext(ctx: &mut Context, face: GLenum) -> GlResult {
    let is_back = one_of("face", face, &[GL_FRONT, GL_BACK])? == GL_BACK;
    ctx.depth_stencil.active_face = if is_back { TWO_SIDED_BACK } else { 0 };
    Ok(())
}

pub const STENCIL_OPS: [GLenum; 8] =
    [GL_KEEP, GL_ZERO, GL_REPLACE, GL_INCR, GL_DECR, GL_INVERT, GL_INCR_WRAP, GL_DECR_WRAP];

/// Serves `glStencilOp{,Separate}`.
pub fn stencil_op(ctx: &mut Context, face: Option<GLenum>, fail: GLenum, depth_fail: GLenum, pass: GLenum) -> GlResult {
    let ops = [fail, depth_fail, pass];
    ops.iter().try_for_each(|&op| one_of("stencil operation", op, &STENCIL_OPS).map(drop))?;
    ctx.depth_stencil.set_by(face)?.for_each(|face| update!(ctx.depth_stencil.stencil[face].ops = ops));
    Ok(())
}

/// Serves `glStencilMask{,Separate}`.
pub fn stencil_mask(ctx: &mut Context, face: Option<GLenum>, mask: GLuint) -> GlResult {
    for face in ctx.depth_stencil.set_by(face)? {
        update!(ctx.depth_stencil.stencil[face].write_mask = mask);
    }
    Ok(())
}

/// The reference value, clamped to what the draw framebuffer's stencil buffer holds.
fn reference(ctx: &mut Context, face: usize) -> Value {
    ctx.depth_stencil.stencil[face].reference.clamp(0, 255).into()
}

pub const CAPS: &[Cap] = &[
    cap!(GL_STENCIL_TEST_TWO_SIDE_EXT, Since::COMPAT, Dirty::RASTER, depth_stencil.two_sided),
    cap!(GL_DEPTH_TEST, Since::ALWAYS, Dirty::RASTER, depth_stencil.depth_test),
    cap!(GL_STENCIL_TEST, Since::ALWAYS, Dirty::RASTER, depth_stencil.stencil_test),
];

pub const GETS: &[Get] = &[
    Get(GL_DEPTH_FUNC, Since::ALWAYS, |ctx| ctx.depth_stencil.depth_func.into()),
    Get(GL_DEPTH_WRITEMASK, Since::ALWAYS, |ctx| ctx.depth_stencil.depth_mask.into()),
    Get(GL_ACTIVE_STENCIL_FACE_EXT, Since::COMPAT, |ctx| {
        if ctx.depth_stencil.active_face == 0 { GL_FRONT } else { GL_BACK }.into()
    }),
    Get(GL_STENCIL_FUNC, Since::ALWAYS, |ctx| ctx.depth_stencil.active().func.into()),
    Get(GL_STENCIL_REF, Since::ALWAYS, |ctx| reference(ctx, ctx.depth_stencil.active_face)),
    Get(GL_STENCIL_VALUE_MASK, Since::ALWAYS, |ctx| ctx.depth_stencil.active().value_mask.into()),
    Get(GL_STENCIL_WRITEMASK, Since::ALWAYS, |ctx| ctx.depth_stencil.active().write_mask.into()),
    Get(GL_STENCIL_FAIL, Since::ALWAYS, |ctx| ctx.depth_stencil.active().ops[0].into()),
    Get(GL_STENCIL_PASS_DEPTH_FAIL, Since::ALWAYS, |ctx| ctx.depth_stencil.active().ops[1].into()),
    Get(GL_STENCIL_PASS_DEPTH_PASS, Since::ALWAYS, |ctx| ctx.depth_stencil.active().ops[2].into()),
    Get(GL_STENCIL_BACK_FUNC, Since::ALWAYS, |ctx| ctx.depth_stencil.stencil[1].func.into()),
    Get(GL_STENCIL_BACK_REF, Since::ALWAYS, |ctx| reference(ctx, 1)),
    Get(GL_STENCIL_BACK_VALUE_MASK, Since::ALWAYS, |ctx| ctx.depth_stencil.stencil[1].value_mask.into()),
    Get(GL_STENCIL_BACK_WRITEMASK, Since::ALWAYS, |ctx| ctx.depth_stencil.stencil[1].write_mask.into()),
    Get(GL_STENCIL_BACK_FAIL, Since::ALWAYS, |ctx| ctx.depth_stencil.stencil[1].ops[0].into()),
    Get(GL_STENCIL_BACK_PASS_DEPTH_FAIL, Since::ALWAYS, |ctx| ctx.depth_stencil.stencil[1].ops[1].into()),
    Get(GL_STENCIL_BACK_PASS_DEPTH_PASS, Since::ALWAYS, |ctx| ctx.depth_stencil.stencil[1].ops[2].into()),
];
