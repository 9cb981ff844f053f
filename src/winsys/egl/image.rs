//! EGL's images, made from GL's textures and renderbuffers.

use super::{Error, Result, TRUE, context, remove, require, with_display};
use crate::enums::{GL_INVALID_OPERATION, GL_OUT_OF_MEMORY, egl::*};
use crate::gl::client::In;
use crate::gl::egl_image::{self, EglImage};
use crate::gl::texture::Kind;
use crate::winsys::config::read_pairs;
use crate::winsys::registry;

pub fn create_image<T: Copy + TryInto<i64>>(
    display: usize,
    context: usize,
    target: i32,
    buffer: usize,
    attributes: In<T>,
) -> Result<usize> {
    let (context, pairs) = (context::find(display, context)?.context, read_pairs(attributes, EGL_NONE));
    let known = [EGL_GL_TEXTURE_LEVEL, EGL_GL_TEXTURE_ZOFFSET, EGL_IMAGE_PRESERVED];
    require(pairs.iter().all(|pair| known.contains(&pair.0)), EGL_BAD_PARAMETER, "images have no such attribute")?;
    let value = |name| pairs.iter().rfind(|pair| pair.0 == name).map_or(0, |pair| pair.1 as u32);
    let texture = match target {
        EGL_GL_RENDERBUFFER => None,
        EGL_GL_TEXTURE_2D => Some((Kind::D2, 0)),
        EGL_GL_TEXTURE_3D => Some((Kind::D3, value(EGL_GL_TEXTURE_ZOFFSET))),
        EGL_GL_TEXTURE_CUBE_MAP_POSITIVE_X..=EGL_GL_TEXTURE_CUBE_MAP_NEGATIVE_Z => {
            Some((Kind::Cube, (target - EGL_GL_TEXTURE_CUBE_MAP_POSITIVE_X) as u32))
        }
        _ => return Err(Error(EGL_BAD_PARAMETER, "there is no such target")),
    };
    let level = context.with_shared_objects(|state| {
        state.flush();
        match texture {
            Some((kind, layer)) => {
                egl_image::from_texture(state, buffer as u32, kind, value(EGL_GL_TEXTURE_LEVEL), layer)
            }
            None => egl_image::from_renderbuffer(state, buffer as u32),
        }
    });
    let level = level.map_err(|error| match error.code() {
        GL_INVALID_OPERATION => Error(EGL_BAD_MATCH, "the texture has no such level"),
        GL_OUT_OF_MEMORY => Error(EGL_BAD_ALLOC, "there is not enough memory"),
        _ => Error(EGL_BAD_PARAMETER, "the buffer is not a complete object of this target"),
    })?;
    let handle = registry::new_handle();
    with_display(display, |display| Ok(display.objects.images.insert(handle, EglImage::new(handle, level))))
        .and(Ok(handle))
}

pub fn destroy_image(display: usize, image: usize) -> Result {
    let bad_image = Error(EGL_BAD_PARAMETER, "the image is not valid");
    remove(display, image, |objects| &mut objects.images, bad_image).and(TRUE)
}
