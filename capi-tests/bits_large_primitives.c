/* Large primitives are shaded in whole blocks, and multisampled images store one sample where all are alike. Both must
 * give the bits of the long way. Blending into bytes and depth are also held to what they should be. */
#include "check.h"

enum { WIDTH = 150, HEIGHT = 131, TRIANGLES = 12 };

typedef struct {
    GLuint framebuffer, color, depth;
    GLenum format;
    int samples;
} Target;

typedef struct {
    float color[HEIGHT][WIDTH][4];
    uint32_t depth[HEIGHT][WIDTH];
} Frame;

static GLuint make_image(GLenum format, int samples) {
    GLuint texture;
    glCreateTextures(samples ? GL_TEXTURE_2D_MULTISAMPLE : GL_TEXTURE_2D, 1, &texture);
    if (samples) glTextureStorage2DMultisample(texture, samples, format, WIDTH, HEIGHT, GL_TRUE);
    if (!samples) glTextureStorage2D(texture, 1, format, WIDTH, HEIGHT);
    return texture;
}

static Target make_target(GLenum format, int samples) {
    Target target = {0, make_image(format, samples), make_image(GL_DEPTH24_STENCIL8, samples), format, samples};
    glCreateFramebuffers(1, &target.framebuffer);
    glNamedFramebufferTexture(target.framebuffer, GL_COLOR_ATTACHMENT0, target.color, 0);
    glNamedFramebufferTexture(target.framebuffer, GL_DEPTH_STENCIL_ATTACHMENT, target.depth, 0);
    return target;
}

static void delete_target(Target target) {
    glDeleteFramebuffers(1, &target.framebuffer);
    glDeleteTextures(2, (GLuint[]){target.color, target.depth});
}

/* An image whose samples are asked for again and again is stored whole from then on. */
static void store_whole(Target target) {
    Target copy = make_target(target.format, target.samples);
    for (int i = 0; i < 5; i++) {
        glClearNamedFramebufferfi(target.framebuffer, GL_DEPTH_STENCIL, 0, 1, i);
        glBlitNamedFramebuffer(target.framebuffer, copy.framebuffer, 0, 0, 1, 1, 0, 0, 1, 1,
                               GL_COLOR_BUFFER_BIT | GL_DEPTH_BUFFER_BIT, GL_NEAREST);
    }
    delete_target(copy);
}

/* Resolves in two parts, so that one starts within a group of pixels. */
static void read_frame(Target target, Frame *frame) {
    Target single = make_target(target.format, 0);
    const GLbitfield all = GL_COLOR_BUFFER_BIT | GL_DEPTH_BUFFER_BIT | GL_STENCIL_BUFFER_BIT;
    glBlitNamedFramebuffer(target.framebuffer, single.framebuffer, 0, 0, 37, HEIGHT, 0, 0, 37, HEIGHT, all, GL_NEAREST);
    glBlitNamedFramebuffer(target.framebuffer, single.framebuffer, 37, 0, WIDTH, HEIGHT, 37, 0, WIDTH, HEIGHT, all, GL_NEAREST);
    glGetTextureImage(single.color, 0, GL_RGBA, GL_FLOAT, sizeof frame->color, frame->color);
    glGetTextureImage(single.depth, 0, GL_DEPTH_STENCIL, GL_UNSIGNED_INT_24_8, sizeof frame->depth, frame->depth);
    delete_target(single);
}

/* A costly shader takes the way of blocks only for far larger primitives. Its cost here is never paid. */
static GLuint make_program(int is_costly, int discards) {
    static char source[8192];
    strcpy(source, "#version 450\nin vec4 shade; out vec4 result; uniform float never;\n"
                   "void main() { result = shade + vec4(fract(gl_FragCoord.xyz * 0.37), 0) * 0.1; if (never > 0) {");
    for (int i = 0; i < 100 * is_costly; i++) strcat(source, "result = sqrt(result * result.yzwx + never) * never;");
    strcat(source, discards ? "} if (fract(shade.x * 9) < 0.3) discard; }" : "} }");
    return use_program(PLAIN_VERTEX, source);
}

static void draw_scene(Target target, GLuint program, int seed) {
    static const GLenum blends[][2] = {{GL_SRC_ALPHA, GL_ONE_MINUS_SRC_ALPHA}, {GL_ONE, GL_ONE}, {GL_DST_COLOR, GL_ZERO}};
    random_state = seed;
    glBindFramebuffer(GL_FRAMEBUFFER, target.framebuffer);
    glClear(GL_COLOR_BUFFER_BIT | GL_DEPTH_BUFFER_BIT | GL_STENCIL_BUFFER_BIT);
    glUseProgram(program);
    for (int draw = 0; draw < 6; draw++) {
        float vertices[3 * TRIANGLES][8];
        int is_flat = random_word() % 2, blend = random_word() % 6;
        for (int i = 0; i < 3 * TRIANGLES; i++) {
            float w = is_flat ? 1 : random_between(0.5f, 2), reach = i / 3 % 4 ? 1.1f : 0.2f;
            for (int c = 0; c < 8; c++) vertices[i][c] = c < 3 ? w * random_between(-reach, reach) : c == 3 ? w : random_between(0, 1);
        }
        glBufferData(GL_ARRAY_BUFFER, sizeof vertices, vertices, GL_STREAM_DRAW);
        (blend < COUNT(blends) ? glEnable : glDisable)(GL_BLEND);
        glBlendFunc(blends[blend % 3][0], blends[blend % 3][1]);
        (random_word() % 3 ? glEnable : glDisable)(GL_DEPTH_TEST);
        (random_word() % 4 ? glDisable : glEnable)(GL_STENCIL_TEST);
        glDrawArrays(GL_TRIANGLES, 0, 3 * TRIANGLES);
        /* Tiles are then stored and loaded again. */
        if (random_word() % 2) glFinish();
    }
}

static void check_ways_agree(GLenum format, int samples, GLuint programs[2], int seed) {
    static Frame frames[2];
    Target targets[2] = {make_target(format, samples), make_target(format, samples)};
    if (samples) store_whole(targets[1]);
    for (int round = 0; round < 2; round++) {
        for (int i = 0; i < 2; i++) draw_scene(targets[i], programs[i], seed + 100 * round), read_frame(targets[i], &frames[i]);
        if (memcmp(&frames[0], &frames[1], sizeof *frames)) FAIL("format %#x, %d samples, seed %d", format, samples, seed);
    }
    printf("%016llx\n", (unsigned long long)hash_bytes(frames, sizeof *frames));

    /* A copy of every sample has those that were not stored. */
    const GLenum kind = samples ? GL_TEXTURE_2D_MULTISAMPLE : GL_TEXTURE_2D;
    glClearTexImage(targets[1].color, 0, GL_RGBA, GL_FLOAT, NULL);
    glCopyImageSubData(targets[0].color, kind, 0, 0, 0, 0, targets[1].color, kind, 0, 0, 0, 0, WIDTH, HEIGHT, 1);
    read_frame(targets[1], &frames[1]);
    CHECK(!memcmp(&frames[0], &frames[1], sizeof *frames));
    CHECK_EQUAL(glGetError(), GL_NO_ERROR);
    for (int i = 0; i < 2; i++) delete_target(targets[i]);
}

static void check_fetched_samples(void) {
    Target target = make_target(GL_RGBA8, 4);
    glClearNamedFramebufferfv(target.framebuffer, GL_COLOR, 0, (float[]){1, 0, 1, 1});
    glBindFramebuffer(GL_FRAMEBUFFER, 0);
    glBindTextureUnit(0, target.color);
    use_program(PLAIN_VERTEX, GLSL(450, uniform sampler2DMS image; out vec4 result;
                                   void main() { result = texelFetch(image, ivec2(gl_FragCoord.xy), 3); }));
    glDrawArrays(GL_TRIANGLES, 0, 3);
    CHECK_PIXEL(9, 9, 0xFF00FFFF);
}

static void check_blended_bytes(void) {
    static const GLenum sources[] = {GL_ONE, GL_SRC_ALPHA, GL_ZERO}, olds[] = {GL_ONE_MINUS_SRC_ALPHA, GL_SRC_ALPHA, GL_ONE};
    use_program(PLAIN_VERTEX, PLAIN_FRAGMENT);
    glEnable(GL_BLEND);
    for (int i = 0; i < 300; i++) {
        float old[4], new[4];
        int source[2] = {random_word() % 3, random_word() % 3}, destination[2] = {random_word() % 3, random_word() % 3};
        for (int c = 0; c < 4; c++) old[c] = random_word() % 256 / 255.0f, new[c] = i % 5 ? random_between(0, 1) : random_word() % 2;
        glClearBufferfv(GL_COLOR, 0, old);
        glVertexAttrib4fv(1, new);
        glBlendFuncSeparate(sources[source[0]], olds[destination[0]], sources[source[1]], olds[destination[1]]);
        glDrawArrays(GL_TRIANGLES, 0, 3);
        uint32_t pixel = pixel_at(3, 3);
        for (int c = 0; c < 4; c++) {
            float sum = new[c] * (float[]){1, new[3], 0}[source[c / 3]] + old[c] * (float[]){1 - new[3], new[3], 1}[destination[c / 3]];
            /* Factors of zero and one lose nothing. */
            CHECK(fabsf((pixel >> (24 - 8 * c) & 255) - 255 * fminf(sum, 1)) <= (i % 5 ? 1.01f : 0.01f));
        }
    }
    glDisable(GL_BLEND);
}

/* The corners lie off the grid of subpixels, and the second triangle is clipped. */
static void check_true_depth(void) {
    static float depths[SIZE][SIZE];
    glEnable(GL_DEPTH_TEST);
    for (int is_clipped = 0; is_clipped < 2; is_clipped++) {
        float vertices[3][3] = {{-0.70006f, -0.80005f}, {is_clipped ? 3.00004f : 0.90004f, -0.60006f}, {-0.50005f, 0.90006f}};
        int drawn = 0;
        for (int i = 0; i < 3; i++) vertices[i][2] = 0.7f * vertices[i][0] + 0.3f * vertices[i][1];
        make_attribute(0, 3, sizeof vertices, vertices);
        glClear(GL_DEPTH_BUFFER_BIT);
        glDrawArrays(GL_TRIANGLES, 0, 3);
        glReadPixels(0, 0, SIZE, SIZE, GL_DEPTH_COMPONENT, GL_FLOAT, depths);
        for (int y = 0; y < SIZE; y++) {
            for (int x = 0; x < SIZE; x++) {
                if (depths[y][x] < 1) drawn++, CHECK(fabs(depths[y][x] - (0.7 * x + 0.3 * y + 0.5) / SIZE) < 5e-7);
            }
        }
        CHECK(drawn > 1000);
    }
}

int main(void) {
    static const GLenum formats[] = {GL_RGBA8, GL_SRGB8_ALPHA8, GL_RGBA16F, GL_RG32F};
    open_context(FERROGL_PROFILE_COMPATIBILITY);
    make_cover();
    check_fetched_samples();
    check_blended_bytes();
    check_true_depth();

    make_attribute(0, 4, 0, NULL);
    for (int i = 0; i < 2; i++) glVertexAttribPointer(i, 4, GL_FLOAT, GL_FALSE, 32, OFFSET(16 * i)), glEnableVertexAttribArray(i);
    glViewport(0, 0, WIDTH, HEIGHT);
    glEnable(GL_FRAMEBUFFER_SRGB);
    glClearColor(0.2f, 0.4f, 0.6f, 0.8f);
    glStencilFunc(GL_GREATER, 3, 255);
    glStencilOpSeparate(GL_FRONT, GL_KEEP, GL_KEEP, GL_INCR);
    GLuint programs[2][2] = {{make_program(0, 0), make_program(1, 0)}, {make_program(0, 1), make_program(1, 1)}};
    for (int seed = 0; seed < 12; seed++) check_ways_agree(formats[seed % 4], seed % 3 * 4, programs[seed % 5 < 2], seed);
}
