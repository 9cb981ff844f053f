/* What the tests of SPIR-V share: the modules and sources in the folder spirv, and shaders made from them. */
#pragma once

#include "check.h"

typedef struct {
    uint32_t words[1 << 14];
    int bytes;
} File;

typedef struct {
    int count;
    GLuint ids[4], values[4];
} Constants;

static inline void read_file(File *file, const char *name, const char *suffix) {
    char path[200];
    snprintf(path, sizeof path, "capi-tests/spirv/%s%s", name, suffix);
    FILE *stream = fopen(path, "rb");
    if (!stream) FAIL("cannot read %s", path);
    file->bytes = fread(file->words, 1, sizeof file->words - 1, stream);
    ((char *)file->words)[file->bytes] = 0;
    CHECK(feof(stream) && !fclose(stream));
}

static inline GLenum stage_of(const char *name) {
    static const struct { const char *ending; GLenum stage; } stages[] = {
        {".vert", GL_VERTEX_SHADER}, {".tesc", GL_TESS_CONTROL_SHADER}, {".tese", GL_TESS_EVALUATION_SHADER},
        {".geom", GL_GEOMETRY_SHADER}, {".comp", GL_COMPUTE_SHADER},
    };
    for (int i = 0; i < COUNT(stages); i++) {
        if (strstr(name, stages[i].ending)) return stages[i].stage;
    }
    return GL_FRAGMENT_SHADER;
}

static inline GLint shader_value(GLuint shader, GLenum name) {
    GLint value = -1;
    glGetShaderiv(shader, name, &value);
    return value;
}

static inline GLint program_value(GLuint program, GLenum name) {
    GLint value = -1;
    glGetProgramiv(program, name, &value);
    return value;
}

static inline GLuint load_module(GLenum stage, const File *module) {
    GLuint shader = glCreateShader(stage);
    glShaderBinary(1, &shader, GL_SHADER_BINARY_FORMAT_SPIR_V, module->words, module->bytes);
    return shader;
}

static inline void attach_specialized(GLuint program, GLuint shader, const char *entry_point, Constants constants) {
    char log[500] = "";
    glSpecializeShader(shader, entry_point, constants.count, constants.ids, constants.values);
    glGetShaderInfoLog(shader, sizeof log, NULL, log);
    if (!shader_value(shader, GL_COMPILE_STATUS)) FAIL("%s", log);
    glAttachShader(program, shader);
    glDeleteShader(shader);
}

/* An empty suffix attaches the GLSL source, and any other a module that was made from it. */
static inline void attach_file(GLuint program, const char *name, const char *suffix, Constants constants) {
    static File file;
    read_file(&file, name, suffix);
    if (*suffix) attach_specialized(program, load_module(stage_of(name), &file), "main", constants);
    else attach_shader(program, stage_of(name), (const char *)file.words);
}

/* Random texels for each sampler of textures.frag. */
static inline void make_textures(void) {
    static const GLenum targets[] = {GL_TEXTURE_2D, GL_TEXTURE_2D, GL_TEXTURE_2D_ARRAY, GL_TEXTURE_CUBE_MAP, GL_TEXTURE_2D};
    static uint32_t texels[16 * 16 * 6];
    for (int unit = 0; unit < COUNT(targets); unit++) {
        GLuint texture;
        int is_depth = unit == 4;
        for (int i = 0; i < COUNT(texels); i++) texels[i] = random_word();
        glCreateTextures(targets[unit], 1, &texture);
        if (targets[unit] == GL_TEXTURE_2D_ARRAY) glTextureStorage3D(texture, 4, GL_RGBA8, 16, 16, 6);
        else glTextureStorage2D(texture, is_depth ? 1 : 4, is_depth ? GL_DEPTH_COMPONENT24 : GL_RGBA8, 16, 16);
        if (is_depth) glTextureSubImage2D(texture, 0, 0, 0, 16, 16, GL_DEPTH_COMPONENT, GL_UNSIGNED_INT, texels);
        else if (targets[unit] == GL_TEXTURE_2D) glTextureSubImage2D(texture, 0, 0, 0, 16, 16, GL_RGBA, GL_UNSIGNED_BYTE, texels);
        else glTextureSubImage3D(texture, 0, 0, 0, 0, 16, 16, 6, GL_RGBA, GL_UNSIGNED_BYTE, texels);
        if (is_depth) glTextureParameteri(texture, GL_TEXTURE_COMPARE_MODE, GL_COMPARE_REF_TO_TEXTURE);
        else glGenerateTextureMipmap(texture);
        glBindTextureUnit(unit, texture);
    }
}
