/* What the tests on X11 share. */
#pragma once

#include "windows.h"
#include <GL/glx.h>

#define GLX_CALL(type, name) ((type)glXGetProcAddress((const GLubyte *)#name))

static inline Display *open_display(void) {
    Display *display = XOpenDisplay(NULL);
    CHECK(display);
    return display;
}

/* 32 pixels a side. */
static inline Window open_window(Display *display, XVisualInfo *visual) {
    Window root = DefaultRootWindow(display);
    XSetWindowAttributes attributes = {.colormap = XCreateColormap(display, root, visual->visual, AllocNone)};
    Window window = XCreateWindow(display, root, 0, 0, 32, 32, 0, visual->depth, InputOutput, visual->visual,
        CWColormap | CWBorderPixel, &attributes);
    XMapWindow(display, window);
    return window;
}

static inline XVisualInfo *double_buffered_visual(Display *display) {
    XVisualInfo *visual = glXChooseVisual(display, 0, (int[]){GLX_RGBA, GLX_DOUBLEBUFFER, GLX_DEPTH_SIZE, 1, None});
    CHECK(visual);
    return visual;
}

/* Makes a new GLX context current on a new window. */
static inline Window use_window(Display *display, XVisualInfo *visual) {
    Window window = open_window(display, visual);
    CHECK(glXMakeCurrent(display, window, glXCreateContext(display, visual, NULL, True)));
    return window;
}

/* y counts from the top. */
static inline unsigned long shown(Display *display, Drawable drawable, int x, int y) {
    XImage *image = XGetImage(display, drawable, x, y, 1, 1, AllPlanes, ZPixmap);
    unsigned long pixel = XGetPixel(image, 0, 0);
    XDestroyImage(image);
    return pixel;
}
