/* Targets that are as long as they may be and have few pixels: every kind of primitive reaches their far end. */
#include "check.h"

static void check_shape(int width, int height) {
    static uint32_t pixels[2 * 16384];
    static const GLenum modes[] = {GL_POINTS, GL_LINES, GL_TRIANGLE_STRIP};
    const int length = width > height ? width : height;
    const int counts[] = {width * height, 2 * width * height / length, 4};
    draw_to_new_renderbuffer(GL_RGBA8, width, height);
    glViewport(0, 0, width, height);
    glUniform2i(0, width, height);
    for (int kind = 0; kind < COUNT(modes); kind++) {
        glClear(GL_COLOR_BUFFER_BIT);
        glUniform1i(1, kind);
        glDrawArrays(modes[kind], 0, counts[kind]);
        CHECK_ERROR(GL_NO_ERROR, glReadPixels(0, 0, width, height, GL_RGBA, GL_UNSIGNED_BYTE, pixels));
        for (int i = 0; i < width * height; i++)
            if (pixels[i] != ~0u) FAIL("primitive %d misses pixel %d of %d by %d", kind, i, width, height);
    }
}

int main(void) {
    static const int shapes[][2] = {{8192, 4}, {8193, 1}, {16384, 1}, {16384, 2}};
    open_context(FERROGL_PROFILE_COMPATIBILITY);
    use_program(GLSL(450, layout(location = 0) uniform ivec2 size; layout(location = 1) uniform int kind;
                     void main() {
                         int i = gl_VertexID;
                         vec2 point = (vec2(i % size.x, i / size.x) + 0.5) / size;
                         vec2 line = size.x > size.y ? vec2(i % 2, (i / 2 + 0.5) / size.y) : vec2((i / 2 + 0.5) / size.x, i % 2);
                         gl_Position = vec4((kind == 0 ? point : kind == 1 ? line : vec2(i % 2, i / 2)) * 2 - 1, 0, 1);
                     }),
                GLSL(450, out vec4 result; void main() { result = vec4(1); }));
    for (int i = 0; i < COUNT(shapes); i++) {
        check_shape(shapes[i][0], shapes[i][1]);
        check_shape(shapes[i][1], shapes[i][0]);
    }
}
