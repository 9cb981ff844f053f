//! What is bound to the stages now, and the snapshots of it that go into the queue.
#![forbid(unsafe_code)]

use crate::ir::{ATTRIBUTE_LOCATIONS, Space};
use crate::pipeline::codegen::{ArrayKey, ResourceKeys};
use crate::pipeline::pass::queue::{Bindings, Queue};
use crate::pipeline::{BufferKind, BufferRange, Module, Texture, VertexArray};
use std::sync::Arc;

/// What kernels read in place of something that is not bound.
static NOTHING: [u64; 8] = [0; 8];

fn address_of<T>(value: *const T) -> usize {
    value.expose_provenance()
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

#[derive(Default)]
pub struct StageResources {
    uniforms: Vec<u32>,
    /// The textures, then the images.
    sampled: [Vec<Option<Arc<Texture>>>; 2],
    buffers: [Vec<Option<BufferRange>>; 3],
    /// Where the queue has the uniforms, and the rest, if it has them as they are now.
    queued_uniforms: Option<u32>,
    queued: Option<Bindings>,
}

impl StageResources {
    /// The snapshots are gone, or are for another shader.
    pub fn forget(&mut self) {
        (self.queued_uniforms, self.queued) = (None, None);
    }

    pub fn set_uniforms(&mut self, words: &[u32]) -> Change {
        if self.uniforms == words {
            return Change::Nothing;
        }
        words.clone_into(&mut self.uniforms);
        self.queued_uniforms = None;
        Change::Values
    }

    pub fn set_texture(&mut self, index: usize, texture: Option<&Arc<Texture>>) -> Change {
        let unchanged = entry(&mut self.sampled[0], index).as_ref().map(Arc::as_ptr) == texture.map(Arc::as_ptr);
        if unchanged { Change::Nothing } else { self.set_sampled(false, index, texture.cloned()) }
    }

    pub fn set_sampled(&mut self, is_image: bool, index: usize, texture: Option<Arc<Texture>>) -> Change {
        let old = entry(&mut self.sampled[usize::from(is_image)], index);
        if old.as_ref().map(Arc::as_ptr) == texture.as_ref().map(Arc::as_ptr) {
            return Change::Nothing;
        }
        let alike = old.as_ref().map(|old| &old.key) == texture.as_ref().map(|new| &new.key);
        (*old, self.queued) = (texture, None);
        if alike { Change::Values } else { Change::Kernels }
    }

    pub fn set_buffer(&mut self, kind: BufferKind, index: usize, range: Option<&BufferRange>) -> Change {
        let old = entry(&mut self.buffers[kind as usize], index);
        if old.as_ref().map(BufferRange::extent) == range.map(BufferRange::extent) {
            return Change::Nothing;
        }
        (*old, self.queued) = (range.cloned(), None);
        Change::Values
    }

    fn textures_of<'a>(&'a self, module: &'a Module) -> impl Iterator<Item = Option<&'a Arc<Texture>>> {
        let used = [&module.usage.textures, &module.usage.images].into_iter().zip(&self.sampled);
        used.flat_map(|(indices, list)| indices.iter().map(|&index| bound(list, index)))
    }

    pub fn keys(&self, module: &Module) -> ResourceKeys {
        self.textures_of(module).map(|texture| texture.map(|texture| texture.key)).collect()
    }

    pub fn snapshot(&mut self, module: &Module, queue: &mut Queue) -> Bindings {
        let uniforms = *self.queued_uniforms.get_or_insert_with(|| {
            let (start, words) = (queue.words.len(), (module.shader.uniform_bytes as usize).div_ceil(4));
            queue.words.extend_from_slice(&self.uniforms[..words.min(self.uniforms.len())]);
            queue.words.resize(start + words, 0);
            start as u32
        });
        if self.queued.is_none() {
            self.queued = Some(self.snapshot_resources(module, queue));
        }
        Bindings { uniforms, ..self.queued.clone().unwrap_or_default() }
    }

    fn snapshot_resources(&self, module: &Module, queue: &mut Queue) -> Bindings {
        let (sizes, first) = (queue.words.len() as u32, queue.addresses.len() as u32);
        for (i, texture) in self.textures_of(module).enumerate() {
            let mut addresses = [address_of(&NOTHING); 2];
            if let Some(texture) = texture {
                queue.hold_texture(texture);
                let texels = if i < module.usage.textures.len() {
                    texture.storage.address()
                } else {
                    texture.storage.as_mut_ptr()
                };
                addresses = [address_of(&texture.descriptor), address_of(texels)];
            }
            queue.addresses.extend(addresses);
        }
        for &space in &module.usage.buffers {
            let range = match space {
                Space::UniformBlock(index) => bound(&self.buffers[BufferKind::Uniform as usize], index),
                Space::StorageBlock(index) => bound(&self.buffers[BufferKind::Storage as usize], index),
                Space::CounterBuffer(index) => bound(&self.buffers[BufferKind::Counter as usize], index),
                Space::Uniforms | Space::Shared => None,
            };
            range.into_iter().for_each(|range| queue.hold_part(range));
            let (address, size) = place(range);
            queue.addresses.push(address);
            queue.words.push(size as u32);
        }
        Bindings { uniforms: 0, sizes, addresses: first..queue.addresses.len() as u32 }
    }
}

fn place(range: Option<&BufferRange>) -> (usize, usize) {
    range.map_or((address_of(&NOTHING), 0), |range| {
        let (start, size) = range.extent();
        (address_of(start), size)
    })
}

pub struct Attributes {
    arrays: Vec<VertexArray>,
    spare: Vec<VertexArray>,
    current: [[u32; 8]; ATTRIBUTE_LOCATIONS],
    pub queued: Option<Bindings>,
}

impl Default for Attributes {
    fn default() -> Attributes {
        let current = [[0, 0, 0, 1f32.to_bits(), 0, 0, 0, 0]; ATTRIBUTE_LOCATIONS];
        Attributes { arrays: Vec::new(), spare: Vec::new(), current, queued: None }
    }
}

fn key(array: &VertexArray) -> ArrayKey {
    ArrayKey { format: array.format, divisor: array.divisor.min(2) as u8 }
}

impl Attributes {
    pub fn set_arrays(&mut self, arrays: impl IntoIterator<Item = VertexArray>) -> Change {
        self.spare.extend(arrays);
        std::mem::swap(&mut self.arrays, &mut self.spare);
        let shape = |array: &VertexArray| (array.location, key(array));
        let values = |array: &VertexArray| (array.buffer.extent(), array.stride, array.divisor, array.first_element);
        let change = match () {
            () if !self.arrays.iter().map(shape).eq(self.spare.iter().map(shape)) => Change::Kernels,
            () if !self.arrays.iter().map(values).eq(self.spare.iter().map(values)) => Change::Values,
            () => Change::Nothing,
        };
        self.spare.clear();
        self.queued.take_if(|_| change != Change::Nothing);
        change
    }

    pub fn set_current(&mut self, location: u8, words: &[u32]) -> Change {
        let words = &words[..words.len().min(8)];
        match self.current.get_mut(usize::from(location)).map(|current| &mut current[..words.len()]) {
            Some(current) if current != words => {
                current.copy_from_slice(words);
                self.queued = None;
                Change::Values
            }
            _ => Change::Nothing,
        }
    }

    fn array(&self, location: u8) -> Option<&VertexArray> {
        self.arrays.iter().find(|array| array.location == location)
    }

    pub fn key(&self, location: u8) -> Option<ArrayKey> {
        self.array(location).map(key)
    }

    pub fn snapshot(&mut self, locations: impl Iterator<Item = u8>, queue: &mut Queue) -> Bindings {
        if let Some(queued) = &self.queued {
            return queued.clone();
        }
        let (sizes, first) = (queue.words.len() as u32, queue.addresses.len() as u32);
        for location in locations {
            let array = self.array(location);
            let whole = array.filter(|array| array.buffer.extent().1 >= array.format.bytes());
            whole.into_iter().for_each(|array| _ = queue.hold(&array.buffer.storage));
            let (address, size) = place(whole.map(|array| &array.buffer));
            let described = array.map_or(self.current[usize::from(location) % ATTRIBUTE_LOCATIONS], |array| {
                let last = size.saturating_sub(array.format.bytes()).checked_div(array.stride as usize).unwrap_or(0);
                [array.stride, last as u32, array.divisor, array.first_element, 0, 0, 0, 0]
            });
            queue.addresses.push(address);
            queue.words.extend(described);
        }
        self.queued.insert(Bindings { uniforms: 0, sizes, addresses: first..queue.addresses.len() as u32 }).clone()
    }
}
