//! Sampling textures, reading and writing images, and asking about both.

use super::{Base, Emitter, Item, Kind};
use crate::ir::{AtomicOp, ImageAccess, ImageOp, Lookup, Stage, TextureArgs, TextureOp, Value};
use crate::shader::code::{Place, Values, dim, padded};
use crate::shader::diagnostic::Result;
use crate::shader::limits;
use crate::shader::types::{Scalar, Shape, TextureType, Type};
use crate::spirv::compute::Data;
use crate::spirv::instruction::{Id, split};
use crate::spirv::types::can_compare;
use spirv::{ImageOperands, Op};

/// A sampler or an image.
struct Texture {
    place: Place,
    ty: TextureType,
}

/// How an instruction that filters or gathers texels takes its operands.
#[derive(Clone, Copy)]
struct Sampling {
    /// The image operands make `Lod` into `Grad`, and an operand gives the component of `Gather`.
    lookup: Lookup,
    compares: bool,
    projects: bool,
}

const fn sampling(lookup: Lookup, compares: bool, projects: bool) -> Sampling {
    Sampling { lookup, compares, projects }
}

const SAMPLINGS: &[(Op, Sampling)] = &[
    (Op::ImageSampleImplicitLod, sampling(Lookup::Implicit, false, false)),
    (Op::ImageSampleExplicitLod, sampling(Lookup::Lod, false, false)),
    (Op::ImageSampleDrefImplicitLod, sampling(Lookup::Implicit, true, false)),
    (Op::ImageSampleDrefExplicitLod, sampling(Lookup::Lod, true, false)),
    (Op::ImageSampleProjImplicitLod, sampling(Lookup::Implicit, false, true)),
    (Op::ImageSampleProjExplicitLod, sampling(Lookup::Lod, false, true)),
    (Op::ImageSampleProjDrefImplicitLod, sampling(Lookup::Implicit, true, true)),
    (Op::ImageSampleProjDrefExplicitLod, sampling(Lookup::Lod, true, true)),
    (Op::ImageGather, sampling(Lookup::Gather(0), false, false)),
    (Op::ImageDrefGather, sampling(Lookup::Gather(0), true, false)),
];

/// Whether an instruction has a result, and a sampler or an image as its first operand.
pub fn is_lookup(op: Op) -> bool {
    (Op::ImageSampleImplicitLod as u32..=Op::ImageQuerySamples as u32).contains(&(op as u32))
}

/// The optional operands that end an image instruction.
#[derive(Default)]
struct Extras {
    bias: Option<Id>,
    lod: Option<Id>,
    gradients: Option<[Id; 2]>,
    offset: Option<Id>,
    four_offsets: Option<Id>,
    sample: Option<Id>,
}

impl Extras {
    fn read(operands: &[u32]) -> Result<Self> {
        let Some((&mask, mut rest)) = operands.split_first() else { return Ok(Self::default()) };
        // The format that an image is bound with already says how its texels widen.
        let mut mask = ImageOperands::from_bits_retain(mask) - ImageOperands::SIGN_EXTEND - ImageOperands::ZERO_EXTEND;
        let mut take = |flag: ImageOperands, count: usize| {
            let ids = mask.contains(flag).then(|| rest.split_off(..count))??;
            mask -= flag;
            Some([ids[0], ids[count - 1]])
        };
        let extras = Self {
            bias: take(ImageOperands::BIAS, 1).map(|ids| ids[0]),
            lod: take(ImageOperands::LOD, 1).map(|ids| ids[0]),
            gradients: take(ImageOperands::GRAD, 2),
            offset: take(ImageOperands::CONST_OFFSET, 1).or_else(|| take(ImageOperands::OFFSET, 1)).map(|ids| ids[0]),
            four_offsets: take(ImageOperands::CONST_OFFSETS, 1).map(|ids| ids[0]),
            sample: take(ImageOperands::SAMPLE, 1).map(|ids| ids[0]),
        };
        require!(mask.is_empty() && rest.is_empty(), "the image operands are not supported, or not as their mask says");
        Ok(extras)
    }
}

/// The coordinates of a texel of an image, where the layer and the face of a cube are one.
fn address_length(ty: TextureType) -> u8 {
    (ty.dimensions() + u8::from(ty.array)).min(3)
}

fn size_type(ty: TextureType) -> Type {
    Scalar::Int.vector(if ty.shape == Shape::Cube { 2 } else { ty.dimensions() } + u8::from(ty.array))
}

impl Emitter<'_> {
    fn texture_at(&self, base: &Base, indices: &[Value]) -> Result<Texture> {
        let place = self.walk(base, indices);
        let Type::Texture(ty) = place.ty else { refuse!("`{}` is not an image", place.ty) };
        Ok(Texture { place, ty })
    }

    fn texture(&mut self, id: Id) -> Result<Texture> {
        let Item { kind: Kind::Opaque(base), words, .. } = self.item(id)? else { refuse!("%{id} is not an image") };
        self.texture_at(&base, &words)
    }

    /// The first `count` components of a vector, which can have more.
    fn components(&mut self, id: Id, scalar: Scalar, count: u8) -> Result<Values> {
        let vector = self.data(id)?;
        let rows = vector.ty.numeric().map_or(count, |numeric| numeric.rows.max(count));
        Ok(vector.of_type(&scalar.vector(rows))?[..count.into()].into())
    }

    /// Keeps an offset within the range that the sampler is built for.
    fn bounded_offset(&self, words: &[Value]) -> [Value; 3] {
        padded::<3>(words).map(|word| self.b.i32(word).clamp(limits::MIN_TEXEL_OFFSET, limits::MAX_TEXEL_OFFSET).v)
    }

    fn offset(&mut self, ty: TextureType, offset: Option<Id>) -> Result<[Value; 3]> {
        let Some(offset) = offset else { return Ok(Default::default()) };
        require!(!matches!(ty.shape, Shape::Cube | Shape::Buffer), "`{}` takes no offset", Type::Texture(ty));
        self.components(offset, Scalar::Int, ty.dimensions()).map(|words| self.bounded_offset(&words))
    }

    pub(super) fn lookup(&mut self, op: Op, operands: &[u32]) -> Result<Data> {
        let ([texture], operands) = split(operands)?;
        let texture = self.texture(texture)?;
        let ty = texture.ty;
        let is_multisample = ty.shape == Shape::Multisample;
        let mut args = TextureArgs::default();
        let (lookup, result) = match (op, operands) {
            (Op::ImageRead, &[coordinate, ref extras @ ..]) if ty.image => {
                let address = self.texel_address(ty, coordinate, Extras::read(extras)?.sample)?;
                return self.access(&texture, ImageAccess::Load, address, &[], ty.texel.vector(4));
            }
            (Op::ImageQuerySize, []) if ty.image => {
                return self.access(&texture, ImageAccess::Size, Default::default(), &[], size_type(ty));
            }
            (Op::ImageQuerySamples, []) if ty.image && is_multisample => {
                return self.access(&texture, ImageAccess::Samples, Default::default(), &[], Type::INT);
            }
            _ if ty.image => refuse!("a storage image does not have this instruction"),
            (Op::ImageQuerySize, []) => (Lookup::Size, size_type(ty)),
            (Op::ImageQuerySizeLod, &[lod]) if ty.has_levels() => {
                args.lod = self.scalar(lod, &Type::INT)?;
                (Lookup::Size, size_type(ty))
            }
            (Op::ImageQueryLevels, []) if ty.has_levels() => (Lookup::Levels, Type::INT),
            (Op::ImageQuerySamples, []) if is_multisample => (Lookup::Samples, Type::INT),
            (Op::ImageQueryLod, &[coordinate]) if ty.has_levels() && self.merged.stage == Stage::Fragment => {
                args.coords = padded(&self.components(coordinate, Scalar::Float, ty.dimensions())?);
                (Lookup::QueryLod, Scalar::Float.vector(2))
            }
            (Op::ImageFetch, &[coordinate, ref extras @ ..]) if ty.shape != Shape::Cube => {
                let extras = Extras::read(extras)?;
                args = point(ty, &self.components(coordinate, Scalar::Int, ty.dimensions() + u8::from(ty.array))?);
                args.offset = self.offset(ty, extras.offset)?;
                if let Some(level) = if is_multisample { extras.sample } else { extras.lod.filter(|_| ty.has_levels()) }
                {
                    args.lod = self.scalar(level, &Type::INT)?;
                }
                let texture = Texture { ty: TextureType { shadow: false, ..ty }, ..texture };
                return self.read_texture(&texture, Lookup::Fetch, &args, ty.texel.vector(4));
            }
            _ => match SAMPLINGS.iter().find(|row| row.0 == op) {
                Some(&(_, sampling)) => return self.sample(texture, sampling, operands),
                None => refuse!("this sampler or this stage does not have the instruction, with these operands"),
            },
        };
        self.read_texture(&texture, lookup, &args, result)
    }

    fn sample(&mut self, mut texture: Texture, sampling: Sampling, operands: &[u32]) -> Result<Data> {
        let Sampling { mut lookup, compares, projects } = sampling;
        // The instruction decides whether depths are compared, whatever the type says.
        texture.ty.shadow = compares;
        let (b, ty) = (self.b, texture.ty);
        let gathers = matches!(lookup, Lookup::Gather(_));
        let refused = matches!(ty.shape, Shape::Buffer | Shape::Multisample)
            || compares && !can_compare(ty)
            || projects && (ty.array || ty.shape == Shape::Cube)
            || gathers && matches!(ty.shape, Shape::D1 | Shape::D3);
        require!(!refused, "`{}` cannot be sampled in this way", Type::Texture(ty));

        let ([coordinate], mut rest) = split(operands)?;
        let count = ty.dimensions() + u8::from(ty.array) + u8::from(projects);
        let coordinate = self.components(coordinate, Scalar::Float, count)?;
        let mut args = point(ty, &coordinate);
        if compares || gathers {
            let Some(&operand) = rest.split_off_first() else { refuse!("there are too few operands") };
            if compares {
                args.reference = self.scalar(operand, &Type::FLOAT)?;
            } else {
                let component = self.module.declared.integer(operand)?;
                require!(component < 4, "there is no component {component}");
                lookup = Lookup::Gather(component as u8);
            }
        }
        if projects {
            let scale = 1.0 / b.f32(coordinate[coordinate.len() - 1]);
            let divided =
                args.coords[..ty.dimensions().into()].iter_mut().chain(compares.then_some(&mut args.reference));
            divided.for_each(|word| *word = (b.f32(*word) * scale).v);
        }

        let extras = Extras::read(rest)?;
        args.offset = self.offset(ty, extras.offset)?;
        match (lookup, extras.bias, extras.lod, extras.gradients) {
            (Lookup::Implicit | Lookup::Gather(_), None, None, None) => {}
            (Lookup::Implicit, Some(lod), None, None) | (Lookup::Lod, None, Some(lod), None) => {
                args.lod = self.scalar(lod, &Type::FLOAT)?;
            }
            (Lookup::Lod, None, None, Some([ddx, ddy])) => {
                lookup = Lookup::Grad;
                args.ddx = padded(&self.components(ddx, Scalar::Float, ty.dimensions())?);
                args.ddy = padded(&self.components(ddy, Scalar::Float, ty.dimensions())?);
            }
            _ => refuse!("the image operands do not give the level of detail as the instruction needs"),
        }
        let result = ty.texel.vector(if compares && !gathers { 1 } else { 4 });
        let Some(offsets) = extras.four_offsets else { return self.read_texture(&texture, lookup, &args, result) };

        require!(gathers && ty.shape != Shape::Cube, "only a gather from a plane has four offsets");
        let offsets = self.data(offsets)?;
        require!(offsets.ty.length() == Some(4) && offsets.words.len() == 8, "the offsets are not four pairs");
        let mut words = Values::new();
        for offset in offsets.words.chunks(2) {
            let args = TextureArgs { offset: self.bounded_offset(offset), ..args };
            // Each offset gives the texel at the origin of its footprint.
            words.push(self.read_texture(&texture, lookup, &args, result.clone())?.words[3]);
        }
        Ok(Data { ty: result, words })
    }

    fn read_texture(&mut self, texture: &Texture, lookup: Lookup, args: &TextureArgs, result: Type) -> Result<Data> {
        let (b, ty) = (self.b, texture.ty);
        let scalar = result.words() == 1;
        let words = self.coder.with_binding(&texture.place, ty, result.words(), |index| {
            b.texture(
                TextureOp { index, dim: dim(ty.shape), arrayed: ty.array, shadow: ty.shadow, scalar, lookup },
                args,
            )
        })?;
        Ok(Data { ty: result, words })
    }

    /// Three coordinates and the sample.
    fn texel_address(&mut self, ty: TextureType, coordinate: Id, sample: Option<Id>) -> Result<[Value; 4]> {
        let mut address = padded(&self.components(coordinate, Scalar::Int, address_length(ty))?);
        if let Some(sample) = sample.filter(|_| ty.shape == Shape::Multisample) {
            address[3] = self.scalar(sample, &Type::INT)?;
        }
        Ok(address)
    }

    fn access(
        &mut self,
        image: &Texture,
        access: ImageAccess,
        address: [Value; 4],
        data: &[Value],
        result: Type,
    ) -> Result<Data> {
        let (b, ty) = (self.b, image.ty);
        require!(ty.image, "`{}` is not a storage image", Type::Texture(ty));
        let [x, y, z, sample] = address;
        let words = self.coder.with_binding(&image.place, ty, result.words(), |index| {
            b.image(ImageOp { index, dim: dim(ty.shape), arrayed: ty.array, access }, [x, y, z], sample, padded(data))
        })?;
        Ok(Data { ty: result, words })
    }

    pub(super) fn write_image(&mut self, operands: &[u32]) -> Result {
        let ([image, coordinate, texel], extras) = split(operands)?;
        let image = self.texture(image)?;
        let address = self.texel_address(image.ty, coordinate, Extras::read(extras)?.sample)?;
        let texel = self.data(texel)?;
        let rows = texel.ty.numeric().map_or(4, |numeric| numeric.rows);
        let texel = texel.of_type(&image.ty.texel.vector(rows))?;
        self.access(&image, ImageAccess::Store, address, &texel, Type::Void).map(drop)
    }

    pub(super) fn texel_pointer(&mut self, image: Id, coordinate: Id, sample: Id) -> Result<Item> {
        let Item { kind: Kind::Pointer(base), ty: Type::Texture(ty), mut words } = self.item(image)? else {
            refuse!("%{image} is not a pointer to an image")
        };
        words.extend(self.texel_address(ty, coordinate, Some(sample))?);
        Ok(Item { kind: Kind::Texel(base), ty: ty.texel.vector(1), words })
    }

    /// `words` are those of a [`Kind::Texel`].
    pub(super) fn update_texel(
        &mut self,
        base: &Base,
        words: &[Value],
        op: AtomicOp,
        data: [Value; 2],
    ) -> Result<Values> {
        let (indices, address) = words.split_at(words.len() - 4);
        let image = self.texture_at(base, indices)?;
        Ok(self.access(&image, ImageAccess::Atomic(op), padded(address), &data, Type::UINT)?.words)
    }
}

/// The coordinates and the layer that a vector starts with.
fn point(ty: TextureType, words: &[Value]) -> TextureArgs {
    let (coords, rest) = words.split_at(ty.dimensions().into());
    TextureArgs {
        coords: padded(coords),
        layer: if ty.array { rest[0] } else { Value::ZERO },
        ..TextureArgs::default()
    }
}
