/* A compute shader culls a field of spheres against the view and writes a command for each.
 * One glMultiDrawElementsIndirect then draws those that are left.
 * usage: culling [FILE.png] */
#include "scene.h"

enum { WIDTH = 1280, HEIGHT = 720, SIDE = 128, OBJECTS = SIDE * SIDE, GROUP = 64, SPHERE_SIDES = 16 };

static const char CULL[] = GLSL(
    layout(local_size_x = 64) in;
    struct Command { uint count, instance_count, first_index; int base_vertex; uint base_instance; };
    layout(std430, binding = 0) readonly buffer Objects { vec4 spheres[]; };
    layout(std430, binding = 1) writeonly buffer Commands { Command commands[]; };
    layout(location = 0) uniform mat4 camera; layout(location = 1) uniform uint index_count;
    void main() {
        uint id = gl_GlobalInvocationID.x;
        mat4 rows = transpose(camera);
        bool is_visible = true;
        for (int i = 0; i < 6; i++) {
            vec4 plane = rows[3] + (i < 3 ? rows[i % 3] : -rows[i % 3]);
            is_visible = is_visible && dot(plane, vec4(spheres[id].xyz, 1)) > -spheres[id].w * length(plane.xyz);
        }
        commands[id] = Command(index_count, uint(is_visible), 0u, 0, id);
    });

static const char VERTEX[] = GLSL(
    layout(location = 0) in vec3 position; layout(location = 3) in vec4 sphere;
    layout(location = 0) uniform mat4 camera; out vec3 normal, color; out float depth;
    void main() {
        gl_Position = camera * vec4(sphere.xyz + position * sphere.w, 1);
        normal = position;
        color = 0.55 + 0.45 * cos(sphere.y * 0.9 + vec3(0, 1.2, 2.4));
        depth = gl_Position.w;
    });

static const char FRAGMENT[] = GLSL(
    in vec3 normal, color; in float depth; out vec4 result;
    void main() {
        float light = max(dot(normalize(normal), normalize(vec3(-1, 2, 1))), 0.0);
        result = vec4(mix(color * (0.2 + 0.8 * light) + 0.4 * pow(light, 40.0), vec3(0.05, 0.06, 0.1), depth / 50.0),
            1);
    });

static GLuint culling, drawing;

static void use_with_camera(GLuint program) {
    glUseProgram(program);
    set_camera(0, (Vector){0, 8, 20}, (Vector){0, 0, 4}, 2.2f, (float)WIDTH / HEIGHT, 0.5f, 50);
}

static void draw_frame(void) {
    use_with_camera(culling);
    glUniform1ui(1, 3 * SPHERE_SIDES * SPHERE_SIDES);
    glDispatchCompute(OBJECTS / GROUP, 1, 1);
    glMemoryBarrier(GL_COMMAND_BARRIER_BIT);

    glClear(GL_COLOR_BUFFER_BIT | GL_DEPTH_BUFFER_BIT);
    use_with_camera(drawing);
    glMultiDrawElementsIndirect(GL_TRIANGLES, GL_UNSIGNED_INT, NULL, OBJECTS, 0);
}

int main(int argc, char **argv) {
    FerroglContext *context = open_context(WIDTH, HEIGHT);
    static float spheres[OBJECTS][4];
    for (int i = 0; i < OBJECTS; i++) {
        float x = i % SIDE - SIDE / 2, z = i / SIDE - SIDE / 2, *sphere = spheres[i];
        sphere[0] = x, sphere[1] = 2 * sinf(x * 0.25f) * cosf(z * 0.2f), sphere[2] = z, sphere[3] = 0.45f;
    }
    make_indexed_mesh(sphere, SPHERE_SIDES, SPHERE_SIDES / 2);
    glBindBufferBase(GL_SHADER_STORAGE_BUFFER, 0, make_buffer(GL_ARRAY_BUFFER, sizeof spheres, spheres));
    glVertexAttribPointer(3, 4, GL_FLOAT, GL_FALSE, 0, NULL);
    glVertexAttribDivisor(3, 1);
    glEnableVertexAttribArray(3);
    static DrawElementsCommand commands[OBJECTS];
    glBindBufferBase(GL_SHADER_STORAGE_BUFFER, 1, make_buffer(GL_DRAW_INDIRECT_BUFFER, sizeof commands, NULL));

    culling = make_program(1, (GLenum[]){GL_COMPUTE_SHADER}, (const char *[]){CULL});
    drawing = make_drawing_program(VERTEX, FRAGMENT);
    glEnable(GL_DEPTH_TEST);
    glEnable(GL_CULL_FACE);
    glClearColor(0.05f, 0.06f, 0.1f, 1);

    draw_frame();
    glGetBufferSubData(GL_DRAW_INDIRECT_BUFFER, 0, sizeof commands, commands);
    int visible = 0;
    for (int i = 0; i < OBJECTS; i++) visible += commands[i].instance_count;
    printf("%d of %d spheres are in view\n", visible, OBJECTS);
    return finish_example(context, draw_frame, argc > 1 ? argv[1] : "culling.png");
}
