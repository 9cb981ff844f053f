/* Every mode through each of the four calls gives the pixels of glDrawArrays, with and without the later stages. */
#include "check.h"

enum { FIRST = 6, VERTICES = 24 };

static Picture check_mode(GLenum mode) {
    fprintf(stderr, "mode %#x\n", mode);
    glDrawArrays(mode, FIRST, VERTICES);
    Picture expected = take_picture();

    glDrawElements(mode, VERTICES, GL_UNSIGNED_SHORT, OFFSET(2 * FIRST));
    CHECK(shows(expected));
    glMultiDrawArrays(mode, (GLint[]){0, FIRST}, (GLsizei[]){0, VERTICES}, 2);
    CHECK(shows(expected));
    glDrawArraysIndirect(mode, OFFSET(0));
    CHECK(shows(expected));
    glDrawElementsIndirect(mode, GL_UNSIGNED_SHORT, OFFSET(16));
    CHECK(shows(expected));

    /* Each range starts anew, and they are drawn in order. */
    glDrawArrays(mode, 13, 14);
    glDrawArrays(mode, 1, 12);
    Picture two = take_picture();
    glMultiDrawArrays(mode, (GLint[]){13, 1}, (GLsizei[]){14, 12}, 2);
    CHECK(shows(two));
    return expected;
}

/* Without a geometry shader an adjacency mode is `plain` on these vertices of each `period`. */
static void check_neighbours_are_dropped(GLenum mode, GLenum plain, int skipped, int period, unsigned kept) {
    Picture expected = check_mode(mode);
    GLubyte indices[VERTICES];
    int count = 0;
    for (int i = skipped; i < VERTICES - skipped; i++)
        if (kept >> i % period & 1) indices[count++] = FIRST + i;
    GLuint elements = get_integer(GL_ELEMENT_ARRAY_BUFFER_BINDING);
    make_buffer(GL_ELEMENT_ARRAY_BUFFER, count, indices);
    glDrawElements(plain, count, GL_UNSIGNED_BYTE, NULL);
    CHECK(shows(expected));
    glBindBuffer(GL_ELEMENT_ARRAY_BUFFER, elements);
}

/* A geometry shader that puts a point on every input vertex, neighbours too, shows the same as GL_POINTS. */
static void check_geometry(const char *input, const GLenum *modes, int count, Picture points) {
    char source[512];
    snprintf(source, sizeof source,
             "#version 330 core\nlayout(%s) in; layout(points, max_vertices = 6) out; void main() {"
             "for (int i = 0; i < gl_in.length(); i++) { gl_Position = gl_in[i].gl_Position; EmitVertex(); } }", input);
    use_stages(PLAIN_VERTEX, NULL, NULL, source, GLSL(330 core, out vec4 result; void main() { result = vec4(1); }));
    for (int i = 0; i < count; i++) {
        Picture picture = check_mode(modes[i]);
        for (int p = 0; p < SIZE * SIZE; p++) CHECK(!picture.pixels[p] == !points.pixels[p]);
    }
}

static void check_patches(Picture triangles) {
    const char *control = GLSL(400 core, layout(vertices = 3) out; void main() {
        gl_out[gl_InvocationID].gl_Position = gl_in[gl_InvocationID].gl_Position;
        gl_TessLevelOuter = float[](1, 1, 1, 1);
        gl_TessLevelInner = float[](1, 1);
    });
    const char *evaluation = GLSL(400 core, layout(triangles) in; out vec4 shade; void main() {
        gl_Position = mat3x4(gl_in[0].gl_Position, gl_in[1].gl_Position, gl_in[2].gl_Position) * gl_TessCoord;
        shade = vec4(1);
    });
    const char *vertex = GLSL(400 core, in vec4 position; void main() { gl_Position = position; });
    /* The control stage is optional; the default levels are 1 too. */
    for (int has_control = 0; has_control < 2; has_control++) {
        use_stages(vertex, has_control ? control : NULL, evaluation, NULL, PLAIN_FRAGMENT);
        Picture picture = check_mode(GL_PATCHES);
        for (int p = 0; p < SIZE * SIZE; p++) CHECK(!picture.pixels[p] == !triangles.pixels[p]);
    }
}

static void check_profile(int profile) {
    FerroglContext *context = open_context(profile);
    GLushort indices[FIRST + VERTICES];
    for (int i = 0; i < COUNT(indices); i++) indices[i] = i;
    const GLint commands[] = {VERTICES, 1, FIRST, 0, /* elements */ VERTICES, 1, 2, FIRST - 2, 0};
    make_vertex_array();
    make_random_vertices(FIRST + VERTICES);
    make_buffer(GL_ELEMENT_ARRAY_BUFFER, sizeof indices, indices);
    make_buffer(GL_DRAW_INDIRECT_BUFFER, sizeof commands, commands);

    use_program(PLAIN_VERTEX, PLAIN_FRAGMENT);
    GLenum last = profile == FERROGL_PROFILE_CORE ? GL_TRIANGLE_FAN : GL_POLYGON;
    for (GLenum mode = GL_POINTS; mode <= last; mode++) check_mode(mode);
    Picture points = check_mode(GL_POINTS), triangles = check_mode(GL_TRIANGLES);
    check_neighbours_are_dropped(GL_LINES_ADJACENCY, GL_LINES, 0, 4, 0x6);
    check_neighbours_are_dropped(GL_LINE_STRIP_ADJACENCY, GL_LINE_STRIP, 1, 1, 0x1);
    check_neighbours_are_dropped(GL_TRIANGLES_ADJACENCY, GL_TRIANGLES, 0, 2, 0x1);
    check_neighbours_are_dropped(GL_TRIANGLE_STRIP_ADJACENCY, GL_TRIANGLE_STRIP, 0, 2, 0x1);

    check_geometry("points", (GLenum[]){GL_POINTS}, 1, points);
    check_geometry("lines", (GLenum[]){GL_LINES, GL_LINE_STRIP, GL_LINE_LOOP}, 3, points);
    check_geometry("triangles", (GLenum[]){GL_TRIANGLES, GL_TRIANGLE_STRIP, GL_TRIANGLE_FAN}, 3, points);
    check_geometry("lines_adjacency", (GLenum[]){GL_LINES_ADJACENCY, GL_LINE_STRIP_ADJACENCY}, 2, points);
    check_geometry("triangles_adjacency", (GLenum[]){GL_TRIANGLES_ADJACENCY, GL_TRIANGLE_STRIP_ADJACENCY}, 2, points);
    check_patches(triangles);
    ferrogl_destroy(context);
}

int main(void) {
    check_profile(FERROGL_PROFILE_COMPATIBILITY);
    check_profile(FERROGL_PROFILE_CORE);
}
