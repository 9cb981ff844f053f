#version 460
layout(triangles, invocations = 2) in;
layout(triangle_strip, max_vertices = 3) out;
layout(location = 0) in vec3 colors[];
layout(location = 0, component = 3) in float sizes[];
layout(location = 5, xfb_buffer = 1, xfb_offset = 4, xfb_stride = 20) noperspective out vec3 color;
out float gl_ClipDistance[1];

void main() {
    vec4 middle = (gl_in[0].gl_Position + gl_in[1].gl_Position + gl_in[2].gl_Position) / 3;
    for (int i = 0; i < 3; i++) {
        gl_Position = mix(middle, gl_in[i].gl_Position, sizes[i] / (1 + gl_InvocationID));
        gl_ClipDistance[0] = 0.6 - middle.x;
        gl_PrimitiveID = gl_PrimitiveIDIn + gl_InvocationID;
        color = colors[i];
        EmitVertex();
    }
    EndPrimitive();
}
