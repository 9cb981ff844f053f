//! EGL 1.5 on the default, surfaceless, device and X11 platforms. Each function is the call of the same name, and
//! returns the error for eglGetError with its cause.
#![forbid(unsafe_code)]

pub mod config;
pub mod context;
pub mod image;
pub mod surface;
pub mod sync;

use super::config::read_pairs;
use super::registry::{self, Table};
use super::x11::{Connection, DisplayPointer};
use crate::enums::egl::*;
use crate::gl::client::{In, Out};
use crate::gl::strings::intern;
use std::sync::Arc;

pub struct Error(pub i32, pub &'static str);
pub type Result<T = u32> = std::result::Result<T, Error>;

const TRUE: Result = Ok(1);
/// The handle of the one device.
const DEVICE: usize = 0x1000;
const VERSION: &str = concat!("1.5 ferrogl ", env!("CARGO_PKG_VERSION"));

pub const PLATFORM_EXTENSIONS: &str =
    "EGL_EXT_platform_device EGL_EXT_platform_x11 EGL_KHR_platform_x11 EGL_MESA_platform_surfaceless";
const CLIENT_EXTENSIONS: &str = "EGL_EXT_client_extensions EGL_EXT_device_base EGL_EXT_device_enumeration \
    EGL_EXT_device_query EGL_EXT_platform_base EGL_KHR_client_get_all_proc_addresses";
const DISPLAY_EXTENSIONS: &str = "EGL_EXT_create_context_robustness EGL_KHR_config_attribs EGL_KHR_create_context \
    EGL_KHR_create_context_no_error EGL_KHR_fence_sync EGL_KHR_get_all_proc_addresses EGL_KHR_gl_colorspace \
    EGL_KHR_gl_renderbuffer_image EGL_KHR_gl_texture_2D_image EGL_KHR_gl_texture_3D_image \
    EGL_KHR_gl_texture_cubemap_image EGL_KHR_image_base \
    EGL_KHR_no_config_context EGL_KHR_surfaceless_context EGL_KHR_wait_sync EGL_MESA_configless_context";

fn require(condition: bool, code: i32, cause: &'static str) -> Result<()> {
    if condition { Ok(()) } else { Err(Error(code, cause)) }
}

fn write<T: Copy>(out: Out<T>, value: T) -> Result {
    out.write(value).map_or(Err(Error(EGL_BAD_PARAMETER, "the pointer for the result is null")), |()| TRUE)
}

#[derive(Clone)]
enum Platform {
    /// X11 if the environment names a display, which is opened only when a window or a visual is wanted.
    Default,
    Surfaceless,
    Device,
    X11(Arc<Connection>, i32),
}

impl Platform {
    fn key(&self) -> (usize, i32) {
        match self {
            Self::Default => (0, 0),
            Self::Surfaceless => (0, 1),
            Self::Device => (0, 2),
            Self::X11(connection, screen) => (Arc::as_ptr(connection) as usize, *screen),
        }
    }

    fn has_windows(&self) -> bool {
        match self {
            Self::Default => std::env::var_os("DISPLAY").is_some_and(|name| !name.is_empty()),
            platform => matches!(platform, Self::X11(..)),
        }
    }

    /// The connection and the screen.
    fn x11(&self) -> Option<(Arc<Connection>, i32)> {
        match self {
            Self::Default => {
                Connection::of_environment().map(|connection| (connection.clone(), connection.default_screen))
            }
            Self::X11(connection, screen) => Some((connection.clone(), *screen)),
            _ => None,
        }
    }
}

pub struct Display {
    platform: Platform,
    is_initialized: bool,
    objects: Objects,
}

#[derive(Default)]
struct Objects {
    contexts: Table<context::Entry>,
    surfaces: Table<surface::Entry>,
    syncs: Table<()>,
    images: Table<crate::gl::egl_image::EglImage>,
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

fn display_for(platform: Platform) -> usize {
    let displays = &mut registry::lock().egl;
    let known =
        displays.iter().find(|(_, display)| display.platform.key() == platform.key()).map(|(&handle, _)| handle);
    known.unwrap_or_else(|| {
        registry::insert(displays, Display { platform, is_initialized: false, objects: Objects::default() })
    })
}

fn x11_platform(native: DisplayPointer, screen: Option<i32>) -> Result<Platform> {
    let connection = if native.address() == 0 { Connection::of_environment() } else { Connection::of(native) };
    let connection = connection.ok_or(Error(EGL_SUCCESS, "there is no X display"))?;
    let screen = screen.unwrap_or(connection.default_screen);
    require((0..connection.screens).contains(&screen), EGL_BAD_ATTRIBUTE, "there is no such screen")?;
    let is_default = native.address() == 0 && screen == connection.default_screen;
    Ok(if is_default { Platform::Default } else { Platform::X11(connection, screen) })
}

pub fn get_display(native: DisplayPointer) -> Result<usize> {
    let is_headless = || std::env::var_os("EGL_PLATFORM").is_some_and(|name| name == "surfaceless" || name == "device");
    Ok(display_for(match native.address() {
        0 if is_headless() => Platform::Surfaceless,
        0 => Platform::Default,
        DEVICE => Platform::Device,
        _ => x11_platform(native, None)?,
    }))
}

pub fn get_platform_display<T: Copy + TryInto<i64>>(
    platform: i32,
    native: DisplayPointer,
    attributes: In<T>,
) -> Result<usize> {
    let attributes = read_pairs(attributes, EGL_NONE);
    let is_known = |&(name, _): &(i32, i32)| platform == EGL_PLATFORM_X11_KHR && name == EGL_PLATFORM_X11_SCREEN_KHR;
    require(attributes.iter().all(is_known), EGL_BAD_ATTRIBUTE, "the platform has no such attribute")?;
    Ok(display_for(match (platform, native.address()) {
        (EGL_PLATFORM_SURFACELESS_MESA, 0) => Platform::Surfaceless,
        (EGL_PLATFORM_DEVICE_EXT, DEVICE) => Platform::Device,
        (EGL_PLATFORM_X11_KHR, _) => x11_platform(native, attributes.last().map(|pair| pair.1))?,
        _ => {
            return Err(Error(
                EGL_BAD_PARAMETER,
                "the platform is not supported, or the native display is not its own",
            ));
        }
    }))
}

pub fn initialize(display: usize, major: Out<i32>, minor: Out<i32>) -> Result {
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
    drop(objects);
    TRUE
}

pub fn query_string(display: usize, name: i32) -> Result<usize> {
    match (display, name) {
        (0, EGL_EXTENSIONS) => return Ok(intern(&format!("{CLIENT_EXTENSIONS} {PLATFORM_EXTENSIONS}"))),
        (0, EGL_VERSION) => return Ok(intern(VERSION)),
        _ => platform_of(display)?,
    };
    Ok(intern(match name {
        EGL_VENDOR => "ferrogl",
        EGL_VERSION => VERSION,
        EGL_CLIENT_APIS => "OpenGL OpenGL_ES",
        EGL_EXTENSIONS => DISPLAY_EXTENSIONS,
        _ => return Err(Error(EGL_BAD_PARAMETER, "there is no such string")),
    }))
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
