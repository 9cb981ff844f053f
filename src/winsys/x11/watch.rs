//! Hearing of a window's new sizes on the program's connection, without touching the program's events or their masks.
//!
//! The Present extension sends its own notice of a new size, and XCB can set that aside for us. It arrives before
//! anything by which the program could learn of the size on that connection.

use super::calls::{CALLS, Calls};
use super::link::Link;
use std::cell::UnsafeCell;
use std::ffi::{c_char, c_int};
use std::sync::Arc;
use x11rb::connection::Connection as _;

const SELECT_INPUT: u8 = 3;
const CONFIGURE_NOTIFY_MASK: u32 = 1;

/// The start of Present's ConfigureNotify.
#[repr(C)]
struct Notice {
    header: [u32; 5],
    position: [i16; 2],
    size: [u16; 2],
}

/// An `xcb_extension_t`: its name, and a number that XCB fills in.
#[repr(C)]
struct Extension(*const c_char, UnsafeCell<c_int>);

// SAFETY: the name never changes, and XCB has a lock for the number.
unsafe impl Sync for Extension {}

static PRESENT: Extension = Extension(c"Present".as_ptr(), UnsafeCell::new(0));

pub struct Watch {
    link: Arc<Link>,
    calls: &'static Calls,
    opcode: u8,
    window: u32,
    id: u32,
    /// An `xcb_special_event_t *`.
    queue: usize,
}

impl Watch {
    /// `None` if the server lacks the extension.
    pub fn new(link: &Arc<Link>, window: u32) -> Option<Self> {
        let calls = CALLS.as_ref()?;
        let opcode = link.extension("Present")?.major_opcode;
        let xcb = link.xcb()?;
        let id = xcb.generate_id().ok()?;
        // SAFETY: the connection is open, and the extension's description is static.
        let queue = unsafe {
            (calls.register_for_events)(
                xcb.get_raw_xcb_connection(),
                (&raw const PRESENT).cast(),
                id,
                std::ptr::null_mut(),
            )
        };
        let watch = (queue != 0).then(|| Self { link: link.clone(), calls, opcode, window, id, queue })?;
        watch.select(CONFIGURE_NOTIFY_MASK).then_some(watch)
    }

    fn select(&self, mask: u32) -> bool {
        self.link.command([self.opcode, SELECT_INPUT], &[self.id, self.window, mask])
    }

    /// The latest size that has been announced since the last call. It never waits.
    pub fn news(&self) -> Option<[u32; 2]> {
        let connection = self.link.xcb()?.get_raw_xcb_connection();
        // SAFETY: the queue is registered on this connection, and holds only notices, each ours to free.
        let next = || unsafe {
            let notice = (self.calls.poll_for_event)(connection, self.queue).cast::<Notice>();
            let size = notice.as_ref()?.size;
            libc::free(notice.cast());
            Some(size.map(u32::from))
        };
        std::iter::from_fn(next).last()
    }
}

impl Drop for Watch {
    fn drop(&mut self) {
        // Once the server has answered, no notice is under way that could stray into the program's queue.
        self.select(0);
        if let Some(xcb) = self.link.xcb() {
            // SAFETY: the queue is registered on this connection, and is not used again.
            unsafe { (self.calls.unregister_for_events)(xcb.get_raw_xcb_connection(), self.queue) }
        }
    }
}
