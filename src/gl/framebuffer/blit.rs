//! glBlitFramebuffer.

use super::complete::complete;
use super::{Buffers, DRAW, READ, View};
use crate::format::{IDENTITY, Kind, Select};
use crate::gl::pixels::queued::between;
use crate::gl::pixels::resample::{Tap, resample};
use crate::gl::pixels::{Region, copy};
use crate::gl::prelude::*;
use std::ops::Range;

/// One axis of a blit.
struct Axis {
    /// The destination's pixels, after clipping.
    pixels: Range<i64>,
    /// A point of the source, the point of the destination that it goes to, and the step in the source for one pixel.
    from: f64,
    to: f64,
    scale: f64,
    /// Of the source.
    length: u32,
    is_linear: bool,
}

impl Axis {
    /// Maps the span `from` onto `to`. Pixels outside `window`, or whose source is outside `length`, are left out.
    fn new(from: [GLint; 2], to: [GLint; 2], length: u32, window: [i64; 2], is_linear: bool) -> Axis {
        let scale = (f64::from(from[1]) - f64::from(from[0])) / (f64::from(to[1]) - f64::from(to[0]));
        let axis = Axis { pixels: 0..0, from: from[0].into(), to: to[0].into(), scale, length, is_linear };
        let mut pixels = i64::from(to[0].min(to[1])).max(window[0])..i64::from(to[0].max(to[1])).min(window[1]);
        let has_source = |&pixel: &i64| from[0] != from[1] && (0.0..length.into()).contains(&axis.source(pixel));
        let Some(first) = pixels.find(has_source) else { return axis };
        Axis { pixels: first..pixels.rfind(has_source).unwrap_or(first) + 1, ..axis }
    }

    fn source(&self, pixel: i64) -> f64 {
        self.from + (pixel as f64 + 0.5 - self.to) * self.scale
    }

    fn taps(&self) -> Vec<Tap> {
        self.pixels.clone().map(|pixel| Tap::new(self.source(pixel), self.length, self.is_linear)).collect()
    }

    /// Where it starts in the source, if it neither stretches nor flips.
    fn straight_start(&self) -> Option<u32> {
        (self.scale == 1.0).then(|| self.source(self.pixels.start) as u32)
    }
}

fn transfer(ctx: &mut Context, from: &View, to: &View, [columns, rows]: &[Axis; 2], selects: [Select; 4]) {
    let [across, up] = [columns, rows].map(|axis| axis.pixels.start as u32..axis.pixels.end as u32);
    let size = [across.len() as u32, up.len() as u32, 1];
    let destination = Region { origin: [across.start, up.start, 0], size }.of(&to.image);
    if !destination.is_usable() {
        return;
    }
    if let (Some(x), Some(y)) = (columns.straight_start(), rows.straight_start()) {
        let source = Region { origin: [x, y, 0], size }.of(&from.image);
        return between(ctx, source, destination, move |from, to| copy::resolve_selected(from, to, selects));
    }
    let taps = [columns.taps(), rows.taps()];
    between(ctx, from.image.layer_range(0, 1), destination, move |from, to| {
        let source = if to.samples == 1 { copy::resolved(from.clone())? } else { from.clone() };
        resample(&source, to, [&taps[0], &taps[1], &[Tap::new(0.0, 1, false)]], selects)
    });
}

/// The pairs of buffers that a blit copies between, and which parts of them.
fn pairs<'a>(
    ctx: &Context,
    (read, draw): (&'a Buffers, &'a Buffers),
    mask: GLbitfield,
    is_linear: bool,
) -> GlResult<Vec<(&'a View, &'a View, [Select; 4])>> {
    use Select::{G, Keep, R};
    let mut pairs = Vec::new();
    let source = read.read.as_ref().filter(|_| mask & GL_COLOR_BUFFER_BIT != 0);
    for (from, to) in draw.colors.iter().filter_map(|to| source.zip(to.as_ref())) {
        let class = |view: &View| if view.internal.is_integer() { view.internal.kind() } else { Kind::Float };
        ensure!(class(from) == class(to), GL_INVALID_OPERATION, "integers can be copied only to integers like them");
        ensure!(!is_linear || !from.internal.is_integer(), GL_INVALID_OPERATION, "integers cannot be filtered");
        let is_same = from.internal.format.linear() == to.internal.format.linear();
        ensure!(
            is_same || read.samples == 0 || !ctx.is_es(),
            GL_INVALID_OPERATION,
            "a resolve cannot change the format"
        );
        pairs.push((from, to, from.internal.base.swizzle()));
    }
    let parts = [
        (GL_DEPTH_BUFFER_BIT, &read.depth, &draw.depth, [R, Keep, Keep, Keep]),
        (GL_STENCIL_BUFFER_BIT, &read.stencil, &draw.stencil, [Keep, G, Keep, Keep]),
    ];
    for (bit, from, to, selects) in parts {
        let (Some(from), Some(to), true) = (from, to, mask & bit != 0) else { continue };
        let [a, b] = [from, to].map(|view| view.image.format.layout().depth);
        let is_same =
            if ctx.is_es() { from.image.format == to.image.format } else { a == b || a.is_none() || b.is_none() };
        ensure!(
            is_same,
            GL_INVALID_OPERATION,
            "{} cannot be copied to {}",
            Named(from.internal.name),
            Named(to.internal.name)
        );
        match pairs.last_mut() {
            Some(depth) if depth.0.image == from.image && depth.1.image == to.image => depth.2 = IDENTITY,
            _ => pairs.push((from, to, selects)),
        }
    }
    let is_onto_itself = ctx.is_es() && pairs.iter().any(|pair| pair.0.image == pair.1.image);
    ensure!(!is_onto_itself, GL_INVALID_OPERATION, "the source and the destination are the same buffer");
    Ok(pairs)
}

/// Serves `glBlit{,Named}Framebuffer`.
pub fn blit_framebuffer(
    ctx: &mut Context,
    read_framebuffer: Option<GLuint>,
    draw_framebuffer: Option<GLuint>,
    corners: Values<GLint>,
    mask: GLbitfield,
    filter: GLenum,
) -> GlResult {
    let (read, draw) = (complete(ctx, read_framebuffer, READ)?, complete(ctx, draw_framebuffer, DRAW)?);
    let read = super::complete::single_view(read)?;
    let scales_resolve = !ctx.is_es() && matches!(filter, GL_SCALED_RESOLVE_FASTEST_EXT | GL_SCALED_RESOLVE_NICEST_EXT);
    let is_linear =
        scales_resolve || crate::gl::state::one_of("filter", filter, &[GL_NEAREST, GL_LINEAR])? == GL_LINEAR;
    let unknown = mask & !(GL_COLOR_BUFFER_BIT | GL_DEPTH_BUFFER_BIT | GL_STENCIL_BUFFER_BIT);
    ensure!(unknown == 0, GL_INVALID_VALUE, "the bits {unknown:#x} name no buffer");
    ensure!(!is_linear || mask & !GL_COLOR_BUFFER_BIT == 0, GL_INVALID_OPERATION, "only colours can be filtered");
    let corners = corners.array::<8>()?;
    let (from, to) = corners.split_at(4);
    let size = |corners: &[GLint]| [corners[0].abs_diff(corners[2]), corners[1].abs_diff(corners[3])];
    let is_allowed = match (read.samples, draw.samples) {
        (from, to) if scales_resolve => from > 0 && to == 0,
        (0, 0) => true,
        (_, samples) if ctx.is_es() => samples == 0 && from == to,
        (a, b) => (a == b || a == 0 || b == 0) && size(from) == size(to),
    };
    ensure!(
        is_allowed,
        GL_INVALID_OPERATION,
        "such a blit cannot go from {} samples to {}",
        read.samples,
        draw.samples
    );
    let pairs = pairs(ctx, (&read, &draw), mask, is_linear)?;
    if ctx.queries.discards() {
        return Ok(());
    }
    let scissor = ctx.viewports.scissor().unwrap_or([0, 0, GLint::MAX, GLint::MAX]).map(i64::from);
    let axes = [0, 1].map(|i| {
        let window = [scissor[i].max(0), (scissor[i] + scissor[i + 2]).min(draw.size[i].into())];
        Axis::new([from[i], from[i + 2]], [to[i], to[i + 2]], read.size[i], window, is_linear)
    });
    pairs.into_iter().for_each(|(from, to, selects)| transfer(ctx, from, to, &axes, selects));
    Ok(())
}
