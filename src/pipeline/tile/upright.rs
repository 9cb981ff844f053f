//! Fills the tables of an upright triangle: what its shader computes for each column of the tile, and for each row.

use super::fragments::Fragments;
use super::{Drawing, SIDE, Tiler};
use crate::backend::Kernel;
use crate::pipeline::codegen::interface::{POSITION_BYTES, Record, base, fragment};
use crate::pipeline::codegen::{Axes, vertex_beside};
use crate::pipeline::link::separation::{SeparateKernels, Separation};
use crate::pipeline::memory::simd::with_simd;
use crate::pipeline::memory::words::Words;
use crate::pipeline::pass::arena::Arena;
use fearless_simd::{i32x16, prelude::*};

const POSITION_WORDS: usize = POSITION_BYTES / 4;

#[derive(Default)]
pub struct Tables {
    words: Words,
    /// The offset of the record whose values they hold.
    pub record: Option<u32>,
    /// A queue of the blocks on a tile's diagonal, which has every column and every row.
    diagonal: Fragments,
}

/// `None` unless the triangle is upright, has the right angle at its first vertex, and has no perspective.
fn axes_of(arena: &Arena, record: &Record, words: usize) -> Option<Axes> {
    let read = |vertex: usize, skipped: usize, floats: &mut [f32]| {
        arena.read(record.vertices[vertex] as usize + 4 * skipped, bytemuck::cast_slice_mut(floats));
    };
    let mut positions = [[0.0; POSITION_WORDS]; 3];
    (0..3).for_each(|vertex| read(vertex, 0, &mut positions[vertex]));
    let is_flat = positions.iter().all(|&[_, _, _, inverse_w]| inverse_w == positions[0][3] && inverse_w.is_normal());
    let beside = vertex_beside(positions.map(|[x, y, ..]| [x, y])).filter(|_| is_flat)?;
    let mut varyings = [[0.0; Axes::WORDS]; 3];
    (0..3).for_each(|vertex| read(vertex, POSITION_WORDS, &mut varyings[vertex][..words]));
    Some(Axes::of([0, beside, 3 - beside].map(|vertex| &varyings[vertex][..words])))
}

impl Tiler {
    /// The kernel that shades the queue's blocks with the help of tables, if there is one. The stage must be bound.
    pub(super) fn with_tables<'a>(
        &mut self,
        drawing: &Drawing,
        separation: &'a Separation,
        whole: &Kernel,
    ) -> Option<&'a Kernel> {
        let offset = self.fragments.large.filter(|_| separation.may_pay())?;
        let record = &self.records[offset as usize / size_of::<Record>()];
        let axes = axes_of(drawing.pass.binned.arena, record, separation.varying_words())?;
        let kernels = separation.kernels(axes, self.fragments.len, whole)?;
        if self.tables.record.replace(offset) != Some(offset) {
            self.fill_tables(drawing, kernels);
        }
        Some(&kernels.reading)
    }

    fn fill_tables(&mut self, drawing: &Drawing, kernels: &SeparateKernels) {
        let Tables { words, diagonal, .. } = &mut self.tables;
        if diagonal.len == 0 {
            diagonal.prepare();
            with_simd!(simd => {
                let mut writer = diagonal.block_writer();
                for i in 0..SIDE {
                    writer.push(simd, i * SIDE + i, i32x16::splat(simd, fragment::sample_bit(0)));
                }
            });
        }
        words.ensure(kernels.tables * fragment::TABLE_WORDS);
        self.launcher.point(base::EXTRA, words.as_mut_ptr());
        self.launcher.point(base::PLANES, diagonal.planes.as_mut_ptr());
        // SAFETY: the stage is bound, the diagonal is whole batches of the tile's pixels, and each table has room for them.
        unsafe { self.launcher.run(&kernels.filling, 0..diagonal.len, &drawing.command.abandoned) };
    }
}
