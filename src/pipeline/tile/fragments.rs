//! The queue of fragments that wait to be shaded: quads, which fill the lanes from many primitives, or the whole blocks of
//! one large primitive.
#![forbid(unsafe_code)]

use super::SIDE;
use super::cover::Coverage;
use super::planes::{LANES, pixels_of};
use crate::backend::MAX_LANES;
use crate::pipeline::codegen::interface::{Plane, fragment};
use crate::pipeline::memory::simd::with_simd;
use crate::pipeline::memory::words::{Block, Words};
use fearless_simd::{f32x16, i32x16, mask32x16, prelude::*};
use std::ops::Range;

#[derive(Default)]
pub struct Fragments {
    pub planes: Words,
    /// The same planes for the covered lanes alone.
    pub packed: Words,
    pub len: usize,
    /// The offset of the large primitive's record, while the queue holds blocks.
    pub large: Option<u32>,
    /// Where a sample comes again. The lanes between two of these can be written in any order.
    pub cuts: Vec<usize>,
    /// For each block: a segment's number, and the samples that were queued in it.
    touched: Vec<(u16, Coverage)>,
    /// Counts the cuts.
    segment: u16,
}

/// All four lanes of each quad that has one of `pixels`.
#[inline(always)]
pub fn whole_quads(pixels: u16) -> u16 {
    let pairs = pixels | pixels >> 1;
    ((pairs | pairs >> 2) & 0x1111) * 15
}

/// Each lane's word of [`fragment::PIXEL`].
#[inline(always)]
fn pixel_words<S: Simd>(simd: S, block: usize, covered: i32x16<S>) -> i32x16<S> {
    covered | (i32x16::load_array(simd, LANES) * 4 + 64 * block as i32)
}

/// Appends whole blocks to the queue, with its length in a register.
pub struct BlockWriter<'a> {
    planes: &'a mut [Block; fragment::WORDS / 16],
    blocks: usize,
    stored_len: &'a mut usize,
}

impl Drop for BlockWriter<'_> {
    #[inline(always)]
    fn drop(&mut self) {
        *self.stored_len = 16 * self.blocks;
    }
}

impl BlockWriter<'_> {
    #[inline(always)]
    pub fn is_full(&self) -> bool {
        self.blocks >= fragment::CAPACITY / 16
    }

    /// Writes one plane of the block that the next `push` adds.
    #[inline(always)]
    pub fn put<S: Simd>(&mut self, plane: Plane, words: i32x16<S>) {
        words.store_array(&mut self.planes[plane.0 / 16 + self.blocks].0);
    }

    #[inline(always)]
    pub fn push<S: Simd>(&mut self, simd: S, block: usize, covered: i32x16<S>) {
        let (x, y) = pixels_of(simd, block);
        self.put(fragment::PIXEL, pixel_words(simd, block, covered));
        self.put(fragment::PLACE[0], x.to_float::<f32x16<S>>().bitcast());
        self.put(fragment::PLACE[1], y.to_float::<f32x16<S>>().bitcast());
        self.blocks += 1;
    }
}

/// The same for quads.
pub struct Writer<'a> {
    planes: &'a mut [u32],
    len: usize,
    stored_len: &'a mut usize,
    cuts: &'a mut Vec<usize>,
    touched: &'a mut [(u16, Coverage)],
    segment: &'a mut u16,
}

impl Drop for Writer<'_> {
    #[inline(always)]
    fn drop(&mut self) {
        *self.stored_len = self.len;
    }
}

impl Writer<'_> {
    #[inline(always)]
    pub fn is_full(&self) -> bool {
        self.len >= fragment::CAPACITY
    }

    /// Call this before `push` if the order of writes matters.
    #[inline(always)]
    pub fn keep_order(&mut self, block: usize, coverage: Coverage) {
        // A stale number that matches by chance only makes a cut too many.
        let (segment, earlier) = self.touched[block];
        let mut earlier = std::hint::select_unpredictable(segment == *self.segment, earlier.0, 0);
        if earlier & coverage.0 != 0 {
            self.cuts.push(self.len);
            *self.segment = self.segment.wrapping_add(1);
            earlier = 0;
        }
        self.touched[block] = (*self.segment, Coverage(earlier | coverage.0));
    }

    /// Writes one plane of the quads that the next `push` adds.
    #[inline(always)]
    pub fn put<S: Simd>(&mut self, simd: S, plane: Plane, pixels: u16, words: i32x16<S>) {
        let (quads, out) =
            (whole_quads(pixels), bytemuck::cast_slice_mut(&mut self.planes[plane.0 + self.len..][..16]));
        if S::i32s::LEN == 16 {
            return words.compress(mask32x16::from_bitmask(simd, quads.into())).store_slice(out);
        }
        let mut at = 0;
        for quad in 0..4 {
            out[at..at + 4].copy_from_slice(&words.as_slice()[4 * quad..][..4]);
            at += usize::from(quads >> (4 * quad) & 4);
        }
    }

    /// Adds the quads of a block that have one of `pixels`.
    #[inline(always)]
    pub fn push<S: Simd>(&mut self, simd: S, block: usize, pixels: u16, covered: i32x16<S>, records: i32x16<S>) {
        self.put(simd, fragment::PIXEL, pixels, pixel_words(simd, block, covered));
        self.put(simd, fragment::RECORD, pixels, records);
        self.len += whole_quads(pixels).count_ones() as usize;
    }
}

impl Fragments {
    #[inline(always)]
    pub fn writer(&mut self) -> Writer<'_> {
        let Fragments { planes, len, cuts, touched, segment, .. } = self;
        Writer { planes: &mut planes[..fragment::WORDS], len: *len, stored_len: len, cuts, touched, segment }
    }

    #[inline(always)]
    pub fn block_writer(&mut self) -> BlockWriter<'_> {
        let planes = self.planes.blocks_mut().first_chunk_mut().expect("the queue has been prepared");
        BlockWriter { planes, blocks: self.len / 16, stored_len: &mut self.len }
    }

    pub fn prepare(&mut self) {
        self.planes.ensure(fragment::WORDS);
        self.touched.resize(SIDE * SIDE, (0, Coverage::NONE));
    }

    pub fn is_full(&self) -> bool {
        self.len >= fragment::CAPACITY
    }

    /// Follows the lanes, of which there must be some, with a batch that covers nothing.
    pub fn pad(&mut self) {
        if self.large.is_some() { pad_blocks(&mut self.planes, self.len) } else { pad(&mut self.planes, self.len) }
    }

    pub fn clear(&mut self) {
        self.len = 0;
        self.cuts.clear();
        self.segment = self.segment.wrapping_add(1);
    }

    /// Those that start among `lanes`.
    pub fn segments(&self, lanes: Range<usize>) -> impl Iterator<Item = Range<usize>> {
        let all = [0].iter().chain(&self.cuts).zip(self.cuts.iter().chain([&self.len]));
        all.map(|(&start, &end)| start..end).filter(move |segment| lanes.contains(&segment.start))
    }

    /// Where the segment that has this lane ends.
    pub fn segment_end(&self, lane: usize) -> usize {
        self.cuts.get(self.cuts.partition_point(|&cut| cut <= lane)).copied().unwrap_or(self.len)
    }
}

/// Follows the lanes with a batch that covers nothing.
pub fn pad(planes: &mut [u32], len: usize) {
    let last_record = planes[fragment::RECORD.0 + len - 1];
    planes[fragment::RECORD.0 + len..][..MAX_LANES].fill(last_record);
    planes[fragment::PIXEL.0 + len..][..MAX_LANES].fill(0);
}

/// The same for blocks. Copies of the last one keep a batch's lookups close together.
fn pad_blocks(planes: &mut Words, len: usize) {
    let [x, y] = fragment::PLACE;
    with_simd!(simd => for (plane, kept) in [(fragment::PIXEL, fragment::OFFSET_BITS), (x, !0), (y, !0)] {
        let blocks = &mut planes.blocks_mut()[(plane.0 + len) / 16 - 1..][..1 + MAX_LANES / 16];
        let copy = i32x16::load_array_ref(simd, &blocks[0].0) & kept;
        blocks[1..].iter_mut().for_each(|block| copy.store_array(&mut block.0));
    });
}
