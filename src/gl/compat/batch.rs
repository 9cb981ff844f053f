//! Vertices gathered from glBegin and glEnd, as arrays that can be drawn.

use super::lighting::{PROPERTIES, material_value, set_material_value};
use super::selection;
use super::shader;
use crate::gl::buffer::out_of_memory;
use crate::gl::draw::{draw_as_prepared, prepare};
use crate::gl::number::NumberKind;
use crate::gl::prelude::*;
use crate::gl::vertex::SLOTS;
use crate::gl::vertex::current::{CurrentValue, set_current};
use crate::pipeline::{BufferRange, ComponentType, Conversion, Indices, Range, Storage, VertexArray, VertexFormat};
use rustc_hash::FxHashMap;
use smallvec::SmallVec;
use std::sync::Arc;

/// The slots after those of the attributes hold a material's values, which can also change from vertex to vertex.
pub const MATERIAL: usize = SLOTS;
const ALL_SLOTS: usize = MATERIAL + 2 * PROPERTIES;

pub fn current_value(ctx: &Context, slot: usize) -> CurrentValue {
    match slot.checked_sub(MATERIAL) {
        None => ctx.arrays.current.values[slot],
        Some(index) => CurrentValue::floats(material_value(ctx, index)),
    }
}

#[inline]
pub fn set_current_value(ctx: &mut Context, slot: usize, value: CurrentValue) {
    match slot.checked_sub(MATERIAL) {
        None => set_current(ctx, slot, value),
        Some(index) => set_material_value(ctx, index, value.to_floats()),
    }
}

/// The values of one attribute.
#[derive(Clone)]
struct Column {
    slot: usize,
    /// What the next vertex gets, and what is current after the batch.
    value: CurrentValue,
    /// The vertices before the first value, which take what is current when the batch is drawn.
    undefined: usize,
    /// One for each vertex, or two for doubles.
    quads: Vec<[u32; 4]>,
}

impl Column {
    fn width(&self) -> usize {
        if self.value.kind == NumberKind::Double { 2 } else { 1 }
    }

    /// Gives one more vertex the value.
    #[inline(always)]
    fn repeat(&mut self) {
        let [low, high]: [[u32; 4]; 2] = bytemuck::cast(self.value.words);
        self.quads.push(low);
        if self.value.kind == NumberKind::Double {
            self.quads.push(high);
        }
    }

    fn fill_undefined(&mut self, value: CurrentValue) {
        let width = self.width();
        for vertex in self.quads.chunks_exact_mut(width).take(self.undefined) {
            vertex.as_flattened_mut().copy_from_slice(&value.words[..4 * width]);
        }
    }

    fn array(&self, buffer: BufferRange, stride: usize) -> VertexArray {
        let (component, conversion) = match self.value.kind {
            NumberKind::Double => (ComponentType::F64, Conversion::Raw),
            NumberKind::Signed | NumberKind::Unsigned => (ComponentType::U32, Conversion::Raw),
            _ => (ComponentType::F32, Conversion::Float),
        };
        let format = VertexFormat { component, count: 4, conversion, bgra: false };
        VertexArray { location: self.slot as u8, format, buffer, stride: stride as u32, divisor: 0, first_element: 0 }
    }
}

/// Consecutive primitives of one mode.
#[derive(Clone)]
struct Run {
    mode: GLenum,
    ranges: SmallVec<[Range; 1]>,
}

#[derive(Clone)]
pub struct Batch {
    columns: Vec<Column>,
    /// For each slot, its column's index plus one.
    places: [u8; ALL_SLOTS],
    /// The memory of earlier columns.
    spare: Vec<Vec<[u32; 4]>>,
    runs: Vec<Run>,
    vertices: usize,
    /// Every column has the capacity for this many vertices.
    capacity: usize,
}

impl Default for Batch {
    fn default() -> Self {
        Batch {
            columns: Vec::new(),
            places: [0; ALL_SLOTS],
            spare: Vec::new(),
            runs: Vec::new(),
            vertices: 0,
            capacity: 0,
        }
    }
}

impl Batch {
    pub fn is_empty(&self) -> bool {
        self.runs.is_empty()
    }

    pub fn vertices(&self) -> usize {
        self.vertices
    }

    pub fn has_column(&self, slot: usize) -> bool {
        self.places[slot] != 0
    }

    pub fn has_materials(&self) -> bool {
        self.places[MATERIAL..] != [0; ALL_SLOTS - MATERIAL]
    }

    /// The last value of each attribute, which a draw leaves current.
    pub fn last_values(&self) -> impl Iterator<Item = (usize, CurrentValue)> {
        self.columns.iter().filter(|column| column.slot != 0).map(|column| (column.slot, column.value))
    }

    pub fn clear(&mut self) {
        self.spare.extend(self.columns.drain(..).map(|column| column.quads));
        self.runs.clear();
        (self.places, self.vertices) = ([0; ALL_SLOTS], 0);
    }

    pub fn begin(&mut self, mode: GLenum) {
        let range = Range { first: self.vertices as u32, instances: 1, ..Range::default() };
        match self.runs.last_mut() {
            Some(run) if run.mode == mode => run.ranges.push(range),
            _ => self.runs.push(Run { mode, ranges: [range].into() }),
        }
    }

    pub fn end(&mut self) {
        if let Some(range) = self.runs.last_mut().and_then(|run| run.ranges.last_mut()) {
            range.count = self.vertices as u32 - range.first;
        }
    }

    /// What the next vertex would get, if the batch has set it.
    #[inline]
    pub fn value(&self, slot: usize) -> Option<CurrentValue> {
        self.columns.get(usize::from(self.places[slot]).wrapping_sub(1)).map(|column| column.value)
    }

    #[inline(always)]
    pub fn set(&mut self, slot: usize, value: CurrentValue) -> GlResult {
        match self.columns.get_mut(usize::from(self.places[slot]).wrapping_sub(1)) {
            Some(column) if (column.value.kind == NumberKind::Double) == (value.kind == NumberKind::Double) => {
                column.value = value;
                Ok(())
            }
            _ => self.start_column(slot, value),
        }
    }

    /// Does [`Batch::set`], and for slot zero [`Batch::emit`], if there is a column of floats with room.
    #[inline(always)]
    pub fn try_floats(&mut self, slot: usize, values: [f32; 4]) -> bool {
        let words = values.map(f32::to_bits);
        let place = usize::from(self.places[slot]).wrapping_sub(1);
        let Some(column) = self.columns.get_mut(place).filter(|it| it.value.kind == NumberKind::Float) else {
            return false;
        };
        if slot != 0 {
            column.value.words[..4].copy_from_slice(&words);
            return true;
        }
        if self.vertices >= self.capacity {
            return false;
        }
        column.quads.push(words);
        self.columns.iter_mut().filter(|column| column.slot != 0).for_each(Column::repeat);
        self.vertices += 1;
        true
    }

    #[cold]
    fn start_column(&mut self, slot: usize, value: CurrentValue) -> GlResult {
        let mut column = Column { slot, value, undefined: self.vertices, quads: self.spare.pop().unwrap_or_default() };
        column.quads.clear();
        self.capacity = 0;
        column.quads.try_reserve(self.vertices * column.width())?;
        column.quads.resize(self.vertices * column.width(), [0; 4]);
        match self.places[slot].checked_sub(1) {
            Some(index) => self.columns[usize::from(index)] = column,
            None => {
                self.columns.push(column);
                self.places[slot] = self.columns.len() as u8;
            }
        }
        Ok(())
    }

    /// Starts a column, in which the vertices so far have `value`.
    #[cold]
    pub fn start_filled_column(&mut self, slot: usize, value: CurrentValue) -> GlResult {
        self.start_column(slot, value)?;
        let column = &mut self.columns[usize::from(self.places[slot]) - 1];
        column.fill_undefined(value);
        column.undefined = 0;
        Ok(())
    }

    #[cold]
    fn grow(&mut self) -> GlResult {
        let more = self.vertices.max(256);
        self.columns.iter_mut().try_for_each(|column| column.quads.try_reserve(more * column.width()))?;
        self.capacity = self.vertices + more;
        Ok(())
    }

    /// Adds a vertex with the values that have been set.
    #[inline(always)]
    pub fn emit(&mut self) -> GlResult {
        if self.vertices >= self.capacity {
            self.grow()?;
        }
        self.columns.iter_mut().for_each(Column::repeat);
        self.vertices += 1;
        Ok(())
    }

    /// Draws the batch. `is_prepared` says that the renderer still has the state of its first glBegin.
    pub fn draw(&mut self, ctx: &mut Context, is_prepared: bool) -> GlResult {
        let positions = self.columns.iter().find(|column| column.slot == 0 && column.value.kind == NumberKind::Float);
        if is_prepared && positions.is_some_and(|it| selection::is_missed(ctx, bytemuck::cast_slice(&it.quads))) {
            self.last_values().for_each(|(slot, value)| set_current_value(ctx, slot, value));
            return Ok(());
        }
        let mut arrays = SmallVec::<[VertexArray; 4]>::new();
        for column in self.columns.iter_mut().filter(|column| column.undefined < self.vertices) {
            column.fill_undefined(current_value(ctx, column.slot));
            let bytes = bytemuck::cast_slice(&column.quads);
            let buffer = ctx.renderer.upload(bytes).ok_or_else(|| out_of_memory(bytes.len()))?;
            arrays.push(column.array(buffer, 16 * column.width()));
        }
        self.submit(ctx, &arrays, None, is_prepared)
    }

    /// Draws, and makes the last values current.
    fn submit(
        &self,
        ctx: &mut Context,
        arrays: &[VertexArray],
        indices: Option<Indices>,
        is_prepared: bool,
    ) -> GlResult {
        let materials = arrays.iter().filter_map(|array| usize::from(array.location).checked_sub(MATERIAL));
        let materials: u16 = materials.map(|index| 1 << index).sum();
        let draw_runs = |ctx: &mut Context, arrays: &[VertexArray]| {
            self.runs.iter().try_for_each(|run| {
                if !is_prepared || materials != 0 {
                    prepare(ctx, run.mode)?;
                }
                draw_as_prepared(ctx, run.mode, arrays.iter().cloned(), indices, &run.ranges)
            })
        };
        let outcome = match materials {
            0 => draw_runs(ctx, arrays),
            _ => shader::with_material_arrays(ctx, materials, arrays, draw_runs),
        };
        self.last_values().for_each(|(slot, value)| set_current_value(ctx, slot, value));
        outcome
    }

    /// Puts the batch into buffers of its own, for a display list.
    pub fn compile(mut self) -> GlResult<Compiled> {
        let is_used = |column: &&Column| column.undefined < self.vertices;
        if self.vertices == 0 || self.columns.iter().filter(is_used).any(|column| column.undefined > 0) {
            return Ok(Compiled { batch: self, arrays: None, indices: None });
        }
        let width: usize = self.columns.iter().filter(is_used).map(Column::width).sum();
        let mut quads = Vec::new();
        quads.try_reserve_exact(width * self.vertices)?;
        for vertex in 0..self.vertices {
            for column in self.columns.iter().filter(is_used) {
                quads.extend_from_slice(&column.quads[vertex * column.width()..][..column.width()]);
            }
        }
        let store = |bytes: &[u8]| Storage::with_bytes(bytes).ok_or_else(|| out_of_memory(bytes.len()));
        let (distinct, order) = share_vertices(&quads, width)?;
        let (storage, indices) = if 4 * distinct.len() <= 3 * quads.len() {
            (store(bytemuck::cast_slice(&distinct))?, Some(store(bytemuck::cast_slice(&order))?))
        } else {
            (store(bytemuck::cast_slice(&quads))?, None)
        };
        let mut offset = 0;
        let arrays = Vec::from_iter(self.columns.iter().filter(is_used).map(|column| {
            offset += 16 * column.width();
            column.array(BufferRange::from(storage.clone(), offset - 16 * column.width()), 16 * width)
        }));
        self.columns.iter_mut().for_each(|column| column.quads = Vec::new());
        Ok(Compiled { batch: self, arrays: Some(arrays), indices })
    }
}

/// The distinct vertices among those of `width` quads each, and the index of every vertex among them.
/// Meshes given a face at a time repeat most vertices, which then are shaded only once.
fn share_vertices(quads: &[[u32; 4]], width: usize) -> GlResult<(Vec<[u32; 4]>, Vec<u32>)> {
    let (mut distinct, mut order, mut seen) = (Vec::new(), Vec::new(), FxHashMap::default());
    distinct.try_reserve_exact(quads.len())?;
    order.try_reserve_exact(quads.len() / width)?;
    seen.try_reserve(quads.len() / width)?;
    for vertex in quads.chunks_exact(width) {
        order.push(*seen.entry(vertex).or_insert_with(|| {
            distinct.extend_from_slice(vertex);
            (distinct.len() / width - 1) as u32
        }));
    }
    Ok((distinct, order))
}

/// A batch in a display list.
pub struct Compiled {
    batch: Batch,
    /// `None` if some vertices take values that are known only when the list is called.
    arrays: Option<Vec<VertexArray>>,
    indices: Option<Arc<Storage>>,
}

impl Compiled {
    pub fn draw(&self, ctx: &mut Context) -> GlResult {
        let Some(arrays) = &self.arrays else { return self.batch.clone().draw(ctx, false) };
        self.batch.submit(
            ctx,
            arrays,
            self.indices.as_ref().map(|storage| Indices { storage, offset: 0, bytes: 4, restart: None }),
            false,
        )
    }
}
