/* However much a patch or a primitive is amplified, it is drawn whole, in order and in bounded memory. */
#include "host.h"

/* Each copy of a triangle has one colour, and the last has to win. */
static const char *const COPIES = GLSL(450,
    layout(triangles, invocations = 16) in; layout(triangle_strip, max_vertices = 30) out; flat out vec4 v[7];
    void main() {
        for (int i = 0; i < 30; i++) {
            for (int k = 0; k < 7; k++) v[k] = vec4(gl_InvocationID, i / 3, k, 0) / 255.0;
            gl_Position = gl_in[i % 3].gl_Position;
            EmitVertex();
            if (i % 3 == 2) EndPrimitive();
        }
    });

static void draw_amplified(void) {
    GLuint query, made = 0;
    open_context(FERROGL_PROFILE_COMPATIBILITY);
    use_stages(GLSL(450, void main() { gl_Position = vec4(0); }), NULL,
               GLSL(450, layout(quads) in; void main() { gl_Position = vec4(gl_TessCoord.xy * 2 - 1, 0, 1); }), COPIES,
               GLSL(450, flat in vec4 v[7]; out vec4 result;
                    void main() { result = v[0] + v[1].z + v[2].w + v[3].w + v[4].w + v[5].w + v[6].w; }));
    glPatchParameteri(GL_PATCH_VERTICES, 1);
    glPatchParameterfv(GL_PATCH_DEFAULT_OUTER_LEVEL, (float[]){64, 64, 64, 64});
    glPatchParameterfv(GL_PATCH_DEFAULT_INNER_LEVEL, (float[]){64, 64});
    glGenQueries(1, &query);
    glBeginQuery(GL_PRIMITIVES_GENERATED, query);
    glDrawArrays(GL_PATCHES, 0, 2);
    glEndQuery(GL_PRIMITIVES_GENERATED);
    glGetQueryObjectuiv(query, GL_QUERY_RESULT, &made);
    CHECK_EQUAL(made, 2 * 64 * 64 * 2 * 160);
    Picture picture = take_picture();
    for (int i = 0; i < SIZE * SIZE; i++) CHECK_EQUAL(picture.pixels[i], 0x01010A10);
    CHECK_EQUAL(glGetError(), GL_NO_ERROR);
    /* The vertices alone are a gigabyte. */
    CHECK(read_status("/proc/self/status", "VmHWM: %llu") < 200 << 10);
}

/* One invocation emits all the vertices that it may: a strip that covers the picture column by column. */
static void draw_longest_strip(void) {
    GLuint query, made = 0;
    open_context(FERROGL_PROFILE_COMPATIBILITY);
    use_stages(GLSL(450, void main() { gl_Position = vec4(0); }), NULL, NULL,
               GLSL(450, layout(points) in; layout(triangle_strip, max_vertices = gl_MaxGeometryOutputVertices) out;
                    void main() {
                        const int last = gl_MaxGeometryOutputVertices / 2 - 1;
                        for (int i = 0; i < gl_MaxGeometryOutputVertices; i++) {
                            gl_Position = vec4(i / 2 * 2.0 / last - 1, i % 2 * 2 - 1, 0, 1);
                            EmitVertex();
                        }
                    }),
               GLSL(450, out vec4 result; void main() { result = vec4(1); }));
    glGenQueries(1, &query);
    glBeginQuery(GL_PRIMITIVES_GENERATED, query);
    glDrawArrays(GL_POINTS, 0, 3);
    glEndQuery(GL_PRIMITIVES_GENERATED);
    glGetQueryObjectuiv(query, GL_QUERY_RESULT, &made);
    CHECK_EQUAL(made, 3 * (get_integer(GL_MAX_GEOMETRY_OUTPUT_VERTICES) - 2));
    CHECK_EQUAL(count_drawn(take_picture()), SIZE * SIZE);
}

int main(void) {
    for (const char *threads = "13"; *threads; threads++) {
        setenv("FERROGL_THREADS", (char[]){*threads, 0}, 1);
        in_child(draw_amplified);
        in_child(draw_longest_strip);
    }
}
