//! The calls that are more than one classic call under a selector.

use super::Selector;
use crate::gl::assembly;
use crate::gl::compat::{UNITS, stack};
use crate::gl::get::state_value;
use crate::gl::prelude::*;
use crate::gl::vertex::{attribute, legacy};

/// The selector of a call whose index counts sets of texture coordinates, and which takes only one `name`.
fn coordinate_set(ctx: &Context, name: GLenum, only: GLenum, index: GLuint) -> GlResult<Selector> {
    let selector = Selector::of_indexed(ctx, name, index).filter(|_| name == only);
    selector.ok_or_else(|| bad_enum("name for this call", name))?
}

fn pointer(ctx: &Context, name: GLenum, out: Out<usize>) -> GlResult {
    out.write(legacy::pointer(ctx, name).ok_or_else(|| bad_enum("array's pointer", name))?)
}

/// Serves `gl{Enable,Disable}ClientState{i,Indexed}EXT`.
pub fn switch_coordinate_array(ctx: &mut Context, name: GLenum, index: GLuint, variant: Variant) -> GlResult {
    let selector = coordinate_set(ctx, name, GL_TEXTURE_COORD_ARRAY, index)?;
    selector.during(ctx, &mut |ctx| legacy::switch_client_state(ctx, name, variant))
}

/// Serves `glGetPointer{i_v,Indexedv}EXT`.
pub fn get_coordinate_pointer(ctx: &mut Context, name: GLenum, index: GLuint, out: Out<usize>) -> GlResult {
    coordinate_set(ctx, name, GL_TEXTURE_COORD_ARRAY_POINTER, index)?.during(ctx, &mut |ctx| pointer(ctx, name, out))
}

/// Serves `gl{Enable,Disable}VertexArrayEXT`.
pub fn switch_array_of(ctx: &mut Context, object: GLuint, array: GLenum, variant: Variant) -> GlResult {
    Selector::VertexArray(object).during(ctx, &mut |ctx| match array.wrapping_sub(GL_TEXTURE0) {
        index if (index as usize) < UNITS => switch_coordinate_array(ctx, GL_TEXTURE_COORD_ARRAY, index, variant),
        _ => legacy::switch_client_state(ctx, array, variant),
    })
}

pub fn get_vertex_array_integerv_ext(ctx: &mut Context, object: GLuint, name: GLenum, out: Out<GLint>) -> GlResult {
    Selector::VertexArray(object).during(ctx, &mut |ctx| {
        if let Some(pointer) = legacy::pointer(ctx, name) {
            return out.write(pointer as GLint);
        }
        ensure!(legacy::is_array_state(name), GL_INVALID_ENUM, "{} is not a vertex array's state", Named(name));
        state_value(ctx, name, None)?.write(out)
    })
}

pub fn get_vertex_array_pointerv_ext(ctx: &mut Context, object: GLuint, name: GLenum, out: Out<usize>) -> GlResult {
    Selector::VertexArray(object).during(ctx, &mut |ctx| pointer(ctx, name, out))
}

/// Serves `glGetVertexArrayIntegeri_vEXT`.
pub fn get_indexed_array_state(
    ctx: &mut Context,
    object: GLuint,
    index: GLuint,
    name: GLenum,
    out: Out<GLint>,
) -> GlResult {
    Selector::VertexArray(object).during(ctx, &mut |ctx| match Selector::of_indexed(ctx, name, index) {
        Some(Ok(Selector::ClientUnit(_)) | Err(_)) => state_value(ctx, name, Some(index))?.write(out),
        _ => attribute::get_vertex_attrib(ctx, index, name, out),
    })
}

/// Serves `glGetVertexArrayPointeri_vEXT`.
pub fn get_indexed_array_pointer(
    ctx: &mut Context,
    object: GLuint,
    index: GLuint,
    name: GLenum,
    out: Out<usize>,
) -> GlResult {
    Selector::VertexArray(object).during(ctx, &mut |ctx| match name {
        GL_TEXTURE_COORD_ARRAY_POINTER => get_coordinate_pointer(ctx, name, index, out),
        _ => attribute::get_vertex_attrib_pointerv(ctx, index, name, out),
    })
}

/// Serves `glGetFramebufferParameterivEXT`.
pub fn get_selected_buffer(ctx: &mut Context, framebuffer: GLuint, name: GLenum, out: Out<GLint>) -> GlResult {
    Selector::Framebuffer(framebuffer).during(ctx, &mut |ctx| {
        let framebuffer = ctx.framebuffers.get(framebuffer);
        let buffer = match name {
            GL_READ_BUFFER => Some(&framebuffer.read_buffer),
            GL_DRAW_BUFFER => framebuffer.draw_buffers.first(),
            _ => framebuffer.draw_buffers.get(name.wrapping_sub(GL_DRAW_BUFFER0) as usize),
        };
        out.write(*buffer.ok_or_else(|| bad_enum("framebuffer parameter", name))? as GLint)
    })
}

pub fn client_attrib_default_ext(ctx: &mut Context, mask: GLbitfield) -> GlResult {
    ensure!(ctx.is_compat(), GL_INVALID_OPERATION, "the core profile has no groups of client state");
    if mask & GL_CLIENT_PIXEL_STORE_BIT != 0 {
        (ctx.pixels.pack, ctx.pixels.unpack) = Default::default();
        (ctx.buffers.pixel_pack, ctx.buffers.pixel_unpack) = (None, None);
    }
    if mask & GL_CLIENT_VERTEX_ARRAY_BIT != 0 {
        let object = ctx.arrays.bound_mut();
        let label = std::mem::take(&mut object.label);
        *object = crate::gl::vertex::VertexArrayObject { label, ..Default::default() };
        ctx.buffers.array = None;
        ctx.arrays.restart = Default::default();
        ctx.arrays.client_texture = 0;
        ctx.touch(Dirty::ARRAYS);
    }
    Ok(())
}

pub fn push_client_attrib_default_ext(ctx: &mut Context, mask: GLbitfield) -> GlResult {
    if ctx.is_compat() {
        stack::push_client_attrib(ctx, mask)?;
    }
    client_attrib_default_ext(ctx, mask)
}

pub fn get_named_programiv_ext(
    ctx: &mut Context,
    program: GLuint,
    target: GLenum,
    name: GLenum,
    out: Out<GLint>,
) -> GlResult {
    let mut get = |ctx: &mut Context| assembly::get_programiv_arb(ctx, target, name, out);
    // The binding is the target's state, not the program's.
    if name == GL_PROGRAM_BINDING_ARB { get(ctx) } else { Selector::Program(program, target).during(ctx, &mut get) }
}
