//! EGL's pbuffers, windows and pixmaps.

use super::{Error, Result, TRUE, config, platform_of, require, with_display, write};
use crate::enums::egl::*;
use crate::gl::client::{In, Out};
use crate::gl::surface::Drawable;
use crate::pipeline::MAX_SIZE;
use crate::winsys::config::{Config, read_pairs};
use crate::winsys::current::{self, Interface};
use crate::winsys::registry;
use crate::winsys::surface::{Output, Surface};
use crate::winsys::x11::{XOutput, Xid};
use std::sync::Arc;

#[derive(Clone)]
pub struct Entry {
    pub(super) surface: Arc<Surface>,
    /// One of the bits of EGL_SURFACE_TYPE.
    kind: i32,
    native: Option<(Xid, Arc<XOutput>)>,
    config_id: i32,
    /// What was given at creation or set since; the last of a name counts.
    attributes: Vec<(i32, i32)>,
}

const ANY: i32 = EGL_WINDOW_BIT | EGL_PBUFFER_BIT | EGL_PIXMAP_BIT;

/// The name, the kinds of surface that are created with it, and its values with the default first.
const CHOICES: &[(i32, i32, &[i32])] = &[
    (EGL_GL_COLORSPACE, ANY, &[EGL_GL_COLORSPACE_LINEAR, EGL_GL_COLORSPACE_SRGB]),
    (EGL_VG_COLORSPACE, ANY, &[EGL_VG_COLORSPACE_SRGB, EGL_VG_COLORSPACE_LINEAR]),
    (EGL_VG_ALPHA_FORMAT, ANY, &[EGL_VG_ALPHA_FORMAT_NONPRE, EGL_VG_ALPHA_FORMAT_PRE]),
    (EGL_RENDER_BUFFER, EGL_WINDOW_BIT, &[EGL_BACK_BUFFER, EGL_SINGLE_BUFFER]),
    (EGL_LARGEST_PBUFFER, EGL_PBUFFER_BIT, &[0, 1]),
    (EGL_TEXTURE_FORMAT, EGL_PBUFFER_BIT, &[EGL_NO_TEXTURE]),
    (EGL_TEXTURE_TARGET, EGL_PBUFFER_BIT, &[EGL_NO_TEXTURE]),
    (EGL_MIPMAP_TEXTURE, EGL_PBUFFER_BIT, &[0, 1]),
    (EGL_MIPMAP_LEVEL, 0, &[0]),
    (EGL_SWAP_BEHAVIOR, 0, &[EGL_BUFFER_PRESERVED, EGL_BUFFER_DESTROYED]),
    (EGL_MULTISAMPLE_RESOLVE, 0, &[EGL_MULTISAMPLE_RESOLVE_DEFAULT]),
    (EGL_HORIZONTAL_RESOLUTION, 0, &[-1]),
    (EGL_VERTICAL_RESOLUTION, 0, &[-1]),
    (EGL_PIXEL_ASPECT_RATIO, 0, &[-1]),
];

const BAD_SURFACE: Error = Error(EGL_BAD_SURFACE, "the surface is not valid");
const BAD_ATTRIBUTE: Error = Error(EGL_BAD_ATTRIBUTE, "this surface has no such attribute or value");
const BAD_PIXMAP: Error = Error(EGL_BAD_NATIVE_PIXMAP, "the pixmap is not valid");
const BAD_WINDOW: Error = Error(EGL_BAD_NATIVE_WINDOW, "the window is not valid");
const NO_MEMORY: Error = Error(EGL_BAD_ALLOC, "there is no memory for the surface");

fn value_of(attributes: &[(i32, i32)], name: i32) -> Option<i32> {
    let given = attributes.iter().rfind(|pair| pair.0 == name).map(|pair| pair.1);
    given.or_else(|| CHOICES.iter().find(|row| row.0 == name).map(|row| row.2[0]))
}

pub(super) fn find(display: usize, handle: usize) -> Result<Entry> {
    with_display(display, |display| display.objects.surfaces.get(&handle).cloned().ok_or(BAD_SURFACE))
}

pub(super) fn render_buffer(surface: &Surface) -> i32 {
    if surface.config.double_buffered { EGL_BACK_BUFFER } else { EGL_SINGLE_BUFFER }
}

impl Entry {
    pub(super) fn fetch_pixmap(&self) {
        if let (Some((_, output)), EGL_PIXMAP_BIT) = (&self.native, self.kind) {
            current::finish();
            output.fetch(&self.surface.surface().front);
        }
    }
}

fn create(display: usize, config: usize, kind: i32, native: Xid, attributes: Vec<(i32, i32)>) -> Result<usize> {
    let bad_native = || if kind == EGL_WINDOW_BIT { BAD_WINDOW } else { BAD_PIXMAP };
    let output = if kind == EGL_PBUFFER_BIT {
        None
    } else {
        let (connection, _) = platform_of(display)?.x11().ok_or_else(bad_native)?;
        let open = if kind == EGL_WINDOW_BIT { XOutput::window } else { XOutput::pixmap };
        Some(open(&connection, native).ok_or_else(bad_native)?)
    };
    let config::EglConfig { id: config_id, config, .. } = config::find(display, config)?;
    for &(name, value) in &attributes {
        if kind == EGL_PBUFFER_BIT && matches!(name, EGL_WIDTH | EGL_HEIGHT) {
            require(value >= 0, EGL_BAD_PARAMETER, "the size is negative")?;
        } else if !CHOICES.iter().any(|row| row.0 == name && row.1 & kind != 0 && row.2.contains(&value)) {
            return Err(BAD_ATTRIBUTE);
        }
    }
    let value = |name| value_of(&attributes, name).unwrap_or(0);
    let asked = [EGL_WIDTH, EGL_HEIGHT].map(|name| value(name) as u32);
    let fits = value(EGL_LARGEST_PBUFFER) == 1 || asked.iter().all(|&side| side <= MAX_SIZE);
    require(fits, EGL_BAD_ALLOC, "the pbuffer is larger than 16384 on a side")?;
    let size = output.as_ref().map_or(Some(asked), |output| output.size()).ok_or_else(bad_native)?;
    let color = if value(EGL_GL_COLORSPACE) == EGL_GL_COLORSPACE_SRGB { config.color.srgb() } else { config.color };
    let config = Config { color, double_buffered: kind != EGL_PIXMAP_BIT, ..config };
    let surface = Surface::new(config, size, output.clone().map(|output| output as _)).ok_or(NO_MEMORY)?;
    let entry = Entry { surface, kind, native: output.map(|output| (native, output)), config_id, attributes };
    entry.fetch_pixmap();
    with_display(display, |display| {
        let is_taken =
            display.objects.surfaces.values().any(|other| other.native.as_ref().is_some_and(|it| it.0 == native));
        require(!is_taken, EGL_BAD_ALLOC, "the window or pixmap already has a surface")?;
        Ok(registry::insert(&mut display.objects.surfaces, entry.clone()))
    })
}

pub fn create_pbuffer_surface(display: usize, config: usize, attributes: In<i32>) -> Result<usize> {
    create(display, config, EGL_PBUFFER_BIT, 0, read_pairs(attributes, EGL_NONE))
}

pub fn create_native_surface<const KIND: i32>(
    display: usize,
    config: usize,
    native: Xid,
    attributes: In<i32>,
) -> Result<usize> {
    create(display, config, KIND, native, read_pairs(attributes, EGL_NONE))
}

pub fn create_platform_surface<const KIND: i32, T: Copy + TryInto<i64>>(
    display: usize,
    config: usize,
    native: In<Xid>,
    attributes: In<T>,
) -> Result<usize> {
    let native = if platform_of(display)?.has_windows() { native.read().unwrap_or(0) } else { 0 };
    create(display, config, KIND, native, read_pairs(attributes, EGL_NONE))
}

pub fn create_pbuffer_from_client_buffer(
    display: usize,
    _kind: i32,
    _buffer: usize,
    config: usize,
    _: In<i32>,
) -> Result<usize> {
    config::find(display, config)?;
    Err(Error(EGL_BAD_PARAMETER, "only OpenVG has client buffers"))
}

pub fn destroy_surface(display: usize, handle: usize) -> Result {
    with_display(display, |display| display.objects.surfaces.remove(&handle).ok_or(BAD_SURFACE)).and(TRUE)
}

pub fn query_surface(display: usize, handle: usize, name: i32, out: Out<i32>) -> Result {
    let entry = find(display, handle)?;
    let value = match name {
        EGL_WIDTH | EGL_HEIGHT => {
            let size = entry.native.and_then(|(_, output)| output.size()).unwrap_or(entry.surface.size());
            size[usize::from(name == EGL_HEIGHT)] as i32
        }
        EGL_CONFIG_ID => entry.config_id,
        EGL_RENDER_BUFFER if entry.kind != EGL_WINDOW_BIT => render_buffer(&entry.surface),
        EGL_LARGEST_PBUFFER | EGL_TEXTURE_FORMAT..=EGL_MIPMAP_LEVEL if entry.kind != EGL_PBUFFER_BIT => return TRUE,
        _ => value_of(&entry.attributes, name).ok_or(BAD_ATTRIBUTE)?,
    };
    write(out, value)
}

pub fn surface_attrib(display: usize, handle: usize, name: i32, value: i32) -> Result {
    with_display(display, |display| {
        let entry = display.objects.surfaces.get_mut(&handle).ok_or(BAD_SURFACE)?;
        match (name, value) {
            (EGL_MIPMAP_LEVEL, _) | (EGL_SWAP_BEHAVIOR, EGL_BUFFER_PRESERVED | EGL_BUFFER_DESTROYED) => {}
            (EGL_MULTISAMPLE_RESOLVE, EGL_MULTISAMPLE_RESOLVE_DEFAULT) => {}
            (EGL_MULTISAMPLE_RESOLVE, EGL_MULTISAMPLE_RESOLVE_BOX) => {
                return Err(Error(EGL_BAD_MATCH, "the config lacks that resolve"));
            }
            _ => return Err(BAD_ATTRIBUTE),
        }
        entry.attributes.retain(|pair| pair.0 != name);
        entry.attributes.push((name, value));
        TRUE
    })
}

pub fn bind_tex_image(display: usize, handle: usize, buffer: i32) -> Result {
    let entry = find(display, handle)?;
    require(buffer == EGL_BACK_BUFFER, EGL_BAD_PARAMETER, "the buffer is not EGL_BACK_BUFFER")?;
    require(entry.kind == EGL_PBUFFER_BIT, EGL_BAD_SURFACE, "the surface is not a pbuffer")?;
    Err(Error(EGL_BAD_MATCH, "the pbuffer has no texture format"))
}

fn current_draw_surface(display: usize, handle: usize) -> Result<Entry> {
    let entry = find(display, handle)?;
    require(current::handles(Interface::Egl).surfaces[0] == handle, EGL_BAD_SURFACE, "the surface is not current")?;
    Ok(entry)
}

pub fn swap_buffers(display: usize, handle: usize) -> Result {
    if current_draw_surface(display, handle)?.surface.swap() { TRUE } else { Err(BAD_WINDOW) }
}

/// X11 tells us of no vertical retrace, so every interval presents at once.
pub fn swap_interval(display: usize, _interval: i32) -> Result {
    platform_of(display)?;
    let handles = current::handles(Interface::Egl);
    require(handles.context != 0, EGL_BAD_CONTEXT, "no context is current")?;
    find(display, handles.surfaces[0]).and(TRUE)
}

pub fn copy_buffers(display: usize, handle: usize, pixmap: Xid) -> Result {
    let surface = current_draw_surface(display, handle)?.surface;
    let output = platform_of(display)?.x11().and_then(|(connection, _)| XOutput::pixmap(&connection, pixmap));
    let output = output.ok_or(BAD_PIXMAP)?;
    require(output.size() == Some(surface.size()), EGL_BAD_MATCH, "the pixmap's size is not the surface's")?;
    current::finish();
    if output.present(&surface.picture().ok_or(NO_MEMORY)?) { TRUE } else { Err(BAD_PIXMAP) }
}
