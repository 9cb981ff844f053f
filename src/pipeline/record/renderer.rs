//! The pipeline of one context: what is set, and the work that waits.
#![forbid(unsafe_code)]

use crate::ir::{EDGE_FLAG_LOCATION, Primitive, Slot, Stage, System, TessDomain};
use crate::pipeline::codegen::interface::{Layout, Run};
use crate::pipeline::geometry::{Capture, split_at_restarts};
use crate::pipeline::link::cache::Cache;
use crate::pipeline::link::kernels::{Compiler, DRAW_STAGES, DrawKey, Kernels, Modules};
use crate::pipeline::link::modes::Modes;
use crate::pipeline::link::surfaces::Surfaces;
use crate::pipeline::pass::prepared::Prepared;
use crate::pipeline::pass::queue::{Command, IndexSource, Queue};
use crate::pipeline::record::bound::{Attributes, Change, StageResources};
use crate::pipeline::record::upload::Uploads;
use crate::pipeline::run::workspace::Workspace;
use crate::pipeline::run::{compute, rounds};
use crate::pipeline::*;
use parking_lot::Mutex;
use std::sync::Arc;

/// Holds what was last set, so set only what changed. Draws and clears are queued, and run on all cores
/// when something needs their result. Draws that write buffers or images run at once.
#[derive(Default)]
pub struct Renderer {
    state: State,
    target: Target,
    surfaces: Surfaces,
    modules: Modules,
    compute: Option<Arc<Module>>,
    resources: [StageResources; 6],
    attributes: Attributes,
    feedback: Option<Arc<Feedback>>,
    /// For the present state and the given topology; `None` once something has changed.
    prepared: Option<(Topology, Arc<Prepared>)>,
    /// Whether the last command has the present values, so that more runs can join it.
    unchanged: bool,
    queue: Queue,
    uploads: Uploads,
    compiler: Compiler,
    linked: Cache<DrawKey, Kernels>,
    statistics: Statistics,
    out_of_memory: bool,
}

impl Renderer {
    fn note(&mut self, change: Change) {
        self.unchanged &= change == Change::Nothing;
        if change == Change::Kernels {
            self.prepared = None;
        }
    }

    /// Runs the queue first if the target differs from the present one.
    pub fn set_target(&mut self, target: &Target) {
        if self.target != *target {
            self.finish();
            (self.target, self.surfaces) = (target.clone(), Surfaces::new(target));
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
        let (old, module) = (
            self.modules.get_mut(stage as usize).unwrap_or(&mut self.compute),
            module.filter(|m| m.shader.stage == stage),
        );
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

    /// By `TextureOp::index`. `None` reads as (0, 0, 0, 1.0).
    pub fn set_texture(&mut self, stage: Stage, index: usize, texture: Option<&Arc<Texture>>) {
        let change = self.resources[stage as usize].set_texture(index, texture);
        self.note(change);
    }

    /// By `ImageOp::index`. `None` reads as zero and drops writes.
    pub fn set_image(&mut self, stage: Stage, index: usize, image: Option<&Arc<Texture>>) {
        let change = self.resources[stage as usize].set_sampled(true, index, image.cloned());
        self.note(change);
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

    /// Copies client memory to where draws can read it, cheaply. `None` without the memory.
    pub fn upload(&mut self, bytes: &[u8]) -> Option<BufferRange> {
        self.uploads.copy(bytes)
    }

    pub fn draw(&mut self, draw: &Draw) {
        let feedback = self.feedback.clone();
        let writes = feedback.is_some() || self.modules.iter().flatten().any(|module| module.usage.writes_memory);
        if writes {
            self.finish();
        }
        self.enqueue(draw, feedback.as_deref().map_or(Capture::Nothing, Capture::Feedback), writes);
    }

    /// Runs a draw up to clipping, culling and the polygon mode, and draws nothing.
    pub fn trace(&mut self, draw: &Draw, slots: &[Slot]) -> Vec<Traced> {
        let traced = Mutex::default();
        self.finish();
        self.prepared = None;
        self.enqueue(draw, Capture::Trace(slots, &traced), true);
        self.prepared = None;
        traced.into_inner()
    }

    pub fn clear(&mut self, clear: &Clear) {
        let clearing = self.surfaces.clearing(clear);
        let [left, bottom, right, top] = clearing.bounds;
        if left <= right && bottom <= top && !clearing.fills.is_empty() {
            self.mark_target();
            self.queue.clears.push((self.queue.commands.len() as u32, clearing));
            self.unchanged = false;
        }
        if self.queue.is_full() {
            self.finish();
        }
    }

    /// Runs the compute shader, at once.
    pub fn dispatch(&mut self, groups: [u32; 3]) {
        let Some(module) = self.compute.clone() else { return };
        self.finish();
        let resources = &mut self.resources[Stage::Compute as usize];
        let kernel = self.compiler.compute(&module, resources.keys(&module));
        let bindings = resources.snapshot(&module, &mut self.queue);
        self.queue.pad();
        let dispatch =
            compute::Dispatch { queue: &self.queue, module: &module, kernel: &kernel, bindings: &bindings, groups };
        match Workspace::with(|workspace| dispatch.run(&workspace.dispatchers)) {
            Some(invocations) => self.statistics.compute_invocations += invocations,
            None => self.out_of_memory = true,
        }
        self.reset_queue();
    }

    /// Runs everything that is queued.
    pub fn finish(&mut self) {
        self.run_queue(Capture::Nothing);
    }

    /// Whether queued work may read or write the storage. If not, the CPU may; if so, settle it or replace it.
    pub fn is_pending(&self, storage: &Storage) -> bool {
        self.is_part_pending(storage, 0..usize::MAX)
    }

    pub fn is_part_pending(&self, storage: &Storage, bytes: std::ops::Range<usize>) -> bool {
        self.queue.uses(storage, bytes)
    }

    /// Whether the vertex shader can tell a vertex's number.
    pub fn reads_vertex_numbers(&self) -> bool {
        let mut read = self.modules[Stage::Vertex as usize].iter().flat_map(|module| &module.usage.system);
        read.any(|system| matches!(system, System::VertexId | System::BaseVertex))
    }

    /// Makes the storage safe for the CPU to read and write.
    pub fn settle(&mut self, storage: &Storage) {
        if self.is_pending(storage) {
            self.finish();
        }
    }

    /// Runs the queue first.
    pub fn statistics(&mut self) -> Statistics {
        self.finish();
        self.statistics
    }

    /// Whether work was dropped for lack of memory since the last call.
    pub fn take_out_of_memory(&mut self) -> bool {
        std::mem::take(&mut self.out_of_memory)
    }

    fn run_queue(&mut self, capture: Capture) {
        if !self.queue.is_empty() {
            let run = |workspace: &mut Workspace| {
                rounds::run(workspace, &mut self.queue, &self.surfaces, capture, &mut self.statistics)
            };
            self.out_of_memory |= Workspace::with(run) != Some(true);
            self.reset_queue();
        }
    }

    fn reset_queue(&mut self) {
        self.queue.reset();
        self.resources.iter_mut().for_each(StageResources::forget);
        (self.attributes.queued, self.unchanged) = (None, false);
    }

    fn mark_target(&mut self) {
        if self.queue.is_empty() {
            self.surfaces.list.iter().for_each(|surface| self.queue.mark(&surface.image.storage));
        }
    }

    /// What leaves the last vertex stage, or `None` if the stages do not fit the topology or each other.
    fn final_primitive(&self, topology: Topology) -> Option<Primitive> {
        let [Some(_), control, evaluation, geometry, _] =
            self.modules.each_ref().map(|module| module.as_ref().map(|m| &m.shader.info))
        else {
            return None;
        };
        let (primitive, vertices) = match (topology, evaluation.map(|info| info.tess)) {
            (Topology::Patches(1..), Some(tess)) if tess.point_mode => (Primitive::Point, 1),
            (Topology::Patches(1..), Some(tess)) if tess.domain == TessDomain::Isolines => (Primitive::Line, 2),
            (Topology::Patches(1..), Some(_)) => (Primitive::Triangle, 3),
            (Topology::Patches(_), _) | (_, Some(_)) => return None,
            _ if control.is_some() => return None,
            _ => (topology.primitive(), topology.corners(true) as u32),
        };
        geometry
            .map_or(Some(primitive), |info| (info.geometry.input_vertices == vertices).then_some(info.geometry.output))
    }

    /// The locations that the vertex kernel fetches.
    fn locations(modules: &Modules, unfilled: bool) -> impl Iterator<Item = u8> {
        modules[0]
            .iter()
            .flat_map(|module| &module.usage.attributes)
            .copied()
            .chain(unfilled.then_some(EDGE_FLAG_LOCATION))
    }

    fn prepare(&mut self, topology: Topology, capture: Capture) -> Option<()> {
        let patch_vertices = if let Topology::Patches(vertices) = topology { vertices } else { 0 };
        let fragment = self.modules[Stage::Fragment as usize].as_deref();
        let mut modes =
            Modes::new(&self.state, &self.surfaces, fragment, self.final_primitive(topology)?, patch_vertices);
        let captured: Layout = match capture {
            Capture::Nothing => Layout::default(),
            Capture::Feedback(feedback) => {
                feedback.buffers.iter().flat_map(|buffer| &buffer.words).map(|word| word.0).collect()
            }
            Capture::Trace(slots, _) => {
                modes.rasterized = 0;
                let back = Slot::BACK_COLOR.run(8).filter(|_| modes.two_sided);
                slots.iter().copied().chain(back).chain([Slot::POSITION]).collect()
            }
        };
        let key = DrawKey {
            modules: self.modules.each_ref().map(|module| module.as_ref().map_or(0, |module| module.id)),
            resources: std::array::from_fn(|i| {
                self.modules[i].as_ref().map(|module| self.resources[i].keys(module)).unwrap_or_default()
            }),
            arrays: Renderer::locations(&self.modules, modes.unfilled)
                .map(|location| self.attributes.key(location))
                .collect(),
            captured,
            modes,
        };
        let kernels = self.linked.get(&key, || self.compiler.link(&key, &self.modules));
        self.prepared = Some((topology, Arc::new(Prepared::new(kernels, &self.state, &self.surfaces))));
        (self.attributes.queued, self.unchanged) = (None, false);
        Some(())
    }

    /// Makes sure that the queue's last command is one for this draw.
    fn open_command(&mut self, draw: &Draw, capture: Capture) -> Option<()> {
        if self.prepared.as_ref().is_none_or(|prepared| prepared.0 != draw.topology) {
            self.prepare(draw.topology, capture)?;
        }
        self.mark_target();
        let (queue, (_, prepared)) = (&mut self.queue, self.prepared.as_ref()?);
        let indices = draw.indices.map(|indices| IndexSource {
            storage: queue.hold(indices.storage),
            offset: indices.offset,
            bytes: indices.bytes,
        });
        if self.unchanged && queue.commands.last().is_some_and(|last| last.indices == indices) {
            return Some(());
        }
        if queue.prepared.last().is_none_or(|last| !Arc::ptr_eq(last, prepared)) {
            queue.prepared.push(prepared.clone());
            queue.serial |=
                prepared.kernels.modes.stipple[Primitive::Line as usize] || !matches!(capture, Capture::Nothing);
        }
        let snapshot = |i: usize| {
            self.modules[i].as_ref().map(|module| self.resources[i].snapshot(module, queue)).unwrap_or_default()
        };
        let stages: [_; DRAW_STAGES] = std::array::from_fn(snapshot);
        let attributes =
            self.attributes.snapshot(Renderer::locations(&self.modules, prepared.kernels.modes.unfilled), queue);
        let (prepared, runs) = (queue.prepared.len() as u32 - 1, queue.runs.len() as u32..queue.runs.len() as u32);
        queue.commands.push(Command {
            prepared,
            stages,
            attributes,
            topology: draw.topology,
            indices,
            runs,
            abandoned: false.into(),
        });
        self.unchanged = true;
        Some(())
    }

    fn push_run(&mut self, draw: &Draw, capture: Capture, run: Run) {
        if !self.unchanged && self.open_command(draw, capture).is_none() {
            return;
        }
        self.queue.vertices = self.queue.vertices.saturating_add(u64::from(run.count) * u64::from(run.instances));
        self.queue.runs.push(run);
        if let Some(command) = self.queue.commands.last_mut() {
            command.runs.end += 1;
        }
        if self.queue.runs.len().is_multiple_of(4096) && self.queue.is_full() {
            self.run_queue(capture);
        }
    }

    fn enqueue(&mut self, draw: &Draw, capture: Capture, at_once: bool) {
        if self.open_command(draw, capture).is_none() {
            return;
        }
        for range in draw.ranges.iter().filter(|range| range.count > 0 && range.instances > 0) {
            let &Range { first, count, base_vertex, instances, base_instance, draw_id } = range;
            let mut run = Run {
                first,
                count,
                base_vertex,
                instances,
                base_instance,
                draw_id,
                first_instance: 0,
                first_primitive_id: 0,
            };
            let Some(indices) = draw.indices else {
                self.push_run(draw, capture, Run { base_vertex: 0, ..run });
                continue;
            };
            let size = usize::from(indices.bytes);
            let bytes =
                indices.storage.bytes().get(indices.offset.saturating_add(first as usize * size)..).unwrap_or_default();
            run.count = count.min((bytes.len() >> size.ilog2()) as u32);
            match indices
                .restart
                .and_then(|restart| split_at_restarts(&run, draw.topology, bytes, indices.bytes, restart))
            {
                None if run.count > 0 => self.push_run(draw, capture, run),
                None => {}
                Some(parts) => (0..instances).take_while(|_| !parts.is_empty()).for_each(|first_instance| {
                    parts
                        .iter()
                        .for_each(|&part| self.push_run(draw, capture, Run { first_instance, instances: 1, ..part }));
                }),
            }
        }
        if at_once || self.queue.is_full() {
            self.run_queue(capture);
        }
    }
}
