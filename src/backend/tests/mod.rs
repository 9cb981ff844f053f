//! Random functions must give the same bits on every back end as a plain walk over what was recorded.

mod atomics;
mod floats;
mod operations;

use super::*;
use crate::ir::{Access, Alu, Array, Base, Builder, Label, Value, eval, lower_within};

const LANES: usize = 128;
const WORDS: usize = 6;

struct Random(u64);

impl Random {
    fn below(&mut self, n: usize) -> usize {
        self.0 = self.0.wrapping_mul(6364136223846793005).wrapping_add(1442695040888963407);
        (self.0 >> 33) as usize % n
    }

    fn pick<T: Copy>(&mut self, items: &[T]) -> T {
        items[self.below(items.len())]
    }
}

struct Generator<'b> {
    b: &'b Builder,
    random: Random,
    values: Vec<Value>,
    arrays: Vec<Array>,
    labels: Vec<Label>,
}

impl Generator<'_> {
    fn below(&mut self, n: usize) -> usize {
        self.random.below(n)
    }

    fn pick<T: Copy>(&mut self, items: &[T]) -> T {
        self.random.pick(items)
    }

    fn value(&mut self) -> Value {
        match self.below(8) {
            0 => Value::Const(self.pick(&[0, 1, 2, 3, 8, 31, 40, !0, 0x8000_0000])),
            1 => self.b.read_at(Base(0), 4 * self.below(8)).v,
            2 | 3 => {
                let (array, index) = self.element();
                self.b.get_indexed(array, index)
            }
            _ => self.pick(&self.values.clone()),
        }
    }

    fn element(&mut self) -> (Array, Value) {
        let array = self.pick(&self.arrays.clone());
        let unscaled = (self.b.i32(self.pick(&self.values.clone())) & 31).min_unsigned(20);
        let computed = (unscaled * self.pick(&[1, 1, 2, 3])).v;
        (array, if self.below(4) == 0 { computed } else { Value::Const(self.below(array.len() as usize) as u32) })
    }

    fn condition(&mut self) -> Value {
        let (op, a, b) =
            (self.pick(&[Alu::IEq, Alu::INe, Alu::SLt, Alu::SLe, Alu::ULt, Alu::ULe]), self.value(), self.value());
        let compared = self.b.binary(op, (self.b.i32(a) & 3).v, (self.b.i32(b) & 3).v);
        match self.below(6) {
            0 => self.b.binary(self.pick(&[Alu::And, Alu::Or, Alu::Xor, Alu::AndNot]), compared, self.condition()),
            1 => self.b.binary(Alu::Xor, compared, Value::TRUE),
            _ => compared,
        }
    }

    fn expression(&mut self) -> Value {
        use Alu::*;
        let (b, x, y, z) = (self.b, self.value(), self.value(), self.value());
        let float = |v: Value| (b.i32(v).sar(20) | 1).to_float().mul_add(0.37, 0.0).v;
        match self.below(9) {
            0 => b.select(self.condition(), x, y),
            1 => self.condition(),
            2 => b.alu(self.pick(&[Fma, Fms, Fnma]), &[float(x), float(y), float(z)]),
            3 => b.binary(self.pick(&[FAdd, FSub, FMul, FDiv, FMin, FMax, FLt, FLe, FEq, FNe]), float(x), float(y)),
            4 => b.unary(self.pick(&[FFloor, FCeil, FTrunc, FRound, FToS, FToSRound, FToHalf, BitCount]), float(x)),
            5 => {
                let access =
                    self.pick(&[Access::Read(4), Access::ReadApart(4), Access::ReadAlike(4), Access::ReadFresh(4)]);
                let address = b.i32(x) & self.pick(&[0xFC, 0x04]);
                self.pick(&b.emit_many::<4>(Op::Memory(access, Base(0), 0), &[address.v]))
            }
            6 => b.binary(
                self.pick(&[
                    Add16, Sub16, MulRound16, DotBytes, DotHalves, UMulHigh, SDiv, SRem, UDiv, URem, SMin, UMax, Shl,
                    Shr, Sar,
                ]),
                x,
                y,
            ),
            7 => (b.i32(x) & !0x4000).half_to_float().v,
            _ => b.binary(self.pick(&[IAdd, ISub, IMul, Xor, And, Or, AndNot]), x, y),
        }
    }

    fn scope(&mut self, depth: usize, label: Option<Label>) {
        let outer = (self.values.len(), self.arrays.len(), self.labels.len());
        self.labels.extend(label);
        for _ in 0..2 + self.below(7) {
            self.statement(depth);
        }
        self.values.truncate(outer.0);
        self.arrays.truncate(outer.1);
        self.labels.truncate(outer.2);
    }

    fn statement(&mut self, depth: usize) {
        let b = self.b;
        match self.below(if depth == 0 { 9 } else { 13 }) {
            0 => self.arrays.extend([b.array([1, 3, 8, 20][(self.random.0 >> 40) as usize % 4])]),
            1..=4 => {
                let ((array, index), value) = (self.element(), self.expression());
                b.set_indexed(array, index, value);
            }
            5 if !self.labels.is_empty() => b.exit_if(self.condition(), self.pick(&self.labels.clone())),
            5..=8 => {
                let value = self.expression();
                self.values.push(value);
            }
            9 | 10 => {
                b.begin_if(self.condition());
                self.scope(depth - 1, None);
                match self.below(4) {
                    0 if !self.labels.is_empty() => b.exit(self.pick(&self.labels.clone())),
                    0 | 1 => {}
                    _ => {
                        b.begin_else();
                        self.scope(depth - 1, None);
                    }
                }
                b.end();
            }
            11 => {
                self.scope(depth - 1, Some(b.begin_block()));
                b.end();
            }
            _ => {
                let counter = b.var();
                let rounds = b.i32(self.value()) & 3;
                let rounds = if self.below(3) == 0 { b.read_at(Base(0), 4 * self.below(LANES)) & 3 } else { rounds };
                let uneven = b.var();
                let label = b.begin_loop();
                let round = b.i32(b.get(counter));
                b.exit_if(round.gt(rounds).v, label);
                // Lowering moves a test to the end only if the rest uses nothing of it.
                let round = if self.below(2) == 0 { round } else { b.i32(b.get(counter)) };
                b.set(counter, (round + 1).v);
                // This looks like a counter too, but lanes may differ in stepping it.
                b.bool(self.condition()).then(|| b.set(uneven, (b.i32(b.get(uneven)) + 1).v));
                self.values.extend([round.v, b.get(uneven)]);
                self.scope(depth - 1, Some(label));
                self.values.truncate(self.values.len() - 2);
                b.end();
            }
        }
    }
}

fn random_function(seed: u64) -> Function {
    let b = Builder::new();
    let values: Vec<_> = (0..4).map(|i| b.access(Access::ReadLanes, Base(0), (4 * LANES * i) as u32, &[]).v).collect();
    let results = b.array(WORDS as u32);
    let mut generator = Generator { b: &b, random: Random(seed), values, arrays: vec![results], labels: Vec::new() };
    (0..3).for_each(|_| generator.scope(3, None));
    let word = |i: u32| b.get(results.at(i));
    b.access(Access::WriteRow, Base(1), 0, &[(b.lane_index() * 16).v, word(0), word(1), word(2), word(3)]);
    (4..WORDS).for_each(|i| _ = b.access(Access::WriteLanes, Base(1), (4 * LANES * i) as u32, &[word(i as u32)]));
    b.finish()
}

/// Runs one lane of a recorded function, with no lowering.
fn walk(function: &Function, input: &[u32], output: &mut [u32], lane: usize) {
    let insts = &function.insts;
    let closer = |from: usize| {
        let mut depth = 0;
        (from + 1..).find(|&at| {
            depth +=
                matches!(insts[at].op, Op::If | Op::Block(_) | Op::Loop(_)) as i32 - (insts[at].op == Op::End) as i32;
            depth < 0 || depth == 0 && insts[at].op == Op::Else
        })
    };
    let loops: Vec<_> =
        (0..insts.len()).filter(|&at| matches!(insts[at].op, Op::Loop(_))).map(|at| (at, closer(at))).collect();
    let (mut values, mut vars) = (vec![0; function.value_count() + 4], std::collections::HashMap::new());
    let mut at = 0;
    while let Some(inst) = insts.get(at) {
        let a: Vec<u32> = inst
            .args
            .iter()
            .map(|v| v.constant().unwrap_or_else(|| values[v.number().unwrap()]))
            .chain([0; 3])
            .collect();
        let result = &mut values[inst.result as usize..];
        match inst.op {
            Op::Alu(op) => result[0] = eval::alu(op, a[0], a[1], a[2]),
            Op::Lanes(_) => result[0] = lane as u32,
            Op::Declare(array) => (0..array.len()).for_each(|i| _ = vars.insert(array.at(i), 0)),
            Op::Get(var) => result[0] = vars[&var],
            Op::Set(var) => _ = vars.insert(var, a[0]),
            Op::GetIndexed(array) => result[0] = vars[&array.at(a[0].min(array.len() - 1))],
            Op::SetIndexed(array) if a[0] < array.len() => _ = vars.insert(array.at(a[0]), a[1]),
            Op::Memory(Access::ReadLanes, _, offset) => result[0] = input[offset as usize / 4 + lane],
            Op::Memory(Access::WriteLanes, _, offset) => output[offset as usize / 4 + lane] = a[0],
            Op::Memory(Access::WriteRow, ..) => output[4 * lane..][..4].copy_from_slice(&a[1..5]),
            Op::Memory(_, _, offset) => {
                (0..inst.op.results()).for_each(|i| result[i] = input[(offset + a[0]) as usize / 4 + i])
            }
            Op::If if a[0] != 0 => {}
            Op::If | Op::Else => at = closer(at).unwrap(),
            Op::Exit(label) => {
                at = closer(insts.iter().position(|i| i.op == Op::Loop(label) || i.op == Op::Block(label)).unwrap())
                    .unwrap()
            }
            Op::End => at = loops.iter().find(|ends| ends.1 == Some(at)).map_or(at, |ends| ends.0),
            _ => {}
        }
        at += 1;
    }
}

fn backends() -> impl Iterator<Item = Backend> {
    Backend::usable().iter().copied()
}

#[test]
fn random_functions_give_the_same_bits_everywhere() {
    let _mode = FloatMode::enter();
    let mut input: Vec<u32> =
        (0..4 * LANES as u32).map(|i| (i + 1).wrapping_mul(0x9E37_79B9).rotate_left(i % 23)).collect();
    for seed in 0..150 {
        let function = random_function(seed);
        let mut expected = vec![0; WORDS * LANES];
        (0..LANES).for_each(|lane| walk(&function, &input, &mut expected, lane));
        // With no work allowed, lowering takes its plain way.
        let program = if seed % 4 == 0 { lower_within(&function, 0) } else { lower(&function) };
        for backend in backends() {
            let mut output = vec![0u32; WORDS * LANES];
            let table = [input.as_mut_ptr().cast(), output.as_mut_ptr().cast()];
            // SAFETY: the generator keeps every address within the two arrays.
            let outcome =
                unsafe { Kernel::for_backend("test", &program, backend).run(&mut Frame::default(), &table, 0..LANES) };
            assert!(outcome == Outcome::Done && output == expected, "seed {seed} differs on {backend:?}:\n{program}");
        }
    }
}

#[test]
fn a_kernel_keeps_its_values_across_yields_and_long_loops() {
    let b = Builder::new();
    let sum = b.var();
    let label = b.begin_loop();
    let next = b.i32(b.get(sum)) + b.lane_index() + 1;
    b.set(sum, next.v);
    b.exit_if(next.ge(WATCHDOG_ROUNDS + 9).v, label);
    b.end();
    b.emit(Op::Yield, &[]);
    b.access(Access::WriteLanes, Base(0), 0, &[b.get(sum)]);
    let program = lower(&b.finish());
    for backend in backends() {
        let (kernel, mut frame, mut sums) =
            (Kernel::for_backend("test", &program, backend), Frame::default(), [0u32; MAX_LANES]);
        let table = [sums.as_mut_ptr().cast()];
        // SAFETY: the kernel writes one batch of words.
        let outcomes = unsafe { [kernel.run(&mut frame, &table, 0..4), kernel.resume(&mut frame, &table, 0..4)] };
        assert_eq!(outcomes, [Outcome::Yielded, Outcome::Done], "{backend:?}:\n{program}");
        assert!((1..=8).all(|step| sums[step as usize - 1] == (WATCHDOG_ROUNDS + 9).next_multiple_of(step)));
    }
}

#[test]
fn deeply_nested_constant_loops_are_not_all_unrolled() {
    let b = Builder::new();
    let total = b.var();
    for _ in 0..8 {
        let (counter, label) = (b.var(), b.begin_loop());
        b.exit_if(b.i32(b.get(counter)).eq(50).v, label);
        b.set(counter, (b.i32(b.get(counter)) + 1).v);
    }
    b.set(total, (b.i32(b.get(total)) + 1).v);
    (0..8).for_each(|_| b.end());
    b.access(Access::WriteLanes, Base(0), 0, &[b.get(total)]);
    assert!(lower(&b.finish()).nodes.iter().filter(|node| matches!(node, Node::Loop(_))).count() >= 5);
}
