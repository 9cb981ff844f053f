//! Query objects and conditional rendering. Only asking for a result waits, and only for the passes that make it.
#![forbid(unsafe_code)]

use super::buffer::{self, BufferRef};
use super::prelude::*;
use crate::pipeline::{Counter, Faults, Moment, Statistics, Ticket, Transfer, nanoseconds};
use limits::MAX_VERTEX_STREAMS;
use std::collections::VecDeque;
use std::sync::Arc;

struct Target {
    name: GLenum,
    since: Since,
    streams: u32,
    /// Whether the result only tells if the counter moved.
    boolean: bool,
    /// `None` for the clock.
    counter: Option<fn(&Statistics, usize) -> u64>,
}

const fn counter(name: GLenum, since: Since, counter: fn(&Statistics, usize) -> u64) -> Target {
    Target { name, since, streams: 1, boolean: false, counter: Some(counter) }
}

const fn clock(name: GLenum) -> Target {
    Target { name, since: TIMER, streams: 1, boolean: false, counter: None }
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
const OVERFLOW: Since = Since::gl(46).or("GL_ARB_transform_feedback_overflow_query");
const STAGES: Since = Since::gl(46).or("GL_ARB_pipeline_statistics_query");
const OCCLUSION: [GLenum; 3] = [GL_SAMPLES_PASSED, GL_ANY_SAMPLES_PASSED, GL_ANY_SAMPLES_PASSED_CONSERVATIVE];

static TARGETS: &[Target] = &[
    counter(GL_SAMPLES_PASSED, Since::GL, |s, _| s.samples_passed),
    counter(GL_ANY_SAMPLES_PASSED, ANY, |s, _| s.samples_passed).boolean(),
    counter(GL_ANY_SAMPLES_PASSED_CONSERVATIVE, ANY, |s, _| s.samples_passed).boolean(),
    counter(GL_PRIMITIVES_GENERATED, GENERATED, |s, i| s.primitives_generated[i]).by_stream(),
    counter(GL_TRANSFORM_FEEDBACK_PRIMITIVES_WRITTEN, Since::both(30, 30), |s, i| s.primitives_written[i]).by_stream(),
    counter(GL_TRANSFORM_FEEDBACK_STREAM_OVERFLOW, OVERFLOW, dropped).by_stream().boolean(),
    counter(GL_TRANSFORM_FEEDBACK_OVERFLOW, OVERFLOW, |s, _| (0..4).map(|i| dropped(s, i)).sum()).boolean(),
    clock(GL_TIME_ELAPSED),
    clock(GL_TIMESTAMP),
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

/// A query's target, and how many queries had ended before it.
#[derive(Clone, Copy)]
struct Turn {
    target: GLenum,
    number: u64,
}

/// The queries that have ended and may still be counting, oldest first. A result is available only when those of the
/// target's earlier queries are too (GL 4.5, section 4.2.1).
#[derive(Default)]
struct Unfinished {
    list: VecDeque<(Turn, Arc<Counter>)>,
    ended: u64,
}

impl Unfinished {
    fn add(&mut self, target: GLenum, counter: &Arc<Counter>) -> Turn {
        self.drop_finished();
        let turn = Turn { target, number: self.ended };
        self.ended += 1;
        if !counter.is_final() {
            self.list.push_back((turn, counter.clone()));
        }
        turn
    }

    fn drop_finished(&mut self) {
        while self.list.front().is_some_and(|(_, counter)| counter.is_final()) {
            self.list.pop_front();
        }
    }

    fn up_to(&mut self, last: Turn) -> impl Iterator<Item = &Counter> {
        self.drop_finished();
        let earlier = self.list.iter().take_while(move |(turn, _)| turn.number <= last.number);
        earlier.filter(move |(turn, _)| turn.target == last.target).map(|(_, counter)| &**counter)
    }
}

/// A query's result, which queued work may still be making.
#[derive(Clone, Default)]
enum Outcome {
    #[default]
    Zero,
    Count {
        counter: Arc<Counter>,
        boolean: bool,
        turn: Turn,
    },
    /// A time stamp has no start.
    Time {
        start: Option<Moment>,
        end: Moment,
    },
}

impl Outcome {
    /// What must be done before the value is final.
    fn makers(&self, ctx: &mut Context) -> Vec<Ticket> {
        match self {
            Outcome::Count { turn, .. } => {
                let counters = ctx.queries.unfinished.up_to(*turn);
                let mut makers: Vec<_> = counters.flat_map(|counter| ctx.renderer.makers_of(counter)).collect();
                makers.dedup_by(|a, b| a.is(b));
                makers
            }
            Outcome::Time { end, .. } if !end.fence.is_done() => end.fence.tickets(),
            _ => Vec::new(),
        }
    }

    fn value(&self) -> u64 {
        match self {
            Outcome::Zero => 0,
            Outcome::Count { counter, boolean: true, .. } => counter.total().min(1),
            Outcome::Count { counter, .. } => counter.total(),
            Outcome::Time { start, end } => end.time().saturating_sub(start.as_ref().map_or(0, Moment::time)),
        }
    }

    fn is_available(&self, ctx: &mut Context) -> bool {
        self.makers(ctx).iter().all(Ticket::poll)
    }

    fn wait(&self, ctx: &mut Context) -> u64 {
        self.makers(ctx).iter().for_each(Ticket::wait);
        self.value()
    }
}

#[derive(Default)]
pub struct Query {
    target: GLenum,
    outcome: Outcome,
    pub label: Label,
}

enum Start {
    Counter(Arc<Counter>),
    Time(Moment),
}

struct Active {
    name: GLuint,
    target: GLenum,
    index: GLuint,
    start: Start,
}

#[derive(Default)]
pub struct Queries {
    pub objects: Names<Query>,
    active: Vec<Active>,
    unfinished: Unfinished,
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

fn active_changed(ctx: &mut Context) {
    let counter =
        |query: &Active| if let Start::Counter(counter) = &query.start { Some(counter.clone()) } else { None };
    ctx.renderer.set_counters(ctx.queries.active.iter().filter_map(counter));
    ctx.touch(Dirty::QUERIES);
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
    active_changed(ctx);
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
    let start = match row.counter {
        Some(read) => Start::Counter(Arc::new(Counter::new(read, index as usize))),
        None => Start::Time(ctx.renderer.moment()),
    };
    ctx.queries.active.push(Active { name, target, index, start });
    active_changed(ctx);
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
    claim(ctx, name, target)?.outcome = match start {
        Start::Counter(counter) => {
            Outcome::Count { turn: ctx.queries.unfinished.add(target, &counter), counter, boolean: row.boolean }
        }
        Start::Time(start) => Outcome::Time { start: Some(start), end: ctx.renderer.moment() },
    };
    active_changed(ctx);
    Ok(())
}

pub fn query_counter(ctx: &mut Context, name: GLuint, target: GLenum) -> GlResult {
    ensure!(target == GL_TIMESTAMP, GL_INVALID_ENUM, "{} is not GL_TIMESTAMP", Named(target));
    claim(ctx, name, target)?.outcome = Outcome::Time { start: None, end: ctx.renderer.moment() };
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

/// What glGetQueryObject can ask.
enum Question {
    Result,
    ResultIfAvailable,
    Available,
    Target(GLenum),
}

fn question(ctx: &Context, name: GLuint, parameter: GLenum) -> GlResult<(Outcome, Question)> {
    let query =
        ctx.queries.objects.get(name).ok_or_else(|| error!(GL_INVALID_OPERATION, "there is no query {name}"))?;
    ctx.queries.check_idle(name)?;
    let question = match parameter {
        GL_QUERY_RESULT => Question::Result,
        GL_QUERY_RESULT_NO_WAIT if !ctx.is_es() => Question::ResultIfAvailable,
        GL_QUERY_RESULT_AVAILABLE => Question::Available,
        GL_QUERY_TARGET if !ctx.is_es() => Question::Target(query.target),
        _ => return Err(bad_enum("query object parameter", parameter)),
    };
    Ok((query.outcome.clone(), question))
}

/// The write takes its place in the stream behind the query, so the result is always available to it.
fn store<T: Number>(
    ctx: &mut Context,
    buffer: &BufferRef,
    offset: GLintptr,
    name: GLuint,
    parameter: GLenum,
) -> GlResult {
    let (outcome, question) = question(ctx, name, parameter)?;
    let part = buffer.for_write(non_negative("offset", offset)?, size_of::<T>())?;
    let encode: fn(u64, &mut [u8]) = |value, out| out.copy_from_slice(bytemuck::bytes_of(&T::from_i64(value as i64)));
    let writes = [part.clone()];
    let transfer = Transfer { reads: &[], writes: &writes, after: &outcome.makers(ctx) };
    ctx.renderer.transfer(transfer, move || {
        let value = match question {
            Question::Result | Question::ResultIfAvailable => outcome.value(),
            Question::Available => 1,
            Question::Target(target) => target.into(),
        };
        encode(value, &mut part.write());
        Faults::NONE
    });
    Ok(())
}

/// Serves `glGetQueryObject{i,ui,i64,ui64}v`.
pub fn get_query_object<T: Number>(ctx: &mut Context, name: GLuint, parameter: GLenum, out: Out<T>) -> GlResult {
    if let Some(buffer) = ctx.buffers.query.clone() {
        return store::<T>(ctx, &buffer, out.address() as isize, name, parameter);
    }
    let value = match question(ctx, name, parameter)? {
        (outcome, Question::ResultIfAvailable) if !outcome.is_available(ctx) => return Ok(()),
        (outcome, Question::Result | Question::ResultIfAvailable) => outcome.wait(ctx),
        (outcome, Question::Available) => outcome.is_available(ctx).into(),
        (_, Question::Target(target)) => target.into(),
    };
    out.write(T::from_i64(value as i64))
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
        Some("iv") => store::<i32>(ctx, &buffer, offset, name, parameter),
        Some("uiv") => store::<u32>(ctx, &buffer, offset, name, parameter),
        _ => store::<u64>(ctx, &buffer, offset, name, parameter),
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
    // The modes that need not wait do too, or the picture would depend on timing.
    let passed = query.outcome.clone().wait(ctx) != 0;
    ctx.queries.condition = Some(passed != inverted);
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
