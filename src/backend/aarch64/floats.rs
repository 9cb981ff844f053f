//! Machine code for floats and doubles. Zipped, the doubles of a quad fill two vectors.

use super::Emitter;
use super::assembler::{Instruction, SCRATCH, WATCH, a64, vector};
use super::facts::{Facts, SIGN};
use super::nans::Care;
use crate::backend::jit::Reg;
use crate::ir::{Alu, Inst, Value, WideOp};

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Width {
    Single,
    Double,
}

/// An instruction for each [`Width`].
type Forms = [Instruction; 2];

macro_rules! forms {
    ($name:ident $(, $rest:tt)?) => { [vector!($name.s4 $(, $rest)?), vector!($name.d2 $(, $rest)?)] };
}

pub const EQUAL: Forms = forms!(fcmeq);
const LESS: Forms = forms!(fcmgt, swapped);
const GREATER: Forms = forms!(fcmgt);
const MINIMUM: Forms = forms!(fmin);
pub const MAXIMUM: Forms = forms!(fmax);

#[derive(Clone, Copy)]
enum Recipe {
    /// Gives the definition's bits as it is.
    Plain(Forms),
    /// So does this, but for NaNs.
    Arithmetic(Forms),
    /// Adds a product to its result, which starts as the term or, if the flag is set, as minus the term.
    Fused(Forms, bool),
    /// The comparison that picks the first operand, the instruction that passes NaNs on and the one that drops them.
    Extreme { picks_first: Forms, passing: Forms, dropping: Forms, prefers: u32 },
}

/// What floats and doubles have in common.
fn recipe(op: Alu) -> Option<Recipe> {
    use Recipe::*;
    Some(match op {
        Alu::FAdd => Arithmetic(forms!(fadd)),
        Alu::FSub => Arithmetic(forms!(fsub)),
        Alu::FMul => Arithmetic(forms!(fmul)),
        Alu::FDiv => Arithmetic(forms!(fdiv)),
        Alu::FSqrt => Arithmetic(forms!(fsqrt, unary)),
        Alu::Fma => Fused(forms!(fmla), false),
        Alu::Fms => Fused(forms!(fmla), true),
        Alu::Fnma => Fused(forms!(fmls), false),
        Alu::FMin => Extreme { picks_first: LESS, passing: MINIMUM, dropping: forms!(fminnm), prefers: SIGN },
        Alu::FMax => Extreme { picks_first: GREATER, passing: MAXIMUM, dropping: forms!(fmaxnm), prefers: 0 },
        Alu::FFloor => Plain(forms!(frintm, unary)),
        Alu::FCeil => Plain(forms!(frintp, unary)),
        Alu::FTrunc => Plain(forms!(frintz, unary)),
        Alu::FRound => Plain(forms!(frintn, unary)),
        Alu::FEq => Plain(EQUAL),
        Alu::FNe => Plain(forms!(fcmeq, inverted)),
        Alu::FLt => Plain(LESS),
        Alu::FLe => Plain(forms!(fcmge, swapped)),
        _ => return None,
    })
}

#[rustfmt::skip]
const SAME_ON_FLOATS: [(WideOp, Alu); 16] = {
    use {Alu::*, WideOp::*};
    [(DAdd, FAdd), (DSub, FSub), (DMul, FMul), (DDiv, FDiv), (DFma, Fma), (DMin, FMin), (DMax, FMax), (DSqrt, FSqrt),
     (DFloor, FFloor), (DCeil, FCeil), (DTrunc, FTrunc), (DRound, FRound), (DEq, FEq), (DNe, FNe), (DLt, FLt), (DLe, FLe)]
};

const FROM_HALF: Instruction = |asm, to, from, _| a64!(asm; xtn V(to).h4, V(from).s4; fcvtl V(to).s4, V(to).h4);
const TO_HALF: Instruction = |asm, to, from, _| {
    asm.narrow_to_halves(to, from);
    a64!(asm; uxtl V(to).s4, V(to).h4);
};
/// Steps back by one where the nearest half is further from zero.
const TO_HALF_TOWARD_ZERO: Instruction = |asm, to, from, _| {
    let [nearest, too_far, ..] = SCRATCH;
    asm.narrow_to_halves(nearest, from);
    a64!(asm
        ; fcvtl V(too_far).s4, V(nearest).h4
        ; facgt V(too_far).s4, V(too_far).s4, V(from).s4
        ; uaddw V(to).s4, V(too_far).s4, V(nearest).h4
    );
};

fn recipe_on_doubles(op: WideOp) -> Option<Recipe> {
    SAME_ON_FLOATS.iter().find(|pair| pair.0 == op).and_then(|pair| recipe(pair.1))
}

impl Emitter<'_> {
    /// False if the operation is not one on floats.
    pub fn on_floats(&mut self, op: Alu, args: &[Value], result: Value) -> bool {
        match (op, args) {
            (Alu::FEq, &[x, Value::ZERO]) => self.plain(vector!(fcmeq.s4, 0.0), &[x], result),
            (Alu::FLt, &[x, Value::ZERO]) => self.plain(vector!(fcmlt.s4, 0.0), &[x], result),
            (Alu::FLt, &[Value::ZERO, x]) => self.plain(vector!(fcmgt.s4, 0.0), &[x], result),
            (Alu::FToS, &[x]) => self.make_integer(vector!(fcvtzs.s4, unary), x, result),
            (Alu::FToSRound, &[x]) => self.make_integer(vector!(fcvtns.s4, unary), x, result),
            (Alu::SToF, _) => self.plain(vector!(scvtf.s4, unary), args, result),
            (Alu::HalfToF, _) => self.plain(FROM_HALF, args, result),
            (Alu::FToHalf, _) => self.plain(TO_HALF, args, result),
            (Alu::FToHalfTrunc, _) => self.plain(TO_HALF_TOWARD_ZERO, args, result),
            _ => return recipe(op).map(|recipe| self.follow(recipe, Width::Single, args, result)).is_some(),
        }
        true
    }

    pub fn on_doubles(&mut self, op: WideOp, args: &[Value], result: Value) -> bool {
        recipe_on_doubles(op).map(|recipe| self.follow(recipe, Width::Double, args, result)).is_some()
    }

    pub fn compare_doubles(&mut self, op: WideOp, args: &[Value], result: Value) -> bool {
        let Some(Recipe::Plain(forms)) = recipe_on_doubles(op) else { return false };
        let [first, last] = [SCRATCH[0], SCRATCH[1]];
        self.for_parts(self.parts, |this| {
            for (pair, half) in args.chunks(2).zip([first, last]) {
                let [a, b] = this.fetch_ends(pair);
                forms[Width::Double as usize](&mut this.asm, half, a, b);
            }
            let to = this.define(result, args);
            a64!(this.asm; uzp1 V(to).s4, V(first).s4, V(last).s4);
        });
        true
    }

    fn follow(&mut self, recipe: Recipe, width: Width, args: &[Value], result: Value) {
        let form = width as usize;
        match recipe {
            Recipe::Plain(forms) => self.plain(forms[form], args, result),
            Recipe::Arithmetic(forms) => self.minding_nans(width, args, result, |this, expendable| {
                let [a, b] = this.fetch_ends(args);
                let to = this.define(result, expendable);
                forms[form](&mut this.asm, to, a, b);
                to
            }),
            Recipe::Fused(forms, negates) => {
                // The definition takes a NaN from the second factor first.
                self.minding_nans(width, &[args[1], args[0], args[2]], result, |this, expendable| {
                    let [a, b] = this.fetch_ends(&args[..2]);
                    let to = if negates {
                        let term = this.fetch(args[2], false);
                        let to = this.define(result, &[]);
                        a64!(this.asm; fneg V(to).s4, V(term).s4);
                        to
                    } else {
                        this.define_over(args[2], result, !expendable.is_empty())
                    };
                    forms[form](&mut this.asm, to, a, b);
                    to
                });
            }
            Recipe::Extreme { picks_first, passing, dropping, prefers } => {
                let facts = |value| if width == Width::Single { self.notes.known.of(value) } else { Facts::NONE };
                let (a, b) = (facts(args[0]), facts(args[1]));
                // Of two zeros the definition gives the second, and NEON the one with the sign that it prefers.
                let zeros_agree = !a.may_be_zero(prefers) || !may_be_other_zero(b, args[1], prefers);
                let may_quieten = b.is_quiet || !self.notes.nans.is_seen(result);
                if zeros_agree && a.range.is_some() && may_quieten {
                    return self.plain(passing[form], args, result);
                }
                self.for_parts(self.parts_of(result), |this| {
                    let [mut first, mut second] = this.fetch_ends(args);
                    if zeros_agree && b.range.is_some() {
                        // A signalling NaN would not be dropped.
                        if !a.is_quiet {
                            first = this.quietened(SCRATCH[0], first, width);
                        }
                        let to = this.define(result, args);
                        return dropping[form](&mut this.asm, to, first, second);
                    }
                    if !a.is_flushed {
                        first = this.quietened(SCRATCH[0], first, width);
                    }
                    if !b.is_flushed {
                        let flush = if may_quieten { Self::quietened } else { Self::flushed };
                        second = flush(this, SCRATCH[1], second, width);
                    }
                    let to = this.define(result, &[]);
                    picks_first[form](&mut this.asm, to, first, second);
                    a64!(this.asm; bsl V(to).b16, V(first).b16, V(second).b16);
                });
            }
        }
    }

    /// Makes denormals zero, and NaNs quiet.
    fn quietened(&mut self, to: Reg, from: Reg, width: Width) -> Reg {
        MAXIMUM[width as usize](&mut self.asm, to, from, from);
        to
    }

    /// Makes denormals zero, and leaves NaNs as they are.
    fn flushed(&mut self, to: Reg, from: Reg, width: Width) -> Reg {
        match width {
            Width::Single => a64!(self.asm; fcmeq V(to).s4, V(from).s4, 0.0; ushr V(to).s4, V(to).s4, 1),
            Width::Double => a64!(self.asm; fcmeq V(to).d2, V(from).d2, 0.0; ushr V(to).d2, V(to).d2, 1),
        }
        a64!(self.asm; bic V(to).b16, V(from).b16, V(to).b16);
        to
    }

    /// Runs `emit` for each part. It is given the operands that it may overwrite, and returns the result's register.
    fn minding_nans(
        &mut self,
        width: Width,
        by_priority: &[Value],
        result: Value,
        mut emit: impl FnMut(&mut Self, &[Value]) -> Reg,
    ) {
        let care = self.notes.nans.care(self.at, result);
        let any = SCRATCH[2];
        self.for_parts(self.parts_of(result), |this| {
            let to = emit(this, if care == Care::Repair { &[] } else { by_priority });
            match (care, width) {
                (Care::None, _) => {}
                (Care::Watch, Width::Single) => a64!(this.asm; fmax V(WATCH).s4, V(WATCH).s4, V(to).s4),
                // A word of all ones is a NaN.
                (Care::Watch, Width::Double) => {
                    a64!(this.asm; fcmeq V(any).d2, V(to).d2, V(to).d2; orn V(WATCH).b16, V(WATCH).b16, V(any).b16)
                }
                (Care::Repair, _) if this.part == 0 => this.asm.copy(any, to),
                (Care::Repair, _) => MAXIMUM[width as usize](&mut this.asm, any, any, to),
            }
        });
        if care == Care::Repair {
            self.repair_if_nan(any, width, by_priority, result);
        }
    }

    /// NEON gives zero for a NaN and the greatest integer for what is too large, and the definition the least.
    fn make_integer(&mut self, convert: Instruction, float: Value, result: Value) {
        if self.notes.known.of(float).range.is_some_and(|[_, high]| high < 2_147_483_648.0) {
            return self.plain(convert, &[float], result);
        }
        let [fits, _, limit, least] = SCRATCH;
        a64!(self.asm; movi V(limit).s4, 0x4F, lsl 24; movi V(least).s4, 0x80, lsl 24);
        self.for_parts(self.parts_of(result), |this| {
            let from = this.fetch(float, false);
            let to = this.define(result, &[float]);
            a64!(this.asm; fcmgt V(fits).s4, V(limit).s4, V(from).s4);
            convert(&mut this.asm, to, from, from);
            a64!(this.asm; bif V(to).b16, V(least).b16, V(fits).b16);
        });
    }

    /// Between single words and doubles. False if the operation has no instruction.
    pub fn convert_doubles(&mut self, op: WideOp, inst: &Inst) -> bool {
        if !matches!(op, WideOp::FToD | WideOp::SToD | WideOp::DToF) {
            return false;
        }
        let [first, last, ..] = SCRATCH;
        self.for_parts(self.parts_for(inst), |this| {
            let [low, high] = this.fetch_ends(&inst.args);
            let to = this.define_all(inst);
            match op {
                WideOp::FToD => a64!(this.asm; fcvtl V(first).d2, V(low).s2; fcvtl2 V(last).d2, V(low).s4),
                WideOp::SToD => a64!(this.asm
                    ; sxtl V(first).d2, V(low).s2
                    ; sxtl2 V(last).d2, V(low).s4
                    ; scvtf V(first).d2, V(first).d2
                    ; scvtf V(last).d2, V(last).d2
                ),
                _ => a64!(this.asm; zip1 V(first).s4, V(low).s4, V(high).s4; zip2 V(last).s4, V(low).s4, V(high).s4),
            }
            match *to {
                [low, high] => {
                    a64!(this.asm; uzp1 V(low).s4, V(first).s4, V(last).s4; uzp2 V(high).s4, V(first).s4, V(last).s4)
                }
                _ => a64!(this.asm; fcvtn V(to[0]).s2, V(first).d2; fcvtn2 V(to[0]).s4, V(last).d2),
            }
        });
        true
    }
}

/// Whether a value may be the zero whose sign is not `sign`.
fn may_be_other_zero(facts: Facts, value: Value, sign: u32) -> bool {
    value != Value::Const(sign) && facts.may_be_zero(sign ^ SIGN)
}
