//! Each instruction on a batch in memory. The interpreter runs on this, and the JIT calls it for rare ones.

use super::{MAX_LANES, Register};
use crate::ir::{Access, Alu, AtomicOp, Base, Lanes, Op, eval};
use std::ops::Range;
use std::sync::atomic::{AtomicU32, Ordering::SeqCst, fence};

/// The most arguments that an instruction has.
pub const MAX_ARGS: usize = 6;

/// Where an instruction runs.
#[derive(Clone, Copy)]
pub struct Batch {
    pub frame: *mut Register,
    pub table: *const *mut u8,
    /// What [`Base::TABLES`] stands for.
    pub tables: *const u32,
    pub first_lane: usize,
    pub lanes: usize,
}

/// Runs `op` on the registers numbered `args`, into those from `result` on.
///
/// # Safety
/// The registers lie in the frame, results are not arguments, and the kernel's promises about memory hold.
pub unsafe fn execute(op: Op, args: &[u32; MAX_ARGS], result: u32, batch: Batch) {
    // SAFETY: the caller's promise covers the registers and every address below.
    unsafe {
        let register = |number: u32| batch.frame.add(number as usize).cast::<[u32; MAX_LANES]>();
        let (arg, out) = (|i: usize| &*register(args[i]), |i: usize| &mut *register(result + i as u32));
        let local = |first: u32, lane: usize| &mut (*register(1 + first + arg(0)[lane]))[lane];
        let lanes = 0..batch.lanes.min(MAX_LANES);
        match op {
            Op::Alu(op) => alu(op, [arg(0), arg(1), arg(2)], &mut out(0)[lanes]),
            Op::Wide(op) => lanes.for_each(|lane| {
                let words =
                    op.eval([arg(0)[lane], arg(1)[lane], arg(2)[lane], arg(3)[lane], arg(4)[lane], arg(5)[lane]]);
                for (i, &word) in words[..op.results()].iter().enumerate() {
                    out(i)[lane] = word;
                }
            }),
            Op::Zipped(op) => lanes.step_by(2).for_each(|lane| {
                let words = op.eval(std::array::from_fn(|i| arg(i / 2)[lane + i % 2]));
                out(0)[lane..][..2].copy_from_slice(&words);
            }),
            Op::CompareZipped(op) => lanes.for_each(|lane| {
                let first_word = (lane & !3) + lane % 2 * 2;
                out(0)[lane] = op.eval(std::array::from_fn(|i| arg((lane & 2) + i / 2 % 2)[first_word + i % 2]))[0];
            }),
            Op::Lanes(Lanes::Zip { last }) => {
                lanes.for_each(|lane| out(0)[lane] = arg(lane % 2)[(lane & !3) + 2 * usize::from(last) + lane % 4 / 2]);
            }
            Op::Lanes(Lanes::Unzip { odd }) => {
                lanes.for_each(|lane| out(0)[lane] = arg(lane % 4 / 2)[(lane & !3) + lane % 2 * 2 + usize::from(odd)]);
            }
            Op::Lanes(Lanes::Index) => lanes.for_each(|lane| out(0)[lane] = (batch.first_lane + lane) as u32),
            Op::Lanes(Lanes::Quad(pattern)) => {
                lanes.for_each(|lane| out(0)[lane] = arg(0)[lane & !3 | usize::from(pattern >> (2 * (lane & 3)) & 3)]);
            }
            Op::Lanes(Lanes::Any) => out(0).fill(arg(0)[lanes].iter().fold(0, |any, word| any | word)),
            Op::Lanes(Lanes::First) => out(0).fill(arg(0)[0]),
            Op::Fence => fence(SeqCst),
            Op::Declare(array) => register(1 + array.first()).write_bytes(0, array.len() as usize),
            Op::GetIndexed(array) => lanes.for_each(|lane| out(0)[lane] = *local(array.first(), lane)),
            Op::SetIndexed(array) => {
                lanes.filter(|&lane| arg(2)[lane] != 0).for_each(|lane| *local(array.first(), lane) = arg(1)[lane]);
            }
            Op::Memory(access, base, offset) => {
                let memory =
                    if base == Base::TABLES { batch.tables.cast_mut().cast() } else { *batch.table.add(base.0.into()) };
                let start = memory.wrapping_add(offset as usize);
                let address = |lane: usize| start.wrapping_add(arg(0)[lane] as usize).cast::<u32>();
                let in_quad = |lane: usize| address(lane & !3).add(lane & 3);
                let in_array = |lane: usize| start.cast::<u32>().add(batch.first_lane + lane);
                match access {
                    Access::Read(words)
                    | Access::ReadApart(words)
                    | Access::ReadAlike(words)
                    | Access::ReadFresh(words) => {
                        for i in 0..usize::from(words) {
                            lanes.clone().for_each(|lane| out(i)[lane] = address(lane).add(i).read_unaligned());
                        }
                    }
                    Access::ReadTable => lanes.for_each(|lane| {
                        out(0)[lane] = start.cast::<u32>().add(arg(0)[lane] as usize % 16).read();
                    }),
                    Access::ReadPatch(patch) => lanes.for_each(|lane| {
                        let read = |byte: usize| start.add(byte).cast::<u32>().read_unaligned();
                        let words = patch.eval(std::array::from_fn(|i| arg(i)[lane]), read);
                        (0..patch.words()).for_each(|i| out(i)[lane] = words[i]);
                    }),
                    Access::ReadLanes => lanes.for_each(|lane| out(0)[lane] = in_array(lane).read()),
                    Access::WriteLanes => lanes.for_each(|lane| in_array(lane).write(arg(0)[lane])),
                    Access::WriteRow => {
                        lanes.for_each(|lane| {
                            (0..4).for_each(|i| address(lane).add(i).write_unaligned(arg(1 + i)[lane]))
                        });
                    }
                    Access::Prefetch => {}
                    Access::ReadQuads => lanes.for_each(|lane| out(0)[lane] = in_quad(lane).read()),
                    Access::WriteQuads => {
                        lanes.filter(|&lane| arg(2)[lane] != 0).for_each(|lane| in_quad(lane).write(arg(1)[lane]));
                    }
                    Access::ReadBlocks | Access::ReadSquares => {
                        lanes.for_each(|lane| out(0)[lane] = address(lane).read())
                    }
                    Access::WriteBlocks => {
                        lanes.filter(|&lane| arg(2)[lane] != 0).for_each(|lane| address(lane).write(arg(1)[lane]));
                    }
                    Access::Write(bytes) => lanes.filter(|&lane| arg(2)[lane] != 0).for_each(|lane| match bytes {
                        1 => address(lane).cast::<u8>().write(arg(1)[lane] as u8),
                        2 => address(lane).cast::<u16>().write_unaligned(arg(1)[lane] as u16),
                        _ => address(lane).write_unaligned(arg(1)[lane]),
                    }),
                    Access::Atomic(op, _) => {
                        let operands = [arg(1), arg(2), arg(3)];
                        let mut first = 0;
                        for run in arg(0)[lanes].chunk_by(|a, b| a == b) {
                            let (run, word) = (first..first + run.len(), address(first));
                            first = run.end;
                            out(0)[run.clone()].fill(0);
                            if word.is_aligned() && arg(3)[run.clone()].contains(&!0) {
                                atomics(op, AtomicU32::from_ptr(word), operands, run, out(0));
                            }
                        }
                    }
                }
            }
            _ => unreachable!("{op:?} does not survive lowering"),
        }
    }
}

fn alu(op: Alu, [a, b, c]: [&[u32; MAX_LANES]; 3], out: &mut [u32]) {
    macro_rules! each_lane {
        ($($name:ident)*) => {
            match op {
                $(Alu::$name => {
                    for (((out, &a), &b), &c) in out.iter_mut().zip(a).zip(b).zip(c) {
                        *out = eval::alu(Alu::$name, a, b, c);
                    }
                })*
            }
        };
    }
    crate::for_each_alu!(each_lane)
}

/// Applies `op` to one word for each active one of some lanes, in order and with one locked instruction for them all.
fn atomics(op: AtomicOp, word: &AtomicU32, args: [&[u32; MAX_LANES]; 3], lanes: Range<usize>, olds: &mut [u32]) {
    let [operands, comparands, active] = args;
    let mut apply_all = |mut value: u32| {
        for lane in lanes.clone() {
            if active[lane] != 0 {
                olds[lane] = value;
                value = combine(op, value, operands[lane], comparands[lane]);
            }
        }
        value
    };
    if op == AtomicOp::Add {
        // Unlike an exchange, a sum never has to try again.
        let old = word.fetch_add(apply_all(0), SeqCst);
        return lanes.for_each(|lane| olds[lane] = olds[lane].wrapping_add(old & active[lane]));
    }
    // A minimum or a maximum mostly leaves the word as it is, which takes no write.
    _ = word.fetch_update(SeqCst, SeqCst, |old| Some(apply_all(old)).filter(|&new| new != old));
}

#[inline(always)]
pub fn combine(op: AtomicOp, old: u32, operand: u32, comparand: u32) -> u32 {
    match op {
        AtomicOp::Add => old.wrapping_add(operand),
        AtomicOp::FAdd => eval::alu(Alu::FAdd, old, operand, 0),
        AtomicOp::SMin => (old as i32).min(operand as i32) as u32,
        AtomicOp::SMax => (old as i32).max(operand as i32) as u32,
        AtomicOp::UMin => old.min(operand),
        AtomicOp::UMax => old.max(operand),
        AtomicOp::And => old & operand,
        AtomicOp::Or => old | operand,
        AtomicOp::Xor => old ^ operand,
        AtomicOp::CompareExchange if old != comparand => old,
        AtomicOp::Exchange | AtomicOp::CompareExchange => operand,
    }
}
