//! Records draws as commands and runs, and clears.
#![forbid(unsafe_code)]

use super::renderer::Renderer;
use crate::ir::{EDGE_FLAG_LOCATION, Slot, Stage};
use crate::pipeline::codegen::interface::{Layout, Run};
use crate::pipeline::geometry::{Capture, Trace, split_at_restarts};
use crate::pipeline::link::kernels::{DrawKey, Modules};
use crate::pipeline::link::modes::Modes;
use crate::pipeline::pass::prepared::Prepared;
use crate::pipeline::pass::queue::{Bindings, Command, IndexSource};
use crate::pipeline::{Clear, Draw, Indices, Range, Topology, Traced, final_primitive, index_bounds};
use std::ops::RangeInclusive;
use std::sync::Arc;
use std::sync::atomic::Ordering::Relaxed;

/// Within one draw, the size of the queue is looked at after this many runs.
const RUNS_BETWEEN_CHECKS: usize = 4096;
/// Stands for any vertex.
const UNKNOWN_VERTICES: RangeInclusive<u32> = RangeInclusive::new(1, 0);

/// The locations that the vertex kernel fetches.
fn locations(modules: &Modules, unfilled: bool) -> impl Iterator<Item = u8> {
    let read = modules[Stage::Vertex as usize].iter().flat_map(|module| &module.usage.attributes);
    read.copied().chain(unfilled.then_some(EDGE_FLAG_LOCATION))
}

fn index_bytes(indices: Indices, run: &Run) -> std::ops::Range<usize> {
    indices.bytes_of(&Range { first: run.first, count: run.count, ..Range::default() })
}

/// The lowest and the highest vertex of a run, unless finding them would mean a wait.
fn vertices_of(indices: Option<Indices>, run: &Run) -> RangeInclusive<u32> {
    let Some(indices) = indices else { return run.first..=run.first.wrapping_add(run.count - 1) };
    let bytes = index_bytes(indices, run);
    if indices.storage.is_being_written(bytes.clone()) {
        return UNKNOWN_VERTICES;
    }
    index_bounds(&indices.storage.read(bytes), indices.bytes, None).map_or(UNKNOWN_VERTICES, |(low, high)| {
        low.wrapping_add_signed(run.base_vertex)..=high.wrapping_add_signed(run.base_vertex)
    })
}

/// The parts of a run between its restarts, if it has any.
fn split(topology: Topology, indices: Indices, run: Run, restart: u32) -> Option<Vec<Run>> {
    split_at_restarts(&run, topology, &indices.storage.read(index_bytes(indices, &run)), indices.bytes, restart)
}

/// A range's run, which ends where the indices do, and the bytes of those that it reads.
#[inline(always)]
fn run_of(range: &Range, indices: Option<Indices>) -> (Run, std::ops::Range<usize>) {
    let &Range { first, count, base_vertex, instances, base_instance, draw_id } = range;
    let run = Run { first, count, instances, base_instance, draw_id, ..Run::default() };
    let Some(indices) = indices else { return (run, 0..0) };
    let bytes = indices.bytes_of(range);
    (Run { count: (bytes.len() >> indices.bytes.trailing_zeros()) as u32, base_vertex, ..run }, bytes)
}

impl Renderer {
    /// A draw that writes buffers or images is a pass of its own, so every barrier holds between such draws.
    #[inline]
    pub fn draw(&mut self, draw: &Draw) {
        // A command that is still open belongs to a draw that did not write.
        if self.unchanged || self.feedback.is_none() && !self.writes_memory() {
            self.record(draw, &Capture::Nothing);
            return self.look_at_queue();
        }
        let capture = self.feedback.clone().map_or(Capture::Nothing, Capture::Feedback);
        self.send_off();
        self.record(draw, &capture);
        self.submit(&capture);
        self.outbox.stream.flush();
    }

    /// Draws as the last [`Renderer::draw`] did, with another range and the values that have been set since. The indices
    /// are the same, with no restart. False, with nothing drawn, if this needs the whole way.
    #[inline(always)]
    pub fn draw_again(&mut self, range: &Range) -> bool {
        if !(self.unchanged || self.repeat_command()) || self.attributes.has_streamed() {
            return false;
        }
        let queue = &mut *self.queue;
        let Some(command) = queue.commands.last() else { return false };
        let indices = command.indices.map(|IndexSource { storage, offset, bytes }| Indices {
            storage: &queue.uses[storage].storage,
            offset,
            bytes,
            restart: None,
        });
        let (run, index_bytes) = run_of(range, indices);
        if run.count > 0 && run.instances > 0 {
            queue.add_run(run, index_bytes);
        }
        self.look_at_queue();
        true
    }

    /// Adds a command that is the last one but for the stages' values. False if more has changed, or the pass has ended.
    #[inline(never)]
    fn repeat_command(&mut self) -> bool {
        let queue = &mut *self.queue;
        let is_alike = self.prepared.is_some() && self.queued_counters.is_some() && self.attributes.is_queued();
        let Some(last) = queue.commands.last().filter(|_| is_alike) else { return false };
        let next_run = queue.runs.len() as u32;
        let command = Command {
            stages: last.stages.clone(),
            attributes: last.attributes.clone(),
            runs: next_run..next_run,
            counters: last.counters.clone(),
            abandoned: false.into(),
            ..*last
        };
        queue.prefetch_room();
        queue.commands.push(command);
        self.snapshot_stages();
        self.unchanged = true;
        true
    }

    /// The bindings are written in place: copying words that have only just been stored stalls the processor.
    #[inline(always)]
    fn snapshot_stages(&mut self) {
        let queue = &mut *self.queue;
        let number = queue.commands.len() - 1;
        for (stage, (module, resources)) in self.modules.iter().zip(&mut self.resources).enumerate() {
            if let Some(module) = module {
                queue.commands[number].stages[stage] = resources.snapshot(module, queue);
            }
        }
    }

    #[inline(always)]
    fn look_at_queue(&mut self) {
        if self.queue.runs.len() + self.queue.commands.len() >= self.outbox.next_look || self.queue.keeps_too_much() {
            self.consider_sending();
        }
    }

    fn writes_memory(&self) -> bool {
        self.modules.iter().flatten().any(|module| module.usage.writes_memory)
    }

    /// Runs a draw up to clipping, culling and the polygon mode, and draws nothing.
    pub fn trace(&mut self, draw: &Draw, slots: &[Slot]) -> Vec<Traced> {
        let trace = Arc::new(Trace { slots: slots.to_vec(), primitives: Default::default() });
        let capture = Capture::Trace(trace.clone());
        self.send_off();
        self.prepared = None;
        self.record(draw, &capture);
        self.prepared = None;
        self.submit(&capture);
        self.settle_feedback();
        std::mem::take(&mut trace.primitives.lock())
    }

    pub fn clear(&mut self, clear: &Clear) {
        let clearing = self.surfaces.clearing(clear);
        let [left, bottom, right, top] = clearing.bounds;
        if left > right || bottom > top || clearing.fills.is_empty() {
            return;
        }
        // A program that never flushes begins its frames so, and the last can be drawn while it makes the next.
        let begins_frame = clear.scissor.is_none() && clear.colors.iter().any(Option::is_some);
        if begins_frame && !self.queue.commands.is_empty() || self.queue.is_full() {
            self.send_off();
        }
        self.queue.clears.push((self.queue.commands.len() as u32, clearing));
        self.unchanged = false;
    }

    #[inline(never)]
    fn prepare(&mut self, topology: Topology, capture: &Capture) -> Option<()> {
        self.prepared = None;
        let [Some(_), control, evaluation, geometry, fragment] = self.modules.each_ref().map(Option::as_deref) else {
            return None;
        };
        let later = [control, evaluation, geometry].map(|module| module.map(|module| &module.shader.info));
        let primitive = final_primitive(topology, later).ok().filter(|_| topology != Topology::Patches(0))?;
        let patch_vertices = if let Topology::Patches(vertices) = topology { vertices } else { 0 };
        let mut modes = Modes::new(&self.state, &self.surfaces, fragment, primitive, patch_vertices);
        let captured: Layout = match capture {
            Capture::Nothing => Layout::default(),
            Capture::Feedback(feedback) => {
                feedback.buffers.iter().flat_map(|buffer| &buffer.words).map(|word| word.0).collect()
            }
            Capture::Trace(trace) => {
                modes.rasterized = 0;
                let back = Slot::BACK_COLOR.run(8).filter(|_| modes.two_sided);
                trace.slots.iter().copied().chain(back).chain([Slot::POSITION]).collect()
            }
        };
        let key = DrawKey {
            modules: self.modules.each_ref().map(|module| module.as_ref().map_or(0, |module| module.id)),
            resources: std::array::from_fn(|i| {
                self.modules[i].as_ref().map(|module| self.resources[i].keys(module)).unwrap_or_default()
            }),
            arrays: locations(&self.modules, modes.unfilled).map(|location| self.attributes.key(location)).collect(),
            captured,
            modes,
        };
        let kernels = self.linked.get(&key, || self.compiler.link(&key, &self.modules));
        self.prepared = Some((topology, Arc::new(Prepared::new(kernels, &self.state, &self.surfaces))));
        self.attributes.forget();
        Some(())
    }

    pub(super) fn snapshot_counters(&mut self) -> std::ops::Range<u32> {
        let snapshot = || {
            let first = self.queue.counters.len() as u32;
            self.counters.iter().for_each(|counter| counter.is_recording.store(true, Relaxed));
            self.queue.counters.extend_from_slice(&self.counters);
            first..self.queue.counters.len() as u32
        };
        self.queued_counters.get_or_insert_with(snapshot).clone()
    }

    /// Whether the draw's runs can join the last command.
    #[inline]
    fn joins_last(&self, draw: &Draw) -> bool {
        let Some(last) = self.queue.commands.last().filter(|_| self.unchanged) else { return false };
        let has_same_indices = match (last.indices, draw.indices) {
            (None, None) => true,
            (Some(old), Some(new)) => self.queue.is_source_of(old, new),
            _ => false,
        };
        has_same_indices && last.topology == draw.topology
    }

    /// Adds a command for this draw, with no runs yet. `None` if the stages do not fit it.
    #[inline(never)]
    fn open_command(&mut self, draw: &Draw, capture: &Capture) -> Option<()> {
        self.unchanged = false;
        if self.prepared.as_ref().is_none_or(|prepared| prepared.0 != draw.topology) {
            self.prepare(draw.topology, capture)?;
        }
        let counters = self.snapshot_counters();
        let queue = &mut *self.queue;
        queue.prefetch_room();
        let (_, prepared) = self.prepared.as_ref()?;
        if queue.prepared.last().is_none_or(|last| !Arc::ptr_eq(last, prepared)) {
            queue.prepared.push(prepared.clone());
        }
        let indices = draw.indices.map(|indices| queue.source_of(indices));
        let next_run = queue.runs.len() as u32;
        let number = queue.commands.len();
        queue.commands.push(Command {
            prepared: queue.prepared.len() as u32 - 1,
            stages: Default::default(),
            attributes: Bindings::default(),
            topology: draw.topology,
            indices,
            runs: next_run..next_run,
            counters,
            abandoned: false.into(),
        });
        let locations = locations(&self.modules, prepared.kernels.modes.unfilled);
        queue.commands[number].attributes = self.attributes.snapshot(locations, queue);
        self.snapshot_stages();
        self.unchanged = true;
        Some(())
    }

    /// `index_bytes` are those of the draw's indices that the run reads.
    #[inline(always)]
    fn push_run(&mut self, draw: &Draw, capture: &Capture, run: Run, index_bytes: std::ops::Range<usize>) {
        if !self.unchanged && self.open_command(draw, capture).is_none() {
            return;
        }
        let queue = &mut *self.queue;
        queue.add_run(run, index_bytes);
        if let Some(run) = queue.runs.last().filter(|_| self.attributes.has_streamed()) {
            self.attributes.claim_streamed(run, vertices_of(draw.indices, run), &mut queue.uses);
        }
        if queue.runs.len().is_multiple_of(RUNS_BETWEEN_CHECKS) && queue.is_full() {
            self.submit(capture);
            self.outbox.stream.flush();
        }
    }

    /// Each instance goes through all parts before the next begins.
    #[inline(never)]
    fn push_parts(&mut self, draw: &Draw, capture: &Capture, parts: &[Run], instances: u32) {
        for first_instance in (0..instances).take_while(|_| !parts.is_empty()) {
            for part in parts {
                let bytes = draw.indices.map_or(0..0, |indices| index_bytes(indices, part));
                self.push_run(draw, capture, Run { first_instance, instances: 1, ..*part }, bytes);
            }
        }
    }

    #[inline]
    fn record(&mut self, draw: &Draw, capture: &Capture) {
        if !self.joins_last(draw) && self.open_command(draw, capture).is_none() {
            return;
        }
        for range in draw.ranges.iter().filter(|range| range.count > 0 && range.instances > 0) {
            let (run, bytes) = run_of(range, draw.indices);
            let parts = draw.indices.and_then(|indices| split(draw.topology, indices, run, indices.restart?));
            if let Some(parts) = parts {
                self.push_parts(draw, capture, &parts, run.instances);
            } else if run.count > 0 {
                self.push_run(draw, capture, run, bytes);
            }
        }
    }
}
