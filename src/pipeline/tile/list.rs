//! The rasterizer's first step: lists the 4×4 blocks that each primitive may cover. No branch depends on a small
//! primitive's shape, so none is mispredicted.
#![forbid(unsafe_code)]

use super::SIDE;
use super::coarse::CoarseDepth;
use super::planes::{EdgePlanes, Item, LANES, SetUp};
use crate::pipeline::codegen::interface::edge;
use crate::pipeline::memory::lanes::store_compressed;
use fearless_simd::{i32x16, mask32x16, prelude::*};
use std::ops::Range;

/// Blocks are listed until there are this many. One more primitive always fits, and a whole vector after it.
const ENOUGH: usize = 512;
pub const MOST_ITEMS: usize = ENOUGH + SIDE * SIDE + 16;

pub struct Items {
    words: [i32; MOST_ITEMS],
    len: usize,
}

impl Default for Items {
    fn default() -> Items {
        Items { words: [0; _], len: 0 }
    }
}

impl Items {
    #[inline(always)]
    pub fn get(&self) -> &[Item] {
        bytemuck::cast_slice(&self.words[..self.len])
    }

    /// Writes from `len` on, which the caller keeps in a register, and gives the new length.
    #[inline(always)]
    fn put<S: Simd>(&mut self, len: usize, words: i32x16<S>, wanted: mask32x16<S>) -> usize {
        store_compressed(words, wanted, &mut self.words[len..len + 16]);
        len + wanted.to_bitmask().count_ones() as usize
    }
}

/// The blocks of some small primitives, or of one large one.
#[derive(Default)]
pub struct Listed {
    /// Those that an edge may cross.
    pub crossed: Items,
    /// The large primitive, and the blocks that lie all inside it.
    pub large: Option<u8>,
    pub inner: Items,
}

#[derive(Clone, Copy)]
pub struct Listing<'a> {
    pub planes: &'a EdgePlanes,
    /// Without this, a large primitive's blocks are all taken as crossed.
    pub finds_inner: bool,
    pub coarse: Option<&'a CoarseDepth>,
    pub float_depth: bool,
}

/// How many small points share a vector, with 2×2 lanes for each.
const POINTS_AT_ONCE: usize = 4;

impl Listing<'_> {
    /// The blocks around the points from `first` on, in their order, and which of those they reach.
    /// `None` unless each point lies within 2×2 blocks.
    #[inline(always)]
    fn small_points<S: Simd>(self, simd: S, first: usize) -> Option<(i32x16<S>, mask32x16<S>)> {
        let lanes = i32x16::load_array(simd, LANES);
        let point_of_lane = lanes >> 2;
        let mut bounds = i32x16::splat(simd, 0);
        for point in 0..POINTS_AT_ONCE {
            let set_up = SetUp { planes: self.planes, primitive: (first + point) as u8 };
            let own = i32x16::splat(simd, set_up.int(edge::BOUNDS));
            bounds = point_of_lane.simd_eq(point as i32).select(own, bounds);
        }
        let corner = [bounds & 60, (bounds >> 8) & 60];
        let [right, top] = [(bounds << 8) >> 24, bounds >> 24];
        let extent = (right - corner[0]).max(top - corner[1]);
        if (extent.simd_ge(8) | (bounds & edge::LARGE).simd_ne(0)).to_bitmask() != 0 {
            return None;
        }
        let x = corner[0] + ((lanes & 1) << 2);
        let y = corner[1] + ((lanes & 2) << 1);
        // An item's number for its primitive is in its lowest bits.
        let items = Item::words(x, y, first as u8) + point_of_lane;
        Some((items, ((right - x) | (top - y)).simd_ge(0)))
    }

    /// Returns the primitive to go on with. Calls `meanwhile` with each one's number.
    #[inline(always)]
    pub fn run<S: Simd, const EDGES: usize>(
        self,
        simd: S,
        primitives: Range<usize>,
        listed: &mut Listed,
        meanwhile: impl Fn(usize),
    ) -> usize {
        // Sixteen blocks are tried at a time, 4×4, which is all that most primitives have.
        let lanes = i32x16::load_array(simd, LANES);
        let lane_x = (lanes & 3) * 4;
        let lane_y = lanes & 12;
        let mut crossed_len = 0;
        let mut inner_len = 0;
        let mut next = primitives.start;
        listed.large = None;
        while next < primitives.end && crossed_len < ENOUGH {
            if EDGES == 0
                && next + POINTS_AT_ONCE <= primitives.end
                && let Some((items, reached)) = self.small_points(simd, next)
            {
                (next..next + POINTS_AT_ONCE).for_each(&meanwhile);
                next += POINTS_AT_ONCE;
                crossed_len = listed.crossed.put(crossed_len, items, reached);
                continue;
            }
            let set_up = SetUp { planes: self.planes, primitive: next as u8 };
            let bounds = set_up.int(edge::BOUNDS);
            let is_large = bounds & (i32::MIN | edge::LARGE) == edge::LARGE;
            if is_large && crossed_len > 0 {
                break;
            }
            meanwhile(next);
            next += 1;
            // The last pixel keeps its sign, so an empty box ends before it begins.
            let [left, bottom, right, top] = [bounds & 63, bounds >> 8 & 63, bounds << 8 >> 24, bounds >> 24];
            let mut corner = [left & !3, bottom & !3];
            loop {
                let x = lane_x + corner[0];
                let y = lane_y + corner[1];
                let to_right = i32x16::splat(simd, right) - x;
                let to_top = i32x16::splat(simd, top) - y;
                let items = Item::words(x, y, set_up.primitive);
                // The sign of each of these words says whether one of its terms is negative.
                let mut outside = to_right | to_top;
                let mut gains = [x; EDGES];
                for (e, gain) in gains.iter_mut().enumerate() {
                    *gain = set_up.gain(e, x, y);
                    outside |= *gain + set_up.int(edge::best_in_block(e));
                }
                let mut reached = outside.simd_ge(0);
                if let Some(coarse) = self.coarse {
                    reached &= coarse.admits(simd, corner, coarse.nearest(set_up, self.float_depth));
                }
                if is_large && self.finds_inner {
                    let mut crossed = (to_right - 3) | (to_top - 3) | (x - left) | (y - bottom);
                    for (e, &gain) in gains.iter().enumerate() {
                        crossed |= gain + set_up.int(edge::worst_in_block(e));
                    }
                    let inner = reached & crossed.simd_ge(0);
                    inner_len = listed.inner.put(inner_len, items, inner);
                    reached &= !inner;
                }
                crossed_len = listed.crossed.put(crossed_len, items, reached);
                let [x, y] = corner;
                corner = std::hint::select_unpredictable(x + 16 > right, (left & !3, y + 16), (x + 16, y)).into();
                if corner[1] > top {
                    break;
                }
            }
            if is_large {
                listed.large = Some(set_up.primitive);
                break;
            }
        }
        listed.crossed.len = crossed_len;
        listed.inner.len = inner_len;
        next
    }
}
