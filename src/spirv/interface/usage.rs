//! Which global variables an entry point uses statically: those that any function in its call tree names.

use crate::shader::block_layout::dimensions;
use crate::shader::diagnostic::Result;
use crate::spirv::instruction::{Id, Instruction};
use crate::spirv::module::Module;
use rustc_hash::{FxHashMap, FxHashSet};
use spirv::Op;

#[derive(Default)]
pub struct Usage {
    variables: FxHashSet<Id>,
    /// `None` stands for every member.
    members: FxHashSet<(Id, Option<u32>)>,
}

/// The operands that can be pointers.
fn pointers<'m>(instruction: Instruction<'m>) -> &'m [Id] {
    let is_atomic = (Op::AtomicLoad as u32..=Op::AtomicXor as u32).contains(&(instruction.op as u32));
    let found = match instruction.op {
        Op::Store | Op::AtomicStore => instruction.operands.get(..1),
        Op::CopyMemory => instruction.operands.get(..2),
        Op::FunctionCall => instruction.operands.get(3..),
        Op::ExtInst => instruction.operands.get(4..),
        Op::Load | Op::CopyObject | Op::ArrayLength | Op::ImageTexelPointer => instruction.operands.get(2..3),
        Op::AccessChain | Op::InBoundsAccessChain => instruction.operands.get(2..3),
        _ => instruction.operands.get(2..3).filter(|_| is_atomic),
    };
    found.unwrap_or_default()
}

impl Usage {
    pub fn find(module: &Module) -> Result<Self> {
        let declared = &module.declared;
        let array_dimensions: FxHashMap<Id, usize> =
            declared.variables.iter().map(|variable| (variable.id, dimensions(&variable.pointer.pointee.ty))).collect();
        let mut usage = Self::default();
        let mut waiting = vec![module.entry.function];
        let mut seen = FxHashSet::default();
        while let Some(function) = waiting.pop() {
            if !seen.insert(function) {
                continue;
            }
            let blocks = module.function(function)?.blocks.values();
            for instruction in blocks.flat_map(|block| module.words.within(block.body.clone())) {
                if instruction.op == Op::FunctionCall {
                    waiting.extend(instruction.operands.get(2));
                }
                let is_chain = matches!(instruction.op, Op::AccessChain | Op::InBoundsAccessChain);
                for pointer in pointers(instruction) {
                    let Some(&skipped) = array_dimensions.get(pointer) else { continue };
                    // In a chain, the member comes after the indices into an array of blocks.
                    let index = instruction.operands.get(3 + skipped).filter(|_| is_chain);
                    usage.variables.insert(*pointer);
                    usage.members.insert((*pointer, index.and_then(|&index| declared.integer(index).ok())));
                }
            }
        }
        // An output's initializer writes it.
        for variable in declared.variables.iter().filter(|variable| variable.initializer.is_some()) {
            if module.entry.interface.contains(&variable.id) {
                usage.variables.insert(variable.id);
                usage.members.insert((variable.id, None));
            }
        }
        Ok(usage)
    }

    pub fn has_variable(&self, variable: Id) -> bool {
        self.variables.contains(&variable)
    }

    pub fn has_member(&self, variable: Id, member: usize) -> bool {
        [None, Some(member as u32)].iter().any(|&member| self.members.contains(&(variable, member)))
    }
}
