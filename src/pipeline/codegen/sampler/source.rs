//! A texture's memory: its levels, and the words of the texels at given columns and rows.

use crate::ir::{Access, Base, Bool, Builder, Dim, F32, I32, Op, Patch, Value};
use crate::pipeline::codegen::banks::FarAddress;
use crate::pipeline::codegen::texel;
use crate::pipeline::input::texture::{LevelTable, TextureDescriptor, TextureKey};
use crate::pipeline::{Image, Storage};
use std::mem::offset_of;

const FAR_UNIT: u32 = Image::FAR_UNIT as u32;

/// A texture or an image as one lookup sees it.
pub struct Source<'b> {
    pub b: &'b Builder,
    pub key: TextureKey,
    pub descriptor: Base,
    pub texels: Base,
    pub dim: Dim,
    pub arrayed: bool,
    /// Whether shaders may write to it.
    pub is_image: bool,
    /// Whether no derivative sees what lanes that do not run have read, and it pays to leave them out.
    pub ignores_idle_lanes: bool,
}

/// The level that each lane reads. What goes unused is not loaded.
#[derive(Clone, Copy)]
pub struct Level<'b> {
    /// The last column, row and layer.
    pub last: [I32<'b>; 3],
    /// Width, height and layers.
    pub extent: [F32<'b>; 3],
    offset: I32<'b>,
    row_stride: I32<'b>,
    layer_stride: I32<'b>,
}

impl<'b> Level<'b> {
    /// To carry it through a branch.
    pub fn to_words(self) -> Vec<I32<'b>> {
        [self.last, self.extent.map(F32::bits), [self.offset, self.row_stride, self.layer_stride]].concat()
    }

    pub fn from_words(words: &[I32<'b>]) -> Level<'b> {
        Level {
            last: [words[0], words[1], words[2]],
            extent: [words[3], words[4], words[5]].map(I32::as_float),
            offset: words[6],
            row_stride: words[7],
            layer_stride: words[8],
        }
    }
}

/// A texel's column, row, and layer or slice.
pub type Place<'b> = [I32<'b>; 3];

/// A texel as it is stored. Bits above the texel's own may belong to its neighbour.
pub type Words<'b> = Vec<I32<'b>>;

impl<'b> Source<'b> {
    pub fn word(&self, offset: usize) -> I32<'b> {
        self.b.read_at(self.descriptor, offset)
    }

    pub fn last_level(&self) -> I32<'b> {
        self.word(offset_of!(TextureDescriptor, last_level))
    }

    pub fn samples(&self) -> I32<'b> {
        self.word(offset_of!(TextureDescriptor, samples))
    }

    /// The coordinates of a point, but for the layer.
    pub fn axes(&self) -> usize {
        match self.dim {
            Dim::D1 | Dim::Buffer => 1,
            Dim::D3 => 3,
            _ => 2,
        }
    }

    /// The axes along which there is more than one texel to choose from. Colour tables are mostly 2D, with one row.
    pub fn tapped_axes(&self) -> usize {
        if self.key.one_row && self.dim == Dim::D2 { 1 } else { self.axes() }
    }

    pub fn base_level(&self) -> Level<'b> {
        self.level(self.b.int(0))
    }

    /// `number` must be in range.
    pub fn level(&self, number: I32<'b>) -> Level<'b> {
        let entry = |table: usize| match number.v {
            Value::Const(number) => self.word(table + 4 * number as usize),
            _ => self.b.access(Access::ReadTable, self.descriptor, table as u32, &[number.v]),
        };
        let by_axis = |tables: usize| [0, 1, 2].map(|axis| entry(tables + axis * size_of::<LevelTable>()));
        Level {
            last: by_axis(offset_of!(TextureDescriptor, last)),
            extent: by_axis(offset_of!(TextureDescriptor, extent)).map(I32::as_float),
            offset: entry(offset_of!(TextureDescriptor, offset)),
            row_stride: entry(offset_of!(TextureDescriptor, row_stride)),
            layer_stride: entry(offset_of!(TextureDescriptor, layer_stride)),
        }
    }

    /// What `textureSize` gives.
    pub fn size(&self, level: &Level<'b>) -> [Value; 4] {
        let [width, height, layers] = level.last.map(|last| (last + 1).v);
        match self.dim {
            Dim::Cube => [width, height, ((level.extent[2] + 0.5) * (1.0 / 6.0)).to_int().v, Value::ZERO],
            Dim::D1 => [width, layers, layers, Value::ZERO],
            _ => [width, height, layers, Value::ZERO],
        }
    }

    /// Brings a texel and a sample that the shader names into the level, and tells whether they were in it.
    pub fn confine(&self, level: &Level<'b>, place: Place<'b>, sample: I32<'b>) -> (Level<'b>, Place<'b>, Bool<'b>) {
        let used = [true, self.axes() > 1, self.arrayed || matches!(self.dim, Dim::D3 | Dim::Cube)];
        let mut inside = self.b.bool(Value::TRUE);
        let mut confined = |index: I32<'b>, last: I32<'b>| {
            let clamped = index.min_unsigned(last);
            inside = inside & clamped.eq(index);
            clamped
        };
        let place = [0, 1, 2].map(|i| if used[i] { confined(place[i], level.last[i]) } else { self.b.int(0) });
        let mut level = *level;
        if self.dim == Dim::Multisample {
            let sample_stride = self.word(offset_of!(TextureDescriptor, sample_stride));
            level.offset = level.offset + confined(sample, self.samples() - 1) * sample_stride;
        }
        (level, place, inside)
    }

    fn row_start(&self, level: &Level<'b>, y: I32<'b>, layer: I32<'b>) -> I32<'b> {
        level.offset + layer * level.layer_stride + y * level.row_stride
    }

    fn far_row_start(&self, level: &Level<'b>, y: I32<'b>, layer: I32<'b>) -> FarAddress<'b> {
        FarAddress::of_product(self.row_start(level, y, layer), self.b.int(FAR_UNIT as i32))
    }

    /// Runs `access` with a texel's memory, its address there, and the lanes for which those hold.
    pub fn at_texel(
        &self,
        level: &Level<'b>,
        [x, y, layer]: Place<'b>,
        access: impl Fn(Base, I32<'b>, Bool<'b>) -> I32<'b>,
    ) -> I32<'b> {
        let in_row = x * self.key.format.bytes() as u32;
        if self.key.banks == 1 {
            return access(self.texels, self.row_start(level, y, layer) + in_row, self.b.bool(Value::TRUE));
        }
        let row = self.far_row_start(level, y, layer);
        row.in_each_bank(self.texels, self.key.banks, 1, |_, texels, is_here| {
            vec![access(texels, row.within + in_row, is_here)]
        })[0]
    }

    pub fn read_texel(&self, level: &Level<'b>, place: Place<'b>) -> Words<'b> {
        self.read_box(level, place, 0).swap_remove(0)
    }

    /// The same for lanes on both sides of a seam, which share no window. Taps share the terms of their addresses.
    pub fn read_scattered_texel(&self, level: &Level<'b>, [x, y, z]: Place<'b>) -> Words<'b> {
        if self.key.banks > 1 || self.key.has_border_texels {
            return self.read_texel(level, [x, y, z]);
        }
        let address = self.row_start(level, y, z.min_unsigned(level.last[2])) + x * self.key.format.bytes() as u32;
        let count = texel::word_count(self.key.format.layout());
        let words: [Value; 4] =
            self.b.emit_many(Op::Memory(Access::ReadApart(count as u8), self.texels, 0), &[address.v]);
        words[..count].iter().map(|&word| self.b.i32(word)).collect()
    }

    /// The size of the texels' memory.
    pub fn end(&self) -> I32<'b> {
        self.word(offset_of!(TextureDescriptor, end))
    }

    /// Whether a lookup at a texel's centre reads just one word of the base level.
    pub fn has_plain_words(&self) -> bool {
        let TextureKey { format, mip, banks, has_border_texels, .. } = self.key;
        format.bytes() == 4 && mip.is_none() && banks == 1 && !has_border_texels
    }

    /// Where [`Source::has_plain_words`]: a texel's address, and the step to the next row.
    pub fn texel_and_stride(&self, [x, y]: [I32<'b>; 2]) -> (I32<'b>, I32<'b>) {
        let level = self.base_level();
        (self.row_start(&level, y, self.b.int(0)) + (x << 2), level.row_stride)
    }

    /// The result of a lookup whose texels lie as [`Access::ReadSquares`] needs them.
    pub fn read_squares(&self, address: I32<'b>, step: I32<'b>) -> [Value; 4] {
        self.swizzled(self.decode(&[self.b.access(Access::ReadSquares, self.texels, 0, &[address.v, step.v])]))
    }

    fn patch(&self, wanted: [u8; 3]) -> Patch {
        let patch = Patch::covering(self.key.format.layout().bytes, wanted, self.dim == Dim::D3, self.is_image);
        Patch { has_idle_lanes: self.ignores_idle_lanes, ..patch }
    }

    /// The texel at `place` and the next along each of the first `axes` axes, x first. The first must be in the level.
    /// Any other that is not gives words that must reach no result.
    pub fn read_box(&self, level: &Level<'b>, place: Place<'b>, axes: usize) -> Vec<Words<'b>> {
        let patch = self.patch([0, 1, 2].map(|axis| 1 + u8::from(axis < axes)));
        let mut read: Vec<([u8; 3], [Value; Patch::MAX_WORDS])> = Vec::new();
        let mut texel = |corner: usize| {
            let steps = [0, 1, 2].map(|axis| (corner >> axis & 1) as u8);
            // Wide texels take several patches.
            let start = [0, 1, 2].map(|axis| steps[axis] / patch.extent[axis]);
            if read.iter().all(|known| known.0 != start) {
                read.push((start, self.read_patch(patch, level, [0, 1, 2].map(|i| place[i] + i32::from(start[i])))));
            }
            let words = read.iter().find(|known| known.0 == start).expect("just read").1;
            self.texel_of(patch, &words, [0, 1, 2].map(|axis| usize::from(steps[axis] % patch.extent[axis])))
        };
        (0..1 << axes).map(&mut texel).collect()
    }

    fn read_far_patch(&self, patch: Patch, level: &Level<'b>, [x, y, z]: Place<'b>) -> [Value; Patch::MAX_WORDS] {
        let row = self.far_row_start(level, y, z);
        let [row_stride, slice_stride] = [level.row_stride, level.layer_stride].map(|units| units * FAR_UNIT);
        let bank_units = Storage::BANK_BYTES as u32 / FAR_UNIT;
        let words = row.in_each_bank(self.texels, self.key.banks, patch.words(), |bank, texels, _| {
            // The next slice may lie beyond the bank, though never by half a bank.
            let end = (self.end() - bank * bank_units).min(bank_units * 3 / 2) * FAR_UNIT;
            let args = [x.v, row.within.v, end.v, row_stride.v, Value::ZERO, slice_stride.v];
            let op = Op::Memory(Access::ReadPatch(patch), texels, 0);
            let words: [Value; Patch::MAX_WORDS] = self.b.emit_many(op, &args[..if patch.sliced { 6 } else { 4 }]);
            words[..patch.words()].iter().map(|&word| self.b.i32(word)).collect()
        });
        std::array::from_fn(|i| words.get(i).map_or(Value::ZERO, |word| word.v))
    }

    fn read_patch(&self, patch: Patch, level: &Level<'b>, place: Place<'b>) -> [Value; Patch::MAX_WORDS] {
        // A level's offset is that of its border's corner.
        let [x, y, z] = [0, 1, 2].map(|axis| place[axis] + u32::from(self.key.has_border_texels && axis < self.axes()));
        if self.key.banks > 1 {
            return self.read_far_patch(patch, level, [x, y, z]);
        }
        let end = self.end();
        let place = x | y << 16;
        let args: &[I32] = match self.dim {
            // A buffer may be longer than a column's 16 bits can count, so the high half counts rows of that length.
            Dim::Buffer => &[x, level.offset, end, self.b.int(i32::from(patch.bytes) << 16)],
            Dim::D3 => &[place, level.offset, end, level.row_stride, z, level.layer_stride],
            _ => &[place, level.offset + z * level.layer_stride, end, level.row_stride],
        };
        let args: Vec<Value> = args.iter().map(|arg| arg.v).collect();
        self.b.emit_many(Op::Memory(Access::ReadPatch(patch), self.texels, 0), &args)
    }

    fn texel_of(&self, patch: Patch, words: &[Value], [column, row, slice]: [usize; 3]) -> Words<'b> {
        let row = &words[(row + slice * usize::from(patch.extent[1])) * patch.row_words()..];
        if patch.bytes < 4 {
            return vec![self.b.i32(row[0]) >> (16 * column as u32)];
        }
        let count = texel::word_count(self.key.format.layout());
        row[column * count..][..count].iter().map(|&word| self.b.i32(word)).collect()
    }

    pub fn is_integer(&self) -> bool {
        let layout = self.key.format.layout();
        layout.is_integer() || layout.stencil.is_some() && (self.key.stencil || layout.depth.is_none())
    }

    fn one(&self) -> u32 {
        if self.is_integer() { 1 } else { 1f32.to_bits() }
    }

    pub fn decode(&self, words: &[I32<'b>]) -> [I32<'b>; 4] {
        let (layout, zero) = (self.key.format.layout(), self.b.int(0));
        match if self.is_integer() { layout.stencil } else { layout.depth } {
            Some(channel) => [texel::decode_channel(channel, words), zero, zero, self.b.i32(Value::Const(self.one()))],
            None => texel::decode(layout, words),
        }
    }

    pub fn swizzled(&self, texel: [I32<'b>; 4]) -> [Value; 4] {
        texel::swizzle(self.b, texel, self.key.swizzle, self.one())
    }
}
