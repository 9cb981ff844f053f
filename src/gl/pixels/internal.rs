//! The table of internal formats, and what each may be used for.

use crate::format::{Compression, Format, IDENTITY, Kind, Select};
use crate::gl::prelude::*;

/// A base internal format: which components an image has.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[repr(u32)]
pub enum Base {
    Red = GL_RED,
    Rg = GL_RG,
    Rgb = GL_RGB,
    Rgba = GL_RGBA,
    Alpha = GL_ALPHA,
    Luminance = GL_LUMINANCE,
    LuminanceAlpha = GL_LUMINANCE_ALPHA,
    Intensity = GL_INTENSITY,
    Depth = GL_DEPTH_COMPONENT,
    Stencil = GL_STENCIL_INDEX,
    DepthStencil = GL_DEPTH_STENCIL,
}

impl Base {
    pub fn has_depth(self) -> bool {
        matches!(self, Base::Depth | Base::DepthStencil)
    }

    pub fn has_stencil(self) -> bool {
        matches!(self, Base::Stencil | Base::DepthStencil)
    }

    pub fn is_color(self) -> bool {
        !self.has_depth() && !self.has_stencil()
    }

    /// One of the bases that the core profile removed.
    pub fn is_legacy(self) -> bool {
        matches!(self, Base::Alpha | Base::Luminance | Base::LuminanceAlpha | Base::Intensity)
    }

    /// How stored channels reach a shader. Luminance and intensity are stored as red.
    pub fn swizzle(self) -> [Select; 4] {
        use Select::*;
        match self {
            Base::Luminance => [R, R, R, One],
            Base::LuminanceAlpha => [R, R, R, A],
            Base::Intensity => [R, R, R, R],
            _ => IDENTITY,
        }
    }
}

/// A row of the table.
#[derive(Debug, PartialEq, Eq)]
pub struct InternalFormat {
    pub name: GLenum,
    pub base: Base,
    /// How the texels are stored; for a compressed format, how they are stored once decoded.
    pub format: Format,
    pub compression: Option<Compression>,
    /// The class within which views and copies may reinterpret texels, or `GL_NONE`.
    pub view_class: GLenum,
    /// The pixel types that OpenGL ES accepts with this format, the natural one first.
    pub es_types: &'static [GLenum],
    flags: u8,
}

const UNSIZED: u8 = 1;
/// Asks for any compression; stored uncompressed.
const GENERIC: u8 = 2;
const BUFFER: u8 = 4;
const IMAGE: u8 = 8;
const ES_IMAGE: u8 = 16 | IMAGE;
const ES_RENDER: u8 = 32;
const ES_ONLY: u8 = 64;
/// Only a renderbuffer may have it.
const RENDERBUFFER: u8 = 128;

const UBYTE: &[GLenum] = &[GL_UNSIGNED_BYTE];
const BYTE: &[GLenum] = &[GL_BYTE];
const USHORT: &[GLenum] = &[GL_UNSIGNED_SHORT];
const SHORT: &[GLenum] = &[GL_SHORT];
const UINT: &[GLenum] = &[GL_UNSIGNED_INT];
const INT: &[GLenum] = &[GL_INT];
const HALF: &[GLenum] = &[GL_HALF_FLOAT, GL_FLOAT];
const FLOAT: &[GLenum] = &[GL_FLOAT];
const NO: &[GLenum] = &[];

const C8: GLenum = GL_VIEW_CLASS_8_BITS;
const C16: GLenum = GL_VIEW_CLASS_16_BITS;
const C24: GLenum = GL_VIEW_CLASS_24_BITS;
const C32: GLenum = GL_VIEW_CLASS_32_BITS;
const C48: GLenum = GL_VIEW_CLASS_48_BITS;
const C64: GLenum = GL_VIEW_CLASS_64_BITS;
const C96: GLenum = GL_VIEW_CLASS_96_BITS;
const C128: GLenum = GL_VIEW_CLASS_128_BITS;

/// Every use: buffer textures, image units, and rendering in OpenGL ES.
const ALL: u8 = BUFFER | IMAGE | ES_RENDER;
const ES_ALL: u8 = ALL | ES_IMAGE;

macro_rules! table {
    (
        plain { $($($name:tt)|+: $base:ident $format:ident, $flags:expr, $class:expr, $types:expr;)* }
        compressed { $($linear:ident $(| $srgb:ident)?: $compressed_base:ident $compression:expr, $compressed_class:expr;)* }
    ) => {
        &[
            $($(plain($name, Base::$base, Format::$format, $flags, $class, $types),)+)*
            $(
                compressed($linear, Base::$compressed_base, $compression, $compressed_class, false),
                $(compressed($srgb, Base::$compressed_base, $compression, $compressed_class, true),)?
            )*
        ]
    };
}

const fn plain(
    name: GLenum,
    base: Base,
    format: Format,
    flags: u8,
    view_class: GLenum,
    es_types: &'static [GLenum],
) -> InternalFormat {
    InternalFormat { name, base, format, compression: None, view_class, es_types, flags }
}

const fn compressed(name: GLenum, base: Base, compression: Compression, class: GLenum, srgb: bool) -> InternalFormat {
    let format = match compression.decoded() {
        Format::Rgbx8 if srgb => Format::Rgbx8Srgb,
        Format::Rgba8 if srgb => Format::Rgba8Srgb,
        Format::Rg16 if matches!(base, Base::LuminanceAlpha) => Format::Ra16,
        Format::Rg16Snorm if matches!(base, Base::LuminanceAlpha) => Format::Ra16Snorm,
        format => format,
    };
    let compression = match compression {
        Compression::Astc { width, height, .. } => Compression::Astc { width, height, srgb },
        other => other,
    };
    let flags = if name == GL_ETC1_RGB8_OES { ES_ONLY } else { 0 };
    InternalFormat { compression: Some(compression), ..plain(name, base, format, flags, class, NO) }
}

const fn astc(width: u8, height: u8) -> Compression {
    Compression::Astc { width, height, srgb: false }
}

/// `GL_VIEW_CLASS_EAC_R11`; the other ETC2 classes and then the ASTC ones follow it.
const EAC: GLenum = 0x9383;
/// GL_ATI_texture_compression_3dc is not in the registry.
const LUMINANCE_ALPHA_3DC: GLenum = 0x8837;
const ASTC: GLenum = EAC + 5;

pub static INTERNAL_FORMATS: &[InternalFormat] = table! {
    plain {
        GL_RGBA8: Rgba Rgba8, ES_ALL, C32, UBYTE;
        GL_RGB8: Rgb Rgbx8, ES_RENDER, C24, &[GL_UNSIGNED_BYTE, GL_UNSIGNED_INT_2_10_10_10_REV];
        GL_RG8: Rg Rg8, ALL, C16, UBYTE;
        GL_R8: Red R8, ALL, C8, UBYTE;
        GL_RGBA | 4: Rgba Rgba8, UNSIZED, 0, NO;
        GL_RGB | 3: Rgb Rgbx8, UNSIZED, 0, NO;
        GL_RG: Rg Rg8, UNSIZED, 0, NO;
        GL_RED: Red R8, UNSIZED, 0, NO;
        GL_DEPTH_COMPONENT16: Depth D16, ES_RENDER, 0, &[GL_UNSIGNED_SHORT, GL_UNSIGNED_INT];
        GL_DEPTH_COMPONENT24: Depth D24X8, ES_RENDER, 0, UINT;
        GL_DEPTH_COMPONENT32: Depth D24X8, 0, 0, NO;
        GL_DEPTH_COMPONENT32F: Depth D32F, ES_RENDER, 0, FLOAT;
        GL_DEPTH_COMPONENT: Depth D24X8, UNSIZED, 0, NO;
        GL_DEPTH24_STENCIL8: DepthStencil D24S8, ES_RENDER, 0, &[GL_UNSIGNED_INT_24_8];
        GL_DEPTH32F_STENCIL8: DepthStencil D32FS8X24, ES_RENDER, 0, &[GL_FLOAT_32_UNSIGNED_INT_24_8_REV];
        GL_DEPTH_STENCIL: DepthStencil D24S8, UNSIZED, 0, NO;
        GL_STENCIL_INDEX8: Stencil S8, ES_RENDER, 0, UBYTE;
        GL_STENCIL_INDEX1 | GL_STENCIL_INDEX4 | GL_STENCIL_INDEX16: Stencil S8, RENDERBUFFER, 0, NO;
        GL_STENCIL_INDEX: Stencil S8, UNSIZED, 0, NO;
        GL_SRGB8_ALPHA8: Rgba Rgba8Srgb, ES_RENDER, C32, UBYTE;
        GL_SRGB8: Rgb Rgbx8Srgb, 0, C24, UBYTE;
        GL_SRG8_EXT: Rg Rg8Srgb, 0, C16, UBYTE;
        GL_SR8_EXT: Red R8Srgb, 0, C8, UBYTE;
        GL_SRGB_ALPHA: Rgba Rgba8Srgb, UNSIZED, 0, NO;
        GL_SRGB: Rgb Rgbx8Srgb, UNSIZED, 0, NO;
        GL_BGRA8_EXT: Rgba Bgra8, ES_ONLY | ES_RENDER, 0, UBYTE;
        GL_RGBA16: Rgba Rgba16, ALL, C64, USHORT;
        GL_RGB16: Rgb Rgbx16, 0, C48, USHORT;
        GL_RG16: Rg Rg16, ALL, C32, USHORT;
        GL_R16: Red R16, ALL, C16, USHORT;
        GL_RGBA8_SNORM: Rgba Rgba8Snorm, ES_IMAGE | ES_RENDER, C32, BYTE;
        GL_RGB8_SNORM: Rgb Rgbx8Snorm, 0, C24, BYTE;
        GL_RG8_SNORM: Rg Rg8Snorm, IMAGE | ES_RENDER, C16, BYTE;
        GL_R8_SNORM: Red R8Snorm, IMAGE | ES_RENDER, C8, BYTE;
        GL_RGBA16_SNORM: Rgba Rgba16Snorm, IMAGE | ES_RENDER, C64, SHORT;
        GL_RGB16_SNORM: Rgb Rgbx16Snorm, 0, C48, SHORT;
        GL_RG16_SNORM: Rg Rg16Snorm, IMAGE | ES_RENDER, C32, SHORT;
        GL_R16_SNORM: Red R16Snorm, IMAGE | ES_RENDER, C16, SHORT;
        GL_RGBA_SNORM: Rgba Rgba8Snorm, UNSIZED, 0, NO;
        GL_RGB_SNORM: Rgb Rgbx8Snorm, UNSIZED, 0, NO;
        GL_RG_SNORM: Rg Rg8Snorm, UNSIZED, 0, NO;
        GL_RED_SNORM: Red R8Snorm, UNSIZED, 0, NO;
        GL_RGBA16F: Rgba Rgba16Float, ES_ALL, C64, HALF;
        GL_RGB16F: Rgb Rgbx16Float, ES_RENDER, C48, HALF;
        GL_RG16F: Rg Rg16Float, ALL, C32, HALF;
        GL_R16F: Red R16Float, ALL, C16, HALF;
        GL_RGBA32F: Rgba Rgba32Float, ES_ALL, C128, FLOAT;
        GL_RGB32F: Rgb Rgbx32Float, BUFFER, C96, FLOAT;
        GL_RG32F: Rg Rg32Float, ALL, C64, FLOAT;
        GL_R32F: Red R32Float, ES_ALL, C32, FLOAT;
        GL_RGBA8UI: Rgba Rgba8Uint, ES_ALL, C32, UBYTE;
        GL_RGB8UI: Rgb Rgbx8Uint, 0, C24, UBYTE;
        GL_RG8UI: Rg Rg8Uint, ALL, C16, UBYTE;
        GL_R8UI: Red R8Uint, ALL, C8, UBYTE;
        GL_RGBA8I: Rgba Rgba8Sint, ES_ALL, C32, BYTE;
        GL_RGB8I: Rgb Rgbx8Sint, 0, C24, BYTE;
        GL_RG8I: Rg Rg8Sint, ALL, C16, BYTE;
        GL_R8I: Red R8Sint, ALL, C8, BYTE;
        GL_RGBA16UI: Rgba Rgba16Uint, ES_ALL, C64, USHORT;
        GL_RGB16UI: Rgb Rgbx16Uint, 0, C48, USHORT;
        GL_RG16UI: Rg Rg16Uint, ALL, C32, USHORT;
        GL_R16UI: Red R16Uint, ALL, C16, USHORT;
        GL_RGBA16I: Rgba Rgba16Sint, ES_ALL, C64, SHORT;
        GL_RGB16I: Rgb Rgbx16Sint, 0, C48, SHORT;
        GL_RG16I: Rg Rg16Sint, ALL, C32, SHORT;
        GL_R16I: Red R16Sint, ALL, C16, SHORT;
        GL_RGBA32UI: Rgba Rgba32Uint, ES_ALL, C128, UINT;
        GL_RGB32UI: Rgb Rgbx32Uint, BUFFER, C96, UINT;
        GL_RG32UI: Rg Rg32Uint, ALL, C64, UINT;
        GL_R32UI: Red R32Uint, ES_ALL, C32, UINT;
        GL_RGBA32I: Rgba Rgba32Sint, ES_ALL, C128, INT;
        GL_RGB32I: Rgb Rgbx32Sint, BUFFER, C96, INT;
        GL_RG32I: Rg Rg32Sint, ALL, C64, INT;
        GL_R32I: Red R32Sint, ES_ALL, C32, INT;
        GL_R3_G3_B2: Rgb Rgb332, 0, 0, NO;
        GL_RGB4 | GL_RGB5: Rgb Rgbx8, 0, 0, NO;
        GL_RGB565: Rgb Rgb565, ES_RENDER, 0,
            &[GL_UNSIGNED_SHORT_5_6_5, GL_UNSIGNED_BYTE, GL_UNSIGNED_INT_2_10_10_10_REV];
        GL_RGB10: Rgb Rgb10X2, 0, 0, &[GL_UNSIGNED_INT_2_10_10_10_REV];
        GL_RGB12: Rgb Rgbx16, 0, 0, NO;
        GL_RGBA2: Rgba Rgba4, 0, 0, NO;
        GL_RGBA4: Rgba Rgba4, ES_RENDER, 0, &[GL_UNSIGNED_SHORT_4_4_4_4, GL_UNSIGNED_BYTE];
        GL_RGB5_A1: Rgba Rgb5A1, ES_RENDER, 0,
            &[GL_UNSIGNED_SHORT_5_5_5_1, GL_UNSIGNED_BYTE, GL_UNSIGNED_INT_2_10_10_10_REV];
        GL_RGBA12: Rgba Rgba16, 0, 0, NO;
        GL_RGB10_A2: Rgba Rgb10A2, IMAGE | ES_RENDER, C32, &[GL_UNSIGNED_INT_2_10_10_10_REV];
        GL_RGB10_A2UI: Rgba Rgb10A2Uint, IMAGE | ES_RENDER, C32, &[GL_UNSIGNED_INT_2_10_10_10_REV];
        GL_R11F_G11F_B10F: Rgb Rg11B10Float, IMAGE | ES_RENDER, C32,
            &[GL_UNSIGNED_INT_10F_11F_11F_REV, GL_HALF_FLOAT, GL_FLOAT];
        GL_RGB9_E5: Rgb Rgb9E5, 0, C32, &[GL_UNSIGNED_INT_5_9_9_9_REV, GL_HALF_FLOAT, GL_FLOAT];

        GL_ALPHA8: Alpha A8, BUFFER, 0, UBYTE;
        GL_ALPHA4: Alpha A8, 0, 0, NO;
        GL_ALPHA12: Alpha A16, 0, 0, NO;
        GL_ALPHA16: Alpha A16, BUFFER, 0, NO;
        GL_ALPHA: Alpha A8, UNSIZED, 0, NO;
        GL_ALPHA_SNORM: Alpha A8Snorm, UNSIZED, 0, NO;
        GL_ALPHA8_SNORM: Alpha A8Snorm, 0, 0, NO;
        GL_ALPHA16_SNORM: Alpha A16Snorm, 0, 0, NO;
        GL_ALPHA16F_ARB: Alpha A16Float, BUFFER, 0, HALF;
        GL_ALPHA32F_ARB: Alpha A32Float, BUFFER, 0, FLOAT;
        GL_ALPHA8UI_EXT: Alpha A8Uint, BUFFER, 0, NO;
        GL_ALPHA8I_EXT: Alpha A8Sint, BUFFER, 0, NO;
        GL_ALPHA16UI_EXT: Alpha A16Uint, BUFFER, 0, NO;
        GL_ALPHA16I_EXT: Alpha A16Sint, BUFFER, 0, NO;
        GL_ALPHA32UI_EXT: Alpha A32Uint, BUFFER, 0, NO;
        GL_ALPHA32I_EXT: Alpha A32Sint, BUFFER, 0, NO;
        GL_LUMINANCE8: Luminance R8, BUFFER, 0, UBYTE;
        GL_LUMINANCE4: Luminance R8, 0, 0, NO;
        GL_LUMINANCE12: Luminance R16, 0, 0, NO;
        GL_LUMINANCE16: Luminance R16, BUFFER, 0, NO;
        GL_LUMINANCE | 1: Luminance R8, UNSIZED, 0, NO;
        GL_SLUMINANCE: Luminance R8Srgb, UNSIZED, 0, NO;
        GL_SLUMINANCE8: Luminance R8Srgb, 0, 0, NO;
        GL_LUMINANCE_SNORM: Luminance R8Snorm, UNSIZED, 0, NO;
        GL_LUMINANCE8_SNORM: Luminance R8Snorm, 0, 0, NO;
        GL_LUMINANCE16_SNORM: Luminance R16Snorm, 0, 0, NO;
        GL_LUMINANCE16F_ARB: Luminance R16Float, BUFFER, 0, HALF;
        GL_LUMINANCE32F_ARB: Luminance R32Float, BUFFER, 0, FLOAT;
        GL_LUMINANCE8UI_EXT: Luminance R8Uint, BUFFER, 0, NO;
        GL_LUMINANCE8I_EXT: Luminance R8Sint, BUFFER, 0, NO;
        GL_LUMINANCE16UI_EXT: Luminance R16Uint, BUFFER, 0, NO;
        GL_LUMINANCE16I_EXT: Luminance R16Sint, BUFFER, 0, NO;
        GL_LUMINANCE32UI_EXT: Luminance R32Uint, BUFFER, 0, NO;
        GL_LUMINANCE32I_EXT: Luminance R32Sint, BUFFER, 0, NO;
        GL_LUMINANCE8_ALPHA8: LuminanceAlpha Ra8, BUFFER, 0, UBYTE;
        GL_LUMINANCE4_ALPHA4: LuminanceAlpha Ra8, 0, 0, UBYTE;
        GL_LUMINANCE6_ALPHA2: LuminanceAlpha Ra8, 0, 0, NO;
        GL_LUMINANCE12_ALPHA4 | GL_LUMINANCE12_ALPHA12: LuminanceAlpha Ra16, 0, 0, NO;
        GL_LUMINANCE16_ALPHA16: LuminanceAlpha Ra16, BUFFER, 0, NO;
        GL_LUMINANCE_ALPHA | 2: LuminanceAlpha Ra8, UNSIZED, 0, NO;
        GL_SLUMINANCE_ALPHA: LuminanceAlpha Ra8Srgb, UNSIZED, 0, NO;
        GL_SLUMINANCE8_ALPHA8: LuminanceAlpha Ra8Srgb, 0, 0, NO;
        GL_LUMINANCE_ALPHA_SNORM: LuminanceAlpha Ra8Snorm, UNSIZED, 0, NO;
        GL_LUMINANCE8_ALPHA8_SNORM: LuminanceAlpha Ra8Snorm, 0, 0, NO;
        GL_LUMINANCE16_ALPHA16_SNORM: LuminanceAlpha Ra16Snorm, 0, 0, NO;
        GL_LUMINANCE_ALPHA16F_ARB: LuminanceAlpha Ra16Float, BUFFER, 0, HALF;
        GL_LUMINANCE_ALPHA32F_ARB: LuminanceAlpha Ra32Float, BUFFER, 0, FLOAT;
        GL_LUMINANCE_ALPHA8UI_EXT: LuminanceAlpha Ra8Uint, BUFFER, 0, NO;
        GL_LUMINANCE_ALPHA8I_EXT: LuminanceAlpha Ra8Sint, BUFFER, 0, NO;
        GL_LUMINANCE_ALPHA16UI_EXT: LuminanceAlpha Ra16Uint, BUFFER, 0, NO;
        GL_LUMINANCE_ALPHA16I_EXT: LuminanceAlpha Ra16Sint, BUFFER, 0, NO;
        GL_LUMINANCE_ALPHA32UI_EXT: LuminanceAlpha Ra32Uint, BUFFER, 0, NO;
        GL_LUMINANCE_ALPHA32I_EXT: LuminanceAlpha Ra32Sint, BUFFER, 0, NO;
        GL_INTENSITY8: Intensity R8, BUFFER, 0, NO;
        GL_INTENSITY4: Intensity R8, 0, 0, NO;
        GL_INTENSITY12: Intensity R16, 0, 0, NO;
        GL_INTENSITY16: Intensity R16, BUFFER, 0, NO;
        GL_INTENSITY: Intensity R8, UNSIZED, 0, NO;
        GL_INTENSITY_SNORM: Intensity R8Snorm, UNSIZED, 0, NO;
        GL_INTENSITY8_SNORM: Intensity R8Snorm, 0, 0, NO;
        GL_INTENSITY16_SNORM: Intensity R16Snorm, 0, 0, NO;
        GL_INTENSITY16F_ARB: Intensity R16Float, BUFFER, 0, NO;
        GL_INTENSITY32F_ARB: Intensity R32Float, BUFFER, 0, NO;
        GL_INTENSITY8UI_EXT: Intensity R8Uint, BUFFER, 0, NO;
        GL_INTENSITY8I_EXT: Intensity R8Sint, BUFFER, 0, NO;
        GL_INTENSITY16UI_EXT: Intensity R16Uint, BUFFER, 0, NO;
        GL_INTENSITY16I_EXT: Intensity R16Sint, BUFFER, 0, NO;
        GL_INTENSITY32UI_EXT: Intensity R32Uint, BUFFER, 0, NO;
        GL_INTENSITY32I_EXT: Intensity R32Sint, BUFFER, 0, NO;

        GL_COMPRESSED_RED: Red R8, UNSIZED | GENERIC, 0, NO;
        GL_COMPRESSED_RG: Rg Rg8, UNSIZED | GENERIC, 0, NO;
        GL_COMPRESSED_RGB: Rgb Rgbx8, UNSIZED | GENERIC, 0, NO;
        GL_COMPRESSED_RGBA: Rgba Rgba8, UNSIZED | GENERIC, 0, NO;
        GL_RGB_S3TC | GL_RGB4_S3TC: Rgb Rgbx8, UNSIZED | GENERIC, 0, NO;
        GL_RGBA_S3TC | GL_RGBA4_S3TC | GL_RGBA_DXT5_S3TC | GL_RGBA4_DXT5_S3TC: Rgba Rgba8, UNSIZED | GENERIC, 0, NO;
        GL_COMPRESSED_SRGB: Rgb Rgbx8Srgb, UNSIZED | GENERIC, 0, NO;
        GL_COMPRESSED_SRGB_ALPHA: Rgba Rgba8Srgb, UNSIZED | GENERIC, 0, NO;
        GL_COMPRESSED_ALPHA: Alpha A8, UNSIZED | GENERIC, 0, NO;
        GL_COMPRESSED_LUMINANCE: Luminance R8, UNSIZED | GENERIC, 0, NO;
        GL_COMPRESSED_LUMINANCE_ALPHA: LuminanceAlpha Ra8, UNSIZED | GENERIC, 0, NO;
        GL_COMPRESSED_INTENSITY: Intensity R8, UNSIZED | GENERIC, 0, NO;
        GL_COMPRESSED_SLUMINANCE: Luminance R8Srgb, UNSIZED | GENERIC, 0, NO;
        GL_COMPRESSED_SLUMINANCE_ALPHA: LuminanceAlpha Ra8Srgb, UNSIZED | GENERIC, 0, NO;
    }
    compressed {
        GL_COMPRESSED_RGB_S3TC_DXT1_EXT | GL_COMPRESSED_SRGB_S3TC_DXT1_EXT:
            Rgb Compression::Bc1, GL_VIEW_CLASS_S3TC_DXT1_RGB;
        GL_COMPRESSED_RGBA_S3TC_DXT1_EXT | GL_COMPRESSED_SRGB_ALPHA_S3TC_DXT1_EXT:
            Rgba Compression::Bc1Alpha, GL_VIEW_CLASS_S3TC_DXT1_RGBA;
        GL_COMPRESSED_RGBA_S3TC_DXT3_EXT | GL_COMPRESSED_SRGB_ALPHA_S3TC_DXT3_EXT:
            Rgba Compression::Bc2, GL_VIEW_CLASS_S3TC_DXT3_RGBA;
        GL_COMPRESSED_RGBA_S3TC_DXT5_EXT | GL_COMPRESSED_SRGB_ALPHA_S3TC_DXT5_EXT:
            Rgba Compression::Bc3, GL_VIEW_CLASS_S3TC_DXT5_RGBA;
        GL_COMPRESSED_RED_RGTC1: Red Compression::Bc4 { signed: false }, GL_VIEW_CLASS_RGTC1_RED;
        GL_COMPRESSED_SIGNED_RED_RGTC1: Red Compression::Bc4 { signed: true }, GL_VIEW_CLASS_RGTC1_RED;
        GL_COMPRESSED_RG_RGTC2: Rg Compression::Bc5 { signed: false }, GL_VIEW_CLASS_RGTC2_RG;
        GL_COMPRESSED_SIGNED_RG_RGTC2: Rg Compression::Bc5 { signed: true }, GL_VIEW_CLASS_RGTC2_RG;
        GL_COMPRESSED_RGB_BPTC_UNSIGNED_FLOAT: Rgb Compression::Bc6 { signed: false }, GL_VIEW_CLASS_BPTC_FLOAT;
        GL_COMPRESSED_RGB_BPTC_SIGNED_FLOAT: Rgb Compression::Bc6 { signed: true }, GL_VIEW_CLASS_BPTC_FLOAT;
        GL_COMPRESSED_RGBA_BPTC_UNORM | GL_COMPRESSED_SRGB_ALPHA_BPTC_UNORM:
            Rgba Compression::Bc7, GL_VIEW_CLASS_BPTC_UNORM;
        GL_COMPRESSED_LUMINANCE_LATC1_EXT: Luminance Compression::Bc4 { signed: false }, 0;
        GL_COMPRESSED_SIGNED_LUMINANCE_LATC1_EXT: Luminance Compression::Bc4 { signed: true }, 0;
        GL_COMPRESSED_LUMINANCE_ALPHA_LATC2_EXT: LuminanceAlpha Compression::Bc5 { signed: false }, 0;
        GL_COMPRESSED_SIGNED_LUMINANCE_ALPHA_LATC2_EXT: LuminanceAlpha Compression::Bc5 { signed: true }, 0;
        LUMINANCE_ALPHA_3DC: LuminanceAlpha Compression::Bc5 { signed: false }, 0;
        GL_ETC1_RGB8_OES: Rgb Compression::Etc2, 0;
        GL_COMPRESSED_R11_EAC: Red Compression::EacR { signed: false }, EAC;
        GL_COMPRESSED_SIGNED_R11_EAC: Red Compression::EacR { signed: true }, EAC;
        GL_COMPRESSED_RG11_EAC: Rg Compression::EacRg { signed: false }, EAC + 1;
        GL_COMPRESSED_SIGNED_RG11_EAC: Rg Compression::EacRg { signed: true }, EAC + 1;
        GL_COMPRESSED_RGB8_ETC2 | GL_COMPRESSED_SRGB8_ETC2: Rgb Compression::Etc2, EAC + 2;
        GL_COMPRESSED_RGB8_PUNCHTHROUGH_ALPHA1_ETC2 | GL_COMPRESSED_SRGB8_PUNCHTHROUGH_ALPHA1_ETC2:
            Rgba Compression::Etc2Punchthrough, EAC + 3;
        GL_COMPRESSED_RGBA8_ETC2_EAC | GL_COMPRESSED_SRGB8_ALPHA8_ETC2_EAC: Rgba Compression::Etc2Alpha, EAC + 4;
        GL_COMPRESSED_RGBA_ASTC_4X4 | GL_COMPRESSED_SRGB8_ALPHA8_ASTC_4X4: Rgba astc(4, 4), ASTC;
        GL_COMPRESSED_RGBA_ASTC_5X4 | GL_COMPRESSED_SRGB8_ALPHA8_ASTC_5X4: Rgba astc(5, 4), ASTC + 1;
        GL_COMPRESSED_RGBA_ASTC_5X5 | GL_COMPRESSED_SRGB8_ALPHA8_ASTC_5X5: Rgba astc(5, 5), ASTC + 2;
        GL_COMPRESSED_RGBA_ASTC_6X5 | GL_COMPRESSED_SRGB8_ALPHA8_ASTC_6X5: Rgba astc(6, 5), ASTC + 3;
        GL_COMPRESSED_RGBA_ASTC_6X6 | GL_COMPRESSED_SRGB8_ALPHA8_ASTC_6X6: Rgba astc(6, 6), ASTC + 4;
        GL_COMPRESSED_RGBA_ASTC_8X5 | GL_COMPRESSED_SRGB8_ALPHA8_ASTC_8X5: Rgba astc(8, 5), ASTC + 5;
        GL_COMPRESSED_RGBA_ASTC_8X6 | GL_COMPRESSED_SRGB8_ALPHA8_ASTC_8X6: Rgba astc(8, 6), ASTC + 6;
        GL_COMPRESSED_RGBA_ASTC_8X8 | GL_COMPRESSED_SRGB8_ALPHA8_ASTC_8X8: Rgba astc(8, 8), ASTC + 7;
        GL_COMPRESSED_RGBA_ASTC_10X5 | GL_COMPRESSED_SRGB8_ALPHA8_ASTC_10X5: Rgba astc(10, 5), ASTC + 8;
        GL_COMPRESSED_RGBA_ASTC_10X6 | GL_COMPRESSED_SRGB8_ALPHA8_ASTC_10X6: Rgba astc(10, 6), ASTC + 9;
        GL_COMPRESSED_RGBA_ASTC_10X8 | GL_COMPRESSED_SRGB8_ALPHA8_ASTC_10X8: Rgba astc(10, 8), ASTC + 10;
        GL_COMPRESSED_RGBA_ASTC_10X10 | GL_COMPRESSED_SRGB8_ALPHA8_ASTC_10X10: Rgba astc(10, 10), ASTC + 11;
        GL_COMPRESSED_RGBA_ASTC_12X10 | GL_COMPRESSED_SRGB8_ALPHA8_ASTC_12X10: Rgba astc(12, 10), ASTC + 12;
        GL_COMPRESSED_RGBA_ASTC_12X12 | GL_COMPRESSED_SRGB8_ALPHA8_ASTC_12X12: Rgba astc(12, 12), ASTC + 13;
    }
};

impl InternalFormat {
    /// The row of `name`, whatever the context.
    pub fn named(name: GLenum) -> Option<&'static InternalFormat> {
        INTERNAL_FORMATS.iter().find(|row| row.name == name)
    }

    /// The row of `name`, if this context's API has the format. OpenGL ES has no unsized rows: see
    /// [`InternalFormat::effective`].
    pub fn find(ctx: &Context, name: GLenum) -> Option<&'static InternalFormat> {
        InternalFormat::named(name).filter(|row| row.exists_in(ctx))
    }

    /// The version or extension that brings a format to OpenGL ES.
    fn es_since(&self) -> Since {
        use Compression::*;
        let layout = self.format.layout();
        let bits = layout.components().into_iter().flatten().map(|channel| channel.bits).max().unwrap_or(0);
        match (self.compression, self.kind()) {
            _ if self.has(ES_ONLY) || self.base == Base::Stencil => Since::ALWAYS,
            (Some(Bc1 | Bc1Alpha | Bc2 | Bc3 | Bc4 { .. } | Bc5 { .. } | Astc { .. }), _) => Since::ALWAYS,
            (Some(_), _) => Since::es(30),
            (None, Kind::Unorm | Kind::Snorm) if bits == 16 && self.base.is_color() => {
                Since::NONE.or("GL_EXT_texture_norm16")
            }
            (None, Kind::Unorm) => Since::ALWAYS,
            (None, Kind::Float) if bits == 16 => Since::ALWAYS,
            (None, _) => Since::es(30),
        }
    }

    pub fn exists_in(&self, ctx: &Context) -> bool {
        if ctx.is_es() {
            let is_known = (self.compression.is_some() && !self.base.is_legacy()) || !self.es_types.is_empty();
            is_known && ctx.supports(self.es_since())
        } else {
            !self.has(ES_ONLY) && (ctx.is_compat() || !(self.base.is_legacy() || self.name <= 4))
        }
    }

    /// The sized format that an unsized one stands for in OpenGL ES, given the type of its pixels.
    pub fn effective(name: GLenum, ty: GLenum) -> Option<&'static InternalFormat> {
        match (name, ty) {
            (GL_BGRA, GL_UNSIGNED_BYTE) => InternalFormat::named(GL_BGRA8_EXT),
            (GL_SRGB, GL_UNSIGNED_BYTE) => InternalFormat::named(GL_SRGB8),
            (GL_SRGB_ALPHA, GL_UNSIGNED_BYTE) => InternalFormat::named(GL_SRGB8_ALPHA8),
            (GL_RGB, GL_UNSIGNED_INT_10F_11F_11F_REV | GL_UNSIGNED_INT_5_9_9_9_REV) => None,
            (_, GL_UNSIGNED_SHORT) if name != GL_DEPTH_COMPONENT => None,
            (GL_DEPTH_COMPONENT, GL_FLOAT) | (_, GL_FLOAT_32_UNSIGNED_INT_24_8_REV) => None,
            _ => INTERNAL_FORMATS.iter().find(|row| {
                row.base as GLenum == name
                    && row.es_types.first() == Some(&ty)
                    && matches!(row.kind(), Kind::Unorm | Kind::Float)
            }),
        }
    }

    /// The sized, uncompressed row that describes a storage format.
    pub fn of(format: Format) -> &'static InternalFormat {
        let twin = match format {
            Format::Bgra8 => Format::Rgba8,
            Format::Bgrx8 => Format::Rgbx8,
            Format::Bgra8Srgb => Format::Rgba8Srgb,
            Format::Bgrx8Srgb => Format::Rgbx8Srgb,
            other => other,
        };
        INTERNAL_FORMATS.iter().find(|row| row.format == twin).unwrap_or(&INTERNAL_FORMATS[0])
    }

    fn has(&self, flags: u8) -> bool {
        self.flags & flags == flags
    }

    pub fn kind(&self) -> Kind {
        self.format.layout().kind()
    }

    pub fn is_integer(&self) -> bool {
        self.format.layout().is_integer()
    }

    pub fn is_fixed_point(&self) -> bool {
        matches!(self.kind(), Kind::Unorm | Kind::Snorm)
    }

    pub fn is_srgb(&self) -> bool {
        self.format.layout().srgb
    }

    pub fn is_sized(&self) -> bool {
        !self.has(UNSIZED)
    }

    pub fn is_generic_compressed(&self) -> bool {
        self.has(GENERIC)
    }

    pub fn is_texturable(&self) -> bool {
        !self.has(RENDERBUFFER)
    }

    pub fn is_renderable(&self, ctx: &Context) -> bool {
        if ctx.is_es() {
            self.has(ES_RENDER) && (self.kind() != Kind::Snorm || ctx.has("GL_EXT_render_snorm"))
        } else {
            self.compression.is_none() && !self.has(GENERIC) && self.format != Format::Rgb9E5
        }
    }

    /// Whether a renderbuffer or a multisample texture may have it. GL_EXT_texture_shared_exponent lets its format be
    /// asked for, though no framebuffer with it is complete.
    pub fn is_attachable(&self, ctx: &Context) -> bool {
        (self.is_renderable(ctx) && self.name > 4) || (self.name == GL_RGB9_E5 && !ctx.is_es())
    }

    pub fn is_image_format(&self, ctx: &Context) -> bool {
        self.has(if ctx.is_es() && !ctx.has("GL_NV_image_formats") { ES_IMAGE } else { IMAGE })
    }

    /// Whether image units can reach a texture of this format, in any API.
    pub fn has_image_layout(&self) -> bool {
        self.has(IMAGE)
    }

    /// How a buffer holds texels of this format, if it can: never with padding.
    pub fn buffer_format(&self, ctx: &Context) -> Option<Format> {
        let allowed = self.has(BUFFER) && (ctx.is_compat() || !self.base.is_legacy());
        allowed.then_some(match self.format {
            Format::Rgbx32Float => Format::Rgb32Float,
            Format::Rgbx32Uint => Format::Rgb32Uint,
            Format::Rgbx32Sint => Format::Rgb32Sint,
            format => format,
        })
    }

    /// Whether a view or a copy may read this format's texels as `other`'s.
    pub fn is_view_compatible(&self, other: &InternalFormat) -> bool {
        self.name == other.name || (self.view_class != GL_NONE && self.view_class == other.view_class)
    }

    /// The size and kind of a component, if the format has it.
    pub fn component(&self, component: Component) -> Option<(u8, Kind)> {
        let layout = self.format.layout();
        let is_gray = matches!(self.base, Base::Luminance | Base::LuminanceAlpha);
        let channel = match component {
            Component::Red if self.base.is_legacy() => None,
            Component::Red | Component::Green | Component::Blue | Component::Alpha => {
                layout.channels[component as usize]
            }
            Component::Luminance => layout.channels[0].filter(|_| is_gray),
            Component::Intensity => layout.channels[0].filter(|_| self.base == Base::Intensity),
            Component::Depth => layout.depth,
            Component::Stencil => layout.stencil,
        }?;
        let bits = match self.compression {
            Some(Compression::Bc1Alpha | Compression::Etc2Punchthrough) if component == Component::Alpha => 1,
            Some(Compression::Bc2) if component == Component::Alpha => 4,
            Some(Compression::Bc1 | Compression::Bc1Alpha | Compression::Bc2 | Compression::Bc3)
                if component != Component::Alpha =>
            {
                5
            }
            Some(Compression::Bc4 { .. } | Compression::Bc5 { .. }) => 8,
            Some(Compression::EacR { .. } | Compression::EacRg { .. }) => 11,
            _ => channel.bits,
        };
        Some((bits, channel.kind))
    }

    pub fn bits(&self, component: Component) -> u8 {
        self.component(component).map_or(0, |(bits, _)| bits)
    }

    /// The answer to a `*_TYPE` query.
    pub fn component_type(&self, component: Component) -> GLenum {
        self.component(component).map_or(GL_NONE, |(_, kind)| type_name(kind))
    }
}

/// The components whose sizes and types can be queried.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Component {
    Red,
    Green,
    Blue,
    Alpha,
    Depth,
    Stencil,
    Luminance,
    Intensity,
}

impl Component {
    /// In the order in which each family of `*_SIZE` queries numbers them.
    pub const STORED: [Component; 6] =
        [Component::Red, Component::Green, Component::Blue, Component::Alpha, Component::Depth, Component::Stencil];
}

pub fn type_name(kind: Kind) -> GLenum {
    match kind {
        Kind::Unorm => GL_UNSIGNED_NORMALIZED,
        Kind::Snorm => GL_SIGNED_NORMALIZED,
        Kind::Uint => GL_UNSIGNED_INT,
        Kind::Sint => GL_INT,
        Kind::Float => GL_FLOAT,
    }
}
