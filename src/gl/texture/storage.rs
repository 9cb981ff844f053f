//! Textures that get all their memory at once: immutable storage, multisample images, views and buffer textures.

use super::level::{Level, Shape};
use super::object::{BufferView, Window};
use super::upload::{check_kind, size_of_call};
use super::{Kind, Target, Texture, TextureRef, find, select};
use crate::gl::buffer;
use crate::gl::pixels::internal::Base;
use crate::gl::pixels::internal::InternalFormat;
use crate::gl::prelude::*;
use crate::pipeline::Image;

/// Replaces all of a texture's images, or a proxy's answers, with `levels` new ones.
fn allocate(
    ctx: &mut Context,
    texture: &TextureRef,
    target: Target,
    shape: Shape,
    levels: u32,
    is_immutable: bool,
) -> GlResult {
    let (kind, mut state) = (target.kind, texture.lock());
    kind.check_shape(shape.size)?;
    let fits = kind.fits(shape.size, 0);
    if target.is_proxy {
        state.forget_images();
        for level in (0..levels).filter(|_| fits && shape.is_allocatable(kind, levels)) {
            state.set_image(level, 0, Some(Level::without_texels(shape.shrink(kind, level))?));
        }
        return Ok(());
    }
    ensure!(!is_immutable || texture.name != 0, GL_INVALID_OPERATION, "a default texture cannot be immutable");
    ensure!(state.immutable.is_none(), GL_INVALID_OPERATION, "the texture is already immutable");
    ensure!(fits, GL_INVALID_VALUE, "{:?} is too large", shape.size);
    let chain = Level::allocate(kind, shape, levels)?;
    let layers = if kind == Kind::D3 { 1 } else { chain[0].image.layers };
    state.immutable = is_immutable.then_some(Window { stored_levels: levels, levels, layers, ..Window::default() });
    state.adopt(ctx, chain);
    Ok(())
}

fn sized_format(ctx: &Context, name: GLenum) -> GlResult<&'static InternalFormat> {
    let is_usable = |row: &&InternalFormat| row.is_sized() && row.is_texturable() && name != GL_ETC1_RGB8_OES;
    // GL_EXT_texture_storage gives OpenGL ES sized names for its alpha and luminance formats.
    let is_added = |row: &&InternalFormat| {
        ctx.is_es()
            && matches!(row.base, Base::Alpha | Base::Luminance | Base::LuminanceAlpha)
            && !row.es_types.is_empty()
    };
    let internal = InternalFormat::find(ctx, name).or_else(|| InternalFormat::named(name).filter(is_added));
    internal.filter(is_usable).ok_or_else(|| bad_enum("sized internal format", name))
}

/// Serves `gl{Tex,Texture}Storage{1,2,3}D`.
pub fn tex_storage(
    ctx: &mut Context,
    target: Option<GLenum>,
    texture: Option<GLuint>,
    levels: GLsizei,
    name: GLenum,
    width: GLsizei,
    height: Option<GLsizei>,
    depth: Option<GLsizei>,
    variant: Variant,
) -> GlResult {
    let accepts = |target: Target| {
        target.face.is_none() && target.kind.takes_pixels() && target.kind.row().dimensions == variant.columns
    };
    let (texture, target) = select(ctx, target, texture, accepts)?;
    let (internal, size) = (sized_format(ctx, name)?, size_of_call(width, height, depth)?);
    ensure!(levels > 0 && !size.contains(&0), GL_INVALID_VALUE, "{levels} levels of {size:?} hold nothing");
    check_kind(ctx, target.kind, internal)?;
    let most = target.kind.level_count(size);
    ensure!(levels as u32 <= most, GL_INVALID_OPERATION, "{size:?} has only {most} levels");
    allocate(ctx, &texture, target, Shape::new(internal, size), levels as u32, true)
}

/// The number of samples that a request for `samples` gets, if there are that many.
pub fn round_samples(samples: usize) -> Option<u32> {
    [0, 4, limits::MAX_SAMPLES].into_iter().find(|&count| samples <= count as usize)
}

/// Serves `glTexImage{2,3}DMultisample`, `gl{Tex,Texture}Storage{2,3}DMultisample`.
pub fn tex_image_multisample(
    ctx: &mut Context,
    target: Option<GLenum>,
    texture: Option<GLuint>,
    samples: GLsizei,
    name: GLenum,
    width: GLsizei,
    height: GLsizei,
    depth: Option<GLsizei>,
    fixed_locations: bool,
    variant: Variant,
) -> GlResult {
    let accepts = |target: Target| target.kind.is_multisample() && target.kind.row().dimensions == variant.columns;
    let (texture, target) = select(ctx, target, texture, accepts)?;
    let (is_immutable, size) = (variant.name.contains("Storage"), size_of_call(width, Some(height), depth)?);
    ensure!(samples > 0, GL_INVALID_VALUE, "samples is {samples}");
    ensure!(!(is_immutable && size.contains(&0)), GL_INVALID_VALUE, "{size:?} holds nothing");
    let internal = if is_immutable { Some(sized_format(ctx, name)?) } else { InternalFormat::find(ctx, name) };
    let internal = internal.filter(|row| row.is_attachable(ctx) && row.is_texturable());
    let internal = internal.ok_or_else(|| bad_enum("renderable internal format", name))?;
    let Some(samples) = round_samples(samples as usize) else {
        ensure!(target.is_proxy, GL_INVALID_OPERATION, "{samples} is more than {} samples", limits::MAX_SAMPLES);
        texture.lock().forget_images();
        return Ok(());
    };
    allocate(ctx, &texture, target, Shape { samples, fixed_locations, ..Shape::new(internal, size) }, 1, is_immutable)
}

/// Textures can be viewed as the kinds of their own family (GL 4.5, table 8.21).
fn view_family(kind: Kind) -> Option<Kind> {
    match kind {
        Kind::D1 | Kind::D1Array => Some(Kind::D1),
        Kind::D2 | Kind::D2Array | Kind::Cube | Kind::CubeArray => Some(Kind::D2),
        Kind::Multisample | Kind::MultisampleArray => Some(Kind::Multisample),
        Kind::D3 | Kind::Rectangle => Some(kind),
        Kind::Buffer | Kind::External => None,
    }
}

pub fn texture_view(
    ctx: &mut Context,
    name: GLuint,
    target: GLenum,
    original: GLuint,
    format: GLenum,
    min_level: GLuint,
    levels: GLuint,
    min_layer: GLuint,
    layers: GLuint,
) -> GlResult {
    ensure!(name != 0, GL_INVALID_VALUE, "the view's name is zero");
    let original = find(ctx, original, GL_INVALID_VALUE)?;
    let is_fresh = ctx.shared.textures.lock().is_reserved(name) && find(ctx, name, GL_INVALID_VALUE).is_err();
    ensure!(is_fresh, GL_INVALID_OPERATION, "{name} is not a generated name that has never been bound");
    let mut state = original.lock();
    let window = state.immutable.ok_or_else(|| error!(GL_INVALID_OPERATION, "the original is not immutable"))?;
    let is_related = |kind: &Kind| {
        view_family(*kind) == view_family(original.kind) && !(kind.is_cube() && original.kind == Kind::D2)
    };
    let kind = Kind::bindable(ctx, target).ok().filter(is_related);
    let kind =
        kind.ok_or_else(|| error!(GL_INVALID_OPERATION, "the original cannot be viewed as {}", Named(target)))?;
    let chain = state.gather(ctx, 0..=window.levels - 1)?;
    let own = chain[0].shape.internal;
    let internal = InternalFormat::find(ctx, format).filter(|internal| internal.is_view_compatible(own));
    // A texture that came from an EGL image can have an unsized format.
    let internal = internal.or((format == chain[0].shape.name).then_some(own));
    let internal =
        internal.ok_or_else(|| error!(GL_INVALID_OPERATION, "{} is no view of {}", Named(format), Named(own.name)))?;
    ensure!(min_level < window.levels && levels > 0, GL_INVALID_VALUE, "the original has {} levels", window.levels);
    ensure!(min_layer < window.layers, GL_INVALID_VALUE, "the original has {} layers", window.layers);
    ensure!(kind.is_array() || kind == Kind::Cube || layers == 1, GL_INVALID_VALUE, "such a view has one layer");
    let (levels, layers) = (levels.min(window.levels - min_level), layers.min(window.layers - min_layer));
    let has_whole_cubes = if kind == Kind::Cube { layers == 6 } else { !kind.is_cube() || layers.is_multiple_of(6) };
    ensure!(has_whole_cubes && layers > 0, GL_INVALID_VALUE, "{layers} layers do not make such a view");
    ensure!(!kind.is_cube() || chain[0].image.width == chain[0].image.height, GL_INVALID_OPERATION, "faces are square");
    let view_of = |whole: &Level| {
        let level = if kind == Kind::D3 { whole.clone() } else { whole.layer_range(min_layer, layers) };
        let size = kind.orient([level.image.width, level.image.height, level.image.layers / kind.faces()]);
        let shape = Shape { internal, name: format, size, ..level.shape };
        Level { shape, image: Image { format: internal.format, ..level.image }, blocks: level.blocks }
    };
    let mut chain = Vec::from_iter(chain[min_level as usize..][..levels as usize].iter().map(view_of));
    let has_own_texels = internal.compression != own.compression || state.has_own_texels;
    if has_own_texels {
        let fresh = Level::allocate(kind, chain[0].shape, levels)?;
        chain.iter_mut().zip(fresh).for_each(|(level, fresh)| level.image = fresh.image);
    }
    let view = Texture::new(name, kind);
    let mut view_state = view.lock();
    let (min_level, min_layer) = (window.min_level + min_level, window.min_layer + min_layer);
    (view_state.immutable, view_state.has_own_texels) =
        (Some(Window { min_level, levels, min_layer, layers, ..window }), has_own_texels);
    view_state.adopt(ctx, chain);
    ctx.shared.textures.lock().insert(name, view.clone());
    Ok(())
}

/// Serves `gl{Tex,Texture}Buffer{,Range}`.
pub fn tex_buffer(
    ctx: &mut Context,
    target: Option<GLenum>,
    texture: Option<GLuint>,
    format: GLenum,
    name: GLuint,
    offset: Option<GLintptr>,
    size: Option<GLsizeiptr>,
) -> GlResult {
    let (texture, _) = select(ctx, target, texture, |target| target.kind == Kind::Buffer)?;
    let internal = InternalFormat::find(ctx, format).filter(|internal| internal.buffer_format(ctx).is_some());
    let internal = internal.ok_or_else(|| bad_enum("format of buffer textures", format))?;
    let mut view = None;
    if name != 0 {
        let buffer = buffer::named(ctx, name)?;
        let mut range = None;
        if let (Some(offset), Some(size)) = (offset, size) {
            let (offset, size) = (non_negative("offset", offset)?, non_negative("size", size)?);
            let length = buffer.size();
            ensure!(
                size > 0 && offset + size <= length,
                GL_INVALID_VALUE,
                "{size} bytes at {offset} are not in {length}"
            );
            let alignment = limits::TEXTURE_BUFFER_OFFSET_ALIGNMENT as usize;
            ensure!(offset.is_multiple_of(alignment), GL_INVALID_VALUE, "{offset} is not a multiple of {alignment}");
            range = Some((offset, size));
        }
        view = Some(BufferView { buffer, range });
    }
    let mut state = texture.lock();
    (state.buffer, state.buffer_format) = (view, Some(internal));
    super::touch(ctx);
    Ok(())
}

pub const GETS: &[Get] = &[
    Get(GL_MAX_COLOR_TEXTURE_SAMPLES, Since::both(10, 31), |_| limits::MAX_SAMPLES.into()),
    Get(GL_MAX_DEPTH_TEXTURE_SAMPLES, Since::both(10, 31), |_| limits::MAX_SAMPLES.into()),
    Get(GL_MAX_INTEGER_SAMPLES, Since::both(10, 31), |_| limits::MAX_SAMPLES.into()),
];
