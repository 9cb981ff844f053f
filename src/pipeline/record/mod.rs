//! The caller's side: holds what is set, and records draws into passes. Imports every other folder.

pub mod bound;
pub mod renderer;
pub mod upload;
