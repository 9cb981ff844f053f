/* A texture at one texel a pixel is read in blocks, hidden fragments get no colour, and vectors are stored and loaded
 * whole. Each must give the bits of the long way. */
#include "check.h"

enum { WIDTH = 203, HEIGHT = 150 };
typedef uint32_t Frame[HEIGHT][WIDTH];

static void bind_target(int samples) {
    GLuint framebuffer, buffers[2];
    glCreateRenderbuffers(2, buffers);
    glNamedRenderbufferStorageMultisample(buffers[0], samples, GL_RGBA8, WIDTH, HEIGHT);
    glNamedRenderbufferStorageMultisample(buffers[1], samples, GL_DEPTH24_STENCIL8, WIDTH, HEIGHT);
    glCreateFramebuffers(1, &framebuffer);
    glNamedFramebufferRenderbuffer(framebuffer, GL_COLOR_ATTACHMENT0, GL_RENDERBUFFER, buffers[0]);
    glNamedFramebufferRenderbuffer(framebuffer, GL_DEPTH_STENCIL_ATTACHMENT, GL_RENDERBUFFER, buffers[1]);
    glBindFramebuffer(GL_FRAMEBUFFER, framebuffer);
    glViewport(0, 0, WIDTH, HEIGHT);
}

static void read_frame(Frame frame) {
    GLuint drawn = get_integer(GL_DRAW_FRAMEBUFFER_BINDING);
    bind_target(0);
    GLuint single = get_integer(GL_DRAW_FRAMEBUFFER_BINDING);
    glBlitNamedFramebuffer(drawn, single, 0, 0, WIDTH, HEIGHT, 0, 0, WIDTH, HEIGHT, GL_COLOR_BUFFER_BIT, GL_NEAREST);
    glReadPixels(0, 0, WIDTH, HEIGHT, GL_RGBA, GL_UNSIGNED_BYTE, frame);
    glDeleteFramebuffers(1, &single);
    glBindFramebuffer(GL_FRAMEBUFFER, drawn);
}

/* Uniform 0 is the rectangle in pixels, and uniform 1 its part of the texture. */
#define RECTANGLE GLSL(450, layout(location = 0) uniform vec4 box[2]; out vec2 st; void main() {                     \
    vec2 corner = vec2(gl_VertexID & 1, gl_VertexID >> 1);                                                           \
    st = mix(box[1].xy, box[1].zw, corner);                                                                          \
    gl_Position = vec4(mix(box[0].xy, box[0].zw, corner) / vec2(203, 150) * 2 - 1, 0, 1); })

static void bind_random_texture(int width, int height, int number) {
    static const GLenum formats[] = {GL_RGBA8, GL_SRGB8_ALPHA8, GL_RGB10_A2, GL_RG16F, GL_R32F};
    static const GLenum wraps[] = {GL_REPEAT, GL_CLAMP_TO_EDGE, GL_MIRRORED_REPEAT, GL_CLAMP_TO_BORDER};
    static uint32_t texels[256 * 256];
    for (int i = 0; i < width * height; i++) texels[i] = random_word();
    glTexImage2D(GL_TEXTURE_2D, 0, formats[number % 5], width, height, 0, GL_RGBA, GL_UNSIGNED_BYTE, texels);
    glTexParameteri(GL_TEXTURE_2D, GL_TEXTURE_MIN_FILTER, number % 3 ? GL_LINEAR : GL_NEAREST);
    glTexParameteri(GL_TEXTURE_2D, GL_TEXTURE_MAG_FILTER, number % 3 ? GL_LINEAR : GL_NEAREST);
    glTexParameteri(GL_TEXTURE_2D, GL_TEXTURE_WRAP_S, wraps[number % 4]);
    glTexParameteri(GL_TEXTURE_2D, GL_TEXTURE_WRAP_T, wraps[number % 4]);
}

static void check_aligned_textures(void) {
    /* Some are just inside the tolerance of a centre, and some just outside. The last leaves the texture. */
    static const float nudges[] = {0, 0, 0.0004f, 0.0015f, -0.0021f, 0.3f, 0.5f, 9};
    static Frame frames[2];
    const GLuint programs[2] = {
        use_program(RECTANGLE, GLSL(450, in vec2 st; uniform sampler2D image; out vec4 result;
                                    void main() { result = texture(image, st); })),
        use_program(RECTANGLE, GLSL(450, in vec2 st; uniform sampler2D image; uniform vec2 zero; out vec4 result;
                                    void main() { result = texture(image, st + zero); }))};
    bind_target(0);
    glBlendFunc(GL_ONE, GL_ONE_MINUS_SRC_ALPHA);
    for (int round = 0; round < 120; round++) {
        const int width = 40 + random_word() % 200, height = 40 + random_word() % 200, margin = round % 2 * 3;
        const float x = (int)(random_word() % 90) - 30, y = (int)(random_word() % 70) - 30;
        const float nudge = nudges[random_word() % COUNT(nudges)];
        const float low = (float)margin / height, flipped = random_word() % 2;
        const float box[8] = {x + margin, y + margin, x + width - margin, y + height - margin,
                              (margin + nudge) / width, flipped ? 1 - low : low,
                              (width - margin + nudge) / width, flipped ? low : 1 - low};
        bind_random_texture(width, height, round % 60);
        (round % 7 < 3 ? glEnable : glDisable)(GL_BLEND);
        for (int way = 0; way < 2; way++) {
            glClear(GL_COLOR_BUFFER_BIT);
            glUseProgram(programs[way]);
            glUniform4fv(0, 2, box);
            glDrawArrays(GL_TRIANGLE_STRIP, 0, 4);
            glReadPixels(0, 0, WIDTH, HEIGHT, GL_RGBA, GL_UNSIGNED_BYTE, frames[way]);
        }
        if (memcmp(frames[0], frames[1], sizeof(Frame))) FAIL("round %d", round);
        printf("%016llx\n", (unsigned long long)hash_bytes(frames[0], sizeof(Frame)));
    }
}

/* Spheres with a depth of their own, most of them hidden. A shader that may write to a buffer always runs whole. */
static void check_sifted_fragments(int samples, float size, GLenum test) {
    static Frame frames[2];
    GLuint query, passed[2];
    glCreateQueries(GL_SAMPLES_PASSED, 1, &query);
    bind_target(samples);
    glPointSize(size);
    glEnable(GL_BLEND);
    glEnable(test);
    glStencilFunc(GL_GREATER, 3, 255);
    glStencilOp(GL_KEEP, GL_KEEP, GL_INCR);
    for (int way = 0; way < 2; way++) {
        char source[1024];
        snprintf(source, sizeof source, "%s%s}", GLSL(450, in vec3 place; out vec4 result; uniform bool never;
            layout(binding = 0) buffer Unused { int word; };
            void main() {
                vec2 across = gl_PointCoord * 2 - 1;
                if (dot(across, across) > 0.5) discard;
                gl_FragDepth = place.z * 0.4 + 0.5 + 0.05 * dot(across, across);
                result = vec4(place, across.x);
                for (int i = 0; i < 8; i++) result = sin(result.yzwx * 3 + result);), way ? "if (never) word = 1;" : "");
        use_program(GLSL(450, out vec3 place; void main() {
            place = sin(gl_VertexID * vec3(1.1, 2.3, 3.7)) * 0.8; gl_Position = vec4(place, 1); }), source);
        glClear(GL_COLOR_BUFFER_BIT | GL_DEPTH_BUFFER_BIT | GL_STENCIL_BUFFER_BIT);
        glBeginQuery(GL_SAMPLES_PASSED, query);
        glDrawArrays(GL_POINTS, 0, 700000 / (size * size));
        glEndQuery(GL_SAMPLES_PASSED);
        glGetQueryObjectuiv(query, GL_QUERY_RESULT, &passed[way]);
        read_frame(frames[way]);
    }
    glDisable(test);
    CHECK(passed[0] > WIDTH * HEIGHT / 4);
    CHECK_EQUAL(passed[0], passed[1]);
    CHECK(!memcmp(frames[0], frames[1], sizeof(Frame)));
    printf("%016llx\n", (unsigned long long)hash_bytes(frames[0], sizeof(Frame)));
}

/* Some batches have all their lanes in a row, and others a gap, a jump or the end of the buffer. */
static void check_whole_vectors(void) {
    enum { LANES = 256, ROWS = 250 };
    static uint32_t source[LANES][4], copy[LANES][4];
    for (int i = 0; i < 4 * LANES; i++) source[i / 4][i % 4] = random_word();
    glBindBufferBase(GL_SHADER_STORAGE_BUFFER, 0, make_buffer(GL_SHADER_STORAGE_BUFFER, sizeof source, source));
    glBindBufferRange(GL_SHADER_STORAGE_BUFFER, 1, make_buffer(GL_SHADER_STORAGE_BUFFER, sizeof copy, copy), 0, 16 * ROWS);
    GLuint program = glCreateProgram();
    attach_shader(program, GL_COMPUTE_SHADER, GLSL(450, layout(local_size_x = 256) in;
        layout(binding = 0) buffer A { uvec4 rows[]; }; layout(binding = 1) buffer B { uvec4 copy[]; };
        shared uint words[256];
        void main() {
            uint i = gl_LocalInvocationIndex;
            words[i] = rows[i].w;
            barrier();
            if (i != 70) copy[i] = rows[(i + 100) % 256] + uvec4(rows[i].yzw, words[(i + 3) % 256]);
        }));
    link_and_use(program);
    glDispatchCompute(1, 1, 1);
    glMemoryBarrier(GL_BUFFER_UPDATE_BARRIER_BIT);
    glGetBufferSubData(GL_SHADER_STORAGE_BUFFER, 0, sizeof copy, copy);
    for (int i = 0; i < LANES; i++) {
        for (int c = 0; c < 4; c++) {
            uint32_t sum = source[(i + 100) % LANES][c] + (c < 3 ? source[i][c + 1] : source[(i + 3) % LANES][3]);
            CHECK_EQUAL(copy[i][c], i == 70 || i >= ROWS ? 0 : sum);
        }
    }
}

int main(void) {
    open_context(FERROGL_PROFILE_CORE);
    make_vertex_array();
    glClearColor(0.2f, 0.4f, 0.6f, 0.8f);
    check_aligned_textures();
    check_whole_vectors();
    check_sifted_fragments(0, 9, GL_DEPTH_TEST);
    check_sifted_fragments(4, 5, GL_DEPTH_TEST);
    check_sifted_fragments(0, 50, GL_DEPTH_TEST);
    check_sifted_fragments(4, 9, GL_STENCIL_TEST);
    CHECK_EQUAL(glGetError(), GL_NO_ERROR);
}
