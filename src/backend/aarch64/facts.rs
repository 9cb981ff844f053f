//! What is sure of each value. The IR's edge cases are those of x86, and NEON needs further instructions for them,
//! unless they cannot arise.

use crate::ir::{Alu, Lanes, Node, Op, Program, Value, eval};

pub const SIGN: u32 = 1 << 31;

#[derive(Clone, Copy, Debug)]
pub struct Facts {
    /// The bits that may be set.
    pub ones: u32,
    /// As a float, it is no denormal.
    pub is_flushed: bool,
    /// It is no signalling NaN.
    pub is_quiet: bool,
    /// It is no NaN at all, and lies from one bound to the other.
    pub range: Option<[f32; 2]>,
}

const EVERY_NUMBER: [f32; 2] = [f32::NEG_INFINITY, f32::INFINITY];

impl Facts {
    pub const NONE: Facts = Facts { ones: !0, is_flushed: false, is_quiet: false, range: None };

    fn of_constant(bits: u32) -> Facts {
        let x = f32::from_bits(bits);
        let is_flushed = bits & 0x7F80_0000 != 0 || bits << 1 == 0;
        let range = (is_flushed && !x.is_nan()).then_some([x; 2]);
        Facts { ones: bits, is_flushed, is_quiet: !x.is_nan(), range }
    }

    fn of_arithmetic(range: Option<[f32; 2]>) -> Facts {
        Facts { ones: !0, is_flushed: true, is_quiet: true, range }
    }

    fn of_integer(ones: u32) -> Facts {
        Facts { ones, ..Facts::NONE }
    }

    /// Of a value that is one of two.
    fn either(self, other: Facts) -> Facts {
        Facts {
            ones: self.ones | other.ones,
            is_flushed: self.is_flushed && other.is_flushed,
            is_quiet: self.is_quiet && other.is_quiet,
            range: self.range.zip(other.range).map(|(a, b)| [a[0].min(b[0]), a[1].max(b[1])]),
        }
    }

    /// Whether it may be a zero with this sign bit, or a denormal that counts as one.
    pub fn may_be_zero(self, sign: u32) -> bool {
        let may_have_sign = sign & !self.ones == 0;
        may_have_sign && self.range.is_none_or(|[low, high]| low <= 0.0 && high >= 0.0)
    }

    fn finite(self) -> Option<[f32; 2]> {
        self.range.filter(|range| range.iter().all(|bound| bound.is_finite()))
    }
}

/// The range of an operation that is monotone in each operand has its bounds at the corners.
fn range_at_corners(op: Alu, operands: &[Facts]) -> Option<[f32; 2]> {
    let mut bounds = [[0.0; 2]; 3];
    for (bounds, operand) in bounds.iter_mut().zip(operands) {
        *bounds = operand.finite()?;
    }
    let corner = |number: usize| {
        let [x, y, z] = [0, 1, 2].map(|i| bounds[i][number >> i & 1].to_bits());
        f32::from_bits(eval::alu(op, x, y, z))
    };
    let widen = |[low, high]: [f32; 2], x: f32| [low.min(x), high.max(x)];
    Some((0..1 << operands.len()).map(corner).fold([f32::INFINITY, f32::NEG_INFINITY], widen))
}

/// All bits up to the highest that is set.
fn up_to(most: u32) -> u32 {
    u32::MAX.checked_shr(most.leading_zeros()).unwrap_or(0)
}

/// A product is a sum of shifted copies, and if those cannot overlap, nothing is carried.
fn ones_of_product(a: u32, b: u32) -> u32 {
    let mut copies = (0..32).filter(|shift| b >> shift & 1 != 0).map(|shift| a << shift);
    let apart = copies.try_fold(0, |ones, copy| (ones & copy == 0).then_some(ones | copy));
    apart.unwrap_or_else(|| up_to(a.saturating_mul(b)))
}

fn of_alu(op: Alu, args: &[Value], operands: &[Facts]) -> Facts {
    use Alu::*;
    let (a, b) = (operands[0], operands[operands.len().min(2) - 1]);
    match (op, args.get(1).and_then(|arg| arg.constant())) {
        (FAdd | FSub | FMul | Fma | Fms | Fnma | FFloor | FCeil | FTrunc | FRound, _) => {
            Facts::of_arithmetic(range_at_corners(op, operands))
        }
        (FDiv | FSqrt | HalfToF, _) => Facts::of_arithmetic(None),
        (SToF, _) if a.ones & SIGN == 0 => Facts { ones: !SIGN, ..Facts::of_arithmetic(Some([0.0, a.ones as f32])) },
        (SToF, _) => Facts::of_arithmetic(Some([i32::MIN as f32, i32::MAX as f32])),
        (FMin | FMax, _) => {
            let pick = if op == FMin { f32::min } else { f32::max };
            let range = b.range.map(|second| {
                let first = a.range.unwrap_or(EVERY_NUMBER);
                [pick(first[0], second[0]), pick(first[1], second[1])]
            });
            // Only what is greater replaces the second operand of a maximum.
            let is_positive = op == FMax && b.ones & SIGN == 0;
            Facts {
                ones: if is_positive { !SIGN } else { a.ones | b.ones },
                is_flushed: true,
                is_quiet: b.is_quiet,
                range,
            }
        }
        (FToS | FToSRound, _) => match a.range {
            Some([low, high]) if low >= 0.0 => Facts::of_integer(up_to(high.ceil() as u32)),
            _ => Facts::NONE,
        },
        (Select, _) => b.either(operands[2]),
        (And, Some(mask)) if mask == !SIGN => {
            Facts { ones: a.ones & mask, range: a.range.map(|[low, high]| [0.0, high.max(-low)]), ..a }
        }
        (Xor, _) if b.ones == SIGN => {
            Facts { ones: a.ones | SIGN, range: a.range.map(|[low, high]| [low.min(-high), high.max(-low)]), ..a }
        }
        (And, _) => Facts::of_integer(a.ones & b.ones),
        (AndNot, _) => Facts::of_integer(a.ones),
        (Or | Xor, _) => Facts::of_integer(a.ones | b.ones),
        (Shl | Shr | Sar, Some(count)) => Facts::of_integer(eval::alu(op, a.ones, count, 0)),
        (IAdd, _) => Facts::of_integer(up_to(a.ones.saturating_add(b.ones))),
        (IMul, _) => Facts::of_integer(ones_of_product(a.ones, b.ones)),
        (UMin, _) => Facts::of_integer(up_to(a.ones.min(b.ones))),
        (FToHalf | FToHalfTrunc, _) => Facts::of_integer(0xFFFF),
        _ => Facts::NONE,
    }
}

pub struct Knowledge(Vec<Facts>);

impl Knowledge {
    /// In one pass, so nothing is known of a loop's phis.
    pub fn new(program: &Program) -> Knowledge {
        let mut known = Knowledge(vec![Facts::NONE; program.uniform.len()]);
        for node in &program.nodes {
            match node {
                Node::Inst(inst) => {
                    let operands = [0, 1, 2].map(|i| inst.args.get(i).map_or(Facts::NONE, |&arg| known.of(arg)));
                    known.0[inst.results()].fill(match inst.op {
                        Op::Alu(op) => of_alu(op, &inst.args, &operands[..inst.args.len()]),
                        Op::Lanes(Lanes::Quad(_) | Lanes::First) => operands[0],
                        _ => Facts::NONE,
                    });
                }
                Node::Merge(phis) => {
                    for phi in phis {
                        known.0[phi.result as usize] = known.of(phi.outer).either(known.of(phi.inner));
                    }
                }
                _ => {}
            }
        }
        known
    }

    pub fn of(&self, value: Value) -> Facts {
        match value {
            Value::Const(bits) => Facts::of_constant(bits),
            Value::Result(number) => self.0[number as usize],
        }
    }
}
