//! Corners in the window, for the primitives that are handled one at a time.
#![forbid(unsafe_code)]

use crate::pipeline::codegen::interface::{GUARD_BAND, Params, SUBPIXELS};
use crate::pipeline::codegen::polygon_offset;

pub const PIXEL: f32 = SUBPIXELS as f32;

#[derive(Clone, Copy)]
pub struct Projected {
    /// In the clipper.
    pub vertex: usize,
    /// Subpixels, not yet rounded, and depth.
    pub window: [f32; 3],
    pub snapped: [i32; 2],
    pub inverse_w: f32,
}

pub fn within_guard_band(subpixels: f32) -> f32 {
    subpixels.clamp(GUARD_BAND[0] * PIXEL, GUARD_BAND[1] * PIXEL)
}

fn snap(subpixels: f32) -> i32 {
    // This rounds to even. The baseline instruction set has no rounding, so `round_ties_even` is a call.
    const ROUNDER: f64 = (3u64 << 51) as f64;
    (f64::from(within_guard_band(subpixels)) + ROUNDER - ROUNDER) as i32
}

impl Projected {
    /// Does what the last vertex stage does, to the bit.
    pub fn new(vertex: usize, clip: &[f32], params: &Params) -> Projected {
        let inverse_w = 1.0 / clip[3];
        let window = [0, 1, 2].map(|i| (clip[i] * inverse_w).mul_add(params.scale[i], params.offset[i]));
        Projected { vertex, window, snapped: [snap(window[0]), snap(window[1])], inverse_w }
    }
}

fn edges(corners: &[Projected]) -> impl Iterator<Item = (&Projected, &Projected)> {
    corners.iter().zip(corners[1..].iter().chain(&corners[..1]))
}

/// Twice the area of a polygon, positive if it runs counter-clockwise.
pub fn area(corners: &[Projected]) -> i64 {
    let cross = |[ax, ay]: [i32; 2], [bx, by]: [i32; 2]| i64::from(ax) * i64::from(by) - i64::from(ay) * i64::from(bx);
    edges(corners).map(|(a, b)| cross(a.snapped, b.snapped)).sum()
}

/// The polygon offset of a polygon that is drawn as lines or points.
pub fn depth_offset(corners: &[Projected], params: &Params, float_depth: bool) -> f32 {
    let mut normal = [0f64; 3];
    for (a, b) in edges(corners).map(|(a, b)| (a.window.map(f64::from), b.window.map(f64::from))) {
        (0..3).for_each(|i| normal[i] += (a[(i + 1) % 3] - b[(i + 1) % 3]) * (a[(i + 2) % 3] + b[(i + 2) % 3]));
    }
    let slopes = [0, 1].map(|axis| if normal[2] == 0.0 { 0.0 } else { (normal[axis] / normal[2]) as f32 });
    let depths = corners.iter().map(|corner| corner.window[2]);
    polygon_offset(slopes, float_depth.then_some(depths), params.polygon_offset)
}
