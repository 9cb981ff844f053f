//! Multisampled images that pay only at edges. Where all samples of a group of pixels are alike, the tile stage stores
//! just the first, and notes that here. Tiles and resolves know of the note. For all else the other samples are filled in
//! first, so nothing can tell.

use super::groups::{GROUP_WIDTH, Groups};
use super::image::Image;
use super::storage::Storage;
use std::ops::Range;
use std::sync::atomic::Ordering::{Acquire, Relaxed, Release};
use std::sync::atomic::{AtomicBool, AtomicU8, AtomicU64};
use std::sync::{PoisonError, RwLock, RwLockReadGuard};

/// An image that has been filled in this often is read by shaders, and is better stored whole.
const MOST_FILLS: u8 = 3;

/// Which groups of an image have only their first sample. The image has one layer, and is all of its storage.
#[derive(Debug)]
pub struct Singles {
    size: [usize; 2],
    texel_bytes: usize,
    samples: usize,
    row_stride: usize,
    sample_stride: usize,
    tile_side: usize,
    /// [`Groups`], by tile.
    tiles: Vec<AtomicU64>,
}

impl Singles {
    pub fn get(&self, tile: usize) -> Groups {
        Groups(self.tiles[tile].load(Relaxed))
    }

    pub fn set(&self, tile: usize, groups: Groups) {
        self.tiles[tile].store(groups.0, Relaxed);
    }

    #[inline]
    fn has(&self, [x, y]: [usize; 2]) -> bool {
        // The side is a power of two.
        let shift = self.tile_side.trailing_zeros();
        let across = (self.size[0] + self.tile_side - 1) >> shift;
        let within_tile = [x, y].map(|at| at & (self.tile_side - 1));
        !self.get((y >> shift) * across + (x >> shift)).within(Groups::at(within_tile)).is_empty()
    }

    /// Cuts some columns of a row into runs, each with whether it has only the first sample.
    fn runs(&self, mut columns: Range<usize>, y: usize) -> impl Iterator<Item = (Range<usize>, bool)> {
        std::iter::from_fn(move || {
            let start = columns.clone().next()?;
            let is_single = self.has([start, y]);
            let mut later = ((start + 1).next_multiple_of(GROUP_WIDTH)..columns.end).step_by(GROUP_WIDTH);
            columns.start = later.find(|&x| self.has([x, y]) != is_single).unwrap_or(columns.end);
            Some((start..columns.start, is_single))
        })
    }
}

/// The record of one storage.
#[derive(Debug, Default)]
pub struct Sparse {
    /// Whether `singles` is there.
    is_in_use: AtomicBool,
    fills: AtomicU8,
    /// Those who rely on it hold it for reading, so that no sample is filled in under them.
    singles: RwLock<Option<Singles>>,
}

/// The [`Singles`] of a storage, if it has any, which stay while this lives.
pub struct Noted<'a>(RwLockReadGuard<'a, Option<Singles>>);

impl Noted<'_> {
    pub fn singles(&self) -> Option<&Singles> {
        self.0.as_ref()
    }

    /// Cuts a row of a view of the storage into runs of columns, each with whether it has only the first sample.
    pub fn for_runs(&self, view: &Image, y: usize, mut each: impl FnMut(Range<usize>, bool)) {
        let width = view.width as usize;
        let Some(singles) = self.singles() else { return each(0..width, false) };
        let left = view.offset % singles.row_stride / singles.texel_bytes;
        for (columns, is_single) in singles.runs(left..left + width, view.offset / singles.row_stride + y) {
            each(columns.start - left..columns.end - left, is_single);
        }
    }
}

impl Storage {
    pub(super) fn noted(&self) -> Noted<'_> {
        Noted(self.sparse.singles.read().unwrap_or_else(PoisonError::into_inner))
    }

    /// Gives every pixel all its samples.
    ///
    /// # Safety
    /// The thread has a hold or a claim on some of the bytes, which keeps the tile stage out.
    #[inline]
    pub(in crate::pipeline) unsafe fn fill_in_samples(&self) {
        if self.sparse.is_in_use.load(Acquire) {
            // SAFETY: the caller's promise.
            unsafe { self.copy_first_samples() };
        }
    }

    /// # Safety
    /// As for [`Storage::fill_in_samples`].
    #[cold]
    unsafe fn copy_first_samples(&self) {
        let mut record = self.sparse.singles.write().unwrap_or_else(PoisonError::into_inner);
        let Some(singles) = record.take() else { return };
        for y in 0..singles.size[1] {
            for (columns, _) in singles.runs(0..singles.size[0], y).filter(|run| run.1) {
                let first = self.address().wrapping_add(y * singles.row_stride + columns.start * singles.texel_bytes);
                for sample in 1..singles.samples {
                    let len = columns.len() * singles.texel_bytes;
                    // SAFETY: both lie in the image. Whoever else uses it holds the lock, or has yet to come through here.
                    unsafe { first.add(sample * singles.sample_stride).copy_from_nonoverlapping(first, len) };
                }
            }
        }
        self.sparse.fills.fetch_add(1, Relaxed);
        self.sparse.is_in_use.store(false, Release);
    }
}

impl Image {
    /// Makes ready for a pass that draws `size` pixels of this image, in tiles of the given side. `is_read` says that its
    /// shaders use the storage too.
    ///
    /// # Safety
    /// The thread works for a running task that has claimed the image for writing.
    pub(in crate::pipeline) unsafe fn begin_tiles(
        &self,
        size: [u32; 2],
        tile_side: usize,
        is_read: bool,
    ) -> Option<Noted<'_>> {
        let storage = &*self.storage;
        let is_whole = self.offset == 0 && self.layers == 1 && storage.len() == self.layer_stride.next_multiple_of(64);
        let pays = self.samples > 1 && storage.sparse.fills.load(Relaxed) < MOST_FILLS && !is_read;
        if !pays || !is_whole || size != [self.width, self.height] {
            // SAFETY: the caller's promise.
            unsafe { storage.fill_in_samples() };
            return None;
        }
        if !storage.sparse.is_in_use.swap(true, Release) {
            let size = size.map(|side| side as usize);
            let tiles = size[0].div_ceil(tile_side) * size[1].div_ceil(tile_side);
            *storage.sparse.singles.write().unwrap_or_else(PoisonError::into_inner) = Some(Singles {
                size,
                texel_bytes: self.format.bytes(),
                samples: self.samples as usize,
                row_stride: self.row_stride,
                sample_stride: self.sample_stride,
                tile_side,
                tiles: (0..tiles).map(|_| AtomicU64::new(0)).collect(),
            });
        }
        Some(storage.noted())
    }
}
