//! The compatibility profile's own arrays: glVertexPointer and its kin.

use super::attribute::{Request, set_pointer};
use super::slot;
use crate::gl::get::{Switches, set_capability};
use crate::gl::prelude::*;
use crate::shader::limits::TEXTURE_COORDS;
use std::ops::RangeInclusive;

struct Array {
    cap: GLenum,
    pointer: GLenum,
    slot: usize,
    sizes: RangeInclusive<GLint>,
    types: &'static [GLenum],
}

const PACKED: [GLenum; 2] = [GL_INT_2_10_10_10_REV, GL_UNSIGNED_INT_2_10_10_10_REV];
const COORDINATES: &[GLenum] = &[GL_FLOAT, GL_DOUBLE, GL_HALF_FLOAT, GL_SHORT, GL_INT, PACKED[0], PACKED[1]];
const NORMALS: &[GLenum] = &[GL_FLOAT, GL_DOUBLE, GL_HALF_FLOAT, GL_BYTE, GL_SHORT, GL_INT, PACKED[0], PACKED[1]];
const COLORS: &[GLenum] = &[
    GL_FLOAT,
    GL_UNSIGNED_BYTE,
    GL_DOUBLE,
    GL_HALF_FLOAT,
    GL_BYTE,
    GL_SHORT,
    GL_UNSIGNED_SHORT,
    GL_INT,
    GL_UNSIGNED_INT,
    PACKED[0],
    PACKED[1],
];
const FOGS: &[GLenum] = &[GL_FLOAT, GL_DOUBLE, GL_HALF_FLOAT];
const INDEXES: &[GLenum] = &[GL_UNSIGNED_BYTE, GL_SHORT, GL_INT, GL_FLOAT, GL_DOUBLE];

const fn array(
    cap: GLenum,
    pointer: GLenum,
    slot: usize,
    sizes: RangeInclusive<GLint>,
    types: &'static [GLenum],
) -> Array {
    Array { cap, pointer, slot, sizes, types }
}

const VERTEX: Array = array(GL_VERTEX_ARRAY, GL_VERTEX_ARRAY_POINTER, slot::VERTEX, 2..=4, COORDINATES);
const NORMAL: Array = array(GL_NORMAL_ARRAY, GL_NORMAL_ARRAY_POINTER, slot::NORMAL, 3..=4, NORMALS);
const COLOR: Array = array(GL_COLOR_ARRAY, GL_COLOR_ARRAY_POINTER, slot::COLOR, 3..=4, COLORS);
const SECONDARY: Array =
    array(GL_SECONDARY_COLOR_ARRAY, GL_SECONDARY_COLOR_ARRAY_POINTER, slot::SECONDARY_COLOR, 3..=4, COLORS);
const FOG: Array = array(GL_FOG_COORD_ARRAY, GL_FOG_COORD_ARRAY_POINTER, slot::FOG_COORD, 1..=1, FOGS);
const EDGE: Array = array(GL_EDGE_FLAG_ARRAY, GL_EDGE_FLAG_ARRAY_POINTER, slot::EDGE_FLAG, 1..=1, &[GL_UNSIGNED_BYTE]);
const INDEX: Array = array(GL_INDEX_ARRAY, GL_INDEX_ARRAY_POINTER, slot::INDEX, 1..=1, INDEXES);
const TEX_COORD: Array =
    array(GL_TEXTURE_COORD_ARRAY, GL_TEXTURE_COORD_ARRAY_POINTER, slot::TEX_COORD, 1..=4, COORDINATES);
/// OpenGL ES 1 has no fog coordinates, so its point sizes take their slot.
const POINT_SIZE: Array =
    array(GL_POINT_SIZE_ARRAY_OES, GL_POINT_SIZE_ARRAY_POINTER_OES, slot::FOG_COORD, 1..=1, &[GL_FLOAT]);
static ARRAYS: [Array; 9] = [VERTEX, NORMAL, COLOR, SECONDARY, FOG, EDGE, INDEX, TEX_COORD, POINT_SIZE];

impl Array {
    fn slot(&self, ctx: &Context) -> usize {
        self.slot + if self.slot == slot::TEX_COORD { ctx.arrays.client_texture } else { 0 }
    }

    fn set(&self, ctx: &mut Context, size: GLint, ty: GLenum, stride: GLsizei, pointer: In<u8>) -> GlResult {
        let in_es1 = ctx.flags.es1 && (ty == GL_FIXED || ty == GL_BYTE && self.types == COORDINATES);
        ensure!(self.types.contains(&ty) || in_es1, GL_INVALID_ENUM, "{} is not a type for this array", Named(ty));
        let is_color = self.types == COLORS;
        let fits = self.sizes.contains(&size) || (is_color && size == GL_BGRA as GLint);
        ensure!(fits, GL_INVALID_VALUE, "size {size} is not in {:?}", self.sizes);
        let request =
            Request { size, ty, normalized: is_color || self.slot == slot::NORMAL, integer: false, long: false };
        set_pointer(ctx, self.slot(ctx), request, stride, pointer)
    }

    fn switch(&self, ctx: &mut Context, on: bool) {
        let slot = self.slot(ctx);
        ctx.arrays.bound_mut().set_enabled(slot, on);
        ctx.touch(if self.cap == GL_POINT_SIZE_ARRAY_OES {
            Dirty::ARRAYS | Dirty::FIXED_FUNCTION
        } else {
            Dirty::ARRAYS
        });
    }

    fn state(&self, ctx: &Context, name: GLenum) -> Value {
        ctx.arrays.bound().attribute_state(self.slot(ctx), name).unwrap_or(0.into())
    }
}

/// Serves `glVertexPointer{,EXT}`.
pub fn vertex_pointer(
    ctx: &mut Context,
    size: GLint,
    ty: GLenum,
    stride: GLsizei,
    _count: Option<GLsizei>,
    pointer: In<u8>,
) -> GlResult {
    VERTEX.set(ctx, size, ty, stride, pointer)
}

/// Serves `glNormalPointer{,EXT}`.
pub fn normal_pointer(
    ctx: &mut Context,
    ty: GLenum,
    stride: GLsizei,
    _count: Option<GLsizei>,
    pointer: In<u8>,
) -> GlResult {
    NORMAL.set(ctx, if PACKED.contains(&ty) { 4 } else { 3 }, ty, stride, pointer)
}

/// Serves `glColorPointer{,EXT}`.
pub fn color_pointer(
    ctx: &mut Context,
    size: GLint,
    ty: GLenum,
    stride: GLsizei,
    _count: Option<GLsizei>,
    pointer: In<u8>,
) -> GlResult {
    COLOR.set(ctx, size, ty, stride, pointer)
}

pub fn secondary_color_pointer(
    ctx: &mut Context,
    size: GLint,
    ty: GLenum,
    stride: GLsizei,
    pointer: In<u8>,
) -> GlResult {
    SECONDARY.set(ctx, size, ty, stride, pointer)
}

pub fn fog_coord_pointer(ctx: &mut Context, ty: GLenum, stride: GLsizei, pointer: In<u8>) -> GlResult {
    FOG.set(ctx, 1, ty, stride, pointer)
}

/// Serves `glPointSizePointerOES`.
pub fn point_size_pointer(ctx: &mut Context, ty: GLenum, stride: GLsizei, pointer: In<u8>) -> GlResult {
    POINT_SIZE.set(ctx, 1, ty, stride, pointer)
}

/// Serves `glEdgeFlagPointer{,EXT}`.
pub fn edge_flag_pointer<T>(ctx: &mut Context, stride: GLsizei, _count: Option<GLsizei>, pointer: In<T>) -> GlResult {
    EDGE.set(ctx, 1, GL_UNSIGNED_BYTE, stride, pointer.cast())
}

/// Serves `glIndexPointer{,EXT}`.
pub fn index_pointer(
    ctx: &mut Context,
    ty: GLenum,
    stride: GLsizei,
    _count: Option<GLsizei>,
    pointer: In<u8>,
) -> GlResult {
    INDEX.set(ctx, 1, ty, stride, pointer)
}

/// Serves `glTexCoordPointer{,EXT}`.
pub fn tex_coord_pointer(
    ctx: &mut Context,
    size: GLint,
    ty: GLenum,
    stride: GLsizei,
    _count: Option<GLsizei>,
    pointer: In<u8>,
) -> GlResult {
    TEX_COORD.set(ctx, size, ty, stride, pointer)
}

pub fn client_active_texture(ctx: &mut Context, unit: GLenum) -> GlResult {
    let index = unit.wrapping_sub(GL_TEXTURE0);
    ensure!(index < TEXTURE_COORDS, GL_INVALID_ENUM, "{} has no texture coordinates", Named(unit));
    ctx.arrays.client_texture = index as usize;
    Ok(())
}

/// Serves `gl{Enable,Disable}ClientState`.
pub fn switch_client_state(ctx: &mut Context, name: GLenum, variant: Variant) -> GlResult {
    let is_array = name == GL_PRIMITIVE_RESTART_NV || ARRAYS.iter().any(|array| array.cap == name);
    let is_array = is_array && (ctx.flags.es1 || name != GL_POINT_SIZE_ARRAY_OES);
    ensure!(is_array, GL_INVALID_ENUM, "{} is not an array", Named(name));
    set_capability(ctx, name, None, variant.name.starts_with("glEnable"))
}

/// Whether glGet answers this name from the bound object.
pub fn is_array_state(name: GLenum) -> bool {
    name == GL_ELEMENT_ARRAY_BUFFER_BINDING
        || GETS.iter().any(|row| row.0 == name)
        || CAPS.iter().any(|cap| cap.name == name)
}

/// The pointer of one of these arrays, for glGetPointerv.
pub fn pointer(ctx: &Context, name: GLenum) -> Option<usize> {
    let array = ARRAYS.iter().find(|array| array.pointer == name && ctx.is_compat())?;
    Some(ctx.arrays.bound().attributes[array.slot(ctx)].pointer)
}

/// GL 4.5 compatibility, table 10.5: texture coordinates, colour (4 bytes count as -4), normal and vertex.
const INTERLEAVED: [(GLenum, [GLint; 4]); 14] = [
    (GL_V2F, [0, 0, 0, 2]),
    (GL_V3F, [0, 0, 0, 3]),
    (GL_C4UB_V2F, [0, -4, 0, 2]),
    (GL_C4UB_V3F, [0, -4, 0, 3]),
    (GL_C3F_V3F, [0, 3, 0, 3]),
    (GL_N3F_V3F, [0, 0, 3, 3]),
    (GL_C4F_N3F_V3F, [0, 4, 3, 3]),
    (GL_T2F_V3F, [2, 0, 0, 3]),
    (GL_T4F_V4F, [4, 0, 0, 4]),
    (GL_T2F_C4UB_V3F, [2, -4, 0, 3]),
    (GL_T2F_C3F_V3F, [2, 3, 0, 3]),
    (GL_T2F_N3F_V3F, [2, 0, 3, 3]),
    (GL_T2F_C4F_N3F_V3F, [2, 4, 3, 3]),
    (GL_T4F_C4F_N3F_V4F, [4, 4, 3, 4]),
];

pub fn interleaved_arrays(ctx: &mut Context, format: GLenum, stride: GLsizei, mut pointer: In<u8>) -> GlResult {
    non_negative("stride", stride)?;
    let (_, sizes) = INTERLEAVED.iter().find(|row| row.0 == format).ok_or_else(|| bad_enum("array format", format))?;
    let bytes = |&size: &GLint| if size < 0 { -size } else { 4 * size };
    let stride = if stride == 0 { sizes.iter().map(bytes).sum() } else { stride };
    for (array, size) in [TEX_COORD, COLOR, NORMAL, VERTEX].iter().zip(sizes) {
        if *size != 0 {
            array.set(ctx, size.abs(), if *size < 0 { GL_UNSIGNED_BYTE } else { GL_FLOAT }, stride, pointer)?;
        }
        array.switch(ctx, *size != 0);
        pointer = pointer.skip(bytes(size) as usize);
    }
    [EDGE, INDEX, SECONDARY, FOG].iter().for_each(|array| array.switch(ctx, false));
    Ok(())
}

macro_rules! caps {
    ($($array:ident),*) => {
        &[$(Cap {
            name: $array.cap,
            since: Since::COMPAT,
            switches: Switches::One,
            dirty: Dirty::ARRAYS,
            get: |ctx, _| ctx.arrays.bound().is_enabled($array.slot(ctx)),
            set: |ctx, _, on| $array.switch(ctx, on),
        }),*]
    };
}

pub const CAPS: &[Cap] = caps!(VERTEX, NORMAL, COLOR, SECONDARY, FOG, EDGE, INDEX, TEX_COORD, POINT_SIZE);

macro_rules! gets {
    ($($generic:ident: $($name:ident $array:ident),*;)*) => {
        &[
            // The counts of GL_EXT_vertex_array are hints, which are not kept.
            Get(GL_VERTEX_ARRAY_COUNT_EXT, Since::COMPAT, |_| 0.into()),
            Get(GL_NORMAL_ARRAY_COUNT_EXT, Since::COMPAT, |_| 0.into()),
            Get(GL_COLOR_ARRAY_COUNT_EXT, Since::COMPAT, |_| 0.into()),
            Get(GL_INDEX_ARRAY_COUNT_EXT, Since::COMPAT, |_| 0.into()),
            Get(GL_TEXTURE_COORD_ARRAY_COUNT_EXT, Since::COMPAT, |_| 0.into()),
            Get(GL_EDGE_FLAG_ARRAY_COUNT_EXT, Since::COMPAT, |_| 0.into()),
            Get(GL_CLIENT_ACTIVE_TEXTURE, Since::COMPAT, |ctx| (GL_TEXTURE0 + ctx.arrays.client_texture as u32).into()),
            $($(Get($name, Since::COMPAT, |ctx| $array.state(ctx, $generic)),)*)*
        ]
    };
}

pub const GETS: &[Get] = gets! {
    GL_VERTEX_ATTRIB_ARRAY_SIZE: GL_VERTEX_ARRAY_SIZE VERTEX, GL_COLOR_ARRAY_SIZE COLOR,
        GL_SECONDARY_COLOR_ARRAY_SIZE SECONDARY, GL_TEXTURE_COORD_ARRAY_SIZE TEX_COORD;
    GL_VERTEX_ATTRIB_ARRAY_TYPE: GL_VERTEX_ARRAY_TYPE VERTEX, GL_NORMAL_ARRAY_TYPE NORMAL, GL_COLOR_ARRAY_TYPE COLOR,
        GL_SECONDARY_COLOR_ARRAY_TYPE SECONDARY, GL_FOG_COORD_ARRAY_TYPE FOG, GL_INDEX_ARRAY_TYPE INDEX,
        GL_TEXTURE_COORD_ARRAY_TYPE TEX_COORD, GL_POINT_SIZE_ARRAY_TYPE_OES POINT_SIZE;
    GL_VERTEX_ATTRIB_ARRAY_STRIDE: GL_VERTEX_ARRAY_STRIDE VERTEX, GL_NORMAL_ARRAY_STRIDE NORMAL,
        GL_COLOR_ARRAY_STRIDE COLOR, GL_SECONDARY_COLOR_ARRAY_STRIDE SECONDARY, GL_FOG_COORD_ARRAY_STRIDE FOG,
        GL_EDGE_FLAG_ARRAY_STRIDE EDGE, GL_INDEX_ARRAY_STRIDE INDEX, GL_TEXTURE_COORD_ARRAY_STRIDE TEX_COORD,
        GL_POINT_SIZE_ARRAY_STRIDE_OES POINT_SIZE;
    GL_VERTEX_ATTRIB_ARRAY_BUFFER_BINDING: GL_VERTEX_ARRAY_BUFFER_BINDING VERTEX, GL_NORMAL_ARRAY_BUFFER_BINDING NORMAL,
        GL_COLOR_ARRAY_BUFFER_BINDING COLOR, GL_SECONDARY_COLOR_ARRAY_BUFFER_BINDING SECONDARY,
        GL_FOG_COORD_ARRAY_BUFFER_BINDING FOG, GL_EDGE_FLAG_ARRAY_BUFFER_BINDING EDGE,
        GL_INDEX_ARRAY_BUFFER_BINDING INDEX, GL_TEXTURE_COORD_ARRAY_BUFFER_BINDING TEX_COORD,
        GL_POINT_SIZE_ARRAY_BUFFER_BINDING_OES POINT_SIZE;
};
