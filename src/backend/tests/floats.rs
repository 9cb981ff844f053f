//! Random chains of arithmetic on awkward floats. A target may leave out the care for an edge case that it knows cannot
//! arise, or may run a batch twice to get its NaNs right: neither must ever show.

use super::super::*;
use super::{Random, backends};
use crate::ir::{Access, Alu, Array, Base, Builder, Lanes, Value};

const LANES: usize = 128;
const INPUTS: usize = 4;
const OUTPUTS: usize = 4;

#[rustfmt::skip]
const AWKWARD: [u32; 16] = [
    0, 0x8000_0000, 1, 0x8000_0400, 0x7F80_0000, 0xFF80_0000, 0x7FC0_0000, 0xFFD2_3456, 0x7F81_2345,
    0x4F00_0000, 0xCF00_0001, 0x3F00_0000, 0xBF80_0000, 0x437F_0000, 0x7F00_0000, 0x0080_0000,
];

struct Chains<'b> {
    b: &'b Builder,
    random: Random,
    values: Vec<Value>,
    variables: Array,
}

impl Chains<'_> {
    fn value(&mut self) -> Value {
        match self.random.below(8) {
            0 | 1 => Value::Const(self.random.pick(&AWKWARD)),
            2 => self.b.get(self.variables.at(self.random.below(OUTPUTS) as u32)),
            3 => self.random.pick(&self.values),
            _ => self.random.pick(&self.values[self.values.len() - 3..]),
        }
    }

    fn condition(&mut self) -> Value {
        self.b.binary(self.random.pick(&[Alu::FLt, Alu::FLe, Alu::FEq, Alu::FNe]), self.value(), self.value())
    }

    fn expression(&mut self) -> Value {
        use Alu::*;
        let (b, x, y, z) = (self.b, self.value(), self.value(), self.value());
        match self.random.below(12) {
            0..=2 => b.binary(self.random.pick(&[FAdd, FSub, FMul, FDiv]), x, y),
            3 => b.alu(self.random.pick(&[Fma, Fms, Fnma]), &[x, y, z]),
            4..=6 => b.binary(self.random.pick(&[FMin, FMax]), x, y),
            7 => b.unary(self.random.pick(&[FSqrt, FFloor, FRound, FToS, FToSRound, SToF, FToHalfTrunc, HalfToF]), x),
            8 => self.random.pick(&[b.f32(x).abs().v, (-b.f32(x)).v, (b.i32(x) ^ b.i32(y) << 31).v]),
            9 => b.select(self.condition(), x, y),
            10 => b.lanes(Lanes::Quad(self.random.pick(&[0x00, 0xFF, 0xA0, 0xF5, 0x44, 0xEE, 0xB1, 0x4E, 0x99])), &[x]),
            _ => {
                let integer = self.random.pick(&[b.i32(x), b.f32(x).clamp(0.0, 255.0).round_to_int() * 0x0080_0080]);
                b.binary(self.random.pick(&[MulRound16, DotBytes, Shl, Shr, Sar]), y, integer.v)
            }
        }
    }

    fn statements(&mut self, depth: usize) {
        let (b, outer) = (self.b, self.values.len());
        for _ in 0..3 + self.random.below(8) {
            match self.random.below(if depth == 0 { 12 } else { 14 }) {
                0..=8 => {
                    let value = self.expression();
                    self.values.push(value);
                }
                9 | 10 => b.set(self.variables.at(self.random.below(OUTPUTS) as u32), self.value()),
                11 if self.random.below(3) > 0 => {}
                // An effect that must happen just once.
                11 => {
                    let address = (b.lane_index() * 4).v;
                    let sum = b.access(Access::ReadFresh(1), Base(2), 0, &[address]) * 3 + b.i32(self.value()) + 1;
                    b.access(Access::Write(4), Base(2), 0, &[address, sum.v]);
                }
                12 => b.bool(self.condition()).then(|| self.statements(depth - 1)),
                _ => {
                    let round = b.var();
                    let label = b.begin_loop();
                    b.exit_if(b.i32(b.get(round)).gt(b.lane_index() >> 6).v, label);
                    b.set(round, (b.i32(b.get(round)) + 1).v);
                    self.statements(depth - 1);
                    b.end();
                }
            }
        }
        b.set(self.variables.at(self.random.below(OUTPUTS) as u32), self.values[self.values.len() - 1]);
        self.values.truncate(outer);
    }
}

fn random_chains(seed: u64) -> Program {
    let b = Builder::new();
    let offset = |plane: usize| (4 * LANES * plane) as u32;
    let values = (0..INPUTS).map(|plane| b.access(Access::ReadLanes, Base(0), offset(plane), &[]).v).collect();
    let mut chains = Chains { b: &b, random: Random(seed), values, variables: b.array(OUTPUTS as u32) };
    for plane in 0..OUTPUTS {
        chains.statements(seed as usize % 3);
        // Some kernels write over their input, so they cannot start again from it.
        let base = Base(u16::from(chains.random.below(8) > 0));
        b.access(Access::WriteLanes, base, offset(plane), &[b.get(chains.variables.at(plane as u32))]);
    }
    lower(&b.finish())
}

#[test]
fn chains_of_awkward_floats_give_the_same_bits_everywhere() {
    let _mode = FloatMode::enter();
    for seed in 0..600 {
        let program = random_chains(seed);
        let mut random = Random(!seed);
        // The first batches are harmless, so that the first NaN comes in the middle of a call.
        let mut word = |i: usize| match i % LANES >= 40 && random.below(3) == 0 {
            true => random.pick(&AWKWARD),
            false => (random.below(4000) as f32 / 7.0 + 0.1).to_bits(),
        };
        let input: Vec<u32> = (0..INPUTS * LANES).map(&mut word).collect();
        let run = |backend| {
            let mut memory = [input.clone(), vec![0; OUTPUTS * LANES], vec![0; LANES + 4]];
            let table = memory.each_mut().map(|words| words.as_mut_ptr().cast());
            // SAFETY: each array has a word for every lane of its planes.
            let outcome =
                unsafe { Kernel::for_backend("test", &program, backend).run(&mut Frame::default(), &table, 0..LANES) };
            (outcome, memory)
        };
        let expected = run(Backend::Portable);
        for backend in backends().filter(|&backend| backend != Backend::Portable) {
            assert!(run(backend) == expected, "seed {seed} differs on {backend:?}:\n{program}");
        }
    }
}

/// A conditional branch of AArch64 reaches 1 MB.
#[test]
fn a_loop_can_span_megabytes_of_code() {
    const STEPS: u32 = 70_000;
    let b = Builder::new();
    let index = b.lane_index();
    let last = (0..STEPS).fold(index, |x, _| x * x + index);
    b.access(Access::WriteLanes, Base(0), 0, &[last.v]);
    let program = lower(&b.finish());
    for backend in backends().filter(|&backend| backend != Backend::Portable) {
        let mut results = [0u32; MAX_LANES];
        let table = [results.as_mut_ptr().cast()];
        // SAFETY: the kernel writes a word for each lane.
        unsafe { Kernel::for_backend("test", &program, backend).run(&mut Frame::default(), &table, 0..MAX_LANES) };
        let expected = |lane: u32| (0..STEPS).fold(lane, |x, _| x.wrapping_mul(x).wrapping_add(lane));
        assert_eq!(results, std::array::from_fn(|lane| expected(lane as u32)), "{backend:?}");
    }
}

#[cfg(target_arch = "x86_64")]
#[test]
fn neon_calls_the_interpreter_no_more_than_x86() {
    let programs = (0..20).flat_map(|seed| [random_chains(seed), lower(&super::random_function(seed))]);
    for program in programs {
        let calls = |code: Option<jit::Code<Vec<u8>>>| code.expect("the jumps reach").calls.len();
        let neon = aarch64::compile(&program, true).map(|(code, _)| code);
        assert_eq!(calls(neon), calls(x86::compile(&program, Backend::Avx2)), "{program}");
    }
}
