//! Doubles and 64-bit integers, as pairs of words.

use super::Value;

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

impl WideOp {
    pub fn results(self) -> usize {
        use WideOp::*;
        if matches!(self, DEq | DNe | DLt | DLe | DToF | DToS | DToU | LLt | ULLt | LToF | ULToF) { 1 } else { 2 }
    }

    /// The result, low word first. Words that the operation does not take are ignored.
    #[inline(always)]
    pub fn eval(self, words: [u32; 6]) -> [u32; 2] {
        use WideOp::*;
        let [a, b, c] = [0, 2, 4].map(|i| u64::from(words[i]) | u64::from(words[i + 1]) << 32);
        let [x, y, z] = [a, b, c].map(f64::from_bits);
        let (i, j) = (a as i64, b as i64);
        let truth = |holds: bool| u64::from(holds).wrapping_neg();
        let single = |x: f32| u64::from(x.to_bits());
        let bits = match self {
            DAdd => (x + y).to_bits(),
            DSub => (x - y).to_bits(),
            DMul => (x * y).to_bits(),
            DDiv => (x / y).to_bits(),
            DFma => x.mul_add(y, z).to_bits(),
            DMin => (if x < y { x } else { y }).to_bits(),
            DMax => (if x > y { x } else { y }).to_bits(),
            DSqrt => x.sqrt().to_bits(),
            DFloor => x.floor().to_bits(),
            DCeil => x.ceil().to_bits(),
            DTrunc => x.trunc().to_bits(),
            DRound => x.round_ties_even().to_bits(),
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
