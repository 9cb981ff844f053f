//! Fog, the alpha test, stipples and colour clamping, and their part in the pipeline's state.

use super::{MODES, color, modes_changed};
use crate::gl::draw::compare;
use crate::gl::framebuffer;
use crate::gl::pixels::client::ClientFormat;
use crate::gl::pixels::sink::Sink;
use crate::gl::pixels::source::Source;
use crate::gl::prelude::*;
use crate::gl::state::depth_stencil::comparison;
use crate::gl::state::{one_of, update};
use crate::pipeline::{self, Compare};

#[derive(Clone, Copy, PartialEq)]
pub struct Fog {
    pub enabled: bool,
    pub color_sum: bool,
    pub mode: GLenum,
    pub source: GLenum,
    pub distance: GLenum,
    pub color: [f32; 4],
    pub density: f32,
    pub start: f32,
    pub end: f32,
    index: f32,
}

/// The profile's part of GL_COLOR_BUFFER_BIT. There are no colour-index buffers, so that state is only kept.
#[derive(Clone, Copy, PartialEq)]
pub struct ColorBuffer {
    alpha_test: bool,
    alpha_func: GLenum,
    alpha_reference: f32,
    clamp: GLenum,
    index_logic_op: bool,
    index_mask: u32,
    clear_index: f32,
}

#[derive(Clone, Copy, PartialEq)]
pub struct LineStipple {
    enabled: bool,
    pattern: u16,
    factor: u16,
}

#[derive(Clone)]
pub struct Fragment {
    pub fog: Fog,
    pub color: ColorBuffer,
    pub line_stipple: LineStipple,
    pub stipples_polygons: bool,
    /// Bit `x` of word `y`.
    pub polygon_stipple: [u32; 32],
}

impl Default for Fragment {
    fn default() -> Self {
        Fragment {
            fog: Fog {
                enabled: false,
                color_sum: false,
                mode: GL_EXP,
                source: GL_FRAGMENT_DEPTH,
                distance: GL_EYE_PLANE_ABSOLUTE_NV,
                color: [0.0; 4],
                density: 1.0,
                start: 0.0,
                end: 1.0,
                index: 0.0,
            },
            color: ColorBuffer {
                alpha_test: false,
                alpha_func: GL_ALWAYS,
                alpha_reference: 0.0,
                clamp: GL_FIXED_ONLY,
                index_logic_op: false,
                index_mask: !0,
                clear_index: 0.0,
            },
            line_stipple: LineStipple { enabled: false, pattern: !0, factor: 1 },
            stipples_polygons: false,
            polygon_stipple: [!0; 32],
        }
    }
}

/// What a setting of glClampColor comes to for the draw framebuffer.
pub fn clamps(ctx: &mut Context, setting: GLenum) -> bool {
    match setting {
        GL_FIXED_ONLY => framebuffer::draw_buffers(ctx).ok().is_none_or(|buffers| buffers.is_fixed_point),
        _ => setting == GL_TRUE,
    }
}

pub fn clamps_fragments(ctx: &mut Context) -> bool {
    ctx.is_compat() && clamps(ctx, ctx.compat.state.fragment.color.clamp)
}

/// A colour of the state as queries give it: clamped if fragments are.
pub fn queried_color(ctx: &mut Context, color: [f32; 4]) -> Value {
    Value::normalized(if clamps_fragments(ctx) { color.map(|value| value.clamp(0.0, 1.0)) } else { color })
}

/// Adds the profile's state to the pipeline's.
pub fn amend_state(ctx: &mut Context, state: &mut pipeline::State) {
    let (clamps_vertices, clamps_fragments) =
        (clamps(ctx, ctx.compat.state.lighting.clamp_color), clamps_fragments(ctx));
    let super::State { transform, lighting, fragment, texturing, .. } = &ctx.compat.state;
    let (color, line, is_fixed) = (fragment.color, fragment.line_stipple, ctx.compat.shaders.has_fixed_vertex_stage());
    state.clip.planes = transform.clip_planes;
    state.polygon.stipple = fragment.stipples_polygons.then_some(fragment.polygon_stipple);
    state.line.stipple = line.enabled.then_some((line.pattern, line.factor));
    state.point.coord_replace = texturing.coord_replace;
    state.point.program_size |= is_fixed;
    state.shading = pipeline::ShadingState {
        flat: lighting.shade_model == GL_FLAT,
        two_sided: if is_fixed { lighting.enabled && lighting.two_side } else { lighting.program_two_side },
        clamp_vertex_color: clamps_vertices,
        clamp_fragment_color: clamps_fragments,
        alpha_test: if color.alpha_test { compare(color.alpha_func) } else { Compare::Always },
        alpha_reference: if clamps_fragments { color.alpha_reference.clamp(0.0, 1.0) } else { color.alpha_reference },
        ..state.shading
    };
    if ctx.compat.shaders.pass.is_in_window() {
        super::image::amend_state(ctx, state);
    }
}

pub fn clamp_color(ctx: &mut Context, target: GLenum, setting: GLenum) -> GlResult {
    one_of("clamping", setting, &[GL_TRUE, GL_FALSE, GL_FIXED_ONLY])?;
    match target {
        GL_CLAMP_READ_COLOR => ctx.pixels.clamp_read = (setting != GL_FIXED_ONLY).then_some(setting == GL_TRUE),
        GL_CLAMP_VERTEX_COLOR if ctx.is_compat() => ctx.compat.state.lighting.clamp_color = setting,
        GL_CLAMP_FRAGMENT_COLOR if ctx.is_compat() => ctx.compat.state.fragment.color.clamp = setting,
        _ => return Err(bad_enum("colour to clamp", target)),
    }
    ctx.touch(MODES | Dirty::RASTER);
    Ok(())
}

/// Serves `glFog{f,i}{,v}`.
pub fn fog<T: Number>(ctx: &mut Context, name: GLenum, values: Values<T>) -> GlResult {
    let (fog, first) = (&mut ctx.compat.state.fragment.fog, values.first()?);
    match name {
        GL_FOG_MODE => fog.mode = one_of("fog mode", first.to_u32(), &[GL_LINEAR, GL_EXP, GL_EXP2])?,
        GL_FOG_COORD_SRC => fog.source = one_of("fog source", first.to_u32(), &[GL_FOG_COORD, GL_FRAGMENT_DEPTH])?,
        GL_FOG_DISTANCE_MODE_NV => {
            fog.distance =
                one_of("fog distance", first.to_u32(), &[GL_EYE_PLANE_ABSOLUTE_NV, GL_EYE_PLANE, GL_EYE_RADIAL_NV])?;
        }
        GL_FOG_COLOR => fog.color = color(values)?,
        GL_FOG_DENSITY => {
            ensure!(first.to_f32() >= 0.0, GL_INVALID_VALUE, "the density is negative");
            fog.density = first.to_f32();
        }
        GL_FOG_START => fog.start = first.to_f32(),
        GL_FOG_END => fog.end = first.to_f32(),
        GL_FOG_INDEX => fog.index = first.to_f32(),
        _ => return Err(bad_enum("fog parameter", name)),
    }
    modes_changed(ctx);
    Ok(())
}

pub fn alpha_func(ctx: &mut Context, func: GLenum, reference: f32) -> GlResult {
    update!(ctx.compat.state.fragment.color.alpha_func = comparison(func)?);
    update!(ctx.compat.state.fragment.color.alpha_reference = reference);
    Ok(())
}

pub fn index_mask(ctx: &mut Context, mask: GLuint) -> GlResult {
    ctx.compat.state.fragment.color.index_mask = mask;
    Ok(())
}

pub fn clear_index(ctx: &mut Context, index: f32) -> GlResult {
    ctx.compat.state.fragment.color.clear_index = index;
    Ok(())
}

pub fn line_stipple(ctx: &mut Context, factor: GLint, pattern: u16) -> GlResult {
    update!(ctx.compat.state.fragment.line_stipple.factor = factor.clamp(1, 256) as u16);
    update!(ctx.compat.state.fragment.line_stipple.pattern = pattern);
    Ok(())
}

pub const STIPPLE_SIZE: [u32; 3] = [32, 32, 1];

pub(super) fn bitmap_format(ctx: &Context) -> GlResult<ClientFormat> {
    ClientFormat::new(ctx, GL_COLOR_INDEX, GL_BITMAP)
}

pub fn polygon_stipple(ctx: &mut Context, mask: In<u8>) -> GlResult {
    let Some(source) = Source::pixels(ctx, &bitmap_format(ctx)?, STIPPLE_SIZE, 2, mask)? else { return Ok(()) };
    let bytes = source.read();
    let word = |y| bytes[source.placement.row(y, 0)..][..32].iter().rfold(0, |word, &bit| word << 1 | u32::from(bit));
    ctx.compat.state.fragment.polygon_stipple = std::array::from_fn(word);
    ctx.touch(Dirty::RASTER);
    Ok(())
}

/// Serves `glGet{,n}PolygonStipple`.
pub fn get_polygon_stipple(ctx: &mut Context, buf_size: Option<GLsizei>, out: Out<u8>) -> GlResult {
    let (store, stipple) = (ctx.pixels.pack, ctx.compat.state.fragment.polygon_stipple);
    let placement = store.place(&bitmap_format(ctx)?, STIPPLE_SIZE, 2);
    Sink::open(ctx, placement, 1, out, buf_size)?.write(|bytes| {
        for (y, x) in (0..32).flat_map(|y| (0..32).map(move |x| (y, x))) {
            store.write_bit(&mut bytes[placement.row(y, 0)..], x, stipple[y] >> x & 1 != 0);
        }
    })
}

pub const CAPS: &[Cap] = &[
    cap!(GL_FOG, Since::COMPAT, MODES, compat.state.fragment.fog.enabled),
    cap!(GL_COLOR_SUM, Since::COMPAT, MODES, compat.state.fragment.fog.color_sum),
    cap!(GL_ALPHA_TEST, Since::COMPAT, Dirty::RASTER, compat.state.fragment.color.alpha_test),
    cap!(GL_INDEX_LOGIC_OP, Since::COMPAT, Dirty::NONE, compat.state.fragment.color.index_logic_op),
    cap!(GL_LINE_STIPPLE, Since::COMPAT, Dirty::RASTER, compat.state.fragment.line_stipple.enabled),
    cap!(GL_POLYGON_STIPPLE, Since::COMPAT, Dirty::RASTER, compat.state.fragment.stipples_polygons),
];

macro_rules! field {
    ($name:expr, $($field:ident).+) => { Get($name, Since::COMPAT, |ctx| ctx.compat.state.$($field).+.into()) };
}

pub const GETS: &[Get] = &[
    field!(GL_FOG_MODE, fragment.fog.mode),
    field!(GL_FOG_COORD_SRC, fragment.fog.source),
    field!(GL_FOG_DISTANCE_MODE_NV, fragment.fog.distance),
    field!(GL_FOG_DENSITY, fragment.fog.density),
    field!(GL_FOG_START, fragment.fog.start),
    field!(GL_FOG_END, fragment.fog.end),
    field!(GL_FOG_INDEX, fragment.fog.index),
    field!(GL_ALPHA_TEST_FUNC, fragment.color.alpha_func),
    field!(GL_INDEX_WRITEMASK, fragment.color.index_mask),
    field!(GL_INDEX_CLEAR_VALUE, fragment.color.clear_index),
    field!(GL_LINE_STIPPLE_PATTERN, fragment.line_stipple.pattern),
    field!(GL_LINE_STIPPLE_REPEAT, fragment.line_stipple.factor),
    field!(GL_CLAMP_VERTEX_COLOR, lighting.clamp_color),
    field!(GL_CLAMP_FRAGMENT_COLOR, fragment.color.clamp),
    Get(GL_CLAMP_READ_COLOR, Since::GL, |ctx| ctx.pixels.clamp_read.map_or(GL_FIXED_ONLY, GLenum::from).into()),
    Get(GL_FOG_COLOR, Since::COMPAT, |ctx| queried_color(ctx, ctx.compat.state.fragment.fog.color)),
    Get(GL_ALPHA_TEST_REF, Since::COMPAT, |ctx| {
        let reference = ctx.compat.state.fragment.color.alpha_reference;
        Value::normalized([if clamps_fragments(ctx) { reference.clamp(0.0, 1.0) } else { reference }])
    }),
];
