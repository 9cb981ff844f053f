//! The line that `FERROGL_PROFILE=1` prints for each pass.
#![forbid(unsafe_code)]

use crate::pipeline::Statistics;
use crate::pipeline::link::surfaces::Surfaces;
use crate::pipeline::pass::queue::Queue;
use crate::pipeline::schedule::Untimed;
use crate::settings::{settings, warn};
use std::cell::Cell;
use std::time::{Duration, Instant};

/// What one thread's tiles took.
#[derive(Clone, Copy, Default)]
pub struct TileCounts {
    pub tiles: u64,
    /// Primitives, once for each tile that they are binned in.
    pub binned: u64,
    pub blocks: u64,
    pub lanes: u64,
    /// Lanes with a covered sample. Counted only while profiling.
    pub filled: u64,
}

#[derive(Clone, Copy)]
pub enum Phase {
    /// What only one thread can do.
    Serial,
    Geometry,
    Tiles,
}

pub struct Profile {
    /// `None` unless profiling is on.
    lap: Option<Instant>,
    /// Since this thread's last pass. With one thread: the program's own work, its GL calls, uploads and read-backs.
    before: Duration,
    times: [Duration; 3],
    statistics: Statistics,
    counts: Vec<TileCounts>,
}

thread_local! {
    static LAST_END: Cell<Option<Instant>> = const { Cell::new(None) };
}

impl Profile {
    pub fn start() -> Profile {
        let lap = settings().profile.then(Instant::now);
        let before = lap.and_then(|now| Some(now - LAST_END.get()?)).unwrap_or_default();
        Profile { lap, before, times: Default::default(), statistics: Statistics::default(), counts: Vec::new() }
    }

    /// Books the time since the last call.
    pub fn spent(&mut self, phase: Phase) {
        if let Some(lap) = &mut self.lap {
            self.times[phase as usize] += std::mem::replace(lap, Instant::now()).elapsed();
        }
    }

    /// Takes over what one thread has counted.
    pub fn take_counts(&mut self, statistics: &mut Statistics, counts: &mut TileCounts) {
        if self.lap.is_some() {
            self.statistics.add(&std::mem::take(statistics));
            self.counts.push(std::mem::take(counts));
        }
    }

    pub fn report(mut self, queue: &Queue, surfaces: &Surfaces) {
        if self.lap.is_none() {
            return;
        }
        self.spent(Phase::Serial);
        let sum = |count: fn(&TileCounts) -> u64| self.counts.iter().map(count).sum::<u64>();
        let ([width, height], [serial, geometry, tiles]) =
            (surfaces.size, self.times.map(|time| time.as_secs_f64() * 1e3));
        let before = self.before.as_secs_f64() * 1e3;
        let formats: Vec<_> = surfaces.list.iter().map(|surface| surface.image.format).collect();
        let (lanes, filled) = (sum(|counts| counts.lanes), sum(|counts| counts.filled));
        let _untimed = Untimed::begin();
        warn(format_args!(
            "pass {width}x{height}x{} {formats:?}: {} clears, {} commands, {} vertices, {} primitives, {} binned, {} tiles, \
             {} blocks, {lanes} lanes {}% filled, {:.2} shaded a pixel; \
             ms: {before:.3} before, {serial:.3} serial, {geometry:.3} geometry, {tiles:.3} tiles",
            surfaces.samples,
            queue.clears.len(),
            queue.commands.len(),
            self.statistics.vertex_invocations,
            self.statistics.clipping_input,
            sum(|counts| counts.binned),
            sum(|counts| counts.tiles),
            sum(|counts| counts.blocks),
            100 * filled / lanes.max(1),
            filled as f64 / f64::from(width * height).max(1.0),
        ));
        LAST_END.set(Some(Instant::now()));
    }
}
