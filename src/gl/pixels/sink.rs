//! Where a call writes pixels to, the caller's memory or a pixel buffer, and their conversion from an image.

use super::client::{ClientFormat, Content};
use super::copy::for_rows;
use super::queued::in_stream;
use super::source::{buffer_range, swap_bytes};
use super::store::{PixelStore, Placement};
use super::transfer::Transfer;
use super::zeroed;
use crate::format::{Converter, IDENTITY, Kind, Select, Texel};
use crate::gl::prelude::*;
use crate::pipeline::{Image, Part, read_and_write, stream_unaligned, touch_if_watched};

/// A read-back of this many bytes would not stay in a core's caches, so it does not fetch the lines that it replaces.
const STREAMED_FROM: usize = 3 << 20;

enum Destination {
    Client(Out<u8>),
    Buffer(Part),
}

/// Bytes that a call writes, and where its pixels go among them.
pub struct Sink {
    destination: Destination,
    pub placement: Placement,
    /// Whether the rows go there last to first.
    pub is_inverted: bool,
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
                let part = buffer.for_write(range.start, range.len())?;
                ctx.renderer.settle(&part, true);
                Destination::Buffer(part)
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
        Ok(Sink { destination, placement, is_inverted: false })
    }

    /// A null pointer takes nothing.
    pub fn write(&self, write: impl FnOnce(&mut [u8])) -> GlResult {
        match &self.destination {
            _ if self.placement.end == 0 => {}
            Destination::Client(at) if at.is_null() => {}
            &Destination::Client(mut at) => write(at.slice(self.placement.end)?),
            Destination::Buffer(part) => write(&mut part.write()),
        }
        Ok(())
    }

    /// Runs `work`, which writes here from `reads`: now for the caller's memory, and in its turn for a buffer.
    pub fn fill(
        self,
        ctx: &mut Context,
        reads: &[Part],
        work: impl FnOnce(&Sink) -> GlResult + Send + 'static,
    ) -> GlResult {
        let Destination::Buffer(part) = &self.destination else {
            reads.iter().for_each(|part| ctx.renderer.settle(part, false));
            return work(&self);
        };
        let writes = [part.clone()];
        in_stream(ctx, reads, &writes, move || work(&self));
        Ok(())
    }

    /// Hands each row of `image` to `write`, with the `length` bytes that it goes to.
    pub fn read_rows(&self, image: &Image, length: usize, write: impl Fn(&[u8], &mut [u8]) + Sync) -> GlResult {
        if !image.is_usable() {
            return Ok(());
        }
        let stride = self.placement.strides[1];
        let is_client = matches!(self.destination, Destination::Client(_));
        let source_row = |y: usize| if self.is_inverted { image.height - 1 - y as u32 } else { y as u32 };
        let write_all = |texels: &[u8], bytes: &mut [u8]| {
            for z in 0..image.layers {
                let plane = &mut bytes[self.placement.row(0, z as usize)..];
                if is_client {
                    touch_if_watched(&mut *plane, stride, length, image.height as usize);
                }
                for_rows(plane, stride, length, image.height, |y, row| {
                    write(&texels[image.row(source_row(y), z, 0)], row)
                });
            }
        };
        let Destination::Buffer(part) = &self.destination else {
            let texels = image.read();
            return self.write(|bytes| write_all(&texels, bytes));
        };
        let source = image.part();
        let (texels, mut bytes) = read_and_write(&source, part);
        write_all(&texels, &mut bytes);
        Ok(())
    }

    /// Writes out an image of one sample.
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
        let length = width * usize::from(client.layout.bytes);
        let is_copy = is_plain && store.swap_bytes == 0 && converter.is_copy() && client.ty != GL_BITMAP;
        if is_copy && length * image.height as usize >= STREAMED_FROM {
            return self.read_rows(image, length, |from, to| stream_unaligned(to, from));
        }
        if client.ty != GL_BITMAP {
            return self.read_rows(image, length, convert);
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
