//! Working memory. It belongs to no context, so idle contexts cost none.
#![forbid(unsafe_code)]

use super::compute::Dispatcher;
use crate::pipeline::Faults;
use crate::pipeline::geometry::{Geometer, Output};
use crate::pipeline::pass::arena::Arena;
use crate::pipeline::schedule::threads;
use crate::pipeline::tile::Tiler;
use parking_lot::Mutex;

/// The lists have an entry for each seat of a job.
pub struct Workspace {
    pub arena: Arena,
    pub geometers: Vec<Mutex<Geometer>>,
    pub outputs: Vec<Mutex<Output>>,
    pub tilers: Vec<Mutex<Tiler>>,
    pub dispatchers: Vec<Mutex<Dispatcher>>,
}

/// Only tasks take this lock, and a fork waits for those.
static IDLE: std::sync::Mutex<Vec<Workspace>> = std::sync::Mutex::new(Vec::new());

fn for_each_seat<T: Default>() -> Vec<T> {
    (0..threads()).map(|_| T::default()).collect()
}

impl Workspace {
    fn new() -> Option<Workspace> {
        Some(Workspace {
            arena: Arena::new(threads())?,
            geometers: for_each_seat(),
            outputs: for_each_seat(),
            tilers: for_each_seat(),
            dispatchers: for_each_seat(),
        })
    }

    /// Lends a workspace to `body`. One that a panic goes through is dropped.
    pub fn with(body: impl FnOnce(&mut Workspace) -> Faults) -> Faults {
        // The child of a fork may have more threads than its parent had.
        let idle = IDLE.lock().ok().and_then(|mut idle| idle.pop()).filter(|idle| idle.tilers.len() >= threads());
        let Some(mut workspace) = idle.or_else(Workspace::new) else { return Faults::OUT_OF_MEMORY };
        let faults = body(&mut workspace);
        if let Some(mut idle) = IDLE.lock().ok().filter(|idle| idle.len() < threads().max(2)) {
            idle.push(workspace);
        }
        faults
    }
}
