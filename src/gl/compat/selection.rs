//! Short cuts for selection. Picking looks through a tiny frustum, so nearly every run of vertices lies wholly outside
//! it, or wholly inside. Under fixed function, that is decided here for less than it costs to start the pipeline.

use super::shader::has_plain_transform;
use crate::gl::prelude::*;
use crate::pipeline::{Bytes, ComponentType, Draw, Range, Topology, VertexArray};

/// Where a run of vertices lies.
pub(super) enum Verdict {
    Outside,
    /// With its nearest and farthest window depth.
    Inside([f32; 2]),
    /// Only clipping or culling can tell.
    Unknown,
}

pub(super) struct Frustum<'a> {
    /// By columns, from object space to clip space.
    matrix: [[f32; 4]; 4],
    depth_range: [f32; 2],
    /// Whether a primitive inside the frustum is sure to be a hit.
    keeps_all: bool,
    draw: &'a Draw<'a>,
    array: &'a VertexArray,
    positions: Bytes<'a>,
    indices: Option<Bytes<'a>>,
}

/// How many vertices from the start belong to whole primitives.
fn used_vertices(topology: Topology, count: u32) -> Option<u32> {
    let (least, step) = match topology {
        Topology::Points => (1, 1),
        Topology::Lines => (2, 2),
        Topology::LineLoop | Topology::LineStrip => (2, 1),
        Topology::Triangles => (3, 3),
        Topology::TriangleStrip | Topology::TriangleFan | Topology::Polygon => (3, 1),
        Topology::Quads => (4, 4),
        Topology::QuadStrip => (4, 2),
        _ => return None,
    };
    Some(if count < least { 0 } else { count - count % step })
}

/// Lane by lane, in the form that becomes one instruction.
#[inline(always)]
fn zip(a: [f32; 4], b: [f32; 4], combine: impl Fn(f32, f32) -> f32) -> [f32; 4] {
    [combine(a[0], b[0]), combine(a[1], b[1]), combine(a[2], b[2]), combine(a[3], b[3])]
}

#[inline(always)]
fn least(a: f32, b: f32) -> f32 {
    if a < b { a } else { b }
}

#[inline(always)]
fn most(a: f32, b: f32) -> f32 {
    if a > b { a } else { b }
}

impl<'a> Frustum<'a> {
    /// `None` unless the state and the arrays are simple enough.
    pub fn new(ctx: &'a Context, draw: &'a Draw<'a>) -> Option<Self> {
        let array = ctx.draw.positions.as_ref().filter(|array| array.format.component == ComponentType::F32)?;
        let restarts = draw.indices.is_some_and(|indices| indices.restart.is_some());
        if !has_plain_transform(ctx) || array.divisor != 0 || restarts {
            return None;
        }
        let polygon = &ctx.raster.polygon;
        let has_faces =
            !matches!(draw.topology, Topology::Points | Topology::Lines | Topology::LineLoop | Topology::LineStrip);
        let drops_faces = has_faces && (polygon.cull || polygon.mode != [GL_FILL; 2]);
        Some(Frustum {
            matrix: ctx.compat.matrices.modelview_projection().to_cols_array_2d(),
            depth_range: ctx.viewports.all[0].depth_range.map(|depth| depth as f32),
            keeps_all: !drops_faces && !ctx.raster.clip_distances.contains(&true),
            draw,
            array,
            positions: array.buffer.storage.read(array.buffer.bytes()),
            indices: draw.indices.map(|indices| indices.storage.read(..)),
        })
    }

    /// Visits the clip position of each vertex; `None` if one is not in its buffer.
    #[inline(always)]
    fn for_each<const N: usize>(&self, range: &Range, count: u32, mut visit: impl FnMut([f32; 4])) -> Option<()> {
        let indices = self
            .indices
            .as_deref()
            .zip(self.draw.indices)
            .map(|(all, from)| (all, from.offset, usize::from(from.bytes)));
        for number in range.first..range.first.checked_add(count)? {
            let vertex = match indices {
                None => number,
                Some((bytes, offset, size)) => {
                    let index = bytes.get(offset.checked_add(number as usize * size)?..)?.get(..size)?;
                    index
                        .iter()
                        .rfold(0, |index, &byte| index << 8 | u32::from(byte))
                        .checked_add_signed(range.base_vertex)?
                }
            };
            let start = vertex.checked_sub(self.array.first_element)? as usize * self.array.stride as usize;
            let words = self.positions.get(start..start + 4 * N)?.as_chunks().0;
            let term = |axis: usize| {
                let missing = if axis == 3 { 1.0 } else { 0.0 };
                let value = if axis < N { f32::from_le_bytes(words[axis]) } else { missing };
                zip(self.matrix[axis], [value; 4], |a, b| a * b)
            };
            let add = |a, b| zip(a, b, |a, b| a + b);
            visit(add(add(term(0), term(1)), add(term(2), term(3))));
        }
        Some(())
    }

    fn judge_sized<const N: usize>(&self, range: &Range) -> Option<Verdict> {
        let count = used_vertices(self.draw.topology, range.count)?;
        // Each coordinate's greatest distance inside its lower plane and its upper one; negative outside.
        let (mut lower, mut upper) = ([f32::NEG_INFINITY; 4], [f32::NEG_INFINITY; 4]);
        self.for_each::<N>(range, count, |clip| {
            lower = zip(lower, zip([clip[3]; 4], clip, |w, value| w + value), most);
            upper = zip(upper, zip([clip[3]; 4], clip, |w, value| w - value), most);
        })?;
        if range.instances == 0 || (0..3).any(|axis| lower[axis] < 0.0 || upper[axis] < 0.0) {
            return Some(Verdict::Outside);
        }
        let (mut is_inside, mut depths) = (self.keeps_all.then_some(true)?, [f32::INFINITY, f32::NEG_INFINITY]);
        self.for_each::<N>(range, count, |[x, y, z, w]| {
            is_inside &= x.abs() < w && y.abs() < w && z.abs() < w && w.is_finite();
            let depth = window_depth(z / w, self.depth_range);
            depths = [least(depths[0], depth), most(depths[1], depth)];
        })?;
        is_inside.then_some(Verdict::Inside(depths))
    }

    pub fn judge(&self, range: &Range) -> Verdict {
        let verdict = match self.array.format.count {
            2 => self.judge_sized::<2>(range),
            3 => self.judge_sized::<3>(range),
            4 => self.judge_sized::<4>(range),
            _ => None,
        };
        verdict.unwrap_or(Verdict::Unknown)
    }
}

#[inline]
pub(super) fn window_depth(normalized: f32, [near, far]: [f32; 2]) -> f32 {
    normalized * (0.5 * (far - near)) + 0.5 * (far + near)
}

/// Whether selection is under way, and the box around these positions lies outside one plane of the frustum.
pub(super) fn is_missed(ctx: &Context, positions: &[[f32; 4]]) -> bool {
    if ctx.compat.render_mode.mode != GL_SELECT || !has_plain_transform(ctx) {
        return false;
    }
    let everything = ([f32::INFINITY; 4], [f32::NEG_INFINITY; 4]);
    let (low, high) = positions.iter().fold(everything, |(low, high), &at| (zip(low, at, least), zip(high, at, most)));
    let columns = ctx.compat.matrices.modelview_projection().to_cols_array_2d();
    [-1.0, 1.0].into_iter().any(|sign: f32| {
        // For three planes at once: how far inside the box's best corner is.
        let inside = (0..4).fold([0.0; 4], |sum, axis| {
            let weights = columns[axis].map(|weight| columns[axis][3] + sign * weight);
            zip(sum, weights, |sum, weight| sum + most(weight * low[axis], weight * high[axis]))
        });
        inside[..3].iter().any(|&distance| distance < 0.0)
    })
}
