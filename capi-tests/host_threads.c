/* Many threads with a context each, contexts that share while others draw, the workers' signal masks, the caller's
 * floating-point mode, and leaving with work still queued. */
#include "host.h"
#include <dirent.h>
#include <dlfcn.h>
#include <fenv.h>
#include <pthread.h>
#include <signal.h>

static uint64_t expected;
static GLuint shared_program;

static void *render(void *share) {
    FerroglContext *context = open_scene(share);
    for (int i = 0; i < 5; i++) {
        if (share) {
            GLuint texture, buffer = make_buffer(GL_COPY_READ_BUFFER, 4096, NULL);
            glCreateTextures(GL_TEXTURE_2D, 1, &texture);
            glTextureStorage2D(texture, 1, GL_RGBA8, 16, 16);
            glDeleteTextures(1, &texture);
            glDeleteBuffers(1, &buffer);
            glUseProgram(shared_program);
        }
        CHECK(draw_scene() == expected);
    }
    queue_scene();
    ferrogl_destroy(context);
    return NULL;
}

static void run_threads(FerroglContext *share) {
    pthread_t threads[32];
    pthread_attr_t small_stack;
    pthread_attr_init(&small_stack);
    pthread_attr_setstacksize(&small_stack, 256 << 10);
    for (int i = 0; i < COUNT(threads); i++) CHECK(!pthread_create(&threads[i], &small_stack, render, share));
    CHECK(draw_scene() == expected);
    for (int i = 0; i < COUNT(threads); i++) pthread_join(threads[i], NULL);
}

static void check_workers_block_signals(void) {
    DIR *tasks = opendir("/proc/self/task");
    int workers = 0;
    for (struct dirent *task; (task = readdir(tasks));) {
        if (task->d_name[0] == '.' || atoi(task->d_name) == getpid()) continue;
        char path[300];
        snprintf(path, sizeof path, "/proc/self/task/%s/status", task->d_name);
        const unsigned long long wanted = 1 << (SIGINT - 1) | 1 << (SIGTERM - 1) | 1 << (SIGALRM - 1) | 1 << (SIGCHLD - 1);
        CHECK_EQUAL(read_status(path, "SigBlk: %llx") & wanted, wanted);
        workers++;
    }
    closedir(tasks);
    CHECK(workers > 0);
}

static void check_floating_point_mode(void) {
    fesetround(FE_TOWARDZERO);
    CHECK(draw_scene() == expected);
    volatile float one = 1, three = 3;
    CHECK(fegetround() == FE_TOWARDZERO && one / three < 0.33333334f);
    fesetround(FE_TONEAREST);
}

static void leave_with_work_queued(void) {
    void *library = dlopen("libGL.so.1", RTLD_NOW);
    for (int frame = 0; frame < 3; frame++) queue_scene(), glFlush();
    queue_scene();
    CHECK(library && !dlclose(library));
}

int main(void) {
    setenv("FERROGL_THREADS", "4", 1);
    FerroglContext *first = open_scene(NULL);
    expected = draw_scene();
    check_workers_block_signals();
    shared_program = get_integer(GL_CURRENT_PROGRAM);
    run_threads(NULL);
    run_threads(first);
    /* This also lets the threads end: qemu hangs in a child that was forked while one did. */
    check_floating_point_mode();
    in_child(leave_with_work_queued);
    leave_with_work_queued();
}
