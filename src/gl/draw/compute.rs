//! Compute dispatches.

use crate::gl::prelude::*;
use crate::shader::limits::COMPUTE_WORK_GROUP_COUNT;

fn is_in_range(groups: [GLuint; 3]) -> bool {
    groups.iter().zip(COMPUTE_WORK_GROUP_COUNT).all(|(&count, most)| count <= most)
}

fn dispatch(ctx: &mut Context, groups: [GLuint; 3]) -> GlResult {
    super::stages::update_compute(ctx)?;
    if is_in_range(groups) && !groups.contains(&0) && !ctx.queries.discards() {
        ctx.renderer.dispatch(groups);
    }
    Ok(())
}

pub fn dispatch_compute(ctx: &mut Context, x: GLuint, y: GLuint, z: GLuint) -> GlResult {
    ensure!(is_in_range([x, y, z]), GL_INVALID_VALUE, "{x} by {y} by {z} groups is above {COMPUTE_WORK_GROUP_COUNT:?}");
    dispatch(ctx, [x, y, z])
}

pub fn dispatch_compute_indirect(ctx: &mut Context, offset: GLintptr) -> GlResult {
    let offset = non_negative("indirect", offset)?;
    ensure!(offset % 4 == 0, GL_INVALID_VALUE, "indirect {offset} is not a multiple of 4");
    let Some(buffer) = &ctx.buffers.dispatch_indirect else {
        fail!(GL_INVALID_OPERATION, "no buffer is bound to GL_DISPATCH_INDIRECT_BUFFER")
    };
    let groups = bytemuck::pod_read_unaligned(&buffer.for_read(offset, 12)?.read());
    dispatch(ctx, groups)
}
