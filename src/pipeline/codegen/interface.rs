//! The memory through which generated code and the rest of the pipeline talk.
//!
//! A kernel's lanes come and go as *planes*: arrays of one word for each lane. Vertices are *rows*. A vertex
//! that reaches the rasterizer lies in the arena: window x and y in 1/256 pixel, not yet rounded, depth, 1/w, then its
//! varyings. If it needs clipping, x is [`OUTSIDE`] and y says why. Its *side* rows hold what only geometry needs.
#![forbid(unsafe_code)]

use crate::backend::MAX_LANES;
use crate::ir::Slot;
use crate::pipeline::MAX_COLOR_TARGETS;

/// The entries of a kernel's table of addresses.
pub mod base {
    use crate::ir::Base;

    pub const PLANES: Base = Base(0);
    /// A [`super::Call`].
    pub const CALL: Base = Base(1);
    /// The draw's [`super::Params`].
    pub const PARAMS: Base = Base(2);
    pub const ARENA: Base = Base(3);
    /// The vertices of the stage before.
    pub const INPUT: Base = Base(4);
    /// The corners of primitives, or a tile's [`super::Record`]s.
    pub const LIST: Base = Base(5);
    /// A stage's own vertices, the side rows, a tile's planes, or shared memory.
    pub const OUTPUT: Base = Base(6);
    /// The draw's runs; in an evaluation shader, the per-patch values; in a fragment shader, an upright triangle's tables.
    pub const EXTRA: Base = Base(7);
    pub const UNIFORMS: Base = Base(8);
    /// The size of each buffer that the stage uses.
    pub const SIZES: Base = Base(9);
    /// Eight words for each attribute: its current value, or stride, last element, divisor and first element.
    pub const ATTRIBUTES: Base = Base(10);
    /// Descriptor and texels of each texture, then of each image; then each buffer; then each attribute's array.
    /// Texels and arrays take an entry for each of their banks.
    pub const RESOURCES: Base = Base(11);
}

/// The side of a tile's planes, and of the tiles of all but small targets.
pub const TILE: i32 = 64;
pub const SUBPIXELS: i32 = 256;
/// Window coordinates stay in this range of pixels, so that edge functions fit 32 bits within a tile.
pub const GUARD_BAND: [f32; 2] = [-8000.0, 24384.0];
/// A NaN, which no coordinate is.
pub const OUTSIDE: i32 = -1;
/// What comes before the varyings of a vertex in the arena.
pub const POSITION_BYTES: usize = 16;

/// Why a vertex is [`OUTSIDE`]. The low four bits are the sides of the guard band, or for points the viewport.
pub mod outside {
    pub const NEAR: u32 = 1 << 4;
    pub const FAR: u32 = 1 << 5;
    pub const BEHIND: u32 = 1 << 6;
    pub const FIRST_CLIP_DISTANCE: u32 = 8;
    pub const FIRST_CULL_DISTANCE: u32 = 16;
}

/// A tile's column or row fits a byte.
pub const MOST_TILES_ALONG: i32 = 256;

/// The cull kernel gives each primitive its first and last tile, as bytes x, y, x, y, or one of these.
pub const CULLED: u32 = 1;
pub const NEEDS_CLIPPING: u32 = 2;

/// The word offset of a plane.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Plane(pub usize);

/// Planes of the geometry and compute stages.
pub mod lane {
    use super::{MAX_LANES, Plane};

    /// The most vertices, or corners of primitives, in a batch.
    pub const CAPACITY: usize = 12288;
    pub const STRIDE: usize = CAPACITY + 2 * MAX_LANES + 16;
    pub const WORDS: usize = 6 * STRIDE;

    const fn plane(number: usize) -> Plane {
        Plane(number * STRIDE)
    }

    pub const VERTEX: Plane = plane(0);
    pub const INSTANCE: Plane = plane(1);
    /// The byte offset of the vertex's run.
    pub const RUN: Plane = plane(2);
    /// The byte offset of the input primitive's corners, which are vertex numbers.
    pub const CORNERS: Plane = plane(0);
    pub const PRIMITIVE_ID: Plane = plane(1);
    pub const INVOCATION: Plane = plane(2);
    /// The patch's number within the batch.
    pub const PATCH: Plane = plane(3);
    pub const EMITTED: Plane = plane(3);
    pub const TESS_COORD: [Plane; 2] = [plane(4), plane(5)];
    pub const WORK_GROUP: [Plane; 3] = [plane(3), plane(4), plane(5)];
    pub const TILES: Plane = plane(0);
    /// Not a plane, but a [`super::Record`] for each lane. It takes the room of four.
    pub const RECORDS: Plane = plane(1);
}

/// Planes that describe a tile's primitives to the rasterizer.
pub mod edge {
    use super::Plane;

    pub const CAPACITY: usize = 256;
    const STRIDE: usize = CAPACITY + 16;
    pub const WORDS: usize = 62 * STRIDE;

    /// First and last pixel in the tile, as bytes x, y, x, y; all ones if nothing can be covered.
    pub const BOUNDS: Plane = Plane(0);
    /// Set in the bounds of a primitive that is large enough to be shaded by itself, in whole blocks.
    pub const LARGE: i32 = 0x40;
    pub const DEPTH_STEP: [Plane; 2] = [Plane(STRIDE), Plane(2 * STRIDE)];
    pub const DEPTH_RANGE: [Plane; 2] = [Plane(3 * STRIDE), Plane(4 * STRIDE)];

    /// The bounds again, as what to add to the bytes x, y, -x, -y of a pixel to get its margins.
    pub const MARGINS: Plane = Plane(53 * STRIDE);

    /// The most that an edge function is at any sample of the tile's first block.
    #[inline(always)]
    pub const fn best_in_block(edge: usize) -> Plane {
        Plane((54 + edge) * STRIDE)
    }

    /// The least that it is there.
    #[inline(always)]
    pub const fn worst_in_block(edge: usize) -> Plane {
        best_in_block(4 + edge)
    }

    /// What an edge function gains with each pixel along an axis. A sample is inside where it is not negative.
    #[inline(always)]
    pub const fn step(edge: usize, axis: usize) -> Plane {
        Plane((5 + 2 * edge + axis) * STRIDE)
    }

    /// An edge function at a sample of the tile's first pixel.
    #[inline(always)]
    pub const fn origin(edge: usize, sample: usize) -> Plane {
        Plane((13 + 5 * sample + edge) * STRIDE)
    }

    #[inline(always)]
    pub const fn depth(sample: usize) -> Plane {
        origin(4, sample)
    }
}

/// Planes of the queue of fragments. It holds quads of any primitives, or whole blocks of one large primitive.
pub mod fragment {
    use super::{MAX_COLOR_TARGETS, MAX_LANES, Plane};

    /// The queue is shaded once it has this many. A block in which all samples differ still fits on top.
    pub const CAPACITY: usize = 1024;
    const STRIDE: usize = CAPACITY + 16 * 4 * 8 + MAX_LANES + 16;
    pub const WORDS: usize = (15 + 4 * MAX_COLOR_TARGETS) * STRIDE;

    /// A word that says which pixel a lane is, and which of its samples are covered:
    ///
    /// ```text
    /// 23      16   13     10 9      6   5   4   3   2   1 0
    /// | samples |   | y / 4 | x / 4  | y&2 x&2 y&1 x&1 | 0 |
    /// ```
    ///
    /// The low half is the pixel's byte offset in a plane of the tile.
    pub const PIXEL: Plane = Plane(0);
    pub const OFFSET_BITS: i32 = 0xFFFF;
    pub const IN_BLOCK_BITS: i32 = 0x3C;
    pub const COLUMN_BITS: i32 = 0x3C0;
    /// How far the bits of a block's row lie above those of its column.
    pub const ROW_FROM_COLUMN: u32 = 4;
    pub const SAMPLES_SHIFT: u32 = 16;

    #[inline(always)]
    pub const fn sample_bit(sample: usize) -> i32 {
        1 << SAMPLES_SHIFT << sample
    }

    /// With quads: the byte offset of the primitive's record.
    pub const RECORD: Plane = Plane(STRIDE);
    /// With blocks: the pixel's x and y within the tile, as floats.
    pub const PLACE: [Plane; 2] = [Plane(STRIDE), Plane(2 * STRIDE)];
    /// As `PIXEL`, less the samples that the shader or a late test dropped.
    pub const KEPT: Plane = Plane(3 * STRIDE);

    #[inline(always)]
    pub const fn color(target: usize, channel: usize) -> Plane {
        Plane((4 + 4 * target + channel) * STRIDE)
    }

    /// For late tests: a sample's depth as the target stores it. A shader's goes to the first sample's plane.
    #[inline(always)]
    pub const fn depth(sample: usize) -> Plane {
        color(MAX_COLOR_TARGETS, sample)
    }

    /// For late tests: the reference value that a shader gives. It follows the depths of the eight samples.
    pub const STENCIL_REFERENCE: Plane = depth(8);
    /// In a queue that has been sifted: `KEPT` as it was then.
    pub const SIFTED: Plane = depth(9);

    /// From one of an upright triangle's tables to the next: a row of blocks, and one more so that they share no set of
    /// the cache.
    pub const TABLE_WORDS: usize = 4 * super::TILE as usize + 16;
}

/// Words from one plane of a tile to the next. Pixels lie in blocks of 4×4, each of four quads.
pub const TILE_PLANE: usize = (TILE * TILE) as usize + 80;

/// A primitive in a bin.
#[derive(Clone, Copy, Debug, Default, bytemuck::Pod, bytemuck::Zeroable)]
#[repr(C)]
pub struct Record {
    /// Byte offsets in the arena. A part of a triangle's outline has the provoking vertex in the third. A
    /// stippled line has its counter there, in subpixels, which is small enough to be read as an offset.
    pub vertices: [u32; 3],
    /// Twice the primitive's ID, plus one if it faces back.
    pub flags: u32,
}

impl Record {
    #[inline(always)]
    pub fn faces_back(&self) -> bool {
        self.flags & 1 != 0
    }
}

/// What changes from one call of a kernel to the next.
#[derive(Clone, Copy, Debug, Default)]
#[repr(C)]
pub struct Call {
    /// Lanes from here on are padding.
    pub end: u32,
    /// The offset of the batch's vertices in the arena.
    pub vertices: u32,
    pub tile: [i32; 2],
    pub sample: u32,
    /// The offset of the record of the primitive whose blocks are shaded.
    pub record: u32,
    pub work_groups: [u32; 3],
    /// For a shader with shared memory, whose groups each get a call of their own.
    pub work_group: [u32; 3],
    pub padding: [u32; 4],
}

/// Numbers of the fixed state that kernels read, for one viewport.
#[derive(Clone, Debug, Default)]
#[repr(C)]
pub struct Params {
    /// From normalised device coordinates to subpixels and depth.
    pub scale: [f32; 3],
    pub offset: [f32; 3],
    pub clip_planes: [[f32; 4]; 8],
    /// By primitive: the first and last pixel that may be touched.
    pub bounds: [[i32; 4]; 3],
    pub depth_range: [f32; 2],
    /// From depth to the number that the target stores.
    pub depth_scale: f32,
    /// All ones if counter-clockwise, and clockwise, triangles are drawn.
    pub keep: [u32; 2],
    /// One if counter-clockwise triangles face back.
    pub counter_clockwise_is_back: u32,
    /// Factor, units, and the least and the greatest offset.
    pub polygon_offset: [f32; 4],
    pub point_size: f32,
    pub fade_threshold: f32,
    pub line_width: f32,
    pub line_pattern: u32,
    pub line_factor: f32,
    pub alpha_reference: f32,
    pub blend_color: [f32; 4],
    pub height: f32,
    /// The logarithm of a tile's side.
    pub tile_shift: u32,
    /// A bit for each sample that can be covered.
    pub sample_mask: u32,
    /// How far beyond a triangle its outline can reach, in pixels.
    pub outline_reach: i32,
    pub vertex_stride: u32,
    /// The thickness in pixels from which a primitive counts as [`edge::LARGE`].
    pub large_from: f32,
    pub sample_positions: [[f32; 2]; 8],
    pub polygon_stipple: [u32; 32],
    pub padding: [u32; 4],
}

/// A run of vertices as the queue holds it: a range, or a part of one between two restarts.
#[derive(Clone, Copy, Debug, Default)]
#[repr(C)]
pub struct Run {
    pub base_instance: u32,
    pub base_vertex: i32,
    pub draw_id: u32,
    pub first: u32,
    pub count: u32,
    pub first_instance: u32,
    pub instances: u32,
    pub first_primitive_id: u32,
}

/// A word of each vertex that a geometry shader emits: its stream, and [`STARTS_STRIP`].
pub const EMISSION: Slot = Slot(79);
pub const STARTS_STRIP: u32 = 4;

/// The slots that a vertex's rows hold, in order.
#[derive(Clone, Debug, Default, PartialEq, Eq, Hash)]
pub struct Layout(Vec<Slot>);

impl FromIterator<Slot> for Layout {
    fn from_iter<T: IntoIterator<Item = Slot>>(slots: T) -> Layout {
        let mut slots: Vec<Slot> = slots.into_iter().collect();
        slots.sort_unstable();
        slots.dedup();
        Layout(slots)
    }
}

impl Layout {
    pub fn slots(&self) -> &[Slot] {
        &self.0
    }

    pub fn word(&self, slot: Slot) -> Option<usize> {
        self.0.binary_search(&slot).ok()
    }

    /// The words of whole rows.
    pub fn words(&self) -> usize {
        self.0.len().next_multiple_of(4)
    }
}
