//! Stands generated shaders in for the stages that no program supplies.

mod fragment;
#[cfg(test)]
mod tests;
pub mod uniforms;
mod vertex;

use super::batch::MATERIAL;
use crate::gl::pixels::internal::InternalFormat;
use crate::gl::prelude::*;
use crate::gl::program::Executable;
use crate::gl::texture::level::{Level, Shape};
use crate::gl::texture::{Kind, Texture, Unit};
use crate::ir::Stage;
use crate::pipeline::{Image, VertexArray};
use rustc_hash::FxHashMap;
use std::hash::Hash;
use std::sync::Arc;

const VERSION: &str = "#version 450 compatibility\n";
/// How many of each stage a context keeps.
const CACHED_SHADERS: usize = 512;

/// The texture unit that lends an image to the fragment stage. Fixed function never reaches it otherwise.
const IMAGE_UNIT: usize = super::UNITS;

/// What a draw is for.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub enum Pass {
    #[default]
    Primitives,
    /// One vertex, which meets the vertex stage alone (GL 4.6 compatibility, section 14.7).
    RasterPosition,
    /// The pixels of an image, which skip the vertex stages.
    Window,
    /// The rectangles of bitmaps, which do so too.
    Glyphs,
}

impl Pass {
    pub fn is_in_window(self) -> bool {
        matches!(self, Pass::Window | Pass::Glyphs)
    }
}

/// The generated shaders of one stage.
struct Cache<Key> {
    known: FxHashMap<Key, Arc<Executable>>,
    /// The one that stands in now.
    current: Option<(Key, Arc<Executable>)>,
}

impl<Key> Default for Cache<Key> {
    fn default() -> Self {
        Cache { known: FxHashMap::default(), current: None }
    }
}

impl<Key: Clone + Eq + Hash> Cache<Key> {
    /// Makes the shader for `key` current, and tells whether that is a change.
    fn choose(&mut self, stage: Stage, key: Option<Key>, text: fn(&Key) -> String) -> GlResult<bool> {
        if key.as_ref() == self.current.as_ref().map(|current| &current.0) {
            return Ok(false);
        }
        let Some(key) = key else { return Ok(self.current.take().is_some()) };
        if !self.known.contains_key(&key) {
            let executable = Executable::generate(stage, &text(&key));
            let executable =
                executable.map_err(|log| error!(GL_OUT_OF_MEMORY, "fixed function cannot be built: {log}"))?;
            if self.known.len() == CACHED_SHADERS {
                self.known.clear();
            }
            self.known.insert(key.clone(), executable);
        }
        self.current = self.known.get(&key).cloned().map(|executable| (key, executable));
        Ok(true)
    }
}

#[derive(Default)]
pub struct Shaders {
    pub pass: Pass,
    /// A bit for each material value that the present draw has an array of.
    material_arrays: u16,
    /// Whether the primary colour comes from the image on [`IMAGE_UNIT`].
    reads_image: bool,
    vertex: Cache<vertex::Key>,
    fragment: Cache<fragment::Key>,
    /// For the vertex and the fragment stage, whether assembly programs are enabled, and the one that stands in now.
    pub assembly_enabled: [bool; 2],
    pub assembly: [Option<Arc<Executable>>; 2],
}

impl Shaders {
    pub fn has_fixed_vertex_stage(&self) -> bool {
        self.vertex.current.is_some()
    }

    pub fn has_fixed_fragment_stage(&self) -> bool {
        self.fragment.current.is_some()
    }

    pub fn passes_color_through(&self) -> bool {
        self.fragment.current.as_ref().is_some_and(|current| current.0.passes_color_through())
    }

    /// What runs a stage in place of the program's: a generated shader, or nothing where the pass skips it.
    pub fn stand_in(&self, stage: Stage) -> Option<Option<&Arc<Executable>>> {
        match stage {
            Stage::Vertex => {
                self.vertex.current.as_ref().map(|current| &current.1).or(self.assembly[0].as_ref()).map(Some)
            }
            Stage::Fragment => {
                self.fragment.current.as_ref().map(|current| &current.1).or(self.assembly[1].as_ref()).map(Some)
            }
            _ => (self.pass != Pass::Primitives).then_some(None),
        }
    }
}

/// Chooses the generated shaders for the state, and touches [`Dirty::PROGRAM`] if they are others than before.
pub(crate) fn refresh(ctx: &mut Context) -> GlResult {
    let is_absent = |ctx: &Context, stage| {
        ctx.programs.module(stage).is_none()
            && ctx.compat.shaders.assembly[usize::from(stage == Stage::Fragment)].is_none()
    };
    let mut changed = false;
    if ctx.dirty.intersects(Dirty::PROGRAM | Dirty::FIXED_FUNCTION) {
        let is_fixed = is_absent(ctx, Stage::Vertex) || ctx.compat.shaders.pass.is_in_window();
        let key = is_fixed.then(|| vertex::Key::new(ctx));
        changed |= ctx.compat.shaders.vertex.choose(Stage::Vertex, key, vertex::Key::text)?;
    }
    if ctx.dirty.intersects(
        Dirty::PROGRAM | Dirty::FIXED_FUNCTION | Dirty::TEXTURES | Dirty::TEXTURE_BINDINGS | Dirty::FRAMEBUFFER,
    ) {
        let key = is_absent(ctx, Stage::Fragment).then(|| fragment::Key::new(ctx));
        changed |= ctx.compat.shaders.fragment.choose(Stage::Fragment, key, fragment::Key::text)?;
    }
    if changed {
        ctx.touch(Dirty::PROGRAM);
    }
    Ok(())
}

/// Whether a vertex only goes through the matrices, is clipped as in OpenGL 1, and leaves no other trace.
pub(super) fn has_plain_transform(ctx: &Context) -> bool {
    let conventions = (ctx.viewports.clip_origin, ctx.viewports.clip_depth);
    ctx.programs.is_unused()
        && !ctx.compat.shaders.assembly_enabled[0]
        && conventions == (GL_LOWER_LEFT, GL_NEGATIVE_ONE_TO_ONE)
        && !(ctx.raster.depth_clamp || ctx.raster.discard || ctx.queries.discards())
}

pub fn with_pass(ctx: &mut Context, pass: Pass, work: impl FnOnce(&mut Context) -> GlResult) -> GlResult {
    let may_skip_stages = pass.is_in_window() || !ctx.programs.is_unused();
    let changes = if may_skip_stages { Dirty::PROGRAM } else { Dirty::FIXED_FUNCTION };
    ctx.compat.shaders.pass = pass;
    ctx.touch(changes);
    let outcome = work(ctx);
    ctx.compat.shaders.pass = Pass::Primitives;
    ctx.touch(changes);
    outcome
}

/// Draws with each fragment's primary colour taken from `image`. The vertex colour is the image's window position.
pub(super) fn with_image(ctx: &mut Context, image: Image, draw: impl FnOnce(&mut Context) -> GlResult) -> GlResult {
    let texture = Texture::new(0, Kind::Rectangle);
    let shape = Shape::new(InternalFormat::of(image.format), [image.width, image.height, 1]);
    texture.lock().adopt(ctx, vec![Level { shape, image, blocks: None }]);
    let mut unit = Unit::default();
    unit.textures[Kind::Rectangle as usize] = Some(texture);
    let own = std::mem::replace(&mut ctx.textures.units[IMAGE_UNIT], unit);
    ctx.compat.shaders.reads_image = true;
    let outcome = draw(ctx);
    (ctx.textures.units[IMAGE_UNIT], ctx.compat.shaders.reads_image) = (own, false);
    ctx.touch(Dirty::TEXTURES);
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
    crate::gl::program::refresh(ctx)?;
    let is_fixed = ctx.programs.module(Stage::Vertex).is_none() && !ctx.compat.shaders.assembly_enabled[0];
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
