/* A draw that repeats the last with other values goes a short way, and recently used textures are taken back without a
 * look at them. Random streams of calls must give the same pixels as when every draw is made to go the whole way. */
#include "check.h"

enum { TEXTURES = 5, STEPS = 600, RESTART = 5 };
typedef uint32_t Frame[SIZE][SIZE];

static GLuint programs[2], samplers[3], failed_query;

/* Some of the names fall in one slot of a small table. */
static GLuint texture_name(void) {
    return 1 + random_word() % TEXTURES * 32;
}

static void define_bound_texture(void) {
    uint32_t texels[16];
    for (int i = 0; i < COUNT(texels); i++) texels[i] = random_word();
    const int side = 2 + random_word() % 3;
    const GLenum format = random_word() % 4 ? GL_RGBA8 : GL_RGBA16F;
    glTexImage2D(GL_TEXTURE_2D, 0, format, side, side, 0, GL_RGBA, GL_UNSIGNED_BYTE, texels);
    glTexParameteri(GL_TEXTURE_2D, GL_TEXTURE_MIN_FILTER, GL_NEAREST);
}

static void toggle(GLenum capability) {
    (glIsEnabled(capability) ? glDisable : glEnable)(capability);
}

static void change_something_rare(void) {
    const GLuint name = texture_name();
    const uint32_t texel = random_word();
    switch (random_word() % 12) {
    case 0: define_bound_texture(); break;
    case 1: glDeleteTextures(1, &name); break;
    case 2: glTexParameteri(GL_TEXTURE_2D, GL_TEXTURE_MAG_FILTER, texel & 1 ? GL_LINEAR : GL_NEAREST); break;
    case 3: glBindSampler(texel & 1, samplers[texel % 3]); break;
    case 4: glSamplerParameteri(samplers[1], GL_TEXTURE_WRAP_S, texel & 1 ? GL_REPEAT : GL_CLAMP_TO_EDGE); break;
    case 5: toggle(GL_PRIMITIVE_RESTART); break;
    case 6: glUseProgram(programs[texel & 1]); break;
    case 7: glProgramUniform4f(programs[texel & 1], 1, 1, random_between(0, 1), 1, 1); break;
    case 8: glActiveTexture(GL_TEXTURE0 + (texel & 1)); break;
    case 9: glVertexAttrib1f(1, random_between(0.5f, 1)); break;
    case 10: glTexSubImage2D(GL_TEXTURE_2D, 0, 1, 1, 1, 1, GL_RGBA, GL_UNSIGNED_BYTE, &texel); glGetError(); break;
    default: glClear(GL_DEPTH_BUFFER_BIT);
    }
}

static void draw(int form) {
    const int first = random_word() % 3;
    switch (form) {
    case 0: glDrawArrays(GL_TRIANGLE_STRIP, first, 4); break;
    case 1: glDrawElements(GL_TRIANGLE_STRIP, 7, GL_UNSIGNED_SHORT, OFFSET(2 * first)); break;
    case 2: glDrawElements(GL_TRIANGLE_STRIP, 40, GL_UNSIGNED_SHORT, OFFSET(first)); break;
    case 3: glDrawElementsIndirect(GL_TRIANGLE_STRIP, GL_UNSIGNED_SHORT, OFFSET(20 * first)); break;
    case 4: glDrawArraysIndirect(GL_TRIANGLE_STRIP, OFFSET(20 * first)); break;
    default:
        /* These wait to be drawn, and must keep the uniforms that they began with. */
        glBegin(GL_TRIANGLES);
        for (int i = 0; i < 3; i++) glVertex2f(random_between(-1, 1), random_between(-1, 1));
        glEnd();
    }
}

static void set_up(void) {
    static const GLushort indices[] = {0, 1, 2, 3, RESTART, 4, 6, 7, 1, 2};
    static const GLuint commands[3][5] = {{4, 1, 0, 0, 0}, {6, 1, 2, 0, 0}, {3, 2, 4, 0, 0}};
    float corners[16];
    for (int i = 0; i < COUNT(corners); i++) corners[i] = random_between(-1, 1);
    glClear(GL_COLOR_BUFFER_BIT);
    make_vertex_array();
    make_attribute(0, 2, sizeof corners, corners);
    make_buffer(GL_ELEMENT_ARRAY_BUFFER, sizeof indices, indices);
    make_buffer(GL_DRAW_INDIRECT_BUFFER, sizeof commands, commands);
    glPrimitiveRestartIndex(RESTART);
    glVertexAttrib1f(1, 1);
    glGenSamplers(2, samplers + 1);
    for (int i = 1; i < 3; i++) glSamplerParameteri(samplers[i], GL_TEXTURE_MIN_FILTER, GL_LINEAR);
    for (int i = 0; i < TEXTURES; i++) {
        glBindTexture(GL_TEXTURE_2D, 1 + i * 32);
        define_bound_texture();
    }
    for (int i = 0; i < 2; i++)
        programs[i] = use_program(
            GLSL(450, layout(location = 0) in vec2 corner; layout(location = 1) in float size; out vec2 st;
                 layout(location = 0) uniform vec4 place;
                 void main() { st = corner * 2; gl_Position = vec4(corner * place.zw * size + place.xy, 0, 1); }),
            GLSL(450, in vec2 st; layout(binding = 0) uniform sampler2D a; layout(binding = 1) uniform sampler2D b;
                 layout(location = 1) uniform vec4 tint = vec4(1); layout(location = 2) uniform float share[2]; out vec4 result;
                 void main() { result = mix(texture(a, st), texture(b, st), share[1] - share[0]) * tint; }));
    glGenQueries(1, &failed_query);
    glBeginQuery(GL_SAMPLES_PASSED, failed_query);
    glEndQuery(GL_SAMPLES_PASSED);
    /* Every draw leaves its trace. */
    glEnable(GL_COLOR_LOGIC_OP);
    glLogicOp(GL_XOR);
}

static void forget_last_draw(void) {
    const GLuint program = get_integer(GL_CURRENT_PROGRAM);
    glFlush();
    glUseProgram(0);
    glUseProgram(program);
}

static void run_stream(int seed, int goes_whole_way, Frame frame) {
    FerroglContext *context = open_context(FERROGL_PROFILE_COMPATIBILITY);
    random_state = seed;
    set_up();
    int form = 0;
    for (int step = 0; step < STEPS; step++) {
        if (random_word() % 2) glBindTexture(GL_TEXTURE_2D, texture_name());
        if (random_word() % 2) glUniform4f(0, random_between(-1, 1), random_between(-1, 1), 0.4f, 0.4f);
        if (random_word() % 4 == 0) glUniform1f(3, random_between(0, 1));
        if (random_word() % 8 == 0) change_something_rare();
        if (random_word() % 16 == 0) form = random_word() % 6;
        const int is_dropped = random_word() % 32 == 0;
        if (goes_whole_way) forget_last_draw();
        if (is_dropped) glBeginConditionalRender(failed_query, GL_QUERY_WAIT);
        draw(form);
        if (is_dropped) glEndConditionalRender();
    }
    glReadPixels(0, 0, SIZE, SIZE, GL_RGBA, GL_UNSIGNED_BYTE, frame);
    CHECK_EQUAL(glGetError(), GL_NO_ERROR);
    ferrogl_destroy(context);
}

int main(void) {
    static Frame frames[2];
    for (int seed = 1; seed <= 12; seed++) {
        for (int way = 0; way < 2; way++) run_stream(seed, way, frames[way]);
        CHECK(frames[0][SIZE / 2][SIZE / 2] != 0);
        if (memcmp(frames[0], frames[1], sizeof(Frame))) FAIL("stream %d differs", seed);
    }
}
