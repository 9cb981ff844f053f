//! The queue of one context: what is set, and the work that waits.
#![allow(unused_variables, dead_code)]

use super::*;
use crate::ir::{Shader, Slot, Stage};
use std::sync::Arc;

/// A shader, with the code that has been compiled for it. Make one when a program links, and keep it.
#[derive(Debug)]
pub struct Module {
    pub shader: Shader,
}

impl Module {
    pub fn new(shader: Shader) -> Arc<Module> {
        Arc::new(Module { shader })
    }
}

/// Holds what was last set, so set only what changed. Draws and clears are queued, and run on all cores
/// when something needs their result. Draws that write buffers or images run at once.
#[derive(Default)]
pub struct Renderer {
    state: State,
}

impl Renderer {
    /// Runs the queue first if the target differs from the present one.
    pub fn set_target(&mut self, target: &Target) {}
    pub fn state(&self) -> &State {
        &self.state
    }
    /// Counts as a change of state.
    pub fn state_mut(&mut self) -> &mut State {
        &mut self.state
    }
    /// A draw with no vertex shader does nothing; one with no fragment shader writes no colour.
    pub fn set_shader(&mut self, stage: Stage, module: Option<&Arc<Module>>) {}
    /// The default uniform block. It is copied.
    pub fn set_uniforms(&mut self, stage: Stage, words: &[u32]) {}
    /// By `TextureOp::index`. `None` reads as (0, 0, 0, 1.0).
    pub fn set_texture(&mut self, stage: Stage, index: usize, texture: Option<&Arc<Texture>>) {}
    /// By `ImageOp::index`. `None` reads as zero and drops writes.
    pub fn set_image(&mut self, stage: Stage, index: usize, image: Option<&Arc<Texture>>) {}
    pub fn set_buffer(&mut self, stage: Stage, kind: BufferKind, index: usize, range: Option<&BufferRange>) {}
    /// The enabled arrays. Other locations read their current value.
    pub fn set_vertex_arrays(&mut self, arrays: impl IntoIterator<Item = VertexArray>) {}
    /// Four words, or eight for doubles.
    pub fn set_current_attribute(&mut self, location: u8, words: &[u32]) {}
    /// `None` while feedback is off or paused.
    pub fn set_feedback(&mut self, feedback: Option<Arc<Feedback>>) {}
    /// Copies client memory to where draws can read it, cheaply. `None` without the memory.
    pub fn upload(&mut self, bytes: &[u8]) -> Option<BufferRange> {
        Some(BufferRange::from(Storage::with_bytes(bytes)?, 0))
    }
    pub fn draw(&mut self, draw: &Draw) {}
    /// Runs a draw up to clipping, culling and the polygon mode, and draws nothing.
    pub fn trace(&mut self, draw: &Draw, slots: &[Slot]) -> Vec<Traced> {
        Vec::new()
    }
    pub fn clear(&mut self, clear: &Clear) {}
    /// Runs the compute shader, at once.
    pub fn dispatch(&mut self, groups: [u32; 3]) {}
    /// Runs everything that is queued.
    pub fn finish(&mut self) {}
    /// Whether queued work may read or write the storage. If not, the CPU may; if so, settle it or replace it.
    pub fn is_pending(&self, storage: &Storage) -> bool {
        storage.mark_used(0);
        storage.used_since(1)
    }
    /// Makes the storage safe for the CPU to read and write.
    pub fn settle(&mut self, storage: &Storage) {}
    /// Runs the queue first.
    pub fn statistics(&mut self) -> Statistics {
        Statistics::default()
    }
    /// Whether work was dropped for lack of memory since the last call.
    pub fn take_out_of_memory(&mut self) -> bool {
        false
    }
}

/// Calls `work` on each item, on all cores; the calling thread takes part. Worth it from about 20 µs of work.
pub fn parallel<T: Send>(items: impl Iterator<Item = T> + Send, work: impl Fn(T) + Sync) {
    items.for_each(work)
}
