//! The threads that render, and the order in which queued work runs on them. Imports nothing of the pipeline.
//!
//! Each context submits *tasks* to its [`Stream`]: a pass, a dispatch, a copy. A task names the bytes that it reads and
//! writes, and the [`Ledger`] of each storage tells which earlier tasks, of any stream, it must follow. Nothing else
//! orders tasks, so the result is that of running them one by one, whatever the timing.
//!
//! One thread runs a task. It splits the heavy parts into *jobs* of many items ([`share`]), which others join.
//! Workers take tasks once they are flushed. A thread that waits for a task runs what that needs itself, so it never
//! waits for a worker to wake, and all goes on without workers too.
//!
//! | file | job |
//! | --- | --- |
//! | `stream` | submitting, flushing, fences, and the bound on what may wait |
//! | `ledger` | who uses which bytes |
//! | `wait` | what a thread does while it waits |
//! | `job` | sharing out the items of one piece of work |
//! | `portions` | which items each thread gets, where neighbours should stay together |
//! | `workers` | starting the threads, and which work they choose |
//! | `board` | the one list of tasks and jobs, and what a fork does to it |
//! | `task` | tasks, tickets and faults |
//! | `signal` | sleeping and waking |
//! | `timeline` | the record of job times that profiling keeps |

mod board;
mod job;
mod ledger;
mod portions;
mod signal;
mod stream;
mod task;
#[cfg(test)]
mod tests;
mod timeline;
mod wait;
mod workers;

pub use board::threads;
pub use job::{parallel, share, share_if_slow};
pub use ledger::{Access, Hold, Ledger};
pub use portions::Portions;
pub use stream::{Fence, Moment, Stream};
pub use task::{Faults, OutOfMemory, Ticket, Work, nanoseconds};
pub use timeline::{Untimed, planned_threads};
pub use workers::spawn_without_signals;
