/* The errors of the four calls. A call that raises one draws nothing. */
#include "check.h"

static GLuint vertices, elements, commands;

#define REFUSED(error, call) \
    do { \
        CHECK_ERROR(error, call); \
        CHECK_EQUAL(count_drawn(take_picture()), 0); \
    } while (0)
#define ELEMENTS(mode) glDrawElements(mode, 3, GL_UNSIGNED_SHORT, NULL)
#define MULTI(mode) glMultiDrawArrays(mode, (GLint[]){0}, (GLsizei[]){3}, 1)
#define ARRAYS_INDIRECT(mode) glDrawArraysIndirect(mode, NULL)
#define ELEMENTS_INDIRECT(mode) glDrawElementsIndirect(mode, GL_UNSIGNED_SHORT, NULL)
#define ALL_REFUSED(error, mode) \
    do { \
        REFUSED(error, ELEMENTS(mode)); \
        REFUSED(error, MULTI(mode)); \
        REFUSED(error, ARRAYS_INDIRECT(mode)); \
        REFUSED(error, ELEMENTS_INDIRECT(mode)); \
    } while (0)
#define DRAWS(call) \
    do { \
        CHECK_ERROR(GL_NO_ERROR, call); \
        CHECK_EQUAL(count_drawn(take_picture()), SIZE * SIZE); \
    } while (0)

static const char *const VERTEX = GLSL(320 es, in vec4 position; void main() { gl_Position = position; });
static const char *const FRAGMENT = GLSL(320 es, out mediump vec4 result; void main() { result = vec4(1); });

/* Desktop contexts get the same text as GLSL 4.50. */
static GLuint use(int profile, const char *control, const char *evaluation, const char *geometry) {
    const char *sources[] = {VERTEX, control, evaluation, geometry, FRAGMENT};
    char texts[5][512];
    for (int i = 0; i < 5; i++) {
        if (!sources[i] || profile == FERROGL_PROFILE_ES) continue;
        snprintf(texts[i], sizeof texts[i], "#version 450%s", strchr(sources[i], '\n'));
        sources[i] = texts[i];
    }
    return use_stages(sources[0], sources[1], sources[2], sources[3], sources[4]);
}

static void check_arguments(int profile) {
    ALL_REFUSED(GL_INVALID_ENUM, GL_PATCHES + 1);
    if (profile != FERROGL_PROFILE_COMPATIBILITY) ALL_REFUSED(GL_INVALID_ENUM, GL_QUADS);
    REFUSED(GL_INVALID_ENUM, glDrawElements(GL_TRIANGLES, 3, GL_SHORT, NULL));
    REFUSED(GL_INVALID_ENUM, glDrawElementsIndirect(GL_TRIANGLES, GL_FLOAT, NULL));
    REFUSED(GL_INVALID_VALUE, glDrawElements(GL_TRIANGLES, -1, GL_UNSIGNED_SHORT, NULL));
    REFUSED(GL_INVALID_VALUE, glMultiDrawArrays(GL_TRIANGLES, (GLint[]){0}, (GLsizei[]){3}, -1));
    REFUSED(GL_INVALID_VALUE, glMultiDrawArrays(GL_TRIANGLES, (GLint[]){0, 0}, (GLsizei[]){3, -1}, 2));
    REFUSED(GL_INVALID_VALUE, glDrawArraysIndirect(GL_TRIANGLES, OFFSET(2)));
    REFUSED(GL_INVALID_VALUE, glDrawElementsIndirect(GL_TRIANGLES, GL_UNSIGNED_SHORT, OFFSET(1)));
    REFUSED(GL_INVALID_OPERATION, glDrawArraysIndirect(GL_TRIANGLES, OFFSET(8)));
    REFUSED(GL_INVALID_OPERATION, glDrawElementsIndirect(GL_TRIANGLES, GL_UNSIGNED_SHORT, OFFSET(4)));
    REFUSED(GL_INVALID_OPERATION, glDrawArraysIndirect(GL_TRIANGLES, OFFSET(-4)));
}

static void check_buffers(int profile) {
    glMapBufferRange(GL_ARRAY_BUFFER, 0, 4, GL_MAP_READ_BIT);
    ALL_REFUSED(GL_INVALID_OPERATION, GL_TRIANGLES);
    glUnmapBuffer(GL_ARRAY_BUFFER);

    glMapBufferRange(GL_ELEMENT_ARRAY_BUFFER, 0, 4, GL_MAP_READ_BIT);
    REFUSED(GL_INVALID_OPERATION, ELEMENTS(GL_TRIANGLES));
    REFUSED(GL_INVALID_OPERATION, ELEMENTS_INDIRECT(GL_TRIANGLES));
    DRAWS(MULTI(GL_TRIANGLES));
    glUnmapBuffer(GL_ELEMENT_ARRAY_BUFFER);

    glMapBufferRange(GL_DRAW_INDIRECT_BUFFER, 0, 4, GL_MAP_READ_BIT);
    REFUSED(GL_INVALID_OPERATION, ARRAYS_INDIRECT(GL_TRIANGLES));
    REFUSED(GL_INVALID_OPERATION, ELEMENTS_INDIRECT(GL_TRIANGLES));
    DRAWS(ELEMENTS(GL_TRIANGLES));
    glUnmapBuffer(GL_DRAW_INDIRECT_BUFFER);

    glBindBuffer(GL_ELEMENT_ARRAY_BUFFER, 0);
    REFUSED(GL_INVALID_OPERATION, ELEMENTS_INDIRECT(GL_TRIANGLES));
    glBindBuffer(GL_ELEMENT_ARRAY_BUFFER, elements);

    if (profile != FERROGL_PROFILE_COMPATIBILITY) {
        const GLuint command[] = {3, 1, 0, 0, 0};
        glBindBuffer(GL_DRAW_INDIRECT_BUFFER, 0);
        REFUSED(GL_INVALID_OPERATION, glDrawArraysIndirect(GL_TRIANGLES, command));
        REFUSED(GL_INVALID_OPERATION, glDrawElementsIndirect(GL_TRIANGLES, GL_UNSIGNED_SHORT, command));
        glBindBuffer(GL_DRAW_INDIRECT_BUFFER, commands);
    }

    const GLenum targets[] = {GL_ARRAY_BUFFER, GL_ELEMENT_ARRAY_BUFFER, GL_DRAW_INDIRECT_BUFFER};
    const void *contents[] = {(float[6]){-1, -1, 3, -1, -1, 3}, (GLushort[12]){0, 1, 2}, (GLuint[6]){3, 1}};
    for (int i = 0; i < 3; i++) {
        const GLbitfield access = GL_MAP_WRITE_BIT | GL_MAP_PERSISTENT_BIT | GL_MAP_COHERENT_BIT;
        glBufferStorage(targets[i], 24, NULL, access);
        memcpy(glMapBufferRange(targets[i], 0, 24, access), contents[i], 24);
    }
    DRAWS(ELEMENTS_INDIRECT(GL_TRIANGLES));
}

static void check_stages(int profile) {
    ALL_REFUSED(GL_INVALID_OPERATION, GL_PATCHES);
    use(profile, NULL, NULL, GLSL(320 es, layout(lines) in; layout(points, max_vertices = 1) out; void main() {}));
    ALL_REFUSED(GL_INVALID_OPERATION, GL_TRIANGLES);
    ALL_REFUSED(GL_INVALID_OPERATION, GL_LINES_ADJACENCY);

    const char *control = GLSL(320 es, layout(vertices = 3) out; void main() {});
    const char *evaluation = GLSL(320 es, layout(triangles) in; void main() { gl_Position = vec4(0); });
    use(profile, control, evaluation, NULL);
    ALL_REFUSED(GL_INVALID_OPERATION, GL_TRIANGLES);

    if (profile == FERROGL_PROFILE_ES) {
        GLuint pipeline;
        glUseProgram(0);
        glGenProgramPipelines(1, &pipeline);
        glBindProgramPipeline(pipeline);
        glUseProgramStages(pipeline, GL_VERTEX_SHADER_BIT, glCreateShaderProgramv(GL_VERTEX_SHADER, 1, &VERTEX));
        glUseProgramStages(pipeline, GL_FRAGMENT_SHADER_BIT, glCreateShaderProgramv(GL_FRAGMENT_SHADER, 1, &FRAGMENT));
        GLuint alone = glCreateShaderProgramv(GL_TESS_EVALUATION_SHADER, 1, &evaluation);
        glUseProgramStages(pipeline, GL_TESS_EVALUATION_SHADER_BIT, alone);
        ALL_REFUSED(GL_INVALID_OPERATION, GL_PATCHES);
        glBindProgramPipeline(0);
    }
    if (profile != FERROGL_PROFILE_COMPATIBILITY) {
        glUseProgram(0);
        ALL_REFUSED(GL_NO_ERROR, GL_TRIANGLES);
    }
    use(profile, NULL, NULL, NULL);
}

static void check_framebuffer(void) {
    GLuint framebuffer;
    glGenFramebuffers(1, &framebuffer);
    glBindFramebuffer(GL_DRAW_FRAMEBUFFER, framebuffer);
    CHECK_ERROR(GL_INVALID_FRAMEBUFFER_OPERATION, ELEMENTS(GL_TRIANGLES));
    CHECK_ERROR(GL_INVALID_FRAMEBUFFER_OPERATION, MULTI(GL_TRIANGLES));
    CHECK_ERROR(GL_INVALID_FRAMEBUFFER_OPERATION, ARRAYS_INDIRECT(GL_TRIANGLES));
    CHECK_ERROR(GL_INVALID_FRAMEBUFFER_OPERATION, ELEMENTS_INDIRECT(GL_TRIANGLES));
    glBindFramebuffer(GL_DRAW_FRAMEBUFFER, 0);
    CHECK_EQUAL(count_drawn(take_picture()), 0);
}

int main(void) {
    for (int profile = FERROGL_PROFILE_COMPATIBILITY; profile <= FERROGL_PROFILE_ES; profile++) {
        fprintf(stderr, "profile %d\n", profile);
        FerroglContext *context = open_context(profile);
        make_vertex_array();
        vertices = make_cover();
        elements = make_buffer(GL_ELEMENT_ARRAY_BUFFER, 6, (GLushort[]){0, 1, 2});
        commands = make_buffer(GL_DRAW_INDIRECT_BUFFER, 20, (GLuint[]){3, 1, 0, 0, 0});
        use(profile, NULL, NULL, NULL);
        check_arguments(profile);
        check_stages(profile);
        check_framebuffer();
        check_buffers(profile);
        DRAWS(ELEMENTS(GL_TRIANGLES));
        DRAWS(ARRAYS_INDIRECT(GL_TRIANGLES));
        ferrogl_destroy(context);
    }
}
