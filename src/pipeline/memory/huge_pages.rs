//! Asks for huge pages while they are quick to come by.
//!
//! One that the kernel has at hand is ready in a seventh of the time of its 512 small pages. But a kernel may first have
//! to compact memory for it, and many virtual machines give their free huge pages back to the host, from where one takes
//! five to thirty times as long as the small ones. So the first touch of some is timed.

use std::ptr::NonNull;
use std::sync::atomic::{AtomicBool, AtomicUsize, Ordering::Relaxed};
use std::time::{Duration, Instant};

pub const HUGE_PAGE: usize = 2 << 20;
/// Twice what small pages take.
const SLOW: Duration = Duration::from_micros(1500);
/// For how many bytes the outcome of a trial is relied on.
const QUICK_FOR: usize = 4 << 20;
const SLOW_FOR: usize = 256 << 20;
/// What is freed is at hand for a while, so it brings the next trial nearer by this many times its size.
const WEIGHT_OF_FREED: usize = 16;

/// What the last trial showed. Threads may overwrite each other's news, which only moves the next one.
struct Experience {
    is_slow: AtomicBool,
    bytes_left: AtomicUsize,
}

static EXPERIENCE: Experience = Experience::new();

impl Experience {
    const fn new() -> Experience {
        Experience { is_slow: AtomicBool::new(false), bytes_left: AtomicUsize::new(0) }
    }

    fn age(&self, bytes: usize) {
        self.bytes_left.store(self.bytes_left.load(Relaxed).saturating_sub(bytes), Relaxed);
    }

    /// Whether `bytes` should come in huge pages. `trial` times one, if that is due.
    fn favours(&self, bytes: usize, trial: impl FnOnce() -> Duration) -> bool {
        if self.bytes_left.load(Relaxed) == 0 {
            let is_slow = trial() > SLOW;
            self.is_slow.store(is_slow, Relaxed);
            self.bytes_left.store(if is_slow { SLOW_FOR } else { QUICK_FOR }, Relaxed);
        }
        self.age(bytes);
        !self.is_slow.load(Relaxed)
    }
}

/// Tells the kernel which pages to give.
///
/// # Safety
/// The bytes are whole huge pages of a new anonymous mapping, and at least one.
pub unsafe fn advise(start: NonNull<u8>, bytes: usize) {
    // SAFETY: the caller's promise. The byte is zero already.
    unsafe {
        let trial = || {
            libc::madvise(start.as_ptr().cast(), HUGE_PAGE, libc::MADV_HUGEPAGE);
            let began = Instant::now();
            start.write_volatile(0);
            began.elapsed()
        };
        let advice = if EXPERIENCE.favours(bytes, trial) { libc::MADV_HUGEPAGE } else { libc::MADV_NOHUGEPAGE };
        libc::madvise(start.as_ptr().cast(), bytes, advice);
    }
}

/// Like [`advise`] for bytes that may never be touched, so that no trial is worth its page.
///
/// # Safety
/// As for [`advise`].
pub unsafe fn advise_untried(start: NonNull<u8>, bytes: usize) {
    let advice = if EXPERIENCE.is_slow.load(Relaxed) { libc::MADV_NOHUGEPAGE } else { libc::MADV_HUGEPAGE };
    // SAFETY: the caller's promise.
    unsafe { libc::madvise(start.as_ptr().cast(), bytes, advice) };
}

pub fn note_freed(bytes: usize) {
    EXPERIENCE.age(bytes.saturating_mul(WEIGHT_OF_FREED));
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_slow_trial_is_remembered_for_long_and_then_made_again() {
        let experience = Experience::new();
        assert!(experience.favours(QUICK_FOR, || SLOW / 10));
        assert!(!experience.favours(HUGE_PAGE, || SLOW * 3));
        for _ in 1..SLOW_FOR / HUGE_PAGE {
            assert!(!experience.favours(HUGE_PAGE, || unreachable!("no trial is due")));
        }
        assert!(experience.favours(HUGE_PAGE, || SLOW / 10));
    }
}
