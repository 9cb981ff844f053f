//! GL_EXT_direct_state_access. May import the core, `compat` and `assembly`.
//!
//! The extension defines most of its calls as a classic call, made while a selector has another value, and that is how
//! they run: the build script wraps the classic handler in a [`Selector`]. The rest are in [`calls`].

#![forbid(unsafe_code)]

pub mod calls;

use super::compat::{self, list, matrix};
use super::prelude::*;
use super::texture::{self, Target};
use super::{assembly, buffer, framebuffer, vertex};

/// What a call names where its classic form relies on the context's state. A name that has no object yet gets one,
/// and a buffer's need not come from glGenBuffers even in the core profile, for which the extension has no other rule.
#[derive(Clone, Copy)]
pub enum Selector {
    /// A matrix mode, or a texture unit's enum for that unit's texture matrix.
    Matrix(GLenum),
    Unit(GLenum),
    ClientUnit(GLenum),
    /// A name and a target.
    Texture(GLuint, GLenum),
    /// An assembly program's name and target.
    Program(GLuint, GLenum),
    VertexArray(GLuint),
    /// What stands in for the array buffer, and an offset in it.
    ArraySource(GLuint, GLintptr),
    /// The handlers take these three by name, so they are only made.
    Buffer(GLuint),
    Renderbuffer(GLuint),
    Framebuffer(GLuint),
}

type Call<'a, R> = &'a mut dyn FnMut(&mut Context) -> GlResult<R>;

/// Runs `call`, and then gives a field of the context back the value that it had before `select`. Nothing draws in
/// between, so the change needs no [`Dirty`] flag.
fn restoring<T: Clone, R>(
    ctx: &mut Context,
    field: impl Fn(&mut Context) -> &mut T,
    select: impl FnOnce(&mut Context) -> GlResult,
    call: Call<R>,
) -> GlResult<R> {
    let saved = field(ctx).clone();
    let outcome = select(ctx).and_then(|()| call(ctx));
    *field(ctx) = saved;
    outcome
}

/// The same, for a value that needs no check.
fn replacing<T: Clone, R>(
    ctx: &mut Context,
    field: impl Fn(&mut Context) -> &mut T,
    value: T,
    call: Call<R>,
) -> GlResult<R> {
    let select = |ctx: &mut Context| {
        *field(ctx) = value;
        Ok(())
    };
    restoring(ctx, &field, select, call)
}

impl Selector {
    /// Makes a call while the selector has this value.
    pub fn during<R>(self, ctx: &mut Context, call: Call<R>) -> GlResult<R> {
        match self {
            Self::Matrix(unit @ GL_TEXTURE0..=GL_TEXTURE31) => {
                ensure!(
                    ((unit - GL_TEXTURE0) as usize) < compat::UNITS,
                    GL_INVALID_ENUM,
                    "{} has no matrix",
                    Named(unit)
                );
                Self::Unit(unit).during(ctx, &mut |ctx| Self::Matrix(GL_TEXTURE).during(ctx, call))
            }
            Self::Matrix(mode) => {
                restoring(ctx, |ctx| &mut ctx.compat.state.transform.mode, |ctx| matrix::matrix_mode(ctx, mode), call)
            }
            Self::Unit(unit) => {
                restoring(ctx, |ctx| &mut ctx.textures.active, |ctx| texture::active_texture(ctx, unit), call)
            }
            Self::ClientUnit(unit) => {
                let select = |ctx: &mut Context| vertex::legacy::client_active_texture(ctx, unit);
                restoring(ctx, |ctx| &mut ctx.arrays.client_texture, select, call)
            }
            Self::Texture(name, target) => {
                let parsed = Target::parse(ctx, target).ok_or_else(|| bad_enum("texture target", target))?;
                ensure!(name == 0 || !parsed.is_proxy, GL_INVALID_OPERATION, "texture {name} is no proxy");
                let texture = texture::to_bind(ctx, parsed.kind, name)?;
                let unit = ctx.textures.active;
                replacing(ctx, |ctx| &mut ctx.textures.units[unit].textures[parsed.kind as usize], texture, call)
            }
            Self::Program(name, target) => {
                let bound = assembly::bound_name(ctx, target)?;
                assembly::bind_program_arb(ctx, target, name)?;
                let outcome = call(ctx);
                assembly::bind_program_arb(ctx, target, bound).and(outcome)
            }
            Self::VertexArray(name) => {
                ctx.arrays.objects.get_or_create(name, true, Box::default)?;
                replacing(ctx, |ctx| &mut ctx.arrays.bound_name, name, call)
            }
            Self::ArraySource(name, offset) => {
                ensure!(name == 0 || offset >= 0, GL_INVALID_VALUE, "offset {offset} is negative");
                let buffer = buffer::bind::to_bind(ctx, name, false)?;
                replacing(ctx, |ctx| &mut ctx.buffers.array, buffer, call)
            }
            Self::Buffer(name) => buffer::bind::to_bind(ctx, name, false).and_then(|_| call(ctx)),
            Self::Renderbuffer(name) => framebuffer::renderbuffer::to_bind(ctx, name).and_then(|_| call(ctx)),
            Self::Framebuffer(name) => {
                // GL_ARB_framebuffer_no_attachments gives these calls another error than that of glBindFramebuffer.
                let is_known = framebuffer::make_on_first_use(ctx, name).is_ok();
                ensure!(is_known, GL_INVALID_VALUE, "{name} is no name from glGenFramebuffers");
                call(ctx)
            }
        }
    }

    /// Runs a function that `Compiles` a classic call, and has the step that it records replay under this selector.
    pub fn during_replay_of(self, ctx: &mut Context, compile: Call<()>) -> GlResult {
        compile(ctx)?;
        list::wrap_last_capture(ctx, move |ctx, replay| self.during(ctx, &mut |ctx| replay(ctx)));
        Ok(())
    }

    /// What the index of glEnablei or of an indexed glGet selects, for state that each texture unit has once.
    pub fn of_indexed(ctx: &Context, name: GLenum, index: GLuint) -> Option<GlResult<Self>> {
        const OF_UNITS: &[GLenum] = &[
            GL_TEXTURE_1D,
            GL_TEXTURE_2D,
            GL_TEXTURE_3D,
            GL_TEXTURE_CUBE_MAP,
            GL_TEXTURE_RECTANGLE,
            GL_TEXTURE_GEN_S,
            GL_TEXTURE_GEN_T,
            GL_TEXTURE_GEN_R,
            GL_TEXTURE_GEN_Q,
            GL_TEXTURE_MATRIX,
            GL_TRANSPOSE_TEXTURE_MATRIX,
            GL_TEXTURE_STACK_DEPTH,
            GL_CURRENT_TEXTURE_COORDS,
            GL_CURRENT_RASTER_TEXTURE_COORDS,
        ];
        const OF_CLIENT_UNITS: &[GLenum] = &[
            GL_TEXTURE_COORD_ARRAY,
            GL_TEXTURE_COORD_ARRAY_SIZE,
            GL_TEXTURE_COORD_ARRAY_TYPE,
            GL_TEXTURE_COORD_ARRAY_STRIDE,
            GL_TEXTURE_COORD_ARRAY_BUFFER_BINDING,
            GL_TEXTURE_COORD_ARRAY_POINTER,
        ];
        let select = match name {
            _ if OF_UNITS.contains(&name) => Self::Unit,
            _ if OF_CLIENT_UNITS.contains(&name) => Self::ClientUnit,
            _ => return None,
        };
        let checked = || {
            // Every unit can be asked whether a target is enabled, though only the first few can enable one.
            let is_target = Target::parse(ctx, name).is_some();
            let units = if is_target { ctx.textures.units.len() } else { compat::UNITS };
            ensure!((index as usize) < units, GL_INVALID_VALUE, "texture unit {index} has no {}", Named(name));
            Ok(select(GL_TEXTURE0 + index))
        };
        (ctx.is_compat() && ctx.has("GL_EXT_direct_state_access")).then(checked)
    }
}
