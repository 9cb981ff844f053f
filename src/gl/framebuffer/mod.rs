//! Framebuffer objects and the default framebuffer: what is drawn to and read from, clears and blits.
//!
//! May import `texture` and `pixels`. What a framebuffer amounts to is worked out once, as [`Buffers`], and
//! kept until [`invalidate`] is called.
#![forbid(unsafe_code)]

pub mod attach;
pub mod blit;
pub mod clear;
pub mod complete;
pub mod query;
pub mod renderbuffer;
pub mod select;
pub mod sharing;

pub use attach::{Attachment, detach};
pub use complete::{Buffers, View};
pub(crate) use complete::{draw_buffers, read_buffers};

use super::prelude::*;
use rustc_hash::FxHashSet;
use std::sync::Arc;

pub const COLORS: usize = limits::MAX_COLOR_ATTACHMENTS as usize;
/// The attachment points after the colours.
const DEPTH: usize = COLORS;
const STENCIL: usize = COLORS + 1;

/// The two bindings.
pub const DRAW: usize = 0;
pub const READ: usize = 1;

#[derive(Clone)]
pub struct Framebuffer {
    attachments: [Option<Attachment>; COLORS + 2],
    pub draw_buffers: [GLenum; COLORS],
    pub read_buffer: GLenum,
    /// The width, height, layers, samples and fixed locations that it has without attachments.
    defaults: [u32; 5],
    label: Label,
    /// How often it has been published to the share group.
    edition: u64,
}

impl Framebuffer {
    fn new(name: GLuint) -> Framebuffer {
        let first = if name == 0 { GL_BACK } else { GL_COLOR_ATTACHMENT0 };
        let draw_buffers = std::array::from_fn(|i| if i == 0 { first } else { GL_NONE });
        let attachments = Default::default();
        Framebuffer { attachments, draw_buffers, read_buffer: first, defaults: [0; 5], label: Label::new(), edition: 0 }
    }
}

pub struct Framebuffers {
    objects: Names<Framebuffer>,
    /// The objects that have changed since they were published.
    edited: FxHashSet<GLuint>,
    window: Framebuffer,
    /// By [`DRAW`] and [`READ`].
    pub bound: [GLuint; 2],
    /// The last few that were found complete, so that going back and forth between them costs little.
    resolved: Vec<(Chosen, Arc<Buffers>)>,
    renderbuffer: Option<renderbuffer::RenderbufferRef>,
    /// GL_FRAMEBUFFER_SRGB; `None` is the initial state, which is on only in OpenGL ES.
    pub srgb: Option<bool>,
    pub clear: clear::ClearValues,
}

impl Default for Framebuffers {
    fn default() -> Self {
        Framebuffers {
            objects: Names::default(),
            edited: FxHashSet::default(),
            window: Framebuffer::new(0),
            bound: [0; 2],
            resolved: Vec::new(),
            renderbuffer: None,
            srgb: None,
            clear: Default::default(),
        }
    }
}

impl Framebuffers {
    /// `name` is zero or that of an object.
    pub fn get(&self, name: GLuint) -> &Framebuffer {
        self.objects.get(name).unwrap_or(&self.window)
    }

    /// What glDrawBuffers has selected in the framebuffer that draws go to.
    pub fn selected_for_drawing(&self) -> &[GLenum; COLORS] {
        &self.get(self.bound[DRAW]).draw_buffers
    }

    /// Call [`invalidate`] after a change.
    pub fn get_mut(&mut self, name: GLuint) -> &mut Framebuffer {
        let Some(object) = self.objects.get_mut(name) else { return &mut self.window };
        self.edited.insert(name);
        object
    }

    /// A desktop context whose first surface has no back buffer starts on the front one.
    pub fn start_on_front(&mut self) {
        (self.window.draw_buffers[0], self.window.read_buffer) = (GL_FRONT, GL_FRONT);
    }
}

/// Notes that a framebuffer, or an image that may be attached to one, has changed.
pub fn invalidate(ctx: &mut Context) {
    ctx.framebuffers.resolved.clear();
    ctx.touch(Dirty::FRAMEBUFFER);
}

/// The bindings that a target sets; the first is the one that it means in other calls.
fn bindings(ctx: &Context, target: GLenum) -> GlResult<&'static [usize]> {
    match target {
        GL_FRAMEBUFFER => Ok(&[DRAW, READ]),
        GL_DRAW_FRAMEBUFFER if ctx.supports(Since::both(10, 30)) => Ok(&[DRAW]),
        GL_READ_FRAMEBUFFER if ctx.supports(Since::both(10, 30)) => Ok(&[READ]),
        _ => Err(bad_enum("framebuffer target", target)),
    }
}

/// A framebuffer that a call means, and the binding whose surface stands for it if it is the default one.
#[derive(Clone, Copy, PartialEq)]
struct Chosen {
    name: GLuint,
    side: usize,
}

/// Chooses by name if there is one, else by target, else the one bound to `side`.
fn choose(ctx: &Context, target: Option<GLenum>, name: Option<GLuint>, side: usize) -> GlResult<Chosen> {
    let side = target.map_or(Ok(side), |target| bindings(ctx, target).map(|sides| sides[0]))?;
    let name = name.unwrap_or(ctx.framebuffers.bound[side]);
    ensure!(
        name == 0 || ctx.framebuffers.objects.get(name).is_some(),
        GL_INVALID_OPERATION,
        "there is no framebuffer {name}"
    );
    Ok(Chosen { name, side })
}

/// As [`choose`], for calls that the default framebuffer refuses.
fn choose_object(ctx: &Context, target: Option<GLenum>, name: Option<GLuint>) -> GlResult<GLuint> {
    let name = choose(ctx, target, name, DRAW)?.name;
    ensure!(name != 0, GL_INVALID_OPERATION, "the default framebuffer cannot be changed so");
    Ok(name)
}

pub fn label<R>(ctx: &mut Context, name: GLuint, visit: impl FnOnce(&mut Label) -> R) -> Option<R> {
    ctx.framebuffers.objects.get_mut(name).map(|framebuffer| visit(&mut framebuffer.label))
}

pub fn gen_framebuffers(ctx: &mut Context, count: GLsizei, names: Out<GLuint>) -> GlResult {
    if ctx.is_compat() {
        return ctx.shared.framebuffers.lock().generate(count, names);
    }
    ctx.framebuffers.objects.generate(count, names)
}

pub fn create_framebuffers(ctx: &mut Context, count: GLsizei, names: Out<GLuint>) -> GlResult {
    if ctx.is_compat() {
        return ctx.shared.framebuffers.lock().create(count, names, |name| {
            ctx.framebuffers.objects.insert(name, Framebuffer::new(name));
            Framebuffer::new(name)
        });
    }
    ctx.framebuffers.objects.create(count, names, Framebuffer::new)
}

pub fn is_framebuffer(ctx: &mut Context, name: GLuint) -> GlResult<bool> {
    Ok(ctx.framebuffers.objects.get(name).is_some())
}

pub fn delete_framebuffers(ctx: &mut Context, count: GLsizei, names: In<GLuint>) -> GlResult {
    for &name in names.elements(non_negative("n", count)?)?.iter() {
        ctx.framebuffers.objects.remove(name);
        ctx.framebuffers.edited.remove(&name);
        if ctx.is_compat() {
            ctx.shared.framebuffers.lock().remove(name);
        }
        ctx.framebuffers.bound.iter_mut().filter(|bound| **bound == name).for_each(|bound| *bound = 0);
    }
    invalidate(ctx);
    Ok(())
}

pub(super) fn make_on_first_use(ctx: &mut Context, name: GLuint) -> GlResult {
    if name != 0 && ctx.is_compat() {
        sharing::fetch(ctx, name)?;
    } else if name != 0 {
        let is_core = ctx.is_core();
        ctx.framebuffers.objects.get_or_create(name, is_core, || Framebuffer::new(name))?;
    }
    Ok(())
}

/// Serves `glBindFramebuffer{,EXT}`.
pub fn bind_framebuffer(ctx: &mut Context, target: GLenum, name: GLuint) -> GlResult {
    let sides = bindings(ctx, target)?;
    make_on_first_use(ctx, name)?;
    ctx.notice_edits();
    for &side in sides {
        if std::mem::replace(&mut ctx.framebuffers.bound[side], name) != name && side == DRAW {
            ctx.touch(Dirty::FRAMEBUFFER);
        }
    }
    Ok(())
}

/// Serves `gl{,Named}FramebufferParameteri`.
pub fn framebuffer_parameter(
    ctx: &mut Context,
    target: Option<GLenum>,
    framebuffer: Option<GLuint>,
    name: GLenum,
    value: GLint,
) -> GlResult {
    const LIMITS: [u32; 5] = [
        limits::MAX_RENDERBUFFER_SIZE,
        limits::MAX_RENDERBUFFER_SIZE,
        limits::MAX_ARRAY_TEXTURE_LAYERS,
        limits::MAX_SAMPLES,
        1,
    ];
    let framebuffer = choose_object(ctx, target, framebuffer)?;
    let index = name.wrapping_sub(GL_FRAMEBUFFER_DEFAULT_WIDTH) as usize;
    let &limit = LIMITS.get(index).ok_or_else(|| bad_enum("framebuffer parameter", name))?;
    let value = if name == GL_FRAMEBUFFER_DEFAULT_FIXED_SAMPLE_LOCATIONS { (value != 0).into() } else { value };
    ensure!(value as u32 <= limit, GL_INVALID_VALUE, "{value} is not from 0 to {limit}");
    ctx.framebuffers.get_mut(framebuffer).defaults[index] = value as u32;
    invalidate(ctx);
    Ok(())
}

/// Invalidation is a hint that contents may be dropped; keeping them costs nothing here, so it only checks.
///
/// Serves `glInvalidate{,Sub}Framebuffer`, `glDiscardFramebufferEXT`, `glInvalidateNamedFramebuffer{,Sub}Data`.
pub fn invalidate_framebuffer(
    ctx: &mut Context,
    target: Option<GLenum>,
    framebuffer: Option<GLuint>,
    count: GLsizei,
    attachments: In<GLenum>,
    _x: Option<GLint>,
    _y: Option<GLint>,
    width: Option<GLsizei>,
    height: Option<GLsizei>,
) -> GlResult {
    let chosen = choose(ctx, target, framebuffer, DRAW)?;
    super::pixels::extent([width.unwrap_or(0), height.unwrap_or(0)])?;
    for &attachment in attachments.elements(non_negative("numAttachments", count)?)?.iter() {
        match attachment {
            _ if chosen.name != 0 => _ = attach::points(ctx, attachment)?,
            GL_COLOR | GL_DEPTH | GL_STENCIL => {}
            GL_FRONT_LEFT..=GL_BACK_RIGHT if !ctx.is_es() => {}
            GL_ACCUM | GL_AUX0..=GL_AUX3 if ctx.is_compat() => {}
            _ => return Err(bad_enum("buffer of the default framebuffer", attachment)),
        }
    }
    Ok(())
}

fn converts_srgb(ctx: &Context) -> bool {
    ctx.framebuffers.srgb.unwrap_or(ctx.is_es())
}

pub const CAPS: &[Cap] = &[Cap {
    name: GL_FRAMEBUFFER_SRGB,
    since: Since::GL.or("GL_EXT_sRGB_write_control"),
    switches: super::get::Switches::One,
    dirty: Dirty::FRAMEBUFFER,
    get: |ctx, _| converts_srgb(ctx),
    set: |ctx, _, on| {
        ctx.framebuffers.srgb = Some(on);
        invalidate(ctx);
    },
}];
