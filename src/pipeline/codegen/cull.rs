//! The kernel that drops primitives that cover no sample, and finds the tiles of the rest.

use super::shape::{Shape, ShapeKey, pack_span};
use super::{Interface, param};
use crate::ir::{Builder, Function, Primitive, Value};
use crate::pipeline::codegen::interface::{CULLED, Call, NEEDS_CLIPPING, OUTSIDE, Record, base, lane};

/// Reads each primitive's vertex numbers from [`base::LIST`].
/// With `outlined`, triangles are to be drawn as lines or points, so even those with no area are kept.
pub fn cull(key: &ShapeKey, outlined: bool) -> Function {
    let b = &Builder::new();
    let numbers = b.read_row(base::LIST, 0, b.lane_index() * (4 * key.primitive.vertices() as u32));
    let first = b.read_at(base::CALL, std::mem::offset_of!(Call, vertices));
    let shape = Shape::load(*key, &numbers.map(|number| number * b.int_param(param!(vertex_stride), 0) + first), false);
    let mut record: [Value; 4] =
        std::array::from_fn(|i| shape.addresses.get(i).map_or(Value::ZERO, |address| address.v));
    let (tiles, mut drawn) =
        pack_span(if outlined { shape.outline_span() } else { shape.span() }, b.int_param(param!(tile_shift), 0));
    drawn = drawn & (shape.has_extent() | outlined);
    if key.primitive == Primitive::Triangle {
        let clockwise = shape.area().lt(0.0);
        drawn = drawn & clockwise.select(b.int_param(param!(keep), 1), b.int_param(param!(keep), 0)).ne(0);
        record[3] = ((shape.area().bits() >> 31) ^ b.int_param(param!(counter_clockwise_is_back), 0)).v;
    }
    b.write_rows(base::PLANES, b.lane_index() * size_of::<Record>() as u32 + 4 * lane::RECORDS.0 as u32, &record);
    let codes = shape.corners.iter().map(|&[x, y]| x.eq(OUTSIDE).select(y, 0));
    let (any, all) = codes.fold((b.int(0), b.int(-1)), |(any, all), code| (any | code, all & code));
    let clipped = all.eq(0).select(b.int(NEEDS_CLIPPING as i32), CULLED);
    b.set_plane(lane::TILES, any.eq(0).select(drawn.select(tiles, CULLED), clipped).v);
    b.finish()
}
