//! OpenGL ES 1.1: the compatibility profile's state behind that API's calls, with fixed-point numbers.
//!
//! The build script binds each call that takes GLfixed to the handler of its floating-point twin.
#![forbid(unsafe_code)]

use super::number::{Number, NumberKind};

/// What such a context reports, and all that gives it calls beyond those of its version.
pub const EXTENSIONS: &[&str] = &[
    "GL_EXT_blend_minmax",
    "GL_EXT_texture_filter_anisotropic",
    "GL_OES_blend_equation_separate",
    "GL_OES_blend_func_separate",
    "GL_OES_blend_subtract",
    "GL_OES_byte_coordinates",
    "GL_OES_compressed_paletted_texture",
    "GL_OES_depth24",
    "GL_OES_element_index_uint",
    "GL_OES_fixed_point",
    "GL_OES_framebuffer_object",
    "GL_OES_packed_depth_stencil",
    "GL_OES_point_size_array",
    "GL_OES_point_sprite",
    "GL_OES_read_format",
    "GL_OES_rgb8_rgba8",
    "GL_OES_single_precision",
    "GL_OES_stencil_wrap",
    "GL_OES_texture_env_crossbar",
    "GL_OES_texture_mirrored_repeat",
    "GL_OES_texture_npot",
];

/// A GLfixed: 16.16 where it is a quantity, and the bare bits where it stands for an enum.
#[derive(Clone, Copy, Debug, Default, PartialEq, bytemuck::Pod, bytemuck::Zeroable)]
#[repr(transparent)]
pub struct Fixed(pub i32);

const ONE: f64 = 65536.0;

impl Number for Fixed {
    const KIND: NumberKind = NumberKind::Float;
    const ONE: f64 = 1.0;

    fn to_f64(self) -> f64 {
        f64::from(self.0) / ONE
    }

    fn to_i32(self) -> i32 {
        self.0
    }

    fn from_f64(value: f64) -> Self {
        Fixed((value * ONE).round() as i32)
    }

    fn from_i64(value: i64) -> Self {
        Fixed::from_f64(value as f64)
    }

    fn from_enum(value: u32) -> Self {
        Fixed(value as i32)
    }
}

impl From<Fixed> for f64 {
    fn from(value: Fixed) -> f64 {
        value.to_f64()
    }
}

impl From<Fixed> for f32 {
    fn from(value: Fixed) -> f32 {
        value.to_f32()
    }
}
