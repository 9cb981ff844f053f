//! Implementation limits that shaders can see or exceed. `glGet` reports the same constants.

pub const VERTEX_ATTRIBS: u32 = 16;
pub const DRAW_BUFFERS: u32 = 8;
pub const DUAL_SOURCE_DRAW_BUFFERS: u32 = 1;
pub const SAMPLES: u32 = 8;
pub const VIEWPORTS: u32 = 16;
/// Clip and cull distances, each and together.
pub const CLIP_DISTANCES: u32 = 8;

pub const LIGHTS: u32 = 8;
/// Fixed-function texture units and coordinate sets.
pub const TEXTURE_COORDS: u32 = 8;

/// Components that one stage can pass to the next.
pub const VARYING_COMPONENTS: u32 = 128;
pub const VARYING_VECTORS: u32 = VARYING_COMPONENTS / 4;

/// Components of one stage's default uniform block.
pub const UNIFORM_COMPONENTS: u32 = 16384;
pub const UNIFORM_LOCATIONS: u32 = 16384;
pub const STAGE_UNIFORM_BLOCKS: u32 = 14;
/// Also the number of blocks in a whole program.
pub const UNIFORM_BUFFER_BINDINGS: u32 = 84;
pub const UNIFORM_BLOCK_SIZE: u32 = 65536;
pub const STAGE_STORAGE_BLOCKS: u32 = 16;
/// Also the number of blocks in a whole program.
pub const STORAGE_BUFFER_BINDINGS: u32 = 96;
pub const STORAGE_BLOCK_SIZE: u32 = 1 << 30;

pub const STAGE_TEXTURE_UNITS: u32 = 32;
pub const COMBINED_TEXTURE_UNITS: u32 = 192;
pub const MIN_TEXEL_OFFSET: i32 = -32;
pub const MAX_TEXEL_OFFSET: i32 = 31;

pub const IMAGE_UNITS: u32 = 32;
pub const STAGE_IMAGES: u32 = 16;
pub const COMBINED_IMAGES: u32 = 96;
pub const IMAGE_SAMPLES: u32 = SAMPLES;
pub const COMBINED_OUTPUT_RESOURCES: u32 = COMBINED_IMAGES + STORAGE_BUFFER_BINDINGS + DRAW_BUFFERS;

pub const STAGE_ATOMIC_COUNTERS: u32 = 4096;
pub const COMBINED_ATOMIC_COUNTERS: u32 = 6 * STAGE_ATOMIC_COUNTERS;
pub const STAGE_ATOMIC_BUFFERS: u32 = 8;
pub const COMBINED_ATOMIC_BUFFERS: u32 = 6 * STAGE_ATOMIC_BUFFERS;
pub const ATOMIC_BUFFER_BINDINGS: u32 = 16;
/// Room for the counters of all stages, so that having too many is the linker's error and not the compiler's.
pub const ATOMIC_BUFFER_SIZE: u32 = 4 * COMBINED_ATOMIC_COUNTERS;

pub const SUBROUTINES: u32 = 256;
pub const SUBROUTINE_UNIFORM_LOCATIONS: u32 = 1024;

pub const FEEDBACK_BUFFERS: u32 = 4;
pub const FEEDBACK_INTERLEAVED_COMPONENTS: u32 = 128;
pub const FEEDBACK_SEPARATE_COMPONENTS: u32 = 128;
pub const VERTEX_STREAMS: u32 = 4;

/// Bare positions reach the total, so that only the total limits a shader.
pub const GEOMETRY_OUTPUT_VERTICES: u32 = GEOMETRY_TOTAL_OUTPUT_COMPONENTS / 4;
pub const GEOMETRY_TOTAL_OUTPUT_COMPONENTS: u32 = 256 * VARYING_COMPONENTS;
pub const GEOMETRY_INVOCATIONS: u32 = 32;

pub const PATCH_VERTICES: u32 = 32;
pub const TESS_GEN_LEVEL: u32 = 64;
pub const TESS_PATCH_COMPONENTS: u32 = 120;
pub const TESS_CONTROL_TOTAL_OUTPUT_COMPONENTS: u32 = 4096;

pub const COMPUTE_WORK_GROUP_COUNT: [u32; 3] = [65535; 3];
pub const COMPUTE_WORK_GROUP_SIZE: [u32; 3] = [1024, 1024, 64];
pub const COMPUTE_INVOCATIONS: u32 = 1024;
pub const COMPUTE_SHARED_BYTES: u32 = 32768;

// The compiler's own limits. They bound the time and memory that any source can cost.

pub const SOURCE_BYTES: usize = 16 << 20;
pub const IDENTIFIER_BYTES: usize = 1 << 16;
/// Tokens that macro expansion may produce in one shader.
pub const EXPANDED_TOKENS: usize = 2 << 20;
/// Depth of statements, parentheses, macro arguments and inlined calls.
pub const NESTING: u32 = 512;
/// Depth of structures and arrays within one type.
pub const TYPE_NESTING: u32 = 32;
/// Members of a structure or block, with those of the structures in it.
pub const TYPE_MEMBERS: u32 = 1 << 14;
/// More than a storage block holds, because a block that is too large must compile, and fail to link.
pub const TYPE_BYTES: u32 = 2 * STORAGE_BLOCK_SIZE;
/// Functions of one name.
pub const OVERLOADS: usize = 256;
/// 32-bit words in one variable that is not part of a storage block.
pub const VARIABLE_WORDS: u32 = 1 << 18;
/// Scalar values that one stage may compute once all calls are inlined.
pub const INLINED_SIZE: usize = 4 << 20;
/// The values that a lookup in a texture or an image counts as, since it becomes that much code.
pub const LOOKUP_SIZE: usize = 1024;
/// Entries in a program's table of uniforms, blocks and buffer variables.
pub const RESOURCES: usize = 1 << 16;
pub const VIEWS: u32 = 16;
pub const INCLUDE_NESTING: usize = 64;
