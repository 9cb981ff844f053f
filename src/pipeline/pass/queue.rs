//! Work that waits: draws with snapshots of what they read, and clears.
#![forbid(unsafe_code)]

use crate::pipeline::codegen::interface::Run;
use crate::pipeline::link::kernels::DRAW_STAGES;
use crate::pipeline::link::surfaces::Clearing;
use crate::pipeline::pass::prepared::Prepared;
use crate::pipeline::{BufferRange, Storage, Texture, Topology};
use rustc_hash::FxHashMap;
use std::ops::Range;
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, AtomicU64, Ordering::Relaxed};

/// Past either, the queue runs: its own size, and that of the storage that it keeps alive.
const MOST_BYTES: usize = 8 << 20;
const MOST_HELD_BYTES: usize = 512 << 20;
/// From this size on, it pays to know which part of a buffer is read.
const PARTS_FROM: usize = 16 << 10;

/// Where a stage's share of [`Queue::words`] and [`Queue::addresses`] is.
#[derive(Clone, Default)]
pub struct Bindings {
    pub uniforms: u32,
    /// The sizes of buffers, or the descriptions of attributes.
    pub sizes: u32,
    pub addresses: Range<u32>,
}

#[derive(Clone, Copy, PartialEq)]
pub struct IndexSource {
    /// In [`Queue::storages`].
    pub storage: u32,
    pub offset: usize,
    pub bytes: u8,
}

/// Runs that share all state.
pub struct Command {
    /// In [`Queue::prepared`].
    pub prepared: u32,
    pub stages: [Bindings; DRAW_STAGES],
    pub attributes: Bindings,
    pub topology: Topology,
    pub indices: Option<IndexSource>,
    pub runs: Range<u32>,
    /// Set when one of its shaders did not end.
    pub abandoned: AtomicBool,
}

pub struct Queue {
    pub commands: Vec<Command>,
    pub runs: Vec<Run>,
    /// Each with the number of the commands before it.
    pub clears: Vec<(u32, Clearing)>,
    pub prepared: Vec<Arc<Prepared>>,
    pub words: Vec<u32>,
    /// Of what `storages` and `textures` keep alive.
    pub addresses: Vec<usize>,
    pub storages: Vec<Arc<Storage>>,
    textures: Vec<Arc<Texture>>,
    /// By address, storage that is not marked because only these bytes of it are read.
    parts: FxHashMap<usize, Range<usize>>,
    /// Vertices or indices in all runs.
    pub vertices: u64,
    /// Whether the geometry must be done in order, by one thread.
    pub serial: bool,
    /// Storage that this queue uses is marked with this or a later epoch.
    pub epoch: u64,
    held_bytes: usize,
}

fn next_epoch() -> u64 {
    static EPOCH: AtomicU64 = AtomicU64::new(1);
    EPOCH.fetch_add(1, Relaxed)
}

impl Default for Queue {
    fn default() -> Queue {
        let (commands, runs, clears, prepared, words, addresses, storages, textures) = Default::default();
        Queue {
            commands,
            runs,
            clears,
            prepared,
            words,
            addresses,
            storages,
            textures,
            parts: FxHashMap::default(),
            vertices: 0,
            serial: false,
            epoch: next_epoch(),
            held_bytes: 0,
        }
    }
}

impl Queue {
    pub fn is_empty(&self) -> bool {
        self.commands.is_empty() && self.clears.is_empty()
    }

    pub fn is_full(&self) -> bool {
        let states = self.prepared.len() * size_of::<Prepared>() + size_of_val(&self.clears[..]);
        let own = states + size_of_val(&self.commands[..]) + size_of_val(&self.runs[..]) + size_of_val(&self.words[..]);
        own > MOST_BYTES || self.held_bytes > MOST_HELD_BYTES
    }

    /// Makes room for a row load at the last word. Call this before kernels run.
    pub fn pad(&mut self) {
        self.words.extend([0; 8]);
    }

    pub fn reset(&mut self) {
        self.commands.clear();
        self.runs.clear();
        self.clears.clear();
        self.prepared.clear();
        self.words.clear();
        self.addresses.clear();
        self.storages.clear();
        self.textures.clear();
        self.parts.clear();
        (self.vertices, self.serial, self.epoch, self.held_bytes) = (0, false, next_epoch(), 0);
    }

    /// May be true of storage that only another context's queue uses.
    pub fn uses(&self, storage: &Storage, bytes: Range<usize>) -> bool {
        let overlaps = |part: &Range<usize>| part.start < bytes.end && bytes.start < part.end;
        !self.is_empty()
            && (storage.used_since(self.epoch) || self.parts.get(&storage.address().addr()).is_some_and(overlaps))
    }

    pub fn mark(&mut self, storage: &Storage) {
        if !storage.used_since(self.epoch) {
            self.held_bytes += storage.len();
        }
        storage.mark_used(self.epoch);
    }

    /// Keeps the storage alive, and returns its place in `storages`.
    pub fn hold(&mut self, storage: &Arc<Storage>) -> u32 {
        let recent = self.storages.iter().rev().take(4).position(|held| Arc::ptr_eq(held, storage));
        self.mark(storage);
        if recent.is_none() {
            self.storages.push(storage.clone());
        }
        (self.storages.len() - 1 - recent.unwrap_or(0)) as u32
    }

    /// As [`Queue::hold`], but the rest of the storage can still be written, as a ring of uniform blocks is.
    pub fn hold_part(&mut self, range: &BufferRange) {
        let (storage, bytes) = (&range.storage, range.offset..range.offset.saturating_add(range.len));
        if storage.len() < PARTS_FROM {
            self.hold(storage);
            return;
        }
        let part = self.parts.entry(storage.address().addr()).or_insert_with(|| {
            self.held_bytes += storage.len();
            self.storages.push(storage.clone());
            bytes.clone()
        });
        *part = part.start.min(bytes.start)..part.end.max(bytes.end);
    }

    pub fn hold_texture(&mut self, texture: &Arc<Texture>) {
        self.mark(&texture.storage);
        self.textures.push(texture.clone());
    }

    pub fn prepared_for(&self, command: &Command) -> &Prepared {
        &self.prepared[command.prepared as usize]
    }

    /// The indices of a run, as bytes.
    pub fn indices(&self, source: IndexSource, first: u32, count: u32) -> &[u8] {
        let size = usize::from(source.bytes);
        &self.storages[source.storage as usize].bytes()[source.offset + first as usize * size..]
            [..count as usize * size]
    }
}
