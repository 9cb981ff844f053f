//! OpenGL on the CPU. Each module imports only from those listed after it:
//! `abi`, `winsys`, `gl`, `compiler`, `spirv`, `glsl`, `shader`, `pipeline`, `backend`,
//! `ir`, `format`, `enums`, `settings`.

pub mod abi;
pub mod backend;
pub mod compiler;
pub mod enums;
pub mod format;
pub mod gl;
pub mod glsl;
pub mod ir;
pub mod pipeline;
pub mod settings;
pub mod shader;
pub mod spirv;
pub mod winsys;
