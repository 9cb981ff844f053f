//! The exported EGL calls.

use super::{exports, find, guard};
use crate::enums::egl::*;
use crate::gl::client::{In, Out};
use crate::settings::{settings, warn};
use crate::winsys::egl::debug::{self, Subject, Subject::*};
use crate::winsys::egl::{self, Error, Result, config, context, image, platform, surface, sync};
use crate::winsys::x11::Xid;
use std::cell::Cell;
use std::ffi::{CString, c_char};

thread_local! {
    static ERROR: Cell<i32> = const { Cell::new(EGL_SUCCESS) };
}

type DebugCallback = unsafe extern "C" fn(i32, *const c_char, i32, usize, usize, *const c_char);

#[cold]
fn report(name: &str, subject: Subject, &Error(code, cause): &Error) {
    if settings().debug {
        warn(format_args!("EGL error {code:#x} in {name}: {cause}"));
    }
    let (Some(message), Ok(name), Ok(cause)) = (debug::message(code, subject), CString::new(name), CString::new(cause))
    else {
        return;
    };
    // SAFETY: the program gave this function to be called so.
    unsafe {
        let callback: DebugCallback = std::mem::transmute(message.callback);
        callback(code, name.as_ptr(), message.kind, message.thread_label, message.object_label, cause.as_ptr());
    }
}

/// `subject` is what the call is mainly about, whose label goes with an error.
pub(super) fn call<T: Default>(name: &str, subject: Subject, body: impl FnOnce() -> Result<T>) -> T {
    let result = guard(name, body).unwrap_or(Err(Error(EGL_CONTEXT_LOST, "internal error")));
    // The callback may call EGL, so the error is stored after it.
    let result = result.inspect_err(|error| report(name, subject, error));
    ERROR.set(result.as_ref().err().map_or(EGL_SUCCESS, |error| error.0));
    result.unwrap_or_default()
}

/// The result of the calls that return their error.
#[repr(transparent)]
pub(super) struct Code(i32);

impl Code {
    fn success((): ()) -> Self {
        Self(EGL_SUCCESS)
    }
}

/// What [`call`] returns on failure, having stored the error.
impl Default for Code {
    fn default() -> Self {
        Self(ERROR.get())
    }
}

exports! {
    [Thread] fn eglGetError() -> i32 = || Ok(ERROR.get());
    [Thread] fn eglGetProcAddress(name: In<u8>) -> usize = |name| Ok(find(name) as usize);

    [Thread] fn eglGetDisplay(native: usize) -> usize = platform::get_display;
    [Thread] fn eglGetPlatformDisplay(platform: i32, native: usize, list: In<isize>) -> usize
        = platform::get_platform_display;
    [Thread] fn eglGetPlatformDisplayEXT(platform: i32, native: usize, list: In<i32>) -> usize
        = platform::get_platform_display;
    [Display(display)] fn eglInitialize(display: usize, major: Out<i32>, minor: Out<i32>) -> u32 = egl::initialize;
    [Display(display)] fn eglTerminate(display: usize) -> u32 = egl::terminate;
    [Display(display)] fn eglQueryString(display: usize, name: i32) -> usize = egl::query_string;
    [Display(display)] fn eglGetDisplayDriverName(display: usize) -> usize = egl::get_driver_name;
    [Display(display)] fn eglGetDisplayDriverConfig(display: usize) -> usize = egl::get_driver_config;
    [Display(display)] fn eglSetBlobCacheFuncsANDROID(display: usize, set: usize, get: usize) = egl::set_blob_cache;
    [Thread] fn eglQueryDevicesEXT(capacity: i32, devices: Out<usize>, count: Out<i32>) -> u32 = egl::query_devices;
    [Thread] fn eglQueryDeviceStringEXT(device: usize, name: i32) -> usize = egl::query_device_string;
    [Thread] fn eglQueryDeviceAttribEXT(device: usize, name: i32, out: Out<isize>) -> u32 = egl::query_device_attrib;
    [Display(display)] fn eglQueryDisplayAttribEXT(display: usize, name: i32, out: Out<usize>) -> u32
        = egl::query_display_attrib;

    [Display(display)] fn eglGetConfigs(display: usize, out: Out<usize>, capacity: i32, count: Out<i32>) -> u32
        = config::get_configs;
    [Display(display)] fn eglChooseConfig(display: usize, list: In<i32>, out: Out<usize>, capacity: i32,
        count: Out<i32>) -> u32 = config::choose_config;
    [Display(display)] fn eglGetConfigAttrib(display: usize, config: usize, name: i32, out: Out<i32>) -> u32
        = config::get_config_attrib;

    [Thread] fn eglBindAPI(api: i32) -> u32 = context::bind_api;
    [Thread] fn eglQueryAPI() -> i32 = context::query_api;
    [Display(display)] fn eglCreateContext(display: usize, config: usize, share: usize, list: In<i32>) -> usize
        = context::create_context;
    [Object(display, context)] fn eglDestroyContext(display: usize, context: usize) -> u32 = context::destroy_context;
    [Object(display, context)] fn eglMakeCurrent(display: usize, draw: usize, read: usize, context: usize) -> u32
        = context::make_current;
    [Thread] fn eglGetCurrentContext() -> usize = context::get_current_context;
    [Thread] fn eglGetCurrentDisplay() -> usize = context::get_current_display;
    [Thread] fn eglGetCurrentSurface(which: i32) -> usize = context::get_current_surface;
    [Object(display, context)] fn eglQueryContext(display: usize, context: usize, name: i32, out: Out<i32>) -> u32
        = context::query_context;
    [Thread] fn eglReleaseThread() -> u32 = context::release_thread;
    [Thread] fn eglWaitClient | eglWaitGL() -> u32 = context::wait_client;
    [Thread] fn eglWaitNative(engine: i32) -> u32 = context::wait_native;

    [Display(display)] fn eglCreatePbufferSurface(display: usize, config: usize, list: In<i32>) -> usize
        = surface::create_pbuffer_surface;
    [Display(display)] fn eglCreatePbufferFromClientBuffer(display: usize, kind: i32, buffer: usize, config: usize,
        list: In<i32>) -> usize = surface::create_pbuffer_from_client_buffer;
    [Display(display)] fn eglCreateWindowSurface(display: usize, config: usize, window: usize, list: In<i32>) -> usize
        = surface::create_native_surface::<EGL_WINDOW_BIT>;
    [Display(display)] fn eglCreatePixmapSurface(display: usize, config: usize, pixmap: usize, list: In<i32>) -> usize
        = surface::create_native_surface::<EGL_PIXMAP_BIT>;
    [Display(display)] fn eglCreatePlatformWindowSurface(display: usize, config: usize, window: usize,
        list: In<isize>) -> usize = surface::create_platform_surface::<EGL_WINDOW_BIT, _>;
    [Display(display)] fn eglCreatePlatformWindowSurfaceEXT(display: usize, config: usize, window: usize,
        list: In<i32>) -> usize = surface::create_platform_surface::<EGL_WINDOW_BIT, _>;
    [Display(display)] fn eglCreatePlatformPixmapSurface(display: usize, config: usize, pixmap: usize,
        list: In<isize>) -> usize = surface::create_platform_surface::<EGL_PIXMAP_BIT, _>;
    [Display(display)] fn eglCreatePlatformPixmapSurfaceEXT(display: usize, config: usize, pixmap: usize,
        list: In<i32>) -> usize = surface::create_platform_surface::<EGL_PIXMAP_BIT, _>;
    [Object(display, surface)] fn eglDestroySurface(display: usize, surface: usize) -> u32 = surface::destroy_surface;
    [Object(display, surface)] fn eglQuerySurface(display: usize, surface: usize, name: i32, out: Out<i32>) -> u32
        = surface::query_surface;
    [Object(display, surface)] fn eglSurfaceAttrib(display: usize, surface: usize, name: i32, value: i32) -> u32
        = surface::surface_attrib;
    [Object(display, surface)] fn eglBindTexImage | eglReleaseTexImage(display: usize, surface: usize,
        buffer: i32) -> u32 = surface::bind_tex_image;
    [Object(display, surface)] fn eglSwapBuffers(display: usize, surface: usize) -> u32 = surface::swap_buffers;
    [Object(display, surface)] fn eglSwapBuffersWithDamageKHR | eglSwapBuffersWithDamageEXT(display: usize,
        surface: usize, rects: In<[i32; 4]>, count: i32) -> u32 = surface::swap_buffers_with_damage;
    [Display(display)] fn eglSwapInterval(display: usize, interval: i32) -> u32 = surface::swap_interval;
    [Object(display, surface)] fn eglCopyBuffers(display: usize, surface: usize, pixmap: Xid) -> u32
        = surface::copy_buffers;

    [Display(display)] fn eglCreateImage(display: usize, context: usize, target: i32, buffer: usize,
        list: In<isize>) -> usize = image::create_image;
    [Display(display)] fn eglCreateImageKHR(display: usize, context: usize, target: i32, buffer: usize,
        list: In<i32>) -> usize = image::create_image;
    [Object(display, image)] fn eglDestroyImage | eglDestroyImageKHR(display: usize, image: usize) -> u32
        = image::destroy_image;

    [Display(display)] fn eglCreateSync(display: usize, kind: i32, list: In<isize>) -> usize = sync::create_sync;
    [Display(display)] fn eglCreateSyncKHR(display: usize, kind: i32, list: In<i32>) -> usize = sync::create_sync;
    [Object(display, sync)] fn eglDestroySync | eglDestroySyncKHR(display: usize, sync: usize) -> u32
        = sync::destroy_sync;
    [Object(display, sync)] fn eglClientWaitSync | eglClientWaitSyncKHR(display: usize, sync: usize, flags: i32,
        timeout: u64) -> i32 = sync::client_wait_sync;
    [Object(display, sync)] fn eglWaitSync | eglWaitSyncKHR(display: usize, sync: usize, flags: i32) -> u32
        = sync::wait_sync;
    [Object(display, sync)] fn eglSignalSyncKHR(display: usize, sync: usize, mode: i32) -> u32 = sync::signal_sync;
    [Object(display, sync)] fn eglGetSyncAttrib(display: usize, sync: usize, name: i32, out: Out<i64>) -> u32
        = sync::get_sync_attrib;
    [Object(display, sync)] fn eglGetSyncAttribKHR(display: usize, sync: usize, name: i32, out: Out<i32>) -> u32
        = sync::get_sync_attrib;

    [Thread] fn eglDebugMessageControlKHR(callback: usize, list: In<isize>) -> Code
        = |callback, list| debug::control(callback, list).map(Code::success);
    [Thread] fn eglQueryDebugKHR(name: i32, out: Out<usize>) -> u32 = debug::query;
    [Object(display, object)] fn eglLabelObjectKHR(display: usize, kind: i32, object: usize, label: usize) -> Code
        = |display, kind, object, label| debug::label(display, kind, object, label).map(Code::success);
}
