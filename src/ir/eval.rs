//! What each arithmetic operation computes, and the identities that keep its bits.

use super::{Alu, Value};

/// A result that is no number is the first NaN among the operands, made quiet, or else a fixed one. Rust leaves these
/// bits open, and shaders can see them.
#[inline(always)]
fn with_nans<const N: usize>(result: f32, operands: [f32; N]) -> u32 {
    const QUIET: u32 = 1 << 22;
    const INVALID: u32 = 0xFFC0_0000;
    let nan = operands.iter().rfold(INVALID, |later, x| if x.is_nan() { x.to_bits() | QUIET } else { later });
    if result.is_nan() { nan } else { result.to_bits() }
}

/// A denormal counts as zero.
#[inline(always)]
fn flushed(bits: u32) -> f32 {
    f32::from_bits(if bits & 0x7F80_0000 == 0 { bits & 1 << 31 } else { bits })
}

/// The result of `op`. Operands that it does not take are ignored.
#[inline(always)]
pub fn alu(op: Alu, a: u32, b: u32, c: u32) -> u32 {
    let (x, y, z) = (f32::from_bits(a), f32::from_bits(b), f32::from_bits(c));
    let (i, j) = (a as i32, b as i32);
    let truth = |holds: bool| (holds as u32).wrapping_neg();
    let pick = |first: bool| if first { a } else { b };
    let to_int = |x: f32| if x.abs() < 2_147_483_648.0 { x as i32 as u32 } else { i32::MIN as u32 };
    let halves = |op: fn(i32, i32) -> i32| {
        op(a as i16 as i32, b as i16 as i32) as u32 & 0xFFFF | (op(i >> 16, j >> 16) as u32) << 16
    };
    match op {
        Alu::AddBytes => {
            u32::from_le_bytes(std::array::from_fn(|i| a.to_le_bytes()[i].saturating_add(b.to_le_bytes()[i])))
        }
        Alu::Add16 => halves(|a, b| a + b),
        Alu::Sub16 => halves(|a, b| a - b),
        Alu::MulRound16 => halves(|a, b| (a * b + 0x4000) >> 15),
        Alu::DotBytes => halves(|a, b| ((a & 255) * (b as i8 as i32) + (a >> 8 & 255) * (b >> 8)).clamp(-32768, 32767)),
        Alu::DotHalves => {
            let product = |shift: u32| i32::from((a >> shift) as i16) * i32::from((b >> shift) as i16);
            product(0).wrapping_add(product(16)) as u32
        }
        Alu::FAdd => with_nans(x + y, [x, y]),
        Alu::FSub => with_nans(x - y, [x, y]),
        Alu::FMul => with_nans(x * y, [x, y]),
        Alu::FDiv => with_nans(x / y, [x, y]),
        Alu::Fma => with_nans(x.mul_add(y, z), [y, x, z]),
        Alu::Fms => with_nans(x.mul_add(y, -z), [y, x, z]),
        Alu::Fnma => with_nans((-x).mul_add(y, z), [y, x, z]),
        Alu::FMin => flushed(pick(x < y)).to_bits(),
        Alu::FMax => flushed(pick(x > y)).to_bits(),
        Alu::FSqrt => with_nans(x.sqrt(), [x]),
        Alu::FFloor => with_nans(flushed(a).floor(), [x]),
        Alu::FCeil => with_nans(flushed(a).ceil(), [x]),
        Alu::FTrunc => with_nans(x.trunc(), [x]),
        Alu::FRound => with_nans(x.round_ties_even(), [x]),
        Alu::FEq => truth(x == y),
        Alu::FNe => truth(x != y),
        Alu::FLt => truth(x < y),
        Alu::FLe => truth(x <= y),
        Alu::IAdd => a.wrapping_add(b),
        Alu::ISub => a.wrapping_sub(b),
        Alu::IMul => a.wrapping_mul(b),
        Alu::UMulHigh => ((u64::from(a) * u64::from(b)) >> 32) as u32,
        Alu::SMulHigh => ((i64::from(i) * i64::from(j)) >> 32) as u32,
        Alu::SDiv if b == 0 => !0,
        Alu::SDiv => i.wrapping_div(j) as u32,
        Alu::UDiv => a.checked_div(b).unwrap_or(!0),
        Alu::SRem if b == 0 => !0,
        Alu::SRem => i.wrapping_rem(j) as u32,
        Alu::URem => a.checked_rem(b).unwrap_or(!0),
        Alu::And => a & b,
        Alu::Or => a | b,
        Alu::Xor => a ^ b,
        Alu::AndNot => a & !b,
        Alu::Shl => a.checked_shl(b).unwrap_or(0),
        Alu::Shr => a.checked_shr(b).unwrap_or(0),
        Alu::Sar => (i >> b.min(31)) as u32,
        Alu::SMin => pick(i < j),
        Alu::SMax => pick(i > j),
        Alu::UMin => a.min(b),
        Alu::UMax => a.max(b),
        Alu::IEq => truth(a == b),
        Alu::INe => truth(a != b),
        Alu::SLt => truth(i < j),
        Alu::SLe => truth(i <= j),
        Alu::ULt => truth(a < b),
        Alu::ULe => truth(a <= b),
        Alu::Select if i < 0 => b,
        Alu::Select => c,
        Alu::FToS => to_int(x),
        Alu::FToSRound => to_int(x.round_ties_even()),
        Alu::SToF => (i as f32).to_bits(),
        Alu::HalfToF => half::f16::from_bits(a as u16).to_f32().to_bits(),
        Alu::FToHalf => half::f16::from_f32(x).to_bits().into(),
        Alu::FToHalfTrunc => {
            let nearest = half::f16::from_f32(x);
            u32::from(nearest.to_bits()) - u32::from(nearest.to_f32().abs() > x.abs())
        }
        Alu::BitCount => a.count_ones(),
        Alu::LeadingZeros => a.leading_zeros(),
        Alu::BitReverse => a.reverse_bits(),
    }
}

/// The result, where it is a constant or one of the operands.
pub fn simplify(op: Alu, args: &[Value]) -> Option<Value> {
    use Alu::*;
    const ONE: Value = Value::float(1.0);
    let arg = |i: usize| args.get(i).copied().unwrap_or_default();
    let (mut a, mut b, c) = (arg(0), arg(1), arg(2));
    if let (Value::Const(a), Value::Const(b), Value::Const(c)) = (a, b, c) {
        return Some(Value::Const(alu(op, a, b, c)));
    }
    if op.commutes(a, b) && a.constant().is_some() {
        (a, b) = (b, a);
    }
    Some(match (op, a, b) {
        (Select, Value::TRUE, _) => b,
        (Select, Value::FALSE, _) => c,
        (Select, ..) if b == c => b,
        (Select, _, Value::TRUE) if c == Value::FALSE => a,
        (FMul | FDiv, _, ONE) | (FSub, _, Value::ZERO) => a,
        (IAdd | ISub | Or | Xor | AndNot | Shl | Shr | Sar | UMax, _, Value::ZERO) => a,
        (IMul | UDiv | SDiv, _, Value::Const(1)) | (And | UMin, _, Value::TRUE) => a,
        (IMul | And | UMin, _, Value::ZERO) | (AndNot | Shl | Shr, Value::ZERO, _) => Value::ZERO,
        (AndNot, _, Value::TRUE) => Value::ZERO,
        (Or, _, Value::TRUE) => Value::TRUE,
        (And | Or | SMin | SMax | UMin | UMax, ..) if a == b => a,
        (Xor | AndNot | ISub | INe | SLt | ULt, ..) if a == b => Value::ZERO,
        (IEq | SLe | ULe, ..) if a == b => Value::TRUE,
        _ => return None,
    })
}
