//! Putting frames into one drawable over one connection: through MIT-SHM, or in the requests where that fails.
#![forbid(unsafe_code)]

use super::Visual;
use super::link::{Link, Xcb, succeeds, unheeded};
use crate::pipeline::Image;
use crate::winsys::output::{Damage, Gone, Rect};
use crate::winsys::shared_memory::SharedMemory;
use std::mem::ManuallyDrop;
use std::sync::Arc;
use x11rb::connection::{Connection as _, RequestConnection, SequenceNumber};
use x11rb::protocol::shm::{self, ConnectionExt as _};
use x11rb::protocol::xproto::{ConnectionExt as _, CreateGCAux, Gcontext, ImageFormat};

enum Memory {
    Shared(shm::Seg, SharedMemory),
    Private(Vec<u8>),
}

impl Memory {
    fn shared(xcb: &Xcb, len: usize) -> Option<Self> {
        let (memory, file) = SharedMemory::new(len)?;
        let segment = xcb.generate_id().ok()?;
        succeeds(xcb.shm_attach_fd(segment, file, true)).then_some(Self::Shared(segment, memory))
    }

    fn private(len: usize) -> Option<Self> {
        bytemuck::try_zeroed_vec(len).ok().map(Self::Private)
    }

    fn bytes(&mut self) -> &mut [u8] {
        match self {
            Self::Shared(_, memory) => memory.bytes(),
            Self::Private(bytes) => bytes,
        }
    }
}

pub struct Painter {
    pub link: Arc<Link>,
    drawable: u32,
    visual: Visual,
    gc: Gcontext,
    /// The last frame in the server's format, and its size.
    frame: Option<(Memory, [u32; 2])>,
    /// A request that followed the last frame. Its reply says that the server has read the frame, and is seldom
    /// waited for: drawing the next one takes longer.
    receipt: Option<SequenceNumber>,
}

impl Painter {
    pub fn new(link: &Arc<Link>, drawable: u32, visual: Visual) -> Result<Self, Gone> {
        let xcb = link.xcb().ok_or(Gone)?;
        let gc = xcb.generate_id().map_err(|_| Gone)?;
        if !succeeds(xcb.create_gc(gc, drawable, &CreateGCAux::new().graphics_exposures(0))) {
            return Err(Gone);
        }
        Ok(Self { link: link.clone(), drawable, visual, gc, frame: None, receipt: None })
    }

    /// Waits until the server has the last frame.
    pub fn wait(&mut self) -> Result<(), Gone> {
        self.receipt.take().map_or(Ok(()), |receipt| self.link.reply(receipt).map(drop).ok_or(Gone))
    }

    fn discard_frame(&mut self) {
        if let (Some((Memory::Shared(segment, _), _)), Some(xcb)) = (self.frame.take(), self.link.xcb()) {
            unheeded(xcb.shm_detach(segment));
        }
    }

    /// Without the memory, the frame is dropped.
    pub fn paint(&mut self, image: &Image, damage: &Damage) -> Result<(), Gone> {
        self.wait()?;
        let link = self.link.clone();
        let xcb = link.xcb().ok_or(Gone)?;
        let size = [image.width, image.height];
        let rows = self.visual.rows(image.width);
        let is_new = self.frame.as_ref().is_none_or(|frame| frame.1 != size);
        if is_new {
            self.discard_frame();
            let len = rows.stride * image.height as usize;
            let can_share = link.shares_memory && !self.visual.is_big_endian;
            let memory = can_share.then(|| Memory::shared(xcb, len)).flatten().or_else(|| Memory::private(len));
            self.frame = memory.map(|memory| (memory, size));
        }
        let Some((memory, _)) = &mut self.frame else { return Ok(()) };
        rows.export_parts(image, &if is_new { Damage::whole(image) } else { damage.clone() }, memory.bytes());
        damage.rects().iter().for_each(|&rect| self.put(xcb, rect));
        self.receipt = xcb.get_geometry(self.drawable).ok().map(|cookie| ManuallyDrop::new(cookie).sequence_number());
        xcb.flush().map_err(|_| Gone)
    }

    fn put(&self, xcb: &Xcb, rect: Rect) {
        match &self.frame {
            Some((Memory::Shared(segment, _), size)) => {
                unheeded(xcb.send_trait_request_without_reply(shm::PutImageRequest {
                    drawable: self.drawable,
                    gc: self.gc,
                    total_width: size[0] as u16,
                    total_height: size[1] as u16,
                    src_x: rect.left as u16,
                    src_y: rect.top as u16,
                    src_width: rect.width() as u16,
                    src_height: rect.height() as u16,
                    dst_x: rect.left as i16,
                    dst_y: rect.top as i16,
                    depth: self.visual.depth,
                    format: ImageFormat::Z_PIXMAP.into(),
                    send_event: false,
                    shmseg: *segment,
                    offset: 0,
                }))
            }
            Some((Memory::Private(bytes), size)) => self.put_in_bands(xcb, bytes, size[0], rect),
            None => {}
        }
    }

    fn put_in_bands(&self, xcb: &Xcb, frame: &[u8], frame_width: u32, rect: Rect) {
        /// Every server takes requests of this size, beside their header.
        const BAND_BYTES: usize = 250 << 10;
        let whole = self.visual.rows(frame_width);
        let stride = self.visual.rows(rect.width()).stride;
        let row_bytes = rect.width() as usize * usize::from(whole.layout.bytes);
        let band_rows = (BAND_BYTES / stride) as u32;
        for top in (rect.top..rect.bottom).step_by(band_rows as usize) {
            let height = band_rows.min(rect.bottom - top);
            let mut band = vec![0; stride * height as usize];
            for (row, y) in band.chunks_mut(stride).zip(top..) {
                row[..row_bytes].copy_from_slice(&frame[whole.offset_of(rect.left, y)..][..row_bytes]);
            }
            self.visual.swap_bytes(&mut band, stride);
            let [width, height] = [rect.width(), height].map(|side| side as u16);
            let [x, y] = [rect.left, top].map(|edge| edge as i16);
            let depth = self.visual.depth;
            unheeded(xcb.put_image(
                ImageFormat::Z_PIXMAP,
                self.drawable,
                self.gc,
                width,
                height,
                x,
                y,
                0,
                depth,
                &band,
            ));
        }
    }

    /// Reads the last frame back, if the image has its size.
    pub fn recall(&mut self, image: &Image) {
        if let Some((memory, _)) = self.frame.as_mut().filter(|frame| frame.1 == [image.width, image.height]) {
            self.visual.rows(image.width).import(memory.bytes(), image);
        }
    }
}

impl Drop for Painter {
    fn drop(&mut self) {
        let _ = self.wait();
        self.discard_frame();
        if let Some(xcb) = self.link.xcb() {
            unheeded(xcb.free_gc(self.gc));
            let _ = xcb.flush();
        }
    }
}
