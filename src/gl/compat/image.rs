//! glDrawPixels and glCopyPixels.
//!
//! Pixels become fragments by being drawn as runs of one colour and depth, in window coordinates, so any fragment
//! shader and every later operation applies to them. Colours have two shorter ways: under fixed function they are one
//! textured rectangle, and where nothing would touch them they are copied.

use super::fragment::clamps_fragments;
use super::raster_position::RasterPosition;
use super::shader::{Pass, with_image, with_pass};
use crate::format::{Format, IDENTITY, Select, Texel};
use crate::gl::draw::{self, draw_own_arrays};
use crate::gl::framebuffer::{self, Buffers};
use crate::gl::pixels::client::{ClientFormat, Content};
use crate::gl::pixels::queued::between;
use crate::gl::pixels::read::read_image;
use crate::gl::pixels::resample::{Tap, resample};
use crate::gl::pixels::source::Source;
use crate::gl::pixels::{Region, copy, extent, out_of_memory};
use crate::gl::prelude::*;
use crate::gl::vertex::slot;
use crate::pipeline::{
    self, Compare, ComponentType, Conversion, Image, Range, TracedVertex, VertexArray, VertexFormat,
};

/// Runs are drawn this many at a time.
const RUNS: usize = 16 << 10;

/// An array of `values`; a single one is every vertex's.
pub(super) fn float_array(ctx: &mut Context, location: usize, values: &[[f32; 4]]) -> GlResult<VertexArray> {
    let buffer = ctx.renderer.upload(bytemuck::cast_slice(values)).ok_or_else(out_of_memory)?;
    let format = VertexFormat { component: ComponentType::F32, count: 4, conversion: Conversion::Float, bgra: false };
    let stride = if values.len() == 1 { 0 } else { 16 };
    Ok(VertexArray { location: location as u8, format, buffer, stride, divisor: 0, first_element: 0 })
}

/// What fragments get from the raster position beside its colour and depth.
pub(super) fn raster_arrays(ctx: &mut Context, raster: &RasterPosition) -> GlResult<Vec<VertexArray>> {
    let values = [(slot::SECONDARY_COLOR, raster.colors[1]), (slot::FOG_COORD, [raster.distance; 4])];
    let values = values.into_iter().chain((slot::TEX_COORD..).zip(raster.tex_coords));
    values.map(|(slot, value)| float_array(ctx, slot, &[value])).collect()
}

/// Takes out of the pipeline's state all that applies to primitives, and not to images.
pub(super) fn amend_state(ctx: &mut Context, state: &mut pipeline::State) {
    let [width, height] = framebuffer::draw_buffers(ctx).map_or([0; 2], |buffers| buffers.size).map(|side| side as f32);
    state.viewports[0] =
        pipeline::Viewport { width, height, scissor: state.viewports[0].scissor, ..Default::default() };
    state.clip = pipeline::ClipState { depth_clamp: true, depth_zero_to_one: true, ..Default::default() };
    state.polygon = Default::default();
    (state.shading.flat, state.shading.two_sided, state.shading.clamp_vertex_color) = (true, false, false);
}

/// Rectangles of one colour and depth, on their way to the pipeline.
struct Runs {
    /// From window coordinates to the range from 0 to 2.
    scale: [f32; 2],
    corners: Vec<[f32; 4]>,
    colors: Vec<[f32; 4]>,
}

impl Runs {
    fn new(buffers: &Buffers) -> Runs {
        Runs { scale: buffers.size.map(|side| 2.0 / side as f32), corners: Vec::new(), colors: Vec::new() }
    }

    fn add(
        &mut self,
        ctx: &mut Context,
        [left, bottom]: [i64; 2],
        [width, height]: [u32; 2],
        color: [f32; 4],
        depth: f32,
    ) -> GlResult {
        let (right, top) = (left + i64::from(width), bottom + i64::from(height));
        let corner = |[x, y]: [i64; 2]| [x as f32 * self.scale[0] - 1.0, y as f32 * self.scale[1] - 1.0, depth, 1.0];
        self.corners.extend([[left, bottom], [right, bottom], [right, top], [left, top]].map(corner));
        self.colors.extend([color; 4]);
        if self.corners.len() >= 4 * RUNS { self.draw(ctx) } else { Ok(()) }
    }

    fn draw(&mut self, ctx: &mut Context) -> GlResult {
        if self.corners.is_empty() {
            return Ok(());
        }
        let raster = ctx.compat.state.raster;
        let mut arrays = vec![float_array(ctx, 0, &self.corners)?, float_array(ctx, slot::COLOR, &self.colors)?];
        arrays.extend(raster_arrays(ctx, &raster)?);
        let range = Range { count: self.corners.len() as u32, instances: 1, ..Range::default() };
        self.corners.clear();
        self.colors.clear();
        draw_own_arrays(ctx, GL_QUADS, arrays, None, &[range])
    }
}

/// Validates as for a draw, and runs `work` unless the image makes no pixels. In feedback mode it gives `token`.
pub(super) fn draw_image(
    ctx: &mut Context,
    token: GLenum,
    work: impl FnOnce(&mut Context, &Buffers) -> GlResult,
) -> GlResult {
    let (buffers, raster) = (framebuffer::draw_buffers(ctx)?, ctx.compat.state.raster);
    match ctx.compat.render_mode.mode {
        GL_FEEDBACK if raster.is_valid => {
            let values = [raster.colors[0], raster.tex_coords[0]].concat();
            ctx.compat.render_mode.feed(token, &[TracedVertex { position: raster.position, values }]);
            Ok(())
        }
        GL_RENDER if raster.is_valid && !ctx.raster.discard => with_pass(ctx, Pass::Window, |ctx| {
            if draw::prepare(ctx, GL_QUADS)?.is_some() { work(ctx, &buffers) } else { Ok(()) }
        }),
        _ => Ok(()),
    }
}

/// The pixels of the draw framebuffer that the scissor lets through, along one axis.
fn window(ctx: &Context, buffers: &Buffers, axis: usize) -> std::ops::Range<i64> {
    let scissor = ctx.viewports.scissor().unwrap_or([0, 0, GLint::MAX, GLint::MAX]).map(i64::from);
    scissor[axis].max(0)..(scissor[axis] + scissor[axis + 2]).min(buffers.size[axis].into())
}

/// Whether colours would reach the buffers just as they are.
fn is_plain(ctx: &Context, buffers: &Buffers) -> bool {
    let state = ctx.renderer.state();
    let tests = (buffers.depth.is_some() && state.depth != Default::default()) || state.stencil.is_some();
    ctx.compat.shaders.passes_color_through()
        && !(tests || state.shading.alpha_test != Compare::Always || state.logic_op.is_some() || state.count_fragments)
        && state.colors.iter().all(|color| *color == Default::default())
        && buffers.samples == 0
        && buffers.colors.iter().flatten().all(|view| view.internal.kind() == crate::format::Kind::Unorm)
}

/// Draws a settled image at the raster position, zoomed. Its first pixel is `skipped` pixels into the rectangle.
fn place(ctx: &mut Context, buffers: &Buffers, content: Content, image: &Image, skipped: [u32; 3]) -> GlResult {
    let (raster, zoom) = (ctx.compat.state.raster, ctx.pixels.transfer.modes.zoom);
    let [(x, columns), (y, rows)] = [(0, image.width), (1, image.height)].map(|(axis, length)| {
        let source = |pixel: i64| {
            // A pixel whose centre lies on the image's left or lower edge belongs to it.
            let steps = (pixel as f64 + 0.5 - f64::from(raster.position[axis])) / f64::from(zoom[axis]);
            (if zoom[axis] < 0.0 { steps.ceil() - 1.0 } else { steps }) - f64::from(skipped[axis])
        };
        let mut pixels =
            window(ctx, buffers, axis).filter(|&pixel| (0.0..length.into()).contains(&source(pixel))).peekable();
        (
            pixels.peek().map_or(0, |&pixel| pixel as u32),
            Vec::from_iter(pixels.map(|pixel| Tap::new(source(pixel), length, false))),
        )
    });
    let region = Region { origin: [x, y, 0], size: [columns.len() as u32, rows.len() as u32, 1] };
    if region.is_empty() {
        return Ok(());
    }
    let taps: [&[Tap]; 3] = [&columns, &rows, &[Tap::new(0.0, 1, false)]];
    if content == Content::Color && is_plain(ctx, buffers) {
        for view in buffers.colors.iter().flatten() {
            let taps = taps.map(<[Tap]>::to_vec);
            let draw = move |from: &Image, to: &Image| resample(from, to, taps.each_ref().map(Vec::as_slice), IDENTITY);
            between(ctx, image.clone(), region.of(&view.image), draw);
        }
        return Ok(());
    }
    let zoomed = Image::new(image.format, region.size, 1).ok_or_else(out_of_memory)?;
    resample(image, &zoomed, taps, IDENTITY)?;
    if matches!(content, Content::Stencil | Content::DepthStencil) {
        return write_depth_stencil(ctx, buffers, &zoomed, region, content == Content::DepthStencil);
    }
    let mut runs = Runs::new(buffers);
    if content == Content::Color && ctx.compat.shaders.has_fixed_fragment_stage() {
        let (origin, size) = ([x as f32, y as f32, 0.0, 0.0], [zoomed.width, zoomed.height]);
        runs.add(ctx, [x.into(), y.into()], size, origin, raster.position[2])?;
        return with_image(ctx, zoomed, |ctx| runs.draw(ctx));
    }
    let mut texels = vec![[0; 4]; columns.len()];
    let clamps = clamps_fragments(ctx);
    for row in 0..zoomed.height {
        zoomed.format.layout().unpack_row(&zoomed.read()[zoomed.row(row, 0, 0)], &mut texels);
        let mut left = i64::from(x);
        for run in texels.chunk_by(|a, b| a == b) {
            let values = run[0].map(f32::from_bits).map(|value| if clamps { value.clamp(0.0, 1.0) } else { value });
            let (color, depth) =
                if content == Content::Depth { (raster.colors[0], values[0]) } else { (values, raster.position[2]) };
            runs.add(ctx, [left, (y + row).into()], [run.len() as u32, 1], color, depth)?;
            left += run.len() as i64;
        }
    }
    runs.draw(ctx)
}

/// Stencil indices, and depths that come with them, pass only the scissor and the write masks.
fn write_depth_stencil(
    ctx: &mut Context,
    buffers: &Buffers,
    image: &Image,
    region: Region,
    has_depth: bool,
) -> GlResult {
    let mask = ctx.depth_stencil.stencil[0].write_mask;
    let depth = buffers.depth.as_ref().filter(|_| has_depth && ctx.depth_stencil.depth_mask);
    for (view, is_stencil) in [(depth, false), (buffers.stencil.as_ref(), true)] {
        let Some(view) = view else { continue };
        ctx.renderer.settle(&view.image.part(), true);
        let layout = view.image.format.layout();
        copy::combine(image, &region.of(&view.image), |rows, _, y, row| {
            let [mut new, mut old] = [(); 2].map(|()| vec![Texel::default(); image.width as usize]);
            image.format.layout().unpack_row(rows.row(y, 0, 0), &mut new);
            layout.unpack_row(row, &mut old);
            new.iter_mut().zip(old).for_each(|(new, old)| new[1] = new[1] & mask | old[1] & !mask);
            layout.pack_row(&new, [!is_stencil, is_stencil, false, false], row);
        })?;
    }
    Ok(())
}

fn check_buffers(ctx: &mut Context, content: Content) -> GlResult {
    let buffers = framebuffer::draw_buffers(ctx)?;
    let has_buffers = match content {
        Content::Depth => buffers.depth.is_some(),
        Content::Stencil => buffers.stencil.is_some(),
        Content::DepthStencil => buffers.depth.is_some() && buffers.stencil.is_some(),
        _ => true,
    };
    ensure!(has_buffers, GL_INVALID_OPERATION, "the draw framebuffer cannot take such pixels");
    Ok(())
}

/// An image that holds pixels after the transfer operations without loss.
fn staging(content: Content, is_bytes: bool, size: [u32; 3]) -> GlResult<Image> {
    let format = match content {
        Content::Color if is_bytes => Format::Rgba8,
        Content::Color | Content::Index | Content::Integer => Format::Rgba32Float,
        _ => Format::D32FS8X24,
    };
    Image::new(format, size, 1).ok_or_else(out_of_memory)
}

pub fn draw_pixels(
    ctx: &mut Context,
    width: GLsizei,
    height: GLsizei,
    format: GLenum,
    ty: GLenum,
    at: In<u8>,
) -> GlResult {
    let is_integer =
        ClientFormat::new(ctx, format, GL_UNSIGNED_BYTE).is_ok_and(|client| client.content == Content::Integer);
    ensure!(!is_integer, GL_INVALID_OPERATION, "integers cannot be drawn as fragments");
    let (size, client) = (extent([width, height, 1])?, ClientFormat::new(ctx, format, ty)?);
    check_buffers(ctx, client.content)?;
    let source = Source::pixels(ctx, &client, size, 2, at)?;
    draw_image(ctx, GL_DRAW_PIXEL_TOKEN, |ctx, buffers| {
        let Some(source) = source else { return Ok(()) };
        let image =
            staging(client.content, ty == GL_UNSIGNED_BYTE && !ctx.pixels.transfer.changes(client.content), size)?;
        source.upload(&client, &ctx.pixels.transfer, &image);
        place(
            ctx,
            buffers,
            if client.content == Content::Index { Content::Color } else { client.content },
            &image,
            [0; 3],
        )
    })
}

/// The pixels that glCopyPixels takes, and where their components are.
fn read_for_copy(
    ctx: &mut Context,
    buffers: &Buffers,
    ty: GLenum,
    content: Content,
    region: Region,
) -> GlResult<(Image, [Select; 4])> {
    if content != Content::Color || ty == GL_COLOR {
        let (source, internal) = read_image(ctx, buffers, content, region)?;
        ensure!(!internal.is_integer(), GL_INVALID_OPERATION, "integers cannot be copied as fragments");
        return Ok((source, internal.base.swizzle()));
    }
    // GL_NV_copy_depth_to_color: the three bytes of the depth, the highest first, and then the stencil index.
    let (source, _) = read_image(ctx, buffers, Content::DepthStencil, region)?;
    let packed = Image::new(Format::D24S8, region.size, 1).ok_or_else(out_of_memory)?;
    ctx.pixels.transfer.convert(Content::DepthStencil, &source, &packed, IDENTITY)?;
    let selects =
        if ty == GL_DEPTH_STENCIL_TO_RGBA_NV { [Select::B, Select::G, Select::R, Select::A] } else { IDENTITY };
    Ok((Image { format: Format::Rgba8, ..packed }, selects))
}

pub fn copy_pixels(ctx: &mut Context, x: GLint, y: GLint, width: GLsizei, height: GLsizei, ty: GLenum) -> GlResult {
    let size = extent([width, height])?;
    let content = match ty {
        GL_COLOR | GL_DEPTH_STENCIL_TO_RGBA_NV | GL_DEPTH_STENCIL_TO_BGRA_NV => Content::Color,
        GL_DEPTH => Content::Depth,
        GL_STENCIL => Content::Stencil,
        GL_DEPTH_STENCIL => Content::DepthStencil,
        _ => return Err(bad_enum("buffer to copy", ty)),
    };
    check_buffers(ctx, content)?;
    let buffers = framebuffer::read_buffers(ctx)?;
    let (region, skipped) = Region::clipped([x, y], size, buffers.size);
    let (source, selects) = read_for_copy(ctx, &buffers, ty, content, region)?;
    let transfer = &ctx.pixels.transfer;
    let image = staging(content, copy::has_plain_bytes(&source) && !transfer.changes(content), region.size)?;
    transfer.convert(content, &source, &image, selects)?;
    draw_image(ctx, GL_COPY_PIXEL_TOKEN, |ctx, buffers| place(ctx, buffers, content, &image, skipped))
}
