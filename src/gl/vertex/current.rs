//! The values that attributes have where no array is enabled.

use super::attribute::attribute_index;
use super::{SLOTS, slot};
use crate::format::{Format, Kind, Layout};
use crate::gl::number::{Half, NumberKind};
use crate::gl::prelude::*;

#[derive(Clone, Copy, PartialEq)]
pub struct CurrentValue {
    /// Four words, or eight for doubles.
    pub words: [u32; 8],
    pub kind: NumberKind,
}

impl CurrentValue {
    #[inline]
    pub fn floats(values: [f32; 4]) -> Self {
        Self::narrow(bytemuck::cast(values), NumberKind::Float)
    }

    #[inline]
    fn narrow([x, y, z, w]: [u32; 4], kind: NumberKind) -> Self {
        Self { words: [x, y, z, w, 0, 0, 0, 0], kind }
    }

    pub fn to_floats(self) -> [f32; 4] {
        [0, 1, 2, 3].map(|i| f32::from_bits(self.words[i]))
    }
}

#[derive(Clone)]
pub struct CurrentValues {
    pub values: [CurrentValue; SLOTS],
    /// A bit for each slot that the renderer has not been told of.
    pub changed: u32,
}

impl Default for CurrentValues {
    fn default() -> Self {
        let value = |slot| match slot {
            slot::NORMAL => [0.0, 0.0, 1.0, 1.0],
            slot::COLOR => [1.0; 4],
            slot::EDGE_FLAG | slot::INDEX => [1.0, 0.0, 0.0, 1.0],
            _ => [0.0, 0.0, 0.0, 1.0],
        };
        Self { values: std::array::from_fn(|slot| CurrentValue::floats(value(slot))), changed: !0 }
    }
}

impl CurrentValues {
    /// Tells whether that is a change.
    #[inline]
    pub fn set(&mut self, slot: usize, value: CurrentValue) -> bool {
        let is_new = self.values[slot] != value;
        if is_new {
            self.values[slot] = value;
            self.changed |= 1 << slot;
        }
        is_new
    }

    pub(super) fn value(&self, slot: usize) -> Value {
        let current = self.values[slot];
        match current.kind {
            NumberKind::Signed => bytemuck::cast_slice::<u32, i32>(&current.words[..4]).into(),
            NumberKind::Unsigned => current.words[..4].into(),
            NumberKind::Double => bytemuck::cast::<_, [f64; 4]>(current.words).into(),
            _ => current.to_floats().into(),
        }
    }
}

#[inline]
pub fn set_current(ctx: &mut Context, slot: usize, value: CurrentValue) {
    if ctx.arrays.current.set(slot, value) {
        ctx.touch(Dirty::CURRENT_VALUES);
    }
}

/// Up to four values, with (0, 0, 0, 1) for the rest.
#[inline]
pub fn padded<T: Copy, U: From<u8>>(values: &[T], convert: impl Fn(T) -> U) -> [U; 4] {
    let at = |i: usize, default: u8| values.get(i).map_or(default.into(), |&value| convert(value));
    [at(0, 0), at(1, 0), at(2, 0), at(3, 1)]
}

/// The first `count` components of a value of one of the gl*P* calls.
pub fn unpack(ty: GLenum, normalized: bool, count: u32, bits: u32) -> GlResult<[f32; 4]> {
    const FIELDS: [(u8, u8); 4] = [(0, 10), (10, 10), (20, 10), (30, 2)];
    let texel = |layout: Layout| {
        let mut texel = [[0; 4]];
        layout.unpack_row(&bits.to_le_bytes(), &mut texel);
        texel[0]
    };
    let values = match (ty, normalized) {
        (GL_INT_2_10_10_10_REV, true) => texel(Layout::packed(Kind::Snorm, 4, FIELDS)).map(f32::from_bits),
        (GL_INT_2_10_10_10_REV, false) => texel(Layout::packed(Kind::Sint, 4, FIELDS)).map(|word| word as i32 as f32),
        (GL_UNSIGNED_INT_2_10_10_10_REV, true) => texel(Layout::packed(Kind::Unorm, 4, FIELDS)).map(f32::from_bits),
        (GL_UNSIGNED_INT_2_10_10_10_REV, false) => texel(Layout::packed(Kind::Uint, 4, FIELDS)).map(|word| word as f32),
        (GL_UNSIGNED_INT_10F_11F_11F_REV, _) if count < 4 => texel(*Format::Rg11B10Float.layout()).map(f32::from_bits),
        _ => return Err(bad_enum("packed type", ty)),
    };
    Ok(padded(&values[..count as usize], |value| value))
}

#[inline]
fn set_generic(ctx: &mut Context, index: GLuint, value: CurrentValue) -> GlResult {
    crate::gl::legacy::set_attribute(ctx, attribute_index(index)?, value)
}

/// Serves `glVertexAttrib{,I,L}{1,2,3,4,4N}{b,s,i,f,d,ub,us,ui}{,v}` `glVertexAttrib{1,2,3,4}h{,v}NV`.
#[inline]
pub fn vertex_attrib<T: Number>(ctx: &mut Context, index: GLuint, values: Values<T>, variant: Variant) -> GlResult {
    let values = &values.take(variant.columns as usize)?;
    let value = if variant.long {
        CurrentValue { words: bytemuck::cast(padded(values, T::to_f64)), kind: NumberKind::Double }
    } else if variant.integer {
        CurrentValue::narrow(padded(values, T::to_u32), T::KIND)
    } else {
        CurrentValue::floats(padded(
            values,
            |value| if variant.normalized { value.to_normalized() } else { value.to_f32() },
        ))
    };
    set_generic(ctx, index, value)
}

/// Serves `glVertexAttribs{1,2,3,4}hvNV`.
pub fn vertex_attribs(
    ctx: &mut Context,
    first: GLuint,
    count: GLsizei,
    values: In<Half>,
    variant: Variant,
) -> GlResult {
    let (count, columns) = (non_negative("n", count)?, variant.columns as usize);
    // The last comes first, so that an error comes before any change, and attribute zero ends the vertex.
    (0..count).rev().try_for_each(|i| {
        let own = Values::from_pointer(values.skip(i * columns), columns);
        vertex_attrib(ctx, first.saturating_add(i as GLuint), own, variant)
    })
}

/// Serves `glVertexAttribP{1,2,3,4}ui{,v}`.
pub fn vertex_attrib_packed(
    ctx: &mut Context,
    index: GLuint,
    ty: GLenum,
    normalized: bool,
    bits: Values<GLuint>,
    variant: Variant,
) -> GlResult {
    set_generic(ctx, index, CurrentValue::floats(unpack(ty, normalized, variant.columns, bits.first()?)?))
}
