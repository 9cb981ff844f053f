//! Putting frames into one drawable over one connection: through MIT-SHM, or in the requests where that fails.
#![forbid(unsafe_code)]

use super::canvas::{Canvas, Destination};
use super::link::{Link, Xcb, succeeds, unheeded};
use super::side::SideLink;
use super::{Connection, Visual};
use crate::pipeline::Image;
use crate::winsys::output::{Damage, Gone, Rect};
use std::sync::Arc;
use x11rb::connection::{Connection as _, SequenceNumber};
use x11rb::protocol::shm::ConnectionExt as _;
use x11rb::protocol::xproto::{ConnectionExt as _, CreateGCAux, ImageFormat};

enum Memory {
    Shared(Arc<Canvas>),
    Private(Vec<u8>),
}

impl Memory {
    fn with_bytes(&mut self, work: impl FnOnce(&mut [u8])) {
        match self {
            Self::Shared(canvas) => canvas.with_bytes(work),
            Self::Private(bytes) => work(bytes),
        }
    }
}

pub struct Painter {
    pub link: Arc<Link>,
    side: Arc<SideLink>,
    destination: Destination,
    /// The last frame in the server's format, and its size.
    frame: Option<(Memory, [u32; 2])>,
    /// Of the last frame that went over this connection.
    receipt: Option<SequenceNumber>,
}

impl Painter {
    pub fn new(connection: &Connection, drawable: u32, visual: Visual) -> Result<Self, Gone> {
        let xcb = connection.link.xcb().ok_or(Gone)?;
        let gc = xcb.generate_id().map_err(|_| Gone)?;
        if !succeeds(xcb.create_gc(gc, drawable, &CreateGCAux::new().graphics_exposures(0))) {
            return Err(Gone);
        }
        let destination = Destination { drawable, gc, visual };
        Ok(Self {
            link: connection.link.clone(),
            side: connection.side.clone(),
            destination,
            frame: None,
            receipt: None,
        })
    }

    /// Waits until the server has the last frame.
    pub fn wait(&mut self) -> Result<(), Gone> {
        self.receipt.take().map_or(Ok(()), |receipt| self.link.reply(receipt).map(drop).ok_or(Gone))
    }

    /// Where the last frame lies, if that had this size and is shared with the server.
    pub fn canvas(&self, size: [u32; 2]) -> Option<Arc<Canvas>> {
        match &self.frame {
            Some((Memory::Shared(canvas), last_size)) if *last_size == size => Some(canvas.clone()),
            _ => None,
        }
    }

    fn discard_frame(&mut self) {
        if let (Some((Memory::Shared(canvas), _)), Some(xcb)) = (self.frame.take(), self.link.xcb()) {
            unheeded(xcb.shm_detach(canvas.segment));
        }
    }

    fn allocate(&self, xcb: &Xcb, size: [u32; 2]) -> Option<Memory> {
        let visual = self.destination.visual;
        let can_share = self.link.shares_memory && !visual.is_big_endian;
        match can_share.then(|| Canvas::new(xcb, self.destination, size, &self.side)).flatten() {
            Some(canvas) => Some(Memory::Shared(Arc::new(canvas))),
            None => bytemuck::try_zeroed_vec(visual.rows(size[0]).stride * size[1] as usize).ok().map(Memory::Private),
        }
    }

    /// Without the memory, the frame is dropped.
    pub fn paint(&mut self, image: &Image, damage: &Damage) -> Result<(), Gone> {
        self.wait()?;
        let link = self.link.clone();
        let xcb = link.xcb().ok_or(Gone)?;
        let size = [image.width, image.height];
        let is_new = self.frame.as_ref().is_none_or(|frame| frame.1 != size);
        if is_new {
            self.discard_frame();
            self.frame = self.allocate(xcb, size).map(|memory| (memory, size));
        }
        let Some((memory, _)) = &mut self.frame else { return Ok(()) };
        let stale = if is_new { Damage::whole(image) } else { damage.clone() };
        memory.with_bytes(|bytes| self.destination.visual.rows(image.width).export_parts(image, &stale, bytes));
        damage.rects().iter().for_each(|&rect| self.put(xcb, rect));
        self.receipt = Some(self.destination.ask_for_receipt(xcb).ok_or(Gone)?);
        Ok(())
    }

    fn put(&self, xcb: &Xcb, rect: Rect) {
        match &self.frame {
            Some((Memory::Shared(canvas), _)) => canvas.put(xcb, rect),
            Some((Memory::Private(bytes), size)) => self.put_in_bands(xcb, bytes, size[0], rect),
            None => {}
        }
    }

    fn put_in_bands(&self, xcb: &Xcb, frame: &[u8], frame_width: u32, rect: Rect) {
        /// Every server takes requests of this size, beside their header.
        const BAND_BYTES: usize = 250 << 10;
        let Destination { drawable, gc, visual } = self.destination;
        let whole = visual.rows(frame_width);
        let stride = visual.rows(rect.width()).stride;
        let row_bytes = rect.width() as usize * usize::from(whole.layout.bytes);
        let band_rows = (BAND_BYTES / stride) as u32;
        for top in (rect.top..rect.bottom).step_by(band_rows as usize) {
            let height = band_rows.min(rect.bottom - top);
            let mut band = vec![0; stride * height as usize];
            for (row, y) in band.chunks_mut(stride).zip(top..) {
                row[..row_bytes].copy_from_slice(&frame[whole.offset_of(rect.left, y)..][..row_bytes]);
            }
            visual.swap_bytes(&mut band, stride);
            let [width, height] = [rect.width(), height].map(|side| side as u16);
            let [x, y] = [rect.left, top].map(|edge| edge as i16);
            unheeded(xcb.put_image(ImageFormat::Z_PIXMAP, drawable, gc, width, height, x, y, 0, visual.depth, &band));
        }
    }

    /// Reads the last frame back, if the image has its size.
    pub fn recall(&mut self, image: &Image) {
        if let Some((memory, _)) = self.frame.as_mut().filter(|frame| frame.1 == [image.width, image.height]) {
            memory.with_bytes(|bytes| self.destination.visual.rows(image.width).import(bytes, image));
        }
    }
}

impl Drop for Painter {
    fn drop(&mut self) {
        let _ = self.wait();
        self.discard_frame();
        if let Some(xcb) = self.link.xcb() {
            unheeded(xcb.free_gc(self.destination.gc));
            let _ = xcb.flush();
        }
    }
}
