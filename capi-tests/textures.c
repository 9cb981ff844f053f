/* Texture storage: uploads and read-back, pixel-store state, mipmaps, views, copies, compression and their errors. */
#include "check.h"

#define GL_COMPRESSED_RGB_S3TC_DXT1_EXT 0x83F0

static GLuint make_texture(GLenum target) {
    GLuint texture;
    glGenTextures(1, &texture);
    glBindTexture(target, texture);
    return texture;
}

static GLint level_parameter(GLenum target, int level, GLenum name) {
    GLint value = -1;
    glGetTexLevelParameteriv(target, level, name, &value);
    return value;
}

/* Random pixels come back as they went in, under a random pixel store on the way in. */
static void check_round_trips(void) {
    static const struct {
        GLenum internal, format, type;
        int bytes;
    } formats[] = {
        {GL_R8, GL_RED, GL_UNSIGNED_BYTE, 1},
        {GL_RGB8, GL_BGR, GL_UNSIGNED_BYTE, 3},
        {GL_RGBA8, GL_BGRA, GL_UNSIGNED_INT_8_8_8_8, 4},
        {GL_SRGB8_ALPHA8, GL_RGBA, GL_UNSIGNED_BYTE, 4},
        {GL_RGBA32F, GL_RGBA, GL_UNSIGNED_SHORT, 8},
        {GL_RGB565, GL_RGB, GL_UNSIGNED_SHORT_5_6_5_REV, 2},
        {GL_RGB10_A2UI, GL_BGRA_INTEGER, GL_UNSIGNED_INT_2_10_10_10_REV, 4},
        {GL_RGB32I, GL_RGB_INTEGER, GL_SHORT, 6},
        {GL_LUMINANCE16_ALPHA16, GL_LUMINANCE_ALPHA, GL_UNSIGNED_SHORT, 4},
        {GL_DEPTH24_STENCIL8, GL_DEPTH_STENCIL, GL_UNSIGNED_INT_24_8, 4},
    };
    static uint8_t given[1 << 15], taken[1 << 15];
    make_texture(GL_TEXTURE_2D_ARRAY);
    glPixelStorei(GL_PACK_ALIGNMENT, 1);
    for (int round = 0; round < 200; round++) {
        int f = round % COUNT(formats), bytes = formats[f].bytes, width = 1 + random_word() % 70;
        int height = 1 + random_word() % 5, skip = random_word() % 3, alignment = 1 << random_word() % 4;
        int stride = ((width + 3) * bytes + alignment - 1) / alignment * alignment;
        for (int i = 0; i < COUNT(given); i++) given[i] = random_word();
        glPixelStorei(GL_UNPACK_ALIGNMENT, alignment);
        glPixelStorei(GL_UNPACK_ROW_LENGTH, width + 3);
        glPixelStorei(GL_UNPACK_SKIP_PIXELS, skip);
        glPixelStorei(GL_UNPACK_SKIP_IMAGES, skip);
        glPixelStorei(GL_UNPACK_SWAP_BYTES, round & 16);
        glPixelStorei(GL_PACK_SWAP_BYTES, round & 16);
        glTexImage3D(GL_TEXTURE_2D_ARRAY, 0, formats[f].internal, width, height, 2, 0, formats[f].format,
                     formats[f].type, given);
        glGetTexImage(GL_TEXTURE_2D_ARRAY, 0, formats[f].format, formats[f].type, taken);
        CHECK_EQUAL(glGetError(), GL_NO_ERROR);
        for (int row = 0; row < 2 * height; row++) {
            const uint8_t *expected = given + (skip * height + row) * stride + skip * bytes;
            if (memcmp(taken + row * width * bytes, expected, width * bytes)) FAIL("round %d, row %d", round, row);
        }
    }
}

static void check_mipmaps(void) {
    uint8_t texel[4];
    make_texture(GL_TEXTURE_2D);
    glTexImage2D(GL_TEXTURE_2D, 0, GL_RGBA8, 2, 2, 0, GL_RGBA, GL_UNSIGNED_BYTE, (uint32_t[]){0xFF, 0xFF, 0x4000, 0});
    glGenerateMipmap(GL_TEXTURE_2D);
    glGetTexImage(GL_TEXTURE_2D, 1, GL_RGBA, GL_UNSIGNED_BYTE, texel);
    CHECK(!memcmp(texel, (uint8_t[]){128, 16, 0, 0}, 4));
    /* sRGB codes are averaged as the light that they stand for. */
    glTexImage2D(GL_TEXTURE_2D, 0, GL_SRGB8_ALPHA8, 2, 1, 0, GL_RGBA, GL_UNSIGNED_BYTE, (uint32_t[]){0xFF0000FF, 0});
    glGenerateMipmap(GL_TEXTURE_2D);
    glGetTexImage(GL_TEXTURE_2D, 1, GL_RGBA, GL_UNSIGNED_BYTE, texel);
    CHECK(!memcmp(texel, (uint8_t[]){188, 0, 0, 128}, 4));
}

/* Levels given smallest first start in storage of their own, and are moved when they are sampled. */
static void check_levels_in_any_order(void) {
    static const uint32_t colors[] = {0xFF0000FF, 0x00FF00FF, 0x0000FFFF};
    GLuint program = use_program(PLAIN_VERTEX, GLSL(330 core, uniform sampler2D image; uniform float level;
        out vec4 result; void main() { result = textureLod(image, vec2(0.5), level); }));
    make_cover();
    GLuint texture = make_texture(GL_TEXTURE_2D);
    for (int level = 2; level >= 0; level--) {
        glDrawArrays(GL_TRIANGLES, 0, 3);
        CHECK_PIXEL(0, 0, 0x000000FF);
        glTexImage2D(GL_TEXTURE_2D, level, GL_RGBA8, 4 >> level, 4 >> level, 0, GL_RGBA, GL_UNSIGNED_BYTE, NULL);
        glClearTexImage(texture, level, GL_RGBA, GL_UNSIGNED_INT_8_8_8_8, &colors[level]);
    }
    for (int level = 0; level < 3; level++) {
        glUniform1f(glGetUniformLocation(program, "level"), level);
        glDrawArrays(GL_TRIANGLES, 0, 3);
        /* The draw may still be queued, and must not see this. */
        glClearTexImage(texture, level, GL_RGBA, GL_UNSIGNED_BYTE, NULL);
        CHECK_PIXEL(0, 0, colors[level]);
    }
}

static void check_views_and_copies(void) {
    GLuint array = make_texture(GL_TEXTURE_2D_ARRAY), view;
    uint32_t words[4] = {0};
    glTexStorage3D(GL_TEXTURE_2D_ARRAY, 2, GL_RGBA8, 2, 2, 3);
    glGenTextures(1, &view);
    CHECK_ERROR(GL_INVALID_OPERATION, glTextureView(view, GL_TEXTURE_2D, array, GL_RG32F, 1, 1, 2, 1));
    glTextureView(view, GL_TEXTURE_2D, array, GL_R32UI, 1, 1, 2, 1);
    glTextureSubImage2D(view, 0, 0, 0, 1, 1, GL_RED_INTEGER, GL_UNSIGNED_INT, &(uint32_t){0x12345678});
    glCopyImageSubData(array, GL_TEXTURE_2D_ARRAY, 1, 0, 0, 2, array, GL_TEXTURE_2D_ARRAY, 1, 0, 0, 0, 1, 1, 1);
    glGetTextureImage(array, 1, GL_RGBA, GL_UNSIGNED_BYTE, sizeof words, words);
    CHECK(!memcmp(words, (uint32_t[]){0x12345678, 0, 0x12345678, 0}, sizeof words));
    CHECK_ERROR(GL_INVALID_OPERATION, glGetTextureImage(array, 1, GL_RGBA, GL_UNSIGNED_BYTE, 11, words));
}

static void check_compression(void) {
    static const uint8_t red_block[8] = {0x00, 0xF8};
    uint8_t block[8];
    uint32_t texels[16];
    make_texture(GL_TEXTURE_2D);
    CHECK_ERROR(GL_INVALID_OPERATION,
                glCompressedTexImage2D(GL_TEXTURE_2D, 0, GL_COMPRESSED_RGB_S3TC_DXT1_EXT, 3, 3, 1, 8, red_block));
    glCompressedTexImage2D(GL_TEXTURE_2D, 0, GL_COMPRESSED_RGB_S3TC_DXT1_EXT, 3, 3, 0, 8, red_block);
    glGetCompressedTexImage(GL_TEXTURE_2D, 0, block);
    CHECK(!memcmp(block, red_block, 8));
    glGetTexImage(GL_TEXTURE_2D, 0, GL_RGBA, GL_UNSIGNED_INT_8_8_8_8, texels);
    CHECK_EQUAL(texels[8], 0xFF0000FF);
    /* Level 1 cannot hold the four colours, and yet level 3 is their mean. */
    uint32_t quadrants[8][8];
    for (int i = 0; i < 64; i++) quadrants[i / 8][i % 8] = (uint32_t[]){0xFF, 0xFF00, 0xFF0000, 0}[i / 32 * 2 + i % 8 / 4];
    glTexImage2D(GL_TEXTURE_2D, 0, GL_COMPRESSED_RGB_S3TC_DXT1_EXT, 8, 8, 0, GL_RGBA, GL_UNSIGNED_BYTE, quadrants);
    glGenerateMipmap(GL_TEXTURE_2D);
    glGetTexImage(GL_TEXTURE_2D, 3, GL_RGB, GL_UNSIGNED_BYTE, block);
    for (int c = 0; c < 3; c++) CHECK(abs(block[c] - 64) <= 4);
    glTexImage2D(GL_TEXTURE_2D, 0, GL_COMPRESSED_RGBA_BPTC_UNORM, 3, 3, 0, GL_RGBA, GL_UNSIGNED_BYTE, texels);
    CHECK_EQUAL(level_parameter(GL_TEXTURE_2D, 0, GL_TEXTURE_COMPRESSED_IMAGE_SIZE), 16);
    CHECK_ERROR(GL_INVALID_OPERATION, glTexSubImage2D(GL_TEXTURE_2D, 0, 1, 0, 2, 3, GL_RGBA, GL_UNSIGNED_BYTE, texels));
    CHECK_ERROR(GL_INVALID_VALUE, glCompressedTexImage2D(GL_TEXTURE_2D, 0, GL_COMPRESSED_RGB8_ETC2, 5, 4, 0, 8, block));
}

/* An offset moves the coordinate before GL_CLAMP limits it. */
static void check_clamp_with_offset(void) {
    use_program(PLAIN_VERTEX, GLSL(330 core, uniform sampler1D image; out vec4 result;
        void main() { result = textureLodOffset(image, -0.75, 0.0, 1); }));
    make_cover();
    glTexImage1D(GL_TEXTURE_1D, 0, GL_R8, 2, 0, GL_RED, GL_UNSIGNED_BYTE, "\x11\x22");
    glTexParameteri(GL_TEXTURE_1D, GL_TEXTURE_WRAP_S, GL_CLAMP);
    glTexParameteri(GL_TEXTURE_1D, GL_TEXTURE_MIN_FILTER, GL_NEAREST);
    glTexParameteri(GL_TEXTURE_1D, GL_TEXTURE_MAG_FILTER, GL_NEAREST);
    glDrawArrays(GL_TRIANGLES, 0, 3);
    CHECK_PIXEL(0, 0, 0x110000FF);
}

static void check_errors(void) {
    const GLenum T = GL_TEXTURE_2D, BYTES = GL_UNSIGNED_BYTE;
    make_texture(T);
    glTexImage2D(T, 0, GL_RGBA8, 4, 4, 0, GL_RGBA, BYTES, NULL);
    CHECK_ERROR(GL_INVALID_ENUM, glTexImage2D(GL_TEXTURE_CUBE_MAP, 0, GL_RGBA8, 1, 1, 0, GL_RGBA, BYTES, NULL));
    CHECK_ERROR(GL_INVALID_VALUE, glTexImage2D(T, 15, GL_RGBA8, 1, 1, 0, GL_RGBA, BYTES, NULL));
    CHECK_ERROR(GL_INVALID_VALUE, glTexImage2D(T, 0, GL_RGBA8, INT32_MAX, 1, 0, GL_RGBA, BYTES, NULL));
    CHECK_ERROR(GL_INVALID_OPERATION, glTexImage2D(T, 0, GL_RGBA8UI, 1, 1, 0, GL_RGBA, BYTES, NULL));
    CHECK_ERROR(GL_INVALID_OPERATION, glTexImage2D(T, 0, GL_RGBA8, 1, 1, 0, GL_RGBA, GL_UNSIGNED_SHORT_5_6_5, NULL));
    CHECK_ERROR(GL_OUT_OF_MEMORY,
                glTexImage3D(GL_TEXTURE_3D, 0, GL_RGBA32F, 2048, 2048, 2048, 0, GL_RGBA, BYTES, NULL));
    CHECK_ERROR(GL_INVALID_VALUE, glTexSubImage2D(T, 0, INT32_MAX, 0, INT32_MAX, 1, GL_RGBA, BYTES, ""));
    make_buffer(GL_PIXEL_UNPACK_BUFFER, 63, NULL);
    CHECK_ERROR(GL_INVALID_OPERATION, glTexSubImage2D(T, 0, 0, 0, 4, 4, GL_RGBA, BYTES, NULL));
    glBindBuffer(GL_PIXEL_UNPACK_BUFFER, 0);
    CHECK_EQUAL(level_parameter(T, 0, GL_TEXTURE_WIDTH), 4);
    CHECK_ERROR(GL_NO_ERROR, glTexImage3D(GL_PROXY_TEXTURE_3D, 0, GL_RGBA32F, 2048, 2048, 2048, 0, GL_RGBA, BYTES, NULL));
    CHECK_EQUAL(level_parameter(GL_PROXY_TEXTURE_3D, 0, GL_TEXTURE_WIDTH), 0);
}

static void check_es_formats(void) {
    make_texture(GL_TEXTURE_2D);
    CHECK_ERROR(GL_NO_ERROR, glTexImage2D(GL_TEXTURE_2D, 0, GL_RGB, 1, 1, 0, GL_RGB, GL_UNSIGNED_SHORT_5_6_5, NULL));
    CHECK_EQUAL(level_parameter(GL_TEXTURE_2D, 0, GL_TEXTURE_GREEN_SIZE), 6);
    CHECK_ERROR(GL_INVALID_OPERATION, glTexImage2D(GL_TEXTURE_2D, 0, GL_RGB, 1, 1, 0, GL_RGBA, GL_UNSIGNED_BYTE, NULL));
    CHECK_ERROR(GL_INVALID_OPERATION, glTexImage2D(GL_TEXTURE_2D, 0, GL_RGBA8, 1, 1, 0, GL_RGBA, GL_FLOAT, NULL));
    CHECK_ERROR(GL_INVALID_OPERATION, glCopyTexImage2D(GL_TEXTURE_2D, 0, GL_RGBA8UI, 0, 0, 1, 1, 0));
}

int main(void) {
    static void (*const checks[])(void) = {
        check_round_trips, check_mipmaps, check_levels_in_any_order, check_views_and_copies, check_compression,
        check_clamp_with_offset, check_errors, check_es_formats,
    };
    for (int i = 0; i < COUNT(checks); i++) {
        FerroglContext *context = open_context(checks[i] == check_es_formats ? FERROGL_PROFILE_ES : FERROGL_PROFILE_COMPATIBILITY);
        checks[i]();
        CHECK_EQUAL(glGetError(), GL_NO_ERROR);
        ferrogl_destroy(context);
    }
}
