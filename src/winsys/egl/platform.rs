//! The native displays that an EGL display can stand for, and telling one kind from another.

use super::{DEVICE, Display, Error, Objects, Result, require};
use crate::enums::egl::*;
use crate::gl::client::In;
use crate::winsys::config::read_pairs;
use crate::winsys::probe::peek;
use crate::winsys::x11::Connection;
use crate::winsys::{registry, wayland};
use std::sync::Arc;

#[derive(Clone)]
pub(super) enum Platform {
    /// X11 if the environment names a display, which is opened only when a window or a visual is wanted.
    /// No screen means its default one.
    Default(Option<i32>),
    Surfaceless,
    Device,
    Xlib(Arc<Connection>, i32),
    /// The connection's address, and the screen.
    Xcb(usize, i32),
    /// The address of the `wl_display`. Zero is the environment's, on which the program can have no window.
    Wayland(usize),
}

impl Platform {
    fn is(&self, other: &Self) -> bool {
        match (self, other) {
            (Self::Surfaceless, Self::Surfaceless) | (Self::Device, Self::Device) => true,
            (Self::Default(a), Self::Default(b)) => a == b,
            (Self::Xlib(a, m), Self::Xlib(b, n)) => Arc::ptr_eq(a, b) && m == n,
            (Self::Xcb(a, m), Self::Xcb(b, n)) => (a, m) == (b, n),
            (Self::Wayland(a), Self::Wayland(b)) => a == b,
            _ => false,
        }
    }

    /// The bits of EGL_SURFACE_TYPE for its windows and pixmaps.
    pub fn native_kinds(&self) -> i32 {
        match self {
            Self::Default(_) if std::env::var_os("DISPLAY").is_none_or(|name| name.is_empty()) => 0,
            Self::Default(_) | Self::Xlib(..) | Self::Xcb(..) => EGL_WINDOW_BIT | EGL_PIXMAP_BIT,
            Self::Wayland(_) => EGL_WINDOW_BIT,
            Self::Surfaceless | Self::Device => 0,
        }
    }

    pub fn is_reachable(&self) -> bool {
        match self {
            Self::Xlib(connection, _) => connection.is_open(),
            Self::Wayland(0) => wayland::has_default_compositor(),
            _ => true,
        }
    }

    /// The window or pixmap that eglCreatePlatformWindowSurface and its like mean by a pointer.
    pub fn native_behind(&self, pointer: usize) -> Option<usize> {
        match self {
            Self::Wayland(_) => Some(pointer),
            // XCB's ids have 32 bits. Xlib's have no more that count, and those come first.
            _ => peek::<u32>(pointer).map(|id| id as usize),
        }
    }
}

/// The connection and the screen of a display on X11.
pub(super) fn x11(display: usize) -> Option<(Arc<Connection>, i32)> {
    let (platform, kept) =
        registry::lock().egl.get(&display).map(|it| (it.platform.clone(), it.objects.x11.clone()))?;
    // A server that has died may have a successor.
    let kept = kept.filter(|connection| connection.is_open());
    let (connection, screen) = match platform {
        Platform::Xlib(connection, screen) => return Some((connection, screen)),
        Platform::Xcb(address, screen) => (kept.or_else(|| Connection::of_xcb(address))?, Some(screen)),
        Platform::Default(screen) => (kept.or_else(Connection::of_environment)?, screen),
        _ => return None,
    };
    let former = registry::lock().egl.get_mut(&display)?.objects.x11.replace(connection.clone());
    drop(former);
    let screen = screen.unwrap_or(connection.default_screen);
    Some((connection, screen))
}

fn display_for(platform: Platform) -> usize {
    let displays = &mut registry::lock().egl;
    let known = displays.iter().find(|(_, display)| display.platform.is(&platform)).map(|(&handle, _)| handle);
    known.unwrap_or_else(|| {
        registry::insert(displays, Display { platform, is_initialized: false, label: 0, objects: Objects::default() })
    })
}

/// EGL 1.5, section 3.2: that no display matches is not an error.
const NO_DISPLAY: Error = Error(EGL_SUCCESS, "there is no such native display");
const NOT_OF_PLATFORM: Error =
    Error(EGL_BAD_PARAMETER, "the platform is not supported, or the native display is not its own");

fn checked_screen(connection: &Connection, screen: Option<i32>) -> Result<i32> {
    let screen = screen.unwrap_or(connection.default_screen);
    require((0..connection.screens).contains(&screen), EGL_BAD_ATTRIBUTE, "there is no such screen").and(Ok(screen))
}

fn environment_x11(screen: Option<i32>) -> Result<usize> {
    let default = display_for(Platform::Default(None));
    let (connection, default_screen) = x11(default).ok_or(NO_DISPLAY)?;
    let screen = Some(checked_screen(&connection, screen)?).filter(|&screen| screen != default_screen);
    Ok(display_for(Platform::Default(screen)))
}

fn xlib(address: usize, screen: Option<i32>) -> Result<Platform> {
    let connection = Connection::of_xlib(address).ok_or(NOT_OF_PLATFORM)?;
    let screen = checked_screen(&connection, screen)?;
    Ok(Platform::Xlib(connection, screen))
}

fn xcb(address: usize, screen: Option<i32>) -> Result<Platform> {
    let connection = Connection::of_xcb(address).ok_or(NOT_OF_PLATFORM)?;
    Ok(Platform::Xcb(address, checked_screen(&connection, screen)?))
}

pub fn get_display(native: usize) -> Result<usize> {
    let is_headless = || std::env::var_os("EGL_PLATFORM").is_some_and(|name| name == "surfaceless" || name == "device");
    Ok(display_for(match native {
        0 if is_headless() => Platform::Surfaceless,
        0 => Platform::Default(None),
        DEVICE => Platform::Device,
        _ if wayland::is_display(native) => Platform::Wayland(native),
        _ => xlib(native, None).or_else(|_| xcb(native, None)).map_err(|_| NO_DISPLAY)?,
    }))
}

pub fn get_platform_display<T: Copy + TryInto<i64>>(platform: i32, native: usize, attributes: In<T>) -> Result<usize> {
    const SCREENS: [(i32, i32); 2] =
        [(EGL_PLATFORM_X11_KHR, EGL_PLATFORM_X11_SCREEN_KHR), (EGL_PLATFORM_XCB_EXT, EGL_PLATFORM_XCB_SCREEN_EXT)];
    let attributes = read_pairs(attributes, EGL_NONE);
    let are_known = attributes.iter().all(|&(name, _)| SCREENS.contains(&(platform, name)));
    require(are_known, EGL_BAD_ATTRIBUTE, "the platform has no such attribute")?;
    let screen = attributes.last().map(|pair| pair.1);
    Ok(display_for(match (platform, native) {
        (EGL_PLATFORM_SURFACELESS_MESA, 0) => Platform::Surfaceless,
        (EGL_PLATFORM_DEVICE_EXT, DEVICE) => Platform::Device,
        (EGL_PLATFORM_X11_KHR | EGL_PLATFORM_XCB_EXT, 0) => return environment_x11(screen),
        (EGL_PLATFORM_X11_KHR, _) => xlib(native, screen)?,
        (EGL_PLATFORM_XCB_EXT, _) => xcb(native, screen)?,
        (EGL_PLATFORM_WAYLAND_KHR, _) if native == 0 || wayland::is_display(native) => Platform::Wayland(native),
        _ => return Err(NOT_OF_PLATFORM),
    }))
}
