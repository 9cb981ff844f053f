//! Loops: unrolled where constants end them soon, and else with a phi for each cell that they change.

use super::{Frame, Lowering, UNDEFINED, defined};
use crate::ir::numbering::Mark;
use crate::ir::{Alu, Array, Function, Inst, Label, Node, Op, Phi, Value};
use rustc_hash::FxHashSet;
use std::ops::Range;

const UNROLLED_ROUNDS: usize = 64;
/// Constants can fold a loop's rounds to no nodes at all, so the work is bounded too.
const UNROLLED_WORK: usize = 80_000;
const UNROLLED_NODES: usize = 600;
/// For loops that index arrays, which unrolling keeps out of memory.
const UNROLLED_NODES_INDEXED: usize = 6000;
/// The instructions of a loop's test, which is lowered twice.
const LONGEST_TEST: usize = 96;
/// A lane that only helps with derivatives has inputs from outside its primitive, with which a loop may never end.
/// It keeps one going for no more rounds than this.
const HELPERS_ROUNDS: u32 = 1024;

pub(super) fn last_reads(function: &Function) -> Vec<usize> {
    let mut last = vec![0; function.vars as usize];
    for (at, inst) in function.insts.iter().enumerate() {
        if let Op::Get(var) = inst.op {
            last[var.0 as usize] = at;
        }
    }
    last
}

impl Lowering<'_> {
    pub(super) fn repeat(&mut self, label: Label, range: Range<usize>, may_unroll: bool) {
        self.open(label, range.clone());
        if !may_unroll || self.is_plain || self.rolled.contains(&range.start) || !self.unroll(range.clone()) {
            self.rolled.insert(range.start);
            self.freeze_results(range.clone());
            self.roll_with_test_last(label, range);
            let top = self.frames.len() - 1;
            self.frozen.retain(|_, &mut frame| frame != top);
        }
        self.close(false);
    }

    /// What a loop sums up simply stops changing in lanes that have left, which saves carrying a second copy. Counters are
    /// not treated so, since they would no longer be uniform.
    fn freeze_results(&mut self, range: Range<usize>) {
        let accumulated = self.accumulated(range.clone());
        let top = self.frames.len() - 1;
        let Frame { kept, masked, .. } = &mut self.frames[top];
        for (var, _) in kept.extract_if(.., |kept| accumulated.contains(&kept.0) && self.last_reads[kept.0] > range.end)
        {
            masked.push(var);
            self.frozen.insert(var, top);
        }
    }

    /// Where the test that a loop starts with ends, if it is short and leaves nothing for the rest to use.
    fn end_of_test(&self, label: Label, range: Range<usize>) -> Option<usize> {
        let insts = &self.function.insts;
        let mut at = range.start;
        while insts[at].op != Op::If || [insts[at + 1].op, insts[at + 2].op] != [Op::Exit(label), Op::End] {
            let opens = matches!(insts[at].op, Op::If | Op::Else | Op::Block(_));
            at = if opens { self.closers[at] } else { at + 1 };
            if at + 3 >= range.end || at > range.start + LONGEST_TEST || matches!(insts[at].op, Op::Loop(_)) {
                return None;
            }
        }
        let (test, rest) = insts[range.clone()].split_at(at + 3 - range.start);
        let values = test[0].result..rest.first()?.result;
        let declared = test.iter().filter_map(|inst| if let Op::Declare(array) = inst.op { Some(array) } else { None });
        let is_declared =
            |var: u32| declared.clone().any(|array| (array.first..array.first + array.len).contains(&var));
        let uses_test = |inst: &Inst| match inst.op {
            Op::Get(var) | Op::Set(var) if is_declared(var.0) => true,
            Op::GetIndexed(array) | Op::SetIndexed(array) if is_declared(array.first) => true,
            _ => inst.args.iter().any(|arg| matches!(arg, Value::Result(number) if values.contains(number))),
        };
        // A test that multiplies tends to share its products with the rest, which it could not from the end.
        let is_costly = |inst: &Inst| matches!(inst.op, Op::Loop(_) | Op::Wide(_) | Op::Alu(Alu::Fma));
        (!test.iter().any(is_costly) && !rest.iter().any(uses_test)).then_some(at + 3)
    }

    /// A loop that starts with its test has it once before, and then at the end of each round. That leaves one branch a
    /// round, and no values to merge after it.
    fn roll_with_test_last(&mut self, label: Label, range: Range<usize>) {
        let end_of_test = if self.is_plain { None } else { self.end_of_test(label, range.clone()) };
        let test = range.start..end_of_test.unwrap_or(range.start);
        self.sequence(test.clone());
        if self.alive_here() != Value::FALSE {
            let active = if self.alive_here() == Value::TRUE { Value::TRUE } else { self.alive_from(0) };
            self.skippable(active, true, |this| while !this.roll(range.clone(), test.clone()) {});
        }
    }

    /// Lowers the loop round by round, if constants end it soon enough.
    fn unroll(&mut self, range: Range<usize>) -> bool {
        let indexes = |inst: &Inst| matches!(inst.op, Op::GetIndexed(_) | Op::SetIndexed(_));
        let budget = if self.function.insts[range.clone()].iter().any(indexes) {
            UNROLLED_NODES_INDEXED
        } else {
            UNROLLED_NODES
        };
        let (mark, since, spilled) = (self.out.mark(), self.journal.len(), self.spilled.len());
        let most_work = (self.work + UNROLLED_WORK).min(self.most_work);
        for _ in 0..=UNROLLED_ROUNDS {
            self.sequence(range.clone());
            if self.alive_here() == Value::FALSE {
                return true;
            }
            if self.out.nodes.len() - mark.nodes > budget || self.work > most_work {
                break;
            }
        }
        self.take_back(mark, since, spilled);
        false
    }

    /// The variables that a loop sets to anything but a function of one value. All others may be counters.
    fn accumulated(&self, range: Range<usize>) -> FxHashSet<usize> {
        let insts = &self.function.insts[range];
        let stepped = |inst: &&Inst| {
            matches!(inst.op, Op::Alu(_)) && inst.args.iter().filter_map(|arg| arg.number()).count() == 1
        };
        let steps: FxHashSet<Value> = insts.iter().filter(stepped).map(|inst| Value::Result(inst.result)).collect();
        let accumulated = insts.iter().filter_map(|inst| match inst.op {
            Op::Set(var) if !steps.contains(&inst.args[0]) => Some(var.0 as usize),
            _ => None,
        });
        accumulated.collect()
    }

    /// Lowers the innermost loop once, with the `test` that it starts with moved to its end. It guesses that all lanes
    /// leave together, so that nothing need be kept for those that have left, and that they have the same counters, so
    /// that a branch on one is a plain jump. False if a guess was wrong, and all is undone.
    fn roll(&mut self, range: Range<usize>, test: Range<usize>) -> bool {
        let (mark, since, spilled) = (self.out.mark(), self.journal.len(), self.spilled.len());
        let exits = |frame: &Frame| {
            frame.label.is_some_and(|l| self.function.insts[range.clone()].iter().any(|i| i.op == Op::Exit(l)))
        };
        let top = self.frames.len() - 1;
        let outermost = self.frames.iter().position(exits).unwrap_or(top);
        let accumulated = self.accumulated(range.clone());
        let leave_together = self.out.is_uniform(self.alive_here()) && !self.divergent.contains(&range.start);
        let changed = self.frames[top].kept.iter().map(|kept| &kept.0).chain(&self.frames[top].masked);
        let mut carried: Vec<(usize, bool)> = changed.map(|&var| (var, false)).collect();
        for frame in &self.frames[outermost..top + usize::from(!leave_together)] {
            carried.push((frame.alive, true));
            if frame.label.is_some() {
                carried.push((frame.done, true));
            }
            carried.extend(frame.kept.iter().map(|kept| (kept.1, false)));
        }
        let mut phis = Vec::new();
        for &(cell, boolean) in &carried {
            let outer = defined(self.cells[cell]);
            let is_counter = self.is_variable(cell)
                && !accumulated.contains(&cell)
                && !self.varying_counters.contains(&(cell, range.start));
            let result = self.out.fresh(boolean, is_counter && self.out.is_uniform(outer));
            phis.push(Phi { result, outer, inner: UNDEFINED });
            self.write(cell, Value::Result(result));
        }
        let round = self.out.fresh(false, false);
        let header = self.out.nodes.len();
        self.out.bound(Node::Loop(Vec::new()));
        if leave_together {
            self.write(self.frames[top].alive, Value::TRUE);
            self.frames[top].kept.clone().into_iter().for_each(|(_, aside)| self.write(aside, UNDEFINED));
        }
        self.sequence(test.end..range.end);
        if self.alive_here() != Value::FALSE {
            self.sequence(test);
        }
        let mut guessed_wrong =
            leave_together && !self.out.is_uniform(self.alive_here()) && self.divergent.insert(range.start);
        for (phi, &(cell, _)) in phis.iter_mut().zip(&carried) {
            phi.inner = defined(self.cells[cell]);
            if self.out.is_uniform(Value::Result(phi.result)) && !self.out.is_uniform(phi.inner) {
                guessed_wrong |= self.varying_counters.insert((cell, range.start));
            }
        }
        if guessed_wrong {
            self.take_back(mark, since, spilled);
            return false;
        }
        let next_round = self.out.alu(Alu::IAdd, &[Value::Result(round), Value::Const(1)]);
        phis.push(Phi { result: round, outer: Value::ZERO, inner: next_round });
        self.count_phis(&phis);
        self.out.nodes[header] = Node::Loop(phis);
        let (active, needed) = (self.alive_from(0), self.needed_in(next_round));
        let going_on = self.out.and(active, needed);
        self.out.bound(Node::Repeat(going_on));
        true
    }

    /// Undoes an attempt, given the lengths of the journal and of the spilled arrays before it.
    fn take_back(&mut self, mark: Mark, since: usize, spilled: usize) {
        self.out.undo(mark);
        self.rewind(since);
        self.spilled.truncate(spilled);
    }

    /// The lanes for which a loop starts another round.
    fn needed_in(&mut self, round: Value) -> Value {
        let Some((real, helping)) = self.needed else { return Value::TRUE };
        let real = self.load(Array { first: real as u32, len: 1 }, Value::ZERO);
        let is_early = self.out.alu(Alu::ULt, &[round, Value::Const(HELPERS_ROUNDS)]);
        let helping = self.out.and(helping, is_early);
        self.out.alu(Alu::Or, &[real, helping])
    }
}
