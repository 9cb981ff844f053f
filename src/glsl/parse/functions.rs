//! Function prototypes and definitions, and subroutine types.

use super::specifiers::Prefix;
use super::{Context, Parser, Symbol};
use crate::glsl::diagnostic::{Result, ensure, fail};
use crate::glsl::hir::{Body, Function, FunctionId, Variable};
use crate::glsl::language::*;
use crate::glsl::preprocess::Kind;
use crate::glsl::qualifiers::{Key, Precision, Qualifiers, Storage};
use crate::glsl::types::{Contents, Direction, Parameter, Signature, Type};
use crate::glsl::{builtins, limits};
use crate::ir::Stage;
use std::sync::Arc;

/// A parameter as declared: its name, which may be empty, and its qualifiers.
type Declared<'a> = (&'a str, Qualifiers);

fn same_types(a: &[Parameter], b: &[Parameter]) -> bool {
    a.iter().map(|parameter| &parameter.ty).eq(b.iter().map(|parameter| &parameter.ty))
}

impl<'a> Parser<'a> {
    pub(super) fn function(&mut self, prefix: Prefix, result: Type, name: &'a str) -> Result {
        self.check_name(name)?;
        let qualifiers = &prefix.qualifiers;
        let allowed =
            u32::from(qualifiers.precise) + u32::from(prefix.subroutine.is_some()) + prefix.layouts.len() as u32;
        ensure!(self, prefix.count == allowed, "a return type cannot have these qualifiers");
        let is_subroutine = prefix.subroutine.as_ref().is_some_and(|types| !types.is_empty());
        self.allow_layout(&qualifiers.layout, if is_subroutine { &[Key::Index] } else { &[] }, "this function")?;
        let returnable = !result.contains(Contents::OPAQUE) && !result.contains(Contents::UNSIZED);
        let es100_array = self.unit.language.is_es100() && result.contains(Contents::ARRAY);
        ensure!(
            self,
            returnable && !es100_array && result.words() <= limits::VARIABLE_WORDS,
            "a function cannot return `{result}`"
        );
        let precision = self.precision(qualifiers.precision, &result)?;
        let (parameters, declared): (_, Vec<Declared>) = self.parameters()?.into_iter().unzip();
        let precisions = declared.iter().map(|parameter| parameter.1.precision).chain([precision]).collect();
        let signature = Signature { name: name.into(), result, parameters };
        let main_fits = signature.result == Type::Void && signature.parameters.is_empty();
        ensure!(self, name != "main" || main_fits, "`main` takes no parameters and returns `void`");
        ensure!(
            self,
            self.is_global() || self.sees(";") && !self.has(since(120, 100)),
            "a function cannot be declared inside another"
        );
        if prefix.subroutine.is_some() && !is_subroutine {
            self.declare(name, Symbol::Type(Type::Subroutine(Arc::new(signature))))?;
            return self.expect(";");
        }
        let id = self.declare_function(name, signature, precisions)?;
        if let Some(types) = &prefix.subroutine {
            ensure!(self, self.sees("{"), "a function with subroutine types must be defined, not just declared");
            self.make_subroutine(id, types, qualifiers.layout.get(Key::Index))?;
        }
        if self.eat(";") { Ok(()) } else { self.define_function(id, declared) }
    }

    fn parameters(&mut self) -> Result<Vec<(Parameter, Declared<'a>)>> {
        self.expect("(")?;
        let mut parameters = Vec::new();
        if self.peek_at(1).text == ")" {
            self.eat("void");
        }
        if !self.sees(")") {
            while parameters.is_empty() || self.eat(",") {
                parameters.push(self.parameter()?);
            }
        }
        self.expect(")")?;
        Ok(parameters)
    }

    fn parameter(&mut self) -> Result<(Parameter, Declared<'a>)> {
        let prefix = self.prefix()?;
        let mut qualifiers = prefix.qualifiers;
        ensure!(
            self,
            !self.sees("struct") || !self.has(since(NEVER, 300)),
            "a structure cannot be defined in a parameter"
        );
        let mut ty = self.type_specifier()?;
        let name = if self.peek().kind == Kind::Identifier { self.advance().text } else { "" };
        ty = self.array_dimensions(ty)?;
        let direction = match std::mem::take(&mut qualifiers.storage) {
            Storage::Private | Storage::In => Direction::In,
            Storage::Out => Direction::Out,
            Storage::InOut => Direction::InOut,
            _ => fail!(self, "a parameter cannot have this storage qualifier"),
        };
        let interpolated = qualifiers.interpolation.is_some() || qualifiers.auxiliary.is_some() || qualifiers.invariant;
        let stray = interpolated || prefix.legacy || prefix.subroutine.is_some();
        self.allow_layout(&qualifiers.layout, &[], "a parameter")?;
        ensure!(
            self,
            !stray && (qualifiers.memory == 0 || ty.contains(Contents::IMAGE)),
            "a parameter cannot have these qualifiers"
        );
        let valid = ty != Type::Void && !ty.contains(Contents::UNSIZED) && !ty.contains(Contents::SUBROUTINE);
        ensure!(self, valid && ty.words() <= limits::VARIABLE_WORDS, "a parameter cannot be `{ty}`");
        let writable =
            !qualifiers.constant && !ty.contains(Contents::OPAQUE) && (!ty.is_array() || self.has(since(120, 100)));
        ensure!(self, direction == Direction::In || writable, "the parameter `{name}` cannot be an output");
        qualifiers.precision = self.precision(qualifiers.precision, &ty)?;
        Ok((Parameter { ty, direction, constant: qualifiers.constant, memory: qualifiers.memory }, (name, qualifiers)))
    }

    fn declare_function(
        &mut self,
        name: &'a str,
        signature: Signature,
        precisions: Vec<Option<Precision>>,
    ) -> Result<FunctionId> {
        if self.is_es() {
            let types: Vec<&Type> = signature.parameters.iter().map(|parameter| &parameter.ty).collect();
            let builtin = builtins::overloads(name, &types, &self.unit);
            let redefines = builtin.iter().any(|overload| same_types(&overload.parameters, &signature.parameters));
            let overloads = !self.unit.language.is_es100() && builtins::exists(name, &self.unit);
            ensure!(self, !redefines && !overloads, "the built-in function `{name}` cannot be declared again");
        }
        // GLSL 1.10 keeps functions and variables apart.
        if self.has(since(120, 100)) && !matches!(self.lookup_here(name), Some(Symbol::Function)) {
            self.declare(name, Symbol::Function)?;
        }
        ensure!(self, !matches!(self.lookup_here(name), Some(Symbol::Type(_))), "`{name}` is already a type");
        let overloads = self.overloads.entry(name).or_default();
        if let Some(&id) =
            overloads.iter().find(|&&id| same_types(&self.unit[id].signature.parameters, &signature.parameters))
        {
            ensure!(
                self,
                self.unit[id].signature == signature && self.unit[id].precisions == precisions,
                "`{name}` differs from its prototype in qualifiers or return type"
            );
            let repeats = self.sees(";") && self.unit[id].body.is_none();
            ensure!(self, !repeats || !self.unit.language.is_es100(), "`{name}` is already declared");
            return Ok(id);
        }
        let id = FunctionId(self.unit.functions.len() as u32);
        overloads.push(id);
        let count = overloads.len();
        ensure!(self, count <= limits::OVERLOADS, "`{name}` has more than {} overloads", limits::OVERLOADS);
        let (parameters, subroutine_types) = (Vec::new(), Vec::new());
        self.unit.functions.push(Function {
            signature,
            parameters,
            body: None,
            subroutine_types,
            subroutine_index: None,
            precisions,
        });
        Ok(id)
    }

    fn make_subroutine(&mut self, id: FunctionId, types: &[Type], index: Option<u32>) -> Result {
        if let Some(index) = index {
            self.require(UNIFORM_LOCATIONS, "an index on a subroutine")?;
            ensure!(self, index < limits::SUBROUTINES, "the subroutine index {index} is too high");
        }
        self.unit[id].subroutine_index = index;
        for ty in types {
            let (Type::Subroutine(wanted), own) = (ty, &self.unit[id].signature) else { continue };
            let fits = wanted.result == own.result && wanted.parameters == own.parameters;
            ensure!(self, fits, "`{}` does not fit the subroutine type `{ty}`", own.name);
            self.unit[id].subroutine_types.push(wanted.name.clone());
        }
        Ok(())
    }

    fn define_function(&mut self, id: FunctionId, declared: Vec<Declared<'a>>) -> Result {
        self.expect("{")?;
        let signature = self.unit[id].signature.clone();
        ensure!(self, self.unit[id].body.is_none(), "`{}` is already defined", signature.name);
        let outer = std::mem::replace(&mut self.context, Context { function: Some(id), ..Context::default() });
        let mut statements = Vec::new();
        self.scoped(|this| {
            for ((name, qualifiers), parameter) in declared.into_iter().zip(&signature.parameters) {
                let variable = this.add_variable(Variable::new(name.into(), parameter.ty.clone(), qualifiers, false));
                this.unit[id].parameters.push(variable);
                ensure!(this, !name.is_empty(), "a parameter of a definition needs a name");
                this.declare(name, Symbol::Variable(variable))?;
            }
            this.statement_list(&mut statements)
        })?;
        let Context { mut body, returned, .. } = std::mem::replace(&mut self.context, outer);
        ensure!(self, returned || signature.result == Type::Void, "`{}` has no `return`", signature.name);
        body.uses.sort_unstable();
        body.uses.dedup();
        self.unit[id].body = Some(Body { statements, ..body });
        Ok(())
    }

    /// A tessellation control shader's barriers must be reached by every invocation.
    pub(super) fn check_barrier(&self) -> Result {
        let in_main = self.context.function.is_some_and(|function| &*self.unit[function].signature.name == "main");
        let reached = in_main && self.context.control_flow == 0 && !self.context.returned;
        ensure!(
            self,
            reached || self.unit.stage != Stage::TessControl,
            "`barrier()` must be in `main`, outside control flow and before any `return`"
        );
        Ok(())
    }
}
