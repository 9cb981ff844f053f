//! Evaluators: Bézier curves and patches that make vertices.

use super::immediate::{attribute, begin, end, latest_value};
use super::list::{self, Step};
use crate::gl::prelude::*;
use crate::gl::state::one_of;
use crate::gl::vertex::current::CurrentValue;
use crate::gl::vertex::slot;
use glam::{Vec4, Vec4Swizzles};
use smallvec::SmallVec;

const MAX_ORDER: usize = 30;

/// By enum, from GL_MAP1_COLOR_4 or GL_MAP2_COLOR_4: the attribute and its components.
const TARGETS: [(usize, usize); 9] = [
    (slot::COLOR, 4),
    (slot::INDEX, 1),
    (slot::NORMAL, 3),
    (slot::TEX_COORD, 1),
    (slot::TEX_COORD, 2),
    (slot::TEX_COORD, 3),
    (slot::TEX_COORD, 4),
    (0, 3),
    (0, 4),
];

/// A curve is a patch whose second order is one.
#[derive(Clone)]
struct Map {
    orders: [usize; 2],
    domain: [[f32; 2]; 2],
    /// With v running fastest.
    points: Vec<Vec4>,
}

/// For one and for two dimensions; `None` is the initial map.
#[derive(Default)]
pub struct Maps([[Option<Map>; TARGETS.len()]; 2]);

impl Maps {
    fn get(&self, dimension: usize, target: usize) -> std::borrow::Cow<'_, Map> {
        let point = match TARGETS[target].0 {
            slot::COLOR | slot::INDEX => Vec4::ONE,
            slot::NORMAL => Vec4::Z + Vec4::W,
            _ => Vec4::W,
        };
        let initial = || std::borrow::Cow::Owned(Map { orders: [1; 2], domain: [[0.0, 1.0]; 2], points: vec![point] });
        self.0[dimension][target].as_ref().map_or_else(initial, std::borrow::Cow::Borrowed)
    }
}

#[derive(Clone, Copy, PartialEq)]
struct Grid {
    segments: GLint,
    domain: [f32; 2],
}

impl Default for Grid {
    fn default() -> Self {
        Grid { segments: 1, domain: [0.0, 1.0] }
    }
}

impl Grid {
    fn at(self, step: GLint) -> f32 {
        let [start, end] = self.domain;
        if step == self.segments { end } else { start + step as f32 * ((end - start) / self.segments as f32) }
    }
}

#[derive(Clone, Default, PartialEq)]
pub struct Evaluators {
    enabled: [[bool; TARGETS.len()]; 2],
    auto_normal: bool,
    line: Grid,
    mesh: [Grid; 2],
}

/// De Casteljau's algorithm: the point at `t`, and the derivative there.
fn curve(points: impl Iterator<Item = Vec4>, t: f32) -> (Vec4, Vec4) {
    let (mut points, mut slope) = (SmallVec::<[Vec4; 8]>::from_iter(points), Vec4::ZERO);
    let degree = points.len() - 1;
    for count in (1..=degree).rev() {
        slope = (points[1] - points[0]) * degree as f32;
        (0..count).for_each(|i| points[i] = points[i] * (1.0 - t) + points[i + 1] * t);
    }
    (points[0], slope)
}

impl Map {
    /// The point, and its derivatives along u and v.
    fn evaluate(&self, at: [f32; 2]) -> [Vec4; 3] {
        let [u, v] = [0, 1].map(|i| (at[i] - self.domain[i][0]) / (self.domain[i][1] - self.domain[i][0]));
        let rows =
            SmallVec::<[_; 8]>::from_iter(self.points.chunks(self.orders[1]).map(|row| curve(row.iter().copied(), v)));
        let (point, along_u) = curve(rows.iter().map(|row| row.0), u);
        [point, along_u, curve(rows.iter().map(|row| row.1), u).0]
    }
}

/// The dimension, from zero, and the row of [`TARGETS`].
fn parse_target(target: GLenum) -> GlResult<(usize, usize)> {
    match target {
        GL_MAP1_COLOR_4..=GL_MAP1_VERTEX_4 => Ok((0, (target - GL_MAP1_COLOR_4) as usize)),
        GL_MAP2_COLOR_4..=GL_MAP2_VERTEX_4 => Ok((1, (target - GL_MAP2_COLOR_4) as usize)),
        _ => Err(bad_enum("evaluator map", target)),
    }
}

/// Each axis is a domain, a stride and an order.
fn define<T: Number>(ctx: &mut Context, name: GLenum, axes: &[([T; 2], GLint, GLint)], values: In<T>) -> GlResult {
    let (dimension, target) = parse_target(name)?;
    ensure!(dimension + 1 == axes.len(), GL_INVALID_ENUM, "{} has other dimensions", Named(name));
    let (count, mut strides) = (TARGETS[target].1, [0; 2]);
    let mut map = Map { orders: [1; 2], domain: [[0.0, 1.0]; 2], points: Vec::new() };
    for (i, &(domain, stride, order)) in axes.iter().enumerate() {
        ensure!(domain[0] != domain[1], GL_INVALID_VALUE, "the domain is empty");
        ensure!(stride >= count as GLint, GL_INVALID_VALUE, "a stride of {stride} is less than {count}");
        ensure!(
            (1..=MAX_ORDER).contains(&(order as usize)),
            GL_INVALID_VALUE,
            "order {order} is not from 1 to {MAX_ORDER}"
        );
        (map.domain[i], strides[i], map.orders[i]) = (domain.map(T::to_f32), stride as usize, order as usize);
    }
    for (u, v) in (0..map.orders[0]).flat_map(|u| (0..map.orders[1]).map(move |v| (u, v))) {
        let start = values.skip(u * strides[0] + v * strides[1]);
        let point = start.elements(count)?;
        map.points.push(crate::gl::vertex::current::padded(&point, T::to_f32).into());
    }
    let store = move |ctx: &mut Context| {
        ensure!(ctx.textures.active == 0, GL_INVALID_OPERATION, "maps belong to texture unit zero");
        ctx.compat.maps.0[dimension][target] = Some(map.clone());
        Ok(())
    };
    if ctx.compat.lists.is_recording { list::push(ctx, Step::Captured("glMap", Box::new(store))) } else { store(ctx) }
}

/// Serves `glMap1{f,d}`.
/// Compiles `glMap1{f,d}`.
pub fn map1<T: Number>(
    ctx: &mut Context,
    target: GLenum,
    u1: T,
    u2: T,
    stride: GLint,
    order: GLint,
    points: In<T>,
) -> GlResult {
    define(ctx, target, &[([u1, u2], stride, order)], points)
}

/// Serves `glMap2{f,d}`.
/// Compiles `glMap2{f,d}`.
pub fn map2<T: Number>(
    ctx: &mut Context,
    target: GLenum,
    u1: T,
    u2: T,
    u_stride: GLint,
    u_order: GLint,
    v1: T,
    v2: T,
    v_stride: GLint,
    v_order: GLint,
    points: In<T>,
) -> GlResult {
    define(ctx, target, &[([u1, u2], u_stride, u_order), ([v1, v2], v_stride, v_order)], points)
}

/// Serves `glGet{,n}Map{d,f,i}v`.
pub fn get_map<T: Number>(
    ctx: &mut Context,
    target: GLenum,
    query: GLenum,
    buf_size: Option<GLsizei>,
    out: Out<T>,
) -> GlResult {
    let (dimension, target) = parse_target(target)?;
    let map = ctx.compat.maps.get(dimension, target);
    let values: Vec<f32> = match query {
        GL_COEFF => map.points.iter().flat_map(|point| point.to_array().into_iter().take(TARGETS[target].1)).collect(),
        GL_ORDER => map.orders[..=dimension].iter().map(|&order| order as f32).collect(),
        GL_DOMAIN => map.domain[..=dimension].as_flattened().to_vec(),
        _ => return Err(bad_enum("property of a map", query)),
    };
    let needed = values.len() * size_of::<T>();
    ensure!(
        buf_size.is_none_or(|size| needed <= size.max(0) as usize),
        GL_INVALID_OPERATION,
        "the map needs {needed} bytes"
    );
    Value::from(&values[..]).write(out)
}

/// Makes a vertex from the enabled maps. The current values are the same afterwards.
fn evaluate(ctx: &mut Context, dimension: usize, at: [f32; 2]) -> GlResult {
    let evaluators = &ctx.compat.state.evaluators;
    let mut values = SmallVec::<[(usize, Vec4); 8]>::new();
    // Of the maps for one attribute, the one with the most components comes last and wins.
    for target in (0..TARGETS.len()).filter(|&target| evaluators.enabled[dimension][target]) {
        let ([point, along_u, along_v], slot) =
            (ctx.compat.maps.get(dimension, target).evaluate(at), TARGETS[target].0);
        values.retain(|value| value.0 != slot);
        if slot == 0 && dimension == 1 && evaluators.auto_normal {
            let [along_u, along_v] = [along_u, along_v].map(|slope| slope.xyz() * point.w - point.xyz() * slope.w);
            values.push((slot::NORMAL, along_u.cross(along_v).normalize_or_zero().extend(1.0)));
        }
        values.push((slot, point));
    }
    if values.last().is_none_or(|value| value.0 != 0) || ctx.compat.immediate.primitive.is_none() {
        return Ok(());
    }
    let before = SmallVec::<[_; 8]>::from_iter(values.iter().map(|&(slot, _)| (slot, latest_value(ctx, slot))));
    values.into_iter().try_for_each(|(slot, value)| attribute(ctx, slot, CurrentValue::floats(value.into())))?;
    before.into_iter().filter(|value| value.0 != 0).try_for_each(|(slot, value)| attribute(ctx, slot, value))
}

/// Serves `glEvalCoord{1,2}{f,d}{,v}`.
pub fn eval_coord<T: Number>(ctx: &mut Context, values: Values<T>) -> GlResult {
    let values = values.all()?;
    evaluate(ctx, values.len() - 1, [values[0].to_f32(), values[values.len() - 1].to_f32()])
}

/// Serves `glEvalPoint{1,2}`.
pub fn eval_point(ctx: &mut Context, i: GLint, j: Option<GLint>) -> GlResult {
    let Evaluators { line, mesh, .. } = ctx.compat.state.evaluators;
    match j {
        None => evaluate(ctx, 0, [line.at(i), 0.0]),
        Some(j) => evaluate(ctx, 1, [mesh[0].at(i), mesh[1].at(j)]),
    }
}

/// Serves `glMapGrid{1,2}{f,d}`.
pub fn map_grid(
    ctx: &mut Context,
    un: GLint,
    u1: f64,
    u2: f64,
    vn: Option<GLint>,
    v1: Option<f64>,
    v2: Option<f64>,
) -> GlResult {
    ensure!(un > 0 && vn.is_none_or(|vn| vn > 0), GL_INVALID_VALUE, "a grid needs at least one segment");
    let (evaluators, u) = (&mut ctx.compat.state.evaluators, Grid { segments: un, domain: [u1 as f32, u2 as f32] });
    match (vn, v1, v2) {
        (Some(segments), Some(v1), Some(v2)) => {
            evaluators.mesh = [u, Grid { segments, domain: [v1 as f32, v2 as f32] }]
        }
        _ => evaluators.line = u,
    }
    Ok(())
}

fn strip(ctx: &mut Context, mode: GLenum, mut points: impl Iterator<Item = (GLint, Option<GLint>)>) -> GlResult {
    begin(ctx, mode)?;
    let outcome = points.try_for_each(|(i, j)| eval_point(ctx, i, j));
    end(ctx).and(outcome)
}

pub fn eval_mesh1(ctx: &mut Context, mode: GLenum, i1: GLint, i2: GLint) -> GlResult {
    let is_line = one_of("mesh mode", mode, &[GL_POINT, GL_LINE])? == GL_LINE;
    strip(ctx, if is_line { GL_LINE_STRIP } else { GL_POINTS }, (i1..=i2).map(|i| (i, None)))
}

pub fn eval_mesh2(ctx: &mut Context, mode: GLenum, i1: GLint, i2: GLint, j1: GLint, j2: GLint) -> GlResult {
    let row = |j| (i1..=i2).map(move |i| (i, Some(j)));
    match one_of("mesh mode", mode, &[GL_POINT, GL_LINE, GL_FILL])? {
        GL_POINT => strip(ctx, GL_POINTS, (j1..=j2).flat_map(row)),
        GL_LINE => {
            (j1..=j2).try_for_each(|j| strip(ctx, GL_LINE_STRIP, row(j)))?;
            (i1..=i2).try_for_each(|i| strip(ctx, GL_LINE_STRIP, (j1..=j2).map(|j| (i, Some(j)))))
        }
        _ => (j1..j2).try_for_each(|j| strip(ctx, GL_QUAD_STRIP, row(j).zip(row(j + 1)).flat_map(<[_; 2]>::from))),
    }
}

pub const CAPS: &[Cap] = &[
    cap!(GL_MAP1_COLOR_4, Since::COMPAT, Dirty::NONE, Enums(9), |i| compat.state.evaluators.enabled[0][i]),
    cap!(GL_MAP2_COLOR_4, Since::COMPAT, Dirty::NONE, Enums(9), |i| compat.state.evaluators.enabled[1][i]),
    cap!(GL_AUTO_NORMAL, Since::COMPAT, Dirty::NONE, compat.state.evaluators.auto_normal),
];

pub const GETS: &[Get] = &[
    Get(GL_MAX_EVAL_ORDER, Since::COMPAT, |_| MAX_ORDER.into()),
    Get(GL_MAP1_GRID_SEGMENTS, Since::COMPAT, |ctx| ctx.compat.state.evaluators.line.segments.into()),
    Get(GL_MAP1_GRID_DOMAIN, Since::COMPAT, |ctx| ctx.compat.state.evaluators.line.domain.into()),
    Get(GL_MAP2_GRID_SEGMENTS, Since::COMPAT, |ctx| ctx.compat.state.evaluators.mesh.map(|grid| grid.segments).into()),
    Get(GL_MAP2_GRID_DOMAIN, Since::COMPAT, |ctx| {
        ctx.compat.state.evaluators.mesh.map(|grid| grid.domain).as_flattened().into()
    }),
];
