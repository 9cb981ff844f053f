/* OSMesa's formats, row layouts, queries and buffers. */
#include "check.h"
#include <GL/osmesa.h>
#include <pthread.h>

/* Orange in the bottom row only. */
static void draw(void) {
    glDisable(GL_SCISSOR_TEST);
    glClearColor(0, 0, 0, 0);
    glClear(GL_COLOR_BUFFER_BIT | GL_DEPTH_BUFFER_BIT);
    glEnable(GL_SCISSOR_TEST);
    glScissor(0, 0, 2, 1);
    glClearColor(1, 0.2f, 0, 1);
    glClear(GL_COLOR_BUFFER_BIT);
    glFinish();
}

static void check_format(GLenum format, GLenum type, const void *pixel, size_t size) {
    uint8_t pixels[4 * 16];
    OSMesaContext context = OSMesaCreateContext(format, NULL);
    CHECK(OSMesaMakeCurrent(context, pixels, type, 2, 2));
    draw();
    CHECK(!memcmp(pixels + size, pixel, size) && !memcmp(pixels + 2 * size, (uint8_t[16]){0}, size));
    OSMesaDestroyContext(context);
    CHECK(!OSMesaGetCurrentContext());
}

static uint32_t taken_over[4];

static void *take_over(void *context) {
    CHECK(OSMesaMakeCurrent(context, taken_over, GL_UNSIGNED_BYTE, 2, 2));
    draw();
    return NULL;
}

/* Nobody releases the context, and the first thread goes on without asking for it again. */
static void check_turns(void) {
    uint32_t pixels[4];
    pthread_t thread;
    OSMesaContext context = OSMesaCreateContext(OSMESA_RGBA, NULL);
    CHECK(OSMesaMakeCurrent(context, pixels, GL_UNSIGNED_BYTE, 2, 2));
    glLineWidth(3);
    CHECK(!pthread_create(&thread, NULL, take_over, context) && !pthread_join(thread, NULL));
    CHECK_EQUAL(taken_over[0], 0xFF0033FF);
    CHECK(get_integer(GL_LINE_WIDTH) == 3 && glIsEnabled(GL_SCISSOR_TEST));
    CHECK(OSMesaMakeCurrent(context, pixels, GL_UNSIGNED_BYTE, 2, 2));
    draw();
    CHECK_EQUAL(pixels[0], 0xFF0033FF);
    OSMesaDestroyContext(context);
}

/* Switching and releasing bring the buffer up to date. Destroying does not touch it, since it may have been freed. */
static void check_switches(void) {
    uint32_t pixels[3] = {0};
    OSMesaContext contexts[3];
    for (int i = 0; i < 3; i++) {
        contexts[i] = OSMesaCreateContextAttribs((int[]){OSMESA_PROFILE, OSMESA_CORE_PROFILE, 0}, NULL);
        CHECK(OSMesaMakeCurrent(contexts[i], &pixels[i], GL_UNSIGNED_BYTE, 1, 1));
        CHECK_EQUAL(get_integer(GL_CONTEXT_PROFILE_MASK), GL_CONTEXT_CORE_PROFILE_BIT);
        glClearColor(1, 0, 0, 0);
        glClear(GL_COLOR_BUFFER_BIT);
        if (i == 1) CHECK(OSMesaMakeCurrent(NULL, NULL, 0, 0, 0));
    }
    for (int i = 0; i < 3; i++) OSMesaDestroyContext(contexts[i]);
    CHECK(pixels[0] == 0xFF && pixels[1] == 0xFF && pixels[2] == 0);
}

int main(void) {
    check_turns();
    check_switches();
    check_format(OSMESA_RGBA, GL_UNSIGNED_BYTE, "\xFF\x33\x00\xFF", 4);
    check_format(OSMESA_BGRA, GL_UNSIGNED_BYTE, "\x00\x33\xFF\xFF", 4);
    check_format(OSMESA_ARGB, GL_UNSIGNED_BYTE, "\xFF\xFF\x33\x00", 4);
    check_format(OSMESA_BGR, GL_UNSIGNED_BYTE, "\x00\x33\xFF", 3);
    check_format(OSMESA_RGB, GL_UNSIGNED_SHORT, (uint16_t[]){0xFFFF, 0x3333, 0}, 6);
    check_format(OSMESA_RGBA, GL_FLOAT, (float[]){1, 0.2f, 0, 1}, 16);
    check_format(OSMESA_RGB_565, GL_UNSIGNED_SHORT_5_6_5, (uint16_t[]){31 << 11 | 13 << 5}, 2);
    CHECK(!OSMesaCreateContext(OSMESA_COLOR_INDEX, NULL));

    const int core[] = {OSMESA_DEPTH_BITS, 32, OSMESA_PROFILE, OSMESA_CORE_PROFILE, OSMESA_CONTEXT_MAJOR_VERSION, 3,
                        OSMESA_CONTEXT_MINOR_VERSION, 2, 0};
    OSMesaContext context = OSMesaCreateContextAttribs(core, NULL);
    uint32_t pixels[6] = {7, 7, 7, 7, 7, 7}, *old = malloc(16);
    CHECK(!OSMesaMakeCurrent(context, pixels, GL_INT, 2, 2) && !OSMesaMakeCurrent(context, pixels, GL_FLOAT, 0, 2));
    CHECK(OSMesaMakeCurrent(context, old, GL_UNSIGNED_BYTE, 2, 2));
    CHECK_EQUAL(get_integer(GL_CONTEXT_PROFILE_MASK), GL_CONTEXT_CORE_PROFILE_BIT);
    /* A buffer is not written when another takes its place: it may have been freed. */
    *old = 5;
    glClear(GL_COLOR_BUFFER_BIT);
    CHECK(OSMesaMakeCurrent(context, pixels, GL_UNSIGNED_BYTE, 2, 2));
    CHECK_EQUAL(*old, 5);
    free(old);

    OSMesaPixelStore(OSMESA_ROW_LENGTH, 3);
    OSMesaPixelStore(OSMESA_Y_UP, 0);
    draw();
    CHECK(!memcmp(pixels, (uint32_t[]){0, 0, 7, 0xFF0033FF, 0xFF0033FF, 7}, sizeof pixels));

    GLint width, height, number;
    void *address;
    OSMesaGetIntegerv(OSMESA_ROW_LENGTH, &number);
    CHECK_EQUAL(number, 3);
    CHECK(OSMesaGetColorBuffer(context, &width, &height, &number, &address) && address == pixels &&
        number == OSMESA_RGBA);
    CHECK(OSMesaGetDepthBuffer(context, &width, &height, &number, &address) && width == 2 && height == 2 &&
        number == 4);
    CHECK_EQUAL(((uint32_t *)address)[3] & 0xFFFFFF, 0xFFFFFF);
    OSMesaDestroyContext(context);
}
