//! The back ends' tests without the rest of the crate, which takes minutes to build for another machine.
#![allow(dead_code, unused_imports, reason = "their callers are left out")]

#[path = "../../src/backend/mod.rs"]
mod backend;
#[path = "../../src/ir/mod.rs"]
mod ir;
#[path = "../../src/settings.rs"]
mod settings;
