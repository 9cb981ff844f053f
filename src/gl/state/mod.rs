//! The plain state that steers rasterization and the per-fragment operations, as GL's own enums and numbers.
//! It imports only the basics of `gl`; `draw` translates it for the pipeline.
#![forbid(unsafe_code)]

pub mod blend;
pub mod depth_stencil;
pub mod hint;
pub mod multisample;
pub mod raster;
pub mod viewport;

use super::prelude::*;
use std::ops::Range;

/// The faces that an enum names: index 0 is the front.
pub fn faces(face: GLenum) -> GlResult<Range<usize>> {
    match face {
        GL_FRONT => Ok(0..1),
        GL_BACK => Ok(1..2),
        GL_FRONT_AND_BACK => Ok(0..2),
        _ => Err(bad_enum("face", face)),
    }
}

/// The one element that an indexed call sets, or all `count` for the plain call.
fn indices(index: Option<GLuint>, count: u32) -> GlResult<Range<usize>> {
    let Some(index) = index else { return Ok(0..count as usize) };
    ensure!(index < count, GL_INVALID_VALUE, "index {index} is not below {count}");
    Ok(index as usize..index as usize + 1)
}

pub fn one_of(what: &str, value: GLenum, valid: &[GLenum]) -> GlResult<GLenum> {
    if valid.contains(&value) { Ok(value) } else { Err(bad_enum(what, value)) }
}

/// Stores a value, and spoils the validated draw state only if it is new: programs set much state again and again.
macro_rules! update {
    ($ctx:ident . $($field:tt).+ $([$index:expr] $(. $inner:ident)?)? = $value:expr) => {{
        let value = $value;
        let field = &mut $ctx.$($field).+ $([$index] $(.$inner)?)?;
        if *field != value {
            *field = value;
            $ctx.touch(Dirty::RASTER);
        }
    }};
}
pub(crate) use update;
