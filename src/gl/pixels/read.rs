//! glReadPixels.

use super::client::{ClientFormat, Content, natural};
use super::internal::InternalFormat;
use super::memory::{Packing, Sink};
use super::{Region, copy, extent, out_of_memory};
use crate::format::{Format, Kind, Select};
use crate::gl::framebuffer::{self, Buffers};
use crate::gl::prelude::*;
use crate::pipeline::Image;

/// The pairs that OpenGL ES reads: one fixed for each kind of buffer, the buffer's own, and those of extensions.
fn is_readable_in_es(client: &ClientFormat, internal: &InternalFormat) -> bool {
    let pair = (client.format, client.ty);
    pair == natural(internal)
        || match internal.kind() {
            Kind::Unorm => match pair {
                (GL_RGBA, GL_UNSIGNED_SHORT) => internal.bits(super::internal::Component::Red) == 16,
                (GL_BGRA, GL_UNSIGNED_SHORT_4_4_4_4_REV | GL_UNSIGNED_SHORT_1_5_5_5_REV) => true,
                _ => matches!(pair, (GL_RGBA | GL_BGRA, GL_UNSIGNED_BYTE)),
            },
            Kind::Snorm => pair == (GL_RGBA, natural(internal).1),
            Kind::Float => pair == (GL_RGBA, GL_FLOAT) || pair == (GL_RGBA, natural(internal).1),
            Kind::Uint => pair == (GL_RGBA_INTEGER, GL_UNSIGNED_INT),
            Kind::Sint => pair == (GL_RGBA_INTEGER, GL_INT),
        }
}

/// A region of the read framebuffer as a settled image of one sample, with the format of the buffer it is from.
pub fn read_image(
    ctx: &mut Context,
    buffers: &Buffers,
    content: Content,
    region: Region,
) -> GlResult<(Image, &'static InternalFormat)> {
    let is_resolvable = buffers.samples == 0 || buffers.is_window;
    ensure!(is_resolvable, GL_INVALID_OPERATION, "the read framebuffer is multisampled");
    let mut read = |view: &Option<framebuffer::View>, what| {
        let view = view.as_ref().ok_or_else(|| error!(GL_INVALID_OPERATION, "there is no {what} buffer to read"))?;
        ctx.renderer.settle(&view.image.storage);
        GlResult::Ok((copy::resolved(region.of(&view.image))?, view.internal))
    };
    match content {
        Content::Color | Content::Integer | Content::Index => read(&buffers.read, "colour"),
        Content::Depth => read(&buffers.depth, "depth"),
        Content::Stencil => read(&buffers.stencil, "stencil"),
        Content::DepthStencil => {
            let (depth, stencil) = (read(&buffers.depth, "depth")?, read(&buffers.stencil, "stencil")?);
            if depth.0 == stencil.0 {
                return Ok(depth);
            }
            let both = Image::new(Format::D32FS8X24, region.size, 1).ok_or_else(out_of_memory)?;
            copy::convert(&depth.0, &both, [Select::R, Select::Keep, Select::Keep, Select::Keep])?;
            copy::convert(&stencil.0, &both, [Select::Keep, Select::G, Select::Keep, Select::Keep])?;
            Ok((both, InternalFormat::of(Format::D32FS8X24)))
        }
    }
}

/// Serves `glRead{,n}Pixels`.
pub fn read_pixels(
    ctx: &mut Context,
    x: GLint,
    y: GLint,
    width: GLsizei,
    height: GLsizei,
    format: GLenum,
    ty: GLenum,
    buf_size: Option<GLsizei>,
    pixels: Out<u8>,
) -> GlResult {
    let [width, height] = extent([width, height])?;
    let buffers = framebuffer::read_buffers(ctx)?;
    let client = ClientFormat::new(ctx, format, ty)?;
    let (region, skipped) = Region::clipped([x, y], [width, height], buffers.size);
    let (image, internal) = read_image(ctx, &buffers, client.content, region)?;
    client.check_download(internal)?;
    let suits_es = || internal.base.is_color() && !client.is_srgb && is_readable_in_es(&client, internal);
    client.require(!ctx.is_es() || suits_es(), internal)?;
    let mut store = ctx.pixels.pack;
    let mut sink = Sink::open(ctx, store.place(&client, [width, height, 1], 2), client.element, pixels, buf_size)?;
    if ty == GL_BITMAP {
        store.skip[0] = store.skip[0] % 8 + skipped[0];
        sink.placement = sink.placement.skip([store.skip[0] / 8, skipped[1], 0]);
    } else {
        sink.placement = sink.placement.skip(skipped);
    }
    let is_signed = internal.kind() == Kind::Snorm && client.layout.kind() == Kind::Snorm;
    let clamp = ctx.pixels.clamp_read.unwrap_or(internal.is_fixed_point()) && !is_signed && !ctx.is_es();
    let transfer = &ctx.pixels.transfer;
    sink.download(&image, Packing { client: &client, store: &store, transfer, clamp, sum_luminance: true })
}
