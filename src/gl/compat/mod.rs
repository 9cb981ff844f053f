//! The compatibility profile: its state, immediate mode and display lists, and fixed function as generated shaders.
//!
//! May import the core of `gl`. Everything that it draws goes through the same validation and pipeline as any other draw.
//! Vertices between glBegin and glEnd, or else glyphs, wait in a batch until a call could tell the difference.
#![forbid(unsafe_code)]

pub mod accumulate;
pub mod attributes;
pub mod batch;
pub mod bitmap;
pub mod element;
pub mod environment;
pub mod evaluator;
pub mod fragment;
pub mod image;
pub mod immediate;
pub mod lighting;
pub mod list;
pub mod matrix;
pub mod multimode;
pub mod raster_position;
pub mod render_mode;
mod selection;
pub mod shader;
pub mod stack;
pub mod texgen;

use super::prelude::*;
use crate::shader::limits::TEXTURE_COORDS;

/// Sets of texture coordinates, and fixed-function texture units.
pub const UNITS: usize = TEXTURE_COORDS as usize;

/// Where assembly programs exist, which bring matrices of their own.
pub const ASSEMBLY: Since = Since::NONE.or("GL_ARB_vertex_program GL_ARB_fragment_program");

#[derive(Default)]
pub struct Compat {
    pub state: State,
    pub matrices: matrix::Matrices,
    pub immediate: immediate::Immediate,
    pub lists: list::Lists,
    pub shaders: shader::Shaders,
    pub render_mode: render_mode::RenderMode,
    glyphs: bitmap::Glyphs,
    maps: evaluator::Maps,
    stacks: stack::Stacks,
    accumulation: Option<crate::pipeline::Image>,
}

/// What glPushAttrib can save.
#[derive(Clone, Default)]
pub struct State {
    pub transform: matrix::Transform,
    pub lighting: lighting::Lighting,
    pub fragment: fragment::Fragment,
    pub texturing: environment::Texturing,
    pub texgen: [texgen::Texgen; UNITS],
    pub evaluators: evaluator::Evaluators,
    pub raster: raster_position::RasterPosition,
    pub clear_accumulation: [f32; 4],
    pub list_base: GLuint,
}

/// Notes a change of state that only built-in uniforms show.
#[inline]
fn values_changed(ctx: &mut Context) {
    ctx.touch(Dirty::BUILT_INS);
}

/// Notes a change of state that may also call for other shaders.
fn modes_changed(ctx: &mut Context) {
    ctx.touch(MODES);
}

const MODES: Dirty = Dirty::BUILT_INS.with(Dirty::FIXED_FUNCTION);

/// The active texture unit, for state that only units with coordinates have.
fn coordinate_unit(ctx: &Context) -> GlResult<usize> {
    let unit = ctx.textures.active;
    ensure!(unit < UNITS, GL_INVALID_OPERATION, "texture unit {unit} has no coordinates");
    Ok(unit)
}

/// Programs give scalar calls the names of vectors and expect no error, so what is missing is zero.
#[inline]
fn read<T: Number, const N: usize>(values: Values<T>, convert: impl Fn(T) -> f32) -> GlResult<[f32; N]> {
    let values = if values.is_vector() { values.take(N) } else { values.all() }?;
    Ok(std::array::from_fn(|i| values.get(i).map_or(0.0, |&value| convert(value))))
}

fn color<T: Number>(values: Values<T>) -> GlResult<[f32; 4]> {
    read(values, T::to_normalized)
}

fn vector<T: Number, const N: usize>(values: Values<T>) -> GlResult<[f32; N]> {
    read(values, T::to_f32)
}

/// The calls of the imaging subset that GL 4.5 names even where the subset is absent, as it is here.
///
/// Serves `glGetn{ColorTable,ConvolutionFilter,SeparableFilter,Histogram,Minmax}`.
pub fn get_imaging_state(
    _: &mut Context,
    _target: Option<GLenum>,
    _reset: Option<bool>,
    _format: Option<GLenum>,
    _type: Option<GLenum>,
    _capacity: GLsizei,
    _out: Out<u8>,
    _column_buf_size: Option<GLsizei>,
    _column: Option<Out<u8>>,
    _span: Option<Out<u8>>,
) -> GlResult {
    fail!(GL_INVALID_OPERATION, "GL_ARB_imaging is not supported")
}

pub const GETS: &[Get] = &[
    Get(GL_MAX_TEXTURE_UNITS, Since::COMPAT, |_| UNITS.into()),
    Get(GL_MAX_TEXTURE_COORDS, Since::COMPAT, |_| UNITS.into()),
    Get(GL_RGBA_MODE, Since::COMPAT, |_| true.into()),
    Get(GL_INDEX_MODE, Since::COMPAT, |_| false.into()),
    Get(GL_INDEX_BITS, Since::COMPAT, |_| 0.into()),
    Get(GL_AUX_BUFFERS, Since::COMPAT, |_| 0.into()),
];
