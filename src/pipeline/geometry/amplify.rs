//! Runs the stages that make new primitives: tessellation and geometry shaders.

use super::batch::padded;
use super::{Detail, Geometer, Primitives, Work};
use crate::ir::{Primitive, Stage};
use crate::pipeline::codegen::interface::{EMISSION, Plane, STARTS_STRIP, base, lane};
use crate::pipeline::link::kernels::StageKernel;

/// Evaluation runs once this many vertices wait. The largest patch still fits on top.
const EVALUATED_TOGETHER: usize = 1024;
/// A geometry shader is given as many lanes as can emit this many vertices, and at least one.
const EMITTED_TOGETHER: usize = 4096;

impl Geometer {
    /// Gives lanes from `first` on the same value in each of some planes.
    fn set_lanes(&mut self, first: usize, count: usize, values: &[(Plane, u32)]) {
        values.iter().for_each(|&(plane, value)| self.planes[plane.0 + first..][..count].fill(value));
    }

    /// Points at the vertices of the stage before, and at the corners, which it pads for row loads.
    fn point_inputs(&mut self, from: Stage, corners: &mut Vec<u32>) {
        corners.reserve(4);
        self.launcher.point(base::INPUT, self.rows[from as usize].as_ptr());
        self.launcher.point(base::LIST, corners.as_ptr());
    }

    /// Runs the control shader, and makes the patches' corners name its vertices.
    fn control(&mut self, work: &Work, stage: &StageKernel, patches: &mut Primitives, count: usize) -> bool {
        let (inputs, outputs) =
            (patches.corners.len() / count, stage.module.shader.info.tess.output_vertices.clamp(1, 32) as usize);
        for patch in 0..count {
            let id = patches.details.get(patch).map_or(0, |detail| detail.id);
            let values =
                [(lane::CORNERS, (4 * patch * inputs) as u32), (lane::PRIMITIVE_ID, id), (lane::PATCH, patch as u32)];
            self.set_lanes(patch * outputs, outputs, &values);
            (0..outputs).for_each(|i| self.planes[lane::INVOCATION.0 + patch * outputs + i] = i as u32);
        }
        self.bind(work, stage, count * outputs);
        self.rows[Stage::TessControl as usize][..count * outputs * stage.rows.as_ref().map_or(0, |rows| rows.words())]
            .fill(0);
        self.point_inputs(Stage::Vertex, &mut patches.corners);
        self.launcher.point(base::EXTRA, self.patches.as_mut_ptr());
        self.statistics.control_patches += count as u64;
        // SAFETY: the stage is bound; each lane names a patch that has corners, rows and per-patch words.
        let ended = unsafe { self.launch(work, &stage.kernel, count * outputs, 4) };
        patches.corners.clear();
        patches.corners.extend(0..(count * outputs) as u32);
        ended
    }

    pub(super) fn tessellate(&mut self, work: &Work, evaluation: &StageKernel, patches: &mut Primitives) {
        let (kernels, defaults) = (&work.prepared.kernels, work.prepared.tess_levels);
        let (count, words) = (patches.corners.len() / usize::from(kernels.modes.patch_vertices), kernels.patch.words());
        self.patches.ensure(count * words);
        self.patches[..count * words].fill(0);
        let from = match &kernels.stages[Stage::TessControl as usize] {
            Some(control) if self.control(work, control, patches, count) => Stage::TessControl,
            Some(_) => return,
            None => {
                let levels = [&defaults.outer[..], &defaults.inner].concat();
                self.patches
                    .chunks_mut(words)
                    .take(count)
                    .for_each(|patch| patch[..6].copy_from_slice(bytemuck::cast_slice(&levels)));
                Stage::Vertex
            }
        };
        let (info, inputs) = (evaluation.module.shader.info.tess, patches.corners.len() / count);
        self.with_primitives(|this, primitives| {
            let mut vertices = 0;
            for patch in 0..count {
                let id = patches.details.get(patch).map_or(0, |detail| detail.id);
                let pattern = this
                    .tessellator
                    .pattern(info, std::array::from_fn(|i| f32::from_bits(this.patches[patch * words + i])));
                for (plane, coords) in lane::TESS_COORD.iter().zip(&pattern.coords) {
                    this.planes[plane.0 + vertices..][..coords.len()].copy_from_slice(bytemuck::cast_slice(coords));
                }
                primitives.corners.extend(pattern.corners.iter().map(|corner| corner + vertices as u32));
                if kernels.detailed {
                    primitives
                        .details
                        .resize(primitives.corners.len() / pattern.primitive.vertices(), Detail::whole(id));
                }
                let added = pattern.coords[0].len();
                let values = [
                    (lane::CORNERS, (4 * patch * inputs) as u32),
                    (lane::PRIMITIVE_ID, id),
                    (lane::PATCH, patch as u32),
                ];
                this.set_lanes(vertices, added, &values);
                vertices += added;
                if vertices >= EVALUATED_TOGETHER || patch + 1 == count && vertices > 0 {
                    this.point_inputs(from, &mut patches.corners);
                    this.launcher.point(base::EXTRA, this.patches.as_ptr());
                    this.statistics.evaluation_invocations += vertices as u64;
                    this.shade(work, evaluation, std::mem::take(&mut vertices), primitives);
                    primitives.clear();
                }
            }
        });
    }

    pub(super) fn amplify(&mut self, work: &Work, stage: &StageKernel, from: Stage, inputs: &mut Primitives) {
        let info = stage.module.shader.info.geometry;
        let (corners, invocations, room) =
            (info.input_vertices as usize, info.invocations.max(1) as usize, info.max_vertices as usize + 1);
        let (total, together) = (inputs.corners.len() / corners * invocations, (EMITTED_TOGETHER / room).max(1));
        let id =
            |inputs: &Primitives, lane: usize| inputs.details.get(lane / invocations).map_or(0, |detail| detail.id);
        self.statistics.geometry_invocations += total as u64;
        for first in (0..total).step_by(together).filter(|_| room <= lane::CAPACITY) {
            let lanes = together.min(total - first);
            for i in 0..lanes {
                let (primitive, invocation) = if invocations == 1 {
                    (first + i, 0)
                } else {
                    ((first + i) / invocations, (first + i) % invocations)
                };
                self.planes[lane::CORNERS.0 + i] = (4 * primitive * corners) as u32;
                self.planes[lane::PRIMITIVE_ID.0 + i] = inputs.details.get(primitive).map_or(0, |detail| detail.id);
                self.planes[lane::INVOCATION.0 + i] = invocation as u32;
            }
            self.bind(work, stage, padded(lanes) * room);
            self.point_inputs(from, &mut inputs.corners);
            // SAFETY: the stage is bound, with rows for all that each padded lane can emit.
            if !unsafe { self.launch(work, &stage.kernel, lanes, 3) } {
                return;
            }
            let mut streams = 1;
            for stream in 0..4 {
                if streams >> stream & 1 != 0 {
                    self.with_primitives(|this, out| {
                        streams |= this.collect(work, stage, lanes, stream, out, &|lane| id(inputs, first + lane))
                    });
                }
            }
        }
    }

    /// Joins the vertices that were emitted to a stream into primitives, and passes them on. Returns a bit
    /// for each stream that has vertices.
    fn collect(
        &mut self,
        work: &Work,
        stage: &StageKernel,
        lanes: usize,
        stream: usize,
        out: &mut Primitives,
        id: &dyn Fn(usize) -> u32,
    ) -> u32 {
        let (kernels, info) = (&work.prepared.kernels, stage.module.shader.info.geometry);
        let (Some(layout), Some(finish)) = (&stage.rows, &kernels.emitted) else { return 0 };
        let (rows, word, room) =
            (&self.rows[Stage::Geometry as usize], layout.word(EMISSION).unwrap_or(0), info.max_vertices as usize + 1);
        let (mut vertices, mut streams, first) = (0, 0, kernels.modes.provoking_first);
        for lane in 0..lanes {
            let mut in_strip = 0;
            for slot in lane * room..lane * room + self.planes[lane::EMITTED.0 + lane] as usize {
                let emission = rows[slot * layout.words() + word];
                streams |= 1 << (emission % 4);
                if emission as usize % 4 != stream {
                    continue;
                }
                self.planes[lane::VERTEX.0 + vertices as usize] = slot as u32;
                (in_strip, vertices) = (if emission & STARTS_STRIP != 0 { 1 } else { in_strip + 1 }, vertices + 1);
                let (last, odd) = (vertices - 1, (in_strip + 1) % 2);
                match info.output {
                    _ if (in_strip as usize) < info.output.vertices() => continue,
                    Primitive::Point => out.corners.push(last),
                    Primitive::Line => out.corners.extend([last - 1, last]),
                    Primitive::Triangle if first => out.corners.extend([last - 2, last - 1 + odd, last - odd]),
                    Primitive::Triangle => out.corners.extend([last - 2 + odd, last - 1 - odd, last]),
                }
                if kernels.detailed {
                    out.details.push(Detail {
                        resets_stipple: info.output != Primitive::Line || in_strip == 2,
                        ..Detail::whole(id(lane))
                    });
                }
            }
        }
        self.statistics.geometry_primitives += (out.corners.len() / info.output.vertices()) as u64;
        self.launcher.point(base::INPUT, rows.as_ptr());
        if let Some(placed) =
            (!out.corners.is_empty()).then(|| self.place(work, finish, vertices as usize, 1)).flatten()
        {
            self.emit(work, placed, out, stream);
        }
        streams
    }
}
