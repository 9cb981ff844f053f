/* Corners of fixed function: texture borders, intensity, smooth polygons, fading points, and vendors' extensions. */
#include "check.h"

enum { RED = 0xFF0000FFu, GREEN = 0x00FF00FF, BLUE = 0x0000FFFF };

static GLuint make_texture(GLenum target) {
    GLuint texture;
    glGenTextures(1, &texture);
    glBindTexture(target, texture);
    glTexParameteri(target, GL_TEXTURE_MIN_FILTER, GL_LINEAR);
    return texture;
}

static uint32_t color_at(float s, float t) {
    glTexCoord2f(s, t);
    glRectf(-1, -1, 1, 1);
    return pixel_at(5, 5);
}

static void borders(void) {
    uint32_t texels[6][6], back[6][6], white = ~0u;
    for (int y = 0; y < 6; y++)
        for (int x = 0; x < 6; x++) texels[y][x] = x == 0 ? RED : y == 5 ? BLUE : GREEN;
    make_texture(GL_TEXTURE_2D);
    glTexImage2D(GL_TEXTURE_2D, 0, GL_RGBA8, 6, 6, 1, GL_RGBA, GL_UNSIGNED_INT_8_8_8_8, texels);
    glGetTexImage(GL_TEXTURE_2D, 0, GL_RGBA, GL_UNSIGNED_INT_8_8_8_8, back);
    CHECK(!memcmp(texels, back, sizeof back));
    glEnable(GL_TEXTURE_2D);
    CHECK_EQUAL(color_at(0, 1), GREEN);
    glTexParameteri(GL_TEXTURE_2D, GL_TEXTURE_WRAP_S, GL_CLAMP_TO_BORDER);
    glTexParameteri(GL_TEXTURE_2D, GL_TEXTURE_WRAP_T, GL_CLAMP);
    CHECK_EQUAL(color_at(-2, 0.5f), RED);
    CHECK(abs((int)(color_at(0.5f, 2) >> 8 & 255) - 128) <= 1);
    glTexSubImage2D(GL_TEXTURE_2D, 0, 4, -1, 1, 1, GL_RGBA, GL_UNSIGNED_BYTE, &white);
    glGetTexImage(GL_TEXTURE_2D, 0, GL_RGBA, GL_UNSIGNED_BYTE, back);
    CHECK_EQUAL(back[0][5], white);
    glGenerateMipmap(GL_TEXTURE_2D);
    glTexParameteri(GL_TEXTURE_2D, GL_TEXTURE_BASE_LEVEL, 2);
    CHECK_EQUAL(color_at(-2, 0.5f), RED);
    CHECK_EQUAL(color_at(0.5f, 0.5f), GREEN);
}

static void min_and_max_filters(void) {
    enum { REDUCTION_MODE = 0x9366 };
    make_texture(GL_TEXTURE_2D);
    glTexImage2D(GL_TEXTURE_2D, 0, GL_RGBA8, 2, 1, 0, GL_RGBA, GL_UNSIGNED_INT_8_8_8_8, (uint32_t[]){0x108000FF, 0x402000FF});
    glTexParameteri(GL_TEXTURE_2D, REDUCTION_MODE, GL_MIN);
    CHECK_EQUAL(color_at(0.4f, 0.5f), 0x102000FF);
    CHECK_EQUAL(color_at(0.25f, 0.5f), 0x108000FF);
    glTexParameteri(GL_TEXTURE_2D, REDUCTION_MODE, GL_MAX);
    CHECK_EQUAL(color_at(0.4f, 0.5f), 0x408000FF);
}

/* The texture is that of the last test. */
static void combiners(void) {
    enum { COMBINE4 = 0x8503, SOURCE3_RGB = 0x8583, MODULATE_SUBTRACT = 0x8746 };
    glTexEnvfv(GL_TEXTURE_ENV, GL_TEXTURE_ENV_COLOR, (float[]){0, 0, 1, 0});
    glTexEnvi(GL_TEXTURE_ENV, GL_TEXTURE_ENV_MODE, COMBINE4);
    glTexEnvi(GL_TEXTURE_ENV, GL_COMBINE_RGB, GL_ADD);
    glTexEnvi(GL_TEXTURE_ENV, GL_OPERAND2_RGB, GL_SRC_COLOR);
    glTexEnvi(GL_TEXTURE_ENV, SOURCE3_RGB, GL_ZERO);
    CHECK_EQUAL(color_at(0.25f, 0.5f), 0x1080FFFF);
    glTexEnvi(GL_TEXTURE_ENV, GL_TEXTURE_ENV_MODE, GL_COMBINE);
    glTexEnvi(GL_TEXTURE_ENV, GL_COMBINE_RGB, MODULATE_SUBTRACT);
    glTexEnvi(GL_TEXTURE_ENV, GL_SRC0_RGB, GL_ONE);
    glTexEnvi(GL_TEXTURE_ENV, GL_SRC1_RGB, GL_TEXTURE);
    glTexEnvi(GL_TEXTURE_ENV, GL_SRC2_RGB, GL_PREVIOUS);
    CHECK_EQUAL(color_at(0.25f, 0.5f), 0xEF7FFFFF);
    glDisable(GL_TEXTURE_2D);
}

static void attach_new(GLenum format, int samples) {
    GLuint framebuffer, renderbuffer;
    glGenFramebuffers(1, &framebuffer);
    glBindFramebuffer(GL_FRAMEBUFFER, framebuffer);
    glGenRenderbuffers(1, &renderbuffer);
    glBindRenderbuffer(GL_RENDERBUFFER, renderbuffer);
    glRenderbufferStorageMultisample(GL_RENDERBUFFER, samples, format, SIZE, SIZE);
    glFramebufferRenderbuffer(GL_FRAMEBUFFER, GL_COLOR_ATTACHMENT0, GL_RENDERBUFFER, renderbuffer);
    CHECK_EQUAL(glCheckFramebufferStatus(GL_FRAMEBUFFER), GL_FRAMEBUFFER_COMPLETE);
}

static void intensity_is_the_destinations_alpha(void) {
    attach_new(GL_INTENSITY8, 0);
    glClearBufferfv(GL_COLOR, 0, (float[]){0.2f, 0, 0, 1});
    glEnable(GL_BLEND);
    glBlendFunc(GL_ONE_MINUS_DST_ALPHA, GL_ZERO);
    CHECK_EQUAL(color_at(0, 0) >> 24, 204);
    glDisable(GL_BLEND);
}

static void points_fade(void) {
    attach_new(GL_RGBA8, 4);
    glPointSize(4);
    glPointParameterf(GL_POINT_FADE_THRESHOLD_SIZE, 16);
    glEnable(GL_POINT_SPRITE);
    glBegin(GL_POINTS);
    glVertex2f(0, 0);
    glEnd();
    glBindFramebuffer(GL_DRAW_FRAMEBUFFER, 0);
    glBlitFramebuffer(0, 0, SIZE, SIZE, 0, 0, SIZE, SIZE, GL_COLOR_BUFFER_BIT, GL_NEAREST);
    glBindFramebuffer(GL_FRAMEBUFFER, 0);
    CHECK_PIXEL(SIZE / 2 + 7, SIZE / 2, 0xFFFFFF10);
    CHECK_EQUAL(count_drawn(take_picture()), 16 * 16);
}

/* The coverage adds up to the area, and that of two triangles to one along the edge that they share. */
static void smooth_polygons(void) {
    glEnable(GL_POLYGON_SMOOTH);
    glEnable(GL_BLEND);
    glBlendFunc(GL_SRC_ALPHA_SATURATE, GL_ONE);
    glRectf(-23.75f / 32, -20 / 32.0f, 16.25f / 32, 10 / 32.0f);
    CHECK(abs((int)(pixel_at(8, 30) >> 24) - 191) <= 1);
    CHECK(abs((int)(pixel_at(48, 30) >> 24) - 64) <= 1);
    for (int x = 10; x < 47; x++) CHECK(pixel_at(x, 27) >> 24 >= 254);
    Picture picture = take_picture();
    double area = 0;
    for (int i = 0; i < SIZE * SIZE; i++) area += (picture.pixels[i] & 255) / 255.0;
    CHECK(fabs(area - 40 * 30) < 2);

    /* Under the usual blend, the diagonal leaves no seam. */
    glBlendFunc(GL_SRC_ALPHA, GL_ONE_MINUS_SRC_ALPHA);
    glRectf(-23.75f / 32, -20 / 32.0f, 16.25f / 32, 10 / 32.0f);
    for (int x = 8; x < 48; x++) CHECK_PIXEL(x, 27, 0xFFFFFFFF);
    CHECK_EQUAL(count_drawn(take_picture()), 40 * 30);
    glDisable(GL_BLEND);
    glDisable(GL_POLYGON_SMOOTH);
}

static void two_sided_stencil(void) {
    EXTENSION_CALL(void, glActiveStencilFaceEXT, GLenum);
    enum { TWO_SIDE = 0x8910 };
    glEnable(GL_STENCIL_TEST);
    glActiveStencilFaceEXT(GL_BACK);
    glStencilFunc(GL_NEVER, 0, 0);
    glRectf(1, -1, -1, 1);
    CHECK(count_drawn(take_picture()) > 0);
    glEnable(TWO_SIDE);
    glRectf(1, -1, -1, 1);
    CHECK_EQUAL(count_drawn(take_picture()), 0);
    CHECK_EQUAL(get_integer(GL_STENCIL_BACK_FUNC), GL_ALWAYS);
    glDisable(GL_STENCIL_TEST);
}

static void rows_can_be_read_from_the_top(void) {
    enum { PACK_INVERT = 0x8758 };
    uint8_t rows[4][4] = {{7}, {7}, {7}, {7}};
    glRectf(-1, -1, 1, -1 + 2.0f / SIZE);
    glPixelStorei(PACK_INVERT, GL_TRUE);
    glReadPixels(0, -1, 1, 4, GL_RED, GL_UNSIGNED_BYTE, rows);
    CHECK(rows[0][0] == 0 && rows[1][0] == 0 && rows[2][0] == 255 && rows[3][0] == 7);
}

static void locks_and_labels(void) {
    EXTENSION_CALL(void, glLockArraysEXT, GLint, GLsizei);
    EXTENSION_CALL(void, glUnlockArraysEXT, void);
    EXTENSION_CALL(void, glLabelObjectEXT, GLenum, GLuint, GLsizei, const char *);
    char label[8] = "";
    CHECK_ERROR(GL_INVALID_OPERATION, glUnlockArraysEXT());
    glLockArraysEXT(2, 5);
    CHECK_EQUAL(get_integer(0x81A9), 5);
    CHECK_ERROR(GL_INVALID_OPERATION, glLockArraysEXT(0, 1));
    glUnlockArraysEXT();
    GLuint texture = make_texture(GL_TEXTURE_2D);
    glLabelObjectEXT(GL_TEXTURE, texture, 0, "wall");
    glGetObjectLabel(GL_TEXTURE, texture, sizeof label, NULL, label);
    CHECK(!strcmp(label, "wall"));
}

static void raster_position_meets_only_the_vertex_shader(void) {
    float position[4], color[4];
    use_stages(GLSL(150 compatibility, void main() { gl_Position = gl_Vertex * vec4(-1, 1, 1, 1); gl_FrontColor = vec4(0.25); }),
               NULL, NULL, GLSL(150 compatibility, layout(triangles) in; layout(points, max_vertices = 1) out; void main() {}),
               NULL);
    CHECK_ERROR(GL_NO_ERROR, glRasterPos2f(0.5f, 0));
    glGetFloatv(GL_CURRENT_RASTER_POSITION, position);
    glGetFloatv(GL_CURRENT_RASTER_COLOR, color);
    CHECK(get_integer(GL_CURRENT_RASTER_POSITION_VALID) && position[0] == SIZE / 4 && color[0] == 0.25f);
    CHECK_ERROR(GL_INVALID_OPERATION, glDrawArrays(GL_POINTS, 0, 1));
    glUseProgram(0);
}

int main(void) {
    FerroglContext *context = open_context(FERROGL_PROFILE_COMPATIBILITY);
    borders();
    min_and_max_filters();
    combiners();
    intensity_is_the_destinations_alpha();
    points_fade();
    smooth_polygons();
    two_sided_stencil();
    rows_can_be_read_from_the_top();
    locks_and_labels();
    raster_position_meets_only_the_vertex_shader();
    CHECK_EQUAL(glGetError(), GL_NO_ERROR);
    ferrogl_destroy(context);
}
