/* The host's handlers of SIGSEGV and SIGBUS work on memory that the library touches for it, and run on the thread that
 * made the call. */
#include "host.h"
#include <pthread.h>
#include <signal.h>
#include <sys/mman.h>

enum { SIDE = 512, BYTES = SIDE * SIDE * 4 };

static uint32_t *watched;
static pthread_t caller;
static int file = -1;
static volatile sig_atomic_t faults;

static void on_fault(int number, siginfo_t *info, void *context) {
    size_t page = sysconf(_SC_PAGESIZE), offset = (char *)info->si_addr - (char *)watched;
    (void)context;
    if (offset >= BYTES || !pthread_equal(pthread_self(), caller)) _exit(3);
    if (number == SIGBUS ? ftruncate(file, offset / page * page + page)
                         : mprotect((char *)watched + offset / page * page, page, PROT_READ | PROT_WRITE)) {
        _exit(4);
    }
    faults++;
}

static void watch(int protection) {
    faults = 0;
    CHECK(!mprotect(watched, BYTES, protection));
}

static void check_filled(uint32_t texel) {
    CHECK(faults > 0);
    for (int i = 0; i < SIDE * SIDE; i++) CHECK_EQUAL(watched[i], texel);
}

int main(void) {
    struct sigaction action = {.sa_sigaction = on_fault, .sa_flags = SA_SIGINFO};
    GLuint texture, framebuffer;
    setenv("FERROGL_THREADS", "4", 1);
    caller = pthread_self();
    watched = mmap(NULL, BYTES, PROT_READ, MAP_PRIVATE | MAP_ANONYMOUS, -1, 0);
    CHECK(watched != MAP_FAILED && !sigaction(SIGSEGV, &action, NULL) && !sigaction(SIGBUS, &action, NULL));
    open_context(FERROGL_PROFILE_COMPATIBILITY);
    glCreateTextures(GL_TEXTURE_2D, 1, &texture);
    glTextureStorage2D(texture, 1, GL_RGBA8, SIDE, SIDE);
    glCreateFramebuffers(1, &framebuffer);
    glNamedFramebufferTexture(framebuffer, GL_COLOR_ATTACHMENT0, texture, 0);
    glBindFramebuffer(GL_FRAMEBUFFER, framebuffer);

    for (int round = 0; round < 5; round++) {
        glClearColor(1, 0, 0, 1);
        glClear(GL_COLOR_BUFFER_BIT);
        watch(PROT_READ);
        glReadPixels(0, 0, SIDE, SIDE, GL_BGRA, GL_UNSIGNED_BYTE, watched);
        check_filled(0xFFFF0000);

        watch(PROT_NONE);
        glTextureSubImage2D(texture, 0, 0, 0, SIDE, SIDE, GL_RGBA, GL_UNSIGNED_BYTE, watched);
        CHECK(faults > 0);
        CHECK_PIXEL(SIDE - 1, SIDE - 1, 0x0000FFFF);

        watch(PROT_NONE);
        GLuint buffer = make_buffer(GL_COPY_READ_BUFFER, BYTES, watched);
        CHECK(faults > 0);
        watch(PROT_READ);
        glGetTextureImage(texture, 0, GL_BGRA, GL_UNSIGNED_BYTE, BYTES, watched);
        check_filled(0xFF0000FF);
        watch(PROT_READ);
        glGetNamedBufferSubData(buffer, 0, BYTES, watched);
        check_filled(0xFFFF0000);
    }

    /* A file that grows as its mapping is written. */
    char path[] = "/tmp/ferrogl-watched-XXXXXX";
    CHECK((file = mkstemp(path)) >= 0 && !unlink(path));
    CHECK(mmap(watched, BYTES, PROT_READ | PROT_WRITE, MAP_SHARED | MAP_FIXED, file, 0) == watched);
    faults = 0;
    glReadPixels(0, 0, SIDE, SIDE, GL_BGRA, GL_UNSIGNED_BYTE, watched);
    check_filled(0xFF0000FF);
}
