//! Looking behind a native handle that may be of any kind, or no pointer at all.

use bytemuck::Pod;
use std::io::Read;
use std::os::fd::AsRawFd;

/// The value at an address, if that is readable.
pub fn peek<T: Pod>(address: usize) -> Option<T> {
    // The kernel reads the memory for us, and answers a bad address with an error instead of a signal.
    let (mut reader, writer) = std::io::pipe().ok()?;
    // SAFETY: `write` only reads, and checks the address.
    let written = unsafe { libc::write(writer.as_raw_fd(), address as *const _, size_of::<T>()) };
    let mut value = T::zeroed();
    (written == size_of::<T>() as isize && reader.read_exact(bytemuck::bytes_of_mut(&mut value)).is_ok())
        .then_some(value)
}
