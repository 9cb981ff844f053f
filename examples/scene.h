/* What the examples share: a context, shaders, meshes, a camera and a clock. */
#pragma once

#include <ferrogl.h>
#include <math.h>
#include <stdio.h>
#include <stdlib.h>
#include <time.h>

#define GLSL(...) "#version 450 core\n" #__VA_ARGS__
#define OFFSET(bytes) ((const void *)(uintptr_t)(bytes))
#define TAU 6.2831853f

typedef struct {
    float x, y, z;
} Vector;

typedef struct {
    Vector position, normal;
    float u, v;
} Vertex;

typedef struct {
    GLuint count, instance_count, first, base_instance;
} DrawArraysCommand;

typedef struct {
    GLuint count, instance_count, first_index;
    GLint base_vertex;
    GLuint base_instance;
} DrawElementsCommand;

static inline Vector add_scaled(Vector a, Vector b, float scale) {
    return (Vector){a.x + b.x * scale, a.y + b.y * scale, a.z + b.z * scale};
}

static inline float dot(Vector a, Vector b) { return a.x * b.x + a.y * b.y + a.z * b.z; }

static inline Vector cross(Vector a, Vector b) {
    return (Vector){a.y * b.z - a.z * b.y, a.z * b.x - a.x * b.z, a.x * b.y - a.y * b.x};
}

static inline Vector unit(Vector a) { return add_scaled((Vector){0, 0, 0}, a, 1 / sqrtf(dot(a, a))); }

static inline void die(const char *what, const char *detail) {
    fprintf(stderr, "%s: %s\n", what, detail);
    exit(1);
}

static inline void require(FerroglStatus status, const char *what) {
    if (status != FERROGL_OK) die(what, ferrogl_status_text(status));
}

static inline FerroglContext *open_context(int width, int height) {
    FerroglOptions options = {.width = width, .height = height, .profile = FERROGL_PROFILE_CORE, .samples = 4};
    FerroglContext *context;
    require(ferrogl_create(&options, &context), "ferrogl_create");
    require(ferrogl_make_current(context), "ferrogl_make_current");
    return context;
}

static inline GLuint make_program(int count, const GLenum *stages, const char *const *sources) {
    GLuint program = glCreateProgram();
    GLint succeeded;
    char log[2048];
    for (int i = 0; i < count; i++) {
        GLuint shader = glCreateShader(stages[i]);
        glShaderSource(shader, 1, &sources[i], NULL);
        glCompileShader(shader);
        glGetShaderiv(shader, GL_COMPILE_STATUS, &succeeded);
        glGetShaderInfoLog(shader, sizeof log, NULL, log);
        if (!succeeded) die("compiling", log);
        glAttachShader(program, shader);
    }
    glLinkProgram(program);
    glGetProgramiv(program, GL_LINK_STATUS, &succeeded);
    glGetProgramInfoLog(program, sizeof log, NULL, log);
    if (!succeeded) die("linking", log);
    return program;
}

static inline GLuint make_drawing_program(const char *vertex, const char *fragment) {
    return make_program(2, (GLenum[]){GL_VERTEX_SHADER, GL_FRAGMENT_SHADER}, (const char *[]){vertex, fragment});
}

static inline GLuint make_buffer(GLenum target, size_t size, const void *data) {
    GLuint buffer;
    glGenBuffers(1, &buffer);
    glBindBuffer(target, buffer);
    glBufferData(target, size, data, GL_STATIC_DRAW);
    return buffer;
}

/* A surface, as its point for each (u, v) of the unit square. */
typedef Vector Shape(float u, float v);

static inline Vertex sample_shape(Shape *shape, float u, float v) {
    const float step = 2e-4f;
    float inner = fminf(fmaxf(v, 1e-3f), 1 - 1e-3f); /* A pole has no tangents. */
    Vector along_u = add_scaled(shape(u + step, inner), shape(u - step, inner), -1);
    Vector along_v = add_scaled(shape(u, inner + step), shape(u, inner - step), -1);
    return (Vertex){shape(u, v), unit(cross(along_u, along_v)), u, v};
}

/* Binds and returns a vertex array: position (0), normal (1) and texture coordinates (2). */
static inline GLuint make_vertex_array(const Vertex *vertices, int count) {
    GLuint array;
    glGenVertexArrays(1, &array);
    glBindVertexArray(array);
    make_buffer(GL_ARRAY_BUFFER, count * sizeof *vertices, vertices);
    for (int i = 0; i < 3; i++) {
        glVertexAttribPointer(i, i < 2 ? 3 : 2, GL_FLOAT, GL_FALSE, sizeof *vertices, OFFSET(i * sizeof(Vector)));
        glEnableVertexAttribArray(i);
    }
    return array;
}

/* A shape as 6 * columns * rows indices of triangles. */
static inline GLuint make_indexed_mesh(Shape *shape, int columns, int rows) {
    Vertex *vertices = malloc((columns + 1) * (rows + 1) * sizeof *vertices);
    GLuint *indices = malloc(6 * columns * rows * sizeof *indices), *next = indices;
    for (int row = 0, here = 0; row <= rows; row++) {
        for (int column = 0; column <= columns; column++, here++) {
            vertices[here] = sample_shape(shape, (float)column / columns, (float)row / rows);
            const int corners[] = {0, 1, columns + 1, columns + 1, 1, columns + 2};
            for (int i = 0; i < 6 && row < rows && column < columns; i++) *next++ = here + corners[i];
        }
    }
    GLuint array = make_vertex_array(vertices, (columns + 1) * (rows + 1));
    make_buffer(GL_ELEMENT_ARRAY_BUFFER, (next - indices) * sizeof *indices, indices);
    free(vertices);
    free(indices);
    return array;
}

static inline Vector sphere(float u, float v) {
    float radius = sinf(v * TAU / 2);
    return (Vector){radius * sinf(u * TAU), -cosf(v * TAU / 2), radius * cosf(u * TAU)};
}

/* Sets a mat4 uniform of the current program to a perspective view. */
static inline void set_camera(GLint location, Vector eye, Vector target, float zoom, float aspect, float near,
    float far) {
    Vector ahead = unit(add_scaled(target, eye, -1)), right = unit(cross(ahead, (Vector){0, 1, 0}));
    const Vector axes[] = {right, cross(right, ahead), ahead, ahead};
    const float scales[] = {zoom / aspect, zoom, (far + near) / (far - near), 1};
    float rows[4][4];
    for (int i = 0; i < 4; i++) {
        const float row[] = {axes[i].x, axes[i].y, axes[i].z, -dot(axes[i], eye)};
        for (int j = 0; j < 4; j++) rows[i][j] = scales[i] * row[j];
    }
    rows[2][3] -= 2 * far * near / (far - near);
    glUniformMatrix4fv(location, 1, GL_TRUE, rows[0]);
}

/* Draws some frames, saves the last and prints the best time. */
static inline int finish_example(FerroglContext *context, void (*draw_frame)(void), const char *path) {
    double best = INFINITY;
    for (int frame = 0; frame < 10; frame++) {
        struct timespec start, end;
        clock_gettime(CLOCK_MONOTONIC, &start);
        draw_frame();
        glFinish();
        clock_gettime(CLOCK_MONOTONIC, &end);
        best = fmin(best, (end.tv_sec - start.tv_sec) * 1e3 + (end.tv_nsec - start.tv_nsec) / 1e6);
    }
    if (glGetError() != GL_NO_ERROR) die("drawing", "GL raised an error; FERROGL_DEBUG=1 tells its cause");
    require(ferrogl_save_png(context, path), path);
    printf("%s: %.1f ms a frame on %s\n", path, best, glGetString(GL_RENDERER));
    return 0;
}
