/* Wild indices, commands, coordinates and shader accesses, with pages that fault on both sides of all storage.
 * This program's own allocator puts them there, in place of the C library's. */
#define _GNU_SOURCE
#include "host.h"
#include <stdatomic.h>
#include <sys/mman.h>
#include <sys/syscall.h>

enum { PAGE = 4096, GUARD = 16 * PAGE, ROUNDS = 300 };
#define ARENA_BYTES ((size_t)64 << 30)

void *__libc_memalign(size_t alignment, size_t size);
void __libc_free(void *block);

static char *arena;
static atomic_size_t arena_used, guarded_blocks;

/* Never reuses an address. The block ends where its last page does, as nearly as `alignment` lets it. */
static void *guarded(size_t size, size_t alignment) {
    size_t pages = (size + PAGE - 1) / PAGE * PAGE;
    char *start = arena + atomic_fetch_add(&arena_used, pages + GUARD) + GUARD;
    CHECK(start + pages < arena + ARENA_BYTES && !mprotect(start, pages, PROT_READ | PROT_WRITE));
    guarded_blocks++;
    return start + (pages - size) / alignment * alignment;
}

/* Small storage is what the library aligns to 64, and large storage what it maps. */
int posix_memalign(void **block, size_t alignment, size_t size) {
    *block = arena && alignment == 64 ? guarded(size, alignment) : __libc_memalign(alignment, size);
    return *block ? 0 : 12;
}

void free(void *block) {
    if (!arena || (uintptr_t)block - (uintptr_t)arena >= ARENA_BYTES) __libc_free(block);
}

void *mmap(void *address, size_t size, int protection, int flags, int file, off_t offset) {
    if (arena && !address && protection == (PROT_READ | PROT_WRITE) && file == -1) return guarded(size, PAGE);
    return (void *)syscall(SYS_mmap, address, size, protection, flags, file, offset);
}

static uint32_t wild_word(void) {
    static const uint32_t edges[] = {0x7FFFFFFF, 0x80000000, 0xFFFFFFFF, 0xFFFFFFF0, 0x40000000, 0x10000, 0x3FFFFFFF};
    unsigned choice = random_word() % 8;
    return choice == 0 ? random_word() : choice == 1 ? edges[random_word() % COUNT(edges)] :
        random_word() % (choice < 5 ? 40 : 9000);
}

static float wild_float(void) {
    static const float edges[] = {NAN, INFINITY, -INFINITY, 3e38f, -3e38f, 1e-42f, 0, 1e9f, -65536};
    return random_word() % 4 ? random_between(-1.5f, 1.5f) : edges[random_word() % COUNT(edges)];
}

static GLuint make_wild_buffer(GLenum target, int of_floats) {
    uint32_t words[256];
    for (int i = 0; i < COUNT(words); i++) {
        float value = wild_float();
        words[i] = wild_word();
        if (of_floats) memcpy(&words[i], &value, sizeof value);
    }
    return make_buffer(target, random_word() % 8 ? 1 + random_word() % sizeof words : 0, words);
}

#define ACCESSES \
    "layout(std430, binding = 0) buffer Words { uint words[]; }; layout(binding = 0) uniform Rows { vec4 rows[64]; };" \
    "layout(binding = 0) uniform sampler2DArray layers; layout(binding = 1) uniform samplerBuffer texels;" \
    "layout(binding = 0, r32ui) uniform uimage2D image; layout(location = 0) uniform vec4 table[8];" \
    "vec4 access(ivec4 at, vec4 place) {" \
    "    vec4 own[4] = vec4[](place, place, place, place); own[at.x] = rows[at.y] + table[at.z];" \
    "    words[at.w] = atomicAdd(words[at.z], 1u) + words[at.x] + imageAtomicAdd(image, at.zw, 1u);" \
    "    imageStore(image, at.xy, imageLoad(image, at.wz));" \
    "    return own[at.w] + texelFetch(layers, at.xyz, at.w) + textureLod(layers, place.xyz, place.w) +" \
    "        textureGatherOffset(layers, place.zyx, at.xy) + texelFetch(texels, at.y) + place[at.x]; }"
#define INPUTS "#version 450\nlayout(location = 0) in vec4 place; layout(location = 1) in ivec4 at; out vec4 shade;"

static void set_wild_resources(void) {
    static const GLenum formats[] = {GL_RGBA8, GL_R8, GL_RGBA32F, GL_RGB565}, wraps[] =
        {GL_REPEAT, GL_MIRRORED_REPEAT, GL_CLAMP_TO_BORDER};
    static GLuint textures[3];
    glDeleteTextures(3, textures);
    glCreateTextures(GL_TEXTURE_2D_ARRAY, 1, &textures[0]);
    glTextureStorage3D(textures[0], 2, formats[random_word() % 4], 2 + random_word() % 40, 1 + random_word() % 9,
        1 + random_word() % 3);
    glTextureParameteri(textures[0], GL_TEXTURE_WRAP_S, wraps[random_word() % 3]);
    glCreateTextures(GL_TEXTURE_BUFFER, 1, &textures[1]);
    glTextureBuffer(textures[1], GL_RGBA32F, make_wild_buffer(GL_TEXTURE_BUFFER, 1));
    glBindTextures(0, 2, textures);
    glCreateTextures(GL_TEXTURE_2D, 1, &textures[2]);
    glTextureStorage2D(textures[2], 1, GL_R32UI, 1 + random_word() % 20, 1 + random_word() % 20);
    glBindImageTexture(0, textures[2], 0, GL_FALSE, 0, GL_READ_WRITE, GL_R32UI);
    const GLenum targets[] = {GL_SHADER_STORAGE_BUFFER, GL_UNIFORM_BUFFER, GL_TRANSFORM_FEEDBACK_BUFFER};
    for (int i = 0; i < COUNT(targets); i++)
        glBindBufferRange(targets[i], 0, make_wild_buffer(targets[i], 0),
            16 * (random_word() % 8 ? 0 : wild_word() / 16), 4 * (1 + wild_word() / 8));
}

static void draw_wildly(GLenum mode) {
    static const GLenum types[] = {GL_FLOAT, GL_FLOAT, GL_FLOAT, GL_DOUBLE, GL_BYTE, GL_HALF_FLOAT};
    make_wild_buffer(GL_ARRAY_BUFFER, 1);
    glVertexAttribPointer(0, 2 + random_word() % 3, types[random_word() % COUNT(types)], GL_FALSE,
        random_word() % 2 * (random_word() % 2049), OFFSET(random_word() % 4 ? 0 : wild_word()));
    make_wild_buffer(GL_ARRAY_BUFFER, 0);
    glVertexAttribIPointer(1, 4, GL_INT, 0, NULL);
    glVertexAttribDivisor(1, random_word() % 2 * wild_word());
    make_wild_buffer(GL_ELEMENT_ARRAY_BUFFER, 0);
    glViewportIndexedf(0, wild_float() * 20, 0, random_word() % 4 ? SIZE : wild_word(), SIZE);
    glLineWidth(1 + random_word() % 2 * (random_word() % 300));

    /* Counts stay small, since they are an amount of work; all that places a read is wild. */
    const GLuint command[] = {random_word() % 200, random_word() % 3, random_word() % 2 * wild_word(),
        random_word() % 2 * wild_word(), wild_word()};
    glBufferData(GL_DRAW_INDIRECT_BUFFER, sizeof command, command, GL_STREAM_DRAW);
    glDrawArraysIndirect(mode, NULL);
    glDrawElementsIndirect(mode, GL_UNSIGNED_BYTE + 2 * (random_word() % 3), NULL);
    glDrawElements(mode, command[0], GL_UNSIGNED_INT, OFFSET(random_word() % 2 * wild_word()));
    glMultiDrawArrays(mode, (GLint[]){0, wild_word() >> 1}, (GLsizei[]){60, 60}, 2);
}

int main(void) {
    arena = mmap(NULL, ARENA_BYTES, PROT_NONE, MAP_PRIVATE | MAP_ANONYMOUS | MAP_NORESERVE, -1, 0);
    CHECK(arena != MAP_FAILED);
    open_context(FERROGL_PROFILE_CORE);
    const char *const passing = INPUTS "flat out ivec4 where; void main() { gl_Position = shade = place; where = at; gl_PointSize = place.z * 9.0; }";
    const GLuint programs[] = {
        use_program(passing, PLAIN_FRAGMENT),
        use_program(passing, "#version 450\nin vec4 shade; flat in ivec4 where; out vec4 result;" ACCESSES "void main() { result = access(where, shade); }"),
        use_program(INPUTS "layout(xfb_offset = 0) out vec4 captured;" ACCESSES "void main() { gl_Position = place; shade = captured = access(at, place); }", PLAIN_FRAGMENT),
    };
    make_vertex_array();
    glEnableVertexAttribArray(0);
    glEnableVertexAttribArray(1);
    glEnable(GL_PROGRAM_POINT_SIZE);
    make_buffer(GL_DRAW_INDIRECT_BUFFER, 0, NULL);
    int drawn = 0;
    for (int round = 0; round < ROUNDS; round++) {
        GLenum mode = random_word() % 7;
        set_wild_resources();
        glUseProgram(programs[round % 3]);
        (round & 4 ? glEnable : glDisable)(GL_DEPTH_TEST);
        if (round % 3 == 2) glBeginTransformFeedback(mode == GL_POINTS ? mode : mode < GL_TRIANGLES ? GL_LINES :
            GL_TRIANGLES);
        draw_wildly(mode);
        if (round % 3 == 2) glEndTransformFeedback();
        drawn += count_drawn(take_picture()) > 0;
        CHECK_EQUAL(glGetError(), GL_NO_ERROR);
    }
    CHECK(drawn > ROUNDS / 10 && guarded_blocks > 5 * ROUNDS);
}
