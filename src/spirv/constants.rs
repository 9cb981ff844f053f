//! Constants, and the values that specialization gives them.

use super::compute::{Data, compute, is_data};
use super::instruction::{Id, Instruction, known, split};
use super::module::Declarations;
use super::{Budget, Source};
use crate::ir::{Builder, Value};
use crate::shader::code::Values;
use crate::shader::diagnostic::Result;
use crate::shader::types::Type;
use smallvec::smallvec;
use spirv::{Decoration, Op};

impl Declarations {
    pub fn constant(&self, id: Id) -> Result<&Data> {
        let Some(constant) = self.constants.get(&id) else { refuse!("%{id} is not a constant") };
        Ok(constant)
    }

    /// A constant integer that fits in 32 bits.
    pub fn integer(&self, id: Id) -> Result<u32> {
        let constant = self.constant(id)?;
        match constant.words[..] {
            [Value::Const(low)] | [Value::Const(low), Value::ZERO] if constant.is_integer() => Ok(low),
            _ => refuse!("%{id} is not a small integer"),
        }
    }

    /// `given` has the bits that the caller sets for a `SpecId`.
    pub fn read_constant(
        &mut self,
        instruction: Instruction,
        source: &Source,
        given: impl Fn(u32) -> Option<u32>,
        budget: &mut Budget,
    ) -> Result {
        let ([ty, id], operands) = instruction.split()?;
        self.define(id)?;
        let ty = self.ty(ty)?.clone();
        require!(is_data(&ty), "there are no constants of type `{ty}`");
        budget.spend(ty.words() as usize)?;
        let mut chosen = None;
        if matches!(instruction.op, Op::SpecConstant | Op::SpecConstantTrue | Op::SpecConstantFalse)
            && let Some(spec_id) = self.decorations.of(id).get(Decoration::SpecId)
        {
            self.spec_ids.insert(spec_id);
            chosen = given(spec_id);
        }
        let mut evaluate = |op, operands: &[u32]| {
            compute(&Builder::new(), source.stage, op, &ty, operands, &mut |id| {
                let constant = self.constant(id)?;
                budget.spend(constant.words.len()).map(|()| constant.clone())
            })
        };
        let words: Values = match instruction.op {
            Op::ConstantTrue | Op::ConstantFalse | Op::SpecConstantTrue | Op::SpecConstantFalse => {
                require!(ty == Type::BOOL, "`{ty}` is not a boolean");
                let default = matches!(instruction.op, Op::ConstantTrue | Op::SpecConstantTrue);
                smallvec![Value::bool(chosen.map_or(default, |bits| bits != 0))]
            }
            Op::Constant | Op::SpecConstant => {
                let is_number = ty.numeric().is_some_and(|numeric| numeric.is_scalar()) && ty != Type::BOOL;
                require!(is_number && operands.len() == ty.words() as usize, "the value is no `{ty}`");
                // The caller can give only one word.
                let chosen = chosen.map(|low| [low, 0]);
                let words = chosen.as_ref().map_or(operands, |words| &words[..operands.len()]);
                words.iter().map(|&word| Value::Const(word)).collect()
            }
            Op::ConstantComposite | Op::SpecConstantComposite => evaluate(Op::CompositeConstruct, operands)?,
            Op::SpecConstantOp => {
                let ([opcode], operands) = split(operands)?;
                evaluate(known(opcode, Op::from_u32, "opcode")?, operands)?
            }
            _ => smallvec![Value::ZERO; ty.words() as usize],
        };
        require!(words.iter().all(|word| word.constant().is_some()), "the operation has no constant value");
        self.constants.insert(id, Data { ty, words });
        Ok(())
    }
}
