//! From vertices to pixels: geometry stages, binning, tiles, sampling, output and scheduling.
//!
//! Imports `backend`, `ir` and `format`, and knows no GL enum. Whatever it is given, it touches no memory
//! outside the storage that is bound, and its pixels do not depend on the back end or the number of threads.

mod arena;
mod bins;
mod blank;
mod bound;
mod cache;
mod cache_lines;
mod codegen;
mod compute;
mod draw;
mod flush;
mod geometry;
mod growth;
mod image;
mod interface;
mod kernels;
mod launch;
mod modes;
mod module;
mod paired;
mod pool;
mod prepared;
mod profile;
mod queue;
mod renderer;
mod simd;
mod state;
mod storage;
mod surfaces;
mod texture;
mod tile;
mod upload;
mod workspace;

pub use draw::*;
pub use image::*;
pub use module::Module;
pub use pool::parallel;
pub use renderer::Renderer;
pub use state::*;
pub use storage::{BufferRange, BytesMut, Storage};
pub use texture::{Filter, MAX_LEVELS, Sampler, Texture, Wrap};
