//! A linked stage, and the slots through which stages meet.

use super::Function;

/// One word of a stage's inputs or outputs.
///
/// Slots that the next stage does not read take no room and no time, so a linker need not pack them. A
/// slot that is read but never written is zero.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub struct Slot(pub u16);

impl Slot {
    /// Locations of four words, for user variables of each kind: per vertex and per patch.
    pub const LOCATIONS: u16 = 256;

    /// Four words.
    pub const POSITION: Slot = Slot(0);
    pub const POINT_SIZE: Slot = Slot(4);
    pub const LAYER: Slot = Slot(5);
    pub const VIEWPORT_INDEX: Slot = Slot(6);
    pub const PRIMITIVE_ID: Slot = Slot(7);
    /// Four words.
    pub const CLIP_VERTEX: Slot = Slot(8);
    /// Eight words.
    pub const CLIP_DISTANCE: Slot = Slot(12);
    /// Eight words.
    pub const CULL_DISTANCE: Slot = Slot(20);
    /// Four words, then four of the secondary colour.
    pub const FRONT_COLOR: Slot = Slot(28);
    pub const FRONT_SECONDARY_COLOR: Slot = Slot(32);
    pub const BACK_COLOR: Slot = Slot(36);
    pub const BACK_SECONDARY_COLOR: Slot = Slot(40);
    /// Eight sets of four words.
    pub const TEX_COORD: Slot = Slot(44);
    pub const FOG_COORD: Slot = Slot(76);
    /// Written by the pipeline, from [`EDGE_FLAG_LOCATION`].
    pub const EDGE_FLAG: Slot = Slot(77);

    /// A fragment shader's outputs.
    pub const FRAG_DEPTH: Slot = Slot(80);
    pub const SAMPLE_MASK: Slot = Slot(81);
    pub const STENCIL_REFERENCE: Slot = Slot(82);
    /// `gl_FragColor`: four words that go to every draw buffer.
    pub const FRAG_COLOR: Slot = Slot(84);
    /// Four words: the output with index 1, for dual-source blending.
    pub const SECOND_COLOR: Slot = Slot(88);
    const COLOR: Slot = Slot(92);

    const GENERIC: Slot = Slot(128);
    /// Four words. This and all later slots are per patch.
    pub const TESS_LEVEL_OUTER: Slot = Slot::GENERIC.plus(4 * Slot::LOCATIONS);
    /// Two words.
    pub const TESS_LEVEL_INNER: Slot = Slot::TESS_LEVEL_OUTER.plus(4);
    const PATCH: Slot = Slot::TESS_LEVEL_OUTER.plus(8);

    pub const fn generic(location: u16, component: u16) -> Slot {
        Slot::GENERIC.plus(4 * location + component)
    }

    pub const fn patch(location: u16, component: u16) -> Slot {
        Slot::PATCH.plus(4 * location + component)
    }

    /// A fragment shader's output for one of the eight draw buffers.
    pub const fn color(buffer: u16, component: u16) -> Slot {
        Slot::COLOR.plus(4 * buffer + component)
    }

    pub const fn plus(self, words: u16) -> Slot {
        Slot(self.0 + words)
    }

    /// This slot and those after it.
    pub fn run(self, words: u16) -> impl Iterator<Item = Slot> + Clone {
        (self.0..self.0 + words).map(Slot)
    }

    /// The slot's place in the run of `words` that starts at `first`.
    pub fn within(self, first: Slot, words: u16) -> Option<u16> {
        self.0.checked_sub(first.0).filter(|&at| at < words)
    }

    pub fn is_per_patch(self) -> bool {
        self >= Slot::TESS_LEVEL_OUTER
    }
}

/// Attribute locations. The 16 generic attributes come first; the compatibility profile's own follow.
pub const ATTRIBUTE_LOCATIONS: usize = 32;
/// Read by the pipeline itself when polygons are drawn as lines or points. A float; zero hides the edge.
pub const EDGE_FLAG_LOCATION: u8 = 31;

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub enum Stage {
    Vertex,
    TessControl,
    TessEval,
    Geometry,
    Fragment,
    Compute,
}

impl Stage {
    pub const ALL: [Stage; 6] =
        [Stage::Vertex, Stage::TessControl, Stage::TessEval, Stage::Geometry, Stage::Fragment, Stage::Compute];
}

/// The kinds of primitive that leave a stage and reach the rasterizer.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
pub enum Primitive {
    Point,
    Line,
    #[default]
    Triangle,
}

impl Primitive {
    pub fn vertices(self) -> usize {
        self as usize + 1
    }
}

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
pub enum TessDomain {
    #[default]
    Triangles,
    Quads,
    Isolines,
}

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
pub enum TessSpacing {
    #[default]
    Equal,
    FractionalEven,
    FractionalOdd,
}

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
pub struct TessInfo {
    /// Of a control shader; the other fields belong to an evaluation shader.
    pub output_vertices: u32,
    pub domain: TessDomain,
    pub spacing: TessSpacing,
    pub clockwise: bool,
    pub point_mode: bool,
}

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
pub struct GeometryInfo {
    /// 1, 2, 3, or with adjacency 4 or 6.
    pub input_vertices: u32,
    pub output: Primitive,
    pub max_vertices: u32,
    pub invocations: u32,
}

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
pub struct FragmentInfo {
    pub early_tests: bool,
    /// Whether `gl_SampleMaskIn` lacks the samples that failed those tests.
    pub post_depth_coverage: bool,
    pub origin_upper_left: bool,
    pub pixel_center_integer: bool,
}

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
pub struct ComputeInfo {
    pub local_size: [u32; 3],
    pub shared_bytes: u32,
}

/// A stage's layout qualifiers. Each stage reads only its own part.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
pub struct StageInfo {
    pub tess: TessInfo,
    pub geometry: GeometryInfo,
    pub fragment: FragmentInfo,
    pub compute: ComputeInfo,
}

/// One stage of a linked program.
#[derive(Clone, Debug)]
pub struct Shader {
    pub stage: Stage,
    pub info: StageInfo,
    /// The size of the default uniform block that the stage is given.
    pub uniform_bytes: u32,
    pub function: Function,
}
