//! The reads that are subroutines: [`Patch`]es of texels, and rows in a kernel that reads very many. Each shape has one
//! subroutine, which is called a part at a time.
//!
//! Patches are read lane by lane. A vector has only four, so a window of the image would take as many loads.

use super::Emitter;
use super::assembler::{Address, FILE, Gpr, SCRATCH, START, a64};
use crate::backend::jit::{Place, Reg, Target};
use crate::ir::{Access, Inst, Patch, Value};
use smallvec::SmallVec;

/// The positions of a patch's arguments.
mod position {
    pub const PLACE: usize = 0;
    pub const ORIGIN: usize = 1;
    pub const END: usize = 2;
    pub const ROW_STRIDE: usize = 3;
    pub const SLICE: usize = 4;
    pub const SLICE_STRIDE: usize = 5;
}

/// What a subroutine is specialised for.
#[derive(Clone, PartialEq, Eq)]
pub struct Routine {
    /// Without one it reads a row.
    patch: Option<Patch>,
    start: Gpr,
    /// The vector that each argument comes in. A uniform one has none: see [`word_argument`].
    arguments: SmallVec<[Option<Reg>; 6]>,
    /// Whether each result is used.
    used: SmallVec<[bool; Patch::MAX_WORDS]>,
}

/// Arguments and results share the last registers that are given out.
fn vector(number: usize) -> Reg {
    FILE.scratch()[0] - 1 - number as Reg
}

/// The general register of a uniform argument. Subroutines keep it, so it serves all parts.
fn word_argument(position: usize) -> Gpr {
    8 + position as Gpr
}

impl Emitter<'_> {
    pub fn read_by_routine(&mut self, access: Access, start: Address, inst: &Inst) {
        let mut vectors = (0..).map(vector);
        let mut arguments = SmallVec::new();
        for (position, &arg) in inst.args.iter().enumerate() {
            let is_vector = position == position::PLACE || !self.program.is_uniform(arg);
            arguments.push(if is_vector { vectors.next() } else { None });
            if !is_vector {
                self.load_first_lane(word_argument(position), arg);
            }
        }
        let routine = Routine {
            patch: if let Access::ReadPatch(patch) = access { Some(patch) } else { None },
            start: self.asm.resolve(start, START),
            arguments,
            used: inst.results().map(|number| self.live.next_use(number, self.at).is_some()).collect(),
        };
        let changed = routine.used.len().max(routine.arguments.iter().flatten().count());
        let changed: SmallVec<[Reg; Patch::MAX_WORDS]> = (0..changed).map(vector).collect();
        self.for_parts(self.parts_for(inst), |this| {
            this.vacate(&changed);
            for (&arg, &reg) in inst.args.iter().zip(&routine.arguments) {
                if let Some(reg) = reg {
                    let from = this.place_of(arg);
                    this.asm.transfer(Place::Reg(reg), from);
                }
            }
            this.release_dying(Value::Result(inst.result), &inst.args);
            let call = this.asm.call_subroutine();
            this.notes.reads.push((routine.clone(), call));
            for (word, number) in inst.results().enumerate().filter(|&(word, _)| routine.used[word]) {
                this.define_in(vector(word), Value::Result(number as u32));
            }
        });
    }

    /// Emits each routine that was called.
    pub fn read_routines(&mut self) {
        let mut calls = std::mem::take(&mut self.notes.reads);
        while let Some((routine, _)) = calls.first().cloned() {
            calls.extract_if(.., |call| call.0 == routine).for_each(|(_, call)| self.asm.land(call));
            routine.patch.into_iter().for_each(|patch| self.find_rows(&routine, patch));
            let row_words = routine.patch.map_or(routine.used.len(), Patch::row_words);
            for (row, used) in routine.used.chunks(row_words).enumerate() {
                let Some(last) = used.iter().rposition(|&is_used| is_used) else { continue };
                let to: SmallVec<[_; 4]> = (0..=last).map(|word| vector(row * row_words + word)).collect();
                self.asm.read_rows(routine.start, to[0], &to);
                if routine.patch.is_some_and(|patch| patch.bytes == 1) {
                    a64!(self.asm; xtn V(to[0]).h4, V(to[0]).s4; uxtl V(to[0]).h8, V(to[0]).b8);
                }
            }
            a64!(self.asm; ret);
        }
    }

    /// An argument in all lanes: in its own register, or else in `spare`.
    fn argument(&mut self, routine: &Routine, position: usize, spare: Reg) -> Reg {
        routine.arguments[position].unwrap_or_else(|| {
            a64!(self.asm; dup V(spare).s4, W(word_argument(position)));
            spare
        })
    }

    /// An argument that must outlast the arguments' registers.
    fn keep_argument(&mut self, routine: &Routine, position: usize, to: Reg) {
        let given = self.argument(routine, position, to);
        self.asm.copy(to, given);
    }

    /// Puts the lanes' offsets of each row of the patch in the register of the row's first word.
    fn find_rows(&mut self, routine: &Routine, patch: Patch) {
        let [first, spare, row_stride, slice_stride] = SCRATCH;
        let place = vector(0);
        let doublings = patch.bytes.trailing_zeros();
        a64!(self.asm; shl V(first).s4, V(place).s4, 16; ushr V(first).s4, V(first).s4, 16 - doublings);
        if !patch.bytes.is_power_of_two() {
            a64!(self.asm; movi V(spare).s4, u32::from(patch.bytes >> doublings); mul V(first).s4, V(first).s4, V(spare).s4);
        }
        let origin = self.argument(routine, position::ORIGIN, spare);
        self.keep_argument(routine, position::ROW_STRIDE, row_stride);
        a64!(self.asm
            ; add V(first).s4, V(first).s4, V(origin).s4
            ; ushr V(spare).s4, V(place).s4, 16
            ; mla V(first).s4, V(spare).s4, V(row_stride).s4
        );
        if patch.sliced {
            let slice = self.argument(routine, position::SLICE, spare);
            self.keep_argument(routine, position::SLICE_STRIDE, slice_stride);
            a64!(self.asm; mla V(first).s4, V(slice).s4, V(slice_stride).s4);
        }
        let end = spare;
        self.keep_argument(routine, position::END, end);
        for (number, [up, behind]) in patch.rows().enumerate() {
            let to = vector(number * patch.row_words());
            let mut offsets = first;
            for (is_further, stride) in [(up > 0, row_stride), (behind > 0 && patch.sliced, slice_stride)] {
                if is_further {
                    a64!(self.asm; add V(to).s4, V(offsets).s4, V(stride).s4);
                    offsets = to;
                }
            }
            a64!(self.asm; umin V(to).s4, V(offsets).s4, V(end).s4);
        }
    }
}
