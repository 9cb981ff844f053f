//! Division and conversions of 64-bit integers, in terms of doubles and words. Each is exact.

use super::WideOp::{self, *};
use super::{Bool, Builder, I32, Value};

/// A 64-bit number, low word first.
type Pair = [Value; 2];

const ZERO: Pair = [Value::ZERO; 2];
const ONE: Pair = [Value::Const(1), Value::ZERO];
const WORD_RANGE: f64 = (1u64 << 32) as f64;
/// An estimated quotient is rounded four times. With this for one, it is still never too large.
const NEARLY_ONE: f64 = 1.0 - 1.0 / (1u64 << 50) as f64;
/// The bits of a 64-bit integer that a double may have no room for.
const EXCESS_BITS: u32 = 11;

impl Builder {
    /// `None` if `op` is not one of them.
    pub(super) fn expand_long(&self, op: WideOp, args: &[Value]) -> Option<Pair> {
        let pair = |number: usize| [args[2 * number], args[2 * number + 1]];
        Some(match op {
            LDiv | LRem | ULDiv | ULRem => self.long_division(op, pair(0), pair(1)),
            DToUL => self.double_to_unsigned(pair(0)),
            DToL => self.double_to_signed(pair(0)),
            ULToF => [self.unsigned_to_float(pair(0)).v, Value::ZERO],
            LToF => {
                let magnitude = self.unsigned_to_float(self.magnitude(pair(0)));
                [(magnitude | self.i32(args[1]) & i32::MIN).v, Value::ZERO]
            }
            _ => return None,
        })
    }

    fn on_pairs(&self, op: WideOp, a: Pair, b: Pair) -> Pair {
        self.wide(op, &[a, b].concat())
    }

    fn select_pair(&self, condition: Bool, yes: Pair, no: Pair) -> Pair {
        [0, 1].map(|word| self.select(condition.v, yes[word], no[word]))
    }

    /// Whether the sign bit is set.
    fn is_negative(&self, [_, high]: Pair) -> Bool<'_> {
        self.i32(high).lt(0)
    }

    fn negated_if(&self, condition: Bool, number: Pair) -> Pair {
        self.select_pair(condition, self.on_pairs(LSub, ZERO, number), number)
    }

    fn magnitude(&self, number: Pair) -> Pair {
        self.negated_if(self.is_negative(number), number)
    }

    fn long_division(&self, op: WideOp, a: Pair, b: Pair) -> Pair {
        let [dividend, divisor] = [a, b].map(|x| if matches!(op, LDiv | LRem) { self.magnitude(x) } else { x });
        let [quotient, remainder] = self.divide_unsigned(dividend, divisor);
        let result = match op {
            LDiv => self.negated_if(self.is_negative(a) ^ self.is_negative(b), quotient),
            LRem => self.negated_if(self.is_negative(a), remainder),
            ULDiv => quotient,
            _ => remainder,
        };
        let by_zero = (self.i32(b[0]) | self.i32(b[1])).eq(0);
        self.select_pair(by_zero, [Value::TRUE; 2], result)
    }

    /// The quotient and the remainder.
    fn divide_unsigned(&self, dividend: Pair, divisor: Pair) -> [Pair; 2] {
        let reciprocal = self.on_pairs(DDiv, Value::double(NEARLY_ONE), self.wide(ULToD, &divisor));
        let estimate = |rest: Pair| self.on_pairs(DMul, self.wide(ULToD, &rest), reciprocal);
        let take = |[quotient, rest]: [Pair; 2], times: Pair| {
            [self.on_pairs(LAdd, quotient, times), self.on_pairs(LSub, rest, self.on_pairs(LMul, times, divisor))]
        };
        // The first estimate has 49 good bits. So the second fits a word, and is short by at most one.
        let rough = take([ZERO, dividend], self.double_to_unsigned(estimate(dividend)));
        let close = take(rough, [self.wide(DToU, &estimate(rough[1]))[0], Value::ZERO]);
        let is_exact = self.bool(self.on_pairs(ULLt, close[1], divisor)[0]);
        let one_more = [self.on_pairs(LAdd, close[0], ONE), self.on_pairs(LSub, close[1], divisor)];
        [0, 1].map(|i| self.select_pair(is_exact, close[i], one_more[i]))
    }

    /// Both words saturate, and so the whole does.
    fn double_to_unsigned(&self, double: Pair) -> Pair {
        let [high, _] = self.wide(DToU, &self.on_pairs(DMul, double, Value::double(1.0 / WORD_RANGE)));
        let rest = self.wide(DFma, &[self.wide(UToD, &[high]), Value::double(-WORD_RANGE), double].concat());
        [self.wide(DToU, &rest)[0], high]
    }

    fn double_to_signed(&self, double: Pair) -> Pair {
        let magnitude = self.double_to_unsigned([double[0], (self.i32(double[1]) & i32::MAX).v]);
        // All ones for a negative number, which turns the greatest integer into the least.
        let sign = self.i32(double[1]).sar(31);
        let limit = [(sign ^ -1).v, (sign ^ i32::MAX).v];
        self.select_pair(self.is_negative(magnitude), limit, self.negated_if(self.is_negative(double), magnitude))
    }

    /// A way through a double would round twice. So the bits that it might lose become one, which is set if any was.
    fn unsigned_to_float(&self, number: Pair) -> I32<'_> {
        let [low, high] = number.map(|word| self.i32(word));
        let excess = (1u32 << EXCESS_BITS) - 1;
        let sticky = (low | ((low & excess) + excess)) & !excess;
        let fits_double = high.lt_unsigned(1u32 << (32 - EXCESS_BITS));
        let double = self.wide(ULToD, &[fits_double.select(low, sticky).v, high.v]);
        self.i32(self.wide(DToF, &double)[0])
    }
}
