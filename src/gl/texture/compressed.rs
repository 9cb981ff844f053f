//! Giving textures compressed blocks.

use super::level::{Level, Shape, blocks_of};
use super::upload::{admit, check_kind, check_shape, size_of_call};
use super::{paletted, select};
use crate::format::Compression;
use crate::gl::pixels::Region;
use crate::gl::pixels::internal::{INTERNAL_FORMATS, InternalFormat};
use crate::gl::pixels::source::Source;
use crate::gl::prelude::*;

pub fn compressed_format(ctx: &Context, name: GLenum) -> GlResult<(&'static InternalFormat, Compression)> {
    let found = InternalFormat::find(ctx, name).and_then(|internal| Some((internal, internal.compression?)));
    found.ok_or_else(|| bad_enum("compressed format", name))
}

/// Opens the blocks of an image of `size`, and counts them along each axis.
pub fn open_blocks<'a>(
    ctx: &mut Context,
    compression: Compression,
    size: [u32; 3],
    dimensions: u32,
    length: GLsizei,
    data: In<u8>,
) -> GlResult<(Option<Source<'a>>, [u32; 3])> {
    let blocks = blocks_of(compression, Region { origin: [0; 3], size }).size;
    let needed = blocks.into_iter().fold(compression.block_bytes(), |bytes, n| bytes.saturating_mul(n as usize));
    ensure!(usize::try_from(length) == Ok(needed), GL_INVALID_VALUE, "imageSize is {length}, and should be {needed}");
    let placement = ctx.pixels.unpack.place_blocks(compression, blocks, dimensions)?;
    Ok((Source::open(ctx, placement, 1, data)?, blocks))
}

fn write_blocks(ctx: &mut Context, level: &Level, region: Region, source: Option<Source>) -> GlResult {
    let (Some(source), Some(blocks), Some(compression)) = (source, &level.blocks, level.shape.internal.compression)
    else {
        return Ok(());
    };
    let blocks = blocks_of(compression, region).of(blocks);
    let written = level.clone();
    source.drain(ctx, Region::whole(&blocks).size, &level.parts_of(region), move |source| {
        source.write_rows(&blocks, |from, to| to.copy_from_slice(from));
        written.decode(region);
        Ok(())
    })
}

/// Serves `glCompressedTexImage{1,2,3}D`.
pub fn compressed_tex_image(
    ctx: &mut Context,
    target: GLenum,
    level: GLint,
    name: GLenum,
    width: GLsizei,
    height: Option<GLsizei>,
    depth: Option<GLsizei>,
    border: GLint,
    length: GLsizei,
    data: In<u8>,
    variant: Variant,
) -> GlResult {
    if let Some(height) = height.filter(|_| ctx.flags.es1 && paletted::FORMATS.contains(&name)) {
        non_negative("imageSize", length)?;
        return paletted::define(ctx, target, level, name, [width, height], border, data.slice(length as usize)?);
    }
    let (texture, target) = select(ctx, Some(target), None, |target| target.takes_pixels(variant.columns))?;
    let (internal, compression) = compressed_format(ctx, name)?;
    let (kind, level, size) = (target.kind, target.kind.check_level(level)?, size_of_call(width, height, depth)?);
    // OpenGL ES has no borders at all, which makes one an invalid value there.
    ensure!(border == 0 || ctx.is_es(), GL_INVALID_OPERATION, "a compressed image has no border");
    let shape = check_shape(ctx, kind, Shape::new(internal, size), border)?;
    if !admit(&texture, target, level, shape)? {
        return Ok(());
    }
    let (source, _) = open_blocks(ctx, compression, size, variant.columns, length, data)?;
    let mut state = texture.lock();
    let image = state.define(ctx, level, target.face.unwrap_or(0), shape)?;
    write_blocks(ctx, &image, Region::whole(&image.image), source)?;
    state.written(ctx, kind, level)
}

/// Serves `glCompressed{Tex,Texture}SubImage{1,2,3}D`.
pub fn compressed_tex_sub_image(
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
    name: GLenum,
    length: GLsizei,
    data: In<u8>,
    variant: Variant,
) -> GlResult {
    let (texture, target) =
        select(ctx, target, texture, |target| target.takes_pixels(variant.columns) && !target.is_proxy)?;
    // OpenGL ES sees a plain format as one that differs from the image's.
    let is_plain = InternalFormat::named(name).is_some_and(|row| row.compression.is_none());
    ensure!(!(is_plain && ctx.is_es()), GL_INVALID_OPERATION, "{} is not the image's format", Named(name));
    let (internal, compression) = compressed_format(ctx, name)?;
    check_kind(ctx, target.kind, internal)?;
    let (kind, level, size) = (target.kind, target.kind.check_level(level)?, size_of_call(width, height, depth)?);
    let mut state = texture.lock();
    let image = state.level(ctx, level, target.face)?;
    let own = image.shape.internal.name;
    ensure!(own == name && name != GL_ETC1_RGB8_OES, GL_INVALID_OPERATION, "the image is {}", Named(own));
    let region = image.locate(kind, [xoffset, yoffset.unwrap_or(0), zoffset.unwrap_or(0)], size)?;
    image.check_blocks(region, GL_INVALID_OPERATION)?;
    let (source, _) = open_blocks(ctx, compression, size, variant.columns, length, data)?;
    write_blocks(ctx, &image, region, source)?;
    state.written(ctx, kind, level)
}

/// Desktop GL lists only the formats that suit general use.
fn listed_formats(ctx: &Context) -> Vec<GLenum> {
    if ctx.flags.es1 {
        return paletted::FORMATS.collect();
    }
    use Compression::*;
    let is_listed = |row: &&InternalFormat| match row.compression {
        None => false,
        Some(_) if ctx.is_es() => row.exists_in(ctx),
        Some(Bc1 | Bc2 | Bc3) => !row.is_srgb(),
        Some(Bc1Alpha | Bc4 { .. } | Bc5 { .. } | Bc6 { .. } | Bc7 | Astc { .. }) => false,
        Some(_) => row.exists_in(ctx),
    };
    INTERNAL_FORMATS.iter().filter(is_listed).map(|row| row.name).collect()
}

pub const GETS: &[Get] = &[
    Get(GL_NUM_COMPRESSED_TEXTURE_FORMATS, Since::ALWAYS, |ctx| listed_formats(ctx).len().into()),
    Get(GL_COMPRESSED_TEXTURE_FORMATS, Since::ALWAYS, |ctx| listed_formats(ctx)[..].into()),
];
