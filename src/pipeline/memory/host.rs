//! The host's own memory, which it may watch with `mprotect` and a signal handler, as collectors and emulators do.

/// The smallest page of any system that we run on.
const PAGE: usize = 4096;
/// Less than this is never shared out among threads.
const SHARED_FROM: usize = 64 << 10;

fn has_handler(signal: i32) -> bool {
    // SAFETY: only asks; the structure is plain data.
    unsafe {
        let mut action: libc::sigaction = std::mem::zeroed();
        libc::sigaction(signal, std::ptr::null(), &mut action) == 0 && action.sa_sigaction != libc::SIG_DFL
    }
}

/// Bytes of the host's that are about to be read, or written.
pub trait Touch {
    fn touch(&mut self, byte: usize);
}

impl Touch for &[u8] {
    fn touch(&mut self, byte: usize) {
        // SAFETY: reads through a reference.
        unsafe { std::ptr::from_ref(&self[byte]).read_volatile() };
    }
}

impl Touch for &mut [u8] {
    fn touch(&mut self, byte: usize) {
        let place = std::ptr::from_mut(&mut self[byte]);
        // SAFETY: reads and writes through a reference.
        unsafe { place.write_volatile(place.read_volatile()) };
    }
}

/// Touches each page of some rows of `length` bytes before workers do. A handler may rely on the state of the thread that
/// made the call, or jump back into it, so the fault has to happen there.
pub fn touch_if_watched(mut plane: impl Touch, stride: usize, length: usize, rows: usize) {
    if length * rows < SHARED_FROM || !(has_handler(libc::SIGSEGV) || has_handler(libc::SIGBUS)) {
        return;
    }
    for start in (0..rows).map(|y| y * stride) {
        let last = start + length - 1;
        (start..last).step_by(PAGE).chain([last]).for_each(|byte| plane.touch(byte));
    }
}
