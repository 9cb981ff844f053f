//! Making one variable of several declarations.

use crate::shader::diagnostic::{Linking, Result, ensure, fail};
use crate::shader::language::Language;
use crate::shader::qualifiers::{Interpolation, Key, Qualifiers, Storage, packing};
use crate::shader::types::{Contents, Field, Record, Type};
use crate::shader::variable::{Usage, Variable};

/// Declarations with equal keys are one variable. Blocks have a name space for each storage.
pub fn key(variable: &Variable) -> (&str, Option<Storage>) {
    (variable.link_name(), variable.ty.block().map(|_| variable.storage()))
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

fn unify_members(into: &Variable, a: &Record, b: &Record, language: &Language) -> Option<Type> {
    let member = |((a, b), usage): ((&Field, &Field), &Usage)| {
        let (p, q) = (&a.qualifiers, &b.qualifiers);
        let same_layout = [Key::Location, Key::Component, Key::Offset, Key::Align, Key::XfbOffset]
            .iter()
            .all(|&key| p.layout.get(key) == q.layout.get(key));
        // GLSL ES compares the order even where it means nothing.
        let order_counts = a.ty.contains(Contents::MATRIX) || language.es;
        let same_order =
            !order_counts || p.layout.get(Key::RowMajor).unwrap_or(0) == q.layout.get(Key::RowMajor).unwrap_or(0);
        let alike = a.name == b.name && same_layout && same_order && same_interpolation(p, q) && p.memory == q.memory;
        let ty = common_type(&a.ty, &b.ty, usage.extent, Type::matches).filter(|_| alike)?;
        Some(Field { ty, ..a.clone() })
    };
    // A storage block's last array has no size in order to take the buffer's, not that of another declaration.
    let is_open = |block: &Record| block.fields.last().is_some_and(|field| field.ty.is_unsized());
    if into.storage() == Storage::Buffer && is_open(a) != is_open(b) {
        return None;
    }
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
            let block = unify_members(into, a, b, language).filter(|_| named_alike);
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
