//! The generation of texture coordinates.

use super::{MODES, coordinate_unit, modes_changed, values_changed, vector};
use crate::gl::get::Switches;
use crate::gl::prelude::*;
use crate::gl::state::one_of;

/// One unit's state, by coordinate.
#[derive(Clone, Copy, PartialEq)]
pub struct Texgen {
    pub enabled: [bool; 4],
    pub modes: [GLenum; 4],
    pub object_planes: [[f32; 4]; 4],
    pub eye_planes: [[f32; 4]; 4],
}

impl Default for Texgen {
    fn default() -> Self {
        let planes = [[1.0, 0.0, 0.0, 0.0], [0.0, 1.0, 0.0, 0.0], [0.0; 4], [0.0; 4]];
        Texgen { enabled: [false; 4], modes: [GL_EYE_LINEAR; 4], object_planes: planes, eye_planes: planes }
    }
}

fn coordinate_index(coordinate: GLenum) -> GlResult<usize> {
    Ok((one_of("texture coordinate", coordinate, &[GL_S, GL_T, GL_R, GL_Q])? - GL_S) as usize)
}

/// Serves `glTexGen{d,f,i}{,v}`.
pub fn tex_gen<T: Number>(ctx: &mut Context, coordinate: GLenum, name: GLenum, values: Values<T>) -> GlResult {
    const ALL_MODES: [GLenum; 5] = [GL_OBJECT_LINEAR, GL_EYE_LINEAR, GL_NORMAL_MAP, GL_REFLECTION_MAP, GL_SPHERE_MAP];
    let (unit, index) = (coordinate_unit(ctx)?, coordinate_index(coordinate)?);
    let texgen = &mut ctx.compat.state.texgen[unit];
    match name {
        GL_TEXTURE_GEN_MODE => {
            let mode = one_of("mode of this coordinate", values.first()?.to_u32(), &ALL_MODES[..[5, 5, 4, 2][index]])?;
            if std::mem::replace(&mut texgen.modes[index], mode) != mode {
                modes_changed(ctx);
            }
        }
        GL_OBJECT_PLANE => texgen.object_planes[index] = vector(values)?,
        GL_EYE_PLANE => texgen.eye_planes[index] = ctx.compat.matrices.plane_to_eye(vector(values)?),
        _ => return Err(bad_enum("parameter of coordinate generation", name)),
    }
    values_changed(ctx);
    Ok(())
}

/// Serves `glGetTexGen{d,f,i}v`.
pub fn get_tex_gen<T: Number>(ctx: &mut Context, coordinate: GLenum, name: GLenum, out: Out<T>) -> GlResult {
    let (texgen, index) = (&ctx.compat.state.texgen[coordinate_unit(ctx)?], coordinate_index(coordinate)?);
    let value: Value = match name {
        GL_TEXTURE_GEN_MODE => texgen.modes[index].into(),
        GL_OBJECT_PLANE => texgen.object_planes[index].into(),
        GL_EYE_PLANE => texgen.eye_planes[index].into(),
        _ => return Err(bad_enum("parameter of coordinate generation", name)),
    };
    value.write(out)
}

pub const CAPS: &[Cap] = &[Cap {
    name: GL_TEXTURE_GEN_S,
    since: Since::COMPAT,
    switches: Switches::Enums(4),
    dirty: MODES,
    get: |ctx, i| ctx.compat.state.texgen.get(ctx.textures.active).is_some_and(|texgen| texgen.enabled[i]),
    set: |ctx, i, on| match coordinate_unit(ctx) {
        Ok(unit) => ctx.compat.state.texgen[unit].enabled[i] = on,
        Err(error) => ctx.raise("glEnable", error),
    },
}];
