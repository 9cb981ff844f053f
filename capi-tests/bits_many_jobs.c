/* Draws that are large enough to be cut into many jobs, and tiles that are drawn over often enough for coarse depth. Each
 * must come out as the same work does in small pieces. */
#include "check.h"

enum { VERTICES = 60000, PIECE = 600 };

static void draw_in_pieces(GLenum mode, int count, int piece) {
    for (int first = 0; first < count; first += piece) glDrawArrays(mode, first, piece), glFinish();
}

/* The shader drops some points, so no job knows where its output goes. The buffer has no room for the last ones. */
static void check_feedback(void) {
    static GLint captured[VERTICES / 2];
    GLuint program = glCreateProgram(), query, written;
    attach_shader(program, GL_VERTEX_SHADER, GLSL(450, flat out int number; void main() { number = gl_VertexID; }));
    attach_shader(program, GL_GEOMETRY_SHADER, GLSL(450, layout(points) in; layout(points, max_vertices = 1) out;
        flat in int number[]; layout(xfb_offset = 0) flat out int kept;
        void main() { kept = number[0]; if (kept % 7 % 3 != 0) EmitVertex(); }));
    link_and_use(program);
    glBindBufferBase(GL_TRANSFORM_FEEDBACK_BUFFER, 0, make_buffer(GL_TRANSFORM_FEEDBACK_BUFFER, sizeof captured, NULL));
    glGenQueries(1, &query);
    glEnable(GL_RASTERIZER_DISCARD);
    glBeginQuery(GL_TRANSFORM_FEEDBACK_PRIMITIVES_WRITTEN, query);
    glBeginTransformFeedback(GL_POINTS);
    for (int half = 0; half < 2; half++) glDrawArrays(GL_POINTS, half * VERTICES / 2, VERTICES / 2);
    glEndTransformFeedback();
    glEndQuery(GL_TRANSFORM_FEEDBACK_PRIMITIVES_WRITTEN);
    glDisable(GL_RASTERIZER_DISCARD);
    glGetQueryObjectuiv(query, GL_QUERY_RESULT, &written);
    CHECK_EQUAL(written, COUNT(captured));
    glGetBufferSubData(GL_TRANSFORM_FEEDBACK_BUFFER, 0, sizeof captured, captured);
    for (int number = 0, i = 0; i < COUNT(captured); number++) {
        if (number % 7 % 3) CHECK_EQUAL(captured[i++], number);
    }
}

/* One strip runs to and fro along the bottom, 3 pixels at a time, and then up the left. Its pattern goes on throughout. */
static void check_stipple(void) {
    use_program(GLSL(450, void main() {
                    int i = gl_VertexID;
                    vec2 pixel = i < 59999 ? vec2(i % 2 * 3, 0) : vec2(0, 63);
                    gl_Position = vec4((pixel + 0.5) / 32 - 1, 0, 1);
                }),
                GLSL(450, out vec4 result; void main() { result = vec4(1); }));
    glEnable(GL_LINE_STIPPLE);
    glLineStipple(3, 0x1C47);
    glDrawArrays(GL_LINE_STRIP, 0, VERTICES);
    glDisable(GL_LINE_STIPPLE);
    Picture picture = take_picture();
    for (int y = 1; y < 63; y++) CHECK_EQUAL(picture.pixels[y * SIZE] != 0, 0x1C47 >> (3 * 59998 + y) / 3 % 16 & 1);
}

static void check_viewports(void) {
    static const char *const vertex = GLSL(450, layout(location = 0) in vec4 position; layout(location = 1) in vec4 color;
        out vec4 tint; void main() { gl_Position = position * vec4(1.2, 1.2, 1.2, 1); tint = color; });
    use_stages(vertex, NULL, NULL, GLSL(450, layout(triangles, invocations = 4) in; layout(triangle_strip, max_vertices = 3) out;
        in vec4 tint[]; out vec4 shade; layout(location = 0) uniform int only;
        void main() {
            for (int i = 0; i < 3 && (only < 0 || only == gl_InvocationID); i++) {
                shade = tint[i]; gl_Position = gl_in[i].gl_Position; gl_ViewportIndex = only < 0 ? gl_InvocationID : 0;
                EmitVertex();
            }
        }), PLAIN_FRAGMENT);
    glEnable(GL_DEPTH_TEST);
    for (int i = 0; i < 4; i++) {
        glViewport(i % 2 * 32, i / 2 * 32, 32, 32 - i);
        glUniform1i(0, i);
        glDrawArrays(GL_TRIANGLES, 0, 6000);
    }
    Picture expected = take_picture();
    for (int i = 0; i < 4; i++) glViewportIndexedf(i, i % 2 * 32, i / 2 * 32, 32, 32 - i);
    glUniform1i(0, -1);
    glDrawArrays(GL_TRIANGLES, 0, 6000);
    CHECK(shows(expected));
    glViewport(0, 0, SIZE, SIZE);
}

/* A pass of one triangle never measures coarse depth. The test changes direction, and depth is cleared, on the way. */
static void check_coarse_depth(void) {
    static const GLenum tests[] = {GL_LESS, GL_LEQUAL, GL_ALWAYS, GL_LESS, GL_GREATER, GL_GEQUAL, GL_LESS, GL_EQUAL};
    Picture pictures[2];
    GLuint query, passed[2];
    glGenQueries(1, &query);
    use_program(PLAIN_VERTEX, PLAIN_FRAGMENT);
    for (int i = 0; i < 2; i++) {
        glBeginQuery(GL_SAMPLES_PASSED, query);
        for (int step = 0; step < 2 * COUNT(tests); step++) {
            glDepthFunc(tests[step % COUNT(tests)]);
            (step < COUNT(tests) ? glDisable : glEnable)(GL_BLEND);
            if (step % 5 == 1) glClear(GL_DEPTH_BUFFER_BIT);
            if (i) draw_in_pieces(GL_TRIANGLES, PIECE, 3);
            if (!i) glDrawArrays(GL_TRIANGLES, 0, PIECE);
        }
        glEndQuery(GL_SAMPLES_PASSED);
        glGetQueryObjectuiv(query, GL_QUERY_RESULT, &passed[i]);
        pictures[i] = take_picture();
    }
    CHECK(passed[0] == passed[1] && count_drawn(pictures[0]) > 0 && !memcmp(&pictures[0], &pictures[1], sizeof *pictures));
    printf("%u %016llx\n", passed[0], (unsigned long long)hash_bytes(pictures, sizeof *pictures));
    glDisable(GL_DEPTH_TEST);
    glDisable(GL_BLEND);
}

/* The colour is the same at all vertices only while it has no array, or an instanced one. */
static void check_steady_varyings(void) {
    static const float colors[][4] = {{0, 0, 1, 1}, {1, 0, 1, 1}, {1, 0, 1, 1}};
    make_cover();
    make_attribute(1, 4, sizeof colors, colors);
    glDrawArrays(GL_TRIANGLES, 0, 3);
    CHECK_PIXEL(31, 0, 0x4000FFFF);
    glVertexAttribDivisor(1, 1);
    glDrawArraysInstanced(GL_TRIANGLES, 0, 3, 2);
    CHECK_PIXEL(31, 0, 0xFF00FFFF);
    glDisableVertexAttribArray(1);
    glVertexAttrib4f(1, 0, 1, 0, 1);
    glDrawArrays(GL_TRIANGLES, 0, 3);
    CHECK_PIXEL(31, 0, 0x00FF00FF);
}

int main(void) {
    open_context(FERROGL_PROFILE_COMPATIBILITY);
    make_random_vertices(VERTICES);
    glBlendFunc(GL_SRC_ALPHA, GL_ONE_MINUS_SRC_ALPHA);
    check_feedback();
    check_stipple();
    check_viewports();
    check_coarse_depth();
    check_steady_varyings();
    CHECK_EQUAL(glGetError(), GL_NO_ERROR);
}
