//! Tells when a shader that draws upright triangles gets kernels that compute a column's values once, and a row's. The bits
//! are the same either way, so it goes by experience.
#![forbid(unsafe_code)]

use crate::backend::{FloatMode, Kernel};
use crate::ir::{lower, separate};
use crate::pipeline::Module;
use crate::pipeline::codegen::interface::{base, fragment as plane};
use crate::pipeline::codegen::{self, Axes, FragmentKey};
use std::sync::atomic::{AtomicU64, AtomicUsize, Ordering::Relaxed};
use std::sync::{Arc, OnceLock};

/// By then, a saving of a third would have paid for the compiling.
const LANES_BEFORE: usize = 1 << 21;
/// Bounds each thread's tables at about 100 KB, which stay in the level-2 cache.
const MOST_TABLES: usize = 96;
/// The tables are filled for a sixteenth of a tile, and a triangle mostly has half of a tile or more.
const READ_FOR_EACH_FILLED: usize = 8;
/// What a read of a table takes beyond one operation.
const TABLE_COST: usize = 2;
/// Costs include the rare ways of lookups, which tables do not shorten. So a small saving here is a larger one in time.
const MOST_PERCENT_OF_COST: usize = 95;

pub struct Separation {
    module: Arc<Module>,
    key: FragmentKey,
    /// The lanes of upright triangles so far, and the [`Axes`] that all of those had.
    lanes: AtomicUsize,
    axes: AtomicU64,
    /// `None` if they do not pay.
    kernels: OnceLock<Option<SeparateKernels>>,
}

pub struct SeparateKernels {
    /// What a triangle must have.
    axes: Axes,
    pub filling: Kernel,
    pub reading: Kernel,
    pub tables: usize,
}

impl Separation {
    /// `key` is that of the shader's kernel for blocks.
    pub fn new(module: Arc<Module>, key: FragmentKey) -> Separation {
        let axes = AtomicU64::new(bytemuck::cast(Axes::ALL));
        Separation { module, key, lanes: AtomicUsize::new(0), axes, kernels: OnceLock::new() }
    }

    pub fn varying_words(&self) -> usize {
        self.key.varyings.slots().len().min(Axes::WORDS)
    }

    pub fn may_pay(&self) -> bool {
        !matches!(self.kernels.get(), Some(None))
    }

    /// What to run in place of `whole` for some lanes of an upright triangle.
    pub fn kernels(&self, axes: Axes, lanes: usize, whole: &Kernel) -> Option<&SeparateKernels> {
        if self.kernels.get().is_none() && axes.has_single() {
            self.axes.fetch_and(bytemuck::cast(axes), Relaxed);
            let before = self.lanes.fetch_add(lanes, Relaxed);
            // One thread crosses the line and compiles, and the others go on meanwhile.
            if (before..before + lanes).contains(&LANES_BEFORE) {
                self.kernels.get_or_init(|| self.compile(bytemuck::cast(self.axes.load(Relaxed)), whole));
            }
        }
        self.kernels.get()?.as_ref().filter(|kernels| kernels.axes & axes == kernels.axes)
    }

    fn compile(&self, axes: Axes, whole: &Kernel) -> Option<SeparateKernels> {
        if !axes.has_single() {
            return None;
        }
        let _mode = FloatMode::enter();
        let is_steady = |&(word, &slot): &(usize, _)| axes.is_steady(word) || self.key.steady.word(slot).is_some();
        let steady = self.key.varyings.slots().iter().enumerate().filter(is_steady).map(|(_, &slot)| slot).collect();
        let key = FragmentKey { steady, axes: Some(axes), ..self.key.clone() };
        let program = lower(&codegen::fragment(&self.module, &key));
        let parts = separate(&program, base::EXTRA, 4 * plane::TABLE_WORDS as u32);
        let cost = parts.reading.cost() + parts.tables * TABLE_COST + parts.filling.cost() / READ_FOR_EACH_FILLED;
        let pays = parts.tables <= MOST_TABLES && 100 * cost <= MOST_PERCENT_OF_COST * whole.cost();
        pays.then(|| SeparateKernels {
            axes,
            filling: Kernel::from_program("axes", &parts.filling),
            reading: Kernel::from_program("upright", &parts.reading),
            tables: parts.tables,
        })
    }
}
