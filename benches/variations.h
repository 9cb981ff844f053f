/* Scenes that each leave the common path in one way, so that a slow special case shows. */

static void rings_setup(const char *fragment) {
    solid(fragment, 48, 24);
    scatter(3, 200, 0.3f, 1);
}
static void rings_frame(float time) {
    look(time, 2.8f);
    glDrawElementsInstanced(GL_TRIANGLES, mesh.index_count, GL_UNSIGNED_INT, 0, 200);
}

/* Cut-outs: the shader decides which pixels write depth. */
static void discard_setup(void) {
    rings_setup(GLSL(in vec3 n; in vec2 st; uniform sampler2D image; out vec4 color;
                     void main() {
                         color = texture(image, st) * (0.6 + 0.4 * normalize(n).y);
                         if (fract(st.x * 8.0) < 0.4) discard;
                     }));
    make_texture(128, 0);
}

/* Reversed depth, and 16-bit indices in strips with restarts. */
static GLsizei restart_count;
static void restart_setup(void) {
    static GLushort indices[48 * 51];
    rings_setup(LIT);
    for (int ring = 0; ring < 48; ring++) {
        for (int side = 0; side < 50; side++) indices[restart_count++] = (ring + side % 2) * 25 + side / 2;
        indices[restart_count++] = 0xFFFF;
    }
    make_buffer(GL_ELEMENT_ARRAY_BUFFER, sizeof indices, indices);
    glEnable(GL_PRIMITIVE_RESTART);
    glPrimitiveRestartIndex(0xFFFF);
    glDepthRange(1, 0);
    glClearDepth(0);
    glDepthFunc(GL_GEQUAL);
}
static void restart_frame(float time) {
    look(time, 2.8f);
    glDrawElementsInstanced(GL_TRIANGLE_STRIP, restart_count, GL_UNSIGNED_SHORT, 0, 200);
}

/* Three float targets, then a pass that lights them. */
static GLuint deferred_target, lighting;
static void deferred_setup(void) {
    const GLenum formats[] = {GL_RGBA32F, GL_RGBA16F, GL_R11F_G11F_B10F};
    const GLenum points[] = {GL_COLOR_ATTACHMENT0, GL_COLOR_ATTACHMENT1, GL_COLOR_ATTACHMENT2};
    lighting = use_program(FULL_SCREEN, GLSL(
        in vec2 p; uniform sampler2D layers[3]; out vec4 color;
        void main() {
            vec2 st = p * 0.5 + 0.5;
            vec3 l = normalize(vec3(2, 3, 2) - texture(layers[0], st).xyz);
            color = vec4(texture(layers[2], st).rgb * (0.3 + max(dot(texture(layers[1], st).xyz, l), 0.0)), 1);
        }));
    glUniform1iv(glGetUniformLocation(lighting, "layers"), 3, (GLint[]){0, 1, 2});
    rings_setup(GLSL(in vec3 n; in vec3 world; layout(location = 0) out vec4 layers[3];
                     void main() {
                         layers[0] = vec4(world, 1); layers[1] = vec4(normalize(n), 0); layers[2] = vec4(0.55 + 0.4 * world, 1);
                     }));
    deferred_target = make_target(width, height, 0);
    for (int i = 0; i < 3; i++) {
        GLuint texture;
        glActiveTexture(GL_TEXTURE0 + i);
        glGenTextures(1, &texture);
        glBindTexture(GL_TEXTURE_2D, texture);
        glTexImage2D(GL_TEXTURE_2D, 0, formats[i], width, height, 0, GL_RGBA, GL_FLOAT, NULL);
        glTexParameteri(GL_TEXTURE_2D, GL_TEXTURE_MIN_FILTER, GL_LINEAR);
        glFramebufferTexture2D(GL_FRAMEBUFFER, points[i], GL_TEXTURE_2D, texture, 0);
    }
    glDrawBuffers(3, points);
}
static void deferred_frame(float time) {
    glBindFramebuffer(GL_FRAMEBUFFER, deferred_target);
    glUseProgram(program);
    glEnable(GL_DEPTH_TEST);
    rings_frame(time);
    glBindFramebuffer(GL_FRAMEBUFFER, target);
    glUseProgram(lighting);
    glDisable(GL_DEPTH_TEST);
    glDrawArrays(GL_TRIANGLES, 0, 3);
}

/* Outlines: each pixel of the objects is marked, and larger copies are drawn around the marks. */
static void lit_rings_setup(void) { rings_setup(LIT); }
static void stencil_frame(float time) {
    GLint shift = glGetUniformLocation(program, "shift");
    glEnable(GL_STENCIL_TEST);
    glClear(GL_STENCIL_BUFFER_BIT);
    glStencilFunc(GL_ALWAYS, 1, 255);
    glStencilOp(GL_KEEP, GL_KEEP, GL_REPLACE);
    glUniform4f(shift, 0, 0, 0, 1);
    rings_frame(time);
    glStencilFunc(GL_NOTEQUAL, 1, 255);
    glStencilOp(GL_KEEP, GL_KEEP, GL_KEEP);
    glUniform4f(shift, 0, 0, 0, 1.1f);
    glDrawElementsInstanced(GL_TRIANGLES, mesh.index_count, GL_UNSIGNED_INT, 0, 200);
}

/* A grid of small views, each with its own scissor, clear and camera. */
static void views_frame(float time) {
    glEnable(GL_SCISSOR_TEST);
    for (int i = 0; i < 64; i++) {
        glViewport(i % 8 * width / 8, i / 8 * height / 8, width / 8, height / 8);
        glScissor(i % 8 * width / 8, i / 8 * height / 8, width / 8, height / 8);
        look(time + i, 2.8f);
        glDrawElementsInstanced(GL_TRIANGLES, mesh.index_count, GL_UNSIGNED_INT, 0, 4);
    }
}

static void wireframe_setup(void) {
    rings_setup(LIT);
    glPolygonMode(GL_FRONT_AND_BACK, GL_LINE);
}

/* Layers of translucent colour over the whole target. */
static void layers_setup(void) {
    program = use_program(FULL_SCREEN, GLSL(in vec2 p; uniform float time; out vec4 color;
                                            void main() { color = vec4(p * 0.4 + 0.5, fract(time), 0.2); }));
    make_vao();
    glEnable(GL_BLEND);
    glBlendFunc(GL_SRC_ALPHA, GL_ONE_MINUS_SRC_ALPHA);
}
static void layers_frame(float time) {
    glClear(GL_COLOR_BUFFER_BIT);
    for (int i = 0; i < 12; i++) full_screen_frame(time + 0.07f * i);
}

/* A buffer that is rewritten before each small draw, and a texture before each large one. */
static void streamed_setup(void) {
    solid(TEXTURED, 12, 6);
    scatter(3, 4, 1, 1);
    make_texture(256, 0);
    glTexParameteri(GL_TEXTURE_2D, GL_TEXTURE_MIN_FILTER, GL_LINEAR);
}
static void streamed_frame(float time) {
    static uint8_t texels[256 * 256 * 4];
    look(time, 2.6f);
    for (int i = 0; i < 2000; i++) {
        if (i % 50 == 0) {
            memset(texels, 100 + i / 20, sizeof texels);
            glTexSubImage2D(GL_TEXTURE_2D, 0, 0, 0, 256, 256, GL_RGBA, GL_UNSIGNED_BYTE, texels);
        }
        glBufferSubData(GL_ARRAY_BUFFER, 0, 16, (float[]){i % 13 / 6.5f - 1, i / 13 % 13 / 6.5f - 1, i / 169 / 6.0f - 1, 0.07f});
        glDrawElementsInstanced(GL_TRIANGLES, mesh.index_count, GL_UNSIGNED_INT, 0, 1);
    }
}

/* A lit height field from glBegin and glEnd, with a change of matrix for each row. */
static void immediate_setup(void) {
    const GLenum switches[] = {GL_DEPTH_TEST, GL_LIGHTING, GL_LIGHT0, GL_COLOR_MATERIAL, GL_NORMALIZE};
    for (size_t i = 0; i < COUNT(switches); i++) glEnable(switches[i]);
    glMatrixMode(GL_PROJECTION);
    glFrustum(-0.2, 0.2, -0.1125, 0.1125, 0.2, 20);
    glMatrixMode(GL_MODELVIEW);
}
static void immediate_frame(float time) {
    glClear(GL_COLOR_BUFFER_BIT | GL_DEPTH_BUFFER_BIT);
    glLoadIdentity();
    glTranslatef(0, 0, -2);
    glRotatef(40, 1, 0, 0);
    glRotatef(57 * time, 0, 1, 0);
    glTranslatef(-1, 0, -1);
    for (int row = 0; row < 200; row++) {
        glTranslatef(0, 0, 0.01f);
        glBegin(GL_TRIANGLE_STRIP);
        for (int i = 0; i < 400; i++) {
            float rise = (i / 2 + row + i % 2) % 40 / 40.0f;
            glColor3f(rise, 0.6f, 1 - rise);
            glNormal3f(rise - 0.5f, 1, 0);
            glVertex3f(i / 2 * 0.01f, rise * (1 - rise) * 0.4f, i % 2 * 0.01f);
        }
        glEnd();
    }
}

/* An occlusion query around each object. */
static GLuint queries[200];
static void queries_setup(void) {
    rings_setup(LIT);
    glGenQueries(COUNT(queries), queries);
}
static void queries_frame(float time) {
    GLuint samples;
    look(time, 2.8f);
    for (size_t i = 0; i < COUNT(queries); i++) {
        glBeginQuery(GL_SAMPLES_PASSED, queries[i]);
        glDrawElementsInstancedBaseInstance(GL_TRIANGLES, mesh.index_count, GL_UNSIGNED_INT, 0, 1, i);
        glEndQuery(GL_SAMPLES_PASSED);
    }
    for (size_t i = 0; i < COUNT(queries); i++) glGetQueryObjectuiv(queries[i], GL_QUERY_RESULT, &samples);
}

#define VARIATIONS \
    {"discard", 1280, 720, discard_setup, rings_frame}, \
    {"restart", 1280, 720, restart_setup, restart_frame}, \
    {"deferred", 1280, 720, deferred_setup, deferred_frame}, \
    {"stencil", 1280, 720, lit_rings_setup, stencil_frame}, \
    {"views", 1280, 720, lit_rings_setup, views_frame}, \
    {"wireframe", 1280, 720, wireframe_setup, rings_frame}, \
    {"layers", 1280, 720, layers_setup, layers_frame}, \
    {"streamed", 1280, 720, streamed_setup, streamed_frame}, \
    {"immediate", 1280, 720, immediate_setup, immediate_frame}, \
    {"queries", 1280, 720, queries_setup, queries_frame}
