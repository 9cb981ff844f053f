//! Calls kernels: the one place where their table of addresses is put together.

use crate::backend::{Frame, Kernel, Outcome, Watchdog};
use crate::ir::Base;
use crate::pipeline::codegen::interface::{Call, Params, base};
use crate::pipeline::pass::queue::{Bindings, Queue};
use crate::settings::{settings, warn};
use std::ops::Range;
use std::sync::atomic::{AtomicBool, Ordering::Relaxed};

/// One thread's means to run kernels.
pub struct Launcher {
    pub call: Call,
    table: Vec<usize>,
    frames: Vec<Frame>,
}

impl Default for Launcher {
    fn default() -> Launcher {
        Launcher { call: Call::default(), table: vec![0; base::RESOURCES.0.into()], frames: vec![Frame::default()] }
    }
}

impl Launcher {
    pub fn point<T>(&mut self, base: Base, memory: *const T) {
        self.table[usize::from(base.0)] = memory.expose_provenance();
    }

    /// What the next kernels are to prefetch: see [`Frame::wishes`].
    pub fn wishes(&mut self) -> &mut Vec<usize> {
        &mut self.frames[0].wishes
    }

    pub fn set_params(&mut self, params: &Params) {
        self.point(base::PARAMS, params);
    }

    /// Points at a stage's snapshots. The queue must have been claimed.
    pub fn bind(&mut self, queue: &Queue, stage: &Bindings, attributes: Option<&Bindings>) {
        let word = |at: u32| queue.words[at as usize..].as_ptr();
        self.point(base::UNIFORMS, word(stage.uniforms));
        self.point(base::SIZES, word(stage.sizes));
        self.point(base::ATTRIBUTES, word(attributes.map_or(0, |attributes| attributes.sizes)));
        self.table.truncate(base::RESOURCES.0.into());
        for Bindings { addresses, .. } in [stage].into_iter().chain(attributes) {
            self.table.extend_from_slice(&queue.addresses[addresses.start as usize..addresses.end as usize]);
        }
    }

    /// Runs the lanes, which meet at barriers. False if the kernel's results must not be used, because this
    /// or an earlier call that shares `abandoned` did not end.
    ///
    /// # Safety
    /// Each base that the kernel uses points at what [`base`] says, with room for `lanes` padded to
    /// [`crate::backend::MAX_LANES`], and the planes and lists that it reads are valid that far.
    pub unsafe fn run(&mut self, kernel: &Kernel, lanes: Range<usize>, abandoned: &AtomicBool) -> bool {
        if abandoned.load(Relaxed) {
            return false;
        }
        self.call.end = lanes.end as u32;
        self.point(base::CALL, &self.call);
        // SAFETY: addresses and pointers are alike; the rest is the caller's promise, and every thread that
        // gets here is in the rendering float mode.
        let outcome = unsafe {
            let table = std::slice::from_raw_parts(self.table.as_ptr().cast(), self.table.len());
            if kernel.yields() {
                run_in_step(kernel, &mut self.frames, table, lanes)
            } else {
                kernel.run(&mut self.frames[0], table, lanes)
            }
        };
        if outcome != Outcome::Done && !abandoned.swap(true, Relaxed) {
            HAS_EVER_ABANDONED.store(true, Relaxed);
            let limit = settings().shader_timeout.as_secs_f64();
            warn(format_args!(
                "a shader still looped after {limit} s (FERROGL_SHADER_TIMEOUT); its draw or dispatch is abandoned"
            ));
        }
        outcome == Outcome::Done
    }
}

/// Saves looking through the commands of every pass.
static HAS_EVER_ABANDONED: AtomicBool = AtomicBool::new(false);

/// Whether a shader of one of its commands did not end.
pub fn has_abandoned(queue: &Queue) -> bool {
    HAS_EVER_ABANDONED.load(Relaxed) && queue.commands.iter().any(|command| command.abandoned.load(Relaxed))
}

/// Gives each batch a frame, and takes them from barrier to barrier together.
///
/// # Safety
/// As for [`Kernel::run`].
unsafe fn run_in_step(kernel: &Kernel, frames: &mut Vec<Frame>, table: &[*mut u8], lanes: Range<usize>) -> Outcome {
    let batch = |i: usize| lanes.start + i * kernel.lanes()..lanes.start + (i + 1) * kernel.lanes();
    let batches = lanes.len().div_ceil(kernel.lanes());
    frames.resize_with(frames.len().max(batches), Frame::default);
    // SAFETY: the caller's promise.
    let mut outcomes: smallvec::SmallVec<[Outcome; 32]> =
        (0..batches).map(|i| unsafe { kernel.run(&mut frames[i], table, batch(i)) }).collect();
    let mut watchdog = Watchdog::default();
    let mut rounds = 0u32;
    while outcomes.contains(&Outcome::Yielded) {
        rounds = rounds.wrapping_add(1);
        let overdue = rounds.is_multiple_of(1024) && watchdog.is_overdue();
        if overdue || outcomes.contains(&Outcome::Abandoned) {
            return Outcome::Abandoned;
        }
        for (i, outcome) in outcomes.iter_mut().enumerate().filter(|(_, outcome)| **outcome == Outcome::Yielded) {
            // SAFETY: this frame's last call was the same, and yielded.
            *outcome = unsafe { kernel.resume(&mut frames[i], table, batch(i)) };
        }
    }
    if outcomes.contains(&Outcome::Abandoned) { Outcome::Abandoned } else { Outcome::Done }
}
