//! The intrinsics that every stage has: uniforms, buffers, textures and images.

use super::fetch::{self, ArrayKey};
use super::sampler::{self, Source};
use super::{single, texel};
use crate::ir::{
    Access, AtomicOp, Base, Bool, Builder, Dim, I32, ImageAccess, ImageOp, Intrinsic, Op, Space, Stage, TextureArgs,
    TextureOp, Users, Value,
};
use crate::pipeline::Module;
use crate::pipeline::codegen::interface::base;
use crate::pipeline::input::texture::TextureKey;
use smallvec::SmallVec;

/// What is bound to each texture and then each image that a module uses.
pub type ResourceKeys = SmallVec<[Option<TextureKey>; 4]>;

pub struct Resources<'a> {
    pub b: &'a Builder,
    pub module: &'a Module,
    pub keys: &'a ResourceKeys,
}

impl<'a> Resources<'a> {
    fn base(&self, number: usize) -> Base {
        Base(base::RESOURCES.0 + number as u16)
    }

    /// The entries that the first `count` textures and images take.
    fn entries(&self, count: usize) -> usize {
        self.keys[..count].iter().map(|key| 1 + key.map_or(1, |key| usize::from(key.banks))).sum()
    }

    /// The entry of the array of the module's attribute that comes after those `before`.
    pub fn array_base(&self, before: &[Option<ArrayKey>]) -> Base {
        self.base(self.entries(self.keys.len()) + self.module.usage.buffers.len() + fetch::entries(before))
    }

    pub fn source(&self, number: usize, dim: Dim, arrayed: bool) -> Option<Source<'a>> {
        let (descriptor, texels) = (self.base(self.entries(number)), self.base(self.entries(number) + 1));
        Some(Source {
            b: self.b,
            key: self.keys[number]?,
            descriptor,
            texels,
            dim,
            arrayed,
            is_image: number >= self.module.usage.textures.len(),
            ignores_idle_lanes: false,
        })
    }

    /// With `ignores_idle_lanes`, lanes that do not run get any values.
    pub fn lookup(&self, op: TextureOp, args: &[Value], ignores_idle_lanes: bool) -> [Value; 4] {
        let number = self.module.usage.textures.partition_point(|&other| other < op.index);
        let Some(source) = self.source(number, op.dim, op.arrayed) else { return sampler::unbound(op) };
        let source = Source { ignores_idle_lanes, ..source };
        sampler::lookup(&source, op, &TextureArgs::from_args(args), self.module.shader.stage)
    }

    /// Only invocations that are `live` have effects. Intrinsics of other stages yield zeros.
    pub fn expand(&self, intrinsic: Intrinsic, args: &[Value], live: Bool<'a>) -> [Value; 4] {
        let (b, usage) = (self.b, &self.module.usage);
        let position = |list: &[u8], index: u8| list.partition_point(|&other| other < index);
        match intrinsic {
            Intrinsic::Load(space) => single(self.load(space, args[0]).v),
            Intrinsic::BufferSize(space) => single(self.extent(space).1.v),
            Intrinsic::Store(space) => {
                let (base, address, fits) = self.place(space, args[0], args.len() - 1);
                self.write(live & fits, 4, base, address, &args[1..]);
                [Value::ZERO; 4]
            }
            Intrinsic::Atomic(space, op) => {
                let (base, address, fits) = self.place(space, args[0], 1);
                single(self.atomic(live & fits, op, base, address, &args[1..]))
            }
            Intrinsic::Texture(op) => self.lookup(op, args, false),
            Intrinsic::Image(op) => self
                .source(usage.textures.len() + position(&usage.images, op.index), op.dim, op.arrayed)
                .map_or([Value::ZERO; 4], |source| self.image(&source, op, args, live)),
            Intrinsic::Barrier => single(b.emit(Op::Yield, &[])),
            _ => [Value::ZERO; 4],
        }
    }

    fn extent(&self, space: Space) -> (Base, I32<'a>) {
        let (shader, b) = (&self.module.shader, self.b);
        match space {
            Space::Uniforms => (base::UNIFORMS, b.int(shader.uniform_bytes as i32)),
            Space::Shared => (base::OUTPUT, b.int(shader.info.compute.shared_bytes as i32)),
            _ => {
                let number = self.module.usage.buffers.partition_point(|&other| other < space);
                (self.base(self.entries(self.keys.len()) + number), b.read_at(base::SIZES, 4 * number))
            }
        }
    }

    fn load(&self, space: Space, byte: Value) -> I32<'a> {
        let (b, (base, size)) = (self.b, self.extent(space));
        // Reading the whole row lets the neighbouring words share the loads and the test.
        let (rest, offset) = b.split_offset(byte);
        let (row, word) = if rest == Value::ZERO { (offset, 0) } else { (offset & !15, offset as usize % 16 / 4) };
        let address = b.i32(rest) + row;
        let access = match space {
            // Vertices that are skinned mostly differ in their bones.
            Space::Uniforms | Space::UniformBlock(_) if self.module.shader.stage == Stage::Vertex => Access::Read(4),
            Space::Uniforms | Space::UniformBlock(_) => Access::ReadAlike(4),
            _ => Access::ReadFresh(4),
        };
        let words: [Value; 4] =
            b.emit_many(Op::Memory(access, base, 0), &[address.lt_unsigned(size).select(address, 0).v]);
        let inside = match space {
            // The compiler knows the sizes of shared variables, and clamps the indices.
            Space::Shared => b.bool(Value::TRUE),
            Space::Uniforms | Space::UniformBlock(_) => address.lt_unsigned(size),
            _ => b.i32(byte).lt_unsigned(size & !3),
        };
        inside.select(b.i32(words[word]), 0)
    }

    /// Where some words are to be changed, and whether they are all in the space.
    fn place(&self, space: Space, byte: Value, words: usize) -> (Base, I32<'a>, Bool<'a>) {
        let (base, size) = self.extent(space);
        let address = self.b.i32(byte) & !3;
        let before_last = 4 * (words as u32 - 1);
        let first_too_far = (size & !3) - (size & !3).min_unsigned(before_last);
        (base, address, address.lt_unsigned(first_too_far))
    }

    /// Writes the low `bytes` of each of some words in a row, where `allowed`.
    fn write(&self, allowed: Bool, bytes: u8, base: Base, address: I32, words: &[Value]) {
        let b = self.b;
        let word_by_word = || {
            allowed.then(|| {
                for (i, &word) in (0..).zip(words) {
                    b.access(Access::Write(bytes), base, 4 * i, &[address.v, word]);
                }
            });
        };
        if words.len() < 4 {
            return word_by_word();
        }
        // Whole rows are four times as fast, but cannot be masked.
        b.begin_if((!(allowed & b.bool(b.emit(Op::Active, &[])))).any_lane().v);
        word_by_word();
        b.begin_else();
        b.access(Access::WriteRow, base, 0, &[&[address.v], words].concat());
        b.end();
    }

    /// Yields the old word, where `allowed`.
    fn atomic(&self, allowed: Bool, op: AtomicOp, base: Base, address: I32, operands: &[Value]) -> Value {
        let (b, old) = (self.b, self.b.var());
        // Of all that atomics reach, only shared memory is a stage's own output.
        let access = Access::Atomic(op, if base == base::OUTPUT { Users::OneThread } else { Users::AllThreads });
        allowed.then(|| b.set(old, b.access(access, base, 0, &[&[address.v], operands].concat()).v));
        b.get(old)
    }

    fn image(&self, source: &Source<'a>, op: ImageOp, args: &[Value], live: Bool<'a>) -> [Value; 4] {
        let (b, layout) = (self.b, source.key.format.layout());
        let arg = |i: usize| b.i32(args[i]);
        let place = if op.dim == Dim::D1 { [arg(0), b.int(0), arg(1)] } else { [arg(0), arg(1), arg(2)] };
        let (level, place, inside) = source.confine(&source.base_level(), place, arg(3));

        match op.access {
            ImageAccess::Size => source.size(&level),
            ImageAccess::Samples => single(source.samples().v),
            ImageAccess::Load => {
                let words: Vec<I32> =
                    source.read_texel(&level, place).into_iter().map(|word| inside.select(word, 0)).collect();
                texel::decode(layout, &words).map(|component| component.v)
            }
            ImageAccess::Atomic(_) if layout.bytes != 4 => [Value::ZERO; 4],
            ImageAccess::Atomic(op) => single(
                source
                    .at_texel(&level, place, |texels, address, is_here| {
                        b.i32(self.atomic(live & inside & is_here, op, texels, address, &args[4..6]))
                    })
                    .v,
            ),
            ImageAccess::Store => {
                let words: Vec<Value> =
                    texel::encode(layout, [4, 5, 6, 7].map(arg)).iter().map(|word| word.v).collect();
                source.at_texel(&level, place, |texels, address, is_here| {
                    self.write(live & inside & is_here, layout.bytes.min(4), texels, address, &words);
                    b.int(0)
                });
                [Value::ZERO; 4]
            }
        }
    }
}
