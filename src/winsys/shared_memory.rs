//! Memory for frames that an X server or a Wayland compositor maps too.

use std::fs::File;
use std::os::fd::{AsRawFd, FromRawFd, OwnedFd};

pub struct SharedMemory {
    start: *mut u8,
    len: usize,
}

// SAFETY: the mapping is not tied to a thread.
unsafe impl Send for SharedMemory {}

impl SharedMemory {
    /// Zeros, and the file to pass to the server. `None` without the memory, or on a kernel older than 3.17.
    pub fn new(len: usize) -> Option<(Self, OwnedFd)> {
        // The C library has no wrapper for this call before glibc 2.27.
        // SAFETY: the name is terminated.
        let descriptor = unsafe {
            libc::syscall(libc::SYS_memfd_create, c"ferrogl".as_ptr(), libc::MFD_CLOEXEC | libc::MFD_ALLOW_SEALING)
        };
        // SAFETY: the descriptor is new, so nothing else owns it.
        let file = (descriptor >= 0).then(|| unsafe { File::from_raw_fd(descriptor as i32) })?;
        file.set_len(len as u64).ok()?;
        // SAFETY: a new mapping of the whole file, which the seal keeps from shrinking under it.
        let start = unsafe {
            libc::fcntl(file.as_raw_fd(), libc::F_ADD_SEALS, libc::F_SEAL_SHRINK);
            let access = libc::PROT_READ | libc::PROT_WRITE;
            libc::mmap(std::ptr::null_mut(), len, access, libc::MAP_SHARED, file.as_raw_fd(), 0)
        };
        (start != libc::MAP_FAILED).then(|| (Self { start: start.cast(), len }, file.into()))
    }

    pub fn bytes(&mut self) -> &mut [u8] {
        // SAFETY: the mapping has this length, and the server only reads it.
        unsafe { std::slice::from_raw_parts_mut(self.start, self.len) }
    }
}

impl Drop for SharedMemory {
    fn drop(&mut self) {
        // SAFETY: `new` mapped it, and no borrow is left.
        unsafe { libc::munmap(self.start.cast(), self.len) };
    }
}
