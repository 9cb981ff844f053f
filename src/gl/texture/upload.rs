//! Giving textures pixels: glTexImage and glTexSubImage, from the caller or from the read framebuffer.

use super::level::{Level, Shape};
use super::object::State;
use super::{Kind, Target, TextureRef, edit, select};
use crate::format::{self, Compression, Select};
use crate::gl::framebuffer;
use crate::gl::pixels::client::{ClientFormat, Content};
use crate::gl::pixels::internal::{Base, Component, InternalFormat};
use crate::gl::pixels::queued::in_stream;
use crate::gl::pixels::read::Readable;
use crate::gl::pixels::source::Source;
use crate::gl::pixels::{Region, extent};
use crate::gl::prelude::*;
use crate::pipeline::Image;

/// The size that a call of one, two or three dimensions gives.
pub fn size_of_call(width: GLsizei, height: Option<GLsizei>, depth: Option<GLsizei>) -> GlResult<[u32; 3]> {
    extent([width, height.unwrap_or(1), depth.unwrap_or(1)])
}

/// Checks that textures of a kind can have a format.
pub fn check_kind(ctx: &Context, kind: Kind, internal: &InternalFormat) -> GlResult {
    let (code, is_allowed) = match (kind, internal.compression) {
        (Kind::D3, Some(compression)) => (
            GL_INVALID_OPERATION,
            matches!(compression, Compression::Bc6 { .. } | Compression::Bc7 | Compression::Astc { .. }),
        ),
        (Kind::D3, None) => (GL_INVALID_OPERATION, internal.base.is_color()),
        (Kind::D1 | Kind::Rectangle, Some(_)) => (GL_INVALID_ENUM, false),
        (Kind::D1Array, Some(_)) => (GL_INVALID_OPERATION, false),
        (Kind::D2Array | Kind::CubeArray, Some(_)) => {
            (GL_INVALID_OPERATION, !ctx.is_es() || internal.name != GL_ETC1_RGB8_OES)
        }
        _ => return Ok(()),
    };
    ensure!(is_allowed, code, "a {} cannot be {}", Named(kind.row().target), Named(internal.name));
    Ok(())
}

/// Completes the shape of a call that defines one image: takes the border off `shape.size`, and checks the rest.
pub fn check_shape(ctx: &Context, kind: Kind, mut shape: Shape, border: GLint) -> GlResult<Shape> {
    let may_have_border = ctx.is_compat() && kind != Kind::Rectangle;
    ensure!(border == 0 || (border == 1 && may_have_border), GL_INVALID_VALUE, "a border of {border} is not allowed");
    check_kind(ctx, kind, shape.internal)?;
    let is_compressed = shape.internal.compression.is_some();
    ensure!(border == 0 || !is_compressed, GL_INVALID_OPERATION, "a compressed image has no border");
    for axis in 0..kind.row().spatial as usize {
        shape.border[axis] = border as u32;
        let side = shape.size[axis].checked_sub(2 * shape.border[axis]);
        shape.size[axis] = side.ok_or_else(|| error!(GL_INVALID_VALUE, "the image is smaller than its border"))?;
    }
    kind.check_shape(shape.size)?;
    Ok(shape)
}

/// Answers for a proxy and gives `false`, or checks that a real texture can take the image.
pub fn admit(texture: &TextureRef, target: Target, level: u32, shape: Shape) -> GlResult<bool> {
    let (mut state, fits) = (texture.lock(), target.kind.fits(shape.size, level));
    if target.is_proxy {
        // GL 4.5, section 8.22: past level zero, the question is about the whole chain that the level belongs to.
        let is_possible = || {
            let spatial = target.kind.row().spatial as usize;
            let size = std::array::from_fn(|axis| shape.size[axis] << if axis < spatial { level } else { 0 });
            let count = if level == 0 { 1 } else { target.kind.level_count(size) };
            Shape { size, ..shape }.is_allocatable(target.kind, count)
        };
        let image = (fits && is_possible()).then(|| Level::without_texels(shape)).transpose()?;
        state.set_image(level, 0, image);
        return Ok(false);
    }
    ensure!(fits, GL_INVALID_VALUE, "{:?} is too large for level {level}", shape.size);
    ensure!(state.immutable.is_none(), GL_INVALID_OPERATION, "the texture is immutable");
    Ok(true)
}

pub(super) fn check_encodable(internal: &InternalFormat) -> GlResult {
    let can_encode = internal.compression.is_none_or(Compression::can_encode);
    ensure!(can_encode, GL_INVALID_OPERATION, "{} takes only compressed data", Named(internal.name));
    Ok(())
}

impl State {
    /// Follows a write to a level with the automatic mipmaps of the compatibility profile.
    pub(super) fn written(&mut self, ctx: &mut Context, kind: Kind, level: u32) -> GlResult {
        let is_due = self.parameters.generate_mipmap && level == self.level_limits().0 && kind.has_mipmaps();
        match self.base_shape().filter(|_| is_due) {
            Some(base) => edit::fill_mipmaps(ctx, self, kind, base),
            None => Ok(()),
        }
    }
}

fn write_pixels(
    ctx: &mut Context,
    kind: Kind,
    level: &Level,
    region: Region,
    client: &ClientFormat,
    mut source: Source,
) -> GlResult {
    source.placement.strides = kind.orient(source.placement.strides);
    let writes = level.parts_of(region);
    let level = level.clone();
    let client = *client;
    let transfer = ctx.pixels.transfer.clone();
    source.drain(ctx, region.size, &writes, move |source| {
        source.upload(&client, &transfer, &region.of(&level.image));
        level.encode(region)
    })
}

/// The internal format of glTexImage, which in OpenGL ES may follow from the pixels.
fn choose_format(ctx: &Context, name: GLenum, client: &ClientFormat) -> GlResult<&'static InternalFormat> {
    let is_unsized = name == GL_BGRA || InternalFormat::named(name).is_some_and(|row| !row.is_sized() && name > 4);
    if ctx.is_es() && is_unsized {
        let effective = InternalFormat::effective(name, client.ty);
        return effective.ok_or_else(|| error!(GL_INVALID_OPERATION, "{} cannot be {}", Named(name), Named(client.ty)));
    }
    let takes_pixels = |row: &InternalFormat| !ctx.is_es() || row.compression.is_none_or(Compression::can_encode);
    let internal = InternalFormat::find(ctx, name).filter(|row| row.is_texturable() && takes_pixels(row));
    internal.ok_or_else(|| error!(GL_INVALID_VALUE, "{} is not an internal format of textures", Named(name)))
}

/// Serves `glTexImage{1,2,3}D`.
pub fn tex_image<T: Number>(
    ctx: &mut Context,
    target: GLenum,
    level: GLint,
    internal_format: T,
    width: GLsizei,
    height: Option<GLsizei>,
    depth: Option<GLsizei>,
    border: GLint,
    format: GLenum,
    ty: GLenum,
    pixels: In<u8>,
    variant: Variant,
) -> GlResult {
    let (texture, target) = select(ctx, Some(target), None, |target| target.takes_pixels(variant.columns))?;
    let (kind, level, size) = (target.kind, target.kind.check_level(level)?, size_of_call(width, height, depth)?);
    let client = ClientFormat::new(ctx, format, ty)?;
    let internal = choose_format(ctx, internal_format.to_u32(), &client)?;
    client.check_upload(ctx, internal)?;
    let mut shape = check_shape(ctx, kind, Shape::new(internal, size), border)?;
    if ctx.is_es() {
        shape.name = internal_format.to_u32();
        // Unsized half floats come from GL_OES_texture_half_float, which has a type of its own for them. Khronos
        // requires the error only for the formats that it lists, and programs do pass the core type with the others.
        let is_mixed = ty == GL_HALF_FLOAT && shape.name != internal.name && !matches!(format, GL_RED | GL_RG);
        ensure!(!is_mixed, GL_INVALID_OPERATION, "GL_HALF_FLOAT needs a sized internal format");
    }
    if !admit(&texture, target, level, shape)? {
        return Ok(());
    }
    check_encodable(internal)?;
    let source = Source::pixels(ctx, &client, size, variant.columns, pixels)?;
    let mut state = texture.lock();
    if source.is_some() {
        state.expect_pixels(ctx, level, target.face.unwrap_or(0));
    }
    let image = state.define(ctx, level, target.face.unwrap_or(0), shape)?.with_border();
    if let Some(source) = source {
        write_pixels(ctx, kind, &image, Region::whole(&image.image), &client, source)?;
    }
    state.written(ctx, kind, level)
}

/// Serves `gl{Tex,Texture}SubImage{1,2,3}D`.
pub fn tex_sub_image(
    ctx: &mut Context,
    target: Option<GLenum>,
    texture: Option<GLuint>,
    level: GLint,
    xoffset: GLint,
    yoffset: Option<GLint>,
    zoffset: Option<GLint>,
    width: GLsizei,
    height: Option<GLsizei>,
    depth: Option<GLsizei>,
    format: GLenum,
    ty: GLenum,
    pixels: In<u8>,
    variant: Variant,
) -> GlResult {
    let (texture, target) =
        select(ctx, target, texture, |target| target.takes_pixels(variant.columns) && !target.is_proxy)?;
    let (kind, level, size) = (target.kind, target.kind.check_level(level)?, size_of_call(width, height, depth)?);
    let client = ClientFormat::new(ctx, format, ty)?;
    let mut state = texture.lock();
    let image = state.level(ctx, level, target.face)?;
    // An unsized image of OpenGL ES takes any pixels that could have defined it.
    let is_unsized = ctx.is_es() && image.shape.name != image.shape.internal.name;
    client.check_upload(
        ctx,
        if is_unsized { choose_format(ctx, image.shape.name, &client)? } else { image.shape.internal },
    )?;
    check_encodable(image.shape.internal)?;
    let region = image.locate(kind, [xoffset, yoffset.unwrap_or(0), zoffset.unwrap_or(0)], size)?;
    image.check_blocks(region, GL_INVALID_OPERATION)?;
    let Some(source) = Source::pixels(ctx, &client, size, variant.columns, pixels)? else { return Ok(()) };
    write_pixels(ctx, kind, &image.with_border(), region, &client, source)?;
    state.written(ctx, kind, level)
}

/// A rectangle of the read framebuffer on its way into a texture.
struct Snapshot {
    readable: Readable,
    internal: &'static InternalFormat,
    content: Content,
    /// The columns and rows of the rectangle that lie before the framebuffer.
    skipped: [u32; 3],
}

impl Snapshot {
    /// Finds the buffer that a texture of `base` is copied from.
    fn take(ctx: &mut Context, base: Base, origin: [GLint; 2], size: [u32; 3]) -> GlResult<Snapshot> {
        let content = match base {
            Base::Depth => Content::Depth,
            Base::Stencil => Content::Stencil,
            Base::DepthStencil => Content::DepthStencil,
            _ => Content::Color,
        };
        let buffers = framebuffer::read_buffers(ctx)?;
        let (region, skipped) = Region::clipped(origin, [size[0], size[1]], buffers.size);
        let readable = Readable::new(&buffers, content, region)?;
        let internal = readable.internal;
        let content = if internal.is_integer() { Content::Integer } else { content };
        Ok(Snapshot { readable, internal, content, skipped })
    }

    /// GL 4.5 section 8.6, and the stricter table 8.13 of OpenGL ES 3.2.
    fn check(&self, ctx: &Context, to: &InternalFormat) -> GlResult {
        let from = self.internal;
        let mut fits = from.is_integer() == to.is_integer();
        if ctx.is_es() {
            let has = |i: usize| from.format.layout().channels[i].is_some() || to.format.layout().channels[i].is_none();
            let is_plain = to.base.is_color() && to.compression.is_none() && !to.format.layout().shared_exponent;
            fits &= is_plain && (0..4).all(has) && from.kind() == to.kind() && from.is_srgb() == to.is_srgb();
        }
        ensure!(fits, GL_INVALID_OPERATION, "{} cannot be copied to {}", Named(from.name), Named(to.name));
        check_encodable(to)
    }

    fn write(self, ctx: &mut Context, kind: Kind, level: &Level, region: Region) {
        let mut from = Region { origin: [0; 3], size: self.readable.size() };
        let mut to = kind.orient_region(region);
        for (axis, gap) in self.skipped.into_iter().enumerate().take(2) {
            from.size[axis] = from.size[axis].min(to.size[axis].saturating_sub(gap));
            (to.origin[axis], to.size[axis]) = (to.origin[axis] + gap, from.size[axis]);
        }
        let mut to = kind.orient_region(to).of(&level.image);
        if kind == Kind::D1Array {
            to = Image { height: to.layers, layers: 1, row_stride: to.layer_stride, ..to };
        }
        let selects = if self.content == Content::Depth { [Select::R; 4] } else { self.internal.base.swizzle() };
        let selects = if self.content == Content::Stencil { format::IDENTITY } else { selects };
        let transfer = ctx.pixels.transfer.clone();
        let written = level.clone();
        in_stream(ctx, &self.readable.parts(), &level.parts_of(region), move || {
            transfer.convert(self.content, &from.of(&self.readable.image()?), &to, selects)?;
            written.encode(region)
        });
    }
}

/// The format of a copy in OpenGL ES: an unsized one follows the source, and from 3.0 a sized one must match it.
fn es_copy_format(ctx: &Context, name: GLenum, from: &InternalFormat) -> GlResult<&'static InternalFormat> {
    let ty = match from.name {
        GL_RGB565 if name == GL_RGB => GL_UNSIGNED_SHORT_5_6_5,
        _ if from.kind() == format::Kind::Float => GL_FLOAT,
        _ => GL_UNSIGNED_BYTE,
    };
    let has_twin = from.name != GL_RGB10_A2 && (ty != GL_FLOAT || ctx.version < 30);
    let unsized_twin = InternalFormat::effective(name, ty).filter(|_| has_twin);
    let has_same_sizes = |to: &&InternalFormat| {
        let matches = |part| to.bits(part) == 0 || to.bits(part) == from.bits(part);
        to.is_sized() && (ctx.version < 30 || Component::STORED.into_iter().all(matches))
    };
    let internal = unsized_twin.or(InternalFormat::named(name).filter(has_same_sizes));
    internal.ok_or_else(|| error!(GL_INVALID_OPERATION, "{} cannot be copied to {}", Named(from.name), Named(name)))
}

/// Serves `glCopyTexImage{1,2}D`.
pub fn copy_tex_image(
    ctx: &mut Context,
    target: GLenum,
    level: GLint,
    name: GLenum,
    x: GLint,
    y: GLint,
    width: GLsizei,
    height: Option<GLsizei>,
    border: GLint,
    variant: Variant,
) -> GlResult {
    let (texture, target) =
        select(ctx, Some(target), None, |target| target.takes_pixels(variant.columns) && !target.is_proxy)?;
    let (kind, level, size) = (target.kind, target.kind.check_level(level)?, size_of_call(width, height, None)?);
    let exists = |row: &&InternalFormat| row.exists_in(ctx) || (ctx.is_es() && name == row.base as GLenum);
    let internal = InternalFormat::named(name).filter(|row| exists(row) && row.is_texturable() && name > 4);
    let internal = internal.ok_or_else(|| bad_enum("internal format", name))?;
    let mut shape = check_shape(ctx, kind, Shape::new(internal, size), border)?;
    admit(&texture, target, level, shape)?;
    let snapshot = Snapshot::take(ctx, internal.base, [x, y], size)?;
    if ctx.is_es() {
        shape.internal = es_copy_format(ctx, name, snapshot.internal)?;
    }
    snapshot.check(ctx, shape.internal)?;
    let mut state = texture.lock();
    let image = state.define(ctx, level, target.face.unwrap_or(0), shape)?.with_border();
    snapshot.write(ctx, kind, &image, Region::whole(&image.image));
    state.written(ctx, kind, level)
}

/// Serves `glCopy{Tex,Texture}SubImage{1,2,3}D`.
pub fn copy_tex_sub_image(
    ctx: &mut Context,
    target: Option<GLenum>,
    texture: Option<GLuint>,
    level: GLint,
    xoffset: GLint,
    yoffset: Option<GLint>,
    zoffset: Option<GLint>,
    x: GLint,
    y: GLint,
    width: GLsizei,
    height: Option<GLsizei>,
    variant: Variant,
) -> GlResult {
    let (texture, target) =
        select(ctx, target, texture, |target| target.takes_pixels(variant.columns) && !target.is_proxy)?;
    let (kind, level, size) = (target.kind, target.kind.check_level(level)?, size_of_call(width, height, None)?);
    framebuffer::read_buffers(ctx)?;
    let base = texture.lock().level(ctx, level, target.face)?.shape.internal.base;
    // The texture may be attached to the framebuffer, so it is not locked while that is looked at.
    let snapshot = Snapshot::take(ctx, base, [x, y], size)?;
    let mut state = texture.lock();
    let image = state.level(ctx, level, target.face)?;
    let region = image.locate(kind, [xoffset, yoffset.unwrap_or(0), zoffset.unwrap_or(0)], size)?;
    image.check_blocks(region, GL_INVALID_OPERATION)?;
    snapshot.check(ctx, image.shape.internal)?;
    snapshot.write(ctx, kind, &image.with_border(), region);
    state.written(ctx, kind, level)
}
