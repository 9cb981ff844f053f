/* A lane that is padding, uncovered or discarded never keeps a loop going. */
#include "check.h"

#define SMALL_TRIANGLE \
    GLSL(450, out float ratio; void main() { \
        vec2 corner = vec2(46) + vec2(gl_VertexID == 1 ? 15 : 0, gl_VertexID == 2 ? 15 : 0); \
        ratio = gl_VertexID == 0 ? 0.5 : 0.2; \
        gl_Position = vec4(corner / 32.0 - 1.0, 0, 1); \
    })

static int drawn_by(const char *vertex, const char *fragment) {
    glDeleteProgram(use_program(vertex, fragment));
    glDrawArrays(GL_TRIANGLES, 0, 3);
    return count_drawn(take_picture());
}

int main(void) {
    setenv("FERROGL_SHADER_TIMEOUT", "2", 1);
    open_context(FERROGL_PROFILE_CORE);
    make_vertex_array();
    int whole = drawn_by(SMALL_TRIANGLE, GLSL(450, out vec4 result; void main() { result = vec4(1); }));
    CHECK(whole > 100);

    /* The loop ends only on the triangle. Then the same where the lanes around it help with derivatives. */
    CHECK_EQUAL(drawn_by(SMALL_TRIANGLE, GLSL(450, in float ratio; out vec4 result; void main() {
        for (result.g = 1; ratio < 0.199 || ratio > 0.501; result.r++) {}
    })), whole);
    CHECK_EQUAL(drawn_by(SMALL_TRIANGLE, GLSL(450, in float ratio; out vec4 result; void main() {
        for (result.g = 1 + dFdx(ratio); ratio < 0.199 || ratio > 0.501; result.r++) {}
    })), whole);

    /* Helpers do finish a loop that ends, even after their quad's real lanes. */
    CHECK_EQUAL(drawn_by(SMALL_TRIANGLE, GLSL(450, out vec4 result; void main() {
        float rounds = 0;
        while (rounds < 2 * gl_FragCoord.x) rounds++;
        result = vec4(dFdx(rounds) == 2);
    })), whole);

    /* It ends only where the fragment was kept. */
    int kept = drawn_by(SMALL_TRIANGLE, GLSL(450, out vec4 result; void main() {
        int step = int(gl_FragCoord.x) & 1;
        if (step == 0) discard;
        for (int i = 0; i < 100 * gl_FragCoord.y; i += step) result.g += 0.01;
    }));
    CHECK(kept > whole / 3 && kept < whole);

    /* It ends only for the vertices that are drawn. */
    glDeleteProgram(use_program(GLSL(450, void main() {
        float x = 0;
        for (int i = gl_VertexID; i != 7; i = min(i + 1, max(i, 7))) x += 0.1;
        gl_Position = vec4(x, 0.1, 0, 1);
    }), GLSL(450, out vec4 result; void main() { result = vec4(1); })));
    glDrawArrays(GL_POINTS, 5, 3);
    CHECK_EQUAL(count_drawn(take_picture()), 3);
    CHECK_EQUAL(glGetError(), GL_NO_ERROR);
}
