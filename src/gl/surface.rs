//! What a window system gives a context to draw on.
#![forbid(unsafe_code)]

use super::pixels::copy;
use super::prelude::*;
use crate::pipeline::{Image, Renderer};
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
    /// Whether swaps keep the front buffer up to date.
    fn front_is_used(&self) -> bool;
    /// Brings the front buffer up to date, and keeps it so.
    fn use_front(&self);
    /// Shows what submitted work draws to the front buffer. With a renderer, that may be left to its stream.
    fn show_front(&self, renderer: Option<&mut Renderer>);
    /// Returns once the window system has all that was shown.
    fn wait(&self);
}

impl Surface {
    /// Takes over what is being drawn, as far as it fits, so that a new size in the middle of a frame does not blank it.
    fn inherit(&self, old: &Surface) {
        let size = [self.front.width.min(old.front.width), self.front.height.min(old.front.height)];
        let corner = |image: &Image| Image { width: size[0], height: size[1], ..image.clone() };
        let drawn = |it: &Surface| {
            [Some(it.back.as_ref().unwrap_or(&it.front)), it.depth_stencil.as_ref()].map(|it| it.map(corner))
        };
        for (from, to) in drawn(old).iter().flatten().zip(drawn(self).iter().flatten()) {
            let _ = copy::copy(from, to);
        }
    }
}

impl Context {
    /// Sets what is drawn to and read from.
    pub fn set_drawables(&mut self, drawables: [Option<Arc<dyn Drawable>>; 2]) {
        super::legacy::flush(self);
        self.drawables = drawables;
        self.size_is_due = true;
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

    /// Follows the size of the window.
    pub fn poll_drawable_size(&mut self) {
        self.size_is_due = false;
        let (Some(drawable), Some(known)) = (&self.drawables[0], &self.surfaces[0]) else { return };
        drawable.follow_size();
        let present = drawable.surface();
        if present.front != known.front {
            self.renderer.finish();
            present.inherit(known);
            self.fetch_surfaces();
        }
    }

    /// Programs answer a resized window with a viewport of another size, so that is a reason to look.
    pub fn notice_viewport(&mut self, size: [f32; 2]) {
        let known = self.surfaces[0].as_ref().map(|surface| [surface.front.width as f32, surface.front.height as f32]);
        if known != Some(size) {
            self.size_is_due = true;
            if self.framebuffers.bound[super::framebuffer::DRAW] == 0 {
                self.poll_drawable_size();
            }
        }
    }

    /// Comes before the default framebuffer's images are looked up.
    pub(super) fn prepare_window(&mut self, side: usize, needs_front: bool) {
        if self.size_is_due {
            self.poll_drawable_size();
        }
        if let Some(drawable) =
            self.drawables[side].as_ref().filter(|drawable| needs_front && !drawable.front_is_used())
        {
            self.renderer.finish();
            drawable.use_front();
        }
    }

    /// Comes after a flush.
    pub fn show_front(&mut self) {
        if let Some(drawable) = &self.drawables[0] {
            drawable.show_front(Some(&mut self.renderer));
        }
    }

    /// Returns once all is drawn, and the window system has what is to be seen of it.
    pub fn finish_and_show(&mut self) {
        self.finish();
        if let Some(drawable) = &self.drawables[0] {
            drawable.show_front(None);
            drawable.wait();
        }
    }

    /// Comes before a swap. The next frame looks at the window's size as late as it can: when it first uses the window.
    pub fn end_frame(&mut self) {
        super::legacy::flush(self);
        // This submits the recorded pass, and unlike a flush wakes no thread for what may be a tiny frame.
        self.renderer.fence();
        if self.size_is_due {
            self.poll_drawable_size();
        }
        self.size_is_due = true;
        super::framebuffer::invalidate(self);
    }
}
