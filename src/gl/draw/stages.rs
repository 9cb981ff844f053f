//! Hands the shaders in use to the renderer, with their uniforms, textures, images and buffers.

use crate::gl::legacy;
use crate::gl::prelude::*;
use crate::gl::program::{self, Executable};
use crate::gl::texture::{self, Kind, UnitSet};
use crate::ir::{Stage, StageInfo};
use crate::pipeline::{BufferKind, Renderer};
use std::sync::Arc;

const GRAPHICS: &[Stage] = &[Stage::Vertex, Stage::TessControl, Stage::TessEval, Stage::Geometry, Stage::Fragment];

/// Where a sampler or an image of a shader comes from.
#[derive(Clone, Copy)]
struct Source {
    stage: Stage,
    index: usize,
    unit: usize,
    /// `None` for an image unit.
    kind: Option<Kind>,
}

/// The stages that the renderer was last given, and what they read.
#[derive(Default)]
pub struct Stages {
    active: Vec<(Stage, Arc<Executable>)>,
    sources: Vec<Source>,
    pub(super) read_clock: bool,
}

impl Stages {
    #[inline]
    pub fn executable(&self, stage: Stage) -> Option<&Arc<Executable>> {
        self.active.iter().find(|active| active.0 == stage).map(|active| &active.1)
    }

    pub(super) fn info(&self, stage: Stage) -> Option<&StageInfo> {
        Some(&self.executable(stage)?.module(stage)?.shader.info)
    }

    /// Hands some new words of an executable's default block to the stages that the renderer has of it.
    #[inline(always)]
    pub fn patch_uniforms(&self, renderer: &mut Renderer, executable: &Executable, first: usize, words: &[u32]) {
        for (stage, _) in self.active.iter().filter(|active| std::ptr::eq(&*active.1, executable)) {
            // A stage is given each uniform whole or not at all.
            if let Some(linked) = executable.linked.stage(*stage).filter(|linked| linked.uniform_words.contains(&first))
            {
                renderer.patch_uniforms(*stage, first - linked.uniform_words.start, words);
            }
        }
    }

    fn choose(&mut self, ctx: &mut Context, stages: &[Stage]) {
        self.active.clear();
        for &stage in stages {
            let (executable, module) = match legacy::stand_in(ctx, stage) {
                Some(executable) => (executable, executable.and_then(|executable| executable.module(stage))),
                None => (ctx.programs.active(stage), ctx.programs.module(stage)),
            };
            let module = module.cloned();
            self.active.extend(executable.map(|executable| (stage, executable.clone())));
            ctx.renderer.set_shader(stage, module.as_ref());
        }
        self.read_clock = self.active.iter().any(|(_, executable)| executable.reads_clock);
    }

    fn find_sources(&mut self) {
        self.sources.clear();
        for &(stage, ref executable) in &self.active {
            for (uses, is_sampler) in [(executable.textures(stage), true), (executable.images(stage), false)] {
                self.sources.extend(uses.iter().enumerate().map(|(index, used)| Source {
                    stage,
                    index,
                    unit: used.unit,
                    kind: Kind::from_target(used.target).filter(|_| is_sampler),
                }));
            }
        }
    }

    fn bind_textures(&self, ctx: &mut Context, units: UnitSet) {
        for &Source { stage, index, unit, kind } in self.sources.iter().filter(|source| units.may_contain(source.unit))
        {
            if let Some(kind) = kind {
                let tag = texture::tag(ctx, unit, kind);
                if tag.as_ref().is_some_and(|tag| ctx.renderer.recall_texture(stage, index, tag)) {
                    continue;
                }
                texture::with_sampled(ctx, unit, kind, |renderer, sampled| {
                    let tag = tag.filter(|_| sampled.is_some_and(|sampled| sampled.is_lasting));
                    renderer.set_texture(stage, index, sampled.map(|sampled| &sampled.texture), tag);
                });
            } else {
                let image = texture::image_unit(ctx, unit);
                ctx.renderer.set_image(stage, index, image.as_ref());
            }
        }
    }

    fn bind_buffers(&self, ctx: &mut Context) {
        let kinds = [
            (BufferKind::Uniform, &*ctx.buffers.uniform),
            (BufferKind::Storage, &*ctx.buffers.storage),
            (BufferKind::Counter, &*ctx.buffers.atomic),
        ];
        for (&(stage, ref executable), (kind, bindings)) in
            self.active.iter().flat_map(|it| kinds.map(|kind| (it, kind)))
        {
            for (index, point) in executable.buffers(stage, kind).into_iter().enumerate() {
                let range = bindings.get(point).and_then(|binding| binding.range());
                ctx.renderer.set_buffer(stage, kind, index, range.as_ref());
            }
        }
    }

    fn update(&mut self, ctx: &mut Context, stages: &[Stage], mut dirty: Dirty) -> GlResult {
        if dirty.intersects(Dirty::PROGRAM) {
            self.choose(ctx, stages);
            dirty = Dirty::ALL;
        }
        if dirty.intersects(Dirty::TEXTURE_UNITS) {
            program::check_samplers(ctx)?;
            self.find_sources();
        }
        if dirty.intersects(Dirty::TEXTURES | Dirty::TEXTURE_UNITS) {
            ctx.textures.revalidations += u64::from(ctx.dirty.intersects(Dirty::TEXTURES));
            self.bind_textures(ctx, UnitSet::ALL);
        } else if dirty.intersects(Dirty::TEXTURE_BINDINGS) {
            self.bind_textures(ctx, ctx.textures.rebound);
        }
        if dirty.intersects(Dirty::BUFFERS) {
            self.bind_buffers(ctx);
        }
        let state_changed = dirty.intersects(legacy::built_in_sources(ctx));
        for (stage, executable) in &self.active {
            if dirty.intersects(Dirty::UNIFORMS) || (state_changed && executable.reads_state(*stage)) {
                executable.upload_uniforms(*stage, ctx);
            }
        }
        Ok(())
    }
}

pub(super) fn update_graphics(ctx: &mut Context) -> GlResult {
    if ctx.dirty.intersects(Dirty::PROGRAM) {
        program::refresh(ctx)?;
    }
    if ctx.is_compat() {
        legacy::choose_stand_ins(ctx)?;
    }
    let mut stages = std::mem::take(&mut ctx.draw.stages);
    let result = stages.update(ctx, GRAPHICS, ctx.dirty);
    ctx.draw.stages = stages;
    result
}

#[inline]
pub(super) fn has_own_fragment_shader(ctx: &Context) -> bool {
    !ctx.is_compat() || legacy::stand_in(ctx, Stage::Fragment).is_none()
}

/// Sets the textures of the units that have been bound anew. False if one is not at hand.
#[inline]
pub(super) fn recall_textures(ctx: &mut Context) -> bool {
    for number in 0..ctx.draw.stages.sources.len() {
        let Source { stage, index, unit, kind } = ctx.draw.stages.sources[number];
        let Some(kind) = kind.filter(|_| ctx.textures.rebound.may_contain(unit)) else { continue };
        if !texture::tag(ctx, unit, kind).is_some_and(|tag| ctx.renderer.recall_texture(stage, index, &tag)) {
            return false;
        }
    }
    true
}

/// Sets everything anew, and leaves the dirty flags to the next draw.
pub(super) fn update_compute(ctx: &mut Context) -> GlResult {
    program::refresh(ctx)?;
    let mut stages = Stages::default();
    stages.update(ctx, &[Stage::Compute], Dirty::ALL)?;
    ensure!(!stages.active.is_empty(), GL_INVALID_OPERATION, "no compute shader is in use");
    Ok(())
}

/// The executable of the last stage before rasterization, whose outputs transform feedback captures.
pub fn last_vertex_stage(ctx: &mut Context) -> Option<Arc<Executable>> {
    program::refresh(ctx).ok()?;
    GRAPHICS[..4].iter().rev().find_map(|&stage| ctx.programs.active(stage)).cloned()
}
