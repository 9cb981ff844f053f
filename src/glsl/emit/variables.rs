//! The places that expressions name.

use super::Emitter;
use crate::glsl::hir::{ExprId, ExprKind, VariableId};
use crate::shader::code::{Place, Root};
use crate::shader::diagnostic::{Linking, Result, fail, with_stack};
use crate::shader::limits;
use crate::shader::types::Contents;

impl Emitter<'_> {
    pub(super) fn variable(&mut self, id: VariableId) -> Result<Place> {
        let variable = &self.unit[id];
        let global = self.code.and_then(|code| code.global_of[self.unit_index][id.0 as usize]);
        let place = global
            .map_or_else(|| self.locals.get(&(self.unit_index, id)), |index| self.globals[index as usize].as_ref());
        match (place, &variable.value) {
            (Some(place), _) => Ok(place.clone()),
            (None, Some(words)) => Ok(Place::new(Root::Constant(words.clone()), variable.ty.clone(), 0)),
            (None, None) if variable.ty.words() > limits::VARIABLE_WORDS => {
                fail!(Linking, "`{}` is larger than {} bytes", variable.name, 4 * limits::VARIABLE_WORDS)
            }
            (None, None) => fail!(Linking, "`{}` is used where it has no value", variable.name),
        }
    }

    /// The place of any expression; that of a computed value is a temporary.
    pub(super) fn place(&mut self, expr: ExprId) -> Result<Place> {
        let node = &self.unit[expr];
        with_stack(|| match node.kind {
            ExprKind::Variable(id) => self.variable(id),
            ExprKind::Field(base, index) => Ok(self.place(base)?.field(index as usize)),
            ExprKind::Index(base, index) => {
                let base = self.place(base)?;
                Ok(base.index(self.b, self.value(index)?[0]))
            }
            ExprKind::Swizzle(base, picks) => Ok(self.place(base)?.swizzle(node.ty.clone(), picks)),
            ExprKind::Sequence(first, second) if node.ty.contains(Contents::OPAQUE) => {
                self.effects(first)?;
                self.place(second)
            }
            _ => Ok(Place::new(Root::Values(self.value(expr)?[..].into()), node.ty.clone(), 0)),
        })
    }
}
