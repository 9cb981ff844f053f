//! Debug output.
#![forbid(unsafe_code)]

use super::prelude::*;
use crate::settings::{settings, warn};

#[derive(Default)]
pub struct Debug {
    pub enabled: bool,
}

pub fn report_error(_: &mut Context, call: &str, error: &GlError) {
    if settings().debug {
        warn(format_args!("{} in {call}: {}", Named(error.code()), error.cause()));
    }
}

pub const CAPS: &[Cap] = &[cap!(GL_DEBUG_OUTPUT, Since::ALWAYS, Dirty::NONE, debug.enabled)];
