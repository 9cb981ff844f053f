//! Built-in functions. The tables are static, and a call expands only the rows of its name.

mod direct;
mod functions;
mod math;
mod textures;

use super::hir::Unit;
use super::language::{DOUBLES, Gate, INT64, Language};
use super::number::{Number, Numbers};
use super::qualifiers::memory;
use super::types::{Direction, Numeric, Parameter, Scalar, Type};
use crate::ir::{At, AtomicOp, ImageAccess};
pub use crate::shader::{builtins as variables, stages};
pub use direct::call;
use functions::FUNCTIONS;
use smallvec::SmallVec;
pub use textures::TextureCall;

/// An argument of a function that sees whole vectors or matrices.
pub struct Operand<'b> {
    pub components: Numbers<'b>,
    pub rows: usize,
}

impl<'b> std::ops::Deref for Operand<'b> {
    type Target = [Number<'b>];

    fn deref(&self) -> &Self::Target {
        &self.components
    }
}

/// Component `at` of each operand, where scalars repeat.
pub fn across<'b>(operands: &[Operand<'b>], at: usize) -> Numbers<'b> {
    operands.iter().map(|operand| operand[at % operand.len()]).collect()
}

#[derive(Clone, Copy)]
pub enum CounterCall {
    Read,
    Increment,
    Decrement,
    Subtract,
    Apply(AtomicOp),
}

/// How a built-in function becomes IR.
#[derive(Clone, Copy)]
pub enum Lowering {
    /// Works on each component; scalar arguments are repeated.
    Map(for<'b> fn(&[Number<'b>]) -> Number<'b>),
    /// As `Map`, but never a constant expression.
    Runtime(for<'b> fn(&[Number<'b>]) -> Number<'b>),
    /// As `Map`, with two results: the return value, if there is one, and the `out` parameters.
    Pair(for<'b> fn(&[Number<'b>]) -> [Number<'b>; 2]),
    Whole(for<'b> fn(&[Operand<'b>]) -> Numbers<'b>),
    Texture(TextureCall),

    Image(ImageAccess),
    /// Given in its form for signed integers.
    Atomic(AtomicOp),
    /// Replaces a float in memory with a function of it and the arguments.
    Update(for<'b> fn(&[Number<'b>]) -> Number<'b>),
    Counter(CounterCall),
    Interpolate(At),
    EmitVertex,
    EndPrimitive,
    Barrier,
    MemoryBarrier,
    /// A work group has one thread, so there is nothing to emit.
    GroupMemoryBarrier,
    /// The parser adds the uniform [`variables::CLOCK_START`] as an argument.
    Clock,

    /// `ftransform`, which the parser rewrites.
    Transform,
}

pub struct Overload {
    pub result: Type,
    pub parameters: SmallVec<[Parameter; 4]>,
    pub lowering: Lowering,
}

/// A family of overloads.
///
/// `scalars` lists what `T` stands for: `f`loat, `d`ouble, `i`nt, `u`int, `b`ool, and 64-bit `l` and `w`.
/// `signatures` are separated by `|`. Each is the result and the parameters, which are type names or:
///
/// | code | meaning |
/// | --- | --- |
/// | `T`, `V`, `t` | a scalar or vector; a vector; a scalar |
/// | `T3` | a vector of three |
/// | `F`, `D`, `I`, `U`, `B`, `L`, `W` | the size of `T`, with that scalar type |
/// | `M`, `N`, `S` | a matrix; its transpose; a square matrix |
/// | `C`, `R` | a column and a row of `M` |
/// | `>`, `&`, `#` in front | `out`; `inout`; a constant expression |
struct Row {
    name: &'static str,
    scalars: &'static str,
    signatures: &'static str,
    gate: Gate,
    stages: u8,
    lowering: Lowering,
}

fn scalar_of(code: u8) -> Option<Scalar> {
    use Scalar::*;
    b"biulwfd".iter().position(|&known| known == code).map(|at| [Bool, Int, Uint, Int64, Uint64, Float, Double][at])
}

fn exists_in(scalar: Scalar, language: &Language) -> bool {
    match scalar {
        Scalar::Double => language.has(DOUBLES),
        Scalar::Int64 | Scalar::Uint64 => language.has(INT64),
        _ => true,
    }
}

fn input(ty: Type) -> Parameter {
    Parameter { ty, direction: Direction::In, constant: false, memory: !0 }
}

impl Row {
    fn is_in(&self, unit: &Unit) -> bool {
        self.stages & stages::bit(unit.stage) != 0 && unit.language.has(self.gate)
    }

    /// The one overload of a signature that arguments of these sizes could match.
    fn instantiate(&self, signature: &str, scalar: Scalar, arguments: &[&Type]) -> Option<Overload> {
        let shape = |index: usize| arguments.get(index).and_then(|argument| argument.numeric());
        let size =
            arguments.iter().filter_map(|argument| argument.numeric()).map(|numeric| numeric.rows).max().unwrap_or(1);
        let matrix = || {
            let (first, second) = (shape(0)?, shape(1).map_or(1, |row| row.rows));
            let columns = if first.is_matrix() { first.columns } else { second };
            (first.rows > 1 && columns > 1).then_some(Numeric { scalar, columns, rows: first.rows })
        };
        let ty = |code: &str| match code.as_bytes() {
            b"T" => Some(scalar.vector(size)),
            b"V" => (size > 1).then(|| scalar.vector(size)),
            b"t" => Some(scalar.vector(1)),
            b"T3" => Some(scalar.vector(3)),
            b"M" => matrix().map(Type::from),
            b"N" => matrix().map(|matrix| Numeric { scalar, columns: matrix.rows, rows: matrix.columns }.into()),
            b"S" => matrix().filter(|matrix| matrix.rows == matrix.columns).map(Type::from),
            b"C" => matrix().map(|matrix| scalar.vector(matrix.rows)),
            b"R" => matrix().map(|matrix| scalar.vector(matrix.columns)),
            [letter] => scalar_of(letter.to_ascii_lowercase()).map(|scalar| scalar.vector(size)),
            _ => Type::from_name(code),
        };
        let parameter = |code: &str| {
            let plain = input(ty(code.trim_start_matches(['>', '&', '#']))?);
            Some(match code.as_bytes()[0] {
                b'>' => Parameter { direction: Direction::Out, ..plain },
                b'&' => Parameter { direction: Direction::InOut, ..plain },
                first => Parameter { constant: first == b'#', ..plain },
            })
        };
        let mut codes = signature.split(' ');
        Some(Overload {
            result: ty(codes.next()?)?,
            parameters: codes.map(parameter).collect::<Option<_>>()?,
            lowering: self.lowering,
        })
    }
}

/// The overloads of a built-in function that might accept these arguments.
pub fn overloads(name: &str, arguments: &[&Type], unit: &Unit) -> Vec<Overload> {
    let mut found = Vec::new();
    // GLSL 4.60 took over the functions of two extensions, without their suffix.
    let promoted = |row: &Row| unit.language.version >= 460 && row.name.strip_suffix("ARB") == Some(name);
    match arguments.first() {
        Some(Type::Texture(image)) if image.image => found.extend(textures::image_overload(name, *image, unit)),
        Some(Type::Texture(sampler)) => textures::overloads(name, *sampler, unit, &mut found),
        _ => {
            for row in FUNCTIONS.iter().filter(|row| row.name == name && row.is_in(unit) || promoted(row)) {
                for scalar in
                    row.scalars.bytes().filter_map(scalar_of).filter(|&scalar| exists_in(scalar, &unit.language))
                {
                    found.extend(
                        row.signatures.split('|').filter_map(|signature| row.instantiate(signature, scalar, arguments)),
                    );
                }
            }
        }
    }
    found
}

/// Whether the shader has a built-in function of this name.
pub fn exists(name: &str, unit: &Unit) -> bool {
    let probe = |ty| Type::from_name(ty).is_some_and(|ty| !overloads(name, &[&ty], unit).is_empty());
    FUNCTIONS.iter().any(|row| row.name == name && row.is_in(unit)) || probe("sampler2D") || probe("iimage2D")
}

/// An image parameter that accepts every memory qualifier but those in `refused`.
fn image_parameter(ty: Type, refused: u8) -> Parameter {
    Parameter { memory: !(refused & (memory::READ_ONLY | memory::WRITE_ONLY)), ..input(ty) }
}
