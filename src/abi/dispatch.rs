//! The one path from every GL entry point to its handler.

use super::entry_points::COMMANDS;
use crate::backend::{FloatMode, has_default_float_mode};
use crate::gl::call::{Invocation, report_unhandled};
use crate::gl::client::Arguments;
use crate::gl::prelude::*;
use crate::settings::warn;
use crate::winsys::current;
use std::panic::{AssertUnwindSafe, catch_unwind};

/// # Safety
/// `words` are the arguments of the command `id`, whose pointers are valid as GL demands.
#[inline(never)]
pub unsafe fn dispatch(id: usize, words: &[u64]) -> u64 {
    // SAFETY: the caller's promise.
    unsafe { dispatch_inline(|| id, words) }
}

/// `id` is a closure so that each entry point gets a panic guard of its own, in which the handler is known.
///
/// # Safety
/// As for [`dispatch`].
#[inline(always)]
pub unsafe fn dispatch_inline(id: impl Fn() -> usize, words: &[u64]) -> u64 {
    let Some(mut lent) = current::Lent::take() else {
        super::preload::check_for_other_gl();
        return 0;
    };
    // SAFETY: the caller's promise.
    let result = run(lent.state(), id, unsafe { Arguments::new(words) });
    lent.finish();
    result
}

#[inline(always)]
fn run(ctx: &mut Context, id: impl Fn() -> usize, arguments: Arguments) -> u64 {
    let command = &COMMANDS[id()];
    // Matrices, texel conversions and constant folding must not depend on the host's rounding or traps.
    let _mode = (command.computes && !has_default_float_mode()).then(FloatMode::keeping_denormals);
    let guarded = catch_unwind(AssertUnwindSafe(
        #[inline(always)]
        || {
            let call = Invocation { command: &COMMANDS[id()], arguments };
            let outcome = match (admit(ctx, id()), ctx.interceptors[call.command.class as usize]) {
                (Err(error), _) => Err(error),
                (_, None) => call.run(ctx),
                (_, Some(intercept)) => intercept(ctx, call),
            };
            if call.command.computes && ctx.renderer.has_faults() {
                ctx.raise_faults();
            }
            outcome.unwrap_or_else(|error| {
                ctx.raise(call.command.name, error);
                call.command.failure.into()
            })
        },
    ));
    guarded.unwrap_or_else(|_| {
        lose(ctx, command.name);
        command.failure.into()
    })
}

/// Makes a GL call on the program's behalf.
///
/// # Safety
/// As for [`dispatch`].
pub unsafe fn call_by_name(name: &str, words: &[u64]) {
    if let Ok(id) = COMMANDS.binary_search_by_key(&name, |command| command.name) {
        // SAFETY: the caller's promise.
        unsafe { dispatch(id, words) };
    }
}

#[inline]
fn admit(ctx: &mut Context, id: usize) -> GlResult {
    if ctx.callable.get(id) == Some(&true) { Ok(()) } else { admit_first_call(ctx, id) }
}

#[cold]
fn admit_first_call(ctx: &mut Context, id: usize) -> GlResult {
    let command = &COMMANDS[id];
    if ctx.lost {
        ensure!(command.survives_loss, GL_CONTEXT_LOST, "the context has been lost");
        return Ok(());
    }
    ensure!(command.exists_in(ctx), GL_INVALID_OPERATION, "this context's version and extensions lack the call");
    ctx.callable.resize(COMMANDS.len(), false);
    ctx.callable[id] = true;
    Ok(())
}

/// Gives up on a context whose state a panic may have left half changed.
#[cold]
fn lose(ctx: &mut Context, call: &str) {
    warn(format_args!("internal error in {call}; the context is lost"));
    (ctx.lost, ctx.error, ctx.interceptors) = (true, GL_CONTEXT_LOST, [None; _]);
    ctx.callable.clear();
}

/// The body of every call that belongs only to extensions that we do not have.
#[inline(never)]
pub fn unsupported(name: &'static str) -> usize {
    current::with_state(|ctx| ctx.raise(name, report_unhandled(name)));
    0
}
