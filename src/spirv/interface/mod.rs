//! An entry point's global variables and execution modes, as the stage that the linker takes.
//!
//! The linker tells uniforms apart by name, so each gets one that says what identifies it in SPIR-V: its location or
//! its binding.

mod modes;
mod uniforms;
mod usage;
mod varyings;

use super::Budget;
use super::compute::is_data;
use super::instruction::Id;
use super::module::{GlobalVariable, Module};
use crate::ir::Stage;
use crate::shader::code::for_each_bool;
use crate::shader::diagnostic::{Error, Result};
use crate::shader::extensions::ExtensionSet;
use crate::shader::language::Language;
use crate::shader::limits;
use crate::shader::qualifiers::{Qualifiers, Storage};
use crate::shader::stage::{Global, Home, Merged, Origin};
use crate::shader::types::Type;
use crate::shader::variable::Variable;
use rustc_hash::FxHashMap;
use spirv::StorageClass;
use std::sync::Arc;
use usage::Usage;

/// Which of the stage's globals a variable is.
#[derive(Clone)]
pub enum Declared {
    Whole(usize),
    /// A block of built-in variables is a global for each member that is used, as in GLSL.
    Members(Vec<Option<usize>>),
}

pub struct Interface {
    pub merged: Merged,
    pub variables: FxHashMap<Id, Declared>,
}

struct Declarer<'m> {
    module: &'m Module,
    usage: Usage,
    merged: Merged,
    /// Whether the entry point has the `Xfb` execution mode.
    captures: bool,
}

impl Interface {
    pub fn declare(module: &Module) -> Result<Self> {
        let language =
            Language { version: 460, es: false, compatibility: false, extensions: ExtensionSet::NONE, stored: false };
        let origin = Origin {
            language,
            feedback_strides: Default::default(),
            per_vertex: Default::default(),
            uses_per_vertex: [false; 2],
            last_stream: 0,
        };
        let merged = Merged { named: false, ..Merged::new(module.stage, vec![origin]) };
        let mut declarer = Declarer { module, usage: Usage::find(module)?, merged, captures: false };
        declarer.read_modes()?;
        let mut budget = Budget::default();
        let mut variables = FxHashMap::default();
        for variable in &module.declared.variables {
            let blame =
                |error: Error| Error::new(None, format_args!("the variable %{}: {}", variable.id, error.message));
            let declared = declarer.declare(variable, &mut budget).map_err(blame)?;
            variables.extend(declared.map(|declared| (variable.id, declared)));
        }
        Ok(Self { merged: declarer.merged, variables })
    }
}

fn stored(storage: Storage) -> Qualifiers {
    Qualifiers { storage, ..Qualifiers::default() }
}

impl Declarer<'_> {
    /// Gives nothing for a variable that is no part of the entry point.
    fn declare(&mut self, variable: &GlobalVariable, budget: &mut Budget) -> Result<Option<Declared>> {
        use StorageClass::*;
        let (class, ty) = (variable.pointer.class, &variable.pointer.pointee.ty);
        let is_declared = match class {
            Input | Output => self.module.entry.interface.contains(&variable.id),
            UniformConstant | Uniform | StorageBuffer | AtomicCounter => self.module.entry.is_sole,
            Private | Workgroup => false,
            _ => refuse!("OpenGL has no global variables of the storage class {class:?}"),
        };
        if !is_declared && !self.usage.has_variable(variable.id) {
            return Ok(None);
        }
        let can_start = matches!(class, Output | Private | UniformConstant);
        require!(can_start || variable.initializer.is_none(), "{class:?} variables have no initializers");
        budget.spend(1 + ty.nodes() as usize)?;
        if matches!(class, Uniform | StorageBuffer) {
            let block = self.block(variable)?;
            return Ok(Some(self.add_whole(variable, block)));
        }
        require!(ty.words() <= limits::VARIABLE_WORDS, "it is larger than {} bytes", 4 * limits::VARIABLE_WORDS);
        require!(is_data(ty) || class == UniformConstant, "{class:?} variables cannot be `{ty}`");
        require!(class != Workgroup || self.merged.stage == Stage::Compute, "only compute shaders have work groups");
        budget.spend(ty.words() as usize)?;
        let linked = match class {
            Input | Output => return self.varying(variable).map(Some),
            UniformConstant => self.uniform(variable)?,
            AtomicCounter => self.counter(variable)?,
            _ => {
                let storage = if class == Workgroup { Storage::Shared } else { Storage::Private };
                Variable {
                    value: self.initial_value(variable)?,
                    ..global(self.own_name(variable), ty.clone(), stored(storage))
                }
            }
        };
        Ok(Some(self.add_whole(variable, linked)))
    }

    /// A name that no other variable of the program has.
    fn own_name(&self, variable: &GlobalVariable) -> String {
        format!("{:?} %{}", self.merged.stage, variable.id)
    }

    fn initial_value(&self, variable: &GlobalVariable) -> Result<Option<Arc<[u32]>>> {
        let Some(initializer) = variable.initializer else { return Ok(None) };
        let constant = self.module.declared.constant(initializer)?;
        let mut words: Vec<u32> = constant.words.iter().filter_map(|word| word.constant()).collect();
        for_each_bool(&constant.ty, |at| words[at] &= 1);
        Ok(Some(words.into()))
    }

    fn add_whole(&mut self, variable: &GlobalVariable, linked: Variable) -> Declared {
        let active_members =
            (0..linked.members.len()).map(|member| self.usage.has_member(variable.id, member)).collect();
        Declared::Whole(self.add(linked, self.usage.has_variable(variable.id), active_members))
    }

    fn add(&mut self, mut variable: Variable, active: bool, active_members: Vec<bool>) -> usize {
        variable.usage.used = active;
        variable.usage.written = active && !matches!(variable.storage(), Storage::In | Storage::Uniform);
        self.merged.globals.push(Global { variable, active, active_members, home: Home::Private });
        self.merged.globals.len() - 1
    }
}

fn global(name: impl Into<Arc<str>>, ty: Type, qualifiers: Qualifiers) -> Variable {
    Variable::new(name.into(), ty, qualifiers, true)
}
