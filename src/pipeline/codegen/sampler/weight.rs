//! Positions between texels and between levels, in fixed point.

use crate::ir::{F32, I32};

/// A format of positions. The bits below the point are the weight of the second texel or level.
#[derive(Clone, Copy)]
pub struct Fixed {
    pub bits: u32,
    /// Up to this fraction the second has no weight. A coordinate that is meant to hit a texel's centre misses it by a
    /// rounding error, and must still give that texel alone.
    pub dead_zone: u32,
}

impl Fixed {
    /// For texels of bytes. Rounding to so few bits is dead zone enough.
    pub const COARSE: Fixed = Fixed { bits: 8, dead_zone: 0 };
    /// A thousandth of a texel on either side of a centre counts as the centre.
    pub const FINE: Fixed = Fixed { bits: 14, dead_zone: 32 };

    pub fn one(self) -> f32 {
        (1 << self.bits) as f32
    }

    /// Added to every position, so that the dead zone lies evenly around a centre.
    pub fn slack(self) -> f32 {
        self.dead_zone as f32 / 2.0
    }

    pub fn position(self, value: F32) -> I32 {
        value.mul_add(self.one(), self.slack()).round_to_int()
    }

    pub fn fraction(self, position: I32) -> I32 {
        position & ((1u32 << self.bits) - 1)
    }

    /// The second's share, for a fraction outside the dead zone.
    pub fn share(self, fraction: I32) -> F32 {
        if self.dead_zone == 0 {
            return fraction.to_float() * (1.0 / self.one());
        }
        fraction.to_float().mul_add(1.0 / self.one(), -self.slack() / self.one())
    }
}
