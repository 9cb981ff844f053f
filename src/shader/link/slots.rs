//! Giving each word of an input or output its slot.

use super::program::Program;
use crate::ir::{self, At, Slot, Stage};
use crate::shader::builtins::{Source, source};
use crate::shader::diagnostic::{Linking, Result, ensure};
use crate::shader::limits;
use crate::shader::qualifiers::{Auxiliary, Interpolation, Key, Qualifiers, Storage};
use crate::shader::stage::{Global, Home, Merged, Wire};
use crate::shader::types::{Contents, Field, Scalar, Type};
use crate::shader::variable::Variable;
use rustc_hash::{FxHashMap, FxHashSet};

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
pub fn connect(global: &mut Global, stage: Stage, slots: &[Slot]) {
    let parts = parts(&global.variable, stage);
    let words = parts.iter().flat_map(|part| (0..part.ty.words()).map(move |_| part.qualifiers));
    global.home = Home::Wires(
        words.zip(slots).map(|(qualifiers, &slot)| wire(slot, qualifiers, ir::Interpolation::Smooth)).collect(),
    );
}

pub fn wire_builtin(global: &mut Global, stage: Stage, program: &mut Program) {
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
    pub fn new() -> Self {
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

pub fn has_location(variable: &Variable) -> bool {
    variable.ty.block().map_or(&variable.qualifiers, |block| &block.fields[0].qualifiers).layout.has(Key::Location)
}

/// The positions of a stage's own inputs or outputs.
pub fn declared(merged: &Merged, storage: Storage) -> Vec<usize> {
    let own = |index: &usize| {
        merged.globals[*index].variable.storage() == storage && !merged.globals[*index].variable.is_builtin()
    };
    (0..merged.globals.len()).filter(own).collect()
}

/// Takes the locations from each captured output that overlaps another output, so that it goes to its buffer alone.
/// Compilers to SPIR-V have numbered such outputs from zero, without regard to the rest.
pub fn release_captured_aliases(merged: &mut Merged) {
    let stage = merged.stage;
    let is_captured =
        |variable: &Variable| parts(variable, stage).iter().any(|part| part.qualifiers.layout.has(Key::XfbOffset));
    let mut outputs = declared(merged, Storage::Out);
    outputs.sort_by_cached_key(|&index| is_captured(&merged.globals[index].variable));
    let mut taken = FxHashSet::default();
    for index in outputs {
        let variable = &mut merged.globals[index].variable;
        let own = |part: &Part| {
            cells(part.ty, part.location.unwrap_or(0), part.qualifiers.layout.get(Key::Component).unwrap_or(0), false)
        };
        let words: Vec<_> =
            parts(variable, stage).iter().flat_map(own).map(|(location, word, _)| (location, word)).collect();
        if !is_captured(variable) || words.iter().all(|word| !taken.contains(word)) {
            taken.extend(words);
            continue;
        }
        variable.qualifiers.layout.remove(Key::Location);
        if let Some(block) = variable.ty.block() {
            let mut fields = block.fields.clone();
            fields.iter_mut().for_each(|field| field.qualifiers.layout.remove(Key::Location));
            variable.ty = variable.ty.with_innermost(Type::record_of(block.name.clone(), fields, true));
        }
    }
}

/// Places the variables that have explicit locations, and checks that they share none but in compatible components.
pub fn place_explicit(merged: &mut Merged, storage: Storage) -> Result {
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
