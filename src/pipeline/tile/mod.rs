//! Renders one tile at a time, in planes that stay in the cache: its clears and primitives, in order.
//!
//! | file | job |
//! | --- | --- |
//! | `walk` | takes primitives through the rasterizer's two steps, `list` and `cover` |
//! | `planes`, `coarse` | what those read: each primitive's edges, and each block's farthest depth |
//! | `visible` | finds what opaque draws have left to be shaded |
//! | `fragments`, `packing`, `sifting` | the queue of fragments |
//! | `shade`, `late` | running the shader on it, and the tests that come after |
//! | `upright` | tables of what the shader computes for a whole column or row |
//! | `pixels`, `transfer` | the tile's copy of the target |
//! | `pass` | what all tiles share |

mod coarse;
mod cover;
mod fragments;
mod late;
mod list;
mod packing;
mod pass;
mod pixels;
mod planes;
mod shade;
mod sifting;
mod transfer;
mod upright;
mod visible;
mod walk;

pub use pass::{Binned, Pass};

use crate::backend::MAX_LANES;
use crate::ir::{Primitive, Stage};
use crate::pipeline::Statistics;
use crate::pipeline::codegen::interface::{Record, SUBPIXELS, TILE, base, edge};
use crate::pipeline::link::kernels::Raster;
use crate::pipeline::link::modes::Path;
use crate::pipeline::memory::cache_lines::prefetch;
use crate::pipeline::memory::groups::Groups;
use crate::pipeline::memory::growth::reserve;
use crate::pipeline::memory::words::Words;
use crate::pipeline::pass::bins::{Origin, Span};
use crate::pipeline::pass::launch::Launcher;
use crate::pipeline::pass::prepared::Prepared;
use crate::pipeline::pass::profile::TileCounts;
use crate::pipeline::pass::queue::Command;
use crate::pipeline::pass::stipple;
use std::ops::Range;

/// Blocks of 4×4 pixels along a side of a tile, and from one plane to the next.
const SIDE: usize = TILE as usize / 4;
const PLANE: usize = crate::pipeline::codegen::interface::TILE_PLANE / 16;

/// What some of a tile's primitives are drawn with.
#[derive(Clone, Copy)]
struct Drawing<'a> {
    pass: &'a Pass<'a>,
    command: &'a Command,
    prepared: &'a Prepared,
    raster: &'a Raster,
    viewport: usize,
}

impl<'a> Drawing<'a> {
    fn new(pass: &'a Pass, origin: Origin) -> Option<Drawing<'a>> {
        let command = &pass.queue.commands[origin.command as usize];
        let prepared = pass.queue.prepared_for(command);
        let raster = prepared.kernels.raster[origin.primitive as usize].as_ref()?;
        Some(Drawing { pass, command, prepared, raster, viewport: origin.viewport.into() })
    }
}

/// Some of a tile's records, which come from one command.
type Run = (Origin, Range<usize>);

/// One thread's share of the tile stage.
#[derive(Default)]
pub struct Tiler {
    pub counts: TileCounts,
    /// Whether the last small pass that began with this tiler was over at once.
    pub was_quick: bool,
    /// Of the present draw, and only if a query needs them.
    statistics: Statistics,
    /// What the present draw may have touched so far.
    reached: Groups,
    launcher: Launcher,
    pixels: pixels::Pixels,
    edges: Words,
    /// The records whose primitives are in `edges`.
    set_up: Range<usize>,
    listed: Box<list::Listed>,
    passed: Box<cover::Passed>,
    coarse: Box<coarse::CoarseDepth>,
    fragments: fragments::Fragments,
    tables: upright::Tables,
    /// The tile's primitives in order, after one that stands for none.
    records: Vec<Record>,
    pending: visible::Pending,
    /// The tile's spans: the thread that binned each, and its end.
    spans: Vec<(Span, usize, u32)>,
    runs: Vec<Run>,
}

impl Tiler {
    pub fn render(&mut self, pass: &Pass, tile: usize) {
        self.pixels.begin(pass, tile);
        self.launcher.call.tile = self.pixels.origin;
        self.coarse.forget();
        self.tables.record = None;
        self.gather(pass, tile);
        self.counts.tiles += 1;
        let runs = std::mem::take(&mut self.runs);
        let mut clears = pass.clears.iter().peekable();
        let shapes_alike = |a: &Run, b: &Run| {
            let shape =
                |run: &Run| (pass.queue.commands[run.0.command as usize].prepared, run.0.primitive, run.0.viewport);
            shape(a) == shape(b)
        };
        for alike in runs.chunk_by(shapes_alike) {
            self.set_up = 0..0;
            let end = alike[alike.len() - 1].1.end;
            for (origin, records) in alike {
                while let Some((_, clearing)) = clears.next_if(|clear| clear.0 <= origin.command) {
                    self.clear(pass, clearing);
                }
                if let Some(drawing) = Drawing::new(pass, *origin) {
                    self.draw(&drawing, *origin, records.clone(), end);
                }
            }
        }
        clears.for_each(|(_, clearing)| self.clear(pass, clearing));
        self.shade_visible(pass);
        self.pixels.end(pass);
        self.launcher.wishes().clear();
        self.runs = runs;
    }

    /// Merges the threads' bins into `records` and `runs`.
    fn gather(&mut self, pass: &Pass, tile: usize) {
        self.spans.clear();
        self.runs.clear();
        for (thread, bin) in
            pass.binned.bins.iter().enumerate().filter_map(|(thread, bins)| Some((thread, bins.get(tile)?)))
        {
            let ends = bin.spans.iter().skip(1).map(|next| next.start).chain([bin.records.len() as u32]);
            let due = bin.spans.iter().zip(ends).filter(|(span, _)| pass.binned.jobs.contains(&span.job));
            self.spans.extend(due.map(|(&span, end)| (span, thread, end)));
        }
        if self.spans.is_empty() {
            return;
        }
        self.spans.sort_by_key(|span| span.0.job);
        self.records.clear();
        reserve(
            &mut self.records,
            1 + MAX_LANES + self.spans.iter().map(|(span, _, end)| (end - span.start) as usize).sum::<usize>(),
        );
        self.records.push(Record::default());
        for &(span, thread, end) in &self.spans {
            let start = self.records.len();
            self.records.extend(
                pass.binned.bins[thread]
                    .get(tile)
                    .map_or(&[][..], |bin| &bin.records[span.start as usize..end as usize]),
            );
            if span.origin.primitive == Primitive::Line {
                finish_stipple(pass, span, &mut self.records[start..]);
            }
            // Commands are far apart in a large queue, and each is needed for only a moment.
            let command = &pass.queue.commands[span.origin.command as usize];
            prefetch(&command.prepared);
            prefetch(&command.stages[Stage::Fragment as usize]);
            match self.runs.last_mut() {
                Some((origin, records)) if *origin == span.origin => records.end = self.records.len(),
                _ => self.runs.push((span.origin, start..self.records.len())),
            }
        }
        self.counts.binned += self.records.len() as u64 - 1;
        self.records.extend([Record::default(); MAX_LANES]);
        self.edges.ensure(edge::WORDS);
        self.fragments.prepare();
        self.launcher.point(base::ARENA, pass.binned.arena.address(0));
        self.records.iter().take(edge::CAPACITY).for_each(|record| pass.binned.arena.prefetch(record));
    }

    fn clear(&mut self, pass: &Pass, clearing: &crate::pipeline::link::surfaces::Clearing) {
        if let Some(part) = self.pixels.part(clearing.bounds) {
            if clearing.fills.iter().any(|fill| pass.surfaces.colors.contains(&Some(fill.surface))) {
                self.shade_visible(pass);
            }
            self.coarse.forget();
            clearing.fills.iter().for_each(|fill| self.pixels.clear(pass, fill, part));
        }
    }

    /// Runs the set-up kernel on as many of the records as fit. Small draws that have the same state share one call.
    fn set_up(&mut self, drawing: &Drawing, records: Range<usize>) -> bool {
        let count = records.len().min(edge::CAPACITY);
        self.launcher.set_params(&drawing.prepared.params[drawing.viewport]);
        self.launcher.point(base::PLANES, self.edges.as_mut_ptr());
        self.launcher.point(base::LIST, self.records[records.start..].as_ptr());
        // SAFETY: the records are padded, each holds offsets in the arena, and the planes have the room.
        let has_run = unsafe { self.launcher.run(&drawing.raster.setup, 0..count, &drawing.command.abandoned) };
        self.set_up = records.start..records.start + if has_run { count } else { 0 };
        has_run
    }

    /// The records up to `alike_end` are set up in the same way as the draw's own.
    fn draw(&mut self, drawing: &Drawing, origin: Origin, records: Range<usize>, alike_end: usize) {
        let (pass, path) = (drawing.pass, drawing.prepared.kernels.modes.path);
        let in_order = matches!(path, Path::Ordered | Path::Late);
        if in_order {
            self.shade_visible(pass);
        }
        let tests = &drawing.prepared.tests;
        tests.late.unwrap_or(tests.early).depth.iter().for_each(|test| self.coarse.note_test(test));
        let mut bounds = None;
        let mut next = records.start;
        while next < records.end && (next < self.set_up.end || self.set_up(drawing, next..alike_end)) {
            let primitives = next - self.set_up.start..records.end.min(self.set_up.end) - self.set_up.start;
            next += primitives.len();
            let Some(reached) = visible::reach(&self.edges[edge::BOUNDS.0 + primitives.start..], primitives.len())
            else {
                continue;
            };
            let so_far = bounds.map_or(reached, |bounds| visible::union(bounds, reached));
            if bounds.replace(so_far) != Some(so_far) {
                self.reach(drawing, Groups::around(so_far));
            }
            self.walk(drawing, primitives);
        }
        if in_order {
            self.shade_fragments(drawing);
        } else if let Some(bounds) = bounds.filter(|_| path == Path::Visible) {
            self.pending.end_draw(origin, records, bounds);
        }
        self.count(drawing);
    }

    /// Makes ready what the rasterizer needs of these groups.
    fn reach(&mut self, drawing: &Drawing, groups: Groups) {
        let tests = &drawing.prepared.tests;
        self.reached = groups;
        tests.surfaces().for_each(|(surface, written)| self.pixels.need(drawing.pass, surface, groups, written));
        if tests.writes_stencil() {
            self.pixels.note_stencil_writes();
        }
    }

    /// Hands the statistics to the draw's queries.
    fn count(&mut self, drawing: &Drawing) {
        if self.statistics.samples_passed | self.statistics.fragment_invocations != 0 {
            drawing.pass.queue.count(drawing.command, &std::mem::take(&mut self.statistics));
        }
    }
}

/// Turns the counts of stippled lines into subpixels from the start of the pattern.
fn finish_stipple(pass: &Pass, span: Span, records: &mut [Record]) {
    let is_stippled = |drawing: &Drawing| drawing.prepared.kernels.modes.stipple[Primitive::Line as usize];
    let Some(drawing) = Drawing::new(pass, span.origin).filter(is_stippled) else { return };
    let carry = pass.binned.carries.at_start_of(span.job);
    let period = stipple::period(&drawing.prepared.params[0]);
    // A line that is no rectangle counts whole pixels.
    let unit = if drawing.raster.shape.is_rectangle() { 1 } else { SUBPIXELS as u32 };
    for record in records {
        record.vertices[2] = (stipple::Count(record.vertices[2]).absolute(carry, period) + unit / 2) / unit * unit;
    }
}
