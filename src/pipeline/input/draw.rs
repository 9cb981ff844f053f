//! What can be asked of a renderer, and what it reports back.
#![forbid(unsafe_code)]

use crate::ir::Slot;
use crate::pipeline::{BufferRange, MAX_COLOR_TARGETS, Rect, Storage};
use std::sync::Arc;
use std::sync::atomic::AtomicUsize;

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Topology {
    Points,
    Lines,
    LineLoop,
    LineStrip,
    Triangles,
    TriangleStrip,
    TriangleFan,
    Quads,
    QuadStrip,
    Polygon,
    LinesAdjacency,
    LineStripAdjacency,
    TrianglesAdjacency,
    TriangleStripAdjacency,
    /// With this many vertices each.
    Patches(u8),
}

#[derive(Clone, Copy, Debug)]
pub struct Indices<'a> {
    pub storage: &'a Arc<Storage>,
    /// Where index number zero is. Indices past the end of the storage are not drawn.
    pub offset: usize,
    /// 1, 2 or 4.
    pub bytes: u8,
    pub restart: Option<u32>,
}

impl Indices<'_> {
    /// The bytes of as many of a range's indices as exist.
    #[inline]
    pub fn bytes_of(&self, range: &Range) -> std::ops::Range<usize> {
        let shift = self.bytes.trailing_zeros();
        let start = self.offset.saturating_add((range.first as usize) << shift).min(self.storage.len());
        let count = (range.count as usize).min((self.storage.len() - start) >> shift);
        start..start + (count << shift)
    }
}

/// One run of vertices. Strips, fans and loops start anew with each.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct Range {
    /// The first vertex, or the first index.
    pub first: u32,
    pub count: u32,
    pub base_vertex: i32,
    pub instances: u32,
    pub base_instance: u32,
    pub draw_id: u32,
}

/// Every draw call becomes one of these. Consecutive draws share batches if nothing was set between them
/// and they differ only in their ranges, so keep an element buffer's offset in `Range::first` where it is aligned.
#[derive(Clone, Copy, Debug)]
pub struct Draw<'a> {
    pub topology: Topology,
    pub indices: Option<Indices<'a>>,
    pub ranges: &'a [Range],
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum ComponentType {
    I8,
    U8,
    I16,
    U16,
    I32,
    U32,
    F16,
    F32,
    F64,
    /// 16.16 fixed point.
    Fixed,
    I2_10_10_10,
    U2_10_10_10,
    F10_11_11,
}

/// What a shader gets of an attribute's components.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Conversion {
    Float,
    Normalized,
    /// The bits as they are: integers widened to a word, doubles as two words.
    Raw,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct VertexFormat {
    pub component: ComponentType,
    /// 1 to 4.
    pub count: u8,
    pub conversion: Conversion,
    pub bgra: bool,
}

impl VertexFormat {
    pub fn bytes(self) -> usize {
        use ComponentType::*;
        let each = match self.component {
            I2_10_10_10 | U2_10_10_10 | F10_11_11 => return 4,
            I8 | U8 => 1,
            I16 | U16 | F16 => 2,
            I32 | U32 | F32 | Fixed => 4,
            F64 => 8,
        };
        each * usize::from(self.count)
    }
}

/// An enabled array. An element out of range reads as some element in range, or as zero.
#[derive(Clone, Debug)]
pub struct VertexArray {
    pub location: u8,
    pub format: VertexFormat,
    pub buffer: BufferRange,
    /// Taken literally: zero repeats one element.
    pub stride: u32,
    pub divisor: u32,
    /// The number of the element that `buffer` starts with: not zero when part of a client array was copied.
    pub first_element: u32,
}

/// The lists that `Space::UniformBlock`, `Space::StorageBlock` and `Space::CounterBuffer` index.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum BufferKind {
    Uniform,
    Storage,
    Counter,
}

/// A clear of every layer and sample of the target.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub struct Clear {
    pub scissor: Option<Rect>,
    /// By draw buffer: the bits of a texel, as `Format::pack` takes them, and the write mask.
    pub colors: [Option<([u32; 4], u8)>; MAX_COLOR_TARGETS],
    pub depth: Option<f32>,
    /// The value and the write mask.
    pub stencil: Option<(u8, u8)>,
}

#[derive(Debug)]
pub struct FeedbackBuffer {
    pub range: BufferRange,
    /// Bytes for each vertex.
    pub stride: usize,
    pub stream: u8,
    /// Outputs of the last vertex stage, each with its byte offset in a vertex.
    pub words: Vec<(Slot, u32)>,
    /// Bytes written so far: see [`crate::pipeline::Renderer::settle_feedback`].
    pub written: Arc<AtomicUsize>,
}

/// Active transform feedback. Keep the same one across a pause.
#[derive(Debug, Default)]
pub struct Feedback {
    pub buffers: Vec<FeedbackBuffer>,
}

/// A vertex after clipping.
#[derive(Clone, Debug)]
pub struct TracedVertex {
    /// Window x, y and z, and clip w.
    pub position: [f32; 4],
    /// The slots that were asked for.
    pub values: Vec<f32>,
}

/// What would have been rasterized: a point, a line, or a polygon of three or more vertices.
#[derive(Clone, Debug)]
pub struct Traced {
    pub vertices: Vec<TracedVertex>,
    /// Whether the line stipple starts anew here.
    pub resets_stipple: bool,
}
