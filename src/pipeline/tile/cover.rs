//! The rasterizer's second step: tests the samples of listed blocks against edges, stencil and depth. No block waits for
//! the result of the one before, so the processor works on several at once.
#![forbid(unsafe_code)]

use super::PLANE;
use super::list::MOST_ITEMS;
use super::planes::{EdgePlanes, Item, SetUp, pixels_of};
use crate::pipeline::codegen::ShapeKey;
use crate::pipeline::codegen::interface::{Record, edge};
use crate::pipeline::memory::simd::{is_wide, with_simd};
use crate::pipeline::memory::words::Block;
use crate::pipeline::pass::depth_stencil::{Samples, Stage};
use fearless_simd::{i32x16, mask32x16, prelude::*};

/// Some samples of a block: sixteen bits for each sample, one for each pixel.
#[derive(Clone, Copy, Default, PartialEq, Eq)]
pub struct Coverage(pub u128);

impl Coverage {
    pub const NONE: Coverage = Coverage(0);

    pub fn full(samples: usize) -> Coverage {
        Coverage(u128::MAX >> (128 - 16 * samples))
    }

    /// The pixels that have this sample.
    #[inline(always)]
    pub fn pixels(self, sample: usize) -> u16 {
        (self.0 >> (16 * sample)) as u16
    }

    pub fn count(self) -> u64 {
        self.0.count_ones().into()
    }
}

/// The blocks of which some sample has passed.
pub struct Passed {
    items: [Item; MOST_ITEMS],
    coverage: [Coverage; MOST_ITEMS],
    len: usize,
}

impl Default for Passed {
    fn default() -> Passed {
        Passed { items: [Item::default(); _], coverage: [Coverage::NONE; _], len: 0 }
    }
}

impl Passed {
    pub fn clear(&mut self) {
        self.len = 0;
    }

    /// For blocks of which every sample passes.
    pub fn take_whole(&mut self, items: &[Item], samples: usize) {
        self.len = items.len();
        self.items[..self.len].copy_from_slice(items);
        self.coverage[..self.len].fill(Coverage::full(samples));
    }

    pub fn len(&self) -> usize {
        self.len
    }

    #[inline(always)]
    pub fn from(&self, first: usize) -> impl Iterator<Item = (Item, Coverage)> {
        self.items[first..self.len].iter().copied().zip(self.coverage[first..self.len].iter().copied())
    }
}

/// One sample of each pixel of a block.
pub struct InBlock<'a, S> {
    pub simd: S,
    pub planes: &'a mut [Block],
    pub index: usize,
}

impl<S: Simd> Samples<S> for InBlock<'_, S> {
    #[inline(always)]
    fn load(&self, plane: usize) -> i32x16<S> {
        i32x16::load_array_ref(self.simd, &self.planes[plane * PLANE + self.index].0)
    }

    #[inline(always)]
    fn store(&mut self, plane: usize, mask: mask32x16<S>, new: i32x16<S>, old: i32x16<S>) {
        mask.select(new, old).store_array(&mut self.planes[plane * PLANE + self.index].0);
    }
}

/// What is the same for all blocks.
#[derive(Clone, Copy)]
pub struct Rules<'a> {
    pub planes: &'a EdgePlanes,
    /// The tile's records, and where among them the first primitive is.
    pub records: &'a [Record],
    pub first_record: usize,
    pub shape: ShapeKey,
    pub tests: Stage,
    /// Whether what passes is noted in the planes of visibility.
    pub marks_visible: bool,
}

/// Tests some blocks of a tile, and if there is room for them, lists those that pass.
pub type Cover = fn(Rules, &[Item], &mut [Block], Option<&mut Passed>);

impl Rules<'_> {
    #[inline(always)]
    pub fn record_offset(&self, primitive: u8) -> i32 {
        ((self.first_record + usize::from(primitive)) * size_of::<Record>()) as i32
    }

    pub fn cover_for(&self, are_inner: bool) -> Cover {
        macro_rules! by_samples {
            ($edges:literal, $boxed:literal, $stencil:literal) => {
                match self.shape.samples {
                    1 => cover::<$edges, $boxed, $stencil, 1>,
                    4 => cover::<$edges, $boxed, $stencil, 4>,
                    _ => cover::<$edges, $boxed, $stencil, 8>,
                }
            };
        }
        match self.shape.edges() {
            _ if !is_wide() => cover::<4, true, true, 0>,
            _ if self.tests.stencil.is_some() => by_samples!(4, true, true),
            _ if are_inner => by_samples!(0, false, false),
            0 if self.shape.samples == 1 => cover::<0, true, false, 1>,
            0..=3 => by_samples!(3, true, false),
            _ => by_samples!(4, true, false),
        }
    }
}

/// Whether each pixel is within a primitive's box. The four sides are tested at once, a byte each: x, y, -x and -y are
/// biased by 128 and added to the [`edge::MARGINS`], so a byte keeps its top bit if the pixel is on the right side.
#[inline(always)]
fn is_in_box<S: Simd>(set_up: SetUp, x: i32x16<S>, y: i32x16<S>) -> mask32x16<S> {
    const LOW_BIAS: i32 = 0x8080;
    const TOP_BITS: i32 = 0x8080_8080_u32 as i32;
    let place = x | y << 8;
    ((place + LOW_BIAS - (place << 16) + set_up.int(edge::MARGINS)) & TOP_BITS).simd_eq(TOP_BITS)
}

/// A [`Cover`]. The general forms, with `STENCIL`, have a fourth edge only if the shape has. Zero `SAMPLES` are any number.
#[inline(never)]
fn cover<const EDGES: usize, const BOXED: bool, const STENCIL: bool, const SAMPLES: usize>(
    rules: Rules,
    items: &[Item],
    tile: &mut [Block],
    mut passed: Option<&mut Passed>,
) {
    with_simd!(if SAMPLES == 0, simd => {
        let mut rules = rules;
        if !STENCIL {
            rules.tests.stencil = None;
        }
        let samples = if SAMPLES == 0 { usize::from(rules.shape.samples).min(8) } else { SAMPLES };
        let has_fourth_edge = !STENCIL || rules.shape.edges() > 3;
        let zero = i32x16::splat(simd, 0);
        let mut len = 0;
        for &item in items {
            let set_up = SetUp { planes: rules.planes, primitive: item.primitive() };
            let (x, y) = pixels_of(simd, item.block());
            let in_box = if BOXED { is_in_box(set_up, x, y) } else { mask32x16::splat(simd, true) };
            let mut gains = [zero; EDGES];
            for (e, gain) in gains.iter_mut().enumerate() {
                *gain = set_up.gain(e, x, y);
            }
            let depth_gain = set_up.depth_gain(x, y);
            let record = i32x16::splat(simd, rules.record_offset(item.primitive()));
            let back = STENCIL && rules.records[rules.first_record + usize::from(item.primitive())].faces_back();

            let mut coverage = 0;
            for sample in 0..samples {
                let mut outside = zero;
                for (e, &gain) in gains.iter().enumerate() {
                    if e < 3 || has_fourth_edge {
                        outside |= gain + set_up.int(edge::origin(e, sample));
                    }
                }
                let mut kept = in_box & outside.simd_ge(0);
                let mut here = InBlock { simd, planes: tile, index: sample * PLANE + item.block() };
                if STENCIL || rules.tests.depth.is_some() {
                    let depth = set_up.depth(depth_gain, sample, rules.shape.float_depth);
                    kept = rules.tests.run(simd, &mut here, depth, kept, back);
                }
                if rules.marks_visible {
                    here.store(0, kept, record, here.load(0));
                }
                if passed.is_some() {
                    coverage |= u128::from(kept.to_bitmask() as u16) << (16 * sample);
                }
            }
            if let Some(passed) = &mut passed {
                passed.items[len] = item;
                passed.coverage[len] = Coverage(coverage);
                len += usize::from(coverage != 0);
            }
        }
        if let Some(passed) = passed {
            passed.len = len;
        }
    });
}
