//! Moves texels between an image's rows and a tile's planes.

use super::pixels::word_of;
use crate::pipeline::Image;
use crate::pipeline::simd::with_simd;
use fearless_simd::{prelude::*, u64x8};

/// The part of one sample of one layer that a tile covers.
#[derive(Clone, Copy)]
pub struct Window {
    pub origin: [u32; 2],
    pub size: [usize; 2],
    pub layer: u32,
    pub sample: u32,
}

/// The window's rows. Threads write at once, but never to the same tile.
struct Rows {
    start: *mut u8,
    stride: usize,
    bytes: usize,
    count: usize,
}

impl Rows {
    fn new(image: &Image, Window { origin: [x, y], size, layer, sample }: Window) -> Rows {
        let (offset, bytes) = (image.offset_of(x, y, layer, sample), size[0] * image.format.bytes());
        assert!(offset + (size[1] - 1) * image.row_stride + bytes <= image.storage.len());
        Rows { start: image.storage.address().wrapping_add(offset), stride: image.row_stride, bytes, count: size[1] }
    }

    #[inline(always)]
    fn get(&mut self, y: usize) -> &mut [u8] {
        assert!(y < self.count);
        // SAFETY: `new` checked that every row is inside the storage, and this thread has the tile.
        unsafe { std::slice::from_raw_parts_mut(self.start.add(y * self.stride), self.bytes) }
    }
}

/// Runs `$body` with the size of a texel as the constant `BYTES`.
macro_rules! with_texel_size {
    ($bytes:expr, $function:ident $arguments:tt) => {
        match $bytes {
            1 => $function::<1> $arguments,
            2 => $function::<2> $arguments,
            4 => $function::<4> $arguments,
            8 => $function::<8> $arguments,
            12 => $function::<12> $arguments,
            _ => $function::<16> $arguments,
        }
    };
}

/// The columns and rows that whole groups of 16×4 pixels of one word cover.
fn vectorised(image: &Image, window: Window) -> [usize; 2] {
    if image.format.bytes() == 4 { [window.size[0] & !15, window.size[1] & !3] } else { [0, 0] }
}

/// Four rows of eight pairs of pixels, as four blocks.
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

#[inline(always)]
fn vector<S: Simd>(simd: S, bytes: &[u8]) -> u64x8<S> {
    u64x8::load_array(simd, bytemuck::pod_read_unaligned(&bytes[..64]))
}

/// `planes` starts with the first word's plane, and the next word's is `stride` further.
pub fn load(image: &Image, window: Window, planes: &mut [u32], stride: usize) {
    #[inline(always)]
    fn rest<const BYTES: usize>(rows: &mut Rows, done: [usize; 2], planes: &mut [u32], stride: usize) {
        for y in 0..rows.count {
            for (x, texel) in
                rows.get(y).as_chunks::<BYTES>().0.iter().enumerate().skip(if y < done[1] { done[0] } else { 0 })
            {
                for (i, bytes) in texel.chunks(4).enumerate() {
                    let mut word = [0; 4];
                    word[..bytes.len()].copy_from_slice(bytes);
                    planes[i * stride + word_of(x, y)] = u32::from_le_bytes(word);
                }
            }
        }
    }
    let (mut rows, done) = (Rows::new(image, window), vectorised(image, window));
    with_simd!(simd => for y in (0..done[1]).step_by(4) {
        for x in (0..done[0]).step_by(16) {
            let a = vector(simd, &rows.get(y)[4 * x..]);
            let b = vector(simd, &rows.get(y + 1)[4 * x..]);
            let c = vector(simd, &rows.get(y + 2)[4 * x..]);
            let blocks = to_blocks([a, b, c, vector(simd, &rows.get(y + 3)[4 * x..])]);
            for (words, block) in planes[word_of(x, y)..].chunks_mut(16).zip(blocks) {
                words.copy_from_slice(bytemuck::cast_slice(block.as_slice()));
            }
        }
    });
    if done != window.size {
        with_texel_size!(image.format.bytes(), rest(&mut rows, done, planes, stride));
    }
}

pub fn store(image: &Image, window: Window, planes: &[u32], stride: usize) {
    #[inline(always)]
    fn rest<const BYTES: usize>(rows: &mut Rows, done: [usize; 2], planes: &[u32], stride: usize) {
        for y in 0..rows.count {
            for (x, texel) in rows.get(y).as_chunks_mut::<BYTES>().0.iter_mut().enumerate().skip(if y < done[1] {
                done[0]
            } else {
                0
            }) {
                for (i, bytes) in texel.chunks_mut(4).enumerate() {
                    bytes.copy_from_slice(&planes[i * stride + word_of(x, y)].to_le_bytes()[..bytes.len()]);
                }
            }
        }
    }
    let (mut rows, done) = (Rows::new(image, window), vectorised(image, window));
    with_simd!(simd => for y in (0..done[1]).step_by(4) {
        for x in (0..done[0]).step_by(16) {
            let bytes: &[u8] = bytemuck::cast_slice(&planes[word_of(x, y)..][..64]);
            let blocks = [vector(simd, bytes), vector(simd, &bytes[64..]), vector(simd, &bytes[128..]), vector(simd, &bytes[192..])];
            for (i, row) in to_rows(blocks).into_iter().enumerate() {
                rows.get(y + i)[4 * x..][..64].copy_from_slice(bytemuck::cast_slice(row.as_slice()));
            }
        }
    });
    if done != window.size {
        with_texel_size!(image.format.bytes(), rest(&mut rows, done, planes, stride));
    }
}

pub fn fill(image: &Image, window: Window, texel: [u32; 4]) {
    #[inline(always)]
    fn all<const BYTES: usize>(rows: &mut Rows, texel: [u8; 16]) {
        let texel: [u8; BYTES] = std::array::from_fn(|i| texel[i]);
        (0..rows.count).for_each(|y| rows.get(y).as_chunks_mut::<BYTES>().0.fill(texel));
    }
    with_texel_size!(image.format.bytes(), all(&mut Rows::new(image, window), bytemuck::cast(texel)));
}
