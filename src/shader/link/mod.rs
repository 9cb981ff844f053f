//! The linker: matches stages, lays out variables and lists the resources.

mod attributes;
mod blocks;
mod feedback;
mod leaves;
mod matching;
pub mod program;
mod slots;
mod uniforms;
pub mod unify;
mod varyings;

use super::diagnostic::{Linking, Result, ensure, fail};
use super::qualifiers::{Key, Layout, Storage, primitive};
use super::stage::{Home, Merged};
use super::{Bindings, limits};
use crate::ir::{Function, Primitive, Shader, Stage, TessDomain, TessSpacing};
use program::{Interface, LinkOptions, Linked, LinkedStage, Program, Resource};

/// Links stages that come in the pipeline's order. `emit` gives the code of the one at a position, once its variables
/// have their homes.
pub fn link(
    mut stages: Vec<Merged>,
    options: &LinkOptions,
    emit: impl Fn(usize, &Merged) -> Result<(Function, Bindings)>,
) -> Result<Linked> {
    let es = stages.iter().any(|merged| merged.units[0].language.es);
    check_combination(&stages, es, options)?;
    let mut program = Program { es, separable: options.separable, ..Program::default() };
    stages.iter_mut().try_for_each(describe_stage)?;
    uniforms::assign(&mut stages, &mut program)?;
    blocks::assign(&mut stages, &mut program)?;
    varyings::assign(&mut stages, options, &mut program)?;
    let mut shaders = Vec::new();
    for (position, merged) in stages.iter().enumerate() {
        let (function, bindings) = emit(position, merged)?;
        let words = merged.uniform_words.clone();
        uniforms::list_state(merged, &bindings, &mut program)?;
        blocks::trim_references(merged.stage, &bindings, &mut program);
        shaders.push(Shader {
            stage: merged.stage,
            info: merged.info,
            uniform_bytes: 4 * words.len() as u32,
            function,
        });
        program.blend_support |= merged.output_layout.get(Key::BlendSupport).unwrap_or(0);
        program.views = program.views.or(merged.input_layout.get(Key::Views));
        let linked = program.stage_mut(merged.stage);
        (linked.uniform_words, linked.bindings) = (words.start as usize..words.end as usize, bindings);
    }
    if stages.iter().any(|merged| !merged.named) {
        program.resources.values_mut().flatten().for_each(|resource| resource.name.clear());
    }
    Ok(Linked { program, shaders })
}

impl Program {
    fn stage_mut(&mut self, stage: Stage) -> &mut LinkedStage {
        self.stages[stage as usize].get_or_insert_default()
    }

    /// Adds a resource, and gives its position.
    fn add(&mut self, interface: Interface, resource: Resource) -> Result<u32> {
        let list = self.resources.entry(interface).or_default();
        ensure!(
            Linking,
            list.len() < limits::RESOURCES,
            "a program has more than {} resources of one kind",
            limits::RESOURCES
        );
        list.push(resource);
        Ok(list.len() as u32 - 1)
    }
}

fn check_combination(stages: &[Merged], es: bool, options: &LinkOptions) -> Result {
    let has = |stage| stages.iter().any(|merged| merged.stage == stage);
    if has(Stage::Compute) {
        ensure!(Linking, stages.len() == 1, "a compute shader cannot be linked with other stages");
    } else if !options.separable {
        let needs_vertex = es || has(Stage::Geometry) || has(Stage::TessControl) || has(Stage::TessEval);
        ensure!(Linking, has(Stage::Vertex) || !needs_vertex, "the program has no vertex shader");
        ensure!(Linking, has(Stage::Fragment) || !es, "the program has no fragment shader");
        let paired = has(Stage::TessControl) == has(Stage::TessEval) || !es && has(Stage::TessEval);
        ensure!(Linking, paired, "the program has one tessellation stage without the other");
    }
    Ok(())
}

fn required(layout: &Layout, key: Key, stage: Stage) -> Result<u32> {
    let Some(value) = layout.get(key) else {
        fail!(Linking, "no {stage:?} shader declares the layout qualifier {key:?}")
    };
    Ok(value)
}

/// Turns a stage's layout qualifiers into what the pipeline needs, and gives shared variables their places.
fn describe_stage(merged: &mut Merged) -> Result {
    let (stage, input, output, info) = (merged.stage, &merged.input_layout, &merged.output_layout, &mut merged.info);
    match stage {
        Stage::Vertex => {}
        Stage::TessControl => info.tess.output_vertices = required(output, Key::Vertices, stage)?,
        Stage::TessEval => {
            info.tess.domain = match required(input, Key::Primitive, stage)? {
                primitive::QUADS => TessDomain::Quads,
                primitive::ISOLINES => TessDomain::Isolines,
                _ => TessDomain::Triangles,
            };
            let spacings = [TessSpacing::Equal, TessSpacing::FractionalEven, TessSpacing::FractionalOdd];
            info.tess.spacing = spacings[input.get(Key::Spacing).unwrap_or(0) as usize];
            (info.tess.clockwise, info.tess.point_mode) =
                (input.get(Key::Clockwise) == Some(1), input.has(Key::PointMode));
        }
        Stage::Geometry => {
            info.geometry.input_vertices = primitive::vertices(required(input, Key::Primitive, stage)?);
            info.geometry.output = match required(output, Key::Primitive, stage)? {
                primitive::POINTS => Primitive::Point,
                primitive::LINE_STRIP => Primitive::Line,
                _ => Primitive::Triangle,
            };
            info.geometry.max_vertices = required(output, Key::MaxVertices, stage)?;
            info.geometry.invocations = input.get(Key::Invocations).unwrap_or(1);
            let last = merged.units.iter().map(|unit| unit.last_stream).max().unwrap_or(0);
            ensure!(Linking, last < limits::VERTEX_STREAMS, "there is no vertex stream {}", last as i32);
            ensure!(
                Linking,
                last == 0 || info.geometry.output == Primitive::Point,
                "only points can be emitted to several streams"
            );
        }
        Stage::Fragment => {
            let coordinates = merged.globals.iter().find(|global| &*global.variable.name == "gl_FragCoord");
            let has = |key| coordinates.is_some_and(|global| global.variable.qualifiers.layout.has(key));
            info.fragment.post_depth_coverage = input.has(Key::PostDepthCoverage);
            info.fragment.early_tests = input.has(Key::EarlyFragmentTests) || info.fragment.post_depth_coverage;
            (info.fragment.origin_upper_left, info.fragment.pixel_center_integer) =
                (has(Key::OriginUpperLeft), has(Key::PixelCenterInteger));
        }
        Stage::Compute => {
            info.compute.local_size = [
                required(input, Key::LocalSizeX, stage)?,
                required(input, Key::LocalSizeY, stage)?,
                required(input, Key::LocalSizeZ, stage)?,
            ];
            for global in
                merged.globals.iter_mut().filter(|global| global.active && global.variable.storage() == Storage::Shared)
            {
                global.home = Home::Shared(info.compute.shared_bytes / 4);
                info.compute.shared_bytes += 4 * global.variable.ty.words();
                let most = limits::COMPUTE_SHARED_BYTES;
                ensure!(Linking, info.compute.shared_bytes <= most, "shared variables take more than {most} bytes");
            }
        }
    }
    Ok(())
}
