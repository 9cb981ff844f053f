//! EGL's contexts, and what is current.

use super::{BAD_DISPLAY, Error, Result, TRUE, config, remove, require, surface, with_display, write};
use crate::enums::egl::*;
use crate::gl::client::{In, Out};
use crate::gl::version::Api;
use crate::settings::settings;
use crate::winsys::config::pairs;
use crate::winsys::context::{Context, Request};
use crate::winsys::current::{self, Binding, Handles, Interface};
use crate::winsys::registry;
use std::cell::Cell;
use std::sync::Arc;
use std::sync::atomic::Ordering::Relaxed;

#[derive(Clone)]
pub struct Entry {
    pub(super) context: Arc<Context>,
    config_id: i32,
}

thread_local! {
    static API: Cell<i32> = const { Cell::new(EGL_OPENGL_ES_API) };
}

const BAD_CONTEXT: Error = Error(EGL_BAD_CONTEXT, "the context is not valid");

pub(super) fn find(display: usize, handle: usize) -> Result<Entry> {
    with_display(display, |display| display.objects.contexts.get(&handle).cloned().ok_or(BAD_CONTEXT))
}

pub fn bind_api(api: i32) -> Result {
    require(matches!(api, EGL_OPENGL_API | EGL_OPENGL_ES_API), EGL_BAD_PARAMETER, "the API is not supported")?;
    API.set(api);
    TRUE
}

pub fn query_api() -> Result<i32> {
    Ok(API.get())
}

fn parse_request(attributes: In<i32>) -> Result<Request> {
    const DEBUG: i32 = EGL_CONTEXT_OPENGL_DEBUG_BIT_KHR;
    const FORWARD: i32 = EGL_CONTEXT_OPENGL_FORWARD_COMPATIBLE_BIT_KHR;
    const ROBUST: i32 = EGL_CONTEXT_OPENGL_ROBUST_ACCESS_BIT_KHR;
    let is_gl = API.get() == EGL_OPENGL_API;
    let (mut request, mut profile, mut no_error) = (Request::new(Api::Es), EGL_CONTEXT_OPENGL_CORE_PROFILE_BIT, false);
    for (name, value) in pairs(attributes, EGL_NONE) {
        let flags = &mut request.flags;
        match (name, value) {
            (EGL_CONTEXT_MAJOR_VERSION, _) => request.major = value,
            (EGL_CONTEXT_MINOR_VERSION, _) => request.minor = value,
            (EGL_CONTEXT_OPENGL_PROFILE_MASK, _) if is_gl => profile = value,
            (EGL_CONTEXT_FLAGS_KHR, _) if value & !if is_gl { DEBUG | FORWARD | ROBUST } else { DEBUG } == 0 => {
                flags.debug |= value & DEBUG != 0;
                flags.forward_compatible |= value & FORWARD != 0;
                flags.robust_access |= value & ROBUST != 0;
            }
            (EGL_CONTEXT_OPENGL_DEBUG, 0 | 1) => flags.debug = value == 1,
            (EGL_CONTEXT_OPENGL_FORWARD_COMPATIBLE, 0 | 1) if is_gl => flags.forward_compatible = value == 1,
            (EGL_CONTEXT_OPENGL_ROBUST_ACCESS | EGL_CONTEXT_OPENGL_ROBUST_ACCESS_EXT, 0 | 1) => {
                flags.robust_access = value == 1
            }
            (
                EGL_CONTEXT_OPENGL_RESET_NOTIFICATION_STRATEGY | EGL_CONTEXT_OPENGL_RESET_NOTIFICATION_STRATEGY_EXT,
                EGL_NO_RESET_NOTIFICATION | EGL_LOSE_CONTEXT_ON_RESET,
            ) => flags.lose_on_reset = value == EGL_LOSE_CONTEXT_ON_RESET,
            (EGL_CONTEXT_OPENGL_NO_ERROR_KHR, 0 | 1) => no_error = value == 1,
            (EGL_CONTEXT_RELEASE_BEHAVIOR_KHR, EGL_CONTEXT_RELEASE_BEHAVIOR_NONE_KHR) => flags.quiet_release = true,
            (EGL_CONTEXT_RELEASE_BEHAVIOR_KHR, EGL_CONTEXT_RELEASE_BEHAVIOR_FLUSH_KHR) => flags.quiet_release = false,
            // A hint, and all contexts take equal turns.
            (EGL_CONTEXT_PRIORITY_LEVEL_IMG, EGL_CONTEXT_PRIORITY_HIGH_IMG..=EGL_CONTEXT_PRIORITY_LOW_IMG) => {}
            _ => return Err(Error(EGL_BAD_ATTRIBUTE, "a context of this API has no such attribute or value")),
        }
    }
    request.flags.no_error = no_error;
    // EGL 1.5, section 3.7.1.1: of the later versions, only the core profile may stand in for 3.1.
    if is_gl
        && (request.major, request.minor) == (3, 1)
        && profile == EGL_CONTEXT_OPENGL_CORE_PROFILE_BIT
        && settings().max_gl > 31
    {
        request.minor = 2;
    }
    request.api = match profile {
        _ if !is_gl => Api::Es,
        EGL_CONTEXT_OPENGL_CORE_PROFILE_BIT => Api::Core,
        _ if profile == EGL_CONTEXT_OPENGL_COMPATIBILITY_PROFILE_BIT || (request.major, request.minor) < (3, 2) => {
            Api::Compat
        }
        _ => return Err(Error(EGL_BAD_MATCH, "there is no such profile")),
    };
    Ok(request)
}

pub fn create_context(display: usize, config: usize, share: usize, attributes: In<i32>) -> Result<usize> {
    super::platform_of(display)?;
    let config_id = if config == 0 { 0 } else { config::find(display, config)?.id };
    let share = (share != 0).then(|| find(display, share)).transpose()?;
    let context = Context::new(parse_request(attributes)?, share.as_ref().map(|share| &*share.context));
    let entry = Entry { context: context.map_err(|refusal| Error(EGL_BAD_MATCH, refusal.cause()))?, config_id };
    with_display(display, |display| Ok(registry::insert(&mut display.objects.contexts, entry)))
}

pub fn destroy_context(display: usize, handle: usize) -> Result {
    remove(display, handle, |objects| &mut objects.contexts, BAD_CONTEXT).and(TRUE)
}

pub fn make_current(display: usize, draw: usize, read: usize, context: usize) -> Result {
    if [draw, read, context] == [0; 3] {
        // Releasing is allowed after eglTerminate.
        registry::lock().egl.get(&display).ok_or(BAD_DISPLAY)?;
        current::unbind(Interface::Egl);
        return TRUE;
    }
    super::platform_of(display)?;
    require(context != 0 && (draw == 0) == (read == 0), EGL_BAD_MATCH, "a context takes two surfaces or none")?;
    let entry = find(display, context)?;
    let look_up = |handle| (handle != 0).then(|| surface::find(display, handle).map(|entry| entry.surface)).transpose();
    let surfaces = [look_up(draw)?, look_up(read)?];
    let here = current::get(Interface::Egl).map(|binding| binding.surfaces).unwrap_or_default();
    for surface in surfaces.iter().flatten() {
        let uses_here = here.iter().flatten().filter(|own| Arc::ptr_eq(own, surface)).count();
        require(surface.bindings.load(Relaxed) <= uses_here, EGL_BAD_ACCESS, "a surface is current on another thread")?;
    }
    let handles = Handles { display, context, surfaces: [draw, read] };
    let bound = current::bind(Binding { interface: Interface::Egl, handles, context: entry.context, surfaces });
    bound.map_or(Err(Error(EGL_BAD_ACCESS, "the context is current on another thread")), |()| TRUE)
}

pub fn get_current_context() -> Result<usize> {
    Ok(current::handles(Interface::Egl).context)
}

pub fn get_current_display() -> Result<usize> {
    Ok(current::handles(Interface::Egl).display)
}

pub fn get_current_surface(which: i32) -> Result<usize> {
    require(matches!(which, EGL_DRAW | EGL_READ), EGL_BAD_PARAMETER, "neither EGL_DRAW nor EGL_READ")?;
    Ok(current::handles(Interface::Egl).surfaces[usize::from(which == EGL_READ)])
}

pub fn query_context(display: usize, handle: usize, name: i32, out: Out<i32>) -> Result {
    let Entry { context, config_id } = find(display, handle)?;
    let value = match name {
        EGL_CONFIG_ID => config_id,
        EGL_CONTEXT_CLIENT_TYPE => {
            if context.api == Api::Es {
                EGL_OPENGL_ES_API
            } else {
                EGL_OPENGL_API
            }
        }
        EGL_CONTEXT_CLIENT_VERSION => (context.version / 10).into(),
        EGL_CONTEXT_PRIORITY_LEVEL_IMG => EGL_CONTEXT_PRIORITY_MEDIUM_IMG,
        EGL_RENDER_BUFFER => {
            let binding = current::get(Interface::Egl).filter(|binding| binding.handles.context == handle);
            binding.and_then(|binding| binding.surfaces[0].as_deref().map(surface::render_buffer)).unwrap_or(EGL_NONE)
        }
        _ => return Err(Error(EGL_BAD_ATTRIBUTE, "contexts have no such attribute")),
    };
    write(out, value)
}

pub fn release_thread() -> Result {
    current::unbind(Interface::Egl);
    bind_api(EGL_OPENGL_ES_API)
}

pub fn wait_client() -> Result {
    current::finish_and_show();
    TRUE
}

pub fn wait_native(engine: i32) -> Result {
    require(engine == EGL_CORE_NATIVE_ENGINE, EGL_BAD_PARAMETER, "there is no such engine")?;
    let Handles { display, surfaces: [draw, _], .. } = current::handles(Interface::Egl);
    if let Ok(entry) = surface::find(display, draw) {
        entry.fetch_pixmap();
        entry.surface.measure();
        current::with_state(|state| state.poll_drawable_size());
    }
    TRUE
}
