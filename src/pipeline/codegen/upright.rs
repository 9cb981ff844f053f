//! Upright triangles: the halves of a rectangle that lies along the axes. Across one, a texture coordinate mostly changes
//! along a single axis, and so does all that is computed from it alone: see [`crate::ir::separate`].
//!
//! That holds to the bit only if the first vertex is the one at the right angle. Then each other vertex's share changes
//! along one axis, and is multiplied by an exact zero for a varying that changes along the other. So geometry turns every
//! large upright triangle that way, whatever its shader.

use crate::ir::{I32, Op, Value};
use crate::pipeline::codegen::interface::{SUBPIXELS, fragment as plane};
use std::ops::{BitAnd, RangeInclusive};

/// From twice this area on, in square subpixels, a triangle is turned.
pub const TURNED_FROM: i64 = (128 * SUBPIXELS as i64).pow(2);
/// Interpolating between such numbers and zero neither overflows nor leaves a negative zero by underflow.
const PLAIN_MAGNITUDES: RangeInclusive<f32> = 1e-9..=1e30;

/// Which of the second and the third vertex lies beside the first, if the other lies above or below it.
pub fn vertex_beside([first, second, third]: [[f32; 2]; 3]) -> Option<usize> {
    let is_upright = |beside: [f32; 2], above: [f32; 2]| beside[1] == first[1] && above[0] == first[0];
    if is_upright(second, third) { Some(1) } else { is_upright(third, second).then_some(2) }
}

/// For each axis, a bit for each of the first words of the varyings that changes along no other.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, bytemuck::Pod, bytemuck::Zeroable)]
#[repr(C)]
pub struct Axes([u32; 2]);

impl Axes {
    pub const WORDS: usize = u32::BITS as usize;
    /// No varying changes.
    pub const ALL: Axes = Axes([!0; 2]);

    /// From the varyings of the vertex at the right angle, of the one beside it, and of the one above or below it.
    pub fn of([corner, beside, above]: [&[f32]; 3]) -> Axes {
        let is_plain = |x: f32| x.to_bits() == 0 || PLAIN_MAGNITUDES.contains(&x.abs());
        let plain_words = (0..corner.len()).filter(|&word| [corner, beside, above].iter().all(|at| is_plain(at[word])));
        let bit = |other: &[f32], word: usize| u32::from(other[word] == corner[word]) << word;
        Axes(plain_words.fold([0; 2], |[x, y], word| [x | bit(above, word), y | bit(beside, word)]))
    }

    fn has(self, axis: u8, word: usize) -> bool {
        word < Axes::WORDS && self.0[usize::from(axis)] >> word & 1 != 0
    }

    pub fn is_steady(self, word: usize) -> bool {
        self.has(0, word) && self.has(1, word)
    }

    /// Whether some varying changes along one axis, and not along the other.
    pub fn has_single(self) -> bool {
        self.0[0] != self.0[1]
    }

    pub fn only_axis(self, word: usize) -> Option<u8> {
        (0..2).find(|&axis| self.has(axis, word) && !self.is_steady(word))
    }
}

impl BitAnd for Axes {
    type Output = Axes;

    fn bitand(self, other: Axes) -> Axes {
        Axes([0, 1].map(|axis| self.0[axis] & other.0[axis]))
    }
}

/// Says that a value changes along one axis alone. `pixel` is from [`plane::PIXEL`]. The tables are filled for the blocks on
/// the tile's diagonal, so a lane finds its word in the block that has its column, or its row.
pub fn along(axis: u8, value: Value, pixel: I32) -> Value {
    let block = pixel >> (plane::ROW_FROM_COLUMN * u32::from(axis)) & plane::COLUMN_BITS;
    pixel.b.emit(Op::Along(axis), &[value, (block | pixel & plane::IN_BLOCK_BITS).v])
}
