/* Random streams of draws, writes, copies, reads and fences, in two contexts that share their objects. Each runs twice:
 * in the background, and with glFinish after every step. All that is read must be the same bytes.
 * An argument gives the number of seeds. */
#include "check.h"
#include <unistd.h>

enum { STEPS = 700, TEXTURES = 3, BUFFERS = 3, SIDE = 144, PATCH = 40, VERTEX_BYTES = 8, WINDOW = 8192 };

/* Writes to the first are renamed, and those to the last are queued. */
static const int BUFFER_BYTES[BUFFERS] = {2 * WINDOW, 32 * WINDOW, 256 * WINDOW};

/* What contexts do not share. */
static struct Side {
    FerroglContext *context;
    GLuint framebuffers[TEXTURES], multisampled, query;
    int has_query;
} sides[2], *side;

static GLuint textures[TEXTURES], buffers[BUFFERS], samples, drawing, capturing, computing;
static GLsync fence;
static uint8_t bytes[WINDOW];
static uint64_t seen;

static int below(int count) { return random_word() % count; }

static void note(const void *data, size_t size) { seen = seen * 31 + hash_bytes(data, size); }

static const void *random_bytes(int size) {
    for (int i = 0; i < size; i++) bytes[i] = random_word();
    return bytes;
}

/* A place with WINDOW bytes after it. Most lie near the start, so that steps meet. */
static int bind_place(GLenum target, int alignment) {
    int i = below(BUFFERS);
    glBindBuffer(target, buffers[i]);
    return below(below(8) ? WINDOW : BUFFER_BYTES[i] - WINDOW) / alignment * alignment;
}

static void bind_range(GLenum target, int buffer, int size) {
    glBindBufferRange(target, 0, buffers[buffer], below(WINDOW) / 256 * 256, size);
}

typedef struct {
    int x, y, width, height;
} Box;

static Box random_box(void) {
    Box box;
    box.x = below(SIDE - PATCH), box.y = below(SIDE - PATCH);
    box.width = 1 + below(PATCH), box.height = 1 + below(PATCH);
    return box;
}

/* Binding again is how a context gets to see what the other has done. */
static int bind_target(void) {
    int i = below(TEXTURES);
    glBindFramebuffer(GL_FRAMEBUFFER, side->framebuffers[i]);
    glFramebufferTexture(GL_FRAMEBUFFER, GL_COLOR_ATTACHMENT0, textures[i], 0);
    return i;
}

static int another(int i) { return (i + 1 + below(TEXTURES - 1)) % TEXTURES; }

static void point_at_vertices(int buffer) {
    glBindBuffer(GL_ARRAY_BUFFER, buffers[buffer]);
    glVertexAttribPointer(0, 2, GL_SHORT, GL_TRUE, VERTEX_BYTES, OFFSET(0));
    glVertexAttribPointer(1, 4, GL_UNSIGNED_BYTE, GL_TRUE, VERTEX_BYTES, OFFSET(4));
}

static void draw_from(int texture) {
    glUseProgram(drawing);
    glBindTexture(GL_TEXTURE_2D, textures[texture]);
    bind_range(GL_UNIFORM_BUFFER, below(BUFFERS), 16);
    point_at_vertices(below(BUFFERS));
    (below(2) ? glEnable : glDisable)(GL_BLEND);
    for (int draws = 1 + below(2); draws > 0; draws--) {
        glUniform1f(0, below(4) ? 0.2f : 1);
        if (below(2)) {
            glDrawArrays(GL_TRIANGLES, below(WINDOW / VERTEX_BYTES), 6);
        } else {
            int offset = bind_place(GL_ELEMENT_ARRAY_BUFFER, 1);
            glDrawElementsBaseVertex(GL_TRIANGLES, 6, GL_UNSIGNED_BYTE, OFFSET(offset), below(700));
        }
    }
}

static void draw(void) { draw_from(another(bind_target())); }

static void draw_and_resolve(void) {
    int target = bind_target();
    Box box = random_box();
    glBindFramebuffer(GL_FRAMEBUFFER, side->multisampled);
    draw_from(below(TEXTURES));
    int right = box.x + 2 * box.width, top = box.y + 2 * box.height;
    glBlitNamedFramebuffer(side->multisampled, side->framebuffers[target], box.x, box.y, right, top, box.x, box.y,
                           right, top, GL_COLOR_BUFFER_BIT, GL_NEAREST);
}

static void clear(void) {
    Box box = random_box();
    bind_target();
    glScissor(box.x, box.y, box.width, box.height);
    if (below(4)) glEnable(GL_SCISSOR_TEST);
    /* Machines differ in the order in which they evaluate arguments. */
    int red = below(2);
    glClearColor(red, 0.5f, below(2), 1);
    glClear(GL_COLOR_BUFFER_BIT);
    glDisable(GL_SCISSOR_TEST);
}

static void capture(void) {
    int from = below(BUFFERS);
    bind_target();
    glUseProgram(capturing);
    point_at_vertices(from);
    bind_range(GL_TRANSFORM_FEEDBACK_BUFFER, (from + 1) % BUFFERS, WINDOW);
    glEnable(GL_RASTERIZER_DISCARD);
    glBeginTransformFeedback(GL_POINTS);
    for (int i = 0; i < 2; i++) glDrawArrays(GL_POINTS, 0, 1 + below(900));
    glEndTransformFeedback();
    glDisable(GL_RASTERIZER_DISCARD);
    glBindBufferBase(GL_TRANSFORM_FEEDBACK_BUFFER, 0, 0);
}

static void compute(void) {
    glUseProgram(computing);
    bind_range(GL_SHADER_STORAGE_BUFFER, below(BUFFERS), WINDOW);
    glBindImageTexture(0, textures[below(TEXTURES)], 0, GL_FALSE, 0, GL_READ_WRITE, GL_R32UI);
    glDispatchCompute(1 + below(30), 1, 1);
    glMemoryBarrier(GL_ALL_BARRIER_BITS);
}

static void write_buffer(void) {
    int offset = bind_place(GL_COPY_WRITE_BUFFER, 1), size = 1 + below(WINDOW / 2);
    glBufferSubData(GL_COPY_WRITE_BUFFER, offset, size, random_bytes(size));
}

static void replace_buffer(void) {
    glBindBuffer(GL_COPY_WRITE_BUFFER, buffers[0]);
    glBufferData(GL_COPY_WRITE_BUFFER, BUFFER_BYTES[0], NULL, GL_STREAM_DRAW);
    for (int i = 0; i < 2; i++) glBufferSubData(GL_COPY_WRITE_BUFFER, i * WINDOW, WINDOW, random_bytes(WINDOW));
}

static void map_to_write(void) {
    static const GLbitfield flags[] = {0, GL_MAP_READ_BIT, GL_MAP_INVALIDATE_RANGE_BIT, GL_MAP_FLUSH_EXPLICIT_BIT};
    int offset = bind_place(GL_COPY_WRITE_BUFFER, 1), size = 2 + below(WINDOW / 2);
    GLbitfield access = flags[below(COUNT(flags))];
    uint8_t *mapped = glMapBufferRange(GL_COPY_WRITE_BUFFER, offset, size, GL_MAP_WRITE_BIT | access);
    CHECK(mapped);
    if (access == GL_MAP_READ_BIT) note(mapped, size);
    /* What is not written must stay, unless it was given up. */
    int written = access == GL_MAP_INVALIDATE_RANGE_BIT ? size : size / 2;
    memcpy(mapped, random_bytes(written), written);
    if (access == GL_MAP_FLUSH_EXPLICIT_BIT) glFlushMappedBufferRange(GL_COPY_WRITE_BUFFER, 0, written);
    CHECK(glUnmapBuffer(GL_COPY_WRITE_BUFFER));
}

static void read_buffer(void) {
    int offset = bind_place(GL_COPY_READ_BUFFER, 1);
    if (below(2)) {
        glGetBufferSubData(GL_COPY_READ_BUFFER, offset, WINDOW, bytes);
        return note(bytes, WINDOW);
    }
    note(glMapBufferRange(GL_COPY_READ_BUFFER, offset, WINDOW, GL_MAP_READ_BIT), WINDOW);
    glUnmapBuffer(GL_COPY_READ_BUFFER);
}

static void copy_buffer(void) {
    int from = below(BUFFERS), source = below(WINDOW), destination = below(WINDOW);
    glCopyNamedBufferSubData(buffers[from], buffers[(from + 1) % BUFFERS], source, destination, below(WINDOW));
}

static void clear_buffer(void) {
    int offset = bind_place(GL_COPY_WRITE_BUFFER, 4), size = 4 * below(200);
    glClearBufferSubData(GL_COPY_WRITE_BUFFER, GL_RGBA8, offset, size, GL_RGBA, GL_UNSIGNED_BYTE, random_bytes(4));
}

static void write_texture(void) {
    Box box = random_box();
    const void *from = below(2) ? OFFSET(bind_place(GL_PIXEL_UNPACK_BUFFER, 4)) : random_bytes(4 * PATCH * PATCH);
    glBindTexture(GL_TEXTURE_2D, textures[below(TEXTURES)]);
    glTexSubImage2D(GL_TEXTURE_2D, 0, box.x, box.y, box.width, box.height, GL_BGRA, GL_UNSIGNED_BYTE, from);
    glBindBuffer(GL_PIXEL_UNPACK_BUFFER, 0);
}

static void clear_texture(void) {
    Box box = random_box();
    GLuint texture = textures[below(TEXTURES)];
    glClearTexSubImage(texture, 0, box.x, box.y, 0, box.width, box.height, 1, GL_RGBA, GL_UNSIGNED_BYTE, random_bytes(4));
}

static void copy_texture(void) {
    Box from = random_box(), to = random_box();
    int source = bind_target(), other = another(source), way = below(3);
    glBindTexture(GL_TEXTURE_2D, textures[other]);
    if (way == 0) glCopyTexSubImage2D(GL_TEXTURE_2D, 0, to.x, to.y, from.x, from.y, from.width, from.height);
    if (way == 1) {
        glCopyImageSubData(textures[source], GL_TEXTURE_2D, 0, from.x, from.y, 0, textures[other], GL_TEXTURE_2D, 0,
                           to.x, to.y, 0, from.width, from.height, 1);
    }
    if (way == 2) {
        glBlitNamedFramebuffer(side->framebuffers[source], side->framebuffers[other], from.x, from.y, SIDE, SIDE, to.x,
                               to.y, to.x + to.width, to.y + to.height, GL_COLOR_BUFFER_BIT, GL_LINEAR);
    }
}

static void make_mipmaps(void) { glGenerateTextureMipmap(textures[below(TEXTURES)]); }

static void read_pixels(void) {
    Box box = random_box();
    int to_buffer = below(2), is_texture = below(2), i = bind_target();
    void *to = to_buffer ? (void *)OFFSET(bind_place(GL_PIXEL_PACK_BUFFER, 4)) : bytes;
    if (is_texture) {
        glGetTextureSubImage(textures[i], 0, box.x, box.y, 0, box.width, box.height, 1, GL_RGBA, GL_UNSIGNED_BYTE, WINDOW, to);
    } else {
        glReadPixels(box.x, box.y, box.width, box.height, GL_RGBA, GL_UNSIGNED_BYTE, to);
    }
    if (!to_buffer) note(bytes, 4 * box.width * box.height);
    glBindBuffer(GL_PIXEL_PACK_BUFFER, 0);
}

/* The result of one query is fetched only when the next is due. */
static void count_samples(void) {
    if (side->has_query) {
        GLuint result = 0;
        GLuint *to = below(2) ? (GLuint *)OFFSET(bind_place(GL_QUERY_BUFFER, 4)) : &result;
        glGetQueryObjectuiv(side->query, GL_QUERY_RESULT, to);
        glBindBuffer(GL_QUERY_BUFFER, 0);
        note(&result, sizeof result);
    }
    glBeginQuery(GL_SAMPLES_PASSED, side->query);
    draw();
    write_buffer();
    draw();
    glEndQuery(GL_SAMPLES_PASSED);
    side->has_query = 1;
}

static void flush(void) {
    glFlush();
    if (!below(4)) usleep(below(300));
}

static void set_fence(void) {
    if (fence) CHECK(glClientWaitSync(fence, 0, below(2) ? 0 : 1000000000) != GL_WAIT_FAILED);
    glDeleteSync(fence);
    fence = glFenceSync(GL_SYNC_GPU_COMMANDS_COMPLETE, 0);
}

static void change_sides(void) {
    set_fence();
    glFlush();
    side = &sides[side == sides];
    CHECK_EQUAL(ferrogl_make_current(side->context), FERROGL_OK);
    glWaitSync(fence, 0, GL_TIMEOUT_IGNORED);
}

#define STEP(function) {#function, function}
static const struct {
    const char *name;
    void (*run)(void);
} KINDS[] = {
    STEP(draw),         STEP(draw),         STEP(draw),          STEP(draw),           STEP(draw_and_resolve),
    STEP(clear),        STEP(capture),      STEP(compute),       STEP(write_buffer),   STEP(write_buffer),
    STEP(map_to_write), STEP(read_buffer),  STEP(copy_buffer),   STEP(replace_buffer), STEP(clear_buffer),
    STEP(read_pixels),  STEP(copy_texture), STEP(write_texture), STEP(clear_texture),  STEP(make_mipmaps),
    STEP(flush),        STEP(set_fence),    STEP(count_samples), STEP(change_sides),
};

static void make_programs(void) {
    drawing = use_program(
        GLSL(450, layout(location = 0) in vec2 position; layout(location = 1) in vec4 color; out vec4 shade;
             layout(location = 0) uniform float size; layout(binding = 0) uniform Place { uint place; };
             void main() {
                 gl_Position = vec4(position * size + unpackSnorm2x16(place) * (1 - size), 0, 1);
                 shade = color;
             }),
        GLSL(450, in vec4 shade; uniform sampler2D image; out vec4 result;
             void main() { result = fract(shade + texture(image, shade.xy)); }));
    capturing = glCreateProgram();
    attach_shader(capturing, GL_VERTEX_SHADER, GLSL(450, layout(location = 1) in vec4 color;
        layout(xfb_offset = 0) flat out uint word; void main() { word = packUnorm4x8(color) * 69069u + gl_VertexID; }));
    link_and_use(capturing);
    computing = glCreateProgram();
    attach_shader(computing, GL_COMPUTE_SHADER, GLSL(450, layout(local_size_x = 64) in;
        layout(binding = 0) buffer Words { uint words[]; }; layout(binding = 0, r32ui) uniform uimage2D image;
        void main() {
            uint i = gl_GlobalInvocationID.x, old = words[i];
            ivec2 at = ivec2(i % 128u, i / 128u * 9u);
            words[i] = old * 69069u + imageLoad(image, at).x;
            imageStore(image, at, uvec4(old));
        }));
    link_and_use(computing);
}

static void make_shared_objects(void) {
    make_programs();
    glCreateBuffers(BUFFERS, buffers);
    for (int i = 0; i < BUFFERS; i++) {
        glNamedBufferData(buffers[i], BUFFER_BYTES[i], NULL, GL_DYNAMIC_DRAW);
        for (int at = 0; at < BUFFER_BYTES[i]; at += WINDOW) glNamedBufferSubData(buffers[i], at, WINDOW, random_bytes(WINDOW));
    }
    glCreateTextures(GL_TEXTURE_2D, TEXTURES, textures);
    for (int i = 0; i < TEXTURES; i++) glTextureStorage2D(textures[i], 4, GL_RGBA8, SIDE, SIDE);
    glCreateRenderbuffers(1, &samples);
    glNamedRenderbufferStorageMultisample(samples, 4, GL_RGBA8, SIDE, SIDE);
}

static void open_side(struct Side *opened, FerroglContext *share) {
    side = opened;
    CHECK_EQUAL(ferrogl_create(&(FerroglOptions){.width = 1, .height = 1, .share = share}, &side->context), FERROGL_OK);
    CHECK_EQUAL(ferrogl_make_current(side->context), FERROGL_OK);
    if (!share) make_shared_objects();
    glCreateFramebuffers(TEXTURES, side->framebuffers);
    for (int i = 0; i < TEXTURES; i++) glNamedFramebufferTexture(side->framebuffers[i], GL_COLOR_ATTACHMENT0, textures[i], 0);
    glCreateFramebuffers(1, &side->multisampled);
    glNamedFramebufferRenderbuffer(side->multisampled, GL_COLOR_ATTACHMENT0, GL_RENDERBUFFER, samples);
    glGenQueries(1, &side->query);
    side->has_query = 0;
    make_vertex_array();
    glEnableVertexAttribArray(0);
    glEnableVertexAttribArray(1);
    glViewport(0, 0, SIDE, SIDE);
    glBlendFunc(GL_SRC_ALPHA, GL_ONE_MINUS_SRC_ALPHA);
    glFinish();
}

static void read_everything(void) {
    static uint8_t all[256 * WINDOW];
    for (int i = 0; i < BUFFERS; i++) glGetNamedBufferSubData(buffers[i], 0, BUFFER_BYTES[i], all), note(all, BUFFER_BYTES[i]);
    for (int i = 0; i < TEXTURES; i++) {
        glGetTextureImage(textures[i], 0, GL_RGBA, GL_UNSIGNED_BYTE, sizeof all, all);
        note(all, 4 * SIDE * SIDE);
    }
}

/* `trail` has what had been seen after each step: it is written if `in_step`, and compared otherwise. */
static void run_stream(int seed, int in_step, uint64_t trail[STEPS + 1]) {
    random_state = seed, seen = 0, fence = NULL;
    open_side(&sides[0], NULL);
    open_side(&sides[1], sides[0].context);
    for (int step = 0; step <= STEPS; step++) {
        int kind = below(COUNT(KINDS));
        const char *name = step < STEPS ? KINDS[kind].name : "the end";
        (step < STEPS ? KINDS[kind].run : read_everything)();
        GLenum error = glGetError();
        if (error) FAIL("seed %d, step %d (%s): error %#x", seed, step, name, error);
        if (in_step) glFinish(), trail[step] = seen;
        if (trail[step] != seen) FAIL("seed %d, step %d (%s) read other bytes in the background", seed, step, name);
    }
    for (int i = 0; i < 2; i++) ferrogl_destroy(sides[i].context);
}

int main(int count, char **arguments) {
    static uint64_t trail[STEPS + 1];
    for (int seed = 1; seed <= (count > 1 ? atoi(arguments[1]) : 3); seed++) {
        run_stream(seed, 1, trail);
        run_stream(seed, 0, trail);
        printf("%d %016llx\n", seed, (unsigned long long)trail[STEPS]);
    }
}
