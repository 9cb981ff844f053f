//! The vendor interfaces of libglvnd, whose structures follow its libeglabi.h and libglxabi.h.
//!
//! libglvnd routes the core calls itself. For an extension's call it asks any one vendor for a stub that finds the
//! right vendor, which may be another.

use super::{Address, egl, find};
use crate::enums::egl::*;
use crate::gl::client::{In, Out};
use crate::gl::strings::intern;
use crate::winsys::egl::PLATFORM_EXTENSIONS;
use crate::winsys::egl::debug::Subject;
use crate::winsys::egl::platform::{get_display, get_platform_display};
use crate::winsys::x11::DisplayPointer;
use std::ffi::c_void;
use std::sync::OnceLock;
use std::sync::atomic::{AtomicI32, Ordering::Relaxed};

/// Every routed call takes at most six integers or pointers, and returns at most one.
type Routed = extern "C" fn(usize, usize, usize, usize, usize, usize) -> usize;
type Vendor = usize;

#[derive(Clone, Copy)]
#[repr(C)]
struct EglExports {
    thread_init: extern "C" fn(),
    current_state: [usize; 5],
    fetch: extern "C" fn(Vendor, i32) -> Option<Routed>,
    set_error: extern "C" fn(i32),
    set_last_vendor: extern "C" fn(Vendor) -> u32,
    vendor_of_display: extern "C" fn(usize) -> Vendor,
    vendor_of_device: extern "C" fn(usize) -> Vendor,
}

#[derive(Clone, Copy)]
#[repr(C)]
struct GlxExports {
    vendor_of_screen: extern "C" fn(usize, i32) -> Vendor,
    current_vendor: extern "C" fn() -> Vendor,
    fetch: extern "C" fn(Vendor, i32) -> Option<Routed>,
    other_lookups: [usize; 9],
    vendor_of_drawable: extern "C" fn(usize, usize) -> Vendor,
}

static EGL: OnceLock<EglExports> = OnceLock::new();
static GLX: OnceLock<GlxExports> = OnceLock::new();

/// Which of its arguments tells a call's vendor.
#[derive(Clone, Copy)]
enum Route {
    EglDisplay,
    EglDevice,
    GlxCurrent,
    GlxScreen,
    GlxDrawable,
}

macro_rules! routes {
    ($($slot:literal $name:ident $route:ident,)*) => {
        static ROUTES: &[(&str, Route, Address)] =
            &[$((stringify!($name), Route::$route, Address(stub::<$slot> as _))),*];
        static INDICES: [AtomicI32; [$($slot),*].len()] = [const { AtomicI32::new(-1) }; _];
    };
}

routes! {
    0 eglQueryDeviceStringEXT EglDevice,
    1 eglQueryDeviceAttribEXT EglDevice,
    2 eglCreateSyncKHR EglDisplay,
    3 eglDestroySyncKHR EglDisplay,
    4 eglClientWaitSyncKHR EglDisplay,
    5 eglWaitSyncKHR EglDisplay,
    6 eglGetSyncAttribKHR EglDisplay,
    7 eglCreateImageKHR EglDisplay,
    8 eglDestroyImageKHR EglDisplay,
    9 eglCreatePlatformWindowSurfaceEXT EglDisplay,
    10 eglCreatePlatformPixmapSurfaceEXT EglDisplay,
    11 glXSwapIntervalEXT GlxDrawable,
    12 glXSwapIntervalSGI GlxCurrent,
    13 glXSwapIntervalMESA GlxCurrent,
    14 glXGetSwapIntervalMESA GlxCurrent,
    15 glXQueryRendererIntegerMESA GlxScreen,
    16 glXQueryRendererStringMESA GlxScreen,
    17 glXQueryCurrentRendererIntegerMESA GlxCurrent,
    18 glXQueryCurrentRendererStringMESA GlxCurrent,
    19 glXGetCurrentReadDrawableSGI GlxCurrent,
    20 glXCopySubBufferMESA GlxDrawable,
    21 eglSignalSyncKHR EglDisplay,
    22 eglSwapBuffersWithDamageKHR EglDisplay,
    23 eglSwapBuffersWithDamageEXT EglDisplay,
    24 eglSetBlobCacheFuncsANDROID EglDisplay,
    25 eglGetDisplayDriverName EglDisplay,
    26 eglGetDisplayDriverConfig EglDisplay,
}

fn resolve(slot: usize, first: usize, second: usize) -> Option<Routed> {
    let (route, index) = (ROUTES[slot].1, INDICES[slot].load(Relaxed));
    if let Route::EglDisplay | Route::EglDevice = route {
        let (egl, by_device) = (EGL.get()?, matches!(route, Route::EglDevice));
        (egl.thread_init)();
        let vendor = if by_device { egl.vendor_of_device } else { egl.vendor_of_display }(first);
        let function = (vendor != 0).then(|| (egl.fetch)(vendor, index)).flatten();
        match function {
            Some(_) => _ = (egl.set_last_vendor)(vendor),
            None => (egl.set_error)(if by_device { EGL_BAD_DEVICE_EXT } else { EGL_BAD_DISPLAY }),
        }
        return function;
    }
    let glx = GLX.get()?;
    let vendor = match route {
        Route::GlxScreen => (glx.vendor_of_screen)(first, second as i32),
        Route::GlxDrawable => (glx.vendor_of_drawable)(first, second),
        _ => (glx.current_vendor)(),
    };
    (vendor != 0).then(|| (glx.fetch)(vendor, index))?
}

extern "C" fn stub<const SLOT: usize>(a: usize, b: usize, c: usize, d: usize, e: usize, f: usize) -> usize {
    resolve(SLOT, a, b).map_or(0, |function| function(a, b, c, d, e, f))
}

fn slot_of(name: In<u8>) -> Option<usize> {
    let name = name.c_str().ok()?;
    ROUTES.iter().position(|route| route.0.as_bytes() == name)
}

extern "C" fn get_proc_address(name: In<u8>) -> *const c_void {
    if name.c_str().is_ok_and(|name| name == b"eglQueryDevicesEXT") && !is_asked_for() {
        list_no_devices as _
    } else {
        find(name)
    }
}

/// libglvnd loads every vendor that is installed. Programs that pick a device by its number, or take one job for each,
/// must not meet ours unless the user has chosen the vendors or there is no other.
fn is_asked_for() -> bool {
    let variables = ["__EGL_VENDOR_LIBRARY_FILENAMES", "__EGL_VENDOR_LIBRARY_DIRS"];
    let folders = ["/etc/glvnd/egl_vendor.d", "/usr/share/glvnd/egl_vendor.d"];
    let mut installed = folders.into_iter().flat_map(std::fs::read_dir).flatten().flatten();
    variables.into_iter().any(|name| std::env::var_os(name).is_some())
        || installed.all(|file| file.file_name().to_string_lossy().contains("ferrogl"))
}

extern "C" fn list_no_devices(_capacity: i32, _devices: usize, count: Out<i32>) -> u32 {
    count.write(0).is_ok().into()
}

extern "C" fn get_dispatch_address(name: In<u8>) -> *const c_void {
    slot_of(name).map(|slot| ROUTES[slot].2.0).unwrap_or_default()
}

extern "C" fn set_dispatch_index(name: In<u8>, index: i32) {
    if let Some(slot) = slot_of(name) {
        INDICES[slot].store(index, Relaxed);
    }
}

extern "C" fn get_vendor_display(platform: i32, native: usize, attributes: In<isize>) -> usize {
    egl::call("eglGetPlatformDisplay", Subject::Thread, || match platform {
        EGL_NONE => get_display(native),
        _ => get_platform_display(platform, native, attributes),
    })
}

extern "C" fn supports_api(api: i32) -> u32 {
    matches!(api, EGL_OPENGL_API | EGL_OPENGL_ES_API).into()
}

extern "C" fn get_vendor_string(name: i32) -> usize {
    if name == 0 { intern(PLATFORM_EXTENSIONS) } else { 0 }
}

extern "C" fn is_screen_supported(_: DisplayPointer, _screen: i32) -> i32 {
    1
}

/// Fills the required functions, which lead the imports; the optional ones after them stay null.
unsafe fn enrol<T: Copy>(
    exports: *const T,
    kept: &OnceLock<T>,
    imports: *mut *const c_void,
    own: &[*const c_void],
) -> u32 {
    // SAFETY: libglvnd passes its two tables, of the major version that the caller has checked.
    unsafe {
        kept.get_or_init(|| *exports);
        imports.copy_from_nonoverlapping(own.as_ptr(), own.len());
    }
    1
}

const LOOKUPS: [*const c_void; 3] = [get_proc_address as _, get_dispatch_address as _, set_dispatch_index as _];

#[unsafe(no_mangle)]
unsafe extern "C" fn __egl_Main(
    version: u32,
    exports: *const EglExports,
    _: Vendor,
    imports: *mut *const c_void,
) -> u32 {
    let own = [[get_vendor_display as _, supports_api as _, get_vendor_string as _], LOOKUPS];
    // SAFETY: the version is the one described here.
    if version >> 16 == 0 { unsafe { enrol(exports, &EGL, imports, own.as_flattened()) } } else { 0 }
}

#[unsafe(no_mangle)]
unsafe extern "C" fn __glx_Main(
    version: u32,
    exports: *const GlxExports,
    _: Vendor,
    imports: *mut *const c_void,
) -> u32 {
    let own = [is_screen_supported as _, LOOKUPS[0], LOOKUPS[1], LOOKUPS[2]];
    // SAFETY: the version is the one described here.
    if version >> 16 == 1 { unsafe { enrol(exports, &GLX, imports, &own) } } else { 0 }
}
