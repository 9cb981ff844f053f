//! Shares out the items of one piece of work.
//!
//! The owner never waits for a thread to wake: it opens the job, works on it, closes it, and then waits only for those
//! that joined in time.
#![forbid(unsafe_code)]

use super::board::{self, Item, Job, OpenJob, PROGRESS, RUNNING, WORK, threads};
use super::{timeline, workers};
use crate::backend::FloatMode;
use smallvec::SmallVec;
use std::sync::atomic::{AtomicBool, Ordering::SeqCst};
use std::sync::{Mutex, PoisonError};
use std::time::{Duration, Instant};

/// Work that is over in this time is not worth moving to another core's cache.
const PATIENCE: Duration = Duration::from_micros(20);

/// Closes the job when its owner is done with it, even by a panic.
struct Opening<'a>(&'a Job<'a>);

impl<'a> Opening<'a> {
    fn new(job: &'a Job<'a>) -> Opening<'a> {
        let mut board = board::lock();
        workers::count(&mut board);
        board.jobs.push(OpenJob { job: std::ptr::from_ref(job).cast(), task: RUNNING.get() });
        drop(board);
        WORK.raise(job.seats.len());
        PROGRESS.raise(usize::MAX);
        Opening(job)
    }
}

impl Drop for Opening<'_> {
    fn drop(&mut self) {
        self.0.is_drained.store(true, SeqCst);
        board::lock().jobs.retain(|open| !std::ptr::addr_eq(open.job, self.0));
        loop {
            let seen = PROGRESS.now();
            if self.0.seats.iter().all(|seat| !seat.load(SeqCst)) {
                break;
            }
            PROGRESS.wait(seen, None);
        }
    }
}

/// Calls `item` until it says that no work is left, here and on up to `wanted - 1` threads that are free in time. Its
/// argument is below [`threads`], and no two threads have the same at once. Threads come in any floating-point mode.
pub fn share(wanted: usize, item: Item) {
    let helpers = wanted.min(threads()).saturating_sub(1);
    if helpers == 0 {
        return timeline::job(wanted, || item(0));
    }
    let seats: SmallVec<[AtomicBool; 16]> = (0..helpers).map(|_| AtomicBool::new(false)).collect();
    let job = Job { item, seats: &seats, is_drained: AtomicBool::new(false), unwound: Mutex::new(None) };
    let opening = Opening::new(&job);
    while item(0) {}
    drop(opening);
    if let Some(payload) = job.unwound.into_inner().unwrap_or_else(PoisonError::into_inner) {
        std::panic::resume_unwind(payload);
    }
}

/// As [`share`], for work that is likely to be over at once: it calls for help only when that turns out wrong.
pub fn share_if_slow(wanted: usize, item: Item) {
    let start = Instant::now();
    while start.elapsed() < PATIENCE {
        if !item(0) {
            return;
        }
    }
    share(wanted, item);
}

/// Calls `work` on each item, on all cores; the calling thread takes part. Worth it from about 20 µs of work.
/// `work` must not ask for access to a storage: give it slices.
pub fn parallel<T: Send>(items: impl Iterator<Item = T> + Send, work: impl Fn(T) + Sync) {
    let wanted = items.size_hint().1.unwrap_or(usize::MAX);
    let items = Mutex::new(items);
    share(wanted, &|_| {
        let _mode = FloatMode::keeping_denormals();
        let next = items.lock().unwrap_or_else(PoisonError::into_inner).next();
        next.map(&work).is_some()
    });
}
