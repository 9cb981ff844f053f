//! The textures that a context has unbound since its last flush. Binding one again takes its reference back from here,
//! with no lock on the share group's table.

use super::{Kind, TextureRef};
use crate::gl::prelude::*;
use std::sync::atomic::Ordering::Relaxed;

const SLOTS: usize = 64;

pub struct Unbound {
    /// By the low bits of the name.
    slots: [Option<TextureRef>; SLOTS],
    is_empty: bool,
}

impl Default for Unbound {
    fn default() -> Self {
        Self { slots: [const { None }; SLOTS], is_empty: true }
    }
}

impl Unbound {
    #[inline]
    pub(super) fn keep(&mut self, texture: TextureRef) {
        let name = texture.name;
        if name != 0 && !texture.is_deleted.load(Relaxed) {
            self.slots[name as usize % SLOTS] = Some(texture);
            self.is_empty = false;
        }
    }

    #[inline]
    pub(super) fn take(&mut self, name: GLuint, kind: Kind) -> Option<TextureRef> {
        let texture = self.slots[name as usize % SLOTS].take_if(|texture| texture.name == name)?;
        (texture.kind == kind && !texture.is_deleted.load(Relaxed)).then_some(texture)
    }

    /// So that a context that goes idle keeps nothing alive that another deletes.
    pub fn clear(&mut self) {
        if !std::mem::replace(&mut self.is_empty, true) {
            self.slots.fill(None);
        }
    }
}
