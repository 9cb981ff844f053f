//! Memory that buffers and images live in, shared between the GL objects and queued work.

use super::blank::BlankTiles;
use super::pages::Pages;
use super::sparse::Sparse;
use crate::pipeline::schedule::{Access, Ledger};
use std::ops::Range;
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering::Relaxed};

/// Readable bytes past the end, so that a row load at the last element stays inside the allocation.
const PADDING: usize = 64;

/// Zero-filled bytes, aligned to 64, that never move or change in size.
///
/// Its bytes are reached through [`Storage::read`] and [`Storage::write`], which wait for the submitted work that they
/// conflict with. Draws that are still being recorded have no claim yet: see [`crate::pipeline::Renderer::settle`].
#[derive(Debug)]
pub struct Storage {
    pages: Pages,
    len: usize,
    ledger: Ledger,
    /// Whether the bytes are still the zeros that they started as.
    is_pristine: AtomicBool,
    was_queued: AtomicBool,
    is_streamed: AtomicBool,
    touched: AtomicBool,
    pub(in crate::pipeline) blank: BlankTiles,
    pub(super) sparse: Sparse,
}

// SAFETY: the memory is plain bytes, owned by the storage.
unsafe impl Send for Storage {}
// SAFETY: the ledger keeps a write apart from every other use of the same bytes.
unsafe impl Sync for Storage {}

impl Storage {
    pub const MAX_BYTES: usize = 16 << 30;
    /// What kernels reach with 32-bit offsets from one address.
    pub const NEAR_BYTES: usize = 1 << 31;
    /// A longer range gets an address for each bank of this size, and kernels that choose among them.
    pub(in crate::pipeline) const BANK_BYTES: usize = 1 << 30;

    /// How many addresses kernels need for a range of this length.
    #[inline]
    pub(in crate::pipeline) fn banks(len: usize) -> u8 {
        if len <= Storage::NEAR_BYTES { 1 } else { len.div_ceil(Storage::BANK_BYTES) as u8 }
    }

    /// `None` if there is not enough memory.
    pub fn new(len: usize) -> Option<Arc<Storage>> {
        Storage::with_pages(len, Pages::new)
    }

    /// Room that is filled from the front, and often only a little.
    pub(in crate::pipeline) fn reserve(len: usize) -> Option<Arc<Storage>> {
        Storage::with_pages(len, Pages::reserve)
    }

    fn with_pages(len: usize, allocate: fn(usize) -> Option<Pages>) -> Option<Arc<Storage>> {
        if len > Storage::MAX_BYTES {
            return None;
        }
        Some(Arc::new(Storage {
            pages: allocate(len + PADDING)?,
            len,
            ledger: Ledger::default(),
            is_pristine: AtomicBool::new(true),
            was_queued: AtomicBool::new(false),
            is_streamed: AtomicBool::new(false),
            touched: AtomicBool::new(false),
            blank: BlankTiles::default(),
            sparse: Sparse::default(),
        }))
    }

    pub fn with_bytes(bytes: &[u8]) -> Option<Arc<Storage>> {
        let storage = Storage::new(bytes.len())?;
        storage.write(..).copy_from_slice(bytes);
        Some(storage)
    }

    pub fn len(&self) -> usize {
        self.len
    }

    pub fn is_empty(&self) -> bool {
        self.len == 0
    }

    /// The address to hand out when a buffer is mapped. From there on, the program orders its own accesses.
    pub fn as_mut_ptr(&self) -> *mut u8 {
        self.note_write();
        self.pages.start()
    }

    /// Whether a write has been made or queued since the last call.
    pub fn take_touched(&self) -> bool {
        self.touched.swap(false, Relaxed)
    }

    /// Says that the program writes to parts of it between draws. Draws then note exactly which vertices they read,
    /// which is not worth its cost otherwise.
    pub fn note_streaming(&self) {
        self.is_streamed.store(true, Relaxed);
    }

    pub fn is_streamed(&self) -> bool {
        self.is_streamed.load(Relaxed)
    }

    /// For work that has claimed the bytes that it touches.
    #[inline(always)]
    pub(in crate::pipeline) fn address(&self) -> *mut u8 {
        self.pages.start()
    }

    pub(in crate::pipeline) fn access(&self, bytes: Range<usize>, writes: bool) -> Access<'_> {
        Access { ledger: &self.ledger, bytes, writes }
    }

    /// Goes with every write but those of the tile stage, which keeps `blank` up to date itself.
    pub(in crate::pipeline) fn note_write(&self) {
        self.blank.forget();
        self.is_pristine.store(false, Relaxed);
    }

    pub(in crate::pipeline) fn note_touched(&self) {
        self.touched.store(true, Relaxed);
    }

    /// Tells whether the bytes are all zero, before the tile stage writes some.
    pub(in crate::pipeline) fn take_pristine(&self) -> bool {
        self.is_pristine.load(Relaxed) && self.is_pristine.swap(false, Relaxed)
    }

    /// Notes that queued work keeps it alive, and gives its size the first time. What is new is often gone by the next
    /// frame, and then counts as memory that waiting work costs.
    pub(in crate::pipeline) fn note_queued(&self) -> usize {
        if self.was_queued.load(Relaxed) || self.was_queued.swap(true, Relaxed) { 0 } else { self.len }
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

    /// The part that exists.
    pub fn bytes(&self) -> Range<usize> {
        let start = self.offset.min(self.storage.len());
        start..start + self.len.min(self.storage.len() - start)
    }

    /// The first byte and the size of the part that exists.
    pub(in crate::pipeline) fn extent(&self) -> (*mut u8, usize) {
        let bytes = self.bytes();
        (self.storage.address().wrapping_add(bytes.start), bytes.len())
    }
}
