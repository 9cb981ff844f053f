//! What queries count.
#![forbid(unsafe_code)]

use crate::pipeline::schedule::Ticket;
use parking_lot::Mutex;
use std::sync::atomic::{AtomicBool, AtomicU64, Ordering::Relaxed};

/// What some work has amounted to.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, bytemuck::Pod, bytemuck::Zeroable)]
#[repr(C)]
pub struct Statistics {
    pub samples_passed: u64,
    /// By stream.
    pub primitives_generated: [u64; 4],
    /// By stream: what transform feedback wrote, and what it would have with enough room.
    pub primitives_written: [u64; 4],
    pub primitives_needed: [u64; 4],
    pub vertices_submitted: u64,
    pub primitives_submitted: u64,
    pub vertex_invocations: u64,
    pub control_patches: u64,
    pub evaluation_invocations: u64,
    pub geometry_invocations: u64,
    pub geometry_primitives: u64,
    pub clipping_input: u64,
    pub clipping_output: u64,
    pub fragment_invocations: u64,
    pub compute_invocations: u64,
}

impl Statistics {
    pub(in crate::pipeline) fn add(&mut self, other: &Statistics) {
        let totals: &mut [u64] = bytemuck::cast_slice_mut(std::slice::from_mut(self));
        let more: &[u64] = bytemuck::cast_slice(std::slice::from_ref(other));
        totals.iter_mut().zip(more).for_each(|(total, more)| *total += more);
    }
}

/// The sum of one statistic over the draws that it was set for. It is no obstacle to batching.
#[derive(Debug)]
pub struct Counter {
    read: fn(&Statistics, usize) -> u64,
    stream: usize,
    total: AtomicU64,
    /// Whether the pass that is being recorded adds to it.
    pub(in crate::pipeline) is_recording: AtomicBool,
    /// The submitted passes that do.
    passes: Mutex<Vec<Ticket>>,
}

impl Counter {
    /// `read` picks the statistic, and is given `stream`.
    pub fn new(read: fn(&Statistics, usize) -> u64, stream: usize) -> Counter {
        Counter { read, stream, total: 0.into(), is_recording: false.into(), passes: Mutex::default() }
    }

    pub(in crate::pipeline) fn add(&self, statistics: &Statistics) {
        let more = (self.read)(statistics, self.stream);
        if more != 0 {
            self.total.fetch_add(more, Relaxed);
        }
    }

    pub(in crate::pipeline) fn note_submitted(&self, pass: &Ticket) {
        let mut passes = self.passes.lock();
        passes.retain(|other| !other.is_done() && !other.is(pass));
        passes.push(pass.clone());
        self.is_recording.store(false, Relaxed);
    }

    pub(in crate::pipeline) fn passes(&self) -> Vec<Ticket> {
        self.passes.lock().clone()
    }

    /// Whether all draws that it has been set for are done.
    pub fn is_final(&self) -> bool {
        !self.is_recording.load(Relaxed) && self.passes.lock().iter().all(Ticket::is_done)
    }

    /// Final once the tickets of [`crate::pipeline::Renderer::makers_of`] are done.
    pub fn total(&self) -> u64 {
        self.total.load(Relaxed)
    }
}
