/* A lit, textured and shadowed scene, drawn with the four headline calls:
 *   the knot     glDrawElements
 *   the terrace  glMultiDrawArrays
 *   the columns  glDrawArraysIndirect
 *   the beads    glDrawElementsIndirect
 * usage: demo [FILE.png] */
#include "scene.h"

enum { WIDTH = 1280, HEIGHT = 720, SHADOW_SIZE = 2048 };
enum { KNOT_LENGTH = 480, KNOT_SIDES = 32, BEAD_SIDES = 32, BEADS = 36, COLUMNS = 11 };
enum { RINGS = 24, RING_SIDES = 48, COLUMN_RINGS = 24, COLUMN_SIDES = 96 };
enum { CAMERA, SUN_VIEW, EYE, SUN, MATERIAL, TILING }; /* Uniform locations. */

static const Vector eye = {0.6f, 2.5f, 9.4f}, sun = {-21, 15, 12};

static const char VERTEX[] = GLSL(
    layout(location = 0) in vec3 position; layout(location = 1) in vec3 normal; layout(location = 2) in vec2 uv;
    layout(location = 3) in vec4 place; layout(location = 4) in vec3 color;
    layout(location = 0) uniform mat4 camera; layout(location = 1) uniform mat4 sun_view;
    out Surface { vec3 world, normal, color; vec2 uv; vec4 from_sun; } surface;
    void main() {
        surface.world = position * place.w + place.xyz;
        surface.normal = normal;
        surface.color = color;
        surface.uv = uv;
        surface.from_sun = sun_view * vec4(surface.world + normal * 0.03, 1);
        gl_Position = camera * vec4(surface.world, 1);
    });

#define LIGHTING \
    "layout(location = 2) uniform vec3 eye; layout(location = 3) uniform vec3 sun; out vec4 result;" \
    "vec3 sky(vec3 ray) {" \
    "    vec3 haze = mix(vec3(0.85, 0.5, 0.36), vec3(1.7, 0.95, 0.42), smoothstep(-0.7, 0.6, dot(ray, sun)));" \
    "    return mix(vec3(0.03, 0.11, 0.36), haze, exp(-7.0 * max(ray.y, 0.0)));" \
    "}" \
    "vec4 develop(vec3 light) { return vec4(pow(1.0 - exp(-1.3 * light), vec3(0.4545)), 1); }"
#define LIT_GLSL(...) "#version 450 core\n" LIGHTING #__VA_ARGS__

static const char FRAGMENT[] = LIT_GLSL(
    in Surface { vec3 world, normal, color; vec2 uv; vec4 from_sun; } surface;
    layout(binding = 0) uniform sampler2D marble; layout(binding = 1) uniform sampler2DShadow shadows;
    layout(location = 4) uniform vec3 material; /* metal, gloss, and the contrast of the tiles */
    layout(location = 5) uniform vec2 tiling;
    void main() {
        vec3 normal = normalize(surface.normal), ray = normalize(surface.world - eye), mirrored = reflect(ray, normal);
        vec2 pattern = texture(marble, surface.uv * tiling).rg;
        vec3 color = surface.color * pattern.r * mix(1.0, pattern.g, material.z);

        vec3 at = surface.from_sun.xyz / surface.from_sun.w * 0.5 + 0.5;
        float lit = 0.0;
        for (int i = 0; i < 4; i++) lit += 0.25 * texture(shadows, at + vec3(vec2(i & 1, i >> 1) - 0.5, 0) * 0.0007);
        vec3 sunlight = vec3(3.0, 2.2, 1.45) * lit * max(dot(normal, sun), 0.0);
        vec3 skylight = mix(vec3(0.14, 0.09, 0.06), vec3(0.13, 0.2, 0.36), normal.y * 0.5 + 0.5);

        float grazing = pow(1.0 - abs(dot(ray, normal)), 5.0);
        vec3 reflectance = mix(mix(vec3(0.04), color, material.x), vec3(1), grazing) * material.y;
        vec3 around = mix(vec3(0.3, 0.2, 0.14), sky(mirrored), smoothstep(-0.08, 0.02, mirrored.y));
        around += sunlight * 14.0 * pow(max(dot(mirrored, sun), 0.0), 48.0);
        vec3 light = color * (1.0 - 0.8 * material.x) * (sunlight + skylight) + reflectance * around;
        result = develop(mix(light, sky(ray), smoothstep(14.0, 70.0, distance(surface.world, eye))));
    });

static const char SKY_VERTEX[] = GLSL(
    layout(location = 0) uniform mat4 camera; out vec3 ray;
    void main() {
        gl_Position = vec4(vec2(gl_VertexID & 1, gl_VertexID >> 1) * 4.0 - 1.0, 1, 1);
        vec4 far = inverse(camera) * gl_Position;
        ray = far.xyz / far.w;
    });
static const char SKY_FRAGMENT[] = LIT_GLSL(in vec3 ray; void main() { result = develop(sky(normalize(ray - eye))); });

static Vector knot_centre(float u) {
    float reach = 1.15f + 0.48f * cosf(5 * TAU * u);
    return (Vector){reach * sinf(2 * TAU * u), reach * cosf(2 * TAU * u), 0.55f * sinf(5 * TAU * u)};
}

static Vector knot(float u, float v) {
    Vector centre = knot_centre(u), along = add_scaled(knot_centre(u + 0.004f), knot_centre(u - 0.004f), -1);
    Vector across = unit(cross(along, (Vector){0, 0, 1})), up = unit(cross(across, along));
    return add_scaled(add_scaled(centre, across, 0.25f * cosf(TAU * v)), up, 0.25f * sinf(TAU * v));
}

/* A disc whose rings widen towards the horizon. */
static Vector terrace(float u, float v) {
    float radius = 0.01f + 110 * (1 - v) * (1 - v);
    return (Vector){radius * sinf(u * TAU), 0, radius * cosf(u * TAU)};
}

/* A fluted shaft with a base and a capital. */
static Vector column(float u, float v) {
    float end = fmaxf(fabsf(v - 0.5f) * 12 - 5, 0), flutes = end > 0 ? 0 : 0.014f * cosf(16 * TAU * u);
    float radius = 0.33f - 0.06f * v + flutes + 0.15f * sinf(fminf(end, 1) * 2);
    return (Vector){radius * sinf(u * TAU), 3.6f * v, radius * cosf(u * TAU)};
}

/* A shape as `rows` triangle strips of 2 * (columns + 1) vertices. */
static GLuint make_strips(Shape *shape, int columns, int rows) {
    int count = 2 * (columns + 1) * rows;
    Vertex *vertices = malloc(count * sizeof *vertices);
    for (int i = 0; i < count; i++) {
        int row = i / 2 / (columns + 1) + (i % 2 == 0);
        vertices[i] = sample_shape(shape, (float)(i / 2 % (columns + 1)) / columns, (float)row / rows);
        if (shape == terrace) vertices[i].u = vertices[i].position.x, vertices[i].v = vertices[i].position.z;
    }
    GLuint array = make_vertex_array(vertices, count);
    free(vertices);
    return array;
}

/* Gives the bound vertex array a place (3) and a colour (4) for each instance. */
static void set_instances(int count, const float (*instances)[7]) {
    make_buffer(GL_ARRAY_BUFFER, count * sizeof *instances, instances);
    for (int i = 0; i < 2; i++) {
        glVertexAttribPointer(3 + i, 4 - i, GL_FLOAT, GL_FALSE, sizeof *instances, OFFSET(16 * i));
        glVertexAttribDivisor(3 + i, 1);
        glEnableVertexAttribArray(3 + i);
    }
}

/* Red holds veins, and green two by two tiles with their joints. */
static void make_marble(void) {
    enum { SIZE = 512 };
    static GLubyte texels[SIZE][SIZE][2];
    for (int y = 0; y < SIZE; y++) {
        for (int x = 0; x < SIZE; x++) {
            float a = TAU * x / SIZE, b = TAU * y / SIZE, swirl = 0;
            for (int k = 1; k < 40; k = 2 * k + 1) swirl += sinf(k * a + 2 * cosf(k * b + k)) * cosf(k * b + swirl) / k;
            int is_joint = (x + 2) % (SIZE / 2) < 4 || (y + 2) % (SIZE / 2) < 4, is_dark =
                (2 * x / SIZE + 2 * y / SIZE) % 2;
            texels[y][x][0] = 140 + 115 * powf(fabsf(sinf(a + b + 2.2f * swirl)), 0.35f);
            texels[y][x][1] = is_joint ? 25 : is_dark ? 60 : 255;
        }
    }
    glTexImage2D(GL_TEXTURE_2D, 0, GL_RG8, SIZE, SIZE, 0, GL_RG, GL_UNSIGNED_BYTE, texels);
    glGenerateMipmap(GL_TEXTURE_2D);
    glTexParameteri(GL_TEXTURE_2D, GL_TEXTURE_MIN_FILTER, GL_LINEAR_MIPMAP_LINEAR);
}

static GLuint make_shadow_map(void) {
    GLuint texture, framebuffer;
    glCreateTextures(GL_TEXTURE_2D, 1, &texture);
    glTextureStorage2D(texture, 1, GL_DEPTH_COMPONENT32F, SHADOW_SIZE, SHADOW_SIZE);
    glTextureParameteri(texture, GL_TEXTURE_MIN_FILTER, GL_LINEAR);
    glTextureParameteri(texture, GL_TEXTURE_COMPARE_MODE, GL_COMPARE_REF_TO_TEXTURE);
    glTextureParameteri(texture, GL_TEXTURE_WRAP_S, GL_CLAMP_TO_EDGE);
    glTextureParameteri(texture, GL_TEXTURE_WRAP_T, GL_CLAMP_TO_EDGE);
    glBindTextureUnit(1, texture);
    glCreateFramebuffers(1, &framebuffer);
    glNamedFramebufferTexture(framebuffer, GL_DEPTH_ATTACHMENT, texture, 0);
    return framebuffer;
}

static GLuint knot_mesh, terrace_mesh, column_mesh, bead_mesh, shadow_map, depth_program, lit_program, sky_program;

static void make_scene(void) {
    float columns[COLUMNS][7], beads[COLUMNS + BEADS][7];
    for (int i = 0; i < COLUMNS; i++) {
        float angle = (i - (COLUMNS - 1) / 2.0f) * 0.36f, x = 6.4f * sinf(angle), z = -6.4f * cosf(angle);
        const float shaft[] = {x, 0, z, 1, 0.8f, 0.74f, 0.66f}, finial[] = {x, 3.95f, z, 0.38f, 1, 0.62f, 0.2f};
        for (int j = 0; j < 7; j++) columns[i][j] = shaft[j], beads[i][j] = finial[j];
    }
    for (int i = 0; i < BEADS; i++) {
        float angle = TAU * i / BEADS, size = 0.2f + 0.09f * cosf(6 * angle), *bead = beads[COLUMNS + i];
        bead[0] = 3.7f * sinf(angle), bead[1] = bead[3] = size, bead[2] = 3.7f * cosf(angle);
        for (int c = 0; c < 3; c++) bead[4 + c] = 0.03f + 0.85f * powf(0.5f + 0.5f * cosf(2 * angle + c * TAU / 3), 2);
    }
    knot_mesh = make_indexed_mesh(knot, KNOT_LENGTH, KNOT_SIDES);
    terrace_mesh = make_strips(terrace, RING_SIDES, RINGS);
    column_mesh = make_strips(column, COLUMN_SIDES, COLUMN_RINGS);
    set_instances(COLUMNS, columns);
    bead_mesh = make_indexed_mesh(sphere, BEAD_SIDES, BEAD_SIDES / 2);
    set_instances(COLUMNS + BEADS, beads);

    /* A column's strips close on themselves, so they join into one. */
    const struct {
        DrawArraysCommand columns;
        DrawElementsCommand beads;
    } commands = {{2 * (COLUMN_SIDES + 1) * COLUMN_RINGS, COLUMNS, 0, 0},
        {3 * BEAD_SIDES * BEAD_SIDES, COLUMNS + BEADS, 0, 0, 0}};
    make_buffer(GL_DRAW_INDIRECT_BUFFER, sizeof commands, &commands);

    make_marble();
    shadow_map = make_shadow_map();
    depth_program = make_drawing_program(VERTEX, GLSL(void main() {}));
    lit_program = make_drawing_program(VERTEX, FRAGMENT);
    sky_program = make_drawing_program(SKY_VERTEX, SKY_FRAGMENT);
    glEnable(GL_DEPTH_TEST);
    glDepthFunc(GL_LEQUAL);
}

static void set_material(GLuint mesh, float metal, float gloss, float tiles, float repeat_u, float repeat_v) {
    glBindVertexArray(mesh);
    glProgramUniform3f(lit_program, MATERIAL, metal, gloss, tiles);
    glProgramUniform2f(lit_program, TILING, repeat_u, repeat_v);
}

static void draw_objects(void) {
    set_material(knot_mesh, 1, 1, 0, 14, 1);
    glVertexAttrib4f(3, 0, 2.05f, 0, 1);
    glVertexAttrib3f(4, 1, 0.6f, 0.18f);
    glDrawElements(GL_TRIANGLES, 6 * KNOT_LENGTH * KNOT_SIDES, GL_UNSIGNED_INT, NULL);

    set_material(column_mesh, 0, 0.2f, 0, 1, 2);
    glDrawArraysIndirect(GL_TRIANGLE_STRIP, OFFSET(0));

    set_material(bead_mesh, 0.45f, 1, 0, 1, 0.5f);
    glDrawElementsIndirect(GL_TRIANGLES, GL_UNSIGNED_INT, OFFSET(sizeof(DrawArraysCommand)));
}

static void draw_terrace(void) {
    GLint firsts[RINGS];
    GLsizei counts[RINGS];
    for (int i = 0; i < RINGS; i++) counts[i] = 2 * (RING_SIDES + 1), firsts[i] = i * counts[i];
    set_material(terrace_mesh, 0, 0.35f, 1, 0.4f, 0.4f);
    glVertexAttrib4f(3, 0, 0, 0, 1);
    glVertexAttrib3f(4, 0.62f, 0.55f, 0.5f);
    glMultiDrawArrays(GL_TRIANGLE_STRIP, firsts, counts, RINGS);
}

static void look_from_sun(GLint location) { set_camera(location, sun, (Vector){0, 1, -1.5f}, 3.1f, 1, 15, 400); }

static void use_main_view(GLuint program) {
    Vector to_sun = unit(sun);
    glUseProgram(program);
    set_camera(CAMERA, eye, (Vector){0, 1.65f, 0}, 2.5f, (float)WIDTH / HEIGHT, 0.5f, 200);
    glUniform3fv(EYE, 1, &eye.x);
    glUniform3fv(SUN, 1, &to_sun.x);
}

static void draw_frame(void) {
    glBindFramebuffer(GL_FRAMEBUFFER, shadow_map);
    glViewport(0, 0, SHADOW_SIZE, SHADOW_SIZE);
    glClear(GL_DEPTH_BUFFER_BIT);
    glUseProgram(depth_program);
    look_from_sun(CAMERA);
    draw_objects();

    glBindFramebuffer(GL_FRAMEBUFFER, 0);
    glViewport(0, 0, WIDTH, HEIGHT);
    glClear(GL_DEPTH_BUFFER_BIT);
    use_main_view(lit_program);
    look_from_sun(SUN_VIEW);
    draw_objects();
    draw_terrace();
    use_main_view(sky_program);
    glDrawArrays(GL_TRIANGLES, 0, 3);
}

int main(int argc, char **argv) {
    FerroglContext *context = open_context(WIDTH, HEIGHT);
    make_scene();
    return finish_example(context, draw_frame, argc > 1 ? argv[1] : "demo.png");
}
