//! The types of operators, implicit conversions and l-values.

use super::Parser;
use crate::glsl::diagnostic::{Result, ensure, fail};
use crate::glsl::hir::{Arguments, Binary, ExprId, ExprKind, Unary};
use crate::glsl::language::*;
use crate::glsl::qualifiers::{Storage, memory};
use crate::glsl::types::{Contents, Numeric, Scalar, Type};
use crate::ir::Stage;

/// The shape of an arithmetic result.
fn arithmetic_shape(operator: Binary, left: Numeric, right: Numeric) -> Option<Numeric> {
    match (left.is_matrix(), right.is_matrix()) {
        _ if left.is_scalar() => Some(right),
        _ if right.is_scalar() => Some(left),
        (true, _) if operator == Binary::Multiply => {
            (left.columns == right.rows).then_some(Numeric { columns: right.columns, ..left })
        }
        (false, true) if operator == Binary::Multiply => {
            (left.rows == right.rows).then_some(Numeric { rows: right.columns, ..left })
        }
        _ => (left == right).then_some(left),
    }
}

impl Parser<'_> {
    fn scalar_converts(&self, from: Scalar, to: Scalar) -> bool {
        use Scalar::*;
        match (from, to) {
            _ if from == to => true,
            _ if !self.has(IMPLICIT_CONVERSIONS) => false,
            (Int, Uint) => self.has(INT_TO_UINT),
            (Int | Uint, Float) | (Int, Int64) | (Int | Uint | Int64, Uint64) => true,
            (from, Double) => from != Bool,
            _ => false,
        }
    }

    pub(super) fn converts(&self, from: &Type, to: &Type) -> bool {
        match (from, to) {
            (Type::Numeric(from), Type::Numeric(to)) => {
                from.with(to.scalar) == *to && self.scalar_converts(from.scalar, to.scalar)
            }
            _ => from == to,
        }
    }

    /// The expression, implicitly converted.
    pub(super) fn coerce(&mut self, expr: ExprId, to: &Type) -> Result<ExprId> {
        self.check_readable(expr)?;
        if self.ty(expr) == to {
            return Ok(expr);
        }
        ensure!(self, self.converts(self.ty(expr), to), "cannot convert `{}` to `{to}`", self.ty(expr));
        Ok(self.derived(ExprKind::Construct(Arguments::from_slice(&[expr])), to.clone(), &[expr]))
    }

    /// Converts whichever operand can be converted to the other's scalar type.
    fn balance(&mut self, left: ExprId, right: ExprId) -> Result<(ExprId, ExprId)> {
        match (self.ty(left).numeric(), self.ty(right).numeric()) {
            (Some(a), Some(b)) if self.scalar_converts(b.scalar, a.scalar) => {
                Ok((left, self.coerce(right, &b.with(a.scalar).into())?))
            }
            (Some(a), Some(b)) if self.scalar_converts(a.scalar, b.scalar) => {
                Ok((self.coerce(left, &a.with(b.scalar).into())?, right))
            }
            _ => Ok((left, right)),
        }
    }

    /// The memory qualifiers of the variable or block member that an expression is part of.
    pub(super) fn memory_of(&self, expr: ExprId) -> u8 {
        let Some((id, member)) = self.unit.root(expr) else { return 0 };
        let variable = &self.unit[id];
        let field = member.zip(variable.ty.block()).map(|(member, block)| &block.fields[member as usize]);
        field.map_or(&variable.qualifiers, |field| &field.qualifiers).memory
    }

    pub(super) fn check_readable(&self, expr: ExprId) -> Result {
        let ty = self.ty(expr);
        ensure!(self, ty.block().is_none(), "an interface block is not a value");
        let write_only = !self.unit[expr].speculable
            && !ty.contains(Contents::IMAGE)
            && self.memory_of(expr) & memory::WRITE_ONLY != 0;
        ensure!(self, !write_only, "reading a `writeonly` variable");
        Ok(())
    }

    /// Checks that an expression can be assigned to, and records the write.
    pub(super) fn mark_written(&mut self, target: ExprId) -> Result {
        let Some((id, member)) = self.unit.root(target) else { fail!(self, "this expression cannot be assigned to") };
        let variable = &self.unit[id];
        let read_only = variable.qualifiers.constant
            || variable.ty.contains(Contents::OPAQUE)
            || matches!(variable.storage(), Storage::In | Storage::Uniform)
            || self.memory_of(target) & memory::READ_ONLY != 0;
        ensure!(self, !read_only, "`{}` is read-only", variable.link_name());

        let mut part = target;
        while let ExprKind::Field(base, _) | ExprKind::Index(base, _) | ExprKind::Swizzle(base, _) =
            self.unit[part].kind
        {
            match self.unit[part].kind {
                ExprKind::Swizzle(_, components) => {
                    let used = &components[..self.ty(part).numeric().map_or(0, |vector| vector.rows.into())];
                    let repeats = (1..used.len()).any(|i| used[..i].contains(&used[i]));
                    ensure!(self, !repeats, "a swizzle that repeats a component cannot be assigned to");
                }
                ExprKind::Index(_, index) if matches!(self.unit[base].kind, ExprKind::Variable(_)) => {
                    let own = self.unit.root(index).is_some_and(|(id, _)| &*self.unit[id].name == "gl_InvocationID");
                    let by_vertex = self.unit.stage == Stage::TessControl && variable.is_per_vertex(Stage::TessControl);
                    ensure!(self, own || !by_vertex, "a per-vertex output can be written only at `gl_InvocationID`");
                }
                _ => {}
            }
            part = base;
        }
        let variable = &mut self.unit[id];
        variable.usage.written = true;
        if let Some(member) = member {
            variable.members[member as usize].written = true;
        }
        Ok(())
    }

    /// Checks that values of a type can be copied or compared.
    fn check_whole_value(&self, ty: &Type, verb: &str) -> Result {
        let possible = !ty.contains(Contents::OPAQUE)
            && !ty.contains(Contents::UNSIZED)
            && ty.block().is_none()
            && *ty != Type::Void;
        let arrays = if self.is_es() { ty.contains(Contents::ARRAY) } else { ty.is_array() };
        ensure!(self, possible && (!arrays || self.has(V120)), "`{ty}` cannot be {verb}");
        Ok(())
    }

    pub(super) fn unary(&mut self, operator: &str, operand: ExprId) -> Result<ExprId> {
        self.check_readable(operand)?;
        let ty = self.ty(operand).clone();
        let valid = ty.numeric().is_some_and(|numeric| match operator {
            "!" => ty == Type::BOOL,
            "~" => numeric.scalar.is_integer() && self.has(INTEGERS),
            _ => numeric.scalar != Scalar::Bool,
        });
        ensure!(self, valid, "`{operator}` cannot be applied to `{ty}`");
        let kind = match operator {
            "+" => ExprKind::Construct(Arguments::from_slice(&[operand])),
            "-" => ExprKind::Unary(Unary::Negate, operand),
            _ => ExprKind::Unary(Unary::Not, operand),
        };
        Ok(self.derived(kind, ty, &[operand]))
    }

    pub(super) fn step(&mut self, target: ExprId, operator: &str, postfix: bool) -> Result<ExprId> {
        let ty = self.ty(target).clone();
        ensure!(
            self,
            ty.numeric().is_some_and(|numeric| numeric.scalar != Scalar::Bool),
            "`{operator}` cannot be applied to `{ty}`"
        );
        self.check_readable(target)?;
        self.mark_written(target)?;
        let operator = if operator == "++" { Binary::Add } else { Binary::Subtract };
        Ok(self.effect(ExprKind::Step { target, operator, postfix }, ty))
    }

    /// The converted operands and the type of a binary operation.
    fn operands(&mut self, operator: Binary, left: ExprId, right: ExprId) -> Result<(ExprId, ExprId, Type)> {
        use Binary::*;
        self.check_readable(left)?;
        self.check_readable(right)?;
        let (left, right) =
            if matches!(operator, ShiftLeft | ShiftRight) { (left, right) } else { self.balance(left, right)? };
        let (left_type, right_type) = (self.ty(left), self.ty(right));
        let integer_operator = matches!(operator, Remainder | ShiftLeft | ShiftRight | BitAnd | BitOr | BitXor);
        if integer_operator {
            self.require(INTEGERS, "this integer operator")?;
        }
        let result = match (operator, left_type.numeric(), right_type.numeric()) {
            (Equal | NotEqual, ..) => {
                self.check_whole_value(left_type, "compared")?;
                (left_type == right_type).then_some(Type::BOOL)
            }
            (And | Or | Xor, ..) => (*left_type == Type::BOOL && *right_type == Type::BOOL).then_some(Type::BOOL),
            (_, Some(a), Some(b)) if integer_operator && !(a.scalar.is_integer() && b.scalar.is_integer()) => None,
            (ShiftLeft | ShiftRight, Some(a), Some(b)) => (b.is_scalar() || a.rows == b.rows).then_some(a.into()),
            (_, Some(a), Some(b)) if a.scalar != b.scalar || a.scalar == Scalar::Bool => None,
            (Less | Greater | LessEqual | GreaterEqual, Some(a), Some(b)) => {
                (a.is_scalar() && b.is_scalar()).then_some(Type::BOOL)
            }
            (_, Some(a), Some(b)) => arithmetic_shape(operator, a, b).map(Type::from),
            _ => None,
        };
        let Some(ty) = result else {
            fail!(self, "the operator {operator:?} cannot be applied to `{left_type}` and `{right_type}`")
        };
        Ok((left, right, ty))
    }

    pub(super) fn binary(&mut self, operator: Binary, left: ExprId, right: ExprId) -> Result<ExprId> {
        let (left, right, ty) = self.operands(operator, left, right)?;
        Ok(self.derived(ExprKind::Binary(operator, left, right), ty, &[left, right]))
    }

    pub(super) fn assign(&mut self, target: ExprId, operator: Option<Binary>, value: ExprId) -> Result<ExprId> {
        self.mark_written(target)?;
        let ty = self.ty(target).clone();
        self.check_whole_value(&ty, "assigned")?;
        let value = match operator {
            None => self.coerce(value, &ty)?,
            Some(operator) => {
                let (_, value, result) = self.operands(operator, target, value)?;
                ensure!(self, result == ty, "cannot assign `{result}` to `{ty}`");
                value
            }
        };
        Ok(self.effect(ExprKind::Assign(target, operator, value), ty))
    }

    pub(super) fn condition(&mut self, expr: ExprId) -> Result<ExprId> {
        ensure!(self, *self.ty(expr) == Type::BOOL, "a condition must be `bool`, not `{}`", self.ty(expr));
        self.check_readable(expr)?;
        Ok(expr)
    }

    pub(super) fn select(&mut self, condition: ExprId, accept: ExprId, reject: ExprId) -> Result<ExprId> {
        self.condition(condition)?;
        self.check_readable(accept)?;
        let (accept, reject) = self.balance(accept, reject)?;
        let ty = self.ty(accept).clone();
        let reject = self.coerce(reject, &ty)?;
        if ty != Type::Void {
            self.check_whole_value(&ty, "selected by `?:`")?;
        }
        Ok(self.derived(ExprKind::Select(condition, accept, reject), ty, &[condition, accept, reject]))
    }
}
