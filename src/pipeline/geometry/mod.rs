//! From runs of vertices to binned primitives. Threads take jobs in order, and each job is one or more
//! batches: assembled, shaded, amplified by tessellation and geometry shaders, culled, clipped and binned.

mod amplify;
mod assemble;
mod batch;
mod capture;
mod clip;
mod plan;
mod tessellator;
mod topology;
mod unusual;

pub use assemble::split_at_restarts;
pub use capture::Capture;
pub use plan::Plan;

use crate::pipeline::Statistics;
use crate::pipeline::codegen::interface::lane;
use crate::pipeline::link::surfaces::Surfaces;
use crate::pipeline::pass::arena::{Arena, Chunk};
use crate::pipeline::pass::bins::Bins;
use crate::pipeline::pass::launch::{Launcher, Words};
use crate::pipeline::pass::prepared::Prepared;
use crate::pipeline::pass::queue::{Command, Queue};
use parking_lot::Mutex;

/// What a primitive carries besides its corners, for the draws that need it.
#[derive(Clone, Copy)]
struct Detail {
    id: u32,
    /// Bit `i` is set if the edge that leaves corner `i` is on the outline of its polygon.
    edges: u8,
    /// Whether the vertices' edge flags count.
    flagged: bool,
    resets_stipple: bool,
}

impl Detail {
    const fn whole(id: u32) -> Detail {
        Detail { id, edges: 7, flagged: false, resets_stipple: true }
    }
}

/// Primitives of one kind, as the numbers of their vertices within a batch.
#[derive(Default)]
struct Primitives {
    corners: Vec<u32>,
    /// One for each primitive, or none.
    details: Vec<Detail>,
}

impl Primitives {
    fn clear(&mut self) {
        self.corners.clear();
        self.details.clear();
    }
}

/// The command that a batch belongs to, and what surrounds it.
#[derive(Clone, Copy)]
struct Work<'a> {
    queue: &'a Queue,
    surfaces: &'a Surfaces,
    arena: &'a Arena,
    capture: Capture<'a>,
    job: u32,
    number: u32,
    command: &'a Command,
    prepared: &'a Prepared,
}

/// One thread's share of the geometry stage.
#[derive(Default)]
pub struct Geometer {
    pub bins: Bins,
    pub statistics: Statistics,
    pub out_of_memory: bool,
    chunk: Chunk,
    launcher: Launcher,
    planes: Words,
    /// Each stage's vertices, if another stage follows.
    rows: [Words; 4],
    patches: Words,
    side: Words,
    assembler: assemble::Assembler,
    tessellator: tessellator::Tessellator,
    clipper: clip::Clipper,
    /// In pixels along the strip.
    stipple: f32,
    /// Buffers that wait to be used again.
    spare: Vec<Primitives>,
    survivors: Vec<u32>,
}

impl Geometer {
    pub fn reset(&mut self, surfaces: &Surfaces) {
        self.chunk = Chunk::default();
        self.bins.reset(surfaces.tiles());
    }

    /// Takes jobs until there are none, or the round is full.
    pub fn work(&mut self, queue: &Queue, surfaces: &Surfaces, arena: &Arena, plan: &Mutex<Plan>, capture: Capture) {
        let mut pieces = Vec::new();
        while !arena.is_full() {
            let Some(job) = plan.lock().next_job(queue, &mut pieces) else { break };
            self.planes.ensure(lane::WORDS);
            for pieces in pieces.chunk_by(|a, b| a.command == b.command) {
                let (number, command) = (pieces[0].command, &queue.commands[pieces[0].command as usize]);
                self.batch(
                    &Work {
                        queue,
                        surfaces,
                        arena,
                        capture,
                        job,
                        number,
                        command,
                        prepared: queue.prepared_for(command),
                    },
                    pieces,
                );
            }
            arena.count_binned(
                std::mem::take(&mut self.bins.pushed) * size_of::<crate::pipeline::codegen::interface::Record>(),
            );
        }
    }

    /// Lends out an empty list of primitives.
    fn with_primitives(&mut self, body: impl FnOnce(&mut Geometer, &mut Primitives)) {
        let mut primitives = self.spare.pop().unwrap_or_default();
        primitives.clear();
        body(self, &mut primitives);
        self.spare.push(primitives);
    }
}
