//! From one invocation with variables and branches to a batch of lanes in SSA.
//!
//! Every lane computes everything; what it should not have computed is undone by selects where ways join.
//! Each open construct has an `alive` boolean, relative to the construct around it, so a counter stays
//! uniform even in a loop that some lanes never entered. Only effects need the full mask. A lane that exits
//! copies the variables aside, and gets them back at the construct's end.

use super::numbering::{Mark, Numbering};
use super::{Access, Alu, Args, Array, Function, Inst, Label, Lanes, Node, Op, Phi, Program, Value, cleanup};
use rustc_hash::{FxHashMap, FxHashSet};
use std::ops::Range;

/// A value that no lane that matters will read.
const UNDEFINED: Value = Value::Result(u32::MAX);
/// Code shorter than this is cheaper to run than to test for.
const WORTH_SKIPPING: usize = 24;
/// Up to this length an array stays in registers, and is indexed by a chain of selects.
const SELECTED_ARRAY: u32 = 16;
const UNROLLED_ROUNDS: usize = 64;
/// Constants can fold a loop's rounds to no nodes at all, so the work is bounded too.
const UNROLLED_STEPS: usize = 50_000;
const UNROLLED_NODES: usize = 600;
/// For loops that index arrays, which unrolling keeps out of memory.
const UNROLLED_NODES_INDEXED: usize = 6000;

/// An open construct. Its fields are cells, like the function's variables.
struct Frame {
    label: Option<Label>,
    alive: usize,
    /// The lanes that have exited to this construct's end.
    done: usize,
    /// Each variable that the construct changes, and where exiting lanes leave it.
    kept: Vec<(usize, usize)>,
}

struct Lowering<'a> {
    function: &'a Function,
    /// For each instruction that opens a construct or an `else`, the one that closes it.
    closers: Vec<usize>,
    /// For each variable, the last instruction that reads it.
    last_reads: Vec<usize>,
    out: Numbering,
    values: Vec<Value>,
    cells: Vec<Value>,
    /// Each write to a cell, with what it held before.
    journal: Vec<(usize, Value)>,
    frames: Vec<Frame>,
    /// The place in local memory of each variable that has one.
    places: FxHashMap<u32, u32>,
    /// Arrays found to need memory. If there are any, lowering starts over.
    spilled: Vec<Array>,
    rolled: FxHashSet<usize>,
    /// Instructions visited so far.
    steps: usize,
}

/// Lowers a function that has no intrinsics left.
pub fn lower(function: &Function) -> Program {
    let mut lowering = Lowering {
        function,
        closers: closers(&function.insts),
        last_reads: last_reads(function),
        out: Numbering::default(),
        values: vec![Value::ZERO; function.value_count()],
        cells: Vec::new(),
        journal: Vec::new(),
        frames: Vec::new(),
        places: FxHashMap::default(),
        spilled: Vec::new(),
        rolled: FxHashSet::default(),
        steps: 0,
    };
    loop {
        lowering.cells = vec![Value::ZERO; function.vars as usize];
        lowering.sequence(0..function.insts.len());
        if lowering.spilled.is_empty() {
            let values = lowering.out.value_count();
            return cleanup::finish(lowering.out.nodes, values, lowering.places.len() as u32);
        }
        lowering.place_spilled();
        lowering.out = Numbering::default();
        lowering.journal.clear();
    }
}

fn closers(insts: &[Inst]) -> Vec<usize> {
    let mut closers = vec![insts.len(); insts.len()];
    let mut open = Vec::new();
    for (at, inst) in insts.iter().enumerate() {
        if matches!(inst.op, Op::Else | Op::End) {
            closers[open.pop().expect("constructs are balanced")] = at;
        }
        if matches!(inst.op, Op::If | Op::Else | Op::Block(_) | Op::Loop(_)) {
            open.push(at);
        }
    }
    closers
}

fn last_reads(function: &Function) -> Vec<usize> {
    let mut last = vec![0; function.vars as usize];
    for (at, inst) in function.insts.iter().enumerate() {
        if let Op::Get(var) = inst.op {
            last[var.0 as usize] = at;
        }
    }
    last
}

fn defined(value: Value) -> Value {
    if value == UNDEFINED { Value::ZERO } else { value }
}

impl Lowering<'_> {
    /// Gives the whole declaration around each spilled array a place in memory.
    fn place_spilled(&mut self) {
        let declared = self.function.insts.iter().filter_map(|inst| match inst.op {
            Op::Declare(array) => Some(array),
            _ => None,
        });
        let covers =
            |outer: &Array| self.spilled.iter().any(|a| (outer.first..outer.first + outer.len).contains(&a.first));
        for array in declared.filter(covers).chain(self.spilled.iter().copied()) {
            for var in array.first..array.first + array.len {
                let next = self.places.len() as u32;
                self.places.entry(var).or_insert(next);
            }
        }
        self.spilled.clear();
    }

    fn write(&mut self, cell: usize, value: Value) {
        let old = std::mem::replace(&mut self.cells[cell], value);
        if old != value {
            self.journal.push((cell, old));
        }
    }

    fn new_cell(&mut self, value: Value) -> usize {
        self.cells.push(value);
        self.cells.len() - 1
    }

    fn is_variable(&self, cell: usize) -> bool {
        cell < self.function.vars as usize
    }

    /// Puts back what was written since the journal was `since` long, and returns the cells' newer values.
    fn rewind(&mut self, since: usize) -> Vec<(usize, Value)> {
        let mut changes: Vec<_> = self.journal[since..].iter().map(|&(cell, _)| (cell, self.cells[cell])).collect();
        changes.sort_unstable();
        changes.dedup();
        for (cell, old) in self.journal.drain(since..).rev() {
            self.cells[cell] = old;
        }
        changes
    }

    /// The lanes that run here, among those that entered frame `from`.
    fn alive_from(&mut self, from: usize) -> Value {
        (from..self.frames.len()).fold(Value::TRUE, |all, i| self.out.and(all, self.cells[self.frames[i].alive]))
    }

    fn alive_here(&self) -> Value {
        self.frames.last().map_or(Value::TRUE, |frame| self.cells[frame.alive])
    }

    fn select(&mut self, condition: Value, yes: Value, no: Value) -> Value {
        match (yes, no) {
            (UNDEFINED, value) | (value, UNDEFINED) => value,
            _ => self.out.select(condition, yes, no),
        }
    }

    fn sequence(&mut self, range: Range<usize>) {
        stacker::maybe_grow(64 << 10, 1 << 20, || {
            let mut at = range.start;
            while at < range.end {
                let alive = self.alive_here();
                at = self.step(at);
                if self.alive_here() == Value::FALSE {
                    break;
                }
                if self.alive_here() != alive && range.end - at >= WORTH_SKIPPING {
                    let active = self.alive_from(0);
                    return self.skippable(active, true, |this| this.sequence(at..range.end));
                }
            }
        });
    }

    /// Lowers `body` so that it is jumped over when no lane is `active`. If the lanes are `leaving` the
    /// construct in that case, their variables no longer matter.
    fn skippable(&mut self, active: Value, leaving: bool, body: impl FnOnce(&mut Self)) {
        if active == Value::TRUE {
            return body(self);
        }
        let (mark, since, cells) = (self.out.mark(), self.journal.len(), self.cells.len());
        self.out.nodes.push(Node::Skip(self.out.in_some_lane(active)));
        body(self);
        self.out.forget(mark);
        let mut phis = Vec::new();
        for (cell, inner) in self.rewind(since).into_iter().filter(|change| change.0 < cells) {
            let outer = if leaving && self.is_variable(cell) { UNDEFINED } else { self.cells[cell] };
            // Lanes that are not active may as well count as having left.
            let left = leaving && inner == Value::FALSE && self.frames.last().is_some_and(|frame| frame.alive == cell);
            let merged = if left { inner } else { self.merge(mark, outer, inner, &mut phis) };
            self.write(cell, merged);
        }
        self.out.nodes.push(Node::Merge(phis));
    }

    fn merge(&mut self, region: Mark, outer: Value, inner: Value, phis: &mut Vec<Phi>) -> Value {
        if inner == UNDEFINED && (outer == UNDEFINED || !region.precedes(outer)) {
            return outer;
        }
        if outer == inner || (outer == UNDEFINED && !region.precedes(inner)) {
            return inner;
        }
        let (outer, inner) = (defined(outer), defined(inner));
        let boolean = self.out.is_boolean(outer) && self.out.is_boolean(inner);
        let result = self.out.fresh(boolean, self.out.is_uniform(outer) && self.out.is_uniform(inner));
        phis.push(Phi { result, outer, inner });
        Value::Result(result)
    }

    /// Lowers the instruction or construct at `at`, and returns where the next one starts.
    fn step(&mut self, at: usize) -> usize {
        self.steps += 1;
        let inst = &self.function.insts[at];
        let args: Args = inst.args.iter().map(|&arg| arg.number().map_or(arg, |n| self.values[n])).collect();
        let (inside, after) = (at + 1..self.closers[at], self.closers[at] + 1);
        match inst.op {
            Op::If => {
                let has_else = self.function.insts[inside.end].op == Op::Else;
                let end = if has_else { self.closers[inside.end] } else { inside.end };
                self.branch(args[0], inside, after.min(end)..end);
                return end + 1;
            }
            Op::Block(label) => self.block(label, inside),
            Op::Loop(label) => self.repeat(label, inside),
            _ => {
                self.instruction(inst, args);
                return at + 1;
            }
        }
        after
    }

    fn instruction(&mut self, inst: &Inst, mut args: Args) {
        let result = match inst.op {
            Op::Exit(label) => return self.exit(label),
            Op::Declare(array) => return self.declare(array),
            Op::Set(var) => return self.store(Array { first: var.0, len: 1 }, Value::ZERO, args[0]),
            Op::SetIndexed(array) => return self.store(array, args[0], args[1]),
            Op::Get(var) => self.load(Array { first: var.0, len: 1 }, Value::ZERO),
            Op::GetIndexed(array) => self.load(array, args[0]),
            Op::Active => self.alive_from(0),
            Op::Alu(op) => self.out.alu(op, &args),
            Op::Lanes(op) if op != Lanes::Index && self.out.is_uniform(args[0]) => args[0],
            op => {
                if let Op::Memory(Access::Write(_) | Access::Atomic(_), ..) = op {
                    args.push(self.alive_from(0));
                }
                let folded = if let Op::Wide(wide) = op { wide.fold(&args) } else { None };
                let first = if folded.is_some() { 0 } else { self.out.inst(op, &args) };
                for (i, number) in inst.results().enumerate() {
                    self.values[number] = folded.map_or(Value::Result(first + i as u32), |words| words[i]);
                }
                return;
            }
        };
        self.values[inst.result as usize] = result;
    }

    fn in_memory(&self, array: Array) -> Option<Array> {
        self.places.get(&array.first).map(|&first| Array { first, len: array.len })
    }

    fn declare(&mut self, array: Array) {
        match self.in_memory(array) {
            Some(local) => _ = self.out.inst(Op::Declare(local), &[]),
            // Not journalled: no construct around this one needs to merge the variable.
            None => self.cells[array.first as usize..][..array.len as usize].fill(Value::ZERO),
        }
    }

    fn load(&mut self, array: Array, index: Value) -> Value {
        let index = self.out.alu(Alu::UMin, &[index, Value::Const(array.len - 1)]);
        if let Some(local) = self.in_memory(array) {
            return Value::Result(self.out.inst(Op::GetIndexed(local), &[index]));
        }
        let first = array.first as usize;
        match index {
            Value::Const(index) => self.cells[first + index as usize],
            _ if array.len > SELECTED_ARRAY => {
                self.spilled.push(array);
                index
            }
            _ => (1..array.len).fold(self.cells[first], |value, i| {
                let picked = self.out.alu(Alu::IEq, &[index, Value::Const(i)]);
                self.out.select(picked, self.cells[first + i as usize], value)
            }),
        }
    }

    fn store(&mut self, array: Array, index: Value, value: Value) {
        let first = array.first as usize;
        match (self.in_memory(array), index) {
            (Some(local), _) => {
                let clamped = self.out.alu(Alu::UMin, &[index, Value::Const(array.len - 1)]);
                let (fits, active) = (self.out.alu(Alu::IEq, &[clamped, index]), self.alive_from(0));
                let mask = self.out.and(fits, active);
                self.out.inst(Op::SetIndexed(local), &[clamped, value, mask]);
            }
            (None, Value::Const(index)) if index < array.len => self.write(first + index as usize, value),
            (None, Value::Const(_)) => {}
            _ if array.len > SELECTED_ARRAY => self.spilled.push(array),
            _ => {
                for i in 0..array.len {
                    let picked = self.out.alu(Alu::IEq, &[index, Value::Const(i)]);
                    let merged = self.out.select(picked, value, self.cells[first + i as usize]);
                    self.write(first + i as usize, merged);
                }
            }
        }
    }

    fn exit(&mut self, label: Label) {
        let target = self.frames.iter().rposition(|frame| frame.label == Some(label)).expect("an open construct");
        let mut leaving = Value::TRUE;
        for i in (target..self.frames.len()).rev() {
            let (cell, alive) = (self.frames[i].alive, self.cells[self.frames[i].alive]);
            let staying = self.out.alu(Alu::AndNot, &[alive, leaving]);
            self.write(cell, staying);
            leaving = self.out.and(leaving, alive);
        }
        let done = self.frames[target].done;
        let all_done = self.out.alu(Alu::Or, &[self.cells[done], leaving]);
        self.write(done, all_done);
        for (var, aside) in self.frames[target].kept.clone() {
            let value = self.select(leaving, self.cells[var], self.cells[aside]);
            self.write(aside, value);
        }
    }

    fn branch(&mut self, condition: Value, then: Range<usize>, otherwise: Range<usize>) {
        if let Value::Const(holds) = condition {
            return self.sequence(if holds != 0 { then } else { otherwise });
        }
        let divides =
            self.function.insts[then.clone()].iter().take(WORTH_SKIPPING).any(|it| it.op == Op::Alu(Alu::FDiv));
        if self.out.is_uniform(condition)
            && (divides || self.is_worth_skipping(&then) || self.is_worth_skipping(&otherwise))
        {
            return self.either(condition, then, otherwise);
        }
        let taken = self.arm(condition, then, &[]);
        if !otherwise.is_empty() {
            let opposite = self.out.not(condition);
            self.arm(opposite, otherwise, &taken);
        }
    }

    fn is_worth_skipping(&self, range: &Range<usize>) -> bool {
        let is_heavy = |inst: &Inst| matches!(inst.op, Op::Memory(..) | Op::Loop(_) | Op::Wide(_));
        range.len() >= WORTH_SKIPPING || self.function.insts[range.clone()].iter().any(is_heavy)
    }

    /// Lowers one side of an `if` for the lanes of `condition`, with the variables in `before` set first. Returns the
    /// new values of the cells that it changes, and leaves the cells as they were.
    fn side(&mut self, condition: Value, range: Range<usize>, before: &[(usize, Value)]) -> Vec<(usize, Value)> {
        let (since, cells) = (self.journal.len(), self.cells.len());
        before.iter().for_each(|&(var, value)| self.write(var, value));
        let alive = self.new_cell(condition);
        self.frames.push(Frame { label: None, alive, done: alive, kept: Vec::new() });
        self.sequence(range);
        let falls_through = self.cells[alive] != Value::FALSE;
        self.frames.pop();
        let mut changes = self.rewind(since);
        changes.retain(|&(cell, _)| cell < cells && (falls_through || !self.is_variable(cell)));
        changes
    }

    /// Lowers an `if` on which all lanes agree as plain jumps, with no masks and no selects.
    fn either(&mut self, condition: Value, then: Range<usize>, otherwise: Range<usize>) {
        let mark = self.out.mark();
        self.out.nodes.push(Node::Skip(self.out.in_some_lane(condition)));
        let mut sides = [Vec::new(), self.side(Value::TRUE, then, &[])];
        self.out.forget(mark);
        if !otherwise.is_empty() {
            self.out.nodes.push(Node::Else);
            sides = [std::mem::take(&mut sides[1]), self.side(Value::TRUE, otherwise, &[])];
            self.out.forget(mark);
        }
        let mut changed: Vec<usize> = sides.iter().flatten().map(|change| change.0).collect();
        changed.sort_unstable();
        changed.dedup();
        let mut phis = Vec::new();
        for cell in changed {
            let [outer, inner] = sides.each_ref().map(|changes| {
                changes.binary_search_by_key(&cell, |change| change.0).map_or(self.cells[cell], |i| changes[i].1)
            });
            let merged = self.merge(mark, outer, inner, &mut phis);
            self.write(cell, merged);
        }
        self.out.nodes.push(Node::Merge(phis));
    }

    /// Lowers one side of an `if` on which the lanes may differ. It sees the variables in `before` as they were ahead
    /// of the other side. Returns those that it changes itself, with their old values.
    fn arm(&mut self, condition: Value, range: Range<usize>, before: &[(usize, Value)]) -> Vec<(usize, Value)> {
        let outer = self.alive_from(0);
        let active = if self.is_worth_skipping(&range) { self.out.and(outer, condition) } else { Value::TRUE };
        let mut changed = Vec::new();
        self.skippable(active, false, |this| {
            for (cell, new) in this.side(condition, range, before) {
                let old = this.cells[cell];
                if this.is_variable(cell) {
                    let merged = this.out.select(condition, new, old);
                    this.write(cell, merged);
                    changed.push((cell, old));
                } else {
                    this.write(cell, new);
                }
            }
        });
        changed
    }

    /// The variables in registers that outlive a range of instructions and may change in it.
    fn assigned(&self, range: Range<usize>) -> Vec<usize> {
        let (mut vars, mut declared) = (Vec::new(), FxHashSet::default());
        for inst in &self.function.insts[range] {
            match inst.op {
                Op::Declare(array) if self.in_memory(array).is_none() => {
                    declared.extend(array.first..array.first + array.len)
                }
                Op::Set(var) => vars.push(var.0),
                Op::SetIndexed(array) if self.in_memory(array).is_none() => {
                    vars.extend(array.first..array.first + array.len)
                }
                _ => {}
            }
        }
        vars.sort_unstable();
        vars.dedup();
        vars.retain(|var| !declared.contains(var) && !self.places.contains_key(var));
        vars.into_iter().map(|var| var as usize).collect()
    }

    fn open(&mut self, label: Label, range: Range<usize>) {
        let kept = self.assigned(range).into_iter().map(|var| (var, self.new_cell(UNDEFINED))).collect();
        let (alive, done) = (self.new_cell(Value::TRUE), self.new_cell(Value::FALSE));
        self.frames.push(Frame { label: Some(label), alive, done, kept });
    }

    fn close(&mut self, falls_through: bool) {
        let frame = self.frames.pop().expect("an open construct");
        let falls_through = falls_through && self.cells[frame.alive] != Value::FALSE;
        let done = if falls_through { self.cells[frame.done] } else { Value::TRUE };
        for (var, aside) in frame.kept {
            if done != Value::FALSE {
                let value = self.select(done, self.cells[aside], self.cells[var]);
                self.write(var, value);
            }
        }
    }

    fn block(&mut self, label: Label, range: Range<usize>) {
        if !self.function.insts[range.clone()].iter().any(|inst| inst.op == Op::Exit(label)) {
            return self.sequence(range);
        }
        self.open(label, range.clone());
        self.sequence(range);
        self.close(true);
    }

    fn repeat(&mut self, label: Label, range: Range<usize>) {
        self.open(label, range.clone());
        if self.rolled.contains(&range.start) || !self.unroll(range.clone()) {
            self.rolled.insert(range.start);
            self.roll(range);
        }
        self.close(false);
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
        let most_steps = self.steps + UNROLLED_STEPS;
        for _ in 0..=UNROLLED_ROUNDS {
            self.sequence(range.clone());
            if self.alive_here() == Value::FALSE {
                return true;
            }
            if self.out.nodes.len() - mark.nodes > budget || self.steps > most_steps {
                break;
            }
        }
        self.out.undo(mark);
        self.rewind(since);
        self.spilled.truncate(spilled);
        false
    }

    /// The variables of the innermost loop that simply stop changing in lanes that have left, which saves
    /// carrying a second copy. Counters are not among them, since they would no longer be uniform.
    fn frozen(&self, range: Range<usize>) -> Vec<(usize, usize)> {
        let insts = &self.function.insts;
        let stepped = |inst: &&Inst| {
            matches!(inst.op, Op::Alu(_)) && inst.args.iter().filter_map(|arg| arg.number()).count() == 1
        };
        let steps: FxHashSet<Value> =
            insts[range.clone()].iter().filter(stepped).map(|inst| Value::Result(inst.result)).collect();
        let accumulated = insts[range.clone()].iter().filter_map(|inst| match inst.op {
            Op::Set(var) if !steps.contains(&inst.args[0]) => Some(var.0 as usize),
            _ => None,
        });
        let accumulated: FxHashSet<usize> = accumulated.filter(|&var| self.last_reads[var] > range.end).collect();
        self.frames
            .last()
            .into_iter()
            .flat_map(|frame| &frame.kept)
            .filter(|kept| accumulated.contains(&kept.0))
            .copied()
            .collect()
    }

    fn roll(&mut self, range: Range<usize>) {
        let exits = |frame: &Frame| {
            frame.label.is_some_and(|l| self.function.insts[range.clone()].iter().any(|i| i.op == Op::Exit(l)))
        };
        let top = self.frames.len() - 1;
        let outermost = self.frames.iter().position(exits).unwrap_or(top);
        let frozen = self.frozen(range.clone());
        let mut carried: Vec<(usize, bool)> = self.frames[top].kept.iter().map(|kept| (kept.0, false)).collect();
        for frame in &self.frames[outermost..] {
            carried.push((frame.alive, true));
            if frame.label.is_some() {
                carried.push((frame.done, true));
            }
            carried.extend(frame.kept.iter().filter(|kept| !frozen.contains(kept)).map(|kept| (kept.1, false)));
        }
        let mut phis = Vec::new();
        for &(cell, boolean) in &carried {
            let result = self.out.fresh(boolean, false);
            phis.push(Phi { result, outer: defined(self.cells[cell]), inner: UNDEFINED });
            self.write(cell, Value::Result(result));
        }
        let header = self.out.nodes.len();
        self.out.nodes.push(Node::Loop(Vec::new()));
        frozen.iter().for_each(|&(var, aside)| self.write(aside, self.cells[var]));
        self.sequence(range);
        for &(var, aside) in &frozen {
            let value = self.select(self.alive_here(), self.cells[var], self.cells[aside]);
            self.write(var, value);
            self.write(aside, value);
        }
        for (phi, &(cell, _)) in phis.iter_mut().zip(&carried) {
            phi.inner = defined(self.cells[cell]);
        }
        self.out.nodes[header] = Node::Loop(phis);
        let active = self.alive_from(0);
        self.out.nodes.push(Node::Repeat(active));
    }
}
