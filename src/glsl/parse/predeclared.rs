//! Built-in variables, which are declared when first named, and their redeclaration.

use super::layout::LOCAL_SIZE;
use super::{Parser, Symbol};
use crate::glsl::builtins::variables::{self, Row, Source, VARIABLES};
use crate::glsl::diagnostic::{Result, ensure, fail};
use crate::glsl::extensions::Extension::*;
use crate::glsl::hir::{Variable, VariableId};
use crate::glsl::language::*;
use crate::glsl::limits;
use crate::glsl::qualifiers::{Auxiliary, Key, Qualifiers, Storage};
use crate::glsl::types::{Field, Scalar, Type};
use crate::ir::Stage;

/// The size that a built-in array of unknown size can have.
pub fn size_limit(name: &str) -> Option<u32> {
    match name {
        "gl_TexCoord" => Some(limits::TEXTURE_COORDS),
        "gl_ClipDistance" | "gl_CullDistance" => Some(limits::CLIP_DISTANCES),
        _ => None,
    }
}

fn stored(storage: Storage) -> Qualifiers {
    Qualifiers { storage, ..Qualifiers::default() }
}

fn constant(name: &str, scalar: Scalar, words: &[u32]) -> Variable {
    let qualifiers = Qualifiers { constant: true, ..Qualifiers::default() };
    Variable {
        value: Some(words.into()),
        ..Variable::new(name.into(), scalar.vector(words.len() as u8), qualifiers, true)
    }
}

impl<'a> Parser<'a> {
    pub(super) fn predeclared_type(&self, name: &str) -> Option<Type> {
        let exists = name == "gl_DepthRangeParameters" || name.starts_with("gl_") && self.has(FIXED_FUNCTION);
        exists.then(|| variables::structure(name))?
    }

    fn per_vertex_rows(&self) -> impl Iterator<Item = &'static Row> {
        VARIABLES
            .iter()
            .filter(|row| matches!(row.source, Source::Vertex(_)) && row.is_in(self.unit.stage, &self.unit.language))
    }

    /// The name of this stage's array of `gl_PerVertex` inputs or outputs, if it has one.
    fn per_vertex_array(&self, storage: Storage) -> Option<&'static str> {
        match (storage, self.unit.stage) {
            (Storage::In, Stage::TessControl | Stage::TessEval | Stage::Geometry) => Some("gl_in"),
            (Storage::Out, Stage::TessControl) => Some("gl_out"),
            _ => None,
        }
    }

    fn builtin_variable(&self, name: &str) -> Option<Variable> {
        let (stage, language) = (self.unit.stage, &self.unit.language);
        if let Some(row) = VARIABLES.iter().find(|row| row.name == name && row.is_in(stage, language)) {
            let hidden = stage == Stage::TessControl || self.unit.per_vertex[1].is_some();
            let patch = matches!(row.source, Source::Slot(slot) if slot.is_per_patch());
            let qualifiers = Qualifiers { auxiliary: patch.then_some(Auxiliary::Patch), ..stored(row.storage) };
            return (!(hidden && matches!(row.source, Source::Vertex(_))))
                .then(|| Variable::new(name.into(), row.ty(), qualifiers, true));
        }
        if let Some(storage) =
            [Storage::In, Storage::Out].into_iter().find(|&storage| self.per_vertex_array(storage) == Some(name))
        {
            let fields = self.per_vertex_rows().map(|row| Field {
                name: row.name.into(),
                ty: row.ty(),
                qualifiers: stored(storage),
            });
            let block = Type::record_of("gl_PerVertex".into(), fields.collect(), true);
            return Some(Variable::new(name.into(), block.array_of(0), stored(storage), true));
        }
        if name == "gl_WorkGroupSize" {
            let size: Option<Vec<u32>> = LOCAL_SIZE.iter().map(|&key| self.unit.input_layout.get(key)).collect();
            return Some(constant(name, Scalar::Uint, &size?));
        }
        let uniform =
            variables::uniform(name, language).map(|ty| Variable::new(name.into(), ty, stored(Storage::Uniform), true));
        uniform.or_else(|| Some(constant(name, Scalar::Int, variables::constant(name, language)?)))
    }

    fn add_builtin(&mut self, name: &'a str, variable: Variable) -> Result<VariableId> {
        let id = self.add_variable(variable);
        self.symbols.entry(name).or_default().push((0, Symbol::Variable(id)));
        if self.unit[id].is_per_vertex(self.unit.stage) {
            self.size_vertex_array(id)?;
        }
        Ok(id)
    }

    /// The built-in variable of this name, if the shader has one.
    pub(super) fn predeclared(&mut self, name: &'a str) -> Result<Option<VariableId>> {
        match self.lookup(name) {
            _ if !name.starts_with("gl_") => Ok(None),
            Some(Symbol::Variable(id)) => Ok(Some(*id)),
            _ => self.builtin_variable(name).map(|variable| self.add_builtin(name, variable)).transpose(),
        }
    }

    /// The type of a built-in of type `old` after it is redeclared as `new`.
    fn redeclared_type(&self, name: &str, old: &Type, new: &Type) -> Result<Type> {
        let sizes = old.is_array()
            && new.is_array()
            && old.element() == new.element()
            && (old.is_unsized() || new.is_unsized());
        ensure!(self, old == new || sizes, "`{name}` cannot be redeclared as `{new}`");
        let fits = new.length().zip(size_limit(name)).is_none_or(|(length, limit)| length <= limit);
        ensure!(self, fits, "`{name}` cannot be as large as `{new}`");
        Ok(if new.is_unsized() { old } else { new }.clone())
    }

    pub(super) fn redeclare(&mut self, name: &'a str, mut new: Variable) -> Result<VariableId> {
        let Some(id) = self.predeclared(name)? else { fail!(self, "the name `{name}` is reserved") };
        let old = &self.unit[id];
        let (gate, keys): (Gate, &[Key]) = match name {
            "gl_FragCoord" => (COORDINATE_CONVENTIONS, &[Key::OriginUpperLeft, Key::PixelCenterInteger]),
            "gl_FragDepth" => (CONSERVATIVE_DEPTH, &[Key::Depth]),
            "gl_TexCoord" | "gl_ClipDistance" | "gl_CullDistance" | "gl_SampleMask" | "gl_SampleMaskIn" => {
                (ALWAYS, &[])
            }
            "gl_FogFragCoord" => (desktop(150), &[]),
            "gl_LastFragData" if new.storage() == Storage::Private => {
                new.qualifiers.storage = Storage::In;
                (ALWAYS, &[Key::Noncoherent])
            }
            "gl_Position" | "gl_PointSize" => (only(&[EXT_separate_shader_objects]), &[]),
            "gl_Layer" | "gl_ViewportIndex" | "gl_PrimitiveID" if old.storage() == Storage::Out => {
                (ENHANCED_LAYOUTS, self.varying_keys(Storage::Out))
            }
            _ if name.ends_with("Color") && self.is_between_stages(old.storage()) => (desktop(130), &[]),
            _ => (ABSENT, &[]),
        };
        let in_block = self.unit.per_vertex[1].iter().flatten().any(|member| **member == *name);
        let same_storage = new.storage() == old.storage();
        ensure!(self, self.has(gate) && same_storage && !in_block, "`{name}` cannot be redeclared like this");

        self.allow_layout(&new.qualifiers.layout, keys, "this built-in variable")?;
        self.check_interpolation(&new.qualifiers)?;
        let ty = self.redeclared_type(name, &old.ty, &new.ty)?;
        self.check_extent(name, &ty, old.usage.extent)?;
        if matches!(name, "gl_FragCoord" | "gl_FragDepth") {
            let same = keys.iter().all(|&key| old.qualifiers.layout.get(key) == new.qualifiers.layout.get(key));
            ensure!(
                self,
                if old.redeclared { same } else { !old.usage.used },
                "`{name}` is redeclared after its use, or differently"
            );
        }
        new.qualifiers.invariant |= old.qualifiers.invariant;
        self.unit[id] = Variable { ty, usage: old.usage, redeclared: true, ..new };
        Ok(id)
    }

    /// `dimensions` has the array sizes that follow the instance name.
    pub(super) fn redeclare_per_vertex(
        &mut self,
        block: Qualifiers,
        names: &[&'a str],
        fields: Vec<Field>,
        instance: &'a str,
        dimensions: &Type,
    ) -> Result {
        let (storage, array) = (block.storage, self.per_vertex_array(block.storage));
        let exists = array.is_some() || storage == Storage::Out;
        let named = instance == array.unwrap_or("") && dimensions.depth() == u32::from(array.is_some());
        ensure!(self, exists && named, "`gl_PerVertex` cannot be redeclared with this storage or instance name");
        let used = |name| match self.lookup(name) {
            Some(&Symbol::Variable(id)) => self.unit[id].usage.used || self.unit[id].redeclared,
            _ => false,
        };
        let too_late = array.map_or_else(|| self.per_vertex_rows().any(|row| used(row.name)), used);
        let side = usize::from(storage == Storage::Out);
        ensure!(
            self,
            !too_late && self.unit.per_vertex[side].is_none(),
            "`gl_PerVertex` is redeclared twice, or after its use"
        );
        // Extensions that let a vertex choose its layer or viewport add those outputs to the block.
        let (stage, language) = (self.unit.stage, self.unit.language);
        let layered = VARIABLES.iter().filter(|row| {
            matches!(row.name, "gl_Layer" | "gl_ViewportIndex")
                && row.is_in(stage, &language)
                && array.is_none()
                && stage != Stage::Geometry
        });
        for field in &fields {
            let Some(row) = self.per_vertex_rows().chain(layered.clone()).find(|row| row.name == &*field.name) else {
                fail!(self, "`gl_PerVertex` has no member `{}`", field.name)
            };
            self.redeclared_type(row.name, &row.ty(), &field.ty)?;
        }
        self.unit.per_vertex[side] = Some(fields.iter().map(|field| field.name.clone()).collect());
        if array.is_some() {
            let ty = dimensions.with_innermost(Type::record_of("gl_PerVertex".into(), fields, true));
            return self
                .add_builtin(instance, Variable { redeclared: true, ..Variable::new(instance.into(), ty, block, true) })
                .map(drop);
        }
        for (name, field) in names.iter().zip(fields) {
            let variable = Variable { redeclared: true, ..Variable::new(field.name, field.ty, field.qualifiers, true) };
            match self.lookup(name) {
                Some(&Symbol::Variable(id)) => self.unit[id] = variable,
                _ => _ = self.add_builtin(name, variable)?,
            }
        }
        Ok(())
    }
}
