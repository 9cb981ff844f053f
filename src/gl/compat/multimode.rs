//! GL_IBM_multimode_draw_arrays: many draws in one call, each with a mode of its own.

use super::list::capture;
use crate::gl::draw::direct;
use crate::gl::prelude::*;

/// The modes of the draws, which lie `stride` bytes apart, and how many vertices each draw has.
struct Draws {
    modes: In<GLenum>,
    stride: GLint,
    counts: In<GLsizei>,
    len: GLsizei,
}

impl Draws {
    /// Calls `draw` with the number, the mode and the count of each draw that has vertices.
    fn each(self, mut draw: impl FnMut(usize, GLenum, GLsizei) -> GlResult) -> GlResult {
        let counts = self.counts.elements(non_negative("primcount", self.len)?)?;
        counts.iter().enumerate().filter(|&(_, &count)| count > 0).try_for_each(|(i, &count)| {
            let mode = self.modes.cast::<u8>().skip(i.wrapping_mul(self.stride as usize)).cast::<GLenum>().read()?;
            draw(i, mode, count)
        })
    }
}

/// Serves `glMultiModeDrawArraysIBM`.
pub fn draw_arrays(
    ctx: &mut Context,
    modes: In<GLenum>,
    firsts: In<GLint>,
    counts: In<GLsizei>,
    len: GLsizei,
    stride: GLint,
) -> GlResult {
    Draws { modes, stride, counts, len }
        .each(|i, mode, count| direct::draw_arrays(ctx, mode, firsts.skip(i).read()?, count, None, None))
}

/// Compiles `glMultiModeDrawArraysIBM`.
pub fn compile_arrays(
    ctx: &mut Context,
    modes: In<GLenum>,
    firsts: In<GLint>,
    counts: In<GLsizei>,
    len: GLsizei,
    stride: GLint,
) -> GlResult {
    Draws { modes, stride, counts, len }
        .each(|i, mode, count| capture::draw_arrays(ctx, mode, firsts.skip(i).read()?, count))
}

/// Serves `glMultiModeDrawElementsIBM`.
pub fn draw_elements(
    ctx: &mut Context,
    modes: In<GLenum>,
    counts: In<GLsizei>,
    ty: GLenum,
    indices: In<In<u8>>,
    len: GLsizei,
    stride: GLint,
) -> GlResult {
    Draws { modes, stride, counts, len }.each(|i, mode, count| {
        direct::draw_elements(ctx, mode, None, None, count, ty, indices.skip(i).read()?, None, None, None)
    })
}

/// Compiles `glMultiModeDrawElementsIBM`.
pub fn compile_elements(
    ctx: &mut Context,
    modes: In<GLenum>,
    counts: In<GLsizei>,
    ty: GLenum,
    indices: In<In<u8>>,
    len: GLsizei,
    stride: GLint,
) -> GlResult {
    Draws { modes, stride, counts, len }
        .each(|i, mode, count| capture::draw_elements(ctx, mode, None, None, count, ty, indices.skip(i).read()?, None))
}
