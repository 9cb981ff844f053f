//! Which textures fixed function applies, and how it combines them.

use super::fragment::queried_color;
use super::{MODES, UNITS, color, coordinate_unit, modes_changed};
use crate::gl::get::Switches;
use crate::gl::prelude::*;
use crate::gl::state::one_of;
use crate::gl::texture::{self, Kind};

/// The kinds that can be enabled, the one that wins first.
pub const PRECEDENCE: [Kind; 5] = [Kind::Cube, Kind::D3, Kind::Rectangle, Kind::D2, Kind::D1];

/// GL_COMBINE, for the colour or for alpha.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct Combiner {
    pub function: GLenum,
    pub sources: [GLenum; 4],
    pub operands: [GLenum; 4],
    pub scale: u8,
}

#[derive(Clone, Copy, PartialEq)]
pub struct Environment {
    pub mode: GLenum,
    pub color: [f32; 4],
    pub combiners: [Combiner; 2],
}

const INITIAL: Environment = {
    let sources = [GL_TEXTURE, GL_PREVIOUS, GL_CONSTANT, GL_ZERO];
    let operands = [GL_SRC_ALPHA, GL_SRC_ALPHA, GL_SRC_ALPHA, GL_ONE_MINUS_SRC_ALPHA];
    let alpha = Combiner { function: GL_MODULATE, sources, operands, scale: 1 };
    let rgb = Combiner { operands: [GL_SRC_COLOR, GL_SRC_COLOR, GL_SRC_ALPHA, GL_ONE_MINUS_SRC_COLOR], ..alpha };
    Environment { mode: GL_MODULATE, color: [0.0; 4], combiners: [rgb, alpha] }
};

#[derive(Clone, Default)]
pub struct Texturing {
    /// For each unit, a bit for each enabled [`Kind`].
    pub enabled: [u8; UNITS],
    /// As far as the last unit that has been set.
    pub environments: Vec<Environment>,
    /// A bit for each unit.
    pub coord_replace: u8,
}

impl Texturing {
    pub fn environment(&self, unit: usize) -> &Environment {
        self.environments.get(unit).unwrap_or(&INITIAL)
    }
}

/// Which combiner an enum of the source and operand families is about, and which argument.
fn argument(name: GLenum) -> (usize, usize) {
    (name as usize >> 3 & 1, name as usize & 3)
}

impl Environment {
    fn set<T: Number>(&mut self, name: GLenum, values: Values<T>) -> GlResult {
        const FUNCTIONS: [GLenum; 9] = [
            GL_REPLACE,
            GL_MODULATE,
            GL_ADD,
            GL_ADD_SIGNED,
            GL_INTERPOLATE,
            GL_SUBTRACT,
            GL_MODULATE_ADD_ATI,
            GL_MODULATE_SIGNED_ADD_ATI,
            GL_MODULATE_SUBTRACT_ATI,
        ];
        const DOT_PRODUCTS: [GLenum; 4] = [GL_DOT3_RGB, GL_DOT3_RGBA, GL_DOT3_RGB_EXT, GL_DOT3_RGBA_EXT];
        const OPERANDS: [GLenum; 4] = [GL_SRC_ALPHA, GL_ONE_MINUS_SRC_ALPHA, GL_SRC_COLOR, GL_ONE_MINUS_SRC_COLOR];
        let (first, (part, index)) = (values.first()?, argument(name));
        let choice = first.to_u32();
        match name {
            GL_TEXTURE_ENV_MODE => {
                self.mode = one_of(
                    "environment",
                    choice,
                    &[GL_MODULATE, GL_REPLACE, GL_DECAL, GL_BLEND, GL_ADD, GL_COMBINE, GL_COMBINE4_NV],
                )?;
            }
            GL_TEXTURE_ENV_COLOR => self.color = color(values)?,
            GL_COMBINE_RGB if DOT_PRODUCTS.contains(&choice) => self.combiners[0].function = choice,
            GL_COMBINE_RGB => self.combiners[0].function = one_of("combiner", choice, &FUNCTIONS)?,
            GL_COMBINE_ALPHA => self.combiners[1].function = one_of("combiner", choice, &FUNCTIONS)?,
            GL_SRC0_RGB..=GL_SOURCE3_RGB_NV | GL_SRC0_ALPHA..=GL_SOURCE3_ALPHA_NV => {
                if choice.wrapping_sub(GL_TEXTURE0) as usize >= UNITS {
                    one_of(
                        "source",
                        choice,
                        &[GL_TEXTURE, GL_CONSTANT, GL_PRIMARY_COLOR, GL_PREVIOUS, GL_ZERO, GL_ONE],
                    )?;
                }
                self.combiners[part].sources[index] = choice;
            }
            GL_OPERAND0_RGB..=GL_OPERAND3_RGB_NV | GL_OPERAND0_ALPHA..=GL_OPERAND3_ALPHA_NV => {
                self.combiners[part].operands[index] = one_of("operand", choice, &OPERANDS[..4 - 2 * part])?;
            }
            GL_RGB_SCALE | GL_ALPHA_SCALE => {
                ensure!([1.0, 2.0, 4.0].contains(&first.to_f32()), GL_INVALID_VALUE, "a scale is 1, 2 or 4");
                self.combiners[usize::from(name == GL_ALPHA_SCALE)].scale = choice as u8;
            }
            _ => return Err(bad_enum("parameter of the texture environment", name)),
        }
        Ok(())
    }
}

/// Serves `glTexEnv{f,i}{,v}`.
pub fn tex_env<T: Number>(ctx: &mut Context, target: GLenum, name: GLenum, values: Values<T>) -> GlResult {
    let unit = ctx.textures.active;
    match (target, name) {
        (GL_TEXTURE_ENV, _) => {
            let environments = &mut ctx.compat.state.texturing.environments;
            environments.resize(environments.len().max(unit + 1), INITIAL);
            let old = environments[unit];
            environments[unit].set(name, values)?;
            if environments[unit] != old {
                modes_changed(ctx);
            }
        }
        (GL_TEXTURE_FILTER_CONTROL, GL_TEXTURE_LOD_BIAS) => {
            ctx.textures.units[unit].lod_bias = values.first()?.to_f32();
            texture::note_rebound(ctx, unit);
        }
        (GL_POINT_SPRITE, GL_COORD_REPLACE) => {
            let (unit, on) = (coordinate_unit(ctx)?, values.first()?.to_u32());
            ensure!(on <= 1, GL_INVALID_VALUE, "{on} is neither true nor false");
            let bits = &mut ctx.compat.state.texturing.coord_replace;
            *bits = *bits & !(1 << unit) | (on as u8) << unit;
            ctx.touch(Dirty::RASTER);
        }
        _ => fail!(GL_INVALID_ENUM, "{} has no {}", Named(target), Named(name)),
    }
    Ok(())
}

/// Serves `glGetTexEnv{f,i}v`.
pub fn get_tex_env<T: Number>(ctx: &mut Context, target: GLenum, name: GLenum, out: Out<T>) -> GlResult {
    let (unit, (part, index)) = (ctx.textures.active, argument(name));
    let Environment { mode, color, combiners } = *ctx.compat.state.texturing.environment(unit);
    let value: Value = match (target, name) {
        (GL_TEXTURE_FILTER_CONTROL, GL_TEXTURE_LOD_BIAS) => ctx.textures.units[unit].lod_bias.into(),
        (GL_POINT_SPRITE, GL_COORD_REPLACE) => {
            (ctx.compat.state.texturing.coord_replace >> coordinate_unit(ctx)? & 1).into()
        }
        (GL_TEXTURE_ENV, GL_TEXTURE_ENV_MODE) => mode.into(),
        (GL_TEXTURE_ENV, GL_TEXTURE_ENV_COLOR) => queried_color(ctx, color),
        (GL_TEXTURE_ENV, GL_COMBINE_RGB | GL_COMBINE_ALPHA) => {
            combiners[usize::from(name == GL_COMBINE_ALPHA)].function.into()
        }
        (GL_TEXTURE_ENV, GL_RGB_SCALE | GL_ALPHA_SCALE) => combiners[usize::from(name == GL_ALPHA_SCALE)].scale.into(),
        (GL_TEXTURE_ENV, GL_SRC0_RGB..=GL_SOURCE3_RGB_NV | GL_SRC0_ALPHA..=GL_SOURCE3_ALPHA_NV) => {
            combiners[part].sources[index].into()
        }
        (GL_TEXTURE_ENV, GL_OPERAND0_RGB..=GL_OPERAND3_RGB_NV | GL_OPERAND0_ALPHA..=GL_OPERAND3_ALPHA_NV) => {
            combiners[part].operands[index].into()
        }
        _ => fail!(GL_INVALID_ENUM, "{} has no {}", Named(target), Named(name)),
    };
    value.write(out)
}

fn enable_kind(ctx: &mut Context, kind: Kind, on: bool) {
    match coordinate_unit(ctx) {
        Ok(unit) => {
            let bits = &mut ctx.compat.state.texturing.enabled[unit];
            *bits = *bits & !(1 << kind as u8) | u8::from(on) << kind as u8;
        }
        Err(error) => ctx.raise("glEnable", error),
    }
}

macro_rules! targets {
    ($($name:ident $kind:ident),*) => {
        &[$(Cap {
            name: $name,
            since: Since::COMPAT,
            switches: Switches::One,
            dirty: MODES,
            get: |ctx, _| {
                ctx.compat.state.texturing.enabled.get(ctx.textures.active).is_some_and(|bits| bits >> Kind::$kind as u8 & 1 != 0)
            },
            set: |ctx, _, on| enable_kind(ctx, Kind::$kind, on),
        }),*]
    };
}

pub const CAPS: &[Cap] = targets!(GL_TEXTURE_1D D1, GL_TEXTURE_2D D2, GL_TEXTURE_3D D3, GL_TEXTURE_CUBE_MAP Cube, GL_TEXTURE_RECTANGLE Rectangle);
