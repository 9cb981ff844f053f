//! A primitive in the window: the pixels that it may cover, and how values change across it.

use super::{Interface, param, polygon_offset, read_row, viewport_row};
use crate::ir::{Bool, Builder, F32, I32, Primitive, Value};
use crate::pipeline::codegen::interface::{POSITION_BYTES, SUBPIXELS, base};
use crate::pipeline::{MAX_POINT_SIZE, sample_positions};

const PIXEL: f32 = SUBPIXELS as f32;
const CENTER: i32 = SUBPIXELS / 2;

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct ShapeKey {
    pub primitive: Primitive,
    /// The target's.
    pub samples: u8,
    /// Whether coverage is taken at the samples' positions rather than at the pixel's centre.
    pub multisample: bool,
    /// Its edges fade out over a pixel.
    pub smooth: bool,
    /// A point's size is rounded to whole pixels.
    pub whole_points: bool,
    /// A point is no smaller than the fade threshold.
    pub fades: bool,
    /// The varying that holds a point's size.
    pub size_word: Option<u16>,
    pub polygon_offset: bool,
    pub float_depth: bool,
}

impl ShapeKey {
    /// Whether a line is a true rectangle, rather than runs of whole pixels across its major axis.
    pub fn is_rectangle(&self) -> bool {
        self.multisample || self.smooth
    }

    /// How many edge functions bound the primitive, besides its box of pixels.
    pub fn edges(&self) -> usize {
        match self.primitive {
            Primitive::Triangle => 3,
            Primitive::Line => {
                if self.is_rectangle() {
                    4
                } else {
                    2
                }
            }
            Primitive::Point => {
                if self.multisample {
                    4
                } else {
                    0
                }
            }
        }
    }

    /// Each sample's offset from the pixel's centre, in subpixels.
    pub fn sample_offsets(&self) -> impl Iterator<Item = [i32; 2]> + Clone {
        let offset =
            |position: &[u8; 2]| position.map(|at| if self.multisample { i32::from(at) * 16 - CENTER } else { 0 });
        sample_positions(self.samples.into()).iter().map(offset)
    }
}

/// A point in subpixels.
pub type Corner<'b> = [I32<'b>; 2];

/// Depth across a primitive, with the polygon offset.
pub struct DepthPlane<'b> {
    /// At the first corner.
    at_corner: F32<'b>,
    /// The gain with a subpixel along each axis.
    pub slope: [F32<'b>; 2],
    /// The least and the greatest at a vertex. A sliver's rounded corners can take in samples far beyond them.
    pub extremes: [F32<'b>; 2],
}

impl<'b> DepthPlane<'b> {
    /// `away` is in subpixels from the first corner.
    pub fn at(&self, away: [F32<'b>; 2]) -> F32<'b> {
        (0..2).fold(self.at_corner, |depth, axis| self.slope[axis].mul_add(away[axis], depth))
    }
}

/// The cross product, with an exact sign: the second term puts back what rounding took from one product.
fn cross<'b>([ax, ay]: [F32<'b>; 2], [bx, by]: [F32<'b>; 2]) -> F32<'b> {
    let rounded = ay * bx;
    ax.mul_add(by, -rounded) + (-ay).mul_add(bx, rounded)
}

/// For a triangle with these edges from its first vertex.
fn triangle_gradients<'b>(a @ [ax, ay]: [F32<'b>; 2], b @ [bx, by]: [F32<'b>; 2]) -> Vec<[F32<'b>; 2]> {
    let inverse = 1.0 / cross(a, b);
    vec![[by * inverse, bx * -inverse], [ay * -inverse, ax * inverse]]
}

pub struct Shape<'b> {
    pub b: &'b Builder,
    pub key: ShapeKey,
    pub addresses: Vec<I32<'b>>,
    /// The vertices as they are, for depth, and rounded to subpixels, for all else.
    pub exact: Vec<[F32<'b>; 2]>,
    pub corners: Vec<Corner<'b>>,
    pub depths: Vec<F32<'b>>,
    pub inverse_ws: Vec<F32<'b>>,
    /// If it differs from lane to lane.
    pub viewport: Option<I32<'b>>,
    by_quad: bool,
}

impl<'b> Shape<'b> {
    pub fn load(key: ShapeKey, addresses: &[I32<'b>], by_quad: bool) -> Shape<'b> {
        let addresses = addresses[..key.primitive.vertices()].to_vec();
        let rows: Vec<_> = addresses.iter().map(|&address| read_row(base::ARENA, 0, address, by_quad)).collect();
        let floats = |word: usize| rows.iter().map(|row| row[word].as_float()).collect();
        let exact: Vec<_> = rows.iter().map(|row| [row[0], row[1]].map(I32::as_float)).collect();
        let corners = exact.iter().map(|at| at.map(F32::round_to_int)).collect();
        Shape {
            b: addresses[0].b,
            key,
            exact,
            corners,
            depths: floats(2),
            inverse_ws: floats(3),
            addresses,
            viewport: None,
            by_quad,
        }
    }

    pub fn varyings(&self, vertex: I32<'b>, row: usize) -> [F32<'b>; 4] {
        read_row(base::ARENA, POSITION_BYTES + 16 * row, vertex, self.by_quad).map(I32::as_float)
    }

    /// From the first vertex to a point, in subpixels.
    pub fn towards(&self, point: Corner<'b>) -> [F32<'b>; 2] {
        [0, 1].map(|axis| (point[axis] - self.corners[0][axis]).to_float())
    }

    /// Twice a triangle's area, positive if it runs counter-clockwise. The sign is exact.
    pub fn area(&self) -> F32<'b> {
        cross(self.towards(self.corners[1]), self.towards(self.corners[2]))
    }

    /// A line's length in subpixels, and its direction.
    pub fn course(&self) -> (F32<'b>, [F32<'b>; 2]) {
        let along = self.towards(self.corners[1]);
        let length = super::dot(&along, &along).sqrt();
        (length, along.map(|axis| axis / length.max(1.0)))
    }

    pub fn is_x_major(&self) -> Bool<'b> {
        let [across, up] = self.towards(self.corners[1]);
        across.abs().ge(up.abs())
    }

    /// For each vertex after the first, what its share in a point gains with a subpixel along each axis.
    pub fn gradients(&self) -> Vec<[F32<'b>; 2]> {
        match self.key.primitive {
            Primitive::Point => Vec::new(),
            Primitive::Line if self.key.is_rectangle() => {
                let (length, direction) = self.course();
                vec![direction.map(|axis| axis / length.max(1.0))]
            }
            Primitive::Line => {
                let ([across, up], x_major, zero) =
                    (self.towards(self.corners[1]), self.is_x_major(), self.b.float(0.0));
                let inverse = 1.0 / x_major.select(across, up);
                vec![[x_major.select(inverse, zero), x_major.select(zero, inverse)]]
            }
            Primitive::Triangle => triangle_gradients(self.towards(self.corners[1]), self.towards(self.corners[2])),
        }
    }

    /// A triangle's depth is that of its true plane. Rounding the corners would tilt it by a part of a subpixel's slope,
    /// which is many units of a depth buffer.
    pub fn depth_plane(&self) -> DepthPlane<'b> {
        let b = self.b;
        let is_triangle = self.key.primitive == Primitive::Triangle;
        let from_first = |point: [F32<'b>; 2]| [0, 1].map(|axis| b.unfused(|| point[axis] - self.exact[0][axis]));
        let gradients = match is_triangle {
            true => triangle_gradients(from_first(self.exact[1]), from_first(self.exact[2])),
            false => self.gradients(),
        };
        let gain = |axis: usize| {
            let terms = gradients.iter().zip(&self.depths[1..]);
            terms.fold(b.float(0.0), |sum, (gradient, &depth)| (depth - self.depths[0]).mul_add(gradient[axis], sum))
        };
        let slope = [0, 1].map(gain).map(|gain| gain.abs().lt(1e9).select(gain, 0.0));
        let mut at_corner = self.depths[0].clamp(-1e9, 1e9);
        if is_triangle {
            let rounding = from_first(self.corners[0].map(I32::to_float));
            at_corner = slope[0].mul_add(rounding[0], slope[1].mul_add(rounding[1], at_corner));
        }
        let extremes =
            self.depths.iter().fold([self.depths[0]; 2], |[low, high], &depth| [low.min(depth), high.max(depth)]);
        if !self.key.polygon_offset {
            return DepthPlane { at_corner, slope, extremes };
        }
        let parameters = [0, 1, 2, 3].map(|i| b.float_param(param!(polygon_offset), i));
        let offset = polygon_offset(slope, self.key.float_depth.then(|| self.depths.iter().copied()), parameters);
        DepthPlane { at_corner: at_corner + offset, slope, extremes: extremes.map(|depth| depth + offset) }
    }

    /// A point's size or a line's width, in pixels.
    pub fn width(&self) -> F32<'b> {
        let (b, key) = (self.b, self.key);
        if key.primitive == Primitive::Line {
            let width = b.float_param(param!(line_width), 0);
            return if key.is_rectangle() { width } else { (width + 0.5).floor().max(1.0) };
        }
        let size = self.derived_size();
        if key.fades { size.max(b.float_param(param!(fade_threshold), 0)) } else { size }
    }

    /// A point's size before fading.
    pub fn derived_size(&self) -> F32<'b> {
        let (b, key) = (self.b, self.key);
        let size = key.size_word.map_or_else(
            || b.float_param(param!(point_size), 0),
            |word| self.varyings(self.addresses[0], usize::from(word / 4))[usize::from(word % 4)],
        );
        let size = size.clamp(if key.is_rectangle() { 0.0 } else { 1.0 }, MAX_POINT_SIZE);
        if key.whole_points { (size + 0.5).floor() } else { size }
    }

    fn half_width(&self) -> F32<'b> {
        self.width().mul_add(0.5 * PIXEL, if self.key.smooth { 0.5 * PIXEL } else { 0.0 })
    }

    /// The corners, counter-clockwise for all but triangles. Not for lines that are no rectangles.
    pub fn outline(&self) -> Vec<Corner<'b>> {
        match self.key.primitive {
            Primitive::Triangle => self.corners.clone(),
            Primitive::Point => {
                // A point on the border between two pixels takes the upper one.
                let (half, [x, y]) = (
                    self.half_width().round_to_int(),
                    self.corners[0].map(|at| at + i32::from(!self.key.is_rectangle())),
                );
                vec![[x - half, y - half], [x + half, y - half], [x + half, y + half], [x - half, y + half]]
            }
            Primitive::Line => {
                let (_, direction) = self.course();
                let [dx, dy] = direction.map(|axis| (axis * self.half_width()).round_to_int());
                let cap = direction
                    .map(|axis| if self.key.smooth { (axis * (0.5 * PIXEL)).round_to_int() } else { self.b.int(0) });
                let [ax, ay] = [0, 1].map(|axis| self.corners[0][axis] - cap[axis]);
                let [bx, by] = [0, 1].map(|axis| self.corners[1][axis] + cap[axis]);
                vec![[ax + dy, ay - dx], [bx + dy, by - dx], [bx - dy, by + dx], [ax - dy, ay + dx]]
            }
        }
    }

    /// Half a line's width in subpixels, across its major axis.
    pub fn reach(&self) -> I32<'b> {
        self.half_width().round_to_int()
    }

    /// The first and last pixel of a line along each axis, by the diamond-exit rule.
    fn line_span(&self) -> [[I32<'b>; 2]; 2] {
        let x_major = self.is_x_major();
        [0, 1].map(|axis| {
            let (from, to) = (self.corners[0][axis], self.corners[1][axis]);
            let forward = to.gt(from);
            // The pixel at which drawing starts from this end; the line stops short of that of the far end.
            let [start, stop] = [0, 1].map(|end| {
                let off_center =
                    self.corners[end].map(|at| (at & (SUBPIXELS - 1)) - CENTER).map(|off| off.max(self.b.int(0) - off));
                let (at, in_diamond) = (self.corners[end][axis], (off_center[0] + off_center[1]).lt(CENTER));
                in_diamond.select(at, at + forward.select(self.b.int(CENTER - 1), -CENTER)).sar(8)
            });
            let along = [forward.select(start, stop + 1), forward.select(stop - 1, start)];
            let margin = self.reach() + CENTER;
            let across = [(from.min(to) - margin + (CENTER - 1)).sar(8), (from.max(to) + margin - CENTER).sar(8)];
            let is_major = if axis == 0 { x_major } else { !x_major };
            [0, 1].map(|end| is_major.select(along[end], across[end]))
        })
    }

    /// How many pixels a line that is no rectangle has drawn before the one at `center`.
    pub fn pixels_from_start(&self, center: Corner<'b>) -> I32<'b> {
        let span = self.line_span();
        let [across, up] = [0, 1].map(|axis| {
            let ([first, last], pixel) = (span[axis], center[axis].sar(8));
            self.corners[1][axis].gt(self.corners[0][axis]).select(pixel - first, last - pixel)
        });
        self.is_x_major().select(across, up)
    }

    /// The first and last pixel that may be covered, along each axis, within the scissor and the viewport.
    pub fn span(&self) -> [[I32<'b>; 2]; 2] {
        let span = if self.key.primitive == Primitive::Line && !self.key.is_rectangle() {
            self.line_span()
        } else {
            let outline = self.outline();
            [0, 1].map(|axis| {
                let (corners, offsets) =
                    (outline.iter().map(|corner| corner[axis]), self.key.sample_offsets().map(|offset| offset[axis]));
                let low = corners.clone().fold(outline[0][axis], |low, at| low.min(at));
                let high = corners.fold(outline[0][axis], |high, at| high.max(at));
                let (nearest, furthest) = (offsets.clone().min().unwrap_or(0), offsets.max().unwrap_or(0));
                // A smooth triangle has every pixel that it touches.
                let margin = if self.key.smooth && self.key.primitive == Primitive::Triangle { CENTER - 1 } else { 0 };
                [(low + (CENTER - 1 - furthest - margin)).sar(8), (high - (CENTER + 1 + nearest - margin)).sar(8)]
            })
        };
        let bounds = viewport_row(self.b, param!(bounds) + 16 * self.key.primitive as usize, self.viewport);
        [0, 1].map(|axis| [span[axis][0].max(bounds[axis]), span[axis][1].min(bounds[2 + axis])])
    }

    /// A span that holds any lines or points on the primitive's outline.
    pub fn outline_span(&self) -> [[I32<'b>; 2]; 2] {
        let reach = self.b.int_param(param!(outline_reach), 0);
        let scissor = viewport_row(self.b, param!(bounds), self.viewport);
        [0, 1].map(|axis| {
            let pixels = self.corners.iter().map(|corner| corner[axis].sar(8));
            let (low, high) = pixels
                .fold((self.b.int(i32::MAX), self.b.int(i32::MIN)), |(low, high), at| (low.min(at), high.max(at)));
            [(low - reach).max(scissor[axis]), (high + reach).min(scissor[2 + axis])]
        })
    }

    pub fn has_extent(&self) -> Bool<'b> {
        match self.key.primitive {
            Primitive::Point => self.b.bool(Value::TRUE),
            Primitive::Line => self.corners[0][0].ne(self.corners[1][0]) | self.corners[0][1].ne(self.corners[1][1]),
            Primitive::Triangle => self.area().ne(0.0),
        }
    }
}

/// A span as four bytes, and whether it holds any pixel.
pub fn pack_span<'b>([[left, right], [bottom, top]]: [[I32<'b>; 2]; 2], shift: I32<'b>) -> (I32<'b>, Bool<'b>) {
    (left >> shift | bottom >> shift << 8 | right >> shift << 16 | top >> shift << 24, left.le(right) & bottom.le(top))
}
