//! Which words are keywords, and which are reserved, in each language.

use crate::glsl::extensions::Extension::*;
use crate::glsl::language::*;
use crate::glsl::types::{Scalar, Shape, TextureType, Type};

pub enum Word {
    Identifier,
    Keyword,
    Reserved,
}

/// Extensions that added `layout` to versions without it.
const LAYOUT: Gate = UNIFORM_BLOCKS.or(&[
    AMD_conservative_depth,
    ARB_conservative_depth,
    ARB_explicit_attrib_location,
    ARB_separate_shader_objects,
    EXT_separate_shader_objects,
    ARB_fragment_coord_conventions,
    ARB_shading_language_420pack,
    ARB_compute_shader,
    ARB_tessellation_shader,
    ARB_shader_image_load_store,
    ARB_shader_atomic_counters,
    ARB_shader_storage_buffer_object,
    OVR_multiview,
    OVR_multiview2,
    EXT_shader_framebuffer_fetch_non_coherent,
]);

pub fn classify(word: &str, language: &Language) -> Word {
    let Some((keyword, reserved)) = gates(word) else { return Word::Identifier };
    if language.has(keyword) {
        Word::Keyword
    } else if language.has(reserved) && !language.stored {
        Word::Reserved
    } else {
        Word::Identifier
    }
}

/// Where a word is a keyword and, failing that, where it is reserved.
fn gates(word: &str) -> Option<(Gate, Gate)> {
    Some(match word {
        "const" | "uniform" | "break" | "continue" | "do" | "for" | "while" | "if" | "else" | "in" | "out"
        | "inout" | "true" | "false" | "discard" | "return" | "struct" => (ALWAYS, ALWAYS),
        "attribute" | "varying" => (ALWAYS.until(420), ALWAYS),
        "centroid" => (V120.or(&[EXT_gpu_shader4]), ABSENT),
        "invariant" => (since(120, 100), ABSENT),
        "flat" => (INTEGERS, ES),
        "smooth" => (V130, ABSENT),
        "noperspective" => (desktop(130).or(&[EXT_gpu_shader4, NV_shader_noperspective_interpolation]), V130),
        "switch" | "default" => (V130, ALWAYS),
        "case" => (V130, ABSENT),
        "lowp" | "mediump" | "highp" | "precision" => (PRECISION, desktop(120)),
        "layout" => (LAYOUT, ABSENT),
        "patch" => (TESSELLATION, since(NEVER, 300)),
        "sample" => (SAMPLE_INTERPOLATION, since(NEVER, 300)),
        "subroutine" => (SUBROUTINES, since(NEVER, 300)),
        "precise" => (GPU_SHADER5.or(&[EXT_tessellation_shader, OES_tessellation_shader]), since(NEVER, 310)),
        "buffer" => (STORAGE_BLOCKS, ABSENT),
        "shared" => (COMPUTE, ABSENT),
        "coherent" | "restrict" | "readonly" | "writeonly" => {
            (IMAGES.or(&[ARB_shader_storage_buffer_object]), since(NEVER, 300))
        }
        "volatile" => (IMAGES.or(&[ARB_shader_storage_buffer_object]), ALWAYS),
        "unsigned" => (only(&[EXT_gpu_shader4]), ALWAYS),
        "asm" | "class" | "union" | "enum" | "typedef" | "template" | "this" | "goto" | "inline" | "noinline"
        | "public" | "static" | "extern" | "external" | "interface" | "long" | "short" | "half" | "fixed" | "input"
        | "output" | "hvec2" | "hvec3" | "hvec4" | "fvec2" | "fvec3" | "fvec4" | "sampler3DRect" | "sizeof"
        | "cast" | "namespace" | "using" => (ABSENT, ALWAYS),
        "packed" => (ABSENT, ALWAYS.until(440)),
        "row_major" => (ABSENT, desktop(130)),
        "image1DShadow" | "image2DShadow" | "image1DArrayShadow" | "image2DArrayShadow" => (ABSENT, desktop(130)),
        "superp" => (ABSENT, PRECISION),
        "common" | "partition" | "active" | "filter" => (ABSENT, V130),
        "resource" => (ABSENT, since(420, 300)),
        _ => return type_gates(word, &Type::from_name(word)?),
    })
}

fn type_gates(word: &str, ty: &Type) -> Option<(Gate, Gate)> {
    Some(match ty {
        Type::Numeric(numeric) => match numeric.scalar {
            Scalar::Double => (DOUBLES, if numeric.is_matrix() { ABSENT } else { ALWAYS }),
            Scalar::Int64 | Scalar::Uint64 => (INT64, ABSENT),
            Scalar::Uint if numeric.is_scalar() => (V130, ABSENT),
            Scalar::Uint => (INTEGERS, ABSENT),
            _ if word.contains('x') => (V120, ABSENT),
            _ => (ALWAYS, ALWAYS),
        },
        Type::AtomicUint => (ATOMIC_COUNTERS, since(NEVER, 300)),
        Type::Texture(image) if image.image => image_gates(image),
        Type::Texture(sampler) => sampler_gates(sampler),
        _ => (ALWAYS, ALWAYS),
    })
}

fn image_gates(image: &TextureType) -> (Gate, Gate) {
    let beyond_es31 = since(420, 320).or(&[ARB_shader_image_load_store]);
    let keyword = match (image.shape, image.array) {
        (Shape::Cube, true) => beyond_es31.or(&[EXT_texture_cube_map_array, OES_texture_cube_map_array]),
        (Shape::Buffer, _) => beyond_es31.or(&[EXT_texture_buffer, OES_texture_buffer]),
        (Shape::D2 | Shape::D3 | Shape::Cube, _) => IMAGES,
        _ => desktop(420).or(&[ARB_shader_image_load_store]),
    };
    (keyword, V130)
}

fn sampler_gates(sampler: &TextureType) -> (Gate, Gate) {
    let (float, es3) = (sampler.texel == Scalar::Float, since(NEVER, 300));
    let multisample = |es| since(150, es).or(&[ARB_texture_multisample]);
    match (sampler.shape, sampler.array) {
        (Shape::External, _) => (only(&[OES_EGL_image_external, OES_EGL_image_external_essl3]), ABSENT),
        (Shape::Multisample, false) => (multisample(310), es3),
        (Shape::Multisample, true) => (multisample(320).or(&[OES_texture_storage_multisample_2d_array]), es3),
        (Shape::Buffer, _) => (since(140, 320).or(&[EXT_gpu_shader4, EXT_texture_buffer, OES_texture_buffer]), V130),
        (Shape::Cube, true) => (CUBE_ARRAYS, since(NEVER, 310)),
        (Shape::Rectangle, _) if float => (desktop(140).or(&[ARB_texture_rectangle]), ALWAYS),
        (Shape::Rectangle, _) => (desktop(140).or(&[EXT_gpu_shader4]), es3),
        (Shape::D1, false) if float => (DESKTOP, ALWAYS),
        (Shape::D1, true) if float => (desktop(130).or(&[EXT_gpu_shader4, EXT_texture_array]), es3),
        (Shape::D1, _) => (desktop(130).or(&[EXT_gpu_shader4]), es3),
        (Shape::D2, true) if float => (INTEGERS.or(&[EXT_texture_array]), ABSENT),
        (Shape::D2, false) if sampler.shadow => (since(110, 300).or(&[EXT_shadow_samplers]), ALWAYS),
        (Shape::D3, _) if float => (since(110, 300).or(&[OES_texture_3D]), ALWAYS),
        _ if float && !sampler.shadow => (ALWAYS, ALWAYS),
        _ => (INTEGERS, ABSENT),
    }
}
