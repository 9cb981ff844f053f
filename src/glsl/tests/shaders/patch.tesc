#version 320 es
layout(vertices = 4) out;
patch out float p[3];
out vec2 v[];
void main() {
    v[gl_InvocationID] = vec2(gl_PatchVerticesIn);
    barrier();
    p[gl_PrimitiveID] = v[0].y;
    gl_TessLevelOuter[1] = 2.;
}
