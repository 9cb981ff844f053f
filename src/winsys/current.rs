//! What each thread has current. The thread owns its context's state, so GL calls take no lock.

use super::context::Context;
use super::seat::{Others, Sharing};
use super::surface::Surface;
use crate::gl::context::Context as State;
use crate::gl::surface::Drawable;
use once_cell::sync::Lazy;
use std::cell::Cell;
use std::ptr::{NonNull, null_mut};
use std::sync::Arc;
use std::sync::atomic::Ordering::Relaxed;

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Interface {
    Native,
    Egl,
    Glx,
    OsMesa,
}

/// The handles under which the program knows what is current.
#[derive(Clone, Copy, Default)]
pub struct Handles {
    pub display: usize,
    pub context: usize,
    pub surfaces: [usize; 2],
}

#[derive(Clone)]
pub struct Binding {
    pub interface: Interface,
    pub handles: Handles,
    pub context: Arc<Context>,
    /// To draw to and to read from.
    pub surfaces: [Option<Arc<Surface>>; 2],
}

impl Binding {
    fn sharing(&self) -> Sharing {
        if self.interface == Interface::OsMesa { Sharing::InTurns } else { Sharing::Exclusive }
    }
}

/// Why a thread gives up its context.
#[derive(Clone, Copy, PartialEq, Eq)]
enum Release {
    /// For none, or for another.
    Switch,
    /// To make it current again, perhaps on other surfaces.
    Rebind,
    ThreadEnd,
}

/// Another thread has the context current.
pub struct Busy;

// Neither has a destructor: they are quick to reach, and still there for the program's exit handlers.
thread_local! {
    /// Both are null, or the second comes from `Box::into_raw` and the first from its context's seat; but the first is
    /// null while it is [`Lent`].
    static STATE: Cell<*mut State> = const { Cell::new(null_mut()) };
    static BINDING: Cell<*mut Binding> = const { Cell::new(null_mut()) };
}

/// Its destructor releases the context of a thread that ends.
static THREAD_END: Lazy<Option<libc::pthread_key_t>> = Lazy::new(|| {
    extern "C" fn on_thread_end(_: *mut libc::c_void) {
        let _ = std::panic::catch_unwind(|| release(Release::ThreadEnd));
    }
    let mut key = 0;
    // SAFETY: `key` is writable, and the library is never unloaded.
    (unsafe { libc::pthread_key_create(&mut key, Some(on_thread_end)) } == 0).then_some(key)
});

/// The current context's state, lent to one user at a time. Meanwhile the thread seems to have no state, and cannot
/// change what is current, so a call from a signal handler or an X error handler does nothing.
pub struct Lent(NonNull<State>);

impl Lent {
    #[inline]
    pub fn take() -> Option<Lent> {
        NonNull::new(STATE.replace(null_mut())).map(Lent)
    }

    #[inline]
    pub fn state(&mut self) -> &mut State {
        // SAFETY: this thread owns the state, and this is the only pointer to it until it is dropped.
        unsafe { self.0.as_mut() }
    }

    /// Gives the state back, and only then runs the debug callback, which may therefore call GL or the window system.
    #[inline]
    pub fn finish(mut self) {
        if let Some(messages) = self.state().debug.take_undelivered() {
            drop(self);
            messages.deliver();
        }
    }
}

impl Drop for Lent {
    #[inline]
    fn drop(&mut self) {
        STATE.set(self.0.as_ptr());
    }
}

pub fn is_lent() -> bool {
    STATE.get().is_null() && !BINDING.get().is_null()
}

/// `None` if no context is current, or if its state is in use further up the stack.
pub fn with_state<R>(work: impl FnOnce(&mut State) -> R) -> Option<R> {
    let mut lent = Lent::take()?;
    let result = work(lent.state());
    lent.finish();
    Some(result)
}

/// What is current, if that was done through `interface`.
pub fn get(interface: Interface) -> Option<Binding> {
    // SAFETY: this thread owns the binding.
    unsafe { BINDING.get().as_ref() }.filter(|binding| binding.interface == interface).cloned()
}

pub fn handles(interface: Interface) -> Handles {
    get(interface).map_or_else(Handles::default, |binding| binding.handles)
}

pub fn is_current(context: &Arc<Context>) -> bool {
    // SAFETY: this thread owns the binding.
    unsafe { BINDING.get().as_ref() }.is_some_and(|binding| Arc::ptr_eq(&binding.context, context))
}

/// Completes the current context's drawing.
pub fn finish() {
    with_state(State::finish);
}

/// Returns once the window system has all that the current context has drawn to be seen.
pub fn finish_and_show() {
    with_state(State::finish_and_show);
}

fn release(why: Release) {
    let Some(mut state) = NonNull::new(STATE.replace(null_mut())) else { return };
    // SAFETY: it came from `Box::into_raw`, and has just been taken from the only place that held it.
    let binding = unsafe { Box::from_raw(BINDING.replace(null_mut())) };
    let shows_front = match why {
        Release::Switch => true,
        // OSMesa's users free their old buffer before they name the new one.
        Release::Rebind => binding.interface != Interface::OsMesa,
        Release::ThreadEnd => false,
    };
    binding.context.seat.leave(binding.sharing(), |others| {
        // A thread ends at no time that the program can count on, so another may be at work by now.
        if others == Others::Later || (others == Others::Earlier && why == Release::ThreadEnd) {
            return;
        }
        // SAFETY: this thread has the seat, and it is its turn.
        let state = unsafe { state.as_mut() };
        if !state.flags.quiet_release || why == Release::ThreadEnd {
            state.flush();
            if shows_front {
                state.show_front();
            }
        }
        if others == Others::None {
            state.set_drawables([None, None]);
        }
    });
    for surface in binding.surfaces.iter().flatten() {
        surface.bindings.fetch_sub(1, Relaxed);
    }
}

/// Releases what is current, if that was done through `interface`.
pub fn unbind(interface: Interface) {
    if get(interface).is_some() {
        release(Release::Switch);
    }
}

/// On failure, what was current stays so.
pub fn bind(binding: Binding) -> Result<(), Busy> {
    if is_lent() {
        return Err(Busy);
    }
    let is_rebound = is_current(&binding.context);
    if is_rebound {
        release(Release::Rebind);
    }
    let mut state = binding.context.seat.take(binding.sharing()).ok_or(Busy)?;
    if !is_rebound {
        release(Release::Switch);
    }
    for surface in binding.surfaces.iter().flatten() {
        surface.bindings.fetch_add(1, Relaxed);
        surface.follow_size();
    }
    let drawables = binding.surfaces.clone().map(|surface| Some(surface? as Arc<dyn Drawable>));
    // SAFETY: this thread has just taken the seat.
    unsafe { state.as_mut() }.set_drawables(drawables);
    STATE.set(state.as_ptr());
    BINDING.set(Box::into_raw(Box::new(binding)));
    if let Some(key) = *THREAD_END {
        // SAFETY: the key is ours, and its value only needs not to be null.
        unsafe { libc::pthread_setspecific(key, std::ptr::dangling()) };
    }
    Ok(())
}
