/* What callers do around their calls: pointers at odd addresses, and calls from inside a debug callback. */
#include "check.h"

static _Alignas(16) char packed[512];

/* A copy of the value, one byte past an aligned address. */
static void *misaligned(const void *value, size_t size) { return memcpy(packed + 1, value, size); }

static void pointers_need_no_alignment(void) {
    const double matrix[16] = {2, 0, 0, 0, 0, 3, 0, 0, 0, 0, 1, 0, 0, 0, 0, 1};
    glLoadMatrixd(misaligned(matrix, sizeof matrix));
    glGetDoublev(GL_MODELVIEW_MATRIX, (double *)(packed + 203));
    CHECK(!memcmp(packed + 203, matrix, sizeof matrix));
    glLoadIdentity();

    GLuint names[2];
    glCreateTextures(GL_TEXTURE_2D, 2, (GLuint *)(packed + 1));
    memcpy(names, packed + 1, sizeof names);
    CHECK(glIsTexture(names[0]) && glIsTexture(names[1]));
    glDeleteTextures(2, (GLuint *)(packed + 1));
    CHECK(!glIsTexture(names[0]) && !glIsTexture(names[1]));

    const float green[4] = {0, 1, 0, 1};
    glColor4fv(misaligned(green, sizeof green));
    glRectf(-1, -1, 1, 1);
    CHECK_PIXEL(1, 1, 0x00FF00FF);

    const float blue[4] = {0, 0, 1, 1};
    GLuint program = use_program(NULL, GLSL(120, uniform vec4 tint; void main() { gl_FragColor = tint; }));
    glUniform4fv(0, 1, misaligned(blue, sizeof blue));
    glGetUniformfv(program, 0, (float *)(packed + 102));
    CHECK(!memcmp(packed + 102, blue, sizeof blue));
    make_cover();
    const GLint range[2] = {0, 3};
    const GLint *first = misaligned(range, sizeof range);
    glMultiDrawArrays(GL_TRIANGLES, first, first + 1, 1);
    CHECK_PIXEL(1, 1, 0x0000FFFF);
    CHECK_EQUAL(glGetError(), GL_NO_ERROR);
}

static int messages;

static void on_message(GLenum source, GLenum type, GLuint id, GLenum severity, GLsizei length, const GLchar *text,
                       const void *doomed) {
    (void)source, (void)type, (void)severity, (void)length, (void)text;
    messages++;
    CHECK_EQUAL(glGetError(), id);
    CHECK_ERROR(GL_INVALID_ENUM, glEnable(0));
    if (doomed) {
        CHECK_EQUAL(ferrogl_make_current(NULL), FERROGL_OK);
        ferrogl_destroy((FerroglContext *)doomed);
    }
}

static void callbacks_may_call_back(FerroglContext *context) {
    glEnable(GL_DEBUG_OUTPUT);
    glDebugMessageCallback(on_message, NULL);
    glLineWidth(-1);
    CHECK_EQUAL(messages, 1);
    glDebugMessageCallback(on_message, context);
    glLineWidth(-1);
    CHECK_EQUAL(messages, 2);
    CHECK(!glGetString(GL_VERSION));
}

int main(void) {
    FerroglContext *context = open_context(FERROGL_PROFILE_COMPATIBILITY);
    pointers_need_no_alignment();
    callbacks_may_call_back(context);
}
