//! Who uses which bytes of one storage: queued tasks, and threads that hold a slice of it.
//!
//! Two uses conflict if they overlap and one writes. The later then waits for the earlier, so no bytes are ever written
//! while another reads or writes them.
#![forbid(unsafe_code)]

use super::board::{PROGRESS, WORK};
use super::task::{Ticket, Tickets};
use smallvec::SmallVec;
use std::ops::Range;
use std::sync::atomic::{AtomicBool, Ordering::Acquire, Ordering::Release};
use std::sync::{Mutex, MutexGuard, PoisonError};

/// Some bytes of one storage, and what is done with them.
#[derive(Clone, Debug)]
pub struct Access<'a> {
    pub ledger: &'a Ledger,
    pub bytes: Range<usize>,
    pub writes: bool,
}

#[derive(Debug)]
enum Holder {
    Task(Ticket),
    /// A [`Hold`]. It gets a ticket only when something has to wait for it.
    Thread {
        serial: u64,
        thread: usize,
        ticket: Option<Ticket>,
    },
}

#[derive(Debug)]
struct Claim {
    bytes: Range<usize>,
    writes: bool,
    holder: Holder,
}

impl Claim {
    fn conflicts_with(&self, access: &Access) -> bool {
        (self.writes || access.writes)
            && self.bytes.start.max(access.bytes.start) < self.bytes.end.min(access.bytes.end)
    }

    fn task(&self) -> Option<&Ticket> {
        if let Holder::Task(ticket) = &self.holder { Some(ticket) } else { None }
    }

    fn ticket(&mut self) -> &Ticket {
        match &mut self.holder {
            Holder::Task(ticket) => ticket,
            Holder::Thread { ticket, .. } => ticket.get_or_insert_with(|| Ticket::new(Ticket::NO_TASK)),
        }
    }
}

fn covers(outer: &Range<usize>, inner: &Range<usize>) -> bool {
    outer.start <= inner.start && inner.end <= outer.end
}

#[derive(Debug, Default)]
struct Claims {
    /// Those of finished tasks stay until the next look, so that finishing touches no storage.
    list: SmallVec<[Claim; 2]>,
    holds_so_far: u64,
}

#[derive(Debug, Default)]
pub struct Ledger {
    claims: Mutex<Claims>,
    /// False only if no task has a claim to write.
    may_be_written: AtomicBool,
}

/// A number that no other living thread has.
fn this_thread() -> usize {
    thread_local!(static PLACE: u8 = const { 0 });
    PLACE.with(|place| std::ptr::from_ref(place).addr())
}

impl Ledger {
    fn current(&self) -> MutexGuard<'_, Claims> {
        let mut claims = self.claims.lock().unwrap_or_else(PoisonError::into_inner);
        if !claims.list.is_empty() {
            claims.list.retain(|claim| !claim.task().is_some_and(Ticket::is_done));
            self.may_be_written.store(claims.list.iter().any(|claim| claim.writes && claim.task().is_some()), Release);
        }
        claims
    }

    /// A quick look that takes no lock, and may err towards true.
    #[inline]
    pub fn may_be_written(&self) -> bool {
        self.may_be_written.load(Acquire)
    }
}

impl<'a> Access<'a> {
    /// Whether it would have to wait.
    pub fn is_contested(&self) -> bool {
        self.ledger.current().list.iter().any(|claim| claim.conflicts_with(self))
    }

    /// The last of the tasks that it would have to wait for.
    pub fn last_rival(&self) -> Option<Ticket> {
        let claims = self.ledger.current();
        claims.list.iter().filter(|claim| claim.conflicts_with(self)).filter_map(Claim::task).next_back().cloned()
    }

    /// Enters the claim of a new task, and adds what that must follow to `after`.
    pub(super) fn claim(&self, task: &Ticket, after: &mut Tickets) {
        let mut claims = self.ledger.current();
        claims.list.retain(|claim| {
            if !claim.conflicts_with(self) || claim.task().is_some_and(|other| other.is(task)) {
                return true;
            }
            if !after.iter().any(|known| known.is(claim.ticket())) {
                after.push(claim.ticket().clone());
            }
            // Whatever conflicts with a claim that a write covers will wait for the write, and so for that too.
            !(self.writes && covers(&self.bytes, &claim.bytes) && claim.task().is_some())
        });
        self.enter(&mut claims, task);
    }

    fn enter(&self, claims: &mut Claims, task: &Ticket) {
        claims.list.push(Claim { bytes: self.bytes.clone(), writes: self.writes, holder: Holder::Task(task.clone()) });
        if self.writes {
            self.ledger.may_be_written.store(true, Release);
        }
    }

    /// Adds to the claims of a task that has not begun, unless it would have to follow something new for that.
    pub(super) fn claim_more(&self, task: &Ticket) -> bool {
        let mut claims = self.ledger.current();
        let is_own = |claim: &Claim| claim.task().is_some_and(|other| other.is(task));
        let is_alike = |claim: &Claim| is_own(claim) && claim.writes == self.writes;
        if claims.list.iter().any(|claim| is_alike(claim) && covers(&claim.bytes, &self.bytes)) {
            return true;
        }
        if claims.list.iter().any(|claim| !is_own(claim) && claim.conflicts_with(self)) {
            return false;
        }
        // A streamed buffer is read piece after piece, which makes one claim.
        match claims.list.iter_mut().find(|claim| is_alike(claim) && claim.bytes.end == self.bytes.start) {
            Some(before) => before.bytes.end = self.bytes.end,
            None => self.enter(&mut claims, task),
        }
        true
    }

    /// Holds the bytes for this thread, or gives what to wait for first. A thread that runs a task which has claimed
    /// them is `entitled`, and does not look at other tasks.
    ///
    /// # Panics
    /// If this thread has a conflicting hold itself.
    pub fn try_hold(&self, entitled: bool) -> Result<Hold<'a>, Ticket> {
        let mut claims = self.ledger.current();
        let thread = this_thread();
        let stands_in_way = |claim: &&mut Claim| claim.conflicts_with(self) && !(entitled && claim.task().is_some());
        if let Some(claim) = claims.list.iter_mut().rfind(stands_in_way) {
            let is_ours = matches!(claim.holder, Holder::Thread { thread: holder, .. } if holder == thread);
            assert!(!is_ours, "bytes {:?} are borrowed twice", self.bytes);
            return Err(claim.ticket().clone());
        }
        claims.holds_so_far += 1;
        let serial = claims.holds_so_far;
        let holder = Holder::Thread { serial, thread, ticket: None };
        claims.list.push(Claim { bytes: self.bytes.clone(), writes: self.writes, holder });
        Ok(Hold { ledger: self.ledger, serial })
    }
}

/// While this lives, nothing that conflicts with its access runs.
pub struct Hold<'a> {
    ledger: &'a Ledger,
    serial: u64,
}

impl Drop for Hold<'_> {
    fn drop(&mut self) {
        let mut claims = self.ledger.claims.lock().unwrap_or_else(PoisonError::into_inner);
        let is_this = |claim: &Claim| matches!(claim.holder, Holder::Thread { serial, .. } if serial == self.serial);
        let released = claims.list.iter().rposition(is_this).map(|place| claims.list.remove(place).holder);
        drop(claims);
        if let Some(Holder::Thread { ticket: Some(awaited), .. }) = released {
            awaited.complete();
            PROGRESS.raise(usize::MAX);
            WORK.raise(1);
        }
    }
}
