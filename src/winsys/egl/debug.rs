//! EGL_KHR_debug: the program's callback for errors, and the labels that go with them.

use super::{BAD_DISPLAY, Error, Result, require, with_display, write};
use crate::enums::egl::*;
use crate::gl::client::{In, Out};
use crate::winsys::config::read_pairs;
use crate::winsys::registry;
use std::cell::Cell;
use std::sync::atomic::{AtomicBool, AtomicUsize, Ordering::Relaxed};

/// The kinds of message, and whether each is sent by default.
const KINDS: [(i32, bool); 4] = [
    (EGL_DEBUG_MSG_CRITICAL_KHR, true),
    (EGL_DEBUG_MSG_ERROR_KHR, true),
    (EGL_DEBUG_MSG_WARN_KHR, false),
    (EGL_DEBUG_MSG_INFO_KHR, false),
];

static CALLBACK: AtomicUsize = AtomicUsize::new(0);
/// Whether each kind is switched the other way than by default.
static TOGGLED: [AtomicBool; KINDS.len()] = [const { AtomicBool::new(false) }; _];

thread_local! {
    static THREAD_LABEL: Cell<usize> = const { Cell::new(0) };
}

/// What a call is mainly about, by its handles.
#[derive(Clone, Copy)]
pub enum Subject {
    Thread,
    Display(usize),
    Object(usize, usize),
}

pub struct Message {
    /// The address of the program's function.
    pub callback: usize,
    pub kind: i32,
    pub thread_label: usize,
    pub object_label: usize,
}

fn index_of(kind: i32) -> Result<usize> {
    KINDS.iter().position(|row| row.0 == kind).ok_or(Error(EGL_BAD_ATTRIBUTE, "there is no such kind of message"))
}

fn is_enabled(index: usize) -> bool {
    KINDS[index].1 != TOGGLED[index].load(Relaxed)
}

/// What the program wants to hear of an error, if anything.
pub fn message(code: i32, subject: Subject) -> Option<Message> {
    let callback = Some(CALLBACK.load(Relaxed)).filter(|&callback| callback != 0)?;
    let kind = match code {
        EGL_SUCCESS => EGL_DEBUG_MSG_WARN_KHR,
        EGL_BAD_ALLOC | EGL_CONTEXT_LOST => EGL_DEBUG_MSG_CRITICAL_KHR,
        _ => EGL_DEBUG_MSG_ERROR_KHR,
    };
    let displays = &registry::lock().egl;
    let object_label = match subject {
        Subject::Thread => Some(THREAD_LABEL.get()),
        Subject::Display(display) => displays.get(&display).map(|display| display.label),
        Subject::Object(display, object) => {
            displays.get(&display).and_then(|it| it.objects.labels.get(&object).copied())
        }
    };
    let message = Message { callback, kind, thread_label: THREAD_LABEL.get(), object_label: object_label.unwrap_or(0) };
    is_enabled(index_of(kind).ok()?).then_some(message)
}

pub fn control(callback: usize, attributes: In<isize>) -> Result<()> {
    let checked = |(kind, value)| {
        require(matches!(value, 0 | 1), EGL_BAD_ATTRIBUTE, "a value is neither EGL_TRUE nor EGL_FALSE")?;
        Ok((index_of(kind)?, value == 1))
    };
    let switches = read_pairs(attributes, EGL_NONE).into_iter().map(checked).collect::<Result<Vec<_>>>()?;
    CALLBACK.store(callback, Relaxed);
    if callback == 0 {
        TOGGLED.iter().for_each(|toggled| toggled.store(false, Relaxed));
    } else {
        switches.into_iter().for_each(|(index, is_on)| TOGGLED[index].store(is_on != KINDS[index].1, Relaxed));
    }
    Ok(())
}

pub fn query(name: i32, out: Out<usize>) -> Result {
    write(out, if name == EGL_DEBUG_CALLBACK_KHR { CALLBACK.load(Relaxed) } else { is_enabled(index_of(name)?).into() })
}

pub fn label(display: usize, kind: i32, object: usize, label: usize) -> Result<()> {
    const CAUSE: &str = "the display has no such object of this type";
    match kind {
        EGL_OBJECT_THREAD_KHR => THREAD_LABEL.set(label),
        EGL_OBJECT_DISPLAY_KHR => {
            let mut registry = registry::lock();
            let found = registry.egl.get_mut(&display).ok_or(BAD_DISPLAY)?;
            require(object == display, EGL_BAD_PARAMETER, CAUSE)?;
            found.label = label;
        }
        _ => with_display(display, |display| {
            let objects = &mut display.objects;
            let exists = match kind {
                EGL_OBJECT_CONTEXT_KHR => objects.contexts.contains_key(&object),
                EGL_OBJECT_SURFACE_KHR => objects.surfaces.contains_key(&object),
                EGL_OBJECT_IMAGE_KHR => objects.images.contains_key(&object),
                EGL_OBJECT_SYNC_KHR => objects.syncs.contains_key(&object),
                _ => false,
            };
            require(exists, EGL_BAD_PARAMETER, CAUSE)?;
            objects.labels.insert(object, label);
            Ok(())
        })?,
    }
    Ok(())
}
