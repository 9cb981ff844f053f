//! Each kind of operation on the values that are hardest for it, on every back end.

use super::super::*;
use super::backends;
use crate::ir::{Access, Alu, Base, Builder, Patch, Value, WideOp, eval};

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
        (&[DSqrt, DRound, DFloor, DCeil, DTrunc, DToF, DToS, DToU, DToL, DToUL, LToD, ULToD, LToF, ULToF], 2),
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
fn long_division_and_conversions_are_exact() {
    use WideOp::*;
    let _mode = FloatMode::enter();
    let scrambled = |i: u64| i.wrapping_mul(0x9E37_79B9_7F4A_7C15).rotate_left(29).wrapping_mul(0xBF58_476D_1CE4_E5B9);
    let operands = |lane: u64| {
        let [a, b] = [0, 1].map(|salt| scrambled(2 * lane + salt) >> (scrambled(lane ^ salt << 40) >> 58));
        let nudge = (lane / 4 % 3).wrapping_sub(1);
        let a = match lane % 4 {
            // Beside a multiple of the divisor, beside a tie between two floats, and a double near the integers' range.
            0 => (a - a % b.max(1)).wrapping_add(nudge),
            1 => ((a >> 39 | 1 << 24 | 1) << (b % 40)).wrapping_add(nudge),
            2 => (a as f64 * [0.37, -1.0, 1.5][lane as usize / 4 % 3]).to_bits(),
            _ => a.wrapping_neg(),
        };
        let b = if lane.is_multiple_of(5) { b.wrapping_neg() } else { b };
        [a as u32, (a >> 32) as u32, b as u32, (b >> 32) as u32, 0, 0]
    };
    let planes = [0, 1, 2, 3].map(|word| Vec::from_iter((0..1 << 15).map(|lane| operands(lane)[word])));
    for (op, words) in [(LDiv, 4), (LRem, 4), (ULDiv, 4), (ULRem, 4), (LToF, 2), (ULToF, 2), (DToL, 2), (DToUL, 2)] {
        let build = |b: &Builder, args: &[Value]| b.wide(op, args)[..op.results()].to_vec();
        for (backend, results) in on_planes(&planes[..words], &[], build).iter().enumerate() {
            for lane in 0..planes[0].len() {
                let given = operands(lane as u64);
                let words: Vec<u32> = results.iter().map(|plane| plane[lane]).collect();
                assert_eq!(words, op.eval(given)[..op.results()], "{op:?} of {given:x?} on back end {backend}");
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
        // In some batches the pixels of a block's column read alike, or those of a row.
        let lane = lane & ![0b1010, 0b0101, 0, 0, 0][lane as usize / 32 % 5];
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
