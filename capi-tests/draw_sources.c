/* Where the four calls read their indices, commands, vertices and instances. */
#include "check.h"

/* Vertex i is a point on pixel (i, 0), and each instance moves it up by the row at location 2. */
static float places[8][2];
static const float rows[] = {1, 2, 3, 4};

static void set_up(void) {
    for (int i = 0; i < 8; i++) places[i][0] = i;
    use_program(GLSL(330 core, layout(location = 0) in vec2 place; layout(location = 1) in vec4 color;
                     layout(location = 2) in float row; out vec4 shade; void main() {
                         gl_Position = vec4((place + vec2(0.5, 0.5 + row)) / 32.0 - 1.0, 0, 1);
                         shade = color;
                     }), PLAIN_FRAGMENT);
    make_attribute(0, 2, sizeof places, places);
    make_attribute(2, 1, sizeof rows, rows);
    glVertexAttribDivisor(2, 1);
    glVertexAttrib4f(1, 1, 0, 1, 1);
}

/* The picture with these columns lit in these rows, each a mask. */
static Picture lit(unsigned columns, unsigned rows) {
    Picture picture = {{0}};
    for (int y = 0; y < 8; y++)
        for (int x = 0; x < 8; x++)
            if (columns >> x & rows >> y & 1) memcpy(&picture.pixels[y * SIZE + x], "\xFF\x00\xFF\xFF", 4);
    return picture;
}

static void check_indices(void) {
    glDrawElements(GL_POINTS, 2, GL_UNSIGNED_BYTE, (GLubyte[]){5, 1});
    CHECK(shows(lit(0x22, 0x2)));
    glDrawElements(GL_POINTS, 2, GL_UNSIGNED_SHORT, (GLushort[]){6, 1});
    CHECK(shows(lit(0x42, 0x2)));
    GLuint indices[] = {7, 0, 3, 4};
    glDrawElements(GL_POINTS, 2, GL_UNSIGNED_INT, indices);
    indices[0] = 2; /* Client memory has been read by now. */
    CHECK(shows(lit(0x81, 0x2)));
    make_buffer(GL_ELEMENT_ARRAY_BUFFER, sizeof indices, indices);
    glDrawElements(GL_POINTS, 2, GL_UNSIGNED_INT, OFFSET(8));
    CHECK(shows(lit(0x18, 0x2)));
    glMultiDrawElementsBaseVertex(GL_POINTS, (GLsizei[]){1, 1}, GL_UNSIGNED_INT, (const void *[]){0, OFFSET(12)}, 2,
        (GLint[]){1, -4});
    CHECK(shows(lit(0x09, 0x2)));
    glEnable(GL_PRIMITIVE_RESTART);
    glPrimitiveRestartIndex(3);
    glDrawElements(GL_POINTS, 4, GL_UNSIGNED_INT, NULL);
    CHECK(shows(lit(0x15, 0x2)));
    glDisable(GL_PRIMITIVE_RESTART);
}

static void check_commands(void) {
    /* Two instances from the second; indices 3 and 4 with a base vertex of -2. */
    const GLint commands[] = {0, /* arrays */ 3, 2, 4, 1, /* elements */ 2, 2, 2, -2, 2};
    for (int in_buffer = 0; in_buffer < 2; in_buffer++) {
        if (in_buffer) make_buffer(GL_DRAW_INDIRECT_BUFFER, sizeof commands, commands);
        glDrawArraysIndirect(GL_POINTS, in_buffer ? OFFSET(4) : commands + 1);
        CHECK(shows(lit(0x70, 0x0C)));
        glDrawElementsIndirect(GL_POINTS, GL_UNSIGNED_INT, in_buffer ? OFFSET(20) : commands + 5);
        CHECK(shows(lit(0x06, 0x18)));
    }
    glDrawArraysInstancedBaseInstance(GL_POINTS, 4, 3, 2, 1);
    CHECK(shows(lit(0x70, 0x0C)));
    glDrawElementsInstancedBaseVertexBaseInstance(GL_POINTS, 2, GL_UNSIGNED_INT, OFFSET(8), 2, -2, 2);
    CHECK(shows(lit(0x06, 0x18)));
    make_buffer(GL_DRAW_INDIRECT_BUFFER, 40, (GLuint[]){1, 1, 0, 0, 99, 1, 1, 7, 0, 99});
    glMultiDrawArraysIndirect(GL_POINTS, NULL, 2, 20);
    CHECK(shows(lit(0x81, 0x2)));
}

static void check_out_of_range(void) {
    const GLuint commands[] = {/* arrays */ 3, 1, 0x80000000, 0xFFFFFFFF, /* elements */ 1000, 1, 0x7FFFFFFF,
        0x7FFFFFFF, 0};
    make_buffer(GL_DRAW_INDIRECT_BUFFER, sizeof commands, commands);
    CHECK_ERROR(GL_NO_ERROR, glDrawArraysIndirect(GL_POINTS, NULL));
    CHECK_ERROR(GL_NO_ERROR, glDrawElementsIndirect(GL_POINTS, GL_UNSIGNED_INT, OFFSET(16)));
    make_buffer(GL_ELEMENT_ARRAY_BUFFER, 12, (GLuint[]){0xFFFFFFFE, 0x40000000, 8});
    CHECK_ERROR(GL_NO_ERROR, glDrawElements(GL_POINTS, 100, GL_UNSIGNED_INT, NULL));
    /* Whatever was read is some element of a buffer, or zero. */
    Picture picture = take_picture(), possible = lit(0xFF, 0x1F);
    for (int i = 0; i < SIZE * SIZE; i++) CHECK(!picture.pixels[i] || possible.pixels[i]);
    glBindBuffer(GL_ELEMENT_ARRAY_BUFFER, 0);
}

static void check_client_arrays(void) {
    glBindBuffer(GL_ARRAY_BUFFER, 0);
    glVertexAttribPointer(0, 2, GL_FLOAT, GL_FALSE, 0, places);
    glVertexAttribPointer(2, 1, GL_FLOAT, GL_FALSE, 0, rows);
    glDrawArraysInstancedBaseInstance(GL_POINTS, 4, 3, 2, 1);
    CHECK(shows(lit(0x70, 0x0C)));
    glDrawElementsBaseVertex(GL_POINTS, 2, GL_UNSIGNED_BYTE, (GLubyte[]){5, 1}, 2);
    memset(places, 0, sizeof places);
    CHECK(shows(lit(0x88, 0x2)));
}

int main(void) {
    FerroglContext *context = open_context(FERROGL_PROFILE_COMPATIBILITY);
    set_up();
    check_indices();
    check_commands();
    check_out_of_range();
    check_client_arrays();

    float current[4];
    glGetVertexAttribfv(1, GL_CURRENT_VERTEX_ATTRIB, current);
    CHECK(!memcmp(current, (float[]){1, 0, 1, 1}, sizeof current));
    ferrogl_destroy(context);
}
