//! OpenGL on the CPU. Each module imports only from those listed after it:
//! `abi`, `winsys`, `gl`, `glsl`, `shader`, `pipeline`, `backend`, `ir`, `format`, `enums`, `settings`.

pub mod abi;
pub mod backend;
pub mod enums;
pub mod format;
pub mod gl;
pub mod glsl;
pub mod ir;
pub mod pipeline;
pub mod settings;
pub mod shader;
pub mod winsys;
