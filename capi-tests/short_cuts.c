/* The short cuts for cheap calls give what the long way gives: batches that outlast state calls, glyphs, selection,
   the raster position, and binds of what is already bound. */
#include "check.h"

static int roll(int sides) { return random_word() % sides; }
static float coordinate(void) { return random_between(-1.1f, 1.1f); }

static void random_color(void) { glColor4ub(roll(256), roll(256), roll(256), 64 + roll(192)); }

static void random_bytes(uint8_t *bytes, int count) {
    while (count--) *bytes++ = random_word();
}

static void random_call(const GLuint textures[2], GLuint glyph) {
    static const GLenum SWITCHES[] = {GL_BLEND, GL_TEXTURE_2D, GL_LIGHTING, GL_LIGHT0, GL_COLOR_MATERIAL, GL_FOG};
    static const GLbitfield GROUPS[] = {GL_CURRENT_BIT, GL_ENABLE_BIT, GL_LIGHTING_BIT | GL_COLOR_BUFFER_BIT,
        GL_TEXTURE_BIT, GL_ALL_ATTRIB_BITS};
    uint8_t bits[48];
    float color[4] = {random_between(0, 1), random_between(0, 1), 1, 1};
    switch (roll(18)) {
    case 0: return glEnable(SWITCHES[roll(COUNT(SWITCHES))]);
    case 1: return glDisable(SWITCHES[roll(COUNT(SWITCHES))]);
    case 2: return glBindTexture(GL_TEXTURE_2D, textures[roll(2)]);
    case 3: return glBlendFunc(GL_SRC_ALPHA, roll(2) ? GL_ONE : GL_ONE_MINUS_SRC_ALPHA);
    case 4: return get_integer(GL_ATTRIB_STACK_DEPTH) < 4 ? glPushAttrib(GROUPS[roll(COUNT(GROUPS))]) : (void)0;
    case 5: return get_integer(GL_ATTRIB_STACK_DEPTH) > 1 ? glPopAttrib() : (void)0;
    case 6: return roll(2) ? glLoadIdentity() : glTranslatef(0.1f, -0.1f, 0);
    case 7: return glMaterialfv(GL_FRONT, GL_EMISSION, color);
    case 8: return glTexCoord2f(coordinate(), coordinate());
    case 9:
    case 10: return random_color();
    case 11: return glRasterPos2f(coordinate(), coordinate());
    case 12: return glCallList(glyph);
    case 13: return random_bytes(bits, sizeof bits), glBitmap(11, 12, 1, 2, 5, 0, bits);
    case 14: return glGetFloatv(GL_CURRENT_COLOR, color), glColor3f(color[1], color[2], color[0]);
    }
    glBegin(roll(2) ? GL_TRIANGLES : GL_LINE_LOOP);
    for (int i = 0; i < 3; i++) {
        if (!roll(4)) random_color();
        if (!roll(16)) glMaterialfv(GL_FRONT, GL_EMISSION, color);
        glVertex2f(coordinate(), coordinate());
    }
    glEnd();
}

static void batches_give_the_picture_of_single_calls(void) {
    GLuint textures[2], glyph = glGenLists(1);
    uint8_t bytes[64];
    glGenTextures(2, textures);
    for (int i = 0; i < 2; i++) {
        random_bytes(bytes, sizeof bytes);
        glBindTexture(GL_TEXTURE_2D, textures[i]);
        glTexImage2D(GL_TEXTURE_2D, 0, GL_RGBA8, 4, 4, 0, GL_RGBA, GL_UNSIGNED_BYTE, bytes);
        glTexParameteri(GL_TEXTURE_2D, GL_TEXTURE_MIN_FILTER, GL_NEAREST);
    }
    glNewList(glyph, GL_COMPILE);
    glBitmap(8, 13, 0, 0, 9, 0, bytes);
    glEndList();
    for (int seed = 1; seed <= 150; seed++) {
        Picture pictures[2];
        for (int is_batched = 0; is_batched < 2; is_batched++) {
            random_state = seed;
            glPushAttrib(GL_ALL_ATTRIB_BITS);
            for (int i = 0; i < 80; i++) {
                random_call(textures, glyph);
                if (!is_batched) glFlush();
            }
            while (get_integer(GL_ATTRIB_STACK_DEPTH)) glPopAttrib();
            glLoadIdentity();
            pictures[is_batched] = take_picture();
        }
        if (memcmp(&pictures[0], &pictures[1], sizeof *pictures)) FAIL("seed %d differs", seed);
    }
    CHECK_EQUAL(glGetError(), GL_NO_ERROR);
}

static void bitmaps_set_their_bits(void) {
    enum { ROW = 8 };
    GLuint program = use_program(NULL, GLSL(120, void main() { gl_FragColor = gl_Color; }));
    glPushClientAttrib(GL_CLIENT_PIXEL_STORE_BIT);
    glPixelStorei(GL_UNPACK_ROW_LENGTH, 8 * ROW);
    glColor3f(1, 1, 1);
    for (int round = 0; round < 100; round++) {
        uint8_t bits[ROW * 40];
        int width = 1 + roll(40), height = 1 + roll(40), skip = roll(20), is_lsb_first = roll(2);
        int left = roll(80) - 20, bottom = roll(80) - 20;
        random_bytes(bits, sizeof bits);
        glUseProgram(round % 2 ? program : 0);
        glPixelStorei(GL_UNPACK_SKIP_PIXELS, skip);
        glPixelStorei(GL_UNPACK_LSB_FIRST, is_lsb_first);
        glWindowPos2i(left + 3, bottom + 5);
        glBitmap(width, height, 3, 5, 0, 0, bits);
        Picture picture = take_picture();
        for (int i = 0; i < SIZE * SIZE; i++) {
            int x = i % SIZE - left, y = i / SIZE - bottom, bit = x + skip;
            int is_set = x >= 0 && x < width && y >= 0 && y < height &&
                bits[y * ROW + bit / 8] >> (is_lsb_first ? bit % 8 : 7 - bit % 8) & 1;
            CHECK_EQUAL(picture.pixels[i], is_set ? 0xFFFFFFFF : 0);
        }
    }
    glPopClientAttrib();
    glUseProgram(0);
}

/* A vertex shader takes every vertex through the pipeline. */
static void selection_and_raster_positions_agree_with_the_pipeline(void) {
    enum { NAMES = 600 };
    static GLuint hits[2][4 * NAMES];
    static float places[2][NAMES][5];
    GLuint program = use_program(GLSL(120, void main() { gl_Position = ftransform(); }), NULL);
    int counts[2];
    glFrustum(-1, 1, -1, 1, 1, 6);
    for (int way = 0; way < 2; way++) {
        random_state = 1;
        glUseProgram(way ? program : 0);
        glSelectBuffer(COUNT(hits[way]), hits[way]);
        glRenderMode(GL_SELECT);
        glPushName(0);
        for (int name = 0; name < NAMES; name++) {
            static const GLubyte ORDER[] = {6, 5, 4, 3, 2, 1, 0};
            float vertices[7][3];
            for (int i = 0; i < 7 * 3; i++) vertices[i / 3][i % 3] = 0.5f * coordinate();
            glLoadName(name);
            (roll(4) ? glDisable : glEnable)(GL_CULL_FACE);
            glPushMatrix();
            glTranslatef(4 * coordinate(), 4 * coordinate(), random_between(-7, 0));
            GLenum mode = roll(GL_POLYGON + 1);
            int count = 1 + roll(7);
            glInterleavedArrays(GL_V3F, 0, vertices);
            if (name % 2) {
                glDrawElements(mode, count, GL_UNSIGNED_BYTE, ORDER);
            } else {
                glBegin(mode);
                for (int i = 0; i < count; i++) glVertex3fv(vertices[i]);
                glEnd();
            }
            glPopMatrix();
        }
        counts[way] = glRenderMode(GL_RENDER);
        for (int i = 0; i < NAMES; i++) {
            glRasterPos3f(3 * coordinate(), 3 * coordinate(), random_between(-7, 0));
            glGetFloatv(GL_CURRENT_RASTER_POSITION, places[way][i]);
            places[way][i][4] = get_integer(GL_CURRENT_RASTER_POSITION_VALID);
        }
    }
    CHECK(counts[0] == counts[1] && counts[0] > NAMES / 10);
    for (int i = 0; i < 4 * counts[0]; i++) CHECK(llabs((long long)hits[0][i] - hits[1][i]) <= (i % 4 % 3 ? 4096 : 0));
    for (int i = 0; i < NAMES; i++) {
        CHECK(places[0][i][4] == places[1][i][4]);
        for (int c = 0; c < 4 && places[0][i][4]; c++) CHECK(fabsf(places[0][i][c] - places[1][i][c]) < 1e-4f);
    }
}

static void binding_again_shows_what_another_context_changed(FerroglContext *first) {
    FerroglContext *second;
    GLuint textures[2], framebuffer;
    CHECK_EQUAL(ferrogl_create(&(FerroglOptions){.width = 1, .height = 1, .share = first}, &second), FERROGL_OK);
    GLuint program = use_program(NULL, GLSL(120, uniform sampler2D image; uniform vec4 tint;
        void main() { gl_FragColor = texture2D(image, vec2(0)) + tint; }));
    GLint tint = glGetUniformLocation(program, "tint");
    glGenTextures(2, textures);
    glGenFramebuffers(1, &framebuffer);
    glBindFramebuffer(GL_FRAMEBUFFER, framebuffer);
    glBindTexture(GL_TEXTURE_2D, textures[1]);
    glFramebufferTexture2D(GL_FRAMEBUFFER, GL_COLOR_ATTACHMENT0, GL_TEXTURE_2D, textures[1], 0);
    for (int round = 1; round <= 3; round++) {
        ferrogl_make_current(second);
        glBindTexture(GL_TEXTURE_2D, textures[0]);
        glTexImage2D(GL_TEXTURE_2D, 0, GL_RGBA8, round, 1, 0, GL_RGBA, GL_UNSIGNED_BYTE, (uint32_t[]){round, round, round});
        glTexParameteri(GL_TEXTURE_2D, GL_TEXTURE_MIN_FILTER, GL_NEAREST);
        glBindTexture(GL_TEXTURE_2D, textures[1]);
        glTexImage2D(GL_TEXTURE_2D, 0, GL_RGBA8, round, round, 0, GL_RGBA, GL_UNSIGNED_BYTE, NULL);
        glProgramUniform4f(program, tint, 0, round / 255.0f, 0, 0);
        ferrogl_make_current(first);
        glBindFramebuffer(GL_FRAMEBUFFER, framebuffer);
        glBindTexture(GL_TEXTURE_2D, textures[0]);
        glUseProgram(program);
        glRectf(-1, -1, 1, 1);
        CHECK_PIXEL(round - 1, round - 1, round * 0x01010000);
    }
    CHECK_EQUAL(glGetError(), GL_NO_ERROR);
    ferrogl_destroy(second);
}

int main(void) {
    FerroglContext *context = open_context(FERROGL_PROFILE_COMPATIBILITY);
    batches_give_the_picture_of_single_calls();
    bitmaps_set_their_bits();
    selection_and_raster_positions_agree_with_the_pipeline();
    ferrogl_destroy(context);
    context = open_context(FERROGL_PROFILE_COMPATIBILITY);
    binding_again_shows_what_another_context_changed(context);
}
