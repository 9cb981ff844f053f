/* The formats of OpenGL ES and of its extensions: which calls take them, and what rendering to them gives. */
#include "check.h"

enum {
    BGRA_EXT = 0x80E1,
    SR8_EXT = 0x8FBD,
    SRG8_EXT = 0x8FBE,
    HALF_FLOAT_OES = 0x8D61,
    SRGB_DXT1 = 0x8C4C,
};

static GLuint make_texture(GLenum target) {
    GLuint texture;
    glGenTextures(1, &texture);
    glBindTexture(target, texture);
    glTexParameteri(target, GL_TEXTURE_MIN_FILTER, GL_NEAREST);
    return texture;
}

static GLuint define(GLenum internal, GLenum format, GLenum type, const void *texel) {
    GLuint texture = make_texture(GL_TEXTURE_2D);
    glTexImage2D(GL_TEXTURE_2D, 0, internal, 1, 1, 0, format, type, texel);
    return texture;
}

static void render_to(GLenum internal, GLenum format, GLenum type) {
    glFramebufferTexture2D(GL_FRAMEBUFFER, GL_COLOR_ATTACHMENT0, GL_TEXTURE_2D, define(internal, format, type, NULL), 0);
    CHECK_EQUAL(glCheckFramebufferStatus(GL_FRAMEBUFFER), GL_FRAMEBUFFER_COMPLETE);
}

static void draw_texel(GLenum internal, GLenum format, GLenum type, const void *texel) {
    define(internal, format, type, texel);
    glDrawArrays(GL_TRIANGLES, 0, 3);
}

static void uploads(void) {
    static const struct {
        GLenum internal, format, type, error;
    } rows[] = {
        {GL_RGB8, GL_RGB, GL_UNSIGNED_INT_2_10_10_10_REV, GL_NO_ERROR},
        {GL_RGB565, GL_RGB, GL_UNSIGNED_INT_2_10_10_10_REV, GL_NO_ERROR},
        {GL_RGB10, GL_RGB, GL_UNSIGNED_INT_2_10_10_10_REV, GL_NO_ERROR},
        {GL_RGB, GL_RGB, GL_UNSIGNED_INT_2_10_10_10_REV, GL_NO_ERROR},
        {GL_LUMINANCE4_ALPHA4, GL_LUMINANCE_ALPHA, GL_UNSIGNED_BYTE, GL_NO_ERROR},
        {GL_LUMINANCE8, GL_LUMINANCE, GL_UNSIGNED_BYTE, GL_NO_ERROR},
        {GL_ALPHA8, GL_ALPHA, GL_UNSIGNED_BYTE, GL_NO_ERROR},
        {BGRA_EXT, BGRA_EXT, GL_UNSIGNED_BYTE, GL_NO_ERROR},
        {GL_RGB, GL_SRGB, GL_UNSIGNED_BYTE, GL_INVALID_OPERATION},
        {GL_RGBA8, GL_SRGB_ALPHA, GL_UNSIGNED_BYTE, GL_INVALID_OPERATION},
    };
    for (int i = 0; i < COUNT(rows); i++) {
        CHECK_ERROR(rows[i].error, define(rows[i].internal, rows[i].format, rows[i].type, NULL));
        if (!rows[i].error) CHECK_ERROR(GL_NO_ERROR, glGenerateMipmap(GL_TEXTURE_2D));
    }
    render_to(GL_RGBA8, GL_RGBA, GL_UNSIGNED_BYTE);
    draw_texel(GL_RGB8, GL_RGB, GL_UNSIGNED_INT_2_10_10_10_REV, &(uint32_t){0x3ff00000});
    CHECK_PIXEL(0, 0, 0x0000ffff);
}

static void srgb(void) {
    static const uint8_t codes[] = {188, 188, 188, 188}, white_block[] = {255, 255, 255, 255, 0, 0, 0, 0};
    render_to(GL_RGBA8, GL_RGBA, GL_UNSIGNED_BYTE);
    draw_texel(SR8_EXT, GL_RED, GL_UNSIGNED_BYTE, codes);
    CHECK_PIXEL(0, 0, 0x800000ff);
    draw_texel(SRG8_EXT, GL_RG, GL_UNSIGNED_BYTE, codes);
    CHECK_PIXEL(0, 0, 0x808000ff);
    draw_texel(GL_SRGB, GL_SRGB, GL_UNSIGNED_BYTE, codes);
    CHECK_PIXEL(0, 0, 0x808080ff);
    glCompressedTexImage2D(GL_TEXTURE_2D, 0, SRGB_DXT1, 4, 4, 0, sizeof white_block, white_block);
    glDrawArrays(GL_TRIANGLES, 0, 3);
    CHECK_PIXEL(0, 0, 0xffffffff);

    render_to(GL_SRGB_ALPHA, GL_SRGB_ALPHA, GL_UNSIGNED_BYTE);
    draw_texel(GL_SRGB_ALPHA, GL_SRGB_ALPHA, GL_UNSIGNED_BYTE, codes);
    CHECK_PIXEL(0, 0, 0xbcbcbcbc);
    glDisable(GL_FRAMEBUFFER_SRGB);
    glDrawArrays(GL_TRIANGLES, 0, 3);
    CHECK_PIXEL(0, 0, 0x808080bc);
    uint32_t pixel;
    CHECK_ERROR(GL_INVALID_OPERATION, glReadPixels(0, 0, 1, 1, GL_SRGB_ALPHA, GL_UNSIGNED_BYTE, &pixel));
}

static void signed_targets(void) {
    static const float color[] = {-0.25f, 2, -3, 0.75f};
    float floats[4];
    int8_t bytes[4];
    render_to(GL_RGBA, GL_RGBA, HALF_FLOAT_OES);
    draw_texel(GL_RGBA32F, GL_RGBA, GL_FLOAT, color);
    glReadPixels(0, 0, 1, 1, GL_RGBA, GL_FLOAT, floats);
    CHECK(!memcmp(floats, color, sizeof color));
    render_to(GL_RGB16F, GL_RGB, GL_HALF_FLOAT);
    draw_texel(GL_RGBA32F, GL_RGBA, GL_FLOAT, color);
    glReadPixels(0, 0, 1, 1, GL_RGBA, GL_FLOAT, floats);
    CHECK(floats[2] == -3 && floats[3] == 1);
    render_to(GL_RGBA8_SNORM, GL_RGBA, GL_BYTE);
    draw_texel(GL_RGBA32F, GL_RGBA, GL_FLOAT, color);
    glReadPixels(0, 0, 1, 1, GL_RGBA, GL_BYTE, bytes);
    CHECK(!memcmp(bytes, (int8_t[]){-32, 127, -127, 95}, sizeof bytes));
}

static void queries_and_levels(void) {
    GLint value = 0;
    CHECK_ERROR(GL_NO_ERROR, glGetInternalformativ(GL_RENDERBUFFER, GL_RGBA, GL_NUM_SAMPLE_COUNTS, 1, &value));
    CHECK(value > 0);
    CHECK_ERROR(GL_INVALID_ENUM, glGetVertexAttribiv(0, GL_VERTEX_ATTRIB_ARRAY_LONG, &value));
    GLuint texture = make_texture(GL_TEXTURE_2D);
    glTexStorage2D(GL_TEXTURE_2D, 2, GL_RGBA8, 4, 4);
    CHECK_ERROR(GL_NO_ERROR, glFramebufferTexture(GL_FRAMEBUFFER, GL_COLOR_ATTACHMENT0, texture, 1));
    CHECK_ERROR(GL_INVALID_VALUE, glFramebufferTexture(GL_FRAMEBUFFER, GL_COLOR_ATTACHMENT0, texture, 2));
}

int main(void) {
    GLuint framebuffer;
    open_context(FERROGL_PROFILE_ES);
    glGenFramebuffers(1, &framebuffer);
    glBindFramebuffer(GL_FRAMEBUFFER, framebuffer);
    use_program(GLSL(300 es, layout(location = 0) in vec4 position; void main() { gl_Position = position; }),
                GLSL(300 es, uniform highp sampler2D image; out highp vec4 color;
                     void main() { color = texture(image, vec2(0.5)); }));
    make_cover();
    uploads();
    srgb();
    signed_targets();
    queries_and_levels();

    open_context(FERROGL_PROFILE_CORE);
    CHECK_ERROR(GL_INVALID_OPERATION, glGenerateMipmap(GL_TEXTURE_CUBE_MAP_ARRAY));
}
