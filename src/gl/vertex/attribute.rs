//! The formats and bindings of generic attributes.

use super::{Attribute, Binding, VertexArrayObject, edit};
use crate::gl::buffer::{self, bind::is_same, name_of};
use crate::gl::prelude::*;
use crate::pipeline::{ComponentType, Conversion, VertexFormat};
use limits::*;

const BGRA: Since = Since::gl(32).or("GL_ARB_vertex_array_bgra");
const PACKED: Since = Since::both(33, 30).or("GL_ARB_vertex_type_2_10_10_10_rev");
const BINDINGS: Since = Since::both(43, 31).or("GL_ARB_vertex_attrib_binding");

const TYPES: &[(GLenum, ComponentType, Since)] = &[
    (GL_FLOAT, ComponentType::F32, Since::ALWAYS),
    (GL_UNSIGNED_BYTE, ComponentType::U8, Since::ALWAYS),
    (GL_BYTE, ComponentType::I8, Since::ALWAYS),
    (GL_SHORT, ComponentType::I16, Since::ALWAYS),
    (GL_UNSIGNED_SHORT, ComponentType::U16, Since::ALWAYS),
    (GL_INT, ComponentType::I32, Since::both(10, 30)),
    (GL_UNSIGNED_INT, ComponentType::U32, Since::both(10, 30)),
    (GL_HALF_FLOAT, ComponentType::F16, Since::both(30, 30).or("GL_ARB_half_float_vertex")),
    (GL_HALF_FLOAT_OES, ComponentType::F16, Since::NONE.or("GL_OES_vertex_half_float")),
    (GL_DOUBLE, ComponentType::F64, Since::GL),
    (GL_FIXED, ComponentType::Fixed, Since::both(41, 20).or("GL_ARB_ES2_compatibility")),
    (GL_INT_2_10_10_10_REV, ComponentType::I2_10_10_10, PACKED),
    (GL_UNSIGNED_INT_2_10_10_10_REV, ComponentType::U2_10_10_10, PACKED),
    (GL_UNSIGNED_INT_10F_11F_11F_REV, ComponentType::F10_11_11, Since::gl(44).or("GL_ARB_vertex_type_10f_11f_11f_rev")),
];

/// A format as a call gives it.
#[derive(Clone, Copy)]
pub(super) struct Request {
    pub size: GLint,
    pub ty: GLenum,
    pub normalized: bool,
    pub integer: bool,
    pub long: bool,
}

impl Request {
    fn new(size: GLint, ty: GLenum, normalized: Option<bool>, variant: Variant) -> Self {
        Self { size, ty, normalized: normalized == Some(true), integer: variant.integer, long: variant.long }
    }

    /// GL 4.5, section 10.3.1.
    pub fn check(self, ctx: &Context) -> GlResult<VertexFormat> {
        use ComponentType::*;
        let Self { size, ty, normalized, integer, long } = self;
        let component = TYPES.iter().find(|row| row.0 == ty && ctx.supports(row.2)).map(|row| row.1);
        let is_whole = |component: ComponentType| matches!(component, I8 | U8 | I16 | U16 | I32 | U32);
        let component = component.filter(|&component| (!integer || is_whole(component)) && (!long || component == F64));
        let component = component.ok_or_else(|| bad_enum("type for this array", ty))?;
        let bgra = size == GL_BGRA as GLint && !integer && !long && ctx.supports(BGRA);
        ensure!(bgra || (1..=4).contains(&size), GL_INVALID_VALUE, "size {size} is not from 1 to 4");
        let (count, is_packed) = (if bgra { 4 } else { size as u8 }, matches!(component, I2_10_10_10 | U2_10_10_10));
        let can_swap = normalized && (is_packed || component == U8);
        ensure!(!bgra || can_swap, GL_INVALID_OPERATION, "GL_BGRA needs normalized bytes or a packed type");
        let fits = (!is_packed || count == 4) && (component != F10_11_11 || count == 3);
        ensure!(fits, GL_INVALID_OPERATION, "{} cannot have {size} components", Named(ty));
        let conversion = match (integer || long, normalized && (is_packed || is_whole(component))) {
            (true, _) => Conversion::Raw,
            (_, true) => Conversion::Normalized,
            _ => Conversion::Float,
        };
        Ok(VertexFormat { component, count, conversion, bgra })
    }
}

pub(super) fn attribute_index(index: GLuint) -> GlResult<usize> {
    ensure!(index < MAX_VERTEX_ATTRIBS, GL_INVALID_VALUE, "attribute {index} is not below {MAX_VERTEX_ATTRIBS}");
    Ok(index as usize)
}

fn binding_index(index: GLuint) -> GlResult<usize> {
    ensure!(
        index < MAX_VERTEX_ATTRIB_BINDINGS,
        GL_INVALID_VALUE,
        "binding {index} is not below {MAX_VERTEX_ATTRIB_BINDINGS}"
    );
    Ok(index as usize)
}

fn checked_stride(ctx: &Context, stride: GLsizei) -> GlResult<u32> {
    let stride = non_negative("stride", stride)? as u32;
    // Programs written before the limit existed get our highest version all the same.
    let fits = stride <= MAX_VERTEX_ATTRIB_STRIDE || ctx.is_compat() || !ctx.supports(Since::both(44, 31));
    ensure!(fits, GL_INVALID_VALUE, "stride {stride} is above {MAX_VERTEX_ATTRIB_STRIDE}");
    Ok(stride)
}

/// The body of every gl*Pointer call.
pub(super) fn set_pointer(
    ctx: &mut Context,
    slot: usize,
    request: Request,
    stride: GLsizei,
    pointer: In<u8>,
) -> GlResult {
    let (stride, format, buffer) = (checked_stride(ctx, stride)?, request.check(ctx)?, &ctx.buffers.array);
    let has_home = buffer.is_some() || pointer.is_null() || ctx.arrays.bound_name == 0;
    ensure!(has_home, GL_INVALID_OPERATION, "only the default vertex array object can use client memory");
    let (Request { ty, normalized, .. }, offset) = (request, pointer.address());
    let attribute =
        Attribute { format, binding: slot as u8, relative_offset: 0, ty, normalized, stride, pointer: offset };
    let client = if buffer.is_none() { pointer } else { In::default() };
    let stride = if stride == 0 { format.bytes() as u32 } else { stride };
    let object = ctx.arrays.bound();
    let old = &object.bindings[slot];
    let is_same_place = (old.offset, old.client.address(), old.stride) == (offset, client.address(), stride);
    let has_object = ctx.arrays.bound_name != 0 || !ctx.is_core();
    // Programs without vertex array objects give every pointer again for every draw.
    if !(has_object && is_same_place && is_same(&old.buffer, buffer) && object.attributes[slot] == attribute) {
        let binding = Binding { buffer: buffer.clone(), offset, client, stride, divisor: old.divisor };
        let object = edit(ctx, None)?;
        (object.attributes[slot], object.bindings[slot]) = (attribute, binding);
    }
    Ok(())
}

/// Serves `glVertexAttrib{,I,L}Pointer`.
pub fn vertex_attrib_pointer(
    ctx: &mut Context,
    index: GLuint,
    size: GLint,
    ty: GLenum,
    normalized: Option<bool>,
    stride: GLsizei,
    pointer: In<u8>,
    variant: Variant,
) -> GlResult {
    set_pointer(ctx, attribute_index(index)?, Request::new(size, ty, normalized, variant), stride, pointer)
}

/// As `edit`, for the calls of separate formats and bindings, which ES allows only on a real object.
fn edit_separate(ctx: &mut Context, name: Option<GLuint>) -> GlResult<&mut VertexArrayObject> {
    ensure!(!ctx.is_es() || ctx.arrays.bound_name != 0, GL_INVALID_OPERATION, "no vertex array object is bound");
    edit(ctx, name)
}

/// Serves `glVertex{,Array}Attrib{,I,L}Format`.
pub fn vertex_attrib_format(
    ctx: &mut Context,
    vaobj: Option<GLuint>,
    index: GLuint,
    size: GLint,
    ty: GLenum,
    normalized: Option<bool>,
    relative_offset: GLuint,
    variant: Variant,
) -> GlResult {
    edit_separate(ctx, vaobj)?;
    let (index, request) = (attribute_index(index)?, Request::new(size, ty, normalized, variant));
    let (format, most) = (request.check(ctx)?, MAX_VERTEX_ATTRIB_RELATIVE_OFFSET);
    ensure!(relative_offset <= most, GL_INVALID_VALUE, "the relative offset {relative_offset} is above {most}");
    let attribute = &mut edit(ctx, vaobj)?.attributes[index];
    *attribute = Attribute { format, relative_offset, ty, normalized: request.normalized, ..*attribute };
    Ok(())
}

/// Serves `glVertex{,Array}AttribBinding`.
pub fn vertex_attrib_binding(ctx: &mut Context, vaobj: Option<GLuint>, index: GLuint, binding: GLuint) -> GlResult {
    let object = edit_separate(ctx, vaobj)?;
    object.attributes[attribute_index(index)?].binding = binding_index(binding)? as u8;
    Ok(())
}

/// Serves `glBindVertexBuffer` and `glVertexArrayVertexBuffer`.
pub fn bind_vertex_buffer(
    ctx: &mut Context,
    vaobj: Option<GLuint>,
    index: GLuint,
    name: GLuint,
    offset: GLintptr,
    stride: GLsizei,
) -> GlResult {
    edit_separate(ctx, vaobj)?;
    let (index, offset, stride) =
        (binding_index(index)?, non_negative("offset", offset)?, checked_stride(ctx, stride)?);
    let buffer = buffer::bind::to_bind(ctx, name, !ctx.is_compat())?;
    let binding = &mut edit(ctx, vaobj)?.bindings[index];
    *binding = Binding { buffer, offset, client: In::default(), stride, divisor: binding.divisor };
    Ok(())
}

/// A bad element raises its error, and the others are still bound.
///
/// Serves `glBindVertexBuffers` and `glVertexArrayVertexBuffers`.
pub fn bind_vertex_buffers(
    ctx: &mut Context,
    vaobj: Option<GLuint>,
    first: GLuint,
    count: GLsizei,
    names: In<GLuint>,
    offsets: In<GLintptr>,
    strides: In<GLsizei>,
) -> GlResult {
    edit(ctx, vaobj)?;
    let (count, limit) = (non_negative("count", count)?, MAX_VERTEX_ATTRIB_BINDINGS as usize);
    ensure!(
        first as usize + count <= limit,
        GL_INVALID_OPERATION,
        "{count} bindings from {first} pass the limit of {limit}"
    );
    let mut bind = |i: usize| {
        if names.is_null() {
            return bind_vertex_buffer(ctx, vaobj, first + i as u32, 0, 0, 16);
        }
        let name = names.skip(i).read()?;
        (name != 0).then(|| buffer::named(ctx, name)).transpose()?;
        bind_vertex_buffer(ctx, vaobj, first + i as u32, name, offsets.skip(i).read()?, strides.skip(i).read()?)
    };
    (0..count).map(&mut bind).fold(Ok(()), GlResult::and)
}

/// Serves `glVertex{,Array}BindingDivisor`.
pub fn vertex_binding_divisor(ctx: &mut Context, vaobj: Option<GLuint>, index: GLuint, divisor: GLuint) -> GlResult {
    let object = edit_separate(ctx, vaobj)?;
    object.bindings[binding_index(index)?].divisor = divisor;
    Ok(())
}

pub fn vertex_attrib_divisor(ctx: &mut Context, index: GLuint, divisor: GLuint) -> GlResult {
    let (index, object) = (attribute_index(index)?, edit(ctx, None)?);
    (object.attributes[index].binding, object.bindings[index].divisor) = (index as u8, divisor);
    Ok(())
}

/// Serves `gl{Enable,Disable}Vertex{AttribArray,ArrayAttrib}`.
pub fn switch_array(ctx: &mut Context, vaobj: Option<GLuint>, index: GLuint, variant: Variant) -> GlResult {
    // Many core programs tidy up with no object bound, which other drivers let pass.
    let object = if vaobj.is_some() { edit(ctx, vaobj)? } else { ctx.arrays.bound_mut() };
    let (index, on) = (attribute_index(index)?, variant.name.starts_with("glEnable"));
    if object.is_enabled(index) != on {
        object.set_enabled(index, on);
        ctx.touch(Dirty::ARRAYS);
    }
    Ok(())
}

impl VertexArrayObject {
    pub(super) fn attribute_state(&self, slot: usize, name: GLenum) -> GlResult<Value> {
        let (attribute, binding) = (&self.attributes[slot], self.binding_of(slot));
        let VertexFormat { component, count, conversion, bgra } = attribute.format;
        let (is_raw, is_double) = (conversion == Conversion::Raw, component == ComponentType::F64);
        Ok(match name {
            GL_VERTEX_ATTRIB_ARRAY_ENABLED => self.is_enabled(slot).into(),
            GL_VERTEX_ATTRIB_ARRAY_SIZE => if bgra { GL_BGRA } else { count.into() }.into(),
            GL_VERTEX_ATTRIB_ARRAY_STRIDE => attribute.stride.into(),
            GL_VERTEX_ATTRIB_ARRAY_TYPE => attribute.ty.into(),
            GL_VERTEX_ATTRIB_ARRAY_NORMALIZED => attribute.normalized.into(),
            GL_VERTEX_ATTRIB_ARRAY_INTEGER => (is_raw && !is_double).into(),
            GL_VERTEX_ATTRIB_ARRAY_LONG => (is_raw && is_double).into(),
            GL_VERTEX_ATTRIB_ARRAY_DIVISOR => binding.divisor.into(),
            GL_VERTEX_ATTRIB_ARRAY_BUFFER_BINDING => name_of(&binding.buffer).into(),
            GL_VERTEX_ATTRIB_BINDING => attribute.binding.into(),
            GL_VERTEX_ATTRIB_RELATIVE_OFFSET => attribute.relative_offset.into(),
            _ => return Err(bad_enum("vertex attribute parameter", name)),
        })
    }

    fn binding_state(&self, index: usize, name: GLenum) -> Option<Value> {
        let binding = &self.bindings[index];
        Some(match name {
            GL_VERTEX_BINDING_BUFFER => name_of(&binding.buffer).into(),
            GL_VERTEX_BINDING_OFFSET => binding.offset.into(),
            GL_VERTEX_BINDING_STRIDE => binding.stride.into(),
            GL_VERTEX_BINDING_DIVISOR => binding.divisor.into(),
            _ => return None,
        })
    }
}

/// Serves `glGetVertexAttrib{f,d,i,Ii,Iui,Ld}v`.
pub fn get_vertex_attrib<T: Number>(ctx: &mut Context, index: GLuint, name: GLenum, out: Out<T>) -> GlResult {
    let index = attribute_index(index)?;
    let since = match name {
        GL_VERTEX_ATTRIB_ARRAY_LONG => Since::GL,
        GL_VERTEX_ATTRIB_ARRAY_INTEGER => Since::both(10, 30),
        GL_VERTEX_ATTRIB_BINDING | GL_VERTEX_ATTRIB_RELATIVE_OFFSET => Since::both(10, 31),
        _ => Since::ALWAYS,
    };
    ensure!(ctx.supports(since), GL_INVALID_ENUM, "{} is not state of this context", Named(name));
    if name != GL_CURRENT_VERTEX_ATTRIB {
        return ctx.arrays.bound().attribute_state(index, name)?.write(out);
    }
    ensure!(index != 0 || !ctx.is_compat(), GL_INVALID_OPERATION, "attribute 0 has no current value");
    ctx.arrays.current.value(index).write(out)
}

pub fn get_vertex_attrib_pointerv(ctx: &mut Context, index: GLuint, name: GLenum, out: Out<usize>) -> GlResult {
    let index = attribute_index(index)?;
    ensure!(name == GL_VERTEX_ATTRIB_ARRAY_POINTER, GL_INVALID_ENUM, "{} is not an array's pointer", Named(name));
    out.write(ctx.arrays.bound().attributes[index].pointer)
}

/// Serves `glGetVertexArrayIndexed{,64}iv`.
pub fn get_vertex_array_indexed<T: Number>(
    ctx: &mut Context,
    object: GLuint,
    index: GLuint,
    name: GLenum,
    out: Out<T>,
) -> GlResult {
    let (object, is_wide) = (edit(ctx, Some(object))?, size_of::<T>() == 8);
    ensure!(!is_wide || name == GL_VERTEX_BINDING_OFFSET, GL_INVALID_ENUM, "{} is not 64-bit state", Named(name));
    let index = attribute_index(index)?;
    object.binding_state(index, name).map_or_else(|| object.attribute_state(index, name), Ok)?.write(out)
}

macro_rules! binding_gets {
    ($($name:ident),*) => {
        &[$(IndexedGet($name, BINDINGS, MAX_VERTEX_ATTRIB_BINDINGS, |ctx, i| {
            ctx.arrays.bound().binding_state(i, $name).unwrap_or(0.into())
        })),*]
    };
}

pub const INDEXED_GETS: &[IndexedGet] = binding_gets!(
    GL_VERTEX_BINDING_BUFFER,
    GL_VERTEX_BINDING_OFFSET,
    GL_VERTEX_BINDING_STRIDE,
    GL_VERTEX_BINDING_DIVISOR
);
