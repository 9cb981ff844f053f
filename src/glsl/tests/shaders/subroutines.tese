#version 410
layout(quads, fractional_odd_spacing, cw) in;
subroutine float T(float x);
subroutine uniform T u[2];
subroutine(T) float f(float x) {
    return x;
}
void main() {
    gl_Position = vec4(u[gl_PrimitiveID](gl_TessCoord.x));
}
