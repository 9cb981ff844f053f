//! The short way for a texture that is drawn at one texel a pixel: each block of pixels reads a block of texels, with no
//! interpolation, wrapping or weights.
//!
//! Whether a primitive is drawn so is decided once for a tile, with a margin for all that the long way would round. So both
//! ways read the same texels.

use super::fragment::{FragmentKey, Grouping};
use super::interpolate::{Interpolator, Pixel};
use super::resources::Resources;
use super::sampler::Source;
use crate::ir::{Bool, Dim, F32, I32, Interpolation, Primitive, Slot, Value};
use crate::pipeline::codegen::interface::TILE;

pub struct Aligned<'b> {
    source: Source<'b>,
    /// Of each lane's texel.
    address: I32<'b>,
    /// From a row of pixels to the next.
    step: I32<'b>,
    /// Whether this batch may go the short way.
    pub holds: Bool<'b>,
}

/// How one coordinate runs across the tile.
struct Run<'b> {
    /// The texel of the tile's first pixel.
    first: I32<'b>,
    is_reversed: Bool<'b>,
    is_aligned: Bool<'b>,
}

/// `corners` are those of the tile, x first.
fn run_along<'b>(axis: usize, slot: Slot, source: &Source<'b>, corners: &[Interpolator<'b>; 4]) -> Run<'b> {
    let size = source.base_level().extent[axis];
    let from_centres = |corner: &Interpolator<'b>| {
        corner.varying(slot, Interpolation::NoPerspective, &corner.locate(None)).mul_add(size, -0.5)
    };
    let positions = corners.each_ref().map(from_centres);
    let first = positions[0].round();
    let is_reversed = positions[2].lt(first) & (axis == 1);
    let span = (TILE - 1) as f32;
    let last = first + is_reversed.select(source.b.float(-span), span);
    let miss = |corner: usize| (positions[corner] - if corner >> axis & 1 == 0 { first } else { last }).abs();
    // A plane is farthest from another at a corner. Both that corner's value and a pixel's are rounded.
    let farthest = (1..4).fold(miss(0), |most: F32, corner| most.max(miss(corner)));
    let with_rounding = corners[0].rounding_error(slot).mul_add(size * 2.0, farthest);
    let is_aligned = with_rounding.lt(source.centre_tolerance()) & corners[0].stays_in_unit_range(slot);
    Run { first: first.to_int(), is_reversed, is_aligned }
}

impl<'b> Aligned<'b> {
    /// `None` if the shader or the state rules it out.
    pub fn new(
        resources: &Resources<'b>,
        key: &'b FragmentKey,
        record: I32<'b>,
        pixel: Pixel<'b>,
    ) -> Option<Aligned<'b>> {
        let b = resources.b;
        let slots = resources.module.usage.plain_lookup?;
        let is_plain = key.shape.primitive == Primitive::Triangle && !key.shape.multisample && !key.shape.smooth;
        if key.grouping != Grouping::Blocks || !is_plain {
            return None;
        }
        let source = resources.source(0, Dim::D2, false).filter(Source::has_plain_words)?;
        let corner = |number: i32| {
            let within = [number & 1, number >> 1].map(|side| b.float((side * (TILE - 1)) as f32));
            Interpolator::new(key, record, Pixel { within, ..pixel }, false)
        };
        let corners = [0, 1, 2, 3].map(corner);
        let [across, up] = [0, 1].map(|axis| run_along(axis, slots[axis], &source, &corners));
        let (origin, stride) = source.texel_and_stride([across.first, up.first]);
        let step = up.is_reversed.select(b.int(0) - stride, stride);
        let by_lanes = || {
            let address = origin + (pixel.within[0].to_int() << 2) + pixel.within[1].to_int() * step;
            // Lanes outside the primitive may be outside the texture too.
            let strays = (!address.lt_unsigned(source.end())).any_lane();
            vec![address, b.i32((!strays).v)]
        };
        let is_aligned = across.is_aligned & up.is_aligned & !corners[0].has_perspective();
        let words = is_aligned.branch(by_lanes, || vec![b.int(0); 2]);
        Some(Aligned { source, address: words[0], step, holds: b.bool(words[1].v) })
    }

    pub fn lookup(&self) -> [Value; 4] {
        self.source.read_squares(self.address, self.step)
    }
}
