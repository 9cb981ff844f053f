//! How large a value can be. Colours are clamped at many steps of the pipeline, and most of those change nothing.

use super::{Alu, Value, eval};

/// An upper bound on a value that is not negative.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Bound {
    /// Read as an unsigned integer.
    integer: u32,
    /// Read as a float, if it is sure to be a positive zero, a positive normal number or infinite.
    float: Option<f32>,
}

impl Bound {
    pub const NONE: Bound = Bound { integer: u32::MAX, float: None };
    pub const UNIT: Bound = Bound::of_float(1.0);

    const fn of_float(most: f32) -> Bound {
        Bound { float: Some(most), ..Bound::NONE }
    }

    const fn of_integer(most: u32) -> Bound {
        Bound { integer: most, float: None }
    }

    pub fn of_constant(bits: u32) -> Bound {
        let float = f32::from_bits(bits);
        let is_plain = bits == 0 || float >= f32::MIN_POSITIVE;
        Bound { integer: bits, float: is_plain.then_some(float) }
    }

    /// Of a value that is one of two.
    pub fn either(self, other: Bound) -> Bound {
        let float = self.float.zip(other.float).map(|(a, b)| a.max(b));
        Bound { integer: self.integer.max(other.integer), float }
    }

    fn finite(self) -> Option<u32> {
        self.float.filter(|most| most.is_finite()).map(f32::to_bits)
    }

    /// Of an operation's result. A constant operand of a commutative operation is the second.
    pub fn of_result(op: Alu, args: &[Value], [a, b, c]: [Bound; 3]) -> Bound {
        // Rounding keeps the order, so what grows with its operands is largest where they are.
        let at_most = |a: Option<u32>, b: Option<u32>, c: Option<u32>| Some(f32::from_bits(eval::alu(op, a?, b?, c?)));
        let constant = |i: usize| args.get(i).and_then(|arg| arg.constant());
        let float = match (op, constant(0), constant(1)) {
            (Alu::And | Alu::UMin, ..) => return Bound::of_integer(a.integer.min(b.integer)),
            (Alu::Shr, _, Some(count @ ..32)) => return Bound::of_integer(a.integer >> count),
            (Alu::Select, ..) => return b.either(c),
            (Alu::SToF, ..) => i32::try_from(a.integer).ok().map(|most| most as f32),
            (Alu::FAdd | Alu::FMul, ..) => at_most(a.finite(), b.finite(), Some(0)),
            (Alu::Fma, ..) => at_most(a.finite(), b.finite(), c.finite()),
            (Alu::FSub, Some(_), _) => a.float.filter(|&minuend| b.finite().is_some() && b.float <= Some(minuend)),
            // If the first is a NaN or negative, the result is the second.
            (Alu::FMax, ..) => b.float.map(|most| most.max(a.float.unwrap_or(f32::INFINITY))),
            (Alu::FMin, ..) => a.float.zip(b.float).map(|(a, b)| a.min(b)),
            _ => None,
        };
        Bound { float, ..Bound::NONE }
    }

    /// Whether an operation with a constant leaves a value of this bound as it is.
    pub fn is_kept_by(self, op: Alu, constant: u32) -> bool {
        match op {
            Alu::FMax => constant == 0 && self.float.is_some(),
            Alu::FMin => self.float.zip(Bound::of_constant(constant).float).is_some_and(|(most, limit)| most <= limit),
            Alu::UMin => self.integer <= constant,
            Alu::And => self.integer.checked_ilog2().is_none_or(|top_bit| top_bit < constant.trailing_ones()),
            _ => false,
        }
    }

    /// Whether it is an integer that a byte holds.
    pub fn is_byte(self) -> bool {
        self.integer <= 255
    }
}
