//! Memory that buffers and images live in, shared between the GL objects and queued work.

use crate::pipeline::memory::blank::BlankTiles;
use std::ops::{Deref, DerefMut};
use std::ptr::NonNull;
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, AtomicU64, Ordering::Relaxed};

/// Readable bytes past the end, so that a row load at the last element stays inside the allocation.
const PADDING: usize = 64;
const ALIGNMENT: usize = 64;
/// From this size on, pages come straight from the kernel and cost nothing until they are touched.
const MAPPED_FROM: usize = 128 << 10;
const HUGE_PAGE: usize = 2 << 20;

/// Zero-filled bytes, aligned to 64, that never move or change in size.
///
/// Access is not locked: as in GL itself, whoever shares an object between threads must order the accesses.
/// Within a context, call [`crate::pipeline::Renderer::settle`] first.
#[derive(Debug)]
pub struct Storage {
    start: NonNull<u8>,
    len: usize,
    /// The latest epoch in which work that uses the storage was queued.
    used: AtomicU64,
    /// Changes whenever the bytes may have.
    version: AtomicU64,
    touched: AtomicBool,
    pub(in crate::pipeline) blank: BlankTiles,
}

// SAFETY: the memory is plain bytes, owned by the storage.
unsafe impl Send for Storage {}
// SAFETY: as above; a race between users garbles bytes, and no byte is ever trusted as an address.
unsafe impl Sync for Storage {}

/// Write access to a [`Storage`].
pub struct BytesMut<'a>(&'a mut [u8]);

impl Deref for BytesMut<'_> {
    type Target = [u8];

    fn deref(&self) -> &[u8] {
        self.0
    }
}

impl DerefMut for BytesMut<'_> {
    fn deref_mut(&mut self) -> &mut [u8] {
        self.0
    }
}

impl Storage {
    /// Kernels address storage with 32-bit offsets.
    pub const MAX_BYTES: usize = (1 << 31) - PADDING;

    /// `None` if there is not enough memory.
    pub fn new(len: usize) -> Option<Arc<Storage>> {
        if len > Storage::MAX_BYTES {
            return None;
        }
        let size = len + PADDING;
        // SAFETY: both calls only allocate; the size is not zero and the alignment is a power of two.
        let start = unsafe {
            if size >= MAPPED_FROM {
                let flags = libc::MAP_PRIVATE | libc::MAP_ANONYMOUS;
                let start = libc::mmap(std::ptr::null_mut(), size, libc::PROT_READ | libc::PROT_WRITE, flags, -1, 0);
                if start == libc::MAP_FAILED {
                    return None;
                }
                if size >= HUGE_PAGE {
                    libc::madvise(start, size, libc::MADV_HUGEPAGE);
                }
                start.cast()
            } else {
                std::alloc::alloc_zeroed(std::alloc::Layout::from_size_align_unchecked(size, ALIGNMENT))
            }
        };
        Some(Arc::new(Storage {
            start: NonNull::new(start)?,
            len,
            used: AtomicU64::new(0),
            version: AtomicU64::new(1),
            touched: AtomicBool::new(false),
            blank: BlankTiles::default(),
        }))
    }

    pub fn with_bytes(bytes: &[u8]) -> Option<Arc<Storage>> {
        let storage = Storage::new(bytes.len())?;
        storage.bytes_mut().copy_from_slice(bytes);
        Some(storage)
    }

    pub fn len(&self) -> usize {
        self.len
    }

    pub fn is_empty(&self) -> bool {
        self.len == 0
    }

    pub fn bytes(&self) -> &[u8] {
        // SAFETY: `len` initialised bytes live as long as `self`.
        unsafe { std::slice::from_raw_parts(self.start.as_ptr(), self.len) }
    }

    /// Do not hold this together with [`Storage::bytes`] of the same storage: use `copy_within`.
    pub fn bytes_mut(&self) -> BytesMut<'_> {
        // SAFETY: as in `bytes`; the type's contract makes the access exclusive.
        BytesMut(unsafe { std::slice::from_raw_parts_mut(self.as_mut_ptr(), self.len) })
    }

    /// The address to hand out when a buffer is mapped.
    pub fn as_mut_ptr(&self) -> *mut u8 {
        self.blank.forget();
        self.note_change();
        self.touched.store(true, Relaxed);
        self.start.as_ptr()
    }

    /// Whether the storage has been written, or used by queued work, since the last call.
    pub fn take_touched(&self) -> bool {
        self.touched.swap(false, Relaxed)
    }

    /// For the tile stage, which keeps `blank` up to date itself, and for reading.
    #[inline(always)]
    pub(in crate::pipeline) fn address(&self) -> *mut u8 {
        self.start.as_ptr()
    }

    pub(in crate::pipeline) fn note_change(&self) {
        self.version.store(self.version().wrapping_add(1), Relaxed);
    }

    /// Whether the bytes are still the zeros that they started as.
    pub(in crate::pipeline) fn is_untouched(&self) -> bool {
        self.version() == 1
    }

    pub(in crate::pipeline) fn version(&self) -> u64 {
        self.version.load(Relaxed)
    }

    pub(in crate::pipeline) fn mark_used(&self, epoch: u64) {
        if self.used.load(Relaxed) < epoch {
            self.used.fetch_max(epoch, Relaxed);
            self.touched.store(true, Relaxed);
        }
    }

    pub(in crate::pipeline) fn used_since(&self, epoch: u64) -> bool {
        self.used.load(Relaxed) >= epoch
    }
}

impl Drop for Storage {
    fn drop(&mut self) {
        let size = self.len + PADDING;
        // SAFETY: frees what `new` allocated, in the way that it was allocated.
        unsafe {
            if size >= MAPPED_FROM {
                libc::munmap(self.start.as_ptr().cast(), size);
            } else {
                std::alloc::dealloc(
                    self.start.as_ptr(),
                    std::alloc::Layout::from_size_align_unchecked(size, ALIGNMENT),
                );
            }
        }
    }
}

/// A part of a buffer. What lies past the end of the storage is treated as out of range.
#[derive(Clone, Debug)]
pub struct BufferRange {
    pub storage: Arc<Storage>,
    pub offset: usize,
    pub len: usize,
}

impl BufferRange {
    /// From `offset` to the end.
    pub fn from(storage: Arc<Storage>, offset: usize) -> BufferRange {
        BufferRange { len: storage.len().saturating_sub(offset), storage, offset }
    }

    /// The first byte and the size of the part that exists.
    pub(in crate::pipeline) fn extent(&self) -> (*mut u8, usize) {
        let offset = self.offset.min(self.storage.len());
        (self.storage.address().wrapping_add(offset), self.len.min(self.storage.len() - offset))
    }
}
