//! Puts the definition's NaNs in place of NEON's: see [`super::nans`]. That is rare, so its code lies after the kernel.

use super::Emitter;
use super::assembler::{Condition, SCRATCH, WATCH, a64};
use super::floats::{EQUAL, MAXIMUM, Width};
use crate::backend::jit::{Jump, Place, Reg, Target, When};
use crate::ir::Value;

/// An operation whose results may have to be repaired.
pub struct Repair {
    width: Width,
    jump: Jump,
    back: usize,
    /// For each part, the result and three operands, in the order in which their NaNs count.
    parts: Vec<[Place; 4]>,
}

impl Emitter<'_> {
    /// `any` has a NaN if some part of the result does. The operands must not have been overwritten.
    pub fn repair_if_nan(&mut self, any: Reg, width: Width, operands: &[Value], result: Value) {
        match width {
            Width::Single => a64!(self.asm; fmaxv S(any), V(any).s4; fcmp S(any), S(any)),
            Width::Double => a64!(self.asm; fmaxp D(any), V(any).d2; fcmp D(any), D(any)),
        }
        let jump = self.asm.jump_if(Condition::Unordered);
        let operand = |position: usize| operands[position.min(operands.len() - 1)];
        let mut parts = Vec::new();
        self.for_parts(self.parts_of(result), |this| {
            parts.push([result, operand(0), operand(1), operand(2)].map(|value| this.place_of(value)));
        });
        self.notes.repairs.push(Repair { width, jump, back: self.asm.here(), parts });
    }

    pub fn repairs(&mut self) {
        let mut calls = Vec::new();
        for Repair { width, jump, back, parts } in std::mem::take(&mut self.notes.repairs) {
            self.asm.land(jump);
            for places in parts {
                SCRATCH.into_iter().zip(places).for_each(|(to, from)| self.asm.transfer(Place::Reg(to), from));
                calls.push((width, self.asm.call_subroutine()));
                self.asm.transfer(places[0], Place::Reg(SCRATCH[0]));
            }
            self.asm.branch_to(When::Always, back);
        }
        while let Some(&(width, _)) = calls.first() {
            calls.extract_if(.., |call| call.0 == width).for_each(|(_, call)| self.asm.land(call));
            self.repair_routine(width);
        }
    }

    /// A NaN in the result becomes the first NaN among the operands, made quiet, or else the fixed one.
    fn repair_routine(&mut self, width: Width) {
        let [result, first, second, nan] = SCRATCH;
        let (asm, equal, is_number) = (&mut self.asm, EQUAL[width as usize], WATCH);
        a64!(asm; str Q(is_number), [sp, -16]!);
        equal(asm, is_number, nan, nan);
        a64!(asm; bic V(nan).b16, V(nan).b16, V(is_number).b16);
        // The fixed NaN is all ones down to the quiet bit.
        match width {
            Width::Single => a64!(asm; shl V(is_number).s4, V(is_number).s4, 22),
            Width::Double => a64!(asm; shl V(is_number).d2, V(is_number).d2, 51),
        }
        a64!(asm; orr V(nan).b16, V(nan).b16, V(is_number).b16);
        for operand in [second, first] {
            equal(asm, is_number, operand, operand);
            a64!(asm; bif V(nan).b16, V(operand).b16, V(is_number).b16);
        }
        // The maximum of a NaN and itself is the same NaN, made quiet.
        MAXIMUM[width as usize](asm, nan, nan, nan);
        equal(asm, is_number, result, result);
        a64!(asm; bif V(result).b16, V(nan).b16, V(is_number).b16; ldr Q(is_number), [sp], 16; ret);
    }
}
