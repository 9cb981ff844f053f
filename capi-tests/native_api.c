/* The native API: options, handles, resizing, reading back, and contexts that move between threads. */
#include "check.h"
#include <pthread.h>

static FerroglContext *context;

static void *try_to_bind(void *expected) {
    CHECK_EQUAL(ferrogl_make_current(context), (intptr_t)expected);
    return NULL; /* The thread's end releases the context. */
}

static void bind_on_another_thread(FerroglStatus expected) {
    pthread_t thread;
    pthread_create(&thread, NULL, try_to_bind, (void *)(intptr_t)expected);
    pthread_join(thread, NULL);
}

static void check_bad_options(void) {
    const FerroglOptions bad[] = {{.width = 0, .height = 1}, {.width = 1, .height = 16385}, {.width = -1, .height = 1},
                                  {.width = 1, .height = 1, .profile = 3}, {.width = 1, .height = 1, .samples = 9}};
    for (int i = 0; i < COUNT(bad); i++) CHECK_EQUAL(ferrogl_create(&bad[i], &context), FERROGL_BAD_ARGUMENT);
    CHECK_EQUAL(ferrogl_create(NULL, &context), FERROGL_BAD_ARGUMENT);
    CHECK_EQUAL(ferrogl_create(&(FerroglOptions){.width = 1, .height = 1, .major = 4, .minor = 7}, &context),
        FERROGL_UNSUPPORTED_VERSION);
    CHECK(context == NULL);
}

int main(void) {
    CHECK(glGetString(GL_VERSION) == NULL);
    check_bad_options();
    context = open_context(FERROGL_PROFILE_CORE);
    CHECK_EQUAL(get_integer(GL_CONTEXT_PROFILE_MASK), GL_CONTEXT_CORE_PROFILE_BIT);
    CHECK_ERROR(GL_INVALID_OPERATION, glBegin(GL_POINTS));
    CHECK(ferrogl_get_proc_address("glClear") && !ferrogl_get_proc_address("glNothing") &&
        !ferrogl_get_proc_address(NULL));

    uint8_t pixels[2][3][4];
    CHECK_EQUAL(ferrogl_resize(context, 3, 2), FERROGL_OK);
    glEnable(GL_SCISSOR_TEST);
    glScissor(0, 0, 3, 1);
    glClearColor(1, 0, 0, 1);
    glClear(GL_COLOR_BUFFER_BIT);
    CHECK_EQUAL(ferrogl_read_pixels(context, pixels, sizeof pixels - 1), FERROGL_BAD_ARGUMENT);
    CHECK_EQUAL(ferrogl_read_pixels(context, pixels, sizeof pixels), FERROGL_OK);
    CHECK(pixels[0][2][0] == 0 && pixels[1][2][0] == 255);
    CHECK_EQUAL(ferrogl_save_png(context, "no/such/folder.png"), FERROGL_WRITE_FAILED);

    GLuint buffer = make_buffer(GL_ARRAY_BUFFER, 4, "abc");
    bind_on_another_thread(FERROGL_BUSY);
    ferrogl_make_current(NULL);
    bind_on_another_thread(FERROGL_OK);
    CHECK_EQUAL(ferrogl_make_current(context), FERROGL_OK);

    FerroglContext *sharing;
    CHECK_EQUAL(ferrogl_create(&(FerroglOptions){.width = 1, .height = 1, .share = context}, &sharing), FERROGL_OK);
    CHECK_EQUAL(ferrogl_destroy(context), FERROGL_OK);
    CHECK(glGetString(GL_VERSION) == NULL);
    CHECK_EQUAL(ferrogl_make_current(context), FERROGL_BAD_CONTEXT);
    ferrogl_make_current(sharing);
    CHECK(glIsBuffer(buffer));
    ferrogl_destroy(sharing);
}
