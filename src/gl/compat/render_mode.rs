//! Selection and feedback: draws that report primitives instead of making pixels.

use super::selection::{Frustum, Verdict};
use crate::gl::prelude::*;
use crate::gl::state::one_of;
use crate::ir::Slot;
use crate::pipeline::{Draw, Range, TracedVertex};
use smallvec::SmallVec;

const MAX_NAMES: usize = 64;

type NameStack = SmallVec<[GLuint; 8]>;

/// The caller's array. What does not fit is counted, and dropped.
#[derive(Default)]
struct Results<T> {
    start: Option<Out<T>>,
    capacity: usize,
    length: usize,
}

impl<T: Copy> Results<T> {
    fn push(&mut self, values: impl IntoIterator<Item = T>) {
        for value in values {
            if let Some(start) = self.start.filter(|_| self.length < self.capacity) {
                start.skip(self.length).write_optional(value);
            }
            self.length += 1;
        }
    }

    /// `count`, or -1 after an overflow; the array then starts anew.
    fn finish(&mut self, count: usize) -> GLint {
        if std::mem::take(&mut self.length) > self.capacity { -1 } else { count as GLint }
    }
}

pub struct RenderMode {
    pub mode: GLenum,
    selection: Results<GLuint>,
    names: NameStack,
    /// The depths of what has been hit since the names last changed.
    hit: Option<[f32; 2]>,
    hits: usize,
    feedback: Results<f32>,
    feedback_type: GLenum,
}

impl Default for RenderMode {
    fn default() -> Self {
        let (selection, feedback) = Default::default();
        RenderMode {
            mode: GL_RENDER,
            selection,
            names: NameStack::new(),
            hit: None,
            hits: 0,
            feedback,
            feedback_type: GL_2D,
        }
    }
}

impl RenderMode {
    pub(super) fn note_hit(&mut self, depth: f32) {
        let [near, far] = self.hit.unwrap_or([depth; 2]);
        self.hit = Some([near.min(depth), far.max(depth)]);
    }

    fn write_hit(&mut self) {
        if let Some(depths) = self.hit.take() {
            self.selection.push([self.names.len() as GLuint]);
            self.selection.push(depths.map(|depth| (f64::from(depth) * f64::from(u32::MAX)).round() as GLuint));
            self.selection.push(self.names.iter().copied());
            self.hits += 1;
        }
    }

    /// How many coordinates and other values a vertex has in the feedback array.
    fn vertex_size(&self) -> (usize, usize) {
        match self.feedback_type {
            GL_2D => (2, 0),
            GL_3D => (3, 0),
            GL_3D_COLOR => (3, 4),
            GL_3D_COLOR_TEXTURE => (3, 8),
            _ => (4, 8),
        }
    }

    /// Writes a token, and after it vertices whose values are a colour and texture coordinates.
    pub(super) fn feed(&mut self, token: GLenum, vertices: &[TracedVertex]) {
        let (coordinates, values) = self.vertex_size();
        self.feedback
            .push([token as f32].into_iter().chain((token == GL_POLYGON_TOKEN).then_some(vertices.len() as f32)));
        for vertex in vertices {
            self.feedback.push(vertex.position[..coordinates].iter().chain(&vertex.values[..values]).copied());
        }
    }
}

/// Notes the hits that need no pipeline, and traces the rest.
fn select(ctx: &mut Context, draw: &Draw) -> GlResult {
    let Some(frustum) = Frustum::new(ctx, draw) else { return report(ctx, draw) };
    let (mut depths, mut unknown) = (SmallVec::<[f32; 8]>::new(), SmallVec::<[Range; 4]>::new());
    for range in draw.ranges {
        match frustum.judge(range) {
            Verdict::Outside => {}
            Verdict::Inside(bounds) => depths.extend(bounds),
            Verdict::Unknown => unknown.push(*range),
        }
    }
    drop(frustum);
    depths.into_iter().for_each(|depth| ctx.compat.render_mode.note_hit(depth));
    if unknown.is_empty() { Ok(()) } else { report(ctx, &Draw { ranges: &unknown, ..*draw }) }
}

fn report(ctx: &mut Context, draw: &Draw) -> GlResult {
    let state = &ctx.compat.render_mode;
    let values = if state.mode == GL_FEEDBACK { state.vertex_size().1 } else { 0 };
    let slots = Vec::from_iter(Slot::FRONT_COLOR.run(4).chain(Slot::TEX_COORD.run(4)).take(values));
    let state = &mut ctx.compat.render_mode;
    for primitive in ctx.renderer.trace(draw, &slots) {
        let token = match primitive.vertices.len() {
            1 => GL_POINT_TOKEN,
            2 if primitive.resets_stipple => GL_LINE_RESET_TOKEN,
            2 => GL_LINE_TOKEN,
            _ => GL_POLYGON_TOKEN,
        };
        if state.mode == GL_FEEDBACK {
            state.feed(token, &primitive.vertices);
        } else {
            primitive.vertices.iter().for_each(|vertex| state.note_hit(vertex.position[2]));
        }
    }
    Ok(())
}

pub fn render_mode(ctx: &mut Context, mode: GLenum) -> GlResult<GLint> {
    let state = &mut ctx.compat.render_mode;
    let has_array = match one_of("render mode", mode, &[GL_RENDER, GL_SELECT, GL_FEEDBACK])? {
        GL_SELECT => state.selection.start.is_some(),
        GL_FEEDBACK => state.feedback.start.is_some(),
        _ => true,
    };
    ensure!(has_array, GL_INVALID_OPERATION, "{} has been given no array", Named(mode));
    let count = match std::mem::replace(&mut state.mode, mode) {
        GL_SELECT => {
            state.write_hit();
            state.names.clear();
            state.selection.finish(std::mem::take(&mut state.hits))
        }
        GL_FEEDBACK => state.feedback.finish(state.feedback.length),
        _ => 0,
    };
    ctx.draw.sink = match mode {
        GL_SELECT => Some(select),
        GL_FEEDBACK => Some(report),
        _ => None,
    };
    ctx.touch(Dirty::ARRAYS);
    Ok(count)
}

pub fn select_buffer(ctx: &mut Context, size: GLsizei, start: Out<GLuint>) -> GlResult {
    let (state, capacity) = (&mut ctx.compat.render_mode, non_negative("size", size)?);
    ensure!(state.mode != GL_SELECT, GL_INVALID_OPERATION, "selection is under way");
    state.selection = Results { start: Some(start), capacity, length: 0 };
    Ok(())
}

pub fn feedback_buffer(ctx: &mut Context, size: GLsizei, ty: GLenum, start: Out<f32>) -> GlResult {
    let (state, capacity) = (&mut ctx.compat.render_mode, non_negative("size", size)?);
    ensure!(state.mode != GL_FEEDBACK, GL_INVALID_OPERATION, "feedback is under way");
    ensure!((GL_2D..=GL_4D_COLOR_TEXTURE).contains(&ty), GL_INVALID_ENUM, "{} is no type of feedback", Named(ty));
    ensure!(capacity == 0 || !start.is_null(), GL_INVALID_VALUE, "the array is null");
    (state.feedback, state.feedback_type) = (Results { start: Some(start), capacity, length: 0 }, ty);
    Ok(())
}

pub fn pass_through(ctx: &mut Context, token: f32) -> GlResult {
    if ctx.compat.render_mode.mode == GL_FEEDBACK {
        ctx.compat.render_mode.feedback.push([GL_PASS_THROUGH_TOKEN as f32, token]);
    }
    Ok(())
}

/// Changes the name stack, which only selection mode has.
fn change_names(ctx: &mut Context, change: impl FnOnce(&mut NameStack) -> GlResult) -> GlResult {
    let state = &mut ctx.compat.render_mode;
    if state.mode != GL_SELECT {
        return Ok(());
    }
    let mut names = NameStack::from_slice(&state.names);
    change(&mut names)?;
    state.write_hit();
    state.names = names;
    Ok(())
}

pub fn init_names(ctx: &mut Context) -> GlResult {
    change_names(ctx, |names| {
        names.clear();
        Ok(())
    })
}

pub fn push_name(ctx: &mut Context, name: GLuint) -> GlResult {
    change_names(ctx, |names| {
        ensure!(names.len() < MAX_NAMES, GL_STACK_OVERFLOW, "the name stack holds only {MAX_NAMES}");
        names.push(name);
        Ok(())
    })
}

pub fn pop_name(ctx: &mut Context) -> GlResult {
    change_names(ctx, |names| {
        names.pop().map(drop).ok_or_else(|| error!(GL_STACK_UNDERFLOW, "the name stack is empty"))
    })
}

pub fn load_name(ctx: &mut Context, name: GLuint) -> GlResult {
    change_names(ctx, |names| {
        *names.last_mut().ok_or_else(|| error!(GL_INVALID_OPERATION, "the name stack is empty"))? = name;
        Ok(())
    })
}

/// The pointer of one of these arrays, for glGetPointerv.
pub fn pointer(ctx: &Context, name: GLenum) -> Option<usize> {
    let state = &ctx.compat.render_mode;
    match name {
        GL_SELECTION_BUFFER_POINTER if ctx.is_compat() => Some(state.selection.start.map_or(0, Out::address)),
        GL_FEEDBACK_BUFFER_POINTER if ctx.is_compat() => Some(state.feedback.start.map_or(0, Out::address)),
        _ => None,
    }
}

pub const GETS: &[Get] = &[
    Get(GL_RENDER_MODE, Since::COMPAT, |ctx| ctx.compat.render_mode.mode.into()),
    Get(GL_NAME_STACK_DEPTH, Since::COMPAT, |ctx| ctx.compat.render_mode.names.len().into()),
    Get(GL_MAX_NAME_STACK_DEPTH, Since::COMPAT, |_| MAX_NAMES.into()),
    Get(GL_SELECTION_BUFFER_SIZE, Since::COMPAT, |ctx| ctx.compat.render_mode.selection.capacity.into()),
    Get(GL_FEEDBACK_BUFFER_SIZE, Since::COMPAT, |ctx| ctx.compat.render_mode.feedback.capacity.into()),
    Get(GL_FEEDBACK_BUFFER_TYPE, Since::COMPAT, |ctx| ctx.compat.render_mode.feedback_type.into()),
];
