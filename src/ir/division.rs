//! Division as multiplication, where the reciprocal is a constant or serves many times. The divider takes five times
//! as long as two multiplications.
//!
//! The reciprocal is held as the sum of two floats. So the result is exact wherever the quotient is a float, and else
//! rounds as the division does in all but rare cases. The two have one sign, so that infinities and zeros come out right.

use super::{Alu, Builder, Function, Intrinsic, Lookup, Op, Space, Value};

/// Divisions by one value, from which on its reciprocal pays.
const SHARED_BY: u8 = 3;

impl Builder {
    fn times_sum(&self, factor: Value, high: Value, low: Value) -> Value {
        let rest = self.emit(Op::Alu(Alu::FMul), &[factor, low]);
        self.emit(Op::Alu(Alu::Fma), &[factor, high, rest])
    }

    /// `None` for a divisor that is extreme, or a power of two.
    pub(super) fn divide_by_constant(&self, dividend: Value, divisor: f32) -> Option<Value> {
        const BEYOND_A_FLOAT: u64 = (1 << 29) - 1;
        let reciprocal = 1.0 / f64::from(divisor);
        let high = f64::from_bits(reciprocal.to_bits() & !BEYOND_A_FLOAT);
        let [high_part, low_part] = [high, reciprocal - high].map(|part| Value::float(part as f32));
        ((1e-12..1e12).contains(&divisor.abs()) && high != reciprocal)
            .then(|| self.times_sum(dividend, high_part, low_part))
    }

    pub(super) fn divide_by_reciprocal(&self, dividend: Value, divisor: Value) -> Value {
        let rounded = self.emit(Op::Alu(Alu::FDiv), &[Value::float(1.0), divisor]);
        let high = self.f32(rounded) * (1.0 - f32::EPSILON);
        // For a divisor of zero or infinity this is NaN, which the minimum drops.
        let shortfall = self.f32(self.alu(Alu::Fnma, &[high.v, divisor, Value::float(1.0)])).min(1.0);
        self.times_sum(dividend, high.v, (shortfall * self.f32(rounded)).v)
    }
}

/// Whether each value may differ between invocations. It is a guess, from one pass that ignores control flow.
fn varying_values(shader: &Function) -> Vec<bool> {
    let mut varies = vec![false; shader.value_count()];
    let mut var_varies = vec![false; shader.vars as usize];
    for inst in &shader.insts {
        let from_args = inst.args.iter().any(|arg| arg.number().is_some_and(|number| varies[number]));
        let is_varying = match inst.op {
            Op::Set(var) => {
                var_varies[var.0 as usize] |= from_args;
                continue;
            }
            Op::Get(var) => var_varies[var.0 as usize],
            Op::Alu(_) | Op::Intrinsic(Intrinsic::Load(Space::Uniforms | Space::UniformBlock(_))) => from_args,
            Op::Intrinsic(Intrinsic::Texture(op)) if op.lookup == Lookup::Size => from_args,
            _ => true,
        };
        varies[inst.results()].fill(is_varying);
    }
    varies
}

/// For each instruction of a shader, whether it divides by what is the same for a whole draw, or for a whole vector.
/// Only the shader's text decides, so all of its kernels give the same bits.
pub fn with_reused_divisor(shader: &Function) -> Vec<bool> {
    let varies = varying_values(shader);
    let divisors = shader.insts.iter().map(|inst| match (inst.op, &*inst.args) {
        (Op::Alu(Alu::FDiv), &[Value::Result(dividend), divisor]) if varies[dividend as usize] => divisor.number(),
        _ => None,
    });
    let mut uses = vec![0u8; varies.len()];
    divisors.clone().flatten().for_each(|divisor| uses[divisor] = uses[divisor].saturating_add(1));
    divisors.map(|divisor| divisor.is_some_and(|divisor| !varies[divisor] || uses[divisor] >= SHARED_BY)).collect()
}
