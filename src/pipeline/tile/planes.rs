//! How the rasterizer reads what the set-up kernel wrote, and where a block's pixels are.
#![forbid(unsafe_code)]

use super::SIDE;
use crate::pipeline::codegen::interface::{Plane, edge};
use crate::pipeline::memory::groups::Bounds;
use crate::pipeline::memory::lanes::clamp;
use crate::pipeline::memory::words::Block;
use fearless_simd::{f32x16, i32x16, prelude::*};

pub const LANES: [i32; 16] = [0, 1, 2, 3, 4, 5, 6, 7, 8, 9, 10, 11, 12, 13, 14, 15];

/// For each column or row of blocks, the x or y of each lane's pixel.
const fn coordinates(axis: usize) -> [Block; SIDE] {
    let mut table = [Block([0; 16]); SIDE];
    let mut i = 0;
    while i < SIDE * 16 {
        table[i / 16].0[i % 16] = (i / 16 * 4 + (i >> axis & 1) + (i >> (axis + 1) & 2)) as i32;
        i += 1;
    }
    table
}

pub static COORDINATES: [[Block; SIDE]; 2] = [coordinates(0), coordinates(1)];

#[inline(always)]
pub fn pixels_of<S: Simd>(simd: S, block: usize) -> (i32x16<S>, i32x16<S>) {
    (
        i32x16::load_array_ref(simd, &COORDINATES[0][block % SIDE].0),
        i32x16::load_array_ref(simd, &COORDINATES[1][block / SIDE].0),
    )
}

/// A block that a primitive may cover:
///
/// ```text
/// 15   12 11     8 7         0
/// |  row  | column | primitive |
/// ```
#[derive(Clone, Copy, Default, bytemuck::Pod, bytemuck::Zeroable)]
#[repr(transparent)]
pub struct Item(i32);

impl Item {
    /// `x` and `y` are those of each block's first pixel.
    #[inline(always)]
    pub fn words<S: Simd>(x: i32x16<S>, y: i32x16<S>, primitive: u8) -> i32x16<S> {
        (y << 10 | x << 6) + i32::from(primitive)
    }

    /// Among those that were set up together.
    #[inline(always)]
    pub fn primitive(self) -> u8 {
        self.0 as u8
    }

    #[inline(always)]
    pub fn block(self) -> usize {
        usize::from((self.0 >> 8) as u8)
    }
}

pub type EdgePlanes = [u32; edge::WORDS];

/// What the set-up kernel wrote for one primitive.
#[derive(Clone, Copy)]
pub struct SetUp<'a> {
    pub planes: &'a EdgePlanes,
    pub primitive: u8,
}

impl SetUp<'_> {
    #[inline(always)]
    pub fn int(self, plane: Plane) -> i32 {
        self.planes[plane.0 + usize::from(self.primitive)] as i32
    }

    #[inline(always)]
    pub fn float(self, plane: Plane) -> f32 {
        f32::from_bits(self.int(plane) as u32)
    }

    /// Only for a primitive that may cover something.
    pub fn bounds(self) -> Bounds {
        (self.int(edge::BOUNDS) & !edge::LARGE).to_le_bytes()
    }

    /// An edge function at some pixels, less its value at the tile's origin.
    #[inline(always)]
    pub fn gain<S: Simd>(self, edge: usize, x: i32x16<S>, y: i32x16<S>) -> i32x16<S> {
        x * self.int(edge::step(edge, 0)) + y * self.int(edge::step(edge, 1))
    }

    /// The same for depth.
    #[inline(always)]
    pub fn depth_gain<S: Simd>(self, x: i32x16<S>, y: i32x16<S>) -> f32x16<S> {
        x.to_float::<f32x16<S>>() * self.float(edge::DEPTH_STEP[0])
            + y.to_float::<f32x16<S>>() * self.float(edge::DEPTH_STEP[1])
    }

    /// A sample's depth as the target stores it.
    #[inline(always)]
    pub fn depth<S: Simd>(self, gain: f32x16<S>, sample: usize, float: bool) -> i32x16<S> {
        let unclamped = gain + self.float(edge::depth(sample));
        let exact = clamp(unclamped, self.float(edge::DEPTH_RANGE[0]), self.float(edge::DEPTH_RANGE[1]));
        if float { exact.bitcast() } else { exact.round_ties_even().to_int() }
    }
}
