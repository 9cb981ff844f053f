//! Merging the shaders of one stage: globals by name, functions by signature.

use super::hir::{Body, FunctionId, Unit};
use crate::ir::Stage;
use crate::shader::diagnostic::{Linking, Result, ensure, fail};
use crate::shader::limits;
use crate::shader::link::unify::{key, settle, unify};
use crate::shader::qualifiers::{Key, Layout, Storage, primitive};
use crate::shader::stage::{Global, Home, Merged, Origin, Subroutine};
use crate::shader::types::{Signature, Type};
use rustc_hash::{FxHashMap, FxHashSet};

/// A function of one of the stage's units.
pub type Callee = (usize, FunctionId);

/// The code of a stage, which the linker does not see.
pub struct Code<'u> {
    pub units: Vec<&'u Unit>,
    /// For each unit and each of its variables, the index in the stage's globals if it is a global.
    pub global_of: Vec<Vec<Option<u32>>>,
    /// The definition of each function that its own unit only declares.
    pub definitions: FxHashMap<Callee, Callee>,
    pub main: Callee,
    /// By their indices.
    pub subroutines: FxHashMap<u32, Callee>,
}

fn origin(unit: &Unit) -> Origin {
    Origin {
        language: unit.language,
        feedback_strides: unit.feedback_strides,
        per_vertex: unit.per_vertex.clone(),
        uses_per_vertex: [0, 1].map(|side| unit.uses_per_vertex(side)),
        last_stream: unit.last_stream,
    }
}

pub fn merge(units: Vec<&Unit>) -> Result<(Merged, Code<'_>)> {
    let stage = units[0].stage;
    let (mut input_layout, mut output_layout) = (Layout::default(), Layout::default());
    for unit in &units {
        if let Err(key) = input_layout.merge(&unit.input_layout).and(output_layout.merge(&unit.output_layout)) {
            fail!(Linking, "{stage:?} shaders disagree about the layout qualifier {key:?}");
        }
    }
    for side in 0..2 {
        let mut members = units
            .iter()
            .filter(|unit| unit.per_vertex[side].is_some() || unit.uses_per_vertex(side))
            .map(|unit| &unit.per_vertex[side]);
        let first = members.next();
        ensure!(
            Linking,
            members.all(|other| Some(other) == first),
            "{stage:?} shaders redeclare `gl_PerVertex` differently"
        );
    }
    let (definitions, main) = resolve_functions(&units)?;
    let (callees, subroutines): (Vec<_>, Vec<_>) = number_subroutines(&units)?.into_iter().unzip();
    let indexed = subroutines.iter().map(|subroutine| subroutine.index).zip(callees).collect();
    let origins = units.iter().copied().map(origin).collect();
    let mut merged = Merged { subroutines, input_layout, output_layout, ..Merged::new(stage, origins) };
    let mut code = Code { units, global_of: Vec::new(), definitions, main, subroutines: indexed };
    merge_globals(&mut merged, &mut code)?;
    check_recursion(&merged, &code)?;
    mark_active(&mut merged, &code);
    Ok((merged, code))
}

fn functions(units: &[&Unit]) -> impl Iterator<Item = Callee> {
    units
        .iter()
        .enumerate()
        .flat_map(|(index, unit)| (0..unit.functions.len() as u32).map(move |id| (index, FunctionId(id))))
}

fn resolve_functions(units: &[&Unit]) -> Result<(FxHashMap<Callee, Callee>, Callee)> {
    let function = |(unit, id): Callee| &units[unit][id];
    let alike = |a: &Signature, b: &Signature| {
        a.parameters.len() == b.parameters.len()
            && a.parameters.iter().zip(&b.parameters).all(|(a, b)| a.ty.matches(&b.ty))
    };
    let mut defined: FxHashMap<&str, Vec<Callee>> = FxHashMap::default();
    for callee in functions(units).filter(|&callee| function(callee).body.is_some()) {
        let signature = &function(callee).signature;
        let overloads = defined.entry(&signature.name).or_default();
        let repeated =
            overloads.iter().any(|&other| other.0 != callee.0 && alike(&function(other).signature, signature));
        ensure!(Linking, !repeated, "the function `{}` is defined in two shaders", signature.name);
        overloads.push(callee);
    }
    let mut definitions = FxHashMap::default();
    for callee in functions(units).filter(|&callee| function(callee).body.is_none()) {
        let signature = &function(callee).signature;
        let Some(&found) = defined
            .get(&*signature.name)
            .and_then(|all| all.iter().find(|&&other| alike(&function(other).signature, signature)))
        else {
            continue;
        };
        let other = &function(found).signature;
        let agrees = other.result.matches(&signature.result)
            && other.parameters.iter().zip(&signature.parameters).all(|(a, b)| a.direction == b.direction);
        ensure!(Linking, agrees, "the function `{}` differs from its prototype in another shader", signature.name);
        definitions.insert(callee, found);
    }
    let Some(main) = defined.get("main") else { fail!(Linking, "the {:?} stage has no `main`", units[0].stage) };
    Ok((definitions, main[0]))
}

fn number_subroutines(units: &[&Unit]) -> Result<Vec<(Callee, Subroutine)>> {
    let function = |(unit, id): Callee| &units[unit][id];
    let callees: Vec<Callee> =
        functions(units).filter(|&callee| !function(callee).subroutine_types.is_empty()).collect();
    ensure!(
        Linking,
        callees.len() <= limits::SUBROUTINES as usize,
        "a stage has more than {} subroutines",
        limits::SUBROUTINES
    );
    let mut taken = FxHashSet::default();
    for &callee in &callees {
        let name = &function(callee).signature.name;
        let overloaded = functions(units)
            .any(|other| other != callee && function(other).body.is_some() && function(other).signature.name == *name);
        ensure!(Linking, !overloaded, "the subroutine `{name}` is overloaded");
        ensure!(
            Linking,
            function(callee).subroutine_index.is_none_or(|index| taken.insert(index)),
            "`{name}` repeats a subroutine index"
        );
    }
    let mut free = (0..).filter(|index| !taken.contains(index));
    Ok(callees
        .into_iter()
        .map(|callee| {
            let function = function(callee);
            let index = function.subroutine_index.or_else(|| free.next()).unwrap_or(0);
            (
                callee,
                Subroutine { name: function.signature.name.clone(), types: function.subroutine_types.clone(), index },
            )
        })
        .collect())
}

fn merge_globals(merged: &mut Merged, code: &mut Code) -> Result {
    let mut known = FxHashMap::default();
    for unit in &code.units {
        let mut global_of = vec![None; unit.variables.len()];
        for (id, variable) in unit.variables.iter().enumerate().filter(|entry| entry.1.global || entry.1.is_table()) {
            let index = if variable.global {
                *known.entry(key(variable)).or_insert(merged.globals.len())
            } else {
                merged.globals.len()
            };
            match merged.globals.get_mut(index) {
                Some(global) => {
                    let twice = variable.has_initializer && global.variable.has_initializer;
                    ensure!(
                        Linking,
                        !twice || variable.value.is_some(),
                        "`{}` has several initializers that are not constant",
                        variable.name
                    );
                    unify(&mut global.variable, variable, &unit.language)?;
                }
                None => merged.globals.push(Global {
                    variable: variable.clone(),
                    // Programs expect to find a uniform that they have given a value.
                    active: !variable.global || variable.storage() == Storage::Uniform && variable.has_initializer,
                    active_members: vec![false; variable.members.len()],
                    home: Home::Private,
                }),
            }
            merged.globals[index].variable.qualifiers.invariant |=
                unit.all_invariant && variable.storage() == Storage::Out;
            global_of[id] = Some(index as u32);
        }
        code.global_of.push(global_of);
    }
    for index in 0..merged.globals.len() {
        let variable = &merged.globals[index].variable;
        let vertices = match (variable.storage(), merged.stage) {
            _ if !variable.is_per_vertex(merged.stage) => None,
            (Storage::In, Stage::Geometry) => merged.input_layout.get(Key::Primitive).map(primitive::vertices),
            (Storage::Out, _) => merged.output_layout.get(Key::Vertices),
            _ => None,
        };
        let fits = |vertices| {
            variable.usage.extent <= vertices && (variable.ty.is_unsized() || variable.ty.length() == Some(vertices))
        };
        ensure!(
            Linking,
            vertices.is_none_or(fits),
            "`{}` does not fit the stage's number of vertices",
            variable.link_name()
        );
        if !matches!(variable.storage(), Storage::Uniform | Storage::Buffer) {
            settle(&mut merged.globals[index].variable, vertices);
        }
    }
    Ok(())
}

impl<'u> Code<'u> {
    fn body(&self, callee: Callee) -> (usize, Option<&'u Body>) {
        let (unit, id) = self.definitions.get(&callee).copied().unwrap_or(callee);
        (unit, self.units[unit][id].body.as_ref())
    }
}

/// Peels off functions that call no remaining function. What is left is recursive, even if it never runs.
fn check_recursion(merged: &Merged, code: &Code) -> Result {
    let mut callers: FxHashMap<Callee, Vec<Callee>> = FxHashMap::default();
    let (mut waiting, mut done) = (FxHashMap::default(), Vec::new());
    for caller in functions(&code.units) {
        let (unit, body) = code.body(caller);
        let mut calls: Vec<Callee> = body.iter().flat_map(|body| &body.calls).map(|&id| (unit, id)).collect();
        for &(id, _) in body.iter().flat_map(|body| &body.uses) {
            if let Type::Subroutine(signature) = code.units[unit][id].ty.innermost() {
                calls.extend(merged.fitting(signature).map(|subroutine| code.subroutines[&subroutine.index]));
            }
        }
        calls.iter().for_each(|&callee| callers.entry(callee).or_default().push(caller));
        if calls.is_empty() { done.push(caller) } else { _ = waiting.insert(caller, calls.len()) }
    }
    while let Some(callee) = done.pop() {
        for caller in callers.remove(&callee).unwrap_or_default() {
            if *waiting.entry(caller).and_modify(|calls| *calls -= 1).or_default() == 0 {
                waiting.remove(&caller);
                done.push(caller);
            }
        }
    }
    match waiting.into_keys().min() {
        Some((unit, id)) => {
            fail!(Linking, "the function `{}` leads to recursion", code.units[unit][id].signature.name)
        }
        None => Ok(()),
    }
}

fn mark_active(merged: &mut Merged, code: &Code) {
    let mut bodies: Vec<(usize, &Body)> = code.units.iter().map(|unit| &unit.prologue).enumerate().collect();
    let mut calls: Vec<Callee> = code.subroutines.values().copied().chain([code.main]).collect();
    let mut seen = FxHashSet::default();
    loop {
        if let Some((unit, body)) = bodies.pop() {
            for &(id, member) in &body.uses {
                let Some(index) = code.global_of[unit][id.0 as usize] else { continue };
                let global = &mut merged.globals[index as usize];
                global.active = true;
                member.into_iter().for_each(|member| global.active_members[member as usize] = true);
            }
            calls.extend(body.calls.iter().map(|&id| (unit, id)));
        } else if let Some(callee) = calls.pop() {
            // A call of a function with no body is an error only if it is emitted.
            let (unit, Some(body)) = code.body(callee) else { continue };
            bodies.extend(seen.insert(callee).then_some((unit, body)));
        } else {
            return;
        }
    }
}
