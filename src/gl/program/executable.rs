//! A linked program's code and the values of its uniforms.

use crate::compiler::{self, Compiled, Source, Text};
use crate::gl::legacy::BuiltIn;
use crate::gl::prelude::*;
use crate::glsl::Options;
use crate::ir::{Intrinsic, Op, Slot, Stage};
use crate::pipeline::{BufferKind, Module};
use crate::shader::{self, Interface, LinkOptions, Port, Scalar, Shape, TextureType};
use parking_lot::{Mutex, MutexGuard};
use smallvec::SmallVec;
use std::collections::BTreeMap;
use std::ops::Range;
use std::sync::Arc;
use std::sync::atomic::{AtomicU32, AtomicU64, Ordering::Relaxed};

/// What a sampler or image uniform asks for.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct TextureUse {
    pub unit: usize,
    pub target: GLenum,
    pub shadow: bool,
    pub texel: Scalar,
}

/// Where inputs are to be read instead.
type Moves = BTreeMap<Slot, Slot>;

pub struct Executable {
    /// The program object's, or zero for generated code.
    pub name: GLuint,
    pub linked: shader::Program,
    modules: [Option<Arc<Module>>; 6],
    words: Mutex<Vec<u32>>,
    revision: AtomicU64,
    /// For each stage, the built-in uniforms that it reads, and their words.
    built_ins: [Vec<(BuiltIn, Range<usize>)>; 6],
    pub reads_clock: bool,
    /// The binding points of uniform blocks and of storage blocks.
    block_bindings: [Vec<AtomicU32>; 2],
    /// Copies of a stage that read their inputs from other slots, latest last.
    fitted: Mutex<Vec<(Stage, Moves, Arc<Module>)>>,
    /// What it was made from, for program binaries.
    pub(super) sources: Vec<Source>,
    pub(super) options: LinkOptions,
}

const FITTED_COPIES: usize = 16;

fn target(ty: TextureType) -> GLenum {
    let [plain, array] = match ty.shape {
        Shape::D1 => [GL_TEXTURE_1D, GL_TEXTURE_1D_ARRAY],
        Shape::D2 => [GL_TEXTURE_2D, GL_TEXTURE_2D_ARRAY],
        Shape::D3 => [GL_TEXTURE_3D; 2],
        Shape::Cube => [GL_TEXTURE_CUBE_MAP, GL_TEXTURE_CUBE_MAP_ARRAY],
        Shape::Rectangle => [GL_TEXTURE_RECTANGLE; 2],
        Shape::Buffer => [GL_TEXTURE_BUFFER; 2],
        Shape::External => [GL_TEXTURE_EXTERNAL_OES; 2],
        Shape::Multisample => [GL_TEXTURE_2D_MULTISAMPLE, GL_TEXTURE_2D_MULTISAMPLE_ARRAY],
    };
    if ty.array { array } else { plain }
}

impl Executable {
    /// Links compiled shaders, or gives the log of why they cannot be.
    pub(super) fn link(name: GLuint, shaders: &[Arc<Compiled>], options: &LinkOptions) -> Result<Arc<Self>, String> {
        let shader::Linked { program: linked, shaders: code } =
            compiler::link(shaders, options).map_err(|error| error.to_string())?;
        let mut modules: [_; 6] = Default::default();
        for shader in code {
            let stage = shader.stage;
            modules[stage as usize] = Some(Module::new(shader));
        }
        let bindings = |interface| linked.list(interface).iter().map(|block| block.binding.into()).collect();
        let built_ins = linked.stages.each_ref().map(|stage| {
            let is_read = |offset| stage.as_ref().is_some_and(|stage| stage.uniform_words.contains(offset));
            let read = linked.state.iter().filter(|state| is_read(&state.offset));
            read.filter_map(|state| Some((BuiltIn::named(&state.name)?, state.offset..state.offset + state.words)))
                .collect()
        });
        Ok(Arc::new(Self {
            built_ins,
            reads_clock: linked.state.iter().any(|state| state.name == crate::shader::builtins::CLOCK_START),
            name,
            modules,
            revision: 0.into(),
            words: Mutex::new(linked.initial_words.clone()),
            block_bindings: [Interface::UniformBlock, Interface::StorageBlock].map(bindings),
            fitted: Mutex::default(),
            sources: shaders.iter().map(|shader| shader.source()).collect(),
            options: options.clone(),
            linked,
        }))
    }

    pub(super) fn build(name: GLuint, sources: Vec<Source>, options: &LinkOptions) -> Result<Arc<Self>, String> {
        let shaders: Result<Vec<_>, _> = sources.into_iter().map(|source| source.compile().map(Arc::new)).collect();
        Self::link(name, &shaders.map_err(|error| error.to_string())?, options)
    }

    /// One separable stage from generated text, which may use any version and the compatibility profile.
    pub fn generate(stage: Stage, text: &str) -> Result<Arc<Self>, String> {
        let source = Text { stage, text: text.as_bytes().into(), options: Options::ALL, includes: Default::default() };
        Self::build(0, vec![Source::Glsl(source)], &LinkOptions { separable: true, ..LinkOptions::default() })
    }

    #[inline]
    pub fn module(&self, stage: Stage) -> Option<&Arc<Module>> {
        self.modules[stage as usize].as_ref()
    }

    /// The default uniform block.
    #[inline]
    pub fn words(&self) -> MutexGuard<'_, Vec<u32>> {
        self.words.lock()
    }

    /// How often its uniforms or block bindings have changed, or its program has been linked again.
    #[inline]
    pub(super) fn revision(&self) -> u64 {
        self.revision.load(Relaxed)
    }

    /// Counts such a change, and gives the revision before it. The lock of the words saves an atomic addition.
    #[inline]
    pub(super) fn revise(&self, _words: &MutexGuard<Vec<u32>>) -> u64 {
        let before = self.revision();
        self.revision.store(before + 1, Relaxed);
        before
    }

    /// The word at which a uniform of the default block starts, if it is active.
    pub fn offset_of(&self, name: &str) -> Option<usize> {
        Some(self.linked.locations[self.linked.location(Interface::Uniform, name)? as usize].word as usize)
    }

    /// Whether a stage reads built-in uniforms.
    #[inline]
    pub fn reads_state(&self, stage: Stage) -> bool {
        !self.built_ins[stage as usize].is_empty()
    }

    pub fn upload_uniforms(&self, stage: Stage, ctx: &mut Context) {
        let Some(linked) = self.linked.stage(stage) else { return };
        let range = linked.uniform_words.clone();
        let mut words = self.words();
        for (built_in, place) in &self.built_ins[stage as usize] {
            built_in.read(ctx, bytemuck::cast_slice_mut(&mut words[place.clone()]));
        }
        let (chosen, renderer) = (&ctx.programs.subroutines[stage as usize], &mut ctx.renderer);
        if chosen.is_empty() || self.name == 0 {
            return renderer.set_uniforms(stage, &words[range]);
        }
        let mut words = words[range.clone()].to_vec();
        for (location, &index) in linked.subroutine_locations.iter().zip(chosen) {
            location.iter().for_each(|&(_, word)| words[word as usize - range.start] = index);
        }
        renderer.set_uniforms(stage, &words);
    }

    fn uses(&self, list: Option<&Vec<(u32, TextureType)>>) -> SmallVec<[TextureUse; 8]> {
        let Some(list) = list.filter(|list| !list.is_empty()) else { return SmallVec::new() };
        let words = self.words();
        list.iter()
            .map(|&(word, ty)| TextureUse {
                unit: words[word as usize] as usize,
                target: target(ty),
                shadow: ty.shadow,
                texel: ty.texel,
            })
            .collect()
    }

    /// In the order of the renderer's indices, as are [`Self::images`] and [`Self::buffers`].
    pub fn textures(&self, stage: Stage) -> SmallVec<[TextureUse; 8]> {
        self.uses(self.linked.stage(stage).map(|linked| &linked.bindings.textures))
    }

    pub fn images(&self, stage: Stage) -> SmallVec<[TextureUse; 8]> {
        self.uses(self.linked.stage(stage).map(|linked| &linked.bindings.images))
    }

    /// The binding points that a stage reads.
    pub fn buffers(&self, stage: Stage, kind: BufferKind) -> SmallVec<[usize; 8]> {
        let Some(shader::LinkedStage { bindings, .. }) = self.linked.stage(stage) else { return SmallVec::new() };
        let bound = |blocks: &[u32], points: &[AtomicU32]| {
            blocks.iter().map(|&block| points[block as usize].load(Relaxed) as usize).collect()
        };
        match kind {
            BufferKind::Uniform => bound(&bindings.uniform_blocks, &self.block_bindings[0]),
            BufferKind::Storage => bound(&bindings.storage_blocks, &self.block_bindings[1]),
            BufferKind::Counter => bindings.counter_buffers.iter().map(|&binding| binding as usize).collect(),
        }
    }

    /// The binding points that the API can change, if the interface has any.
    pub(super) fn block_bindings(&self, interface: Interface) -> &[AtomicU32] {
        match interface {
            Interface::UniformBlock => &self.block_bindings[0],
            Interface::StorageBlock => &self.block_bindings[1],
            _ => &[],
        }
    }

    /// A stage's code, reading each input without a location from where the output of its name is.
    pub(super) fn module_after(&self, stage: Stage, outputs: &[Port]) -> Option<Arc<Module>> {
        let (module, inputs) = (self.module(stage)?, &self.linked.stage(stage)?.inputs);
        let source =
            |input: &Port| outputs.iter().find(|output| output.name == input.name && output.ty.matches(&input.ty));
        let pairs = inputs
            .iter()
            .filter(|input| !input.has_location)
            .filter_map(|input| Some(input.slots.iter().zip(&source(input)?.slots)));
        let moves: Moves = pairs.flatten().filter(|pair| pair.0 != pair.1).map(|(&from, &to)| (from, to)).collect();
        if moves.is_empty() {
            return Some(module.clone());
        }
        let mut fitted = self.fitted.lock();
        if let Some(known) = fitted.iter().find(|known| known.0 == stage && known.1 == moves) {
            return Some(known.2.clone());
        }
        let mut shader = module.shader.clone();
        for inst in &mut shader.function.insts {
            if let Op::Intrinsic(
                Intrinsic::Varying(slot, ..) | Intrinsic::VertexInput(crate::ir::Span { first: slot, .. }),
            ) = &mut inst.op
            {
                *slot = *moves.get(slot).unwrap_or(slot);
            }
        }
        if fitted.len() == FITTED_COPIES {
            fitted.remove(0);
        }
        let module = Module::new(shader);
        fitted.push((stage, moves, module.clone()));
        Some(module)
    }
}

/// Says which texture unit, if any, is named by samplers of different types.
pub(super) fn check_samplers<'a>(stages: impl Iterator<Item = (&'a Executable, Stage)>) -> Result<(), String> {
    let mut seen = SmallVec::<[TextureUse; 16]>::new();
    for used in stages.flat_map(|(executable, stage)| executable.textures(stage)) {
        if seen.iter().any(|other| other.unit == used.unit && *other != used) {
            return Err(format!("samplers of different types use texture unit {}", used.unit));
        }
        seen.push(used);
    }
    Ok(())
}
