//! What a shader asks of the pipeline, and the builder's methods that ask it.
//!
//! Resources are named by a constant index into the lists that are bound for the shader's stage. For an
//! array of samplers, images or blocks with a computed index, emit an `if` for each element.

use super::{Builder, Op, Slot, Value};

/// A value that the pipeline supplies. Components are numbered from zero.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub enum System {
    /// Includes the base vertex.
    VertexId,
    /// Excludes the base instance.
    InstanceId,
    BaseVertex,
    BaseInstance,
    DrawId,
    /// The input primitive in geometry and tessellation shaders. In fragment shaders, the geometry shader's
    /// [`Slot::PRIMITIVE_ID`] where it writes one.
    PrimitiveId,
    InvocationId,
    PatchVertices,
    TessCoord(u8),
    /// Follows [`super::FragmentInfo`]'s origin and centre.
    FragCoord(u8),
    FrontFacing,
    PointCoord(u8),
    SampleId,
    SamplePosition(u8),
    SampleMaskIn,
    NumSamples,
    HelperInvocation,
    /// What a draw buffer holds before the fragment: four times the buffer, plus the component.
    LastColor(u8),
    LocalInvocationIndex,
    LocalInvocationId(u8),
    WorkGroupId(u8),
    NumWorkGroups(u8),
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub enum Interpolation {
    Smooth,
    NoPerspective,
    Flat,
    /// Smooth or flat, as the shade model says: unqualified `gl_Color` and `gl_SecondaryColor`.
    ShadeModel,
}

/// Where in the pixel a fragment input is evaluated.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub enum At {
    Center,
    Centroid,
    /// The `sample` qualifier. Turns on per-sample shading.
    Sample,
    /// Takes the sample's number.
    GivenSample,
    /// Takes x and y, in pixels from the centre.
    Offset,
}

/// Memory that a shader addresses in bytes. Reads out of range give zero; writes there are dropped.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub enum Space {
    /// The stage's default uniform block.
    Uniforms,
    UniformBlock(u8),
    StorageBlock(u8),
    CounterBuffer(u8),
    /// A work group's shared variables.
    Shared,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum AtomicOp {
    Add,
    FAdd,
    SMin,
    SMax,
    UMin,
    UMax,
    And,
    Or,
    Xor,
    Exchange,
    CompareExchange,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Dim {
    D1,
    D2,
    D3,
    Cube,
    Rect,
    Buffer,
    Multisample,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Lookup {
    /// The level comes from derivatives in a fragment shader, and is the base elsewhere. `lod` is a bias.
    Implicit,
    Lod,
    Grad,
    /// Integer coordinates and layer. `lod` is the integer level, or the sample.
    Fetch,
    /// One component of the four texels of a linear filter.
    Gather(u8),
    /// What `textureSize` gives for the integer `lod`, layers included.
    Size,
    Levels,
    Samples,
    QueryLod,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct TextureOp {
    pub index: u8,
    pub dim: Dim,
    pub arrayed: bool,
    /// Compares with `reference`. The four results follow the texture's swizzle of `(result, 0, 0, 1)`.
    pub shadow: bool,
    /// Only the first result is used. It is then the comparison's, even where the swizzle moves that to alpha.
    pub scalar: bool,
    pub lookup: Lookup,
}

/// Operands of a lookup, already divided by `q` if it is projective. Leave unused ones at their default.
#[derive(Clone, Copy, Debug, Default)]
pub struct TextureArgs {
    pub coords: [Value; 3],
    pub layer: Value,
    pub reference: Value,
    pub lod: Value,
    pub offset: [Value; 3],
    pub ddx: [Value; 3],
    pub ddy: [Value; 3],
}

impl TextureArgs {
    fn flatten(&self) -> [Value; 15] {
        let rows = [self.coords, [self.layer, self.reference, self.lod], self.offset, self.ddx, self.ddy];
        std::array::from_fn(|i| rows[i / 3][i % 3])
    }

    /// The operands of a recorded [`Intrinsic::Texture`].
    pub fn from_args(args: &[Value]) -> TextureArgs {
        let row = |i: usize| [args[3 * i], args[3 * i + 1], args[3 * i + 2]];
        let [layer, reference, lod] = row(1);
        TextureArgs { coords: row(0), layer, reference, lod, offset: row(2), ddx: row(3), ddy: row(4) }
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum ImageAccess {
    Load,
    Store,
    /// `data[0]` is the operand and `data[1]` the comparand.
    Atomic(AtomicOp),
    Size,
    Samples,
}

/// An image operation. Texels are converted by the format that the image is bound with.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct ImageOp {
    pub index: u8,
    pub dim: Dim,
    pub arrayed: bool,
    pub access: ImageAccess,
}

/// A run of slots, one of which is picked by a computed offset. A plain variable has a length of one.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct Span {
    pub first: Slot,
    pub len: u16,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Intrinsic {
    System(System),
    Attribute { location: u8, word: u8 },
    Varying(Slot, Interpolation, At),
    VertexInput(Span),
    Output(Slot),
    ReadOutput(Slot),
    LoadControlOutput(Span),
    StoreControlOutput(Span),
    Load(Space),
    Store(Space),
    Atomic(Space, AtomicOp),
    BufferSize(Space),
    Texture(TextureOp),
    Image(ImageOp),
    Discard,
    EmitVertex(u8),
    EndPrimitive(u8),
    Barrier,
}

impl Intrinsic {
    pub fn results(self) -> usize {
        use Intrinsic::*;
        match self {
            Output(_) | StoreControlOutput(_) | Store(_) | Discard | EmitVertex(_) | EndPrimitive(_) | Barrier => 0,
            Texture(_) | Image(_) => 4,
            _ => 1,
        }
    }

    pub fn has_effect(self) -> bool {
        self.results() == 0 || self.writes_memory()
    }

    /// Whether it changes a buffer, an image or shared memory.
    pub fn writes_memory(self) -> bool {
        matches!(
            self,
            Intrinsic::Store(_)
                | Intrinsic::Atomic(..)
                | Intrinsic::Image(ImageOp { access: ImageAccess::Store | ImageAccess::Atomic(_), .. })
        )
    }
}

impl Builder {
    fn intrinsic(&self, op: Intrinsic, args: &[Value]) -> Value {
        self.emit(Op::Intrinsic(op), args)
    }

    pub fn system(&self, value: System) -> Value {
        self.intrinsic(Intrinsic::System(value), &[])
    }

    /// A word of a vertex attribute. A 64-bit attribute has up to eight, all under its first location.
    pub fn attribute(&self, location: u8, word: u8) -> Value {
        self.intrinsic(Intrinsic::Attribute { location, word }, &[])
    }

    /// A fragment shader's input. `args` are what `at` takes. Read `gl_Color` from [`Slot::FRONT_COLOR`];
    /// the pipeline swaps in the back colour.
    pub fn varying(&self, slot: Slot, interpolation: Interpolation, at: At, args: &[Value]) -> Value {
        self.intrinsic(Intrinsic::Varying(slot, interpolation, at), args)
    }

    /// An input of a geometry or tessellation shader. `vertex` is ignored for per-patch slots.
    pub fn vertex_input(&self, span: Span, vertex: Value, offset: Value) -> Value {
        self.intrinsic(Intrinsic::VertexInput(span), &[vertex, offset])
    }

    /// Sets an output of any stage but tessellation control. The last value before the end of the shader,
    /// or before each emitted vertex, counts. Name only the slots that the shader's text assigns.
    pub fn output(&self, slot: Slot, value: Value) {
        self.intrinsic(Intrinsic::Output(slot), &[value]);
    }

    /// What a fragment shader has last set an output to, or zero.
    pub fn read_output(&self, slot: Slot) -> Value {
        self.intrinsic(Intrinsic::ReadOutput(slot), &[])
    }

    /// Reads an output of a tessellation control shader, which all its invocations share.
    pub fn load_control_output(&self, span: Span, vertex: Value, offset: Value) -> Value {
        self.intrinsic(Intrinsic::LoadControlOutput(span), &[vertex, offset])
    }

    pub fn store_control_output(&self, span: Span, vertex: Value, offset: Value, value: Value) {
        self.intrinsic(Intrinsic::StoreControlOutput(span), &[vertex, offset, value]);
    }

    pub fn load(&self, space: Space, byte: Value) -> Value {
        self.intrinsic(Intrinsic::Load(space), &[byte])
    }

    /// Stores up to four words in a row. If they do not all fit, none is stored.
    pub fn store(&self, space: Space, byte: Value, words: &[Value]) {
        self.intrinsic(Intrinsic::Store(space), &[&[byte], words].concat());
    }

    /// Yields the old word. Only `CompareExchange` reads `comparand`.
    pub fn atomic(&self, space: Space, op: AtomicOp, byte: Value, operand: Value, comparand: Value) -> Value {
        self.intrinsic(Intrinsic::Atomic(space, op), &[byte, operand, comparand])
    }

    /// The bytes in the range that is bound.
    pub fn buffer_size(&self, space: Space) -> Value {
        self.intrinsic(Intrinsic::BufferSize(space), &[])
    }

    pub fn texture(&self, op: TextureOp, args: &TextureArgs) -> [Value; 4] {
        self.emit_many(Op::Intrinsic(Intrinsic::Texture(op)), &args.flatten())
    }

    /// `coords` are GLSL's, padded with zeros: the layer, or the layer and face, follows the last axis.
    pub fn image(&self, op: ImageOp, coords: [Value; 3], sample: Value, data: [Value; 4]) -> [Value; 4] {
        self.emit_many(Op::Intrinsic(Intrinsic::Image(op)), &[&coords[..], &[sample], &data].concat())
    }

    /// Drops the fragment. Needs no `exit` after it.
    pub fn discard(&self) {
        self.intrinsic(Intrinsic::Discard, &[]);
    }

    pub fn emit_vertex(&self, stream: u8) {
        self.intrinsic(Intrinsic::EmitVertex(stream), &[]);
    }

    pub fn end_primitive(&self, stream: u8) {
        self.intrinsic(Intrinsic::EndPrimitive(stream), &[]);
    }

    /// GLSL's `barrier()`.
    pub fn barrier(&self) {
        self.intrinsic(Intrinsic::Barrier, &[]);
    }

    /// Orders memory operations for other threads. Within a work group, which has one thread, they are always in order.
    pub fn memory_barrier(&self) {
        self.emit(Op::Fence, &[]);
    }
}
