/* GL_EXT_direct_state_access changes the object that a call names, and leaves every selector as it was. */
#include "check.h"

static void names_get_objects_on_first_use(void) {
    EXTENSION_CALL(void, glNamedBufferDataEXT, GLuint, GLsizeiptr, const void *, GLenum);
    EXTENSION_CALL(void, glNamedRenderbufferStorageEXT, GLuint, GLenum, GLsizei, GLsizei);
    EXTENSION_CALL(void, glNamedFramebufferRenderbufferEXT, GLuint, GLenum, GLenum, GLuint);
    GLuint buffer, renderbuffer, framebuffer;
    GLint size = 0;
    glGenBuffers(1, &buffer);
    glGenRenderbuffers(1, &renderbuffer);
    glGenFramebuffers(1, &framebuffer);
    CHECK_ERROR(GL_NO_ERROR, glNamedBufferDataEXT(buffer, 64, NULL, GL_STATIC_DRAW));
    glGetNamedBufferParameteriv(buffer, GL_BUFFER_SIZE, &size);
    CHECK_EQUAL(size, 64);
    CHECK_ERROR(GL_NO_ERROR, glNamedBufferDataEXT(buffer + 40, 64, NULL, GL_STATIC_DRAW));
    CHECK(glIsBuffer(buffer + 40));
    CHECK_ERROR(GL_INVALID_OPERATION, glNamedBufferDataEXT(0, 64, NULL, GL_STATIC_DRAW));
    glNamedRenderbufferStorageEXT(renderbuffer, GL_RGBA8, 4, 4);
    glNamedFramebufferRenderbufferEXT(framebuffer, GL_COLOR_ATTACHMENT0, GL_RENDERBUFFER, renderbuffer);
    CHECK_EQUAL(glCheckNamedFramebufferStatus(framebuffer, GL_FRAMEBUFFER), GL_FRAMEBUFFER_COMPLETE);
    CHECK_EQUAL(get_integer(GL_FRAMEBUFFER_BINDING) | get_integer(GL_RENDERBUFFER_BINDING), 0);
}

static void arrays_are_set_without_binding(void) {
    EXTENSION_CALL(void, glVertexArrayVertexAttribOffsetEXT, GLuint, GLuint, GLuint, GLint, GLenum, GLboolean, GLsizei,
                   GLintptr);
    EXTENSION_CALL(void, glEnableVertexArrayAttribEXT, GLuint, GLuint);
    static const float corners[] = {9, 9, -1, -1, 3, -1, -1, 3};
    GLuint buffer = make_buffer(GL_ARRAY_BUFFER, sizeof corners, corners), array;
    glBindBuffer(GL_ARRAY_BUFFER, 0);
    glGenVertexArrays(1, &array);
    glVertexArrayVertexAttribOffsetEXT(array, buffer, 0, 2, GL_FLOAT, GL_FALSE, 0, 8);
    glEnableVertexArrayAttribEXT(array, 0);
    CHECK_EQUAL(get_integer(GL_VERTEX_ARRAY_BINDING) | get_integer(GL_ARRAY_BUFFER_BINDING), 0);
    CHECK_ERROR(GL_INVALID_OPERATION, glEnableVertexArrayAttribEXT(array + 1, 0));

    use_program(PLAIN_VERTEX, PLAIN_FRAGMENT);
    glBindVertexArray(array);
    glVertexAttrib4f(1, 0, 1, 0, 1);
    glDrawArrays(GL_TRIANGLES, 0, 3);
    CHECK_PIXEL(1, 1, 0x00FF00FF);
    glUseProgram(0);
}

static void lists_keep_the_named_texture(void) {
    EXTENSION_CALL(void, glTextureImage2DEXT, GLuint, GLenum, GLint, GLint, GLsizei, GLsizei, GLint, GLenum, GLenum,
                   const void *);
    EXTENSION_CALL(void, glGetMultiTexImageEXT, GLenum, GLenum, GLint, GLenum, GLenum, void *);
    EXTENSION_CALL(void, glBindMultiTextureEXT, GLenum, GLenum, GLuint);
    uint32_t texel = 0x11223344;
    glNewList(1, GL_COMPILE);
    glTextureImage2DEXT(7, GL_TEXTURE_2D, 0, GL_RGBA8, 1, 1, 0, GL_RGBA, GL_UNSIGNED_BYTE, &texel);
    glBindMultiTextureEXT(GL_TEXTURE3, GL_TEXTURE_2D, 7);
    glEndList();
    texel = 0;
    CHECK(!glIsTexture(7));
    glCallList(1);
    glGetMultiTexImageEXT(GL_TEXTURE3, GL_TEXTURE_2D, 0, GL_RGBA, GL_UNSIGNED_BYTE, &texel);
    CHECK_EQUAL(texel, 0x11223344);
    CHECK_EQUAL(get_integer(GL_TEXTURE_BINDING_2D), 0);
    CHECK_EQUAL(get_integer(GL_ACTIVE_TEXTURE), GL_TEXTURE0);
    CHECK_ERROR(GL_INVALID_OPERATION,
                glTextureImage2DEXT(7, GL_TEXTURE_RECTANGLE, 0, GL_RGBA8, 1, 1, 0, GL_RGBA, GL_UNSIGNED_BYTE, NULL));
}

static void indices_select_texture_units(void) {
    EXTENSION_CALL(void, glMatrixScalefEXT, GLenum, GLfloat, GLfloat, GLfloat);
    float matrix[16];
    glMatrixScalefEXT(GL_TEXTURE2, 5, 1, 1);
    glGetFloati_v(GL_TEXTURE_MATRIX, 2, matrix);
    CHECK(matrix[0] == 5);
    glGetFloatv(GL_TEXTURE_MATRIX, matrix);
    CHECK(matrix[0] == 1);
    CHECK_EQUAL(get_integer(GL_MATRIX_MODE), GL_MODELVIEW);
    glEnablei(GL_TEXTURE_2D, 2);
    CHECK(glIsEnabledi(GL_TEXTURE_2D, 2) && !glIsEnabled(GL_TEXTURE_2D));
    CHECK_ERROR(GL_INVALID_VALUE, glEnablei(GL_TEXTURE_2D, 1000));
}

int main(void) {
    EXTENSION_CALL(void, glNamedFramebufferParameteriEXT, GLuint, GLenum, GLint);
    open_context(FERROGL_PROFILE_CORE);
    CHECK_ERROR(GL_INVALID_VALUE, glNamedFramebufferParameteriEXT(99, GL_FRAMEBUFFER_DEFAULT_WIDTH, 1));
    names_get_objects_on_first_use();
    arrays_are_set_without_binding();
    open_context(FERROGL_PROFILE_COMPATIBILITY);
    names_get_objects_on_first_use();
    arrays_are_set_without_binding();
    lists_keep_the_named_texture();
    indices_select_texture_units();
    CHECK_EQUAL(glGetError(), GL_NO_ERROR);
}
