//! A context's state, and the threads that have it current.
//!
//! That is one thread at most, but for OSMesa. Its programs never release a context: one thread goes idle, another
//! makes the context current, and later the first may go on. It is then the program's duty that they take turns.

use crate::gl::context::Context as State;
use parking_lot::Mutex;
use smallvec::SmallVec;
use std::ptr::NonNull;

pub struct Seat {
    state: NonNull<State>,
    /// The latest to come is last.
    occupants: Mutex<SmallVec<[libc::pthread_t; 1]>>,
}

// SAFETY: the state is `Send`, and is reached only by occupants.
unsafe impl Send for Seat {}
// SAFETY: as above.
unsafe impl Sync for Seat {}

/// Whether several threads can have a context current.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Sharing {
    Exclusive,
    InTurns,
}

/// Who else has the context current as a thread leaves it.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Others {
    None,
    /// They came earlier, so it has been this thread's turn.
    Earlier,
    Later,
}

pub fn this_thread() -> libc::pthread_t {
    // SAFETY: it cannot fail.
    unsafe { libc::pthread_self() }
}

impl Seat {
    pub fn new(state: State) -> Self {
        Self { state: NonNull::from(Box::leak(Box::new(state))), occupants: Mutex::default() }
    }

    /// The state, for this thread until it leaves; `None` if the seat is taken.
    pub fn take(&self, sharing: Sharing) -> Option<NonNull<State>> {
        let mut occupants = self.occupants.lock();
        (occupants.is_empty() || sharing == Sharing::InTurns).then(|| {
            occupants.push(this_thread());
            self.state
        })
    }

    /// Ends what `take` began. No other thread takes the seat while `last_work` runs.
    pub fn leave(&self, sharing: Sharing, last_work: impl FnOnce(Others)) {
        let thread = this_thread();
        // An exclusive seat keeps others out by itself, and its work may wait for Xlib, which no lock of ours must do.
        let mut occupants = if sharing == Sharing::Exclusive {
            last_work(Others::None);
            self.occupants.lock()
        } else {
            let occupants = self.occupants.lock();
            last_work(match occupants[..] {
                [_] => Others::None,
                [.., latest] if latest == thread => Others::Earlier,
                _ => Others::Later,
            });
            occupants
        };
        occupants.retain(|occupant| *occupant != thread);
    }

    /// Runs `work` on the state, unless the seat is taken.
    pub fn visit<R>(&self, work: impl FnOnce(&mut State) -> R) -> Option<R> {
        let occupants = self.occupants.lock();
        // SAFETY: nobody has the state, and nobody can take it meanwhile.
        occupants.is_empty().then(|| work(unsafe { &mut *self.state.as_ptr() }))
    }
}

impl Drop for Seat {
    fn drop(&mut self) {
        // SAFETY: it came from a box, and each occupant kept the context alive.
        drop(unsafe { Box::from_raw(self.state.as_ptr()) });
    }
}
