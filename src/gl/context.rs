//! A context's state, and what it shares with others.
#![forbid(unsafe_code)]

use super::call::Invocation;
use super::prelude::*;
use super::surface::{Drawable, Surface};
use super::{buffer, draw, feedback, query, state, vertex};
use super::{debug, extensions};
use crate::pipeline::Renderer;
use parking_lot::Mutex;
use std::sync::Arc;
use std::sync::atomic::{AtomicU64, Ordering::Relaxed};

/// The groups of state that have changed since the last draw was validated.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct Dirty(u32);

impl Dirty {
    pub const NONE: Self = Self(0);
    /// Rasterization, viewports, scissors, depth, stencil and blending.
    pub const RASTER: Self = Self(1);
    /// Vertex arrays, and the storage or mapping of their buffers.
    pub const ARRAYS: Self = Self(1 << 1);
    /// The current values of vertex attributes.
    pub const CURRENT_VALUES: Self = Self(1 << 2);
    /// Which executables are in use.
    pub const PROGRAM: Self = Self(1 << 3);
    /// The values of uniforms.
    pub const UNIFORMS: Self = Self(1 << 4);
    /// Textures, samplers and image units: bindings, parameters and storage.
    pub const TEXTURES: Self = Self(1 << 5);
    /// Uniform, storage and atomic-counter buffers: bindings and storage.
    pub const BUFFERS: Self = Self(1 << 6);
    /// The draw framebuffer: binding, attachments and draw buffers.
    pub const FRAMEBUFFER: Self = Self(1 << 7);
    /// Active queries, conditional rendering and transform feedback.
    pub const QUERIES: Self = Self(1 << 8);
    /// Fixed-function state that selects a generated shader.
    pub const FIXED_FUNCTION: Self = Self(1 << 9);
    /// State that shaders read through built-in uniforms.
    pub const BUILT_INS: Self = Self(1 << 16);
    /// Which units the sampler and image uniforms name.
    pub const TEXTURE_UNITS: Self = Self(1 << 15);
    /// Only which textures and samplers are bound, on the units that `Textures::rebound` names.
    pub const TEXTURE_BINDINGS: Self = Self(1 << 10);
    pub const ALL: Self = Self(u32::MAX);

    pub const fn with(self, other: Self) -> Self {
        Self(self.0 | other.0)
    }

    pub const fn without(self, other: Self) -> Self {
        Self(self.0 & !other.0)
    }

    pub fn intersects(self, other: Self) -> bool {
        self.0 & other.0 != 0
    }
}

impl std::ops::BitOr for Dirty {
    type Output = Self;

    fn bitor(self, other: Self) -> Self {
        self.with(other)
    }
}

/// What a context was created with, beside its version.
#[derive(Clone, Copy, Debug, Default)]
pub struct Flags {
    pub debug: bool,
    pub forward_compatible: bool,
    pub robust_access: bool,
    pub lose_on_reset: bool,
    /// Errors may go unreported. We report them all the same.
    pub no_error: bool,
    /// Releasing the context does not show its front buffer.
    pub quiet_release: bool,
    /// The context is one of the compatibility profile that shows itself as OpenGL ES 1.1.
    pub es1: bool,
}

/// The objects of a share group. Hold a table's lock only to look a name up.
#[derive(Default)]
pub struct Shared {
    /// Counts changes of storage, which every context that has the object bound must notice.
    changes: AtomicU64,
    /// Counts changes to textures, samplers and renderbuffers, which a context must notice when it binds again.
    edits: AtomicU64,
    pub buffers: Mutex<Names<buffer::BufferRef>>,
    pub textures: Mutex<Names<super::texture::TextureRef>>,
    pub samplers: Mutex<Names<super::sampler::SamplerRef>>,
    pub renderbuffers: Mutex<Names<super::framebuffer::renderbuffer::RenderbufferRef>>,
    pub framebuffers: Mutex<super::framebuffer::sharing::Published>,
    pub syncs: Mutex<Names<super::sync::SyncObject>>,
    pub legacy: super::legacy::Objects,
    pub programs: Mutex<super::program::Objects>,
    pub named_strings: Mutex<Arc<crate::glsl::NamedStrings>>,
}

pub type Interceptor = fn(&mut Context, Invocation) -> GlResult<u64>;

#[derive(Default)]
pub struct Context {
    pub api: Api,
    /// Times ten.
    pub version: u8,
    pub flags: Flags,
    /// Sorted.
    pub extensions: Vec<&'static str>,
    /// For each row of the command table, whether this context is known to have the call.
    pub callable: Vec<bool>,
    /// For each [`Class`](super::call::Class), what takes its calls in place of their handlers.
    pub interceptors: [Option<Interceptor>; 3],
    pub lost: bool,
    pub error: GLenum,
    pub dirty: Dirty,
    pub shared: Arc<Shared>,
    seen_changes: u64,
    seen_edits: u64,
    pub renderer: Renderer,
    /// What is drawn to and what is read from, and their present images.
    pub drawables: [Option<Arc<dyn Drawable>>; 2],
    pub surfaces: [Option<Surface>; 2],
    pub has_had_surface: bool,
    /// The window may have another size than its images.
    pub size_is_due: bool,
    pub debug: debug::Debug,
    pub raster: state::raster::Raster,
    pub viewports: state::viewport::Viewports,
    pub multisample: state::multisample::Multisample,
    pub depth_stencil: state::depth_stencil::DepthStencil,
    pub blend: state::blend::Blend,
    pub hints: state::hint::Hints,
    pub buffers: buffer::Bindings,
    pub arrays: vertex::Arrays,
    pub feedback: feedback::FeedbackState,
    pub queries: query::Queries,
    pub draw: draw::DrawState,
    pub assembly: super::legacy::Assembly,
    pub compat: super::legacy::Compat,
    pub pixels: super::pixels::Pixels,
    pub textures: super::texture::Textures,
    pub framebuffers: super::framebuffer::Framebuffers,
    pub programs: super::program::Programs,
}

impl Context {
    pub fn new(api: Api, version: u8, flags: Flags, shared: Arc<Shared>) -> Self {
        let extensions = extensions::reported(api, version);
        let mut ctx = Self { api, version, flags, extensions, shared, dirty: Dirty::ALL, ..Self::default() };
        ctx.debug.enabled = flags.debug;
        ctx
    }

    #[inline]
    pub fn touch(&mut self, state: Dirty) {
        self.dirty = self.dirty | state;
    }

    /// Says that a buffer has new storage, so that every context fetches what it has bound again.
    pub fn buffer_changed(&mut self) {
        self.shared.changes.fetch_add(1, Relaxed);
    }

    #[inline]
    pub fn notice_shared_changes(&mut self) {
        let changes = self.shared.changes.load(Relaxed);
        if changes != self.seen_changes {
            self.seen_changes = changes;
            self.touch(Dirty::ARRAYS | Dirty::BUFFERS | Dirty::TEXTURES);
        }
    }

    /// Says that a texture, a sampler or a renderbuffer has changed. This context already knows.
    pub fn image_object_changed(&mut self) {
        let was_up_to_date = self.shared.edits.fetch_add(1, Relaxed) == self.seen_edits;
        self.seen_edits += u64::from(was_up_to_date);
    }

    /// How often any context has said so.
    #[inline]
    pub fn edits(&self) -> u64 {
        self.shared.edits.load(Relaxed)
    }

    /// Makes the next bind count even if it is of what is bound, for copies that changes to their original leave stale.
    pub fn distrust_bindings(&mut self) {
        self.seen_edits = u64::MAX;
    }

    /// Binding an object, even again, shows what other contexts have done to it (GL 4.5, section 5.3.3).
    #[inline]
    pub fn notice_edits(&mut self) {
        let edits = self.edits();
        if edits != self.seen_edits {
            self.seen_edits = edits;
            self.touch(Dirty::TEXTURES);
            super::framebuffer::invalidate(self);
        }
    }

    pub fn is_es(&self) -> bool {
        self.api == Api::Es
    }

    pub fn is_core(&self) -> bool {
        self.api == Api::Core
    }

    pub fn is_compat(&self) -> bool {
        self.api == Api::Compat
    }

    /// Whether the extension, named with its `GL_`, is reported.
    pub fn has(&self, extension: &str) -> bool {
        self.extensions.binary_search(&extension).is_ok()
    }

    #[inline]
    pub fn supports(&self, since: Since) -> bool {
        since.has_version(self.api, self.version) || self.has_any(since.extensions)
    }

    #[inline(never)]
    fn has_any(&self, extensions: &str) -> bool {
        extensions.split_ascii_whitespace().any(|extension| self.has(extension))
    }

    /// Stores an error for glGetError and reports its cause. Handlers return their errors instead, but for calls
    /// that go on after one, such as glCallList.
    #[cold]
    pub fn raise(&mut self, call: &str, error: GlError) {
        if self.error == GL_NO_ERROR {
            self.error = error.code();
        }
        debug::report_error(self, call, &error);
    }
}
