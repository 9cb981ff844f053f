//! Points, lines, polygons, clipping and patches.

use super::{faces, one_of, update};
use crate::gl::prelude::*;
use crate::pipeline::{MAX_LINE_WIDTH, MAX_POINT_SIZE};

#[derive(Clone)]
pub struct Raster {
    pub discard: bool,
    pub provoking_vertex: GLenum,
    pub depth_clamp: bool,
    pub clip_distances: [bool; limits::MAX_CLIP_DISTANCES as usize],
    pub point: Point,
    pub line_width: f32,
    pub line_smooth: bool,
    pub polygon: Polygon,
    pub patch_vertices: u32,
    pub outer_levels: [f32; 4],
    pub inner_levels: [f32; 2],
    pub bounding_box: [f32; 8],
}

#[derive(Clone, PartialEq)]
pub struct Point {
    pub size: f32,
    pub program_size: bool,
    pub smooth: bool,
    pub sprite: bool,
    pub sprite_origin: GLenum,
    pub min_size: f32,
    pub max_size: f32,
    pub fade_threshold: f32,
    pub attenuation: [f32; 3],
}

#[derive(Clone, PartialEq)]
pub struct Polygon {
    pub cull: bool,
    pub cull_face: GLenum,
    pub front_face: GLenum,
    /// Front and back.
    pub mode: [GLenum; 2],
    pub smooth: bool,
    pub offset_point: bool,
    pub offset_line: bool,
    pub offset_fill: bool,
    /// Factor, units and clamp.
    pub offset: [f32; 3],
}

impl Default for Raster {
    fn default() -> Self {
        Self {
            discard: false,
            provoking_vertex: GL_LAST_VERTEX_CONVENTION,
            depth_clamp: false,
            clip_distances: Default::default(),
            point: Point {
                size: 1.0,
                program_size: false,
                smooth: false,
                sprite: false,
                sprite_origin: GL_UPPER_LEFT,
                min_size: 0.0,
                max_size: MAX_POINT_SIZE,
                fade_threshold: 1.0,
                attenuation: [1.0, 0.0, 0.0],
            },
            line_width: 1.0,
            line_smooth: false,
            polygon: Polygon {
                cull: false,
                cull_face: GL_BACK,
                front_face: GL_CCW,
                mode: [GL_FILL; 2],
                smooth: false,
                offset_point: false,
                offset_line: false,
                offset_fill: false,
                offset: [0.0; 3],
            },
            patch_vertices: 3,
            outer_levels: [1.0; 4],
            inner_levels: [1.0; 2],
            bounding_box: [-1.0, -1.0, -1.0, 1.0, 1.0, 1.0, 1.0, 1.0],
        }
    }
}

pub fn point_size(ctx: &mut Context, size: f32) -> GlResult {
    ensure!(size > 0.0, GL_INVALID_VALUE, "size {size} is not positive");
    update!(ctx.raster.point.size = size);
    Ok(())
}

/// Serves `glPointParameter{f,i}{,v}`.
pub fn point_parameter<T: Number>(ctx: &mut Context, name: GLenum, values: Values<T>) -> GlResult {
    let size = || {
        let size = values.first()?.to_f32();
        ensure!(size >= 0.0, GL_INVALID_VALUE, "size {size} is negative");
        Ok(size)
    };
    match name {
        GL_POINT_SPRITE_COORD_ORIGIN => {
            let origin = values.first()?.to_u32();
            ensure!(matches!(origin, GL_LOWER_LEFT | GL_UPPER_LEFT), GL_INVALID_VALUE, "{origin:#x} is no origin");
            update!(ctx.raster.point.sprite_origin = origin);
        }
        GL_POINT_FADE_THRESHOLD_SIZE => update!(ctx.raster.point.fade_threshold = size()?),
        GL_POINT_SIZE_MIN if ctx.is_compat() => update!(ctx.raster.point.min_size = size()?),
        GL_POINT_SIZE_MAX if ctx.is_compat() => update!(ctx.raster.point.max_size = size()?),
        GL_POINT_DISTANCE_ATTENUATION if ctx.is_compat() => {
            update!(ctx.raster.point.attenuation = values.array()?.map(T::to_f32));
        }
        _ => return Err(bad_enum("point parameter", name)),
    }
    ctx.touch(Dirty::FIXED_FUNCTION);
    Ok(())
}

pub fn line_width(ctx: &mut Context, width: f32) -> GlResult {
    ensure!(width > 0.0, GL_INVALID_VALUE, "width {width} is not positive");
    let is_deprecated = width > 1.0 && ctx.is_core() && ctx.flags.forward_compatible;
    ensure!(!is_deprecated, GL_INVALID_VALUE, "a forward-compatible context has no wide lines");
    update!(ctx.raster.line_width = width);
    Ok(())
}

pub fn cull_face(ctx: &mut Context, face: GLenum) -> GlResult {
    faces(face)?;
    update!(ctx.raster.polygon.cull_face = face);
    Ok(())
}

pub fn front_face(ctx: &mut Context, winding: GLenum) -> GlResult {
    update!(ctx.raster.polygon.front_face = one_of("winding", winding, &[GL_CW, GL_CCW])?);
    Ok(())
}

pub fn polygon_mode(ctx: &mut Context, face: GLenum, mode: GLenum) -> GlResult {
    one_of("polygon mode", mode, &[GL_POINT, GL_LINE, GL_FILL])?;
    ensure!(face == GL_FRONT_AND_BACK || ctx.is_compat(), GL_INVALID_ENUM, "the core profile sets both faces at once");
    for face in faces(face)? {
        update!(ctx.raster.polygon.mode[face] = mode);
    }
    Ok(())
}

/// Serves `glPolygonOffset{,Clamp}`.
pub fn polygon_offset(ctx: &mut Context, factor: f32, units: f32, clamp: Option<f32>) -> GlResult {
    update!(ctx.raster.polygon.offset = [factor, units, clamp.unwrap_or(0.0)]);
    Ok(())
}

pub fn provoking_vertex(ctx: &mut Context, mode: GLenum) -> GlResult {
    let conventions = [GL_FIRST_VERTEX_CONVENTION, GL_LAST_VERTEX_CONVENTION];
    update!(ctx.raster.provoking_vertex = one_of("convention", mode, &conventions)?);
    Ok(())
}

pub fn patch_parameteri(ctx: &mut Context, name: GLenum, count: GLint) -> GlResult {
    one_of("patch parameter", name, &[GL_PATCH_VERTICES])?;
    let most = limits::MAX_PATCH_VERTICES;
    ensure!((1..=most).contains(&(count as u32)), GL_INVALID_VALUE, "{count} vertices is not from 1 to {most}");
    update!(ctx.raster.patch_vertices = count as u32);
    Ok(())
}

pub fn patch_parameterfv(ctx: &mut Context, name: GLenum, levels: In<f32>) -> GlResult {
    match name {
        GL_PATCH_DEFAULT_OUTER_LEVEL => update!(ctx.raster.outer_levels = levels.array()?),
        GL_PATCH_DEFAULT_INNER_LEVEL => update!(ctx.raster.inner_levels = levels.array()?),
        _ => return Err(bad_enum("patch parameter", name)),
    }
    Ok(())
}

/// The box is a hint, which a program can read back.
pub fn primitive_bounding_box(ctx: &mut Context, corners: Values<f32>) -> GlResult {
    ctx.raster.bounding_box = corners.array()?;
    Ok(())
}

const PATCHES: Since = Since::both(40, 32).or("GL_ARB_tessellation_shader GL_OES_tessellation_shader");
const PROVOKING: Since = Since::gl(32).or("GL_ARB_provoking_vertex");
const LAYERS: Since = Since::both(32, 32).or("GL_OES_geometry_shader");
const OFFSET_CLAMP: Since = Since::gl(46).or("GL_ARB_polygon_offset_clamp GL_EXT_polygon_offset_clamp");
const CLIPPING: Since = Since::GL.or("GL_EXT_clip_cull_distance");
const GRANULARITY: f32 = 0.125;

pub const CAPS: &[Cap] = &[
    cap!(GL_RASTERIZER_DISCARD, Since::both(30, 30), Dirty::RASTER, raster.discard),
    cap!(GL_DEPTH_CLAMP, Since::gl(32).or("GL_ARB_depth_clamp GL_EXT_depth_clamp"), Dirty::RASTER, raster.depth_clamp),
    cap!(GL_CLIP_DISTANCE0, CLIPPING, Dirty::RASTER.with(Dirty::FIXED_FUNCTION), Enums(8), |i| raster.clip_distances
        [i]),
    cap!(GL_PROGRAM_POINT_SIZE, Since::GL, Dirty::RASTER, raster.point.program_size),
    cap!(GL_POINT_SMOOTH, Since::COMPAT, Dirty::RASTER, raster.point.smooth),
    cap!(GL_POINT_SPRITE, Since::COMPAT, Dirty::RASTER.with(Dirty::FIXED_FUNCTION), raster.point.sprite),
    cap!(GL_LINE_SMOOTH, Since::GL, Dirty::RASTER, raster.line_smooth),
    cap!(GL_CULL_FACE, Since::ALWAYS, Dirty::RASTER, raster.polygon.cull),
    cap!(GL_POLYGON_SMOOTH, Since::GL, Dirty::RASTER, raster.polygon.smooth),
    cap!(GL_POLYGON_OFFSET_POINT, Since::GL, Dirty::RASTER, raster.polygon.offset_point),
    cap!(GL_POLYGON_OFFSET_LINE, Since::GL, Dirty::RASTER, raster.polygon.offset_line),
    cap!(GL_POLYGON_OFFSET_FILL, Since::ALWAYS, Dirty::RASTER, raster.polygon.offset_fill),
];

const ES32: Since = Since::es(32).or("GL_ARB_ES3_2_compatibility");

pub const GETS: &[Get] = &[
    Get(GL_PROVOKING_VERTEX, PROVOKING, |ctx| ctx.raster.provoking_vertex.into()),
    Get(GL_QUADS_FOLLOW_PROVOKING_VERTEX_CONVENTION, Since::COMPAT, |_| true.into()),
    Get(GL_LAYER_PROVOKING_VERTEX, LAYERS, |_| GL_UNDEFINED_VERTEX.into()),
    Get(GL_VIEWPORT_INDEX_PROVOKING_VERTEX, super::viewport::ARRAYS, |_| GL_UNDEFINED_VERTEX.into()),
    Get(GL_POINT_SIZE, Since::GL, |ctx| ctx.raster.point.size.into()),
    Get(GL_POINT_SIZE_MIN, Since::COMPAT, |ctx| ctx.raster.point.min_size.into()),
    Get(GL_POINT_SIZE_MAX, Since::COMPAT, |ctx| ctx.raster.point.max_size.into()),
    Get(GL_POINT_DISTANCE_ATTENUATION, Since::COMPAT, |ctx| ctx.raster.point.attenuation.into()),
    Get(GL_POINT_FADE_THRESHOLD_SIZE, Since::GL, |ctx| ctx.raster.point.fade_threshold.into()),
    Get(GL_POINT_SPRITE_COORD_ORIGIN, Since::GL, |ctx| ctx.raster.point.sprite_origin.into()),
    Get(GL_POINT_SIZE_RANGE, Since::GL, |_| [1.0, MAX_POINT_SIZE].into()),
    Get(GL_ALIASED_POINT_SIZE_RANGE, Since::ALWAYS, |_| [1.0, MAX_POINT_SIZE].into()),
    Get(GL_POINT_SIZE_GRANULARITY, Since::GL, |_| GRANULARITY.into()),
    Get(GL_LINE_WIDTH, Since::ALWAYS, |ctx| ctx.raster.line_width.into()),
    Get(GL_LINE_WIDTH_RANGE, Since::GL, |_| [1.0, MAX_LINE_WIDTH].into()),
    Get(GL_ALIASED_LINE_WIDTH_RANGE, Since::ALWAYS, |_| [1.0, MAX_LINE_WIDTH].into()),
    Get(GL_MULTISAMPLE_LINE_WIDTH_RANGE, ES32, |_| [1.0, MAX_LINE_WIDTH].into()),
    Get(GL_LINE_WIDTH_GRANULARITY, Since::GL, |_| GRANULARITY.into()),
    Get(GL_MULTISAMPLE_LINE_WIDTH_GRANULARITY, ES32, |_| GRANULARITY.into()),
    Get(GL_CULL_FACE_MODE, Since::ALWAYS, |ctx| ctx.raster.polygon.cull_face.into()),
    Get(GL_FRONT_FACE, Since::ALWAYS, |ctx| ctx.raster.polygon.front_face.into()),
    Get(GL_POLYGON_MODE, Since::GL, |ctx| ctx.raster.polygon.mode.into()),
    Get(GL_POLYGON_OFFSET_FACTOR, Since::ALWAYS, |ctx| ctx.raster.polygon.offset[0].into()),
    Get(GL_POLYGON_OFFSET_UNITS, Since::ALWAYS, |ctx| ctx.raster.polygon.offset[1].into()),
    Get(GL_POLYGON_OFFSET_CLAMP, OFFSET_CLAMP, |ctx| ctx.raster.polygon.offset[2].into()),
    Get(GL_PATCH_VERTICES, PATCHES, |ctx| ctx.raster.patch_vertices.into()),
    Get(GL_PATCH_DEFAULT_OUTER_LEVEL, PATCHES, |ctx| ctx.raster.outer_levels.into()),
    Get(GL_PATCH_DEFAULT_INNER_LEVEL, PATCHES, |ctx| ctx.raster.inner_levels.into()),
    Get(GL_PRIMITIVE_RESTART_FOR_PATCHES_SUPPORTED, PATCHES, |_| true.into()),
    Get(
        GL_PRIMITIVE_BOUNDING_BOX,
        Since::es(32).or("GL_OES_primitive_bounding_box GL_ARB_ES3_2_compatibility"),
        |ctx| ctx.raster.bounding_box.into(),
    ),
];
