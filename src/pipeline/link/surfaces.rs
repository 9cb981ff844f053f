//! A target as the tile stage sees it: which planes of a tile hold what, and what a clear does to them.
#![forbid(unsafe_code)]

use crate::format::{Channel, Kind};
use crate::pipeline::codegen::interface::{MOST_TILES_ALONG, TILE};
use crate::pipeline::{Clear, Image, MAX_COLOR_TARGETS, MAX_SIZE, Rect, Target, sample_positions};
use smallvec::SmallVec;
use std::ops::Range;

/// An attached image. Each word of its texels has a plane for each sample, from `plane` on.
pub struct Surface {
    pub image: Image,
    /// The image's span.
    pub bytes: Range<usize>,
    pub plane: usize,
    pub words: usize,
}

/// Depth or stencil within a surface.
#[derive(Clone, Copy)]
pub struct Field {
    pub surface: usize,
    pub plane: usize,
    pub channel: Channel,
}

#[derive(Default)]
pub struct Surfaces {
    pub size: [i32; 2],
    pub layers: usize,
    pub samples: usize,
    pub list: Vec<Surface>,
    pub colors: [Option<usize>; MAX_COLOR_TARGETS],
    pub depth: Option<Field>,
    pub stencil: Option<Field>,
    /// The first `samples` planes say which primitive is visible.
    pub planes: usize,
}

/// New bits for the words of a surface's texels, and the bits that stay.
#[derive(Clone, Copy)]
pub struct Fill {
    pub surface: usize,
    pub bits: [u32; 4],
    pub kept: [u32; 4],
}

impl Fill {
    pub fn over(&self, old: [u32; 4]) -> [u32; 4] {
        std::array::from_fn(|i| old[i] & self.kept[i] | self.bits[i] & !self.kept[i])
    }
}

pub struct Clearing {
    /// The first and the last pixel.
    pub bounds: [i32; 4],
    pub fills: SmallVec<[Fill; 2]>,
}

impl Surfaces {
    pub fn new(target: &Target) -> Surfaces {
        let (layers, samples) = (target.layers.max(1), sample_positions(target.samples).len());
        let size = [target.width, target.height].map(|side| side.min(MAX_SIZE) as i32);
        let mut this = Surfaces { size, layers: layers as usize, samples, planes: samples, ..Surfaces::default() };
        let mut attach = |image: &Option<Image>| {
            let covers = |i: &&Image| i.width >= target.width && i.height >= target.height && i.layers >= layers;
            let image = image.as_ref().filter(covers).filter(|i| i.samples as usize == samples && i.is_usable())?;
            let surface = this.list.iter().position(|known| known.image == *image).unwrap_or_else(|| {
                let words = image.format.bytes().div_ceil(4);
                this.list.push(Surface { image: image.clone(), bytes: image.span(), plane: this.planes, words });
                this.planes += words * samples;
                this.list.len() - 1
            });
            Some((surface, this.list[surface].plane, image.format.layout()))
        };
        let field = |surface, plane: usize, channel: Channel| Field {
            surface,
            plane: plane + usize::from(channel.shift / 32) * samples,
            channel,
        };
        let colors =
            target.colors.each_ref().map(|image| attach(image).filter(|found| found.2.is_color()).map(|found| found.0));
        let depth =
            attach(&target.depth).and_then(|(surface, plane, layout)| Some(field(surface, plane, layout.depth?)));
        let stencil =
            attach(&target.stencil).and_then(|(surface, plane, layout)| Some(field(surface, plane, layout.stencil?)));
        Surfaces { colors, depth, stencil, ..this }
    }

    /// The side of a tile. A small target has small tiles, so that there are enough to share out.
    pub fn tile(&self) -> i32 {
        let [width, height] = self.size.map(i64::from);
        let is_small = width * height <= i64::from(8 * TILE * TILE);
        if is_small && width.max(height) <= i64::from(MOST_TILES_ALONG * TILE / 2) { TILE / 2 } else { TILE }
    }

    /// Tiles across and up.
    pub fn tiles(&self) -> [usize; 2] {
        self.size.map(|side| (side as usize).div_ceil(self.tile() as usize))
    }

    pub fn tile_count(&self) -> usize {
        self.tiles()[0] * self.tiles()[1] * self.layers
    }

    /// The bits of a surface's texels that hold stencil, whether or not it is attached as that.
    pub fn stencil_bits(&self, surface: usize) -> [u32; 4] {
        let mut bits = [0; 4];
        if let Some(channel) = self.list[surface].image.format.layout().stencil {
            bits[usize::from(channel.shift / 32)] = channel.mask() << (channel.shift % 32);
        }
        bits
    }

    pub fn have_same_stencil(&self, surface: usize, a: [u32; 4], b: [u32; 4]) -> bool {
        let bits = self.stencil_bits(surface);
        (0..4).all(|i| (a[i] ^ b[i]) & bits[i] == 0)
    }

    pub fn has_float_depth(&self) -> bool {
        self.depth.is_some_and(|depth| depth.channel.kind == Kind::Float)
    }

    /// From depth to the number that is stored.
    pub fn depth_scale(&self) -> f32 {
        self.depth.filter(|_| !self.has_float_depth()).map_or(1.0, |depth| depth.channel.mask() as f32)
    }

    /// The first and the last pixel that a scissor leaves.
    pub fn bounds(&self, scissor: Option<Rect>) -> [i32; 4] {
        let Rect { x, y, width, height } =
            scissor.unwrap_or(Rect { x: 0, y: 0, width: self.size[0], height: self.size[1] });
        let last = |first: i32, length: i32, size: i32| first.saturating_add(length).clamp(0, size) - 1;
        [x.max(0), y.max(0), last(x, width, self.size[0]), last(y, height, self.size[1])]
    }

    pub fn clearing(&self, clear: &Clear) -> Clearing {
        let mut fills = SmallVec::<[Fill; 2]>::new();
        let mut set = |surface: usize, channel: Channel, bits: u32, mask: u32| {
            let at = fills.iter().position(|fill| fill.surface == surface).unwrap_or_else(|| {
                // Padding is not kept, so that a clear of all channels need not read the old texels.
                let mut kept = [0; 4];
                for other in self.list[surface].image.format.layout().components().into_iter().flatten() {
                    kept[usize::from(other.shift / 32)] |= other.mask() << (other.shift % 32);
                }
                fills.push(Fill { surface, bits: [0; 4], kept });
                fills.len() - 1
            });
            let (word, shift) = (usize::from(channel.shift / 32), channel.shift % 32);
            fills[at].bits[word] |= (bits & mask) << shift;
            fills[at].kept[word] &= !(mask << shift);
        };
        for (surface, (texel, mask)) in
            self.colors.iter().zip(clear.colors).filter_map(|(surface, color)| surface.zip(color))
        {
            let format = self.list[surface].image.format;
            let words: [u32; 4] = bytemuck::cast(format.pack(texel));
            for channel in (0..4).filter(|i| mask >> i & 1 != 0).filter_map(|i| format.layout().channels[i]) {
                set(surface, channel, words[usize::from(channel.shift / 32)] >> (channel.shift % 32), channel.mask());
            }
        }
        if let Some((field, depth)) = self.depth.zip(clear.depth) {
            let scaled = if depth > 0.0 { depth.min(1.0) } else { 0.0 } * self.depth_scale();
            let bits = if self.has_float_depth() { scaled.to_bits() } else { scaled.round_ties_even() as u32 };
            set(field.surface, field.channel, bits, field.channel.mask());
        }
        if let Some((field, (value, mask))) = self.stencil.zip(clear.stencil) {
            set(field.surface, field.channel, value.into(), mask.into());
        }
        Clearing { bounds: self.bounds(clear.scissor), fills }
    }
}
