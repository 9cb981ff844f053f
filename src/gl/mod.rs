//! The GL state machine. It may import `compiler`, `pipeline` and what lies below them. A call that raises an error
//! changes nothing. Only `client` holds `unsafe`. `compat`, `assembly` and `direct_access` build on the rest, the
//! core, which reaches them only through [`legacy`].
//!
//! # Writing a handler
//!
//! The build script follows the `pub mod` lines from this file, and binds each call of the registry to the
//! top-level `pub fn` of the same name (case and underscores do not count) that takes the context first and returns
//! a [`GlResult`](error::GlResult). Aliases and the checks for version, profile and glBegin come for free.
//!
//! ```ignore
//! use crate::gl::prelude::*;
//!
//! pub fn line_width(ctx: &mut Context, width: f32) -> GlResult {
//!     ensure!(width > 0.0, GL_INVALID_VALUE, "width {width} is not positive");
//!     ctx.raster.line_width = width;
//!     ctx.touch(Dirty::RASTER);
//!     Ok(())
//! }
//! ```
//!
//! | C | handler |
//! | --- | --- |
//! | numbers | `GLenum`, `GLint`, `f32` and so on; an `f64` parameter also takes narrower numbers |
//! | `GLboolean`, `GLboolean *` | `bool`, `Out<Boolean>` |
//! | `const T *`, `T *` | [`In<T>`](client::In), [`Out<T>`](client::Out); `void` and `GLchar` are `u8` |
//! | `const GLchar *const *`, `void **` | `In<In<u8>>`, `Out<usize>` |
//! | `GLsync`, a returned pointer | `usize` |
//!
//! # Families
//!
//! One handler, generic over [`Number`](number::Number) if it likes, serves many calls when its documentation has
//! lines that start with `Serves` and hold patterns in backticks. Names that the registry lacks are skipped.
//! Parameters bind by position, but for three types:
//!
//! - `Option<T>` binds by name: `Some` where the call has a parameter so named in gl.xml, else `None`.
//! - [`Values<T>`](client::Values) takes a pointer, or a run of scalars of one type.
//! - [`Variant`](call::Variant) takes no argument, and tells what the call's name says.
//!
//! ```ignore
//! /// Serves `gl{,Program}Uniform{1,2,3,4}{f,d,i,ui}{,v}`.
//! /// Serves `gl{,Program}UniformMatrix{2,3,4}{,x2,x3,x4}{f,d}v`.
//! pub fn uniform<T: Number>(
//!     ctx: &mut Context, program: Option<GLuint>, location: GLint, count: Option<GLsizei>,
//!     transpose: Option<bool>, values: Values<T>, variant: Variant,
//! ) -> GlResult
//! ```
//!
//! A function marked with `Compiles` in the same way stands in for those calls while a display list is open; see
//! [`call::Invocation`].
//!
//! # State tables
//!
//! Constants named `GETS`, `INDEXED_GETS` and `CAPS` in any such module add rows to glGet and glEnable; see [`get`].

pub mod assembly;
pub mod buffer;
pub mod call;
pub mod client;
pub mod compat;
pub mod context;
pub mod debug;
pub mod direct_access;
pub mod draw;
pub mod egl_image;
pub mod error;
pub mod es1;
pub mod extensions;
pub mod feedback;
pub mod framebuffer;
pub mod get;
#[cfg(test)]
mod imports;
pub mod label;
pub mod legacy;
pub mod limits;
pub mod memory_info;
pub mod names;
pub mod number;
pub mod pixels;
pub mod program;
pub mod query;
pub mod sampler;
pub mod state;
pub mod strings;
pub mod surface;
pub mod sync;
pub mod texture;
pub mod version;
pub mod vertex;

/// What nearly every file of handlers needs.
pub mod prelude {
    pub use super::call::Variant;
    pub use super::client::{In, Out, Values};
    pub use super::context::{Context, Dirty};
    pub use super::error::{GlError, GlResult, bad_enum, non_negative};
    pub(crate) use super::error::{ensure, error, fail};
    pub(crate) use super::get::cap;
    pub use super::get::{Cap, Get, IndexedGet};
    pub use super::limits;
    pub use super::names::{Label, Names};
    pub use super::number::{Boolean, Number, Value};
    pub use super::version::{Api, Since};
    pub use crate::enums::*;

    pub type GLenum = u32;
    pub type GLbitfield = u32;
    pub type GLuint = u32;
    pub type GLint = i32;
    pub type GLsizei = i32;
    pub type GLfloat = f32;
    pub type GLdouble = f64;
    pub type GLintptr = isize;
    pub type GLsizeiptr = isize;
}
