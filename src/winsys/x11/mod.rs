//! Xlib, loaded when a program first uses X. Everything here is the C boundary: a `Display *` that a program gives
//! is trusted to be open until its close hook has run. Errors of our own requests never reach the program's handler.

mod font;
mod output;

pub use font::Glyph;
pub use output::XOutput;

use crate::format::{Kind, Layout};
use once_cell::sync::Lazy;
use parking_lot::{Mutex, ReentrantMutex};
use std::ffi::{c_int, c_ulong};
use std::ptr::{null, null_mut};
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, AtomicUsize, Ordering::Relaxed};
use x11_dl::xlib::{self, Display, XErrorEvent, XVisualInfo, Xlib};

pub type Xid = c_ulong;
type ErrorHandler = Option<unsafe extern "C" fn(*mut Display, *mut XErrorEvent) -> c_int>;

static XLIB: Lazy<Option<Xlib>> = Lazy::new(|| Xlib::open().ok());
static CONNECTIONS: Mutex<Vec<Arc<Connection>>> = Mutex::new(Vec::new());

/// A `Display *` from a program.
#[derive(Clone, Copy)]
#[repr(transparent)]
pub struct DisplayPointer(*mut Display);

impl DisplayPointer {
    pub fn address(self) -> usize {
        self.0 as usize
    }
}

/// A TrueColor visual.
#[derive(Clone, Copy)]
pub struct Visual {
    pub id: Xid,
    pub screen: c_int,
    pub depth: c_int,
    masks: [c_ulong; 3],
}

impl Visual {
    /// Of a pixel in an image; the bits of the depth that the colours leave are alpha.
    fn layout(&self, bytes: u8) -> Layout {
        let [red, green, blue] = self.masks;
        let alpha = ((1 << self.depth) - 1) & !(red | green | blue);
        let field = |mask: c_ulong| (mask.trailing_zeros() as u8 % 32, mask.count_ones() as u8);
        Layout::packed(Kind::Unorm, bytes, [red, green, blue, alpha].map(field))
    }
}

pub struct Geometry {
    pub size: [u32; 2],
    pub depth: c_int,
}

pub struct Connection {
    x: &'static Xlib,
    address: usize,
    is_open: AtomicBool,
    /// The default visual of each screen comes before that screen's others.
    pub visuals: Vec<Visual>,
    pub screens: c_int,
    pub default_screen: c_int,
    /// The major opcode, first event and first error of GLX, if the server has it.
    pub glx_codes: Option<[c_int; 3]>,
}

/// The state of [`Connection::trapped`]: the display, the first request, and the program's handler.
static TRAP: [AtomicUsize; 3] = [const { AtomicUsize::new(0) }; 3];
static TRAP_SPRUNG: AtomicBool = AtomicBool::new(false);
static HANDLER_LOCK: ReentrantMutex<()> = ReentrantMutex::new(());

unsafe extern "C" fn on_error(display: *mut Display, event: *mut XErrorEvent) -> c_int {
    // SAFETY: Xlib passes a valid event, and the third word is the handler that XSetErrorHandler returned.
    unsafe {
        if display as usize == TRAP[0].load(Relaxed) && (*event).serial as usize >= TRAP[1].load(Relaxed) {
            TRAP_SPRUNG.store(true, Relaxed);
            return 0;
        }
        std::mem::transmute::<usize, ErrorHandler>(TRAP[2].load(Relaxed)).map_or(0, |handler| handler(display, event))
    }
}

unsafe extern "C" fn on_close(display: *mut Display, _: *mut xlib::XExtCodes) -> c_int {
    let closed: Vec<_> = CONNECTIONS.lock().extract_if(.., |known| known.address == display as usize).collect();
    closed.iter().for_each(|connection| connection.is_open.store(false, Relaxed));
    0
}

impl Connection {
    /// `None` for a null display, or without Xlib.
    pub fn of(display: DisplayPointer) -> Option<Arc<Self>> {
        let mut connections = CONNECTIONS.lock();
        if let Some(known) = connections.iter().find(|known| known.address == display.address()) {
            return Some(known.clone());
        }
        let (display, mut codes, mut count) = (Some(display.0).filter(|display| !display.is_null())?, [0; 3], 0);
        let x = XLIB.as_ref()?;
        // SAFETY: the display is open; the list that Xlib returns has `count` elements, and is freed once.
        let connection = unsafe {
            (x.XESetCloseDisplay)(display, (x.XAddExtension)(display).as_ref()?.extension, Some(on_close));
            let mut wanted = XVisualInfo { class: xlib::TrueColor, ..std::mem::zeroed() };
            let list = (x.XGetVisualInfo)(display, xlib::VisualClassMask, &mut wanted, &mut count);
            let mut infos: Vec<XVisualInfo> = (0..count as usize).map(|i| *list.add(i)).collect();
            (x.XFree)(list.cast());
            infos.sort_by_key(|info| (info.screen, info.visual != (x.XDefaultVisual)(display, info.screen)));
            let visual = |info: &XVisualInfo| {
                let masks = [info.red_mask, info.green_mask, info.blue_mask];
                Visual { id: info.visualid, screen: info.screen, depth: info.depth, masks }
            };
            let [major, event, error] = &mut codes;
            let has_glx = (x.XQueryExtension)(display, c"GLX".as_ptr(), major, event, error) != 0;
            Self {
                x,
                address: display as usize,
                is_open: AtomicBool::new(true),
                visuals: infos.iter().map(visual).collect(),
                screens: (x.XScreenCount)(display),
                default_screen: (x.XDefaultScreen)(display),
                glx_codes: has_glx.then_some(codes),
            }
        };
        connections.push(Arc::new(connection));
        connections.last().cloned()
    }

    /// A connection of our own to the display of the environment, opened on first use and kept.
    pub fn of_environment() -> Option<Arc<Self>> {
        static DEFAULT: Lazy<Option<Arc<Connection>>> = Lazy::new(|| {
            std::env::var_os("DISPLAY")?;
            // SAFETY: a null name means the environment's display.
            Connection::of(DisplayPointer(unsafe { (XLIB.as_ref()?.XOpenDisplay)(null()) }))
        });
        DEFAULT.clone()
    }

    pub fn address(&self) -> usize {
        self.address
    }

    pub fn is_open(&self) -> bool {
        self.is_open.load(Relaxed)
    }

    /// Runs requests, the last of which must wait for a reply; `None` if one failed or the display is closed.
    fn trapped<R>(&self, requests: impl FnOnce(&Xlib, *mut Display) -> R) -> Option<R> {
        let (_guard, display) = (HANDLER_LOCK.lock(), self.is_open().then_some(self.address as *mut Display)?);
        // SAFETY: the display is open, and the program's handler is put back.
        unsafe {
            TRAP[0].store(self.address, Relaxed);
            TRAP[1].store((self.x.XNextRequest)(display) as usize, Relaxed);
            TRAP_SPRUNG.store(false, Relaxed);
            let theirs = (self.x.XSetErrorHandler)(Some(on_error));
            TRAP[2].store(theirs.map_or(0, |handler| handler as usize), Relaxed);
            let result = requests(self.x, display);
            (self.x.XSetErrorHandler)(theirs);
            (!TRAP_SPRUNG.load(Relaxed)).then_some(result)
        }
    }

    /// As [`Self::trapped`], for requests with no reply.
    fn checked<R>(&self, requests: impl FnOnce(&Xlib, *mut Display) -> R) -> Option<R> {
        self.trapped(|x, display| {
            let result = requests(x, display);
            // SAFETY: the display is open.
            unsafe { (x.XSync)(display, 0) };
            result
        })
    }

    pub fn sync(&self) {
        self.checked(|_, _| ());
    }

    /// Gives the program's error handler an error, as if the server had sent it.
    pub fn report_error(&self, code: u8, minor_opcode: u8, resource: Xid) {
        let display = self.address as *mut Display;
        // SAFETY: the display is open, and the handler is Xlib's or the program's.
        unsafe {
            let handler = {
                let _guard = HANDLER_LOCK.lock();
                let handler = (self.x.XSetErrorHandler)(None);
                (self.x.XSetErrorHandler)(handler);
                handler
            };
            let mut event = XErrorEvent {
                type_: 0,
                display,
                resourceid: resource,
                serial: (self.x.XNextRequest)(display) - 1,
                error_code: code,
                request_code: self.glx_codes.map_or(0, |codes| codes[0] as u8),
                minor_code: minor_opcode,
            };
            handler.map(|handler| handler(display, &mut event));
        }
    }

    /// `None` if there is no such window or pixmap.
    pub fn geometry(&self, drawable: Xid) -> Option<Geometry> {
        let (mut root, [mut left, mut top], [mut width, mut height, mut border, mut depth]) = (0, [0; 2], [0; 4]);
        // SAFETY: the display is open, and the results are writable.
        self.trapped(|x, display| unsafe {
            (x.XGetGeometry)(
                display,
                drawable,
                &mut root,
                &mut left,
                &mut top,
                &mut width,
                &mut height,
                &mut border,
                &mut depth,
            )
        })?;
        Some(Geometry { size: [width, height], depth: depth as c_int })
    }

    /// `None` if there is no such window, or its visual is not TrueColor.
    pub fn window_visual(&self, window: Xid) -> Option<Visual> {
        // SAFETY: the display is open, the attributes are plain data, and on success their visual is valid.
        let id = self.trapped(|x, display| unsafe {
            let mut attributes = std::mem::zeroed();
            ((x.XGetWindowAttributes)(display, window, &mut attributes) != 0).then(|| (*attributes.visual).visualid)
        })??;
        self.visuals.iter().copied().find(|visual| visual.id == id)
    }

    /// The address of an `XVisualInfo` that the program frees with XFree.
    pub fn visual_info(&self, visual: Visual) -> Option<usize> {
        // SAFETY: the display is open, and the template is plain data.
        self.trapped(|x, display| unsafe {
            let mut wanted = XVisualInfo { visualid: visual.id, screen: visual.screen, ..std::mem::zeroed() };
            (x.XGetVisualInfo)(display, xlib::VisualIDMask | xlib::VisualScreenMask, &mut wanted, &mut 0) as usize
        })
    }

    /// An id that nothing else on the server has: that of a tiny pixmap.
    pub fn reserve_id(&self) -> Option<Xid> {
        // SAFETY: the display is open.
        self.checked(|x, display| unsafe { (x.XCreatePixmap)(display, (x.XDefaultRootWindow)(display), 1, 1, 1) })
    }

    pub fn free_id(&self, id: Xid) {
        // SAFETY: the display is open.
        self.checked(|x, display| unsafe { (x.XFreePixmap)(display, id) });
    }
}

/// A copy that the program frees with XFree; zero if it is empty or there is no memory.
pub fn malloc_copy(handles: &[usize]) -> usize {
    // SAFETY: the block is as large as the slice.
    unsafe {
        let block: *mut usize = if handles.is_empty() { null_mut() } else { libc::malloc(size_of_val(handles)).cast() };
        if !block.is_null() {
            block.copy_from_nonoverlapping(handles.as_ptr(), handles.len());
        }
        block as usize
    }
}
