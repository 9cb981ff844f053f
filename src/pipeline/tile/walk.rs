//! The rasterizer: steps over the 4×4 blocks that each primitive may cover, and tests their samples.
#![forbid(unsafe_code)]

use super::depth_stencil::{Samples, Stage};
use super::{Drawing, PLANE, SIDE, Tiler};
use crate::pipeline::interface::{Plane, Record, edge, fragment};
use crate::pipeline::launch::Block;
use crate::pipeline::modes::Path;
use crate::pipeline::simd::with_simd;
use fearless_simd::{f32x16, i32x16, mask32x16, prelude::*};

/// Where each lane's pixel is in its block.
const LANE_X: [i32; 16] = [0, 1, 0, 1, 2, 3, 2, 3, 0, 1, 0, 1, 2, 3, 2, 3];
const LANE_Y: [i32; 16] = [0, 0, 1, 1, 0, 0, 1, 1, 2, 2, 3, 3, 2, 2, 3, 3];
pub const LANES: [i32; 16] = [0, 1, 2, 3, 4, 5, 6, 7, 8, 9, 10, 11, 12, 13, 14, 15];
/// From this many blocks across, it pays to find the ones that a row of blocks can touch.
const WIDE: usize = 3;

/// One sample of each pixel of a block.
struct InBlock<'a, S> {
    simd: S,
    planes: &'a mut [Block],
    index: usize,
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

/// What is the same for all primitives of a walk.
#[derive(Clone, Copy)]
struct Rules {
    tests: Stage,
    samples: usize,
    sample_mask: u32,
    float_depth: bool,
    marks_visible: bool,
    /// Late tests need each fragment's depth.
    queues_depth: bool,
}

impl Tiler {
    /// Rasterizes `count` primitives that have been set up, from record `first` on.
    pub(super) fn walk(&mut self, drawing: &Drawing, first: usize, count: usize) {
        let (tests, shape, path) = (&drawing.prepared.tests, drawing.raster.shape, drawing.prepared.kernels.modes.path);
        let rules = Rules {
            tests: tests.early,
            samples: shape.samples.into(),
            sample_mask: tests.samples,
            float_depth: tests.float_depth,
            marks_visible: path == Path::Visible,
            queues_depth: path == Path::Late,
        };
        let walker = match (shape.walked_edges(), shape.samples, matches!(path, Path::Ordered | Path::Late)) {
            (0, 1, false) => Tiler::walker::<0, false, false>,
            (3, 1, false) => Tiler::walker::<3, false, false>,
            (0, 1, true) => Tiler::walker::<0, false, true>,
            (3, 1, true) => Tiler::walker::<3, false, true>,
            (3, _, false) => Tiler::walker::<3, true, false>,
            (3, _, true) => Tiler::walker::<3, true, true>,
            (_, _, false) => Tiler::walker::<4, true, false>,
            (_, _, true) => Tiler::walker::<4, true, true>,
        };
        walker(self, drawing, &rules, first, count);
    }

    #[inline(never)]
    fn walker<const EDGES: usize, const SEVERAL: bool, const QUEUED: bool>(
        &mut self,
        drawing: &Drawing,
        rules: &Rules,
        first: usize,
        count: usize,
    ) {
        with_simd!(simd => self.primitives::<_, EDGES, SEVERAL, QUEUED>(simd, drawing, rules, first, count));
    }

    /// `SEVERAL` allows more than one sample. With `QUEUED`, fragments go to the queue for shading.
    #[inline(always)]
    fn primitives<S: Simd, const EDGES: usize, const SEVERAL: bool, const QUEUED: bool>(
        &mut self,
        simd: S,
        drawing: &Drawing,
        rules: &Rules,
        first: usize,
        count: usize,
    ) {
        let set_up = std::mem::take(&mut self.edges);
        let (planes, rules) = (&set_up[..edge::WORDS], *rules);
        let samples = if SEVERAL { rules.samples.min(8) } else { 1 };
        let (lane_x, lane_y, zero) =
            (i32x16::load_array(simd, LANE_X), i32x16::load_array(simd, LANE_Y), i32x16::splat(simd, 0));
        let mut passed_samples = 0;
        for i in 0..count.min(edge::CAPACITY) {
            let word = |plane: Plane| planes[plane.0 + i] as i32;
            let float = |plane: Plane| f32::from_bits(planes[plane.0 + i]);
            if word(edge::BOUNDS) < 0 {
                continue;
            }
            let [left, bottom, right, top] = word(edge::BOUNDS).to_le_bytes().map(|at| i32::from(at & 63));
            let record = i32x16::splat(simd, ((first + i) * size_of::<Record>()) as i32);
            let back = rules.tests.stencil.is_some() && self.records[first + i].flags & 1 != 0;
            let steps: [[i32; 2]; EDGES] = std::array::from_fn(|e| [word(edge::step(e, 0)), word(edge::step(e, 1))]);

            for row in bottom / 4..top / 4 + 1 {
                let mut columns = left / 4..right / 4 + 1;
                if EDGES > 0 && columns.len() >= WIDE {
                    let mut outside = zero;
                    for (e, &[across, up]) in steps.iter().enumerate() {
                        let origin =
                            (0..samples).fold(i32::MIN, |most, sample| most.max(word(edge::origin(e, sample))));
                        let best_corner =
                            origin.wrapping_add(3 * (across.max(0) + up.max(0))).wrapping_add(up.wrapping_mul(4 * row));
                        outside |= i32x16::load_array(simd, LANES) * (4 * across) + best_corner;
                    }
                    let reached = outside.simd_ge(0).to_bitmask() as u32;
                    columns = columns.start.max(reached.trailing_zeros() as i32)
                        ..columns.end.min(32 - reached.leading_zeros() as i32);
                }
                let (mut x, y) = (lane_x + 4 * columns.start, lane_y + 4 * row);
                let in_rows = (y - bottom).cast_unsigned().simd_le((top - bottom) as u32);
                let row_depth = y.to_float::<f32x16<S>>() * float(edge::DEPTH_STEP[1]);
                let mut values = [zero; EDGES];
                for (value, &[across, up]) in values.iter_mut().zip(&steps) {
                    *value = x * across + y * up;
                }

                for column in columns {
                    let block = row as usize * SIDE + column as usize;
                    let in_box = in_rows & (x - left).cast_unsigned().simd_le((right - left) as u32);
                    let block_depth = x.to_float::<f32x16<S>>() * float(edge::DEPTH_STEP[0]) + row_depth;
                    let (mut covered, mut depths) = (zero, [zero; 8]);
                    for (sample, depth) in depths.iter_mut().enumerate().take(samples) {
                        if SEVERAL && rules.sample_mask >> sample & 1 == 0 {
                            continue;
                        }
                        let mut outside = zero;
                        for (e, &value) in values.iter().enumerate() {
                            outside |= value + word(edge::origin(e, sample));
                        }
                        let exact = (block_depth + float(edge::depth(sample)))
                            .max(float(edge::DEPTH_RANGE[0]))
                            .min(float(edge::DEPTH_RANGE[1]));
                        *depth = if rules.float_depth { exact.bitcast() } else { exact.round_ties_even().to_int() };
                        let mut here =
                            InBlock { simd, planes: &mut self.pixels.planes.0, index: sample * PLANE + block };
                        let passed = rules.tests.run(simd, &mut here, *depth, in_box & outside.simd_ge(0), back);
                        if rules.tests.counts {
                            passed_samples += u64::from(passed.to_bitmask().count_ones());
                        }
                        if QUEUED {
                            covered = passed.select(covered | 0x10000 << sample, covered);
                        } else if rules.marks_visible {
                            here.store(0, passed, record, here.load(0));
                        }
                    }
                    if QUEUED {
                        let pixels = covered.simd_ne(0).to_bitmask() as u16;
                        self.fragments.keep_order(block, pixels);
                        for (sample, &depth) in
                            depths.iter().enumerate().take(if rules.queues_depth { samples } else { 0 })
                        {
                            self.fragments.put(simd, fragment::depth(sample), pixels, depth);
                        }
                        if self.fragments.push(simd, block, pixels, covered, record) {
                            self.shade_fragments(drawing);
                        }
                    }
                    x += 4;
                    for (value, &[across, _]) in values.iter_mut().zip(&steps) {
                        *value += 4 * across;
                    }
                }
            }
        }
        self.statistics.samples_passed += passed_samples;
        self.edges = set_up;
    }
}
