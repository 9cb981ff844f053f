/* Work goes on in the background, and a call waits only for what it has asked for. No clock is read: a shader spins until
 * the test lets it go, through a persistent mapping, so a call that waited for it would never return. */
#include "host.h"
#include <sys/syscall.h>
#include <sched.h>

static volatile uint32_t *gate;
static GLuint held, free_target, texture, vertices, spinner, plain;

static GLuint make_target(GLuint *color) {
    GLuint framebuffer;
    glCreateTextures(GL_TEXTURE_2D, 1, color);
    glTextureStorage2D(*color, 2, GL_RGBA8, SIZE, SIZE);
    glCreateFramebuffers(1, &framebuffer);
    glNamedFramebufferTexture(framebuffer, GL_COLOR_ATTACHMENT0, *color, 0);
    return framebuffer;
}

static void set_up(void) {
    const GLbitfield access = GL_MAP_READ_BIT | GL_MAP_WRITE_BIT | GL_MAP_PERSISTENT_BIT | GL_MAP_COHERENT_BIT;
    GLuint buffer, color;
    open_context(FERROGL_PROFILE_COMPATIBILITY);
    glCreateBuffers(1, &buffer);
    glNamedBufferStorage(buffer, 8, NULL, access);
    gate = glMapNamedBufferRange(buffer, 0, 8, access);
    glBindBufferBase(GL_SHADER_STORAGE_BUFFER, 0, buffer);
    held = make_target(&color);
    free_target = make_target(&color);
    make_target(&texture);
    glClearTexImage(texture, 0, GL_RGBA, GL_UNSIGNED_BYTE, (uint8_t[]){0, 255, 0, 255});
    glBindTexture(GL_TEXTURE_2D, texture);
    vertices = make_buffer(GL_ARRAY_BUFFER, 4 << 20, calloc(1, 4 << 20));
    glBufferSubData(GL_ARRAY_BUFFER, 0, 24, (float[]){-1, -1, 3, -1, -1, 3});
    glVertexAttribPointer(0, 2, GL_FLOAT, GL_FALSE, 0, NULL);
    glEnableVertexAttribArray(0);
    plain = use_program(PLAIN_VERTEX, PLAIN_FRAGMENT);
    spinner = use_program(
        GLSL(450, layout(location = 0) in vec4 position; layout(binding = 0) volatile buffer Gate { uint open, reached; };
             void main() { while (open == 0u) reached = 1u; gl_Position = position; }),
        GLSL(450, uniform sampler2D image; out vec4 result; void main() { result = texelFetch(image, ivec2(0), 0); }));
}

/* Returns once a worker is inside a draw, which makes `held` green. */
static void hold(void) {
    gate[0] = gate[1] = 0;
    glBindFramebuffer(GL_FRAMEBUFFER, held);
    glUseProgram(spinner);
    glDrawArrays(GL_TRIANGLES, 0, 3);
    glFlush();
    while (!gate[1]) sched_yield();
}

static void check_nothing_waits(void) {
    GLuint query, result = 7, pack = make_buffer(GL_PIXEL_PACK_BUFFER, 4, NULL);
    glGenQueries(1, &query);
    glBeginQuery(GL_SAMPLES_PASSED, query);
    hold();
    glEndQuery(GL_SAMPLES_PASSED);
    glReadPixels(1, 1, 1, 1, GL_RGBA, GL_UNSIGNED_BYTE, NULL);
    glBindBuffer(GL_PIXEL_PACK_BUFFER, 0);
    glBlitNamedFramebuffer(held, 0, 0, 0, SIZE, SIZE, 0, 0, SIZE, SIZE, GL_COLOR_BUFFER_BIT, GL_NEAREST);
    GLsync fence = glFenceSync(GL_SYNC_GPU_COMMANDS_COMPLETE, 0);
    CHECK_EQUAL(glClientWaitSync(fence, GL_SYNC_FLUSH_COMMANDS_BIT, 1000), GL_TIMEOUT_EXPIRED);
    glGetQueryObjectuiv(query, GL_QUERY_RESULT_AVAILABLE, &result);
    CHECK_EQUAL(result, GL_FALSE);
    /* Results become available in order, even one that has nothing to count. */
    glBeginQuery(GL_SAMPLES_PASSED, query + 1);
    glEndQuery(GL_SAMPLES_PASSED);
    glGetQueryObjectuiv(query + 1, GL_QUERY_RESULT_AVAILABLE, &result);
    CHECK_EQUAL(result, GL_FALSE);

    /* Another target can be drawn and read meanwhile. */
    glBindFramebuffer(GL_FRAMEBUFFER, free_target);
    glUseProgram(plain);
    glVertexAttrib4f(1, 0, 0, 1, 1);
    glDrawArrays(GL_TRIANGLES, 0, 3);
    CHECK_PIXEL(5, 5, 0x0000FFFF);

    /* What the held draw reads can be written, and it must not notice. */
    glTextureSubImage2D(texture, 0, 0, 0, 1, 1, GL_RGBA, GL_UNSIGNED_BYTE, (uint8_t[]){255, 0, 0, 255});
    glGenerateTextureMipmap(texture);
    glNamedBufferSubData(vertices, 0, 8, (float[]){9, 9});
    memset(glMapNamedBufferRange(vertices, 8, 8, GL_MAP_WRITE_BIT), 0, 8);
    glUnmapNamedBuffer(vertices);
    memset(glMapNamedBufferRange(vertices, 16, 8, GL_MAP_WRITE_BIT | GL_MAP_INVALIDATE_RANGE_BIT), 0, 8);
    glUnmapNamedBuffer(vertices);

    gate[0] = 1;
    glGetNamedBufferSubData(pack, 0, 4, &result);
    CHECK_EQUAL(result, 0xFF00FF00);
    glGetQueryObjectuiv(query, GL_QUERY_RESULT, &result);
    CHECK_EQUAL(result, SIZE * SIZE);
    CHECK(glClientWaitSync(fence, 0, 100000000000) != GL_TIMEOUT_EXPIRED);
    glBindFramebuffer(GL_FRAMEBUFFER, 0);
    CHECK_PIXEL(1, 1, 0x00FF00FF);
    CHECK_EQUAL(glGetError(), GL_NO_ERROR);
}

static void check_in_background(void) {
    setenv("FERROGL_THREADS", "3", 1);
    setenv("FERROGL_SHADER_TIMEOUT", "30", 1);
    set_up();
    check_nothing_waits();
}

/* The process ends while a worker is still inside a shader. */
static void exit_in_flight(void) {
    setenv("FERROGL_THREADS", "3", 1);
    setenv("FERROGL_SHADER_TIMEOUT", "1", 1);
    CHECK(freopen("/dev/null", "w", stderr));
    set_up();
    hold();
}

/* An emulator has threads of its own, so only differences count. */
static int count_threads(void) { return read_status("/proc/self/status", "Threads: %llu"); }

static void check_one_thread(void) {
    int before = count_threads();
    setenv("FERROGL_THREADS", "1", 1);
    open_scene(NULL);
    queue_scene();
    GLsync fence = glFenceSync(GL_SYNC_GPU_COMMANDS_COMPLETE, 0);
    /* A program that only polls gets its result all the same. */
    while (glClientWaitSync(fence, 0, 0) == GL_TIMEOUT_EXPIRED) {}
    hash_scene();
    CHECK_EQUAL(count_threads(), before);
}

static void draw_with_five(void) {
    int before = count_threads();
    setenv("FERROGL_THREADS", "5", 1);
    draw_scene();
    CHECK_EQUAL(count_threads(), before + 4);
}

static void draw_on_one_processor(void) {
    int before = count_threads();
    unsetenv("FERROGL_THREADS");
    unsigned long mask[16] = {0};
    CHECK(syscall(SYS_sched_getaffinity, 0, sizeof mask, mask) > 0);
    int word = 0;
    while (!mask[word]) word++;
    mask[word] &= -mask[word];
    memset(mask + word + 1, 0, sizeof mask - (word + 1) * sizeof *mask);
    CHECK(!syscall(SYS_sched_setaffinity, 0, sizeof mask, mask));
    draw_scene();
    CHECK_EQUAL(count_threads(), before);
}

static void check_threads_are_learnt_after_fork(void) {
    int before = count_threads();
    setenv("FERROGL_THREADS", "2", 1);
    open_scene(NULL);
    draw_scene();
    CHECK_EQUAL(count_threads(), before + 1);
    in_child(draw_with_five);
    in_child(draw_on_one_processor);
}

int main(void) {
    in_child(check_in_background);
    in_child(exit_in_flight);
    in_child(check_one_thread);
    in_child(check_threads_are_learnt_after_fork);
}
