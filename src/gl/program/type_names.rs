//! The enums that name GLSL's types.

use crate::gl::prelude::*;
use crate::shader::{Scalar, Shape, Type};

/// By [`Scalar`] and size.
const VECTORS: [[GLenum; 4]; 7] = [
    [GL_BOOL, GL_BOOL_VEC2, GL_BOOL_VEC3, GL_BOOL_VEC4],
    [GL_INT, GL_INT_VEC2, GL_INT_VEC3, GL_INT_VEC4],
    [GL_UNSIGNED_INT, GL_UNSIGNED_INT_VEC2, GL_UNSIGNED_INT_VEC3, GL_UNSIGNED_INT_VEC4],
    [GL_INT64_ARB, GL_INT64_VEC2_ARB, GL_INT64_VEC3_ARB, GL_INT64_VEC4_ARB],
    [GL_UNSIGNED_INT64_ARB, GL_UNSIGNED_INT64_VEC2_ARB, GL_UNSIGNED_INT64_VEC3_ARB, GL_UNSIGNED_INT64_VEC4_ARB],
    [GL_FLOAT, GL_FLOAT_VEC2, GL_FLOAT_VEC3, GL_FLOAT_VEC4],
    [GL_DOUBLE, GL_DOUBLE_VEC2, GL_DOUBLE_VEC3, GL_DOUBLE_VEC4],
];

/// Floats, then doubles; by columns and rows.
const MATRICES: [[GLenum; 9]; 2] = [
    [
        GL_FLOAT_MAT2,
        GL_FLOAT_MAT2X3,
        GL_FLOAT_MAT2X4,
        GL_FLOAT_MAT3X2,
        GL_FLOAT_MAT3,
        GL_FLOAT_MAT3X4,
        GL_FLOAT_MAT4X2,
        GL_FLOAT_MAT4X3,
        GL_FLOAT_MAT4,
    ],
    [
        GL_DOUBLE_MAT2,
        GL_DOUBLE_MAT2X3,
        GL_DOUBLE_MAT2X4,
        GL_DOUBLE_MAT3X2,
        GL_DOUBLE_MAT3,
        GL_DOUBLE_MAT3X4,
        GL_DOUBLE_MAT4X2,
        GL_DOUBLE_MAT4X3,
        GL_DOUBLE_MAT4,
    ],
];

/// Samplers and images of floats, of signed and of unsigned integers; by [`Shape`], and then the arrays.
const TEXTURES: [[GLenum; 11]; 6] = [
    [
        GL_SAMPLER_1D,
        GL_SAMPLER_2D,
        GL_SAMPLER_3D,
        GL_SAMPLER_CUBE,
        GL_SAMPLER_2D_RECT,
        GL_SAMPLER_BUFFER,
        GL_SAMPLER_2D_MULTISAMPLE,
        GL_SAMPLER_1D_ARRAY,
        GL_SAMPLER_2D_ARRAY,
        GL_SAMPLER_CUBE_MAP_ARRAY,
        GL_SAMPLER_2D_MULTISAMPLE_ARRAY,
    ],
    [
        GL_IMAGE_1D,
        GL_IMAGE_2D,
        GL_IMAGE_3D,
        GL_IMAGE_CUBE,
        GL_IMAGE_2D_RECT,
        GL_IMAGE_BUFFER,
        GL_IMAGE_2D_MULTISAMPLE,
        GL_IMAGE_1D_ARRAY,
        GL_IMAGE_2D_ARRAY,
        GL_IMAGE_CUBE_MAP_ARRAY,
        GL_IMAGE_2D_MULTISAMPLE_ARRAY,
    ],
    [
        GL_INT_SAMPLER_1D,
        GL_INT_SAMPLER_2D,
        GL_INT_SAMPLER_3D,
        GL_INT_SAMPLER_CUBE,
        GL_INT_SAMPLER_2D_RECT,
        GL_INT_SAMPLER_BUFFER,
        GL_INT_SAMPLER_2D_MULTISAMPLE,
        GL_INT_SAMPLER_1D_ARRAY,
        GL_INT_SAMPLER_2D_ARRAY,
        GL_INT_SAMPLER_CUBE_MAP_ARRAY,
        GL_INT_SAMPLER_2D_MULTISAMPLE_ARRAY,
    ],
    [
        GL_INT_IMAGE_1D,
        GL_INT_IMAGE_2D,
        GL_INT_IMAGE_3D,
        GL_INT_IMAGE_CUBE,
        GL_INT_IMAGE_2D_RECT,
        GL_INT_IMAGE_BUFFER,
        GL_INT_IMAGE_2D_MULTISAMPLE,
        GL_INT_IMAGE_1D_ARRAY,
        GL_INT_IMAGE_2D_ARRAY,
        GL_INT_IMAGE_CUBE_MAP_ARRAY,
        GL_INT_IMAGE_2D_MULTISAMPLE_ARRAY,
    ],
    [
        GL_UNSIGNED_INT_SAMPLER_1D,
        GL_UNSIGNED_INT_SAMPLER_2D,
        GL_UNSIGNED_INT_SAMPLER_3D,
        GL_UNSIGNED_INT_SAMPLER_CUBE,
        GL_UNSIGNED_INT_SAMPLER_2D_RECT,
        GL_UNSIGNED_INT_SAMPLER_BUFFER,
        GL_UNSIGNED_INT_SAMPLER_2D_MULTISAMPLE,
        GL_UNSIGNED_INT_SAMPLER_1D_ARRAY,
        GL_UNSIGNED_INT_SAMPLER_2D_ARRAY,
        GL_UNSIGNED_INT_SAMPLER_CUBE_MAP_ARRAY,
        GL_UNSIGNED_INT_SAMPLER_2D_MULTISAMPLE_ARRAY,
    ],
    [
        GL_UNSIGNED_INT_IMAGE_1D,
        GL_UNSIGNED_INT_IMAGE_2D,
        GL_UNSIGNED_INT_IMAGE_3D,
        GL_UNSIGNED_INT_IMAGE_CUBE,
        GL_UNSIGNED_INT_IMAGE_2D_RECT,
        GL_UNSIGNED_INT_IMAGE_BUFFER,
        GL_UNSIGNED_INT_IMAGE_2D_MULTISAMPLE,
        GL_UNSIGNED_INT_IMAGE_1D_ARRAY,
        GL_UNSIGNED_INT_IMAGE_2D_ARRAY,
        GL_UNSIGNED_INT_IMAGE_CUBE_MAP_ARRAY,
        GL_UNSIGNED_INT_IMAGE_2D_MULTISAMPLE_ARRAY,
    ],
];

pub fn enum_of(ty: &Type) -> GLenum {
    match *ty {
        Type::Numeric(vector) if !vector.is_matrix() => VECTORS[vector.scalar as usize][usize::from(vector.rows) - 1],
        Type::Numeric(matrix) => {
            MATRICES[usize::from(matrix.scalar == Scalar::Double)]
                [usize::from(3 * (matrix.columns - 2) + matrix.rows - 2)]
        }
        Type::Texture(sampler) if sampler.shape == Shape::External => GL_SAMPLER_EXTERNAL_OES,
        Type::Texture(sampler) if sampler.shadow => match (sampler.shape, sampler.array) {
            (Shape::D1, false) => GL_SAMPLER_1D_SHADOW,
            (Shape::D1, true) => GL_SAMPLER_1D_ARRAY_SHADOW,
            (Shape::D2, false) => GL_SAMPLER_2D_SHADOW,
            (Shape::D2, true) => GL_SAMPLER_2D_ARRAY_SHADOW,
            (Shape::Cube, false) => GL_SAMPLER_CUBE_SHADOW,
            (Shape::Cube, true) => GL_SAMPLER_CUBE_MAP_ARRAY_SHADOW,
            _ => GL_SAMPLER_2D_RECT_SHADOW,
        },
        Type::Texture(texture) => {
            let texel =
                [Scalar::Int, Scalar::Uint].iter().position(|&scalar| scalar == texture.texel).map_or(0, |at| at + 1);
            let arrays = [Shape::D1, Shape::D2, Shape::Cube, Shape::Multisample]
                .iter()
                .position(|&shape| texture.array && shape == texture.shape);
            TEXTURES[2 * texel + usize::from(texture.image)][arrays.map_or(texture.shape as usize, |at| 7 + at)]
        }
        Type::AtomicUint => GL_UNSIGNED_INT_ATOMIC_COUNTER,
        _ => GL_NONE,
    }
}
