//! Windows and pixmaps as outputs.
//!
//! A frame costs no round trip. A window's size is asked for only when the program has made requests of its own since
//! the last time, because one of them may be a resize that the server has yet to see. Others' resizes are announced.
#![forbid(unsafe_code)]

use super::painter::Painter;
use super::watch::Watch;
use super::{Connection, Visual, Xid};
use crate::pipeline::Image;
use crate::winsys::output::{Courier, Damage, Gone, Output};
use parking_lot::Mutex;
use std::sync::Arc;
use x11rb::protocol::xproto::{ConnectionExt as _, ImageFormat};

/// What we know of the drawable.
#[derive(Clone, Copy)]
struct Known {
    /// `None` once it is gone.
    size: Option<[u32; 2]>,
    /// The connection's next serial when the size was last certain; `None` to ask again.
    serial: Option<u64>,
}

/// What is taken out of each lock is used and dropped outside it, since a request may wait for Xlib's lock.
pub struct XOutput {
    connection: Arc<Connection>,
    drawable: u32,
    visual: Visual,
    is_window: bool,
    known: Mutex<Known>,
    watch: Mutex<Option<Arc<Watch>>>,
    painter: Mutex<Option<Painter>>,
}

impl XOutput {
    /// `None` if there is no such window.
    pub fn window(connection: &Arc<Connection>, window: Xid) -> Option<Arc<Self>> {
        let output = Self::new(connection, window, connection.window_visual(window)?, true);
        let watch = Watch::new(&connection.link, output.drawable);
        *output.watch.lock() = watch.map(Arc::new);
        output.measure().and(Some(output))
    }

    /// `None` if there is no such drawable, or no visual has its depth.
    pub fn pixmap(connection: &Arc<Connection>, pixmap: Xid) -> Option<Arc<Self>> {
        let depth = connection.geometry(pixmap)?.depth;
        let visual = *connection.visuals.iter().find(|visual| visual.depth == depth)?;
        let output = Self::new(connection, pixmap, visual, false);
        output.measure().and(Some(output))
    }

    fn new(connection: &Arc<Connection>, drawable: Xid, visual: Visual, is_window: bool) -> Arc<Self> {
        Arc::new(Self {
            connection: connection.clone(),
            drawable: drawable as u32,
            visual,
            is_window,
            known: Mutex::new(Known { size: Some([0; 2]), serial: None }),
            watch: Mutex::new(None),
            painter: Mutex::new(None),
        })
    }

    fn with_painter<R>(&self, work: impl FnOnce(&mut Painter) -> R) -> Option<R> {
        let mut painter = self.painter.lock().take()?;
        let result = work(&mut painter);
        self.put_back(painter);
        Some(result)
    }

    fn put_back(&self, painter: Painter) {
        // Another thread may have made its own meanwhile.
        let spare = self.painter.lock().replace(painter);
        drop(spare);
    }

    fn paint(&self, image: &Image, damage: &Damage) -> Result<(), Gone> {
        let kept = self.painter.lock().take();
        let mut painter = kept.map_or_else(|| Painter::new(&self.connection, self.drawable, self.visual), Ok)?;
        painter.paint(image, damage)?;
        // Nothing orders a connection of our own with the one that the program looks through.
        if painter.link.is_own() {
            painter.wait()?;
        }
        self.put_back(painter);
        Ok(())
    }

    /// Takes the requests of a frame for our own, which resize nothing.
    fn note_frame(&self, is_alive: bool) {
        // On a connection of our own, a notice could come later than the program's: then each frame asks once.
        let hears_in_time = self.watch.lock().is_some() && !self.connection.link.is_own();
        let serial = self.connection.next_serial().filter(|_| hears_in_time);
        let mut known = self.known.lock();
        *known = Known { size: known.size.filter(|_| is_alive), serial };
    }

    /// Reads what X has drawn.
    fn fetch(&self, image: &Image) -> Option<()> {
        let [width, height] = [image.width, image.height].map(|side| side as u16);
        let request = self.connection.xcb()?.get_image(ImageFormat::Z_PIXMAP, self.drawable, 0, 0, width, height, !0);
        let mut bytes = request.ok()?.reply().ok()?.data;
        let mut rows = self.visual.rows(image.width);
        if !self.visual.is_translucent() {
            rows.layout.channels[3] = None;
        }
        self.visual.swap_bytes(&mut bytes, rows.stride);
        (bytes.len() >= rows.extent(image)).then(|| rows.import(&bytes, image))
    }
}

impl Output for XOutput {
    fn size(&self) -> Option<[u32; 2]> {
        let known = *self.known.lock();
        if !self.is_window || known.size.is_none() {
            return known.size;
        }
        if known.serial != Some(self.connection.next_serial()?) {
            return self.measure();
        }
        let watch = self.watch.lock().clone();
        let news = watch.and_then(|watch| watch.news());
        let mut known = self.known.lock();
        known.size = known.size.and(news.or(known.size));
        known.size
    }

    fn measure(&self) -> Option<[u32; 2]> {
        self.known.lock().size?;
        let size = self.connection.geometry(self.drawable.into()).map(|geometry| geometry.size);
        let serial = self.connection.next_serial();
        *self.known.lock() = Known { size, serial };
        size
    }

    fn present(&self, image: &Image, damage: &Damage) -> Result<(), Gone> {
        self.size().ok_or(Gone)?;
        let painted = self.paint(image, damage);
        self.note_frame(painted.is_ok());
        painted
    }

    fn courier(&self, size: [u32; 2]) -> Option<Arc<dyn Courier>> {
        // A program uses a pixmap right after it has drawn it, and through any connection.
        if !self.is_window {
            return None;
        }
        // This also lets the server see a grab that the program has asked for.
        self.size()?;
        let canvas = self.with_painter(|painter| painter.canvas(size))?.filter(|canvas| !canvas.has_failed())?;
        if !self.connection.side_link_is_served() {
            return None;
        }
        // Nothing else orders the last frame on the program's connection before the next on ours.
        let is_alive = self.with_painter(Painter::wait)?.is_ok();
        self.note_frame(is_alive);
        if is_alive { Some(canvas) } else { None }
    }

    fn recall(&self, image: &Image) {
        if self.is_window {
            self.with_painter(|painter| painter.recall(image))
        } else {
            self.fetch(image)
        };
    }

    fn wait(&self) {
        self.with_painter(Painter::wait);
    }

    fn close(&self) {
        self.known.lock().size = None;
        let painter = self.painter.lock().take();
        let watch = self.watch.lock().take();
        drop((painter, watch));
    }
}
