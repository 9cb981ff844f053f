#version 460
layout(vertices = 3) out;
layout(location = 1) in Corner { vec3 color; flat int number; } corners[];
layout(location = 0) out vec3 colors[];
layout(location = 4) patch out float shrink;

void main() {
    gl_out[gl_InvocationID].gl_Position = gl_in[gl_InvocationID].gl_Position;
    colors[gl_InvocationID] = corners[gl_InvocationID].color;
    barrier();
    if (gl_InvocationID == 0) {
        shrink = 0.5 + 0.4 * colors[2].g;
        gl_TessLevelInner[0] = 2 + corners[1].number % 3;
    }
    gl_TessLevelOuter[gl_InvocationID] = gl_PatchVerticesIn + gl_PrimitiveID % 2;
}
