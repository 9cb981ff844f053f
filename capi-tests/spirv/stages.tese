#version 460
layout(triangles, fractional_odd_spacing, cw) in;
layout(location = 0) in vec3 colors[];
layout(location = 4) patch in float shrink;
layout(location = 0) out vec3 color;
layout(location = 0, component = 3) out float size;

void main() {
    gl_Position = mat3x4(gl_in[0].gl_Position, gl_in[1].gl_Position, gl_in[2].gl_Position) * gl_TessCoord;
    color = mat3(colors[0], colors[1], colors[2]) * gl_TessCoord;
    size = shrink;
}
