#version 430
layout(local_size_x = 8) in;
struct S {
    mat3 m;
    bool b[2][2];
};
shared uint n[gl_WorkGroupSize.x];
layout(std430, row_major, binding = 1) buffer B {
    S s;
    int rest[];
} b[2];
layout(r32i) uniform iimage2D image;
layout(binding = 0, offset = 4) uniform atomic_uint c;
void main() {
    uint i = atomicCounterIncrement(c);
    b[i].s = b[0].s;
    b[1].rest[b[1].rest.length() - 1] = imageAtomicMax(image, ivec2(0), 3);
    atomicAdd(n[i], 1u);
}
