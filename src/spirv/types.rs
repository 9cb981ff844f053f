//! Type declarations, as the types that the linker knows.

use super::instruction::{Id, Instruction, known, split};
use super::module::Declarations;
use crate::shader::block_layout::EXPLICIT_DIMENSIONS;
use crate::shader::diagnostic::Result;
use crate::shader::limits;
use crate::shader::qualifiers::{Key, Qualifiers};
use crate::shader::types::{Field, Numeric, Scalar, Shape, TextureType, Type};
use spirv::{Decoration, Dim, Op, StorageClass};

/// A type other than a pointer or a function. An image and the sampled image of it are one type.
#[derive(Clone)]
pub struct Definition {
    pub ty: Type,
    /// The `ArrayStride` of each dimension, from the innermost.
    strides: Vec<Option<u32>>,
    /// The structure that it is, or is an array of.
    pub record: Option<Id>,
}

impl From<Type> for Definition {
    fn from(ty: Type) -> Self {
        Self { ty, strides: Vec::new(), record: None }
    }
}

#[derive(Clone)]
pub struct Pointer {
    pub class: StorageClass,
    pub pointee: Definition,
}

/// Whether two types are the same but for the signs of integers, which SPIR-V leaves to each instruction.
pub fn alike(a: &Type, b: &Type) -> bool {
    let signless = |numeric: Numeric| match numeric.scalar {
        Scalar::Int => numeric.with(Scalar::Uint),
        Scalar::Int64 => numeric.with(Scalar::Uint64),
        _ => numeric,
    };
    a == b || a.numeric().zip(b.numeric()).is_some_and(|(a, b)| signless(a) == signless(b))
}

/// The type of one member, element, column or component, with the word at which it starts when tightly packed.
pub fn part_of(ty: &Type, index: u32) -> Result<(Type, u32)> {
    let (part, count) = match ty {
        Type::Record(record) => {
            let Some(field) = record.fields.get(index as usize) else { refuse!("there is no member {index}") };
            return Ok((field.ty.clone(), record.field_start(index as usize)));
        }
        Type::Array(element, length) => ((**element).clone(), *length.max(&1)),
        Type::Numeric(matrix) if matrix.is_matrix() => (matrix.scalar.vector(matrix.rows), matrix.columns.into()),
        Type::Numeric(vector) if !vector.is_scalar() => (vector.scalar.vector(1), vector.rows.into()),
        _ => refuse!("`{ty}` has no parts"),
    };
    require!(index < count, "`{ty}` has no part {index}");
    let start = index * part.words();
    Ok((part, start))
}

impl Declarations {
    pub fn definition(&self, id: Id) -> Result<&Definition> {
        let Some(definition) = self.types.get(&id) else { refuse!("%{id} is not a type of data") };
        Ok(definition)
    }

    pub fn ty(&self, id: Id) -> Result<&Type> {
        Ok(&self.definition(id)?.ty)
    }

    pub fn pointer(&self, id: Id) -> Result<&Pointer> {
        let Some(pointer) = self.pointers.get(&id) else { refuse!("%{id} is not a pointer type") };
        Ok(pointer)
    }

    pub fn read_type(&mut self, instruction: Instruction) -> Result {
        let ([id], operands) = instruction.split()?;
        self.define(id)?;
        let definition = match instruction.op {
            Op::TypeFunction => {
                let is_type = |id: &Id| self.types.contains_key(id) || self.pointers.contains_key(id);
                require!(!operands.is_empty() && operands.iter().all(is_type), "an operand is not a type");
                self.signatures.insert(id, operands.to_vec());
                return Ok(());
            }
            Op::TypePointer => {
                let ([class, pointee], _) = split(operands)?;
                let class = known(class, StorageClass::from_u32, "storage class")?;
                self.pointers.insert(id, Pointer { class, pointee: self.definition(pointee)?.clone() });
                return Ok(());
            }
            Op::TypeArray | Op::TypeRuntimeArray => self.array(id, instruction.op, operands)?,
            Op::TypeStruct => self.structure(id, operands)?,
            Op::TypeImage => Type::Texture(self.image(operands)?).into(),
            op => self.basic_type(op, operands)?.into(),
        };
        let ty = &definition.ty;
        let fits = ty.depth() <= limits::TYPE_NESTING
            && ty.nodes() <= limits::TYPE_MEMBERS
            && ty.words() <= limits::TYPE_BYTES / 4;
        require!(fits, "the type is too large, or nested too deeply");
        self.types.insert(id, definition);
        Ok(())
    }

    fn basic_type(&self, op: Op, operands: &[u32]) -> Result<Type> {
        Ok(match (op, operands) {
            (Op::TypeVoid, []) => Type::Void,
            (Op::TypeBool, []) => Type::BOOL,
            (Op::TypeInt, [32, 0]) => Type::UINT,
            (Op::TypeInt, [32, 1]) => Type::INT,
            (Op::TypeInt, [64, 0]) => Scalar::Uint64.vector(1),
            (Op::TypeInt, [64, 1]) => Scalar::Int64.vector(1),
            (Op::TypeFloat, [32]) => Type::FLOAT,
            (Op::TypeFloat, [64]) => Scalar::Double.vector(1),
            (Op::TypeVector, &[component, count @ 2..=4]) => match self.ty(component)?.numeric() {
                Some(component) if component.is_scalar() => component.scalar.vector(count as u8),
                _ => refuse!("the components of a vector must be scalars"),
            },
            (Op::TypeMatrix, &[column, count @ 2..=4]) => match self.ty(column)?.numeric() {
                Some(column @ Numeric { scalar, columns: 1, rows: 2.. }) if scalar.is_floating() => {
                    Numeric { columns: count as u8, ..column }.into()
                }
                _ => refuse!("the columns of a matrix must be vectors of floating-point numbers"),
            },
            (Op::TypeSampledImage, &[image]) => match self.ty(image)? {
                Type::Texture(texture) if !texture.image => Type::Texture(*texture),
                other => refuse!("`{other}` cannot be sampled"),
            },
            _ => refuse!("OpenGL has no such type"),
        })
    }

    fn image(&self, operands: &[u32]) -> Result<TextureType> {
        const FOR_STORAGE: u32 = 2;
        let ([texel, dim, depth, arrayed, multisampled, sampled, _format], _) = split(operands)?;
        let texel = match *self.ty(texel)? {
            Type::Numeric(Numeric {
                scalar: scalar @ (Scalar::Float | Scalar::Int | Scalar::Uint), rows: 1, ..
            }) => scalar,
            _ => refuse!("texels must be 32-bit numbers"),
        };
        let shape = match (known(dim, Dim::from_u32, "dimensionality")?, arrayed, multisampled) {
            (Dim::Dim1D, 0 | 1, 0) => Shape::D1,
            (Dim::Dim2D, 0 | 1, 0) => Shape::D2,
            (Dim::Dim2D, 0 | 1, 1) => Shape::Multisample,
            (Dim::Dim3D, 0, 0) => Shape::D3,
            (Dim::DimCube, 0 | 1, 0) => Shape::Cube,
            (Dim::DimRect, 0, 0) => Shape::Rectangle,
            (Dim::DimBuffer, 0, 0) => Shape::Buffer,
            _ => refuse!("OpenGL has no image of this shape"),
        };
        let texture = TextureType { image: sampled == FOR_STORAGE, shape, array: arrayed == 1, shadow: false, texel };
        Ok(TextureType { shadow: depth == 1 && can_compare(texture), ..texture })
    }

    fn array(&self, id: Id, op: Op, operands: &[u32]) -> Result<Definition> {
        let ([element], rest) = split(operands)?;
        let mut array = self.definition(element)?.clone();
        require!(array.ty != Type::Void, "there are no arrays of void");
        let length = if op == Op::TypeArray { self.integer(split::<1>(rest)?.0[0])? } else { 0 };
        require!(length > 0 || op == Op::TypeRuntimeArray, "an array must have an element");
        array.ty = array.ty.array_of(length);
        array.strides.push(self.decorations.of(id).get(Decoration::ArrayStride));
        Ok(array)
    }

    /// Members are named by their numbers, and carry their whole layout, which counts only in a buffer.
    fn structure(&self, id: Id, members: &[Id]) -> Result<Definition> {
        require!(!members.is_empty(), "a structure must have a member");
        let field = |(index, &member): (usize, &Id)| {
            let Definition { ty, strides, .. } = self.definition(member)?;
            require!(*ty != Type::Void, "a member cannot be void");
            let decorated = self.decorations.of_member(id, index);
            let own = [
                (Key::RowMajor, Some(decorated.has(Decoration::RowMajor).into())),
                (Key::Offset, decorated.get(Decoration::Offset)),
                (Key::MatrixStride, decorated.get(Decoration::MatrixStride)),
            ];
            let arrays = (0..EXPLICIT_DIMENSIONS as u8).map(Key::ArrayStride).zip(strides.iter().copied());
            let mut qualifiers = Qualifiers::default();
            for (key, value) in own.into_iter().chain(arrays) {
                value.into_iter().for_each(|value| qualifiers.layout.set(key, value));
            }
            Ok(Field { name: index.to_string().into(), ty: ty.clone(), qualifiers })
        };
        let fields = members.iter().enumerate().map(field).collect::<Result<_>>()?;
        Ok(Definition { record: Some(id), ..Type::record_of("".into(), fields, false).into() })
    }
}

/// Whether there is a shadow sampler of this kind.
pub fn can_compare(texture: TextureType) -> bool {
    !texture.image
        && texture.texel == Scalar::Float
        && matches!(texture.shape, Shape::D1 | Shape::D2 | Shape::Cube | Shape::Rectangle)
}
