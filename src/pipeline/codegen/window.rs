//! The end of the last vertex stage: outcodes, the viewport transform, and the vertex's rows.

use super::{Interface, LANES_AHEAD, dot, param, viewport_row};
use crate::ir::{Access, Bool, Builder, F32, I32, Slot, Value};
use crate::pipeline::codegen::interface::{GUARD_BAND, Layout, OUTSIDE, POSITION_BYTES, SUBPIXELS, base, outside};

#[derive(Clone, Debug, Default, PartialEq, Eq, Hash)]
pub struct WindowKey {
    /// What follows the position in the arena.
    pub varyings: Layout,
    pub side: Layout,
    /// Points are dropped outside the viewport, rather than clipped to the guard band.
    pub points: bool,
    pub clip_distances: u8,
    /// The slot that the clip planes are applied to, if the shader writes no distances.
    pub clip_source: Option<Slot>,
    pub cull_distances: u8,
    pub depth_clamp: bool,
    pub depth_zero_to_one: bool,
    pub clamp_color: bool,
    /// Each vertex names its viewport.
    pub any_viewport: bool,
}

impl WindowKey {
    /// The bytes of a vertex in the arena.
    pub fn vertex_stride(&self) -> u32 {
        (POSITION_BYTES + 4 * self.varyings.words()) as u32
    }
}

fn bits(mask: u8) -> impl Iterator<Item = u16> {
    (0..8).filter(move |bit| mask >> bit & 1 != 0)
}

/// Writes the lane's vertex. `output` gives what the shader left in a slot.
pub fn write_vertex(b: &Builder, key: &WindowKey, output: &dyn Fn(Slot) -> Value) {
    let vector = |first: Slot| [0, 1, 2, 3].map(|i| b.f32(output(first.plus(i))));
    let value = |slot: Slot| match (slot.within(Slot::CLIP_DISTANCE, 8), key.clip_source) {
        (Some(plane), Some(source)) => {
            dot(&[0, 1, 2, 3].map(|i| b.float_param(param!(clip_planes), 4 * usize::from(plane) + i)), &vector(source))
                .v
        }
        _ if key.clamp_color && slot.within(Slot::FRONT_COLOR, 16).is_some() => b.f32(output(slot)).saturate().v,
        _ => output(slot),
    };

    let clip @ [_, _, z, w] = vector(Slot::POSITION);
    let inverse = 1.0 / w;
    let viewport = key.any_viewport.then(|| b.i32(output(Slot::VIEWPORT_INDEX)));
    let [scale, offset] = [param!(scale), param!(offset)].map(|at| viewport_row(b, at, viewport).map(I32::as_float));
    let window: [F32; 3] = std::array::from_fn(|i| (clip[i] * inverse).mul_add(scale[i], offset[i]));
    let visible = w.gt(0.0);
    // Written so that NaN is outside.
    let mut tests: Vec<(Bool, u32)> = vec![(visible, outside::BEHIND)];
    for axis in 0..2 {
        let [low, high] = GUARD_BAND.map(|pixels| pixels * SUBPIXELS as f32);
        let sides = match key.points {
            true => [clip[axis].ge(-w), clip[axis].le(w)],
            false => [window[axis].ge(low) | !visible, window[axis].le(high) | !visible],
        };
        tests.extend(sides.into_iter().zip([1 << (2 * axis), 2 << (2 * axis)]));
    }
    if !key.depth_clamp {
        tests.extend([
            (z.ge(if key.depth_zero_to_one { b.float(0.0) } else { -w }), outside::NEAR),
            (z.le(w), outside::FAR),
        ]);
    }
    for (mask, first, shift) in [
        (key.clip_distances, Slot::CLIP_DISTANCE, outside::FIRST_CLIP_DISTANCE),
        (key.cull_distances, Slot::CULL_DISTANCE, outside::FIRST_CULL_DISTANCE),
    ] {
        tests.extend(bits(mask).map(|i| (b.f32(value(first.plus(i))).ge(0.0), 1 << (shift + u32::from(i)))));
    }
    let code = tests.into_iter().fold(b.int(0), |code, (inside, bit)| inside.select(code, code | bit));
    let inside = code.eq(0);
    let position =
        [inside.select(window[0].bits(), OUTSIDE).v, inside.select(window[1].bits(), code).v, window[2].v, inverse.v];

    let words = |layout: &Layout| layout.slots().iter().map(|&slot| value(slot)).collect::<Vec<_>>();
    let lane = b.lane_index();
    let stride = key.vertex_stride();
    // The arena is larger than the caches. Each hint covers two of the lines that a later quad will write.
    for pair in 0..stride.div_ceil(32) {
        b.access(
            Access::Prefetch,
            base::ARENA,
            LANES_AHEAD * stride + 128 * pair,
            &[((lane & !3) * stride + ((lane & 1) << 6)).v],
        );
    }
    b.write_rows(base::ARENA, lane * stride, &[&position[..], &words(&key.varyings)].concat());
    b.write_rows(base::OUTPUT, lane * (4 * key.side.words() as u32), &words(&key.side));
}
