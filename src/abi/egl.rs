//! The exported EGL calls.

use super::{exports, find, guard};
use crate::enums::egl::*;
use crate::gl::client::{In, Out};
use crate::settings::{settings, warn};
use crate::winsys::egl::{self, Error, Result, config, context, image, surface, sync};
use crate::winsys::x11::{DisplayPointer, Xid};
use std::cell::Cell;

thread_local! {
    static ERROR: Cell<i32> = const { Cell::new(EGL_SUCCESS) };
}

pub(super) fn call<T: Default>(name: &str, body: impl FnOnce() -> Result<T>) -> T {
    let result = guard(name, body).unwrap_or(Err(Error(EGL_CONTEXT_LOST, "internal error")));
    ERROR.set(result.as_ref().err().map_or(EGL_SUCCESS, |error| error.0));
    result.unwrap_or_else(|Error(code, cause)| {
        if settings().debug {
            warn(format_args!("EGL error {code:#x} in {name}: {cause}"));
        }
        T::default()
    })
}

exports! {
    fn eglGetError() -> i32 = || Ok(ERROR.get());
    fn eglGetProcAddress(name: In<u8>) -> usize = |name| Ok(find(name) as usize);

    fn eglGetDisplay(native: DisplayPointer) -> usize = egl::get_display;
    fn eglGetPlatformDisplay(platform: i32, native: DisplayPointer, list: In<isize>) -> usize
        = egl::get_platform_display;
    fn eglGetPlatformDisplayEXT(platform: i32, native: DisplayPointer, list: In<i32>) -> usize
        = egl::get_platform_display;
    fn eglInitialize(display: usize, major: Out<i32>, minor: Out<i32>) -> u32 = egl::initialize;
    fn eglTerminate(display: usize) -> u32 = egl::terminate;
    fn eglQueryString(display: usize, name: i32) -> usize = egl::query_string;
    fn eglQueryDevicesEXT(capacity: i32, devices: Out<usize>, count: Out<i32>) -> u32 = egl::query_devices;
    fn eglQueryDeviceStringEXT(device: usize, name: i32) -> usize = egl::query_device_string;
    fn eglQueryDeviceAttribEXT(device: usize, name: i32, out: Out<isize>) -> u32 = egl::query_device_attrib;
    fn eglQueryDisplayAttribEXT(display: usize, name: i32, out: Out<usize>) -> u32 = egl::query_display_attrib;

    fn eglGetConfigs(display: usize, out: Out<usize>, capacity: i32, count: Out<i32>) -> u32 = config::get_configs;
    fn eglChooseConfig(display: usize, list: In<i32>, out: Out<usize>, capacity: i32, count: Out<i32>) -> u32
        = config::choose_config;
    fn eglGetConfigAttrib(display: usize, config: usize, name: i32, out: Out<i32>) -> u32 = config::get_config_attrib;

    fn eglBindAPI(api: i32) -> u32 = context::bind_api;
    fn eglQueryAPI() -> i32 = context::query_api;
    fn eglCreateContext(display: usize, config: usize, share: usize, list: In<i32>) -> usize = context::create_context;
    fn eglDestroyContext(display: usize, context: usize) -> u32 = context::destroy_context;
    fn eglMakeCurrent(display: usize, draw: usize, read: usize, context: usize) -> u32 = context::make_current;
    fn eglGetCurrentContext() -> usize = context::get_current_context;
    fn eglGetCurrentDisplay() -> usize = context::get_current_display;
    fn eglGetCurrentSurface(which: i32) -> usize = context::get_current_surface;
    fn eglQueryContext(display: usize, context: usize, name: i32, out: Out<i32>) -> u32 = context::query_context;
    fn eglReleaseThread() -> u32 = context::release_thread;
    fn eglWaitClient | eglWaitGL() -> u32 = context::wait_client;
    fn eglWaitNative(engine: i32) -> u32 = context::wait_native;

    fn eglCreatePbufferSurface(display: usize, config: usize, list: In<i32>) -> usize = surface::create_pbuffer_surface;
    fn eglCreatePbufferFromClientBuffer(display: usize, kind: i32, buffer: usize, config: usize, list: In<i32>) -> usize
        = surface::create_pbuffer_from_client_buffer;
    fn eglCreateWindowSurface(display: usize, config: usize, window: Xid, list: In<i32>) -> usize
        = surface::create_native_surface::<EGL_WINDOW_BIT>;
    fn eglCreatePixmapSurface(display: usize, config: usize, pixmap: Xid, list: In<i32>) -> usize
        = surface::create_native_surface::<EGL_PIXMAP_BIT>;
    fn eglCreatePlatformWindowSurface(display: usize, config: usize, window: In<Xid>, list: In<isize>) -> usize
        = surface::create_platform_surface::<EGL_WINDOW_BIT, _>;
    fn eglCreatePlatformWindowSurfaceEXT(display: usize, config: usize, window: In<Xid>, list: In<i32>) -> usize
        = surface::create_platform_surface::<EGL_WINDOW_BIT, _>;
    fn eglCreatePlatformPixmapSurface(display: usize, config: usize, pixmap: In<Xid>, list: In<isize>) -> usize
        = surface::create_platform_surface::<EGL_PIXMAP_BIT, _>;
    fn eglCreatePlatformPixmapSurfaceEXT(display: usize, config: usize, pixmap: In<Xid>, list: In<i32>) -> usize
        = surface::create_platform_surface::<EGL_PIXMAP_BIT, _>;
    fn eglDestroySurface(display: usize, surface: usize) -> u32 = surface::destroy_surface;
    fn eglQuerySurface(display: usize, surface: usize, name: i32, out: Out<i32>) -> u32 = surface::query_surface;
    fn eglSurfaceAttrib(display: usize, surface: usize, name: i32, value: i32) -> u32 = surface::surface_attrib;
    fn eglBindTexImage | eglReleaseTexImage(display: usize, surface: usize, buffer: i32) -> u32
        = surface::bind_tex_image;
    fn eglSwapBuffers(display: usize, surface: usize) -> u32 = surface::swap_buffers;
    fn eglSwapInterval(display: usize, interval: i32) -> u32 = surface::swap_interval;
    fn eglCopyBuffers(display: usize, surface: usize, pixmap: Xid) -> u32 = surface::copy_buffers;

    fn eglCreateImage(display: usize, context: usize, target: i32, buffer: usize, list: In<isize>) -> usize
        = image::create_image;
    fn eglCreateImageKHR(display: usize, context: usize, target: i32, buffer: usize, list: In<i32>) -> usize
        = image::create_image;
    fn eglDestroyImage | eglDestroyImageKHR(display: usize, image: usize) -> u32 = image::destroy_image;

    fn eglCreateSync(display: usize, kind: i32, list: In<isize>) -> usize = sync::create_sync;
    fn eglCreateSyncKHR(display: usize, kind: i32, list: In<i32>) -> usize = sync::create_sync;
    fn eglDestroySync | eglDestroySyncKHR(display: usize, sync: usize) -> u32 = sync::destroy_sync;
    fn eglClientWaitSync | eglClientWaitSyncKHR(display: usize, sync: usize, flags: i32, timeout: u64) -> i32
        = sync::client_wait_sync;
    fn eglWaitSync | eglWaitSyncKHR(display: usize, sync: usize, flags: i32) -> u32 = sync::wait_sync;
    fn eglGetSyncAttrib(display: usize, sync: usize, name: i32, out: Out<i64>) -> u32 = sync::get_sync_attrib;
    fn eglGetSyncAttribKHR(display: usize, sync: usize, name: i32, out: Out<i32>) -> u32 = sync::get_sync_attrib;
}
