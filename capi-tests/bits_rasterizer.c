/* Coverage is exact, and each of the pipeline's short cuts gives the same bits as the long way round. */
#include "check.h"

enum { WIDTH = 200, HEIGHT = 150, SPOKES = 60, TRIANGLES = 3000 };

static uint32_t pictures[2][WIDTH * HEIGHT];
static GLuint resolved;

static GLuint make_target(int samples) {
    GLuint framebuffer, buffers[2];
    glGenFramebuffers(1, &framebuffer);
    glBindFramebuffer(GL_FRAMEBUFFER, framebuffer);
    glGenRenderbuffers(2, buffers);
    for (int i = 0; i < 2; i++) {
        glBindRenderbuffer(GL_RENDERBUFFER, buffers[i]);
        glRenderbufferStorageMultisample(GL_RENDERBUFFER, samples, i ? GL_DEPTH24_STENCIL8 : GL_RGBA8, WIDTH, HEIGHT);
        glFramebufferRenderbuffer(GL_FRAMEBUFFER, i ? GL_DEPTH_STENCIL_ATTACHMENT : GL_COLOR_ATTACHMENT0, GL_RENDERBUFFER, buffers[i]);
    }
    return framebuffer;
}

static void keep(GLuint target, int slot) {
    glBindFramebuffer(GL_DRAW_FRAMEBUFFER, resolved);
    glBlitFramebuffer(0, 0, WIDTH, HEIGHT, 0, 0, WIDTH, HEIGHT, GL_COLOR_BUFFER_BIT, GL_NEAREST);
    glBindFramebuffer(GL_FRAMEBUFFER, resolved);
    glReadPixels(0, 0, WIDTH, HEIGHT, GL_RGBA, GL_UNSIGNED_BYTE, pictures[slot]);
    glBindFramebuffer(GL_FRAMEBUFFER, target);
    glClear(GL_COLOR_BUFFER_BIT | GL_DEPTH_BUFFER_BIT);
}

#define CHECK_SAME() CHECK(!memcmp(pictures[0], pictures[1], sizeof pictures[0]))

/* A fan that reaches past the target, or past the guard band, adds to every sample exactly once. */
static void fans_are_watertight(GLuint target) {
    use_program(PLAIN_VERTEX, PLAIN_FRAGMENT);
    glVertexAttrib4f(1, 0.25f, 0.25f, 0.25f, 0.25f);
    glEnable(GL_BLEND);
    glBlendFunc(GL_ONE, GL_ONE);
    for (float reach = 4; reach < 1e5f; reach *= 9) {
        float fan[SPOKES + 2][2] = {{random_between(-1, 1), random_between(-1, 1)}};
        for (int i = 0; i < SPOKES; i++) {
            float turn = (i + random_between(0, 0.9f)) * 4 / SPOKES, along = 2 * (turn - (int)turn) - 1;
            fan[i + 1][0] = reach * (float[]){along, 1, -along, -1}[(int)turn];
            fan[i + 1][1] = reach * (float[]){-1, along, 1, -along}[(int)turn];
        }
        memcpy(fan[SPOKES + 1], fan[1], sizeof fan[1]);
        make_attribute(0, 2, sizeof fan, fan);
        glDrawArrays(GL_TRIANGLE_FAN, 0, SPOKES + 2);
        keep(target, 0);
        for (int i = 0; i < WIDTH * HEIGHT; i++) CHECK_EQUAL(pictures[0][i], 0x40404040);
    }
    glDisable(GL_BLEND);
}

static void make_clutter(float most) {
    static float corners[TRIANGLES * 3][3], colors[TRIANGLES * 3][3];
    for (int i = 0; i < TRIANGLES * 3; i++)
        for (int axis = 0; axis < 3; axis++) {
            float size = i % 300 < 3 ? most : 0.04f;
            corners[i][axis] = i % 3 ? corners[i - i % 3][axis] + random_between(-size, size) : random_between(-0.9f, 0.9f);
            colors[i][axis] = random_between(0, 1);
        }
    make_attribute(0, 3, sizeof corners, corners);
    make_attribute(1, 3, sizeof colors, colors);
}

#define COSTLY(...) GLSL(330 core, in vec4 shade; out vec4 result; void main() { \
    result = vec4(abs(sin(shade.rgb * 9.0) * cos(shade.gbr * 7.0) * exp(-shade.brg)), 1); __VA_ARGS__ })

/* Settled before shading; written in order; tested after shading; shaded in whole quads. */
static void paths_agree(GLuint target) {
    const char *const shaders[] = {COSTLY(), COSTLY(), COSTLY(if (shade.a < 0.0) discard;), COSTLY(result.a += dFdx(shade.a);)};
    make_clutter(2);
    glEnable(GL_DEPTH_TEST);
    glBlendFunc(GL_SRC_ALPHA, GL_ONE_MINUS_SRC_ALPHA);
    for (int way = 0; way < COUNT(shaders); way++) {
        use_program(PLAIN_VERTEX, shaders[way]);
        (way == 1 ? glEnable : glDisable)(GL_BLEND);
        glDrawArrays(GL_TRIANGLES, 0, TRIANGLES * 3);
        keep(target, way > 0);
        if (way > 0) CHECK_SAME();
    }
    printf("%llx\n", (unsigned long long)hash_bytes(pictures[0], sizeof pictures[0]));
}

/* An offset of nothing sends outlines through the clipper. */
static void outlines_agree(GLuint target) {
    make_clutter(0.09f);
    use_program(GLSL(330 core, layout(location = 0) in vec4 p; layout(location = 1) in vec4 c; flat out vec4 shade;
                     void main() { gl_Position = p; shade = c; }),
                GLSL(330 core, flat in vec4 shade; out vec4 result; void main() { result = shade; }));
    glPolygonMode(GL_FRONT, GL_LINE);
    for (int way = 0; way < 2; way++) {
        (way ? glEnable : glDisable)(GL_POLYGON_OFFSET_LINE);
        glDrawArrays(GL_TRIANGLES, 0, TRIANGLES * 3);
        keep(target, way);
    }
    CHECK_SAME();
    glPolygonMode(GL_FRONT, GL_FILL);
    glDisable(GL_DEPTH_TEST);
}

/* A texture that stays the same gives the same picture in every frame, until it is written. */
static void steady_textures_agree(GLuint target, GLenum wrap) {
    static uint32_t texels[13 * 7];
    GLuint texture;
    for (int i = 0; i < COUNT(texels); i++) texels[i] = random_word();
    glGenTextures(1, &texture);
    glBindTexture(GL_TEXTURE_2D, texture);
    glTexImage2D(GL_TEXTURE_2D, 0, GL_RGBA8, 13, 7, 0, GL_RGBA, GL_UNSIGNED_BYTE, texels);
    glGenerateMipmap(GL_TEXTURE_2D);
    glTexParameteri(GL_TEXTURE_2D, GL_TEXTURE_WRAP_S, wrap);
    use_program(PLAIN_VERTEX, GLSL(330 core, uniform sampler2D image; out vec4 result; void main() {
        vec2 st = (gl_FragCoord.xy - 70.0) * gl_FragCoord.x / 3000.0;
        result = (texture(image, st) + textureOffset(image, st, ivec2(-8, 7)) + texelFetch(image, ivec2(st * 4.0), 0)) / 3.0;
    }));
    make_cover();
    for (int frame = 0; frame < 5; frame++) {
        glDrawArrays(GL_TRIANGLES, 0, 3);
        keep(target, frame > 0);
        if (frame > 0) CHECK_SAME();
    }
    glDrawArrays(GL_TRIANGLES, 0, 3);
    glTexSubImage2D(GL_TEXTURE_2D, 0, 0, 0, 6, 7, GL_RGBA, GL_UNSIGNED_BYTE, texels + 9);
    glDrawArrays(GL_TRIANGLES, 0, 3);
    keep(target, 1);
    CHECK(memcmp(pictures[0], pictures[1], sizeof pictures[0]));
}

/* Random clears and draws leave what a plain model of depth and stencil says. */
static void clears_are_never_skipped_wrongly(void) {
    uint32_t *model = pictures[0];
    glBindFramebuffer(GL_FRAMEBUFFER, resolved);
    use_program(GLSL(330 core, in vec2 p; void main() { gl_Position = vec4(p, 1, 1); }), GLSL(330 core, void main() {}));
    glEnable(GL_SCISSOR_TEST);
    glEnable(GL_STENCIL_TEST);
    glStencilOp(GL_KEEP, GL_KEEP, GL_INCR_WRAP);
    memset(model, 0, sizeof pictures[0]);
    for (int step = 0; step < 300; step++) {
        int x = step && random_word() % 3 == 0 ? random_word() % WIDTH : 0, action = step ? random_word() % 5 : 2;
        uint32_t depth = random_word() % 2, stencil = random_word() % 2, bits = (uint32_t[]){~0xFFu, 0xFF, ~0u, 0, 0}[action];
        glScissor(x, 0, WIDTH, HEIGHT);
        glClearDepth(depth);
        glClearStencil(stencil);
        glClear((bits >> 8 ? GL_DEPTH_BUFFER_BIT : 0) | (bits & 1 ? GL_STENCIL_BUFFER_BIT : 0));
        if (action == 3) glDrawArrays(GL_TRIANGLES, 0, 3);
        for (int i = 0; i < WIDTH * HEIGHT; i++) {
            if (i % WIDTH < x) continue;
            model[i] = (model[i] & ~bits) | ((depth * ~0xFFu | stencil) & bits);
            model[i] = (model[i] & ~0xFFu) | ((model[i] + (action == 3)) & 0xFF);
        }
        if (random_word() % 2) continue;
        glReadPixels(0, 0, WIDTH, HEIGHT, GL_DEPTH_STENCIL, GL_UNSIGNED_INT_24_8, pictures[1]);
        CHECK_SAME();
    }
}

/* Ends on the border between two pixels: a line has the pixels between them, and a point the upper one. */
static void borders_follow_the_usual_rules(void) {
    static const float ends[] = {20, 20.5f, 30, 20.5f, 30, 22.5f, 20, 22.5f, 40, 40};
    use_program(GLSL(330 core, in vec2 p; void main() { gl_Position = vec4(p / 32.0 - 1.0, 0, 1); }),
                GLSL(330 core, out vec4 result; void main() { result = vec4(1); }));
    make_attribute(0, 2, sizeof ends, ends);
    glEnable(GL_POINT_SPRITE);
    glDrawArrays(GL_LINES, 0, 4);
    glDrawArrays(GL_POINTS, 4, 1);
    for (int x = 20; x < 30; x++) CHECK_EQUAL(pixel_at(x, 20) & pixel_at(x, 22) & pixel_at(40, 40), 0xFFFFFFFF);
    CHECK_EQUAL(count_drawn(take_picture()), 21);
}

int main(void) {
    open_context(FERROGL_PROFILE_COMPATIBILITY);
    borders_follow_the_usual_rules();
    glViewport(0, 0, WIDTH, HEIGHT);
    resolved = make_target(0);
    for (int samples = 0; samples <= 8; samples += 4) {
        GLuint target = make_target(samples);
        make_vertex_array();
        fans_are_watertight(target);
        paths_agree(target);
        outlines_agree(target);
        steady_textures_agree(target, samples ? GL_REPEAT : GL_CLAMP_TO_EDGE);
    }
    clears_are_never_skipped_wrongly();
    CHECK_EQUAL(glGetError(), GL_NO_ERROR);
}
