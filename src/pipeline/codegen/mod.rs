//! Builds each of the pipeline's kernels in the IR, from a key that holds all it is specialised for.
//!
//! Imports `ir`, `format` and the pipeline's plain types. Every address that a kernel forms from a shader's
//! or a buffer's data is clamped here, so kernels are safe to run on any input.
#![forbid(unsafe_code)]

mod aligned;
mod banks;
mod blend;
mod compute;
mod cull;
mod fetch;
mod fragment;
pub mod interface;
mod interpolate;
mod offset;
mod output;
mod resources;
mod sampler;
mod setup;
mod shape;
mod stages;
mod texel;
mod upright;
mod window;

pub use compute::compute;
pub use cull::{CullKey, cull};
pub use fetch::ArrayKey;
pub use fragment::{FragmentKey, Grouping, fragment, needs_derivatives};
pub use offset::polygon_offset;
pub use output::{OutputKey, OutputTarget, output};
pub use resources::ResourceKeys;
pub use setup::setup;
pub use shape::ShapeKey;
pub use stages::{Destination, StageKey, finish_emitted, stage};
pub use upright::{Axes, TURNED_FROM, vertex_beside};
pub use window::WindowKey;

use crate::ir::{Access, Base, Bool, Builder, F32, I32, Value};
use crate::pipeline::codegen::interface::{Call, Plane, base};
use crate::pipeline::{Compare, MAX_VIEWPORTS};

/// How far ahead streams of vertices are prefetched: about as many as are shaded while memory answers.
const LANES_AHEAD: u32 = 128;

/// The byte offset of a field of [`crate::pipeline::codegen::interface::Params`].
macro_rules! param {
    ($field:ident) => {
        std::mem::offset_of!($crate::pipeline::codegen::interface::Params, $field)
    };
}
use param;

/// Reading and writing the memory of [`crate::pipeline::codegen::interface`].
trait Interface {
    fn plane(&self, plane: Plane) -> I32<'_>;
    fn set_plane(&self, plane: Plane, value: Value);
    /// Word `word` of the parameter at `offset`.
    fn int_param(&self, offset: usize, word: usize) -> I32<'_>;
    fn float_param(&self, offset: usize, word: usize) -> F32<'_>;
    /// Whether the lane is not padding.
    fn is_real(&self) -> Bool<'_>;
    /// Writes words as rows, padded with zeros.
    fn write_rows(&self, base: Base, address: I32, words: &[Value]);
}

impl Interface for Builder {
    fn plane(&self, plane: Plane) -> I32<'_> {
        self.access(Access::ReadLanes, base::PLANES, 4 * plane.0 as u32, &[])
    }

    fn set_plane(&self, plane: Plane, value: Value) {
        self.access(Access::WriteLanes, base::PLANES, 4 * plane.0 as u32, &[value]);
    }

    fn int_param(&self, offset: usize, word: usize) -> I32<'_> {
        self.read_at(base::PARAMS, offset + 4 * word)
    }

    fn float_param(&self, offset: usize, word: usize) -> F32<'_> {
        self.int_param(offset, word).as_float()
    }

    fn is_real(&self) -> Bool<'_> {
        self.lane_index().lt(self.read_at(base::CALL, std::mem::offset_of!(Call, end)))
    }

    fn write_rows(&self, base: Base, address: I32, words: &[Value]) {
        for (row, words) in (0..).zip(words.chunks(4)) {
            let word = |i: usize| words.get(i).copied().unwrap_or_default();
            self.access(Access::WriteRow, base, 16 * row, &[address.v, word(0), word(1), word(2), word(3)]);
        }
    }
}

/// A row for each lane. If the lanes of each quad have one address, a quarter of the loads will do.
fn read_row<'b>(base: Base, offset: usize, address: I32<'b>, by_quad: bool) -> [I32<'b>; 4] {
    if !by_quad || address.v.constant().is_some() {
        return address.b.read_row(base, offset, address);
    }
    let rows = address.b.access(Access::ReadQuads, base, offset as u32, &[address.v]);
    [0x00, 0x55, 0xAA, 0xFF].map(|lane| rows.quad(lane))
}

/// A row of the parameters of the viewport that each lane asks for, or of the first if it is `None` or does not exist.
fn viewport_row<'b>(b: &'b Builder, offset: usize, viewport: Option<I32<'b>>) -> [I32<'b>; 4] {
    let Some(viewport) = viewport else { return [0, 1, 2, 3].map(|word| b.int_param(offset, word)) };
    let existing = viewport.lt_unsigned(MAX_VIEWPORTS as u32).select(viewport, 0);
    b.read_row(base::PARAMS, offset, existing * size_of::<interface::Params>() as u32)
}

fn compare<'b>(function: Compare, a: F32<'b>, b: F32<'b>) -> Bool<'b> {
    match function {
        Compare::Never | Compare::Always => a.b.bool(Value::bool(function == Compare::Always)),
        Compare::Less => a.lt(b),
        Compare::Equal => a.eq(b),
        Compare::LessEqual => a.le(b),
        Compare::Greater => a.gt(b),
        Compare::NotEqual => a.ne(b),
        Compare::GreaterEqual => a.ge(b),
    }
}

fn dot<'b>(a: &[F32<'b>], b: &[F32<'b>]) -> F32<'b> {
    a.iter().zip(b).skip(1).fold(a[0] * b[0], |sum, (&a, &b)| a.mul_add(b, sum))
}

/// An intrinsic's one result.
fn single(value: Value) -> [Value; 4] {
    [value, Value::ZERO, Value::ZERO, Value::ZERO]
}
