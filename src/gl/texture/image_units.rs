//! Image units: one level of a texture, for shaders to load from and store to.

use super::{Kind, TextureRef, find};
use crate::format::IDENTITY;
use crate::gl::limits::MAX_IMAGE_UNITS;
use crate::gl::pixels::internal::InternalFormat;
use crate::gl::prelude::*;
use crate::gl::sampler::SamplerState;
use crate::gl::sampler::bind_each;
use crate::pipeline::{self, Image};
use std::sync::Arc;

#[derive(Clone)]
pub struct ImageUnit {
    texture: Option<TextureRef>,
    level: u32,
    layered: bool,
    layer: u32,
    access: GLenum,
    /// `None` is the API's initial format.
    format: Option<&'static InternalFormat>,
}

const UNBOUND: ImageUnit =
    ImageUnit { texture: None, level: 0, layered: false, layer: 0, access: GL_READ_ONLY, format: None };

pub(super) fn initial() -> Vec<ImageUnit> {
    vec![UNBOUND; MAX_IMAGE_UNITS as usize]
}

pub(super) fn unbind(ctx: &mut Context, texture: &TextureRef) {
    let holds = |unit: &&mut ImageUnit| unit.texture.as_ref().is_some_and(|bound| Arc::ptr_eq(bound, texture));
    ctx.textures.images.iter_mut().filter(holds).for_each(|unit| *unit = UNBOUND);
}

fn image_format(ctx: &Context, name: GLenum, code: GLenum) -> GlResult<&'static InternalFormat> {
    let format = InternalFormat::named(name).filter(|format| format.is_image_format(ctx));
    format.ok_or_else(|| error!(code, "{} is not a format of image units", Named(name)))
}

pub fn bind_image_texture(
    ctx: &mut Context,
    unit: GLuint,
    name: GLuint,
    level: GLint,
    layered: bool,
    layer: GLint,
    access: GLenum,
    format: GLenum,
) -> GlResult {
    ensure!(unit < MAX_IMAGE_UNITS, GL_INVALID_VALUE, "image unit {unit} is not below {MAX_IMAGE_UNITS}");
    let (level, layer) = (non_negative("level", level)? as u32, non_negative("layer", layer)? as u32);
    ensure!((GL_READ_ONLY..=GL_READ_WRITE).contains(&access), GL_INVALID_VALUE, "{} is no access", Named(access));
    let format = Some(image_format(ctx, format, GL_INVALID_VALUE)?);
    let texture = if name == 0 { None } else { Some(find(ctx, name, GL_INVALID_VALUE)?) };
    let is_mutable = |texture: &TextureRef| texture.kind != Kind::Buffer && texture.lock().immutable.is_none();
    ensure!(
        !(ctx.is_es() && texture.as_ref().is_some_and(is_mutable)),
        GL_INVALID_OPERATION,
        "texture {name} is mutable"
    );
    ctx.textures.images[unit as usize] = ImageUnit { texture, level, layered, layer, access, format };
    super::touch(ctx);
    Ok(())
}

pub fn bind_image_textures(ctx: &mut Context, first: GLuint, count: GLsizei, names: In<GLuint>) -> GlResult {
    bind_each(first, count, MAX_IMAGE_UNITS, names, |unit, name| {
        let mut binding = UNBOUND;
        if name != 0 {
            let texture = find(ctx, name, GL_INVALID_OPERATION)?;
            let own = {
                let state = texture.lock();
                let image = state.image(0, 0).filter(|level| level.image.is_usable());
                image.map(|level| level.shape.internal).or(state.buffer_format).map_or(GL_NONE, |format| format.name)
            };
            binding.format = Some(image_format(ctx, own, GL_INVALID_OPERATION)?);
            (binding.layered, binding.access, binding.texture) = (true, GL_READ_WRITE, Some(texture));
        }
        ctx.textures.images[unit as usize] = binding;
        super::touch(ctx);
        Ok(())
    })
}

/// What a shader reaches through an image unit; `None` where GL 4.5, section 8.26, calls the access invalid.
pub fn image_unit(ctx: &mut Context, unit: usize) -> Option<Arc<pipeline::Texture>> {
    let unit = ctx.textures.images.get(unit)?.clone();
    let (texture, format) = (unit.texture?, unit.format?.format);
    let mut state = texture.lock();
    let (mut image, internal) = if texture.kind == Kind::Buffer {
        state.buffer_image(ctx)?
    } else {
        // An image is never filtered, and programs often leave the filters of its texture at their defaults.
        let unfiltered = SamplerState { min_filter: GL_NEAREST, mag_filter: GL_NEAREST, ..state.parameters.sampler };
        let (shape, levels) = state.complete(ctx, texture.kind, &unfiltered)?;
        let index = unit.level.checked_sub(*levels.start()).filter(|_| shape.border == [0; 3])?;
        (state.gather(ctx, levels).ok()?.get(index as usize)?.image.clone(), shape.internal)
    };
    if texture.kind.has_layers() && !unit.layered {
        image = (unit.layer < image.layers).then(|| image.layer_range(unit.layer, 1))?;
    }
    let is_compatible =
        InternalFormat::of(internal.format).has_image_layout() && image.format.bytes() == format.bytes();
    if !is_compatible || internal.compression.is_some() || internal.base.is_legacy() {
        return None;
    }
    pipeline::Texture::new(&[Image { format, ..image }], IDENTITY, false, &Default::default())
}

macro_rules! binding {
    ($name:expr, |$ctx:pat_param, $unit:ident| $value:expr) => {
        IndexedGet($name, Since::both(31, 31), MAX_IMAGE_UNITS, |ctx, index| {
            let ($unit, $ctx) = (&ctx.textures.images[index], &*ctx);
            $value.into()
        })
    };
}

pub const INDEXED_GETS: &[IndexedGet] = &[
    binding!(GL_IMAGE_BINDING_NAME, |_, unit| unit.texture.as_ref().map_or(0, |texture| texture.name)),
    binding!(GL_IMAGE_BINDING_LEVEL, |_, unit| unit.level),
    binding!(GL_IMAGE_BINDING_LAYERED, |_, unit| unit.layered),
    binding!(GL_IMAGE_BINDING_LAYER, |_, unit| unit.layer),
    binding!(GL_IMAGE_BINDING_ACCESS, |_, unit| unit.access),
    binding!(GL_IMAGE_BINDING_FORMAT, |ctx, unit| {
        unit.format.map_or(if ctx.is_es() { GL_R32UI } else { GL_R8 }, |format| format.name)
    }),
];
