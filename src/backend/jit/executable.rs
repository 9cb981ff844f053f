//! Pages of machine code. They are written, then made executable, and never both at once.

use crate::settings::settings;
use std::io::Write;

pub struct Executable {
    start: *mut libc::c_void,
    len: usize,
    #[cfg(target_arch = "aarch64")]
    published: coherence::Published,
}

// SAFETY: the pages never change once the value exists.
unsafe impl Send for Executable {}
// SAFETY: as above.
unsafe impl Sync for Executable {}

impl Executable {
    pub fn new(name: &str, code: &[u8]) -> Option<Executable> {
        let (len, flags) = (code.len(), libc::MAP_PRIVATE | libc::MAP_ANONYMOUS);
        // SAFETY: writes only to the `len` bytes that it has just mapped. The system rounds that up to its own pages.
        let pages = unsafe {
            let start = libc::mmap(std::ptr::null_mut(), len, libc::PROT_READ | libc::PROT_WRITE, flags, -1, 0);
            if start == libc::MAP_FAILED {
                return None;
            }
            start.cast::<u8>().copy_from_nonoverlapping(code.as_ptr(), len);
            let pages = Executable {
                start,
                len,
                #[cfg(target_arch = "aarch64")]
                published: coherence::Published::new(std::slice::from_raw_parts(start.cast(), len)),
            };
            (libc::mprotect(start, len, libc::PROT_READ | libc::PROT_EXEC) == 0).then_some(pages)?
        };
        if settings().profile {
            // Profiling is best effort: a file that cannot be written only costs the names.
            let _ = pages.announce(name, code);
        }
        Some(pages)
    }

    /// Writes the code's name where `perf` looks for it, and its bytes beside that.
    fn announce(&self, name: &str, code: &[u8]) -> std::io::Result<()> {
        let (process, start) = (std::process::id(), self.start as usize);
        let mut map = std::fs::File::options().create(true).append(true).open(format!("/tmp/perf-{process}.map"))?;
        writeln!(map, "{start:x} {:x} {name}-{start:x}", self.len)?;
        std::fs::File::create_new(format!("/tmp/perf-{process}-{name}-{start:x}.bin"))?.write_all(code)
    }

    /// Where the calling thread may enter the code.
    pub fn start(&self) -> *const u8 {
        #[cfg(target_arch = "aarch64")]
        self.published.catch_up();
        self.start.cast()
    }
}

impl Drop for Executable {
    fn drop(&mut self) {
        // SAFETY: the mapping is ours, and no call into it outlives the kernel that owns it.
        unsafe { libc::munmap(self.start, self.len) };
    }
}

/// On AArch64 a core does not by itself fetch the instructions that were last written.
#[cfg(target_arch = "aarch64")]
mod coherence {
    use dynasmrt::cache_control::{prepare_for_execution, synchronize_icache};
    use std::cell::Cell;
    use std::sync::atomic::{AtomicU64, Ordering};

    /// How many pieces of code have been published.
    static COUNT: AtomicU64 = AtomicU64::new(0);

    thread_local! {
        /// What that was when this thread last dropped the instructions that it had fetched ahead.
        static CAUGHT_UP_TO: Cell<u64> = const { Cell::new(0) };
    }

    /// Code that every core's instruction cache will give as it was written.
    pub struct Published(u64);

    impl Published {
        pub fn new(code: &[u8]) -> Published {
            synchronize_icache(code);
            Published(COUNT.fetch_add(1, Ordering::AcqRel) + 1)
        }

        /// The writer cannot empty another core's pipeline, so each thread does that before it runs newer code.
        pub fn catch_up(&self) {
            if CAUGHT_UP_TO.get() < self.0 {
                CAUGHT_UP_TO.set(COUNT.load(Ordering::Acquire));
                prepare_for_execution(&[]);
            }
        }
    }
}
