//! Working memory. It belongs to no context, so idle contexts cost none.
#![forbid(unsafe_code)]

use crate::pipeline::geometry::Geometer;
use crate::pipeline::memory::growth::OutOfMemory;
use crate::pipeline::pass::arena::Arena;
use crate::pipeline::run::compute::Dispatcher;
use crate::pipeline::schedule::pool;
use crate::pipeline::tile::Tiler;
use parking_lot::Mutex;
use std::panic::{AssertUnwindSafe, catch_unwind, resume_unwind};

pub struct Workspace {
    pub arena: Arena,
    /// By thread.
    pub geometers: Vec<Mutex<Geometer>>,
    pub tilers: Vec<Mutex<Tiler>>,
    pub dispatchers: Vec<Mutex<Dispatcher>>,
    pub tiles: Vec<u32>,
}

/// Only ever tried, never waited for: a fork may leave it locked.
static IDLE: Mutex<Vec<Workspace>> = Mutex::new(Vec::new());

impl Workspace {
    /// Lends a workspace to `body`; `None` without the memory. One that a panic has been through is dropped.
    pub fn with<T>(body: impl FnOnce(&mut Workspace) -> T) -> Option<T> {
        let mut workspace = IDLE.try_lock().and_then(|mut idle| idle.pop()).or_else(|| {
            let (geometers, tilers, dispatchers) = (0..pool::threads()).map(|_| Default::default()).collect();
            Some(Workspace { arena: Arena::new(pool::threads())?, geometers, tilers, dispatchers, tiles: Vec::new() })
        })?;
        let result = match catch_unwind(AssertUnwindSafe(|| body(&mut workspace))) {
            Ok(result) => result,
            Err(payload) if payload.is::<OutOfMemory>() => return None,
            Err(payload) => resume_unwind(payload),
        };
        if let Some(mut idle) = IDLE.try_lock().filter(|idle| idle.len() < pool::threads().max(2)) {
            idle.push(workspace);
        }
        Some(result)
    }
}
