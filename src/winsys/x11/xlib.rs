//! The little that we ask of Xlib, which is loaded when a program first gives us a `Display *`.

use super::{Visual, Xid};
use crate::winsys::probe::peek;
use libloading::Library;
use once_cell::sync::Lazy;
use std::ffi::{CStr, CString, c_char, c_int, c_long};
use x11_dl::xlib::{self, XErrorEvent, XExtCodes, XVisualInfo, Xlib};
use x11_dl::xlib_xcb::Xlib_xcb;

static XLIB: Lazy<Option<Xlib>> = Lazy::new(|| Xlib::open().ok());

type ErrorHandler = unsafe extern "C" fn(*mut xlib::Display, *mut XErrorEvent) -> c_int;
pub type CloseHook = unsafe extern "C" fn(*mut xlib::Display, *mut XExtCodes) -> c_int;
pub type FlushHook = unsafe extern "C" fn(*mut xlib::Display, *mut XExtCodes, *const c_char, c_long);

/// A program's `Display *`, to be used on the program's threads alone, and only until its close hook has run.
#[derive(Clone, Copy)]
pub struct Display {
    x: &'static Xlib,
    pub address: usize,
}

impl Display {
    /// `None` if there is no `Display` at the address.
    pub fn at(address: usize) -> Option<Self> {
        /// The start of the structure, which the macros of Xlib.h fix.
        #[derive(Clone, Copy, bytemuck::Pod, bytemuck::Zeroable)]
        #[repr(C)]
        struct Head {
            private: [usize; 2],
            socket: [c_int; 2],
            protocol: [c_int; 2],
            vendor: usize,
        }
        let head = peek::<Head>(address).filter(|head| head.protocol == [11, 0])?;
        peek::<u8>(head.vendor)?;
        Some(Self { x: XLIB.as_ref()?, address })
    }

    fn raw(self) -> *mut xlib::Display {
        self.address as _
    }

    /// The address of the XCB connection under it; `None` without libX11-xcb.
    pub fn xcb_address(self) -> Option<usize> {
        static BRIDGE: Lazy<Option<Xlib_xcb>> = Lazy::new(|| Xlib_xcb::open().ok());
        // SAFETY: the display is open.
        Some(unsafe { (BRIDGE.as_ref()?.XGetXCBConnection)(self.raw()) } as usize)
    }

    pub fn name(self) -> CString {
        // SAFETY: the display is open, and has a name.
        unsafe { CStr::from_ptr((self.x.XDisplayString)(self.raw())) }.to_owned()
    }

    pub fn default_screen(self) -> usize {
        // SAFETY: the display is open.
        unsafe { (self.x.XDefaultScreen)(self.raw()) as usize }
    }

    /// The number of a new extension without a name, which is what Xlib hangs hooks on.
    fn add_extension(self) -> Option<c_int> {
        // SAFETY: the display is open.
        Some(unsafe { (self.x.XAddExtension)(self.raw()).as_ref() }?.extension)
    }

    pub fn on_close(self, hook: CloseHook) -> Option<()> {
        // SAFETY: the display is open, and the library is never unloaded.
        unsafe { (self.x.XESetCloseDisplay)(self.raw(), self.add_extension()?, Some(hook)) };
        Some(())
    }

    pub fn before_flush(self, hook: FlushHook) -> Option<()> {
        // SAFETY: as above.
        unsafe { (self.x.XESetBeforeFlush)(self.raw(), self.add_extension()?, Some(hook)) };
        Some(())
    }

    /// Grows with each request that anyone makes on the connection.
    pub fn next_serial(self) -> u64 {
        // SAFETY: the display is open.
        unsafe { (self.x.XNextRequest)(self.raw()) }
    }

    /// Waits until the server has done the program's requests, unless it is known to have.
    pub fn catch_up(self) {
        // SAFETY: the display is open.
        unsafe {
            if (self.x.XLastKnownRequestProcessed)(self.raw()) + 1 != self.next_serial() {
                (self.x.XSync)(self.raw(), 0);
            }
        }
    }

    /// Gives the program's handler an error, as if the server had refused a request that was made just now.
    pub fn report_error(self, code: u8, opcodes: [u8; 2], resource: Xid) {
        // XSetErrorHandler tells the handler only by replacing it, which other threads would notice.
        // SAFETY: the library is loaded already, and its variable holds null or a handler.
        let handler = unsafe {
            Library::new("libX11.so.6").ok().and_then(|library| {
                let installed = library.get::<*const Option<ErrorHandler>>(b"_XErrorFunction\0").ok()?.read_volatile();
                installed.or_else(|| library.get::<ErrorHandler>(b"_XDefaultError\0").ok().map(|default| *default))
            })
        };
        // SAFETY: the display is open, and the handler is Xlib's or the program's.
        unsafe {
            // This request lends the error its serial, which toolkits hold against the one at which they set a trap.
            // It also lets earlier errors come first.
            (self.x.XSync)(self.raw(), 0);
            let mut event = XErrorEvent {
                type_: 0,
                display: self.raw(),
                resourceid: resource,
                serial: (self.x.XLastKnownRequestProcessed)(self.raw()),
                error_code: code,
                request_code: opcodes[0],
                minor_code: opcodes[1],
            };
            handler.map(|handler| handler(self.raw(), &mut event));
        }
    }

    pub fn visual_info(self, visual: Visual) -> Option<XVisualInfo> {
        // SAFETY: the display is open, the template is plain data, and the list is freed once.
        unsafe {
            let mut wanted = XVisualInfo { visualid: visual.id, screen: visual.screen, ..std::mem::zeroed() };
            let list =
                (self.x.XGetVisualInfo)(self.raw(), xlib::VisualIDMask | xlib::VisualScreenMask, &mut wanted, &mut 0);
            let info = *list.as_ref()?;
            (self.x.XFree)(list.cast());
            Some(info)
        }
    }
}

/// A copy that the program frees with XFree; zero if it is empty or there is no memory.
pub fn malloc_copy<T: Copy>(items: &[T]) -> usize {
    // SAFETY: the block is as large as the slice.
    unsafe {
        let block: *mut T =
            if items.is_empty() { std::ptr::null_mut() } else { libc::malloc(size_of_val(items)).cast() };
        if !block.is_null() {
            block.copy_from_nonoverlapping(items.as_ptr(), items.len());
        }
        block as usize
    }
}

/// A second `Visual` structure for the same visual, which Xlib takes as it does the first.
pub struct VisualAlias(Box<xlib::Visual>);

// SAFETY: its one pointer is null.
unsafe impl Send for VisualAlias {}

impl VisualAlias {
    pub fn of(info: &XVisualInfo) -> Self {
        Self(Box::new(xlib::Visual {
            ext_data: std::ptr::null_mut(),
            visualid: info.visualid,
            class: info.class,
            red_mask: info.red_mask,
            green_mask: info.green_mask,
            blue_mask: info.blue_mask,
            bits_per_rgb: info.bits_per_rgb,
            map_entries: info.colormap_size,
        }))
    }

    pub fn pointer(&self) -> *mut xlib::Visual {
        (&raw const *self.0).cast_mut()
    }
}
