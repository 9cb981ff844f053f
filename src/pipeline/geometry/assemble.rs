//! Turns pieces of runs into a batch: the vertices to shade, each once, and the primitives' corners.
#![forbid(unsafe_code)]

use super::plan::Piece;
use super::topology::HUB;
use super::{Primitives, Work};
use crate::ir::Stage;
use crate::pipeline::codegen::interface::{Run, lane};
use crate::pipeline::memory::simd::with_simd;
use crate::pipeline::{Topology, widen_indices};

/// Entries of the table that finds repeated indices.
const RECENT: usize = 4096;

/// The parts of a run between restarts that hold a primitive; `None` if it has no restart.
/// `bytes` starts with the run's indices.
pub fn split_at_restarts(run: &Run, topology: Topology, bytes: &[u8], size: u8, restart: u32) -> Option<Vec<Run>> {
    const BLOCK: usize = 1024;
    let (mut cuts, mut indices) = (Vec::new(), Vec::new());
    with_simd!(_ => {
        for (block, bytes) in bytes[..run.count as usize * usize::from(size)].chunks(BLOCK * usize::from(size)).enumerate() {
            indices.clear();
            widen_indices(bytes, size, &mut indices);
            if indices.iter().fold(false, |found, &index| found | (index == restart)) {
                cuts.extend((0..indices.len()).filter(|&i| indices[i] == restart).map(|i| (block * BLOCK + i) as u32));
            }
        }
    });
    let (mut start, mut first_primitive_id) = (0, 0);
    let part = |end: u32| {
        let part = Run { first: run.first + start, count: end - start, first_primitive_id, ..*run };
        let units = topology.units(part.count);
        (start, first_primitive_id) =
            (end + 1, first_primitive_id + if topology == Topology::Polygon { units.min(1) } else { units });
        (units > 0).then_some(part)
    };
    (!cuts.is_empty()).then(|| cuts.into_iter().chain([run.count]).filter_map(part).collect())
}

/// Writes `value(0)`, `value(1)`, ... and up to 15 more, so that short runs cost no branches.
#[inline(always)]
fn fill(words: &mut [u32], count: usize, value: impl Fn(u32) -> u32) {
    for (block, words) in words.as_chunks_mut::<16>().0[..count.div_ceil(16)].iter_mut().enumerate() {
        *words = std::array::from_fn(|i| value((16 * block + i) as u32));
    }
}

#[derive(Default)]
pub struct Assembler {
    /// A piece's indices, and then their vertices' numbers.
    numbers: Vec<u32>,
    /// The vertex that an index with these low bits had last. Stale entries are harmless.
    recent: Vec<u16>,
}

impl Assembler {
    /// Fills the planes of the vertex kernel, and returns the number of vertices.
    pub fn assemble(&mut self, work: &Work, pieces: &[Piece], planes: &mut [u32], out: &mut Primitives) -> usize {
        with_simd!(_ => {
            let mut count = 0;
            for piece in pieces {
                count = self.piece(work, piece, planes, out, count);
            }
            count
        })
    }

    #[inline(always)]
    fn piece(&mut self, work: &Work, piece: &Piece, planes: &mut [u32], out: &mut Primitives, base: usize) -> usize {
        let (run, topology, kernels) =
            (&work.queue.runs[piece.run as usize], work.command.topology, &work.prepared.kernels);
        let (adjacency, first) = (kernels.stages[Stage::Geometry as usize].is_some(), kernels.modes.provoking_first);
        let (window, hub) = topology.window(&piece.units, run.count);
        let (ids, places, marks) =
            (&mut planes[lane::VERTEX.0 + base..], window.len(), (out.corners.len(), out.details.len()));
        let place = |at: u32| if at == HUB { places as u32 } else { at - window.start };

        let vertices = if let Some(source) = work.command.indices {
            self.numbers.clear();
            widen_indices(
                work.round.queue.indices(source, run.first + window.start, places as u32),
                source.bytes,
                &mut self.numbers,
            );
            widen_indices(work.round.queue.indices(source, run.first, hub.into()), source.bytes, &mut self.numbers);
            let exact = kernels.stages[0].as_ref().is_some_and(|stage| stage.module.usage.writes_memory);
            let vertices = self.number(ids, run.base_vertex as u32, base as u32, exact);
            if topology.is_list(adjacency) {
                out.corners.extend_from_slice(&self.numbers);
            } else {
                let corners =
                    |places: &[u32]| out.corners.extend(places.iter().map(|&at| self.numbers[place(at) as usize]));
                topology.walk(piece.units.clone(), run.count, first, adjacency, corners);
            }
            vertices
        } else {
            fill(ids, places, |i| run.first.wrapping_add(window.start).wrapping_add(i));
            ids[places] = run.first;
            if topology.is_list(adjacency) {
                out.corners.extend(base as u32..(base + places) as u32);
            } else {
                let corners = |places: &[u32]| out.corners.extend(places.iter().map(|&at| base as u32 + place(at)));
                topology.walk(piece.units.clone(), run.count, first, adjacency, corners);
            }
            places + usize::from(hub)
        };
        if kernels.detailed {
            piece
                .units
                .clone()
                .for_each(|unit| topology.details(unit, run.count, run.first_primitive_id, first, &mut out.details));
        }

        // Further instances are copies of the first, doubled until there are enough.
        let (instances, corners, details) =
            (piece.instances.len(), out.corners.len() - marks.0, out.details.len() - marks.1);
        let first_instance = run.first_instance + piece.instances.start;
        fill(&mut planes[lane::INSTANCE.0 + base..], vertices, |_| first_instance);
        fill(&mut planes[lane::RUN.0 + base..], vertices * instances, |_| piece.run * size_of::<Run>() as u32);
        let mut done = 1;
        while done < instances {
            let more = done.min(instances - done);
            for (plane, step) in [(lane::VERTEX, 0), (lane::INSTANCE, done as u32)] {
                let (old, new) = planes[plane.0 + base..].split_at_mut(done * vertices);
                new.iter_mut().zip(&old[..more * vertices]).for_each(|(new, old)| *new = old.wrapping_add(step));
            }
            out.corners.extend_from_within(marks.0..marks.0 + more * corners);
            out.corners[marks.0 + done * corners..].iter_mut().for_each(|corner| *corner += (done * vertices) as u32);
            out.details.extend_from_within(marks.1..marks.1 + more * details);
            done += more;
        }
        base + vertices * instances
    }

    /// Replaces each index by the number of its vertex, and returns how many vertices that makes. Close
    /// indices are shaded as a whole range, unless `exact` forbids vertices that no index names.
    #[inline(always)]
    fn number(&mut self, ids: &mut [u32], base_vertex: u32, base: u32, exact: bool) -> usize {
        let (low, high) =
            self.numbers.iter().fold((u32::MAX, 0), |(low, high), &index| (low.min(index), high.max(index)));
        let (spread, count) = ((high - low) as usize, self.numbers.len());
        if !exact && spread < if count < 256 { count } else { count / 2 } {
            fill(ids, spread + 1, |i| low.wrapping_add(base_vertex).wrapping_add(i));
            self.numbers.iter_mut().for_each(|index| *index = *index - low + base);
            return spread + 1;
        }
        self.recent.resize(RECENT, 0);
        let mut vertices = 0;
        for index in &mut self.numbers {
            let (id, recent) = (index.wrapping_add(base_vertex), &mut self.recent[*index as usize % RECENT]);
            ids[vertices] = id;
            let known = (usize::from(*recent) < vertices) & (ids[usize::from(*recent)] == id);
            *recent = std::hint::select_unpredictable(known, *recent, vertices as u16);
            *index = base + u32::from(*recent);
            vertices += usize::from(!known);
        }
        vertices
    }
}
