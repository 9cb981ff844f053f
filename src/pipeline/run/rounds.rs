//! Runs a pass in rounds: geometry in parallel jobs until the arena is full, then tiles in parallel.

use super::spares::Sent;
use super::tiles::Painter;
use super::workspace::Workspace;
use crate::backend::FloatMode;
use crate::pipeline::Faults;
use crate::pipeline::geometry::{Capture, Desk, Round};
use crate::pipeline::link::surfaces::{Surface, Surfaces};
use crate::pipeline::pass::launch::has_abandoned;
use crate::pipeline::pass::profile::{Phase, Profile};
use crate::pipeline::pass::queue::Claimed;
use crate::pipeline::schedule::{Access, Work, share};
use parking_lot::Mutex;
use smallvec::SmallVec;
use std::sync::Arc;

pub struct PassTask {
    pub queue: Sent,
    pub surfaces: Arc<Surfaces>,
    pub capture: Capture,
}

impl Work for PassTask {
    fn accesses(&self, each: &mut dyn FnMut(Access)) {
        let target = self.surfaces.list.iter().map(|it| it.image.storage.access(it.bytes.clone(), true));
        target.chain(self.queue.uses.accesses()).for_each(each);
    }

    fn run(mut self: Box<Self>) -> Faults {
        let _mode = FloatMode::enter();
        // SAFETY: the task runs, and the queue's uses are among its accesses.
        let queue = unsafe { Claimed::new(&mut self.queue) };
        let surfaces = &*self.surfaces;
        let is_read = |surface: &Surface| queue.get().uses.conflicts_with(&surface.image.storage, &surface.bytes, true);
        let size = surfaces.size.map(|side| side as u32);
        // SAFETY: the target is among them too.
        let noted: SmallVec<[_; 2]> = surfaces
            .list
            .iter()
            .map(|it| unsafe { it.image.begin_tiles(size, surfaces.tile() as usize, is_read(it)) })
            .collect();
        let painter = Painter::new(queue, surfaces, &noted, &self.capture);
        let faults = Workspace::with(|workspace| run(workspace, queue, surfaces, &self.capture, painter));
        faults.with(Faults::ABANDONED.when(has_abandoned(queue.get())))
    }
}

fn run(workspace: &mut Workspace, queue: Claimed, surfaces: &Surfaces, capture: &Capture, painter: Painter) -> Faults {
    let Workspace { arena, geometers, outputs, tilers, .. } = workspace;
    let mut profile = Profile::start();
    let painter = Mutex::new(painter);
    let mut desk = Desk::new(queue.get());
    loop {
        arena.reset();
        desk.begin_round();
        geometers.iter_mut().for_each(|geometer| geometer.get_mut().begin_round());
        outputs.iter_mut().for_each(|output| output.get_mut().bins.reset(surfaces.tiles()));
        let paint = |last_job: u32, command: u32| painter.lock().paint(arena, outputs, tilers, last_job, command);
        let round = Round { queue, surfaces, arena, capture, desk: &desk, outputs, paint: &paint };
        profile.spent(Phase::Serial);
        share(desk.parallelism(queue.get()), &|seat| {
            let _mode = FloatMode::enter();
            geometers[seat].lock().do_job(&round, seat)
        });
        profile.spent(Phase::Geometry);
        let (last_job, command) = desk.progress();
        paint(last_job, command);
        profile.spent(Phase::Tiles);
        if command as usize == queue.get().commands.len() {
            break;
        }
    }
    let mut faults = Faults::NONE;
    for (geometer, tiler) in geometers.iter_mut().map(Mutex::get_mut).zip(tilers.iter_mut().map(Mutex::get_mut)) {
        profile.take_counts(&mut geometer.totals, &mut tiler.counts);
        faults = faults.with(Faults::OUT_OF_MEMORY.when(std::mem::take(&mut geometer.out_of_memory)));
    }
    profile.report(queue.get(), surfaces);
    faults
}
