//! Pages of machine code. They are written, then made executable, and never both at once.

use crate::settings::settings;
use std::io::Write;

pub struct Executable {
    start: *mut libc::c_void,
    len: usize,
}

// SAFETY: the pages never change once the value exists.
unsafe impl Send for Executable {}
// SAFETY: as above.
unsafe impl Sync for Executable {}

impl Executable {
    pub fn new(name: &str, code: &[u8]) -> Option<Executable> {
        let (len, flags) = (code.len(), libc::MAP_PRIVATE | libc::MAP_ANONYMOUS);
        // SAFETY: writes only to the `len` bytes that it has just mapped.
        let pages = unsafe {
            let start = libc::mmap(std::ptr::null_mut(), len, libc::PROT_READ | libc::PROT_WRITE, flags, -1, 0);
            let pages = (start != libc::MAP_FAILED).then(|| Executable { start, len })?;
            start.cast::<u8>().copy_from_nonoverlapping(code.as_ptr(), len);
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

    pub fn start(&self) -> *const u8 {
        self.start.cast()
    }
}

impl Drop for Executable {
    fn drop(&mut self) {
        // SAFETY: the mapping is ours, and no call into it outlives the kernel that owns it.
        unsafe { libc::munmap(self.start, self.len) };
    }
}
