#version 460
layout(location = 0) out vec2 point;

void main() {
    point = vec2(gl_VertexID & 1, gl_VertexID >> 1) * 2;
    gl_Position = vec4(point * 2 - 1, 0, 1 + gl_DrawID + gl_BaseVertex + gl_BaseInstance);
}
