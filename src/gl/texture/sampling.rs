//! Textures as draws see them: completeness, and the pairing of levels with a sampler.

use super::Kind;
use super::level::Shape;
use super::object::State;
use crate::format::{self, Format, Select};
use crate::gl::pixels::internal::{Base, InternalFormat};
use crate::gl::prelude::*;
use crate::gl::sampler::{MAX_LOD_BIAS, SamplerState};
use crate::pipeline::{self, Image, Renderer, TextureTag};
use std::ops::RangeInclusive;
use std::sync::Arc;
use std::sync::atomic::Ordering::Relaxed;

/// What [`with_sampled`] depends on, beside the texture itself.
#[derive(Clone, Copy, PartialEq)]
struct Key {
    sampler: SamplerState,
    unit_bias: f32,
    seamless: bool,
}

/// A complete texture, ready to be sampled.
#[derive(Clone)]
pub struct Sampled {
    pub texture: Arc<pipeline::Texture>,
    /// Which components fixed-function texturing takes from it.
    pub base: Base,
    pub compares: bool,
    /// False if it must be made anew at each bind, as a copy of another texture's texels must.
    pub is_lasting: bool,
}

/// The last answer for a texture, until it changes.
pub(super) struct Cached(Key, Option<Sampled>);

impl State {
    fn samples_stencil(&self, base: Base) -> bool {
        base == Base::Stencil || (base == Base::DepthStencil && self.parameters.depth_stencil_mode == GL_STENCIL_INDEX)
    }

    /// The base shape and the levels that can be read, if the texture is complete under `sampler` (GL 4.5, 8.17).
    pub fn complete(&self, ctx: &Context, kind: Kind, sampler: &SamplerState) -> Option<(Shape, RangeInclusive<u32>)> {
        let shape = self.base_shape()?;
        let (internal, first) = (shape.internal, self.level_limits().0);
        if kind.is_multisample() {
            return Some((shape, 0..=0));
        }
        let is_sized_depth = internal.base.has_depth() && shape.name == internal.name;
        let is_unfilterable = internal.is_integer()
            || self.samples_stencil(internal.base)
            || (ctx.is_es() && is_sized_depth && sampler.compare_mode == GL_NONE);
        if is_unfilterable && sampler.mixes_texels() {
            None
        } else if self.is_mipmap_complete(shape) {
            Some((shape, self.wanted_levels(shape)))
        } else {
            (!sampler.uses_mipmaps()).then_some((shape, first..=first))
        }
    }

    /// A buffer texture's texels, as one row.
    pub fn buffer_image(&self, ctx: &Context) -> Option<(Image, &'static InternalFormat)> {
        let (view, internal) = (self.buffer.as_ref()?, self.buffer_format?);
        let (storage, format) = (view.buffer.range(0, usize::MAX)?.storage, internal.buffer_format(ctx)?);
        let (offset, size) = view.range.unwrap_or((0, usize::MAX));
        let size = size.min(storage.len().saturating_sub(offset));
        let width = (size / format.bytes()).min(limits::MAX_TEXTURE_BUFFER_SIZE as usize) as u32;
        let (height, layers, samples, row_stride, sample_stride, layer_stride) = (1, 1, 1, size, size, size);
        let image =
            Image { storage, offset, format, width, height, layers, samples, row_stride, sample_stride, layer_stride };
        Some((image, internal))
    }

    fn sampled_buffer(&self, ctx: &Context) -> Option<Sampled> {
        let (image, internal) = self.buffer_image(ctx)?;
        let texture = pipeline::Texture::new(&[image], internal.base.swizzle(), false, &Default::default())?;
        Some(Sampled { texture, base: internal.base, compares: false, is_lasting: false })
    }

    /// The base format whose swizzle a depth texture is read through.
    fn depth_base(&self, ctx: &Context, shape: &Shape) -> Base {
        match self.parameters.depth_mode {
            _ if ctx.is_es() && shape.name != shape.internal.name => Base::Luminance,
            _ if !ctx.is_compat() => Base::Red,
            GL_LUMINANCE => Base::Luminance,
            GL_INTENSITY => Base::Intensity,
            GL_ALPHA => Base::Alpha,
            _ => Base::Red,
        }
    }

    fn build(&mut self, ctx: &mut Context, kind: Kind, key: &Key) -> Option<Sampled> {
        let (shape, levels) = self.complete(ctx, kind, &key.sampler)?;
        let (internal, stencil) = (shape.internal, self.samples_stencil(shape.internal.base));
        let is_depth = internal.base.has_depth() && !stencil;
        let base = if is_depth { self.depth_base(ctx, &shape) } else { internal.base };
        let stored = match base {
            Base::Alpha if is_depth => [Select::Zero, Select::Zero, Select::Zero, Select::R],
            _ => base.swizzle(),
        };
        let swizzle = self.parameters.swizzle.map(|source| match source {
            GL_ZERO => Select::Zero,
            GL_ONE => Select::One,
            channel => stored[(channel - GL_RED) as usize],
        });
        let mut sampler = key.sampler.lower();
        sampler.compare = sampler.compare.filter(|_| is_depth);
        sampler.seamless = (key.seamless || key.sampler.seamless) && kind.is_cube();
        sampler.lod_bias = (sampler.lod_bias + key.unit_bias).clamp(-MAX_LOD_BIAS, MAX_LOD_BIAS);
        sampler.border_texels = shape.border;
        sampler.border = fit_border(sampler.border, internal.format, stencil);
        let has_own_texels = self.has_own_texels;
        let levels = self.gather(ctx, levels).map_err(|error| ctx.raise("a draw", error)).ok()?;
        if has_own_texels {
            ctx.distrust_bindings();
            levels.iter().for_each(|level| level.decode_in_stream(ctx));
        }
        let images =
            Vec::from_iter(levels.iter().map(|level| Image { format: internal.format, ..level.image.clone() }));
        let texture = pipeline::Texture::new(&images, swizzle, stencil, &sampler)?;
        Some(Sampled { texture, base, compares: sampler.compare.is_some(), is_lasting: !has_own_texels })
    }
}

/// Makes a border colour look like a texel of the format.
fn fit_border(border: [u32; 4], format: Format, stencil: bool) -> [u32; 4] {
    use format::Kind::*;
    let layout = format.layout();
    let channels = if layout.is_color() {
        layout.channels
    } else {
        [if stencil { layout.stencil } else { layout.depth }, None, None, None]
    };
    std::array::from_fn(|i| {
        let Some(channel) = channels[i] else {
            return if i < 3 {
                0
            } else if stencil {
                1
            } else {
                layout.one()
            };
        };
        let (real, top) = (f32::from_bits(border[i]), (channel.mask() >> 1) as i32);
        match channel.kind {
            Unorm => real.clamp(0.0, 1.0).to_bits(),
            Snorm => real.clamp(-1.0, 1.0).to_bits(),
            Uint => border[i].min(channel.mask()),
            Sint => (border[i] as i32).clamp(-top - 1, top) as u32,
            Float if channel.bits < 16 => real.max(0.0).to_bits(),
            Float => border[i],
        }
    })
}

/// Stands for all that a lasting result of [`with_sampled`] depends on, and takes no lock.
#[inline(always)]
pub fn tag(ctx: &Context, unit: usize, kind: Kind) -> Option<TextureTag> {
    let bound = ctx.textures.units.get(unit)?;
    // A new texture may get the address of a deleted one, with no edit between.
    let texture = Some(ctx.textures.bound(unit, kind)).filter(|texture| !texture.is_deleted.load(Relaxed))?;
    let sampler = bound.sampler.as_ref().map_or(0, |sampler| sampler.name);
    let settings = u64::from(sampler) << 32 | u64::from(bound.lod_bias.to_bits());
    let changes = ctx.edits().wrapping_add(ctx.textures.revalidations);
    Some(TextureTag { number: texture.name, details: [Arc::as_ptr(texture).addr() as u64, settings, changes] })
}

/// Lends what a sampler of this kind reads from a unit; `None` if that is incomplete. It may move levels, and so
/// change the draw framebuffer's images.
#[inline]
pub fn with_sampled<R>(
    ctx: &mut Context,
    unit: usize,
    kind: Kind,
    work: impl FnOnce(&mut Renderer, Option<&Sampled>) -> R,
) -> R {
    let Some(bound) = ctx.textures.units.get(unit) else { return work(&mut ctx.renderer, None) };
    let texture = ctx.textures.bound(unit, kind);
    let state = texture.lock();
    if kind == Kind::Buffer {
        let sampled = state.sampled_buffer(ctx);
        return work(&mut ctx.renderer, sampled.as_ref());
    }
    let key = Key {
        sampler: bound.sampler.as_ref().map_or(state.parameters.sampler, |sampler| *sampler.state.lock()),
        unit_bias: bound.lod_bias,
        seamless: ctx.textures.seamless || (ctx.is_es() && ctx.version >= 30),
    };
    if let Some(Cached(_, sampled)) = state.cached.as_ref().filter(|cached| cached.0 == key) {
        return work(&mut ctx.renderer, sampled.as_ref());
    }
    drop(state);
    let texture = texture.clone();
    let mut state = texture.lock();
    let sampled = state.build(ctx, kind, &key);
    state.cached = (!state.has_own_texels).then(|| Cached(key, sampled.clone()));
    work(&mut ctx.renderer, sampled.as_ref())
}
