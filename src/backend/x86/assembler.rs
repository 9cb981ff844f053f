//! Encodes instructions for either instruction set from one description of their operands.

pub use crate::backend::jit::{Jump, MASKS, Reg, Shape};

use crate::backend::jit::{RegisterFile, Target};
use iced_x86::{Code, Encoder, Instruction, OpKind, Register as Gpr};

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Isa {
    Avx2,
    Avx512,
}

impl Isa {
    pub fn lanes(self) -> usize {
        if self == Isa::Avx512 { 16 } else { 8 }
    }

    pub fn vector_bytes(self) -> i32 {
        4 * self.lanes() as i32
    }

    pub fn vectors(self) -> u8 {
        if self == Isa::Avx512 { 32 } else { 16 }
    }

    pub fn file(self) -> RegisterFile {
        let wide = self == Isa::Avx512;
        RegisterFile { lanes: self.lanes(), vectors: self.vectors(), has_masks: wide, broadcasts: wide }
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Mem {
    pub base: Gpr,
    pub index: Option<(Gpr, u32)>,
    pub offset: i32,
    pub shape: Shape,
}

impl Mem {
    pub const fn at(base: Gpr, offset: i32) -> Mem {
        Mem { base, index: None, offset, shape: Shape::Vector }
    }

    pub fn indexed(self, index: Gpr, scale: u32) -> Mem {
        Mem { index: Some((index, scale)), ..self }
    }

    pub fn plus(self, bytes: usize) -> Mem {
        Mem { offset: self.offset + bytes as i32, ..self }
    }

    pub fn shaped(self, shape: Shape) -> Mem {
        Mem { shape, ..self }
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Operand {
    /// A whole vector, or a mask.
    Reg(Reg),
    Xmm(Reg),
    Ymm(Reg),
    Gpr(Gpr),
    Mem(Mem),
    Imm8(u8),
    Imm32(i32),
    /// Not an operand: the mask under which the instruction writes.
    Under(Reg),
    /// Not an operand: the instruction is atomic.
    Locked,
}

/// An instruction's VEX and EVEX forms.
pub type Forms = [Code; 2];

pub const LOAD: Forms = [Code::VEX_Vmovups_ymm_ymmm256, Code::EVEX_Vmovups_zmm_k1z_zmmm512];
pub const LOW_WORDS: Forms = [Code::VEX_Vpunpckldq_ymm_ymm_ymmm256, Code::EVEX_Vpunpckldq_zmm_k1z_zmm_zmmm512b32];
pub const HIGH_WORDS: Forms = [Code::VEX_Vpunpckhdq_ymm_ymm_ymmm256, Code::EVEX_Vpunpckhdq_zmm_k1z_zmm_zmmm512b32];
pub const MINGLE: Forms = [Code::VEX_Vshufps_ymm_ymm_ymmm256_imm8, Code::EVEX_Vshufps_zmm_k1z_zmm_zmmm512b32_imm8];
pub const PERMUTE: Forms = [Code::VEX_Vpermd_ymm_ymm_ymmm256, Code::EVEX_Vpermd_zmm_k1z_zmm_zmmm512b32];
pub const STORE: Forms = [Code::VEX_Vmovups_ymmm256_ymm, Code::EVEX_Vmovups_zmmm512_k1z_zmm];
pub const BROADCAST: Forms = [Code::VEX_Vpbroadcastd_ymm_xmmm32, Code::EVEX_Vpbroadcastd_zmm_k1z_xmmm32];
pub const STORE_WORD: Forms = [Code::VEX_Vmovd_rm32_xmm, Code::EVEX_Vmovd_rm32_xmm];
pub const TO_VECTOR: Forms = [Code::VEX_Vmovd_xmm_rm32, Code::EVEX_Vmovd_xmm_rm32];
pub const ADD: Forms = [Code::VEX_Vpaddd_ymm_ymm_ymmm256, Code::EVEX_Vpaddd_zmm_k1z_zmm_zmmm512b32];
pub const SUBTRACT: Forms = [Code::VEX_Vpsubd_ymm_ymm_ymmm256, Code::EVEX_Vpsubd_zmm_k1z_zmm_zmmm512b32];
pub const MULTIPLY: Forms = [Code::VEX_Vpmulld_ymm_ymm_ymmm256, Code::EVEX_Vpmulld_zmm_k1z_zmm_zmmm512b32];
pub const UNSIGNED_MIN: Forms = [Code::VEX_Vpminud_ymm_ymm_ymmm256, Code::EVEX_Vpminud_zmm_k1z_zmm_zmmm512b32];
pub const AND: Forms = [Code::VEX_Vpand_ymm_ymm_ymmm256, Code::EVEX_Vpandd_zmm_k1z_zmm_zmmm512b32];
pub const OR: Forms = [Code::VEX_Vpor_ymm_ymm_ymmm256, Code::EVEX_Vpord_zmm_k1z_zmm_zmmm512b32];
pub const SHIFT_LEFT: Forms = [Code::VEX_Vpslld_ymm_ymm_imm8, Code::EVEX_Vpslld_zmm_k1z_zmmm512b32_imm8];
pub const SHIFT_RIGHT: Forms = [Code::VEX_Vpsrld_ymm_ymm_imm8, Code::EVEX_Vpsrld_zmm_k1z_zmmm512b32_imm8];
pub const DOT_HALVES: Forms = [Code::VEX_Vpmaddwd_ymm_ymm_ymmm256, Code::EVEX_Vpmaddwd_zmm_k1z_zmm_zmmm512];
pub const SHUFFLE_BYTES: Forms = [Code::VEX_Vpshufb_ymm_ymm_ymmm256, Code::EVEX_Vpshufb_zmm_k1z_zmm_zmmm512];

pub struct Assembler {
    pub isa: Isa,
    encoder: Encoder,
    pub len: usize,
    /// Jumps, each by the position of its end, and their targets.
    pub links: Vec<(Jump, usize)>,
}

impl Assembler {
    pub fn new(isa: Isa) -> Assembler {
        Assembler { isa, encoder: Encoder::new(64), len: 0, links: Vec::new() }
    }

    fn encode(&mut self, instruction: &Instruction) {
        let encoded = self.encoder.encode(instruction, self.len as u64);
        // The codes' names would cost every process 5,000 relocations.
        self.len += encoded.unwrap_or_else(|error| panic!("iced's code {}: {error}", instruction.code() as u32));
    }

    pub fn vector(&mut self, forms: Forms, operands: &[Operand]) {
        self.emit(forms[usize::from(self.isa == Isa::Avx512)], operands);
    }

    pub fn emit(&mut self, code: Code, operands: &[Operand]) {
        let mut instruction = Instruction::default();
        instruction.set_code(code);
        let whole = if self.isa == Isa::Avx512 { Gpr::ZMM0 } else { Gpr::YMM0 };
        let name = |reg: Reg| if reg < MASKS { whole + u32::from(reg) } else { Gpr::K0 + u32::from(reg - MASKS) };
        for (i, &operand) in (0..).zip(operands) {
            match operand {
                Operand::Reg(reg) => instruction.set_op_register(i, name(reg)),
                Operand::Xmm(reg) => instruction.set_op_register(i, Gpr::XMM0 + u32::from(reg)),
                Operand::Ymm(reg) => instruction.set_op_register(i, Gpr::YMM0 + u32::from(reg)),
                Operand::Gpr(gpr) => instruction.set_op_register(i, gpr),
                Operand::Under(mask) => instruction.set_op_mask(name(mask)),
                Operand::Locked => instruction.set_has_lock_prefix(true),
                Operand::Imm8(value) => {
                    instruction.set_op_kind(i, OpKind::Immediate8);
                    instruction.set_immediate8(value);
                }
                Operand::Imm32(value) => {
                    let narrow = matches!(code, Code::Mov_r32_imm32 | Code::Cmp_rm32_imm32);
                    instruction.set_op_kind(i, if narrow { OpKind::Immediate32 } else { OpKind::Immediate32to64 });
                    instruction.set_immediate32(value as u32);
                }
                Operand::Mem(mem) => {
                    instruction.set_op_kind(i, OpKind::Memory);
                    instruction.set_memory_base(mem.base);
                    instruction.set_memory_displacement64(i64::from(mem.offset) as u64);
                    instruction.set_memory_displ_size(1);
                    instruction.set_is_broadcast(mem.shape == Shape::Scalar);
                    if let Some((index, scale)) = mem.index {
                        instruction.set_memory_index(index);
                        instruction.set_memory_index_scale(scale);
                    }
                }
            }
        }
        self.encode(&instruction);
    }

    /// Calls a function of the library. Clobbers `rax`.
    pub fn call(&mut self, address: *const ()) {
        self.emit(Code::VEX_Vzeroupper, &[]);
        self.encode(&Instruction::with2(Code::Mov_r64_imm64, Gpr::RAX, address as u64).expect("a valid move"));
        self.emit(Code::Call_rm64, &[Operand::Gpr(Gpr::RAX)]);
    }

    /// A jump or call with a 32-bit distance, to be given a target by [`Target::link`].
    pub fn jump(&mut self, code: Code) -> Jump {
        self.encode(&Instruction::with_branch(code, 0).expect("a branch"));
        Jump(self.len)
    }

    pub fn jump_to(&mut self, code: Code, target: usize) {
        let jump = self.jump(code);
        self.link(jump, target);
    }

    pub fn into_bytes(mut self) -> Vec<u8> {
        let mut bytes = self.encoder.take_buffer();
        for (Jump(end), target) in self.links {
            bytes[end - 4..end].copy_from_slice(&(target.wrapping_sub(end) as u32).to_le_bytes());
        }
        bytes
    }

    pub fn scratch(&self) -> [Reg; 2] {
        self.isa.file().scratch()
    }

    /// Copies between registers and memory of any shape. May use `k0` and the last scratch vector.
    pub fn copy(&mut self, to: Operand, from: Operand) {
        use Operand::{Mem, Reg, Xmm};
        let is_mask = |operand| matches!(operand, Reg(MASKS..) | Mem(self::Mem { shape: Shape::Mask, .. }));
        match (to, from) {
            _ if to == from => {}
            (Reg(MASKS..), _) if is_mask(from) => self.emit(Code::VEX_Kmovw_kr_km16, &[to, from]),
            (Reg(MASKS..), Reg(_)) => self.emit(Code::EVEX_Vpmovd2m_kr_zmm, &[to, from]),
            (Reg(_), Reg(MASKS..)) => self.emit(Code::EVEX_Vpmovm2d_zmm_kr, &[to, from]),
            (Mem(_), Reg(MASKS..)) if is_mask(to) => self.emit(Code::VEX_Kmovw_m16_kr, &[to, from]),
            (Reg(..MASKS), Mem(mem)) if mem.shape == Shape::Scalar => {
                self.vector(BROADCAST, &[to, Mem(mem.shaped(Shape::Vector))]);
            }
            (Reg(..MASKS), _) if !is_mask(from) => self.vector(LOAD, &[to, from]),
            (Mem(mem), Reg(reg @ ..MASKS)) if mem.shape == Shape::Scalar => {
                self.vector(STORE_WORD, &[Mem(mem.shaped(Shape::Vector)), Xmm(reg)]);
            }
            (Mem(_), Reg(..MASKS)) if !is_mask(to) => self.vector(STORE, &[to, from]),
            _ => {
                let by_mask = matches!(from, Mem(_)) && is_mask(from) || matches!(to, Mem(_)) && is_mask(to);
                let through = Reg(if by_mask { MASKS } else { self.scratch()[1] });
                self.copy(through, from);
                self.copy(to, through);
            }
        }
    }
}
