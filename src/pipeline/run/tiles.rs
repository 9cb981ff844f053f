//! The second half of a round: takes what some geometry jobs have made, in order, into buffers and tiles.
#![forbid(unsafe_code)]

use crate::backend::FloatMode;
use crate::pipeline::geometry::{Capture, Output};
use crate::pipeline::link::surfaces::{Clearing, Surfaces};
use crate::pipeline::memory::sparse::Noted;
use crate::pipeline::pass::arena::Arena;
use crate::pipeline::pass::bins::Bins;
use crate::pipeline::pass::queue::Claimed;
use crate::pipeline::pass::stipple::Carries;
use crate::pipeline::schedule::{Portions, share, share_if_slow, threads};
use crate::pipeline::tile::{Binned, Pass, Tiler};
use parking_lot::Mutex;
use smallvec::SmallVec;
use std::time::{Duration, Instant};

/// Up to this many tiles are first tried alone, if the last few took no longer than this.
const FEW_TILES: usize = 16;
const QUICK: Duration = Duration::from_micros(30);

type TileList = SmallVec<[u32; 64]>;

/// Remembers how far a pass has been drawn.
pub struct Painter<'a> {
    queue: Claimed<'a>,
    surfaces: &'a Surfaces,
    noted: &'a [Option<Noted<'a>>],
    capture: &'a Capture,
    /// Those that are still to come.
    clears: &'a [(u32, Clearing)],
    /// Jobs before this one have been drawn whole.
    first_job: u32,
    carries: Carries,
}

/// The tiles that have primitives or clears, in order.
fn tiles_to_visit(surfaces: &Surfaces, bins: &[&Bins], clears: &[(u32, Clearing)]) -> TileList {
    let mut tiles: TileList = bins.iter().flat_map(|bins| &bins.touched).copied().collect();
    let mut cleared: SmallVec<[_; 4]> =
        clears.iter().map(|clear| clear.1.bounds.map(|edge| (edge / surfaces.tile()) as usize)).collect();
    cleared.dedup();
    let [across, up] = surfaces.tiles();
    for [left, bottom, right, top] in cleared {
        let rows = (0..surfaces.layers).flat_map(|layer| (bottom..=top).map(move |y| (layer * up + y) * across));
        tiles.extend(rows.flat_map(|row| (row + left) as u32..=(row + right) as u32));
    }
    tiles.sort_unstable();
    tiles.dedup();
    tiles
}

/// The middle of a picture mostly costs the most, and a costly tile at the end leaves the other threads idle. So the rows of
/// the lower half are turned round, and both halves go from the middle outward.
fn begin_in_the_middle(tiles: &mut [u32], across: u32) {
    let middle = tiles.len() / 2;
    let lower_half = &mut tiles[..middle];
    lower_half.reverse();
    lower_half.chunk_by_mut(|a, b| a / across == b / across).for_each(<[u32]>::reverse);
}

impl<'a> Painter<'a> {
    pub fn new(
        queue: Claimed<'a>,
        surfaces: &'a Surfaces,
        noted: &'a [Option<Noted<'a>>],
        capture: &'a Capture,
    ) -> Painter<'a> {
        Painter {
            queue,
            surfaces,
            noted,
            capture,
            clears: &queue.get().clears,
            first_job: 0,
            carries: Carries::default(),
        }
    }

    /// Draws what the jobs up to `last_job` have made since the last call, and the clears that come before `command`.
    /// No job may be running, and whoever has `last_job` must empty its bins before it goes on.
    pub fn paint(
        &mut self,
        arena: &Arena,
        outputs: &[Mutex<Output>],
        tilers: &[Mutex<Tiler>],
        last_job: u32,
        command: u32,
    ) {
        let mut outputs: SmallVec<[_; 8]> = outputs.iter().map(Mutex::lock).collect();
        self.capture.commit(self.queue, outputs.iter_mut().map(|output| &mut output.captured), last_job);
        let mut ends = Vec::new();
        for output in &mut outputs {
            ends.extend(output.stipple_ends.extract_if(.., |end| end.job <= last_job));
        }
        ends.sort_unstable_by_key(|end| end.job);
        ends.into_iter().for_each(|end| self.carries.push(end));

        let (due, later) = self.clears.split_at(self.clears.partition_point(|clear| clear.0 <= command));
        let bins: SmallVec<[&Bins; 8]> = outputs.iter().map(|output| &output.bins).collect();
        let mut tiles = tiles_to_visit(self.surfaces, &bins, due);
        if !tiles.is_empty() {
            begin_in_the_middle(&mut tiles, self.surfaces.tiles()[0] as u32);
            let jobs = self.first_job..=last_job;
            let binned = Binned { arena, bins: &bins, jobs, carries: &self.carries };
            let pass = Pass::begin(self.queue.get(), self.surfaces, self.noted, binned, due);
            render(&pass, &bins, &tiles, tilers);
            pass.end();
        }
        self.clears = later;
        self.first_job = last_job;
        self.carries.shorten();
    }
}

fn render(pass: &Pass, bins: &[&Bins], tiles: &[u32], tilers: &[Mutex<Tiler>]) {
    let portions = Portions::new(tiles.len());
    let item = |seat: usize| {
        let Some(some) = portions.take().map(|taken| &tiles[taken]) else { return false };
        let _mode = FloatMode::enter();
        let mut tiler = tilers[seat].lock();
        for (i, &tile) in some.iter().enumerate() {
            if let Some(&coming) = some.get(i + 1) {
                bins.iter().for_each(|bins| bins.prefetch(coming as usize));
            }
            tiler.render(pass, tile as usize);
        }
        true
    };
    if tiles.len() > FEW_TILES || threads() == 1 {
        return share(tiles.len(), &item);
    }
    let start = Instant::now();
    let was_quick = tilers[0].lock().was_quick;
    if was_quick {
        share_if_slow(tiles.len(), &item)
    } else {
        share(tiles.len(), &item)
    }
    tilers[0].lock().was_quick = start.elapsed() < QUICK;
}
