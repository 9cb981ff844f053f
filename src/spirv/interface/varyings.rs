//! Inputs and outputs, built-in or at locations.

use super::{Declared, Declarer, global, stored};
use crate::ir::Stage;
use crate::shader::builtins::{Row, Source, VARIABLES};
use crate::shader::diagnostic::Result;
use crate::shader::limits;
use crate::shader::qualifiers::{Auxiliary, Interpolation, Key, Qualifiers, Storage, primitive};
use crate::shader::stages::bit;
use crate::shader::types::{Contents, Field, Record, Scalar, Type};
use crate::shader::variable::Variable;
use crate::spirv::decorations::Decorated;
use crate::spirv::instruction::{Id, known};
use crate::spirv::module::GlobalVariable;
use crate::spirv::support::BUILT_INS;
use crate::spirv::types::alike;
use spirv::{BuiltIn, Decoration, StorageClass};

const MOST_CAPTURED_BYTES: u32 = 4 * limits::FEEDBACK_INTERLEAVED_COMPONENTS;

/// Decorations that are layout qualifiers, with their greatest values.
const NUMBERED: [(Decoration, Key, u32); 4] = [
    (Decoration::Location, Key::Location, limits::VARYING_VECTORS - 1),
    (Decoration::Component, Key::Component, 3),
    (Decoration::Index, Key::Index, 1),
    (Decoration::Stream, Key::Stream, limits::VERTEX_STREAMS - 1),
];

/// The same, for the outputs of an entry point with the `Xfb` execution mode.
const CAPTURING: [(Decoration, Key, u32); 3] = [
    (Decoration::XfbBuffer, Key::XfbBuffer, limits::FEEDBACK_BUFFERS - 1),
    (Decoration::Offset, Key::XfbOffset, MOST_CAPTURED_BYTES),
    (Decoration::XfbStride, Key::XfbStride, MOST_CAPTURED_BYTES),
];

fn has_type_of(row: &Row, ty: &Type) -> bool {
    match (row.ty(), ty) {
        (Type::Array(expected, most), Type::Array(element, length)) => {
            alike(&expected, element) && *length <= if most == 0 { limits::CLIP_DISTANCES } else { most }
        }
        // The masks of subgroups have 128 bits here, and 64 in GLSL.
        (expected, _) if expected == Scalar::Uint64.vector(1) => alike(ty, &Scalar::Uint.vector(4)) || *ty == expected,
        (expected, _) => alike(&expected, ty),
    }
}

impl Declarer<'_> {
    pub(super) fn varying(&mut self, variable: &GlobalVariable) -> Result<Declared> {
        let decorations = &self.module.declared.decorations;
        let pointee = &variable.pointer.pointee;
        let storage = if variable.pointer.class == StorageClass::Input { Storage::In } else { Storage::Out };
        let qualifiers = self.qualify(decorations.of(variable.id), stored(storage))?;
        let is_block = |id: Id| {
            let first = decorations.of_member(id, 0);
            decorations.of(id).has(Decoration::Block)
                || first.has(Decoration::Location)
                || first.has(Decoration::BuiltIn)
        };
        let linked = match (pointee.record.filter(|&id| is_block(id)), pointee.ty.innermost().record()) {
            (Some(id), Some(record)) if decorations.of_member(id, 0).has(Decoration::BuiltIn) => {
                if !self.has_vertices(storage) {
                    require!(!pointee.ty.is_array(), "this stage has no array of built-in blocks");
                    return self.built_in_members(variable.id, id, record, &qualifiers);
                }
                self.built_in_vertices(id, &pointee.ty, qualifiers)?
            }
            (Some(id), Some(record)) => self.located_block(id, record, &pointee.ty, qualifiers)?,
            _ => self.plain_varying(decorations.of(variable.id), &pointee.ty, qualifiers)?,
        };
        if linked.is_per_vertex(self.merged.stage) {
            self.check_vertices(&linked)?;
        }
        Ok(self.add_whole(variable, linked))
    }

    /// Whether the stage's inputs or outputs belong to several vertices.
    fn has_vertices(&self, storage: Storage) -> bool {
        matches!(
            (self.merged.stage, storage),
            (Stage::TessControl, _) | (Stage::TessEval | Stage::Geometry, Storage::In)
        )
    }

    fn check_vertices(&self, variable: &Variable) -> Result {
        let exact = match (self.merged.stage, variable.storage()) {
            (Stage::Geometry, _) => self.merged.input_layout.get(Key::Primitive).map(primitive::vertices),
            (_, Storage::Out) => self.merged.output_layout.get(Key::Vertices),
            _ => None,
        };
        let fits = |length| exact.map_or(length <= limits::PATCH_VERTICES, |exact| length == exact);
        require!(variable.ty.length().is_some_and(fits), "it is not an array with an element for each vertex");
        Ok(())
    }

    /// Adds what decorations say to the qualifiers that are inherited.
    fn qualify(&mut self, decorated: Decorated, mut qualifiers: Qualifiers) -> Result<Qualifiers> {
        let interpolations =
            [(Decoration::Flat, Interpolation::Flat), (Decoration::NoPerspective, Interpolation::NoPerspective)];
        let auxiliaries = [
            (Decoration::Patch, Auxiliary::Patch),
            (Decoration::Sample, Auxiliary::Sample),
            (Decoration::Centroid, Auxiliary::Centroid),
        ];
        let interpolation = interpolations.iter().find(|row| decorated.has(row.0)).map(|row| row.1);
        let auxiliary = auxiliaries.iter().find(|row| decorated.has(row.0)).map(|row| row.1);
        qualifiers.interpolation = interpolation.or(qualifiers.interpolation);
        qualifiers.auxiliary = auxiliary.or(qualifiers.auxiliary);
        let side = (self.merged.stage, qualifiers.storage);
        let has_patches = matches!(side, (Stage::TessControl, Storage::Out) | (Stage::TessEval, Storage::In));
        require!(has_patches || !qualifiers.is_patch(), "only what passes between tessellation stages is per patch");

        let capturing = CAPTURING.iter().filter(|_| self.captures && side.1 == Storage::Out);
        for &(decoration, key, most) in NUMBERED.iter().chain(capturing) {
            let Some(value) = decorated.get(decoration) else { continue };
            require!(value <= most, "its {decoration:?} is {value}, and can be at most {most}");
            qualifiers.layout.set(key, value);
        }
        let layout = &qualifiers.layout;
        require!(layout.get(Key::XfbOffset).is_none_or(|offset| offset.is_multiple_of(4)), "its Offset is misaligned");
        require!(side.0 == Stage::Geometry || layout.get(Key::Stream).unwrap_or(0) == 0, "this stage has no streams");
        if let (Some(buffer), Some(stride)) = (layout.get(Key::XfbBuffer), layout.get(Key::XfbStride)) {
            let known = &mut self.merged.units[0].feedback_strides[buffer as usize];
            require!(*known.get_or_insert(stride) == stride, "feedback buffer {buffer} has two strides");
        }
        Ok(qualifiers)
    }

    /// The qualifiers of a block's member.
    fn qualify_member(&mut self, record: Id, member: usize, block: &Qualifiers) -> Result<Qualifiers> {
        let mut inherited = Qualifiers { layout: Default::default(), ..block.clone() };
        inherited.layout.inherit(&block.layout, &[Key::Stream, Key::XfbBuffer]);
        let mut qualifiers = self.qualify(self.module.declared.decorations.of_member(record, member), inherited)?;
        if !qualifiers.layout.has(Key::XfbBuffer) {
            // The offset is then for the same structure in a buffer.
            qualifiers.layout.remove(Key::XfbOffset);
        }
        Ok(qualifiers)
    }

    /// The row of a built-in variable. `ty` is that of one vertex if `of_vertex`.
    fn built_in(&self, decorated: Decorated, ty: &Type, storage: Storage, of_vertex: bool) -> Result<&'static Row> {
        let Some(number) = decorated.get(Decoration::BuiltIn) else {
            refuse!("some members are built-in, but not all")
        };
        let built_in = known(number, BuiltIn::from_u32, "built-in variable")?;
        let fits = |row: &&Row| match of_vertex {
            true => matches!(row.source, Source::Vertex(_)),
            false => row.storage == storage && row.stages & bit(self.merged.stage) != 0,
        };
        let names = BUILT_INS.iter().filter(|row| row.0 == built_in).map(|row| row.1);
        let Some(row) = names.flat_map(|name| VARIABLES.iter().filter(move |row| row.name == name)).find(fits) else {
            refuse!("the {:?} stage has no {built_in:?} as an {storage:?}put", self.merged.stage)
        };
        require!(has_type_of(row, ty), "{built_in:?} cannot be `{ty}`");
        Ok(row)
    }

    fn built_in_members(&mut self, variable: Id, id: Id, record: &Record, block: &Qualifiers) -> Result<Declared> {
        let mut members = Vec::new();
        for (index, field) in record.fields.iter().enumerate() {
            let qualifiers = self.qualify_member(id, index, block)?;
            let active = self.usage.has_member(variable, index);
            if active || qualifiers.layout.has(Key::XfbOffset) {
                let member =
                    self.plain_varying(self.module.declared.decorations.of_member(id, index), &field.ty, qualifiers)?;
                members.push(Some(self.add(member, active, Vec::new())));
            } else {
                members.push(None);
            }
        }
        Ok(Declared::Members(members))
    }

    /// What GLSL calls `gl_in` or `gl_out`.
    fn built_in_vertices(&mut self, id: Id, ty: &Type, block: Qualifiers) -> Result<Variable> {
        let Some(record) = ty.element().record().filter(|_| !block.is_patch()) else {
            refuse!("it is not an array with a block for each vertex")
        };
        let field = |(index, field): (usize, &Field)| {
            let decorated = self.module.declared.decorations.of_member(id, index);
            let row = self.built_in(decorated, &field.ty, block.storage, true)?;
            Ok(Field { name: row.name.into(), ty: field.ty.clone(), qualifiers: stored(block.storage) })
        };
        let fields = record.fields.iter().enumerate().map(field).collect::<Result<_>>()?;
        Ok(global("gl_in", ty.with_innermost(Type::record_of("gl_PerVertex".into(), fields, true)), block))
    }

    fn plain_varying(&self, decorated: Decorated, ty: &Type, mut qualifiers: Qualifiers) -> Result<Variable> {
        if !qualifiers.layout.has(Key::XfbBuffer) {
            qualifiers.layout.remove(Key::XfbOffset);
        }
        let Some(number) = decorated.get(Decoration::BuiltIn) else {
            let location = self.check_located(ty, &mut qualifiers)?;
            return Ok(global(format!("location {location}"), ty.clone(), qualifiers));
        };
        let of_vertex = self.has_vertices(qualifiers.storage) && number <= BuiltIn::CullDistance as u32;
        let row = self.built_in(decorated, if of_vertex { ty.element() } else { ty }, qualifiers.storage, of_vertex)?;
        qualifiers.layout.remove(Key::Location);
        qualifiers.layout.inherit(&self.merged.input_layout, &[Key::OriginUpperLeft, Key::PixelCenterInteger]);
        if of_vertex {
            qualifiers.auxiliary = None;
        }
        if ty.contains(Contents::NOT_FLOAT) {
            qualifiers.interpolation = None;
        }
        Ok(global(row.name, ty.clone(), qualifiers))
    }

    /// Checks a variable or a member that is not built in, and gives its location.
    fn check_located(&self, ty: &Type, qualifiers: &mut Qualifiers) -> Result<u32> {
        let Some(location) = qualifiers.layout.get(Key::Location) else { refuse!("it has no Location") };
        let side = (self.merged.stage, qualifiers.storage);
        let is_color = side == (Stage::Fragment, Storage::Out);
        let refused = side.0 == Stage::Compute
            || ty.contains(Contents::BOOL)
            || is_color && ty.contains(Contents::WIDE)
            || (is_color || side == (Stage::Vertex, Storage::In)) && ty.contains(Contents::RECORD);
        require!(!refused, "an {:?}put of the {:?} stage cannot be `{ty}`", side.1, side.0);
        if let Some(component) = qualifiers.layout.get(Key::Component).filter(|&component| component > 0) {
            let fits = ty.innermost().numeric().is_some_and(|numeric| {
                component + numeric.column_words() <= 4 && component.is_multiple_of(numeric.scalar.words())
            });
            require!(fits, "`{ty}` cannot start at component {component}");
        }
        if side == (Stage::Fragment, Storage::In) && ty.contains(Contents::NOT_FLOAT) {
            qualifiers.interpolation = Some(Interpolation::Flat);
        }
        Ok(location)
    }

    fn located_block(&mut self, id: Id, record: &Record, ty: &Type, mut block: Qualifiers) -> Result<Variable> {
        let side = (self.merged.stage, block.storage);
        let is_edge = matches!(side, (Stage::Vertex, Storage::In) | (Stage::Fragment, Storage::Out));
        require!(!is_edge, "attributes and colours cannot be blocks");
        let mut next_location = block.layout.get(Key::Location);
        let mut next_offset = block.layout.get(Key::XfbOffset).filter(|_| block.layout.has(Key::XfbBuffer));
        let mut fields = Vec::new();
        for (index, Field { name, ty, .. }) in record.fields.iter().enumerate() {
            let mut qualifiers = self.qualify_member(id, index, &block)?;
            let layout = &mut qualifiers.layout;
            layout
                .get(Key::Location)
                .or(next_location)
                .into_iter()
                .for_each(|location| layout.set(Key::Location, location));
            if let Some(next) = &mut next_offset {
                let aligned = next.next_multiple_of(if ty.contains(Contents::WIDE) { 8 } else { 4 });
                let offset = layout.get(Key::XfbOffset).unwrap_or(aligned);
                layout.set(Key::XfbOffset, offset);
                *next = offset + 4 * ty.words();
            }
            next_location = Some(self.check_located(ty, &mut qualifiers)? + ty.locations());
            fields.push(Field { name: name.clone(), ty: ty.clone(), qualifiers });
        }
        let first = fields[0].qualifiers.clone();
        let agree = fields.iter().all(|field| field.qualifiers.is_patch() == first.is_patch());
        require!(agree, "some members are per patch, but not all");
        block.auxiliary = first.auxiliary.filter(|_| first.is_patch());
        let name = format!("location {}", first.layout.get(Key::Location).unwrap_or(0));
        let ty = ty.with_innermost(Type::record_of(name.as_str().into(), fields, true));
        Ok(global(name, ty, block))
    }
}
