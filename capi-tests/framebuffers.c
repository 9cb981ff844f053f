/* Framebuffer objects: completeness, clears, blits, resolves and glReadPixels. */
#include "check.h"

static GLuint attach(GLenum point, GLenum format, int samples) {
    GLuint renderbuffer;
    glCreateRenderbuffers(1, &renderbuffer);
    glNamedRenderbufferStorageMultisample(renderbuffer, samples, format, SIZE, SIZE);
    glFramebufferRenderbuffer(GL_FRAMEBUFFER, point, GL_RENDERBUFFER, renderbuffer);
    return renderbuffer;
}

static GLuint make_framebuffer(void) {
    GLuint framebuffer;
    glGenFramebuffers(1, &framebuffer);
    glBindFramebuffer(GL_FRAMEBUFFER, framebuffer);
    return framebuffer;
}

static void check_completeness(void) {
    make_framebuffer();
    CHECK_EQUAL(glCheckFramebufferStatus(GL_FRAMEBUFFER), GL_FRAMEBUFFER_INCOMPLETE_MISSING_ATTACHMENT);
    CHECK_ERROR(GL_INVALID_FRAMEBUFFER_OPERATION, glClear(GL_COLOR_BUFFER_BIT));
    attach(GL_COLOR_ATTACHMENT0, GL_RGBA8, 0);
    GLuint depth = attach(GL_DEPTH_ATTACHMENT, GL_RGBA8, 0);
    CHECK_EQUAL(glCheckFramebufferStatus(GL_FRAMEBUFFER), GL_FRAMEBUFFER_INCOMPLETE_ATTACHMENT);
    glNamedRenderbufferStorageMultisample(depth, 2, GL_DEPTH_COMPONENT16, 8, 8);
    CHECK_EQUAL(glCheckFramebufferStatus(GL_FRAMEBUFFER), GL_FRAMEBUFFER_INCOMPLETE_MULTISAMPLE);
    glDeleteRenderbuffers(1, &depth);
    CHECK_EQUAL(glCheckFramebufferStatus(GL_FRAMEBUFFER), GL_FRAMEBUFFER_COMPLETE);
    CHECK_ERROR(GL_INVALID_OPERATION, glDrawBuffer(GL_BACK));
    CHECK_ERROR(GL_INVALID_OPERATION, glReadPixels(0, 0, 1, 1, GL_DEPTH_COMPONENT, GL_FLOAT, &(float){0}));
}

static void check_clears(void) {
    int32_t values[4];
    uint32_t both;
    make_framebuffer();
    attach(GL_COLOR_ATTACHMENT0, GL_RGBA8, 0);
    attach(GL_COLOR_ATTACHMENT3, GL_RG16I, 0);
    attach(GL_DEPTH_STENCIL_ATTACHMENT, GL_DEPTH24_STENCIL8, 0);
    glDrawBuffers(2, (GLenum[]){GL_COLOR_ATTACHMENT3, GL_COLOR_ATTACHMENT0});
    glColorMaski(1, 1, 0, 1, 1);
    glStencilMask(0x0F);
    glClearBufferiv(GL_COLOR, 0, (GLint[]){-5, 7, 9, 9});
    glClearBufferfv(GL_COLOR, 1, (float[]){2, 1, 0.2f, 0});
    glClearBufferfi(GL_DEPTH_STENCIL, 0, 1, 0xAB);
    CHECK_PIXEL(3, 3, 0xFF003300);
    glReadBuffer(GL_COLOR_ATTACHMENT3);
    glReadPixels(3, 3, 1, 1, GL_RGBA_INTEGER, GL_INT, values);
    CHECK(!memcmp(values, (int32_t[]){-5, 7, 0, 1}, sizeof values));
    glReadPixels(3, 3, 1, 1, GL_DEPTH_STENCIL, GL_UNSIGNED_INT_24_8, &both);
    CHECK_EQUAL(both, 0xFFFFFF0B);
}

static void check_clears_reach_every_layer(void) {
    GLuint textures[2];
    uint8_t reds[3];
    make_framebuffer();
    glCreateTextures(GL_TEXTURE_2D_ARRAY, 2, textures);
    for (int i = 0; i < 2; i++) {
        glTextureStorage3D(textures[i], 1, GL_R8, 1, 1, 1 + 2 * i);
        glFramebufferTexture(GL_FRAMEBUFFER, GL_COLOR_ATTACHMENT0 + i, textures[i], 0);
    }
    glDrawBuffers(2, (GLenum[]){GL_COLOR_ATTACHMENT0, GL_COLOR_ATTACHMENT1});
    glClearColor(1, 0, 0, 0);
    glClear(GL_COLOR_BUFFER_BIT);
    glPixelStorei(GL_PACK_ALIGNMENT, 1);
    glGetTextureImage(textures[1], 0, GL_RED, GL_UNSIGNED_BYTE, sizeof reds, reds);
    CHECK(!memcmp(reds, "\xFF\xFF\xFF", 3));
}

static void check_signed_buffers_are_fixed_point(void) {
    float red;
    make_framebuffer();
    attach(GL_COLOR_ATTACHMENT0, GL_R8_SNORM, 0);
    glClearBufferfv(GL_COLOR, 0, (float[4]){-1});
    glReadPixels(0, 0, 1, 1, GL_RED, GL_FLOAT, &red);
    CHECK(red == 0);
    glClampColor(GL_CLAMP_READ_COLOR, GL_FALSE);
    glReadPixels(0, 0, 1, 1, GL_RED, GL_FLOAT, &red);
    CHECK(red == -1);
}

static void check_reads_leave_the_outside_alone(void) {
    uint8_t reds[4] = {1, 2, 3, 4};
    glClearColor(1, 0, 0, 0);
    glClear(GL_COLOR_BUFFER_BIT);
    glPixelStorei(GL_PACK_ALIGNMENT, 1);
    glReadPixels(-1, SIZE - 1, 2, 2, GL_RED, GL_UNSIGNED_BYTE, reds);
    glReadPixels(INT32_MAX, INT32_MIN, 2, 2, GL_RED, GL_UNSIGNED_BYTE, reds);
    CHECK(!memcmp(reds, (uint8_t[]){1, 255, 3, 4}, 4));
}

static void check_stretching(void) {
    GLuint texture, source = make_framebuffer();
    glCreateTextures(GL_TEXTURE_2D, 1, &texture);
    glTextureStorage2D(texture, 1, GL_R8, 2, 1);
    glTextureSubImage2D(texture, 0, 0, 0, 2, 1, GL_RED, GL_UNSIGNED_BYTE, (uint8_t[]){0, 200});
    glFramebufferTexture(GL_FRAMEBUFFER, GL_COLOR_ATTACHMENT0, texture, 0);
    glBindFramebuffer(GL_FRAMEBUFFER, 0);
    glBlitNamedFramebuffer(source, 0, 0, 0, 2, 1, 4, 0, 0, 1, GL_COLOR_BUFFER_BIT, GL_LINEAR);
    for (int x = 0; x < 4; x++) CHECK_PIXEL(x, 0, (uint32_t[]){200, 150, 50, 0}[x] << 24 | 0xFF);
    glBlitNamedFramebuffer(source, 0, 0, 0, 2, 1, INT32_MIN, 1, INT32_MAX, 2, GL_COLOR_BUFFER_BIT, GL_NEAREST);
    CHECK_PIXEL(SIZE - 1, 1, 0xC80000FF);
}

static void check_resolves(void) {
    static const GLenum formats[] = {GL_RGBA8, GL_RGBA16F};
    use_program(PLAIN_VERTEX, PLAIN_FRAGMENT);
    make_cover();
    glVertexAttrib4f(1, 1, 1, 0, 1);
    glEnable(GL_SAMPLE_MASK);
    for (int i = 0; i < 4; i++) {
        int samples = 4 << i % 2;
        GLuint source = make_framebuffer();
        attach(GL_COLOR_ATTACHMENT0, formats[i / 2], samples);
        glSampleMaski(0, (1 << samples / 4) - 1);
        glDrawArrays(GL_TRIANGLES, 0, 3);
        CHECK_ERROR(GL_INVALID_OPERATION, pixel_at(0, 0));
        glBindFramebuffer(GL_FRAMEBUFFER, 0);
        CHECK_ERROR(GL_INVALID_OPERATION, glBlitNamedFramebuffer(source, 0, 0, 0, 2, 2, 0, 0, 4, 4, GL_COLOR_BUFFER_BIT, GL_NEAREST));
        glBlitNamedFramebuffer(source, 0, 0, 0, SIZE, SIZE, 0, 0, SIZE, SIZE, GL_COLOR_BUFFER_BIT, GL_NEAREST);
        CHECK_PIXEL(SIZE - 1, 9, 0x40400040);
    }
}

int main(void) {
    static void (*const checks[])(void) = {
        check_completeness, check_clears, check_reads_leave_the_outside_alone, check_stretching, check_resolves,
        check_clears_reach_every_layer, check_signed_buffers_are_fixed_point,
    };
    for (int i = 0; i < COUNT(checks); i++) {
        FerroglContext *context = open_context(FERROGL_PROFILE_COMPATIBILITY);
        checks[i]();
        CHECK_EQUAL(glGetError(), GL_NO_ERROR);
        ferrogl_destroy(context);
    }
}
