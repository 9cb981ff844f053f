//! Statements.

use super::Parser;
use crate::glsl::diagnostic::{Result, ensure, fail};
use crate::glsl::hir::{Block, Case, ExprId, Statement};
use crate::glsl::language::*;
use crate::glsl::preprocess::Kind;
use crate::glsl::types::Type;
use crate::ir::Stage;
use rustc_hash::FxHashSet;

impl Parser<'_> {
    /// The statements up to and including a closing brace, in the current scope.
    pub(super) fn statement_list(&mut self, out: &mut Block) -> Result {
        while !self.eat("}") {
            self.statement(out)?;
        }
        Ok(())
    }

    fn statement(&mut self, out: &mut Block) -> Result {
        self.nested(|this| {
            if this.eat("{") {
                return this.scoped(|this| this.statement_list(out));
            }
            let token = this.peek();
            let parse: fn(&mut Self, &mut Block) -> Result = match token.text {
                _ if token.kind != Kind::Keyword => return this.simple_statement(out),
                "if" => Self::if_statement,
                "while" => Self::while_statement,
                "do" => Self::do_statement,
                "for" => Self::for_statement,
                "switch" => Self::switch_statement,
                "break" | "continue" | "return" | "discard" => return this.jump(out),
                _ => return this.simple_statement(out),
            };
            this.advance();
            this.context.control_flow += 1;
            parse(this, out)?;
            this.context.control_flow -= 1;
            Ok(())
        })
    }

    fn simple_statement(&mut self, out: &mut Block) -> Result {
        if self.sees_declaration() {
            return self.declaration(out);
        }
        if !self.sees(";") {
            out.push(Statement::Expr(self.expression()?));
        }
        self.expect(";")
    }

    /// Tells a declaration from an expression, which may also start with a type.
    fn sees_declaration(&mut self) -> bool {
        let start = self.next;
        let declares = if self.type_name().is_some() {
            let mut depth = 0;
            while (depth > 0 || self.sees("[")) && self.peek().kind != Kind::End {
                depth += i32::from(self.sees("[")) - i32::from(self.sees("]"));
                self.advance();
            }
            !self.sees("(")
        } else {
            self.peek().kind == Kind::Keyword && !matches!(self.peek().text, "true" | "false")
        };
        self.next = start;
        declares
    }

    fn scoped_statement(&mut self) -> Result<Block> {
        let mut block = Block::new();
        self.scoped(|this| this.statement(&mut block))?;
        Ok(block)
    }

    fn parenthesized(&mut self) -> Result<ExprId> {
        self.expect("(")?;
        let expr = self.expression()?;
        self.expect(")")?;
        Ok(expr)
    }

    fn if_statement(&mut self, out: &mut Block) -> Result {
        let condition = self.parenthesized()?;
        self.condition(condition)?;
        let accept = self.scoped_statement()?;
        let reject = if self.eat("else") { self.scoped_statement()? } else { Block::new() };
        out.push(Statement::If(condition, accept, reject));
        Ok(())
    }

    fn exit_unless(&mut self, condition: ExprId) -> Result<Statement> {
        Ok(Statement::If(self.condition(condition)?, Block::new(), vec![Statement::Break]))
    }

    /// The condition of `while` or `for`, which may declare a variable.
    fn loop_condition(&mut self, out: &mut Block) -> Result {
        let condition = if self.sees_declaration() {
            let variable = self.condition_variable(out)?;
            self.variable(variable)
        } else {
            self.expression()?
        };
        out.push(self.exit_unless(condition)?);
        Ok(())
    }

    /// A loop's body, which shares the scope of its header.
    fn loop_body(&mut self, out: &mut Block) -> Result {
        self.context.loops += 1;
        if self.has(since(130, 100)) && self.eat("{") { self.statement_list(out) } else { self.statement(out) }?;
        self.context.loops -= 1;
        Ok(())
    }

    fn while_statement(&mut self, out: &mut Block) -> Result {
        let mut body = Block::new();
        self.scoped(|this| {
            this.expect("(")?;
            this.loop_condition(&mut body)?;
            this.expect(")")?;
            this.loop_body(&mut body)
        })?;
        out.push(Statement::Loop { body, tail: Block::new() });
        Ok(())
    }

    fn do_statement(&mut self, out: &mut Block) -> Result {
        let mut body = Block::new();
        self.scoped(|this| this.loop_body(&mut body))?;
        self.expect("while")?;
        let condition = self.parenthesized()?;
        out.push(Statement::Loop { body, tail: vec![self.exit_unless(condition)?] });
        self.expect(";")
    }

    fn for_statement(&mut self, out: &mut Block) -> Result {
        self.scoped(|this| {
            let (mut body, mut tail) = (Block::new(), Block::new());
            this.expect("(")?;
            this.simple_statement(out)?;
            if !this.sees(";") {
                this.loop_condition(&mut body)?;
            }
            this.expect(";")?;
            if !this.sees(")") {
                tail.push(Statement::Expr(this.expression()?));
            }
            this.expect(")")?;
            this.loop_body(&mut body)?;
            out.push(Statement::Loop { body, tail });
            Ok(())
        })
    }

    fn switch_statement(&mut self, out: &mut Block) -> Result {
        let selector = self.parenthesized()?;
        let ty = self.ty(selector).clone();
        ensure!(self, ty == Type::INT || ty == Type::UINT, "`switch` needs an integer, not `{ty}`");
        self.expect("{")?;
        self.context.switches += 1;
        let cases = self.scoped(|this| {
            let (mut cases, mut seen) = (Vec::new(), FxHashSet::default());
            while !this.eat("}") {
                cases.push(this.case(&ty, &mut seen)?);
            }
            Ok(cases)
        })?;
        self.context.switches -= 1;
        out.push(Statement::Switch(selector, cases));
        Ok(())
    }

    /// A run of labels and the statements after them. `seen` holds earlier labels, with `None` for `default`.
    fn case(&mut self, selector: &Type, seen: &mut FxHashSet<Option<u32>>) -> Result<Case> {
        let mut case = Case::default();
        let sees_label = |this: &Self| this.sees("case") || this.sees("default");
        if !sees_label(self) {
            return self.unexpected("`case`");
        }
        while sees_label(self) {
            let label = if self.advance().text == "case" {
                let expr = self.expression()?;
                let ty = self.ty(expr);
                let fits = ty == selector || self.has(INT_TO_UINT) && [Type::INT, Type::UINT].contains(ty);
                ensure!(self, fits, "a label of type `{ty}` in a `switch` on `{selector}`");
                Some(self.evaluate(expr)?[0])
            } else {
                None
            };
            ensure!(self, seen.insert(label), "this label is repeated");
            case.labels.extend(label);
            case.is_default |= label.is_none();
            self.expect(":")?;
        }
        ensure!(self, !self.sees("}"), "a label needs a statement after it");
        while !sees_label(self) && !self.sees("}") {
            self.statement(&mut case.body)?;
        }
        Ok(case)
    }

    fn jump(&mut self, out: &mut Block) -> Result {
        let (loops, switches) = (self.context.loops, self.context.switches);
        out.push(match self.advance().text {
            "break" if loops + switches > 0 => Statement::Break,
            "continue" if loops > 0 => Statement::Continue,
            "discard" if self.unit.stage == Stage::Fragment => Statement::Discard,
            "return" => Statement::Return(self.return_value()?),
            other => fail!(self, "`{other}` cannot be used here"),
        });
        self.expect(";")
    }

    fn return_value(&mut self) -> Result<Option<ExprId>> {
        let result = self.context.function.map_or(Type::Void, |function| self.unit[function].signature.result.clone());
        self.context.returned = true;
        if self.sees(";") {
            ensure!(self, result == Type::Void, "`return` needs a value of type `{result}`");
            return Ok(None);
        }
        let value = self.expression()?;
        ensure!(self, result != Type::Void, "a `void` function cannot return a value");
        let converts = self.has(PACK_420) || self.is_es();
        ensure!(
            self,
            *self.ty(value) == result || converts,
            "returning `{}` from a function of `{result}`",
            self.ty(value)
        );
        self.coerce(value, &result).map(Some)
    }
}
