/* GL_DEPTH_TEXTURE_MODE places the result of the old shadow lookups, but never hides that of the scalar ones. */
#include "check.h"

#define VERTEX GLSL(130, void main() { gl_Position = gl_Vertex; })

static void draw(const char *fragment) {
    use_program(VERTEX, fragment);
    glRectf(-1, -1, 1, 1);
}

int main(void) {
    open_context(FERROGL_PROFILE_COMPATIBILITY);
    glTexImage2D(GL_TEXTURE_2D, 0, GL_DEPTH_COMPONENT, 1, 1, 0, GL_DEPTH_COMPONENT, GL_FLOAT, (float[]){0.5f});
    glTexParameteri(GL_TEXTURE_2D, GL_TEXTURE_COMPARE_MODE, GL_COMPARE_REF_TO_TEXTURE);
    const struct {
        GLenum mode;
        uint32_t old;
    } rows[] = {{GL_LUMINANCE, 0xFFFFFFFF}, {GL_RED, 0xFF0000FF}, {GL_ALPHA, 0x000000FF}};
    for (int i = 0; i < COUNT(rows); i++) {
        glTexParameteri(GL_TEXTURE_2D, GL_DEPTH_TEXTURE_MODE, rows[i].mode);
        draw(GLSL(130, uniform sampler2DShadow map; void main() { gl_FragColor = shadow2D(map, vec3(0.25)); }));
        CHECK_PIXEL(1, 1, rows[i].old);
        draw(GLSL(130, uniform sampler2DShadow map;
                  void main() { gl_FragColor = vec4(texture(map, vec3(0.25)), texture(map, vec3(0.75)), 0, 1); }));
        CHECK_PIXEL(1, 1, 0xFF0000FF);
    }
}
