//! Plain uniforms, samplers, images, atomic counters and blocks.

use super::{Declarer, global, stored};
use crate::shader::block_layout::dimensions;
use crate::shader::diagnostic::Result;
use crate::shader::limits;
use crate::shader::qualifiers::{Key, Storage, packing};
use crate::shader::types::{Contents, Field, Type};
use crate::shader::variable::Variable;
use crate::spirv::module::GlobalVariable;
use rustc_hash::FxHasher;
use spirv::{Decoration, StorageClass};
use std::hash::{Hash, Hasher};

/// Checks that the members of a block have a whole layout, and digests it together with their types.
fn digest_layout(fields: &[Field], digest: &mut FxHasher) -> Result {
    for Field { ty, qualifiers, .. } in fields {
        let is_matrix = ty.innermost().numeric().is_some_and(|numeric| numeric.is_matrix());
        let strides = (0..dimensions(ty) as u8).map(Key::ArrayStride).chain(is_matrix.then_some(Key::MatrixStride));
        for key in strides.chain([Key::Offset]) {
            let bytes = qualifiers
                .layout
                .get(key)
                .filter(|&bytes| bytes.is_multiple_of(4) && (bytes > 0 || key == Key::Offset));
            require!(bytes.is_some(), "a member's {key:?} is missing, or not a whole number of words");
            bytes.hash(digest);
        }
        (ty.to_string(), is_matrix && qualifiers.layout.get(Key::RowMajor) == Some(1)).hash(digest);
        if let Some(record) = ty.innermost().record() {
            record.fields.len().hash(digest);
            digest_layout(&record.fields, digest)?;
        }
    }
    Ok(())
}

impl Declarer<'_> {
    pub(super) fn uniform(&self, variable: &GlobalVariable) -> Result<Variable> {
        let ty = &variable.pointer.pointee.ty;
        require!(*ty != Type::Void && !ty.contains(Contents::UNSIZED), "a uniform cannot be `{ty}`");
        let decorated = self.module.declared.decorations.of(variable.id);
        let binding = decorated.get(Decoration::Binding).filter(|_| ty.contains(Contents::OPAQUE));
        let mut qualifiers = stored(Storage::Uniform);
        let name = match (decorated.get(Decoration::Location), binding) {
            (Some(location), _) => {
                require!(location < limits::UNIFORM_LOCATIONS, "there is no uniform location {location}");
                qualifiers.layout.set(Key::Location, location);
                format!("location {location}")
            }
            (None, Some(binding)) if !ty.contains(Contents::RECORD) => format!("{ty} at binding {binding}"),
            _ => self.own_name(variable),
        };
        let value = match binding {
            Some(first) => Some(units(ty, first)?.into()),
            None => self.initial_value(variable)?,
        };
        Ok(Variable { value, ..global(name, ty.clone(), qualifiers) })
    }

    pub(super) fn counter(&self, variable: &GlobalVariable) -> Result<Variable> {
        let ty = &variable.pointer.pointee.ty;
        require!(*ty.innermost() == Type::UINT, "an atomic counter cannot be `{ty}`");
        let decorated = self.module.declared.decorations.of(variable.id);
        let [binding, offset] =
            [Decoration::Binding, Decoration::Offset].map(|which| decorated.get(which).unwrap_or(0));
        require!(binding < limits::ATOMIC_BUFFER_BINDINGS, "there is no counter binding {binding}");
        let fits = offset.is_multiple_of(4) && offset.saturating_add(4 * ty.words()) <= limits::ATOMIC_BUFFER_SIZE;
        require!(fits, "the offset {offset} is misaligned or too large");
        let mut qualifiers = stored(Storage::Uniform);
        qualifiers.layout.set(Key::Binding, binding);
        qualifiers.layout.set(Key::Offset, offset);
        Ok(global(format!("binding {binding}, offset {offset}"), ty.with_innermost(Type::AtomicUint), qualifiers))
    }

    pub(super) fn block(&self, variable: &GlobalVariable) -> Result<Variable> {
        let (pointee, decorations) = (&variable.pointer.pointee, &self.module.declared.decorations);
        let (Some(id), Some(record)) = (pointee.record, pointee.ty.innermost().record()) else {
            refuse!("a block must be a structure")
        };
        let (storage, bindings) = match variable.pointer.class {
            StorageClass::Uniform if decorations.of(id).has(Decoration::Block) => {
                (Storage::Uniform, limits::UNIFORM_BUFFER_BINDINGS)
            }
            _ if decorations.of(id).has(Decoration::Block) || decorations.of(id).has(Decoration::BufferBlock) => {
                (Storage::Buffer, limits::STORAGE_BUFFER_BINDINGS)
            }
            _ => refuse!("its structure is not decorated as a block"),
        };
        let is_sized = |(index, field): (usize, &Field)| {
            let can_grow = storage == Storage::Buffer && index + 1 == record.fields.len();
            let fixed = if can_grow { field.ty.element() } else { &field.ty };
            !fixed.contains(Contents::UNSIZED)
        };
        let array = pointee.ty.with_innermost(Type::INT);
        let sized = record.fields.iter().enumerate().all(is_sized) && !array.contains(Contents::UNSIZED);
        require!(sized, "only the last member of a storage block can be a run-time array");
        require!(!pointee.ty.contains(Contents::OPAQUE), "a block cannot hold samplers or images");
        let binding = decorations.of(variable.id).get(Decoration::Binding).unwrap_or(0);
        require!(binding.saturating_add(array.elements()) <= bindings, "the binding {binding} is too high");

        // Different blocks can share a binding, so stages have the same block only if they declare it alike.
        let mut digest = FxHasher::default();
        digest_layout(&record.fields, &mut digest)?;
        array.to_string().hash(&mut digest);
        let name = format!("{storage:?} binding {binding} ({:x})", digest.finish());
        let ty = array.with_innermost(Type::record_of(name.as_str().into(), record.fields.clone(), true));
        let mut qualifiers = stored(storage);
        qualifiers.layout.set(Key::Packing, packing::EXPLICIT);
        qualifiers.layout.set(Key::Binding, binding);
        Ok(global(name, ty, qualifiers))
    }
}

/// The first value of a uniform whose samplers and images take consecutive units.
fn units(ty: &Type, first: u32) -> Result<Vec<u32>> {
    let most = if ty.contains(Contents::IMAGE) { limits::IMAGE_UNITS } else { limits::COMBINED_TEXTURE_UNITS };
    let count = ty.sum(&|leaf| leaf.contains(Contents::OPAQUE).into());
    require!(first.saturating_add(count) <= most, "the binding {first} is too high");
    let mut units = first..;
    let mut words = Vec::new();
    ty.for_each_leaf(&mut |leaf| match leaf {
        Type::Texture(_) => words.extend(units.next()),
        _ => words.resize(words.len() + leaf.words() as usize, 0),
    });
    Ok(words)
}
