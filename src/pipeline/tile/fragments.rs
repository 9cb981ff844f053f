//! The queue of fragments that wait to be shaded: quads, which fill the lanes from many primitives, or the whole blocks of
//! one large primitive.

use super::cover::Coverage;
use super::planes::{LANES, pixels_of};
use super::{Drawing, SIDE, Tiler, packing};
use crate::backend::MAX_LANES;
use crate::ir;
use crate::pipeline::codegen::interface::{Plane, Record, TILE_PLANE, base, fragment};
use crate::pipeline::memory::simd::with_simd;
use crate::pipeline::pass::depth_stencil::{Samples, Stage};
use crate::pipeline::pass::launch::Words;
use fearless_simd::{i32x16, mask32x16, prelude::*, u32x4, u32x16};
use std::ops::Range;

#[derive(Default)]
pub struct Fragments {
    planes: Words,
    /// The same planes for the covered lanes alone.
    packed: Words,
    len: usize,
    /// The offset of the large primitive's record, while the queue holds blocks.
    large: Option<u32>,
    /// Where a sample comes again. The lanes between two of these can be written in any order.
    cuts: Vec<usize>,
    /// For each block: a segment's number, and the samples that were queued in it.
    touched: Vec<(u16, Coverage)>,
    /// Counts the cuts.
    segment: u16,
}

/// All four lanes of each quad that has one of `pixels`.
#[inline(always)]
fn whole_quads(pixels: u16) -> u16 {
    let pairs = pixels | pixels >> 1;
    ((pairs | pairs >> 2) & 0x1111) * 15
}

/// Appends to the queue, with its length in a register.
pub struct Writer<'a> {
    planes: &'a mut [u32],
    len: usize,
    stored_len: &'a mut usize,
    takes_blocks: bool,
    cuts: &'a mut Vec<usize>,
    touched: &'a mut [(u16, Coverage)],
    segment: &'a mut u16,
}

impl Drop for Writer<'_> {
    #[inline(always)]
    fn drop(&mut self) {
        *self.stored_len = self.len;
    }
}

impl Writer<'_> {
    #[inline(always)]
    pub fn is_full(&self) -> bool {
        self.len >= fragment::CAPACITY
    }

    /// Call this before `push` if the order of writes matters.
    #[inline(always)]
    pub fn keep_order(&mut self, block: usize, coverage: Coverage) {
        if self.takes_blocks {
            return;
        }
        // A stale number that matches by chance only makes a cut too many.
        let (segment, earlier) = self.touched[block];
        let mut earlier = std::hint::select_unpredictable(segment == *self.segment, earlier.0, 0);
        if earlier & coverage.0 != 0 {
            self.cuts.push(self.len);
            *self.segment = self.segment.wrapping_add(1);
            earlier = 0;
        }
        self.touched[block] = (*self.segment, Coverage(earlier | coverage.0));
    }

    /// Writes one plane of the quads that the next `push` adds.
    #[inline(always)]
    pub fn put<S: Simd>(&mut self, simd: S, plane: Plane, pixels: u16, words: i32x16<S>) {
        let (quads, out) =
            (whole_quads(pixels), bytemuck::cast_slice_mut(&mut self.planes[plane.0 + self.len..][..16]));
        if self.takes_blocks {
            return words.store_slice(out);
        }
        if S::i32s::LEN == 16 {
            return words.compress(mask32x16::from_bitmask(simd, quads.into())).store_slice(out);
        }
        let mut at = 0;
        for quad in 0..4 {
            out[at..at + 4].copy_from_slice(&words.as_slice()[4 * quad..][..4]);
            at += usize::from(quads >> (4 * quad) & 4);
        }
    }

    /// Adds the quads of a block that have one of `pixels`, or the whole block if any has.
    #[inline(always)]
    pub fn push<S: Simd>(&mut self, simd: S, block: usize, pixels: u16, covered: i32x16<S>, records: i32x16<S>) {
        self.put(simd, fragment::PIXEL, pixels, covered | (i32x16::load_array(simd, LANES) * 4 + 64 * block as i32));
        if self.takes_blocks {
            let (x, y) = pixels_of(simd, block);
            self.put(simd, fragment::PLACE, pixels, x | y << 16);
            self.len += if pixels == 0 { 0 } else { 16 };
            return;
        }
        self.put(simd, fragment::RECORD, pixels, records);
        self.len += whole_quads(pixels).count_ones() as usize;
    }
}

impl Fragments {
    #[inline(always)]
    pub fn writer(&mut self) -> Writer<'_> {
        let Fragments { planes, len, large, cuts, touched, segment, .. } = self;
        Writer {
            planes: &mut planes[..fragment::WORDS],
            len: *len,
            stored_len: len,
            takes_blocks: large.is_some(),
            cuts,
            touched,
            segment,
        }
    }

    pub fn prepare(&mut self) {
        self.planes.ensure(fragment::WORDS);
        self.touched.resize(SIDE * SIDE, (0, Coverage::NONE));
    }

    pub fn is_full(&self) -> bool {
        self.len >= fragment::CAPACITY
    }

    /// Those that start among `lanes`.
    fn segments(&self, lanes: Range<usize>) -> impl Iterator<Item = Range<usize>> {
        let all = [0].iter().chain(&self.cuts).zip(self.cuts.iter().chain([&self.len]));
        all.map(|(&start, &end)| start..end).filter(move |segment| lanes.contains(&segment.start))
    }

    /// Where the segment that has this lane ends.
    fn segment_end(&self, lane: usize) -> usize {
        self.cuts.get(self.cuts.partition_point(|&cut| cut <= lane)).copied().unwrap_or(self.len)
    }
}

/// Follows the lanes with a batch that covers nothing.
fn pad(planes: &mut [u32], len: usize) {
    let last_record = planes[fragment::RECORD.0 + len - 1];
    planes[fragment::RECORD.0 + len..][..MAX_LANES].fill(last_record);
    planes[fragment::PIXEL.0 + len..][..MAX_LANES].fill(0);
}

/// The same for blocks. Copies of the last one keep a batch's lookups close together.
fn pad_blocks(planes: &mut [u32], len: usize) {
    for plane in [fragment::PIXEL, fragment::PLACE] {
        let (last, padding) = planes[plane.0 + len - 16..][..16 + MAX_LANES].split_at_mut(16);
        let kept = if plane == fragment::PIXEL { fragment::OFFSET_BITS as u32 } else { !0 };
        for block in padding.chunks_exact_mut(16) {
            block.iter_mut().zip(&*last).for_each(|(word, last)| *word = last & kept);
        }
    }
}

/// One sample of each pixel of four quads.
struct InQuads<'a, S> {
    simd: S,
    planes: &'a mut [u32],
    words: [usize; 4],
}

impl<S: Simd> Samples<S> for InQuads<'_, S> {
    #[inline(always)]
    fn load(&self, plane: usize) -> i32x16<S> {
        let quad = |i: usize| u32x4::from_slice(self.simd, &self.planes[plane * TILE_PLANE + self.words[i]..][..4]);
        quad(0).combine(quad(1)).combine(quad(2).combine(quad(3))).bitcast()
    }

    /// Two of the quads may be the same one with other pixels, so each is merged with what is there by then.
    #[inline(always)]
    fn store(&mut self, plane: usize, mask: mask32x16<S>, new: i32x16<S>, old: i32x16<S>) {
        if !mask.any_true() {
            return;
        }
        let (low, high) = (mask.select(new, old) ^ old).bitcast::<u32x16<S>>().split();
        let (low, high) = (low.split(), high.split());
        for (i, changes) in [low.0, low.1, high.0, high.1].iter().enumerate() {
            let words = &mut self.planes[plane * TILE_PLANE + self.words[i]..][..4];
            (u32x4::from_slice(self.simd, words) ^ *changes).store_slice(words);
        }
    }
}

impl Tiler {
    /// Makes the queue take the blocks of the primitive with this record, or quads. What it holds is shaded first.
    pub(super) fn queue_for(&mut self, drawing: &Drawing, large: Option<u32>) {
        if self.fragments.large != large {
            self.shade_fragments(drawing);
            self.fragments.large = large;
        }
    }

    /// Shades the queue, writes what is kept, and empties it.
    #[inline(never)]
    pub(super) fn shade_fragments(&mut self, drawing: &Drawing) {
        let kernels = &drawing.prepared.kernels;
        let Fragments { len, large, .. } = self.fragments;
        let Some(shading) = drawing.raster.shading.as_ref().filter(|_| len > 0) else { return };
        let shade = if large.is_some() { &shading.blocks } else { &shading.quads };
        let planes = &mut self.fragments.planes[..];
        if large.is_some() {
            pad_blocks(planes, len)
        } else {
            pad(planes, len)
        }
        let packs = kernels.packed_results.as_ref().filter(|_| !kernels.modes.per_sample && large.is_none());
        let packed = packs.and_then(|results| {
            self.fragments.packed.ensure(fragment::WORDS);
            let count = packing::pack(planes, len, &mut self.fragments.packed)?;
            pad(&mut self.fragments.packed, count);
            Some((results, count))
        });
        let lanes = packed.map_or(len, |packed| packed.1);
        self.launcher.call.record = large.unwrap_or(0);
        let tests = &drawing.prepared.tests;
        let counts = tests.late.unwrap_or(tests.early).counts;
        if counts || crate::settings::settings().profile {
            let filled = packing::count_covered(planes, len);
            self.statistics.fragment_invocations += if counts { filled } else { 0 };
            (self.counts.lanes, self.counts.filled) = (self.counts.lanes + lanes as u64, self.counts.filled + filled);
        }
        let written = kernels
            .modes
            .output
            .targets
            .iter()
            .zip(drawing.pass.surfaces.colors)
            .filter_map(|(target, surface)| target.and(surface));
        written.for_each(|surface| self.pixels.need(drawing.pass, surface, self.reached, true));

        let abandoned = &drawing.command.abandoned;
        self.launcher.bind(drawing.pass.queue, &drawing.command.stages[ir::Stage::Fragment as usize], None);
        self.launcher.set_params(&drawing.prepared.params[drawing.viewport]);
        self.launcher.point(base::LIST, self.records.as_ptr());
        self.launcher.point(base::OUTPUT, self.pixels.planes.as_mut_ptr());
        // A shader that reads the tile must see what the segments before its own have written.
        let fetches = kernels.fragment.as_ref().is_some_and(|module| module.usage.fetched != 0);
        let samples = if kernels.modes.per_sample { kernels.modes.output.samples } else { 1 };
        let mut batch = 0..0;
        let mut sample = 0;
        while sample < samples {
            batch = batch.end % len..if fetches { self.fragments.segment_end(batch.end % len) } else { len };
            self.launcher.call.sample = sample.into();
            sample += u8::from(batch.end == len);
            let Fragments { planes, packed: packed_planes, .. } = &mut self.fragments;
            self.launcher
                .point(base::PLANES, if packed.is_some() { packed_planes.as_mut_ptr() } else { planes.as_mut_ptr() });
            // SAFETY: the stage is bound, and each lane, padding included, has one of the draw's records and a pixel of
            // the tile, which has the planes that the kernel was made for.
            if !unsafe { self.launcher.run(shade, batch.start..batch.end.min(lanes), abandoned) } {
                break;
            }
            if large.is_some() && tests.late.is_none() {
                continue;
            }
            if let Some((results, _)) = packed {
                packing::unpack(packed_planes, results, planes, len);
            }
            if let Some(late) = &tests.late {
                with_simd!(simd => self.test_late(simd, late, batch.clone(), drawing.pass.surfaces.samples, tests.queues_depth));
            }
            self.launcher.point(base::PLANES, self.fragments.planes.as_mut_ptr());
            let Some(output) = &kernels.output else { continue };
            for lanes in self.fragments.segments(batch.clone()) {
                // SAFETY: the tile has the planes that the kernel was made for, and every quad is within one.
                unsafe { self.launcher.run(output, lanes, abandoned) };
            }
        }
        self.fragments.len = 0;
        self.fragments.cuts.clear();
        self.fragments.segment = self.fragments.segment.wrapping_add(1);
    }

    /// Takes from each fragment the samples that fail the depth and stencil tests.
    #[inline(always)]
    fn test_late<S: Simd>(
        &mut self,
        simd: S,
        tests: &Stage,
        lanes: Range<usize>,
        samples: usize,
        per_sample_depth: bool,
    ) {
        let mut queue = std::mem::take(&mut self.fragments.planes);
        for segment in self.fragments.segments(lanes) {
            for at in segment.clone().step_by(16) {
                let load = |plane: Plane| i32x16::from_slice(simd, bytemuck::cast_slice(&queue[plane.0 + at..][..16]));
                let (mut kept, real) =
                    (load(fragment::KEPT), i32x16::load_array(simd, LANES).simd_lt((segment.end - at) as i32));
                let mut back = 0;
                for quad in (0..4).filter(|_| tests.stencil.is_some()) {
                    let offset = self.fragments.large.unwrap_or(queue[fragment::RECORD.0 + at + 4 * quad]);
                    let record = self.records[offset as usize / size_of::<Record>()];
                    back |= (15 * u64::from(record.faces_back())) << (4 * quad);
                }
                let word =
                    |lane: usize| (queue[fragment::KEPT.0 + at + lane] as i32 & fragment::OFFSET_BITS) as usize / 4;
                let words = [word(0), word(4), word(8), word(12)];
                let exported =
                    tests.stencil.is_some_and(|test| test.is_exported).then(|| load(fragment::STENCIL_REFERENCE));
                for sample in 0..samples {
                    let mut quads = InQuads { simd, planes: &mut self.pixels.planes[sample * TILE_PLANE..], words };
                    let (covered, depth) = (
                        real & (kept & fragment::sample_bit(sample)).simd_ne(0),
                        load(fragment::depth(if per_sample_depth { sample } else { 0 })),
                    );
                    let facing_back = mask32x16::from_bitmask(simd, back);
                    let mut passed = tests.run_with(simd, &mut quads, depth, exported, covered & !facing_back, false);
                    if back != 0 {
                        passed |= tests.run_with(simd, &mut quads, depth, exported, covered & facing_back, true);
                    }
                    if tests.counts {
                        self.statistics.samples_passed += u64::from(passed.to_bitmask().count_ones());
                    }
                    kept = (covered & !passed).select(kept & !(fragment::sample_bit(sample)), kept);
                }
                kept.store_slice(bytemuck::cast_slice_mut(&mut queue[fragment::KEPT.0 + at..][..16]));
            }
        }
        self.fragments.planes = queue;
    }
}
