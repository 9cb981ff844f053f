//! Follows a primitive through the stages, to see that each takes what the one before gives (OpenGL 4.5, chapter 11).
#![forbid(unsafe_code)]

use super::draw::Topology::{self, *};
use crate::ir::{Primitive, StageInfo, TessDomain};

/// Why some stages cannot draw a topology.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Misfit {
    PatchesWithoutTessellation,
    TessellationWithoutPatches,
    NoEvaluation,
    /// The geometry shader takes primitives of this many vertices.
    GeometryInput(u32),
}

/// The kind of a topology's primitives, and their vertices as a geometry shader gets them, if it can.
fn assembled(topology: Topology) -> (Primitive, Option<u32>) {
    match topology {
        Points => (Primitive::Point, Some(1)),
        Lines | LineLoop | LineStrip => (Primitive::Line, Some(2)),
        LinesAdjacency | LineStripAdjacency => (Primitive::Line, Some(4)),
        Triangles | TriangleStrip | TriangleFan => (Primitive::Triangle, Some(3)),
        TrianglesAdjacency | TriangleStripAdjacency => (Primitive::Triangle, Some(6)),
        Quads | QuadStrip | Polygon | Patches(_) => (Primitive::Triangle, None),
    }
}

/// What leaves the last of the stages that follow the vertex shader.
pub fn final_primitive(
    topology: Topology,
    [control, evaluation, geometry]: [Option<&StageInfo>; 3],
) -> Result<Primitive, Misfit> {
    let (primitive, vertices) = match (topology, control, evaluation) {
        (Patches(_), None, None) => return Err(Misfit::PatchesWithoutTessellation),
        (Patches(_), Some(_), None) => return Err(Misfit::NoEvaluation),
        (Patches(_), _, Some(info)) if info.tess.point_mode => assembled(Points),
        (Patches(_), _, Some(info)) if info.tess.domain == TessDomain::Isolines => assembled(Lines),
        (Patches(_), ..) => assembled(Triangles),
        (_, None, None) => assembled(topology),
        _ => return Err(Misfit::TessellationWithoutPatches),
    };
    match geometry.map(|info| info.geometry) {
        None => Ok(primitive),
        Some(shader) if vertices == Some(shader.input_vertices) => Ok(shader.output),
        Some(shader) => Err(Misfit::GeometryInput(shader.input_vertices)),
    }
}
