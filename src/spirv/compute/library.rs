//! The instructions that are built-in functions of GLSL: all of GLSL.std.450, and some of the core.

use super::Data;
use super::Reading::{self, Signed, Unsigned};
use crate::glsl::builtin;
use crate::ir::{Builder, Stage};
use crate::shader::code::Values;
use crate::shader::diagnostic::Result;
use crate::shader::number::{Number, join};
use crate::shader::types::{Scalar, Type};
use crate::spirv::types::part_of;
use spirv::{GlslStd450Op as Std, Op};

/// A built-in function of GLSL.
#[derive(Clone, Copy)]
pub struct Function {
    name: &'static str,
    /// How each integer operand is read. The last entry holds for the rest too.
    signs: &'static [Reading],
    /// Whether SPIR-V has its two results in the other order.
    swaps: bool,
}

const fn named(name: &'static str) -> Function {
    Function { name, signs: &[Signed], swaps: false }
}

const fn unsigned(name: &'static str) -> Function {
    Function { signs: &[Unsigned], ..named(name) }
}

#[rustfmt::skip]
const CORE: &[(Op, Function)] = &[
    (Op::Dot, named("dot")), (Op::OuterProduct, named("outerProduct")), (Op::Transpose, named("transpose")),
    (Op::FMod, named("mod")), (Op::IsNan, named("isnan")), (Op::IsInf, named("isinf")),
    (Op::Any, named("any")), (Op::All, named("all")),
    (Op::IAddCarry, unsigned("uaddCarry")), (Op::ISubBorrow, unsigned("usubBorrow")),
    (Op::UMulExtended, Function { swaps: true, ..unsigned("umulExtended") }),
    (Op::SMulExtended, Function { swaps: true, ..named("imulExtended") }),
    (Op::BitFieldInsert, named("bitfieldInsert")), (Op::BitFieldSExtract, named("bitfieldExtract")),
    (Op::BitFieldUExtract, Function { signs: &[Unsigned, Signed], ..named("bitfieldExtract") }),
    (Op::BitReverse, named("bitfieldReverse")), (Op::BitCount, named("bitCount")),
    (Op::DPdx, named("dFdx")), (Op::DPdxFine, named("dFdxFine")), (Op::DPdxCoarse, named("dFdxCoarse")),
    (Op::DPdy, named("dFdy")), (Op::DPdyFine, named("dFdyFine")), (Op::DPdyCoarse, named("dFdyCoarse")),
    (Op::Fwidth, named("fwidth")), (Op::FwidthFine, named("fwidthFine")), (Op::FwidthCoarse, named("fwidthCoarse")),
    (Op::SubgroupAnyKHR, named("anyInvocationARB")), (Op::SubgroupAllKHR, named("allInvocationsARB")),
    (Op::SubgroupAllEqualKHR, named("allInvocationsEqualARB")),
];

#[rustfmt::skip]
const STANDARD: &[(Std, Function)] = &[
    (Std::Round, named("round")), (Std::RoundEven, named("roundEven")), (Std::Trunc, named("trunc")),
    (Std::Floor, named("floor")), (Std::Ceil, named("ceil")), (Std::Fract, named("fract")),
    (Std::FAbs, named("abs")), (Std::SAbs, named("abs")), (Std::FSign, named("sign")), (Std::SSign, named("sign")),
    (Std::Radians, named("radians")), (Std::Degrees, named("degrees")),
    (Std::Sin, named("sin")), (Std::Cos, named("cos")), (Std::Tan, named("tan")),
    (Std::Asin, named("asin")), (Std::Acos, named("acos")), (Std::Atan, named("atan")), (Std::Atan2, named("atan")),
    (Std::Sinh, named("sinh")), (Std::Cosh, named("cosh")), (Std::Tanh, named("tanh")),
    (Std::Asinh, named("asinh")), (Std::Acosh, named("acosh")), (Std::Atanh, named("atanh")),
    (Std::Pow, named("pow")), (Std::Exp, named("exp")), (Std::Log, named("log")),
    (Std::Exp2, named("exp2")), (Std::Log2, named("log2")),
    (Std::Sqrt, named("sqrt")), (Std::InverseSqrt, named("inversesqrt")),
    (Std::Determinant, named("determinant")), (Std::MatrixInverse, named("inverse")),
    (Std::Modf, named("modf")), (Std::ModfStruct, named("modf")),
    (Std::Frexp, named("frexp")), (Std::FrexpStruct, named("frexp")), (Std::Ldexp, named("ldexp")),
    (Std::FMin, named("min")), (Std::NMin, named("min")), (Std::SMin, named("min")), (Std::UMin, unsigned("min")),
    (Std::FMax, named("max")), (Std::NMax, named("max")), (Std::SMax, named("max")), (Std::UMax, unsigned("max")),
    (Std::FClamp, named("clamp")), (Std::NClamp, named("clamp")),
    (Std::SClamp, named("clamp")), (Std::UClamp, unsigned("clamp")),
    (Std::FMix, named("mix")), (Std::Step, named("step")), (Std::SmoothStep, named("smoothstep")),
    (Std::Fma, named("fma")),
    (Std::PackSnorm4x8, named("packSnorm4x8")), (Std::UnpackSnorm4x8, unsigned("unpackSnorm4x8")),
    (Std::PackUnorm4x8, named("packUnorm4x8")), (Std::UnpackUnorm4x8, unsigned("unpackUnorm4x8")),
    (Std::PackSnorm2x16, named("packSnorm2x16")), (Std::UnpackSnorm2x16, unsigned("unpackSnorm2x16")),
    (Std::PackUnorm2x16, named("packUnorm2x16")), (Std::UnpackUnorm2x16, unsigned("unpackUnorm2x16")),
    (Std::PackHalf2x16, named("packHalf2x16")), (Std::UnpackHalf2x16, unsigned("unpackHalf2x16")),
    (Std::PackDouble2x32, unsigned("packDouble2x32")), (Std::UnpackDouble2x32, named("unpackDouble2x32")),
    (Std::Length, named("length")), (Std::Distance, named("distance")), (Std::Cross, named("cross")),
    (Std::Normalize, named("normalize")), (Std::FaceForward, named("faceforward")),
    (Std::Reflect, named("reflect")), (Std::Refract, named("refract")),
    (Std::FindILsb, named("findLSB")), (Std::FindSMsb, named("findMSB")), (Std::FindUMsb, unsigned("findMSB")),
];

/// In the order of their numbers, which start at 1.
#[rustfmt::skip]
const TRINARY: [Function; 9] = [
    named("min3"), unsigned("min3"), named("min3"),
    named("max3"), unsigned("max3"), named("max3"),
    named("mid3"), unsigned("mid3"), named("mid3"),
];

pub fn core_function(op: Op) -> Option<Function> {
    CORE.iter().find(|row| row.0 == op).map(|row| row.1)
}

/// A set of extended instructions.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Library {
    Standard,
    Trinary,
    /// Information for debuggers, which changes nothing.
    NonSemantic,
}

impl Library {
    pub fn named(name: &[u8]) -> Result<Self> {
        Ok(match name {
            b"GLSL.std.450" => Self::Standard,
            b"SPV_AMD_shader_trinary_minmax" => Self::Trinary,
            _ if name.starts_with(b"NonSemantic.") => Self::NonSemantic,
            _ => refuse!("the instruction set `{}` is not supported", String::from_utf8_lossy(name)),
        })
    }

    pub fn function(self, number: u32) -> Result<Function> {
        let found = match self {
            Self::Standard => STANDARD.iter().find(|row| row.0 as u32 == number).map(|row| row.1),
            _ => TRINARY.get((number as usize).wrapping_sub(1)).copied(),
        };
        let Some(function) = found else { refuse!("the instruction set has no instruction {number}") };
        Ok(function)
    }
}

impl Function {
    /// Gives one result, or two where GLSL has `out` parameters.
    pub fn call(self, b: &Builder, stage: Stage, arguments: &[Data]) -> Result<Vec<Data>> {
        let read = |(position, argument): (usize, &Data)| {
            let sign = self.signs[position.min(self.signs.len() - 1)];
            (argument.shape(sign).map_or(argument.ty.clone(), Type::from), argument.words.clone())
        };
        let mut arguments: Vec<_> = arguments.iter().enumerate().map(read).collect();
        // The ratio of `Refract` can be a float even where the vectors have doubles.
        if let ("refract", [(Type::Numeric(vector), _), _, ratio]) = (self.name, &mut arguments[..])
            && ratio.0 == Type::FLOAT
        {
            let converted = Number::new(b, Scalar::Float, ratio.1[0]).convert(vector.scalar);
            *ratio = (vector.scalar.vector(1), join([converted]));
        }
        let Some(mut results) = builtin(b, stage, self.name, &arguments) else {
            refuse!("the {stage:?} stage has no `{}` for these operands", self.name)
        };
        if self.swaps {
            results.reverse();
        }
        Ok(results.into_iter().map(|(ty, words)| Data { ty, words }).collect())
    }
}

/// One result as it is, or two as the members of a structure.
pub fn gather_results(results: Vec<Data>, ty: &Type) -> Result<Values> {
    let is_pair = results.len() > 1;
    let mut words = Values::new();
    for (result, index) in results.into_iter().zip(0..) {
        words.extend(result.of_type(&if is_pair { part_of(ty, index)?.0 } else { ty.clone() })?);
    }
    require!(words.len() == ty.words() as usize, "the results do not fill `{ty}`");
    Ok(words)
}
