//! Runs a queue in rounds: geometry in parallel jobs until the arena is full, then tiles in parallel.
#![forbid(unsafe_code)]

use crate::backend::FloatMode;
use crate::pipeline::geometry::{Capture, Plan};
use crate::pipeline::link::surfaces::Surfaces;
use crate::pipeline::pass::profile::{Phase, Profile, TileCounts};
use crate::pipeline::pass::queue::Queue;
use crate::pipeline::run::workspace::Workspace;
use crate::pipeline::tile::Pass;
use crate::pipeline::{Statistics, schedule::pool};
use parking_lot::Mutex;
use smallvec::SmallVec;
use std::sync::atomic::{AtomicUsize, Ordering::Relaxed};

/// False if some work was dropped for lack of memory.
pub fn run(
    workspace: &mut Workspace,
    queue: &mut Queue,
    surfaces: &Surfaces,
    capture: Capture,
    statistics: &mut Statistics,
) -> bool {
    let Workspace { arena, geometers, tilers, tiles, .. } = workspace;
    let (_mode, mut profile) = (FloatMode::enter(), Profile::start());
    queue.pad();
    let (queue, mut complete) = (&*queue, true);
    let mut plan = Mutex::new(Plan::new(queue, surfaces));
    let mut clears = &queue.clears[..];
    loop {
        arena.reset();
        geometers.iter_mut().for_each(|geometer| geometer.get_mut().reset(surfaces));
        let wanted = plan.get_mut().parallelism(queue);
        profile.spent(Phase::Serial);
        pool::share(wanted, &|thread| geometers[thread].lock().work(queue, surfaces, arena, &plan, capture));

        profile.spent(Phase::Geometry);

        let due;
        (due, clears) = clears.split_at(clears.partition_point(|clear| plan.get_mut().has_reached(clear.0)));
        let bins: Vec<_> = geometers.iter_mut().map(|geometer| &geometer.get_mut().bins).collect();
        tiles.clear();
        tiles.extend(bins.iter().flat_map(|bins| &bins.touched));
        let mut cleared: Vec<_> =
            due.iter().map(|clear| clear.1.bounds.map(|edge| (edge / surfaces.tile()) as usize)).collect();
        cleared.dedup();
        for [left, bottom, right, top] in cleared {
            let [across, up] = surfaces.tiles();
            let rows = (0..surfaces.layers).flat_map(|layer| (bottom..=top).map(move |y| (layer * up + y) * across));
            tiles.extend(rows.flat_map(|row| (row + left) as u32..=(row + right) as u32));
        }
        tiles.sort_unstable();
        tiles.dedup();

        let (pass, next) = (Pass::begin(queue, surfaces, arena, &bins, due), AtomicUsize::new(0));
        // Neighbours go to one thread, as long as that leaves enough to share out.
        let run = (tiles.len() / (32 * pool::threads())).clamp(1, 8);
        profile.spent(Phase::Serial);
        pool::share(tiles.len(), &|thread| {
            let mut tiler = tilers[thread].lock();
            while let Some(some) = tiles.chunks(run).nth(next.fetch_add(1, Relaxed)) {
                for (i, &tile) in some.iter().enumerate() {
                    some.get(i + 1)
                        .into_iter()
                        .for_each(|&next| bins.iter().for_each(|bins| bins.prefetch(next as usize)));
                    tiler.render(&pass, tile as usize);
                }
            }
        });
        profile.spent(Phase::Tiles);
        pass.end();
        if plan.get_mut().is_done(queue) {
            break;
        }
    }
    let (mut ours, mut counts) = (Statistics::default(), SmallVec::<[TileCounts; 8]>::new());
    for (geometer, tiler) in geometers.iter_mut().map(Mutex::get_mut).zip(tilers.iter_mut().map(Mutex::get_mut)) {
        ours.add(&std::mem::take(&mut geometer.statistics));
        ours.add(&std::mem::take(&mut tiler.statistics));
        counts.push(std::mem::take(&mut tiler.counts));
        complete &= !std::mem::take(&mut geometer.out_of_memory);
    }
    statistics.add(&ours);
    profile.report(queue, surfaces, &ours, &counts);
    complete
}
