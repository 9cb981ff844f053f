//! The parser and checker. GLSL declares before use, so one pass turns tokens into a typed [`Unit`].
//! It stops at the first error.

mod blocks;
mod calls;
mod declarations;
mod expressions;
mod functions;
mod interface;
mod keywords;
mod layout;
mod operators;
mod predeclared;
mod specifiers;
mod statements;

use super::diagnostic::{Located, Position, Result, ensure, fail, with_stack};
use super::hir::{Body, Expr, ExprId, ExprKind, FunctionId, Unit, Variable, VariableId};
use super::language::*;
use super::limits;
use super::preprocess::{Kind, Preprocessed, Token};
use super::qualifiers::{Layout, Precision};
use super::types::Type;
use crate::ir::Stage;
use keywords::Word;
use rustc_hash::{FxHashMap, FxHashSet};
use smallvec::SmallVec;

#[derive(Clone)]
enum Symbol {
    Variable(VariableId),
    /// A member of a block that has no instance name.
    Member(VariableId, u32),
    Type(Type),
    Function,
    /// The name of an interface block, which nothing else can have at global scope.
    Block,
}

/// What an enclosing scope gets back when the current one ends.
struct Scope {
    names: usize,
    precisions: usize,
}

/// What is known about the function being parsed.
#[derive(Default)]
struct Context {
    function: Option<FunctionId>,
    body: Body,
    loops: u32,
    switches: u32,
    /// Depth of statements that may be skipped or repeated.
    control_flow: u32,
    returned: bool,
}

/// Qualifiers that `layout(...) uniform;` and its kin set for later declarations.
#[derive(Default)]
struct Defaults {
    uniform: Layout,
    buffer: Layout,
    output: Layout,
    counter_offsets: FxHashMap<u32, u32>,
}

struct Parser<'a> {
    tokens: Vec<Token<'a>>,
    next: usize,
    depth: u32,
    unit: Unit,
    /// The declarations of each name, outermost first, with the depth of their scopes.
    symbols: FxHashMap<&'a str, SmallVec<[(usize, Symbol); 1]>>,
    declared: Vec<&'a str>,
    scopes: Vec<Scope>,
    precisions: Vec<(Type, Precision)>,
    overloads: FxHashMap<&'a str, Vec<FunctionId>>,
    block_names: FxHashSet<(&'a str, u8)>,
    context: Context,
    defaults: Defaults,
    /// Words of constants evaluated so far.
    evaluated: usize,
}

pub fn parse(stage: Stage, source: Preprocessed) -> Result<Unit> {
    let Preprocessed { mut tokens, language, all_invariant, warnings, included } = source;
    for token in &mut tokens {
        match token.kind {
            Kind::Stray => fail!(token.position, "a character outside the language's character set"),
            Kind::Identifier if token.text.len() > 1024 && language.has(since(NEVER, 300)) => {
                fail!(token.position, "a name is longer than 1024 characters")
            }
            Kind::Identifier => match keywords::classify(token.text, &language) {
                Word::Keyword => token.kind = Kind::Keyword,
                // Reserved words may still name layout qualifiers, so they are refused where names are expected.
                Word::Reserved => token.kind = Kind::Stray,
                Word::Identifier => {}
            },
            _ => {}
        }
    }
    if let Some(at) = all_invariant {
        ensure!(
            at,
            !(stage == Stage::Fragment && language.has(since(NEVER, 300))),
            "fragment outputs cannot all be invariant"
        );
    }
    let unit = Unit {
        stage,
        language,
        expressions: Vec::with_capacity(tokens.len() / 2),
        variables: Vec::new(),
        functions: Vec::new(),
        prologue: Body::default(),
        input_layout: Layout::default(),
        output_layout: Layout::default(),
        feedback_strides: Default::default(),
        per_vertex: [None, None],
        all_invariant: all_invariant.is_some(),
        last_stream: 0,
        warnings,
        included,
    };
    let mut parser = Parser {
        tokens,
        next: 0,
        depth: 0,
        unit,
        symbols: FxHashMap::default(),
        declared: Vec::new(),
        scopes: Vec::new(),
        precisions: Vec::new(),
        overloads: FxHashMap::default(),
        block_names: FxHashSet::default(),
        context: Context::default(),
        defaults: Defaults::default(),
        evaluated: 0,
    };
    parser.translation_unit()?;
    Ok(parser.unit)
}

/// Faults are reported at the last token read.
impl Located for Parser<'_> {
    fn position(&self) -> Option<Position> {
        Some(self.tokens[self.next.saturating_sub(1)].position)
    }
}

impl<'a> Parser<'a> {
    fn translation_unit(&mut self) -> Result {
        match self.unit.stage {
            Stage::Geometry if self.is_es() => self.require(GEOMETRY, "a geometry shader")?,
            Stage::TessControl | Stage::TessEval => self.require(TESSELLATION, "a tessellation shader")?,
            Stage::Compute => self.require(COMPUTE, "a compute shader")?,
            _ => {}
        }
        let mut prologue = Vec::new();
        while self.peek().kind != Kind::End {
            if !self.eat(";") {
                self.declaration(&mut prologue)?;
            }
        }
        self.unit.prologue = Body { statements: prologue, ..std::mem::take(&mut self.context.body) };
        self.check_outputs()
    }

    fn peek(&self) -> Token<'a> {
        self.tokens[self.next]
    }

    fn peek_at(&self, ahead: usize) -> Token<'a> {
        self.tokens[(self.next + ahead).min(self.tokens.len() - 1)]
    }

    fn advance(&mut self) -> Token<'a> {
        let token = self.peek();
        self.next += usize::from(token.kind != Kind::End);
        token
    }

    /// Whether the next token is this punctuation or keyword.
    fn sees(&self, text: &str) -> bool {
        let token = &self.tokens[self.next];
        token.text == text && matches!(token.kind, Kind::Punctuation | Kind::Keyword)
    }

    fn eat(&mut self, text: &str) -> bool {
        let seen = self.sees(text);
        self.next += usize::from(seen);
        seen
    }

    fn unexpected<T>(&self, wanted: &str) -> Result<T> {
        let Token { position, text, kind, .. } = self.peek();
        match kind {
            Kind::End => fail!(position, "expected {wanted}, but the shader ends"),
            Kind::Stray => fail!(position, "`{text}` is a reserved word in {}", self.unit.language),
            _ => fail!(position, "expected {wanted}, found `{text}`"),
        }
    }

    fn expect(&mut self, text: &str) -> Result {
        if self.eat(text) { Ok(()) } else { self.unexpected(&format!("`{text}`")) }
    }

    fn identifier(&mut self) -> Result<&'a str> {
        if self.peek().kind == Kind::Identifier { Ok(self.advance().text) } else { self.unexpected("a name") }
    }

    fn has(&self, gate: Gate) -> bool {
        self.unit.language.has(gate)
    }

    fn is_es(&self) -> bool {
        self.unit.language.es
    }

    fn require(&self, gate: Gate, what: &str) -> Result {
        ensure!(self, self.has(gate), "{what} is not available in {}", self.unit.language);
        Ok(())
    }

    /// Parses something that may contain itself.
    fn nested<T>(&mut self, parse: impl FnOnce(&mut Self) -> Result<T>) -> Result<T> {
        ensure!(self, self.depth < limits::NESTING, "the shader is nested more than {} deep", limits::NESTING);
        self.depth += 1;
        let result = with_stack(|| parse(self));
        self.depth -= 1;
        result
    }

    fn scoped<T>(&mut self, parse: impl FnOnce(&mut Self) -> Result<T>) -> Result<T> {
        self.scopes.push(Scope { names: self.declared.len(), precisions: self.precisions.len() });
        let result = parse(self)?;
        if let Some(scope) = self.scopes.pop() {
            self.precisions.truncate(scope.precisions);
            for name in self.declared.drain(scope.names..) {
                self.symbols.get_mut(name).and_then(SmallVec::pop);
            }
        }
        Ok(result)
    }

    fn is_global(&self) -> bool {
        self.scopes.is_empty()
    }

    fn lookup(&self, name: &str) -> Option<&Symbol> {
        self.symbols.get(name)?.last().map(|entry| &entry.1)
    }

    fn lookup_here(&self, name: &str) -> Option<&Symbol> {
        self.symbols.get(name)?.last().filter(|entry| entry.0 == self.scopes.len()).map(|entry| &entry.1)
    }

    fn check_name(&self, name: &str) -> Result {
        ensure!(self, !name.starts_with("gl_"), "the name `{name}` is reserved");
        Ok(())
    }

    fn declare(&mut self, name: &'a str, symbol: Symbol) -> Result {
        self.check_name(name)?;
        ensure!(self, self.lookup_here(name).is_none(), "`{name}` is already declared");
        self.symbols.entry(name).or_default().push((self.scopes.len(), symbol));
        self.declared.push(name);
        Ok(())
    }

    fn add_variable(&mut self, variable: Variable) -> VariableId {
        self.unit.variables.push(variable);
        VariableId(self.unit.variables.len() as u32 - 1)
    }

    /// Adds an expression that is constant and speculable if all of `operands` are.
    fn derived(&mut self, kind: ExprKind, ty: Type, operands: &[ExprId]) -> ExprId {
        let constant = operands.iter().all(|&operand| self.unit[operand].constant);
        let speculable = operands.iter().all(|&operand| self.unit[operand].speculable);
        self.add(Expr { kind, ty, constant, speculable })
    }

    fn effect(&mut self, kind: ExprKind, ty: Type) -> ExprId {
        self.add(Expr { kind, ty, constant: false, speculable: false })
    }

    fn add(&mut self, expr: Expr) -> ExprId {
        self.unit.expressions.push(expr);
        ExprId(self.unit.expressions.len() as u32 - 1)
    }

    fn ty(&self, expr: ExprId) -> &Type {
        &self.unit[expr].ty
    }
}
