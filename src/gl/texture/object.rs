//! A texture object: its parameters, its levels, and how those come to share one storage.

use super::Kind;
use super::level::{Level, Shape};
use super::sampling::Cached;
use crate::gl::buffer::BufferRef;
use crate::gl::framebuffer;
use crate::gl::pixels::internal::InternalFormat;
use crate::gl::pixels::queued::in_stream;
use crate::gl::prelude::*;
use crate::gl::sampler::SamplerState;
use parking_lot::{Mutex, MutexGuard};
use std::ops::RangeInclusive;
use std::sync::Arc;
use std::sync::atomic::AtomicBool;

/// All that glTexParameter sets.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Parameters {
    pub sampler: SamplerState,
    pub base_level: u32,
    pub max_level: u32,
    pub swizzle: [GLenum; 4],
    pub depth_mode: GLenum,
    pub depth_stencil_mode: GLenum,
    pub generate_mipmap: bool,
    pub priority: f32,
}

/// The store of a buffer texture.
#[derive(Clone)]
pub struct BufferView {
    pub buffer: BufferRef,
    /// The offset and the size, unless it is the whole buffer.
    pub range: Option<(usize, usize)>,
}

/// The part of its storage that an immutable texture shows.
#[derive(Clone, Copy, Debug, Default)]
pub struct Window {
    pub stored_levels: u32,
    pub min_level: u32,
    pub levels: u32,
    pub min_layer: u32,
    pub layers: u32,
}

pub struct State {
    kind: Kind,
    pub parameters: Parameters,
    pub immutable: Option<Window>,
    pub buffer: Option<BufferView>,
    pub buffer_format: Option<&'static InternalFormat>,
    /// A view that reads another's blocks in a different way, and so decodes them anew each time it is bound.
    pub has_own_texels: bool,
    /// Whether an EGL image has the chain too, so that a new image must go elsewhere.
    pub shares_storage: bool,
    pub label: Label,
    pub(super) cached: Option<Cached>,
    /// Level by level, and within one face by face.
    images: Vec<Option<Level>>,
    /// Room for whole levels in one storage, from `chain_start` on. Images that fit are put there.
    chain: Vec<Level>,
    chain_start: u32,
}

pub struct Texture {
    pub name: GLuint,
    pub kind: Kind,
    pub is_deleted: AtomicBool,
    state: Mutex<State>,
}

pub type TextureRef = Arc<Texture>;

impl Texture {
    pub fn new(name: GLuint, kind: Kind) -> TextureRef {
        let mut sampler = SamplerState::default();
        if matches!(kind, Kind::Rectangle | Kind::External) {
            (sampler.wrap, sampler.min_filter) = ([GL_CLAMP_TO_EDGE; 3], GL_LINEAR);
        } else if kind.is_multisample() {
            (sampler.wrap, sampler.min_filter, sampler.mag_filter) = ([GL_CLAMP_TO_EDGE; 3], GL_NEAREST, GL_NEAREST);
        }
        let parameters = Parameters {
            sampler,
            base_level: 0,
            max_level: 1000,
            swizzle: [GL_RED, GL_GREEN, GL_BLUE, GL_ALPHA],
            depth_mode: GL_LUMINANCE,
            depth_stencil_mode: GL_DEPTH_COMPONENT,
            generate_mipmap: false,
            priority: 1.0,
        };
        let state = State {
            kind,
            parameters,
            immutable: None,
            buffer: None,
            buffer_format: None,
            has_own_texels: false,
            shares_storage: false,
            label: Label::new(),
            cached: None,
            images: Vec::new(),
            chain: Vec::new(),
            chain_start: 0,
        };
        Arc::new(Texture { name, kind, is_deleted: false.into(), state: Mutex::new(state) })
    }

    #[inline]
    pub fn lock(&self) -> MutexGuard<'_, State> {
        self.state.lock()
    }
}

impl State {
    fn index(&self, level: u32, face: u32) -> usize {
        level as usize * self.kind.faces() as usize + face as usize
    }

    pub fn image(&self, level: u32, face: u32) -> Option<&Level> {
        self.images.get(self.index(level, face))?.as_ref()
    }

    pub fn set_image(&mut self, level: u32, face: u32, image: Option<Level>) {
        let index = self.index(level, face);
        if self.images.len() <= index {
            self.images.resize(index + 1, None);
        }
        self.images[index] = image;
        self.cached = None;
    }

    pub fn forget_images(&mut self) {
        (self.images, self.chain, self.cached) = (Vec::new(), Vec::new(), None);
    }

    /// Notes that images have been replaced or moved.
    fn relocated(&mut self, ctx: &mut Context) {
        self.cached = None;
        super::touch(ctx);
        framebuffer::invalidate(ctx);
    }

    /// Where the chain has room for an image of this shape.
    fn slot(&self, level: u32, face: u32, shape: Shape) -> Option<Level> {
        let whole = self.chain.get(level.checked_sub(self.chain_start)? as usize)?;
        whole.shape.matches(&shape).then(|| Level { shape, ..self.face_of(whole, face) })
    }

    fn face_of(&self, whole: &Level, face: u32) -> Level {
        if self.kind == Kind::Cube { whole.layer_range(face, 1) } else { whole.clone() }
    }

    fn start_chain(&mut self, level: u32, shape: Shape) -> GlResult {
        let full = Level::allocate(self.kind, shape, self.kind.level_count(shape.size));
        self.chain = full.or_else(|_| Level::allocate(self.kind, shape, 1))?;
        self.chain_start = level;
        Ok(())
    }

    fn is_alone(&self, level: u32, face: u32) -> bool {
        let index = self.index(level, face);
        self.images.iter().enumerate().all(|(i, image)| i == index || image.is_none())
    }

    /// Says that an image is about to be defined with all its pixels. If it is small and the only one, new storage is
    /// cheaper than ending the pass that reads the old.
    pub fn expect_pixels(&mut self, ctx: &Context, level: u32, face: u32) {
        const SMALL: usize = 128 << 10;
        let Some(storage) = self.image(level, face).map(|old| &old.image.storage) else { return };
        if storage.len() < SMALL && self.is_alone(level, face) && ctx.renderer.is_busy(storage, 0..storage.len(), true)
        {
            self.chain.clear();
        }
    }

    /// Gives a mutable texture an image. Queued work may still be using its bytes.
    pub fn define(&mut self, ctx: &mut Context, level: u32, face: u32, shape: Shape) -> GlResult<Level> {
        if std::mem::take(&mut self.shares_storage) {
            self.chain.clear();
        }
        let starts_chain = self.is_alone(level, face) || level <= self.parameters.base_level;
        if starts_chain && self.slot(level, face, shape).is_none() {
            self.start_chain(level, shape)?;
        }
        let image = match self.slot(level, face, shape) {
            Some(slot) => slot,
            None => self.face_of(&Level::allocate(self.kind, shape, 1)?[0], face),
        };
        self.set_image(level, face, Some(image.clone()));
        self.relocated(ctx);
        Ok(image)
    }

    /// Replaces every image with those of `chain`, which starts at level zero.
    pub fn adopt(&mut self, ctx: &mut Context, chain: Vec<Level>) {
        let faces = |whole| (0..self.kind.faces()).map(move |face| (whole, face));
        self.images = chain.iter().flat_map(faces).map(|(whole, face)| Some(self.face_of(whole, face))).collect();
        (self.chain, self.chain_start) = (chain, 0);
        self.relocated(ctx);
    }

    /// The shape of a level, if every face has that one.
    pub fn shape(&self, level: u32) -> Option<Shape> {
        let shape = self.image(level, 0)?.shape;
        let agrees = |face| self.image(level, face).is_some_and(|image| image.shape.matches(&shape));
        (1..self.kind.faces()).all(agrees).then_some(shape)
    }

    fn places(&self, levels: RangeInclusive<u32>) -> impl Iterator<Item = (u32, u32)> + use<> {
        let faces = self.kind.faces();
        levels.flat_map(move |level| (0..faces).map(move |face| (level, face)))
    }

    /// Whole levels in one storage, moving them there if need be. They must exist and form a chain.
    pub fn gather(&mut self, ctx: &mut Context, levels: RangeInclusive<u32>) -> GlResult<&[Level]> {
        let (first, last) = (*levels.start(), *levels.end());
        if !self.places(levels.clone()).all(|(level, face)| self.is_placed(level, face)) {
            let shape = self.shape(first).ok_or_else(|| error!(GL_INVALID_OPERATION, "level {first} is incomplete"))?;
            self.start_chain(first, shape)?;
            for (level, face) in self.places(first..=first + self.chain.len() as u32 - 1) {
                let Some(old) = self.image(level, face) else { continue };
                let Some(slot) = self.slot(level, face, old.shape) else { continue };
                let (from, to) = (old.clone(), slot.clone());
                in_stream(ctx, &old.parts(), &slot.parts(), move || from.copy_to(&to));
                self.set_image(level, face, Some(slot));
            }
            self.relocated(ctx);
        }
        let range = (first - self.chain_start) as usize..=(last - self.chain_start) as usize;
        self.chain.get(range).ok_or_else(crate::gl::pixels::out_of_memory)
    }

    /// One face of a level, or without a face the whole level. GL_INVALID_OPERATION if it has not been given.
    pub fn level(&mut self, ctx: &mut Context, level: u32, face: Option<u32>) -> GlResult<Level> {
        if self.kind != Kind::Cube || face.is_some() {
            let image = self.image(level, face.unwrap_or(0)).cloned();
            return image.ok_or_else(|| error!(GL_INVALID_OPERATION, "level {level} has no image"));
        }
        let shape =
            self.shape(level).ok_or_else(|| error!(GL_INVALID_OPERATION, "level {level} is not a whole cube"))?;
        Ok(Level { shape, ..self.gather(ctx, level..=level)?[0].clone() })
    }

    fn is_placed(&self, level: u32, face: u32) -> bool {
        let slot = |image: &Level| self.slot(level, face, image.shape);
        self.image(level, face).is_some_and(|image| slot(image).is_some_and(|slot| slot.image == image.image))
    }

    /// The first and the last level that the parameters allow.
    pub fn level_limits(&self) -> (u32, u32) {
        let (base, max) = (self.parameters.base_level, self.parameters.max_level);
        let Some(window) = self.immutable else { return (base, max) };
        let base = base.min(window.levels - 1);
        (base, max.clamp(base, window.levels - 1))
    }

    /// The shape of the base level, if that is complete.
    pub fn base_shape(&self) -> Option<Shape> {
        self.shape(self.level_limits().0).filter(|shape| !shape.size.contains(&0))
    }

    /// The levels that a complete chain would have.
    pub fn wanted_levels(&self, base: Shape) -> RangeInclusive<u32> {
        let (first, max) = self.level_limits();
        first..=max.min(first + self.kind.level_count(base.size) - 1)
    }

    pub fn is_mipmap_complete(&self, base: Shape) -> bool {
        let levels = self.wanted_levels(base);
        let follows = |(level, steps)| self.shape(level).is_some_and(|own| own.matches(&base.shrink(self.kind, steps)));
        !levels.is_empty() && levels.zip(0..).all(follows)
    }
}
