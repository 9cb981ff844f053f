//! glVertex, glColor and the other calls that set one of the profile's attributes.

use super::immediate::{attribute, begin, end, float_attribute};
use super::{UNITS, coordinate_unit};
use crate::gl::prelude::*;
use crate::gl::vertex::current::{CurrentValue, padded, unpack};
use crate::gl::vertex::slot;

#[inline(always)]
fn set<T: Number>(ctx: &mut Context, slot: usize, values: Values<T>, convert: impl Fn(T) -> f32) -> GlResult {
    float_attribute(ctx, slot, padded(&values.all()?, convert))
}

#[inline]
fn tex_coord_slot(unit: Option<GLenum>) -> GlResult<usize> {
    let index = unit.map_or(0, |unit| unit.wrapping_sub(GL_TEXTURE0)) as usize;
    ensure!(index < UNITS, GL_INVALID_ENUM, "there are only {UNITS} sets of texture coordinates");
    Ok(slot::TEX_COORD + index)
}

/// Serves `glVertex{2,3,4}{s,i,f,d}{,v}` `glVertex{2,3,4}h{,v}NV`.
#[inline(always)]
pub fn vertex<T: Number>(ctx: &mut Context, values: Values<T>) -> GlResult {
    set(ctx, 0, values, T::to_f32)
}

/// Serves `glNormal3{b,s,i,f,d}{,v}` `glNormal3h{,v}NV`.
#[inline]
pub fn normal<T: Number>(ctx: &mut Context, values: Values<T>) -> GlResult {
    set(ctx, slot::NORMAL, values, T::to_normalized)
}

/// Serves `glColor{3,4}{b,s,i,f,d,ub,us,ui}{,v}` `glColor{3,4}h{,v}NV`.
#[inline]
pub fn color<T: Number>(ctx: &mut Context, values: Values<T>) -> GlResult {
    set(ctx, slot::COLOR, values, T::to_normalized)
}

/// Serves `glSecondaryColor3{b,s,i,f,d,ub,us,ui}{,v}` `glSecondaryColor3h{,v}NV`.
pub fn secondary_color<T: Number>(ctx: &mut Context, values: Values<T>) -> GlResult {
    set(ctx, slot::SECONDARY_COLOR, values, T::to_normalized)
}

/// Serves `gl{,Multi}TexCoord{1,2,3,4}{s,i,f,d}{,v}` `gl{,Multi}TexCoord{1,2,3,4}h{,v}NV`.
#[inline]
pub fn tex_coord<T: Number>(ctx: &mut Context, target: Option<GLenum>, values: Values<T>) -> GlResult {
    set(ctx, tex_coord_slot(target)?, values, T::to_f32)
}

/// Serves `glFogCoord{f,d}{,v}` `glFogCoordh{,v}NV`.
pub fn fog_coord<T: Number>(ctx: &mut Context, values: Values<T>) -> GlResult {
    set(ctx, slot::FOG_COORD, values, T::to_f32)
}

/// Serves `glIndex{s,i,f,d,ub}{,v}`.
pub fn index<T: Number>(ctx: &mut Context, values: Values<T>) -> GlResult {
    set(ctx, slot::INDEX, values, T::to_f32)
}

pub fn edge_flag(ctx: &mut Context, flag: bool) -> GlResult {
    set(ctx, slot::EDGE_FLAG, Values::from_scalars(&[u8::from(flag)]), f32::from)
}

pub fn edge_flagv(ctx: &mut Context, flag: In<Boolean>) -> GlResult {
    edge_flag(ctx, flag.read()?.0 != 0)
}

/// Serves `gl{Vertex,Normal,Color,SecondaryColor,TexCoord,MultiTexCoord}P{1,2,3,4}ui{,v}`.
pub fn packed_attribute(
    ctx: &mut Context,
    texture: Option<GLenum>,
    ty: GLenum,
    bits: Values<GLuint>,
    variant: Variant,
) -> GlResult {
    let (slot, is_normalized) = match &variant.name[2..5] {
        "Ver" => (0, false),
        "Nor" => (slot::NORMAL, true),
        "Col" => (slot::COLOR, true),
        "Sec" => (slot::SECONDARY_COLOR, true),
        _ => (tex_coord_slot(texture)?, false),
    };
    ensure!(ty != GL_UNSIGNED_INT_10F_11F_11F_REV, GL_INVALID_ENUM, "only generic attributes take packed floats");
    attribute(ctx, slot, CurrentValue::floats(unpack(ty, is_normalized, variant.columns, bits.first()?)?))
}

/// Serves `glRect{s,i,f,d}`.
pub fn rect<T: Number>(ctx: &mut Context, x1: T, y1: T, x2: T, y2: T) -> GlResult {
    begin(ctx, GL_POLYGON)?;
    let corners = [[x1, y1], [x2, y1], [x2, y2], [x1, y2]];
    let outcome = corners.iter().try_for_each(|corner| vertex(ctx, Values::from_scalars(corner)));
    end(ctx).and(outcome)
}

/// Serves `glRect{s,i,f,d}v`.
pub fn rect_from_corners<T: Number>(ctx: &mut Context, first: In<T>, second: In<T>) -> GlResult {
    let ([x1, y1], [x2, y2]) = (first.array()?, second.array()?);
    rect(ctx, x1, y1, x2, y2)
}

fn current(ctx: &Context, slot: usize) -> [f32; 4] {
    ctx.arrays.current.values[slot].to_floats()
}

/// The active unit for glGet, which raises an error if that has no coordinates.
pub(super) fn queried_unit(ctx: &mut Context) -> usize {
    coordinate_unit(ctx).map_err(|error| ctx.raise("glGet", error)).unwrap_or(0)
}

pub const GETS: &[Get] = &[
    Get(GL_CURRENT_COLOR, Since::COMPAT, |ctx| Value::normalized(current(ctx, slot::COLOR))),
    Get(GL_CURRENT_SECONDARY_COLOR, Since::COMPAT, |ctx| Value::normalized(current(ctx, slot::SECONDARY_COLOR))),
    Get(GL_CURRENT_NORMAL, Since::COMPAT, |ctx| Value::normalized(current(ctx, slot::NORMAL).into_iter().take(3))),
    Get(GL_CURRENT_FOG_COORD, Since::COMPAT, |ctx| current(ctx, slot::FOG_COORD)[0].into()),
    Get(GL_CURRENT_INDEX, Since::COMPAT, |ctx| current(ctx, slot::INDEX)[0].into()),
    Get(GL_EDGE_FLAG, Since::COMPAT, |ctx| (current(ctx, slot::EDGE_FLAG)[0] != 0.0).into()),
    Get(GL_CURRENT_TEXTURE_COORDS, Since::COMPAT, |ctx| {
        let unit = queried_unit(ctx);
        current(ctx, slot::TEX_COORD + unit).into()
    }),
];
