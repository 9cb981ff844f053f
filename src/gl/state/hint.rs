//! Hints. They are stored for glGet; every one gets the same, nicest, result.

use super::one_of;
use crate::gl::prelude::*;

macro_rules! hints {
    ($($index:literal $name:ident $since:expr,)*) => {
        const TARGETS: &[Get] = &[$(Get($name, $since, |ctx| ctx.hints.0[$index].into())),*];
    };
}

hints! {
    0 GL_LINE_SMOOTH_HINT Since::GL,
    1 GL_POLYGON_SMOOTH_HINT Since::GL,
    2 GL_TEXTURE_COMPRESSION_HINT Since::GL,
    3 GL_FRAGMENT_SHADER_DERIVATIVE_HINT Since::both(20, 30).or("GL_OES_standard_derivatives"),
    4 GL_GENERATE_MIPMAP_HINT Since::ALWAYS.not_in_core(),
    5 GL_PERSPECTIVE_CORRECTION_HINT Since::COMPAT,
    6 GL_POINT_SMOOTH_HINT Since::COMPAT,
    7 GL_FOG_HINT Since::COMPAT,
}

pub const GETS: &[Get] = TARGETS;

#[derive(Clone, PartialEq)]
pub struct Hints([GLenum; 8]);

impl Default for Hints {
    fn default() -> Self {
        Self([GL_DONT_CARE; _])
    }
}

pub fn hint(ctx: &mut Context, target: GLenum, mode: GLenum) -> GlResult {
    let index = TARGETS.iter().position(|row| row.0 == target && ctx.supports(row.1));
    let index = index.ok_or_else(|| bad_enum("hint", target))?;
    ctx.hints.0[index] = one_of("hint mode", mode, &[GL_FASTEST, GL_NICEST, GL_DONT_CARE])?;
    Ok(())
}
