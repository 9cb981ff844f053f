//! Kernels of the vertex, tessellation and geometry stages.

use super::fetch::{ArrayKey, VertexIds, attribute, look_ahead};
use super::resources::{ResourceKeys, Resources};
use super::window::{WindowKey, write_vertex};
use super::{Interface, single};
use crate::ir::{
    Access, Array, Base, Builder, EDGE_FLAG_LOCATION, Function, I32, Intrinsic, Slot, Span, Stage, System, TessDomain,
    Value,
};
use crate::pipeline::Module;
use crate::pipeline::codegen::interface::{EMISSION, Layout, STARTS_STRIP, base, lane};
use smallvec::SmallVec;

#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub enum Destination {
    /// The next stage, which finds these slots at [`base::OUTPUT`].
    Rows(Layout),
    Window(WindowKey),
}

#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub struct StageKey {
    pub resources: ResourceKeys,
    /// For each attribute that a vertex shader uses, then for the edge flag if that is passed on.
    pub arrays: SmallVec<[Option<ArrayKey>; 4]>,
    pub input: Layout,
    pub input_vertices: u32,
    /// The per-patch slots, which a control shader writes and an evaluation shader reads.
    pub patch: Layout,
    pub destination: Destination,
}

/// A shader's outputs, as variables.
pub struct Outputs<'a> {
    b: &'a Builder,
    slots: &'a [Slot],
    vars: Array,
}

impl<'a> Outputs<'a> {
    pub fn new(b: &'a Builder, module: &'a Module) -> Outputs<'a> {
        Outputs { b, slots: &module.usage.outputs, vars: b.array(module.usage.outputs.len() as u32) }
    }

    pub fn set(&self, slot: Slot, value: Value) {
        self.b.set(self.vars.at(self.slots.partition_point(|&other| other < slot) as u32), value);
    }

    pub fn get(&self, slot: Slot) -> Option<Value> {
        self.slots.binary_search(&slot).ok().map(|i| self.b.get(self.vars.at(i as u32)))
    }
}

/// The byte within a vertex of one word of a span; `None` if the vertex does not have the span.
fn byte_in<'b>(layout: &Layout, span: Span, offset: I32<'b>) -> Option<I32<'b>> {
    let first = layout.word(span.first)? as u32;
    let last = (u32::from(span.len).max(1) - 1).min(layout.slots().len() as u32 - 1 - first);
    Some((offset.min_unsigned(last) + first) << 2)
}

/// A word at `start + byte`. Words at constant places share the loads of their row.
fn read_word<'b>(base: Base, start: I32<'b>, byte: I32<'b>) -> Value {
    match byte.v.constant() {
        Some(byte) => start.b.read_row(base, byte as usize & !15, start)[byte as usize % 16 / 4].v,
        None => start.b.read_row(base, 0, start + byte)[0].v,
    }
}

struct Invocation<'a> {
    b: &'a Builder,
    module: &'a Module,
    key: &'a StageKey,
    resources: Resources<'a>,
    outputs: Outputs<'a>,
    /// Of a geometry shader: the vertices so far, and a bit for each stream whose strip goes on.
    emitted: Array,
}

impl<'a> Invocation<'a> {
    fn run_word(&self, word: usize) -> I32<'a> {
        self.b.read_row(base::EXTRA, 0, self.b.plane(lane::RUN))[word]
    }

    fn system(&self, value: System) -> Value {
        let b = self.b;
        let coord = |i: usize| b.plane(lane::TESS_COORD[i]).as_float();
        match value {
            System::VertexId => b.plane(lane::VERTEX).v,
            System::InstanceId => b.plane(lane::INSTANCE).v,
            System::BaseInstance => self.run_word(0).v,
            System::BaseVertex => self.run_word(1).v,
            System::DrawId => self.run_word(2).v,
            System::PrimitiveId => b.plane(lane::PRIMITIVE_ID).v,
            System::InvocationId => b.plane(lane::INVOCATION).v,
            System::PatchVertices => Value::Const(self.key.input_vertices),
            System::TessCoord(i @ 0..2) => coord(i.into()).v,
            System::TessCoord(_) if self.module.shader.info.tess.domain == TessDomain::Triangles => {
                (1.0 - coord(0) - coord(1)).v
            }
            _ => Value::ZERO,
        }
    }

    fn attribute(&self, number: usize, word: u8) -> Value {
        let ids = VertexIds {
            vertex: self.b.plane(lane::VERTEX),
            instance: self.b.plane(lane::INSTANCE),
            base_instance: self.run_word(0),
        };
        attribute(self.key.arrays[number], number, self.resources.array_base(&self.key.arrays[..number]), ids, word)
    }

    fn input(&self, span: Span, vertex: I32<'a>, offset: I32<'a>) -> Option<Value> {
        let (b, key) = (self.b, self.key);
        if span.first.is_per_patch() {
            return Some(read_word(base::EXTRA, self.patch_start(), byte_in(&key.patch, span, offset)?));
        }
        let number = b.i32(read_word(
            base::LIST,
            b.plane(lane::CORNERS),
            vertex.min_unsigned(key.input_vertices.max(1) - 1) << 2,
        ));
        Some(read_word(base::INPUT, number * (4 * key.input.words() as u32), byte_in(&key.input, span, offset)?))
    }

    fn patch_start(&self) -> I32<'a> {
        self.b.plane(lane::PATCH) * (4 * self.key.patch.words() as u32)
    }

    fn rows(&self) -> Option<&'a Layout> {
        if let Destination::Rows(layout) = &self.key.destination { Some(layout) } else { None }
    }

    fn control_output(&self, span: Span, vertex: I32<'a>, offset: I32<'a>) -> Option<(Base, I32<'a>)> {
        if span.first.is_per_patch() {
            return Some((base::EXTRA, self.patch_start() + byte_in(&self.key.patch, span, offset)?));
        }
        let (layout, vertices) = (self.rows()?, self.module.shader.info.tess.output_vertices.max(1));
        let number = self.b.plane(lane::PATCH) * vertices + vertex.min_unsigned(vertices - 1);
        Some((base::OUTPUT, number * (4 * layout.words() as u32) + byte_in(layout, span, offset)?))
    }

    fn output(&self, slot: Slot) -> Value {
        let attributes = self.module.usage.attributes.len();
        match self.outputs.get(slot) {
            None if slot == Slot::EDGE_FLAG && self.key.arrays.len() > attributes => self.attribute(attributes, 0),
            None if slot == Slot::EDGE_FLAG => Value::float(1.0),
            // As for an attribute, an unwritten fourth component of a colour or a texture coordinate is one.
            None if slot.within(Slot::FRONT_COLOR, 48).is_some_and(|word| word % 4 == 3) => Value::float(1.0),
            written => written.unwrap_or_default(),
        }
    }

    /// Each lane has room for its vertices, and for one more that takes the writes that must not count.
    fn emit_vertex(&self, stream: u8) {
        let (b, most) = (self.b, self.module.shader.info.geometry.max_vertices);
        let Some(layout) = self.rows() else { return };
        let [count, open] = [0, 1].map(|i| b.i32(b.get(self.emitted.at(i))));
        let emission = (open & 1u32 << stream).eq(0).select(b.int(STARTS_STRIP as i32), 0) | u32::from(stream);
        let words: Vec<Value> =
            layout.slots().iter().map(|&slot| if slot == EMISSION { emission.v } else { self.output(slot) }).collect();
        let place = b.bool(b.emit(crate::ir::Op::Active, &[])).select(count, most);
        b.write_rows(base::OUTPUT, (b.lane_index() * (most + 1) + place) * (4 * layout.words() as u32), &words);
        b.set(self.emitted.at(0), (count + 1).min(most).v);
        b.set(self.emitted.at(1), (open | 1u32 << stream).v);
    }

    fn expand(&self, intrinsic: Intrinsic, args: &[Value]) -> [Value; 4] {
        let b = self.b;
        let arg = |i: usize| b.i32(args[i]);
        let mut result = Value::ZERO;
        match intrinsic {
            Intrinsic::System(value) => result = self.system(value),
            Intrinsic::Attribute { location, word } => {
                result = self.attribute(self.module.usage.attributes.partition_point(|&other| other < location), word);
            }
            Intrinsic::VertexInput(span) => result = self.input(span, arg(0), arg(1)).unwrap_or_default(),
            Intrinsic::Output(slot) => self.outputs.set(slot, args[0]),
            Intrinsic::LoadControlOutput(span) | Intrinsic::StoreControlOutput(span) => {
                match (self.control_output(span, arg(0), arg(1)), args.get(2)) {
                    (Some((base, at)), Some(&value)) => {
                        b.is_real().then(|| _ = b.access(Access::Write(4), base, 0, &[at.v, value]))
                    }
                    (Some((base, at)), None) => result = b.access(Access::ReadFresh(1), base, 0, &[at.v]).v,
                    (None, _) => {}
                }
            }
            Intrinsic::EmitVertex(stream) => self.emit_vertex(stream % 4),
            Intrinsic::EndPrimitive(stream) => {
                b.set(self.emitted.at(1), (b.i32(b.get(self.emitted.at(1))) & !(1u32 << (stream % 4))).v);
            }
            _ => return self.resources.expand(intrinsic, args, b.is_real()),
        }
        single(result)
    }
}

/// Padding lanes run too, so their planes must repeat a real lane's.
pub fn stage(module: &Module, key: &StageKey) -> Function {
    let b = &Builder::new();
    let resources = Resources { b, module, keys: &key.resources };
    let invocation = Invocation { b, module, key, resources, outputs: Outputs::new(b, module), emitted: b.array(2) };
    const {
        assert!(
            EDGE_FLAG_LOCATION as usize == crate::ir::ATTRIBUTE_LOCATIONS - 1,
            "the edge flag follows all attributes"
        )
    };
    for (number, &array) in key.arrays.iter().enumerate() {
        look_ahead(array, number, invocation.resources.array_base(&key.arrays[..number]), b.plane(lane::VERTEX));
    }
    b.needed_lanes(b.is_real().v, Value::FALSE);
    b.inline(&module.shader.function, |intrinsic, args, _| invocation.expand(intrinsic, args));
    match (module.shader.stage, &key.destination) {
        (Stage::TessControl, _) => {}
        (Stage::Geometry, _) => b.set_plane(lane::EMITTED, b.get(invocation.emitted.at(0))),
        (_, Destination::Window(window)) => write_vertex(b, window, &|slot| invocation.output(slot)),
        (_, Destination::Rows(layout)) => {
            let words: Vec<Value> = layout.slots().iter().map(|&slot| invocation.output(slot)).collect();
            b.write_rows(base::OUTPUT, b.lane_index() * (4 * layout.words() as u32), &words);
        }
    }
    b.finish()
}

/// Takes the vertices that a geometry shader emitted, picked by [`lane::VERTEX`], to the window.
pub fn finish_emitted(input: &Layout, window: &WindowKey) -> Function {
    let b = &Builder::new();
    let start = b.plane(lane::VERTEX) * (4 * input.words() as u32);
    write_vertex(b, window, &|slot| {
        input.word(slot).map_or(Value::ZERO, |word| read_word(base::INPUT, start, b.int(4 * word as i32)))
    });
    b.finish()
}
