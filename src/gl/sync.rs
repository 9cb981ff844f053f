//! Flushing, fences and barriers. The queue runs on the calling thread's time, so a fence is signalled when made.
#![forbid(unsafe_code)]

use super::prelude::*;

impl Context {
    /// Completes all drawing, for the window system.
    pub fn finish(&mut self) {
        if let Err(error) = run_queue(self) {
            self.raise("glFinish", error);
        }
    }
}

/// Runs the queue.
pub fn run_queue(ctx: &mut Context) -> GlResult {
    super::legacy::flush(ctx);
    ctx.renderer.finish();
    ensure!(!ctx.renderer.take_out_of_memory(), GL_OUT_OF_MEMORY, "queued work was dropped for lack of memory");
    Ok(())
}

/// Serves `gl{Flush,Finish}`.
pub fn flush(ctx: &mut Context) -> GlResult {
    let result = run_queue(ctx);
    if let Some(drawable) = &ctx.drawables[0] {
        drawable.flushed();
    }
    result
}

pub fn fence_sync(ctx: &mut Context, condition: GLenum, flags: GLbitfield) -> GlResult<usize> {
    ensure!(condition == GL_SYNC_GPU_COMMANDS_COMPLETE, GL_INVALID_ENUM, "{} is not a condition", Named(condition));
    ensure!(flags == 0, GL_INVALID_VALUE, "flags {flags:#x} is not zero");
    run_queue(ctx)?;
    let mut syncs = ctx.shared.syncs.lock();
    let name = syncs.reserve();
    syncs.insert(name, Label::new());
    Ok(name as usize)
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

pub fn client_wait_sync(ctx: &mut Context, sync: usize, flags: GLbitfield, _timeout: u64) -> GlResult<GLenum> {
    sync_name(ctx, sync)?;
    ensure!(flags & !GL_SYNC_FLUSH_COMMANDS_BIT == 0, GL_INVALID_VALUE, "flags {flags:#x} has unknown bits");
    Ok(GL_ALREADY_SIGNALED)
}

pub fn wait_sync(ctx: &mut Context, sync: usize, flags: GLbitfield, timeout: u64) -> GlResult {
    sync_name(ctx, sync)?;
    ensure!(flags == 0, GL_INVALID_VALUE, "flags {flags:#x} is not zero");
    ensure!(timeout == GL_TIMEOUT_IGNORED, GL_INVALID_VALUE, "the timeout is not GL_TIMEOUT_IGNORED");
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
    sync_name(ctx, sync)?;
    let value = match name {
        GL_OBJECT_TYPE => GL_SYNC_FENCE,
        GL_SYNC_STATUS => GL_SIGNALED,
        GL_SYNC_CONDITION => GL_SYNC_GPU_COMMANDS_COMPLETE,
        GL_SYNC_FLAGS => 0,
        _ => return Err(bad_enum("sync parameter", name)),
    };
    let count = non_negative("bufSize", capacity)?.min(1);
    out.write_all(&[value as GLint][..count])?;
    length.write_optional(count as GLsizei);
    Ok(())
}

/// Shaders that write memory run at once and in order, so every such barrier already holds.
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
