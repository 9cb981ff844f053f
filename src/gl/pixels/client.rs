//! The `format` and `type` with which a caller describes its pixels.

use super::internal::{Base, InternalFormat};
use crate::format::{Channel, IDENTITY, Kind, Layout, Select};
use crate::gl::prelude::*;

/// What a caller's pixels hold.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Content {
    Color,
    Integer,
    Depth,
    Stencil,
    DepthStencil,
    /// Colour indices, which are laid out as stencil indices are.
    Index,
}

const DESKTOP_ES3: Since = Since::both(10, 30);
const LEGACY: Since = Since::ALWAYS.not_in_core();

/// Name, where it exists, content, and the channel of each element. Luminance is kept as red.
const FORMATS: &[(GLenum, Since, Content, &[usize])] = &[
    (GL_RGBA, Since::ALWAYS, Content::Color, &[0, 1, 2, 3]),
    (GL_RGB, Since::ALWAYS, Content::Color, &[0, 1, 2]),
    (GL_BGRA, Since::ALWAYS, Content::Color, &[2, 1, 0, 3]),
    (GL_DEPTH_COMPONENT, Since::ALWAYS, Content::Depth, &[0]),
    (GL_RED, Since::ALWAYS, Content::Color, &[0]),
    (GL_RG, Since::ALWAYS, Content::Color, &[0, 1]),
    (GL_SRGB, Since::es(20), Content::Color, &[0, 1, 2]),
    (GL_SRGB_ALPHA, Since::es(20), Content::Color, &[0, 1, 2, 3]),
    (GL_BGR, Since::GL, Content::Color, &[2, 1, 0]),
    (GL_GREEN, Since::GL, Content::Color, &[1]),
    (GL_BLUE, Since::GL, Content::Color, &[2]),
    (GL_ALPHA, Since::ALWAYS, Content::Color, &[3]),
    (GL_LUMINANCE, LEGACY, Content::Color, &[0]),
    (GL_LUMINANCE_ALPHA, LEGACY, Content::Color, &[0, 3]),
    (GL_ABGR_EXT, Since::COMPAT, Content::Color, &[3, 2, 1, 0]),
    (GL_RGBA_INTEGER, DESKTOP_ES3, Content::Integer, &[0, 1, 2, 3]),
    (GL_RGB_INTEGER, DESKTOP_ES3, Content::Integer, &[0, 1, 2]),
    (GL_RG_INTEGER, DESKTOP_ES3, Content::Integer, &[0, 1]),
    (GL_RED_INTEGER, DESKTOP_ES3, Content::Integer, &[0]),
    (GL_BGRA_INTEGER, Since::GL, Content::Integer, &[2, 1, 0, 3]),
    (GL_BGR_INTEGER, Since::GL, Content::Integer, &[2, 1, 0]),
    (GL_GREEN_INTEGER, Since::GL, Content::Integer, &[1]),
    (GL_BLUE_INTEGER, Since::GL, Content::Integer, &[2]),
    (GL_ALPHA_INTEGER, Since::COMPAT, Content::Integer, &[3]),
    (GL_LUMINANCE_INTEGER_EXT, Since::COMPAT, Content::Integer, &[0]),
    (GL_LUMINANCE_ALPHA_INTEGER_EXT, Since::COMPAT, Content::Integer, &[0, 3]),
    (GL_STENCIL_INDEX, DESKTOP_ES3.or("GL_NV_read_stencil"), Content::Stencil, &[0]),
    (GL_DEPTH_STENCIL, Since::ALWAYS, Content::DepthStencil, &[0, 1]),
    (GL_COLOR_INDEX, Since::COMPAT, Content::Index, &[0]),
];

#[derive(Clone, Copy)]
enum Encoding {
    /// An element for each channel: its normalised kind and its bits.
    Array(Kind, u8),
    /// The widths of the fields in the format's order, the first in the highest bits.
    Packed(&'static [u8]),
    /// The same, the first in the lowest bits.
    Reversed(&'static [u8]),
    /// A whole storage format, which goes with one `format` only.
    Stored(GLenum, crate::format::Format),
    Bitmap,
}

const TYPES: &[(GLenum, Since, Encoding)] = {
    use crate::format::Format;
    use Encoding::*;
    &[
        (GL_UNSIGNED_BYTE, Since::ALWAYS, Array(Kind::Unorm, 8)),
        (GL_FLOAT, Since::ALWAYS, Array(Kind::Float, 32)),
        (GL_UNSIGNED_SHORT, Since::ALWAYS, Array(Kind::Unorm, 16)),
        (GL_UNSIGNED_INT, Since::ALWAYS, Array(Kind::Unorm, 32)),
        (GL_BYTE, DESKTOP_ES3, Array(Kind::Snorm, 8)),
        (GL_SHORT, DESKTOP_ES3, Array(Kind::Snorm, 16)),
        (GL_INT, DESKTOP_ES3, Array(Kind::Snorm, 32)),
        (GL_HALF_FLOAT, DESKTOP_ES3, Array(Kind::Float, 16)),
        (GL_HALF_FLOAT_OES, Since::es(20), Array(Kind::Float, 16)),
        (GL_UNSIGNED_BYTE_3_3_2, Since::GL, Packed(&[3, 3, 2])),
        (GL_UNSIGNED_BYTE_2_3_3_REV, Since::GL, Reversed(&[3, 3, 2])),
        (GL_UNSIGNED_SHORT_5_6_5, Since::ALWAYS, Packed(&[5, 6, 5])),
        (GL_UNSIGNED_SHORT_5_6_5_REV, Since::GL, Reversed(&[5, 6, 5])),
        (GL_UNSIGNED_SHORT_4_4_4_4, Since::ALWAYS, Packed(&[4, 4, 4, 4])),
        (GL_UNSIGNED_SHORT_4_4_4_4_REV, Since::ALWAYS, Reversed(&[4, 4, 4, 4])),
        (GL_UNSIGNED_SHORT_5_5_5_1, Since::ALWAYS, Packed(&[5, 5, 5, 1])),
        (GL_UNSIGNED_SHORT_1_5_5_5_REV, Since::ALWAYS, Reversed(&[5, 5, 5, 1])),
        (GL_UNSIGNED_INT_8_8_8_8, Since::GL, Packed(&[8, 8, 8, 8])),
        (GL_UNSIGNED_INT_8_8_8_8_REV, Since::GL, Reversed(&[8, 8, 8, 8])),
        (GL_UNSIGNED_INT_10_10_10_2, Since::GL, Packed(&[10, 10, 10, 2])),
        (GL_UNSIGNED_INT_2_10_10_10_REV, Since::ALWAYS, Reversed(&[10, 10, 10, 2])),
        (GL_UNSIGNED_INT_10F_11F_11F_REV, DESKTOP_ES3, Stored(GL_RGB, Format::Rg11B10Float)),
        (GL_UNSIGNED_INT_5_9_9_9_REV, DESKTOP_ES3, Stored(GL_RGB, Format::Rgb9E5)),
        (GL_UNSIGNED_INT_24_8, Since::ALWAYS, Stored(GL_DEPTH_STENCIL, Format::D24S8)),
        (GL_FLOAT_32_UNSIGNED_INT_24_8_REV, DESKTOP_ES3, Stored(GL_DEPTH_STENCIL, Format::D32FS8X24)),
        (GL_BITMAP, Since::COMPAT, Bitmap),
    ]
};

/// A valid pair of `format` and `type`.
#[derive(Clone, Copy, Debug)]
pub struct ClientFormat {
    pub format: GLenum,
    pub ty: GLenum,
    pub content: Content,
    /// The format was given as GL_SRGB or GL_SRGB_ALPHA, which only describe pixels for an sRGB texture.
    pub is_srgb: bool,
    /// For GL_BITMAP, the layout once each bit has become a byte.
    pub layout: Layout,
    /// The size of the type, which byte swapping reverses and a buffer offset must be a multiple of.
    pub element: usize,
}

impl ClientFormat {
    pub fn new(ctx: &Context, format: GLenum, ty: GLenum) -> GlResult<ClientFormat> {
        let row = FORMATS.iter().find(|row| row.0 == format && ctx.supports(row.1));
        let &(_, _, content, order) = row.ok_or_else(|| bad_enum("pixel format", format))?;
        let row = TYPES.iter().find(|row| row.0 == ty && ctx.supports(row.1));
        let encoding = row.ok_or_else(|| bad_enum("pixel type", ty))?.2;
        let mismatch = |code| error!(code, "type {} does not go with format {}", Named(ty), Named(format));
        if content == Content::DepthStencil && !matches!(encoding, Encoding::Stored(GL_DEPTH_STENCIL, _)) {
            return Err(mismatch(if ctx.is_es() { GL_INVALID_OPERATION } else { GL_INVALID_ENUM }));
        }
        let counted = |kind| match kind {
            Kind::Unorm if !matches!(content, Content::Color | Content::Depth) => Kind::Uint,
            Kind::Snorm if !matches!(content, Content::Color | Content::Depth) => Kind::Sint,
            kind => kind,
        };
        let (layout, element) = match encoding {
            Encoding::Bitmap if matches!(content, Content::Index | Content::Stencil) => {
                (single(content, Kind::Uint, 8), 1)
            }
            Encoding::Bitmap => return Err(mismatch(GL_INVALID_ENUM)),
            Encoding::Stored(only, _) if only != format => return Err(mismatch(GL_INVALID_OPERATION)),
            Encoding::Stored(..) if ty == GL_UNSIGNED_INT_24_8 => {
                let depth = Some(Channel { kind: Kind::Unorm, shift: 8, bits: 24 });
                let stencil = Some(Channel { kind: Kind::Uint, shift: 0, bits: 8 });
                (Layout { depth, stencil, ..Layout::empty(4) }, 4)
            }
            Encoding::Stored(_, stored) => (*stored.layout(), 4),
            Encoding::Array(Kind::Float, _) if content == Content::Integer => {
                // GL_EXT_texture_integer and later versions disagree on the error.
                return Err(mismatch(if ctx.is_compat() { GL_INVALID_ENUM } else { GL_INVALID_OPERATION }));
            }
            Encoding::Array(kind, bits) if matches!(content, Content::Color | Content::Integer) => {
                (Layout::array(counted(kind), bits, order), bits / 8)
            }
            Encoding::Array(kind, bits) => (single(content, counted(kind), bits), bits / 8),
            Encoding::Packed(widths) | Encoding::Reversed(widths) => {
                let drops_alpha = ctx.is_es() && format == GL_RGB && ty == GL_UNSIGNED_INT_2_10_10_10_REV;
                if !drops_alpha && (widths.len() != order.len() || order == [2, 1, 0]) {
                    return Err(mismatch(GL_INVALID_OPERATION));
                }
                let (total, mut used, mut fields) = (widths.iter().sum::<u8>(), 0, [(0, 0); 4]);
                for (&channel, &bits) in order.iter().zip(widths) {
                    let is_reversed = matches!(encoding, Encoding::Reversed(_));
                    fields[channel] = (if is_reversed { used } else { total - used - bits }, bits);
                    used += bits;
                }
                (Layout::packed(counted(Kind::Unorm), total / 8, fields), total / 8)
            }
        };
        let is_srgb = matches!(format, GL_SRGB | GL_SRGB_ALPHA);
        let format = match format {
            GL_SRGB => GL_RGB,
            GL_SRGB_ALPHA => GL_RGBA,
            other => other,
        };
        let ty = if ty == GL_HALF_FLOAT_OES { GL_HALF_FLOAT } else { ty };
        Ok(ClientFormat { format, ty, content, is_srgb, layout, element: element.into() })
    }

    pub fn is_luminance(&self) -> bool {
        matches!(
            self.format,
            GL_LUMINANCE | GL_LUMINANCE_ALPHA | GL_LUMINANCE_INTEGER_EXT | GL_LUMINANCE_ALPHA_INTEGER_EXT
        )
    }

    /// Which parts of an image these pixels fill.
    pub fn selects(&self) -> [Select; 4] {
        use Select::*;
        match self.content {
            Content::Depth => [R, Keep, Keep, Keep],
            Content::Stencil => [Keep, G, Keep, Keep],
            _ if self.is_luminance() => [R, R, R, A],
            _ => IDENTITY,
        }
    }

    /// Checks that these pixels can be given to an image of `internal`.
    pub fn check_upload(&self, ctx: &Context, internal: &InternalFormat) -> GlResult {
        if !ctx.is_es() || internal.compression.is_some() {
            return self.check_content(internal);
        }
        let has_format = natural(internal).0 == self.format && (!self.is_srgb || internal.is_srgb());
        self.require(has_format && internal.es_types.contains(&self.ty), internal)
    }

    /// Checks that these pixels can be converted to `internal`.
    pub fn check_content(&self, internal: &InternalFormat) -> GlResult {
        let fits = match self.content {
            Content::Color | Content::Index => internal.base.is_color() && !internal.is_integer(),
            Content::Integer => internal.is_integer(),
            Content::Depth | Content::DepthStencil => internal.base.has_depth(),
            Content::Stencil => internal.base == Base::Stencil,
        };
        self.require(fits, internal)
    }

    /// Checks that an image of `internal` has what these pixels hold.
    pub fn check_download(&self, internal: &InternalFormat) -> GlResult {
        let fits = match self.content {
            Content::Color => internal.base.is_color() && !internal.is_integer(),
            Content::Integer => internal.is_integer(),
            Content::Depth => internal.base.has_depth(),
            Content::Stencil => internal.base.has_stencil(),
            Content::DepthStencil => internal.base == Base::DepthStencil,
            Content::Index => false,
        };
        self.require(fits, internal)
    }

    pub fn require(&self, fits: bool, internal: &InternalFormat) -> GlResult {
        let [format, ty, internal] = [self.format, self.ty, internal.name].map(Named);
        ensure!(fits, GL_INVALID_OPERATION, "pixels of {format} and {ty} do not go with an image of {internal}");
        Ok(())
    }
}

fn single(content: Content, kind: Kind, bits: u8) -> Layout {
    let (channel, empty) = (Some(Channel { kind, shift: 0, bits }), Layout::empty(bits / 8));
    if content == Content::Depth { Layout { depth: channel, ..empty } } else { Layout { stencil: channel, ..empty } }
}

/// The `format` and `type` that hold an internal format's texels without loss.
pub fn natural(internal: &InternalFormat) -> (GLenum, GLenum) {
    let format = match (internal.base, internal.is_integer()) {
        _ if internal.name == GL_BGRA8_EXT => GL_BGRA,
        (Base::Intensity, false) => GL_RED,
        (base, false) => base as GLenum,
        (Base::Rg, true) => GL_RG_INTEGER,
        (Base::Rgb, true) => GL_RGB_INTEGER,
        (Base::Rgba | Base::LuminanceAlpha, true) => GL_RGBA_INTEGER,
        (Base::Alpha, true) => GL_ALPHA_INTEGER,
        (_, true) => GL_RED_INTEGER,
    };
    let bits = internal.format.layout().components().into_iter().flatten().map(|channel| channel.bits).max();
    let ty = match (internal.kind(), bits.unwrap_or(8)) {
        (Kind::Float, _) => GL_FLOAT,
        (Kind::Unorm | Kind::Uint, ..=8) => GL_UNSIGNED_BYTE,
        (Kind::Unorm | Kind::Uint, ..=16) => GL_UNSIGNED_SHORT,
        (Kind::Unorm | Kind::Uint, _) => GL_UNSIGNED_INT,
        (_, ..=8) => GL_BYTE,
        (_, ..=16) => GL_SHORT,
        _ => GL_INT,
    };
    // Only uploads in OpenGL ES pair GL_RGB with a type of four fields.
    let own = InternalFormat::of(internal.format).es_types.first().filter(|_| internal.name != GL_RGB10);
    (format, own.copied().unwrap_or(ty))
}
