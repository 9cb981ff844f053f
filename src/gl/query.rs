//! Query objects and conditional rendering. Ending a query runs the queue, so its result is there at once.
#![forbid(unsafe_code)]

use super::buffer::{self, BufferRef};
use super::prelude::*;
use crate::pipeline::Statistics;
use limits::MAX_VERTEX_STREAMS;
use once_cell::sync::Lazy;
use std::time::Instant;

struct Target {
    name: GLenum,
    since: Since,
    streams: u32,
    /// Whether the result only tells if the counter moved.
    boolean: bool,
    counter: fn(&Statistics, usize) -> u64,
}

const fn counter(name: GLenum, since: Since, counter: fn(&Statistics, usize) -> u64) -> Target {
    Target { name, since, streams: 1, boolean: false, counter }
}

impl Target {
    const fn boolean(self) -> Self {
        Self { boolean: true, ..self }
    }

    const fn by_stream(self) -> Self {
        Self { streams: MAX_VERTEX_STREAMS, ..self }
    }
}

fn dropped(statistics: &Statistics, stream: usize) -> u64 {
    statistics.primitives_needed[stream] - statistics.primitives_written[stream]
}

const ANY: Since = Since::both(33, 30).or("GL_ARB_occlusion_query2 GL_EXT_occlusion_query_boolean");
const GENERATED: Since = Since::both(30, 32).or("GL_EXT_transform_feedback GL_OES_geometry_shader");
const TIMER: Since = Since::gl(33).or("GL_ARB_timer_query GL_EXT_timer_query GL_EXT_disjoint_timer_query");
const OVERFLOW: Since = Since::NONE.or("GL_ARB_transform_feedback_overflow_query");
const STAGES: Since = Since::NONE.or("GL_ARB_pipeline_statistics_query");
const OCCLUSION: [GLenum; 3] = [GL_SAMPLES_PASSED, GL_ANY_SAMPLES_PASSED, GL_ANY_SAMPLES_PASSED_CONSERVATIVE];

static TARGETS: &[Target] = &[
    counter(GL_SAMPLES_PASSED, Since::GL, |s, _| s.samples_passed),
    counter(GL_ANY_SAMPLES_PASSED, ANY, |s, _| s.samples_passed).boolean(),
    counter(GL_ANY_SAMPLES_PASSED_CONSERVATIVE, ANY, |s, _| s.samples_passed).boolean(),
    counter(GL_PRIMITIVES_GENERATED, GENERATED, |s, i| s.primitives_generated[i]).by_stream(),
    counter(GL_TRANSFORM_FEEDBACK_PRIMITIVES_WRITTEN, Since::both(30, 30), |s, i| s.primitives_written[i]).by_stream(),
    counter(GL_TRANSFORM_FEEDBACK_STREAM_OVERFLOW, OVERFLOW, dropped).by_stream().boolean(),
    counter(GL_TRANSFORM_FEEDBACK_OVERFLOW, OVERFLOW, |s, _| (0..4).map(|i| dropped(s, i)).sum()).boolean(),
    counter(GL_TIME_ELAPSED, TIMER, |_, _| nanoseconds()),
    counter(GL_TIMESTAMP, TIMER, |_, _| nanoseconds()),
    counter(GL_VERTICES_SUBMITTED, STAGES, |s, _| s.vertices_submitted),
    counter(GL_PRIMITIVES_SUBMITTED, STAGES, |s, _| s.primitives_submitted),
    counter(GL_VERTEX_SHADER_INVOCATIONS, STAGES, |s, _| s.vertex_invocations),
    counter(GL_TESS_CONTROL_SHADER_PATCHES, STAGES, |s, _| s.control_patches),
    counter(GL_TESS_EVALUATION_SHADER_INVOCATIONS, STAGES, |s, _| s.evaluation_invocations),
    counter(GL_GEOMETRY_SHADER_INVOCATIONS, STAGES, |s, _| s.geometry_invocations),
    counter(GL_GEOMETRY_SHADER_PRIMITIVES_EMITTED, STAGES, |s, _| s.geometry_primitives),
    counter(GL_CLIPPING_INPUT_PRIMITIVES, STAGES, |s, _| s.clipping_input),
    counter(GL_CLIPPING_OUTPUT_PRIMITIVES, STAGES, |s, _| s.clipping_output),
    counter(GL_FRAGMENT_SHADER_INVOCATIONS, STAGES, |s, _| s.fragment_invocations),
    counter(GL_COMPUTE_SHADER_INVOCATIONS, STAGES, |s, _| s.compute_invocations),
];

fn nanoseconds() -> u64 {
    static START: Lazy<Instant> = Lazy::new(Instant::now);
    START.elapsed().as_nanos() as u64 + 1
}

#[derive(Default)]
pub struct Query {
    target: GLenum,
    result: u64,
    pub label: Label,
}

struct Active {
    name: GLuint,
    target: GLenum,
    index: GLuint,
    start: u64,
}

#[derive(Default)]
pub struct Queries {
    pub objects: Names<Query>,
    active: Vec<Active>,
    /// Inside conditional rendering, whether the condition holds.
    condition: Option<bool>,
}

impl Queries {
    /// Whether conditional rendering drops draws, clears, blits and dispatches.
    #[inline]
    pub fn discards(&self) -> bool {
        self.condition == Some(false)
    }

    pub fn counts_fragments(&self) -> bool {
        self.active
            .iter()
            .any(|query| OCCLUSION.contains(&query.target) || query.target == GL_FRAGMENT_SHADER_INVOCATIONS)
    }

    fn position(&self, target: GLenum, index: GLuint) -> Option<usize> {
        self.active.iter().position(|query| query.target == target && query.index == index)
    }

    fn check_idle(&self, name: GLuint) -> GlResult {
        ensure!(self.active.iter().all(|query| query.name != name), GL_INVALID_OPERATION, "query {name} is active");
        Ok(())
    }
}

fn find_target(ctx: &Context, name: GLenum, index: GLuint) -> GlResult<&'static Target> {
    let target = TARGETS.iter().find(|target| target.name == name && ctx.supports(target.since));
    let target = target.ok_or_else(|| bad_enum("query target", name))?;
    ensure!(index < target.streams, GL_INVALID_VALUE, "index {index} is not below {}", target.streams);
    Ok(target)
}

/// The object that a query of this target is about to use.
fn claim(ctx: &mut Context, name: GLuint, target: GLenum) -> GlResult<&mut Query> {
    ensure!(name != 0, GL_INVALID_OPERATION, "zero is not a query's name");
    ctx.queries.check_idle(name)?;
    let must_be_reserved = !ctx.is_compat() || target == GL_TIMESTAMP;
    let query = ctx.queries.objects.get_or_create(name, must_be_reserved, || Query { target, ..Query::default() })?;
    ensure!(query.target == target, GL_INVALID_OPERATION, "query {name} is of {}", Named(query.target));
    Ok(query)
}

pub fn gen_queries(ctx: &mut Context, count: GLsizei, names: Out<GLuint>) -> GlResult {
    ctx.queries.objects.generate(count, names)
}

pub fn create_queries(ctx: &mut Context, target: GLenum, count: GLsizei, names: Out<GLuint>) -> GlResult {
    find_target(ctx, target, 0)?;
    ctx.queries.objects.create(count, names, |_| Query { target, ..Query::default() })
}

pub fn is_query(ctx: &mut Context, name: GLuint) -> GlResult<bool> {
    Ok(ctx.queries.objects.get(name).is_some())
}

pub fn delete_queries(ctx: &mut Context, count: GLsizei, names: In<GLuint>) -> GlResult {
    for &name in names.elements(non_negative("n", count)?)?.iter() {
        ctx.queries.objects.remove(name);
        ctx.queries.active.retain(|query| query.name != name);
    }
    ctx.touch(Dirty::QUERIES);
    Ok(())
}

/// Serves `glBeginQuery{,Indexed}`.
pub fn begin_query(ctx: &mut Context, target: GLenum, index: Option<GLuint>, name: GLuint) -> GlResult {
    let index = index.unwrap_or(0);
    let row = find_target(ctx, target, index)?;
    ensure!(target != GL_TIMESTAMP, GL_INVALID_ENUM, "a time stamp has no beginning");
    let rivals = if OCCLUSION.contains(&target) { &OCCLUSION[..] } else { &[target] };
    let is_free = rivals.iter().all(|&rival| ctx.queries.position(rival, index).is_none());
    ensure!(is_free, GL_INVALID_OPERATION, "a query of {} is already active", Named(target));
    claim(ctx, name, target)?;
    let start = (row.counter)(&ctx.renderer.statistics(), index as usize);
    ctx.queries.active.push(Active { name, target, index, start });
    ctx.touch(Dirty::QUERIES);
    Ok(())
}

/// Serves `glEndQuery{,Indexed}`.
pub fn end_query(ctx: &mut Context, target: GLenum, index: Option<GLuint>) -> GlResult {
    let index = index.unwrap_or(0);
    let row = find_target(ctx, target, index)?;
    ensure!(target != GL_TIMESTAMP, GL_INVALID_ENUM, "a time stamp has no end");
    let position = ctx.queries.position(target, index);
    let position = position.ok_or_else(|| error!(GL_INVALID_OPERATION, "no query of {} is active", Named(target)))?;
    let Active { name, start, .. } = ctx.queries.active.swap_remove(position);
    let count = (row.counter)(&ctx.renderer.statistics(), index as usize) - start;
    claim(ctx, name, target)?.result = if row.boolean { count.min(1) } else { count };
    ctx.touch(Dirty::QUERIES);
    Ok(())
}

pub fn query_counter(ctx: &mut Context, name: GLuint, target: GLenum) -> GlResult {
    ensure!(target == GL_TIMESTAMP, GL_INVALID_ENUM, "{} is not GL_TIMESTAMP", Named(target));
    ctx.renderer.finish();
    claim(ctx, name, target)?.result = nanoseconds();
    Ok(())
}

/// Serves `glGetQuery{,Indexed}iv`.
pub fn get_query(ctx: &mut Context, target: GLenum, index: Option<GLuint>, name: GLenum, out: Out<GLint>) -> GlResult {
    let index = index.unwrap_or(0);
    let row = find_target(ctx, target, index)?;
    out.write(match name {
        GL_CURRENT_QUERY => ctx.queries.position(target, index).map_or(0, |i| ctx.queries.active[i].name as GLint),
        GL_QUERY_COUNTER_BITS if ctx.supports(Since::GL.or("GL_EXT_disjoint_timer_query")) => {
            if row.boolean {
                1
            } else {
                64
            }
        }
        _ => return Err(bad_enum("query parameter", name)),
    })
}

fn object_state<T: Number>(ctx: &Context, name: GLuint, parameter: GLenum) -> GlResult<T> {
    let query =
        ctx.queries.objects.get(name).ok_or_else(|| error!(GL_INVALID_OPERATION, "there is no query {name}"))?;
    ctx.queries.check_idle(name)?;
    Ok(T::from_i64(match parameter {
        GL_QUERY_RESULT => query.result as i64,
        GL_QUERY_RESULT_NO_WAIT if !ctx.is_es() => query.result as i64,
        GL_QUERY_RESULT_AVAILABLE => 1,
        GL_QUERY_TARGET if !ctx.is_es() => query.target.into(),
        _ => return Err(bad_enum("query object parameter", parameter)),
    }))
}

fn store<T: Number>(ctx: &mut Context, buffer: &BufferRef, offset: GLintptr, value: T) -> GlResult {
    let (offset, bytes) = (non_negative("offset", offset)?, bytemuck::bytes_of(&value));
    buffer.for_write(ctx, offset, bytes.len())?.bytes_mut()[offset..][..bytes.len()].copy_from_slice(bytes);
    Ok(())
}

/// Serves `glGetQueryObject{i,ui,i64,ui64}v`.
pub fn get_query_object<T: Number>(ctx: &mut Context, name: GLuint, parameter: GLenum, out: Out<T>) -> GlResult {
    let value = object_state(ctx, name, parameter)?;
    match ctx.buffers.query.clone() {
        Some(buffer) => store(ctx, &buffer, out.address() as isize, value),
        None => out.write(value),
    }
}

/// Serves `glGetQueryBufferObject{i,ui,i64,ui64}v`.
pub fn get_query_buffer_object(
    ctx: &mut Context,
    name: GLuint,
    buffer: GLuint,
    parameter: GLenum,
    offset: GLintptr,
    variant: Variant,
) -> GlResult {
    let buffer = buffer::named(ctx, buffer)?;
    match variant.name.strip_prefix("glGetQueryBufferObject") {
        Some("iv") => store(ctx, &buffer, offset, object_state::<i32>(ctx, name, parameter)?),
        Some("uiv") => store(ctx, &buffer, offset, object_state::<u32>(ctx, name, parameter)?),
        _ => store(ctx, &buffer, offset, object_state::<u64>(ctx, name, parameter)?),
    }
}

pub fn begin_conditional_render(ctx: &mut Context, name: GLuint, mode: GLenum) -> GlResult {
    ensure!(ctx.queries.condition.is_none(), GL_INVALID_OPERATION, "conditional rendering has already begun");
    let query = ctx.queries.objects.get(name).ok_or_else(|| error!(GL_INVALID_VALUE, "there is no query {name}"))?;
    let inverted = match mode {
        GL_QUERY_WAIT..=GL_QUERY_BY_REGION_NO_WAIT => false,
        GL_QUERY_WAIT_INVERTED..=GL_QUERY_BY_REGION_NO_WAIT_INVERTED => true,
        _ => return Err(bad_enum("conditional rendering mode", mode)),
    };
    let is_condition = query.target == GL_SAMPLES_PASSED || find_target(ctx, query.target, 0)?.boolean;
    ensure!(is_condition, GL_INVALID_OPERATION, "a query of {} is no condition", Named(query.target));
    ctx.queries.check_idle(name)?;
    ctx.queries.condition = Some((query.result != 0) != inverted);
    Ok(())
}

pub fn end_conditional_render(ctx: &mut Context) -> GlResult {
    ensure!(ctx.queries.condition.take().is_some(), GL_INVALID_OPERATION, "conditional rendering has not begun");
    Ok(())
}

pub const GETS: &[Get] = &[
    Get(GL_TIMESTAMP, TIMER, |_| nanoseconds().into()),
    Get(GL_GPU_DISJOINT_EXT, Since::NONE.or("GL_EXT_disjoint_timer_query"), |_| false.into()),
];
