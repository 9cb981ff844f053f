/* Prints what ten times the triangles, draws or instances costs, and the peak memory when a great many draws are
 * queued with nothing to make them run. */
#include "harness.h"

enum { WIDTH = 1280, HEIGHT = 720, ROUNDS = 15 };

static GLuint program;
static Mesh mesh;

/* Each of these draws `tenths` tenths of its work, from tenth `first` on. */
typedef void Work(int first, int tenths);

static void triangles(int first, int tenths) {
    int tenth = mesh.index_count / 10;
    glDrawElements(GL_TRIANGLES, tenth * tenths, GL_UNSIGNED_INT, OFFSET(4 * tenth * first));
}

static void draws(int first, int tenths) {
    GLint shift = glGetUniformLocation(program, "shift");
    for (int i = 5000 * first; i < 5000 * (first + tenths); i++) {
        glUniform3f(shift, i % 71 / 71.0f - 0.5f, i % 67 / 67.0f - 0.5f, 0);
        glDrawElements(GL_TRIANGLES, 36, GL_UNSIGNED_INT, OFFSET(i % 9973 * 24 * 97));
    }
    glUniform3f(shift, 0, 0, 0);
}

static void instances(int first, int tenths) {
    GLint skipped = glGetUniformLocation(program, "skipped");
    glUniform1i(skipped, 10000 * first);
    glDrawElementsInstanced(GL_TRIANGLES, 36, GL_UNSIGNED_INT, 0, 10000 * tenths);
    glUniform1i(skipped, 0);
}

static double frame(Work *work, int first, int tenths) {
    static uint8_t pixels[WIDTH * HEIGHT * 4];
    double start = now_ms();
    glClear(GL_COLOR_BUFFER_BIT | GL_DEPTH_BUFFER_BIT);
    work(first, tenths);
    glReadPixels(0, 0, WIDTH, HEIGHT, GL_RGBA, GL_UNSIGNED_BYTE, pixels);
    return now_ms() - start;
}

/* The tenths differ in how much is culled, so the whole is held against their mean. */
static void measure(const char *name, Work *work) {
    double tenth = INFINITY, whole = INFINITY;
    for (int round = 0; round < ROUNDS; round++) {
        double sum = 0;
        for (int first = 0; first < 10; first++) sum += frame(work, first, 1);
        tenth = fmin(tenth, sum / 10);
        whole = fmin(whole, frame(work, 0, 10));
    }
    printf("%-10s %6.2f ms, tenfold %6.2f ms: %.1f times\n", name, tenth, whole, whole / tenth);
}

int main(void) {
    open_context(0);
    make_target(WIDTH, HEIGHT, 0);
    program = use_program(
        GLSL(layout(location = 0) in vec3 position; uniform mat4 camera; uniform vec3 shift; uniform int skipped;
             out vec3 tint;
             void main() {
                 int number = gl_InstanceID + skipped;
                 vec3 place = vec3(number % 317, number / 317, 0) / -250.0;
                 tint = abs(position); gl_Position = camera * vec4(position + shift + place, 1);
             }),
        GLSL(in vec3 tint; out vec4 color; void main() { color = vec4(tint, 1); }));
    mesh = make_torus(1000, 1000);
    set_camera(program, "camera", 0.7f, 2.2f, (float)WIDTH / HEIGHT);
    glEnable(GL_DEPTH_TEST);
    measure("triangles", triangles);
    measure("draws", draws);
    measure("instances", instances);
    long before = peak_kb();
    draws(0, 1000);
    glFinish();
    printf("5,000,000 draws raised the peak memory by %ld MB\n", (peak_kb() - before) / 1024);
    return glGetError() != GL_NO_ERROR;
}
