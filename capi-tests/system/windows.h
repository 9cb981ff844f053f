/* What the tests of window systems share. Colours are written 0xRRGGBB. */
#pragma once

#define _GNU_SOURCE
#include "../check.h"
#include <EGL/egl.h>
#include <EGL/eglext.h>
#include <pthread.h>
#include <unistd.h>

enum { RED = 0xFF0000, GREEN = 0x00FF00, BLUE = 0x0000FF };

#define REFUSED(error, call) \
    do { \
        CHECK(!(call)); \
        CHECK_EQUAL(eglGetError(), error); \
    } while (0)
#define CALL(type, name) ((type)eglGetProcAddress(#name))
/* A list of EGL's attributes. */
#define LIST(...) ((EGLint[]){__VA_ARGS__, EGL_NONE})

static inline void fill(unsigned colour) {
    glClearColor((colour >> 16) / 255.0f, (colour >> 8 & 255) / 255.0f, (colour & 255) / 255.0f, 1);
    glClear(GL_COLOR_BUFFER_BIT);
}

static inline void fill_rect(const EGLint rect[4], unsigned colour) {
    glEnable(GL_SCISSOR_TEST);
    glScissor(rect[0], rect[1], rect[2], rect[3]);
    fill(colour);
    glDisable(GL_SCISSOR_TEST);
}

static inline pthread_t start_thread(void *(*function)(void *), void *argument) {
    pthread_t thread;
    CHECK(!pthread_create(&thread, NULL, function, argument));
    return thread;
}

static inline EGLDisplay initialized(EGLDisplay display) {
    CHECK(eglInitialize(display, NULL, NULL) && eglBindAPI(EGL_OPENGL_API));
    return display;
}

static inline EGLConfig first_config(EGLDisplay display, const EGLint *wishes) {
    EGLConfig config;
    EGLint count;
    CHECK(eglChooseConfig(display, wishes, &config, 1, &count) && count);
    return config;
}

/* Makes a new context current on a surface. */
static inline EGLSurface use_surface(EGLDisplay display, EGLSurface surface) {
    CHECK(surface && eglMakeCurrent(display, surface, surface, eglCreateContext(display, NULL, NULL, NULL)));
    return surface;
}

static inline EGLint surface_value(EGLint name) {
    EGLint value;
    CHECK(eglQuerySurface(eglGetCurrentDisplay(), eglGetCurrentSurface(EGL_DRAW), name, &value));
    return value;
}

static inline EGLBoolean swap(void) {
    return eglSwapBuffers(eglGetCurrentDisplay(), eglGetCurrentSurface(EGL_DRAW));
}

static inline EGLBoolean swap_damage(EGLint *rects, EGLint count) {
    return CALL(PFNEGLSWAPBUFFERSWITHDAMAGEKHRPROC, eglSwapBuffersWithDamageKHR)(
        eglGetCurrentDisplay(), eglGetCurrentSurface(EGL_DRAW), rects, count);
}
