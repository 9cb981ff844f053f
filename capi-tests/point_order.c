/* Points of mixed sizes give the same picture in one draw, where small ones are rasterized four at a time, as one by one. */
#include "check.h"

enum { SIDE = 150, POINTS = 3000 };

static void draw_in_groups(int group, uint32_t *pixels) {
    glClear(GL_COLOR_BUFFER_BIT | GL_DEPTH_BUFFER_BIT);
    for (int first = 0; first < POINTS; first += group) {
        glDrawArrays(GL_POINTS, first, group);
        glFinish();
    }
    CHECK_ERROR(GL_NO_ERROR, glReadPixels(0, 0, SIDE, SIDE, GL_RGBA, GL_UNSIGNED_BYTE, pixels));
}

int main(void) {
    static uint32_t together[SIDE * SIDE], apart[SIDE * SIDE];
    open_context(FERROGL_PROFILE_COMPATIBILITY);
    draw_to_new_renderbuffer(GL_RGBA8, SIDE, SIDE);
    glViewport(0, 0, SIDE, SIDE);
    use_program(GLSL(450, out vec4 color;
                     void main() {
                         /* Neighbours in the draw overlap, so their order shows. */
                         vec2 place = fract(vec2(0.618034, 0.414214) * (gl_VertexID / 5)) + 0.01 * (gl_VertexID % 3);
                         gl_Position = vec4(place * 2 - 1, 0, 1);
                         gl_PointSize = gl_VertexID % 29 == 0 ? 6 + gl_VertexID % 40 : 1 + gl_VertexID % 7 * 0.7;
                         color = vec4(fract(vec3(0.37, 0.71, 0.13) * gl_VertexID), 0.5);
                     }),
                GLSL(450, in vec4 color; out vec4 result; void main() { result = color; }));
    glEnable(GL_PROGRAM_POINT_SIZE);
    glBlendFunc(GL_SRC_ALPHA, GL_ONE_MINUS_SRC_ALPHA);
    for (int blends = 0; blends < 2; blends++) {
        if (blends) glEnable(GL_BLEND);
        draw_in_groups(POINTS, together);
        draw_in_groups(1, apart);
        int drawn = 0;
        for (int i = 0; i < SIDE * SIDE; i++) {
            if (together[i] != apart[i]) FAIL("pixel %d differs with blending %d", i, blends);
            drawn += apart[i] != 0;
        }
        CHECK(drawn > SIDE * SIDE / 2);
    }
}
