//! Sampler objects, and the parameters that they share with textures.
#![forbid(unsafe_code)]

use super::prelude::*;
use super::state::one_of;
use super::texture::{self, Kind, unit_index};
use crate::pipeline::Reduction;
use crate::pipeline::{self, Filter, Wrap};
use parking_lot::Mutex;
use std::sync::Arc;

pub const MAX_ANISOTROPY: f32 = 16.0;
pub const MAX_LOD_BIAS: f32 = 16.0;

const ES3: Since = Since::both(10, 30);
const BORDER: Since = Since::both(10, 32).or("GL_OES_texture_border_clamp GL_EXT_texture_border_clamp");

const WRAPS: &[(GLenum, Since, Wrap)] = &[
    (GL_REPEAT, Since::ALWAYS, Wrap::Repeat),
    (GL_CLAMP_TO_EDGE, Since::ALWAYS, Wrap::ClampToEdge),
    (GL_MIRRORED_REPEAT, Since::ALWAYS, Wrap::MirroredRepeat),
    (GL_CLAMP_TO_BORDER, BORDER, Wrap::ClampToBorder),
    (GL_CLAMP, Since::COMPAT, Wrap::Clamp),
    (GL_MIRROR_CLAMP_TO_EDGE, Since::GL.or("GL_EXT_texture_mirror_clamp_to_edge"), Wrap::MirrorClampToEdge),
];

#[derive(Clone, Copy, Debug, PartialEq)]
pub struct SamplerState {
    pub wrap: [GLenum; 3],
    pub min_filter: GLenum,
    pub mag_filter: GLenum,
    pub min_lod: f32,
    pub max_lod: f32,
    pub lod_bias: f32,
    pub compare_mode: GLenum,
    pub compare_func: GLenum,
    pub max_anisotropy: f32,
    /// The bits of floats or integers, as they were given.
    pub border: [u32; 4],
    pub srgb_decode: GLenum,
    pub reduction: GLenum,
    pub seamless: bool,
}

impl Default for SamplerState {
    fn default() -> Self {
        SamplerState {
            wrap: [GL_REPEAT; 3],
            min_filter: GL_NEAREST_MIPMAP_LINEAR,
            mag_filter: GL_LINEAR,
            min_lod: -1000.0,
            max_lod: 1000.0,
            lod_bias: 0.0,
            compare_mode: GL_NONE,
            compare_func: GL_LEQUAL,
            max_anisotropy: 1.0,
            border: [0; 4],
            srgb_decode: GL_DECODE_EXT,
            reduction: GL_WEIGHTED_AVERAGE_ARB,
            seamless: false,
        }
    }
}

impl SamplerState {
    /// Whether `name` is a parameter of samplers in this context.
    pub fn has(ctx: &Context, name: GLenum) -> bool {
        ctx.supports(match name {
            GL_TEXTURE_WRAP_S | GL_TEXTURE_WRAP_T | GL_TEXTURE_MIN_FILTER | GL_TEXTURE_MAG_FILTER => Since::ALWAYS,
            GL_TEXTURE_MAX_ANISOTROPY | GL_TEXTURE_SRGB_DECODE_EXT | GL_TEXTURE_REDUCTION_MODE_ARB => Since::ALWAYS,
            GL_TEXTURE_WRAP_R => ES3.or("GL_OES_texture_3D"),
            GL_TEXTURE_MIN_LOD | GL_TEXTURE_MAX_LOD | GL_TEXTURE_COMPARE_MODE | GL_TEXTURE_COMPARE_FUNC => ES3,
            GL_TEXTURE_LOD_BIAS | GL_TEXTURE_CUBE_MAP_SEAMLESS => Since::GL,
            GL_TEXTURE_BORDER_COLOR => BORDER,
            _ => Since::NONE,
        })
    }

    /// `kind` is that of the texture whose state this is, if it is a texture's.
    pub fn set<T: Number>(
        &mut self,
        ctx: &Context,
        kind: Option<Kind>,
        name: GLenum,
        values: Values<T>,
        variant: Variant,
    ) -> GlResult {
        ensure!(Self::has(ctx, name), GL_INVALID_ENUM, "{} is not a parameter here", Named(name));
        let first = values.first()?;
        let is_rectangle = matches!(kind, Some(Kind::Rectangle | Kind::External));
        let (choice, number) = (first.to_u32(), first.to_f32());
        match name {
            GL_TEXTURE_WRAP_S | GL_TEXTURE_WRAP_T | GL_TEXTURE_WRAP_R => {
                let exists = WRAPS.iter().any(|row| row.0 == choice && ctx.supports(row.1));
                let clamps = choice == GL_CLAMP_TO_EDGE
                    || (kind != Some(Kind::External) && matches!(choice, GL_CLAMP | GL_CLAMP_TO_BORDER));
                ensure!(exists && (clamps || !is_rectangle), GL_INVALID_ENUM, "{} is no wrap mode here", Named(choice));
                self.wrap[wrap_axis(name)] = choice;
            }
            GL_TEXTURE_MIN_FILTER
                if !is_rectangle && (GL_NEAREST_MIPMAP_NEAREST..=GL_LINEAR_MIPMAP_LINEAR).contains(&choice) =>
            {
                self.min_filter = choice;
            }
            GL_TEXTURE_MIN_FILTER => self.min_filter = one_of("filter", choice, &[GL_NEAREST, GL_LINEAR])?,
            GL_TEXTURE_MAG_FILTER => self.mag_filter = one_of("filter", choice, &[GL_NEAREST, GL_LINEAR])?,
            GL_TEXTURE_MIN_LOD => self.min_lod = number,
            GL_TEXTURE_MAX_LOD => self.max_lod = number,
            GL_TEXTURE_LOD_BIAS => self.lod_bias = number,
            GL_TEXTURE_CUBE_MAP_SEAMLESS => self.seamless = one_of("boolean", choice, &[GL_TRUE, GL_FALSE])? == GL_TRUE,
            GL_TEXTURE_COMPARE_MODE => {
                self.compare_mode = one_of("comparison mode", choice, &[GL_NONE, GL_COMPARE_REF_TO_TEXTURE])?;
            }
            GL_TEXTURE_COMPARE_FUNC if (GL_NEVER..=GL_ALWAYS).contains(&choice) => self.compare_func = choice,
            GL_TEXTURE_COMPARE_FUNC => return Err(bad_enum("comparison", choice)),
            GL_TEXTURE_REDUCTION_MODE_ARB => {
                self.reduction = one_of("reduction", choice, &[GL_WEIGHTED_AVERAGE_ARB, GL_MIN, GL_MAX])?
            }
            GL_TEXTURE_MAX_ANISOTROPY => {
                ensure!(number >= 1.0, GL_INVALID_VALUE, "an anisotropy of {number} is less than one");
                self.max_anisotropy = number.min(MAX_ANISOTROPY);
            }
            GL_TEXTURE_SRGB_DECODE_EXT => {
                self.srgb_decode = one_of("decoding", choice, &[GL_DECODE_EXT, GL_SKIP_DECODE_EXT])?;
            }
            _ => {
                // The compatibility profile takes a scalar for a vector, as it does for its own parameters.
                let color = if ctx.is_compat() && !values.is_vector() {
                    [first, T::default(), T::default(), T::default()]
                } else {
                    values.array()?
                };
                let bits = |value: T| if variant.integer { value.to_u32() } else { value.to_normalized().to_bits() };
                self.border = std::array::from_fn(|i| bits(color[i]));
            }
        }
        Ok(())
    }

    pub fn get(&self, ctx: &Context, name: GLenum, variant: Variant) -> GlResult<Value> {
        ensure!(Self::has(ctx, name), GL_INVALID_ENUM, "{} is not a parameter here", Named(name));
        Ok(match name {
            GL_TEXTURE_WRAP_S | GL_TEXTURE_WRAP_T | GL_TEXTURE_WRAP_R => self.wrap[wrap_axis(name)].into(),
            GL_TEXTURE_MIN_FILTER => self.min_filter.into(),
            GL_TEXTURE_MAG_FILTER => self.mag_filter.into(),
            GL_TEXTURE_MIN_LOD => self.min_lod.into(),
            GL_TEXTURE_MAX_LOD => self.max_lod.into(),
            GL_TEXTURE_LOD_BIAS => self.lod_bias.into(),
            GL_TEXTURE_CUBE_MAP_SEAMLESS => self.seamless.into(),
            GL_TEXTURE_COMPARE_MODE => self.compare_mode.into(),
            GL_TEXTURE_COMPARE_FUNC => self.compare_func.into(),
            GL_TEXTURE_MAX_ANISOTROPY => self.max_anisotropy.into(),
            GL_TEXTURE_SRGB_DECODE_EXT => self.srgb_decode.into(),
            GL_TEXTURE_REDUCTION_MODE_ARB => self.reduction.into(),
            _ if variant.integer => self.border.into(),
            _ => Value::normalized(self.border.map(f32::from_bits)),
        })
    }

    pub fn uses_mipmaps(&self) -> bool {
        !matches!(self.min_filter, GL_NEAREST | GL_LINEAR)
    }

    pub fn mixes_texels(&self) -> bool {
        self.mag_filter != GL_NEAREST || !matches!(self.min_filter, GL_NEAREST | GL_NEAREST_MIPMAP_NEAREST)
    }

    /// The pipeline's form, before it is fitted to a texture's format.
    pub fn lower(&self) -> pipeline::Sampler {
        // The filters' enums have "linear" in bit 0 for texels and in bit 1 for levels.
        let filter = |bit: GLenum| if bit == 0 { Filter::Nearest } else { Filter::Linear };
        pipeline::Sampler {
            wrap: self.wrap.map(|mode| WRAPS.iter().find(|row| row.0 == mode).map_or(Wrap::Repeat, |row| row.2)),
            mag: filter(self.mag_filter & 1),
            min: filter(self.min_filter & 1),
            mip: self.uses_mipmaps().then(|| filter(self.min_filter & 2)),
            reduction: match self.reduction {
                GL_MIN => Reduction::Min,
                GL_MAX => Reduction::Max,
                _ => Reduction::Average,
            },
            compare: (self.compare_mode != GL_NONE).then(|| super::draw::compare(self.compare_func)),
            seamless: false,
            skips_srgb: self.srgb_decode != GL_DECODE_EXT,
            min_lod: self.min_lod,
            max_lod: self.max_lod,
            lod_bias: self.lod_bias,
            max_anisotropy: self.max_anisotropy,
            border: self.border,
            border_texels: [0; 3],
        }
    }
}

fn wrap_axis(name: GLenum) -> usize {
    if name == GL_TEXTURE_WRAP_R { 2 } else { (name - GL_TEXTURE_WRAP_S) as usize }
}

pub struct Sampler {
    pub name: GLuint,
    pub state: Mutex<SamplerState>,
    label: Mutex<Label>,
}

pub type SamplerRef = Arc<Sampler>;

fn find(ctx: &Context, name: GLuint) -> GlResult<SamplerRef> {
    let sampler = ctx.shared.samplers.lock().get(name).cloned();
    sampler.ok_or_else(|| error!(GL_INVALID_OPERATION, "there is no sampler {name}"))
}

pub fn label<R>(ctx: &mut Context, name: GLuint, visit: impl FnOnce(&mut Label) -> R) -> Option<R> {
    find(ctx, name).ok().map(|sampler| visit(&mut sampler.label.lock()))
}

/// Serves `gl{Gen,Create}Samplers`.
pub fn create_samplers(ctx: &mut Context, count: GLsizei, names: Out<GLuint>) -> GlResult {
    let make = |name| Arc::new(Sampler { name, state: Mutex::default(), label: Mutex::default() });
    ctx.shared.samplers.lock().create(count, names, make)
}

pub fn delete_samplers(ctx: &mut Context, count: GLsizei, names: In<GLuint>) -> GlResult {
    for &name in names.elements(non_negative("count", count)?)?.iter() {
        let Some(sampler) = ctx.shared.samplers.lock().remove(name) else { continue };
        for unit in &mut ctx.textures.units {
            unit.sampler.take_if(|bound| Arc::ptr_eq(bound, &sampler));
        }
        ctx.touch(Dirty::TEXTURES);
    }
    Ok(())
}

pub fn is_sampler(ctx: &mut Context, name: GLuint) -> GlResult<bool> {
    Ok(ctx.shared.samplers.lock().get(name).is_some())
}

pub fn bind_sampler(ctx: &mut Context, unit: GLuint, name: GLuint) -> GlResult {
    let unit = unit_index(unit, GL_INVALID_VALUE)?;
    ctx.notice_edits();
    let sampler = if name == 0 { None } else { Some(find(ctx, name)?) };
    let bound = &mut ctx.textures.units[unit].sampler;
    if bound.as_ref().map(Arc::as_ptr) != sampler.as_ref().map(Arc::as_ptr) {
        *bound = sampler;
        texture::note_rebound(ctx, unit);
    }
    Ok(())
}

/// The body of the calls that bind a run of units: a bad name leaves its unit alone, and the others are still bound.
pub fn bind_each(
    first: GLuint,
    count: GLsizei,
    limit: u32,
    names: In<GLuint>,
    mut bind: impl FnMut(GLuint, GLuint) -> GlResult,
) -> GlResult {
    let count = non_negative("count", count)?;
    ensure!(first as usize + count <= limit as usize, GL_INVALID_OPERATION, "there are only {limit} units");
    let names = names.elements(if names.is_null() { 0 } else { count })?;
    let mut outcome = Ok(());
    for i in 0..count {
        outcome = outcome.and(bind(first + i as GLuint, names.get(i).copied().unwrap_or(0)));
    }
    outcome
}

pub fn bind_samplers(ctx: &mut Context, first: GLuint, count: GLsizei, names: In<GLuint>) -> GlResult {
    bind_each(first, count, limits::MAX_COMBINED_TEXTURE_IMAGE_UNITS, names, |unit, name| bind_sampler(ctx, unit, name))
}

/// Serves `glSamplerParameter{i,f,iv,fv,Iiv,Iuiv}`.
pub fn sampler_parameter<T: Number>(
    ctx: &mut Context,
    sampler: GLuint,
    name: GLenum,
    values: Values<T>,
    variant: Variant,
) -> GlResult {
    let sampler = find(ctx, sampler)?;
    let mut state = sampler.state.lock();
    let old = *state;
    state.set(ctx, None, name, values, variant)?;
    if *state != old {
        texture::touch(ctx);
    }
    Ok(())
}

/// Serves `glGetSamplerParameter{iv,fv,Iiv,Iuiv}`.
pub fn get_sampler_parameter<T: Number>(
    ctx: &mut Context,
    sampler: GLuint,
    name: GLenum,
    out: Out<T>,
    variant: Variant,
) -> GlResult {
    find(ctx, sampler)?.state.lock().get(ctx, name, variant)?.write(out)
}

pub const GETS: &[Get] = &[
    Get(GL_MAX_TEXTURE_MAX_ANISOTROPY, Since::ALWAYS, |_| MAX_ANISOTROPY.into()),
    Get(GL_MAX_TEXTURE_LOD_BIAS, ES3, |_| MAX_LOD_BIAS.into()),
];
