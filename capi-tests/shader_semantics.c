/* What shaders compute. Each case defines `bool test()`, which must hold in every pixel. */
#include "check.h"

#define CASE(...) {__LINE__, #__VA_ARGS__}

/* `one` is a uniform and `lane`, from 0 to 3, differs between neighbours, so that neither can be folded. */
static const struct {
    int line;
    const char *text;
} cases[] = {
    /* Operands and arguments are evaluated once, from left to right. */
    CASE(void f(inout int a, out float b, int c) { a += c; b = c; }
         bool test() { int i = 0, a[3] = int[](1, 2, 3); double d; f(a[i++], d, a[i++] += one);
                       return i == 2 && a == int[](4, 3, 3) && d == 3 && i++ - i++ == -1; }),
    CASE(int n = 0; bool count() { return ++n > 0; }
         bool test() { bool b = lane > 1 && count(); b = lane == 0 || count(); int k = lane == 3 ? n++ : 9;
                       return n == int[](0, 1, 2, 3)[lane] && k == (lane == 3 ? 2 : 9); }),
    /* Control flow. */
    CASE(bool test() { int n = 0; switch (lane) { case 0: int k = 1; n += k; default: k = 10; n += k; break;
        case 2: n = 7; case 3: n++; }
                       return n == ivec4(11, 10, 8, 1)[lane]; }),
    CASE(int f() { int n = 0; for (int i = 0;; i++) { switch (i) { case 1: continue; } if (i > lane) return n; n += 2;
        } return -1; }
         bool test() { int n = 0; do { if (++n < 3) continue; n += 10; } while (n < lane);
         return f() == ivec4(2, 2, 4, 6)[lane] && n == ivec4(1, 1, 2, 13)[lane]; }),
    CASE(bool test() { int n = 0; for (int i = 0; bool more = i < lane; n += int(more)) { i++; if (i == 2) continue;
        } return n == lane; }),
    /* Computed indices, also through swizzles and out of range. */
    CASE(bool test() { vec4 v = vec4(0); v.wzyx[lane] = 5; mat4 m = mat4(1); m[lane][3 - lane] += v[3 - lane];
        return m[lane][3 - lane] == 5; }),
    CASE(struct S { int a[3]; dvec2 d; };
         bool test() { S s[2]; int guard = 4; s[0] = s[1] = S(int[](1, 2, 3), dvec2(4, 5));
         s[lane & 1].d[lane >> 1] = 9; s[1].a[lane * 1000 - 7] = 3;
                       return s[lane & 1].d[lane >> 1] == 9 && s[~lane & 1].d == dvec2(4, 5) && s[0].a[0] == 1
                           && guard == 4; }),
    CASE(const bool table[20] = bool[](true, false, true, false, true, true, true, true, true, true, true, true, true,
        true, true, true, true, true, true, true);
         bool test() { return table[lane] == (lane % 2 == 0); }),
    /* Blocks, whose buffer holds the floats 0, 1, 2 and so on. */
    CASE(layout(std140, row_major) uniform B { float f[2]; mat2x3 m; bool b; };
         bool test() { return f[lane & 1] == 4 * (lane & 1) && m[lane & 1] == vec3(8, 12, 16) + (lane & 1)
             && m[1][lane % 3] == 9 + 4 * (lane % 3) && b == true; }),
    CASE(layout(std430) buffer B { vec3 v; float f; vec2 rest[]; };
        bool test() { return f == 3 && rest.length() == 14 && rest[lane].y == 5 + 2 * lane; }),
    CASE(layout(std430) buffer B { vec4 v[8]; };
         bool test() { atomicMax(v[7].y, 100.0 + lane); return atomicCompSwap(v[7].y, -1.0, 0.0) >= 100 + lane
             && atomicMin(v[7].x, 99.0) == 28; }),
    /* Built-in functions with outputs, and what hardware does where the language is silent. */
    CASE(bool test() { int e; uint high, low; umulExtended(0x80000001u, uint(2 * one), high, low);
        float whole, part = modf(-2.5 * one, whole);
                       return frexp(24.0lf * one, e) == 0.75 && e == 5 && high == 1 && low == 2 && whole == -2
                           && part == -0.5; }),
    CASE(bool test() { float nan = 0.0 / (one - 1); return min(lane, nan) == lane && max(nan, lane) == lane
        && 1 << (32 + one) == 2; }),
    CASE(bool test() { float tenth = 0.1 * one, whole = tenth * 10;
        return fract(tenth * 10) == 0 && whole - floor(whole) == 0 && uint(6e10 * one) == ~0u; }),
    CASE(bool test() { precise float x = 1.0 + one / 4096.0, y = x * x - (1.0 + 1.0 / 2048.0); return y == 0; }),
};

static void draw_test(const char *text) {
    char source[2000];
    snprintf(source, sizeof source, "#version 450\n#extension GL_INTEL_shader_atomic_float_minmax: require\n%s\n%s\n%s",
             "uniform int one = 1; int lane = int(gl_FragCoord.x) & 3; out vec4 result;", text,
             "void main() { result = test() ? vec4(0, 1, 0, 1) : vec4(1); }");
    use_program(PLAIN_VERTEX, source);
    glClear(GL_COLOR_BUFFER_BIT);
    glDrawArrays(GL_TRIANGLES, 0, 3);
}

int main(void) {
    float numbers[32];
    for (int i = 0; i < COUNT(numbers); i++) numbers[i] = i;
    open_context(FERROGL_PROFILE_CORE);
    make_vertex_array();
    make_cover();
    GLuint buffer = make_buffer(GL_UNIFORM_BUFFER, sizeof numbers, numbers);
    glBindBufferBase(GL_UNIFORM_BUFFER, 0, buffer);
    glBindBufferBase(GL_SHADER_STORAGE_BUFFER, 0, buffer);
    for (int i = 0; i < COUNT(cases); i++) {
        draw_test(cases[i].text);
        for (int lane = 0; lane < 4; lane++)
            if (pixel_at(lane, 5) != 0x00ff00ff) FAIL("the case at line %d is false in lane %d", cases[i].line, lane);
    }

    /* A discarded fragment does not keep a loop going. */
    draw_test("bool test() { if (lane == 0) discard; int n = 0; while (n < 6) n += lane; return n == 6; }");
    CHECK_PIXEL(0, 5, 0);
    CHECK_PIXEL(1, 5, 0x00ff00ff);
    CHECK_EQUAL(glGetError(), GL_NO_ERROR);
}
