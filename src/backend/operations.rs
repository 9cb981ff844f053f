//! Each instruction on a batch in memory. The interpreter runs on this, and the JIT calls it for rare ones.

use super::{MAX_LANES, Register};
use crate::ir::{Access, Alu, AtomicOp, Base, Lanes, Op, eval};
use std::sync::atomic::{AtomicU32, Ordering::SeqCst};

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
                let words = op.eval(std::array::from_fn(|i| arg(i)[lane]));
                (0..op.results()).for_each(|i| out(i)[lane] = words[i]);
            }),
            Op::Zipped(op) => lanes.step_by(2).for_each(|lane| {
                let words = op.eval(std::array::from_fn(|i| arg(i / 2)[lane + i % 2]));
                out(0)[lane..][..2].copy_from_slice(&[words[0], words[op.results() - 1]]);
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
                    Access::Read(words) | Access::ReadFresh(words) => {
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
                    Access::ReadBlocks => lanes.for_each(|lane| out(0)[lane] = address(lane).read()),
                    Access::WriteBlocks => {
                        lanes.filter(|&lane| arg(2)[lane] != 0).for_each(|lane| address(lane).write(arg(1)[lane]));
                    }
                    Access::Write(bytes) => lanes.filter(|&lane| arg(2)[lane] != 0).for_each(|lane| match bytes {
                        1 => address(lane).cast::<u8>().write(arg(1)[lane] as u8),
                        2 => address(lane).cast::<u16>().write_unaligned(arg(1)[lane] as u16),
                        _ => address(lane).write_unaligned(arg(1)[lane]),
                    }),
                    // Counters are added to at one address, and one locked instruction will do for all lanes.
                    Access::Atomic(AtomicOp::Add)
                        if address(0).is_aligned() && arg(0)[lanes.clone()].iter().all(|&at| at == arg(0)[0]) =>
                    {
                        let mut sum = 0u32;
                        for lane in lanes.clone() {
                            out(0)[lane] = sum;
                            sum = sum.wrapping_add(arg(1)[lane] & arg(3)[lane]);
                        }
                        let is_used = arg(3)[lanes.clone()].iter().any(|&active| active != 0);
                        let old = if is_used { AtomicU32::from_ptr(address(0)).fetch_add(sum, SeqCst) } else { 0 };
                        lanes.for_each(|lane| out(0)[lane] = old.wrapping_add(out(0)[lane]) & arg(3)[lane]);
                    }
                    Access::Atomic(op) => lanes.for_each(|lane| {
                        let usable = arg(3)[lane] != 0 && address(lane).is_aligned();
                        let word = usable.then(|| AtomicU32::from_ptr(address(lane)));
                        out(0)[lane] = word.map_or(0, |word| atomic(op, word, arg(1)[lane], arg(2)[lane]));
                    }),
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

fn atomic(op: AtomicOp, word: &AtomicU32, operand: u32, comparand: u32) -> u32 {
    let combine = match op {
        AtomicOp::Add => return word.fetch_add(operand, SeqCst),
        AtomicOp::Exchange => return word.swap(operand, SeqCst),
        AtomicOp::CompareExchange => {
            return word.compare_exchange(comparand, operand, SeqCst, SeqCst).unwrap_or_else(|old| old);
        }
        AtomicOp::FAdd => Alu::FAdd,
        AtomicOp::SMin => Alu::SMin,
        AtomicOp::SMax => Alu::SMax,
        AtomicOp::UMin => Alu::UMin,
        AtomicOp::UMax => Alu::UMax,
        AtomicOp::And => Alu::And,
        AtomicOp::Or => Alu::Or,
        AtomicOp::Xor => Alu::Xor,
    };
    word.fetch_update(SeqCst, SeqCst, |old| Some(eval::alu(combine, old, operand, 0))).unwrap_or_else(|old| old)
}
