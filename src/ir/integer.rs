//! Integer operations that vector units lack, in terms of those that they have. Each is exact.

use super::Alu::{self, *};
use super::Value::{self, Const};
use super::numbering::Numbering;

impl Numbering {
    /// `None` if `op` is not one of them.
    pub(super) fn expand(&mut self, op: Alu, args: &[Value]) -> Option<Value> {
        Some(match (op, args) {
            (UDiv | URem | SDiv | SRem, &[a, b]) => {
                let signed = matches!(op, SDiv | SRem);
                let [n, d] = [a, b].map(|x| if signed { self.magnitude(x) } else { x });
                let (quotient, remainder) = self.divide(n, d);
                let result = match op {
                    UDiv => quotient,
                    URem => remainder,
                    SRem => self.with_sign(remainder, a),
                    _ => {
                        let sign = self.alu(Xor, &[a, b]);
                        self.with_sign(quotient, sign)
                    }
                };
                let by_zero = self.alu(IEq, &[b, Value::ZERO]);
                self.select(by_zero, Value::TRUE, result)
            }
            (SMulHigh, &[a, b]) => [[a, b], [b, a]].into_iter().fold(self.alu(UMulHigh, args), |high, [x, y]| {
                let excess = self.chain(x, &[(Sar, Const(31)), (And, y)]);
                self.alu(ISub, &[high, excess])
            }),
            (BitCount, &[a]) => {
                let sums = FIELDS[..3].iter().fold(a, |x, &(width, mask)| {
                    let high = self.chain(x, &[(Shr, width), (And, mask)]);
                    self.chain(x, &[(And, mask), (IAdd, high)])
                });
                self.chain(sums, &[(IMul, Const(0x0101_0101)), (Shr, Const(24))])
            }
            (BitReverse, &[a]) => FIELDS.iter().fold(a, |x, &(width, mask)| {
                let high = self.chain(x, &[(Shr, width), (And, mask)]);
                self.chain(x, &[(And, mask), (Shl, width), (Or, high)])
            }),
            (LeadingZeros, &[a]) => {
                // With no two ones in a row, the conversion cannot round up to the next exponent.
                let below = self.alu(Shr, &[a, Const(1)]);
                let sparse = self.alu(AndNot, &[a, below]);
                let float = self.alu(SToF, &[sparse]);
                let exponent = self.alu(Shr, &[float, Const(23)]);
                self.chain(Const(158), &[(ISub, exponent), (SMax, Value::ZERO), (SMin, Const(32))])
            }
            _ => return None,
        })
    }

    /// Applies each operation in turn to what the last one gave.
    fn chain(&mut self, first: Value, steps: &[(Alu, Value)]) -> Value {
        steps.iter().fold(first, |value, &(op, operand)| self.alu(op, &[value, operand]))
    }

    fn magnitude(&mut self, a: Value) -> Value {
        self.chain(Value::ZERO, &[(ISub, a), (SMax, a)])
    }

    fn with_sign(&mut self, magnitude: Value, sign: Value) -> Value {
        let negative = self.alu(Sar, &[sign, Const(31)]);
        self.chain(magnitude, &[(Xor, negative), (ISub, negative)])
    }

    /// The unsigned quotient and remainder. The reciprocal depends on `d` alone, so it is mostly folded or hoisted.
    fn divide(&mut self, n: Value, d: Value) -> (Value, Value) {
        let [high, low] = [(Shr, Const(16)), (And, Const(0xFFFF))].map(|half| {
            let half = self.chain(d, &[half]);
            self.alu(SToF, &[half])
        });
        // A guess at 2^32 / d that is never too large. After one of Newton's steps it is short by less than 2.
        let float = self.alu(Fma, &[high, Value::float(65536.0), low]);
        let half = self.alu(FDiv, &[Value::float(2_147_482_624.0), float]);
        let half = self.alu(FToS, &[half]);
        let guess = self.alu(IAdd, &[half, half]);
        let reciprocal = self.chain(Value::ZERO, &[(ISub, d), (IMul, guess), (UMulHigh, guess), (IAdd, guess)]);

        // So the quotient is short by at most 2.
        let quotient = self.alu(UMulHigh, &[n, reciprocal]);
        let product = self.alu(IMul, &[quotient, d]);
        (0..2).fold((quotient, self.alu(ISub, &[n, product])), |(quotient, remainder), _| {
            let smaller = self.chain(remainder, &[(ISub, d), (UMin, remainder)]);
            let fitted = self.alu(INe, &[smaller, remainder]);
            (self.alu(ISub, &[quotient, fitted]), smaller)
        })
    }
}

/// Widths of bit fields, each with the mask of every other field.
const FIELDS: [(Value, Value); 5] = [
    (Const(1), Const(0x5555_5555)),
    (Const(2), Const(0x3333_3333)),
    (Const(4), Const(0x0F0F_0F0F)),
    (Const(8), Const(0x00FF_00FF)),
    (Const(16), Const(0x0000_FFFF)),
];
