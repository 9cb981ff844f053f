//! Writing the IR that reaches a stage's variables and resources, wherever the linker has put them.

mod places;
mod resources;

use super::diagnostic::{Linking, Result, ensure};
use super::limits;
use super::qualifiers::Storage;
use super::stage::{Home, Merged};
use super::types::{Scalar, TextureType, Type};
use crate::ir::{Array, Builder, Stage, Value};
pub use places::{Place, Root};
pub use resources::{dim, for_scalar, padded};
use rustc_hash::FxHashSet;
use smallvec::SmallVec;

pub type Values = SmallVec<[Value; 4]>;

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

pub struct Coder<'a> {
    pub b: &'a Builder,
    /// Absent while a constant expression is evaluated.
    pub merged: Option<&'a Merged>,
    /// The work done so far, in words.
    pub spent: usize,
    pub bindings: Bindings,
}

/// Visits the positions of the booleans among a type's words.
pub fn for_each_bool(ty: &Type, mut visit: impl FnMut(usize)) {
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

pub fn constants(ty: &Type, words: &[u32]) -> Values {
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

impl<'a> Coder<'a> {
    pub fn new(b: &'a Builder, merged: Option<&'a Merged>) -> Self {
        Self { b, merged, spent: 0, bindings: Bindings::default() }
    }

    /// Counts work, so that no source can take unbounded time.
    pub fn spend(&mut self, words: usize) -> Result {
        self.spent += words + 1;
        let most = limits::INLINED_SIZE;
        ensure!(
            Linking,
            self.spent.max(self.b.size()) <= most,
            "with its calls inlined, a shader computes more than {most} values"
        );
        Ok(())
    }

    pub fn global(&mut self, merged: &Merged, index: usize) -> Result<Option<Place>> {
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
    pub fn local(&mut self, ty: &Type, initial: Option<Values>, changes: bool) -> Result<Place> {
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

    pub fn spill(&self, words: u32, initial: &[Value]) -> Array {
        let array = self.b.array(words);
        self.write(array, initial);
        array
    }

    pub fn write(&self, array: Array, values: &[Value]) {
        (0..).zip(values).for_each(|(at, &value)| self.b.set(array.at(at), value));
    }

    pub fn read(&self, array: Array) -> Values {
        (0..array.len()).map(|at| self.b.get(array.at(at))).collect()
    }

    /// Runs `case` for the one of `keys` that `selector` equals, and gives its `words` results; zeros if none does.
    pub fn choose(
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
