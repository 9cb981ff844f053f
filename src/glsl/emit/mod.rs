//! Checked shaders to IR. Every call is inlined and every value is split into words; the IR does the rest.

mod builtins;
mod expressions;
mod places;
mod statements;

use super::diagnostic::{Linking, Result, ensure};
use super::hir::{ExprId, Unit, VariableId, Words};
use super::limits;
use super::qualifiers::Storage;
use super::stage::{Home, Merged};
use super::types::{Scalar, TextureType, Type};
use crate::ir::{Array, Builder, Function, Label, Stage, Value, Var};
use places::{Place, Root};
use rustc_hash::{FxHashMap, FxHashSet};
use smallvec::SmallVec;

type Values = SmallVec<[Value; 4]>;

/// The resources that a stage's code uses. Their positions are the indices in its IR.
#[derive(Clone, Debug, Default)]
pub struct Bindings {
    /// Each sampler's word in the default block, and its type.
    pub textures: Vec<(u32, TextureType)>,
    pub images: Vec<(u32, TextureType)>,
    /// Indices among the program's blocks.
    pub uniform_blocks: Vec<u32>,
    pub storage_blocks: Vec<u32>,
    /// Binding points.
    pub counter_buffers: Vec<u32>,
    /// The words of built-in uniforms that are read.
    pub state_words: FxHashSet<u32>,
}

/// Where the jumps of the function being inlined go.
#[derive(Clone, Copy, Default)]
struct Exits {
    on_break: Option<Label>,
    on_continue: Option<Label>,
    on_return: Option<(Label, Array)>,
}

struct Emitter<'a> {
    b: &'a Builder,
    /// Absent while a constant expression is evaluated.
    merged: Option<&'a Merged<'a>>,
    unit: &'a Unit,
    unit_index: usize,
    globals: Vec<Option<Place>>,
    /// There is no recursion, so a local has one place at a time.
    locals: FxHashMap<(usize, VariableId), Place>,
    exits: Exits,
    /// Whether the fragment has been discarded, once a `discard` has been emitted.
    discarded: Option<Var>,
    depth: u32,
    spent: usize,
    bindings: Bindings,
}

pub fn emit(merged: &Merged) -> Result<(Function, Bindings)> {
    let b = Builder::new();
    // Following `precise` back through every value that feeds it would save little.
    let is_precise = |variable: &super::hir::Variable| {
        variable.qualifiers.precise
            || variable.ty.block().is_some_and(|block| block.fields.iter().any(|field| field.qualifiers.precise))
    };
    b.set_precise(merged.units.iter().flat_map(|unit| &unit.variables).any(is_precise));
    let mut emitter = Emitter::new(&b, Some(merged), merged.units[0]);

    emitter.globals = (0..merged.globals.len()).map(|index| emitter.global(merged, index)).collect::<Result<_>>()?;
    for (index, unit) in merged.units.iter().enumerate() {
        (emitter.unit, emitter.unit_index) = (unit, index);
        emitter.block(&unit.prologue.statements)?;
    }
    emitter.inline(merged.main, &[])?;
    let bindings = emitter.bindings;
    Ok((b.finish(), bindings))
}

/// The value of a constant expression, by the same code that would compute it at run time. `spent` counts the work.
pub fn evaluate(unit: &Unit, expr: ExprId, spent: &mut usize) -> Result<Words> {
    let b = Builder::new();
    let mut emitter = Emitter { spent: *spent, ..Emitter::new(&b, None, unit) };
    let values = emitter.value(expr)?;
    *spent = emitter.spent;
    let mut words: Words = values.iter().filter_map(|value| value.constant()).collect();
    ensure!(Linking, words.len() == values.len(), "this expression has no constant value");
    for_each_bool(&unit[expr].ty, |at| words[at] &= 1);
    Ok(words)
}

/// Visits the positions of the booleans among a type's words.
fn for_each_bool(ty: &Type, mut visit: impl FnMut(usize)) {
    if ty.contains(super::types::Contents::BOOL) {
        let mut at = 0;
        ty.for_each_leaf(&mut |leaf| {
            let words = at..at + leaf.words() as usize;
            at = words.end;
            if leaf.numeric().is_some_and(|numeric| numeric.scalar == Scalar::Bool) {
                words.for_each(&mut visit);
            }
        });
    }
}

fn constants(ty: &Type, words: &[u32]) -> Values {
    let mut values: Values = words.iter().map(|&word| Value::Const(word)).collect();
    for_each_bool(ty, |at| values[at] = Value::bool(words[at] != 0));
    values
}

/// The position of `item` in a list of bindings, which it joins if it is new.
fn bind<T: PartialEq>(list: &mut Vec<T>, item: T, limit: u32, what: &str) -> Result<u8> {
    let index = list.iter().position(|bound| *bound == item).unwrap_or(list.len());
    ensure!(Linking, index < limit as usize, "a stage uses more than {limit} {what}");
    if index == list.len() {
        list.push(item);
    }
    Ok(index as u8)
}

impl<'a> Emitter<'a> {
    fn new(b: &'a Builder, merged: Option<&'a Merged<'a>>, unit: &'a Unit) -> Self {
        let (locals, exits, bindings) = Default::default();
        Self {
            b,
            merged,
            unit,
            unit_index: 0,
            globals: Vec::new(),
            locals,
            exits,
            discarded: None,
            depth: 0,
            spent: 0,
            bindings,
        }
    }

    /// Counts work, so that no source can take unbounded time.
    fn spend(&mut self, words: usize) -> Result {
        self.spent += words + 1;
        let most = limits::INLINED_SIZE;
        ensure!(
            Linking,
            self.spent.max(self.b.size()) <= most,
            "with its calls inlined, a shader computes more than {most} values"
        );
        Ok(())
    }

    fn global(&mut self, merged: &Merged, index: usize) -> Result<Option<Place>> {
        let global = &merged.globals[index];
        let (variable, b) = (&global.variable, self.b);
        if !global.active && !variable.has_initializer {
            return Ok(None);
        }
        let per_vertex = variable.is_per_vertex(merged.stage);
        let (root, offset) = match &global.home {
            Home::Private => {
                let initial = variable.value.as_ref().map(|words| constants(&variable.ty, words));
                let changes = variable.usage.written || variable.indexed || variable.value.is_none();
                return self.local(&variable.ty, initial, changes).map(Some);
            }
            Home::Wires(wires) if variable.storage() == Storage::Out && merged.stage != Stage::TessControl => {
                (Root::Output(index, b.array(wires.len() as u32)), 0)
            }
            Home::Wires(_) => (Root::Wires { global: index, vertex: (!per_vertex).then_some(Value::ZERO) }, 0),
            Home::Uniform(word) => (Root::Uniform { builtin: variable.is_builtin() }, *word),
            Home::Block(first) => return Ok(Some(Place::block(variable, *first))),
            Home::Counter { binding, word } => (Root::Counter(*binding), *word),
            Home::Shared(word) => (Root::Shared, *word),
        };
        Ok(Some(Place::new(root, variable.ty.clone(), offset)))
    }

    /// Storage for a variable of the invocation's own. A constant needs none.
    fn local(&mut self, ty: &Type, initial: Option<Values>, changes: bool) -> Result<Place> {
        self.spend(ty.words() as usize)?;
        let root = match initial {
            // A computed value is stored even so, or the builder would fuse a product into only some of its uses.
            Some(values) if !changes && values.iter().all(|value| value.constant().is_some()) => {
                Root::Values(values[..].into())
            }
            _ => Root::Array(self.spill(ty.words(), &initial.unwrap_or_default())),
        };
        Ok(Place::new(root, ty.clone(), 0))
    }

    fn spill(&self, words: u32, initial: &[Value]) -> Array {
        let array = self.b.array(words);
        self.write(array, initial);
        array
    }

    fn write(&self, array: Array, values: &[Value]) {
        (0..).zip(values).for_each(|(at, &value)| self.b.set(array.at(at), value));
    }

    fn read(&self, array: Array) -> Values {
        (0..array.len()).map(|at| self.b.get(array.at(at))).collect()
    }

    /// Runs `case` for the one of `keys` that `selector` equals, and gives its `words` results; zeros if none does.
    fn choose(
        &mut self,
        selector: Value,
        keys: &[u32],
        words: u32,
        mut case: impl FnMut(&mut Self, u32) -> Result<Values>,
    ) -> Result<Values> {
        if let Some(key) = selector.constant().filter(|key| keys.contains(key)) {
            return case(self, key);
        }
        let results = self.b.array(words);
        for &key in keys {
            self.spend(words as usize)?;
            self.b.begin_if(self.b.i32(selector).eq(key).v);
            let values = case(self, key)?;
            self.write(results, &values);
            self.b.end();
        }
        Ok(self.read(results))
    }
}
