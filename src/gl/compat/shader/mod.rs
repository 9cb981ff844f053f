//! Stands generated shaders in for the stages that no program supplies.

mod fragment;
pub mod uniforms;
mod vertex;

use super::batch::MATERIAL;
use crate::gl::prelude::*;
use crate::pipeline::VertexArray;

const VERSION: &str = "#version 450 compatibility\n";

/// What a draw is for.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub enum Pass {
    #[default]
    Primitives,
    RasterPosition,
    /// The pixels of an image, which skip the vertex stages.
    Window,
}

#[derive(Default)]
pub struct Shaders {
    pub pass: Pass,
    /// A bit for each material value that the present draw has an array of.
    material_arrays: u16,
    /// What stands in now.
    vertex: Option<vertex::Key>,
    fragment: Option<fragment::Key>,
}

impl Shaders {
    pub fn has_fixed_vertex_stage(&self) -> bool {
        self.vertex.is_some()
    }

    pub fn passes_color_through(&self) -> bool {
        self.fragment.as_ref().is_some_and(fragment::Key::passes_color_through)
    }
}

pub fn with_pass(ctx: &mut Context, pass: Pass, work: impl FnOnce(&mut Context) -> GlResult) -> GlResult {
    let changes =
        if pass == Pass::Window { Dirty::RASTER | Dirty::QUERIES } else { Dirty::NONE } | Dirty::FIXED_FUNCTION;
    ctx.compat.shaders.pass = pass;
    ctx.touch(changes);
    let outcome = work(ctx);
    ctx.compat.shaders.pass = Pass::Primitives;
    ctx.touch(changes);
    outcome
}

/// Fixed function reads no generic attribute but the first, so material values can take their locations.
fn material_location(index: usize) -> u8 {
    index as u8 + 1
}

/// Draws from arrays of which some hold material values. Programs see only the material's state, so they lose those.
pub(super) fn with_material_arrays(
    ctx: &mut Context,
    materials: u16,
    arrays: &[VertexArray],
    draw: impl FnOnce(&mut Context, &[VertexArray]) -> GlResult,
) -> GlResult {
    let is_fixed = ctx.compat.shaders.has_fixed_vertex_stage();
    let place = |array: &VertexArray| match usize::from(array.location).checked_sub(MATERIAL) {
        Some(index) => is_fixed.then(|| VertexArray { location: material_location(index), ..array.clone() }),
        None => (!is_fixed || !(1..limits::MAX_VERTEX_ATTRIBS).contains(&array.location.into())).then(|| array.clone()),
    };
    ctx.compat.shaders.material_arrays = materials;
    ctx.touch(Dirty::FIXED_FUNCTION);
    let outcome = draw(ctx, &Vec::from_iter(arrays.iter().filter_map(place)));
    ctx.compat.shaders.material_arrays = 0;
    ctx.touch(Dirty::FIXED_FUNCTION);
    outcome
}
