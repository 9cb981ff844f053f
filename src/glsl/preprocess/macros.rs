//! Macro definition and expansion.

use super::lexer::{self, Kind, Token};
use crate::glsl::diagnostic::{Position, Result, ensure, fail, with_stack};
use crate::glsl::extensions::{Extension, ExtensionSet};
use crate::glsl::limits;
use crate::shader::language::Language;
use bumpalo::Bump;
use rustc_hash::{FxHashMap, FxHashSet};
use std::rc::Rc;

struct Macro<'a> {
    parameters: Option<Vec<&'a str>>,
    body: Vec<Token<'a>>,
}

impl Macro<'_> {
    fn same_as(&self, other: &Self) -> bool {
        let same =
            |(i, (a, b)): (usize, (&Token, &Token))| a.text == b.text && (i == 0 || a.follows_space == b.follows_space);
        self.parameters == other.parameters
            && self.body.len() == other.body.len()
            && self.body.iter().zip(&other.body).enumerate().all(same)
    }
}

pub struct Macros<'a> {
    arena: &'a Bump,
    defined: FxHashMap<&'a str, Rc<Macro<'a>>>,
    active: FxHashSet<&'a str>,
    produced: usize,
    /// The last expansion failed only because the tokens ended among a macro's arguments.
    unclosed: bool,
    es: bool,
    /// No GLSL ES has `##`. Only for 3.00 does Khronos require the error, so in the others it works as on the desktop.
    can_paste: bool,
    /// Predefined macros other than `__LINE__`, `__FILE__` and those of extensions.
    predefined: Vec<(&'static str, u32)>,
    extensions: ExtensionSet,
}

/// Tokens still to be scanned: the results of expansions, last first, and then the source.
struct Input<'a, 't> {
    pending: Vec<Token<'a>>,
    source: std::slice::Iter<'t, Token<'a>>,
}

impl<'a> Macros<'a> {
    pub fn new(
        arena: &'a Bump,
        language: &Language,
        predefined: Vec<(&'static str, u32)>,
        extensions: ExtensionSet,
    ) -> Self {
        Self {
            arena,
            defined: FxHashMap::default(),
            active: FxHashSet::default(),
            produced: 0,
            unclosed: false,
            es: language.es,
            can_paste: !(language.es && language.version == 300),
            predefined,
            extensions,
        }
    }

    fn predefined_value(&self, name: &str, at: Position) -> Option<u32> {
        match name {
            _ if !name.starts_with("__") && !name.starts_with("GL_") => None,
            "__LINE__" => Some(at.line),
            "__FILE__" => Some(at.file.into()),
            _ => (self.predefined.iter().find(|row| row.0 == name).map(|row| row.1))
                .or_else(|| Extension::from_name(name).filter(|&found| self.extensions.contains(found)).map(|_| 1)),
        }
    }

    pub fn is_defined(&self, name: &str) -> bool {
        self.defined.contains_key(name) || self.predefined_value(name, Position::default()).is_some()
    }

    fn check_name(&self, name: &Token) -> Result {
        let reserved = name.text.starts_with("GL_")
            || name.text == "defined"
            || self.predefined_value(name.text, name.position).is_some();
        ensure!(name.position, name.kind == Kind::Identifier, "`{}` is not a macro name", name.text);
        ensure!(name.position, !reserved, "the macro name `{}` is reserved", name.text);
        Ok(())
    }

    pub fn define(&mut self, name: &Token<'a>, mut rest: &[Token<'a>]) -> Result {
        let at = name.position;
        self.check_name(name)?;
        let mut parameters = None;
        if rest.first().is_some_and(|open| open.text == "(" && !open.follows_space) {
            let Some(close) = rest.iter().position(|token| token.text == ")") else { fail!(at, "expected `)`") };
            let mut names = Vec::new();
            ensure!(at, close <= 2 * limits::NESTING as usize, "a macro has more than {} parameters", limits::NESTING);
            for parameter in rest[1..close].split(|token| token.text == ",").filter(|_| close > 1) {
                let [Token { kind: Kind::Identifier, text, .. }] = parameter else { fail!(at, "bad macro parameter") };
                ensure!(at, !names.contains(text), "the macro parameter `{text}` is repeated");
                names.push(*text);
            }
            (parameters, rest) = (Some(names), &rest[close + 1..]);
        }
        let pastes_nothing = [rest.first(), rest.last()].iter().flatten().any(|token| token.text == "##");
        ensure!(at, !pastes_nothing, "`##` cannot start or end a macro");
        ensure!(at, rest.iter().all(|token| token.text != "#"), "GLSL has no `#` operator");
        let new = Rc::new(Macro { parameters, body: rest.to_vec() });
        let old = self.defined.insert(name.text, new.clone());
        ensure!(at, old.is_none_or(|old| old.same_as(&new)), "the macro `{}` is redefined", name.text);
        Ok(())
    }

    pub fn undefine(&mut self, name: &Token<'a>) -> Result {
        match Extension::from_name(name.text) {
            Some(extension) if !self.es => self.extensions = self.extensions.without(ExtensionSet::of(&[extension])),
            // Only the desktop language lets its version be forgotten, and the macros of profiles never can be.
            _ if !self.es && matches!(name.text, "__VERSION__" | "GL_FRAGMENT_PRECISION_HIGH") => {
                self.predefined.retain(|row| row.0 != name.text)
            }
            _ if !self.es && name.text.starts_with("GL_") && !self.is_defined(name.text) => {}
            _ => self.check_name(name)?,
        }
        self.defined.remove(name.text);
        Ok(())
    }

    /// Appends the expansion of `tokens` to `out`. In a condition, `defined` is an operator.
    pub fn expand(&mut self, tokens: &[Token<'a>], in_condition: bool, out: &mut Vec<Token<'a>>) -> Result {
        // A run can be scanned again, so the source counts too.
        if let [first, ..] = tokens {
            self.charge(tokens.len() / 16, first.position)?;
        }
        self.expand_nested(tokens, in_condition, 0, out)
    }

    pub fn take_unclosed(&mut self) -> bool {
        self.active.clear();
        std::mem::take(&mut self.unclosed)
    }

    fn next(&mut self, input: &mut Input<'a, '_>) -> Option<Token<'a>> {
        loop {
            match input.pending.pop() {
                Some(Token { kind: Kind::End, text, .. }) => self.active.remove(text),
                Some(token) => return Some(token),
                None => return input.source.next().copied(),
            };
        }
    }

    fn number(&self, value: u32, like: Token<'a>) -> Token<'a> {
        Token { text: self.arena.alloc_str(&value.to_string()), kind: Kind::Number, ..like }
    }

    fn expand_nested(
        &mut self,
        tokens: &[Token<'a>],
        in_condition: bool,
        depth: u32,
        out: &mut Vec<Token<'a>>,
    ) -> Result {
        let mut input = Input { pending: Vec::new(), source: tokens.iter() };
        while let Some(token) = self.next(&mut input) {
            if token.kind != Kind::Identifier || token.painted {
                out.push(token);
            } else if in_condition && token.text == "defined" {
                let value = self.defined_operator(&mut input, token.position)?;
                out.push(self.number(value.into(), token));
            } else if let Some(value) = self.predefined_value(token.text, token.position) {
                out.push(self.number(value, token));
            } else if let Some(found) = self.defined.get(token.text).cloned() {
                if self.active.contains(token.text) {
                    out.push(Token { painted: true, ..token });
                } else if !self.invoke(&found, token, &mut input, in_condition, depth)? {
                    out.push(token);
                }
            } else {
                out.push(token);
            }
        }
        Ok(())
    }

    fn defined_operator(&mut self, input: &mut Input<'a, '_>, at: Position) -> Result<bool> {
        let mut name = self.next(input);
        if name.is_some_and(|token| token.text == "(") {
            name = self.next(input);
            ensure!(at, self.next(input).is_some_and(|token| token.text == ")"), "expected `)` after `defined(`");
        }
        let Some(Token { kind: Kind::Identifier, text, .. }) = name else { fail!(at, "`defined` needs a name") };
        Ok(self.is_defined(text))
    }

    /// Pushes the macro's replacement back onto the input. False if a function-like macro is not called.
    fn invoke(
        &mut self,
        found: &Macro<'a>,
        name: Token<'a>,
        input: &mut Input<'a, '_>,
        in_condition: bool,
        depth: u32,
    ) -> Result<bool> {
        let at = name.position;
        ensure!(at, depth < limits::NESTING, "macro arguments are nested more than {} deep", limits::NESTING);
        let mut arguments = Vec::new();
        if let Some(parameters) = &found.parameters {
            match self.next(input) {
                Some(open) if open.text == "(" => arguments = self.arguments(input, at)?,
                other => {
                    input.pending.extend(other);
                    return Ok(false);
                }
            }
            let fits = arguments.len() == parameters.len()
                || parameters.is_empty() && arguments.len() == 1 && arguments[0].is_empty();
            ensure!(at, fits, "the macro `{}` takes {} arguments", name.text, parameters.len());
        }
        let mut result: Vec<Token> = Vec::with_capacity(found.body.len());
        let (mut paste, mut operand_start) = (false, 0);
        for (i, token) in found.body.iter().enumerate() {
            if token.text == "##" {
                ensure!(at, self.can_paste, "GLSL ES 3.00 has no `##` operator");
                paste = true;
                continue;
            }
            let start = result.len();
            let unexpanded = paste || found.body.get(i + 1).is_some_and(|next| next.text == "##");
            match found.parameters.iter().flatten().position(|parameter| *parameter == token.text) {
                Some(n) if unexpanded => result.extend(&arguments[n]),
                Some(n) => with_stack(|| self.expand_nested(&arguments[n], in_condition, depth + 1, &mut result))?,
                None => result.push(Token { position: at, ..*token }),
            }
            self.charge(1 + result[start..].iter().map(|token| 1 + token.text.len() / 64).sum::<usize>(), at)?;
            if !std::mem::take(&mut paste) {
                operand_start = start;
            } else if operand_start < start && start < result.len() {
                let right = result.remove(start);
                result[start - 1] = self.paste(result[start - 1], right)?;
            }
        }
        self.active.insert(name.text);
        input.pending.push(Token { kind: Kind::End, ..name });
        input.pending.extend(result.iter().rev());
        Ok(true)
    }

    fn charge(&mut self, tokens: usize, at: Position) -> Result {
        self.produced += tokens;
        let most = limits::EXPANDED_TOKENS;
        ensure!(at, self.produced <= most, "macros expand to more than {most} tokens");
        Ok(())
    }

    fn arguments(&mut self, input: &mut Input<'a, '_>, at: Position) -> Result<Vec<Vec<Token<'a>>>> {
        let (mut arguments, mut current, mut depth) = (Vec::new(), Vec::new(), 0);
        while let Some(mut token) = self.next(input) {
            self.charge(1, at)?;
            if depth == 0 && matches!(token.text, "," | ")") {
                arguments.push(std::mem::take(&mut current));
                if token.text == ")" {
                    return Ok(arguments);
                }
            } else {
                depth += i32::from(token.text == "(") - i32::from(token.text == ")");
                token.painted |= self.active.contains(token.text);
                current.push(token);
            }
        }
        self.unclosed = true;
        fail!(at, "the arguments of a macro are not closed")
    }

    fn paste(&mut self, left: Token<'a>, right: Token<'a>) -> Result<Token<'a>> {
        let text = self.arena.alloc_str(&[left.text, right.text].concat());
        let (kind, length) = lexer::scan(text.as_bytes());
        let valid = length == text.len() && length <= limits::IDENTIFIER_BYTES;
        ensure!(left.position, valid, "pasting gives `{text}`, which is not a token");
        self.charge(length / 16, left.position)?;
        Ok(Token { text, kind, painted: false, ..left })
    }
}
