//! Clips one primitive to the guard band, the depth range and the clip distances.
#![forbid(unsafe_code)]

use crate::ir::{Interpolation, Slot};
use crate::pipeline::codegen::interface::{GUARD_BAND, Params, SUBPIXELS};
use crate::pipeline::link::kernels::Kernels;

/// What is left of a primitive, in order round its outline.
#[derive(Default)]
pub struct Clipper {
    /// Each vertex's side row, then its varyings.
    words: Vec<f32>,
    side: usize,
    stride: usize,
    pub outline: Vec<Corner>,
    spare: Vec<Corner>,
    /// The viewport that the three lists below were made for, in the present batch.
    viewport: Option<u8>,
    boundaries: Vec<Boundary>,
    /// Words of the side row that are cull distances, and words of a vertex that are not interpolated.
    culling: Vec<usize>,
    flat: Vec<usize>,
}

/// A bit for each of the clipper's boundaries.
#[derive(Clone, Copy)]
pub struct Crossed(u32);

#[derive(Clone, Copy)]
pub struct Corner {
    pub vertex: usize,
    /// Whether the edge to the next corner is drawn when the polygon is not filled.
    pub edge: bool,
}

/// A boundary, as the signed distance of a vertex from it.
#[derive(Clone, Copy)]
enum Boundary {
    /// Coefficients of the clip position, and a constant.
    Plane([f32; 4], f32),
    /// A word of the side row.
    Distance(usize),
}

impl Boundary {
    #[inline]
    fn distance(self, vertex: &[f32]) -> f32 {
        match self {
            Boundary::Plane(plane, constant) => {
                plane.iter().zip(&vertex[..4]).fold(constant, |sum, (a, b)| sum + a * b)
            }
            Boundary::Distance(word) => vertex[word],
        }
    }
}

/// The words of a side row that hold the distances in `mask`.
fn distance_words(kernels: &Kernels, first: Slot, mask: u8) -> impl Iterator<Item = usize> {
    (0..8).filter(move |i| mask >> i & 1 != 0).filter_map(move |i| kernels.window.side.word(first.plus(i)))
}

impl Clipper {
    /// A batch begins, which may have other state.
    pub fn forget(&mut self) {
        self.viewport = None;
    }

    /// Begins a primitive. `exact` clips to the viewport rather than to the guard band.
    #[inline]
    pub fn begin(&mut self, kernels: &Kernels, params: &[Params], viewport: u8, exact: bool) {
        self.words.clear();
        self.outline.clear();
        if self.viewport.replace(viewport) != Some(viewport) {
            self.find_words(kernels);
            self.find_boundaries(kernels, &params[usize::from(viewport)], exact);
        }
    }

    fn find_words(&mut self, kernels: &Kernels) {
        let window = &kernels.window;
        self.side = window.side.words();
        self.stride = self.side + window.varyings.words();
        self.culling.clear();
        self.culling.extend(distance_words(kernels, Slot::CULL_DISTANCE, window.cull_distances));
        let is_flat_color = |slot: &Slot| kernels.modes.flat && slot.within(Slot::FRONT_COLOR, 16).is_some();
        let colors = window.side.slots().iter().zip(0..).filter(|(slot, _)| is_flat_color(slot));
        let varyings = kernels.interpolation.iter().zip(self.side..).filter(|(how, _)| **how == Interpolation::Flat);
        self.flat.clear();
        self.flat.extend(colors.map(|(_, word)| word).chain(varyings.map(|(_, word)| word)));
    }

    fn find_boundaries(&mut self, kernels: &Kernels, params: &Params, exact: bool) {
        let window = &kernels.window;
        self.boundaries.clear();
        if !window.depth_clamp {
            self.boundaries.push(Boundary::Plane([0.0, 0.0, 1.0, f32::from(!window.depth_zero_to_one)], 0.0));
            self.boundaries.push(Boundary::Plane([0.0, 0.0, -1.0, 1.0], 0.0));
        }
        let distances = distance_words(kernels, Slot::CLIP_DISTANCE, window.clip_distances);
        self.boundaries.extend(distances.map(Boundary::Distance));
        for axis in 0..2 {
            let [a, b] =
                GUARD_BAND.map(|pixels| (pixels * SUBPIXELS as f32 - params.offset[axis]) / params.scale[axis]);
            let limits = if exact || !(a - b).is_finite() { [-1.0, 1.0] } else { [a.min(b), a.max(b)] };
            for (limit, sign) in limits.into_iter().zip([1.0, -1.0]) {
                let mut plane = [0.0, 0.0, 0.0, -sign * limit];
                plane[axis] = sign;
                self.boundaries.push(Boundary::Plane(plane, 0.0));
            }
        }
        self.boundaries.push(Boundary::Plane([0.0, 0.0, 0.0, 1.0], -1e-30));
    }

    /// Finds the boundaries that a primitive crosses, from its side rows. `None` if nothing of it can be left.
    #[inline]
    pub fn classify<'a>(&self, rows: impl Iterator<Item = &'a [u32]> + Clone) -> Option<Crossed> {
        let rows = rows.map(bytemuck::cast_slice::<u32, f32>);
        let mut crossed = 0;
        for (i, boundary) in self.boundaries.iter().enumerate() {
            let inside = rows.clone().map(|row| boundary.distance(row) >= 0.0);
            let (any, all) = inside.fold((false, true), |(any, all), inside| (any | inside, all & inside));
            if !any {
                return None;
            }
            crossed |= u32::from(!all) << i;
        }
        let is_finite = rows.clone().all(|row| row[..4].iter().all(|coordinate| coordinate.is_finite()));
        let is_culled = self.culling.iter().any(|&word| rows.clone().all(|row| row[word] < 0.0));
        (is_finite && !is_culled).then_some(Crossed(crossed))
    }

    /// Adds a corner, and returns the room for its varyings.
    pub fn add(&mut self, side: &[u32], edge: bool) -> &mut [u32] {
        let start = self.words.len();
        self.outline.push(Corner { vertex: self.outline.len(), edge });
        self.words.extend_from_slice(bytemuck::cast_slice(&side[..self.side]));
        self.words.resize(start + self.stride, 0.0);
        bytemuck::cast_slice_mut(&mut self.words[start + self.side..])
    }

    /// A vertex's side row, which starts with its clip position, and its varyings.
    pub fn vertex(&self, vertex: usize) -> (&[f32], &[f32]) {
        self.words[vertex * self.stride..][..self.stride].split_at(self.side)
    }

    /// Gives every corner the flat values of one of them.
    pub fn flatten(&mut self, provoking: usize) {
        for &word in &self.flat {
            let value = self.words[provoking * self.stride + word];
            self.words.chunks_mut(self.stride).for_each(|vertex| vertex[word] = value);
        }
    }

    /// Leaves no outline if nothing is inside.
    pub fn clip(&mut self, kernels: &Kernels, crossed: Crossed) {
        // Rounding can put a new vertex outside a boundary that the old ones were inside, so all later ones are tried.
        for i in crossed.0.trailing_zeros() as usize..self.boundaries.len() {
            self.cut(kernels, self.boundaries[i]);
        }
    }

    fn cut(&mut self, kernels: &Kernels, boundary: Boundary) {
        let distance = |this: &Clipper, corner: Corner| boundary.distance(this.vertex(corner.vertex).0);
        if self.outline.iter().all(|&corner| distance(self, corner) >= 0.0) {
            return;
        }
        let old = std::mem::replace(&mut self.outline, std::mem::take(&mut self.spare));
        self.outline.clear();
        for (i, &from) in old.iter().enumerate() {
            let to = old[(i + 1) % old.len()];
            let (here, there) = (distance(self, from), distance(self, to));
            if here >= 0.0 {
                self.outline.push(from);
            }
            // A line has one edge, not two. Going outward makes neighbours agree on the new vertex.
            if (here >= 0.0) != (there >= 0.0) && (old.len() > 2 || i == 0) {
                let corner = match here >= 0.0 {
                    true => Corner {
                        vertex: self.between(kernels, [from.vertex, to.vertex], [here, there]),
                        edge: matches!(boundary, Boundary::Distance(_)),
                    },
                    false => Corner {
                        vertex: self.between(kernels, [to.vertex, from.vertex], [there, here]),
                        edge: from.edge,
                    },
                };
                self.outline.push(corner);
            }
        }
        self.spare = old;
    }

    /// Adds the vertex at which the distance between two others passes zero.
    fn between(&mut self, kernels: &Kernels, vertices: [usize; 2], [inside, outside]: [f32; 2]) -> usize {
        let t = f64::from(inside) / (f64::from(inside) - f64::from(outside));
        let [from, to] = vertices.map(|vertex| vertex * self.stride);
        let mix = |words: &[f32], word: usize, t: f64| {
            f64::from(words[from + word]) + (f64::from(words[to + word]) - f64::from(words[from + word])) * t
        };
        let on_screen = t * f64::from(self.words[to + 3]) / mix(&self.words, 3, t);
        for word in 0..self.stride {
            let value = match word.checked_sub(self.side).and_then(|varying| kernels.interpolation.get(varying)) {
                Some(Interpolation::Flat) => self.words[from + word],
                Some(Interpolation::NoPerspective) => mix(&self.words, word, on_screen) as f32,
                _ => mix(&self.words, word, t) as f32,
            };
            self.words.push(value);
        }
        self.words.len() / self.stride - 1
    }
}
