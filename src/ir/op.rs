//! Values, instructions and operations.

use super::{Array, Intrinsic, Label, Patch, Var, WideOp};
use smallvec::SmallVec;

/// One 32-bit word of one invocation.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub enum Value {
    Const(u32),
    /// A result of an instruction, by number.
    Result(u32),
}

impl Value {
    pub const ZERO: Value = Value::Const(0);
    pub const FALSE: Value = Value::Const(0);
    pub const TRUE: Value = Value::Const(!0);

    pub const fn float(x: f32) -> Value {
        Value::Const(x.to_bits())
    }

    pub const fn int(x: i32) -> Value {
        Value::Const(x as u32)
    }

    pub const fn bool(x: bool) -> Value {
        if x { Value::TRUE } else { Value::FALSE }
    }

    pub const fn double(x: f64) -> [Value; 2] {
        [Value::Const(x.to_bits() as u32), Value::Const((x.to_bits() >> 32) as u32)]
    }

    pub fn constant(self) -> Option<u32> {
        match self {
            Value::Const(bits) => Some(bits),
            Value::Result(_) => None,
        }
    }

    /// Whether it is known not to be a NaN.
    pub fn is_a_number(self) -> bool {
        self.constant().is_some_and(|bits| !f32::from_bits(bits).is_nan())
    }

    pub fn number(self) -> Option<usize> {
        match self {
            Value::Const(_) => None,
            Value::Result(number) => Some(number as usize),
        }
    }
}

impl Default for Value {
    fn default() -> Value {
        Value::ZERO
    }
}

/// Calls `$with!` on the name of every [`Alu`] operation, so that code can be specialised for each.
#[macro_export]
#[doc(hidden)]
macro_rules! for_each_alu {
    ($with:ident) => {
        $with!(
            FAdd FSub FMul FDiv Fma Fms Fnma FMin FMax FSqrt FFloor FCeil FTrunc FRound FEq FNe FLt FLe
            IAdd ISub IMul UMulHigh SMulHigh SDiv UDiv SRem URem And Or Xor AndNot Shl Shr Sar
            SMin SMax UMin UMax IEq INe SLt SLe ULt ULe Select FToS FToSRound SToF HalfToF FToHalf FToHalfTrunc
            BitCount LeadingZeros BitReverse Add16 Sub16 MulRound16 DotBytes AddBytes DotHalves
        )
    };
}

/// Arithmetic on one to three words. [`super::eval::alu`] is the definition.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Alu {
    FAdd,
    FSub,
    FMul,
    FDiv,
    /// `a * b + c`, rounded once.
    Fma,
    /// `a * b - c`, rounded once.
    Fms,
    /// `c - a * b`, rounded once.
    Fnma,
    /// `if a < b { a } else { b }`
    FMin,
    /// `if a > b { a } else { b }`
    FMax,
    FSqrt,
    FFloor,
    FCeil,
    FTrunc,
    /// To the nearest integer, ties to even.
    FRound,
    FEq,
    /// True if either side is NaN.
    FNe,
    FLt,
    FLe,
    IAdd,
    ISub,
    IMul,
    UMulHigh,
    SMulHigh,
    SDiv,
    UDiv,
    SRem,
    URem,
    And,
    Or,
    Xor,
    /// `a & !b`
    AndNot,
    /// Counts above 31 shift everything out.
    Shl,
    Shr,
    Sar,
    SMin,
    SMax,
    UMin,
    UMax,
    IEq,
    INe,
    SLt,
    SLe,
    ULt,
    ULe,
    /// `if a { b } else { c }`
    Select,
    /// Toward zero. NaN and values out of range give `i32::MIN`.
    FToS,
    /// As `FToS`, but to the nearest, ties to even.
    FToSRound,
    SToF,
    /// Reads the low 16 bits.
    HalfToF,
    /// To the nearest, ties to even.
    FToHalf,
    /// Toward zero, so that what is finite stays finite.
    FToHalfTrunc,
    BitCount,
    LeadingZeros,
    BitReverse,
    /// On each of the four bytes, unsigned and with saturation.
    AddBytes,
    /// On both 16-bit halves.
    Add16,
    Sub16,
    /// The rounded product of signed fractions of 15 bits, on both halves.
    MulRound16,
    /// On both halves: the two unsigned bytes of `a` times the two signed bytes of `b`, summed with saturation.
    DotBytes,
    /// The sum of the products of the signed halves.
    DotHalves,
}

impl Alu {
    /// Whether swapping two operands keeps the bits. Of two NaNs a sum or a product gives the first.
    pub fn commutes(self, a: Value, b: Value) -> bool {
        use Alu::*;
        match self {
            FAdd | FMul => a.is_a_number() || b.is_a_number(),
            _ => matches!(self, FEq | FNe | IAdd | IMul | And | Or | Xor | SMin | SMax | UMin | UMax | IEq | INe),
        }
    }

    pub fn is_comparison(self) -> bool {
        use Alu::*;
        matches!(self, FEq | FNe | FLt | FLe | IEq | INe | SLt | SLe | ULt | ULe)
    }
}

/// Operations that see the other lanes of a batch. Apart from `Quad` they are for fast paths only: the
/// batch's width differs between back ends, so no result may depend on them.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Lanes {
    /// The invocation's number within the kernel call.
    Index,
    /// Lane `i` of each group of four takes lane `pattern >> 2 * i & 3`.
    Quad(u8),
    /// Whether the boolean holds in any lane, active or not.
    Any,
    /// The value in the batch's first lane.
    First,
    /// Made by lowering. The words of two values in turn, from the first two lanes of each four or from the last two.
    /// A back end may split the lanes in another way, as only [`Lanes::Unzip`] and [`Op::CompareZipped`] can tell.
    Zip { last: bool },
    /// The reverse: of each four lanes, the even or the odd words of one value and then those of the other.
    Unzip { odd: bool },
}

/// An index into the table of base addresses that a kernel is called with.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct Base(pub u16);

impl Base {
    /// Not in the table: the program's own [`super::Program::tables`].
    pub const TABLES: Base = Base(u16::MAX);
}

/// Unchecked memory operations, made only by the pipeline. The address is the base, plus a constant, plus
/// the first argument, as unsigned bytes. All but `Write` and `Atomic` also run in inactive lanes, so the
/// address must be valid there too.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Access {
    /// Up to four words that no one writes during the kernel. May touch 16 bytes whatever their number.
    Read(u8),
    /// As `Read`, for one of very many in a kernel, so that its code should be short. The constant offset is zero.
    ReadApart(u8),
    /// As `Read`, where the lanes often have one address.
    ReadAlike(u8),
    /// As `ReadAlike`, from memory that may change.
    ReadFresh(u8),
    /// One of 16 unchanging words, by the low four bits of the argument.
    ReadTable,
    /// Adjacent texels of an image. [`Patch`] tells the arguments; the constant offset is zero.
    ReadPatch(Patch),
    /// Word `Lanes::Index` of an array. Takes no address.
    ReadLanes,
    /// The reverse of `ReadLanes`, given the word.
    WriteLanes,
    /// Four words, given after the address, in lane order.
    WriteRow,
    /// Each group of four lanes reads 16 bytes at its first lane's address.
    ReadQuads,
    /// The reverse of `ReadQuads`, in order, given the address, the word and whether to write it.
    WriteQuads,
    /// As `ReadQuads` and `WriteQuads`, for when each sixteen lanes have consecutive words, and each lane has its own
    /// word's address.
    ReadBlocks,
    WriteBlocks,
    /// As `Read(1)`, where each sixteen lanes read 4×4 adjacent words in the order of a block's pixels. The second
    /// argument is uniform: the signed step in bytes from a row to the next.
    ReadSquares,
    /// A hint that the first and last lane of each four will soon read there. Any address will do.
    Prefetch,
    /// The low bytes of a word, in active lanes, in lane order.
    Write(u8),
    /// Given the address, the operand and the comparand; yields the old word.
    Atomic(super::AtomicOp, Users),
}

/// Who may change a word while a kernel does.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Users {
    /// One thread runs a whole work group, so its shared memory needs no lock.
    OneThread,
    AllThreads,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Op {
    Alu(Alu),
    Wide(WideOp),
    /// Made by lowering. The operation on zipped doubles: each two lanes hold one, the low word first.
    Zipped(WideOp),
    /// Made by lowering. Compares the first of two zipped pairs and then the last, and yields a boolean for each lane.
    CompareZipped(WideOp),
    Lanes(Lanes),
    Memory(Access, Base, u32),
    Intrinsic(Intrinsic),
    /// Returns to the caller, which resumes the kernel once the rest of its group has got here.
    Yield,
    /// Other threads see the reads and writes before it take effect before those after it.
    Fence,
    /// The boolean "this lane is executing".
    Active,
    /// From here on a loop goes on only for the lanes in which the variable holds, and for a while for those in which
    /// the argument does. The others are left with any values.
    Needed(Var),
    /// Says that its argument is a float from zero to one, and yields it.
    Unit,
    /// Says that its first argument changes only along this axis of a tile, and yields it. The second is the lane's byte
    /// in a table of such values. No back end runs it: see [`super::separate`].
    Along(u8),
    /// Starts the life of a variable or an array, with every word zero.
    Declare(Array),
    Get(Var),
    Set(Var),
    /// Word `index` of an array; an index out of range is clamped.
    GetIndexed(Array),
    /// Given the index and the word; an index out of range writes nothing.
    SetIndexed(Array),
    If,
    Else,
    Block(Label),
    /// With an argument, it is never unrolled.
    Loop(Label),
    End,
    Exit(Label),
}

impl Op {
    /// How many words the operation yields.
    pub fn results(self) -> usize {
        match self {
            Op::Alu(_) | Op::Zipped(_) | Op::CompareZipped(_) | Op::Lanes(_) | Op::Active | Op::Unit => 1,
            Op::Get(_) | Op::GetIndexed(_) | Op::Along(_) => 1,
            Op::Wide(op) => op.results(),
            Op::Intrinsic(op) => op.results(),
            Op::Memory(Access::ReadBlocks | Access::ReadSquares, ..) => 1,
            Op::Memory(Access::Read(words) | Access::ReadAlike(words) | Access::ReadFresh(words), ..) => words as usize,
            Op::Memory(Access::ReadApart(words), ..) => words as usize,
            Op::Memory(Access::ReadPatch(patch), ..) => patch.words(),
            Op::Memory(Access::ReadLanes | Access::ReadTable | Access::ReadQuads | Access::Atomic(..), ..) => 1,
            _ => 0,
        }
    }

    /// Whether the operation must run even if nothing uses its results.
    pub fn has_effect(self) -> bool {
        match self {
            Op::Memory(Access::Atomic(..), ..) => true,
            Op::Intrinsic(op) => op.has_effect(),
            _ => self.results() == 0,
        }
    }

    /// Whether equal arguments always give equal results within an invocation.
    pub fn is_pure(self) -> bool {
        match self {
            Op::Memory(Access::ReadPatch(patch), ..) => !patch.fresh,
            Op::Memory(Access::ReadApart(_), ..) | Op::Along(_) => true,
            Op::Memory(access, ..) => {
                matches!(access, Access::Read(_) | Access::ReadAlike(_) | Access::ReadLanes | Access::ReadTable)
            }
            _ => matches!(self, Op::Alu(_) | Op::Wide(_) | Op::Zipped(_) | Op::CompareZipped(_) | Op::Lanes(_)),
        }
    }
}

pub type Args = SmallVec<[Value; 3]>;

#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Inst {
    pub op: Op,
    pub args: Args,
    /// The number of the first result; the others follow it.
    pub result: u32,
}

impl Inst {
    pub fn results(&self) -> std::ops::Range<usize> {
        self.result as usize..self.result as usize + self.op.results()
    }
}
