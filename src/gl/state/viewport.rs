//! Viewports, depth ranges, scissor boxes and the clip conventions.

use super::{indices, one_of, update};
use crate::gl::prelude::*;
use limits::MAX_VIEWPORTS;

pub const MAX_VIEWPORT_SIZE: f32 = 16384.0;
const BOUNDS: [f32; 2] = [-32768.0, 32767.0];

#[derive(Clone, Copy)]
pub struct Viewport {
    /// x, y, width and height.
    pub rect: [f32; 4],
    pub depth_range: [f64; 2],
    /// x, y, width and height.
    pub scissor: [i32; 4],
    pub scissor_test: bool,
}

#[derive(Clone)]
pub struct Viewports {
    pub all: [Viewport; MAX_VIEWPORTS as usize],
    pub clip_origin: GLenum,
    pub clip_depth: GLenum,
}

impl Default for Viewports {
    fn default() -> Self {
        let viewport = Viewport { rect: [0.0; 4], depth_range: [0.0, 1.0], scissor: [0; 4], scissor_test: false };
        Self { all: [viewport; _], clip_origin: GL_LOWER_LEFT, clip_depth: GL_NEGATIVE_ONE_TO_ONE }
    }
}

impl Viewports {
    /// What happens when a context first gets a drawable.
    pub fn cover(&mut self, width: u32, height: u32) {
        for viewport in &mut self.all {
            viewport.rect = [0.0, 0.0, width as f32, height as f32];
            viewport.scissor = [0, 0, width as i32, height as i32];
        }
    }

    /// The box that limits clears and blits, if the test is on.
    pub fn scissor(&self) -> Option<[i32; 4]> {
        self.all[0].scissor_test.then_some(self.all[0].scissor)
    }
}

/// The groups of `N` values of an array call, each with its index.
fn array<T: Copy, const N: usize>(
    first: GLuint,
    count: GLsizei,
    values: In<T>,
) -> GlResult<impl Iterator<Item = (usize, [T; N])> + Clone> {
    let (first, count) = (first as usize, non_negative("count", count)?);
    let fits = first + count <= MAX_VIEWPORTS as usize;
    ensure!(fits, GL_INVALID_VALUE, "{count} viewports from {first} pass the limit of {MAX_VIEWPORTS}");
    Ok((first..).zip(values.cast::<[T; N]>().elements(count)?.into_owned()))
}

fn checked_size<T: Number>(rect: [T; 4]) -> GlResult<[T; 4]> {
    let [_, _, width, height] = rect.map(T::to_f64);
    ensure!(width >= 0.0 && height >= 0.0, GL_INVALID_VALUE, "the size {width} by {height} is negative");
    Ok(rect)
}

fn set_viewport(ctx: &mut Context, index: usize, [x, y, width, height]: [f32; 4]) {
    let [x, y] = [x, y].map(|at| if at.is_nan() { 0.0 } else { at.clamp(BOUNDS[0], BOUNDS[1]) });
    update!(ctx.viewports.all[index].rect = [x, y, width.min(MAX_VIEWPORT_SIZE), height.min(MAX_VIEWPORT_SIZE)]);
}

fn rect<T: Number>(values: Values<T>) -> GlResult<[T; 4]> {
    checked_size(values.array()?)
}

/// Serves `glViewport{,Indexedf,Indexedfv}`.
pub fn viewport<T: Number>(ctx: &mut Context, index: Option<GLuint>, values: Values<T>) -> GlResult {
    let (indices, rect) = (indices(index, MAX_VIEWPORTS)?, rect(values)?);
    indices.for_each(|index| set_viewport(ctx, index, rect.map(T::to_f32)));
    ctx.notice_viewport([rect[2].to_f32(), rect[3].to_f32()]);
    Ok(())
}

pub fn viewport_arrayv(ctx: &mut Context, first: GLuint, count: GLsizei, values: In<f32>) -> GlResult {
    let rects = array(first, count, values)?;
    rects.clone().try_for_each(|(_, rect)| checked_size(rect).map(drop))?;
    rects.for_each(|(index, rect)| set_viewport(ctx, index, rect));
    Ok(())
}

/// Serves `glScissor{,Indexed,Indexedv}`.
pub fn scissor(ctx: &mut Context, index: Option<GLuint>, values: Values<i32>) -> GlResult {
    let (indices, rect) = (indices(index, MAX_VIEWPORTS)?, rect(values)?);
    indices.for_each(|index| update!(ctx.viewports.all[index].scissor = rect));
    Ok(())
}

pub fn scissor_arrayv(ctx: &mut Context, first: GLuint, count: GLsizei, values: In<i32>) -> GlResult {
    let rects = array(first, count, values)?;
    rects.clone().try_for_each(|(_, rect)| checked_size(rect).map(drop))?;
    rects.for_each(|(index, rect)| update!(ctx.viewports.all[index].scissor = rect));
    Ok(())
}

fn set_depth_range(ctx: &mut Context, index: usize, range: [f64; 2]) {
    let clamp = |depth: f64| if depth > 0.0 { depth.min(1.0) } else { 0.0 };
    update!(ctx.viewports.all[index].depth_range = range.map(clamp));
}

/// Serves `glDepthRange{,f,Indexed,IndexedfOES}`.
pub fn depth_range(ctx: &mut Context, index: Option<GLuint>, near: f64, far: f64) -> GlResult {
    indices(index, MAX_VIEWPORTS)?.for_each(|index| set_depth_range(ctx, index, [near, far]));
    Ok(())
}

/// Serves `glDepthRangeArray{v,fvOES}`.
pub fn depth_range_array<T: Number>(ctx: &mut Context, first: GLuint, count: GLsizei, values: In<T>) -> GlResult {
    array(first, count, values)?.for_each(|(index, range)| set_depth_range(ctx, index, range.map(T::to_f64)));
    Ok(())
}

pub fn clip_control(ctx: &mut Context, origin: GLenum, depth: GLenum) -> GlResult {
    one_of("origin", origin, &[GL_LOWER_LEFT, GL_UPPER_LEFT])?;
    update!(ctx.viewports.clip_depth = one_of("depth mode", depth, &[GL_NEGATIVE_ONE_TO_ONE, GL_ZERO_TO_ONE])?);
    update!(ctx.viewports.clip_origin = origin);
    Ok(())
}

pub(super) const ARRAYS: Since = Since::gl(41).or("GL_ARB_viewport_array GL_OES_viewport_array");
const CLIP_CONTROL: Since = Since::gl(45).or("GL_ARB_clip_control GL_EXT_clip_control");

pub const CAPS: &[Cap] =
    &[cap!(GL_SCISSOR_TEST, Since::ALWAYS, Dirty::RASTER, Indices(MAX_VIEWPORTS), |i| viewports.all[i].scissor_test)];

pub const GETS: &[Get] = &[
    Get(GL_VIEWPORT, Since::ALWAYS, |ctx| ctx.viewports.all[0].rect.into()),
    Get(GL_SCISSOR_BOX, Since::ALWAYS, |ctx| ctx.viewports.all[0].scissor.into()),
    Get(GL_DEPTH_RANGE, Since::ALWAYS, |ctx| Value::normalized(ctx.viewports.all[0].depth_range)),
    Get(GL_MAX_VIEWPORT_DIMS, Since::ALWAYS, |_| [MAX_VIEWPORT_SIZE; 2].into()),
    Get(GL_VIEWPORT_BOUNDS_RANGE, ARRAYS, |_| BOUNDS.into()),
    Get(GL_VIEWPORT_SUBPIXEL_BITS, ARRAYS, |_| limits::SUBPIXEL_BITS.into()),
    Get(GL_CLIP_ORIGIN, CLIP_CONTROL, |ctx| ctx.viewports.clip_origin.into()),
    Get(GL_CLIP_DEPTH_MODE, CLIP_CONTROL, |ctx| ctx.viewports.clip_depth.into()),
];

pub const INDEXED_GETS: &[IndexedGet] = &[
    IndexedGet(GL_VIEWPORT, ARRAYS, MAX_VIEWPORTS, |ctx, i| ctx.viewports.all[i].rect.into()),
    IndexedGet(GL_SCISSOR_BOX, ARRAYS, MAX_VIEWPORTS, |ctx, i| ctx.viewports.all[i].scissor.into()),
    IndexedGet(GL_DEPTH_RANGE, ARRAYS, MAX_VIEWPORTS, |ctx, i| ctx.viewports.all[i].depth_range.into()),
];
