//! Branches between blocks, as the IR's nested constructs.
//!
//! Each header's merge instruction says where its construct ends, so invocations come together where the module's
//! author meant them to. A **region** is a run of blocks and whole constructs. It ends with a jump out of an open
//! construct, or by falling off its end to the block that **follows** it.

use super::Emitter;
use crate::ir::{Array, Bool, Label, Stage, Value, Var};
use crate::shader::diagnostic::Result;
use crate::shader::types::Type;
use crate::spirv::compute::is_data;
use crate::spirv::function::{Block, Construct, Terminator};
use crate::spirv::instruction::Id;
use rustc_hash::{FxHashMap, FxHashSet};
use std::cmp::Reverse;

/// The block that comes after the end of a region, or `None` for the end of the function.
type Follow = Option<Id>;

/// How to get to a block that an open construct has yet to emit.
#[derive(Clone, Copy)]
enum Target {
    Leave(Label),
    /// A later case of a switch, which runs if `chosen` holds its label.
    Case {
        chosen: Var,
        merge: Id,
    },
}

#[derive(Default)]
pub struct Flow {
    targets: FxHashMap<Id, Target>,
    emitted: FxHashSet<Id>,
    /// The targets that something jumps to. The others may use results that were never made.
    reached: FxHashSet<Id>,
    /// Each `OpPhi` reads variables that its predecessors set.
    phis: FxHashMap<Id, Array>,
}

impl Emitter<'_> {
    pub(super) fn function_body(&mut self) -> Result {
        self.region(Some(self.frame.function.first), None)
    }

    fn region(&mut self, mut next: Option<Id>, follow: Follow) -> Result {
        while let Some(label) = next {
            next = if self.jump(label, follow)? { None } else { self.block(label, follow)? };
        }
        Ok(())
    }

    /// Goes to a block if it belongs to an open construct, and says whether it does.
    fn jump(&mut self, label: Id, follow: Follow) -> Result<bool> {
        match self.frame.flow.targets.get(&label) {
            _ if follow == Some(label) => {}
            Some(&Target::Leave(construct)) => self.b.exit(construct),
            Some(&Target::Case { chosen, merge }) => {
                require!(follow == Some(merge), "a nested construct branches to the case %{label}");
                self.b.set(chosen, Value::Const(label));
            }
            None => return Ok(false),
        }
        self.frame.flow.reached.insert(label);
        Ok(true)
    }

    /// Emits a block and the construct that it heads. Gives the block with which the region goes on.
    fn block(&mut self, label: Id, follow: Follow) -> Result<Option<Id>> {
        let block = self.frame.function.block(label)?;
        require!(self.frame.flow.emitted.insert(label), "the control flow to %{label} is not structured");
        let merge = match block.construct {
            None => {
                self.contents(label, block)?;
                return self.terminate(&block.terminator, follow);
            }
            Some(Construct::Selection { merge }) => {
                self.contents(label, block)?;
                self.up_to(merge, self.b.begin_block(), |this| match &block.terminator {
                    Terminator::Switch { selector, default, cases } => {
                        this.switch(block, *selector, *default, cases, merge)
                    }
                    other => this.terminate(other, Some(merge)).and_then(|next| this.region(next, Some(merge))),
                })?;
                merge
            }
            Some(Construct::Loop { merge, continuing }) => {
                require!(label != self.frame.function.first, "the first block cannot head a loop");
                self.open_loops += 1;
                self.up_to(merge, self.b.begin_loop(), |this| {
                    this.up_to(label, this.b.begin_block(), |this| this.round(label, block, continuing))
                })?;
                self.open_loops -= 1;
                merge
            }
        };
        Ok(self.frame.flow.reached.contains(&merge).then_some(merge))
    }

    /// Fills and closes a construct that has just been opened, and that a branch to `target` leaves.
    fn up_to(&mut self, target: Id, construct: Label, inside: impl FnOnce(&mut Self) -> Result) -> Result {
        let outer = self.frame.flow.targets.insert(target, Target::Leave(construct));
        self.scoped(inside)?;
        self.b.end();
        match outer {
            Some(outer) => self.frame.flow.targets.insert(target, outer),
            None => self.frame.flow.targets.remove(&target),
        };
        Ok(())
    }

    /// One round of a loop. Falling off its end starts the next.
    fn round(&mut self, header: Id, block: &Block, continuing: Id) -> Result {
        self.contents(header, block)?;
        self.up_to(continuing, self.b.begin_block(), |this| {
            let next = this.terminate(&block.terminator, Some(continuing))?;
            this.region(next, Some(continuing))
        })?;
        self.region(self.frame.flow.reached.contains(&continuing).then_some(continuing), Some(header))
    }

    fn contents(&mut self, label: Id, block: &Block) -> Result {
        self.module.words.within(block.body.clone()).try_for_each(|instruction| self.instruction(instruction))?;
        // A phi reads its variables at once on entry, so it does no harm to set those of an edge that is not taken.
        for successor in block.terminator.successors() {
            self.coder.spend(0)?;
            for &at in &self.frame.function.block(successor)?.phis {
                let phi = self.module.words.at(at);
                phi.split()
                    .and_then(|([ty, id], pairs)| self.feed_phi(ty, id, pairs, label))
                    .map_err(|error| phi.blame(error))?;
            }
        }
        Ok(())
    }

    fn feed_phi(&mut self, ty: Id, id: Id, pairs: &[Id], parent: Id) -> Result {
        self.coder.spend(pairs.len())?;
        let Some(&[value, _]) = pairs.as_chunks().0.iter().find(|[_, from]| *from == parent) else {
            refuse!("it has no value for coming from %{parent}")
        };
        let ty = self.module.declared.ty(ty)?;
        let words = self.data(value)?.of_type(ty)?;
        let variables = self.phi_variables(id, ty)?;
        self.coder.write(variables, &words);
        Ok(())
    }

    pub(super) fn phi_variables(&mut self, id: Id, ty: &Type) -> Result<Array> {
        let variables = *self.frame.flow.phis.entry(id).or_insert_with(|| self.b.array_outside(ty.words()));
        require!(is_data(ty) && variables.len() == ty.words(), "%{id} is defined twice");
        Ok(variables)
    }

    /// Gives the block with which the region goes on.
    fn terminate(&mut self, terminator: &Terminator, follow: Follow) -> Result<Option<Id>> {
        match *terminator {
            Terminator::Branch(target) => return Ok(Some(target)),
            Terminator::If { condition, accept, reject } => {
                let condition = self.scalar(condition, &Type::BOOL)?;
                return self.branch(self.b.bool(condition), accept, reject, follow);
            }
            Terminator::Switch { .. } => refuse!("a switch has no merge block"),
            Terminator::Return(value) => {
                let result = &self.frame.function.result;
                require!(value.is_some() == (*result != Type::Void), "a return does not fit its function");
                if let Some(value) = value {
                    let words = self.data(value)?.of_type(result)?;
                    self.coder.write(self.frame.results, &words);
                }
                if follow.is_some() {
                    self.b.exit(self.frame.exit);
                }
            }
            Terminator::Kill => {
                require!(self.merged.stage == Stage::Fragment, "only a fragment can be killed");
                self.b.discard();
                // As in GLSL the fragment runs on for its neighbours' derivatives, but it must not keep a loop going.
                if self.open_loops > 0 {
                    self.b.exit(self.end);
                }
            }
            Terminator::Unreachable => self.b.exit(self.end),
        }
        Ok(None)
    }

    fn branch(&mut self, condition: Bool, accept: Id, reject: Id, follow: Follow) -> Result<Option<Id>> {
        match condition.v.constant() {
            Some(0) => return Ok(Some(reject)),
            _ if accept == reject => return Ok(Some(accept)),
            Some(_) => return Ok(Some(accept)),
            None => {}
        }
        let leaves =
            |label: Id| follow != Some(label) && matches!(self.frame.flow.targets.get(&label), Some(Target::Leave(_)));
        // The side that leaves a construct comes first, so that the other need not be nested. An empty side comes last.
        let (condition, first, second) = match !leaves(accept) && (leaves(reject) || follow == Some(accept)) {
            true => (!condition, reject, accept),
            false => (condition, accept, reject),
        };
        let goes_on = leaves(first) || follow == Some(second);
        self.b.begin_if(condition.v);
        self.scoped(|this| this.region(Some(first), follow))?;
        if !goes_on {
            self.b.begin_else();
            self.scoped(|this| this.region(Some(second), follow))?;
        }
        self.b.end();
        Ok(goes_on.then_some(second))
    }

    /// A switch is an `if` for each case. One that falls through chooses the next.
    fn switch(&mut self, block: &Block, selector: Id, default: Id, cases: &[(u64, Id)], merge: Id) -> Result {
        let b = self.b;
        let selector = self.data(selector)?;
        require!(selector.is_integer(), "a switch cannot be on `{}`", selector.ty);
        self.coder.spend(4 * cases.len())?;
        let selected = cases.iter().fold(Value::Const(default), |others, &(literal, target)| {
            let halves = selector.words.iter().zip([literal as u32, (literal >> 32) as u32]);
            let equal = halves.fold(b.bool(Value::TRUE), |equal, (&word, half)| equal & b.i32(word).eq(half));
            b.select(equal.v, Value::Const(target), others)
        });
        if cases.is_empty() {
            return self.region(Some(default), Some(merge));
        }
        let chosen = b.var();
        b.set(chosen, selected);
        let mut labels = block.terminator.successors();
        labels.sort_by_key(|label| Reverse(self.frame.function.blocks.get(label).map(|block| block.rank)));
        for &label in &labels {
            self.frame.flow.targets.entry(label).or_insert(Target::Case { chosen, merge });
        }
        for label in labels {
            if matches!(self.frame.flow.targets.get(&label), Some(&Target::Case { chosen: own, .. }) if own == chosen) {
                self.frame.flow.targets.remove(&label);
            }
            b.begin_if(b.i32(b.get(chosen)).eq(label).v);
            self.scoped(|this| this.region(Some(label), Some(merge)))?;
            b.end();
        }
        Ok(())
    }
}
