//! What a fragment gets from its primitive: varyings, depth, and the coverage of smooth primitives.

use super::fragment::{FragmentKey, Grouping};
use super::shape::{Corner, Shape};
use super::{Interface, dot, param, read_row};
use crate::ir::{Bool, F32, I32, Interpolation, Primitive, Slot, Value};
use crate::pipeline::codegen::interface::{SUBPIXELS, TILE, base};
use rustc_hash::FxHashMap;
use std::cell::RefCell;

const PIXEL: f32 = SUBPIXELS as f32;

/// A lane's pixel: the tile's first, which all lanes share, and the way from there.
#[derive(Clone, Copy)]
pub struct Pixel<'b> {
    pub tile: [I32<'b>; 2],
    pub within: [F32<'b>; 2],
}

impl<'b> Pixel<'b> {
    pub fn in_window(self) -> [I32<'b>; 2] {
        [0, 1].map(|axis| self.tile[axis] + self.within[axis].to_int())
    }
}

fn center_of(pixel: [I32; 2]) -> Corner {
    pixel.map(|at| (at << 8) + SUBPIXELS / 2)
}

/// A place in the pixel, as each vertex's share in it. The first vertex has the rest.
#[derive(Clone)]
pub struct Location<'b> {
    /// Subpixels from the first vertex.
    away: [F32<'b>; 2],
    linear: Vec<F32<'b>>,
    perspective: Vec<F32<'b>>,
    pub inverse_w: F32<'b>,
}

pub struct Interpolator<'b> {
    key: &'b FragmentKey,
    shape: Shape<'b>,
    gradients: Vec<[F32<'b>; 2]>,
    pixel: Pixel<'b>,
    pub record: [I32<'b>; 4],
    /// The rows read so far, by vertex and row.
    rows: RefCell<FxHashMap<(usize, usize), [F32<'b>; 4]>>,
}

impl<'b> Interpolator<'b> {
    pub fn new(key: &'b FragmentKey, record: I32<'b>, pixel: Pixel<'b>, by_quad: bool) -> Interpolator<'b> {
        let record = read_row(base::LIST, 0, record, by_quad);
        let shape = Shape::load(key.shape, &record, by_quad);
        Interpolator { key, gradients: shape.gradients(), shape, pixel, record, rows: RefCell::default() }
    }

    /// `offset` is in pixels from the centre.
    pub fn locate(&self, offset: Option<[F32<'b>; 2]>) -> Location<'b> {
        // All terms are integers that a float holds, so this is exact.
        let to_tile = self.shape.towards(center_of(self.pixel.tile));
        let center = [0, 1].map(|axis| self.pixel.within[axis].mul_add(PIXEL, to_tile[axis]));
        let away = offset.map_or(center, |offset| [0, 1].map(|axis| offset[axis].mul_add(PIXEL, center[axis])));
        let mut linear: Vec<F32> = self.gradients.iter().map(|gradient| dot(gradient, &away)).collect();
        if let [share] = &mut linear[..] {
            *share = share.saturate();
        }
        let ws = &self.shape.inverse_ws;
        let inverse_w = || linear.iter().zip(&ws[1..]).fold(ws[0], |sum, (&share, &w)| share.mul_add(w - ws[0], sum));
        let b = self.shape.b;
        let shares: Vec<_> = linear.iter().map(|_| b.var()).collect();
        shares.iter().zip(&linear).for_each(|(&var, share)| b.set(var, share.v));
        // Where every w is one, as in all of 2D, the correction changes no bit.
        (self.has_perspective() | (self.key.grouping != Grouping::Blocks)).then(|| {
            let w = 1.0 / inverse_w();
            for ((&var, &share), &inverse) in shares.iter().zip(&linear).zip(&ws[1..]) {
                b.set(var, (share * inverse * w).v);
            }
        });
        let perspective = shares.into_iter().map(|var| b.f32(b.get(var))).collect();
        Location { away, inverse_w: inverse_w(), linear, perspective }
    }

    pub fn has_perspective(&self) -> Bool<'b> {
        self.shape.inverse_ws.iter().fold(self.shape.b.bool(Value::FALSE), |any, w| any | w.ne(1.0))
    }

    /// Whether a varying is from zero to one at every vertex.
    pub fn stays_in_unit_range(&self, slot: Slot) -> Bool<'b> {
        let is_unit = |vertex: usize| self.at_vertex(vertex, slot).bits().lt_unsigned(1f32.to_bits() + 1);
        (1..=self.gradients.len()).fold(is_unit(0), |all, vertex| all & is_unit(vertex))
    }

    /// The most by which a varying without perspective is rounded anywhere in the tile, one more product included.
    pub fn rounding_error(&self, slot: Slot) -> F32<'b> {
        let reach = self.shape.towards(center_of(self.pixel.tile)).map(|away| away.abs() + TILE as f32 * PIXEL);
        let first = self.at_vertex(0, slot);
        let term = |(vertex, gradient): (usize, &[F32<'b>; 2])| {
            (self.at_vertex(vertex, slot) - first).abs() * dot(&gradient.map(F32::abs), &reach)
        };
        let terms = (1..).zip(&self.gradients).map(term).fold(self.shape.b.float(0.0), |sum, term| sum + term);
        // Each share is rounded twice, and the sum of the terms three times.
        (terms * 5.0 + first.abs() * 3.0) * (f32::EPSILON / 2.0)
    }

    fn word(&self, vertex: usize, word: usize) -> F32<'b> {
        let read = || self.shape.varyings(self.record[vertex], word / 4);
        self.rows.borrow_mut().entry((vertex, word / 4)).or_insert_with(read)[word % 4]
    }

    pub fn samples_inside(&self) -> I32<'b> {
        super::setup::samples_inside(&self.shape, center_of(self.pixel.in_window()))
    }

    pub fn faces_front(&self) -> Bool<'b> {
        (self.record[3] & 1).eq(0)
    }

    fn at_vertex(&self, vertex: usize, slot: Slot) -> F32<'b> {
        let read = |slot: Slot| self.key.varyings.word(slot).map(|word| self.word(vertex, word));
        let unwritten =
            self.shape.b.float(f32::from(slot.within(Slot::FRONT_COLOR, 48).is_some_and(|word| word % 4 == 3)));
        let front = read(slot).unwrap_or(unwritten);
        let back = slot.within(Slot::FRONT_COLOR, 8).and_then(|word| read(Slot::BACK_COLOR.plus(word)));
        back.map_or(front, |back| self.faces_front().select(front, back))
    }

    pub fn varying(&self, slot: Slot, interpolation: Interpolation, at: &Location<'b>) -> F32<'b> {
        let replaced =
            |word: &u16| self.key.shape.primitive == Primitive::Point && self.key.coord_replace >> (word / 4) & 1 != 0;
        if let Some(word) = slot.within(Slot::TEX_COORD, 32).filter(replaced) {
            return if word % 4 < 2 {
                self.point_coord(usize::from(word % 4), at)
            } else {
                self.shape.b.float(f32::from(word % 4 == 3))
            };
        }
        let back = slot.within(Slot::FRONT_COLOR, 8).map(|word| Slot::BACK_COLOR.plus(word));
        let changes = |slot: Slot| self.key.varyings.word(slot).is_some() && self.key.steady.word(slot).is_none();
        if !changes(slot) && !back.is_some_and(changes) {
            return self.at_vertex(0, slot);
        }
        let shares = match interpolation {
            Interpolation::Smooth => &at.perspective,
            Interpolation::ShadeModel if !self.key.flat => &at.perspective,
            Interpolation::NoPerspective => &at.linear,
            _ if self.key.outline => return self.at_vertex(2, slot),
            _ => return self.at_vertex(if self.key.provoking_first { 0 } else { at.linear.len() }, slot),
        };
        let first = self.at_vertex(0, slot);
        (1..)
            .zip(shares)
            .fold(first, |sum, (vertex, &share)| (self.at_vertex(vertex, slot) - first).mul_add(share, sum))
    }

    pub fn depth(&self, at: &Location<'b>) -> F32<'b> {
        let plane = self.shape.depth_plane();
        let [least, greatest] = plane.extremes;
        // With multisampling the centre may well lie outside the primitive.
        if self.key.shape.multisample { plane.at(at.away) } else { plane.at(at.away).clamp(least, greatest) }
    }

    pub fn point_coord(&self, axis: usize, at: &Location<'b>) -> F32<'b> {
        let scale = if axis == 1 && !self.key.sprite_origin_lower_left { -1.0 } else { 1.0 } / PIXEL;
        at.away[axis].mul_add(scale / self.shape.width(), 0.5)
    }

    /// Pixels along a line, and pixels beside it.
    fn on_line(&self, at: &Location<'b>) -> [F32<'b>; 2] {
        let (_, [dx, dy]) = self.shape.course();
        [dot(&[dx, dy], &at.away), dot(&[-dy, dx], &at.away).abs()].map(|subpixels| subpixels * (1.0 / PIXEL))
    }

    /// Each edge leaves a part of the pixel. Those of two triangles on either side of an edge add up to one.
    fn triangle_coverage(&self, at: &Location<'b>) -> F32<'b> {
        let [second, third] = [0, 1].map(|i| (at.linear[i], self.gradients[i]));
        let first = (1.0 - second.0 - third.0, [0, 1].map(|axis| second.1[axis] + third.1[axis]));
        let mut product = self.shape.b.float(1.0);
        let mut thickness = product;
        for (share, [across, up]) in [first, second, third] {
            // From the edge to the opposite corner, in widths of a pixel along that way.
            let height = (1.0 / PIXEL) / (across.abs() + up.abs());
            product = product * share.mul_add(height, 0.5).saturate();
            thickness = thickness.min(height);
        }
        product.min(thickness)
    }

    /// How much of the pixel a smooth primitive covers, or how far a point has faded.
    pub fn coverage(&self, at: &Location<'b>) -> F32<'b> {
        if self.key.shape.fades {
            let ratio = self.shape.derived_size() / self.shape.width();
            return ratio * ratio;
        } else if self.key.shape.primitive == Primitive::Triangle {
            return self.triangle_coverage(at);
        }
        let within = |distance: F32<'b>| (self.shape.width().mul_add(0.5, 0.5) - distance).saturate();
        if self.key.shape.primitive == Primitive::Point {
            return within(dot(&at.away, &at.away).sqrt() * (1.0 / PIXEL));
        }
        let ([along, beside], length) = (self.on_line(at), self.shape.course().0 * (1.0 / PIXEL));
        within(beside) * (along.min(length - along) + 0.5).saturate()
    }

    /// Whether the line's stipple pattern lets the fragment through.
    pub fn passes_line_stipple(&self, at: &Location<'b>) -> Bool<'b> {
        let b = self.shape.b;
        let along = match self.key.shape.is_rectangle() {
            true => self.on_line(at)[0].max(0.0),
            false => self.shape.pixels_from_start(center_of(self.pixel.in_window())).to_float(),
        };
        let bit = (self.record[2].to_float().mul_add(1.0 / PIXEL, along) / b.float_param(param!(line_factor), 0))
            .to_int()
            & 15;
        (b.int_param(param!(line_pattern), 0) >> bit & 1).ne(0)
    }
}
