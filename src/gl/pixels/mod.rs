//! Pixels on their way between the caller's memory and images, or between two images, all moved on the CPU.
//!
//! May import `buffer` and, for glReadPixels, `framebuffer`. Functions that take a context put their work behind
//! the draws that are being recorded; those in [`copy`] and [`resample`] leave that to their callers: see [`queued`].
#![forbid(unsafe_code)]

pub mod client;
pub mod copy;
pub mod internal;
pub mod queued;
pub mod read;
pub mod resample;
mod resolve;
pub mod sink;
pub mod source;
pub mod store;
pub mod transfer;

use crate::gl::prelude::*;
use crate::pipeline::Image;

/// The state of pixel transfers.
#[derive(Default)]
pub struct Pixels {
    pub pack: store::PixelStore,
    pub unpack: store::PixelStore,
    pub transfer: transfer::Transfer,
    /// GL_CLAMP_READ_COLOR; `None` is GL_FIXED_ONLY.
    pub clamp_read: Option<bool>,
    /// While a display list replays a call, what that call reads in place of its pointer.
    pub captured: Option<source::Captured>,
}

/// A box of texels. In an image, the third axis counts layers.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct Region {
    pub origin: [u32; 3],
    pub size: [u32; 3],
}

impl Region {
    pub fn whole(image: &Image) -> Region {
        Region { origin: [0; 3], size: [image.width, image.height, image.layers] }
    }

    pub fn is_empty(&self) -> bool {
        self.size.contains(&0)
    }

    /// This part of an image, as an image.
    pub fn of(&self, image: &Image) -> Image {
        let ([x, y, z], [width, height, layers]) = (self.origin, self.size);
        Image { offset: image.offset_of(x, y, z, 0), width, height, layers, ..image.clone() }
    }

    /// The part of a rectangle that lies in `bounds`, and how many of its columns and rows come before that part.
    pub fn clipped(origin: [i32; 2], size: [u32; 2], bounds: [u32; 2]) -> (Region, [u32; 3]) {
        let (mut region, mut skipped) = (Region { origin: [0; 3], size: [1; 3] }, [0; 3]);
        for axis in 0..2 {
            let (start, bound) = (i64::from(origin[axis]), i64::from(bounds[axis]));
            let (low, high) = (start.clamp(0, bound), (start + i64::from(size[axis])).clamp(0, bound));
            (region.origin[axis], region.size[axis]) = (low as u32, (high - low) as u32);
            skipped[axis] = (low - start).clamp(0, size[axis].into()) as u32;
        }
        (region, skipped)
    }
}

/// Sizes as given to a call; GL_INVALID_VALUE if one is negative.
pub fn extent<const N: usize>(size: [GLsizei; N]) -> GlResult<[u32; N]> {
    ensure!(size.iter().all(|&side| side >= 0), GL_INVALID_VALUE, "the size {size:?} is negative");
    Ok(size.map(|side| side as u32))
}

pub fn out_of_memory() -> GlError {
    error!(GL_OUT_OF_MEMORY, "there is not enough memory for the image")
}

/// `count` default values, or GL_OUT_OF_MEMORY.
pub fn zeroed<T: Clone + Default>(count: usize) -> GlResult<Vec<T>> {
    let mut values = Vec::new();
    values.try_reserve_exact(count)?;
    values.resize(count, T::default());
    Ok(values)
}
