//! The fixed-function tessellator (OpenGL 4.5, section 11.2.2).
//!
//! Points on an edge depend on that edge's level alone, and `1 - t` is exact and is such a point too, so
//! neighbouring patches meet without cracks whichever way round they run.
#![forbid(unsafe_code)]

use crate::ir::{Primitive, TessDomain, TessInfo, TessSpacing};
use crate::pipeline::MAX_TESS_LEVEL;

/// The vertices and primitives of one patch.
#[derive(Default)]
pub struct Pattern {
    /// Each vertex's u, and each one's v.
    pub coords: [Vec<f32>; 2],
    pub corners: Vec<u32>,
    pub primitive: Primitive,
}

/// Remembers the last pattern, since neighbouring patches often have the same levels.
#[derive(Default)]
pub struct Tessellator {
    /// Not an `Option`: the optimiser compares the payload of `None`, which valgrind reports.
    made_for: (bool, TessInfo, [f32; 6]),
    pattern: Pattern,
}

/// The vertices along one side of a ring, each with its place along the side.
type Side = Vec<(u32, f32)>;

/// Where an edge is cut, from 0 to 1.
fn cuts(level: f32, spacing: TessSpacing) -> Vec<f32> {
    let most = MAX_TESS_LEVEL as f32;
    let within = |low: f32, high: f32| if level > low { level.min(high) } else { low };
    let (level, count) = match spacing {
        TessSpacing::Equal => (within(1.0, most).ceil(), within(1.0, most).ceil()),
        TessSpacing::FractionalEven => (within(2.0, most), (within(2.0, most) / 2.0).ceil() * 2.0),
        TessSpacing::FractionalOdd => {
            (within(1.0, most - 1.0), ((within(1.0, most - 1.0) - 1.0) / 2.0).ceil() * 2.0 + 1.0)
        }
    };
    // The two shorter segments lie on either side of the middle.
    let count = count as usize;
    let in_first_half = |i: usize| match count - 2 * i {
        _ if i == 0 => 0.0,
        0 => 0.5,
        1 => (0.5 - 0.5 / level).max(1.0 / 65536.0),
        _ => i as f32 / level,
    };
    let exact = |t: f32| 1.0 - (1.0 - t);
    (0..=count).map(|i| if 2 * i <= count { exact(in_first_half(i)) } else { 1.0 - in_first_half(count - i) }).collect()
}

impl Tessellator {
    /// `levels` are the four outer ones, then the two inner.
    pub fn pattern(&mut self, info: TessInfo, levels: [f32; 6]) -> &Pattern {
        if self.made_for != (true, info, levels) {
            self.made_for = (true, info, levels);
            self.pattern.make(info, levels);
        }
        &self.pattern
    }
}

impl Pattern {
    fn make(&mut self, info: TessInfo, levels: [f32; 6]) {
        self.coords.iter_mut().for_each(Vec::clear);
        self.corners.clear();
        let (outer, inner) = match info.domain {
            TessDomain::Triangles => (&levels[..3], &levels[4..5]),
            TessDomain::Quads => (&levels[..4], &levels[4..]),
            TessDomain::Isolines => (&levels[..2], &levels[..0]),
        };
        self.primitive = if info.domain == TessDomain::Isolines { Primitive::Line } else { Primitive::Triangle };
        if outer.iter().all(|&level| level > 0.0) {
            let cut = |&level: &f32| cuts(level, info.spacing);
            let undivided = outer.iter().chain(inner).all(|level| cut(level).len() == 2);
            // An inner level of one counts as a little more. With odd spacing, its two new cuts then lie on the sides.
            let is_odd = info.spacing == TessSpacing::FractionalOdd;
            let cut_inner = |&level: &f32| {
                if is_odd && level <= 1.0 { vec![0.0, 0.0, 1.0, 1.0] } else { cut(&level.max(1.0 + f32::EPSILON)) }
            };
            let inner: Vec<_> = inner.iter().filter(|_| !undivided).map(cut_inner).collect();
            let edges: Vec<_> = outer.iter().map(cut).collect();
            match info.domain {
                TessDomain::Triangles => self.triangle(&edges, inner.first()),
                TessDomain::Quads => self.quad(&edges, &inner),
                TessDomain::Isolines => self.isolines(&cuts(outer[0], TessSpacing::Equal), &edges[1]),
            }
        }
        if info.point_mode {
            (self.primitive, self.corners) = (Primitive::Point, (0..self.coords[0].len() as u32).collect());
        } else if info.clockwise && self.primitive == Primitive::Triangle {
            self.corners.chunks_mut(3).for_each(|triangle| triangle.swap(1, 2));
        }
    }

    fn vertex(&mut self, [u, v]: [f32; 2]) -> u32 {
        self.coords[0].push(u);
        self.coords[1].push(v);
        self.coords[0].len() as u32 - 1
    }

    /// A closed ring whose neighbouring sides share their corner. `point` places a cut of a side.
    fn ring(&mut self, sides: &[&[f32]], point: impl Fn(usize, f32) -> [f32; 2]) -> Vec<Side> {
        let first = self.coords[0].len() as u32;
        let mut ring: Vec<Side> = Vec::new();
        for (side, cuts) in sides.iter().enumerate() {
            let mut vertices: Side = cuts[..cuts.len() - 1].iter().map(|&t| (self.vertex(point(side, t)), t)).collect();
            let next = if side + 1 == sides.len() { first } else { self.coords[0].len() as u32 };
            vertices.push((next, cuts[cuts.len() - 1]));
            ring.push(vertices);
        }
        ring
    }

    /// Fills the strip between a side and the one inside it, which runs the same way.
    fn stitch(&mut self, outer: &Side, inner: &Side) {
        let (mut o, mut i) = (0, 0);
        while o + 1 < outer.len() || i + 1 < inner.len() {
            let middle = |side: &Side, at: usize| side.get(at + 1).map_or(f32::INFINITY, |next| next.1 + side[at].1);
            if middle(outer, o) <= middle(inner, i) {
                self.corners.extend([outer[o].0, outer[o + 1].0, inner[i].0]);
                o += 1;
            } else {
                self.corners.extend([outer[o].0, inner[i + 1].0, inner[i].0]);
                i += 1;
            }
        }
    }

    /// Sides run counter-clockwise from the corner where u is one: those with w, u and v zero.
    fn triangle(&mut self, edges: &[Vec<f32>], inner: Option<&Vec<f32>>) {
        let inset = |depth: f32| {
            move |side: usize, t: f32| {
                let [from, to, opposite] = [1.0 - t - depth / 3.0, t - depth / 3.0, 2.0 * depth / 3.0];
                [[from, to], [opposite, from], [to, opposite]][side]
            }
        };
        let mut outside = self.ring(&[&edges[2], &edges[0], &edges[1]], inset(0.0));
        let cuts = inner.map_or(&[][..], Vec::as_slice);
        for depth in 1..cuts.len().div_ceil(2) {
            let inside = match &cuts[depth..cuts.len() - depth] {
                [_] => vec![vec![(self.vertex([1.0 / 3.0; 2]), 0.5)]; 3],
                side => self.ring(&[side; 3], inset(cuts[depth])),
            };
            outside.iter().zip(&inside).for_each(|(outer, inner)| self.stitch(outer, inner));
            outside = inside;
        }
        if outside[0].len() == 2 {
            self.corners.extend(outside.iter().map(|side| side[0].0));
        }
    }

    fn quad(&mut self, edges: &[Vec<f32>], inner: &[Vec<f32>]) {
        let point = |side: usize, t: f32| [[t, 0.0], [1.0, t], [1.0 - t, 1.0], [0.0, 1.0 - t]][side];
        let outside = self.ring(&[&edges[1], &edges[2], &edges[3], &edges[0]], point);
        let [us, vs] = inner else { return self.corners.extend([0, 1, 2, 0, 2, 3]) };
        let (us, vs, first) = (&us[1..us.len() - 1], &vs[1..vs.len() - 1], self.coords[0].len() as u32);
        vs.iter().for_each(|&v| us.iter().for_each(|&u| _ = self.vertex([u, v])));
        let at = |i: usize, j: usize| first + (j * us.len() + i) as u32;
        let (right, top) = (us.len() - 1, vs.len() - 1);
        for (i, j) in (0..top).flat_map(|j| (0..right).map(move |i| (i, j))) {
            // Each cell is cut towards the middle, so that no triangle has all its corners on one ring.
            let mut cell = [at(i, j), at(i + 1, j), at(i + 1, j + 1), at(i, j + 1)];
            cell.rotate_left(usize::from((2 * i < right) != (2 * j < top)));
            self.corners.extend([0, 1, 2, 0, 2, 3].map(|corner| cell[corner]));
        }
        let inside: [Side; 4] = [
            (0..=right).map(|i| (at(i, 0), us[i])).collect(),
            (0..=top).map(|j| (at(right, j), vs[j])).collect(),
            (0..=right).map(|i| (at(right - i, top), us[i])).collect(),
            (0..=top).map(|j| (at(0, top - j), vs[j])).collect(),
        ];
        outside.iter().zip(&inside).for_each(|(outer, inner)| self.stitch(outer, inner));
    }

    fn isolines(&mut self, lines: &[f32], along: &[f32]) {
        for &v in &lines[..lines.len() - 1] {
            let vertices: Vec<u32> = along.iter().map(|&u| self.vertex([u, v])).collect();
            self.corners.extend(vertices.windows(2).flatten());
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn triangles(domain: TessDomain, spacing: TessSpacing, levels: [f32; 6]) -> Vec<[[f32; 2]; 3]> {
        let mut tessellator = Tessellator::default();
        let pattern = tessellator.pattern(TessInfo { domain, spacing, ..TessInfo::default() }, levels);
        let place = |corner: u32| pattern.coords.each_ref().map(|axis| axis[corner as usize]);
        pattern.corners.as_chunks().0.iter().map(|corners| corners.map(place)).collect()
    }

    #[test]
    fn each_triangle_of_a_quad_joins_two_rings() {
        for corners in triangles(TessDomain::Quads, TessSpacing::Equal, [8.0; 6]) {
            let [a, b, c] = corners.map(|[u, v]| (u - 0.5).abs().max((v - 0.5).abs()));
            assert!(a != b || b != c, "{corners:?}");
        }
    }

    #[test]
    fn an_odd_inner_level_of_one_leaves_every_vertex_on_a_side() {
        let all = triangles(TessDomain::Triangles, TessSpacing::FractionalOdd, [3.0, 4.5, 7.0, 0.0, 1.0, 0.0]);
        assert!(all.len() > 1 && all.as_flattened().iter().all(|&[u, v]| u == 0.0 || v == 0.0 || u + v == 1.0));
    }

    #[test]
    fn triangles_tile_the_domain_counter_clockwise() {
        let spacings = [TessSpacing::Equal, TessSpacing::FractionalEven, TessSpacing::FractionalOdd];
        let levels = [1.0, 1.5, 2.0, 3.0, 4.7, 9.0, 64.0, 100.0];
        for seed in 0..600usize {
            let (domain, whole) = [(TessDomain::Triangles, 0.5), (TessDomain::Quads, 1.0)][seed % 2];
            let info = TessInfo { domain, spacing: spacings[seed % 3], ..TessInfo::default() };
            let mut tessellator = Tessellator::default();
            let pattern = tessellator.pattern(info, std::array::from_fn(|i| levels[(seed / 6 * 40503) >> (2 * i) & 7]));
            let area = |corners: &[u32]| {
                let [a, b, c] =
                    [0, 1, 2].map(|i| pattern.coords.each_ref().map(|axis| f64::from(axis[corners[i] as usize])));
                ((b[0] - a[0]) * (c[1] - a[1]) - (b[1] - a[1]) * (c[0] - a[0])) / 2.0
            };
            assert!(pattern.corners.chunks(3).all(|corners| area(corners) > -1e-7), "seed {seed}");
            assert!((pattern.corners.chunks(3).map(area).sum::<f64>() - whole).abs() < 1e-5, "seed {seed}");
        }
    }
}
