//! A frame in memory that the server shares. Ids belong to the server, so any connection can have it shown.
#![forbid(unsafe_code)]

use super::link::{Xcb, succeeds, unheeded};
use super::side::{Answer, SideLink};
use super::{Link, Visual};
use crate::pipeline::Image;
use crate::winsys::output::{Courier, Damage, Rect};
use crate::winsys::picture::Rows;
use crate::winsys::shared_memory::SharedMemory;
use parking_lot::Mutex;
use std::mem::ManuallyDrop;
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering::Relaxed};
use x11rb::connection::{Connection as _, RequestConnection, SequenceNumber};
use x11rb::protocol::shm::{self, ConnectionExt as _};
use x11rb::protocol::xproto::{ConnectionExt as _, Gcontext, ImageFormat};

/// What frames are put into, and with.
#[derive(Clone, Copy)]
pub struct Destination {
    pub drawable: u32,
    pub gc: Gcontext,
    pub visual: Visual,
}

impl Destination {
    /// Ends a frame with a request whose reply says that the server has read the frame, and that the drawable lives.
    /// It is seldom waited for: drawing the next frame takes longer.
    pub fn ask_for_receipt(&self, xcb: &Xcb) -> Option<SequenceNumber> {
        let receipt = ManuallyDrop::new(xcb.get_geometry(self.drawable).ok()?).sequence_number();
        xcb.flush().ok().and(Some(receipt))
    }
}

struct Contents {
    memory: SharedMemory,
    /// Of the last frame that went over the side link.
    receipt: Option<SequenceNumber>,
}

pub struct Canvas {
    destination: Destination,
    size: [u32; 2],
    pub segment: shm::Seg,
    side: Arc<SideLink>,
    /// Never held over a request on the program's connection.
    contents: Mutex<Contents>,
    has_failed: AtomicBool,
}

impl Canvas {
    /// `None` without the memory, or if the server refuses it.
    pub fn new(xcb: &Xcb, destination: Destination, size: [u32; 2], side: &Arc<SideLink>) -> Option<Self> {
        let (memory, file) = SharedMemory::new(destination.visual.rows(size[0]).stride * size[1] as usize)?;
        let segment = xcb.generate_id().ok()?;
        let contents = Mutex::new(Contents { memory, receipt: None });
        let canvas = Self { destination, size, segment, side: side.clone(), contents, has_failed: false.into() };
        succeeds(xcb.shm_attach_fd(segment, file, true)).then_some(canvas)
    }

    fn rows(&self) -> Rows {
        self.destination.visual.rows(self.size[0])
    }

    pub fn with_bytes(&self, work: impl FnOnce(&mut [u8])) {
        work(self.contents.lock().memory.bytes());
    }

    /// Whether the server has refused a frame from the background.
    pub fn has_failed(&self) -> bool {
        self.has_failed.load(Relaxed)
    }

    pub fn put(&self, xcb: &Xcb, rect: Rect) {
        unheeded(xcb.send_trait_request_without_reply(shm::PutImageRequest {
            drawable: self.destination.drawable,
            gc: self.destination.gc,
            total_width: self.size[0] as u16,
            total_height: self.size[1] as u16,
            src_x: rect.left as u16,
            src_y: rect.top as u16,
            src_width: rect.width() as u16,
            src_height: rect.height() as u16,
            dst_x: rect.left as i16,
            dst_y: rect.top as i16,
            depth: self.destination.visual.depth,
            format: ImageFormat::Z_PIXMAP.into(),
            send_event: false,
            shmseg: self.segment,
            offset: 0,
        }))
    }

    fn await_receipt(&self, contents: &mut Contents) {
        if let Some(receipt) = contents.receipt.take() {
            self.has_failed.fetch_or(self.side.wait(receipt) == Answer::Error, Relaxed);
        }
    }
}

impl Courier for Canvas {
    fn deliver(&self, image: &Image, damage: &Damage) {
        let mut contents = self.contents.lock();
        self.await_receipt(&mut contents);
        self.rows().export_parts(image, damage, contents.memory.bytes());
        if let Some(xcb) = self.side.link().and_then(Link::xcb) {
            damage.rects().iter().for_each(|&rect| self.put(xcb, rect));
            contents.receipt = self.destination.ask_for_receipt(xcb);
        }
    }

    fn wait(&self) {
        self.await_receipt(&mut self.contents.lock());
    }
}
