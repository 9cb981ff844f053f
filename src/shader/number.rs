//! One component of any scalar type, with the arithmetic that suits its type.

use super::types::Scalar::{self, *};
use crate::ir::{Alu, Builder, F32, I32, Value, WideOp};
use smallvec::SmallVec;
use std::ops::{Add, Div, Mul, Neg, Not, Rem, Sub};

#[derive(Clone, Copy)]
pub struct Number<'b> {
    pub b: &'b Builder,
    pub scalar: Scalar,
    /// The second word is used only by 64-bit types.
    pub words: [Value; 2],
}

pub type Numbers<'b> = SmallVec<[Number<'b>; 4]>;

impl<'b> Number<'b> {
    pub fn new(b: &'b Builder, scalar: Scalar, word: Value) -> Self {
        Self { b, scalar, words: [word, Value::ZERO] }
    }

    pub fn split(b: &'b Builder, scalar: Scalar, words: &[Value]) -> Numbers<'b> {
        words
            .chunks(scalar.words() as usize)
            .map(|pair| Self { b, scalar, words: [pair[0], pair[pair.len() - 1]] })
            .collect()
    }

    pub fn constant(b: &'b Builder, scalar: Scalar, value: f64) -> Self {
        Self { b, scalar: Double, words: Value::double(value) }.convert(scalar)
    }

    /// A constant of the same type.
    pub fn like(self, value: f64) -> Self {
        Self::constant(self.b, self.scalar, value)
    }

    pub fn word(self) -> Value {
        self.words[0]
    }

    pub fn into_words(self) -> impl Iterator<Item = Value> {
        self.words.into_iter().take(self.scalar.words() as usize)
    }

    pub fn float(self) -> F32<'b> {
        self.b.f32(self.word())
    }

    pub fn bits(self) -> I32<'b> {
        self.b.i32(self.word())
    }

    /// The same bits as another type of the same size.
    pub fn cast(self, scalar: Scalar) -> Self {
        Self { scalar, ..self }
    }

    /// A word of the same type.
    pub fn with(self, bits: I32) -> Self {
        Self::new(self.b, self.scalar, bits.v)
    }

    fn is_wide(self) -> bool {
        self.scalar.words() == 2
    }

    pub fn alu(self, op: Alu, others: &[Self]) -> Self {
        let args: SmallVec<[Value; 3]> = [self].iter().chain(others).map(|number| number.word()).collect();
        Self::new(self.b, self.scalar, self.b.alu(op, &args))
    }

    fn wide(self, op: WideOp, others: &[Self]) -> Self {
        let args: SmallVec<[Value; 6]> = [self].iter().chain(others).flat_map(|number| number.into_words()).collect();
        Self { words: self.b.wide(op, &args), ..self }
    }

    /// Applies whichever of two operations fits the floating-point type.
    pub fn floating(self, single: Alu, double: WideOp, others: &[Self]) -> Self {
        if self.is_wide() { self.wide(double, others) } else { self.alu(single, others) }
    }

    /// Each list has the operation for floating-point, signed and unsigned operands.
    fn arithmetic(self, narrow: [Alu; 3], wide: [WideOp; 3], other: Self) -> Self {
        let kind = match self.scalar {
            Float | Double => 0,
            Int | Int64 => 1,
            Bool | Uint | Uint64 => 2,
        };
        self.floating(narrow[kind], wide[kind], &[other])
    }

    /// Applies an operation to each word.
    pub fn bitwise(self, op: Alu, other: Self) -> Self {
        let word = |i: usize| {
            if i == 0 || self.is_wide() { self.b.binary(op, self.words[i], other.words[i]) } else { Value::ZERO }
        };
        Self { words: [word(0), word(1)], ..self }
    }

    /// Applies an operation and a mask to the word that holds the sign.
    fn on_sign_word(mut self, op: Alu, mask: i32) -> Self {
        let word = &mut self.words[usize::from(self.scalar.words() == 2)];
        *word = self.b.binary(op, *word, Value::int(mask));
        self
    }

    /// `self` is the condition.
    pub fn select(self, yes: Self, no: Self) -> Self {
        let word = |i: usize| {
            if i == 0 || yes.is_wide() { self.b.select(self.word(), yes.words[i], no.words[i]) } else { Value::ZERO }
        };
        Self { words: [word(0), word(1)], ..yes }
    }

    pub fn and(self, other: Self) -> Self {
        self.bitwise(Alu::And, other)
    }

    pub fn or(self, other: Self) -> Self {
        self.bitwise(Alu::Or, other)
    }

    pub fn equals(self, other: Self) -> Self {
        match self.scalar {
            Float | Double => self.floating(Alu::FEq, WideOp::DEq, &[other]).cast(Bool),
            Int64 | Uint64 => {
                let [low, high] = self.bitwise(Alu::IEq, other).words;
                Self::new(self.b, Bool, self.b.binary(Alu::And, low, high))
            }
            _ => self.alu(Alu::IEq, &[other]).cast(Bool),
        }
    }

    pub fn differs(self, other: Self) -> Self {
        match self.scalar {
            Float | Double => self.floating(Alu::FNe, WideOp::DNe, &[other]).cast(Bool),
            Int64 | Uint64 => !self.equals(other),
            _ => self.alu(Alu::INe, &[other]).cast(Bool),
        }
    }

    pub fn less(self, other: Self) -> Self {
        match self.scalar {
            Uint => Self::new(self.b, Bool, self.bits().lt_unsigned(other.bits()).v),
            _ => self
                .arithmetic([Alu::FLt, Alu::SLt, Alu::SLt], [WideOp::DLt, WideOp::LLt, WideOp::ULLt], other)
                .cast(Bool),
        }
    }

    pub fn less_equal(self, other: Self) -> Self {
        match self.scalar {
            Float | Double | Int => self.arithmetic([Alu::FLe, Alu::SLe, Alu::SLe], [WideOp::DLe; 3], other).cast(Bool),
            _ => !other.less(self),
        }
    }

    pub fn min(self, other: Self) -> Self {
        match self.scalar {
            Int64 | Uint64 => other.less(self).select(other, self),
            _ => self.arithmetic([Alu::FMin, Alu::SMin, Alu::UMin], [WideOp::DMin; 3], other),
        }
    }

    pub fn max(self, other: Self) -> Self {
        match self.scalar {
            Int64 | Uint64 => self.less(other).select(other, self),
            _ => self.arithmetic([Alu::FMax, Alu::SMax, Alu::UMax], [WideOp::DMax; 3], other),
        }
    }

    pub fn abs(self) -> Self {
        if self.scalar.is_floating() { self.on_sign_word(Alu::And, i32::MAX) } else { self.max(-self) }
    }

    pub fn floor(self) -> Self {
        self.floating(Alu::FFloor, WideOp::DFloor, &[])
    }

    pub fn trunc(self) -> Self {
        self.floating(Alu::FTrunc, WideOp::DTrunc, &[])
    }

    pub fn round(self) -> Self {
        self.floating(Alu::FRound, WideOp::DRound, &[])
    }

    pub fn sqrt(self) -> Self {
        self.floating(Alu::FSqrt, WideOp::DSqrt, &[])
    }

    pub fn inverse_sqrt(self) -> Self {
        if self.is_wide() { self.like(1.0) / self.sqrt() } else { self.float().inverse_sqrt().into() }
    }

    pub fn shift_left(self, count: Self) -> Self {
        self.floating(Alu::Shl, WideOp::LShl, &[count.cast(Uint)])
    }

    pub fn shift_right(self, count: Self) -> Self {
        self.arithmetic([Alu::Sar, Alu::Sar, Alu::Shr], [WideOp::LSar, WideOp::LSar, WideOp::LShr], count.cast(Uint))
    }

    pub fn convert(self, to: Scalar) -> Self {
        let wide = |op| self.wide(op, &[]).cast(to);
        match (self.scalar, to) {
            (from, _) if from == to => self,
            (_, Bool) => self.differs(Self { words: [Value::ZERO; 2], ..self }),
            (Bool, _) => Self { words: [self.word(); 2], scalar: to, ..self }.and(Self::constant(self.b, to, 1.0)),
            (Int, Float) => self.bits().to_float().into(),
            (Uint, Float) => self.bits().unsigned_to_float().into(),
            (Float, Int) => self.float().to_int().into(),
            (Float, Uint) => Self::from(self.float().to_unsigned()).cast(Uint),
            (Float, Double) => wide(WideOp::FToD),
            (Float, _) => self.convert(Double).convert(to),
            (Int, Double) => wide(WideOp::SToD),
            (Uint, Double) => wide(WideOp::UToD),
            (Int64, Double) => wide(WideOp::LToD),
            (Uint64, Double) => wide(WideOp::ULToD),
            (Int64, Float) => wide(WideOp::LToF),
            (Uint64, Float) => wide(WideOp::ULToF),
            (Double, Float) => wide(WideOp::DToF),
            (Double, Int) => wide(WideOp::DToS),
            (Double, Uint) => wide(WideOp::DToU),
            (Double, Int64) => wide(WideOp::DToL),
            (Double, _) => wide(WideOp::DToUL),
            (Int, Int64 | Uint64) => Self { words: [self.word(), self.bits().sar(31).v], scalar: to, ..self },
            (Uint, Int64 | Uint64) => Self::new(self.b, to, self.word()),
            _ => self.cast(to),
        }
    }
}

impl<'b> From<F32<'b>> for Number<'b> {
    fn from(value: F32<'b>) -> Self {
        Self::new(value.b, Float, value.v)
    }
}

impl<'b> From<I32<'b>> for Number<'b> {
    fn from(value: I32<'b>) -> Self {
        Self::new(value.b, Int, value.v)
    }
}

macro_rules! operators {
    ($($operator:ident $method:ident [$($narrow:ident)*] [$($wide:ident)*];)*) => {$(
        impl $operator for Number<'_> {
            type Output = Self;

            fn $method(self, other: Self) -> Self {
                self.arithmetic([$(Alu::$narrow),*], [$(WideOp::$wide),*], other)
            }
        }
    )*};
}

operators! {
    Add add [FAdd IAdd IAdd] [DAdd LAdd LAdd];
    Sub sub [FSub ISub ISub] [DSub LSub LSub];
    Mul mul [FMul IMul IMul] [DMul LMul LMul];
    Div div [FDiv SDiv UDiv] [DDiv LDiv ULDiv];
    Rem rem [SRem SRem URem] [LRem LRem ULRem];
}

impl Neg for Number<'_> {
    type Output = Self;

    fn neg(self) -> Self {
        if self.scalar.is_floating() { self.on_sign_word(Alu::Xor, i32::MIN) } else { self.like(0.0) - self }
    }
}

impl Not for Number<'_> {
    type Output = Self;

    fn not(self) -> Self {
        self.bitwise(Alu::Xor, Self { words: [Value::TRUE; 2], ..self })
    }
}

/// The sum of the products of pairs, in order.
pub fn dot<'b>(pairs: impl IntoIterator<Item = (Number<'b>, Number<'b>)>) -> Number<'b> {
    pairs.into_iter().map(|(a, b)| a * b).reduce(Add::add).expect("vectors have at least one component")
}

/// The product of two matrices, where `right` has `inner` rows. A vector on the left is a matrix of one row.
pub fn product<'b>(left: &[Number<'b>], right: &[Number<'b>], inner: usize) -> Numbers<'b> {
    let rows = left.len() / inner;
    let entry = |at: usize| dot((0..inner).map(|k| (left[k * rows + at % rows], right[at / rows * inner + k])));
    (0..rows * (right.len() / inner)).map(entry).collect()
}

pub fn join<'b>(numbers: impl IntoIterator<Item = Number<'b>>) -> SmallVec<[Value; 4]> {
    numbers.into_iter().flat_map(Number::into_words).collect()
}
