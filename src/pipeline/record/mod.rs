//! The caller's side: holds what is set, records draws into a pass, and submits passes and other work to the
//! context's stream. Imports every other folder.
//!
//! | file | job |
//! | --- | --- |
//! | `renderer` | what is set |
//! | `draws` | from a draw to commands and runs |
//! | `submit` | when a pass ends; flushes, fences, dispatches and transfers |
//! | `bound`, `attributes` | the resources of stages and the vertex arrays, and their snapshots |
//! | `textures` | the textures that stages hold, or have just held |
//! | `upload` | room for copies of client memory |

mod attributes;
mod bound;
mod draws;
pub mod renderer;
pub mod submit;
pub mod textures;
mod upload;
