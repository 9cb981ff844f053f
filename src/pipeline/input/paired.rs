//! A second copy of a texture that does not change, laid out so that one load gets a whole bilinear footprint.
//!
//! Each entry holds a texel and the one above it, and the rows and columns go on past the edges as the wrap
//! modes say. Sixteen bytes are then the four texels around a point. Filtering gives the same bits from
//! either copy, so it does not matter when the second one comes or goes.
#![forbid(unsafe_code)]

use crate::pipeline::input::texture::TextureKey;
use crate::pipeline::{Filter, Storage, Texture, Wrap};
use parking_lot::Mutex;
use std::sync::Arc;
use std::sync::atomic::{AtomicUsize, Ordering::Relaxed};

/// The most bytes in one copy, and in all copies of the process. A larger texture waits for memory rather
/// than for instructions, and twice the bytes would make that worse.
const LARGEST: usize = 3 << 20;
const BUDGET: usize = 32 << 20;
/// A copy is made once this many passes have found the texels unchanged.
const STEADY_PASSES: u32 = 2;
pub const ENTRY_BYTES: usize = 8;

static SPENT: AtomicUsize = AtomicUsize::new(0);

/// A share of the budget.
#[derive(Debug)]
struct Spending(usize);

impl Drop for Spending {
    fn drop(&mut self) {
        SPENT.fetch_sub(self.0, Relaxed);
    }
}

#[derive(Debug, Default)]
struct History {
    /// Of the storage.
    version: u64,
    epoch: u64,
    passes: u32,
    copy: Option<(Arc<Texture>, Spending)>,
}

#[derive(Debug, Default)]
pub struct Pairing(Mutex<History>);

fn wrapped(wrap: Wrap, index: i32, size: u32) -> usize {
    (if wrap == Wrap::Repeat { index.rem_euclid(size as i32) } else { index.clamp(0, size as i32 - 1) }) as usize
}

impl Texture {
    /// The copy that a draw queued in `epoch` should sample.
    pub(in crate::pipeline) fn fastest(self: &Arc<Texture>, epoch: u64) -> Arc<Texture> {
        let (key, [layers, _, _, samples]) = (&self.key, self.descriptor.layers[0]);
        let filters = key.mag == Filter::Linear || key.min == Filter::Linear;
        let wraps = key.wrap[..2].iter().all(|wrap| matches!(wrap, Wrap::Repeat | Wrap::ClampToEdge));
        let suits = filters && wraps && key.format.bytes() == 4 && samples == 1 && (layers == 1 || !key.seamless);
        let Some(mut history) = suits.then(|| self.pairing.0.try_lock()).flatten() else { return self.clone() };
        if history.version != self.storage.version() {
            *history = History { version: self.storage.version(), epoch, ..History::default() };
        } else if std::mem::replace(&mut history.epoch, epoch) != epoch && history.passes < STEADY_PASSES {
            history.passes += 1;
            history.copy = (history.passes == STEADY_PASSES).then(|| self.paired()).flatten();
        }
        history.copy.as_ref().map_or(self, |copy| &copy.0).clone()
    }

    fn paired(&self) -> Option<(Arc<Texture>, Spending)> {
        let (old, mut descriptor, mut bytes) = (&self.descriptor, self.descriptor.clone(), 0);
        let levels = 0..=old.last_level as usize;
        for level in levels.clone() {
            let ([width, height, ..], layers) = (old.levels[level], old.layers[level][0]);
            let row = (width as usize + 3) * ENTRY_BYTES;
            let layer = row * (height as usize + 2);
            descriptor.levels[level] = [width, height, row as u32, (bytes + row + ENTRY_BYTES) as u32];
            descriptor.layers[level][1] = layer as u32;
            bytes += layer * layers as usize;
        }
        let (spent, spending) = (SPENT.fetch_add(bytes, Relaxed), Spending(bytes));
        let storage = (bytes <= LARGEST && spent + bytes <= BUDGET).then(|| Storage::new(bytes))??;
        let mut written = storage.bytes_mut();
        let mut entries: &mut [[[u8; 4]; 2]] = written.as_chunks_mut().0.as_chunks_mut().0;
        for ([width, height, row_stride, offset], [layers, layer_stride, ..]) in
            levels.map(|level| (old.levels[level], old.layers[level]))
        {
            for (layer, y) in (0..layers).flat_map(|layer| (-1..=height as i32).map(move |y| (layer, y))) {
                let start = |y: i32| {
                    (offset + layer * layer_stride) as usize
                        + wrapped(self.key.wrap[1], y, height) * row_stride as usize
                };
                let [lower, upper] =
                    [y, y + 1].map(|y| &self.storage.bytes()[start(y)..].as_chunks().0[..width as usize]);
                let row;
                (row, entries) = entries.split_at_mut(width as usize + 3);
                row[1..]
                    .iter_mut()
                    .zip(lower.iter().zip(upper))
                    .for_each(|(entry, (&lower, &upper))| *entry = [lower, upper]);
                for x in [-1, width as i32, width as i32 + 1] {
                    row[(x + 1) as usize] = row[wrapped(self.key.wrap[0], x, width) + 1];
                }
            }
        }
        let key = TextureKey { paired: true, seamless: false, ..self.key };
        Some((Arc::new(Texture { descriptor, key, storage, pairing: Pairing::default() }), spending))
    }
}
