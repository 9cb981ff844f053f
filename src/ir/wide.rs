//! Doubles and 64-bit integers, as pairs of words.

use super::{Builder, I32, Value};

/// An operation on 64-bit numbers. Negation, absolute value, selection and bitwise logic need none: apply
/// the 32-bit operation to the words. In a conversion's name `D` is a double, `L` and `UL` are 64-bit
/// integers, and `F`, `S` and `U` are single words.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum WideOp {
    DAdd,
    DSub,
    DMul,
    DDiv,
    DFma,
    DMin,
    DMax,
    DSqrt,
    DFloor,
    DCeil,
    DTrunc,
    /// Ties to even.
    DRound,
    DEq,
    DNe,
    DLt,
    DLe,
    DToF,
    DToS,
    DToU,
    FToD,
    SToD,
    UToD,
    LAdd,
    LSub,
    LMul,
    LDiv,
    LRem,
    ULDiv,
    ULRem,
    /// The count is a single word.
    LShl,
    LShr,
    LSar,
    LLt,
    ULLt,
    LToD,
    ULToD,
    LToF,
    ULToF,
    DToL,
    DToUL,
}

/// NaNs and denormals go as in [`super::eval`].
fn with_nans(result: f64, operands: &[f64]) -> u64 {
    const QUIET: u64 = 1 << 51;
    const INVALID: u64 = 0xFFF8 << 48;
    let nan = || operands.iter().find(|x| x.is_nan()).map_or(INVALID, |x| x.to_bits() | QUIET);
    if result.is_nan() { nan() } else { result.to_bits() }
}

fn flushed(bits: u64) -> f64 {
    f64::from_bits(if bits & 0x7FF << 52 == 0 { bits & 1 << 63 } else { bits })
}

impl WideOp {
    /// Whether it takes only doubles, and gives a double or a boolean. Such operations run on zipped words.
    pub fn is_on_doubles(self) -> bool {
        self as u8 <= WideOp::DLe as u8
    }

    pub fn results(self) -> usize {
        use WideOp::*;
        if matches!(self, DEq | DNe | DLt | DLe | DToF | DToS | DToU | LLt | ULLt | LToF | ULToF) { 1 } else { 2 }
    }

    /// The result, low word first. Words that the operation does not take are ignored.
    #[inline(always)]
    pub fn eval(self, words: [u32; 6]) -> [u32; 2] {
        use WideOp::*;
        let joined = |i: usize| u64::from(words[i]) | u64::from(words[i + 1]) << 32;
        let (a, b) = (joined(0), joined(2));
        let (x, y, z) = (f64::from_bits(a), f64::from_bits(b), f64::from_bits(joined(4)));
        let (i, j) = (a as i64, b as i64);
        let truth = |holds: bool| u64::from(holds).wrapping_neg();
        let single = |x: f32| u64::from(x.to_bits());
        let bits = match self {
            DAdd => with_nans(x + y, &[x, y]),
            DSub => with_nans(x - y, &[x, y]),
            DMul => with_nans(x * y, &[x, y]),
            DDiv => with_nans(x / y, &[x, y]),
            DFma => with_nans(x.mul_add(y, z), &[y, x, z]),
            DMin => flushed(if x < y { a } else { b }).to_bits(),
            DMax => flushed(if x > y { a } else { b }).to_bits(),
            DSqrt => with_nans(x.sqrt(), &[x]),
            DFloor => with_nans(flushed(a).floor(), &[x]),
            DCeil => with_nans(flushed(a).ceil(), &[x]),
            DTrunc => with_nans(x.trunc(), &[x]),
            DRound => with_nans(x.round_ties_even(), &[x]),
            DEq => truth(x == y),
            DNe => truth(x != y),
            DLt => truth(x < y),
            DLe => truth(x <= y),
            DToF => single(x as f32),
            DToS => x as i32 as u64,
            DToU => u64::from(x as u32),
            FToD => f64::from(f32::from_bits(words[0])).to_bits(),
            SToD => f64::from(words[0] as i32).to_bits(),
            UToD => f64::from(words[0]).to_bits(),
            LAdd => a.wrapping_add(b),
            LSub => a.wrapping_sub(b),
            LMul => a.wrapping_mul(b),
            LDiv | LRem | ULDiv | ULRem if b == 0 => !0,
            LDiv => i.wrapping_div(j) as u64,
            LRem => i.wrapping_rem(j) as u64,
            ULDiv => a / b,
            ULRem => a % b,
            LShl => a.wrapping_shl(words[2]),
            LShr => a.wrapping_shr(words[2]),
            LSar => i.wrapping_shr(words[2]) as u64,
            LLt => truth(i < j),
            ULLt => truth(a < b),
            LToD => (i as f64).to_bits(),
            ULToD => (a as f64).to_bits(),
            LToF => single(i as f32),
            ULToF => single(a as f32),
            DToL => x as i64 as u64,
            DToUL => x as u64,
        };
        [bits as u32, (bits >> 32) as u32]
    }

    /// The result, if every operand is a constant.
    pub(super) fn fold(self, args: &[Value]) -> Option<[Value; 2]> {
        let mut words = [0; 6];
        for (word, arg) in words.iter_mut().zip(args) {
            *word = arg.constant()?;
        }
        Some(self.eval(words).map(Value::Const))
    }
}

impl Builder {
    /// The operations that vector units lack, in terms of those that they have. `None` for the others.
    pub(super) fn expand_wide(&self, op: WideOp, args: &[Value]) -> Option<[Value; 2]> {
        use WideOp::*;
        let [low, high, other_low, other_high] =
            [0, 1, 2, 3].map(|i| self.i32(args.get(i).copied().unwrap_or_default()));
        // A boolean is minus one, and a shift by a count that is negative or above 31 gives zero.
        let below = |a: I32<'_>, b: I32<'_>| self.i32(self.i32(a.v).lt_unsigned(self.i32(b.v)).v);
        let with = |op: WideOp, [low, high]: [Value; 2], constant: f64| {
            self.wide(op, &[[low, high], Value::double(constant)].concat())
        };
        let words = match op {
            LAdd => [low + other_low, high + other_high - below(low + other_low, low)],
            LSub => [low - other_low, high - other_high + below(low, other_low)],
            LMul => {
                let carried = self.i32(self.binary(super::Alu::UMulHigh, low.v, other_low.v));
                [low * other_low, carried + low * other_high + high * other_low]
            }
            LShl | LShr | LSar => {
                let count = other_low & 63;
                let (rest, beyond) = (self.int(32) - count, count - 32);
                match op {
                    LShl => [low << count, high << count | low >> rest | low << beyond],
                    LShr => [low >> count | high << rest | high >> beyond, high >> count],
                    _ => [beyond.lt(0).select(low >> count | high << rest, high.sar(beyond)), high.sar(count)],
                }
            }
            LLt | ULLt => {
                let by_high = if op == LLt { high.lt(other_high) } else { high.lt_unsigned(other_high) };
                [self.i32((by_high | high.eq(other_high) & low.lt_unsigned(other_low)).v), self.int(0)]
            }
            UToD => return Some(with(DAdd, self.wide(SToD, &[(low ^ i32::MIN).v]), 2_147_483_648.0)),
            LToD | ULToD => {
                let upper = with(DMul, self.wide(if op == LToD { SToD } else { UToD }, &[high.v]), 4_294_967_296.0);
                return Some(self.wide(DAdd, &[upper, self.wide(UToD, &[low.v])].concat()));
            }
            DToS | DToU => {
                /// Adding this leaves a whole number in the low word.
                const ROUNDER: f64 = (3u64 << 51) as f64;
                let range = if op == DToS { [i32::MIN.into(), i32::MAX.into()] } else { [0.0, u32::MAX.into()] };
                let within = with(DMin, with(DMax, self.wide(DTrunc, args), range[0]), range[1]);
                let is_number = self.wide(DEq, &[args, args].concat())[0];
                [self.i32(with(DAdd, within, ROUNDER)[0]) & self.i32(is_number), self.int(0)]
            }
            _ => return self.expand_long(op, args),
        };
        Some(words.map(|word| word.v))
    }
}
