/* Frames on X11: what they cost in requests, new sizes, damage, the front buffer, and each kind of connection. */
#include "x11.h"
#include <xcb/xcb.h>

static Display *display;
static XVisualInfo *visual;

/* The viewport changes only while a framebuffer object is bound. */
static void draw_by_blit(int size, unsigned colour) {
    GLuint framebuffer, renderbuffer;
    glGenFramebuffers(1, &framebuffer);
    glGenRenderbuffers(1, &renderbuffer);
    glBindFramebuffer(GL_FRAMEBUFFER, framebuffer);
    glBindRenderbuffer(GL_RENDERBUFFER, renderbuffer);
    glRenderbufferStorage(GL_RENDERBUFFER, GL_RGBA8, size, size);
    glFramebufferRenderbuffer(GL_FRAMEBUFFER, GL_COLOR_ATTACHMENT0, GL_RENDERBUFFER, renderbuffer);
    glViewport(0, 0, size, size);
    fill(colour);
    glBindFramebuffer(GL_DRAW_FRAMEBUFFER, 0);
    glBlitFramebuffer(0, 0, size, size, 0, 0, size, size, GL_COLOR_BUFFER_BIT, GL_NEAREST);
    glBindFramebuffer(GL_FRAMEBUFFER, 0);
}

static void check_sizes(void) {
    Window window = use_window(display, visual);
    Display *manager = open_display();
    for (int size = 40; size < 100; size += 10) {
        Display *resizer = size % 20 ? display : manager;
        XResizeWindow(resizer, window, size, size);
        if (resizer == manager) XSync(manager, False);
        draw_by_blit(size, size);
        glXSwapBuffers(display, window);
        CHECK_EQUAL(shown(display, window, size - 1, size - 1), size);
        glXSwapBuffers(display, window);
    }
    /* A new size in the middle of a frame keeps what has been drawn. */
    fill(RED);
    XResizeWindow(display, window, 120, 120);
    glViewport(0, 0, 120, 120);
    CHECK_PIXEL(5, 5, 0xFF0000FF);

    unsigned long before = XNextRequest(display);
    for (int i = 1; i <= 100; i++) {
        glViewport(0, 0, i, i);
        fill(BLUE);
    }
    CHECK_EQUAL(XNextRequest(display), before);
    XCloseDisplay(manager);
}

static void check_front_buffer(XVisualInfo *chosen) {
    Window window = use_window(display, chosen);
    unsigned age = 9;
    glXQueryDrawable(display, window, GLX_BACK_BUFFER_AGE_EXT, &age);
    CHECK_EQUAL(age, 0);
    fill(RED);
    glXSwapBuffers(display, window);
    glXQueryDrawable(display, window, GLX_BACK_BUFFER_AGE_EXT, &age);
    CHECK_EQUAL(age, 1);
    fill(GREEN);
    glReadBuffer(GL_FRONT);
    CHECK_PIXEL(1, 1, 0xFF0000FF);
    GLX_CALL(PFNGLXCOPYSUBBUFFERMESAPROC, glXCopySubBufferMESA)(display, window, 0, 0, 4, 4);
    CHECK(shown(display, window, 3, 28) == GREEN && shown(display, window, 3, 27) == RED);
    CHECK(pixel_at(3, 3) == 0x00FF00FF && pixel_at(4, 3) == 0xFF0000FF);
    glXSwapBuffers(display, window);
    CHECK_PIXEL(9, 9, 0x00FF00FF);
}

static void check_other_connections(void) {
    Window window = use_window(display, visual);
    int count;
    GLXFBConfig *configs = glXChooseFBConfig(display, 0, (int[]){GLX_DOUBLEBUFFER, True, None}, &count);
    GLXPbuffer pbuffer = glXCreatePbuffer(display, *configs,
        (int[]){GLX_PBUFFER_WIDTH, 8, GLX_PBUFFER_HEIGHT, 8, None});
    GLXContext first = glXGetCurrentContext();

    Display *other = open_display();
    GLXContext second = glXCreateContext(other, double_buffered_visual(other), NULL, True);
    CHECK(glXMakeCurrent(other, pbuffer, second));
    fill(GREEN);
    CHECK(glXMakeCurrent(other, window, second));
    fill(BLUE);
    glXSwapBuffers(other, window);
    CHECK(shown(other, window, 1, 1) == BLUE && glXMakeCurrent(other, None, NULL));
    XCloseDisplay(other);

    CHECK(glXMakeContextCurrent(display, window, pbuffer, first));
    CHECK_PIXEL(1, 1, 0x00FF00FF);
    fill(RED);
    glXSwapBuffers(display, window);
    CHECK(shown(display, window, 1, 1) == RED && glXMakeCurrent(display, None, NULL));
}

static void check_damage(EGLDisplay egl) {
    Window window = open_window(display, visual);
    XSync(display, False);
    use_surface(egl, eglCreatePlatformWindowSurface(egl, first_config(egl, LIST(EGL_RED_SIZE, 8)), &window, NULL));
    EGLint rects[] = {2, 4, 3, 5, 30, 30, 100, 100};
    CHECK_EQUAL(surface_value(EGL_BUFFER_AGE_EXT), 0);
    /* The first frame goes whole, whatever is said of it. */
    fill(RED);
    CHECK(swap_damage(rects, 1) && eglWaitClient());
    CHECK_EQUAL(shown(display, window, 20, 20), RED);
    CHECK_EQUAL(surface_value(EGL_BUFFER_AGE_EXT), 1);
    /* This changes more than it says, which shows how much is sent. */
    fill(GREEN);
    CHECK(swap_damage(rects, 2) && eglWaitClient());
    CHECK(shown(display, window, 2, 27) == GREEN && shown(display, window, 4, 23) == GREEN);
    CHECK(shown(display, window, 31, 0) == GREEN && shown(display, window, 5, 23) == RED);
    CHECK(shown(display, window, 2, 28) == RED && shown(display, window, 2, 22) == RED);
    REFUSED(EGL_BAD_PARAMETER, swap_damage(NULL, 1));
    XResizeWindow(display, window, 50, 50);
    XSync(display, False);
    CHECK(surface_value(EGL_WIDTH) == 50 && surface_value(EGL_BUFFER_AGE_EXT) == 0);
    REFUSED(EGL_BAD_NATIVE_WINDOW, eglCreatePlatformWindowSurface(egl, first_config(egl, NULL), (void *)8, NULL));
    CHECK(eglTerminate(egl) && eglReleaseThread());
}

int main(void) {
    display = open_display();
    visual = double_buffered_visual(display);
    check_sizes();
    check_front_buffer(visual);
    check_front_buffer(glXChooseVisual(display, 0, (int[]){GLX_RGBA, GLX_DOUBLEBUFFER, GLX_SAMPLES, 4, None}));
    check_other_connections();

    xcb_connection_t *connection = xcb_connect(NULL, NULL);
    check_damage(initialized(eglGetPlatformDisplay(EGL_PLATFORM_XCB_EXT, connection, NULL)));
    /* None of our errors or notices is left for the program. */
    CHECK(!xcb_poll_for_event(connection) && !XPending(display));
    xcb_disconnect(connection);
    check_damage(initialized(eglGetDisplay(display)));
    check_damage(initialized(eglGetDisplay(EGL_DEFAULT_DISPLAY)));
}
