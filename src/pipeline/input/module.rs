//! A shader, and what it asks of the pipeline.
#![forbid(unsafe_code)]

use crate::ir::{
    At, Interpolation, Intrinsic, Lookup, Op, Shader, Slot, Sources, Space, Stage, System, output_sources, plain_lookup,
};
use rustc_hash::FxHashMap;
use std::sync::Arc;
use std::sync::atomic::{AtomicU64, Ordering::Relaxed};

/// Each list is sorted and has no repeats.
#[derive(Debug, Default)]
pub(in crate::pipeline) struct Usage {
    pub textures: Vec<u8>,
    pub images: Vec<u8>,
    pub buffers: Vec<Space>,
    pub attributes: Vec<u8>,
    pub system: Vec<System>,
    pub inputs: Vec<Slot>,
    pub varyings: Vec<(Slot, Interpolation, At)>,
    pub outputs: Vec<Slot>,
    /// Whether the shader takes derivatives itself, and the textures whose level of detail it leaves to them.
    pub derivatives: bool,
    pub implicit_lod: Vec<u8>,
    pub discards: bool,
    /// Buffers or images; shared memory does not count.
    pub writes_memory: bool,
    pub per_sample: bool,
    /// Of a vertex shader's outputs, where they are known.
    pub sources: FxHashMap<Slot, Sources>,
    /// A bit for each draw buffer whose colour it reads.
    pub fetched: u8,
    /// Of a fragment shader: see [`plain_lookup`].
    pub plain_lookup: Option<[Slot; 2]>,
}

/// A shader that is ready to be bound. Make one when a program links, and keep it: compiled code is
/// remembered by module.
#[derive(Debug)]
pub struct Module {
    pub shader: Shader,
    pub(in crate::pipeline) id: u64,
    pub(in crate::pipeline) usage: Usage,
}

fn insert<T: Ord>(list: &mut Vec<T>, item: T) {
    if let Err(at) = list.binary_search(&item) {
        list.insert(at, item);
    }
}

impl Module {
    pub fn new(shader: Shader) -> Arc<Module> {
        static NEXT_ID: AtomicU64 = AtomicU64::new(1);
        let mut usage = Usage::default();
        for inst in &shader.function.insts {
            match inst.op {
                Op::Intrinsic(intrinsic) => usage.note(intrinsic),
                Op::Lanes(_) => usage.derivatives = true,
                _ => {}
            }
        }
        if shader.stage == Stage::Vertex {
            usage.sources = output_sources(&shader.function, usage.writes_memory);
        }
        if shader.stage == Stage::Fragment && !usage.derivatives {
            usage.plain_lookup = plain_lookup(&shader.function);
        }
        Arc::new(Module { shader, id: NEXT_ID.fetch_add(1, Relaxed), usage })
    }
}

impl Usage {
    fn note(&mut self, intrinsic: Intrinsic) {
        use Intrinsic::*;
        match intrinsic {
            Load(Space::Shared | Space::Uniforms) | Store(Space::Shared) | Atomic(Space::Shared, _) => return,
            Load(space) | Store(space) | Atomic(space, _) | BufferSize(space) => insert(&mut self.buffers, space),
            Texture(op) => {
                insert(&mut self.textures, op.index);
                self.derivatives |= op.lookup == Lookup::QueryLod;
                if op.lookup == Lookup::Implicit {
                    insert(&mut self.implicit_lod, op.index);
                }
            }
            Image(op) => insert(&mut self.images, op.index),
            Attribute { location, .. } => insert(&mut self.attributes, location),
            System(value) => {
                insert(&mut self.system, value);
                if let self::System::LastColor(word) = value {
                    self.fetched |= 1 << (word / 4);
                    self.per_sample = true;
                }
                self.per_sample |= matches!(value, self::System::SampleId | self::System::SamplePosition(_));
            }
            Varying(slot, interpolation, at) => {
                insert(&mut self.inputs, slot);
                insert(&mut self.varyings, (slot, interpolation, at));
                self.per_sample |= at == At::Sample;
            }
            VertexInput(span) => span.first.run(span.len).for_each(|slot| insert(&mut self.inputs, slot)),
            Output(slot) => insert(&mut self.outputs, slot),
            LoadControlOutput(span) | StoreControlOutput(span) => {
                span.first.run(span.len).for_each(|slot| insert(&mut self.outputs, slot));
            }
            Discard => self.discards = true,
            ReadOutput(_) | EmitVertex(_) | EndPrimitive(_) | Barrier => {}
        }
        self.writes_memory |= intrinsic.writes_memory();
    }

    pub fn writes(&self, slot: Slot) -> bool {
        self.outputs.binary_search(&slot).is_ok()
    }

    /// Whether any word of a run is written.
    pub fn writes_any(&self, first: Slot, words: u16) -> bool {
        first.run(words).any(|slot| self.writes(slot))
    }

    pub fn reads(&self, value: System) -> bool {
        self.system.contains(&value)
    }
}
