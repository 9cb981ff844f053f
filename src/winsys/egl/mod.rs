//! EGL 1.5 on the default, surfaceless, device, X11, XCB and Wayland platforms. Each function is the call of the same name, and
//! returns the error for eglGetError with its cause.
#![forbid(unsafe_code)]

pub mod config;
pub mod context;
pub mod debug;
pub mod image;
pub mod platform;
pub mod surface;
pub mod sync;

use super::registry::{self, Table};
use super::x11::{Connection, malloc_copy};
use crate::enums::egl::*;
use crate::gl::client::Out;
use crate::gl::strings::intern;
use platform::Platform;
use std::sync::Arc;

pub struct Error(pub i32, pub &'static str);
pub type Result<T = u32> = std::result::Result<T, Error>;

const TRUE: Result = Ok(1);
/// The handle of the one device.
const DEVICE: usize = 0x1000;
const VERSION: &str = concat!("1.5 ferrogl ", env!("CARGO_PKG_VERSION"));

pub const PLATFORM_EXTENSIONS: &str = "EGL_EXT_platform_device EGL_EXT_platform_wayland EGL_EXT_platform_x11 \
    EGL_EXT_platform_xcb EGL_KHR_platform_wayland EGL_KHR_platform_x11 EGL_MESA_platform_surfaceless";
const CLIENT_EXTENSIONS: &str = "EGL_EXT_client_extensions EGL_EXT_device_base EGL_EXT_device_enumeration \
    EGL_EXT_device_query EGL_EXT_platform_base EGL_KHR_client_get_all_proc_addresses EGL_KHR_debug";
const DISPLAY_EXTENSIONS: &str = "EGL_ANDROID_blob_cache EGL_EXT_buffer_age EGL_EXT_create_context_robustness \
    EGL_EXT_pixel_format_float EGL_EXT_swap_buffers_with_damage EGL_IMG_context_priority EGL_KHR_config_attribs \
    EGL_KHR_context_flush_control EGL_KHR_create_context \
    EGL_KHR_create_context_no_error EGL_KHR_fence_sync EGL_KHR_get_all_proc_addresses EGL_KHR_gl_colorspace \
    EGL_KHR_gl_renderbuffer_image EGL_KHR_gl_texture_2D_image EGL_KHR_gl_texture_3D_image \
    EGL_KHR_gl_texture_cubemap_image EGL_KHR_image_base EGL_KHR_no_config_context EGL_KHR_reusable_sync \
    EGL_KHR_surfaceless_context EGL_KHR_swap_buffers_with_damage EGL_KHR_wait_sync EGL_MESA_configless_context \
    EGL_MESA_query_driver";

fn require(condition: bool, code: i32, cause: &'static str) -> Result<()> {
    if condition { Ok(()) } else { Err(Error(code, cause)) }
}

fn write<T: Copy>(out: Out<T>, value: T) -> Result {
    out.write(value).map_or(Err(Error(EGL_BAD_PARAMETER, "the pointer for the result is null")), |()| TRUE)
}

pub struct Display {
    platform: Platform,
    is_initialized: bool,
    label: usize,
    objects: Objects,
}

/// What eglTerminate ends.
#[derive(Default)]
struct Objects {
    contexts: Table<context::Entry>,
    surfaces: Table<surface::Entry>,
    syncs: Table<Arc<sync::SyncObject>>,
    images: Table<crate::gl::egl_image::EglImage>,
    /// By the handles of all the above.
    labels: Table<usize>,
    has_blob_cache: bool,
    /// Made on first need.
    x11: Option<Arc<Connection>>,
}

const BAD_DISPLAY: Error = Error(EGL_BAD_DISPLAY, "the display is not valid");

/// Runs `work`, under the registry's lock, on a display that is initialized.
fn with_display<R>(handle: usize, work: impl FnOnce(&mut Display) -> Result<R>) -> Result<R> {
    let mut registry = registry::lock();
    let display = registry.egl.get_mut(&handle).ok_or(BAD_DISPLAY)?;
    require(display.is_initialized, EGL_NOT_INITIALIZED, "the display is not initialized")?;
    work(display)
}

fn platform_of(display: usize) -> Result<Platform> {
    with_display(display, |display| Ok(display.platform.clone()))
}

/// Takes an object and its label out of a display, to be dropped outside the registry's lock.
fn remove<T>(display: usize, handle: usize, table: fn(&mut Objects) -> &mut Table<T>, missing: Error) -> Result<T> {
    with_display(display, |display| {
        let object = table(&mut display.objects).remove(&handle).ok_or(missing)?;
        display.objects.labels.remove(&handle);
        Ok(object)
    })
}

pub fn initialize(display: usize, major: Out<i32>, minor: Out<i32>) -> Result {
    let (platform, is_initialized) =
        registry::lock().egl.get(&display).map(|it| (it.platform.clone(), it.is_initialized)).ok_or(BAD_DISPLAY)?;
    require(is_initialized || platform.is_reachable(), EGL_NOT_INITIALIZED, "the native display does not answer")?;
    registry::lock().egl.get_mut(&display).ok_or(BAD_DISPLAY)?.is_initialized = true;
    major.write_optional(1);
    minor.write_optional(5);
    TRUE
}

pub fn terminate(handle: usize) -> Result {
    let mut registry = registry::lock();
    let display = registry.egl.get_mut(&handle).ok_or(BAD_DISPLAY)?;
    display.is_initialized = false;
    let objects = std::mem::take(&mut display.objects);
    drop(registry);
    objects.surfaces.values().for_each(surface::Entry::close);
    objects.syncs.values().for_each(|sync| sync.abandon());
    TRUE
}

pub fn query_string(display: usize, name: i32) -> Result<usize> {
    match (display, name) {
        (0, EGL_EXTENSIONS) => return Ok(intern(&format!("{CLIENT_EXTENSIONS} {PLATFORM_EXTENSIONS}"))),
        (0, EGL_VERSION) => return Ok(intern(VERSION)),
        _ => {}
    }
    let platform = platform_of(display)?;
    Ok(intern(match name {
        EGL_EXTENSIONS if matches!(platform, Platform::Wayland(_)) => {
            return Ok(intern(&format!("{DISPLAY_EXTENSIONS} EGL_EXT_present_opaque")));
        }
        EGL_VENDOR => "ferrogl",
        EGL_VERSION => VERSION,
        EGL_CLIENT_APIS => "OpenGL OpenGL_ES",
        EGL_EXTENSIONS => DISPLAY_EXTENSIONS,
        _ => return Err(Error(EGL_BAD_PARAMETER, "there is no such string")),
    }))
}

pub fn get_driver_name(display: usize) -> Result<usize> {
    platform_of(display).and(Ok(intern("ferrogl")))
}

/// The list of the options that a driconf file can set, of which there are none. The caller frees it.
pub fn get_driver_config(display: usize) -> Result<usize> {
    const OPTIONS: &std::ffi::CStr =
        c"<?xml version=\"1.0\" standalone=\"yes\"?>\n<!DOCTYPE driinfo [<!ELEMENT driinfo EMPTY>]>\n<driinfo/>\n";
    platform_of(display)?;
    Some(malloc_copy(OPTIONS.to_bytes_with_nul()))
        .filter(|&copy| copy != 0)
        .ok_or(Error(EGL_BAD_ALLOC, "there is no memory"))
}

/// The extension lets us call the program's cache, but does not make us: nothing that we compile is worth keeping.
pub fn set_blob_cache(display: usize, set: usize, get: usize) -> Result<()> {
    with_display(display, |display| {
        require(set != 0 && get != 0, EGL_BAD_PARAMETER, "a function is null")?;
        let had_one = std::mem::replace(&mut display.objects.has_blob_cache, true);
        require(!had_one, EGL_BAD_PARAMETER, "the display already has a cache")
    })
}

pub fn query_devices(capacity: i32, devices: Out<usize>, count: Out<i32>) -> Result {
    require(devices.is_null() || capacity > 0, EGL_BAD_PARAMETER, "there is no room for a device")?;
    write(count, 1)?;
    devices.write_optional(DEVICE);
    TRUE
}

pub fn query_device_string(device: usize, name: i32) -> Result<usize> {
    const RENDERER: i32 = 0x335F;
    require(device == DEVICE, EGL_BAD_DEVICE_EXT, "the device is not valid")?;
    match name {
        EGL_EXTENSIONS => Ok(intern("EGL_EXT_device_query_name EGL_MESA_device_software")),
        EGL_VENDOR | RENDERER => Ok(intern("ferrogl")),
        _ => Err(Error(EGL_BAD_PARAMETER, "there is no such string")),
    }
}

pub fn query_device_attrib(device: usize, _name: i32, _out: Out<isize>) -> Result {
    require(device == DEVICE, EGL_BAD_DEVICE_EXT, "the device is not valid")?;
    Err(Error(EGL_BAD_ATTRIBUTE, "the device has no attributes"))
}

pub fn query_display_attrib(display: usize, name: i32, out: Out<usize>) -> Result {
    platform_of(display)?;
    require(name == EGL_DEVICE_EXT, EGL_BAD_ATTRIBUTE, "a display has no such attribute")?;
    write(out, DEVICE)
}
