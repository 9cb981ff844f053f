/* Memory that is rewritten between queued draws: each draw sees what was there when it was called. */
#include "check.h"

#define POINT_AT "vec4((at + 0.5) / 32.0 - 1.0, 0, 1)"

/* The ring wraps, and is also rewritten just behind and just under the last draw. */
static void uniform_ring(void) {
    enum { SLOTS = 40, STEP = 8192, DRAWS = 500 };
    static const int slots[] = {1, 1, 1, 0, 1, -1, 2};
    use_program("#version 330\nlayout(std140) uniform Block { vec4 color; vec2 at; }; out vec4 shade;"
                "void main() { shade = color; gl_Position = " POINT_AT "; }", PLAIN_FRAGMENT);
    GLuint ring = make_buffer(GL_UNIFORM_BUFFER, SLOTS * STEP, NULL);
    for (int i = 0, slot = 0; i < DRAWS; slot = (slot + SLOTS + slots[i++ % COUNT(slots)]) % SLOTS) {
        const float block[8] = {i % 256 / 255.0f, 0, 0, 1, i % SIZE, i / SIZE};
        glBufferSubData(GL_UNIFORM_BUFFER, slot * STEP, sizeof block, block);
        glBindBufferRange(GL_UNIFORM_BUFFER, 0, ring, slot * STEP, sizeof block);
        glDrawArrays(GL_POINTS, 0, 1);
    }
    for (int i = 0; i < DRAWS; i++) CHECK_PIXEL(i % SIZE, i / SIZE, (uint32_t)i << 24 | 0xFF);
    CHECK_EQUAL(count_drawn(take_picture()), DRAWS);
}

/* A few indices, far apart in client arrays. A shader that reads gl_VertexID still gets the index. */
static void sparse_indices(int numbered) {
    static short places[30000][2];
    static uint8_t colors[30000][3];
    static const GLushort indices[] = {29000, 5, 12345, 5};
    char source[300];
    snprintf(source, sizeof source,
             "#version 330\nlayout(location = 0) in vec2 at; layout(location = 1) in vec3 color; out vec4 shade;"
             "void main() { shade = vec4(color, %s); gl_Position = " POINT_AT "; }",
             numbered ? "float(gl_VertexID & 255) / 255.0" : "1");
    use_program(source, PLAIN_FRAGMENT);
    glVertexAttribPointer(0, 2, GL_SHORT, GL_FALSE, 0, places);
    glVertexAttribPointer(1, 3, GL_UNSIGNED_BYTE, GL_TRUE, 0, colors);
    glEnableVertexAttribArray(0);
    glEnableVertexAttribArray(1);
    for (int row = 0; row < 2; row++) {
        for (int i = 0; i < 3; i++) {
            int vertex = indices[i] + 7;
            places[vertex][0] = i, places[vertex][1] = row, colors[vertex][2] = 10 * row + i;
        }
        glDrawElementsBaseVertex(GL_POINTS, COUNT(indices), GL_UNSIGNED_SHORT, indices, 7);
    }
    for (int i = 0; i < 6; i++)
        CHECK_PIXEL(i % 3, i / 3, (i / 3 * 10 + i % 3) << 8 | (numbered ? (indices[i % 3] + 7) & 255 : 255));
    CHECK_EQUAL(count_drawn(take_picture()), 6);
}

/* Invalidating the buffer through a map of one part frees all the others for unsynchronized writes. */
static void invalidated_by_another_part(void) {
    use_program("#version 330\nlayout(location = 0) in vec2 at; out vec4 shade;"
                "void main() { shade = vec4(1); gl_Position = " POINT_AT "; }", PLAIN_FRAGMENT);
    make_attribute(0, 2, 64, NULL);
    glBufferSubData(GL_ARRAY_BUFFER, 0, 8, (float[]){3, 4});
    glDrawArrays(GL_POINTS, 0, 1);
    CHECK(glMapBufferRange(GL_ARRAY_BUFFER, 32, 8, GL_MAP_WRITE_BIT | GL_MAP_INVALIDATE_BUFFER_BIT));
    glUnmapBuffer(GL_ARRAY_BUFFER);
    memcpy(glMapBufferRange(GL_ARRAY_BUFFER, 0, 8, GL_MAP_WRITE_BIT | GL_MAP_UNSYNCHRONIZED_BIT), (float[]){5, 6}, 8);
    glUnmapBuffer(GL_ARRAY_BUFFER);
    glDrawArrays(GL_POINTS, 0, 1);
    CHECK_EQUAL(pixel_at(3, 4) & pixel_at(5, 6), 0xFFFFFFFF);
}

int main(void) {
    open_context(FERROGL_PROFILE_COMPATIBILITY);
    uniform_ring();
    sparse_indices(0);
    sparse_indices(1);
    invalidated_by_another_part();
    CHECK_EQUAL(glGetError(), GL_NO_ERROR);
}
