//! From runs of vertices to binned primitives. Threads take jobs in order, and each job is one or more
//! batches: assembled, shaded, amplified by tessellation and geometry shaders, culled, clipped and binned.

mod amplify;
mod assemble;
mod batch;
mod capture;
mod clip;
mod deliver;
mod desk;
mod plan;
mod projected;
mod route;
mod single;
mod tessellator;
mod topology;

pub use assemble::split_at_restarts;
pub use capture::{Capture, Trace};
pub use desk::Desk;

use crate::ir::Primitive;
use crate::pipeline::Statistics;
use crate::pipeline::codegen::interface::{Record, lane};
use crate::pipeline::link::surfaces::Surfaces;
use crate::pipeline::memory::words::Words;
use crate::pipeline::pass::arena::{Arena, Chunk};
use crate::pipeline::pass::bins::Bins;
use crate::pipeline::pass::launch::Launcher;
use crate::pipeline::pass::prepared::Prepared;
use crate::pipeline::pass::queue::{Claimed, Command, Queue};
use crate::pipeline::pass::stipple;
use crate::settings::settings;
use parking_lot::Mutex;

/// Entries in bins are added to the arena's count once there are this many, and at the end of a job.
const COUNTED_TOGETHER: usize = 4096;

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

/// What one thread's jobs have made, besides their vertices in the arena.
#[derive(Default)]
pub struct Output {
    pub bins: Bins,
    pub captured: capture::Captured,
    pub stipple_ends: Vec<stipple::End>,
}

/// What all jobs of a round share.
pub struct Round<'a> {
    pub queue: Claimed<'a>,
    pub surfaces: &'a Surfaces,
    pub arena: &'a Arena,
    pub capture: &'a Capture,
    pub desk: &'a Desk,
    /// By seat. A running job has its seat's with it.
    pub outputs: &'a [Mutex<Output>],
    /// Draws what the jobs up to the given one have made, which has come to the given command.
    pub paint: &'a (dyn Fn(u32, u32) + Sync),
}

/// The command that a batch belongs to, and what surrounds it.
#[derive(Clone, Copy)]
struct Work<'a> {
    round: &'a Round<'a>,
    queue: &'a Queue,
    seat: usize,
    job: &'a desk::Job<'a>,
    number: u32,
    command: &'a Command,
    prepared: &'a Prepared,
}

/// One thread's share of the geometry stage.
#[derive(Default)]
pub struct Geometer {
    /// Of all batches, kept only while profiling.
    pub totals: Statistics,
    pub out_of_memory: bool,
    /// Of the present batch.
    statistics: Statistics,
    output: Output,
    pieces: Vec<plan::Piece>,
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
    stipple: stipple::Count,
    /// Buffers that wait to be used again.
    spare: Vec<Primitives>,
    survivors: Vec<u32>,
}

impl Geometer {
    pub fn begin_round(&mut self) {
        self.chunk = Chunk::default();
    }

    /// Takes a job, unless there is none or the round is full.
    pub fn do_job(&mut self, round: &Round, seat: usize) -> bool {
        let queue = round.queue.get();
        let Some(job) = (!round.arena.is_full()).then(|| round.desk.next_job(queue, &mut self.pieces)).flatten() else {
            return false;
        };
        let pieces = std::mem::take(&mut self.pieces);
        let mut stipple_period = None;
        self.exchange_output(round, seat);
        self.planes.ensure(lane::WORDS);
        self.stipple = stipple::Count::AT_START_OF_JOB;
        for pieces in pieces.chunk_by(|a, b| a.command == b.command) {
            let number = pieces[0].command;
            let command = &queue.commands[number as usize];
            let prepared = queue.prepared_for(command);
            self.statistics = Statistics::default();
            self.batch(&Work { round, queue, seat, job: &job, number, command, prepared }, pieces);
            queue.count(command, &self.statistics);
            if settings().profile {
                self.totals.add(&self.statistics);
            }
            let is_stippled = prepared.kernels.modes.stipple[Primitive::Line as usize];
            stipple_period = is_stippled.then(|| stipple::period(&prepared.params[0]));
        }
        let end = stipple_period.map(|period| stipple::End { job: job.number, count: self.stipple, period });
        self.output.stipple_ends.extend(end);
        self.count_binned(round.arena);
        self.exchange_output(round, seat);
        self.pieces = pieces;
        true
    }

    /// Takes the seat's output, or gives it back.
    fn exchange_output(&mut self, round: &Round, seat: usize) {
        std::mem::swap(&mut self.output, &mut round.outputs[seat].lock());
    }

    fn count_binned(&mut self, arena: &Arena) {
        arena.count_binned(std::mem::take(&mut self.output.bins.pushed) * size_of::<Record>());
    }

    /// Has what was made so far drawn, if it has grown too large. `holds_vertices` keeps those in the arena.
    fn make_room(&mut self, work: &Work, holds_vertices: bool) {
        let round = work.round;
        if self.output.bins.pushed >= COUNTED_TOGETHER {
            self.count_binned(round.arena);
        }
        if !round.arena.is_overfull(holds_vertices) {
            return;
        }
        self.exchange_output(round, work.seat);
        work.job.wait_for_turn();
        (round.paint)(work.job.number, work.number);
        self.exchange_output(round, work.seat);
        self.output.bins.reset(round.surfaces.tiles());
        round.arena.rewind(holds_vertices);
        self.chunk = Chunk::default();
    }

    /// Lends out an empty list of primitives.
    fn with_primitives(&mut self, body: impl FnOnce(&mut Geometer, &mut Primitives)) {
        let mut primitives = self.spare.pop().unwrap_or_default();
        primitives.clear();
        body(self, &mut primitives);
        self.spare.push(primitives);
    }
}
