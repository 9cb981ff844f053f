#version 440
#extension GL_ARB_gpu_shader_int64: require
layout(location = 1, component = 2) in vec2 a;
layout(xfb_offset = 8) out float x;
void main() {
    struct P {
        vec2 p;
        int q[2];
    } p = { a, { 1, 2, } };
    x = float(uint64_t(p.q[1]) << 40 | 7ul);
    x = frexp(x, p.q[0]);
}
