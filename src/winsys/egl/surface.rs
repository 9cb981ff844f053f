//! EGL's pbuffers, windows and pixmaps.

use super::platform::{self, Platform};
use super::{Error, Result, TRUE, config, platform_of, remove, require, with_display, write};
use crate::enums::egl::*;
use crate::gl::client::{In, Out};
use crate::gl::surface::Drawable as _;
use crate::pipeline::MAX_SIZE;
use crate::winsys::config::{Config, pairs};
use crate::winsys::current::{self, Interface};
use crate::winsys::output::{Damage, Output};
use crate::winsys::registry;
use crate::winsys::surface::Surface;
use crate::winsys::wayland::{Refusal, WaylandOutput};
use crate::winsys::x11::{XOutput, Xid};
use std::sync::Arc;

#[derive(Clone)]
pub struct Entry {
    pub(super) surface: Arc<Surface>,
    /// One of the bits of EGL_SURFACE_TYPE.
    kind: i32,
    /// The id of an X drawable, the address of a `wl_egl_window`, or zero.
    native: usize,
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
    (EGL_PRESENT_OPAQUE_EXT, EGL_WINDOW_BIT, &[0, 1]),
    (EGL_LARGEST_PBUFFER, EGL_PBUFFER_BIT, &[0, 1]),
    (EGL_TEXTURE_FORMAT, EGL_PBUFFER_BIT, &[EGL_NO_TEXTURE, EGL_TEXTURE_RGB, EGL_TEXTURE_RGBA]),
    (EGL_TEXTURE_TARGET, EGL_PBUFFER_BIT, &[EGL_NO_TEXTURE, EGL_TEXTURE_2D]),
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
const TAKEN: Error = Error(EGL_BAD_ALLOC, "the window or pixmap already has a surface");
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
        if self.kind == EGL_PIXMAP_BIT {
            self.surface.read_output();
        }
    }

    /// A surface that is still current can be drawn to after this, but shows nothing more.
    pub(super) fn close(&self) {
        self.surface.wait();
        if let Some(output) = self.surface.output() {
            output.close();
        }
    }
}

fn bad_native(kind: i32) -> Error {
    if kind == EGL_WINDOW_BIT { BAD_WINDOW } else { BAD_PIXMAP }
}

fn read_attributes<T: Copy + TryInto<i64>>(kind: i32, list: In<T>) -> Result<Vec<(i32, i32)>> {
    let mut attributes = Vec::new();
    for (name, value) in pairs(list, EGL_NONE) {
        if kind == EGL_PBUFFER_BIT && matches!(name, EGL_WIDTH | EGL_HEIGHT) {
            require(value >= 0, EGL_BAD_PARAMETER, "the size is negative")?;
        } else if !CHOICES.iter().any(|row| row.0 == name && row.1 & kind != 0 && row.2.contains(&value)) {
            return Err(BAD_ATTRIBUTE);
        }
        attributes.push((name, value));
    }
    let [has_format, has_target] =
        [EGL_TEXTURE_FORMAT, EGL_TEXTURE_TARGET].map(|name| value_of(&attributes, name) != Some(EGL_NO_TEXTURE));
    require(has_format == has_target, EGL_BAD_MATCH, "a texture's format and target go together")?;
    require(!has_format, EGL_BAD_ATTRIBUTE, "no config can be bound to a texture")?;
    Ok(attributes)
}

fn open_output(display: usize, kind: i32, native: usize, is_translucent: bool) -> Result<Arc<dyn Output>> {
    if let Platform::Wayland(address) = platform_of(display)? {
        return match WaylandOutput::new(address, native, is_translucent) {
            Ok(output) => Ok(output),
            Err(Refusal::Invalid) => Err(BAD_WINDOW),
            Err(Refusal::Taken) => Err(TAKEN),
        };
    }
    let (connection, _) = platform::x11(display).ok_or(bad_native(kind))?;
    let open = if kind == EGL_WINDOW_BIT { XOutput::window } else { XOutput::pixmap };
    Ok(open(&connection, native as Xid).ok_or(bad_native(kind))?)
}

fn create<T: Copy + TryInto<i64>>(
    display: usize,
    config: usize,
    kind: i32,
    native: usize,
    list: In<T>,
) -> Result<usize> {
    if kind & (platform_of(display)?.native_kinds() | EGL_PBUFFER_BIT) == 0 {
        return Err(bad_native(kind));
    }
    let config::EglConfig { id: config_id, config, .. } = config::find(display, config)?;
    let attributes = read_attributes(kind, list)?;
    let value = |name| value_of(&attributes, name).unwrap_or(0);
    let asked = [EGL_WIDTH, EGL_HEIGHT].map(|name| value(name) as u32);
    let fits = value(EGL_LARGEST_PBUFFER) == 1 || asked.iter().all(|&side| side <= MAX_SIZE);
    require(fits, EGL_BAD_ALLOC, "the pbuffer is larger than 16384 on a side")?;
    let is_srgb = value(EGL_GL_COLORSPACE) == EGL_GL_COLORSPACE_SRGB;
    let color = if is_srgb { config.color.srgb() } else { config.color };
    let is_translucent = config.channel_bits(3) > 0 && value(EGL_PRESENT_OPAQUE_EXT) == 0;
    let output = (kind != EGL_PBUFFER_BIT).then(|| open_output(display, kind, native, is_translucent)).transpose()?;
    let size = output.as_ref().map_or(Some(asked), |output| output.size()).ok_or(bad_native(kind))?;
    let config = Config { color, double_buffered: kind != EGL_PIXMAP_BIT, ..config };
    let surface = Surface::new(config, size, output).ok_or(NO_MEMORY)?;
    let entry = Entry { surface, kind, native, config_id, attributes };
    entry.fetch_pixmap();
    with_display(display, |display| {
        // A Wayland window knows that itself, and a new one can have the address of one that was destroyed.
        let is_drawable = native != 0 && !matches!(display.platform, Platform::Wayland(_));
        if is_drawable && display.objects.surfaces.values().any(|other| other.native == native) {
            return Err(TAKEN);
        }
        Ok(registry::insert(&mut display.objects.surfaces, entry.clone()))
    })
}

pub fn create_pbuffer_surface(display: usize, config: usize, attributes: In<i32>) -> Result<usize> {
    create(display, config, EGL_PBUFFER_BIT, 0, attributes)
}

pub fn create_native_surface<const KIND: i32>(
    display: usize,
    config: usize,
    native: usize,
    attributes: In<i32>,
) -> Result<usize> {
    create(display, config, KIND, native, attributes)
}

pub fn create_platform_surface<const KIND: i32, T: Copy + TryInto<i64>>(
    display: usize,
    config: usize,
    pointer: usize,
    attributes: In<T>,
) -> Result<usize> {
    let native = platform_of(display)?.native_behind(pointer).unwrap_or(0);
    create(display, config, KIND, native, attributes)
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
    remove(display, handle, |objects| &mut objects.surfaces, BAD_SURFACE)?.close();
    TRUE
}

pub fn query_surface(display: usize, handle: usize, name: i32, out: Out<i32>) -> Result {
    let entry = find(display, handle)?;
    let value = match name {
        EGL_WIDTH | EGL_HEIGHT => entry.surface.measure()[usize::from(name == EGL_HEIGHT)] as i32,
        EGL_BUFFER_AGE_EXT => current_draw_surface(display, handle)?.surface.buffer_age() as i32,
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
    swap_buffers_with_damage(display, handle, In::default(), 0)
}

pub fn swap_buffers_with_damage(display: usize, handle: usize, rects: In<[i32; 4]>, count: i32) -> Result {
    let surface = current_draw_surface(display, handle)?.surface;
    let rects = usize::try_from(count).ok().and_then(|count| rects.elements(count).ok());
    let rects = rects.ok_or(Error(EGL_BAD_PARAMETER, "the count is negative, or the rectangles are null"))?;
    surface.swap(&rects).map_or(Err(BAD_WINDOW), |()| TRUE)
}

pub fn swap_interval(display: usize, interval: i32) -> Result {
    platform_of(display)?;
    let handles = current::handles(Interface::Egl);
    require(handles.context != 0, EGL_BAD_CONTEXT, "no context is current")?;
    if let Some(output) = find(display, handles.surfaces[0])?.surface.output() {
        output.set_swap_interval(interval.clamp(0, 1) as u32);
    }
    TRUE
}

pub fn copy_buffers(display: usize, handle: usize, pixmap: Xid) -> Result {
    let surface = current_draw_surface(display, handle)?.surface;
    let output = platform::x11(display).and_then(|(connection, _)| XOutput::pixmap(&connection, pixmap));
    let output = output.ok_or(BAD_PIXMAP)?;
    require(output.size() == Some(surface.size()), EGL_BAD_MATCH, "the pixmap's size is not the surface's")?;
    current::finish();
    let image = surface.picture().ok_or(NO_MEMORY)?;
    output.present(&image, &Damage::whole(&image)).map_or(Err(BAD_PIXMAP), |()| TRUE)
}
