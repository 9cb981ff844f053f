//! EGL images: texels that textures and renderbuffers of any context can have in common.
#![forbid(unsafe_code)]

use super::framebuffer::{self, renderbuffer};
use super::prelude::*;
use super::texture::level::{Level, Shape};
use super::texture::object::Window;
use super::texture::{self, Kind};
use parking_lot::Mutex;
use std::collections::BTreeMap;

static IMAGES: Mutex<BTreeMap<usize, Level>> = Mutex::new(BTreeMap::new());

/// Keeps a handle valid.
pub struct EglImage(usize);

impl EglImage {
    pub fn new(handle: usize, level: Level) -> Self {
        IMAGES.lock().insert(handle, level);
        Self(handle)
    }
}

impl Drop for EglImage {
    fn drop(&mut self) {
        IMAGES.lock().remove(&self.0);
    }
}

/// One layer of a level of a texture. GL_INVALID_VALUE if the texture is unfit, GL_INVALID_OPERATION if the level is.
pub fn from_texture(ctx: &mut Context, name: GLuint, kind: Kind, level: u32, layer: u32) -> GlResult<Level> {
    let texture = texture::find(ctx, name, GL_INVALID_VALUE)?;
    let mut state = texture.lock();
    let shape = state.base_shape().filter(|_| texture.kind == kind);
    let shape = shape.ok_or_else(|| error!(GL_INVALID_VALUE, "texture {name} is not a complete one of this kind"))?;
    if state.is_mipmap_complete(shape) {
        // Sampling would move levels that lie apart.
        let levels = state.wanted_levels(shape);
        state.gather(ctx, levels)?;
    }
    let whole = state.level(ctx, level, None)?;
    ensure!(layer < whole.image.layers, GL_INVALID_VALUE, "level {level} has no layer {layer}");
    state.shares_storage = true;
    let shape = Shape { size: [whole.image.width, whole.image.height, 1], border: [0; 3], ..whole.shape };
    Ok(Level { shape, ..whole.layer_range(layer, 1) })
}

pub fn from_renderbuffer(ctx: &Context, name: GLuint) -> GlResult<Level> {
    let level = renderbuffer::find(ctx, name, GL_INVALID_VALUE)?.level().filter(|level| level.shape.samples == 0);
    level.ok_or_else(|| error!(GL_INVALID_VALUE, "renderbuffer {name} has no storage of one sample"))
}

fn find(image: usize) -> GlResult<Level> {
    IMAGES.lock().get(&image).cloned().ok_or_else(|| error!(GL_INVALID_VALUE, "{image:#x} is not an EGL image"))
}

fn takes_images(kind: Kind) -> bool {
    matches!(kind, Kind::D2 | Kind::External)
}

/// Serves `glEGLImageTargetTexture2DOES`.
pub fn image_to_texture(ctx: &mut Context, target: GLenum, image: usize) -> GlResult {
    let (texture, _) =
        texture::select(ctx, Some(target), None, |target| takes_images(target.kind) && !target.is_proxy)?;
    let (level, mut state) = (find(image)?, texture.lock());
    ensure!(state.immutable.is_none(), GL_INVALID_OPERATION, "the texture is immutable");
    state.adopt(ctx, vec![level]);
    state.shares_storage = true;
    Ok(())
}

/// Serves `glEGLImageTargetTexStorageEXT` `glEGLImageTargetTextureStorageEXT`.
pub fn image_to_storage(
    ctx: &mut Context,
    target: Option<GLenum>,
    texture: Option<GLuint>,
    image: usize,
    attributes: In<GLint>,
) -> GlResult {
    let (texture, _) = texture::select(ctx, target, texture, |target| !target.is_proxy)?;
    ensure!(attributes.is_null() || attributes.read()? == 0, GL_INVALID_VALUE, "the list of attributes is not empty");
    let level = find(image)?;
    ensure!(takes_images(texture.kind), GL_INVALID_OPERATION, "the image is two-dimensional, and the texture is not");
    let mut state = texture.lock();
    ensure!(state.immutable.is_none(), GL_INVALID_OPERATION, "the texture is immutable");
    state.immutable = Some(Window { stored_levels: 1, levels: 1, layers: 1, ..Window::default() });
    state.adopt(ctx, vec![level]);
    state.shares_storage = true;
    Ok(())
}

/// Serves `glEGLImageTargetRenderbufferStorageOES`.
pub fn image_to_renderbuffer(ctx: &mut Context, target: GLenum, image: usize) -> GlResult {
    let (renderbuffer, level) = (renderbuffer::select(ctx, Some(target), None)?, find(image)?);
    ensure!(level.shape.internal.is_renderable(ctx), GL_INVALID_OPERATION, "the image cannot be drawn to");
    *renderbuffer.level.lock() = Some(level);
    ctx.image_object_changed();
    framebuffer::invalidate(ctx);
    Ok(())
}
