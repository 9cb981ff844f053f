//! The exported GLX calls.

use super::{exports, find, guard};
use crate::enums::glx::*;
use crate::gl::client::{In, Out};
use crate::settings::{settings, warn};
use crate::winsys::glx::{self, Error, Result, config, context, drawable};
use crate::winsys::x11::{DisplayPointer as Display, Xid};
use x11_dl::xlib::XVisualInfo;

/// `opcode` is the number of the request that the call would have sent, which an error carries.
fn call<T: Default>(name: &str, opcode: u8, body: impl FnOnce() -> Result<T>) -> T {
    guard(name, body).unwrap_or(Err(Error::Quiet)).unwrap_or_else(|error| {
        if let Error::X { connection, code, resource, cause } = error {
            if settings().debug {
                warn(format_args!("X error in {name}: {cause}"));
            }
            connection.report_error(code.number(&connection), opcode, resource);
        }
        T::default()
    })
}

exports! {
    [0] fn glXGetProcAddress | glXGetProcAddressARB(name: In<u8>) -> usize = |name| Ok(find(name) as usize);
    [7] fn glXQueryExtension(display: Display, error: Out<i32>, event: Out<i32>) -> i32 = glx::query_extension;
    [7] fn glXQueryVersion(display: Display, major: Out<i32>, minor: Out<i32>) -> i32 = glx::query_version;
    [19] fn glXGetClientString(display: Display, name: i32) -> usize = glx::get_client_string;
    [19] fn glXQueryServerString(display: Display, screen: i32, name: i32) -> usize = glx::query_server_string;
    [18] fn glXQueryExtensionsString(display: Display, screen: i32) -> usize = glx::query_extensions_string;
    [0] fn glXQueryRendererIntegerMESA(display: Display, screen: i32, renderer: i32, name: i32, out: Out<u32>) -> i32
        = glx::query_renderer_integer;
    [0] fn glXQueryRendererStringMESA(display: Display, screen: i32, renderer: i32, name: i32) -> usize
        = glx::query_renderer_string;
    [0] fn glXQueryCurrentRendererIntegerMESA(name: i32, out: Out<u32>) -> i32 = glx::query_current_renderer_integer;
    [0] fn glXQueryCurrentRendererStringMESA(name: i32) -> usize = glx::query_current_renderer_string;

    [21] fn glXGetFBConfigs(display: Display, screen: i32, count: Out<i32>) -> usize = config::get_fb_configs;
    [21] fn glXChooseFBConfig(display: Display, screen: i32, list: In<i32>, count: Out<i32>) -> usize
        = config::choose_fb_config;
    [21] fn glXGetFBConfigAttrib(display: Display, config: usize, name: i32, out: Out<i32>) -> i32
        = config::get_fb_config_attrib;
    [21] fn glXGetVisualFromFBConfig(display: Display, config: usize) -> usize = config::get_visual_from_fb_config;
    [14] fn glXChooseVisual(display: Display, screen: i32, list: In<i32>) -> usize = config::choose_visual;
    [14] fn glXGetConfig(display: Display, visual: In<XVisualInfo>, name: i32, out: Out<i32>) -> i32
        = config::get_config;

    [3] fn glXCreateContext(display: Display, visual: In<XVisualInfo>, share: usize, direct: i32) -> usize
        = context::create_context;
    [24] fn glXCreateNewContext(display: Display, config: usize, kind: i32, share: usize, direct: i32) -> usize
        = context::create_new_context;
    [34] fn glXCreateContextAttribsARB(display: Display, config: usize, share: usize, direct: i32,
        list: In<i32>) -> usize
        = context::create_context_attribs;
    [4] fn glXDestroyContext(display: Display, context: usize) = context::destroy_context;
    [10] fn glXCopyContext(display: Display, source: usize, destination: usize, mask: u64) = context::copy_context;
    [5] fn glXMakeCurrent(display: Display, drawable: Xid, context: usize) -> i32 = context::make_current;
    [26] fn glXMakeContextCurrent | glXMakeCurrentReadSGI(display: Display, draw: Xid, read: Xid, context: usize) -> i32
        = context::make_context_current;
    [0] fn glXGetCurrentContext() -> usize = context::get_current_context;
    [0] fn glXGetCurrentDisplay | glXGetCurrentDisplayEXT() -> usize = context::get_current_display;
    [0] fn glXGetCurrentDrawable() -> usize = context::get_current_drawable::<0>;
    [0] fn glXGetCurrentReadDrawable | glXGetCurrentReadDrawableSGI() -> usize = context::get_current_drawable::<1>;
    [6] fn glXIsDirect(display: Display, context: usize) -> i32 = context::is_direct;
    [25] fn glXQueryContext(display: Display, context: usize, name: i32, out: Out<i32>) -> i32 = context::query_context;
    [8] fn glXWaitGL() = context::wait_gl;
    [9] fn glXWaitX() = drawable::wait_x;
    [12] fn glXUseXFont(font: Xid, first: i32, count: i32, first_list: i32) = use_x_font;

    [31] fn glXCreateWindow(display: Display, config: usize, window: Xid, list: In<i32>) -> Xid
        = drawable::create_window;
    [22] fn glXCreatePixmap(display: Display, config: usize, pixmap: Xid, list: In<i32>) -> Xid
        = drawable::create_pixmap;
    [13] fn glXCreateGLXPixmap(display: Display, visual: In<XVisualInfo>, pixmap: Xid) -> Xid
        = drawable::create_glx_pixmap;
    [27] fn glXCreatePbuffer(display: Display, config: usize, list: In<i32>) -> Xid = drawable::create_pbuffer;
    [32] fn glXDestroyWindow(display: Display, window: Xid) = drawable::destroy::<GLX_WINDOW_BIT>;
    [23] fn glXDestroyPixmap(display: Display, pixmap: Xid) = drawable::destroy::<GLX_PIXMAP_BIT>;
    [15] fn glXDestroyGLXPixmap(display: Display, pixmap: Xid) = drawable::destroy::<GLX_PIXMAP_BIT>;
    [28] fn glXDestroyPbuffer(display: Display, pbuffer: Xid) = drawable::destroy::<GLX_PBUFFER_BIT>;
    [11] fn glXSwapBuffers(display: Display, drawable: Xid) = drawable::swap_buffers;
    [16] fn glXCopySubBufferMESA(display: Display, drawable: Xid, x: i32, y: i32, width: i32, height: i32)
        = drawable::copy_sub_buffer;
    [29] fn glXQueryDrawable(display: Display, drawable: Xid, name: i32, out: Out<u32>) = drawable::query_drawable;
    [30] fn glXSelectEvent(display: Display, drawable: Xid, mask: u64) = drawable::select_event;
    [29] fn glXGetSelectedEvent(display: Display, drawable: Xid, out: Out<u64>) = drawable::get_selected_event;
    [16] fn glXSwapIntervalEXT(display: Display, drawable: Xid, interval: i32) = drawable::swap_interval_ext;
    [16] fn glXSwapIntervalSGI(interval: i32) -> i32 = drawable::swap_interval::<1>;
    [16] fn glXSwapIntervalMESA(interval: i32) -> i32 = drawable::swap_interval::<0>;
    [16] fn glXGetSwapIntervalMESA() -> i32 = drawable::get_swap_interval;
}

/// GLX defines this call by the GL calls that it makes.
fn use_x_font(font: Xid, first: i32, count: i32, first_list: i32) -> Result<()> {
    use super::dispatch::call_by_name as gl;
    use crate::enums::*;
    let glyphs = drawable::font_glyphs(font, first, count)?;
    let store =
        [GL_UNPACK_ROW_LENGTH, GL_UNPACK_SKIP_ROWS, GL_UNPACK_SKIP_PIXELS, GL_UNPACK_LSB_FIRST, GL_UNPACK_ALIGNMENT];
    // SAFETY: each call gets the arguments of its signature, and glBitmap the bits that the pixel store describes.
    unsafe {
        gl("glPushClientAttrib", &[GL_CLIENT_PIXEL_STORE_BIT.into()]);
        gl("glBindBuffer", &[GL_PIXEL_UNPACK_BUFFER.into(), 0]);
        store.into_iter().for_each(|name| gl("glPixelStorei", &[name.into(), (name == GL_UNPACK_ALIGNMENT).into()]));
        for (glyph, list) in glyphs.iter().zip(first_list as u64..) {
            let [x, y, advance] = [glyph.origin[0], glyph.origin[1], glyph.advance].map(|value| value.to_bits().into());
            gl("glNewList", &[list, GL_COMPILE.into()]);
            gl("glBitmap", &[glyph.size[0] as u64, glyph.size[1] as u64, x, y, advance, 0, glyph.bits.as_ptr() as u64]);
            gl("glEndList", &[]);
        }
        gl("glPopClientAttrib", &[]);
    }
    Ok(())
}
