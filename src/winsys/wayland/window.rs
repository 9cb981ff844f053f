//! The `wl_egl_window` that a program makes with libwayland-egl, and resizes and destroys when it likes.

use super::chain::Chain;
use super::queue::Queue;
use crate::pipeline::Image;
use crate::winsys::output::{Damage, Gone, Output};
use crate::winsys::probe::peek;
use parking_lot::Mutex;
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering::Relaxed};
use wayland_client::Proxy;
use wayland_client::backend::ObjectId;
use wayland_client::protocol::wl_surface::WlSurface;

/// As in wayland-egl-backend.h. Later versions only add to the end.
#[derive(Clone, Copy, bytemuck::Pod, bytemuck::Zeroable)]
#[repr(C)]
struct EglWindow {
    version: usize,
    size: [i32; 2],
    offset: [i32; 2],
    attached_size: [i32; 2],
    driver: usize,
    on_resize: usize,
    on_destroy: usize,
    surface: usize,
}

const FIRST_VERSION: usize = 3;

pub enum Refusal {
    /// It is no window, or the compositor is gone.
    Invalid,
    /// It already has a surface.
    Taken,
}

pub struct WaylandOutput {
    /// The address of the `wl_egl_window`, until it or the surface is destroyed.
    window: Mutex<Option<usize>>,
    chain: Mutex<Option<Chain>>,
    is_paced: AtomicBool,
}

unsafe extern "C" fn on_destroy(output: *const WaylandOutput) {
    // SAFETY: an output takes itself out of its window before it is dropped.
    let _ = std::panic::catch_unwind(std::panic::AssertUnwindSafe(|| unsafe { (*output).close() }));
}

impl WaylandOutput {
    pub fn new(display: usize, address: usize, is_translucent: bool) -> Result<Arc<Self>, Refusal> {
        let is_window = |it: &EglWindow| it.version >= FIRST_VERSION && super::is_proxy(it.surface, b"wl_surface\0");
        let window = peek(address).filter(is_window).ok_or(Refusal::Invalid)?;
        if window.driver != 0 {
            return Err(Refusal::Taken);
        }
        let (queue, shm) = super::connect(display).and_then(Queue::new).ok_or(Refusal::Invalid)?;
        // SAFETY: it is a surface, which outlives its window.
        let id = unsafe { ObjectId::from_ptr(WlSurface::interface(), window.surface as *mut _) };
        let surface = id.and_then(|id| WlSurface::from_id(&queue.connection, id)).map_err(|_| Refusal::Invalid)?;
        let chain = Mutex::new(Some(Chain::new(queue, shm, surface, is_translucent)));
        let output = Arc::new(Self { window: Mutex::new(Some(address)), chain, is_paced: true.into() });
        output.with_window(|window| {
            window.driver = Arc::as_ptr(&output) as usize;
            window.on_destroy = on_destroy as *const () as usize;
        });
        Ok(output)
    }

    fn with_window<R>(&self, work: impl FnOnce(&mut EglWindow) -> R) -> Option<R> {
        // SAFETY: the window calls `on_destroy` before it is freed, which waits for this lock.
        self.window.lock().map(|address| work(unsafe { &mut *(address as *mut EglWindow) }))
    }
}

impl Output for WaylandOutput {
    fn size(&self) -> Option<[u32; 2]> {
        self.with_window(|window| window.size.map(|side| side.max(1) as u32))
    }

    fn present(&self, image: &Image, damage: &Damage) -> Result<(), Gone> {
        let offset = self.with_window(|window| {
            window.attached_size = [image.width as i32, image.height as i32];
            // The offset of a resize goes with the first frame of that size.
            if window.attached_size == window.size { std::mem::take(&mut window.offset) } else { [0; 2] }
        });
        let is_paced = self.is_paced.load(Relaxed);
        self.chain.lock().as_mut().ok_or(Gone)?.present(image, damage, offset.ok_or(Gone)?, is_paced)
    }

    fn recall(&self, image: &Image) {
        if let Some(chain) = &mut *self.chain.lock() {
            chain.recall(image);
        }
    }

    fn set_swap_interval(&self, interval: u32) {
        self.is_paced.store(interval > 0, Relaxed);
    }

    fn close(&self) {
        *self.chain.lock() = None;
        self.with_window(|window| (window.driver, window.on_destroy) = (0, 0));
        *self.window.lock() = None;
    }
}

impl Drop for WaylandOutput {
    fn drop(&mut self) {
        self.close();
    }
}
