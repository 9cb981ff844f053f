/* A host that refuses memory, executable pages or threads. Each case restricts a child of its own. */
#include "host.h"
#include <errno.h>
#include <linux/filter.h>
#include <linux/seccomp.h>
#include <sys/mman.h>
#include <sys/prctl.h>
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

/* Makes a system call fail: always if `bits` is zero, and else where its third argument has one of them. */
static void refuse(unsigned call, unsigned bits) {
    struct sock_filter rules[] = {
        BPF_STMT(BPF_LD | BPF_W | BPF_ABS, offsetof(struct seccomp_data, nr)),
        BPF_JUMP(BPF_JMP | BPF_JEQ | BPF_K, call, 0, 3),
        BPF_STMT(BPF_LD | BPF_W | BPF_ABS, offsetof(struct seccomp_data, args[2])),
        BPF_JUMP(BPF_JMP | BPF_JSET | BPF_K, bits, 0, bits != 0),
        BPF_STMT(BPF_RET | BPF_K, SECCOMP_RET_ERRNO | EPERM),
        BPF_STMT(BPF_RET | BPF_K, SECCOMP_RET_ALLOW),
    };
    CHECK(!prctl(PR_SET_NO_NEW_PRIVS, 1, 0, 0, 0));
    CHECK(!prctl(PR_SET_SECCOMP, SECCOMP_MODE_FILTER, &(struct sock_fprog){COUNT(rules), rules}));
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
    refuse(SYS_mmap, PROT_EXEC);
    refuse(SYS_mprotect, PROT_EXEC);
    CHECK(strstr(said_while_rendering(), "so shaders run in a slow interpreter"));
}

static void with_the_interpreter_chosen(void) {
    setenv("FERROGL_BACKEND", "portable", 1);
    CHECK(!*said_while_rendering());
}

static void without_threads(void) {
    refuse(SYS_clone, 0);
    refuse(SYS_clone3, 0);
    render_the_same();
}

static void without_memory(void) {
    render_the_same();
    rlim_t limit = (read_status("/proc/self/status", "VmSize: %llu") << 10) + (200 << 20);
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
