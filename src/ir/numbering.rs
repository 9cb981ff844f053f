//! Appends nodes to a program, folding and reusing what it can on the way.

use super::bounds::Bound;
use super::zipped::unzipped_from;
use super::{Access, Alu, Args, Inst, Lanes, Node, Op, Value, WideOp, eval};
use rustc_hash::FxHashMap;

#[derive(Clone, Copy)]
struct Facts {
    /// The node that makes the value.
    node: u32,
    boolean: bool,
    /// May be false of a value that later proves uniform.
    uniform: bool,
    bound: Bound,
}

/// A point to which the output can be taken back.
#[derive(Clone, Copy)]
pub struct Mark {
    pub nodes: usize,
    values: usize,
    known: usize,
}

impl Mark {
    pub fn precedes(self, value: Value) -> bool {
        value.number().is_some_and(|number| number >= self.values)
    }
}

#[derive(Default)]
pub struct Numbering {
    pub nodes: Vec<Node>,
    facts: Vec<Facts>,
    known: FxHashMap<(Op, Args), u32>,
    /// The keys of `known`, oldest first.
    learnt: Vec<(Op, Args)>,
    /// The node of the last read of changing memory, while only arithmetic has followed it.
    fresh_read: Option<usize>,
}

impl Numbering {
    pub fn value_count(&self) -> usize {
        self.facts.len()
    }

    pub fn mark(&self) -> Mark {
        Mark { nodes: self.nodes.len(), values: self.facts.len(), known: self.learnt.len() }
    }

    /// Stops reusing what was computed since `mark`, because it may not have run.
    pub fn forget(&mut self, mark: Mark) {
        self.fresh_read = None;
        for key in self.learnt.drain(mark.known..) {
            self.known.remove(&key);
        }
    }

    /// Appends a node that bounds a region.
    pub fn bound(&mut self, node: Node) {
        self.fresh_read = None;
        self.nodes.push(node);
    }

    pub fn undo(&mut self, mark: Mark) {
        self.forget(mark);
        self.nodes.truncate(mark.nodes);
        self.facts.truncate(mark.values);
    }

    pub fn is_boolean(&self, value: Value) -> bool {
        value.number().map_or(matches!(value, Value::TRUE | Value::FALSE), |number| self.facts[number].boolean)
    }

    pub fn is_uniform(&self, value: Value) -> bool {
        value.number().is_none_or(|number| self.facts[number].uniform)
    }

    pub fn bound_of(&self, value: Value) -> Bound {
        match value {
            Value::Const(bits) => Bound::of_constant(bits),
            Value::Result(number) => self.facts[number as usize].bound,
        }
    }

    pub fn limit(&mut self, value: Value, bound: Bound) {
        value.number().into_iter().for_each(|number| self.facts[number].bound = bound);
    }

    /// A number for a result of the next node.
    pub fn fresh(&mut self, boolean: bool, uniform: bool) -> u32 {
        self.facts.push(Facts { node: self.nodes.len() as u32, boolean, uniform, bound: Bound::NONE });
        self.facts.len() as u32 - 1
    }

    /// Appends an instruction, unless an equal one is at hand. Returns the number of its first result.
    pub fn inst(&mut self, op: Op, args: &[Value]) -> u32 {
        let key = (op, Args::from_slice(args));
        let result = self.facts.len() as u32;
        if op.is_pure() {
            if let Some(&earlier) = self.known.get(&key) {
                return earlier;
            }
            self.known.insert(key.clone(), result);
            self.learnt.push(key.clone());
        } else {
            // The words of a vector are read one after the other, and may as well be read at once.
            if let Some(Node::Inst(earlier)) = self.fresh_read.map(|at| &self.nodes[at])
                && (earlier.op, &earlier.args) == (op, &key.1)
            {
                return earlier.result;
            }
            self.fresh_read = matches!(op, Op::Memory(Access::ReadFresh(_), ..)).then_some(self.nodes.len());
        }
        let boolean = match op {
            Op::Alu(Alu::And | Alu::Or | Alu::Xor | Alu::AndNot) => args.iter().all(|&arg| self.is_boolean(arg)),
            Op::Alu(op) => op.is_comparison(),
            _ => matches!(op, Op::Lanes(Lanes::Any) | Op::CompareZipped(_)),
        };
        let uniform = gives_uniform(op, args.iter().all(|&arg| self.is_uniform(arg)));
        for _ in 0..op.results() {
            self.fresh(boolean, uniform);
        }
        if let Op::Alu(op) = op {
            let bounds = std::array::from_fn(|i| args.get(i).map_or(Bound::NONE, |&arg| self.bound_of(arg)));
            self.limit(Value::Result(result), Bound::of_result(op, args, bounds));
        }
        self.nodes.push(Node::Inst(Inst { op, args: key.1, result }));
        result
    }

    fn maker_of_any_kind(&self, value: Value) -> Option<&Inst> {
        match self.nodes.get(self.facts[value.number()?].node as usize)? {
            Node::Inst(inst) => Some(inst),
            _ => None,
        }
    }

    /// The two values that hold a double's words side by side. From one operation to the next it stays that way.
    fn zipped(&mut self, words: &[Value]) -> [Value; 2] {
        if let Some(halves) = unzipped_from([0, 1].map(|i| self.maker_of_any_kind(words[i]))) {
            return halves;
        }
        // If all lanes have one double, the two values are the same.
        let differ = !words.iter().all(|&word| self.is_uniform(word));
        [false, differ].map(|last| Value::Result(self.inst(Op::Lanes(Lanes::Zip { last }), words)))
    }

    pub fn wide(&mut self, op: WideOp, args: &[Value]) -> [Value; 2] {
        if let Some(words) = op.fold(args) {
            return words;
        }
        // Processors that multiply twice a cycle can add meanwhile.
        if let Some(factor) = args.chunks(2).position(|words| op == WideOp::DMul && words == Value::double(2.0)) {
            return self.wide(WideOp::DAdd, &args[2 - 2 * factor..][..2].repeat(2));
        }
        if !op.is_on_doubles() {
            let first = self.inst(Op::Wide(op), args);
            return [first, first + 1].map(Value::Result);
        }
        let is_uniform = args.iter().all(|&arg| self.is_uniform(arg));
        let operands: Vec<_> = args.chunks(2).map(|words| self.zipped(words)).collect();
        let halves = [0, 1].map(|half| operands.iter().map(|operand| operand[half]).collect::<Args>());
        let words = if op.results() == 1 {
            [self.inst(Op::CompareZipped(op), &halves.concat()); 2]
        } else {
            let results = halves.map(|args| Value::Result(self.inst(Op::Zipped(op), &args)));
            [false, true].map(|odd| self.inst(Op::Lanes(Lanes::Unzip { odd }), &results))
        };
        let words = words.map(Value::Result);
        if is_uniform { words.map(|word| Value::Result(self.inst(Op::Lanes(Lanes::First), &[word]))) } else { words }
    }

    fn maker(&self, value: Value) -> Option<(Alu, [Value; 3])> {
        match self.maker_of_any_kind(value)? {
            Inst { op: Op::Alu(op), args, .. } => {
                Some((*op, std::array::from_fn(|i| args.get(i).copied().unwrap_or_default())))
            }
            _ => None,
        }
    }

    /// A number that the value is sure to be a multiple of, as an index into an array of vectors is.
    pub fn stride(&self, value: Value) -> u32 {
        match self.maker(value) {
            Some((Alu::Shl, [_, Value::Const(count @ ..16), _])) => 1 << count,
            // Only a product that cannot wrap around keeps its factors.
            Some((Alu::IMul, [index, Value::Const(factor @ 1..=0xFFFF), _])) => match self.maker(index) {
                Some((Alu::UMin, [_, Value::Const(..=0xFFFF), _])) => factor,
                _ => 1,
            },
            _ => 1,
        }
    }

    fn negated(&self, value: Value) -> Option<Value> {
        match self.maker(value)? {
            (Alu::Xor, [inner, Value::TRUE, _]) => Some(inner),
            _ => None,
        }
    }

    /// A boolean that holds in some lane just when this one does, and is no more work.
    pub fn in_some_lane(&self, value: Value) -> Value {
        match self.maker_of_any_kind(value) {
            Some(Inst { op: Op::Lanes(Lanes::Any), args, .. }) => args[0],
            _ => value,
        }
    }

    pub fn and(&mut self, a: Value, b: Value) -> Value {
        self.alu(Alu::And, &[a, b])
    }

    pub fn not(&mut self, a: Value) -> Value {
        self.alu(Alu::Xor, &[a, Value::TRUE])
    }

    pub fn select(&mut self, condition: Value, yes: Value, no: Value) -> Value {
        self.alu(Alu::Select, &[condition, yes, no])
    }

    pub fn alu(&mut self, op: Alu, args: &[Value]) -> Value {
        if let Some(value) = eval::simplify(op, args) {
            return value;
        }
        let mut args = Args::from_slice(args);
        if args.len() == 2 && op.commutes(args[0], args[1]) && args[0] < args[1] {
            args.swap(0, 1);
        }
        let rewritten = match *args {
            [word] if op == Alu::HalfToF => match self.maker(word) {
                Some((Alu::And, [whole, Value::Const(0xFFFF), _])) => Some(self.alu(op, &[whole])),
                _ => None,
            },
            [scaled] if op == Alu::FToSRound => self.byte_behind(scaled),
            [a, Value::Const(limit)] if self.bound_of(a).is_kept_by(op, limit) => Some(a),
            [a, b] => self.rewrite_binary(op, a, b),
            [condition, yes, no] if op == Alu::Select => self.rewrite_select(condition, yes, no),
            _ => None,
        };
        rewritten.or_else(|| self.expand(op, &args)).unwrap_or_else(|| Value::Result(self.inst(Op::Alu(op), &args)))
    }

    /// The byte that a value is, if it was made by normalizing one and scaling it back: a texel on its way to a pixel.
    fn byte_behind(&mut self, scaled: Value) -> Option<Value> {
        const FULL: Value = Value::float(255.0);
        let (Alu::FMul, [unit, FULL, _]) = self.maker(scaled)? else { return None };
        let (Alu::FMul, [code, factor, _]) = self.maker(unit)? else { return None };
        let (Alu::SToF, [field, ..]) = self.maker(code)? else { return None };
        // The byte may have been left in its place in the word.
        let shift = [0, 8, 16].into_iter().find(|shift| factor == Value::float(1.0 / 255.0 / (1 << shift) as f32))?;
        let is_byte = match self.maker(field) {
            Some((Alu::And, [_, mask, _])) if shift > 0 => mask == Value::Const(255 << shift),
            _ => shift == 0 && self.bound_of(field).is_byte(),
        };
        is_byte.then(|| self.alu(Alu::Shr, &[field, Value::Const(shift)]))
    }

    /// The boolean whose lanes two others divide between them, as those that leave a loop and those that stay do.
    fn union_of_parts(&self, a: Value, b: Value) -> Option<Value> {
        match [self.maker(a)?, self.maker(b)?] {
            [(Alu::And, [x, y, _]), (Alu::AndNot, [whole, test, _])]
            | [(Alu::AndNot, [whole, test, _]), (Alu::And, [x, y, _])] => {
                ([x, y] == [whole, test] || [y, x] == [whole, test]).then_some(whole)
            }
            _ => None,
        }
    }

    /// A value as some of the bits of a word, in their places: the word and the mask.
    fn bits_of(&self, value: Value) -> Option<(Value, u32)> {
        match self.maker(value)? {
            (Alu::And, [word, Value::Const(mask), _]) => Some((word, mask)),
            _ => None,
        }
    }

    /// Cheaper forms with the same bits. A constant operand of a commutative operation is `b`.
    fn rewrite_binary(&mut self, op: Alu, a: Value, b: Value) -> Option<Value> {
        use Alu::*;
        let shift = b.constant().filter(|n| n.is_power_of_two() && *n < 1 << 31).map(u32::trailing_zeros);
        Some(match (op, self.maker(a), b, shift) {
            (IMul, _, _, Some(shift)) => self.alu(Shl, &[a, Value::Const(shift)]),
            (UDiv, _, _, Some(shift)) => self.alu(Shr, &[a, Value::Const(shift)]),
            (URem, _, _, Some(shift)) => self.and(a, Value::Const((1 << shift) - 1)),
            (SDiv, _, _, Some(shift)) => {
                let sign = self.alu(Sar, &[a, Value::Const(31)]);
                let bias = self.alu(Shr, &[sign, Value::Const(32 - shift)]);
                let biased = self.alu(IAdd, &[a, bias]);
                self.alu(Sar, &[biased, Value::Const(shift)])
            }
            (SRem, _, _, Some(_)) => {
                let quotient = self.alu(SDiv, &[a, b]);
                let product = self.alu(IMul, &[quotient, b]);
                self.alu(ISub, &[a, product])
            }
            (FDiv, _, Value::Const(bits), _) if bits << 9 == 0 && (2..253).contains(&(bits >> 23 & 255)) => {
                self.alu(FMul, &[a, Value::float(1.0 / f32::from_bits(bits))])
            }
            (UMin, Some((UMin, [x, Value::Const(c), _])), Value::Const(d), _) => {
                self.alu(UMin, &[x, Value::Const(c.min(d))])
            }
            (IAdd | And | Or | Xor, Some((inner, [x, Value::Const(c), _])), Value::Const(d), _) if inner == op => {
                self.alu(op, &[x, Value::Const(eval::alu(op, c, d, 0))])
            }
            (Shl, Some((Shr, [word, count, _])), Value::Const(back @ ..32), _) if count == b => {
                self.and(word, Value::Const(!0 << back))
            }
            (Or, ..) if self.union_of_parts(a, b).is_some() => self.union_of_parts(a, b)?,
            (Or, Some((And, [word, Value::Const(mask), _])), ..) => {
                let (_, other) = self.bits_of(b).filter(|bits| bits.0 == word)?;
                self.and(word, Value::Const(mask | other))
            }
            (Xor, Some((compare @ (IEq | INe | FEq | FNe | SLt | SLe | ULt | ULe), [x, y, _])), Value::TRUE, _) => {
                let opposites =
                    [(IEq, INe), (INe, IEq), (FEq, FNe), (FNe, FEq), (SLt, SLe), (SLe, SLt), (ULt, ULe), (ULe, ULt)];
                self.alu(opposites.iter().find(|pair| pair.0 == compare)?.1, &[y, x])
            }
            (INe, _, Value::ZERO, _) if self.is_boolean(a) => a,
            (IEq, _, Value::ZERO, _) if self.is_boolean(a) => self.not(a),
            (AndNot, ..) if a == Value::TRUE => self.not(b),
            (AndNot, Some((And, [x, y, _])), ..) if b == x || b == y => Value::FALSE,
            (AndNot, ..) => match self.maker(b)? {
                (And, [x, y, _]) if x == a => self.alu(AndNot, &[a, y]),
                (And, [x, y, _]) if y == a => self.alu(AndNot, &[a, x]),
                (Xor, [x, Value::TRUE, _]) => self.and(a, x),
                _ => return None,
            },
            (And, ..) => match (self.negated(a), self.negated(b)) {
                (_, Some(b)) => self.alu(AndNot, &[a, b]),
                (Some(a), _) => self.alu(AndNot, &[b, a]),
                _ => return None,
            },
            _ => return None,
        })
    }

    fn rewrite_select(&mut self, condition: Value, yes: Value, no: Value) -> Option<Value> {
        if let Some(inner) = self.negated(condition) {
            return Some(self.select(inner, no, yes));
        }
        if self.is_boolean(yes) && self.is_boolean(no) {
            let (yes, no) = (self.and(condition, yes), self.alu(Alu::AndNot, &[no, condition]));
            return Some(self.alu(Alu::Or, &[yes, no]));
        }
        match (self.maker(yes), self.maker(no)) {
            (Some((Alu::Select, [same, yes, _])), _) if same == condition => Some(self.select(condition, yes, no)),
            (_, Some((Alu::Select, [same, _, no]))) if same == condition => Some(self.select(condition, yes, no)),
            // The variables of a loop share the conditions, so their union is computed once.
            (_, Some((Alu::Select, [other, same, no]))) if same == yes && yes.number().is_some() => {
                let either = self.alu(Alu::Or, &[condition, other]);
                Some(self.select(either, yes, no))
            }
            _ => None,
        }
    }
}

/// Whether all lanes get the same results from `op`.
pub fn gives_uniform(op: Op, uniform_args: bool) -> bool {
    match op {
        Op::Lanes(Lanes::Any | Lanes::First) => true,
        Op::Lanes(Lanes::Index | Lanes::Zip { .. } | Lanes::Unzip { .. }) => false,
        Op::Alu(_) | Op::Wide(_) | Op::Lanes(_) => uniform_args,
        Op::Memory(Access::Read(_) | Access::ReadAlike(_) | Access::ReadFresh(_), ..) => uniform_args,
        Op::Memory(Access::ReadApart(_) | Access::ReadTable | Access::ReadPatch(_), ..) => uniform_args,
        _ => false,
    }
}
