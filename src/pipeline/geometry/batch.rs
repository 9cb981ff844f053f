//! Takes a batch through the vertex shader, and its final primitives through culling into the bins.

use super::plan::Piece;
use super::route::Steering;
use super::{Geometer, Primitives, Work};
use crate::backend::{Kernel, MAX_LANES};
use crate::ir::{Primitive, Stage};
use crate::pipeline::codegen::interface::{CULLED, NEEDS_CLIPPING, Record, base, lane};
use crate::pipeline::link::kernels::StageKernel;
use crate::pipeline::memory::lanes::store_compressed;
use crate::pipeline::memory::simd::with_simd;
use crate::pipeline::pass::bins::Origin;
use fearless_simd::{prelude::*, u32x16};
use std::ops::Range;

/// Primitives are binned in slices that make no more entries than this, even if each covers the target.
const MOST_BINNED: usize = 2 << 20;

/// A batch's vertices in the arena.
#[derive(Clone, Copy)]
pub struct Placed {
    pub offset: usize,
    pub stride: usize,
    pub count: usize,
}

impl Placed {
    pub fn vertex(&self, number: u32) -> u32 {
        (self.offset + number as usize * self.stride) as u32
    }
}

pub fn padded(lanes: usize) -> usize {
    lanes.next_multiple_of(MAX_LANES)
}

impl Geometer {
    pub(super) fn batch(&mut self, work: &Work, pieces: &[Piece]) {
        let stages = &work.prepared.kernels.stages;
        let Some(vertex) = &stages[Stage::Vertex as usize] else { return };
        self.with_primitives(|this, primitives| {
            let count = this.assembler.assemble(work, pieces, &mut this.planes, primitives);
            this.count_input(work, pieces, count);
            this.launcher.set_params(&work.prepared.params[0]);
            this.launcher.point(base::EXTRA, work.queue.runs.as_ptr());
            this.shade(work, vertex, count, primitives);
        });
    }

    fn count_input(&mut self, work: &Work, pieces: &[Piece], shaded: usize) {
        let topology = work.command.topology;
        self.statistics.vertex_invocations += shaded as u64;
        for piece in pieces {
            let (instances, opens) = (piece.instances.len() as u64, u64::from(piece.units.start == 0));
            let units = if topology == crate::pipeline::Topology::Polygon { opens } else { piece.units.len() as u64 };
            self.statistics.primitives_submitted += instances * units;
            self.statistics.vertices_submitted +=
                instances * opens * u64::from(work.queue.runs[piece.run as usize].count);
        }
    }

    /// Runs a kernel over lanes whose first `planes` planes are filled; the padding repeats the last lane.
    ///
    /// # Safety
    /// As for [`crate::pipeline::pass::launch::Launcher::run`], but for the planes.
    pub(super) unsafe fn launch(&mut self, work: &Work, kernel: &Kernel, lanes: usize, planes: usize) -> bool {
        for plane in self.planes.chunks_mut(lane::STRIDE).take(planes).filter(|_| lanes > 0) {
            let last = plane[lanes - 1];
            plane[lanes..][..MAX_LANES].fill(last);
        }
        self.launcher.point(base::PLANES, self.planes.as_mut_ptr());
        // SAFETY: the caller's promise.
        unsafe { self.launcher.run(kernel, 0..lanes, &work.command.abandoned) }
    }

    /// Binds a stage, and makes room for `vertices` of its rows.
    pub(super) fn bind(&mut self, work: &Work, stage: &StageKernel, vertices: usize) {
        let number = stage.module.shader.stage as usize;
        self.launcher.bind(work.queue, &work.command.stages[number], (number == 0).then_some(&work.command.attributes));
        self.rows[number].ensure(vertices * stage.rows.as_ref().map_or(0, |rows| rows.words()));
        self.launcher.point(base::OUTPUT, self.rows[number].as_mut_ptr());
    }

    /// Runs a vertex or an evaluation shader whose inputs are ready, and all that follows it.
    pub(super) fn shade(&mut self, work: &Work, stage: &StageKernel, count: usize, primitives: &mut Primitives) {
        let (stages, from) = (&work.prepared.kernels.stages, stage.module.shader.stage);
        let planes = if from == Stage::Vertex { 3 } else { 6 };
        self.bind(work, stage, padded(count));
        if stage.rows.is_none() {
            if let Some(placed) = self.place(work, &stage.kernel, count, planes) {
                self.emit(work, placed, primitives, 0);
            }
            return;
        }
        // SAFETY: the stage is bound, with room for its rows, and the caller has set up its inputs.
        if unsafe { self.launch(work, &stage.kernel, count, planes) } {
            match (&stages[Stage::TessEval as usize], &stages[Stage::Geometry as usize]) {
                (Some(evaluation), _) if from == Stage::Vertex => self.tessellate(work, evaluation, primitives),
                (_, Some(geometry)) => self.amplify(work, geometry, from, primitives),
                _ => {}
            }
        }
    }

    /// Runs the kernel that writes vertices to the arena and the side rows. Its inputs must be ready.
    pub(super) fn place(&mut self, work: &Work, kernel: &Kernel, count: usize, planes: usize) -> Option<Placed> {
        self.make_room(work, false);
        let stride = work.prepared.kernels.window.vertex_stride() as usize;
        let offset = work.round.arena.reserve(&mut self.chunk, padded(count) * stride);
        self.out_of_memory |= offset.is_none();
        self.side.ensure(padded(count) * work.prepared.kernels.window.side.words());
        self.launcher.point(base::ARENA, work.round.arena.address(offset?));
        self.launcher.point(base::OUTPUT, self.side.as_mut_ptr());
        // SAFETY: the arena and the side rows have room for the padded lanes.
        unsafe { self.launch(work, kernel, count, planes) }.then_some(Placed { offset: offset?, stride, count })
    }

    /// Captures the primitives that leave the last vertex stage, and bins those of stream zero.
    pub(super) fn emit(&mut self, work: &Work, placed: Placed, primitives: &mut Primitives, stream: usize) {
        let kernels = &work.prepared.kernels;
        let count = primitives.corners.len() / kernels.modes.primitive.vertices();
        self.statistics.primitives_generated[stream] += count as u64;
        self.feed_back(work, primitives, stream);
        let is_trace = work.round.capture.is_trace();
        if stream != 0 || kernels.modes.rasterized == 0 && !is_trace {
            return;
        }
        self.statistics.clipping_input += count as u64;
        let arena = work.round.arena;
        let bytes = placed.count * placed.stride;
        arena.keep(&mut self.chunk, bytes);
        self.clipper.forget();
        // Padding lanes of the cull kernel name the first vertex.
        primitives.corners.extend([0; 3 * MAX_LANES + 4]);

        let has_offset = work.prepared.offset_enabled[Primitive::Line as usize];
        let has_plain_outline = kernels.raster[Primitive::Point as usize].is_none() && !has_offset;
        let is_stippled = kernels.modes.stipple[Primitive::Line as usize];
        let goes_singly = is_trace || is_stippled || kernels.modes.unfilled && !has_plain_outline;
        let steering = Steering::new(work);
        let [across, up] = work.round.surfaces.tiles();
        let slice = MOST_BINNED / (across * up).max(1);
        let pushed = self.output.bins.pushed;
        for first in (0..count).step_by(slice) {
            let numbers = first..count.min(first + slice);
            if first > 0 {
                self.make_room(work, true);
            }
            if goes_singly {
                numbers
                    .for_each(|i| self.bin_single(work, steering, placed, &self.route(work, steering, primitives, i)));
            } else if self.cull(work, placed, primitives, numbers.clone()) {
                self.bin(work, steering, placed, primitives, numbers);
            }
        }
        if self.output.bins.pushed == pushed && count <= slice {
            arena.release(&mut self.chunk, placed.offset, bytes);
        }
    }

    fn cull(&mut self, work: &Work, placed: Placed, primitives: &Primitives, numbers: Range<usize>) -> bool {
        let kernels = &work.prepared.kernels;
        self.launcher
            .point(base::LIST, primitives.corners[numbers.start * kernels.modes.primitive.vertices()..].as_ptr());
        self.launcher.point(base::ARENA, work.round.arena.address(0));
        self.launcher.point(base::OUTPUT, self.side.as_ptr());
        self.launcher.call.vertices = placed.offset as u32;
        assert!(numbers.len() <= lane::CAPACITY);
        // SAFETY: every corner, padding included, is a vertex of the batch, and the planes have the room.
        unsafe { self.launch(work, &kernels.cull, numbers.len(), 0) }
    }

    /// Bins the primitives that the cull kernel has just been given, and passed.
    fn bin(&mut self, work: &Work, steering: Steering, placed: Placed, primitives: &Primitives, numbers: Range<usize>) {
        let count = numbers.len();
        let mut survivors = std::mem::take(&mut self.survivors);
        let mut planes = std::mem::take(&mut self.planes);
        let (tiles, records) = planes.split_at_mut(lane::RECORDS.0);
        let records: &mut [Record] = bytemuck::cast_slice_mut(&mut records[..4 * count]);
        let details = primitives.details.get(numbers.start..).unwrap_or_default();
        records.iter_mut().zip(details).for_each(|(record, detail)| record.flags |= detail.id << 1);
        survivors.resize(lane::STRIDE, 0);
        let mut rest = list_survivors(tiles, count, &mut survivors);
        self.statistics.clipping_output += count as u64;

        let modes = &work.prepared.kernels.modes;
        let goes_straight = steering.layer.is_none() && steering.viewport.is_none() && !modes.unfilled;
        if goes_straight {
            let origin = Origin { command: work.number, primitive: modes.primitive, viewport: 0 };
            self.output.bins.open(work.job.number, origin, 0);
        }
        loop {
            let straight = if goes_straight { self.output.bins.push_until_clipped(rest, tiles, records) } else { 0 };
            let Some((&lane, after)) = rest[straight..].split_first() else { break };
            let routed = self.route(work, steering, primitives, numbers.start + lane as usize);
            match tiles[lane as usize] {
                NEEDS_CLIPPING => {
                    self.statistics.clipping_output -= 1;
                    self.bin_single(work, steering, placed, &routed);
                }
                tiles => self.bin_routed(work, steering, &routed, tiles, records[lane as usize]),
            }
            rest = after;
        }
        self.survivors = survivors;
        self.planes = planes;
    }
}

/// The numbers of those among the first `count` that were not culled.
fn list_survivors<'a>(tiles: &mut [u32], count: usize, survivors: &'a mut [u32]) -> &'a [u32] {
    tiles[count..][..16].fill(CULLED);
    let kept = with_simd!(simd => {
        let mut kept = 0;
        let mut numbers = u32x16::from_fn(simd, |i| i as u32);
        for tiles in &tiles.as_chunks().0[..count.div_ceil(16)] {
            let survives = u32x16::load_array_ref(simd, tiles).simd_ne(CULLED);
            store_compressed(numbers.bitcast(), survives, bytemuck::cast_slice_mut(&mut survivors[kept..kept + 16]));
            kept += survives.to_bitmask().count_ones() as usize;
            numbers += 16;
        }
        kept
    });
    &survivors[..kept]
}
