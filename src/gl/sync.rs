//! Flushing, fences and barriers, and how dropped work reaches the program.
#![forbid(unsafe_code)]

use super::prelude::*;
use crate::pipeline::{Faults, Fence};
use std::time::Duration;

pub struct SyncObject {
    fence: Fence,
    pub label: Label,
}

impl Context {
    /// What the GL layer itself has held back.
    fn let_go(&mut self) {
        super::legacy::flush(self);
        super::framebuffer::sharing::publish(self);
        self.textures.unbound.clear();
    }

    /// Lets all drawing so far go on in the background.
    pub fn flush(&mut self) {
        self.let_go();
        self.renderer.flush();
    }

    /// Flushes, and stands for all drawing so far.
    pub fn fence(&mut self) -> Fence {
        self.flush();
        self.renderer.fence()
    }

    /// Completes all drawing.
    pub fn finish(&mut self) {
        self.let_go();
        self.renderer.finish();
    }

    /// Raises what has gone wrong in queued work. GL_OUT_OF_MEMORY is the one error that any call may raise, and it tells
    /// the program just what it must know: that results are undefined.
    ///
    /// # Panics
    /// If the work did, so that the context is lost as if that had happened in a call.
    #[cold]
    pub fn raise_faults(&mut self) {
        const CAUSES: [(Faults, &str); 2] = [
            (Faults::OUT_OF_MEMORY, "it was dropped for lack of memory"),
            (
                Faults::ABANDONED,
                "a shader still looped at FERROGL_SHADER_TIMEOUT, so its draw or dispatch was abandoned",
            ),
        ];
        let faults = self.renderer.take_faults();
        if faults.has(Faults::INTERNAL) {
            std::panic::resume_unwind(Box::new(faults));
        }
        for (_, cause) in CAUSES.into_iter().filter(|&(fault, _)| faults.has(fault)) {
            self.raise("queued work", error!(GL_OUT_OF_MEMORY, "{cause}"));
        }
    }
}

/// Serves `gl{Flush,Finish}`.
pub fn flush(ctx: &mut Context, variant: Variant) -> GlResult {
    if variant.name == "glFinish" {
        ctx.finish_and_show();
    } else {
        ctx.flush();
        ctx.show_front();
    }
    Ok(())
}

pub fn fence_sync(ctx: &mut Context, condition: GLenum, flags: GLbitfield) -> GlResult<usize> {
    ensure!(condition == GL_SYNC_GPU_COMMANDS_COMPLETE, GL_INVALID_ENUM, "{} is not a condition", Named(condition));
    ensure!(flags == 0, GL_INVALID_VALUE, "flags {flags:#x} is not zero");
    let fence = ctx.fence();
    let mut syncs = ctx.shared.syncs.lock();
    let name = syncs.reserve();
    syncs.insert(name, SyncObject { fence, label: Label::new() });
    Ok(name as usize)
}

fn fence_of(ctx: &Context, sync: usize) -> GlResult<Fence> {
    let name = sync_name(ctx, sync)?;
    Ok(ctx.shared.syncs.lock().get(name).map(|object| object.fence.clone()).unwrap_or_default())
}

/// The name behind a handle, if it is a sync object's.
pub fn sync_name(ctx: &Context, sync: usize) -> GlResult<GLuint> {
    let name = u32::try_from(sync).ok().filter(|&name| ctx.shared.syncs.lock().get(name).is_some());
    name.ok_or_else(|| error!(GL_INVALID_VALUE, "{sync:#x} is not a sync object"))
}

pub fn is_sync(ctx: &mut Context, sync: usize) -> GlResult<bool> {
    Ok(sync_name(ctx, sync).is_ok())
}

pub fn delete_sync(ctx: &mut Context, sync: usize) -> GlResult {
    if sync != 0 {
        let name = sync_name(ctx, sync)?;
        ctx.shared.syncs.lock().remove(name);
    }
    Ok(())
}

pub fn client_wait_sync(ctx: &mut Context, sync: usize, flags: GLbitfield, timeout: u64) -> GlResult<GLenum> {
    let fence = fence_of(ctx, sync)?;
    ensure!(flags & !GL_SYNC_FLUSH_COMMANDS_BIT == 0, GL_INVALID_VALUE, "flags {flags:#x} has unknown bits");
    Ok(match fence.is_done() {
        true => GL_ALREADY_SIGNALED,
        false if fence.wait_for(Duration::from_nanos(timeout)) => GL_CONDITION_SATISFIED,
        false => GL_TIMEOUT_EXPIRED,
    })
}

pub fn wait_sync(ctx: &mut Context, sync: usize, flags: GLbitfield, timeout: u64) -> GlResult {
    let fence = fence_of(ctx, sync)?;
    ensure!(flags == 0, GL_INVALID_VALUE, "flags {flags:#x} is not zero");
    ensure!(timeout == GL_TIMEOUT_IGNORED, GL_INVALID_VALUE, "the timeout is not GL_TIMEOUT_IGNORED");
    ctx.renderer.follow(&fence);
    Ok(())
}

pub fn get_synciv(
    ctx: &mut Context,
    sync: usize,
    name: GLenum,
    capacity: GLsizei,
    length: Out<GLsizei>,
    out: Out<GLint>,
) -> GlResult {
    let fence = fence_of(ctx, sync)?;
    let value = match name {
        GL_OBJECT_TYPE => GL_SYNC_FENCE,
        GL_SYNC_STATUS if fence.poll() => GL_SIGNALED,
        GL_SYNC_STATUS => GL_UNSIGNALED,
        GL_SYNC_CONDITION => GL_SYNC_GPU_COMMANDS_COMPLETE,
        GL_SYNC_FLAGS => 0,
        _ => return Err(bad_enum("sync parameter", name)),
    };
    let count = non_negative("bufSize", capacity)?.min(1);
    out.write_all(&[value as GLint][..count])?;
    length.write_optional(count as GLsizei);
    Ok(())
}

/// Each draw or dispatch that writes memory is ordered against all other uses of it, so every such barrier already holds.
///
/// Serves `glMemoryBarrier{,ByRegion}`.
pub fn memory_barrier(_: &mut Context, barriers: GLbitfield, variant: Variant) -> GlResult {
    const BY_REGION: GLbitfield = GL_ATOMIC_COUNTER_BARRIER_BIT
        | GL_FRAMEBUFFER_BARRIER_BIT
        | GL_SHADER_IMAGE_ACCESS_BARRIER_BIT
        | GL_SHADER_STORAGE_BARRIER_BIT
        | GL_TEXTURE_FETCH_BARRIER_BIT
        | GL_UNIFORM_BARRIER_BIT;
    let known = if variant.name.ends_with("ByRegion") { BY_REGION } else { 2 * GL_QUERY_BUFFER_BARRIER_BIT - 1 };
    ensure!(
        barriers == GL_ALL_BARRIER_BITS || barriers & !known == 0,
        GL_INVALID_VALUE,
        "{barriers:#x} has unknown bits"
    );
    Ok(())
}

pub const GETS: &[Get] = &[Get(GL_MAX_SERVER_WAIT_TIMEOUT, Since::both(32, 30).or("GL_ARB_sync"), |_| i32::MAX.into())];
