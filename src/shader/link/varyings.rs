//! The inputs and outputs of all stages, from the first to the last.

use super::matching::{match_builtins, match_stages};
use super::program::{Interface, LinkOptions, Port, Program, Resource};
use super::slots::{Allocator, Part, declared, has_location, parts, place_explicit, slots, vertex_type, wire_builtin};
use super::{attributes, feedback, leaves};
use crate::ir::{Slot, Stage};
use crate::shader::diagnostic::{Linking, Result, ensure, fail};
use crate::shader::language::Language;
use crate::shader::limits;
use crate::shader::qualifiers::{Interpolation, Key, Storage};
use crate::shader::stage::Merged;
use crate::shader::stages::bit;
use crate::shader::types::Type;

/// Places the variables at an edge of the program in the order of their names, as the program on the other side will.
fn place_edge(merged: &mut Merged, storage: Storage, allocator: &mut Allocator) -> Result<Vec<Port>> {
    let mut order = declared(merged, storage);
    order.sort_by_key(|&index| merged.globals[index].variable.link_name().clone());
    let port = |index: usize| {
        let global = &mut merged.globals[index];
        allocator.place(global, merged.stage)?;
        let (variable, qualifiers) = (&global.variable, &global.variable.qualifiers);
        Ok(Port {
            name: variable.link_name().to_string(),
            ty: vertex_type(variable, merged.stage).clone(),
            has_location: has_location(variable),
            flat: qualifiers.interpolation == Some(Interpolation::Flat),
            precision: qualifiers.precision.map_or(0, |precision| precision as u8),
            slots: slots(global),
        })
    };
    order.into_iter().map(port).collect()
}

fn check_components(merged: &Merged, storage: Storage) -> Result {
    let used = declared(merged, storage).into_iter().map(|index| &merged.globals[index]).filter(|global| global.active);
    let (patch, vertex): (Vec<Slot>, Vec<Slot>) = used.flat_map(slots).partition(|slot| slot.is_per_patch());
    let fits =
        vertex.len() <= limits::VARYING_COMPONENTS as usize && patch.len() <= limits::TESS_PATCH_COMPONENTS as usize;
    ensure!(Linking, fits, "the {:?} stage has too many components of inputs or outputs", merged.stage);
    Ok(())
}

fn check_emitted_components(merged: &Merged) -> Result {
    let outputs = merged.globals.iter().filter(|global| global.active && global.variable.storage() == Storage::Out);
    let total = outputs.map(|global| u64::from(global.variable.ty.words())).sum::<u64>()
        * u64::from(merged.info.geometry.max_vertices);
    let most = limits::GEOMETRY_TOTAL_OUTPUT_COMPONENTS;
    ensure!(Linking, total <= most.into(), "the geometry shader emits {total} components in all, more than {most}");
    Ok(())
}

/// `language` is the newest in the program.
fn check_builtin_outputs(merged: &Merged, language: &Language) -> Result {
    let outputs =
        || merged.globals.iter().map(|global| &global.variable).filter(|variable| variable.storage() == Storage::Out);
    let written = |name: &str| {
        outputs().find(|variable| &*variable.name == name && variable.usage.written).map(|variable| variable.ty.words())
    };
    let distances = written("gl_ClipDistance").unwrap_or(0) + written("gl_CullDistance").unwrap_or(0);
    let sized = outputs().filter(|variable| matches!(&*variable.name, "gl_ClipDistance" | "gl_CullDistance"));
    let sized: u32 = sized.map(|variable| variable.ty.words()).sum();
    ensure!(
        Linking,
        sized <= limits::CLIP_DISTANCES,
        "there are more than {} clip and cull distances",
        limits::CLIP_DISTANCES
    );
    ensure!(
        Linking,
        distances == 0 || written("gl_ClipVertex").is_none(),
        "`gl_ClipVertex` and clip or cull distances are both written"
    );
    let old = merged.stage == Stage::Vertex && !language.es && language.version < 140;
    ensure!(Linking, !old || written("gl_Position").is_some(), "the vertex shader does not write `gl_Position`");
    let colors = [
        written("gl_FragColor"),
        written("gl_FragData"),
        outputs().find(|output| !output.is_builtin() && output.usage.written).map(|_| 0),
    ];
    ensure!(
        Linking,
        colors.iter().flatten().count() <= 1,
        "only one of `gl_FragColor`, `gl_FragData` and declared outputs can be written"
    );
    Ok(())
}

pub fn assign(stages: &mut [Merged], options: &LinkOptions, program: &mut Program) -> Result {
    let Some(language) = stages
        .iter()
        .flat_map(|merged| &merged.units)
        .map(|unit| unit.language)
        .max_by_key(|language| language.version)
    else {
        return Ok(());
    };
    for merged in stages.iter_mut() {
        check_builtin_outputs(merged, &language)?;
        if merged.stage == Stage::Geometry {
            check_emitted_components(merged)?;
        }
        for global in merged
            .globals
            .iter_mut()
            .filter(|global| global.variable.is_builtin() && global.variable.qualifiers.is_varying())
        {
            wire_builtin(global, merged.stage, program);
        }
        if !merged.named {
            super::slots::release_captured_aliases(merged);
        }
        if merged.stage == Stage::Vertex {
            attributes::assign_inputs(merged, options, program)
        } else {
            place_explicit(merged, Storage::In)
        }?;
        if merged.stage == Stage::Fragment {
            attributes::assign_outputs(merged, options)
        } else {
            place_explicit(merged, Storage::Out)
        }?;
    }
    if stages[0].stage != Stage::Vertex {
        program.stage_mut(stages[0].stage).inputs = place_edge(&mut stages[0], Storage::In, &mut Allocator::new())?;
    }
    // On the desktop, a control shader's outputs can be named too, though no draw ever ends with that stage.
    let last_among = |wanted: &[Stage]| stages.iter().rposition(|merged| wanted.contains(&merged.stage));
    let captured = last_among(&[Stage::Vertex, Stage::TessEval, Stage::Geometry])
        .or(last_among(&[Stage::TessControl]).filter(|_| !language.es));
    if captured.is_none() && !options.feedback_varyings.is_empty() {
        fail!(Linking, "the program has no stage whose outputs transform feedback could capture");
    }
    for position in 0..stages.len() {
        let Some((producer, rest)) = stages[position..].split_first_mut() else { break };
        let mut allocator = Allocator::new();
        match rest.first_mut() {
            Some(consumer) => {
                match_builtins(producer, consumer, &language, options.separable)?;
                match_stages(producer, consumer, &mut allocator, &language)?;
            }
            None if options.separable && producer.stage != Stage::Fragment => {
                program.stage_mut(producer.stage).outputs = place_edge(producer, Storage::Out, &mut allocator)?;
            }
            None => {}
        }
        if producer.stage == Stage::TessControl {
            // Invocations read each other's outputs, whether or not the next stage does.
            for index in declared(producer, Storage::Out) {
                if producer.globals[index].active {
                    allocator.place(&mut producer.globals[index], Stage::TessControl)?;
                }
            }
        }
        check_components(producer, Storage::In)?;
        if rest.is_empty() {
            check_components(producer, Storage::Out)?;
        }
        if captured == Some(position) {
            feedback::assign(producer, options, &mut allocator, program)?;
        }
    }
    list(&stages[0], Storage::In, program)?;
    list(&stages[stages.len() - 1], Storage::Out, program)
}

/// Lists the program's inputs or outputs.
fn list(merged: &Merged, storage: Storage, program: &mut Program) -> Result {
    let stage = merged.stage;
    for global in merged.globals.iter().filter(|global| global.active && global.variable.storage() == storage) {
        let variable = &global.variable;
        let is_block = variable.ty.block().is_some();
        for part in parts(variable, stage).iter().filter(|part| {
            part.element == 0 && (!variable.is_builtin() || !is_block || global.active_members[part.member])
        }) {
            let name =
                if is_block { leaves::member_name(leaves::prefix(variable), part.name) } else { part.name.into() };
            // An array of vertices is listed as an array. If its elements have parts of their own, each is listed.
            if !is_block && variable.is_per_vertex(stage) && part.ty.depth() > 0 {
                for vertex in 0..variable.ty.length().unwrap_or(1).max(1) {
                    list_part(&format!("{name}[{vertex}]"), part.ty, part, (stage, storage), program)?;
                }
            } else {
                list_part(&name, if is_block { part.ty } else { &variable.ty }, part, (stage, storage), program)?;
            }
        }
    }
    Ok(())
}

fn list_part(name: &str, ty: &Type, part: &Part, side: (Stage, Storage), program: &mut Program) -> Result {
    let interface = if side.1 == Storage::In { Interface::Input } else { Interface::Output };
    let layout = &part.qualifiers.layout;
    let mut location = part.location;
    leaves::for_each(name, ty, 0, &mut |name, leaf, _| {
        let each = if side == (Stage::Vertex, Storage::In) {
            leaf.element().numeric().map_or(1, |numeric| numeric.columns.into())
        } else {
            leaf.element().locations()
        };
        let index = (side == (Stage::Fragment, Storage::Out) && location.is_some())
            .then(|| layout.get(Key::Index).unwrap_or(0));
        let (component, per_patch) = (layout.get(Key::Component).unwrap_or(0), part.qualifiers.is_patch());
        let resource = Resource {
            location,
            location_stride: each,
            index,
            component,
            per_patch,
            ..leaves::resource(name, leaf, bit(side.0))
        };
        location = location.map(|first| first + each * leaf.elements());
        program.add(interface, resource).map(drop)
    })
}
