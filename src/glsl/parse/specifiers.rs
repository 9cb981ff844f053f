//! Qualifier lists, type specifiers, structures and precision.

use super::{Parser, Symbol};
use crate::glsl::diagnostic::{Result, ensure, fail};
use crate::glsl::extensions::Extension::*;
use crate::glsl::language::*;
use crate::glsl::limits;
use crate::glsl::preprocess::Kind;
use crate::glsl::qualifiers::{Auxiliary, Interpolation, Layout, Precision, Qualifiers, Storage, memory};
use crate::glsl::types::{Contents, Field, Scalar, Shape, Type};
use crate::ir::Stage;
use rustc_hash::FxHashSet;
use std::sync::Arc;

/// The qualifiers in front of a declaration.
#[derive(Default)]
pub struct Prefix {
    pub qualifiers: Qualifiers,
    /// The storage was spelled `attribute` or `varying`.
    pub legacy: bool,
    /// `subroutine`, and the types in parentheses after it.
    pub subroutine: Option<Vec<Type>>,
    /// Each `layout(...)` as written; `qualifiers.layout` is their sum.
    pub layouts: Vec<Layout>,
    /// How many qualifiers there are other than precision.
    pub count: u32,
}

#[derive(Clone, Copy)]
enum Qualifier {
    Precise,
    Invariant,
    Interpolation(Interpolation),
    Layout,
    Auxiliary(Auxiliary),
    Const,
    Storage(Storage),
    Attribute,
    Varying,
    Subroutine,
    Memory(u8),
    Precision(Precision),
}

impl Qualifier {
    fn from_keyword(keyword: &str) -> Option<Self> {
        Some(match keyword {
            "precise" => Self::Precise,
            "invariant" => Self::Invariant,
            "smooth" => Self::Interpolation(Interpolation::Smooth),
            "flat" => Self::Interpolation(Interpolation::Flat),
            "noperspective" => Self::Interpolation(Interpolation::NoPerspective),
            "layout" => Self::Layout,
            "centroid" => Self::Auxiliary(Auxiliary::Centroid),
            "sample" => Self::Auxiliary(Auxiliary::Sample),
            "patch" => Self::Auxiliary(Auxiliary::Patch),
            "const" => Self::Const,
            "in" => Self::Storage(Storage::In),
            "out" => Self::Storage(Storage::Out),
            "inout" => Self::Storage(Storage::InOut),
            "uniform" => Self::Storage(Storage::Uniform),
            "buffer" => Self::Storage(Storage::Buffer),
            "shared" => Self::Storage(Storage::Shared),
            "attribute" => Self::Attribute,
            "varying" => Self::Varying,
            "subroutine" => Self::Subroutine,
            "coherent" => Self::Memory(memory::COHERENT),
            "volatile" => Self::Memory(memory::VOLATILE),
            "restrict" => Self::Memory(memory::RESTRICT),
            "readonly" => Self::Memory(memory::READ_ONLY),
            "writeonly" => Self::Memory(memory::WRITE_ONLY),
            "lowp" => Self::Precision(Precision::Low),
            "mediump" => Self::Precision(Precision::Medium),
            "highp" => Self::Precision(Precision::High),
            _ => return None,
        })
    }

    /// Before GLSL 4.20: the highest rank that may precede this qualifier, and its own rank.
    fn order(self) -> (u8, u8) {
        match self {
            Self::Precise => (0, 1),
            Self::Invariant => (1, 2),
            Self::Interpolation(_) => (2, 3),
            Self::Layout => (3, 0),
            Self::Auxiliary(_) => (3, 4),
            Self::Const => (4, 5),
            Self::Storage(_) | Self::Attribute | Self::Varying | Self::Subroutine => (6, 6),
            Self::Memory(_) => (6, 0),
            Self::Precision(_) => (6, 7),
        }
    }
}

/// The type whose default precision applies to `ty`, if precision applies at all.
fn precision_class(ty: &Type) -> Option<Type> {
    match ty.innermost() {
        Type::Numeric(numeric) if numeric.scalar.is_integer() => Some(Type::INT),
        Type::Numeric(numeric) if numeric.scalar == Scalar::Float => Some(Type::FLOAT),
        opaque @ (Type::Texture(_) | Type::AtomicUint) => Some(opaque.clone()),
        _ => None,
    }
}

impl<'a> Parser<'a> {
    pub(super) fn prefix(&mut self) -> Result<Prefix> {
        let (mut prefix, mut rank) = (Prefix::default(), 0);
        while self.peek().kind == Kind::Keyword {
            let keyword = self.peek().text;
            let Some(qualifier) = Qualifier::from_keyword(keyword) else { break };
            self.advance();
            let (highest, own) = qualifier.order();
            ensure!(
                self,
                rank <= highest || self.has(ANY_QUALIFIER_ORDER.or(&[EXT_gpu_shader4])),
                "the qualifier `{keyword}` is out of order"
            );
            rank = rank.max(own);
            prefix.count += u32::from(!matches!(qualifier, Qualifier::Precision(_)));
            let conflicts = self.add_qualifier(&mut prefix, qualifier)?;
            ensure!(self, !conflicts, "`{keyword}` conflicts with an earlier qualifier");
        }
        Ok(prefix)
    }

    /// Returns whether a qualifier of the same kind came before.
    fn add_qualifier(&mut self, prefix: &mut Prefix, qualifier: Qualifier) -> Result<bool> {
        use std::mem::replace;
        let (qualifiers, stage) = (&mut prefix.qualifiers, self.unit.stage);
        Ok(match qualifier {
            Qualifier::Precise => replace(&mut qualifiers.precise, true),
            Qualifier::Invariant => replace(&mut qualifiers.invariant, true),
            Qualifier::Const => replace(&mut qualifiers.constant, true),
            Qualifier::Interpolation(kind) => qualifiers.interpolation.replace(kind).is_some(),
            Qualifier::Auxiliary(kind) => qualifiers.auxiliary.replace(kind).is_some(),
            Qualifier::Precision(kind) => qualifiers.precision.replace(kind).is_some(),
            Qualifier::Storage(storage) => {
                let varying_out = prefix.legacy && storage == Storage::Out && stage == Stage::Fragment;
                replace(&mut qualifiers.storage, storage) != Storage::Private
                    && !(varying_out && self.has(only(&[EXT_gpu_shader4])))
            }
            Qualifier::Attribute | Qualifier::Varying => {
                let storage = match (qualifier, stage) {
                    (Qualifier::Attribute, Stage::Vertex) | (Qualifier::Varying, Stage::Fragment) => Storage::In,
                    (Qualifier::Varying, Stage::Vertex | Stage::Geometry) => Storage::Out,
                    _ => fail!(self, "this qualifier cannot be used in a {stage:?} shader"),
                };
                prefix.legacy = true;
                replace(&mut qualifiers.storage, storage) != Storage::Private
            }
            Qualifier::Memory(bit) => {
                qualifiers.memory |= bit;
                false
            }
            Qualifier::Layout => {
                let layout = self.layout()?;
                layout.entries().for_each(|(key, value)| qualifiers.layout.set(key, value));
                prefix.layouts.push(layout);
                prefix.layouts.len() > 1 && !self.has(ANY_QUALIFIER_ORDER)
            }
            Qualifier::Subroutine => prefix.subroutine.replace(self.subroutine_types()?).is_some(),
        })
    }

    fn subroutine_types(&mut self) -> Result<Vec<Type>> {
        let mut types = Vec::new();
        if self.eat("(") {
            while types.is_empty() || self.eat(",") {
                let Some(ty @ Type::Subroutine(_)) = self.type_name() else {
                    return self.unexpected("a subroutine type");
                };
                types.push(ty);
            }
            self.expect(")")?;
        }
        Ok(types)
    }

    /// Reads the name of a type, if one is next.
    pub(super) fn type_name(&mut self) -> Option<Type> {
        let token = self.peek();
        let ty = match token.kind {
            Kind::Keyword if token.text == "unsigned" && self.peek_at(1).text == "int" => {
                self.advance();
                Type::UINT
            }
            Kind::Keyword => Type::from_name(token.text)?,
            Kind::Identifier => match self.lookup(token.text) {
                Some(Symbol::Type(ty)) => ty.clone(),
                Some(_) => return None,
                None => self.predeclared_type(token.text)?,
            },
            _ => return None,
        };
        self.advance();
        Some(ty)
    }

    pub(super) fn type_specifier(&mut self) -> Result<Type> {
        let ty = match self.type_name() {
            Some(ty) => ty,
            None if self.eat("struct") => self.nested(Self::structure)?,
            None => return self.unexpected("a type"),
        };
        if self.sees("[") {
            self.require(since(120, 100), "an array type")?;
        }
        self.array_dimensions(ty)
    }

    /// Reads any number of `[n]`, which become the outer dimensions of `ty`.
    pub(super) fn array_dimensions(&mut self, mut ty: Type) -> Result<Type> {
        let mut lengths = Vec::new();
        while self.eat("[") {
            let length = if self.sees("]") { None } else { Some(self.constant_integer()?) };
            ensure!(self, length.is_none_or(|length| length > 0), "the size of an array must be positive");
            lengths.push(length.unwrap_or(0) as u32);
            self.expect("]")?;
        }
        for &length in lengths.iter().rev() {
            ensure!(self, ty != Type::Void, "an array of `void`");
            if ty.is_array() {
                self.require(ARRAYS_OF_ARRAYS, "an array of arrays")?;
            }
            ty = ty.array_of(length);
            self.check_type_size(&ty)?;
        }
        Ok(ty)
    }

    pub(super) fn check_type_size(&self, ty: &Type) -> Result {
        ensure!(self, ty.depth() <= limits::TYPE_NESTING, "a type is nested more than {} deep", limits::TYPE_NESTING);
        ensure!(self, ty.nodes() <= limits::TYPE_MEMBERS, "a type has more than {} members", limits::TYPE_MEMBERS);
        ensure!(self, ty.words() <= limits::TYPE_BYTES / 4, "a type is larger than {} bytes", limits::TYPE_BYTES);
        Ok(())
    }

    fn structure(&mut self) -> Result<Type> {
        let name = if self.sees("{") { "" } else { self.identifier()? };
        let fields = self.members(&mut |this, prefix, field| {
            ensure!(
                this,
                prefix.count == 0,
                "the member `{}` of a structure can have only a precision qualifier",
                field.name
            );
            ensure!(this, !field.ty.contains(Contents::UNSIZED), "the member `{}` needs a size", field.name);
            ensure!(this, !field.ty.contains(Contents::COUNTER), "an atomic counter cannot be in a structure");
            this.check_name(&field.name)
        })?;
        let ty = Type::record_of(name.into(), fields.into_iter().map(|member| member.1).collect(), false);
        self.check_type_size(&ty)?;
        ensure!(self, !self.is_global() || !self.overloads.contains_key(name), "`{name}` is already a function");
        if !name.is_empty() {
            self.declare(name, Symbol::Type(ty.clone()))?;
        }
        Ok(ty)
    }

    /// The members of a structure or block, between braces. `check` sees each and may complete it.
    pub(super) fn members(
        &mut self,
        check: &mut dyn FnMut(&mut Self, &Prefix, &mut Field) -> Result,
    ) -> Result<Vec<(&'a str, Field)>> {
        self.expect("{")?;
        let (mut fields, mut names) = (Vec::new(), FxHashSet::default());
        while fields.is_empty() || !self.eat("}") {
            let prefix = self.prefix()?;
            let embeds = self.unit.language.version == 110 && prefix.qualifiers.storage == Storage::Private;
            ensure!(self, !self.sees("struct") || embeds, "a structure cannot be defined inside another");
            let base = self.type_specifier()?;
            loop {
                let name = self.identifier()?;
                ensure!(self, names.insert(name), "the member `{name}` is repeated");
                let ty = self.array_dimensions(base.clone())?;
                ensure!(
                    self,
                    ty != Type::Void && !ty.contains(Contents::SUBROUTINE),
                    "the member `{name}` cannot be `{ty}`"
                );
                let mut field = Field { name: Arc::from(name), ty, qualifiers: prefix.qualifiers.clone() };
                field.qualifiers.precision = self.precision(field.qualifiers.precision, &field.ty)?;
                check(self, &prefix, &mut field)?;
                fields.push((name, field));
                if !self.eat(",") {
                    break;
                }
            }
            self.expect(";")?;
        }
        Ok(fields)
    }

    /// The precision that a declaration has in ES; desktop GLSL checks the qualifier and ignores it.
    pub(super) fn precision(&self, explicit: Option<Precision>, ty: &Type) -> Result<Option<Precision>> {
        let Some(class) = precision_class(ty) else {
            ensure!(self, explicit.is_none(), "`{ty}` cannot have a precision");
            return Ok(None);
        };
        if !self.is_es() {
            return Ok(None);
        }
        let declared = self.precisions.iter().rev().find(|entry| entry.0 == class).map(|entry| entry.1);
        let predeclared = match &class {
            Type::Texture(texture) => {
                let plain = !texture.image && !texture.array && texture.texel == Scalar::Float;
                let has_default = matches!(texture.shape, Shape::D2 | Shape::Cube | Shape::External) && !texture.shadow
                    || self.unit.language.is_es100();
                (plain && has_default).then_some(Precision::Low)
            }
            Type::Numeric(_) if self.unit.stage == Stage::Fragment => (class == Type::INT).then_some(Precision::Medium),
            _ => Some(Precision::High),
        };
        let precision = explicit.or(declared).or(predeclared);
        ensure!(self, precision.is_some(), "`{ty}` has no default precision here");
        ensure!(
            self,
            class != Type::AtomicUint || precision == Some(Precision::High),
            "an atomic counter must be `highp`"
        );
        Ok(precision)
    }

    /// What follows the keyword `precision`.
    pub(super) fn default_precision(&mut self) -> Result {
        let Some(Qualifier::Precision(precision)) = Qualifier::from_keyword(self.peek().text) else {
            return self.unexpected("a precision");
        };
        self.advance();
        let ty = self.type_specifier()?;
        ensure!(self, precision_class(&ty).as_ref() == Some(&ty), "`{ty}` cannot have a default precision");
        self.precision(Some(precision), &ty)?;
        let in_scope = self.scopes.last().map_or(0, |scope| scope.precisions);
        match self.precisions[in_scope..].iter_mut().find(|entry| entry.0 == ty) {
            Some(entry) => entry.1 = precision,
            None => self.precisions.push((ty, precision)),
        }
        self.expect(";")
    }
}
