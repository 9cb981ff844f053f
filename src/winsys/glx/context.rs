//! GLX's contexts, and what is current.

use super::config;
use super::visuals::GlxConfig;
use super::{Code, Result, connect, drawable};
use crate::enums::glx::*;
use crate::gl::client::{In, Out};
use crate::gl::version::Api;
use crate::winsys::config::{DONT_CARE, pairs};
use crate::winsys::context::{Context, Refusal, Request};
use crate::winsys::current::{self, Binding, Handles, Interface};
use crate::winsys::registry;
use crate::winsys::x11::{Connection, DisplayPointer, Xid};
use std::sync::Arc;
use x11_dl::xlib::XVisualInfo;

#[derive(Clone)]
pub struct Entry {
    context: Arc<Context>,
    config: Option<GlxConfig>,
    screen: i32,
}

fn find(connection: &Arc<Connection>, handle: usize) -> Result<Entry> {
    let entry = registry::lock().glx.contexts.get(&handle).cloned();
    // One that was destroyed while current can be used until it is released.
    let lingering = current::get(Interface::Glx).filter(|binding| binding.handles.context == handle);
    let lingering =
        lingering.map(|binding| Entry { context: binding.context, config: None, screen: connection.default_screen });
    entry
        .or(lingering)
        .ok_or_else(|| connection.error_about(handle as Xid, Code::GlxContext, "the context is not valid"))
}

fn create(
    connection: &Arc<Connection>,
    config: Option<GlxConfig>,
    screen: i32,
    share: usize,
    request: Request,
) -> Result<usize> {
    let share = (share != 0).then(|| find(connection, share)).transpose()?;
    let context = Context::new(request, share.as_ref().map(|share| &*share.context));
    let context = context.map_err(|refusal| {
        let code = if matches!(refusal, Refusal::Unsupported) { Code::GlxConfig } else { Code::Match };
        connection.error(code, refusal.cause())
    })?;
    let screen = config.map_or(screen, |config| config.screen());
    Ok(registry::insert(&mut registry::lock().glx.contexts, Entry { context, config, screen }))
}

pub(super) fn find_config(connection: &Arc<Connection>, handle: usize) -> Result<GlxConfig> {
    config::find(connection, handle)
        .ok_or_else(|| connection.error_about(handle as Xid, Code::GlxConfig, "the config is not valid"))
}

fn check_render_type(connection: &Arc<Connection>, render_type: i32) -> Result<()> {
    match render_type {
        GLX_RGBA_TYPE | GLX_RGBA_FLOAT_TYPE_ARB => Ok(()),
        GLX_COLOR_INDEX_TYPE => Err(connection.error(Code::Match, "the config lacks this render type")),
        _ => Err(connection.error(Code::Value, "there is no such render type")),
    }
}

pub fn create_context(display: DisplayPointer, visual: In<XVisualInfo>, share: usize, _direct: i32) -> Result<usize> {
    let connection = connect(display)?;
    let config = config::of_visual_info(&connection, visual);
    let config = config.ok_or_else(|| connection.error(Code::Value, "the visual is not TrueColor"))?;
    create(&connection, Some(config), 0, share, Request::new(Api::Compat))
}

pub fn create_new_context(
    display: DisplayPointer,
    config: usize,
    render_type: i32,
    share: usize,
    _direct: i32,
) -> Result<usize> {
    let connection = connect(display)?;
    let config = find_config(&connection, config)?;
    check_render_type(&connection, render_type)?;
    create(&connection, Some(config), 0, share, Request::new(Api::Compat))
}

pub fn create_context_attribs(
    display: DisplayPointer,
    config: usize,
    share: usize,
    _direct: i32,
    attributes: In<i32>,
) -> Result<usize> {
    let connection = connect(display)?;
    let (mut request, mut profile, mut screen) = (Request::new(Api::Core), GLX_CONTEXT_CORE_PROFILE_BIT_ARB, None);
    for (name, value) in pairs(attributes, 0) {
        let flags = &mut request.flags;
        match (name, value) {
            (GLX_CONTEXT_MAJOR_VERSION_ARB, _) => request.major = value,
            (GLX_CONTEXT_MINOR_VERSION_ARB, _) => request.minor = value,
            (GLX_CONTEXT_PROFILE_MASK_ARB, _) => profile = value,
            (GLX_CONTEXT_FLAGS_ARB, 0..8) => {
                flags.debug = value & GLX_CONTEXT_DEBUG_BIT_ARB != 0;
                flags.forward_compatible = value & GLX_CONTEXT_FORWARD_COMPATIBLE_BIT_ARB != 0;
                flags.robust_access = value & GLX_CONTEXT_ROBUST_ACCESS_BIT_ARB != 0;
            }
            (
                GLX_CONTEXT_RESET_NOTIFICATION_STRATEGY_ARB,
                GLX_NO_RESET_NOTIFICATION_ARB | GLX_LOSE_CONTEXT_ON_RESET_ARB,
            ) => {
                flags.lose_on_reset = value == GLX_LOSE_CONTEXT_ON_RESET_ARB;
            }
            (
                GLX_CONTEXT_RELEASE_BEHAVIOR_ARB,
                GLX_CONTEXT_RELEASE_BEHAVIOR_NONE_ARB | GLX_CONTEXT_RELEASE_BEHAVIOR_FLUSH_ARB,
            ) => {
                flags.quiet_release = value == GLX_CONTEXT_RELEASE_BEHAVIOR_NONE_ARB;
            }
            (GLX_CONTEXT_OPENGL_NO_ERROR_ARB, 0 | 1) => flags.no_error = value == 1,
            (GLX_RENDER_TYPE, _) if config != 0 => check_render_type(&connection, value)?,
            (GLX_SCREEN, 0..) if value < connection.screens => screen = Some(value),
            _ => return Err(connection.error(Code::Value, "contexts have no such attribute or value")),
        }
    }
    let version = (request.major, request.minor);
    request.api = match profile {
        GLX_CONTEXT_CORE_PROFILE_BIT_ARB => Api::Core,
        GLX_CONTEXT_COMPATIBILITY_PROFILE_BIT_ARB => Api::Compat,
        GLX_CONTEXT_ES2_PROFILE_BIT_EXT if matches!(version, (1, 0..=1) | (2, 0) | (3, 0..=2)) => Api::Es,
        _ => return Err(connection.error(Code::GlxProfile, "there is no such profile, or it lacks this version")),
    };
    if config == 0 && screen.is_none() {
        return Err(connection.error(Code::Value, "a context without a config needs GLX_SCREEN"));
    }
    let config = (config != 0).then(|| find_config(&connection, config)).transpose()?;
    create(&connection, config, screen.unwrap_or(0), share, request)
}

pub fn destroy_context(display: DisplayPointer, handle: usize) -> Result<()> {
    if handle != 0 {
        let _entry = find(&connect(display)?, handle)?;
        registry::lock().glx.contexts.remove(&handle);
    }
    Ok(())
}

pub fn make_current(display: DisplayPointer, drawable: Xid, context: usize) -> Result {
    make_context_current(display, drawable, drawable, context)
}

pub fn make_context_current(display: DisplayPointer, draw: Xid, read: Xid, context: usize) -> Result {
    if context == 0 && draw == 0 && read == 0 {
        current::unbind(Interface::Glx);
        return Ok(1);
    }
    let connection = connect(display)?;
    if context == 0 || (draw == 0) != (read == 0) {
        return Err(
            connection.error(Code::Match, "a context takes two drawables or none, and drawables need a context")
        );
    }
    let entry = find(&connection, context)?;
    let look_up = |id| (id != 0).then(|| drawable::find_to_bind(&connection, id, entry.config)).transpose();
    let surfaces = [look_up(draw)?, look_up(read)?];
    let handles = Handles { display: display.address(), context, surfaces: [draw as usize, read as usize] };
    let bound = current::bind(Binding { interface: Interface::Glx, handles, context: entry.context, surfaces });
    bound.map_or_else(|_| Err(connection.error(Code::Access, "the context is current on another thread")), |()| Ok(1))
}

pub fn get_current_context() -> Result<usize> {
    Ok(current::handles(Interface::Glx).context)
}

pub fn get_current_display() -> Result<usize> {
    Ok(current::handles(Interface::Glx).display)
}

pub fn get_current_drawable<const WHICH: usize>() -> Result<usize> {
    Ok(current::handles(Interface::Glx).surfaces[WHICH])
}

pub fn is_direct(display: DisplayPointer, handle: usize) -> Result {
    find(&connect(display)?, handle).and(Ok(1))
}

pub fn query_context(display: DisplayPointer, handle: usize, name: i32, out: Out<i32>) -> Result {
    let entry = find(&connect(display)?, handle)?;
    let value = match name {
        GLX_FBCONFIG_ID => entry.config.map_or(0, |config| config.id as i32),
        GLX_VISUAL_ID => entry.config.and_then(|config| config.visual).map_or(0, |visual| visual.id as i32),
        GLX_RENDER_TYPE if entry.config.is_none() => DONT_CARE,
        GLX_RENDER_TYPE if entry.config.is_some_and(|config| config.config.is_float()) => GLX_RGBA_FLOAT_TYPE_ARB,
        GLX_RENDER_TYPE => GLX_RGBA_TYPE,
        GLX_SCREEN => entry.screen,
        _ => return Ok(GLX_BAD_ATTRIBUTE),
    };
    Ok(out.write(value).map_or(GLX_BAD_VALUE, |()| 0))
}

pub fn copy_context(display: DisplayPointer, source: usize, destination: usize, mask: u64) -> Result<()> {
    let connection = connect(display)?;
    let [source, destination] = [find(&connection, source)?.context, find(&connection, destination)?.context];
    let copy = |from: &mut crate::gl::context::Context| {
        from.finish();
        destination.with_state(|to| crate::gl::compat::stack::copy_state(from, to, mask as u32))
    };
    let copied = if current::is_current(&destination) { None } else { source.with_state(copy).flatten() };
    copied.ok_or_else(|| connection.error(Code::Access, "a context is in use"))
}

pub fn wait_gl() -> Result<()> {
    current::finish_and_show();
    Ok(())
}
