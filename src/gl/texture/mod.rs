//! Texture objects and the units that they are bound to.
//!
//! May import `pixels`, `sampler`, `buffer` and `framebuffer`. All levels that are sampled together lie in one
//! storage, and a compressed image is kept both as its blocks and decoded.
#![forbid(unsafe_code)]

pub mod compressed;
pub mod download;
pub mod edit;
pub mod format_query;
pub mod image_units;
pub mod kind;
pub mod level;
pub mod object;
mod paletted;
pub mod parameter;
pub mod sampling;
pub mod storage;
mod unbound;
pub mod upload;

pub use image_units::image_unit;
pub use kind::{Kind, Target};
pub use object::{Texture, TextureRef};
pub use sampling::{tag, with_sampled};

use super::framebuffer;
use super::prelude::*;
use super::sampler::{SamplerRef, bind_each};
use kind::KINDS;
use limits::MAX_COMBINED_TEXTURE_IMAGE_UNITS as UNITS;
use std::sync::Arc;
use std::sync::atomic::Ordering::Relaxed;

#[derive(Clone, Default)]
pub struct Unit {
    /// By [`Kind`]; `None` is the default texture.
    pub textures: [Option<TextureRef>; KINDS.len()],
    pub sampler: Option<SamplerRef>,
    pub lod_bias: f32,
}

/// A set of units that may hold more than were put in.
#[derive(Clone, Copy, Default)]
pub struct UnitSet(u64);

impl UnitSet {
    pub const ALL: Self = Self(u64::MAX);

    fn insert(&mut self, unit: usize) {
        self.0 |= 1 << (unit % 64);
    }

    pub fn may_contain(self, unit: usize) -> bool {
        self.0 >> (unit % 64) & 1 != 0
    }
}

pub struct Textures {
    /// The units whose bindings have changed since the last draw.
    pub rebound: UnitSet,
    /// Counts the draws that came with [`Dirty::TEXTURES`].
    pub revalidations: u64,
    pub unbound: unbound::Unbound,
    pub active: usize,
    pub units: Vec<Unit>,
    pub images: Vec<image_units::ImageUnit>,
    pub seamless: bool,
    defaults: [TextureRef; KINDS.len()],
    proxies: [TextureRef; KINDS.len()],
}

impl Default for Textures {
    fn default() -> Self {
        let unnamed = || KINDS.map(|row| Texture::new(0, row.kind));
        let (units, images) = (vec![Unit::default(); UNITS as usize], image_units::initial());
        Textures {
            rebound: UnitSet::ALL,
            revalidations: 0,
            unbound: Default::default(),
            active: 0,
            units,
            images,
            seamless: false,
            defaults: unnamed(),
            proxies: unnamed(),
        }
    }
}

impl Textures {
    #[inline]
    pub fn bound(&self, unit: usize, kind: Kind) -> &TextureRef {
        self.units[unit].textures[kind as usize].as_ref().unwrap_or(&self.defaults[kind as usize])
    }

    pub fn default_of(&self, kind: Kind) -> &TextureRef {
        &self.defaults[kind as usize]
    }

    fn bound_name(&self, unit: usize, kind: Kind) -> GLuint {
        self.bound(unit, kind).name
    }
}

pub fn unit_index(unit: GLuint, code: GLenum) -> GlResult<usize> {
    ensure!(unit < UNITS, code, "texture unit {unit} is not below {UNITS}");
    Ok(unit as usize)
}

/// The texture of this name; `code` is the error if there is none.
pub fn find(ctx: &Context, name: GLuint, code: GLenum) -> GlResult<TextureRef> {
    ctx.shared.textures.lock().get(name).cloned().ok_or_else(|| error!(code, "there is no texture {name}"))
}

/// As [`find`], for calls where a name that is not even generated is GL_INVALID_VALUE.
fn find_generated(ctx: &Context, name: GLuint) -> GlResult<TextureRef> {
    let is_generated = ctx.shared.textures.lock().is_reserved(name);
    find(ctx, name, if is_generated { GL_INVALID_OPERATION } else { GL_INVALID_VALUE })
}

/// The texture that a call means, by its `target` or else by its name, if it is of a sort that the call accepts.
pub fn select(
    ctx: &Context,
    target: Option<GLenum>,
    name: Option<GLuint>,
    accepts: impl Fn(Target) -> bool,
) -> GlResult<(TextureRef, Target)> {
    let Some(target) = target else {
        let texture = find(ctx, name.unwrap_or(0), GL_INVALID_OPERATION)?;
        let target = Target { kind: texture.kind, face: None, is_proxy: false, is_named: true };
        ensure!(accepts(target), GL_INVALID_OPERATION, "the call does not take a {}", Named(texture.kind.row().target));
        return Ok((texture, target));
    };
    let parsed = Target::parse(ctx, target).filter(|&target| accepts(target));
    let (target, textures) = (parsed.ok_or_else(|| bad_enum("target for this call", target))?, &ctx.textures);
    let texture = if target.is_proxy {
        &textures.proxies[target.kind as usize]
    } else {
        textures.bound(textures.active, target.kind)
    };
    Ok((texture.clone(), target))
}

/// Notes that a texture or a sampler has changed.
#[inline]
pub fn touch(ctx: &mut Context) {
    ctx.image_object_changed();
    ctx.touch(Dirty::TEXTURES);
}

/// Notes that a unit has another texture or sampler.
#[inline]
pub fn note_rebound(ctx: &mut Context, unit: usize) {
    ctx.textures.rebound.insert(unit);
    ctx.touch(Dirty::TEXTURE_BINDINGS);
}

pub fn label<R>(ctx: &mut Context, name: GLuint, visit: impl FnOnce(&mut Label) -> R) -> Option<R> {
    find(ctx, name, GL_INVALID_VALUE).ok().map(|texture| visit(&mut texture.lock().label))
}

pub fn active_texture(ctx: &mut Context, unit: GLenum) -> GlResult {
    ctx.textures.active = unit_index(unit.wrapping_sub(GL_TEXTURE0), GL_INVALID_ENUM)?;
    Ok(())
}

pub fn gen_textures(ctx: &mut Context, count: GLsizei, names: Out<GLuint>) -> GlResult {
    ctx.shared.textures.lock().generate(count, names)
}

pub fn create_textures(ctx: &mut Context, target: GLenum, count: GLsizei, names: Out<GLuint>) -> GlResult {
    let kind = Kind::bindable(ctx, target)?;
    ctx.shared.textures.lock().create(count, names, |name| Texture::new(name, kind))
}

pub fn is_texture(ctx: &mut Context, name: GLuint) -> GlResult<bool> {
    Ok(ctx.shared.textures.lock().get(name).is_some())
}

pub fn delete_textures(ctx: &mut Context, count: GLsizei, names: In<GLuint>) -> GlResult {
    for &name in names.elements(non_negative("n", count)?)?.iter() {
        let Some(texture) = ctx.shared.textures.lock().remove(name) else { continue };
        texture.is_deleted.store(true, Relaxed);
        ctx.textures.unbound.take(name, texture.kind);
        for unit in &mut ctx.textures.units {
            unit.textures[texture.kind as usize].take_if(|bound| Arc::ptr_eq(bound, &texture));
        }
        image_units::unbind(ctx, &texture);
        framebuffer::detach(ctx, |attachment| attachment.texture().is_some_and(|other| Arc::ptr_eq(other, &texture)));
        touch(ctx);
    }
    Ok(())
}

/// `None` is the default texture.
#[inline(always)]
pub fn set_bound(ctx: &mut Context, unit: usize, kind: Kind, texture: Option<TextureRef>) {
    let bound = &mut ctx.textures.units[unit].textures[kind as usize];
    if bound.as_ref().map(Arc::as_ptr) != texture.as_ref().map(Arc::as_ptr) {
        std::mem::replace(bound, texture).into_iter().for_each(|old| ctx.textures.unbound.keep(old));
        note_rebound(ctx, unit);
    }
}

/// The texture that a glBind call means, which it makes on first use.
pub fn to_bind(ctx: &Context, kind: Kind, name: GLuint) -> GlResult<Option<TextureRef>> {
    if name == 0 {
        return Ok(None);
    }
    let texture = ctx.shared.textures.lock().get_or_create(name, ctx.is_core(), || Texture::new(name, kind))?.clone();
    ensure!(texture.kind == kind, GL_INVALID_OPERATION, "texture {name} is a {}", Named(texture.kind.row().target));
    Ok(Some(texture))
}

pub fn bind_texture(ctx: &mut Context, target: GLenum, name: GLuint) -> GlResult {
    let (unit, kind) = (ctx.textures.active, Kind::bindable(ctx, target)?);
    ctx.notice_edits();
    let bound = ctx.textures.bound(unit, kind);
    // Another context may have deleted the bound texture, and given its name to a new one.
    if bound.name != name || bound.is_deleted.load(Relaxed) {
        let texture = match ctx.textures.unbound.take(name, kind) {
            None => to_bind(ctx, kind, name)?,
            recent => recent,
        };
        set_bound(ctx, unit, kind, texture);
    }
    Ok(())
}

pub fn bind_texture_unit(ctx: &mut Context, unit: GLuint, name: GLuint) -> GlResult {
    let unit = unit_index(unit, GL_INVALID_VALUE)?;
    ctx.notice_edits();
    if name == 0 {
        KINDS.iter().for_each(|row| set_bound(ctx, unit, row.kind, None));
    } else {
        let texture = find(ctx, name, GL_INVALID_OPERATION)?;
        set_bound(ctx, unit, texture.kind, Some(texture));
    }
    Ok(())
}

pub fn bind_textures(ctx: &mut Context, first: GLuint, count: GLsizei, names: In<GLuint>) -> GlResult {
    bind_each(first, count, UNITS, names, |unit, name| bind_texture_unit(ctx, unit, name))
}

pub fn texture_barrier(ctx: &mut Context) -> GlResult {
    ctx.renderer.barrier();
    Ok(())
}

/// Every texture is in main memory, and so resident.
pub fn are_textures_resident(ctx: &mut Context, count: GLsizei, names: In<GLuint>, _: Out<Boolean>) -> GlResult<bool> {
    for &name in names.elements(non_negative("n", count)?)?.iter() {
        find(ctx, name, GL_INVALID_VALUE)?;
    }
    Ok(true)
}

pub fn prioritize_textures(ctx: &mut Context, count: GLsizei, names: In<GLuint>, priorities: In<f32>) -> GlResult {
    let count = non_negative("n", count)?;
    for (&name, priority) in names.elements(count)?.iter().zip(&*priorities.elements(count)?) {
        if let Ok(texture) = find(ctx, name, GL_INVALID_VALUE) {
            texture.lock().parameters.priority = priority.clamp(0.0, 1.0);
        }
    }
    Ok(())
}

fn sampler_name(ctx: &mut Context, unit: usize) -> Value {
    ctx.textures.units[unit].sampler.as_ref().map_or(0, |sampler| sampler.name).into()
}

pub const GETS: &[Get] = &[
    Get(GL_ACTIVE_TEXTURE, Since::ALWAYS, |ctx| (GL_TEXTURE0 + ctx.textures.active as GLenum).into()),
    Get(GL_SAMPLER_BINDING, Since::both(10, 30), |ctx| sampler_name(ctx, ctx.textures.active)),
];

pub const INDEXED_GETS: &[IndexedGet] = &[IndexedGet(GL_SAMPLER_BINDING, Since::gl(31), UNITS, sampler_name)];

pub const CAPS: &[Cap] = &[cap!(GL_TEXTURE_CUBE_MAP_SEAMLESS, Since::GL, Dirty::TEXTURES, textures.seamless)];
