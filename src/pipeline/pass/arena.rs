//! The memory that holds vertices from the geometry stage until their tiles are done.

use crate::pipeline::Storage;
use crate::pipeline::codegen::interface::Record;
use crate::pipeline::memory::cache_lines::prefetch;
use std::sync::Arc;
use std::sync::atomic::{AtomicUsize, Ordering::Relaxed};

/// Address space only: a round of work ends long before, and pages that are not touched cost nothing.
const RESERVED_FOR_EACH_THREAD: usize = 64 << 20;
const MOST_RESERVED: usize = 1536 << 20;
const LEAST_RESERVED: usize = 8 << 20;
/// Threads take at least this much at a time.
const CHUNK: usize = 64 << 10;
/// A round ends once its vertices and bins take this much.
const ROUND: usize = 24 << 20;

pub struct Arena {
    storage: Arc<Storage>,
    top: AtomicUsize,
    binned: AtomicUsize,
}

/// The part of the arena that one thread fills.
#[derive(Clone, Copy, Default)]
pub struct Chunk {
    next: usize,
    end: usize,
}

impl Arena {
    pub fn new(threads: usize) -> Option<Arena> {
        let wanted = ((2 + threads) * RESERVED_FOR_EACH_THREAD).min(MOST_RESERVED);
        let sizes =
            std::iter::successors(Some(wanted), |size| Some(size / 2)).take_while(|&size| size >= LEAST_RESERVED);
        let storage = sizes.into_iter().find_map(Storage::new)?;
        Some(Arena { storage, top: AtomicUsize::new(0), binned: AtomicUsize::new(0) })
    }

    /// Every chunk must be dropped too.
    pub fn reset(&mut self) {
        (self.top, self.binned) = Default::default();
    }

    pub fn count_binned(&self, bytes: usize) {
        self.binned.fetch_add(bytes, Relaxed);
    }

    pub fn is_full(&self) -> bool {
        self.top.load(Relaxed) + self.binned.load(Relaxed) > ROUND.min(self.storage.len() / 4)
    }

    /// The offset of free bytes, which stay free until they are kept.
    pub fn reserve(&self, chunk: &mut Chunk, bytes: usize) -> Option<usize> {
        if chunk.end - chunk.next < bytes {
            let size = bytes.max(CHUNK).next_multiple_of(64);
            let start = self.top.fetch_add(size, Relaxed);
            *chunk = (start + size <= self.storage.len()).then_some(Chunk { next: start, end: start + size })?;
        }
        Some(chunk.next)
    }

    pub fn keep(&self, chunk: &mut Chunk, bytes: usize) {
        chunk.next = chunk.end.min(chunk.next + bytes);
    }

    /// Gives back what was kept from `offset` on, if the chunk still holds that.
    pub fn release(&self, chunk: &mut Chunk, offset: usize, bytes: usize) {
        if chunk.next == offset + bytes {
            chunk.next = offset;
        }
    }

    #[inline(always)]
    pub fn address(&self, offset: usize) -> *mut u8 {
        self.storage.address().wrapping_add(offset)
    }

    #[inline(always)]
    pub fn prefetch(&self, record: &Record) {
        for offset in record.vertices {
            prefetch(self.address(offset as usize));
        }
    }

    /// Copies out words that this thread has written.
    pub fn read(&self, offset: usize, words: &mut [u32]) {
        assert!(offset + size_of_val(words) <= self.storage.len());
        // SAFETY: the bytes are inside the storage, and no other thread has the chunk.
        unsafe { self.address(offset).copy_to_nonoverlapping(words.as_mut_ptr().cast(), size_of_val(words)) };
    }

    /// Appends words to the chunk, and returns their offset.
    pub fn push(&self, chunk: &mut Chunk, words: &[u32]) -> Option<u32> {
        let offset = self.reserve(chunk, size_of_val(words))?;
        // SAFETY: the bytes were reserved for this thread.
        unsafe { self.address(offset).copy_from_nonoverlapping(words.as_ptr().cast(), size_of_val(words)) };
        self.keep(chunk, size_of_val(words));
        Some(offset as u32)
    }
}
