//! Display lists. Most calls are kept as they were given; whole primitives become buffers, and replay as draws.

pub mod capture;

use super::batch::{Batch, Compiled, MATERIAL};
use super::bitmap::Bitmap;
use super::immediate::{self, starts_primitive, watch};
use crate::gl::call::{Class, Invocation, RecordedCall};
use crate::gl::prelude::*;
use crate::gl::state::one_of;
use crate::gl::vertex::current::CurrentValue;
use std::collections::BTreeMap;
use std::sync::Arc;

const MAX_NESTING: u32 = 64;

type Work<R> = Box<dyn Fn(&mut Context) -> R + Send + Sync>;

pub enum Step {
    Call(RecordedCall),
    /// A call whose data had to be read when it was compiled, and the call's name.
    Captured(&'static str, Work<GlResult>),
    /// A change that may stand among vertices.
    Change(Work<()>),
    /// What a call would have raised.
    Error(&'static str, GlError),
    Begin(GLenum),
    Attribute(u8, CurrentValue),
    End,
    Primitives(Box<Compiled>),
    Lists(Vec<GLuint>),
    Bitmap(Box<Bitmap>),
}

/// A share group's lists. Names that glGenLists has handed out are empty lists.
pub type Table = BTreeMap<GLuint, Arc<[Step]>>;

struct Open {
    name: GLuint,
    mode: GLenum,
    steps: Vec<Step>,
}

#[derive(Default)]
pub struct Lists {
    open: Option<Open>,
    /// While set, the handlers of vertex calls add steps to the open list instead of acting.
    pub is_recording: bool,
    depth: u32,
}

impl Lists {
    #[inline]
    pub fn is_open(&self) -> bool {
        self.open.is_some()
    }
}

pub(super) fn push(ctx: &mut Context, step: Step) -> GlResult {
    if let Some(open) = &mut ctx.compat.lists.open {
        open.steps.try_reserve(1)?;
        open.steps.push(step);
    }
    Ok(())
}

/// Has the step that a function of [`capture`] has just added replay through `around`.
pub fn wrap_last_capture(
    ctx: &mut Context,
    around: impl Fn(&mut Context, &Work<GlResult>) -> GlResult + Send + Sync + 'static,
) {
    if let Some(Step::Captured(_, work)) = ctx.compat.lists.open.as_mut().and_then(|open| open.steps.last_mut()) {
        let inner = std::mem::replace(work, Box::new(|_| Ok(())));
        *work = Box::new(move |ctx| around(ctx, &inner));
    }
}

/// Records a primitive restart: as glEnd and glBegin, if the list itself began the primitive.
pub(super) fn restart(ctx: &mut Context) -> GlResult {
    let steps = ctx.compat.lists.open.iter().flat_map(|open| open.steps.iter().rev());
    match steps.into_iter().find(|step| !matches!(step, Step::Attribute(..))) {
        Some(&Step::Begin(mode)) => push(ctx, Step::End).and_then(|()| push(ctx, Step::Begin(mode))),
        _ => {
            let restart = |ctx: &mut Context| {
                immediate::primitive_restart_nv(ctx).unwrap_or_else(|error| ctx.raise("glCallList", error))
            };
            push(ctx, Step::Change(Box::new(restart)))
        }
    }
}

/// Adds a call to the open list, and tells whether it must also run now.
pub(super) fn compile(ctx: &mut Context, call: Invocation) -> GlResult<bool> {
    let name = call.command.name;
    if capture::is_about_proxy(ctx, call) {
        return Ok(true);
    }
    let is_instanced = name.contains("Instanced") && name.starts_with("glDraw") && !name.contains("Feedback");
    ensure!(!is_instanced && !name.contains("Indirect"), GL_INVALID_OPERATION, "such a draw cannot be put in a list");
    let depends_on_state = name == "glCallList" || name.starts_with("glEval");
    ctx.compat.lists.is_recording = true;
    let outcome = call.compile(ctx).unwrap_or_else(|| {
        if (call.command.class == Class::Vertex || starts_primitive(call)) && !depends_on_state {
            call.run(ctx).map(drop)
        } else {
            push(ctx, Step::Call(call.record()?))
        }
    });
    ctx.compat.lists.is_recording = false;
    match outcome {
        Err(error) if error.code() == GL_OUT_OF_MEMORY => return Err(error),
        Err(error) => push(ctx, Step::Error(name, error))?,
        Ok(()) => {}
    }
    Ok(ctx.compat.lists.open.as_ref().is_some_and(|open| open.mode == GL_COMPILE_AND_EXECUTE))
}

/// How many steps from the start are whole primitives, with nothing but attributes in and between them.
fn whole_primitives(steps: &[Step]) -> usize {
    let (mut is_inside, mut length) = (false, 0);
    for (i, step) in steps.iter().enumerate() {
        match step {
            Step::Begin(_) if !is_inside => is_inside = true,
            Step::End if is_inside => (is_inside, length) = (false, i + 1),
            Step::Attribute(slot, _) if is_inside || (i > 0 && (1..MATERIAL).contains(&usize::from(*slot))) => {}
            _ => break,
        }
    }
    length
}

/// Turns runs of whole primitives into buffers.
fn optimize(steps: Vec<Step>) -> GlResult<Arc<[Step]>> {
    let (mut rest, mut done, mut is_inside) = (steps.into_iter(), Vec::new(), false);
    while !rest.as_slice().is_empty() {
        let length = if is_inside { 0 } else { whole_primitives(rest.as_slice()) };
        if length == 0 {
            is_inside = match rest.as_slice()[0] {
                Step::Begin(_) => true,
                Step::End => false,
                _ => is_inside,
            };
            done.try_reserve(1)?;
            done.extend(rest.next());
            continue;
        }
        let mut batch = Batch::default();
        for step in rest.by_ref().take(length) {
            match step {
                Step::Begin(mode) => batch.begin(mode),
                Step::Attribute(0, value) => batch.set(0, value).and_then(|()| batch.emit())?,
                Step::Attribute(slot, value) => batch.set(slot.into(), value)?,
                _ => batch.end(),
            }
        }
        done.push(Step::Primitives(Box::new(batch.compile()?)));
    }
    Ok(done.into())
}

pub fn new_list(ctx: &mut Context, name: GLuint, mode: GLenum) -> GlResult {
    ensure!(name != 0, GL_INVALID_VALUE, "a list's name cannot be zero");
    one_of("list mode", mode, &[GL_COMPILE, GL_COMPILE_AND_EXECUTE])?;
    ensure!(!ctx.compat.lists.is_open(), GL_INVALID_OPERATION, "a list is already open");
    ctx.compat.lists.open = Some(Open { name, mode, steps: Vec::new() });
    watch(ctx);
    Ok(())
}

pub fn end_list(ctx: &mut Context) -> GlResult {
    let open = ctx.compat.lists.open.take().ok_or_else(|| error!(GL_INVALID_OPERATION, "no list is open"))?;
    watch(ctx);
    let steps = optimize(open.steps)?;
    ctx.shared.legacy.lists.lock().insert(open.name, steps);
    Ok(())
}

pub fn gen_lists(ctx: &mut Context, range: GLsizei) -> GlResult<GLuint> {
    let (count, mut lists) = (non_negative("range", range)? as GLuint, ctx.shared.legacy.lists.lock());
    let after_all = lists.last_key_value().map_or(0, |(&name, _)| name);
    let is_free = |last: &GLuint| {
        count > 0 && last.checked_add(count).is_some_and(|end| lists.range(last + 1..=end).next().is_none())
    };
    let Some(last) = [after_all, 0].into_iter().chain(lists.keys().copied()).find(is_free) else { return Ok(0) };
    Vec::<(GLuint, Arc<[Step]>)>::new().try_reserve_exact(2 * count as usize)?;
    let empty: Arc<[Step]> = Arc::new([]);
    lists.extend((last + 1..=last + count).map(|name| (name, empty.clone())));
    Ok(last + 1)
}

pub fn delete_lists(ctx: &mut Context, first: GLuint, range: GLsizei) -> GlResult {
    let (count, mut lists) = (non_negative("range", range)?, ctx.shared.legacy.lists.lock());
    let names = lists.range(first..).map(|(&name, _)| name).take_while(|name| ((name - first) as usize) < count);
    for name in Vec::from_iter(names) {
        lists.remove(&name);
        ctx.shared.legacy.list_labels.lock().remove(&name);
    }
    Ok(())
}

pub fn is_list(ctx: &mut Context, name: GLuint) -> GlResult<bool> {
    Ok(ctx.shared.legacy.lists.lock().contains_key(&name))
}

pub fn with_label<R>(ctx: &Context, name: GLuint, visit: impl FnOnce(&mut Label) -> R) -> Option<R> {
    let objects = &ctx.shared.legacy;
    objects.lists.lock().contains_key(&name).then(|| visit(objects.list_labels.lock().entry(name).or_default()))
}

pub fn list_base(ctx: &mut Context, base: GLuint) -> GlResult {
    ctx.compat.state.list_base = base;
    Ok(())
}

fn replay(ctx: &mut Context, step: &Step) {
    let (name, outcome) = match step {
        Step::Call(call) => (call.invocation().command.name, immediate::execute(ctx, call.invocation()).map(drop)),
        Step::Captured(name, work) => (*name, immediate::leave_vertices(ctx).and_then(|()| work(ctx))),
        Step::Change(change) => return change(ctx),
        Step::Error(name, error) => (*name, Err(error.clone())),
        Step::Begin(mode) => ("glBegin", immediate::begin(ctx, *mode)),
        Step::Attribute(slot, value) => ("glVertex", immediate::attribute(ctx, usize::from(*slot), *value)),
        Step::End => ("glEnd", immediate::end(ctx)),
        Step::Primitives(primitives) => ("glBegin", immediate::leave_vertices(ctx).and_then(|()| primitives.draw(ctx))),
        Step::Bitmap(bitmap) => ("glBitmap", immediate::check_outside(ctx).and_then(|()| bitmap.draw(ctx))),
        Step::Lists(offsets) => ("glCallLists", call_each(ctx, offsets)),
    };
    if let Err(error) = outcome {
        ctx.raise(name, error);
    }
}

/// Lists nested too deeply, and names that are no list's, are ignored.
pub fn call_list(ctx: &mut Context, name: GLuint) -> GlResult {
    let steps = ctx.shared.legacy.lists.lock().get(&name).cloned();
    if let Some(steps) = steps.filter(|_| ctx.compat.lists.depth < MAX_NESTING) {
        ctx.compat.lists.depth += 1;
        steps.iter().for_each(|step| replay(ctx, step));
        ctx.compat.lists.depth -= 1;
    }
    Ok(())
}

fn call_each(ctx: &mut Context, offsets: &[GLuint]) -> GlResult {
    let base = ctx.compat.state.list_base;
    offsets.iter().try_for_each(|offset| call_list(ctx, base.wrapping_add(*offset)))
}

fn read_offsets(count: GLsizei, ty: GLenum, lists: In<u8>) -> GlResult<Vec<GLuint>> {
    fn typed<T: Number>(bytes: &[u8]) -> GLuint {
        bytemuck::pod_read_unaligned::<T>(bytes).to_f64().floor() as i64 as GLuint
    }
    let (size, read): (usize, fn(&[u8]) -> GLuint) = match ty {
        GL_BYTE => (1, typed::<i8>),
        GL_UNSIGNED_BYTE => (1, typed::<u8>),
        GL_SHORT => (2, typed::<i16>),
        GL_UNSIGNED_SHORT => (2, typed::<u16>),
        GL_INT | GL_UNSIGNED_INT => (4, typed::<u32>),
        GL_FLOAT => (4, typed::<f32>),
        GL_2_BYTES..=GL_4_BYTES => {
            ((ty - GL_2_BYTES) as usize + 2, |bytes| bytes.iter().fold(0, |name, &byte| name << 8 | GLuint::from(byte)))
        }
        _ => return Err(bad_enum("type of list names", ty)),
    };
    let count = non_negative("n", count)?;
    Ok(lists.slice(if lists.is_null() { 0 } else { count * size })?.chunks_exact(size).map(read).collect())
}

pub fn call_lists(ctx: &mut Context, count: GLsizei, ty: GLenum, lists: In<u8>) -> GlResult {
    call_each(ctx, &read_offsets(count, ty, lists)?)
}

/// Compiles `glCallLists`.
pub fn compile_call_lists(ctx: &mut Context, count: GLsizei, ty: GLenum, lists: In<u8>) -> GlResult {
    push(ctx, Step::Lists(read_offsets(count, ty, lists)?))
}

pub const GETS: &[Get] = &[
    Get(GL_MAX_LIST_NESTING, Since::COMPAT, |_| MAX_NESTING.into()),
    Get(GL_LIST_BASE, Since::COMPAT, |ctx| ctx.compat.state.list_base.into()),
    Get(GL_LIST_INDEX, Since::COMPAT, |ctx| ctx.compat.lists.open.as_ref().map_or(0, |open| open.name).into()),
    Get(GL_LIST_MODE, Since::COMPAT, |ctx| ctx.compat.lists.open.as_ref().map_or(0, |open| open.mode).into()),
];
