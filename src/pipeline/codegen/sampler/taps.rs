//! Reads the texels around a point of one level. Mostly they are adjacent in memory, and one read gives them all.

use super::axis::Axis;
use super::source::{Level, Place, Source, Words};
use super::{Point, Reach, cube};
use crate::ir::{Bool, Dim, I32, Op, Value};
use crate::pipeline::codegen::texel::word_count;

/// The texels around a point. Bit `axis` of a tap's number tells whether it is the second along that axis.
pub struct Taps<'b> {
    pub words: Vec<Words<'b>>,
    /// For each axis, the way from the first texel to the second.
    pub fractions: Vec<I32<'b>>,
}

/// Where a lookup falls in a level.
pub struct Footprint<'b> {
    level: Level<'b>,
    pub axes: Vec<Axis<'b>>,
    point: Point<'b>,
}

impl<'b> Footprint<'b> {
    pub fn is_in_border(&self, tap: usize) -> Bool<'b> {
        let nowhere = self.point.layer.b.bool(Value::FALSE);
        self.axes.iter().enumerate().fold(nowhere, |any, (i, axis)| any | axis.is_in_border(tap >> i & 1))
    }

    pub fn leaves(&self) -> Bool<'b> {
        self.axes[1..].iter().fold(self.axes[0].leaves, |any, axis| any | axis.leaves)
    }
}

impl<'b> Source<'b> {
    pub fn footprint(&self, level: &Level<'b>, point: &Point<'b>, reach: Reach<'b>) -> Footprint<'b> {
        let axes = (0..self.tapped_axes()).map(|axis| self.axis(axis, point, level, reach)).collect();
        Footprint { level: *level, axes, point: *point }
    }

    fn layer(&self, at: &Footprint<'b>, face: I32<'b>) -> I32<'b> {
        match self.dim {
            Dim::Cube => (at.point.layer + face).min_unsigned(at.level.last[2]),
            _ => at.point.layer,
        }
    }

    /// A place from its index along each of the texture's axes.
    fn place(&self, at: &Footprint<'b>, index: impl Fn(usize) -> I32<'b>) -> Place<'b> {
        let others = [self.b.int(0), self.b.int(0), self.layer(at, at.point.face)];
        [0, 1, 2].map(|axis| if axis < at.axes.len() { index(axis) } else { others[axis] })
    }

    fn wrapped_place(&self, at: &Footprint<'b>, tap: usize) -> Place<'b> {
        self.place(at, |axis| at.axes[axis].wrapped(tap >> axis & 1))
    }

    /// The one tap of the nearest filter.
    pub fn nearest_tap(&self, at: &Footprint<'b>) -> Words<'b> {
        self.read_texel(&at.level, self.wrapped_place(at, 0))
    }

    /// The first tap, where no lane leaves the level.
    pub fn first_tap(&self, at: &Footprint<'b>) -> Words<'b> {
        self.read_texel(&at.level, self.place(at, |axis| at.axes[axis].first))
    }

    fn adjacent_taps(&self, at: &Footprint<'b>) -> Taps<'b> {
        Taps {
            words: self.read_box(&at.level, self.place(at, |axis| at.axes[axis].first), at.axes.len()),
            fractions: at.axes.iter().map(|axis| axis.fraction).collect(),
        }
    }

    fn wrapped_taps(&self, at: &Footprint<'b>) -> Taps<'b> {
        Taps {
            words: (0..1 << at.axes.len())
                .map(|tap| self.read_scattered_texel(&at.level, self.wrapped_place(at, tap)))
                .collect(),
            fractions: at.axes.iter().map(|axis| axis.fraction).collect(),
        }
    }

    fn taps_across_faces(&self, at: &Footprint<'b>) -> Taps<'b> {
        let last = at.level.last[0];
        let first = [0, 1].map(|axis| at.axes[axis].first.clamp(-1, last));
        let seams = cube::Seams::around(at.point.face, first, last);
        let read = |tap: usize| {
            let (face, [x, y]) = seams.texel(tap);
            self.read_scattered_texel(&at.level, [x, y.min(at.level.last[1]), self.layer(at, face)])
        };
        let fractions = seams.share_corner([0, 1].map(|axis| at.axes[axis].fraction), self.fixed());
        Taps { words: (0..4).map(read).collect(), fractions: fractions.to_vec() }
    }

    /// A tap of no weight may hold anything, except in a gather.
    pub fn taps(&self, at: &Footprint<'b>) -> Taps<'b> {
        self.gathered(at, |words| words, |words| words)
    }

    /// For texels of one or two bytes: each tap with the next along x in its high half, in place of the two.
    pub fn paired_taps(&self, at: &Footprint<'b>) -> Taps<'b> {
        let mask = self.narrow_mask();
        let pair = |two: &[Words<'b>]| vec![two[0][0] & mask | (two[1][0] & mask) << 16];
        self.gathered(at, |words| words.into_iter().step_by(2).collect(), |words| words.chunks(2).map(pair).collect())
    }

    /// The taps as `from_adjacent` and `from_apart` arrange them, depending on how they were read.
    fn gathered(
        &self,
        at: &Footprint<'b>,
        from_adjacent: impl Fn(Vec<Words<'b>>) -> Vec<Words<'b>>,
        from_apart: impl Fn(Vec<Words<'b>>) -> Vec<Words<'b>>,
    ) -> Taps<'b> {
        let adjacent = || {
            let taps = self.adjacent_taps(at);
            [taps.fractions, from_adjacent(taps.words).concat()].concat()
        };
        let apart = || {
            let taps = if self.is_seamless() { self.taps_across_faces(at) } else { self.wrapped_taps(at) };
            [taps.fractions, from_apart(taps.words).concat()].concat()
        };
        let active = if self.ignores_idle_lanes { self.b.emit(Op::Active, &[]) } else { Value::TRUE };
        let leaves = at.leaves() & self.b.bool(active);
        let mut fractions =
            if leaves.v == Value::FALSE { adjacent() } else { leaves.any_lane().branch(apart, adjacent) };
        let words = fractions.split_off(at.axes.len());
        Taps { words: words.chunks(word_count(self.key.format.layout())).map(<[_]>::to_vec).collect(), fractions }
    }
}
