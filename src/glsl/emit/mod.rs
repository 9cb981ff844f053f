//! Checked shaders to IR. Every call is inlined and every value is split into words; the IR does the rest.

mod builtins;
mod expressions;
mod statements;
mod variables;

use super::diagnostic::{Linking, Result, ensure};
use super::hir::{ExprId, Unit, VariableId, Words};
use super::merge::Code;
use super::qualifiers::Key;
use super::stage::{Home, Merged, Wire};
use crate::ir::{Array, Builder, Function, Label, Slot, System, Value, Var};
use crate::shader::builtins::VIEW_ID;
use crate::shader::code::{Bindings, Coder, Place, Values, constants, for_each_bool};
use rustc_hash::FxHashMap;
use std::ops::{Deref, DerefMut};

/// Where the jumps of the function being inlined go.
#[derive(Clone, Copy, Default)]
struct Exits {
    on_break: Option<Label>,
    on_continue: Option<Label>,
    on_return: Option<(Label, Array)>,
}

struct Emitter<'a> {
    coder: Coder<'a>,
    /// Absent while a constant expression is evaluated.
    code: Option<&'a Code<'a>>,
    unit: &'a Unit,
    unit_index: usize,
    globals: Vec<Option<Place>>,
    /// There is no recursion, so a local has one place at a time.
    locals: FxHashMap<(usize, VariableId), Place>,
    exits: Exits,
    /// Whether the fragment has been discarded, once a `discard` has been emitted.
    discarded: Option<Var>,
    /// Once the clock has been read: its ticks, and the size that the code had then.
    clock: Option<(Var, usize)>,
    depth: u32,
}

pub fn emit(merged: &Merged, code: &Code) -> Result<(Function, Bindings)> {
    let b = Builder::new();
    // Following `precise` back through every value that feeds it would save little.
    let is_precise = |variable: &super::hir::Variable| {
        variable.qualifiers.precise
            || variable.ty.block().is_some_and(|block| block.fields.iter().any(|field| field.qualifiers.precise))
    };
    b.set_precise(code.units.iter().flat_map(|unit| &unit.variables).any(is_precise));
    let mut emitter = Emitter::new(Coder::new(&b, Some(merged)), Some(code), code.units[0]);

    emitter.globals = (0..merged.globals.len()).map(|index| emitter.global(merged, index)).collect::<Result<_>>()?;
    emitter.fetch_outputs(merged)?;
    for (index, unit) in code.units.iter().enumerate() {
        (emitter.unit, emitter.unit_index) = (unit, index);
        emitter.block(&unit.prologue.statements)?;
    }
    emitter.inline(code.main, &[])?;
    if merged.input_layout.has(Key::Views) {
        emitter.route_to_view(merged)?;
    }
    let bindings = emitter.coder.bindings;
    Ok((b.finish(), bindings))
}

/// The value of a constant expression, by the same code that would compute it at run time. `spent` counts the work.
pub fn evaluate(unit: &Unit, expr: ExprId, spent: &mut usize) -> Result<Words> {
    let b = Builder::new();
    let mut emitter = Emitter::new(Coder::new(&b, None), None, unit);
    emitter.spent = *spent;
    let values = emitter.value(expr)?;
    *spent = emitter.spent;
    let mut words: Words = values.iter().filter_map(|value| value.constant()).collect();
    ensure!(Linking, words.len() == values.len(), "this expression has no constant value");
    for_each_bool(&unit[expr].ty, |at| words[at] &= 1);
    Ok(words)
}

impl<'a> Emitter<'a> {
    fn new(coder: Coder<'a>, code: Option<&'a Code<'a>>, unit: &'a Unit) -> Self {
        let (locals, exits) = Default::default();
        Self {
            coder,
            code,
            unit,
            unit_index: 0,
            globals: Vec::new(),
            locals,
            exits,
            discarded: None,
            clock: None,
            depth: 0,
        }
    }

    /// An `inout` output starts as what the framebuffer holds.
    fn fetch_outputs(&mut self, merged: &Merged) -> Result {
        let b = self.b;
        let fetch = |wire: &Wire| match *wire {
            Wire::Slot(slot, ..) => b.system(System::LastColor((slot.0 - Slot::color(0, 0).0) as u8)),
            _ => Value::ZERO,
        };
        for (index, global) in merged.globals.iter().enumerate() {
            if global.variable.qualifiers.layout.has(Key::Fetched)
                && let (Home::Wires(wires), Some(place)) = (&global.home, self.globals[index].clone())
            {
                self.store(&place, &wires.iter().map(fetch).collect::<Values>())?;
            }
        }
        Ok(())
    }

    /// The views of a framebuffer are its layers.
    fn route_to_view(&mut self, merged: &Merged) -> Result {
        let index = merged.globals.iter().position(|global| &*global.variable.name == VIEW_ID);
        if let Some(place) = index.and_then(|index| self.globals[index].clone()) {
            let view = self.load(&place)?[0];
            self.b.output(Slot::LAYER, view);
        }
        Ok(())
    }
}

impl<'a> Deref for Emitter<'a> {
    type Target = Coder<'a>;

    fn deref(&self) -> &Coder<'a> {
        &self.coder
    }
}

impl DerefMut for Emitter<'_> {
    fn deref_mut(&mut self) -> &mut Self::Target {
        &mut self.coder
    }
}
