//! A checked shader: typed expressions in an arena, statements, functions and variables.

use super::builtins::Lowering;
use super::builtins::variables::{Source, source};
use super::language::Language;
use super::qualifiers::{Layout, Precision, Storage};
use super::types::{Signature, Type};
use crate::ir::Stage;
pub use crate::shader::variable::{Usage, Variable};
use smallvec::SmallVec;
use std::ops::{Index, IndexMut};
use std::sync::Arc;

macro_rules! handles {
    ($($handle:ident => $list:ident: $item:ty;)*) => {$(
        #[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
        pub struct $handle(pub u32);

        impl Index<$handle> for Unit {
            type Output = $item;
            fn index(&self, handle: $handle) -> &$item {
                &self.$list[handle.0 as usize]
            }
        }

        impl IndexMut<$handle> for Unit {
            fn index_mut(&mut self, handle: $handle) -> &mut $item {
                &mut self.$list[handle.0 as usize]
            }
        }
    )*};
}

handles! {
    ExprId => expressions: Expr;
    VariableId => variables: Variable;
    FunctionId => functions: Function;
}

/// A constant's tightly packed words. True is 1.
pub type Words = SmallVec<[u32; 4]>;
pub type Arguments = SmallVec<[ExprId; 4]>;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Unary {
    Negate,
    /// Logical for booleans, bitwise for integers.
    Not,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Binary {
    Add,
    Subtract,
    Multiply,
    Divide,
    Remainder,
    ShiftLeft,
    ShiftRight,
    BitAnd,
    BitOr,
    BitXor,
    Less,
    Greater,
    LessEqual,
    GreaterEqual,
    Equal,
    NotEqual,
    And,
    Or,
    Xor,
}

pub enum ExprKind {
    Constant(Words),
    Variable(VariableId),
    Field(ExprId, u32),
    Index(ExprId, ExprId),
    /// As many components as the result has.
    Swizzle(ExprId, [u8; 4]),
    Unary(Unary, ExprId),
    Binary(Binary, ExprId, ExprId),
    /// The target, the operator of a compound assignment, and the value.
    Assign(ExprId, Option<Binary>, ExprId),
    /// `++` or `--`.
    Step {
        target: ExprId,
        operator: Binary,
        postfix: bool,
    },
    Select(ExprId, ExprId, ExprId),
    Sequence(ExprId, ExprId),
    /// A constructor, an initializer list or an implicit conversion.
    Construct(Arguments),
    Call(FunctionId, Arguments),
    /// A call through a subroutine uniform.
    Dispatch(ExprId, Arguments),
    Builtin(Lowering, Arguments),
    /// The length of an array that is known only when the program is linked or run.
    Length(ExprId),
}

pub struct Expr {
    pub kind: ExprKind,
    pub ty: Type,
    /// A constant expression, as the specification defines it.
    pub constant: bool,
    /// Cheap and free of side effects, so it may be evaluated where the source would skip it.
    pub speculable: bool,
}

pub type Block = Vec<Statement>;

pub enum Statement {
    Expr(ExprId),
    Declare(VariableId, Option<ExprId>),
    If(ExprId, Block, Block),
    /// Repeats `body` and then `tail`, to which `continue` jumps. Conditions are conditional breaks.
    Loop {
        body: Block,
        tail: Block,
    },
    Switch(ExprId, Vec<Case>),
    Break,
    Continue,
    Return(Option<ExprId>),
    Discard,
}

#[derive(Default)]
pub struct Case {
    pub labels: Vec<u32>,
    pub is_default: bool,
    pub body: Block,
}

/// Statements, and what they refer to.
#[derive(Default)]
pub struct Body {
    pub statements: Block,
    /// Global variables, with the member where one of a block is selected.
    pub uses: Vec<(VariableId, Option<u32>)>,
    pub calls: Vec<FunctionId>,
}

pub struct Function {
    pub signature: Signature,
    pub parameters: Vec<VariableId>,
    pub body: Option<Body>,
    /// The subroutine types that it can be assigned to.
    pub subroutine_types: Vec<Arc<str>>,
    pub subroutine_index: Option<u32>,
    /// Those of the result and the parameters.
    pub precisions: Vec<Option<Precision>>,
}

/// One compiled shader object.
pub struct Unit {
    pub stage: Stage,
    pub language: Language,
    pub expressions: Vec<Expr>,
    pub variables: Vec<Variable>,
    pub functions: Vec<Function>,
    /// The initializers of globals.
    pub prologue: Body,
    /// What `layout(...) in;` and `layout(...) out;` say of the stage as a whole.
    pub input_layout: Layout,
    pub output_layout: Layout,
    /// The declared `xfb_stride` of each buffer.
    pub feedback_strides: [Option<u32>; super::limits::FEEDBACK_BUFFERS as usize],
    /// The members with which `gl_PerVertex` was redeclared as an input and as an output.
    pub per_vertex: [Option<Vec<Arc<str>>>; 2],
    pub all_invariant: bool,
    /// The highest vertex stream that is emitted to.
    pub last_stream: u32,
    pub warnings: String,
    /// The paths of the named strings that it includes.
    pub included: Vec<String>,
}

impl Unit {
    pub fn globals(&self) -> impl Iterator<Item = (VariableId, &Variable)> {
        (0..).map(VariableId).zip(&self.variables).filter(|(_, variable)| variable.global)
    }

    /// Whether it names a member of the `gl_PerVertex` that is its input (0) or its output (1).
    pub fn uses_per_vertex(&self, side: usize) -> bool {
        let storage = [Storage::In, Storage::Out][side];
        let is_member =
            |variable: &Variable| matches!(source(&variable.name, storage, self.stage), Some(Source::Vertex(_)));
        let mut used = self
            .variables
            .iter()
            .filter(|variable| variable.usage.used && variable.is_builtin() && variable.storage() == storage);
        used.any(|variable| variable.ty.block().is_some() || is_member(variable))
    }

    /// The variable that an l-value expression is part of, and the member if that variable is a block.
    pub fn root(&self, mut expr: ExprId) -> Option<(VariableId, Option<u32>)> {
        let mut member = None;
        loop {
            expr = match self[expr].kind {
                ExprKind::Variable(variable) => return Some((variable, member)),
                ExprKind::Field(base, index) => {
                    member = self[base].ty.block().map(|_| index);
                    base
                }
                ExprKind::Index(base, _) | ExprKind::Swizzle(base, _) => base,
                _ => return None,
            };
        }
    }

    /// Whether an expression names a member of a structure, or an element of one. A block is no structure.
    pub fn is_in_structure(&self, mut expr: ExprId) -> bool {
        while let ExprKind::Index(base, _) = self[expr].kind {
            expr = base;
        }
        matches!(self[expr].kind, ExprKind::Field(base, _) if self[base].ty.block().is_none())
    }
}
