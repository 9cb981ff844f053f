/* A shader that has drawn many upright triangles gets tables of what a column or a row of pixels shares. Its pictures must
 * stay the same, to the bit. Large upright triangles are also turned, which must not show. */
#include "check.h"

enum { WIDTH = 300, HEIGHT = 200, LANES_BEFORE_TABLES = 1 << 21, WARMING_SIDE = 1024 };

#define VERTEX \
    GLSL(450, layout(location = 0) in vec4 position; layout(location = 1) in vec4 given; out vec4 at; flat out float mark; \
         void main() { gl_Position = position; at = given; mark = float(gl_VertexID); })

/* Weights from a table that repeats, derivatives, a uniform branch and one on the column, and a discard. */
#define FRAGMENT \
    GLSL(450, in vec4 at; flat in float mark; out vec4 result; uniform int mode; \
         layout(binding = 0) uniform sampler2D image; layout(binding = 1) uniform sampler1D weights; \
         float weight(float x) { return texture(weights, x * 1.3 - 0.1).r + sin(7 * x) * cos(3 * x) + dFdx(x); } \
         void main() { \
             vec2 w = vec2(weight(at.x), weight(at.y)); \
             if (mode > 0) w.x += weight(at.x * at.z + gl_FragCoord.x / 100); \
             if (at.x > 0.6) w.x = weight(w.x); \
             if (w.x * w.y > 1.5) discard; \
             result = texture(image, at.xy) * w.x * w.y + vec4(at.z, at.w, mark, fract(gl_FragCoord.y * 0.3)); \
         })

typedef enum { PLAIN, TURNED_IMAGE, SKEWED, PERSPECTIVE, KINDS } Kind;

static GLuint make_target(int width, int height) {
    GLuint framebuffer, images[2];
    glCreateFramebuffers(1, &framebuffer);
    glCreateRenderbuffers(2, images);
    glNamedRenderbufferStorage(images[0], GL_RGBA32F, width, height);
    glNamedRenderbufferStorage(images[1], GL_DEPTH_COMPONENT24, width, height);
    glNamedFramebufferRenderbuffer(framebuffer, GL_COLOR_ATTACHMENT0, GL_RENDERBUFFER, images[0]);
    glNamedFramebufferRenderbuffer(framebuffer, GL_DEPTH_ATTACHMENT, GL_RENDERBUFFER, images[1]);
    return framebuffer;
}

/* Two triangles, which begin at corner `first`. The last varying is the same everywhere, and the one before it is not. */
static void draw_rectangle(Kind kind, int first, float reach) {
    float vertices[4][8];
    for (int i = 0; i < 4; i++) {
        int corner = (first + i) % 4;
        float x = corner == 1 || corner == 2, y = corner >= 2;
        float w = kind == PERSPECTIVE ? 1 + x : 2;
        float s = kind == TURNED_IMAGE ? y : x, t = kind == TURNED_IMAGE ? x : y;
        float vertex[8] = {(2 * x - 1) * reach * w, (2 * y - 1) * reach * w, 0, w, 0.03f + 0.9f * s, 0.95f - 0.8f * t, 0.7f * s, 0.25f};
        if (kind == SKEWED) vertex[0] += 0.1f * y;
        memcpy(vertices[i], vertex, sizeof vertex);
    }
    glBufferData(GL_ARRAY_BUFFER, sizeof vertices, vertices, GL_STREAM_DRAW);
    glDrawArrays(GL_TRIANGLE_FAN, 0, 4);
}

static uint64_t picture_of(GLuint target, Kind kind, int first) {
    static float pixels[HEIGHT][WIDTH][4];
    glBindFramebuffer(GL_FRAMEBUFFER, target);
    glViewport(0, 0, WIDTH, HEIGHT);
    glClear(GL_COLOR_BUFFER_BIT | GL_DEPTH_BUFFER_BIT);
    draw_rectangle(kind, first, 0.87f);
    glReadPixels(0, 0, WIDTH, HEIGHT, GL_RGBA, GL_FLOAT, pixels);
    return hash_bytes(pixels, sizeof pixels);
}

static void check_tables_change_nothing(int is_late) {
    GLuint target = make_target(WIDTH, HEIGHT), large = make_target(WARMING_SIDE, WARMING_SIDE);
    uint64_t expected[KINDS][4];
    (is_late ? glEnable : glDisable)(GL_DEPTH_TEST);
    glUniform1i(glGetUniformLocation(use_program(VERTEX, FRAGMENT), "mode"), is_late);
    for (int i = 0; i < KINDS * 4; i++) expected[i / 4][i % 4] = picture_of(target, i / 4, i % 4);

    /* A new program, which has seen only plain rectangles when it gets its tables. */
    glUniform1i(glGetUniformLocation(use_program(VERTEX, FRAGMENT "\n"), "mode"), is_late);
    glBindFramebuffer(GL_FRAMEBUFFER, large);
    glViewport(0, 0, WARMING_SIDE, WARMING_SIDE);
    for (int lanes = 0; lanes < LANES_BEFORE_TABLES; lanes += WARMING_SIDE * WARMING_SIDE) {
        glClear(GL_DEPTH_BUFFER_BIT);
        draw_rectangle(PLAIN, 0, 1);
    }
    glFinish();
    for (int i = 0; i < KINDS * 4; i++) {
        if (picture_of(target, i / 4, i % 4) != expected[i / 4][i % 4]) FAIL("kind %d from corner %d", i / 4, i % 4);
    }
    printf("%016llx\n", (unsigned long long)hash_bytes(expected, sizeof expected));
}

static void check_turning_keeps_the_provoking_vertex_and_the_face(void) {
    glDisable(GL_DEPTH_TEST);
    glViewport(0, 0, WIDTH, HEIGHT);
    use_program(VERTEX, GLSL(450, in vec4 at; flat in float mark; out vec4 result;
                             void main() { result = vec4(mark, gl_PrimitiveID, gl_FrontFacing, at.x); }));
    for (int is_first = 0; is_first < 2; is_first++) {
        float pixel[4];
        glProvokingVertex(is_first ? GL_FIRST_VERTEX_CONVENTION : GL_LAST_VERTEX_CONVENTION);
        draw_rectangle(PLAIN, 0, 1);
        for (int triangle = 0; triangle < 2; triangle++) {
            int x = triangle ? 10 : WIDTH - 10;
            glReadPixels(x, HEIGHT / 2, 1, 1, GL_RGBA, GL_FLOAT, pixel);
            CHECK(pixel[0] == triangle + 2 - is_first && pixel[1] == triangle && pixel[2] == 1);
            CHECK(fabsf(pixel[3] - (0.03f + 0.9f * (x + 0.5f) / WIDTH)) < 1e-6f);
        }
    }
}

int main(void) {
    static uint32_t texels[64];
    GLuint textures[2];
    open_context(FERROGL_PROFILE_COMPATIBILITY);
    for (int i = 0; i < COUNT(texels); i++) texels[i] = random_word();
    glCreateTextures(GL_TEXTURE_2D, 1, &textures[0]);
    glTextureStorage2D(textures[0], 1, GL_RGBA8, 8, 8);
    glTextureSubImage2D(textures[0], 0, 0, 0, 8, 8, GL_RGBA, GL_UNSIGNED_BYTE, texels);
    glCreateTextures(GL_TEXTURE_1D, 1, &textures[1]);
    glTextureStorage1D(textures[1], 1, GL_RGBA8, 64);
    glTextureSubImage1D(textures[1], 0, 0, 64, GL_RGBA, GL_UNSIGNED_BYTE, texels);
    for (int i = 0; i < 2; i++) glTextureParameteri(textures[i], GL_TEXTURE_MIN_FILTER, GL_LINEAR);
    glBindTextures(0, 2, textures);

    make_attribute(0, 4, 0, NULL);
    for (int i = 0; i < 2; i++) glVertexAttribPointer(i, 4, GL_FLOAT, GL_FALSE, 32, OFFSET(16 * i)), glEnableVertexAttribArray(i);
    for (int is_late = 0; is_late < 2; is_late++) check_tables_change_nothing(is_late);
    check_turning_keeps_the_provoking_vertex_and_the_face();
    CHECK_EQUAL(glGetError(), GL_NO_ERROR);
}
