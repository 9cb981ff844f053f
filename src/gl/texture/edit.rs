//! Changing texels without new pixels: mipmap generation, clears, copies between images, and invalidation.

use super::level::{Level, Shape, blocks_of};
use super::object::State;
use super::{Kind, find, find_generated, select};
use crate::gl::framebuffer::renderbuffer;
use crate::gl::pixels::client::{ClientFormat, Content};
use crate::gl::pixels::internal::{Base, InternalFormat};
use crate::gl::pixels::queued::{between, in_stream};
use crate::gl::pixels::source::Source;
use crate::gl::pixels::store::Placement;
use crate::gl::pixels::transfer::Transfer;
use crate::gl::pixels::{Region, copy, extent, out_of_memory, resample};
use crate::gl::prelude::*;
use crate::pipeline::Image;

/// The inside of an image, and the faces, edges and corners of its border, each of which shrinks on its own.
fn pieces(image: &Image, border: [u32; 3]) -> impl Iterator<Item = Image> {
    let size = Region::whole(image).size;
    let piece = move |number: usize| {
        let runs = [0, 1, 2].map(|axis| {
            let (border, end) = (border[axis], size[axis] - border[axis]);
            [(border, end - border), (0, border), (end, border)][number / [1, 3, 9][axis] % 3]
        });
        Region { origin: runs.map(|run| run.0), size: runs.map(|run| run.1) }
    };
    (0..27).map(piece).filter(|region| !region.size.contains(&0)).map(|region| region.of(image))
}

/// Makes every level after the base from the one before it.
pub(super) fn fill_mipmaps(ctx: &mut Context, state: &mut State, kind: Kind, base: Shape) -> GlResult {
    let levels = state.wanted_levels(base);
    let first = *levels.start();
    let mut reductions = Vec::new();
    let mut filled = Vec::new();
    for (level, face) in levels.skip(1).flat_map(|level| (0..kind.faces()).map(move |face| (level, face))) {
        let (from, shape) = (state.level(ctx, level - 1, Some(face))?, base.shrink(kind, level - first));
        let to = match state.image(level, face).filter(|image| image.shape == shape || state.immutable.is_some()) {
            Some(image) => image.clone(),
            None => state.define(ctx, level, face, shape)?,
        };
        let is_coded = state.parameters.sampler.srgb_decode == GL_DECODE_EXT;
        let [from_image, to_image] = [&from, &to].map(|level| Image {
            format: if is_coded { level.image.format } else { level.image.format.linear() },
            ..level.with_border().image
        });
        reductions.extend(pieces(&from_image, base.border).zip(pieces(&to_image, base.border)).map(<[Image; 2]>::from));
        filled.push(to);
    }
    let reads = Vec::from_iter(reductions.iter().map(|[from, _]| from.part()));
    let writes = Vec::from_iter(filled.iter().flat_map(Level::parts));
    in_stream(ctx, &reads, &writes, move || {
        reductions.iter().try_for_each(|[from, to]| resample::reduce(from, to))?;
        // Compression comes last, so that one level's losses do not reach the next.
        if base.internal.compression.is_some_and(|compression| compression.can_encode()) {
            filled.iter().try_for_each(|level| level.encode(Region::whole(&level.image)))?;
        }
        Ok(())
    });
    Ok(())
}

/// Serves `glGenerate{,Texture}Mipmap`.
pub fn generate_mipmap(ctx: &mut Context, target: Option<GLenum>, texture: Option<GLuint>) -> GlResult {
    let (texture, _) = select(ctx, target, texture, |target| target.is_whole() && target.kind.has_mipmaps())?;
    let mut state = texture.lock();
    let Some(base) = state.shape(state.level_limits().0) else {
        ensure!(!texture.kind.is_cube(), GL_INVALID_OPERATION, "the cube map's faces differ or are missing");
        ensure!(!ctx.is_es(), GL_INVALID_OPERATION, "the base level has no image");
        return Ok(());
    };
    let internal = base.internal;
    // GL_OES_required_internalformat gives sizes to the formats that are otherwise only unsized.
    let counts_as_unsized = base.name != internal.name || internal.base.is_legacy() || internal.name == GL_RGB10;
    let suits_es = internal.base.is_color()
        && internal.compression.is_none()
        && (internal.is_renderable(ctx) || counts_as_unsized);
    let is_filterable = !internal.is_integer() && !internal.base.has_stencil() && (suits_es || !ctx.is_es());
    ensure!(is_filterable, GL_INVALID_OPERATION, "levels of {} cannot be generated", Named(base.name));
    super::upload::check_encodable(internal)?;
    if base.size.contains(&0) {
        ensure!(!texture.kind.is_cube(), GL_INVALID_OPERATION, "the cube map's faces are empty");
        return Ok(());
    }
    fill_mipmaps(ctx, &mut state, texture.kind, base)
}

/// The offset and the size of a call that has them.
fn part(offset: [Option<GLint>; 3], size: [Option<GLsizei>; 3]) -> Option<([GLint; 3], [GLsizei; 3])> {
    Some(([offset[0]?, offset[1]?, offset[2]?], [size[0]?, size[1]?, size[2]?]))
}

/// Serves `glClearTex{,Sub}Image`.
pub fn clear_tex_image(
    ctx: &mut Context,
    name: GLuint,
    level: GLint,
    xoffset: Option<GLint>,
    yoffset: Option<GLint>,
    zoffset: Option<GLint>,
    width: Option<GLsizei>,
    height: Option<GLsizei>,
    depth: Option<GLsizei>,
    format: GLenum,
    ty: GLenum,
    data: In<u8>,
) -> GlResult {
    let (texture, _) = select(ctx, None, Some(name), |target| target.kind != Kind::Buffer)?;
    let level = texture.lock().level(ctx, texture.kind.check_level(level)?, None)?;
    let internal = level.shape.internal;
    let is_compressed = internal.compression.is_some() || internal.is_generic_compressed();
    ensure!(!is_compressed, GL_INVALID_OPERATION, "a compressed image cannot be cleared");
    let is_whole = (format == GL_DEPTH_STENCIL) == (internal.base == Base::DepthStencil);
    ensure!(is_whole, GL_INVALID_OPERATION, "{} cannot clear an image of {}", Named(format), Named(internal.name));
    let client = ClientFormat::new(ctx, format, ty)?;
    client.check_content(internal)?;
    client.require(client.content != Content::Index && ty != GL_BITMAP, internal)?;
    let region = match part([xoffset, yoffset, zoffset], [width, height, depth]) {
        Some((offset, size)) => {
            let place = level.locate(texture.kind, offset, extent(size)?);
            place.map_err(|error| error!(GL_INVALID_OPERATION, "{}", error.cause()))?
        }
        None => Region::whole(&level.with_border().image),
    };
    let texel = Image::new(internal.format, [1; 3], 1).ok_or_else(out_of_memory)?;
    if !data.is_null() {
        let bytes = usize::from(client.layout.bytes);
        Source::from_slice(data.slice(bytes)?, Placement::tight(bytes, [1; 3])).upload(
            &client,
            &Transfer::default(),
            &texel,
        );
    }
    between(ctx, texel, region.of(&level.with_border().image), |texel, image| {
        copy::fill(image, &texel.read());
        Ok(())
    });
    Ok(())
}

/// Invalidation is a hint that contents may be dropped; keeping them costs nothing here, so it only checks.
///
/// Serves `glInvalidateTex{,Sub}Image`.
pub fn invalidate_tex_image(
    ctx: &mut Context,
    name: GLuint,
    level: GLint,
    xoffset: Option<GLint>,
    yoffset: Option<GLint>,
    zoffset: Option<GLint>,
    width: Option<GLsizei>,
    height: Option<GLsizei>,
    depth: Option<GLsizei>,
) -> GlResult {
    let texture = find(ctx, name, GL_INVALID_VALUE)?;
    let level = texture.lock().level(ctx, texture.kind.check_level(level)?, None);
    if let (Some((offset, size)), Ok(level)) = (part([xoffset, yoffset, zoffset], [width, height, depth]), level) {
        level.locate(texture.kind, offset, extent(size)?)?;
    }
    Ok(())
}

/// One end of glCopyImageSubData.
fn copy_operand(ctx: &mut Context, name: GLuint, target: GLenum, level: GLint) -> GlResult<Level> {
    if target == GL_RENDERBUFFER {
        let is_generated = ctx.shared.renderbuffers.lock().is_reserved(name);
        let renderbuffer =
            renderbuffer::find(ctx, name, if is_generated { GL_INVALID_OPERATION } else { GL_INVALID_VALUE })?;
        ensure!(level == 0, GL_INVALID_VALUE, "a renderbuffer has no level {level}");
        return renderbuffer.level().ok_or_else(|| error!(GL_INVALID_OPERATION, "renderbuffer {name} has no storage"));
    }
    let kind = Kind::bindable(ctx, target)?;
    ensure!(kind != Kind::Buffer, GL_INVALID_ENUM, "a buffer texture has no image");
    let texture = find_generated(ctx, name)?;
    ensure!(texture.kind == kind, GL_INVALID_ENUM, "texture {name} is not a {}", Named(target));
    let (level, mut state) = (kind.check_level(level)?, texture.lock());
    // Only the need for mipmaps counts here, not whether the format can be filtered.
    let needs_mipmaps = state.parameters.sampler.uses_mipmaps();
    let is_complete = state.base_shape().is_some_and(|base| !needs_mipmaps || state.is_mipmap_complete(base));
    ensure!(is_complete, GL_INVALID_OPERATION, "texture {name} is not complete");
    ensure!(state.image(level, 0).is_some(), GL_INVALID_VALUE, "texture {name} has no level {level}");
    state.level(ctx, level, None)
}

/// GL 4.5, section 18.3.2.
fn can_copy(from: &InternalFormat, to: &InternalFormat) -> bool {
    let holds_block = |plain: &InternalFormat, bytes| {
        plain.view_class == if bytes == 8 { GL_VIEW_CLASS_64_BITS } else { GL_VIEW_CLASS_128_BITS }
    };
    match (from.compression, to.compression) {
        (Some(compression), None) => holds_block(to, compression.block_bytes()),
        (None, Some(compression)) => holds_block(from, compression.block_bytes()),
        (Some(_), Some(_)) => from.is_view_compatible(to),
        (None, None) if from.base.is_legacy() || to.base.is_legacy() => {
            (from.base, from.format) == (to.base, to.format)
        }
        (None, None) => InternalFormat::of(from.format).is_view_compatible(InternalFormat::of(to.format)),
    }
}

/// Each place is a level, x, y and z; the destination's is followed by the size.
///
/// Serves `glCopyImageSubData{,NV}`.
pub fn copy_image_sub_data(
    ctx: &mut Context,
    from_name: GLuint,
    from_target: GLenum,
    from_place: Values<GLint>,
    to_name: GLuint,
    to_target: GLenum,
    to_place: Values<GLint>,
    variant: Variant,
) -> GlResult {
    let (from_place, to_place) = (from_place.take(4)?, to_place.take(7)?);
    let [from_level, from_x, from_y, from_z] = std::array::from_fn(|i| from_place[i]);
    let [to_level, to_x, to_y, to_z, width, height, depth] = std::array::from_fn(|i| to_place[i]);
    let from = copy_operand(ctx, from_name, from_target, from_level)?;
    let to = copy_operand(ctx, to_name, to_target, to_level)?;
    // Here even a 1D array counts its layers along z, so the axes are the image's.
    let locate = |level: &Level, offset, size| {
        let region =
            Level { shape: Shape { border: [0; 3], ..level.shape }, ..level.clone() }.locate(Kind::D3, offset, size)?;
        level.check_blocks(region, GL_INVALID_VALUE).map(|()| region)
    };
    let raw = |level: &Level, region| match (level.shape.internal.compression, &level.blocks) {
        (Some(compression), Some(blocks)) => blocks_of(compression, region).of(blocks),
        _ => region.of(&level.image),
    };
    let source = raw(&from, locate(&from, [from_x, from_y, from_z], extent([width, height, depth])?)?);
    let mut size = Region::whole(&source).size;
    if let Some(compression) = to.shape.internal.compression {
        for (axis, (start, side)) in [(to_x, to.image.width), (to_y, to.image.height)].into_iter().enumerate() {
            let block = compression.block_size()[axis] as u32;
            size[axis] *= block;
            // The last block may hang over the image's edge.
            let excess = i64::from(start) + i64::from(size[axis]) - i64::from(side);
            if (1..block.min(size[axis]).into()).contains(&excess) {
                size[axis] -= excess as u32;
            }
        }
    }
    let region = locate(&to, [to_x, to_y, to_z], size)?;
    let [a, b] = [from.shape, to.shape];
    // GL_NV_copy_image came before texels could be read as another format.
    let is_allowed =
        if variant.name.ends_with("NV") { a.internal == b.internal } else { can_copy(a.internal, b.internal) };
    ensure!(is_allowed, GL_INVALID_OPERATION, "{} cannot be copied to {}", Named(a.name), Named(b.name));
    ensure!(a.samples == b.samples, GL_INVALID_OPERATION, "the images have {} and {} samples", a.samples, b.samples);
    let destination = raw(&to, region);
    in_stream(ctx, &[source.part()], &to.parts_of(region), move || {
        copy::copy(&source, &destination)?;
        to.decode(region);
        Ok(())
    });
    Ok(())
}
