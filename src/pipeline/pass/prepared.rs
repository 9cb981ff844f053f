//! The state of a draw, in the forms that the stages read.
#![forbid(unsafe_code)]

use crate::pipeline::MAX_POINT_SIZE;
use crate::pipeline::codegen::interface::{Params, SUBPIXELS};
use crate::pipeline::link::kernels::Kernels;
use crate::pipeline::link::surfaces::Surfaces;
use crate::pipeline::pass::depth_stencil::Tests;
use crate::pipeline::{MAX_LINE_WIDTH, MAX_VIEWPORTS, PolygonMode, State, TessLevels, Viewport, sample_positions};
use smallvec::SmallVec;
use std::sync::Arc;

pub struct Prepared {
    pub kernels: Arc<Kernels>,
    /// By viewport; just one unless a shader picks the viewport.
    pub params: SmallVec<[Params; 1]>,
    pub tests: Tests,
    /// Front, then back.
    pub polygon_modes: [PolygonMode; 2],
    pub offset_enabled: [bool; 3],
    pub tess_levels: TessLevels,
}

impl Prepared {
    pub fn new(kernels: Arc<Kernels>, state: &State, surfaces: &Surfaces) -> Prepared {
        let viewports = &state.viewports[..if kernels.window.any_viewport { MAX_VIEWPORTS } else { 1 }];
        Prepared {
            params: viewports.iter().map(|viewport| params(&kernels, state, surfaces, viewport)).collect(),
            tests: Tests::new(&kernels, state, surfaces),
            polygon_modes: state.polygon.mode,
            offset_enabled: state.polygon.offset_enabled,
            tess_levels: state.tess_levels,
            kernels,
        }
    }
}

fn params(kernels: &Kernels, state: &State, surfaces: &Surfaces, viewport: &Viewport) -> Params {
    let &Viewport { x, y, width, height, near, far, scissor } = viewport;
    let (polygon, clip, pixel) = (&state.polygon, &state.clip, SUBPIXELS as f32);
    let (depth_scale, depth_offset) =
        if clip.depth_zero_to_one { (far - near, near) } else { ((far - near) * 0.5, (far + near) * 0.5) };
    let flip = if clip.origin_upper_left { -1.0 } else { 1.0 };

    // Clipping stops at the guard band, so the viewport's edges are a scissor, which wide lines overhang.
    let (scissored, line_width) = (surfaces.bounds(scissor), state.line.width.clamp(0.0, MAX_LINE_WIDTH));
    let in_viewport = |margin: f32| {
        let [left, bottom] = [x, y].map(|edge| (edge - margin - 0.5).ceil() as i32);
        let [right, top] = [x + width, y + height].map(|edge| (edge + margin - 1.5).ceil() as i32);
        [left.max(scissored[0]), bottom.max(scissored[1]), right.min(scissored[2]), top.min(scissored[3])]
    };
    let counter_clockwise_is_back = polygon.front_clockwise != clip.origin_upper_left;
    let keep = [counter_clockwise_is_back, !counter_clockwise_is_back]
        .map(|back| if polygon.cull[usize::from(back)] { 0 } else { !0 });
    // Depths one step apart can round to the same value, so the unit that always resolves is two steps.
    let step =
        if surfaces.has_float_depth() { f32::EPSILON } else { (1.0 / surfaces.depth_scale()).min(1.0 / 65535.0) };
    let unit = 2.0 * step;
    let limit = polygon.offset_clamp;
    let (line_pattern, line_factor) = state.line.stipple.unwrap_or((!0, 1));
    let positions = sample_positions(surfaces.samples as u32);
    let covered = state.multisample.coverage.map_or(!0, |(value, inverted)| {
        let mask = (1u32 << (value.clamp(0.0, 1.0) * surfaces.samples as f32).round_ties_even() as u32) - 1;
        if inverted { !mask } else { mask }
    });
    let unit_range = |depth: f32| if depth > 0.0 { depth.min(1.0) } else { 0.0 };
    Params {
        scale: [width * 0.5 * pixel, height * 0.5 * pixel * flip, depth_scale],
        offset: [(x + width * 0.5) * pixel, (y + height * 0.5) * pixel, depth_offset],
        clip_planes: clip.planes,
        bounds: match clip.cuts_at_viewport {
            true => [in_viewport(0.0); 3],
            false => [scissored, in_viewport(((line_width - 1.0) * 0.5).max(0.0).ceil()), in_viewport(0.0)],
        },
        depth_range: if clip.depth_clamp { [near.min(far), near.max(far)].map(unit_range) } else { [0.0, 1.0] },
        depth_scale: surfaces.depth_scale(),
        keep,
        counter_clockwise_is_back: counter_clockwise_is_back.into(),
        polygon_offset: [
            polygon.offset_factor,
            polygon.offset_units * unit,
            if limit < 0.0 { limit } else { -1e9 },
            if limit > 0.0 { limit } else { 1e9 },
        ],
        point_size: state.point.size,
        fade_threshold: state.point.fade_threshold.min(MAX_POINT_SIZE),
        line_width,
        line_pattern: line_pattern.into(),
        line_factor: line_factor.clamp(1, 256).into(),
        alpha_reference: state.shading.alpha_reference,
        blend_color: state.blend_color,
        sample_mask: covered & state.multisample.mask,
        outline_reach: (line_width * 0.5) as i32 + 2,
        tile_shift: surfaces.tile().ilog2(),
        height: surfaces.size[1] as f32,
        large_from: kernels.large_from,
        vertex_stride: kernels.window.vertex_stride(),
        sample_positions: std::array::from_fn(|i| positions[i % positions.len()].map(|at| f32::from(at) / 16.0 - 0.5)),
        polygon_stipple: polygon.stipple.unwrap_or([0; 32]),
        padding: [0; 4],
    }
}
