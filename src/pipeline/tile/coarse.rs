//! The farthest depth in each block of a tile, by which hidden blocks are dropped before their samples are tested.
//!
//! It is measured only in a tile that is drawn over many times, and anew from time to time. In between it is stale, but
//! safely so while depth only comes nearer.
#![forbid(unsafe_code)]

use super::planes::{LANES, SetUp};
use super::{PLANE, SIDE};
use crate::pipeline::codegen::interface::edge;
use crate::pipeline::memory::groups::Groups;
use crate::pipeline::memory::simd::with_simd;
use crate::pipeline::memory::words::Block;
use crate::pipeline::pass::depth_stencil::{DepthTest, Nearer};
use fearless_simd::{i32x4, i32x16, mask32x16, prelude::*};

/// Measuring costs as much as testing some thirty blocks, and is done each time so many have been tested.
const BLOCKS_BETWEEN: usize = 512;

/// So many blocks of each primitive do not count, as testing them costs no more than looking them up.
const BLOCKS_FOR_NOTHING: usize = 2;

pub struct CoarseDepth {
    /// What `farthest` holds for; `None` if nothing.
    nearer: Option<Nearer>,
    /// By block, as [`Nearer::distance`] gives it. Four more rows let any 4×4 blocks be read.
    farthest: [i32; (SIDE + 4) * SIDE],
    tested: usize,
}

impl Default for CoarseDepth {
    fn default() -> CoarseDepth {
        CoarseDepth { nearer: None, farthest: [0; _], tested: 0 }
    }
}

/// Lane `i` gets the greatest lane of vector `i`. Each round halves the vectors, and the lanes that stand for each.
#[inline(always)]
fn greatest_of_each<S: Simd>(mut vectors: [i32x16<S>; 16]) -> i32x16<S> {
    for left in [8, 4, 2, 1] {
        for i in 0..left {
            let (even, odd) = vectors[2 * i].deinterleave(vectors[2 * i + 1]);
            vectors[i] = even.max(odd);
        }
    }
    vectors[0]
}

impl CoarseDepth {
    /// Depth has been cleared, or is another tile's.
    pub fn forget(&mut self) {
        self.nearer = None;
        self.tested = 0;
    }

    /// A draw with this test is about to begin.
    pub fn note_test(&mut self, test: &DepthTest) {
        if test.write && test.nearer != self.nearer {
            self.nearer = None;
        }
    }

    pub fn holds_for(&self, test: &DepthTest) -> bool {
        self.nearer.is_some() && self.nearer == test.nearer
    }

    /// Counts blocks that have been tested, and tells whether it is time to measure.
    pub fn is_due_after(&mut self, blocks: usize, primitives: usize) -> bool {
        self.tested += blocks.saturating_sub(BLOCKS_FOR_NOTHING * primitives);
        self.tested >= BLOCKS_BETWEEN
    }

    /// Only the `loaded` groups of the tile's planes hold depth.
    #[inline(never)]
    pub fn measure(&mut self, test: &DepthTest, planes: &[Block], samples: usize, loaded: Groups) {
        let Some(nearer) = test.nearer else { return };
        let planes = &planes[test.field.plane * PLANE..];
        with_simd!(simd => for row in 0..SIDE {
            let mut blocks = [i32x16::splat(simd, i32::MIN); SIDE];
            for sample in 0..samples {
                for (farthest, block) in blocks.iter_mut().zip(&planes[sample * PLANE + row * SIDE..][..SIDE]) {
                    *farthest = farthest.max(nearer.distance(i32x16::load_array_ref(simd, &block.0) & test.bits));
                }
            }
            let group_of_lane = i32x16::load_array(simd, LANES.map(|column| 1 << (column / 4)));
            let is_loaded = (group_of_lane & i32::from(loaded.in_row(row))).simd_ne(0);
            let farthest = is_loaded.select(greatest_of_each(blocks), i32x16::splat(simd, i32::MAX));
            farthest.store_slice(&mut self.farthest[row * SIDE..][..SIDE]);
        });
        self.nearer = Some(nearer);
        self.tested = 0;
    }

    /// No sample of the primitive has a smaller [`Nearer::distance`].
    #[inline(always)]
    pub fn nearest(&self, set_up: SetUp, float_depth: bool) -> i32 {
        let stored = |end: usize| {
            let depth = set_up.float(edge::DEPTH_RANGE[end]);
            if float_depth { depth.to_bits() as i32 } else { depth as i32 }
        };
        // The cast rounds down, and the rasterizer may round up.
        if self.nearer == Some(Nearer::Less) { stored(0) } else { Nearer::Greater.distance(stored(1) + 1) }
    }

    /// Which of the 4×4 blocks from the one with this first pixel on may show something as near as that.
    #[inline(always)]
    pub fn admits<S: Simd>(&self, simd: S, [x, y]: [i32; 2], nearest: i32) -> mask32x16<S> {
        let first = (y as usize / 4 % SIDE) * SIDE + x as usize / 4 % SIDE;
        let row = |i: usize| i32x4::from_slice(simd, &self.farthest[first + i * SIDE..][..4]);
        row(0).combine(row(1)).combine(row(2).combine(row(3))).simd_ge(nearest)
    }
}
