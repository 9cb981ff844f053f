/* Buffers and textures beyond the reach of 32-bit offsets. Only a little of each is touched, so they cost little. */
#include "check.h"

#define GIB ((size_t)1 << 30)

/* A small machine may refuse the address space. */
static int was_allocated(void) {
    GLenum error = glGetError();
    CHECK(error == GL_NO_ERROR || error == GL_OUT_OF_MEMORY);
    if (error) fputs("skipped: no memory\n", stderr);
    return error == GL_NO_ERROR;
}

/* One triangle with a vertex in each of three banks, and its indices at the far end. */
static void vertices_and_indices(void) {
    static const float corners[3][4] = {{-1, -1, 0, 1}, {3, -1, 0, 1}, {-1, 3, 0, 1}};
    static const GLuint indices[] = {1, 5 * GIB / 16 - 1, 8 * GIB / 16 + 3};
    GLint64 size = 0;
    GLuint buffer = make_attribute(0, 4, 9 * GIB, NULL);
    if (!was_allocated()) return;
    glGetBufferParameteri64v(GL_ARRAY_BUFFER, GL_BUFFER_SIZE, &size);
    CHECK_EQUAL(size, 9 * GIB);
    for (int i = 0; i < 3; i++) glBufferSubData(GL_ARRAY_BUFFER, (size_t)16 * indices[i], 16, corners[i]);
    glBufferSubData(GL_ARRAY_BUFFER, 9 * GIB - 12, 12, indices);
    glBindBuffer(GL_ELEMENT_ARRAY_BUFFER, buffer);
    glBindBufferRange(GL_SHADER_STORAGE_BUFFER, 0, buffer, 8 * GIB, GIB);
    use_program(PLAIN_VERTEX, GLSL(430 core, buffer Far { vec4 far[]; }; out vec4 result;
                                   void main() { result = far[3]; }));
    glDrawElements(GL_TRIANGLES, 3, GL_UNSIGNED_INT, OFFSET(9 * GIB - 12));
    CHECK_PIXEL(SIZE - 1, SIZE - 1, 0x00FF00FF);
    glDeleteBuffers(1, &buffer);
}

/* Marches through a volume whose slices are 4 MiB of GL_R8 or 8 MiB of GL_R32F. `depth` is a multiple of 256. */
static void volume(GLenum format, int depth) {
    enum { SIDE = 2048 };
    GLuint texture, framebuffer;
    glGenTextures(1, &texture);
    glBindTexture(GL_TEXTURE_3D, texture);
    glTexStorage3D(GL_TEXTURE_3D, 1, format, format == GL_R8 ? SIDE : SIDE / 2, SIDE, depth);
    if (!was_allocated()) return;
    glTexParameteri(GL_TEXTURE_3D, GL_TEXTURE_MIN_FILTER, GL_LINEAR);
    /* A speck every 128 slices, and the last drawn rather than uploaded. */
    for (int z = 0; z < depth; z += 128)
        glClearTexSubImage(texture, 0, 99, 2000, z, 3, 3, 1, GL_RED, GL_UNSIGNED_BYTE, &(uint8_t){8});
    glGenFramebuffers(1, &framebuffer);
    glBindFramebuffer(GL_FRAMEBUFFER, framebuffer);
    glFramebufferTextureLayer(GL_FRAMEBUFFER, GL_COLOR_ATTACHMENT0, texture, 0, depth - 1);
    glClearBufferfv(GL_COLOR, 0, (float[]){16 / 255.0f, 0, 0, 0});
    glBindFramebuffer(GL_FRAMEBUFFER, 0);
    glTexParameteri(GL_TEXTURE_3D, GL_TEXTURE_WRAP_R, GL_CLAMP_TO_EDGE);
    /* Neighbouring rays start in different banks. Each step is midway between two slices. */
    use_program(PLAIN_VERTEX, GLSL(430 core, uniform sampler3D volume; out vec4 result; void main() {
                    ivec3 size = textureSize(volume, 0);
                    result = vec4(0, texelFetch(volume, ivec3(5, 5, size.z - 1), 0).r, 0, 0);
                    for (int i = 0; i < size.z; i += 64) {
                        int z = (i + 256 * int(gl_FragCoord.x)) % size.z;
                        result.r += texture(volume, vec3(100.25, 2001.25, z + 1) / vec3(size)).r;
                    }
                }));
    glDrawArrays(GL_TRIANGLES, 0, 3);
    for (int x = 0; x < 8; x++) CHECK_PIXEL(x, 1, (uint32_t)(depth / 128 * 4) << 24 | 16 << 16);

    if (format == GL_R32F) {
        float stored = 0;
        glBindImageTexture(0, texture, 0, GL_TRUE, 0, GL_READ_WRITE, format);
        use_program(PLAIN_VERTEX, GLSL(430 core, layout(r32f) uniform image3D volume; void main() {
                        ivec3 last = imageSize(volume) - 1;
                        imageStore(volume, last - ivec3(0, 0, 1), 2.0 * imageLoad(volume, last));
                    }));
        glDrawArrays(GL_TRIANGLES, 0, 3);
        glMemoryBarrier(GL_ALL_BARRIER_BITS);
        glGetTextureSubImage(texture, 0, SIDE / 2 - 1, SIDE - 1, depth - 2, 1, 1, 1, GL_RED, GL_FLOAT, 4, &stored);
        CHECK(stored == 32 / 255.0f);
        glBindImageTexture(0, 0, 0, GL_TRUE, 0, GL_READ_WRITE, format);
    }
    glDeleteFramebuffers(1, &framebuffer);
    glDeleteTextures(1, &texture);
}

int main(void) {
    FerroglContext *context = open_context(FERROGL_PROFILE_CORE);
    make_vertex_array();
    vertices_and_indices();
    make_cover();
    volume(GL_R8, 768);
    volume(GL_R32F, 1024);
    CHECK_EQUAL(glGetError(), GL_NO_ERROR);
    ferrogl_destroy(context);
}
