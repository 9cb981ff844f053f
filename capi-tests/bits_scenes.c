/* Prints a hash of each of several small scenes, which must not depend on the back end or the threads. */
#include "check.h"

enum { WIDTH = 300, HEIGHT = 200, VERTICES = 600 };

static FerroglContext *context;

static void report(const char *name) {
    static uint32_t pixels[WIDTH * HEIGHT];
    CHECK_EQUAL(ferrogl_read_pixels(context, pixels, sizeof pixels), FERROGL_OK);
    CHECK_EQUAL(glGetError(), GL_NO_ERROR);
    int drawn = 0;
    for (int i = 0; i < COUNT(pixels); i++) drawn += pixels[i] != 0;
    CHECK(drawn >= 300);
    printf("%s %016llx\n", name, (unsigned long long)hash_bytes(pixels, sizeof pixels));
    glClear(GL_COLOR_BUFFER_BIT | GL_DEPTH_BUFFER_BIT | GL_STENCIL_BUFFER_BIT);
}

static void make_texture(void) {
    static uint32_t texels[64 * 64];
    for (int i = 0; i < COUNT(texels); i++) texels[i] = random_word();
    glTexImage2D(GL_TEXTURE_2D, 0, GL_RGBA8, 64, 64, 0, GL_RGBA, GL_UNSIGNED_BYTE, texels);
    glGenerateMipmap(GL_TEXTURE_2D);
    glTexParameteri(GL_TEXTURE_2D, GL_TEXTURE_MIN_FILTER, GL_LINEAR_MIPMAP_LINEAR);
}

static void draw_scenes(void) {
    make_random_vertices(VERTICES);
    make_texture();
    use_program(PLAIN_VERTEX, PLAIN_FRAGMENT);
    glEnable(GL_DEPTH_TEST);
    glClear(GL_DEPTH_BUFFER_BIT);
    glDrawArrays(GL_TRIANGLES, 0, 150);
    report("depth");
    glDrawArrays(GL_LINE_STRIP, 0, VERTICES);
    report("lines");
    glPointSize(5);
    glDrawArrays(GL_POINTS, 0, VERTICES);
    report("points");

    use_program(GLSL(330 core, layout(location = 0) in vec4 position; layout(location =
        1) in vec4 color; out vec4 shade;
                     void main() {
                         vec3 centre = sin(vec3(1, 2.3, 3.7) * float(gl_InstanceID));
                         gl_Position = vec4(centre + position.xyz * 0.04, 1.0 + 0.3 * centre.z);
                         shade = color;
                     }), PLAIN_FRAGMENT);
    glDrawArraysInstanced(GL_TRIANGLE_STRIP, 0, 32, 700);
    report("small triangles");

    use_program(GLSL(330 core, layout(location = 0) in vec4 position; layout(location =
        1) in vec4 color; out vec4 shade;
                     void main() { gl_Position = vec4(position.xyz * 2.0, position.z + 0.8); shade = color; }),
                GLSL(330 core, uniform sampler2D image; in vec4 shade; out vec4 result; void main() {
                    result = texture(image, shade.xy * 9.0);
                    if (result.a < 0.3) discard;
                }));
    glDrawArrays(GL_TRIANGLES, 0, 60);
    report("clipped and textured");

    glDisable(GL_DEPTH_TEST);
    glEnable(GL_BLEND);
    glBlendFunc(GL_SRC_ALPHA, GL_ONE_MINUS_SRC_ALPHA);
    use_program(PLAIN_VERTEX, GLSL(330 core, in vec4 shade; out vec4 result; void main() {
        vec3 p = normalize(shade.xyz);
        for (int i = 0; i < int(shade.w * 6.0); i++) p = abs(sin(p.yzx * 3.0) / (1.0 + exp(-p))) + pow(p.x, 1.7);
        result = vec4(fract(p * 7.0), shade.w);
    }));
    glDrawArrays(GL_TRIANGLES, 0, 30);
    report("blended arithmetic");
}

int main(void) {
    for (int samples = 0; samples <= 4; samples += 4) {
        CHECK_EQUAL(ferrogl_create(&(FerroglOptions){.width = WIDTH, .height = HEIGHT, .samples = samples}, &context),
            FERROGL_OK);
        ferrogl_make_current(context);
        draw_scenes();
        ferrogl_destroy(context);
    }
}
