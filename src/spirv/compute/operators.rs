//! Arithmetic, comparisons, logic and conversions.

use super::Data;
use super::Reading::{self, *};
use crate::ir::{Alu, Builder};
use crate::shader::diagnostic::Result;
use crate::shader::number::{Number, Numbers, join, product};
use crate::shader::types::{Numeric, Type};
use Operator::*;
use spirv::Op;

#[derive(Clone, Copy)]
pub enum Operator {
    /// On each component.
    Unary(Reading, for<'b> fn(Number<'b>) -> Number<'b>),
    /// On each component of two operands of one type.
    Binary(Reading, for<'b> fn(Number<'b>, Number<'b>) -> Number<'b>),
    /// As `Binary`, with a count of any width.
    Shift(Reading, for<'b> fn(Number<'b>, Number<'b>) -> Number<'b>),
    /// From and to.
    Convert(Reading, Reading),
    /// A vector or a matrix times a scalar.
    Scale,
    /// The product of linear algebra.
    Product,
}

#[rustfmt::skip]
static OPERATORS: &[(Op, Operator)] = &[
    (Op::FAdd, Binary(Float, |a, b| a + b)),
    (Op::FSub, Binary(Float, |a, b| a - b)),
    (Op::FMul, Binary(Float, |a, b| a * b)),
    (Op::FDiv, Binary(Float, |a, b| a / b)),
    (Op::FRem, Binary(Float, |a, b| a - b * (a / b).trunc())),
    (Op::FNegate, Unary(Float, |a| -a)),
    (Op::IAdd, Binary(Unsigned, |a, b| a + b)),
    (Op::ISub, Binary(Unsigned, |a, b| a - b)),
    (Op::IMul, Binary(Unsigned, |a, b| a * b)),
    (Op::UDiv, Binary(Unsigned, |a, b| a / b)),
    (Op::UMod, Binary(Unsigned, |a, b| a % b)),
    (Op::SDiv, Binary(Signed, |a, b| a / b)),
    (Op::SRem, Binary(Signed, |a, b| a % b)),
    (Op::SMod, Binary(Signed, modulo)),
    (Op::SNegate, Unary(Signed, |a| -a)),
    (Op::VectorTimesScalar, Scale),
    (Op::MatrixTimesScalar, Scale),
    (Op::VectorTimesMatrix, Product),
    (Op::MatrixTimesVector, Product),
    (Op::MatrixTimesMatrix, Product),

    (Op::ShiftLeftLogical, Shift(Unsigned, |a, count| a.shift_left(count))),
    (Op::ShiftRightLogical, Shift(Unsigned, |a, count| a.shift_right(count))),
    (Op::ShiftRightArithmetic, Shift(Signed, |a, count| a.shift_right(count))),
    (Op::BitwiseAnd, Binary(Unsigned, |a, b| a.and(b))),
    (Op::BitwiseOr, Binary(Unsigned, |a, b| a.or(b))),
    (Op::BitwiseXor, Binary(Unsigned, |a, b| a.bitwise(Alu::Xor, b))),
    (Op::Not, Unary(Unsigned, |a| !a)),
    (Op::LogicalAnd, Binary(Boolean, |a, b| a.and(b))),
    (Op::LogicalOr, Binary(Boolean, |a, b| a.or(b))),
    (Op::LogicalEqual, Binary(Boolean, |a, b| a.equals(b))),
    (Op::LogicalNotEqual, Binary(Boolean, |a, b| a.differs(b))),
    (Op::LogicalNot, Unary(Boolean, |a| !a)),

    (Op::IEqual, Binary(Unsigned, |a, b| a.equals(b))),
    (Op::INotEqual, Binary(Unsigned, |a, b| a.differs(b))),
    (Op::ULessThan, Binary(Unsigned, |a, b| a.less(b))),
    (Op::ULessThanEqual, Binary(Unsigned, |a, b| a.less_equal(b))),
    (Op::UGreaterThan, Binary(Unsigned, |a, b| b.less(a))),
    (Op::UGreaterThanEqual, Binary(Unsigned, |a, b| b.less_equal(a))),
    (Op::SLessThan, Binary(Signed, |a, b| a.less(b))),
    (Op::SLessThanEqual, Binary(Signed, |a, b| a.less_equal(b))),
    (Op::SGreaterThan, Binary(Signed, |a, b| b.less(a))),
    (Op::SGreaterThanEqual, Binary(Signed, |a, b| b.less_equal(a))),
    (Op::FOrdEqual, Binary(Float, |a, b| a.equals(b))),
    (Op::FOrdNotEqual, Binary(Float, |a, b| a.less(b).or(b.less(a)))),
    (Op::FOrdLessThan, Binary(Float, |a, b| a.less(b))),
    (Op::FOrdLessThanEqual, Binary(Float, |a, b| a.less_equal(b))),
    (Op::FOrdGreaterThan, Binary(Float, |a, b| b.less(a))),
    (Op::FOrdGreaterThanEqual, Binary(Float, |a, b| b.less_equal(a))),
    // An unordered comparison holds wherever the opposite ordered one does not.
    (Op::FUnordEqual, Binary(Float, |a, b| !a.less(b).or(b.less(a)))),
    (Op::FUnordNotEqual, Binary(Float, |a, b| a.differs(b))),
    (Op::FUnordLessThan, Binary(Float, |a, b| !b.less_equal(a))),
    (Op::FUnordLessThanEqual, Binary(Float, |a, b| !b.less(a))),
    (Op::FUnordGreaterThan, Binary(Float, |a, b| !a.less_equal(b))),
    (Op::FUnordGreaterThanEqual, Binary(Float, |a, b| !a.less(b))),

    (Op::ConvertFToU, Convert(Float, Unsigned)),
    (Op::ConvertFToS, Convert(Float, Signed)),
    (Op::ConvertSToF, Convert(Signed, Float)),
    (Op::ConvertUToF, Convert(Unsigned, Float)),
    (Op::UConvert, Convert(Unsigned, Unsigned)),
    (Op::SConvert, Convert(Signed, Signed)),
    (Op::FConvert, Convert(Float, Float)),
    (Op::QuantizeToF16, Unary(Float, quantize)),
];

/// The remainder with the sign of the divisor.
fn modulo<'b>(a: Number<'b>, b: Number<'b>) -> Number<'b> {
    let rest = a % b;
    let zero = a.like(0.0);
    let has_other_sign = rest.bitwise(Alu::Xor, b).less(zero).and(rest.differs(zero));
    has_other_sign.select(rest + b, rest)
}

/// The nearest half float, or zero where that would be denormal.
fn quantize(a: Number) -> Number {
    const LEAST_NORMAL_HALF: f64 = 1.0 / 16384.0;
    let rounded = Number::from(a.float().to_half().half_to_float());
    rounded.abs().less(rounded.like(LEAST_NORMAL_HALF)).select(rounded.and(rounded.like(-0.0)), rounded)
}

pub fn find(op: Op) -> Result<Operator> {
    let Some(row) = OPERATORS.iter().find(|row| row.0 == op) else {
        refuse!("OpenGL does not have this instruction, or not here or with these operands")
    };
    Ok(row.1)
}

/// The components of a result that is shaped like `shape`.
fn shaped(shape: Numeric, components: Numbers) -> Data {
    Data { ty: shape.with(components[0].scalar).into(), words: join(components) }
}

impl Operator {
    pub fn apply(self, b: &Builder, result: &Type, arguments: &[Data]) -> Result<Data> {
        Ok(match (self, arguments) {
            (Unary(reading, function), [a]) => {
                shaped(a.shape(reading)?, a.numbers(b, reading)?.into_iter().map(function).collect())
            }
            (Binary(reading, function), [left, right]) => {
                let shape = left.shape(reading)?;
                require!(shape == right.shape(reading)?, "the operands are `{}` and `{}`", left.ty, right.ty);
                let pairs = left.numbers(b, reading)?.into_iter().zip(right.numbers(b, reading)?);
                shaped(shape, pairs.map(|(left, right)| function(left, right)).collect())
            }
            (Shift(reading, function), [value, count]) => {
                let shape = value.shape(reading)?;
                require!(shape.rows == count.shape(Unsigned)?.rows, "each component needs a count");
                // As in GLSL, the count wraps around.
                let mask = 32 * shape.scalar.words() - 1;
                let pairs = value.numbers(b, reading)?.into_iter().zip(count.numbers(b, Unsigned)?);
                shaped(shape, pairs.map(|(value, count)| function(value, (count.bits() & mask).into())).collect())
            }
            (Convert(from, to), [value]) => {
                let Some(target) = result.numeric().and_then(|result| to.of(result.scalar)) else {
                    refuse!("`{result}` is not {to:?}")
                };
                shaped(value.shape(from)?, value.numbers(b, from)?.into_iter().map(|x| x.convert(target)).collect())
            }
            (Scale, [value, factor]) => {
                let shape = value.shape(Float)?;
                require!(factor.ty == shape.scalar.vector(1), "the factor cannot be `{}`", factor.ty);
                let factor = factor.numbers(b, Float)?[0];
                shaped(shape, value.numbers(b, Float)?.into_iter().map(|x| x * factor).collect())
            }
            (Product, [left, right]) => multiply(b, left, right)?,
            _ => refuse!("it cannot have {} operands", arguments.len()),
        })
    }
}

fn multiply(b: &Builder, left: &Data, right: &Data) -> Result<Data> {
    let (p, q) = (left.shape(Float)?, right.shape(Float)?);
    let scalar = p.scalar;
    // A vector on the left is a row.
    let (inner, shape) = match p.is_matrix() {
        true => (p.columns, Numeric { scalar, columns: q.columns, rows: p.rows }),
        false => (p.rows, Numeric { scalar, columns: 1, rows: q.columns }),
    };
    require!(scalar == q.scalar && inner == q.rows, "`{}` cannot be multiplied by `{}`", left.ty, right.ty);
    Ok(shaped(shape, product(&left.numbers(b, Float)?, &right.numbers(b, Float)?, inner.into())))
}
