//! A texture as shaders see it: its levels, and how they are filtered.
#![forbid(unsafe_code)]

use crate::format::{Format, Select};
use crate::pipeline::{Compare, Image, Storage};
use std::sync::Arc;

pub const MAX_LEVELS: usize = 16;
pub(in crate::pipeline) const MAX_ANISOTROPY: u32 = 16;

/// A word for each level.
pub(in crate::pipeline) type LevelTable = [u32; MAX_LEVELS];

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
pub enum Filter {
    #[default]
    Nearest,
    Linear,
}

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
pub enum Wrap {
    #[default]
    Repeat,
    MirroredRepeat,
    ClampToEdge,
    ClampToBorder,
    /// Clamps the coordinate, so that a linear filter takes up to half from the border.
    Clamp,
    MirrorClampToEdge,
}

/// What a linear filter makes of the texels that have a weight.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
pub enum Reduction {
    #[default]
    Average,
    Min,
    Max,
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Sampler {
    pub wrap: [Wrap; 3],
    pub mag: Filter,
    pub min: Filter,
    /// `None` reads the base level only.
    pub mip: Option<Filter>,
    pub reduction: Reduction,
    pub compare: Option<Compare>,
    pub seamless: bool,
    /// Whether sRGB texels are taken as linear ones. A fetch has no sampler, and decodes them all the same.
    pub skips_srgb: bool,
    pub min_lod: f32,
    pub max_lod: f32,
    /// The sampler's and the unit's together.
    pub lod_bias: f32,
    pub max_anisotropy: f32,
    /// The bits of a texel before the swizzle, already clamped to the format's range.
    pub border: [u32; 4],
    /// One for each axis along which the levels lie between texels that take the place of `border`.
    pub border_texels: [u32; 3],
}

impl Default for Sampler {
    fn default() -> Sampler {
        Sampler {
            wrap: [Wrap::Repeat; 3],
            mag: Filter::Nearest,
            min: Filter::Nearest,
            mip: None,
            reduction: Reduction::Average,
            compare: None,
            seamless: false,
            skips_srgb: false,
            min_lod: -1000.0,
            max_lod: 1000.0,
            lod_bias: 0.0,
            max_anisotropy: 1.0,
            border: [0; 4],
            border_texels: [0; 3],
        }
    }
}

impl Sampler {
    /// Up to this squared length of a pixel, in texels, a lookup is sure to magnify the base level alone.
    fn magnified_square(&self) -> f32 {
        match self.lod_bias {
            _ if self.min_lod > 0.0 => -1.0,
            // One texel a pixel comes with rounding errors, too small to give the next level any weight.
            ..=0.0 if self.min == self.mag => 1.0005,
            ..=0.0 => 1.0,
            ..=1.0 => 0.25,
            _ => -1.0,
        }
    }
}

/// All that sampling code is specialised for.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(in crate::pipeline) struct TextureKey {
    pub format: Format,
    /// What fetches read in place of `format`; see [`Sampler::skips_srgb`].
    pub fetched_format: Format,
    pub swizzle: [Select; 4],
    pub stencil: bool,
    pub wrap: [Wrap; 3],
    pub mag: Filter,
    pub min: Filter,
    pub mip: Option<Filter>,
    pub reduction: Reduction,
    pub compare: Option<Compare>,
    pub seamless: bool,
    pub anisotropic: bool,
    pub has_border_texels: bool,
    /// See [`Storage::banks`]. With several, the descriptor counts in units of [`Image::FAR_UNIT`] bytes.
    pub banks: u8,
    /// A row of several texels, with no border above and below it.
    pub one_row: bool,
}

type PackedKey = [u8; 32];

impl TextureKey {
    fn packed(self) -> PackedKey {
        let TextureKey {
            format,
            fetched_format,
            swizzle,
            stencil,
            wrap,
            mag,
            min,
            mip,
            reduction,
            compare,
            seamless,
            anisotropic,
            has_border_texels,
            banks,
            one_row,
        } = self;
        let choices = [format as u8, fetched_format as u8, mag as u8, min as u8, reduction as u8, banks];
        let options = [mip.map(|mip| mip as u8), compare.map(|compare| compare as u8)].map(|it| it.unwrap_or(u8::MAX));
        let flags = [stencil, seamless, anisotropic, has_border_texels, one_row].map(u8::from);
        let fields = [&choices[..], &options, &flags, &swizzle.map(|it| it as u8), &wrap.map(|it| it as u8)];
        let mut packed = PackedKey::default();
        packed.iter_mut().zip(fields.into_iter().flatten()).for_each(|(byte, &field)| *byte = field);
        packed
    }

    /// Whether the level of detail makes any difference.
    pub fn depends_on_lod(&self) -> bool {
        self.mip.is_some() || self.min != self.mag
    }
}

/// The rest, which sampling code reads.
#[repr(C, align(64))]
#[derive(Clone, Debug, Default)]
pub(in crate::pipeline) struct TextureDescriptor {
    /// The last column, row and layer.
    pub last: [LevelTable; 3],
    /// Width, height and layers, as floats.
    pub extent: [LevelTable; 3],
    pub offset: LevelTable,
    /// Zero if there is one row, so that a window of several rows stays in the storage.
    pub row_stride: LevelTable,
    pub layer_stride: LevelTable,
    pub sample_stride: u32,
    pub samples: u32,
    /// The size of the storage, from the origin on.
    pub end: u32,
    pub border: [u32; 4],
    pub last_level: u32,
    pub min_lod: f32,
    pub max_lod: f32,
    pub lod_bias: f32,
    pub max_anisotropy: f32,
    /// [`Sampler::magnified_square`].
    pub magnified_square: f32,
}

/// An unchanging pairing of levels and a sampler. Making one takes some work, so keep it until the levels
/// or the parameters change; the texels may change under it.
///
/// The shader decides how coordinates are read. A cube map has six layers, and a buffer texture is one row.
/// Depth and stencil read as `(value, 0, 0, 1)` before the swizzle. An image unit is a texture of one level.
#[derive(Debug)]
pub struct Texture {
    pub(in crate::pipeline) descriptor: TextureDescriptor,
    pub(in crate::pipeline) key: TextureKey,
    /// The same, in a form that is quick to compare.
    packed_key: PackedKey,
    pub(in crate::pipeline) storage: Arc<Storage>,
    /// The byte of the storage from which the descriptor counts.
    pub(in crate::pipeline) origin: usize,
}

impl Texture {
    /// Whether the same kernels sample both.
    #[inline]
    pub(in crate::pipeline) fn has_same_key(&self, other: &Texture) -> bool {
        self.packed_key == other.packed_key
    }

    /// `levels` run from the base level and share one storage and format; `stencil` picks that part of a
    /// format that also has depth. `None` if there is no usable base level.
    pub fn new(levels: &[Image], swizzle: [Select; 4], stencil: bool, sampler: &Sampler) -> Option<Arc<Texture>> {
        let base = levels.first().filter(|base| base.is_usable())?;
        let fits = |level: &&Image| {
            level.is_usable() && level.format == base.format && Arc::ptr_eq(&level.storage, &base.storage)
        };
        let levels = &levels[..levels.iter().take(MAX_LEVELS).take_while(fits).count()];
        let with_border = |level: &Image| level.widened(sampler.border_texels);
        // A small part of a large storage is as near as any.
        let bytes = match base.storage.len() {
            len @ ..=Storage::NEAR_BYTES => 0..len,
            _ => with_border(base).offset..with_border(levels.last()?).span().end,
        };
        let banks = Storage::banks(bytes.len());
        let units = |bytes: usize| if banks > 1 { bytes.div_ceil(Image::FAR_UNIT) } else { bytes } as u32;
        let &Sampler { wrap, mag, min, mip, reduction, compare, seamless, min_lod, max_lod, lod_bias, border, .. } =
            sampler;
        let max_anisotropy = sampler.max_anisotropy.min(MAX_ANISOTROPY as f32);
        let mut descriptor = TextureDescriptor {
            sample_stride: units(base.sample_stride),
            samples: base.samples,
            end: units(bytes.len()),
            border,
            min_lod,
            max_lod,
            lod_bias,
            max_anisotropy,
            magnified_square: sampler.magnified_square(),
            ..Default::default()
        };
        for (i, level) in levels.iter().enumerate() {
            for (axis, size) in [level.width, level.height, level.layers].into_iter().enumerate() {
                descriptor.last[axis][i] = size - 1;
                descriptor.extent[axis][i] = (size as f32).to_bits();
            }
            let whole = with_border(level);
            descriptor.offset[i] = units(whole.offset - bytes.start);
            descriptor.row_stride[i] = if whole.height > 1 { units(whole.row_stride) } else { 0 };
            descriptor.layer_stride[i] = units(whole.layer_stride);
            descriptor.last_level = i as u32;
        }
        let mip = mip.filter(|_| descriptor.last_level > 0);
        let anisotropic = max_anisotropy > 1.0 && min == Filter::Linear && mip.is_some();
        let one_row = base.height == 1 && base.width > 1 && !matches!(wrap[1], Wrap::Clamp | Wrap::ClampToBorder);
        let key = TextureKey {
            format: if sampler.skips_srgb { base.format.linear() } else { base.format },
            fetched_format: base.format,
            swizzle,
            stencil,
            wrap,
            mag,
            min,
            mip,
            compare,
            seamless,
            anisotropic,
            one_row,
            reduction,
            has_border_texels: sampler.border_texels != [0; 3],
            banks,
        };
        Some(Arc::new(Texture {
            descriptor,
            key,
            packed_key: key.packed(),
            storage: base.storage.clone(),
            origin: bytes.start,
        }))
    }
}
