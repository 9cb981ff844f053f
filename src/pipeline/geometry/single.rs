//! Takes the primitives that the cull kernel cannot settle, one at a time, through clipping, facing and the polygon mode:
//! those that are clipped, turned, stippled or traced, or unfilled with points or an offset.
#![forbid(unsafe_code)]

use super::batch::Placed;
use super::deliver::Destination;
use super::projected::{Projected, area, depth_offset};
use super::route::{Routed, Steering};
use super::{Geometer, Work};
use crate::ir::Primitive;
use crate::pipeline::PolygonMode;
use crate::pipeline::codegen::interface::POSITION_BYTES;
use crate::pipeline::pass::stipple::Count;
use smallvec::SmallVec;

impl Geometer {
    /// Leaves in the clipper what remains of a primitive.
    fn clip(&mut self, work: &Work, steering: Steering, placed: Placed, primitive: &Routed) -> bool {
        let kernels = &work.prepared.kernels;
        let is_exact = kernels.modes.drops_outer_points || kernels.modes.unfilled || work.round.capture.is_trace();
        self.clipper.begin(kernels, &work.prepared.params, primitive.viewport, is_exact);
        let row = |vertex: u32| &self.side[vertex as usize * steering.words..][..steering.words];
        let Some(crossed) = self.clipper.classify(primitive.vertices.iter().map(|&vertex| row(vertex))) else {
            return false;
        };
        for (corner, &vertex) in primitive.vertices.iter().enumerate() {
            let edge = self.shows_edge(steering, primitive, corner);
            let varyings = self.clipper.add(&self.side[vertex as usize * steering.words..], edge);
            work.round.arena.read(placed.vertex(vertex) as usize + POSITION_BYTES, varyings);
        }
        self.clipper.flatten(primitive.provoking);
        self.clipper.clip(kernels, crossed);
        self.clipper.outline.len() >= primitive.vertices.len()
    }

    pub(super) fn bin_single(&mut self, work: &Work, steering: Steering, placed: Placed, primitive: &Routed) {
        let prepared = work.prepared;
        let params = &prepared.params[usize::from(primitive.viewport)];
        if primitive.detail.resets_stipple {
            self.stipple = Count::AT_START_OF_STRIP;
        }
        if !self.clip(work, steering, placed, primitive) {
            return;
        }
        let project = |vertex: usize| Projected::new(vertex, self.clipper.vertex(vertex).0, params);
        let mut corners: SmallVec<[Projected; 8]> =
            self.clipper.outline.iter().map(|corner| project(corner.vertex)).collect();
        self.statistics.clipping_output += 1;
        let &Routed { viewport, layer, detail, .. } = primitive;
        let mut destination = Destination { params, viewport, layer, detail, back: false };
        if prepared.kernels.modes.primitive != Primitive::Triangle {
            return self.deliver(work, destination, &corners);
        }

        let clockwise = area(&corners) < 0;
        destination.back = clockwise != (params.counter_clockwise_is_back != 0);
        let mode = prepared.polygon_modes[usize::from(destination.back)];
        if params.keep[usize::from(clockwise)] == 0 {
            return;
        }
        if mode == PolygonMode::Fill {
            return self.deliver(work, destination, &corners);
        }
        if prepared.offset_enabled[mode as usize] {
            let offset = depth_offset(&corners, params, prepared.kernels.modes.float_depth);
            corners.iter_mut().for_each(|corner| corner.window[2] += offset);
        }
        for i in 0..corners.len() {
            let ends = [corners[i], corners[(i + 1) % corners.len()]];
            // Clipping makes new edges, but no new points.
            if self.clipper.outline[i].edge && (mode == PolygonMode::Line || ends[0].vertex < 3) {
                self.deliver(work, destination, &ends[..mode as usize + 1]);
                destination.detail.resets_stipple = false;
            }
        }
    }
}
