//! Vertex array objects and the current values of attributes. Imports `buffer` and `pipeline`.
//!
//! There are 32 slots: the generic attributes, and after them the compatibility profile's own, in [`slot`].
#![forbid(unsafe_code)]

pub mod attribute;
pub mod current;
pub mod legacy;
pub mod lock;

use super::buffer::{self, BufferRef, name_of};
use super::prelude::*;
use crate::pipeline::{ComponentType, Conversion, VertexFormat};

pub const SLOTS: usize = crate::ir::ATTRIBUTE_LOCATIONS;

/// The slots of the compatibility profile's attributes, which are also their locations in shaders.
pub mod slot {
    pub const NORMAL: usize = 16;
    pub const COLOR: usize = 17;
    pub const SECONDARY_COLOR: usize = 18;
    pub const FOG_COORD: usize = 19;
    pub const EDGE_FLAG: usize = crate::ir::EDGE_FLAG_LOCATION as usize;
    pub const INDEX: usize = 28;
    /// The array of glVertexPointer. It feeds location 0 unless generic array 0 is enabled.
    pub const VERTEX: usize = 29;
    /// Eight of them.
    pub const TEX_COORD: usize = 20;
}

#[derive(Clone, Copy, PartialEq)]
pub struct Attribute {
    pub format: VertexFormat,
    pub binding: u8,
    pub relative_offset: u32,
    /// The rest is kept as it was given, for queries.
    ty: GLenum,
    normalized: bool,
    stride: u32,
    pointer: usize,
}

#[derive(Clone)]
pub struct Binding {
    pub buffer: Option<BufferRef>,
    pub offset: usize,
    /// Not null only if the array is in client memory.
    pub client: In<u8>,
    pub stride: u32,
    pub divisor: u32,
}

#[derive(Clone)]
pub struct VertexArrayObject {
    /// A bit for each slot.
    pub enabled: u32,
    pub attributes: [Attribute; SLOTS],
    pub bindings: [Binding; SLOTS],
    pub elements: Option<BufferRef>,
    pub label: Label,
}

impl Default for VertexArrayObject {
    fn default() -> Self {
        let attribute = |slot: usize| {
            let count = match slot {
                slot::NORMAL | slot::SECONDARY_COLOR => 3,
                slot::FOG_COORD | slot::EDGE_FLAG | slot::INDEX => 1,
                _ => 4,
            };
            Attribute {
                format: VertexFormat {
                    component: ComponentType::F32,
                    count,
                    conversion: Conversion::Float,
                    bgra: false,
                },
                binding: slot as u8,
                relative_offset: 0,
                ty: GL_FLOAT,
                normalized: false,
                stride: 0,
                pointer: 0,
            }
        };
        let binding = |_| Binding { buffer: None, offset: 0, client: In::default(), stride: 16, divisor: 0 };
        let (attributes, bindings) = (std::array::from_fn(attribute), std::array::from_fn(binding));
        Self { enabled: 0, attributes, bindings, elements: None, label: Label::new() }
    }
}

impl VertexArrayObject {
    pub fn is_enabled(&self, slot: usize) -> bool {
        self.enabled >> slot & 1 != 0
    }

    fn set_enabled(&mut self, slot: usize, on: bool) {
        self.enabled = self.enabled & !(1 << slot) | u32::from(on) << slot;
    }

    pub fn binding_of(&self, slot: usize) -> &Binding {
        &self.bindings[usize::from(self.attributes[slot].binding)]
    }

    /// The slots of the arrays that a draw reads, each with the location that it feeds.
    pub fn active(&self) -> impl Iterator<Item = (usize, u8)> + use<> {
        let mut left = if self.is_enabled(0) { self.enabled & !(1 << slot::VERTEX) } else { self.enabled };
        std::iter::from_fn(move || {
            let slot = (left != 0).then_some(left.trailing_zeros() as usize)?;
            left &= left - 1;
            Some((slot, if slot == slot::VERTEX { 0 } else { slot as u8 }))
        })
    }
}

#[derive(Clone, Copy, Default)]
pub struct Restart {
    pub enabled: bool,
    pub fixed: bool,
    pub index: u32,
}

impl Restart {
    /// The index that restarts a primitive, among indices of this many bytes.
    pub fn index_for(self, bytes: u8) -> Option<u32> {
        if self.fixed { Some(u32::MAX >> (32 - 8 * bytes)) } else { self.enabled.then_some(self.index) }
    }
}

#[derive(Default)]
pub struct Arrays {
    pub objects: Names<Box<VertexArrayObject>>,
    default: Box<VertexArrayObject>,
    pub bound_name: GLuint,
    pub current: current::CurrentValues,
    pub restart: Restart,
    /// The unit of glClientActiveTexture, from zero.
    pub client_texture: usize,
    /// The first element and the count of glLockArraysEXT.
    pub locked: Option<[GLint; 2]>,
}

impl Arrays {
    pub fn bound(&self) -> &VertexArrayObject {
        self.objects.get(self.bound_name).unwrap_or(&self.default)
    }

    pub fn bound_mut(&mut self) -> &mut VertexArrayObject {
        self.objects.get_mut(self.bound_name).unwrap_or(&mut self.default)
    }
}

/// The object that a call changes: the one that it names, or else the bound one.
fn edit(ctx: &mut Context, name: Option<GLuint>) -> GlResult<&mut VertexArrayObject> {
    ctx.touch(Dirty::ARRAYS);
    match name.unwrap_or(ctx.arrays.bound_name) {
        0 if ctx.is_core() => fail!(GL_INVALID_OPERATION, "the core profile has no default vertex array object"),
        0 => Ok(&mut ctx.arrays.default),
        name => match ctx.arrays.objects.get_mut(name) {
            Some(object) => Ok(object),
            None => fail!(GL_INVALID_OPERATION, "there is no vertex array object {name}"),
        },
    }
}

pub fn gen_vertex_arrays(ctx: &mut Context, count: GLsizei, names: Out<GLuint>) -> GlResult {
    ctx.arrays.objects.generate(count, names)
}

pub fn create_vertex_arrays(ctx: &mut Context, count: GLsizei, names: Out<GLuint>) -> GlResult {
    ctx.arrays.objects.create(count, names, |_| Box::default())
}

pub fn is_vertex_array(ctx: &mut Context, name: GLuint) -> GlResult<bool> {
    Ok(ctx.arrays.objects.get(name).is_some())
}

pub fn bind_vertex_array(ctx: &mut Context, name: GLuint) -> GlResult {
    if name != ctx.arrays.bound_name {
        if name != 0 {
            ctx.arrays.objects.get_or_create(name, true, Box::default)?;
        }
        ctx.arrays.bound_name = name;
        ctx.touch(Dirty::ARRAYS);
    }
    Ok(())
}

pub fn delete_vertex_arrays(ctx: &mut Context, count: GLsizei, names: In<GLuint>) -> GlResult {
    for &name in names.elements(non_negative("n", count)?)?.iter() {
        if name == ctx.arrays.bound_name {
            bind_vertex_array(ctx, 0)?;
        }
        ctx.arrays.objects.remove(name);
    }
    Ok(())
}

pub fn vertex_array_element_buffer(ctx: &mut Context, object: GLuint, name: GLuint) -> GlResult {
    let buffer = (name != 0).then(|| buffer::named(ctx, name)).transpose()?;
    edit(ctx, Some(object))?.elements = buffer;
    Ok(())
}

pub fn get_vertex_arrayiv(ctx: &mut Context, object: GLuint, name: GLenum, out: Out<GLint>) -> GlResult {
    let elements = name_of(&edit(ctx, Some(object))?.elements);
    ensure!(name == GL_ELEMENT_ARRAY_BUFFER_BINDING, GL_INVALID_ENUM, "{} is not a vertex array's state", Named(name));
    out.write(elements as GLint)
}

pub fn primitive_restart_index(ctx: &mut Context, index: GLuint) -> GlResult {
    ctx.arrays.restart.index = index;
    Ok(())
}

const NV_RESTART: Since = Since::NONE.or("GL_NV_primitive_restart");
const FIXED_RESTART: Since = Since::both(43, 30).or("GL_ARB_ES3_compatibility");
const OBJECTS: Since = Since::both(30, 30).or("GL_ARB_vertex_array_object GL_OES_vertex_array_object");

pub const CAPS: &[Cap] = &[
    cap!(GL_PRIMITIVE_RESTART, Since::gl(31), Dirty::NONE, arrays.restart.enabled),
    cap!(GL_PRIMITIVE_RESTART_NV, NV_RESTART, Dirty::NONE, arrays.restart.enabled),
    cap!(GL_PRIMITIVE_RESTART_FIXED_INDEX, FIXED_RESTART, Dirty::NONE, arrays.restart.fixed),
];

pub const GETS: &[Get] = &[
    Get(GL_VERTEX_ARRAY_BINDING, OBJECTS, |ctx| ctx.arrays.bound_name.into()),
    Get(GL_ELEMENT_ARRAY_BUFFER_BINDING, Since::ALWAYS, |ctx| name_of(&ctx.arrays.bound().elements).into()),
    Get(GL_PRIMITIVE_RESTART_INDEX, Since::gl(31), |ctx| ctx.arrays.restart.index.into()),
    Get(GL_PRIMITIVE_RESTART_INDEX_NV, NV_RESTART, |ctx| ctx.arrays.restart.index.into()),
    Get(GL_MAX_ELEMENTS_VERTICES, Since::both(12, 30), |_| (1 << 24).into()),
    Get(GL_MAX_ELEMENTS_INDICES, Since::both(12, 30), |_| (1 << 24).into()),
    Get(GL_MAX_ELEMENT_INDEX, FIXED_RESTART, |_| u64::from(u32::MAX).into()),
];
