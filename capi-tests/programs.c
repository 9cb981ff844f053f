/* Shader and program objects: their lives, uniforms, queries, pipelines, subroutines and binaries. */
#include "check.h"

#define VERTEX GLSL(450, layout(location = 0) in vec4 position; void main() { gl_Position = position; })
#define TINTED GLSL(450, uniform vec4 tint; out vec4 result; void main() { result = tint; })

static uint32_t drawn(void) {
    glClear(GL_COLOR_BUFFER_BIT);
    glDrawArrays(GL_TRIANGLES, 0, 3);
    return pixel_at(SIZE / 2, SIZE / 2);
}

static GLint program_parameter(GLuint program, GLenum name) {
    GLint value = -1;
    glGetProgramiv(program, name, &value);
    return value;
}

static GLint property(GLuint program, GLenum interface, const char *name, GLenum which) {
    GLint value = -2;
    glGetProgramResourceiv(program, interface, glGetProgramResourceIndex(program, interface, name), 1, &which, 1, NULL,
        &value);
    return value;
}

static void deleted_objects_last_while_they_are_used(void) {
    GLuint program = use_program(VERTEX, TINTED), shader;
    glGetAttachedShaders(program, 1, NULL, &shader);
    glUniform4f(0, 0, 1, 0, 1);
    glDeleteProgram(program);
    CHECK(glIsProgram(program) && glIsShader(shader) && program_parameter(program, GL_DELETE_STATUS));
    CHECK_EQUAL(drawn(), 0x00ff00ff);
    CHECK_ERROR(GL_INVALID_OPERATION, glUseProgram(shader));
    glUseProgram(0);
    CHECK(!glIsProgram(program) && !glIsShader(shader));
    CHECK_ERROR(GL_INVALID_VALUE, glUseProgram(program));
}

static void a_failed_link_leaves_the_old_code_in_use(void) {
    GLuint program = use_program(VERTEX, TINTED), shader = glCreateShader(GL_FRAGMENT_SHADER);
    const char *parts[] = {"#version 450\n", "float x = y;"};
    char log[100];
    glUniform4f(0, 1, 0, 0, 1);
    glShaderSource(shader, 2, parts, NULL);
    glCompileShader(shader);
    glGetShaderInfoLog(shader, sizeof log, NULL, log);
    CHECK(!strcmp(log, "0:2(11): error: `y` is not declared\n"));
    glAttachShader(program, shader);
    glLinkProgram(program);
    CHECK(!program_parameter(program, GL_LINK_STATUS) && program_parameter(program, GL_INFO_LOG_LENGTH) > 0);
    CHECK_EQUAL(drawn(), 0xff0000ff);
    CHECK_ERROR(GL_INVALID_OPERATION, glGetUniformLocation(program, "tint"));
}

static void uniforms_are_checked_and_converted(void) {
    GLuint program = use_program(VERTEX, GLSL(450,
        layout(location = 0) uniform mat2x3 m; layout(location = 1) uniform bvec2 b;
        layout(location = 2) uniform double d[2];
        layout(location = 4) uniform sampler2D s; layout(location = 5) uniform int unused; uniform int given = 7;
        out vec4 result;
        void main() { result = vec4(m[1], d[0] + d[1]) * vec2(b).x + texture(s, vec2(given)); }));
    float m[6];
    GLint i[2];
    glUniformMatrix2x3fv(0, 1, GL_TRUE, (float[]){1, 2, 3, 4, 5, 6});
    glGetUniformfv(program, 0, m);
    CHECK(!memcmp(m, (float[]){1, 3, 5, 2, 4, 6}, sizeof m));
    glUniform2f(1, 0.5f, -0.0f);
    glGetUniformiv(program, 1, i);
    CHECK(i[0] == 1 && i[1] == 0);
    CHECK_ERROR(GL_NO_ERROR, glUniform1dv(3, 9, (double[]){2.75}));
    glGetUniformiv(program, 3, i);
    glGetUniformiv(program, glGetUniformLocation(program, "given"), i + 1);
    CHECK(i[0] == 3 && i[1] == 7);
    CHECK_ERROR(GL_NO_ERROR, glUniform4f(5, 0, 0, 0, 0), glUniform1i(-1, 0));
    CHECK_ERROR(GL_INVALID_OPERATION, glUniform1f(2, 1));
    CHECK_ERROR(GL_INVALID_OPERATION, glUniform3i(1, 1, 1, 1));
    CHECK_ERROR(GL_INVALID_OPERATION, glUniform2iv(1, 2, (GLint[4]){0}));
    CHECK_ERROR(GL_INVALID_OPERATION, glUniform1i(99, 0));
    CHECK_ERROR(GL_INVALID_VALUE, glUniform1i(4, -1));
    CHECK_ERROR(GL_INVALID_OPERATION, glGetnUniformfv(program, 0, 20, m));
}

static void old_and_new_queries_agree(void) {
    GLuint program = use_program(GLSL(450, in mat2 a[2]; layout(std140, binding = 3) uniform B { float x; mat3 m[2];
        } b[2];
        buffer S { float last[]; }; void main() { gl_Position = vec4(a[1] * b[1].m[0][0].xy, last[0], 1); }), TINTED);
    const char *name = "B.m";
    GLuint index, block = glGetUniformBlockIndex(program, "B[1]");
    GLint value, size;
    GLenum type;
    char text[8];
    glGetUniformIndices(program, 1, &name, &index);
    glGetActiveUniformsiv(program, 1, &index, GL_UNIFORM_ARRAY_STRIDE, &value);
    CHECK(value == 48 && property(program, GL_UNIFORM, "B.m[0]", GL_OFFSET) == 16);
    glGetActiveUniformBlockiv(program, block, GL_UNIFORM_BLOCK_BINDING, &value);
    CHECK_EQUAL(value, 4);
    glUniformBlockBinding(program, block, 9);
    CHECK_EQUAL(property(program, GL_UNIFORM_BLOCK, "B[1]", GL_BUFFER_BINDING), 9);
    CHECK_EQUAL(property(program, GL_BUFFER_VARIABLE, "last", GL_ARRAY_SIZE), 0);
    CHECK_EQUAL(property(program, GL_UNIFORM, "tint", GL_REFERENCED_BY_VERTEX_SHADER), 0);
    glGetActiveAttrib(program, 0, sizeof text, NULL, &size, &type, text);
    CHECK(!strcmp(text, "a") && size == 2 && type == GL_FLOAT_MAT2 && glGetAttribLocation(program, "a[1]") == 2);
    CHECK_ERROR(GL_INVALID_OPERATION, property(program, GL_UNIFORM, "tint", GL_IS_PER_PATCH));
    CHECK_ERROR(GL_INVALID_VALUE, glGetActiveUniform(program, 99, sizeof text, NULL, &size, &type, text));
}

static void pipelines_match_inputs_by_name(void) {
    const char *vertex = GLSL(450, layout(location = 0) in vec4 position; out vec4 a, b;
        void main() { gl_Position = position; a = vec4(1); b = vec4(0, 0, 1, 1); });
    const char *fragment = GLSL(450, in vec4 b; uniform float scale; out vec4 result; void main() { result = b * scale;
        });
    GLuint pipeline, second = glCreateShaderProgramv(GL_FRAGMENT_SHADER, 1, &fragment);
    glUseProgram(0);
    glCreateProgramPipelines(1, &pipeline);
    glBindProgramPipeline(pipeline);
    CHECK_ERROR(GL_INVALID_OPERATION, glDrawArrays(GL_TRIANGLES, 0, 3));
    glUseProgramStages(pipeline, GL_VERTEX_SHADER_BIT, glCreateShaderProgramv(GL_VERTEX_SHADER, 1, &vertex));
    glUseProgramStages(pipeline, GL_FRAGMENT_SHADER_BIT, second);
    CHECK_ERROR(GL_INVALID_OPERATION, glUniform1f(0, 1));
    glActiveShaderProgram(pipeline, second);
    glUniform1f(0, 1);
    CHECK_EQUAL(drawn(), 0x0000ffff);
    glDeleteProgramPipelines(1, &pipeline);
    CHECK_EQUAL(get_integer(GL_PROGRAM_PIPELINE_BINDING), 0);
}

static void subroutines_reset_when_a_program_is_used(void) {
    GLuint program = use_program(VERTEX, GLSL(450, subroutine vec4 Color(); subroutine uniform Color color;
        out vec4 result;
        subroutine(Color) vec4 red() { return vec4(1, 0, 0, 1); }
        layout(index = 5) subroutine(Color) vec4 green() { return vec4(0, 1, 0, 1); }
        void main() { result = color(); }));
    CHECK_EQUAL(glGetSubroutineIndex(program, GL_FRAGMENT_SHADER, "green"), 5);
    glUniformSubroutinesuiv(GL_FRAGMENT_SHADER, 1, (GLuint[]){5});
    CHECK_ERROR(GL_INVALID_VALUE, glUniformSubroutinesuiv(GL_FRAGMENT_SHADER, 1, (GLuint[]){4}));
    CHECK_EQUAL(drawn(), 0x00ff00ff);
    glUseProgram(program);
    CHECK_EQUAL(drawn(), 0xff0000ff);
}

static void binaries_load_unless_damaged(void) {
    GLuint original = use_program(VERTEX, TINTED), copy = glCreateProgram();
    char binary[1000];
    GLsizei length;
    GLenum format;
    glGetProgramBinary(original, sizeof binary, &length, &format, binary);
    CHECK_EQUAL(length, program_parameter(original, GL_PROGRAM_BINARY_LENGTH));
    glProgramBinary(copy, format, binary, length);
    glUseProgram(copy);
    glUniform4f(glGetUniformLocation(copy, "tint"), 1, 1, 0, 1);
    CHECK_EQUAL(drawn(), 0xffff00ff);
    binary[length / 2] ^= 1;
    CHECK_ERROR(GL_NO_ERROR, glProgramBinary(copy, format, binary, length));
    CHECK(!program_parameter(copy, GL_LINK_STATUS));
    CHECK_ERROR(GL_INVALID_ENUM, glProgramBinary(copy, format + 1, binary, length));
}

static void sampler_types_cannot_share_a_unit(void) {
    GLuint program = use_program(VERTEX, GLSL(450, uniform sampler2D a; uniform samplerCube b; out vec4 result;
        void main() { result = texture(a, vec2(0)) + texture(b, vec3(1)); }));
    glValidateProgram(program);
    CHECK(!program_parameter(program, GL_VALIDATE_STATUS));
    CHECK_ERROR(GL_INVALID_OPERATION, glDrawArrays(GL_TRIANGLES, 0, 3));
    glUniform1i(glGetUniformLocation(program, "b"), 1);
    CHECK_EQUAL(drawn(), 0x000000ff);
}

int main(void) {
    open_context(FERROGL_PROFILE_CORE);
    make_vertex_array();
    make_cover();
    deleted_objects_last_while_they_are_used();
    a_failed_link_leaves_the_old_code_in_use();
    uniforms_are_checked_and_converted();
    old_and_new_queries_agree();
    pipelines_match_inputs_by_name();
    subroutines_reset_when_a_program_is_used();
    binaries_load_unless_damaged();
    sampler_types_cannot_share_a_unit();
    CHECK_EQUAL(glGetError(), GL_NO_ERROR);
}
