//! Machine code for operations on registers.

use super::Emitter;
use super::assembler::{
    ADD, AND, Assembler, BROADCAST, DOT_HALVES, Forms, Isa, MINGLE, MULTIPLY, OR, Operand, SHIFT_LEFT, SHIFT_RIGHT,
    SHUFFLE_BYTES, SUBTRACT, TO_VECTOR, UNSIGNED_MIN,
};
use crate::backend::jit::Target;
use crate::ir::{Alu, Lanes, Value};
use iced_x86::Code::{self, *};
use iced_x86::Register::{EAX, R13D};

use Operand::{Gpr, Imm8, Reg, Under, Xmm, Ymm};

/// How an operation maps to instructions.
enum Recipe {
    /// Two operands, or one, and perhaps an immediate.
    Plain(Forms, Option<u8>),
    /// On halves, so that a broadcast word cannot be an operand.
    Halves(Forms),
    /// The form for masks too.
    Logic(Forms, Code),
    /// By a vector, and by a constant.
    Shift(Forms, Forms),
    /// The forms that overwrite the first factor, the second, and the term.
    Fused([Forms; 3]),
    /// The predicate for AVX-512. For AVX2: the instruction, whether to swap, and whether to invert.
    IntegerCompare(u8, Code, bool, bool),
    /// The predicate for AVX-512. For AVX2, whether to swap and invert "at most".
    UnsignedCompare(u8, bool),
    MulHigh,
    Select,
    FromHalf,
    /// With the way of rounding.
    ToHalf(u8),
}

const ROUND: Forms = [VEX_Vroundps_ymm_ymmm256_imm8, EVEX_Vrndscaleps_zmm_k1z_zmmm512b32_imm8_sae];
const COMPARE: Forms = [VEX_Vcmpps_ymm_ymm_ymmm256_imm8, EVEX_Vcmpps_kr_k1_zmm_zmmm512b32_imm8_sae];
const MULTIPLY_EVEN: Forms = [VEX_Vpmuludq_ymm_ymm_ymmm256, EVEX_Vpmuludq_zmm_k1z_zmm_zmmm512b64];
const PERMUTE: Forms = [VEX_Vpshufd_ymm_ymmm256_imm8, EVEX_Vpshufd_zmm_k1z_zmmm512b32_imm8];

#[rustfmt::skip]
fn recipe(op: Alu) -> Option<Recipe> {
    use Recipe::*;
    let plain = |vex, evex| Plain([vex, evex], None);
    Some(match op {
        Alu::FAdd => plain(VEX_Vaddps_ymm_ymm_ymmm256, EVEX_Vaddps_zmm_k1z_zmm_zmmm512b32_er),
        Alu::FSub => plain(VEX_Vsubps_ymm_ymm_ymmm256, EVEX_Vsubps_zmm_k1z_zmm_zmmm512b32_er),
        Alu::FMul => plain(VEX_Vmulps_ymm_ymm_ymmm256, EVEX_Vmulps_zmm_k1z_zmm_zmmm512b32_er),
        Alu::FDiv => plain(VEX_Vdivps_ymm_ymm_ymmm256, EVEX_Vdivps_zmm_k1z_zmm_zmmm512b32_er),
        Alu::FMin => plain(VEX_Vminps_ymm_ymm_ymmm256, EVEX_Vminps_zmm_k1z_zmm_zmmm512b32_sae),
        Alu::FMax => plain(VEX_Vmaxps_ymm_ymm_ymmm256, EVEX_Vmaxps_zmm_k1z_zmm_zmmm512b32_sae),
        Alu::FSqrt => plain(VEX_Vsqrtps_ymm_ymmm256, EVEX_Vsqrtps_zmm_k1z_zmmm512b32_er),
        Alu::FToS => plain(VEX_Vcvttps2dq_ymm_ymmm256, EVEX_Vcvttps2dq_zmm_k1z_zmmm512b32_sae),
        Alu::FToSRound => plain(VEX_Vcvtps2dq_ymm_ymmm256, EVEX_Vcvtps2dq_zmm_k1z_zmmm512b32_er),
        Alu::SToF => plain(VEX_Vcvtdq2ps_ymm_ymmm256, EVEX_Vcvtdq2ps_zmm_k1z_zmmm512b32_er),
        Alu::IAdd => Plain(ADD, None),
        Alu::ISub => Plain(SUBTRACT, None),
        Alu::IMul => Plain(MULTIPLY, None),
        Alu::SMin => plain(VEX_Vpminsd_ymm_ymm_ymmm256, EVEX_Vpminsd_zmm_k1z_zmm_zmmm512b32),
        Alu::SMax => plain(VEX_Vpmaxsd_ymm_ymm_ymmm256, EVEX_Vpmaxsd_zmm_k1z_zmm_zmmm512b32),
        Alu::UMin => Plain(UNSIGNED_MIN, None),
        Alu::UMax => plain(VEX_Vpmaxud_ymm_ymm_ymmm256, EVEX_Vpmaxud_zmm_k1z_zmm_zmmm512b32),
        Alu::FRound => Plain(ROUND, Some(8)),
        Alu::FFloor => Plain(ROUND, Some(9)),
        Alu::FCeil => Plain(ROUND, Some(10)),
        Alu::FTrunc => Plain(ROUND, Some(11)),
        Alu::FEq => Plain(COMPARE, Some(0)),
        Alu::FLt => Plain(COMPARE, Some(1)),
        Alu::FLe => Plain(COMPARE, Some(2)),
        Alu::FNe => Plain(COMPARE, Some(4)),
        Alu::IEq => IntegerCompare(0, VEX_Vpcmpeqd_ymm_ymm_ymmm256, false, false),
        Alu::SLt => IntegerCompare(1, VEX_Vpcmpgtd_ymm_ymm_ymmm256, true, false),
        Alu::SLe => IntegerCompare(2, VEX_Vpcmpgtd_ymm_ymm_ymmm256, false, true),
        Alu::INe => IntegerCompare(4, VEX_Vpcmpeqd_ymm_ymm_ymmm256, false, true),
        Alu::ULt => UnsignedCompare(1, true),
        Alu::ULe => UnsignedCompare(2, false),
        Alu::AddBytes => Halves([VEX_Vpaddusb_ymm_ymm_ymmm256, EVEX_Vpaddusb_zmm_k1z_zmm_zmmm512]),
        Alu::Add16 => Halves([VEX_Vpaddw_ymm_ymm_ymmm256, EVEX_Vpaddw_zmm_k1z_zmm_zmmm512]),
        Alu::Sub16 => Halves([VEX_Vpsubw_ymm_ymm_ymmm256, EVEX_Vpsubw_zmm_k1z_zmm_zmmm512]),
        Alu::MulRound16 => Halves([VEX_Vpmulhrsw_ymm_ymm_ymmm256, EVEX_Vpmulhrsw_zmm_k1z_zmm_zmmm512]),
        Alu::DotBytes => Halves([VEX_Vpmaddubsw_ymm_ymm_ymmm256, EVEX_Vpmaddubsw_zmm_k1z_zmm_zmmm512]),
        Alu::DotHalves => Halves(DOT_HALVES),
        Alu::And => Logic(AND, VEX_Kandw_kr_kr_kr),
        Alu::Or => Logic(OR, VEX_Korw_kr_kr_kr),
        Alu::Xor => Logic([VEX_Vpxor_ymm_ymm_ymmm256, EVEX_Vpxord_zmm_k1z_zmm_zmmm512b32], VEX_Kxorw_kr_kr_kr),
        Alu::AndNot => Logic([VEX_Vpandn_ymm_ymm_ymmm256, EVEX_Vpandnd_zmm_k1z_zmm_zmmm512b32], VEX_Kandnw_kr_kr_kr),
        Alu::Shl => Shift([VEX_Vpsllvd_ymm_ymm_ymmm256, EVEX_Vpsllvd_zmm_k1z_zmm_zmmm512b32], SHIFT_LEFT),
        Alu::Shr => Shift([VEX_Vpsrlvd_ymm_ymm_ymmm256, EVEX_Vpsrlvd_zmm_k1z_zmm_zmmm512b32], SHIFT_RIGHT),
        Alu::Sar => Shift([VEX_Vpsravd_ymm_ymm_ymmm256, EVEX_Vpsravd_zmm_k1z_zmm_zmmm512b32],
                          [VEX_Vpsrad_ymm_ymm_imm8, EVEX_Vpsrad_zmm_k1z_zmmm512b32_imm8]),
        Alu::Fma => Fused([[VEX_Vfmadd213ps_ymm_ymm_ymmm256, EVEX_Vfmadd213ps_zmm_k1z_zmm_zmmm512b32_er],
                           [VEX_Vfmadd132ps_ymm_ymm_ymmm256, EVEX_Vfmadd132ps_zmm_k1z_zmm_zmmm512b32_er],
                           [VEX_Vfmadd231ps_ymm_ymm_ymmm256, EVEX_Vfmadd231ps_zmm_k1z_zmm_zmmm512b32_er]]),
        Alu::Fms => Fused([[VEX_Vfmsub213ps_ymm_ymm_ymmm256, EVEX_Vfmsub213ps_zmm_k1z_zmm_zmmm512b32_er],
                           [VEX_Vfmsub132ps_ymm_ymm_ymmm256, EVEX_Vfmsub132ps_zmm_k1z_zmm_zmmm512b32_er],
                           [VEX_Vfmsub231ps_ymm_ymm_ymmm256, EVEX_Vfmsub231ps_zmm_k1z_zmm_zmmm512b32_er]]),
        Alu::Fnma => Fused([[VEX_Vfnmadd213ps_ymm_ymm_ymmm256, EVEX_Vfnmadd213ps_zmm_k1z_zmm_zmmm512b32_er],
                            [VEX_Vfnmadd132ps_ymm_ymm_ymmm256, EVEX_Vfnmadd132ps_zmm_k1z_zmm_zmmm512b32_er],
                            [VEX_Vfnmadd231ps_ymm_ymm_ymmm256, EVEX_Vfnmadd231ps_zmm_k1z_zmm_zmmm512b32_er]]),
        Alu::UMulHigh => MulHigh,
        Alu::Select => Select,
        Alu::HalfToF => FromHalf,
        Alu::FToHalf => ToHalf(0),
        Alu::FToHalfTrunc => ToHalf(3),
        _ => return None,
    })
}

impl Emitter<'_> {
    /// False if the operation has no instruction.
    pub fn arithmetic(&mut self, op: Alu, args: &[Value], result: Value) -> bool {
        let Some(recipe) = recipe(op) else { return false };
        self.for_parts(self.parts_of(result), |this| this.follow(&recipe, op, args, result));
        true
    }

    fn is_in_register(&mut self, value: Value) -> bool {
        matches!(self.locate(value), Reg(_))
    }

    pub fn plain(&mut self, forms: Forms, immediate: Option<u8>, args: &[Value], result: Value) -> Operand {
        let first = args.first().filter(|_| args.len() > 1).map(|&arg| self.in_vector(arg));
        let last = self.in_vector_or_memory(args[args.len() - 1]);
        let to = Reg(self.define(result, args));
        let operands = [Some(to), first, Some(last), immediate.map(Imm8)];
        self.asm.vector(forms, &operands.into_iter().flatten().collect::<smallvec::SmallVec<[_; 4]>>());
        to
    }

    fn follow(&mut self, recipe: &Recipe, op: Alu, args: &[Value], result: Value) {
        let wide = self.asm.isa == Isa::Avx512;
        let scratch = self.asm.scratch()[0];
        let swapped;
        let args = match *args {
            [a, b] if op == Alu::AndNot || op.commutes(a, b) && !self.is_in_register(a) && self.is_in_register(b) => {
                swapped = [b, a];
                &swapped
            }
            _ => args,
        };
        match *recipe {
            Recipe::Logic(_, code) if self.is_mask(result) => {
                let inverted = args.iter().position(|&arg| op == Alu::Xor && arg == Value::TRUE).map(|i| args[1 - i]);
                let [a, b] = [0, 1].map(|i| Reg(self.fetch(inverted.unwrap_or(args[i]), true)));
                let to = Reg(self.define(result, args));
                match inverted {
                    Some(_) => self.asm.emit(VEX_Knotw_kr_kr, &[to, a]),
                    None => self.asm.emit(code, &[to, a, b]),
                }
            }
            Recipe::Plain(forms, immediate) => _ = self.plain(forms, immediate, args, result),
            Recipe::Shift(_, forms) if args[1].constant().is_some() => {
                self.fetch(args[0], false);
                self.plain(forms, args[1].constant().map(|count| count.min(32) as u8), &args[..1], result);
            }
            Recipe::Logic(forms, _) | Recipe::Shift(forms, _) => _ = self.plain(forms, None, args, result),
            Recipe::Halves(forms) if args[1].constant().is_some() => {
                let (from, constant) = (self.in_vector(args[0]), self.vector_constant(args[1].constant().as_slice()));
                let to = Reg(self.define(result, args));
                self.asm.vector(forms, &[to, from, constant]);
            }
            Recipe::Halves(forms) => {
                self.fetch(args[1], false);
                self.plain(forms, None, args, result);
            }
            Recipe::IntegerCompare(predicate, ..) if wide => {
                self.plain([EVEX_Vpcmpd_kr_k1_zmm_zmmm512b32_imm8; 2], Some(predicate), args, result);
            }
            Recipe::IntegerCompare(_, code, swap, invert) => {
                let to = self.plain([code; 2], None, &[args[usize::from(swap)], args[usize::from(!swap)]], result);
                if invert {
                    self.invert(to);
                }
            }
            Recipe::UnsignedCompare(predicate, _) if wide => {
                self.plain([EVEX_Vpcmpud_kr_k1_zmm_zmmm512b32_imm8; 2], Some(predicate), args, result);
            }
            Recipe::UnsignedCompare(_, opposite) => {
                let small = self.in_vector(args[usize::from(opposite)]);
                let large = self.in_vector_or_memory(args[usize::from(!opposite)]);
                let to = Reg(self.define(result, args));
                self.asm.vector(UNSIGNED_MIN, &[Reg(scratch), small, large]);
                self.asm.emit(VEX_Vpcmpeqd_ymm_ymm_ymmm256, &[to, Reg(scratch), small]);
                if opposite {
                    self.invert(to);
                }
            }
            Recipe::Fused(forms) => self.fused(forms, args, result),
            Recipe::MulHigh => {
                let (a, b, [odd, even]) =
                    (self.in_vector(args[0]), self.in_vector(args[1]), self.asm.scratch().map(Reg));
                let to = Reg(self.define(result, args));
                self.asm.vector(PERMUTE, &[odd, a, Imm8(0b11_11_01_01)]);
                self.asm.vector(PERMUTE, &[even, b, Imm8(0b11_11_01_01)]);
                self.asm.vector(MULTIPLY_EVEN, &[odd, odd, even]);
                self.asm.vector(MULTIPLY_EVEN, &[even, a, b]);
                self.asm.vector(MINGLE, &[to, even, odd, Imm8(0b11_01_11_01)]);
                self.asm.vector(PERMUTE, &[to, to, Imm8(0b11_01_10_00)]);
            }
            Recipe::Select => {
                let (condition, no) = (self.fetch(args[0], wide), self.in_vector(args[2]));
                let yes = self.in_vector_or_memory(args[1]);
                let to = Reg(self.define(result, &args[usize::from(wide)..]));
                let forms = [VEX_Vblendvps_ymm_ymm_ymmm256_ymm, EVEX_Vpblendmd_zmm_k1z_zmm_zmmm512b32];
                self.asm.vector(forms, &[to, no, yes, if wide { Under(condition) } else { Reg(condition) }]);
            }
            Recipe::FromHalf | Recipe::ToHalf(_) => {
                let (from, whole) = (self.in_vector(args[0]), Reg(scratch));
                let (to, packed) = (Reg(self.define(result, args)), if wide { Ymm(scratch) } else { Xmm(scratch) });
                if let Recipe::ToHalf(rounding) = *recipe {
                    self.asm.vector(
                        [VEX_Vcvtps2ph_xmmm128_ymm_imm8, EVEX_Vcvtps2ph_ymmm256_k1z_zmm_imm8_sae],
                        &[packed, from, Imm8(rounding)],
                    );
                    return self.asm.vector([VEX_Vpmovzxwd_ymm_xmmm128, EVEX_Vpmovzxwd_zmm_k1z_ymmm256], &[to, packed]);
                }
                if wide {
                    self.asm.emit(EVEX_Vpmovdw_ymmm256_k1z_zmm, &[packed, from]);
                } else {
                    let low_halves = self.vector_constant(&[0x0504_0100, 0x0D0C_0908]);
                    self.asm.vector(SHUFFLE_BYTES, &[whole, from, low_halves]);
                    self.asm.emit(VEX_Vpermq_ymm_ymmm256_imm8, &[whole, whole, Imm8(0b10_00)]);
                }
                self.asm.vector([VEX_Vcvtph2ps_ymm_xmmm128, EVEX_Vcvtph2ps_zmm_k1z_ymmm256_sae], &[to, packed]);
            }
        }
    }

    /// Of a boolean in an AVX2 vector.
    fn invert(&mut self, vector: Operand) {
        let ones = self.vector_constant(&[!0]);
        self.asm.emit(VEX_Vpxor_ymm_ymm_ymmm256, &[vector, vector, ones]);
    }

    /// The result overwrites an operand: one that dies here, or else a copy of one. Each form has its own order of
    /// operands, so that of several NaNs the same one comes out.
    pub fn fused(&mut self, forms: [Forms; 3], args: &[Value], result: Value) {
        let mut spare = |i: usize| self.dies(args[i], result) && self.is_in_register(args[i]) && !self.is_mask(args[i]);
        let dying = [2, 0, 1].into_iter().find(|&i| spare(i));
        let victim = dying.or_else(|| [2, 0, 1].into_iter().find(|&i| !self.is_in_register(args[i]))).unwrap_or(2);
        let (second, third) = match victim {
            0 => (args[1], args[2]),
            1 => (args[2], args[0]),
            _ if Alu::FMul.commutes(args[0], args[1]) && self.is_in_register(args[0]) => (args[0], args[1]),
            _ => (args[1], args[0]),
        };
        let forms = forms[victim];
        let taken = dying.map(|i| self.fetch(args[i], false));
        let (second, third) = (self.in_vector(second), self.in_vector_or_memory(third));
        let to = match taken {
            Some(reg) => self.define_in(reg, result),
            None => {
                let to = self.define(result, &[]);
                let from = self.locate(args[victim]);
                self.asm.copy(Reg(to), from);
                to
            }
        };
        self.asm.vector(forms, &[Reg(to), second, third]);
    }

    pub fn across_lanes(&mut self, op: Lanes, args: &[Value], result: Value) -> bool {
        let scratch = self.asm.scratch()[0];
        if op == Lanes::Any {
            Assembler::test(self, args[0]);
            self.asm.emit(Setne_rm8, &[Gpr(iced_x86::Register::AL)]);
            self.asm.emit(Movzx_r32_rm8, &[Gpr(EAX), Gpr(iced_x86::Register::AL)]);
            self.asm.emit(Neg_rm32, &[Gpr(EAX)]);
        }
        self.for_parts(self.parts_of(result), |this| match op {
            Lanes::Quad(pattern) => {
                let forms = [VEX_Vpermilps_ymm_ymmm256_imm8, EVEX_Vpermilps_zmm_k1z_zmmm512b32_imm8];
                this.plain(forms, Some(pattern), args, result);
            }
            Lanes::Zip { last } => this.zip(last, args, result),
            Lanes::Unzip { odd } => this.unzip(odd, args, result),
            Lanes::First => {
                let from = this.fetch(args[0], false);
                let to = this.define(result, &[]);
                this.asm.vector(BROADCAST, &[Reg(to), Xmm(from)]);
            }
            Lanes::Any if this.is_mask(result) => {
                let to = this.define(result, &[]);
                this.asm.emit(VEX_Kmovw_kr_r32, &[Reg(to), Gpr(EAX)]);
            }
            Lanes::Any | Lanes::Index => {
                let to = Reg(this.define(result, &[]));
                this.asm.vector(TO_VECTOR, &[Xmm(scratch), Gpr(if op == Lanes::Any { EAX } else { R13D })]);
                this.asm.vector(BROADCAST, &[to, Xmm(scratch)]);
                if op == Lanes::Index {
                    this.asm.vector(ADD, &[to, to, this.lane_numbers()]);
                }
            }
        });
        true
    }
}
