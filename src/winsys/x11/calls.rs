//! The calls of libxcb that x11rb does not wrap.

use libloading::Library;
use once_cell::sync::Lazy;
use std::ffi::{c_int, c_void};

type Connection = *mut c_void;

pub struct Calls {
    pub register_for_events: unsafe extern "C" fn(Connection, *const c_void, u32, *mut u32) -> usize,
    pub poll_for_event: unsafe extern "C" fn(Connection, usize) -> *mut c_void,
    pub unregister_for_events: unsafe extern "C" fn(Connection, usize),
    pub poll_for_reply: unsafe extern "C" fn(Connection, u32, *mut *mut c_void, *mut *mut c_void) -> c_int,
    _library: Library,
}

// SAFETY: the types are those of xcb.h and xcbext.h.
pub static CALLS: Lazy<Option<Calls>> = Lazy::new(|| unsafe {
    let library = Library::new("libxcb.so.1").ok()?;
    Some(Calls {
        register_for_events: *library.get(b"xcb_register_for_special_xge\0").ok()?,
        poll_for_event: *library.get(b"xcb_poll_for_special_event\0").ok()?,
        unregister_for_events: *library.get(b"xcb_unregister_for_special_event\0").ok()?,
        poll_for_reply: *library.get(b"xcb_poll_for_reply\0").ok()?,
        _library: library,
    })
});
