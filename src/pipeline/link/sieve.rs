//! Tells when a shader that decides its own depth, or discards, should run in two steps: first only the part that decides,
//! and then all of it for the fragments that are left. The bits are the same either way, so it goes by experience.
#![forbid(unsafe_code)]

use super::kernels::LazyKernel;
use crate::backend::Kernel;
use std::sync::Arc;
use std::sync::atomic::{AtomicU32, Ordering::Relaxed};

/// The whole, in the fixed point of shares.
const ALL: u32 = 1 << 16;
/// Each queue makes up this part of the running mean.
const QUEUES_REMEMBERED: u32 = 16;
/// A shorter queue tells too little.
const TELLING_LANES: usize = 128;
/// Unless more is dropped than this leaves, the second kernel is not even compiled.
const MOST_LEFT: u32 = ALL * 3 / 4;
/// What it takes to close up the queue, in the units of [`Kernel::cost`].
const OWN_COST: usize = 20;

pub struct Sieve {
    /// The shader without its colours.
    decider: Arc<LazyKernel>,
    /// The share of lanes in quads, or in blocks, of which something was kept.
    left: AtomicU32,
}

impl Sieve {
    pub fn new(decider: Arc<LazyKernel>) -> Sieve {
        Sieve { decider, left: AtomicU32::new(ALL) }
    }

    /// Threads may overwrite each other's news, which does no harm to a mean.
    pub fn note(&self, lanes: usize, left: impl FnOnce() -> usize) {
        if lanes < TELLING_LANES {
            return;
        }
        let before = self.left.load(Relaxed);
        let share = (left() * ALL as usize / lanes) as u32;
        let mean = (before * (QUEUES_REMEMBERED - 1) + share) / QUEUES_REMEMBERED;
        if mean != before {
            self.left.store(mean, Relaxed);
        }
    }

    /// The kernel to run before `whole`, if that pays.
    pub fn decider(&self, whole: &Kernel) -> Option<&Kernel> {
        let left = self.left.load(Relaxed);
        let saved = whole.cost() * (ALL - left) as usize / ALL as usize;
        (left < MOST_LEFT && self.decider.cost() + OWN_COST < saved).then(|| &**self.decider)
    }
}
