//! From vertices to pixels: geometry stages, binning, tiles, sampling, output and scheduling.
//!
//! Imports `backend`, `ir` and `format`, and knows no GL enum. Whatever it is given, it touches no memory
//! outside the storage that is bound, and its pixels do not depend on the back end or the number of threads.

mod blank;
mod draw;
mod image;
mod renderer;
mod state;
mod storage;
mod texture;

pub use draw::*;
pub use image::*;
pub use renderer::{Module, Renderer, parallel};
pub use state::*;
pub use storage::{BufferRange, BytesMut, Storage};
pub use texture::{Filter, MAX_LEVELS, Sampler, Texture, Wrap};
