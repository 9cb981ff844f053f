//! The library's own sources, from the compiler down, since ferrogl builds only as a shared library.

#[path = "../../../src/backend/mod.rs"]
pub mod backend;
#[path = "../../../src/compiler/mod.rs"]
pub mod compiler;
#[path = "../../../src/format/mod.rs"]
pub mod format;
#[path = "../../../src/glsl/mod.rs"]
pub mod glsl;
#[path = "../../../src/ir/mod.rs"]
pub mod ir;
#[path = "../../../src/pipeline/mod.rs"]
pub mod pipeline;
#[path = "../../../src/settings.rs"]
pub mod settings;
#[path = "../../../src/shader/mod.rs"]
pub mod shader;
#[path = "../../../src/spirv/mod.rs"]
pub mod spirv;
