//! Operators and constructors.

use super::{Emitter, Values, constants};
use crate::glsl::diagnostic::{Result, with_stack};
use crate::glsl::hir::{Binary, ExprId, ExprKind, Unary};
use crate::glsl::number::{Number, Numbers, join, product};
use crate::glsl::types::{Numeric, Scalar, Type};
use crate::ir::{Alu, Value};

fn apply<'b>(operator: Binary, a: Number<'b>, b: Number<'b>) -> Number<'b> {
    let count = || Number::from(b.bits() & (32 * a.scalar.words() - 1));
    match operator {
        Binary::Add => a + b,
        Binary::Subtract => a - b,
        Binary::Multiply => a * b,
        Binary::Divide => a / b,
        Binary::Remainder => a % b,
        // Shaders rely on the count wrapping around, as it does on graphics hardware.
        Binary::ShiftLeft => a.shift_left(count()),
        Binary::ShiftRight => a.shift_right(count()),
        Binary::BitAnd | Binary::And => a.and(b),
        Binary::BitOr | Binary::Or => a.or(b),
        Binary::BitXor | Binary::Xor => a.bitwise(Alu::Xor, b),
        Binary::Less => a.less(b),
        Binary::Greater => b.less(a),
        Binary::LessEqual => a.less_equal(b),
        Binary::GreaterEqual => b.less_equal(a),
        Binary::Equal => a.equals(b),
        Binary::NotEqual => a.differs(b),
    }
}

impl<'a> Emitter<'a> {
    /// The components of a value of any type.
    pub(super) fn split(&self, ty: &Type, mut values: &[Value]) -> Numbers<'a> {
        let mut numbers = Numbers::new();
        ty.for_each_leaf(&mut |leaf| {
            let (words, rest) = values.split_at(leaf.words() as usize);
            numbers.extend(Number::split(self.b, leaf.numeric().map_or(Scalar::Uint, |numeric| numeric.scalar), words));
            values = rest;
        });
        numbers
    }

    pub(super) fn numbers(&mut self, expr: ExprId) -> Result<Numbers<'a>> {
        let values = self.value(expr)?;
        Ok(self.split(&self.unit[expr].ty, &values))
    }

    pub(super) fn value(&mut self, expr: ExprId) -> Result<Values> {
        self.coder.spend(self.unit[expr].ty.words() as usize)?;
        with_stack(|| self.compute(expr))
    }

    fn compute(&mut self, expr: ExprId) -> Result<Values> {
        let unit = self.unit;
        let ty = &unit[expr].ty;
        Ok(match unit[expr].kind {
            ExprKind::Constant(ref words) => constants(ty, words),
            ExprKind::Variable(_) | ExprKind::Field(..) | ExprKind::Index(..) | ExprKind::Swizzle(..) => {
                let place = self.place(expr)?;
                let mut values = self.load(&place)?;
                // An array whose size came from the linker has no length in its own unit.
                values.truncate(ty.words() as usize);
                values
            }
            ExprKind::Unary(Unary::Negate, operand) => join(self.numbers(operand)?.into_iter().map(|x| -x)),
            ExprKind::Unary(Unary::Not, operand) => join(self.numbers(operand)?.into_iter().map(|x| !x)),
            ExprKind::Binary(operator @ (Binary::And | Binary::Or), left, right) if !unit[right].speculable => {
                let left = self.value(left)?;
                let (skip, go) = (|_: &mut Self| Ok(left.clone()), |this: &mut Self| this.value(right));
                if operator == Binary::And {
                    self.branch(left[0], 1, go, skip)?
                } else {
                    self.branch(left[0], 1, skip, go)?
                }
            }
            ExprKind::Binary(operator, left, right) => {
                let (a, b) = (self.numbers(left)?, self.numbers(right)?);
                binary(operator, (&unit[left].ty, &a), (&unit[right].ty, &b))
            }
            ExprKind::Assign(target, operator, source) => {
                let place = self.place(target)?;
                let mut values = self.value(source)?;
                if let Some(operator) = operator {
                    let (old, operand) = (self.load(&place)?, &unit[source].ty);
                    values = binary(operator, (ty, &self.split(ty, &old)), (operand, &self.split(operand, &values)));
                }
                self.store(&place, &values)?;
                values
            }
            ExprKind::Step { target, operator, postfix } => {
                let place = self.place(target)?;
                let old = self.load(&place)?;
                let new = join(self.split(ty, &old).into_iter().map(|x| apply(operator, x, x.like(1.0))));
                self.store(&place, &new)?;
                if postfix { old } else { new }
            }
            ExprKind::Select(condition, accept, reject) => {
                let condition = self.value(condition)?[0];
                if condition.constant().is_some() || !unit[accept].speculable || !unit[reject].speculable {
                    return self.branch(condition, ty.words(), |this| this.value(accept), |this| this.value(reject));
                }
                let (accept, reject) = (self.value(accept)?, self.value(reject)?);
                accept.iter().zip(reject).map(|(&yes, no)| self.b.select(condition, yes, no)).collect()
            }
            ExprKind::Sequence(first, second) => {
                self.effects(first)?;
                self.value(second)?
            }
            ExprKind::Construct(ref arguments) => self.construct(ty, arguments)?,
            ExprKind::Call(function, ref arguments) => self.call(function, arguments)?,
            ExprKind::Dispatch(callee, ref arguments) => self.dispatch(callee, arguments)?,
            ExprKind::Builtin(lowering, ref arguments) => self.builtin(lowering, arguments, ty)?,
            ExprKind::Length(array) => self.length(array)?,
        })
    }

    /// Evaluates an expression whose value is not wanted, and which may not have one.
    pub(super) fn effects(&mut self, expr: ExprId) -> Result {
        match self.unit[expr].kind {
            ExprKind::Variable(_) | ExprKind::Field(..) | ExprKind::Index(..) => self.place(expr).map(drop),
            _ => self.value(expr).map(drop),
        }
    }

    fn branch(
        &mut self,
        condition: Value,
        words: u32,
        yes: impl FnOnce(&mut Self) -> Result<Values>,
        no: impl FnOnce(&mut Self) -> Result<Values>,
    ) -> Result<Values> {
        if let Some(known) = condition.constant() {
            return if known != 0 { yes(self) } else { no(self) };
        }
        let results = self.b.array(words);
        self.b.begin_if(condition);
        self.nested(yes).map(|values| self.write(results, &values))?;
        self.b.begin_else();
        self.nested(no).map(|values| self.write(results, &values))?;
        self.b.end();
        Ok(self.read(results))
    }

    fn construct(&mut self, ty: &Type, arguments: &[ExprId]) -> Result<Values> {
        let Some(target) = ty.numeric() else {
            let mut values = Values::new();
            arguments.iter().try_for_each(|&argument| self.value(argument).map(|part| values.extend(part)))?;
            return Ok(values);
        };
        let mut parts = Numbers::new();
        for &argument in arguments {
            parts.extend(self.numbers(argument)?.into_iter().map(|part| part.convert(target.scalar)));
        }
        let source = self.unit[arguments[0]].ty.numeric().filter(|source| source.is_matrix() && target.is_matrix());
        let component = |at: usize| {
            let (column, row) = (at / usize::from(target.rows), at % usize::from(target.rows));
            match source {
                Some(Numeric { columns, rows, .. }) if column < columns.into() && row < rows.into() => {
                    parts[column * usize::from(rows) + row]
                }
                Some(_) => parts[0].like(if column == row { 1.0 } else { 0.0 }),
                None if parts.len() > 1 => parts[at],
                None if target.is_matrix() && column != row => parts[0].like(0.0),
                None => parts[0],
            }
        };
        Ok(join((0..target.components() as usize).map(component)))
    }

    fn length(&mut self, array: ExprId) -> Result<Values> {
        let place = self.place(array)?;
        self.array_length(&place)
    }
}

fn binary<'b>(operator: Binary, (left, a): (&Type, &[Number<'b>]), (right, b): (&Type, &[Number<'b>])) -> Values {
    let each = (0..a.len().max(b.len())).map(|i| apply(operator, a[i % a.len()], b[i % b.len()]));
    match (operator, left.numeric(), right.numeric()) {
        (Binary::Equal, ..) => join(each.reduce(Number::and)),
        (Binary::NotEqual, ..) => join(each.reduce(Number::or)),
        (Binary::Multiply, Some(left), Some(right))
            if (left.is_matrix() || right.is_matrix()) && a.len() > 1 && b.len() > 1 =>
        {
            join(product(a, b, right.rows.into()))
        }
        _ => join(each),
    }
}
