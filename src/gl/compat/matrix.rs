//! The matrix stacks, and the rest of the transformation state.

use super::{ASSEMBLY, MODES, UNITS, coordinate_unit, modes_changed, values_changed};
use crate::gl::prelude::*;
use crate::gl::state::one_of;
use glam::{DMat4, Mat3, Mat4, Vec3, Vec4};

const MAX_DEPTH: usize = 32;
pub const PROGRAM_MATRICES: usize = 8;
const PLANES: usize = limits::MAX_CLIP_DISTANCES as usize;

#[derive(Clone, Default)]
pub struct Stack {
    pub top: Mat4,
    saved: Vec<Mat4>,
}

#[derive(Default)]
pub struct Matrices {
    pub modelview: Stack,
    pub projection: Stack,
    pub texture: [Stack; UNITS],
    /// Only assembly programs read these.
    pub program: [Stack; PROGRAM_MATRICES],
}

#[derive(Clone, PartialEq)]
pub struct Transform {
    pub mode: GLenum,
    pub normalize: bool,
    pub rescale_normal: bool,
    /// In eye space.
    pub clip_planes: [[f32; 4]; PLANES],
}

impl Default for Transform {
    fn default() -> Self {
        Transform { mode: GL_MODELVIEW, normalize: false, rescale_normal: false, clip_planes: [[0.0; 4]; PLANES] }
    }
}

/// A singular matrix has no inverse; the identity keeps what follows from it finite.
pub fn inverse(matrix: Mat4) -> Mat4 {
    Some(matrix.as_dmat4().inverse().as_mat4()).filter(Mat4::is_finite).unwrap_or(Mat4::IDENTITY)
}

/// Bit 0 of `form` inverts, and bit 1 transposes.
pub fn in_form(matrix: Mat4, form: usize) -> Mat4 {
    let matrix = if form & 1 != 0 { inverse(matrix) } else { matrix };
    if form & 2 != 0 { matrix.transpose() } else { matrix }
}

impl Matrices {
    #[inline]
    pub fn modelview_projection(&self) -> Mat4 {
        self.projection.top * self.modelview.top
    }

    pub fn normal(&self) -> Mat3 {
        Mat3::from_mat4(inverse(self.modelview.top)).transpose()
    }

    /// A plane in object space, taken to eye space.
    pub fn plane_to_eye(&self, plane: [f32; 4]) -> [f32; 4] {
        (inverse(self.modelview.top).transpose() * Vec4::from(plane)).into()
    }
}

/// The stack that matrix calls act on, noted as changed.
#[inline]
fn current(ctx: &mut Context) -> GlResult<&mut Stack> {
    // Shaders leave out texture matrices that are the identity.
    if ctx.compat.state.transform.mode == GL_TEXTURE {
        modes_changed(ctx)
    } else {
        values_changed(ctx)
    }
    current_unchanged(ctx)
}

#[inline]
fn current_unchanged(ctx: &mut Context) -> GlResult<&mut Stack> {
    Ok(match ctx.compat.state.transform.mode {
        GL_MODELVIEW => &mut ctx.compat.matrices.modelview,
        GL_PROJECTION => &mut ctx.compat.matrices.projection,
        mode @ GL_MATRIX0_ARB.. => &mut ctx.compat.matrices.program[(mode - GL_MATRIX0_ARB) as usize],
        _ => &mut ctx.compat.matrices.texture[coordinate_unit(ctx)?],
    })
}

#[inline]
fn multiply(ctx: &mut Context, matrix: Mat4) -> GlResult {
    current(ctx)?.top *= matrix;
    Ok(())
}

pub fn matrix_mode(ctx: &mut Context, mode: GLenum) -> GlResult {
    if mode.wrapping_sub(GL_MATRIX0_ARB) as usize >= PROGRAM_MATRICES || !ctx.supports(ASSEMBLY) {
        one_of("matrix mode", mode, &[GL_MODELVIEW, GL_PROJECTION, GL_TEXTURE])?;
    }
    ctx.compat.state.transform.mode = mode;
    Ok(())
}

pub fn push_matrix(ctx: &mut Context) -> GlResult {
    let stack = current_unchanged(ctx)?;
    ensure!(stack.saved.len() + 1 < MAX_DEPTH, GL_STACK_OVERFLOW, "the matrix stack holds only {MAX_DEPTH}");
    stack.saved.push(stack.top);
    Ok(())
}

pub fn pop_matrix(ctx: &mut Context) -> GlResult {
    let saved = current_unchanged(ctx)?.saved.pop();
    load(ctx, saved.ok_or_else(|| error!(GL_STACK_UNDERFLOW, "no matrix has been pushed"))?)
}

#[inline]
fn load(ctx: &mut Context, matrix: Mat4) -> GlResult {
    let bits = |matrix: Mat4| matrix.to_cols_array().map(f32::to_bits);
    if bits(current_unchanged(ctx)?.top) != bits(matrix) {
        current(ctx)?.top = matrix;
    }
    Ok(())
}

pub fn load_identity(ctx: &mut Context) -> GlResult {
    load(ctx, Mat4::IDENTITY)
}

fn read<T: Number>(values: In<T>) -> GlResult<Mat4> {
    Ok(Mat4::from_cols_array(&values.array()?.map(T::to_f32)))
}

/// Serves `glLoadMatrix{f,d}`.
pub fn load_matrix<T: Number>(ctx: &mut Context, values: In<T>) -> GlResult {
    load(ctx, read(values)?)
}

/// Serves `glLoadTransposeMatrix{f,d}`.
pub fn load_transpose_matrix<T: Number>(ctx: &mut Context, values: In<T>) -> GlResult {
    load(ctx, read(values)?.transpose())
}

/// Serves `glMultMatrix{f,d}`.
pub fn mult_matrix<T: Number>(ctx: &mut Context, values: In<T>) -> GlResult {
    multiply(ctx, read(values)?)
}

/// Serves `glMultTransposeMatrix{f,d}`.
pub fn mult_transpose_matrix<T: Number>(ctx: &mut Context, values: In<T>) -> GlResult {
    multiply(ctx, read(values)?.transpose())
}

/// Serves `glTranslate{f,d}`.
pub fn translate(ctx: &mut Context, x: f64, y: f64, z: f64) -> GlResult {
    let top = &mut current(ctx)?.top;
    top.w_axis = *top * Vec4::new(x as f32, y as f32, z as f32, 1.0);
    Ok(())
}

/// Serves `glScale{f,d}`.
pub fn scale(ctx: &mut Context, x: f64, y: f64, z: f64) -> GlResult {
    let top = &mut current(ctx)?.top;
    (top.x_axis, top.y_axis, top.z_axis) = (top.x_axis * x as f32, top.y_axis * y as f32, top.z_axis * z as f32);
    Ok(())
}

/// Serves `glRotate{f,d}`.
pub fn rotate(ctx: &mut Context, degrees: f64, x: f64, y: f64, z: f64) -> GlResult {
    let Some(axis) = glam::DVec3::new(x, y, z).try_normalize() else { return multiply(ctx, Mat4::IDENTITY) };
    let (sin, cos) = libm::sincos(degrees.to_radians());
    let turn = |v: Vec3| {
        let v = v.as_dvec3();
        (v * cos + axis.cross(v) * sin + axis * axis.dot(v) * (1.0 - cos)).as_vec3()
    };
    multiply(ctx, Mat4::from_mat3(Mat3::from_cols(turn(Vec3::X), turn(Vec3::Y), turn(Vec3::Z))))
}

pub fn ortho(ctx: &mut Context, left: f64, right: f64, bottom: f64, top: f64, near: f64, far: f64) -> GlResult {
    ensure!(left != right && bottom != top && near != far, GL_INVALID_VALUE, "the volume is flat");
    multiply(ctx, DMat4::orthographic_rh_gl(left, right, bottom, top, near, far).as_mat4())
}

pub fn frustum(ctx: &mut Context, left: f64, right: f64, bottom: f64, top: f64, near: f64, far: f64) -> GlResult {
    let is_valid = left != right && bottom != top && near != far && near > 0.0 && far > 0.0;
    ensure!(is_valid, GL_INVALID_VALUE, "the volume is flat, or not in front of the eye");
    let (width, height, depth) = (right - left, top - bottom, far - near);
    let columns = [
        [2.0 * near / width, 0.0, 0.0, 0.0],
        [0.0, 2.0 * near / height, 0.0, 0.0],
        [(right + left) / width, (top + bottom) / height, -(far + near) / depth, -1.0],
        [0.0, 0.0, -2.0 * far * near / depth, 0.0],
    ];
    multiply(ctx, DMat4::from_cols_array_2d(&columns).as_mat4())
}

fn plane_index(plane: GLenum) -> GlResult<usize> {
    let index = plane.wrapping_sub(GL_CLIP_PLANE0) as usize;
    if index < PLANES { Ok(index) } else { Err(bad_enum("clip plane", plane)) }
}

pub fn clip_plane<T: Number>(ctx: &mut Context, plane: GLenum, equation: In<T>) -> GlResult {
    let (index, equation) = (plane_index(plane)?, equation.array()?.map(T::to_f32));
    ctx.compat.state.transform.clip_planes[index] = ctx.compat.matrices.plane_to_eye(equation);
    ctx.touch(Dirty::RASTER | Dirty::BUILT_INS);
    Ok(())
}

pub fn get_clip_plane<T: Number>(ctx: &mut Context, plane: GLenum, out: Out<T>) -> GlResult {
    out.write_all(&ctx.compat.state.transform.clip_planes[plane_index(plane)?].map(|value| T::from_f64(value.into())))
}

fn texture_stack(ctx: &mut Context) -> &Stack {
    let unit = coordinate_unit(ctx).map_err(|error| ctx.raise("glGet", error)).unwrap_or(0);
    &ctx.compat.matrices.texture[unit]
}

macro_rules! stacks {
    ($($matrix:ident $transposed:ident $depth:ident $max:ident |$ctx:ident| $stack:expr;)*) => {
        &[
            Get(GL_MATRIX_MODE, Since::COMPAT, |ctx| ctx.compat.state.transform.mode.into()),
            Get(GL_MAX_PROGRAM_MATRICES_ARB, ASSEMBLY, |_| PROGRAM_MATRICES.into()),
            $(
                Get($matrix, Since::COMPAT, |$ctx| Value::Matrix($stack.top.to_cols_array())),
                Get($transposed, Since::COMPAT, |$ctx| Value::Matrix($stack.top.transpose().to_cols_array())),
                Get($depth, Since::COMPAT, |$ctx| ($stack.saved.len() + 1).into()),
                Get($max, Since::COMPAT, |_| MAX_DEPTH.into()),
            )*
        ]
    };
}

pub const GETS: &[Get] = stacks! {
    GL_MODELVIEW_MATRIX GL_TRANSPOSE_MODELVIEW_MATRIX GL_MODELVIEW_STACK_DEPTH GL_MAX_MODELVIEW_STACK_DEPTH
        |ctx| ctx.compat.matrices.modelview;
    GL_PROJECTION_MATRIX GL_TRANSPOSE_PROJECTION_MATRIX GL_PROJECTION_STACK_DEPTH GL_MAX_PROJECTION_STACK_DEPTH
        |ctx| ctx.compat.matrices.projection;
    GL_TEXTURE_MATRIX GL_TRANSPOSE_TEXTURE_MATRIX GL_TEXTURE_STACK_DEPTH GL_MAX_TEXTURE_STACK_DEPTH
        |ctx| texture_stack(ctx);
    GL_CURRENT_MATRIX_ARB GL_TRANSPOSE_CURRENT_MATRIX_ARB GL_CURRENT_MATRIX_STACK_DEPTH_ARB
        GL_MAX_PROGRAM_MATRIX_STACK_DEPTH_ARB |ctx| current_unchanged(ctx).cloned().unwrap_or_default();
};

pub const CAPS: &[Cap] = &[
    cap!(GL_NORMALIZE, Since::COMPAT, MODES, compat.state.transform.normalize),
    cap!(GL_RESCALE_NORMAL, Since::COMPAT, MODES, compat.state.transform.rescale_normal),
];
