//! Moves texels between an image's rows and a tile's planes, in groups of 16×4.

use super::pixels::word_of;
use crate::backend::WISH_BYTES;
use crate::pipeline::Image;
use crate::pipeline::memory::cache_lines::{LINE, finish_streaming, prefetch, stream};
use crate::pipeline::memory::groups::{GROUP_HEIGHT, GROUP_WIDTH, Groups};
use crate::pipeline::memory::simd::with_simd;
use fearless_simd::{prelude::*, u8x64, u32x16, u64x8};

/// An image this large will not be in the cache when it is next read, so it is written past it.
const STREAMED_FROM: usize = 8_000_000;
/// A smaller one is likely to be in the cache already.
const WISHED_FROM: usize = 512 << 10;

/// The part of one sample of one layer that a tile covers.
#[derive(Clone, Copy)]
pub struct Window {
    pub origin: [u32; 2],
    pub size: [usize; 2],
    pub layer: u32,
    pub sample: u32,
    /// Those that are moved.
    pub groups: Groups,
}

/// The window's rows. Threads write at once, but never to the same tile.
struct Rows {
    start: *mut u8,
    stride: usize,
    bytes: usize,
    count: usize,
    streamed: bool,
    groups: Groups,
}

impl Rows {
    fn new(image: &Image, Window { origin: [x, y], size, layer, sample, groups }: Window) -> Rows {
        let (offset, bytes) = (image.offset_of(x, y, layer, sample), size[0] * image.format.bytes());
        assert!(offset + (size[1] - 1) * image.row_stride + bytes <= image.storage.len());
        // Colours are resolved soon, and are mostly just a first sample.
        let bytes_written = if image.format.layout().is_color() { image.sample_stride } else { image.layer_stride };
        let streamed = bytes_written >= STREAMED_FROM;
        Rows {
            start: image.storage.address().wrapping_add(offset),
            stride: image.row_stride,
            bytes,
            count: size[1],
            streamed,
            groups,
        }
    }

    #[inline(always)]
    fn get(&mut self, y: usize) -> &mut [u8] {
        assert!(y < self.count);
        // SAFETY: `new` checked that every row is inside the storage, the pass has claimed the image, and this
        // thread has the tile.
        unsafe { std::slice::from_raw_parts_mut(self.start.add(y * self.stride), self.bytes) }
    }

    /// Rows lie too far apart for the processor to foresee them.
    #[inline(always)]
    fn prefetch<const BYTES: usize>(&self) {
        for [x, y] in self.groups.corners() {
            let corner = self.start.wrapping_add(y * self.stride + x * BYTES);
            for row in 0..GROUP_HEIGHT {
                for line in 0..(GROUP_WIDTH * BYTES).div_ceil(LINE) {
                    prefetch(corner.wrapping_add(row * self.stride + line * LINE));
                }
            }
        }
    }

    /// Writes from byte `at` of a row, as far as the row goes.
    #[inline(always)]
    fn write(&mut self, y: usize, at: usize, bytes: &[u8]) {
        let (streamed, row) = (self.streamed, &mut self.get(y)[at..]);
        match row.get_mut(..bytes.len()) {
            Some(whole) if streamed => stream(whole, bytes),
            Some(whole) => whole.copy_from_slice(bytes),
            None => row.copy_from_slice(&bytes[..row.len()]),
        }
    }
}

impl Drop for Rows {
    fn drop(&mut self) {
        if self.streamed {
            finish_streaming();
        }
    }
}

/// Calls a function with the bytes and the words of a texel as its constants, unless the window is empty.
macro_rules! with_texel_size {
    ($image:expr, $window:expr, $function:ident $arguments:tt) => {
        match $image.format.bytes() {
            _ if $window.groups.is_empty() => {}
            1 => $function::<1, 1> $arguments,
            2 => $function::<2, 1> $arguments,
            4 => $function::<4, 1> $arguments,
            8 => $function::<8, 2> $arguments,
            12 => $function::<12, 3> $arguments,
            _ => $function::<16, 4> $arguments,
        }
    };
}

/// Four rows of sixteen words, as four blocks. Pairs of pixels stay together.
#[inline(always)]
fn to_blocks<S: Simd>([a, b, c, d]: [u64x8<S>; 4]) -> [u64x8<S>; 4] {
    let ((lower_left, lower_right), (upper_left, upper_right)) = (a.interleave(b), c.interleave(d));
    let halves = [lower_left.split(), upper_left.split(), lower_right.split(), upper_right.split()];
    [
        halves[0].0.combine(halves[1].0),
        halves[0].1.combine(halves[1].1),
        halves[2].0.combine(halves[3].0),
        halves[2].1.combine(halves[3].1),
    ]
}

#[inline(always)]
fn to_rows<S: Simd>([a, b, c, d]: [u64x8<S>; 4]) -> [u64x8<S>; 4] {
    let (a, b, c, d) = (a.split(), b.split(), c.split(), d.split());
    let (lower, upper) =
        (a.0.combine(b.0).deinterleave(c.0.combine(d.0)), a.1.combine(b.1).deinterleave(c.1.combine(d.1)));
    [lower.0, lower.1, upper.0, upper.1]
}

/// Each word of sixteen texels.
#[inline(always)]
fn split<S: Simd, const BYTES: usize, const WORDS: usize>(simd: S, texels: &[[u8; BYTES]; 16]) -> [u32x16<S>; WORDS] {
    let mut words = [u32x16::splat(simd, 0); WORDS];
    let vector = |i: usize| u8x64::from_slice(simd, &texels.as_flattened()[64 * i..][..64]).bitcast::<u32x16<S>>();
    match BYTES {
        4 => words[0] = vector(0),
        8 => (words[0], words[1]) = vector(0).deinterleave(vector(1)),
        16 => {
            let (left, right) = (vector(0).deinterleave(vector(1)), vector(2).deinterleave(vector(3)));
            ((words[0], words[2]), (words[1], words[3])) = (left.0.deinterleave(right.0), left.1.deinterleave(right.1));
        }
        _ => {
            for i in 0..16 * WORDS {
                let mut word = [0; 4];
                word[..BYTES.min(4)].copy_from_slice(&texels[i % 16][i / 16 * 4..][..BYTES.min(4)]);
                words[i / 16][i % 16] = u32::from_le_bytes(word);
            }
        }
    }
    words
}

#[inline(always)]
fn join<S: Simd, const BYTES: usize, const WORDS: usize>(words: [u32x16<S>; WORDS]) -> [[u8; BYTES]; 16] {
    let (mut texels, mut vectors) = ([[0; BYTES]; 16], words);
    match BYTES {
        4 => {}
        8 => (vectors[0], vectors[1]) = words[0].interleave(words[1]),
        16 => {
            let (even, odd) = (words[0].interleave(words[2]), words[1].interleave(words[3]));
            ((vectors[0], vectors[1]), (vectors[2], vectors[3])) = (even.0.interleave(odd.0), even.1.interleave(odd.1));
        }
        _ => {
            for i in 0..16 * WORDS {
                texels[i % 16][i / 16 * 4..][..BYTES.min(4)]
                    .copy_from_slice(&words[i / 16][i % 16].to_le_bytes()[..BYTES.min(4)]);
            }
            return texels;
        }
    }
    for (i, vector) in vectors.iter().enumerate() {
        texels.as_flattened_mut()[64 * i..][..64].copy_from_slice(bytemuck::cast_slice(vector.as_slice()));
    }
    texels
}

/// `planes` starts with the first word's plane, and the next word's is `stride` further.
pub fn load(image: &Image, window: Window, planes: &mut [u32], stride: usize) {
    #[inline(never)]
    fn sized<const BYTES: usize, const WORDS: usize>(mut rows: Rows, planes: &mut [u32], stride: usize) {
        rows.prefetch::<BYTES>();
        let last = rows.count - 1;
        with_simd!(simd => for [x, y] in rows.groups.corners() {
            let mut group = [[u64x8::splat(simd, 0); 4]; WORDS];
            for i in 0..4 {
                let (texels, mut padded) = (&rows.get(last.min(y + i)).as_chunks().0[x..], [[0; BYTES]; 16]);
                if texels.len() < 16 {
                    padded[..texels.len()].copy_from_slice(texels);
                }
                let words = split::<_, BYTES, WORDS>(simd, texels.first_chunk().unwrap_or(&padded));
                for (lines, word) in group.iter_mut().zip(&words) {
                    lines[i] = word.bitcast();
                }
            }
            for (word, &lines) in group.iter().enumerate() {
                let out = &mut planes[word * stride + word_of(x, y)..][..64];
                for (i, block) in to_blocks(lines).iter().enumerate() {
                    block.bitcast::<u32x16<_>>().store_slice(&mut out[16 * i..][..16]);
                }
            }
        });
    }
    with_texel_size!(image, window, sized(Rows::new(image, window), planes, stride));
}

pub fn store(image: &Image, window: Window, planes: &[u32], stride: usize) {
    #[inline(never)]
    fn sized<const BYTES: usize, const WORDS: usize>(mut rows: Rows, planes: &[u32], stride: usize) {
        if !rows.streamed {
            rows.prefetch::<BYTES>();
        }
        with_simd!(simd => for [x, y] in rows.groups.corners() {
            let mut group = [[u32x16::splat(simd, 0); WORDS]; 4];
            for word in 0..WORDS {
                let blocks = &planes[word * stride + word_of(x, y)..].as_chunks().0[..4];
                let block = |i: usize| u32x16::load_array_ref(simd, &blocks[i]).bitcast();
                for (i, line) in to_rows([block(0), block(1), block(2), block(3)]).iter().enumerate() {
                    group[i][word] = line.bitcast();
                }
            }
            for (i, &words) in group.iter().enumerate() {
                if y + i < rows.count {
                    rows.write(y + i, BYTES * x, join::<_, BYTES, WORDS>(words).as_flattened());
                }
            }
        });
    }
    with_texel_size!(image, window, sized(Rows::new(image, window), planes, stride));
}

/// Lists the lines that a store of all the window's rows will have to own first.
pub fn wish_for(image: &Image, window: Window, wishes: &mut Vec<usize>) {
    let rows = Rows::new(image, window);
    if rows.streamed || image.sample_stride < WISHED_FROM {
        return;
    }
    for at in (0..rows.bytes).step_by(WISH_BYTES) {
        wishes.extend((0..rows.count).map(|y| rows.start.addr() + y * rows.stride + at));
    }
}

pub fn fill(image: &Image, window: Window, texel: [u32; 4]) {
    #[inline(never)]
    fn sized<const BYTES: usize, const WORDS: usize>(mut rows: Rows, texel: [u32; 4]) {
        let texels = [std::array::from_fn::<u8, BYTES, _>(|i| bytemuck::bytes_of(&texel)[i]); GROUP_WIDTH];
        with_simd!(_ => for [x, y] in rows.groups.corners() {
            for y in y..rows.count.min(y + GROUP_HEIGHT) {
                rows.write(y, BYTES * x, texels.as_flattened());
            }
        });
    }
    with_texel_size!(image, window, sized(Rows::new(image, window), texel));
}
