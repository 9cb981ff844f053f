/* A shader that never ends is abandoned with an error and a message, in each stage, and the context goes on. Time that
 * the process spends suspended does not count. */
#include "host.h"
#include <signal.h>

#define ENDLESS "#version 450\nuniform int zero; float spin() { float x = 0.0; while (zero == 0) x += 1.0; return x; }"

static FILE *messages;
static int reports;

static void on_report(GLenum source, GLenum type, GLuint id, GLenum severity, GLsizei length, const GLchar *text,
                      const void *user) {
    (void)source, (void)id, (void)severity, (void)length, (void)user;
    reports += type == GL_DEBUG_TYPE_ERROR && strstr(text, "FERROGL_SHADER_TIMEOUT");
}

static void check_abandoned(void) {
    char line[512];
    glFinish();
    CHECK_EQUAL(glGetError(), GL_OUT_OF_MEMORY);
    CHECK(reports > 0);
    reports = 0;
    clearerr(messages);
    CHECK(fgets(line, sizeof line, messages) && strstr(line, "FERROGL_SHADER_TIMEOUT"));
    while (fgets(line, sizeof line, messages)) {}

    use_program(PLAIN_VERTEX, PLAIN_FRAGMENT);
    glVertexAttrib4f(1, 0, 1, 0, 1);
    glDrawArrays(GL_TRIANGLES, 0, 3);
    CHECK_PIXEL(3, 3, 0x00FF00FF);
    take_picture();
}

/* The shader loops until it is let go. Meanwhile a child stops the process for twice the limit. */
static void check_suspension(void) {
    const GLbitfield access = GL_MAP_READ_BIT | GL_MAP_WRITE_BIT | GL_MAP_PERSISTENT_BIT | GL_MAP_COHERENT_BIT;
    GLuint buffer, program;
    setenv("FERROGL_SHADER_TIMEOUT", "0.5", 1);
    setenv("FERROGL_THREADS", "2", 1);
    pid_t parent = getpid();
    int start[2];
    CHECK(!pipe(start));
    if (!fork()) {
        if (read(start[0], &buffer, 1) == 1) kill(parent, SIGSTOP), sleep(1), kill(parent, SIGCONT);
        _exit(0);
    }
    open_context(FERROGL_PROFILE_CORE);
    glCreateBuffers(1, &buffer);
    glNamedBufferStorage(buffer, 8, NULL, access);
    volatile uint32_t *gate = glMapNamedBufferRange(buffer, 0, 8, access);
    glBindBufferBase(GL_SHADER_STORAGE_BUFFER, 0, buffer);
    attach_shader(program = glCreateProgram(), GL_COMPUTE_SHADER, GLSL(450, layout(local_size_x = 1) in;
        layout(binding = 0) volatile buffer Gate { uint open, rounds; }; void main() { while (open == 0u) rounds++; }));
    link_and_use(program);
    glDispatchCompute(1, 1, 1);
    glFlush();
    while (gate[1] < 100000) usleep(100);
    CHECK(write(start[1], "", 1) == 1 && wait(NULL) > 0);
    /* It must still be running, well after its next look at the clock. */
    GLsync fence = glFenceSync(GL_SYNC_GPU_COMMANDS_COMPLETE, 0);
    for (uint32_t before = gate[1]; gate[1] - before < 100000;) CHECK_EQUAL(glClientWaitSync(fence, 0, 0), GL_TIMEOUT_EXPIRED);
    gate[0] = 1;
    glFinish();
    CHECK_EQUAL(glGetError(), GL_NO_ERROR);
}

int main(void) {
    in_child(check_suspension);
    char path[] = "/tmp/ferrogl-messages-XXXXXX";
    /* The library writes to descriptor 2, and a failed check to the stream, which keeps the old one. */
    stderr = fdopen(dup(2), "w");
    CHECK(dup2(mkstemp(path), 2) == 2 && (messages = fopen(path, "r")) && !unlink(path));
    setenv("FERROGL_SHADER_TIMEOUT", "0.2", 1);
    open_context(FERROGL_PROFILE_COMPATIBILITY);
    glEnable(GL_DEBUG_OUTPUT);
    glDebugMessageCallback(on_report, NULL);
    make_cover();

    use_program(PLAIN_VERTEX, ENDLESS "out vec4 result; void main() { result = vec4(spin()); }");
    glDrawArrays(GL_TRIANGLES, 0, 3);
    check_abandoned();

    use_program(ENDLESS "out vec4 shade; void main() { gl_Position = shade = vec4(spin()); }", PLAIN_FRAGMENT);
    glDrawArrays(GL_POINTS, 0, 100000);
    check_abandoned();

    GLuint program = glCreateProgram();
    attach_shader(program, GL_COMPUTE_SHADER, ENDLESS "layout(local_size_x = 256) in; buffer Out { float value; }; void main() { value = spin(); }");
    link_and_use(program);
    glDispatchCompute(1000, 1, 1);
    check_abandoned();
}
