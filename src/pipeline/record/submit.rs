//! Hands work to the context's stream: the recorded pass, dispatches and transfers. Also flushes, fences and waits.

use super::bound::StageResources;
use super::renderer::Renderer;
use crate::backend::FloatMode;
use crate::ir::Stage;
use crate::pipeline::geometry::Capture;
use crate::pipeline::link::surfaces::Surfaces;
use crate::pipeline::memory::access::Grant;
use crate::pipeline::run::compute::Dispatch;
use crate::pipeline::run::rounds::PassTask;
use crate::pipeline::run::spares::Spares;
use crate::pipeline::schedule::{Access, Stream, Work};
use crate::pipeline::{Counter, Faults, Fence, Moment, Part, Storage, Ticket};
use smallvec::SmallVec;
use std::ops::Range;
use std::sync::Arc;
use std::sync::atomic::Ordering::Relaxed;
use std::time::{Duration, Instant};

/// A pass of no more pixels and vertices than this is left for whoever needs it, unless it is flushed.
const TINY_PIXELS: i32 = 128 * 128;
const TINY_VERTICES: u64 = 8192;
/// A transfer of no more bytes than this takes about as long as handing it to another thread.
const TINY_TRANSFER: usize = 128 << 10;
/// A queue of up to this size is added to the pass before it, if that has not begun. The board is locked meanwhile.
const MOST_JOINED_BYTES: usize = 16 << 10;

/// A pass is ended once the workers have together been idle for this long while it was recorded. That costs them a load and
/// a store of the tiles, and lets them draw while the program makes the rest of its frame.
const MOST_IDLE: Duration = Duration::from_millis(2);
/// More workers than this do not make a short pass pay.
const MOST_COUNTED_WORKERS: usize = 8;
/// The clock and the size of the queue are looked at after this many commands and runs.
const ENTRIES_BETWEEN_LOOKS: usize = 32;

#[derive(Default)]
pub struct Outbox {
    pub stream: Stream,
    spares: Spares,
    /// The last pass and its target, if more draws may be added to it.
    open_ended: Option<(Ticket, Arc<Surfaces>)>,
    /// The last pass that captured primitives. Each goes on where the one before stopped.
    capturing: Option<Ticket>,
    /// When the recorded pass began, and at how many commands and runs it is to be looked at again.
    began: Option<Instant>,
    pub next_look: usize,
}

/// What some work outside the pipeline touches: a copy, a conversion, a swap.
#[derive(Clone, Copy, Default)]
pub struct Transfer<'a> {
    pub reads: &'a [Part],
    pub writes: &'a [Part],
    /// What it must follow besides the work that conflicts with it.
    pub after: &'a [Ticket],
}

impl<'a> Transfer<'a> {
    fn parts(self) -> impl Iterator<Item = (&'a Part, bool)> {
        self.reads.iter().map(|part| (part, false)).chain(self.writes.iter().map(|part| (part, true)))
    }

    fn accesses(self) -> impl Iterator<Item = Access<'a>> {
        self.parts().map(|(part, writes)| part.storage.access(part.bytes.clone(), writes))
    }
}

struct TransferTask<F> {
    reads: SmallVec<[Part; 2]>,
    writes: SmallVec<[Part; 2]>,
    work: F,
}

impl<F: FnOnce() -> Faults + Send + 'static> Work for TransferTask<F> {
    fn accesses(&self, each: &mut dyn FnMut(Access)) {
        Transfer { reads: &self.reads, writes: &self.writes, after: &[] }.accesses().for_each(each);
    }

    fn run(self: Box<Self>) -> Faults {
        let _mode = FloatMode::keeping_denormals();
        // SAFETY: this task was submitted with these parts as its accesses.
        unsafe { Grant { reads: &self.reads, writes: &self.writes }.lend(self.work) }
    }
}

fn overlap(a: &Range<usize>, b: &Range<usize>) -> bool {
    a.start.max(b.start) < a.end.min(b.end)
}

impl Renderer {
    /// Ends the recorded pass and submits it. It runs once it is flushed or needed.
    pub(super) fn submit(&mut self, capture: &Capture) {
        if self.queue.is_empty() {
            return;
        }
        if let Capture::Feedback(feedback) = capture {
            for buffer in &feedback.buffers {
                self.queue.uses.include(&buffer.range.storage, buffer.range.bytes(), true);
            }
        }
        let Renderer { queue, surfaces, outbox, .. } = self;
        let mut bytes = queue.own_bytes() + queue.uses.fresh_bytes;
        for surface in &surfaces.list {
            surface.image.storage.note_touched();
            bytes += surface.image.storage.note_queued();
        }
        // Two passes drawn as one give the same pixels, unless one reads what the other writes by another way.
        let reads_target = surfaces.list.iter().any(|it| queue.uses.conflicts_with(&it.image.storage, &it.bytes, true));
        let is_plain = matches!(capture, Capture::Nothing) && !reads_target && queue.uses.written().next().is_none();
        let can_join = is_plain && queue.own_bytes() <= MOST_JOINED_BYTES;
        let counters = queue.counters.clone();
        let mut task =
            PassTask { queue: outbox.spares.exchange(queue), surfaces: surfaces.clone(), capture: capture.clone() };
        let last = outbox.open_ended.take().filter(|(_, target)| can_join && Arc::ptr_eq(target, surfaces));
        let join = |earlier: &mut PassTask, later: &mut PassTask| earlier.queue.append(&mut later.queue);
        let ticket = match last.filter(|(ticket, _)| outbox.stream.extend(ticket, &mut task, bytes, join)) {
            Some((ticket, _)) => ticket,
            None if matches!(capture, Capture::Nothing) => outbox.stream.submit(Box::new(task), &[], bytes),
            None => outbox.stream.submit(Box::new(task), outbox.capturing.as_slice(), bytes),
        };

        counters.iter().for_each(|counter| counter.note_submitted(&ticket));
        if !matches!(capture, Capture::Nothing) {
            outbox.capturing = Some(ticket);
        } else if is_plain {
            outbox.open_ended = Some((ticket, surfaces.clone()));
        }
        self.forget_snapshots();
        self.outbox.stream.make_room();
    }

    fn forget_snapshots(&mut self) {
        self.resources.iter_mut().for_each(StageResources::forget);
        self.recent_textures.clear();
        self.attributes.forget();
        self.queued_counters = None;
        self.unchanged = false;
        self.outbox.began = None;
        self.outbox.next_look = 0;
    }

    /// Ends the pass if it has grown too large, or has been long in the making.
    #[inline(never)]
    pub(super) fn consider_sending(&mut self) {
        let entries = self.queue.runs.len() + self.queue.commands.len();
        self.outbox.next_look = entries + ENTRIES_BETWEEN_LOOKS;
        let workers = if entries < ENTRIES_BETWEEN_LOOKS { 0 } else { self.outbox.stream.idle_workers() };
        let mut idle_time = || self.outbox.began.get_or_insert_with(Instant::now).elapsed();
        let is_overdue = workers > 0 && idle_time() * workers.min(MOST_COUNTED_WORKERS) as u32 > MOST_IDLE;
        if self.queue.is_full() || is_overdue && self.is_worth_a_thread() {
            self.send_off();
        }
    }

    fn is_worth_a_thread(&self) -> bool {
        let [width, height] = self.surfaces.size;
        !self.queue.is_empty() && (width * height > TINY_PIXELS || self.queue.vertices > TINY_VERTICES)
    }

    /// Ends a pass that nobody has asked for yet. The workers begin with it, unless it is tiny.
    pub(super) fn send_off(&mut self) {
        let is_worth_a_thread = self.is_worth_a_thread();
        self.submit(&Capture::Nothing);
        if is_worth_a_thread {
            self.outbox.stream.flush();
        }
    }

    /// Ends the pass, so that later draws can sample what earlier ones drew.
    pub fn barrier(&mut self) {
        self.send_off();
        self.outbox.open_ended = None;
    }

    /// Lets the workers begin with all that has been recorded.
    pub fn flush(&mut self) {
        self.submit(&Capture::Nothing);
        self.outbox.stream.flush();
    }

    /// Stands for all that has been recorded. It does not flush.
    pub fn fence(&mut self) -> Fence {
        self.submit(&Capture::Nothing);
        self.outbox.stream.fence()
    }

    /// Returns once all that has been recorded is done.
    pub fn finish(&mut self) {
        self.fence().wait();
    }

    /// Makes later fences of this renderer stand for another's too. Storage needs none of this: its ledger orders work.
    pub fn follow(&mut self, fence: &Fence) {
        if !fence.is_done() {
            self.transfer(Transfer { after: &fence.tickets(), ..Transfer::default() }, || Faults::NONE);
        }
    }

    /// The time at which all that has been recorded is done.
    pub fn moment(&mut self) -> Moment {
        self.submit(&Capture::Nothing);
        self.outbox.stream.moment()
    }

    /// What must be done before a counter's total is final.
    pub fn makers_of(&mut self, counter: &Counter) -> Vec<Ticket> {
        if counter.is_recording.load(Relaxed) {
            self.submit(&Capture::Nothing);
        }
        counter.passes()
    }

    /// Returns once transform feedback has counted all that it has been given.
    pub fn settle_feedback(&mut self) {
        self.outbox.capturing.take().iter().for_each(Ticket::wait);
    }

    /// Whether reading or writing these bytes conflicts with the pass that is being recorded.
    fn is_recording_over(&self, storage: &Storage, bytes: &Range<usize>, writes: bool) -> bool {
        let mut target = self.surfaces.list.iter();
        let is_drawn_to = target.any(|it| std::ptr::eq(&*it.image.storage, storage) && overlap(&it.bytes, bytes));
        !self.queue.is_empty() && (is_drawn_to || self.queue.uses.conflicts_with(storage, bytes, writes))
    }

    /// Whether reading or writing these bytes now would mean a wait. If so, replace the storage or use
    /// [`Renderer::transfer`], unless the program has asked for a result.
    pub fn is_busy(&self, storage: &Storage, bytes: Range<usize>, writes: bool) -> bool {
        self.is_recording_over(storage, &bytes, writes) || storage.access(bytes, writes).is_contested()
    }

    /// Submits the recorded pass if it conflicts, so that a slice of these bytes will wait for it.
    pub fn settle(&mut self, part: &Part, writes: bool) {
        if self.is_recording_over(&part.storage, &part.bytes, writes) {
            self.submit(&Capture::Nothing);
        }
    }

    /// Runs `work` in its place in the stream, on any thread. It must ask only for the parts that are named and for
    /// storage of its own. Tiny work that has nothing to wait for runs at once, and then there is no ticket.
    pub fn transfer(&mut self, transfer: Transfer, work: impl FnOnce() -> Faults + Send + 'static) -> Option<Ticket> {
        let mut is_worth_a_thread = transfer.parts().any(|(part, _)| part.bytes.len() > TINY_TRANSFER);
        if transfer.parts().any(|(part, writes)| self.is_recording_over(&part.storage, &part.bytes, writes)) {
            is_worth_a_thread |= self.is_worth_a_thread();
            self.submit(&Capture::Nothing);
        }
        let waits = !transfer.after.iter().all(Ticket::is_done) || transfer.accesses().any(|it| it.is_contested());
        if !is_worth_a_thread && !waits {
            let _mode = FloatMode::keeping_denormals();
            self.outbox.stream.add_faults(work());
            return None;
        }
        transfer.writes.iter().for_each(|part| part.storage.note_touched());
        let bytes = transfer.parts().map(|(part, _)| part.storage.note_queued()).sum();
        let task = TransferTask { reads: transfer.reads.into(), writes: transfer.writes.into(), work };
        let ticket = self.outbox.stream.submit(Box::new(task), transfer.after, bytes);
        if is_worth_a_thread {
            self.outbox.stream.flush();
        }
        self.outbox.stream.make_room();
        Some(ticket)
    }

    /// Queues a run of the compute shader.
    pub fn dispatch(&mut self, groups: [u32; 3]) {
        let Some(module) = self.compute.clone() else { return };
        self.send_off();
        self.snapshot_counters();
        let resources = &mut self.resources[Stage::Compute as usize];
        let kernel = self.compiler.compute(&module, resources.keys(&module));
        let bindings = resources.snapshot(&module, &mut self.queue);
        let queue = self.outbox.spares.exchange(&mut self.queue);
        self.forget_snapshots();

        let counters = queue.counters.clone();
        let bytes = queue.uses.fresh_bytes;
        let task = Dispatch { queue, module, kernel, bindings, groups };
        let ticket = self.outbox.stream.submit(Box::new(task), &[], bytes);
        counters.iter().for_each(|counter| counter.note_submitted(&ticket));
        self.outbox.stream.flush();
        self.outbox.stream.make_room();
    }

    /// Whether [`Renderer::take_faults`] has something to tell.
    #[inline]
    pub fn has_faults(&self) -> bool {
        self.outbox.stream.has_faults()
    }

    /// The ways in which work has been dropped since the last call.
    pub fn take_faults(&mut self) -> Faults {
        self.outbox.stream.take_faults()
    }
}
