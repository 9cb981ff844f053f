//! The table of built-in functions other than those of textures and images. See [`Row`] for its notation.

use super::Lowering::{self, *};
use super::stages::*;
use super::{CounterCall, Row, math};
use crate::glsl::extensions::Extension::*;
use crate::glsl::language::*;
use crate::glsl::types::Scalar;
use crate::ir::{Alu, At, AtomicOp, WideOp};
use smallvec::smallvec;
use std::f64::consts::PI;

const fn row(
    name: &'static str,
    scalars: &'static str,
    signatures: &'static str,
    gate: Gate,
    lowering: Lowering,
) -> Row {
    Row { name, scalars, signatures, gate, stages: ANY, lowering }
}

impl Row {
    const fn within(mut self, stages: u8) -> Self {
        self.stages = stages;
        self
    }
}

/// A function of one float that the IR provides.
macro_rules! float {
    ($name:literal, $gate:expr, $method:ident) => {
        row($name, "f", "T T", $gate, Map(|x| x[0].float().$method().into()))
    };
}

macro_rules! derivative {
    ($name:literal, $gate:expr, |$x:ident| $value:expr) => {
        row(
            $name,
            "f",
            "T T",
            $gate,
            Map(|x| {
                let $x = x[0].float();
                $value.into()
            }),
        )
        .within(FRAGMENT)
    };
}

const fn atomic(name: &'static str, op: AtomicOp) -> Row {
    row(name, "iu", "t &t t", STORAGE_BLOCKS.or(&[ARB_compute_shader]), Atomic(op))
}

const fn counter(name: &'static str, gate: Gate, call: CounterCall) -> Row {
    row(name, "u", "t atomic_uint t", gate, Counter(call))
}

/// Desktop shaders older than these overloads rely on them.
const INTEGER_LIMITS: Gate = since(110, 300);
const BITS: Gate = since(330, 300).or(&[ARB_shader_bit_encoding, ARB_gpu_shader5]);
const INTEGER_FUNCTIONS: Gate = since(400, 310).or(&[ARB_gpu_shader5, MESA_shader_integer_functions]);
const INTEGER_MIX: Gate = since(450, 310).or(&[EXT_shader_integer_mix, ARB_ES3_1_compatibility]);
const PACK_2X16: Gate = since(420, 300).or(&[ARB_shading_language_packing]);
const PACK_UNORM_2X16: Gate = since(400, 300).or(&[ARB_shading_language_packing, ARB_gpu_shader5]);
const PACK_4X8: Gate = since(400, 310).or(&[ARB_shading_language_packing, ARB_gpu_shader5]);
const DERIVATIVES: Gate = since(110, 300).or(&[OES_standard_derivatives]);
const DERIVATIVE_CONTROL: Gate = desktop(450).or(&[ARB_derivative_control]);
const TRINARY: Gate = only(&[AMD_shader_trinary_minmax]);
const FLOAT_MINMAX: Gate = only(&[INTEL_shader_atomic_float_minmax]);
const VOTE: Gate = only(&[ARB_shader_group_vote]);
const ES_VOTE: Gate = only(&[EXT_shader_group_vote]);
const BALLOT: Gate = only(&[ARB_shader_ballot]);
const CLOCK: Gate = only(&[ARB_shader_clock]);
const MORE_INTEGER_FUNCTIONS: Gate = only(&[INTEL_shader_integer_functions2]);
const COUNTER_OPS: Gate = only(&[ARB_shader_atomic_counter_ops]);
const BARRIERS: Gate = COMPUTE.or(&[ARB_shader_storage_buffer_object]);

#[rustfmt::skip]
pub(super) static FUNCTIONS: &[Row] = &[
    row("radians", "f", "T T", ALWAYS, Map(|x| x[0] * x[0].like(PI / 180.0))),
    row("degrees", "f", "T T", ALWAYS, Map(|x| x[0] * x[0].like(180.0 / PI))),
    float!("sin", ALWAYS, sin),
    float!("cos", ALWAYS, cos),
    float!("tan", ALWAYS, tan),
    float!("asin", ALWAYS, asin),
    float!("acos", ALWAYS, acos),
    float!("atan", ALWAYS, atan),
    row("atan", "f", "T T T", ALWAYS, Map(|x| x[0].float().atan2(x[1].float()).into())),
    float!("sinh", V130, sinh),
    float!("cosh", V130, cosh),
    float!("tanh", V130, tanh),
    float!("asinh", V130, asinh),
    float!("acosh", V130, acosh),
    float!("atanh", V130, atanh),
    row("pow", "f", "T T T", ALWAYS, Map(|x| x[0].float().pow(x[1].float()).into())),
    float!("exp", ALWAYS, exp),
    float!("log", ALWAYS, ln),
    float!("exp2", ALWAYS, exp2),
    float!("log2", ALWAYS, log2),
    row("sqrt", "fd", "T T", ALWAYS, Map(|x| x[0].sqrt())),
    row("inversesqrt", "fd", "T T", ALWAYS, Map(|x| x[0].inverse_sqrt())),

    row("abs", "fdl", "T T", ALWAYS, Map(|x| x[0].abs())),
    row("abs", "i", "T T", INTEGERS, Map(|x| x[0].abs())),
    row("sign", "fdl", "T T", ALWAYS, Map(math::sign)),
    row("sign", "i", "T T", INTEGERS, Map(math::sign)),
    row("floor", "fd", "T T", ALWAYS, Map(|x| x[0].floor())),
    row("ceil", "fd", "T T", ALWAYS, Map(|x| x[0].floating(Alu::FCeil, WideOp::DCeil, &[]))),
    row("trunc", "fd", "T T", V130, Map(|x| x[0].trunc())),
    row("truncate", "f", "T T", only(&[EXT_gpu_shader4]), Map(|x| x[0].trunc())),
    row("round", "fd", "T T", INTEGERS, Map(|x| x[0].round())),
    row("roundEven", "fd", "T T", V130, Map(|x| x[0].round())),
    float!("fract", ALWAYS, fract),
    row("fract", "d", "T T", ALWAYS, Map(|x| x[0] - x[0].floor())),
    row("mod", "f", "T T T|T V t", ALWAYS, Map(|x| x[0].float().modulo(x[1].float()).into())),
    row("mod", "d", "T T T|T V t", ALWAYS, Map(|x| x[0] - x[1] * (x[0] / x[1]).floor())),
    row("modf", "fd", "T T >T", V130, Pair(math::modf)),
    row("min", "fdlw", "T T T|T V t", ALWAYS, Map(|x| math::ignoring_nan(x, |a, b| a.min(b)))),
    row("min", "iu", "T T T|T V t", INTEGER_LIMITS, Map(|x| x[0].min(x[1]))),
    row("max", "fdlw", "T T T|T V t", ALWAYS, Map(|x| math::ignoring_nan(x, |a, b| a.max(b)))),
    row("max", "iu", "T T T|T V t", INTEGER_LIMITS, Map(|x| x[0].max(x[1]))),
    row("clamp", "fdlw", "T T T T|T V t t", ALWAYS, Map(|x| x[0].max(x[1]).min(x[2]))),
    row("clamp", "iu", "T T T T|T V t t", INTEGER_LIMITS, Map(|x| x[0].max(x[1]).min(x[2]))),
    row("min3", "fiu", "T T T T", TRINARY, Map(|x| x[0].min(x[1]).min(x[2]))),
    row("max3", "fiu", "T T T T", TRINARY, Map(|x| x[0].max(x[1]).max(x[2]))),
    row("mid3", "fiu", "T T T T", TRINARY, Map(|x| x[0].min(x[1]).max(x[0].max(x[1]).min(x[2])))),
    row("mix", "fd", "T T T T|T V V t", ALWAYS, Map(math::mix)),
    row("mix", "fdlw", "T T T B", V130, Map(|x| x[2].select(x[1], x[0]))),
    row("mix", "iub", "T T T B", INTEGER_MIX, Map(|x| x[2].select(x[1], x[0]))),
    row("step", "fd", "T T T|T t V", ALWAYS, Map(|x| x[1].less(x[0]).select(x[0].like(0.0), x[0].like(1.0)))),
    row("smoothstep", "fd", "T T T T|T t t V", ALWAYS, Map(math::smoothstep)),
    row("isnan", "fd", "B T", V130, Map(|x| x[0].differs(x[0]))),
    row("isinf", "fd", "B T", V130, Map(|x| x[0].abs().equals(x[0].like(f64::INFINITY)))),
    row("floatBitsToInt", "f", "I T", BITS, Map(|x| x[0])),
    row("floatBitsToUint", "f", "U T", BITS, Map(|x| x[0])),
    row("intBitsToFloat", "i", "F T", BITS, Map(|x| x[0])),
    row("uintBitsToFloat", "u", "F T", BITS, Map(|x| x[0])),
    row("doubleBitsToInt64", "d", "L T", INT64, Map(|x| x[0])),
    row("doubleBitsToUint64", "d", "W T", INT64, Map(|x| x[0])),
    row("int64BitsToDouble", "l", "D T", INT64, Map(|x| x[0])),
    row("uint64BitsToDouble", "w", "D T", INT64, Map(|x| x[0])),
    row("fma", "f", "T T T T", GPU_SHADER5, Map(|x| x[0].alu(Alu::Fma, &x[1..]))),
    row("fma", "d", "T T T T", ALWAYS, Map(|x| x[0].floating(Alu::Fma, WideOp::DFma, &x[1..]))),
    row("frexp", "f", "T T >I", INTEGER_FUNCTIONS, Pair(math::frexp)),
    row("frexp", "d", "T T >I", ALWAYS, Pair(math::frexp)),
    row("ldexp", "f", "T T I", INTEGER_FUNCTIONS, Map(math::ldexp)),
    row("ldexp", "d", "T T I", ALWAYS, Map(math::ldexp)),

    row("packUnorm2x16", "f", "uint vec2", PACK_UNORM_2X16, Whole(|x| math::pack_normalized(&x[0], false))),
    row("packSnorm2x16", "f", "uint vec2", PACK_2X16, Whole(|x| math::pack_normalized(&x[0], true))),
    row("packUnorm4x8", "f", "uint vec4", PACK_4X8, Whole(|x| math::pack_normalized(&x[0], false))),
    row("packSnorm4x8", "f", "uint vec4", PACK_4X8, Whole(|x| math::pack_normalized(&x[0], true))),
    row("unpackUnorm2x16", "f", "vec2 uint", PACK_UNORM_2X16, Whole(|x| math::unpack_normalized(x[0][0], 16, false))),
    row("unpackSnorm2x16", "f", "vec2 uint", PACK_2X16, Whole(|x| math::unpack_normalized(x[0][0], 16, true))),
    row("unpackUnorm4x8", "f", "vec4 uint", PACK_4X8, Whole(|x| math::unpack_normalized(x[0][0], 8, false))),
    row("unpackSnorm4x8", "f", "vec4 uint", PACK_4X8, Whole(|x| math::unpack_normalized(x[0][0], 8, true))),
    row("packHalf2x16", "f", "uint vec2", PACK_2X16, Whole(|x| smallvec![(x[0][0].float().to_half() | x[0][1].float().to_half() << 16).into()])),
    row("unpackHalf2x16", "f", "vec2 uint", PACK_2X16, Whole(|x| [0, 16].map(|at| (x[0][0].bits() >> at).half_to_float().into())[..].into())),
    row("packDouble2x32", "d", "double uvec2", ALWAYS, Whole(math::same_words)),
    row("unpackDouble2x32", "d", "uvec2 double", ALWAYS, Whole(math::same_words)),
    row("packInt2x32", "l", "t ivec2", ALWAYS, Whole(math::same_words)),
    row("unpackInt2x32", "l", "ivec2 t", ALWAYS, Whole(math::same_words)),
    row("packUint2x32", "w", "t uvec2", ALWAYS, Whole(math::same_words)),
    row("unpackUint2x32", "w", "uvec2 t", ALWAYS, Whole(math::same_words)),

    row("length", "fd", "t T", ALWAYS, Whole(|x| smallvec![math::length(&x[0])])),
    row("distance", "fd", "t T T", ALWAYS, Whole(math::distance)),
    row("dot", "fd", "t T T", ALWAYS, Whole(|x| smallvec![math::dot(&x[0], &x[1])])),
    row("cross", "fd", "T3 T3 T3", ALWAYS, Whole(math::cross)),
    row("normalize", "fd", "T T", ALWAYS, Whole(math::normalize)),
    row("faceforward", "fd", "T T T T", ALWAYS, Whole(math::face_forward)),
    row("reflect", "fd", "T T T", ALWAYS, Whole(math::reflect)),
    row("refract", "fd", "T T T t", ALWAYS, Whole(math::refract)),
    row("ftransform", "f", "vec4", FIXED_FUNCTION, Transform).within(VERTEX),

    row("matrixCompMult", "fd", "M M M", ALWAYS, Map(|x| x[0] * x[1])),
    row("outerProduct", "fd", "M C R", V120, Whole(|x| x[1].iter().flat_map(|&b| x[0].iter().map(move |&a| a * b)).collect())),
    row("transpose", "fd", "N M", V120, Whole(|x| (0..x[0].rows).flat_map(|row| x[0][row..].iter().step_by(x[0].rows).copied()).collect())),
    row("determinant", "fd", "t S", since(150, 300), Whole(|x| smallvec![math::determinant(&x[0], x[0].rows)])),
    row("inverse", "fd", "S S", since(140, 300), Whole(math::inverse)),

    row("lessThan", "fiudlw", "B V V", ALWAYS, Map(|x| x[0].less(x[1]))),
    row("lessThanEqual", "fiudlw", "B V V", ALWAYS, Map(|x| x[0].less_equal(x[1]))),
    row("greaterThan", "fiudlw", "B V V", ALWAYS, Map(|x| x[1].less(x[0]))),
    row("greaterThanEqual", "fiudlw", "B V V", ALWAYS, Map(|x| x[1].less_equal(x[0]))),
    row("equal", "fiubdlw", "B V V", ALWAYS, Map(|x| x[0].equals(x[1]))),
    row("notEqual", "fiubdlw", "B V V", ALWAYS, Map(|x| x[0].differs(x[1]))),
    row("any", "b", "t V", ALWAYS, Whole(|x| x[0].iter().copied().reduce(|a, b| a.or(b)).into_iter().collect())),
    row("all", "b", "t V", ALWAYS, Whole(|x| x[0].iter().copied().reduce(|a, b| a.and(b)).into_iter().collect())),
    row("not", "b", "V V", ALWAYS, Map(|x| !x[0])),

    row("uaddCarry", "u", "T T T >T", INTEGER_FUNCTIONS, Pair(|x| [x[0] + x[1], (x[0] + x[1]).less(x[0]).convert(Scalar::Uint)])),
    row("usubBorrow", "u", "T T T >T", INTEGER_FUNCTIONS, Pair(|x| [x[0] - x[1], x[0].less(x[1]).convert(Scalar::Uint)])),
    row("umulExtended", "u", "void T T >T >T", INTEGER_FUNCTIONS, Pair(|x| [x[0].alu(Alu::UMulHigh, &x[1..]), x[0] * x[1]])),
    row("imulExtended", "i", "void T T >T >T", INTEGER_FUNCTIONS, Pair(|x| [x[0].alu(Alu::SMulHigh, &x[1..]), x[0] * x[1]])),
    row("bitfieldExtract", "iu", "T T int int", INTEGER_FUNCTIONS, Map(math::bitfield_extract)),
    row("bitfieldInsert", "iu", "T T T int int", INTEGER_FUNCTIONS, Map(math::bitfield_insert)),
    row("bitfieldReverse", "iu", "T T", INTEGER_FUNCTIONS, Map(|x| x[0].alu(Alu::BitReverse, &[]))),
    row("bitCount", "iu", "I T", INTEGER_FUNCTIONS, Map(|x| x[0].alu(Alu::BitCount, &[]))),
    row("findLSB", "iu", "I T", INTEGER_FUNCTIONS, Map(|x| math::highest_bit(x[0].and(-x[0])))),
    row("findMSB", "u", "I T", INTEGER_FUNCTIONS, Map(|x| math::highest_bit(x[0]))),
    row("findMSB", "i", "I T", INTEGER_FUNCTIONS, Map(|x| math::highest_bit((x[0].bits() ^ x[0].bits().sar(31)).into()))),

    row("countLeadingZeros", "u", "T T", MORE_INTEGER_FUNCTIONS, Map(|x| x[0].alu(Alu::LeadingZeros, &[]))),
    row("countTrailingZeros", "u", "T T", MORE_INTEGER_FUNCTIONS, Map(|x| (!x[0]).and(x[0] - x[0].like(1.0)).alu(Alu::BitCount, &[]))),
    row("absoluteDifference", "iu", "U T T", MORE_INTEGER_FUNCTIONS, Map(|x| x[0].max(x[1]) - x[0].min(x[1]))),
    row("absoluteDifference", "lw", "W T T", MORE_INTEGER_FUNCTIONS, Map(|x| x[0].max(x[1]) - x[0].min(x[1]))),
    row("addSaturate", "iulw", "T T T", MORE_INTEGER_FUNCTIONS, Map(math::add_saturate)),
    row("subtractSaturate", "iulw", "T T T", MORE_INTEGER_FUNCTIONS, Map(math::subtract_saturate)),
    row("average", "iulw", "T T T", MORE_INTEGER_FUNCTIONS, Map(|x| x[0].and(x[1]) + math::half_of_differing_bits(x))),
    row("averageRounded", "iulw", "T T T", MORE_INTEGER_FUNCTIONS, Map(|x| x[0].or(x[1]) - math::half_of_differing_bits(x))),
    row("multiply32x16", "iu", "T T T", MORE_INTEGER_FUNCTIONS, Map(|x| x[0] * x[1].shift_left(x[1].like(16.0)).shift_right(x[1].like(16.0)))),

    derivative!("dFdx", DERIVATIVES, |x| x.ddx(true)),
    derivative!("dFdy", DERIVATIVES, |x| x.ddy(true)),
    derivative!("fwidth", DERIVATIVES, |x| x.ddx(true).abs() + x.ddy(true).abs()),
    derivative!("dFdxFine", DERIVATIVE_CONTROL, |x| x.ddx(true)),
    derivative!("dFdyFine", DERIVATIVE_CONTROL, |x| x.ddy(true)),
    derivative!("fwidthFine", DERIVATIVE_CONTROL, |x| x.ddx(true).abs() + x.ddy(true).abs()),
    derivative!("dFdxCoarse", DERIVATIVE_CONTROL, |x| x.ddx(false)),
    derivative!("dFdyCoarse", DERIVATIVE_CONTROL, |x| x.ddy(false)),
    derivative!("fwidthCoarse", DERIVATIVE_CONTROL, |x| x.ddx(false).abs() + x.ddy(false).abs()),
    row("interpolateAtCentroid", "f", "T T", SAMPLE_INTERPOLATION, Interpolate(At::Centroid)).within(FRAGMENT),
    row("interpolateAtSample", "f", "T T int", SAMPLE_INTERPOLATION, Interpolate(At::GivenSample)).within(FRAGMENT),
    row("interpolateAtOffset", "f", "V V vec2|t t vec2", SAMPLE_INTERPOLATION, Interpolate(At::Offset)).within(FRAGMENT),

    // GLSL 4.40 defines noise as zero.
    row("noise1", "f", "t T", DESKTOP, Runtime(|x| x[0].like(0.0))),
    row("noise2", "f", "vec2 T", DESKTOP, Runtime(|x| x[0].like(0.0))),
    row("noise3", "f", "vec3 T", DESKTOP, Runtime(|x| x[0].like(0.0))),
    row("noise4", "f", "vec4 T", DESKTOP, Runtime(|x| x[0].like(0.0))),

    // Each invocation is a group of its own, since no result may depend on a back end's width.
    row("anyInvocationARB", "b", "t t", VOTE, Runtime(|x| x[0])),
    row("allInvocationsARB", "b", "t t", VOTE, Runtime(|x| x[0])),
    row("allInvocationsEqualARB", "b", "t t", VOTE, Runtime(|x| x[0].like(1.0))),
    row("anyInvocationEXT", "b", "t t", ES_VOTE, Runtime(|x| x[0])),
    row("allInvocationsEXT", "b", "t t", ES_VOTE, Runtime(|x| x[0])),
    row("allInvocationsEqualEXT", "b", "t t", ES_VOTE, Runtime(|x| x[0].like(1.0))),
    row("ballotARB", "b", "uint64_t t", BALLOT, Runtime(|x| x[0].convert(Scalar::Uint64))),
    row("readInvocationARB", "fiu", "T T uint", BALLOT, Runtime(|x| x[0])),
    row("readFirstInvocationARB", "fiu", "T T", BALLOT, Runtime(|x| x[0])),

    row("clock2x32ARB", "u", "uvec2", CLOCK, Clock),
    row("clockARB", "w", "t", CLOCK, Clock),

    atomic("atomicAdd", AtomicOp::Add),
    row("atomicAdd", "f", "t &t t", only(&[NV_shader_atomic_float]), Atomic(AtomicOp::Add)),
    row("atomicExchange", "f", "t &t t", FLOAT_MINMAX.or(&[NV_shader_atomic_float]), Atomic(AtomicOp::Exchange)),
    row("atomicMin", "f", "t &t t", FLOAT_MINMAX, Update(|x| math::ignoring_nan(x, |a, b| a.min(b)))),
    row("atomicMax", "f", "t &t t", FLOAT_MINMAX, Update(|x| math::ignoring_nan(x, |a, b| a.max(b)))),
    row("atomicCompSwap", "f", "t &t t t", FLOAT_MINMAX, Update(|x| x[0].equals(x[1]).select(x[2], x[0]))),
    atomic("atomicMin", AtomicOp::SMin),
    atomic("atomicMax", AtomicOp::SMax),
    atomic("atomicAnd", AtomicOp::And),
    atomic("atomicOr", AtomicOp::Or),
    atomic("atomicXor", AtomicOp::Xor),
    atomic("atomicExchange", AtomicOp::Exchange),
    Row { signatures: "t &t t t", ..atomic("atomicCompSwap", AtomicOp::CompareExchange) },
    row("atomicCounter", "u", "t atomic_uint", ATOMIC_COUNTERS, Counter(CounterCall::Read)),
    row("atomicCounterIncrement", "u", "t atomic_uint", ATOMIC_COUNTERS, Counter(CounterCall::Increment)),
    row("atomicCounterDecrement", "u", "t atomic_uint", ATOMIC_COUNTERS, Counter(CounterCall::Decrement)),
    counter("atomicCounterAddARB", COUNTER_OPS, CounterCall::Apply(AtomicOp::Add)),
    counter("atomicCounterSubtractARB", COUNTER_OPS, CounterCall::Subtract),
    counter("atomicCounterMinARB", COUNTER_OPS, CounterCall::Apply(AtomicOp::UMin)),
    counter("atomicCounterMaxARB", COUNTER_OPS, CounterCall::Apply(AtomicOp::UMax)),
    counter("atomicCounterAndARB", COUNTER_OPS, CounterCall::Apply(AtomicOp::And)),
    counter("atomicCounterOrARB", COUNTER_OPS, CounterCall::Apply(AtomicOp::Or)),
    counter("atomicCounterXorARB", COUNTER_OPS, CounterCall::Apply(AtomicOp::Xor)),
    counter("atomicCounterExchangeARB", COUNTER_OPS, CounterCall::Apply(AtomicOp::Exchange)),
    row("atomicCounterCompSwapARB", "u", "t atomic_uint t t", COUNTER_OPS, Counter(CounterCall::Apply(AtomicOp::CompareExchange))),

    row("EmitVertex", "f", "void", ALWAYS, EmitVertex).within(GEOMETRY_STAGE),
    row("EndPrimitive", "f", "void", ALWAYS, EndPrimitive).within(GEOMETRY_STAGE),
    row("EmitStreamVertex", "f", "void #int", STREAMS, EmitVertex).within(GEOMETRY_STAGE),
    row("EndStreamPrimitive", "f", "void #int", STREAMS, EndPrimitive).within(GEOMETRY_STAGE),
    row("barrier", "f", "void", ALWAYS, Barrier).within(CONTROL | COMPUTE_STAGE),
    row("memoryBarrier", "f", "void", IMAGES.or(&[ARB_shader_storage_buffer_object, ARB_compute_shader]), MemoryBarrier),
    row("memoryBarrierAtomicCounter", "f", "void", BARRIERS, MemoryBarrier),
    row("memoryBarrierBuffer", "f", "void", BARRIERS, MemoryBarrier),
    row("memoryBarrierImage", "f", "void", BARRIERS, MemoryBarrier),
    row("memoryBarrierShared", "f", "void", ALWAYS, GroupMemoryBarrier).within(COMPUTE_STAGE),
    row("groupMemoryBarrier", "f", "void", ALWAYS, GroupMemoryBarrier).within(COMPUTE_STAGE),
];
