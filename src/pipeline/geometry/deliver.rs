//! Gives a clipped point, line or convex polygon vertices of its own and bins it, or adds it to a trace.
#![forbid(unsafe_code)]

use super::projected::{PIXEL, Projected, area, within_guard_band};
use super::{Capture, Detail, Geometer, Work};
use crate::ir::{Primitive, Slot};
use crate::pipeline::codegen::interface::{Params, Record};
use crate::pipeline::codegen::{TURNED_FROM, vertex_beside};
use crate::pipeline::pass::bins::Origin;
use crate::pipeline::pass::stipple::{self, Count};
use crate::pipeline::{MAX_POINT_SIZE, Traced, TracedVertex};
use smallvec::SmallVec;

/// Where a primitive's parts go.
#[derive(Clone, Copy)]
pub struct Destination<'a> {
    pub params: &'a Params,
    pub viewport: u8,
    pub layer: usize,
    pub detail: Detail,
    pub back: bool,
}

/// The corner that is to come first: that at the right angle of a large upright triangle.
fn leading_corner(triangle: &[Projected; 3]) -> usize {
    let from = |first: usize| [0, 1, 2].map(|i| triangle[(first + i) % 3].window).map(|[x, y, _]| [x, y]);
    let is_large = area(triangle).abs() >= TURNED_FROM;
    (0..3).find(|&first| is_large && vertex_beside(from(first)).is_some()).unwrap_or(0)
}

impl Geometer {
    pub(super) fn deliver(&mut self, work: &Work, to: Destination, corners: &[Projected]) {
        if let Capture::Trace(trace) = work.round.capture {
            let vertices = corners.iter().map(|corner| self.traced(work, to, corner, &trace.slots)).collect();
            let traced = Traced { vertices, resets_stipple: to.detail.resets_stipple };
            return self.output.captured.traced.push((work.job.number, traced));
        }
        let mut store = |corner: &Projected| {
            let [x, y] = [0, 1].map(|axis| within_guard_band(corner.window[axis]).to_bits());
            let position = [x, y, corner.window[2].to_bits(), corner.inverse_w.to_bits()];
            let varyings = bytemuck::cast_slice(self.clipper.vertex(corner.vertex).1);
            work.round.arena.push(&mut self.chunk, [&position, varyings])
        };
        let Some(offsets) = corners.iter().map(&mut store).collect::<Option<SmallVec<[u32; 8]>>>() else {
            self.out_of_memory = true;
            return;
        };
        match *offsets {
            [point] => self.bin_piece(work, to, corners, [point; 3]),
            [start, end] => {
                let stippled = work.prepared.kernels.modes.stipple[Primitive::Line as usize];
                let third = if stippled { self.advance_stipple(work, to, corners).0 } else { start };
                self.bin_piece(work, to, corners, [start, end, third]);
            }
            _ => {
                // Rounding can turn a sliver of the fan round; it would then cover its neighbours' samples.
                let orientation = area(corners).signum();
                for i in 2..corners.len() {
                    let triangle = [corners[0], corners[i - 1], corners[i]];
                    if area(&triangle).signum() == orientation {
                        let mut vertices = [offsets[0], offsets[i - 1], offsets[i]];
                        vertices.rotate_left(leading_corner(&triangle));
                        self.bin_piece(work, to, &triangle, vertices);
                    }
                }
            }
        }
    }

    /// Returns the count at the line's start.
    fn advance_stipple(&mut self, work: &Work, to: Destination, ends: &[Projected]) -> Count {
        let [dx, dy] = [0, 1].map(|axis| f64::from(ends[1].snapped[axis].abs_diff(ends[0].snapped[axis])));
        let line = &work.prepared.kernels.raster[Primitive::Line as usize];
        let is_rectangle = line.as_ref().is_some_and(|raster| raster.shape.is_rectangle());
        let length = if is_rectangle { (dx * dx + dy * dy).sqrt() + 0.5 } else { dx.max(dy) };
        let start = self.stipple;
        self.stipple = start.advanced(length as u32, stipple::period(to.params));
        start
    }

    fn bin_piece(&mut self, work: &Work, to: Destination, corners: &[Projected], vertices: [u32; 3]) {
        let kernels = &work.prepared.kernels;
        let primitive = [Primitive::Point, Primitive::Line, Primitive::Triangle][corners.len() - 1];
        let pixels_beyond = |width: f32| (width.max(0.0) * 0.5) as i32 + 2;
        let reach = match primitive {
            Primitive::Point => {
                let own = kernels.window.varyings.word(Slot::POINT_SIZE);
                let size = own.map_or(to.params.point_size, |word| self.clipper.vertex(corners[0].vertex).1[word]);
                pixels_beyond(size.min(MAX_POINT_SIZE))
            }
            Primitive::Line => pixels_beyond(to.params.line_width),
            Primitive::Triangle => 0,
        };
        let bounds = to.params.bounds[primitive as usize];
        let pixels = |axis: usize| corners.iter().map(move |corner| corner.snapped[axis] >> 8);
        let [left, bottom] = [0, 1].map(|axis| bounds[axis].max(pixels(axis).min().unwrap_or(0) - reach));
        let [right, top] = [0, 1].map(|axis| bounds[2 + axis].min(pixels(axis).max().unwrap_or(0) + reach));
        if left <= right && bottom <= top && kernels.raster[primitive as usize].is_some() {
            let tiles = [left, bottom, right, top].map(|pixel| (pixel >> to.params.tile_shift) as u8);
            let record = Record { vertices, flags: to.detail.id << 1 | u32::from(to.back) };
            let origin = Origin { command: work.number, primitive, viewport: to.viewport };
            self.output.bins.open(work.job.number, origin, to.layer);
            self.output.bins.push(u32::from_le_bytes(tiles), to.layer, record);
        }
    }

    fn traced(&self, work: &Work, to: Destination, corner: &Projected, slots: &[Slot]) -> TracedVertex {
        let kernels = &work.prepared.kernels;
        let side = self.clipper.vertex(corner.vertex).0;
        let value = |&slot: &Slot| {
            let back = slot.within(Slot::FRONT_COLOR, 8).filter(|_| to.back && kernels.modes.two_sided);
            let slot = back.map_or(slot, |word| Slot::BACK_COLOR.plus(word));
            kernels.window.side.word(slot).map_or(0.0, |word| side[word])
        };
        let [x, y, z] = corner.window;
        TracedVertex { position: [x / PIXEL, y / PIXEL, z, side[3]], values: slots.iter().map(value).collect() }
    }
}
