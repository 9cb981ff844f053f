//! How texels lie in memory, and conversions between any two such layouts.
//!
//! Imports nothing from the crate. Every conversion gives the same bits on every machine: half floats round
//! toward zero and all else to the nearest value, NaN becomes zero in normalised formats, and integers saturate.

#![forbid(unsafe_code)]

mod astc;
mod block;
mod codec;
mod convert;
mod encode;
mod float;
mod srgb;
mod table;
#[cfg(test)]
mod tests;
pub mod wide;

pub use block::Compression;
pub use convert::{Converter, IDENTITY, Select, swizzle};
pub use srgb::{SRGB_TO_LINEAR, halve_srgb_rows, linear_to_srgb8};
pub use table::Format;
pub use wide::with_wide_vectors;

/// One decoded texel: the bits of four `f32`s, or four integers for integer formats.
/// Depth and stencil formats use `[depth as f32, stencil as integer, _, _]`.
pub type Texel = [u32; 4];

/// How the bits of a channel are read.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Kind {
    Unorm,
    Snorm,
    Uint,
    Sint,
    /// IEEE floats of 32 or 16 bits, or unsigned floats of 11 or 10 bits.
    Float,
}

impl Kind {
    pub const fn is_integer(self) -> bool {
        matches!(self, Kind::Uint | Kind::Sint)
    }
}

/// A bit field of a texel.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct Channel {
    pub kind: Kind,
    /// Bit offset in the little-endian texel. A channel never straddles a 32-bit word.
    pub shift: u8,
    pub bits: u8,
}

impl Channel {
    pub const fn is_signed(self) -> bool {
        matches!(self.kind, Kind::Snorm | Kind::Sint) || (matches!(self.kind, Kind::Float) && self.bits >= 16)
    }

    /// All ones in the channel's width, not shifted.
    pub const fn mask(self) -> u32 {
        u32::MAX >> (32 - self.bits as u32)
    }
}

/// The bit fields of one texel, of a storage [`Format`] or of a caller's memory.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct Layout {
    pub bytes: u8,
    /// Red, green, blue and alpha. Absent channels read as 0, 0, 0 and 1.
    pub channels: [Option<Channel>; 4],
    /// Red, green and blue are 8-bit sRGB codes.
    pub srgb: bool,
    /// The channels are 9-bit mantissas that share the exponent in the top five bits.
    pub shared_exponent: bool,
    pub depth: Option<Channel>,
    pub stencil: Option<Channel>,
}

impl Layout {
    /// A texel of `bytes` bytes with no channels yet.
    pub const fn empty(bytes: u8) -> Layout {
        Layout { bytes, channels: [None; 4], srgb: false, shared_exponent: false, depth: None, stencil: None }
    }

    /// Consecutive elements of one width; `order` gives the channel of each, with 4 or more for padding.
    pub const fn array(kind: Kind, bits: u8, order: &[usize]) -> Layout {
        let mut layout = Layout::empty(bits / 8 * order.len() as u8);
        let mut i = 0;
        while i < order.len() {
            if order[i] < 4 {
                layout.channels[order[i]] = Some(Channel { kind, shift: bits * i as u8, bits });
            }
            i += 1;
        }
        layout
    }

    /// Red, green, blue and alpha as `(shift, bits)`; zero bits leave a channel out.
    pub const fn packed(kind: Kind, bytes: u8, fields: [(u8, u8); 4]) -> Layout {
        let mut layout = Layout::empty(bytes);
        let mut i = 0;
        while i < 4 {
            if fields[i].1 != 0 {
                layout.channels[i] = Some(Channel { kind, shift: fields[i].0, bits: fields[i].1 });
            }
            i += 1;
        }
        layout
    }

    pub const fn is_color(&self) -> bool {
        self.depth.is_none() && self.stencil.is_none()
    }

    /// The fields behind the four slots of a [`Texel`].
    pub const fn components(&self) -> [Option<Channel>; 4] {
        if self.is_color() { self.channels } else { [self.depth, self.stencil, None, None] }
    }

    /// The kind of the first field; all colour channels of a layout have the same.
    pub fn kind(&self) -> Kind {
        self.components().into_iter().flatten().next().map_or(Kind::Unorm, |channel| channel.kind)
    }

    /// Whether this is a colour layout of unnormalised integers.
    pub fn is_integer(&self) -> bool {
        self.is_color() && self.kind().is_integer()
    }

    /// What an absent alpha channel reads as.
    pub fn one(&self) -> u32 {
        if self.kind().is_integer() { 1 } else { 1f32.to_bits() }
    }
}
