//! Showing images in windows and pixmaps: through MIT-SHM, or by XPutImage where that fails.

use super::{Connection, Visual, Xid};
use crate::pipeline::{Image, Storage};
use crate::winsys::picture::Rows;
use crate::winsys::surface::Output;
use once_cell::sync::Lazy;
use parking_lot::Mutex;
use std::ptr::null_mut;
use std::sync::Arc;
use x11_dl::xlib::{self, XImage};
use x11_dl::xshm::{XShmSegmentInfo, Xext};

static XEXT: Lazy<Option<Xext>> = Lazy::new(|| Xext::open().ok());

/// Memory for one frame in the server's format.
enum Staging {
    /// Boxed because Xlib keeps its address.
    Shared(Box<XShmSegmentInfo>, usize),
    Private(Arc<Storage>),
}

// SAFETY: the segment is not tied to a thread.
unsafe impl Send for Staging {}

pub struct XOutput {
    connection: Arc<Connection>,
    drawable: Xid,
    visual: Visual,
    staging: Mutex<Option<Staging>>,
}

impl XOutput {
    /// `None` if there is no such window.
    pub fn window(connection: &Arc<Connection>, window: Xid) -> Option<Arc<Self>> {
        Some(Self::new(connection, window, connection.window_visual(window)?))
    }

    /// `None` if there is no such drawable, or no visual has its depth.
    pub fn pixmap(connection: &Arc<Connection>, pixmap: Xid) -> Option<Arc<Self>> {
        let depth = connection.geometry(pixmap)?.depth;
        Some(Self::new(connection, pixmap, *connection.visuals.iter().find(|visual| visual.depth == depth)?))
    }

    fn new(connection: &Arc<Connection>, drawable: Xid, visual: Visual) -> Arc<Self> {
        Arc::new(Self { connection: connection.clone(), drawable, visual, staging: Mutex::new(None) })
    }

    fn rows(&self, width: u32) -> Rows {
        let rows = Rows::packed(self.visual.layout(if self.visual.depth > 16 { 4 } else { 2 }), width);
        Rows { stride: rows.stride.next_multiple_of(4), ..rows }
    }

    fn share(&self, len: usize) -> Option<Staging> {
        let shm = XEXT.as_ref()?;
        // SAFETY: the display is open. The segment is marked for removal once the server has had its chance to attach.
        unsafe {
            self.connection.trapped(|_, display| (shm.XShmQueryExtension)(display)).filter(|&has| has != 0)?;
            let shmid = Some(libc::shmget(libc::IPC_PRIVATE, len, libc::IPC_CREAT | 0o600)).filter(|&id| id >= 0)?;
            let address = libc::shmat(shmid, null_mut(), 0);
            let mut segment = Box::new(XShmSegmentInfo { shmseg: 0, shmid, shmaddr: address.cast(), readOnly: 1 });
            let is_attached = address as isize != -1
                && self.connection.checked(|_, display| (shm.XShmAttach)(display, &mut *segment)).is_some();
            libc::shmctl(shmid, libc::IPC_RMID, null_mut());
            if !is_attached {
                libc::shmdt(address);
            }
            is_attached.then_some(Staging::Shared(segment, len))
        }
    }

    fn discard(&self, staging: Option<Staging>) {
        if let (Some(Staging::Shared(mut segment, _)), Some(shm)) = (staging, XEXT.as_ref()) {
            // SAFETY: the segment is attached, and is not used again.
            unsafe {
                self.connection.checked(|_, display| (shm.XShmDetach)(display, &mut *segment));
                libc::shmdt(segment.shmaddr.cast());
            }
        }
    }

    /// Reads what X has drawn into an image of the drawable's size.
    pub fn fetch(&self, image: &Image) {
        let rows = self.rows(image.width);
        // SAFETY: the display is open; the server's image has `height` rows of `bytes_per_line`, and is freed once.
        self.connection.trapped(|x, display| unsafe {
            let fetched = (x.XGetImage)(display, self.drawable, 0, 0, image.width, image.height, !0, xlib::ZPixmap);
            if let Some(&XImage { data, bytes_per_line, bits_per_pixel, byte_order, .. }) = fetched.as_ref() {
                let rows = Rows { stride: bytes_per_line as usize, ..rows };
                if bits_per_pixel == 8 * i32::from(rows.layout.bytes) && byte_order == xlib::LSBFirst {
                    rows.import(std::slice::from_raw_parts(data.cast(), rows.extent(image)), image);
                }
                (x.XDestroyImage)(fetched);
            }
        });
    }
}

impl Output for XOutput {
    fn size(&self) -> Option<[u32; 2]> {
        Some(self.connection.geometry(self.drawable)?.size)
    }

    fn present(&self, image: &Image) -> bool {
        let (rows, &Image { width, height, .. }) = (self.rows(image.width), image);
        let (len, mut staging) = (rows.stride * height as usize, self.staging.lock());
        let room = match &*staging {
            Some(Staging::Shared(_, len)) => *len,
            Some(Staging::Private(storage)) => storage.len(),
            None => 0,
        };
        if room < len {
            self.discard(staging.take());
            *staging = self.share(len).or_else(|| Storage::new(len).map(Staging::Private));
        }
        let (data, segment): (*mut u8, *mut XShmSegmentInfo) = match &mut *staging {
            Some(Staging::Shared(segment, _)) => (segment.shmaddr.cast(), &raw mut **segment),
            Some(Staging::Private(storage)) => (storage.as_mut_ptr(), null_mut()),
            None => return true,
        };
        // SAFETY: `data` holds `len` bytes, which the server has read by the time that `checked` returns.
        unsafe {
            rows.export(image, std::slice::from_raw_parts_mut(data, len));
            let mut frame = XImage {
                width: width as i32,
                height: height as i32,
                format: xlib::ZPixmap,
                data: data.cast(),
                byte_order: xlib::LSBFirst,
                bitmap_unit: 32,
                bitmap_pad: 32,
                depth: self.visual.depth,
                bytes_per_line: rows.stride as i32,
                bits_per_pixel: 8 * i32::from(rows.layout.bytes),
                obdata: segment.cast(),
                ..std::mem::zeroed()
            };
            let put = self.connection.checked(|x, display| {
                (x.XInitImage)(&mut frame);
                let gc = (x.XCreateGC)(display, self.drawable, 0, null_mut());
                match XEXT.as_ref().filter(|_| !segment.is_null()) {
                    Some(shm) => {
                        (shm.XShmPutImage)(display, self.drawable, gc, &mut frame, 0, 0, 0, 0, width, height, 0)
                    }
                    None => (x.XPutImage)(display, self.drawable, gc, &mut frame, 0, 0, 0, 0, width, height),
                };
                (x.XFreeGC)(display, gc);
            });
            put.is_some()
        }
    }
}

impl Drop for XOutput {
    fn drop(&mut self) {
        let staging = self.staging.get_mut().take();
        self.discard(staging);
    }
}
