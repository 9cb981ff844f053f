//! GL_EXT_compiled_vertex_array. A lock is the program's promise that a range of its arrays will not change. Programs
//! of the time break it for all arrays but the positions, so draws read the arrays anew as ever.

use crate::gl::prelude::*;

pub fn lock_arrays_ext(ctx: &mut Context, first: GLint, count: GLsizei) -> GlResult {
    ensure!(first >= 0 && count > 0, GL_INVALID_VALUE, "{count} elements from {first} are no range");
    ensure!(ctx.arrays.locked.is_none(), GL_INVALID_OPERATION, "the arrays are already locked");
    ctx.arrays.locked = Some([first, count]);
    Ok(())
}

pub fn unlock_arrays_ext(ctx: &mut Context) -> GlResult {
    ensure!(ctx.arrays.locked.take().is_some(), GL_INVALID_OPERATION, "the arrays are not locked");
    Ok(())
}

pub const GETS: &[Get] = &[
    Get(GL_ARRAY_ELEMENT_LOCK_FIRST_EXT, Since::COMPAT, |ctx| ctx.arrays.locked.unwrap_or_default()[0].into()),
    Get(GL_ARRAY_ELEMENT_LOCK_COUNT_EXT, Since::COMPAT, |ctx| ctx.arrays.locked.unwrap_or_default()[1].into()),
];
