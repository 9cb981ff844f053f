/* The conversions of glGet, indexed state, and debug output with the cause of an error. */
#include "check.h"

static char heard[256];

static void listen(GLenum source, GLenum type, GLuint id, GLenum severity, GLsizei length, const GLchar *text,
    const void *user) {
    CHECK(source == GL_DEBUG_SOURCE_API && type == GL_DEBUG_TYPE_ERROR && severity == GL_DEBUG_SEVERITY_HIGH);
    CHECK(id == GL_INVALID_OPERATION && length == (GLsizei)strlen(text) && user == heard);
    snprintf(heard, sizeof heard, "%s", text);
}

static void check_state(void) {
    GLint integers[4];
    GLboolean flag;
    glLineWidth(2.6f);
    CHECK_EQUAL(get_integer(GL_LINE_WIDTH), 3);
    glDepthRange(-1, 1);
    glGetIntegerv(GL_DEPTH_RANGE, integers);
    CHECK(integers[0] == 0 && integers[1] == INT32_MAX);
    CHECK_EQUAL(get_integer(GL_STENCIL_WRITEMASK), -1);
    glGetBooleanv(GL_DEPTH_FUNC, &flag);
    CHECK_EQUAL(flag, GL_TRUE);
    CHECK_ERROR(GL_INVALID_ENUM, get_integer(GL_POINT_SIZE_MIN));

    glEnablei(GL_BLEND, 3);
    CHECK(glIsEnabledi(GL_BLEND, 3) && !glIsEnabled(GL_BLEND));
    CHECK_ERROR(GL_INVALID_VALUE, glEnablei(GL_BLEND, 8));
    CHECK_ERROR(GL_INVALID_VALUE, glViewportArrayv(1, 2, (float[]){1, 2, 3, 4, 0, 0, -1, 1}));
    glGetIntegeri_v(GL_VIEWPORT, 1, integers);
    CHECK(!memcmp(integers, (GLint[]){0, 0, SIZE, SIZE}, sizeof integers));
}

static void check_debug(void) {
    char text[64];
    glEnable(GL_DEBUG_OUTPUT);
    glPushDebugGroup(GL_DEBUG_SOURCE_APPLICATION, 1, -1, "group");
    glDebugMessageControl(GL_DONT_CARE, GL_DONT_CARE, GL_DONT_CARE, 0, NULL, GL_FALSE);
    glDebugMessageInsert(GL_DEBUG_SOURCE_APPLICATION, GL_DEBUG_TYPE_MARKER, 2, GL_DEBUG_SEVERITY_HIGH, -1, "hidden");
    glPopDebugGroup();
    CHECK_EQUAL(glGetDebugMessageLog(9, sizeof text, NULL, NULL, NULL, NULL, NULL, text), 2);
    CHECK(!memcmp(text, "group\0group", 12));
    CHECK_ERROR(GL_STACK_UNDERFLOW, glPopDebugGroup());

    GLuint buffer = make_buffer(GL_DRAW_INDIRECT_BUFFER, 24, NULL);
    glObjectLabel(GL_BUFFER, buffer, -1, "commands");
    glGetObjectLabel(GL_BUFFER, buffer, 4, NULL, text);
    CHECK(!strcmp(text, "com"));
    glDebugMessageCallback(listen, heard);
    CHECK_ERROR(GL_INVALID_OPERATION, glDrawElementsIndirect(GL_POINTS, GL_UNSIGNED_INT, OFFSET(8)));
    CHECK(!strcmp(heard, "glDrawElementsIndirect: the data at offset 8 ends at byte 28, but buffer 1 holds 24"));
}

/* Version 3.2 removed the call from the core profile, and 4.3 brought it back. */
static void core_contexts_can_get_pointers(void) {
    void *callback = &callback;
    open_context(FERROGL_PROFILE_CORE);
    CHECK_ERROR(GL_NO_ERROR, glGetPointerv(GL_DEBUG_CALLBACK_FUNCTION, &callback));
    CHECK(callback == NULL);
}

int main(void) {
    core_contexts_can_get_pointers();
    FerroglContext *context = open_context(FERROGL_PROFILE_CORE);
    check_state();
    check_debug();
    ferrogl_destroy(context);
}
