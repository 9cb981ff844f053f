//! The record that `FERROGL_PROFILE=1` keeps of a run on one thread, from which `benches/threads` predicts more.
//!
//! Each line of `/tmp/perf-PID.timeline` is a time in nanoseconds and an event. The time that writing it takes is left out.
//!
//! | event | meaning |
//! | --- | --- |
//! | `submit ID [IDS]` | a task is queued, and must follow those |
//! | `flush` | workers may take what is queued |
//! | `wait ID`, `fence ID` | the caller needs this task, or all up to it |
//! | `begin ID`, `end ID` | a task runs |
//! | `job WANTED [TIMES]` | a job has just ended, for up to so many threads, whose items took these times |
#![forbid(unsafe_code)]

use super::board::threads;
use super::task::{Ticket, nanoseconds};
use crate::settings::settings;
use std::fmt::{self, Arguments};
use std::fs::File;
use std::io::Write;
use std::sync::Mutex;

const SIMULATED_THREADS: usize = 64;

struct Record {
    file: Option<File>,
    /// The nanoseconds spent on writing so far.
    overhead: u64,
}

static RECORD: Mutex<Record> = Mutex::new(Record { file: None, overhead: 0 });

#[inline]
fn is_kept() -> bool {
    settings().profile && threads() == 1
}

/// The number of threads that work is cut up for. A timeline needs the pieces that a large machine would get.
#[inline]
pub fn planned_threads() -> usize {
    if is_kept() { SIMULATED_THREADS } else { threads() }
}

#[inline]
pub fn note(event: Arguments) {
    if is_kept() {
        write(event);
    }
}

#[cold]
fn write(event: Arguments) {
    let start = nanoseconds();
    let line = event.to_string();
    // Only ever tried: a fork may leave it locked.
    let Ok(mut record) = RECORD.try_lock() else { return };
    if record.file.is_none() {
        record.file = File::create(format!("/tmp/perf-{}.timeline", std::process::id())).ok();
    }
    let line = format!("{} {line}\n", start.saturating_sub(record.overhead));
    if let Some(file) = &mut record.file {
        let _ = file.write_all(line.as_bytes());
    }
    record.overhead += nanoseconds() - start;
}

/// While this lives, time is left out of the record.
pub struct Untimed(u64);

impl Untimed {
    pub fn begin() -> Untimed {
        Untimed(nanoseconds())
    }
}

impl Drop for Untimed {
    fn drop(&mut self) {
        if let Ok(mut record) = RECORD.try_lock() {
            record.overhead += nanoseconds() - self.0;
        }
    }
}

/// Does all items of a job on this thread.
pub fn job(wanted: usize, item: impl Fn() -> bool) {
    if wanted <= 1 || !is_kept() {
        while item() {}
        return;
    }
    let mut times = Vec::new();
    let mut start = nanoseconds();
    while item() {
        let end = nanoseconds();
        times.push(end - start);
        start = end;
    }
    write(format_args!("job {wanted} {times:?}"));
}

/// Prints the numbers of some tasks.
pub struct Ids<'a>(pub &'a [Ticket]);

impl fmt::Debug for Ids<'_> {
    fn fmt(&self, formatter: &mut fmt::Formatter) -> fmt::Result {
        formatter.debug_list().entries(self.0.iter().map(Ticket::id)).finish()
    }
}
