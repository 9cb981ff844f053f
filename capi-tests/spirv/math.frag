#version 460
#extension GL_ARB_gpu_shader_int64: require
#extension GL_AMD_shader_trinary_minmax: require
layout(location = 0) in vec2 point;
layout(location = 0) out vec4 color;

/* Every bit of every result shows in the picture. */
uint hash = 0;
void add(uvec4 x) { hash = (hash ^ x.x + 3 * x.y + 5 * x.z + 7 * x.w) * 16777619u; }
void add(ivec4 x) { add(uvec4(x)); }
void add(vec4 x) { add(floatBitsToUint(x)); }
void add(dvec2 x) { add(uvec4(unpackDouble2x32(x.x), unpackDouble2x32(x.y))); }

void main() {
    vec4 a = vec4(point, point.yx * 0.5) + 0.125, b = a.wzyx - 0.4, whole;
    ivec4 i = ivec4(b * 1000), exponent, high, low;
    uvec4 u = uvec4(a * 4e8), carry, top;
    add(sin(a) + cos(b) * tan(a)); add(asin(b) + acos(b)); add(atan(a) + atan(a, b));
    add(sinh(a) + cosh(b) + tanh(a)); add(asinh(a) + acosh(a + 1) + atanh(b));
    add(pow(a, b) + exp(a) + exp2(b)); add(log(a) + log2(a)); add(sqrt(a) + inversesqrt(a));
    add(radians(a)); add(degrees(b)); add(abs(b) + sign(b)); add(abs(i) + sign(i));
    add(floor(b * 9) + ceil(b * 7) + trunc(b * 5) + roundEven(b * 3)); add(fract(b * 9)); add(mod(b, 0.3));
    add(modf(b * 9, whole)); add(whole); add(frexp(b, exponent)); add(ldexp(a, exponent));
    add(min(a, b) + max(a, 0.5) + clamp(b, 0, 0.25)); add(min(i, 5) + max(i, -7) + clamp(i, -9, 99));
    add(min(u, 1u << 28) + max(u, 1u << 27) + clamp(u, 9, 1u << 26)); add(mid3(a, b, a.yxwz)); add(max3(i, -i, i.yzwx));
    add(mix(a, b, 0.3)); add(mix(a, b, lessThan(i, ivec4(0)))); add(step(a, b + 0.3) + smoothstep(0, 0.5, b)); add(fma(a, b, a));
    add(vec4(length(a), distance(a, b), dot(a, b), determinant(mat2(b)))); add(normalize(b));
    add(cross(a.xyz, b.xyz).xyzz); add(faceforward(a, b, a.yxwz)); add(reflect(a, b)); add(refract(a, b, 0.7));
    mat3 m = outerProduct(a.xyz, b.xyz) + mat3(2);
    add((inverse(m) * a.xyz).xyzz); add((a.xyz * (transpose(m) * m * 0.5)).xyzz); add(mat2x4(a, b) * point);
    add(uvec4(packUnorm4x8(a), packSnorm4x8(b), packUnorm2x16(a.xy), packSnorm2x16(b.xy) + packHalf2x16(b.zw)));
    add(unpackUnorm4x8(u.x)); add(unpackSnorm4x8(u.y)); add(vec4(unpackUnorm2x16(u.z), unpackSnorm2x16(u.w)));
    add(unpackHalf2x16(u.x & 0x3fff3fffu).xyxy); add(findLSB(i) + findMSB(i) * 64 + findMSB(u) * 4096); add(bitCount(i));
    add(bitfieldExtract(i, 2, 5)); add(bitfieldExtract(u, 9, 20)); add(bitfieldInsert(u, ~u, 3, 9)); add(bitfieldReverse(u));
    add(uaddCarry(u * 9, u * 7, carry)); add(carry); add(usubBorrow(u, u.yzwx, carry)); add(carry);
    umulExtended(u, u, top, carry); add(top); add(carry); imulExtended(i, i << 20, high, low); add(high); add(low);
    add(i / 7 + abs(i) % 5 + (i >> 2) + (-i << 3)); add(u / 7 + u % 5 + (u >> 2 ^ u | 8));
    add(ivec4(isnan(sqrt(b))) + 2 * ivec4(isinf(a / floor(a))) + 4 * ivec4(greaterThanEqual(a, b + 0.3)) + 8 * ivec4(notEqual(u, u.zwxy)));
    add(ivec4(any(lessThan(b, vec4(0))), all(greaterThan(u, uvec4(1 << 27))), a[i.x & 3] > 0.5, anyInvocation(i.y > 0)));
    dvec2 d = dvec2(b.xy) / 3;
    add(d * d + sqrt(abs(d))); add(floor(d * 99) + mod(d, 0.046875)); add(vec4(d, ivec2(d * 99)));
    int64_t wide = int64_t(i.x) * int64_t(u.y) << 3;
    add(ivec4(unpackInt2x32(wide / 7), unpackUint2x32(uint64_t(wide) >> 40))); add(dvec2(wide, uint64_t(u.x)));
    add(vec4(dFdx(a.x * a.y), dFdyFine(a.x * a.y), fwidthCoarse(a.x * a.y), interpolateAtOffset(point, vec2(0.25)).x));
    color = unpackUnorm4x8(hash);
}
