//! Control flow and inlining.

use super::{Emitter, Exits, Values};
use crate::glsl::diagnostic::{Linking, Result, ensure, fail, with_stack};
use crate::glsl::hir::{Binary, Case, ExprId, ExprKind, FunctionId, Statement, VariableId};
use crate::glsl::limits;
use crate::glsl::merge::Callee;
use crate::glsl::types::{Contents, Direction, Signature, Type};
use crate::ir::Value;
use crate::shader::code::Place;
use crate::shader::number::join;

/// What a parameter starts as.
#[derive(Clone)]
pub enum Argument {
    Value(Values),
    /// The temporary of an output, or a uniform that holds something opaque.
    Place(Place),
}

/// Whether some statement passes `test`, looking into loops only if asked.
fn any(block: &[Statement], into_loops: bool, test: fn(&Statement) -> bool) -> bool {
    let inside = |block: &[Statement]| with_stack(|| any(block, into_loops, test));
    block.iter().any(|statement| match statement {
        Statement::If(_, accept, reject) => inside(accept) || inside(reject),
        Statement::Switch(_, cases) => cases.iter().any(|case| inside(&case.body)),
        Statement::Loop { body, .. } => into_loops && inside(body),
        _ => test(statement),
    })
}

fn has_continue(block: &[Statement]) -> bool {
    any(block, false, |statement| matches!(statement, Statement::Continue))
}

impl Emitter<'_> {
    pub(super) fn nested<T>(&mut self, emit: impl FnOnce(&mut Self) -> Result<T>) -> Result<T> {
        ensure!(
            Linking,
            self.depth < limits::NESTING,
            "calls and control flow are nested more than {} deep",
            limits::NESTING
        );
        self.depth += 1;
        let result = with_stack(|| emit(self));
        self.depth -= 1;
        result
    }

    pub(super) fn block(&mut self, block: &[Statement]) -> Result {
        self.nested(|this| {
            for statement in block {
                this.statement(statement)?;
                if matches!(statement, Statement::Break | Statement::Continue | Statement::Return(_)) {
                    break;
                }
            }
            Ok(())
        })
    }

    fn statement(&mut self, statement: &Statement) -> Result {
        let (b, outer) = (self.b, self.exits);
        self.spend(0)?;
        match *statement {
            Statement::Expr(expr) => self.effects(expr)?,
            Statement::Declare(id, _) if self.unit[id].is_table() => {}
            Statement::Declare(id, initializer) => {
                let initial = initializer.map(|expr| self.value(expr)).transpose()?;
                match initial {
                    Some(values) if self.unit[id].global => {
                        self.variable(id).and_then(|place| self.store(&place, &values))?
                    }
                    _ => self.declare(id, initial)?,
                }
            }
            Statement::If(condition, ref accept, ref reject) => {
                let condition = self.value(condition)?[0];
                if let Some(known) = condition.constant() {
                    return self.block(if known != 0 { accept } else { reject });
                }
                let (condition, first, second) = if accept.is_empty() {
                    ((!b.bool(condition)).v, reject, accept)
                } else {
                    (condition, accept, reject)
                };
                b.begin_if(condition);
                self.block(first)?;
                if !second.is_empty() {
                    b.begin_else();
                    self.block(second)?;
                }
                b.end();
            }
            Statement::Loop { ref body, ref tail } => {
                let continues = has_continue(body);

                let label = b.begin_loop();
                // The test stays outside the block for `continue`: the step of a `for` can name a variable that it declares,
                // and lowering looks for it there.
                let (test, rest) = body.split_at(match body[..] {
                    [Statement::Declare(..), Statement::If(..), ..] => 1 + usize::from(!has_continue(&body[1..2])),
                    [Statement::If(..), ..] => usize::from(!has_continue(&body[..1])),
                    _ => 0,
                });
                self.exits.on_break = Some(label);
                self.block(test)?;
                // A discarded fragment runs on for its neighbours' derivatives, but must not keep a loop going.
                if let Some(flag) = self.discarded.filter(|_| !self.is_counted(body, tail)) {
                    b.exit_if(b.get(flag), label);
                }
                self.exits = Exits { on_break: Some(label), on_continue: continues.then(|| b.begin_block()), ..outer };
                self.block(rest)?;
                if continues {
                    b.end();
                }
                self.block(tail)?;
                b.end();
            }
            Statement::Switch(selector, ref cases) => self.switch(selector, cases)?,
            Statement::Break => outer.on_break.into_iter().for_each(|label| b.exit(label)),
            Statement::Continue => outer.on_continue.into_iter().for_each(|label| b.exit(label)),
            Statement::Return(value) => {
                let values = value.map(|expr| self.value(expr)).transpose()?.unwrap_or_default();
                if let Some((label, results)) = outer.on_return {
                    self.write(results, &values);
                    b.exit(label);
                }
            }
            Statement::Discard => {
                b.discard();
                b.set(*self.discarded.get_or_insert_with(|| b.array_outside(1).at(0)), Value::TRUE);
            }
        }
        self.exits = outer;
        Ok(())
    }

    /// Whether a loop compares with an ordering and steps by a constant, as loops that end by themselves do.
    fn is_counted(&self, body: &[Statement], tail: &[Statement]) -> bool {
        let ([Statement::If(condition, ..), ..], [Statement::Expr(step)]) = (body, tail) else { return false };
        let ordered = matches!(
            self.unit[*condition].kind,
            ExprKind::Binary(Binary::Less | Binary::LessEqual | Binary::Greater | Binary::GreaterEqual, ..)
        );
        ordered
            && match self.unit[*step].kind {
                ExprKind::Assign(_, Some(_), amount) => self.unit[amount].constant,
                ref other => matches!(other, ExprKind::Step { .. }),
            }
    }

    fn declare(&mut self, id: VariableId, initial: Option<Values>) -> Result {
        let variable = &self.unit[id];
        let ty = if variable.ty.is_unsized() {
            &variable.ty.element().clone().array_of(variable.usage.extent.max(1))
        } else {
            &variable.ty
        };
        let place = self.local(ty, initial, variable.usage.written || variable.indexed)?;
        self.locals.insert((self.unit_index, id), place);
        Ok(())
    }

    /// A case runs if its label or an earlier one matches, since `break` has left by then otherwise.
    fn switch(&mut self, selector: ExprId, cases: &[Case]) -> Result {
        let b = self.b;
        let selector = b.i32(self.value(selector)?[0]);
        let matches = |labels: &mut dyn Iterator<Item = &u32>| {
            labels.fold(b.bool(Default::default()), |any, &label| any | selector.eq(label))
        };
        self.exits.on_break = Some(b.begin_block());
        let mut reached = matches(&mut [].iter());
        for case in cases {
            self.spend(case.labels.len())?;
            reached = reached | matches(&mut case.labels.iter());
            if case.is_default {
                reached = reached | !matches(&mut cases.iter().flat_map(|case| &case.labels));
            }
            // Later cases see this one's variables, so they are declared outside it.
            let unit = self.unit;
            let declared = |statement: &Statement| match *statement {
                Statement::Declare(id, initializer) if !unit[id].is_table() => Some((id, initializer)),
                _ => None,
            };
            case.body.iter().filter_map(declared).try_for_each(|(id, _)| self.declare(id, None))?;
            b.begin_if(reached.v);
            for statement in &case.body {
                match declared(statement) {
                    Some((id, Some(initializer))) => {
                        let (place, values) = (self.variable(id)?, self.value(initializer)?);
                        self.store(&place, &values)?;
                    }
                    Some(_) => {}
                    None => self.block(std::slice::from_ref(statement))?,
                }
            }
            b.end();
        }
        b.end();
        Ok(())
    }

    /// Evaluates arguments in order, runs `invoke` on them, and copies the outputs back.
    fn with_arguments(
        &mut self,
        signature: &Signature,
        arguments: &[ExprId],
        invoke: impl FnOnce(&mut Self, &[Argument]) -> Result<Values>,
    ) -> Result<Values> {
        let (mut passed, mut outputs) = (Vec::new(), Vec::new());
        for (parameter, &argument) in signature.parameters.iter().zip(arguments) {
            passed.push(match parameter.direction {
                _ if parameter.ty.contains(Contents::OPAQUE) => Argument::Place(self.place(argument)?),
                Direction::In => Argument::Value(self.value(argument)?),
                direction => {
                    let target = self.place(argument)?;
                    let initial = (direction == Direction::InOut).then(|| self.load(&target)).transpose()?;
                    let temporary = self.local(&parameter.ty, initial, true)?;
                    outputs.push((temporary.clone(), target));
                    Argument::Place(temporary)
                }
            });
        }
        let result = invoke(self, &passed)?;
        for (temporary, target) in outputs {
            let values = self.load(&temporary)?;
            self.store_converted(&target, &temporary.ty, values)?;
        }
        Ok(result)
    }

    /// Stores an output of type `ty`, which the target may hold as another scalar type.
    pub(super) fn store_converted(&mut self, target: &Place, ty: &Type, mut values: Values) -> Result {
        if let Some(wanted) = target.ty.numeric() {
            values = join(self.split(ty, &values).into_iter().map(|component| component.convert(wanted.scalar)));
        }
        self.store(target, &values)
    }

    pub(super) fn call(&mut self, function: FunctionId, arguments: &[ExprId]) -> Result<Values> {
        let declared = (self.unit_index, function);
        let callee = self.code.and_then(|code| code.definitions.get(&declared).copied()).unwrap_or(declared);
        self.with_arguments(&self.unit[function].signature, arguments, |this, passed| this.inline(callee, passed))
    }

    pub(super) fn dispatch(&mut self, uniform: ExprId, arguments: &[ExprId]) -> Result<Values> {
        let (Type::Subroutine(signature), Some(merged), Some(code)) = (&self.unit[uniform].ty, self.merged, self.code)
        else {
            return Ok(Values::new());
        };
        let selector = self.value(uniform)?[0];
        self.with_arguments(signature, arguments, |this, passed| {
            let b = this.b;
            let results = b.array(signature.result.words());
            for subroutine in merged.fitting(signature) {
                this.spend(results.len() as usize)?;
                b.begin_if(b.i32(selector).eq(subroutine.index).v);
                let values = this.inline(code.subroutines[&subroutine.index], passed)?;
                this.write(results, &values);
                b.end();
            }
            Ok(this.read(results))
        })
    }

    pub(super) fn inline(&mut self, (unit_index, id): Callee, arguments: &[Argument]) -> Result<Values> {
        let unit = self.code.map_or(self.unit, |code| code.units[unit_index]);
        let function = &unit[id];
        let Some(body) = &function.body else {
            fail!(Linking, "the function `{}` is not defined", function.signature.name)
        };
        let caller = (self.unit, self.unit_index, self.exits);
        (self.unit, self.unit_index, self.exits) = (unit, unit_index, Exits::default());
        for (&parameter, argument) in function.parameters.iter().zip(arguments) {
            match argument.clone() {
                Argument::Value(values) => self.declare(parameter, Some(values))?,
                Argument::Place(place) => _ = self.locals.insert((unit_index, parameter), place),
            }
        }
        let returns = |block| any(block, true, |statement| matches!(statement, Statement::Return(_)));
        let result = match &body.statements[..] {
            [before @ .., Statement::Return(Some(value))] if !returns(before) => {
                self.block(before)?;
                self.nested(|this| this.value(*value))?
            }
            all => {
                let results = self.b.array(function.signature.result.words());
                self.exits.on_return = returns(all).then(|| (self.b.begin_block(), results));
                self.block(all)?;
                if self.exits.on_return.is_some() {
                    self.b.end();
                }
                self.read(results)
            }
        };
        (self.unit, self.unit_index, self.exits) = caller;
        Ok(result)
    }
}
