/* The bits of NaNs that shaders make and pass on, wherever a program can see them. */
#include "check.h"

enum { SIDE = 16, WORDS = SIDE * SIDE };

/* Harmless in the first lanes, so that the first NaN comes in the middle of a batch of work. */
#define ARITHMETIC \
    "uniform float zero; vec4 awkward(uint i) {" \
    "float k = i < 70u ? 1.0 + float(i) : float(i) * zero, made = k / k, magnitude = abs(made);" \
    "float given = uintBitsToFloat(i < 99u ? i << 22 : 0x7F812300u + i);" \
    "return vec4(made + magnitude, magnitude * given, fma(given, k, -made), sqrt(k - 0.5) - given * made); }"

static void print_words(const uint32_t *words, int count) {
    int nans = 0;
    for (int i = 0; i < count; i++) nans += words[i] << 1 > 0xFF000000;
    CHECK(nans > count / 8 && nans < count);
    printf("%016llx\n", (unsigned long long)hash_bytes(words, 4 * count));
}

static void in_a_float_target(void) {
    uint32_t words[4 * WORDS];
    make_vertex_array();
    make_cover();
    draw_to_new_renderbuffer(GL_RGBA32F, SIDE, SIDE);
    use_program(PLAIN_VERTEX, "#version 430\n" ARITHMETIC
        "out vec4 result; void main() { result = awkward(uint(gl_FragCoord.x) + 16u * uint(gl_FragCoord.y)); }");
    glDrawArrays(GL_TRIANGLES, 0, 3);
    glReadPixels(0, 0, SIDE, SIDE, GL_RGBA, GL_FLOAT, words);
    print_words(words, COUNT(words));
}

/* Each invocation also counts its runs, before or after the arithmetic. */
static void in_a_buffer(const char *body) {
    char source[1000];
    struct { uint32_t results[4 * WORDS], runs[WORDS]; } memory = {0};
    snprintf(source, sizeof source, "#version 430\nlayout(local_size_x = 256) in;" ARITHMETIC
        "layout(std430, binding = 0) coherent buffer B { vec4 results[256]; uint runs[256]; };"
        "void main() { uint i = gl_LocalInvocationIndex; %s }", body);
    GLuint program = glCreateProgram();
    attach_shader(program, GL_COMPUTE_SHADER, source);
    link_and_use(program);
    glBindBufferBase(GL_SHADER_STORAGE_BUFFER, 0, make_buffer(GL_SHADER_STORAGE_BUFFER, sizeof memory, &memory));
    glDispatchCompute(1, 1, 1);
    glGetBufferSubData(GL_SHADER_STORAGE_BUFFER, 0, sizeof memory, &memory);
    for (int i = 0; i < WORDS; i++) CHECK_EQUAL(memory.runs[i], 1);
    print_words(memory.results, COUNT(memory.results));
}

int main(void) {
    open_context(FERROGL_PROFILE_CORE);
    in_a_float_target();
    in_a_buffer("results[i] = awkward(i); memoryBarrier(); runs[i]++;");
    in_a_buffer("runs[i]++; memoryBarrierBuffer(); results[i] = awkward(i);");
    in_a_buffer("vec4 kept = awkward(i); barrier(); results[i] = kept; runs[i]++;");
    CHECK_EQUAL(glGetError(), GL_NO_ERROR);
}
