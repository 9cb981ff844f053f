//! Machine code for doubles. Zipped, they fill two vectors. With AVX2 one has the first two lanes of every quad, and one the
//! last two. With AVX-512 they have the lower and the upper eight lanes, so that two comparisons' masks simply join.

use super::Emitter;
use super::assembler::{Forms, HIGH_WORDS, Isa, LOW_WORDS, MASKS, MINGLE, Operand, Reg as RegNumber};
use crate::ir::{Inst, Value, WideOp};
use iced_x86::Code::*;
use smallvec::SmallVec;

use Operand::{Imm8, Reg, Xmm, Ymm};

const ROUND: Forms = [VEX_Vroundpd_ymm_ymmm256_imm8, EVEX_Vrndscalepd_zmm_k1z_zmmm512b64_imm8_sae];
const COMPARE: Forms = [VEX_Vcmppd_ymm_ymm_ymmm256_imm8, EVEX_Vcmppd_kr_k1_zmm_zmmm512b64_imm8_sae];
const NARROW: Forms = [VEX_Vcvtpd2ps_xmm_ymmm256, EVEX_Vcvtpd2ps_ymm_k1z_zmmm512b64_er];
pub const PERMUTE_PAIRS: Forms = [VEX_Vpermq_ymm_ymmm256_imm8, EVEX_Vpermq_zmm_k1z_zmmm512b64_imm8];
const GET_HALF: Forms = [VEX_Vextracti128_xmmm128_ymm_imm8, EVEX_Vextracti64x4_ymmm256_k1z_zmm_imm8];
const SET_HALF: Forms = [VEX_Vinserti128_ymm_ymm_xmmm128_imm8, EVEX_Vinserti64x4_zmm_k1z_zmm_ymmm256_imm8];
const FUSED_OVER_SECOND: Forms = [VEX_Vfmadd132pd_ymm_ymm_ymmm256, EVEX_Vfmadd132pd_zmm_k1z_zmm_zmmm512b64_er];
const FUSED_OVER_TERM: Forms = [VEX_Vfmadd231pd_ymm_ymm_ymmm256, EVEX_Vfmadd231pd_zmm_k1z_zmm_zmmm512b64_er];
/// For [`MINGLE`]: the even words of two vectors, and the odd ones.
pub const UNZIP: [Operand; 2] = [Imm8(0b10_00_10_00), Imm8(0b11_01_11_01)];
pub const SWAP_MIDDLE: Operand = Imm8(0b11_01_10_00);

/// The instruction for one vector of doubles, and its immediate.
#[rustfmt::skip]
fn recipe(op: WideOp) -> Option<(Forms, Option<u8>)> {
    use WideOp::*;
    Some(match op {
        DAdd => ([VEX_Vaddpd_ymm_ymm_ymmm256, EVEX_Vaddpd_zmm_k1z_zmm_zmmm512b64_er], None),
        DSub => ([VEX_Vsubpd_ymm_ymm_ymmm256, EVEX_Vsubpd_zmm_k1z_zmm_zmmm512b64_er], None),
        DMul => ([VEX_Vmulpd_ymm_ymm_ymmm256, EVEX_Vmulpd_zmm_k1z_zmm_zmmm512b64_er], None),
        DDiv => ([VEX_Vdivpd_ymm_ymm_ymmm256, EVEX_Vdivpd_zmm_k1z_zmm_zmmm512b64_er], None),
        DMin => ([VEX_Vminpd_ymm_ymm_ymmm256, EVEX_Vminpd_zmm_k1z_zmm_zmmm512b64_sae], None),
        DMax => ([VEX_Vmaxpd_ymm_ymm_ymmm256, EVEX_Vmaxpd_zmm_k1z_zmm_zmmm512b64_sae], None),
        DFma => ([VEX_Vfmadd213pd_ymm_ymm_ymmm256, EVEX_Vfmadd213pd_zmm_k1z_zmm_zmmm512b64_er], None),
        DSqrt => ([VEX_Vsqrtpd_ymm_ymmm256, EVEX_Vsqrtpd_zmm_k1z_zmmm512b64_er], None),
        FToD => ([VEX_Vcvtps2pd_ymm_xmmm128, EVEX_Vcvtps2pd_zmm_k1z_ymmm256b32_sae], None),
        SToD => ([VEX_Vcvtdq2pd_ymm_xmmm128, EVEX_Vcvtdq2pd_zmm_k1z_ymmm256b32_er], None),
        DToF => (NARROW, None),
        DRound => (ROUND, Some(8)),
        DFloor => (ROUND, Some(9)),
        DCeil => (ROUND, Some(10)),
        DTrunc => (ROUND, Some(11)),
        DEq => (COMPARE, Some(0)),
        DLt => (COMPARE, Some(1)),
        DLe => (COMPARE, Some(2)),
        DNe => (COMPARE, Some(4)),
        _ => return None,
    })
}

impl Emitter<'_> {
    pub fn zipped_doubles(&mut self, op: WideOp, args: &[Value], result: Value) -> bool {
        let (forms, immediate) = recipe(op).expect("every operation on doubles has an instruction");
        self.for_parts(self.parts, |this| {
            if op == WideOp::DFma {
                return this.fused([forms, FUSED_OVER_SECOND, FUSED_OVER_TERM], args, result);
            }
            this.plain(forms, immediate, args, result);
        });
        true
    }

    /// For the current part.
    pub fn zip(&mut self, last: bool, args: &[Value], result: Value) {
        if self.asm.isa == Isa::Avx512 {
            return self.pick_from_both(|word| 16 * (word % 2) + 8 * u32::from(last) + word / 2, args, result);
        }
        self.plain(if last { HIGH_WORDS } else { LOW_WORDS }, None, args, result);
    }

    pub fn unzip(&mut self, odd: bool, args: &[Value], result: Value) {
        if self.asm.isa == Isa::Avx512 {
            return self.pick_from_both(|word| 2 * word + u32::from(odd), args, result);
        }
        let (first, second) = (self.in_vector(args[0]), self.in_vector_or_memory(args[1]));
        let to = Reg(self.define(result, args));
        self.asm.vector(MINGLE, &[to, first, second, UNZIP[usize::from(odd)]]);
    }

    /// `source` gives each word's place in the two vectors, end to end.
    fn pick_from_both(&mut self, source: impl Fn(u32) -> u32, args: &[Value], result: Value) {
        let (first, second) = (self.in_vector(args[0]), self.in_vector_or_memory(args[1]));
        let places = self.vector_constant(&Vec::from_iter((0..16).map(source)));
        let to = Reg(self.define(result, &[]));
        self.asm.copy(to, places);
        self.asm.emit(EVEX_Vpermi2d_zmm_k1z_zmm_zmmm512b32, &[to, first, second]);
    }

    pub fn compare_doubles(&mut self, op: WideOp, args: &[Value], result: Value) -> bool {
        let Some((COMPARE, Some(predicate))) = recipe(op) else { return false };
        self.for_parts(self.parts, |this| {
            let pairs = [0, 2].map(|first| (this.in_vector(args[first]), this.in_vector_or_memory(args[first + 1])));
            let to = Reg(this.define(result, args));
            if this.asm.isa == Isa::Avx2 {
                let halves = this.asm.scratch().map(Reg);
                for ((a, b), half) in pairs.into_iter().zip(halves) {
                    this.asm.vector(COMPARE, &[half, a, b, Imm8(predicate)]);
                }
                return this.asm.vector(MINGLE, &[to, halves[0], halves[1], UNZIP[0]]);
            }
            for ((a, b), half) in pairs.into_iter().zip([Reg(MASKS), to]) {
                this.asm.vector(COMPARE, &[half, a, b, Imm8(predicate)]);
            }
            this.asm.emit(VEX_Kunpckbw_kr_kr_kr, &[to, to, Reg(MASKS)]);
        });
        true
    }

    /// Between single words and doubles. False if the operation has no instruction.
    pub fn convert_doubles(&mut self, op: WideOp, inst: &Inst) -> bool {
        let Some((forms, _)) = recipe(op) else { return false };
        self.for_parts(self.parts_of(Value::Result(inst.result)), |this| {
            let words: SmallVec<[_; 2]> = inst.args.iter().map(|&arg| this.fetch(arg, false)).collect();
            let halves = [(); 2].map(|()| this.temporary(false));
            if let [word] = *words {
                this.widen(forms, word, halves);
                for (number, which) in inst.results().zip(UNZIP) {
                    let to = Reg(this.define(Value::Result(number as u32), &inst.args));
                    this.asm.vector(MINGLE, &[to, Reg(halves[0]), Reg(halves[1]), which]);
                }
                return;
            }
            for (zip, half) in [LOW_WORDS, HIGH_WORDS].into_iter().zip(halves) {
                this.asm.vector(zip, &[Reg(half), Reg(words[0]), Reg(words[1])]);
                this.asm.vector(forms, &[this.lower_half(half), Reg(half)]);
            }
            let to = Reg(this.define(Value::Result(inst.result), &inst.args));
            this.join(to, halves);
        });
        true
    }

    /// The lower half of a vector register.
    fn lower_half(&self, reg: RegNumber) -> Operand {
        if self.asm.isa == Isa::Avx512 { Ymm(reg) } else { Xmm(reg) }
    }

    /// Converts single words to two vectors of doubles, with the first two lanes of every quad in the first.
    fn widen(&mut self, forms: Forms, words: RegNumber, [first, last]: [RegNumber; 2]) {
        self.asm.vector(PERMUTE_PAIRS, &[Reg(first), Reg(words), SWAP_MIDDLE]);
        self.swap_middle_quads(Reg(first));
        self.asm.vector(GET_HALF, &[self.lower_half(last), Reg(first), Imm8(1)]);
        for half in [first, last] {
            self.asm.vector(forms, &[Reg(half), self.lower_half(half)]);
        }
    }

    /// Puts two half vectors of single words back in the order of the lanes.
    fn join(&mut self, to: Operand, [first, last]: [RegNumber; 2]) {
        self.asm.vector(SET_HALF, &[to, Reg(first), self.lower_half(last), Imm8(1)]);
        self.swap_middle_quads(to);
        self.asm.vector(PERMUTE_PAIRS, &[to, to, SWAP_MIDDLE]);
    }

    fn swap_middle_quads(&mut self, vector: Operand) {
        if self.asm.isa == Isa::Avx512 {
            self.asm.emit(EVEX_Vshufi64x2_zmm_k1z_zmm_zmmm512b64_imm8, &[vector, vector, vector, SWAP_MIDDLE]);
        }
    }
}
