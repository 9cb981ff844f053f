//! The textures that a stage holds, and those that were unbound during the present pass.
//!
//! Programs go back and forth between a few textures. Taking one back from here needs no lock and no new reference,
//! which would cost as much as the rest of a small draw.
#![forbid(unsafe_code)]

use crate::pipeline::Texture;
use std::sync::Arc;

const RECENT_SLOTS: usize = 64;

/// The caller's name for a texture. Equal tags must stand for equal textures.
#[derive(Clone, Copy, PartialEq, Eq)]
pub struct TextureTag {
    /// Tags that are in use together should differ in the low bits of this.
    pub number: u32,
    pub details: [u64; 3],
}

impl TextureTag {
    fn slot(&self) -> usize {
        self.number as usize % RECENT_SLOTS
    }
}

pub struct Held {
    pub texture: Arc<Texture>,
    pub tag: Option<TextureTag>,
    /// Whether the pass that is being recorded keeps it alive and has claimed its texels.
    pub is_queued: bool,
}

impl Held {
    pub fn new(texture: &Arc<Texture>, tag: Option<TextureTag>) -> Held {
        Held { texture: texture.clone(), tag, is_queued: false }
    }
}

/// It has only what the pass keeps alive anyway.
pub struct Recent {
    slots: Box<[Option<Held>; RECENT_SLOTS]>,
    is_empty: bool,
}

impl Default for Recent {
    fn default() -> Recent {
        Recent { slots: Box::new([const { None }; RECENT_SLOTS]), is_empty: true }
    }
}

impl Recent {
    #[inline(always)]
    pub fn keep(&mut self, held: Held) {
        if let Some(slot) = held.tag.as_ref().filter(|_| held.is_queued).map(TextureTag::slot) {
            self.slots[slot] = Some(held);
            self.is_empty = false;
        }
    }

    #[inline(always)]
    pub fn take(&mut self, tag: &TextureTag) -> Option<Held> {
        self.slots[tag.slot()].take_if(|held| held.tag.as_ref() == Some(tag))
    }

    pub fn clear(&mut self) {
        if !std::mem::replace(&mut self.is_empty, true) {
            self.slots.fill_with(|| None);
        }
    }
}
