//! Constructors, overload resolution and calls.

use super::Parser;
use super::declarations::complete;
use crate::glsl::builtins::{self, Lowering, Overload};
use crate::glsl::diagnostic::{Result, ensure, fail};
use crate::glsl::extensions::Extension::*;
use crate::glsl::hir::{Arguments, Binary, ExprId, ExprKind};
use crate::glsl::language::*;
use crate::glsl::limits;
use crate::glsl::qualifiers::{IMAGE_FORMATS, Key, Storage, memory};
use crate::glsl::types::{Contents, Direction, Numeric, Parameter, Scalar, Type};
use crate::ir::ImageAccess;
use smallvec::SmallVec;
use std::cmp::Ordering;

/// How an argument reaches its parameter, as the specification ranks conversions.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
enum Conversion {
    Exact,
    FloatToDouble,
    IntegerToFloat,
    IntegerToDouble,
    Other,
}

impl Conversion {
    fn compare(self, other: Self) -> Ordering {
        let unranked = self.max(other) == Self::Other && self.min(other) > Self::FloatToDouble;
        if unranked { Ordering::Equal } else { self.cmp(&other) }
    }
}

type Conversions = SmallVec<[Conversion; 8]>;

impl Parser<'_> {
    pub(super) fn construct(&mut self, ty: Type, mut arguments: Arguments) -> Result<ExprId> {
        ensure!(
            self,
            !arguments.is_empty() && !ty.contains(Contents::OPAQUE),
            "`{ty}` cannot be constructed like this"
        );
        let ty = match &ty {
            Type::Numeric(numeric) => self.check_components(*numeric, &arguments).map(|()| ty.clone())?,
            Type::Record(record) if record.fields.len() == arguments.len() => {
                for (argument, field) in arguments.iter_mut().zip(&record.fields) {
                    *argument = self.coerce(*argument, &field.ty)?;
                }
                ty
            }
            Type::Array(element, length) if [0, arguments.len()].contains(&(*length as usize)) => {
                self.require(V120, "an array constructor")?;
                let element = complete(element, self.ty(arguments[0]));
                ensure!(self, !element.contains(Contents::UNSIZED), "an element needs a size");
                for argument in &mut arguments {
                    *argument = self.coerce(*argument, &element)?;
                }
                element.array_of(arguments.len() as u32)
            }
            _ => fail!(self, "`{ty}` cannot be constructed from {} arguments", arguments.len()),
        };
        self.check_type_size(&ty)?;
        Ok(self.derived(ExprKind::Construct(arguments.clone()), ty, &arguments))
    }

    fn check_components(&self, target: Numeric, arguments: &[ExprId]) -> Result {
        let (mut components, ty) = (0, Type::from(target));
        for &argument in arguments {
            self.check_readable(argument)?;
            let Some(part) = self.ty(argument).numeric() else {
                fail!(self, "`{ty}` cannot be made from `{}`", self.ty(argument))
            };
            if part.is_matrix() && target.is_matrix() {
                ensure!(self, arguments.len() == 1, "a matrix in a matrix constructor must be its only argument");
                return self.require(since(120, 100), "constructing a matrix from a matrix");
            }
            ensure!(self, components < target.components(), "too many arguments for `{ty}`");
            components += part.components();
        }
        ensure!(self, components == 1 || components >= target.components(), "too few components for `{ty}`");
        Ok(())
    }

    fn conversions(&self, parameters: &[Parameter], arguments: &[ExprId]) -> Option<Conversions> {
        let conversion = |(parameter, &argument): (&Parameter, &ExprId)| {
            let (from, to) = match parameter.direction {
                _ if parameter.ty == *self.ty(argument) => return Some(Conversion::Exact),
                Direction::In => (self.ty(argument), &parameter.ty),
                Direction::Out => (&parameter.ty, self.ty(argument)),
                Direction::InOut => return None,
            };
            self.converts(from, to).then_some(match (from.numeric()?.scalar, to.numeric()?.scalar) {
                (Scalar::Float, Scalar::Double) => Conversion::FloatToDouble,
                (_, Scalar::Float) => Conversion::IntegerToFloat,
                (_, Scalar::Double) => Conversion::IntegerToDouble,
                _ => Conversion::Other,
            })
        };
        (parameters.len() == arguments.len()).then(|| parameters.iter().zip(arguments).map(conversion).collect())?
    }

    /// The position of the candidate that a call means. Of identical candidates, the first hides the rest.
    fn resolve(&self, name: &str, candidates: &[&[Parameter]], arguments: &[ExprId]) -> Result<usize> {
        let mut viable: SmallVec<[(usize, Conversions); 4]> = SmallVec::new();
        for (index, parameters) in candidates.iter().enumerate() {
            let Some(conversions) = self.conversions(parameters, arguments) else { continue };
            if conversions.iter().all(|&conversion| conversion == Conversion::Exact) {
                return Ok(index);
            }
            let types = |index: usize| candidates[index].iter().map(|parameter| &parameter.ty);
            if !viable.iter().any(|earlier| types(earlier.0).eq(types(index))) {
                viable.push((index, conversions));
            }
        }
        let beats = |a: &Conversions, b: &Conversions| {
            let orders = || a.iter().zip(b).map(|(a, b)| a.compare(*b));
            self.has(INT_TO_UINT.or(&[ARB_gpu_shader_fp64, ARB_gpu_shader_int64]))
                && orders().any(Ordering::is_lt)
                && !orders().any(Ordering::is_gt)
        };
        if let Some(best) = viable.iter().find(|a| viable.iter().all(|b| a.0 == b.0 || beats(&a.1, &b.1))) {
            return Ok(best.0);
        }
        let types = arguments.iter().map(|&argument| self.ty(argument).to_string()).collect::<Vec<_>>().join(", ");
        fail!(self, "{} function matches `{name}({types})`", if viable.is_empty() { "no" } else { "more than one" })
    }

    /// Converts the inputs of a call, and checks its outputs.
    fn pass(&mut self, parameters: &[Parameter], arguments: &mut [ExprId]) -> Result {
        for (parameter, argument) in parameters.iter().zip(arguments) {
            if parameter.direction != Direction::In {
                self.mark_written(*argument)?;
            }
            if parameter.direction != Direction::Out {
                *argument = self.coerce(*argument, &parameter.ty)?;
            }
            let droppable = if self.has(since(420, 310)) { memory::RESTRICT } else { 0 };
            let dropped = self.memory_of(*argument) & !parameter.memory & !droppable;
            ensure!(
                self,
                dropped == 0 || !parameter.ty.contains(Contents::IMAGE),
                "this call would drop an image's memory qualifier"
            );
        }
        Ok(())
    }

    pub(super) fn call(&mut self, name: &str, mut arguments: Arguments) -> Result<ExprId> {
        let declared = self.overloads.get(name).map_or(&[][..], Vec::as_slice);
        let types: SmallVec<[&Type; 8]> = arguments.iter().map(|&argument| self.ty(argument)).collect();
        // Before GLSL 1.30, a declaration hides the built-in functions of its name.
        let hidden = !declared.is_empty() && !self.has(since(130, 100));
        let mut builtin = if hidden { Vec::new() } else { builtins::overloads(name, &types, &self.unit) };
        drop(types);
        let mut candidates: SmallVec<[&[Parameter]; 16]> =
            declared.iter().map(|&id| &self.unit[id].signature.parameters[..]).collect();
        candidates.extend(builtin.iter().map(|overload| &overload.parameters[..]));
        let chosen = self.resolve(name, &candidates, &arguments)?;
        drop(candidates);
        let Some(&id) = declared.get(chosen) else {
            let overload = builtin.swap_remove(chosen - declared.len());
            return self.call_builtin(overload, arguments);
        };
        let signature = self.unit[id].signature.clone();
        self.pass(&signature.parameters, &mut arguments)?;
        self.context.body.calls.push(id);
        Ok(self.effect(ExprKind::Call(id, arguments), signature.result))
    }

    /// A call through a subroutine uniform.
    pub(super) fn dispatch(&mut self, callee: ExprId, mut arguments: Arguments) -> Result<ExprId> {
        let Type::Subroutine(signature) = self.ty(callee).clone() else { fail!(self, "this is not a subroutine") };
        self.resolve(&signature.name, &[&signature.parameters], &arguments)?;
        self.pass(&signature.parameters, &mut arguments)?;
        Ok(self.effect(ExprKind::Dispatch(callee, arguments), signature.result.clone()))
    }

    fn call_builtin(&mut self, overload: Overload, mut arguments: Arguments) -> Result<ExprId> {
        let Overload { result, parameters, lowering } = overload;
        self.pass(&parameters, &mut arguments)?;
        let mut constants = SmallVec::<[_; 2]>::new();
        for (index, _) in parameters.iter().enumerate().filter(|(_, parameter)| parameter.constant) {
            ensure!(self, self.unit[arguments[index]].constant, "argument {} must be a constant expression", index + 1);
            constants.push(self.evaluate(arguments[index])?);
        }
        let root = arguments.first().and_then(|&first| self.unit.root(first)).map(|(id, _)| &self.unit[id]);
        match lowering {
            Lowering::Texture(call) => {
                let component = if call.component { constants.pop().map_or(0, |words| words[0]) } else { 0 };
                ensure!(self, component < 4, "the component to gather must be from 0 to 3");
                let range = limits::MIN_TEXEL_OFFSET..=limits::MAX_TEXEL_OFFSET;
                let fits = constants.iter().flatten().all(|&offset| range.contains(&(offset as i32)));
                ensure!(self, fits, "a texel offset is outside {range:?}");
            }
            Lowering::Image(ImageAccess::Atomic(_)) => {
                let format = root.and_then(|image| image.qualifiers.layout.get(Key::Format));
                let fits = format.is_none_or(|format| IMAGE_FORMATS[format as usize].starts_with("r32"));
                ensure!(self, fits, "an atomic operation needs an image of one 32-bit component");
            }
            Lowering::Atomic(_) | Lowering::Update(_) => {
                let in_memory =
                    root.is_some_and(|variable| matches!(variable.storage(), Storage::Buffer | Storage::Shared));
                ensure!(self, in_memory, "an atomic operation needs a buffer or shared variable");
            }
            Lowering::Interpolate(_) => {
                ensure!(
                    self,
                    root.is_some_and(|variable| variable.storage() == Storage::In),
                    "only an input can be interpolated"
                );
                let swizzled = matches!(self.unit[arguments[0]].kind, ExprKind::Swizzle(..));
                ensure!(self, !swizzled || self.has(desktop(440)), "components cannot be selected from an interpolant");
                let is_member = self.is_es() && self.unit.is_in_structure(arguments[0]);
                ensure!(self, !is_member, "a member of a structure cannot be an interpolant");
            }
            Lowering::EmitVertex | Lowering::EndPrimitive => {
                self.unit.last_stream = self.unit.last_stream.max(constants.first().map_or(0, |words| words[0]));
            }
            Lowering::Transform => {
                let (matrix, vertex) = (self.name("gl_ModelViewProjectionMatrix")?, self.name("gl_Vertex")?);
                return self.binary(Binary::Multiply, matrix, vertex);
            }
            Lowering::Barrier => self.check_barrier()?,
            Lowering::Clock => arguments.push(self.name(builtins::variables::CLOCK_START)?),
            _ => {}
        }
        let kind = ExprKind::Builtin(lowering, arguments.clone());
        if !matches!(lowering, Lowering::Map(_) | Lowering::Whole(_)) {
            return Ok(self.effect(kind, result));
        }
        let call = self.derived(kind, result, &arguments);
        self.unit[call].constant &= self.has(since(120, 100));
        Ok(call)
    }
}
