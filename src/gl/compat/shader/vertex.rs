//! Fixed-function transformation, lighting and coordinate generation, as GLSL (GL 4.5 compatibility, chapter 12).

use super::{Pass, VERSION, material_location};
use crate::gl::compat::lighting::{AMBIENT, DIFFUSE, EMISSION, LIGHTS, PROPERTIES, SHININESS, SPECULAR};
use crate::gl::compat::{UNITS, bitmap};
use crate::gl::prelude::*;
use glam::Mat4;

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
struct LightKey {
    is_local: bool,
    is_spot: bool,
    attenuates: bool,
    has_specular: bool,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
struct LightingKey {
    lights: [Option<LightKey>; LIGHTS],
    local_viewer: bool,
    two_side: bool,
    separate_specular: bool,
    /// A bit for each material value that is the vertex's colour, and for each that has an array of its own.
    tracked: u16,
    arrays: u16,
}

/// All that the text depends on.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
pub struct Key {
    /// Passes everything through, from window coordinates.
    is_window: bool,
    draws_glyphs: bool,
    lighting: Option<LightingKey>,
    normalize: bool,
    rescale: bool,
    /// Each coordinate's mode of generation, or zero.
    texgen: [[u16; 4]; UNITS],
    has_matrix: [bool; UNITS],
    /// GL_FOG_COORD, or how the distance is measured.
    fog: GLenum,
    attenuates_points: bool,
    /// From the array of OpenGL ES 1, which has the fog coordinate's slot.
    reads_point_sizes: bool,
}

impl Key {
    pub fn new(ctx: &Context) -> Key {
        let (state, shaders) = (&ctx.compat.state, &ctx.compat.shaders);
        if shaders.pass.is_in_window() {
            return Key {
                is_window: true,
                draws_glyphs: shaders.pass == Pass::Glyphs,
                fog: GL_FOG_COORD,
                ..Key::default()
            };
        }
        let lighting = state.lighting.enabled.then(|| LightingKey {
            lights: state.lighting.lights.each_ref().map(|light| {
                let is_local = light.position[3] != 0.0;
                light.enabled.then(|| LightKey {
                    is_local,
                    is_spot: light.spot_cutoff != 180.0,
                    attenuates: is_local && light.attenuation != [1.0, 0.0, 0.0],
                    has_specular: light.colors[SPECULAR][..3] != [0.0; 3],
                })
            }),
            local_viewer: state.lighting.local_viewer,
            two_side: state.lighting.two_side,
            separate_specular: state.lighting.color_control == GL_SEPARATE_SPECULAR_COLOR,
            tracked: state.lighting.tracked(),
            arrays: shaders.material_arrays,
        });
        Key {
            is_window: false,
            draws_glyphs: false,
            lighting,
            normalize: state.transform.normalize,
            rescale: state.transform.rescale_normal,
            texgen: state
                .texgen
                .each_ref()
                .map(|unit| [0, 1, 2, 3].map(|i| if unit.enabled[i] { unit.modes[i] as u16 } else { 0 })),
            has_matrix: ctx.compat.matrices.texture.each_ref().map(|stack| stack.top != Mat4::IDENTITY),
            fog: match state.fragment.fog.source {
                GL_FOG_COORD => GL_FOG_COORD,
                _ if shaders.pass == Pass::RasterPosition => GL_EYE_RADIAL_NV,
                _ => state.fragment.fog.distance,
            },
            reads_point_sizes: ctx.flags.es1 && ctx.arrays.bound().is_enabled(crate::gl::vertex::slot::FOG_COORD),
            attenuates_points: ctx.raster.point.attenuation != [1.0, 0.0, 0.0],
        }
    }

    pub fn text(&self) -> String {
        let mut text = String::from(VERSION);
        for index in (0..2 * PROPERTIES).filter(|index| self.lighting.is_some_and(|key| key.arrays >> index & 1 != 0)) {
            text += &format!("layout(location = {}) in vec4 material{index};\n", material_location(index));
        }
        if self.draws_glyphs {
            text += bitmap::VERTEX_INPUTS;
        }
        text += "void main() {\n";
        if self.draws_glyphs {
            text += bitmap::VERTEX_CODE;
        } else if self.is_window {
            text += "gl_Position = gl_Vertex;\n";
        } else {
            text += "gl_Position = ftransform();\nvec4 eye = gl_ModelViewMatrix * gl_Vertex;\ngl_ClipVertex = eye;\n";
            text += &self.eye_space();
        }
        text += &match self.lighting {
            Some(lighting) => lighting.text(),
            None => "gl_FrontColor = gl_Color;\ngl_FrontSecondaryColor = gl_SecondaryColor;\n".into(),
        };
        text.extend((0..UNITS).map(|unit| self.tex_coord(unit)));
        let fog = match self.fog {
            GL_FOG_COORD => "gl_FogCoord",
            GL_EYE_RADIAL_NV => "length(eye.xyz)",
            GL_EYE_PLANE => "eye.z",
            _ => "abs(eye.z)",
        };
        text + &format!("gl_FogFragCoord = {fog};\n}}\n")
    }

    /// What lighting, coordinate generation and points need beside the eye position.
    fn eye_space(&self) -> String {
        let generates = |modes: &[GLenum]| self.texgen.as_flattened().iter().any(|&mode| modes.contains(&mode.into()));
        let mut text = String::new();
        if self.lighting.is_some() || generates(&[GL_NORMAL_MAP, GL_REFLECTION_MAP, GL_SPHERE_MAP]) {
            text += match (self.normalize, self.rescale) {
                (true, _) => {
                    "vec3 normal = gl_NormalMatrix * gl_Normal;\nnormal *= inversesqrt(max(dot(normal, normal), 1e-37));\n"
                }
                (_, true) => "vec3 normal = gl_NormalMatrix * gl_Normal * gl_NormalScale;\n",
                _ => "vec3 normal = gl_NormalMatrix * gl_Normal;\n",
            };
        }
        if generates(&[GL_REFLECTION_MAP, GL_SPHERE_MAP]) {
            text += "vec3 reflection = reflect(normalize(eye.xyz), normal);\n";
            text += "vec2 sphere = reflection.xy / (2.0 * length(reflection + vec3(0, 0, 1))) + 0.5;\n";
        }
        if self.attenuates_points || self.reads_point_sizes {
            text +=
                if self.reads_point_sizes { "float size = gl_FogCoord;\n" } else { "float size = gl_Point.size;\n" };
            text += "float range = abs(eye.z);\n\
                float dimming = gl_Point.distanceConstantAttenuation\n\
                    + range * (gl_Point.distanceLinearAttenuation + range * gl_Point.distanceQuadraticAttenuation);\n\
                gl_PointSize = clamp(size * inversesqrt(dimming), gl_Point.sizeMin, gl_Point.sizeMax);\n";
        }
        text
    }

    fn tex_coord(&self, unit: usize) -> String {
        let coordinate = |i: usize| {
            let (plane, axis) = (["S", "T", "R", "Q"][i], ["x", "y", "z", "w"][i]);
            match self.texgen[unit][i].into() {
                GL_OBJECT_LINEAR => format!("dot(gl_ObjectPlane{plane}[{unit}], gl_Vertex)"),
                GL_EYE_LINEAR => format!("dot(gl_EyePlane{plane}[{unit}], eye)"),
                GL_SPHERE_MAP => format!("sphere.{axis}"),
                GL_REFLECTION_MAP => format!("reflection.{axis}"),
                GL_NORMAL_MAP => format!("normal.{axis}"),
                _ => format!("gl_MultiTexCoord{unit}.{axis}"),
            }
        };
        let matrix = if self.has_matrix[unit] { format!("gl_TextureMatrix[{unit}] * ") } else { String::new() };
        if self.texgen[unit] == [0; 4] {
            return format!("gl_TexCoord[{unit}] = {matrix}gl_MultiTexCoord{unit};\n");
        }
        format!("gl_TexCoord[{unit}] = {matrix}vec4({});\n", [0, 1, 2, 3].map(coordinate).join(", "))
    }
}

const FACES: [&str; 2] = ["Front", "Back"];

impl LightingKey {
    fn material(&self, face: usize, property: usize) -> String {
        let index = PROPERTIES * face + property;
        if self.tracked >> index & 1 != 0 {
            "gl_Color".into()
        } else if self.arrays >> index & 1 != 0 {
            format!("material{index}{}", if property == SHININESS { ".x" } else { "" })
        } else {
            format!(
                "gl_{}Material.{}",
                FACES[face],
                ["ambient", "diffuse", "specular", "emission", "shininess"][property]
            )
        }
    }

    /// Sums the light that reaches each face, and multiplies by the material once at the end.
    fn text(&self) -> String {
        let faces = || FACES.into_iter().enumerate().take(1 + usize::from(self.two_side));
        let viewer = if self.local_viewer { "-normalize(eye.xyz)" } else { "vec3(0, 0, 1)" };
        let mut text = format!("vec3 viewer = {viewer};\nvec3 ambient = gl_LightModel.ambient.rgb;\n");
        text.extend(faces().map(|(_, face)| format!("vec3 diffuse{face} = vec3(0), specular{face} = vec3(0);\n")));
        for (index, key) in self.lights.iter().enumerate().filter_map(|(index, key)| Some((index, (*key)?))) {
            let light = format!("gl_LightSource[{index}]");
            text += "{\nfloat strength = 1.0;\n";
            text += &if key.is_local {
                format!(
                    "vec3 toward = {light}.position.xyz / {light}.position.w - eye.xyz / eye.w;\n\
                     float square = dot(toward, toward), nearness = inversesqrt(max(square, 1e-37));\ntoward *= nearness;\n"
                )
            } else {
                format!("vec3 toward = normalize({light}.position.xyz);\n")
            };
            if key.attenuates {
                text += &format!(
                    "strength /= {light}.constantAttenuation \
                     + square * ({light}.linearAttenuation * nearness + {light}.quadraticAttenuation);\n"
                );
            }
            if key.is_spot {
                text += &format!(
                    "float aim = -dot(toward, normalize({light}.spotDirection));\n\
                     strength *= aim >= {light}.spotCosCutoff ? pow(max(aim, 1e-37), {light}.spotExponent) : 0.0;\n"
                );
            }
            text += &format!("ambient += strength * {light}.ambient.rgb;\nfloat facing = dot(normal, toward);\n");
            if key.has_specular {
                text += "vec3 halfway = toward + viewer;\n";
                text += "float glint = dot(normal, halfway) * inversesqrt(max(dot(halfway, halfway), 1e-37));\n";
            }
            for ((side, face), sign) in faces().zip(["", "-"]) {
                text += &format!("diffuse{face} += strength * max({sign}facing, 0.0) * {light}.diffuse.rgb;\n");
                if key.has_specular {
                    let shininess = self.material(side, SHININESS);
                    text += &format!(
                        "specular{face} += ({sign}facing > 0.0 ? strength * pow(max({sign}glint, 1e-37), {shininess}) : 0.0) \
                         * {light}.specular.rgb;\n"
                    );
                }
            }
            text += "}\n";
        }
        for (side, face) in faces() {
            let [ambient, diffuse, specular, emission] =
                [AMBIENT, DIFFUSE, SPECULAR, EMISSION].map(|i| self.material(side, i));
            let shine = format!("specular{face} * {specular}.rgb");
            let (added, secondary) =
                if self.separate_specular { (String::new(), shine) } else { (format!(" + {shine}"), "vec3(0)".into()) };
            text += &format!(
                "gl_{face}Color = vec4({emission}.rgb + ambient * {ambient}.rgb + diffuse{face} * {diffuse}.rgb{added}, {diffuse}.a);\n\
                 gl_{face}SecondaryColor = vec4({secondary}, 1);\n"
            );
        }
        text
    }
}
