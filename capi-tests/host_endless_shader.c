/* A shader that never ends is abandoned with a message, in each stage, and the context goes on. */
#include "host.h"

#define ENDLESS "#version 450\nuniform int zero; float spin() { float x = 0.0; while (zero == 0) x += 1.0; return x; }"

static FILE *messages;

static void check_abandoned(void) {
    char line[512];
    glFinish();
    glGetError();
    clearerr(messages);
    CHECK(fgets(line, sizeof line, messages) && strstr(line, "FERROGL_SHADER_TIMEOUT"));
    while (fgets(line, sizeof line, messages)) {}

    use_program(PLAIN_VERTEX, PLAIN_FRAGMENT);
    glVertexAttrib4f(1, 0, 1, 0, 1);
    glDrawArrays(GL_TRIANGLES, 0, 3);
    CHECK_PIXEL(3, 3, 0x00FF00FF);
    take_picture();
}

int main(void) {
    char path[] = "/tmp/ferrogl-messages-XXXXXX";
    /* The library writes to descriptor 2, and a failed check to the stream, which keeps the old one. */
    stderr = fdopen(dup(2), "w");
    CHECK(dup2(mkstemp(path), 2) == 2 && (messages = fopen(path, "r")) && !unlink(path));
    setenv("FERROGL_SHADER_TIMEOUT", "0.2", 1);
    open_context(FERROGL_PROFILE_COMPATIBILITY);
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
