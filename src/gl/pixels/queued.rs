//! Gives copies and conversions their place in the context's stream, behind the draws that they depend on.

use crate::gl::prelude::*;
use crate::pipeline::{Faults, Image, Part, Ticket, Transfer};

/// Runs `work` when the parts are free: at once, or later on another thread. Its only error is a lack of memory, which
/// the context raises when it learns of it. Gives a ticket if the work has to wait.
pub fn in_stream(
    ctx: &mut Context,
    reads: &[Part],
    writes: &[Part],
    work: impl FnOnce() -> GlResult + Send + 'static,
) -> Option<Ticket> {
    let work = || Faults::OUT_OF_MEMORY.when(work().is_err());
    ctx.renderer.transfer(Transfer { reads, writes, after: &[] }, work)
}

/// The same for work that reads one image and writes another.
pub fn between(
    ctx: &mut Context,
    from: Image,
    to: Image,
    work: impl FnOnce(&Image, &Image) -> GlResult + Send + 'static,
) {
    in_stream(ctx, &[from.part()], &[to.part()], move || work(&from, &to));
}
