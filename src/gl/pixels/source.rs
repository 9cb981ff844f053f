//! Where a call reads pixels from, the caller's memory or a pixel buffer, and their conversion to an image.

use super::client::ClientFormat;
use super::copy::for_rows;
use super::queued::in_stream;
use super::store::Placement;
use super::transfer::Transfer;
use crate::format::{Converter, Kind, Texel};
use crate::gl::prelude::*;
use crate::pipeline::{self, Image, Part, Storage, read_and_write, touch_if_watched};
use std::ops::{Deref, Range};

/// A larger upload to a texture that is in use waits, rather than take its memory twice.
const MOST_STAGED: usize = 64 << 20;

/// The bytes of a pixel buffer that a transfer uses.
pub(super) fn buffer_range(offset: usize, length: usize, element: usize) -> GlResult<Range<usize>> {
    ensure!(offset.is_multiple_of(element), GL_INVALID_OPERATION, "offset {offset} is not a multiple of {element}");
    Ok(if length == 0 { 0..0 } else { offset..offset.saturating_add(length) })
}

#[derive(Clone)]
enum Bytes<'a> {
    Client(In<u8>),
    Slice(&'a [u8]),
    Shared(Part),
}

/// A [`Source`] while it is read.
pub enum Reading<'a> {
    Plain(&'a [u8]),
    Shared(pipeline::Bytes<'a>),
}

impl Deref for Reading<'_> {
    type Target = [u8];

    fn deref(&self) -> &[u8] {
        match self {
            Reading::Plain(bytes) => bytes,
            Reading::Shared(bytes) => bytes,
        }
    }
}

/// Bytes that a call reads, and where its pixels are among them.
#[derive(Clone)]
pub struct Source<'a> {
    bytes: Bytes<'a>,
    pub placement: Placement,
}

/// What a call in a display list read when it was compiled.
#[derive(Clone)]
pub struct Captured(pub Option<Source<'static>>);

impl<'a> Source<'a> {
    pub fn from_slice(bytes: &'a [u8], placement: Placement) -> Source<'a> {
        Source { bytes: Bytes::Slice(bytes), placement }
    }

    /// Resolves a pointer or an offset into the unpack buffer. `None` for a null pointer.
    pub fn open(ctx: &mut Context, placement: Placement, element: usize, at: In<u8>) -> GlResult<Option<Source<'a>>> {
        if let Some(Captured(source)) = &ctx.pixels.captured {
            return Ok(source.clone());
        }
        let bytes = match ctx.buffers.pixel_unpack.clone() {
            Some(buffer) => {
                let range = buffer_range(at.address(), placement.end, element)?;
                Bytes::Shared(buffer.for_read(range.start, range.len())?)
            }
            None if at.is_null() => return Ok(None),
            None => at.slice(placement.end).map(|_| Bytes::Client(at))?,
        };
        Ok(Some(Source { bytes, placement }))
    }

    /// Opens an image under the unpack state. What it gives needs no byte swapping, and has a byte for each bit of
    /// a bitmap.
    pub fn pixels(
        ctx: &mut Context,
        client: &ClientFormat,
        size: [u32; 3],
        dimensions: u32,
        at: In<u8>,
    ) -> GlResult<Option<Source<'a>>> {
        let store = ctx.pixels.unpack;
        let Some(source) = Source::open(ctx, store.place(client, size, dimensions), client.element, at)? else {
            return Ok(None);
        };
        let is_plain = client.ty != GL_BITMAP && (store.swap_bytes == 0 || client.element == 1);
        if is_plain || ctx.pixels.captured.is_some() {
            return Ok(Some(source));
        }
        let normalize = |from: &[u8], to: &mut [u8]| {
            if client.ty == GL_BITMAP {
                for (x, pixel) in to.iter_mut().enumerate() {
                    let (byte, mask) = store.bit(x);
                    *pixel = (from[byte] & mask != 0).into();
                }
            } else {
                to.copy_from_slice(&from[..to.len()]);
                swap_bytes(to, client.element);
            }
        };
        source.map_rows(size, own_room, normalize).map(Some)
    }

    /// Packs the rows of `size` pixels into the `room` that is found for them.
    fn map_rows(
        &self,
        size: [u32; 3],
        room: impl FnOnce(usize) -> Option<Part>,
        map: impl Fn(&[u8], &mut [u8]) + Sync,
    ) -> GlResult<Source<'static>> {
        let placement = Placement::tight(self.placement.strides[0], size);
        let part = room(placement.end).ok_or_else(super::out_of_memory)?;
        if placement.end > 0 {
            let length = placement.strides[1];
            self.to_rows(&part, placement.strides, length, size, map);
        }
        Ok(Source { bytes: Bytes::Shared(part), placement })
    }

    /// A copy of `size` pixels that outlives the call.
    pub fn to_owned(&self, size: [u32; 3]) -> GlResult<Source<'static>> {
        self.map_rows(size, own_room, copy_row)
    }

    /// All its bytes, in which [`Source::placement`] finds the rows.
    pub fn read(&self) -> Reading<'_> {
        match &self.bytes {
            Bytes::Client(at) => Reading::Plain(at.slice(self.placement.end).unwrap_or_default()),
            Bytes::Slice(bytes) => Reading::Plain(bytes),
            Bytes::Shared(part) => Reading::Shared(part.read()),
        }
    }

    /// Hands `write` everything from the start of each row on, and the `length` bytes of `to` that belong to the row.
    fn to_rows(
        &self,
        to: &Part,
        [_, row_stride, layer_stride]: [usize; 3],
        length: usize,
        [width, height, layers]: [u32; 3],
        write: impl Fn(&[u8], &mut [u8]) + Sync,
    ) {
        let (bytes, mut out) = match &self.bytes {
            Bytes::Shared(part) => {
                let (bytes, out) = read_and_write(part, to);
                (Reading::Shared(bytes), out)
            }
            _ => (self.read(), to.write()),
        };
        let bytes: &[u8] = &bytes;
        let [pixel_stride, stride, _] = self.placement.strides;
        for z in 0..layers as usize {
            let plane = &bytes[self.placement.row(0, z)..];
            if matches!(self.bytes, Bytes::Client(_)) {
                touch_if_watched(plane, stride, width as usize * pixel_stride, height as usize);
            }
            let write_row = |y: usize, row: &mut [u8]| write(&plane[y * stride..], row);
            for_rows(&mut out[z * layer_stride..], row_stride, length, height, write_row);
        }
    }

    /// Hands each row of `image` to `write`, with the row of the same length that belongs there.
    pub fn write_rows(&self, image: &Image, write: impl Fn(&[u8], &mut [u8]) + Sync) {
        if !image.is_usable() {
            return;
        }
        let width = image.width as usize;
        let strides = [0, image.row_stride, image.layer_stride];
        let size = [image.width, image.height, image.layers];
        let write = |from: &[u8], to: &mut [u8]| write(&from[..width * self.placement.strides[0]], to);
        self.to_rows(&image.part(), strides, width * image.format.bytes(), size, write);
    }

    /// Runs `work`, which reads `size` of these pixels and writes `writes`. If that would mean a wait, it takes its place
    /// in the stream instead, with a copy of the caller's memory.
    pub fn drain(
        self,
        ctx: &mut Context,
        size: [u32; 3],
        writes: &[Part],
        work: impl FnOnce(&Source) -> GlResult + Send + 'static,
    ) -> GlResult {
        let is_busy = writes.iter().any(|part| ctx.renderer.is_busy(&part.storage, part.bytes.clone(), true));
        let placement = self.placement;
        let kept = match &self.bytes {
            Bytes::Shared(part) if is_busy || part.storage.is_being_written(part.bytes.clone()) => {
                Source { bytes: Bytes::Shared(part.clone()), placement }
            }
            _ if is_busy && Placement::tight(placement.strides[0], size).end <= MOST_STAGED => {
                let room =
                    |len| ctx.renderer.scratch(len).map(|room| Part { bytes: room.bytes(), storage: room.storage });
                self.map_rows(size, room, copy_row)?
            }
            _ => {
                writes.iter().for_each(|part| ctx.renderer.settle(part, true));
                return work(&self);
            }
        };
        let reads = if let Bytes::Shared(part) = &kept.bytes { Some(part.clone()) } else { None };
        // Draws claim a whole texture. A claim of the same extent replaces theirs, which keeps the ledger short.
        let writes: smallvec::SmallVec<[Part; 2]> = writes.iter().map(|part| Part::whole(&part.storage)).collect();
        in_stream(ctx, reads.as_slice(), &writes, move || work(&kept));
        Ok(())
    }

    /// Fills an image with these pixels.
    pub fn upload(&self, client: &ClientFormat, transfer: &Transfer, image: &Image) {
        let stored = image.format.linear().layout();
        let converter = Converter::new(&client.layout, stored, client.selects());
        let clamps_depth = stored.kind() == Kind::Float && stored.depth.is_some();
        if !(transfer.changes(client.content) || client.has_float_indices() || clamps_depth) {
            return self.write_rows(image, |from, to| converter.run(from, to));
        }
        let edit = |texels: &mut [Texel]| {
            if client.has_float_indices() {
                texels.iter_mut().for_each(|texel| texel[1] = f32::from_bits(texel[1]) as i64 as u32);
            }
            transfer.apply(client.content, texels);
            if clamps_depth {
                texels.iter_mut().for_each(|texel| texel[0] = f32::from_bits(texel[0]).clamp(0.0, 1.0).to_bits());
            }
        };
        self.write_rows(image, |from, to| converter.run_with(from, to, &edit));
    }
}

fn own_room(len: usize) -> Option<Part> {
    Storage::new(len).map(|storage| Part::whole(&storage))
}

fn copy_row(from: &[u8], to: &mut [u8]) {
    to.copy_from_slice(&from[..to.len()]);
}

pub(super) fn swap_bytes(row: &mut [u8], element: usize) {
    row.chunks_exact_mut(element).for_each(<[u8]>::reverse);
}
