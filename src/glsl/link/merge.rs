//! Merging the shaders of one stage: globals by name, functions by signature.

use crate::glsl::diagnostic::{Linking, Result, ensure, fail};
use crate::glsl::hir::{Body, FunctionId, Unit, Usage, Variable};
use crate::glsl::language::Language;
use crate::glsl::limits;
use crate::glsl::qualifiers::{Interpolation, Key, Layout, Qualifiers, Storage, packing, primitive};
use crate::glsl::stage::{Callee, Global, Home, Merged, Subroutine};
use crate::glsl::types::{Contents, Field, Record, Signature, Type};
use crate::ir::Stage;
use rustc_hash::{FxHashMap, FxHashSet};

pub fn merge(units: Vec<&Unit>) -> Result<Merged<'_>> {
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
    let subroutines = number_subroutines(&units)?;
    let (globals, global_of, info, uniform_words) = Default::default();
    let mut merged = Merged {
        stage,
        units,
        globals,
        global_of,
        definitions,
        main,
        subroutines,
        input_layout,
        output_layout,
        info,
        uniform_words,
    };
    merge_globals(&mut merged)?;
    check_recursion(&merged)?;
    mark_active(&mut merged);
    Ok(merged)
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

fn number_subroutines(units: &[&Unit]) -> Result<Vec<Subroutine>> {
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
        .map(|callee| Subroutine {
            callee,
            index: function(callee).subroutine_index.or_else(|| free.next()).unwrap_or(0),
        })
        .collect())
}

/// Declarations with equal keys are one variable. Blocks have a name space for each storage.
pub fn key(variable: &Variable) -> (&str, Option<Storage>) {
    (variable.link_name(), variable.ty.block().map(|_| variable.storage()))
}

fn merge_globals(merged: &mut Merged) -> Result {
    let mut known = FxHashMap::default();
    for unit in &merged.units {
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
        merged.global_of.push(global_of);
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

/// Sizes the arrays whose sizes were left out by their highest indices.
pub fn settle(variable: &mut Variable, length: Option<u32>) {
    let sized = |ty: &Type, extent: u32| {
        if ty.is_unsized() { ty.element().clone().array_of(extent.max(1)) } else { ty.clone() }
    };
    variable.ty = sized(&variable.ty, length.unwrap_or(variable.usage.extent));
    let Some(block) = variable.ty.block().filter(|block| block.fields.iter().any(|field| field.ty.is_unsized())) else {
        return;
    };
    let mut fields = block.fields.clone();
    let fixed = fields.len() - usize::from(variable.storage() == Storage::Buffer);
    for (field, usage) in fields[..fixed].iter_mut().zip(&variable.members) {
        field.ty = sized(&field.ty, usage.extent);
    }
    variable.ty = variable.ty.with_innermost(Type::record_of(block.name.clone(), fields, true));
}

fn add_usage(into: &mut Usage, other: Usage) {
    *into = Usage {
        used: into.used || other.used,
        written: into.written || other.written,
        extent: into.extent.max(other.extent),
        indexed: into.indexed || other.indexed,
        whole_uses: into.whole_uses + other.whole_uses,
    };
}

/// The type of two declarations, either of which may leave out an array's size.
fn common_type(a: &Type, b: &Type, extent: u32, matches: impl Fn(&Type, &Type) -> bool) -> Option<Type> {
    let loose = a.is_array() && b.is_array() && (a.is_unsized() || b.is_unsized());
    let sized = if a.is_unsized() { b } else { a };
    let agree = if loose {
        matches(a.element(), b.element()) && (sized.is_unsized() || sized.length() >= Some(extent))
    } else {
        matches(a, b)
    };
    agree.then(|| sized.clone())
}

fn same_interpolation(a: &Qualifiers, b: &Qualifiers) -> bool {
    a.interpolation.unwrap_or(Interpolation::Smooth) == b.interpolation.unwrap_or(Interpolation::Smooth)
        && a.auxiliary == b.auxiliary
}

fn unify_members(into: &Variable, a: &Record, b: &Record) -> Option<Type> {
    let member = |((a, b), usage): ((&Field, &Field), &Usage)| {
        let (p, q) = (&a.qualifiers, &b.qualifiers);
        let same_layout = [Key::Location, Key::Component, Key::Offset, Key::Align, Key::XfbOffset]
            .iter()
            .all(|&key| p.layout.get(key) == q.layout.get(key));
        let matrices = a.ty.contains(Contents::MATRIX);
        let same_order =
            !matrices || p.layout.get(Key::RowMajor).unwrap_or(0) == q.layout.get(Key::RowMajor).unwrap_or(0);
        let alike = a.name == b.name && same_layout && same_order && same_interpolation(p, q) && p.memory == q.memory;
        let ty = common_type(&a.ty, &b.ty, usage.extent, Type::matches).filter(|_| alike)?;
        Some(Field { ty, ..a.clone() })
    };
    let fields: Option<Vec<Field>> = a.fields.iter().zip(&b.fields).zip(&into.members).map(member).collect();
    Some(Type::record_of(a.name.clone(), fields.filter(|_| a.fields.len() == b.fields.len())?, true))
}

/// Adds another declaration of a global, from the same stage or, for uniforms, from any.
pub fn unify(into: &mut Variable, other: &Variable, language: &Language) -> Result {
    let name = other.link_name();
    let both_used = into.usage.used && other.usage.used;
    if matches!(&**name, "gl_FragCoord" | "gl_FragDepth") && into.redeclared != other.redeclared {
        let plain = if into.redeclared { other } else { &*into };
        let uses = if &**name == "gl_FragDepth" { plain.usage.written } else { plain.usage.used };
        ensure!(Linking, !uses, "`{name}` must be redeclared in every shader that uses it");
    }
    add_usage(&mut into.usage, other.usage);
    into.members.iter_mut().zip(&other.members).for_each(|(into, &other)| add_usage(into, other));
    let ty = match (into.ty.block(), other.ty.block()) {
        (Some(a), Some(b)) => {
            let named_alike = into.name == other.name
                || !into.qualifiers.is_varying() && into.name.is_empty() == other.name.is_empty();
            let block = unify_members(into, a, b).filter(|_| named_alike);
            let shape = |ty: &Type| ty.with_innermost(Type::INT);
            block
                .zip(common_type(&shape(&into.ty), &shape(&other.ty), into.usage.extent, Type::matches))
                .map(|(block, shape)| shape.with_innermost(block))
        }
        _ => {
            let precise_alike = |a: &Record, b: &Record| {
                a.name == b.name
                    && a.fields.iter().zip(&b.fields).all(|(a, b)| a.qualifiers.precision == b.qualifiers.precision)
            };
            common_type(&into.ty, &other.ty, into.usage.extent, |a, b| a.matches_with(b, &precise_alike))
        }
    };
    let Some(ty) = ty else {
        fail!(Linking, "`{name}` is declared as `{}` and, differently, as `{}`", into.ty, other.ty)
    };
    let (p, q) = (&mut into.qualifiers, &other.qualifiers);
    let packing = |qualifiers: &Qualifiers| qualifiers.layout.get(Key::Packing).unwrap_or(packing::SHARED);
    let flags = |qualifiers: &Qualifiers| {
        [Key::OriginUpperLeft, Key::PixelCenterInteger, Key::Depth].map(|key| qualifiers.layout.get(key))
    };
    let same_flags = !(into.redeclared && other.redeclared) || flags(p) == flags(q);
    let same_use =
        other.is_builtin() || p.invariant == q.invariant && p.auxiliary == q.auxiliary && p.constant == q.constant;
    let same_precision = p.precision == q.precision || language.is_es100() && !both_used;
    let mut layout = q.layout.clone();
    if ty.block().is_some() {
        // The members hold what they inherit, so only they have to agree about it.
        p.layout.get(Key::RowMajor).into_iter().for_each(|order| layout.set(Key::RowMajor, order));
    }
    let alike = p.storage == q.storage
        && packing(p) == packing(q)
        && same_flags
        && same_use
        && same_precision
        && p.layout.merge(&layout).is_ok();
    ensure!(Linking, alike, "`{name}` is declared with different qualifiers");
    let same_value = !(into.has_initializer && other.has_initializer) || into.value == other.value;
    ensure!(Linking, same_value, "`{name}` has different initializers");
    (p.invariant, p.interpolation) = (p.invariant || q.invariant, p.interpolation.or(q.interpolation));
    into.value = into.value.take().or(other.value.clone());
    into.has_initializer |= other.has_initializer;
    into.indexed |= other.indexed;
    into.redeclared |= other.redeclared;
    into.ty = ty;
    Ok(())
}

impl<'u> Merged<'u> {
    fn body(&self, callee: Callee) -> (usize, Option<&'u Body>) {
        let (unit, id) = self.definitions.get(&callee).copied().unwrap_or(callee);
        (unit, self.units[unit][id].body.as_ref())
    }
}

/// Peels off functions that call no remaining function. What is left is recursive, even if it never runs.
fn check_recursion(merged: &Merged) -> Result {
    let mut callers: FxHashMap<Callee, Vec<Callee>> = FxHashMap::default();
    let (mut waiting, mut done) = (FxHashMap::default(), Vec::new());
    for caller in functions(&merged.units) {
        let (unit, body) = merged.body(caller);
        let mut calls: Vec<Callee> = body.iter().flat_map(|body| &body.calls).map(|&id| (unit, id)).collect();
        for &(id, _) in body.iter().flat_map(|body| &body.uses) {
            if let Type::Subroutine(signature) = merged.units[unit][id].ty.innermost() {
                calls.extend(merged.fitting(signature).map(|subroutine| subroutine.callee));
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
            fail!(Linking, "the function `{}` leads to recursion", merged.units[unit][id].signature.name)
        }
        None => Ok(()),
    }
}

fn mark_active(merged: &mut Merged) {
    let mut bodies: Vec<(usize, &Body)> = merged.units.iter().map(|unit| &unit.prologue).enumerate().collect();
    let mut calls: Vec<Callee> =
        merged.subroutines.iter().map(|subroutine| subroutine.callee).chain([merged.main]).collect();
    let mut seen = FxHashSet::default();
    loop {
        if let Some((unit, body)) = bodies.pop() {
            for &(id, member) in &body.uses {
                let Some(index) = merged.global_of[unit][id.0 as usize] else { continue };
                let global = &mut merged.globals[index as usize];
                global.active = true;
                member.into_iter().for_each(|member| global.active_members[member as usize] = true);
            }
            calls.extend(body.calls.iter().map(|&id| (unit, id)));
        } else if let Some(callee) = calls.pop() {
            // A call of a function with no body is an error only if it is emitted.
            let (unit, Some(body)) = merged.body(callee) else { continue };
            bodies.extend(seen.insert(callee).then_some((unit, body)));
        } else {
            return;
        }
    }
}
