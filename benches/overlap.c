/* Prints how well a program's own time and the drawing of its frames overlap. It fails if a program that reads through
 * a pixel buffer spends a fifth of a frame's cost in GL calls, or if one that reads nothing back takes a fifth longer than
 * the slower of the two sides. */
#include "harness.h"
#include <unistd.h>

enum { WIDTH = 1280, HEIGHT = 720, FRAMES = 40 };

static GLuint program;
static Mesh mesh;

static void draw_frame(int frame) {
    glClear(GL_COLOR_BUFFER_BIT | GL_DEPTH_BUFFER_BIT);
    set_camera(program, "camera", 0.01f * frame, 2.2f, (float)WIDTH / HEIGHT);
    glDrawElements(GL_TRIANGLES, mesh.index_count, GL_UNSIGNED_INT, 0);
}

static void compute_for(double ms) {
    for (double end = now_ms() + ms; now_ms() < end;) {}
}

/* The milliseconds that a frame spends in GL calls, with a sleep between the read and the map. */
static double read_back(double sleep_ms) {
    double inside = 0;
    for (int frame = 0; frame < FRAMES; frame++) {
        double start = now_ms();
        draw_frame(frame);
        glReadPixels(0, 0, WIDTH, HEIGHT, GL_RGBA, GL_UNSIGNED_BYTE, NULL);
        glFlush();
        inside += now_ms() - start;
        usleep(sleep_ms * 1e3);
        start = now_ms();
        const uint32_t *pixels = glMapBuffer(GL_PIXEL_PACK_BUFFER, GL_READ_ONLY);
        if (!pixels || !memcmp(pixels, pixels + WIDTH, 4 * WIDTH * (HEIGHT - 1))) die("no picture", "");
        glUnmapBuffer(GL_PIXEL_PACK_BUFFER);
        inside += now_ms() - start;
    }
    return inside / FRAMES;
}

/* The milliseconds of a frame in which the program also spends `own_ms` in its own way, and asks for nothing back. */
static double run_ahead(void (*spend)(double), double own_ms) {
    double start = now_ms();
    for (int frame = 0; frame < FRAMES; frame++) draw_frame(frame), glFlush(), spend(own_ms);
    glFinish();
    return (now_ms() - start) / FRAMES;
}

static void sleep_for(double ms) { usleep(ms * 1e3); }

int main(void) {
    open_context(0);
    make_target(WIDTH, HEIGHT, 0);
    program = use_program(
        GLSL(layout(location = 0) in vec3 position; uniform mat4 camera; out vec3 tint;
             void main() { tint = abs(position); gl_Position = camera * vec4(position, 1); }),
        GLSL(in vec3 tint; out vec4 color; void main() { color = vec4(tint, 1); }));
    mesh = make_torus(1000, 500);
    make_buffer(GL_PIXEL_PACK_BUFFER, WIDTH * HEIGHT * 4, NULL);
    glEnable(GL_DEPTH_TEST);

    read_back(0);
    double cost = read_back(0), inside = read_back(3 * cost);
    printf("a frame costs %.2f ms; with a sleep before the map, %.2f ms are in GL calls: %.1f%%\n", cost, inside,
           100 * inside / cost);
    int is_slow = inside > cost / 5;

    /* While the program has the calling thread, the workers draw alone: that is the other side's time. */
    double drawing = 0;
    for (int frame = 0; frame < FRAMES; frame++) {
        double start = now_ms();
        draw_frame(frame);
        GLsync fence = glFenceSync(GL_SYNC_GPU_COMMANDS_COMPLETE, 0);
        while (glClientWaitSync(fence, GL_SYNC_FLUSH_COMMANDS_BIT, 0) == GL_TIMEOUT_EXPIRED) usleep(50);
        glDeleteSync(fence);
        drawing += (now_ms() - start) / FRAMES;
    }
    for (double own = drawing / 2; own < 3 * drawing; own *= 2) {
        double asleep = run_ahead(sleep_for, own), busy = run_ahead(compute_for, own), slower = fmax(own, drawing);
        printf("workers %.2f ms, program %.2f ms: a frame takes %.2f of the slower if it sleeps, %.2f if it computes\n",
               drawing, own, asleep / slower, busy / slower);
        is_slow |= fmax(asleep, busy) > 1.2 * slower;
    }
    return is_slow || glGetError() != GL_NO_ERROR;
}
