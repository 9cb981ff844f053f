//! Transform feedback: copies the outputs of the last vertex stage into buffers.
#![forbid(unsafe_code)]

use super::{Geometer, Primitives, Work};
use crate::ir::Slot;
use crate::pipeline::{Feedback, FeedbackBuffer, Traced};
use parking_lot::Mutex;
use std::sync::atomic::Ordering::Relaxed;

/// Where primitives go besides, or instead of, the rasterizer. Either makes the geometry stage serial.
#[derive(Clone, Copy)]
pub enum Capture<'a> {
    Nothing,
    Feedback(&'a Feedback),
    Trace(&'a [Slot], &'a Mutex<Vec<Traced>>),
}

impl Capture<'_> {
    pub fn is_trace(self) -> bool {
        matches!(self, Capture::Trace(..))
    }
}

impl Geometer {
    pub(super) fn feed_back(&mut self, work: &Work, primitives: &Primitives, stream: usize) {
        let Capture::Feedback(feedback) = work.capture else { return };
        let kernels = &work.prepared.kernels;
        let (layout, corners) = (&kernels.window.side, kernels.modes.primitive.vertices());
        let buffers =
            feedback.buffers.iter().filter(|buffer| usize::from(buffer.stream) == stream && buffer.stride > 0);
        let room = |buffer: &FeedbackBuffer| {
            buffer.range.extent().1.saturating_sub(buffer.written.load(Relaxed)) / (buffer.stride * corners)
        };
        let Some(fitting) = buffers.clone().map(room).min() else { return };
        let (needed, written) = (primitives.corners.len() / corners, fitting.min(primitives.corners.len() / corners));
        self.statistics.primitives_needed[stream] += needed as u64;
        self.statistics.primitives_written[stream] += written as u64;
        for buffer in buffers.filter(|_| written > 0) {
            let start = buffer.range.offset + buffer.written.fetch_add(written * corners * buffer.stride, Relaxed);
            let inside = buffer.words.iter().filter(|word| word.1 as usize + 4 <= buffer.stride);
            let words: Vec<(usize, usize)> =
                inside.filter_map(|&(slot, byte)| Some((layout.word(slot)?, byte as usize))).collect();
            let mut bytes = buffer.range.storage.bytes_mut();
            for (out, &vertex) in
                bytes[start..].chunks_exact_mut(buffer.stride).zip(&primitives.corners[..written * corners])
            {
                let row = &self.side[vertex as usize * layout.words()..];
                words.iter().for_each(|&(word, byte)| out[byte..byte + 4].copy_from_slice(&row[word].to_ne_bytes()));
            }
        }
    }
}
