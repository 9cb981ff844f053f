//! The accumulation buffer. It holds floats, and is made when it is first used.

use crate::format::{Format, Texel};
use crate::gl::framebuffer::{self, Buffers, DRAW, clear::is_suppressed};
use crate::gl::pixels::client::Content;
use crate::gl::pixels::read::read_image;
use crate::gl::pixels::{Region, copy, out_of_memory};
use crate::gl::prelude::*;
use crate::pipeline::Image;

/// What is reported; the floats hold at least as much.
const BITS: i32 = 16;

fn exists(ctx: &Context) -> bool {
    ctx.framebuffers.bound[DRAW] == 0 && ctx.surfaces[DRAW].as_ref().is_some_and(|surface| surface.has_accumulation)
}

/// The part of the framebuffer inside the scissor, and that part of the accumulation buffer.
fn scissored(ctx: &mut Context, buffers: &Buffers) -> GlResult<(Region, Image)> {
    let [width, height] = buffers.size;
    let image = match ctx.compat.accumulation.take().filter(|image| [image.width, image.height] == buffers.size) {
        Some(image) => image,
        None => Image::new(Format::Rgba32Float, [width, height, 1], 1).ok_or_else(out_of_memory)?,
    };
    let [x, y, width, height] = ctx.viewports.scissor().unwrap_or([0, 0, GLint::MAX, GLint::MAX]);
    let region = Region::clipped([x, y], [width as u32, height as u32], buffers.size).0;
    Ok((region, region.of(ctx.compat.accumulation.insert(image))))
}

pub fn clear_accum(ctx: &mut Context, red: f32, green: f32, blue: f32, alpha: f32) -> GlResult {
    ctx.compat.state.clear_accumulation = [red, green, blue, alpha].map(|value| value.clamp(-1.0, 1.0));
    Ok(())
}

/// GL_ACCUM_BUFFER_BIT of glClear.
pub(crate) fn clear(ctx: &mut Context, buffers: &Buffers) -> GlResult {
    if exists(ctx) && !is_suppressed(ctx) {
        copy::fill(&scissored(ctx, buffers)?.1, bytemuck::bytes_of(&ctx.compat.state.clear_accumulation));
    }
    Ok(())
}

/// Sets the channels of `to` that `write` selects to `mix` of the values in `from` and its own.
fn blend(from: &Image, to: &Image, write: [bool; 4], mix: impl Fn(f32, f32) -> f32 + Sync) -> GlResult {
    copy::combine(from, to, |rows, _, y, row| {
        let [mut given, mut own] = [(); 2].map(|()| vec![Texel::default(); to.width as usize]);
        from.format.layout().unpack_row(rows.row(y, 0, 0), &mut given);
        to.format.layout().unpack_row(row, &mut own);
        for (own, given) in own.as_flattened_mut().iter_mut().zip(given.as_flattened()) {
            *own = mix(f32::from_bits(*given), f32::from_bits(*own)).to_bits();
        }
        to.format.layout().pack_row(&own, write, row);
    })
}

pub fn accum(ctx: &mut Context, operation: GLenum, value: f32) -> GlResult {
    ensure!((GL_ACCUM..=GL_ADD).contains(&operation), GL_INVALID_ENUM, "{} is no operation", Named(operation));
    ensure!(exists(ctx), GL_INVALID_OPERATION, "the draw framebuffer has no accumulation buffer");
    let (buffers, read) = (framebuffer::draw_buffers(ctx)?, framebuffer::read_buffers(ctx)?);
    ensure!(read.is_window && read.size == buffers.size, GL_INVALID_OPERATION, "the read and draw framebuffers differ");
    if is_suppressed(ctx) {
        return Ok(());
    }
    let (region, sums) = scissored(ctx, &buffers)?;
    match operation {
        GL_ACCUM | GL_LOAD => {
            let (colors, kept) = (read_image(ctx, &read, Content::Color, region)?.0, operation == GL_ACCUM);
            blend(&colors, &sums, [true; 4], |color, sum| color * value + if kept { sum } else { 0.0 })
        }
        GL_ADD => blend(&sums, &sums, [true; 4], |sum, _| sum + value),
        GL_MULT => blend(&sums, &sums, [true; 4], |sum, _| sum * value),
        _ => buffers.colors.iter().zip(ctx.blend.buffers).try_for_each(|(view, state)| {
            let Some(view) = view else { return Ok(()) };
            ctx.renderer.settle(&view.image.part(), true);
            blend(&sums, &region.of(&view.image), state.color_mask, |sum, _| sum * value)
        }),
    }
}

fn bits(ctx: &mut Context) -> Value {
    if exists(ctx) { BITS } else { 0 }.into()
}

pub const GETS: &[Get] = &[
    Get(GL_ACCUM_CLEAR_VALUE, Since::COMPAT, |ctx| Value::normalized(ctx.compat.state.clear_accumulation)),
    Get(GL_ACCUM_RED_BITS, Since::COMPAT, bits),
    Get(GL_ACCUM_GREEN_BITS, Since::COMPAT, bits),
    Get(GL_ACCUM_BLUE_BITS, Since::COMPAT, bits),
    Get(GL_ACCUM_ALPHA_BITS, Since::COMPAT, bits),
];
