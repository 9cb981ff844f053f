//! What a window system gives a context to draw on.
#![forbid(unsafe_code)]

use super::prelude::*;
use crate::pipeline::Image;
use std::sync::Arc;

/// The images of a default framebuffer, all of one size and sample count.
#[derive(Clone)]
pub struct Surface {
    pub front: Image,
    pub back: Option<Image>,
    /// Depth, stencil or both, as its format says.
    pub depth_stencil: Option<Image>,
    pub has_accumulation: bool,
}

pub trait Drawable: Send + Sync {
    /// The present images. They change with a swap or a new size.
    fn surface(&self) -> Surface;
    /// Follows the size of the window.
    fn follow_size(&self);
    /// Shows what has been drawn to the front buffer.
    fn flushed(&self);
}

impl Context {
    /// Sets what is drawn to and read from.
    pub fn set_drawables(&mut self, drawables: [Option<Arc<dyn Drawable>>; 2]) {
        self.drawables = drawables;
        self.fetch_surfaces();
        if let (Some(surface), false) = (&self.surfaces[0], self.has_had_surface) {
            self.viewports.cover(surface.front.width, surface.front.height);
            if surface.back.is_none() && self.api != Api::Es {
                self.framebuffers.start_on_front();
            }
            self.has_had_surface = true;
            self.touch(Dirty::RASTER);
        }
    }

    pub fn fetch_surfaces(&mut self) {
        self.surfaces = self.drawables.each_ref().map(|drawable| Some(drawable.as_ref()?.surface()));
        super::framebuffer::invalidate(self);
    }

    /// Follows the size of the window, which costs a round trip to its server.
    pub fn poll_drawable_size(&mut self) {
        let (Some(drawable), Some(known)) = (&self.drawables[0], &self.surfaces[0]) else { return };
        drawable.follow_size();
        if drawable.surface().front != known.front {
            self.fetch_surfaces();
        }
    }

    /// Programs answer a resized window with a viewport of another size, so that is when to look.
    pub fn notice_viewport(&mut self, size: [f32; 2]) {
        let known = self.surfaces[0].as_ref().map(|surface| [surface.front.width as f32, surface.front.height as f32]);
        if self.framebuffers.bound[super::framebuffer::DRAW] == 0 && known != Some(size) {
            self.poll_drawable_size();
        }
    }
}
