//! EXT_framebuffer_object, unlike the core versions, shares framebuffer objects. So compatibility contexts do.
//!
//! Each works on its own copy of an object. As with all shared objects, another context sees a change once the first
//! has flushed and it has bound the object again.

use super::Framebuffer;
use crate::gl::prelude::*;

/// The share group's names, and each object as it was last flushed.
pub type Published = Names<Framebuffer>;

/// Comes with a flush.
pub fn publish(ctx: &mut Context) {
    if ctx.framebuffers.edited.is_empty() || !ctx.is_compat() {
        return;
    }
    let mut published = ctx.shared.framebuffers.lock();
    for name in ctx.framebuffers.edited.drain() {
        if let (Some(own), Some(common)) = (ctx.framebuffers.objects.get_mut(name), published.get_mut(name)) {
            own.edition = common.edition + 1;
            *common = own.clone();
        }
    }
}

/// Brings the context's copy of an object up to date, and makes the object on first use.
pub(super) fn fetch(ctx: &mut Context, name: GLuint) -> GlResult {
    let mut published = ctx.shared.framebuffers.lock();
    let common = published.get_or_create(name, false, || Framebuffer::new(name))?;
    let own = ctx.framebuffers.objects.get_or_create(name, false, || common.clone())?;
    if own.edition < common.edition && !ctx.framebuffers.edited.contains(&name) {
        *own = common.clone();
        drop(published);
        super::invalidate(ctx);
    }
    Ok(())
}
