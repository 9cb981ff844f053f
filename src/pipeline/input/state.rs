//! The fixed state of a draw. Defaults are GL's, but for the viewport, which starts empty.
#![forbid(unsafe_code)]

use crate::pipeline::MAX_COLOR_TARGETS;

pub const MAX_VIEWPORTS: usize = 16;
pub const MAX_POINT_SIZE: f32 = 255.0;
pub const MAX_LINE_WIDTH: f32 = 255.0;
pub const MAX_TESS_LEVEL: u32 = 64;

/// In GL's order. Bit 0 passes what is less, bit 1 what is equal and bit 2 what is greater.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
pub enum Compare {
    Never,
    Less,
    Equal,
    LessEqual,
    Greater,
    NotEqual,
    GreaterEqual,
    #[default]
    Always,
}

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct Rect {
    pub x: i32,
    pub y: i32,
    pub width: i32,
    pub height: i32,
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Viewport {
    pub x: f32,
    pub y: f32,
    pub width: f32,
    pub height: f32,
    pub near: f32,
    pub far: f32,
    pub scissor: Option<Rect>,
}

impl Default for Viewport {
    fn default() -> Viewport {
        Viewport { x: 0.0, y: 0.0, width: 0.0, height: 0.0, near: 0.0, far: 1.0, scissor: None }
    }
}

#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub struct ClipState {
    /// A bit for each enabled clip distance or plane.
    pub enabled: u8,
    /// Where the last vertex stage writes no clip distance, these are applied to its clip vertex, or, if it
    /// writes none, to its position.
    pub planes: [[f32; 4]; 8],
    pub depth_clamp: bool,
    pub origin_upper_left: bool,
    pub depth_zero_to_one: bool,
    /// Wide points and lines are cut at the viewport's edges, and a point shows even if its centre is beyond them.
    pub cuts_at_viewport: bool,
}

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
pub enum PolygonMode {
    Point,
    Line,
    #[default]
    Fill,
}

#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub struct PolygonState {
    pub front_clockwise: bool,
    /// Front, then back.
    pub cull: [bool; 2],
    pub mode: [PolygonMode; 2],
    /// By `PolygonMode as usize`.
    pub offset_enabled: [bool; 3],
    pub offset_factor: f32,
    pub offset_units: f32,
    pub offset_clamp: f32,
    pub smooth: bool,
    /// Bit `x % 32` of word `y % 32` lets a pixel through.
    pub stipple: Option<[u32; 32]>,
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub struct LineState {
    pub width: f32,
    pub smooth: bool,
    /// The pattern and the factor.
    pub stipple: Option<(u16, u16)>,
}

impl Default for LineState {
    fn default() -> LineState {
        LineState { width: 1.0, smooth: false, stipple: None }
    }
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub struct PointState {
    pub size: f32,
    /// Takes the size from the last vertex stage, if that writes one.
    pub program_size: bool,
    /// With multisampling, a smaller point is drawn at this size, and fainter.
    pub fade_threshold: f32,
    /// Always set in core and ES contexts.
    pub sprite: bool,
    pub smooth: bool,
    pub origin_lower_left: bool,
    /// A bit for each set of texture coordinates that a sprite replaces.
    pub coord_replace: u8,
}

impl Default for PointState {
    fn default() -> PointState {
        PointState {
            fade_threshold: 1.0,
            size: 1.0,
            program_size: false,
            sprite: true,
            smooth: false,
            origin_lower_left: false,
            coord_replace: 0,
        }
    }
}

#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub struct ShadingState {
    pub provoking_first: bool,
    pub flat: bool,
    /// Back faces take the back colours.
    pub two_sided: bool,
    pub clamp_vertex_color: bool,
    /// Colours are clamped for fixed-point targets whatever this says.
    pub clamp_fragment_color: bool,
    pub alpha_test: Compare,
    pub alpha_reference: f32,
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub struct MultisampleState {
    pub enabled: bool,
    pub alpha_to_coverage: bool,
    pub alpha_to_one: bool,
    /// The value, and whether it is inverted.
    pub coverage: Option<(f32, bool)>,
    pub mask: u32,
    /// Zero when sample shading is off.
    pub min_shading: f32,
}

impl Default for MultisampleState {
    fn default() -> MultisampleState {
        MultisampleState {
            enabled: true,
            alpha_to_coverage: false,
            alpha_to_one: false,
            coverage: None,
            mask: !0,
            min_shading: 0.0,
        }
    }
}

/// A disabled test is the default: it always passes and does not write.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct DepthState {
    pub compare: Compare,
    pub write: bool,
}

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub enum StencilOp {
    #[default]
    Keep,
    Zero,
    Replace,
    Increment,
    Decrement,
    Invert,
    IncrementWrap,
    DecrementWrap,
}

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct StencilFace {
    pub compare: Compare,
    pub reference: u8,
    pub read_mask: u8,
    pub write_mask: u8,
    pub fail: StencilOp,
    pub depth_fail: StencilOp,
    pub pass: StencilOp,
}

impl StencilFace {
    pub(in crate::pipeline) fn writes(&self) -> bool {
        self.write_mask != 0 && [self.fail, self.depth_fail, self.pass] != [StencilOp::Keep; 3]
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum BlendFactor {
    Zero,
    One,
    SrcColor,
    OneMinusSrcColor,
    DstColor,
    OneMinusDstColor,
    SrcAlpha,
    OneMinusSrcAlpha,
    DstAlpha,
    OneMinusDstAlpha,
    ConstantColor,
    OneMinusConstantColor,
    ConstantAlpha,
    OneMinusConstantAlpha,
    SrcAlphaSaturate,
    Src1Color,
    OneMinusSrc1Color,
    Src1Alpha,
    OneMinusSrc1Alpha,
}

/// Those from `Multiply` on are the advanced equations, and are read from the colour's function alone.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub enum BlendEquation {
    Add,
    Subtract,
    ReverseSubtract,
    Min,
    Max,
    Multiply,
    Screen,
    Overlay,
    Darken,
    Lighten,
    ColorDodge,
    ColorBurn,
    HardLight,
    SoftLight,
    Difference,
    Exclusion,
    HslHue,
    HslSaturation,
    HslColor,
    HslLuminosity,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct BlendFunction {
    pub equation: BlendEquation,
    pub source: BlendFactor,
    pub destination: BlendFactor,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct ColorState {
    /// For the colour, then for alpha.
    pub blend: Option<[BlendFunction; 2]>,
    /// Bit 0 is red.
    pub write_mask: u8,
    /// The target holds intensity, which is stored as red and is its alpha too.
    pub is_intensity: bool,
}

impl Default for ColorState {
    fn default() -> ColorState {
        ColorState { blend: None, write_mask: 0xF, is_intensity: false }
    }
}

/// The levels used where there is no control shader.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct TessLevels {
    pub outer: [f32; 4],
    pub inner: [f32; 2],
}

impl Default for TessLevels {
    fn default() -> TessLevels {
        TessLevels { outer: [1.0; 4], inner: [1.0; 2] }
    }
}

#[derive(Clone, Debug, Default, PartialEq)]
pub struct State {
    pub viewports: [Viewport; MAX_VIEWPORTS],
    pub clip: ClipState,
    pub tess_levels: TessLevels,
    pub rasterizer_discard: bool,
    pub polygon: PolygonState,
    pub line: LineState,
    pub point: PointState,
    pub shading: ShadingState,
    pub multisample: MultisampleState,
    pub depth: DepthState,
    /// Front, then back.
    pub stencil: Option<[StencilFace; 2]>,
    pub colors: [ColorState; MAX_COLOR_TARGETS],
    pub blend_color: [f32; 4],
    /// The low four bits of GL's enum, which are a truth table.
    pub logic_op: Option<u8>,
    /// Keeps `samples_passed` and `fragment_invocations` of [`crate::pipeline::Statistics`]; set it while a query needs them.
    pub count_fragments: bool,
}
