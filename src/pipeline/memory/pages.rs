//! Zero-filled memory for storage: from the allocator if it is small, and else straight from the kernel.

use super::huge_pages::{self, HUGE_PAGE};
use std::alloc::Layout;
use std::ptr::{NonNull, null_mut};
use std::sync::atomic::{AtomicPtr, Ordering::AcqRel};

const ALIGNMENT: usize = 64;
/// From this size on, pages come from the kernel and cost nothing until they are touched.
const MAPPED_FROM: usize = 128 << 10;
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

/// Mappings of small pages that were freed lately, each with its size in its first word. Some programs make their
/// targets anew for every frame, and zeroing old pages takes a tenth of the time of faulting in new ones.
static SPARES: [AtomicPtr<usize>; 4] = [const { AtomicPtr::new(null_mut()) }; _];

/// Unmaps the oldest spare if there is no room.
///
/// # Safety
/// The mapping is of this size, and no longer used.
unsafe fn keep_spare(mapping: NonNull<u8>, size: usize) {
    let mut moving = mapping.as_ptr().cast::<usize>();
    // SAFETY: whoever swaps a mapping out of its slot owns it.
    unsafe {
        moving.write(size);
        for slot in &SPARES {
            moving = slot.swap(moving, AcqRel);
            if moving.is_null() {
                return;
            }
        }
        libc::munmap(moving.cast(), moving.read());
    }
}

/// A spare of just this size, zeroed.
fn take_spare(size: usize) -> Option<NonNull<u8>> {
    let mut found = None;
    for slot in &SPARES {
        let Some(spare) = NonNull::new(slot.swap(null_mut(), AcqRel)) else { continue };
        // SAFETY: as in `keep_spare`.
        unsafe {
            if spare.read() == size {
                spare.cast::<u8>().write_bytes(0, size);
                found = Some(spare.cast());
                break;
            }
            // Another thread may have filled the slot meanwhile.
            let other = NonNull::new(slot.swap(spare.as_ptr(), AcqRel));
            other.into_iter().for_each(|other| _ = libc::munmap(other.as_ptr().cast(), other.read()));
        }
    }
    found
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
            return take_spare(size).or_else(|| map(size)).map(|start| Pages { start, mapping: start, size });
        }
        // Huge pages lie at multiples of their size, so there is room to move up to one. That room is never touched.
        let huge_bytes = (size + HUGE_PAGE - WORTH_A_HUGE_PAGE) / HUGE_PAGE * HUGE_PAGE;
        let size = size.max(huge_bytes) + HUGE_PAGE;
        let mapping = map(size)?;
        // SAFETY: the step and the advised bytes lie within the mapping.
        unsafe {
            let start = mapping.add(mapping.align_offset(HUGE_PAGE));
            huge_pages::advise(start, huge_bytes);
            Some(Pages { start, mapping, size })
        }
    }

    /// Room that is filled from the front, and often only a little. So it begins with small pages: zeroing a huge one
    /// takes a twentieth of the life of a process that draws one small picture.
    pub fn reserve(size: usize) -> Option<Pages> {
        if size < 3 * HUGE_PAGE {
            return Pages::new(size);
        }
        let size = size + HUGE_PAGE;
        let mapping = map(size)?;
        // SAFETY: the steps and the advised bytes lie within the mapping.
        unsafe {
            let start = mapping.add(mapping.align_offset(HUGE_PAGE));
            libc::madvise(start.as_ptr().cast(), HUGE_PAGE, libc::MADV_NOHUGEPAGE);
            huge_pages::advise_untried(start.add(HUGE_PAGE), (size / HUGE_PAGE - 2) * HUGE_PAGE);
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
            if self.size >= WORTH_A_HUGE_PAGE {
                libc::munmap(self.mapping.as_ptr().cast(), self.size);
                huge_pages::note_freed(self.size);
            } else if self.size >= MAPPED_FROM {
                keep_spare(self.mapping, self.size);
            } else {
                std::alloc::dealloc(self.mapping.as_ptr(), Layout::from_size_align_unchecked(self.size, ALIGNMENT));
            }
        }
    }
}
