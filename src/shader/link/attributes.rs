//! The locations of vertex attributes and fragment outputs.

use super::program::{LinkOptions, Program};
use super::slots::{cells, declared};
use crate::ir::{At, Interpolation, Slot};
use crate::shader::diagnostic::{Linking, Result, ensure, fail};
use crate::shader::language::{NEVER, since};
use crate::shader::limits;
use crate::shader::qualifiers::{Key, Storage};
use crate::shader::stage::{Home, Merged, Wire};
use crate::shader::types::Scalar;
use crate::shader::variable::Variable;
use rustc_hash::{FxHashMap, FxHashSet};
use std::cmp::Reverse;
use std::collections::BTreeMap;

fn columns(variable: &Variable) -> u32 {
    variable.ty.sum(&|leaf| leaf.numeric().map_or(1, |numeric| numeric.columns.into()))
}

/// What the API has bound to a variable's name, or to that of its first element.
fn bound<T: Copy>(bindings: &BTreeMap<String, T>, variable: &Variable) -> Option<T> {
    bindings
        .get(&*variable.name)
        .or_else(|| bindings.get(&format!("{}{}", variable.name, "[0]".repeat(variable.ty.depth() as usize))))
        .copied()
}

/// Gives the variables without a location the lowest free runs, largest first. `taken` has a bit for each location.
fn allocate(merged: &mut Merged, variables: &[usize], mut taken: u64, limit: u32) -> Result {
    let mut order = variables.to_vec();
    order.sort_by_key(|&index| {
        let variable = &merged.globals[index].variable;
        (!variable.qualifiers.layout.has(Key::Location), Reverse(columns(variable)))
    });
    for index in order {
        let variable = &mut merged.globals[index].variable;
        let count = columns(variable);
        let run = |first: u32| (first.saturating_add(count) <= limit).then(|| ((1u64 << count) - 1) << first);
        let first = variable
            .qualifiers
            .layout
            .get(Key::Location)
            .or_else(|| (0..limit).find(|&first| run(first).is_some_and(|run| run & taken == 0)));
        let Some((first, run)) = first.and_then(|first| Some((first, run(first)?))) else {
            fail!(Linking, "`{}` does not fit in the {limit} locations that there are", variable.name)
        };
        taken |= run;
        variable.qualifiers.layout.set(Key::Location, first);
    }
    Ok(())
}

fn variable_cells(variable: &Variable) -> Vec<(u32, u32, Scalar)> {
    let [location, component] =
        [Key::Location, Key::Component].map(|key| variable.qualifiers.layout.get(key).unwrap_or(0));
    cells(&variable.ty, location, component, true)
}

pub fn assign_inputs(merged: &mut Merged, options: &LinkOptions, program: &mut Program) -> Result {
    // ES 3 refuses aliases even among attributes that are not used.
    let strict = merged.units[0].language.has(since(NEVER, 300));
    let mut inputs = declared(merged, Storage::In);
    inputs.retain(|&index| {
        let global = &mut merged.globals[index];
        let location = global
            .variable
            .qualifiers
            .layout
            .get(Key::Location)
            .or(bound(&options.attribute_locations, &global.variable));
        location.into_iter().for_each(|location| global.variable.qualifiers.layout.set(Key::Location, location));
        global.active || location.is_some_and(|location| strict || location >= limits::VERTEX_ATTRIBS)
    });
    allocate(merged, &inputs, (program.attribute_mask & 1).into(), limits::VERTEX_ATTRIBS)?;
    let (mut taken, mut halves) = (FxHashMap::default(), FxHashSet::default());
    for index in inputs {
        let global = &mut merged.globals[index];
        let cells = variable_cells(&global.variable);
        for &(location, word, _) in &cells {
            ensure!(
                Linking,
                *taken.entry(location).or_insert(index) == index || !strict,
                "two attributes share location {location}"
            );
            program.attribute_mask |= u32::from(global.active) << location;
            halves.insert((location, word / 4));
        }
        global.home = Home::Wires(
            cells
                .iter()
                .map(|&(location, word, _)| Wire::Attribute { location: location as u8, word: word as u8 })
                .collect(),
        );
    }
    ensure!(
        Linking,
        halves.len() <= limits::VERTEX_ATTRIBS as usize,
        "64-bit attributes count twice, so there are too many attributes"
    );
    Ok(())
}

pub fn assign_outputs(merged: &mut Merged, options: &LinkOptions) -> Result {
    let mut outputs = declared(merged, Storage::Out);
    outputs.retain(|&index| {
        let global = &mut merged.globals[index];
        let binding = bound(&options.output_locations, &global.variable);
        let layout = &mut global.variable.qualifiers.layout;
        if let Some((location, index)) = binding.filter(|_| !layout.has(Key::Location)) {
            layout.set(Key::Location, location);
            layout.set(Key::Index, index);
        }
        global.active || layout.has(Key::Location)
    });
    allocate(merged, &outputs, 0, limits::DRAW_BUFFERS)?;
    let (mut taken, mut scalars) = (FxHashSet::default(), FxHashMap::default());
    for index in outputs {
        let global = &mut merged.globals[index];
        let (name, second) = (&global.variable.name, global.variable.qualifiers.layout.get(Key::Index) == Some(1));
        let mut wires = Vec::new();
        for (location, word, scalar) in variable_cells(&global.variable) {
            ensure!(
                Linking,
                !second || location < limits::DUAL_SOURCE_DRAW_BUFFERS,
                "`{name}` has index 1, so its location is too high"
            );
            let slot =
                if second { Slot::SECOND_COLOR.plus(word as u16) } else { Slot::color(location as u16, word as u16) };
            let alone = taken.insert(slot) && *scalars.entry((location, second)).or_insert(scalar) == scalar;
            ensure!(Linking, alone, "`{name}` shares location {location} with another output");
            wires.push(Wire::Slot(slot, Interpolation::Flat, At::Center));
        }
        global.home = Home::Wires(wires);
    }
    Ok(())
}
