/* Buffer contents, and that a queued draw sees a buffer as it was when the draw was called. */
#include "check.h"

static void check_contents(void) {
    GLuint buffers[2];
    uint8_t bytes[8];
    glCreateBuffers(2, buffers);
    glNamedBufferData(buffers[0], 8, NULL, GL_STREAM_DRAW);
    glGetNamedBufferSubData(buffers[0], 0, 8, bytes);
    CHECK(!memcmp(bytes, (uint8_t[8]){0}, 8));
    glNamedBufferStorage(buffers[1], 4, "wxyz", 0);
    glClearNamedBufferSubData(buffers[0], GL_RG8, 2, 4, GL_RG, GL_FLOAT, (float[]){1, 0.2f});
    glCopyNamedBufferSubData(buffers[1], buffers[0], 2, 5, 2);
    glGetNamedBufferSubData(buffers[0], 0, 8, bytes);
    CHECK(!memcmp(bytes, "\0\0\xFF\x33\xFFyz", 8));

    CHECK_ERROR(GL_INVALID_OPERATION, glNamedBufferSubData(buffers[1], 0, 1, "a"));
    CHECK_ERROR(GL_INVALID_OPERATION, glNamedBufferData(buffers[1], 1, "a", GL_STATIC_DRAW));
    CHECK_ERROR(GL_INVALID_OPERATION, glMapNamedBuffer(buffers[1], GL_READ_ONLY));
    CHECK_ERROR(GL_INVALID_VALUE, glNamedBufferSubData(buffers[0], 5, 4, "abcd"));
    CHECK_ERROR(GL_INVALID_VALUE, glNamedBufferSubData(buffers[0], INTPTR_MAX, INTPTR_MAX, "abcd"));
    CHECK_ERROR(GL_INVALID_VALUE, glCopyNamedBufferSubData(buffers[0], buffers[0], 0, 2, 4));
    CHECK_ERROR(GL_OUT_OF_MEMORY, glNamedBufferData(buffers[0], (GLsizeiptr)1 << 50, NULL, GL_STATIC_DRAW));
    CHECK(!memcmp(glMapNamedBufferRange(buffers[0], 5, 2, GL_MAP_READ_BIT), "yz", 2));
}

static void draw_column(int x) {
    glViewport(x, 0, 1, 1);
    glDrawArrays(GL_TRIANGLES, 0, 3);
}

/* Small buffers in use are copied and large ones waited for, so both sizes are tried. */
static void check_writes_between_draws(size_t size) {
    make_buffer(GL_ARRAY_BUFFER, size, NULL);
    glVertexAttribPointer(1, 4, GL_UNSIGNED_BYTE, GL_TRUE, 0, OFFSET(4));
    glClearBufferData(GL_ARRAY_BUFFER, GL_R8, GL_RED, GL_UNSIGNED_BYTE, "\x11");
    draw_column(0);
    glBufferSubData(GL_ARRAY_BUFFER, 4, 1, "\x22");
    draw_column(1);
    uint8_t *mapped = glMapBuffer(GL_ARRAY_BUFFER, GL_WRITE_ONLY);
    mapped[5] = 0x33;
    glUnmapBuffer(GL_ARRAY_BUFFER);
    draw_column(2);
    glCopyBufferSubData(GL_ARRAY_BUFFER, GL_ARRAY_BUFFER, 4, 6, 2);
    draw_column(3);
    memset(glMapBufferRange(GL_ARRAY_BUFFER, 4, 4, GL_MAP_WRITE_BIT | GL_MAP_INVALIDATE_BUFFER_BIT), 0x44, 4);
    glUnmapBuffer(GL_ARRAY_BUFFER);
    draw_column(4);
    glBufferData(GL_ARRAY_BUFFER, 8, "....\x55\x55\x55\x55", GL_STREAM_DRAW);
    draw_column(5);
    const uint32_t expected[] = {0x11111111, 0x22111111, 0x22331111, 0x22332233, 0x44444444, 0x55555555};
    for (int x = 0; x < COUNT(expected); x++) CHECK_PIXEL(x, 0, expected[x]);
    take_picture();
}

int main(void) {
    FerroglContext *context = open_context(FERROGL_PROFILE_CORE);
    check_contents();
    make_vertex_array();
    make_cover();
    use_program(PLAIN_VERTEX, PLAIN_FRAGMENT);
    glEnableVertexAttribArray(1);
    glVertexAttribDivisor(1, 1);
    check_writes_between_draws(64);
    check_writes_between_draws(1 << 20);
    CHECK_EQUAL(glGetError(), GL_NO_ERROR);
    ferrogl_destroy(context);
}
