//! The short way for a draw that is the last one over again, with another range, other uniforms or other textures.
//! All that the last one's checks depend on is known not to have changed, so they are not made again.

use super::validate::has_effect;
use crate::gl::prelude::*;

/// The arguments of a draw call that are checked against the state.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) struct Form {
    pub mode: GLenum,
    pub index_type: Option<GLenum>,
    pub is_indirect: bool,
}

/// What changes a draw's way and sets no [`Dirty`] flag.
#[inline(always)]
fn is_usual(ctx: &Context) -> bool {
    let restart = ctx.arrays.restart;
    !restart.enabled && !restart.fixed && ctx.draw.sink.is_none() && has_effect(ctx)
}

/// Call this after a draw has succeeded, if its indices are none, or the element buffer's from its start.
#[inline]
pub(super) fn remember(ctx: &mut Context, form: Form) {
    let is_direct = ctx.draw.client_slots == 0 && ctx.draw.further_views == 0;
    ctx.draw.last = (is_direct && is_usual(ctx)).then_some(form);
}

/// Whether [`Renderer::draw_again`](crate::pipeline::Renderer::draw_again) may be tried.
#[inline(always)]
pub(super) fn is_like_last(ctx: &mut Context, form: Form) -> bool {
    ctx.notice_shared_changes();
    ctx.draw.last == Some(form) && is_usual(ctx) && (ctx.dirty == Dirty::NONE || recall_textures(ctx))
}

/// Brings the state up to date, if that only takes textures that the renderer has at hand.
#[inline(never)]
fn recall_textures(ctx: &mut Context) -> bool {
    // Fixed function may need another shader for another texture.
    let is_enough = ctx.dirty == Dirty::TEXTURE_BINDINGS && super::stages::has_own_fragment_shader(ctx);
    if !is_enough || !super::stages::recall_textures(ctx) {
        return false;
    }
    ctx.textures.rebound = Default::default();
    ctx.dirty = Dirty::NONE;
    true
}
