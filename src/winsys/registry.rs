//! The process's tables from handles to objects, under one lock that a fork leaves free.

use super::{backlog, egl, glx, osmesa, x11};
use parking_lot::lock_api::RawMutex as _;
use parking_lot::{Mutex, MutexGuard, RawMutex};
use std::collections::BTreeMap;
use std::sync::atomic::{AtomicUsize, Ordering::Relaxed};
use std::sync::{Arc, Once, Weak};

pub type Table<T> = BTreeMap<usize, T>;

/// Hold it only to look up or to edit: not while rendering, talking to X or calling the program.
pub struct Registry {
    pub native: Table<super::current::Binding>,
    pub osmesa: Table<osmesa::Entry>,
    pub egl: Table<egl::Display>,
    pub glx: glx::Objects,
    /// By the address of their `Display`.
    pub x11: Table<Arc<x11::Connection>>,
    /// Of the surfaces that have left frames to the background.
    pub(super) backlogs: Vec<Weak<backlog::Backlog>>,
}

static REGISTRY: Mutex<Registry> = Mutex::new(Registry {
    native: Table::new(),
    osmesa: Table::new(),
    egl: Table::new(),
    glx: glx::Objects::EMPTY,
    x11: Table::new(),
    backlogs: Vec::new(),
});

pub fn lock() -> MutexGuard<'static, Registry> {
    extern "C" fn before_fork() {
        std::mem::forget(REGISTRY.lock());
    }
    extern "C" fn in_parent() {
        // SAFETY: `before_fork` locked it on this thread.
        unsafe { REGISTRY.force_unlock() }
    }
    extern "C" fn in_child() {
        // Unlocking could hand the lock to a waiter that is gone.
        // SAFETY: this is the only thread, and the lock is one atomic.
        unsafe { std::ptr::from_ref(REGISTRY.raw()).cast_mut().write(RawMutex::INIT) }
    }
    static HOOKS: Once = Once::new();
    HOOKS.call_once(|| {
        // SAFETY: the library is never unloaded.
        unsafe { libc::pthread_atfork(Some(before_fork), Some(in_parent), Some(in_child)) };
    });
    REGISTRY.lock()
}

/// A number that no other handle has had. Those below it are free for configs and devices.
pub fn new_handle() -> usize {
    static NEXT: AtomicUsize = AtomicUsize::new(0x10000);
    NEXT.fetch_add(16, Relaxed)
}

pub fn insert<T>(table: &mut Table<T>, object: T) -> usize {
    let handle = new_handle();
    table.insert(handle, object);
    handle
}
