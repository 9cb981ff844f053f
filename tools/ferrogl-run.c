/* The launcher: runs a program with ferrogl in place of the system's GL. */
#define _GNU_SOURCE
#include <dlfcn.h>
#include <errno.h>
#include <limits.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

static const char HELP[] =
    "usage: ferrogl-run [OPTION]... PROGRAM [ARGUMENT]...\n"
    "Runs PROGRAM with ferrogl as its OpenGL, OpenGL ES, EGL, GLX and OSMesa.\n"
    "\n"
    "  --save-frames FOLDER  save the frames that it presents, as FOLDER/frame-00000.png and so on\n"
    "  --max-frames N        save at most N frames (default 100)\n"
    "  --info                show the version, back end and threads\n"
    "  --version             show the version\n"
    "  --help                show this text\n"
    "\n"
    "The exit status is PROGRAM's; or 125 if the launcher fails, 126 if PROGRAM cannot run, 127 if it is not found.\n";

static _Noreturn void fail(int status, const char *what, const char *detail) {
    fprintf(stderr, "ferrogl-run: %s: %s\n", what, detail);
    exit(status);
}

static char *join(const char *first, const char *separator, const char *second) {
    char *text;
    if (asprintf(&text, "%s%s%s", first, separator, second) < 0) fail(125, "no memory", second);
    return text;
}

/* The folder of drop-in links, found from the launcher's own place so that an installation can be moved. */
static char *find_links(void) {
    const char *places[] = {"../lib/ferrogl", "dropin"};
    char *own = realpath("/proc/self/exe", NULL);
    if (!own) fail(125, "/proc/self/exe", strerror(errno));
    *strrchr(own, '/') = 0;
    for (size_t i = 0; i < sizeof places / sizeof *places; i++) {
        char *folder = realpath(join(own, "/", places[i]), NULL);
        if (folder && access(join(folder, "/", "libGL.so.1"), R_OK) == 0) return folder;
    }
    fail(125, "cannot find the library in ../lib/ferrogl from", own);
}

static const char *describe(void) {
    void *library = dlopen(join(find_links(), "/", "libGL.so.1"), RTLD_NOW);
    void *function = library ? dlsym(library, "ferrogl_describe") : NULL;
    if (!function) fail(125, "cannot load the library", dlerror());
    return ((const char *(*)(void))function)();
}

static void prepend(const char *variable, const char *value) {
    const char *old = getenv(variable);
    setenv(variable, old && *old ? join(value, ":", old) : value, 1);
}

static void set_option(const char *option, const char *value) {
    int is_folder = !strcmp(option, "--save-frames");
    if (!is_folder && strcmp(option, "--max-frames")) fail(125, "unknown option (try --help)", option);
    if (!value || !*value) fail(125, option, "needs a value");
    if (!is_folder && value[strspn(value, "0123456789")]) fail(125, option, "needs a number");
    char here[PATH_MAX];
    /* The program may change its directory. */
    if (is_folder && *value != '/' && getcwd(here, sizeof here)) value = join(here, "/", value);
    setenv(is_folder ? "FERROGL_SAVE_FRAMES" : "FERROGL_MAX_FRAMES", value, 1);
}

int main(int argc, char **argv) {
    char **next = argv + (argc > 0);
    for (; *next && **next == '-' && strcmp(*next, "--"); next += 2) {
        if (!strcmp(*next, "--help") || !strcmp(*next, "-h")) return fputs(HELP, stdout) < 0;
        if (!strcmp(*next, "--version")) return puts("ferrogl-run " FERROGL_VERSION) < 0;
        if (!strcmp(*next, "--info")) return fputs(describe(), stdout) < 0;
        set_option(next[0], next[1]);
    }
    if (*next && !strcmp(*next, "--")) next++;
    if (!*next) fail(125, "no program is named", "try --help");

    char *links = find_links();
    if (strpbrk(links, ":;")) fail(125, "LD_LIBRARY_PATH cannot hold this folder's name", links);
    prepend("LD_LIBRARY_PATH", links);
    /* Python's search for libraries ignores that path, which a module in this folder mends. */
    prepend("PYTHONPATH", join(links, "/", "python"));
    /* For programs that open the system's libglvnd by its full path. */
    setenv("__GLX_VENDOR_LIBRARY_NAME", "ferrogl", 1);
    setenv("__EGL_VENDOR_LIBRARY_FILENAMES", join(links, "/", "90_ferrogl.json"), 1);
    execvp(*next, next);
    fail(errno == ENOENT ? 127 : 126, *next, strerror(errno));
}
