//! The threads that help the caller. They start on first need, and anew in the child of a fork.
//!
//! The caller never waits for a thread to wake: it opens a job, works on it, closes it, and then waits only
//! for those that joined in time.

use crate::backend::FloatMode;
use crate::settings::settings;
use once_cell::sync::{Lazy, OnceCell};
use parking_lot::Mutex;
use std::any::Any;
use std::panic::{AssertUnwindSafe, catch_unwind, resume_unwind};
use std::sync::atomic::{AtomicBool, AtomicPtr, AtomicU32, Ordering::SeqCst};
use std::time::{Duration, Instant};

type Job<'a> = &'a (dyn Fn(usize) + Sync);

/// How long an idle thread polls before it sleeps: enough to bridge the gaps within a frame.
const POLLING: Duration = Duration::from_micros(150);
const OPEN: u32 = 1 << 31;

#[derive(Default)]
struct Pool {
    /// Held by the caller whose job it is. Other callers work alone.
    busy: AtomicBool,
    job: AtomicPtr<Job<'static>>,
    /// [`OPEN`], plus the threads inside the job.
    members: AtomicU32,
    /// Counts the jobs; idle threads wait for it to change.
    generation: AtomicU32,
    sleepers: AtomicU32,
    /// What a helper unwound with, for the caller to go on with.
    unwound: Mutex<Option<Box<dyn Any + Send>>>,
}

static POOL: AtomicPtr<Pool> = AtomicPtr::new(std::ptr::null_mut());

/// Threads that render, the caller included.
pub fn threads() -> usize {
    static THREADS: Lazy<usize> = Lazy::new(|| settings().threads());
    *THREADS
}

fn futex(word: &AtomicU32, operation: i32, value: u32) {
    // SAFETY: waits on, or wakes those who wait on, a live word; there is no time-out.
    unsafe { libc::syscall(libc::SYS_futex, word.as_ptr(), operation | libc::FUTEX_PRIVATE_FLAG, value, 0usize) };
}

/// Polls for a while, and tells whether `ready` came true.
fn poll(ready: impl Fn() -> bool) -> bool {
    let start = Instant::now();
    while start.elapsed() < POLLING {
        for _ in 0..32 {
            if ready() {
                return true;
            }
            std::hint::spin_loop();
        }
    }
    false
}

impl Pool {
    fn get() -> &'static Pool {
        extern "C" fn forget_in_child() {
            POOL.store(std::ptr::null_mut(), SeqCst);
        }
        // SAFETY: the pointer is null or a pool that is never freed.
        if let Some(pool) = unsafe { POOL.load(SeqCst).as_ref() } {
            return pool;
        }
        static HOOK: OnceCell<i32> = OnceCell::new();
        // SAFETY: the handler only stores to an atomic, and the library is never unloaded.
        HOOK.get_or_init(|| unsafe { libc::pthread_atfork(None, None, Some(forget_in_child)) });
        let pool: &'static Pool = Box::leak(Box::default());
        if POOL.compare_exchange(std::ptr::null_mut(), std::ptr::from_ref(pool).cast_mut(), SeqCst, SeqCst).is_ok() {
            pool.start();
        }
        pool
    }

    /// Threads inherit a full signal mask, so that the host's signals go to the host's threads.
    fn start(&'static self) {
        // SAFETY: the signal sets are plain data, filled before they are read.
        unsafe {
            let (mut all, mut callers) = (std::mem::zeroed(), std::mem::zeroed());
            libc::sigfillset(&mut all);
            libc::pthread_sigmask(libc::SIG_SETMASK, &all, &mut callers);
            // Where threads are refused, those that did start, or the caller alone, do the work.
            let spawn = |number| std::thread::Builder::new().name("ferrogl".into()).spawn(move || self.serve(number));
            let _ = (1..threads()).try_for_each(|number| spawn(number).map(drop));
            libc::pthread_sigmask(libc::SIG_SETMASK, &callers, std::ptr::null_mut());
        }
    }

    fn serve(&self, number: usize) {
        let _mode = FloatMode::enter();
        let mut seen = 0;
        loop {
            if !poll(|| self.generation.load(SeqCst) != seen) {
                self.sleepers.fetch_add(1, SeqCst);
                while self.generation.load(SeqCst) == seen {
                    futex(&self.generation, libc::FUTEX_WAIT, seen);
                }
                self.sleepers.fetch_sub(1, SeqCst);
            }
            seen = self.generation.load(SeqCst);
            if self.members.fetch_update(SeqCst, SeqCst, |members| (members & OPEN != 0).then_some(members + 1)).is_ok()
            {
                // SAFETY: the caller keeps the job alive until all members have left.
                let job = unsafe { *self.job.load(SeqCst) };
                if let Err(payload) = catch_unwind(AssertUnwindSafe(|| job(number))) {
                    *self.unwound.lock() = Some(payload);
                }
                if self.members.fetch_sub(1, SeqCst) == 1 {
                    futex(&self.members, libc::FUTEX_WAKE, 1);
                }
            }
        }
    }
}

/// Closes the job when the caller is done with it, even by a panic.
struct Opening(&'static Pool);

impl Drop for Opening {
    fn drop(&mut self) {
        let members = &self.0.members;
        members.fetch_and(!OPEN, SeqCst);
        if !poll(|| members.load(SeqCst) == 0) {
            while let inside @ 1.. = members.load(SeqCst) {
                futex(members, libc::FUTEX_WAIT, inside);
            }
        }
        let unwound = self.0.unwound.lock().take();
        self.0.busy.store(false, SeqCst);
        if let Some(payload) = unwound.filter(|_| !std::thread::panicking()) {
            resume_unwind(payload);
        }
    }
}

/// Calls `job(0)` here, and `job(n)` on each helper that is free in time. Each call must go on until no work
/// is left. `wanted` is the number of threads that could be kept busy.
pub fn share(wanted: usize, job: Job) {
    let Some(pool) = (wanted.min(threads()) > 1).then(Pool::get).filter(|pool| !pool.busy.swap(true, SeqCst)) else {
        return job(0);
    };
    pool.job.store(std::ptr::from_ref(&job).cast::<Job<'static>>().cast_mut(), SeqCst);
    pool.members.store(OPEN, SeqCst);
    let opening = Opening(pool);
    pool.generation.fetch_add(1, SeqCst);
    if pool.sleepers.load(SeqCst) > 0 {
        futex(&pool.generation, libc::FUTEX_WAKE, wanted.min(threads()) as u32 - 1);
    }
    job(0);
    drop(opening);
}

/// Calls `work` on each item, on all cores; the calling thread takes part. Worth it from about 20 µs of work.
pub fn parallel<T: Send>(items: impl Iterator<Item = T> + Send, work: impl Fn(T) + Sync) {
    let wanted = items.size_hint().1.unwrap_or(usize::MAX);
    let items = Mutex::new(items);
    share(wanted, &|_| {
        let _mode = FloatMode::keeping_denormals();
        std::iter::from_fn(|| items.lock().next()).for_each(&work);
    });
}
