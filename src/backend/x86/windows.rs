//! Reads the patches of lanes that lie close together: a window of the image is loaded row by row, and permutes pick
//! each lane's texels from it. The registers are those of [`super::patches`].

use super::Emitter;
use super::assembler::{ADD, AND, DOT_HALVES, Isa, Mem, Operand, Reg as RegNumber, SHUFFLE_BYTES};
use super::patches::{ROUTINE_MASK, Routine};
use crate::ir::Patch;
use iced_x86::Code::*;
use iced_x86::Register::{self as GprName, R9, R10, R11, RCX, RDI, RDX, RSI};

use Operand::{Gpr, Imm8, Imm32, Reg, Under, Xmm, Ymm};

/// Along which axes the patch's second texels get a window of their own, one step further. That takes more loads than
/// a window that holds both, but the lanes can then span all of it, which saves permutes where they just fit.
type Apart = [bool; 3];
const SHARED: Apart = [false; 3];
const ROWS_APART: Apart = [false, true, false];
const ALL_APART: Apart = [true; 3];

/// The bytes in a row, the rows and the slices that the lanes may span, and what lies apart.
type Shape = (usize, usize, usize, Apart);

/// The windows to try, cheapest first. The first suits one texel a pixel; the others suit minified images, and tables.
#[rustfmt::skip]
fn shapes(patch: Patch, isa: Isa) -> &'static [Shape] {
    match (isa, patch.sliced, patch.bytes) {
        // One short row is nearly as cheap lane by lane, and a choice among windows is a branch to guess.
        (Isa::Avx512, false, ..4) if patch.words() == 1 => &[(16, 4, 1, SHARED)],
        // The invocations of a compute shader often lie in one row of an image.
        (Isa::Avx512, false, 4) if patch.fresh => &[(64, 2, 1, SHARED), (32, 4, 1, SHARED)],
        (Isa::Avx512, false, 4) if patch.extent[1] == 1 => &[(32, 4, 1, SHARED)],
        (Isa::Avx512, false, ..4) => &[(16, 4, 1, SHARED), (16, 7, 1, SHARED), (64, 1, 1, SHARED)],
        (Isa::Avx512, false, 4) => &[(32, 4, 1, ROWS_APART), (32, 7, 1, SHARED), (128, 1, 1, ROWS_APART)],
        (Isa::Avx512, false, 8) => &[(32, 4, 1, ALL_APART), (128, 1, 1, ROWS_APART)],
        (Isa::Avx512, false, _) => &[(64, 4, 1, ROWS_APART)],
        (Isa::Avx512, true, ..=4) => &[(16, 3, 1, SHARED), (16, 3, 3, SHARED)],
        (Isa::Avx512, true, 8) => &[(32, 3, 1, SHARED), (32, 3, 2, SHARED)],
        (Isa::Avx2, false, ..4) => &[(16, 2, 1, ROWS_APART)],
        (Isa::Avx2, false, 4 | 8) => &[(32, 2, 1, ALL_APART)],
        (Isa::Avx2, true, ..4) => &[(16, 2, 1, [false, true, true]), (16, 2, 2, [false, true, true])],
        (Isa::Avx2, true, 4) => &[(32, 2, 1, ALL_APART)],
        _ => &[],
    }
}

#[derive(Clone, Copy)]
pub struct Window {
    patch: Patch,
    row_bytes: usize,
    /// The columns, rows and slices over which the lanes' first texels may spread.
    pub span: [usize; 3],
    apart: Apart,
}

impl Window {
    pub fn all(patch: Patch, isa: Isa) -> impl Iterator<Item = Window> {
        shapes(patch, isa).iter().map(move |&(row_bytes, rows, slices, apart)| {
            let neighbours = if apart[0] { 0 } else { usize::from(patch.extent[0] - 1) };
            let columns = row_bytes / usize::from(patch.bytes) - neighbours;
            Window { patch, row_bytes, span: [columns, rows, slices], apart }
        })
    }

    /// The rows or slices of one window.
    fn size(self, axis: usize) -> usize {
        self.span[axis] + if self.apart[axis] { 0 } else { usize::from(self.patch.extent[axis] - 1) }
    }

    /// The bytes of a row, the rows and the slices from the anchor on that may be loaded.
    pub fn reach(self) -> [usize; 3] {
        let [_, rows, slices] = [0, 1, 2].map(|axis| self.span[axis] + usize::from(self.patch.extent[axis] - 1));
        let shifted = if self.apart[0] { 4 * (self.patch.row_words() - 1) } else { 0 };
        [self.row_bytes + shifted, rows, slices]
    }

    /// Where a byte, row and slice are once a window's rows are put end to end.
    fn packed(self, [byte, row, slice]: [usize; 3]) -> usize {
        byte + (row + slice * self.size(1)) * self.row_bytes
    }

    /// Whether the patch has two slices, and each slice of the window fills one AVX-512 vector.
    fn has_vector_slices(self) -> bool {
        self.patch.extent[2] == 2 && self.apart == SHARED && self.packed([0, 0, 1]) == 64
    }

    /// An offset of `bytes` in the packed window, as AVX-512's permutes count it: in words, or in halves twice over.
    fn as_index(self, bytes: usize) -> u32 {
        if self.patch.bytes < 4 { bytes as u32 / 2 * 0x0001_0001 } else { bytes as u32 / 4 }
    }

    fn permute(self) -> iced_x86::Code {
        if self.patch.bytes < 4 { EVEX_Vpermi2w_zmm_k1z_zmm_zmmm512 } else { EVEX_Vpermi2d_zmm_k1z_zmm_zmmm512b32 }
    }

    /// Each word of the results, with the bytes, rows and slices from the lane's first texel to it.
    fn words(self) -> impl Iterator<Item = (usize, [usize; 3])> {
        let row_words = self.patch.row_words();
        self.patch.rows().flat_map(move |[up, behind]| (0..row_words).map(move |i| [4 * i, up, behind])).enumerate()
    }

    /// The part of a word's offset that moves its window, rather than its place in the window.
    fn shift(self, offset: [usize; 3]) -> [usize; 3] {
        let whole_texels = [offset[0] - offset[0] % usize::from(self.patch.bytes), offset[1], offset[2]];
        [0, 1, 2].map(|axis| if self.apart[axis] { whole_texels[axis] } else { 0 })
    }
}

/// Addresses the rows of a window. `r10` is its first byte.
struct Rows {
    /// The slice that `rcx` points at. The first needs no register.
    slice: usize,
    /// A bit for each odd multiple of the row stride that is in its register.
    multiples: u8,
}

const ODD_MULTIPLES: [GprName; 4] = [RDI, RDX, R11, RSI];

impl Emitter<'_> {
    fn row_address(&mut self, rows: &mut Rows, [byte, row, slice]: [usize; 3]) -> Operand {
        if slice > 0 && std::mem::replace(&mut rows.slice, slice) != slice {
            self.asm.emit(Imul_r64_rm64_imm32, &[Gpr(RCX), Gpr(R9), Imm32(slice as i32)]);
            self.asm.emit(Add_r64_rm64, &[Gpr(RCX), Gpr(R10)]);
        }
        let first = Mem::at(if slice == 0 { R10 } else { RCX }, byte as i32);
        if row == 0 {
            return Operand::Mem(first);
        }
        let scale = 1 << row.trailing_zeros();
        let odd = row / scale;
        if rows.multiples >> odd & 1 == 0 {
            rows.multiples |= 1 << odd;
            self.asm.emit(Imul_r64_rm64_imm32, &[Gpr(ODD_MULTIPLES[odd / 2]), Gpr(RDI), Imm32(odd as i32)]);
        }
        Operand::Mem(first.indexed(ODD_MULTIPLES[odd / 2], scale as u32))
    }

    pub fn read_window(&mut self, routine: Routine, window: Window) {
        // Each lane's distance from the anchor becomes an index into the packed window: of words, or else of bytes.
        let unit = if window.patch.bytes < 4 { 1 } else { 4 };
        let [column, row, slice] =
            [[window.patch.bytes.into(), 0, 0], [0, 1, 0], [0, 0, 1]].map(|step| (window.packed(step) / unit) as u32);
        let (index, slices) = (Reg(routine.work(0)), Reg(routine.work(1)));
        let steps = self.vector_constant(&[column | row << 16]);
        self.asm.vector(DOT_HALVES, &[index, index, steps]);
        if window.span[2] > 1 {
            let step = self.vector_constant(&[slice]);
            self.asm.vector(DOT_HALVES, &[slices, slices, step]);
            self.asm.vector(ADD, &[index, index, slices]);
        }
        let mut rows = Rows { slice: 0, multiples: 1 << 1 };
        match self.asm.isa {
            Isa::Avx512 if window.has_vector_slices() && routine.wants_all() => {
                self.pick_from_slices(routine, window, &mut rows);
            }
            Isa::Avx512 => self.pick_from_tables(routine, window, &mut rows),
            Isa::Avx2 => self.pick_from_rows(routine, window, &mut rows),
        }
    }

    /// Loads 64 bytes of a packed window, from `start` on, or as many as it has.
    fn load_packed(&mut self, to: RegNumber, window: Window, start: usize, shift: [usize; 3], rows: &mut Rows) {
        let piece = window.row_bytes.min(64);
        let end = window.packed([0, 0, window.size(2)]).min(start + 64);
        for (i, at) in (start..end).step_by(piece).enumerate() {
            let row = at / window.row_bytes;
            let within = [at % window.row_bytes, row % window.size(1), row / window.size(1)];
            let from = self.row_address(rows, [0, 1, 2].map(|axis| within[axis] + shift[axis]));
            let (whole, place) = (Reg(to), Imm8(i as u8));
            match (piece, i) {
                (16, 0) => self.asm.emit(EVEX_Vmovups_xmm_k1z_xmmm128, &[Xmm(to), from]),
                (16, 1) => self.asm.emit(EVEX_Vinserti32x4_ymm_k1z_ymm_xmmm128_imm8, &[Ymm(to), Ymm(to), from, place]),
                (16, _) => self.asm.emit(EVEX_Vinserti32x4_zmm_k1z_zmm_xmmm128_imm8, &[whole, whole, from, place]),
                (32, 0) => self.asm.emit(EVEX_Vmovups_ymm_k1z_ymmm256, &[Ymm(to), from]),
                (32, _) => self.asm.emit(EVEX_Vinserti64x4_zmm_k1z_zmm_ymmm256_imm8, &[whole, whole, from, place]),
                _ => self.asm.copy(whole, from),
            }
        }
    }

    /// Turns an index of bytes into the indices of the two halves from there on. For texels of one byte, returns the
    /// control of the shuffle that then takes the two that are meant.
    fn index_halves(&mut self, routine: Routine) -> Option<Operand> {
        let index = Reg(routine.work(0));
        let both_halves = self.vector_constant(&[0x0100_0100, 0x0504_0504, 0x0908_0908, 0x0D0C_0D0C]);
        let (ones, next) = (self.vector_constant(&[0x0001_0001]), self.vector_constant(&[0x0001_0000]));
        self.asm.vector(SHUFFLE_BYTES, &[index, index, both_halves]);
        let control = (routine.patch.bytes == 1).then(|| {
            let (control, spread) = (Reg(routine.work(2)), self.bytes_to_halves());
            self.asm.vector(AND, &[control, index, ones]);
            self.asm.vector(ADD, &[control, control, spread]);
            control
        });
        self.asm.emit(EVEX_Vpsrlw_zmm_k1z_zmmm512_imm8, &[index, index, Imm8(1)]);
        self.asm.vector(ADD, &[index, index, next]);
        control
    }

    fn offset_index(&mut self, to: Operand, index: Operand, offset: u32) {
        if offset == 0 {
            return self.asm.copy(to, index);
        }
        let further = self.vector_constant(&[offset]);
        self.asm.vector(ADD, &[to, index, further]);
    }

    /// AVX-512, for a volume. The words of the patch's second slice have the indices of the first's, in a table that starts
    /// one vector later. A permute under a mask leaves the other lanes' indices as they are, for the next table.
    fn pick_from_slices(&mut self, routine: Routine, window: Window, rows: &mut Rows) {
        let by_halves = window.patch.bytes < 4;
        let control = if by_halves { self.index_halves(routine) } else { None };
        let index = Reg(routine.work(0));
        let in_slice = window.patch.words() / 2;
        for (word, offset) in window.words().take(in_slice) {
            self.offset_index(Reg(routine.result(word)), index, window.as_index(window.packed(offset)));
            self.asm.copy(Reg(routine.result(word + in_slice)), Reg(routine.result(word)));
        }
        let mask = (window.span[2] > 2).then_some(Under(ROUTINE_MASK));
        if mask.is_some() {
            let compare =
                if by_halves { EVEX_Vpcmpw_kr_k1_zmm_zmmm512_imm8 } else { EVEX_Vpcmpd_kr_k1_zmm_zmmm512b32_imm8 };
            let third_slice = self.vector_constant(&[window.as_index(window.packed([0, 0, 2]))]);
            self.asm.emit(compare, &[Reg(ROUTINE_MASK), index, third_slice, Imm8(1)]);
        }
        // The slices take turns in two registers.
        let vectors = self.asm.scratch();
        self.load_packed(vectors[0], window, 0, [0; 3], rows);
        for slice in 0..window.span[2].next_multiple_of(2) {
            let [low, high] = [slice, slice + 1].map(|number| vectors[number % 2]);
            self.load_packed(high, window, window.packed([0, 0, slice + 1]), [0; 3], rows);
            if slice == 2 {
                self.asm.emit(VEX_Knotd_kr_kr, &[Reg(ROUTINE_MASK); 2]);
            }
            for word in (0..in_slice).map(|word| word + slice % 2 * in_slice) {
                let operands = [Reg(routine.result(word)), Reg(low), Reg(high)].into_iter().chain(mask);
                self.asm.emit(window.permute(), &Vec::from_iter(operands));
            }
        }
        if let Some(control) = control {
            for result in (0..window.patch.words()).map(|word| Reg(routine.result(word))) {
                self.asm.vector(SHUFFLE_BYTES, &[result, result, control]);
            }
        }
    }

    /// AVX-512: a permute picks from a table of two vectors, so the packed window is taken 128 bytes at a time.
    fn pick_from_tables(&mut self, routine: Routine, window: Window, rows: &mut Rows) {
        const TABLE: usize = 128;
        let by_halves = window.patch.bytes < 4;
        let control = if by_halves { self.index_halves(routine) } else { None };
        let (index, spare, [low, high]) = (Reg(routine.work(0)), Reg(routine.work(1)), self.asm.scratch());
        let wanted: Vec<_> =
            window.words().filter_map(|(word, offset)| Some((Reg(routine.wanted(word)?), offset))).collect();
        let spanned = window.packed([window.row_bytes, window.span[1] - 1, window.span[2] - 1]);
        for group in wanted.chunk_by(|a, b| window.shift(a.1) == window.shift(b.1)) {
            let shift = window.shift(group[0].1);
            for start in (0..window.packed([0, 0, window.size(2)])).step_by(TABLE) {
                self.load_packed(low, window, start, shift, rows);
                self.load_packed(high, window, start + 64, shift, rows);
                let mut masked_row = None;
                for &(result, offset) in group {
                    let [byte, up, behind] = [0, 1, 2].map(|axis| offset[axis] - shift[axis]);
                    let row = window.packed([0, up, behind]);
                    if row >= start + TABLE || row + spanned <= start {
                        continue;
                    }
                    let is_first = row >= start;
                    let to = if is_first { result } else { spare };
                    self.offset_index(to, index, window.as_index(row + byte));
                    self.asm.emit(window.permute(), &[to, Reg(low), Reg(high)]);
                    if is_first {
                        continue;
                    }
                    // No row straddles two tables, so the words of a row have one mask.
                    if masked_row.replace(row) != Some(row) {
                        let here = self.vector_constant(&[window.as_index(start - row) + (u32::from(by_halves) << 16)]);
                        let at_least = [Reg(ROUTINE_MASK), index, here, Imm8(5)];
                        self.asm.emit(EVEX_Vpcmpd_kr_k1_zmm_zmmm512b32_imm8, &at_least);
                    }
                    self.asm.emit(EVEX_Vmovdqa32_zmm_k1z_zmmm512, &[result, spare, Under(ROUTINE_MASK)]);
                }
            }
        }
        if let Some(control) = control {
            wanted.iter().for_each(|&(result, _)| self.asm.vector(SHUFFLE_BYTES, &[result, result, control]));
        }
    }

    /// AVX2: a permute picks from 32 bytes of one row, or a shuffle from 16. Each word of the results is picked from
    /// every piece of its own window in turn, and kept in the lanes that have got that far.
    fn pick_from_rows(&mut self, routine: Routine, window: Window, rows: &mut Rows) {
        let by_bytes = window.patch.bytes < 4;
        let (index, control) = (Reg(routine.work(0)), Reg(routine.work(1)));
        let [reached, spare] = self.asm.scratch().map(Reg);
        if by_bytes {
            let (in_row, each_byte) =
                (self.vector_constant(&[15]), self.vector_constant(&[0, 0x0404_0404, 0x0808_0808, 0x0C0C_0C0C]));
            let pair = self.vector_constant(&[if window.patch.bytes == 1 { 0x8001_8000 } else { 0x0302_0100 }]);
            self.asm.vector(AND, &[control, index, in_row]);
            self.asm.vector(SHUFFLE_BYTES, &[control, control, each_byte]);
            self.asm.vector(ADD, &[control, control, pair]);
        }
        let (piece, unit) = if by_bytes { (16, 1) } else { (32, 4) };
        for at in (0..window.packed([0, 0, window.span[2]])).step_by(piece) {
            let row = at / window.row_bytes;
            let within = [at % window.row_bytes, row % window.span[1], row / window.span[1]];
            if at > 0 {
                let before = self.vector_constant(&[(at / unit - 1) as u32]);
                self.asm.emit(VEX_Vpcmpgtd_ymm_ymm_ymmm256, &[reached, index, before]);
            }
            for (word, offset) in window.words() {
                let Some(result) = routine.wanted(word).map(Reg) else { continue };
                let from = self.row_address(rows, [0, 1, 2].map(|axis| within[axis] + offset[axis]));
                let to = if at == 0 { result } else { spare };
                if by_bytes {
                    self.asm.emit(VEX_Vbroadcasti128_ymm_m128, &[to, from]);
                    self.asm.vector(SHUFFLE_BYTES, &[to, to, control]);
                } else {
                    self.asm.emit(VEX_Vpermd_ymm_ymm_ymmm256, &[to, index, from]);
                }
                if at > 0 {
                    self.asm.emit(VEX_Vblendvps_ymm_ymm_ymmm256_ymm, &[result, result, spare, reached]);
                }
            }
        }
    }
}
