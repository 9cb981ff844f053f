/* OpenGL ES 1.1 draws from fixed-point numbers, point sizes and palettes, and lacks the desktop's calls. */
#define GL_GLEXT_PROTOTYPES
#include <EGL/egl.h>
#include <GLES/gl.h>
#include <GLES/glext.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#define CHECK(condition) ((condition) ? (void)0 : (fprintf(stderr, "line %d: %s\n", __LINE__, #condition), exit(1)))

enum { ONE = 1 << 16 };

static unsigned pixel_at(int x, int y) {
    unsigned char bytes[4];
    glReadPixels(x, y, 1, 1, GL_RGBA, GL_UNSIGNED_BYTE, bytes);
    return bytes[0] << 16 | bytes[1] << 8 | bytes[2];
}

int main(void) {
    EGLDisplay display = eglGetDisplay(EGL_DEFAULT_DISPLAY);
    EGLConfig config;
    EGLint count = 0;
    CHECK(eglInitialize(display, NULL, NULL));
    /* ES 1 is what EGL asks for by default. */
    CHECK(eglChooseConfig(display, (EGLint[]){EGL_SURFACE_TYPE, EGL_PBUFFER_BIT, EGL_RED_SIZE, 8, EGL_NONE}, &config, 1, &count) && count);
    EGLSurface surface = eglCreatePbufferSurface(display, config, (EGLint[]){EGL_WIDTH, 32, EGL_HEIGHT, 32, EGL_NONE});
    CHECK(eglMakeCurrent(display, surface, surface, eglCreateContext(display, config, EGL_NO_CONTEXT, NULL)));
    CHECK(!strncmp((const char *)glGetString(GL_VERSION), "OpenGL ES-CM 1.1", 16));

    glClearColorx(0, 0, ONE, ONE);
    glClear(GL_COLOR_BUFFER_BIT);
    glOrthox(0, 32 * ONE, 0, 32 * ONE, -ONE, ONE);
    glTranslatex(8 * ONE, 0, 0);
    glColor4x(ONE, 0, 0, ONE);
    glVertexPointer(2, GL_FIXED, 0, (GLfixed[]){0, 16 * ONE, 16 * ONE, 16 * ONE});
    void (*point_sizes)(GLenum, GLsizei, const void *) = (void *)eglGetProcAddress("glPointSizePointerOES");
    point_sizes(GL_FIXED, 0, (GLfixed[]){2 * ONE, 8 * ONE});
    glEnableClientState(GL_VERTEX_ARRAY);
    glEnableClientState(GL_POINT_SIZE_ARRAY_OES);
    glDrawArrays(GL_POINTS, 0, 2);
    CHECK(pixel_at(8, 16) == 0xFF0000 && pixel_at(10, 16) == 0x0000FF && pixel_at(27, 19) == 0xFF0000);

    const unsigned char paletted[16 * 3 + 1] = {[3 * 5 + 1] = 255, [16 * 3] = 0x50};
    GLfixed mode;
    glCompressedTexImage2D(GL_TEXTURE_2D, 0, GL_PALETTE4_RGB8_OES, 1, 1, 0, sizeof paletted, paletted);
    glTexEnvx(GL_TEXTURE_ENV, GL_TEXTURE_ENV_MODE, GL_REPLACE);
    glGetTexEnvxv(GL_TEXTURE_ENV, GL_TEXTURE_ENV_MODE, &mode);
    glEnable(GL_TEXTURE_2D);
    glDrawArrays(GL_POINTS, 0, 2);
    CHECK(mode == GL_REPLACE && pixel_at(27, 19) == 0x00FF00 && glGetError() == GL_NO_ERROR);

    ((void (*)(GLenum))eglGetProcAddress("glBegin"))(GL_POINTS);
    CHECK(glGetError() == GL_INVALID_OPERATION);
}
