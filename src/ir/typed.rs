//! Values with a type and operators, so that generated code reads like the arithmetic that it emits.

use super::{Access, Alu, Base, Builder, Lanes, Op, Value};
use std::ops::{Add, BitAnd, BitOr, BitXor, Div, Mul, Neg, Not, Shl, Shr, Sub};

/// A typed view of a [`Value`].
pub trait Word<'b>: Copy {
    fn new(builder: &'b Builder, value: Value) -> Self;
    fn value(self) -> Value;
}

/// A `T`, or a Rust constant that stands for one.
pub trait Operand<T>: Copy {
    fn operand(self) -> Value;
}

macro_rules! word {
    ($(#[$doc:meta])* $name:ident, $($constant:ty => $make:expr),*) => {
        $(#[$doc])*
        #[derive(Clone, Copy)]
        pub struct $name<'b> {
            pub b: &'b Builder,
            pub v: Value,
        }

        impl<'b> Word<'b> for $name<'b> {
            fn new(b: &'b Builder, v: Value) -> Self {
                $name { b, v }
            }

            fn value(self) -> Value {
                self.v
            }
        }

        impl<'b> Operand<$name<'b>> for $name<'b> {
            fn operand(self) -> Value {
                self.v
            }
        }

        $(impl Operand<$name<'_>> for $constant {
            fn operand(self) -> Value {
                $make(self)
            }
        })*

        impl<'b> $name<'b> {
            fn apply<R: Word<'b>>(self, op: Alu, other: impl Operand<Self>) -> R {
                R::new(self.b, self.b.binary(op, self.v, other.operand()))
            }

            /// The value in lane `pattern >> 2 * i & 3` of the quad, for each lane `i`.
            pub fn quad(self, pattern: u8) -> Self {
                $name { b: self.b, v: self.b.lanes(Lanes::Quad(pattern), &[self.v]) }
            }
        }
    };
}

word!(F32, f32 => Value::float);
word!(
    /// An integer. Where the sign matters, methods are signed unless their name says otherwise.
    I32, i32 => Value::int, u32 => Value::Const
);
word!(Bool, bool => Value::bool);

macro_rules! operators {
    ($name:ident: $($operator:ident $method:ident $op:ident),*) => {
        $(impl<'b, T: Operand<$name<'b>>> $operator<T> for $name<'b> {
            type Output = Self;

            fn $method(self, other: T) -> Self {
                self.apply(Alu::$op, other)
            }
        })*
    };
}

operators!(F32: Add add FAdd, Sub sub FSub, Mul mul FMul, Div div FDiv);
operators!(I32: Add add IAdd, Sub sub ISub, Mul mul IMul, BitAnd bitand And, BitOr bitor Or, BitXor bitxor Xor);
operators!(I32: Shl shl Shl, Shr shr Shr);
operators!(Bool: BitAnd bitand And, BitOr bitor Or, BitXor bitxor Xor);

macro_rules! methods {
    ($name:ident: binary $($binary:ident $binary_op:ident $binary_result:ident),*;
     unary $($unary:ident $unary_op:ident $unary_result:ident),*) => {
        impl<'b> $name<'b> {
            $(pub fn $binary(self, other: impl Operand<Self>) -> $binary_result<'b> {
                self.apply(Alu::$binary_op, other)
            })*

            $(pub fn $unary(self) -> $unary_result<'b> {
                Word::new(self.b, self.b.unary(Alu::$unary_op, self.v))
            })*

            pub fn gt(self, other: impl Operand<Self>) -> Bool<'b> {
                Self::new(self.b, other.operand()).lt(self)
            }

            pub fn ge(self, other: impl Operand<Self>) -> Bool<'b> {
                Self::new(self.b, other.operand()).le(self)
            }

            /// NaN becomes `low`.
            pub fn clamp(self, low: impl Operand<Self>, high: impl Operand<Self>) -> Self {
                self.max(low).min(high)
            }
        }
    };
}

methods!(F32:
    binary min FMin F32, max FMax F32, eq FEq Bool, ne FNe Bool, lt FLt Bool, le FLe Bool;
    unary sqrt FSqrt F32, floor FFloor F32, ceil FCeil F32, trunc FTrunc F32, round FRound F32,
        to_int FToS I32, round_to_int FToSRound I32, to_half FToHalf I32, trunc_to_half FToHalfTrunc I32);
methods!(I32:
    binary min SMin I32, max SMax I32, min_unsigned UMin I32, sar Sar I32, div_unsigned UDiv I32, add16 Add16 I32, sub16 Sub16 I32, mul_round16 MulRound16 I32,
        dot_bytes DotBytes I32,
        dot_halves DotHalves I32,
        eq IEq Bool, ne INe Bool, lt SLt Bool, lt_unsigned ULt Bool, le SLe Bool;
    unary to_float SToF F32, half_to_float HalfToF F32);

macro_rules! constant_on_the_left {
    ($($operator:ident $method:ident),*) => {
        $(impl<'b> $operator<F32<'b>> for f32 {
            type Output = F32<'b>;

            fn $method(self, other: F32<'b>) -> F32<'b> {
                other.b.float(self).$method(other)
            }
        })*
    };
}

constant_on_the_left!(Sub sub, Div div);

impl<'b> Neg for F32<'b> {
    type Output = Self;

    fn neg(self) -> Self {
        (self.bits() ^ i32::MIN).as_float()
    }
}

impl<'b> Not for Bool<'b> {
    type Output = Self;

    fn not(self) -> Self {
        self ^ true
    }
}

impl<'b> F32<'b> {
    pub fn bits(self) -> I32<'b> {
        self.b.i32(self.v)
    }

    pub fn abs(self) -> Self {
        (self.bits() & i32::MAX).as_float()
    }

    /// `self * factor + term`, rounded once.
    pub fn mul_add(self, factor: impl Operand<Self>, term: impl Operand<Self>) -> Self {
        self.b.f32(self.b.alu(Alu::Fma, &[self.v, factor.operand(), term.operand()]))
    }

    pub fn saturate(self) -> Self {
        self.clamp(0.0, 1.0)
    }

    /// The same value, which the caller knows to be from zero to one. Nothing clamps it again.
    pub fn known_to_be_unit(self) -> Self {
        if self.v.constant().is_some() { self } else { self.b.f32(self.b.emit(Op::Unit, &[self.v])) }
    }

    /// From `self` at `t == 0` toward `other`.
    pub fn lerp(self, other: Self, t: Self) -> Self {
        (other - self).mul_add(t, self)
    }
}

impl<'b> I32<'b> {
    pub fn as_float(self) -> F32<'b> {
        self.b.f32(self.v)
    }

    pub fn add_bytes(self, other: Self) -> Self {
        self.apply(Alu::AddBytes, other)
    }

    /// The value in the batch's first lane.
    pub fn first_lane(self) -> Self {
        self.b.i32(self.b.lanes(Lanes::First, &[self.v]))
    }
}

impl<'b> Bool<'b> {
    pub fn select<T: Word<'b>>(self, yes: T, no: impl Operand<T>) -> T {
        T::new(self.b, self.b.select(self.v, yes.value(), no.operand()))
    }

    /// Whether it holds in any lane of the batch, active or not.
    pub fn any_lane(self) -> Self {
        self.b.bool(self.b.lanes(Lanes::Any, &[self.v]))
    }

    /// Runs `body` where the condition holds.
    pub fn then(self, body: impl FnOnce()) {
        self.b.begin_if(self.v);
        body();
        self.b.end();
    }

    /// `words`, or where the condition holds as many others that `instead` computes.
    pub fn replace<T: Word<'b>>(self, words: &[T], instead: impl FnOnce() -> Vec<T>) -> Vec<T> {
        let results = self.b.array(words.len() as u32);
        let keep = |words: &[T]| (0..).zip(words).for_each(|(i, word)| self.b.set(results.at(i), word.value()));
        keep(words);
        self.then(|| keep(&instead()));
        (0..results.len()).map(|i| T::new(self.b, self.b.get(results.at(i)))).collect()
    }

    /// The words that `yes` or `no` computes, each only where it is needed. Both give equally many.
    pub fn branch<T: Word<'b>>(self, yes: impl FnOnce() -> Vec<T>, no: impl FnOnce() -> Vec<T>) -> Vec<T> {
        let declaration = self.b.declare_later();
        self.b.begin_if(self.v);
        let words = yes();
        let results = self.b.array_at(declaration, words.len() as u32);
        let keep = |words: Vec<T>| (0..).zip(words).for_each(|(i, word)| self.b.set(results.at(i), word.value()));
        keep(words);
        self.b.begin_else();
        keep(no());
        self.b.end();
        (0..results.len()).map(|i| T::new(self.b, self.b.get(results.at(i)))).collect()
    }
}

impl Builder {
    pub fn f32(&self, v: Value) -> F32<'_> {
        F32 { b: self, v }
    }

    pub fn i32(&self, v: Value) -> I32<'_> {
        I32 { b: self, v }
    }

    pub fn bool(&self, v: Value) -> Bool<'_> {
        Bool { b: self, v }
    }

    pub fn float(&self, x: f32) -> F32<'_> {
        self.f32(Value::float(x))
    }

    pub fn int(&self, x: i32) -> I32<'_> {
        self.i32(Value::int(x))
    }

    pub fn lane_index(&self) -> I32<'_> {
        self.i32(self.lanes(Lanes::Index, &[]))
    }

    pub fn access(&self, access: Access, base: Base, offset: u32, args: &[Value]) -> I32<'_> {
        self.i32(self.emit(Op::Memory(access, base, offset), args))
    }

    /// One word of unchanging memory at a constant offset.
    pub fn read_at(&self, base: Base, offset: usize) -> I32<'_> {
        self.access(Access::Read(1), base, offset as u32, &[Value::ZERO])
    }

    /// Four words of unchanging memory. Those that go unused cost nothing.
    pub fn read_row(&self, base: Base, offset: usize, address: I32<'_>) -> [I32<'_>; 4] {
        self.emit_many(Op::Memory(Access::Read(4), base, offset as u32), &[address.v]).map(|v| self.i32(v))
    }
}
