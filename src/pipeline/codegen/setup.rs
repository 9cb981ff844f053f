//! The kernel that turns a tile's primitives into edge functions and depth planes.
//!
//! Coverage is exact. A sample on an edge belongs to the primitive on the edge's right or above it.

use super::shape::{Corner, Shape, ShapeKey, pack_span};
use super::{Interface, dot, param};
use crate::ir::{Bool, Builder, Function, I32, Primitive, Value};
use crate::pipeline::codegen::interface::{Call, Record, SUBPIXELS, base, edge};

/// No step within a tile undoes a value this large, and adding one does not overflow.
const SATURATED: i32 = 1 << 30;

/// A box that the scissor has left smaller than this says little about the primitive.
const LEAST_SIDES: i32 = 32;

/// The side of a line through `point` that `normal` points to.
struct HalfPlane<'b> {
    point: Corner<'b>,
    normal: [I32<'b>; 2],
}

impl<'b> HalfPlane<'b> {
    /// What lies to the left of the way from one corner to the next, or if `flipped` to the right.
    fn beside(from: Corner<'b>, to: Corner<'b>, flipped: Bool<'b>) -> HalfPlane<'b> {
        let normal = [from[1] - to[1], to[0] - from[0]];
        HalfPlane { point: from, normal: normal.map(|axis| flipped.select(axis.b.int(0) - axis, axis)) }
    }

    /// The edge function at `origin` in units of a whole pixel's step, and the remainder.
    fn at(&self, origin: Corner<'b>) -> (I32<'b>, I32<'b>) {
        let ([nx, ny], b) = (self.normal, origin[0].b);
        let away = [0, 1].map(|axis| origin[axis] - self.point[axis]);
        let whole = away.map(|subpixels| (subpixels + SUBPIXELS / 2).sar(8));
        let owns_edge = nx.gt(0) | nx.eq(0) & ny.gt(0);
        let fine = nx * (away[0] - (whole[0] << 8)) + ny * (away[1] - (whole[1] << 8)) + owns_edge.select(b.int(0), -1);
        // The integers wrap; floats tell when they have.
        let estimate = dot(&self.normal.map(I32::to_float), &whole.map(I32::to_float));
        let saturated = estimate.lt(0.0).select(b.int(-SATURATED), SATURATED);
        (estimate.abs().lt(SATURATED as f32).select(nx * whole[0] + ny * whole[1] + fine.sar(8), saturated), fine & 255)
    }
}

fn half_planes<'b>(shape: &Shape<'b>) -> Vec<HalfPlane<'b>> {
    let (b, key) = (shape.b, shape.key);
    if key.edges() == 2 {
        let (x_major, [from, to]) = (shape.is_x_major(), [shape.corners[0], shape.corners[1]]);
        let across = [x_major.select(b.int(0), shape.reach()), x_major.select(shape.reach(), 0)];
        let backward = x_major.select(to[0] - from[0], from[1] - to[1]).lt(0);
        let low =
            HalfPlane { point: [0, 1].map(|axis| from[axis] - across[axis]), ..HalfPlane::beside(from, to, backward) };
        let high =
            HalfPlane { point: [0, 1].map(|axis| from[axis] + across[axis]), ..HalfPlane::beside(from, to, !backward) };
        return vec![low, high];
    }
    let outline = shape.outline();
    let flipped = if key.primitive == Primitive::Triangle { shape.area().lt(0.0) } else { b.bool(Value::FALSE) };
    (0..key.edges()).map(|i| HalfPlane::beside(outline[i], outline[(i + 1) % outline.len()], flipped)).collect()
}

/// The samples of a pixel that the rasterizer finds in a primitive, before any test drops some.
pub fn samples_inside<'b>(shape: &Shape<'b>, center: Corner<'b>) -> I32<'b> {
    let b = shape.b;
    let mut inside = b.int_param(param!(sample_mask), 0) & ((1u32 << shape.key.samples) - 1);
    for half_plane in half_planes(shape) {
        let [nx, ny] = half_plane.normal;
        let (value, remainder) = half_plane.at(center);
        for (sample, [x, y]) in shape.key.sample_offsets().enumerate() {
            let is_beyond = (value + (remainder + nx * x + ny * y).sar(8)).lt(0);
            inside = is_beyond.select(inside & !(1u32 << sample), inside);
        }
    }
    inside
}

/// Whether few of the lanes would be wasted in whole blocks. Those lie along the outline, so thickness decides: twice a
/// triangle's area, over the width plus the height of its box.
fn is_large<'b>(shape: &Shape<'b>, span: [[I32<'b>; 2]; 2]) -> Bool<'b> {
    let least = shape.b.float_param(param!(large_from), 0);
    let [[left, right], [bottom, top]] = span;
    let sides = (right - left + top - bottom).max(LEAST_SIDES).to_float();
    match shape.key.primitive {
        Primitive::Point => shape.width().ge(least),
        Primitive::Line => shape.b.bool(Value::FALSE),
        Primitive::Triangle => shape.area().abs().ge(sides * (least * (SUBPIXELS * SUBPIXELS) as f32)),
    }
}

pub fn setup(key: &ShapeKey) -> Function {
    let b = &Builder::new();
    let shape = Shape::load(*key, &b.read_row(base::LIST, 0, b.lane_index() * size_of::<Record>() as u32), false);
    let tile = [0, 1].map(|axis| b.read_at(base::CALL, std::mem::offset_of!(Call, tile) + 4 * axis));
    let origin = tile.map(|pixels| (pixels << 8) + SUBPIXELS / 2);
    let whole_span = shape.span();
    let span = [0, 1].map(|axis| {
        [
            (whole_span[axis][0] - tile[axis]).max(0),
            (whole_span[axis][1] - tile[axis]).min((b.int(1) << b.int_param(param!(tile_shift), 0)) - 1),
        ]
    });
    let (bounds, mut touches) = pack_span(span, b.int(0));
    touches = touches & shape.has_extent();
    let large = is_large(&shape, whole_span);

    for (i, half_plane) in half_planes(&shape).into_iter().enumerate() {
        let ([nx, ny], (value, remainder)) = (half_plane.normal, half_plane.at(origin));
        let is_widened = key.smooth && key.primitive == Primitive::Triangle;
        // This is the most that the function gains from a pixel's centre to one of its corners.
        let value = if is_widened { value + (nx.max(b.int(0) - nx) + ny.max(b.int(0) - ny)).sar(1) } else { value };
        (0..2).for_each(|axis| b.set_plane(edge::step(i, axis), half_plane.normal[axis].v));
        let (mut best, mut worst) = (value, value);
        for (sample, [x, y]) in key.sample_offsets().enumerate() {
            let at_sample = if [x, y] == [0, 0] { value } else { value + (remainder + nx * x + ny * y).sar(8) };
            let masked = (b.int_param(param!(sample_mask), 0) & 1u32 << sample).eq(0) & (key.multisample && i == 0);
            let at_sample = masked.select(b.int(-SATURATED), at_sample);
            b.set_plane(edge::origin(i, sample), at_sample.v);
            (best, worst) =
                if sample == 0 { (at_sample, at_sample) } else { (best.max(at_sample), worst.min(at_sample)) };
        }
        b.set_plane(edge::best_in_block(i), (best + (nx.max(0) + ny.max(0)) * 3).v);
        b.set_plane(edge::worst_in_block(i), (worst + (nx.min(0) + ny.min(0)) * 3).v);
        let furthest =
            |axis: usize| half_plane.normal[axis] * half_plane.normal[axis].gt(0).select(span[axis][1], span[axis][0]);
        touches = touches & (best + furthest(0) + furthest(1)).ge(0);
    }
    // The rasterizer may test three edges whatever the primitive has.
    for unused in key.edges()..3 {
        let origins = (0..key.samples.into()).map(|sample| edge::origin(unused, sample));
        origins
            .chain([
                edge::step(unused, 0),
                edge::step(unused, 1),
                edge::best_in_block(unused),
                edge::worst_in_block(unused),
            ])
            .for_each(|plane| b.set_plane(plane, b.int(0).v));
    }
    b.set_plane(edge::MARGINS, ((bounds & !0xFFFF | 0x8080_0000u32) - (bounds & 0xFFFF)).v);
    b.set_plane(edge::BOUNDS, touches.select(large.select(bounds | edge::LARGE, bounds), -1).v);

    let depth = shape.depth_plane();
    let scale = b.float_param(param!(depth_scale), 0);
    let away = shape.towards(origin);
    for (sample, at) in key.sample_offsets().enumerate() {
        b.set_plane(edge::depth(sample), (depth.at([0, 1].map(|axis| away[axis] + at[axis] as f32)) * scale).v);
    }
    (0..2).for_each(|axis| b.set_plane(edge::DEPTH_STEP[axis], (depth.slope[axis] * (scale * SUBPIXELS as f32)).v));
    let [near, far] = [0, 1].map(|i| b.float_param(param!(depth_range), i));
    (0..2).for_each(|i| b.set_plane(edge::DEPTH_RANGE[i], (depth.extremes[i].clamp(near, far) * scale).v));
    b.finish()
}
