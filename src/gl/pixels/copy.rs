//! Copies, conversions and fills between images of one size.

pub use super::resolve::{resolve, resolve_selected, resolved};
use super::zeroed;
use crate::format::{Converter, Kind, Select};
use crate::gl::prelude::*;
use crate::pipeline::{HUGE_PAGE, Image, finish_streaming, parallel, read_and_write};

/// The bytes that one task writes: enough to outweigh handing it to another thread.
const BAND_BYTES: usize = 64 << 10;

/// Calls `work` with the number and the first `length` bytes of each row, on all cores if there are many.
/// It may write them past the caches.
pub fn for_rows(plane: &mut [u8], stride: usize, length: usize, rows: u32, work: impl Fn(usize, &mut [u8]) + Sync) {
    let rows = rows as usize;
    if rows * length <= 2 * BAND_BYTES || stride < length {
        (0..rows).for_each(|y| work(y, &mut plane[y * stride..][..length]));
        return finish_streaming();
    }
    let band = (BAND_BYTES / length).max(1);
    let plane = &mut plane[..(rows - 1) * stride + length];
    let write = |(i, bytes): (usize, &mut [u8])| {
        bytes.chunks_mut(stride).enumerate().for_each(|(y, row)| work(i * band + y, &mut row[..length]));
        finish_streaming();
    };
    // The kernel clears a whole huge page for each thread that meets it new, and keeps only one of them. So in a large
    // plane the first band of each page goes ahead of the others.
    let is_large = plane.len() >= HUGE_PAGE;
    let goes_ahead =
        |(i, bytes): &(usize, &mut [u8])| is_large && (*i == 0 || bytes.as_ptr().addr() % HUGE_PAGE < band * stride);
    if is_large {
        parallel(plane.chunks_mut(band * stride).enumerate().filter(goes_ahead), write);
    }
    parallel(plane.chunks_mut(band * stride).enumerate().filter(|band| !goes_ahead(band)), write);
}

/// An image that is being read.
#[derive(Clone, Copy)]
pub struct Rows<'a> {
    pub image: &'a Image,
    /// From its first texel on.
    pub(super) bytes: &'a [u8],
}

impl<'a> Rows<'a> {
    pub fn row(&self, y: usize, layer: u32, sample: u32) -> &'a [u8] {
        &self.bytes[self.image.row(y as u32, layer, sample)]
    }
}

pub(super) fn for_planes(bytes: &mut [u8], image: &Image, work: impl Fn([u32; 2], usize, &mut [u8]) + Sync) {
    let length = image.width as usize * image.format.bytes();
    for (layer, sample) in (0..image.layers).flat_map(|layer| (0..image.samples).map(move |sample| (layer, sample))) {
        let plane = &mut bytes[image.offset_of(0, 0, layer, sample) - image.offset..];
        for_rows(plane, image.row_stride, length, image.height, |y, row| work([layer, sample], y, row));
    }
}

/// Calls `work` on each row of `to`, with its layer and sample and its number, while `from` can be read.
/// Where the two overlap, `from` reads as it was before.
pub fn combine(from: &Image, to: &Image, work: impl Fn(Rows, [u32; 2], usize, &mut [u8]) + Sync) -> GlResult {
    if !from.is_usable() || !to.is_usable() {
        return Ok(());
    }
    let write = |source: &[u8], destination: &mut [u8]| {
        let rows = Rows { image: from, bytes: source };
        for_planes(destination, to, |plane, y, row| work(rows, plane, y, row));
    };
    let parts = [from.part(), to.part()];
    if parts[0].overlaps(&parts[1]) {
        let mut copy = zeroed(parts[0].bytes.len())?;
        copy.copy_from_slice(&from.read());
        write(&copy, &mut to.write());
    } else {
        let (source, mut destination) = read_and_write(&parts[0], &parts[1]);
        write(&source, &mut destination);
    }
    Ok(())
}

/// Copies the bits of every layer and sample.
pub fn copy(from: &Image, to: &Image) -> GlResult {
    combine(from, to, |rows, [layer, sample], y, row| row.copy_from_slice(rows.row(y, layer, sample)))
}

/// Converts between formats. A source of one sample fills every sample, and a destination of one takes the first.
pub fn convert(from: &Image, to: &Image, selects: [Select; 4]) -> GlResult {
    let converter = Converter::new(from.format.layout(), to.format.layout(), selects);
    combine(from, to, |rows, [layer, sample], y, row| {
        converter.run(rows.row(y, layer, sample.min(from.samples - 1)), row);
    })
}

/// Sets every texel to `texel`, which is in the image's format.
pub fn fill(image: &Image, texel: &[u8]) {
    if image.is_usable() {
        let pattern = texel.repeat(image.width as usize);
        for_planes(&mut image.write(), image, |_, _, row| row.copy_from_slice(&pattern));
    }
}

/// Whether every byte of a texel is a linear, normalised channel or padding, and so can be averaged alone.
pub fn has_plain_bytes(image: &Image) -> bool {
    let layout = image.format.layout();
    let is_byte = layout.channels.into_iter().flatten().all(|channel| channel.bits == 8);
    layout.is_color() && !layout.srgb && layout.kind() == Kind::Unorm && is_byte
}
