//! Zero-filled memory for storage: from the allocator if it is small, and else straight from the kernel.

use std::alloc::Layout;
use std::ptr::NonNull;

const ALIGNMENT: usize = 64;
/// From this size on, pages come from the kernel and cost nothing until they are touched.
const MAPPED_FROM: usize = 128 << 10;
pub const HUGE_PAGE: usize = 2 << 20;
/// A huge page saves hundreds of faults, and misses of the TLB when it is sampled. It is taken if this much of it is used.
const WORTH_A_HUGE_PAGE: usize = HUGE_PAGE / 8 * 5;

/// Aligned to 64 bytes.
#[derive(Debug)]
pub struct Pages {
    start: NonNull<u8>,
    /// What has to be given back.
    mapping: NonNull<u8>,
    size: usize,
}

fn map(size: usize) -> Option<NonNull<u8>> {
    let flags = libc::MAP_PRIVATE | libc::MAP_ANONYMOUS;
    // SAFETY: only allocates.
    let start = unsafe { libc::mmap(std::ptr::null_mut(), size, libc::PROT_READ | libc::PROT_WRITE, flags, -1, 0) };
    NonNull::new(start.cast()).filter(|_| start != libc::MAP_FAILED)
}

impl Pages {
    /// `None` if there is not enough memory.
    pub fn new(size: usize) -> Option<Pages> {
        if size < MAPPED_FROM {
            let size = size.max(1);
            // SAFETY: the size is not zero.
            let start =
                NonNull::new(unsafe { std::alloc::alloc_zeroed(Layout::from_size_align(size, ALIGNMENT).ok()?) })?;
            return Some(Pages { start, mapping: start, size });
        }
        if size < WORTH_A_HUGE_PAGE {
            return map(size).map(|start| Pages { start, mapping: start, size });
        }
        // Huge pages lie at multiples of their size, so there is room to move up to one. That room is never touched.
        let huge_bytes = (size + HUGE_PAGE - WORTH_A_HUGE_PAGE) / HUGE_PAGE * HUGE_PAGE;
        let size = size.max(huge_bytes) + HUGE_PAGE;
        let mapping = map(size)?;
        // SAFETY: the step and the advised bytes lie within the mapping.
        unsafe {
            let start = mapping.add(mapping.align_offset(HUGE_PAGE));
            libc::madvise(start.as_ptr().cast(), huge_bytes, libc::MADV_HUGEPAGE);
            Some(Pages { start, mapping, size })
        }
    }

    #[inline(always)]
    pub fn start(&self) -> *mut u8 {
        self.start.as_ptr()
    }
}

impl Drop for Pages {
    fn drop(&mut self) {
        // SAFETY: frees what `new` allocated, in the way that it was allocated.
        unsafe {
            if self.size >= MAPPED_FROM {
                libc::munmap(self.mapping.as_ptr().cast(), self.size);
            } else {
                std::alloc::dealloc(self.mapping.as_ptr(), Layout::from_size_align_unchecked(self.size, ALIGNMENT));
            }
        }
    }
}
