//! Runs a compute shader's work groups on all cores.

use crate::backend::{FloatMode, Kernel};
use crate::pipeline::codegen::interface::{base, lane};
use crate::pipeline::pass::launch::{Launcher, Words};
use crate::pipeline::pass::queue::{Bindings, Queue};
use crate::pipeline::{Module, schedule::pool};
use parking_lot::Mutex;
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

pub struct Dispatch<'a> {
    /// Padded, and with the stage's snapshots.
    pub queue: &'a Queue,
    pub module: &'a Module,
    pub kernel: &'a Kernel,
    pub bindings: &'a Bindings,
    pub groups: [u32; 3],
}

impl Dispatch<'_> {
    /// Returns the number of invocations.
    pub fn run(&self, dispatchers: &[Mutex<Dispatcher>]) -> u64 {
        let Dispatch { queue, module, kernel, bindings, groups } = *self;
        let info = module.shader.info.compute;
        let product =
            |sizes: [u32; 3]| sizes.into_iter().fold(1u64, |product, size| product.saturating_mul(size.into()));
        let (total, size) = (product(groups), product(info.local_size));
        if size == 0 || size > lane::CAPACITY as u64 {
            return 0;
        }
        // Groups that do not cooperate share a call, and so fill its lanes.
        let together = if kernel.yields() || info.shared_bytes > 0 { 1 } else { (SHARE / size).max(1) };
        let (next, abandoned, share) = (AtomicU64::new(0), AtomicBool::new(false), (SHARE / size).max(1));
        let _mode = FloatMode::enter();
        pool::share(total.div_ceil(share) as usize, &|thread| {
            let Dispatcher { launcher, planes, shared } = &mut *dispatchers[thread].lock();
            planes.ensure(lane::WORDS);
            shared.ensure(info.shared_bytes as usize / 4 + 1);
            launcher.bind(queue, bindings, None);
            launcher.call.work_groups = groups;
            let (across, up, size) = (u64::from(groups[0]), u64::from(groups[1]), size as usize);
            (0..together as usize * size).for_each(|i| planes[lane::INVOCATION.0 + i] = (i % size) as u32);
            let shares = std::iter::repeat_with(|| next.fetch_add(share, Relaxed)).take_while(|&first| first < total);
            for first in shares.flat_map(|first| (first..total.min(first + share)).step_by(together as usize)) {
                let count = together.min(total - first) as usize;
                for (i, group) in (first..).take(count).enumerate() {
                    for (plane, id) in
                        lane::WORK_GROUP.iter().zip([group % across, group / across % up, group / across / up])
                    {
                        planes[plane.0 + i * size..][..size].fill(id as u32);
                    }
                }
                shared[..info.shared_bytes as usize / 4].fill(0);
                launcher.point(base::PLANES, planes.as_ptr());
                launcher.point(base::OUTPUT, shared.as_mut_ptr());
                // SAFETY: the planes hold the lanes, shared memory has the shader's size, and the rest is bound.
                if !unsafe { launcher.run(kernel, 0..count * size, &abandoned) } {
                    break;
                }
            }
        });
        total.saturating_mul(size)
    }
}
