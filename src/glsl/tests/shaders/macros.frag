#version 120
#define CAT(a, b) a##b
#define TWICE(x) x * x
#if defined(CAT) && __VERSION__ >= 120 || 1 / 0
const float k = dFdx(2.0);
#else
#error no
#endif
void main() {
    float CAT(x, 1) = TWICE(
#ifdef CAT
        TWICE(2)
#endif
    );
    gl_FragData[0] = vec4(mat2x3(x1)[1], k);
}
