//! Pointers, and loading, storing and updating what they point to.

use super::{Base, Emitter, Item, Kind};
use crate::ir::{At, AtomicOp, Stage, Value};
use crate::shader::code::{Place, Root, Values};
use crate::shader::diagnostic::Result;
use crate::shader::limits;
use crate::shader::qualifiers::Storage;
use crate::shader::types::{Contents, Scalar, Type};
use crate::spirv::compute::{Data, index_word, is_data};
use crate::spirv::instruction::{Id, split};
use crate::spirv::types::{alike, part_of};
use smallvec::smallvec;
use spirv::Op;
use std::rc::Rc;

/// Where an atomic instruction's operand comes from.
#[derive(Clone, Copy)]
enum Operand {
    Given,
    Negated,
    Fixed(i32),
}

const ATOMICS: &[(Op, AtomicOp, Operand)] = &[
    (Op::AtomicLoad, AtomicOp::Or, Operand::Fixed(0)),
    (Op::AtomicStore, AtomicOp::Exchange, Operand::Given),
    (Op::AtomicExchange, AtomicOp::Exchange, Operand::Given),
    (Op::AtomicCompareExchange, AtomicOp::CompareExchange, Operand::Given),
    (Op::AtomicIIncrement, AtomicOp::Add, Operand::Fixed(1)),
    (Op::AtomicIDecrement, AtomicOp::Add, Operand::Fixed(-1)),
    (Op::AtomicIAdd, AtomicOp::Add, Operand::Given),
    (Op::AtomicISub, AtomicOp::Add, Operand::Negated),
    (Op::AtomicSMin, AtomicOp::SMin, Operand::Given),
    (Op::AtomicUMin, AtomicOp::UMin, Operand::Given),
    (Op::AtomicSMax, AtomicOp::SMax, Operand::Given),
    (Op::AtomicUMax, AtomicOp::UMax, Operand::Given),
    (Op::AtomicAnd, AtomicOp::And, Operand::Given),
    (Op::AtomicOr, AtomicOp::Or, Operand::Given),
    (Op::AtomicXor, AtomicOp::Xor, Operand::Given),
];

pub fn is_atomic(op: Op) -> bool {
    ATOMICS.iter().any(|row| row.0 == op)
}

impl Item {
    /// The pointer to one part of what this points to.
    fn step(mut self, index: Value) -> Result<Self> {
        // The elements of anything but a structure are alike, and an index out of range selects the last.
        let member = match (&self.ty, index) {
            (Type::Record(_), Value::Const(member)) => member,
            (Type::Record(_), _) => refuse!("the index of a member must be a constant"),
            _ => 0,
        };
        self.ty = part_of(&self.ty, member)?.0;
        match &self.kind {
            Kind::Pointer(_) => self.words.push(index),
            Kind::Members(members) => {
                let Some(base) = members[member as usize].clone() else {
                    refuse!("the member {member} is not declared")
                };
                self.kind = Kind::Pointer(base);
            }
            _ => refuse!("an operand is not a pointer to a variable"),
        }
        Ok(self)
    }

    /// Pointers to what a block of built-in variables holds, or else this pointer.
    fn pieces(&self) -> Result<Vec<Self>> {
        let Kind::Members(members) = &self.kind else { return Ok(vec![self.clone()]) };
        (0..members.len() as u32).map(|member| self.clone().step(Value::Const(member))).collect()
    }
}

impl Emitter<'_> {
    pub(super) fn local(&mut self, ty: &Type, initializer: Option<Id>) -> Result<Item> {
        require!(is_data(ty) && ty.words() <= limits::VARIABLE_WORDS, "a variable cannot be `{ty}`");
        let initial = initializer.map(|id| self.data(id)?.of_type(ty)).transpose()?;
        let base = Base { place: self.coder.local(ty, initial, true)?, storage: Storage::Private };
        Ok(Item { kind: Kind::Pointer(Rc::new(base)), ty: ty.clone(), words: Values::new() })
    }

    pub(super) fn chain(&mut self, base: Id, indices: &[Id]) -> Result<Item> {
        indices.iter().try_fold(self.item(base)?, |pointer, &index| pointer.step(index_word(self.data(index)?)?))
    }

    /// The part of a variable that some indices select.
    pub(super) fn walk(&self, base: &Base, indices: &[Value]) -> Place {
        indices.iter().fold(base.place.clone(), |place, &index| match (&place.ty, index) {
            (Type::Record(_), Value::Const(member)) => place.field(member as usize),
            _ => place.index(self.b, index),
        })
    }

    fn place(&self, pointer: &Item) -> Result<(Place, Storage)> {
        let Kind::Pointer(base) = &pointer.kind else { refuse!("an operand is not a pointer to a variable") };
        Ok((self.walk(base, &pointer.words), base.storage))
    }

    pub(super) fn load(&mut self, pointer: Item) -> Result<Item> {
        match pointer.kind {
            Kind::Pointer(base) if pointer.ty.contains(Contents::OPAQUE) => {
                Ok(Item { kind: Kind::Opaque(base), ..pointer })
            }
            _ => self.load_data(&pointer).map(Item::from),
        }
    }

    /// A part of a structure or an array that holds something opaque.
    pub(super) fn extract(&mut self, whole: Item, path: &[u32]) -> Result<Item> {
        let Kind::Opaque(base) = whole.kind else { refuse!("the operand is not opaque") };
        let pointer = Item { kind: Kind::Pointer(base), ..whole };
        let part = path.iter().try_fold(pointer, |pointer, &index| pointer.step(Value::Const(index)))?;
        self.load(part)
    }

    pub(super) fn load_data(&mut self, pointer: &Item) -> Result<Data> {
        require!(is_data(&pointer.ty), "`{}` cannot be loaded", pointer.ty);
        let mut words = Values::new();
        for piece in pointer.pieces()? {
            let (place, _) = self.place(&piece)?;
            words.extend(self.coder.load(&place)?);
        }
        Ok(Data { ty: pointer.ty.clone(), words })
    }

    pub(super) fn store(&mut self, pointer: &Item, value: Data) -> Result {
        let words = value.of_type(&pointer.ty)?;
        let mut rest = &words[..];
        for piece in pointer.pieces()? {
            let (place, storage) = self.place(&piece)?;
            require!(!matches!(storage, Storage::In | Storage::Uniform), "inputs and uniforms cannot be written");
            let (own, after) = rest.split_at(piece.ty.words() as usize);
            self.coder.store(&place, own)?;
            rest = after;
        }
        Ok(())
    }

    pub(super) fn array_length(&mut self, block: Id, member: u32) -> Result<Data> {
        let array = self.item(block)?.step(Value::Const(member))?;
        require!(array.ty.is_unsized(), "the member is not a run-time array");
        let (place, _) = self.place(&array)?;
        Ok(Data { ty: Type::UINT, words: self.coder.array_length(&place)? })
    }

    pub(super) fn interpolate(&mut self, at: At, operands: &[Id]) -> Result<Data> {
        let ([pointer], rest) = split(operands)?;
        let position = match (at, rest) {
            (At::Centroid, []) => Values::new(),
            (At::GivenSample, &[sample]) => self.data(sample)?.of_type(&Type::INT)?,
            (At::Offset, &[offset]) => self.data(offset)?.of_type(&Scalar::Float.vector(2))?,
            _ => refuse!("it cannot have {} operands", operands.len()),
        };
        let pointer = self.item(pointer)?;
        let (place, storage) = self.place(&pointer)?;
        let is_input = storage == Storage::In && self.merged.stage == Stage::Fragment;
        require!(
            is_input && !pointer.ty.contains(Contents::NOT_FLOAT),
            "only a fragment's float inputs are interpolated"
        );
        Ok(Data { ty: pointer.ty, words: self.coder.load_wires(&place, Some((at, &position)))? })
    }

    /// Gives the old value. The scope and the semantics change nothing: every atomic operation is sequentially consistent.
    pub(super) fn atomic(&mut self, op: Op, operands: &[Id]) -> Result<Data> {
        let b = self.b;
        let ([pointer, _scope, _semantics], rest) = split(operands)?;
        let pointer = self.item(pointer)?;
        let ty = &pointer.ty;
        let only_moves = matches!(op, Op::AtomicLoad | Op::AtomicStore | Op::AtomicExchange);
        require!(alike(ty, &Type::UINT) || *ty == Type::FLOAT && only_moves, "there is no such operation on `{ty}`");
        let Some(&(_, operation, source)) = ATOMICS.iter().find(|row| row.0 == op) else { refuse!("it is not atomic") };
        let (operand, comparand) = match (operation, source, rest) {
            (AtomicOp::CompareExchange, _, &[_unequal, value, comparand]) => {
                (self.scalar(value, ty)?, self.scalar(comparand, ty)?)
            }
            (_, Operand::Fixed(value), []) => (Value::int(value), Value::ZERO),
            (_, Operand::Given, &[value]) => (self.scalar(value, ty)?, Value::ZERO),
            (_, Operand::Negated, &[value]) => ((b.int(0) - b.i32(self.scalar(value, ty)?)).v, Value::ZERO),
            _ => refuse!("it cannot have {} operands", operands.len()),
        };
        let words = if let Kind::Texel(base) = &pointer.kind {
            self.update_texel(base, &pointer.words, operation, [operand, comparand])?
        } else {
            let (place, storage) = self.place(&pointer)?;
            let is_shared =
                matches!(storage, Storage::Buffer | Storage::Shared) || matches!(place.root, Root::Counter(_));
            require!(is_shared, "the pointer is not to a counter, a storage block or a work group's memory");
            self.coder.in_memory(&place, 1, |space, start| match op {
                Op::AtomicLoad => smallvec![b.load(space, start.v)],
                _ => smallvec![b.atomic(space, operation, start.v, operand, comparand)],
            })?
        };
        Ok(Data { ty: ty.clone(), words })
    }
}
