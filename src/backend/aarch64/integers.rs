//! Machine code for integers, booleans and moves between lanes.

use super::Emitter;
use super::assembler::{Assembler, FIRST_LANE, Instruction, SCRATCH, a64, vector};
use super::facts::SIGN;
use crate::backend::jit::{LANE_NUMBERS, Reg, Target};
use crate::ir::{Alu, Lanes, Value};

const MULTIPLY_HIGH: Instruction = |asm, to, a, b| {
    let [first, last, ..] = SCRATCH;
    a64!(asm
        ; umull V(first).d2, V(a).s2, V(b).s2
        ; umull2 V(last).d2, V(a).s4, V(b).s4
        ; uzp2 V(to).s4, V(first).s4, V(last).s4
    );
};

/// Unlike `sqrdmulh`, this lets the square of minus one wrap around.
const MULTIPLY_FRACTIONS: Instruction = |asm, to, a, b| {
    let [first, last, ..] = SCRATCH;
    a64!(asm
        ; smull V(first).s4, V(a).h4, V(b).h4
        ; smull2 V(last).s4, V(a).h8, V(b).h8
        ; rshrn V(to).h4, V(first).s4, 15
        ; rshrn2 V(to).h8, V(last).s4, 15
    );
};

const DOT_BYTES: Instruction = |asm, to, a, b| {
    let [low, high, factor, _] = SCRATCH;
    a64!(asm
        ; shl V(low).h8, V(a).h8, 8
        ; ushr V(low).h8, V(low).h8, 8
        ; shl V(factor).h8, V(b).h8, 8
        ; sshr V(factor).h8, V(factor).h8, 8
        ; mul V(low).h8, V(low).h8, V(factor).h8
        ; ushr V(high).h8, V(a).h8, 8
        ; sshr V(factor).h8, V(b).h8, 8
        ; mul V(high).h8, V(high).h8, V(factor).h8
        ; sqadd V(to).h8, V(low).h8, V(high).h8
    );
};

const DOT_HALVES: Instruction = |asm, to, a, b| {
    let [first, last, ..] = SCRATCH;
    a64!(asm; smull V(first).s4, V(a).h4, V(b).h4; smull2 V(last).s4, V(a).h8, V(b).h8);
    a64!(asm; addp V(to).s4, V(first).s4, V(last).s4);
};

fn instruction(op: Alu) -> Option<Instruction> {
    Some(match op {
        Alu::IAdd => vector!(add.s4),
        Alu::ISub => vector!(sub.s4),
        Alu::IMul => vector!(mul.s4),
        Alu::UMulHigh => MULTIPLY_HIGH,
        Alu::And => vector!(and.b16),
        Alu::Or => vector!(orr.b16),
        Alu::Xor => vector!(eor.b16),
        Alu::AndNot => vector!(bic.b16),
        Alu::SMin => vector!(smin.s4),
        Alu::SMax => vector!(smax.s4),
        Alu::UMin => vector!(umin.s4),
        Alu::UMax => vector!(umax.s4),
        Alu::IEq => vector!(cmeq.s4),
        Alu::INe => vector!(cmeq.s4, inverted),
        Alu::SLt => vector!(cmgt.s4, swapped),
        Alu::SLe => vector!(cmge.s4, swapped),
        Alu::ULt => vector!(cmhi.s4, swapped),
        Alu::ULe => vector!(cmhs.s4, swapped),
        Alu::AddBytes => vector!(uqadd.b16),
        Alu::Add16 => vector!(add.h8),
        Alu::Sub16 => vector!(sub.h8),
        Alu::MulRound16 => MULTIPLY_FRACTIONS,
        Alu::DotBytes => DOT_BYTES,
        Alu::DotHalves => DOT_HALVES,
        _ => return None,
    })
}

/// For second operands that need no register.
fn instruction_with_constant(op: Alu, constant: u32) -> Option<Instruction> {
    Some(match (op, constant) {
        (Alu::And, 0x7FFF_FFFF) => vector!(fabs.s4, unary),
        (Alu::Xor, SIGN) => vector!(fneg.s4, unary),
        (Alu::Xor, u32::MAX) => vector!(mvn.b16, unary),
        (Alu::IEq, 0) => vector!(cmeq.s4, 0),
        (Alu::INe, 0) => vector!(cmtst.s4),
        (Alu::SLt, 0) => vector!(cmlt.s4, 0),
        (Alu::SLe, 0) => vector!(cmle.s4, 0),
        (Alu::Shl | Alu::Shr | Alu::Sar, 0) => vector!(orr.b16),
        (Alu::Shl | Alu::Shr, 32..) => vector!(eor.b16),
        _ => return None,
    })
}

/// For the patterns of [`Lanes::Quad`] that need no table.
fn permutation(pattern: u8) -> Option<Instruction> {
    Some(match pattern {
        0b10_10_00_00 => vector!(trn1.s4),
        0b11_11_01_01 => vector!(trn2.s4),
        0b01_00_01_00 => vector!(zip1.d2),
        0b11_10_11_10 => vector!(zip2.d2),
        0b10_11_00_01 => vector!(rev64.s4, unary),
        0b01_00_11_10 => |asm, to, a, _| a64!(asm; ext V(to).b16, V(a).b16, V(a).b16, 8),
        _ => return None,
    })
}

impl Emitter<'_> {
    /// False if the operation has no instruction.
    pub fn on_integers(&mut self, op: Alu, args: &[Value], result: Value) -> bool {
        let constant = args.get(1).and_then(|arg| arg.constant());
        if let Some(instruction) = constant.and_then(|constant| instruction_with_constant(op, constant)) {
            self.plain(instruction, &args[..1], result);
            return true;
        }
        let is_never_minus_one = |arg: &Value| self.notes.known.of(*arg).ones & 0x8000_8000 == 0;
        match (op, constant) {
            (Alu::Select, _) => self.select([args[0], args[1], args[2]], result),
            (Alu::Shl, Some(count)) => {
                self.plain(|asm, to, a, _| a64!(asm; shl V(to).s4, V(a).s4, count), &args[..1], result)
            }
            (Alu::Shr, Some(count)) => {
                self.plain(|asm, to, a, _| a64!(asm; ushr V(to).s4, V(a).s4, count), &args[..1], result)
            }
            (Alu::Sar, Some(count)) => {
                self.plain(|asm, to, a, _| a64!(asm; sshr V(to).s4, V(a).s4, count.min(31)), &args[..1], result)
            }
            (Alu::Shl | Alu::Shr | Alu::Sar, None) => self.shift(op, args, result),
            (Alu::MulRound16, _) if args.iter().any(is_never_minus_one) => {
                self.plain(vector!(sqrdmulh.h8), args, result)
            }
            (Alu::DotBytes, Some(factors)) if factors & 0xFF00_FF00 == 0 || factors & 0x00FF_00FF == 0 => {
                self.scale_bytes(args[0], factors, result)
            }
            _ => return instruction(op).map(|instruction| self.plain(instruction, args, result)).is_some(),
        }
        true
    }

    /// There is a form that overwrites each of the three operands.
    fn select(&mut self, [condition, yes, no]: [Value; 3], result: Value) {
        let forms: [(Value, [Value; 2], Instruction); 3] = [
            (no, [yes, condition], vector!(bit.b16)),
            (yes, [no, condition], vector!(bif.b16)),
            (condition, [yes, no], vector!(bsl.b16)),
        ];
        self.for_parts(self.parts_of(result), |this| {
            let spare = forms.iter().find(|form| this.is_spare(form.0, result));
            // What must be loaded anyway may as well be loaded into the result.
            let form = spare.or_else(|| forms.iter().find(|form| !this.is_in_register(form.0)));
            let (overwritten, others, instruction) = *form.unwrap_or(&forms[0]);
            let [a, b] = this.fetch_ends(&others);
            let to = this.define_over(overwritten, result, true);
            instruction(&mut this.asm, to, a, b);
        });
    }

    /// NEON shifts left by the count's lowest byte, and right if that is negative.
    fn shift(&mut self, op: Alu, args: &[Value], result: Value) {
        let [_, _, most, steps] = SCRATCH;
        let may_exceed = self.notes.known.of(args[1]).ones > 63;
        if may_exceed {
            a64!(self.asm; movi V(most).s4, 32);
        }
        let mut count = steps;
        self.for_parts(self.parts_of(result), |this| {
            let from = this.fetch(args[0], false);
            if this.part < this.parts_of(args[1]) || count != steps {
                count = this.fetch(args[1], false);
                if may_exceed {
                    a64!(this.asm; umin V(steps).s4, V(count).s4, V(most).s4);
                    count = steps;
                }
                if op != Alu::Shl {
                    a64!(this.asm; neg V(steps).s4, V(count).s4);
                    count = steps;
                }
            }
            let to = this.define(result, args);
            let instruction: Instruction = if op == Alu::Sar { vector!(sshl.s4) } else { vector!(ushl.s4) };
            instruction(&mut this.asm, to, from, count);
        });
    }

    /// [`Alu::DotBytes`], where only the low byte of each half has a factor, or only the high one.
    fn scale_bytes(&mut self, bytes: Value, factors: u32, result: Value) {
        let [_, _, low_bytes, widened] = SCRATCH;
        let is_low = factors & 0xFF00_FF00 == 0;
        let half = |shift: u32| u32::from((factors >> if is_low { shift } else { shift + 8 }) as i8 as u16) << shift;
        self.load_pattern(widened, &[half(0) | half(16)]);
        if is_low {
            a64!(self.asm; movi V(low_bytes).h8, 0xFF);
        }
        let scale = |asm: &mut Assembler, to: Reg, from: Reg, _| {
            match is_low {
                true => a64!(asm; and V(to).b16, V(from).b16, V(low_bytes).b16),
                false => a64!(asm; ushr V(to).h8, V(from).h8, 8),
            }
            a64!(asm; mul V(to).h8, V(to).h8, V(widened).h8);
        };
        self.plain(scale, &[bytes], result);
    }

    pub fn across_lanes(&mut self, op: Lanes, args: &[Value], result: Value) -> bool {
        match op {
            Lanes::Zip { last: false } => self.plain(vector!(zip1.s4), args, result),
            Lanes::Zip { last: true } => self.plain(vector!(zip2.s4), args, result),
            Lanes::Unzip { odd: false } => self.plain(vector!(uzp1.s4), args, result),
            Lanes::Unzip { odd: true } => self.plain(vector!(uzp2.s4), args, result),
            Lanes::Quad(pattern) => self.permute_quads(pattern, args, result),
            // The result is uniform, so only the first part is emitted.
            Lanes::First => self.permute_quads(0, args, result),
            Lanes::Any => {
                Assembler::test(self, args[0]);
                self.for_parts(1, |this| {
                    let to = this.define(result, &[]);
                    a64!(this.asm; csetm w2, ne; dup V(to).s4, w2);
                });
            }
            Lanes::Index => {
                let [_, _, first, numbers] = SCRATCH;
                a64!(self.asm; dup V(first).s4, W(FIRST_LANE));
                self.for_parts(self.parts, |this| {
                    let to = this.define(result, &[]);
                    this.asm.load(numbers, LANE_NUMBERS.plus(this.part_offset()).into());
                    a64!(this.asm; add V(to).s4, V(first).s4, V(numbers).s4);
                });
            }
        }
        true
    }

    fn permute_quads(&mut self, pattern: u8, args: &[Value], result: Value) {
        let lanes = [0, 2, 4, 6].map(|shift| u32::from(pattern >> shift & 3));
        if let Some(instruction) = permutation(pattern) {
            self.plain(instruction, args, result);
        } else if lanes == [lanes[0]; 4] {
            self.plain(|asm, to, from, _| a64!(asm; dup V(to).s4, V(from).s[lanes[0]]), args, result);
        } else {
            let bytes = SCRATCH[2];
            self.load_pattern(bytes, &lanes.map(|lane| 0x0302_0100 + lane * 0x0404_0404));
            self.plain(|asm, to, from, _| a64!(asm; tbl V(to).b16, {V(from).b16 * 1}, V(bytes).b16), args, result);
        }
    }
}
