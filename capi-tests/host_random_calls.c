/* Seeded random sequences of every call in the header. None may crash or lose the context.
 * Pointers are valid, as GL demands; all else is wild. usage: [FIRST_SEED [SEEDS [any: print each call]]] */
#include "host.h"
#include <signal.h>
#include <sys/mman.h>

enum { MAX_PARAMETERS = 16, SCRATCH_BYTES = 16 << 20, CALLS_PER_SEED = 4000, TRIES = 60 };

typedef enum { ENUM, BITS, NUMBER, FLOAT, DOUBLE, INPUT, STRINGS, OUTPUT } Kind;

/* On x86-64 and AArch64 integers and floats travel apart, so this type can call any GL function. */
typedef void AnyCall(long, long, long, long, long, long, long, long, long, long, long, long, long, long, long, long,
                     double, double, double, double, double, double, double, double);

static struct Call {
    char name[64];
    AnyCall *function;
    int count, takes_pointer;
    Kind kinds[MAX_PARAMETERS];
    /* Enums that it has accepted. */
    long known[MAX_PARAMETERS];
} calls[1200];
static struct Enum {
    char name[64];
    unsigned value;
} enums[2200];
static int call_count, enum_count, is_verbose;
static uint32_t *input, *output;
static char complaint[256];
static const char *last_call = "";

static void report_crash(int number) {
    fprintf(stderr, "signal %d in or after %s\n", number, last_call);
    _exit(1);
}

static Kind kind_of(const char *parameter) {
    if (strstr(parameter, "*const*") || strstr(parameter, "**")) return strstr(parameter, "const") ? STRINGS : OUTPUT;
    if (strchr(parameter, '*')) return strstr(parameter, "const") ? INPUT : OUTPUT;
    if (strstr(parameter, "GLenum") || strstr(parameter, "internalformat")) return ENUM;
    if (strstr(parameter, "GLbitfield")) return BITS;
    return strstr(parameter, "GLfloat") ? FLOAT : strstr(parameter, "GLdouble") ? DOUBLE : NUMBER;
}

static int compare_names(const void *a, const void *b) { return strcmp(a, b); }

static void read_header(void) {
    FILE *header = fopen("include/ferrogl.h", "r");
    CHECK(header);
    for (char line[1024]; fgets(line, sizeof line, header);) {
        enum_count += sscanf(line, "#define GL_%60s %x", enums[enum_count].name, &enums[enum_count].value) == 2;
        char *name = strstr(line, " gl") ?: strstr(line, "*gl"), *list = strchr(line, '(');
        if (*line == ' ' || !name || !list || !strstr(line, ");") || strstr(line, "DEBUGPROC")) continue;
        struct Call *call = &calls[call_count++];
        sscanf(name + 1, "%63[^(]", call->name);
        CHECK(call->function = (AnyCall *)ferrogl_get_proc_address(call->name));
        call->takes_pointer = strchr(list, '*') != NULL;
        for (char *part = strtok(list, ","); part && strcmp(part, "(void);\n"); part = strtok(NULL, ","))
            call->kinds[call->count++] = kind_of(part);
    }
    fclose(header);
    qsort(enums, enum_count, sizeof *enums, compare_names);
    CHECK(call_count > 1000 && enum_count > 1000);
}

static float random_float(void) {
    static const float odd[] = {0, 1, -1, 0.5f, NAN, INFINITY, -INFINITY, 3e38f, -1e20f, 1e-40f, 70000};
    return random_word() % 3 ? random_between(-2, 2) : odd[random_word() % COUNT(odd)];
}

/* Huge numbers are left out where they would be the size of the caller's memory, or an amount of work. */
static long random_number(const struct Call *call) {
    static const long odd[] = {INT32_MAX, INT32_MIN, INT32_MAX - 1, 65536, 0x7FFFFFFFFFFFFFFF};
    static const char *const bounded[] = {"Draw", "Dispatch", "Eval", "List", "Element", "PixelStore", "Divisor",
        "Format"};
    int may_be_huge = !call->takes_pointer;
    for (int i = 0; i < COUNT(bounded); i++) may_be_huge &= !strstr(call->name, bounded[i]);
    unsigned choice = random_word() % 32;
    if (choice == 0 && may_be_huge) return odd[random_word() % COUNT(odd)];
    if (choice == 1 && !strstr(call->name, "Element") && !strstr(call->name, "Base")) return -1;
    return choice < 10 ? 0 : choice < 17 ? 1 : choice < 28 ? random_word() % 5 : random_word() % 40;
}

static long random_enum(void) { return random_word() % 16 ? enums[random_word() % enum_count].value :
    random_word() % 15; }

static void listen(GLenum source, GLenum type, GLuint id, GLenum severity, GLsizei length, const GLchar *text,
    const void *user) {
    (void)source, (void)type, (void)id, (void)severity, (void)user;
    snprintf(complaint, sizeof complaint, "%.*s", length, text);
}

/* The value of the first enum that the last error named. */
static long refused_enum(void) {
    char name[64] = "";
    const char *named = strstr(complaint, " GL_"), *number = strstr(complaint, "0x");
    if (named) sscanf(named, " GL_%60[A-Za-z0-9_]", name);
    const struct Enum *found = named ? bsearch(name, enums, enum_count, sizeof *enums, compare_names) : NULL;
    if (found) return found->value;
    return number ? strtol(number, NULL, 16) : -1;
}

static void make_call(struct Call *call) {
    static const void *strings[64];
    long n[MAX_PARAMETERS] = {0};
    double f[8] = {0};
    Kind kinds[MAX_PARAMETERS];
    int numbers = 0, floats = 0;
    /* Arrays, indices and commands are read later or say how much else is read, so they stay all zero. */
    int wants_zeros = strstr(call->name, "Pointer") || strstr(call->name, "Draw") || strstr(call->name, "Arrays") ||
                      strstr(call->name, "Source") || strstr(call->name, "Lists");
    for (int i = 0; i < 64; i++) {
        float value = random_float();
        strings[i] = input + 1024;
        if (strstr(call->name, "fv") || strstr(call->name, "Matrix")) memcpy(&input[i], &value, 4);
        else input[i] = random_word() % 8 ? random_word() % 5 : random_enum();
    }
    for (int i = 0; i < call->count; i++) {
        float value = strstr(call->name, "PixelStore") ? random_between(-2, 9) : random_float();
        switch (call->kinds[i]) {
        case FLOAT: memcpy(&f[floats++], &value, sizeof value); continue;
        case DOUBLE: f[floats++] = value; continue;
        case ENUM: n[numbers] = random_word() % 3 ? call->known[numbers] : random_enum(); break;
        case BITS: n[numbers] = random_word() % 2 ? random_word() & 0x4500 : random_word() >> random_word() % 32; break;
        case NUMBER: n[numbers] = random_number(call); break;
        case INPUT: n[numbers] = (long)(wants_zeros ? input + 1024 : input); break;
        case STRINGS: n[numbers] = (long)strings; break;
        case OUTPUT: n[numbers] = (long)output; break;
        }
        kinds[numbers++] = call->kinds[i];
    }
    for (int try = 0; try < TRIES; try++) {
        if (is_verbose) fprintf(stderr, "%s(%#lx, %#lx, %#lx, %#lx, %#lx, %#lx)\n", call->name, n[0], n[1], n[2], n[3],
            n[4], n[5]);
        *complaint = 0;
        last_call = call->name;
        call->function(n[0], n[1], n[2], n[3], n[4], n[5], n[6], n[7], n[8], n[9], n[10], n[11], n[12], n[13], n[14],
            n[15],
                       f[0], f[1], f[2], f[3], f[4], f[5], f[6], f[7]);
        long refused = refused_enum();
        GLenum error = glGetError();
        if (error == GL_CONTEXT_LOST) FAIL("%s lost the context", call->name);
        if (error != GL_INVALID_ENUM) return (void)memcpy(call->known, n, sizeof n);
        for (int i = 0; i < numbers; i++)
            if (kinds[i] == ENUM && (n[i] == refused || refused < 0)) n[i] = random_enum();
    }
}

static void run_seed(int seed) {
    random_state = seed;
    FerroglContext *context = open_context(seed % 3);
    glDebugMessageCallback(listen, NULL);
    make_vertex_array();
    make_random_vertices(64);
    GLuint program = use_program(GLSL(300 es, layout(location = 0) in vec4 position; uniform mat4 view; out vec2 uv;
                                      void main() { gl_Position = position + view * position; uv = position.xy; }),
                                 GLSL(300 es, precision highp float; uniform sampler2D image; in vec2 uv; out vec4 result;
                                      void main() { result = texture(image, uv); }));
    for (int i = 0; i < CALLS_PER_SEED; i++) {
        make_call(&calls[random_word() % call_count]);
        if (i % 50 == 0) {
            /* Otherwise one call would silence many of those that follow. */
            if (seed % 3 == FERROGL_PROFILE_COMPATIBILITY) glEnd(), glEndList();
            glBindBuffer(GL_PIXEL_PACK_BUFFER, 0);
            glBindBuffer(GL_PIXEL_UNPACK_BUFFER, 0);
            glUseProgram(random_word() % 2 * program);
            glEnable(GL_DEBUG_OUTPUT);
            glDrawArrays(random_word() % 7, 0, 12);
        }
    }
    ferrogl_destroy(context);
}

int main(int argc, char **argv) {
    int first = argc > 1 ? atoi(argv[1]) : 1, count = argc > 2 ? atoi(argv[2]) : 30;
    is_verbose = argc > 3;
    input = mmap(NULL, SCRATCH_BYTES, PROT_READ | PROT_WRITE, MAP_PRIVATE | MAP_ANONYMOUS, -1, 0);
    output = mmap(NULL, SCRATCH_BYTES, PROT_READ | PROT_WRITE, MAP_PRIVATE | MAP_ANONYMOUS, -1, 0);
    signal(SIGSEGV, report_crash);
    signal(SIGTERM, report_crash);
    read_header();
    for (int seed = first; seed < first + count; seed++) {
        fprintf(stderr, "seed %d\n", seed);
        run_seed(seed);
    }
}
