//! What the GL layer sets: fixed state, shaders, textures and draws, as plain values. Imports `memory`.

pub mod draw;
pub mod module;
pub mod state;
pub mod texture;
