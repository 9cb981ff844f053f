/* What the C tests share: checks, a context, programs, buffers and pictures. A failed check ends the test. */
#pragma once

#include <ferrogl.h>
#include <math.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#define COUNT(array) ((int)(sizeof(array) / sizeof *(array)))
#define OFFSET(bytes) ((const void *)(uintptr_t)(bytes))
/* GLSL(330 core, void main() {}) */
#define GLSL(version, ...) "#version " #version "\n" #__VA_ARGS__

/* Declares an extension's call, which the header lacks, and looks it up: EXTENSION_CALL(void, glFooEXT, GLint); */
#define EXTENSION_CALL(result, name, ...) \
    result (*name)(__VA_ARGS__) = (result(*)(__VA_ARGS__))ferrogl_get_proc_address(#name)

#define FAIL(...) \
    (fprintf(stderr, "%s:%d: ", __FILE__, __LINE__), fprintf(stderr, __VA_ARGS__), fputc('\n', stderr), exit(1))
#define CHECK(...) ((__VA_ARGS__) ? (void)0 : FAIL("%s", #__VA_ARGS__))
#define CHECK_EQUAL(actual, expected) \
    do { \
        long long actual_ = (actual), expected_ = (expected); \
        if (actual_ != expected_) FAIL("%s is %lld (%#llx), not %s", #actual, actual_, actual_, #expected); \
    } while (0)
/* The call raises this error, and nothing before it raised one. */
#define CHECK_ERROR(error, ...) \
    do { \
        CHECK_EQUAL(glGetError(), GL_NO_ERROR); \
        __VA_ARGS__; \
        CHECK_EQUAL(glGetError(), error); \
    } while (0)
/* Colours are written 0xRRGGBBAA. */
#define CHECK_PIXEL(x, y, ...) CHECK_EQUAL(pixel_at(x, y), (__VA_ARGS__))

enum { SIZE = 64 };

typedef struct {
    uint32_t pixels[SIZE * SIZE];
} Picture;

/* A current context of SIZE by SIZE pixels. */
static inline FerroglContext *open_context(int profile) {
    FerroglContext *context;
    CHECK_EQUAL(ferrogl_create(&(FerroglOptions){.width = SIZE, .height = SIZE, .profile = profile}, &context),
        FERROGL_OK);
    CHECK_EQUAL(ferrogl_make_current(context), FERROGL_OK);
    return context;
}

static inline void attach_shader(GLuint program, GLenum stage, const char *source) {
    GLuint shader = glCreateShader(stage);
    GLint is_compiled = 0;
    char log[4096] = "";
    glShaderSource(shader, 1, &source, NULL);
    glCompileShader(shader);
    glGetShaderiv(shader, GL_COMPILE_STATUS, &is_compiled);
    glGetShaderInfoLog(shader, sizeof log, NULL, log);
    if (!is_compiled) FAIL("%s\n%s", source, log);
    glAttachShader(program, shader);
    glDeleteShader(shader);
}

static inline GLuint link_and_use(GLuint program) {
    GLint is_linked = 0;
    char log[4096] = "";
    glLinkProgram(program);
    glGetProgramiv(program, GL_LINK_STATUS, &is_linked);
    glGetProgramInfoLog(program, sizeof log, NULL, log);
    if (!is_linked) FAIL("%s", log);
    glUseProgram(program);
    return program;
}

/* NULL leaves a stage out. */
static inline GLuint use_stages(const char *vertex, const char *control, const char *evaluation, const char *geometry,
                                const char *fragment) {
    GLuint program = glCreateProgram();
    if (vertex) attach_shader(program, GL_VERTEX_SHADER, vertex);
    if (control) attach_shader(program, GL_TESS_CONTROL_SHADER, control);
    if (evaluation) attach_shader(program, GL_TESS_EVALUATION_SHADER, evaluation);
    if (geometry) attach_shader(program, GL_GEOMETRY_SHADER, geometry);
    if (fragment) attach_shader(program, GL_FRAGMENT_SHADER, fragment);
    return link_and_use(program);
}

static inline GLuint use_program(const char *vertex, const char *fragment) {
    return use_stages(vertex, NULL, NULL, NULL, fragment);
}

/* Position at location 0 and colour at 1. */
#define PLAIN_VERTEX \
    GLSL(330 core, layout(location = 0) in vec4 position; layout(location = 1) in vec4 color; out vec4 shade; \
         void main() { gl_Position = position; shade = color; })
#define PLAIN_FRAGMENT GLSL(330 core, in vec4 shade; out vec4 result; void main() { result = shade; })

static inline GLuint make_buffer(GLenum target, size_t size, const void *data) {
    GLuint buffer;
    glGenBuffers(1, &buffer);
    glBindBuffer(target, buffer);
    glBufferData(target, size, data, GL_STATIC_DRAW);
    return buffer;
}

static inline GLuint make_vertex_array(void) {
    GLuint array;
    glGenVertexArrays(1, &array);
    glBindVertexArray(array);
    return array;
}

/* Feeds an attribute from a new buffer of floats. */
static inline GLuint make_attribute(GLuint location, int components, size_t size, const void *data) {
    GLuint buffer = make_buffer(GL_ARRAY_BUFFER, size, data);
    glVertexAttribPointer(location, components, GL_FLOAT, GL_FALSE, 0, NULL);
    glEnableVertexAttribArray(location);
    return buffer;
}

/* Vertices 0 to 2 of location 0 make a triangle that covers the viewport. */
static inline GLuint make_cover(void) {
    static const float corners[] = {-1, -1, 3, -1, -1, 3};
    return make_attribute(0, 2, sizeof corners, corners);
}

static inline void draw_to_new_renderbuffer(GLenum format, int width, int height) {
    GLuint framebuffer, target;
    glCreateRenderbuffers(1, &target);
    glNamedRenderbufferStorage(target, format, width, height);
    glCreateFramebuffers(1, &framebuffer);
    glNamedFramebufferRenderbuffer(framebuffer, GL_COLOR_ATTACHMENT0, GL_RENDERBUFFER, target);
    glBindFramebuffer(GL_FRAMEBUFFER, framebuffer);
}

static inline GLint get_integer(GLenum name) {
    GLint value = -12345;
    glGetIntegerv(name, &value);
    return value;
}

static inline uint32_t pixel_at(int x, int y) {
    uint8_t c[4] = {1, 2, 3, 4};
    glReadPixels(x, y, 1, 1, GL_RGBA, GL_UNSIGNED_BYTE, c);
    return (uint32_t)c[0] << 24 | c[1] << 16 | c[2] << 8 | c[3];
}

/* Reads the framebuffer, and clears it for the next picture. */
static inline Picture take_picture(void) {
    Picture picture;
    glReadPixels(0, 0, SIZE, SIZE, GL_RGBA, GL_UNSIGNED_BYTE, picture.pixels);
    glClear(GL_COLOR_BUFFER_BIT | GL_DEPTH_BUFFER_BIT | GL_STENCIL_BUFFER_BIT);
    return picture;
}

static inline int count_drawn(Picture picture) {
    int count = 0;
    for (int i = 0; i < SIZE * SIZE; i++) count += picture.pixels[i] != 0;
    return count;
}

/* Whether the framebuffer holds `expected`, which must not be blank, with no error raised. Clears it. */
static inline int shows(Picture expected) {
    Picture actual = take_picture();
    return glGetError() == GL_NO_ERROR && count_drawn(expected) > 0 && !memcmp(&actual, &expected, sizeof actual);
}

static inline uint64_t hash_bytes(const void *bytes, size_t size) {
    uint64_t hash = 14695981039346656037u;
    for (size_t i = 0; i < size; i++) hash = (hash ^ ((const uint8_t *)bytes)[i]) * 1099511628211u;
    return hash;
}

/* The same sequence on every run, from `random_state`. */
static _Thread_local uint64_t random_state = 1;

static inline uint32_t random_word(void) {
    random_state = random_state * 6364136223846793005u + 1442695040888963407u;
    return random_state >> 32;
}

static inline float random_between(float low, float high) {
    return low + (high - low) * (random_word() >> 8) / 16777216.0f;
}

/* `count` random positions at location 0 and colours at 1. */
static inline void make_random_vertices(int count) {
    float (*values)[4] = malloc(2 * count * sizeof *values);
    for (int i = 0; i < count; i++) {
        for (int c = 0; c < 4; c++) {
            values[i][c] = c == 3 ? 1 : random_between(-0.95f, 0.95f);
            values[count + i][c] = random_between(0.2f, 1);
        }
    }
    make_attribute(0, 4, count * sizeof *values, values);
    make_attribute(1, 4, count * sizeof *values, values + count);
    free(values);
}
