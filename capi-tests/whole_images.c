/* Passes over a large image, and reading it back, have short ways that bypass the planes of visibility and the caches. */
#include "check.h"

enum { WIDTH = 1923, HEIGHT = 1083, ROW = WIDTH + 2, UNTOUCHED = 0x5A, SPOT = 20 };

static void draw(float shade, int x, int y, int width, int height) {
    glUniform1f(0, shade / 255);
    glViewport(x, y, width, height);
    glDrawArrays(GL_TRIANGLE_STRIP, 0, 4);
}

/* The picture has one spot, which lies over the pass. Rows start at every alignment. */
static void check_picture(int spot_x, int spot_y, int skew) {
    size_t size = 4 * ROW * HEIGHT + 64;
    uint8_t *bytes = memset(malloc(size), UNTOUCHED, size);
    glReadPixels(0, 0, WIDTH, HEIGHT, GL_RGBA, GL_UNSIGNED_BYTE, bytes + skew);
    for (long at = -skew; at < (long)size - skew; at++) {
        int x = at / 4 % ROW, y = at / 4 / ROW;
        int is_spot = (unsigned)(x - spot_x) < SPOT && (unsigned)(y - spot_y) < SPOT;
        uint8_t pixel[] = {x, y, is_spot ? 30 : 20, 255};
        CHECK_EQUAL(bytes[at + skew], at < 0 || x >= WIDTH || y >= HEIGHT ? UNTOUCHED : pixel[at % 4]);
    }
    free(bytes);
}

int main(void) {
    FerroglContext *context;
    CHECK_EQUAL(ferrogl_create(&(FerroglOptions){.width = WIDTH, .height = HEIGHT}, &context), FERROGL_OK);
    CHECK_EQUAL(ferrogl_make_current(context), FERROGL_OK);
    use_program(GLSL(450, void main() { gl_Position = vec4(gl_VertexID % 2 * 2 - 1, gl_VertexID / 2 * 2 - 1, 0, 1); }),
        GLSL(450, layout(location = 0) uniform float shade; out vec4 color;
            void main() { color = vec4(vec2(ivec2(gl_FragCoord.xy) & 255) / 255, shade, 1); }));
    make_vertex_array();
    glPixelStorei(GL_PACK_ROW_LENGTH, ROW);
    for (int round = 0; round < 3; round++) {
        int spot_x = 250 + 700 * round, spot_y = 900 - 390 * round;
        if (round == 1) glClear(GL_COLOR_BUFFER_BIT);
        draw(10, 1000, 100, 200, 90);
        draw(20, 0, 0, WIDTH, HEIGHT);
        draw(30, spot_x, spot_y, SPOT, SPOT);
        check_picture(spot_x, spot_y, 7 * round);
    }
}
