//! The register allocator's places, as operands of instructions.

use super::Emitter;
use super::assembler::{Mem, Operand};
use crate::backend::jit::{Area, Place, Slot};
use crate::ir::Value;
use iced_x86::Register::{RBP, RBX};

impl From<Slot> for Mem {
    fn from(slot: Slot) -> Mem {
        Mem::at(if slot.area == Area::Frame { RBX } else { RBP }, slot.offset).shaped(slot.shape)
    }
}

impl From<Place> for Operand {
    fn from(place: Place) -> Operand {
        match place {
            Place::Reg(reg) => Operand::Reg(reg),
            Place::Slot(slot) => Operand::Mem(slot.into()),
        }
    }
}

/// The start of one of the frame's registers.
pub fn in_frame(register: usize) -> Mem {
    Slot::in_frame(register).into()
}

impl Emitter<'_> {
    /// Where the current part of a value is now.
    pub fn locate(&mut self, value: Value) -> Operand {
        self.place_of(value).into()
    }

    pub fn in_vector(&mut self, value: Value) -> Operand {
        Operand::Reg(self.fetch(value, false))
    }

    /// As a vector, left in memory if that is where it is and nothing is gained by loading it.
    pub fn in_vector_or_memory(&mut self, value: Value) -> Operand {
        let shared = self.program.is_uniform(value) && self.part + 1 < self.parts;
        match self.locate(value) {
            Operand::Mem(_) if shared && self.has_vacant_vector() => self.in_vector(value),
            place @ Operand::Mem(_) if !self.is_mask(value) => place,
            _ => self.in_vector(value),
        }
    }

    /// A vector among the constants, which repeats `words`.
    pub fn vector_constant(&mut self, words: &[u32]) -> Operand {
        Operand::Mem(self.regs.pattern(words).into())
    }

    /// The numbers that the current part's lanes have in the batch.
    pub fn lane_numbers(&self) -> Operand {
        Operand::Mem(crate::backend::jit::LANE_NUMBERS.plus(self.part_offset()).into())
    }
}
