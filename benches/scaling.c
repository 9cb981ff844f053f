/* Prints what ten times the triangles, draws or instances costs, and the peak memory when a great many draws are
 * queued with nothing to make them run. */
#include "harness.h"

enum { WIDTH = 1280, HEIGHT = 720, ROUNDS = 15 };

static GLuint program;
static Mesh mesh;

static void triangles(int scale) { glDrawElements(GL_TRIANGLES, mesh.index_count / 10 * scale, GL_UNSIGNED_INT, 0); }

static void draws(int scale) {
    GLint shift = glGetUniformLocation(program, "shift");
    for (int i = 0; i < 5000 * scale; i++) {
        glUniform3f(shift, i % 71 / 71.0f - 0.5f, i % 67 / 67.0f - 0.5f, 0);
        glDrawElements(GL_TRIANGLES, 36, GL_UNSIGNED_INT, OFFSET(i % 9973 * 24 * 97));
    }
    glUniform3f(shift, 0, 0, 0);
}

static void instances(int scale) { glDrawElementsInstanced(GL_TRIANGLES, 36, GL_UNSIGNED_INT, 0, 10000 * scale); }

static double best_frame(void (*work)(int scale), int scale) {
    static uint8_t pixels[WIDTH * HEIGHT * 4];
    double best = INFINITY;
    for (int round = 0; round < ROUNDS; round++) {
        double start = now_ms();
        glClear(GL_COLOR_BUFFER_BIT | GL_DEPTH_BUFFER_BIT);
        work(scale);
        glReadPixels(0, 0, WIDTH, HEIGHT, GL_RGBA, GL_UNSIGNED_BYTE, pixels);
        best = fmin(best, now_ms() - start);
    }
    return best;
}

int main(void) {
    const struct {
        const char *name;
        void (*work)(int scale);
    } kinds[] = {{"triangles", triangles}, {"draws", draws}, {"instances", instances}};
    open_context(0);
    make_target(WIDTH, HEIGHT, 0);
    program = use_program(
        GLSL(layout(location = 0) in vec3 position; uniform mat4 camera; uniform vec3 shift; out vec3 tint;
             void main() {
                 vec3 place = vec3(gl_InstanceID % 317, gl_InstanceID / 317, 0) / -250.0;
                 tint = abs(position); gl_Position = camera * vec4(position + shift + place, 1);
             }),
        GLSL(in vec3 tint; out vec4 color; void main() { color = vec4(tint, 1); }));
    mesh = make_torus(1000, 1000);
    set_camera(program, "camera", 0.7f, 2.2f, (float)WIDTH / HEIGHT);
    glEnable(GL_DEPTH_TEST);
    for (size_t i = 0; i < COUNT(kinds); i++) {
        double once = best_frame(kinds[i].work, 1), tenfold = best_frame(kinds[i].work, 10);
        printf("%-10s %6.2f ms, tenfold %6.2f ms: %.1f times\n", kinds[i].name, once, tenfold, tenfold / once);
    }
    long before = peak_kb();
    draws(1000);
    glFinish();
    printf("5,000,000 draws raised the peak memory by %ld MB\n", (peak_kb() - before) / 1024);
    return glGetError() != GL_NO_ERROR;
}
