/* ARB_vertex_program and ARB_fragment_program: bindings, relative addressing, and where an error is. */
#include "check.h"

enum { VERTEX_PROGRAM = 0x8620, FRAGMENT_PROGRAM = 0x8804, ASCII = 0x8875, ERROR_POSITION = 0x864B };

static void load(GLenum target, const char *text) {
    ((void (*)(GLenum, GLenum, GLsizei, const void *))ferrogl_get_proc_address("glProgramStringARB"))(target, ASCII,
        strlen(text), text);
}

static void set(const char *call, GLenum target, GLuint index, const float *vector) {
    ((void (*)(GLenum, GLuint, const float *))ferrogl_get_proc_address(call))(target, index, vector);
}

int main(void) {
    FerroglContext *context = open_context(FERROGL_PROFILE_COMPATIBILITY);
    make_cover();
    glEnable(VERTEX_PROGRAM);
    CHECK_ERROR(GL_INVALID_OPERATION, glDrawArrays(GL_TRIANGLES, 0, 3));
    CHECK_ERROR(GL_INVALID_OPERATION, load(VERTEX_PROGRAM, "!!ARBvp1.0 MOV result.color, nothing; END"));
    CHECK_EQUAL(get_integer(ERROR_POSITION), 29);

    load(VERTEX_PROGRAM, "!!ARBvp1.0 OPTION ARB_position_invariant; ADDRESS at;\n"
                         "PARAM colors[] = {{1, 0, 0}, program.env[2..3], state.matrix.texture.row[1]}; # four\n"
                         "ARL at.x, program.local[0].y; MOV result.color, colors[at.x + 1]; END");
    CHECK_EQUAL(get_integer(ERROR_POSITION), -1);
    set("glProgramEnvParameter4fvARB", VERTEX_PROGRAM, 3, (float[]){0, 0, 1, 1});
    const uint32_t expected[] = {0xFF0000FF, 0, 0x0000FFFF, 0x00FF0000};
    for (int i = 0; i < COUNT(expected); i++) {
        set("glProgramLocalParameter4fvARB", VERTEX_PROGRAM, 0, (float[]){0, i - 0.5f, 0, 0});
        glDrawArrays(GL_TRIANGLES, 0, 3);
        CHECK_PIXEL(5, 5, expected[i]);
    }

    glEnable(FRAGMENT_PROGRAM);
    load(FRAGMENT_PROGRAM, "!!ARBfp1.0 TEMP t; SUB t, fragment.position.x, 8; KIL -t;\n"
                           "SWZ t, fragment.color, g, 0, 1, -g; ADD_SAT result.color, t, state.fog.params.y; END");
    glFogf(GL_FOG_START, 0.2f);
    glDrawArrays(GL_TRIANGLES, 0, 3);
    CHECK_PIXEL(7, 5, 0xFF33FF00);
    CHECK_PIXEL(8, 5, 0x00FF0000);
    CHECK_EQUAL(glGetError(), GL_NO_ERROR);
    ferrogl_destroy(context);
}
