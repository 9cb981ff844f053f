/* Frames that go to X11 from the background: who waits for them, and who does not. */
#include "x11.h"
#include <sys/wait.h>

/* Too large to be shown at once. */
enum { SIDE = 200 };

/* No GL call names this connection, so nothing orders it with the frames. */
static Display *observer;
static Display *display;
static Window window;
static int uses_egl;
/* Without MIT-SHM, a swap shows its frame before it returns. */
static int has_background;
static unsigned colour;

/* Swaps a frame of a new colour, which takes some milliseconds, and gives a fence behind its drawing. */
static GLsync draw_frame(void) {
    colour++;
    glVertexAttrib4Nub(1, colour >> 16, colour >> 8, colour, 255);
    glDrawArrays(GL_TRIANGLES, 0, 3);
    GLsync drawn = glFenceSync(GL_SYNC_GPU_COMMANDS_COMPLETE, 0);
    if (uses_egl) CHECK(swap());
    else if (get_integer(GL_DOUBLEBUFFER)) glXSwapBuffers(display, window);
    else glFlush();
    return drawn;
}

static int is_done(GLsync fence) {
    return glClientWaitSync(fence, 0, 0) == GL_ALREADY_SIGNALED;
}

/* Goes on until a frame is still being drawn when its swap has returned. */
static GLsync leave_frame_waiting(void) {
    for (int tries = 0;; tries++) {
        GLsync drawn = draw_frame();
        if (!has_background) XSync(display, False);
        if (!has_background || !is_done(drawn)) return drawn;
        CHECK(tries < 2000);
    }
}

static void prepare_drawing(void) {
    glViewport(0, 0, SIDE, SIDE);
    make_cover();
    use_program(PLAIN_VERTEX, GLSL(330 core, in vec4 shade; out vec4 result; void main() {
        float x = gl_FragCoord.x;
        for (int i = 0; i < 300; i++) x = sin(x);
        result = x > 2.0 ? vec4(0) : shade;
    }));
}

static XVisualInfo *choose_visual(Display *connection, int is_double) {
    return is_double ? double_buffered_visual(connection) : glXChooseVisual(connection, 0, (int[]){GLX_RGBA, None});
}

static void start_glx(int is_double) {
    display = open_display();
    uses_egl = 0;
    CHECK(glXMakeCurrent(display, window, glXCreateContext(display, choose_visual(display, is_double), NULL, True)));
    prepare_drawing();
}

static EGLDisplay start_egl(void) {
    EGLDisplay egl = initialized(eglGetDisplay(display));
    uses_egl = 1;
    use_surface(egl, eglCreateWindowSurface(egl, first_config(egl, LIST(EGL_RED_SIZE, 8, EGL_SAMPLES, 4)), window, NULL));
    prepare_drawing();
    return egl;
}

#define CHECK_SHOWN_AFTER(connection, ...) \
    do { \
        leave_frame_waiting(); \
        __VA_ARGS__; \
        CHECK_EQUAL(shown(connection, window, SIDE - 1, SIDE - 1), colour); \
    } while (0)

static void await_last_frame(void) {
    for (int tries = 0; shown(observer, window, 1, 1) != colour; tries++) {
        CHECK(tries < 60000);
        usleep(1000);
    }
}

static void check_waits(void) {
    CHECK_SHOWN_AFTER(observer, glFinish());
    CHECK_SHOWN_AFTER(observer, uses_egl ? (void)eglWaitClient() : glXWaitGL());
    CHECK_SHOWN_AFTER(observer, XSync(display, False));
    CHECK_SHOWN_AFTER(observer, await_last_frame());
    CHECK_SHOWN_AFTER(display, (void)0);

    /* No more than two frames wait. */
    GLsync fences[12];
    for (int i = 0; i < COUNT(fences); i++) {
        fences[i] = draw_frame();
        CHECK(i < 2 || is_done(fences[i - 2]));
    }
}

/* A main loop's questions do not wait for the frame. */
static void check_questions(void) {
    for (int tries = 0; has_background; tries++) {
        XWindowAttributes attributes;
        GLsync drawn = leave_frame_waiting();
        XGetWindowAttributes(display, window, &attributes);
        if (!is_done(drawn)) break;
        CHECK(tries < 2000);
    }
}

/* While the server serves the program's connection alone, and then while the program holds that one's lock. */
static void check_grabs(void) {
    leave_frame_waiting();
    XGrabServer(display);
    for (int i = 0; i < 6; i++) {
        draw_frame();
        if (i % 3 == 2) CHECK_EQUAL(shown(display, window, 1, 1), colour);
    }
    XUngrabServer(display);
    XLockDisplay(display);
    CHECK_SHOWN_AFTER(observer, glFinish());
    XUnlockDisplay(display);
}

/* A child that finishes what it has inherited, after its parent has gone on, must not bring old frames back. */
static void check_fork(void) {
    int ends[2], status;
    CHECK(!pipe(ends));
    leave_frame_waiting();
    GLsync drawn = draw_frame();
    pid_t child = fork();
    if (!child) {
        CHECK(read(ends[0], &status, 1) == 1);
        glClientWaitSync(drawn, 0, -1);
        glClientWaitSync(glFenceSync(GL_SYNC_GPU_COMMANDS_COMPLETE, 0), 0, -1);
        exit(0);
    }
    CHECK_SHOWN_AFTER(observer, glFinish(); CHECK(write(ends[1], "", 1) == 1 && waitpid(child, &status, 0) == child));
    CHECK_EQUAL(status, 0);
    /* The memory that the server shares is as it was, too. */
    glReadBuffer(GL_FRONT);
    CHECK_PIXEL(1, 1, colour << 8 | 0xFF);
}

static void check_exit(void) {
    int ends[2], status;
    CHECK(!pipe(ends));
    pid_t child = fork();
    if (!child) {
        start_glx(1);
        leave_frame_waiting();
        exit(write(ends[1], &colour, sizeof colour) < 0);
    }
    close(ends[1]);
    CHECK(read(ends[0], &colour, sizeof colour) > 0 && waitpid(child, &status, 0) == child && status == 0);
    CHECK_EQUAL(shown(observer, window, 1, 1), colour);
}

static void check_egl_fence(EGLDisplay egl) {
    GLsync drawn = leave_frame_waiting();
    EGLSync fence = eglCreateSync(egl, EGL_SYNC_FENCE, NULL);
    CHECK(eglWaitSync(egl, fence, 0));
    CHECK_EQUAL(eglClientWaitSync(egl, fence, 0, EGL_FOREVER), EGL_CONDITION_SATISFIED);
    CHECK(is_done(drawn));
}

int main(void) {
    int ignored;
    setenv("FERROGL_THREADS", "3", 1);
    XInitThreads();
    observer = open_display();
    has_background = XQueryExtension(observer, "MIT-SHM", &ignored, &ignored, &ignored);
    window = XCreateSimpleWindow(observer, DefaultRootWindow(observer), 0, 0, SIDE, SIDE, 0, 0, 0);
    XMapWindow(observer, window);
    XSync(observer, False);
    check_exit();

    for (int is_double = 0; is_double < 2; is_double++) {
        start_glx(is_double);
        check_waits();
        check_questions();
        check_grabs();
        CHECK_SHOWN_AFTER(observer, glXMakeCurrent(display, None, NULL); XCloseDisplay(display));
    }

    start_glx(1);
    check_fork();
    CHECK(glXMakeCurrent(display, None, NULL));

    EGLDisplay egl = start_egl();
    check_waits();
    check_egl_fence(egl);
    CHECK_SHOWN_AFTER(observer, eglDestroySurface(egl, eglGetCurrentSurface(EGL_DRAW)));
    start_egl();
    CHECK_SHOWN_AFTER(observer, eglTerminate(egl));

    /* A window that goes while frames are on their way is noticed, and the program's error handler hears nothing. */
    start_egl();
    leave_frame_waiting();
    XDestroyWindow(observer, window);
    XSync(observer, False);
    for (int swaps = 0; swap(); swaps++) CHECK(swaps < 8);
    CHECK_EQUAL(eglGetError(), EGL_BAD_NATIVE_WINDOW);
    XSync(display, False);
}
