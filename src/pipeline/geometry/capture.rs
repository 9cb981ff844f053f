//! Transform feedback and traces. Jobs run in parallel and cannot know where their vertices go, so each sets them aside;
//! before the tile stage they are put in order and copied out.

use super::{Geometer, Primitives, Work};
use crate::ir::Slot;
use crate::pipeline::codegen::interface::Layout;
use crate::pipeline::memory::access::Grant;
use crate::pipeline::memory::growth::reserve;
use crate::pipeline::pass::queue::Claimed;
use crate::pipeline::{Feedback, FeedbackBuffer, Part, Statistics, Traced, parallel};
use parking_lot::Mutex;
use smallvec::SmallVec;
use std::sync::Arc;
use std::sync::atomic::Ordering::Relaxed;

/// Fewer words than this are copied by one thread.
const SHARED_FROM: usize = 32 << 10;

/// Takes the primitives that would have been rasterized.
pub struct Trace {
    pub slots: Vec<Slot>,
    pub primitives: Mutex<Vec<Traced>>,
}

/// Where primitives go besides, or instead of, the rasterizer.
#[derive(Clone)]
pub enum Capture {
    Nothing,
    Feedback(Arc<Feedback>),
    Trace(Arc<Trace>),
}

/// The primitives of one batch and stream.
#[derive(Clone, Copy)]
struct Lot {
    job: u32,
    command: u32,
    stream: usize,
    primitives: usize,
    /// Of one primitive.
    corners: usize,
    /// Where its words start: those of every vertex for the stream's first buffer, then for the next.
    start: usize,
}

/// What one thread has set aside.
#[derive(Default)]
pub struct Captured {
    lots: Vec<Lot>,
    words: Vec<u32>,
    pub(super) traced: Vec<(u32, Traced)>,
}

impl FeedbackBuffer {
    /// The outputs that fit in a vertex, with their bytes.
    fn stored(&self) -> impl Iterator<Item = (Slot, usize)> + Clone {
        self.words.iter().map(|&(slot, byte)| (slot, byte as usize)).filter(|&(_, byte)| byte + 4 <= self.stride)
    }

    fn room_for(&self, corners: usize) -> usize {
        self.range.bytes().len().saturating_sub(self.written.load(Relaxed)) / (self.stride * corners)
    }

    /// Writes vertices from their packed words. The gaps between outputs keep their bytes.
    fn scatter(&self, words: &[u32], out: &mut [u8]) {
        let places: SmallVec<[usize; 16]> = self.stored().map(|(_, byte)| byte).collect();
        if places.iter().copied().eq((0..self.stride).step_by(4)) {
            return out.copy_from_slice(bytemuck::cast_slice(words));
        }
        for (vertex, words) in out.chunks_exact_mut(self.stride).zip(words.chunks_exact(places.len().max(1))) {
            places.iter().zip(words).for_each(|(&at, word)| vertex[at..at + 4].copy_from_slice(&word.to_ne_bytes()));
        }
    }
}

impl Feedback {
    fn buffers_of(&self, stream: usize) -> impl Iterator<Item = (usize, &FeedbackBuffer)> + Clone {
        let takes = move |buffer: &FeedbackBuffer| usize::from(buffer.stream) == stream && buffer.stride > 0;
        self.buffers.iter().enumerate().filter(move |(_, buffer)| takes(buffer))
    }

    /// `lots` are in order, each with its thread's words.
    fn write(&self, queue: Claimed, lots: &[(Lot, &[u32])]) {
        // By buffer: where its first vertex goes, and then the words and the size of each lot.
        let starts: SmallVec<[usize; 4]> = self.buffers.iter().map(|it| it.written.load(Relaxed)).collect();
        let mut copies = vec![Vec::new(); self.buffers.len()];
        for &(lot, words) in lots {
            let buffers = self.buffers_of(lot.stream);
            let fitting = buffers.clone().map(|(_, it)| it.room_for(lot.corners)).fold(lot.primitives, usize::min);
            let mut statistics = Statistics::default();
            statistics.primitives_needed[lot.stream] = lot.primitives as u64;
            statistics.primitives_written[lot.stream] = fitting as u64;
            queue.get().count(&queue.get().commands[lot.command as usize], &statistics);
            let mut start = lot.start;
            for (i, buffer) in buffers {
                let each = lot.corners * buffer.stored().count();
                let bytes = fitting * lot.corners * buffer.stride;
                copies[i].push((&words[start..][..fitting * each], bytes));
                buffer.written.fetch_add(bytes, Relaxed);
                start += lot.primitives * each;
            }
        }
        for ((buffer, copies), start) in self.buffers.iter().zip(copies).zip(starts) {
            let part = Part { storage: buffer.range.storage.clone(), bytes: buffer.range.bytes() };
            let grant = Grant { reads: &[], writes: std::slice::from_ref(&part) };
            // SAFETY: the queue is claimed, and a pass that captures has the buffers' ranges among its uses.
            let mut bytes = unsafe { grant.lend(|| part.write()) };
            let mut rest = bytes.get_mut(start..).unwrap_or_default();
            let is_much = copies.iter().map(|copy| copy.0.len()).sum::<usize>() >= SHARED_FROM;
            let copies = copies.into_iter().map(|(words, len)| (words, rest.split_off_mut(..len).unwrap_or_default()));
            let copy = |(words, out): (&[u32], &mut [u8])| buffer.scatter(words, out);
            if is_much { parallel(copies, copy) } else { copies.for_each(copy) }
        }
    }
}

impl Capture {
    pub fn is_trace(&self) -> bool {
        matches!(self, Capture::Trace(_))
    }

    /// Takes what the jobs up to `last_job` have set aside.
    pub fn commit<'a>(&self, queue: Claimed, threads: impl Iterator<Item = &'a mut Captured>, last_job: u32) {
        match self {
            Capture::Nothing => {}
            Capture::Feedback(feedback) => {
                let mut threads: Vec<&mut Captured> = threads.collect();
                let lots = threads.iter().flat_map(|it| it.lots.iter().map(|&lot| (lot, &it.words[..])));
                let mut lots: Vec<_> = lots.filter(|(lot, _)| lot.job <= last_job).collect();
                lots.sort_by_key(|(lot, _)| lot.job);
                feedback.write(queue, &lots);
                for thread in &mut threads {
                    thread.lots.retain(|lot| lot.job > last_job);
                    if thread.lots.is_empty() {
                        thread.words.clear();
                    }
                }
            }
            Capture::Trace(trace) => {
                let mut due = Vec::new();
                threads.for_each(|thread| due.extend(thread.traced.extract_if(.., |(job, _)| *job <= last_job)));
                due.sort_by_key(|(job, _)| *job);
                trace.primitives.lock().extend(due.into_iter().map(|(_, traced)| traced));
            }
        }
    }
}

fn gather(side: &[u32], layout: &Layout, buffer: &FeedbackBuffer, vertices: &[u32], out: &mut Vec<u32>) {
    let words: SmallVec<[usize; 16]> = buffer.stored().map(|(slot, _)| layout.word(slot).unwrap_or(0)).collect();
    reserve(out, vertices.len() * words.len());
    for &vertex in vertices {
        let row = &side[vertex as usize * layout.words()..];
        out.extend(words.iter().map(|&word| row[word]));
    }
}

impl Geometer {
    pub(super) fn feed_back(&mut self, work: &Work, primitives: &Primitives, stream: usize) {
        let Capture::Feedback(feedback) = work.round.capture else { return };
        let kernels = &work.prepared.kernels;
        let captured = &mut self.output.captured;
        let start = captured.words.len();
        let corners = kernels.modes.primitive.vertices();
        if feedback.buffers_of(stream).next().is_some() {
            let primitives = primitives.corners.len() / corners;
            captured.lots.push(Lot { job: work.job.number, command: work.number, stream, primitives, corners, start });
        }
        for (_, buffer) in feedback.buffers_of(stream) {
            gather(&self.side, &kernels.window.side, buffer, &primitives.corners, &mut captured.words);
        }
        work.round.arena.count_binned(4 * (captured.words.len() - start));
    }
}
