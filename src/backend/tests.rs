//! Random functions must give the same bits on every back end as a plain walk over what was recorded.

use super::*;
use crate::ir::{Access, Alu, Array, Base, Builder, Label, Patch, Value, WideOp, eval, lower_within};

const LANES: usize = 128;
const WORDS: usize = 6;

struct Generator<'b> {
    b: &'b Builder,
    seed: u64,
    values: Vec<Value>,
    arrays: Vec<Array>,
    labels: Vec<Label>,
}

impl Generator<'_> {
    fn below(&mut self, n: usize) -> usize {
        self.seed = self.seed.wrapping_mul(6364136223846793005).wrapping_add(1442695040888963407);
        (self.seed >> 33) as usize % n
    }

    fn pick<T: Copy>(&mut self, items: &[T]) -> T {
        items[self.below(items.len())]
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
        let computed = (self.b.i32(self.pick(&self.values.clone())) & 31).v;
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
            5 => self.pick(&b.read_row(Base(0), 0, b.i32(x) & 0xFC)).v,
            6 => b.binary(
                self.pick(&[
                    Add16, Sub16, MulRound16, DotBytes, UMulHigh, SDiv, SRem, UDiv, URem, SMin, UMax, Shl, Shr, Sar,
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
            0 => self.arrays.extend([b.array([1, 3, 20][self.seed as usize % 3])]),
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
                let (counter, rounds) = (b.var(), b.i32(self.value()) & 3);
                let label = b.begin_loop();
                let round = b.i32(b.get(counter));
                b.exit_if(round.gt(rounds).v, label);
                b.set(counter, (round + 1).v);
                self.values.push(round.v);
                self.scope(depth - 1, Some(label));
                self.values.pop();
                b.end();
            }
        }
    }
}

fn random_function(seed: u64) -> Function {
    let b = Builder::new();
    let values: Vec<_> = (0..4).map(|i| b.access(Access::ReadLanes, Base(0), (4 * LANES * i) as u32, &[]).v).collect();
    let results = b.array(WORDS as u32);
    let mut generator = Generator { b: &b, seed, values, arrays: vec![results], labels: Vec::new() };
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
    [Backend::Portable, Backend::Avx2, Backend::Avx512].into_iter().filter(|&backend| backend <= Backend::detect())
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
fn expanded_integer_operations_are_exact() {
    use Alu::*;
    let _mode = FloatMode::enter();
    // Around each power of two, and around the divisors at which the reciprocal passes a whole number.
    let centres = (0..32).map(|shift| 1 << shift).chain((1..40).map(|n| u32::MAX / n)).chain([0]);
    let near = centres.flat_map(|centre: u32| [0, 1, !0, 700, !700].map(|step| centre.wrapping_add(step)));
    let mut words: Vec<_> = near.chain((1..600u32).map(|i| i.wrapping_mul(0x9E37_79B9) >> (i % 32))).collect();
    words.resize(words.len().next_multiple_of(MAX_LANES), 3);
    for op in [UDiv, URem, SDiv, SRem, UMulHigh, SMulHigh, BitCount, BitReverse, LeadingZeros] {
        let b = Builder::new();
        let (x, y) = (b.access(Access::ReadLanes, Base(0), 0, &[]).v, b.read_at(Base(1), 0).v);
        let unary = matches!(op, BitCount | BitReverse | LeadingZeros);
        b.access(Access::WriteLanes, Base(2), 0, &[if unary { b.unary(op, x) } else { b.binary(op, x, y) }]);
        let program = lower(&b.finish());
        for backend in backends() {
            let (kernel, mut frame) = (Kernel::for_backend("test", &program, backend), Frame::default());
            for mut y in words.clone() {
                let mut results = vec![0u32; words.len()];
                let table = [words.as_mut_ptr().cast(), (&raw mut y).cast(), results.as_mut_ptr().cast()];
                // SAFETY: both arrays hold a word for each lane of whole batches.
                unsafe { kernel.run(&mut frame, &table, 0..words.len()) };
                for (&x, result) in words.iter().zip(results) {
                    assert_eq!(result, eval::alu(op, x, y, 0), "{op:?} of {x} and {y} on {backend:?}");
                }
            }
        }
    }
}

/// Runs `build` on planes of operands, and returns the planes of its results from each back end.
fn on_planes(
    planes: &[Vec<u32>],
    memory: &[u8],
    build: impl Fn(&Builder, &[Value]) -> Vec<Value>,
) -> Vec<Vec<Vec<u32>>> {
    let lanes = planes[0].len();
    assert!(lanes.is_multiple_of(MAX_LANES));
    let b = Builder::new();
    let offset = |plane: usize| (4 * lanes * plane) as u32;
    let args: Vec<_> = (0..planes.len()).map(|i| b.access(Access::ReadLanes, Base(0), offset(i), &[]).v).collect();
    let results = build(&b, &args);
    for (i, &result) in results.iter().enumerate() {
        b.access(Access::WriteLanes, Base(1), offset(i), &[result]);
    }
    let program = lower(&b.finish());
    let run = |backend| {
        let (mut input, mut output) = (planes.concat(), vec![0u32; results.len() * lanes]);
        let table = [input.as_mut_ptr().cast(), output.as_mut_ptr().cast(), memory.as_ptr().cast_mut()];
        // SAFETY: the arrays have a plane for each operand and result, and `build` only reads within `memory`.
        unsafe { Kernel::for_backend("test", &program, backend).run(&mut Frame::default(), &table, 0..lanes) };
        output.chunks(lanes).map(<[_]>::to_vec).collect()
    };
    backends().map(run).collect()
}

/// Each choice of `count` of the 16 values, as a plane for each word.
fn combinations<const WORDS: usize>(values: [[u32; WORDS]; 16], count: usize) -> Vec<Vec<u32>> {
    let plane = |word: usize| (0..4096).map(|lane| values[lane >> (4 * (word / WORDS)) & 15][word % WORDS]).collect();
    (0..count * WORDS).map(plane).collect()
}

#[test]
fn nans_infinities_and_denormals_give_the_same_bits_everywhere() {
    use Alu::*;
    let _mode = FloatMode::enter();
    let numbers = [0.0, -0.0, 1.0009, -9.007, 65519.0, 1e11, 3e-6, f32::INFINITY, f32::NEG_INFINITY].map(f32::to_bits);
    let others = [0x7FC0_0000, 0xFFC0_0000, 0x7FD2_3456, 0xFF81_2345, 0x7F80_7C01, 1, 0x8000_0400];
    let values = std::array::from_fn(|i| [*numbers.get(i).unwrap_or_else(|| &others[i - numbers.len()])]);
    let groups: [&[Alu]; 3] = [
        &[FSqrt, FFloor, FCeil, FTrunc, FRound, FToS, FToSRound, HalfToF, FToHalf, FToHalfTrunc],
        &[FAdd, FSub, FMul, FDiv, FMin, FMax, FEq, FNe, FLt, FLe],
        &[Fma, Fms, Fnma],
    ];
    for (count, &op) in (1..).zip(groups).flat_map(|(count, ops)| ops.iter().map(move |op| (count, op))) {
        let planes = combinations(values, count);
        // Which operands stay alive decides the form of the instruction.
        for kept in 0..1 << count {
            let build = |b: &Builder, args: &[Value]| {
                [b.alu(op, args)]
                    .into_iter()
                    .chain((0..count).filter(|i| kept >> i & 1 != 0).map(|i| args[i]))
                    .collect()
            };
            for (backend, results) in on_planes(&planes, &[], build).iter().enumerate() {
                for (lane, &result) in results[0].iter().enumerate() {
                    let [x, y, z] = [0, 1, 2].map(|i| planes[i % count][lane]);
                    assert_eq!(result, eval::alu(op, x, y, z), "{op:?} of {x:#x} {y:#x} {z:#x} on back end {backend}");
                }
            }
        }
    }
}

#[test]
fn wide_numbers_give_the_same_bits_everywhere() {
    use WideOp::*;
    let _mode = FloatMode::enter();
    let numbers = [0.0, -0.0, 2.5, -1.0 / 3.0, 2_147_483_647.5, -3e9, 5e18, f64::NEG_INFINITY].map(f64::to_bits);
    let others =
        [0x7FF8 << 48, 0xFFF1 << 48 | 77, !0, 1, 32, 0x8000_0001_FFFF_FFE5, 0xFFFF_FFFF, 0x1234_5678_8000_0000];
    let values = std::array::from_fn(|i| if i < 8 { numbers[i] } else { others[i - 8] });
    let planes = combinations(values.map(|bits| [bits as u32, (bits >> 32) as u32]), 3);
    let groups: [(&[WideOp], usize); 5] = [
        (&[FToD, SToD, UToD], 1),
        (&[DSqrt, DRound, DFloor, DCeil, DTrunc, DToF, DToS, DToU, DToL, LToD, ULToD, LToF], 2),
        (&[LShl, LShr, LSar], 3),
        (&[DAdd, DSub, DMul, DDiv, DMin, DMax, DEq, DNe, DLt, DLe, LAdd, LSub, LMul, LDiv, LLt, ULLt], 4),
        (&[DFma], 6),
    ];
    for (op, words) in groups.iter().flat_map(|(ops, words)| ops.iter().map(move |&op| (op, *words))) {
        let build = |b: &Builder, args: &[Value]| b.wide(op, args)[..op.results()].to_vec();
        for (backend, results) in on_planes(&planes[..words], &[], build).iter().enumerate() {
            for lane in 0..planes[0].len() {
                let operands = std::array::from_fn(|i| planes[i][lane]);
                let words: Vec<u32> = results.iter().map(|plane| plane[lane]).collect();
                assert_eq!(words, op.eval(operands)[..op.results()], "{op:?} of {operands:x?} on back end {backend}");
            }
        }
    }
}

#[test]
fn patches_are_the_same_from_every_window() {
    const SIZE: [u32; 3] = [48, 24, 10];
    let scrambled = |i: u32| i.wrapping_mul(0x9E37_79B9).rotate_left(13).wrapping_mul(0x85EB_CA6B) >> 8;
    // Each batch spreads over a box of its own size, which starts somewhere up to the image's far corner.
    let coordinate = |axis: usize, lane: u32| {
        let [size, start] = [0, 3].map(|salt| scrambled(lane / 32 * 6 + salt + axis as u32));
        let span = 1 + size % [if size & 256 == 0 { 9 } else { 36 }, 9, 5][axis];
        start % (SIZE[axis] - span) + scrambled(3 * lane + axis as u32) % span
    };
    let lanes = 0..64 * 256;
    let planes = [
        lanes.clone().map(|lane| coordinate(0, lane) | coordinate(1, lane) << 16).collect(),
        lanes.map(|lane| coordinate(2, lane)).collect(),
    ];
    for bytes in [1, 2, 4, 8, 12, 16] {
        let row_stride = SIZE[0] * u32::from(bytes);
        let slice_stride = row_stride * SIZE[1];
        let end = slice_stride * SIZE[2];
        let memory: Vec<u8> = (0..end + Patch::SLACK as u32).map(|i| scrambled(i) as u8).collect();
        let read = |at: usize| u32::from_le_bytes(memory[at..at + 4].try_into().unwrap());
        for (extent, sliced) in
            [([1; 3], false), ([2, 1, 1], false), ([2, 2, 1], false), ([1; 3], true), ([2; 3], true)]
        {
            let patch = Patch::covering(bytes, extent, sliced, false);
            let build = |b: &Builder, args: &[Value]| {
                let [end, row_stride, slice_stride] = [end, row_stride, slice_stride].map(Value::Const);
                let args = [args[0], Value::ZERO, end, row_stride, args[1], slice_stride];
                let op = Op::Memory(Access::ReadPatch(patch), Base(2), 0);
                b.emit_many::<{ Patch::MAX_WORDS }>(op, &args[..if sliced { 6 } else { 4 }])[..patch.words()].to_vec()
            };
            for (backend, results) in on_planes(&planes, &memory, build).iter().enumerate() {
                for lane in 0..planes[0].len() {
                    let expected =
                        patch.eval([planes[0][lane], 0, end, row_stride, planes[1][lane], slice_stride], read);
                    let words: Vec<u32> = results.iter().map(|plane| plane[lane]).collect();
                    assert_eq!(words, expected[..patch.words()], "{patch:?}, lane {lane}, back end {backend}");
                }
            }
        }
    }
}

#[test]
fn dividing_by_a_reciprocal_is_exact_for_multiples() {
    let _mode = FloatMode::enter();
    let quotients: Vec<f32> = (0..125).map(|n| n as f32).chain([-0.0, f32::INFINITY, -77.0]).collect();
    for divisor in (-300..300).map(|n| n as f32 + 0.25 * (n & 1) as f32).filter(|&divisor| divisor != 0.0) {
        let planes = [quotients.iter().map(|quotient| (quotient * divisor).to_bits()).collect()];
        let build = |b: &Builder, args: &[Value]| vec![(b.f32(args[0]) / divisor).v, over_uniform(b, args[0], divisor)];
        for results in on_planes(&planes, &[], build).concat() {
            assert_eq!(results, Vec::from_iter(quotients.iter().map(|quotient| quotient.to_bits())), "{divisor}");
        }
    }
    let dividends = [0.0, -0.0, 3.0, -0.01, f32::INFINITY, f32::NEG_INFINITY, 1e-20, 7e20].repeat(8);
    for divisor in [0.0, -0.0, f32::INFINITY, f32::NEG_INFINITY, 1.0] {
        let planes = [dividends.iter().map(|x| x.to_bits()).collect()];
        for results in on_planes(&planes, &[], |b, args| vec![over_uniform(b, args[0], divisor)]).concat() {
            let quotient = |&x: &u32| eval::alu(Alu::FDiv, x, divisor.to_bits(), 0);
            assert_eq!(results, Vec::from_iter(planes[0].iter().map(quotient)), "{divisor}");
        }
    }
}

/// What becomes of a shader that divides an input by a uniform.
fn over_uniform(b: &Builder, dividend: Value, divisor: f32) -> Value {
    use crate::ir::{Intrinsic, Slot, Space};
    let shader = Builder::new();
    shader.output(
        Slot::POSITION,
        shader.binary(Alu::FDiv, shader.attribute(0, 0), shader.load(Space::Uniforms, Value::ZERO)),
    );
    let mut quotient = Value::ZERO;
    b.inline(&shader.finish(), |intrinsic, args, _| match intrinsic {
        Intrinsic::Attribute { .. } => [dividend; 4],
        Intrinsic::Load(_) => [Value::float(divisor); 4],
        _ => {
            quotient = args[0];
            [Value::ZERO; 4]
        }
    });
    quotient
}

#[test]
fn doubles_keep_their_values_through_loops_and_branches() {
    let _mode = FloatMode::enter();
    let planes = [(0..128).map(|lane| lane % 23).collect(), (0..128).collect()];
    let build = |b: &Builder, args: &[Value]| {
        let (words, round) = (b.array(4), b.var());
        let get = |i: u32| [b.get(words.at(2 * i)), b.get(words.at(2 * i + 1))];
        let set =
            |i: u32, double: [Value; 2]| (0..2).for_each(|word| b.set(words.at(2 * i + word), double[word as usize]));
        let apply = |op, x: [Value; 2], y: [Value; 2]| b.wide(op, &[x, y].concat());
        set(0, b.wide(WideOp::SToD, &[args[1]]));
        let label = b.begin_loop();
        let count = b.i32(b.get(round));
        b.exit_if(count.ge(b.i32(args[0])).v, label);
        b.set(round, (count + 1).v);
        b.begin_if((count.first_lane() & 1).eq(0).v);
        set(0, apply(WideOp::DMul, get(0), Value::double(1.1)));
        b.begin_else();
        set(0, apply(WideOp::DSub, get(0), Value::double(0.7)));
        b.end();
        set(1, apply(WideOp::DAdd, get(1), get(0)));
        b.end();
        get(1).to_vec()
    };
    let expected = |lane: u32| {
        let step = |(x, sum): (f64, f64), round: u32| {
            let next = if round.is_multiple_of(2) { x * 1.1 } else { x - 0.7 };
            (next, sum + next)
        };
        (0..lane % 23).fold((f64::from(lane), 0.0), step).1.to_bits()
    };
    for results in on_planes(&planes, &[], build) {
        assert!((0..128).all(|i| u64::from(results[0][i]) | u64::from(results[1][i]) << 32 == expected(i as u32)));
    }
}

#[test]
fn arrays_of_constants_become_tables() {
    let planes = [(0..64).collect()];
    for len in [3, 16, 40] {
        let build = |b: &Builder, args: &[Value]| {
            let array = b.array(len);
            (0..len).for_each(|i| b.set(array.at(i), Value::Const(i * i + 7)));
            vec![
                b.get_indexed(array, args[0]),
                b.get_indexed(array.slice(1, len - 1), b.i32(args[0]).first_lane().min(0).v),
            ]
        };
        for results in on_planes(&planes, &[], build) {
            assert_eq!(results, [Vec::from_iter((0..64).map(|i| i.min(len - 1).pow(2) + 7)), vec![8; 64]]);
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
