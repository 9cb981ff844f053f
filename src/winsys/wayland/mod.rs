//! Wayland: a `wl_egl_window` as an output. libwayland-client is loaded on first use.
//!
//! A swap commits before it returns, so it cannot be left to the background: toolkits count on that commit to carry
//! their own changes of the surface, and a `wl_shm` buffer must be complete when it is committed.

mod chain;
mod queue;
mod window;

pub use window::{Refusal, WaylandOutput};

use super::probe::peek;
use once_cell::sync::Lazy;
use wayland_client::backend::Backend;
use wayland_sys::client::wayland_client_option;

/// Whether there is a proxy of this interface at the address. A proxy starts with its interface, and that with its name.
fn is_proxy<const N: usize>(address: usize, interface: &[u8; N]) -> bool {
    let name = peek::<usize>(address).and_then(peek::<usize>);
    name.and_then(peek::<[u8; N]>).as_ref() == Some(interface)
}

/// Whether there is a `wl_display` of the system's libwayland-client at the address.
pub fn is_display(address: usize) -> bool {
    // SAFETY: the library does nothing as it loads, and only the symbol's address is taken.
    static INTERFACE: Lazy<Option<usize>> = Lazy::new(|| unsafe {
        wayland_client_option()?;
        let library = libloading::Library::new("libwayland-client.so.0").ok()?;
        library.get::<*const u8>(b"wl_display_interface\0").ok().map(|symbol| *symbol as usize)
    });
    is_proxy(address, b"wl_display\0") && peek(address) == *INTERFACE
}

/// Whether the environment names a compositor that answers.
pub fn has_default_compositor() -> bool {
    // SAFETY: a null name means the environment's, and the connection is closed once.
    wayland_client_option().is_some_and(|library| unsafe {
        let display = (library.wl_display_connect)(std::ptr::null());
        if !display.is_null() {
            (library.wl_display_disconnect)(display);
        }
        !display.is_null()
    })
}

/// A view of the program's connection, with a new event queue.
fn connect(display: usize) -> Option<wayland_client::Connection> {
    // SAFETY: it is a display, which the program keeps open until it has destroyed its windows or their surfaces.
    let backend = is_display(display).then(|| unsafe { Backend::from_foreign_display(display as *mut _) })?;
    Some(wayland_client::Connection::from_backend(backend))
}
