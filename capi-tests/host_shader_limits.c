/* On a 256 KB stack and under a cap on memory, large and deep shaders draw, and larger ones are refused by name. */
#include "check.h"
#include <pthread.h>
#include <sys/resource.h>

static char text[4 << 20];

/* A fragment shader that is green if `x` ends as `expected`. `pattern` is given a number and the one before it. */
static const char *shader(const char *globals, const char *pattern, int count, const char *rest, int expected) {
    char *end = text + sprintf(text, "#version 450\nuniform int one = 1; out vec4 result; int x;\n%s\n", globals);
    for (int i = 1; i <= count; i++) end += sprintf(end, pattern, i, i - 1);
    sprintf(end, "%s\nvoid main() { x = int(gl_FragCoord.x); run(); result = vec4(0, x == %d, 0, 1); }", rest,
        expected);
    return text;
}

static void draws(const char *source) {
    glDeleteProgram(use_program(PLAIN_VERTEX, source));
    glClear(GL_COLOR_BUFFER_BIT);
    glDrawArrays(GL_TRIANGLES, 0, 3);
    CHECK_PIXEL(0, 0, 0x00ff00ff);
}

static void is_refused(const char *source, const char *cause) {
    GLuint program = glCreateShaderProgramv(GL_FRAGMENT_SHADER, 1, &source);
    char log[200] = "";
    glGetProgramInfoLog(program, sizeof log, NULL, log);
    if (!strstr(log, cause)) FAIL("expected `%s` in: %s", cause, log);
    glDeleteProgram(program);
}

static void *work(void *unused) {
    const char *nest = "if (x == %1$d * one) x = -%2$d; else ", *call = "void f%d() { x += one; f%d(); }\n";
    const char *twice = "void f%1$d() { f%2$d(); f%2$d(); }\n", *leaf = "void f0() { x = x * one + one; }";
    open_context(FERROGL_PROFILE_CORE);
    make_vertex_array();
    make_cover();
    /* Each batch of pixels zeroes the long arrays, which takes an emulator seconds. */
    glViewport(0, 0, 8, 8);
    draws(shader("void run() {", nest, 500, "x = 7; }", 7));
    draws(shader(leaf, call, 500, "void run() { f500(); }", 501));
    draws(shader(leaf, twice, 14, "void run() { f14(); }", 1 << 14));
    draws(shader("void run() { int a[100000]; a[x + one] = 5; x = a[one];", "", 0, "}", 5));
    /* Many loops over one long array, and many variables in many loops, cost no more than their sum. */
    draws(shader("void run() { int a[262144];", "for (int i = 0; i < one; i++) a[i + %1$d] += %2$d;\n", 16, "x = a[one + 15]; }", 15));
    draws(shader("struct S { int a[3000]; }; void run() { S s, t; t.a[7] = 1;", "for (int i = 0; i < one; i++) { s = t; t.a[%1$d] += s.a[7]; }\n", 60, "x = t.a[60]; }", 2));
    is_refused(shader("uniform sampler2D s; void f0() { x += int(texture(s, vec2(x)).r); }", twice, 13, "void run() { f13(); }", 0), "inlined");
    is_refused(shader("void run() {", nest, 600, "; }", 0), "nested more than 512");
    is_refused(shader(leaf, call, 600, "void run() { f600(); }", 0), "nested more than 512");
    is_refused(shader(leaf, twice, 50, "void run() { f50(); }", 0), "inlined");
    is_refused(shader("", "#define M%1$d M%2$d M%2$d\n", 50, "M50", 0), "macros expand");
    is_refused(shader("int a[300000];", "", 0, "", 0), "larger than");
    draws(shader("void run() { int a[1000][3000]; x = a[0].length();", "", 0, "}", 3000));
    is_refused(shader("void run() { int a[1000][3000]; x = a[x][1];", "", 0, "}", 0), "larger than");
    is_refused(shader("void run() { int a[20000][20000], b[20000][20000]; x = int(a == (x > 0 ? a : b));", "", 0, "}", 0), "more than");
    CHECK_EQUAL(glGetError(), GL_NO_ERROR);
    return unused;
}

int main(void) {
    pthread_attr_t attributes;
    pthread_t thread;
    setenv("FERROGL_THREADS", "2", 1);
    rlim_t seconds = getenv("TEST_RUNNER") ? 1200 : 120;
    CHECK(!setrlimit(RLIMIT_AS, &(struct rlimit){1 << 30, 1 << 30})
        && !setrlimit(RLIMIT_CPU, &(struct rlimit){seconds, seconds}));
    CHECK(!pthread_attr_init(&attributes) && !pthread_attr_setstacksize(&attributes, 256 << 10));
    CHECK(!pthread_create(&thread, &attributes, work, NULL) && !pthread_join(thread, NULL));
}
