//! Images, and the set of them that is drawn into.
#![forbid(unsafe_code)]

use super::access::{Bytes, BytesMut, Part};
use super::storage::Storage;
use crate::format::Format;
use std::ops::Range;
use std::sync::Arc;

pub const MAX_COLOR_TARGETS: usize = 8;
/// The longest side of an image or a viewport.
pub const MAX_SIZE: u32 = 16384;

/// A view of texels in rows, bottom row first. `layers` counts array layers, cube faces or slices; a 1D
/// array has a height of one. Each sample of a layer is a plane of its own.
#[derive(Clone, Debug)]
pub struct Image {
    pub storage: Arc<Storage>,
    /// Where texel (0, 0) of layer 0 is, in bytes, like the strides.
    pub offset: usize,
    pub format: Format,
    pub width: u32,
    pub height: u32,
    pub layers: u32,
    /// 1, 4 or 8.
    pub samples: u32,
    pub row_stride: usize,
    pub sample_stride: usize,
    pub layer_stride: usize,
}

impl Image {
    /// In a storage of several banks, rows start at multiples of this. Counted so, all of them fit in 32 bits.
    pub(in crate::pipeline) const FAR_UNIT: usize = 64;

    /// A zero-filled image in storage of its own, or `None` without the memory. Zero samples mean one.
    pub fn new(format: Format, size: [u32; 3], samples: u32) -> Option<Image> {
        Image::levels(format, &[size], samples)?.pop()
    }

    /// One image for each `[width, height, layers]`, all in one storage, as a [`crate::pipeline::Texture`] needs.
    pub fn levels(format: Format, sizes: &[[u32; 3]], samples: u32) -> Option<Vec<Image>> {
        let samples = samples.max(1);
        let (places, end) = lay_out(format, sizes, samples)?;
        let storage = Storage::new(end)?;
        let image = |(&[width, height, layers], (offset, row_stride, sample_stride)): (&[u32; 3], Place)| {
            let (storage, layer_stride) = (storage.clone(), sample_stride * samples as usize);
            Image { storage, offset, format, width, height, layers, samples, row_stride, sample_stride, layer_stride }
        };
        Some(sizes.iter().zip(places).map(image).collect())
    }

    /// The bytes that [`Image::levels`] would take, unless that is more than a storage can hold.
    pub fn size_of_levels(format: Format, sizes: &[[u32; 3]], samples: u32) -> Option<usize> {
        lay_out(format, sizes, samples.max(1)).map(|(_, end)| end).filter(|&end| end <= Storage::MAX_BYTES)
    }

    /// A view of some of the layers.
    pub fn layer_range(&self, first: u32, count: u32) -> Image {
        Image { offset: self.offset + first as usize * self.layer_stride, layers: count, ..self.clone() }
    }

    /// A view with so many more texels at both ends of each axis, which the storage must have.
    pub fn widened(&self, [x, y, z]: [u32; 3]) -> Image {
        let offset = 2 * self.offset - self.offset_of(x, y, z, 0);
        Image {
            offset,
            width: self.width + 2 * x,
            height: self.height + 2 * y,
            layers: self.layers + 2 * z,
            ..self.clone()
        }
    }

    /// Where a texel is in the storage.
    pub fn offset_of(&self, x: u32, y: u32, layer: u32, sample: u32) -> usize {
        let plane = layer as usize * self.layer_stride + sample as usize * self.sample_stride;
        self.offset + plane + y as usize * self.row_stride + x as usize * usize::from(self.format.layout().bytes)
    }

    /// Whether there is a texel, and every texel lies inside the storage. The pipeline ignores other images.
    pub fn is_usable(&self) -> bool {
        self.width.min(self.height).min(self.layers).min(self.samples) > 0
            && self.offset_of(self.width, self.height - 1, self.layers - 1, self.samples - 1) <= self.storage.len()
    }

    /// The bytes from the first texel to the last; none if the image is not usable.
    pub fn span(&self) -> Range<usize> {
        if !self.is_usable() {
            return 0..0;
        }
        self.offset..self.offset_of(self.width, self.height - 1, self.layers - 1, self.samples - 1)
    }

    pub fn part(&self) -> Part {
        Part { storage: self.storage.clone(), bytes: self.span() }
    }

    /// Where a row is within the [`Image::span`].
    pub fn row(&self, y: u32, layer: u32, sample: u32) -> Range<usize> {
        let start = self.offset_of(0, y, layer, sample) - self.offset;
        start..start + self.width as usize * self.format.bytes()
    }

    /// The [`Image::span`], once the submitted work that writes it is done.
    pub fn read(&self) -> Bytes<'_> {
        self.storage.read(self.span())
    }

    /// The [`Image::span`], once the submitted work that uses it is done.
    pub fn write(&self) -> BytesMut<'_> {
        self.storage.write(self.span())
    }
}

/// A level's offset, and its strides from row to row and from plane to plane.
type Place = (usize, usize, usize);

/// Where each level goes, and where the last one ends.
fn lay_out(format: Format, sizes: &[[u32; 3]], samples: u32) -> Option<(Vec<Place>, usize)> {
    let near = lay_out_rows(format, sizes, samples, 1).filter(|&(_, end)| end <= Storage::NEAR_BYTES);
    near.or_else(|| lay_out_rows(format, sizes, samples, Image::FAR_UNIT))
}

fn lay_out_rows(format: Format, sizes: &[[u32; 3]], samples: u32, alignment: usize) -> Option<(Vec<Place>, usize)> {
    let mut end = 0usize;
    let mut places = Vec::with_capacity(sizes.len());
    for &[width, height, layers] in sizes {
        let row = (width as usize * usize::from(format.layout().bytes)).next_multiple_of(alignment);
        // Long rows begin at a cache line, so that tiles share none.
        let row = if row > 1024 && height > 1 { row.next_multiple_of(64) } else { row };
        // Rows that are a multiple of 1 KiB apart would crowd into a few sets of the cache.
        let row = if row.is_multiple_of(1024) && height > 1 && row > 0 { row + 64 } else { row };
        let plane = row.checked_mul(height as usize)?;
        places.push((end, row, plane));
        let bytes = plane.checked_mul(samples as usize)?.checked_mul(layers as usize)?;
        end = end.checked_add(bytes)?.checked_next_multiple_of(64)?;
    }
    Some((places, end))
}

impl PartialEq for Image {
    /// Whether both are the same view of the same memory.
    fn eq(&self, other: &Image) -> bool {
        let view = |i: &Image| (Arc::as_ptr(&i.storage), i.offset, i.format, i.width, i.height, i.layers, i.samples);
        view(self) == view(other)
    }
}

/// What is drawn into. No image may be smaller than the target, and all have its samples.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct Target {
    pub width: u32,
    pub height: u32,
    /// More than one if the attachments are layered. Zero means one, as for `samples`.
    pub layers: u32,
    pub samples: u32,
    /// By draw buffer. Give an sRGB image its linear format to turn the conversion off.
    pub colors: [Option<Image>; MAX_COLOR_TARGETS],
    pub depth: Option<Image>,
    /// May be the same image as `depth`.
    pub stencil: Option<Image>,
}

/// Sample positions in sixteenths of a pixel from its lower left corner.
pub fn sample_positions(samples: u32) -> &'static [[u8; 2]] {
    match samples {
        0 | 1 => &[[8, 8]],
        2..=4 => &[[6, 2], [14, 6], [2, 10], [10, 14]],
        _ => &[[9, 5], [7, 11], [13, 9], [5, 3], [3, 13], [1, 7], [11, 15], [15, 1]],
    }
}
