//! Reading textures back, as pixels or as compressed blocks.

use super::level::{Level, blocks_of};
use super::{Kind, Target, select};
use crate::gl::pixels::client::ClientFormat;
use crate::gl::pixels::sink::{Packing, Sink};
use crate::gl::pixels::transfer::Transfer;
use crate::gl::pixels::{Region, extent};
use crate::gl::prelude::*;

/// The texels that a call asks for.
struct Request {
    kind: Kind,
    level: Level,
    region: Region,
    /// The region's size in GL's axes.
    size: [u32; 3],
    dimensions: u32,
}

impl Request {
    /// `part` is an offset and a size, or `None` for everything. Gives `None` for a level that has no image.
    fn new(
        ctx: &mut Context,
        target: Option<GLenum>,
        texture: Option<GLuint>,
        level: GLint,
        part: Option<([GLint; 3], [GLsizei; 3])>,
    ) -> GlResult<Option<Request>> {
        let accepts = |target: Target| target.is_image() && target.kind.takes_pixels() && !target.is_proxy;
        let (texture, target) = select(ctx, target, texture, accepts)?;
        let (kind, level, mut state) = (target.kind, target.kind.check_level(level)?, texture.lock());
        let is_whole_cube = kind == Kind::Cube && target.face.is_none();
        if !is_whole_cube && state.image(level, target.face.unwrap_or(0)).is_none() {
            let is_empty = part.is_none_or(|(offset, size)| offset == [0; 3] && size.contains(&0));
            ensure!(is_empty, GL_INVALID_VALUE, "level {level} has no texels");
            return Ok(None);
        }
        let level = state.level(ctx, level, target.face)?;

        let (offset, size) = match part {
            Some((offset, size)) => (offset, extent(size)?),
            None => (level.shape.border.map(|border| -(border as GLint)), level.with_border().extent(kind)),
        };
        let region = level.locate(kind, offset, size)?;
        if state.has_own_texels {
            level.decode_in_stream(ctx);
        }
        let dimensions = if is_whole_cube { 3 } else { kind.row().dimensions };
        Ok(Some(Request { kind, level: level.with_border(), region, size, dimensions }))
    }
}

fn write_pixels(
    ctx: &mut Context,
    request: Option<Request>,
    client: ClientFormat,
    capacity: Option<GLsizei>,
    out: Out<u8>,
) -> GlResult {
    let Some(Request { kind, level, region, size, dimensions }) = request else { return Ok(()) };
    client.check_download(level.shape.internal)?;
    ensure!(client.ty != GL_BITMAP, GL_INVALID_ENUM, "a texture cannot be read as a bitmap");
    let store = ctx.pixels.pack;
    let mut sink = Sink::open(ctx, store.place(&client, size, dimensions), client.element, out, capacity)?;

    sink.placement.strides = kind.orient(sink.placement.strides);
    let image = region.of(&level.image);
    sink.fill(ctx, &[image.part()], move |sink| {
        let transfer = &Transfer::default();
        sink.download(&image, Packing { client: &client, store: &store, transfer, clamp: false, sum_luminance: false })
    })
}

fn write_blocks(ctx: &mut Context, request: Option<Request>, capacity: Option<GLsizei>, out: Out<u8>) -> GlResult {
    let compressed = request
        .as_ref()
        .and_then(|request| Some((request, request.level.shape.internal.compression?, request.level.blocks.as_ref()?)));
    let (request, compression, blocks) =
        compressed.ok_or_else(|| error!(GL_INVALID_OPERATION, "the image is not compressed"))?;
    request.level.check_blocks(request.region, GL_INVALID_VALUE)?;
    let region = blocks_of(compression, request.region);
    let placement = ctx.pixels.pack.place_blocks(compression, region.size, request.dimensions)?;
    let length = region.size[0] as usize * compression.block_bytes();
    let blocks = region.of(blocks);
    let sink = Sink::open(ctx, placement, 1, out, capacity)?;
    sink.fill(ctx, &[blocks.part()], move |sink| sink.read_rows(&blocks, length, |from, to| to.copy_from_slice(from)))
}

/// Serves `glGet{Tex,nTex,Texture}Image`.
pub fn get_tex_image(
    ctx: &mut Context,
    target: Option<GLenum>,
    texture: Option<GLuint>,
    level: GLint,
    format: GLenum,
    ty: GLenum,
    buf_size: Option<GLsizei>,
    pixels: Out<u8>,
) -> GlResult {
    let request = Request::new(ctx, target, texture, level, None)?;
    write_pixels(ctx, request, ClientFormat::new(ctx, format, ty)?, buf_size, pixels)
}

pub fn get_texture_sub_image(
    ctx: &mut Context,
    texture: GLuint,
    level: GLint,
    x: GLint,
    y: GLint,
    z: GLint,
    width: GLsizei,
    height: GLsizei,
    depth: GLsizei,
    format: GLenum,
    ty: GLenum,
    capacity: GLsizei,
    pixels: Out<u8>,
) -> GlResult {
    let request = Request::new(ctx, None, Some(texture), level, Some(([x, y, z], [width, height, depth])))?;
    write_pixels(ctx, request, ClientFormat::new(ctx, format, ty)?, Some(capacity), pixels)
}

/// Serves `glGet{,n}CompressedTexImage`, `glGetCompressedTextureImage`.
pub fn get_compressed_tex_image(
    ctx: &mut Context,
    target: Option<GLenum>,
    texture: Option<GLuint>,
    level: GLint,
    buf_size: Option<GLsizei>,
    pixels: Out<u8>,
) -> GlResult {
    let request = Request::new(ctx, target, texture, level, None)?;
    write_blocks(ctx, request, buf_size, pixels)
}

pub fn get_compressed_texture_sub_image(
    ctx: &mut Context,
    texture: GLuint,
    level: GLint,
    x: GLint,
    y: GLint,
    z: GLint,
    width: GLsizei,
    height: GLsizei,
    depth: GLsizei,
    capacity: GLsizei,
    pixels: Out<u8>,
) -> GlResult {
    let request = Request::new(ctx, None, Some(texture), level, Some(([x, y, z], [width, height, depth])))?;
    write_blocks(ctx, request, Some(capacity), pixels)
}
