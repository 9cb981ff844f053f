//! What the annotation instructions say of ids and of the members of structures.

use super::Budget;
use super::instruction::{Id, Instruction, known, split};
use crate::shader::diagnostic::Result;
use rustc_hash::FxHashMap;
use spirv::{Decoration, Op};

/// An id, or a member of the structure type with that id.
pub type Subject = (Id, Option<u32>);

#[derive(Default)]
pub struct Decorations(FxHashMap<Subject, Vec<(Decoration, u32)>>);

/// The decorations of one subject, each with its first operand or zero.
#[derive(Clone, Copy)]
pub struct Decorated<'m>(&'m [(Decoration, u32)]);

impl Decorated<'_> {
    pub fn get(self, decoration: Decoration) -> Option<u32> {
        self.0.iter().find(|entry| entry.0 == decoration).map(|entry| entry.1)
    }

    pub fn has(self, decoration: Decoration) -> bool {
        self.get(decoration).is_some()
    }
}

fn takes_a_number(decoration: Decoration) -> bool {
    use Decoration::*;
    [
        SpecId,
        ArrayStride,
        MatrixStride,
        BuiltIn,
        Stream,
        Location,
        Component,
        Index,
        Binding,
        Offset,
        XfbBuffer,
        XfbStride,
    ]
    .contains(&decoration)
}

impl Decorations {
    pub fn of(&self, id: Id) -> Decorated<'_> {
        self.of_subject((id, None))
    }

    pub fn of_member(&self, record: Id, member: usize) -> Decorated<'_> {
        self.of_subject((record, Some(member as u32)))
    }

    fn of_subject(&self, subject: Subject) -> Decorated<'_> {
        Decorated(self.0.get(&subject).map_or(&[], Vec::as_slice))
    }

    pub fn anywhere(&self, decoration: Decoration) -> bool {
        self.0.values().any(|list| Decorated(list).has(decoration))
    }

    fn add(&mut self, subject: Subject, decoration: Decoration, value: u32) -> Result {
        match self.of_subject(subject).get(decoration) {
            Some(old) => require!(old == value || !takes_a_number(decoration), "{decoration:?} has two values"),
            None => self.0.entry(subject).or_default().push((decoration, value)),
        }
        Ok(())
    }

    pub fn read(&mut self, instruction: Instruction, budget: &mut Budget) -> Result {
        let ([id], rest) = instruction.split()?;
        let (subject, rest) = match instruction.op {
            Op::Decorate => ((id, None), rest),
            Op::MemberDecorate => split(rest).map(|([member], rest)| ((id, Some(member)), rest))?,
            _ => {
                let group = self.of(id).0.to_vec();
                budget.spend(group.len() * rest.len())?;
                for target in rest.chunks(if instruction.op == Op::GroupMemberDecorate { 2 } else { 1 }) {
                    let subject = (target[0], target.get(1).copied());
                    group.iter().try_for_each(|&(decoration, value)| self.add(subject, decoration, value))?;
                }
                return Ok(());
            }
        };
        let ([decoration], values) = split(rest)?;
        let decoration = known(decoration, Decoration::from_u32, "decoration")?;
        require!(!values.is_empty() || !takes_a_number(decoration), "{decoration:?} needs a value");
        self.add(subject, decoration, values.first().copied().unwrap_or(0))
    }
}
