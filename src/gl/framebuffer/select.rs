//! Choosing the colour buffers that are drawn to and read from.

use super::{COLORS, Chosen, DRAW, READ, choose, invalidate};
use crate::gl::prelude::*;

/// The buffers that an enum stands for: front left, front right, back left and back right, from bit 0.
fn named_buffers(ctx: &Context, buffer: GLenum) -> Option<u8> {
    Some(match buffer {
        GL_BACK => 0b1100,
        _ if ctx.is_es() => return None,
        GL_FRONT_LEFT..=GL_BACK_RIGHT => 1 << (buffer - GL_FRONT_LEFT),
        GL_FRONT => 0b0011,
        GL_LEFT => 0b0101,
        GL_RIGHT => 0b1010,
        GL_FRONT_AND_BACK => 0b1111,
        GL_AUX0..=GL_AUX3 if ctx.is_compat() => 0,
        _ => return None,
    })
}

/// Those of [`named_buffers`] that the surface has. In OpenGL ES, GL_BACK is the only buffer of a single-buffered one.
pub(super) fn window_buffers(ctx: &Context, side: usize, buffer: GLenum) -> u8 {
    let has_back = ctx.surfaces[side].as_ref().is_none_or(|surface| surface.back.is_some());
    match named_buffers(ctx, buffer).unwrap_or(0) {
        named if has_back => named & 0b0101,
        named if ctx.is_es() => (named != 0).into(),
        named => named & 0b0001,
    }
}

/// Checks that a framebuffer can select `buffer`, and gives a bit for each buffer that this is.
fn check(ctx: &Context, chosen: Chosen, buffer: GLenum) -> GlResult<u8> {
    let index = buffer.wrapping_sub(GL_COLOR_ATTACHMENT0) as usize;
    let bits = match buffer {
        GL_NONE => return Ok(0),
        GL_COLOR_ATTACHMENT0..=GL_COLOR_ATTACHMENT31 if chosen.name != 0 && index < COLORS => 1 << index,
        GL_COLOR_ATTACHMENT0..=GL_COLOR_ATTACHMENT31 => 0,
        _ if named_buffers(ctx, buffer).is_none() => return Err(bad_enum("colour buffer", buffer)),
        _ if chosen.name == 0 => window_buffers(ctx, chosen.side, buffer),
        _ => 0,
    };
    ensure!(bits != 0, GL_INVALID_OPERATION, "framebuffer {} has no {}", chosen.name, Named(buffer));
    Ok(bits)
}

fn set_draw_buffers(ctx: &mut Context, chosen: Chosen, buffers: &[GLenum]) {
    let buffers = std::array::from_fn(|i| buffers.get(i).copied().unwrap_or(GL_NONE));
    if std::mem::replace(&mut ctx.framebuffers.get_mut(chosen.name).draw_buffers, buffers) != buffers {
        invalidate(ctx);
    }
}

/// Serves `gl{,NamedFramebuffer}DrawBuffer`.
pub fn draw_buffer(ctx: &mut Context, framebuffer: Option<GLuint>, buffer: GLenum) -> GlResult {
    let chosen = choose(ctx, None, framebuffer, DRAW)?;
    check(ctx, chosen, buffer)?;
    set_draw_buffers(ctx, chosen, &[buffer]);
    Ok(())
}

/// Serves `gl{,NamedFramebuffer}DrawBuffers`.
pub fn draw_buffers(ctx: &mut Context, framebuffer: Option<GLuint>, count: GLsizei, buffers: In<GLenum>) -> GlResult {
    let (chosen, count) = (choose(ctx, None, framebuffer, DRAW)?, non_negative("n", count)?);
    ensure!(count <= COLORS, GL_INVALID_VALUE, "there are only {COLORS} draw buffers");
    let (buffers, mut used) = (&*buffers.elements(count)?, 0);
    for (i, &buffer) in buffers.iter().enumerate() {
        let may_be_back = ctx.is_es() || (ctx.version >= 40 && chosen.name == 0);
        let is_several = matches!(buffer, GL_FRONT..=GL_FRONT_AND_BACK) && !(buffer == GL_BACK && may_be_back);
        ensure!(!is_several, GL_INVALID_ENUM, "{} is more than one buffer", Named(buffer));
        ensure!(buffer != GL_BACK || count == 1, GL_INVALID_OPERATION, "GL_BACK must stand alone");
        let is_only_front = buffer == GL_BACK && chosen.name == 0 && window_buffers(ctx, DRAW, buffer) == 0;
        if is_only_front {
            set_draw_buffers(ctx, chosen, &[GL_FRONT_LEFT]);
            return Ok(());
        }
        let bits = check(ctx, chosen, buffer)?;
        ensure!(bits & used == 0, GL_INVALID_OPERATION, "{} is given twice", Named(buffer));
        let is_in_place = chosen.name == 0 || bits == 0 || bits == 1 << i;
        ensure!(is_in_place || !ctx.is_es(), GL_INVALID_OPERATION, "{} cannot be draw buffer {i}", Named(buffer));
        used |= bits;
    }
    ensure!(!ctx.is_es() || chosen.name != 0 || count == 1, GL_INVALID_OPERATION, "the window has one draw buffer");
    set_draw_buffers(ctx, chosen, buffers);
    Ok(())
}

/// Serves `gl{,NamedFramebuffer}ReadBuffer`.
pub fn read_buffer(ctx: &mut Context, framebuffer: Option<GLuint>, buffer: GLenum) -> GlResult {
    let chosen = choose(ctx, None, framebuffer, READ)?;
    check(ctx, chosen, buffer)?;
    if std::mem::replace(&mut ctx.framebuffers.get_mut(chosen.name).read_buffer, buffer) != buffer {
        ctx.framebuffers.resolved.retain(|known| known.0.name != chosen.name);
    }
    Ok(())
}

fn drawn(ctx: &Context, index: usize) -> Value {
    ctx.framebuffers.selected_for_drawing()[index].into()
}

const SEVERAL: Since = Since::both(10, 30).or("GL_EXT_draw_buffers");

pub const GETS: &[Get] = &[
    Get(GL_READ_BUFFER, Since::both(10, 30), |ctx| {
        ctx.framebuffers.get(ctx.framebuffers.bound[READ]).read_buffer.into()
    }),
    Get(GL_DRAW_BUFFER, Since::GL, |ctx| drawn(ctx, 0)),
    Get(GL_DRAW_BUFFER0, SEVERAL, |ctx| drawn(ctx, 0)),
    Get(GL_DRAW_BUFFER1, SEVERAL, |ctx| drawn(ctx, 1)),
    Get(GL_DRAW_BUFFER2, SEVERAL, |ctx| drawn(ctx, 2)),
    Get(GL_DRAW_BUFFER3, SEVERAL, |ctx| drawn(ctx, 3)),
    Get(GL_DRAW_BUFFER4, SEVERAL, |ctx| drawn(ctx, 4)),
    Get(GL_DRAW_BUFFER5, SEVERAL, |ctx| drawn(ctx, 5)),
    Get(GL_DRAW_BUFFER6, SEVERAL, |ctx| drawn(ctx, 6)),
    Get(GL_DRAW_BUFFER7, SEVERAL, |ctx| drawn(ctx, 7)),
];
