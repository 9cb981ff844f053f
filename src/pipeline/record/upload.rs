//! Room for copies of client memory, used again once no work refers to it.
#![forbid(unsafe_code)]

use crate::pipeline::{BufferRange, Storage};
use std::sync::Arc;

const CHUNK: usize = 1 << 20;
/// The chunks besides the one that is being filled take no more than this.
const KEPT_BYTES: usize = 16 << 20;

#[derive(Default)]
pub struct Uploads {
    /// The last one is being filled.
    chunks: Vec<Arc<Storage>>,
    used: usize,
}

impl Uploads {
    /// Bytes that nothing else uses. They hold anything.
    pub fn reserve(&mut self, len: usize) -> Option<BufferRange> {
        if self.chunks.last().is_none_or(|chunk| self.used + len > chunk.len()) {
            let idle = self.chunks.iter().position(|chunk| Arc::strong_count(chunk) == 1 && chunk.len() >= len);
            let chunk = idle.map(|i| self.chunks.remove(i)).or_else(|| Storage::new(len.max(CHUNK)))?;
            while self.chunks.iter().map(|chunk| chunk.len()).sum::<usize>() > KEPT_BYTES {
                self.chunks.remove(0);
            }
            self.chunks.push(chunk);
            self.used = 0;
        }
        let offset = self.used;
        self.used = (offset + len).next_multiple_of(16);
        Some(BufferRange { storage: self.chunks.last()?.clone(), offset, len })
    }
}
