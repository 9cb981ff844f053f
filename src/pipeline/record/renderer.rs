//! What is set in one context's pipeline.
#![forbid(unsafe_code)]

use super::attributes::Attributes;
use super::bound::{Change, StageResources, Unit};
use super::submit::Outbox;
use super::textures::{Held, Recent, TextureTag};
use super::upload::Uploads;
use crate::ir::{Stage, System};
use crate::pipeline::link::cache::Cache;
use crate::pipeline::link::kernels::{Compiler, DrawKey, Kernels, Modules};
use crate::pipeline::link::surfaces::Surfaces;
use crate::pipeline::pass::prepared::Prepared;
use crate::pipeline::pass::queue::Queue;
use crate::pipeline::{
    BufferKind, BufferRange, Counter, Feedback, Module, State, Target, Texture, Topology, VertexArray,
};
use std::ops::Range;
use std::sync::Arc;

/// Holds what was last set, so set only what changed. Draws and clears are recorded into a pass, which is submitted
/// when the target changes, when it is flushed, or when something else needs its bytes.
#[derive(Default)]
pub struct Renderer {
    pub(super) state: State,
    target: Target,
    pub(super) surfaces: Arc<Surfaces>,
    pub(super) modules: Modules,
    pub(super) compute: Option<Arc<Module>>,
    pub(super) resources: [StageResources; 6],
    pub(super) recent_textures: Recent,
    pub(super) attributes: Attributes,
    pub(super) feedback: Option<Arc<Feedback>>,
    pub(super) counters: Vec<Arc<Counter>>,
    /// Where the queue has the counters, if it has them as they are now.
    pub(super) queued_counters: Option<Range<u32>>,
    /// For the present state and the given topology; `None` once something has changed.
    pub(super) prepared: Option<(Topology, Arc<Prepared>)>,
    /// Whether the last command has the present values, so that more runs can join it.
    pub(super) unchanged: bool,
    /// The pass that is being recorded.
    pub(super) queue: Box<Queue>,
    pub(super) outbox: Outbox,
    uploads: Uploads,
    pub(super) compiler: Compiler,
    pub(super) linked: Cache<DrawKey, Kernels>,
}

impl Renderer {
    #[inline]
    fn note(&mut self, change: Change) {
        self.unchanged &= change == Change::Nothing;
        if change == Change::Kernels {
            self.prepared = None;
        }
    }

    pub fn set_target(&mut self, target: &Target) {
        if self.target != *target {
            self.send_off();
            self.target = target.clone();
            self.surfaces = Arc::new(Surfaces::new(target));
            self.note(Change::Kernels);
        }
    }

    pub fn state(&self) -> &State {
        &self.state
    }

    /// Counts as a change of state.
    pub fn state_mut(&mut self) -> &mut State {
        self.note(Change::Kernels);
        &mut self.state
    }

    /// A draw with no vertex shader does nothing; one with no fragment shader writes no colour.
    pub fn set_shader(&mut self, stage: Stage, module: Option<&Arc<Module>>) {
        let old = self.modules.get_mut(stage as usize).unwrap_or(&mut self.compute);
        let module = module.filter(|module| module.shader.stage == stage);
        if old.as_ref().map(Arc::as_ptr) != module.map(Arc::as_ptr) {
            *old = module.cloned();
            self.resources[stage as usize].forget();
            self.note(Change::Kernels);
        }
    }

    /// The default uniform block. It is copied.
    pub fn set_uniforms(&mut self, stage: Stage, words: &[u32]) {
        let change = self.resources[stage as usize].set_uniforms(words);
        self.note(change);
    }

    /// Changes some words of the block that was set.
    #[inline(always)]
    pub fn patch_uniforms(&mut self, stage: Stage, first: usize, words: &[u32]) {
        let change = self.resources[stage as usize].patch_uniforms(first, words);
        self.note(change);
    }

    fn set_unit(&mut self, stage: Stage, unit: Unit, index: usize, held: Option<Box<Held>>) {
        let change = self.resources[stage as usize].set_unit(unit, index, held, &mut self.recent_textures);
        self.note(change);
    }

    /// By `TextureOp::index`. `None` reads as (0, 0, 0, 1.0).
    pub fn set_texture(&mut self, stage: Stage, index: usize, texture: Option<&Arc<Texture>>, tag: Option<TextureTag>) {
        self.set_unit(stage, Unit::Texture, index, texture.map(|texture| Held::new(texture, tag)));
    }

    /// Sets the texture that was last set with this tag. False if it is no longer at hand.
    #[inline(always)]
    pub fn recall_texture(&mut self, stage: Stage, index: usize, tag: &TextureTag) -> bool {
        let change = self.resources[stage as usize].recall(index, tag, &mut self.recent_textures);
        change.map(|change| self.note(change)).is_some()
    }

    /// By `ImageOp::index`. `None` reads as zero and drops writes.
    pub fn set_image(&mut self, stage: Stage, index: usize, image: Option<&Arc<Texture>>) {
        self.set_unit(stage, Unit::Image, index, image.map(|image| Held::new(image, None)));
    }

    pub fn set_buffer(&mut self, stage: Stage, kind: BufferKind, index: usize, range: Option<&BufferRange>) {
        let change = self.resources[stage as usize].set_buffer(kind, index, range);
        self.note(change);
    }

    /// The enabled arrays. Other locations read their current value.
    pub fn set_vertex_arrays(&mut self, arrays: impl IntoIterator<Item = VertexArray>) {
        let change = self.attributes.set_arrays(arrays);
        self.note(change);
    }

    /// Four words, or eight for doubles.
    pub fn set_current_attribute(&mut self, location: u8, words: &[u32]) {
        let change = self.attributes.set_current(location, words);
        self.note(change);
    }

    /// `None` while feedback is off or paused.
    pub fn set_feedback(&mut self, feedback: Option<Arc<Feedback>>) {
        if self.feedback.as_ref().map(Arc::as_ptr) != feedback.as_ref().map(Arc::as_ptr) {
            self.feedback = feedback;
            self.note(Change::Kernels);
        }
    }

    /// What the draws and dispatches that follow add to.
    pub fn set_counters(&mut self, counters: impl IntoIterator<Item = Arc<Counter>>) {
        self.counters.clear();
        self.counters.extend(counters);
        self.queued_counters = None;
        self.note(Change::Values);
    }

    /// Room that queued work can read and that is free to write, cheaply. It holds anything. `None` without the memory.
    pub fn scratch(&mut self, len: usize) -> Option<BufferRange> {
        self.uploads.reserve(len)
    }

    /// Copies client memory to [`Renderer::scratch`].
    pub fn upload(&mut self, bytes: &[u8]) -> Option<BufferRange> {
        let range = self.scratch(bytes.len())?;
        range.storage.write(range.bytes()).copy_from_slice(bytes);
        Some(range)
    }

    /// Whether the vertex shader can tell a vertex's number.
    pub fn reads_vertex_numbers(&self) -> bool {
        let mut read = self.modules[Stage::Vertex as usize].iter().flat_map(|module| &module.usage.system);
        read.any(|system| matches!(system, System::VertexId | System::BaseVertex))
    }
}
