//! The built-in functions that take more than a line.

use super::Operand;
use crate::glsl::number::{self, Number, Numbers};
use crate::glsl::types::Scalar;
use crate::ir::{Alu, I32, Value};
use smallvec::smallvec;

pub fn sign<'b>(x: &[Number<'b>]) -> Number<'b> {
    let (x, zero) = (x[0], x[0].like(0.0));
    zero.less(x).select(x.like(1.0), x.less(zero).select(x.like(-1.0), zero))
}

pub fn modf<'b>(x: &[Number<'b>]) -> [Number<'b>; 2] {
    let (x, whole) = (x[0], x[0].trunc());
    let fraction = x.equals(whole).select(x.like(0.0), x.b.unfused(|| x - whole));
    [fraction.or(x.and(x.like(-0.0))), whole]
}

/// Exact at both ends.
pub fn mix<'b>(x: &[Number<'b>]) -> Number<'b> {
    x[0] * (x[2].like(1.0) - x[2]) + x[1] * x[2]
}

pub fn smoothstep<'b>(x: &[Number<'b>]) -> Number<'b> {
    // The edges are nearly always constant or uniform, and then so is the division.
    let t = ((x[2] - x[0]) * (x[0].like(1.0) / (x[1] - x[0]))).max(x[0].like(0.0)).min(x[0].like(1.0));
    t * t * (t.like(3.0) - t.like(2.0) * t)
}

/// Which word of a floating-point type holds its exponent, at which bit, and with what bias.
fn exponent_field(scalar: Scalar) -> (usize, i32, i32) {
    if scalar == Scalar::Double { (1, 20, 1023) } else { (0, 23, 127) }
}

fn power_of_two<'b>(like: Number<'b>, exponent: I32<'b>) -> Number<'b> {
    let (word, shift, bias) = exponent_field(like.scalar);
    let mut words = [Value::ZERO; 2];
    words[word] = ((exponent + bias) << shift).v;
    Number { words, ..like }
}

pub fn frexp<'b>(x: &[Number<'b>]) -> [Number<'b>; 2] {
    let (x, b) = (x[0], x[0].b);
    let (word, shift, bias) = exponent_field(x.scalar);
    let mask = 2 * bias + 1;
    let field = |x: Number<'b>| (b.i32(x.words[word]) >> shift) & mask;
    let boost = field(x).eq(0).select(b.int(64), 0);
    let mut significand = x * power_of_two(x, boost);
    let exponent = field(significand) - (bias - 1) - boost;
    significand.words[word] = (b.i32(significand.words[word]) & !(mask << shift) | (bias - 1) << shift).v;
    let zero = x.equals(x.like(0.0));
    [zero.select(x, significand), zero.select(b.int(0).into(), exponent.into())]
}

/// Scales in three steps, each by a normal number, which between them span every finite result.
/// Denormal results are zero.
pub fn ldexp<'b>(x: &[Number<'b>]) -> Number<'b> {
    let (_, _, bias) = exponent_field(x[0].scalar);
    let (mut value, mut rest) = (x[0], x[1].bits());
    for _ in 0..3 {
        let step = rest.clamp(1 - bias, bias);
        (value, rest) = (value * power_of_two(value, step), rest - step);
    }
    let smallest = power_of_two(value, value.b.int(1 - bias));
    value.abs().less(smallest).select(value.and(value.like(-0.0)), value)
}

fn normalized_scale(bits: i32, signed: bool) -> f32 {
    ((1 << (bits - i32::from(signed))) - 1) as f32
}

pub fn pack_normalized<'b>(x: &[Number<'b>], signed: bool) -> Numbers<'b> {
    let bits = 32 / x.len() as i32;
    let fields = x.iter().zip(0..).map(|(x, i)| {
        let scaled = x.float().clamp(if signed { -1.0 } else { 0.0 }, 1.0) * normalized_scale(bits, signed);
        (scaled.round_to_int() & ((1 << bits) - 1)) << (i * bits)
    });
    fields.reduce(|a, b| a | b).map(Number::from).into_iter().collect()
}

pub fn unpack_normalized(x: Number, bits: i32, signed: bool) -> Numbers {
    let component = |i| {
        let top = x.bits() << (32 - bits * (i + 1));
        let field = if signed { top.sar(32 - bits) } else { top >> (32 - bits) };
        (field.to_float() / normalized_scale(bits, signed)).max(-1.0).into()
    };
    (0..32 / bits).map(component).collect()
}

pub fn same_words<'b>(x: &[Operand<'b>]) -> Numbers<'b> {
    x[0].components.clone()
}

pub fn dot<'b>(a: &[Number<'b>], b: &[Number<'b>]) -> Number<'b> {
    number::dot(a.iter().copied().zip(b.iter().copied()))
}

pub fn length<'b>(x: &[Number<'b>]) -> Number<'b> {
    if let [only] = x { only.abs() } else { dot(x, x).sqrt() }
}

fn zip<'b>(a: &[Number<'b>], b: &[Number<'b>], combine: impl Fn(Number<'b>, Number<'b>) -> Number<'b>) -> Numbers<'b> {
    a.iter().zip(b).map(|(&a, &b)| combine(a, b)).collect()
}

pub fn distance<'b>(x: &[Operand<'b>]) -> Numbers<'b> {
    smallvec![length(&zip(&x[0], &x[1], |a, b| a - b))]
}

pub fn cross<'b>(x: &[Operand<'b>]) -> Numbers<'b> {
    [(1, 2), (2, 0), (0, 1)].iter().map(|&(i, j)| x[0][i] * x[1][j] - x[1][i] * x[0][j]).collect()
}

pub fn normalize<'b>(x: &[Operand<'b>]) -> Numbers<'b> {
    if x[0].len() == 1 {
        return smallvec![sign(&x[0])];
    }
    let scale = dot(&x[0], &x[0]).inverse_sqrt();
    x[0].iter().map(|&component| component * scale).collect()
}

pub fn face_forward<'b>(x: &[Operand<'b>]) -> Numbers<'b> {
    let facing = dot(&x[2], &x[1]).less(x[0][0].like(0.0));
    x[0].iter().map(|&normal| facing.select(normal, -normal)).collect()
}

pub fn reflect<'b>(x: &[Operand<'b>]) -> Numbers<'b> {
    let twice = dot(&x[1], &x[0]) * x[0][0].like(2.0);
    zip(&x[0], &x[1], |incident, normal| incident - twice * normal)
}

pub fn refract<'b>(x: &[Operand<'b>]) -> Numbers<'b> {
    let (cosine, eta) = (dot(&x[1], &x[0]), x[2][0]);
    let (zero, one) = (eta.like(0.0), eta.like(1.0));
    let k = one - eta * eta * (one - cosine * cosine);
    let (reflected, along_normal) = (k.less(zero), eta * cosine + k.sqrt());
    zip(&x[0], &x[1], |incident, normal| reflected.select(zero, eta * incident - along_normal * normal))
}

/// The determinant of a square matrix without one column and one row, with its sign.
fn cofactor<'b>(matrix: &[Number<'b>], size: usize, column: usize, row: usize) -> Number<'b> {
    let minor: Numbers =
        (0..size * size).filter(|i| i / size != column && i % size != row).map(|i| matrix[i]).collect();
    let value = determinant(&minor, size - 1);
    if (column + row).is_multiple_of(2) { value } else { -value }
}

pub fn determinant<'b>(matrix: &[Number<'b>], size: usize) -> Number<'b> {
    match *matrix {
        [only] => only,
        [a, b, c, d] => a * d - b * c,
        _ => number::dot((0..size).map(|row| (matrix[row], cofactor(matrix, size, 0, row)))),
    }
}

pub fn inverse<'b>(x: &[Operand<'b>]) -> Numbers<'b> {
    let (matrix, size) = (&x[0], x[0].rows);
    let scale = matrix[0].like(1.0) / determinant(matrix, size);
    (0..size * size).map(|i| cofactor(matrix, size, i % size, i / size) * scale).collect()
}

pub fn bitfield_extract<'b>(x: &[Number<'b>]) -> Number<'b> {
    let (offset, bits) = (x[1], x[2]);
    let unused = bits.like(32.0) - bits;
    bits.equals(bits.like(0.0)).select(x[0].like(0.0), x[0].shift_left(unused - offset).shift_right(unused))
}

pub fn bitfield_insert<'b>(x: &[Number<'b>]) -> Number<'b> {
    let (offset, bits) = (x[2].bits(), x[3].bits());
    let mask = ((x[0].b.int(1) << bits) - 1) << offset;
    x[0].with(x[0].bits() & (mask ^ -1) | (x[1].bits() << offset) & mask)
}

/// The number of the highest set bit, or -1.
pub fn highest_bit(x: Number) -> Number {
    (x.b.int(31) - x.alu(Alu::LeadingZeros, &[]).bits()).into()
}

/// `min` or `max` that gives the other operand if one is NaN. The IR's give their second operand.
pub fn ignoring_nan<'b>(x: &[Number<'b>], pick: fn(Number<'b>, Number<'b>) -> Number<'b>) -> Number<'b> {
    let (a, b) = if x[0].word().constant().is_some() { (x[1], x[0]) } else { (x[0], x[1]) };
    if a.scalar == Scalar::Float { b.differs(b).select(a, pick(a, b)) } else { pick(a, b) }
}

fn is_signed(x: Number) -> bool {
    matches!(x.scalar, Scalar::Int | Scalar::Int64)
}

/// The end of a signed type's range on the side of zero where `x` is.
fn nearer_limit(x: Number) -> Number {
    let top_bit = f64::from(32 * x.scalar.words() - 1);
    let lowest = x.like(1.0).shift_left(x.like(top_bit).convert(Scalar::Int));
    x.less(x.like(0.0)).select(lowest, !lowest)
}

pub fn add_saturate<'b>(x: &[Number<'b>]) -> Number<'b> {
    let sum = x[0] + x[1];
    if !is_signed(sum) {
        return sum.less(x[0]).select(!sum.like(0.0), sum);
    }
    // It has wrapped if its sign is that of neither operand.
    let wrapped = sum.bitwise(Alu::Xor, x[0]).and(sum.bitwise(Alu::Xor, x[1]));
    wrapped.less(sum.like(0.0)).select(nearer_limit(x[0]), sum)
}

pub fn subtract_saturate<'b>(x: &[Number<'b>]) -> Number<'b> {
    if !is_signed(x[0]) {
        return x[0].max(x[1]) - x[1];
    }
    let difference = x[0] - x[1];
    let wrapped = x[0].bitwise(Alu::Xor, x[1]).and(x[0].bitwise(Alu::Xor, difference));
    wrapped.less(difference.like(0.0)).select(nearer_limit(x[0]), difference)
}

/// Since a + b = 2 (a & b) + (a ^ b), this gives averages without a sum that could overflow.
pub fn half_of_differing_bits<'b>(x: &[Number<'b>]) -> Number<'b> {
    x[0].bitwise(Alu::Xor, x[1]).shift_right(x[0].like(1.0).convert(Scalar::Int))
}
