//! Debug output: the message log, its filters and the group stack.
#![forbid(unsafe_code)]

use super::client::DebugCallback;
use super::prelude::*;
use crate::settings::{settings, warn};
use limits::{MAX_DEBUG_GROUP_STACK_DEPTH, MAX_DEBUG_LOGGED_MESSAGES, MAX_DEBUG_MESSAGE_LENGTH};
use std::cell::Cell;
use std::collections::VecDeque;

#[derive(Clone)]
struct Message {
    source: GLenum,
    ty: GLenum,
    id: GLuint,
    severity: GLenum,
    text: Vec<u8>,
}

/// One glDebugMessageControl; later rules win. GL_DONT_CARE fits anything.
#[derive(Clone, Copy)]
struct Rule {
    source: GLenum,
    ty: GLenum,
    id: Option<GLuint>,
    severity: GLenum,
    enabled: bool,
}

impl Rule {
    fn covers(&self, [source, ty, severity]: [GLenum; 3], id: Option<GLuint>) -> bool {
        let fits = |wanted, value| wanted == GL_DONT_CARE || wanted == value;
        fits(self.source, source)
            && fits(self.ty, ty)
            && fits(self.severity, severity)
            && (self.id.is_none() || self.id == id)
    }
}

#[derive(Default)]
pub struct Debug {
    pub enabled: bool,
    synchronous: bool,
    pub callback: DebugCallback,
    pub user: In<u8>,
    log: VecDeque<Message>,
    undelivered: Option<Box<Undelivered>>,
    rules: Vec<Rule>,
    /// For each open group, its message and the rules from before it.
    groups: Vec<(Message, Vec<Rule>)>,
}

/// What a call has for the callback, which gets it when the call has let go of the context.
pub struct Undelivered {
    callback: DebugCallback,
    user: In<u8>,
    messages: Vec<Message>,
}

impl Undelivered {
    /// What the callback's own calls report is dropped, or a failing one would recurse without end.
    #[cold]
    pub fn deliver(&self) {
        thread_local!(static IN_CALLBACK: Cell<bool> = const { Cell::new(false) });
        if !IN_CALLBACK.replace(true) {
            for Message { source, ty, id, severity, text } in &self.messages {
                self.callback.call([*source, *ty, *id, *severity], text, self.user);
            }
            IN_CALLBACK.set(false);
        }
    }
}

impl Debug {
    #[inline]
    pub fn take_undelivered(&mut self) -> Option<Box<Undelivered>> {
        // Nearly always there is none, and then nothing is written.
        self.undelivered.take_if(|_| true)
    }

    fn emit(&mut self, mut message: Message) {
        let kind = [message.source, message.ty, message.severity];
        let rule = self.rules.iter().rfind(|rule| rule.covers(kind, Some(message.id)));
        if !self.enabled || !rule.map_or(message.severity != GL_DEBUG_SEVERITY_LOW, |rule| rule.enabled) {
            return;
        }
        message.text.truncate(MAX_DEBUG_MESSAGE_LENGTH as usize - 1);
        if self.callback.address() != 0 {
            let start = || Box::new(Undelivered { callback: self.callback, user: self.user, messages: Vec::new() });
            self.undelivered.get_or_insert_with(start).messages.push(message);
        } else if self.log.len() < MAX_DEBUG_LOGGED_MESSAGES as usize {
            self.log.push_back(message);
        }
    }
}

pub fn report_error(ctx: &mut Context, call: &str, error: &GlError) {
    if settings().debug {
        warn(format_args!("{} in {call}: {}", Named(error.code()), error.cause()));
    }
    if ctx.debug.enabled {
        let text = format!("{call}: {}", error.cause()).into_bytes();
        let (source, ty, severity) = (GL_DEBUG_SOURCE_API, GL_DEBUG_TYPE_ERROR, GL_DEBUG_SEVERITY_HIGH);
        ctx.debug.emit(Message { source, ty, id: error.code(), severity, text });
    }
}

fn is_type(ty: GLenum) -> bool {
    matches!(ty, GL_DEBUG_TYPE_ERROR..=GL_DEBUG_TYPE_OTHER | GL_DEBUG_TYPE_MARKER..=GL_DEBUG_TYPE_POP_GROUP)
}

fn is_severity(severity: GLenum) -> bool {
    matches!(severity, GL_DEBUG_SEVERITY_HIGH..=GL_DEBUG_SEVERITY_LOW | GL_DEBUG_SEVERITY_NOTIFICATION)
}

fn user_text(source: GLenum, length: GLsizei, text: In<u8>) -> GlResult<Vec<u8>> {
    let is_user = matches!(source, GL_DEBUG_SOURCE_APPLICATION | GL_DEBUG_SOURCE_THIRD_PARTY);
    ensure!(is_user, GL_INVALID_ENUM, "{} is not a source of a program's own messages", Named(source));
    let text = text.text(length)?;
    let fits = text.len() < MAX_DEBUG_MESSAGE_LENGTH as usize;
    ensure!(fits, GL_INVALID_VALUE, "a message of {} bytes is not below {MAX_DEBUG_MESSAGE_LENGTH}", text.len());
    Ok(text.to_vec())
}

pub fn debug_message_insert(
    ctx: &mut Context,
    source: GLenum,
    ty: GLenum,
    id: GLuint,
    severity: GLenum,
    length: GLsizei,
    text: In<u8>,
) -> GlResult {
    ensure!(is_type(ty), GL_INVALID_ENUM, "{} is not a message type", Named(ty));
    ensure!(is_severity(severity), GL_INVALID_ENUM, "{} is not a severity", Named(severity));
    ctx.debug.emit(Message { source, ty, id, severity, text: user_text(source, length, text)? });
    Ok(())
}

pub fn debug_message_control(
    ctx: &mut Context,
    source: GLenum,
    ty: GLenum,
    severity: GLenum,
    count: GLsizei,
    ids: In<GLuint>,
    enabled: bool,
) -> GlResult {
    let count = non_negative("count", count)?;
    let is_source = matches!(source, GL_DEBUG_SOURCE_API..=GL_DEBUG_SOURCE_OTHER);
    for (value, valid) in [(source, is_source), (ty, is_type(ty)), (severity, is_severity(severity))] {
        ensure!(valid || value == GL_DONT_CARE, GL_INVALID_ENUM, "{} cannot select messages there", Named(value));
    }
    let selects_ids = source != GL_DONT_CARE && ty != GL_DONT_CARE && severity == GL_DONT_CARE;
    ensure!(count == 0 || selects_ids, GL_INVALID_OPERATION, "ids need a source and a type, and no severity");
    for id in ids.elements(count)?.iter().copied().map(Some).chain((count == 0).then_some(None)) {
        let rule = Rule { source, ty, id, severity, enabled };
        ctx.debug.rules.retain(|old| !rule.covers([old.source, old.ty, old.severity], old.id));
        ctx.debug.rules.push(rule);
    }
    Ok(())
}

pub fn debug_message_callback(ctx: &mut Context, callback: DebugCallback, user: In<u8>) -> GlResult {
    (ctx.debug.callback, ctx.debug.user) = (callback, user);
    Ok(())
}

pub fn get_debug_message_log(
    ctx: &mut Context,
    count: GLuint,
    capacity: GLsizei,
    sources: Out<GLenum>,
    types: Out<GLenum>,
    ids: Out<GLuint>,
    severities: Out<GLenum>,
    lengths: Out<GLsizei>,
    texts: Out<u8>,
) -> GlResult<GLuint> {
    let capacity = if texts.is_null() { usize::MAX } else { non_negative("bufSize", capacity)? };
    let (mut fetched, mut used) = (0, 0);
    while let Some(message) = ctx.debug.log.front().filter(|m| fetched < count && m.text.len() < capacity - used) {
        let size = message.text.len() + 1;
        let fields = [message.source, message.ty, message.id, message.severity, size as u32];
        for (out, field) in [sources, types, ids, severities, lengths.cast()].into_iter().zip(fields) {
            if !out.is_null() {
                out.skip(fetched as usize).write(field)?;
            }
        }
        if !texts.is_null() {
            texts.skip(used).write_string(&message.text, size as GLsizei, Out::default())?;
        }
        (fetched, used) = (fetched + 1, used + size);
        ctx.debug.log.pop_front();
    }
    Ok(fetched)
}

pub fn push_debug_group(ctx: &mut Context, source: GLenum, id: GLuint, length: GLsizei, text: In<u8>) -> GlResult {
    let text = user_text(source, length, text)?;
    let has_room = ctx.debug.groups.len() + 1 < MAX_DEBUG_GROUP_STACK_DEPTH as usize;
    ensure!(has_room, GL_STACK_OVERFLOW, "debug groups nest at most {MAX_DEBUG_GROUP_STACK_DEPTH} deep");
    let message = Message { source, ty: GL_DEBUG_TYPE_PUSH_GROUP, id, severity: GL_DEBUG_SEVERITY_NOTIFICATION, text };
    ctx.debug.groups.push((message.clone(), ctx.debug.rules.clone()));
    ctx.debug.emit(message);
    Ok(())
}

pub fn pop_debug_group(ctx: &mut Context) -> GlResult {
    let Some((message, rules)) = ctx.debug.groups.pop() else { fail!(GL_STACK_UNDERFLOW, "no debug group is open") };
    ctx.debug.rules = rules;
    ctx.debug.emit(Message { ty: GL_DEBUG_TYPE_POP_GROUP, ..message });
    Ok(())
}

const DEBUG: Since = Since::both(43, 32).or("GL_KHR_debug GL_ARB_debug_output");

pub const CAPS: &[Cap] = &[
    cap!(GL_DEBUG_OUTPUT, DEBUG, Dirty::NONE, debug.enabled),
    cap!(GL_DEBUG_OUTPUT_SYNCHRONOUS, DEBUG, Dirty::NONE, debug.synchronous),
];

pub const GETS: &[Get] = &[
    Get(GL_DEBUG_LOGGED_MESSAGES, DEBUG, |ctx| ctx.debug.log.len().into()),
    Get(GL_DEBUG_NEXT_LOGGED_MESSAGE_LENGTH, DEBUG, |ctx| ctx.debug.log.front().map_or(0, |m| m.text.len() + 1).into()),
    Get(GL_DEBUG_GROUP_STACK_DEPTH, DEBUG, |ctx| (ctx.debug.groups.len() + 1).into()),
];
