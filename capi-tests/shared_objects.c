/* What one context does to a shared object shows in another after a fence and a new bind (GL 4.5, section 5.3), though
 * that one has draws of the old contents waiting. */
#include "check.h"
#include <pthread.h>

enum { RED = 0xFF0000FF, GREEN = 0x00FF00FF };
static const uint8_t GREEN_TEXEL[] = {0, 255, 0, 255};
static const uint8_t RED_TEXEL[] = {255, 0, 0, 255};

static FerroglContext *other;
static GLuint texture, buffer, sampler, program;
static GLsync fence;

static void fill_texels(void) { glClearTexImage(texture, 0, GL_RGBA, GL_UNSIGNED_BYTE, GREEN_TEXEL); }

static void write_texel(void) { glTextureSubImage2D(texture, 0, 0, 0, 1, 1, GL_RGBA, GL_UNSIGNED_BYTE, GREEN_TEXEL); }

static void redefine_texture(void) {
    glBindTexture(GL_TEXTURE_2D, texture);
    glTexImage2D(GL_TEXTURE_2D, 0, GL_RGB8, 1, 1, 0, GL_RGBA, GL_UNSIGNED_BYTE, GREEN_TEXEL);
}

static void render_to_texture(void) {
    GLuint framebuffer;
    glCreateFramebuffers(1, &framebuffer);
    glNamedFramebufferTexture(framebuffer, GL_COLOR_ATTACHMENT0, texture, 0);
    glClearNamedFramebufferfv(framebuffer, GL_COLOR, 0, (float[]){0, 1, 0, 1});
}

static void swizzle(void) {
    glTextureParameteriv(texture, GL_TEXTURE_SWIZZLE_RGBA, (GLint[]){GL_GREEN, GL_RED, GL_BLUE, GL_ALPHA});
}

static void show_border(void) {
    glSamplerParameterfv(sampler, GL_TEXTURE_BORDER_COLOR, (float[]){0, 1, 0, 1});
    glSamplerParameteri(sampler, GL_TEXTURE_WRAP_S, GL_CLAMP_TO_BORDER);
}

static const float ONES[] = {0, 1, 0, 1};

static void write_buffer(void) { glNamedBufferSubData(buffer, 0, sizeof ONES, ONES); }

static void redefine_buffer(void) { glNamedBufferData(buffer, sizeof ONES, ONES, GL_STATIC_DRAW); }

static void map_buffer(void) {
    memcpy(glMapNamedBuffer(buffer, GL_WRITE_ONLY), ONES, sizeof ONES);
    glUnmapNamedBuffer(buffer);
}

static void set_uniform(void) { glProgramUniform4fv(program, 0, 1, ONES); }

static void *change(void *how) {
    CHECK_EQUAL(ferrogl_make_current(other), FERROGL_OK);
    ((void (*)(void))how)();
    fence = glFenceSync(GL_SYNC_GPU_COMMANDS_COMPLETE, 0);
    glFlush();
    CHECK_EQUAL(glGetError(), GL_NO_ERROR);
    CHECK_EQUAL(ferrogl_make_current(NULL), FERROGL_OK);
    return NULL;
}

static void change_elsewhere(void (*how)(void)) {
    pthread_t thread;
    CHECK(!pthread_create(&thread, NULL, change, how) && !pthread_join(thread, NULL));
    glWaitSync(fence, 0, GL_TIMEOUT_IGNORED);
    glDeleteSync(fence);
}

static void make_objects(void) {
    glGenTextures(1, &texture);
    glBindTexture(GL_TEXTURE_2D, texture);
    glTexImage2D(GL_TEXTURE_2D, 0, GL_RGBA8, SIZE, SIZE, 0, GL_RGBA, GL_UNSIGNED_BYTE, NULL);
    glClearTexImage(texture, 0, GL_RGBA, GL_UNSIGNED_BYTE, RED_TEXEL);
    glGenSamplers(1, &sampler);
    glSamplerParameteri(sampler, GL_TEXTURE_MIN_FILTER, GL_NEAREST);
    glSamplerParameteri(sampler, GL_TEXTURE_MAG_FILTER, GL_NEAREST);
    buffer = make_buffer(GL_UNIFORM_BUFFER, 16, (float[4]){0});
    glProgramUniform4f(program, 0, 0, 0, 0, 0);
}

static void bind_and_draw(void) {
    glUseProgram(program);
    glBindTexture(GL_TEXTURE_2D, texture);
    glBindSampler(0, sampler);
    glBindBufferBase(GL_UNIFORM_BUFFER, 0, buffer);
    glDrawArrays(GL_TRIANGLES, 0, 3);
}

/* A clear is noted and not done, so a tile that another context has written must not pass for clear. */
static void check_attachment(void) {
    GLuint framebuffer;
    make_objects();
    glGenFramebuffers(1, &framebuffer);
    glBindFramebuffer(GL_FRAMEBUFFER, framebuffer);
    glClearColor(1, 0, 0, 1);
    for (int round = 0; round < 3; round++) {
        glFramebufferTexture(GL_FRAMEBUFFER, GL_COLOR_ATTACHMENT0, texture, 0);
        glClear(GL_COLOR_BUFFER_BIT);
        CHECK_PIXEL(0, 0, RED);
        change_elsewhere((void (*[])(void)){write_texel, render_to_texture, redefine_texture}[round]);
        glFramebufferTexture(GL_FRAMEBUFFER, GL_COLOR_ATTACHMENT0, texture, 0);
        CHECK_PIXEL(0, 0, GREEN);
    }
}

static GLuint common_framebuffer;

static void clear_common_framebuffer(void) {
    GLuint own;
    glGenFramebuffers(1, &own);
    CHECK(own != common_framebuffer);
    glBindFramebuffer(GL_FRAMEBUFFER, common_framebuffer);
    CHECK_PIXEL(0, 0, RED);
    glClearColor(0, 1, 0, 1);
    glClear(GL_COLOR_BUFFER_BIT);
}

/* EXT_framebuffer_object shares the framebuffer itself. The second round gives it another attachment. */
static void check_framebuffer(void) {
    glGenFramebuffers(1, &common_framebuffer);
    for (int round = 0; round < 2; round++) {
        make_objects();
        glBindFramebuffer(GL_FRAMEBUFFER, common_framebuffer);
        glFramebufferTexture(GL_FRAMEBUFFER, GL_COLOR_ATTACHMENT0, texture, 0);
        glClearColor(1, 0, 0, 1);
        glClear(GL_COLOR_BUFFER_BIT);
        glFlush();
        change_elsewhere(clear_common_framebuffer);
        glBindFramebuffer(GL_FRAMEBUFFER, common_framebuffer);
        CHECK_PIXEL(0, 0, GREEN);
    }
}

int main(void) {
    static void (*const changes[])(void) = {fill_texels, write_texel,  redefine_texture, render_to_texture, swizzle,
                                            show_border, write_buffer, redefine_buffer,  map_buffer,        set_uniform};
    FerroglContext *first = open_context(FERROGL_PROFILE_COMPATIBILITY);
    CHECK_EQUAL(ferrogl_create(&(FerroglOptions){.width = 1, .height = 1, .share = first}, &other), FERROGL_OK);
    make_cover();
    program = use_program(PLAIN_VERTEX, GLSL(450,
        uniform sampler2D image; layout(location = 0) uniform vec4 plain; layout(binding = 0) uniform Block { vec4 kept; };
        out vec4 result;
        void main() { result = (plain + kept).a > 0 ? plain + kept : texture(image, vec2(1.001, 0.001)); }));
    for (int i = 0; i < COUNT(changes); i++) {
        make_objects();
        bind_and_draw();
        CHECK_PIXEL(1, 1, RED);
        bind_and_draw();
        change_elsewhere(changes[i]);
        bind_and_draw();
        if (pixel_at(1, 1) != GREEN) FAIL("change %d does not show", i);
    }
    check_attachment();
    check_framebuffer();
}
