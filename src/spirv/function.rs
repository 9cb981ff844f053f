//! A function's blocks, and the edges between them. The instructions inside a block stay as words.

use super::instruction::{Id, Instruction};
use super::module::Declarations;
use crate::shader::diagnostic::Result;
use crate::shader::types::Type;
use rustc_hash::{FxHashMap, FxHashSet};
use spirv::Op;
use std::ops::Range;

/// The construct that a block is the header of.
#[derive(Clone, Copy)]
pub enum Construct {
    Selection { merge: Id },
    Loop { merge: Id, continuing: Id },
}

pub enum Terminator {
    Branch(Id),
    If { condition: Id, accept: Id, reject: Id },
    Switch { selector: Id, default: Id, cases: Vec<(u64, Id)> },
    Return(Option<Id>),
    Kill,
    Unreachable,
}

impl Terminator {
    pub fn successors(&self) -> Vec<Id> {
        let mut successors = match self {
            Self::Branch(target) => vec![*target],
            Self::If { accept, reject, .. } => vec![*accept, *reject],
            Self::Switch { default, cases, .. } => cases.iter().map(|case| case.1).chain([*default]).collect(),
            Self::Return(_) | Self::Kill | Self::Unreachable => Vec::new(),
        };
        successors.sort_unstable();
        successors.dedup();
        successors
    }
}

pub struct Block {
    /// The words of its instructions, up to the merge instruction or the terminator.
    pub body: Range<usize>,
    /// Where each `OpPhi` is.
    pub phis: Vec<usize>,
    pub construct: Option<Construct>,
    pub terminator: Terminator,
    /// Its place in post-order. Loops aside, a block has a higher one than all that it leads to.
    pub rank: usize,
}

pub struct Function {
    pub result: Type,
    /// The type and the id of each.
    pub parameters: Vec<[Id; 2]>,
    pub first: Id,
    pub blocks: FxHashMap<Id, Block>,
    /// Every id that is used outside the block that defines it, and some that are not.
    pub escaping: FxHashSet<Id>,
}

/// What is gathered on the way through a function.
#[derive(Default)]
struct Reader {
    parameters: Vec<[Id; 2]>,
    first: Option<Id>,
    blocks: FxHashMap<Id, Block>,
    /// The block that has no terminator yet.
    open: Option<(Id, Block)>,
    /// The first block that names each operand.
    homes: FxHashMap<u32, Id>,
    escaping: FxHashSet<Id>,
    /// The results of two words, on which a switch has literals of two words.
    wide: FxHashSet<Id>,
}

impl Function {
    /// Reads from after the `OpFunction` in `header` to the `OpFunctionEnd`.
    pub fn read<'m>(
        header: Instruction,
        rest: &mut impl Iterator<Item = Instruction<'m>>,
        declared: &mut Declarations,
    ) -> Result<(Id, Self)> {
        let mut reader = Reader::default();
        for instruction in rest {
            if instruction.op == Op::FunctionEnd {
                return reader.finish(header, declared).map_err(|error| header.blame(error));
            }
            reader.read(instruction, declared).map_err(|error| instruction.blame(error))?;
        }
        refuse!("the module ends inside a function")
    }

    pub fn block(&self, label: Id) -> Result<&Block> {
        let Some(block) = self.blocks.get(&label) else { refuse!("%{label} is not a block of the function") };
        Ok(block)
    }

    /// Ranks the blocks by a walk in depth, which also finds branches to nowhere.
    fn rank_blocks(&mut self) -> Result {
        let mut seen = FxHashSet::from_iter([self.first]);
        let mut path = vec![(self.first, self.block(self.first)?.terminator.successors())];
        let mut rank = 0;
        while let Some((label, waiting)) = path.last_mut() {
            if let Some(next) = waiting.pop() {
                require!(next != self.first, "the first block is the target of a branch");
                if seen.insert(next) {
                    path.push((next, self.block(next)?.terminator.successors()));
                }
            } else {
                rank += 1;
                self.blocks.entry(*label).and_modify(|block| block.rank = rank);
                path.pop();
            }
        }
        Ok(())
    }
}

impl Reader {
    fn read(&mut self, instruction: Instruction, declared: &mut Declarations) -> Result {
        if declared.is_idle(instruction) {
            return Ok(());
        }
        if let [ty, id, ..] = *instruction.operands
            && declared.types.get(&ty).is_some_and(|definition| definition.ty.words() == 2)
        {
            self.wide.insert(id);
        }
        let Some((label, mut block)) = self.open.take() else { return self.read_between_blocks(instruction, declared) };
        // Telling ids from literals would take the whole grammar, and a literal that is taken for an id does no harm.
        for &operand in instruction.operands {
            if *self.homes.entry(operand).or_insert(label) != label || instruction.op == Op::Phi {
                self.escaping.insert(operand);
            }
        }
        if let Some(terminator) = self.terminator(instruction, declared)? {
            self.blocks.insert(label, Block { terminator, ..block });
            return Ok(());
        }
        require!(block.construct.is_none(), "a branch must follow a merge instruction");
        match (instruction.op, instruction.operands) {
            (Op::SelectionMerge, &[merge, _]) => block.construct = Some(Construct::Selection { merge }),
            (Op::LoopMerge, &[merge, continuing, _, ..]) => {
                block.construct = Some(Construct::Loop { merge, continuing })
            }
            (Op::Label, _) => refuse!("the block before has no terminator"),
            (op, _) => {
                require!(op != Op::Variable || self.first == Some(label), "variables belong in the first block");
                block.phis.extend((op == Op::Phi).then_some(instruction.at));
                block.body.end = instruction.end();
            }
        }
        self.open = Some((label, block));
        Ok(())
    }

    fn read_between_blocks(&mut self, instruction: Instruction, declared: &mut Declarations) -> Result {
        match (instruction.op, instruction.operands) {
            (Op::FunctionParameter, &[ty, id]) if self.first.is_none() => self.parameters.push([ty, id]),
            (Op::Label, &[label]) => {
                declared.define(label)?;
                self.first.get_or_insert(label);
                let body = instruction.end()..instruction.end();
                let block =
                    Block { body, phis: Vec::new(), construct: None, terminator: Terminator::Unreachable, rank: 0 };
                self.open = Some((label, block));
            }
            _ => refuse!("it is in no block"),
        }
        Ok(())
    }

    fn terminator(&self, instruction: Instruction, declared: &Declarations) -> Result<Option<Terminator>> {
        Ok(Some(match (instruction.op, instruction.operands) {
            (Op::Branch, &[target]) => Terminator::Branch(target),
            (Op::BranchConditional, &[condition, accept, reject, ..]) => Terminator::If { condition, accept, reject },
            (Op::Switch, &[selector, default, ref pairs @ ..]) => {
                let is_wide =
                    declared.constants.get(&selector).map_or(self.wide.contains(&selector), |it| it.words.len() == 2);
                let case = |pair: &[u32]| match *pair {
                    [literal, target] if !is_wide => Ok((literal.into(), target)),
                    [low, high, target] => Ok((u64::from(high) << 32 | u64::from(low), target)),
                    _ => refuse!("a case has no target"),
                };
                let cases = pairs.chunks(if is_wide { 3 } else { 2 }).map(case).collect::<Result<_>>()?;
                Terminator::Switch { selector, default, cases }
            }
            (Op::Return, []) => Terminator::Return(None),
            (Op::ReturnValue, &[value]) => Terminator::Return(Some(value)),
            (Op::Kill | Op::TerminateInvocation, []) => Terminator::Kill,
            (Op::Unreachable, []) => Terminator::Unreachable,
            _ => return Ok(None),
        }))
    }

    fn finish(self, header: Instruction, declared: &mut Declarations) -> Result<(Id, Function)> {
        let ([result, id, _control, signature], _) = header.split()?;
        declared.define(id)?;
        let types = [result].into_iter().chain(self.parameters.iter().map(|parameter| parameter[0]));
        let agrees = declared.signatures.get(&signature).is_some_and(|signature| types.eq(signature.iter().copied()));
        require!(agrees, "the result and the parameters are not those of the function's type");
        let (Some(first), None) = (self.first, self.open) else {
            refuse!("the function lacks a block or a terminator")
        };
        let result = declared.ty(result)?.clone();
        let mut function =
            Function { result, parameters: self.parameters, first, blocks: self.blocks, escaping: self.escaping };
        function.rank_blocks()?;
        Ok((id, function))
    }
}
