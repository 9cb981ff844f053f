//! The storage that a pass keeps alive, and which of its bytes the pass reads and writes.
#![forbid(unsafe_code)]

use crate::pipeline::Storage;
use crate::pipeline::schedule::Access;
use rustc_hash::FxHashMap;
use smallvec::SmallVec;
use std::ops::Range;
use std::sync::Arc;

/// Enough for a ring that has wrapped around, with vertices in one half of the buffer and indices in the other.
const MOST_SPANS: usize = 4;
/// A gap of up to this many bytes is taken for alignment.
const PADDING: usize = 256;

/// A few ranges that together hold all that was included, and perhaps more.
#[derive(Clone, Debug, Default)]
pub struct Spans(SmallVec<[Range<usize>; 1]>);

impl Spans {
    #[inline(always)]
    pub fn include(&mut self, bytes: Range<usize>) {
        let is_known = self.0.last().is_some_and(|span| span.start <= bytes.start && bytes.end <= span.end);
        if !is_known && !bytes.is_empty() {
            self.grow(bytes);
        }
    }

    #[inline(never)]
    fn grow(&mut self, bytes: Range<usize>) {
        let gap = |span: &Range<usize>| span.start.max(bytes.start).saturating_sub(span.end.min(bytes.end));
        let is_full = self.0.len() == MOST_SPANS;
        match self.0.iter_mut().min_by_key(|span| gap(span)).filter(|span| is_full || gap(span) <= PADDING) {
            Some(span) => *span = span.start.min(bytes.start)..span.end.max(bytes.end),
            None => self.0.push(bytes),
        }
    }

    pub fn overlaps(&self, bytes: &Range<usize>) -> bool {
        self.0.iter().any(|span| span.start.max(bytes.start) < span.end.min(bytes.end))
    }
}

pub struct Use {
    pub storage: Arc<Storage>,
    pub read: Spans,
    pub written: Spans,
    /// The address of the last texture of it that the queue has kept.
    pub texture: usize,
}

/// Where a storage is among some [`Uses`].
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Place(u32);

#[derive(Default)]
pub struct Uses {
    list: Vec<Use>,
    /// By the storage's address.
    places: FxHashMap<usize, Place>,
    /// The size of those that no queued work had used before.
    pub fresh_bytes: usize,
}

impl std::ops::Index<Place> for Uses {
    type Output = Use;

    fn index(&self, place: Place) -> &Use {
        &self.list[place.0 as usize]
    }
}

impl std::ops::IndexMut<Place> for Uses {
    fn index_mut(&mut self, place: Place) -> &mut Use {
        &mut self.list[place.0 as usize]
    }
}

impl Uses {
    pub fn clear(&mut self) {
        self.list.clear();
        self.places.clear();
        self.fresh_bytes = 0;
    }

    /// Keeps the storage alive.
    #[inline]
    pub fn hold(&mut self, storage: &Arc<Storage>) -> Place {
        match self.places.get(&Arc::as_ptr(storage).addr()) {
            Some(&place) => place,
            None => self.add(storage),
        }
    }

    fn add(&mut self, storage: &Arc<Storage>) -> Place {
        let place = Place(self.list.len() as u32);
        self.fresh_bytes += storage.note_queued();
        self.list.push(Use { storage: storage.clone(), read: Spans::default(), written: Spans::default(), texture: 0 });
        self.places.insert(Arc::as_ptr(storage).addr(), place);
        place
    }

    #[inline]
    pub fn include(&mut self, storage: &Arc<Storage>, bytes: Range<usize>, writes: bool) -> &mut Use {
        let place = self.hold(storage);
        let entry = &mut self[place];
        if writes { &mut entry.written } else { &mut entry.read }.include(bytes);
        entry
    }

    pub fn include_all(&mut self, other: &Uses) {
        for entry in &other.list {
            let place = self.hold(&entry.storage);
            entry.read.0.iter().for_each(|span| self[place].read.include(span.clone()));
            entry.written.0.iter().for_each(|span| self[place].written.include(span.clone()));
        }
    }

    /// Whether reading or writing these bytes would have to wait for the pass.
    pub fn conflicts_with(&self, storage: &Storage, bytes: &Range<usize>, writes: bool) -> bool {
        let Some(&place) = self.places.get(&std::ptr::from_ref(storage).addr()) else { return false };
        self[place].written.overlaps(bytes) || writes && self[place].read.overlaps(bytes)
    }

    pub fn accesses(&self) -> impl Iterator<Item = Access<'_>> {
        self.list.iter().flat_map(|entry| {
            let read = entry.read.0.iter().map(|span| entry.storage.access(span.clone(), false));
            read.chain(entry.written.0.iter().map(|span| entry.storage.access(span.clone(), true)))
        })
    }

    pub fn storages(&self) -> impl Iterator<Item = &Storage> {
        self.list.iter().map(|entry| &*entry.storage)
    }

    /// Those that shaders or transform feedback write to.
    pub fn written(&self) -> impl Iterator<Item = &Storage> {
        self.list.iter().filter(|entry| !entry.written.0.is_empty()).map(|entry| &*entry.storage)
    }
}
