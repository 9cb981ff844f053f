//! Sample coverage and sample shading.

use super::{indices, update};
use crate::gl::prelude::*;

#[derive(Clone, PartialEq)]
pub struct Multisample {
    pub enabled: bool,
    pub alpha_to_coverage: bool,
    pub alpha_to_one: bool,
    pub coverage_enabled: bool,
    pub coverage: f32,
    pub coverage_inverted: bool,
    pub mask_enabled: bool,
    pub mask: u32,
    pub shading: bool,
    pub min_shading: f32,
}

impl Default for Multisample {
    fn default() -> Self {
        Self {
            enabled: true,
            alpha_to_coverage: false,
            alpha_to_one: false,
            coverage_enabled: false,
            coverage: 1.0,
            coverage_inverted: false,
            mask_enabled: false,
            mask: !0,
            shading: false,
            min_shading: 0.0,
        }
    }
}

pub fn sample_coverage(ctx: &mut Context, value: f32, invert: bool) -> GlResult {
    update!(ctx.multisample.coverage = value.clamp(0.0, 1.0));
    update!(ctx.multisample.coverage_inverted = invert);
    Ok(())
}

pub fn sample_maski(ctx: &mut Context, word: GLuint, mask: GLbitfield) -> GlResult {
    indices(Some(word), 1)?;
    update!(ctx.multisample.mask = mask);
    Ok(())
}

pub fn min_sample_shading(ctx: &mut Context, value: f32) -> GlResult {
    update!(ctx.multisample.min_shading = value.clamp(0.0, 1.0));
    Ok(())
}

const MASK: Since = Since::both(32, 31).or("GL_ARB_texture_multisample");
const SHADING: Since = Since::both(40, 32).or("GL_ARB_sample_shading GL_OES_sample_shading");

/// A fetch always sees every earlier fragment, so there is nothing to wait for.
pub fn framebuffer_fetch_barrier_ext(_: &mut Context) -> GlResult {
    Ok(())
}

pub const CAPS: &[Cap] = &[
    cap!(GL_MULTISAMPLE, Since::GL, Dirty::RASTER, multisample.enabled),
    cap!(GL_SAMPLE_ALPHA_TO_COVERAGE, Since::ALWAYS, Dirty::RASTER, multisample.alpha_to_coverage),
    cap!(GL_SAMPLE_ALPHA_TO_ONE, Since::GL, Dirty::RASTER, multisample.alpha_to_one),
    cap!(GL_SAMPLE_COVERAGE, Since::ALWAYS, Dirty::RASTER, multisample.coverage_enabled),
    cap!(GL_SAMPLE_MASK, MASK, Dirty::RASTER, multisample.mask_enabled),
    cap!(GL_SAMPLE_SHADING, SHADING, Dirty::RASTER, multisample.shading),
];

pub const GETS: &[Get] = &[
    Get(GL_SAMPLE_COVERAGE_VALUE, Since::ALWAYS, |ctx| ctx.multisample.coverage.into()),
    Get(GL_SAMPLE_COVERAGE_INVERT, Since::ALWAYS, |ctx| ctx.multisample.coverage_inverted.into()),
    Get(GL_FRAGMENT_SHADER_DISCARDS_SAMPLES_EXT, Since::ALWAYS, |_| true.into()),
    Get(GL_MAX_SAMPLE_MASK_WORDS, MASK, |_| 1.into()),
    Get(GL_MIN_SAMPLE_SHADING_VALUE, SHADING, |ctx| ctx.multisample.min_shading.into()),
];

pub const INDEXED_GETS: &[IndexedGet] =
    &[IndexedGet(GL_SAMPLE_MASK_VALUE, MASK, 1, |ctx, _| (ctx.multisample.mask as GLint).into())];
