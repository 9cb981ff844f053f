//! The depth and stencil tests, on sixteen samples at a time.
#![forbid(unsafe_code)]

use crate::ir::Slot;
use crate::pipeline::link::kernels::Kernels;
use crate::pipeline::link::modes::Path;
use crate::pipeline::link::surfaces::{Field, Surfaces};
use crate::pipeline::{Compare, State, StencilFace, StencilOp};
use fearless_simd::{i32x16, mask32x16, prelude::*};
use std::ops::BitXor;

/// Passes where `new - old` lies in a range, which may wrap around.
#[derive(Clone, Copy)]
pub struct Comparison {
    low: i32,
    span: u32,
}

impl Comparison {
    fn new(compare: Compare) -> Comparison {
        let (low, high) = match compare {
            Compare::Never => (i32::MIN, i32::MIN),
            Compare::Less => (i32::MIN, -1),
            Compare::Equal => (0, 0),
            Compare::LessEqual => (i32::MIN, 0),
            Compare::Greater => (1, i32::MAX),
            Compare::NotEqual => (1, -1),
            Compare::GreaterEqual => (0, i32::MAX),
            Compare::Always => (i32::MIN, i32::MAX),
        };
        Comparison { low, span: high.wrapping_sub(low) as u32 }
    }

    #[inline(always)]
    fn passes<S: Simd>(self, new: i32x16<S>, old: i32x16<S>) -> mask32x16<S> {
        (new - self.low - old).cast_unsigned().simd_le(self.span)
    }
}

/// Which depths a test takes to hide others.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Nearer {
    Less,
    Greater,
}

impl Nearer {
    fn under(compare: Compare) -> Option<Nearer> {
        match compare {
            Compare::Less | Compare::LessEqual => Some(Nearer::Less),
            Compare::Greater | Compare::GreaterEqual => Some(Nearer::Greater),
            _ => None,
        }
    }

    /// Turns stored depths into numbers that are smaller the nearer they are.
    #[inline(always)]
    pub fn distance<T: BitXor<i32, Output = T>>(self, depth: T) -> T {
        depth ^ if self == Nearer::Less { 0 } else { !0 }
    }
}

#[derive(Clone, Copy)]
pub struct DepthTest {
    pub field: Field,
    /// The bits of the word that hold depth. A float's sign is left out.
    pub bits: i32,
    comparison: Comparison,
    pub nearer: Option<Nearer>,
    pub write: bool,
}

#[derive(Clone, Copy)]
pub struct StencilTest {
    field: Field,
    faces: [(StencilFace, Comparison); 2],
    /// Whether the shader gives the reference value.
    pub is_exported: bool,
}

/// The tests of one point in the pipeline.
#[derive(Clone, Copy, Default)]
pub struct Stage {
    pub depth: Option<DepthTest>,
    pub stencil: Option<StencilTest>,
    /// Whether the samples that pass are counted.
    pub counts: bool,
}

pub struct Tests {
    /// Before shading. On the late path it only drops what would certainly fail.
    pub early: Stage,
    pub late: Option<Stage>,
    /// Whether the late tests take their depth from the rasterizer, rather than from the shader.
    pub queues_depth: bool,
}

/// Sixteen samples of a tile.
pub trait Samples<S: Simd> {
    fn load(&self, plane: usize) -> i32x16<S>;
    /// `old` is what `load` gave.
    fn store(&mut self, plane: usize, mask: mask32x16<S>, new: i32x16<S>, old: i32x16<S>);
}

fn without_idle_writes(face: StencilFace) -> StencilFace {
    StencilFace { write_mask: if face.writes() { face.write_mask } else { 0 }, ..face }
}

impl Tests {
    pub fn new(kernels: &Kernels, state: &State, surfaces: &Surfaces) -> Tests {
        let depth = state.depth;
        let whole = Stage {
            depth: surfaces.depth.filter(|_| depth.write || depth.compare != Compare::Always).map(|field| DepthTest {
                field,
                bits: field.channel.mask() as i32 & i32::MAX,
                comparison: Comparison::new(depth.compare),
                nearer: Nearer::under(depth.compare),
                write: depth.write,
            }),
            stencil: surfaces.stencil.zip(state.stencil).map(|(field, faces)| StencilTest {
                field,
                faces: faces.map(|face| (without_idle_writes(face), Comparison::new(face.compare))),
                is_exported: kernels
                    .fragment
                    .as_ref()
                    .is_some_and(|module| module.usage.writes(Slot::STENCIL_REFERENCE)),
            }),
            counts: state.count_fragments,
        };
        let late = (kernels.modes.path == Path::Late).then_some(whole);
        let usage = kernels.fragment.as_ref().map(|module| &module.usage);
        let must_run = usage.is_some_and(|usage| usage.writes(Slot::FRAG_DEPTH) || usage.writes_memory);
        let foreseeable = !must_run && whole.stencil.is_none() && depth.compare != Compare::NotEqual;
        let cautious = Stage {
            depth: whole.depth.filter(|_| foreseeable).map(|test| DepthTest { write: false, ..test }),
            ..Stage::default()
        };
        Tests {
            early: if late.is_some() { cautious } else { whole },
            late,
            queues_depth: late.is_some_and(|late| late.depth.is_some())
                && !usage.is_some_and(|usage| usage.writes(Slot::FRAG_DEPTH)),
        }
    }

    pub fn writes_stencil(&self) -> bool {
        self.late.unwrap_or(self.early).stencil.is_some_and(|test| test.faces.iter().any(|face| face.0.write_mask != 0))
    }

    /// The surfaces that the tests read, and whether they write them.
    pub fn surfaces(&self) -> impl Iterator<Item = (usize, bool)> {
        let Stage { depth, stencil, .. } = self.late.unwrap_or(self.early);
        let stencil = stencil.map(|test| (test.field.surface, self.writes_stencil()));
        depth.map(|test| (test.field.surface, test.write)).into_iter().chain(stencil)
    }
}

#[inline(always)]
fn apply<S: Simd>(simd: S, op: StencilOp, reference: i32x16<S>, old: i32x16<S>) -> i32x16<S> {
    match op {
        StencilOp::Keep => old,
        StencilOp::Zero => i32x16::splat(simd, 0),
        StencilOp::Replace => reference,
        StencilOp::Increment => (old + 1).min(255),
        StencilOp::Decrement => (old - 1).max(0),
        StencilOp::Invert => !old,
        StencilOp::IncrementWrap => old + 1,
        StencilOp::DecrementWrap => old - 1,
    }
}

impl DepthTest {
    #[inline(always)]
    pub fn run<S: Simd>(&self, samples: &mut impl Samples<S>, depth: i32x16<S>, mask: mask32x16<S>) -> mask32x16<S> {
        let word = samples.load(self.field.plane);
        let passed = mask & self.comparison.passes(depth, word & self.bits);
        if self.write {
            samples.store(self.field.plane, passed, word & !self.bits | depth, word);
        }
        passed
    }
}

impl Stage {
    /// Whether every sample passes, and nothing is changed or counted.
    pub fn are_none(&self) -> bool {
        self.depth.is_none() && self.stencil.is_none() && !self.counts
    }

    /// Tests and updates the samples in `mask`, which all face one way, and returns those that pass.
    #[inline(always)]
    pub fn run<S: Simd>(
        &self,
        simd: S,
        samples: &mut impl Samples<S>,
        depth: i32x16<S>,
        mask: mask32x16<S>,
        back: bool,
    ) -> mask32x16<S> {
        self.run_with(simd, samples, depth, None, mask, back)
    }

    /// As [`Stage::run`], with the stencil reference values that a shader has given.
    #[inline(always)]
    pub fn run_with<S: Simd>(
        &self,
        simd: S,
        samples: &mut impl Samples<S>,
        depth: i32x16<S>,
        exported: Option<i32x16<S>>,
        mask: mask32x16<S>,
        back: bool,
    ) -> mask32x16<S> {
        let Some(StencilTest { field, faces, .. }) = &self.stencil else {
            return match &self.depth {
                Some(test) => test.run(samples, depth, mask),
                None => mask,
            };
        };
        let ((face, comparison), shift) = (faces[usize::from(back)], u32::from(field.channel.shift % 32));
        let (old, read_mask) = (samples.load(field.plane) >> shift & 255, i32::from(face.read_mask));
        let reference = exported.unwrap_or(i32x16::splat(simd, face.reference.into()));
        let admitted = mask & comparison.passes(reference & read_mask, old & read_mask);
        let passed = match &self.depth {
            Some(test) => test.run(samples, depth, admitted),
            None => admitted,
        };
        if face.write_mask != 0 {
            let failed =
                admitted.select(apply(simd, face.depth_fail, reference, old), apply(simd, face.fail, reference, old));
            let (new, word) =
                (passed.select(apply(simd, face.pass, reference, old), failed), samples.load(field.plane));
            samples.store(field.plane, mask, word ^ ((new ^ old) & i32::from(face.write_mask)) << shift, word);
        }
        passed
    }
}
