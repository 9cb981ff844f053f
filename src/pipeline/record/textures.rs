//! The textures that a stage holds, and those that were unbound during the present pass.
//!
//! Programs go back and forth between a few textures. Taking one back from here needs no lock and no new reference,
//! which would cost as much as the rest of a small draw.
#![forbid(unsafe_code)]

use crate::pipeline::Texture;
use std::sync::Arc;

const RECENT_SLOTS: usize = 64;

/// The caller's name for a texture. Equal tags must stand for equal textures.
#[derive(Clone, Copy)]
pub struct TextureTag {
    /// Tags that are in use together should differ in the low bits of this.
    pub number: u32,
    pub details: [u64; 3],
}

impl TextureTag {
    /// Word by word, as they have only just been computed.
    #[inline(always)]
    fn matches(&self, other: &TextureTag) -> bool {
        let differences = self.details.iter().zip(other.details).fold(0, |bits, (own, other)| bits | own ^ other);
        differences == 0 && self.number == other.number
    }

    fn slot(&self) -> usize {
        self.number as usize % RECENT_SLOTS
    }
}

/// Always boxed, so that it moves as one word.
pub struct Held {
    pub texture: Arc<Texture>,
    pub tag: Option<TextureTag>,
    /// Whether the pass that is being recorded keeps it alive and has claimed its texels.
    pub is_queued: bool,
}

impl Held {
    pub fn new(texture: &Arc<Texture>, tag: Option<TextureTag>) -> Box<Held> {
        Box::new(Held { texture: texture.clone(), tag, is_queued: false })
    }
}

/// It has only what the pass keeps alive anyway.
pub struct Recent {
    slots: [Option<Box<Held>>; RECENT_SLOTS],
    is_empty: bool,
}

impl Default for Recent {
    fn default() -> Recent {
        Recent { slots: [const { None }; RECENT_SLOTS], is_empty: true }
    }
}

impl Recent {
    #[inline(always)]
    pub fn keep(&mut self, held: Box<Held>) {
        if let Some(slot) = held.tag.as_ref().filter(|_| held.is_queued).map(TextureTag::slot) {
            self.slots[slot] = Some(held);
            self.is_empty = false;
        }
    }

    /// Takes `held` in exchange for the texture with this tag, and tells whether the same kernels sample both.
    #[inline(always)]
    pub fn trade(&mut self, held: &mut Box<Held>, tag: &TextureTag) -> Option<bool> {
        let new = self.slots[tag.slot()].take_if(|kept| kept.tag.as_ref().is_some_and(|kept| kept.matches(tag)))?;
        let is_alike = new.texture.has_same_key(&held.texture);
        self.keep(std::mem::replace(held, new));
        Some(is_alike)
    }

    pub fn clear(&mut self) {
        if !std::mem::replace(&mut self.is_empty, true) {
            self.slots.fill_with(|| None);
        }
    }
}
