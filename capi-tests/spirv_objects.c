/* Shader and program objects of SPIR-V: their states, errors, resources and binaries. */
#include "spirv.h"

static File assembled, file;

/* The vertex and fragment entry points of one module. */
static GLuint use_assembled(Constants constants) {
    GLuint program = glCreateProgram(), shaders[] = {glCreateShader(GL_VERTEX_SHADER), glCreateShader(GL_FRAGMENT_SHADER)};
    glShaderBinary(2, shaders, GL_SHADER_BINARY_FORMAT_SPIR_V, assembled.words, assembled.bytes);
    attach_specialized(program, shaders[0], "corners", (Constants){0});
    attach_specialized(program, shaders[1], "shade", constants);
    return link_and_use(program);
}

static void check_columns(int blue) {
    static const int extras[] = {2, 3, 1, 2, 1};
    glClear(GL_COLOR_BUFFER_BIT);
    glDrawArrays(GL_TRIANGLES, 0, 3);
    for (int x = 0; x < COUNT(extras); x++) CHECK_PIXEL(x, 3, 0xffff00ff | (blue + extras[x]) << 8);
}

static void check_link_fails(GLuint program, const char *cause) {
    char log[300] = "";
    glLinkProgram(program);
    glGetProgramInfoLog(program, sizeof log, NULL, log);
    if (program_value(program, GL_LINK_STATUS) || !strstr(log, cause)) FAIL("expected `%s` in: %s", cause, log);
}

static void states_and_errors(void) {
    const char *source = PLAIN_FRAGMENT;
    GLuint shader = glCreateShader(GL_FRAGMENT_SHADER), program = glCreateProgram(), absent = 5;
    CHECK_ERROR(GL_INVALID_OPERATION, glSpecializeShader(shader, "shade", 0, NULL, NULL));
    CHECK_ERROR(GL_INVALID_OPERATION, glSpecializeShader(program, "shade", 0, NULL, NULL));
    CHECK_ERROR(GL_INVALID_ENUM, glShaderBinary(1, &shader, GL_RGBA, assembled.words, assembled.bytes));
    CHECK_ERROR(GL_INVALID_VALUE, glShaderBinary(1, &shader, GL_SHADER_BINARY_FORMAT_SPIR_V, assembled.words, 21));
    glShaderSource(shader, 1, &source, NULL);
    glCompileShader(shader);
    glShaderBinary(1, &shader, GL_SHADER_BINARY_FORMAT_SPIR_V, assembled.words, assembled.bytes);
    CHECK(shader_value(shader, GL_SPIR_V_BINARY) && !shader_value(shader, GL_COMPILE_STATUS));
    CHECK_EQUAL(shader_value(shader, GL_SHADER_SOURCE_LENGTH), 0);
    CHECK_ERROR(GL_INVALID_OPERATION, glCompileShader(shader));
    CHECK_ERROR(GL_INVALID_VALUE, glSpecializeShader(shader, "corners", 0, NULL, NULL));
    CHECK_ERROR(GL_INVALID_VALUE, glSpecializeShader(shader, "shade", 1, &absent, &absent));
    glAttachShader(program, shader);
    check_link_fails(program, "not compiled or specialized");
    CHECK_ERROR(GL_NO_ERROR, glSpecializeShader(shader, "shade", 0, NULL, NULL));
    CHECK(shader_value(shader, GL_COMPILE_STATUS) && !shader_value(shader, GL_INFO_LOG_LENGTH));
    CHECK_ERROR(GL_INVALID_OPERATION, glSpecializeShader(shader, "shade", 0, NULL, NULL));
    attach_shader(program, GL_VERTEX_SHADER, PLAIN_VERTEX);
    check_link_fails(program, "GLSL and SPIR-V");
    glShaderSource(shader, 1, &source, NULL);
    CHECK(!shader_value(shader, GL_SPIR_V_BINARY) && !shader_value(shader, GL_COMPILE_STATUS));

    program = glCreateProgram();
    attach_file(program, "cover.vert", ".spv", (Constants){0});
    attach_file(program, "stages.frag", ".spv", (Constants){0});
    check_link_fails(program, "input at location 5");
    attach_file(program, "flow.frag", ".spv", (Constants){0});
    check_link_fails(program, "more than one");

    /* A module that is cut short anywhere, and a work group that is too large, fail with a log and no error. */
    for (file = assembled; (file.bytes -= 4) >= 0; glDeleteShader(shader)) {
        shader = load_module(GL_FRAGMENT_SHADER, &file);
        CHECK_ERROR(GL_NO_ERROR, glSpecializeShader(shader, "shade", 0, NULL, NULL));
        CHECK(!shader_value(shader, GL_COMPILE_STATUS) && shader_value(shader, GL_INFO_LOG_LENGTH) > 1);
    }
    read_file(&file, "memory.comp", ".spv");
    shader = load_module(GL_COMPUTE_SHADER, &file);
    CHECK_ERROR(GL_NO_ERROR, glSpecializeShader(shader, "main", 1, (GLuint[]){0}, (GLuint[]){1024}));
    CHECK(!shader_value(shader, GL_COMPILE_STATUS));
}

static GLint property(GLuint program, GLenum interface, GLuint index, GLenum name) {
    GLint value = -2;
    glGetProgramResourceiv(program, interface, index, 1, &name, 1, NULL, &value);
    return value;
}

/* Resources have all that they have in GLSL, but for names. */
static void resources(void) {
    static const struct { GLenum interface, properties[7]; } lists[] = {
        {GL_UNIFORM, {GL_TYPE, GL_ARRAY_SIZE, GL_OFFSET, GL_ARRAY_STRIDE, GL_MATRIX_STRIDE, GL_IS_ROW_MAJOR}},
        {GL_UNIFORM_BLOCK, {GL_BUFFER_BINDING, GL_BUFFER_DATA_SIZE, GL_NUM_ACTIVE_VARIABLES}},
        {GL_BUFFER_VARIABLE, {GL_OFFSET, GL_ARRAY_SIZE, GL_ARRAY_STRIDE, GL_MATRIX_STRIDE, GL_TOP_LEVEL_ARRAY_SIZE}},
        {GL_SHADER_STORAGE_BLOCK, {GL_BUFFER_BINDING, GL_BUFFER_DATA_SIZE, GL_REFERENCED_BY_COMPUTE_SHADER}},
    };
    GLuint text = glCreateProgram(), module = glCreateProgram();
    attach_file(text, "memory.comp", "", (Constants){0});
    attach_file(module, "memory.comp", ".spv", (Constants){0});
    link_and_use(text);
    link_and_use(module);
    for (int i = 0; i < COUNT(lists); i++) {
        GLenum interface = lists[i].interface;
        GLint count = 0, expected = 0;
        glGetProgramInterfaceiv(module, interface, GL_ACTIVE_RESOURCES, &count);
        glGetProgramInterfaceiv(text, interface, GL_ACTIVE_RESOURCES, &expected);
        CHECK(count > 0 && count == expected);
        for (int index = 0; index < count; index++) {
            CHECK_EQUAL(property(module, interface, index, GL_NAME_LENGTH), 1);
            for (const GLenum *name = lists[i].properties; *name; name++) {
                /* Booleans in blocks are integers in SPIR-V. */
                GLint in_glsl = property(text, interface, index, *name);
                CHECK_EQUAL(property(module, interface, index, *name), in_glsl == GL_BOOL ? GL_UNSIGNED_INT : in_glsl);
            }
        }
        CHECK_EQUAL(glGetProgramResourceIndex(module, interface, ""), GL_INVALID_INDEX);
    }
    CHECK_EQUAL(glGetUniformLocation(module, "image"), -1);
    CHECK_EQUAL(program_value(module, GL_ACTIVE_UNIFORM_MAX_LENGTH), 1);
}

static void load_binary(const void *binary, int bytes) {
    GLuint program = glCreateProgram();
    glProgramBinary(program, get_integer(GL_PROGRAM_BINARY_FORMATS), binary, bytes);
    CHECK(program_value(program, GL_LINK_STATUS));
    glUseProgram(program);
}

static void binaries(void) {
    GLenum format;
    GLuint program = use_assembled((Constants){1, {4}, {100}});
    check_columns(93);
    glGetProgramBinary(program, sizeof file.words, &file.bytes, &format, file.words);
    load_binary(file.words, file.bytes);
    check_columns(93);

    /* What glGetProgramBinary gave when each layout was new. These two files are never made again. */
    read_file(&file, "layout-2", ".bin");
    load_binary(file.words, file.bytes);
    check_columns(93);
    read_file(&file, "layout-1", ".bin");
    load_binary(file.words, file.bytes);
    glVertexAttrib4f(3, 0, 1, 0, 1);
    glDrawArrays(GL_TRIANGLES, 0, 3);
    CHECK_PIXEL(5, 5, 0x00ff00ff);
}

int main(void) {
    open_context(FERROGL_PROFILE_CORE);
    CHECK(get_integer(GL_MAJOR_VERSION) == 4 && get_integer(GL_MINOR_VERSION) == 6);
    CHECK(!strcmp((const char *)glGetString(GL_SHADING_LANGUAGE_VERSION), "4.60"));
    CHECK_EQUAL(get_integer(GL_NUM_SHADER_BINARY_FORMATS), 1);
    CHECK_EQUAL(get_integer(GL_SHADER_BINARY_FORMATS), GL_SHADER_BINARY_FORMAT_SPIR_V);
    int extensions = get_integer(GL_NUM_SPIR_V_EXTENSIONS);
    CHECK(!strncmp((const char *)glGetStringi(GL_SPIR_V_EXTENSIONS, extensions - 1), "SPV_", 4));
    CHECK_ERROR(GL_INVALID_VALUE, glGetStringi(GL_SPIR_V_EXTENSIONS, extensions));
    make_vertex_array();
    make_cover();
    read_file(&assembled, "assembled", ".spv");
    use_assembled((Constants){0});
    check_columns(2);
    states_and_errors();
    resources();
    binaries();
    CHECK_EQUAL(glGetError(), GL_NO_ERROR);

    /* A program that asks for an earlier version gets 4.6, which stands in for it. */
    for (int minor = 0; minor <= 6; minor++) {
        FerroglContext *context;
        CHECK_EQUAL(ferrogl_create(&(FerroglOptions){.width = 1, .height = 1, .major = 4, .minor = minor}, &context), FERROGL_OK);
        CHECK(ferrogl_make_current(context) == FERROGL_OK && get_integer(GL_MINOR_VERSION) == 6);
        use_program(PLAIN_VERTEX, PLAIN_FRAGMENT);
    }
    open_context(FERROGL_PROFILE_ES);
    CHECK_EQUAL(get_integer(GL_NUM_SHADER_BINARY_FORMATS), 0);
}
