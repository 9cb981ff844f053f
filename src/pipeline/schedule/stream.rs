//! One context's tasks: submitting and flushing them, fences among them, and the bound on how much may wait.
#![forbid(unsafe_code)]

use super::board::{self, WORK, threads};
use super::task::{Account, Faults, Task, Ticket, Tickets, Work, nanoseconds};
use super::wait::work_until;
use super::{timeline, workers};
use std::any::Any;
use std::sync::Arc;
use std::sync::atomic::{AtomicU64, Ordering::Relaxed, Ordering::SeqCst};
use std::time::{Duration, Instant};

/// Past either, whoever submits works on the oldest task until there is room.
const MOST_SUBMISSIONS: usize = 64;
const MOST_BYTES: usize = 48 << 20;
/// A wait with this much time to spare runs tasks itself, at the risk of returning late.
const LONG_WAIT: Duration = Duration::from_millis(500);

#[derive(Default)]
pub struct Stream {
    account: Arc<Account>,
    last_id: u64,
}

/// Lets workers take all that has been submitted, and tells whether there are any.
fn flush() -> bool {
    if threads() == 1 {
        return false;
    }
    let mut board = board::lock();
    let has_workers = workers::count(&mut board) > 0;
    let is_news = board.flushed_up_to < board.last_id;
    board.flushed_up_to = board.last_id;
    let offered = if is_news { board.offered().count() } else { 0 };
    drop(board);
    if offered > 0 {
        WORK.raise(offered);
    }
    has_workers
}

impl Stream {
    /// Queues work, which runs when it is flushed or waited for. It follows `after` besides all that conflicts with it,
    /// and keeps `bytes` of memory while it waits.
    pub fn submit(&mut self, work: Box<dyn Work>, after: &[Ticket], bytes: usize) -> Ticket {
        let mut after: Tickets = after.iter().filter(|ticket| !ticket.is_done()).cloned().collect();
        // All claims are entered under one lock, so that two tasks have the same order in every ledger.
        let mut board = board::lock();
        board.last_id += 1;
        self.last_id = board.last_id;
        let ticket = Ticket::new(self.last_id);
        work.accesses(&mut |access| access.claim(&ticket, &mut after));
        for earlier in &after {
            if let Some(place) = board.place_of(earlier.id()) {
                board.tasks[place].is_sealed = true;
            }
        }
        timeline::note(format_args!("submit {} {:?}", self.last_id, timeline::Ids(&after)));
        self.account.submissions.fetch_add(1, Relaxed);
        self.account.bytes.fetch_add(bytes, Relaxed);
        board.tasks.push_back(Task {
            ticket: ticket.clone(),
            account: self.account.clone(),
            after,
            work: Some(work),
            submissions: 1,
            bytes,
            is_sealed: false,
            moments: Vec::new(),
        });
        ticket
    }

    /// Adds to the work of a task instead, through `join`, if it has not begun and nothing could tell the difference.
    pub fn extend<W: Work>(&mut self, ticket: &Ticket, more: &mut W, bytes: usize, join: fn(&mut W, &mut W)) -> bool {
        if ticket.is_done() {
            return false;
        }
        let mut board = board::lock();
        let Some(task) = board.place_of(ticket.id()).map(|place| &mut board.tasks[place]) else { return false };
        let Some(work) = task.work.as_deref_mut().and_then(|work| (work as &mut dyn Any).downcast_mut()) else {
            return false;
        };
        // Claims that are entered before one is refused stay, which only makes others wait longer.
        let mut is_free = !task.is_sealed;
        more.accesses(&mut |access| is_free = is_free && access.claim_more(ticket));
        if !is_free {
            return false;
        }
        join(work, more);
        task.submissions += 1;
        task.bytes += bytes;
        self.account.submissions.fetch_add(1, Relaxed);
        self.account.bytes.fetch_add(bytes, Relaxed);
        true
    }

    /// Works on the oldest tasks while too much waits. One task alone is never too much.
    pub fn make_room(&self) {
        loop {
            let waiting = self.account.submissions.load(Relaxed);
            if waiting <= MOST_SUBMISSIONS && (waiting <= 1 || self.account.bytes.load(Relaxed) <= MOST_BYTES) {
                return;
            }
            self.flush();
            let is_ours = |task: &&Task| task.belongs_to(&self.account);
            let oldest = board::lock().tasks.iter().find(is_ours).map(|task| task.ticket.clone());
            oldest.iter().for_each(Ticket::wait);
        }
    }

    /// Lets the workers begin.
    pub fn flush(&self) {
        if self.account.done_up_to.load(SeqCst) < self.last_id {
            timeline::note(format_args!("flush"));
            flush();
        }
    }

    /// All workers if this stream has nothing for them to do, and else none.
    pub fn idle_workers(&self) -> usize {
        if self.account.done_up_to.load(SeqCst) >= self.last_id { threads() - 1 } else { 0 }
    }

    /// Stands for all that has been submitted.
    pub fn fence(&self) -> Fence {
        Fence { account: self.account.clone(), id: self.last_id }
    }

    /// The time at which all that has been submitted is done.
    pub fn moment(&self) -> Moment {
        let time = Arc::new(AtomicU64::new(nanoseconds()));
        for task in board::lock().tasks.iter_mut().filter(|task| task.belongs_to(&self.account)) {
            task.is_sealed = true;
            task.moments.push(time.clone());
        }
        let fence = self.fence();
        // Work that lay until it was asked for would be timed with the pause.
        fence.poll();
        Moment { fence, time }
    }

    #[inline]
    pub fn has_faults(&self) -> bool {
        self.account.faults.0.load(Relaxed) != 0
    }

    pub fn add_faults(&self, faults: Faults) {
        self.account.add_faults(faults);
    }

    pub fn take_faults(&self) -> Faults {
        Faults(self.account.faults.0.swap(0, Relaxed))
    }
}

impl Drop for Stream {
    /// Without workers nobody else would run, and so free, what is left.
    fn drop(&mut self) {
        self.fence().wait();
    }
}

/// A place in a stream, which any thread can wait for.
#[derive(Clone, Debug, Default)]
pub struct Fence {
    account: Arc<Account>,
    id: u64,
}

impl Fence {
    pub fn is_done(&self) -> bool {
        self.account.done_up_to.load(SeqCst) >= self.id
    }

    fn covers(&self, task: &Task) -> bool {
        task.belongs_to(&self.account) && task.ticket.id() <= self.id
    }

    /// The tasks that it still waits for.
    pub fn tickets(&self) -> Vec<Ticket> {
        board::lock().tasks.iter().filter(|task| self.covers(task)).map(|task| task.ticket.clone()).collect()
    }

    pub fn wait(&self) {
        if !self.is_done() {
            timeline::note(format_args!("fence {}", self.id));
            work_until(|| self.is_done(), |task| self.covers(task), None);
        }
    }

    /// Whether it is done. If not, it will be without a further call.
    pub fn poll(&self) -> bool {
        self.wait_for(Duration::ZERO)
    }

    /// Whether it is done within the time.
    pub fn wait_for(&self, time: Duration) -> bool {
        if self.is_done() {
            return true;
        }
        if time < LONG_WAIT && flush() {
            work_until(|| self.is_done(), |task| self.covers(task), Some(Instant::now() + time));
        } else {
            self.wait();
        }
        self.is_done()
    }
}

impl Ticket {
    /// As [`Fence::poll`].
    pub fn poll(&self) -> bool {
        if !self.is_done() && !flush() {
            self.wait();
        }
        self.is_done()
    }
}

/// A time stamp in a stream.
#[derive(Clone, Debug)]
pub struct Moment {
    pub fence: Fence,
    time: Arc<AtomicU64>,
}

impl Moment {
    /// By [`nanoseconds`]. Final once the fence is done.
    pub fn time(&self) -> u64 {
        self.time.load(Relaxed)
    }
}
