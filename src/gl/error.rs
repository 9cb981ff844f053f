//! GL errors, each with its cause. A cause is formatted only when the error is raised.
#![forbid(unsafe_code)]

use super::prelude::*;
use std::fmt;

pub type GlResult<T = ()> = Result<T, GlError>;

/// Boxed, so that a result fits in registers.
#[derive(Clone, Debug)]
pub struct GlError(Box<(GLenum, String)>);

impl GlError {
    #[cold]
    #[inline(never)]
    pub fn new(code: GLenum, cause: fmt::Arguments) -> Self {
        Self(Box::new((code, fmt::format(cause))))
    }

    pub fn code(&self) -> GLenum {
        self.0.0
    }

    pub fn cause(&self) -> &str {
        &self.0.1
    }
}

impl From<std::collections::TryReserveError> for GlError {
    fn from(_: std::collections::TryReserveError) -> Self {
        error!(GL_OUT_OF_MEMORY, "there is not enough memory")
    }
}

/// `error!(GL_INVALID_VALUE, "format", ..)` makes a [`GlError`].
macro_rules! error {
    ($code:expr, $($cause:tt)+) => { $crate::gl::error::GlError::new($code, format_args!($($cause)+)) };
}

/// `fail!(GL_INVALID_VALUE, "format", ..)` returns that error.
macro_rules! fail {
    ($($error:tt)+) => { return Err($crate::gl::error::error!($($error)+)) };
}

/// `ensure!(condition, GL_INVALID_VALUE, "format", ..)` returns that error unless the condition holds.
macro_rules! ensure {
    ($condition:expr, $($error:tt)+) => {{
        let holds: bool = $condition;
        if !holds {
            $crate::gl::error::fail!($($error)+)
        }
    }};
}

pub(crate) use {ensure, error, fail};

/// GL_INVALID_ENUM for a `value` that is no valid `what`.
#[cold]
pub fn bad_enum(what: &str, value: GLenum) -> GlError {
    error!(GL_INVALID_ENUM, "{} is not a valid {what}", Named(value))
}

/// A count, size or offset as a `usize`; GL_INVALID_VALUE if it is negative.
#[inline]
pub fn non_negative<T: TryInto<usize> + fmt::Display + Copy>(what: &str, value: T) -> GlResult<usize> {
    value.try_into().map_err(|_| error!(GL_INVALID_VALUE, "{what} is {value}, which is negative"))
}

pub fn get_error(ctx: &mut Context) -> GlResult<GLenum> {
    if ctx.renderer.has_faults() {
        ctx.raise_faults();
    }
    Ok(std::mem::take(&mut ctx.error))
}
