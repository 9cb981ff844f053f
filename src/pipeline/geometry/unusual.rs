//! Primitives that do not go straight from the cull kernel to layer zero. Those that the kernel cannot settle
//! (clipped, stippled, traced, sent to a viewport, or unfilled with points or an offset) get vertices of their own.
#![forbid(unsafe_code)]

use super::batch::Placed;
use super::{Capture, Detail, Geometer, Primitives, Work};
use crate::ir::{Primitive, Slot};
use crate::pipeline::codegen::interface::{GUARD_BAND, Params, Record, SUBPIXELS};
use crate::pipeline::pass::bins::Origin;
use crate::pipeline::{MAX_POINT_SIZE, PolygonMode, Traced, TracedVertex};
use smallvec::SmallVec;

const PIXEL: f32 = SUBPIXELS as f32;

/// A corner in the window.
#[derive(Clone, Copy)]
struct Projected {
    /// In the clipper.
    vertex: usize,
    /// Subpixels, not yet rounded, and depth.
    window: [f32; 3],
    inverse_w: f32,
}

impl Projected {
    fn snapped(&self) -> [i32; 2] {
        let [low, high] = GUARD_BAND.map(|pixels| pixels * PIXEL);
        // This rounds to even. The baseline instruction set has no rounding, so `round_ties_even` is a call.
        const ROUNDER: f64 = (3u64 << 51) as f64;
        let snap = |at: f32| (f64::from(at.clamp(low, high)) + ROUNDER - ROUNDER) as i32;
        [snap(self.window[0]), snap(self.window[1])]
    }
}

/// Where a primitive's parts go.
#[derive(Clone, Copy)]
struct Route<'a> {
    params: &'a Params,
    viewport: u8,
    layer: usize,
    detail: Detail,
    back: bool,
}

/// Twice the area of a polygon.
fn area(corners: &[Projected]) -> i64 {
    let next = corners.iter().cycle().skip(1);
    let cross =
        |([ax, ay], [bx, by]): ([i32; 2], [i32; 2])| i64::from(ax) * i64::from(by) - i64::from(ay) * i64::from(bx);
    corners.iter().zip(next).map(|(a, b)| cross((a.snapped(), b.snapped()))).sum()
}

/// The polygon offset of a polygon that is drawn as lines or points.
fn depth_offset(corners: &[Projected], params: &Params, float_depth: bool) -> f32 {
    let mut normal = [0f64; 3];
    for (a, b) in corners
        .iter()
        .zip(corners.iter().cycle().skip(1))
        .map(|(a, b)| (a.window.map(f64::from), b.window.map(f64::from)))
    {
        (0..3).for_each(|i| normal[i] += (a[(i + 1) % 3] - b[(i + 1) % 3]) * (a[(i + 2) % 3] + b[(i + 2) % 3]));
    }
    let slope =
        if normal[2] == 0.0 { 0.0 } else { (normal[0].abs().max(normal[1].abs()) / normal[2].abs()) as f32 * PIXEL };
    let [factor, units, least, most] = params.polygon_offset;
    let deepest = corners.iter().fold(0f32, |most, corner| most.max(corner.window[2].abs()));
    (slope * factor + units * if float_depth { f32::from_bits(deepest.to_bits() & 0x7F80_0000) } else { 1.0 })
        .max(least)
        .min(most)
}

/// A primitive's vertices, and which of them is the provoking one.
fn corners_of<'a>(work: &Work, primitives: &'a Primitives, number: usize) -> (&'a [u32], usize) {
    let modes = &work.prepared.kernels.modes;
    let count = modes.primitive.vertices();
    (&primitives.corners[number * count..][..count], if modes.provoking_first { 0 } else { count - 1 })
}

impl Geometer {
    fn side_word(&self, work: &Work, vertex: u32, slot: Slot) -> Option<u32> {
        let layout = &work.prepared.kernels.window.side;
        layout.word(slot).map(|word| self.side[vertex as usize * layout.words() + word])
    }

    /// The layer or the viewport that a vertex asks for, or the first if there is no such one.
    fn routed(&self, work: &Work, vertex: u32, slot: Slot, count: usize) -> usize {
        self.side_word(work, vertex, slot).map(|word| word as usize).filter(|&i| i < count).unwrap_or(0)
    }

    fn shows_edge(&self, work: &Work, detail: Detail, corner: usize, vertex: u32) -> bool {
        let hidden = detail.flagged
            && self.side_word(work, vertex, Slot::EDGE_FLAG).is_some_and(|flag| f32::from_bits(flag) == 0.0);
        detail.edges >> corner & 1 != 0 && !hidden
    }

    /// Bins what the cull kernel has passed, on its layer, and whole or as its outline.
    pub(super) fn bin_routed(
        &mut self,
        work: &Work,
        primitives: &Primitives,
        number: usize,
        tiles: u32,
        record: Record,
    ) {
        let (modes, (vertices, provoking)) = (&work.prepared.kernels.modes, corners_of(work, primitives, number));
        let layer = self.routed(work, vertices[provoking], Slot::LAYER, work.surfaces.layers);
        let mode =
            if modes.unfilled { work.prepared.polygon_modes[record.flags as usize & 1] } else { PolygonMode::Fill };
        let primitive = [Primitive::Point, Primitive::Line, modes.primitive][mode as usize];
        self.bins.open(work.job, Origin { command: work.number, primitive, viewport: 0 }, layer);
        if mode == PolygonMode::Fill {
            return self.bins.push(tiles, layer, record);
        }
        for (i, &vertex) in vertices.iter().enumerate() {
            if self.shows_edge(work, primitives.details[number], i, vertex) {
                self.bins.push(
                    tiles,
                    layer,
                    Record { vertices: [i, (i + 1) % 3, provoking].map(|at| record.vertices[at]), ..record },
                );
            }
        }
    }

    pub(super) fn bin_unusual(&mut self, work: &Work, placed: Placed, primitives: &Primitives, number: usize) {
        let (prepared, kernels) = (work.prepared, &work.prepared.kernels);
        let (layout, kind) = (&kernels.window.side, kernels.modes.primitive);
        let (vertices, provoking) = corners_of(work, primitives, number);
        let detail = primitives.details.get(number).copied().unwrap_or(Detail::whole(0));
        let viewport = self.routed(work, vertices[provoking], Slot::VIEWPORT_INDEX, prepared.params.len());
        let (layer, params) =
            (self.routed(work, vertices[provoking], Slot::LAYER, work.surfaces.layers), &prepared.params[viewport]);

        self.clipper.begin(kernels);
        for (i, &vertex) in vertices.iter().enumerate() {
            let (edge, side) =
                (self.shows_edge(work, detail, i, vertex), &self.side[vertex as usize * layout.words()..]);
            work.arena.read(placed.vertex(vertex) as usize + 16, self.clipper.add(side, edge));
        }
        self.clipper.flatten(kernels, provoking);
        self.clipper.clip(
            kernels,
            params,
            kind == Primitive::Point || kernels.modes.unfilled || work.capture.is_trace(),
        );
        if detail.resets_stipple {
            self.stipple = 0.0;
        }
        let project = |vertex: usize| {
            let position = self.clipper.vertex(vertex).0;
            let inverse_w = 1.0 / position[3];
            Projected {
                vertex,
                inverse_w,
                window: [0, 1, 2].map(|i| (position[i] * inverse_w).mul_add(params.scale[i], params.offset[i])),
            }
        };
        let mut corners: SmallVec<[Projected; 8]> =
            self.clipper.outline.iter().map(|corner| project(corner.vertex)).collect();
        if corners.len() < kind.vertices() {
            return;
        }
        self.statistics.clipping_output += 1;
        let mut route = Route { params, viewport: viewport as u8, layer, detail, back: false };
        if kind != Primitive::Triangle {
            return self.deliver(work, route, &corners);
        }

        let clockwise = area(&corners) < 0;
        route.back = clockwise != (params.counter_clockwise_is_back != 0);
        let mode = prepared.polygon_modes[usize::from(route.back)];
        if params.keep[usize::from(clockwise)] == 0 {
            return;
        }
        if mode == PolygonMode::Fill {
            return self.deliver(work, route, &corners);
        }
        if prepared.offset_enabled[mode as usize] {
            let offset = depth_offset(&corners, params, kernels.modes.float_depth);
            corners.iter_mut().for_each(|corner| corner.window[2] += offset);
        }
        for i in 0..corners.len() {
            let ends = [corners[i], corners[(i + 1) % corners.len()]];
            // Clipping makes new edges, but no new points.
            if self.clipper.outline[i].edge && (mode == PolygonMode::Line || ends[0].vertex < 3) {
                self.deliver(work, route, &ends[..mode as usize + 1]);
                route.detail.resets_stipple = false;
            }
        }
    }

    /// Passes on a point, a line or a convex polygon.
    fn deliver(&mut self, work: &Work, route: Route, corners: &[Projected]) {
        if let Capture::Trace(slots, traced) = work.capture {
            let vertices = corners.iter().map(|corner| self.traced(work, route, corner, slots)).collect();
            return traced.lock().push(Traced { vertices, resets_stipple: route.detail.resets_stipple });
        }
        let mut words = SmallVec::<[u32; 32]>::new();
        let mut store = |corner: &Projected| {
            words.clear();
            words.extend(
                corner
                    .snapped()
                    .map(|at| at as u32)
                    .into_iter()
                    .chain([corner.window[2], corner.inverse_w].map(f32::to_bits)),
            );
            words.extend_from_slice(bytemuck::cast_slice(self.clipper.vertex(corner.vertex).1));
            work.arena.push(&mut self.chunk, &words)
        };
        let Some(offsets) = corners.iter().map(&mut store).collect::<Option<SmallVec<[u32; 8]>>>() else {
            self.out_of_memory = true;
            return;
        };
        match *offsets {
            [point] => self.bin_piece(work, route, corners, [point; 3]),
            [from, to] => {
                let stippled = work.prepared.kernels.modes.stipple[Primitive::Line as usize];
                let third = if stippled { self.advance_stipple(work, route, corners) } else { from };
                self.bin_piece(work, route, corners, [from, to, third]);
            }
            _ => {
                // Rounding can turn a sliver of the fan round; it would then cover its neighbours' samples.
                let orientation = area(corners).signum();
                for i in 2..corners.len() {
                    let triangle = [corners[0], corners[i - 1], corners[i]];
                    if area(&triangle).signum() == orientation {
                        self.bin_piece(work, route, &triangle, [offsets[0], offsets[i - 1], offsets[i]]);
                    }
                }
            }
        }
    }

    /// Returns the counter at the line's start, in subpixels.
    fn advance_stipple(&mut self, work: &Work, route: Route, ends: &[Projected]) -> u32 {
        let [dx, dy] = [0, 1].map(|axis| (ends[1].window[axis] - ends[0].window[axis]).abs() / PIXEL);
        let is_rectangle = work.prepared.kernels.raster[Primitive::Line as usize]
            .as_ref()
            .is_some_and(|raster| raster.shape.is_rectangle());
        let (start, length) = (self.stipple, if is_rectangle { (dx * dx + dy * dy).sqrt() } else { dx.max(dy) });
        self.stipple = if length.is_finite() { (start + length) % (16.0 * route.params.line_factor) } else { 0.0 };
        (if is_rectangle { start } else { start.round() } * PIXEL) as u32
    }

    fn bin_piece(&mut self, work: &Work, route: Route, corners: &[Projected], vertices: [u32; 3]) {
        let (kernels, params) = (&work.prepared.kernels, route.params);
        let primitive = [Primitive::Point, Primitive::Line, Primitive::Triangle][corners.len() - 1];
        let own_size =
            kernels.window.varyings.word(Slot::POINT_SIZE).map(|word| self.clipper.vertex(corners[0].vertex).1[word]);
        let width =
            [own_size.unwrap_or(params.point_size).min(MAX_POINT_SIZE), params.line_width, 0.0][primitive as usize];
        let (reach, bounds) = (
            (width.max(0.0) * 0.5) as i32 + 2 * i32::from(primitive != Primitive::Triangle),
            params.bounds[primitive as usize],
        );
        let pixels = |axis: usize| corners.iter().map(move |corner| corner.snapped()[axis] >> 8);
        let [left, bottom] = [0, 1].map(|axis| bounds[axis].max(pixels(axis).min().unwrap_or(0) - reach));
        let [right, top] = [0, 1].map(|axis| bounds[2 + axis].min(pixels(axis).max().unwrap_or(0) + reach));
        if left <= right && bottom <= top && kernels.raster[primitive as usize].is_some() {
            self.bins.open(work.job, Origin { command: work.number, primitive, viewport: route.viewport }, route.layer);
            let tiles = u32::from_le_bytes([left, bottom, right, top].map(|pixel| (pixel >> params.tile_shift) as u8));
            self.bins.push(
                tiles,
                route.layer,
                Record { vertices, flags: route.detail.id << 1 | u32::from(route.back) },
            );
        }
    }

    fn traced(&self, work: &Work, route: Route, corner: &Projected, slots: &[Slot]) -> TracedVertex {
        let (kernels, side) = (&work.prepared.kernels, self.clipper.vertex(corner.vertex).0);
        let value = |&slot: &Slot| {
            let back = slot.within(Slot::FRONT_COLOR, 8).filter(|_| route.back && kernels.modes.two_sided);
            kernels
                .window
                .side
                .word(back.map_or(slot, |word| Slot::BACK_COLOR.plus(word)))
                .map_or(0.0, |word| side[word])
        };
        let [x, y, z] = corner.window;
        TracedVertex { position: [x / PIXEL, y / PIXEL, z, side[3]], values: slots.iter().map(value).collect() }
    }
}
