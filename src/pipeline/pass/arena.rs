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
/// What each thread's last job may add to that before it has to stop halfway.
const OVERSHOOT_FOR_EACH_THREAD: usize = 8 << 20;

pub struct Arena {
    storage: Arc<Storage>,
    top: AtomicUsize,
    binned: AtomicUsize,
    /// What a round may take with the jobs that are under way when it is full.
    most: usize,
    /// The top when jobs first had to stop in this round, or zero. Those jobs have vertices below it.
    mark: AtomicUsize,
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
        let storage = sizes.into_iter().find_map(Storage::reserve)?;
        let most = (ROUND + threads * OVERSHOOT_FOR_EACH_THREAD).min(storage.len() * 3 / 8);
        Some(Arena { storage, top: 0.into(), binned: 0.into(), most, mark: 0.into() })
    }

    /// Every chunk must be dropped too.
    pub fn reset(&mut self) {
        (self.top, self.binned, self.mark) = Default::default();
    }

    pub fn count_binned(&self, bytes: usize) {
        self.binned.fetch_add(bytes, Relaxed);
    }

    fn round(&self) -> usize {
        ROUND.min(self.storage.len() / 4)
    }

    /// Whether no more jobs should begin.
    pub fn is_full(&self) -> bool {
        self.mark.load(Relaxed) != 0 || self.top.load(Relaxed) + self.binned.load(Relaxed) > self.round()
    }

    /// Whether a job has to stop until what it has made is drawn. If it `holds_vertices`, only the bins can be emptied.
    pub fn is_overfull(&self, holds_vertices: bool) -> bool {
        let mark = self.mark.load(Relaxed);
        let vertices = if holds_vertices { 0 } else { self.top.load(Relaxed) - mark };
        vertices + self.binned.load(Relaxed) > if mark == 0 { self.most } else { self.round() }
    }

    /// Frees what the one job that runs has made since the others stopped. Its chunk must be dropped too.
    pub fn rewind(&self, holds_vertices: bool) {
        let _ = self.mark.compare_exchange(0, self.top.load(Relaxed), Relaxed, Relaxed);
        self.binned.store(0, Relaxed);
        if !holds_vertices {
            self.top.store(self.mark.load(Relaxed), Relaxed);
        }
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

    /// [`Arena::prefetch`] for a record that has one vertex.
    #[inline(always)]
    pub fn prefetch_point(&self, record: &Record) {
        prefetch(self.address(record.vertices[0] as usize));
    }

    /// Copies out words that this thread has written, or any once geometry is done.
    pub fn read(&self, offset: usize, words: &mut [u32]) {
        assert!(offset + size_of_val(words) <= self.storage.len());
        // SAFETY: the bytes are inside the storage, and no other thread writes to the chunk.
        unsafe { self.address(offset).copy_to_nonoverlapping(words.as_mut_ptr().cast(), size_of_val(words)) };
    }

    /// Appends two runs of words to the chunk, and returns their offset.
    pub fn push(&self, chunk: &mut Chunk, runs: [&[u32]; 2]) -> Option<u32> {
        let bytes = size_of_val(runs[0]) + size_of_val(runs[1]);
        let offset = self.reserve(chunk, bytes)?;
        for (at, words) in [offset, offset + size_of_val(runs[0])].into_iter().zip(runs) {
            // SAFETY: the bytes were reserved for this thread.
            unsafe { self.address(at).copy_from_nonoverlapping(words.as_ptr().cast(), size_of_val(words)) };
        }
        self.keep(chunk, bytes);
        Some(offset as u32)
    }
}
