//! What a patch's routine does about lanes that fit no window. The registers are those of [`super::patches`].
#![forbid(unsafe_code)]

use super::Emitter;
use super::assembler::{Jump, MASKS, Mem, Operand};
use super::operands::in_frame;
use super::patches::{ROUTINE_MASK, Routine};
use crate::backend::jit::Target;
use crate::backend::{Header, LOOKUP_COUNTS};
use iced_x86::Code::*;
use iced_x86::Register::R11;

use Operand::{Gpr, Imm8, Reg, Under};

/// What a try adds to a lookup's count. The count is a byte, so after 32 it wraps around, and windows are tried again.
const MISS: u8 = 8;
/// After so many in a row, finding the anchor is not worth its time.
const MOST_MISSES: u8 = 4;
const COUNT: Operand = Operand::Mem(Mem::at(R11, 0));

/// The column and the row of each lane's pixel in a block, and the lanes on the block's diagonal.
const COLUMNS: [u32; 16] = [0, 1, 0, 1, 2, 3, 2, 3, 0, 1, 0, 1, 2, 3, 2, 3];
const ROWS: [u32; 16] = [0, 0, 1, 1, 0, 0, 1, 1, 2, 2, 3, 3, 2, 2, 3, 3];
const DIAGONAL: [u32; 4] = [0, 3, 12, 15];
const UNEQUAL: Operand = Imm8(4);

impl Emitter<'_> {
    /// Puts the address of this lookup's count in `r11`.
    pub fn point_at_misses(&mut self) {
        let lookup = self.notes.patches.len() / self.parts % LOOKUP_COUNTS;
        let count = in_frame(0).plus(std::mem::offset_of!(Header, misses) + lookup);
        self.asm.emit(Lea_r64_m, &[Gpr(R11), Operand::Mem(count)]);
    }

    /// Counts this try as a miss, until [`Emitter::forget_misses`].
    pub fn jump_after_many_misses(&mut self) -> Jump {
        self.asm.emit(Add_rm8_imm8, &[COUNT, Imm8(MISS)]);
        self.asm.emit(Cmp_rm8_imm8, &[COUNT, Imm8(MISS * MOST_MISSES)]);
        self.asm.jump(Ja_rel32_64)
    }

    pub fn forget_misses(&mut self) {
        self.asm.emit(Mov_rm8_imm8, &[COUNT, Imm8(0)]);
    }

    /// AVX-512. A scaler's weights and a gradient's colours depend on a pixel's column alone, or on its row. Then the four
    /// lanes of the diagonal read all that the block needs, and the routine returns.
    pub fn read_if_separable(&mut self, routine: Routine) {
        let (places, picks) = (Reg(routine.result(0)), Reg(routine.work(0)));
        for (numbers, differing, among) in [(COLUMNS, ROUTINE_MASK, None), (ROWS, MASKS, Some(Under(ROUTINE_MASK)))] {
            let on_diagonal = self.vector_constant(&numbers.map(|number| DIAGONAL[number as usize]));
            self.asm.copy(picks, on_diagonal);
            self.asm.emit(EVEX_Vpermd_zmm_k1z_zmm_zmmm512b32, &[picks, picks, places]);
            let operands = [Reg(differing), picks, places, UNEQUAL].into_iter().chain(among);
            self.asm.emit(EVEX_Vpcmpd_kr_k1_zmm_zmmm512b32_imm8, &Vec::from_iter(operands));
        }
        self.asm.emit(VEX_Kortestw_kr_kr, &[Reg(MASKS); 2]);
        let scattered = self.asm.jump(Jne_rel32_64);

        let [diagonal, columns, rows] = [&DIAGONAL[..], &COLUMNS, &ROWS].map(|words| self.vector_constant(words));
        self.asm.copy(picks, diagonal);
        self.asm.emit(EVEX_Vpermd_zmm_k1z_zmm_zmmm512b32, &[places, picks, places]);
        self.read_lane_by_lane(routine, true);
        self.asm.copy(picks, columns);
        self.asm.emit(EVEX_Vmovdqa32_zmm_k1z_zmmm512, &[picks, rows, Under(ROUTINE_MASK)]);
        for word in (0..routine.patch.words()).filter_map(|word| routine.wanted(word)) {
            self.asm.emit(EVEX_Vpermd_zmm_k1z_zmm_zmmm512b32, &[Reg(word), picks, Reg(word)]);
        }
        self.asm.emit(Retnq, &[]);
        self.asm.land(scattered);
    }
}
