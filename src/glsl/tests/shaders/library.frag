#version 450 compatibility
#extension GL_ARB_shader_atomic_counter_ops: enable
layout(early_fragment_tests) in;
layout(origin_upper_left) in vec4 gl_FragCoord;
layout(location = 2) sample in vec3 v[2];
layout(location = 0, index = 1) out vec4 color;
layout(binding = 3) uniform sampler2D flat_maps[2];
uniform samplerCubeArrayShadow shadows;
uniform usampler2DMSArray samples;
layout(binding = 1) uniform atomic_uint counters[2];
layout(location = 4) uniform struct Light { dvec2 d; bool on; } lights[2];
layout(std140) uniform Block { layout(offset = 16, align = 32) mat2x4 m[2]; int i; };
const vec2 kernel[9] = { vec2(0), vec2(1), vec2(2), vec2(3), vec2(4), vec2(5), vec2(6), vec2(7), vec2(8) };
precise float total = 1.0;

vec4 look(const in sampler2D s, inout vec2 p, out int n) {
    while (bool more = p.x < 1.0) {
        p *= mat2(m[i & 1]);
        if (!more || isnan(p.y)) return textureProjLodOffset(s, p.xyy, 1.0, ivec2(-2, 3));
    }
    n = textureQueryLevels(s) + textureSize(s, 0).x;
    return textureGatherOffsets(s, p, ivec2[](ivec2(0), ivec2(1), ivec2(2), ivec2(3)), 2);
}

void main() {
    vec2 p = interpolateAtOffset(v[i].yz, kernel[i]) + fwidth(gl_FragCoord.xy);
    float n;
    color = look(flat_maps[i], p, n) + texture(shadows, p.xyxy, modf(n, total));
    color.wzx[i] += lights[i].on ? float(length(lights[1].d)) : texelFetch(samples, ivec3(p, 0), gl_SampleID).r;
    gl_SampleMask[0] = findMSB(atomicCounterAddARB(counters[i], packHalf2x16(p))) >> 1;
}
