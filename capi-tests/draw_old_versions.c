/* The version caps and hidden extensions, and what the draw calls accept under them. */
#include "check.h"

int main(void) {
    setenv("FERROGL_MAX_GL", "3.1", 1);
    setenv("FERROGL_MAX_GLES", "2.0", 1);
    setenv("FERROGL_DISABLE_EXTENSIONS", "GL_OES_element_index_uint, GL_ARB_tessellation_shader", 1);

    FerroglContext *context = open_context(FERROGL_PROFILE_ES);
    CHECK(!strncmp((const char *)glGetString(GL_VERSION), "OpenGL ES 2.0 ", 14));
    CHECK(!strstr((const char *)glGetString(GL_EXTENSIONS), "GL_OES_element_index_uint"));
    use_program("attribute vec4 position; void main() { gl_Position = position; }",
        "void main() { gl_FragColor = vec4(1); }");
    make_cover();
    CHECK_ERROR(GL_INVALID_ENUM, glDrawElements(GL_TRIANGLES, 3, GL_UNSIGNED_INT, (GLuint[]){0, 1, 2}));
    for (GLenum mode = GL_QUADS; mode <= GL_PATCHES; mode++)
        CHECK_ERROR(GL_INVALID_ENUM, glDrawElements(mode, 3, GL_UNSIGNED_BYTE, (GLubyte[]){0, 1, 2}));
    CHECK_ERROR(GL_INVALID_OPERATION, glDrawArraysIndirect(GL_TRIANGLES, NULL));
    CHECK_EQUAL(count_drawn(take_picture()), 0);
    CHECK_ERROR(GL_NO_ERROR, glDrawElements(GL_TRIANGLES, 3, GL_UNSIGNED_BYTE, (GLubyte[]){0, 1, 2}));
    CHECK_EQUAL(count_drawn(take_picture()), SIZE * SIZE);
    ferrogl_destroy(context);

    context = open_context(FERROGL_PROFILE_COMPATIBILITY);
    CHECK_EQUAL(get_integer(GL_MAJOR_VERSION) * 10 + get_integer(GL_MINOR_VERSION), 31);
    for (GLenum mode = GL_LINES_ADJACENCY; mode <= GL_PATCHES; mode++) CHECK_ERROR(GL_INVALID_ENUM,
        glDrawArrays(mode, 0, 3));
    ferrogl_destroy(context);

    FerroglOptions core = {.width = 1, .height = 1, .profile = FERROGL_PROFILE_CORE};
    CHECK_EQUAL(ferrogl_create(&core, &context), FERROGL_UNSUPPORTED_VERSION);
}
