/* Vendors' extensions that give old programs another way to what the core has. */
#include "check.h"

enum { HALF_ONE = 0x3C00, HALF_MINUS_ONE = 0xBC00, HALF_HALF = 0x3800, HALF_THREE = 0x4200 };
enum { RGB4_S3TC = 0x83A1, DEPTH_STENCIL_TO_RGBA = 0x886E, DEPTH_STENCIL_TO_BGRA = 0x886F };

static void half_floats(void) {
    EXTENSION_CALL(void, glVertex2hNV, GLushort, GLushort);
    EXTENSION_CALL(void, glColor4hvNV, const GLushort *);
    EXTENSION_CALL(void, glVertexAttribs2hvNV, GLuint, GLsizei, const GLushort *);
    glBegin(GL_TRIANGLES);
    glColor4hvNV((GLushort[]){HALF_ONE, HALF_HALF, 0, HALF_ONE});
    glVertex2hNV(HALF_MINUS_ONE, HALF_MINUS_ONE);
    glVertex2hNV(HALF_THREE, HALF_MINUS_ONE);
    glVertex2hNV(HALF_MINUS_ONE, HALF_THREE);
    glEnd();
    CHECK_PIXEL(SIZE - 1, SIZE - 1, 0xFF8000FFu);

    GLushort pairs[] = {0, HALF_ONE, HALF_THREE, HALF_HALF};
    float value[4];
    glNewList(1, GL_COMPILE);
    glVertexAttribs2hvNV(6, 2, pairs);
    glEndList();
    memset(pairs, 0, sizeof pairs);
    glCallList(1);
    CHECK_ERROR(GL_INVALID_VALUE, glVertexAttribs2hvNV(7, 1000, pairs));
    glGetVertexAttribfv(7, GL_CURRENT_VERTEX_ATTRIB, value);
    CHECK(value[0] == 3 && value[1] == 0.5f && value[3] == 1);
}

static void depth_becomes_color(void) {
    EXTENSION_CALL(void, glWindowPos4fMESA, float, float, float, float);
    float position[4];
    glClearDepth(0x123456 / (double)0xFFFFFF);
    glClearStencil(0x78);
    glClear(GL_DEPTH_BUFFER_BIT | GL_STENCIL_BUFFER_BIT);
    glWindowPos4fMESA(4, 4, 0, 2);
    glGetFloatv(GL_CURRENT_RASTER_POSITION, position);
    CHECK(position[3] == 2);
    glCopyPixels(0, 0, 2, 2, DEPTH_STENCIL_TO_RGBA);
    CHECK_PIXEL(5, 5, 0x12345678);
    glCopyPixels(0, 0, 2, 2, DEPTH_STENCIL_TO_BGRA);
    CHECK_PIXEL(5, 5, 0x56341278);
    CHECK_ERROR(GL_NO_ERROR, glCopyPixels(-9, -9, 2, 2, DEPTH_STENCIL_TO_RGBA));
    draw_to_new_renderbuffer(GL_RGBA8, SIZE, SIZE);
    CHECK_ERROR(GL_INVALID_OPERATION, glCopyPixels(0, 0, 2, 2, DEPTH_STENCIL_TO_RGBA));
}

static void draws_with_their_own_modes(void) {
    EXTENSION_CALL(void, glMultiModeDrawArraysIBM, const GLenum *, const GLint *, const GLsizei *, GLsizei, GLint);
    EXTENSION_CALL(void, glMultiModeDrawElementsIBM, const GLenum *, const GLsizei *, GLenum, const void *const *,
                   GLsizei, GLint);
    static const GLenum modes[][2] = {{GL_TRIANGLES, 99}, {99, 99}, {GL_LINE_STRIP, 99}};
    static const GLubyte indices[] = {0, 1, 2, 3, 4, 5, 6};
    static const GLint firsts[] = {0, 0, 3};
    static const GLsizei counts[] = {3, 0, 4};
    const void *const starts[] = {indices, NULL, indices + 3};
    float corners[14];
    for (int i = 0; i < COUNT(corners); i++) corners[i] = random_between(-1, 1);
    glVertexPointer(2, GL_FLOAT, 0, corners);
    glEnableClientState(GL_VERTEX_ARRAY);
    glClear(GL_COLOR_BUFFER_BIT);
    glDrawArrays(GL_TRIANGLES, 0, 3);
    glDrawArrays(GL_LINE_STRIP, 3, 4);
    const Picture expected = take_picture();
    for (int indexed = 0; indexed < 2; indexed++) {
        for (int listed = 0; listed < 2; listed++) {
            if (listed) glNewList(1, GL_COMPILE);
            if (indexed) glMultiModeDrawElementsIBM(modes[0], counts, GL_UNSIGNED_BYTE, starts, 3, sizeof *modes);
            else glMultiModeDrawArraysIBM(modes[0], firsts, counts, 3, sizeof *modes);
            if (listed) glEndList(), glCallList(1);
            CHECK(shows(expected));
        }
    }
}

static void old_compression_is_a_hint(void) {
    uint32_t texel = 0x00332211;
    glTexImage2D(GL_TEXTURE_2D, 0, RGB4_S3TC, 1, 1, 0, GL_RGBA, GL_UNSIGNED_BYTE, &texel);
    glGetTexImage(GL_TEXTURE_2D, 0, GL_RGBA, GL_UNSIGNED_BYTE, &texel);
    CHECK_EQUAL(texel, 0xFF332211u);
}

static void names_in_es(void) {
    EXTENSION_CALL(GLsync, glFenceSyncAPPLE, GLenum, GLbitfield);
    EXTENSION_CALL(void, glReadBufferNV, GLenum);
    CHECK(glIsSync(glFenceSyncAPPLE(GL_SYNC_GPU_COMMANDS_COMPLETE, 0)));
    glReadBufferNV(GL_NONE);
    CHECK_EQUAL(get_integer(GL_READ_BUFFER), GL_NONE);
    glReadBufferNV(GL_BACK);

    glTexImage2D(GL_TEXTURE_2D, 0, GL_DEPTH_COMPONENT, 1, 1, 0, GL_DEPTH_COMPONENT, GL_UNSIGNED_SHORT, &(GLushort){30000});
    glTexParameteri(GL_TEXTURE_2D, GL_TEXTURE_COMPARE_MODE, GL_COMPARE_REF_TO_TEXTURE);
    use_program("void main() { gl_Position = vec4(0, 0, 0, 1); gl_PointSize = 8.0; }",
                "#extension GL_EXT_shadow_samplers : require\n uniform lowp sampler2DShadow map;"
                "void main() { gl_FragColor = vec4(shadow2DEXT(map, vec3(0.4)), shadow2DProjEXT(map, vec4(1, 1, 1, 2)), 1, 1); }");
    glDrawArrays(GL_POINTS, 0, 1);
    CHECK_PIXEL(SIZE / 2, SIZE / 2, 0xFF00FFFFu);
}

int main(void) {
    open_context(FERROGL_PROFILE_COMPATIBILITY);
    half_floats();
    depth_becomes_color();
    draws_with_their_own_modes();
    old_compression_is_a_hint();
    CHECK_EQUAL(glGetError(), GL_NO_ERROR);
    open_context(FERROGL_PROFILE_ES);
    names_in_es();
    CHECK_EQUAL(glGetError(), GL_NO_ERROR);
}
