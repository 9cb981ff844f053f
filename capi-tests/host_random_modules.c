/* Damaged SPIR-V modules fail with a log, or else link and run, on a small stack and under a cap on memory.
 * The arguments are the number of modules and the seed. */
#include "spirv.h"
#include <pthread.h>
#include <sys/resource.h>

static const char *const SEEDS[] = {"cover.vert", "flow.frag", "flow.frag.opt", "math.frag", "textures.frag",
    "textures.frag.opt", "memory.comp", "memory.comp.opt", "stages.vert", "stages.tesc", "stages.tese", "stages.geom",
    "stages.frag"};
enum { FIRST_OF_FIVE = 8, HEADER_WORDS = 5 };

static File seeds[COUNT(SEEDS)], module;
static GLuint intact[COUNT(SEEDS)];
static int rounds = 5000;

static int below(int bound) {
    return random_word() % bound;
}

/* Most damage keeps the instructions' lengths, since the reader would else refuse nearly every module at once. */
static void damage(void) {
    static const uint32_t extremes[] = {0, 1, 2, 3, 4, 31, 32, 64, 255, 1024, 1 << 18, 1 << 28, 1u << 31, ~3u, ~0u};
    static int starts[COUNT(module.words)];
    uint32_t *words = module.words;
    int count = 0, length = module.bytes / 4;
    for (int at = HEADER_WORDS; at < length && words[at] >> 16; at += words[at] >> 16) starts[count++] = at;
    if (!count) return;
    int start = starts[below(count)], other = starts[below(count)], size = words[start] >> 16;
    if (start + size > length) return;
    int operand = start + (size > 1 ? 1 + below(size - 1) : 0);
    switch (below(10)) {
        case 0: words[below(length)] ^= 1u << below(32); break;
        case 1: words[operand] = extremes[below(COUNT(extremes))]; break;
        case 2: words[operand] = below(words[3] | 1); break;
        case 3: words[operand] += below(2) ? 1 : -1; break;
        case 4: words[start] = size << 16 | (words[other] & 0xffff); break;
        case 5: words[start] += below(9) - 4; break;
        case 6:
            memmove(words + start, words + start + size, 4 * (length - start - size));
            module.bytes -= 4 * size;
            break;
        default:
            /* The same operand of another instruction of the kind is likely to be nearly right. */
            for (int i = 0; i < 200 && words[other] != words[start]; i++) other = starts[below(count)];
            if (other + size <= length) words[operand] = words[other + operand - start];
    }
}

/* Says whether the module was accepted. */
static int try_module(int seed) {
    GLenum stage = stage_of(SEEDS[seed]);
    GLuint shader = load_module(stage, &module), program = glCreateProgram();
    glSpecializeShader(shader, "main", 0, NULL, NULL);
    GLenum error = glGetError();
    int accepted = shader_value(shader, GL_COMPILE_STATUS);
    CHECK(accepted ? !error : (!error || error == GL_INVALID_VALUE) && shader_value(shader, GL_INFO_LOG_LENGTH) > 1);
    glAttachShader(program, shader);
    for (int i = FIRST_OF_FIVE; i < COUNT(SEEDS) && seed >= FIRST_OF_FIVE; i++) {
        if (i != seed) glAttachShader(program, intact[i]);
    }
    if (seed < FIRST_OF_FIVE && stage != GL_COMPUTE_SHADER) glAttachShader(program, intact[seed == 0]);
    glLinkProgram(program);
    if (program_value(program, GL_LINK_STATUS)) {
        glUseProgram(program);
        if (stage == GL_COMPUTE_SHADER) glDispatchCompute(2, 1, 1);
        else glDrawArrays(seed >= FIRST_OF_FIVE ? GL_PATCHES : GL_TRIANGLES, 0, 3);
        glFinish();
        glUseProgram(0);
    } else {
        CHECK(program_value(program, GL_INFO_LOG_LENGTH) > 1);
    }
    /* The stages may no longer fit the draw, or never end. A panic would lose the context. */
    error = glGetError();
    CHECK(!error || error == GL_INVALID_OPERATION || error == GL_OUT_OF_MEMORY);
    glDeleteProgram(program);
    glDeleteShader(shader);
    return accepted;
}

static void *work(void *seed) {
    static const char zeros[1024];
    int accepted = 0;
    open_context(FERROGL_PROFILE_CORE);
    glViewport(0, 0, 8, 8);
    make_vertex_array();
    make_random_vertices(3);
    make_textures();
    for (int binding = 0; binding < 4; binding++) {
        GLuint buffer = make_buffer(GL_COPY_READ_BUFFER, sizeof zeros, zeros);
        glBindBufferBase(GL_UNIFORM_BUFFER, binding, buffer);
        glBindBufferBase(GL_SHADER_STORAGE_BUFFER, binding, buffer);
        glBindBufferBase(GL_ATOMIC_COUNTER_BUFFER, binding, buffer);
    }
    for (int i = 0; i < COUNT(SEEDS); i++) {
        read_file(&seeds[i], SEEDS[i], ".spv");
        intact[i] = load_module(stage_of(SEEDS[i]), &seeds[i]);
        glSpecializeShader(intact[i], "main", 0, NULL, NULL);
        CHECK(shader_value(intact[i], GL_COMPILE_STATUS));
    }
    random_state = *(uint64_t *)seed;
    for (int round = 0; round < rounds; round++) {
        int which = below(COUNT(SEEDS));
        module = seeds[which];
        do damage(); while (below(3) == 0);
        accepted += try_module(which);
    }
    printf("%d of %d modules were accepted\n", accepted, rounds);
    CHECK(accepted > rounds / 50 && accepted < rounds / 2);
    return NULL;
}

int main(int count, char **arguments) {
    pthread_attr_t attributes;
    pthread_t thread;
    uint64_t seed = count > 2 ? strtoull(arguments[2], NULL, 0) : 1;
    if (count > 1) rounds = atoi(arguments[1]);
    setenv("FERROGL_THREADS", "1", 1);
    /* Damage can make a loop endless. */
    setenv("FERROGL_SHADER_TIMEOUT", "0.05", 1);
    CHECK(!setrlimit(RLIMIT_AS, &(struct rlimit){2u << 30, 2u << 30}));
    CHECK(!pthread_attr_init(&attributes) && !pthread_attr_setstacksize(&attributes, 256 << 10));
    CHECK(!pthread_create(&thread, &attributes, work, &seed) && !pthread_join(thread, NULL));
}
