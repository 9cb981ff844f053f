/* An EGL image as an external texture of OpenGL ES. */
#include "windows.h"

enum { EXTERNAL = 0x8D65 };

int main(void) {
    EGLDisplay display = initialized(eglGetPlatformDisplay(EGL_PLATFORM_SURFACELESS_MESA, NULL, NULL));
    EGLConfig config = first_config(display, LIST(EGL_SURFACE_TYPE, EGL_PBUFFER_BIT, EGL_ALPHA_SIZE, 8));
    EGLSurface surface = eglCreatePbufferSurface(display, config, LIST(EGL_WIDTH, 8, EGL_HEIGHT, 8));
    CHECK(eglBindAPI(EGL_OPENGL_ES_API));
    EGLContext context = eglCreateContext(display, config, NULL, LIST(EGL_CONTEXT_MAJOR_VERSION, 3));
    CHECK(eglMakeCurrent(display, surface, surface, context));

    GLuint textures[2];
    glGenTextures(2, textures);
    glBindTexture(GL_TEXTURE_2D, textures[0]);
    glTexImage2D(GL_TEXTURE_2D, 0, GL_RGBA8, 1, 1, 0, GL_RGBA, GL_UNSIGNED_BYTE, (uint8_t[]){1, 2, 3, 4});
    EGLImage image = eglCreateImage(display, context, EGL_GL_TEXTURE_2D, (void *)(uintptr_t)textures[0], NULL);
    glBindTexture(EXTERNAL, textures[1]);
    CALL(void (*)(GLenum, void *), glEGLImageTargetTexture2DOES)(EXTERNAL, image);
    CHECK_ERROR(GL_INVALID_ENUM, glTexParameteri(EXTERNAL, GL_TEXTURE_WRAP_S, GL_REPEAT));
    CHECK_ERROR(GL_INVALID_ENUM, glTexImage2D(EXTERNAL, 0, GL_RGBA8, 1, 1, 0, GL_RGBA, GL_UNSIGNED_BYTE, NULL));

    make_cover();
    use_program(GLSL(300 es, in vec4 position; void main() { gl_Position = position; }),
                "#version 300 es\n#extension GL_OES_EGL_image_external_essl3: require\n"
                "uniform samplerExternalOES image; out lowp vec4 color;"
                "void main() { color = texture(image, vec2(0.5)) + texelFetch(image, textureSize(image, 0) - 1, 0); }");
    glDrawArrays(GL_TRIANGLES, 0, 3);
    CHECK_PIXEL(1, 1, 0x02040608);
    CHECK(eglMakeCurrent(display, NULL, NULL, NULL) && eglTerminate(display));
}
