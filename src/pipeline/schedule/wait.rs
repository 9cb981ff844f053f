//! What a thread does while it waits for tasks: it runs them, and what they need, or helps those who do.
#![forbid(unsafe_code)]

use super::board::{self, Board, PROGRESS};
use super::task::{Task, Ticket};
use super::timeline;
use smallvec::{SmallVec, smallvec};
use std::time::Instant;

/// By place on the board: the tasks that are `wanted`, and all that those must follow.
fn needed(board: &Board, wanted: impl Fn(&Task) -> bool) -> SmallVec<[bool; 128]> {
    let mut needed = smallvec![false; board.tasks.len()];
    // A task follows only earlier ones, so one sweep from the last finds them all.
    for (place, task) in board.tasks.iter().enumerate().rev() {
        needed[place] |= wanted(task);
        if needed[place] {
            task.after.iter().filter_map(|ticket| board.place_of(ticket.id())).for_each(|other| needed[other] = true);
        }
    }
    needed
}

/// Returns once `is_done`, which the end of all `wanted` tasks brings about. With a deadline it returns by then too,
/// and so begins no task, which might take longer.
pub fn work_until(is_done: impl Fn() -> bool, wanted: impl Fn(&Task) -> bool, deadline: Option<Instant>) {
    let goes_on = || !is_done() && deadline.is_none_or(|deadline| Instant::now() < deadline);
    loop {
        let seen = PROGRESS.now();
        if !goes_on() {
            return;
        }
        let board = board::lock();
        let needed = needed(&board, &wanted);
        let is_needed = |id: u64| board.place_of(id).is_some_and(|place| needed[place]);
        let job = board.jobs.iter().position(|job| job.wants_help() && is_needed(job.task));
        let task = (0..needed.len()).find(|&place| needed[place] && board.can_start(&board.tasks[place]));
        match (job, task.filter(|_| deadline.is_none())) {
            (Some(place), _) => board::help(board, place, goes_on),
            (None, Some(place)) => board::run_task(board, place, false),
            (None, None) => {
                drop(board);
                PROGRESS.wait(seen, deadline);
            }
        }
    }
}

impl Ticket {
    /// Returns once it is done. Meanwhile the thread works, but only on what that takes.
    pub fn wait(&self) {
        if !self.is_done() {
            timeline::note(format_args!("wait {}", self.id()));
            work_until(|| self.is_done(), |task| task.ticket.is(self), None);
        }
    }
}
