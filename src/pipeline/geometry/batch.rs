//! Takes a batch through the vertex shader, and its final primitives through culling into the bins.

use super::plan::Piece;
use super::{Geometer, Primitives, Work};
use crate::backend::{Kernel, MAX_LANES};
use crate::ir::{Primitive, Slot, Stage};
use crate::pipeline::codegen::interface::{CULLED, NEEDS_CLIPPING, Record, base, lane};
use crate::pipeline::link::kernels::StageKernel;
use crate::pipeline::memory::simd::with_simd;
use crate::pipeline::pass::bins::Origin;
use fearless_simd::{prelude::*, u32x16};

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
        let stride = work.prepared.params[0].vertex_stride as usize;
        let offset = work.arena.reserve(&mut self.chunk, padded(count) * stride);
        self.out_of_memory |= offset.is_none();
        self.side.ensure(padded(count) * work.prepared.kernels.window.side.words());
        self.launcher.point(base::ARENA, work.arena.address(offset?));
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
        if stream != 0 || kernels.modes.rasterized == 0 && !work.capture.is_trace() {
            return;
        }
        self.statistics.clipping_input += count as u64;
        let (bytes, pushed) = (placed.count * placed.stride, self.bins.pushed);
        work.arena.keep(&mut self.chunk, bytes);
        let (modes, offset) = (&kernels.modes, work.prepared.offset_enabled);
        let plain_outline = kernels.raster[Primitive::Point as usize].is_none() && !offset[Primitive::Line as usize];
        if kernels.window.any_viewport
            || modes.unfilled && !plain_outline
            || modes.stipple[Primitive::Line as usize]
            || work.capture.is_trace()
        {
            (0..count).for_each(|i| self.bin_unusual(work, placed, primitives, i));
        } else if self.cull(work, placed, &mut primitives.corners, count) {
            self.bin(work, placed, primitives, count);
        }
        if self.bins.pushed == pushed {
            work.arena.release(&mut self.chunk, placed.offset, bytes);
        }
    }

    fn cull(&mut self, work: &Work, placed: Placed, corners: &mut Vec<u32>, count: usize) -> bool {
        corners.extend([0; 3 * MAX_LANES + 4]);
        self.launcher.point(base::LIST, corners.as_ptr());
        self.launcher.point(base::ARENA, work.arena.address(0));
        self.launcher.call.vertices = placed.offset as u32;
        assert!(count <= lane::CAPACITY);
        // SAFETY: every corner, padding included, is a vertex of the batch, and the planes have the room.
        unsafe { self.launch(work, &work.prepared.kernels.cull, count, 0) }
    }

    fn bin(&mut self, work: &Work, placed: Placed, primitives: &Primitives, count: usize) {
        let (mut survivors, mut planes) = (std::mem::take(&mut self.survivors), std::mem::take(&mut self.planes));
        let (tiles, records) = planes.split_at_mut(lane::RECORDS.0);
        let records: &mut [Record] = bytemuck::cast_slice_mut(&mut records[..4 * count]);
        records.iter_mut().zip(&primitives.details).for_each(|(record, detail)| record.flags |= detail.id << 1);
        survivors.resize(lane::STRIDE, 0);
        tiles[count..][..16].fill(CULLED);
        let kept = with_simd!(simd => {
            let (mut kept, mut numbers) = (0, u32x16::from_fn(simd, |i| i as u32));
            for tiles in &tiles.as_chunks().0[..count.div_ceil(16)] {
                let survives = u32x16::load_array_ref(simd, tiles).simd_ne(CULLED);
                numbers.compress(survives).store_slice(&mut survivors[kept..kept + 16]);
                (kept, numbers) = (kept + survives.to_bitmask().count_ones() as usize, numbers + 16);
            }
            kept
        });
        self.statistics.clipping_output += count as u64;
        let (origin, mut rest) = (
            Origin { command: work.number, primitive: work.prepared.kernels.modes.primitive, viewport: 0 },
            &survivors[..kept],
        );
        let layered = work.prepared.kernels.window.side.word(Slot::LAYER).is_some() && work.surfaces.layers > 1;
        if layered || work.prepared.kernels.modes.unfilled {
            for i in std::mem::take(&mut rest).iter().map(|&i| i as usize) {
                match tiles[i] {
                    NEEDS_CLIPPING => self.bin_unusual(work, placed, primitives, i),
                    tiles => self.bin_routed(work, primitives, i, tiles, records[i]),
                }
            }
        }
        self.bins.open(work.job, origin, 0);
        while let Some((&clipped, after)) = rest[self.bins.push_until_clipped(rest, tiles, records)..].split_first() {
            self.statistics.clipping_output -= 1;
            self.bin_unusual(work, placed, primitives, clipped as usize);
            rest = after;
        }
        (self.survivors, self.planes) = (survivors, planes);
    }
}
