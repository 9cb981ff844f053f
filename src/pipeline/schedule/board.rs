//! The tasks and jobs of the whole process, under one lock, and what a fork does to them.

use super::signal::Signal;
use super::task::{Account, Faults, OutOfMemory, Task, Ticket, nanoseconds};
use super::timeline;
use crate::settings::thread_count;
use std::any::Any;
use std::cell::{Cell, RefCell};
use std::collections::VecDeque;
use std::panic::{AssertUnwindSafe, catch_unwind};
use std::sync::atomic::{AtomicBool, AtomicUsize, Ordering::Relaxed, Ordering::SeqCst};
use std::sync::{Arc, Mutex, MutexGuard, Once, PoisonError};

/// Raised when there may be something new for a worker to do.
pub static WORK: Signal = Signal::new();
/// Raised when there may be something new for a thread that waits: a ticket is done, or a job is open or has been left.
pub static PROGRESS: Signal = Signal::new();

/// Does one item on behalf of a seat, and tells whether there may be more.
pub type Item<'a> = &'a (dyn Fn(usize) -> bool + Sync);

/// Work that threads can join. Its owner has seat zero.
pub struct Job<'a> {
    pub item: Item<'a>,
    /// Whether each seat after the owner's is taken.
    pub seats: &'a [AtomicBool],
    pub is_drained: AtomicBool,
    /// What a helper unwound with, for the owner to go on with.
    pub unwound: Mutex<Option<Box<dyn Any + Send>>>,
}

/// A job on the board. Its owner takes it off, and then waits until every seat is free.
pub struct OpenJob {
    pub job: *const Job<'static>,
    /// The task that it is part of, or [`Ticket::NO_TASK`].
    pub task: u64,
}

// SAFETY: a job is `Sync`, and lives while it is on the board.
unsafe impl Send for OpenJob {}

impl OpenJob {
    fn get(&self) -> &Job<'_> {
        // SAFETY: a job lives while it is on the board.
        unsafe { &*self.job }
    }

    pub fn helpers(&self) -> usize {
        self.get().seats.iter().filter(|seat| seat.load(Relaxed)).count()
    }

    pub fn wants_help(&self) -> bool {
        !self.get().is_drained.load(Relaxed) && self.helpers() < self.get().seats.len()
    }
}

pub struct Board {
    /// Those that are not done, by number.
    pub tasks: VecDeque<Task>,
    pub jobs: Vec<OpenJob>,
    pub last_id: u64,
    /// Workers take the tasks up to this number.
    pub flushed_up_to: u64,
    /// `None` until they are first needed.
    pub workers: Option<usize>,
    /// Threads that wait to fork. No task starts meanwhile.
    forks: usize,
}

pub type Locked = MutexGuard<'static, Board>;

// Not parking_lot's: its queues of waiting threads would name threads that the child of a fork lacks.
static BOARD: Mutex<Board> = Mutex::new(Board {
    tasks: VecDeque::new(),
    jobs: Vec::new(),
    last_id: 0,
    flushed_up_to: 0,
    workers: None,
    forks: 0,
});

/// Zero until it is first needed.
static THREADS: AtomicUsize = AtomicUsize::new(0);

thread_local! {
    /// The task that this thread runs.
    pub static RUNNING: Cell<u64> = const { Cell::new(Ticket::NO_TASK) };
    // It is empty outside a fork, and without a destructor it is still there for exit handlers.
    static HELD_OVER_FORK: RefCell<Option<std::mem::ManuallyDrop<Locked>>> = const { RefCell::new(None) };
}

pub fn lock() -> Locked {
    watch_forks();
    BOARD.lock().unwrap_or_else(PoisonError::into_inner)
}

/// Threads that render, one caller included. The child of a fork finds it out anew.
pub fn threads() -> usize {
    if THREADS.load(Relaxed) == 0 {
        watch_forks();
        let _ = THREADS.compare_exchange(0, thread_count(), Relaxed, Relaxed);
    }
    THREADS.load(Relaxed)
}

/// A task that is half done could not be finished in the child, so a fork waits for those that run. The others stay on
/// the board in both processes.
fn watch_forks() {
    extern "C" fn before() {
        lock().forks += 1;
        loop {
            let seen = PROGRESS.now();
            let board = lock();
            if board.tasks.iter().all(|task| !task.is_running() || task.ticket.id() == RUNNING.get()) {
                return HELD_OVER_FORK.set(Some(std::mem::ManuallyDrop::new(board)));
            }
            drop(board);
            PROGRESS.wait(seen, None);
        }
    }
    extern "C" fn in_parent() {
        if let Some(mut board) = HELD_OVER_FORK.take().map(std::mem::ManuallyDrop::into_inner) {
            board.forks -= 1;
        }
        WORK.raise(usize::MAX);
        PROGRESS.raise(usize::MAX);
    }
    extern "C" fn in_child() {
        if let Some(mut board) = HELD_OVER_FORK.take().map(std::mem::ManuallyDrop::into_inner) {
            board.forks = 0;
            board.workers = None;
            board.flushed_up_to = 0;
            board.jobs.clear();
        }
        THREADS.store(0, Relaxed);
        WORK.forget_sleepers();
        PROGRESS.forget_sleepers();
    }
    static ONCE: Once = Once::new();
    // SAFETY: the handlers do not unwind, and the library is never unloaded.
    ONCE.call_once(|| _ = unsafe { libc::pthread_atfork(Some(before), Some(in_parent), Some(in_child)) });
}

impl Board {
    /// Where a task is in the list, unless it is done.
    pub fn place_of(&self, id: u64) -> Option<usize> {
        self.tasks.binary_search_by_key(&id, |task| task.ticket.id()).ok()
    }

    pub fn can_start(&self, task: &Task) -> bool {
        self.forks == 0 && task.is_ready()
    }

    /// The tasks that workers could take now.
    pub fn offered(&self) -> impl Iterator<Item = (usize, &Task)> {
        let flushed = self.tasks.iter().take_while(|task| task.ticket.id() <= self.flushed_up_to);
        flushed.enumerate().filter(|(_, task)| self.can_start(task))
    }

    /// The stream that a job works for.
    pub fn account_of(&self, job: &OpenJob) -> Option<&Arc<Account>> {
        self.place_of(job.task).map(|place| &self.tasks[place].account)
    }

    fn retire(&mut self, id: u64) {
        let Some(task) = self.place_of(id).and_then(|place| self.tasks.remove(place)) else { return };
        for moment in &task.moments {
            moment.fetch_max(nanoseconds(), Relaxed);
        }
        let account = &task.account;
        let oldest = self.tasks.iter().find(|other| other.belongs_to(account));
        account.submissions.fetch_sub(task.submissions, Relaxed);
        account.bytes.fetch_sub(task.bytes, Relaxed);
        task.ticket.complete();
        account.done_up_to.store(oldest.map_or(self.last_id, |oldest| oldest.ticket.id() - 1), SeqCst);
    }
}

/// Runs the task at `place`, which can start. `takes_next` says that this thread will look for more work afterwards.
pub fn run_task(mut board: Locked, place: usize, takes_next: bool) {
    let task = &mut board.tasks[place];
    let Some(work) = task.work.take() else { return };
    let id = task.ticket.id();
    let account = task.account.clone();
    account.served.store(id, Relaxed);
    drop(board);

    let outer = RUNNING.replace(id);
    timeline::note(format_args!("begin {id}"));
    let faults = catch_unwind(AssertUnwindSafe(|| work.run()))
        .unwrap_or_else(|payload| if payload.is::<OutOfMemory>() { Faults::OUT_OF_MEMORY } else { Faults::INTERNAL });
    timeline::note(format_args!("end {id}"));
    RUNNING.set(outer);
    account.add_faults(faults);

    let mut board = lock();
    board.retire(id);
    let spare = board.offered().count().saturating_sub(takes_next.into());
    drop(board);
    PROGRESS.raise(usize::MAX);
    if spare > 0 {
        WORK.raise(spare);
    }
}

/// Joins the job at `place`, which wants help, and does items while there are some and `stays` holds.
pub fn help(board: Locked, place: usize, stays: impl Fn() -> bool) {
    // SAFETY: the job lives while it is on the board, and then for as long as a seat is taken.
    let job = unsafe { &*board.jobs[place].job };
    let Some(seat) = job.seats.iter().position(|seat| !seat.swap(true, SeqCst)) else { return };
    drop(board);
    let work = || {
        while !job.is_drained.load(Relaxed) {
            if !(job.item)(seat + 1) {
                job.is_drained.store(true, Relaxed);
            } else if !stays() {
                break;
            }
        }
    };
    if let Err(payload) = catch_unwind(AssertUnwindSafe(work)) {
        job.is_drained.store(true, Relaxed);
        *job.unwound.lock().unwrap_or_else(PoisonError::into_inner) = Some(payload);
    }
    job.seats[seat].store(false, SeqCst);
    PROGRESS.raise(usize::MAX);
}
