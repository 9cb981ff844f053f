//! GL's enums and switches, in the pipeline's terms.

use crate::gl::prelude::*;
use crate::gl::state::blend::{ADVANCED_EQUATIONS, BufferBlend};
use crate::gl::state::depth_stencil::{self, STENCIL_OPS};
use crate::gl::state::viewport;
use crate::pipeline::*;

/// One of GL_NEVER to GL_ALWAYS.
pub fn compare(func: GLenum) -> Compare {
    use Compare::*;
    [Never, Less, Equal, LessEqual, Greater, NotEqual, GreaterEqual, Always][func as usize % 8]
}

fn bits(flags: &[bool]) -> u8 {
    flags.iter().rfold(0, |bits, &flag| bits << 1 | u8::from(flag))
}

fn stencil_face(face: depth_stencil::StencilFace) -> StencilFace {
    use StencilOp::*;
    let ops = [Keep, Zero, Replace, Increment, Decrement, Invert, IncrementWrap, DecrementWrap];
    let [fail, depth_fail, pass] =
        face.ops.map(|op| ops[STENCIL_OPS.iter().position(|&known| known == op).unwrap_or(0)]);
    let (reference, read_mask, write_mask) =
        (face.reference.clamp(0, 255) as u8, face.value_mask as u8, face.write_mask as u8);
    StencilFace { compare: compare(face.func), reference, read_mask, write_mask, fail, depth_fail, pass }
}

fn blend_factor(factor: GLenum) -> BlendFactor {
    use BlendFactor::*;
    match factor {
        GL_ZERO => Zero,
        GL_SRC_COLOR => SrcColor,
        GL_ONE_MINUS_SRC_COLOR => OneMinusSrcColor,
        GL_DST_COLOR => DstColor,
        GL_ONE_MINUS_DST_COLOR => OneMinusDstColor,
        GL_SRC_ALPHA => SrcAlpha,
        GL_ONE_MINUS_SRC_ALPHA => OneMinusSrcAlpha,
        GL_DST_ALPHA => DstAlpha,
        GL_ONE_MINUS_DST_ALPHA => OneMinusDstAlpha,
        GL_CONSTANT_COLOR => ConstantColor,
        GL_ONE_MINUS_CONSTANT_COLOR => OneMinusConstantColor,
        GL_CONSTANT_ALPHA => ConstantAlpha,
        GL_ONE_MINUS_CONSTANT_ALPHA => OneMinusConstantAlpha,
        GL_SRC_ALPHA_SATURATE => SrcAlphaSaturate,
        GL_SRC1_COLOR => Src1Color,
        GL_ONE_MINUS_SRC1_COLOR => OneMinusSrc1Color,
        GL_SRC1_ALPHA => Src1Alpha,
        GL_ONE_MINUS_SRC1_ALPHA => OneMinusSrc1Alpha,
        _ => One,
    }
}

fn blend_equation(equation: GLenum) -> BlendEquation {
    use BlendEquation::*;
    const ADVANCED: [BlendEquation; ADVANCED_EQUATIONS.len()] = [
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
    ];
    match equation {
        GL_FUNC_SUBTRACT => Subtract,
        GL_FUNC_REVERSE_SUBTRACT => ReverseSubtract,
        GL_MIN => Min,
        GL_MAX => Max,
        _ => ADVANCED_EQUATIONS.iter().position(|&known| known == equation).map_or(Add, |i| ADVANCED[i]),
    }
}

fn color(buffer: BufferBlend) -> ColorState {
    let function = |part: usize| BlendFunction {
        equation: blend_equation(buffer.equations[part]),
        source: blend_factor(buffer.factors[2 * part]),
        destination: blend_factor(buffer.factors[2 * part + 1]),
    };
    ColorState {
        blend: buffer.enabled.then(|| [0, 1].map(function)),
        write_mask: bits(&buffer.color_mask),
        is_intensity: false,
    }
}

fn viewport(viewport: viewport::Viewport) -> Viewport {
    let scissor =
        viewport.scissor_test.then_some(viewport.scissor).map(|[x, y, width, height]| Rect { x, y, width, height });
    let ([x, y, width, height], [near, far]) = (viewport.rect, viewport.depth_range.map(|depth| depth as f32));
    Viewport { x, y, width, height, near, far, scissor }
}

/// Whether the two sides of a smooth edge add up to a whole pixel. Under any other blend a seam would show along every
/// edge inside a mesh, and old programs enable GL_POLYGON_SMOOTH with those because most drivers ignore it.
fn sums_coverage(buffer: &BufferBlend) -> bool {
    buffer.enabled && buffer.factors[..2] == [GL_SRC_ALPHA_SATURATE, GL_ONE]
}

fn polygon(polygon: &crate::gl::state::raster::Polygon, blend: &BufferBlend) -> PolygonState {
    let [offset_factor, offset_units, offset_clamp] = polygon.offset;
    PolygonState {
        front_clockwise: polygon.front_face == GL_CW,
        cull: [GL_BACK, GL_FRONT].map(|other| polygon.cull && polygon.cull_face != other),
        mode: polygon
            .mode
            .map(|mode| [PolygonMode::Point, PolygonMode::Line, PolygonMode::Fill][(mode - GL_POINT) as usize]),
        offset_enabled: [polygon.offset_point, polygon.offset_line, polygon.offset_fill],
        offset_factor,
        offset_units,
        offset_clamp,
        stipple: None,
        smooth: polygon.smooth && sums_coverage(blend),
    }
}

pub(super) fn state(ctx: &Context) -> State {
    let Context { raster, depth_stencil, blend, multisample, viewports, .. } = ctx;
    let depth = DepthState { compare: compare(depth_stencil.depth_func), write: depth_stencil.depth_mask };
    State {
        viewports: viewports.all.map(viewport),
        clip: ClipState {
            enabled: bits(&raster.clip_distances),
            depth_clamp: raster.depth_clamp,
            origin_upper_left: viewports.clip_origin == GL_UPPER_LEFT,
            depth_zero_to_one: viewports.clip_depth == GL_ZERO_TO_ONE,
            cuts_at_viewport: ctx.is_es(),
            ..Default::default()
        },
        tess_levels: TessLevels { outer: raster.outer_levels, inner: raster.inner_levels },
        rasterizer_discard: raster.discard,
        polygon: polygon(&raster.polygon, &blend.buffers[0]),
        line: LineState { width: raster.line_width, smooth: raster.line_smooth, stipple: None },
        point: PointState {
            size: raster.point.size.max(raster.point.min_size).min(raster.point.max_size),
            program_size: raster.point.program_size || ctx.is_es(),
            sprite: raster.point.sprite || !ctx.is_compat(),
            smooth: raster.point.smooth,
            fade_threshold: raster.point.fade_threshold,
            origin_lower_left: raster.point.sprite_origin == GL_LOWER_LEFT,
            coord_replace: 0,
        },
        shading: ShadingState {
            provoking_first: raster.provoking_vertex == GL_FIRST_VERTEX_CONVENTION,
            ..Default::default()
        },
        multisample: MultisampleState {
            enabled: multisample.enabled,
            alpha_to_coverage: multisample.alpha_to_coverage,
            alpha_to_one: multisample.alpha_to_one,
            coverage: multisample.coverage_enabled.then_some((multisample.coverage, multisample.coverage_inverted)),
            mask: if multisample.mask_enabled { multisample.mask } else { !0 },
            min_shading: if multisample.shading { multisample.min_shading } else { 0.0 },
        },
        depth: if depth_stencil.depth_test { depth } else { DepthState::default() },
        stencil: depth_stencil.stencil_test.then(|| depth_stencil.faces_in_use().map(stencil_face)),
        colors: blend.buffers.map(color),
        blend_color: blend.color,
        logic_op: blend.logic_op_enabled.then_some(blend.logic_op as u8 & 0xF),
        count_fragments: ctx.queries.counts_fragments(),
    }
}
