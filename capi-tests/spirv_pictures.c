/* In all six stages, a module gives the same bits as the GLSL that it was made from. */
#include "spirv.h"

static const char *const MODULES[] = {".spv", ".opt.spv"};

static GLuint use_fragment(const char *name, const char *suffix) {
    GLuint program = glCreateProgram();
    attach_file(program, "cover.vert", *suffix ? ".spv" : "", (Constants){0});
    attach_file(program, name, suffix, (Constants){0});
    return link_and_use(program);
}

static void compare_fragments(const char *name, int modules) {
    use_fragment(name, "");
    glDrawArrays(GL_TRIANGLES, 0, 3);
    Picture expected = take_picture();
    for (int i = 0; i < modules; i++) {
        use_fragment(name, MODULES[i]);
        glDrawArrays(GL_TRIANGLES, 0, 3);
        if (!shows(expected)) FAIL("%s%s gives another picture", name, MODULES[i]);
    }
}

static const char *const STAGES[] = {"stages.vert", "stages.tesc", "stages.tese", "stages.geom", "stages.frag"};

/* Gives a digest of what transform feedback captures. */
static uint64_t draw_patches(void) {
    static float captured[20000];
    memset(captured, 0, sizeof captured);
    glBindBufferBase(GL_TRANSFORM_FEEDBACK_BUFFER, 1, make_buffer(GL_TRANSFORM_FEEDBACK_BUFFER, sizeof captured, captured));
    glBeginTransformFeedback(GL_TRIANGLES);
    glDrawArrays(GL_PATCHES, 0, 12);
    glEndTransformFeedback();
    glGetBufferSubData(GL_TRANSFORM_FEEDBACK_BUFFER, 0, sizeof captured, captured);
    CHECK(captured[0] == 0 && captured[1] > 0);
    return hash_bytes(captured, sizeof captured);
}

static void use_five_stages(const char *suffix) {
    GLuint program = glCreateProgram();
    for (int i = 0; i < COUNT(STAGES); i++) attach_file(program, STAGES[i], suffix, (Constants){0});
    link_and_use(program);
}

static void compare_five_stages(void) {
    GLuint pipeline;
    make_random_vertices(12);
    glEnable(GL_CLIP_DISTANCE0);
    use_five_stages("");
    uint64_t captured = draw_patches();
    Picture expected = take_picture();
    use_five_stages(".spv");
    CHECK(draw_patches() == captured && shows(expected));

    /* Separable programs of the two languages meet at their locations. */
    static const GLbitfield bits[] = {GL_VERTEX_SHADER_BIT, GL_TESS_CONTROL_SHADER_BIT, GL_TESS_EVALUATION_SHADER_BIT,
        GL_GEOMETRY_SHADER_BIT, GL_FRAGMENT_SHADER_BIT};
    glCreateProgramPipelines(1, &pipeline);
    for (int i = 0; i < COUNT(STAGES); i++) {
        GLuint program = glCreateProgram();
        glProgramParameteri(program, GL_PROGRAM_SEPARABLE, GL_TRUE);
        attach_file(program, STAGES[i], i % 2 ? ".spv" : "", (Constants){0});
        glUseProgramStages(pipeline, bits[i], link_and_use(program));
    }
    glUseProgram(0);
    glBindProgramPipeline(pipeline);
    CHECK(draw_patches() == captured && shows(expected));
    glDisable(GL_CLIP_DISTANCE0);
}

typedef struct {
    uint32_t storage[200], counters[3], texels[16];
} Memory;

static Memory compute(const char *suffix) {
    Memory memory = {.texels[6] = 30};
    float given[2][128];
    GLuint program = glCreateProgram(), image;
    attach_file(program, "memory.comp", suffix, (Constants){3, {0, 1, 7}, {16, 0x40200000, 9}});
    link_and_use(program);
    for (int block = 0; block < 2; block++) {
        for (int i = 0; i < 128; i++) given[block][i] = i + 200 * block;
        glBindBufferBase(GL_UNIFORM_BUFFER, 1 + block, make_buffer(GL_UNIFORM_BUFFER, sizeof given[0], given[block]));
    }
    glBindBufferBase(GL_SHADER_STORAGE_BUFFER, 2, make_buffer(GL_SHADER_STORAGE_BUFFER, sizeof memory.storage, memory.storage));
    glBindBufferBase(GL_ATOMIC_COUNTER_BUFFER, 0, make_buffer(GL_ATOMIC_COUNTER_BUFFER, sizeof memory.counters, memory.counters));
    glCreateTextures(GL_TEXTURE_2D, 1, &image);
    glTextureStorage2D(image, 1, GL_R32UI, 4, 4);
    glTextureSubImage2D(image, 0, 0, 0, 4, 4, GL_RED_INTEGER, GL_UNSIGNED_INT, memory.texels);
    glBindImageTexture(1, image, 0, GL_FALSE, 0, GL_READ_WRITE, GL_R32UI);
    glDispatchCompute(2, 1, 1);
    glMemoryBarrier(GL_ALL_BARRIER_BITS);
    glGetBufferSubData(GL_SHADER_STORAGE_BUFFER, 0, sizeof memory.storage, memory.storage);
    glGetBufferSubData(GL_ATOMIC_COUNTER_BUFFER, 0, sizeof memory.counters, memory.counters);
    glGetTextureImage(image, 0, GL_RED_INTEGER, GL_UNSIGNED_INT, sizeof memory.texels, memory.texels);
    CHECK(glGetError() == GL_NO_ERROR && memory.storage[2] == 77 && memory.counters[1] == 64 && memory.texels[5] == 34);
    return memory;
}

int main(void) {
    open_context(FERROGL_PROFILE_CORE);
    make_vertex_array();
    make_textures();
    compare_fragments("flow.frag", 2);
    compare_fragments("math.frag", 1);
    compare_fragments("textures.frag", 2);
    compare_five_stages();
    Memory expected = compute("");
    for (int i = 0; i < COUNT(MODULES); i++) {
        Memory actual = compute(MODULES[i]);
        if (memcmp(&actual, &expected, sizeof actual)) FAIL("memory.comp%s computes something else", MODULES[i]);
    }
}
