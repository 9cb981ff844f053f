/* GLX and EGL on X11: what reaches a window, resizing, the front buffer, pixmaps, fonts and destroyed windows. */
#include "x11.h"

static Display *display;
static int errors;

static int count_error(Display *source, XErrorEvent *event) {
    CHECK(source == display && event->error_code);
    return ++errors;
}

static void check_font(void) {
    glXUseXFont(XLoadFont(display, "fixed"), 'A', 1, 1);
    fill(0x000000);
    glWindowPos2i(2, 4);
    glCallList(1);
    int lit = 0;
    for (int i = 0; i < 16 * 16; i++) lit += pixel_at(i % 16, i / 16) == 0xFFFFFFFF;
    CHECK(lit > 8 && lit < 60);
}

static void check_glx(XVisualInfo *visual) {
    Window window = open_window(display, visual);
    GLXContext context = glXCreateContext(display, visual, NULL, True);
    CHECK(glXMakeCurrent(display, window, context));
    CHECK(!strcmp((const char *)glGetString(GL_VENDOR), "ferrogl"));
    fill(0xFF0000);
    glEnable(GL_SCISSOR_TEST);
    glScissor(0, 0, 32, 1);
    fill(0x0000FF);
    glDisable(GL_SCISSOR_TEST);
    glXSwapBuffers(display, window);
    CHECK(shown(display, window, 5, 0) == 0xFF0000 && shown(display, window, 5, 31) == 0x0000FF);

    XResizeWindow(display, window, 101, 50);
    glViewport(0, 0, 101, 50);
    fill(0x00FF00);
    glXSwapBuffers(display, window);
    CHECK_EQUAL(shown(display, window, 100, 49), 0x00FF00);
    fill(0xFFFFFF);
    glFlush();
    CHECK_EQUAL(shown(display, window, 0, 0), 0x00FF00);
    check_font();
    glDrawBuffer(GL_FRONT);
    fill(0xFFFF00);
    glFlush();
    CHECK_EQUAL(shown(display, window, 0, 0), 0xFFFF00);

    unsigned interval = 0;
    ((PFNGLXSWAPINTERVALEXTPROC)glXGetProcAddress((const GLubyte *)"glXSwapIntervalEXT"))(display, window, 2);
    glXQueryDrawable(display, window, GLX_SWAP_INTERVAL_EXT, &interval);
    CHECK_EQUAL(interval, 2);

    Pixmap pixmap = XCreatePixmap(display, window, 8, 8, visual->depth);
    GLXPixmap wrapped = glXCreateGLXPixmap(display, visual, pixmap);
    XDestroyWindow(display, window);
    glXSwapBuffers(display, window);
    CHECK(glXMakeCurrent(display, wrapped, context));
    fill(0x00FFFF);
    glXWaitGL();
    CHECK_EQUAL(shown(display, pixmap, 7, 7), 0x00FFFF);

    CHECK_EQUAL(errors, 0);
    CHECK(!glXMakeCurrent(display, pixmap + 1000, context));
    CHECK_EQUAL(errors, 1);
    CHECK(glXMakeCurrent(display, None, NULL));
    glXDestroyContext(display, context);
}

static void check_egl(XVisualInfo *visual) {
    Window window = open_window(display, visual);
    EGLDisplay egl = eglGetDisplay(display);
    EGLConfig config;
    EGLint count;
    CHECK(eglInitialize(egl, NULL, NULL) && eglChooseConfig(egl, (EGLint[]){EGL_RED_SIZE, 8, EGL_NONE}, &config, 1,
        &count));
    EGLSurface surface = eglCreateWindowSurface(egl, config, window, NULL);
    EGLContext context = eglCreateContext(egl, config, NULL, (EGLint[]){EGL_CONTEXT_CLIENT_VERSION, 2, EGL_NONE});
    CHECK(eglMakeCurrent(egl, surface, surface, context));
    fill(0xFF00FF);
    CHECK(eglSwapBuffers(egl, surface));
    CHECK_EQUAL(shown(display, window, 31, 31), 0xFF00FF);
    XDestroyWindow(display, window);
    CHECK(!eglSwapBuffers(egl, surface) && eglGetError() == EGL_BAD_NATIVE_WINDOW);
    CHECK(!eglCreateWindowSurface(egl, config, window, NULL) && eglGetError() == EGL_BAD_NATIVE_WINDOW);
}

int main(void) {
    CHECK(display = XOpenDisplay(NULL));
    XSetErrorHandler(count_error);
    XVisualInfo *visual = double_buffered_visual(display);
    check_glx(visual);
    check_egl(visual);
    XFree(visual);
    XCloseDisplay(display);
    CHECK(eglReleaseThread());
    CHECK_EQUAL(errors, 1);
}
