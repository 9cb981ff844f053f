//! Room for copies of client memory, used again once no draw refers to it.
#![forbid(unsafe_code)]

use crate::pipeline::{BufferRange, Storage};
use std::sync::Arc;

const CHUNK: usize = 1 << 20;
const KEPT_CHUNKS: usize = 8;

#[derive(Default)]
pub struct Uploads {
    /// The last one is being filled.
    chunks: Vec<Arc<Storage>>,
    used: usize,
}

impl Uploads {
    pub fn copy(&mut self, bytes: &[u8]) -> Option<BufferRange> {
        if self.chunks.last().is_none_or(|chunk| self.used + bytes.len() > chunk.len()) {
            let idle = self.chunks.iter().position(|chunk| Arc::strong_count(chunk) == 1 && chunk.len() >= bytes.len());
            let chunk = idle.map(|i| self.chunks.remove(i)).or_else(|| Storage::new(bytes.len().max(CHUNK)))?;
            if self.chunks.len() == KEPT_CHUNKS {
                self.chunks.remove(0);
            }
            self.chunks.push(chunk);
            self.used = 0;
        }
        let (storage, offset) = (self.chunks.last()?.clone(), self.used);
        storage.bytes_mut()[offset..][..bytes.len()].copy_from_slice(bytes);
        self.used = (offset + bytes.len()).next_multiple_of(16);
        Some(BufferRange { storage, offset, len: bytes.len() })
    }
}
