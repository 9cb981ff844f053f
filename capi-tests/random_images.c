/* Seeded sequences of texture, framebuffer and fixed-function calls. Their arguments are mostly valid, so that they get
 * past the checks, and sometimes extreme. None may lose the context, which is what an internal error does. */
#include "check.h"

#define PICK(...) ((const int[]){__VA_ARGS__}[random_word() % COUNT(((const int[]){__VA_ARGS__}))])

enum { DXT1 = 0x83F1, ROUNDS = 60, CALLS = 1500 };

/* Enough for the largest image that the sizes and the pixel store below can describe. */
static uint8_t memory[1 << 20];

static int side(void) { return PICK(0, 1, 1, 2, 3, 4, 4, 4, 6, 6, 8, 8, 13, -1); }
static int offset(void) { return PICK(0, 0, 0, 0, 0, 0, 1, 1, 2, 4, 5, -1, -2, 62, INT32_MAX, INT32_MIN); }
static int level(void) { return PICK(0, 0, 0, 0, 0, 1, 1, 2, 14, -1); }
static GLuint name(void) { return random_word() % 7; }
static float real(void) { return (float[]){0, 1, 1, -1, 0.5f, -0.3f, 2, 1e30f, NAN, INFINITY}[random_word() % 10]; }

static GLenum target_of(GLuint texture) {
    return (GLenum[]){GL_TEXTURE_1D,       GL_TEXTURE_2D,       GL_TEXTURE_CUBE_MAP,      GL_TEXTURE_3D,
                      GL_TEXTURE_1D_ARRAY, GL_TEXTURE_2D_ARRAY, GL_TEXTURE_2D_MULTISAMPLE}[texture];
}

static GLenum flat_target(void) {
    return PICK(GL_TEXTURE_2D, GL_TEXTURE_2D, GL_TEXTURE_1D_ARRAY, GL_TEXTURE_CUBE_MAP_POSITIVE_X + random_word() % 6);
}

static GLenum point(void) {
    return PICK(GL_COLOR_ATTACHMENT0, GL_COLOR_ATTACHMENT0, GL_COLOR_ATTACHMENT1, GL_DEPTH_STENCIL_ATTACHMENT);
}

static GLbitfield buffers(void) {
    return PICK(GL_COLOR_BUFFER_BIT, GL_COLOR_BUFFER_BIT | GL_DEPTH_BUFFER_BIT | GL_STENCIL_BUFFER_BIT);
}

typedef struct {
    GLenum internal, format, type;
} Pixels;

static Pixels pixels(void) {
    static const Pixels all[] = {
        {GL_RGBA8, GL_RGBA, GL_UNSIGNED_BYTE},
        {GL_RGBA8, GL_BGR, GL_UNSIGNED_BYTE},
        {GL_R8, GL_LUMINANCE, GL_SHORT},
        {GL_SRGB8_ALPHA8, GL_RGBA, GL_FLOAT},
        {GL_RGBA16F, GL_RG, GL_HALF_FLOAT},
        {GL_RGB9_E5, GL_COLOR_INDEX, GL_BITMAP},
        {GL_RG32UI, GL_RGB_INTEGER, GL_INT},
        {DXT1, GL_RGBA, GL_UNSIGNED_BYTE},
        {GL_COMPRESSED_RG_RGTC2, GL_RGBA, GL_FLOAT},
        {GL_DEPTH24_STENCIL8, GL_DEPTH_STENCIL, GL_UNSIGNED_INT_24_8},
        {GL_DEPTH32F_STENCIL8, GL_DEPTH_COMPONENT, GL_FLOAT},
        {GL_STENCIL_INDEX8, GL_STENCIL_INDEX, GL_BITMAP},
    };
    return all[random_word() % COUNT(all)];
}

static void texture_call(void) {
    Pixels p = pixels();
    GLuint texture = name(), other = name(), view;
    int size = side(), x = offset(), y = offset(), z = offset(), w = side(), h = side(), d = PICK(1, 1, 2, 6);
    switch (random_word() % 17) {
    case 0: glBindTexture(target_of(texture), texture); break;
    case 1: glTexImage2D(flat_target(), level(), p.internal, size, size, PICK(0, 0, 0, 1), p.format, p.type, memory); break;
    case 2: glTexImage3D(target_of(texture), level(), p.internal, w, h, d, PICK(0, 0, 1), p.format, p.type, memory); break;
    case 3: glTexSubImage2D(flat_target(), level(), x, y, w, h, p.format, p.type, memory); break;
    case 4: glTextureSubImage3D(texture, level(), x, y, z, w, h, d, p.format, p.type, memory); break;
    case 5: glCopyTexImage2D(flat_target(), level(), p.internal, x, y, size, size, PICK(0, 0, 1)); break;
    case 6: glCopyTexSubImage2D(flat_target(), level(), x, y, offset(), offset(), w, h); break;
    case 7: glGetTextureImage(texture, level(), p.format, p.type, sizeof memory, memory); break;
    case 8: glGetCompressedTextureSubImage(texture, level(), x, y, z, w, h, d, sizeof memory, memory); break;
    case 9: glCompressedTexSubImage2D(flat_target(), level(), x, y, 4, PICK(1, 4), DXT1, 8, memory); break;
    case 10: glClearTexSubImage(texture, level(), x, y, z, w, h, d, p.format, p.type, memory); break;
    case 11: glGenerateTextureMipmap(texture); break;
    case 12: glTextureParameteri(texture, PICK(GL_TEXTURE_BASE_LEVEL, GL_TEXTURE_MAX_LEVEL, GL_GENERATE_MIPMAP), x); break;
    case 13:
        glCopyImageSubData(texture, target_of(texture), level(), x, y, 0, other, target_of(other), level(), z, 0, 0, w, h, d);
        break;
    case 14:
        for (int face = 0; face < 6; face++)
            glTexImage2D(GL_TEXTURE_CUBE_MAP_POSITIVE_X + face, texture % 2, p.internal, size, size, 0, p.format, p.type, NULL);
        break;
    case 15:
        glGenTextures(1, &view);
        glTextureView(view, target_of(other), texture, p.internal, level(), 2, x, d);
        glGetTextureImage(view, 0, p.format, p.type, sizeof memory, memory);
        glDeleteTextures(1, &view);
        break;
    default:
        if (random_word() % 8) glTexImage2DMultisample(GL_TEXTURE_2D_MULTISAMPLE, 4, p.internal, w, h, GL_TRUE);
        else if (random_word() % 2) glTextureStorage3D(texture, 2, p.internal, w, h, d);
        else glDeleteTextures(1, &texture);
    }
}

static void framebuffer_call(void) {
    Pixels p = pixels();
    int x = offset(), y = offset(), w = side(), h = side();
    switch (random_word() % 9) {
    case 0: glBindFramebuffer(PICK(GL_FRAMEBUFFER, GL_READ_FRAMEBUFFER), PICK(0, 0, 1, 2)); break;
    case 1: glFramebufferTexture(GL_FRAMEBUFFER, point(), name(), level()); break;
    case 2: glFramebufferTextureLayer(GL_FRAMEBUFFER, point(), name(), level(), x); break;
    case 3: glClear(buffers()); break;
    case 4: glReadPixels(x, y, w, h, p.format, p.type, memory); break;
    case 5: glBlitFramebuffer(x, y, w, h, offset(), offset(), side(), side(), buffers(), PICK(GL_NEAREST, GL_LINEAR)); break;
    case 6: glBlitFramebuffer(x, 0, w, h, w, 0, x, h, buffers(), GL_NEAREST); break;
    case 7: glScissor(x, y, PICK(0, 3, INT32_MAX), PICK(2, INT32_MAX)); break;
    default:
        glPixelStorei(PICK(GL_PACK_ROW_LENGTH, GL_UNPACK_ROW_LENGTH, GL_PACK_SKIP_PIXELS, GL_UNPACK_SKIP_PIXELS,
                           GL_UNPACK_IMAGE_HEIGHT, GL_PACK_SKIP_IMAGES, GL_UNPACK_SWAP_BYTES, GL_PACK_ALIGNMENT,
                           GL_UNPACK_COMPRESSED_BLOCK_WIDTH, GL_UNPACK_COMPRESSED_BLOCK_SIZE),
                      PICK(0, 0, w));
    }
}

static void fixed_function_call(void) {
    static GLuint hits[16];
    Pixels p = pixels();
    float a = real(), b = real(), c = real(), vector[] = {a, b, c, real()};
    GLenum cap = PICK(GL_TEXTURE_2D, GL_TEXTURE_CUBE_MAP, GL_TEXTURE_3D, GL_LIGHTING, GL_LIGHT0, GL_FOG, GL_BLEND,
                      GL_SCISSOR_TEST, GL_DEPTH_TEST, GL_MAP1_VERTEX_3, GL_COLOR_MATERIAL);
    switch (random_word() % 15) {
    case 0: random_word() % 2 ? glEnable(cap) : glDisable(cap); break;
    case 1: random_word() % 2 ? glWindowPos3f(a, b, c) : glRasterPos3f(a, b, c); break;
    case 2: glDrawPixels(side(), side(), p.format, p.type, memory); break;
    case 3: glCopyPixels(offset(), offset(), side(), side(), PICK(GL_COLOR, GL_DEPTH, GL_STENCIL)); break;
    case 4: glBitmap(side(), side(), a, b, c, 0, memory); break;
    case 5: glPixelZoom(a, b); break;
    case 6: glPixelTransferf(PICK(GL_RED_SCALE, GL_INDEX_SHIFT, GL_MAP_COLOR, GL_MAP_STENCIL, GL_DEPTH_BIAS), a); break;
    case 7: random_word() % 3 ? glEndList() : glNewList(1 + name() % 3, PICK(GL_COMPILE, GL_COMPILE_AND_EXECUTE)); break;
    /* Lists that called each other twice would take time without end. */
    case 8: get_integer(GL_LIST_INDEX) == 0 ? glCallList(name()) : glEnd(); break;
    case 9: random_word() % 2 ? glPushAttrib(random_word()) : glPopAttrib(); break;
    case 10: random_word() % 3 ? glLoadIdentity() : glRotatef(a, b, c, 1); break;
    case 11: glSelectBuffer(COUNT(hits), hits), glRenderMode(PICK(GL_RENDER, GL_RENDER, GL_RENDER, GL_SELECT)); break;
    case 12: glMap1f(GL_MAP1_VERTEX_3, a, b, 3, side(), (float[40]){c}), glEvalMesh1(GL_LINE, 0, side()); break;
    default:
        glBegin(random_word() % (GL_POLYGON + 1));
        for (int count = side(); count > 0; count--) {
            if (random_word() % 4 == 0) glMaterialfv(GL_FRONT, GL_DIFFUSE, vector);
            if (random_word() % 4 == 0) glTexCoord4fv(vector);
            if (random_word() % 9 == 0) random_word() % 2 ? glVertexAttribL1d(1, a) : glVertexAttribI1i(1, 1);
            glVertex2f(real(), real());
        }
        glEnd();
    }
}

int main(int count, char **arguments) {
    int rounds = count > 1 ? atoi(arguments[1]) : ROUNDS, accepted = 0;
    for (int round = 1; round <= rounds; round++) {
        FerroglContext *context = open_context(FERROGL_PROFILE_COMPATIBILITY);
        random_state = round;
        for (int i = 0; i < 4096; i++) memory[i] = random_word();
        for (int call = 0; call < CALLS; call++) {
            (void (*[])(void)){texture_call, texture_call, framebuffer_call, fixed_function_call}[random_word() % 4]();
            GLenum error = glGetError();
            if (error == GL_CONTEXT_LOST) FAIL("call %d of round %d lost the context", call, round);
            accepted += error == GL_NO_ERROR;
        }
        ferrogl_destroy(context);
    }
    CHECK(accepted > rounds * CALLS / 4);
}
