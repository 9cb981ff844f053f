/* What a compositor is given. This one runs on a thread, looks at every buffer, and is slow to release them. */
#include "windows.h"
#include <sys/socket.h>
#include <wayland-egl.h>
#include <wayland-server.h>

enum { HELD = 3, SIDE = 48 };

/* What the last commit brought. */
static struct {
    struct wl_resource *buffer;
    int damage[4], width, format;
    uint32_t pixels[SIDE * SIDE];
} given;

static struct {
    struct wl_resource *buffer;
    uint32_t pixels[SIDE * SIDE];
} held[HELD];
static int commits;
static uint32_t highest_id;

static void copy_pixels(struct wl_resource *resource, uint32_t *pixels) {
    struct wl_shm_buffer *buffer = wl_shm_buffer_get(resource);
    memset(pixels, 0, sizeof given.pixels);
    memcpy(pixels, wl_shm_buffer_get_data(buffer), wl_shm_buffer_get_stride(buffer) * wl_shm_buffer_get_height(buffer));
}

static void commit(void) {
    uint32_t now[SIDE * SIDE];
    for (int i = 0; i < HELD && held[i].buffer; i++) {
        copy_pixels(held[i].buffer, now);
        CHECK(held[i].buffer != given.buffer && !memcmp(now, held[i].pixels, sizeof now));
    }
    int slot = commits++ % HELD;
    if (held[slot].buffer) wl_buffer_send_release(held[slot].buffer);
    copy_pixels(held[slot].buffer = given.buffer, held[slot].pixels);
    copy_pixels(given.buffer, given.pixels);
    given.width = wl_shm_buffer_get_width(wl_shm_buffer_get(given.buffer));
    given.format = wl_shm_buffer_get_format(wl_shm_buffer_get(given.buffer));
    if (wl_resource_get_id(given.buffer) > highest_id) highest_id = wl_resource_get_id(given.buffer);
}

static int serve(const void *unused, void *resource, uint32_t opcode, const struct wl_message *message,
    union wl_argument *arguments) {
    (void)unused, (void)opcode;
    if (!strcmp(message->name, "create_surface")) {
        memset(held, commits = 0, sizeof held);
        struct wl_client *client = wl_resource_get_client(resource);
        wl_resource_set_dispatcher(wl_resource_create(client, &wl_surface_interface, 4, arguments->n), serve, NULL,
            NULL, NULL);
    }
    if (!strcmp(message->name, "attach")) given.buffer = (struct wl_resource *)arguments->o;
    for (int i = 0; i < 4 && !strcmp(message->name, "damage_buffer"); i++) given.damage[i] = arguments[i].i;
    if (!strcmp(message->name, "commit")) commit();
    return 0;
}

static void bind_compositor(struct wl_client *client, void *data, uint32_t version, uint32_t id) {
    wl_resource_set_dispatcher(wl_resource_create(client, &wl_compositor_interface, version, id), serve, NULL, data,
        NULL);
}

static void *run_compositor(void *server) {
    wl_display_run(server);
    return NULL;
}

static struct wl_display *display;
static struct wl_compositor *compositor;
static EGLDisplay egl;

static void add_global(void *data, struct wl_registry *registry, uint32_t name, const char *interface,
    uint32_t version) {
    (void)data;
    if (!strcmp(interface, "wl_compositor")) compositor =
        wl_registry_bind(registry, name, &wl_compositor_interface, version);
}

static struct wl_egl_window *use_window(const EGLint *wishes, const EGLint *attributes) {
    struct wl_egl_window *window = wl_egl_window_create(wl_compositor_create_surface(compositor), 32, 32);
    use_surface(egl, eglCreateWindowSurface(egl, first_config(egl, wishes), (EGLNativeWindowType)window, attributes));
    CHECK(eglSwapInterval(egl, 0));
    return window;
}

static void check_format(const EGLint *wishes, const EGLint *attributes, int format, uint32_t pixel) {
    use_window(wishes, attributes);
    glClearColor(1, 0, 0, 0.4f);
    glClear(GL_COLOR_BUFFER_BIT);
    CHECK(swap() && wl_display_roundtrip(display) >= 0);
    CHECK(given.format == format && given.pixels[0] == pixel);
}

static void check_frames(void) {
    struct wl_egl_window *window = use_window(LIST(EGL_RED_SIZE, 8), NULL);
    REFUSED(EGL_BAD_ALLOC, eglCreatePlatformWindowSurface(egl, first_config(egl, NULL), window, NULL));
    REFUSED(EGL_BAD_NATIVE_WINDOW, eglCreatePlatformWindowSurface(egl, first_config(egl, NULL), compositor, NULL));
    CHECK_EQUAL(surface_value(EGL_BUFFER_AGE_EXT), 0);
    fill(0);
    CHECK(swap());
    /* Each frame adds a pixel to the diagonal, and each buffer must catch up on those that it has missed. */
    for (int frame = 0; frame < 32; frame++) {
        EGLint rect[] = {frame, frame, 1, 1};
        CHECK_EQUAL(surface_value(EGL_BUFFER_AGE_EXT), 1);
        fill_rect(rect, RED);
        CHECK(swap_damage(rect, 1) && wl_display_roundtrip(display) >= 0);
        CHECK(!memcmp(given.damage, (int[]){frame, 31 - frame, 1, 1}, sizeof given.damage));
        for (int i = 0; i < 32; i++) CHECK_EQUAL(given.pixels[(31 - i) * 32 + i] & 0xFFFFFF, i <= frame ? RED : 0);
    }
    fill(GREEN);
    glReadBuffer(GL_FRONT);
    CHECK_PIXEL(7, 7, 0xFF0000FF);
    CHECK(swap());

    /* Ids are used again, so a high one would mean many buffers at once. */
    uint32_t id_before = highest_id;
    for (int frame = 0; frame < 200; frame++) {
        int side = frame % 3 ? SIDE : 40;
        wl_egl_window_resize(window, side, side, 0, 0);
        fill(frame);
        CHECK(swap());
        if (frame % 50) continue;
        wl_display_roundtrip(display);
        CHECK(given.width == side && (int)(given.pixels[side * side - 1] & 0xFFFFFF) == frame);
    }
    CHECK(wl_display_roundtrip(display) >= 0 && highest_id < id_before + 20);

    wl_egl_window_destroy(window);
    fill(BLUE);
    REFUSED(EGL_BAD_NATIVE_WINDOW, swap());
}

int main(void) {
    int ends[2];
    struct wl_display *server = wl_display_create();
    CHECK(!socketpair(AF_UNIX, SOCK_STREAM, 0, ends) && !wl_display_init_shm(server) &&
        wl_client_create(server, ends[0]));
    wl_global_create(server, &wl_compositor_interface, 4, NULL, bind_compositor);
    start_thread(run_compositor, server);

    display = wl_display_connect_to_fd(ends[1]);
    wl_registry_add_listener(wl_display_get_registry(display), &(struct wl_registry_listener){.global = add_global},
        NULL);
    wl_display_roundtrip(display);
    egl = initialized(eglGetPlatformDisplay(EGL_PLATFORM_WAYLAND_KHR, display, NULL));
    check_format(NULL, NULL, WL_SHM_FORMAT_XRGB8888, 0xFFFF0000);
    check_format(LIST(EGL_ALPHA_SIZE, 8, EGL_SAMPLES, 4), NULL, WL_SHM_FORMAT_ARGB8888, 0x66FF0000);
    check_format(LIST(EGL_ALPHA_SIZE, 8), LIST(EGL_PRESENT_OPAQUE_EXT, EGL_TRUE), WL_SHM_FORMAT_XRGB8888, 0x66FF0000);
    check_format(LIST(EGL_ALPHA_SIZE, 1, EGL_COLOR_COMPONENT_TYPE_EXT, EGL_COLOR_COMPONENT_TYPE_FLOAT_EXT), NULL,
        WL_SHM_FORMAT_ARGB8888, 0x66FF0000);
    check_frames();
    /* This compositor sends no frame callback, as for a hidden window. */
    use_window(NULL, NULL);
    CHECK(eglSwapInterval(egl, 1) && swap() && swap());
}
