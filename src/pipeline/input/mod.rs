//! What the GL layer sets: fixed state, shaders, textures and draws, as plain values. Imports `memory`.

pub mod counter;
pub mod draw;
pub mod indices;
pub mod module;
pub mod stages;
pub mod state;
pub mod texture;
