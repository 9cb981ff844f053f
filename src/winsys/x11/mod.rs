//! X11, through checked XCB requests on the program's own connection. The libraries are loaded on first use.
//!
//! Xlib's error handler is never replaced, and no error of our requests reaches it. A request takes Xlib's lock on the
//! display, so no lock of ours is held across one, and frames from the background go over a second connection (`side`).

mod calls;
mod canvas;
mod font;
mod link;
mod output;
mod painter;
mod side;
mod traffic;
mod visual;
mod watch;
mod xlib;

pub use font::Glyph;
pub use link::Server;
pub use output::XOutput;
pub use visual::{GlBuffers, Visual};
pub use xlib::{VisualAlias, malloc_copy};

use super::backlog::{self, Whose};
use super::registry;
use link::{Link, Xcb, succeeds};
use side::SideLink;
use std::ffi::{c_char, c_int, c_long, c_ulong};
use std::panic::catch_unwind;
use std::sync::Arc;
use traffic::Traffic;
use x11_dl::xlib::{XExtCodes, XVisualInfo};
use x11rb::connection::Connection as _;
use x11rb::protocol::xproto::{ConnectionExt as _, QueryExtensionReply};

pub type Xid = c_ulong;

/// A `Display *` from a program.
#[derive(Clone, Copy)]
#[repr(transparent)]
pub struct DisplayPointer(usize);

impl DisplayPointer {
    pub fn address(self) -> usize {
        self.0
    }
}

pub struct Geometry {
    pub size: [u32; 2],
    pub depth: u8,
}

pub struct Connection {
    link: Arc<Link>,
    side: Arc<SideLink>,
    display: Option<xlib::Display>,
    /// The default visual of each screen comes before that screen's others.
    pub visuals: Vec<Visual>,
    pub screens: i32,
    pub default_screen: i32,
    /// The numbers of the server's GLX, if it has one.
    pub glx: Option<QueryExtensionReply>,
}

unsafe extern "C" fn on_close(display: *mut x11_dl::xlib::Display, _: *mut XExtCodes) -> c_int {
    let _ = catch_unwind(|| backlog::see_out(Whose::Everyones));
    let closed = registry::lock().x11.remove(&(display as usize));
    if let Some(connection) = closed {
        connection.link.close();
        connection.side.close();
    }
    0
}

/// Xlib calls this under its lock, with what it is about to send.
unsafe extern "C" fn before_flush(
    display: *mut x11_dl::xlib::Display,
    _: *mut XExtCodes,
    data: *const c_char,
    len: c_long,
) {
    // SAFETY: Xlib passes only pieces that are not empty.
    let traffic = Traffic::of(unsafe { std::slice::from_raw_parts(data.cast(), len as usize) });
    let _ = catch_unwind(|| {
        traffic.follows.into_iter().for_each(backlog::see_out);
        if traffic.may_grab_server {
            let side = registry::lock().x11.get(&(display as usize)).map(|connection| connection.side.clone());
            side.iter().for_each(|side| side.doubt());
        }
    });
}

impl Connection {
    fn new(link: Link, display: Option<xlib::Display>, default_screen: usize) -> Option<Arc<Self>> {
        let setup = link.xcb()?.setup();
        Some(Arc::new(Self {
            display,
            visuals: Visual::list(setup),
            screens: setup.roots.len() as i32,
            default_screen: default_screen as i32,
            glx: link.extension("GLX"),
            link: Arc::new(link),
            side: Arc::default(),
        }))
    }

    /// `None` if there is no `Display` at the address.
    pub fn of_xlib(address: usize) -> Option<Arc<Self>> {
        if let Some(known) = registry::lock().x11.get(&address) {
            return Some(known.clone());
        }
        let display = xlib::Display::at(address)?;
        let link = match display.xcb_address() {
            Some(address) => Link::borrow(address)?,
            None => Link::open(Some(&display.name()))?.0,
        };
        let connection = Self::new(link, Some(display), display.default_screen())?;
        display.on_close(on_close)?;
        // Another thread may have been quicker.
        let first = registry::lock().x11.entry(address).or_insert_with(|| connection.clone()).clone();
        Some(first)
    }

    /// `None` if there is no working `xcb_connection_t` at the address.
    pub fn of_xcb(address: usize) -> Option<Arc<Self>> {
        Self::new(Link::borrow(address)?, None, 0)
    }

    /// A new connection of our own to the display that the environment names.
    pub fn of_environment() -> Option<Arc<Self>> {
        std::env::var_os("DISPLAY")?;
        let (link, screen) = Link::open(None)?;
        Self::new(link, None, screen)
    }

    pub fn server(&self) -> &Server {
        &self.link.server
    }

    pub fn is_open(&self) -> bool {
        self.link.xcb().is_some()
    }

    fn open_display(&self) -> Option<xlib::Display> {
        self.display.filter(|_| self.is_open())
    }

    /// For requests that must come after those that the program has made.
    fn xcb(&self) -> Option<&Xcb> {
        if let (Some(display), true) = (self.open_display(), self.link.is_own()) {
            display.catch_up();
        }
        self.link.xcb()
    }

    /// Whether frames can go from the background now. Only Xlib tells us of the requests that must wait for them.
    fn side_link_is_served(&self) -> bool {
        let Some(display) = self.open_display() else { return false };
        if self.side.needs_start() && display.before_flush(before_flush).is_some() {
            self.side.start(display.name(), self.server().clone());
        }
        self.side.is_served()
    }

    /// Changes with every request on an Xlib display; XCB keeps its count to itself. `None` if it is closed.
    fn next_serial(&self) -> Option<u64> {
        self.is_open().then(|| self.display.map_or(0, xlib::Display::next_serial))
    }

    /// Waits until the server has done all requests.
    pub fn sync(&self) {
        if self.xcb().is_some() {
            self.link.round_trip();
        }
    }

    /// Gives the program's error handler an error of a GLX request.
    pub fn report_error(&self, code: u8, minor_opcode: u8, resource: Xid) {
        if let Some(display) = self.open_display() {
            display.report_error(code, [self.glx.map_or(0, |glx| glx.major_opcode), minor_opcode], resource);
        }
    }

    /// `None` if there is no such window or pixmap.
    pub fn geometry(&self, drawable: Xid) -> Option<Geometry> {
        let reply = self.xcb()?.get_geometry(drawable.try_into().ok()?).ok()?.reply().ok()?;
        Some(Geometry { size: [reply.width, reply.height].map(u32::from), depth: reply.depth })
    }

    /// `None` if there is no such window, or its visual is not TrueColor.
    pub fn window_visual(&self, window: Xid) -> Option<Visual> {
        let id = self.xcb()?.get_window_attributes(window.try_into().ok()?).ok()?.reply().ok()?.visual;
        self.visuals.iter().copied().find(|visual| visual.id == id.into())
    }

    pub fn visual_info(&self, visual: Visual) -> Option<XVisualInfo> {
        self.open_display()?.visual_info(visual)
    }

    /// An id that nothing else on the server has: that of a tiny pixmap.
    pub fn reserve_id(&self) -> Option<Xid> {
        let xcb = self.xcb()?;
        let id = xcb.generate_id().ok()?;
        succeeds(xcb.create_pixmap(1, id, xcb.setup().roots[0].root, 1, 1)).then_some(id.into())
    }

    pub fn free_id(&self, id: Xid) {
        self.xcb().map(|xcb| succeeds(xcb.free_pixmap(id as u32)));
    }
}
