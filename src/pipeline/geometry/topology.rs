//! Which vertices of a run make up each primitive (OpenGL 4.5, sections 10.1 and 13.4).
//!
//! A run is a row of *units*: its primitives, except that a quad is one unit of two triangles. Corners are
//! ordered so that the provoking vertex is the first or the last, as the convention says.
#![forbid(unsafe_code)]

use super::Detail;
use crate::pipeline::Topology::{self, *};
use std::ops::Range;

/// Stands for the run's first vertex, which a fan or a loop needs however far it has come.
pub const HUB: u32 = u32::MAX;

impl Topology {
    /// The vertices of a unit, and those from one unit to the next.
    #[inline(always)]
    fn size_and_step(self) -> (u32, u32) {
        match self {
            Points => (1, 1),
            Lines => (2, 2),
            LineLoop | LineStrip => (2, 1),
            Triangles => (3, 3),
            TriangleStrip | TriangleFan | Polygon => (3, 1),
            Quads | LinesAdjacency => (4, 4),
            QuadStrip => (4, 2),
            LineStripAdjacency => (4, 1),
            TrianglesAdjacency => (6, 6),
            TriangleStripAdjacency => (6, 2),
            Patches(vertices) => (vertices.into(), vertices.into()),
        }
    }

    /// No fewer than the corners or the vertices that a unit adds to a batch.
    pub(super) fn unit_cost(self) -> u32 {
        if matches!(self, Quads | QuadStrip) { 6 } else { self.size_and_step().0.max(3) }
    }

    #[inline(always)]
    pub(super) fn units(self, vertices: u32) -> u32 {
        match self.size_and_step() {
            (size, _) if vertices < size => 0,
            (size, 1) => vertices - size + 1 + u32::from(self == LineLoop),
            (3, 3) => vertices / 3,
            (size, step) => (vertices - size) / step + 1,
        }
    }

    /// Whether the corners of the units are simply the vertices, in order.
    pub(super) fn is_list(self, adjacency: bool) -> bool {
        matches!(self, Points | Lines | Triangles | Patches(_))
            || adjacency && matches!(self, LinesAdjacency | TrianglesAdjacency)
    }

    /// The vertices that some units need, and whether they need the [`HUB`] besides.
    #[inline(always)]
    pub(super) fn window(self, units: &Range<u32>, vertices: u32) -> (Range<u32>, bool) {
        let (size, step) = self.size_and_step();
        let (start, end) = (units.start * step, ((units.end - 1) * step).saturating_add(size));
        match self {
            TriangleStripAdjacency => (start.saturating_sub(2)..end.saturating_add(1).min(vertices), false),
            TriangleFan | Polygon => (start + 1..end, true),
            LineLoop => (start..end.min(vertices), end > vertices),
            _ => (start..end, false),
        }
    }

    /// Calls `corners` with the places in the run of the corners of each unit.
    #[inline(always)]
    pub(super) fn walk(
        self,
        units: Range<u32>,
        vertices: u32,
        first: bool,
        adjacency: bool,
        mut corners: impl FnMut(&[u32]),
    ) {
        let last_unit = self.units(vertices) - 1;
        match self {
            LineStrip => units.for_each(|i| corners(&[i, i + 1])),
            LineLoop => units.for_each(|i| corners(&[i, if i == last_unit { HUB } else { i + 1 }])),
            TriangleStrip if first => units.for_each(|i| corners(&[i, i + 1 + i % 2, i + 2 - i % 2])),
            TriangleStrip => units.for_each(|i| corners(&[i + i % 2, i + 1 - i % 2, i + 2])),
            TriangleFan | Polygon if first == (self == Polygon) => units.for_each(|i| corners(&[HUB, i + 1, i + 2])),
            TriangleFan | Polygon => units.for_each(|i| corners(&[i + 1, i + 2, HUB])),
            Quads | QuadStrip => {
                let (step, pattern) = match (self, first) {
                    (Quads, true) => (4, [0, 1, 2, 0, 2, 3]),
                    (Quads, false) => (4, [0, 1, 3, 1, 2, 3]),
                    (_, true) => (2, [0, 1, 3, 0, 3, 2]),
                    (_, false) => (2, [2, 0, 3, 0, 1, 3]),
                };
                units.for_each(|i| corners(&pattern.map(|at| step * i + at)));
            }
            LinesAdjacency => units.for_each(|i| corners(&[4 * i + 1, 4 * i + 2])),
            LineStripAdjacency if adjacency => units.for_each(|i| corners(&[i, i + 1, i + 2, i + 3])),
            LineStripAdjacency => units.for_each(|i| corners(&[i + 1, i + 2])),
            TrianglesAdjacency => units.for_each(|i| corners(&[6 * i, 6 * i + 2, 6 * i + 4])),
            TriangleStripAdjacency => units.for_each(|i| {
                let (at, before, after) =
                    (2 * i, if i == 0 { 1 } else { 2 * i - 2 }, 2 * i + if i == last_unit { 5 } else { 6 });
                // A geometry shader gets the order of table 10.1 under either convention.
                let all = match (i % 2, first && !adjacency) {
                    (0, _) => [at, before, at + 2, after, at + 4, at + 3],
                    (_, true) => [at, at + 3, at + 4, after, at + 2, before],
                    (_, false) => [at + 2, before, at, at + 3, at + 4, after],
                };
                if adjacency { corners(&all) } else { corners(&[all[0], all[2], all[4]]) }
            }),
            Points | Lines | Triangles | Patches(_) => unreachable!("a list has no pattern"),
        }
    }

    /// The details of a unit's primitives.
    pub(super) fn details(self, unit: u32, vertices: u32, first_id: u32, first: bool, out: &mut Vec<Detail>) {
        let whole = Detail::whole(first_id.wrapping_add(if self == Polygon { 0 } else { unit }));
        let flagged = Detail { flagged: matches!(self, Triangles | Quads | Polygon), ..whole };
        match self {
            Quads | QuadStrip => {
                let edges = if first { [0b011, 0b110] } else { [0b101, 0b011] };
                out.extend([
                    Detail { edges: edges[0], ..flagged },
                    Detail { edges: edges[1], resets_stipple: false, ..flagged },
                ]);
            }
            Polygon => {
                let (opening, closing) = (u8::from(unit == 0), u8::from(unit + 1 == self.units(vertices)));
                let edges = if first { opening | 2 | closing << 2 } else { 1 | closing << 1 | opening << 2 };
                out.push(Detail { edges, resets_stipple: unit == 0, ..flagged });
            }
            LineStrip | LineLoop | LineStripAdjacency => out.push(Detail { resets_stipple: unit == 0, ..whole }),
            _ => out.push(flagged),
        }
    }
}
