#version 460
layout(location = 0) in vec2 point;
layout(location = 0) out vec4 color;
layout(location = 1) uniform int which = 1;
layout(binding = 0) uniform sampler2D planes[2];
layout(binding = 2) uniform sampler2DArray layers;
layout(binding = 3) uniform samplerCube cube;
layout(binding = 4) uniform sampler2DShadow depths;

vec4 through(sampler2D plane, vec2 at) { return textureLodOffset(plane, at, 1.5, ivec2(1, -2)); }

void main() {
    const ivec2 offsets[] = ivec2[](ivec2(0), ivec2(3, 1), ivec2(-2, 0), ivec2(1));
    ivec2 at = ivec2(gl_FragCoord.xy);
    vec4 results[] = vec4[](
        texture(planes[0], point * 5), texture(planes[which], point * 3, 1.0), through(planes[1], point),
        textureProj(planes[0], vec4(point, 9, 0.5)), textureGrad(planes[1], point, vec2(0.3, 0), vec2(0, 0.1)),
        texelFetchOffset(planes[0], at / 16, 1, ivec2(1, 0)), textureGather(planes[1], point, 2),
        textureGatherOffsets(planes[0], point, offsets), textureGatherOffset(planes[0], point, at % 3),
        texture(layers, vec3(point, at.x % 2)), texture(cube, vec3(point - 0.5, 0.3)),
        vec4(texture(depths, vec3(point, 0.5)), textureProj(depths, vec4(point, 0.5, 2)), 0, 1),
        textureGather(depths, point, 0.4), vec4(textureSize(layers, 1), textureQueryLevels(planes[0])) / 16,
        textureQueryLod(planes[0], point * point * 40).xyxy / 4, vec4(textureSize(cube, 0), textureSize(depths, 0)) / 32);
    color = results[at.x % 4 + at.y % 4 * 4];
}
