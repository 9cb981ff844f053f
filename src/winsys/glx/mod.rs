//! GLX 1.4, wholly in the client: the server needs no GLX extension. Each function is the call of the same name.
#![forbid(unsafe_code)]

pub mod config;
pub mod context;
pub mod drawable;
mod visuals;

use super::registry::{self, Table};
use super::x11::{Connection, DisplayPointer, Server, Xid};
use crate::enums::glx::*;
use crate::gl::client::Out;
use crate::gl::strings::intern;
use crate::settings::settings;
use std::collections::BTreeMap;
use std::sync::Arc;

/// The X errors that GLX calls raise. GLX's own are numbered from the extension's first error.
#[derive(Clone, Copy)]
pub enum Code {
    Value,
    Window,
    Pixmap,
    Font,
    Match,
    Access,
    Alloc,
    GlxContext,
    GlxDrawable,
    GlxPixmap,
    GlxConfig,
    GlxPbuffer,
    GlxWindow,
    GlxProfile,
}

impl Code {
    /// A server without GLX has no numbers for its errors, so the nearest core error stands in.
    pub fn number(self, connection: &Connection) -> u8 {
        let (core, own) = match self {
            Self::Value => (2, None),
            Self::Window => (3, None),
            Self::Pixmap => (4, None),
            Self::Font => (7, None),
            Self::Match => (8, None),
            Self::Access => (10, None),
            Self::Alloc => (11, None),
            Self::GlxContext => (2, Some(0)),
            Self::GlxDrawable => (9, Some(2)),
            Self::GlxPixmap => (4, Some(3)),
            Self::GlxConfig => (2, Some(9)),
            Self::GlxPbuffer => (9, Some(10)),
            Self::GlxWindow => (3, Some(12)),
            Self::GlxProfile => (8, Some(13)),
        };
        own.zip(connection.glx).map_or(core, |(own, glx)| glx.first_error + own)
    }
}

pub enum Error {
    /// The call only returns its failure value.
    Quiet,
    X {
        connection: Arc<Connection>,
        code: Code,
        resource: Xid,
        cause: &'static str,
    },
}

pub type Result<T = i32> = std::result::Result<T, Error>;

impl Connection {
    fn error(self: &Arc<Self>, code: Code, cause: &'static str) -> Error {
        self.error_about(0, code, cause)
    }

    fn error_about(self: &Arc<Self>, resource: Xid, code: Code, cause: &'static str) -> Error {
        Error::X { connection: self.clone(), code, resource, cause }
    }
}

pub struct Objects {
    contexts: Table<context::Entry>,
    /// A drawable is the server's, and can be used through any connection to that.
    drawables: BTreeMap<(Server, Xid), drawable::Entry>,
    screens: Vec<Arc<visuals::Screen>>,
}

impl Objects {
    pub const EMPTY: Self = Self { contexts: Table::new(), drawables: BTreeMap::new(), screens: Vec::new() };
}

const EXTENSIONS: &str = "GLX_ARB_create_context GLX_ARB_create_context_no_error GLX_ARB_create_context_profile \
    GLX_ARB_create_context_robustness GLX_ARB_context_flush_control GLX_ARB_fbconfig_float \
    GLX_ARB_framebuffer_sRGB GLX_ARB_get_proc_address GLX_EXT_buffer_age GLX_MESA_copy_sub_buffer \
    GLX_ARB_multisample GLX_EXT_create_context_es2_profile GLX_EXT_create_context_es_profile GLX_EXT_framebuffer_sRGB \
    GLX_EXT_no_config_context GLX_EXT_swap_control GLX_EXT_visual_info GLX_EXT_visual_rating GLX_MESA_query_renderer \
    GLX_MESA_swap_control GLX_SGI_make_current_read GLX_SGI_swap_control";

fn connect(display: DisplayPointer) -> Result<Arc<Connection>> {
    let connection = Connection::of_xlib(display.address()).ok_or(Error::Quiet)?;
    // What a closed display has made is gone, and its ids can come again. It is dropped outside the lock.
    let mut registry = registry::lock();
    let drawables: Vec<_> = registry.glx.drawables.extract_if(.., |_, entry| !entry.owner.is_open()).collect();
    let screens: Vec<_> = registry.glx.screens.extract_if(.., |screen| !screen.connection.is_open()).collect();
    drop(registry);
    drop((drawables, screens));
    Ok(connection)
}

pub fn query_extension(display: DisplayPointer, first_error: Out<i32>, first_event: Out<i32>) -> Result {
    let [event, error] = connect(display)?.glx.map_or([0; 2], |glx| [glx.first_event, glx.first_error].map(i32::from));
    first_error.write_optional(error);
    first_event.write_optional(event);
    Ok(1)
}

pub fn query_version(display: DisplayPointer, major: Out<i32>, minor: Out<i32>) -> Result {
    connect(display)?;
    major.write_optional(1);
    minor.write_optional(4);
    Ok(1)
}

pub fn get_client_string(_: DisplayPointer, name: i32) -> Result<usize> {
    match name {
        GLX_VENDOR | GLX_VENDOR_NAMES_EXT => Ok(intern("ferrogl")),
        GLX_VERSION => Ok(intern("1.4")),
        GLX_EXTENSIONS => Ok(intern(EXTENSIONS)),
        _ => Err(Error::Quiet),
    }
}

pub fn query_server_string(display: DisplayPointer, _screen: i32, name: i32) -> Result<usize> {
    get_client_string(display, name)
}

pub fn query_extensions_string(display: DisplayPointer, _screen: i32) -> Result<usize> {
    get_client_string(display, GLX_EXTENSIONS)
}

pub fn query_current_renderer_integer(name: i32, out: Out<u32>) -> Result {
    let version = |version: u8| vec![u32::from(version / 10), u32::from(version % 10)];
    let values = match name {
        GLX_RENDERER_VENDOR_ID_MESA | GLX_RENDERER_DEVICE_ID_MESA => vec![u32::MAX],
        GLX_RENDERER_VERSION_MESA => {
            env!("CARGO_PKG_VERSION").split('.').filter_map(|part| part.parse().ok()).collect()
        }
        GLX_RENDERER_ACCELERATED_MESA | GLX_RENDERER_VIDEO_MEMORY_MESA => vec![0],
        GLX_RENDERER_UNIFIED_MEMORY_ARCHITECTURE_MESA => vec![1],
        GLX_RENDERER_PREFERRED_PROFILE_MESA => vec![GLX_CONTEXT_CORE_PROFILE_BIT_ARB as u32],
        GLX_RENDERER_OPENGL_CORE_PROFILE_VERSION_MESA => {
            version(if settings().max_gl < 32 { 0 } else { settings().max_gl })
        }
        GLX_RENDERER_OPENGL_COMPATIBILITY_PROFILE_VERSION_MESA => version(settings().max_gl),
        GLX_RENDERER_OPENGL_ES_PROFILE_VERSION_MESA => version(11),
        GLX_RENDERER_OPENGL_ES2_PROFILE_VERSION_MESA => version(settings().max_gles),
        _ => return Err(Error::Quiet),
    };
    Ok(out.write_all(&values).is_ok().into())
}

pub fn query_renderer_integer(_: DisplayPointer, _screen: i32, renderer: i32, name: i32, out: Out<u32>) -> Result {
    if renderer == 0 { query_current_renderer_integer(name, out) } else { Err(Error::Quiet) }
}

pub fn query_current_renderer_string(name: i32) -> Result<usize> {
    match name {
        GLX_RENDERER_VENDOR_ID_MESA => Ok(intern("ferrogl")),
        GLX_RENDERER_DEVICE_ID_MESA => Ok(intern(&crate::gl::strings::renderer_name())),
        _ => Err(Error::Quiet),
    }
}

pub fn query_renderer_string(_: DisplayPointer, _screen: i32, renderer: i32, name: i32) -> Result<usize> {
    if renderer == 0 { query_current_renderer_string(name) } else { Err(Error::Quiet) }
}
