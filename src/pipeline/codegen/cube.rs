//! Directions and the faces of a cube map (OpenGL 4.5, section 8.13).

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

/// The face and the texel meant by one that may lie a step beyond the edge of `face`.
pub fn neighbour<'b>(face: I32<'b>, texel: [I32<'b>; 2], size: I32<'b>) -> (I32<'b>, [I32<'b>; 2]) {
    // In half texels from the cube's centre, so that a coordinate past the edge becomes the major one.
    let [s, t] = texel.map(|index| (index + index + 1 - size).to_float());
    let (sign, along_x, along_y) = (face << 31, face.lt(2), (face & 6).eq(2));
    let normal = flipped(size.to_float(), sign);
    let direction = [
        along_x.select(normal, along_y.select(s, flipped(s, sign))),
        along_y.select(normal, -t),
        along_x.select(flipped(-s, sign), along_y.select(flipped(t, sign), normal)),
    ];
    let there = Face::of(direction);
    let [s, t, _] = there.project(direction);
    (there.number(), [s, t].map(|half_texels| (half_texels.to_int() + size - 1).sar(1).clamp(0, size - 1)))
}

/// Three faces meet at a corner, so the fourth texel there is the mean of the others.
pub fn fill_corner<'b>(taps: &mut [Vec<I32<'b>>], missing: &[Bool<'b>]) {
    for component in 0..taps[0].len() {
        if taps[0][component].v.constant().is_some() {
            continue;
        }
        let zero = missing[0].b.float(0.0);
        let sum = taps
            .iter()
            .zip(missing)
            .fold(zero, |sum, (tap, missing)| sum + missing.select(zero, tap[component].as_float()));
        let mean = (sum * (1.0 / 3.0)).bits();
        taps.iter_mut().zip(missing).for_each(|(tap, missing)| tap[component] = missing.select(mean, tap[component]));
    }
}
