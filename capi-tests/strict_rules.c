/* Rules of the specifications that programs seldom meet, one of each kind. */
#include "check.h"

enum { HALF_FLOAT_OES = 0x8D61, ASTC_4X4 = 0x93B0 };

static int compiles(GLenum stage, const char *source) {
    GLint status = 0;
    GLuint shader = glCreateShader(stage);
    glShaderSource(shader, 1, &source, NULL);
    glCompileShader(shader);
    glGetShaderiv(shader, GL_COMPILE_STATUS, &status);
    glDeleteShader(shader);
    return status;
}

static GLint program_integer(GLuint program, GLenum name) {
    GLint value = -1;
    glGetProgramiv(program, name, &value);
    return value;
}

static int links(const char *vertex, const char *fragment) {
    GLuint program = glCreateProgram();
    attach_shader(program, GL_VERTEX_SHADER, vertex);
    attach_shader(program, GL_FRAGMENT_SHADER, fragment);
    glLinkProgram(program);
    return program_integer(program, GL_LINK_STATUS);
}

static GLuint separable(GLenum stage, const char *source) { return glCreateShaderProgramv(stage, 1, &source); }

static GLuint make_texture(GLint level, GLenum internal, int side, GLenum format, GLenum type) {
    GLuint texture;
    glGenTextures(1, &texture);
    glBindTexture(GL_TEXTURE_2D, texture);
    glTexImage2D(GL_TEXTURE_2D, level, internal, side, side, 0, format, type, NULL);
    return texture;
}

static GLenum status_with(GLuint texture, GLint level) {
    glFramebufferTexture2D(GL_FRAMEBUFFER, GL_COLOR_ATTACHMENT0, GL_TEXTURE_2D, texture, level);
    return glCheckFramebufferStatus(GL_FRAMEBUFFER);
}

static void language(void) {
    static const struct { int is_valid; const char *source; } rows[] = {
        {1, "#version 330\nint , a;"},
        {1, "#version 330\nlayout(location = ((1))) in vec4 a;"},
        {0, "#version 330\nlayout(location = (1) + 1) in vec4 a;"},
        {1, "#version 300 es\nint image2DShadow;"},
        {0, "#version 330\nint image2DShadow;"},
        {0, "#version 420\nlayout(binding = 0) uniform atomic_uint counters[];"},
        {0, "#version 420\nvoid f(layout(rgba8) image2D image) {}"},
        {0, "#version 430\nbuffer struct { int i; };"},
        {1, "#version 410\nattribute vec4 a; varying float v[gl_MaxVaryingFloats / 4];"},
        {0, "#version 420\nattribute vec4 a;"},
        {0, "#version 420\nvarying vec4 v;"},
        {0, "#version 420\nint i = gl_MaxVaryingFloats;"},
        {1, "#version 330\n#undef __VERSION__\n"},
        {0, "#version 300 es\n#undef __VERSION__\n"},
        {0, "#version 300 es\n#define JOIN(a, b) a ## b\nint JOIN(x, y);"},
        {1, "#version 100\n#define JOIN(a, b) a ## b\nint JOIN(x, y);"},
        {1, "#version 310 es\n#define JOIN(a, b) a ## b\nint JOIN(x, y);"},
        {1, "#version 310 es\n#extension GL_OES_sample_variables: require\n"},
    };
    for (int i = 0; i < COUNT(rows); i++)
        if (compiles(GL_VERTEX_SHADER, rows[i].source) != rows[i].is_valid) FAIL("%s", rows[i].source);
#define INTERPOLATES(version, what) \
    compiles(GL_FRAGMENT_SHADER, GLSL(version, struct S { highp vec2 f; }; in S s; in B { highp float f; } b; \
                                      void main() { interpolateAtCentroid(what); }))
    CHECK(INTERPOLATES(430, s.f) && INTERPOLATES(320 es, b.f) && !INTERPOLATES(320 es, s.f));
}

static void linking(void) {
    /* The newest version in a program decides whether gl_Position must be written. */
    use_stages(GLSL(130, void main() {}), NULL, NULL,
               GLSL(150, layout(points) in; layout(points, max_vertices = 1) out; void main() {}), NULL);
    /* A block that is too large compiles, and does not link. */
    const char *large = GLSL(430, buffer B { vec4 v[(1 << 26) + 1]; }; void main() { gl_Position = v[gl_VertexID]; });
    CHECK(compiles(GL_VERTEX_SHADER, large));
    CHECK(!program_integer(separable(GL_VERTEX_SHADER, large), GL_LINK_STATUS));
    /* Blocks count even where they are not used. */
    CHECK(!program_integer(separable(GL_VERTEX_SHADER, GLSL(430, uniform B { int i; } b[40]; void main() {})), GL_LINK_STATUS));
    CHECK(!program_integer(separable(GL_GEOMETRY_SHADER, GLSL(430, layout(points) in; layout(points, max_vertices = 256) out;
        out vec4 all[32]; void main() { all[31] = gl_Position = vec4(1); })), GL_LINK_STATUS));

    /* An array that takes its size from the buffer matches none that has a size. */
    CHECK(!links(GLSL(430, buffer B { float f[]; }; void main() {}), GLSL(430, buffer B { float f[5]; }; void main() {})));
#define ORDERED(version, order) GLSL(version, layout(order) uniform B { highp vec4 v; }; void main() {})
    CHECK(links(ORDERED(430, row_major), ORDERED(430, column_major)));
    CHECK(!links(ORDERED(310 es, row_major), ORDERED(310 es, column_major)));

    GLuint program = use_program(GLSL(430, uniform B { vec4 v; } b[2]; void main() { gl_Position = b[1].v; }), NULL);
    for (int i = 0; i < 2; i++) {
        GLint is_referenced = -1;
        glGetActiveUniformBlockiv(program, i, GL_UNIFORM_BLOCK_REFERENCED_BY_VERTEX_SHADER, &is_referenced);
        CHECK_EQUAL(is_referenced, i);
    }
    glProgramParameteri(program, GL_PROGRAM_SEPARABLE, GL_TRUE);
    CHECK_EQUAL(program_integer(program, GL_PROGRAM_SEPARABLE), GL_TRUE);

    program = glCreateProgram();
    attach_shader(program, GL_TESS_CONTROL_SHADER, GLSL(430, layout(vertices = 1) out; out float o[];
                                                        void main() { o[gl_InvocationID] = 1.0; }));
    glProgramParameteri(program, GL_PROGRAM_SEPARABLE, GL_TRUE);
    CHECK_EQUAL(program_integer(program, GL_PROGRAM_SEPARABLE), GL_FALSE);
    glTransformFeedbackVaryings(program, 1, (const char *[]){"o"}, GL_INTERLEAVED_ATTRIBS);
    link_and_use(program);
    glUseProgram(0);
}

static void subroutines_are_reset_by_stage(void) {
    GLuint pipeline, chosen = 1;
    glGenProgramPipelines(1, &pipeline);
    glBindProgramPipeline(pipeline);
    glUseProgramStages(pipeline, GL_VERTEX_SHADER_BIT, separable(GL_VERTEX_SHADER, GLSL(430,
        subroutine float F(); subroutine uniform F f; out gl_PerVertex { vec4 gl_Position; };
        subroutine(F) float a() { return 0.0; } subroutine(F) float b() { return 1.0; }
        void main() { gl_Position = vec4(f()); })));
    glUniformSubroutinesuiv(GL_VERTEX_SHADER, 1, &chosen);
    glUseProgramStages(pipeline, GL_FRAGMENT_SHADER_BIT, 0);
    glGetUniformSubroutineuiv(GL_VERTEX_SHADER, 0, &chosen);
    CHECK_EQUAL(chosen, 1);
}

static void desktop_errors(void) {
    uint32_t texel[4];
    CHECK_ERROR(GL_INVALID_VALUE, glBindBufferRange(GL_SHADER_STORAGE_BUFFER, 0, 0, 1, 4));
    CHECK_ERROR(GL_INVALID_ENUM, glReadPixels(0, 0, 1, 1, GL_DEPTH_STENCIL, GL_UNSIGNED_SHORT_5_6_5, texel));
    GLuint texture = make_texture(0, GL_COMPRESSED_RGBA, 4, GL_RGBA, GL_UNSIGNED_BYTE);
    CHECK_ERROR(GL_INVALID_OPERATION, glClearTexImage(texture, 0, GL_RGBA, GL_UNSIGNED_BYTE, NULL));
    texture = make_texture(0, GL_RGBA8, 4, GL_RGBA, GL_UNSIGNED_BYTE);
    CHECK_ERROR(GL_INVALID_OPERATION, glClearTexImage(texture, 0, GL_DEPTH_STENCIL, GL_UNSIGNED_BYTE, NULL));
}

static void sample_mask_is_signed(void) {
    GLint64 mask = 0;
    glGetInteger64i_v(GL_SAMPLE_MASK_VALUE, 0, &mask);
    CHECK_EQUAL(mask, -1);
}

static void fetches_always_decode_srgb(void) {
    enum { TEXTURE_SRGB_DECODE = 0x8A48, SKIP_DECODE = 0x8A4A };
    make_cover();
    make_texture(0, GL_SRGB8_ALPHA8, 1, GL_RGBA, GL_UNSIGNED_BYTE);
    glTexSubImage2D(GL_TEXTURE_2D, 0, 0, 0, 1, 1, GL_RGBA, GL_UNSIGNED_BYTE, (uint8_t[]){188, 0, 0, 0});
    glTexParameteri(GL_TEXTURE_2D, TEXTURE_SRGB_DECODE, SKIP_DECODE);
    use_program(PLAIN_VERTEX, GLSL(330, uniform sampler2D t; out vec4 c;
                                   void main() { c = vec4(texelFetch(t, ivec2(0), 0).r, texture(t, vec2(0.5)).r, 0, 0); }));
    glDrawArrays(GL_TRIANGLES, 0, 3);
    CHECK_PIXEL(0, 0, 128u << 24 | 188 << 16);
}

/* Pulled forward by one unit, a polygon wins everywhere against itself. */
static void one_unit_of_offset_resolves(void) {
    make_cover();
    use_program(GLSL(330, in vec4 p; void main() { gl_Position = vec4(p.xy, 0.11 * p.x + 0.07 * p.y, 1); }),
                GLSL(330, out vec4 c; void main() { c = vec4(1); }));
    glEnable(GL_DEPTH_TEST);
    glClear(GL_DEPTH_BUFFER_BIT);
    glDrawArrays(GL_TRIANGLES, 0, 3);
    glClear(GL_COLOR_BUFFER_BIT);
    glEnable(GL_POLYGON_OFFSET_FILL);
    glPolygonOffset(0, -1);
    glDrawArrays(GL_TRIANGLES, 0, 3);
    CHECK_EQUAL(count_drawn(take_picture()), SIZE * SIZE);
}

/* With odd spacing, an inner level of one puts its two cuts on the quad's sides. */
static void odd_spacing_at_level_one(void) {
    float points[64][2] = {{0}};
    GLuint program = glCreateProgram();
    attach_shader(program, GL_VERTEX_SHADER, GLSL(430, void main() {}));
    attach_shader(program, GL_TESS_EVALUATION_SHADER, GLSL(430, layout(quads, fractional_odd_spacing, point_mode) in;
                                                           out vec2 at; void main() { at = gl_TessCoord.xy; }));
    glTransformFeedbackVaryings(program, 1, (const char *[]){"at"}, GL_INTERLEAVED_ATTRIBS);
    link_and_use(program);
    glPatchParameterfv(GL_PATCH_DEFAULT_INNER_LEVEL, (float[]){1, 3});
    glBindBufferBase(GL_TRANSFORM_FEEDBACK_BUFFER, 0, make_buffer(GL_ARRAY_BUFFER, sizeof points, points));
    glBeginTransformFeedback(GL_POINTS);
    glDrawArrays(GL_PATCHES, 0, 3);
    glEndTransformFeedback();
    glGetBufferSubData(GL_ARRAY_BUFFER, 0, sizeof points, points);
    int inner = 0;
    for (int i = 0; i < COUNT(points); i++) {
        CHECK(points[i][0] == 0 || points[i][0] == 1);
        inner += points[i][1] > 0 && points[i][1] < 1;
    }
    CHECK_EQUAL(inner, 4);
}

static void adjacency_order_ignores_the_provoking_vertex(void) {
    GLint firsts[2] = {-1, -1};
    GLuint program = glCreateProgram();
    attach_shader(program, GL_VERTEX_SHADER, GLSL(430, out int id; void main() { id = gl_VertexID; }));
    attach_shader(program, GL_GEOMETRY_SHADER, GLSL(430, layout(triangles_adjacency) in; layout(points, max_vertices = 1) out;
                                                    in int id[]; out int first; void main() { first = id[0]; EmitVertex(); }));
    glTransformFeedbackVaryings(program, 1, (const char *[]){"first"}, GL_INTERLEAVED_ATTRIBS);
    link_and_use(program);
    glProvokingVertex(GL_FIRST_VERTEX_CONVENTION);
    glBindBufferBase(GL_TRANSFORM_FEEDBACK_BUFFER, 0, make_buffer(GL_ARRAY_BUFFER, sizeof firsts, firsts));
    glBeginTransformFeedback(GL_POINTS);
    glDrawArrays(GL_TRIANGLE_STRIP_ADJACENCY, 0, 8);
    glEndTransformFeedback();
    glGetBufferSubData(GL_ARRAY_BUFFER, 0, sizeof firsts, firsts);
    CHECK_EQUAL(firsts[0], 0);
    CHECK_EQUAL(firsts[1], 4);
}

static void es_textures(void) {
    uint8_t bytes[16] = {0};
    GLuint framebuffer, renderbuffer;
    glGenFramebuffers(1, &framebuffer);
    glBindFramebuffer(GL_FRAMEBUFFER, framebuffer);
    CHECK_ERROR(GL_NO_ERROR, make_texture(0, GL_RED, 4, GL_RED, GL_HALF_FLOAT));
    CHECK_ERROR(GL_INVALID_OPERATION, make_texture(0, GL_RGBA, 4, GL_RGBA, GL_HALF_FLOAT));
    CHECK_ERROR(GL_INVALID_OPERATION, glGenerateMipmap(GL_TEXTURE_2D));
    CHECK_ERROR(GL_NO_ERROR, glTexStorage2D(GL_TEXTURE_2D, 1, GL_LUMINANCE8, 4, 4));
    CHECK_EQUAL(status_with(make_texture(0, GL_RGBA, 4, GL_RGBA, GL_FLOAT), 0), GL_FRAMEBUFFER_INCOMPLETE_ATTACHMENT);
    CHECK_EQUAL(status_with(make_texture(1, GL_RGBA8, 4, GL_RGBA, GL_UNSIGNED_BYTE), 1), GL_FRAMEBUFFER_INCOMPLETE_ATTACHMENT);

    CHECK_EQUAL(status_with(make_texture(0, GL_RGBA16F, 4, GL_RGBA, GL_FLOAT), 0), GL_FRAMEBUFFER_COMPLETE);
    CHECK_ERROR(GL_NO_ERROR, glReadPixels(0, 0, 1, 1, GL_RGBA, HALF_FLOAT_OES, bytes));
    make_texture(0, GL_RGBA8, 4, GL_RGBA, GL_UNSIGNED_BYTE);
    CHECK_ERROR(GL_INVALID_OPERATION, glCopyTexImage2D(GL_TEXTURE_2D, 0, GL_RGBA, 0, 0, 4, 4, 0));

    glCompressedTexImage2D(GL_TEXTURE_2D, 0, ASTC_4X4, 4, 4, 0, 16, bytes);
    CHECK_ERROR(GL_INVALID_OPERATION, glCompressedTexSubImage2D(GL_TEXTURE_2D, 0, 0, 0, 4, 4, GL_RGBA8, 16, bytes));
    glGenRenderbuffers(1, &renderbuffer);
    glBindRenderbuffer(GL_RENDERBUFFER, renderbuffer);
    CHECK_ERROR(GL_NO_ERROR, glRenderbufferStorage(GL_RENDERBUFFER, GL_BGRA, 4, 4));
    glBindFramebuffer(GL_FRAMEBUFFER, 0);
    CHECK_ERROR(GL_NO_ERROR, glReadPixels(0, 0, 1, 1, GL_DEPTH_COMPONENT, GL_UNSIGNED_SHORT, bytes));
    GLuint depth = 0;
    glClear(GL_DEPTH_BUFFER_BIT);
    CHECK_ERROR(GL_NO_ERROR, glReadPixels(0, 0, 1, 1, GL_DEPTH_COMPONENT, GL_UNSIGNED_INT, &depth));
    CHECK_EQUAL(depth, 0xFFFFFFFFu);
}

/* A point whose centre is outside the viewport shows, and only within it. */
static void es_points_are_cut_at_the_viewport(void) {
    use_program(GLSL(300 es, void main() { gl_Position = vec4(1.125, 0, 0, 1); gl_PointSize = 8.0; }),
                GLSL(300 es, out lowp vec4 c; void main() { c = vec4(1); }));
    glViewport(0, 0, 32, 32);
    glDrawArrays(GL_POINTS, 0, 1);
    CHECK_EQUAL(count_drawn(take_picture()), 2 * 8);
    glUseProgram(0);
}

static void es_advanced_blending_takes_one_draw_buffer(void) {
    GLuint framebuffer;
    use_program(GLSL(320 es, void main() {}),
                GLSL(320 es, layout(blend_support_multiply) out; out lowp vec4 c; void main() { c = vec4(1); }));
    glGenFramebuffers(1, &framebuffer);
    glBindFramebuffer(GL_FRAMEBUFFER, framebuffer);
    CHECK_EQUAL(status_with(make_texture(0, GL_RGBA8, 4, GL_RGBA, GL_UNSIGNED_BYTE), 0), GL_FRAMEBUFFER_COMPLETE);
    glEnable(GL_BLEND);
    glBlendEquation(GL_MULTIPLY);
    CHECK_ERROR(GL_NO_ERROR, glDrawArrays(GL_TRIANGLES, 0, 3));
    glDrawBuffers(2, (GLenum[]){GL_COLOR_ATTACHMENT0, GL_COLOR_ATTACHMENT1});
    CHECK_ERROR(GL_INVALID_OPERATION, glDrawArrays(GL_TRIANGLES, 0, 3));
}

static void es_pipelines_match_exactly(void) {
    GLuint pipeline;
    GLint is_valid = -1;
    glGenProgramPipelines(1, &pipeline);
    glUseProgramStages(pipeline, GL_VERTEX_SHADER_BIT, separable(GL_VERTEX_SHADER,
        GLSL(310 es, struct S { highp float f; }; out S s; void main() { s.f = 1.0; })));
    glUseProgramStages(pipeline, GL_FRAGMENT_SHADER_BIT, separable(GL_FRAGMENT_SHADER,
        GLSL(310 es, struct S { lowp float f; }; in S s; out lowp vec4 c; void main() { c = vec4(s.f); })));
    glValidateProgramPipeline(pipeline);
    glGetProgramPipelineiv(pipeline, GL_VALIDATE_STATUS, &is_valid);
    CHECK_EQUAL(is_valid, GL_FALSE);
}

int main(void) {
    FerroglContext *context = open_context(FERROGL_PROFILE_CORE);
    make_vertex_array();
    language();
    linking();
    subroutines_are_reset_by_stage();
    desktop_errors();
    sample_mask_is_signed();
    fetches_always_decode_srgb();
    one_unit_of_offset_resolves();
    odd_spacing_at_level_one();
    adjacency_order_ignores_the_provoking_vertex();
    CHECK_EQUAL(glGetError(), GL_NO_ERROR);
    ferrogl_destroy(context);

    context = open_context(FERROGL_PROFILE_ES);
    es_textures();
    es_points_are_cut_at_the_viewport();
    es_pipelines_match_exactly();
    es_advanced_blending_takes_one_draw_buffer();
    CHECK_EQUAL(glGetError(), GL_NO_ERROR);
    ferrogl_destroy(context);
}
