//! Inputs and outputs: matching neighbouring stages, and giving every word a slot.

use super::merge::key;
use super::program::{Interface, LinkOptions, Port, Program, Resource};
use super::{attributes, feedback, leaves};
use crate::glsl::builtins::stages::bit;
use crate::glsl::builtins::variables::{Source, source};
use crate::glsl::diagnostic::{Linking, Result, ensure, fail};
use crate::glsl::hir::Variable;
use crate::glsl::language::{Language, desktop, since};
use crate::glsl::limits;
use crate::glsl::qualifiers::{Auxiliary, Interpolation, Key, Qualifiers, Storage};
use crate::glsl::stage::{Global, Home, Merged, Wire};
use crate::glsl::types::{Contents, Field, Scalar, Type};
use crate::ir::{self, At, Slot, Stage};
use rustc_hash::FxHashMap;

/// The type of one vertex's share of a variable.
pub fn vertex_type(variable: &Variable, stage: Stage) -> &Type {
    if variable.is_per_vertex(stage) { variable.ty.element() } else { &variable.ty }
}

/// A plain input or output, or one member of one element of a block.
pub struct Part<'v> {
    pub name: &'v str,
    pub ty: &'v Type,
    pub qualifiers: &'v Qualifiers,
    /// Where its words start among the variable's.
    pub word: u32,
    pub element: u32,
    pub member: usize,
    /// Its explicit location.
    pub location: Option<u32>,
}

pub fn parts(variable: &Variable, stage: Stage) -> Vec<Part<'_>> {
    let (ty, location) = (vertex_type(variable, stage), |qualifiers: &Qualifiers| qualifiers.layout.get(Key::Location));
    let Some(block) = ty.block() else {
        let qualifiers = &variable.qualifiers;
        return vec![Part {
            name: &variable.name,
            ty,
            qualifiers,
            word: 0,
            element: 0,
            member: 0,
            location: location(qualifiers),
        }];
    };
    let (words, locations) = (ty.innermost().words(), ty.innermost().locations());
    let part = |element: u32, member: usize| {
        let Field { name, ty, qualifiers } = &block.fields[member];
        let location = location(qualifiers).map(|first| first.saturating_add(element * locations));
        Part { name, ty, qualifiers, word: element * words + block.field_start(member), element, member, location }
    };
    (0..ty.elements()).flat_map(|element| (0..block.fields.len()).map(move |member| part(element, member))).collect()
}

/// The location, component and scalar type of each word of a value. With `whole`, a 64-bit column takes one location.
pub fn cells(ty: &Type, mut location: u32, component: u32, whole: bool) -> Vec<(u32, u32, Scalar)> {
    let mut cells = Vec::new();
    ty.for_each_leaf(&mut |leaf| {
        let Some(numeric) = leaf.numeric() else { return };
        for _ in 0..numeric.columns {
            let (words, width) = (component..component + numeric.column_words(), if whole { 8 } else { 4 });
            cells.extend(words.clone().map(|word| (location + word / width, word % width, numeric.scalar)));
            location += words.end.div_ceil(width);
        }
    });
    cells
}

fn wire(slot: Slot, qualifiers: &Qualifiers, unqualified: ir::Interpolation) -> Wire {
    let interpolation = qualifiers.interpolation.map_or(unqualified, |given| match given {
        Interpolation::Smooth => ir::Interpolation::Smooth,
        Interpolation::Flat => ir::Interpolation::Flat,
        Interpolation::NoPerspective => ir::Interpolation::NoPerspective,
    });
    let at = match qualifiers.auxiliary {
        Some(Auxiliary::Centroid) => At::Centroid,
        Some(Auxiliary::Sample) => At::Sample,
        _ => At::Center,
    };
    Wire::Slot(slot, interpolation, at)
}

pub fn slots(global: &Global) -> Vec<Slot> {
    let Home::Wires(wires) = &global.home else { return Vec::new() };
    wires.iter().filter_map(|wire| if let Wire::Slot(slot, ..) = wire { Some(*slot) } else { None }).collect()
}

/// Connects a variable's words to slots, each with the interpolation of the part that it is in.
fn connect(global: &mut Global, stage: Stage, slots: &[Slot]) {
    let parts = parts(&global.variable, stage);
    let words = parts.iter().flat_map(|part| (0..part.ty.words()).map(move |_| part.qualifiers));
    global.home = Home::Wires(
        words.zip(slots).map(|(qualifiers, &slot)| wire(slot, qualifiers, ir::Interpolation::Smooth)).collect(),
    );
}

fn wire_builtin(global: &mut Global, stage: Stage, program: &mut Program) {
    let mut wires = Vec::new();
    for Part { name, ty, qualifiers, .. } in parts(&global.variable, stage) {
        let unqualified = match name {
            "gl_Color" | "gl_SecondaryColor" => ir::Interpolation::ShadeModel,
            _ if ty.contains(Contents::NOT_FLOAT) => ir::Interpolation::Flat,
            _ => ir::Interpolation::Smooth,
        };
        let words = 0..ty.words() as u8;
        match source(name, qualifiers.storage, stage) {
            Some(Source::Slot(first) | Source::Vertex(first)) => {
                wires.extend(words.map(|word| wire(first.plus(word.into()), qualifiers, unqualified)))
            }
            Some(Source::System(read)) => wires.extend(words.map(|word| Wire::System(read, word))),
            Some(Source::Attribute(location)) => {
                program.attribute_mask |= u32::from(global.active) << location;
                wires.extend(words.map(|word| Wire::Attribute { location, word }));
            }
            None => {}
        }
    }
    global.home = Home::Wires(wires);
}

/// Hands out the slots of one interface between stages.
pub struct Allocator {
    /// The next location for variables without one, per vertex and per patch. Explicit locations lie below.
    next: [u32; 2],
}

impl Allocator {
    fn new() -> Self {
        Self { next: [limits::VARYING_VECTORS; 2] }
    }

    /// Gives a variable slots unless it has them.
    pub fn place(&mut self, global: &mut Global, stage: Stage) -> Result {
        if matches!(global.home, Home::Wires(_)) {
            return Ok(());
        }
        let (name, mut slots) = (global.variable.link_name(), Vec::new());
        let fits = vertex_type(&global.variable, stage).words() <= 4 * u32::from(Slot::LOCATIONS);
        ensure!(Linking, fits, "the input or output `{name}` is too large");
        for part in parts(&global.variable, stage) {
            let (patch, count) = (part.qualifiers.is_patch(), part.ty.locations());
            let next = &mut self.next[usize::from(patch)];
            let first = part.location.unwrap_or_else(|| std::mem::replace(next, *next + count));
            // The last two locations hold the bounding box.
            let limit = if part.location.is_some() { limits::VARYING_VECTORS } else { u32::from(Slot::LOCATIONS) - 2 };
            ensure!(Linking, first.saturating_add(count) <= limit, "there are not enough locations for `{name}`");
            let slot = if patch { Slot::patch } else { Slot::generic };
            let component = part.qualifiers.layout.get(Key::Component).unwrap_or(0);
            slots.extend(
                cells(part.ty, first, component, false)
                    .into_iter()
                    .map(|(location, word, _)| slot(location as u16, word as u16)),
            );
        }
        connect(global, stage, &slots);
        Ok(())
    }
}

fn has_location(variable: &Variable) -> bool {
    variable.ty.block().map_or(&variable.qualifiers, |block| &block.fields[0].qualifiers).layout.has(Key::Location)
}

/// The positions of a stage's own inputs or outputs.
pub fn declared(merged: &Merged, storage: Storage) -> Vec<usize> {
    let own = |index: &usize| {
        merged.globals[*index].variable.storage() == storage && !merged.globals[*index].variable.is_builtin()
    };
    (0..merged.globals.len()).filter(own).collect()
}

/// Places the variables that have explicit locations, and checks that they share none but in compatible components.
fn place_explicit(merged: &mut Merged, storage: Storage) -> Result {
    let (stage, mut taken, mut kinds) = (merged.stage, FxHashMap::default(), FxHashMap::default());
    for index in declared(merged, storage) {
        let global = &mut merged.globals[index];
        if !has_location(&global.variable) {
            continue;
        }
        Allocator::new().place(global, stage)?;
        for part in parts(&global.variable, stage) {
            let (name, qualifiers) = (part.name, part.qualifiers);
            for (location, word, scalar) in
                cells(part.ty, part.location.unwrap_or(0), qualifiers.layout.get(Key::Component).unwrap_or(0), false)
            {
                let interpolation = qualifiers.interpolation.unwrap_or(Interpolation::Smooth);
                let aggregate = part.ty.contains(Contents::RECORD).then_some((index, part.word));
                let kind = (scalar.is_integer(), scalar.words(), interpolation, qualifiers.auxiliary, aggregate);
                let compatible = *kinds.entry(location).or_insert(kind) == kind
                    || kinds[&location].4.is_some() && kinds[&location].4 == aggregate;
                ensure!(
                    Linking,
                    taken.insert((location, word), ()).is_none() && compatible,
                    "`{name}` cannot share location {location}"
                );
            }
        }
    }
    Ok(())
}

fn check_pair(name: &str, output: (&Type, &Qualifiers), input: (&Type, &Qualifiers), language: &Language) -> Result {
    let interpolation = |qualifiers: &Qualifiers| qualifiers.interpolation.unwrap_or(Interpolation::Smooth);
    let is_sample = |qualifiers: &Qualifiers| qualifiers.auxiliary == Some(Auxiliary::Sample);
    let (p, q) = (output.1, input.1);
    ensure!(
        Linking,
        output.0.matches_with(input.0, &|a, b| !language.es || a.name == b.name),
        "`{name}` is `{}` as an output but `{}` as an input",
        output.0,
        input.0
    );
    let alike = p.is_patch() == q.is_patch()
        && (interpolation(p) == interpolation(q) || language.has(desktop(440)))
        && (is_sample(p) == is_sample(q) || language.has(since(430, 100)))
        && (p.invariant == q.invariant || language.has(since(420, 300)));
    ensure!(Linking, alike, "`{name}` has different qualifiers as an output and as an input");
    Ok(())
}

fn check_match(output: &Variable, producer: Stage, input: &Variable, consumer: Stage, language: &Language) -> Result {
    let (name, from, to) = (input.link_name(), vertex_type(output, producer), vertex_type(input, consumer));
    let (Some(a), Some(b)) = (from.block(), to.block()) else {
        return check_pair(name, (from, &output.qualifiers), (to, &input.qualifiers), language);
    };
    ensure!(Linking, from.matches_with(to, &|_, _| true), "the block `{name}` differs between stages");
    a.fields.iter().zip(&b.fields).try_for_each(|(a, b)| {
        let same = |key| a.qualifiers.layout.get(key) == b.qualifiers.layout.get(key);
        ensure!(
            Linking,
            same(Key::Location) && same(Key::Component),
            "`{}` has different locations in two stages",
            a.name
        );
        let invariant = b.qualifiers.invariant;
        check_pair(
            &a.name,
            (&a.ty, &Qualifiers { invariant, ..a.qualifiers.clone() }),
            (&b.ty, &b.qualifiers),
            language,
        )
    })
}

fn match_stages(
    producer: &mut Merged,
    consumer: &mut Merged,
    allocator: &mut Allocator,
    language: &Language,
) -> Result {
    let outputs = declared(producer, Storage::Out);
    let named: FxHashMap<_, usize> =
        outputs.iter().map(|&index| (producer.globals[index].variable.link_name().clone(), index)).collect();
    let located: FxHashMap<Slot, usize> =
        outputs.iter().filter_map(|&index| Some((*slots(&producer.globals[index]).first()?, index))).collect();
    for index in declared(consumer, Storage::In) {
        let input = &mut consumer.globals[index];
        let (name, is_block) = (input.variable.link_name().clone(), input.variable.ty.block().is_some());
        let by_name = named.get(&name).filter(|&&found| key(&producer.globals[found].variable).1.is_some() == is_block);
        let found = match slots(input).first() {
            Some(first) => located.get(first).or(by_name.filter(|_| is_block)),
            None => by_name,
        };
        let Some(&found) = found else {
            // Within a location, components and block members may be split differently on the two sides.
            let covered = || {
                slots(input).first().is_some_and(|slot| {
                    outputs.iter().any(|&output| {
                        producer.globals[output].variable.ty.block().is_some()
                            && slots(&producer.globals[output]).contains(slot)
                    })
                })
            };
            ensure!(
                Linking,
                !input.variable.usage.used || covered(),
                "the {:?} input `{name}` is not an output of the stage before",
                consumer.stage
            );
            continue;
        };
        let output = &mut producer.globals[found];
        if output.variable.ty.block().is_some() == is_block {
            check_match(&output.variable, producer.stage, &input.variable, consumer.stage, language)?;
        }
        let discarded = consumer.stage == Stage::Fragment
            && output.variable.qualifiers.layout.get(Key::Stream).is_some_and(|stream| stream > 0);
        ensure!(Linking, !discarded || !input.active, "the input `{name}` comes from a stream that is not rasterized");
        let must_write = !language.es && language.version <= 120 && input.active;
        ensure!(
            Linking,
            output.variable.usage.written || !must_write,
            "the varying `{name}` is read but never written"
        );
        if input.active && !has_location(&input.variable) {
            allocator.place(output, producer.stage)?;
            connect(input, consumer.stage, &slots(output));
        }
    }
    Ok(())
}

const COLORS: [[&str; 3]; 2] = [
    ["gl_Color", "gl_FrontColor", "gl_BackColor"],
    ["gl_SecondaryColor", "gl_FrontSecondaryColor", "gl_BackSecondaryColor"],
];

fn match_builtins(producer: &Merged, consumer: &Merged, language: &Language, separable: bool) -> Result {
    let declaration = |merged: &Merged, side: usize| merged.units.iter().find_map(|unit| unit.per_vertex[side].clone());
    if consumer.units.iter().any(|unit| unit.uses_per_vertex(0) || unit.per_vertex[0].is_some())
        && consumer.stage != Stage::Fragment
    {
        let written = producer.units.iter().any(|unit| unit.uses_per_vertex(1));
        let agree = match (declaration(producer, 1), declaration(consumer, 0)) {
            (Some(outputs), Some(inputs)) => inputs.iter().all(|member| outputs.contains(member)),
            (Some(_), None) => language.es,
            (None, Some(_)) => language.es || !written,
            (None, None) => language.es || !separable,
        };
        ensure!(
            Linking,
            agree,
            "the {:?} and {:?} stages must redeclare `gl_PerVertex` alike",
            producer.stage,
            consumer.stage
        );
    }
    for names in COLORS {
        let used = producer
            .globals
            .iter()
            .filter(|global| global.variable.storage() == Storage::Out)
            .chain(consumer.globals.iter().filter(|_| consumer.stage == Stage::Fragment));
        let used = used
            .map(|global| &global.variable)
            .filter(|variable| variable.usage.used && names.contains(&&*variable.name));
        let mut modes = used.map(|variable| variable.qualifiers.interpolation);
        let first = modes.next();
        ensure!(
            Linking,
            modes.all(|mode| Some(mode) == first),
            "`{}` and its outputs are interpolated differently",
            names[0]
        );
    }
    if language.is_es100() {
        let invariant = |merged: &Merged, name| {
            merged.globals.iter().any(|global| &*global.variable.name == name && global.variable.qualifiers.invariant)
        };
        for (input, output) in [("gl_FragCoord", "gl_Position"), ("gl_PointCoord", "gl_PointSize")] {
            ensure!(
                Linking,
                !invariant(consumer, input) || invariant(producer, output),
                "`{input}` is invariant, but `{output}` is not"
            );
        }
    }
    Ok(())
}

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

fn check_builtin_outputs(merged: &Merged) -> Result {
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
    let old = merged.stage == Stage::Vertex
        && merged.units.iter().all(|unit| !unit.language.es && unit.language.version < 140);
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
        check_builtin_outputs(merged)?;
        for global in merged
            .globals
            .iter_mut()
            .filter(|global| global.variable.is_builtin() && global.variable.qualifiers.is_varying())
        {
            wire_builtin(global, merged.stage, program);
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
    let captured =
        stages.iter().rposition(|merged| matches!(merged.stage, Stage::Vertex | Stage::TessEval | Stage::Geometry));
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
    let (stage, interface) = (merged.stage, if storage == Storage::In { Interface::Input } else { Interface::Output });
    let is_attribute = (stage, storage) == (Stage::Vertex, Storage::In);
    for global in merged.globals.iter().filter(|global| global.active && global.variable.storage() == storage) {
        let variable = &global.variable;
        let is_block = variable.ty.block().is_some();
        for part in parts(variable, stage).iter().filter(|part| {
            part.element == 0 && (!variable.is_builtin() || !is_block || global.active_members[part.member])
        }) {
            let name =
                if is_block { leaves::member_name(leaves::prefix(variable), part.name) } else { part.name.into() };
            let (layout, mut location) = (&part.qualifiers.layout, part.location);
            // An array of vertices is listed as an array, unless its elements have parts of their own.
            let ty = if !is_block && part.ty.depth() == 0 { &variable.ty } else { part.ty };
            leaves::for_each(&name, ty, 0, &mut |name, leaf, _| {
                let each = if is_attribute {
                    leaf.element().numeric().map_or(1, |numeric| numeric.columns.into())
                } else {
                    leaf.element().locations()
                };
                let index = (stage == Stage::Fragment && storage == Storage::Out && location.is_some())
                    .then(|| layout.get(Key::Index).unwrap_or(0));
                let (component, per_patch) = (layout.get(Key::Component).unwrap_or(0), part.qualifiers.is_patch());
                let resource = Resource {
                    location,
                    location_stride: each,
                    index,
                    component,
                    per_patch,
                    ..leaves::resource(name, leaf, bit(stage))
                };
                location = location.map(|first| first + each * leaf.elements());
                program.add(interface, resource).map(drop)
            })?;
        }
    }
    Ok(())
}
