/* The compatibility profile: immediate mode, display lists, lighting, texturing, images and the other render modes. */
#include "check.h"

static void cover(void) {
    glRectf(-1, -1, 1, 1);
}

static void check_batches_see_state_in_order(void) {
    glColor3f(1, 0, 0);
    glRectf(-1, -1, 0, 1);
    /* The first two vertices take the colour from before glBegin, and the flat quad that of its last. */
    glShadeModel(GL_FLAT);
    glBegin(GL_QUADS);
    glVertex2f(0, -1), glVertex2f(1, -1);
    glColor3f(0, 1, 0);
    glVertex2f(1, 0), glVertex2f(0, 0);
    glEnable(GL_BLEND);
    glEnd();
    CHECK_EQUAL(glGetError(), GL_INVALID_OPERATION);
    glColor3f(0, 0, 1);
    glRectf(0, 0, 1, 1);
    glTranslatef(9, 0, 0);
    CHECK_PIXEL(0, 0, 0xFF0000FF);
    CHECK_PIXEL(SIZE - 1, 0, 0x00FF00FF);
    CHECK_PIXEL(SIZE - 1, SIZE - 1, 0x0000FFFF);
    CHECK(!glIsEnabled(GL_BLEND));
}

static void draw_random_primitives(uint64_t seed) {
    random_state = seed;
    for (int primitive = 0; primitive < 12; primitive++) {
        if (random_word() % 4 == 0) glRotatef(5, 0, 0, 1);
        glBegin(random_word() % (GL_POLYGON + 1));
        for (int count = random_word() % 9; count > 0; count--) {
            if (random_word() % 3 == 0) glColor3ub(64 + random_word() % 3 * 90, 255, 0);
            if (random_word() % 5 == 0) glNormal3f(0, 0.6f, 0.8f);
            if (random_word() % 9 == 0) glMaterialfv(GL_FRONT, GL_EMISSION, (float[]){0, 0, random_between(0, 1), 1});
            glVertex2f(random_word() % 4 * 0.5f - 0.75f, random_word() % 4 * 0.5f - 0.75f);
        }
        glEnd();
    }
}

static void check_lists_draw_what_their_calls_would(void) {
    GLuint list = glGenLists(1);
    glEnable(GL_LIGHTING), glEnable(GL_LIGHT0), glEnable(GL_COLOR_MATERIAL);
    for (int seed = 1; seed <= 30; seed++) {
        glNewList(list, GL_COMPILE);
        draw_random_primitives(seed);
        glEndList();
        Picture expected;
        for (int from_list = 0; from_list < 2; from_list++) {
            glPushAttrib(GL_CURRENT_BIT | GL_LIGHTING_BIT), glPushMatrix();
            from_list ? glCallList(list) : draw_random_primitives(seed);
            glPopAttrib(), glPopMatrix();
            if (!from_list) expected = take_picture();
        }
        if (!shows(expected)) FAIL("seed %d", seed);
    }
}

static void check_lists_keep_their_data(void) {
    float corners[] = {-1, -1, 3, -1, -1, 3};
    uint8_t texel[] = {0, 255, 255, 255};
    glVertexPointer(2, GL_FLOAT, 0, corners);
    glEnableClientState(GL_VERTEX_ARRAY);
    glNewList(1, GL_COMPILE);
    glTexImage2D(GL_TEXTURE_2D, 0, GL_RGBA, 1, 1, 0, GL_RGBA, GL_UNSIGNED_BYTE, texel);
    glEnable(GL_TEXTURE_2D);
    glDrawElements(GL_TRIANGLES, 3, GL_UNSIGNED_BYTE, (uint8_t[]){0, 1, 2});
    glLineWidth(-1);
    glEndList();
    glNewList(2, GL_COMPILE), glCallList(2), glEndList();
    memset(corners, 0, sizeof corners), memset(texel, 0, sizeof texel);
    CHECK_PIXEL(5, 5, 0);
    CHECK_ERROR(GL_INVALID_VALUE, glCallLists(2, GL_UNSIGNED_BYTE, "\2\1"));
    CHECK_PIXEL(5, 5, 0x00FFFFFF);
}

static void check_lists_that_split_primitives(void) {
    glNewList(1, GL_COMPILE), glBegin(GL_TRIANGLES), glVertex2f(-1, -1), glEndList();
    glNewList(2, GL_COMPILE), glVertex2f(3, -1), glVertex2f(-1, 3), glEnd(), glEndList();
    glCallLists(2, GL_UNSIGNED_BYTE, "\1\2");
    CHECK_PIXEL(5, 5, 0xFFFFFFFF);
    /* The second glBegin fails, and the glEnd still ends the first. */
    glNewList(1, GL_COMPILE), glBegin(GL_POINTS), glBegin(GL_POINTS), glEnd(), glEndList();
    CHECK_ERROR(GL_INVALID_OPERATION, glCallList(1));
}

static void check_lighting(void) {
    glEnable(GL_LIGHTING), glEnable(GL_LIGHT1);
    glLightModelfv(GL_LIGHT_MODEL_AMBIENT, (float[]){1, 0, 0, 1});
    glLightfv(GL_LIGHT1, GL_DIFFUSE, (float[]){0, 1, 0, 1});
    glLightfv(GL_LIGHT1, GL_SPECULAR, (float[]){0, 0, 1, 1});
    glMaterialfv(GL_FRONT, GL_SPECULAR, (float[]){1, 1, 1, 1});
    glMaterialf(GL_FRONT, GL_SHININESS, 2);
    glNormal3f(0, 8, 6);
    glEnable(GL_NORMALIZE);
    cover();
    /* 0.2, 0.8 × 0.6 and 0.6². */
    CHECK_PIXEL(9, 9, 0x337A5CFF);
    glLightModeli(GL_LIGHT_MODEL_TWO_SIDE, 1);
    glRectf(1, -1, -1, 1);
    CHECK_PIXEL(9, 9, 0x330000FF);
}

static void check_texturing_and_fog(void) {
    glTexImage1D(GL_TEXTURE_1D, 0, GL_LUMINANCE8, 2, 0, GL_LUMINANCE, GL_UNSIGNED_BYTE, (uint8_t[]){51, 255});
    glEnable(GL_TEXTURE_1D), glEnable(GL_TEXTURE_GEN_S);
    glColor3f(1, 0, 1);
    cover();
    /* Without its mipmaps the texture is incomplete, and so is left out. */
    CHECK_PIXEL(SIZE / 2, 0, 0xFF00FFFF);
    glTexParameteri(GL_TEXTURE_1D, GL_TEXTURE_MIN_FILTER, GL_NEAREST);
    glTexParameteri(GL_TEXTURE_1D, GL_TEXTURE_MAG_FILTER, GL_NEAREST);
    glTexEnvi(GL_TEXTURE_ENV, GL_TEXTURE_ENV_MODE, GL_COMBINE);
    glTexEnvi(GL_TEXTURE_ENV, GL_OPERAND0_RGB, GL_ONE_MINUS_SRC_COLOR);
    cover();
    CHECK_PIXEL(SIZE / 2, 0, 0xCC00CCFF);
    CHECK_PIXEL(SIZE - 1, 0, 0x000000FF);
    glEnable(GL_FOG), glFogi(GL_FOG_MODE, GL_LINEAR), glFogfv(GL_FOG_COLOR, (float[]){0, 1, 0, 0});
    glTranslatef(0, 0, -0.2f);
    cover();
    CHECK_PIXEL(SIZE - 1, 0, 0x003300FF);
}

static void check_images(void) {
    glColor3f(0, 1, 0);
    glRasterPos2f(0, 0);
    glColor3f(1, 1, 1);
    glBitmap(3, 1, 1, 0, 4, 0, (uint8_t[]){0xA0});
    for (int x = 0; x < 3; x++) CHECK_PIXEL(SIZE / 2 - 1 + x, SIZE / 2, x == 1 ? 0 : 0x00FF00FF);
    glPixelZoom(2, 1);
    glDrawPixels(2, 1, GL_RGBA, GL_UNSIGNED_INT_8_8_8_8, (uint32_t[]){0x11223344, 0x55667788});
    CHECK_PIXEL(SIZE / 2 + 7, SIZE / 2, 0x55667788);
    glEnable(GL_BLEND), glBlendFunc(GL_ONE, GL_ONE);
    glPixelTransferf(GL_RED_SCALE, 0);
    glCopyPixels(SIZE / 2 + 4, SIZE / 2, 2, 1, GL_COLOR);
    glPixelTransferf(GL_RED_SCALE, 1);
    CHECK_PIXEL(SIZE / 2 + 7, SIZE / 2, 0x5588AACC);
    use_program(NULL, GLSL(120, void main() { gl_FragColor = gl_Color.abgr; }));
    glDrawPixels(1, 1, GL_RGBA, GL_UNSIGNED_INT_8_8_8_8, (uint32_t[]){0x01020304});
    CHECK_PIXEL(SIZE / 2 + 5, SIZE / 2, 0x15476889);
    glRasterPos2f(2, 0);
    CHECK(!get_integer(GL_CURRENT_RASTER_POSITION_VALID));
}

static void check_selection_feedback_and_evaluators(void) {
    GLuint hits[4];
    float tokens[8];
    glSelectBuffer(COUNT(hits), hits);
    glRenderMode(GL_SELECT);
    glPushName(7), glRectf(2, 2, 3, 3);
    glLoadName(8), cover();
    CHECK_EQUAL(glRenderMode(GL_RENDER), 1);
    CHECK(hits[0] == 1 && hits[1] >> 24 == 0x80 && hits[3] == 8);
    glMap1f(GL_MAP1_VERTEX_3, 0, 1, 3, 3, (float[]){-1, 0, 0, 0, 1, 0, 1, 0, 0});
    glEnable(GL_MAP1_VERTEX_3);
    glFeedbackBuffer(COUNT(tokens), GL_2D, tokens);
    glRenderMode(GL_FEEDBACK);
    glBegin(GL_POINTS), glEvalCoord1f(0.5f), glEnd();
    CHECK_EQUAL(glRenderMode(GL_RENDER), 3);
    CHECK(tokens[0] == GL_POINT_TOKEN && tokens[1] == SIZE / 2 && tokens[2] == SIZE * 3 / 4);
    CHECK_EQUAL(count_drawn(take_picture()), 0);
}

static void check_stacks(void) {
    glPushAttrib(GL_ENABLE_BIT);
    glEnable(GL_TEXTURE_2D), glEnable(GL_LIGHT3), glDepthFunc(GL_EQUAL);
    glPopAttrib();
    CHECK(!glIsEnabled(GL_TEXTURE_2D) && !glIsEnabled(GL_LIGHT3) && get_integer(GL_DEPTH_FUNC) == GL_EQUAL);
    CHECK_ERROR(GL_STACK_UNDERFLOW, glPopAttrib());
    CHECK_ERROR(GL_STACK_UNDERFLOW, glPopMatrix());
    for (int depth = 1; depth < get_integer(GL_MAX_MODELVIEW_STACK_DEPTH); depth++) glPushMatrix();
    CHECK_ERROR(GL_STACK_OVERFLOW, glPushMatrix());
}

static void check_programs_with_fixed_stages(void) {
    use_program(NULL, GLSL(120, void main() { gl_FragColor = gl_Color * gl_FrontLightProduct[0].diffuse; }));
    glColor3f(1, 1, 0);
    cover();
    CHECK_PIXEL(1, 1, 0xCCCC00FF);
    glMaterialfv(GL_FRONT, GL_DIFFUSE, (float[]){0.2f, 0, 1, 1});
    cover();
    CHECK_PIXEL(1, 1, 0x330000FF);
    use_program(GLSL(120, void main() { gl_Position = ftransform(); gl_FrontColor = gl_Color.bgra; }), NULL);
    cover();
    CHECK_PIXEL(1, 1, 0x00FFFFFF);
}

int main(void) {
    static void (*const checks[])(void) = {
        check_batches_see_state_in_order, check_lists_draw_what_their_calls_would, check_lists_keep_their_data,
        check_lighting, check_texturing_and_fog, check_images, check_selection_feedback_and_evaluators, check_stacks,
        check_programs_with_fixed_stages, check_lists_that_split_primitives,
    };
    for (int i = 0; i < COUNT(checks); i++) {
        FerroglContext *context = open_context(FERROGL_PROFILE_COMPATIBILITY);
        checks[i]();
        CHECK_EQUAL(glGetError(), GL_NO_ERROR);
        ferrogl_destroy(context);
    }
}
