//! Building and taking apart vectors, matrices, arrays and structures, and other instructions that only move words.

use super::{Data, Fetch, Reading};
use crate::ir::{Builder, Value};
use crate::shader::code::Values;
use crate::shader::diagnostic::Result;
use crate::shader::types::{Contents, Numeric, Scalar, Type};
use crate::spirv::instruction::{Id, split};
use crate::spirv::types::{alike, part_of};
use smallvec::smallvec;
use spirv::Op;

/// The words of the result, if the instruction is one of these.
pub fn apply(b: &Builder, op: Op, result: &Type, operands: &[u32], fetch: Fetch) -> Result<Option<Values>> {
    Ok(Some(match (op, operands) {
        (Op::Undef, []) => smallvec![Value::ZERO; result.words() as usize],
        (Op::CompositeConstruct, parts) => construct(result, parts, fetch)?,
        (Op::CompositeExtract, &[whole, ref path @ ..]) => {
            let whole = fetch(whole)?;
            let (ty, start) = descend(&whole.ty, path)?;
            let words = whole.words[start..][..ty.words() as usize].into();
            Data { ty, words }.of_type(result)?
        }
        (Op::CompositeInsert, &[part, whole, ref path @ ..]) => {
            let (ty, start) = descend(result, path)?;
            let part = fetch(part)?.of_type(&ty)?;
            let mut words = fetch(whole)?.of_type(result)?;
            words[start..][..part.len()].copy_from_slice(&part);
            words
        }
        (Op::VectorShuffle, _) => shuffle(result, operands, fetch)?,
        (Op::VectorExtractDynamic, &[vector, index]) => {
            let (vector, index) = (fetch(vector)?, b.i32(index_word(fetch(index)?)?));
            require!(alike(&vector_shape(&vector.ty)?.scalar.vector(1), result), "the result is not a component");
            let size = result.words() as usize;
            // As in GLSL, an index out of range selects the last.
            let mut chosen = Values::from_slice(&vector.words[vector.words.len() - size..]);
            for (component, at) in vector.words.chunks(size).zip(0..) {
                chosen = select_words(b, index.eq(at).v, component, &chosen);
            }
            chosen
        }
        (Op::VectorInsertDynamic, &[vector, component, index]) => {
            let new = fetch(component)?.of_type(&vector_shape(result)?.scalar.vector(1))?;
            let (old, index) = (fetch(vector)?.of_type(result)?, b.i32(index_word(fetch(index)?)?));
            old.chunks(new.len()).zip(0..).flat_map(|(old, at)| select_words(b, index.eq(at).v, &new, old)).collect()
        }
        (Op::Select, &[condition, accept, reject]) => {
            let condition = fetch(condition)?;
            let rows = condition.shape(Reading::Boolean)?.rows;
            require!(rows == 1 || vector_shape(result)?.rows == rows, "the condition has the wrong size");
            let (accept, reject) = (fetch(accept)?.of_type(result)?, fetch(reject)?.of_type(result)?);
            let share = accept.len() / usize::from(rows);
            (0..accept.len()).map(|at| b.select(condition.words[at / share], accept[at], reject[at])).collect()
        }
        (Op::Bitcast, &[value]) => {
            let value = fetch(value)?;
            let is_number = |ty: &Type| ty.numeric().is_some() && !ty.contains(Contents::BOOL);
            let fits = is_number(&value.ty) && is_number(result) && value.ty.words() == result.words();
            require!(fits, "`{}` does not have the bits of `{result}`", value.ty);
            value.words
        }
        (Op::CopyLogical, &[value]) => {
            let value = fetch(value)?;
            require!(value.ty.matches(result), "`{}` is not built like `{result}`", value.ty);
            value.words
        }
        // Each invocation is a subgroup of its own, as in GLSL.
        (Op::SubgroupFirstInvocationKHR, &[value]) | (Op::SubgroupReadInvocationKHR, &[value, _]) => {
            fetch(value)?.of_type(result)?
        }
        (Op::SubgroupBallotKHR, &[predicate]) => {
            let bit = b.i32(fetch(predicate)?.of_type(&Type::BOOL)?[0]) & 1;
            let words = smallvec![bit.v, Value::ZERO, Value::ZERO, Value::ZERO];
            Data { ty: Scalar::Uint.vector(4), words }.of_type(result)?
        }
        _ => return Ok(None),
    }))
}

fn vector_shape(ty: &Type) -> Result<Numeric> {
    let Some(vector @ Numeric { columns: 1, rows: 2.., .. }) = ty.numeric() else { refuse!("`{ty}` is not a vector") };
    Ok(vector)
}

pub fn index_word(index: Data) -> Result<Value> {
    require!(index.is_integer(), "an index cannot be `{}`", index.ty);
    Ok(index.words[0])
}

fn select_words(b: &Builder, condition: Value, yes: &[Value], no: &[Value]) -> Values {
    yes.iter().zip(no).map(|(&yes, &no)| b.select(condition, yes, no)).collect()
}

/// The part that literal indices select, and the word at which it starts.
fn descend(ty: &Type, path: &[u32]) -> Result<(Type, usize)> {
    path.iter().try_fold((ty.clone(), 0), |(ty, start), &index| {
        part_of(&ty, index).map(|(part, within)| (part, start + within as usize))
    })
}

fn construct(result: &Type, parts: &[Id], fetch: Fetch) -> Result<Values> {
    let mut words = Values::new();
    for (&part, index) in parts.iter().zip(0..) {
        let part = fetch(part)?;
        // Only a vector can take several of its parts from one operand.
        let expected = match (result.numeric(), part.ty.numeric()) {
            (Some(vector), Some(part)) if !vector.is_matrix() => vector.scalar.vector(part.rows),
            _ => part_of(result, index)?.0,
        };
        words.extend(part.of_type(&expected)?);
    }
    require!(words.len() == result.words() as usize, "the constituents do not fill `{result}`");
    Ok(words)
}

fn shuffle(result: &Type, operands: &[u32], fetch: Fetch) -> Result<Values> {
    const UNDEFINED: u32 = u32::MAX;
    let (vectors, picks) = split::<2>(operands)?;
    let shape = vector_shape(result)?;
    require!(picks.len() == usize::from(shape.rows), "the components do not fill `{result}`");
    let mut pool = Values::new();
    for vector in vectors {
        let vector = fetch(vector)?;
        let expected = shape.scalar.vector(vector_shape(&vector.ty)?.rows);
        pool.extend(vector.of_type(&expected)?);
    }
    let mut words = Values::new();
    for &pick in picks {
        let pick = if pick == UNDEFINED { 0 } else { pick as usize };
        let Some(component) = pool.chunks(shape.scalar.words() as usize).nth(pick) else {
            refuse!("there is no component {pick}")
        };
        words.extend_from_slice(component);
    }
    Ok(words)
}
