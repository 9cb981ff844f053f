/* Headless EGL: devices, configs, pbuffers, contexts that outlive their handles, and images. */
#include "windows.h"

static void check_image(EGLDisplay display, EGLContext context) {
    GLuint textures[2];
    uint32_t texel = 0;
    glGenTextures(2, textures);
    glBindTexture(GL_TEXTURE_2D, textures[0]);
    glTexImage2D(GL_TEXTURE_2D, 0, GL_RGBA8, 1, 1, 0, GL_RGBA, GL_UNSIGNED_BYTE, (uint32_t[]){1});
    EGLImage image = eglCreateImage(display, context, EGL_GL_TEXTURE_2D, (void *)(uintptr_t)textures[0], NULL);
    CHECK(image);
    /* A write is shared, and a new definition is not. */
    glTexSubImage2D(GL_TEXTURE_2D, 0, 0, 0, 1, 1, GL_RGBA, GL_UNSIGNED_BYTE, (uint32_t[]){2});
    glTexImage2D(GL_TEXTURE_2D, 0, GL_RGBA8, 1, 1, 0, GL_RGBA, GL_UNSIGNED_BYTE, (uint32_t[]){3});
    glBindTexture(GL_TEXTURE_2D, textures[1]);
    CALL(void (*)(GLenum, void *), glEGLImageTargetTexture2DOES)(GL_TEXTURE_2D, image);
    CHECK(eglDestroyImage(display, image));
    glGetTexImage(GL_TEXTURE_2D, 0, GL_RGBA, GL_UNSIGNED_BYTE, &texel);
    CHECK_EQUAL(texel, 2);
}

int main(void) {
    EGLDeviceEXT device;
    EGLConfig config;
    EGLint count, value;
    CHECK(CALL(PFNEGLQUERYDEVICESEXTPROC, eglQueryDevicesEXT)(1, &device, &count) && count == 1);
    CHECK(strstr(CALL(PFNEGLQUERYDEVICESTRINGEXTPROC, eglQueryDeviceStringEXT)(device, EGL_EXTENSIONS), "software"));
    EGLDisplay display = eglGetPlatformDisplay(EGL_PLATFORM_DEVICE_EXT, device, NULL);
    REFUSED(EGL_NOT_INITIALIZED, eglQueryString(display, EGL_VENDOR));
    REFUSED(EGL_BAD_DISPLAY, eglInitialize(&count, NULL, NULL));
    CHECK(eglInitialize(display, NULL, NULL) && eglBindAPI(EGL_OPENGL_API));
    CHECK(!strcmp(eglQueryString(display, EGL_VENDOR), "ferrogl"));

    const EGLint wishes[] = {EGL_SURFACE_TYPE, EGL_PBUFFER_BIT, EGL_ALPHA_SIZE, 1, EGL_STENCIL_SIZE, 1, EGL_NONE};
    CHECK(eglChooseConfig(display, wishes, &config, 1, &count) && count == 1);
    CHECK(eglGetConfigAttrib(display, config, EGL_DEPTH_SIZE, &value) && value == 24);
    REFUSED(EGL_BAD_CONFIG, eglCreatePbufferSurface(display, &count, NULL));
    REFUSED(EGL_BAD_MATCH, eglCreateContext(display, config, NULL, (EGLint[]){EGL_CONTEXT_MAJOR_VERSION, 5, EGL_NONE}));
    EGLContext context = eglCreateContext(display, EGL_NO_CONFIG_KHR, NULL, NULL);
    CHECK(eglMakeCurrent(display, NULL, NULL, context));
    CHECK_EQUAL(glCheckFramebufferStatus(GL_FRAMEBUFFER), GL_FRAMEBUFFER_UNDEFINED);
    check_image(display, context);
    EGLSyncKHR fence = CALL(PFNEGLCREATESYNCKHRPROC, eglCreateSyncKHR)(display, EGL_SYNC_FENCE, NULL);
    CHECK_EQUAL(eglClientWaitSync(display, fence, 0, 0), EGL_CONDITION_SATISFIED);

    EGLSurface surface = eglCreatePbufferSurface(display, config, (EGLint[]){EGL_WIDTH, 8, EGL_HEIGHT, 4, EGL_NONE});
    REFUSED(EGL_BAD_MATCH, eglMakeCurrent(display, surface, NULL, context));
    CHECK(eglMakeCurrent(display, surface, surface, context));
    CHECK(eglDestroySurface(display, surface) && eglDestroyContext(display, context) && eglTerminate(display));
    glClearColor(0, 1, 0, 1);
    glClear(GL_COLOR_BUFFER_BIT);
    CHECK_PIXEL(7, 3, 0x00FF00FF);
    CHECK(eglMakeCurrent(display, NULL, NULL, NULL) && eglInitialize(display, NULL, NULL));
    REFUSED(EGL_BAD_CONTEXT, eglDestroyContext(display, context));
}
