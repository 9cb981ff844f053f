//! The values of GLSL's built-in uniforms (GLSL 4.50, section 7.4.1), which generated shaders use as well.

use crate::gl::compat::lighting::{AMBIENT, DIFFUSE, EMISSION, LIGHTS, PROPERTIES, material_value};
use crate::gl::compat::matrix::in_form;
use crate::gl::compat::{State, UNITS};
use crate::gl::prelude::*;
use glam::{Mat4, Vec3, Vec4};

/// Writes a value's components, columns first, given the array's index and the row's own number.
type Reader = fn(&Context, usize, usize, &mut [f32]);

/// One built-in uniform: an element of an array, or a member of a structure.
#[derive(Clone, Copy, Debug)]
pub struct BuiltIn {
    read: Reader,
    index: u8,
    part: u8,
}

fn put<const N: usize>(values: impl Into<[f32; N]>, out: &mut [f32]) {
    out.iter_mut().zip(values.into()).for_each(|(word, value)| *word = value);
}

fn put_matrix(matrix: Mat4, form: usize, out: &mut [f32]) {
    put(in_form(matrix, form).to_cols_array(), out);
}

fn state(ctx: &Context) -> &State {
    &ctx.compat.state
}

fn light(ctx: &Context, index: usize, part: usize, out: &mut [f32]) {
    let light = &state(ctx).lighting.lights[index];
    match part {
        0..3 => put(light.colors[part], out),
        3 => put(light.position, out),
        4 => put(
            (Vec4::from(light.position).truncate().normalize_or_zero() + Vec3::Z).normalize_or_zero().extend(1.0),
            out,
        ),
        5 => put(light.spot_direction, out),
        6..9 => put([[light.spot_exponent, light.spot_cutoff, light.spot_cos_cutoff][part - 6]], out),
        _ => put([light.attenuation[part - 9]], out),
    }
}

fn scene_color(ctx: &Context, face: usize, out: &mut [f32]) {
    let material = |property| Vec4::from(material_value(ctx, PROPERTIES * face + property));
    let color = material(EMISSION) + material(AMBIENT) * Vec4::from(state(ctx).lighting.ambient);
    put(color.with_w(material(DIFFUSE).w), out);
}

fn light_product(ctx: &Context, face: usize, index: usize, property: usize, out: &mut [f32]) {
    let material = Vec4::from(material_value(ctx, PROPERTIES * face + property));
    put((material * Vec4::from(state(ctx).lighting.lights[index].colors[property])).with_w(material.w), out);
}

fn point(ctx: &Context, _: usize, part: usize, out: &mut [f32]) {
    let (point, [constant, linear, quadratic]) = (&ctx.raster.point, ctx.raster.point.attenuation);
    put([[point.size, point.min_size, point.max_size, point.fade_threshold, constant, linear, quadratic][part]], out);
}

fn fog(ctx: &Context, _: usize, part: usize, out: &mut [f32]) {
    let fog = &state(ctx).fragment.fog;
    let scale = 1.0 / (fog.end - fog.start);
    if part == 0 { put(fog.color, out) } else { put([[fog.density, fog.start, fog.end, scale][part - 1]], out) }
}

const WHOLE: &[&str] = &[""];
const FORMS: &[&str] = &["", "Inverse", "Transpose", "InverseTranspose"];
const COORDINATES: &[&str] = &["S", "T", "R", "Q"];
const MATERIAL: &[&str] = &[".ambient", ".diffuse", ".specular", ".emission", ".shininess"];
const FOG: &[&str] = &[".color", ".density", ".start", ".end", ".scale"];
const LIGHT: &[&str] = &[
    ".ambient",
    ".diffuse",
    ".specular",
    ".position",
    ".halfVector",
    ".spotDirection",
    ".spotExponent",
    ".spotCutoff",
    ".spotCosCutoff",
    ".constantAttenuation",
    ".linearAttenuation",
    ".quadraticAttenuation",
];
const POINT: &[&str] = &[
    ".size",
    ".sizeMin",
    ".sizeMax",
    ".fadeThresholdSize",
    ".distanceConstantAttenuation",
    ".distanceLinearAttenuation",
    ".distanceQuadraticAttenuation",
];

/// A name's stem, its endings once the index is taken out, the length of the array, and the reader.
const ROWS: &[(&str, &[&str], usize, Reader)] = &[
    ("gl_ModelViewMatrix", FORMS, 1, |ctx, _, form, out| put_matrix(ctx.compat.matrices.modelview.top, form, out)),
    ("gl_ProjectionMatrix", FORMS, 1, |ctx, _, form, out| put_matrix(ctx.compat.matrices.projection.top, form, out)),
    ("gl_ModelViewProjectionMatrix", FORMS, 1, |ctx, _, form, out| {
        put_matrix(ctx.compat.matrices.modelview_projection(), form, out);
    }),
    ("gl_TextureMatrix", FORMS, UNITS, |ctx, i, form, out| put_matrix(ctx.compat.matrices.texture[i].top, form, out)),
    ("gl_NormalMatrix", WHOLE, 1, |ctx, _, _, out| put(ctx.compat.matrices.normal().to_cols_array(), out)),
    ("gl_NormalScale", WHOLE, 1, |ctx, _, _, out| put([ctx.compat.matrices.normal().z_axis.length_recip()], out)),
    ("gl_ClipPlane", WHOLE, limits::MAX_CLIP_DISTANCES as usize, |ctx, i, _, out| {
        put(state(ctx).transform.clip_planes[i], out)
    }),
    ("gl_Point", POINT, 1, point),
    ("gl_FrontMaterial", MATERIAL, 1, |ctx, _, part, out| put(material_value(ctx, part), out)),
    ("gl_BackMaterial", MATERIAL, 1, |ctx, _, part, out| put(material_value(ctx, PROPERTIES + part), out)),
    ("gl_LightSource", LIGHT, LIGHTS, light),
    ("gl_LightModel.ambient", WHOLE, 1, |ctx, _, _, out| put(state(ctx).lighting.ambient, out)),
    ("gl_FrontLightModelProduct.sceneColor", WHOLE, 1, |ctx, _, _, out| scene_color(ctx, 0, out)),
    ("gl_BackLightModelProduct.sceneColor", WHOLE, 1, |ctx, _, _, out| scene_color(ctx, 1, out)),
    ("gl_FrontLightProduct", MATERIAL.split_at(3).0, LIGHTS, |ctx, i, part, out| light_product(ctx, 0, i, part, out)),
    ("gl_BackLightProduct", MATERIAL.split_at(3).0, LIGHTS, |ctx, i, part, out| light_product(ctx, 1, i, part, out)),
    ("gl_TextureEnvColor", WHOLE, UNITS, |ctx, i, _, out| put(state(ctx).texturing.environment(i).color, out)),
    ("gl_EyePlane", COORDINATES, UNITS, |ctx, i, part, out| put(state(ctx).texgen[i].eye_planes[part], out)),
    ("gl_ObjectPlane", COORDINATES, UNITS, |ctx, i, part, out| put(state(ctx).texgen[i].object_planes[part], out)),
    ("gl_Fog", FOG, 1, fog),
    (crate::shader::builtins::VIEW_ID, WHOLE, 1, |ctx, _, _, out| put([f32::from_bits(ctx.draw.view)], out)),
    (crate::shader::builtins::CLOCK_START, WHOLE, 1, |_, _, _, out| {
        put(bytemuck::cast::<u64, [f32; 2]>(crate::pipeline::nanoseconds()), out)
    }),
    ("gl_DepthRange", &[".near", ".far", ".diff"], 1, |ctx, _, part, out| {
        let [near, far] = ctx.viewports.all[0].depth_range;
        put([[near, far, far - near][part] as f32], out);
    }),
];

/// The groups of state that built-in uniforms show.
#[inline]
pub fn sources(ctx: &Context) -> Dirty {
    let materials = if state(ctx).lighting.color_material { Dirty::CURRENT_VALUES } else { Dirty::NONE };
    Dirty::BUILT_INS | Dirty::RASTER | materials
}

impl BuiltIn {
    /// Takes a name such as `gl_LightSource[1].diffuse`.
    pub fn named(name: &str) -> Option<BuiltIn> {
        let (name, index) = match name.split_once('[').and_then(|(stem, rest)| Some((stem, rest.split_once(']')?))) {
            Some((stem, (index, member))) => ([stem, member].concat(), index.parse::<u8>().ok()?),
            None => (name.to_owned(), 0),
        };
        ROWS.iter().filter(|row| usize::from(index) < row.2).find_map(|&(stem, endings, _, read)| {
            let ending = name.strip_prefix(stem)?;
            Some(BuiltIn { read, index, part: endings.iter().position(|known| *known == ending)? as u8 })
        })
    }

    /// Writes as many of the value's components as fit.
    #[inline]
    pub fn read(self, ctx: &Context, out: &mut [f32]) {
        (self.read)(ctx, self.index.into(), self.part.into(), out);
    }
}
