//! Sends a primitive to the layer and the viewport that it asks for, whole or as its outline.
#![forbid(unsafe_code)]

use super::{Detail, Geometer, Primitives, Work};
use crate::ir::{Primitive, Slot};
use crate::pipeline::PolygonMode;
use crate::pipeline::codegen::interface::Record;
use crate::pipeline::pass::bins::Origin;

/// The words of a side row that steer a primitive, where the shader writes them.
#[derive(Clone, Copy)]
pub struct Steering {
    /// Of a whole row.
    pub words: usize,
    pub layer: Option<usize>,
    pub viewport: Option<usize>,
    edge_flag: Option<usize>,
}

impl Steering {
    pub fn new(work: &Work) -> Steering {
        let side = &work.prepared.kernels.window.side;
        Steering {
            words: side.words(),
            layer: side.word(Slot::LAYER).filter(|_| work.round.surfaces.layers > 1),
            viewport: side.word(Slot::VIEWPORT_INDEX),
            edge_flag: side.word(Slot::EDGE_FLAG),
        }
    }
}

/// One primitive of a batch, and where it goes.
#[derive(Clone, Copy)]
pub struct Routed<'a> {
    pub vertices: &'a [u32],
    /// Which of those.
    pub provoking: usize,
    pub detail: Detail,
    pub layer: usize,
    pub viewport: u8,
}

impl Geometer {
    #[inline]
    pub(super) fn route<'a>(
        &self,
        work: &Work,
        steering: Steering,
        primitives: &'a Primitives,
        number: usize,
    ) -> Routed<'a> {
        let modes = &work.prepared.kernels.modes;
        let count = modes.primitive.vertices();
        let vertices = &primitives.corners[number * count..][..count];
        let provoking = if modes.provoking_first { 0 } else { count - 1 };
        // One that does not exist stands for the first.
        let asked = |word: Option<usize>, count: usize| {
            let value = word.map(|word| self.side[vertices[provoking] as usize * steering.words + word] as usize);
            value.filter(|&value| value < count).unwrap_or(0)
        };
        Routed {
            vertices,
            provoking,
            detail: primitives.details.get(number).copied().unwrap_or(Detail::whole(0)),
            layer: asked(steering.layer, work.round.surfaces.layers),
            viewport: asked(steering.viewport, work.prepared.params.len()) as u8,
        }
    }

    /// Whether the edge that leaves a corner is part of the outline.
    pub(super) fn shows_edge(&self, steering: Steering, primitive: &Routed, corner: usize) -> bool {
        let flag = |word: usize| f32::from_bits(self.side[primitive.vertices[corner] as usize * steering.words + word]);
        let is_hidden = primitive.detail.flagged && steering.edge_flag.is_some_and(|word| flag(word) == 0.0);
        primitive.detail.edges >> corner & 1 != 0 && !is_hidden
    }

    /// Bins what the cull kernel has passed.
    #[inline]
    pub(super) fn bin_routed(&mut self, work: &Work, steering: Steering, routed: &Routed, tiles: u32, record: Record) {
        let modes = &work.prepared.kernels.modes;
        let mode =
            if modes.unfilled { work.prepared.polygon_modes[record.flags as usize & 1] } else { PolygonMode::Fill };
        let primitive = [Primitive::Point, Primitive::Line, modes.primitive][mode as usize];
        let origin = Origin { command: work.number, primitive, viewport: routed.viewport };
        self.output.bins.open(work.job.number, origin, routed.layer);
        if mode == PolygonMode::Fill {
            return self.output.bins.push(tiles, routed.layer, record);
        }
        for corner in 0..routed.vertices.len() {
            if self.shows_edge(steering, routed, corner) {
                let vertices = [corner, (corner + 1) % 3, routed.provoking].map(|at| record.vertices[at]);
                self.output.bins.push(tiles, routed.layer, Record { vertices, ..record });
            }
        }
    }
}
