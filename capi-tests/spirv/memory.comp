#version 460
#ifdef GL_SPIRV
layout(local_size_x_id = 0, local_size_y = 2) in;
layout(constant_id = 1) const float scale = 1;
layout(constant_id = 7) const bool reverses = false;
#else
layout(local_size_x = 16, local_size_y = 2) in;
const float scale = 2.5;
const bool reverses = true;
#endif
const uint count = gl_WorkGroupSize.x * 2;

struct Item { vec3 direction; mat2x3 basis; bool wanted; };
layout(std140, binding = 1, row_major) uniform Given { float first; layout(offset = 48) Item items[2]; } given[2];
layout(std430, binding = 2) buffer Results { int least; uint bits, swapped; Item copy; vec2 values[]; };
layout(binding = 0, offset = 4) uniform atomic_uint counters[2];
layout(binding = 1, r32ui) uniform uimage2D image;
shared float passed[count];

void main() {
    uint index = gl_LocalInvocationIndex, place = gl_WorkGroupID.x * count + index;
    Item item = given[gl_WorkGroupID.x].items[index & 1];
    passed[index] = (item.basis * item.direction.xy)[index % 3] * scale + index;
    barrier();
    values[place] = vec2(passed[reverses ? count - 1 - index : index], values.length() + given[1].items[0].basis[index & 1].z);
    atomicMin(least, -int(place));
    atomicOr(bits, 1u << gl_GlobalInvocationID.x % 20);
    atomicCounterIncrement(counters[0]);
    atomicCounterAdd(counters[1], place);
    imageAtomicAdd(image, ivec2(index & 3, 0), place);
    if (place == 5) {
        copy = item;
        atomicCompSwap(swapped, 0u, 77u);
        imageStore(image, ivec2(1), imageLoad(image, ivec2(2, 1)) + imageSize(image).x);
    }
}
