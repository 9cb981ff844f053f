/* A host that refuses memory, executable pages or threads. Each case restricts a child of its own. */
#define _GNU_SOURCE
#include "host.h"
#include <dlfcn.h>
#include <errno.h>
#include <pthread.h>
#include <sys/mman.h>
#include <sys/resource.h>
#include <sys/syscall.h>

static uint64_t *expected;

static void render_freely(void) {
    open_scene(NULL);
    *expected = draw_scene();
}

static void render_the_same(void) {
    open_scene(NULL);
    CHECK(draw_scene() == *expected);
}

/* The library gets these functions in place of the C library's. Unlike a seccomp filter, that works under qemu too. */
static struct {
    int protection, threads;
    size_t sizes_over;
} refused = {.sizes_over = SIZE_MAX};

void *mmap(void *address, size_t size, int protection, int flags, int file, off_t offset) {
    if (protection & refused.protection) return errno = EPERM, MAP_FAILED;
    if (size > refused.sizes_over) return errno = ENOMEM, MAP_FAILED;
    return (void *)syscall(SYS_mmap, address, size, protection, flags, file, offset);
}

int mprotect(void *address, size_t size, int protection) {
    if (protection & refused.protection) return errno = EPERM, -1;
    return syscall(SYS_mprotect, address, size, protection);
}

int pthread_create(pthread_t *thread, const pthread_attr_t *attributes, void *(*run)(void *), void *argument) {
    __typeof__(pthread_create) *create = dlsym(RTLD_NEXT, "pthread_create");
    return refused.threads ? EAGAIN : create(thread, attributes, run, argument);
}

/* What goes to stderr, which must be one line at most. */
static const char *said_while_rendering(void) {
    static char said[1000];
    FILE *file = tmpfile();
    int saved = dup(2);
    dup2(fileno(file), 2);
    open_scene(NULL);
    uint64_t drawn = draw_scene();
    dup2(saved, 2);
    CHECK(drawn == *expected && pread(fileno(file), said, sizeof said - 1, 0) >= 0);
    CHECK(strchr(said, '\n') == strrchr(said, '\n'));
    return said;
}

static void without_executable_memory(void) {
    unsetenv("FERROGL_BACKEND");
    refused.protection = PROT_EXEC;
    CHECK(strstr(said_while_rendering(), "so shaders run in a slow interpreter"));
}

static void with_the_interpreter_chosen(void) {
    setenv("FERROGL_BACKEND", "portable", 1);
    CHECK(!*said_while_rendering());
}

static void without_threads(void) {
    unsigned long long before = read_status("/proc/self/status", "Threads: %llu");
    refused.threads = 1;
    render_the_same();
    CHECK_EQUAL(read_status("/proc/self/status", "Threads: %llu"), before);
}

static void without_memory(void) {
    render_the_same();
    /* qemu ignores the limit. */
    refused.sizes_over = 200 << 20;
    rlim_t limit = (read_status("/proc/self/status", "VmSize: %llu") << 10) + refused.sizes_over;
    CHECK(!setrlimit(RLIMIT_AS, &(struct rlimit){limit, limit}));
    GLuint renderbuffer;
    FerroglContext *large;
    glCreateRenderbuffers(1, &renderbuffer);
    CHECK_ERROR(GL_OUT_OF_MEMORY, make_buffer(GL_COPY_READ_BUFFER, 1 << 30, NULL));
    CHECK_ERROR(GL_OUT_OF_MEMORY, glTexImage2D(GL_TEXTURE_2D, 0, GL_RGBA8, 16384, 16384, 0, GL_RGBA, GL_UNSIGNED_BYTE,
        NULL));
    CHECK_ERROR(GL_OUT_OF_MEMORY, glNamedRenderbufferStorageMultisample(renderbuffer, 4, GL_RGBA8, 8192, 8192));
    CHECK_EQUAL(ferrogl_create(&(FerroglOptions){.width = 16384, .height = 16384}, &large), FERROGL_OUT_OF_MEMORY);
    CHECK(draw_scene() == *expected);
}

int main(void) {
    setenv("FERROGL_THREADS", "3", 1);
    expected = mmap(NULL, sizeof *expected, PROT_READ | PROT_WRITE, MAP_SHARED | MAP_ANONYMOUS, -1, 0);
    in_child(render_freely);
    in_child(without_executable_memory);
    in_child(with_the_interpreter_chosen);
    in_child(without_threads);
    in_child(without_memory);
}
