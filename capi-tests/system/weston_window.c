/* A window on a real compositor, which ends the connection at any breach of the protocol. */
#include "windows.h"
#include <signal.h>
#include <sys/socket.h>
#include <wayland-egl.h>
#include <xdg-shell.c>
#include <xdg-shell.h>

static struct wl_compositor *compositor;
static struct xdg_wm_base *shell;
static int frames_shown;

static void add_global(void *data, struct wl_registry *registry, uint32_t name, const char *interface,
    uint32_t version) {
    (void)data;
    if (!strcmp(interface, "wl_compositor")) {
        compositor = wl_registry_bind(registry, name, &wl_compositor_interface, version < 5 ? version : 5);
    }
    if (!strcmp(interface, "xdg_wm_base")) shell = wl_registry_bind(registry, name, &xdg_wm_base_interface, 1);
}

static void configure(void *data, struct xdg_surface *surface, uint32_t serial) {
    (void)data;
    xdg_surface_ack_configure(surface, serial);
}

static void count_frame(void *data, struct wl_callback *callback, uint32_t time) {
    (void)data, (void)time;
    wl_callback_destroy(callback);
    frames_shown++;
}

int main(void) {
    struct wl_display *display = wl_display_connect(NULL);
    CHECK(display);
    wl_registry_add_listener(wl_display_get_registry(display), &(struct wl_registry_listener){.global = add_global},
        NULL);
    wl_display_roundtrip(display);
    struct wl_surface *surface = wl_compositor_create_surface(compositor);
    struct xdg_surface *role = xdg_wm_base_get_xdg_surface(shell, surface);
    xdg_surface_add_listener(role, &(struct xdg_surface_listener){configure}, NULL);
    xdg_surface_get_toplevel(role);
    wl_surface_commit(surface);
    wl_display_roundtrip(display);

    CHECK(eglTerminate(initialized(eglGetPlatformDisplay(EGL_PLATFORM_WAYLAND_KHR, NULL, NULL))));
    EGLDisplay egl = initialized(eglGetDisplay(display));
    CHECK(egl == eglGetPlatformDisplay(EGL_PLATFORM_WAYLAND_KHR, display, NULL));
    struct wl_egl_window *window = wl_egl_window_create(surface, 32, 32);
    use_surface(egl, eglCreateWindowSurface(egl, first_config(egl, NULL), (EGLNativeWindowType)window, NULL));

    const struct wl_callback_listener counter = {count_frame};
    for (int frame = 0; frame < 10; frame++) {
        wl_callback_add_listener(wl_surface_frame(surface), &counter, NULL);
        wl_egl_window_resize(window, 32 + frame, 32, frame % 2, 0);
        fill(RED);
        CHECK(swap());
    }
    /* Swaps have waited for the screen, and have left the program's own callbacks to the program. */
    CHECK_EQUAL(frames_shown, 0);
    wl_display_dispatch_pending(display);
    CHECK(frames_shown >= 8);
    int width, height;
    wl_egl_window_get_attached_size(window, &width, &height);
    CHECK(width == 41 && height == 32);

    CHECK(eglSwapInterval(egl, 0));
    for (int frame = 0; frame < 300; frame++) CHECK(swap());
    CHECK(wl_display_roundtrip(display) >= 0);

    struct ucred peer;
    CHECK(!getsockopt(wl_display_get_fd(display), SOL_SOCKET, SO_PEERCRED, &peer, &(socklen_t){sizeof peer}));
    kill(peer.pid, SIGTERM);
    while (swap()) fill(GREEN);
    CHECK_EQUAL(eglGetError(), EGL_BAD_NATIVE_WINDOW);
    REFUSED(EGL_BAD_NATIVE_WINDOW, swap());
    CHECK(eglTerminate(egl));
    wl_egl_window_destroy(window);
    wl_display_disconnect(display);
    CHECK(eglReleaseThread());
}
