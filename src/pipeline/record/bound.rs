//! What is bound to a stage now, and the snapshots of it that go into the queue.
#![forbid(unsafe_code)]

use super::textures::{Held, Recent, TextureTag};
use crate::ir::Space;
use crate::pipeline::Storage;
use crate::pipeline::codegen::ResourceKeys;
use crate::pipeline::pass::queue::{Bindings, Queue};
use crate::pipeline::{BufferKind, BufferRange, Module};
use std::sync::Arc;

/// What kernels read in place of something that is not bound.
static NOTHING: [u64; 8] = [0; 8];

fn address_of<T>(value: *const T) -> usize {
    value.expose_provenance()
}

/// The address and the size that a kernel gets for a range.
pub fn place(range: Option<&BufferRange>) -> (usize, usize) {
    range.map_or((address_of(&NOTHING), 0), |range| {
        let (start, size) = range.extent();
        (address_of(start), size)
    })
}

#[inline]
pub fn bank_addresses(start: usize, banks: u8) -> impl Iterator<Item = usize> {
    (0..usize::from(banks)).map(move |bank| start + bank * Storage::BANK_BYTES)
}

fn entry<T>(list: &mut Vec<Option<T>>, index: usize) -> &mut Option<T> {
    if list.len() <= index {
        list.resize_with(index + 1, || None);
    }
    &mut list[index]
}

fn bound<T>(list: &[Option<T>], index: u8) -> Option<&T> {
    list.get(usize::from(index))?.as_ref()
}

/// What a setter did to what the queue has.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub enum Change {
    Nothing,
    /// The next draw needs a command of its own.
    Values,
    /// It may need other kernels too.
    Kernels,
}

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Unit {
    Texture,
    Image,
}

#[derive(Default)]
pub struct StageResources {
    uniforms: Vec<u32>,
    /// By [`Unit`].
    units: [Vec<Option<Box<Held>>>; 2],
    /// By [`BufferKind`].
    buffers: [Vec<Option<BufferRange>>; 3],
    /// Where the queue has the uniforms, and the rest, if it has them as they are now.
    queued_uniforms: Option<u32>,
    queued: Option<Bindings>,
}

impl StageResources {
    /// The snapshots are gone, or are for another shader.
    pub fn forget(&mut self) {
        self.queued_uniforms = None;
        self.queued = None;
        self.units.iter_mut().flatten().flatten().for_each(|held| held.is_queued = false);
    }

    pub fn set_uniforms(&mut self, words: &[u32]) -> Change {
        // Vectors of no words have dangling addresses, which make memcmp slow.
        if self.uniforms.len() == words.len() && (words.is_empty() || self.uniforms == words) {
            return Change::Nothing;
        }
        words.clone_into(&mut self.uniforms);
        self.queued_uniforms = None;
        Change::Values
    }

    /// The words lie within the block.
    #[inline(always)]
    pub fn patch_uniforms(&mut self, first: usize, words: &[u32]) -> Change {
        self.uniforms[first..][..words.len()].copy_from_slice(words);
        self.queued_uniforms = None;
        Change::Values
    }

    pub fn set_unit(&mut self, unit: Unit, index: usize, new: Option<Box<Held>>, recent: &mut Recent) -> Change {
        let old = entry(&mut self.units[unit as usize], index);
        let change = match (&*old, &new) {
            (None, None) => Change::Nothing,
            (Some(old), Some(new)) if Arc::ptr_eq(&old.texture, &new.texture) => Change::Nothing,
            (Some(old), Some(new)) if old.texture.has_same_key(&new.texture) => Change::Values,
            _ => Change::Kernels,
        };
        if let Some(old) = std::mem::replace(old, new) {
            recent.keep(old);
        }
        self.queued.take_if(|_| change != Change::Nothing);
        change
    }

    /// Puts the texture with this tag in the place of another. `None` if it is not at hand.
    #[inline(always)]
    pub fn recall(&mut self, index: usize, tag: &TextureTag, recent: &mut Recent) -> Option<Change> {
        let held = self.units[Unit::Texture as usize].get_mut(index)?.as_mut()?;
        let is_alike = recent.trade(held, tag)?;
        self.queued = None;
        Some(if is_alike { Change::Values } else { Change::Kernels })
    }

    pub fn set_buffer(&mut self, kind: BufferKind, index: usize, range: Option<&BufferRange>) -> Change {
        let old = entry(&mut self.buffers[kind as usize], index);
        if old.as_ref().map(BufferRange::extent) == range.map(BufferRange::extent) {
            return Change::Nothing;
        }
        *old = range.cloned();
        self.queued = None;
        Change::Values
    }

    pub fn keys(&self, module: &Module) -> ResourceKeys {
        let used = [&module.usage.textures, &module.usage.images].into_iter().zip(&self.units);
        let textures = used.flat_map(|(indices, units)| indices.iter().map(|&index| bound(units, index)));
        textures.map(|held| held.map(|held| held.texture.key)).collect()
    }

    #[inline(always)]
    pub fn snapshot(&mut self, module: &Module, queue: &mut Queue) -> Bindings {
        let uniforms = *self.queued_uniforms.get_or_insert_with(|| {
            let start = queue.words.len();
            let words = (module.shader.uniform_bytes as usize).div_ceil(4);
            queue.words.extend_from_slice(&self.uniforms[..words.min(self.uniforms.len())]);
            if self.uniforms.len() < words {
                queue.words.resize(start + words, 0);
            }
            start as u32
        });
        let resources = match &self.queued {
            Some(queued) => queued.clone(),
            None => self.snapshot_resources(module, queue),
        };
        self.queued = Some(resources.clone());
        Bindings { uniforms, ..resources }
    }

    #[inline(never)]
    fn claim(held: &mut Held, writes: bool, queue: &mut Queue) {
        let texture = &held.texture;
        let entry = queue.uses.include(&texture.storage, 0..texture.storage.len(), writes);
        if std::mem::replace(&mut entry.texture, Arc::as_ptr(texture).addr()) != entry.texture {
            queue.textures.push(texture.clone());
        }
        held.is_queued = true;
    }

    #[inline(always)]
    fn snapshot_unit(unit: Option<&mut Option<Box<Held>>>, writes: bool, queue: &mut Queue) {
        let Some(Some(held)) = unit else { return queue.addresses.extend([address_of(&NOTHING); 2]) };
        if !held.is_queued || writes {
            StageResources::claim(held, writes, queue);
        }
        let texture = &held.texture;
        let texels = address_of(texture.storage.address()) + texture.origin;
        queue.addresses.push(address_of(&texture.descriptor));
        bank_addresses(texels, texture.key.banks).for_each(|address| queue.addresses.push(address));
    }

    #[inline(always)]
    fn snapshot_resources(&mut self, module: &Module, queue: &mut Queue) -> Bindings {
        let sizes = queue.words.len() as u32;
        let first = queue.addresses.len() as u32;
        let [textures, images] = &mut self.units;
        for &index in &module.usage.textures {
            StageResources::snapshot_unit(textures.get_mut(usize::from(index)), false, queue);
        }
        for &index in &module.usage.images {
            StageResources::snapshot_unit(images.get_mut(usize::from(index)), module.usage.writes_memory, queue);
        }
        for &space in &module.usage.buffers {
            let (kind, index) = match space {
                Space::UniformBlock(index) => (BufferKind::Uniform, index),
                Space::StorageBlock(index) => (BufferKind::Storage, index),
                Space::CounterBuffer(index) => (BufferKind::Counter, index),
                Space::Uniforms | Space::Shared => unreachable!("{space:?} is not a buffer"),
            };
            let range = bound(&self.buffers[kind as usize], index);
            if let Some(range) = range {
                let writes = kind != BufferKind::Uniform && module.usage.writes_memory;
                queue.uses.include(&range.storage, range.bytes(), writes);
            }
            let (address, size) = place(range);
            queue.addresses.push(address);
            queue.words.push(size.min(Storage::NEAR_BYTES) as u32);
        }
        Bindings { uniforms: 0, sizes, addresses: first..queue.addresses.len() as u32 }
    }
}
