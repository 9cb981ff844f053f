//! Hands out the jobs of a round, and takes turns among those that make more than a round can hold.
//!
//! Tessellation and geometry shaders can turn one patch into gigabytes. A job that finds the arena overfull stops. Once
//! all jobs have stopped or ended, the oldest has what came before drawn, and goes on alone, as often as it takes.
#![forbid(unsafe_code)]

use super::plan::{Piece, Plan};
use crate::pipeline::pass::queue::Queue;
use smallvec::SmallVec;
use std::sync::{Condvar, Mutex, MutexGuard, PoisonError};

struct State {
    plan: Plan,
    /// The jobs that are under way, oldest first, and how many of them have stopped.
    active: SmallVec<[u32; 8]>,
    stopped: usize,
    /// Whether any has stopped in this round. No more begin then.
    is_closed: bool,
}

pub struct Desk {
    state: Mutex<State>,
    changed: Condvar,
}

/// A job that is under way until this is dropped.
pub struct Job<'a> {
    desk: &'a Desk,
    pub number: u32,
}

impl Desk {
    pub fn new(queue: &Queue) -> Desk {
        let state = State { plan: Plan::new(queue), active: SmallVec::new(), stopped: 0, is_closed: false };
        Desk { state: Mutex::new(state), changed: Condvar::new() }
    }

    fn lock(&self) -> MutexGuard<'_, State> {
        self.state.lock().unwrap_or_else(PoisonError::into_inner)
    }

    pub fn begin_round(&mut self) {
        self.lock().is_closed = false;
    }

    /// About how many threads the geometry could keep busy.
    pub fn parallelism(&self, queue: &Queue) -> usize {
        self.lock().plan.parallelism(queue)
    }

    /// The last job that was handed out, and the first command that has not been handed out whole.
    pub fn progress(&self) -> (u32, u32) {
        self.lock().plan.progress()
    }

    /// Fills `pieces`.
    pub(super) fn next_job(&self, queue: &Queue, pieces: &mut Vec<Piece>) -> Option<Job<'_>> {
        let mut state = self.lock();
        let number = if state.is_closed { None } else { state.plan.next_job(queue, pieces) }?;
        state.active.push(number);
        Some(Job { desk: self, number })
    }
}

impl Job<'_> {
    /// Returns once all earlier jobs have ended and all later ones have stopped. They stay so until this one ends.
    pub fn wait_for_turn(&self) {
        let mut state = self.desk.lock();
        state.is_closed = true;
        state.stopped += 1;
        self.desk.changed.notify_all();
        let must_wait = |state: &mut State| state.active[0] != self.number || state.stopped < state.active.len();
        self.desk.changed.wait_while(state, must_wait).unwrap_or_else(PoisonError::into_inner).stopped -= 1;
    }
}

impl Drop for Job<'_> {
    fn drop(&mut self) {
        let mut state = self.desk.lock();
        state.active.retain(|job| *job != self.number);
        if state.stopped > 0 {
            self.desk.changed.notify_all();
        }
    }
}
