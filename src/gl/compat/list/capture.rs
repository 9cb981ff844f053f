//! Compiling the calls that read images or arrays, whose data a list takes when it is made.

use super::{Step, push};
use crate::gl::call::Invocation;
use crate::gl::compat::bitmap::Bitmap;
use crate::gl::compat::element::Elements;
use crate::gl::compat::fragment::{self, STIPPLE_SIZE, bitmap_format};
use crate::gl::compat::image;
use crate::gl::compat::immediate::{begin, end};
use crate::gl::draw::index_size;
use crate::gl::pixels::client::ClientFormat;
use crate::gl::pixels::source::{Captured, Source};
use crate::gl::pixels::store::Placement;
use crate::gl::pixels::transfer;
use crate::gl::prelude::*;
use crate::gl::texture::upload::size_of_call;
use crate::gl::texture::{Target, compressed, upload};
use crate::pipeline::widen_indices;

/// Calls about proxy textures are queries, and so are never compiled.
pub(super) fn is_about_proxy(ctx: &Context, call: Invocation) -> bool {
    let name = call.command.name.trim_start_matches("gl").trim_start_matches("Compressed");
    // With direct state access, the target comes after a texture or a unit.
    let calls = [("TexImage", 0), ("TextureImage", 1), ("MultiTexImage", 1)];
    let Some(&(_, position)) = calls.iter().find(|(stem, _)| name.starts_with(stem)) else { return false };
    Target::parse(ctx, call.arguments.get(position)).is_some_and(|target| target.is_proxy)
}

/// Adds a step that runs `call`, which then reads a copy of the `size` pixels of `source` in place of its pointer.
fn capture(
    ctx: &mut Context,
    variant: Variant,
    (source, size): (Option<Source>, [u32; 3]),
    call: impl Fn(&mut Context) -> GlResult + Send + Sync + 'static,
) -> GlResult {
    let captured = Captured(source.map(|source| source.to_owned(size)).transpose()?);
    let work = move |ctx: &mut Context| {
        ctx.pixels.captured = Some(captured.clone());
        let outcome = call(ctx);
        ctx.pixels.captured = None;
        outcome
    };
    push(ctx, Step::Captured(variant.name, Box::new(work)))
}

fn pixels<'a>(
    ctx: &mut Context,
    (format, ty): (GLenum, GLenum),
    size: [u32; 3],
    dimensions: u32,
    at: In<u8>,
) -> GlResult<(Option<Source<'a>>, [u32; 3])> {
    Ok((Source::pixels(ctx, &ClientFormat::new(ctx, format, ty)?, size, dimensions, at)?, size))
}

/// Compiles `glTexImage{1,2,3}D`.
pub fn tex_image(
    ctx: &mut Context,
    target: GLenum,
    level: GLint,
    internal: GLint,
    width: GLsizei,
    height: Option<GLsizei>,
    depth: Option<GLsizei>,
    border: GLint,
    format: GLenum,
    ty: GLenum,
    at: In<u8>,
    variant: Variant,
) -> GlResult {
    let data = pixels(ctx, (format, ty), size_of_call(width, height, depth)?, variant.columns, at)?;
    capture(ctx, variant, data, move |ctx| {
        upload::tex_image(
            ctx,
            target,
            level,
            internal,
            width,
            height,
            depth,
            border,
            format,
            ty,
            In::default(),
            variant,
        )
    })
}

/// Compiles `gl{Tex,Texture}SubImage{1,2,3}D`.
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
    at: In<u8>,
    variant: Variant,
) -> GlResult {
    let data = pixels(ctx, (format, ty), size_of_call(width, height, depth)?, variant.columns, at)?;
    let (x, y, z, at) = (xoffset, yoffset, zoffset, In::default());
    capture(ctx, variant, data, move |ctx| {
        upload::tex_sub_image(ctx, target, texture, level, x, y, z, width, height, depth, format, ty, at, variant)
    })
}

/// Compiles `glCompressedTexImage{1,2,3}D`.
pub fn compressed_tex_image(
    ctx: &mut Context,
    target: GLenum,
    level: GLint,
    format: GLenum,
    width: GLsizei,
    height: Option<GLsizei>,
    depth: Option<GLsizei>,
    border: GLint,
    length: GLsizei,
    at: In<u8>,
    variant: Variant,
) -> GlResult {
    let (compression, size) = (compressed::compressed_format(ctx, format)?.1, size_of_call(width, height, depth)?);
    let (data, at) = (compressed::open_blocks(ctx, compression, size, variant.columns, length, at)?, In::default());
    capture(ctx, variant, data, move |ctx| {
        compressed::compressed_tex_image(ctx, target, level, format, width, height, depth, border, length, at, variant)
    })
}

/// Compiles `glCompressed{Tex,Texture}SubImage{1,2,3}D`.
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
    format: GLenum,
    length: GLsizei,
    at: In<u8>,
    variant: Variant,
) -> GlResult {
    let (compression, size) = (compressed::compressed_format(ctx, format)?.1, size_of_call(width, height, depth)?);
    let data = compressed::open_blocks(ctx, compression, size, variant.columns, length, at)?;
    let (x, y, z, at) = (xoffset, yoffset, zoffset, In::default());
    capture(ctx, variant, data, move |ctx| {
        compressed::compressed_tex_sub_image(
            ctx, target, texture, level, x, y, z, width, height, depth, format, length, at, variant,
        )
    })
}

/// Compiles `glDrawPixels`.
pub fn draw_pixels(
    ctx: &mut Context,
    width: GLsizei,
    height: GLsizei,
    format: GLenum,
    ty: GLenum,
    at: In<u8>,
    variant: Variant,
) -> GlResult {
    let data = pixels(ctx, (format, ty), size_of_call(width, Some(height), None)?, 2, at)?;
    capture(ctx, variant, data, move |ctx| image::draw_pixels(ctx, width, height, format, ty, In::default()))
}

/// Compiles `glBitmap`.
pub fn bitmap(ctx: &mut Context, width: GLsizei, height: GLsizei, metrics: Values<f32>, at: In<u8>) -> GlResult {
    let bitmap = Bitmap::read(ctx, [width, height], metrics.array()?, at)?;
    push(ctx, Step::Bitmap(Box::new(bitmap)))
}

/// Compiles `glPolygonStipple`.
pub fn polygon_stipple(ctx: &mut Context, at: In<u8>, variant: Variant) -> GlResult {
    let source = Source::pixels(ctx, &bitmap_format(ctx)?, STIPPLE_SIZE, 2, at)?;
    capture(ctx, variant, (source, STIPPLE_SIZE), |ctx| fragment::polygon_stipple(ctx, In::default()))
}

/// Compiles `glPixelMap{f,ui,us}v`.
pub fn pixel_map<T: Number>(ctx: &mut Context, map: GLenum, count: GLsizei, at: In<T>, variant: Variant) -> GlResult {
    let size = [transfer::check_map(map, count)?.1 as u32, 1, 1];
    let source = Source::open(ctx, Placement::tight(size_of::<T>(), size), size_of::<T>(), at.cast())?;
    capture(ctx, variant, (source, size), move |ctx| transfer::pixel_map::<T>(ctx, map, count, In::default()))
}

/// Records a primitive whose vertices come from the arrays; `None` restarts it.
fn record_elements(ctx: &mut Context, mode: GLenum, mut indices: impl Iterator<Item = Option<u32>>) -> GlResult {
    let elements = Elements::bound(ctx)?;
    begin(ctx, mode)?;
    let outcome = indices.try_for_each(|index| match index {
        Some(index) => elements.emit(ctx, index),
        None => end(ctx).and_then(|()| begin(ctx, mode)),
    });
    end(ctx).and(outcome)
}

/// Compiles `glDrawArrays`.
pub fn draw_arrays(ctx: &mut Context, mode: GLenum, first: GLint, count: GLsizei) -> GlResult {
    let (first, count) = (non_negative("first", first)? as u32, non_negative("count", count)? as u32);
    record_elements(ctx, mode, (first..first + count).map(Some))
}

/// Compiles `glMultiDrawArrays`.
pub fn multi_draw_arrays(
    ctx: &mut Context,
    mode: GLenum,
    first: In<GLint>,
    count: In<GLsizei>,
    draws: GLsizei,
) -> GlResult {
    let draws = non_negative("primcount", draws)?;
    count.elements(draws)?.iter().try_for_each(|&count| non_negative("a count", count).map(drop))?;
    first
        .elements(draws)?
        .iter()
        .zip(&*count.elements(draws)?)
        .try_for_each(|(&first, &count)| draw_arrays(ctx, mode, first, count))
}

/// Compiles `glDraw{,Range}Elements{,BaseVertex}`.
pub fn draw_elements(
    ctx: &mut Context,
    mode: GLenum,
    start: Option<GLuint>,
    end: Option<GLuint>,
    count: GLsizei,
    ty: GLenum,
    at: In<u8>,
    basevertex: Option<GLint>,
) -> GlResult {
    ensure!(start <= end, GL_INVALID_VALUE, "the range of indices ends before it starts");
    let size = index_size(ctx, ty)?;
    let length = non_negative("count", count)? * usize::from(size);
    let storage =
        ctx.arrays.bound().elements.as_ref().map(|buffer| buffer.for_read(at.address(), length)).transpose()?;
    let mut indices = Vec::new();
    indices.try_reserve(length / usize::from(size))?;
    match &storage {
        Some(part) => widen_indices(&part.read(), size, &mut indices),
        None => widen_indices(at.slice(length)?, size, &mut indices),
    }
    let restart = ctx.arrays.restart.index_for(size);
    let moved = |index: u32| (Some(index) != restart).then(|| index.wrapping_add_signed(basevertex.unwrap_or(0)));
    record_elements(ctx, mode, indices.into_iter().map(moved))
}

/// Compiles `glMultiDrawElements{,BaseVertex}`.
pub fn multi_draw_elements(
    ctx: &mut Context,
    mode: GLenum,
    count: In<GLsizei>,
    ty: GLenum,
    indices: In<In<u8>>,
    draws: GLsizei,
    basevertex: Option<In<GLint>>,
) -> GlResult {
    let draws = non_negative("primcount", draws)?;
    for (i, (&count, &at)) in count.elements(draws)?.iter().zip(&*indices.elements(draws)?).enumerate() {
        let base = basevertex.map(|bases| bases.skip(i).read()).transpose()?;
        draw_elements(ctx, mode, None, None, count, ty, at, base)?;
    }
    Ok(())
}
