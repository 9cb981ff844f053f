//! Tables from object names to objects.
#![forbid(unsafe_code)]

use super::prelude::*;
use rustc_hash::FxHashMap;

/// An object's debug label.
pub type Label = Vec<u8>;

/// A name is free, reserved (generated, but not yet bound), or an object's. Zero is never used.
pub struct Names<T> {
    slots: FxHashMap<GLuint, Option<T>>,
    last: GLuint,
}

impl<T> Default for Names<T> {
    fn default() -> Self {
        Self { slots: FxHashMap::default(), last: 0 }
    }
}

impl<T> Names<T> {
    /// Reserves a free name. Names are not handed out again soon, so a stale one does not reach a new object.
    pub fn reserve(&mut self) -> GLuint {
        loop {
            self.last = self.last.wrapping_add(1);
            if self.last != 0 && !self.is_reserved(self.last) {
                self.slots.insert(self.last, None);
                return self.last;
            }
        }
    }

    /// The body of a glGen call.
    pub fn generate(&mut self, count: GLsizei, names: Out<GLuint>) -> GlResult {
        let count = non_negative("n", count)?;
        self.slots.try_reserve(count)?;
        names.write_each((0..count).map(|_| self.reserve()))
    }

    /// The body of a glCreate call.
    pub fn create(&mut self, count: GLsizei, names: Out<GLuint>, mut make: impl FnMut(GLuint) -> T) -> GlResult {
        let count = non_negative("n", count)?;
        self.slots.try_reserve(count)?;
        names.write_each((0..count).map(|_| {
            let name = self.reserve();
            self.insert(name, make(name));
            name
        }))
    }

    /// Whether the name is reserved or an object's.
    pub fn is_reserved(&self, name: GLuint) -> bool {
        self.slots.contains_key(&name)
    }

    #[inline]
    pub fn get(&self, name: GLuint) -> Option<&T> {
        self.slots.get(&name)?.as_ref()
    }

    #[inline]
    pub fn get_mut(&mut self, name: GLuint) -> Option<&mut T> {
        self.slots.get_mut(&name)?.as_mut()
    }

    pub fn insert(&mut self, name: GLuint, object: T) {
        self.slots.insert(name, Some(object));
    }

    /// The lookup of a glBind call, which makes the object on first use. With `must_be_reserved`, a name that was
    /// never generated is GL_INVALID_OPERATION.
    #[inline]
    pub fn get_or_create(
        &mut self,
        name: GLuint,
        must_be_reserved: bool,
        make: impl FnOnce() -> T,
    ) -> GlResult<&mut T> {
        let slot = match self.slots.entry(name) {
            std::collections::hash_map::Entry::Vacant(_) if must_be_reserved => {
                fail!(GL_INVALID_OPERATION, "the name {name} was not generated, or has been deleted")
            }
            entry => entry.or_default(),
        };
        Ok(slot.get_or_insert_with(make))
    }

    /// Frees the name, and gives its object if it had one.
    pub fn remove(&mut self, name: GLuint) -> Option<T> {
        self.slots.remove(&name)?
    }

    pub fn objects(&self) -> impl Iterator<Item = &T> {
        self.slots.values().flatten()
    }

    pub fn objects_mut(&mut self) -> impl Iterator<Item = &mut T> {
        self.slots.values_mut().flatten()
    }
}
