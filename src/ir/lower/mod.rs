//! From one invocation with variables and branches to a batch of lanes in SSA.
//!
//! Every lane computes everything; what it should not have computed is undone by selects where ways join.
//! Each open construct has an `alive` boolean, relative to the construct around it, so a counter stays
//! uniform even in a loop that some lanes never entered. Only effects need the full mask. A lane that exits
//! copies the variables aside, and gets them back at the construct's end.

mod arrays;
mod loops;

use super::bounds::Bound;
use super::numbering::{Mark, Numbering};
use super::{Access, Alu, Args, Array, Function, Inst, Label, Lanes, Node, Op, Patch, Phi, Program, Value, cleanup};
use rustc_hash::{FxHashMap, FxHashSet};
use std::ops::Range;

/// A value that no lane that matters will read.
const UNDEFINED: Value = Value::Result(u32::MAX);
/// Code shorter than this is cheaper to run than to test for.
const WORTH_SKIPPING: usize = 24;
/// The work that lowering may take, and how much more for each instruction. Many variables in many constructs take the
/// product of the two. Past this, lowering starts over in a plain way that makes slower code in linear time.
const WORK: [usize; 2] = [2 << 20, 4];

/// An open construct. Its fields are cells, like the function's variables.
struct Frame {
    label: Option<Label>,
    alive: usize,
    /// The lanes that have exited to this construct's end.
    done: usize,
    /// Each variable that the construct changes, and where exiting lanes leave it.
    kept: Vec<(usize, usize)>,
    /// The frozen variables that it changes, which need no such place.
    masked: Vec<usize>,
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
    /// Counters that proved to differ between lanes, each with the start of its loop.
    varying_counters: FxHashSet<(usize, usize)>,
    /// Variables that are written only in the lanes that are still in a loop, each with that loop's frame.
    frozen: FxHashMap<usize, usize>,
    /// The starts of loops that lanes proved to leave at different times.
    divergent: FxHashSet<usize>,
    /// The tables of constants, and where each starts.
    tables: (Vec<u32>, FxHashMap<Vec<u32>, u32>),
    /// The operands of the last [`Op::Needed`].
    needed: Option<(usize, Value)>,
    /// Instructions and cells visited so far, and how many may be.
    work: usize,
    most_work: usize,
    /// Whether all variables are in memory and no loop is unrolled.
    is_plain: bool,
}

/// Lowers a function that has no intrinsics left.
pub fn lower(function: &Function) -> Program {
    lower_within(function, WORK[0] + WORK[1] * function.insts.len())
}

/// The same with another limit on the work.
pub fn lower_within(function: &Function, most_work: usize) -> Program {
    let mut lowering = Lowering {
        function,
        closers: closers(&function.insts),
        last_reads: loops::last_reads(function),
        out: Numbering::default(),
        values: vec![Value::ZERO; function.value_count()],
        cells: Vec::new(),
        journal: Vec::new(),
        frames: Vec::new(),
        places: FxHashMap::default(),
        spilled: Vec::new(),
        rolled: FxHashSet::default(),
        varying_counters: FxHashSet::default(),
        frozen: FxHashMap::default(),
        divergent: FxHashSet::default(),
        tables: Default::default(),
        needed: None,
        work: 0,
        most_work,
        is_plain: false,
    };
    lowering.place_long_arrays();
    loop {
        lowering.cells = vec![Value::ZERO; function.vars as usize];
        lowering.sequence(0..function.insts.len());
        if lowering.is_exhausted() {
            lowering.is_plain = true;
            lowering.spilled.clear();
        } else if lowering.spilled.is_empty() {
            let (values, locals) = (lowering.out.value_count(), lowering.locals());
            let tables = [lowering.tables.0, vec![0; 16]].concat();
            return cleanup::finish(lowering.out.nodes, values, locals, tables);
        }
        lowering.place_spilled();
        lowering.tables = Default::default();
        lowering.needed = None;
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

fn is_slow(inst: &Inst) -> bool {
    matches!(inst.op, Op::Alu(Alu::FDiv | Alu::FSqrt))
}

fn defined(value: Value) -> Value {
    if value == UNDEFINED { Value::ZERO } else { value }
}

impl Lowering<'_> {
    fn is_exhausted(&self) -> bool {
        self.work > self.most_work && !self.is_plain
    }

    /// Back ends put the phis of a node in order by comparing each with each.
    fn count_phis(&mut self, phis: &[Phi]) {
        self.work += phis.len() * phis.len() / 16;
    }

    fn write(&mut self, cell: usize, value: Value) {
        self.work += 1;
        let old = std::mem::replace(&mut self.cells[cell], value);
        if old != value {
            self.journal.push((cell, old));
        }
    }

    fn new_cell(&mut self, value: Value) -> usize {
        self.cells.push(value);
        self.cells.len() - 1
    }

    /// Whether all lanes write the cell, so that ways that join must pick among its values.
    fn is_variable(&self, cell: usize) -> bool {
        cell < self.function.vars as usize && !self.frozen.contains_key(&cell)
    }

    fn assign(&mut self, var: usize, value: Value) {
        let writing = self.frozen.get(&var).copied().map_or(Value::TRUE, |frame| self.alive_from(frame));
        let value = self.select(writing, value, self.cells[var]);
        self.write(var, value);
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
            while at < range.end && !self.is_exhausted() {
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
        self.out.bound(Node::Skip(self.out.in_some_lane(active)));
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
        self.count_phis(&phis);
        self.out.bound(Node::Merge(phis));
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
        self.out.limit(Value::Result(result), self.out.bound_of(outer).either(self.out.bound_of(inner)));
        phis.push(Phi { result, outer, inner });
        Value::Result(result)
    }

    /// Lowers the instruction or construct at `at`, and returns where the next one starts.
    fn step(&mut self, at: usize) -> usize {
        self.work += 1;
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
            Op::Loop(label) => self.repeat(label, inside, args.is_empty()),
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
            Op::Needed(var) => return self.needed = Some((var.0 as usize, args[0])),
            Op::Wide(op) => {
                let words = self.out.wide(op, &args);
                return self.values[inst.results()].copy_from_slice(&words[..op.results()]);
            }
            Op::Active => self.alive_from(0),
            Op::Unit => {
                self.out.limit(args[0], Bound::UNIT);
                args[0]
            }
            Op::Alu(op) => self.out.alu(op, &args),
            Op::Lanes(op) if op != Lanes::Index && self.out.is_uniform(args[0]) => args[0],
            mut op => {
                if let Op::Memory(Access::ReadPatch(patch), ..) = &mut op {
                    self.mark_idle_lanes(patch, &mut args);
                }
                if let Op::Memory(Access::Write(_) | Access::Atomic(..), ..) = op {
                    args.push(self.alive_from(0));
                }
                let first = self.out.inst(op, &args);
                for (i, number) in inst.results().enumerate() {
                    self.values[number] = Value::Result(first + i as u32);
                }
                return;
            }
        };
        self.values[inst.result as usize] = result;
    }

    /// Only where lanes may differ in whether they run.
    fn mark_idle_lanes(&mut self, patch: &mut Patch, args: &mut Args) {
        let active = if patch.has_idle_lanes { self.alive_from(0) } else { Value::TRUE };
        patch.has_idle_lanes = !self.out.is_uniform(active);
        for position in [Patch::PLACE, Patch::SLICE].into_iter().filter(|_| patch.has_idle_lanes) {
            if let Some(arg) = args.get_mut(position) {
                *arg = self.out.select(active, *arg, Value::Const(Patch::IDLE));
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
        // Lanes that agree need no mask, so a jump pays around a single division.
        let divides = self.function.insts[then.clone()].iter().take(WORTH_SKIPPING).any(is_slow);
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
        let cost = |inst: &Inst| match inst.op {
            Op::Memory(..) | Op::Loop(_) | Op::Wide(_) => WORTH_SKIPPING,
            _ if is_slow(inst) => WORTH_SKIPPING / 3,
            _ => 1,
        };
        self.function.insts[range.clone()].iter().take(WORTH_SKIPPING).map(cost).sum::<usize>() >= WORTH_SKIPPING
    }

    /// Lowers one side of an `if` for the lanes of `condition`, with the variables in `before` set first. Returns the
    /// new values of the cells that it changes, and leaves the cells as they were.
    fn side(&mut self, condition: Value, range: Range<usize>, before: &[(usize, Value)]) -> Vec<(usize, Value)> {
        let (since, cells) = (self.journal.len(), self.cells.len());
        before.iter().for_each(|&(var, value)| self.write(var, value));
        let alive = self.new_cell(condition);
        self.frames.push(Frame { label: None, alive, done: alive, kept: Vec::new(), masked: Vec::new() });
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
        self.out.bound(Node::Skip(self.out.in_some_lane(condition)));
        let mut sides = [Vec::new(), self.side(Value::TRUE, then, &[])];
        self.out.forget(mark);
        if !otherwise.is_empty() {
            self.out.bound(Node::Else);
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
        self.count_phis(&phis);
        self.out.bound(Node::Merge(phis));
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
        vars.retain(|var| !declared.contains(var) && self.in_memory(Array { first: *var, len: 1 }).is_none());
        vars.into_iter().map(|var| var as usize).collect()
    }

    fn open(&mut self, label: Label, range: Range<usize>) {
        let assigned = if self.is_plain || self.is_exhausted() { Vec::new() } else { self.assigned(range) };
        self.work += assigned.len();
        let (masked, plain): (Vec<_>, Vec<_>) = assigned.into_iter().partition(|var| self.frozen.contains_key(var));
        let kept = plain.into_iter().map(|var| (var, self.new_cell(UNDEFINED))).collect();
        let (alive, done) = (self.new_cell(Value::TRUE), self.new_cell(Value::FALSE));
        self.frames.push(Frame { label: Some(label), alive, done, kept, masked });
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
}
