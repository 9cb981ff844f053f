//! Transform feedback objects.
#![forbid(unsafe_code)]

use super::buffer::{self, IndexedBinding, name_of};
use super::draw;
use super::prelude::*;
use super::program::Executable;
use crate::ir::Primitive;
use crate::pipeline::{BufferRange, Feedback, FeedbackBuffer, Storage};
use limits::{MAX_TRANSFORM_FEEDBACK_BUFFERS, MAX_VERTEX_STREAMS};
use std::sync::Arc;
use std::sync::atomic::Ordering::Relaxed;

/// What lasts from glBeginTransformFeedback to glEndTransformFeedback.
pub struct Capture {
    pub primitive: Primitive,
    pub paused: bool,
    program: Arc<Executable>,
    /// Its buffers are in the order of the program's.
    pub output: Arc<Feedback>,
}

#[derive(Default)]
pub struct FeedbackObject {
    pub bindings: [IndexedBinding; MAX_TRANSFORM_FEEDBACK_BUFFERS as usize],
    capture: Option<Capture>,
    /// What the last capture that has ended wrote to.
    ended: Option<Arc<Feedback>>,
    pub label: Label,
}

impl FeedbackObject {
    pub fn bindings_to_change(&mut self) -> GlResult<&mut [IndexedBinding]> {
        ensure!(self.capture.is_none(), GL_INVALID_OPERATION, "transform feedback is active");
        Ok(&mut self.bindings)
    }

    /// What the renderer writes to. A buffer's storage may have been replaced since the capture began.
    pub fn refresh_output(&mut self) -> GlResult<Option<Arc<Feedback>>> {
        let Some(capture) = self.capture.as_mut().filter(|capture| !capture.paused) else { return Ok(None) };
        let mut buffers = Vec::with_capacity(capture.program.linked.feedback.len());
        for (i, layout) in capture.program.linked.feedback.iter().enumerate() {
            let binding = &self.bindings[layout.binding as usize];
            let (stride, stream, words) = (layout.stride as usize, layout.stream, layout.words.clone());
            binding.buffer.as_ref().map(|buffer| buffer.readable()).transpose()?;
            let range = binding.range().or_else(|| Some(BufferRange::from(Storage::new(0)?, 0)));
            let range = range.ok_or_else(|| buffer::out_of_memory(0))?;
            let written = capture.output.buffers.get(i).map(|old| old.written.clone()).unwrap_or_default();
            buffers.push(FeedbackBuffer { range, stride, stream, words, written });
        }
        capture.output = Arc::new(Feedback { buffers });
        Ok(Some(capture.output.clone()))
    }
}

#[derive(Default)]
pub struct FeedbackState {
    pub objects: Names<FeedbackObject>,
    default: FeedbackObject,
    bound_name: GLuint,
}

impl FeedbackState {
    pub fn bound(&self) -> &FeedbackObject {
        self.objects.get(self.bound_name).unwrap_or(&self.default)
    }

    pub fn bound_mut(&mut self) -> &mut FeedbackObject {
        self.objects.get_mut(self.bound_name).unwrap_or(&mut self.default)
    }

    /// The capture that is active and not paused.
    pub fn running(&self) -> Option<&Capture> {
        self.bound().capture.as_ref().filter(|capture| !capture.paused)
    }

    /// Whether any object, paused or not, is capturing from this program, which then cannot be linked again.
    pub fn uses_program(&self, program: GLuint) -> bool {
        let captures = self.objects.objects().chain([&self.default]).filter_map(|object| object.capture.as_ref());
        captures.into_iter().any(|capture| capture.program.name == program)
    }

    pub fn named(&mut self, name: GLuint, code: GLenum) -> GlResult<&mut FeedbackObject> {
        let object = if name == 0 { Some(&mut self.default) } else { self.objects.get_mut(name) };
        object.ok_or_else(|| error!(code, "there is no transform feedback object {name}"))
    }
}

/// The vertex count of glDrawTransformFeedbackStream. It waits for the capture.
pub fn captured_vertices(ctx: &mut Context, name: GLuint, stream: GLuint) -> GlResult<u32> {
    let output = ctx.feedback.named(name, GL_INVALID_VALUE)?.ended.clone();
    ensure!(stream < MAX_VERTEX_STREAMS, GL_INVALID_VALUE, "stream {stream} is not below {MAX_VERTEX_STREAMS}");
    let output = output.ok_or_else(|| error!(GL_INVALID_OPERATION, "object {name} has never ended a capture"))?;
    ctx.renderer.settle_feedback();
    let buffer = output.buffers.iter().find(|buffer| u32::from(buffer.stream) == stream);
    Ok(buffer.and_then(|buffer| buffer.written.load(Relaxed).checked_div(buffer.stride)).unwrap_or(0) as u32)
}

pub fn gen_transform_feedbacks(ctx: &mut Context, count: GLsizei, names: Out<GLuint>) -> GlResult {
    ctx.feedback.objects.generate(count, names)
}

pub fn create_transform_feedbacks(ctx: &mut Context, count: GLsizei, names: Out<GLuint>) -> GlResult {
    ctx.feedback.objects.create(count, names, |_| FeedbackObject::default())
}

pub fn is_transform_feedback(ctx: &mut Context, name: GLuint) -> GlResult<bool> {
    Ok(ctx.feedback.objects.get(name).is_some())
}

pub fn delete_transform_feedbacks(ctx: &mut Context, count: GLsizei, names: In<GLuint>) -> GlResult {
    let (names, state) = (&*names.elements(non_negative("n", count)?)?, &mut ctx.feedback);
    if let Some(name) =
        names.iter().find(|&&name| state.objects.get(name).is_some_and(|object| object.capture.is_some()))
    {
        fail!(GL_INVALID_OPERATION, "transform feedback object {name} is active");
    }
    for &name in names {
        state.objects.remove(name);
        if state.bound_name == name {
            state.bound_name = 0;
        }
    }
    Ok(())
}

pub fn bind_transform_feedback(ctx: &mut Context, target: GLenum, name: GLuint) -> GlResult {
    ensure!(target == GL_TRANSFORM_FEEDBACK, GL_INVALID_ENUM, "{} is not GL_TRANSFORM_FEEDBACK", Named(target));
    ensure!(ctx.feedback.running().is_none(), GL_INVALID_OPERATION, "transform feedback is active and not paused");
    if name != 0 {
        ctx.feedback.objects.get_or_create(name, true, FeedbackObject::default)?;
    }
    ctx.feedback.bound_name = name;
    Ok(())
}

pub fn begin_transform_feedback(ctx: &mut Context, mode: GLenum) -> GlResult {
    let primitive = match mode {
        GL_POINTS => Primitive::Point,
        GL_LINES => Primitive::Line,
        GL_TRIANGLES => Primitive::Triangle,
        _ => return Err(bad_enum("primitive to capture", mode)),
    };
    ctx.feedback.bound_mut().bindings_to_change()?;
    let program = draw::last_vertex_stage(ctx).filter(|program| !program.linked.feedback.is_empty());
    let program = program.ok_or_else(|| error!(GL_INVALID_OPERATION, "no program in use has outputs to capture"))?;
    let object = ctx.feedback.bound_mut();
    for binding in program.linked.feedback.iter().map(|layout| layout.binding) {
        let is_bound = object.bindings.get(binding as usize).is_some_and(|binding| binding.buffer.is_some());
        ensure!(is_bound, GL_INVALID_OPERATION, "no buffer is bound to transform feedback binding {binding}");
    }
    object.capture = Some(Capture { primitive, paused: false, program, output: Arc::default() });
    ctx.touch(Dirty::QUERIES);
    Ok(())
}

pub fn end_transform_feedback(ctx: &mut Context) -> GlResult {
    let object = ctx.feedback.bound_mut();
    let Some(capture) = object.capture.take() else { fail!(GL_INVALID_OPERATION, "transform feedback is not active") };
    object.ended = Some(capture.output);
    ctx.touch(Dirty::QUERIES);
    Ok(())
}

pub fn pause_transform_feedback(ctx: &mut Context) -> GlResult {
    let capture = ctx.feedback.bound_mut().capture.as_mut().filter(|capture| !capture.paused);
    capture.ok_or_else(|| error!(GL_INVALID_OPERATION, "transform feedback is not running"))?.paused = true;
    ctx.touch(Dirty::QUERIES);
    Ok(())
}

pub fn resume_transform_feedback(ctx: &mut Context) -> GlResult {
    let program = draw::last_vertex_stage(ctx).map(|program| program.name);
    let capture = ctx.feedback.bound_mut().capture.as_mut().filter(|capture| capture.paused);
    let capture = capture.ok_or_else(|| error!(GL_INVALID_OPERATION, "transform feedback is not paused"))?;
    let began_with = capture.program.name;
    ensure!(program == Some(began_with), GL_INVALID_OPERATION, "the capture began with program {began_with}");
    capture.paused = false;
    ctx.touch(Dirty::QUERIES);
    Ok(())
}

fn binding_index(index: GLuint) -> GlResult<usize> {
    let limit = MAX_TRANSFORM_FEEDBACK_BUFFERS;
    ensure!(index < limit, GL_INVALID_VALUE, "index {index} is not below {limit}");
    Ok(index as usize)
}

/// Serves `glTransformFeedbackBuffer{Base,Range}`.
pub fn transform_feedback_buffer(
    ctx: &mut Context,
    object: GLuint,
    index: GLuint,
    name: GLuint,
    offset: Option<GLintptr>,
    size: Option<GLsizeiptr>,
) -> GlResult {
    ctx.feedback.named(object, GL_INVALID_OPERATION)?;
    let buffer = (name != 0).then(|| buffer::named(ctx, name)).transpose();
    let buffer = buffer.map_err(|error| error!(GL_INVALID_VALUE, "{}", error.cause()))?;
    let (offset, size) = buffer::bind::checked_range(GL_TRANSFORM_FEEDBACK_BUFFER, 4, offset.zip(size))?;
    let bindings = ctx.feedback.named(object, GL_INVALID_OPERATION)?.bindings_to_change()?;
    bindings[binding_index(index)?] = IndexedBinding { buffer, offset, size };
    Ok(())
}

/// Serves `glGetTransformFeedback{iv,i_v,i64_v}`.
pub fn get_transform_feedback<T: Number>(
    ctx: &mut Context,
    object: GLuint,
    name: GLenum,
    index: Option<GLuint>,
    out: Out<T>,
) -> GlResult {
    let object = ctx.feedback.named(object, GL_INVALID_OPERATION)?;
    let binding = index.map(binding_index).transpose()?.map(|index| &object.bindings[index]);
    let value: Value = match (name, binding, size_of::<T>()) {
        (GL_TRANSFORM_FEEDBACK_ACTIVE, None, _) => object.capture.is_some().into(),
        (GL_TRANSFORM_FEEDBACK_PAUSED, None, _) => object.capture.as_ref().is_some_and(|capture| capture.paused).into(),
        (GL_TRANSFORM_FEEDBACK_BUFFER_BINDING, Some(binding), 4) => name_of(&binding.buffer).into(),
        (GL_TRANSFORM_FEEDBACK_BUFFER_START, Some(binding), 8) => binding.offset.into(),
        (GL_TRANSFORM_FEEDBACK_BUFFER_SIZE, Some(binding), 8) => binding.size.into(),
        _ => return Err(bad_enum("parameter for this query", name)),
    };
    value.write(out)
}

const OBJECTS: Since = Since::both(40, 30).or("GL_ARB_transform_feedback2");

pub const GETS: &[Get] = &[
    Get(GL_TRANSFORM_FEEDBACK_BINDING, OBJECTS, |ctx| ctx.feedback.bound_name.into()),
    Get(GL_TRANSFORM_FEEDBACK_ACTIVE, OBJECTS, |ctx| ctx.feedback.bound().capture.is_some().into()),
    Get(GL_TRANSFORM_FEEDBACK_PAUSED, OBJECTS, |ctx| {
        ctx.feedback.bound().capture.as_ref().is_some_and(|c| c.paused).into()
    }),
];
