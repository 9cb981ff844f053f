/* OpenGL ES 2.0 has only its own formats and queries, and copies between sizes freely. */
#include "check.h"

int main(void) {
    static const struct {
        GLenum format, error;
    } rows[] = {
        {GL_RGBA8, GL_NO_ERROR},
        {GL_RGBA16F, GL_NO_ERROR},
        {GL_SRGB8_ALPHA8, GL_NO_ERROR},
        {GL_DEPTH_COMPONENT16, GL_NO_ERROR},
        {GL_DEPTH24_STENCIL8, GL_NO_ERROR},
        {GL_STENCIL_INDEX8, GL_NO_ERROR},
        {GL_RGBA8UI, GL_INVALID_ENUM},
        {GL_RGBA16, GL_INVALID_ENUM},
        {GL_RGBA8_SNORM, GL_INVALID_ENUM},
        {GL_R11F_G11F_B10F, GL_INVALID_ENUM},
        {GL_DEPTH_COMPONENT32F, GL_INVALID_ENUM},
    };
    GLint value;
    setenv("FERROGL_MAX_GLES", "2.0", 1);
    open_context(FERROGL_PROFILE_ES);
    glBindRenderbuffer(GL_RENDERBUFFER, 1);
    for (int i = 0; i < COUNT(rows); i++) {
        CHECK_ERROR(rows[i].error, glRenderbufferStorage(GL_RENDERBUFFER, rows[i].format, 1, 1));
    }
    CHECK_ERROR(GL_INVALID_ENUM, glCompressedTexImage2D(GL_TEXTURE_2D, 0, GL_COMPRESSED_RGB8_ETC2, 4, 4, 0, 8, NULL));
    CHECK_ERROR(GL_NO_ERROR, glCopyTexImage2D(GL_TEXTURE_2D, 0, GL_RGB565, 0, 0, 1, 1, 0));
    CHECK_ERROR(GL_INVALID_ENUM, glGetVertexAttribiv(0, GL_VERTEX_ATTRIB_ARRAY_INTEGER, &value));
}
