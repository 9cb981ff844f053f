//! Links the stages of a draw by their slots, and compiles or finds each kernel that it needs.
#![forbid(unsafe_code)]

use crate::backend::Kernel;
use crate::ir::{Function, Inst, Interpolation, Intrinsic, Op, Primitive, Slot, Sources, Stage, System};
use crate::pipeline::codegen::interface::{EMISSION, Layout, Plane, fragment as plane};
use crate::pipeline::codegen::{
    self, ArrayKey, CullKey, Destination, FragmentKey, Grouping, OutputKey, ResourceKeys, ShapeKey, StageKey, WindowKey,
};
use crate::pipeline::link::cache::Cache;
use crate::pipeline::link::modes::{Modes, Path};
use crate::pipeline::link::separation::Separation;
use crate::pipeline::link::sieve::Sieve;
use crate::pipeline::{MAX_COLOR_TARGETS, Module};
use smallvec::SmallVec;
use std::ops::RangeInclusive;
use std::sync::{Arc, LazyLock};

pub const DRAW_STAGES: usize = 5;
pub type Modules = [Option<Arc<Module>>; DRAW_STAGES];
const FRAGMENT: usize = Stage::Fragment as usize;
/// From this cost on, a shader is dearer than packing its pixels.
const WORTH_PACKING: usize = 100;
/// From this cost on, it may pay to run the part of a shader that drops fragments by itself.
const WORTH_SIFTING: usize = 60;
/// From this cost on, it may pay to compute once what a column or a row of pixels shares.
const WORTH_SEPARATING: usize = 120;
/// The thickness in pixels from which a primitive is shaded in whole blocks. That saves a fixed cost for each pixel and
/// wastes lanes at the edges, so it rises with the shader's cost.
const LARGE_FROM: RangeInclusive<usize> = 16..=48;
const COST_OF_A_PIXEL_MORE: usize = 32;

/// All that a draw's kernels depend on.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub struct DrawKey {
    pub modules: [u64; DRAW_STAGES],
    pub resources: [ResourceKeys; DRAW_STAGES],
    pub arrays: SmallVec<[Option<ArrayKey>; 4]>,
    /// Slots that transform feedback or a trace reads.
    pub captured: Layout,
    pub modes: Modes,
}

#[derive(Clone, PartialEq, Eq, Hash)]
enum KernelKey {
    Stage(u64, StageKey),
    Emitted(Layout, WindowKey),
    Cull(CullKey),
    Setup(ShapeKey),
    Output(OutputKey),
    Compute(u64, ResourceKeys),
}

pub struct StageKernel {
    pub module: Arc<Module>,
    pub kernel: Arc<Kernel>,
    /// What it writes for the next stage; `None` if it writes to the window.
    pub rows: Option<Layout>,
}

/// Compiled by the first thread that runs it, since most draws need only one of their fragment kernels.
pub type LazyKernel = LazyLock<Kernel, Box<dyn FnOnce() -> Kernel + Send>>;

/// The fragment shader, for one kind of queue.
pub struct Shader {
    pub kernel: Arc<LazyKernel>,
    pub sieve: Option<Sieve>,
    pub separation: Option<Arc<Separation>>,
}

/// The fragment shader, for a queue of quads and for the blocks of a large primitive.
pub struct Shading {
    pub quads: Shader,
    pub blocks: Shader,
}

/// The kernels for one kind of primitive.
pub struct Raster {
    pub shape: ShapeKey,
    pub setup: Arc<Kernel>,
    pub shading: Option<Shading>,
}

pub struct Kernels {
    pub modes: Modes,
    pub stages: [Option<StageKernel>; FRAGMENT],
    pub fragment: Option<Arc<Module>>,
    pub patch: Layout,
    pub window: WindowKey,
    /// How clipping treats each of the window's varyings.
    pub interpolation: Vec<Interpolation>,
    /// Takes a geometry shader's vertices to the window.
    pub emitted: Option<Arc<Kernel>>,
    pub cull: Arc<Kernel>,
    pub raster: [Option<Raster>; 3],
    pub output: Option<Arc<Kernel>>,
    /// Whether primitives need their IDs and the marks on their edges.
    pub detailed: bool,
    pub whole_quads: bool,
    /// See [`LARGE_FROM`].
    pub large_from: f32,
    pub packing: Option<Packing>,
}

/// For a shader whose pixels may be shaded apart from their quads.
pub struct Packing {
    /// The planes that it writes, besides what it kept.
    pub results: Vec<Plane>,
    /// The share of a queue's lanes up to which that pays.
    pub most_covered: f32,
}

#[derive(Default)]
pub struct Compiler {
    kernels: Cache<KernelKey, Kernel>,
    fragments: Cache<(u64, FragmentKey), LazyKernel>,
    separations: Cache<(u64, FragmentKey), Separation>,
}

impl Compiler {
    fn kernel(&mut self, key: KernelKey, module: Option<&Module>) -> Arc<Kernel> {
        self.kernels.get(&key, || {
            let (name, function): (_, Function) = match (&key, module) {
                (KernelKey::Stage(_, key), Some(module)) => (
                    ["vertex", "control", "evaluation", "geometry"][module.shader.stage as usize % 4],
                    codegen::stage(module, key),
                ),
                (KernelKey::Compute(_, keys), Some(module)) => ("compute", codegen::compute(module, keys)),
                (KernelKey::Emitted(input, window), _) => ("emitted", codegen::finish_emitted(input, window)),
                (KernelKey::Cull(key), _) => ("cull", codegen::cull(key)),
                (KernelKey::Setup(key), _) => ("setup", codegen::setup(key)),
                (KernelKey::Output(key), _) => ("output", codegen::output(key)),
                (_, None) => unreachable!("a shader's kernel comes with its module"),
            };
            Kernel::new(name, &function)
        })
    }

    fn fragment(&mut self, module: &Arc<Module>, key: FragmentKey) -> Arc<LazyKernel> {
        let name = if key.grouping == Grouping::Blocks { "blocks" } else { "fragment" };
        let key = (module.id, key);
        self.fragments.get(&key, || {
            let module = module.clone();
            let key = key.1.clone();
            LazyLock::new(Box::new(move || Kernel::new(name, &codegen::fragment(&module, &key))))
        })
    }

    fn shading(&mut self, module: &Arc<Module>, modes: &Modes, quads: FragmentKey) -> Shading {
        // Late tests come between the shader and the tile.
        let output = (modes.path != Path::Late).then_some(modes.output);
        let quads = FragmentKey { fetched: (module.usage.fetched != 0).then_some(modes.output), ..quads };
        let blocks = self.shader(module, modes, FragmentKey { grouping: Grouping::Blocks, output, ..quads.clone() });
        Shading { quads: self.shader(module, modes, quads), blocks }
    }

    fn shader(&mut self, module: &Arc<Module>, modes: &Modes, key: FragmentKey) -> Shader {
        let loses_fragments = modes.path == Path::Late || modes.drops(module) && key.output.is_none();
        let may_run_twice = !module.usage.writes_memory && key.fetched.is_none() && !key.per_sample;
        let sieve =
            (loses_fragments && may_run_twice && key.targets != 0 && cost(module) >= WORTH_SIFTING).then(|| {
                let grouping = if key.grouping == Grouping::Blocks { Grouping::Blocks } else { Grouping::Quads };
                Sieve::new(
                    self.fragment(module, FragmentKey { targets: 0, dual_source: false, grouping, ..key.clone() }),
                )
            });
        let may_be_upright = key.grouping == Grouping::Blocks && key.shape.primitive == Primitive::Triangle;
        // A shader with one plain lookup has a shorter way.
        let is_costly = cost(module) >= WORTH_SEPARATING && module.usage.plain_lookup.is_none();
        let separation = (may_be_upright && is_costly && !key.per_sample)
            .then(|| self.separations.get(&(module.id, key.clone()), || Separation::new(module.clone(), key.clone())));
        Shader { kernel: self.fragment(module, key), sieve, separation }
    }

    pub fn compute(&mut self, module: &Module, resources: ResourceKeys) -> Arc<Kernel> {
        self.kernel(KernelKey::Compute(module.id, resources), Some(module))
    }

    /// There must be a vertex shader.
    pub fn link(&mut self, key: &DrawKey, modules: &Modules) -> Kernels {
        let modes = key.modes;
        let present: Vec<&Arc<Module>> = modules[..FRAGMENT].iter().flatten().collect();
        let fragment = modules[FRAGMENT].clone().filter(|_| modes.path != Path::Unshaded && modes.rasterized != 0);
        let window = window_key(key, present[present.len() - 1], fragment.as_deref());
        let levels = Slot::TESS_LEVEL_OUTER.run(6);
        let patch_slots =
            modules[1].iter().flat_map(|m| &m.usage.outputs).chain(modules[2].iter().flat_map(|m| &m.usage.inputs));
        let patch: Layout = patch_slots.copied().filter(|slot| slot.is_per_patch()).chain(levels).collect();

        let (mut stages, mut emitted) = ([const { None }; FRAGMENT], None);
        let (mut input, mut input_vertices) = (Layout::default(), u32::from(modes.patch_vertices));
        for (i, &module) in present.iter().enumerate() {
            let (stage, info) = (module.shader.stage, &module.shader.info);
            let own = module.usage.outputs.iter().filter(|_| stage == Stage::TessControl);
            let rows: Option<Layout> = match present.get(i + 1) {
                Some(next) => {
                    Some(next.usage.inputs.iter().chain(own).copied().filter(|slot| !slot.is_per_patch()).collect())
                }
                None if stage == Stage::Geometry => {
                    let source = window.clip_source.into_iter().flat_map(|first| first.run(4));
                    Some(
                        [window.varyings.slots(), window.side.slots(), &[EMISSION]]
                            .concat()
                            .into_iter()
                            .chain(source)
                            .collect(),
                    )
                }
                None => None,
            };
            let stage_key = StageKey {
                resources: key.resources[stage as usize].clone(),
                arrays: if stage == Stage::Vertex { key.arrays.clone() } else { SmallVec::new() },
                input,
                input_vertices: [0, input_vertices, input_vertices, info.geometry.input_vertices][stage as usize],
                patch: if matches!(stage, Stage::TessControl | Stage::TessEval) {
                    patch.clone()
                } else {
                    Layout::default()
                },
                destination: rows.clone().map_or_else(|| Destination::Window(window.clone()), Destination::Rows),
            };
            input = rows.clone().unwrap_or_default();
            match stage {
                Stage::TessControl => input_vertices = info.tess.output_vertices,
                Stage::Geometry => emitted = Some(self.kernel(KernelKey::Emitted(input.clone(), window.clone()), None)),
                _ => {}
            }
            let kernel = self.kernel(KernelKey::Stage(module.id, stage_key), Some(module));
            stages[stage as usize] = Some(StageKernel { module: module.clone(), kernel, rows });
        }

        let derivatives =
            fragment.as_ref().is_some_and(|module| codegen::needs_derivatives(module, &key.resources[FRAGMENT]));
        let cost = fragment.as_deref().map_or(0, cost);
        // The tile is read a quad at a time.
        let fetches = fragment.as_ref().is_some_and(|module| module.usage.fetched != 0);
        let packs = !derivatives && !fetches && cost >= WORTH_PACKING;
        let whole_quads = derivatives || modes.path != Path::Visible && !packs;
        let steady = steady_varyings(key, present[present.len() - 1], &window);
        let raster = [Primitive::Point, Primitive::Line, Primitive::Triangle].map(|primitive| {
            (modes.rasterized >> primitive as u8 & 1 != 0).then(|| {
                let shape = shape_key(&modes, &window, primitive);
                let shading = fragment.as_ref().map(|module| {
                    self.shading(module, &modes, fragment_key(key, shape, &window, &steady, whole_quads))
                });
                Raster { shape, setup: self.kernel(KernelKey::Setup(shape), None), shading }
            })
        });
        let writes_color = fragment.is_some() && modes.output.targets.iter().any(Option::is_some);
        let wants_ids = modules.iter().flatten().any(|module| module.usage.reads(System::PrimitiveId));
        let cull = CullKey {
            shape: ShapeKey { polygon_offset: false, ..shape_key(&modes, &window, modes.primitive) },
            outlined: modes.unfilled,
            viewport_word: window.side.word(Slot::VIEWPORT_INDEX).map(|word| (window.side.words() as u16, word as u16)),
        };
        Kernels {
            cull: self.kernel(KernelKey::Cull(cull), None),
            output: writes_color.then(|| self.kernel(KernelKey::Output(modes.output), None)),
            interpolation: window
                .varyings
                .slots()
                .iter()
                .map(|&slot| interpolation(&modes, fragment.as_deref(), slot))
                .collect(),
            detailed: wants_ids
                || modes.unfilled
                || modes.stipple[Primitive::Line as usize]
                || !key.captured.slots().is_empty(),
            packing: fragment.as_deref().filter(|_| packs).map(|module| packing(&modes, &window, module)),
            modes,
            stages,
            fragment,
            patch,
            window,
            emitted,
            raster,
            whole_quads,
            large_from: (cost / COST_OF_A_PIXEL_MORE).clamp(*LARGE_FROM.start(), *LARGE_FROM.end()) as f32,
        }
    }
}

/// Those that the last vertex stage makes from uniforms, instanced arrays and current values alone.
fn steady_varyings(key: &DrawKey, last: &Module, window: &WindowKey) -> Layout {
    let arrays = last.usage.attributes.iter().zip(&key.arrays);
    let by_vertex = arrays.filter(|(_, array)| array.is_some_and(|array| array.divisor == 0));
    let differing = by_vertex.fold(Sources::VERTEX, |all, (&location, _)| all | Sources::attribute(location));
    let is_steady = |slot: &Slot| last.usage.sources.get(slot).is_some_and(|sources| !sources.overlaps(differing));
    window.varyings.slots().iter().copied().filter(is_steady).collect()
}

/// Roughly the operations that a shader takes.
fn cost(module: &Module) -> usize {
    let cost = |inst: &Inst| match inst.op {
        Op::Intrinsic(Intrinsic::Texture(_)) | Op::Loop(_) => 60,
        Op::Intrinsic(Intrinsic::Varying(..)) => 4,
        op => usize::from(matches!(op, Op::Alu(_))),
    };
    module.shader.function.insts.iter().map(cost).sum()
}

/// Pixels that are apart from their quads each load their vertices' rows, and their results must be put back.
fn packing(modes: &Modes, window: &WindowKey, module: &Module) -> Packing {
    const ROW_BY_QUAD: usize = 25;
    const ROW_BY_PIXEL: usize = 65;
    const RESULT: usize = 6;
    /// Branches skip some of a shader, and at best the lanes are as many as the covered pixels.
    const BEST: f32 = 0.85;
    let rows = 1 + modes.primitive.vertices() * (1 + window.varyings.words().div_ceil(4));
    let results = results(modes, module);
    let in_quads = cost(module) + rows * ROW_BY_QUAD;
    let apart = cost(module) + rows * ROW_BY_PIXEL + results.len() * RESULT;
    Packing { results, most_covered: BEST * in_quads as f32 / apart as f32 }
}

fn results(modes: &Modes, module: &Module) -> Vec<Plane> {
    let targets = (0..MAX_COLOR_TARGETS)
        .filter(|&target| modes.output.targets[target].is_some() || modes.dual_source && target == 1);
    let colors = targets.flat_map(|target| (0..4).map(move |channel| plane::color(target, channel)));
    let others = [(Slot::FRAG_DEPTH, plane::depth(0)), (Slot::STENCIL_REFERENCE, plane::STENCIL_REFERENCE)];
    colors.chain(others.into_iter().filter(|&(slot, _)| module.usage.writes(slot)).map(|(_, plane)| plane)).collect()
}

fn window_key(key: &DrawKey, last: &Module, fragment: Option<&Module>) -> WindowKey {
    let (modes, written) = (&key.modes, &last.usage);
    let mask = |first: Slot| (0..8).fold(0, |bits, i| bits | u8::from(written.writes(first.plus(i))) << i);
    let run =
        |first: Slot, mask: u8| first.run(8).enumerate().filter(move |(i, _)| mask >> i & 1 != 0).map(|(_, slot)| slot);
    let by_planes = modes.clip_enabled != 0 && mask(Slot::CLIP_DISTANCE) == 0;
    let source = if written.writes_any(Slot::CLIP_VERTEX, 4) { Slot::CLIP_VERTEX } else { Slot::POSITION };
    let clip_distances = if by_planes { modes.clip_enabled } else { modes.clip_enabled & mask(Slot::CLIP_DISTANCE) };

    let read = fragment.iter().flat_map(|module| &module.usage.inputs).copied();
    let back = read
        .clone()
        .filter(|_| modes.two_sided)
        .filter_map(|slot| Some(Slot::BACK_COLOR.plus(slot.within(Slot::FRONT_COLOR, 8)?)));
    let id = fragment.is_some_and(|module| module.usage.reads(System::PrimitiveId)).then_some(Slot::PRIMITIVE_ID);
    let varyings = read.chain(back).chain(id).chain(modes.program_point_size.then_some(Slot::POINT_SIZE));
    let routing = [Slot::LAYER, Slot::VIEWPORT_INDEX].into_iter().filter(|&slot| written.writes(slot));
    let distances = run(Slot::CLIP_DISTANCE, clip_distances).chain(run(Slot::CULL_DISTANCE, mask(Slot::CULL_DISTANCE)));
    let side = Slot::POSITION.run(4).chain(routing).chain(distances).chain(modes.unfilled.then_some(Slot::EDGE_FLAG));
    WindowKey {
        varyings: varyings.filter(|&slot| written.writes(slot)).collect(),
        side: side.chain(key.captured.slots().iter().copied()).collect(),
        points: modes.drops_outer_points,
        clip_distances,
        clip_source: by_planes.then_some(source),
        cull_distances: mask(Slot::CULL_DISTANCE),
        depth_clamp: modes.depth_clamp,
        depth_zero_to_one: modes.depth_zero_to_one,
        clamp_color: modes.clamp_vertex_color && written.writes_any(Slot::FRONT_COLOR, 16),
        any_viewport: written.writes(Slot::VIEWPORT_INDEX),
    }
}

fn shape_key(modes: &Modes, window: &WindowKey, primitive: Primitive) -> ShapeKey {
    let point = primitive == Primitive::Point;
    ShapeKey {
        primitive,
        samples: modes.output.samples,
        multisample: modes.multisample,
        smooth: modes.smooth[primitive as usize],
        whole_points: point && modes.whole_points,
        fades: point && modes.fades_points,
        size_word: window.varyings.word(Slot::POINT_SIZE).filter(|_| point).map(|word| word as u16),
        polygon_offset: primitive == Primitive::Triangle && modes.polygon_offset,
        float_depth: modes.float_depth,
    }
}

fn fragment_key(key: &DrawKey, shape: ShapeKey, window: &WindowKey, steady: &Layout, whole_quads: bool) -> FragmentKey {
    let modes = &key.modes;
    FragmentKey {
        resources: key.resources[FRAGMENT].clone(),
        shape,
        varyings: window.varyings.clone(),
        steady: steady.clone(),
        axes: None,
        grouping: if whole_quads { Grouping::Quads } else { Grouping::Pixels },
        output: None,
        fetched: None,
        provoking_first: modes.provoking_first,
        flat: modes.flat,
        coord_replace: modes.coord_replace,
        sprite_origin_lower_left: modes.sprite_origin_lower_left,
        outline: modes.unfilled && !modes.stipple[shape.primitive as usize] && shape.primitive != Primitive::Triangle,
        stipple: modes.stipple[shape.primitive as usize],
        per_sample: modes.per_sample,
        targets: modes.output.targets.iter().rev().fold(0, |bits, target| bits << 1 | u8::from(target.is_some())),
        clamped: modes.clamped,
        dual_source: modes.dual_source,
        alpha_test: modes.alpha_test,
        alpha_to_coverage: modes.alpha_to_coverage,
        alpha_to_one: modes.alpha_to_one,
    }
}

/// Never `ShadeModel`.
fn interpolation(modes: &Modes, fragment: Option<&Module>, slot: Slot) -> Interpolation {
    let read_as = slot.within(Slot::BACK_COLOR, 8).map_or(slot, |word| Slot::FRONT_COLOR.plus(word));
    match fragment
        .iter()
        .flat_map(|module| &module.usage.varyings)
        .find(|varying| varying.0 == read_as)
        .map(|varying| varying.1)
    {
        None if slot == Slot::POINT_SIZE => Interpolation::Smooth,
        Some(Interpolation::ShadeModel) if !modes.flat => Interpolation::Smooth,
        None | Some(Interpolation::ShadeModel) => Interpolation::Flat,
        Some(other) => other,
    }
}
