//! One image of a texture or a renderbuffer: what it is, and the memory behind it.

use super::Kind;
use crate::format::{Compression, Format, Texel};
use crate::gl::pixels::internal::InternalFormat;
use crate::gl::pixels::queued::in_stream;
use crate::gl::pixels::{Region, copy, out_of_memory};
use crate::gl::prelude::*;
use crate::pipeline::{Image, Part, parallel, read_and_write};

/// What a call says of an image.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Shape {
    pub internal: &'static InternalFormat,
    /// The internal format as queries report it.
    pub name: GLenum,
    /// In GL's axes, without the border.
    pub size: [u32; 3],
    /// The width of the border along each axis. Its texels lie around the image, in the same storage.
    pub border: [u32; 3],
    /// Zero if it is not multisampled.
    pub samples: u32,
    pub fixed_locations: bool,
}

impl Shape {
    pub fn new(internal: &'static InternalFormat, size: [u32; 3]) -> Shape {
        let name = if internal.is_generic_compressed() { internal.base as GLenum } else { internal.name };
        Shape { internal, name, size, border: [0; 3], samples: 0, fixed_locations: true }
    }

    /// The shape that belongs `steps` levels further down a chain.
    pub fn shrink(self, kind: Kind, steps: u32) -> Shape {
        Shape { size: kind.shrink(self.size, steps), ..self }
    }

    /// Whether one storage can hold a chain of `count` levels that starts with it.
    pub fn is_allocatable(&self, kind: Kind, count: u32) -> bool {
        let size = Image::size_of_levels(self.internal.format, &self.chain_sizes(kind, count), self.samples);
        size.is_some_and(|size| size as u64 <= crate::gl::memory_info::total_bytes())
    }

    /// The width, height and layers of the images of such a chain, with the border. A cube map's have six layers.
    fn chain_sizes(&self, kind: Kind, count: u32) -> Vec<[u32; 3]> {
        let sizes = (0..count).map(|steps| kind.orient(self.shrink(kind, steps).with_border()));
        sizes.map(|[width, height, layers]| [width, height, layers * kind.faces()]).collect()
    }

    /// Whether the two can be levels of one texture at the same place.
    pub fn matches(&self, other: &Shape) -> bool {
        let essence = |shape: &Shape| {
            let internal = shape.internal;
            (internal.format, internal.base, internal.compression, shape.size, shape.border, shape.samples)
        };
        essence(self) == essence(other)
    }

    pub fn with_border(&self) -> [u32; 3] {
        std::array::from_fn(|axis| self.size[axis] + 2 * self.border[axis])
    }
}

#[derive(Clone, Debug)]
pub struct Level {
    pub shape: Shape,
    pub image: Image,
    /// A compressed image's blocks, each as one texel.
    pub blocks: Option<Image>,
}

/// The blocks that cover a region of texels.
pub fn blocks_of(compression: Compression, region: Region) -> Region {
    let [width, height] = compression.block_size().map(|side| side as u32);
    let ([x, y, z], [w, h, d]) = (region.origin, region.size);
    Region { origin: [x / width, y / height, z], size: [w.div_ceil(width), h.div_ceil(height), d] }
}

impl Level {
    /// The first `count` levels of a chain, in one storage. A cube map's have six layers.
    pub fn allocate(kind: Kind, shape: Shape, count: u32) -> GlResult<Vec<Level>> {
        let shapes = Vec::from_iter((0..count).map(|steps| shape.shrink(kind, steps)));
        let sizes = shape.chain_sizes(kind, count);
        let images = Image::levels(shape.internal.format, &sizes, shape.samples).ok_or_else(out_of_memory)?;
        let mut blocks = Vec::new().into_iter();
        if let Some(compression) = shape.internal.compression {
            let format = if compression.block_bytes() == 8 { Format::Rg32Uint } else { Format::Rgba32Uint };
            let sizes = Vec::from_iter(images.iter().map(|image| blocks_of(compression, Region::whole(image)).size));
            blocks = Image::levels(format, &sizes, 1).ok_or_else(out_of_memory)?.into_iter();
        }
        let inside = |image: Image| {
            let whole = Region::whole(&image).size;
            Region { origin: shape.border, size: std::array::from_fn(|axis| whole[axis] - 2 * shape.border[axis]) }
                .of(&image)
        };
        let levels = shapes.into_iter().zip(images);
        Ok(levels.map(|(shape, image)| Level { shape, image: inside(image), blocks: blocks.next() }).collect())
    }

    /// A level that is only described, as a proxy's is.
    pub fn without_texels(shape: Shape) -> GlResult<Level> {
        Ok(Level {
            shape,
            image: Image::new(shape.internal.format, [0; 3], 1).ok_or_else(out_of_memory)?,
            blocks: None,
        })
    }

    /// The same level, with its border as a part of the image.
    pub fn with_border(&self) -> Level {
        let shape = Shape { size: self.shape.with_border(), border: [0; 3], ..self.shape };
        Level { shape, image: self.image.widened(self.shape.border), blocks: self.blocks.clone() }
    }

    pub fn layer_range(&self, first: u32, count: u32) -> Level {
        let blocks = self.blocks.as_ref().map(|blocks| blocks.layer_range(first, count));
        Level { shape: self.shape, image: self.image.layer_range(first, count), blocks }
    }

    /// The bytes of a region's texels, and of its blocks.
    pub fn parts_of(&self, region: Region) -> smallvec::SmallVec<[Part; 2]> {
        let blocks = self.shape.internal.compression.zip(self.blocks.as_ref());
        let blocks = blocks.map(|(compression, blocks)| blocks_of(compression, region).of(blocks).part());
        [region.of(&self.image).part()].into_iter().chain(blocks).collect()
    }

    pub fn parts(&self) -> smallvec::SmallVec<[Part; 2]> {
        let whole = self.with_border();
        whole.parts_of(Region::whole(&whole.image))
    }

    /// Brings all texels up to date with the blocks, in its turn.
    pub fn decode_in_stream(&self, ctx: &mut Context) {
        let level = self.clone();
        in_stream(ctx, &[], &self.parts(), move || {
            level.decode(Region::whole(&level.image));
            Ok(())
        });
    }

    pub fn copy_to(&self, other: &Level) -> GlResult {
        if let (Some(from), Some(to)) = (&self.blocks, &other.blocks) {
            copy::copy(from, to)?;
        }
        copy::copy(&self.with_border().image, &other.with_border().image)
    }

    /// The size in GL's axes, with the faces of a whole cube map as layers.
    pub fn extent(&self, kind: Kind) -> [u32; 3] {
        kind.orient(Region::whole(&self.image).size)
    }

    /// Checks a box given in GL's axes, which may reach into the border. Gives its part of [`Level::with_border`].
    pub fn locate(&self, kind: Kind, offset: [GLint; 3], size: [u32; 3]) -> GlResult<Region> {
        let extent = self.extent(kind);
        let mut origin = [0; 3];
        for axis in 0..3 {
            let border = i64::from(self.shape.border[axis]);
            let start = i64::from(offset[axis]) + border;
            let is_inside = start >= 0 && start + i64::from(size[axis]) <= i64::from(extent[axis]) + 2 * border;
            ensure!(is_inside, GL_INVALID_VALUE, "{size:?} texels at {offset:?} leave an image of {extent:?}");
            origin[axis] = start as u32;
        }
        Ok(kind.orient_region(Region { origin, size }))
    }

    /// Checks that a region splits no compressed block; `code` is the error if it does.
    pub fn check_blocks(&self, region: Region, code: GLenum) -> GlResult {
        let Some(compression) = self.shape.internal.compression else { return Ok(()) };
        for (axis, side) in [self.image.width, self.image.height].into_iter().enumerate() {
            let (block, start) = (compression.block_size()[axis] as u32, region.origin[axis]);
            let end = start + region.size[axis];
            let is_aligned = start.is_multiple_of(block) && (end.is_multiple_of(block) || end == side);
            ensure!(is_aligned, code, "texels {start} to {end} split a block of {block}");
        }
        Ok(())
    }

    /// Brings the texels of a region up to date with its blocks.
    pub fn decode(&self, region: Region) {
        let (Some(compression), Some(blocks)) = (self.shape.internal.compression, &self.blocks) else { return };
        let (blocks, image) = (blocks_of(compression, region).of(blocks), region.of(&self.image));
        if !image.is_usable() {
            return;
        }
        let ([block_width, block_height], bytes) = (compression.block_size(), image.format.bytes());
        let (width, height) = (image.width as usize, image.height as usize);
        let parts = [blocks.part(), image.part()];
        let (coded, mut texels) = read_and_write(&parts[0], &parts[1]);
        for layer in 0..image.layers {
            let plane = image.row(0, layer, 0).start..image.row(image.height - 1, layer, 0).end;
            let decode_row = |(y, rows): (usize, &mut [u8])| {
                let row = &coded[blocks.row(y as u32, layer, 0)];
                for (block, x) in row.chunks_exact(compression.block_bytes()).zip((0..width).step_by(block_width)) {
                    let size = [block_width.min(width - x), block_height.min(height - y * block_height)];
                    compression.decode(block, size, &mut rows[x * bytes..], image.row_stride);
                }
            };
            let bands = texels[plane].chunks_mut(block_height * image.row_stride).enumerate();
            if width * height > 128 * 128 { parallel(bands, decode_row) } else { bands.for_each(decode_row) }
        }
    }

    /// Brings the blocks of a region up to date with its texels, which then lose what the blocks cannot hold.
    pub fn encode(&self, region: Region) -> GlResult {
        let (Some(compression), Some(blocks)) = (self.shape.internal.compression, &self.blocks) else { return Ok(()) };
        let (blocks, image) = (blocks_of(compression, region).of(blocks), region.of(&self.image));
        let format = compression.decoded();
        copy::combine(&image, &blocks, |rows, [layer, _], y, row| {
            for (x, block) in row.chunks_exact_mut(compression.block_bytes()).enumerate() {
                let texels: [Texel; 16] = std::array::from_fn(|i| {
                    let row = rows.row((4 * y + i / 4).min(image.height as usize - 1), layer, 0);
                    format.unpack(&row[(4 * x + i % 4).min(image.width as usize - 1) * format.bytes()..])
                });
                compression.encode(&texels, block);
            }
        })?;
        self.decode(region);
        Ok(())
    }
}
