//! Slices of a storage. Each waits for the submitted work that it conflicts with, and keeps later work out while it
//! lives. As with a `RefCell`, asking for bytes that the same thread holds in a conflicting way is a panic.

use super::sparse::Noted;
use super::storage::Storage;
use crate::pipeline::schedule::{Access, Hold, Ticket};
use std::cell::Cell;
use std::ops::{Bound, Deref, DerefMut, Range, RangeBounds};
use std::sync::Arc;

/// Some bytes of a storage, which queued work can keep.
#[derive(Clone, Debug)]
pub struct Part {
    pub storage: Arc<Storage>,
    pub bytes: Range<usize>,
}

impl Part {
    pub fn whole(storage: &Arc<Storage>) -> Part {
        Part { storage: storage.clone(), bytes: 0..storage.len() }
    }

    /// `len` of these bytes, from the one at `start`.
    pub fn slice(&self, start: usize, len: usize) -> Part {
        Part { storage: self.storage.clone(), bytes: self.bytes.start + start..self.bytes.start + start + len }
    }

    pub fn overlaps(&self, other: &Part) -> bool {
        let has_common_bytes = self.bytes.start.max(other.bytes.start) < self.bytes.end.min(other.bytes.end);
        has_common_bytes && Arc::ptr_eq(&self.storage, &other.storage)
    }

    pub fn read(&self) -> Bytes<'_> {
        self.storage.read(self.bytes.clone())
    }

    pub fn write(&self) -> BytesMut<'_> {
        self.storage.write(self.bytes.clone())
    }

    fn covers(&self, storage: &Storage, bytes: &Range<usize>) -> bool {
        std::ptr::eq(&*self.storage, storage) && self.bytes.start <= bytes.start && bytes.end <= self.bytes.end
    }
}

/// The parts that a task has claimed. Those that it writes it may read too.
pub struct Grant<'a> {
    pub reads: &'a [Part],
    pub writes: &'a [Part],
}

thread_local! {
    /// Null, or set by a call of [`Grant::lend`] that is under way.
    static GRANT: Cell<*const Grant<'static>> = const { Cell::new(std::ptr::null()) };
}

impl Grant<'_> {
    /// Lets `body` have these parts without waiting for tasks.
    ///
    /// # Safety
    /// The thread works for a running task that has claimed them.
    pub unsafe fn lend<T>(&self, body: impl FnOnce() -> T) -> T {
        struct Restore(*const Grant<'static>);
        impl Drop for Restore {
            fn drop(&mut self) {
                GRANT.set(self.0);
            }
        }
        let _restore = Restore(GRANT.replace(std::ptr::from_ref(self).cast()));
        body()
    }

    fn is_given(storage: &Storage, access: &Access) -> bool {
        // SAFETY: the pointer is null, or `lend` is still borrowing the grant.
        let Some(grant) = (unsafe { GRANT.get().as_ref() }) else { return false };
        let covers = |part: &Part| part.covers(storage, &access.bytes);
        grant.writes.iter().any(covers) || !access.writes && grant.reads.iter().any(covers)
    }
}

// Both keep a pointer, not a reference, which would count as alive until after the hold had been given up.
pub struct Bytes<'a> {
    bytes: *const [u8],
    _hold: Hold<'a>,
}

pub struct BytesMut<'a> {
    bytes: *mut [u8],
    _hold: Hold<'a>,
}

// SAFETY: through a shared reference it gives only shared bytes.
unsafe impl Sync for Bytes<'_> {}

impl Deref for Bytes<'_> {
    type Target = [u8];

    fn deref(&self) -> &[u8] {
        // SAFETY: the bytes are inside the storage, and the hold keeps writers out.
        unsafe { &*self.bytes }
    }
}

impl Deref for BytesMut<'_> {
    type Target = [u8];

    fn deref(&self) -> &[u8] {
        // SAFETY: the bytes are inside the storage, and the hold keeps all others out.
        unsafe { &*self.bytes }
    }
}

impl DerefMut for BytesMut<'_> {
    fn deref_mut(&mut self) -> &mut [u8] {
        // SAFETY: as above.
        unsafe { &mut *self.bytes }
    }
}

/// Tries until there is nothing left to wait for.
fn patiently<T>(attempt: impl Fn() -> Result<T, Ticket>) -> T {
    loop {
        match attempt() {
            Ok(result) => return result,
            Err(obstacle) => obstacle.wait(),
        }
    }
}

impl Storage {
    fn checked(&self, bytes: impl RangeBounds<usize>) -> Range<usize> {
        let start = match bytes.start_bound() {
            Bound::Included(&start) => start,
            Bound::Excluded(&before) => before + 1,
            Bound::Unbounded => 0,
        };
        let end = match bytes.end_bound() {
            Bound::Included(&last) => last + 1,
            Bound::Excluded(&end) => end,
            Bound::Unbounded => self.len(),
        };
        assert!(start <= end && end <= self.len(), "bytes {start}..{end} of a storage of {}", self.len());
        start..end
    }

    fn try_hold(&self, bytes: &Range<usize>, writes: bool) -> Result<(*mut [u8], Hold<'_>), Ticket> {
        let held = self.try_hold_sparse(bytes, writes)?;
        if !bytes.is_empty() {
            // SAFETY: the thread has just got a hold.
            unsafe { self.fill_in_samples() };
        }
        Ok(held)
    }

    fn try_hold_sparse(&self, bytes: &Range<usize>, writes: bool) -> Result<(*mut [u8], Hold<'_>), Ticket> {
        let access = self.access(self.checked(bytes.clone()), writes);
        let hold = access.try_hold(Grant::is_given(self, &access))?;
        Ok((std::ptr::slice_from_raw_parts_mut(self.address().wrapping_add(bytes.start), bytes.len()), hold))
    }

    fn try_read(&self, bytes: &Range<usize>) -> Result<Bytes<'_>, Ticket> {
        self.try_hold(bytes, false).map(|(bytes, hold)| Bytes { bytes, _hold: hold })
    }

    fn try_write(&self, bytes: &Range<usize>) -> Result<BytesMut<'_>, Ticket> {
        let (bytes, hold) = self.try_hold(bytes, true)?;
        self.note_write();
        self.note_touched();
        Ok(BytesMut { bytes, _hold: hold })
    }

    pub fn read(&self, bytes: impl RangeBounds<usize>) -> Bytes<'_> {
        let bytes = self.checked(bytes);
        patiently(|| self.try_read(&bytes))
    }

    pub fn write(&self, bytes: impl RangeBounds<usize>) -> BytesMut<'_> {
        let bytes = self.checked(bytes);
        patiently(|| self.try_write(&bytes))
    }

    /// Whether a read would have to wait.
    pub fn is_being_written(&self, bytes: Range<usize>) -> bool {
        let access = self.access(bytes, false);
        access.ledger.may_be_written() && access.is_contested()
    }

    /// The last of the tasks that a read would have to wait for.
    pub fn last_writer(&self, bytes: Range<usize>) -> Option<Ticket> {
        self.access(bytes, false).last_rival()
    }

    /// Copies out a few aligned words, without a lock unless a queued task may write the storage. A word can be stale
    /// only if another of the program's threads writes it just then, as it can through a mapping.
    #[inline(always)]
    pub fn peek<const WORDS: usize>(&self, offset: usize) -> [u32; WORDS] {
        let is_inside = offset.is_multiple_of(4) && offset.saturating_add(4 * WORDS) <= self.len();
        if !is_inside || self.access(0..0, false).ledger.may_be_written() {
            return self.read_words(offset);
        }
        // SAFETY: the words are aligned and inside the storage, and no reference to them is made.
        std::array::from_fn(|i| unsafe { self.address().add(offset).cast::<u32>().add(i).read_volatile() })
    }

    #[cold]
    fn read_words<const WORDS: usize>(&self, offset: usize) -> [u32; WORDS] {
        bytemuck::pod_read_unaligned(&self.read(offset..offset + 4 * WORDS))
    }
}

/// Both at once, holding neither while it waits, so that two threads cannot wait for each other. They must not overlap.
pub fn read_and_write<'a>(from: &'a Part, to: &'a Part) -> (Bytes<'a>, BytesMut<'a>) {
    patiently(|| Ok((from.storage.try_read(&from.bytes)?, to.storage.try_write(&to.bytes)?)))
}

/// As [`read_and_write`], for a reader that knows which samples of `from` are not stored.
pub fn read_sparse_and_write<'a>(from: &'a Part, to: &'a Part, work: impl FnOnce(&[u8], &Noted, &mut [u8])) {
    let ((bytes, hold), mut out) =
        patiently(|| Ok((from.storage.try_hold_sparse(&from.bytes, false)?, to.storage.try_write(&to.bytes)?)));
    let noted = from.storage.noted();
    work(&Bytes { bytes, _hold: hold }, &noted, &mut out);
}
