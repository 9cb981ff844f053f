/* Living in a toolkit's process: its error traps, its locks, its grabs, its forks, and a server that is replaced. */
#include "x11.h"
#include <signal.h>
#include <stdatomic.h>
#include <sys/wait.h>

static Display *display;
static atomic_int frames, stop, caught;
static XErrorEvent last_error;

static int trap(Display *source, XErrorEvent *error) {
    (void)source;
    last_error = *error;
    return ++caught;
}

static void *render(void *connection) {
    Window window = use_window(connection, double_buffered_visual(connection));
    for (; !stop; frames++) {
        fill(RED);
        glXSwapBuffers(connection, window);
    }
    CHECK(glXMakeCurrent(connection, None, NULL));
    return NULL;
}

/* While one thread swaps on `connection`, this one traps errors, calls GLX under Xlib's lock, and forks. */
static void check_beside_a_renderer(Display *connection) {
    frames = stop = caught = 0;
    pthread_t renderer = start_thread(render, connection);
    for (int errors = 1; errors <= 300 || frames < 300; errors++) {
        XLockDisplay(display);
        XErrorHandler previous = XSetErrorHandler(trap);
        XMapWindow(display, None);
        XSync(display, False);
        CHECK(XSetErrorHandler(previous) == trap && caught == errors);
        XFree(double_buffered_visual(display));
        if (errors % 100 == 0) {
            int status;
            pid_t child = fork();
            if (!child) _exit(!glXGetClientString(display, GLX_VENDOR));
            CHECK(waitpid(child, &status, 0) == child && status == 0);
        }
        XUnlockDisplay(display);
    }
    stop = 1;
    pthread_join(renderer, NULL);
}

static void check_errors(void) {
    enum { BAD_FB_CONFIG = 9 };
    int count, first_error, first_event;
    GLXFBConfig *configs = glXChooseFBConfig(display, 0, (int[]){None}, &count);
    CHECK(glXQueryExtension(display, &first_error, &first_event));
    const int cases[][2] = {{6, first_error ? first_error + BAD_FB_CONFIG : BadValue}, {7, BadMatch}};
    XErrorHandler previous = XSetErrorHandler(trap);
    for (int i = 0; i < COUNT(cases); i++) {
        int version[] = {GLX_CONTEXT_MAJOR_VERSION_ARB, 4, GLX_CONTEXT_MINOR_VERSION_ARB, cases[i][0], None};
        XSync(display, False);
        unsigned long start = XNextRequest(display);
        CHECK(!GLX_CALL(PFNGLXCREATECONTEXTATTRIBSARBPROC, glXCreateContextAttribsARB)(display, *configs, NULL, True,
            version));
        CHECK_EQUAL(last_error.error_code, cases[i][1]);
        CHECK(last_error.serial >= start && last_error.serial < XNextRequest(display));
    }
    /* Without a config, a context names its screen and no render type. */
    PFNGLXCREATECONTEXTATTRIBSARBPROC create = GLX_CALL(PFNGLXCREATECONTEXTATTRIBSARBPROC, glXCreateContextAttribsARB);
    const int refused[][5] = {{None}, {GLX_SCREEN, 0, GLX_RENDER_TYPE, GLX_RGBA_TYPE, None}};
    for (int i = 0; i < COUNT(refused); i++) {
        last_error.error_code = Success;
        CHECK(!create(display, NULL, NULL, True, refused[i]));
        /* Without a screen libglvnd finds no vendor, and raises an error of its own. */
        int is_unrouted = i == 0 && getenv("__GLX_VENDOR_LIBRARY_NAME");
        CHECK_EQUAL(last_error.error_code, is_unrouted ? first_error + BAD_FB_CONFIG : BadValue);
    }
    GLXContext bare = create(display, NULL, NULL, True, (int[]){GLX_SCREEN, 0, None});
    int render_type = 0;
    CHECK_EQUAL(glXQueryContext(display, bare, GLX_RENDER_TYPE, &render_type), Success);
    CHECK_EQUAL(render_type, (int)GLX_DONT_CARE);
    glXDestroyContext(display, bare);
    XSetErrorHandler(previous);
}

static void show_frames(Display *connection, Window window) {
    for (unsigned colour = 1; colour <= 200; colour++) {
        fill(colour);
        glXSwapBuffers(connection, window);
        if (colour % 10 == 0) CHECK_EQUAL(shown(connection, window, 1, 1), colour);
    }
    glFinish();
}

/* Compositors draw while no other client is served, and so with Xlib's lock do programs that have several threads. */
static void check_grabs(void) {
    Display *connection = open_display();
    XGrabServer(connection);
    Window window = use_window(connection, double_buffered_visual(connection));
    show_frames(connection, window);
    XUngrabServer(connection);
    show_frames(connection, window);
    XGrabServer(connection);
    XLockDisplay(connection);
    show_frames(connection, window);
    XUnlockDisplay(connection);
    glXSwapBuffers(connection, window);
    CHECK(glXMakeCurrent(connection, None, NULL));
    XCloseDisplay(connection);
}

/* Starts an Xvfb, and points DISPLAY at it. */
static pid_t start_server(void) {
    int ends[2];
    char name[16] = ":";
    CHECK(!pipe(ends));
    pid_t server = fork();
    if (!server) {
        dup2(ends[1], STDOUT_FILENO);
        unsetenv("LD_LIBRARY_PATH");
        _exit(execlp("Xvfb", "Xvfb", "-displayfd", "1", "-terminate", "-nolisten", "tcp", "-extension", "GLX", NULL));
    }
    close(ends[1]);
    FILE *answer = fdopen(ends[0], "r");
    CHECK(fgets(name + 1, sizeof name - 1, answer) && !fclose(answer));
    name[strcspn(name, "\n")] = 0;
    setenv("DISPLAY", name, 1);
    return server;
}

/* The server ends with its last client, so eglTerminate must also have closed our connection. */
static void check_new_servers(void) {
    for (int round = 0; round < 2; round++) {
        pid_t server = start_server();
        Display *connection = open_display();
        Window window = XCreateSimpleWindow(connection, DefaultRootWindow(connection), 0, 0, 8, 8, 0, 0, 0);
        XMapWindow(connection, window);
        XSync(connection, False);
        EGLDisplay egl = initialized(eglGetDisplay(EGL_DEFAULT_DISPLAY));
        use_surface(egl, eglCreateWindowSurface(egl, first_config(egl, NULL), window, NULL));
        fill(BLUE);
        CHECK(swap() && shown(connection, window, 1, 1) == BLUE && eglTerminate(egl) && eglReleaseThread());
        XCloseDisplay(connection);
        CHECK(waitpid(server, NULL, 0) == server);
    }
}

int main(void) {
    /* check_errors needs a version that exists and is refused. */
    setenv("FERROGL_MAX_GL", "4.5", 1);
    XInitThreads();
    display = open_display();
    check_beside_a_renderer(open_display());
    check_beside_a_renderer(display);
    check_errors();
    check_grabs();
    check_new_servers();
}
