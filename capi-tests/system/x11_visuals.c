/* Visuals and configs: each visual has a config and keeps its meaning, however few the server has. */
#include "x11.h"

static Display *display;

static int visual_value(XVisualInfo *visual, int name) {
    int value;
    CHECK_EQUAL(glXGetConfig(display, visual, name, &value), Success);
    return value;
}

static int config_value(GLXFBConfig config, int name) {
    int value;
    CHECK_EQUAL(glXGetFBConfigAttrib(display, config, name, &value), Success);
    return value;
}

static const int MEANING[] = {GLX_DOUBLEBUFFER, GLX_ALPHA_SIZE, GLX_DEPTH_SIZE, GLX_STENCIL_SIZE, GLX_SAMPLES};

/* A number that changes when any of the server's visuals means something else. */
static unsigned long all_meanings(void) {
    int count, config_count;
    unsigned long sum = 0;
    XVisualInfo *visuals = XGetVisualInfo(display, VisualClassMask, &(XVisualInfo){.class = TrueColor}, &count);
    GLXFBConfig *configs = glXGetFBConfigs(display, 0, &config_count);
    for (int i = 0; i < count; i++) {
        int found = 0;
        while (found < config_count && config_value(configs[found], GLX_VISUAL_ID) != (int)visuals[i].visualid) found++;
        CHECK(found < config_count && visual_value(&visuals[i], GLX_USE_GL));
        for (int j = 0; j < COUNT(MEANING); j++) sum = sum * 31 + visual_value(&visuals[i], MEANING[j]);
    }
    return sum;
}

static void check_configs_agree_with_their_visuals(void) {
    int count;
    GLXFBConfig *configs = glXChooseFBConfig(display, 0, (int[]){None}, &count);
    CHECK(count >= 120);
    for (int i = 0; i < count; i++) {
        XVisualInfo *visual = glXGetVisualFromFBConfig(display, configs[i]);
        for (int j = 0; j < COUNT(MEANING); j++) {
            CHECK_EQUAL(visual_value(visual, MEANING[j]), config_value(configs[i], MEANING[j]));
        }
        XFree(visual);
    }
}

static void check_single_buffering(void) {
    XVisualInfo *single = glXChooseVisual(display, 0, (int[]){GLX_RGBA, None});
    CHECK(single && visual_value(double_buffered_visual(display), GLX_DOUBLEBUFFER));
    Window window = use_window(display, single);
    fill(GREEN);
    glFlush();
    CHECK_EQUAL(shown(display, window, 3, 3), GREEN);
    CHECK(glXMakeCurrent(display, None, NULL));
}

static void check_translucency(void) {
    EGLDisplay egl = initialized(eglGetDisplay(display));
    EGLConfig configs[256];
    EGLint count, id;
    CHECK(eglChooseConfig(egl, LIST(EGL_ALPHA_SIZE, 8), configs, COUNT(configs), &count));
    for (int i = 0, found; i < count; i++) {
        CHECK(eglGetConfigAttrib(egl, configs[i], EGL_NATIVE_VISUAL_ID, &id));
        XVisualInfo *visual = XGetVisualInfo(display, VisualIDMask, &(XVisualInfo){.visualid = id}, &found);
        if (visual->depth != 32) continue;
        Window window = open_window(display, visual);
        use_surface(egl, eglCreateWindowSurface(egl, configs[i], window, NULL));
        glClearColor(0.2f, 0, 0, 0.4f);
        glClear(GL_COLOR_BUFFER_BIT);
        CHECK(swap());
        CHECK_EQUAL(shown(display, window, 3, 3), 0x66330000);
        CHECK(eglReleaseThread());
        return;
    }
    FAIL("no config has a visual of depth 32");
}

static void check_floats(void) {
    int count;
    float pixel[4];
    GLXFBConfig *configs = glXChooseFBConfig(display, 0,
        (int[]){GLX_RENDER_TYPE, GLX_RGBA_FLOAT_BIT_ARB, GLX_DRAWABLE_TYPE, GLX_PBUFFER_BIT, None}, &count);
    CHECK(count && !glXGetVisualFromFBConfig(display, *configs));
    GLXPbuffer pbuffer = glXCreatePbuffer(display, *configs,
        (int[]){GLX_PBUFFER_WIDTH, 1, GLX_PBUFFER_HEIGHT, 1, None});
    GLXContext context = glXCreateNewContext(display, *configs, GLX_RGBA_FLOAT_TYPE_ARB, NULL, True);
    CHECK(glXMakeCurrent(display, pbuffer, context));
    glClearColor(3, 0, 0, 1);
    glClear(GL_COLOR_BUFFER_BIT);
    glReadPixels(0, 0, 1, 1, GL_RGBA, GL_FLOAT, pixel);
    CHECK(pixel[0] == 3);
}

int main(void) {
    display = open_display();
    unsigned long meanings = all_meanings();
    check_configs_agree_with_their_visuals();
    check_single_buffering();
    check_translucency();
    check_floats();
    CHECK(all_meanings() == meanings);
}
