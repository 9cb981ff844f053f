//! The vertex arrays and current values that are set, their snapshots, and which bytes of them a draw reads.
#![forbid(unsafe_code)]

use super::bound::bank_addresses;
use super::bound::{Change, place};
use crate::ir::ATTRIBUTE_LOCATIONS;
use crate::pipeline::Storage;
use crate::pipeline::VertexArray;
use crate::pipeline::codegen::ArrayKey;
use crate::pipeline::codegen::interface::Run;
use crate::pipeline::pass::queue::{Bindings, Queue};
use crate::pipeline::pass::uses::{Place, Uses};
use std::ops::{Range, RangeInclusive};

/// An array in a buffer that the program writes to between draws. It is claimed run by run, rather than whole.
struct Streamed {
    storage: Place,
    bytes: Range<usize>,
    element_bytes: usize,
    stride: usize,
    divisor: u32,
    first_element: u32,
    /// What the fetch clamps to, counted from `first_element`.
    last: u32,
}

impl Streamed {
    fn bytes_of(&self, elements: RangeInclusive<u32>) -> Range<usize> {
        // Numbers that wrap around can name any element.
        let Some(low) = elements.start().checked_sub(self.first_element).filter(|_| !elements.is_empty()) else {
            return self.bytes.clone();
        };
        let start_of = |element: u32| self.bytes.start + element.min(self.last) as usize * self.stride;
        start_of(low)..start_of(elements.end() - self.first_element) + self.element_bytes
    }
}

pub struct Attributes {
    arrays: Vec<VertexArray>,
    spare: Vec<VertexArray>,
    current: [[u32; 8]; ATTRIBUTE_LOCATIONS],
    queued: Option<Bindings>,
    /// Of the arrays in `queued`.
    streamed: Vec<Streamed>,
}

impl Default for Attributes {
    fn default() -> Attributes {
        let current = [[0, 0, 0, 1f32.to_bits(), 0, 0, 0, 0]; ATTRIBUTE_LOCATIONS];
        Attributes { arrays: Vec::new(), spare: Vec::new(), current, queued: None, streamed: Vec::new() }
    }
}

fn key(array: &VertexArray) -> ArrayKey {
    ArrayKey {
        format: array.format,
        divisor: array.divisor.min(2) as u8,
        banks: Storage::banks(array.buffer.bytes().len()),
    }
}

impl Attributes {
    /// The snapshot is gone, or is for another shader.
    pub fn forget(&mut self) {
        self.queued = None;
    }

    #[inline]
    pub fn is_queued(&self) -> bool {
        self.queued.is_some()
    }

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

    pub fn key(&self, location: u8) -> Option<ArrayKey> {
        self.arrays.iter().find(|array| array.location == location).map(key)
    }

    #[inline]
    pub fn snapshot(&mut self, locations: impl Iterator<Item = u8>, queue: &mut Queue) -> Bindings {
        if let Some(queued) = &self.queued {
            return queued.clone();
        }
        let sizes = queue.words.len() as u32;
        let first = queue.addresses.len() as u32;
        self.streamed.clear();
        locations.for_each(|location| self.snapshot_one(location, queue));
        self.queued.insert(Bindings { uniforms: 0, sizes, addresses: first..queue.addresses.len() as u32 }).clone()
    }

    fn snapshot_one(&mut self, location: u8, queue: &mut Queue) {
        let Some(array) = self.arrays.iter().find(|array| array.location == location) else {
            queue.addresses.push(place(None).0);
            return queue.words.extend(self.current[usize::from(location) % ATTRIBUTE_LOCATIONS]);
        };
        let &VertexArray { ref buffer, stride, divisor, first_element, .. } = array;
        let bytes = buffer.bytes();
        let element_bytes = array.format.bytes();
        let has_element = bytes.len() >= element_bytes;
        let last =
            bytes.len().saturating_sub(element_bytes).checked_div(stride as usize).unwrap_or(0).min(u32::MAX as usize)
                as u32;
        queue.addresses.extend(bank_addresses(place(has_element.then_some(buffer)).0, Storage::banks(bytes.len())));
        queue.words.extend([stride, last, divisor, first_element, 0, 0, 0, 0]);
        if has_element && buffer.storage.is_streamed() {
            let storage = queue.uses.hold(&buffer.storage);
            let stride = stride as usize;
            self.streamed.push(Streamed { storage, bytes, element_bytes, stride, divisor, first_element, last });
        } else {
            queue.uses.include(&buffer.storage, bytes, false);
        }
    }

    #[inline]
    pub fn has_streamed(&self) -> bool {
        !self.streamed.is_empty()
    }

    /// Claims what a run of the snapshot reads of the streamed arrays. An empty range of `vertices` stands for any.
    pub fn claim_streamed(&self, run: &Run, vertices: RangeInclusive<u32>, uses: &mut Uses) {
        for array in &self.streamed {
            let element = |instance: u32| (instance / array.divisor).wrapping_add(run.base_instance);
            let elements = match array.divisor {
                0 => vertices.clone(),
                _ => element(run.first_instance)..=element(run.first_instance + (run.instances - 1)),
            };
            uses[array.storage].read.include(array.bytes_of(elements));
        }
    }
}
