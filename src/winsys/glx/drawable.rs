//! GLX's windows, pixmaps and pbuffers, and the plain X windows that programs use in their place.

use super::config;
use super::context::find_config;
use super::visuals::{GlxConfig, Screen};
use super::{Code, Error, Result, connect};
use crate::enums::glx::*;
use crate::gl::client::{In, Out};
use crate::gl::surface::Drawable;
use crate::pipeline::MAX_SIZE;
use crate::winsys::config::{Config, read_pairs};
use crate::winsys::current::{self, Interface};
use crate::winsys::output::Output;
use crate::winsys::registry;
use crate::winsys::surface::Surface;
use crate::winsys::x11::{Connection, DisplayPointer, Glyph, Server, XOutput, Xid};
use std::sync::Arc;
use std::sync::atomic::Ordering::Relaxed;
use x11_dl::xlib::XVisualInfo;

const MAX_SWAP_INTERVAL: u32 = 1000;

#[derive(Clone)]
pub struct Entry {
    /// The connection that made it, and with which it ends.
    pub(super) owner: Arc<Connection>,
    /// The connection that last used it, over which its frames go.
    user: Arc<Connection>,
    surface: Arc<Surface>,
    /// One of the bits of GLX_DRAWABLE_TYPE.
    kind: i32,
    /// The X window or pixmap.
    native: Option<Xid>,
    config: GlxConfig,
    largest: bool,
    event_mask: u64,
    /// Kept for queries. X11 tells us of no vertical retrace, so every interval presents at once.
    swap_interval: u32,
}

fn key(connection: &Connection, id: Xid) -> (Server, Xid) {
    (connection.server().clone(), id)
}

fn open_output(connection: &Arc<Connection>, kind: i32, native: Xid) -> Option<Arc<dyn Output>> {
    let open = if kind == GLX_WINDOW_BIT { XOutput::window } else { XOutput::pixmap };
    Some(open(connection, native)?)
}

impl Entry {
    /// `size` counts only without a native drawable.
    fn new(
        connection: &Arc<Connection>,
        config: GlxConfig,
        kind: i32,
        native: Option<Xid>,
        size: [u32; 2],
    ) -> Result<Self> {
        if config.drawable_kinds() & kind == 0 {
            return Err(connection.error(Code::Match, "the config is for pbuffers alone"));
        }
        let invalid = |native| {
            let code = if kind == GLX_WINDOW_BIT { Code::Window } else { Code::Pixmap };
            connection.error_about(native, code, "the window or pixmap is not valid")
        };
        let output =
            native.map(|native| open_output(connection, kind, native).ok_or_else(|| invalid(native))).transpose()?;
        let size = output.as_ref().and_then(|output| output.size()).unwrap_or(size);
        let double_buffered = config.config.double_buffered && kind != GLX_PIXMAP_BIT;
        let surface = Surface::new(Config { double_buffered, ..config.config }, size, output);
        let surface = surface.ok_or_else(|| connection.error(Code::Alloc, "there is no memory for the drawable"))?;
        match kind {
            GLX_PIXMAP_BIT => surface.read_output(),
            // No output could give its last frame back later.
            GLX_PBUFFER_BIT => surface.use_front(),
            _ => {}
        }
        let [owner, user] = [connection, connection].map(Arc::clone);
        Ok(Self { owner, user, surface, kind, native, config, largest: false, event_mask: 0, swap_interval: 1 })
    }

    fn register(self) -> Result<Xid> {
        let id = self.owner.reserve_id().ok_or_else(|| self.owner.error(Code::Alloc, "the server has no room"))?;
        self.store(id);
        Ok(id)
    }

    fn store(self, id: Xid) {
        let replaced = registry::lock().glx.drawables.insert(key(&self.owner, id), self);
        drop(replaced);
    }

    fn is_dead_window(&self) -> bool {
        self.kind == GLX_WINDOW_BIT && self.surface.output().is_some_and(|output| output.size().is_none())
    }

    /// The caller's thread may be the only one that is allowed to use the caller's connection.
    fn used_by(mut self, connection: &Arc<Connection>, id: Xid) -> Self {
        if !Arc::ptr_eq(&self.user, connection) {
            if let Some(output) = self.native.and_then(|native| open_output(connection, self.kind, native)) {
                self.surface.redirect(output);
            }
            self.user = connection.clone();
            self.clone().store(id);
        }
        self
    }
}

fn known(connection: &Connection, id: Xid) -> Option<Entry> {
    registry::lock().glx.drawables.get(&key(connection, id)).cloned()
}

fn forget(connection: &Connection, id: Xid) {
    let entry = registry::lock().glx.drawables.remove(&key(connection, id));
    drop(entry);
}

/// Nobody tells us when a plain window is destroyed, so look whenever a new one comes.
fn forget_dead_windows(connection: &Arc<Connection>) {
    let is_plain = |id: Xid, entry: &Entry| Arc::ptr_eq(&entry.user, connection) && entry.native == Some(id);
    let windows =
        Vec::from_iter(registry::lock().glx.drawables.iter().filter(|it| is_plain(it.0.1, it.1)).map(|it| it.0.1));
    windows.into_iter().filter(|&id| connection.geometry(id).is_none()).for_each(|id| forget(connection, id));
}

fn bad_drawable(connection: &Arc<Connection>, id: Xid) -> Error {
    connection.error_about(id, Code::GlxDrawable, "the drawable is not valid")
}

/// A plain X window gets a surface on first use: of the config of the context that is to draw, or else of its visual.
fn adopt_window(connection: &Arc<Connection>, id: Xid, config: Option<GlxConfig>) -> Result<Entry> {
    forget_dead_windows(connection);
    let visual = connection.window_visual(id).ok_or_else(|| bad_drawable(connection, id))?;
    let config = config.or_else(|| Screen::of(connection, visual.screen)?.config_of_visual(visual.id));
    let entry =
        Entry::new(connection, config.ok_or_else(|| bad_drawable(connection, id))?, GLX_WINDOW_BIT, Some(id), [0; 2])?;
    entry.clone().store(id);
    Ok(entry)
}

fn find(connection: &Arc<Connection>, id: Xid) -> Result<Entry> {
    known(connection, id).map_or_else(|| adopt_window(connection, id, None), Ok)
}

fn find_to_show(display: DisplayPointer, id: Xid) -> Result<Arc<Surface>> {
    let connection = connect(display)?;
    Ok(find(&connection, id)?.used_by(&connection, id).surface)
}

/// For a context of this config.
pub(super) fn find_to_bind(connection: &Arc<Connection>, id: Xid, config: Option<GlxConfig>) -> Result<Arc<Surface>> {
    let is_unfit = |entry: &Entry| {
        entry.surface.bindings.load(Relaxed) == 0 && config.is_some_and(|config| config.config != entry.config.config)
    };
    match known(connection, id).map(|entry| entry.used_by(connection, id)) {
        Some(entry) if entry.native != Some(id) && entry.is_dead_window() => {
            Err(connection.error_about(id, Code::GlxWindow, "the X window has been destroyed"))
        }
        // The id of a dead window may be a new one's by now.
        Some(entry) if entry.native != Some(id) || !(is_unfit(&entry) || entry.is_dead_window()) => Ok(entry.surface),
        _ => Ok(adopt_window(connection, id, config)?.surface),
    }
}

fn edit(connection: &Arc<Connection>, id: Xid, change: impl FnOnce(&mut Entry)) -> Result<()> {
    find(connection, id)?;
    registry::lock().glx.drawables.get_mut(&key(connection, id)).map(change).ok_or(Error::Quiet)
}

pub fn create_window(display: DisplayPointer, config: usize, window: Xid, _attributes: In<i32>) -> Result<Xid> {
    let connection = connect(display)?;
    let entry = Entry::new(&connection, find_config(&connection, config)?, GLX_WINDOW_BIT, Some(window), [0; 2])?;
    let is_taken =
        registry::lock().glx.drawables.iter().any(|((server, id), entry)| {
            server == connection.server() && *id != window && entry.native == Some(window)
        });
    if is_taken {
        return Err(connection.error(Code::Alloc, "the window already has a GLX window"));
    }
    entry.register()
}

fn wrap_pixmap(connection: &Arc<Connection>, config: GlxConfig, pixmap: Xid) -> Result<Xid> {
    Entry::new(connection, config, GLX_PIXMAP_BIT, Some(pixmap), [0; 2])?.register()
}

pub fn create_pixmap(display: DisplayPointer, config: usize, pixmap: Xid, _attributes: In<i32>) -> Result<Xid> {
    let connection = connect(display)?;
    wrap_pixmap(&connection, find_config(&connection, config)?, pixmap)
}

pub fn create_glx_pixmap(display: DisplayPointer, visual: In<XVisualInfo>, pixmap: Xid) -> Result<Xid> {
    let connection = connect(display)?;
    let config = config::of_visual_info(&connection, visual);
    wrap_pixmap(
        &connection,
        config.ok_or_else(|| connection.error(Code::Value, "the visual is not TrueColor"))?,
        pixmap,
    )
}

pub fn create_pbuffer(display: DisplayPointer, config: usize, attributes: In<i32>) -> Result<Xid> {
    let (connection, pairs) = (connect(display)?, read_pairs(attributes, 0));
    let config = find_config(&connection, config)?;
    let value = |name| pairs.iter().rfind(|pair| pair.0 == name).map_or(0, |pair| pair.1 as u32);
    let (size, largest) = ([GLX_PBUFFER_WIDTH, GLX_PBUFFER_HEIGHT].map(value), value(GLX_LARGEST_PBUFFER) != 0);
    if !largest && size.iter().any(|&side| side > MAX_SIZE) {
        return Err(connection.error(Code::Alloc, "the pbuffer is larger than 16384 on a side"));
    }
    Entry { largest, ..Entry::new(&connection, config, GLX_PBUFFER_BIT, None, size)? }.register()
}

pub fn destroy<const KIND: i32>(display: DisplayPointer, id: Xid) -> Result<()> {
    let connection = connect(display)?;
    let entry = known(&connection, id).filter(|entry| entry.kind == KIND && entry.native != Some(id));
    if let Some(entry) = &entry {
        entry.surface.wait();
        forget(&connection, id);
        connection.free_id(id);
    }
    // A GLX window ends with its X window.
    let is_alive =
        |entry: Entry| KIND != GLX_WINDOW_BIT || entry.native.and_then(|id| connection.geometry(id)).is_some();
    if !entry.is_some_and(is_alive) {
        let code = match KIND {
            GLX_WINDOW_BIT => Code::GlxWindow,
            GLX_PIXMAP_BIT => Code::GlxPixmap,
            _ => Code::GlxPbuffer,
        };
        return Err(connection.error_about(id, code, "the drawable is not one of this kind"));
    }
    Ok(())
}

pub fn swap_buffers(display: DisplayPointer, id: Xid) -> Result<()> {
    // A window that its user has closed is no error of the program's.
    find_to_show(display, id)?.swap(&[]).or(Ok(()))
}

pub fn copy_sub_buffer(display: DisplayPointer, id: Xid, x: i32, y: i32, width: i32, height: i32) -> Result<()> {
    find_to_show(display, id)?.copy_to_front([x, y, width, height]);
    Ok(())
}

pub fn query_drawable(display: DisplayPointer, id: Xid, name: i32, out: Out<u32>) -> Result<()> {
    let connection = connect(display)?;
    let entry = find(&connection, id)?;
    out.write_optional(match name {
        GLX_WIDTH | GLX_HEIGHT => {
            let geometry = entry.native.and_then(|native| connection.geometry(native));
            geometry.map_or(entry.surface.size(), |geometry| geometry.size)[usize::from(name == GLX_HEIGHT)]
        }
        GLX_BACK_BUFFER_AGE_EXT if current::handles(Interface::Glx).surfaces[0] == id as usize => {
            entry.surface.buffer_age()
        }
        GLX_BACK_BUFFER_AGE_EXT => {
            return Err(connection.error_about(id, Code::GlxDrawable, "the drawable is not current"));
        }
        GLX_FBCONFIG_ID => entry.config.id as u32,
        GLX_SCREEN => entry.config.screen() as u32,
        GLX_DRAWABLE_TYPE => entry.kind as u32,
        GLX_PRESERVED_CONTENTS => 1,
        GLX_LARGEST_PBUFFER => entry.largest.into(),
        GLX_EVENT_MASK => entry.event_mask as u32,
        GLX_SWAP_INTERVAL_EXT => entry.swap_interval,
        GLX_MAX_SWAP_INTERVAL_EXT => MAX_SWAP_INTERVAL,
        _ => return Err(Error::Quiet),
    });
    Ok(())
}

/// The one event that can be selected tells of lost pbuffer contents, and ours are never lost.
pub fn select_event(display: DisplayPointer, id: Xid, mask: u64) -> Result<()> {
    edit(&connect(display)?, id, |entry| entry.event_mask = mask)
}

pub fn get_selected_event(display: DisplayPointer, id: Xid, out: Out<u64>) -> Result<()> {
    out.write_optional(find(&connect(display)?, id)?.event_mask);
    Ok(())
}

pub fn swap_interval_ext(display: DisplayPointer, id: Xid, interval: i32) -> Result<()> {
    let connection = connect(display)?;
    let interval = u32::try_from(interval).map_err(|_| connection.error(Code::Value, "the interval is negative"))?;
    edit(&connection, id, |entry| entry.swap_interval = interval.min(MAX_SWAP_INTERVAL))
}

fn current_drawable() -> Option<(Arc<Connection>, Xid, Entry)> {
    let handles = current::handles(Interface::Glx);
    let connection = registry::lock().x11.get(&handles.display).cloned()?;
    let id = handles.surfaces[0] as Xid;
    let entry = known(&connection, id)?;
    Some((connection, id, entry))
}

/// SGI's call takes intervals from one, Mesa's from zero.
pub fn swap_interval<const LEAST: i32>(interval: i32) -> Result {
    let Some((connection, id, _)) = current_drawable() else { return Ok(GLX_BAD_CONTEXT) };
    if interval < LEAST {
        return Ok(GLX_BAD_VALUE);
    }
    edit(&connection, id, |entry| entry.swap_interval = MAX_SWAP_INTERVAL.min(interval as u32)).and(Ok(0))
}

pub fn get_swap_interval() -> Result {
    Ok(current_drawable().ok_or(Error::Quiet)?.2.swap_interval as i32)
}

pub fn wait_x() -> Result<()> {
    let (connection, _, entry) = current_drawable().ok_or(Error::Quiet)?;
    connection.sync();
    if entry.kind == GLX_PIXMAP_BIT {
        entry.surface.read_output();
    }
    current::with_state(|state| state.poll_drawable_size()).ok_or(Error::Quiet)
}

/// The glyphs of glXUseXFont.
pub fn font_glyphs(font: Xid, first: i32, count: i32) -> Result<Vec<Glyph>> {
    let connection = current_drawable().ok_or(Error::Quiet)?.0;
    let [first, count] = [first, count].map(|number| number.clamp(0, 1 << 16) as u32);
    connection
        .glyphs(font, first..first + count)
        .ok_or_else(|| connection.error_about(font, Code::Font, "the font is not valid"))
}
