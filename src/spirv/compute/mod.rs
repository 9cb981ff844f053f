//! The instructions that make a value from other values and nothing else. They serve functions and constants alike.

mod composites;
mod library;
mod operators;

use super::instruction::Id;
use super::types::alike;
use crate::ir::{Builder, Stage};
use crate::shader::code::Values;
use crate::shader::diagnostic::Result;
use crate::shader::number::{Number, Numbers};
use crate::shader::types::{Contents, Numeric, Scalar, Type};
pub use composites::index_word;
pub use library::{Library, gather_results};
use spirv::Op;

/// A value that is neither a pointer nor opaque, tightly packed. A boolean is 0 or !0.
#[derive(Clone)]
pub struct Data {
    pub ty: Type,
    pub words: Values,
}

/// Whether there are [`Data`] of a type.
pub fn is_data(ty: &Type) -> bool {
    *ty != Type::Void && !ty.contains(Contents::OPAQUE) && !ty.contains(Contents::UNSIZED)
}

/// How an instruction reads the bits of an operand.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Reading {
    Float,
    Signed,
    /// Also where the sign makes no difference.
    Unsigned,
    Boolean,
}

impl Reading {
    /// The type that it takes a declared type for, unless that is of another kind.
    fn of(self, scalar: Scalar) -> Option<Scalar> {
        match (self, scalar) {
            (Self::Float, Scalar::Float | Scalar::Double) | (Self::Boolean, Scalar::Bool) => Some(scalar),
            (Self::Signed, Scalar::Int | Scalar::Uint) => Some(Scalar::Int),
            (Self::Signed, Scalar::Int64 | Scalar::Uint64) => Some(Scalar::Int64),
            (Self::Unsigned, Scalar::Int | Scalar::Uint) => Some(Scalar::Uint),
            (Self::Unsigned, Scalar::Int64 | Scalar::Uint64) => Some(Scalar::Uint64),
            _ => None,
        }
    }
}

impl Data {
    /// Whether it is one integer.
    pub fn is_integer(&self) -> bool {
        self.ty.numeric().is_some_and(|numeric| numeric.is_scalar() && numeric.scalar.is_integer())
    }

    /// Its shape, with the scalar type that it is read as.
    pub fn shape(&self, reading: Reading) -> Result<Numeric> {
        let read = self.ty.numeric().and_then(|numeric| Some(numeric.with(reading.of(numeric.scalar)?)));
        let Some(shape) = read else { refuse!("`{}` cannot be read as {reading:?}", self.ty) };
        Ok(shape)
    }

    fn numbers<'b>(&self, b: &'b Builder, reading: Reading) -> Result<Numbers<'b>> {
        Ok(Number::split(b, self.shape(reading)?.scalar, &self.words))
    }

    /// Its words, if it has the expected type.
    pub fn of_type(self, expected: &Type) -> Result<Values> {
        require!(alike(&self.ty, expected), "a value is `{}` where `{expected}` is needed", self.ty);
        Ok(self.words)
    }
}

/// Gives the value of an id.
pub type Fetch<'f> = &'f mut dyn FnMut(Id) -> Result<Data>;

/// The words of an instruction's result. `operands` are those after its type and its id.
pub fn compute(b: &Builder, stage: Stage, op: Op, result: &Type, operands: &[u32], fetch: Fetch) -> Result<Values> {
    require!(is_data(result), "the result cannot be `{result}`");
    if let Some(words) = composites::apply(b, op, result, operands, fetch)? {
        return Ok(words);
    }
    let arguments = operands.iter().map(|&id| fetch(id)).collect::<Result<Vec<_>>>();
    match library::core_function(op) {
        Some(function) => gather_results(function.call(b, stage, &arguments?)?, result),
        None => operators::find(op)?.apply(b, result, &arguments?)?.of_type(result),
    }
}
