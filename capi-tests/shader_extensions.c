/* The extensions that add to the shading language. */
#include "check.h"

#define EXTENDED(version, extension, ...) "#version " #version "\n#extension " #extension ": require\n" #__VA_ARGS__
#define RENDER_FLAT GLSL(330 core, uniform vec4 color; out vec4 result; void main() { result = color; })

enum { SHADER_INCLUDE = 0x8DAE, COMPLETION_STATUS = 0x91B1, INCOMPLETE_VIEW_TARGETS = 0x9633 };

static void cover(void) { glDrawArrays(GL_TRIANGLES, 0, 3); }

static GLuint make_framebuffer(void) {
    GLuint framebuffer;
    glGenFramebuffers(1, &framebuffer);
    glBindFramebuffer(GL_FRAMEBUFFER, framebuffer);
    return framebuffer;
}

/* Thirty layers in one draw, as large triangles and as small ones: each must see the one before it. */
static void fetch_sees_earlier_primitives(void) {
    use_program(PLAIN_VERTEX, EXTENDED(330 core, GL_EXT_shader_framebuffer_fetch, inout vec4 result; void main() {
                    result.r += 2.0 / 255.0;
                    result.a = 1.0;
                }));
    for (int side = 3; side <= SIZE; side += SIZE - 3) {
        glViewport(0, 0, side, side);
        glClear(GL_COLOR_BUFFER_BIT);
        glDrawArraysInstanced(GL_TRIANGLES, 0, 3, 30);
        CHECK_PIXEL(2, 2, 60u << 24 | 0xFF);
    }
}

static void fetch_is_by_sample(void) {
    GLuint texture, framebuffer = make_framebuffer();
    glGenTextures(1, &texture);
    glBindTexture(GL_TEXTURE_2D_MULTISAMPLE, texture);
    glTexStorage2DMultisample(GL_TEXTURE_2D_MULTISAMPLE, 4, GL_RGBA8, SIZE, SIZE, GL_TRUE);
    glFramebufferTexture(GL_FRAMEBUFFER, GL_COLOR_ATTACHMENT0, texture, 0);
    use_program(PLAIN_VERTEX, GLSL(400 core, out vec4 result; void main() {
                    result = vec4(gl_FragCoord.x < 8.0 ? gl_SampleID : 1) / 255.0;
                }));
    cover();
    use_program(PLAIN_VERTEX, EXTENDED(330 core, GL_EXT_shader_framebuffer_fetch, inout vec4 result;
                                       void main() { result *= 10.0; }));
    cover();
    glBindFramebuffer(GL_FRAMEBUFFER, 0);
    use_program(PLAIN_VERTEX, GLSL(330 core, uniform sampler2DMS image;
                                       out vec4 result; void main() {
                                           ivec2 at = ivec2(gl_FragCoord.xy);
                                           result = vec4(texelFetch(image, at, 1).r, texelFetch(image, at, 3).r, 0, 0);
                                       }));
    cover();
    CHECK_PIXEL(1, 1, 0x0A1E0000);
    CHECK_PIXEL(20, 1, 0x0A0A0000);

    /* A resolve that scales. */
    glBindFramebuffer(GL_READ_FRAMEBUFFER, framebuffer);
    CHECK_ERROR(GL_INVALID_OPERATION, glBlitFramebuffer(0, 0, 4, 4, 0, 0, 32, 32, GL_COLOR_BUFFER_BIT, GL_LINEAR));
    CHECK_ERROR(GL_NO_ERROR, glBlitFramebuffer(0, 0, 4, 4, 0, 0, 32, 32, GL_COLOR_BUFFER_BIT, 0x90BA));
    glBindFramebuffer(GL_FRAMEBUFFER, 0);
    CHECK_PIXEL(20, 20, 0x0F0F0F0F);
}

/* Sample 0 fails the stencil test, which only a shader with post_depth_coverage sees in its mask. */
static void coverage_after_tests(void) {
    GLuint renderbuffer, masks[2] = {0};
    make_framebuffer();
    glGenRenderbuffers(1, &renderbuffer);
    glBindRenderbuffer(GL_RENDERBUFFER, renderbuffer);
    glRenderbufferStorageMultisample(GL_RENDERBUFFER, 4, GL_STENCIL_INDEX8, 4, 4);
    glFramebufferRenderbuffer(GL_FRAMEBUFFER, GL_STENCIL_ATTACHMENT, GL_RENDERBUFFER, renderbuffer);
    glClear(GL_STENCIL_BUFFER_BIT);
    glEnable(GL_STENCIL_TEST);
    glStencilFunc(GL_EQUAL, 0, 255);
    glStencilOp(GL_KEEP, GL_KEEP, GL_INCR);
    use_program(PLAIN_VERTEX, GLSL(430, void main() { gl_SampleMask[0] = 1; }));
    cover();
    glStencilOp(GL_KEEP, GL_KEEP, GL_KEEP);
    glBindBufferBase(GL_SHADER_STORAGE_BUFFER, 0, make_buffer(GL_SHADER_STORAGE_BUFFER, sizeof masks, masks));
    use_program(PLAIN_VERTEX, GLSL(430, layout(early_fragment_tests) in; layout(std430) buffer B { int masks[2]; };
                                   void main() { masks[0] = gl_SampleMaskIn[0]; }));
    cover();
    use_program(PLAIN_VERTEX, EXTENDED(430, GL_ARB_post_depth_coverage, layout(post_depth_coverage) in;
                                       layout(std430) buffer B { int masks[2]; }; void main() { masks[1] = gl_SampleMaskIn[0]; }));
    cover();
    glGetBufferSubData(GL_SHADER_STORAGE_BUFFER, 0, sizeof masks, masks);
    CHECK(masks[0] == 15 && masks[1] == 14);
    glStencilFunc(GL_ALWAYS, 0, 255);
    glDisable(GL_STENCIL_TEST);
    glBindFramebuffer(GL_FRAMEBUFFER, 0);
}

static void stencil_export(void) {
    uint8_t row[SIZE];
    use_program(PLAIN_VERTEX, EXTENDED(330 core, GL_ARB_shader_stencil_export,
                                       void main() { gl_FragStencilRefARB = 256 + int(gl_FragCoord.x); }));
    glEnable(GL_STENCIL_TEST);
    glStencilOp(GL_KEEP, GL_KEEP, GL_REPLACE);
    cover();
    glDisable(GL_STENCIL_TEST);
    glReadPixels(0, 5, SIZE, 1, GL_STENCIL_INDEX, GL_UNSIGNED_BYTE, row);
    for (int x = 0; x < SIZE; x++) CHECK_EQUAL(row[x], x);
}

/* The condition holds in a fragment shader with an extension. `zero` keeps it from being folded. */
#define CHECK_IN_SHADER(extension, ...)                                                                     \
    do {                                                                                                    \
        use_program(PLAIN_VERTEX, "#version 450\n#extension GL_ARB_gpu_shader_int64: require\n#extension "  \
                    #extension ": require\nuniform int zero; out vec4 result;"                              \
                    "void main() { result = vec4(" #__VA_ARGS__ "); }");                                    \
        cover();                                                                                            \
        CHECK_PIXEL(3, 3, 0xFFFFFFFF);                                                                      \
    } while (0)

static void functions(void) {
    CHECK_IN_SHADER(GL_ARB_shader_ballot, ballotARB(zero == 0) == gl_SubGroupEqMaskARB && ballotARB(zero == 1) == 0ul &&
                                              readInvocationARB(zero + 7, gl_SubGroupInvocationARB) == 7);
    CHECK_IN_SHADER(GL_ARB_shader_clock, clockARB() < clockARB() && clock2x32ARB() != uvec2(0));
    CHECK_IN_SHADER(GL_INTEL_shader_integer_functions2,
                    addSaturate(zero + 0x7FFFFFF0, 99) == 0x7FFFFFFF && subtractSaturate(uint(zero), 1u) == 0u &&
                        average(zero + 0x7FFFFFFF, 0x7FFFFFFD) == 0x7FFFFFFE && countTrailingZeros(uint(zero)) == 32u &&
                        absoluteDifference(int64_t(zero - 3), 4l) == 7ul && multiply32x16(zero + 3, 0x1FFFF) == -3);
}

static GLuint compile_including(const char *text, const char *directory, GLint *is_compiled) {
    EXTENSION_CALL(void, glCompileShaderIncludeARB, GLuint, GLsizei, const char *const *, const GLint *);
    GLuint shader = glCreateShader(GL_FRAGMENT_SHADER);
    GLint is_complete = 0;
    glShaderSource(shader, 1, &text, NULL);
    glCompileShaderIncludeARB(shader, 1, &directory, NULL);
    glGetShaderiv(shader, GL_COMPILE_STATUS, is_compiled);
    glGetShaderiv(shader, COMPLETION_STATUS, &is_complete);
    CHECK(is_complete);
    return shader;
}

static void includes(void) {
    EXTENSION_CALL(void, glNamedStringARB, GLenum, GLint, const char *, GLint, const char *);
    EXTENSION_CALL(void, glDeleteNamedStringARB, GLint, const char *);
    static char binary[4096];
    GLint is_compiled, length;
    GLenum format;
#define INCLUDING(path) "#version 330\n#extension GL_ARB_shading_language_include: require\n#include " path "\n"
    glNamedStringARB(SHADER_INCLUDE, -1, "/lib/my dir/green.h", -1, "#include \"../one.h\"\nvec4 green = vec4(0, ONE, 0, 1);");
    glNamedStringARB(SHADER_INCLUDE, -1, "/lib/one.h", -1, "#define ONE 1");
    glNamedStringARB(SHADER_INCLUDE, -1, "/endless", -1, "#include \"endless\"\n#include \"endless\"");
    CHECK_ERROR(GL_INVALID_VALUE, glNamedStringARB(SHADER_INCLUDE, -1, "relative", -1, ""));
    compile_including(INCLUDING("</endless>"), "/", &is_compiled);
    CHECK(!is_compiled);
    compile_including(INCLUDING("<one.h>"), "/", &is_compiled);
    CHECK(!is_compiled);

    GLuint program = glCreateProgram();
    attach_shader(program, GL_VERTEX_SHADER, PLAIN_VERTEX);
    glAttachShader(program, compile_including(INCLUDING("<my dir/green.h>") "out vec4 c; void main() { c = green; }",
                                              "/lib", &is_compiled));
    glGetProgramBinary(link_and_use(program), sizeof binary, &length, &format, binary);
    /* A binary holds what its shaders included. */
    glDeleteNamedStringARB(-1, "/lib/one.h");
    program = glCreateProgram();
    glProgramBinary(program, format, binary, length);
    CHECK_ERROR(GL_NO_ERROR, glUseProgram(program));
    cover();
    CHECK_PIXEL(3, 3, 0x00FF00FF);
}

static void views(void) {
    EXTENSION_CALL(void, glFramebufferTextureMultiviewOVR, GLenum, GLenum, GLuint, GLint, GLint, GLsizei);
    static uint8_t texels[4][SIZE][SIZE];
    GLuint texture;
    make_framebuffer();
    glGenTextures(1, &texture);
    glBindTexture(GL_TEXTURE_2D_ARRAY, texture);
    glTexStorage3D(GL_TEXTURE_2D_ARRAY, 1, GL_R8, SIZE, SIZE, 4);
    glFramebufferTextureMultiviewOVR(GL_FRAMEBUFFER, GL_COLOR_ATTACHMENT0, texture, 0, 1, 2);
    use_program(PLAIN_VERTEX, RENDER_FLAT);
    CHECK_ERROR(GL_INVALID_OPERATION, cover());
    use_program(EXTENDED(330 core, GL_OVR_multiview2, layout(num_views = 2) in; layout(location = 0) in vec4 position;
                         void main() { gl_Position = position; }),
                EXTENDED(330 core, GL_OVR_multiview2, out float result;
                         void main() { result = float(10u + gl_ViewID_OVR) / 255.0; }));
    CHECK_ERROR(GL_NO_ERROR, cover());
    glGetTexImage(GL_TEXTURE_2D_ARRAY, 0, GL_RED, GL_UNSIGNED_BYTE, texels);
    for (int layer = 0; layer < 4; layer++) CHECK_EQUAL(texels[layer][9][9], layer % 3 ? 9 + layer : 0);
    CHECK_ERROR(GL_INVALID_FRAMEBUFFER_OPERATION, pixel_at(0, 0));
    glFramebufferTextureLayer(GL_FRAMEBUFFER, GL_COLOR_ATTACHMENT1, texture, 0, 0);
    CHECK_EQUAL(glCheckFramebufferStatus(GL_FRAMEBUFFER), INCOMPLETE_VIEW_TARGETS);
}

int main(void) {
    FerroglContext *context = open_context(FERROGL_PROFILE_CORE);
    make_vertex_array();
    make_cover();
    fetch_sees_earlier_primitives();
    fetch_is_by_sample();
    coverage_after_tests();
    stencil_export();
    functions();
    includes();
    views();
    CHECK_EQUAL(glGetError(), GL_NO_ERROR);
    ferrogl_destroy(context);
}
