//! Lights, materials and the shading model.

use super::batch::MATERIAL;
use super::{MODES, color, immediate, modes_changed, values_changed, vector};
use crate::gl::get::Switches;
use crate::gl::prelude::*;
use crate::gl::state::{faces, one_of};
use crate::gl::vertex::current::CurrentValue;
use crate::gl::vertex::slot;
use glam::{Vec3, Vec4};

pub const LIGHTS: usize = crate::shader::limits::LIGHTS as usize;

/// The properties of a material. A material's value for one face is number `PROPERTIES * face + property`.
pub const AMBIENT: usize = 0;
pub const DIFFUSE: usize = 1;
pub const SPECULAR: usize = 2;
pub const EMISSION: usize = 3;
pub const SHININESS: usize = 4;
pub const PROPERTIES: usize = 5;

const BLACK: [f32; 4] = [0.0, 0.0, 0.0, 1.0];

#[derive(Clone, Copy, PartialEq)]
pub struct Light {
    pub enabled: bool,
    /// Ambient, diffuse and specular.
    pub colors: [[f32; 4]; 3],
    /// This and the direction are in eye space.
    pub position: [f32; 4],
    pub spot_direction: [f32; 3],
    pub spot_exponent: f32,
    pub spot_cutoff: f32,
    pub spot_cos_cutoff: f32,
    pub attenuation: [f32; 3],
}

#[derive(Clone, PartialEq)]
pub struct Lighting {
    pub enabled: bool,
    pub lights: [Light; LIGHTS],
    pub ambient: [f32; 4],
    pub local_viewer: bool,
    pub two_side: bool,
    pub color_control: GLenum,
    pub shade_model: GLenum,
    /// GL_VERTEX_PROGRAM_TWO_SIDE.
    pub program_two_side: bool,
    pub clamp_color: GLenum,
    pub color_material: bool,
    color_material_face: GLenum,
    color_material_mode: GLenum,
    /// Values that follow the current colour are stale here; see [`material_value`].
    materials: [[f32; 4]; 2 * PROPERTIES],
    color_indexes: [[f32; 3]; 2],
}

impl Default for Lighting {
    fn default() -> Self {
        let light = |index| Light {
            enabled: false,
            colors: if index == 0 { [BLACK, [1.0; 4], [1.0; 4]] } else { [BLACK; 3] },
            position: [0.0, 0.0, 1.0, 0.0],
            spot_direction: [0.0, 0.0, -1.0],
            spot_exponent: 0.0,
            spot_cutoff: 180.0,
            spot_cos_cutoff: -1.0,
            attenuation: [1.0, 0.0, 0.0],
        };
        let material = [[0.2, 0.2, 0.2, 1.0], [0.8, 0.8, 0.8, 1.0], BLACK, BLACK, [0.0; 4]];
        Lighting {
            enabled: false,
            lights: std::array::from_fn(light),
            ambient: [0.2, 0.2, 0.2, 1.0],
            local_viewer: false,
            two_side: false,
            color_control: GL_SINGLE_COLOR,
            shade_model: GL_SMOOTH,
            program_two_side: false,
            clamp_color: GL_TRUE,
            color_material: false,
            color_material_face: GL_FRONT_AND_BACK,
            color_material_mode: GL_AMBIENT_AND_DIFFUSE,
            materials: std::array::from_fn(|i| material[i % PROPERTIES]),
            color_indexes: [[0.0, 1.0, 1.0]; 2],
        }
    }
}

/// A bit for each of the material values that a face and a parameter name.
fn material_bits(face: GLenum, name: GLenum) -> GlResult<u16> {
    let properties = match name {
        GL_AMBIENT => 1 << AMBIENT,
        GL_DIFFUSE => 1 << DIFFUSE,
        GL_SPECULAR => 1 << SPECULAR,
        GL_EMISSION => 1 << EMISSION,
        GL_SHININESS => 1 << SHININESS,
        GL_AMBIENT_AND_DIFFUSE => 1 << AMBIENT | 1 << DIFFUSE,
        _ => return Err(bad_enum("material parameter", name)),
    };
    Ok(faces(face)?.map(|face| properties << (PROPERTIES * face)).sum())
}

impl Lighting {
    /// A bit for each material value that follows the current colour.
    pub fn tracked(&self) -> u16 {
        if self.color_material {
            material_bits(self.color_material_face, self.color_material_mode).unwrap_or(0)
        } else {
            0
        }
    }
}

pub fn material_value(ctx: &Context, index: usize) -> [f32; 4] {
    let lighting = &ctx.compat.state.lighting;
    let is_tracked = lighting.tracked() >> index & 1 != 0;
    if is_tracked { ctx.arrays.current.values[slot::COLOR].to_floats() } else { lighting.materials[index] }
}

#[inline]
pub(super) fn set_material_value(ctx: &mut Context, index: usize, value: [f32; 4]) {
    ctx.compat.state.lighting.materials[index] = value;
    values_changed(ctx);
}

/// Makes the values that follow the current colour keep it, before they stop following.
pub(super) fn settle_materials(ctx: &mut Context) {
    ctx.compat.state.lighting.materials = std::array::from_fn(|index| material_value(ctx, index));
}

/// Serves `glMaterial{f,i}{,v}`.
pub fn material<T: Number>(ctx: &mut Context, face: GLenum, name: GLenum, values: Values<T>) -> GlResult {
    if name == GL_COLOR_INDEXES {
        let (faces, indexes) = (faces(face)?, vector(values)?);
        return immediate::change_state(ctx, move |ctx| {
            ctx.compat.state.lighting.color_indexes[faces.clone()].fill(indexes)
        });
    }
    let mut bits = material_bits(face, name)?;
    let value = if name == GL_SHININESS { [within(values, 0.0, MAX_EXPONENT)?, 0.0, 0.0, 0.0] } else { color(values)? };
    while bits != 0 {
        immediate::attribute(ctx, MATERIAL + bits.trailing_zeros() as usize, CurrentValue::floats(value))?;
        bits &= bits - 1;
    }
    Ok(())
}

/// Serves `glGetMaterial{f,i}v`.
pub fn get_material<T: Number>(ctx: &mut Context, face: GLenum, name: GLenum, out: Out<T>) -> GlResult {
    let side = faces(one_of("face", face, &[GL_FRONT, GL_BACK])?)?.start;
    if name == GL_COLOR_INDEXES {
        return Value::from(ctx.compat.state.lighting.color_indexes[side]).write(out);
    }
    ensure!(name != GL_AMBIENT_AND_DIFFUSE, GL_INVALID_ENUM, "two colours cannot be queried at once");
    let value = material_value(ctx, material_bits(face, name)?.trailing_zeros() as usize);
    if name == GL_SHININESS { value[0].into() } else { Value::normalized(value) }.write(out)
}

pub fn color_material(ctx: &mut Context, face: GLenum, mode: GLenum) -> GlResult {
    material_bits(face, mode)?;
    ensure!(mode != GL_SHININESS, GL_INVALID_ENUM, "shininess is not a colour");
    settle_materials(ctx);
    let lighting = &mut ctx.compat.state.lighting;
    (lighting.color_material_face, lighting.color_material_mode) = (face, mode);
    modes_changed(ctx);
    Ok(())
}

fn within<T: Number>(values: Values<T>, low: f32, high: f32) -> GlResult<f32> {
    let value = values.first()?.to_f32();
    ensure!((low..=high).contains(&value), GL_INVALID_VALUE, "{value} is not from {low} to {high}");
    Ok(value)
}

fn light_index(light: GLenum) -> GlResult<usize> {
    let index = light.wrapping_sub(GL_LIGHT0) as usize;
    if index < LIGHTS { Ok(index) } else { Err(bad_enum("light", light)) }
}

/// Serves `glLight{f,i}{,v}`.
pub fn light<T: Number>(ctx: &mut Context, light: GLenum, name: GLenum, values: Values<T>) -> GlResult {
    let modelview = ctx.compat.matrices.modelview.top;
    let light = &mut ctx.compat.state.lighting.lights[light_index(light)?];
    match name {
        GL_AMBIENT..=GL_SPECULAR => light.colors[(name - GL_AMBIENT) as usize] = color(values)?,
        GL_POSITION => light.position = (modelview * Vec4::from(vector(values)?)).into(),
        GL_SPOT_DIRECTION => {
            light.spot_direction = (modelview * Vec3::from(vector(values)?).extend(0.0)).truncate().into()
        }
        GL_SPOT_EXPONENT => light.spot_exponent = within(values, 0.0, MAX_EXPONENT)?,
        GL_SPOT_CUTOFF => {
            light.spot_cutoff = within(values, 180.0, 180.0).or_else(|_| within(values, 0.0, 90.0))?;
            light.spot_cos_cutoff = libm::cos(f64::from(light.spot_cutoff).to_radians()) as f32;
        }
        GL_CONSTANT_ATTENUATION..=GL_QUADRATIC_ATTENUATION => {
            light.attenuation[(name - GL_CONSTANT_ATTENUATION) as usize] = within(values, 0.0, f32::INFINITY)?;
        }
        _ => return Err(bad_enum("light parameter", name)),
    }
    modes_changed(ctx);
    Ok(())
}

/// Serves `glGetLight{f,i}v`.
pub fn get_light<T: Number>(ctx: &mut Context, light: GLenum, name: GLenum, out: Out<T>) -> GlResult {
    let light = &ctx.compat.state.lighting.lights[light_index(light)?];
    let value = match name {
        GL_AMBIENT..=GL_SPECULAR => Value::normalized(light.colors[(name - GL_AMBIENT) as usize]),
        GL_POSITION => light.position.into(),
        GL_SPOT_DIRECTION => light.spot_direction.into(),
        GL_SPOT_EXPONENT => light.spot_exponent.into(),
        GL_SPOT_CUTOFF => light.spot_cutoff.into(),
        GL_CONSTANT_ATTENUATION..=GL_QUADRATIC_ATTENUATION => {
            light.attenuation[(name - GL_CONSTANT_ATTENUATION) as usize].into()
        }
        _ => return Err(bad_enum("light parameter", name)),
    };
    value.write(out)
}

/// Serves `glLightModel{f,i}{,v}`.
pub fn light_model<T: Number>(ctx: &mut Context, name: GLenum, values: Values<T>) -> GlResult {
    let (lighting, first) = (&mut ctx.compat.state.lighting, values.first()?);
    match name {
        GL_LIGHT_MODEL_AMBIENT => lighting.ambient = color(values)?,
        GL_LIGHT_MODEL_LOCAL_VIEWER => lighting.local_viewer = first.to_f64() != 0.0,
        GL_LIGHT_MODEL_TWO_SIDE => lighting.two_side = first.to_f64() != 0.0,
        GL_LIGHT_MODEL_COLOR_CONTROL => {
            lighting.color_control =
                one_of("colour control", first.to_u32(), &[GL_SINGLE_COLOR, GL_SEPARATE_SPECULAR_COLOR])?;
        }
        _ => return Err(bad_enum("parameter of the light model", name)),
    }
    ctx.touch(MODES | Dirty::RASTER);
    Ok(())
}

pub fn shade_model(ctx: &mut Context, mode: GLenum) -> GlResult {
    if ctx.compat.state.lighting.shade_model != mode {
        ctx.compat.state.lighting.shade_model = one_of("shade model", mode, &[GL_FLAT, GL_SMOOTH])?;
        ctx.touch(Dirty::RASTER);
    }
    Ok(())
}

pub const CAPS: &[Cap] = &[
    cap!(GL_LIGHTING, Since::COMPAT, MODES.with(Dirty::RASTER), compat.state.lighting.enabled),
    cap!(GL_LIGHT0, Since::COMPAT, MODES, Enums(LIGHTS as u32), |i| compat.state.lighting.lights[i].enabled),
    cap!(GL_VERTEX_PROGRAM_TWO_SIDE, Since::COMPAT, Dirty::RASTER, compat.state.lighting.program_two_side),
    Cap {
        name: GL_COLOR_MATERIAL,
        since: Since::COMPAT,
        switches: Switches::One,
        dirty: MODES,
        get: |ctx, _| ctx.compat.state.lighting.color_material,
        set: |ctx, _, on| {
            settle_materials(ctx);
            ctx.compat.state.lighting.color_material = on;
        },
    },
];

/// Of shininess and of a spot light.
const MAX_EXPONENT: f32 = 128.0;

pub const GETS: &[Get] = &[
    Get(GL_MAX_SHININESS_NV, Since::COMPAT, |_| MAX_EXPONENT.into()),
    Get(GL_MAX_SPOT_EXPONENT_NV, Since::COMPAT, |_| MAX_EXPONENT.into()),
    Get(GL_MAX_LIGHTS, Since::COMPAT, |_| LIGHTS.into()),
    Get(GL_SHADE_MODEL, Since::COMPAT, |ctx| ctx.compat.state.lighting.shade_model.into()),
    Get(GL_COLOR_MATERIAL_FACE, Since::COMPAT, |ctx| ctx.compat.state.lighting.color_material_face.into()),
    Get(GL_COLOR_MATERIAL_PARAMETER, Since::COMPAT, |ctx| ctx.compat.state.lighting.color_material_mode.into()),
    Get(GL_LIGHT_MODEL_AMBIENT, Since::COMPAT, |ctx| Value::normalized(ctx.compat.state.lighting.ambient)),
    Get(GL_LIGHT_MODEL_LOCAL_VIEWER, Since::COMPAT, |ctx| ctx.compat.state.lighting.local_viewer.into()),
    Get(GL_LIGHT_MODEL_TWO_SIDE, Since::COMPAT, |ctx| ctx.compat.state.lighting.two_side.into()),
    Get(GL_LIGHT_MODEL_COLOR_CONTROL, Since::COMPAT, |ctx| ctx.compat.state.lighting.color_control.into()),
];
