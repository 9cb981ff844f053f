/* EGL's smaller extensions, its refusals of bad attributes, and native handles that are none. */
#include "windows.h"

static EGLDisplay display;
static EGLConfig config;

static void check_native_handles(void) {
    static const char *interface[8] = {"wl_display"};
    static void *imitation[64] = {interface}, *zeros[64];
    void *handles[] = {imitation, zeros, (void *)-1, (void *)8, (void *)check_native_handles};
    for (int i = 0; i < COUNT(handles); i++) {
        CHECK(!eglGetPlatformDisplay(EGL_PLATFORM_X11_KHR, handles[i], NULL));
        CHECK(!eglGetPlatformDisplay(EGL_PLATFORM_XCB_EXT, handles[i], NULL));
        CHECK(!eglGetPlatformDisplay(EGL_PLATFORM_WAYLAND_KHR, handles[i], NULL));
        CHECK(!eglGetPlatformDisplay(EGL_PLATFORM_GBM_KHR, handles[i], NULL));
        REFUSED(EGL_BAD_NATIVE_WINDOW, eglCreatePlatformWindowSurface(display, config, handles[i], NULL));
    }
    CHECK(!eglGetDisplay(imitation) && !eglGetDisplay(zeros));
}

static void check_refusals(void) {
    const EGLint wrong[][3] = {{EGL_RED_SIZE, -5, EGL_NONE}, {EGL_LEVEL, EGL_DONT_CARE, EGL_NONE},
        {EGL_BIND_TO_TEXTURE_RGB, 4, EGL_NONE}, {EGL_COLOR_BUFFER_TYPE, 0, EGL_NONE}, {EGL_WIDTH, 1, EGL_NONE},
        {EGL_MATCH_NATIVE_PIXMAP, EGL_DONT_CARE, EGL_NONE}, {EGL_TRANSPARENT_TYPE, 6, EGL_NONE}};
    EGLint count;
    for (int i = 0; i < COUNT(wrong); i++) REFUSED(EGL_BAD_ATTRIBUTE,
        eglChooseConfig(display, wrong[i], NULL, 0, &count));
    REFUSED(EGL_BAD_MATCH, eglCreatePbufferSurface(display, config, LIST(EGL_TEXTURE_TARGET, EGL_TEXTURE_2D)));
}

static struct {
    int count;
    EGLenum error;
    EGLLabelKHR thread, object;
} heard;

static void hear(EGLenum error, const char *command, EGLint kind, EGLLabelKHR thread, EGLLabelKHR object,
    const char *message) {
    CHECK(!strcmp(command, "eglQuerySurface") && kind == EGL_DEBUG_MSG_ERROR_KHR && *message);
    heard.count++, heard.error = error, heard.thread = thread, heard.object = object;
}

static void check_debug(EGLSurface surface) {
    PFNEGLDEBUGMESSAGECONTROLKHRPROC control = CALL(PFNEGLDEBUGMESSAGECONTROLKHRPROC, eglDebugMessageControlKHR);
    PFNEGLLABELOBJECTKHRPROC label = CALL(PFNEGLLABELOBJECTKHRPROC, eglLabelObjectKHR);
    EGLint value;
    CHECK_EQUAL(label(display, EGL_OBJECT_CONTEXT_KHR, surface, &value), EGL_BAD_PARAMETER);
    CHECK_EQUAL(label(display, EGL_OBJECT_SURFACE_KHR, surface, &value), EGL_SUCCESS);
    CHECK_EQUAL(label(NULL, EGL_OBJECT_THREAD_KHR, NULL, &heard), EGL_SUCCESS);
    CHECK_EQUAL(control(hear, (EGLAttrib[]){EGL_WIDTH, 1, EGL_NONE}), EGL_BAD_ATTRIBUTE);
    CHECK_EQUAL(control(hear, NULL), EGL_SUCCESS);
    REFUSED(EGL_BAD_ATTRIBUTE, eglQuerySurface(display, surface, 0, &value));
    CHECK(heard.count == 1 && heard.error == EGL_BAD_ATTRIBUTE && heard.thread == &heard && heard.object == &value);
    control(hear, (EGLAttrib[]){EGL_DEBUG_MSG_ERROR_KHR, EGL_FALSE, EGL_NONE});
    REFUSED(EGL_BAD_ATTRIBUTE, eglQuerySurface(display, surface, 0, &value));
    CHECK_EQUAL(heard.count, 1);
    control(NULL, NULL);
    EGLAttrib is_on = 0;
    CHECK(CALL(PFNEGLQUERYDEBUGKHRPROC, eglQueryDebugKHR)(EGL_DEBUG_MSG_ERROR_KHR, &is_on) && is_on);
}

static void *await(void *sync) {
    CHECK_EQUAL(eglClientWaitSync(display, sync, 0, EGL_FOREVER), EGL_CONDITION_SATISFIED);
    return NULL;
}

static void check_reusable_sync(void) {
    PFNEGLSIGNALSYNCKHRPROC signal_sync = CALL(PFNEGLSIGNALSYNCKHRPROC, eglSignalSyncKHR);
    EGLSync sync = eglCreateSync(display, EGL_SYNC_REUSABLE_KHR, NULL);
    CHECK_EQUAL(eglClientWaitSync(display, sync, EGL_SYNC_FLUSH_COMMANDS_BIT, 1000), EGL_TIMEOUT_EXPIRED);
    pthread_t waiter = start_thread(await, sync);
    CHECK(signal_sync(display, sync, EGL_SIGNALED) && !pthread_join(waiter, NULL));
    CHECK(signal_sync(display, sync, EGL_UNSIGNALED));
    CHECK_EQUAL(eglClientWaitSync(display, sync, 0, 0), EGL_TIMEOUT_EXPIRED);
    CHECK(eglDestroySync(display, sync));
    REFUSED(EGL_BAD_MATCH, signal_sync(display, eglCreateSync(display, EGL_SYNC_FENCE, NULL), EGL_SIGNALED));
}

static GLuint texture;

static void *make_image(void *context) {
    return eglCreateImage(display, context, EGL_GL_TEXTURE_2D, (void *)(uintptr_t)texture, NULL);
}

static void check_image_from_another_thread(void) {
    EGLImage image;
    uint32_t texel = 7;
    glGenTextures(1, &texture);
    glBindTexture(GL_TEXTURE_2D, texture);
    glTexImage2D(GL_TEXTURE_2D, 0, GL_RGBA8, 1, 1, 0, GL_RGBA, GL_UNSIGNED_BYTE, (uint32_t[]){5});
    glFinish();
    CHECK(!pthread_join(start_thread(make_image, eglGetCurrentContext()), &image) && image);
    glGenTextures(1, &texture);
    glBindTexture(GL_TEXTURE_2D, texture);
    CALL(void (*)(GLenum, void *, const GLint *), glEGLImageTargetTexStorageEXT)(GL_TEXTURE_2D, image, NULL);
    glGetTexImage(GL_TEXTURE_2D, 0, GL_RGBA, GL_UNSIGNED_BYTE, &texel);
    CHECK_EQUAL(texel, 5);
    CHECK_ERROR(GL_INVALID_OPERATION, glTexStorage2D(GL_TEXTURE_2D, 1, GL_RGBA8, 1, 1));
}

static void check_front_buffer(void) {
    const unsigned colours[] = {RED, GREEN};
    for (int i = 0; i < COUNT(colours); i++) {
        fill(colours[i]);
        CHECK(swap());
        glReadBuffer(GL_FRONT);
        CHECK_PIXEL(1, 1, colours[i] << 8 | 0xFF);
    }
}

static void check_context_attributes(void) {
    EGLint value;
    EGLContext context = eglCreateContext(display, config, NULL,
        LIST(EGL_CONTEXT_PRIORITY_LEVEL_IMG, EGL_CONTEXT_PRIORITY_HIGH_IMG, EGL_CONTEXT_MAJOR_VERSION, 3,
            EGL_CONTEXT_MINOR_VERSION, 1, EGL_CONTEXT_RELEASE_BEHAVIOR_KHR, EGL_CONTEXT_RELEASE_BEHAVIOR_NONE_KHR));
    CHECK(eglMakeCurrent(display, NULL, NULL, context));
    CHECK(eglQueryContext(display, context, EGL_CONTEXT_PRIORITY_LEVEL_IMG, &value));
    CHECK_EQUAL(value, EGL_CONTEXT_PRIORITY_MEDIUM_IMG);
    CHECK_EQUAL(get_integer(GL_CONTEXT_RELEASE_BEHAVIOR), GL_NONE);
    CHECK_EQUAL(get_integer(GL_CONTEXT_PROFILE_MASK), GL_CONTEXT_CORE_PROFILE_BIT);
}

static void check_floats(void) {
    float pixel[4];
    EGLConfig floats = first_config(display,
        LIST(EGL_SURFACE_TYPE, EGL_PBUFFER_BIT, EGL_COLOR_COMPONENT_TYPE_EXT, EGL_COLOR_COMPONENT_TYPE_FLOAT_EXT));
    use_surface(display, eglCreatePbufferSurface(display, floats, LIST(EGL_WIDTH, 1, EGL_HEIGHT, 1)));
    glClearColor(3, -2, 0.5f, 1);
    glClear(GL_COLOR_BUFFER_BIT);
    glReadPixels(0, 0, 1, 1, GL_RGBA, GL_FLOAT, pixel);
    CHECK(pixel[0] == 3 && pixel[1] == -2 && pixel[2] == 0.5f);
}

int main(void) {
    display = initialized(eglGetPlatformDisplay(EGL_PLATFORM_SURFACELESS_MESA, NULL, NULL));
    config = first_config(display, LIST(EGL_SURFACE_TYPE, EGL_PBUFFER_BIT, EGL_RED_SIZE, 8));
    check_native_handles();
    check_refusals();
    check_debug(use_surface(display, eglCreatePbufferSurface(display, config, LIST(EGL_WIDTH, 4, EGL_HEIGHT, 4))));
    check_reusable_sync();
    check_image_from_another_thread();
    check_front_buffer();
    check_context_attributes();
    check_floats();
}
