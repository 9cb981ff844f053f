//! Declarations of variables, and their initializers.

use super::specifiers::Prefix;
use super::{Parser, Symbol};
use crate::glsl::diagnostic::{Result, ensure, fail};
use crate::glsl::hir::{Arguments, Block, ExprId, ExprKind, Statement, Variable, VariableId};
use crate::glsl::language::*;
use crate::glsl::limits;
use crate::glsl::preprocess::Kind;
use crate::glsl::qualifiers::{Key, Storage};
use crate::glsl::types::{Contents, Type};

/// `declared`, with its unknown array sizes taken from `actual`.
pub fn complete(declared: &Type, actual: &Type) -> Type {
    match (declared, actual) {
        (Type::Array(element, length), Type::Array(actual_element, actual_length)) => {
            complete(element, actual_element).array_of(if *length == 0 { *actual_length } else { *length })
        }
        _ => declared.clone(),
    }
}

impl<'a> Parser<'a> {
    pub(super) fn declaration(&mut self, out: &mut Block) -> Result {
        if self.eat("precision") {
            return self.default_precision();
        }
        let prefix = self.prefix()?;
        if prefix.count > 0 {
            if self.eat(";") {
                return self.default_layout(&prefix);
            }
            let is_type = matches!(self.lookup(self.peek().text), Some(Symbol::Type(_)));
            match (self.peek().kind, self.peek_at(1).text) {
                (Kind::Identifier, "{") => return self.interface_block(prefix),
                (Kind::Identifier, ";" | ",") if !is_type => return self.requalify(&prefix),
                _ => {}
            }
        }
        let defines_structure = self.sees("struct");
        let base = self.type_specifier()?;
        if self.eat(";") {
            return self.empty_declaration(&prefix, &base);
        }
        // The grammar lets a list of names start with none.
        let starts_empty = self.eat(",");
        let mut name = self.identifier()?;
        if self.sees("(") && !starts_empty {
            ensure!(
                self,
                !defines_structure || !self.has(since(NEVER, 300)),
                "a structure cannot be defined in a return type"
            );
            return self.function(prefix, base, name);
        }
        loop {
            self.declarator(&prefix, &base, name, out)?;
            if !self.eat(",") {
                return self.expect(";");
            }
            name = self.identifier()?;
        }
    }

    fn empty_declaration(&mut self, prefix: &Prefix, ty: &Type) -> Result {
        let qualifiers = &prefix.qualifiers;
        ensure!(self, qualifiers.storage != Storage::Buffer, "only a block can be `buffer`");
        ensure!(self, !(self.is_es() && ty.contains(Contents::UNSIZED)), "an array type needs a size");
        if qualifiers.precision.is_some() {
            self.precision(qualifiers.precision, ty)?;
        }
        if let (Type::AtomicUint, Some(binding)) = (ty, qualifiers.layout.get(Key::Binding)) {
            ensure!(self, binding < limits::ATOMIC_BUFFER_BINDINGS, "the binding {binding} is too high");
            self.defaults.counter_offsets.extend(qualifiers.layout.get(Key::Offset).map(|offset| (binding, offset)));
        }
        Ok(())
    }

    /// `invariant x;` or `precise x;`.
    fn requalify(&mut self, prefix: &Prefix) -> Result {
        let (invariant, precise) = (prefix.qualifiers.invariant, prefix.qualifiers.precise);
        ensure!(self, prefix.count == u32::from(invariant) + u32::from(precise), "expected a type");
        ensure!(self, !invariant || self.is_global(), "`invariant` can be used only at global scope");
        loop {
            let name = self.identifier()?;
            let id = match self.lookup(name) {
                Some(Symbol::Variable(id) | Symbol::Member(id, _)) => Some(*id),
                Some(_) => None,
                None => self.predeclared(name)?,
            };
            let Some(id) = id else { fail!(self, "`{name}` is not a variable that can be qualified") };
            let variable = &self.unit[id];
            ensure!(self, !variable.usage.used, "`{name}` is qualified after it is used");
            ensure!(self, self.is_global() || self.lookup_here(name).is_some(), "`{name}` belongs to another scope");
            if invariant {
                self.check_invariant(variable.storage())?;
                ensure!(self, name != "gl_FrontFacing" || !self.is_es(), "`{name}` cannot be invariant");
            }
            self.unit[id].qualifiers.invariant |= invariant;
            self.unit[id].qualifiers.precise |= precise;
            if !self.eat(",") {
                return self.expect(";");
            }
        }
    }

    /// A variable declared in the condition of a loop.
    pub(super) fn condition_variable(&mut self, out: &mut Block) -> Result<VariableId> {
        let prefix = self.prefix()?;
        let base = self.type_specifier()?;
        let name = self.identifier()?;
        if !self.sees("=") {
            return self.unexpected("`=`");
        }
        self.declarator(&prefix, &base, name, out)
    }

    fn declarator(&mut self, prefix: &Prefix, base: &Type, name: &'a str, out: &mut Block) -> Result<VariableId> {
        let mut ty = self.array_dimensions(base.clone())?;
        ensure!(self, ty != Type::Void, "the variable `{name}` cannot be `void`");
        let mut initializer = None;
        if self.eat("=") {
            ensure!(self, !ty.is_array() || self.has(V120), "arrays cannot be initialized in {}", self.unit.language);
            let value = self.initializer(&ty)?;
            (ty, initializer) = (self.ty(value).clone(), Some(value));
        }
        // A local array that is too large can still be asked for its length. It gets no storage, so other uses do not link.
        let fits = ty.words() <= limits::VARIABLE_WORDS;
        ensure!(
            self,
            fits || (initializer.is_none() && !self.is_global()),
            "`{name}` is larger than {} bytes",
            4 * limits::VARIABLE_WORDS
        );
        let mut variable = Variable::new(name.into(), ty, prefix.qualifiers.clone(), self.is_global());
        variable.qualifiers.precision = self.precision(prefix.qualifiers.precision, &variable.ty)?;
        if name.starts_with("gl_") {
            ensure!(self, initializer.is_none() && self.is_global(), "the name `{name}` is reserved");
            return self.redeclare(name, variable);
        }
        self.check_variable(prefix, &mut variable)?;
        self.initialize(&mut variable, initializer)?;
        let runs = !(variable.value.is_some() && (variable.global || variable.qualifiers.constant));
        let id = match self.lookup_here(name) {
            Some(&Symbol::Variable(id)) if self.unit[id].ty.is_unsized() => self.resize(id, variable)?,
            _ => {
                let id = self.add_variable(variable);
                self.declare(name, Symbol::Variable(id))?;
                id
            }
        };
        if runs && fits && (initializer.is_some() || !self.is_global()) {
            out.push(Statement::Declare(id, initializer));
        }
        if self.unit[id].is_per_vertex(self.unit.stage) {
            self.size_vertex_array(id)?;
        }
        Ok(id)
    }

    /// Declares an array of unknown size again, with a size.
    fn resize(&mut self, id: VariableId, new: Variable) -> Result<VariableId> {
        let old = &self.unit[id];
        let alike = new.ty.is_array() && old.ty.element() == new.ty.element() && old.storage() == new.storage();
        ensure!(self, alike, "`{}` is already declared", new.name);
        self.check_extent(&new.name, &new.ty, old.usage.extent)?;
        self.unit[id] = Variable { usage: old.usage, ..new };
        Ok(id)
    }

    pub(super) fn check_extent(&self, name: &str, ty: &Type, extent: u32) -> Result {
        let fits = ty.length().is_none_or(|length| length == 0 || extent <= length);
        ensure!(self, fits, "`{name}` is given a size that an earlier index exceeds");
        Ok(())
    }

    fn initialize(&mut self, variable: &mut Variable, initializer: Option<ExprId>) -> Result {
        let (name, constant) = (variable.name.clone(), variable.qualifiers.constant);
        let Some(value) = initializer else {
            ensure!(self, !constant, "the constant `{name}` needs an initializer");
            let may_be_unsized =
                !self.is_es() && !variable.ty.contains(Contents::COUNTER) || variable.is_per_vertex(self.unit.stage);
            let sized =
                !variable.ty.element().contains(Contents::UNSIZED) && (may_be_unsized || !variable.ty.is_unsized());
            ensure!(self, sized, "the array `{name}` needs a size");
            return Ok(());
        };
        let needs_constant = match variable.storage() {
            _ if variable.ty.contains(Contents::OPAQUE) || variable.ty.contains(Contents::UNSIZED) => None,
            Storage::Uniform if self.has(desktop(120)) => Some(true),
            Storage::Private if variable.global => Some(constant || self.is_es()),
            Storage::Private => Some(constant && !self.has(PACK_420)),
            _ => None,
        };
        let Some(needs_constant) = needs_constant else { fail!(self, "`{name}` cannot have an initializer") };
        ensure!(self, !needs_constant || self.unit[value].constant, "`{name}` needs a constant initializer");
        variable.has_initializer = true;
        if self.unit[value].constant && (constant || variable.global || variable.ty.is_array()) {
            variable.value = Some(self.evaluate(value)?[..].into());
        }
        Ok(())
    }

    /// An expression or a braced list for a `ty`. The result's type has the sizes that `ty` lacks.
    fn initializer(&mut self, ty: &Type) -> Result<ExprId> {
        if !self.eat("{") {
            let value = self.assignment_expression()?;
            return self.coerce(value, &complete(ty, self.ty(value)));
        }
        self.require(PACK_420, "an initializer list")?;
        let mut parts = Arguments::new();
        while parts.is_empty() || self.eat(",") && !self.sees("}") {
            let part = match ty {
                Type::Array(element, _) => Some(parts.first().map_or(&**element, |&first| self.ty(first)).clone()),
                Type::Record(record) => record.fields.get(parts.len()).map(|field| field.ty.clone()),
                Type::Numeric(numeric) if numeric.is_matrix() => Some(numeric.scalar.vector(numeric.rows)),
                Type::Numeric(numeric) if !numeric.is_scalar() => Some(numeric.scalar.vector(1)),
                _ => None,
            };
            let Some(part) = part else { fail!(self, "too many initializers for `{ty}`") };
            parts.push(self.nested(|this| this.initializer(&part))?);
        }
        self.expect("}")?;
        let count = parts.len() as u32;
        let (wanted, ty) = match ty {
            Type::Array(_, length) => {
                (if *length == 0 { count } else { *length }, self.ty(parts[0]).clone().array_of(count))
            }
            Type::Record(record) => (record.fields.len() as u32, ty.clone()),
            _ => (ty.words() / self.ty(parts[0]).words(), ty.clone()),
        };
        ensure!(self, count == wanted, "`{ty}` needs {wanted} initializers");
        Ok(self.derived(ExprKind::Construct(parts.clone()), ty, &parts))
    }
}
