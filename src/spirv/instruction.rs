//! The physical layout: a header, and instructions that each start with their length (SPIR-V, section 2.3).

use crate::shader::diagnostic::{Error, Result};
use crate::shader::limits;
use spirv::Op;
use std::ops::Range;

pub type Id = u32;

const HEADER_WORDS: usize = 5;
/// SPIR-V, section 2.17.
const MOST_IDS: u32 = 4_194_303;

/// A module's words, known to divide into whole instructions with opcodes that exist.
pub struct Words {
    words: Vec<u32>,
    /// Every id is below this.
    pub bound: Id,
}

impl Words {
    pub fn new(bytes: &[u8]) -> Result<Self> {
        require!(bytes.len() <= limits::SOURCE_BYTES, "the module is longer than {} bytes", limits::SOURCE_BYTES);
        let (whole, rest) = bytes.as_chunks();
        require!(rest.is_empty(), "the module is not a whole number of words");
        let words: Vec<u32> = whole.iter().map(|&word| u32::from_ne_bytes(word)).collect();
        let Some(&[magic, version, _generator, bound, schema]) = words.first_chunk::<HEADER_WORDS>() else {
            refuse!("the module is shorter than a header")
        };
        require!(magic == spirv::MAGIC_NUMBER, "the module starts with {magic:#010x}, not SPIR-V's magic number");
        require!(matches!(version.to_be_bytes(), [0, 1, 0..=6, 0]), "{version:#x} is no version from 1.0 to 1.6");
        require!(bound <= MOST_IDS && schema == 0, "the header's bound or schema is out of range");
        let mut at = HEADER_WORDS;
        while let Some(&first) = words.get(at) {
            let (length, opcode) = length_and_opcode(first);
            require!(length > 0 && at + length <= words.len(), "the instruction at word {at} has a wrong length");
            require!(Op::from_u32(opcode).is_some(), "the instruction at word {at} has the unknown opcode {opcode}");
            at += length;
        }
        Ok(Self { words, bound })
    }

    /// `at` must be where an instruction starts.
    pub fn at(&self, at: usize) -> Instruction<'_> {
        let (length, opcode) = length_and_opcode(self.words[at]);
        Instruction { op: Op::from_u32(opcode).unwrap_or(Op::Nop), at, operands: &self.words[at + 1..at + length] }
    }

    pub fn within(&self, mut range: Range<usize>) -> impl Iterator<Item = Instruction<'_>> {
        std::iter::from_fn(move || {
            let instruction = (!range.is_empty()).then(|| self.at(range.start))?;
            range.start = instruction.end();
            Some(instruction)
        })
    }

    pub fn all(&self) -> impl Iterator<Item = Instruction<'_>> {
        self.within(HEADER_WORDS..self.words.len())
    }
}

fn length_and_opcode(first: u32) -> (usize, u32) {
    ((first >> 16) as usize, first & 0xffff)
}

#[derive(Clone, Copy)]
pub struct Instruction<'m> {
    pub op: Op,
    /// The position of its first word in the module.
    pub at: usize,
    pub operands: &'m [u32],
}

impl<'m> Instruction<'m> {
    pub fn end(self) -> usize {
        self.at + 1 + self.operands.len()
    }

    /// The first `N` operands, and the rest.
    pub fn split<const N: usize>(self) -> Result<([u32; N], &'m [u32])> {
        split(self.operands)
    }

    /// Says in an error that it is this instruction's.
    pub fn blame(self, error: Error) -> Error {
        Error::new(None, format_args!("Op{:?} at word {}: {}", self.op, self.at, error.message))
    }
}

/// The first `N` operands, and the rest.
pub fn split<const N: usize>(operands: &[u32]) -> Result<([u32; N], &[u32])> {
    let Some((first, rest)) = operands.split_first_chunk() else { refuse!("there are too few operands") };
    Ok((*first, rest))
}

/// The bytes of the string that the operands start with, and the operands after it.
pub fn string(operands: &[u32]) -> Result<(Vec<u8>, &[u32])> {
    let bytes: Vec<u8> = operands.iter().flat_map(|word| word.to_le_bytes()).take_while(|&byte| byte != 0).collect();
    let Some(rest) = operands.get(bytes.len() / 4 + 1..) else { refuse!("a string has no end") };
    Ok((bytes, rest))
}

/// What a number means among the values of one of the specification's enumerations.
pub fn known<T>(number: u32, from_u32: fn(u32) -> Option<T>, what: &str) -> Result<T> {
    let Some(value) = from_u32(number) else { refuse!("there is no {what} {number}") };
    Ok(value)
}
