//! Cuts the queue's runs into jobs of about equal size, in order.
#![forbid(unsafe_code)]

use crate::ir::Stage;
use crate::pipeline::codegen::interface::lane;
use crate::pipeline::pass::queue::Queue;
use crate::pipeline::schedule::planned_threads;
use std::ops::Range;
use std::sync::atomic::Ordering::Relaxed;

/// What a piece costs besides its units. It also covers the extra vertices of strips and fans.
const PIECE_COST: u32 = 8;
const COMMAND_COST: u32 = 200;
const SMALLEST_JOB: u32 = 1536;

/// The same units of some instances of a run.
pub struct Piece {
    pub command: u32,
    pub run: u32,
    pub instances: Range<u32>,
    pub units: Range<u32>,
}

/// The place in the queue up to which jobs have been given out.
#[derive(Default)]
pub struct Plan {
    command: u32,
    run: u32,
    instance: u32,
    unit: u32,
    jobs: u32,
    job_size: u32,
}

/// How many times dearer a command's primitives are than those that only pass a vertex shader.
fn weight(queue: &Queue, command: usize) -> u32 {
    let stages = &queue.prepared_for(&queue.commands[command]).kernels.stages;
    let info = stages[Stage::Geometry as usize].as_ref().map(|stage| stage.module.shader.info.geometry);
    let emitted =
        info.map_or(1, |info| info.max_vertices.saturating_mul(info.invocations).div_ceil(4).clamp(1, 1 << 12));
    emitted * if stages[Stage::TessEval as usize].is_some() { 256 } else { 1 }
}

impl Plan {
    pub fn new(queue: &Queue) -> Plan {
        let even = queue.vertices / (4 * planned_threads() as u64);
        Plan { job_size: even.clamp(SMALLEST_JOB.into(), lane::CAPACITY as u64) as u32, ..Plan::default() }
    }

    /// About how many threads the geometry could keep busy.
    pub fn parallelism(&self, queue: &Queue) -> usize {
        let heaviest = (0..queue.commands.len().min(4)).map(|command| weight(queue, command)).max().unwrap_or(0);
        let work = queue
            .vertices
            .saturating_mul(heaviest.into())
            .saturating_add(queue.commands.len() as u64 * u64::from(COMMAND_COST));
        work.div_ceil(self.job_size.into()) as usize
    }

    /// The last job, and the first command that has not been given out whole.
    pub fn progress(&self) -> (u32, u32) {
        (self.jobs, self.command)
    }

    /// Fills `pieces`, and returns the job's number. The pieces of one command fit in one batch.
    pub fn next_job(&mut self, queue: &Queue, pieces: &mut Vec<Piece>) -> Option<u32> {
        pieces.clear();
        let mut left = self.job_size;
        'job: while let Some(command) = queue.commands.get(self.command as usize) {
            let (topology, weight) = (command.topology, weight(queue, self.command as usize));
            let cost = topology.unit_cost() * weight;
            while self.run < command.runs.end && !command.abandoned.load(Relaxed) {
                let run = &queue.runs[self.run as usize];
                let units = topology.units(run.count);
                let whole = u64::from(units) * u64::from(cost) + u64::from(PIECE_COST);
                let (instance, unit) = (self.instance, self.unit);
                let (instances, taken) = match () {
                    () if units == 0 => (run.instances, 0),
                    () if unit == 0 && whole <= left.into() => (
                        if run.instances == 1 { 1 } else { (left / whole as u32).min(run.instances - instance) },
                        units,
                    ),
                    // What would fit in a job of its own is not cut in two.
                    () if !pieces.is_empty() && (left < PIECE_COST + cost || whole <= self.job_size.into()) => {
                        break 'job;
                    }
                    () => (1, (left.saturating_sub(PIECE_COST) / cost).clamp(1, units - unit)),
                };
                if taken > 0 {
                    pieces.push(Piece {
                        command: self.command,
                        run: self.run,
                        instances: instance..instance + instances,
                        units: unit..unit + taken,
                    });
                    left = left.saturating_sub(instances * (taken * cost + PIECE_COST));
                }
                self.unit += taken;
                if self.unit == units {
                    (self.instance, self.unit) = (instance + instances, 0);
                }
                if self.instance == run.instances {
                    (self.run, self.instance) = (self.run + 1, 0);
                }
            }
            (self.command, self.run, self.instance, self.unit) = (self.command + 1, command.runs.end, 0, 0);
            left = left.saturating_sub(COMMAND_COST);
        }
        self.jobs += 1;
        (!pieces.is_empty()).then_some(self.jobs)
    }
}
