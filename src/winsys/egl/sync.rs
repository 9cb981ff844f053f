//! EGL's sync objects: fences, and those that the program signals itself.

use super::{Error, Result, TRUE, platform_of, remove, require, with_display, write};
use crate::enums::egl::*;
use crate::gl::client::{In, Out};
use crate::gl::number::Number;
use crate::pipeline::Fence;
use crate::winsys::config::read_pairs;
use crate::winsys::current::{self, Interface};
use crate::winsys::registry;
use parking_lot::{Condvar, Mutex};
use std::sync::Arc;
use std::time::Duration;

const BAD_SYNC: Error = Error(EGL_BAD_PARAMETER, "the sync object is not valid");

#[derive(Default)]
pub(super) struct Reusable {
    state: Mutex<Signals>,
    changed: Condvar,
}

#[derive(Default)]
struct Signals {
    is_signaled: bool,
    /// A signal frees those that wait, even if it is taken back before they wake.
    count: u64,
}

impl Reusable {
    fn set(&self, is_signaled: bool) {
        let mut state = self.state.lock();
        *state = Signals { is_signaled, count: state.count + u64::from(is_signaled) };
        self.changed.notify_all();
    }

    fn wait(&self, patience: Duration) -> bool {
        let mut state = self.state.lock();
        let count = state.count;
        let is_pending = |state: &mut Signals| !state.is_signaled && state.count == count;
        self.changed.wait_while_for(&mut state, is_pending, patience);
        !is_pending(&mut state)
    }
}

pub(super) enum SyncObject {
    Fence(Fence),
    Reusable(Reusable),
}

impl SyncObject {
    /// Tells whether it was signalled in time.
    fn wait(&self, patience: Duration) -> bool {
        match self {
            Self::Fence(fence) => fence.wait_for(patience),
            Self::Reusable(reusable) => reusable.wait(patience),
        }
    }

    /// Frees the threads that wait for a signal which can no longer come.
    pub fn abandon(&self) {
        if let Self::Reusable(reusable) = self {
            reusable.set(true);
        }
    }
}

fn find(display: usize, sync: usize) -> Result<Arc<SyncObject>> {
    with_display(display, |display| display.objects.syncs.get(&sync).cloned().ok_or(BAD_SYNC))
}

fn check_current(display: usize) -> Result<()> {
    require(current::handles(Interface::Egl).display == display, EGL_BAD_MATCH, "no context of this display is current")
}

/// `T` is 32 bits wide in the extension's call, which has other errors than EGL 1.5's.
pub fn create_sync<T: Copy + TryInto<i64>>(display: usize, kind: i32, attributes: In<T>) -> Result<usize> {
    platform_of(display)?;
    let code = if size_of::<T>() == 4 { EGL_BAD_ATTRIBUTE } else { EGL_BAD_PARAMETER };
    require(matches!(kind, EGL_SYNC_FENCE | EGL_SYNC_REUSABLE_KHR), code, "there is no such type of sync object")?;
    require(read_pairs(attributes, EGL_NONE).is_empty(), EGL_BAD_ATTRIBUTE, "this type has no attributes")?;
    let sync = if kind == EGL_SYNC_FENCE {
        check_current(display)?;
        SyncObject::Fence(current::with_state(|state| state.fence()).unwrap_or_default())
    } else {
        SyncObject::Reusable(Reusable::default())
    };
    with_display(display, |display| Ok(registry::insert(&mut display.objects.syncs, Arc::new(sync))))
}

pub fn destroy_sync(display: usize, sync: usize) -> Result {
    remove(display, sync, |objects| &mut objects.syncs, BAD_SYNC)?.abandon();
    TRUE
}

pub fn client_wait_sync(display: usize, sync: usize, flags: i32, timeout: u64) -> Result<i32> {
    let sync = find(display, sync)?;
    if flags & EGL_SYNC_FLUSH_COMMANDS_BIT != 0 && !sync.wait(Duration::ZERO) {
        current::with_state(|state| state.flush());
    }
    Ok(if sync.wait(Duration::from_nanos(timeout)) { EGL_CONDITION_SATISFIED } else { EGL_TIMEOUT_EXPIRED })
}

pub fn wait_sync(display: usize, sync: usize, flags: i32) -> Result {
    let sync = find(display, sync)?;
    check_current(display)?;
    require(flags == 0, EGL_BAD_PARAMETER, "the flags are not zero")?;
    match &*sync {
        SyncObject::Fence(fence) => _ = current::with_state(|state| state.renderer.follow(fence)),
        // EGL lets this call wait in the client, and no task of ours could wait for a program's signal.
        SyncObject::Reusable(reusable) => _ = reusable.wait(Duration::from_nanos(u64::MAX)),
    }
    TRUE
}

pub fn signal_sync(display: usize, sync: usize, mode: i32) -> Result {
    let SyncObject::Reusable(reusable) = &*find(display, sync)? else {
        return Err(Error(EGL_BAD_MATCH, "the sync object is not reusable"));
    };
    require(matches!(mode, EGL_SIGNALED | EGL_UNSIGNALED), EGL_BAD_PARAMETER, "there is no such mode")?;
    reusable.set(mode == EGL_SIGNALED);
    TRUE
}

pub fn get_sync_attrib<T: Number>(display: usize, sync: usize, name: i32, out: Out<T>) -> Result {
    let sync = find(display, sync)?;
    let value = match (name, &*sync) {
        (EGL_SYNC_TYPE, SyncObject::Reusable(_)) => EGL_SYNC_REUSABLE_KHR,
        (EGL_SYNC_TYPE, _) => EGL_SYNC_FENCE,
        (EGL_SYNC_STATUS, _) if sync.wait(Duration::ZERO) => EGL_SIGNALED,
        (EGL_SYNC_STATUS, _) => EGL_UNSIGNALED,
        (EGL_SYNC_CONDITION, SyncObject::Reusable(_)) => {
            return Err(Error(EGL_BAD_MATCH, "only a fence has a condition"));
        }
        (EGL_SYNC_CONDITION, _) => EGL_SYNC_PRIOR_COMMANDS_COMPLETE,
        _ => return Err(Error(EGL_BAD_ATTRIBUTE, "sync objects have no such attribute")),
    };
    write(out, T::from_i64(value.into()))
}
