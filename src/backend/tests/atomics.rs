//! Atomics take effect in the order of the lanes, on every back end.

use super::super::operations::combine;
use super::super::*;
use super::backends;
use crate::ir::{Access, AtomicOp, Base, Builder, Users, Value};

const LANES: usize = 4 * MAX_LANES;
const WORDS: u32 = 8;

fn scrambled(i: u32) -> u32 {
    i.wrapping_mul(0x9E37_79B9).rotate_left(13).wrapping_mul(0x85EB_CA6B) >> 8
}

/// The word, the operand, the comparand, and whether the lane is active.
fn arguments(lane: usize, is_counter: bool) -> [u32; 4] {
    let number = |salt: u32| [1.5, -2.0, 0.25, 0.0].map(f32::to_bits)[scrambled(4 * lane as u32 + salt) as usize % 4];
    // Runs of three lanes have one word, and no lane of the second batch is active.
    let word = if is_counter { 1 } else { scrambled(lane as u32 / 3) % WORDS };
    [word, number(0), number(1), u32::from(lane / MAX_LANES != 1 && number(2) != 0)]
}

fn check(op: AtomicOp, users: Users, is_counter: bool, is_used: bool) {
    let b = Builder::new();
    let [word, operand, comparand, active] =
        [0, 1, 2, 3].map(|plane| b.access(Access::ReadLanes, Base(0), 4 * plane * LANES as u32, &[]));
    let address = if is_counter { Value::Const(4) } else { (word << 2).v };
    let old = b.var();
    let access = || b.access(Access::Atomic(op, users), Base(1), 0, &[address, operand.v, comparand.v]);
    active.ne(0).then(|| b.set(old, access().v));
    if is_used {
        b.access(Access::WriteLanes, Base(2), 0, &[b.get(old)]);
    }
    let program = lower(&b.finish());

    let mut expected_words = [1f32.to_bits(); WORDS as usize];
    let mut expected_olds = [0; LANES];
    for (lane, expected_old) in expected_olds.iter_mut().enumerate() {
        let [word, operand, comparand, 1] = arguments(lane, is_counter) else { continue };
        let old = expected_words[word as usize];
        *expected_old = if is_used { old } else { 0 };
        expected_words[word as usize] = combine(op, old, operand, comparand);
    }
    for backend in backends() {
        let mut planes = Vec::from_iter((0..4 * LANES).map(|i| arguments(i % LANES, is_counter)[i / LANES]));
        let mut words = [1f32.to_bits(); WORDS as usize];
        let mut olds = [0u32; LANES];
        let table = [planes.as_mut_ptr().cast(), words.as_mut_ptr().cast(), olds.as_mut_ptr().cast()];
        // SAFETY: the planes hold whole batches, and every address is one of the words.
        unsafe { Kernel::for_backend("test", &program, backend).run(&mut Frame::default(), &table, 0..LANES) };
        assert_eq!((words, olds), (expected_words, expected_olds), "{op:?} for {users:?} on {backend:?}");
    }
}

#[test]
fn atomics_take_effect_lane_after_lane() {
    use AtomicOp::*;
    let _mode = FloatMode::enter();
    for op in [Add, FAdd, SMin, SMax, UMin, UMax, And, Or, Xor, Exchange, CompareExchange] {
        for users in [Users::OneThread, Users::AllThreads] {
            (0..4).for_each(|choice| check(op, users, choice & 1 != 0, choice & 2 != 0));
        }
    }
}
