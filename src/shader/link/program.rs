//! What goes into a link besides shaders, and what comes out.

use crate::ir::{Shader, Slot, Stage};
use crate::shader::Bindings;
use crate::shader::qualifiers::Interpolation;
use crate::shader::types::{Field, Record, Scalar, Type};
use std::collections::BTreeMap;
use std::ops::Range;

/// The state of a program object that a link reads.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct LinkOptions {
    pub attribute_locations: BTreeMap<String, u32>,
    /// The draw buffer and the index of fragment outputs.
    pub output_locations: BTreeMap<String, (u32, u32)>,
    pub feedback_varyings: Vec<String>,
    pub separate_feedback: bool,
    pub separable: bool,
}

/// The lists of a program's active resources.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Interface {
    Uniform,
    UniformBlock,
    CounterBuffer,
    BufferVariable,
    StorageBlock,
    Input,
    Output,
    FeedbackVarying,
    FeedbackBuffer,
    Subroutine(Stage),
    SubroutineUniform(Stage),
}

/// An entry of any [`Interface`]. Each uses the fields that it has properties for.
#[derive(Clone, Debug, Default)]
pub struct Resource {
    /// An array's ends in `[0]`. Empty in a SPIR-V program.
    pub name: String,
    /// The type of one element.
    pub ty: Option<Type>,
    /// `Some(0)` if the length comes from the bound buffer.
    pub array_length: Option<u32>,
    /// A bit for each stage that uses it.
    pub stages: u8,
    pub location: Option<u32>,
    /// The locations between elements.
    pub location_stride: u32,
    pub component: u32,
    /// A fragment output's index, or a subroutine's.
    pub index: Option<u32>,
    pub per_patch: bool,
    /// The position of the block or the feedback buffer that holds it.
    pub block: Option<u32>,
    pub counter_buffer: Option<u32>,
    pub offset: Option<u32>,
    pub array_stride: Option<u32>,
    pub matrix_stride: Option<u32>,
    pub row_major: bool,
    pub top_level_length: u32,
    pub top_level_stride: u32,
    /// As linked; the program object keeps later changes.
    pub binding: u32,
    /// A buffer's size, or a feedback buffer's stride, in bytes.
    pub size: u32,
    /// The variables in a block or buffer, or the subroutines that fit a subroutine uniform.
    pub members: Vec<u32>,
    /// Where a uniform of the default block starts.
    pub word: u32,
}

/// What `glUniform*` must give a location.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum LocationKind {
    /// No uniform has the location.
    Invalid,
    /// The explicit location of a uniform that is not active.
    Inactive,
    Plain(Scalar),
    Sampler,
    Image,
}

/// One uniform location.
#[derive(Clone, Copy, Debug)]
pub struct Location {
    pub kind: LocationKind,
    pub columns: u8,
    pub rows: u8,
    pub is_array: bool,
    pub word: u32,
    /// This element and those after it.
    pub elements: u32,
}

/// A part of the built-in state that a shader reads, such as `gl_LightSource[1].diffuse`.
#[derive(Clone, Debug)]
pub struct StateUniform {
    pub name: String,
    pub offset: usize,
    pub words: usize,
}

/// What transform feedback writes to one buffer.
#[derive(Clone, Debug, Default)]
pub struct FeedbackBuffer {
    pub binding: u32,
    /// In bytes.
    pub stride: u32,
    pub stream: u8,
    /// Outputs with their byte offsets in a vertex.
    pub words: Vec<(Slot, u32)>,
}

/// An input or output at the edge of a separable program.
#[derive(Clone, Debug)]
pub struct Port {
    /// For a block, the block's name.
    pub name: String,
    pub ty: Type,
    pub has_location: bool,
    pub flat: bool,
    pub precision: u8,
    pub slots: Vec<Slot>,
}

impl Port {
    /// OpenGL ES 3.2, section 7.4.1: between programs, an input and its output must agree in everything.
    pub fn matches_exactly(&self, output: &Port) -> bool {
        let same_place = if self.has_location { self.slots == output.slots } else { self.name == output.name };
        let traits = |port: &Port| (port.has_location, port.flat, port.precision);
        let member_traits =
            |field: &Field| (field.qualifiers.precision, field.qualifiers.interpolation == Some(Interpolation::Flat));
        let same_members =
            |a: &Record, b: &Record| a.fields.iter().map(member_traits).eq(b.fields.iter().map(member_traits));
        same_place
            && traits(self) == traits(output)
            && self.ty.matches(&output.ty)
            && self.ty.matches_with(&output.ty, &same_members)
    }
}

#[derive(Clone, Debug, Default)]
pub struct LinkedStage {
    /// The part of the default block that the stage's code addresses.
    pub uniform_words: Range<usize>,
    pub bindings: Bindings,
    /// For each location, the position of its subroutine uniform and its word in the default block.
    pub subroutine_locations: Vec<Option<(u32, u32)>>,
    pub inputs: Vec<Port>,
    pub outputs: Vec<Port>,
}

/// A linked program, apart from its code.
#[derive(Clone, Debug, Default)]
pub struct Program {
    pub stages: [Option<LinkedStage>; 6],
    pub resources: BTreeMap<Interface, Vec<Resource>>,
    pub locations: Vec<Location>,
    /// The default block's first contents: values tightly packed, booleans as 0 or 1, samplers and images as units.
    pub initial_words: Vec<u32>,
    pub state: Vec<StateUniform>,
    /// A bit for each attribute location that is read.
    pub attribute_mask: u32,
    /// A bit for each advanced blend equation that the fragment shader allows, in the specification's order.
    pub blend_support: u32,
    /// What the vertex shader declares as `num_views`.
    pub views: Option<u32>,
    pub feedback: Vec<FeedbackBuffer>,
    pub es: bool,
    pub separable: bool,
}

impl Program {
    pub fn list(&self, interface: Interface) -> &[Resource] {
        self.resources.get(&interface).map_or(&[], Vec::as_slice)
    }

    pub fn stage(&self, stage: Stage) -> Option<&LinkedStage> {
        self.stages[stage as usize].as_ref()
    }

    /// The position of the resource that a name means, and the element if the name selects one.
    pub fn find(&self, interface: Interface, name: &str) -> Option<(usize, u32)> {
        let list = self.list(interface);
        let whole = |resource: &Resource| resource.name == name || resource.name.strip_suffix("[0]") == Some(name);
        if let Some(position) = list.iter().position(whole).filter(|_| !name.is_empty()) {
            return Some((position, 0));
        }
        let (base, element) = split_index(name)?;
        let holds = |resource: &Resource| {
            resource.name.strip_suffix("[0]") == Some(base)
                && resource.array_length.is_some_and(|length| element < length)
        };
        Some((list.iter().position(holds)?, element))
    }

    pub fn location(&self, interface: Interface, name: &str) -> Option<u32> {
        let (position, element) = self.find(interface, name)?;
        let resource = &self.list(interface)[position];
        Some(resource.location? + element * resource.location_stride)
    }
}

/// Splits `a[3]` into `a` and 3. The index is plain decimal.
pub(super) fn split_index(name: &str) -> Option<(&str, u32)> {
    let (base, digits) = name.strip_suffix(']')?.rsplit_once('[')?;
    let canonical = digits.bytes().all(|digit| digit.is_ascii_digit()) && (digits == "0" || !digits.starts_with('0'));
    Some((base, digits.parse().ok().filter(|_| canonical)?))
}

/// The result of a link.
pub struct Linked {
    pub program: Program,
    pub shaders: Vec<Shader>,
}
