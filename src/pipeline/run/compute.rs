//! Runs a compute shader's work groups on all cores.

use super::spares::Sent;
use super::workspace::Workspace;
use crate::backend::{FloatMode, Kernel};
use crate::pipeline::codegen::interface::{base, lane};
use crate::pipeline::memory::words::Words;
use crate::pipeline::pass::launch::Launcher;
use crate::pipeline::pass::queue::{Bindings, Claimed};
use crate::pipeline::schedule::{Access, Work, share};
use crate::pipeline::{Faults, Module, Statistics};
use parking_lot::Mutex;
use std::ops::Range;
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, AtomicU64, Ordering::Relaxed};

/// About this many invocations are handed out at a time.
const SHARE: u64 = 1024;

/// One thread's working memory.
#[derive(Default)]
pub struct Dispatcher {
    launcher: Launcher,
    planes: Words,
    shared: Words,
}

pub struct Dispatch {
    /// Holds the stage's snapshots and the counters.
    pub queue: Sent,
    pub module: Arc<Module>,
    pub kernel: Arc<Kernel>,
    pub bindings: Bindings,
    pub groups: [u32; 3],
}

fn product(sizes: [u32; 3]) -> u64 {
    sizes.into_iter().fold(1, |product, size| product.saturating_mul(size.into()))
}

impl Work for Dispatch {
    fn accesses(&self, each: &mut dyn FnMut(Access)) {
        self.queue.uses.accesses().for_each(each);
    }

    fn run(mut self: Box<Self>) -> Faults {
        // SAFETY: the task runs, and the queue's uses are its accesses.
        unsafe { Claimed::new(&mut self.queue) };
        Workspace::with(|workspace| self.run_all(&workspace.dispatchers))
    }
}

impl Dispatch {
    fn run_all(&self, dispatchers: &[Mutex<Dispatcher>]) -> Faults {
        let total = product(self.groups);
        let size = product(self.module.shader.info.compute.local_size);
        if size == 0 || size > lane::CAPACITY as u64 {
            return Faults::NONE;
        }
        let groups_in_item = (SHARE / size).max(1);
        let next = AtomicU64::new(0);
        let abandoned = AtomicBool::new(false);
        share(total.div_ceil(groups_in_item) as usize, &|seat| {
            let first = next.fetch_add(groups_in_item, Relaxed);
            let groups = first..total.min(first + groups_in_item);
            first < total && self.run_groups(&mut dispatchers[seat].lock(), groups, size as usize, &abandoned)
        });
        let statistics = Statistics { compute_invocations: total.saturating_mul(size), ..Statistics::default() };
        self.queue.counters.iter().for_each(|counter| counter.add(&statistics));
        Faults::ABANDONED.when(abandoned.into_inner())
    }

    /// Runs some groups of `size` invocations. False if the shader did not end.
    fn run_groups(&self, dispatcher: &mut Dispatcher, groups: Range<u64>, size: usize, abandoned: &AtomicBool) -> bool {
        let _mode = FloatMode::enter();
        let Dispatcher { launcher, planes, shared } = dispatcher;
        let shared_words = self.module.shader.info.compute.shared_bytes as usize / 4;
        // Groups that do not cooperate share a call, and so fill its lanes.
        let together = if self.kernel.yields() || shared_words > 0 { 1 } else { (groups.end - groups.start) as usize };
        planes.ensure(lane::WORDS);
        shared.ensure(shared_words + 1);
        launcher.bind(&self.queue, &self.bindings, None);
        launcher.call.work_groups = self.groups;
        for invocations in planes[lane::INVOCATION.0..][..together * size].chunks_mut(size) {
            invocations.iter_mut().zip(0..).for_each(|(invocation, number)| *invocation = number);
        }
        let [across, up, _] = self.groups.map(u64::from);
        groups.step_by(together).all(|first| {
            for (i, group) in (first..).take(together).enumerate() {
                let ids = [group % across, group / across % up, group / across / up];
                launcher.call.work_group = ids.map(|id| id as u32);
                for (plane, id) in lane::WORK_GROUP.iter().zip(ids).filter(|_| shared_words == 0) {
                    planes[plane.0 + i * size..][..size].fill(id as u32);
                }
            }
            shared[..shared_words].fill(0);
            launcher.point(base::PLANES, planes.as_ptr());
            launcher.point(base::OUTPUT, shared.as_mut_ptr());
            // SAFETY: the planes hold the lanes, shared memory has the shader's size, and the rest is bound.
            unsafe { launcher.run(&self.kernel, 0..together * size, abandoned) }
        })
    }
}
