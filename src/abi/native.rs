//! The native API. cbindgen makes include/ferrogl.h from this file, so its documentation is written for C.

use super::guard;
use crate::format::Format;
use crate::gl::client::{FromWord, In, Out};
use crate::gl::strings::intern;
use crate::gl::version::Api;
use crate::pipeline::{Image, MAX_SIZE};
use crate::settings::settings;
use crate::winsys::config::Config;
use crate::winsys::context::{Context, Request};
use crate::winsys::current::{self, Binding, Handles, Interface};
use crate::winsys::surface::Surface;
use crate::winsys::{picture, registry};
use std::ffi::{OsStr, c_char, c_void};
use std::os::unix::ffi::OsStrExt;

/// A GL context with a framebuffer of its own: RGBA8, 24 bits of depth and 8 of stencil.
pub struct FerroglContext;

/// The compatibility profile of OpenGL.
pub const FERROGL_PROFILE_COMPATIBILITY: i32 = 0;
/// The core profile of OpenGL.
pub const FERROGL_PROFILE_CORE: i32 = 1;
/// OpenGL ES 2.0 or later.
pub const FERROGL_PROFILE_ES: i32 = 2;

/// What a context is created with. Zero is the default of every field but the size.
#[derive(Clone, Copy)]
#[repr(C)]
pub struct FerroglOptions {
    /// From 1 to 16384, as is the height.
    pub width: i32,
    pub height: i32,
    /// One of the FERROGL_PROFILE_ constants.
    pub profile: i32,
    /// The least version that will do. The context gets the highest of its profile.
    pub major: i32,
    pub minor: i32,
    /// Up to 8, rounded up to 4 or 8; 0 or 1 for no multisampling.
    pub samples: i32,
    /// A context to share buffers, textures and programs with, or NULL.
    pub share: *mut FerroglContext,
}

#[derive(Clone, Copy)]
#[repr(C)]
pub enum FerroglStatus {
    FerroglOk,
    FerroglBadArgument,
    FerroglBadContext,
    FerroglUnsupportedVersion,
    FerroglBusy,
    FerroglOutOfMemory,
    FerroglWriteFailed,
    FerroglInternalError,
}

use FerroglStatus::*;

type Result<T = ()> = std::result::Result<T, FerroglStatus>;

fn call(name: &str, body: impl FnOnce() -> Result) -> FerroglStatus {
    guard(name, body).map_or(FerroglInternalError, |result| result.err().unwrap_or(FerroglOk))
}

/// # Safety
/// `pointer` is null or valid for what the call's documentation says.
unsafe fn wrap<W: FromWord, T>(pointer: *const T) -> W {
    // SAFETY: the caller's promise.
    unsafe { W::from_word(pointer as u64) }
}

fn find(context: *mut FerroglContext) -> Result<Binding> {
    registry::lock().native.get(&(context as usize)).cloned().ok_or(FerroglBadContext)
}

fn checked_size(width: i32, height: i32) -> Result<[u32; 2]> {
    let size = [width as u32, height as u32];
    if size.iter().all(|side| (1..=MAX_SIZE).contains(side)) { Ok(size) } else { Err(FerroglBadArgument) }
}

fn create(options: FerroglOptions) -> Result<usize> {
    let size = checked_size(options.width, options.height)?;
    let (api, least) = match options.profile {
        FERROGL_PROFILE_COMPATIBILITY => (Api::Compat, (1, 0)),
        FERROGL_PROFILE_CORE => (Api::Core, (3, 2)),
        FERROGL_PROFILE_ES => (Api::Es, (2, 0)),
        _ => return Err(FerroglBadArgument),
    };
    let samples = match options.samples {
        0 | 1 => 0,
        2..=4 => 4,
        5..=8 => 8,
        _ => return Err(FerroglBadArgument),
    };
    let share = (!options.share.is_null()).then(|| find(options.share)).transpose()?;
    let (major, minor) = least.max((options.major, options.minor));
    let context =
        Context::new(Request { major, minor, ..Request::new(api) }, share.as_ref().map(|share| &*share.context));
    let (context, depth_stencil) = (context.map_err(|_| FerroglUnsupportedVersion)?, Some(Format::D24S8));
    let config =
        Config { color: Format::Rgba8, depth_stencil, samples, double_buffered: true, accumulation: samples == 0 };
    let surface = Some(Surface::new(config, size, None).ok_or(FerroglOutOfMemory)?);
    let handles = Handles { context: registry::new_handle(), ..Handles::default() };
    let binding = Binding { interface: Interface::Native, handles, context, surfaces: [surface.clone(), surface] };
    registry::lock().native.insert(handles.context, binding);
    Ok(handles.context)
}

fn finished_picture(context: *mut FerroglContext) -> Result<Image> {
    let Binding { context, surfaces: [surface, _], .. } = find(context)?;
    context.with_state(|state| state.finish()).ok_or(FerroglBusy)?;
    surface.and_then(|surface| surface.picture()).ok_or(FerroglOutOfMemory)
}

/// Creates a context and stores it in `*context`, or NULL on failure. It does not become current.
///
/// # Safety
/// Both pointers are NULL or valid.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn ferrogl_create(
    options: *const FerroglOptions,
    context: *mut *mut FerroglContext,
) -> FerroglStatus {
    // SAFETY: the caller's promise.
    let (options, out): (In<FerroglOptions>, Out<usize>) = unsafe { (wrap(options), wrap(context)) };
    call("ferrogl_create", || {
        out.write(0).map_err(|_| FerroglBadArgument)?;
        out.write(create(options.read().map_err(|_| FerroglBadArgument)?)?).map_err(|_| FerroglBadArgument)
    })
}

/// Makes a context current on the calling thread; NULL releases it. A context is current on one thread at a time.
#[unsafe(no_mangle)]
pub extern "C" fn ferrogl_make_current(context: *mut FerroglContext) -> FerroglStatus {
    call("ferrogl_make_current", || {
        if context.is_null() {
            current::unbind(Interface::Native);
            return Ok(());
        }
        current::bind(find(context)?).map_err(|_| FerroglBusy)
    })
}

/// Gives the framebuffer a new size, and loses its contents. The viewport stays as it is.
#[unsafe(no_mangle)]
pub extern "C" fn ferrogl_resize(context: *mut FerroglContext, width: i32, height: i32) -> FerroglStatus {
    call("ferrogl_resize", || {
        let (Binding { context, surfaces: [surface, _], .. }, size) = (find(context)?, checked_size(width, height)?);
        let resize = |state: &mut crate::gl::context::Context| {
            state.finish();
            surface?.resize(size).map(|()| state.fetch_surfaces())
        };
        context.with_state(resize).ok_or(FerroglBusy)?.ok_or(FerroglOutOfMemory)
    })
}

/// Finishes drawing and copies the framebuffer to `pixels`, as RGBA bytes with the top row first.
///
/// # Safety
/// `pixels` holds `size` bytes. Less than 4 * width * height is a bad argument.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn ferrogl_read_pixels(
    context: *mut FerroglContext,
    pixels: *mut c_void,
    size: usize,
) -> FerroglStatus {
    // SAFETY: the caller's promise.
    let pixels: Out<u8> = unsafe { wrap(pixels) };
    call("ferrogl_read_pixels", || {
        let image = finished_picture(context)?;
        let rows = picture::rgba_rows(image.width);
        let mut pixels = pixels;
        let out = pixels.slice(size).ok().and_then(|out| out.get_mut(..rows.extent(&image)));
        out.map(|out| rows.export(&image, out)).ok_or(FerroglBadArgument)
    })
}

/// Finishes drawing and writes the framebuffer to a PNG file, without alpha.
///
/// # Safety
/// `path` is NULL or a string.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn ferrogl_save_png(context: *mut FerroglContext, path: *const c_char) -> FerroglStatus {
    // SAFETY: the caller's promise.
    let path: In<u8> = unsafe { wrap(path) };
    call("ferrogl_save_png", || {
        let path = OsStr::from_bytes(path.c_str().map_err(|_| FerroglBadArgument)?);
        picture::save_png(&finished_picture(context)?, path.as_ref()).map_err(|_| FerroglWriteFailed)
    })
}

/// Destroys a context; NULL is ignored. One that is current on another thread lives until that thread releases it.
#[unsafe(no_mangle)]
pub extern "C" fn ferrogl_destroy(context: *mut FerroglContext) -> FerroglStatus {
    call("ferrogl_destroy", || {
        if !context.is_null() {
            let binding = find(context)?;
            registry::lock().native.remove(&(context as usize));
            if current::is_current(&binding.context) {
                current::unbind(Interface::Native);
            }
        }
        Ok(())
    })
}

/// The address of a GL, EGL, GLX or OSMesa function, or NULL. It works with every context.
///
/// # Safety
/// `name` is NULL or a string.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn ferrogl_get_proc_address(name: *const c_char) -> Option<unsafe extern "C" fn()> {
    // SAFETY: the caller's promise; what is found is null or a function.
    unsafe { std::mem::transmute(super::find(wrap(name))) }
}

/// A FerroglStatus in words.
#[unsafe(no_mangle)]
pub extern "C" fn ferrogl_status_text(status: i32) -> *const c_char {
    let texts = [
        c"success",
        c"an argument is null or out of range",
        c"the context is not valid",
        c"the profile has no such version",
        c"the context is current on another thread",
        c"there is not enough memory",
        c"the file could not be written",
        c"internal error",
    ];
    texts.get(status as usize).unwrap_or(&c"unknown status").as_ptr()
}

/// Lines that tell the library's version, its GL versions, its back end and its threads.
#[unsafe(no_mangle)]
pub extern "C" fn ferrogl_describe() -> *const c_char {
    let describe = || {
        let [gl, es] =
            [settings().max_gl, settings().max_gles].map(|version| format!("{}.{}", version / 10, version % 10));
        let (release, backend, threads) =
            (env!("CARGO_PKG_VERSION"), settings().backend.name(), crate::pipeline::threads());
        intern(&format!("version: {release}\nOpenGL: {gl}\nOpenGL ES: {es}\nback end: {backend}\nthreads: {threads}\n"))
    };
    guard("ferrogl_describe", describe).map_or(c"".as_ptr(), |text| text as _)
}
