//! glTexParameter, and the queries of a texture and of its levels.

use super::level::{Shape, blocks_of};
use super::object::{Parameters, State};
use super::{Kind, select};
use crate::gl::framebuffer;
use crate::gl::legacy::queried_color;
use crate::gl::pixels::Region;
use crate::gl::pixels::internal::{Component, InternalFormat};
use crate::gl::prelude::*;
use crate::gl::sampler::SamplerState;
use crate::gl::state::one_of;

const ES3: Since = Since::both(10, 30);

/// Where the parameters that samplers do not have exist.
fn since(name: GLenum) -> Since {
    match name {
        GL_REQUIRED_TEXTURE_IMAGE_UNITS_OES => Since::NONE.or("GL_OES_EGL_image_external"),
        GL_TEXTURE_MAX_LEVEL => ES3.or("GL_APPLE_texture_max_level"),
        GL_TEXTURE_BASE_LEVEL | GL_TEXTURE_SWIZZLE_R..=GL_TEXTURE_SWIZZLE_A => ES3,
        GL_TEXTURE_IMMUTABLE_FORMAT | GL_TEXTURE_IMMUTABLE_LEVELS => ES3,
        GL_DEPTH_STENCIL_TEXTURE_MODE | GL_IMAGE_FORMAT_COMPATIBILITY_TYPE => Since::both(10, 31),
        GL_TEXTURE_VIEW_MIN_LEVEL..=GL_TEXTURE_VIEW_NUM_LAYERS => Since::GL.or("GL_OES_texture_view"),
        GL_TEXTURE_SWIZZLE_RGBA | GL_TEXTURE_TARGET => Since::GL,
        GL_DEPTH_TEXTURE_MODE | GL_GENERATE_MIPMAP | GL_TEXTURE_PRIORITY | GL_TEXTURE_RESIDENT => Since::COMPAT,
        _ => Since::NONE,
    }
}

impl Parameters {
    fn set<T: Number>(&mut self, kind: Kind, name: GLenum, values: Values<T>) -> GlResult {
        let first = values.first()?;
        let swizzle =
            |value: T| one_of("swizzle", value.to_u32(), &[GL_RED, GL_GREEN, GL_BLUE, GL_ALPHA, GL_ZERO, GL_ONE]);
        match name {
            GL_TEXTURE_BASE_LEVEL => {
                let level = first.to_i32();
                let is_allowed = level == 0 || kind.has_mipmaps() || (level < 0 && kind == Kind::Rectangle);
                ensure!(is_allowed, GL_INVALID_OPERATION, "this texture has only level zero");
                self.base_level = non_negative("the base level", level)? as u32;
            }
            GL_TEXTURE_MAX_LEVEL => self.max_level = non_negative("the last level", first.to_i32())? as u32,
            GL_TEXTURE_SWIZZLE_R..=GL_TEXTURE_SWIZZLE_A => {
                self.swizzle[(name - GL_TEXTURE_SWIZZLE_R) as usize] = swizzle(first)?
            }
            GL_TEXTURE_SWIZZLE_RGBA => {
                for (channel, value) in self.swizzle.iter_mut().zip(values.array::<4>()?) {
                    *channel = swizzle(value)?;
                }
            }
            GL_DEPTH_STENCIL_TEXTURE_MODE => {
                self.depth_stencil_mode = one_of("mode", first.to_u32(), &[GL_DEPTH_COMPONENT, GL_STENCIL_INDEX])?;
            }
            GL_DEPTH_TEXTURE_MODE => {
                self.depth_mode = one_of("mode", first.to_u32(), &[GL_LUMINANCE, GL_INTENSITY, GL_ALPHA, GL_RED])?;
            }
            GL_GENERATE_MIPMAP => self.generate_mipmap = first.to_f64() != 0.0,
            GL_TEXTURE_PRIORITY => self.priority = first.to_f32().clamp(0.0, 1.0),
            _ => fail!(GL_INVALID_ENUM, "{} cannot be set", Named(name)),
        }
        Ok(())
    }
}

impl State {
    fn buffer_format_name(&self, ctx: &Context) -> GLenum {
        self.buffer_format.map_or(if ctx.is_compat() { GL_LUMINANCE8 } else { GL_R8 }, |format| format.name)
    }

    pub fn set_parameters(&mut self, ctx: &mut Context, parameters: Parameters) {
        if parameters == self.parameters {
            return;
        }
        if (parameters.base_level, parameters.max_level) != (self.parameters.base_level, self.parameters.max_level) {
            framebuffer::invalidate(ctx);
        }
        (self.parameters, self.cached) = (parameters, None);
        super::touch(ctx);
    }
}

/// Serves `gl{Tex,Texture}Parameter{i,f,iv,fv,Iiv,Iuiv}`.
pub fn tex_parameter<T: Number>(
    ctx: &mut Context,
    target: Option<GLenum>,
    texture: Option<GLuint>,
    name: GLenum,
    values: Values<T>,
    variant: Variant,
) -> GlResult {
    let (texture, target) = select(ctx, target, texture, |target| target.is_whole() && target.kind != Kind::Buffer)?;
    let mut state = texture.lock();
    let mut parameters = state.parameters;
    if ctx.supports(since(name)) {
        parameters.set(target.kind, name, values)?;
        // GL_ARB_texture_storage clamps these as they are set; OpenGL ES only as they are used.
        match (name, state.immutable.filter(|_| !ctx.is_es()).map(|window| window.levels - 1)) {
            (GL_TEXTURE_BASE_LEVEL, Some(last)) => parameters.base_level = parameters.base_level.min(last),
            (GL_TEXTURE_MAX_LEVEL, Some(last)) => {
                parameters.max_level = parameters.max_level.max(parameters.base_level).min(last)
            }
            _ => {}
        }
    } else {
        let code = if target.is_named && SamplerState::has(ctx, name) { GL_INVALID_OPERATION } else { GL_INVALID_ENUM };
        ensure!(!target.kind.is_multisample(), code, "a multisample texture has no {}", Named(name));
        parameters.sampler.set(ctx, Some(target.kind), name, values, variant)?;
    }
    state.set_parameters(ctx, parameters);
    Ok(())
}

/// Serves `glGet{Tex,Texture}Parameter{iv,fv,Iiv,Iuiv}`.
pub fn get_tex_parameter<T: Number>(
    ctx: &mut Context,
    target: Option<GLenum>,
    texture: Option<GLuint>,
    name: GLenum,
    out: Out<T>,
    variant: Variant,
) -> GlResult {
    let (texture, _) = select(ctx, target, texture, |target| target.is_whole() && target.kind != Kind::Buffer)?;
    if name == GL_TEXTURE_BORDER_COLOR && ctx.is_compat() && !variant.integer {
        let color = texture.lock().parameters.sampler.border.map(f32::from_bits);
        return queried_color(ctx, color).write(out);
    }
    let state = texture.lock();
    let (parameters, window) = (&state.parameters, state.immutable.unwrap_or_default());
    let value: Value = match name {
        _ if !ctx.supports(since(name)) => parameters.sampler.get(ctx, name, variant)?,
        GL_TEXTURE_BASE_LEVEL => parameters.base_level.into(),
        GL_TEXTURE_MAX_LEVEL => parameters.max_level.into(),
        GL_TEXTURE_SWIZZLE_R..=GL_TEXTURE_SWIZZLE_A => {
            parameters.swizzle[(name - GL_TEXTURE_SWIZZLE_R) as usize].into()
        }
        GL_TEXTURE_SWIZZLE_RGBA => parameters.swizzle.into(),
        GL_TEXTURE_IMMUTABLE_FORMAT => state.immutable.is_some().into(),
        GL_TEXTURE_IMMUTABLE_LEVELS => window.stored_levels.into(),
        GL_TEXTURE_VIEW_NUM_LEVELS => window.levels.into(),
        GL_TEXTURE_VIEW_MIN_LEVEL => window.min_level.into(),
        GL_TEXTURE_VIEW_MIN_LAYER => window.min_layer.into(),
        GL_TEXTURE_VIEW_NUM_LAYERS => window.layers.into(),
        GL_DEPTH_STENCIL_TEXTURE_MODE => parameters.depth_stencil_mode.into(),
        GL_IMAGE_FORMAT_COMPATIBILITY_TYPE => GL_IMAGE_FORMAT_COMPATIBILITY_BY_SIZE.into(),
        GL_REQUIRED_TEXTURE_IMAGE_UNITS_OES => 1.into(),
        GL_TEXTURE_TARGET => texture.kind.row().target.into(),
        GL_DEPTH_TEXTURE_MODE => parameters.depth_mode.into(),
        GL_GENERATE_MIPMAP => parameters.generate_mipmap.into(),
        GL_TEXTURE_PRIORITY => Value::normalized([parameters.priority]),
        _ => true.into(),
    };
    value.write(out)
}

/// The queries of each component's size and type.
const COMPONENTS: [(GLenum, GLenum, Component); 8] = [
    (GL_TEXTURE_RED_SIZE, GL_TEXTURE_RED_TYPE, Component::Red),
    (GL_TEXTURE_GREEN_SIZE, GL_TEXTURE_GREEN_TYPE, Component::Green),
    (GL_TEXTURE_BLUE_SIZE, GL_TEXTURE_BLUE_TYPE, Component::Blue),
    (GL_TEXTURE_ALPHA_SIZE, GL_TEXTURE_ALPHA_TYPE, Component::Alpha),
    (GL_TEXTURE_DEPTH_SIZE, GL_TEXTURE_DEPTH_TYPE, Component::Depth),
    (GL_TEXTURE_STENCIL_SIZE, GL_TEXTURE_STENCIL_SIZE, Component::Stencil),
    (GL_TEXTURE_LUMINANCE_SIZE, GL_TEXTURE_LUMINANCE_TYPE, Component::Luminance),
    (GL_TEXTURE_INTENSITY_SIZE, GL_TEXTURE_INTENSITY_TYPE, Component::Intensity),
];

/// Serves `glGet{Tex,Texture}LevelParameter{iv,fv}`.
pub fn get_tex_level_parameter<T: Number>(
    ctx: &mut Context,
    target: Option<GLenum>,
    texture: Option<GLuint>,
    level: GLint,
    name: GLenum,
    out: Out<T>,
) -> GlResult {
    let (texture, target) = select(ctx, target, texture, |target| target.is_image())?;
    let (kind, state) = (target.kind, texture.lock());
    let level = kind.check_level(level)?;
    let shape = match state.buffer_image(ctx) {
        Some((image, internal)) => Some(Shape::new(internal, [image.width, 1, 1])),
        None if kind == Kind::Buffer => state.buffer_format.map(|internal| Shape::new(internal, [0; 3])),
        None => state.image(level, target.face.unwrap_or(0)).map(|level| level.shape),
    };
    let (internal, size) = (shape.map(|shape| shape.internal), shape.map_or([0; 3], |shape| shape.with_border()));
    let (buffer, compression) = (state.buffer.as_ref(), internal.and_then(|internal| internal.compression));
    let value: Value = match name {
        GL_TEXTURE_WIDTH => size[0].into(),
        GL_TEXTURE_HEIGHT => size[1].into(),
        GL_TEXTURE_DEPTH => size[2].into(),
        GL_TEXTURE_BORDER if ctx.is_compat() => shape.map_or(0, |shape| shape.border[0]).into(),
        GL_TEXTURE_INTERNAL_FORMAT if kind == Kind::Buffer => state.buffer_format_name(ctx).into(),
        GL_TEXTURE_INTERNAL_FORMAT => shape.map_or(GL_RGBA, |shape| shape.name).into(),
        GL_TEXTURE_SAMPLES => shape.map_or(0, |shape| shape.samples).into(),
        GL_TEXTURE_FIXED_SAMPLE_LOCATIONS => shape.is_none_or(|shape| shape.fixed_locations).into(),
        GL_TEXTURE_SHARED_SIZE => internal.map_or(0, InternalFormat::shared_bits).into(),
        GL_TEXTURE_COMPRESSED => compression.is_some().into(),
        GL_TEXTURE_COMPRESSED_IMAGE_SIZE => {
            let compression = compression.filter(|_| !target.is_proxy);
            let compression = compression.ok_or_else(|| error!(GL_INVALID_OPERATION, "the image is not compressed"))?;
            let blocks = blocks_of(compression, Region { origin: [0; 3], size }).size;
            (blocks.into_iter().product::<u32>() as usize * compression.block_bytes()).into()
        }
        GL_TEXTURE_BUFFER_DATA_STORE_BINDING => buffer.map_or(0, |view| view.buffer.name).into(),
        GL_TEXTURE_BUFFER_OFFSET => buffer.and_then(|view| view.range).map_or(0, |range| range.0).into(),
        GL_TEXTURE_BUFFER_SIZE => {
            let whole = buffer.map_or(0, |view| view.buffer.size());
            buffer.and_then(|view| view.range).map_or(whole, |range| range.1).into()
        }
        _ => {
            let mut rows = COMPONENTS.iter().take(if ctx.is_compat() { 8 } else { 6 });
            let row = rows.find(|row| row.0 == name || row.1 == name);
            let &(size, _, component) = row.ok_or_else(|| bad_enum("parameter of a level", name))?;
            let answer = |internal: &InternalFormat| {
                if name == size { internal.bits(component).into() } else { internal.component_type(component) }
            };
            internal.map_or(0, answer).into()
        }
    };
    value.write(out)
}

impl InternalFormat {
    pub(super) fn shared_bits(&self) -> u32 {
        if self.format.layout().shared_exponent { 5 } else { 0 }
    }
}

fn buffer_texture(ctx: &Context) -> parking_lot::MutexGuard<'_, State> {
    ctx.textures.bound(ctx.textures.active, Kind::Buffer).lock()
}

pub const GETS: &[Get] = &[
    Get(GL_TEXTURE_BUFFER_FORMAT_ARB, Since::gl(31), |ctx| buffer_texture(ctx).buffer_format_name(ctx).into()),
    Get(GL_TEXTURE_BUFFER_DATA_STORE_BINDING, Since::gl(31), |ctx| {
        buffer_texture(ctx).buffer.as_ref().map_or(0, |view| view.buffer.name).into()
    }),
];
