//! Parts of variables, and reading and writing them wherever they live.

use super::{Coder, Values, bind, constants, for_each_bool};
use crate::ir::{Alu, Array, At, Builder, I32, Slot, Space, Span, Stage, Value};
use crate::shader::block_layout::BlockLayout;
use crate::shader::diagnostic::{Linking, Result, fail};
use crate::shader::limits;
use crate::shader::qualifiers::Storage;
use crate::shader::stage::{Home, Wire};
use crate::shader::types::Type;
use crate::shader::variable::Variable;
use smallvec::{SmallVec, smallvec};
use std::rc::Rc;
use std::sync::Arc;

/// A constant plus computed indices, each already in range and given with its stride and count.
#[derive(Clone, Default)]
pub struct Offset {
    pub fixed: u32,
    steps: SmallVec<[(Value, u32, u32); 1]>,
}

impl Offset {
    /// A count of zero means that the length is known only at run time.
    fn step(&mut self, b: &Builder, index: Value, stride: u32, count: u32) {
        let last = if count == 0 { limits::STORAGE_BLOCK_SIZE / 4 / stride } else { count - 1 };
        match b.i32(index).min_unsigned(last).v {
            Value::Const(index) => self.fixed = self.fixed.saturating_add(index * stride),
            index => self.steps.push((index, stride, count)),
        }
    }

    /// The computed part, times `scale`.
    fn computed<'b>(&self, b: &'b Builder, scale: u32) -> I32<'b> {
        self.steps.iter().fold(b.int(0), |sum, &(index, stride, _)| sum + b.i32(index) * (stride * scale))
    }

    pub fn total(&self, b: &Builder) -> Value {
        (self.computed(b, 1) + self.fixed).v
    }

    /// How many words lie between the lowest and the highest value of the computed part, both included.
    fn span(&self) -> u32 {
        1 + self.steps.iter().map(|&(_, stride, count)| stride * (count - 1)).sum::<u32>()
    }

    /// Every value that the total can have.
    pub fn candidates(&self) -> Vec<u32> {
        self.steps.iter().fold(vec![self.fixed], |outer, &(_, stride, count)| {
            outer.iter().flat_map(|base| (0..count).map(move |index| base + index * stride)).collect()
        })
    }
}

#[derive(Clone)]
pub enum Root {
    Array(Array),
    Values(Rc<[Value]>),
    Constant(Arc<[u32]>),
    /// An input, or an output of a control shader. `vertex` is unknown until the array of vertices is indexed.
    Wires {
        global: usize,
        vertex: Option<Value>,
    },
    /// An output, and the copy from which it is read back.
    Output(usize, Array),
    Uniform {
        builtin: bool,
    },
    Block {
        storage: bool,
        block: Offset,
    },
    Counter(u32),
    Shared,
}

#[derive(Clone)]
pub struct Place {
    pub root: Root,
    pub ty: Type,
    /// In words.
    pub offset: Offset,
    /// The rules of the block that it is in; everything else is tightly packed.
    layout: Option<BlockLayout>,
    /// For a vector that is swizzled or is a column of a row-major matrix: the offset of each component.
    components: Option<[u32; 4]>,
}

impl Place {
    pub fn new(root: Root, ty: Type, fixed: u32) -> Self {
        Self { root, ty, offset: Offset { fixed, ..Offset::default() }, layout: None, components: None }
    }

    pub fn block(variable: &Variable, first: u32) -> Self {
        let root = Root::Block {
            storage: variable.storage() == Storage::Buffer,
            block: Offset { fixed: first, ..Offset::default() },
        };
        Self { layout: Some(BlockLayout::of_block(&variable.qualifiers)), ..Self::new(root, variable.ty.clone(), 0) }
    }

    pub fn field(mut self, index: usize) -> Self {
        let Some(record) = self.ty.record().cloned() else { return self };
        let laid_out = self.layout.map(|layout| layout.members(&record)[index]);
        self.offset.fixed += laid_out.map_or(record.field_start(index), |member| member.offset / 4);
        Self {
            ty: record.fields[index].ty.clone(),
            layout: self.layout.map(|layout| layout.within(&record.fields[index])),
            ..self
        }
    }

    pub fn component_offsets(&self) -> [u32; 4] {
        self.components
            .unwrap_or_else(|| [0, 1, 2, 3].map(|i| i * self.ty.numeric().map_or(1, |vector| vector.scalar.words())))
    }

    pub fn array_stride(&self) -> u32 {
        self.layout.map_or(self.ty.element().words(), |layout| layout.array_stride(self.ty.element()) / 4)
    }

    /// Some components of a vector, as many as `ty` has.
    pub fn swizzle(self, ty: Type, picks: [u8; 4]) -> Self {
        let offsets = self.component_offsets();
        Self { ty, components: Some(picks.map(|pick| offsets[usize::from(pick)])), ..self }
    }

    pub fn index(mut self, b: &Builder, index: Value) -> Self {
        match (&self.ty, &mut self.root) {
            (Type::Array(..), Root::Wires { vertex: vertex @ None, .. }) => {
                *vertex = Some(b.i32(index).min_unsigned(self.ty.length().unwrap_or(1).max(1) - 1).v);
            }
            (Type::Array(element, length), Root::Block { block, .. }) if element.block().is_some() => {
                block.step(b, index, element.elements(), *length);
            }
            (&Type::Array(_, length), _) => self.offset.step(b, index, self.array_stride(), length),
            (&Type::Numeric(matrix), _) if matrix.is_matrix() => {
                let stride = self.layout.map_or(matrix.column_words(), |layout| layout.matrix_stride(matrix) / 4);
                let row_major = self.layout.is_some_and(|layout| layout.row_major);
                self.offset.step(
                    b,
                    index,
                    if row_major { matrix.scalar.words() } else { stride },
                    matrix.columns.into(),
                );
                let components = row_major.then(|| [0, 1, 2, 3].map(|row| row * stride));
                return Self { ty: matrix.scalar.vector(matrix.rows), components, ..self };
            }
            (&Type::Numeric(vector), _) => {
                let (words, offsets) = (vector.scalar.words(), &self.component_offsets()[..vector.rows.into()]);
                if self.components.is_none() {
                    self.offset.step(b, index, words, vector.rows.into());
                } else {
                    let pick = |chosen, (i, offset): (u32, &u32)| {
                        b.i32(index).eq(i).select(b.int((offset / words) as i32), chosen)
                    };
                    let chosen = (0..).zip(offsets).fold(b.int(0), pick);
                    self.offset.step(b, chosen.v, words, offsets.iter().max().map_or(1, |last| last / words + 1));
                }
                return Self { ty: vector.scalar.vector(1), components: None, ..self };
            }
            _ => {}
        }
        Self { ty: self.ty.element().clone(), ..self }
    }

    /// Adds the offset of each of its words, from the start of the place plus `base`.
    fn words(&self, b: &Builder, base: u32, out: &mut SmallVec<[u32; 16]>) {
        let mut part = |select: &dyn Fn(Self) -> Self| {
            let part = select(Self { layout: self.layout, ..Self::new(Root::Shared, self.ty.clone(), base) });
            part.words(b, part.offset.fixed, out);
        };
        match (&self.ty, self.components, self.layout) {
            (Type::Numeric(vector), Some(offsets), _) => {
                out.extend(
                    offsets[..vector.rows.into()]
                        .iter()
                        .flat_map(|offset| base + offset..base + offset + vector.scalar.words()),
                );
            }
            (Type::Record(record), _, Some(_)) => (0..record.fields.len()).for_each(|i| part(&|whole| whole.field(i))),
            (&Type::Array(_, length), _, Some(_)) => {
                (0..length).for_each(|i| part(&|whole| whole.index(b, Value::Const(i))))
            }
            (Type::Numeric(matrix), _, Some(_)) if matrix.is_matrix() => {
                (0..matrix.columns).for_each(|i| part(&|whole| whole.index(b, Value::Const(i.into()))));
            }
            _ => out.extend(base..base + self.ty.words()),
        }
    }
}

impl<'a> Coder<'a> {
    fn word_offsets(&mut self, place: &Place) -> Result<SmallVec<[u32; 16]>> {
        self.spend(place.ty.words() as usize)?;
        let mut offsets = SmallVec::new();
        place.words(self.b, 0, &mut offsets);
        Ok(offsets)
    }

    /// Runs `access` with the memory that a place is in and the byte at which it starts.
    pub fn in_memory(&mut self, place: &Place, results: u32, access: impl Fn(Space, I32) -> Values) -> Result<Values> {
        let b = self.b;
        let origin = self
            .merged
            .filter(|_| matches!(place.root, Root::Uniform { .. }))
            .map_or(0, |merged| merged.uniform_words.start);
        let start = place.offset.computed(b, 4) + (place.offset.fixed - origin).saturating_mul(4);
        let space = match place.root {
            Root::Block { storage, ref block } => {
                return self.choose(block.total(b), &block.candidates(), results, |this, index| {
                    let space = if storage {
                        Space::StorageBlock(bind(
                            &mut this.bindings.storage_blocks,
                            index,
                            limits::STAGE_STORAGE_BLOCKS,
                            "storage blocks",
                        )?)
                    } else {
                        Space::UniformBlock(bind(
                            &mut this.bindings.uniform_blocks,
                            index,
                            limits::STAGE_UNIFORM_BLOCKS,
                            "uniform blocks",
                        )?)
                    };
                    Ok(access(space, start))
                });
            }
            Root::Counter(binding) => Space::CounterBuffer(bind(
                &mut self.bindings.counter_buffers,
                binding,
                limits::STAGE_ATOMIC_BUFFERS,
                "counter buffers",
            )?),
            Root::Uniform { .. } => Space::Uniforms,
            Root::Shared => Space::Shared,
            _ => fail!(Linking, "this operation needs a variable in a buffer or in shared memory"),
        };
        Ok(access(space, start))
    }

    pub fn load(&mut self, place: &Place) -> Result<Values> {
        let (b, offsets, fixed) = (self.b, self.word_offsets(place)?, place.offset.fixed);
        let direct = place.offset.steps.is_empty();
        let array = match &place.root {
            Root::Values(values) if direct => {
                return Ok(offsets.iter().map(|word| values[(fixed + word) as usize]).collect());
            }
            Root::Constant(words) if direct => {
                return Ok(constants(
                    &place.ty,
                    &offsets.iter().map(|word| words[(fixed + word) as usize]).collect::<Vec<_>>(),
                ));
            }
            Root::Values(values) => self.spend(values.len()).map(|()| self.spill(values.len() as u32, values))?,
            Root::Constant(words) => {
                let values: Values = words.iter().map(|&word| Value::Const(word)).collect();
                self.spend(values.len())?;
                let table = Place { root: Root::Array(self.spill(values.len() as u32, &values)), ..place.clone() };
                return self.load(&table).map(|words| self.to_booleans(&place.ty, words));
            }
            // A loop that sums into an output then carries it once, and not its copy too.
            &Root::Output(global, array)
                if direct && self.merged.is_some_and(|merged| merged.stage == Stage::Fragment) =>
            {
                let read = |word: u32| match self.wires(global)[word as usize] {
                    Wire::Slot(slot, ..) => b.read_output(slot),
                    _ => b.get(array.at(word)),
                };
                return Ok(offsets.iter().map(|word| read(fixed + word)).collect());
            }
            Root::Array(array) | Root::Output(_, array) => *array,
            Root::Wires { .. } => return self.load_wires(place, None),
            root => {
                if let Root::Uniform { builtin: true } = root {
                    let starts = place.offset.candidates();
                    self.bindings
                        .state_words
                        .extend(starts.iter().flat_map(|start| offsets.iter().map(move |word| start + word)));
                }
                let read = |space, start: I32| offsets.iter().map(|word| b.load(space, (start + 4 * word).v)).collect();
                return self
                    .in_memory(place, offsets.len() as u32, read)
                    .map(|words| self.to_booleans(&place.ty, words));
            }
        };
        let (index, span) = (place.offset.computed(b, 1).v, place.offset.span());
        Ok(offsets.iter().map(|word| b.get_indexed(array.slice(fixed + word, span), index)).collect())
    }

    /// In memory and in constants, any word but zero is true.
    fn to_booleans(&self, ty: &Type, mut words: Values) -> Values {
        for_each_bool(ty, |at| words[at] = self.b.binary(Alu::INe, words[at], Value::ZERO));
        words
    }

    pub fn store(&mut self, place: &Place, values: &[Value]) -> Result {
        let (b, offsets) = (self.b, self.word_offsets(place)?);
        match place.root {
            Root::Array(array) | Root::Output(_, array) => {
                let (index, span) = (place.offset.computed(b, 1).v, place.offset.span());
                for (word, &value) in offsets.iter().zip(values) {
                    b.set_indexed(array.slice(place.offset.fixed + word, span), index, value);
                }
                if let Root::Output(global, _) = place.root {
                    let starts = place.offset.candidates();
                    self.spend(starts.len() * offsets.len())?;
                    for word in starts.iter().flat_map(|start| offsets.iter().map(move |word| start + word)) {
                        if let Wire::Slot(slot, ..) = self.wires(global)[word as usize] {
                            b.output(slot, b.get(array.at(word)));
                        }
                    }
                }
            }
            Root::Wires { vertex: None, .. } => {
                for (vertex, share) in (0..).zip(values.chunks(place.ty.element().words() as usize)) {
                    self.store(&place.clone().index(b, Value::Const(vertex)), share)?;
                }
            }
            Root::Wires { global, vertex: Some(vertex) } => {
                for (&word, &value) in offsets.iter().zip(values) {
                    let (span, offset) = self.span(global, place, word)?;
                    b.store_control_output(span, vertex, offset, value);
                }
            }
            _ => {
                let mut words = Values::from_slice(values);
                for_each_bool(&place.ty, |at| words[at] = b.binary(Alu::And, words[at], Value::Const(1)));
                self.in_memory(place, 0, |space, start| {
                    let mut done = 0;
                    while let Some(&first) = offsets.get(done) {
                        let is_row = offsets[done..].starts_with(&[0, 1, 2, 3].map(|i| first + i));
                        let count = if is_row { 4 } else { 1 };
                        b.store(space, (start + 4 * first).v, &words[done..done + count]);
                        done += count;
                    }
                    smallvec![]
                })?;
            }
        }
        Ok(())
    }

    fn wires(&self, global: usize) -> &'a [Wire] {
        match self.merged.map(|merged| &merged.globals[global].home) {
            Some(Home::Wires(wires)) => wires,
            _ => &[],
        }
    }

    /// Reads whichever of the place's candidates its offset selects.
    fn pick(&mut self, place: &Place, read: impl Fn(u32) -> Value) -> Result<Value> {
        let (b, starts) = (self.b, place.offset.candidates());
        self.spend(starts.len())?;
        let selector = b.i32(place.offset.total(b));
        Ok(starts[1..]
            .iter()
            .fold(read(starts[0]), |chosen, &start| b.select(selector.eq(start).v, read(start), chosen)))
    }

    /// The slots that one word of a place may be in, and the offset among them.
    fn span(&mut self, global: usize, place: &Place, word: u32) -> Result<(Span, Value)> {
        let wires = self.wires(global);
        let slot = |start: u32| if let Wire::Slot(slot, ..) = wires[(start + word) as usize] { slot.0 } else { 0 };
        let (first, last) = place
            .offset
            .candidates()
            .into_iter()
            .map(slot)
            .fold((u16::MAX, 0), |(low, high), slot| (low.min(slot), high.max(slot)));
        Ok((
            Span { first: Slot(first), len: last - first + 1 },
            self.pick(place, |start| Value::Const((slot(start) - first).into()))?,
        ))
    }

    /// `moved` overrides where in the pixel a fragment input is evaluated.
    pub fn load_wires(&mut self, place: &Place, moved: Option<(At, &[Value])>) -> Result<Values> {
        let (&Root::Wires { global, vertex }, Some(merged)) = (&place.root, self.merged) else {
            return self.load(place);
        };
        let (b, wires) = (self.b, self.wires(global));
        let Some(vertex) = vertex else {
            let vertices =
                (0..place.ty.length().unwrap_or(0)).map(|i| self.load(&place.clone().index(b, Value::Const(i))));
            return Ok(vertices.collect::<Result<Vec<_>>>()?.into_iter().flatten().collect());
        };
        let shared = merged.stage != Stage::Fragment && matches!(wires[0], Wire::Slot(..));
        let is_output = merged.globals[global].variable.storage() == Storage::Out;
        let offsets = self.word_offsets(place)?;
        let read = |word: u32| {
            if shared {
                let (span, offset) = self.span(global, place, word)?;
                return Ok(if is_output {
                    b.load_control_output(span, vertex, offset)
                } else {
                    b.vertex_input(span, vertex, offset)
                });
            }
            self.pick(place, |start| match wires[(start + word) as usize] {
                Wire::Slot(slot, interpolation, at) => {
                    let (at, args) = moved.unwrap_or((at, &[]));
                    b.varying(slot, interpolation, at, args)
                }
                Wire::Attribute { location, word } => b.attribute(location, word),
                Wire::System(read, component) => read(b, component, merged.info.compute.local_size),
            })
        };
        offsets.into_iter().map(read).collect()
    }
}
