//! The caller's side of a transfer: its own memory or a pixel buffer, and the conversions to and from images.

use super::client::{ClientFormat, Content};
use super::copy::for_rows;
use super::store::{PixelStore, Placement};
use super::transfer::Transfer;
use super::zeroed;
use crate::format::{Converter, IDENTITY, Kind, Select, Texel};
use crate::gl::prelude::*;
use crate::pipeline::{Image, Storage};
use std::ops::Range;
use std::sync::Arc;

/// The bytes of a pixel buffer that a transfer uses.
fn buffer_range(offset: usize, length: usize, element: usize) -> GlResult<Range<usize>> {
    ensure!(offset.is_multiple_of(element), GL_INVALID_OPERATION, "offset {offset} is not a multiple of {element}");
    Ok(if length == 0 { 0..0 } else { offset..offset.saturating_add(length) })
}

#[derive(Clone)]
enum Bytes<'a> {
    Client(In<u8>),
    Slice(&'a [u8]),
    Shared(Arc<Storage>, Range<usize>),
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
                Bytes::Shared(buffer.for_read(range.start, range.len())?, range)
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
        source.map_rows(size, normalize).map(Some)
    }

    fn map_rows(&self, size: [u32; 3], map: impl Fn(&[u8], &mut [u8])) -> GlResult<Source<'static>> {
        let placement = Placement::tight(self.placement.strides[0], size);
        let storage = Storage::new(placement.end).ok_or_else(super::out_of_memory)?;
        for (i, row) in storage.bytes_mut().chunks_mut(placement.strides[1].max(1)).enumerate() {
            map(self.row(i % size[1] as usize, i / size[1] as usize), row);
        }
        Ok(Source { bytes: Bytes::Shared(storage, 0..placement.end), placement })
    }

    /// A copy of `size` pixels that outlives the call.
    pub fn to_owned(&self, size: [u32; 3]) -> GlResult<Source<'static>> {
        self.map_rows(size, |from, to| to.copy_from_slice(&from[..to.len()]))
    }

    pub fn bytes(&self) -> &[u8] {
        match &self.bytes {
            Bytes::Client(at) => at.slice(self.placement.end).unwrap_or_default(),
            Bytes::Slice(bytes) => bytes,
            Bytes::Shared(storage, range) => &storage.bytes()[range.clone()],
        }
    }

    /// Everything from the start of a row on.
    pub fn row(&self, y: usize, z: usize) -> &[u8] {
        &self.bytes()[self.placement.row(y, z)..]
    }

    /// Hands each row of `image` to `write`, with the row of the same length that belongs there.
    pub fn write_rows(&self, image: &Image, write: impl Fn(&[u8], &mut [u8]) + Sync) {
        if !image.is_usable() {
            return;
        }
        let (length, mut bytes) = (image.width as usize * self.placement.strides[0], image.storage.bytes_mut());
        for z in 0..image.layers {
            let plane = &mut bytes[image.offset_of(0, 0, z, 0)..];
            for_rows(plane, image.row_stride, image.width as usize * image.format.bytes(), image.height, |y, row| {
                write(&self.row(y, z as usize)[..length], row);
            });
        }
    }

    /// Fills a settled image with these pixels.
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

fn swap_bytes(row: &mut [u8], element: usize) {
    row.chunks_exact_mut(element).for_each(<[u8]>::reverse);
}

enum Destination {
    Client(Out<u8>),
    Buffer(Arc<Storage>, Range<usize>),
}

/// Bytes that a call writes, and where its pixels go among them.
pub struct Sink {
    destination: Destination,
    pub placement: Placement,
}

/// What happens to pixels between an image and the caller.
#[derive(Clone, Copy)]
pub struct Packing<'a> {
    pub client: &'a ClientFormat,
    pub store: &'a PixelStore,
    pub transfer: &'a Transfer,
    /// Colours are clamped to [0, 1].
    pub clamp: bool,
    /// Luminance is the sum of red, green and blue, not red alone.
    pub sum_luminance: bool,
}

impl Sink {
    /// Resolves a pointer or an offset into the pack buffer; `capacity` is the `bufSize` of a robust call.
    pub fn open(
        ctx: &mut Context,
        placement: Placement,
        element: usize,
        at: Out<u8>,
        capacity: Option<GLsizei>,
    ) -> GlResult<Sink> {
        let destination = match ctx.buffers.pixel_pack.clone() {
            Some(buffer) => {
                let range = buffer_range(at.address(), placement.end, element)?;
                Destination::Buffer(buffer.for_write(ctx, range.start, range.len())?, range)
            }
            None => {
                let (end, capacity) = (placement.end, capacity.map_or(usize::MAX, |size| size.max(0) as usize));
                ensure!(
                    end <= capacity,
                    GL_INVALID_OPERATION,
                    "the pixels need {end} bytes, but bufSize is {capacity}"
                );
                Destination::Client(at)
            }
        };
        Ok(Sink { destination, placement })
    }

    /// A null pointer takes nothing.
    pub fn write(&self, write: impl FnOnce(&mut [u8])) -> GlResult {
        match &self.destination {
            _ if self.placement.end == 0 => {}
            Destination::Client(at) if at.is_null() => {}
            &Destination::Client(mut at) => write(at.slice(self.placement.end)?),
            Destination::Buffer(storage, range) => write(&mut storage.bytes_mut()[range.clone()]),
        }
        Ok(())
    }

    /// Hands each row of `image` to `write`, with the `length` bytes that it goes to.
    pub fn read_rows(&self, image: &Image, length: usize, write: impl Fn(&[u8], &mut [u8]) + Sync) -> GlResult {
        if !image.is_usable() {
            return Ok(());
        }
        let (texels, row_bytes) = (image.storage.bytes(), image.width as usize * image.format.bytes());
        self.write(|bytes| {
            for z in 0..image.layers {
                let plane = &mut bytes[self.placement.row(0, z as usize)..];
                for_rows(plane, self.placement.strides[1], length, image.height, |y, row| {
                    write(&texels[image.offset_of(0, y as u32, z, 0)..][..row_bytes], row);
                });
            }
        })
    }

    /// Writes out a settled image of one sample.
    pub fn download(&self, image: &Image, packing: Packing) -> GlResult {
        let Packing { client, store, transfer, .. } = packing;
        let stored = image.format.linear().layout();
        let selects = if client.content == Content::Depth { [Select::R; 4] } else { IDENTITY };
        let converter = Converter::new(stored, &client.layout, selects);
        let sums = packing.sum_luminance && client.is_luminance();
        let changes = transfer.changes(client.content);
        let may_exceed = sums || changes || stored.kind() != Kind::Unorm;
        let clamps = packing.clamp && client.content == Content::Color && may_exceed;
        let edit = |texels: &mut [Texel]| {
            transfer.apply(client.content, texels);
            for texel in texels {
                if sums {
                    texel[0] = luminance(*texel, client.layout.kind());
                }
                if clamps {
                    *texel = texel.map(|bits| f32::from_bits(bits).clamp(0.0, 1.0).to_bits());
                }
                if client.has_float_indices() {
                    texel[1] = (texel[1] as f32).to_bits();
                }
            }
        };
        let is_plain = !(sums || changes || clamps || client.has_float_indices());
        let convert = |from: &[u8], to: &mut [u8]| {
            if is_plain {
                converter.run(from, to)
            } else {
                converter.run_with(from, to, &edit)
            }
            if store.swap_bytes != 0 {
                swap_bytes(to, client.element);
            }
        };
        let width = image.width as usize;
        if client.ty != GL_BITMAP {
            return self.read_rows(image, width * usize::from(client.layout.bytes), convert);
        }
        let blank = zeroed(width)?;
        self.read_rows(image, store.bit(width.max(1) - 1).0 + 1, |from, to| {
            let mut pixels = blank.clone();
            convert(from, &mut pixels);
            pixels.into_iter().enumerate().for_each(|(x, pixel)| store.write_bit(to, x, pixel & 1 != 0));
        })
    }
}

fn luminance([r, g, b, _]: Texel, kind: Kind) -> u32 {
    match kind {
        Kind::Uint => r.saturating_add(g).saturating_add(b),
        Kind::Sint => (r as i32).saturating_add(g as i32).saturating_add(b as i32) as u32,
        _ => (f32::from_bits(r) + f32::from_bits(g) + f32::from_bits(b)).to_bits(),
    }
}
