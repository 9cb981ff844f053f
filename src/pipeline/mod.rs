//! From vertices to pixels. Imports `backend`, `ir` and `format`, and knows no GL enum. Whatever it is given, it
//! touches no memory outside the storage that is bound, and its pixels do not depend on the back end, the number of
//! threads or timing.
//!
//! A draw goes down the first six rows. Each folder imports only from those below it.
//!
//! | folder | job |
//! | --- | --- |
//! | `record` | the [`Renderer`]: holds what is set, and records draws into passes |
//! | `run` | takes a pass through its stages, in rounds of bounded memory |
//! | `geometry` | from runs of vertices to primitives in bins |
//! | `tile` | from bins to pixels |
//! | `pass` | a recorded pass, and what its stages share |
//! | `link` | joins the stages of a draw, and compiles or finds its kernels |
//! | `codegen` | builds each kernel in the IR |
//! | `input` | what the GL layer sets, as plain values |
//! | `memory` | storage and images, and who may touch them when |
//! | `schedule` | the threads, and the order in which work runs on them |

mod codegen;
mod geometry;
mod input;
mod link;
mod memory;
mod pass;
mod record;
mod run;
mod schedule;
mod tile;

pub use input::counter::{Counter, Statistics};
pub use input::draw::*;
pub use input::indices::{index_bounds, widen_indices};
pub use input::module::Module;
pub use input::stages::{Misfit, final_primitive};
pub use input::state::*;
pub use input::texture::{Filter, MAX_LEVELS, Reduction, Sampler, Texture, Wrap};
pub use memory::access::{Bytes, BytesMut, Part, read_and_write, read_sparse_and_write};
pub use memory::cache_lines::{LINE, finish_streaming, prefetch, stream_unaligned};
pub use memory::host::touch_if_watched;
pub use memory::huge_pages::HUGE_PAGE;
pub use memory::image::*;
pub use memory::sparse::Noted;
pub use memory::storage::{BufferRange, Storage};
pub use record::renderer::Renderer;
pub use record::submit::Transfer;
pub use record::textures::TextureTag;
pub use schedule::{Faults, Fence, Moment, Ticket, nanoseconds, parallel, spawn_without_signals, threads};
