//! Collects instructions, and reaches memory at any distance. `dynasm` encodes them.

use crate::backend::jit::{Area, Jump, Reg, RegisterFile, Slot};
use crate::ir::Base;
use std::cell::Cell;

/// Appends instructions in AArch64's assembly language, each after a semicolon.
macro_rules! a64 {
    ($asm:expr; $($code:tt)*) => { dynasmrt::dynasm!($asm; .arch aarch64; $($code)*) };
}
pub(super) use a64;

/// The number of a general register.
pub type Gpr = u8;
/// The start of the memory that the current instruction reads or writes.
pub const BASE: Gpr = 0;
/// The same, plus an offset.
pub const START: Gpr = 1;
/// An address whose offset does not fit an instruction.
const FAR: Gpr = 16;
pub const FRAME: Gpr = 19;
pub const CONSTANTS: Gpr = 20;
pub const TABLE: Gpr = 21;
pub const FIRST_LANE: Gpr = 22;

/// The allocator knows of the first two scratch vectors. The four are in a row, as a table for `tbl` must be.
pub const FILE: RegisterFile = RegisterFile { lanes: 4, vectors: 29, has_masks: false, broadcasts: false };
pub const SCRATCH: [Reg; 4] = [27, 28, 29, 30];
/// Holds a NaN once a watched result has been one: see [`super::nans`].
pub const WATCH: Reg = 31;

/// The greatest offsets of a load or store of one vector, and of two.
const SINGLE_REACH: i32 = 4095 * 16;
const PAIR_REACH: i32 = 63 * 16;

#[derive(Clone, Copy, PartialEq, Eq)]
pub struct Address {
    pub base: Gpr,
    pub offset: i32,
}

impl Address {
    pub fn at(base: Gpr, offset: i32) -> Address {
        Address { base, offset }
    }

    pub fn plus(self, bytes: usize) -> Address {
        Address { offset: self.offset + bytes as i32, ..self }
    }
}

impl From<Slot> for Address {
    fn from(slot: Slot) -> Address {
        Address::at(if slot.area == Area::Frame { FRAME } else { CONSTANTS }, slot.offset)
    }
}

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Direction {
    Load,
    Store,
}

/// What the instructions before this one have left. It is forgotten wherever a jump may land.
#[derive(Clone, Copy, Default)]
struct Recent {
    /// The entry of the table that [`BASE`] holds, and whether the first lane's offset is added.
    base: Option<(Base, bool)>,
    /// The last instruction, if it moved one vector.
    transfer: Option<(Direction, Reg, Address)>,
}

#[derive(Clone, Copy)]
pub enum Condition {
    Equal,
    NotEqual,
    Below,
    Unordered,
}

#[derive(Default)]
pub struct Assembler {
    words: Vec<u32>,
    links: Vec<(Jump, usize)>,
    recent: Cell<Recent>,
    /// Whether a conditional branch, which reaches 1 MB, is made of two that reach 128 MB.
    has_long_branches: bool,
    /// Whether [`WATCH`] is in use, and whether a batch may end without having looked at it.
    pub watches: bool,
    pub checks_last: bool,
    /// Jumps to the exit that asks for the batch to be run again.
    pub retries: Vec<Jump>,
}

impl Assembler {
    pub fn new(has_long_branches: bool, watches: bool, checks_last: bool) -> Assembler {
        Assembler { has_long_branches, watches, checks_last, ..Assembler::default() }
    }

    /// This and [`Assembler::extend`] are what `dynasm` calls.
    pub fn push_u32(&mut self, word: u32) {
        self.recent.get_mut().transfer = None;
        self.words.push(word);
    }

    pub fn extend(&mut self, bytes: &[u8]) {
        bytes.as_chunks().0.iter().for_each(|&word| self.push_u32(u32::from_le_bytes(word)));
    }

    /// The number of the next instruction, to which a jump may then lead.
    pub fn label(&self) -> usize {
        self.recent.take();
        self.words.len()
    }

    fn last(&self) -> Jump {
        Jump(self.words.len() - 1)
    }

    pub fn jump(&mut self) -> Jump {
        a64!(self; b 0);
        self.last()
    }

    pub fn jump_if(&mut self, condition: Condition) -> Jump {
        match condition {
            Condition::Equal => a64!(self; b.eq 0),
            Condition::NotEqual => a64!(self; b.ne 0),
            Condition::Below => a64!(self; b.lo 0),
            Condition::Unordered => a64!(self; b.vs 0),
        }
        let Jump(short) = self.last();
        if !self.has_long_branches {
            return Jump(short);
        }
        // The lowest bit of a condition reverses it.
        self.words[short] ^= 1;
        self.links.push((Jump(short), short + 2));
        self.jump()
    }

    /// The subroutine must keep [`BASE`].
    pub fn call_subroutine(&mut self) -> Jump {
        a64!(self; bl 0);
        self.last()
    }

    pub fn call_library(&mut self, function: *const ()) {
        let quarter = |number: usize| u32::from((function as usize >> (16 * number)) as u16);
        a64!(self
            ; movz x16, quarter(0)
            ; movk x16, quarter(1), lsl 16
            ; movk x16, quarter(2), lsl 32
            ; movk x16, quarter(3), lsl 48
        );
        // No register keeps a whole vector across a call.
        if self.watches {
            a64!(self; str Q(WATCH), [sp, -16]!; blr x16; ldr Q(WATCH), [sp], 16);
        } else {
            a64!(self; blr x16);
        }
        self.recent.take();
    }

    pub fn aim(&mut self, jump: Jump, target: usize) {
        self.links.push((jump, target));
    }

    /// `None` if a jump does not reach.
    pub fn into_bytes(mut self) -> Option<Vec<u8>> {
        const CONDITIONAL: u32 = 0x54;
        for (Jump(at), target) in self.links {
            let (bits, shift) = if self.words[at] >> 24 == CONDITIONAL { (19, 5) } else { (26, 0) };
            let distance = target as i64 - at as i64;
            if distance.abs() >= 1 << (bits - 1) {
                return None;
            }
            self.words[at] |= (distance as u32 & ((1 << bits) - 1)) << shift;
        }
        Some(self.words.into_iter().flat_map(u32::to_le_bytes).collect())
    }

    /// Sets a general register to a word, with zeros above it.
    pub fn set_word(&mut self, to: Gpr, word: u32) {
        a64!(self; movz W(to), word & 0xFFFF);
        if word > 0xFFFF {
            a64!(self; movk W(to), word >> 16, lsl 16);
        }
    }

    /// A register that holds the address: its own base if that will do, and else `spare`.
    pub fn resolve(&mut self, Address { mut base, offset }: Address, spare: Gpr) -> Gpr {
        if !(0..1 << 24).contains(&offset) {
            self.set_word(17, offset as u32);
            a64!(self; add XSP(spare), XSP(base), w17, sxtw);
            return spare;
        }
        let [pages, rest] = [offset as u32 >> 12, offset as u32 & 0xFFF];
        if pages > 0 {
            a64!(self; add XSP(spare), XSP(base), pages, lsl 12);
            base = spare;
        }
        if rest > 0 {
            a64!(self; add XSP(spare), XSP(base), rest);
            base = spare;
        }
        base
    }

    /// The same address, with an offset that leaves room for the parts of a value to be moved in pairs.
    pub fn near(&mut self, address: Address) -> Address {
        let fits = (0..PAIR_REACH - 32).contains(&address.offset) && address.offset % 16 == 0;
        if fits { address } else { Address::at(self.resolve(address, START), 0) }
    }

    /// Puts an entry of the table in [`BASE`]: as it is, or moved on by a word for each lane before this batch.
    pub fn load_base(&mut self, base: Base, by_lane: bool) {
        if self.recent.get_mut().base.replace((base, by_lane)) == Some((base, by_lane)) {
            return;
        }
        let entry = self.within_reach(Address::at(TABLE, 8 * i32::from(base.0)), 8);
        a64!(self; ldr X(BASE), [X(entry.base), entry.offset as u32]);
        if by_lane {
            a64!(self; add X(BASE), X(BASE), X(FIRST_LANE), lsl 2);
        }
    }

    /// The same address, in a form that a load or store of so many bytes takes.
    fn within_reach(&mut self, address: Address, bytes: i32) -> Address {
        if address.offset % bytes != 0 || address.offset < 0 {
            return Address::at(self.resolve(address, FAR), 0);
        }
        if address.offset <= SINGLE_REACH / 16 * bytes {
            return address;
        }
        let rest = address.offset & 0xFFF;
        Address::at(self.resolve(Address::at(address.base, address.offset - rest), FAR), rest)
    }

    pub fn load_word(&mut self, to: Gpr, from: Address) {
        let from = self.within_reach(from, 4);
        a64!(self; ldr W(to), [X(from.base), from.offset as u32]);
    }

    pub fn load(&mut self, to: Reg, from: Address) {
        self.move_vector(Direction::Load, to, from);
    }

    pub fn store(&mut self, to: Address, from: Reg) {
        self.move_vector(Direction::Store, from, to);
    }

    /// Joins the last instruction if that moved the vector before this one.
    fn move_vector(&mut self, direction: Direction, reg: Reg, address: Address) {
        let Address { base, offset } = self.within_reach(address, 16);
        let neighbour = (direction, Address::at(base, offset - 16));
        if let Some((earlier, first, at)) = self.recent.get().transfer
            && (earlier, at) == neighbour
            && at.offset <= PAIR_REACH
            && (first != reg || direction == Direction::Store)
        {
            self.words.pop();
            return match direction {
                Direction::Load => a64!(self; ldp Q(first), Q(reg), [X(base), at.offset]),
                Direction::Store => a64!(self; stp Q(first), Q(reg), [X(base), at.offset]),
            };
        }
        match direction {
            Direction::Load => a64!(self; ldr Q(reg), [X(base), offset as u32]),
            Direction::Store => a64!(self; str Q(reg), [X(base), offset as u32]),
        }
        self.recent.get_mut().transfer = Some((direction, reg, Address::at(base, offset)));
    }

    /// `fcvtn to.4h, from.4s`, which `dynasm` lacks.
    pub fn narrow_to_halves(&mut self, to: Reg, from: Reg) {
        self.push_u32(0x0E21_6800 | u32::from(from) << 5 | u32::from(to));
    }

    pub fn copy(&mut self, to: Reg, from: Reg) {
        if to != from {
            a64!(self; mov V(to).b16, V(from).b16);
        }
    }
}

/// An instruction on whole vectors: the result and two operands. One with a single operand ignores the second.
pub type Instruction = fn(&mut Assembler, Reg, Reg, Reg);

/// An [`Instruction`] by its name and arrangement. After a comma comes what stands in place of the second operand.
macro_rules! vector {
    ($name:ident.$each:ident) => {
        |asm, to, a, b| a64!(asm; $name V(to).$each, V(a).$each, V(b).$each)
    };
    ($name:ident.$each:ident, swapped) => {
        |asm, to, a, b| a64!(asm; $name V(to).$each, V(b).$each, V(a).$each)
    };
    ($name:ident.$each:ident, inverted) => {
        |asm, to, a, b| a64!(asm; $name V(to).$each, V(a).$each, V(b).$each; mvn V(to).b16, V(to).b16)
    };
    ($name:ident.$each:ident, unary) => {
        |asm, to, a, _| a64!(asm; $name V(to).$each, V(a).$each)
    };
    ($name:ident.$each:ident, $immediate:tt) => {
        |asm, to, a, _| a64!(asm; $name V(to).$each, V(a).$each, $immediate)
    };
}
pub(super) use vector;
