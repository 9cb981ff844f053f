//! Interface blocks.

use super::specifiers::Prefix;
use super::{Parser, Symbol};
use crate::glsl::block_layout::BlockLayout;
use crate::glsl::diagnostic::{Result, ensure, fail};
use crate::glsl::hir::Variable;
use crate::glsl::language::*;
use crate::glsl::limits;
use crate::glsl::qualifiers::{Key, Qualifiers, Storage, packing};
use crate::glsl::types::{Contents, Field, Type};
use crate::ir::Stage;

impl<'a> Parser<'a> {
    pub(super) fn interface_block(&mut self, prefix: Prefix) -> Result {
        let name = self.identifier()?;
        let mut block = self.block_qualifiers(prefix)?;
        let (names, mut fields): (Vec<_>, Vec<_>) =
            self.members(&mut |this, prefix, field| this.check_member(&block, prefix, field))?.into_iter().unzip();
        let instance = if self.sees(";") { "" } else { self.identifier()? };
        let dimensions = self.array_dimensions(Type::INT)?;
        self.expect(";")?;
        let member_locations = fields.iter().any(|field| field.qualifiers.layout.has(Key::Location));
        if block.is_varying() {
            self.place_varying_members(&mut block, &mut fields)?;
        }
        if name == "gl_PerVertex" {
            return self.redeclare_per_vertex(block, &names, fields, instance, &dimensions);
        }
        if name == "gl_PerFragment"
            && self.unit.stage == Stage::Fragment
            && self.unit.language.compatibility
            && instance.is_empty()
        {
            let mut members = names.into_iter().zip(fields);
            return members.try_for_each(|(name, field)| {
                self.redeclare(name, Variable::new(field.name, field.ty, field.qualifiers, true)).map(drop)
            });
        }
        self.check_name(name)?;
        names.iter().try_for_each(|member| self.check_name(member))?;
        ensure!(self, self.block_names.insert((name, block.storage as u8)), "the block `{name}` is already declared");
        if !matches!(self.lookup(name), Some(Symbol::Block)) {
            self.declare(name, Symbol::Block)?;
        }
        let ty = dimensions.with_innermost(Type::record_of(name.into(), fields, true));
        self.check_type_size(&ty)?;
        let variable = Variable::new(instance.into(), ty, block, true);
        self.check_block(&variable)?;
        let repeated =
            variable.ty.depth() - variable.ty.innermost().depth() > u32::from(variable.is_per_vertex(self.unit.stage));
        ensure!(self, !member_locations || !repeated, "the members of an array of blocks cannot have locations");
        let id = self.add_variable(variable);
        if self.unit[id].is_per_vertex(self.unit.stage) {
            self.size_vertex_array(id)?;
        }
        if !instance.is_empty() {
            return self.declare(instance, Symbol::Variable(id));
        }
        names.into_iter().zip(0..).try_for_each(|(member, index)| self.declare(member, Symbol::Member(id, index)))
    }

    fn block_qualifiers(&mut self, prefix: Prefix) -> Result<Qualifiers> {
        let mut block = prefix.qualifiers;
        let (gate, defaults) = match block.storage {
            Storage::Uniform => (UNIFORM_BLOCKS, &self.defaults.uniform),
            Storage::Buffer => (STORAGE_BLOCKS, &self.defaults.buffer),
            storage if self.is_between_stages(storage) && !prefix.legacy => (IO_BLOCKS, &self.defaults.output),
            _ => fail!(self, "a block cannot have this storage in this stage"),
        };
        self.require(gate, "this kind of block")?;
        let plain = !block.constant
            && block.precision.is_none()
            && prefix.subroutine.is_none()
            && block.interpolation.is_none();
        let valid = plain && !block.invariant && (block.memory == 0 || block.storage == Storage::Buffer);
        ensure!(self, valid && self.is_global(), "a block must be global, and cannot have these qualifiers");
        self.check_interpolation(&block)?;
        if block.is_varying() {
            self.allow_layout(&block.layout, self.varying_keys(block.storage), "this block")?;
            ensure!(self, !block.layout.has(Key::Component), "a block cannot have a `component`");
            ensure!(
                self,
                !block.layout.has(Key::Location) || self.has(VARYING_LOCATIONS),
                "a block cannot have a location"
            );
        } else {
            self.allow_layout(&block.layout, &[Key::Packing, Key::RowMajor, Key::Binding, Key::Align], "this block")?;
        }
        if block.storage != Storage::In {
            block.layout.inherit(defaults, &[Key::Packing, Key::RowMajor, Key::Stream, Key::XfbBuffer]);
        }
        let std430 = block.layout.get(Key::Packing) == Some(packing::STD430);
        ensure!(self, !std430 || block.storage == Storage::Buffer, "`std430` is only for storage blocks");
        Ok(block)
    }

    /// Checks a member, and gives it what it inherits from its block.
    fn check_member(&mut self, block: &Qualifiers, prefix: &Prefix, field: &mut Field) -> Result {
        let (name, ty, own) = (&field.name, &field.ty, &mut field.qualifiers);
        let storage_fits = [Storage::Private, block.storage].contains(&own.storage) && !prefix.legacy;
        let valid = storage_fits
            && !own.constant
            && prefix.subroutine.is_none()
            && (own.memory == 0 || block.storage == Storage::Buffer);
        ensure!(self, valid, "the qualifiers of `{name}` do not fit its block");
        ensure!(self, !ty.contains(Contents::OPAQUE), "the opaque `{name}` cannot be in a block");
        ensure!(self, !ty.element().contains(Contents::UNSIZED), "only the outermost size of `{name}` can be left out");
        let may_be_unsized = !self.is_es() || block.storage == Storage::Buffer || name.starts_with("gl_");
        ensure!(self, may_be_unsized || !ty.is_unsized(), "the array `{name}` needs a size");
        (own.storage, own.memory, own.auxiliary) =
            (block.storage, own.memory | block.memory, own.auxiliary.or(block.auxiliary));
        own.precise |= block.precise;
        self.check_interpolation(own)?;
        if block.is_varying() {
            self.check_varying_type(name, ty, own)?;
            self.allow_layout(&own.layout, self.varying_keys(block.storage), "this member")?;
            let located = own.layout.has(Key::Location);
            ensure!(self, !located || self.has(ENHANCED_LAYOUTS) || self.is_es(), "a member cannot have a location");
            ensure!(
                self,
                located || block.layout.has(Key::Location) || !own.layout.has(Key::Component),
                "`component` needs a location"
            );
            self.check_component(&own.layout, ty)?;
            for key in [Key::Stream, Key::XfbBuffer] {
                let agrees = own.layout.get(key).is_none_or(|value| value == block.layout.get(key).unwrap_or(0));
                ensure!(self, agrees, "the {key:?} of `{name}` differs from its block's");
            }
        } else {
            self.allow_layout(&own.layout, &[Key::RowMajor, Key::Offset, Key::Align], "this member")?;
            ensure!(self, !own.layout.has(Key::Offset) || self.has(ENHANCED_LAYOUTS), "a member cannot have an offset");
        }
        own.layout.inherit(&block.layout, &[Key::RowMajor, Key::Align, Key::Stream, Key::XfbBuffer]);
        Ok(())
    }

    /// Gives members the locations and feedback offsets that follow from the block's and from each other's.
    fn place_varying_members(&mut self, block: &mut Qualifiers, fields: &mut [Field]) -> Result {
        let located = fields.iter().filter(|field| field.qualifiers.layout.has(Key::Location)).count();
        let consistent = block.layout.has(Key::Location) || located == 0 || located == fields.len();
        ensure!(self, consistent, "in a block without a location, all members or none need one");
        if fields.iter().all(|field| field.qualifiers.is_patch()) {
            block.auxiliary = fields[0].qualifiers.auxiliary;
        }
        let wide = fields.iter().any(|field| field.ty.contains(Contents::WIDE));
        self.check_feedback(
            &block.layout,
            &if wide { crate::glsl::types::Scalar::Double.vector(1) } else { Type::FLOAT },
        )?;
        let (mut location, mut offset) = (block.layout.get(Key::Location), block.layout.get(Key::XfbOffset));
        for Field { ty, qualifiers: Qualifiers { layout, .. }, .. } in fields {
            if let Some(own) = layout.get(Key::Location).or(location) {
                layout.set(Key::Location, own);
                location = Some(own.saturating_add(ty.locations()));
            }
            if let Some(next) = &mut offset {
                let own = layout.get(Key::XfbOffset).unwrap_or(next.next_multiple_of(if ty.contains(Contents::WIDE) {
                    8
                } else {
                    4
                }));
                layout.set(Key::XfbOffset, own);
                *next = (own + 4 * ty.words()).min(i32::MAX as u32);
            }
            self.check_feedback(layout, ty)?;
        }
        Ok(())
    }

    fn check_block(&self, variable: &Variable) -> Result {
        let (name, ty, qualifiers) = (variable.link_name(), &variable.ty, &variable.qualifiers);
        let Some(block) = ty.block() else { return Ok(()) };
        let own_type = if qualifiers.is_varying() { self.vertex_type(variable)? } else { ty.clone() };
        let mut inner = ty.element();
        while let Type::Array(element, length) = inner {
            ensure!(self, *length > 0, "only the outermost size of `{name}` can be left out");
            inner = element;
        }
        ensure!(
            self,
            !self.is_es() || !own_type.is_unsized() && !own_type.element().is_array(),
            "`{name}` cannot be `{ty}`"
        );
        let storage = variable.storage() == Storage::Buffer;
        ensure!(
            self,
            storage || ty.words() <= limits::VARIABLE_WORDS,
            "`{name}` is larger than {} bytes",
            4 * limits::VARIABLE_WORDS
        );
        if qualifiers.is_varying() {
            return Ok(());
        }
        let bindings = if storage { limits::STORAGE_BUFFER_BINDINGS } else { limits::UNIFORM_BUFFER_BINDINGS };
        self.check_binding(&qualifiers.layout, ty.elements(), bindings)?;
        let standard = matches!(qualifiers.layout.get(Key::Packing), Some(packing::STD140 | packing::STD430));
        let mut end = 0;
        for (index, (field, member)) in
            block.fields.iter().zip(BlockLayout::of_block(qualifiers).members(block)).enumerate()
        {
            let (name, offset, align) =
                (&field.name, field.qualifiers.layout.get(Key::Offset), field.qualifiers.layout.get(Key::Align));
            ensure!(self, standard || offset.or(align).is_none(), "`offset` and `align` need `std140` or `std430`");
            ensure!(self, align.is_none_or(u32::is_power_of_two), "the alignment of `{name}` is not a power of two");
            let fits = offset.is_none_or(|offset| offset >= end && offset.is_multiple_of(member.alignment));
            ensure!(self, fits, "the offset of `{name}` is misaligned, or lies within or before an earlier member");
            let last = index + 1 == block.fields.len();
            ensure!(
                self,
                last || !field.ty.is_unsized() || !self.is_es(),
                "only the last member can be of unknown size"
            );
            end = member.end;
        }
        Ok(())
    }
}
