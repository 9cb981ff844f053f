//! The `wl_shm` buffers of one surface. None is written while the compositor holds it, so no frame tears.
#![forbid(unsafe_code)]

use super::queue::{Awaited, Queue};
use crate::format::Format;
use crate::pipeline::Image;
use crate::winsys::output::{Damage, Gone};
use crate::winsys::picture::Rows;
use crate::winsys::shared_memory::SharedMemory;
use std::os::fd::AsFd;
use std::time::Duration;
use wayland_client::Proxy;
use wayland_client::protocol::wl_buffer::WlBuffer;
use wayland_client::protocol::wl_shm::{self, WlShm};
use wayland_client::protocol::wl_surface::{self, WlSurface};

/// One on the screen, one about to be, one that a parent surface holds back, and one to fill.
const MOST_BUFFERS: usize = 4;
/// A hidden window is never told to draw. Its program goes on at this pace instead of hanging.
const LONGEST_FRAME: Duration = Duration::from_secs(1);

struct Buffer {
    proxy: WlBuffer,
    memory: SharedMemory,
    size: [u32; 2],
    release: Awaited,
    /// Where it differs from the latest frame.
    stale: Damage,
}

impl Drop for Buffer {
    fn drop(&mut self) {
        self.proxy.destroy();
    }
}

pub struct Chain {
    /// The one that was committed last is last. They are dropped before their queue.
    buffers: Vec<Buffer>,
    surface: WlSurface,
    shm: WlShm,
    format: wl_shm::Format,
    frame_callback: Awaited,
    queue: Queue,
}

/// ARGB8888 and XRGB8888, which every compositor has.
fn rows(width: u32) -> Rows {
    Rows::packed(*Format::Bgra8.layout(), width)
}

impl Chain {
    pub fn new(queue: Queue, shm: WlShm, surface: WlSurface, is_translucent: bool) -> Self {
        let format = if is_translucent { wl_shm::Format::Argb8888 } else { wl_shm::Format::Xrgb8888 };
        Self { buffers: Vec::new(), surface, shm, format, frame_callback: Awaited::default(), queue }
    }

    fn allocate(&self, image: &Image) -> Option<Buffer> {
        let stride = rows(image.width).stride;
        let len = stride * image.height as usize;
        let (memory, file) = SharedMemory::new(len)?;
        let queue = self.queue.handle();
        let release = Awaited::default();
        let pool = self.shm.create_pool(file.as_fd(), len as i32, &queue, ());
        let [width, height] = [image.width, image.height].map(|side| side as i32);
        let proxy = pool.create_buffer(0, width, height, stride as i32, self.format, &queue, release.clone());
        pool.destroy();
        Some(Buffer { proxy, memory, size: [image.width, image.height], release, stale: Damage::whole(image) })
    }

    /// Takes out a buffer for the image that the compositor does not hold; `None` without the memory.
    fn acquire(&mut self, image: &Image) -> Result<Option<Buffer>, Gone> {
        let size = [image.width, image.height];
        let any_is_free = |buffers: &[Buffer]| buffers.iter().any(|buffer| buffer.release.is_over());
        self.queue.wait(Duration::ZERO, || any_is_free(&self.buffers))?;
        while self.buffers.len() == MOST_BUFFERS && !any_is_free(&self.buffers) {
            // Some compositors send a release only along with another event.
            self.queue.round_trip()?;
            self.queue.wait(Duration::from_millis(20), || any_is_free(&self.buffers))?;
        }
        self.buffers.retain(|buffer| buffer.size == size || !buffer.release.is_over());
        // The latest has the least to catch up on.
        let free = self.buffers.iter().rposition(|buffer| buffer.release.is_over());
        Ok(free.map(|index| self.buffers.remove(index)).or_else(|| self.allocate(image)))
    }

    /// Commits a frame whose corner lies at `offset` from the last one's. Without the memory, the frame is dropped.
    pub fn present(&mut self, image: &Image, damage: &Damage, offset: [i32; 2], is_paced: bool) -> Result<(), Gone> {
        let size = [image.width, image.height];
        for buffer in &mut self.buffers {
            if buffer.size == size {
                buffer.stale.extend(damage.rects().iter().copied());
            } else {
                // The window may get this size again.
                buffer.size = [0; 2];
            }
        }
        let Some(mut buffer) = self.acquire(image)? else { return Ok(()) };
        rows(image.width).export_parts(image, &std::mem::take(&mut buffer.stale), buffer.memory.bytes());
        // While the last callback is overdue no other is asked for, so that they do not pile up.
        if is_paced && self.queue.wait(LONGEST_FRAME, || self.frame_callback.is_over())? {
            self.surface.frame(&self.queue.handle(), self.frame_callback.begin());
        }
        buffer.release.begin();
        self.attach(&buffer.proxy, offset, damage);
        self.buffers.push(buffer);
        self.surface.commit();
        self.queue.flush()
    }

    fn attach(&self, buffer: &WlBuffer, [x, y]: [i32; 2], damage: &Damage) {
        let version = self.surface.version();
        if version >= wl_surface::REQ_OFFSET_SINCE {
            self.surface.attach(Some(buffer), 0, 0);
            // The program may have set an offset itself.
            if [x, y] != [0; 2] {
                self.surface.offset(x, y);
            }
        } else {
            self.surface.attach(Some(buffer), x, y);
        }
        if version < wl_surface::REQ_DAMAGE_BUFFER_SINCE {
            // This request counts in the surface's units, whose scale and rotation only the program knows.
            return self.surface.damage(0, 0, i32::MAX, i32::MAX);
        }
        for rect in damage.rects() {
            self.surface.damage_buffer(rect.left as i32, rect.top as i32, rect.width() as i32, rect.height() as i32);
        }
    }

    /// Reads the last frame back, if the image has its size.
    pub fn recall(&mut self, image: &Image) {
        if let Some(buffer) = self.buffers.last_mut().filter(|buffer| buffer.size == [image.width, image.height]) {
            rows(image.width).import(buffer.memory.bytes(), image);
        }
    }
}
