//! Directions and the faces of a cube map (OpenGL 4.5, section 8.13).

use super::weight::Fixed;
use crate::ir::{Bool, F32, I32};

/// The face that a direction points at.
pub struct Face<'b> {
    along_x: Bool<'b>,
    along_y: Bool<'b>,
    /// The sign bit of the major coordinate.
    sign: I32<'b>,
}

fn flipped<'b>(value: F32<'b>, sign: I32<'b>) -> F32<'b> {
    (value.bits() ^ sign).as_float()
}

impl<'b> Face<'b> {
    pub fn of([x, y, z]: [F32<'b>; 3]) -> Face<'b> {
        let along_z = z.abs().ge(x.abs().max(y.abs()));
        let along_y = !along_z & y.abs().ge(x.abs());
        let along_x = !(along_z | along_y);
        Face { along_x, along_y, sign: along_x.select(x, along_y.select(y, z)).bits() & i32::MIN }
    }

    pub fn number(&self) -> I32<'b> {
        let b = self.sign.b;
        self.along_x.select(b.int(0), self.along_y.select(b.int(2), 4)) + (self.sign >> 31)
    }

    /// A vector along the face's s and t, and along its outward normal.
    pub fn project(&self, [x, y, z]: [F32<'b>; 3]) -> [F32<'b>; 3] {
        let s = self.along_y.select(x, flipped(self.along_x.select(-z, x), self.sign));
        let t = self.along_y.select(flipped(z, self.sign), -y);
        [s, t, flipped(self.along_x.select(x, self.along_y.select(y, z)), self.sign)]
    }
}

/// Where a step over an edge of a face leads: a byte with the face in its low three bits, and these flags.
mod crossing {
    /// The edge is a row of the new face, rather than a column.
    pub const ONTO_ROW: u32 = 8;
    /// It is the last row or column, rather than the first.
    pub const ONTO_LAST: u32 = 16;
    /// Texels along it are counted the other way there.
    pub const REVERSED: u32 = 32;
}

/// For each face, the directions in which s and t grow, and its outward normal. Axes count from one; the sign is the
/// direction's.
const FRAMES: [[i32; 3]; 6] = [[-3, -2, 1], [3, -2, -1], [1, 3, 2], [1, -3, -2], [1, -2, 3], [-1, -2, -3]];

/// The crossings from a face over the start and the end of `axis`, as two bytes.
fn crossings(face: usize, axis: usize) -> u32 {
    let (frame, along) = (FRAMES[face], FRAMES[face][1 - axis]);
    let toward = |direction: i32| {
        let there = FRAMES.iter().position(|other| other[2] == direction).expect("each direction has a face");
        // The edge lies at the end of the new face that is nearest to the old one.
        let across = usize::from(FRAMES[there][1].abs() == frame[2].abs());
        let flags = [
            (crossing::ONTO_ROW, across == 1),
            (crossing::ONTO_LAST, FRAMES[there][across] == frame[2]),
            (crossing::REVERSED, FRAMES[there][1 - across] != along),
        ];
        flags.into_iter().fold(there as u32, |byte, (flag, holds)| if holds { byte | flag } else { byte })
    };
    toward(-frame[axis]) | toward(frame[axis]) << 8
}

/// The edges of a face that four adjacent texels lie across: at most one along each axis.
pub struct Seams<'b> {
    face: I32<'b>,
    first: [I32<'b>; 2],
    last: I32<'b>,
    /// For each axis, whether the first texel is beyond an edge, and whether the second is.
    beyond: [[Bool<'b>; 2]; 2],
    crossings: [I32<'b>; 2],
}

impl<'b> Seams<'b> {
    /// `first` runs from -1 to `last`.
    pub fn around(face: I32<'b>, first: [I32<'b>; 2], last: I32<'b>) -> Seams<'b> {
        let b = face.b;
        let beyond = first.map(|first| [first.lt(0), first.eq(last)]);
        let crossings = [0, 1].map(|axis| {
            let [x, y, z] = [0, 2, 4].map(|pair| crossings(pair, axis) | crossings(pair + 1, axis) << 16);
            let of_pair = face.lt(2).select(b.int(x as i32), face.lt(4).select(b.int(y as i32), z));
            of_pair >> ((face << 4 & 16) + beyond[axis][0].select(b.int(0), 8))
        });
        Seams { face, first, last, beyond, crossings }
    }

    /// The face and the texel of a tap. One beyond a corner, where there is none, repeats that beyond the edge in x.
    pub fn texel(&self, tap: usize) -> (I32<'b>, [I32<'b>; 2]) {
        let sides = [tap & 1, tap >> 1];
        let [x, y] = [0, 1].map(|axis| (self.first[axis] + sides[axis] as u32).clamp(0, self.last));
        let [over_x, over_y] = [0, 1].map(|axis| self.beyond[axis][sides[axis]]);
        let crossing = over_x.select(self.crossings[0], self.crossings[1]);
        let has = |flag: u32| (crossing & flag).ne(0);
        let along = over_x.select(y, x);
        let along = has(crossing::REVERSED).select(self.last - along, along);
        let edge = has(crossing::ONTO_LAST).select(self.last, 0);
        let there = [has(crossing::ONTO_ROW).select(along, edge), has(crossing::ONTO_ROW).select(edge, along)];
        let over = over_x | over_y;
        (over.select(crossing & 7, self.face), [over.select(there[0], x), over.select(there[1], y)])
    }

    /// Three faces meet at a corner, so the fourth tap there stands for the mean of the others. These fractions give
    /// each of the three a third of its weight, given which of them it repeats.
    pub fn share_corner(&self, fractions: [I32<'b>; 2], fixed: Fixed) -> [I32<'b>; 2] {
        let [in_x, in_y] = self.beyond.map(|[first, second]| first | second);
        // From the second texel's share to that of the one beyond the edge, and back.
        let turned = |axis: usize, share: F32<'b>| self.beyond[axis][0].select(1.0 - share, share);
        let moved = || {
            let [x, y] = [0, 1].map(|axis| turned(axis, fixed.share(fractions[axis]).max(0.0)));
            let two_thirds = x * y * (2.0 / 3.0);
            let shares = [x - two_thirds, (y - two_thirds) / (1.0 - (x - two_thirds))];
            let fraction = |axis: usize| fixed.position(turned(axis, shares[axis])).clamp(0, (1u32 << fixed.bits) - 1);
            [0, 1].map(|axis| (in_x & in_y).select(fraction(axis), fractions[axis])).to_vec()
        };
        let fractions = (in_x & in_y).any_lane().replace(&fractions, moved);
        [fractions[0], fractions[1]]
    }
}
