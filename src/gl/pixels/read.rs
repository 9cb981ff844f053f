//! glReadPixels.

use super::client::{ClientFormat, Content, natural};
use super::internal::InternalFormat;
use super::sink::{Packing, Sink};
use super::{Region, copy, extent, out_of_memory};
use crate::format::{Format, Kind, Select};
use crate::gl::framebuffer::{self, Buffers};
use crate::gl::prelude::*;
use crate::pipeline::{Image, Part};

/// The pairs that OpenGL ES reads: one fixed for each kind of buffer, the buffer's own, and those of extensions.
/// `ty` is the type as it was given.
fn is_readable_in_es(client: &ClientFormat, ty: GLenum, internal: &InternalFormat) -> bool {
    // GL_NV_read_depth_stencil: depth is read as a float if it is stored as one. It does not list GL_UNSIGNED_INT, but
    // Khronos's suite counts on that type too.
    let has_float_depth = internal.format.layout().depth.is_some_and(|depth| depth.kind == Kind::Float);
    match (client.content, ty) {
        (Content::Depth, GL_FLOAT) | (Content::DepthStencil, GL_FLOAT_32_UNSIGNED_INT_24_8_REV) => {
            return has_float_depth;
        }
        (Content::Depth, GL_UNSIGNED_SHORT | GL_UNSIGNED_INT | GL_UNSIGNED_INT_24_8) | (Content::DepthStencil, _) => {
            return !has_float_depth;
        }
        (Content::Stencil, _) => return ty == GL_UNSIGNED_BYTE,
        (Content::Depth, _) => return false,
        _ => {}
    }
    let pair = (client.format, client.ty);
    pair == natural(internal)
        || match internal.kind() {
            Kind::Unorm => match pair {
                (GL_RGBA, GL_UNSIGNED_SHORT) => internal.bits(super::internal::Component::Red) == 16,
                (GL_BGRA, GL_UNSIGNED_SHORT_4_4_4_4_REV | GL_UNSIGNED_SHORT_1_5_5_5_REV) => true,
                _ => matches!(pair, (GL_RGBA | GL_BGRA, GL_UNSIGNED_BYTE)),
            },
            Kind::Snorm => pair == (GL_RGBA, natural(internal).1),
            Kind::Float => {
                pair == (GL_RGBA, GL_FLOAT) || (ty == GL_HALF_FLOAT_OES && pair == (GL_RGBA, natural(internal).1))
            }
            Kind::Uint => pair == (GL_RGBA_INTEGER, GL_UNSIGNED_INT),
            Kind::Sint => pair == (GL_RGBA_INTEGER, GL_INT),
        }
}

/// A region of the read framebuffer that is yet to be read.
#[derive(Clone)]
pub struct Readable {
    image: Image,
    /// If depth and stencil are wanted, and lie in different buffers.
    stencil: Option<Image>,
    /// The format of what [`Readable::image`] gives.
    pub internal: &'static InternalFormat,
}

impl Readable {
    pub fn new(buffers: &Buffers, content: Content, region: Region) -> GlResult<Readable> {
        let is_resolvable = buffers.samples == 0 || buffers.is_window;
        ensure!(is_resolvable, GL_INVALID_OPERATION, "the read framebuffer is multisampled");
        let find = |view: &Option<framebuffer::View>, what| {
            let view =
                view.as_ref().ok_or_else(|| error!(GL_INVALID_OPERATION, "there is no {what} buffer to read"))?;
            Ok(Readable { image: region.of(&view.image), stencil: None, internal: view.internal })
        };
        match content {
            Content::Color | Content::Integer | Content::Index => find(&buffers.read, "colour"),
            Content::Depth => find(&buffers.depth, "depth"),
            Content::Stencil => find(&buffers.stencil, "stencil"),
            Content::DepthStencil => {
                let depth = find(&buffers.depth, "depth")?;
                let stencil = find(&buffers.stencil, "stencil")?.image;
                if depth.image == stencil {
                    return Ok(depth);
                }
                Ok(Readable { stencil: Some(stencil), internal: InternalFormat::of(Format::D32FS8X24), ..depth })
            }
        }
    }

    pub fn size(&self) -> [u32; 3] {
        Region::whole(&self.image).size
    }

    pub fn parts(&self) -> smallvec::SmallVec<[Part; 2]> {
        [&self.image].into_iter().chain(&self.stencil).map(Image::part).collect()
    }

    /// The region as an image of one sample. The draws that write it must have been submitted.
    pub fn image(&self) -> GlResult<Image> {
        let Some(stencil) = &self.stencil else { return copy::resolved(self.image.clone()) };
        let both = Image::new(Format::D32FS8X24, self.size(), 1).ok_or_else(out_of_memory)?;
        copy::convert(&self.image, &both, [Select::R, Select::Keep, Select::Keep, Select::Keep])?;
        copy::convert(stencil, &both, [Select::Keep, Select::G, Select::Keep, Select::Keep])?;
        Ok(both)
    }
}

/// A region of the read framebuffer now, as an image of one sample, with the format of the buffer it is from.
pub fn read_image(
    ctx: &mut Context,
    buffers: &Buffers,
    content: Content,
    region: Region,
) -> GlResult<(Image, &'static InternalFormat)> {
    let readable = Readable::new(buffers, content, region)?;
    readable.parts().iter().for_each(|part| ctx.renderer.settle(part, false));
    Ok((readable.image()?, readable.internal))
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
    // GL_NV_read_depth leaves the low eight bits of this pair undefined.
    let is_padded_depth = ctx.is_es() && (format, ty) == (GL_DEPTH_COMPONENT, GL_UNSIGNED_INT_24_8);
    let client = ClientFormat::new(ctx, format, if is_padded_depth { GL_UNSIGNED_INT } else { ty })?;
    let (region, mut skipped) = Region::clipped([x, y], [width, height], buffers.size);
    let readable = Readable::new(&buffers, client.content, region)?;
    let internal = readable.internal;
    client.check_download(internal)?;
    let suits_es = || !client.is_srgb && is_readable_in_es(&client, ty, internal);
    client.require(!ctx.is_es() || suits_es(), internal)?;
    let mut store = ctx.pixels.pack;
    let mut sink = Sink::open(ctx, store.place(&client, [width, height, 1], 2), client.element, pixels, buf_size)?;
    if store.invert != 0 {
        sink.is_inverted = true;
        skipped[1] = height.saturating_sub(skipped[1] + region.size[1]);
    }
    if ty == GL_BITMAP {
        store.skip[0] = store.skip[0] % 8 + skipped[0];
        sink.placement = sink.placement.skip([store.skip[0] / 8, skipped[1], 0]);
    } else {
        sink.placement = sink.placement.skip(skipped);
    }
    let is_signed = internal.kind() == Kind::Snorm && client.layout.kind() == Kind::Snorm;
    let clamp = ctx.pixels.clamp_read.unwrap_or(internal.is_fixed_point()) && !is_signed && !ctx.is_es();
    let transfer = ctx.pixels.transfer.clone();
    sink.fill(ctx, &readable.parts(), move |sink| {
        let packing = Packing { client: &client, store: &store, transfer: &transfer, clamp, sum_luminance: true };
        sink.download(&readable.image()?, packing)
    })
}
