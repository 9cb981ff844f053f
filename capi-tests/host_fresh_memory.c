/* New buffers, textures and renderbuffers hold zeros, never what was there before. */
#include "check.h"

static uint8_t bytes[4 << 20];

static void check_zeros(size_t size) {
    for (size_t i = 0; i < size; i++) CHECK_EQUAL(bytes[i], 0);
    memset(bytes, 0xAB, size);
}

int main(void) {
    FerroglContext *context = open_context(FERROGL_PROFILE_CORE);
    for (int round = 0; round < 9; round++) {
        const int side = 8 << 3 * (round % 3), size = 4 * side * side;
        GLuint buffer = make_buffer(GL_ARRAY_BUFFER, size, NULL), texture, renderbuffer, framebuffer;
        glGetBufferSubData(GL_ARRAY_BUFFER, 0, size, bytes);
        check_zeros(size);
        glBufferSubData(GL_ARRAY_BUFFER, 0, size, bytes);
        glDeleteBuffers(1, &buffer);

        glCreateTextures(GL_TEXTURE_2D, 1, &texture);
        glTextureStorage2D(texture, 1, GL_RGBA8, side, side);
        glGetTextureImage(texture, 0, GL_RGBA, GL_UNSIGNED_BYTE, size, bytes);
        check_zeros(size);
        glTextureSubImage2D(texture, 0, 0, 0, side, side, GL_RGBA, GL_UNSIGNED_BYTE, bytes);
        glDeleteTextures(1, &texture);

        glCreateRenderbuffers(1, &renderbuffer);
        glNamedRenderbufferStorage(renderbuffer, GL_RGBA8, side, side);
        glCreateFramebuffers(1, &framebuffer);
        glNamedFramebufferRenderbuffer(framebuffer, GL_COLOR_ATTACHMENT0, GL_RENDERBUFFER, renderbuffer);
        glBindFramebuffer(GL_FRAMEBUFFER, framebuffer);
        glReadPixels(0, 0, side, side, GL_RGBA, GL_UNSIGNED_BYTE, bytes);
        check_zeros(size);
        glClearBufferfv(GL_COLOR, 0, (float[]){1, 1, 1, 1});
        glFinish();
        glDeleteFramebuffers(1, &framebuffer);
        glDeleteRenderbuffers(1, &renderbuffer);
    }
    CHECK_EQUAL(glGetError(), GL_NO_ERROR);
    ferrogl_destroy(context);
}
