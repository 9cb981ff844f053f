//! Along one axis of a level: from a coordinate to the texels around it, and wrapping (OpenGL 4.5, section 8.14.2).

use super::source::{Level, Source};
use super::weight::Fixed;
use super::{Point, Reach};
use crate::ir::{Bool, Dim, F32, I32, Value};
use crate::pipeline::Wrap;

/// Positions are kept within this, so that they convert to integers.
const FAR: f32 = (1 << 30) as f32;

#[derive(Clone, Copy)]
pub struct Axis<'b> {
    wrap: Wrap,
    reach: Reach<'b>,
    has_border_texels: bool,
    has_offset: bool,
    pub last: I32<'b>,
    /// The first of the two texels, before wrapping. It is less than a period outside the level.
    pub first: I32<'b>,
    /// The way from the first texel to the second.
    pub fraction: I32<'b>,
    /// Whether a texel that counts lies outside the level.
    pub leaves: Bool<'b>,
}

impl<'b> Source<'b> {
    pub fn is_seamless(&self) -> bool {
        self.dim == Dim::Cube && self.key.seamless
    }

    fn wrap(&self, axis: usize) -> Wrap {
        if self.is_seamless() { Wrap::ClampToEdge } else { self.key.wrap[axis] }
    }

    pub fn has_border(&self) -> bool {
        (0..self.axes()).any(|axis| matches!(self.wrap(axis), Wrap::Clamp | Wrap::ClampToBorder))
    }

    /// The coordinate within one period of the wrap mode.
    fn reduced_coord(&self, axis: usize, point: &Point<'b>, level: &Level<'b>) -> F32<'b> {
        let (coord, offset, extent) = (point.coords[axis], point.offset[axis], level.extent[axis]);
        let in_texels = self.dim == Dim::Rect;
        match self.wrap(axis) {
            Wrap::Repeat if !in_texels => coord.fract(),
            Wrap::MirroredRepeat if !in_texels => (coord * 0.5).fract() * 2.0,
            Wrap::Clamp if !in_texels && offset.v == Value::ZERO => coord.saturate(),
            // The offset is added before the clamp.
            Wrap::Clamp => {
                let ends = [0.0 - offset.to_float(), extent - offset.to_float()];
                let [start, end] = ends.map(|end| if in_texels { end } else { end / extent });
                coord.clamp(start, end)
            }
            _ => coord,
        }
    }

    /// The offset within one period. It is reduced on its own, which is mostly once a draw.
    fn reduced_offset(&self, axis: usize, point: &Point<'b>, level: &Level<'b>) -> I32<'b> {
        let (offset, size) = (point.offset[axis], level.last[axis] + 1);
        let period = match self.wrap(axis) {
            Wrap::Repeat if offset.v != Value::ZERO => size,
            Wrap::MirroredRepeat if offset.v != Value::ZERO => size + size,
            _ => return offset,
        };
        offset - ((offset.to_float() + 0.5) / period.to_float()).floor().to_int() * period
    }

    pub fn axis(&self, axis: usize, point: &Point<'b>, level: &Level<'b>, reach: Reach<'b>) -> Axis<'b> {
        let (b, wrap, last) = (self.b, self.wrap(axis), level.last[axis]);
        let (coord, offset) = (self.reduced_coord(axis, point, level), self.reduced_offset(axis, point, level));
        let scale = if self.dim == Dim::Rect { b.float(1.0) } else { level.extent[axis] };
        let is_periodic = matches!(wrap, Wrap::Repeat | Wrap::MirroredRepeat);
        let bounded = |position: F32<'b>| if is_periodic { position } else { position.clamp(-FAR, FAR) };
        let fixed = self.fixed();
        let nowhere = b.bool(Value::FALSE);
        let at = |first, fraction, leaves| Axis {
            wrap,
            reach,
            has_border_texels: self.key.has_border_texels,
            has_offset: offset.v != Value::ZERO,
            last,
            first,
            fraction,
            leaves,
        };

        let texels = coord * scale;
        let from_centres = coord.mul_add(scale * fixed.one(), fixed.slack() - 0.5 * fixed.one());
        let position = match reach {
            // Cutting off rounds down where nothing is negative. NaN becomes a very large index.
            Reach::Nearest if offset.v == Value::ZERO && wrap == Wrap::Repeat => {
                return at(texels.to_int().min_unsigned(last), b.int(0), nowhere);
            }
            Reach::Nearest if offset.v == Value::ZERO && matches!(wrap, Wrap::ClampToEdge | Wrap::Clamp) => {
                return at(texels.clamp(0.0, level.extent[axis] - 1.0).to_int(), b.int(0), nowhere);
            }
            Reach::Nearest => return at(bounded(texels).floor().to_int() + offset, b.int(0), !nowhere),
            Reach::Linear(linear) if self.is_seamless() => {
                linear.select(from_centres, texels.floor().clamp(0.0, scale - 1.0) * fixed.one())
            }
            Reach::Linear(linear) => linear.select(from_centres, texels.floor() * fixed.one()),
            Reach::Gather => from_centres,
        };
        let (position, leaves) = match reach {
            // Beyond the outermost centres both texels are the edge's, which is the same as no weight on the second.
            Reach::Linear(_) if wrap == Wrap::ClampToEdge && !self.is_seamless() => {
                let shifted = match offset.v {
                    Value::ZERO => position,
                    _ => offset.to_float().mul_add(fixed.one(), position),
                };
                (shifted.clamp(0.0, level.extent[axis].mul_add(fixed.one(), -fixed.one())).round_to_int(), nowhere)
            }
            _ => {
                let position = bounded(position).round_to_int() + (offset << fixed.bits);
                (position, !position.lt_unsigned(fixed.end_of_level(last, reach)))
            }
        };
        at(position.sar(fixed.bits), fixed.fraction(position), leaves)
    }
}

impl Fixed {
    /// The least position at which the texel after `last` counts.
    fn end_of_level<'b>(self, last: I32<'b>, reach: Reach) -> I32<'b> {
        (last << self.bits) + if matches!(reach, Reach::Gather) { 0 } else { self.dead_zone + 1 }
    }
}

impl<'b> Axis<'b> {
    /// The index in the level of the first texel, or of the second.
    pub fn wrapped(&self, side: usize) -> I32<'b> {
        let (index, last) = (self.first + side as u32, self.last);
        if self.leaves.v == Value::FALSE {
            return if side == 0 { index } else { index.min(last) };
        }
        // As unsigned numbers, the least of the three is the one within the period.
        let modulo = |period: I32<'b>| (index + period).min_unsigned(index).min_unsigned(index - period);
        let size = last + 1;
        match self.wrap {
            // Without an offset, a pair starts at most one texel before the level, and ends at most one after it.
            Wrap::Repeat if !self.has_offset && side == 0 && self.is_whole_pair() => index.min_unsigned(last),
            Wrap::Repeat if !self.has_offset && side == 1 => last.lt_unsigned(index).select(last.b.int(0), index),
            Wrap::Repeat => modulo(size).min_unsigned(last),
            Wrap::MirroredRepeat => {
                let index = modulo(size + size);
                index.min(size + last - index).min_unsigned(last)
            }
            Wrap::MirrorClampToEdge => (index ^ index.sar(31)).min(last),
            _ if self.has_border_texels => self.is_outside(side).select(index.clamp(-1, size), index.clamp(0, last)),
            _ => index.clamp(0, last),
        }
    }

    /// Whether every lane takes two texels. One that takes the nearest may have been rounded up to the level's end.
    fn is_whole_pair(&self) -> bool {
        match self.reach {
            Reach::Nearest => false,
            Reach::Linear(linear) => linear.v == Value::TRUE,
            Reach::Gather => true,
        }
    }

    /// Whether the texel has the border's colour.
    pub fn is_in_border(&self, side: usize) -> Bool<'b> {
        self.is_outside(side) & !self.has_border_texels
    }

    fn is_outside(&self, side: usize) -> Bool<'b> {
        let outside = || self.last.lt_unsigned(self.first + side as u32);
        match (self.wrap, self.reach) {
            (Wrap::ClampToBorder, _) | (Wrap::Clamp, Reach::Gather) => outside(),
            (Wrap::Clamp, Reach::Linear(linear)) => linear & outside(),
            _ => self.last.b.bool(Value::FALSE),
        }
    }
}
