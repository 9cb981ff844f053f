/* What the host_ tests share: a scene that is large enough to use the worker threads, and the process's own figures. */
#pragma once

#include "check.h"
#include <sys/wait.h>
#include <unistd.h>

enum { SCENE_SIZE = 256, SCENE_VERTICES = 3000 };

static inline FerroglContext *open_scene(FerroglContext *share) {
    FerroglContext *context;
    CHECK_EQUAL(ferrogl_create(&(FerroglOptions){.width = SCENE_SIZE, .height = SCENE_SIZE, .share = share}, &context),
        FERROGL_OK);
    CHECK_EQUAL(ferrogl_make_current(context), FERROGL_OK);
    random_state = 1;
    make_random_vertices(SCENE_VERTICES);
    use_program(PLAIN_VERTEX, PLAIN_FRAGMENT);
    glEnable(GL_DEPTH_TEST);
    return context;
}

static inline void queue_scene(void) {
    glClear(GL_COLOR_BUFFER_BIT | GL_DEPTH_BUFFER_BIT);
    glDrawArrays(GL_TRIANGLES, 0, 90);
    glDrawArrays(GL_POINTS, 0, SCENE_VERTICES);
}

static inline uint64_t hash_scene(void) {
    uint32_t *pixels = malloc(4 * SCENE_SIZE * SCENE_SIZE);
    glReadPixels(0, 0, SCENE_SIZE, SCENE_SIZE, GL_RGBA, GL_UNSIGNED_BYTE, pixels);
    CHECK(glGetError() == GL_NO_ERROR && pixels[SCENE_SIZE * SCENE_SIZE / 2 + SCENE_SIZE / 2]);
    uint64_t hash = hash_bytes(pixels, 4 * SCENE_SIZE * SCENE_SIZE);
    free(pixels);
    return hash;
}

static inline uint64_t draw_scene(void) {
    queue_scene();
    return hash_scene();
}

/* Runs `body` in a forked child, which must end well. */
static inline void in_child(void (*body)(void)) {
    int status;
    pid_t child = fork();
    if (!child) {
        alarm(120);
        body();
        exit(0);
    }
    CHECK(waitpid(child, &status, 0) == child);
    CHECK_EQUAL(status, 0);
}

/* A number from a status file of /proc, by a scanf format such as "VmRSS: %llu". */
static inline unsigned long long read_status(const char *path, const char *format) {
    char line[256];
    unsigned long long value = 0;
    FILE *status = fopen(path, "r");
    CHECK(status);
    while (fgets(line, sizeof line, status) && sscanf(line, format, &value) != 1) {}
    fclose(status);
    return value;
}
