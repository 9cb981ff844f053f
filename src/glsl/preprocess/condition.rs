//! The integer expressions of `#if` and `#line`.

use super::lexer::{Kind, Token, integer_value};
use crate::glsl::diagnostic::{Position, Result, ensure, fail, with_stack};
use crate::glsl::limits;

/// Binary operators, loosest first.
const LEVELS: [&[&str]; 10] = [
    &["||"],
    &["&&"],
    &["|"],
    &["^"],
    &["&"],
    &["==", "!="],
    &["<", ">", "<=", ">="],
    &["<<", ">>"],
    &["+", "-"],
    &["*", "/", "%"],
];

pub struct Evaluator<'a, 't> {
    pub tokens: &'t [Token<'a>],
    pub at: Position,
    /// ES refuses undefined names, which desktop GLSL reads as 0.
    pub strict: bool,
}

impl Evaluator<'_, '_> {
    pub fn expression(&mut self) -> Result<i64> {
        self.binary(0, true, 0)
    }

    /// Faults in operands that are not `live`, because `&&` or `||` skips them, are not errors.
    fn binary(&mut self, lowest: usize, live: bool, depth: u32) -> Result<i64> {
        let mut left = with_stack(|| self.unary(live, depth))?;
        while let [operator, rest @ ..] = self.tokens {
            let Some(level) = (lowest..LEVELS.len()).find(|&level| LEVELS[level].contains(&operator.text)) else {
                break;
            };
            self.tokens = rest;
            let skipped = operator.text == "||" && left != 0 || operator.text == "&&" && left == 0;
            let right = self.binary(level + 1, live && !skipped, depth)?;
            left = match operator.text {
                "||" => (left != 0 || right != 0).into(),
                "&&" => (left != 0 && right != 0).into(),
                "|" => left | right,
                "^" => left ^ right,
                "&" => left & right,
                "==" => (left == right).into(),
                "!=" => (left != right).into(),
                "<" => (left < right).into(),
                ">" => (left > right).into(),
                "<=" => (left <= right).into(),
                ">=" => (left >= right).into(),
                "<<" => left.wrapping_shl(right as u32),
                ">>" => left.wrapping_shr(right as u32),
                "+" => left.wrapping_add(right),
                "-" => left.wrapping_sub(right),
                "*" => left.wrapping_mul(right),
                _ if right == 0 && live => fail!(self.at, "division by zero in a directive"),
                _ if right == 0 => 0,
                "/" => left.wrapping_div(right),
                _ => left.wrapping_rem(right),
            };
        }
        Ok(left)
    }

    fn unary(&mut self, live: bool, depth: u32) -> Result<i64> {
        ensure!(self.at, depth < limits::NESTING, "a directive is nested more than {} deep", limits::NESTING);
        let [token, rest @ ..] = self.tokens else { fail!(self.at, "a directive's expression is incomplete") };
        self.tokens = rest;
        let mut operand = || with_stack(|| self.unary(live, depth + 1));
        Ok(match (token.text, token.kind) {
            ("+", _) => operand()?,
            ("-", _) => operand()?.wrapping_neg(),
            ("~", _) => !operand()?,
            ("!", _) => (operand()? == 0).into(),
            ("(", _) => {
                let value = self.binary(0, live, depth + 1)?;
                let [Token { text: ")", .. }, rest @ ..] = self.tokens else { fail!(self.at, "expected `)`") };
                self.tokens = rest;
                value
            }
            (name, Kind::Identifier) if self.strict && live => fail!(token.position, "`{name}` is not defined"),
            (_, Kind::Identifier) => 0,
            (text, _) => match integer_value(text.trim_end_matches(['u', 'U'])) {
                Some(value) => value as i64,
                None => fail!(token.position, "`{text}` is not an integer"),
            },
        })
    }
}
