//! The kernel that drops primitives that cover no sample, and finds the tiles of the rest.

use super::shape::{Shape, ShapeKey, pack_span};
use super::{Interface, TURNED_FROM, param};
use crate::ir::{Bool, Builder, Function, Primitive, Value};
use crate::pipeline::codegen::interface::{CULLED, Call, NEEDS_CLIPPING, OUTSIDE, Record, base, lane};

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct CullKey {
    pub shape: ShapeKey,
    /// Triangles are to be drawn as lines or points, so even those with no area are kept.
    pub outlined: bool,
    /// If vertices name their viewport: the words of a side row, and which of them does.
    pub viewport_word: Option<(u16, u16)>,
}

/// Whether a triangle may be upright with its right angle at another vertex than the first. It then goes the way of those
/// that are clipped, where it gets vertices of its own, and no vertex is the provoking one any more.
fn may_need_turning<'b>(shape: &Shape<'b>) -> Bool<'b> {
    let [second, third] = [shape.exact[1], shape.exact[2]];
    // The area is rounded here, and exact there.
    (second[0].eq(third[0]) | second[1].eq(third[1])) & shape.area().abs().gt(0.99 * TURNED_FROM as f32)
}

/// Reads each primitive's vertex numbers from [`base::LIST`], and their side rows from [`base::OUTPUT`].
pub fn cull(&CullKey { shape: key, outlined, viewport_word }: &CullKey) -> Function {
    let b = &Builder::new();
    let numbers = b.read_row(base::LIST, 0, b.lane_index() * (4 * key.primitive.vertices() as u32));
    let first = b.read_at(base::CALL, std::mem::offset_of!(Call, vertices));
    let addresses = numbers.map(|number| number * b.int_param(param!(vertex_stride), 0) + first);
    let mut shape = Shape::load(key, &addresses, false);
    // Each vertex was projected by its own viewport, which is right only if all agree with the provoking one.
    let mut agree = b.bool(Value::TRUE);
    if let Some((words, word)) = viewport_word {
        let viewport_of = |number| b.read_row(base::OUTPUT, 4 * usize::from(word), number * (4 * u32::from(words)))[0];
        let viewports: Vec<_> = numbers[..key.primitive.vertices()].iter().copied().map(viewport_of).collect();
        agree = viewports[1..].iter().fold(agree, |agree, other| agree & other.eq(viewports[0]));
        shape.viewport = Some(viewports[0]);
    }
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
    let tiles = if key.primitive == Primitive::Triangle && !outlined {
        may_need_turning(&shape).select(b.int(NEEDS_CLIPPING as i32), tiles)
    } else {
        tiles
    };
    let codes = shape.exact.iter().map(|&[x, y]| x.bits().eq(OUTSIDE).select(y.bits(), 0));
    let (any, all) = codes.fold((b.int(0), b.int(-1)), |(any, all), code| (any | code, all & code));
    let clipped = all.eq(0).select(b.int(NEEDS_CLIPPING as i32), CULLED);
    let verdict = any.eq(0).select(drawn.select(tiles, CULLED), clipped);
    b.set_plane(lane::TILES, agree.select(verdict, NEEDS_CLIPPING).v);
    b.finish()
}
