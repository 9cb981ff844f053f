//! Recording a function.

use super::{Alu, Args, Inst, Lanes, Op, Value, WideOp, eval};
use std::cell::{Cell, RefCell};

/// A mutable word.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub struct Var(pub(super) u32);

/// A run of mutable words that can be picked by a computed index.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct Array {
    pub(super) first: u32,
    pub(super) len: u32,
}

impl Array {
    pub fn at(self, index: u32) -> Var {
        debug_assert!(index < self.len);
        Var(self.first + index)
    }

    /// A part of the array. Indexing the narrowest part that will do gives the fastest code.
    pub fn slice(self, first: u32, len: u32) -> Array {
        debug_assert!(first + len <= self.len);
        Array { first: self.first + first, len }
    }

    /// In a lowered program, the place of the first word in local memory.
    pub fn first(self) -> u32 {
        self.first
    }

    pub fn len(self) -> u32 {
        self.len
    }

    pub fn is_empty(self) -> bool {
        self.len == 0
    }
}

/// The name of a loop or a block, for [`Builder::exit`].
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct Label(pub(super) u32);

/// A recorded function: instructions in order, with control flow as bracketing instructions.
#[derive(Clone, Debug, Default)]
pub struct Function {
    pub insts: Vec<Inst>,
    pub(super) values: u32,
    pub(super) vars: u32,
    pub(super) labels: u32,
}

impl Function {
    pub fn value_count(&self) -> usize {
        self.values as usize
    }
}

/// Records a [`Function`]. Operations on constants fold at once, so a front end can use a builder to
/// evaluate constant expressions, built-in functions included.
#[derive(Default)]
pub struct Builder {
    function: RefCell<Function>,
    /// The instruction that made each value.
    makers: RefCell<Vec<u32>>,
    precise: Cell<bool>,
}

impl Builder {
    pub fn new() -> Builder {
        Builder::default()
    }

    /// Takes what was recorded. The builder is empty afterwards.
    pub fn finish(&self) -> Function {
        self.makers.take();
        self.function.take()
    }

    /// The instructions recorded so far, for limits on size.
    pub fn size(&self) -> usize {
        self.function.borrow().insts.len()
    }

    /// While set, a product and a sum are not fused. Returns the previous setting.
    pub fn set_precise(&self, precise: bool) -> bool {
        self.precise.replace(precise)
    }

    /// Records code in which no product and sum are fused.
    pub fn unfused<T>(&self, record: impl FnOnce() -> T) -> T {
        let before = self.set_precise(true);
        let result = record();
        self.set_precise(before);
        result
    }

    /// Records an instruction as it is, and returns its first result.
    pub fn emit(&self, op: Op, args: &[Value]) -> Value {
        let mut function = self.function.borrow_mut();
        let result = function.values;
        function.values += op.results() as u32;
        self.makers.borrow_mut().resize(function.values as usize, function.insts.len() as u32);
        function.insts.push(Inst { op, args: Args::from_slice(args), result });
        Value::Result(result)
    }

    pub fn emit_many<const N: usize>(&self, op: Op, args: &[Value]) -> [Value; N] {
        let first = self.function.borrow().values;
        self.emit(op, args);
        std::array::from_fn(|i| if i < op.results() { Value::Result(first + i as u32) } else { Value::ZERO })
    }

    pub fn alu(&self, op: Alu, args: &[Value]) -> Value {
        if let Some(value) = eval::simplify(op, args) {
            return value;
        }
        if let (Alu::FDiv, &[dividend, Value::Const(divisor)]) = (op, args)
            && let Some(quotient) = self.divide_by_constant(dividend, f32::from_bits(divisor))
        {
            return quotient;
        }
        match self.fused(op, args) {
            Some((op, args)) => self.emit(Op::Alu(op), &args),
            None => self.emit(Op::Alu(op), args),
        }
    }

    /// Fusing looks at the expression alone, so that it is the same in every shader that contains it.
    fn fused(&self, op: Alu, args: &[Value]) -> Option<(Alu, [Value; 3])> {
        if self.precise.get() || !matches!(op, Alu::FAdd | Alu::FSub) {
            return None;
        }
        let function = self.function.borrow();
        let factors = |value: Value| {
            let maker = &function.insts[self.makers.borrow()[value.number()?] as usize];
            (maker.op == Op::Alu(Alu::FMul)).then(|| (maker.args[0], maker.args[1]))
        };
        match (op, factors(args[0]), factors(args[1])) {
            (Alu::FAdd, _, Some((a, b))) => Some((Alu::Fma, [a, b, args[0]])),
            (Alu::FAdd, Some((a, b)), None) => Some((Alu::Fma, [a, b, args[1]])),
            (Alu::FSub, Some((a, b)), None) => Some((Alu::Fms, [a, b, args[1]])),
            (Alu::FSub, None, Some((a, b))) => Some((Alu::Fnma, [a, b, args[0]])),
            // A difference of two products stays unfused: `a * b - b * a` must be zero.
            _ => None,
        }
    }

    /// As [`Builder::fused`], for sums of doubles.
    fn fused_doubles(&self, op: WideOp, args: &[Value]) -> Option<[Value; 2]> {
        if self.precise.get() || op != WideOp::DAdd {
            return None;
        }
        let factors = |words: &[Value]| {
            let function = self.function.borrow();
            let maker = &function.insts[self.makers.borrow()[words[0].number()?] as usize];
            let is_whole = *words == [maker.result, maker.result + 1].map(Value::Result);
            (maker.op == Op::Wide(WideOp::DMul) && is_whole).then(|| maker.args.clone())
        };
        let (left, right) = args.split_at(2);
        let (factors, term) =
            factors(right).map(|of_right| (of_right, left)).or_else(|| Some((factors(left)?, right)))?;
        Some(self.wide(WideOp::DFma, &[&factors, term].concat()))
    }

    /// A value as a sum of another and a constant.
    pub fn split_offset(&self, value: Value) -> (Value, u32) {
        let Value::Result(number) = value else { return (Value::ZERO, value.constant().unwrap_or(0)) };
        let maker = self.function.borrow().insts[self.makers.borrow()[number as usize] as usize].clone();
        match (maker.op, &*maker.args) {
            (Op::Alu(Alu::IAdd), &[rest, Value::Const(offset)] | &[Value::Const(offset), rest]) => {
                let (rest, more) = self.split_offset(rest);
                (rest, offset.wrapping_add(more))
            }
            _ => (value, 0),
        }
    }

    pub fn unary(&self, op: Alu, a: Value) -> Value {
        self.alu(op, &[a])
    }

    pub fn binary(&self, op: Alu, a: Value, b: Value) -> Value {
        self.alu(op, &[a, b])
    }

    pub fn select(&self, condition: Value, yes: Value, no: Value) -> Value {
        self.alu(Alu::Select, &[condition, yes, no])
    }

    /// A 64-bit operation. Each 64-bit operand is two words of `args`. A 32-bit result is in the first word.
    pub fn wide(&self, op: WideOp, args: &[Value]) -> [Value; 2] {
        op.fold(args)
            .or_else(|| self.fused_doubles(op, args))
            .or_else(|| self.expand_wide(op, args))
            .unwrap_or_else(|| self.emit_many(Op::Wide(op), args))
    }

    pub fn lanes(&self, op: Lanes, args: &[Value]) -> Value {
        match args {
            [constant @ Value::Const(_)] => *constant,
            _ => self.emit(Op::Lanes(op), args),
        }
    }

    /// A variable that lives until the current construct ends. It starts as zero.
    pub fn var(&self) -> Var {
        self.array(1).at(0)
    }

    /// Words that live until the current construct ends. They start as zero.
    pub fn array(&self, len: u32) -> Array {
        let array = self.array_outside(len);
        self.emit(Op::Declare(array), &[]);
        array
    }

    /// Keeps a place for [`Builder::array_at`], whose length is not known yet.
    pub(super) fn declare_later(&self) -> usize {
        self.array(0);
        self.size() - 1
    }

    /// Words that live from an earlier place until the construct around that place ends.
    pub(super) fn array_at(&self, declaration: usize, len: u32) -> Array {
        let array = self.array_outside(len);
        self.function.borrow_mut().insts[declaration].op = Op::Declare(array);
        array
    }

    /// Words that live through the whole function, wherever they are made. They start as zero.
    pub fn array_outside(&self, len: u32) -> Array {
        let mut function = self.function.borrow_mut();
        function.vars += len;
        Array { first: function.vars - len, len }
    }

    pub fn get(&self, var: Var) -> Value {
        self.emit(Op::Get(var), &[])
    }

    pub fn set(&self, var: Var, value: Value) {
        self.emit(Op::Set(var), &[value]);
    }

    /// An index out of range reads some word of the array.
    pub fn get_indexed(&self, array: Array, index: Value) -> Value {
        match index {
            _ if array.is_empty() => Value::ZERO,
            Value::Const(index) => self.get(array.at(index.min(array.len - 1))),
            _ => self.emit(Op::GetIndexed(array), &[index]),
        }
    }

    /// An index out of range writes nothing.
    pub fn set_indexed(&self, array: Array, index: Value, value: Value) {
        match index {
            Value::Const(index) if index < array.len => self.set(array.at(index), value),
            Value::Result(_) if !array.is_empty() => _ = self.emit(Op::SetIndexed(array), &[index, value]),
            _ => {}
        }
    }

    /// Says which lanes loops must go on for: the `real` ones, and for a while those `helping` with their derivatives.
    /// Any other might never leave. Clear the variable in lanes that stop being real.
    pub fn needed_lanes(&self, real: Value, helping: Value) -> Var {
        let var = self.var();
        self.set(var, real);
        self.emit(Op::Needed(var), &[helping]);
        var
    }

    /// Opens a construct that [`Builder::end`] closes, with an optional [`Builder::begin_else`] between.
    pub fn begin_if(&self, condition: Value) {
        self.emit(Op::If, &[condition]);
    }

    pub fn begin_else(&self) {
        self.emit(Op::Else, &[]);
    }

    /// Opens a construct that runs once and can be left early: an inlined call, a `switch`, or a loop's
    /// body for `continue`.
    pub fn begin_block(&self) -> Label {
        let label = self.label();
        self.emit(Op::Block(label), &[]);
        label
    }

    /// Opens a construct that repeats until it is left.
    pub fn begin_loop(&self) -> Label {
        let label = self.label();
        self.emit(Op::Loop(label), &[]);
        label
    }

    /// The same for a loop that no constant ends, which saves lowering from trying to unroll it.
    pub fn begin_rolled_loop(&self) -> Label {
        let label = self.label();
        self.emit(Op::Loop(label), &[Value::TRUE]);
        label
    }

    pub fn end(&self) {
        self.emit(Op::End, &[]);
    }

    /// Goes on after the end of an enclosing block or loop.
    pub fn exit(&self, label: Label) {
        self.emit(Op::Exit(label), &[]);
    }

    pub fn exit_if(&self, condition: Value, label: Label) {
        self.begin_if(condition);
        self.exit(label);
        self.end();
    }

    fn label(&self) -> Label {
        let mut function = self.function.borrow_mut();
        function.labels += 1;
        Label(function.labels - 1)
    }

    /// Copies `source` here. `expand` gives the results of each intrinsic, and is told whether that is
    /// inside a loop.
    pub fn inline(&self, source: &Function, mut expand: impl FnMut(super::Intrinsic, &[Value], bool) -> [Value; 4]) {
        let (vars, labels) = {
            let mut function = self.function.borrow_mut();
            let bases = (function.vars, function.labels);
            function.vars += source.vars;
            function.labels += source.labels;
            bases
        };
        let moved = |array: Array| Array { first: array.first + vars, len: array.len };
        let mut values = vec![Value::ZERO; source.value_count()];
        let mut in_loop = vec![false];
        let reused = super::division::with_reused_divisor(source);
        for (inst, is_reused) in source.insts.iter().zip(reused) {
            let args: Args = inst.args.iter().map(|&arg| arg.number().map_or(arg, |n| values[n])).collect();
            let looping = in_loop.last() == Some(&true);
            match inst.op {
                Op::If | Op::Block(_) => in_loop.push(looping),
                Op::Loop(_) => in_loop.push(true),
                Op::End => _ = in_loop.pop(),
                _ => {}
            }
            let op = match inst.op {
                Op::Declare(array) => Op::Declare(moved(array)),
                Op::GetIndexed(array) => Op::GetIndexed(moved(array)),
                Op::SetIndexed(array) => Op::SetIndexed(moved(array)),
                Op::Get(var) => Op::Get(Var(var.0 + vars)),
                Op::Set(var) => Op::Set(Var(var.0 + vars)),
                Op::Block(label) => Op::Block(Label(label.0 + labels)),
                Op::Loop(label) => Op::Loop(Label(label.0 + labels)),
                Op::Exit(label) => Op::Exit(Label(label.0 + labels)),
                other => other,
            };
            let results = match op {
                Op::Intrinsic(intrinsic) => expand(intrinsic, &args, looping),
                _ if is_reused => [self.divide_by_reciprocal(args[0], args[1]); 4],
                _ => self.emit_many(op, &args),
            };
            values[inst.results()].copy_from_slice(&results[..op.results()]);
        }
    }
}
