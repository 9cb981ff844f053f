//! The grammar of expressions, literals, and selection of fields, components and elements.

use super::{Parser, Symbol};
use crate::glsl::diagnostic::{Result, ensure, fail};
use crate::glsl::extensions::Extension::*;
use crate::glsl::hir::{Arguments, Binary, Expr, ExprId, ExprKind, Usage, VariableId, Words};
use crate::glsl::language::*;
use crate::glsl::preprocess::{Kind, integer_value};
use crate::glsl::qualifiers::Storage;
use crate::glsl::types::{Contents, Scalar, Type};
use crate::glsl::{emit, limits};
use crate::ir::Stage;

/// A binary operator and its precedence.
fn binary_operator(text: &str) -> Option<(Binary, u8)> {
    Some(match text {
        "||" => (Binary::Or, 0),
        "^^" => (Binary::Xor, 1),
        "&&" => (Binary::And, 2),
        "|" => (Binary::BitOr, 3),
        "^" => (Binary::BitXor, 4),
        "&" => (Binary::BitAnd, 5),
        "==" => (Binary::Equal, 6),
        "!=" => (Binary::NotEqual, 6),
        "<" => (Binary::Less, 7),
        ">" => (Binary::Greater, 7),
        "<=" => (Binary::LessEqual, 7),
        ">=" => (Binary::GreaterEqual, 7),
        "<<" => (Binary::ShiftLeft, 8),
        ">>" => (Binary::ShiftRight, 8),
        "+" => (Binary::Add, 9),
        "-" => (Binary::Subtract, 9),
        "*" => (Binary::Multiply, 10),
        "/" => (Binary::Divide, 10),
        "%" => (Binary::Remainder, 10),
        _ => return None,
    })
}

impl<'a> Parser<'a> {
    pub(super) fn expression(&mut self) -> Result<ExprId> {
        let mut left = self.assignment_expression()?;
        while self.eat(",") {
            let right = self.assignment_expression()?;
            left = self.derived(ExprKind::Sequence(left, right), self.ty(right).clone(), &[left, right]);
            self.unit[left].constant &= !self.has(V120);
        }
        Ok(left)
    }

    pub(super) fn assignment_expression(&mut self) -> Result<ExprId> {
        self.nested(|this| {
            let left = this.conditional_expression()?;
            // Comparisons have been consumed, so any operator that ends in `=` assigns.
            let Some(operator) = this.peek().text.strip_suffix('=') else { return Ok(left) };
            this.advance();
            let right = this.assignment_expression()?;
            this.assign(left, binary_operator(operator).map(|found| found.0), right)
        })
    }

    fn conditional_expression(&mut self) -> Result<ExprId> {
        let condition = self.binary_expression(0)?;
        if !self.eat("?") {
            return Ok(condition);
        }
        self.context.control_flow += 1;
        let accept = self.expression()?;
        self.expect(":")?;
        let reject = self.assignment_expression()?;
        self.context.control_flow -= 1;
        self.select(condition, accept, reject)
    }

    fn binary_expression(&mut self, lowest: u8) -> Result<ExprId> {
        let mut left = self.unary_expression()?;
        while let Some((operator, level)) = binary_operator(self.peek().text).filter(|found| found.1 >= lowest) {
            self.advance();
            let right = self.binary_expression(level + 1)?;
            left = self.binary(operator, left, right)?;
        }
        Ok(left)
    }

    fn unary_expression(&mut self) -> Result<ExprId> {
        let operator = self.peek().text;
        if !matches!(operator, "+" | "-" | "!" | "~" | "++" | "--") {
            return self.postfix_expression();
        }
        self.advance();
        let operand = self.nested(Self::unary_expression)?;
        if operator.len() == 2 { self.step(operand, operator, false) } else { self.unary(operator, operand) }
    }

    fn postfix_expression(&mut self) -> Result<ExprId> {
        let mut base = self.primary_expression()?;
        loop {
            base = match self.peek().text {
                "[" => {
                    self.advance();
                    let index = self.expression()?;
                    self.expect("]")?;
                    self.index(base, index)?
                }
                "." => {
                    self.advance();
                    let name = self.identifier()?;
                    if name == "length" && self.eat("(") {
                        self.eat("void");
                        self.expect(")")?;
                        self.length(base)?
                    } else {
                        self.selection(base, name)?
                    }
                }
                "(" if matches!(self.ty(base), Type::Subroutine(_)) => {
                    let arguments = self.arguments()?;
                    self.dispatch(base, arguments)?
                }
                operator @ ("++" | "--") => {
                    self.advance();
                    self.step(base, operator, true)?
                }
                _ => return Ok(base),
            };
        }
    }

    fn arguments(&mut self) -> Result<Arguments> {
        self.expect("(")?;
        let mut arguments = Arguments::new();
        if !self.eat("void") && !self.sees(")") {
            arguments.push(self.assignment_expression()?);
            while self.eat(",") {
                arguments.push(self.assignment_expression()?);
            }
        }
        self.expect(")")?;
        Ok(arguments)
    }

    fn primary_expression(&mut self) -> Result<ExprId> {
        if let Some(ty) = self.type_name() {
            let ty = self.array_dimensions(ty)?;
            let arguments = self.arguments()?;
            return self.construct(ty, arguments);
        }
        let token = self.peek();
        match (token.kind, token.text) {
            (Kind::Number, text) => {
                self.advance();
                self.number(text)
            }
            (Kind::Keyword, text @ ("true" | "false")) => {
                self.advance();
                Ok(self.literal(Scalar::Bool, (text == "true").into()))
            }
            (_, "(") => {
                self.advance();
                let inner = self.expression()?;
                self.expect(")")?;
                Ok(inner)
            }
            (Kind::Identifier, name) => {
                self.advance();
                let variable = match self.lookup(name) {
                    Some(Symbol::Variable(id)) => Some(&self.unit[*id].ty),
                    Some(Symbol::Member(..)) => Some(&Type::Void),
                    _ => None,
                };
                if !self.sees("(") || matches!(variable, Some(Type::Subroutine(_))) {
                    return self.name(name);
                }
                ensure!(self, variable.is_none() || !self.has(since(120, 100)), "`{name}` is not a function");
                let arguments = self.arguments()?;
                self.call(name, arguments)
            }
            _ => self.unexpected("an expression"),
        }
    }

    pub(super) fn literal(&mut self, scalar: Scalar, bits: u64) -> ExprId {
        let words = Words::from_slice(&[bits as u32, (bits >> 32) as u32][..scalar.words() as usize]);
        self.derived(ExprKind::Constant(words), scalar.vector(1), &[])
    }

    fn number(&mut self, text: &str) -> Result<ExprId> {
        let hex = text.starts_with("0x") || text.starts_with("0X");
        let digits = text.trim_end_matches(|c| matches!(c, 'u' | 'U' | 'l' | 'L') || !hex && matches!(c, 'f' | 'F'));
        let fractional = !hex && digits.contains(['.', 'e', 'E']);
        let (scalar, gate) = match (&text[digits.len()..], fractional) {
            ("", true) => (Scalar::Float, ALWAYS),
            ("f" | "F", true) => (Scalar::Float, since(110, 300)),
            ("lf" | "LF", true) => (Scalar::Double, DOUBLES),
            ("", false) => (Scalar::Int, ALWAYS),
            ("u" | "U", false) => (Scalar::Uint, INTEGERS),
            ("l" | "L", false) => (Scalar::Int64, INT64),
            ("ul" | "UL", false) => (Scalar::Uint64, INT64),
            _ => fail!(self, "`{text}` is not a number"),
        };
        self.require(gate, "this literal's suffix")?;
        let bits = match scalar {
            Scalar::Float => digits.parse::<f32>().ok().map(|value| value.to_bits().into()),
            Scalar::Double => digits.parse::<f64>().ok().map(f64::to_bits),
            _ => integer_value(digits)
                .filter(|&value| scalar.words() == 2 || value <= u32::MAX.into() || !self.has(V130)),
        };
        let Some(bits) = bits else { fail!(self, "`{text}` is not a number, or is too large") };
        Ok(self.literal(scalar, bits))
    }

    pub(super) fn name(&mut self, name: &'a str) -> Result<ExprId> {
        match self.lookup(name).cloned() {
            Some(Symbol::Variable(id)) => Ok(self.variable(id)),
            Some(Symbol::Member(block, index)) => {
                let base = self.variable(block);
                Ok(self.field(base, index))
            }
            Some(_) => fail!(self, "`{name}` is not a variable"),
            None => match self.predeclared(name)? {
                Some(id) => Ok(self.variable(id)),
                None => fail!(self, "`{name}` is not declared"),
            },
        }
    }

    pub(super) fn variable(&mut self, id: VariableId) -> ExprId {
        let variable = &mut self.unit[id];
        variable.usage.used = true;
        variable.usage.whole_uses += 1;
        if variable.global {
            self.context.body.uses.push((id, None));
        }
        let constant = variable.qualifiers.constant && variable.value.is_some();
        let speculable = !matches!(variable.storage(), Storage::Buffer | Storage::Shared);
        let ty = variable.ty.clone();
        self.add(Expr { kind: ExprKind::Variable(id), ty, constant, speculable })
    }

    fn field(&mut self, base: ExprId, index: u32) -> ExprId {
        let ty = self.ty(base).record().map_or(Type::Void, |record| record.fields[index as usize].ty.clone());
        if let (Some(_), Some((block, _))) = (self.ty(base).block(), self.unit.root(base)) {
            self.unit[block].members[index as usize].used = true;
            self.context.body.uses.push((block, Some(index)));
        }
        self.derived(ExprKind::Field(base, index), ty, &[base])
    }

    fn selection(&mut self, base: ExprId, name: &str) -> Result<ExprId> {
        let ty = self.ty(base);
        if let Some(index) = ty.record().and_then(|record| record.field_index(name)) {
            return Ok(self.field(base, index as u32));
        }
        let swizzles = |rows| rows > 1 || self.has(PACK_420);
        let vector = ty.numeric().filter(|vector| !vector.is_matrix() && swizzles(vector.rows) && name.len() <= 4);
        let swizzle = vector.and_then(|vector| {
            let set = ["xyzw", "rgba", "stpq"].iter().find(|set| set.contains(&name[..1]))?;
            let mut components = [0; 4];
            for (component, letter) in components.iter_mut().zip(name.chars()) {
                *component = set[..vector.rows.into()].find(letter)? as u8;
            }
            Some((components, vector.scalar.vector(name.len() as u8)))
        });
        let Some((components, ty)) = swizzle else { fail!(self, "`{ty}` has no field or components `{name}`") };
        Ok(self.derived(ExprKind::Swizzle(base, components), ty, &[base]))
    }

    /// The usage record of an expression that is a whole variable or a whole member of a block.
    fn usage_of(&mut self, expr: ExprId) -> Option<&mut Usage> {
        match self.unit[expr].kind {
            ExprKind::Variable(id) => Some(&mut self.unit[id].usage),
            ExprKind::Field(base, index) if self.ty(base).block().is_some() => {
                let (block, _) = self.unit.root(base)?;
                Some(&mut self.unit[block].members[index as usize])
            }
            _ => None,
        }
    }

    fn index(&mut self, base: ExprId, index: ExprId) -> Result<ExprId> {
        ensure!(
            self,
            [Type::INT, Type::UINT].contains(self.ty(index)),
            "an index must be an integer, not `{}`",
            self.ty(index)
        );
        self.check_readable(index)?;
        let (element, length) = match self.ty(base) {
            Type::Array(element, length) => (Type::clone(element), *length),
            Type::Numeric(matrix) if matrix.is_matrix() => (matrix.scalar.vector(matrix.rows), matrix.columns.into()),
            Type::Numeric(vector) if !vector.is_scalar() => (vector.scalar.vector(1), vector.rows.into()),
            other => fail!(self, "`{other}` cannot be indexed"),
        };
        if self.unit[index].constant {
            let value = self.evaluate(index)?[0];
            let bound = if length == 0 { self.implicit_bound(base) } else { length };
            ensure!(self, value < bound, "the index {} is out of range", value as i32);
            if let Some(usage) = self.usage_of(base) {
                usage.extent = usage.extent.max(value + 1);
                usage.whole_uses = usage.whole_uses.saturating_sub(1);
            }
        } else if self.ty(base).is_array() {
            self.check_dynamic_index(base)?;
        }
        Ok(self.derived(ExprKind::Index(base, index), element, &[base, index]))
    }

    /// Whether this is the last member of a storage block, whose length comes from the bound buffer.
    fn is_runtime_sized(&self, expr: ExprId) -> bool {
        let Some((block, Some(member))) = self.unit.root(expr) else { return false };
        let block = &self.unit[block];
        self.ty(expr).is_unsized() && block.storage() == Storage::Buffer && member as usize + 1 == block.members.len()
    }

    /// The size that an array of unknown size can grow to.
    fn implicit_bound(&self, array: ExprId) -> u32 {
        if self.is_runtime_sized(array) {
            return i32::MAX as u32;
        }
        let name = match (&self.unit[array].kind, self.unit.root(array)) {
            (ExprKind::Field(base, index), _) => {
                self.ty(*base).record().map(|record| &record.fields[*index as usize].name)
            }
            (_, root) => root.map(|(variable, _)| &self.unit[variable].name),
        };
        name.and_then(|name| super::predeclared::size_limit(name))
            .unwrap_or(limits::VARIABLE_WORDS / self.ty(array).words())
    }

    fn check_dynamic_index(&mut self, array: ExprId) -> Result {
        let ty = self.ty(array).clone();
        let Some((id, _)) = self.unit.root(array) else { return Ok(()) };
        let (variable, stage) = (&self.unit[id], self.unit.stage);
        let by_vertex = matches!(self.unit[array].kind, ExprKind::Variable(_)) && variable.is_per_vertex(stage);
        let sized = !ty.is_unsized() || variable.storage() == Storage::Buffer || by_vertex && stage != Stage::Geometry;
        ensure!(self, sized, "an array of unknown size needs a constant index");
        let allowed = match (ty.innermost(), variable.storage()) {
            (Type::Texture(texture), _) if texture.image => !self.is_es(),
            (Type::Texture(_), _) => self.has(GPU_SHADER5) || !self.has(V130),
            (Type::Record(block), Storage::Uniform) if block.is_block => self.has(GPU_SHADER5),
            (Type::Record(block), Storage::Buffer) if block.is_block => self.has(desktop(400).or(&[ARB_gpu_shader5])),
            (_, Storage::Out) if stage == Stage::Fragment => !self.has(since(NEVER, 300)) || variable.is_builtin(),
            _ => true,
        };
        ensure!(self, allowed, "`{ty}` needs a constant index in {}", self.unit.language);
        self.unit[id].indexed = true;
        if let Some(usage) = self.usage_of(array) {
            usage.extent = usage.extent.max(ty.length().unwrap_or(0));
            usage.indexed = true;
        }
        Ok(())
    }

    fn length(&mut self, base: ExprId) -> Result<ExprId> {
        self.require(V120, "`length()`")?;
        let length = match self.ty(base) {
            Type::Array(_, 0) => {
                let by_vertex = self
                    .unit
                    .root(base)
                    .is_some_and(|(id, member)| member.is_none() && self.unit[id].is_per_vertex(self.unit.stage));
                let known_later = self.has(STORAGE_BLOCKS) && !by_vertex;
                ensure!(self, known_later, "`length()` of an array whose size is not yet known");
                return Ok(self.effect(ExprKind::Length(base), Type::INT));
            }
            Type::Array(_, length) => *length,
            Type::Numeric(numeric) if !numeric.is_scalar() && self.has(ANY_QUALIFIER_ORDER) => {
                if numeric.is_matrix() { numeric.columns } else { numeric.rows }.into()
            }
            other => fail!(self, "`{other}` has no `length()`"),
        };
        let length = self.literal(Scalar::Int, length.into());
        Ok(if self.has_effects(base) { self.effect(ExprKind::Sequence(base, length), Type::INT) } else { length })
    }

    fn has_effects(&self, mut expr: ExprId) -> bool {
        loop {
            expr = match self.unit[expr].kind {
                ExprKind::Variable(_) => return false,
                ExprKind::Field(base, _) | ExprKind::Swizzle(base, _) => base,
                ExprKind::Index(base, index) if self.unit[index].speculable => base,
                _ => return !self.unit[expr].speculable && !self.unit[expr].constant,
            };
        }
    }

    /// The words of a constant expression, which is replaced by them so that it is evaluated once.
    pub(super) fn evaluate(&mut self, expr: ExprId) -> Result<Words> {
        if let ExprKind::Constant(words) = &self.unit[expr].kind {
            return Ok(words.clone());
        }
        ensure!(
            self,
            self.unit[expr].constant && !self.ty(expr).contains(Contents::OPAQUE),
            "expected a constant expression"
        );
        let words = match emit::evaluate(&self.unit, expr, &mut self.evaluated) {
            Ok(words) => words,
            Err(error) => fail!(self, "{}", error.message),
        };
        self.unit[expr].kind = ExprKind::Constant(words.clone());
        Ok(words)
    }

    /// Parses a constant integer expression.
    pub(super) fn constant_integer(&mut self) -> Result<i64> {
        let expr = self.nested(Self::conditional_expression)?;
        let word = self.evaluate(expr)?[0];
        match self.ty(expr) {
            ty if *ty == Type::INT => Ok((word as i32).into()),
            ty if *ty == Type::UINT => Ok(word.into()),
            other => fail!(self, "expected a constant integer, found `{other}`"),
        }
    }
}
