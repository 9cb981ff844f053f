#version 460
layout(origin_upper_left) in vec4 gl_FragCoord;
layout(location = 5) noperspective in vec3 color;
layout(location = 0) out vec4 result;

void main() {
    result = vec4((gl_PrimitiveID & 1) == int(gl_FrontFacing) ? color : color.bgr, gl_FragCoord.y / 64);
}
