//! Storage, interpolation, memory and layout qualifiers.

use super::types::Scalar;

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
pub enum Storage {
    /// A plain global, a local or a parameter.
    #[default]
    Private,
    In,
    Out,
    /// Only while a parameter is parsed.
    InOut,
    Uniform,
    Buffer,
    Shared,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Interpolation {
    Smooth,
    Flat,
    NoPerspective,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Auxiliary {
    Centroid,
    Sample,
    Patch,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Precision {
    Low,
    Medium,
    High,
}

/// Bits of [`Qualifiers::memory`].
pub mod memory {
    pub const COHERENT: u8 = 1;
    pub const VOLATILE: u8 = 2;
    pub const RESTRICT: u8 = 4;
    pub const READ_ONLY: u8 = 8;
    pub const WRITE_ONLY: u8 = 16;
}

/// What a layout qualifier sets. Qualifiers that exclude each other share a key.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Key {
    Location,
    Component,
    Index,
    Binding,
    Offset,
    Align,
    /// In bytes, for the dimension that has this many inside it. Only [`packing::EXPLICIT`] has strides.
    ArrayStride(u8),
    MatrixStride,
    /// A value of [`packing`].
    Packing,
    /// 1 for `row_major`, 0 for `column_major`.
    RowMajor,
    /// An index into [`IMAGE_FORMATS`].
    Format,
    Stream,
    XfbBuffer,
    XfbOffset,
    XfbStride,
    /// A value of [`primitive`].
    Primitive,
    MaxVertices,
    Invocations,
    Vertices,
    /// 0 for equal, 1 for fractional even and 2 for fractional odd spacing.
    Spacing,
    /// 1 for `cw`, 0 for `ccw`.
    Clockwise,
    PointMode,
    LocalSizeX,
    LocalSizeY,
    LocalSizeZ,
    OriginUpperLeft,
    PixelCenterInteger,
    EarlyFragmentTests,
    PostDepthCoverage,
    Views,
    Noncoherent,
    /// Marks a fragment output that was declared `inout`.
    Fetched,
    Depth,
    /// A bit for each advanced blend equation, in the order in which the specification lists them.
    BlendSupport,
}

pub mod packing {
    pub const SHARED: u32 = 0;
    pub const PACKED: u32 = 1;
    pub const STD140: u32 = 2;
    pub const STD430: u32 = 3;
    /// Each member gives its own offset and strides.
    pub const EXPLICIT: u32 = 4;
}

pub mod primitive {
    pub const POINTS: u32 = 0;
    pub const LINES: u32 = 1;
    pub const TRIANGLES: u32 = 2;
    pub const LINES_ADJACENCY: u32 = 3;
    pub const TRIANGLES_ADJACENCY: u32 = 4;
    pub const LINE_STRIP: u32 = 5;
    pub const TRIANGLE_STRIP: u32 = 6;
    pub const QUADS: u32 = 7;
    pub const ISOLINES: u32 = 8;

    /// The vertices of a geometry shader's input primitive.
    pub fn vertices(primitive: u32) -> u32 {
        if primitive == TRIANGLES_ADJACENCY { 6 } else { primitive + 1 }
    }
}

/// The image format qualifiers. ES has the first [`ES_IMAGE_FORMATS`].
pub const IMAGE_FORMATS: [&str; 39] = [
    "rgba32f",
    "rgba16f",
    "r32f",
    "rgba8",
    "rgba8_snorm",
    "rgba32i",
    "rgba16i",
    "rgba8i",
    "r32i",
    "rgba32ui",
    "rgba16ui",
    "rgba8ui",
    "r32ui",
    "rg32f",
    "rg16f",
    "r11f_g11f_b10f",
    "r16f",
    "rgba16",
    "rgb10_a2",
    "rg16",
    "rg8",
    "r16",
    "r8",
    "rgba16_snorm",
    "rg16_snorm",
    "rg8_snorm",
    "r16_snorm",
    "r8_snorm",
    "rg32i",
    "rg16i",
    "rg8i",
    "r16i",
    "r8i",
    "rgb10_a2ui",
    "rg32ui",
    "rg16ui",
    "rg8ui",
    "r16ui",
    "r8ui",
];
pub const ES_IMAGE_FORMATS: usize = 13;

pub fn image_format_scalar(name: &str) -> Scalar {
    match name.as_bytes() {
        [.., b'u', b'i'] => Scalar::Uint,
        [.., b'i'] => Scalar::Int,
        _ => Scalar::Float,
    }
}

#[derive(Clone, Debug, Default)]
pub struct Layout(Vec<(Key, u32)>);

impl Layout {
    pub fn get(&self, key: Key) -> Option<u32> {
        self.0.iter().find(|entry| entry.0 == key).map(|entry| entry.1)
    }

    pub fn has(&self, key: Key) -> bool {
        self.get(key).is_some()
    }

    pub fn is_empty(&self) -> bool {
        self.0.is_empty()
    }

    pub fn set(&mut self, key: Key, value: u32) {
        match self.0.iter_mut().find(|entry| entry.0 == key) {
            Some(entry) if key == Key::BlendSupport => entry.1 |= value,
            Some(entry) => entry.1 = value,
            None => self.0.push((key, value)),
        }
    }

    pub fn remove(&mut self, key: Key) {
        self.0.retain(|entry| entry.0 != key);
    }

    pub fn entries(&self) -> impl Iterator<Item = (Key, u32)> + '_ {
        self.0.iter().copied()
    }

    /// Takes the values of `keys` that this layout lacks from `outer`.
    pub fn inherit(&mut self, outer: &Self, keys: &[Key]) {
        for (key, value) in outer.entries().filter(|entry| keys.contains(&entry.0)) {
            if !self.has(key) {
                self.0.push((key, value));
            }
        }
    }

    /// Adds the entries of `other`, or names a key to which the two give different values.
    pub fn merge(&mut self, other: &Self) -> Result<(), Key> {
        for (key, value) in other.entries() {
            if key != Key::BlendSupport && self.get(key).is_some_and(|old| old != value) {
                return Err(key);
            }
            self.set(key, value);
        }
        Ok(())
    }
}

#[derive(Clone, Debug, Default)]
pub struct Qualifiers {
    pub storage: Storage,
    pub constant: bool,
    pub interpolation: Option<Interpolation>,
    pub auxiliary: Option<Auxiliary>,
    pub invariant: bool,
    pub precise: bool,
    pub precision: Option<Precision>,
    pub memory: u8,
    pub layout: Layout,
}

impl Qualifiers {
    pub fn is_patch(&self) -> bool {
        self.auxiliary == Some(Auxiliary::Patch)
    }

    pub fn is_varying(&self) -> bool {
        matches!(self.storage, Storage::In | Storage::Out)
    }
}
