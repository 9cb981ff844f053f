//! A piece of queued work, the ticket that tells when it is done, and what can go wrong with it.
#![forbid(unsafe_code)]

use super::ledger::Access;
use once_cell::sync::Lazy;
use smallvec::SmallVec;
use std::any::Any;
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, AtomicU8, AtomicU64, AtomicUsize, Ordering};
use std::time::Instant;

/// The clock of time stamps. It never reads zero.
pub fn nanoseconds() -> u64 {
    static START: Lazy<Instant> = Lazy::new(Instant::now);
    START.elapsed().as_nanos() as u64 + 1
}

/// The ways in which queued work was dropped.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct Faults(pub(super) u8);

impl Faults {
    pub const NONE: Faults = Faults(0);
    pub const OUT_OF_MEMORY: Faults = Faults(1);
    /// A shader ran into its time limit.
    pub const ABANDONED: Faults = Faults(2);
    /// The work panicked.
    pub const INTERNAL: Faults = Faults(4);

    pub fn has(self, fault: Faults) -> bool {
        self.0 & fault.0 != 0
    }

    pub fn when(self, happened: bool) -> Faults {
        if happened { self } else { Faults::NONE }
    }

    pub fn with(self, other: Faults) -> Faults {
        Faults(self.0 | other.0)
    }
}

/// Work unwinds with this, silently, from where its memory ran out.
pub struct OutOfMemory;

pub trait Work: Any + Send {
    /// Calls `each` with all that it will read and write.
    fn accesses(&self, each: &mut dyn FnMut(Access));
    /// Runs on any thread, in any floating-point mode.
    fn run(self: Box<Self>) -> Faults;
}

#[derive(Debug)]
struct Progress {
    id: u64,
    is_done: AtomicBool,
}

/// Stands for a task, or for a thread's hold on some bytes.
#[derive(Clone, Debug)]
pub struct Ticket(Arc<Progress>);

impl Ticket {
    /// The number of every ticket that is no task's.
    pub(super) const NO_TASK: u64 = 0;

    pub(super) fn new(id: u64) -> Ticket {
        Ticket(Arc::new(Progress { id, is_done: AtomicBool::new(false) }))
    }

    /// Tasks are numbered in the order of their submission.
    pub(super) fn id(&self) -> u64 {
        self.0.id
    }

    /// Once this holds, all that the task wrote can be seen.
    pub fn is_done(&self) -> bool {
        self.0.is_done.load(Ordering::SeqCst)
    }

    pub(super) fn complete(&self) {
        self.0.is_done.store(true, Ordering::SeqCst);
    }

    pub fn is(&self, other: &Ticket) -> bool {
        Arc::ptr_eq(&self.0, &other.0)
    }
}

/// What is known of one stream. All but `faults` changes only under the board's lock.
#[derive(Debug, Default)]
pub struct Account {
    /// All of the stream's tasks up to this number are done.
    pub done_up_to: AtomicU64,
    /// The sums over its unfinished tasks.
    pub submissions: AtomicUsize,
    pub bytes: AtomicUsize,
    /// The number of the task that it started last; the lower, the longer ago it was served.
    pub served: AtomicU64,
    pub faults: FaultsCell,
}

impl Account {
    pub fn add_faults(&self, faults: Faults) {
        if faults != Faults::NONE {
            self.faults.0.fetch_or(faults.0, Ordering::Relaxed);
        }
    }
}

/// Every GL call reads this, so it has a cache line that the threads do not write to in passing.
#[derive(Debug, Default)]
#[repr(align(64))]
pub struct FaultsCell(pub AtomicU8);

pub type Tickets = SmallVec<[Ticket; 4]>;

pub struct Task {
    pub ticket: Ticket,
    pub account: Arc<Account>,
    /// What must be done first.
    pub after: Tickets,
    /// `None` once it runs.
    pub work: Option<Box<dyn Work>>,
    /// How many submissions it is made of, and the memory that they keep.
    pub submissions: usize,
    pub bytes: usize,
    /// Whether something relies on its work staying as it is.
    pub is_sealed: bool,
    /// Time stamps that cannot lie before its end.
    pub moments: Vec<Arc<AtomicU64>>,
}

impl Task {
    pub fn is_running(&self) -> bool {
        self.work.is_none()
    }

    pub fn is_ready(&self) -> bool {
        !self.is_running() && self.after.iter().all(Ticket::is_done)
    }

    pub fn belongs_to(&self, account: &Account) -> bool {
        std::ptr::eq(&*self.account, account)
    }
}
