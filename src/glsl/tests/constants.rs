//! Constant expressions. They run through the emitter, so these also test the code of operators and built-ins.

use super::*;
use proptest::prelude::*;

fn holds(condition: &str) -> bool {
    let unit =
        compiled(Vertex, &format!("450 ARB_gpu_shader_int64|const bool result = {condition};")).expect(condition);
    unit.variables.last().and_then(|result| result.value.as_deref()) == Some(&[1])
}

#[test]
fn operators_constructors_and_functions_have_their_values() {
    let truths = [
        "1 + 2 * 3 - 8 / 4 % 3 == 5 && (1 << 4 | 3 & 6 ^ 1) == 19 && -7 >> 1 == -4 && 0xffffffffu >> 31 == 1u && 010 == 8",
        "1u << 33 == 2u && min(0.0 / 0.0, 1.0) == 1 && max(1.0, 0.0 / 0.0) == 1",
        "!(true ^^ true) && (false ? 1 : 2.5) == 2.5 && 3000000000u > 1u && ~0 == -1",
        "mat2(1, 2, 3, 4) * vec2(5, 6) == vec2(23, 34) && vec2(5, 6) * mat2(1, 2, 3, 4) == vec2(17, 39)",
        "mat3x2(1, 2, 3, 4, 5, 6) * mat2x3(1, 0, 0, 0, 1, 1) == mat2(1, 2, 8, 10)",
        "mat3(mat2(2)) == mat3(2, 0, 0, 0, 2, 0, 0, 0, 1) && vec3(mat2(1, 2, 3, 4)) == vec3(1, 2, 3)",
        "transpose(mat2x3(1, 2, 3, 4, 5, 6)) == mat3x2(1, 4, 2, 5, 3, 6) && outerProduct(vec2(1, 2), vec3(3, 4, 5))[2] == vec2(5, 10)",
        "inverse(dmat3(1, 2, 3, 0, 1, 4, 5, 6, 0))[0] == dvec3(-24, 18, 5) && determinant(mat4(2)) == 16",
        "vec4(1, 2, 3, 4).wzx.yz[1] == 1 && int[](4, 5, 6)[2] == 6 && float[2][3](float[](1, 2, 3), float[](4, 5, 6))[1].length() == 3",
        "ivec2(vec2(-1.9, 1.9)) == ivec2(-1, 1) && bvec2(0.0, -2) == bvec2(false, true) && double(true) == 1.0lf && uint(3e9) == 3000000000u",
        "int64_t(-2) * 3000000000l == -6000000000l && uint64_t(1) << 63 > 1ul && abs(-5l) == 5l && min(1ul, 2ul) == 1ul",
        "mod(-1.0, 3.0) == 2 && sign(-3) == -1 && roundEven(2.5) == 2 && mix(2.0, 4.0, 0.25) == 2.5 && smoothstep(0, 2, 1.0) == 0.5",
        "step(1.0, vec2(0, 1)) == vec2(0, 1) && clamp(ivec2(-1, 9), 0, 5) == ivec2(0, 5) && mix(ivec2(1), ivec2(2), bvec2(true, false)).x == 2",
        "cross(vec3(1, 0, 0), vec3(0, 1, 0)).z == 1 && length(vec2(3, 4)) == 5 && reflect(vec2(1, -1), vec2(0, 1)) == vec2(1)",
        "abs(sin(radians(30.0)) - 0.5) < 1e-6 && abs(pow(2.0, 0.5) - sqrt(2.0)) < 1e-6 && isinf(1.0 / 0.0) && isnan(0.0lf / 0.0lf)",
        "ldexp(0.75, 128) == 2.5521178e38 && ldexp(1.0, -127) == 0 && ldexp(1.0lf, 1000) > 1e300lf",
        "packUnorm4x8(vec4(0, 1, 2, 0.5)) == 0x80ffff00u && unpackSnorm2x16(0x80007fffu) == vec2(1, -1) && packHalf2x16(vec2(1, -2)) == 0xc0003c00u",
        "bitfieldExtract(0xf0, 4, 4) == -1 && bitfieldExtract(-1, 3, 0) == 0 && bitfieldInsert(0u, ~0u, 0, 32) == ~0u",
        "findMSB(-1) == -1 && findMSB(-9) == 3 && findLSB(0) == -1 && findLSB(24u) == 3 && bitCount(-1) == 32",
    ];
    for truth in truths {
        assert!(holds(truth) && !holds(&format!("!({truth})")), "{truth}");
    }
}

/// An integer expression that both the preprocessor and the language accept, and its value.
fn integer_expression() -> impl Strategy<Value = (String, i32)> {
    (0..20i32).prop_map(|value| (value.to_string(), value)).prop_recursive(3, 16, 2, |inner| {
        (inner.clone(), 0..6usize, inner).prop_map(|((left, a), operator, (right, b))| {
            let (symbol, value) =
                [("+", a + b), ("-", a - b), ("&", a & b), ("|", a | b), ("^", a ^ b), ("- ~", a - !b)][operator];
            (format!("({left} {symbol} {right})"), value)
        })
    })
}

proptest! {
    #![proptest_config(super::robustness::seeded(100))]

    #[test]
    fn the_preprocessor_and_the_language_agree_with_rust((text, value) in integer_expression()) {
        let (condition, directive) = (format!("{text} == {value}"), format!("110|#if {text} != {value}\n#error\n#endif"));
        prop_assert!(holds(&condition) && compiled(Vertex, &directive).is_ok());
    }
}
