//! Remembers which tiles of an image hold nothing but a clear value, so that clearing them again is free.
#![forbid(unsafe_code)]

use parking_lot::Mutex;
use std::sync::atomic::{AtomicBool, AtomicU8, Ordering::Relaxed};

/// Which image of a storage is meant, and what its blank tiles hold.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Blank {
    pub offset: usize,
    pub size: [u32; 4],
    pub texel: [u32; 4],
}

/// Flags of a tile: all its texels are the blank one; all have the blank texel's stencil value.
pub const BLANK: u8 = 1;
pub const BLANK_STENCIL: u8 = 2;

/// The record of one storage. It covers the image that was cleared last.
#[derive(Debug, Default)]
pub struct BlankTiles {
    valid: AtomicBool,
    record: Mutex<Option<(Blank, Vec<AtomicU8>)>>,
}

impl BlankTiles {
    pub fn forget(&self) {
        if self.valid.load(Relaxed) {
            self.valid.store(false, Relaxed);
        }
    }

    /// Takes the record for the length of a pass.
    pub fn take(&self) -> Option<(Blank, Vec<AtomicU8>)> {
        self.valid.swap(false, Relaxed).then(|| self.record.try_lock()?.take()).flatten()
    }

    pub fn put(&self, blank: Blank, tiles: Vec<AtomicU8>) {
        if let Some(mut record) = self.record.try_lock() {
            *record = Some((blank, tiles));
            self.valid.store(true, Relaxed);
        }
    }
}
