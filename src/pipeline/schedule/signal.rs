//! Sleeping until something happens. It is a bare futex, which a fork leaves in a usable state.

use std::sync::atomic::{AtomicU32, Ordering::SeqCst};
use std::time::{Duration, Instant};

/// How long an idle thread polls before it sleeps: enough to bridge the gaps within a frame.
const POLLING: Duration = Duration::from_micros(150);

/// Counts events. Read [`Signal::now`], look for what you need, and if it is not there, [`Signal::wait`].
#[repr(align(64))]
pub struct Signal {
    count: AtomicU32,
    sleepers: AtomicU32,
}

impl Signal {
    pub const fn new() -> Signal {
        Signal { count: AtomicU32::new(0), sleepers: AtomicU32::new(0) }
    }

    pub fn now(&self) -> u32 {
        self.count.load(SeqCst)
    }

    /// Ends every poll, and the sleep of up to `wakes` threads.
    pub fn raise(&self, wakes: usize) {
        self.count.fetch_add(1, SeqCst);
        if self.sleepers.load(SeqCst) > 0 {
            self.futex(libc::FUTEX_WAKE, wakes.min(i32::MAX as usize) as u32, None);
        }
    }

    /// Returns once the count is no longer `seen`, at the deadline, or earlier.
    pub fn wait(&self, seen: u32, deadline: Option<Instant>) {
        let end_of_polling = Instant::now() + POLLING;
        let end_of_polling = deadline.map_or(end_of_polling, |deadline| deadline.min(end_of_polling));
        while Instant::now() < end_of_polling {
            for _ in 0..32 {
                if self.now() != seen {
                    return;
                }
                std::hint::spin_loop();
            }
        }
        self.sleepers.fetch_add(1, SeqCst);
        self.futex(libc::FUTEX_WAIT, seen, deadline.map(|deadline| deadline.saturating_duration_since(Instant::now())));
        self.sleepers.fetch_sub(1, SeqCst);
    }

    /// For the child of a fork, which has none of the threads that slept.
    pub fn forget_sleepers(&self) {
        self.sleepers.store(0, SeqCst);
    }

    fn futex(&self, operation: i32, value: u32, timeout: Option<Duration>) {
        let timeout =
            timeout.map(|time| libc::timespec { tv_sec: time.as_secs() as _, tv_nsec: time.subsec_nanos() as _ });
        let timeout = timeout.as_ref().map_or(std::ptr::null(), std::ptr::from_ref);
        // SAFETY: waits on, or wakes those who wait on, a live word; the time-out is null or lives through the call.
        unsafe {
            libc::syscall(libc::SYS_futex, self.count.as_ptr(), operation | libc::FUTEX_PRIVATE_FLAG, value, timeout)
        };
    }
}
