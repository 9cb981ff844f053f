//! The time limit of shaders. It counts the thread's own processor time, so a process that is suspended, or that shares
//! its cores, loses no draw.

use crate::settings::settings;
use std::time::Duration;

fn thread_time() -> Duration {
    let mut time = libc::timespec { tv_sec: 0, tv_nsec: 0 };
    // SAFETY: writes only the local.
    unsafe { libc::clock_gettime(libc::CLOCK_THREAD_CPUTIME_ID, &mut time) };
    Duration::new(time.tv_sec as u64, time.tv_nsec as u32)
}

/// Starts when it is first asked, and must stay on one thread.
#[derive(Default)]
pub struct Watchdog {
    since: Option<Duration>,
}

impl Watchdog {
    pub fn is_overdue(&mut self) -> bool {
        let now = thread_time();
        now.saturating_sub(*self.since.get_or_insert(now)) > settings().shader_timeout
    }
}
