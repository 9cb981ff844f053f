//! The working memory of kernels.

use crate::pipeline::schedule::OutOfMemory;
use std::ptr::NonNull;

/// Sixteen words: a vector of the Rust kernels, and the unit of all working memory.
#[derive(Clone, Copy, bytemuck::Pod, bytemuck::Zeroable)]
#[repr(C, align(64))]
pub struct Block(pub [i32; 16]);

/// Aligned words that start as zeros, and only grow. Pages that are never used are never touched: a small picture uses
/// just the start of each plane.
pub struct Words {
    /// Not a `Vec<Block>`, because the allocator zeroes memory of that alignment by writing to all of it.
    memory: Vec<u32>,
    /// Those of its blocks that are in use.
    blocks: NonNull<[Block]>,
}

// SAFETY: the pointer is to memory that the value owns.
unsafe impl Send for Words {}

impl Default for Words {
    fn default() -> Words {
        Words { memory: Vec::new(), blocks: NonNull::slice_from_raw_parts(NonNull::dangling(), 0) }
    }
}

impl Words {
    /// Makes room for this many, and for a row load at the last.
    #[inline]
    pub fn ensure(&mut self, words: usize) {
        let blocks = words.div_ceil(16) + 1;
        if self.blocks.len() < blocks {
            self.grow(blocks.max(2 * self.blocks.len()));
        }
    }

    #[cold]
    fn grow(&mut self, blocks: usize) {
        // One more block leaves room to move up to an aligned address.
        let Ok(mut memory) = bytemuck::try_zeroed_vec::<u32>(16 * (blocks + 1)) else {
            std::panic::resume_unwind(Box::new(OutOfMemory));
        };
        let (_, aligned, _) = bytemuck::pod_align_to_mut::<u32, Block>(&mut memory);
        aligned[..self.blocks.len()].copy_from_slice(self.blocks());
        self.blocks = NonNull::from(&mut aligned[..blocks]);
        self.memory = memory;
    }

    #[inline(always)]
    pub fn blocks(&self) -> &[Block] {
        // SAFETY: the blocks lie in `memory`, which is reached in no other way.
        unsafe { self.blocks.as_ref() }
    }

    #[inline(always)]
    pub fn blocks_mut(&mut self) -> &mut [Block] {
        // SAFETY: as above.
        unsafe { self.blocks.as_mut() }
    }
}

impl std::ops::Deref for Words {
    type Target = [u32];

    #[inline(always)]
    fn deref(&self) -> &[u32] {
        bytemuck::cast_slice(self.blocks())
    }
}

impl std::ops::DerefMut for Words {
    #[inline(always)]
    fn deref_mut(&mut self) -> &mut [u32] {
        bytemuck::cast_slice_mut(self.blocks_mut())
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn growing_keeps_the_words_and_adds_aligned_zeros() {
        let mut words = Words::default();
        words.ensure(20);
        words[19] = 7;
        words.ensure(100_000);
        assert!(words.len() >= 100_004 && words.blocks().as_ptr().is_aligned());
        assert!(words.iter().enumerate().all(|(i, &word)| word == if i == 19 { 7 } else { 0 }));
    }
}
