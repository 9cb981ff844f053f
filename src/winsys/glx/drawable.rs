//! GLX's windows, pixmaps and pbuffers, and the plain X windows that programs use in their place.

use super::config::{self, GlxConfig};
use super::context::find_config;
use super::{Code, Error, Result, connect};
use crate::enums::glx::*;
use crate::gl::client::{In, Out};
use crate::gl::surface::Drawable;
use crate::pipeline::MAX_SIZE;
use crate::winsys::config::{Config, read_pairs};
use crate::winsys::current::{self, Interface};
use crate::winsys::registry;
use crate::winsys::surface::{Output, Surface};
use crate::winsys::x11::{Connection, DisplayPointer, Glyph, XOutput, Xid};
use std::sync::Arc;
use std::sync::atomic::Ordering::Relaxed;
use x11_dl::xlib::XVisualInfo;

const MAX_SWAP_INTERVAL: u32 = 1000;

#[derive(Clone)]
pub struct Entry {
    pub(super) connection: Arc<Connection>,
    pub(super) surface: Arc<Surface>,
    /// One of the bits of GLX_DRAWABLE_TYPE.
    kind: i32,
    /// The X window or pixmap.
    native: Option<(Xid, Arc<XOutput>)>,
    config_id: usize,
    largest: bool,
    event_mask: u64,
    /// Kept for queries. X11 tells us of no vertical retrace, so every interval presents at once.
    swap_interval: u32,
}

impl Entry {
    fn new(
        connection: &Arc<Connection>,
        config: GlxConfig,
        kind: i32,
        native: Option<(Xid, Arc<XOutput>)>,
        size: [u32; 2],
    ) -> Result<Self> {
        let output = native.as_ref().map(|(_, output)| output.clone() as Arc<dyn Output>);
        let size = output.as_ref().and_then(|output| output.size()).unwrap_or(size);
        let double_buffered = config.config.double_buffered && kind != GLX_PIXMAP_BIT;
        let surface = Surface::new(Config { double_buffered, ..config.config }, size, output);
        let surface = surface.ok_or_else(|| connection.error(Code::Alloc, "there is no memory for the drawable"))?;
        let (connection, config_id) = (connection.clone(), config.id);
        Ok(Self { connection, surface, kind, native, config_id, largest: false, event_mask: 0, swap_interval: 1 })
    }

    fn register(self) -> Result<Xid> {
        let id =
            self.connection.reserve_id().ok_or_else(|| self.connection.error(Code::Alloc, "the server has no room"))?;
        registry::lock().glx.drawables.insert((self.connection.address(), id), self);
        Ok(id)
    }

    fn fetch_pixmap(&self) {
        if let (Some((_, output)), GLX_PIXMAP_BIT) = (&self.native, self.kind) {
            current::finish();
            output.fetch(&self.surface.surface().front);
        }
    }
}

fn known(display: usize, id: Xid) -> Option<Entry> {
    registry::lock().glx.drawables.get(&(display, id)).cloned()
}

/// Nobody tells us when a plain window is destroyed, so look whenever a new one comes.
fn forget_dead_windows(connection: &Connection) {
    let is_plain = |key: &(usize, Xid), entry: &Entry| {
        key.0 == connection.address() && entry.native.as_ref().is_some_and(|native| native.0 == key.1)
    };
    let windows =
        Vec::from_iter(registry::lock().glx.drawables.iter().filter(|it| is_plain(it.0, it.1)).map(|it| *it.0));
    for key in windows.into_iter().filter(|key| connection.geometry(key.1).is_none()) {
        let entry = registry::lock().glx.drawables.remove(&key);
        drop(entry);
    }
}

/// A plain X window gets a surface on first use: of the config of the context that is to draw, or else of its visual.
pub(super) fn find(connection: &Arc<Connection>, id: Xid, config: Option<GlxConfig>) -> Result<Entry> {
    let is_stale = |entry: &Entry| {
        let is_plain = entry.native.as_ref().is_some_and(|native| native.0 == id);
        is_plain
            && entry.surface.bindings.load(Relaxed) == 0
            && config.is_some_and(|config| config.id != entry.config_id)
    };
    if let Some(entry) = known(connection.address(), id).filter(|entry| !is_stale(entry)) {
        return Ok(entry);
    }
    forget_dead_windows(connection);
    let config = config.or_else(|| config::of_visual(connection, connection.window_visual(id)?.id));
    let (Some(config), Some(output)) = (config, XOutput::window(connection, id)) else {
        return Err(connection.error(Code::GlxDrawable, "the drawable is not valid"));
    };
    let entry = Entry::new(connection, config, GLX_WINDOW_BIT, Some((id, output)), [0; 2])?;
    let replaced = registry::lock().glx.drawables.insert((connection.address(), id), entry.clone());
    drop(replaced);
    Ok(entry)
}

fn edit(connection: &Arc<Connection>, id: Xid, change: impl FnOnce(&mut Entry)) -> Result<()> {
    find(connection, id, None)?;
    registry::lock().glx.drawables.get_mut(&(connection.address(), id)).map(change).ok_or(Error::Quiet)
}

pub fn create_window(display: DisplayPointer, config: usize, window: Xid, _attributes: In<i32>) -> Result<Xid> {
    let connection = connect(display)?;
    let config = find_config(&connection, config)?;
    let output = XOutput::window(&connection, window)
        .ok_or_else(|| connection.error(Code::Window, "the window is not valid"))?;
    let is_taken = registry::lock().glx.drawables.iter().any(|(&(address, id), entry)| {
        address == display.address() && id != window && entry.native.as_ref().is_some_and(|native| native.0 == window)
    });
    if is_taken {
        return Err(connection.error(Code::Alloc, "the window already has a GLX window"));
    }
    Entry::new(&connection, config, GLX_WINDOW_BIT, Some((window, output)), [0; 2])?.register()
}

fn wrap_pixmap(connection: &Arc<Connection>, config: GlxConfig, pixmap: Xid) -> Result<Xid> {
    let output =
        XOutput::pixmap(connection, pixmap).ok_or_else(|| connection.error(Code::Pixmap, "the pixmap is not valid"))?;
    let entry = Entry::new(connection, config, GLX_PIXMAP_BIT, Some((pixmap, output)), [0; 2])?;
    entry.fetch_pixmap();
    entry.register()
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
    let entry = known(display.address(), id)
        .filter(|entry| entry.kind == KIND && entry.native.as_ref().is_none_or(|it| it.0 != id));
    if entry.is_some() {
        registry::lock().glx.drawables.remove(&(display.address(), id));
        connection.free_id(id);
    }
    // A GLX window ends with its X window.
    let is_alive =
        |entry: &Entry| KIND != GLX_WINDOW_BIT || entry.native.as_ref().is_some_and(|it| it.1.size().is_some());
    if !entry.as_ref().is_some_and(is_alive) {
        let code = match KIND {
            GLX_WINDOW_BIT => Code::GlxWindow,
            GLX_PIXMAP_BIT => Code::GlxPixmap,
            _ => Code::GlxPbuffer,
        };
        return Err(connection.error(code, "the drawable is not one of this kind"));
    }
    Ok(())
}

pub fn swap_buffers(display: DisplayPointer, id: Xid) -> Result<()> {
    find(&connect(display)?, id, None)?.surface.swap();
    Ok(())
}

pub fn query_drawable(display: DisplayPointer, id: Xid, name: i32, out: Out<u32>) -> Result<()> {
    let entry = find(&connect(display)?, id, None)?;
    out.write_optional(match name {
        GLX_WIDTH | GLX_HEIGHT => {
            let size = entry.native.and_then(|(_, output)| output.size()).unwrap_or(entry.surface.size());
            size[usize::from(name == GLX_HEIGHT)]
        }
        GLX_FBCONFIG_ID => entry.config_id as u32,
        GLX_SCREEN => (entry.config_id >> 8) as u32,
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
    out.write_optional(find(&connect(display)?, id, None)?.event_mask);
    Ok(())
}

pub fn swap_interval_ext(display: DisplayPointer, id: Xid, interval: i32) -> Result<()> {
    let connection = connect(display)?;
    let interval = u32::try_from(interval).map_err(|_| connection.error(Code::Value, "the interval is negative"))?;
    edit(&connection, id, |entry| entry.swap_interval = interval.min(MAX_SWAP_INTERVAL))
}

fn current_drawable() -> Option<(Xid, Entry)> {
    let handles = current::handles(Interface::Glx);
    Some((handles.surfaces[0] as Xid, known(handles.display, handles.surfaces[0] as Xid)?))
}

/// SGI's call takes intervals from one, Mesa's from zero.
pub fn swap_interval<const LEAST: i32>(interval: i32) -> Result {
    let Some((id, entry)) = current_drawable() else { return Ok(GLX_BAD_CONTEXT) };
    if interval < LEAST {
        return Ok(GLX_BAD_VALUE);
    }
    edit(&entry.connection, id, |entry| entry.swap_interval = MAX_SWAP_INTERVAL.min(interval as u32)).and(Ok(0))
}

pub fn get_swap_interval() -> Result {
    Ok(current_drawable().ok_or(Error::Quiet)?.1.swap_interval as i32)
}

pub fn wait_x() -> Result<()> {
    let (_, entry) = current_drawable().ok_or(Error::Quiet)?;
    entry.connection.sync();
    entry.fetch_pixmap();
    current::with_state(|state| state.poll_drawable_size()).ok_or(Error::Quiet)
}

/// The glyphs of glXUseXFont.
pub fn font_glyphs(font: Xid, first: i32, count: i32) -> Result<Vec<Glyph>> {
    let connection = current_drawable().ok_or(Error::Quiet)?.1.connection;
    let [first, count] = [first, count].map(|number| number.clamp(0, 1 << 16) as u32);
    connection.glyphs(font, first..first + count).ok_or_else(|| connection.error(Code::Font, "the font is not valid"))
}
