//! Boils the state down to what kernels are specialised for, and picks the way that fragments take.
#![forbid(unsafe_code)]

use crate::ir::{Primitive, Slot};
use crate::pipeline::codegen::{OutputKey, OutputTarget};
use crate::pipeline::link::surfaces::Surfaces;
use crate::pipeline::{BlendFactor, ColorState, Compare, Module, PolygonMode, State, StencilFace};

/// How a draw's fragments get from the rasterizer into the tile.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Path {
    /// Depth and stencil are all that there is.
    Unshaded,
    /// Visibility is settled first, across draws, and each pixel is shaded once.
    Visible,
    /// Tested, then shaded and written in order.
    Ordered,
    /// Shaded, then tested and written in order.
    Late,
}

/// The state that kernels depend on, with what does not matter left at its default.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct Modes {
    /// What leaves the last vertex stage.
    pub primitive: Primitive,
    pub patch_vertices: u8,
    /// A bit for each kind of primitive that is rasterized.
    pub rasterized: u8,
    pub unfilled: bool,
    pub clip_enabled: u8,
    pub depth_clamp: bool,
    pub depth_zero_to_one: bool,
    /// A point whose centre is outside the viewport is dropped.
    pub drops_outer_points: bool,
    pub clamp_vertex_color: bool,
    pub two_sided: bool,
    pub flat: bool,
    pub provoking_first: bool,
    pub program_point_size: bool,
    pub whole_points: bool,
    pub fades_points: bool,
    pub coord_replace: u8,
    pub sprite_origin_lower_left: bool,
    /// By primitive.
    pub smooth: [bool; 3],
    pub stipple: [bool; 3],
    pub polygon_offset: bool,
    pub float_depth: bool,
    pub multisample: bool,
    pub per_sample: bool,
    pub clamped: u8,
    pub dual_source: bool,
    pub alpha_test: Compare,
    pub alpha_to_coverage: bool,
    pub alpha_to_one: u8,
    pub output: OutputKey,
    pub path: Path,
}

fn output(state: &State, surfaces: &Surfaces, fragment: Option<&Module>) -> OutputKey {
    let target = |i: usize| {
        let (usage, surface) = (&fragment?.usage, &surfaces.list[surfaces.colors[i]?]);
        let written = usage.writes_any(Slot::color(i as u16, 0), 4) || usage.writes_any(Slot::FRAG_COLOR, 4);
        let write_mask = if written { state.colors[i].write_mask & 15 } else { 0 };
        let state = ColorState { write_mask, ..state.colors[i] };
        (write_mask != 0 || usage.fetched >> i & 1 != 0).then_some(OutputTarget {
            format: surface.image.format,
            state,
            plane: surface.plane as u16,
        })
    };
    OutputKey { targets: std::array::from_fn(target), samples: surfaces.samples as u8, logic_op: state.logic_op }
}

impl Modes {
    pub fn new(
        state: &State,
        surfaces: &Surfaces,
        fragment: Option<&Module>,
        primitive: Primitive,
        patch_vertices: u8,
    ) -> Modes {
        let (polygon, point, shading) = (&state.polygon, &state.point, &state.shading);
        let drawn_as = |face: usize| if polygon.cull[face] { 0 } else { 1 << polygon.mode[face] as u8 };
        let kinds = if primitive == Primitive::Triangle { drawn_as(0) | drawn_as(1) } else { 1 << primitive as u8 };
        let has = |kind: Primitive| kinds >> kind as u8 & 1 != 0;
        let multisample = state.multisample.enabled && surfaces.samples > 1;
        let smooth = [
            has(Primitive::Point) && point.smooth && !point.sprite,
            has(Primitive::Line) && state.line.smooth,
            has(Primitive::Triangle) && polygon.smooth,
        ];
        let is_float = |i: usize| {
            surfaces.colors[i].is_none_or(|surface| !surfaces.list[surface].image.format.layout().is_integer())
        };
        let floats = (0..8).fold(0, |bits, i| bits | u8::from(is_float(i)) << i);
        let second = |factor: BlendFactor| factor as u8 >= BlendFactor::Src1Color as u8;
        let shaded_samples = state.multisample.min_shading * surfaces.samples as f32;
        let mut modes = Modes {
            primitive,
            patch_vertices,
            rasterized: if state.rasterizer_discard || surfaces.tile_count() == 0 { 0 } else { kinds },
            unfilled: primitive == Primitive::Triangle && kinds & 3 != 0,
            clip_enabled: state.clip.enabled,
            depth_clamp: state.clip.depth_clamp,
            depth_zero_to_one: state.clip.depth_zero_to_one,
            drops_outer_points: primitive == Primitive::Point && !state.clip.cuts_at_viewport,
            clamp_vertex_color: shading.clamp_vertex_color,
            two_sided: shading.two_sided && primitive == Primitive::Triangle,
            flat: shading.flat,
            provoking_first: shading.provoking_first,
            program_point_size: has(Primitive::Point) && point.program_size,
            whole_points: has(Primitive::Point) && !point.sprite && !point.smooth && !multisample,
            // Up to a threshold of one, only sizes below the least that is supported would fade.
            fades_points: has(Primitive::Point) && multisample && point.fade_threshold > 1.0 && floats == !0,
            coord_replace: if has(Primitive::Point) && point.sprite { point.coord_replace } else { 0 },
            sprite_origin_lower_left: has(Primitive::Point) && point.origin_lower_left != state.clip.origin_upper_left,
            smooth: smooth.map(|smooth| smooth && !multisample),
            stipple: [
                false,
                has(Primitive::Line) && state.line.stipple.is_some(),
                has(Primitive::Triangle) && polygon.stipple.is_some(),
            ],
            polygon_offset: has(Primitive::Triangle) && polygon.offset_enabled[PolygonMode::Fill as usize],
            float_depth: surfaces.has_float_depth(),
            multisample,
            per_sample: multisample && (shaded_samples > 1.0 || fragment.is_some_and(|module| module.usage.per_sample)),
            clamped: if shading.clamp_fragment_color { floats } else { 0 },
            dual_source: state.colors[0]
                .blend
                .iter()
                .flatten()
                .any(|function| second(function.source) || second(function.destination)),
            alpha_test: if is_float(0) { shading.alpha_test } else { Compare::Always },
            alpha_to_coverage: multisample && is_float(0) && state.multisample.alpha_to_coverage,
            alpha_to_one: if multisample && is_float(0) && state.multisample.alpha_to_one { floats } else { 0 },
            output: output(state, surfaces, fragment),
            path: Path::Unshaded,
        };
        if let Some(module) = fragment {
            modes.path = modes.choose_path(state, surfaces, module);
        }
        modes
    }

    /// Whether the fragment kernel may drop samples.
    pub fn drops(&self, module: &Module) -> bool {
        let by_state = self.alpha_test != Compare::Always
            || self.alpha_to_coverage
            || self.smooth.contains(&true)
            || self.stipple.contains(&true);
        by_state || module.usage.discards || self.multisample && module.usage.writes(Slot::SAMPLE_MASK)
    }

    fn choose_path(&self, state: &State, surfaces: &Surfaces, module: &Module) -> Path {
        let (usage, drops) = (&module.usage, self.drops(module));
        let stencil = state.stencil.filter(|_| surfaces.stencil.is_some());
        let writes_stencil = stencil.iter().flatten().any(StencilFace::writes);
        let tests_depth = surfaces.depth.is_some() && (state.depth.write || state.depth.compare != Compare::Always);
        let tests_leave_traces = tests_depth && state.depth.write || writes_stencil || state.count_fragments;
        let late = drops && tests_leave_traces
            || tests_depth && usage.writes(Slot::FRAG_DEPTH)
            || stencil.is_some() && usage.writes(Slot::STENCIL_REFERENCE)
            || usage.writes_memory && (tests_depth || stencil.is_some());
        let replaces = |(target, surface): (&Option<OutputTarget>, &Option<usize>)| match target {
            Some(target) => target.state.blend.is_none() && (0..4).all(|word| target.kept_bits(word) == 0),
            None => surface.is_none(),
        };
        if late && !module.shader.info.fragment.early_tests {
            Path::Late
        } else if !usage.writes_memory && self.output.targets.iter().all(Option::is_none) {
            Path::Unshaded
        } else if drops
            || usage.writes_memory
            || usage.fetched != 0
            || self.output.logic_op.is_some()
            || !self.output.targets.iter().zip(&surfaces.colors).all(replaces)
        {
            Path::Ordered
        } else {
            Path::Visible
        }
    }
}
