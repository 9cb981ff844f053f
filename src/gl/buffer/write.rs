//! Writes to a buffer that queued work may be using. None waits for that work: the buffer gets new storage and the work
//! keeps the old, or the bytes are set aside and a copy takes its place in the stream.

use super::{BufferState, out_of_memory};
use crate::gl::prelude::*;
use crate::pipeline::{Faults, Part, Storage, Ticket, Transfer, read_and_write};
use std::ops::Range;
use std::sync::Arc;

/// Moving to new storage may copy this much for each write since the last move. A queued copy costs about the same,
/// as it ends the pass.
const COPY_FOR_EACH_WRITE: usize = 64 << 10;
/// A larger write waits, rather than take its memory twice.
const MOST_STAGED: usize = 64 << 20;
/// Storage of this size on comes from the kernel page by page, which costs more than filling it.
const RECYCLED_FROM: usize = 128 << 10;
const MOST_RECYCLED: usize = 32 << 20;

/// Storage that buffers have left, for them to come back to once no work uses it.
#[derive(Default)]
pub struct Retired {
    /// Each with the end of what has been written to it.
    list: Vec<(Arc<Storage>, usize)>,
}

impl Retired {
    fn put(&mut self, storage: Arc<Storage>, defined_end: usize) {
        self.list.push((storage, defined_end));
        while self.list.iter().map(|(storage, _)| storage.len()).sum::<usize>() > MOST_RECYCLED {
            self.list.remove(0);
        }
    }

    /// Storage that holds zeros from `start` on.
    pub(super) fn take(&mut self, len: usize, start: usize) -> Option<Arc<Storage>> {
        let is_free = |(storage, _): &(Arc<Storage>, usize)| storage.len() == len && Arc::strong_count(storage) == 1;
        let Some(place) = self.list.iter().position(is_free) else { return Storage::new(len) };
        let (storage, defined_end) = self.list.remove(place);
        storage.write(start.min(defined_end)..defined_end).fill(0);
        Some(storage)
    }
}

/// Bytes that were set aside, and whose copy into the buffer may still be waiting.
pub(super) struct Staged {
    copy: Ticket,
    range: Range<usize>,
    bytes: Part,
}

/// What a write leaves as it is.
#[derive(Clone, Copy, PartialEq)]
pub(super) enum Keeps {
    Everything,
    AllButTheRange,
    Nothing,
}

/// Whether a write can be made elsewhere and copied later.
#[derive(Clone, Copy, PartialEq)]
pub(super) enum Staging {
    Allowed,
    Impossible,
}

impl BufferState {
    pub(super) fn storage(&self) -> GlResult<Arc<Storage>> {
        self.storage.clone().or_else(|| Storage::new(0)).ok_or_else(|| out_of_memory(0))
    }

    /// `defined_end` is that of the new storage.
    pub(super) fn replace_storage(&mut self, ctx: &mut Context, storage: Arc<Storage>, defined_end: usize) {
        let comes_back = |old: &Arc<Storage>| old.len() == storage.len() && !Arc::ptr_eq(old, &storage);
        if let Some(old) = self.storage.take().filter(comes_back) {
            if old.is_streamed() {
                storage.note_streaming();
            }
            if old.len() >= RECYCLED_FROM {
                ctx.buffers.retired.put(old, self.defined_end);
            }
        }
        self.storage = Some(storage);
        self.defined_end = defined_end;
        self.writes_since_move = 0;
        self.staged.clear();
        ctx.buffer_changed();
    }

    /// Storage in which `range` can be written now, or `None` if the write is to be staged.
    pub(super) fn place_write(
        &mut self,
        ctx: &mut Context,
        range: Range<usize>,
        keeps: Keeps,
        staging: Staging,
    ) -> GlResult<Option<Arc<Storage>>> {
        let storage = self.storage()?;
        let covers_all = keeps == Keeps::AllButTheRange && range.start == 0 && range.end >= self.defined_end;
        let kept = if keeps == Keeps::Nothing || covers_all { 0 } else { self.defined_end };
        // After a discard, the caller may write anywhere without asking again.
        let at_risk = if keeps == Keeps::Nothing { 0..storage.len() } else { range.clone() };
        self.defined_end = self.defined_end.max(range.end);
        self.writes_since_move = self.writes_since_move.saturating_add(1);
        if !ctx.renderer.is_busy(&storage, at_risk.clone(), true) {
            return Ok(Some(storage));
        }
        if range.len() < storage.len() {
            storage.note_streaming();
        }
        let can_stage = staging == Staging::Allowed && range.len() <= MOST_STAGED;
        let is_cheap = kept <= 2 * range.len() + COPY_FOR_EACH_WRITE.saturating_mul(self.writes_since_move);
        let can_move = self.mapping.is_none() && (is_cheap || !can_stage) && !storage.is_being_written(0..kept);
        if let Some(fresh) = can_move.then(|| ctx.buffers.retired.take(storage.len(), kept)).flatten() {
            fresh.write(..kept).copy_from_slice(&storage.read(..kept));
            self.replace_storage(ctx, fresh.clone(), kept.max(range.end));
            return Ok(Some(fresh));
        }
        if can_stage {
            return Ok(None);
        }
        let part = Part { storage, bytes: at_risk };
        ctx.renderer.settle(&part, true);
        drop(part.write());
        Ok(Some(part.storage))
    }

    /// Room for a write of `range`, which lies within a cache line as the range does.
    pub(super) fn stage(ctx: &mut Context, range: &Range<usize>) -> GlResult<Part> {
        const LINE: usize = 64;
        let room = ctx.renderer.scratch(range.len() + LINE).ok_or_else(|| out_of_memory(range.len()))?;
        let start = room.offset + range.start.wrapping_sub(room.offset) % LINE;
        Ok(Part { storage: room.storage, bytes: start..start + range.len() })
    }

    /// Queues the copy of staged bytes to `offset`.
    pub(super) fn commit(&mut self, ctx: &mut Context, bytes: Part, offset: usize) -> GlResult {
        let range = offset..offset + bytes.bytes.len();
        let copy = queue_copy(ctx, bytes.clone(), Part { storage: self.storage()?, bytes: range.clone() });
        self.staged.retain(|staged| !staged.copy.is_done());
        self.staged.extend(copy.map(|copy| Staged { copy, range, bytes }));
        Ok(())
    }

    /// Where the latest bytes of a range are. If a staged write has them all, reading them means no wait.
    pub(super) fn latest(&self, range: Range<usize>) -> GlResult<Part> {
        let storage = self.storage()?;
        let writer = storage.last_writer(range.clone());
        let has_all = |staged: &&Staged| staged.range.start <= range.start && range.end <= staged.range.end;
        let staged = writer.and_then(|writer| self.staged.iter().find(|staged| staged.copy.is(&writer)));
        Ok(match staged.filter(has_all) {
            Some(staged) => staged.bytes.slice(range.start - staged.range.start, range.len()),
            None => Part { storage, bytes: range },
        })
    }

    /// Gives the bytes from `offset` on new values.
    pub(super) fn write(&mut self, ctx: &mut Context, offset: usize, data: &[u8]) -> GlResult {
        let range = offset..offset + data.len();
        if let Some(storage) = self.place_write(ctx, range.clone(), Keeps::AllButTheRange, Staging::Allowed)? {
            storage.write(range).copy_from_slice(data);
            return Ok(());
        }
        let staged = BufferState::stage(ctx, &range)?;
        staged.write().copy_from_slice(data);
        self.commit(ctx, staged, offset)
    }
}

/// The parts have one size, and do not overlap.
pub(super) fn queue_copy(ctx: &mut Context, from: Part, to: Part) -> Option<Ticket> {
    let parts = [from.clone(), to.clone()];
    let transfer = Transfer { reads: &parts[..1], writes: &parts[1..], after: &[] };
    ctx.renderer.transfer(transfer, move || {
        let (source, mut destination) = read_and_write(&from, &to);
        destination.copy_from_slice(&source);
        Faults::NONE
    })
}
