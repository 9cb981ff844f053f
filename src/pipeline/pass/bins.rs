//! Each geometry thread's primitives, by tile.
#![forbid(unsafe_code)]

use crate::ir::Primitive;
use crate::pipeline::codegen::interface::{NEEDS_CLIPPING, Record};
use crate::pipeline::memory::cache_lines::prefetch;
use crate::pipeline::memory::growth::{lengthen, reserve};

/// What a run of records in a bin has in common.
#[derive(Clone, Copy, Default, PartialEq, Eq)]
pub struct Origin {
    pub command: u32,
    pub primitive: Primitive,
    pub viewport: u8,
}

#[derive(Clone, Copy)]
pub struct Span {
    /// Jobs are numbered in the order of their primitives.
    pub job: u32,
    pub origin: Origin,
    pub start: u32,
}

#[derive(Default)]
pub struct Bin {
    /// The value of [`Bins::stamp`] when the last span was opened; zero while the bin is empty.
    stamp: u32,
    pub records: Vec<Record>,
    pub spans: Vec<Span>,
}

#[derive(Default)]
pub struct Bins {
    bins: Vec<Bin>,
    /// The bins that are not empty.
    pub touched: Vec<u32>,
    across: usize,
    per_layer: usize,
    job: u32,
    origin: Origin,
    stamp: u32,
    pub pushed: usize,
}

/// Beyond this many, a bin gives its memory back after use.
const KEPT_RECORDS: usize = 1 << 14;

impl Bins {
    pub fn reset(&mut self, tiles: [usize; 2]) {
        for tile in self.touched.drain(..) {
            let bin = &mut self.bins[tile as usize];
            bin.stamp = 0;
            bin.spans.clear();
            bin.records.clear();
            bin.records.shrink_to(KEPT_RECORDS);
        }
        (self.across, self.per_layer, self.stamp) = (tiles[0], tiles[0] * tiles[1], 0);
    }

    /// Asks for the start of a tile's lists, which another thread may have written long ago.
    pub fn prefetch(&self, tile: usize) {
        if let Some(bin) = self.get(tile) {
            prefetch(bin.spans.as_ptr());
            bin.records.iter().step_by(4).take(16).for_each(|record| prefetch(record));
        }
    }

    pub fn get(&self, tile: usize) -> Option<&Bin> {
        self.bins.get(tile)
    }

    /// Says where the records that follow come from, and on which layer they are.
    pub fn open(&mut self, job: u32, origin: Origin, layer: usize) {
        if self.stamp == 0 || (job, origin) != (self.job, self.origin) {
            (self.job, self.origin, self.stamp) = (job, origin, self.stamp + 1);
        }
        lengthen(&mut self.bins, (layer + 1) * self.per_layer, Bin::default);
    }

    /// `tiles` holds the first and the last tile, as bytes x, y, x, y.
    pub fn push(&mut self, tiles: u32, layer: usize, record: Record) {
        let [left, bottom, right, top] = tiles.to_le_bytes().map(usize::from);
        for row in (bottom..top + 1).map(|y| layer * self.per_layer + y * self.across) {
            for tile in row + left..row + right + 1 {
                let bin = &mut self.bins[tile];
                if bin.stamp != self.stamp {
                    if bin.stamp == 0 {
                        self.touched.push(tile as u32);
                    }
                    bin.stamp = self.stamp;
                    // Primitives that go to viewports in turn come back to the same span again and again.
                    if bin.spans.last().is_none_or(|last| last.job != self.job || last.origin != self.origin) {
                        reserve(&mut bin.spans, 1);
                        bin.spans.push(Span { job: self.job, origin: self.origin, start: bin.records.len() as u32 });
                    }
                }
                reserve(&mut bin.records, 1);
                bin.records.push(record);
                self.pushed += 1;
            }
        }
    }

    /// Pushes the primitives with the given numbers onto layer zero, and returns how many there were before the
    /// first that needs clipping.
    pub fn push_until_clipped(&mut self, numbers: &[u32], tiles: &[u32], records: &[Record]) -> usize {
        let (stamp, across, mut at) = (self.stamp, self.across, 0);
        while at < numbers.len() {
            // The common case, with nothing in it that calls out: one tile, whose span is open and has room.
            let (bins, start) = (&mut self.bins[..], at);
            while let Some(&number) = numbers.get(at) {
                let tiles = tiles[number as usize];
                let bin = &mut bins[(tiles >> 24) as usize * across + (tiles >> 16 & 255) as usize];
                if tiles >> 16 != tiles & 0xFFFF || bin.stamp != stamp || bin.records.len() == bin.records.capacity() {
                    break;
                }
                prefetch(bin.records.as_ptr().wrapping_add(bin.records.len() + 8));
                bin.records.push(records[number as usize]);
                at += 1;
            }
            self.pushed += at - start;
            match numbers.get(at).map(|&number| number as usize) {
                Some(number) if tiles[number] != NEEDS_CLIPPING => self.push(tiles[number], 0, records[number]),
                _ => break,
            }
            at += 1;
        }
        at
    }
}
