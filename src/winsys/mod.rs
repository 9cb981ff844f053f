//! Configs, contexts and surfaces: one model under the native API, EGL, GLX and OSMesa.
//!
//! It may import `gl` and what lies below. Handles are numbers that are looked up and never reused, so a wrong or
//! stale one is an error and no crash. A context or surface that is destroyed while current lives until released.
//! `unsafe` is confined to `backlog`, `current`, `seat`, `registry`, `probe`, `shared_memory`, `x11` and `wayland`.

mod backlog;
pub mod config;
pub mod context;
pub mod current;
pub mod egl;
pub mod glx;
pub mod osmesa;
pub mod output;
pub mod picture;
mod probe;
pub mod registry;
mod seat;
mod shared_memory;
pub mod surface;
mod wayland;
pub mod x11;
