//! What a pass is to do: draws with snapshots of what they read, and clears.

use super::prepared::Prepared;
use super::uses::{Place, Uses};
use crate::pipeline::codegen::interface::Run;
use crate::pipeline::link::kernels::DRAW_STAGES;
use crate::pipeline::link::surfaces::Clearing;
use crate::pipeline::memory::cache_lines::{LINE, prefetch};
use crate::pipeline::{Counter, Indices, Statistics, Storage, Texture, Topology};
use std::ops::Range;
use std::sync::Arc;
use std::sync::atomic::AtomicBool;

/// Past either, the pass ends: the queue's own size, and that of the new storage that it keeps alive.
const MOST_BYTES: usize = 8 << 20;
const MOST_FRESH_BYTES: usize = 32 << 20;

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
    pub storage: Place,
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
    /// In [`Queue::counters`].
    pub counters: Range<u32>,
    /// Set when one of its shaders did not end.
    pub abandoned: AtomicBool,
}

#[derive(Default)]
pub struct Queue {
    pub commands: Vec<Command>,
    pub runs: Vec<Run>,
    /// Each with the number of the commands before it.
    pub clears: Vec<(u32, Clearing)>,
    pub prepared: Vec<Arc<Prepared>>,
    pub counters: Vec<Arc<Counter>>,
    pub words: Vec<u32>,
    /// Of what `uses` and `textures` keep alive.
    pub addresses: Vec<usize>,
    /// All but the target.
    pub uses: Uses,
    pub textures: Vec<Arc<Texture>>,
    /// Vertices or indices in all runs.
    pub vertices: u64,
}

fn shifted(range: Range<u32>, by: usize) -> Range<u32> {
    range.start + by as u32..range.end + by as u32
}

impl Queue {
    pub fn is_empty(&self) -> bool {
        self.commands.is_empty() && self.clears.is_empty()
    }

    pub fn own_bytes(&self) -> usize {
        let states = self.prepared.len() * size_of::<Prepared>() + size_of_val(&self.clears[..]);
        states + size_of_val(&self.commands[..]) + size_of_val(&self.runs[..]) + size_of_val(&self.words[..])
    }

    pub fn is_full(&self) -> bool {
        self.own_bytes() > MOST_BYTES || self.keeps_too_much()
    }

    #[inline]
    pub fn keeps_too_much(&self) -> bool {
        self.uses.fresh_bytes > MOST_FRESH_BYTES
    }

    /// Asks for the memory that the next commands will be written to. The last pass has driven it out of the cache, and
    /// each lock that a GL call takes waits for the stores before it.
    #[inline]
    pub fn prefetch_room(&self) {
        const BYTES_AHEAD: usize = 512;
        fn ahead<T>(list: &[T], lines: usize) {
            let end = list.as_ptr_range().end.cast::<u8>();
            (0..lines).for_each(|line| prefetch(end.wrapping_add(BYTES_AHEAD + line * LINE)));
        }
        ahead(&self.commands, size_of::<Command>().div_ceil(LINE));
        ahead(&self.words, 2);
        ahead(&self.addresses, 1);
        ahead(&self.runs, 1);
    }

    #[inline(always)]
    pub fn is_source_of(&self, source: IndexSource, indices: Indices) -> bool {
        let storage = &self.uses[source.storage].storage;
        Arc::ptr_eq(storage, indices.storage) && source.offset == indices.offset && source.bytes == indices.bytes
    }

    /// Keeps the indices alive. Mostly they are the last command's.
    #[inline(always)]
    pub fn source_of(&mut self, indices: Indices) -> IndexSource {
        let last = self.commands.last().and_then(|last| last.indices).filter(|&last| self.is_source_of(last, indices));
        let Indices { storage, offset, bytes, .. } = indices;
        last.unwrap_or_else(|| IndexSource { storage: self.uses.hold(storage), offset, bytes })
    }

    /// Adds a run to the last command. `index_bytes` are those of its indices that the run reads.
    #[inline(always)]
    pub fn add_run(&mut self, run: Run, index_bytes: Range<usize>) {
        let Some(command) = self.commands.last_mut() else { return };
        if let Some(source) = &command.indices {
            self.uses[source.storage].read.include(index_bytes);
        }
        command.runs.end += 1;
        self.vertices = self.vertices.saturating_add(u64::from(run.count) * u64::from(run.instances));
        self.runs.push(run);
    }

    pub fn reset(&mut self) {
        self.commands.clear();
        self.runs.clear();
        self.clears.clear();
        self.prepared.clear();
        self.counters.clear();
        self.words.clear();
        self.addresses.clear();
        self.uses.clear();
        self.textures.clear();
        self.vertices = 0;
    }

    /// Moves all that `later` is to do to the end of this queue.
    pub fn append(&mut self, later: &mut Queue) {
        self.uses.include_all(&later.uses);
        let first_command = self.commands.len() as u32;
        self.clears.extend(later.clears.drain(..).map(|(commands, clearing)| (first_command + commands, clearing)));
        for mut command in later.commands.drain(..) {
            for bindings in command.stages.iter_mut().chain([&mut command.attributes]) {
                bindings.uniforms += self.words.len() as u32;
                bindings.sizes += self.words.len() as u32;
                bindings.addresses = shifted(bindings.addresses.clone(), self.addresses.len());
            }
            if let Some(indices) = &mut command.indices {
                indices.storage = self.uses.hold(&later.uses[indices.storage].storage);
            }
            command.prepared += self.prepared.len() as u32;
            command.runs = shifted(command.runs, self.runs.len());
            command.counters = shifted(command.counters, self.counters.len());
            self.commands.push(command);
        }
        self.runs.append(&mut later.runs);
        self.prepared.append(&mut later.prepared);
        self.counters.append(&mut later.counters);
        self.words.append(&mut later.words);
        self.addresses.append(&mut later.addresses);
        self.textures.append(&mut later.textures);
        self.vertices = self.vertices.saturating_add(later.vertices);
    }

    pub fn prepared_for(&self, command: &Command) -> &Prepared {
        &self.prepared[command.prepared as usize]
    }

    /// Adds what some of a command's work amounted to to the queries that were active for it.
    #[inline]
    pub fn count(&self, command: &Command, statistics: &Statistics) {
        let counters = &self.counters[command.counters.start as usize..command.counters.end as usize];
        counters.iter().for_each(|counter| counter.add(statistics));
    }
}

/// A queue whose task is running, and so has the bytes that the queue uses.
#[derive(Clone, Copy)]
pub struct Claimed<'a>(&'a Queue);

impl<'a> Claimed<'a> {
    /// Makes the queue and what it uses ready for kernels.
    ///
    /// # Safety
    /// The thread works for a running task that has claimed the queue's uses.
    pub unsafe fn new(queue: &'a mut Queue) -> Claimed<'a> {
        // Room for a row load at the last word.
        queue.words.extend([0; 8]);
        queue.uses.written().for_each(Storage::note_write);
        // SAFETY: the caller's promise. Images are claimed whole.
        queue.uses.storages().for_each(|storage| unsafe { storage.fill_in_samples() });
        Claimed(queue)
    }

    pub fn get(self) -> &'a Queue {
        self.0
    }

    /// Some of the indices of a run, as bytes.
    pub fn indices(self, source: IndexSource, first: u32, count: u32) -> &'a [u8] {
        let storage = &self.0.uses[source.storage].storage;
        let size = usize::from(source.bytes);
        let start = source.offset + first as usize * size;
        let len = count as usize * size;
        assert!(start + len <= storage.len());
        // SAFETY: the bytes are inside the storage, and every run's indices are among the claimed uses.
        unsafe { std::slice::from_raw_parts(storage.address().add(start), len) }
    }
}
