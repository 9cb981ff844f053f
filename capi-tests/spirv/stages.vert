#version 460
layout(location = 0) in vec4 position;
layout(location = 1) in vec4 color;
layout(location = 2) uniform mat2 turn = mat2(0, 1, -1, 0);
layout(location = 1) out Corner { vec3 color; flat int number; } corner;

void main() {
    gl_Position = vec4(turn * position.xy, 0, 1);
    corner.color = color.rgb;
    corner.number = gl_VertexID;
}
