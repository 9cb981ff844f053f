/* Memory stays flat over many contexts, and over many frames of one. */
#include "host.h"

static void check_flat(const char *what, int count, void (*step)(int)) {
    unsigned long long early = 0;
    for (int i = 0; i < count; i++) {
        step(i);
        if (i == count / 4) early = read_status("/proc/self/status", "VmRSS: %llu");
    }
    unsigned long long late = read_status("/proc/self/status", "VmRSS: %llu");
    if (late > early + 2048) FAIL("%s: %llu KB grew to %llu KB", what, early, late);
}

static void cycle_context(int number) {
    FerroglContext *context = open_context(FERROGL_PROFILE_COMPATIBILITY);
    char fragment[128];
    snprintf(fragment, sizeof fragment, "void main() { gl_FragColor = vec4(1, %d.0 * gl_FragCoord.x, 0, 1); }",
        number + 2);
    use_program(PLAIN_VERTEX, fragment);
    make_cover();
    glDrawArrays(GL_TRIANGLES, 0, 3);
    CHECK_PIXEL(9, 9, 0xFFFF00FF);
    glDrawArrays(GL_TRIANGLES, 0, 3);
    ferrogl_destroy(context);
}

static void draw_frame(int number) {
    GLuint buffer = make_cover();
    glClear(GL_COLOR_BUFFER_BIT);
    glViewport(number % 50, 0, 8, 8);
    glVertexAttrib4f(1, 1, 0, number & 1, 1);
    glDrawElements(GL_TRIANGLES, 3, GL_UNSIGNED_BYTE, (GLubyte[]){0, 1, 2});
    glDeleteBuffers(1, &buffer);
    CHECK_PIXEL(number % 50, 0, number & 1 ? 0xFF00FFFF : 0xFF0000FF);
}

int main(void) {
    check_flat("contexts", 2000, cycle_context);
    open_context(FERROGL_PROFILE_COMPATIBILITY);
    use_program(PLAIN_VERTEX, PLAIN_FRAGMENT);
    check_flat("frames", 100000, draw_frame);
}
