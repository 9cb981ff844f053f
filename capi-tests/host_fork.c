/* A child forked after or during rendering goes on with the inherited context, or makes a new one. */
#include "host.h"
#include <pthread.h>
#include <stdatomic.h>

static uint64_t expected;
static atomic_bool is_done;

static void use_inherited_queue(void) { CHECK(hash_scene() == expected); }

static void use_both(void) {
    CHECK(draw_scene() == expected);
    FerroglContext *context = open_scene(NULL);
    CHECK(draw_scene() == expected);
    ferrogl_destroy(context);
}

static void fork_again(void) {
    use_both();
    open_scene(NULL);
    in_child(use_both);
}

static void *keep_rendering(void *unused) {
    while (!is_done) {
        FerroglContext *context = open_scene(NULL);
        for (int i = 0; i < 3; i++) CHECK(draw_scene() == expected);
        ferrogl_destroy(context);
    }
    return unused;
}

int main(void) {
    setenv("FERROGL_THREADS", "4", 1);
    open_scene(NULL);
    expected = draw_scene();
    in_child(fork_again);
    queue_scene();
    in_child(use_inherited_queue);
    for (int i = 0; i < 20; i++) {
        for (int frame = 0; frame < 3; frame++) queue_scene(), glFlush();
        in_child(use_inherited_queue);
        use_inherited_queue();
    }

    pthread_t threads[2];
    for (int i = 0; i < COUNT(threads); i++) pthread_create(&threads[i], NULL, keep_rendering, NULL);
    for (int i = 0; i < 60; i++) in_child(use_both);
    is_done = 1;
    for (int i = 0; i < COUNT(threads); i++) pthread_join(threads[i], NULL);
    CHECK(draw_scene() == expected);
}
