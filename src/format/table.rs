//! The table of storage formats.

use super::Kind::{Float, Sint, Snorm, Uint, Unorm};
use super::{Channel, Kind, Layout, Texel};

const R: &[usize] = &[0];
const RG: &[usize] = &[0, 1];
const RGB: &[usize] = &[0, 1, 2];
const RGBX: &[usize] = &[0, 1, 2, 4];
const RGBA: &[usize] = &[0, 1, 2, 3];
const BGRX: &[usize] = &[2, 1, 0, 4];
const BGRA: &[usize] = &[2, 1, 0, 3];
const A: &[usize] = &[3];
const RA: &[usize] = &[0, 3];

const fn srgb(order: &[usize]) -> Layout {
    Layout { srgb: true, ..Layout::array(Unorm, 8, order) }
}

const fn depth(bytes: u8, kind: Kind, bits: u8) -> Layout {
    Layout { depth: Some(Channel { kind, shift: 0, bits }), ..Layout::empty(bytes) }
}

const fn stencil(layout: Layout, shift: u8) -> Layout {
    Layout { stencil: Some(Channel { kind: Uint, shift, bits: 8 }), ..layout }
}

macro_rules! formats {
    (
        arrays { $($kind:ident $bits:literal: $($array:ident $order:ident),*;)* }
        others { $($name:ident = $layout:expr;)* }
    ) => {
        /// A way to store texels. Names list channels from the lowest address or bit, and `x` is padding, except
        /// that the 8- and 16-bit packed formats keep red in their highest bits. No suffix means unsigned normalised.
        #[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
        #[repr(u8)]
        pub enum Format { $($($array,)*)* $($name,)* }

        static LAYOUTS: &[Layout] = &[$($(Layout::array($kind, $bits, $order),)*)* $($layout,)*];

        impl Format {
            pub const ALL: &[Format] = &[$($(Format::$array,)*)* $(Format::$name,)*];
        }
    };
}

formats! {
    arrays {
        Unorm 8: R8 R, Rg8 RG, Rgbx8 RGBX, Rgba8 RGBA, A8 A, Ra8 RA, Bgrx8 BGRX, Bgra8 BGRA;
        Snorm 8: R8Snorm R, Rg8Snorm RG, Rgbx8Snorm RGBX, Rgba8Snorm RGBA, A8Snorm A, Ra8Snorm RA;
        Uint 8: R8Uint R, Rg8Uint RG, Rgbx8Uint RGBX, Rgba8Uint RGBA, A8Uint A, Ra8Uint RA;
        Sint 8: R8Sint R, Rg8Sint RG, Rgbx8Sint RGBX, Rgba8Sint RGBA, A8Sint A, Ra8Sint RA;
        Unorm 16: R16 R, Rg16 RG, Rgbx16 RGBX, Rgba16 RGBA, A16 A, Ra16 RA;
        Snorm 16: R16Snorm R, Rg16Snorm RG, Rgbx16Snorm RGBX, Rgba16Snorm RGBA, A16Snorm A, Ra16Snorm RA;
        Uint 16: R16Uint R, Rg16Uint RG, Rgbx16Uint RGBX, Rgba16Uint RGBA, A16Uint A, Ra16Uint RA;
        Sint 16: R16Sint R, Rg16Sint RG, Rgbx16Sint RGBX, Rgba16Sint RGBA, A16Sint A, Ra16Sint RA;
        Float 16: R16Float R, Rg16Float RG, Rgbx16Float RGBX, Rgba16Float RGBA, A16Float A, Ra16Float RA;
        Uint 32: R32Uint R, Rg32Uint RG, Rgb32Uint RGB, Rgbx32Uint RGBX, Rgba32Uint RGBA, A32Uint A, Ra32Uint RA;
        Sint 32: R32Sint R, Rg32Sint RG, Rgb32Sint RGB, Rgbx32Sint RGBX, Rgba32Sint RGBA, A32Sint A, Ra32Sint RA;
        Float 32: R32Float R, Rg32Float RG, Rgb32Float RGB, Rgbx32Float RGBX, Rgba32Float RGBA, A32Float A,
            Ra32Float RA;
    }
    others {
        R8Srgb = srgb(R);
        Rg8Srgb = srgb(RG);
        Ra8Srgb = srgb(RA);
        Rgbx8Srgb = srgb(RGBX);
        Rgba8Srgb = srgb(RGBA);
        Bgrx8Srgb = srgb(BGRX);
        Bgra8Srgb = srgb(BGRA);
        Rgb332 = Layout::packed(Unorm, 1, [(5, 3), (2, 3), (0, 2), (0, 0)]);
        Rgb565 = Layout::packed(Unorm, 2, [(11, 5), (5, 6), (0, 5), (0, 0)]);
        Rgba4 = Layout::packed(Unorm, 2, [(12, 4), (8, 4), (4, 4), (0, 4)]);
        Rgb5A1 = Layout::packed(Unorm, 2, [(11, 5), (6, 5), (1, 5), (0, 1)]);
        Rgb10X2 = Layout::packed(Unorm, 4, [(0, 10), (10, 10), (20, 10), (0, 0)]);
        Rgb10A2 = Layout::packed(Unorm, 4, [(0, 10), (10, 10), (20, 10), (30, 2)]);
        Rgb10A2Uint = Layout::packed(Uint, 4, [(0, 10), (10, 10), (20, 10), (30, 2)]);
        Rg11B10Float = Layout::packed(Float, 4, [(0, 11), (11, 11), (22, 10), (0, 0)]);
        Rgb9E5 = Layout { shared_exponent: true, ..Layout::packed(Float, 4, [(0, 9), (9, 9), (18, 9), (0, 0)]) };
        D16 = depth(2, Unorm, 16);
        D24X8 = depth(4, Unorm, 24);
        D24S8 = stencil(depth(4, Unorm, 24), 24);
        D32F = depth(4, Float, 32);
        D32FS8X24 = stencil(depth(8, Float, 32), 32);
        S8 = stencil(Layout::empty(1), 0);
    }
}

const SRGB_TWINS: [(Format, Format); 7] = [
    (Format::Rgba8, Format::Rgba8Srgb),
    (Format::Rgbx8, Format::Rgbx8Srgb),
    (Format::Bgra8, Format::Bgra8Srgb),
    (Format::Bgrx8, Format::Bgrx8Srgb),
    (Format::R8, Format::R8Srgb),
    (Format::Rg8, Format::Rg8Srgb),
    (Format::Ra8, Format::Ra8Srgb),
];

impl Format {
    #[inline]
    pub fn layout(self) -> &'static Layout {
        &LAYOUTS[self as usize]
    }

    /// The size of a texel.
    #[inline]
    pub fn bytes(self) -> usize {
        self.layout().bytes.into()
    }

    /// The format with the same bits that is not sRGB-coded.
    pub fn linear(self) -> Format {
        SRGB_TWINS.iter().find(|twins| twins.1 == self).map_or(self, |twins| twins.0)
    }

    /// The sRGB-coded format with the same bits, or this one if there is none.
    pub fn srgb(self) -> Format {
        SRGB_TWINS.iter().find(|twins| twins.0 == self).map_or(self, |twins| twins.1)
    }

    /// Decodes the texel at the start of `bytes`; sRGB codes become linear.
    pub fn unpack(self, bytes: &[u8]) -> Texel {
        let mut texel = [[0; 4]];
        self.layout().unpack_row(&bytes[..self.bytes()], &mut texel);
        texel[0]
    }

    /// Encodes one texel into the first [`Format::bytes`] bytes of the result; padding is zero.
    pub fn pack(self, texel: Texel) -> [u8; 16] {
        let mut bytes = [0; 16];
        self.layout().pack_row(&[texel], [true; 4], &mut bytes[..self.bytes()]);
        bytes
    }
}
