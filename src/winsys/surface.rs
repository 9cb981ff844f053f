//! Surfaces: the images of a default framebuffer, and where they are shown.
#![forbid(unsafe_code)]

use super::config::Config;
use super::{current, picture};
use crate::gl::pixels::copy;
use crate::gl::surface::{Drawable, Surface as Images};
use crate::pipeline::{Image, MAX_SIZE};
use parking_lot::Mutex;
use std::sync::Arc;
use std::sync::atomic::AtomicUsize;

/// A window, a pixmap or a caller's memory.
pub trait Output: Send + Sync {
    /// `None` if it is gone or has no size of its own.
    fn size(&self) -> Option<[u32; 2]>;
    /// Shows an image of one sample, and tells whether the output is still there.
    fn present(&self, image: &Image) -> bool;
}

pub struct Surface {
    pub config: Config,
    images: Mutex<Images>,
    output: Option<Arc<dyn Output>>,
    /// How often it is current, to draw to or to read from.
    pub bindings: AtomicUsize,
}

/// Large images cost no memory until they are drawn to, so an unused front buffer is free.
fn allocate(config: &Config, size: [u32; 2]) -> Option<Images> {
    let image = |format| Image::new(format, [size[0].min(MAX_SIZE), size[1].min(MAX_SIZE), 1], config.samples);
    Some(Images {
        front: image(config.color)?,
        back: if config.double_buffered { Some(image(config.color)?) } else { None },
        depth_stencil: if let Some(format) = config.depth_stencil { Some(image(format)?) } else { None },
        has_accumulation: config.accumulation,
    })
}

impl Surface {
    /// `None` without the memory.
    pub fn new(config: Config, size: [u32; 2], output: Option<Arc<dyn Output>>) -> Option<Arc<Self>> {
        Some(Arc::new(Self { config, images: Mutex::new(allocate(&config, size)?), output, bindings: 0.into() }))
    }

    pub fn size(&self) -> [u32; 2] {
        let front = &self.images.lock().front;
        [front.width, front.height]
    }

    /// The contents are lost. `None` without the memory, and then nothing changes.
    pub fn resize(&self, size: [u32; 2]) -> Option<()> {
        *self.images.lock() = allocate(&self.config, size)?;
        Some(())
    }

    /// What programs draw to by default, with one sample. `None` without the memory.
    pub fn picture(&self) -> Option<Image> {
        let images = self.surface();
        copy::resolved(images.back.unwrap_or(images.front)).ok()
    }

    /// Shows the back buffer, which keeps its contents, and tells whether the output is still there.
    pub fn swap(&self) -> bool {
        current::finish();
        let (Some(output), Images { front, back: Some(back), .. }) = (&self.output, self.surface()) else {
            self.flushed();
            return true;
        };
        if copy::copy(&back, &front).is_ok() {
            front.storage.take_touched();
        }
        let is_there = copy::resolved(back).map_or(true, |image| {
            picture::record_frame(&image);
            output.present(&image)
        });
        self.follow_size();
        current::with_state(|state| state.fetch_surfaces());
        is_there
    }
}

impl Drawable for Surface {
    fn surface(&self) -> Images {
        self.images.lock().clone()
    }

    fn follow_size(&self) {
        let size = self.output.as_ref().and_then(|output| output.size());
        if let Some(size) = size.map(|size| size.map(|side| side.min(MAX_SIZE))).filter(|&size| size != self.size()) {
            self.resize(size);
        }
    }

    fn flushed(&self) {
        let Some(output) = &self.output else { return };
        let front = self.surface().front;
        if let Some(image) = front.storage.take_touched().then(|| copy::resolved(front).ok()).flatten() {
            picture::record_frame(&image);
            output.present(&image);
        }
    }
}
